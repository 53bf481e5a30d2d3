"""What a plan would lose if its subsystems were not as assumed.

For the changed subsystems, let g* be the income of their own best period and policies, and g the
income of the plan's. Keeping to the plan loses g* − g. The new period is searched on a coarse
grid. Both incomes are then computed on one finer grid, so that its error largely cancels.
"""

from collections.abc import Callable
from dataclasses import dataclass

from maintlib.models.inspection.control_limits import Model, SampledModel, build_model
from maintlib.models.inspection.inputs import Subsystem
from maintlib.models.inspection.period_search import Resolution, best_period
from maintlib.models.inspection.plans import InspectionPlan, SubsystemPlan
from maintlib.models.inspection.process import GridModel

# The income is flat near its top, so a rough period loses next to nothing.
_RESOLUTION = Resolution(ratio=1.4, tolerance=1e-2)
# The plan's number of cells is divided by these, but not taken below the fewest.
_SEARCH_COARSENING = 5
_PRICING_COARSENING = 2
_FEWEST_CELLS = 50

Change = Callable[[Subsystem], Subsystem]


@dataclass(frozen=True)
class WhatIf:
    """The best `period` after a change, its `income_rate`, and what the old plan has `lost`."""

    period: float
    income_rate: float
    lost: float


def what_if(plan: InspectionPlan, change: Change, *, search: bool = True) -> WhatIf:
    """Change every subsystem of a plan. Without `search`, only the policies may then change."""
    search_models = []
    for one in plan.subsystems:
        grid = one.grid.coarser(_SEARCH_COARSENING, _FEWEST_CELLS)
        search_models.append(build_model(change(one.subsystem), grid, plan.after_failure))
    period = plan.period
    if search:
        period, _ = best_period(search_models, plan.ends, _RESOLUTION)

    best_income = 0.0
    kept_income = 0.0
    for one, search_model in zip(plan.subsystems, search_models, strict=True):
        model = _pricing_model(search_model, one)
        best_income += model.at(period).best.income_rate
        kept_income += model.at(plan.period).long_run(one.policy).income_rate
    if best_income > kept_income:
        return WhatIf(period, best_income, lost=best_income - kept_income)
    return WhatIf(plan.period, kept_income, lost=0.0)


def _pricing_model(search_model: Model, plan: SubsystemPlan) -> Model:
    if isinstance(search_model, SampledModel):
        return search_model  # common random numbers make the Monte Carlo error cancel
    grid = plan.grid.coarser(_PRICING_COARSENING, _FEWEST_CELLS)
    return GridModel(search_model.subsystem, grid, search_model.after_failure)
