"""Does an unused column sort the units into groups with different lives? The log-rank test.

A group had O failures. If all groups were alike it would be expected to have E: the common
cumulative hazard, summed over its units while they were watched. The statistic

    Σ (O - E)² / E

is referred to chi-square, with one degree of freedom fewer than there are groups. The p-value is
multiplied by the number of columns that were tried (Bonferroni's correction).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from maintlib.distributions import Array, Distribution
from maintlib.distributions.piecewise import PiecewiseExponential
from maintlib.fitting.lives.diagnostics.residuals import (
    FEWEST_TESTED,
    SIGNIFICANT,
    Residuals,
    refitted_life,
)


class Group(NamedTuple):
    """The units that have one label, in a column that splits the lives."""

    column: str
    label: str
    p_value: float  # of the whole column
    life: Distribution


def find_groups(residuals: Residuals) -> Iterator[Group]:
    """Yield each group, unless it is tiny, of each column that splits the lives significantly."""
    fit = residuals.fit
    records = fit.records
    if not records.labels or fit.failures < FEWEST_TESTED:
        return
    failures = records.count * records.failed
    exposure = records.count * _hazard_while_watched(residuals)
    for column, (labels, codes) in records.labels.items():
        seen = np.bincount(codes, failures).astype(float)
        expected = np.bincount(codes, exposure).astype(float)
        # A column that is filled in only after a failure cannot sort units beforehand.
        of_running_units = np.unique(codes[~records.failed])
        if of_running_units.size and not seen[of_running_units].any():
            continue
        p_value = len(records.labels) * _log_rank_p_value(seen, expected)
        if p_value >= SIGNIFICANT:
            continue
        for code in np.flatnonzero(np.maximum(seen, expected) >= FEWEST_TESTED):
            life = None
            if seen[code] >= FEWEST_TESTED:
                life = refitted_life(fit, records.subset(codes == code))
            if life is None:
                life = _in_proportion(residuals, (seen[code] + 1) / (expected[code] + 1))
            yield Group(column, labels[code], p_value, life)


def _hazard_while_watched(residuals: Residuals) -> Array:
    """Intervals do not put failures in order, so there the fit stands in for Nelson-Aalen."""
    if residuals.fit.records.has_intervals:
        return residuals.exit_hazards - residuals.entry_hazards
    return residuals.nelson_aalen.while_watched


def _log_rank_p_value(seen: Array, expected: Array) -> float:
    present = expected > 0
    if present.sum() < 2:
        return 1.0
    statistic = np.sum((seen - expected)[present] ** 2 / expected[present])
    return float(chdtrc(present.sum() - 1, statistic))


def _in_proportion(residuals: Residuals, hazard_ratio: float) -> Distribution:
    common = residuals.tabulated
    return PiecewiseExponential(common.ages, common.cumulative_hazards * hazard_ratio)
