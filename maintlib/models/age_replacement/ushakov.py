"""Ushakov's model: at what age is it cheapest to replace a unit?

A unit is replaced by a new one when it fails, or when it reaches the age τ. Replacement takes no
time. An early age wastes life, and a late one lets expensive failures happen.

    τ       age                 the replacement age; infinity runs every unit to failure
    F       life.distribution   the probability of failing by an age
    S       life.survival       1 - F, which the paper calls P
    λ       life.hazard         the hazard rate
    c₁      failure_cost        the cost of a replacement after a failure
    c₂      preventive_cost     the cost of a planned replacement

The cost up to a time t is (12), and the aim is the least cost per unit of time in the long run,
(13). Each replacement starts a new cycle that is independent of the past. By the renewal-reward
theorem, (13) is therefore the mean cost of one cycle, (14), over its mean length, (15):

    c(τ) = (c₁ F(τ) + c₂ S(τ)) / ∫₀^τ S(t) dt                                             (16)

Setting the derivative to zero, (17), gives the hazard rate at the best age:

    λ(τ) = c(τ) / (c₁ - c₂)                                                               (18)

This is necessary, but not sufficient. Unless the hazard rate always rises, (18) may have several
roots, or one that costs more than running to failure. So `optimum.optimal_replacement_age`
compares every local minimum with c(∞) = c₁ / MTTF.

To change the model, change `cycle_cost` or `cycle_length`, and `marginal_cost` to match: the
search finds its root. Then make `weibull.cost_problem` return a plain `CostProblem`, since its
shortcut for Weibull lives has (18) solved by hand. `discounting`, `failure_modes` and `tables` are
extensions, each with a cycle cost of its own. The tests hold all of these to the functions here.

The functions here take one age or an array of ages, and do not check their arguments.

The equation numbers are those of the review by Zhyrov, Lenkov and Tolok (2017), Analysis of
mathematical models of the maintenance of complex technical objects.
"""

import numpy as np

from maintlib.distributions import Distribution
from maintlib.distributions.base import Real


def total_cost(failures: Real, planned: Real, *, failure_cost: Real, preventive_cost: Real) -> Real:
    """Return the expected cost of some expected numbers of replacements: Ushakov's (12).

    C(t, τ) = c₁ E[N₁(t, τ)] + c₂ E[N₂(t, τ)]

    N₁ counts the `failures` up to the time t, and N₂ the `planned` replacements.
    `forecast.forecast_replacements` computes both means.
    """
    return failure_cost * failures + preventive_cost * planned


def average_cost(
    failures: Real, planned: Real, time: Real, *, failure_cost: Real, preventive_cost: Real
) -> Real:
    """Return the cost per unit of time up to `time`, whose limit is Ushakov's (13).

    c(τ) = lim C(t, τ) / t, as t → ∞

    `cost_rate` is that limit.
    """
    cost = total_cost(failures, planned, failure_cost=failure_cost, preventive_cost=preventive_cost)
    return cost / time


def cycle_cost(life: Distribution, age: Real, *, failure_cost: Real, preventive_cost: Real) -> Real:
    """Return the mean cost of one cycle, from new to the next replacement: Ushakov's (14).

    C(τ) = c₁ F(τ) + c₂ S(τ)

    Before changing it, see the top of this module: Weibull lives take a shortcut past it.
    """
    log_survival = life.log_survival(age)
    survival = np.exp(log_survival)
    failure = -np.expm1(log_survival)  # 1 - S would lose the digits of a tiny F
    return failure_cost * failure + preventive_cost * survival


def cycle_length(life: Distribution, age: Real) -> Real:
    """Return the mean length of one cycle, which is the mean of min(life, τ): Ushakov's (15).

    T(τ) = ∫₀^τ S(t) dt
    """
    return life.integrated_survival(age)


def cost_rate(life: Distribution, age: Real, *, failure_cost: Real, preventive_cost: Real) -> Real:
    """Return the long-run cost per unit of time of replacing at `age`: Ushakov's (16).

    c(τ) = C(τ) / T(τ) = (c₁ F(τ) + c₂ S(τ)) / ∫₀^τ S(t) dt

    Examples
    --------
    >>> from maintlib import Uniform
    >>> print(cost_rate(Uniform(0, 10), 5, failure_cost=5, preventive_cost=1))
    0.8
    """
    cost = cycle_cost(life, age, failure_cost=failure_cost, preventive_cost=preventive_cost)
    length = cycle_length(life, age)
    return cost / length


def cost_rate_derivative(
    life: Distribution, age: Real, *, failure_cost: Real, preventive_cost: Real
) -> Real:
    """Return the derivative of the cost rate, which is zero at the best age: Ushakov's (17).

    c'(τ) = S(τ) ((c₁ - c₂) λ(τ) - c(τ)) / T(τ)

    This is the quotient rule, with C' = (c₁ - c₂) λ S and T' = S. So it pays to keep a unit while
    its `marginal_cost` is below the cost rate.
    """
    marginal = marginal_cost(life, age, failure_cost=failure_cost, preventive_cost=preventive_cost)
    rate = cost_rate(life, age, failure_cost=failure_cost, preventive_cost=preventive_cost)
    return life.survival(age) * (marginal - rate) / cycle_length(life, age)


def marginal_cost(
    life: Distribution, age: Real, *, failure_cost: Real, preventive_cost: Real
) -> Real:
    """Return the cost per unit of time of keeping a unit of this age a little longer.

    (c₁ - c₂) λ(τ)

    A failure costs c₁, but saves the c₂ of the planned replacement that was about to be made.
    This is C'(τ) / S(τ), so a term that is added to `cycle_cost` needs its own here.
    """
    return (failure_cost - preventive_cost) * life.hazard(age)


def break_even_hazard(
    life: Distribution, age: Real, *, failure_cost: Real, preventive_cost: Real
) -> Real:
    """Return the right side of Ushakov's (18). At the best age, the hazard rate equals it.

    λ(τ) = (c₁ F(τ) + c₂ S(τ)) / ((c₁ - c₂) ∫₀^τ S(t) dt)

    The search solves the same equation as `marginal_cost` = `cost_rate`, in `cost.CostProblem`.

    Examples
    --------
    >>> from maintlib import Uniform
    >>> life = Uniform(0, 10)
    >>> needed = break_even_hazard(life, 5, failure_cost=5, preventive_cost=1)
    >>> print(needed.round(6), life.hazard(5).round(6))
    0.2 0.2
    """
    rate = cost_rate(life, age, failure_cost=failure_cost, preventive_cost=preventive_cost)
    return rate / (failure_cost - preventive_cost)
