"""Interval reliability: the probability R(x) of no failure from the time x to x + z.

The unit is replaced at each failure, and z is the length of a mission. The unit in service at x is
the first, or else it was fitted at some earlier time y. So, with S the survival function of a life,

    R(x) = S(x + z) + ∫₀^x S(x + z - y) dH(y)

This is the bracket in Kashtanov's (11). For large x it tends to ∫_z^∞ S(t) dt / μ.

It has the form q + q * dH, with the first term q(x) = S(x + z). So does the probability of a
failure, 1 - R, with q(x) = S(x) - S(x + z). Whichever is the rarer is solved for, so that it keeps
its digits. Its transform is q* / (1 - f), where f is the transform of a life.

As for H, a head is added exactly: the units that are fitted at time 0 or at a jump of H. With A the
transform of the life's atoms, what remains to be inverted is

    q* (1 / (1 - f) - 1 / (1 - A))

If H is a staircase, R is found from H itself: see `Renewal._by_last_failure`.
"""

import math
from functools import cached_property

import numpy as np

from maintlib._errors import ConvergenceError
from maintlib.distributions import Array, Distribution, Exponential
from maintlib.numerics.inversion import WindowedInverse
from maintlib.numerics.laplace import Contour, Spectrum
from maintlib.numerics.renewal.function import WORST_ERROR, RenewalFunction

_WORST_MEAN_ERROR = 10 * WORST_ERROR  # over a window, relative to the size of the probability
_NEGLIGIBLE_REMAINDER = 1e-10  # a tenth of what the inversion aims at


class Renewal(RenewalFunction):
    """The renewal function of a life, and its interval reliability for missions of one length.

    Attributes
    ----------
    final_reliability
        The limit of R(x) for large x.
    """

    def __init__(self, life: Distribution, mission: float = 0.0) -> None:
        super().__init__(life)
        self.mission = mission
        self.final_reliability = 1.0
        if mission:
            self.final_reliability = float(life.tail_integral(mission)) / life.mean

    def interval_reliability(self, times: Array) -> Array:
        """Return R at each time x.

        Its error is controlled on average over x, which is what an integral needs.
        """
        is_memoryless = isinstance(self.life, Exponential)
        if is_memoryless or self.final_reliability == 0 or self.mission == 0:
            return np.full(len(times), self.final_reliability)
        if self._narrow or self.is_discrete:
            return self._by_last_failure(times)

        rarer = self._rarer_head(times) + self._inverted_remainder(times)
        reliability = 1 - rarer if self._failure_is_rarer else rarer
        return reliability.clip(0, 1)

    @cached_property
    def _failure_is_rarer(self) -> bool:
        return self.life.survival(self.mission) > 0.5

    def _first_term(self, times: Array) -> Array:
        """Return q(x): the chance that the first unit serves at x, and has the rarer outcome."""
        outcome = self.life.survival(times + self.mission)
        if self._failure_is_rarer:
            outcome = self.life.survival(times) - outcome
        return np.where(times < 0, 0.0, outcome)

    def _rarer_head(self, times: Array) -> Array:
        """Return Σ pᵢ q(x - tᵢ), over the jumps of H and the start at time 0."""
        jumps = self.jumps(times.max(initial=0))
        head = np.zeros(len(times))
        for time, mass in zip(*jumps, strict=True):
            head += mass * self._first_term(times - time)
        return head

    def _rarer_remainder_transform(self, contour: Contour) -> Spectrum:
        """Return q* (1 / (1 - f) - 1 / (1 - A))."""
        life = self.life
        survival = self._survival_transform(contour)
        first_term = contour.transform(
            lambda t: life.survival(t + self.mission), life.landmarks - self.mission
        )
        if self._failure_is_rarer:
            first_term = survival - first_term

        all_renewals = 1 / (contour.s * survival)
        renewals_at_jumps = 1 / (1 - self._atoms.transform(contour.s))
        return first_term * (all_renewals - renewals_at_jumps)

    @cached_property
    def _rarer_remainder(self) -> WindowedInverse:
        if self._failure_is_rarer:
            limit = 1 - self.final_reliability
            size = 1.0
        else:
            limit = self.final_reliability
            size = max(limit, self.life.survival(self.mission))
        return WindowedInverse(
            self._rarer_remainder_transform,
            self._first_window,
            limit=lambda times: limit - self._rarer_head(times),
            size=size,
            on_average=True,
        )

    def _inverted_remainder(self, times: Array) -> Array:
        """Return the remainder, unless its estimated error is too large."""
        # It is below H times the largest q so far. While it is small, H is about F.
        bound = self.life.distribution(times)
        if self._failure_is_rarer:
            bound = bound * self.life.distribution(times + self.mission)
        matters = bound > _NEGLIGIBLE_REMAINDER

        values, errors = self._rarer_remainder(times[matters])
        if (errors > _WORST_MEAN_ERROR * self._rarer_remainder.size).any():
            raise ConvergenceError(
                f"the chance that {self.life} lasts a mission varies too sharply to be found"
            )
        remainder = np.zeros(len(times))
        remainder[matters] = values
        return remainder

    def _by_last_failure(self, times: Array) -> Array:
        """Return R from H, for a life that is discrete or nearly fixed.

        A mission that fails has exactly one last failure. So count its failures, less those that
        another follows within the mission:

            1 - R(x) = H(x + z) - H(x) - ∫₀^z (H(x + z - y) - H(x)) dF(y)
        """
        mission = self.mission
        if self._narrow:
            lives = self._narrow.shorter_than(mission)
            settled = self._narrow.settled
        else:
            lives = self._atoms
            settled = math.inf
        early = times < settled
        x = times[early]

        failures_before = self.estimated(x)
        last_failures = self.estimated(x + mission) - failures_before
        for length, mass in zip(*lives, strict=True):
            if length <= mission:
                followed = self.estimated(x + (mission - length)) - failures_before
                last_failures -= mass * followed

        reliability = np.full(len(times), self.final_reliability)
        reliability[early] = (1 - last_failures).clip(0, 1)
        return reliability
