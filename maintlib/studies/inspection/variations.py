"""A plan under other rates of wear and other costs: its sensitivity, and its uncertainty."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from maintlib.fitting.wear.fit import WearFit
from maintlib.models.degradation.processes import Wear
from maintlib.models.inspection.inputs import Subsystem
from maintlib.models.inspection.plans import InspectionPlan, ideal_income
from maintlib.models.inspection.what_if import Change, WhatIf, what_if
from maintlib.numerics.confidence import central_interval
from maintlib.studies.inspection.result import PodtsykinResult
from maintlib.studies.sensitivity import regret
from maintlib.studies.uncertainty import Uncertainty

Variation = Change | WhatIf  # a change to make, or one that is priced already


def variations(result: PodtsykinResult) -> Iterator[tuple[str, Variation]]:
    """Yield the rows of the sensitivity table."""
    yield "Wear were 20 % slower", partial(_change_wear, change=lambda wear: wear.faster(0.8))
    yield "Wear were 20 % faster", partial(_change_wear, change=lambda wear: wear.faster(1.2))
    yield "Work after a failure cost twice as much", _double_corrective_costs
    if any(subsystem.inspection_cost for subsystem in result.system):
        yield "An inspection cost twice as much", _double_inspection_cost
    if result.uncertainty and result.uncertainty.slower:
        yield "Fitted wear were at the slow end of its interval", result.uncertainty.slower
        yield "Fitted wear were at the fast end of its interval", result.uncertainty.faster


def judge(result: PodtsykinResult, variation: Variation) -> dict[str, object]:
    """Return the figures of one row of the sensitivity table."""
    if isinstance(variation, WhatIf):
        case = variation
    else:
        case = what_if(result.plan, variation, search=result.searches_again)
    least_cost = ideal_income(*result.subsystems) - case.income_rate
    kept_cost = least_cost + case.lost
    return vars(case) | {"regret": regret(kept_cost, least_cost)}


def _change_wear(subsystem: Subsystem, change: Callable[[Wear], Wear]) -> Subsystem:
    """Change a subsystem's wear, and that of each of its modes of use."""
    actions = tuple(
        replace(action, wear=change(action.wear)) if action.wear else action
        for action in subsystem.actions
    )
    return replace(subsystem, wear=change(subsystem.wear), actions=actions)


def _double_corrective_costs(subsystem: Subsystem) -> Subsystem:
    corrective = [
        replace(action, cost=2 * action.cost, downtime=2 * action.downtime)
        for action in subsystem.allowed("failed")
    ]
    return replace(subsystem, actions=(*subsystem.allowed("working"), *corrective))


def _double_inspection_cost(subsystem: Subsystem) -> Subsystem:
    return replace(subsystem, inspection_cost=2 * subsystem.inspection_cost)


def uncertainty(plan: InspectionPlan, fits: Sequence[WearFit]) -> Uncertainty:
    """Return how far the fits of wear pin the plan down.

    Draws of `auto` fits give an interval of the cost. For a named process, the plan is found again
    with every fitted rate at each end of its confidence interval.
    """
    if all(fit.is_auto for fit in fits):
        return Uncertainty(slower=None, faster=None, cost_rate=_cost_interval(plan))
    slower = _at_interval_end(plan, fits, 0)
    faster = _at_interval_end(plan, fits, 1)
    return Uncertainty(slower=slower, faster=faster, cost_rate=None)


def _at_interval_end(plan: InspectionPlan, fits: Sequence[WearFit], end: int) -> WhatIf:
    def move_rate(wear: Wear) -> Wear:
        for fit in fits:
            if fit.wear is wear:
                return wear.faster(fit.rate_interval[end] / fit.rate)
        return wear

    return what_if(plan, partial(_change_wear, change=move_rate))


def _cost_interval(plan: InspectionPlan) -> tuple[float, float]:
    by_subsystem = [
        one.control_limit.income_by_draw if one.control_limit else np.array([one.income_rate])
        for one in plan.subsystems
    ]
    # Subsystems may differ in their number of draws, so the shorter lists are repeated.
    draws = max(map(len, by_subsystem))
    incomes = np.sum([np.resize(one, draws) for one in by_subsystem], axis=0)
    return central_interval(ideal_income(*plan.subsystems) - incomes)
