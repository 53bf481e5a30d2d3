"""One subsystem's plan at a given period, on a grid that is fine enough.

The income on N cells, g(N), errs as 1/N² once a cell is narrower than one period's wear, and as
1/N before that. So N is doubled until the estimated error

    max(|g(N) − g(N/2)|, |g(N/2) − g(N/4)| / 4)

is small. The first term bounds an error that at least halves with each doubling. The second
guards against two grids that agree by chance.
"""

from typing import NamedTuple

from maintlib.models.degradation.processes import PathWear
from maintlib.models.inspection.control_limits import SampledModel, is_sampled
from maintlib.models.inspection.grid import Grid
from maintlib.models.inspection.inputs import WORKING, Subsystem, removes_wear
from maintlib.models.inspection.plans import ActionShare, SubsystemPlan
from maintlib.models.inspection.policies import LongRun
from maintlib.models.inspection.policy_iteration import best_actions
from maintlib.models.inspection.process import GridModel, InspectionProcess

ACCURACY = 1e-3  # of the income, relative to that of the continuous process
_SIZES = (50, 100, 200, 400, 800)
# The integrals over one period have an error of their own, which more levels do not reveal. It is
# about this much in the mean wear.
_QUADRATURE_ERROR = 5e-5
# A subsystem runs close to wear 1 if over this share of inspections find it in the last levels.
_LAST_LEVELS = 5
_NOTICEABLE_SHARE = 1e-3
_NORMAL_95 = 1.96  # standard errors on each side of a 95 % confidence interval


def plan_subsystem(
    subsystem: Subsystem, period: float, after_failure: str, fixed_grid: Grid | None, method: str
) -> SubsystemPlan:
    """Find a subsystem's best policy at one period, and estimate the error of its income."""
    if is_sampled(subsystem):
        return _plan_on_paths(subsystem, period, after_failure)
    return _plan_on_grid(subsystem, period, after_failure, fixed_grid, method)


def _plan_on_grid(
    subsystem: Subsystem, period: float, after_failure: str, fixed_grid: Grid | None, method: str
) -> SubsystemPlan:
    process, error = _refine(subsystem, period, after_failure)
    if fixed_grid or method != "policy_iteration":
        # The caller's grid and method give the answer, and the refined one measures its error.
        refined_income = process.best.income_rate
        grid = fixed_grid or process.grid
        process = GridModel(subsystem, grid, after_failure, method).at(period)
        error += abs(process.best.income_rate - refined_income)

    policy = process.policy()
    long_run = process.long_run(policy)
    when_new, when_worn_out = subsystem.income
    error += _QUADRATURE_ERROR * abs(when_new - when_worn_out) * long_run.availability
    return SubsystemPlan(
        name=subsystem.name,
        income_rate=process.best.income_rate,
        bounds=process.best.bounds,
        grid_error=error,
        levels=process.grid.size,
        policy=policy,
        actions=_action_shares(subsystem, long_run),
        failure_rate=long_run.failure_rate,
        availability=long_run.availability,
        subsystem=subsystem,
        grid=process.grid,
        states=long_run.states,
        solution=process.best,
        control_limit=None,
    )


def _plan_on_paths(subsystem: Subsystem, period: float, after_failure: str) -> SubsystemPlan:
    cycles = SampledModel(subsystem, after_failure, period).at(period)
    income = cycles.best.income_rate
    error = _NORMAL_95 * cycles.best.standard_error
    policy = cycles.policy()
    long_run = cycles.long_run(policy)
    return SubsystemPlan(
        name=subsystem.name,
        income_rate=income,
        bounds=(income - error, income + error),
        grid_error=error,
        levels=cycles.paths.limit_steps,
        policy=policy,
        actions=_action_shares(subsystem, long_run),
        failure_rate=long_run.failure_rate,
        availability=long_run.availability,
        subsystem=subsystem,
        grid=cycles.paths.grid,
        states=long_run.states,
        solution=None,
        control_limit=cycles.best,
    )


def _action_shares(subsystem: Subsystem, long_run: LongRun) -> tuple[ActionShare, ...]:
    shares = zip(subsystem.actions, long_run.shares, strict=True)
    return tuple(ActionShare(action.name, action.when, share) for action, share in shares)


class _Refined(NamedTuple):
    process: InspectionProcess  # on the finest grid tried
    error: float  # the estimated error of its income


def _refine(
    subsystem: Subsystem, period: float, after_failure: str, *, graded: bool = False
) -> _Refined:
    """Double the number of cells until the income settles, or the finest grid is reached."""
    incomes = []
    for size in _SIZES:
        grid = Grid(size, graded=graded)
        process = GridModel(subsystem, grid, after_failure).at(period)
        incomes.append(process.best.income_rate)
        if len(incomes) < 3:
            continue
        coarse, middle, fine = incomes[-3:]
        error = max(abs(fine - middle), abs(middle - coarse) / 4)
        if error <= ACCURACY / 2 * abs(fine):
            break
        if not graded and _needs_graded_cells(process):
            return _refine(subsystem, period, after_failure, graded=True)
    return _Refined(process, error)


def _needs_graded_cells(process: InspectionProcess) -> bool:
    """Say whether the best policy leaves the subsystem to run close to wear 1.

    There the hazard rate changes by a large factor within the last of equal cells.
    """
    model = process.model
    if not all(isinstance(mode.wear, PathWear) for mode in model.modes):
        return False  # the formulas for independent increments need equal cells
    policy = best_actions(process.best.action_values, model.allowed)
    action = process.subsystem.actions[policy[WORKING, -_LAST_LEVELS]]
    if removes_wear(action):
        return False
    states = process.long_run(process.policy()).states
    return states[WORKING, -_LAST_LEVELS:].sum() > _NOTICEABLE_SHARE
