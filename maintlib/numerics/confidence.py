"""The confidence level that every interval of the library shares."""

import numpy as np
from scipy.special import ndtri

from maintlib.distributions import Array

CONFIDENCE = 0.95
Z95 = float(ndtri((1 + CONFIDENCE) / 2))  # half the width of a normal interval, in standard errors


def central_interval(values: Array) -> tuple[float, float]:
    """Return the 2.5 % and 97.5 % quantiles of a sample.

    They are order statistics, and are not interpolated, since some values may be infinite.
    """
    levels = [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]
    low, high = np.quantile(values, levels, method="inverted_cdf")
    return float(low), float(high)
