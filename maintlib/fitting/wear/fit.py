"""Inspection records as steps of wear, and the processes fitted to those steps by maximum likelihood."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr, boxcox, gammaincc, inv_boxcox, stdtrit

from maintlib._errors import InputError, checked, one_number, suggestion
from maintlib._fittable import FromRecords
from maintlib._inputs import UNSTORED
from maintlib._process import one_blas_thread
from maintlib._text import clipped, counted, number
from maintlib.distributions import Array, Gamma
from maintlib.fitting.lives.likelihood import CLEARLY_WORSE
from maintlib.models.degradation.paths import (
    AutoWear,
    Panel,
    Path,
    back_test,
    filter_paths,
    find_idle,
    fit_paths,
)
from maintlib.models.degradation.processes import BaranovWear, GammaWear, HyperbolicWear, Wear
from maintlib.numerics.confidence import CONFIDENCE, central_interval
from maintlib.numerics.newton import maximise
from maintlib.records.lifetimes import in_days

NAMES = {
    "baranov": "Baranov's kernel",
    "gamma_process": "the gamma process",
    "hyperbolic": "hyperbolic wear",
}
# Each takes the rate first, so that one interval serves all.
_FAMILIES: dict[str, Callable[..., Wear]] = {
    "baranov": BaranovWear,
    "gamma_process": GammaWear,
    "hyperbolic": lambda rate, shape: HyperbolicWear(Gamma(shape=shape, scale=rate / shape)),
}
_LEAST_JUMP = 0.1  # a smaller jump of wear would change no decision
_RESTORATION = 0.25  # a fall in wear beyond this is no error of measurement


@dataclass(frozen=True)
class Gauge:
    """The measurements m that mean new and worn out. Wear is linear in m^exponent, or in log m for exponent 0."""

    new: float
    worn_out: float
    exponent: float = 1.0

    def __post_init__(self) -> None:
        one_number("exponent", self.exponent, at_least=-10, at_most=10)
        if one_number("new", self.new) == one_number("worn_out", self.worn_out):
            raise InputError("new and worn_out must differ")
        if not self.admits(np.array([self.new, self.worn_out])).all():
            raise InputError(
                f"with exponent {self.exponent:g}, new and worn_out must be greater than 0"
            )

    def admits(self, measurement: Array) -> NDArray[np.bool_]:
        return (self.exponent == 1) | (measurement > 0) | ((measurement == 0) & (self.exponent > 0))

    def _straightened(self, measurement: Any) -> Any:
        return (
            measurement
            if self.exponent == 1
            else boxcox(measurement / max(self.new, self.worn_out), self.exponent)
        )

    def wear(self, measurement: Any) -> Any:
        first, last = self._straightened(self.new), self._straightened(self.worn_out)
        return (self._straightened(measurement) - first) / (last - first)

    def measurement(self, wear: Any) -> Any:
        straight = (1 - wear) * self._straightened(self.new) + wear * self._straightened(
            self.worn_out
        )
        return (
            straight
            if self.exponent == 1
            else inv_boxcox(straight, self.exponent) * max(self.new, self.worn_out)
        )


class Readings:
    """Records on the scale of wear: each unit's path, in `paths` and by name in `units`, and their `peaks`, descending.

    `unit`, `rows` and the `highest` wear so far run along the paths, with an entry for each reading.
    Wear may fall a little, and if `noisy` by as much more as errors of reading explain.
    """

    def __init__(self, records: Any, gauge: Gauge, *, noisy: bool) -> None:
        names, times, values, rows = _read_columns(records)
        if (refused := rows[~gauge.admits(values)]).size:
            raise InputError(
                f"row {refused[0]}: with exponent {gauge.exponent:g}, measurements must be above 0"
            )
        names, unit = np.unique(names, return_inverse=True)
        order = np.lexsort((times, unit))
        unit, times, wear, rows = unit[order], times[order], gauge.wear(values[order]), rows[order]
        if (twice := np.flatnonzero((np.diff(unit) == 0) & (np.diff(times) == 0))).size:
            raise InputError(
                f"rows {rows[twice[0]]} and {rows[twice[0] + 1]} measure the same unit at the same time"
            )
        borders = np.flatnonzero(np.diff(unit)) + 1
        self.paths: list[Path] = list(
            zip(np.split(times, borders), np.split(wear, borders), strict=True)
        )
        self.units = dict(zip(names.tolist(), self.paths, strict=True))
        self.peaks = sorted((float(path.max()) for _, path in self.paths), reverse=True)
        self.unit, self.rows = unit, rows
        self.highest = np.concatenate([np.maximum.accumulate(path) for _, path in self.paths])
        falls = self.highest - wear
        allowed = _RESTORATION + (4 * np.quantile(falls, 0.75) if noisy else 0)
        if (fallen := np.flatnonzero(falls > allowed)).size:
            raise InputError(
                f"row {rows[fallen[0]]}: wear has fallen by {number(falls[fallen[0]], 2)} of its whole range. "
                "If the unit was restored, give it a new name from that row on; otherwise check new and worn_out"
            )


class Steps:
    """Paths cut into steps, in each of which a `unit` went from the wear `start` to `end` in a `time`.

    No published process lets wear stand still or fall, and two never reach 1, so such steps are censored:
    where `flat`, wear ended at most at `end`, and where `worn`, at least there.
    """

    def __init__(self, readings: Readings) -> None:
        times, wear = np.hstack(readings.paths)
        follows = np.diff(readings.unit) == 0
        used = np.flatnonzero(follows & (readings.highest[:-1] < 1))
        start, end = readings.highest[used], wear[used + 1]
        flat, worn = end <= start, end >= 1
        rises = (end - start)[~flat & ~worn]
        if len(rises) < 3:
            raise InputError(
                f"wear rises in only {counted(len(rises), 'step')} between new and worn_out, and a fit needs 3. "
                "Check those two levels, and that each unit has two readings or more"
            )
        margin, least = np.minimum(rises.min(), (1 - start) / 2), number(rises.min(), 2)
        self.unit, self.time = readings.unit[used], np.diff(times)[used]
        self.start, self.end = start, np.select([flat, worn], [start + margin, 1 - margin], end)
        self.flat, self.worn = flat, worn
        late, lone = follows.sum() - len(used), sum(len(path) == 1 for _, path in readings.paths)
        notes = {
            f"Wear did not rise in {counted(flat.sum(), 'step')} (the first at row "
            f"{readings.rows[used[flat.argmax()] + 1]}). Each counts as a rise of at most {least}, the least seen, and "
            "the next starts from the highest reading so far.": flat.any(),
            f"{counted(worn.sum(), 'unit')} reached the worn-out level. For the last step of each, the fit uses only "
            f"that wear came within {least} of that level, or passed it.": worn.any(),
            f"The fit leaves out {counted(late, 'reading')} taken after the unit had worn out.": late,
            f"The fit leaves out {counted(lone, 'unit')} with only one reading.": lone,
        }
        self.notes = [note for note, applies in notes.items() if applies]

    def ranks(self, wear: Wear) -> Array:
        """Return the probability of a smaller rise than each step's. Under the right process these are uniform."""
        below = wear.tails(self.start, self.end, self.time)[0]
        return np.where(self.flat, below / 2, np.where(self.worn, (1 + below) / 2, below))

    def log_likelihoods(self, wear: Wear) -> Array:
        terms, bounded = wear.log_density(self.start, self.end, self.time), self.flat | self.worn
        below, above = wear.tails(self.start[bounded], self.end[bounded], self.time[bounded])
        with np.errstate(divide="ignore"):
            tails = np.log(np.where(self.flat[bounded], below, above))
        # Where a tail underflows, the density at its edge has the same leading term.
        terms[bounded] = np.where(np.isfinite(tails), tails, terms[bounded])
        return terms


def _read_columns(records: Any) -> tuple[NDArray[Any], Array, Array, NDArray[Any]]:
    try:
        unit, time, value = (
            (records.unit, records.time, records.measurement)
            if hasattr(records, "unit")
            else records
        )
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            "records must come from read_wear, or be three lists: units, times and measurements"
        ) from None
    names = np.asarray(unit, dtype=str)
    times, values = checked("time", in_days("time", time)), checked("measurement", value)
    if times.ndim != 1 or not times.size or not names.shape == times.shape == values.shape:
        raise InputError("units, times and measurements must be lists of one length, and not empty")
    return names, times, values, np.asarray(getattr(records, "rows", np.arange(1, len(times) + 1)))


@dataclass(frozen=True)
class WearCandidate:
    """One process's fit, or the `failure` that prevented it. `distance` is Kolmogorov's, of its ranks from uniform."""

    kind: str
    wear: Wear | None = None
    rate_interval: tuple[float, float] | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    distance: float | None = None
    failure: str | None = None


@dataclass(frozen=True, kw_only=True)
class WearFit(FromRecords):
    """A degradation process fitted to records.

    Attributes
    ----------
    wear : Wear or AutoWear
        The fitted process.
    rate, rate_interval : float, pair of float
        Its rate, and a 95 % interval found by `interval_method`. Under `auto` it is one over the median life.
    log_likelihood, aic : float
        On the scale of wear, so they compare processes at one `exponent` only. They are None under `auto`.
    units, steps : int
        How many units and steps between readings the fit rests on.
    trend : float
        The correlation of a step's rank under the process with the wear it started from. The process assumes 0.
    persistence : float
        The correlation of a step's rank with that of the unit's next step. The process assumes 0.
    candidates : list
        Every process's `kind`, `wear`, `rate_interval`, `log_likelihood`, `aic` and `distance`, the best first.
        It is empty under `auto`.
    gauge : object
        Converts with ``gauge.wear(measurement)`` and ``gauge.measurement(wear)``.
    warnings : list of str
        Where the process disagrees with the records.
    notes : list of str
        How odd readings were treated.
    """

    wear: Any
    rate: float
    rate_interval: tuple[float, float]
    interval_method: str
    log_likelihood: float | None = None
    aic: float | None = None
    units: int
    steps: int
    trend: float
    persistence: float
    candidates: tuple[WearCandidate, ...] = ()
    gauge: Gauge
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...]
    records: Readings = field(repr=False, compare=False, metadata=UNSTORED)

    @property
    def is_auto(self) -> bool:
        return isinstance(self.wear, AutoWear)

    @cached_property
    def auto(self) -> AutoWear | None:
        """The same records under `kind: auto`, or None if wear does not rise in them on the whole."""
        try:
            return self.wear if self.is_auto else fit_paths(self.records.paths)[0]
        except InputError:
            return None

    def imitate(
        self, wear: Wear | AutoWear, times: Array, start: float, generator: np.random.Generator
    ) -> Array:
        """Draw readings at a recorded unit's times. A published process goes step by step, as it was fitted."""
        if isinstance(wear, AutoWear):
            paths = wear.fleet(32, 1, generator, max(start, 0)).paths(times, generator)[:, 0]
            return generator.choice(generator.normal(paths, wear.errors(32)[:, None]))
        path = [start]
        for step in np.diff(times):
            path.append(wear.sample(np.array(path[-1:]), np.array([0, step]), generator)[0, -1])
        return np.array(path)


@one_blas_thread()
def fit_wear(
    records: Any, *, new: float, worn_out: float, kind: str = "best", exponent: float = 1.0
) -> WearFit:
    """Fit a degradation process to inspection records.

    "auto" allows for running-in, acceleration, each unit's own rate and the error of a reading, as far as the
    records support them, and keeps draws from the posterior distribution.

    The other kinds are Baranov's kernel, a plain gamma process, and Podtsykin's hyperbolic wear with a gamma speed.
    Their likelihood is the product, over the steps from one reading of a unit to its next, of the density of the
    later wear given the earlier. A step in which wear did not rise counts as a rise of at most the least one seen,
    and one that reached `worn_out` as a rise to within that much of it, or further.

    Parameters
    ----------
    records
        From `read_wear`, or three lists: units, times and measurements.
    new, worn_out : float
        The measurements that mean wear 0 and wear 1. Either may be the greater.
    kind : {"best", "auto", "baranov", "gamma_process", "hyperbolic"}
        The process to return; "best" is that of the last three with the lowest AIC.
    exponent : float
        Wear is linear in the measurement to this power, or in its logarithm for 0. A power below 1
        straightens growth that speeds up, such as a crack's.

    Returns
    -------
    WearFit

    References
    ----------
    J. M. van Noortwijk (2009). A survey of the application of gamma processes in maintenance. Reliability
    Engineering & System Safety 94, 2-21.

    Examples
    --------
    >>> from maintlib import read_wear
    >>> fit = fit_wear(read_wear("example:alloy_a_cracks.csv"), new=0.9, worn_out=1.6)
    >>> fit.wear.kind, fit.units, fit.steps
    ('gamma_process', 21, 241)
    """
    if kind not in ("best", "auto", *NAMES):
        raise InputError(f"unknown kind '{kind}'; {suggestion(kind, ['best', 'auto', *NAMES])}")
    gauge = Gauge(new, worn_out, exponent)
    readings = Readings(records, gauge, noisy=kind == "auto")
    if kind == "auto":
        return _fit_auto(readings, gauge)
    steps = Steps(readings)
    candidates = sorted(
        (_fit_process(name, steps) for name in NAMES), key=lambda one: (one.aic is None, one.aic)
    )
    chosen: Any = next(one for one in candidates if kind in ("best", one.kind))
    if chosen.wear is None:
        raise InputError(f"{NAMES[chosen.kind]} cannot be fitted: {chosen.failure}")
    widened = ", widened by the scatter between units" if np.ptp(steps.unit) else ""
    left_out = [
        f"The comparison leaves out {NAMES[one.kind]}: {one.failure}."
        for one in candidates
        if one.failure
    ]
    fit = WearFit(
        wear=chosen.wear,
        rate=chosen.wear.rate,
        rate_interval=chosen.rate_interval,
        interval_method=f"Wald, on the logarithm{widened}",
        log_likelihood=chosen.log_likelihood,
        aic=chosen.aic,
        **_summarise_steps(steps.unit, steps.start, steps.ranks(chosen.wear)),
        candidates=tuple(candidates),
        gauge=gauge,
        notes=(*steps.notes, *left_out),
        records=readings,
    )
    return replace(fit, warnings=tuple(_find_misfits(fit, chosen, candidates[0])))


def _summarise_steps(unit: NDArray[np.intp], start: Array, scores: Array) -> dict[str, Any]:
    """Count units and steps, and look for patterns in the steps' `scores`. The right model leaves none."""
    same = np.diff(unit) == 0
    trend, persistence = (
        _correlation(start, scores),
        _correlation(scores[:-1][same], scores[1:][same]),
    )
    return {
        "units": len(np.unique(unit)),
        "steps": len(unit),
        "trend": trend,
        "persistence": persistence,
    }


def _fit_auto(readings: Readings, gauge: Gauge) -> WearFit:
    wear, panel = fit_paths(readings.paths)
    residuals, read = filter_paths(wear.model(32), panel).residuals.mean(axis=0), panel.read[:, 1:]
    given, used = sum(len(times) - 1 for times, _ in readings.paths), int(read.sum())
    idle = [
        name for name, still in zip(readings.units, find_idle(readings.paths), strict=True) if still
    ]
    left_out = f"The fit leaves out {clipped(', '.join(idle), 80)}, with almost no wear: idle, or a stuck gauge?"
    thinned = (
        f"The fit uses {used:,} of the {given:,} steps: it thins out long records, and follows no unit beyond its "
        "first reading past the worn-out level."
    )
    return WearFit(
        wear=wear,
        rate=wear.rate,
        rate_interval=central_interval(wear.rates),
        interval_method="posterior draws, over the shapes of path that the records allow",
        **_summarise_steps(read.nonzero()[0], panel.wear[:, :-1][read], residuals[read]),
        gauge=gauge,
        warnings=tuple(_test_forecasts(wear, panel, residuals, gauge)),
        notes=tuple(
            text for text, applies in ((left_out, idle), (thinned, used < given)) if applies
        ),
        records=readings,
    )


def _test_forecasts(wear: AutoWear, panel: Panel, residuals: Array, gauge: Gauge) -> Iterator[str]:
    """Look for what the general model leaves out: rates that drift, and sudden jumps."""
    placed, model = back_test(wear, panel), wear.model(32)
    held = int((np.abs(placed - 0.5) < 0.45).sum())
    if held < 0.8 * len(placed) and bdtr(held, len(placed), 0.9) < 0.005:
        yield (
            f"Forecast from the first half of its readings, a unit's last reading lay in its 90 % interval for only "
            f"{held} of {len(placed)} units. Look for a change of load, or fit unlike units apart with `where`."
        )
    squares = np.sort(residuals[panel.read[:, 1:]] ** 2)
    usual = max(
        squares[:-1].sum() / max(len(squares) - len(placed), 1), 0.3
    )  # a jump inflates the fitted scatter
    shapes = np.median(np.diff(model.clock(panel.ages)) / model.scatter, axis=0) / usual + 1e-9
    excess = np.sqrt(shapes / usual) * residuals.clip(
        min=0
    )  # in the gamma's scale, as is the mean rise, `shapes`
    large = np.diff(panel.wear) * excess / (shapes + excess) > _LEAST_JUMP
    odds = np.where(large, gammaincc(shapes, shapes + excess), 1)
    if odds.min() * panel.read.sum() < 1e-4:
        unit, step = np.unravel_index(odds.argmin(), odds.shape)
        before, after = gauge.measurement(panel.wear[unit, step : step + 2])
        yield (
            f"One unit jumped from {number(before)} to {number(after)}, far more than the other steps allow. Check "
            "that reading. If it is right, wear also comes in shocks, which the forecasts understate."
        )


def _first_guess(kind: str, steps: Steps) -> list[float]:
    rise = steps.end - steps.start
    if kind == "baranov":
        return [float(np.log((1 - steps.start) / (1 - steps.end)).sum() / steps.time.sum())]
    if kind == "gamma_process":
        rate = rise.sum() / steps.time.sum()
        return [rate, ((rise - rate * steps.time) ** 2).sum() / rise.sum() + 1e-12]
    speeds = rise / (steps.time * (1 - steps.end))
    return [speeds.mean(), 1 / (np.var(speeds / speeds.mean()) + 1e-12)]


def _fit_process(kind: str, steps: Steps) -> WearCandidate:
    def terms(logarithms: Array) -> Array:
        try:
            return steps.log_likelihoods(_FAMILIES[kind](*np.exp(logarithms)))
        except InputError:
            # A likelihood with no maximum leads the search past the process's limits.
            return np.array([-np.inf])

    start = np.log([_first_guess(kind, steps)])
    peak = maximise(lambda points, _: np.array([terms(point).sum() for point in points]), start)
    if not peak.found[0]:
        return WearCandidate(
            kind, failure="its likelihood has no maximum, as when the steps show no scatter"
        )
    point, covariance, units = (
        peak.points[0],
        peak.covariances[0],
        np.unique(steps.unit, return_inverse=True)[1],
    )
    half = stdtrit(len(units) - len(point), (1 + CONFIDENCE) / 2) * math.sqrt(covariance[0, 0])
    if others := units.max():
        # Some units wear faster throughout, and then their steps are not independent evidence.
        move = 1e-3 * covariance[0] / math.sqrt(covariance[0, 0])
        pulls = np.bincount(units, terms(point + move) - terms(point - move)) / 2e-3
        between = covariance[0, 0] * (pulls**2).sum() * (others + 1) / others
        half = max(half, stdtrit(others, (1 + CONFIDENCE) / 2) * math.sqrt(between))
    wear, half = _FAMILIES[kind](*np.exp(point)), min(half, 20)
    gaps = np.sort(steps.ranks(wear)) - (np.arange(len(units)) + 0.5) / len(units)
    return WearCandidate(
        kind,
        wear,
        rate_interval=(wear.rate * math.exp(-half), wear.rate * math.exp(half)),
        log_likelihood=float(peak.values[0]),
        aic=2 * len(point) - 2 * float(peak.values[0]),
        distance=float(np.abs(gaps).max() + 0.5 / len(units)),
    )


def _correlation(first: Array, second: Array) -> float:
    varied = len(first) > 2 and min(np.ptp(first), np.ptp(second)) > 1e-9
    return float(np.corrcoef(first, second)[0, 1]) if varied else 0.0


def _find_misfits(fit: WearFit, chosen: Any, best: Any) -> Iterator[str]:
    name, root, trend, persistence = (
        NAMES[chosen.kind],
        math.sqrt(fit.steps),
        fit.trend,
        fit.persistence,
    )
    if chosen.aic > best.aic + CLEARLY_WORSE:
        gap = number(chosen.aic - best.aic, 3)
        yield f"The records fit {NAMES[best.kind]} far better than {name}, by {gap} in AIC."
    elif chosen.distance > max(1.63 / root, 0.15):
        yield f"The steps do not follow {name}: its probabilities are out by up to {chosen.distance:.2f}."
    if abs(trend) > max(3 / root, 0.2):
        yield f"Worn units wear {'faster' if trend > 0 else 'slower'} than {name} allows (correlation {trend:.2f})."
    elif persistence > max(3 / root, 0.2):
        yield (
            f"Some units wear faster throughout (successive steps have correlation {persistence:.2f}), which {name} "
            "leaves out. Over many steps, real wear will scatter more than forecast."
        )
