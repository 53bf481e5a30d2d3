"""The likelihood of censored, truncated records under one family: its maximum, and how well it pins a life down."""

import math
from collections.abc import Iterator
from dataclasses import MISSING, dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from maintlib._errors import InputError
from maintlib._text import number
from maintlib.distributions import FAMILIES, Array, Distribution, Weibull
from maintlib.numerics.confidence import Z95
from maintlib.numerics.newton import maximise
from maintlib.records.lifetimes import Lifetimes

CLEARLY_WORSE = 10  # a gap in AIC at which a distribution has almost no support left
UNBINNED_ROWS = 400
_BINS = 100
_LOG_LIMIT = 700.0
# The parameters that are fitted, for each family that can be.
PARAMETERS = {
    kind: tuple(key for key, declared in family.declared().items() if declared.default is MISSING)
    for kind, family in FAMILIES.items()
    if hasattr(family, "resembling")
}


def log_terms(life: Any, records: Lifetimes) -> Array:
    """Return each row's log-likelihood for one unit. Parameters in a column give one row of terms each."""
    exact, between, late = records.exact, records.failed & ~records.exact, records.entry > 0
    terms = np.empty((*life.batch_shape[:-1], len(records.lower)))
    with np.errstate(all="ignore"):
        terms[..., exact] = life.log_density(records.lower[exact])
        terms[..., ~exact] = life.log_survival(records.lower[~exact])
        if between.any():
            terms[..., between] += np.log(
                -np.expm1(life.log_survival(records.upper[between]) - terms[..., between])
            )
        if late.any():
            terms[..., late] -= life.log_survival(records.entry[late])
    return terms


class WeibullProfile:
    """The Weibull likelihood with the scale solved for, which is concave in the shape.

    It is exact for failures seen as they happened. A failure within an interval is put at its middle,
    which is good enough for a first guess.
    """

    def __init__(self, records: Lifetimes) -> None:
        times = np.where(records.failed, (records.lower + records.upper) / 2, records.lower)
        used, late = (times > 0) & (records.count != 0), (records.entry > 0) & (records.count > 0)
        self.oldest = times[used].max()
        self._logs = np.log(np.concatenate([times[used], records.entry[late]]) / self.oldest)
        self._weights = np.concatenate([records.count[used], -records.count[late]])
        weights = (records.count * records.failed)[used]
        self._failures = weights.sum()
        self._mean_log = weights @ self._logs[: len(weights)] / self._failures

    def _powers(self, shape: float) -> np.ndarray:
        powers = np.exp(shape * self._logs)
        powers *= self._weights
        return powers

    def scale(self, shape: float) -> float:
        with np.errstate(over="ignore"):
            return float(
                self.oldest * (max(self._powers(shape).sum(), 0.0) / self._failures) ** (1 / shape)
            )

    def _slope(self, log_shape: float) -> float:
        powers = self._powers(np.exp(log_shape))
        with np.errstate(all="ignore"):
            return float(np.exp(-log_shape) + self._mean_log - powers @ self._logs / powers.sum())

    @cached_property
    def shape(self) -> float | None:
        """The best shape, or None if there is none between 0.007 and about 100 million."""
        near, rising = 0.5, self._slope(0.5) > 0
        for far in (1.5, 3.0, 6.0, 12.0, 18.0) if rising else (-0.5, -2.0, -5.0):
            slope = self._slope(far)
            if np.isfinite(slope) and (slope > 0) != rising:
                return float(np.exp(brentq(self._slope, near, far, xtol=1e-12)))
            near = far
        return None


@dataclass(frozen=True)
class Likelihood:
    """A kind of distribution with some parameters held, in coordinates where the others can take any value."""

    kind: str
    fixed: dict[str, float]
    records: Lifetimes

    @cached_property
    def free(self) -> list[str]:
        return [name for name in PARAMETERS[self.kind] if name not in self.fixed]

    @cached_property
    def _unit(self) -> float:
        failures = self.records.upper[self.records.failed]
        return float(np.median(failures) if failures.size else self.records.lower.max())

    @property
    def family(self) -> Any:
        return FAMILIES[self.kind]

    @cached_property
    def signed(self) -> dict[str, bool]:
        """The parameters that may be negative, and whether each is a time."""
        declared = {key: one.metadata for key, one in self.family.declared().items()}
        return {key: bool(one["time"]) for key, one in declared.items() if not one["limits"]}

    def point(self, life: Distribution) -> Array:
        return np.array([self._coordinate(name, life.parameters[name]) for name in self.free])

    def _coordinate(self, name: str, value: float) -> float:
        if name not in self.signed:
            return np.log(value)
        return np.arcsinh(value / self._unit) if self.signed[name] else value

    def value(self, name: str, coordinate: Any) -> Any:
        coordinate = coordinate.clip(-_LOG_LIMIT, _LOG_LIMIT)
        if name not in self.signed:
            return np.exp(coordinate)
        return self._unit * np.sinh(coordinate.clip(-300, 300)) if self.signed[name] else coordinate

    def lives(self, points: Array) -> list[Distribution]:
        rows = np.transpose(
            [self.value(name, column) for name, column in zip(self.free, points.T, strict=True)]
        )
        return [
            self.family.unchecked(self.fixed | dict(zip(self.free, row, strict=True)))
            for row in rows.tolist()
        ]

    def terms(self, points: Array) -> Array:
        columns = {name: self.value(name, points[:, n, None]) for n, name in enumerate(self.free)}
        return log_terms(self.family.unchecked(self.fixed | columns), self.records)

    def __call__(self, points: Array, _: Any = None) -> Array:
        return self.terms(points) @ self.records.count

    def guesses(self) -> Iterator[Distribution]:
        """Yield members of the family that resemble the best Weibull distribution, wider ones, and the exponential."""
        profile = WeibullProfile(self.records)
        best = float(np.clip(profile.shape or 1.0, 0.15, 1e6))
        for shape in dict.fromkeys((best, max(best / 3, 0.15), 1.0)):
            scale = min(profile.scale(shape), 1e300) or profile.oldest
            yield self.family.resembling(shape, scale)
            if scale > profile.oldest and self.kind == "dn":
                # Its lower tail is so thin that it must be far wider to explain failures well short of its mean.
                yield self.family.resembling(shape * np.sqrt(profile.oldest / scale), scale)

    def profile_end(self, peak: Array, covariance: Array, n: int, side: int) -> float:
        """Move one parameter until the best likelihood over the others has fallen by half of z squared."""
        name, error, top = self.free[n], np.sqrt(covariance[n, n]), self(peak[None])[0]
        lean, visited = np.delete(covariance[n] / covariance[n, n], n), {0.0: np.delete(peak, n)}

        @cache
        def excess(shift: float) -> float:
            if len(peak) == 1:
                value = self(peak[None] + shift)[0]
            else:
                held = replace(self, fixed=self.fixed | {name: self.value(name, peak[n] + shift)})
                nearest = min(visited, key=lambda other: abs(other - shift))
                starts = np.array([visited[nearest], visited[nearest] + lean * (shift - nearest)])
                climbs = maximise(held, starts, together=True)
                value, visited[shift] = climbs.values.max(), climbs.points[climbs.values.argmax()]
            return (
                float(np.sqrt(2 * np.clip(top - value, 0, 1e6)) - Z95)
                if np.isfinite(value)
                else 1e3
            )

        inner, step = 0.0, side * min(Z95 * error, 1.0)
        while abs(inner) < max(30, 10 * min(error, 60)):
            if excess(inner + step) > 0:
                return float(
                    self.value(
                        name, peak[n] + brentq(excess, inner, inner + step, xtol=1e-7 * abs(step))
                    )
                )
            inner, step = inner + step, step * 1.5
        return side * math.inf if side > 0 or name in self.signed else 0.0

    def bootstrap(
        self, peak: Array, covariance: Array, count: int, generator: np.random.Generator
    ) -> Array:
        """Refit under random weights, which unlike redrawing rows never leaves a sample without failures."""
        points, size = np.tile(peak, (count, 1)), max(100, 10_000 // len(self.records.count))
        for chunk in np.split(points, range(size, count, size)):
            weights = generator.standard_gamma(
                self.records.count, (len(chunk), len(self.records.count))
            )

            def weighted(at: Array, which: np.ndarray, weights: Array = weights) -> Array:
                return (self.terms(at) * weights[which]).sum(axis=1)

            # A refit that runs off along a ridge stops where the life no longer changes, and stands for that limit.
            chunk[:] = maximise(weighted, chunk, covariance=covariance, steps=60).points
        return points

    def solve_for_failures(self, expected: Array) -> list[Distribution]:
        """Return the lives under which records with no failure expect each number. One parameter is free."""
        (middle,) = self.point(self.family.resembling(1.0, self.records.lower.max()))
        # A longer life has the greater coordinate, unless that is a rate.
        side = -100.0 if self.family.declared()[self.free[0]].metadata["time"] < 0 else 100.0
        short, long = np.full(len(expected), middle - side), np.full(len(expected), middle + side)
        for _ in range(45):
            trial = (short + long) / 2
            enough = -self(trial[:, None]) < expected
            short, long = np.where(enough, short, trial), np.where(enough, trial, long)
        return self.lives(long[:, None])


def maximum(kind: str, fixed: dict[str, float], records: Lifetimes) -> Distribution:
    """Return the life at the highest peak that several starts find, or say why there is none."""
    if kind == "weibull" and not fixed and not records.has_intervals:
        profile = WeibullProfile(records)
        if profile.shape and 0 < (scale := profile.scale(profile.shape)) < np.inf:
            return Weibull(profile.shape, scale)
    whole, rough = (
        Likelihood(kind, fixed, rows) for rows in (records.grouped, binned(records.grouped))
    )
    starts = np.array([rough.point(guess) for guess in rough.guesses()])
    climbs = maximise(rough, starts, together=True)
    # A climb that ended on a ridge wins only if it is truly higher than the best peak.
    best = int(np.argmax(climbs.values + 1e-6 * climbs.found))
    point, value, found, _ = (part[best] for part in climbs)
    if rough.records is not whole.records:
        start = whole.point(*rough.lives(point[None]))
        point, value, found, _ = (
            part[0] for part in maximise(whole, start[None], steps=50 if found else 12)
        )
    if found:
        return whole.lives(point[None])[0]
    if not np.isfinite(value):
        raise InputError(
            f"no {kind} distribution with these fixed parameters can give the records; free a parameter"
        )
    worst = int(np.argmax(np.abs(point - starts[best])))
    advice = (
        f"hold `{whole.family.spread}` fixed, or try another kind"
        if len(point) > 1
        else "check the records"
    )
    raise InputError(
        f"the {kind} likelihood has no maximum: it does not fall as `{whole.free[worst]}` "
        f"{'grows' if point[worst] > starts[best, worst] else 'falls'} without end; {advice}"
    )


@lru_cache(maxsize=2)
def binned(records: Lifetimes) -> Lifetimes:
    """Stand in for many rows by a few hundred, each at the mean of its bin. The bins narrow towards both ends.

    Dividing by S(entry) is the same as taking away a suspension at that age, so entries become negative counts.
    """
    if len(records.lower) <= UNBINNED_ROWS:
        return records if (records.count > 0).all() else records.grouped
    late = records.entry > 0
    lower, count = (
        np.append(records.lower, records.entry[late]),
        np.append(records.count, -records.count[late]),
    )
    upper = np.append(records.upper, np.full(late.sum(), np.inf))
    lower, upper, count = (
        values[(count != 0) & ((lower > 0) | (upper < np.inf))] for values in (lower, upper, count)
    )
    failed, cells = upper < np.inf, np.zeros(len(lower), dtype=int)
    ages = np.where(failed, upper, lower)
    for group in (failed, ~failed):
        distinct = np.unique(ages[group])
        ranks = np.rint(
            expit(np.linspace(-1, 1, _BINS) * np.log(2 + 2 * len(distinct))) * len(distinct)
        ).astype(int)
        ranks = np.union1d(ranks, np.linspace(1, len(distinct), _BINS // 2).astype(int))
        cells[group] = np.searchsorted(
            distinct[ranks[ranks < len(distinct)]], ages[group], side="right"
        )
    # Failures within intervals are kept apart by their widths too.
    forms = np.where(
        failed, np.where(lower == upper, 2, 3 + np.ceil(8 * lower / upper).astype(int)), count > 0
    )
    cells = np.unique(cells * 16 + forms, return_inverse=True)[1]
    counts: Any = np.bincount(cells, count)
    lower, upper = (
        np.bincount(cells, ends * np.abs(count)) / np.abs(counts) for ends in (lower, upper)
    )
    return Lifetimes(lower, upper, np.zeros(len(counts)), counts)


def require_evidence(kind: str, free: list[str], records: Lifetimes) -> None:
    """Refuse records from which no distribution of this kind can be estimated, whatever the search."""
    present = records.count > 0
    if not (records.failed & present).any():
        exposure = records.count @ (records.lower - records.entry)
        raise InputError(
            "the records hold no failure, so no life can be fitted: the longer the life, the likelier they are. "
            "At a constant failure rate, they show with 95 % confidence a mean life above "
            f"{number(exposure / np.log(20))}. "
            "From experience of similar units, give a Weibull `shape` beside `data`, or a `prior`"
        )
    latest, first = records.lower[present].max(), records.upper[present].min()
    if len(free) > 1 and latest <= first:
        failures, spread = records.count @ records.failed, FAMILIES[kind].spread
        if latest < first or not (records.exact & present).any():
            cause = (
                f"every failure could have happened at one and the same age, near {number(first)}"
            )
        elif failures == 1:
            cause = f"the only failure, at {number(first)}, is also the last time"
        else:
            cause = f"all failures are at the same time, {number(first)}, and no unit is known to have outlived it"
        raise InputError(
            f"the {kind} likelihood has no maximum, because {cause}: nothing bounds the `{spread}`. "
            f"Hold `{spread}` fixed at a value known from similar units, or use kind: exponential"
        )


def matrix_root(covariance: Array, widest: float = math.inf) -> Array:
    """Return a square root of a covariance, with no standard deviation along an axis above `widest`.

    The sign of an axis follows the processor's rounding, and so would every draw along it. The symmetric root has no
    such freedom. Two correlated parameters get their axes by a formula, and keep them so that stored intervals repeat.
    """
    variances, directions = np.linalg.eigh(covariance)
    root = directions * np.sqrt(variances.clip(1e-24, widest**2))
    is_steady = len(root) == 2 and covariance[0, 1] ** 2 > 1e-8 * variances.prod()
    return root if is_steady else root @ directions.T


def walk(
    log_density: Any, points: Array, stride: Array, steps: int, generator: np.random.Generator
) -> Array:
    """Move each of the points by its own random walk of Metropolis steps, in place."""
    for chunk in np.array_split(points, -(-len(points) // 500)):
        values = np.nan_to_num(log_density(chunk), nan=-np.inf, neginf=-1e300)
        for step in range(steps):
            trial = chunk + generator.standard_normal(chunk.shape) @ stride.T * (1.7, 0.8)[step % 2]
            trial_values = log_density(trial)
            accepted = np.isfinite(trial_values) & (
                trial_values > values - generator.standard_exponential(len(chunk))
            )
            chunk[accepted], values[accepted] = trial[accepted], trial_values[accepted]
    return points
