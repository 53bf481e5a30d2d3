"""What is believed of a life before the records are seen.

Every candidate has the same first two coordinates: the logarithms of the scale and of the shape of
the Weibull life that it resembles. One weak prior thus serves them all, and their evidence can be
compared. Each coordinate x has a logistic prior, with a centre c and a width w:

    p(x) = exp(−z) / (w (1 + exp(−z))²),    z = |x − c| / w.

Its tails are heavy enough for the records to overrule it.

A user's range from a to b replaces that for its coordinate. It is the central 90 % of a lognormal
prior: the logarithm is normal about log √(a b), with a standard deviation of log(b / a) / 3.29.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from maintlib.distributions import Array
from maintlib.distributions.base import Real
from maintlib.fitting.lives.kinds import THREE_PARAMETERS

Range = tuple[float, float]
Ranges = dict[str, Range]

TYPICAL_SHAPE = 1.7  # the middle of the weak prior for a Weibull shape


class _Logistic(NamedTuple):
    centre: float
    width: float


_SCALE_WIDTH = 1.0  # 90 % lies within a factor of 19 either way
_SHAPE = _Logistic(math.log(TYPICAL_SHAPE), 0.45)
_WEAR_OUT_SHAPE = _Logistic(math.log(3), 0.45)
_SHARE = _Logistic(0.0, 1.0)  # for the log-odds of a share, which is then uniform

# The coordinates after the scale. `two_parts` defines those of its kinds.
_AFTER_SCALE = {
    "mixture": [
        _WEAR_OUT_SHAPE,  # the later part's shape
        _SHAPE,  # the earlier part's shape
        _Logistic(1.5, 1.0),  # how much earlier it is
        _SHARE,  # its share
    ],
    "competing": [
        _WEAR_OUT_SHAPE,  # the steeper mode's shape
        _Logistic(1.5, 0.6),  # how much flatter the other mode is
        _Logistic(-1.0, 0.8),  # its cumulative hazard at the steeper mode's scale
    ],
    **dict.fromkeys(THREE_PARAMETERS, [_SHAPE, _SHARE]),
}


class WeakPrior(NamedTuple):
    """Independent logistic priors, one for each coordinate."""

    centres: Array
    widths: Array

    def log_densities(self, points: Array) -> Array:
        """Return log p(x) for each coordinate of each point."""
        z = np.abs(points - self.centres) / self.widths
        return -z - 2 * np.log1p(np.exp(-z)) - np.log(self.widths)


def weak_prior(kind: str, log_scale: float) -> WeakPrior:
    """Return the weak prior of a candidate, about a given scale."""
    coordinates = [_Logistic(log_scale, _SCALE_WIDTH), *_AFTER_SCALE.get(kind, [_SHAPE])]
    centres, widths = np.transpose(coordinates)
    return WeakPrior(centres, widths)


def range_log_density(value: Real, ends: Range) -> Real:
    """Return the log-density of log `value` under a user's range."""
    z = range_score(value, ends)
    return -(z**2) / 2 - np.log(_deviation(ends) * math.tau**0.5)


def range_score(value: Real, ends: Range) -> Real:
    """Return how many standard deviations log `value` lies from the middle of a user's range."""
    return (np.log(value) - np.log(ends).mean()) / _deviation(ends)


def _deviation(ends: Range) -> float:
    low, high = ends
    return math.log(high / low) / (2 * ndtri(0.95))
