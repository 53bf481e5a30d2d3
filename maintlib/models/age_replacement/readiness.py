"""Barzilovich's readiness, as a problem for the search. The formulas are in `barzilovich`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from maintlib.distributions import Array, Distribution
from maintlib.distributions.base import Real
from maintlib.models.age_replacement import barzilovich, tables
from maintlib.models.age_replacement.problem import EARLY_MARGIN, AgeProblem
from maintlib.models.age_replacement.weibull import cost_problem


@dataclass(frozen=True)
class ReadinessProblem(AgeProblem):
    """Barzilovich's (5), negated so that the best age is a minimum."""

    emergency_time: Real
    preventive_time: Real
    mission: Real = 0.0

    def cycle(self, age: Real) -> tuple[Real, Real]:
        ready = barzilovich.ready_time(self.life, age, mission=self.mission)
        length = barzilovich.cycle_length(
            self.life, age, emergency_time=self.emergency_time, preventive_time=self.preventive_time
        )
        return -ready, length

    def loss(self, ratio: Real) -> Real:
        """Return the unreadiness, 1 - k."""
        return 1 + ratio

    def slope(self, age: Real) -> Real:
        """Return k(x, τ) (1 + (T₁ - T₂) λ(τ)) - S(τ + x) / S(τ).

        Its root is the exact condition that (6) approximates. The two terms come from the
        derivatives of the denominator and of the numerator of (5).
        """
        life = self.life
        with np.errstate(invalid="ignore", over="ignore"):
            readiness = -self.ratio(age)
            extra_downtime = self.emergency_time - self.preventive_time
            length_slope = 1 + extra_downtime * life.hazard(age)
            log_success = life.log_survival(age + self.mission) - life.log_survival(age)
            return readiness * length_slope - np.exp(log_success)

    @property
    def approximate_age(self) -> Real:
        """The age by (6), found as the best age of Ushakov's problem with c₁ = T₁ + x, c₂ = T₂."""
        failure_loss = np.maximum(self.emergency_time + self.mission, self.preventive_time)
        return cost_problem(self.life, failure_loss, self.preventive_time).best.age

    def _extra_ages(self) -> Array:
        earliest = EARLY_MARGIN * min(self.preventive_time, self.life.mean)
        # The numerator of (5) follows S(τ + x), so its landmarks come one mission earlier.
        shifted = self.life.landmarks - self.mission
        return np.append(shifted[shifted > earliest], earliest)

    def _tabulate(self, lives: Sequence[Distribution], ages: Array) -> Array:
        return -tables.readiness(
            lives,
            ages,
            emergency_time=self.emergency_time,
            preventive_time=self.preventive_time,
            mission=self.mission,
        )
