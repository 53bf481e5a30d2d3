"""The best replacement age, and the value of any other, for one asset or for arrays of them.

These are the public functions. They check their arguments and hand them to the search. The
formulas themselves are in `ushakov` and `barzilovich`.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from maintlib._errors import InputError, checked
from maintlib.distributions import Array, Distribution, as_distribution
from maintlib.distributions.base import Real
from maintlib.models.age_replacement.cost import CostProblem
from maintlib.models.age_replacement.problem import common_shape, float_if_single
from maintlib.models.age_replacement.readiness import ReadinessProblem
from maintlib.models.age_replacement.weibull import cost_problem


@dataclass(frozen=True)
class ReplacementAge:
    """The cheapest replacement age. Each attribute is an array if any input was.

    Attributes
    ----------
    age : float
        Infinite if the unit should run to failure.
    cost_rate : float
        The long-run cost per unit of time at that age.
    run_to_failure_cost_rate : float
        The same with no planned replacement.
    saving : float
        The share of the run-to-failure cost that is saved.
    """

    age: Real
    cost_rate: Real
    run_to_failure_cost_rate: Real
    saving: Real


@dataclass(frozen=True)
class ReadinessAge:
    """The replacement age that keeps a unit most often ready.

    Each attribute is an array if any input was.

    Attributes
    ----------
    age : float
        Infinite if the unit should run to failure.
    readiness : float
        The probability that the unit works at a random moment and then lasts out the mission.
    run_to_failure_readiness : float
        The same with no planned replacement.
    approximate_age : float
        The age given by the paper's approximation (6).
    """

    age: Real
    readiness: Real
    run_to_failure_readiness: Real
    approximate_age: Real


def optimal_replacement_age(
    life: object,
    *,
    failure_cost: ArrayLike,
    preventive_cost: ArrayLike,
    discount_rate: ArrayLike = 0.0,
) -> ReplacementAge:
    """Find the replacement age with the least long-run cost rate (Ushakov).

    Every local minimum of `replacement_cost_rate` is compared with running to failure. Arrays of
    distribution parameters and of costs broadcast, one answer for each asset.

    Parameters
    ----------
    life : Distribution
        The life of a new unit.
    failure_cost, preventive_cost : float or array
        The whole cost of a replacement after a failure, and of a planned one.
    discount_rate : float or array
        A continuous rate per unit of time.

    References
    ----------
    Zhyrov, Lenkov and Tolok (2017), Analysis of mathematical models of the maintenance of complex
    technical objects, equations (12) to (18).

    Examples
    --------
    >>> from maintlib import Weibull
    >>> life = Weibull(shape=2.5, scale=1000)
    >>> best = optimal_replacement_age(life, failure_cost=5, preventive_cost=1)
    >>> round(best.age), round(best.saving, 3)
    (493, 0.386)
    >>> lives = Weibull(shape=[1, 4], scale=1000)
    >>> optimal_replacement_age(lives, failure_cost=5, preventive_cost=1).age.round()
    array([ inf, 538.])
    """
    problem = _checked_cost_problem(life, failure_cost, preventive_cost, discount_rate)
    best = problem.best
    share_left = np.divide(
        best.least,
        best.run_to_failure,
        out=np.ones(np.shape(best.age)),
        where=best.run_to_failure > 0,
    )
    return ReplacementAge(
        age=best.age,
        cost_rate=best.least,
        run_to_failure_cost_rate=best.run_to_failure,
        saving=float_if_single(1 - share_left),
    )


def replacement_cost_rate(
    life: object,
    age: ArrayLike | Distribution,
    *,
    failure_cost: ArrayLike,
    preventive_cost: ArrayLike,
    discount_rate: ArrayLike = 0.0,
) -> Real:
    """Return the long-run cost per unit of time of replacing at `age`, or at an earlier failure.

    This is Ushakov's (16), c = (c₁ F(τ) + c₂ S(τ)) / ∫₀^τ S. With a discount rate r it is r times
    the present value of all costs. `age` may be an array, infinity, or a distribution for a random
    age.

    Examples
    --------
    >>> from maintlib import Exponential
    >>> life = Exponential(mean=100)
    >>> print(replacement_cost_rate(life, float("inf"), failure_cost=5, preventive_cost=1))
    0.05
    """
    problem = _checked_cost_problem(life, failure_cost, preventive_cost, discount_rate)
    return problem.ratio(_checked_age(age))


def optimal_readiness_age(
    life: object, *, emergency_time: ArrayLike, preventive_time: ArrayLike, mission: ArrayLike = 0.0
) -> ReadinessAge:
    """Find the replacement age with the greatest `readiness` (Barzilovich). Arrays broadcast.

    Parameters
    ----------
    life : Distribution
        The life of a new unit.
    emergency_time, preventive_time : float or array
        The mean duration of a replacement after a failure, and of a planned one.
    mission : float or array
        How long the unit must go on working once it is called on. With 0, readiness is
        availability.

    References
    ----------
    Zhyrov, Lenkov and Tolok (2017), Analysis of mathematical models of the maintenance of complex
    technical objects, equations (1) to (6).

    Examples
    --------
    >>> from maintlib import Weibull
    >>> life = Weibull(shape=2.5, scale=1000)
    >>> best = optimal_readiness_age(life, emergency_time=20, preventive_time=4, mission=400)
    >>> round(best.age, 1), round(best.approximate_age, 1)
    (100.7, 132.7)
    """
    problem = _checked_readiness_problem(life, emergency_time, preventive_time, mission)
    best = problem.best
    # The problem's ratio is -k. Subtracting it from 0.0 cannot give a readiness of -0.0.
    return ReadinessAge(
        age=best.age,
        readiness=0.0 - best.least,
        run_to_failure_readiness=0.0 - best.run_to_failure,
        approximate_age=problem.approximate_age,
    )


def readiness(
    life: object,
    age: ArrayLike | Distribution,
    *,
    emergency_time: ArrayLike,
    preventive_time: ArrayLike,
    mission: ArrayLike = 0.0,
) -> Real:
    """Return the probability that the unit works at a random moment and lasts `mission` longer.

    This is Barzilovich's (5), k = ∫₀^τ S(t + x) dt / (∫₀^τ S + T₂ + (T₁ - T₂) F(τ)). `age` may
    be an array or infinity, or a distribution, which gives his (3) for a random replacement age.

    Examples
    --------
    >>> from maintlib import Exponential
    >>> print(readiness(Exponential(mean=90), float("inf"), emergency_time=10, preventive_time=1))
    0.9
    """
    problem = _checked_readiness_problem(life, emergency_time, preventive_time, mission)
    return 0.0 - problem.ratio(_checked_age(age))


def _checked_cost_problem(
    life: object, failure_cost: ArrayLike, preventive_cost: ArrayLike, discount_rate: ArrayLike
) -> CostProblem:
    distribution = as_distribution(life, many=True)
    costs = _for_each_asset(
        distribution,
        checked("failure_cost", failure_cost, above=0),
        checked("preventive_cost", preventive_cost, above=0),
        checked("discount_rate", discount_rate, at_least=0),
    )
    return cost_problem(distribution, *costs)


def _checked_readiness_problem(
    life: object, emergency_time: ArrayLike, preventive_time: ArrayLike, mission: ArrayLike
) -> ReadinessProblem:
    distribution = as_distribution(life, many=True)
    times = _for_each_asset(
        distribution,
        checked("emergency_time", emergency_time, at_least=0),
        checked("preventive_time", preventive_time, above=0),
        checked("mission", mission, at_least=0),
    )
    return ReadinessProblem(distribution, *times)


def _for_each_asset(life: Distribution, *values: Array) -> list[Real]:
    """Return the costs or times as floats for one asset, or as arrays of one shape for many."""
    shape = common_shape(life.batch_shape, *(value.shape for value in values))
    if np.count_nonzero(life.mean <= 0):
        raise InputError("life must be greater than 0")
    if shape:
        return [np.broadcast_to(value, shape) for value in values]
    return [float(value) for value in values]


def _checked_age(age: ArrayLike | Distribution) -> Real | Distribution:
    """Accept a distribution, ours or scipy's, or else ages from 0 to infinity."""
    if isinstance(age, Distribution) or hasattr(age, "dist"):
        return as_distribution(age, "age")
    return float_if_single(checked("age", age, at_least=0, infinite=True))
