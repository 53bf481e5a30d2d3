"""Lives made of two Weibull parts, many at once, in the coordinates of their posterior.

A part with the shape β and the scale η has the cumulative hazard H(t) = (t / η)^β, and the hazard
β H / t. The second part is the later or the steeper one, and has the first two coordinates.

    mixture      S = p exp(−H₁) + (1 − p) exp(−H₂)
                 coordinates: log η₂, log β₂, log β₁, log(η₂ / η₁ − 1), log(p / (1 − p))

    competing    S = exp(−H₁ − H₂)
                 coordinates: log η₂, log β₂, log(β₂ / β₁ − 1), log H₁(η₂)

These coordinates keep the parts in order, so that no life appears twice. The shapes that they give
are then bounded, as `_bounded_shapes` explains.

`Mixture` and `Competing` have the same formulas, but hold one life each, and a posterior needs
thousands. `benchmarks/fitting_shortcuts.py` measures the gain.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from maintlib.distributions import Array, Competing, Distribution, Mixture, Weibull

_LEAST_SHAPE = 0.2
_LARGEST_LOG_SCALE = 600  # short of overflow


@dataclass(frozen=True)
class _TwoWeibulls:
    """The first axis of each array runs over the two parts."""

    shapes: Array
    log_scales: Array

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return self.shapes.shape[1:]

    def _log_cumulative_hazards(self, t: Array) -> Array:
        return self.shapes * (np.log(t) - self.log_scales)

    def _parts(self) -> list[Weibull]:
        pairs = zip(self.shapes, np.exp(self.log_scales), strict=True)
        return [Weibull(shape, scale) for shape, scale in pairs]


@dataclass(frozen=True)
class Mixtures(_TwoWeibulls):
    """Two populations, of which the earlier has the `share` p."""

    share: Array

    def log_survival(self, t: Array) -> Array:
        cumulative_hazards = np.exp(self._log_cumulative_hazards(t))
        return self._log_average(-cumulative_hazards)

    def log_density(self, t: Array) -> Array:
        """Return log f, where each part has the density β H exp(−H) / t."""
        log_hazards = self._log_cumulative_hazards(t)
        log_parts = log_hazards - np.exp(log_hazards) + np.log(self.shapes)
        return self._log_average(log_parts) - np.log(t)

    def single(self) -> Distribution:
        """Return the life as a `Mixture`, if there is only one."""
        earlier, later = self._parts()
        share = float(self.share)
        return Mixture([(share, earlier), (1 - share, later)])

    def _log_average(self, logarithms: Array) -> Array:
        """Return log(p a + (1 − p) b) from log a and log b, without underflow."""
        greater = logarithms.max(axis=0)
        earlier, later = np.exp(logarithms - greater)
        return greater + np.log(self.share * earlier + (1 - self.share) * later)


@dataclass(frozen=True)
class CompetingRisks(_TwoWeibulls):
    """Two failure modes, whose hazards add up."""

    def log_survival(self, t: Array) -> Array:
        return -np.exp(self._log_cumulative_hazards(t)).sum(axis=0)

    def log_density(self, t: Array) -> Array:
        """Return log f, where f is the sum of the hazards, times S."""
        cumulative_hazards = np.exp(self._log_cumulative_hazards(t))
        hazard = (self.shapes * cumulative_hazards).sum(axis=0) / t
        return np.log(hazard) - cumulative_hazards.sum(axis=0)

    def single(self) -> Distribution:
        """Return the life as `Competing`, if there is only one."""
        return Competing(self._parts())


def mixtures(coordinates: Array, weibull_shape: float) -> Mixtures:
    """Return the mixtures at some points. The first axis runs over the coordinates."""
    log_scale, log_shape, log_earlier_shape, separation, log_odds = coordinates
    shapes = _bounded_shapes(log_earlier_shape, log_shape, weibull_shape)
    log_scale_ratio = np.logaddexp(0, separation)
    return Mixtures(shapes, _log_scales(log_scale, log_scale_ratio), expit(log_odds))


def competing_risks(coordinates: Array, weibull_shape: float) -> CompetingRisks:
    """Return the competing modes at some points. The first axis runs over the coordinates."""
    log_scale, log_shape, separation, log_cumulative_hazard = coordinates
    log_flatter_shape = log_shape - np.logaddexp(0, separation)
    shapes = _bounded_shapes(log_flatter_shape, log_shape, weibull_shape)
    log_scale_ratio = log_cumulative_hazard / shapes[0]
    return CompetingRisks(shapes, _log_scales(log_scale, log_scale_ratio))


def _bounded_shapes(log_first: Array, log_second: Array, weibull_shape: float) -> Array:
    """Return 0.2 + 1 / (1/β + 1/B) for both parts, where B is far above a single Weibull's shape.

    Unbounded, a part could shrink onto a few equal times, whose likelihood is then infinite.
    """
    bound = 40 + 3 * weibull_shape
    reciprocals = np.exp(-np.array([log_first, log_second]))
    return _LEAST_SHAPE + 1 / (reciprocals + 1 / bound)


def _log_scales(log_second: Array, log_ratio: Array) -> Array:
    """Return log η₁ and log η₂, from log η₂ and log(η₂ / η₁)."""
    log_first = (log_second - log_ratio).clip(-_LARGEST_LOG_SCALE, _LARGEST_LOG_SCALE)
    return np.array([log_first, log_second])
