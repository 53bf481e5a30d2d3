"""The records of a plan of inspection, and the figures that can be read from them."""

from dataclasses import dataclass, field

import numpy as np

from maintlib._inputs import UNSTORED
from maintlib.distributions import Array
from maintlib.models.inspection.control_limits import ControlLimit
from maintlib.models.inspection.grid import Grid
from maintlib.models.inspection.inputs import Action, Subsystem, action_numbers, removes_wear
from maintlib.models.inspection.paper_search import SearchStep
from maintlib.models.inspection.period_search import IncomeCurve, PeriodRange
from maintlib.models.inspection.policies import Rule
from maintlib.models.inspection.policy_iteration import Solution


@dataclass(frozen=True)
class ActionShare:
    """The long-run `share` of inspections that end in an action."""

    name: str
    when: str
    share: float


@dataclass(frozen=True)
class SubsystemPlan:
    """One subsystem's policy, and what it leads to. `InspectionPlan` explains the stored fields."""

    name: str
    income_rate: float
    bounds: tuple[float, float]
    grid_error: float
    levels: int
    policy: tuple[Rule, ...]
    actions: tuple[ActionShare, ...]
    failure_rate: float
    availability: float
    subsystem: Subsystem = field(repr=False, compare=False, metadata=UNSTORED)
    grid: Grid = field(repr=False, metadata=UNSTORED)
    # The share of inspections that find each level, by condition.
    states: Array = field(repr=False, compare=False, metadata=UNSTORED)
    # A plan on a grid has a solution, and one on sampled paths has a control limit.
    solution: Solution | None = field(repr=False, compare=False, metadata=UNSTORED)
    control_limit: ControlLimit | None = field(repr=False, compare=False, metadata=UNSTORED)


@dataclass(frozen=True)
class InspectionPlan:
    """A period of inspection, and what to do at each inspection.

    Attributes
    ----------
    period : float
        The time between inspections.
    income_rate : float
        The long-run income less costs, per unit of time, of all subsystems.
    bounds : pair of float
        Certified bounds on that income on the grid. Under `auto` wear, a 95 % Monte Carlo interval.
    grid_error : float
        An estimate of how far the grid, or Monte Carlo, has moved it from the exact income.
    at_edge : str or None
        "low" or "high" if the period is an end of the range searched.
    subsystems : list
        For each: `name`, `income_rate`, `bounds`, `grid_error`, the `levels` used, `policy` (rules
        with `when`, `low`, `high` and `action`), `actions` (the `share` of inspections that end in
        each), `failure_rate` and `availability` (the share of time running).
    curve : pair of arrays
        The periods that the search tried, and the income at each on the search's grid.
    search : list
        With the paper's search: its steps.
    """

    period: float
    income_rate: float
    bounds: tuple[float, float]
    grid_error: float
    at_edge: str | None
    subsystems: tuple[SubsystemPlan, ...]
    curve: IncomeCurve = field(repr=False, compare=False, metadata=UNSTORED)
    search: tuple[SearchStep, ...] = field(repr=False, compare=False, metadata=UNSTORED)
    ends: PeriodRange = field(repr=False, compare=False, metadata=UNSTORED)
    after_failure: str = field(repr=False, compare=False, metadata=UNSTORED)


def ideal_income(*plans: SubsystemPlan) -> float:
    """Return the income of subsystems that stay new for nothing. Costs and losses count from it."""
    return sum(_greatest_income(plan.subsystem) for plan in plans)


def _greatest_income(subsystem: Subsystem) -> float:
    incomes = [max(subsystem.mode(action).income) for action in subsystem.actions]
    return max(0, *incomes)


def work_shares(plan: SubsystemPlan) -> dict[Action, float]:
    """Return the actions that remove wear, each with its long-run share of inspections."""
    pairs = zip(plan.subsystem.actions, plan.actions, strict=True)
    return {action: taken.share for action, taken in pairs if removes_wear(action)}


def corrective_share(plan: SubsystemPlan) -> float:
    """Return the share of all work that follows a failure, or 0 if no work is ever done."""
    shares = work_shares(plan)
    corrective = sum(share for action, share in shares.items() if action.when == "failed")
    return corrective / (sum(shares.values()) or 1)


def action_losses(subsystem: Subsystem, solution: Solution) -> Array:
    """Return max q − q for a working subsystem: what each action loses at each level."""
    working = action_numbers(subsystem, "working").values()
    action_values = solution.action_values[list(working)]
    return action_values.max(axis=0) - action_values


def wear_histogram(plan: SubsystemPlan, bins: Array) -> Array:
    """Return the long-run share of inspections that find the wear in each bin.

    Levels need not be evenly spaced, so each one's share is spread over the wear it stands for.
    """
    by_level = plan.states.sum(axis=0)
    cumulative = np.append(0, by_level.cumsum())
    return np.diff(np.interp(bins, plan.grid.borders, cumulative))
