"""Ushakov's cost rate with a cost for each failure mode. This is an extension of the paper.

The modes compete: each has its own life, and the first to end fails the unit. Mode m has the
hazard rate λₘ and the cost cₘ. A failure by that mode at the age t has the density λₘ(t) S(t), so
the term c₁ F(τ) of (14) becomes

    Σₘ cₘ ∫₀^τ λₘ(t) S(t) dt

With a discount rate r, e^(-rt) stands inside the integral.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from maintlib.distributions import Array, Competing, Distribution, log_survival_table
from maintlib.distributions.base import Real
from maintlib.distributions.quadrature import Antiderivative
from maintlib.models.age_replacement import ushakov
from maintlib.models.age_replacement.cost import CostProblem

# A cumulative hazard is cut off here, so that the difference of two infinite ones is not NaN.
_GREATEST_HAZARD = 1e9
# A divisor in place of zero, at ages where no mode can fail.
_TINY = 1e-300


class ModeCostProblem(CostProblem):
    """Competing modes. `failure_cost` is a tuple, with a cost for each part of the life."""

    life: Competing

    def cycle(self, age: Real) -> tuple[Real, Real]:
        if self.discount_rate:
            planned = self._discounted.planned(age)
            length = self._discounted.length(age)
        else:
            planned = self.life.survival(age)
            length = ushakov.cycle_length(self.life, age)
        cost = self.preventive_cost * planned + self._cost_of_failures.up_to(age)
        return cost, length

    def mean_failure_cost(self, age: float) -> float:
        """Return the mean cost of the failures that come before an age, without discounting.

        Σₘ cₘ ∫₀^τ λₘ(t) S(t) dt / F(τ)
        """
        undiscounted = replace(self, discount_rate=0.0)
        cost = undiscounted._cost_of_failures.up_to(age)
        return float(cost / self.life.distribution(age))

    @cached_property
    def _cost_of_failures(self) -> Antiderivative:
        """The integral Σₘ cₘ ∫₀^τ e^(-rt) λₘ(t) S(t) dt, for any τ."""

        def cost_density(age: Array) -> Array:
            rate = sum(cost * mode.hazard(age) for cost, mode in self._modes)
            return rate * self.life.survival(age)

        return self._discounted.integral(cost_density)

    @property
    def _modes(self) -> list[tuple[float, Distribution]]:
        """The cost and the life of each mode."""
        return list(zip(self.failure_cost, self.life.parts, strict=True))

    def _marginal_cost(self, age: Real) -> Real:
        """Return Σₘ (cₘ - c₂) λₘ(τ)."""
        return sum(
            ushakov.marginal_cost(
                mode, age, failure_cost=cost, preventive_cost=self.preventive_cost
            )
            for cost, mode in self._modes
        )

    def _tabulate_failure_cost(self, lives: Sequence[Distribution], ages: Array) -> Array:
        """Return the mean cost of a failure in each step of age: Σₘ cₘ ΔΛₘ / Σₘ ΔΛₘ.

        ΔΛₘ is the rise of mode m's cumulative hazard in that step.
        """
        # A life that does not tell the modes apart keeps the fitted share of each at every age.
        competing = [life if isinstance(life, Competing) else self.life for life in lives]
        lives_by_mode = zip(*(life.parts for life in competing), strict=True)
        rises = np.array([_hazard_rises(mode_lives, ages) for mode_lives in lives_by_mode])
        weighted = np.tensordot(self.failure_cost, rises, 1)
        return weighted / np.maximum(rises.sum(axis=0), _TINY)


def _hazard_rises(lives: Sequence[Distribution], ages: Array) -> Array:
    """Return the rise of each life's cumulative hazard from one age to the next."""
    hazards = -log_survival_table(lives, ages)
    return np.diff(hazards.clip(max=_GREATEST_HAZARD), prepend=0.0)
