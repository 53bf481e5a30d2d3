"""A ratio against the replacement age: its minimum, and the ages that are nearly as good.

Ushakov's cost rate (16) and Barzilovich's readiness (5) are both a ratio of two means over one
cycle. Readiness is negated, so that both are minimised and one search serves them.

                numerator           denominator         loss
    Ushakov     cost of a cycle     length of a cycle   the cost rate
    Barzilovich -(ready time)       length of a cycle   the unreadiness, 1 - k

Savings, and statements such as "within 1 % of the best", are shares of the loss.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from maintlib.distributions import Array, Distribution
from maintlib.distributions.base import Real
from maintlib.models.age_replacement.random_age import mean_over_age
from maintlib.numerics.optimum import global_minimum, range_below


class Best(NamedTuple):
    """The minimum of a curve."""

    age: Real  # infinite for running to failure
    least: Real  # the ratio at that age
    run_to_failure: Real  # the ratio at an infinite age


class AgeCurve(ABC):
    """A ratio that is to be minimised over the replacement age."""

    @abstractmethod
    def cycle(self, age: Real) -> tuple[Real, Real]:
        """Return the numerator and the denominator, at a fixed age that may be infinite."""

    @property
    @abstractmethod
    def grid(self) -> Array:
        """Increasing ages, close enough to show every local minimum."""

    @property
    @abstractmethod
    def best(self) -> Best:
        """The global minimum."""

    def ratio(self, age: Real | Distribution) -> Real:
        """Return the ratio at fixed ages, or at an age that is drawn from a distribution."""
        if isinstance(age, Distribution):
            return self._ratio_at_random_age(age)
        with np.errstate(divide="ignore", over="ignore"):
            numerator, denominator = self.cycle(age)
            return np.divide(numerator, denominator)

    def _ratio_at_random_age(self, age: Distribution) -> float:
        """Divide the mean numerator by the mean denominator, as Barzilovich's (3) does."""
        if age.variance == 0:
            return float(self.ratio(age.mean))

        def both_parts(ages: Array) -> Array:
            return np.array(self.cycle(ages))

        numerator, denominator = mean_over_age(both_parts, age, breaks=self.grid)
        return float(numerator / denominator)

    def loss(self, ratio: Real) -> Real:
        """Turn a ratio into what is lost: the cost rate, or the share of time not ready."""
        return ratio

    def saving(self, ratio: float) -> float:
        """Return the share of the loss at some ratio that the best age would remove."""
        loss = self.loss(ratio)
        if loss > 0:
            return max((ratio - self.best.least) / loss, 0.0)
        return 0.0

    def extra_loss(self, age: float) -> float:
        """Return the share by which an age does worse than the best."""
        reference = self._reference(self.best.least)
        if reference > 0:
            excess = float(self.ratio(age)) - self.best.least
            return max(excess, 0.0) / reference
        return 0.0

    def ages_within(self, share: float) -> tuple[float, float]:
        """Return the ages between which the `extra_loss` is at most a share."""
        best = self.best
        level = best.least + share * self._reference(best.least)
        return range_below(self.ratio, self.grid, best.age, level)

    def _reference(self, least: float) -> float:
        """Return the amount of which "within 1 % of the best" is a share.

        For costs it is the least cost rate. Readiness is nearly always close to 1, so there it is
        the smaller of the unreadiness and the readiness.
        """
        return min(self.loss(least), abs(least))

    def _search(self, slope: Callable[[Real], Real] | None = None) -> Best:
        """Refine each local minimum on the grid, and compare the lowest with running to failure."""
        run_to_failure = float(self.ratio(math.inf))
        age, least = global_minimum(self.ratio, self.grid, slope=slope, limit=run_to_failure)
        return Best(age, least, run_to_failure)
