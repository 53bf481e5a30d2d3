"""`kind: auto`: a general model of degradation paths, as draws from its posterior distribution.

A unit's wear x obeys g(x) = r G(Λ(age)). The map g straightens growth that speeds up with wear, the clock Λ carries
running-in or a power of age, r is the unit's own lognormal rate, and G is a gamma process. Each reading has a normal
error. docs/methods/degradation.md derives the likelihood.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, product
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.special import exprel, gammaincc, ndtr, ndtri, softmax

from maintlib._errors import InputError
from maintlib._text import number, percent
from maintlib.distributions import Array

Path = tuple[Array, Array]  # a unit's times, and its wear as read
DRAWS = 512
# A draw is a row of ln Λ(1), ln s, ln σ, ln e, A, q, ln B, ln τ and ln b, as the docs name them. Each prior is normal.
_MEANS = np.array([0.0, -4.0, -2.3, -4.6, 1.0, 0.6, -1.6, -1.9, 0.0])
_WIDTHS = np.array([2.0, 2.5, 1.5, 2.0, 1.5, 0.5, 1.2, 1.0, 0.5])
_ABSENT = np.array([0.0, 0.0, 0.0, 0.0, 1e-9, 0.6, -np.inf, 0.0, 0.0])
_SHAPES = {"acceleration": [4, 5], "running_in": [6, 7], "power": [8]}
_FORMS = [[0, 1, 2, 3, *bend, *clock] for bend, clock in product(([], [4, 5]), ([], [6, 7], [8]))]
_FORM_PRIORS = np.array([0.6, 0.25, 0.15] * 2)
_MOST_STEPS, _MOST_READINGS, _MOST_UNITS = 60, 1500, 200
_UNREAD = 1e12  # the variance of a reading that only pads a short path


class Model:
    """Rows of parameters, each as an array of shape (rows, 1, 1) against units and times.

    Ages are measured in `span`, and straightened wear is 1 at the wear `reach`: both are typical of the records.
    """

    def __init__(self, rows: Array, span: float, reach: float) -> None:
        columns, self.span = rows.T[:, :, None, None], span
        self.rate, scatter, self.spread, error = np.exp(columns[:4])
        # Floors keep the likelihood of noiseless paths finite. That of the scatter grows with the rate: a fixed one
        # could be evaded by calling every unit a slow member of a very fast fleet.
        self.scatter = np.maximum(scatter + 1e-6, 1e-6 * self.rate)
        self.error = reach * (error + 1e-4)
        self.bend, (self.bedding, self.settling, self.power) = columns[5], np.exp(columns[6:])
        self.growth, self.norm = np.expm1(columns[4] * self.bend), np.ones(1)
        self.norm = self.straighten(reach)[0]
        self.limit, self.last_slope = self.straighten(1.0)

    def straighten(self, wear: Any) -> tuple[Array, Array]:
        """Return g and its slope, when wear grows at a speed of (1 + growth × wear)^(1 / bend), as in Paris's law."""
        inside = np.clip(wear, 0, np.where(self.growth > 0, np.inf, 1))
        log_speed = np.log1p(self.growth * inside) / self.bend
        slope = np.exp(-log_speed)
        straight = self.bend / self.growth * log_speed * exprel((self.bend - 1) * log_speed)
        return (straight + slope * (wear - inside)) / self.norm, slope / self.norm

    def wear(self, straight: Array) -> Array:
        """Invert g. Beyond the limit, wear keeps the speed that it had there."""
        inside, less = np.minimum(straight, self.limit), self.bend - 1
        log_speed = np.log1p(less * self.growth / self.bend * self.norm * inside) / less
        return np.expm1(self.bend * log_speed) / self.growth + (straight - inside) / self.last_slope

    def clock(self, ages: Any) -> Array:
        """Return Λ, the mean straightened wear of a unit whose own rate is 1."""
        scaled = ages / self.span
        shape = scaled**self.power - self.bedding * np.expm1(-scaled / self.settling)
        return shape * (self.rate / (1 - self.bedding * np.expm1(-1 / self.settling)))

    def age_at(self, clock: Array) -> Array:
        """Invert Λ."""
        ages = self.span * np.append(0, np.geomspace(1e-4, 1e6, 1000))
        return np.array(
            [np.interp(at, row[0], ages) for at, row in zip(clock, self.clock(ages), strict=True)]
        )


class Extrapolated(Model):
    """A model for records that stop short of the limit. They cannot show that the fitted curve goes on as it began.

    Past the `highest` reading, each row's speed therefore departs from the curve's, by exp(`surprise`) at the limit.
    """

    def __init__(self, fitted: Model, highest: float, surprise: Array) -> None:
        vars(self).update(vars(fitted))
        self.fitted, self.edge = fitted, fitted.straighten(highest)[0]
        self.departure = surprise / (fitted.limit - self.edge)
        self.limit, self.last_slope = self.straighten(1.0)

    def straighten(self, wear: Any) -> tuple[Array, Array]:
        straight, slope = self.fitted.straighten(wear)
        slowing = np.exp(-self.departure * np.maximum(straight - self.edge, 0))
        return np.minimum(straight, self.edge) + (1 - slowing) / self.departure, slope * slowing

    def wear(self, straight: Array) -> Array:
        unseen = (
            np.log1p(-self.departure * (straight.clip(self.edge, self.limit) - self.edge))
            / self.departure
        )
        past = np.maximum(straight - self.limit, 0) / self.last_slope
        return self.fitted.wear(np.minimum(straight, self.edge) - unseen) + past


class Fleet(NamedTuple):
    """Units under each draw: their straightened wear, own rates and ages, shaped (draws, units, 1)."""

    model: Model
    straight: Any
    rates: Array
    ages: Any

    def _shapes(self, times: Any) -> Array:
        return (
            self.model.clock(self.ages + times) - self.model.clock(self.ages)
        ) / self.model.scatter

    def chance(self, times: Any, level: Any = None) -> Array:
        """Return the probability that each unit passes a straightened `level`, or else wears out, within each time."""
        room = np.maximum((self.model.limit if level is None else level) - self.straight, 0)
        return gammaincc(
            self._shapes(times) + 1e-300, room / (self.rates * self.model.scatter)
        ).mean(axis=0)

    def paths(self, times: Array, generator: np.random.Generator) -> Array:
        """Draw the true wear at increasing times from now."""
        shapes = np.diff(self._shapes(times), prepend=0).clip(min=0)
        rises = generator.standard_gamma(shapes, (*self.rates.shape[:2], len(times))).cumsum(axis=2)
        return self.model.wear(self.straight + self.rates * self.model.scatter * rises)


class Panel(NamedTuple):
    """Readings as (units, readings) arrays. A short path repeats its last reading, which is then not `read`."""

    ages: Array
    wear: Array
    read: Any
    jitter: Array  # each reading's excess over the line between its neighbours


def date_readings(times: Array, wear: Array, pace: float) -> Path:
    """Turn a unit's times into ages, given the typical `pace` of wear. If they were ages, add that it began as new."""
    implied = max(wear[0], 0) / pace
    if not 0 < times[0] <= 3 * implied + 2 * np.diff(times[:2]).sum():  # these times are not ages
        return times - times[0] + (implied if wear[0] > 0.1 else 0), wear
    return (np.append(0, times), np.append(0, wear)) if implied <= 3 * times[0] else (times, wear)


def arrange(paths: Sequence[Path], pace: float, most_steps: int = _MOST_STEPS) -> Panel:
    """Date the readings, end each path at the first of those that stay past the limit, and thin out long ones."""
    kept = []
    for times, wear in paths:
        end = len(wear) - int(np.argmax(wear[::-1] < 1)) + 1
        path = np.array(date_readings(times[:end], wear[:end], pace))
        kept.append(
            path[
                :,
                np.linspace(0, len(path[0]) - 1, min(len(path[0]), most_steps + 1))
                .round()
                .astype(int),
            ]
        )
    counts = np.array([path.shape[1] for path in kept])
    width = max(counts.max(), 2)
    ages, wear = np.stack(
        [path[:, np.minimum(np.arange(width), path.shape[1] - 1)] for path in kept], axis=1
    )
    read, (gaps, rises) = np.arange(width) < counts[:, None], np.diff([ages, wear])
    jitter = (rises[:, :-1] * gaps[:, 1:] - rises[:, 1:] * gaps[:, :-1]) / (
        gaps[:, :-1] + gaps[:, 1:] + 1e-300
    )
    return Panel(ages, wear, read, np.pad(jitter, ((0, 0), (1, 1))))


class Filtered(NamedTuple):
    """What each unit's readings say under each row of parameters. The last two are shaped (rows, units, 1)."""

    log_likelihood: Array
    residuals: Array  # of each step, standardised
    straight: tuple[
        Array, Array
    ]  # the mean and standard deviation of the straightened wear at the last reading
    log_rate: tuple[Array, Array]  # the same of the logarithm of its own rate


def filter_paths(model: Model, panel: Panel) -> Filtered:
    """Split each path's likelihood into that of its mean rate, and that of its course given that rate."""
    # g is linearised at an estimate of the true wear, since its slope at a noisy reading would be noisy too.
    errors = panel.jitter * np.minimum(
        model.error**2 / ((panel.jitter**2).sum() / panel.read.sum() + 1e-30), 0.8
    )
    (straight, slope), clock = model.straighten(panel.wear - errors), model.clock(panel.ages)
    straight = straight + slope * errors
    noise = np.where(panel.read, (model.error * slope) ** 2, _UNREAD)
    noise[:, panel.wear[:, 0] == 0, 0] = 0
    elapsed = clock[..., -1:] - clock[..., :1] + 1e-9
    wander = np.log1p(model.scatter / elapsed)
    prior, blur = (
        model.spread**2 + wander,
        (noise[..., :1] + (model.error * slope[..., -1:]) ** 2) / elapsed**2,
    )
    rough = ((straight[..., -1:] - straight[..., :1]) / elapsed * prior + blur) / (prior + blur)
    variance = np.hypot(rough, 0.05) ** 2 * model.scatter / (1 + model.scatter / elapsed)
    # One Kalman filter runs on the readings and on the clock, which is generalised least squares for the rate.
    series, rises = (
        np.moveaxis(np.array([straight, clock]), -1, 0),
        np.moveaxis(variance * np.diff(clock), -1, 0),
    )
    level, doubt, gaps, totals = series[0], noise[..., 0], [], []
    for reading, rise, error in zip(series[1:], rises, np.moveaxis(noise, -1, 0)[1:], strict=True):
        gaps.append(reading - level)
        totals.append(doubt + rise + error)
        gain = (doubt + rise) / totals[-1]
        level, doubt = level + gain * gaps[-1], gain * error
    total = np.stack(totals, axis=-1)
    seen, due = np.stack(gaps, axis=-1) / np.sqrt(total)
    weight = (due**2).sum(axis=-1, keepdims=True) + 1e-30
    rate = (seen * due).sum(axis=-1, keepdims=True) / weight
    residuals, blur = seen - rate * due, np.maximum(1 / weight - variance / elapsed, 1e-12)
    # The true mean rate is lognormal, and `rate` sees it through `blur`: Laplace's method integrates over it.
    mode = np.log(np.hypot(rough, 0.05))
    for _ in range(5):
        guess = np.exp(mode)
        precision = guess**2 / blur + 1 / prior
        mode = mode + (
            (guess * (rate - guess) / blur - (mode + wander / 2) / prior) / precision
        ).clip(-1, 1)
    of_rate = (rate - np.exp(mode)) ** 2 / blur + (mode + wander / 2) ** 2 / prior
    of_rate += np.log(blur * prior * precision * weight)
    of_course = (residuals**2 + np.log(2 * np.pi * total / slope[..., 1:] ** 2)) * panel.read[:, 1:]
    own, lag = model.spread**2 / prior, clock[..., -1:] - level[1][..., None]
    return Filtered(
        -(of_course.sum(axis=(1, 2)) + of_rate.sum(axis=(1, 2))) / 2,
        residuals,
        (
            level[0][..., None] + np.exp(mode) * lag,
            np.sqrt(doubt[..., None] + (guess * lag) ** 2 / precision + 1e-30),
        ),
        (own * (mode + wander / 2), np.sqrt(own * wander + own**2 / precision)),
    )


@dataclass(frozen=True, eq=False, repr=False)
class AutoWear:
    """Wear as `kind: auto` fits it: draws that carry the uncertainty of the parameters and of the paths' shape.

    Attributes
    ----------
    rate : float
        One over the median life.
    support : mapping
        The posterior probability of `acceleration`, `running_in` and a `power` of age; that units' own rates differ
        by over 5 % (`unit_spread`); and that a reading's `error` is over a third of the scatter of a typical step.
    """

    kind: ClassVar[str] = "auto"
    draws: Array
    span: float
    reach: float
    highest: float
    pace: float
    support: dict[str, float]

    def model(self, draws: int = DRAWS) -> Model:
        rows = np.arange(draws) % DRAWS
        fitted = Model(self.draws[rows], self.span, self.reach)
        surprise = (
            _WIDTHS[4]
            * (1 - self.highest)
            * np.random.default_rng(1).standard_normal((DRAWS, 1, 1))[rows]
        )
        return Extrapolated(fitted, self.highest, surprise) if self.highest < 0.99 else fitted

    def fleet(
        self, draws: int, units: int, generator: np.random.Generator, wear: float = 0.0
    ) -> Fleet:
        """Draw units of which only their present wear is known."""
        model = self.model(draws)
        rates, straight = (
            np.exp(model.spread * generator.standard_normal((draws, units, 1))),
            model.straighten(wear)[0],
        )
        return Fleet(model, straight, rates, model.age_at(straight / rates) if wear else 0.0)

    def follow(self, paths: Sequence[Path], draws: int, generator: np.random.Generator) -> Fleet:
        """Draw the present state of recorded units, given their readings and that they have not worn out."""
        model, panel = self.model(draws), arrange(paths, self.pace)
        _, _, (level, doubt), (log_rate, width) = filter_paths(model, panel)
        first, second = (
            (generator.permutation(draws)[:, None, None] + 0.5) / draws for _ in range(2)
        )
        below = np.maximum(first * ndtr((model.limit - level) / doubt), 1e-300)
        straight = np.clip(level + doubt * ndtri(below), 0, model.limit * (1 - 1e-9))
        return Fleet(model, straight, np.exp(log_rate + width * ndtri(second)), panel.ages[:, -1:])

    def sample_paths(
        self,
        times: Array,
        draws: int,
        units: int,
        generator: np.random.Generator,
        *,
        measured: bool = False,
    ) -> Array:
        """Draw new units' true or `measured` wear at increasing `times`, shaped (draws, units, times)."""
        wear = self.fleet(draws, units, generator).paths(np.asarray(times, dtype=float), generator)
        return generator.normal(wear, self.errors(draws)[:, None, None]) if measured else wear

    def errors(self, draws: int) -> Array:
        """Return the standard deviation of a reading's error, on the scale of wear, in each draw."""
        return self.model(draws).error.ravel()

    def faster(self, factor: float) -> "AutoWear":
        """Return the model under which the same wear takes 1 / `factor` of the time."""
        return replace(self, span=self.span / factor, pace=self.pace * factor)

    @cached_property
    def rates(self) -> Array:
        """One over the median life in each draw. A gamma median is about the mean less a third of the scale."""
        model = self.model()
        return 1 / model.age_at(model.limit + model.scatter / 3).ravel()

    @property
    def rate(self) -> float:
        return float(np.median(self.rates))

    def to_dict(self) -> dict[str, Any]:
        """Return posterior medians. `acceleration` is the factor by which wear itself multiplies the speed of wear."""
        model = self.model()
        medians = {
            "acceleration": np.exp(self.draws[:, 4]),
            "unit_spread": model.spread,
            "error": model.error,
        }
        figures = {name: float(np.median(values)) for name, values in medians.items()}
        return {"kind": self.kind, "rate": self.rate, **figures, "support": self.support}

    def __repr__(self) -> str:
        found = self.to_dict()
        words = {
            "running_in": "running-in",
            "power": f"growth as age to the power {number(float(np.median(self.model().power)), 2)}",
            "acceleration": f"a speed that wear multiplies by {number(found['acceleration'], 2)} from new to worn out",
            "unit_spread": f"rates that differ between units by about {percent(found['unit_spread'], 2)}",
            "error": f"readings that err by about {percent(found['error'], 2)} of the range",
        }
        shown = [
            text
            for name, text in words.items()
            if self.support[name] > (0.75 if name in _SHAPES else 0.9)
        ]
        life = f"a median life of {number(1 / self.rate, 3)} in the records' unit of time"
        return "; ".join([f"a gamma process with {life}", *shown])


def find_idle(paths: Sequence[Path]) -> Any:
    """Mark the units that were watched for long and show almost no wear. No lognormal rate could explain them."""
    ranges, durations = (np.array([np.ptp(path[n]) for path in paths]) for n in (1, 0))
    return (durations >= np.median(durations) / 2) & (
        ranges * durations.sum() < 0.03 * ranges.sum() * durations
    )


def fit_paths(paths: Sequence[Path]) -> tuple[AutoWear, Panel]:
    """Find each form's peak, weigh the forms by importance sampling, and spread the draws by Metropolis steps."""
    paths = [
        (times, wear)
        for times, wear in compress(paths, ~find_idle(paths))
        if len(times) > 1 and wear[0] < 1
    ]
    rises, durations = ([path[n][-1] - path[n][0] for path in paths] for n in (1, 0))
    if sum(len(times) - 1 for times, _ in paths) < 3 or sum(rises) <= 0:
        raise InputError(
            "a fit needs 3 steps between readings, and wear that rises on the whole. Check new and worn_out"
        )
    highest = float(max(wear.max() for _, wear in paths))
    if highest <= 0:
        raise InputError("no reading shows more wear than `new`. Check new and worn_out")
    pace, paths = float(sum(rises) / sum(durations)), paths[:: 1 + (len(paths) - 1) // _MOST_UNITS]
    panel = arrange(paths, pace, min(_MOST_READINGS // len(paths), _MOST_STEPS))
    span, reach = float(np.median(panel.ages[:, -1])), float(np.median(panel.wear.max(axis=1)))
    reach, generator = min(max(reach, pace * span / 4), 1), np.random.default_rng(0)

    def log_posterior(rows: Array) -> Array:
        with np.errstate(all="ignore"):
            pieces = np.array_split(rows, 1 + len(rows) * panel.wear.size // 30_000)
            values = np.concatenate(
                [filter_paths(Model(one, span, reach), panel).log_likelihood for one in pieces]
            )
        prior = np.where(
            rows == _ABSENT, 0, ((rows - _MEANS) / _WIDTHS) ** 2 + np.log(2 * np.pi * _WIDTHS**2)
        )
        return np.where(np.isfinite(values), values, -1e30) - prior.sum(axis=1) / 2

    peaks = [_climb(log_posterior, free) for free in _FORMS]
    rows, weights, count = [], [], 400
    for (peak, axes), free, prior in zip(peaks, _FORMS, _FORM_PRIORS, strict=True):
        steps = 1.2 * generator.standard_normal((count, len(free)))
        proposal = (
            -(steps**2).sum(axis=1) / 2.88
            - np.linalg.slogdet(1.2 * np.sqrt(2 * np.pi) * axes[free])[1]
        )
        rows.append(peak + steps @ axes.T)
        weights.append(log_posterior(rows[-1]) + np.log(prior) - proposal)
    shares = softmax(np.concatenate(weights))
    shares = np.minimum(shares, np.sort(shares)[-5])  # so that no stray point takes over the draws
    chosen = generator.choice(len(shares), DRAWS, p=shares / shares.sum())
    draws = np.concatenate(rows)[chosen]
    strides = np.array([np.pad(axes, ((0, 0), (0, 9 - axes.shape[1]))) for _, axes in peaks])[
        chosen // count
    ]
    heights = log_posterior(draws)
    for _ in range(3):
        tried = draws + 0.7 * (strides @ generator.standard_normal((DRAWS, 9, 1)))[..., 0]
        reached = log_posterior(tried)
        moves = reached - heights > -generator.standard_exponential(DRAWS)
        draws[moves], heights[moves] = tried[moves], reached[moves]
    model, steps = Model(draws, span, reach), panel.read[:, 1:].sum() / len(paths)
    found = {name: draws[:, columns[0]] != _ABSENT[columns[0]] for name, columns in _SHAPES.items()}
    found |= {
        "unit_spread": model.spread > 0.05,
        "error": 3 * model.error > reach * np.sqrt(model.scatter / steps),
    }
    support = {name: float(holds.mean()) for name, holds in found.items()}
    return AutoWear(draws, span, reach, highest, pace, support), panel


def back_test(wear: AutoWear, panel: Panel) -> Array:
    """Forecast each unit's last reading from the first half of its readings; return the rank of what was read."""
    counts, generator = panel.read.sum(axis=1), np.random.default_rng(0)
    halves = [
        (ages[:n], path[:n])
        for ages, path, n in zip(panel.ages, panel.wear, (counts + 1) // 2, strict=True)
    ]
    fleet = wear.follow(halves, DRAWS, generator)
    model, ahead = fleet.model, panel.ages[:, -1:] - np.array([ages[-1:] for ages, _ in halves])
    seen = model.straighten(generator.normal(panel.wear[:, -1:], model.error, fleet.rates.shape))[0]
    return 1 - fleet.chance(ahead, seen).ravel()


def _climb(log_posterior: Any, free: list[int]) -> tuple[Array, Array]:
    """Return a peak, and axes of one standard deviation. All differences of a Newton step are taken in one call."""
    size, point = len(free), np.where(np.isin(np.arange(9), free), _MEANS, _ABSENT)
    axes, (first, second) = 0.1 * np.eye(9)[:, free], np.triu_indices(size)
    offsets = 0.02 * (np.eye(size)[first] + np.eye(size)[second])
    for _ in range(60):
        values = log_posterior(point + np.vstack([np.zeros(size), offsets, -offsets]) @ axes.T)
        up, down = np.split(values[1:] - values[0], 2)
        along = np.zeros((size, size))
        along[first, second] = along[second, first] = -(up + down) / 0.02**2
        strengths, turn = np.linalg.eigh(
            along / 2 - np.add.outer(along.diagonal(), along.diagonal()) / 8
        )
        # Near the peak the strengths are all about 1, and rounding decides `turn`. Turning back cancels it.
        scaling = turn / np.sqrt(np.maximum(np.abs(strengths), 0.05)) @ turn.T
        slope, axes = (up - down)[first == second] / 0.08 @ scaling, axes @ scaling
        tried = point + np.geomspace(2, 1 / 512, 11)[:, None] * (axes @ slope)
        gains = log_posterior(tried) - values[0]
        point = tried[gains.argmax()] if gains.max() > 0 else point
        if gains.max() < 0.01 and strengths.min() > 0.1:
            break
    return point, axes
