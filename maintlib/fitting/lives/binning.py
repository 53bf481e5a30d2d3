"""A few hundred rows that stand in for many, so that a search costs little for a large file.

Rows of the same form and of nearly the same age are merged into one, at their mean. The bins
narrow towards the youngest and the oldest ages, where one row can tell the families apart.

Dividing the likelihood by S(entry) is the same as taking away a suspension at that age. So each
entry first becomes a suspension with a negative count, and rows can merge whatever their entries.
"""

from functools import lru_cache

import numpy as np
from scipy.special import expit

from maintlib.distributions import Array, Indices
from maintlib.records.lifetimes import Lifetimes

UNBINNED_ROWS = 400  # so few rows cost no more than their bins would

_NARROWING_EDGES = 100  # edges that crowd towards both ends
_EVEN_EDGES = 50  # edges evenly spaced in rank, so that no bin in the middle is wide

# The forms of row, which never share a bin. Intervals take the forms from `_INTERVAL` on.
_ENTRY, _SUSPENSION, _EXACT, _INTERVAL = range(4)
_WIDTH_CLASSES = 8  # of the ratio of an interval's ends
_FORMS = 16  # at least the number of forms


@lru_cache(maxsize=2)  # each family that is fitted asks for the same bins
def binned(records: Lifetimes) -> Lifetimes:
    """Return at most a few hundred rows with nearly the same likelihood as the records."""
    if len(records.lower) <= UNBINNED_ROWS:
        return records if (records.count > 0).all() else records.grouped

    rows = _entries_as_suspensions(records)
    keys = _age_bins(rows) * _FORMS + _forms(rows)
    _, bins = np.unique(keys, return_inverse=True)
    counts = np.bincount(bins, rows.count).astype(float)

    def mean(ages: Array) -> Array:
        return np.bincount(bins, ages * np.abs(rows.count)) / np.abs(counts)

    return Lifetimes(mean(rows.lower), mean(rows.upper), np.zeros(len(counts)), counts)


def _entries_as_suspensions(records: Lifetimes) -> Lifetimes:
    """Return rows with the same likelihood and no entries, less those that add nothing to it."""
    truncated = records.entry > 0
    lower = np.append(records.lower, records.entry[truncated])
    upper = np.append(records.upper, np.full(truncated.sum(), np.inf))
    count = np.append(records.count, -records.count[truncated])
    kept = (count != 0) & ((lower > 0) | (upper < np.inf))
    return Lifetimes(lower[kept], upper[kept], np.zeros(kept.sum()), count[kept])


def _age_bins(rows: Lifetimes) -> Indices:
    """Number each row's bin of age. Failures and suspensions have their own edges."""
    ages = np.where(rows.failed, rows.upper, rows.lower)
    bins = np.zeros(len(ages), dtype=int)
    for group in (rows.failed, ~rows.failed):
        edges = _edges(np.unique(ages[group]))
        bins[group] = np.searchsorted(edges, ages[group], side="right")
    return bins


def _edges(ages: Array) -> Array:
    """Pick the edges of the bins among sorted, distinct ages."""
    size = len(ages)
    log_odds = np.linspace(-1, 1, _NARROWING_EDGES) * np.log(2 + 2 * size)
    narrowing = np.rint(expit(log_odds) * size).astype(int)
    even = np.linspace(1, size, _EVEN_EDGES).astype(int)
    ranks = np.union1d(narrowing, even)
    return ages[ranks[ranks < size]]


def _forms(rows: Lifetimes) -> Indices:
    """Number each row's form. Failures within intervals are kept apart by their widths too."""
    width_class = np.ceil(_WIDTH_CLASSES * rows.lower / rows.upper).astype(int)
    failure_form = np.where(rows.exact, _EXACT, _INTERVAL + width_class)
    running_form = np.where(rows.count > 0, _SUSPENSION, _ENTRY)
    return np.where(rows.failed, failure_form, running_form)
