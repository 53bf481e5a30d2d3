"""The best age when the life is uncertain: the minimum of the mean curve of the possible lives.

Let r₁, ..., rₙ be the curves of n lives that could be true, and r₀ that of the most probable one.
The mean curve is (r₁ + ... + rₙ) / n. Its minimum has the least expected regret.

Only r₀ is computed exactly. The others come from `tables`, and are marked ~ here:

    mean(τ) = r₀(τ) × mean of r̃ᵢ(τ) / r̃₀(τ)

The two parts of the quotient are tabulated alike, so most of the trapezoidal rule's error cancels.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maintlib.distributions import Array
from maintlib.distributions.base import Real
from maintlib.models.age_replacement.curve import AgeCurve, Best
from maintlib.models.age_replacement.problem import AgeProblem
from maintlib.numerics.optimum import LEAST_EXPECTED_GAIN


@dataclass(frozen=True)
class MeanCurve(AgeCurve):
    """The mean ratio over the possible lives, whose curves are the rows of `table`."""

    most_probable: AgeProblem
    table: Array  # from `most_probable.tabulate`

    @property
    def grid(self) -> Array:
        return self.most_probable.wide_grid

    def cycle(self, age: Real) -> tuple[Real, Real]:
        numerator, denominator = self.most_probable.cycle(age)
        correction = np.interp(age, self.grid, self._corrections)
        return numerator * correction, denominator

    def loss(self, ratio: Real) -> Real:
        return self.most_probable.loss(ratio)

    @cached_property
    def best(self) -> Best:
        """The minimum, or running to failure if the expected gain is too small to act on."""
        found = self._search()
        gain = found.run_to_failure - found.least
        if gain > LEAST_EXPECTED_GAIN * self._reference(found.least):
            return found
        return Best(math.inf, found.run_to_failure, found.run_to_failure)

    @cached_property
    def _corrections(self) -> Array:
        """The mean of the tabulated curves over that of the most probable life, at each age."""
        problem = self.most_probable
        own = problem.tabulate([problem.life])[0]
        mean = self.table.mean(axis=0)
        return np.divide(mean, own, out=np.ones(len(own)), where=own != 0)
