"""A stretch of time as one matrix, so that stretches can be joined by a matrix product.

A *stage* has a row for each state in which it can start. Its first three columns are totals: the
expected reward, duration and running time. The other columns hold the probability of each state
in which it can end. If a stage with the totals r₁ and the probabilities P₁ is followed by one
with r₂ and P₂, the two together have

    r = r₁ + P₁ r₂,    P = P₁ P₂.

An action is a stage from level to level that takes no time. A period of running is a stage from
each level to each state, working or failed.
"""

import numpy as np

from maintlib.distributions import Array
from maintlib.models.inspection.grid import Grid, restoration
from maintlib.models.inspection.inputs import Subsystem

TOTAL_COUNT = 3
REWARD, DURATION, RUNNING_TIME = range(TOTAL_COUNT)
TOTALS = slice(None, TOTAL_COUNT)
ENDS = slice(TOTAL_COUNT, None)


def join(first: Array, second: Array) -> Array:
    """Return the stage that is one stage followed by another."""
    both = first[..., ENDS] @ second
    both[..., TOTALS] += first[..., TOTALS]
    return both


def action_stages(subsystem: Subsystem, grid: Grid) -> Array:
    """Return the stage of each of a subsystem's actions: its cost, and the level that it leaves."""
    count = len(grid.levels)
    stages = np.zeros((len(subsystem.actions), count, TOTAL_COUNT + count))
    for action, stage in zip(subsystem.actions, stages, strict=True):
        stage[:, REWARD] = -subsystem.charge(action)
        stage[:, ENDS] = restoration(action.restores, grid)
    return stages
