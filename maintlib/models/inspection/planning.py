"""The best period shared by several subsystems, and each one's policy at that period."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from maintlib._errors import InputError, checked, suggestion
from maintlib._progress import progress
from maintlib.laws import Array
from maintlib.models.degradation.kernel import one_number, whole_number
from maintlib.models.inspection.grids import GRIDS, Grid
from maintlib.models.inspection.paper_search import SearchStep, paper_search
from maintlib.models.inspection.process import Layout, Process, Rule
from maintlib.models.inspection.subsystems import Subsystem
from maintlib.numerics.mdp import METHODS, MDPSolution
from maintlib.numerics.optimum import global_minimum

ACCURACY = 1e-3  # of the income, relative to that of the continuous process
SEARCH_LEVELS = 100
MOST_LEVELS = 1000
MOST_SUBSYSTEMS = 500
_WIDEST_RANGE = 1e6
_MOST_WORK = 1e8  # subsystems × periods tried × levels²
_QUADRATURE = 5e-5
_LADDER = (50, 100, 200, 400, 800)
_UNSTORED = {"stored": False}  # for figures only, and left out of a result's JSON


@dataclass(frozen=True)
class ActionShare:
    name: str
    when: str
    share: float


@dataclass(frozen=True)
class SubsystemPlan:
    """One subsystem's policy, and what it leads to. `InspectionPlan` explains the fields."""

    name: str
    income_rate: float
    bounds: tuple[float, float]
    grid_error: float
    levels: int
    policy: tuple[Rule, ...]
    actions: tuple[ActionShare, ...]
    failure_rate: float
    availability: float
    # The share of inspections that find each level, and each action's worth there: working, and then failed.
    states: Array = field(repr=False, compare=False, metadata=_UNSTORED)
    worths: list[Array] = field(repr=False, compare=False, metadata=_UNSTORED)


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
        Certified bounds on that income on the grid.
    grid_error : float
        An estimate of how far the grid has moved it from the income of the continuous process.
    at_edge : str or None
        "low" or "high" if the period is an end of the range searched.
    subsystems : list
        For each: `name`, `income_rate`, `bounds`, `grid_error`, the `levels` used, `policy` (rules with `when`,
        `low`, `high` and `action`), `actions` (the `share` of inspections that end in each), `failure_rate`
        and `availability` (the share of time running).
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
    curve: tuple[Array, Array] = field(repr=False, compare=False, metadata=_UNSTORED)
    search: tuple[SearchStep, ...] = field(repr=False, compare=False, metadata=_UNSTORED)


def optimal_inspection(
    subsystems: Subsystem | Sequence[Subsystem],
    period: float | tuple[float, float],
    *,
    after_failure: str = "wait",
    levels: int | None = None,
    grid: str = "interpolate",
    method: str = "policy_iteration",
) -> InspectionPlan:
    """Find what to do at each level of wear, and the period of inspection, for the greatest income.

    The income is the sum over the subsystems of E(reward of a period) / E(length of a period), in the long run.

    Parameters
    ----------
    subsystems : Subsystem or list of them
        They are inspected together, and are otherwise independent.
    period : float or pair of float
        The period, or a range to search.
    after_failure : {"wait", "act"}
        A failed subsystem idles until the next inspection, or, if it is the only one, is attended at once.
    levels : int, optional
        The number of cells of wear. By default it is doubled until the income is within 1e-3.
    grid : {"interpolate", "cells"}
        Share each probability between neighbouring levels, or round wear down as the paper does.
    method : {"policy_iteration", "value_iteration", "paper"}
        The first two search the whole range. "paper" is value iteration with the search of section 4.

    Returns
    -------
    InspectionPlan

    Examples
    --------
    >>> import maintlib as ml
    >>> actions = [
    ...     ml.Action("leave", when="working", restores=0, cost=0),
    ...     ml.Action("overhaul", when="working", restores=1, cost=60),
    ...     ml.Action("replace", when="failed", restores=1, cost=160),
    ... ]
    >>> laws = {"wear": ml.GammaWear(rate=0.01, scale=0.05), "failure": ml.RisingFailure(0.002)}
    >>> pump = ml.Subsystem("pump", **laws, income=(10, 2), inspection_cost=5, actions=actions)
    >>> rule = optimal_inspection(pump, 20).subsystems[0].policy[1]
    >>> rule.action, round(rule.low, 2)
    ('overhaul', 0.24)
    """
    parts = checked_subsystems(subsystems, after_failure)
    low, high = period_range(period)
    _check_choice("grid", grid, GRIDS)
    _check_choice("method", method, (*METHODS, "paper"))
    if after_failure == "act" and method != "policy_iteration":
        raise InputError("method: with after_failure 'act' a step can be too short for value iteration; leave it out")
    if levels is not None:
        levels = whole_number("levels", levels, at_least=2, at_most=MOST_LEVELS)
        if len(parts) * len(scanned(low, high)) * levels**2 > _MOST_WORK and levels > SEARCH_LEVELS:
            raise InputError(f"levels: subsystems × periods tried × levels² is past the limit of {_MOST_WORK:g}")
    fixed = Grid(levels or SEARCH_LEVELS, grid == "cells") if levels or grid == "cells" else None
    solver = "value_iteration" if method == "paper" else method

    def planned(sizes: Sequence[int]) -> InspectionPlan:
        layouts = [Layout(part, fixed or Grid(size), after_failure) for part, size in zip(parts, sizes, strict=True)]
        best, curve = low, (np.array([]), np.array([]))
        steps: tuple[SearchStep, ...] = ()
        if low < high and method == "paper":
            best = (steps := paper_search(layouts, low, high))[-1].leader
        elif low < high:
            best, curve = best_period(lambda at: income_at(layouts, at, solver), scanned(low, high), 1e-3)
        with progress("Refining the grid", len(parts)) as advance:
            plans = [(_subsystem_plan(part, best, after_failure, fixed, solver), advance(1))[0] for part in parts]
        return InspectionPlan(
            period=best,
            income_rate=sum(plan.income_rate for plan in plans),
            bounds=(sum(plan.bounds[0] for plan in plans), sum(plan.bounds[1] for plan in plans)),
            grid_error=sum(plan.grid_error for plan in plans),
            at_edge={low: "low", high: "high"}.get(best) if low < high else None,
            subsystems=tuple(plans),
            curve=curve,
            search=steps,
        )

    plan = planned([SEARCH_LEVELS] * len(parts))
    needed = [max(part.levels // 2, SEARCH_LEVELS) if part.levels > 400 else SEARCH_LEVELS for part in plan.subsystems]
    # A grid that misjudges the income so badly may have misled the search too.
    return planned(needed) if plan.curve[0].size and not fixed and max(needed) > SEARCH_LEVELS else plan


def inspection_process(
    subsystem: Subsystem, period: float, *, after_failure: str = "wait", levels: int = 100, grid: str = "interpolate"
) -> tuple[Array, Array, Array]:
    """Return a subsystem's decision process as the transitions, rewards and durations of `solve_mdp`.

    The states are the levels of wear k / levels of a working subsystem, and then those of a failed one.
    With "cells" k stops at levels - 1, and with "interpolate" at levels. Action k is the k-th of those
    allowed in the state's condition. The keywords are those of `optimal_inspection`.

    Examples
    --------
    >>> import maintlib as ml
    >>> renew = [ml.Action("renew", when=when, restores=1, cost=10) for when in ("working", "failed")]
    >>> laws = {"wear": ml.BaranovWear(0.01), "failure": ml.RisingFailure(0.001)}
    >>> lamp = ml.Subsystem("lamp", **laws, income=(3, 3), actions=renew)
    >>> inspection_process(lamp, 5, levels=20, grid="cells")[0].shape
    (1, 40, 40)
    """
    checked_subsystems([subsystem], after_failure)
    _check_choice("grid", grid, GRIDS)
    lattice = Grid(whole_number("levels", levels, at_least=2, at_most=MOST_LEVELS), grid == "cells")
    return Process(Layout(subsystem, lattice, after_failure), one_number("period", period, above=0)).arrays()


def checked_subsystems(subsystems: Any, after_failure: str) -> list[Subsystem]:
    parts = list(subsystems) if isinstance(subsystems, list | tuple) else [subsystems]
    if not 1 <= len(parts) <= MOST_SUBSYSTEMS or not all(isinstance(part, Subsystem) for part in parts):
        raise InputError(f"subsystems must be a Subsystem, or a list of 1 to {MOST_SUBSYSTEMS} of them")
    _check_choice("after_failure", after_failure, ("wait", "act"))
    if after_failure == "act" and len(parts) > 1:
        raise InputError("after_failure: 'act' ends the period at a failure, so it needs a single subsystem")
    return parts


def _check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{name}: unknown value '{value}'; {suggestion(value, choices)}")


def period_range(period: Any) -> tuple[float, float]:
    ends = checked("period", period, above=0)
    if ends.shape not in ((), (2,)) or ends.flat[0] > ends.flat[-1]:
        raise InputError("period must be a number, or a range of two with the shorter first")
    if ends.flat[-1] > _WIDEST_RANGE * ends.flat[0]:
        raise InputError(f"period: the ends of the range may differ by a factor of {_WIDEST_RANGE:,.0f} at most")
    return float(ends.flat[0]), float(ends.flat[-1])


def scanned(low: float, high: float, ratio: float = 1.2) -> Array:
    return np.geomspace(low, high, max(math.ceil(math.log(high / low, ratio)) + 1, 9) if low < high else 1)


def income_at(layouts: Sequence[Layout], period: float, method: str = "policy_iteration") -> float:
    return sum(Process(layout, period).solve(method).gain for layout in layouts)


def best_period(
    income: Callable[[float], float], periods: Array, tolerance: float
) -> tuple[float, tuple[Array, Array]]:
    """Try every period, refine each peak that could be the highest, and return the best with all that was tried."""
    tried: dict[float, float] = {}

    def loss(period: float) -> float:
        if period not in tried:
            tried[period] = income(float(period))
        return -tried[period]

    with progress("Searching the period", len(periods)) as advance:
        losses = np.array([(loss(period), advance(1))[0] for period in periods])
    # On a curve that is flat to rounding error, every ripple would be refined.
    flat = np.ptp(losses) <= 1e-9 * np.abs(losses).max()
    best = periods[-1] if flat else global_minimum(loss, periods, values=losses, tolerance=tolerance).at
    order = sorted(tried)
    return float(best), (np.array(order), np.array([tried[period] for period in order]))


def _converged(subsystem: Subsystem, period: float, after_failure: str) -> tuple[Process, MDPSolution, float]:
    """Double the levels until the income settles. Return the last process, its solution and its error."""
    gains = []
    for size in _LADDER:
        process = Process(Layout(subsystem, Grid(size), after_failure), period)
        gains.append((solution := process.solve()).gain)
        if len(gains) >= 3:
            earlier, last = np.abs(np.diff(gains[-3:]))
            # The last change bounds an error that at least halves; the one before guards against a lucky agreement.
            error = float(max(last, earlier / 4))
            if error <= ACCURACY / 2 * abs(solution.gain):
                break
    return process, solution, error


def _subsystem_plan(
    subsystem: Subsystem, period: float, after_failure: str, fixed: Grid | None, method: str
) -> SubsystemPlan:
    process, solution, error = _converged(subsystem, period, after_failure)
    if fixed is not None or method != "policy_iteration":
        reference, process = (
            solution.gain,
            Process(Layout(subsystem, fixed, after_failure), period) if fixed else process,
        )
        solution = process.solve(method)
        error += abs(solution.gain - reference)
    # The integrals over one period have a small error of their own, which more levels do not reveal.
    error += _QUADRATURE * abs(subsystem.income[0] - subsystem.income[1])
    policy = process.policy(solution)
    run = process.long_run(policy)
    return SubsystemPlan(
        name=subsystem.name,
        income_rate=solution.gain,
        bounds=solution.bounds,
        grid_error=error,
        levels=process.grid.size,
        policy=policy,
        actions=tuple(
            ActionShare(a.name, a.when, share) for a, share in zip(subsystem.actions, run.shares, strict=True)
        ),
        failure_rate=run.failure_rate,
        availability=run.availability,
        states=run.states.reshape(2, -1),
        worths=process.worths(solution.values, solution.gain),
    )
