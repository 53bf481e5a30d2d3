"""Do the failure times lie on a grid, as they do when failures are found at regular checks?

If all times t are multiples of a step d, the mean of cos(2πt / d) is 1. For other steps it is
near 0. So a grid shows as a peak of that mean over the frequencies 1 / d.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from maintlib._text import rounded
from maintlib.distributions import Array, Distribution
from maintlib.fitting.lives.diagnostics.residuals import refitted_life
from maintlib.fitting.lives.estimate import FEW_FAILURES
from maintlib.fitting.lives.fit import LifeFit

_MOST_TIMES = 200  # so many quantiles stand for a larger sample
_FINEST = 20  # steps in the median life: a finer grid does no harm
# Calendar months differ in length, so the mean need not be 1. But it must be beyond chance.
_AGREEMENT = (0.7, 0.95)
_STANDARD_ERRORS = 4
_CLUSTERED = 0.85  # a share of the times at two multiples, which is two clusters and no grid


class Rounding(NamedTuple):
    step: float
    life: Distribution  # fitted as if each failure lay in the step before its time


def find_rounding(fit: LifeFit) -> Rounding | None:
    records = fit.records
    step = _find_step(records.lower[records.exact], records.count[records.exact])
    if not step:
        return None
    check_before = np.maximum(records.lower - step, records.entry)
    lower = np.where(records.exact, check_before, records.lower)
    life = refitted_life(fit, replace(records, lower=lower))
    return Rounding(step, life) if life else None


def _find_step(times: Array, counts: Array) -> float | None:
    """Return the longest step of which the times are nearly multiples."""
    if counts.sum() < FEW_FAILURES:
        return None
    size = int(min(counts.sum(), _MOST_TIMES))
    shares = (np.arange(size) + 0.5) / size
    times = np.quantile(times, shares, weights=counts, method="inverted_cdf")
    for frequency in _peak_frequencies(times):
        multiples = np.round(times * frequency)
        step = multiples @ times / (multiples @ multiples)  # by least squares
        at_each_multiple = np.sort(np.unique(multiples, return_counts=True)[1]) / size
        if np.allclose(times, multiples * step, rtol=1e-5) and len(at_each_multiple) > 1:
            return rounded(step, 4)
        if len(at_each_multiple) > 3 and at_each_multiple[-2:].sum() < _CLUSTERED:
            return rounded(step, 3)
    return None


def _peak_frequencies(times: Array) -> Array:
    median, late = np.quantile(times, [0.5, 0.9])
    spacing = max(0.05 / late, 0.005 / median)  # a peak is about 1 / late wide
    frequencies = np.arange(0.9 / median, _FINEST / median, spacing)
    agreement = np.cos(2 * np.pi * frequencies[:, None] * times).mean(axis=1)
    beyond_chance = np.clip(_STANDARD_ERRORS / math.sqrt(len(times)), *_AGREEMENT)
    is_falling = np.diff(agreement, append=-1) < 0
    return frequencies[(agreement > beyond_chance) & is_falling]
