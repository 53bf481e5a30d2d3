"""The failures of one element between two renewals of the whole system.

An element's life has the survival function S = 1 − F. Kashtanov's criteria need two curves of it:

    H(t)    the mean number of failures by the operating time t
    r(t)    the interval reliability: the probability of no failure from t to t + z,
            where z is the length of a mission

If a repair makes the element new, its failures are a renewal process. H solves his (9), and r is
the bracket in his (11):

    H(t) = F(t) + ∫₀^t F(t − x) dH(x),    r(t) = S(t + z) + ∫₀^t S(t + z − y) dH(y)

Minimal repair, which leaves the element as old as it was, is an extension of the paper. The
failures are then a non-homogeneous Poisson process (NHPP), whose rate is the hazard:

    H(t) = −log S(t),    r(t) = S(t + z) / S(t)
"""

import math
from functools import cached_property
from typing import Protocol

import numpy as np

from maintlib.distributions import Array, Distribution, Mixture
from maintlib.numerics.renewal import Renewal

# With a smaller coefficient of variation, H is a staircase for dozens of mean lives or more.
_NEARLY_FIXED_CV = 0.1
# Stands for the infinite H of an element that is past its greatest possible age.
_MOST_FAILURES = 1e30
# Beyond this H, the difference H(t + z) − H(t) has lost too many digits.
_FAILURES_THAT_CANCEL = 1e5
# A smaller rise in the mean rate of failures may be rounding error.
_REAL_RISE = 1.000001
# In mean lives. A hazard that is the same at both, to `_SAME_HAZARD`, has reached its limit.
_FAR_AGES = (1e30, 1e60)
_SAME_HAZARD = 1e-9


class FailureProcess(Protocol):
    """What the system needs to know of one element's failures."""

    # The limits of H(t) / t and of r(t).
    final_rate: float
    final_reliability: float
    # H climbs in steps, which fade as exp(−step_decay × t).
    is_nearly_fixed: bool
    step_decay: float

    @property
    def peak_age(self) -> float:
        """The age at which H(t) / t peaks, if the hazard rises and then falls. Else infinity."""

    def expected(self, times: Array) -> Array:
        """Return H to its stated accuracy, or raise."""

    def estimated(self, times: Array) -> Array:
        """Return a finite H, whatever its error."""

    def curves(self, times: Array, last_step: float) -> tuple[Array, Array]:
        """Return H and r. From the time `last_step` on, their steps are averaged out."""

    def jumps(self, until: float) -> Array:
        """Return the times at which H jumps, up to `until` at least."""


def failure_process(life: Distribution, repair: str, mission: float = 0.0) -> FailureProcess:
    """Return the process of failures under `renew` or `minimal` repair."""
    if repair == "renew":
        return RenewalProcess(life, mission)
    return PoissonProcess(life, mission)


class RenewalProcess:
    """The failures of an element that each repair makes new."""

    peak_age = math.inf

    def __init__(self, life: Distribution, mission: float) -> None:
        self._life = life
        self._renewal = Renewal(life, mission)
        self.final_rate = 1 / life.mean
        self.final_reliability = self._renewal.final_reliability

        # In a mixture, the widest component is what smooths the steps.
        squared_cv = max(part.scaled(self.final_rate).variance for part in _components(life))
        self.is_nearly_fixed = squared_cv < _NEARLY_FIXED_CV**2
        # The steps of H fade as exp(−2 π² cv² t / mean).
        self.step_decay = 2 * math.pi**2 * squared_cv * self.final_rate

    def expected(self, times: Array) -> Array:
        return self._renewal.expected(times)

    def estimated(self, times: Array) -> Array:
        return self._renewal.estimated(times)

    def curves(self, times: Array, last_step: float) -> tuple[Array, Array]:
        failures = self._renewal.asymptote(times)
        reliability = np.full(len(times), self.final_reliability)
        early = times < last_step
        failures[early] = self._renewal.estimated(times[early])
        reliability[early] = self._renewal.interval_reliability(times[early])
        return failures, reliability

    def jumps(self, until: float) -> Array:
        if not self._life.atoms:
            return np.zeros(0)
        return self._renewal.jumps(until).times


class PoissonProcess:
    """The failures of an element that each repair leaves as old as it was. H has no steps."""

    def __init__(self, life: Distribution, mission: float) -> None:
        self._life = life
        self._mission = mission
        self.final_rate = _final_hazard(life)
        self.final_reliability = math.exp(-self.final_rate * mission) if mission else 1.0
        self.is_nearly_fixed = False
        self.step_decay = math.inf

    @cached_property
    def peak_age(self) -> float:
        if self.final_rate == math.inf:
            return math.inf
        ages = self._life.landmarks[1:]
        mean_rates = self.expected(ages) / ages
        # A peak stands above some earlier rate, and above the final one.
        lowest_so_far = np.minimum.accumulate(mean_rates)
        has_risen = mean_rates > _REAL_RISE * np.maximum(lowest_so_far, self.final_rate)
        if not has_risen.any():
            return math.inf
        return float(ages[has_risen][mean_rates[has_risen].argmax()])

    def expected(self, times: Array) -> Array:
        return self._life.cumulative_hazard(times)

    def estimated(self, times: Array) -> Array:
        return np.minimum(self.expected(times), _MOST_FAILURES)

    def curves(self, times: Array, last_step: float) -> tuple[Array, Array]:
        failures = self.estimated(times)
        if self._mission == 0:
            return failures, np.ones(len(times))
        in_mission = self.expected(times + self._mission) - failures
        # Far out that difference has lost its digits, but the hazard hardly changes over a mission.
        far = failures > _FAILURES_THAT_CANCEL
        hazard = self._far_hazard(times[far] + self._mission / 2)
        with np.errstate(over="ignore"):
            in_mission[far] = self._mission * hazard
        return failures, np.exp(-in_mission)

    def jumps(self, until: float) -> Array:
        return np.zeros(0)

    def _far_hazard(self, ages: Array) -> Array:
        """Return the hazard at great ages, where only a mixture's hardiest component survives."""
        hazards = [part.hazard(ages) for part in _components(self._life)]
        return np.nan_to_num(np.fmin.reduce(hazards), nan=self.final_rate)


def _components(life: Distribution) -> list[Distribution]:
    """Return the components of a mixture, however deeply nested, or else the life itself."""
    if not isinstance(life, Mixture):
        return [life]
    return [component for _, part in life.parts for component in _components(part)]


def _final_hazard(life: Distribution) -> float:
    """Return the limit of the hazard, which is that of (log f(t) − log f(2 t)) / t."""
    ages = life.mean * np.array(_FAR_AGES)
    with np.errstate(invalid="ignore"):
        far, farther = (life.log_density(ages) - life.log_density(2 * ages)) / ages
    # This is also true of a life with a greatest age, for which both are NaN.
    if not farther <= far * (1 + _SAME_HAZARD):
        return math.inf
    if farther < far * (1 - _SAME_HAZARD):
        return 0.0
    return float(farther)
