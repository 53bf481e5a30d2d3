"""Do a unit's successive lives grow shorter, or longer?

If each repair renews the unit, its n complete lives are equally likely in any order, whatever
their distribution, and even if units differ. Let x be a life's position in that order and r its
rank by length, each less its mean within the unit. Over all orders, Σ x r has the mean 0 and the
variance

    Σ over units of (Σ x²)(Σ r²) / (n - 1),

and it is nearly normal.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from maintlib.distributions import Array
from maintlib.fitting.lives.diagnostics.residuals import FEWEST_TESTED, SIGNIFICANT, Residuals
from maintlib.records.lifetimes import Lifetimes


class Trend(NamedTuple):
    p_value: float
    is_shortening: bool
    ratio: float  # of the mean of the later lives to that of the earlier


def successive_lives(records: Lifetimes) -> NDArray[np.bool_]:
    """Mark the complete lives, but none unless some unit has several of them in a known order."""
    complete = records.failed & (records.entry == 0)
    if records.unit is None or len(np.unique(records.unit[complete])) == complete.sum():
        return np.zeros_like(complete)
    return complete


def find_trend(residuals: Residuals) -> Trend | None:
    """Return the trend, if it is significant."""
    records = residuals.fit.records
    kept = successive_lives(records)
    if records.unit is None or records.place is None or kept.sum() < FEWEST_TESTED:
        return None
    _, unit = np.unique(records.unit[kept], return_inverse=True)
    lives_of_unit = np.bincount(unit)

    def centred(values: Array) -> Array:
        unit_means = np.bincount(unit, values) / lives_of_unit
        return values - unit_means[unit]

    lives = residuals.exit_ages[kept]
    position = centred(records.place[kept].astype(float))
    rank = centred(_midranks(lives))
    statistic = position @ rank
    products = np.bincount(unit, position**2) * np.bincount(unit, rank**2)
    variance = np.sum(products / np.maximum(lives_of_unit - 1, 1))
    if variance <= 0:
        return None
    p_value = 2 * ndtr(-abs(statistic) / math.sqrt(variance))
    if p_value >= SIGNIFICANT:
        return None
    ratio = lives[position > 0].mean() / lives[position < 0].mean()
    return Trend(float(p_value), bool(statistic < 0), float(ratio))


def _midranks(values: Array) -> Array:
    """Rank values, with ties at the middle of their ranks. scipy.stats is slow to import."""
    _, distinct, ties = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(ties) - ties / 2)[distinct]
