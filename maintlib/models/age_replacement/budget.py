"""The expected failures and planned replacements of a fleet, period by period, under one replacement age."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from maintlib._errors import ConvergenceError, InputError, checked, one_number, whole_number
from maintlib._process import one_blas_thread
from maintlib.distributions import Array, Distribution, as_distribution

MOST_CYCLES = 200
MOST_PERIODS = 1000
_MOST_STEPS = 2**20
_MOST_AGES = 400
_TOLERANCE = 1e-3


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


@dataclass(frozen=True)
class BudgetPeriod:
    """The expected `failures`, `planned` replacements and `cost` from `start` to `end`."""

    start: float
    end: float
    failures: float
    planned: float
    cost: float


@dataclass(frozen=True)
class Overdue:
    """A unit past the replacement age, or `count` of them: its `name` and present `age`."""

    name: str
    age: float
    count: int


@dataclass(frozen=True)
class Budget:
    """A fleet's expected `failures`, `planned` replacements and `cost`, in all and by period, and its overdue units."""

    units: int
    failures: float
    planned: float
    cost: float
    periods: tuple[BudgetPeriod, ...]
    overdue: tuple[Overdue, ...]


def price_replacements(
    life: Distribution,
    age: float,
    costs: tuple[float, float],
    fleet: Any,
    horizon: float,
    periods: int,
) -> Budget:
    """`costs` are of a failure and of a planned replacement. `fleet` is the units' names, ages and counts."""
    names, ages, counts = fleet
    ahead = forecast_replacements(
        life, age, ages=ages, counts=counts, horizon=horizon, periods=periods
    )
    figures = np.column_stack(
        [ahead.failures, ahead.planned, costs[0] * ahead.failures + costs[1] * ahead.planned]
    )
    rows = np.column_stack([np.append(0, ahead.ends[:-1]), ahead.ends, figures]).tolist()
    oldest_first = np.argsort(-ages, kind="stable")[: np.sum(ages >= age)]
    failures, planned, cost = figures.sum(axis=0).tolist()
    overdue = tuple(Overdue(str(names[n]), float(ages[n]), int(counts[n])) for n in oldest_first)
    return Budget(
        int(counts.sum()),
        failures,
        planned,
        cost,
        tuple(BudgetPeriod(*row) for row in rows),
        overdue,
    )


@one_blas_thread()
def forecast_replacements(
    life: Any,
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
    >>> forecast_replacements(Exponential(50), float("inf"), ages=[0, 80], horizon=200, periods=2).failures.round(2)
    array([4., 4.])
    """
    life = as_distribution(life)
    age = one_number("age", age, above=0, infinite=True)
    horizon = one_number("horizon", horizon, above=0)
    periods = whole_number("periods", periods, at_least=1, at_most=MOST_PERIODS)
    present, group = np.unique(checked("ages", ages, at_least=0), return_inverse=True)
    if not present.size or np.size(counts) not in (1, group.size):
        raise InputError(
            "ages must list at least one unit, and counts must have one entry for each"
        )
    weights = np.broadcast_to(checked("counts", counts, at_least=0), group.size)
    numbers = np.bincount(group.ravel(), weights).astype(float)
    cycle = life.integrated_survival(age)
    if horizon > MOST_CYCLES * cycle:
        raise InputError(
            f"horizon spans more than the limit of {MOST_CYCLES} replacements of one unit; "
            f"shorten it to {MOST_CYCLES * cycle:.4g}, beyond which the long-run cost rate serves"
        )
    impossible = (present < age) & (life.log_survival(present) == -np.inf)
    if impossible.any():
        raise InputError(
            f"ages: a unit is {present[impossible][0]:g} old, which its lifetime distribution says cannot happen"
        )

    ends = np.linspace(0, horizon, periods + 1)[1:]
    steps = periods * int(np.ceil(max(512, 16 * horizon / cycle) / periods))
    coarse = _count_replacements(life, age, present, numbers, ends, steps)
    while (steps := 2 * steps) <= _MOST_STEPS:
        fine = _count_replacements(life, age, present, numbers, ends, steps)
        if np.abs(fine - coarse).max() <= _TOLERANCE / 3 * fine.sum(0).max() + 1e-12:
            return Forecast(ends, *np.maximum(fine, 0.0))
        coarse = fine
    raise ConvergenceError("the forecast did not settle: shorten the horizon, or use fewer periods")


def _count_replacements(
    life: Distribution, age: float, present: Array, numbers: Array, ends: Array, steps: int
) -> Array:
    """Solve on a grid for the failures, which come smoothly, and add the planned replacements, which come in lumps."""
    step = ends[-1] / steps
    times = step * np.arange(steps + 1)
    young = present < age
    due = np.maximum(age - present, 0.0)
    reach = numbers.astype(float)
    reach[young] *= np.exp(life.log_survival(age) - life.log_survival(present[young]))
    first = _count_first_failures(life, age, present[young], numbers[young], times)
    renewals = _spread(times[1:] - step / 2, np.diff(first), times)
    renewals += _spread(due[due <= times[-1]], reach[due <= times[-1]], times)

    # The distribution of one cycle, shared between neighbouring grid points so that its mean is kept.
    survival = (
        np.diff(life.integrated_survival(np.minimum(step * np.arange(steps + 2), age))) / step
    )
    # The renewal equation is a quotient of transforms. Damping keeps the FFT's wrap-around from the horizon.
    damping = np.exp(-8 * times / times[-1])
    series = renewals, life.distribution(np.minimum(times, age)), np.diff(survival, prepend=0.0)
    starts, above, below = np.fft.rfft(damping * series, 4 * steps)
    failures = first + np.fft.irfft(starts * above / below)[: steps + 1] / damping

    # A planned replacement is the k-th in a row since the last failure, or since today.
    planned = np.zeros(len(ends))
    order = np.argsort(due)
    reached = np.concatenate([[0.0], np.cumsum(reach[order])])
    lasts = float(life.survival(age))
    for k in range(int(ends[-1] / age * (1 + 1e-12)) + 1 if np.isfinite(age) else 0):
        planned += (
            lasts**k
            * reached[np.searchsorted(due[order], ends * (1 + 1e-12) - k * age, side="right")]
        )
        planned += lasts ** (k + 1) * np.interp(ends - (k + 1) * age, times, failures, left=0.0)
    return np.diff([np.interp(ends, times, failures), planned], prepend=0.0)


def _count_first_failures(
    life: Distribution, age: float, present: Array, numbers: Array, times: Array
) -> Array:
    """Count the units now in service that fail by each time."""
    if len(present) > _MOST_AGES:
        # The risk varies smoothly with the present age, so a large fleet is shared among representative ages.
        even = np.linspace(present[0], present[-1], _MOST_AGES // 2)
        nodes = np.union1d(np.quantile(present, np.linspace(0, 1, _MOST_AGES // 2)), even)
        present, numbers = nodes, _spread(present, numbers, nodes)
    total = np.zeros_like(times)
    for now, number in zip(present, numbers, strict=True):
        total -= number * np.expm1(
            life.log_survival(np.minimum(now + times, age)) - life.log_survival(now)
        )
    return total


def _spread(points: Array, masses: Array, grid: Array) -> Array:
    """Share each mass between the two grid points around it, keeping its mean."""
    left = np.clip(np.searchsorted(grid, points, side="right") - 1, 0, len(grid) - 2)
    share = (points - grid[left]) / (grid[left + 1] - grid[left])
    shared = np.append(masses * (1 - share), masses * share)
    return np.bincount(np.append(left, left + 1), shared, len(grid)).astype(float)
