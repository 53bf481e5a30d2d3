"""Kijima's first model of repair with a Weibull life: the failures to expect, and the best age for an overhaul."""

import math
from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field
from scipy import special
from scipy.interpolate import CubicSpline

from maintlib._errors import ConvergenceError, checked, one_number
from maintlib._inputs import Input, Number, Positive, Share, input_class
from maintlib.distributions import Array
from maintlib.numerics.optimum import global_minimum

CELLS = 800
SHAPES = (0.05, 50.0)
_RARE = (
    1e-4  # until this many failures are expected, a second one is too rare for the repair to matter
)


@input_class
class RepairProcess(Input):
    r"""The failures of a unit whose repair at real age t leaves it with the virtual age `age_kept` × t.

    With :math:`S(x \mid v)` the chance of running for x more from the virtual age v, and q for `age_kept`, the
    expected number of failures M solves

    .. math:: 1 = S(t \mid 0) + \int_0^t S(t - s \mid qs)\,dM(s)

    Parameters
    ----------
    shape, scale : float
        Those of the Weibull life of a new unit.
    age_kept : float
        1 is minimal repair, for which M is (t / scale)**shape: the power-law process. 0 is renewal.

    References
    ----------
    Kijima, M. (1989). Some results for repairable systems with general repair. Journal of Applied Probability 26.

    Examples
    --------
    >>> process = RepairProcess(shape=2, scale=1000)
    >>> print(process.expected_failures(3000), process.best_period(repair_cost=1, overhaul_cost=4))
    9.0 2000.0
    >>> print(RepairProcess(shape=2, scale=1000, age_kept=0.3).expected_failures(3000).round(1))
    4.5
    """

    shape: Annotated[Number, Field(ge=SHAPES[0], le=SHAPES[1])]
    scale: Positive
    age_kept: Share = 1.0

    def expected_failures(self, ages: ArrayLike) -> Any:
        """Return the mean number of failures of a new unit by each age."""
        scaled = checked("ages", ages, at_least=0) / self.scale
        return solve_mean(self.shape, self.age_kept, scaled.max(initial=1))(scaled)[0][()]

    def best_period(self, *, repair_cost: float, overhaul_cost: float) -> float:
        """Return the age for an overhaul that minimises (overhaul_cost + repair_cost × M) / age, or infinity."""
        ratio = one_number("overhaul_cost", overhaul_cost, above=0) / one_number(
            "repair_cost", repair_cost, above=0
        )
        if self.shape <= 1:
            return math.inf
        if self.age_kept == 1:
            return self.scale * (ratio / (self.shape - 1)) ** (1 / self.shape)
        limit = 1 / math.gamma(1 + 1 / self.shape) if self.age_kept == 0 else math.inf
        for end in (30.0, 1e3, 1e6, 1e12):
            mean = solve_mean(self.shape, self.age_kept, end)
            ages = np.geomspace(min(ratio, 1) / 100, end, 2000)
            best = global_minimum(
                lambda age, mean=mean: (ratio + mean(age)[0]) / age, ages, limit=limit
            ).at  # type: ignore[misc]
            if best < 0.9 * end or self.age_kept == 0:
                return best * self.scale
        raise ConvergenceError(
            f"{self} wears out so slowly that its best overhaul age is beyond 1e12 lives"
        )


def solve_mean(
    shape: float, age_kept: float, end: float, cells: int = CELLS
) -> Callable[[Any], tuple[Any, Any]]:
    """Return the function that gives M and its slope at ages up to `end`, in units of the scale."""
    first = min(_RARE ** (1 / max(shape, 0.25)), 0.02)
    if age_kept == 1 or shape == 1 or end <= first:
        return lambda ages: (ages**shape, shape * np.maximum(ages, 1e-300) ** (shape - 1))
    # Cells are even about the first few lives, where M may climb in steps, and grow in proportion to age elsewhere.
    logs = np.linspace(math.log(first), math.log(end), 4 * cells)
    effort = (
        logs / 4 + np.arcsinh(np.exp(logs)) + np.tanh(np.exp(logs * min(shape, 2)) / 4) * shape / 4
    )
    logs = np.interp(np.linspace(effort[0], effort[-1], cells), effort, logs)
    counts = count_failures(shape, age_kept, np.append(0, np.exp(logs))[None], np.zeros(1))[0]
    spline = CubicSpline(logs, np.log(counts))

    def mean(ages: Any) -> tuple[Any, Any]:
        floored = np.maximum(ages, 1e-300)
        within = np.log(np.maximum(ages, first))
        value = np.exp(spline(within)) * np.minimum(ages / first, 1) ** shape
        return value, value * spline(within, 1) / floored

    return mean


def count_failures(shape: float, age_kept: float, ages: Array, repaired: Array) -> Array:
    """Return the failures to expect from the first of each row's `ages` to each later one, given its last repair.

    By each age, either no failure has come, or there was a last one and the unit has run since. Failures are spread
    evenly over a cell, and leave the virtual age of its middle. The chance of running on is then integrated exactly,
    so a cell may hold any number of failures.
    """
    virtual = ages - (1 - age_kept) * repaired[:, None]
    exposure = virtual[:, 1:] ** shape - virtual[:, :1] ** shape
    if age_kept == 1 or shape == 1:
        return exposure
    left, widths = age_kept * (ages[:, 1:] + ages[:, :-1]) / 2, np.diff(ages)
    spent, rates = left**shape, np.zeros_like(widths)
    oldest = 0  # failures in earlier cells are sure to have had a successor
    for n in range(widths.shape[1]):
        cells, now = slice(oldest, n + 1), ages[:, n + 1, None]
        youngest = (left[:, cells] + (now - ages[:, oldest + 1 : n + 2])) ** shape
        eldest = (left[:, cells] + (now - ages[:, cells])) ** shape
        running = _integrate_survival(shape, spent[:, cells], youngest, eldest)
        earlier = np.sum(running[:, :-1] * rates[:, oldest:n], axis=1)
        rates[:, n] = (-np.expm1(-exposure[:, n]) - earlier) / running[:, -1]
        oldest += int(np.argmax((youngest - spent[:, cells]).min(axis=0) < 30))
    return np.cumsum(rates * widths, axis=1)


def _integrate_survival(shape: float, spent: Array, low: Array, high: Array) -> Array:
    """Integrate exp(spent - x**shape) over x, between the points at which x**shape is `low` and `high`."""
    power, found = 1 / shape, np.empty(low.shape)
    early, late = high < power + 1, low > 300
    between = ~early & ~late
    # Each form keeps its digits where the others would lose them.
    found[early] = special.gammainc(power, high[early]) - special.gammainc(power, low[early])
    found[between] = special.gammaincc(power, low[between]) - special.gammaincc(
        power, high[between]
    )
    found[~late] *= math.gamma(1 + power) * np.exp(spent[~late])
    ends = np.array([low[late], high[late]])
    series = 1 + (power - 1) / ends * (1 + (power - 2) / ends * (1 + (power - 3) / ends))
    tails = power * ends ** (power - 1) * series * np.exp(spent[late] - ends)
    found[late] = tails[0] - tails[1]
    return found
