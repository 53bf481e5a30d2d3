"""A series system's totals as piecewise polynomials.

A search for the best period asks for the totals (see `totals.py`) hundreds of times, and each
answer needs every element's renewal function. So they are tabulated once, and the search then costs
the same for 200 elements as for one. The polynomials also give the slopes that locate an optimum,
and the integral in (11). `benchmarks/block_replacement.py` measures the gain.

This module only chooses where the table must be fine:

- It runs from far below the shortest period that could win, to 1e10 times the longest mean life.
- Every known jump or kink of a total is the edge of a panel.
- A nearly fixed life has steps without end. They are followed only so far (`last_steps`), and are
  replaced from there on by the straight line through their middles.
"""

import math
from typing import NamedTuple

import numpy as np

from maintlib.distributions import Array
from maintlib.models.block_replacement.totals import Series
from maintlib.numerics.tabulation import Piecewise, tabulate

# In longest mean lives. Panels double in length up to the first, and then grow fourfold. A period
# beyond the second differs from "never" by less than LEAST_GAIN.
_SETTLED = 16
_FARTHEST = 1e10
# The table begins at this share of the shortest period that could win.
_EARLY_MARGIN = 1e-4
# Edges that differ by a smaller share are one edge.
_SAME_EDGE = 1e-10
# The limit on the work, in panels times elements. Fewer than 50 elements count as 50.
_MOST_WORK = 10_000_000

# Steps are followed for eight of the longest mean lives, within these limits on their number.
_LIVES_FOLLOWED = 8
_FEWEST_STEPS = 256
_MOST_STEPS = 4096
# All nearly fixed elements share a budget of steps, of which each gets at least a small part.
_STEP_BUDGET = 8192
_LEAST_PART = 32
# Steps that have shrunk by exp(−25), or 1e-11, are gone.
_FADED = 25


class Table(NamedTuple):
    """The four totals, as functions of the operating time."""

    failures: Piecewise
    downtime: Piecewise
    cost: Piecewise
    reliability: Piecewise


def last_steps(series: Series) -> Array:
    """Return the time up to which each element's steps are followed: infinity if they all are."""
    means = series.mean_lives
    is_nearly_fixed = np.array([process.is_nearly_fixed for process in series.processes])
    affordable = max(_STEP_BUDGET / max(is_nearly_fixed.sum(), 1), _LEAST_PART)
    wanted = _LIVES_FOLLOWED * means.max() / means
    steps = wanted.clip(_FEWEST_STEPS, _MOST_STEPS).clip(max=affordable)
    # The extra quarter of a life puts the end on the flat of a step, clear of its jump.
    times = (np.ceil(steps) + 0.25) * means

    decays = np.array([process.step_decay for process in series.processes])
    has_faded = decays * times > _FADED
    return np.where(is_nearly_fixed & ~has_faded, times, math.inf)


def tabulate_totals(
    series: Series,
    preventive_time: float,
    preventive_cost: float,
    shortest: float = math.inf,
    longest: float = 0.0,
) -> Table:
    """Tabulate the totals, with every step followed from `shortest` to `longest` at least."""
    step_ends = np.maximum(last_steps(series), longest * (1 + 1e-6))

    trial_periods = series.mean_lives.min() * 0.1 ** np.arange(30)
    trials = series.totals(trial_periods, step_ends)
    for_cost = _shortest_useful(trial_periods, preventive_cost, trials.cost)
    for_time = _shortest_useful(trial_periods, preventive_time, trials.downtime)
    first = _EARLY_MARGIN * min(for_cost, for_time, shortest)
    if series.mission:
        # That bound does not cover mission success, which is instead at most τ / T_p.
        first = min(first, 1e-2 * preventive_time)

    # An error in a total matters only beside these: what the criteria add to it, or divide it by.
    weights = series.weights
    floors = [
        1 + 1e-4 * weights.failures.sum(),
        preventive_time + 1e-4 * weights.downtime.sum(),
        preventive_cost + 1e-4 * weights.cost.sum(),
        max(trials.reliability.max(), series.final_reliability),
    ]
    curves = tabulate(
        lambda times: np.array(series.totals(times, step_ends)),
        _first_edges(series, first, step_ends),
        np.array(floors),
        _MOST_WORK // max(len(series.elements), 50),
    )
    return Table(*curves)


def _shortest_useful(periods: Array, preventive: float, corrective: Array) -> float:
    """Return a period below which none can beat the best of the trial `periods`.

    A period τ loses at least preventive / τ in each unit of time, and a trial t loses
    (preventive + corrective(t)) / t. So τ can win only if it exceeds

        t × preventive / (preventive + corrective(t))
    """
    return (periods * preventive / (preventive + corrective)).max()


def _first_edges(series: Series, first: float, step_ends: Array) -> Array:
    """Return the edges of the panels before any is halved."""
    settled = _SETTLED * series.mean_lives.max()
    last = _FARTHEST * series.mean_lives.max()
    early = np.geomspace(first, settled, 2 + int(math.log(settled / first, 2)))
    late = np.geomspace(settled, last, 2 + int(math.log(last / settled, 4)))

    kinks = _known_kinks(series, step_ends, last)
    # The interval reliability feels each kink one mission early.
    foreseen = kinks - series.mission

    edges = np.unique(np.concatenate([early, late, kinks, foreseen, step_ends]))
    edges = edges[(edges >= first) & (edges <= last)]
    is_distinct = np.diff(edges, prepend=0) > _SAME_EDGE * edges
    return np.append(0.0, edges[is_distinct])


def _known_kinks(series: Series, step_ends: Array, last: float) -> Array:
    """Return the kinks of the lives, and the jumps of H among the steps that are followed."""
    kinks = [np.array(one.life.kinks) for one in series.elements]
    for process, end in zip(series.processes, step_ends, strict=True):
        jumps = process.jumps(min(end, last))
        kinks.append(jumps[jumps < end])
    return np.concatenate(kinks)
