"""Ushakov's cost rate when later costs count for less. This is an extension of the paper.

With a continuous discount rate r, a cost at the time t is worth e^(-rt) of it today. Then

    c(τ) = (c₁ ∫₀^τ e^(-rt) dF(t) + c₂ e^(-rτ) S(τ)) / ∫₀^τ e^(-rt) S(t) dt

is r times the present value of all costs: the steady rate of spending that is worth the same.
As r → 0 it becomes (16).
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maintlib.distributions import Array, Distribution
from maintlib.distributions.base import Real
from maintlib.distributions.quadrature import Antiderivative

# Values of r t between which e^(-rt) changes modestly. They are close while it still counts, and
# end where it is about to underflow.
_EXPONENTS = np.concatenate([np.arange(0.25, 24, 0.25), np.arange(24, 700, 4.0)])


def discount_ages(rate: float) -> Array:
    """Return ages close enough to follow the discount factor. A rate of 0 needs none."""
    return _EXPONENTS / rate if rate else np.zeros(0)


@dataclass(frozen=True)
class DiscountedCycle:
    """The three discounted means of one cycle. Each integral is prepared once, for all ages."""

    life: Distribution
    rate: float

    def failures(self, age: Real) -> Real:
        """Return the discounted probability that the cycle ends in a failure.

        ∫₀^τ e^(-rt) dF(t) = e^(-rτ) F(τ) + r ∫₀^τ e^(-rt) F(t) dt

        The right side, from integrating by parts, needs no density.
        """
        age = np.minimum(age, self._edges[-1])
        at_end = self._factor(age) * self.life.distribution(age)
        return at_end + self.rate * self._distribution_integral.up_to(age)

    def planned(self, age: Real) -> Real:
        """Return the discounted probability of a planned replacement, e^(-rτ) S(τ)."""
        age = np.minimum(age, self._edges[-1])
        return self._factor(age) * self.life.survival(age)

    def length(self, age: Real) -> Real:
        """Return the discounted length of the cycle, ∫₀^τ e^(-rt) S(t) dt."""
        return self._survival_integral.up_to(age)

    def integral(self, function: Callable[[Array], Array]) -> Antiderivative:
        """Prepare ∫₀^τ e^(-rt) g(t) dt, for a function g that is as smooth as the life."""

        def integrand(time: Array) -> Array:
            return self._factor(time) * function(time)

        return Antiderivative(integrand, self._edges)

    def _factor(self, time: Real) -> Real:
        return np.exp(-self.rate * time)

    @cached_property
    def _survival_integral(self) -> Antiderivative:
        return self.integral(self.life.survival)

    @cached_property
    def _distribution_integral(self) -> Antiderivative:
        return self.integral(self.life.distribution)

    @cached_property
    def _edges(self) -> Array:
        """The panels of the integrals. Past the last, either S or e^(-rt) is negligible."""
        landmarks = self.life.landmarks
        if not self.rate:
            return landmarks
        ages = discount_ages(self.rate)
        last = min(landmarks[-1], ages[-1])
        edges = np.union1d(landmarks, ages)
        return edges[edges <= last]
