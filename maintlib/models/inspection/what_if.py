"""What a plan would lose if the subsystems were not as it assumed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from maintlib.models.degradation.wear_laws import Wear
from maintlib.models.inspection.planning import best_period, income_at, scanned
from maintlib.models.inspection.plans import InspectionPlan
from maintlib.models.inspection.process import Layout, Process
from maintlib.models.inspection.subsystems import Subsystem


@dataclass(frozen=True)
class WhatIf:
    """The best `period` for changed subsystems, its `income_rate`, and the income `lost` by keeping to the plan."""

    period: float
    income_rate: float
    lost: float


def what_if(
    changed: Sequence[Subsystem], plan: InspectionPlan, ends: tuple[float, float], after_failure: str
) -> WhatIf:
    """Search on a coarse grid, and compare the two plans on one finer grid, so that its error largely cancels."""

    def layouts(coarsening: int) -> list[Layout]:
        grids = [one.grid.coarser(coarsening, 50) for one in plan.subsystems]
        return [Layout(part, grid, after_failure) for part, grid in zip(changed, grids, strict=True)]

    coarse, fine = layouts(5), layouts(2)
    period = (
        ends[0] if ends[0] == ends[1] else best_period(lambda at: income_at(coarse, at), scanned(*ends, 1.4), 1e-2)[0]
    )
    best = income_at(fine, period)
    kept = sum(
        Process(layout, plan.period).long_run(one.policy).income_rate
        for layout, one in zip(fine, plan.subsystems, strict=True)
    )
    return WhatIf(period, best, best - kept) if best > kept else WhatIf(plan.period, kept, 0.0)


def with_wear(subsystem: Subsystem, change: Callable[[Wear], Wear]) -> Subsystem:
    """Change a subsystem's wear, and that of each of its modes of use."""
    actions: Any = [replace(action, wear=action.wear and change(action.wear)) for action in subsystem.actions]
    return replace(subsystem, wear=change(subsystem.wear), actions=actions)
