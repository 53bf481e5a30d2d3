"""How many failures and planned replacements should a fleet expect in each period ahead?

These are the means E[N₁] and E[N₂] of Ushakov's (12), for units that start at any ages. The paper
goes straight to the long run, so the method is an extension. With the replacement age τ:

1. A unit of age a < τ has its first failure by the time t with the probability

       1 - S(min(a + t, τ)) / S(a)

   or else is replaced as planned at the time τ - a. An overdue unit is replaced at once.

2. Each of these first replacements starts a new unit. A cycle lasts min(life, τ), and K is the
   distribution function of that length. The failures M(t) expected of a new unit solve the
   renewal equation

       M(t) = F(min(t, τ)) + ∫₀^t M(t - u) dK(u)

   On a grid the integral is a convolution, so the fast Fourier transform (FFT) solves it.

3. Planned replacements come in lumps, at multiples of τ, which a grid would blur. So they are
   counted from the failures: each is the k-th in a row since a failure, or since today.

The grid is halved until the counts settle.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from maintlib._errors import ConvergenceError, InputError, checked, one_number, whole_number
from maintlib._process import one_blas_thread
from maintlib.distributions import Array, Distribution, as_distribution

# Limits on the work. Over more cycles of one unit, the long-run cost rate serves.
MOST_CYCLES = 200
MOST_PERIODS = 1000
_MOST_STEPS = 2**20
_MOST_AGES = 400

# The first grid has at least this many steps, in all and for each mean cycle.
_FEWEST_STEPS = 512
_STEPS_PER_CYCLE = 16
# The promised error, as a share of the busiest period. Two grids must agree to a third of it.
_TOLERANCE = 1e-3
# A count this small, or a time that differs by this share, is rounding error.
_ROUNDING = 1e-12
# The FFT wraps late values round to early times. Series are damped by e^(-8 t / horizon) and
# padded to 4 horizons, which shrinks what wraps round by e^(-32).
_DAMPING = 8
_PADDING = 4


@dataclass(frozen=True)
class Forecast:
    """Expected counts for each period. An event at the very end of a period belongs to it.

    Attributes
    ----------
    ends : array
        The time from now at which each period ends.
    failures, planned : array
        Replacements after a failure, and on reaching the age. Overdue units are replaced at once.
    """

    ends: Array
    failures: Array
    planned: Array


class _Cohorts(NamedTuple):
    """A fleet by present age: the distinct `ages` in increasing order, and the `counts` of each."""

    ages: Array
    counts: Array


class _FirstPlanned(NamedTuple):
    """For each cohort: the time when it is `due`, and the expected `counts` that last till then."""

    due: Array
    counts: Array


@one_blas_thread()
def forecast_replacements(
    life: object,
    age: float,
    *,
    ages: ArrayLike,
    horizon: float,
    periods: int = 10,
    counts: ArrayLike = 1,
) -> Forecast:
    """Forecast a fleet's replacements, to 0.1 % of the busiest period's.

    Parameters
    ----------
    life : Distribution
        The life of a new unit.
    age : float
        The replacement age; infinity runs every unit to failure.
    ages : array
        The present age of each working unit.
    horizon : float
        The time to be forecast.
    periods : int
        The number of equal periods in it.
    counts : array
        How many units have each of the `ages`.

    Examples
    --------
    >>> from maintlib import Exponential
    >>> life, never = Exponential(50), float("inf")
    >>> forecast = forecast_replacements(life, never, ages=[0, 80], horizon=200, periods=2)
    >>> forecast.failures.round(2)
    array([4., 4.])
    """
    life = as_distribution(life)
    age = one_number("age", age, above=0, infinite=True)
    horizon = one_number("horizon", horizon, above=0)
    periods = whole_number("periods", periods, at_least=1, at_most=MOST_PERIODS)
    fleet = _group_by_age(ages, counts)
    cycle_length = life.integrated_survival(age)
    _check_horizon(horizon, cycle_length)
    _check_ages_are_possible(life, age, fleet)

    ends = np.linspace(0, horizon, periods + 1)[1:]
    fewest_steps = max(_FEWEST_STEPS, _STEPS_PER_CYCLE * horizon / cycle_length)
    steps = periods * math.ceil(fewest_steps / periods)
    coarse = _count_replacements(life, age, fleet, ends, steps)
    while 2 * steps <= _MOST_STEPS:
        steps *= 2
        fine = _count_replacements(life, age, fleet, ends, steps)
        change = np.abs(fine - coarse).max()
        busiest = fine.sum(axis=0).max()
        if change <= _TOLERANCE / 3 * busiest + _ROUNDING:
            failures, planned = np.maximum(fine, 0.0)
            return Forecast(ends, failures, planned)
        coarse = fine
    raise ConvergenceError("the forecast did not settle: shorten the horizon, or use fewer periods")


def _group_by_age(ages: ArrayLike, counts: ArrayLike) -> _Cohorts:
    distinct, cohort = np.unique(checked("ages", ages, at_least=0), return_inverse=True)
    if not distinct.size or np.size(counts) not in (1, cohort.size):
        raise InputError(
            "ages must list at least one unit, and counts must have one entry for each"
        )
    weights = np.broadcast_to(checked("counts", counts, at_least=0), cohort.size)
    totals = np.bincount(cohort.ravel(), weights)
    return _Cohorts(distinct, totals.astype(float))


def _check_horizon(horizon: float, cycle_length: float) -> None:
    longest = MOST_CYCLES * cycle_length
    if horizon > longest:
        raise InputError(
            f"horizon spans more than the limit of {MOST_CYCLES} replacements of one unit; "
            f"shorten it to {longest:.4g}, beyond which the long-run cost rate serves"
        )


def _check_ages_are_possible(life: Distribution, age: float, fleet: _Cohorts) -> None:
    # An overdue unit is replaced at once, so its survival is never needed.
    kept = fleet.ages[fleet.ages < age]
    impossible = kept[life.log_survival(kept) == -np.inf]
    if impossible.size:
        raise InputError(
            f"ages: a unit is {impossible[0]:g} old, "
            "which its lifetime distribution says cannot happen"
        )


def _count_replacements(
    life: Distribution, age: float, fleet: _Cohorts, ends: Array, steps: int
) -> Array:
    """Return two rows, the failures and the planned replacements of each period, from one grid."""
    step = ends[-1] / steps
    times = step * np.arange(steps + 1)
    first_failures = _first_failures(life, age, fleet, times)
    first_planned = _first_planned(life, age, fleet)
    starts = _new_units(first_failures, first_planned, times)
    failures = first_failures + _later_failures(life, age, starts, times)

    failures_by_end = np.interp(ends, times, failures)
    planned_by_end = _all_planned(life, age, first_planned, failures, times, ends)
    return np.diff([failures_by_end, planned_by_end], prepend=0.0)


def _first_failures(life: Distribution, age: float, fleet: _Cohorts, times: Array) -> Array:
    """Return how many of the units now in service fail by each time.

    Σ (1 - S(min(a + t, τ)) / S(a)), over the units whose present age a is below τ
    """
    kept = fleet.ages < age
    cohorts = _representatives(_Cohorts(fleet.ages[kept], fleet.counts[kept]))
    failures = np.zeros_like(times)
    for present_age, count in zip(cohorts.ages, cohorts.counts, strict=True):
        later_ages = np.minimum(present_age + times, age)
        log_survival = life.log_survival(later_ages) - life.log_survival(present_age)
        failures -= count * np.expm1(log_survival)
    return failures


def _representatives(fleet: _Cohorts) -> _Cohorts:
    """Share a large fleet among a few hundred ages. The risk varies smoothly with the age."""
    if len(fleet.ages) <= _MOST_AGES:
        return fleet
    half = _MOST_AGES // 2
    even = np.linspace(fleet.ages[0], fleet.ages[-1], half)
    quantiles = np.quantile(fleet.ages, np.linspace(0, 1, half))
    ages = np.union1d(quantiles, even)
    return _Cohorts(ages, _spread(fleet.ages, fleet.counts, ages))


def _first_planned(life: Distribution, age: float, fleet: _Cohorts) -> _FirstPlanned:
    """Return when each cohort reaches τ, and how many do: the share S(τ) / S(a) of it."""
    kept = fleet.ages < age
    log_survival = life.log_survival(age) - life.log_survival(fleet.ages[kept])
    counts = fleet.counts.copy()
    counts[kept] *= np.exp(log_survival)
    due = np.maximum(age - fleet.ages, 0.0)
    return _FirstPlanned(due, counts)


def _new_units(first_failures: Array, first_planned: _FirstPlanned, times: Array) -> Array:
    """Return how many of today's units give way to a new one at each time of the grid."""
    midpoints = times[1:] - times[1] / 2
    after_failure = _spread(midpoints, np.diff(first_failures), times)
    in_time = first_planned.due <= times[-1]
    as_planned = _spread(first_planned.due[in_time], first_planned.counts[in_time], times)
    return after_failure + as_planned


def _later_failures(life: Distribution, age: float, starts: Array, times: Array) -> Array:
    """Return the failures by each time of the new units in `starts`, and of all that follow them.

    This is the convolution of the starts with M. Transformed, the renewal equation is a quotient:

        transform of M = transform of F(min(t, τ)) / (1 - transform of dK)
    """
    steps = len(times) - 1
    step = times[1]
    # 1 - K, averaged over each step. That shares a cycle's length between the grid points on
    # either side of it, and keeps its mean.
    edges = np.minimum(step * np.arange(steps + 2), age)
    cycle_survival = np.diff(life.integrated_survival(edges)) / step
    one_less_cycle = np.diff(cycle_survival, prepend=0.0)  # a unit impulse at 0, less dK
    cycle_failure = life.distribution(np.minimum(times, age))

    damping = np.exp(-_DAMPING * times / times[-1])
    series = np.array([starts, cycle_failure, one_less_cycle])
    starts_transform, numerator, denominator = np.fft.rfft(damping * series, _PADDING * steps)
    damped = np.fft.irfft(starts_transform * numerator / denominator)
    return damped[: steps + 1] / damping


def _all_planned(
    life: Distribution,
    age: float,
    first_planned: _FirstPlanned,
    failures: Array,
    times: Array,
    ends: Array,
) -> Array:
    """Return the planned replacements by the end of each period.

    N₂(t) = Σₖ S(τ)^k P(t - k τ) + Σₖ S(τ)^(k+1) N₁(t - (k + 1) τ),  for k = 0, 1, ...

    P counts the planned replacements of today's units, and N₁ all `failures` at the `times`.
    """
    planned = np.zeros(len(ends))
    if age == math.inf:
        return planned
    order = np.argsort(first_planned.due)
    due = first_planned.due[order]
    running_total = np.concatenate([[0.0], np.cumsum(first_planned.counts[order])])
    survival = float(life.survival(age))
    # A replacement at the very end of a period belongs to it, whatever the rounding.
    late_ends = ends * (1 + _ROUNDING)
    most_in_a_row = int(ends[-1] / age * (1 + _ROUNDING)) + 1
    for k in range(most_in_a_row):
        cohorts_due = np.searchsorted(due, late_ends - k * age, side="right")
        planned += survival**k * running_total[cohorts_due]
        earlier_failures = np.interp(ends - (k + 1) * age, times, failures, left=0.0)
        planned += survival ** (k + 1) * earlier_failures
    return planned


def _spread(points: Array, masses: Array, grid: Array) -> Array:
    """Share each mass between the two grid points around it, keeping its mean."""
    left = np.searchsorted(grid, points, side="right") - 1
    left = np.clip(left, 0, len(grid) - 2)
    right = left + 1
    right_share = (points - grid[left]) / (grid[right] - grid[left])
    shares = np.append(masses * (1 - right_share), masses * right_share)
    return np.bincount(np.append(left, right), shares, len(grid)).astype(float)
