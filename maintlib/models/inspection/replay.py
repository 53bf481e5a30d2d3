"""A plan tried on the recorded paths of wear, which need not obey the fitted law."""

from dataclasses import dataclass

import numpy as np

from maintlib.models.degradation.steps import Steps
from maintlib.models.inspection.plans import SubsystemPlan
from maintlib.models.inspection.schedules import Routine
from maintlib.models.inspection.subsystems import Subsystem

_AS_NEW = 0.05


@dataclass(frozen=True)
class Replay:
    """Of the recorded units that went from new to `worn_out`, how many each plan would have reached too late."""

    name: str
    worn_out: int
    missed_by_policy: int
    missed_by_schedule: int


def replay(
    subsystem: Subsystem, records: Steps, plan: SubsystemPlan, period: float, routine: Routine, routine_period: float
) -> Replay | None:
    """Join each unit's readings by straight lines, and see whether any work would have come before it wore out."""
    idle = {
        action.name
        for action in subsystem.allowed("working")
        if action.restores.mean == 0 and action.wear in (None, subsystem.wear)
    }
    limit = min((rule.low for rule in plan.policy if rule.when == "working" and rule.action not in idle), default=1.0)
    due = np.inf if routine.action in idle else routine.every * routine_period
    missed = []
    for times, wear in records.paths:
        if wear[0] < _AS_NEW and wear.max() >= 1:
            path = times - times[0], np.maximum.accumulate(wear)
            life, noticed = _reached(*path, 1.0), max(np.ceil(_reached(*path, limit) / period), 1) * period
            missed.append((life <= noticed, life <= due))
    return Replay(subsystem.name, len(missed), *np.sum(missed, axis=0).tolist()) if missed else None


def _reached(times: np.ndarray, wear: np.ndarray, level: float) -> float:
    after = max(int(np.searchsorted(wear, level)), 1)
    return float(np.interp(level, wear[after - 1 : after + 1], times[after - 1 : after + 1]))
