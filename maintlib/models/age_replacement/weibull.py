"""A quicker solution of Ushakov's (18) for a Weibull life with no location and no discounting.

This is a fleet's usual case. Write x = (τ / scale)^shape for the cumulative hazard at the
replacement age, and a = 1 / shape. With γ the lower incomplete gamma function,

    S(τ) = e^(-x),    ∫₀^τ S(t) dt = a scale γ(a, x),    λ(τ) ∫₀^τ S(t) dt = x^(1-a) γ(a, x)

and (18) becomes

    g(x) = x^(1-a) γ(a, x) - (1 - e^(-x)) = c₂ / (c₁ - c₂)

For a shape above 1, g rises from 0 and is concave. So the root is unique and no grid is needed:
Newton's method finds it for all assets at once.

`cost.CostProblem` gives the same answers for any life. benchmarks/age_replacement.py measures what
each shortcut here gains on it.
"""

import math
from functools import cached_property
from itertools import compress

import numpy as np
from scipy.optimize import brentq
from scipy.special import gamma, gammainc

from maintlib.distributions import Array, Distribution, Mask, Weibull
from maintlib.distributions.base import Real
from maintlib.models.age_replacement.cost import CostProblem
from maintlib.models.age_replacement.curve import Best
from maintlib.models.age_replacement.problem import float_if_single
from maintlib.numerics.optimum import LEAST_GAIN

# So few units reach this cumulative hazard that replacing them gains nothing.
_GREATEST_HAZARD = 40.0
# At this cumulative hazard, the cost rate equals that of running to failure in every digit.
_END_OF_LIFE = 50
# Below this cumulative hazard S is 1 in every digit, so a cycle is as long as the age.
_NEGLIGIBLE_HAZARD = 1e-17
# Newton's method doubles its digits, so after a relative step this small only rounding is left.
_LAST_STEP = 1e-7
# It takes a handful of steps, unless rounding hides the root.
_MOST_STEPS = 30


def cost_problem(
    life: Distribution, failure_cost: Real, preventive_cost: Real, discount_rate: Real = 0.0
) -> CostProblem:
    """Return Ushakov's problem, in the quickest form that the life allows."""
    is_plain_weibull = isinstance(life, Weibull) and not np.count_nonzero(life.location)
    if is_plain_weibull and not np.count_nonzero(discount_rate):
        return WeibullCostProblem(life, failure_cost, preventive_cost)
    return CostProblem(life, failure_cost, preventive_cost, discount_rate)


class WeibullCostProblem(CostProblem):
    """Ushakov's (16) for a Weibull life with no location, and no discounting."""

    life: Weibull
    takes_arrays = True

    def cycle(self, age: Real) -> tuple[Real, Real]:
        """Return (14) and (15): c₁ (1 - e^(-x)) + c₂ e^(-x), and MTTF γ(a, x) / Γ(a).

        A study prices its asset at dozens of single ages, which is quicker without arrays.
        """
        is_single_age = isinstance(age, float) and age > 0
        if self.batch_shape or not is_single_age:
            return super().cycle(age)
        life = self.life
        # numpy's power overflows to infinity, where Python's would raise.
        x = float(np.float64(age / life.scale) ** life.shape)
        cost = self.preventive_cost * math.exp(-x) - self.failure_cost * math.expm1(-x)
        if x > _NEGLIGIBLE_HAZARD:
            return cost, life.mean * gammainc(1 / life.shape, x)
        return cost, age

    @cached_property
    def best(self) -> Best:
        age, unsettled = _solve_condition(self.life, self.failure_cost, self.preventive_cost)
        if np.count_nonzero(unsettled):
            general = CostProblem(self.life, self.failure_cost, self.preventive_cost)
            assets = compress(general.assets(age.shape), unsettled.flat)
            age[unsettled] = [asset.best.age for asset in assets]
        rate = self.ratio(age[()])
        run_to_failure = self.failure_cost / self.life.mean
        pays = rate < run_to_failure * (1 - LEAST_GAIN)
        return Best(
            age=float_if_single(np.where(pays, age, np.inf)),
            least=float_if_single(np.where(pays, rate, run_to_failure)),
            run_to_failure=float_if_single(run_to_failure),
        )

    def ages_within(self, share: float) -> tuple[float, float]:
        """Solve c(τ) = (1 + share) c(best) on each side of the only minimum, in log(τ / scale)."""
        if self.best.age == math.inf:
            return super().ages_within(share)
        scale = self.life.scale
        level = (1 + share) * self.best.least
        log_best = math.log(self.best.age / scale)

        def excess(log_age: float) -> float:
            cost, length = self.cycle(scale * math.exp(log_age))
            return cost - level * length

        def crossing(log_outside: float) -> float:
            return scale * math.exp(brentq(excess, log_outside, log_best))

        # The cost rate is at least c₂ / τ, which at this age is twice the level.
        log_early = math.log(self.preventive_cost / level / scale / 2)
        log_late = math.log(_END_OF_LIFE) / self.life.shape
        if excess(log_late) > 0:
            return crossing(log_early), crossing(log_late)
        return crossing(log_early), math.inf


def _solve_condition(
    life: Weibull, failure_cost: Real, preventive_cost: Real
) -> tuple[Array, Mask]:
    """Return each asset's root of (18), or infinity, and a mask of those that did not settle.

    Newton's method is applied to log g against log x. Since x g'(x) = (1 - a) x^(1-a) γ(a, x),

        x ← x (target / g)^(g / (x g'))

    It starts where the tangent at zero, (shape - 1) x, reaches the target.
    """
    has_root = np.logical_and(life.shape > 1, failure_cost > preventive_cost)
    a = 1 / life.shape
    complete_gamma = gamma(a)  # scipy's `gammainc` is γ(a, x) / Γ(a)
    with np.errstate(all="ignore"):
        target = np.divide(preventive_cost, failure_cost - preventive_cost)
        x = np.minimum(target / (life.shape - 1), _GREATEST_HAZARD)
        for _ in range(_MOST_STEPS):
            previous = x
            first_term = x ** (1 - a) * complete_gamma * gammainc(a, x)
            g = first_term + np.expm1(-x)
            exponent = g / ((1 - a) * first_term)
            x = np.minimum(x * (target / g) ** exponent, _GREATEST_HAZARD)
            settled = abs(x - previous) < _LAST_STEP * x
            unsettled = has_root & ~settled
            if not np.count_nonzero(unsettled):
                break
        age = np.where(has_root, life.scale * x**a, np.inf)
    return age, unsettled
