"""The Weibull likelihood with its scale solved for.

Let r units fail, let t be the age at which each unit failed or was suspended, and e its age at
entry. For a given shape β the likelihood is greatest at the scale

    η(β) = (Σ (t^β − e^β) / r)^(1/β).

With this scale put in, the log-likelihood has the slope in β, for each failure,

    g(β) = 1/β + (mean of log t over the failures) − Σ (t^β log t − e^β log e) / Σ (t^β − e^β).

It is concave in β, so g has at most one root. That root is the fitted shape.

This is exact for failures that were seen as they happened. A failure within an interval is put at
its middle, which is good enough for a first guess.
"""

from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from maintlib.distributions import Array
from maintlib.fitting.lives.likelihood import end_ages
from maintlib.records.lifetimes import Lifetimes

# The values of log β at which the root is bracketed: the first, then those above or below it.
_FIRST_LOG_SHAPE = 0.5
_HIGHER_LOG_SHAPES = (1.5, 3.0, 6.0, 12.0, 18.0)
_LOWER_LOG_SHAPES = (-0.5, -2.0, -5.0)


class WeibullProfile:
    """η(β) and the root of g(β), for records that hold a failure."""

    def __init__(self, records: Lifetimes) -> None:
        ages = end_ages(records)
        used = (ages > 0) & (records.count != 0)
        truncated = (records.entry > 0) & (records.count > 0)
        self.oldest = ages[used].max()

        # Ages are shares of the oldest, so that no power overflows.
        # An entry joins the sums as one more age, with a negative count.
        all_ages = np.concatenate([ages[used], records.entry[truncated]])
        self._log_ages = np.log(all_ages / self.oldest)
        self._counts = np.concatenate([records.count[used], -records.count[truncated]])

        failures = (records.count * records.failed)[used]
        self._failures = failures.sum()
        self._mean_log_failure_age = failures @ self._log_ages[: len(failures)] / self._failures

    def scale(self, shape: float) -> float:
        """Return η(β), the best scale for a shape."""
        with np.errstate(over="ignore"):
            total = max(self._powers(shape).sum(), 0.0)
            return float(self.oldest * (total / self._failures) ** (1 / shape))

    @cached_property
    def shape(self) -> float | None:
        """The best shape, or None if there is none between 0.007 and about 100 million."""
        near = _FIRST_LOG_SHAPE
        rising = self._slope(near) > 0
        for far in _HIGHER_LOG_SHAPES if rising else _LOWER_LOG_SHAPES:
            slope = self._slope(far)
            if np.isfinite(slope) and (slope > 0) != rising:
                log_shape = brentq(self._slope, near, far, xtol=1e-12)
                return float(np.exp(log_shape))
            near = far
        return None

    def _slope(self, log_shape: float) -> float:
        """Return g(β)."""
        powers = self._powers(np.exp(log_shape))
        with np.errstate(all="ignore"):
            weighted_log_age = powers @ self._log_ages / powers.sum()
            return float(np.exp(-log_shape) + self._mean_log_failure_age - weighted_log_age)

    def _powers(self, shape: float) -> Array:
        """Return the terms of Σ (t^β − e^β)."""
        powers = np.exp(shape * self._log_ages)
        powers *= self._counts
        return powers
