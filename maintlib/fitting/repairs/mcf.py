"""The mean cumulative function (MCF): the mean number of failures of a unit by each age.

It needs no model. Let d(s) be the failures at the age s, and Y(s) the cycles then watched. Nelson's
estimate is

    M(t) = Σ_{s ≤ t} d(s) / Y(s)

Lawless and Nadeau's robust variance compares each cycle's own failures d_i(s) with the mean, over
the ages at which it was watched. It holds even if units differ, or failures come in bursts:

    V(t) = Σ_i D_i(t)²,    D_i(t) = Σ_{s ≤ t, i watched at s} (d_i(s) − d(s) / Y(s)) / Y(s)

The confidence limits are M exp(± w / M), with w the half-width of the usual interval. They are
symmetric in log M, so the lower limit stays above 0.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from maintlib.distributions import Array
from maintlib.fitting.repairs.cycles import Cycles, Integers
from maintlib.numerics.confidence import CONFIDENCE, Z95

# With fewer cycles, the scatter between them cannot be trusted to show the sampling error.
_FEW_CYCLES = 5
# Enough for any figure, and it keeps the result of a large fleet small.
_MOST_AGES = 2000


@dataclass(frozen=True)
class MeanCumulativeFunction:
    """The MCF at the failure `ages`, its robust standard `error`, and its 95 % limits."""

    ages: Array
    mean: Array
    error: Array
    lower: Array
    upper: Array
    watched: Integers


class _FailureAges(NamedTuple):
    """The distinct ages s at which failures came."""

    ages: Array
    failures: Integers  # d(s)
    watched: Array  # Y(s)
    position: Integers  # of each failure's age in `ages`


def estimate_mcf(cycles: Cycles, dispersion: float = 1.0) -> MeanCumulativeFunction:
    """Return the MCF at no more than 2,000 of the failure ages.

    `dispersion` is the variance of a count of failures, as a multiple of a Poisson count's.
    """
    ages, position, failures = np.unique(cycles.age, return_inverse=True, return_counts=True)
    watched = cycles.watched(ages)
    table = _FailureAges(ages, failures, watched.astype(float), position)

    mean = np.cumsum(failures / watched)
    variance = _robust_variance(cycles, table)
    half_width = _half_width(cycles, table, variance, dispersion)

    evenly_spread = np.linspace(0, len(ages) - 1, _MOST_AGES)
    listed = np.unique(evenly_spread.round().astype(int))
    mean = mean[listed]
    log_half_width = half_width[listed] / mean
    return MeanCumulativeFunction(
        ages=ages[listed],
        mean=mean,
        error=np.sqrt(variance[listed]),
        lower=mean * np.exp(-log_half_width),
        upper=mean * np.exp(log_half_width),
        watched=watched[listed],
    )


def final_rate(mcf: MeanCumulativeFunction, oldest: float) -> float:
    """Return the rate of failures over the last fifth of the failure ages, up to `oldest`."""
    earlier = len(mcf.ages) * 4 // 5
    if earlier == 0:
        return mcf.mean[-1] / oldest
    failures = mcf.mean[-1] - mcf.mean[earlier - 1]
    return failures / (oldest - mcf.ages[earlier - 1])


def interpolate_mcf(mcf: MeanCumulativeFunction, ages: Array, oldest: float) -> Array:
    """Return the MCF with its points joined by lines. Past `oldest`, it keeps its final rate."""
    within_records = np.interp(ages, [0, *mcf.ages], [0, *mcf.mean])
    time_beyond = (ages - oldest).clip(0)
    return within_records + final_rate(mcf, oldest) * time_beyond


def _poisson_variance(table: _FailureAges) -> Array:
    """Return G(t) = Σ_{s ≤ t} d(s) / Y(s)², the variance of the MCF under a Poisson process."""
    return np.cumsum(table.failures / table.watched**2)


def _robust_variance(cycles: Cycles, table: _FailureAges) -> Array:
    """Return V(t) = Σ_i D_i(t)² at every failure age, in one pass.

    A table of D_i(t) would have cycles × ages entries. But while cycle i is watched,
    D_i(t) = A_i(t) − G(t). Here G is `_poisson_variance`, and the tally A_i starts at the value of
    G when the cycle enters, and steps up by 1 / Y at each of the cycle's own failures. So

        V(t) = Σ A_i² − 2 G Σ A_i + Y G²  +  Σ_{ended cycles} D_i²

    where the first two sums are over the watched cycles. Each sum changes only when a cycle enters,
    fails or ends, and so is a running total of those changes.
    """
    shared = _poisson_variance(table)
    shared_before = np.append(0, shared)
    first, past = cycles.spans_among(table.ages)

    step = 1 / table.watched[table.position]
    rise = np.bincount(cycles.cycle, step, len(first))
    on_entry = shared_before[first]
    on_exit = on_entry + rise
    # A running total over all failures includes the steps of earlier cycles, which are taken off.
    offset = on_entry - np.cumsum(rise) + rise
    after_failure = np.cumsum(step) + offset[cycles.cycle]

    def running_total(positions: Integers, changes: Array) -> Array:
        by_age = np.bincount(positions, changes, len(table.ages) + 1)
        return by_age.cumsum()[:-1]

    tallies = running_total(first, on_entry)
    tallies += running_total(table.position, step)
    tallies -= running_total(past, on_exit)

    squares = running_total(first, on_entry**2)
    squares += running_total(table.position, step * (2 * after_failure - step))
    squares -= running_total(past, on_exit**2)

    of_watched = squares - 2 * shared * tallies + table.watched * shared**2
    of_ended = running_total(past, (on_exit - shared_before[past]) ** 2)
    return (of_watched + of_ended).clip(0)


def _half_width(
    cycles: Cycles, table: _FailureAges, robust_variance: Array, dispersion: float
) -> Array:
    """Return the half-width of the 95 % confidence interval at every failure age.

    Cycles are compared with their own mean, which hides a share 1 / Y of the variance: all of it
    for one unit. That share is added back as dispersion × Σ d(s) / Y(s)³.
    """
    hidden = dispersion * np.cumsum(table.failures / table.watched**3)
    variance = robust_variance + hidden

    first, past = cycles.spans_among(table.ages)
    cycle_count = np.count_nonzero(past > first)
    if cycle_count < _FEW_CYCLES:
        least_variance = dispersion * _poisson_variance(table)
        return Z95 * np.sqrt(np.maximum(variance, least_variance))
    student_t = special.stdtrit(cycle_count - 1, (1 + CONFIDENCE) / 2)
    return student_t * np.sqrt(variance)
