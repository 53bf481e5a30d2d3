"""Barzilovich's model: at what age should a unit be replaced, to be most often ready?

A unit is replaced by a new one when it fails, or when it reaches the replacement age. It is down
while it is replaced, and usually for longer after a failure. Its readiness, also called interval
reliability, is the probability that it works at a random moment and then lasts out a mission.
With no mission, that is the availability.

    τ       age                 a fixed replacement age; infinity runs every unit to failure
    G       age                 the distribution of a replacement age that is random
    F       life.distribution   the probability of failing by an age
    S       life.survival       1 - F
    λ       life.hazard         the hazard rate
    T₁      emergency_time      the mean duration of a replacement after a failure
    T₂      preventive_time     the mean duration of a planned replacement
    x       mission             how long the unit must go on working once it is called on

Readiness is the mean time in one cycle at which a mission could start and succeed, over the mean
length of a cycle. The paper starts with a random age, in (1) to (3). Both parts of (3) are linear
in G, so no random age does better than the best fixed one, (4). For a fixed age,

    k(x, τ) = ∫₀^τ S(t + x) dt / (∫₀^τ S(t) dt + T₂ + (T₁ - T₂) F(τ))                      (5)

The paper's condition for the maximum, (6), is an approximation. `optimum.optimal_readiness_age`
maximises (5) itself, and reports the age from (6) beside it.

To change the model, change `ready_time` or `cycle_length`. If the new term depends on the age, give
`readiness.ReadinessProblem.slope` its derivative. `tables.readiness` repeats (5) for the many lives
of a bootstrap, and a test holds it to the functions here.

This file starts with the fixed age, because (1) and (2) are the means over G of the two parts of
(5). The functions do not check their arguments.

The equation numbers are those of the review by Zhyrov, Lenkov and Tolok (2017), Analysis of
mathematical models of the maintenance of complex technical objects.
"""

import numpy as np

from maintlib.distributions import Array, Distribution, Fixed
from maintlib.distributions.base import Real
from maintlib.models.age_replacement.random_age import mean_over_age

# A fixed replacement age: (5) and (6).


def ready_time(life: Distribution, age: Real, *, mission: float) -> Real:
    """Return the mean time in a cycle from which a mission would succeed: the numerator of (5).

    ∫₀^τ S(t + x) dt, which is the area under S from x to τ + x
    """
    end = np.add(age, mission)
    area_before = life.integrated_survival(mission)
    # Of the two ways to write the area, take the one that subtracts the smaller numbers.
    if area_before < life.mean / 2:
        area = life.integrated_survival(end) - area_before
    else:
        area = life.tail_integral(mission) - life.tail_integral(end)
    return np.maximum(area, 0.0)


def cycle_length(
    life: Distribution, age: Real, *, emergency_time: float, preventive_time: float
) -> Real:
    """Return the mean length of a cycle, with its downtime: the denominator of (5).

    ∫₀^τ S(t) dt + T₁ F(τ) + T₂ S(τ)
    """
    log_survival = life.log_survival(age)
    survival = np.exp(log_survival)
    failure = -np.expm1(log_survival)  # 1 - S would lose the digits of a tiny F
    uptime = life.integrated_survival(age)
    downtime = emergency_time * failure + preventive_time * survival
    return uptime + downtime


def readiness(
    life: Distribution, age: Real, *, emergency_time: float, preventive_time: float, mission: float
) -> Real:
    """Return the readiness of a unit that is replaced at `age`: Barzilovich's (5).

    k(x, τ) = ∫₀^τ S(t + x) dt / (∫₀^τ S(t) dt + T₂ + (T₁ - T₂) F(τ))

    Examples
    --------
    >>> from maintlib import Uniform
    >>> print(readiness(Uniform(0, 8), 4, emergency_time=3, preventive_time=1, mission=1).round(6))
    0.5
    """
    ready = ready_time(life, age, mission=mission)
    length = cycle_length(life, age, emergency_time=emergency_time, preventive_time=preventive_time)
    return ready / length


def approximate_condition(
    life: Distribution, age: Real, *, emergency_time: float, preventive_time: float, mission: float
) -> Real:
    """Return the right side of Barzilovich's (6) less the left. It is zero near the best age.

    T₂ / (T₁ + x) = 1 - 1 / (S(τ) + λ(τ) ∫₀^τ S(t) dt)

    This is Ushakov's (18) with c₁ = T₁ + x and c₂ = T₂: a failure loses the emergency time and
    one mission. It is exact for x = 0. So the age that is reported for (6) does not come from this
    function, but from Ushakov's search: see `readiness.ReadinessProblem.approximate_age`.
    """
    uptime = life.integrated_survival(age)
    left = preventive_time / (emergency_time + mission)
    right = 1 - 1 / (life.survival(age) + life.hazard(age) * uptime)
    return right - left


# A random replacement age: (1) to (4).


def mean_ready_time(life: Distribution, age: Distribution, *, mission: float) -> float:
    """Return the integral in Barzilovich's (1), which is the mean of `ready_time` over G.

    k(x) = (1 / μ) ∫₀^∞ (1 - G(t)) S(t + x) dt

    The paper prints dx where dt is meant. μ is `mean_cycle_length`.
    """

    def at_fixed_age(ages: Array) -> Array:
        return ready_time(life, ages, mission=mission)

    return float(mean_over_age(at_fixed_age, age, breaks=life.landmarks - mission))


def mean_cycle_length(
    life: Distribution, age: Distribution, *, emergency_time: float, preventive_time: float
) -> float:
    """Return the mean of `cycle_length` over G: Barzilovich's (2).

    μ = ∫₀^∞ (1 - G(t)) S(t) dt + T₁ ∫₀^∞ F(t) dG(t) + T₂ ∫₀^∞ G(t) dF(t)

    The terms are the uptime, the downtime after failures, and that of planned replacements.
    """

    def at_fixed_age(ages: Array) -> Array:
        return cycle_length(
            life, ages, emergency_time=emergency_time, preventive_time=preventive_time
        )

    return float(mean_over_age(at_fixed_age, age, breaks=life.landmarks))


def readiness_at_random_age(
    life: Distribution,
    age: Distribution,
    *,
    emergency_time: float,
    preventive_time: float,
    mission: float,
) -> float:
    """Return the readiness when each cycle draws its replacement age from G: Barzilovich's (3).

    k(x) = ∫₀^∞ (1 - G(t)) S(t + x) dt / μ, which is (1) with the μ of (2)
    """
    ready = mean_ready_time(life, age, mission=mission)
    length = mean_cycle_length(
        life, age, emergency_time=emergency_time, preventive_time=preventive_time
    )
    return ready / length


def fixed_age(age: float) -> Distribution:
    """Return the G of a replacement age that does not vary: Barzilovich's (4).

    G(t) = 0 for t < τ, and 1 from τ on

    With this G, (3) becomes (5).
    """
    return Fixed(age)
