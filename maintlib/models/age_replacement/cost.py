"""Ushakov's cost rate, as a problem for the search.

The formulas are in `ushakov`, and for a discount rate in `discounting`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maintlib.distributions import Array, Distribution
from maintlib.distributions.base import Real
from maintlib.models.age_replacement import tables, ushakov
from maintlib.models.age_replacement.discounting import DiscountedCycle, discount_ages
from maintlib.models.age_replacement.problem import EARLY_MARGIN, AgeProblem


@dataclass(frozen=True)
class CostProblem(AgeProblem):
    """Ushakov's (16): the cost of a cycle over its length, both discounted if there is a rate."""

    failure_cost: Real
    preventive_cost: Real
    discount_rate: Real = 0.0

    def cycle(self, age: Real) -> tuple[Real, Real]:
        if self.discount_rate:
            return self._discounted_cycle(age)
        cost = ushakov.cycle_cost(
            self.life, age, failure_cost=self.failure_cost, preventive_cost=self.preventive_cost
        )
        return cost, ushakov.cycle_length(self.life, age)

    def _discounted_cycle(self, age: Real) -> tuple[Real, Real]:
        cost = ushakov.total_cost(
            self._discounted.failures(age),
            self._discounted.planned(age),
            failure_cost=self.failure_cost,
            preventive_cost=self.preventive_cost,
        )
        return cost, self._discounted.length(age)

    @cached_property
    def _discounted(self) -> DiscountedCycle:
        return DiscountedCycle(self.life, self.discount_rate)

    def mean_failure_cost(self, age: float) -> float:
        """Return the mean cost of the failures that come before an age. Here each costs c₁."""
        return self.failure_cost

    def slope(self, age: Real) -> Real:
        """Return (c₁ - c₂) λ(τ) - r c₂ - c(τ). With r = 0, its roots are those of (18)."""
        with np.errstate(invalid="ignore", over="ignore"):
            # Putting off the planned replacement earns interest on its cost.
            interest = self.discount_rate * self.preventive_cost
            return self._marginal_cost(age) - interest - self.ratio(age)

    def _marginal_cost(self, age: Real) -> Real:
        return ushakov.marginal_cost(
            self.life, age, failure_cost=self.failure_cost, preventive_cost=self.preventive_cost
        )

    def _extra_ages(self) -> Array:
        # Planned replacements alone cost c₂ / τ, and running to failure c₁ / MTTF.
        # So no age below MTTF c₂ / c₁ can pay.
        cost_ratio = min(self.preventive_cost / np.max(self.failure_cost), 1)
        earliest = EARLY_MARGIN * self.life.mean * cost_ratio
        return np.append(discount_ages(self.discount_rate), earliest)

    def _tabulate(self, lives: Sequence[Distribution], ages: Array) -> Array:
        return tables.cost_rates(
            lives,
            ages,
            failure_cost=self._tabulate_failure_cost(lives, ages),
            preventive_cost=self.preventive_cost,
            discount_rate=self.discount_rate,
        )

    def _tabulate_failure_cost(self, lives: Sequence[Distribution], ages: Array) -> Real:
        """Return the cost of a failure for each life and age. Here it is the same for all."""
        return self.failure_cost
