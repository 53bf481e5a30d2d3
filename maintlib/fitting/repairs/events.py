"""What the failures of repaired units show before any model is fitted: their mean number, a trend, unusual units."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from maintlib.distributions import Array
from maintlib.numerics.confidence import CONFIDENCE, Z95

SIGNIFICANT = 1 - CONFIDENCE
_FEW_CYCLES = (
    5  # with fewer, the scatter between cycles cannot be trusted to show the sampling error
)
_MOST_AGES = 2000


class Gaps(NamedTuple):
    """The stretches of a cycle between one repair and the next, in order. The last of each cycle ends in no failure."""

    cycle: Any
    start: Array
    end: Array
    failures: Array  # at its end: several, if they were recorded at one moment


@dataclass(frozen=True)
class Cycles:
    """Each unit's record, cut at its overhauls. Ages count from the last overhaul, or from new."""

    unit: Any  # of each cycle, as are the next three
    start: Array
    end: Array
    ends_at_failure: Any  # the record stops only because nothing follows its last failure
    cycle: Any  # of each failure, sorted by cycle and then by age
    age: Array

    @classmethod
    def of(cls, histories: Any) -> "Cycles":
        """Cut `Histories`. A failure at the moment of an overhaul belongs to the cycle that ends there."""
        units = len(histories.names)
        unit = np.append(np.arange(units), histories.overhaul_unit)
        # Complex numbers sort by their real part and then by their imaginary part: here by unit and then by age.
        keys = np.unique(unit + 1j * np.append(np.full(units, -1.0), histories.overhaul_age))
        unit, origin = keys.real.astype(int), np.maximum(keys.imag, 0)
        cycle, last = (
            np.searchsorted(keys, histories.unit + 1j * histories.age) - 1,
            np.append(np.diff(unit) > 0, True),
        )
        start = np.maximum(histories.start[unit] - origin, 0)
        end = np.where(last, histories.end[unit], np.roll(origin, -1)) - origin
        return cls(
            unit,
            start,
            end,
            last & histories.ends_at_failure[unit],
            cycle,
            histories.age - origin[cycle],
        )

    @property
    def counts(self) -> Any:
        """The failures of each cycle."""
        return np.bincount(self.cycle, minlength=len(self.end))

    @property
    def current(self) -> Any:
        """Whether each cycle is its unit's last."""
        return np.append(np.diff(self.unit) > 0, True)

    @cached_property
    def gaps(self) -> Gaps:
        """The gaps that have a length. A failure at the very start of a cycle's record therefore ends none."""
        cycle = np.append(self.cycle, np.arange(len(self.end)))
        order = np.argsort(cycle, kind="stable")
        cycle, end, failed = (
            cycle[order],
            np.append(self.age, self.end)[order],
            order < len(self.age),
        )
        opens = np.diff(cycle, prepend=-1) > 0
        start = np.where(opens, self.start[cycle], np.roll(end, 1))
        moments = np.flatnonzero(opens | (end > start))
        kept = end[moments] > start[moments]
        failures = np.add.reduceat(failed.astype(float), moments)[kept]
        return Gaps(cycle[moments[kept]], start[moments[kept]], end[moments[kept]], failures)

    def watched(self, ages: Array) -> Any:
        """Return the number of cycles under observation at each age."""
        return np.searchsorted(np.sort(self.start), ages, "right") - np.searchsorted(
            np.sort(self.end), ages
        )


@dataclass(frozen=True)
class MeanCumulativeFunction:
    ages: Array
    mean: Array
    error: Array
    lower: Array
    upper: Array
    watched: Array


def estimate_mcf(cycles: Cycles, dispersion: float = 1.0) -> MeanCumulativeFunction:
    """Return Nelson's estimate with Lawless and Nadeau's robust error, at no more than 2,000 of the failure ages.

    The variance is the sum over cycles of (own - shared)**2, where `own` adds 1 / watched at each of the cycle's
    failures and `shared` adds what the average cycle would. Running sums give it at every age in one pass.
    """
    ages, index, failures = np.unique(cycles.age, return_inverse=True, return_counts=True)
    watched = cycles.watched(ages).astype(float)
    mean, shared = np.cumsum(failures / watched), np.append(0, np.cumsum(failures / watched**2))
    first, past = np.searchsorted(ages, cycles.start), np.searchsorted(ages, cycles.end, "right")
    step = 1 / watched[index]
    total = np.bincount(cycles.cycle, step, len(first))
    entering, leaving = shared[first], shared[first] + total
    own = np.cumsum(step) + (entering - np.cumsum(total) + total)[cycles.cycle]

    def running(places: Any, values: Array) -> Array:
        return np.bincount(places, values, len(ages) + 1).cumsum()[:-1]

    sums = running(first, entering) + running(index, step) - running(past, leaving)
    squares = (
        running(first, entering**2)
        + running(index, step * (2 * own - step))
        - running(past, leaving**2)
    )
    ended = running(past, (leaving - shared[past]) ** 2)
    robust = (squares - 2 * shared[1:] * sums + watched * shared[1:] ** 2 + ended).clip(0)
    # Cycles are compared with their own mean, which hides 1 / watched of the variance: all of it for one unit.
    variance, count = (
        robust + dispersion * np.cumsum(failures / watched**3),
        np.count_nonzero(past > first),
    )
    if count < _FEW_CYCLES:
        half = Z95 * np.sqrt(np.maximum(variance, dispersion * shared[1:]))
    else:
        half = special.stdtrit(count - 1, 1 - SIGNIFICANT / 2) * np.sqrt(variance)
    kept = np.unique(np.linspace(0, len(ages) - 1, _MOST_AGES).round().astype(int))
    columns = (
        ages,
        mean,
        np.sqrt(robust),
        mean * np.exp(-half / mean),
        mean * np.exp(half / mean),
        watched.astype(int),
    )
    return MeanCumulativeFunction(*(column[kept] for column in columns))


@dataclass(frozen=True)
class Trend:
    direction: str
    rank: float
    p_value: float
    lewis_robinson: float
    laplace: float
    laplace_p_value: float


def detect_trend(cycles: Cycles) -> Trend:
    """Test for a trend. Each statistic is near standard normal without one, and positive if failures quicken.

    In any renewal process, every order of a cycle's complete gaps is equally likely. The Lewis-Robinson statistic is
    scaled here by its exact variance over those orders, so it needs neither exponential lives nor units that are alike.
    The test that decides is the same on exponential scores of the gaps' ranks, so that no one long silence can sway it.
    """
    # A failure that closes its record is no chance event within it.
    closing = cycles.ends_at_failure[cycles.cycle] & (cycles.age == cycles.end[cycles.cycle])
    start, end = cycles.start[cycles.cycle[~closing]], cycles.end[cycles.cycle[~closing]]
    laplace = _standardise(
        np.sum(cycles.age[~closing] - (start + end) / 2), np.sum((end - start) ** 2) / 12
    )

    gaps = cycles.gaps
    entered_late = (gaps.start > 0) & (gaps.start == cycles.start[gaps.cycle])
    complete = (gaps.failures > 0) & ~entered_late
    cycle, lengths = gaps.cycle[complete], (gaps.end - gaps.start)[complete]
    counts = np.bincount(cycle)
    count, place = counts[cycle], np.arange(len(cycle)) - (np.cumsum(counts) - counts)[cycle]
    # Gaps that differ only by rounding error tie. Each cycle's ranks follow those of the cycles before it.
    keys = cycle + 1j * np.round(lengths / gaps.end.max(), 12)
    _, which, ties = np.unique(keys, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(ties) - (ties - 1) / 2)[which] - (np.arange(len(cycle)) - place)

    def score(values: Array) -> float:
        excess = values / np.bincount(cycle, values)[cycle] - 1 / count
        excess[np.abs(excess) * count < 1e-9] = 0
        return _standardise(
            -excess @ (place - (count - 1) / 2), excess**2 @ (count * (count + 1)) / 12
        )

    rank = score(-np.log1p(-ranks / (count + 1)))
    p_value, laplace_p_value = (float(2 * special.ndtr(-abs(z))) for z in (rank, laplace))
    direction = "none" if p_value >= SIGNIFICANT else "worsening" if rank > 0 else "improving"
    return Trend(direction, rank, p_value, score(lengths), laplace, laplace_p_value)


def _standardise(total: float, variance: float) -> float:
    return float(total / math.sqrt(variance)) if variance > 0 else 0.0


def compare_units(cycles: Cycles, dispersion: float) -> tuple[Any, Any, Any]:
    """Return each unit's failures, the fleet's mean over the same ages, and whether its excess is beyond chance.

    If units are alike, a failure falls on any cycle then watched. The binomial tail errs on the safe side of that
    lottery. Counts are divided by `dispersion`, for failures that come in bursts, and the level by the number of units.
    """
    ages = np.sort(cycles.age)
    mean = np.append(0, np.cumsum(1 / cycles.watched(ages)))
    first, past = np.searchsorted(ages, cycles.start), np.searchsorted(ages, cycles.end, "right")
    failures, expected, trials = (
        np.bincount(cycles.unit, values)
        for values in (cycles.counts, mean[past] - mean[first], past - first)
    )
    trials = np.maximum(trials, failures)
    share = (expected / np.maximum(trials, 1)).clip(0, 1)
    tail = special.betainc(
        np.maximum(failures, 1) / dispersion, (trials - failures) / dispersion + 1, share
    )
    return (
        failures.astype(int),
        expected,
        (failures > expected + 1e-6) & (tail < SIGNIFICANT / len(failures)),
    )
