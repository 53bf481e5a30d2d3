"""The cost rate and the readiness of many lives at once, on one grid of ages.

When the life is uncertain, a decision is priced under hundreds of lives that could be the true
one. Here (16) and (5) are computed from the survival function alone, by the trapezoidal rule.
A table has a row for each life and a column for each age. The last age is so late that it stands
for running to failure.
"""

import math
from collections.abc import Sequence

import numpy as np

from maintlib.distributions import Array, Distribution, log_survival_table
from maintlib.distributions.base import Real

# The body of a life, where nearly all units fail, lies between these cumulative hazards.
_BODY_HAZARDS = (1e-4, 12)
# The fine part of the grid stays within this factor of the median, so that it stays short.
_BODY_REACH = 1e2
# Its ages are 2.5 % apart, which keeps the mean curve within 0.1 % of the exact one.
_BODY_STEP = 0.025
# Other lives may end much earlier or later, so sparser ages lead up to it and follow it.
_EARLY_FACTOR = 1e-2
_EARLY_POINTS = 60
_LATE_FACTOR = 1e4
_LATE_POINTS = 80
# Ages closer than this share count as one.
_SAME_AGE = 1e-9


def wide_grid(life: Distribution, *, earliest: float) -> Array:
    """Return ages that are close where this life ends, and reach far beyond it on both sides."""
    landmarks = life.landmarks
    hazards = life.cumulative_hazard(landmarks)
    finite = np.isfinite(hazards)
    median = np.interp(math.log(2), hazards[finite], landmarks[finite])

    lowest, highest = _BODY_HAZARDS
    in_body = landmarks[(hazards > lowest) & (hazards < highest)]
    first = max(in_body[0] / 2, (1 / _BODY_REACH) * median)
    last = min(2 * in_body[-1], _BODY_REACH * median)

    start = min(_EARLY_FACTOR * first, earliest)
    early = np.geomspace(start, first, _EARLY_POINTS)
    body = np.geomspace(first, last, round(math.log(last / first) / _BODY_STEP))
    late = np.geomspace(last, _LATE_FACTOR * last, _LATE_POINTS)
    ages = np.unique(np.concatenate([early, in_body, body, late]))
    return ages[np.diff(ages, prepend=0) > _SAME_AGE * ages]


def cost_rates(
    lives: Sequence[Distribution],
    ages: Array,
    *,
    failure_cost: Real,
    preventive_cost: float,
    discount_rate: float,
) -> Array:
    """Tabulate Ushakov's (16), with discounting. `failure_cost` may be a table itself.

    c(τ) = (∫₀^τ c₁ e^(-rt) dF(t) + c₂ e^(-rτ) S(τ)) / ∫₀^τ e^(-rt) S(t) dt
    """
    survival = _survival(lives, ages)
    discount = np.exp(-discount_rate * ages)
    discounted_survival = survival * discount
    failures = -np.diff(survival, prepend=1.0) * _midpoints(discount)
    costs = np.cumsum(failure_cost * failures, axis=1)
    # The last column is running to failure, which has no planned replacement.
    costs[:, :-1] += preventive_cost * discounted_survival[:, :-1]
    return costs / _integrate(discounted_survival, ages)


def readiness(
    lives: Sequence[Distribution],
    ages: Array,
    *,
    emergency_time: float,
    preventive_time: float,
    mission: float,
) -> Array:
    """Tabulate Barzilovich's (5).

    k(x, τ) = ∫₀^τ S(t + x) dt / (∫₀^τ S(t) dt + T₁ F(τ) + T₂ S(τ))
    """
    survival = _survival(lives, ages)
    mission_survival = _survival(lives, ages + mission) if mission else survival
    ready = _integrate(mission_survival, ages)
    uptime = _integrate(survival, ages)
    downtime = emergency_time * (1 - survival) + preventive_time * survival
    return ready / (uptime + downtime)


def _survival(lives: Sequence[Distribution], ages: Array) -> Array:
    return np.exp(log_survival_table(lives, ages))


def _integrate(values: Array, ages: Array) -> Array:
    """Integrate each row from 0 to each age, by the trapezoidal rule."""
    widths = np.diff(ages, prepend=0.0)
    return np.cumsum(_midpoints(values) * widths, axis=-1)


def _midpoints(values: Array) -> Array:
    """Average each value with the one before. The first is so early that it holds from 0."""
    before = np.concatenate([values[..., :1], values[..., :-1]], axis=-1)
    return (values + before) / 2
