"""The reliability function estimated from the records alone, with no distribution assumed.

At each age where failures happen, let d units fail among the n at risk. Kaplan and Meier's
estimate is the product, over those ages up to t,

    S(t) = Π (1 − d / n).

Greenwood's variance of log S is V = Σ d / (n (n − d)). Limits that are symmetric in log(−log S)
stay between 0 and 1. They are S^a and S^(1/a), where a = exp(z √V / −log S).

If a failure is known only to an interval, d and n are not known. Turnbull's estimate shares each
such failure among the possible ages, in proportion to the falls of the present S. It then forms
the product from these expected numbers, and repeats until S settles.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from maintlib._errors import ConvergenceError
from maintlib.distributions import Array, Indices
from maintlib.fitting.lives.arguments import as_records
from maintlib.numerics.confidence import Z95
from maintlib.records.lifetimes import Lifetimes

_MOST_ITERATIONS = 100_000
# Turnbull's iteration is slow, so with many ages it stops at a greater change in S.
_MANY_AGES = 1000
_TOLERANCE = 1e-7
_TOLERANCE_FOR_MANY = 1e-5
_HIGHEST_HAZARD = 1 - 1e-9  # below 1, so that units which enter later keep a defined probability
_NEGLIGIBLE_FALLS = 1e-4  # the most that all the falls which are left out may add up to
_TINY = 1e-300  # keeps a divisor from 0


@dataclass(frozen=True, eq=False)
class SurvivalEstimate:
    """A step function that starts at 1.

    Attributes
    ----------
    times : array
        The ages at which it falls.
    survival : array
        Its value from each of them on.
    low, high : array or None
        Pointwise 95 % limits, from Greenwood's variance on the log-log scale. None for interval
        records.
    method : str
        Kaplan-Meier, or Turnbull.
    """

    times: Array
    survival: Array
    low: Array | None
    high: Array | None
    method: str


def kaplan_meier(
    times: ArrayLike | Lifetimes,
    *,
    failed: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    count: ArrayLike | None = None,
    upper: ArrayLike | None = None,
) -> SurvivalEstimate:
    """Estimate survival as the product of (1 - failures / units at risk). The arguments are those
    of `fit_life`.

    Where failures are known only to an interval, Turnbull's generalisation is used, and each fall
    is placed at the end of the interval within which it happens.

    Returns
    -------
    SurvivalEstimate

    References
    ----------
    E. L. Kaplan and P. Meier, Nonparametric estimation from incomplete observations, Journal of
    the American Statistical Association 53, 1958, 457-481.

    Examples
    --------
    >>> kaplan_meier([1, 2, 3, 4], failed=[True, False, True, False]).survival.tolist()
    [0.75, 0.375]
    """
    records = as_records(times, failed, entry, count, upper).grouped
    if records.has_intervals:
        return _turnbull(records)
    return _product_limit(records)


def plotting_positions(estimate: SurvivalEstimate) -> Array:
    """Return the reliability at which to plot each step on probability paper.

    That is the middle of the step, unless its age is the end of an interval, where S is known.
    """
    if estimate.low is None:  # interval records
        return estimate.survival
    before = np.append(1.0, estimate.survival[:-1])
    return (before + estimate.survival) / 2


def _product_limit(records: Lifetimes) -> SurvivalEstimate:
    ages, age_of_failure = np.unique(records.lower[records.failed], return_inverse=True)
    failures = np.bincount(age_of_failure, records.count[records.failed])

    # A unit is at risk after its entry, up to and including its last age.
    stop = np.searchsorted(ages, records.lower, side="right")
    start = np.searchsorted(ages, records.entry, side="right")
    start = np.minimum(start, stop - records.failed)  # even if it failed as it entered
    at_risk = _sum_over_spans(start, stop, records.count, len(ages))

    survival = np.cumprod(1 - failures / at_risk, dtype=float)
    with np.errstate(all="ignore"):
        variance = np.cumsum(failures / (at_risk * (at_risk - failures)))
        power = np.exp(Z95 * np.sqrt(variance) / -np.log(survival))
        low = np.where(survival > 0, survival**power, 0.0)
        high = np.where(survival > 0, survival ** (1 / power), 0.0)
    return SurvivalEstimate(ages, survival, low, high, "Kaplan-Meier")


def _turnbull(records: Lifetimes) -> SurvivalEstimate:
    # S may fall at the end of any interval. What is left of it falls at infinity.
    ages = np.unique(np.append(records.upper, np.inf))
    size = len(ages)
    tolerance = _TOLERANCE if size < _MANY_AGES else _TOLERANCE_FOR_MANY

    # Each row's units fail at one of ages[start:stop].
    stop = np.searchsorted(ages, records.upper, side="right")
    start = np.minimum(np.searchsorted(ages, records.lower, side="right"), stop - 1)
    first_at_risk = np.minimum(np.searchsorted(ages, records.entry, side="right"), start)
    entered = np.cumsum(np.bincount(first_at_risk, records.count, size))

    survival = np.linspace(1, 0, size + 1)  # just before each age, and after the last
    for _ in range(_MOST_ITERATIONS):
        probabilities = np.maximum(survival[start] - survival[stop], _TINY)
        units_per_fall = _sum_over_spans(start, stop, records.count / probabilities, size)
        failures = -np.diff(survival) * np.maximum(units_per_fall, 0)
        at_risk = entered - np.cumsum(failures) + failures
        hazard = np.clip(failures / np.maximum(at_risk, _TINY), 0, _HIGHEST_HAZARD)

        previous = survival
        survival = np.concatenate([[1.0], np.cumprod(1 - hazard[:-1]), [0.0]])
        if np.abs(survival - previous).max() < tolerance:
            falls = -np.diff(survival)[:-1] > _NEGLIGIBLE_FALLS / size
            return SurvivalEstimate(ages[:-1][falls], survival[1:-1][falls], None, None, "Turnbull")
    raise ConvergenceError("Turnbull's estimate did not settle")


def _sum_over_spans(start: Indices, stop: Indices, weights: Array, size: int) -> Array:
    """Add each weight to the places from `start` up to, but not including, `stop`."""
    begun = np.bincount(start, weights, size + 1)
    ended = np.bincount(stop, weights, size + 1)
    return np.cumsum(begun - ended)[:size]
