"""A policy followed on recorded paths of wear, as a check that needs no model of the wear.

Each unit's readings are joined by straight lines. The unit is inspected every period from new,
until its first work: preventive if the policy calls for it in time, and corrective if the unit
wears out first. Over the units whose records last so long,

    cost rate = Σ cost of inspections and work / Σ time until that work.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maintlib.distributions import Array
from maintlib.models.degradation.paths import Path
from maintlib.models.inspection.inputs import Action, Subsystem, removes_wear
from maintlib.models.inspection.policies import ActionTable, Rule
from maintlib.models.inspection.sampled_paths import auto_wear, first_passages

_MOST_INSPECTIONS = 1e6  # of one unit, which bounds the memory
_NUDGE = 1e-9  # of a period: keeps an inspection that falls on the last reading
_CLEAR_MARGIN = 2  # standard errors by which a reading must pass 1 to show a worn-out unit
_ERROR_DRAWS = 64  # of the fit, for the median of that standard error


@dataclass(frozen=True)
class Replay:
    """A plan tried on the recorded units that began as new.

    `PodtsykinResult` explains the fields.
    """

    name: str
    worn_out: int
    missed_by_policy: int
    missed_by_schedule: int
    finished: int
    unfinished: int
    cost_rate: float


class _Cycle(NamedTuple):
    """One unit, from new to its first work."""

    cost: float
    length: float
    is_missed: bool  # whether it wore out before any work


def replay(
    subsystem: Subsystem,
    paths: Iterable[Path],
    policy: Sequence[Rule],
    period: float,
    scheduled_age: float,
    after_failure: str,
) -> Replay | None:
    """Follow each recorded path to its first work. Return None if no record lasts so long.

    A fixed schedule would do its preventive work at `scheduled_age`.
    """
    inspector = _Inspector(subsystem, policy, period, after_failure)
    worn_out_reading = _worn_out_reading(subsystem)
    lives = []
    cycles = []
    for times, wear in paths:
        life = _life(times, wear, worn_out_reading)
        lives.append(life)
        cycle = inspector.follow(times, wear, life)
        if cycle is not None:
            cycles.append(cycle)
    if not cycles:
        return None

    ended = [life for life in lives if life < np.inf]
    cost = sum(cycle.cost for cycle in cycles)
    time = sum(cycle.length for cycle in cycles)
    return Replay(
        name=subsystem.name,
        worn_out=len(ended),
        missed_by_policy=sum(cycle.is_missed for cycle in cycles),
        missed_by_schedule=sum(life <= scheduled_age for life in ended),
        finished=len(cycles),
        unfinished=len(lives) - len(cycles),
        cost_rate=float(cost / time),
    )


def _worn_out_reading(subsystem: Subsystem) -> float:
    """Return the reading that is clearly past wear 1. One that errs may pass 1 itself early."""
    model = auto_wear(subsystem)
    if model is None:
        return 1.0
    error = float(np.median(model.errors(_ERROR_DRAWS)))
    return 1 + _CLEAR_MARGIN * error


def _life(times: Array, wear: Array, worn_out_reading: float) -> float:
    """Return the age at which a unit wore out, or infinity if no reading reached 1.

    If one did, but none clearly, the unit lasted until its record ends.
    """
    if wear.max() < 1:
        return np.inf
    highest_so_far = np.maximum.accumulate(wear)
    return first_passages(times, highest_so_far[None], worn_out_reading).item()


class _Inspector:
    """Applies a policy to one recorded path at a time."""

    def __init__(
        self, subsystem: Subsystem, policy: Sequence[Rule], period: float, after_failure: str
    ) -> None:
        self.period = period
        self.after_failure = after_failure
        self.if_working = ActionTable(subsystem, policy, "working")
        self.costs = np.array([subsystem.charge(action) for action in subsystem.actions])
        self.is_work = np.array([_leaves_record(action, subsystem) for action in subsystem.actions])
        if_worn_out = ActionTable(subsystem, policy, "failed").actions[-1]
        self.corrective_cost = self.costs[if_worn_out]

    def follow(self, times: Array, wear: Array, life: float) -> _Cycle | None:
        """Return a unit's first cycle, or None if its record ends before any work."""
        period = self.period
        periods = min(life / period, times[-1] / period + _NUDGE, _MOST_INSPECTIONS)
        inspections = period * np.arange(1, periods)
        readings = np.interp(inspections, times, wear)
        actions = self.if_working.actions_at(readings)
        is_work = self.is_work[actions]
        if is_work.any():
            last = is_work.argmax()
            cost = self.costs[actions[: last + 1]].sum()
            return _Cycle(cost, inspections[last], is_missed=False)
        if life == np.inf:
            return None
        cost = self.costs[actions].sum() + self.corrective_cost
        next_inspection = (len(inspections) + 1) * period
        length = life if self.after_failure == "act" else next_inspection
        return _Cycle(cost, length, is_missed=True)


def _leaves_record(action: Action, subsystem: Subsystem) -> bool:
    """Say whether, after an action, a unit would no longer follow its recorded path."""
    return removes_wear(action) or action.wear not in (None, subsystem.wear)
