"""The likelihood of Kijima's first model with a Weibull life, and its maximum for one `age_kept`.

The cumulative hazard at the virtual age v is λ v^β. With q for `age_kept`, a gap that starts at
the real age s and lasts x runs from the virtual age a = q s to b = q s + x. It ends in d failures,
which share the hazard of that moment (Breslow's rule). Summed over the gaps,

    log L = Σ d log(λ β b^(β − 1)) − λ E(β),    E(β) = Σ (b^β − a^β)

E is the *exposure*. With N failures in all, the best λ is N / E(β), which leaves

    log L(β) = N log(β N / E(β)) − N + (β − 1) Σ d log b

That is concave in β, and Newton's method finds its maximum. `profile.py` searches over q.

Ages are divided by the oldest in the records, so that no power of them overflows. The Weibull
scale is then oldest × λ^(−1/β).
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maintlib.distributions import Array
from maintlib.fitting.repairs.cycles import Cycles
from maintlib.models.repairable.process import GREATEST_SHAPE, LEAST_SHAPE

# Newton's method works on log(shape). A step may about double the shape, or halve it.
_LONGEST_STEP = 0.7
_CONVERGED_STEP = 1e-7
_MOST_STEPS = 60
# For each failure. Where the likelihood is flat, rounding could make the information negative.
_LEAST_INFORMATION = 1e-9
# Keeps the scale of an extreme draw finite.
_LARGEST_LOG_SCALE = 100


class LogExposure(NamedTuple):
    """log E(β) at one shape, and its first two derivatives by the shape."""

    value: float
    slope: float = 0
    curvature: float = 0

    def shifted(self, change: float) -> float:
        """Return log E(β + change), by Taylor's series."""
        return self.value + self.slope * change + self.curvature * change**2 / 2


class Peak(NamedTuple):
    """The maximum of the likelihood for one `age_kept`."""

    repair: str
    age_kept: float
    shape: float
    log_likelihood: float  # minus infinity if the shape ran out of its range
    shape_error: float  # the standard error of log(shape); 0 for a constant rate
    log_exposure: LogExposure

    @property
    def exists(self) -> bool:
        """Whether the likelihood has a maximum within the range of shapes."""
        return self.log_likelihood > -math.inf

    @property
    def has_fitted_shape(self) -> bool:
        """False for a constant rate, whose shape is held at 1."""
        return self.repair != "constant"

    @property
    def lowers_age(self) -> bool:
        """Whether this kind of repair can leave a unit younger than it was."""
        return self.repair in ("imperfect", "renew")


@dataclass(frozen=True)
class RepairFit:
    """The parameters of one kind of repair, fitted or drawn."""

    repair: str
    shape: float
    scale: float
    age_kept: float
    log_likelihood: float
    weight: float = 0.0
    at_once: float = 1.0  # failures for each repair that lowers the virtual age


class RepairLikelihood:
    """The likelihood of a fleet's gaps.

    Attributes
    ----------
    gaps, unit
        The gaps, and the unit of each.
    failures : float
        N, the failures that end a gap.
    at_once : float
        The mean number of failures that one repair answers. It is 1 unless some share a moment.
    oldest : float
        The greatest age in the records.
    """

    def __init__(self, cycles: Cycles) -> None:
        self.cycles = cycles
        self.gaps = cycles.gaps
        self.unit = cycles.unit[self.gaps.cycle]
        self.unit_count = int(cycles.unit.max()) + 1
        self.failures = float(self.gaps.failures.sum())
        self.at_once = self.failures / np.count_nonzero(self.gaps.failures)
        self.oldest = float(cycles.end.max())
        self._start = self.gaps.start / self.oldest
        self._length = (self.gaps.end - self.gaps.start) / self.oldest

    def virtual_ages(self, age_kept: float, until: float = math.inf) -> tuple[Array, Array]:
        """Return a and b for each gap. Gaps are cut short at the real age `until`."""
        length = np.clip(until / self.oldest - self._start, 0, self._length)
        at_start = age_kept * self._start
        return at_start, at_start + length

    def fit_constant_rate(self) -> Peak:
        """Return the maximum at β = 1: log L = N log(N / E) − N, with E the time watched."""
        exposure = float(self._length.sum())
        rate = self.failures / exposure / self.oldest
        return Peak(
            repair="constant",
            age_kept=1,
            shape=1,
            log_likelihood=self.failures * (math.log(rate) - 1),
            shape_error=0,
            log_exposure=LogExposure(math.log(exposure)),
        )

    def maximise(self, age_kept: float, shape: float) -> Peak:
        """Return the maximum for one `age_kept`, by Newton's method on log β from `shape`.

        Each step is the score over the information, where primes are derivatives by β:

            score = N + β (Σ d log b − N (log E)′),    information = N (1 + β² (log E)″)
        """
        failures = self.failures
        exposure = _Exposure(*self.virtual_ages(age_kept))
        log_age_sum = self.gaps.failures @ exposure.log_ends
        for _ in range(_MOST_STEPS):
            total, slope, curvature = exposure.at(shape)
            score = failures + shape * (log_age_sum - failures * slope)
            information = failures * max(1 + curvature * shape**2, _LEAST_INFORMATION)
            step = score / information
            if abs(step) < _CONVERGED_STEP:
                break
            step = min(max(step, -_LONGEST_STEP), _LONGEST_STEP)
            next_shape = clip_shape(shape * math.exp(step))
            if next_shape == shape:
                return _no_peak(age_kept, shape)
            shape = next_shape
        else:
            return _no_peak(age_kept, shape)

        # Here the units in which `exposure` measures the ages are undone.
        log_unit = exposure.log_unit
        log_rate = math.log(shape * failures / total / self.oldest) - log_unit
        log_exposure = math.log(total) + shape * log_unit
        return Peak(
            repair="imperfect",
            age_kept=age_kept,
            shape=shape,
            log_likelihood=failures * (log_rate - 1) + (shape - 1) * log_age_sum,
            shape_error=information**-0.5,
            log_exposure=LogExposure(log_exposure, slope + log_unit, curvature),
        )

    def expected_failures(self, peak: Peak, until: float = math.inf) -> Array:
        """Return λ (b^β − a^β), the cumulative hazard of each gap up to the real age `until`."""
        at_start, at_end = self.virtual_ages(peak.age_kept, until)
        exposure = at_end**peak.shape - at_start**peak.shape
        return exposure * self.failures * math.exp(-peak.log_exposure.value)

    def to_fit(self, peak: Peak, shape: float, level: float = 1.0) -> RepairFit:
        """Return the parameters at a shape near the peak's, with `level` times the best λ for it.

        scale = oldest × (E(β) / (level × the number of repairs))^(1/β)
        """
        # Failures at one moment lower the virtual age once, so then the process counts repairs.
        at_once = self.at_once if peak.lowers_age else 1.0
        repairs = self.failures * level / at_once
        log_exposure = peak.log_exposure.shifted(shape - peak.shape)
        log_scale = (log_exposure - math.log(repairs)) / shape
        log_scale = min(max(log_scale, -_LARGEST_LOG_SCALE), _LARGEST_LOG_SCALE)
        return RepairFit(
            repair=peak.repair,
            shape=shape,
            scale=self.oldest * math.exp(log_scale),
            age_kept=peak.age_kept,
            log_likelihood=peak.log_likelihood,
            at_once=at_once,
        )


def clip_shape(shape: float) -> float:
    """Return the nearest shape that the model allows."""
    return float(min(max(shape, LEAST_SHAPE), GREATEST_SHAPE))


def _no_peak(age_kept: float, shape: float) -> Peak:
    return Peak(
        repair="imperfect",
        age_kept=age_kept,
        shape=shape,
        log_likelihood=-math.inf,
        shape_error=1,
        log_exposure=LogExposure(0),
    )


class _ExposureAtShape(NamedTuple):
    total: float  # E
    slope: float  # (log E)′
    curvature: float  # (log E)″


class _Exposure:
    """E(β) = Σ (b^β − a^β). Ages are in units of the greatest b, so that E cannot underflow."""

    def __init__(self, at_start: Array, at_end: Array) -> None:
        log_ends = np.log(at_end)
        log_starts = np.log(at_start[at_start > 0])
        self.log_unit = log_ends.max()
        self._log_ages = np.append(log_ends, log_starts) - self.log_unit
        self._squares = self._log_ages**2
        self.log_ends = self._log_ages[: len(log_ends)]

    def at(self, shape: float) -> _ExposureAtShape:
        """Return E and the derivatives of log E. A derivative of v^β multiplies it by log v."""
        terms = np.exp(shape * self._log_ages)
        terms[len(self.log_ends) :] *= -1
        total = terms.sum()
        slope = terms @ self._log_ages / total
        curvature = terms @ self._squares / total - slope**2
        return _ExposureAtShape(total, slope, curvature)
