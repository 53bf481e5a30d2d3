"""Survival estimated from the records alone, with no distribution assumed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from maintlib._errors import ConvergenceError, InputError
from maintlib.distributions import Array
from maintlib.numerics.confidence import Z95
from maintlib.records.lifetimes import Lifetimes, lifetimes_from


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
        Pointwise 95 % limits, from Greenwood's variance on the log-log scale. None for interval records.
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
    """Estimate survival as the product of (1 - failures / units at risk). The arguments are those of `fit_life`.

    Where failures are known only to an interval, Turnbull's generalisation is used, and each fall is
    placed at the end of the interval within which it happens.

    Returns
    -------
    SurvivalEstimate

    References
    ----------
    E. L. Kaplan and P. Meier, Nonparametric estimation from incomplete observations, Journal of the American
    Statistical Association 53, 1958, 457-481.

    Examples
    --------
    >>> kaplan_meier([1, 2, 3, 4], failed=[True, False, True, False]).survival.tolist()
    [0.75, 0.375]
    """
    records = as_records(times, failed, entry, count, upper).grouped
    if records.has_intervals:
        return _iterate_turnbull(records)
    ages, group = np.unique(records.lower[records.failed], return_inverse=True)
    failures = np.bincount(group, records.count[records.failed])
    # A unit is at risk after its entry, up to and including its last age.
    last = np.searchsorted(ages, records.lower, side="right")
    first = np.minimum(np.searchsorted(ages, records.entry, side="right"), last - records.failed)
    at_risk = _cover(first, last, records.count, len(ages))
    survival = np.cumprod(1 - failures / at_risk, dtype=float)
    with np.errstate(all="ignore"):
        spread = np.exp(
            Z95
            * np.sqrt(np.cumsum(failures / (at_risk * (at_risk - failures))))
            / -np.log(survival)
        )
        low, high = (np.where(survival > 0, survival**power, 0.0) for power in (spread, 1 / spread))
    return SurvivalEstimate(ages, survival, low, high, "Kaplan-Meier")


def as_records(times: ArrayLike | Lifetimes, *beside: ArrayLike | None) -> Lifetimes:
    """Accept records from a file, or the times with `failed`, `entry`, `count` and `upper` beside them."""
    if not isinstance(times, Lifetimes):
        return lifetimes_from(times, *beside)
    if any(extra is not None for extra in beside):
        raise InputError(
            "records from a file already say what failed, entry, count and upper would"
        )
    return times


def _cover(first: np.ndarray, last: np.ndarray, weights: Array, size: int) -> Array:
    """Add each weight to the places from `first` up to, but not including, `last`."""
    return np.cumsum(np.bincount(first, weights, size + 1) - np.bincount(last, weights, size + 1))[
        :size
    ]


def _iterate_turnbull(records: Lifetimes) -> SurvivalEstimate:
    """Iterate on the hazard: expected failures at each possible age over the expected number at risk."""
    ages = np.unique(np.append(records.upper, np.inf))
    last = np.searchsorted(ages, records.upper, side="right")
    first = np.minimum(np.searchsorted(ages, records.lower, side="right"), last - 1)
    entered = np.minimum(np.searchsorted(ages, records.entry, side="right"), first)
    size = len(ages)
    joined = np.cumsum(np.bincount(entered, records.count, size))
    survival = np.linspace(1, 0, size + 1)
    for _ in range(100_000):
        share = records.count / np.maximum(survival[first] - survival[last], 1e-300)
        failures = -np.diff(survival) * np.maximum(_cover(first, last, share, size), 0)
        at_risk = joined - np.cumsum(failures) + failures
        # The hazard stays a hair below 1, so that units which enter later keep a defined probability.
        hazard = np.clip(failures / np.maximum(at_risk, 1e-300), 0, 1 - 1e-9)
        previous, survival = survival, np.concatenate([[1.0], np.cumprod(1 - hazard[:-1]), [0.0]])
        if np.abs(survival - previous).max() < (1e-7 if size < 1000 else 1e-5):
            falls = -np.diff(survival)[:-1] > 1e-4 / size
            return SurvivalEstimate(ages[:-1][falls], survival[1:-1][falls], None, None, "Turnbull")
    raise ConvergenceError("Turnbull's estimate did not settle")
