"""The one level of confidence of every interval."""

import numpy as np
from scipy.special import ndtri

from maintlib.distributions import Array

CONFIDENCE = 0.95
Z95 = float(ndtri((1 + CONFIDENCE) / 2))  # half the width of a normal interval, in standard errors


def central_interval(values: Array) -> tuple[float, float]:
    """Return the middle 95 % of values, as order statistics and not by interpolation, since some may be infinite."""
    low, high = np.quantile(
        values, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], method="inverted_cdf"
    )
    return float(low), float(high)
