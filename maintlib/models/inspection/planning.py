"""The best period for a system, and each subsystem's policy at that period.

A plan is made in two passes. The period is searched on a moderate grid, since the grid's error
changes little from one period to the next. At the best period each subsystem's grid is then
refined, which gives the policy and the income that are reported.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from maintlib._errors import InputError, one_number
from maintlib._process import one_blas_thread
from maintlib._progress import map_with_progress
from maintlib.distributions import Array
from maintlib.models.inspection.arguments import (
    check_choice,
    check_markov,
    checked_levels,
    checked_subsystems,
    period_range,
)
from maintlib.models.inspection.control_limits import build_model, is_sampled
from maintlib.models.inspection.grid import GRIDS, Grid
from maintlib.models.inspection.inputs import Subsystem
from maintlib.models.inspection.paper_search import SearchStep, paper_search
from maintlib.models.inspection.period_search import (
    IncomeCurve,
    PeriodRange,
    Resolution,
    best_period,
    scanned_periods,
)
from maintlib.models.inspection.plans import InspectionPlan, SubsystemPlan
from maintlib.models.inspection.process import GridModel
from maintlib.models.inspection.refinement import plan_subsystem
from maintlib.numerics.mdp import METHODS

_SEARCH_GRID = Grid(100)
_RESOLUTION = Resolution(ratio=1.2, tolerance=1e-3)
_TRUSTED_LEVELS = 400  # a subsystem that needs more may have misled a search on 100
# These bound the time of a plan.
_MOST_SAMPLED = 20  # subsystems with `auto` wear
_MOST_WORK = 2e8  # subsystems × periods tried × levels²


@one_blas_thread()
def optimal_inspection(
    subsystems: Subsystem | Sequence[Subsystem],
    period: float | tuple[float, float],
    *,
    after_failure: str = "wait",
    levels: int | None = None,
    grid: str = "interpolate",
    method: str = "policy_iteration",
) -> InspectionPlan:
    """Find the period of inspection, and the action at each wear, with the greatest income.

    The income is the sum over the subsystems of E(reward of a period) / E(length of a period),
    in the long run.

    Parameters
    ----------
    subsystems : Subsystem or list of them
        They are inspected together, and are otherwise independent.
    period : float or pair of float
        The period, or a range to search.
    after_failure : {"wait", "act"}
        A failed subsystem idles until the next inspection, or, if it is the only one, is attended
        at once.
    levels : int, optional
        The number of cells of wear. By default it is doubled until the income is within 1e-3.
    grid : {"interpolate", "cells"}
        Share each probability between neighbouring levels, or round wear down as the paper does.
    method : {"policy_iteration", "value_iteration", "paper"}
        The first two search the whole range. "paper" is value iteration with the search of
        section 4.

    Returns
    -------
    InspectionPlan

    References
    ----------
    N. S. Podtsykin, "A mathematical model of the preventive maintenance of a complex technical
    system" (in Russian).

    Examples
    --------
    >>> import maintlib as ml
    >>> actions = [
    ...     ml.Action("leave", when="working", restores=0, cost=0),
    ...     ml.Action("overhaul", when="working", restores=1, cost=60),
    ...     ml.Action("replace", when="failed", restores=1, cost=160),
    ... ]
    >>> model = {"wear": ml.GammaWear(rate=0.01, scale=0.05), "failure": ml.RisingFailure(0.002)}
    >>> pump = ml.Subsystem("pump", **model, income=(10, 2), inspection_cost=5, actions=actions)
    >>> rule = optimal_inspection(pump, 20).subsystems[0].policy[1]
    >>> rule.action, round(rule.low, 2)
    ('overhaul', 0.27)
    """
    system = checked_subsystems(subsystems, after_failure)
    ends = period_range(period)
    check_choice("grid", grid, GRIDS)
    _check_method(method, after_failure)
    _check_sampled(system, levels, grid, method)
    fixed_grid = _fixed_grid(levels, grid)
    search_grid = fixed_grid or _SEARCH_GRID
    _check_work(system, ends, search_grid)

    problem = _Problem(system, ends, after_failure, fixed_grid, method)
    grids = [search_grid] * len(system)
    plan = _plan(problem, grids)
    if fixed_grid or not plan.curve.periods.size:
        return plan
    # Where the usual grid misjudges the income badly, it may have misled the search too.
    needed = [_grid_for_search(one) for one in plan.subsystems]
    return plan if needed == grids else _plan(problem, needed)


@one_blas_thread()
def inspection_process(
    subsystem: Subsystem,
    period: float,
    *,
    after_failure: str = "wait",
    levels: int = 100,
    grid: str = "interpolate",
) -> tuple[Array, Array, Array]:
    """Return a subsystem's decision process: the transitions, rewards and durations of `solve_mdp`.

    The states are the levels of wear k / levels of a working subsystem, and then those of a failed
    one. With "cells" k stops at levels - 1, and with "interpolate" at levels. Action k is the k-th
    of those allowed in the state's condition. The keywords are those of `optimal_inspection`.

    Examples
    --------
    >>> import maintlib as ml
    >>> conditions = ("working", "failed")
    >>> renew = [ml.Action("renew", when=when, restores=1, cost=10) for when in conditions]
    >>> model = {"wear": ml.BaranovWear(0.01), "failure": ml.RisingFailure(0.001)}
    >>> lamp = ml.Subsystem("lamp", **model, income=(3, 3), actions=renew)
    >>> inspection_process(lamp, 5, levels=20, grid="cells")[0].shape
    (1, 40, 40)
    """
    check_markov(subsystem, after_failure)
    check_choice("grid", grid, GRIDS)
    wear_grid = Grid(checked_levels(levels), cells=grid == "cells")
    period = one_number("period", period, above=0)
    return GridModel(subsystem, wear_grid, after_failure).at(period).arrays()


class _Problem(NamedTuple):
    """The arguments of `optimal_inspection`, once they are checked."""

    system: list[Subsystem]
    ends: PeriodRange
    after_failure: str
    fixed_grid: Grid | None  # the caller's own, in place of a refined one
    method: str

    @property
    def solver(self) -> str:
        """The method for the decision process at one period."""
        return "value_iteration" if self.method == "paper" else self.method


class _Search(NamedTuple):
    """The best period, and the record of the search that found it, if any did."""

    period: float
    curve: IncomeCurve = IncomeCurve(np.array([]), np.array([]))
    steps: tuple[SearchStep, ...] = ()


def _plan(problem: _Problem, search_grids: Sequence[Grid]) -> InspectionPlan:
    """Search the period on some grids, and plan each subsystem at the best."""
    search = _search(problem, search_grids)
    plan_one = partial(
        plan_subsystem,
        period=search.period,
        after_failure=problem.after_failure,
        fixed_grid=problem.fixed_grid,
        method=problem.solver,
    )
    plans = map_with_progress("Refining the grid", plan_one, problem.system)
    lower = sum(plan.bounds[0] for plan in plans)
    upper = sum(plan.bounds[1] for plan in plans)
    return InspectionPlan(
        period=search.period,
        income_rate=sum(plan.income_rate for plan in plans),
        bounds=(lower, upper),
        grid_error=sum(plan.grid_error for plan in plans),
        at_edge=_edge(search.period, problem.ends),
        subsystems=tuple(plans),
        curve=search.curve,
        search=search.steps,
        ends=problem.ends,
        after_failure=problem.after_failure,
    )


def _search(problem: _Problem, grids: Sequence[Grid]) -> _Search:
    ends = problem.ends
    if ends.low == ends.high:
        return _Search(ends.low)
    pairs = zip(problem.system, grids, strict=True)
    if problem.method == "paper":
        on_grids = [GridModel(subsystem, grid, problem.after_failure) for subsystem, grid in pairs]
        steps = paper_search(on_grids, ends)
        last = steps[-1]
        return _Search(float(last.periods[last.leader]), steps=steps)
    models = [
        build_model(subsystem, grid, problem.after_failure, method=problem.solver)
        for subsystem, grid in pairs
    ]
    period, curve = best_period(models, ends, _RESOLUTION)
    return _Search(period, curve)


def _edge(period: float, ends: PeriodRange) -> str | None:
    """Name the end of a searched range that a period lies on."""
    if ends.low == ends.high or period not in ends:
        return None
    return "low" if period == ends.low else "high"


def _grid_for_search(plan: SubsystemPlan) -> Grid:
    """Return the grid that a search needs, judged by the one that the refinement needed."""
    if plan.levels > _TRUSTED_LEVELS or plan.grid.graded:
        return plan.grid.coarser(2)
    return _SEARCH_GRID


def _fixed_grid(levels: int | None, grid: str) -> Grid | None:
    """Return the grid that the caller asks for, or None if it is to be refined."""
    cells = grid == "cells"
    if levels is not None:
        return Grid(checked_levels(levels), cells)
    return Grid(_SEARCH_GRID.size, cells) if cells else None


def _check_method(method: str, after_failure: str) -> None:
    check_choice("method", method, (*METHODS, "paper"))
    if after_failure == "act" and method != "policy_iteration":
        raise InputError(
            "method: with after_failure 'act' a step can be too short for value iteration; "
            "leave it out"
        )


def _check_sampled(system: list[Subsystem], levels: int | None, grid: str, method: str) -> None:
    sampled = sum(map(is_sampled, system))
    are_defaults = levels is None and grid == "interpolate" and method == "policy_iteration"
    if sampled and not are_defaults:
        raise InputError(
            "`kind: auto` is planned on sampled paths, so leave out levels, grid and method"
        )
    if sampled > _MOST_SAMPLED:
        raise InputError(
            f"subsystems: at most {_MOST_SAMPLED} may have wear of `kind: auto`, not {sampled}"
        )


def _check_work(system: list[Subsystem], ends: PeriodRange, grid: Grid) -> None:
    periods = scanned_periods(ends, _RESOLUTION.ratio)
    if len(system) * len(periods) * grid.size**2 > _MOST_WORK:
        raise InputError(
            f"subsystems × periods to try × levels² is past the limit of {_MOST_WORK:g}; "
            "narrow the range of the period, or use fewer levels"
        )
