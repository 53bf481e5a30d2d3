"""The piecewise exponential life, which can take any shape that records suggest."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from maintlib.distributions.base import Array, Distribution


@dataclass(frozen=True, eq=False)
class PiecewiseExponential(Distribution):
    """A life whose hazard rate is constant between each two `ages`, and beyond the last.

    Its cumulative hazard H(t) is the broken line through the points (age, cumulative hazard).
    """

    kind = "piecewise exponential"
    ages: Array
    cumulative_hazards: Array

    def scaled(self, factor: float) -> "PiecewiseExponential":
        return PiecewiseExponential(self.ages * factor, self.cumulative_hazards)

    def described(self, write: Callable[[float], str]) -> str:
        return f"a {self.kind} life"

    def _log_survival(self, t: Array) -> Array:
        return -_broken_line(t, self.ages, self.cumulative_hazards)

    def _log_density(self, t: Array) -> Array:
        hazard_rates = np.diff(self.cumulative_hazards) / np.diff(self.ages)
        piece = np.searchsorted(self.ages[1:-1], t, side="right")
        return np.log(hazard_rates)[piece] + self._log_survival(t)

    def _time_at(self, log_survival: Array) -> Array:
        return _broken_line(-log_survival, self.cumulative_hazards, self.ages)

    def _spread(self) -> Array:
        return np.append(self.ages, super()._spread())


def _broken_line(x: Array, xs: Array, ys: Array) -> Array:
    """Interpolate, and continue the last piece."""
    beyond = np.maximum(x - xs[-1], 0)
    rise = beyond * (ys[-1] - ys[-2]) / (xs[-1] - xs[-2])
    return np.asarray(np.interp(x, xs, ys) + rise)
