"""When to overhaul a machine that is repaired at each failure.

A repair costs c_r and leaves the machine partly worn. An overhaul costs c_o and makes it new. With
M(τ) the mean number of failures by the age τ (see `failures.py`), an overhaul at that age costs

    c(τ) = (c_o + c_r M(τ)) / τ

for each unit of time in the long run. The life of a new machine is Weibull, with the shape β and
the scale η. If β ≤ 1 it does not wear out, and no overhaul pays. Under minimal repair
M(τ) = (τ / η)^β, and c′(τ) = 0 gives

    τ* = η (c_o / (c_r (β − 1)))^(1/β)

For any other repair the minimum is searched for. Under renewal c(τ) tends to c_r / MTTF, which an
overhaul may fail to beat. Under imperfect repair it grows without limit, so a minimum exists.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from maintlib._errors import ConvergenceError, checked, one_number
from maintlib._inputs import Input, Number, Positive, Share, input_class
from maintlib.distributions import Array
from maintlib.models.repairable.failures import solve_mean
from maintlib.numerics.optimum import global_minimum

LEAST_SHAPE = 0.05
GREATEST_SHAPE = 50.0

# The search reaches each of these ages in turn, in units of the scale. The nearer the end, the
# finer are the cells on which M is solved.
_SEARCH_ENDS = (30.0, 1e3, 1e6, 1e12)
# A minimum past this share of the range may only be the range's edge.
_INTERIOR = 0.9
_SEARCH_POINTS = 2000


@input_class
class RepairProcess(Input):
    r"""The failures of a unit whose repair at real age t leaves it the virtual age `age_kept` × t.

    With :math:`S(x \mid v)` the chance of running for x more from the virtual age v, and q for
    `age_kept`, the expected number of failures M solves

    .. math:: 1 = S(t \mid 0) + \int_0^t S(t - s \mid qs)\,dM(s)

    Parameters
    ----------
    shape, scale : float
        Those of the Weibull life of a new unit.
    age_kept : float
        1 is minimal repair, for which M is (t / scale)**shape: the power-law process. 0 is renewal.

    References
    ----------
    Kijima, M. (1989). Some results for repairable systems with general repair.
    Journal of Applied Probability 26.

    Examples
    --------
    >>> process = RepairProcess(shape=2, scale=1000)
    >>> print(process.expected_failures(3000), process.best_period(repair_cost=1, overhaul_cost=4))
    9.0 2000.0
    >>> print(RepairProcess(shape=2, scale=1000, age_kept=0.3).expected_failures(3000).round(1))
    4.5
    """

    shape: Annotated[Number, Field(ge=LEAST_SHAPE, le=GREATEST_SHAPE)]
    scale: Positive
    age_kept: Share = 1.0

    def expected_failures(self, ages: ArrayLike) -> Array | float:
        """Return M, the mean number of failures of a new unit by each age."""
        scaled_ages = checked("ages", ages, at_least=0) / self.scale
        mean = solve_mean(self.shape, self.age_kept, scaled_ages.max(initial=1))
        return mean(scaled_ages).failures[()]

    def best_period(self, *, repair_cost: float, overhaul_cost: float) -> float:
        """Return the overhaul age τ with the least (overhaul_cost + repair_cost × M(τ)) / τ.

        It is infinite if no overhaul pays.
        """
        overhaul_cost = one_number("overhaul_cost", overhaul_cost, above=0)
        repair_cost = one_number("repair_cost", repair_cost, above=0)
        if self.shape <= 1:
            return math.inf
        if self.age_kept == 1:
            failures_per_cycle = overhaul_cost / repair_cost / (self.shape - 1)
            return self.scale * failures_per_cycle ** (1 / self.shape)
        for end in _SEARCH_ENDS:
            longest = end * self.scale
            best = _search_period(self, repair_cost, overhaul_cost, longest)
            # Under renewal the cost settles to its limit, so a longer range would add nothing.
            if best < _INTERIOR * longest or self.age_kept == 0:
                return best
        raise ConvergenceError(
            f"{self} wears out so slowly that its best overhaul age is beyond 1e12 lives"
        )


def cost_rate(
    periods: Array, failures: Array, *, repair_cost: float, overhaul_cost: float
) -> Array:
    """Return c(τ) = (c_o + c_r M(τ)) / τ, given the mean `failures` M(τ) by each period.

    Under minimal repair `RepairProcess.best_period` does not call this, but uses τ*. If you change
    the formula, remove that branch, so that the search serves every repair.
    """
    cycle_cost = overhaul_cost + repair_cost * failures
    return cycle_cost / periods


def renewal_rate(shape: float) -> float:
    """Return the long-run rate of failures under renewal, 1 / Γ(1 + 1/β), for a scale of 1."""
    return 1 / math.gamma(1 + 1 / shape)


def _search_period(
    process: RepairProcess, repair_cost: float, overhaul_cost: float, longest: float
) -> float:
    """Return the τ ≤ `longest` with the least c(τ), or infinity."""
    scale = process.scale
    mean = solve_mean(process.shape, process.age_kept, longest / scale)

    def curve(periods: Array) -> Array:
        failures = mean(periods / scale).failures
        return cost_rate(periods, failures, repair_cost=repair_cost, overhaul_cost=overhaul_cost)

    # At this age or sooner, the overhauls alone cost as much as 100 repairs for each `scale`.
    shortest = scale * min(overhaul_cost / repair_cost, 1) / 100
    periods = np.geomspace(shortest, longest, _SEARCH_POINTS)
    never = math.inf
    if process.age_kept == 0:
        never = repair_cost * renewal_rate(process.shape) / scale
    return global_minimum(curve, periods, limit=never).at
