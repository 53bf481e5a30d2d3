"""Do the failures of repaired units come ever faster, or ever more slowly?

Each statistic here is close to standard normal if there is no trend, and is positive if failures
come ever faster.

The Laplace test asks whether failures lie late in their records. It needs a Poisson process.

The other two ask whether the later gaps of a cycle are the shorter ones. In any renewal process,
every order of a cycle's complete gaps is equally likely. Each statistic is scaled by its exact
variance over those orders, so it needs neither exponential lives nor units that are alike. The
Lewis-Robinson test uses the gaps' lengths. The test that decides uses exponential scores of their
ranks, so that no one long silence can sway it.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from maintlib.distributions import Array
from maintlib.fitting.repairs.cycles import Cycles, Integers, sort_keys
from maintlib.numerics.confidence import CONFIDENCE

SIGNIFICANCE = 1 - CONFIDENCE

# Gaps tie if they agree to this many decimals of the oldest age: the rest is rounding error.
_TIE_DECIMALS = 12
# A gap that differs from its cycle's mean by a smaller share differs only by rounding error.
_NO_DIFFERENCE = 1e-9


@dataclass(frozen=True)
class Trend:
    """The three statistics. `rank` and its `p_value` decide the `direction`."""

    direction: str
    rank: float
    p_value: float
    lewis_robinson: float
    laplace: float
    laplace_p_value: float


class _CompleteGaps(NamedTuple):
    """The gaps that were watched from a repair, or from new, to a failure."""

    cycle: Integers
    length: Array
    position: Integers  # in its cycle, from 0
    cycle_size: Integers  # the number of complete gaps in its cycle


def detect_trend(cycles: Cycles) -> Trend:
    """Run the three tests for a trend."""
    gaps = _complete_gaps(cycles)
    scores = _exponential_scores(gaps, oldest=cycles.gaps.end.max())
    rank = _order_statistic(gaps, scores)
    p_value = _two_sided_p_value(rank)
    laplace = _laplace_statistic(cycles)

    if p_value >= SIGNIFICANCE:
        direction = "none"
    elif rank > 0:
        direction = "worsening"
    else:
        direction = "improving"
    return Trend(
        direction=direction,
        rank=rank,
        p_value=p_value,
        lewis_robinson=_order_statistic(gaps, gaps.length),
        laplace=laplace,
        laplace_p_value=_two_sided_p_value(laplace),
    )


def _laplace_statistic(cycles: Cycles) -> float:
    """Return Σ (t − (a + b) / 2) / √(Σ (b − a)² / 12), over the failures.

    At a constant rate, the age t of a failure is uniform on its cycle's record, from a to b.
    """
    # A failure that closes its record is no chance event within it.
    is_at_end = cycles.age == cycles.end[cycles.cycle]
    is_within = ~(is_at_end & cycles.ends_at_failure[cycles.cycle])
    cycle = cycles.cycle[is_within]
    start = cycles.start[cycle]
    end = cycles.end[cycle]

    lateness = cycles.age[is_within] - (start + end) / 2
    variance = np.sum((end - start) ** 2) / 12
    return _standardise(np.sum(lateness), variance)


def _complete_gaps(cycles: Cycles) -> _CompleteGaps:
    gaps = cycles.gaps
    is_left_truncated = (gaps.start > 0) & (gaps.start == cycles.start[gaps.cycle])
    is_complete = (gaps.failures > 0) & ~is_left_truncated
    cycle = gaps.cycle[is_complete]
    counts = np.bincount(cycle)
    in_earlier_cycles = np.cumsum(counts) - counts
    return _CompleteGaps(
        cycle=cycle,
        length=(gaps.end - gaps.start)[is_complete],
        position=np.arange(len(cycle)) - in_earlier_cycles[cycle],
        cycle_size=counts[cycle],
    )


def _exponential_scores(gaps: _CompleteGaps, oldest: float) -> Array:
    """Return −log(1 − r / (n + 1)) for the gap of rank r among the n of its cycle.

    Gaps that tie share the mean of their ranks.
    """
    lengths = np.round(gaps.length / oldest, _TIE_DECIMALS)
    keys = sort_keys(gaps.cycle, lengths)
    _, tie_group, tie_sizes = np.unique(keys, return_inverse=True, return_counts=True)
    mean_ranks = np.cumsum(tie_sizes) - (tie_sizes - 1) / 2
    # Those ranks run on from one cycle to the next.
    in_earlier_cycles = np.arange(len(gaps.cycle)) - gaps.position
    ranks = mean_ranks[tie_group] - in_earlier_cycles
    return -np.log1p(-ranks / (gaps.cycle_size + 1))


def _order_statistic(gaps: _CompleteGaps, values: Array) -> float:
    """Return how strongly the gaps' `values` fall with their position in the cycle.

    For the gap at position k = 0, …, n − 1 of its cycle, let e be its share of the cycle's total
    value, less the mean share 1 / n. The statistic is

        −Σ e (k − (n − 1) / 2) / √(Σ e² n (n + 1) / 12)
    """
    totals = np.bincount(gaps.cycle, values)
    excess = values / totals[gaps.cycle] - 1 / gaps.cycle_size
    excess[np.abs(excess) * gaps.cycle_size < _NO_DIFFERENCE] = 0
    lateness = gaps.position - (gaps.cycle_size - 1) / 2
    variance = excess**2 @ (gaps.cycle_size * (gaps.cycle_size + 1)) / 12
    return _standardise(float(-excess @ lateness), float(variance))


def _standardise(total: float, variance: float) -> float:
    return float(total / math.sqrt(variance)) if variance > 0 else 0.0


def _two_sided_p_value(statistic: float) -> float:
    return float(2 * special.ndtr(-abs(statistic)))
