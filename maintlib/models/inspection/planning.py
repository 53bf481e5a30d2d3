"""The best period shared by several subsystems, and each one's policy on a grid that is fine enough."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maintlib._errors import (
    ConvergenceError,
    InputError,
    checked,
    one_number,
    suggestion,
    whole_number,
)
from maintlib._inputs import UNSTORED
from maintlib._process import one_blas_thread
from maintlib._progress import map_with_progress
from maintlib._text import rounded
from maintlib.distributions import Array
from maintlib.models.degradation.paths import AutoWear
from maintlib.models.degradation.processes import LARGEST, PathWear
from maintlib.models.inspection.control_limits import Choice, SampledLayout, lay_out
from maintlib.models.inspection.inputs import RisingFailure, Subsystem
from maintlib.models.inspection.outcomes import GRIDS, Grid
from maintlib.models.inspection.process import Layout, Process, Rule, Solution
from maintlib.numerics.mdp import METHODS
from maintlib.numerics.optimum import global_minimum

ACCURACY = 1e-3  # of the income, relative to that of the continuous process
_QUADRATURE = 5e-5
_LADDER = (50, 100, 200, 400, 800)
_SEARCH_LEVELS = 100
_SPACING = 1.2  # the ratio of neighbouring periods at the start of a search
MOST_LEVELS = 1000
MOST_SUBSYSTEMS = 500
_MOST_SAMPLED = 20
_WIDEST_RANGE = 1e6
_MOST_WORK = 2e8  # subsystems × periods tried × levels²
PAPER_STEPS = (
    80  # the range in units of the least change of period, which the paper leaves to the analyst
)
_QUARTER = PAPER_STEPS // 4  # the paper's Δ
_MOST_SWEEPS = 20_000  # for each subsystem, over all candidates
_MOST_NUMBERS = 400_000


@dataclass(frozen=True, eq=False)
class SearchStep:
    """The periods tried in one step, the bounds on the income of each, and which of them stay in the race."""

    periods: Array
    lower: Array
    upper: Array
    survives: NDArray[np.bool_]


@dataclass(frozen=True)
class ActionShare:
    """The long-run `share` of inspections that end in an action."""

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
    part: Subsystem = field(repr=False, compare=False, metadata=UNSTORED)
    grid: Grid = field(repr=False, metadata=UNSTORED)
    states: Array = field(
        repr=False, compare=False, metadata=UNSTORED
    )  # the shares found at each level, by condition
    solution: Solution | None = field(repr=False, compare=False, metadata=UNSTORED)  # on a grid
    choice: Choice | None = field(repr=False, compare=False, metadata=UNSTORED)  # on sampled paths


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
    curve: tuple[Array, Array] = field(repr=False, compare=False, metadata=UNSTORED)
    search: tuple[SearchStep, ...] = field(repr=False, compare=False, metadata=UNSTORED)
    ends: tuple[float, float] = field(
        repr=False, compare=False, metadata=UNSTORED
    )  # of the range searched
    after_failure: str = field(repr=False, compare=False, metadata=UNSTORED)


def _converge(
    subsystem: Subsystem, period: float, after_failure: str, graded: bool = False
) -> tuple[Process, float]:
    """Double the levels until the income settles. Return the last process, and its estimated error."""
    incomes = []
    for size in _LADDER:
        process = Layout(subsystem, Grid(size, graded=graded), after_failure).at(period)
        incomes.append(process.best.income)
        if len(incomes) < 3:
            continue
        # The last change bounds an error that at least halves; the one before guards against a chance agreement.
        error = max(abs(incomes[-1] - incomes[-2]), abs(incomes[-2] - incomes[-3]) / 4)
        if error <= ACCURACY / 2 * abs(incomes[-1]):
            break
        # A subsystem left to run close to wear 1 meets hazards that change by a factor within the last equal cell.
        on_paths = all(isinstance(mode.wear, PathWear) for mode in process.layout.modes)
        left = (
            subsystem.actions[process.layout.choose(process.best.worths)[0, -5]].restores.mean == 0
        )
        if (
            on_paths
            and left
            and not graded
            and process.long_run(process.policy()).states[0, -5:].sum() > 1e-3
        ):
            return _converge(subsystem, period, after_failure, graded=True)
    return process, error


def _plan_subsystem(
    subsystem: Subsystem, period: float, after_failure: str, fixed: Grid | None, method: str
) -> SubsystemPlan:
    if sampled := isinstance(subsystem.wear, AutoWear):
        process = SampledLayout(subsystem, after_failure, period).at(period)
        error = 1.96 * process.best.standard_error
    else:
        process, error = _converge(subsystem, period, after_failure)
        if fixed or method != "policy_iteration":
            refined, process = (
                process.best,
                Layout(subsystem, fixed or process.grid, after_failure, method).at(period),
            )
            error += abs(process.best.income - refined.income)
    best, run = process.best, process.long_run(policy := process.policy())
    # The integrals over one period have a small error of their own, which more levels do not reveal.
    quadrature = _QUADRATURE * abs(subsystem.income[0] - subsystem.income[1]) * run.availability
    shares = zip(subsystem.actions, run.shares, strict=True)
    return SubsystemPlan(
        name=subsystem.name,
        income_rate=best.income,
        bounds=(best.income - error, best.income + error) if sampled else best.bounds,
        grid_error=error if sampled else error + quadrature,
        levels=process.layout.limits if sampled else process.grid.size,
        policy=policy,
        actions=tuple(ActionShare(action.name, action.when, share) for action, share in shares),
        failure_rate=run.failure_rate,
        availability=run.availability,
        part=subsystem,
        grid=process.layout.grid,
        states=run.states,
        solution=None if sampled else best,
        choice=best if sampled else None,
    )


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

    References
    ----------
    N. S. Podtsykin, "A mathematical model of the preventive maintenance of a complex technical system" (in Russian).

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
    parts = check_subsystems(subsystems, after_failure)
    low, high = ends = period_range(period)
    _check_choice("grid", grid, GRIDS)
    _check_choice("method", method, (*METHODS, "paper"))
    if after_failure == "act" and method != "policy_iteration":
        raise InputError(
            "method: with after_failure 'act' a step can be too short for value iteration; leave it out"
        )
    sampled = sum(isinstance(part.wear, AutoWear) for part in parts)
    if sampled and (levels, grid, method) != (None, "interpolate", "policy_iteration"):
        raise InputError(
            "`kind: auto` is planned on sampled paths, so leave out levels, grid and method"
        )
    if sampled > _MOST_SAMPLED:
        raise InputError(
            f"subsystems: at most {_MOST_SAMPLED} may have wear of `kind: auto`, not {sampled}"
        )
    if levels is not None:
        levels = whole_number("levels", levels, at_least=2, at_most=MOST_LEVELS)
    if len(parts) * len(_scan(ends, _SPACING)) * (levels or _SEARCH_LEVELS) ** 2 > _MOST_WORK:
        raise InputError(
            f"subsystems × periods to try × levels² is past the limit of {_MOST_WORK:g}; "
            "narrow the range of the period, or use fewer levels"
        )
    fixed = Grid(levels or _SEARCH_LEVELS, grid == "cells") if levels or grid == "cells" else None
    solver = "value_iteration" if method == "paper" else method

    def plan_on(grids: Sequence[Grid]) -> InspectionPlan:
        layouts = (
            lay_out(part, one, after_failure, method=solver)
            for part, one in zip(parts, grids, strict=True)
        )
        best, curve = low, (np.array([]), np.array([]))
        steps = paper_search(list(layouts), low, high) if low < high and method == "paper" else ()
        if steps:
            best = float(steps[-1].periods[steps[-1].upper.argmax()])
        elif low < high:
            best, curve = best_period(list(layouts), ends, _SPACING, 1e-3)
        plan_one = partial(
            _plan_subsystem, period=best, after_failure=after_failure, fixed=fixed, method=solver
        )
        plans = map_with_progress("Refining the grid", plan_one, parts)
        return InspectionPlan(
            period=best,
            income_rate=sum(plan.income_rate for plan in plans),
            bounds=(sum(plan.bounds[0] for plan in plans), sum(plan.bounds[1] for plan in plans)),
            grid_error=sum(plan.grid_error for plan in plans),
            at_edge={low: "low", high: "high"}.get(best) if low < high else None,
            subsystems=tuple(plans),
            curve=curve,
            search=steps,
            ends=ends,
            after_failure=after_failure,
        )

    usual = fixed or Grid(_SEARCH_LEVELS)
    plan = plan_on([usual] * len(parts))
    # Where the usual grid misjudges the income badly, it may have misled the search too.
    needed = [
        one.grid.coarser(2, 0) if one.levels > 400 or one.grid.graded else usual
        for one in plan.subsystems
    ]
    return plan_on(needed) if plan.curve[0].size and not fixed and set(needed) != {usual} else plan


@one_blas_thread()
def inspection_process(
    subsystem: Subsystem,
    period: float,
    *,
    after_failure: str = "wait",
    levels: int = 100,
    grid: str = "interpolate",
) -> tuple[Array, Array, Array]:
    """Return a subsystem's decision process as the transitions, rewards and durations of `solve_mdp`.

    The states are the levels of wear k / levels of a working subsystem, and then those of a failed one.
    With "cells" k stops at levels - 1, and with "interpolate" at levels. Action k is the k-th of those
    allowed in the state's condition. The keywords are those of `optimal_inspection`.

    Examples
    --------
    >>> import maintlib as ml
    >>> renew = [ml.Action("renew", when=when, restores=1, cost=10) for when in ("working", "failed")]
    >>> model = {"wear": ml.BaranovWear(0.01), "failure": ml.RisingFailure(0.001)}
    >>> lamp = ml.Subsystem("lamp", **model, income=(3, 3), actions=renew)
    >>> inspection_process(lamp, 5, levels=20, grid="cells")[0].shape
    (1, 40, 40)
    """
    check_subsystems([subsystem], after_failure, markov=True)
    _check_choice("grid", grid, GRIDS)
    lattice = Grid(whole_number("levels", levels, at_least=2, at_most=MOST_LEVELS), grid == "cells")
    return Process(
        Layout(subsystem, lattice, after_failure), one_number("period", period, above=0)
    ).arrays()


def check_subsystems(
    subsystems: Any, after_failure: str, *, markov: bool = False
) -> list[Subsystem]:
    parts = list(subsystems) if isinstance(subsystems, list | tuple) else [subsystems]
    if not 1 <= len(parts) <= MOST_SUBSYSTEMS or not all(
        isinstance(part, Subsystem) for part in parts
    ):
        raise InputError(
            f"subsystems must be a Subsystem, or a list of 1 to {MOST_SUBSYSTEMS} of them"
        )
    _check_choice("after_failure", after_failure, ("wait", "act"))
    if after_failure == "act" and len(parts) > 1:
        raise InputError(
            "after_failure: 'act' ends the period at a failure, so it needs a single subsystem"
        )
    for part in parts:
        if markov and isinstance(part.wear, AutoWear):
            raise InputError(
                f"{part.name}: wear of `kind: auto` is no Markov process; use optimal_inspection"
            )
        modes = [part.mode(action) for action in part.actions]
        can_fail = any(
            one.failure != RisingFailure(0) or not isinstance(one.wear, PathWear) for one in modes
        )
        if can_fail and not any(action.restores.mean for action in part.allowed("failed")):
            raise InputError(
                f"{part.name}: no action after a failure removes any wear, so one that fails when worn out fails for "
                "ever, and that alone would decide the long run. Add a replacement with `when: failed`, at its price"
            )
    return parts


def _check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{name}: unknown value '{value}'; {suggestion(value, choices)}")


def period_range(period: Any) -> tuple[float, float]:
    ends = checked("period", period, at_least=1 / LARGEST, at_most=LARGEST)
    if ends.shape not in ((), (2,)) or ends.flat[0] > ends.flat[-1]:
        raise InputError("period must be a number, or a range of two with the shorter first")
    if ends.flat[-1] > _WIDEST_RANGE * ends.flat[0]:
        raise InputError(
            f"period must be a range whose ends differ by a factor of {_WIDEST_RANGE:,.0f} at most"
        )
    return float(ends.flat[0]), float(ends.flat[-1])


def _scan(ends: tuple[float, float], ratio: float) -> Array:
    low, high = ends
    return np.geomspace(
        low, high, max(math.ceil(math.log(high / low, ratio)) + 1, 9) if low < high else 1
    )


def best_period(
    layouts: Sequence[Layout],
    ends: tuple[float, float],
    ratio: float,
    tolerance: float,
    income: Callable[[Any], float] = attrgetter("best.income"),
) -> tuple[float, tuple[Array, Array]]:
    """Start from periods a `ratio` apart. Return the one with the most income in all, and the curve of those tried."""
    tried: dict[float, float] = {}

    def loss(period: float) -> float:
        if period not in tried:
            tried[period] = sum(income(layout.at(float(period))) for layout in layouts)
        return -tried[period]

    if ends[0] == ends[1]:
        best = ends[0]
    elif any(isinstance(layout, SampledLayout) for layout in layouts):
        best = _least_of_noisy(loss, _scan(ends, ratio))
    else:
        best = _least_of_smooth(loss, _scan(ends, ratio), tolerance)
    periods = sorted(tried)
    return float(best), (np.array(periods), np.array([tried[period] for period in periods]))


def _middles(periods: Array, losses: Array, level: float) -> Array:
    """Halve the gaps beside each period whose loss is at most a level."""
    return np.sqrt(periods[:-1] * periods[1:])[np.minimum(losses[:-1], losses[1:]) <= level]


def _least_of_noisy(loss: Callable[[float], float], scan: Array) -> float:
    """Try round periods, and halve the spacing about the best two. Monte Carlo makes too many dips to refine."""
    periods, more = scan[[0, -1]], scan[1:-1]
    for _ in range(4):
        steps = 10 ** np.floor(np.log10(more)) / np.where(np.log10(more) % 1 < 0.3, 20, 10)
        more = np.clip(
            [rounded(at, 15) for at in (more / steps).round() * steps], scan[0], scan[-1]
        )
        periods = np.union1d(periods, more)
        losses = np.array([loss(period) for period in periods])
        more = _middles(periods, losses, np.sort(losses)[1])
    best = periods[losses.argmin()]
    # Monte Carlo cannot tell a period so close to the shortest from that edge of the range.
    return scan[0] if best < 1.1 * scan[0] else best


def _least_of_smooth(loss: Callable[[float], float], periods: Array, tolerance: float) -> float:
    """Try every period, and refine each dip that could be the deepest."""
    losses = np.array(map_with_progress("Searching the period", loss, periods))
    if np.ptp(losses) <= 1e-9 * np.abs(losses).max():
        return periods[
            -1
        ]  # on a curve that is flat to rounding error, every ripple would be refined
    # Predictable wear gives a dip wherever a whole number of periods fits the life, so look closer near the bottom.
    level = np.quantile(losses, 0.25)
    for _ in range(3):
        periods = np.union1d(periods, _middles(periods, losses, level))
        losses = np.array([loss(period) for period in periods])
        if _count_minima(np.minimum(losses, level)) < 2:
            break
    best = periods[losses.argmin()]
    inwards = {periods[0]: 1 + tolerance, periods[-1]: 1 - tolerance}.get(best)
    # A lone dip at an end of the range needs one look just inside it, where a search would take a dozen.
    if (
        inwards
        and _count_minima(losses) == 1
        and loss(np.clip(best * inwards, periods[0], periods[-1])) > loss(best)
    ):
        return best
    return global_minimum(loss, periods, values=losses, tolerance=tolerance).at


def _count_minima(values: Array) -> int:
    padded = np.pad(values, 1, constant_values=values.max())
    return int(((values < padded[:-2]) & (values < padded[2:])).sum())


@dataclass(frozen=True)
class WhatIf:
    """The best `period` for changed subsystems, its `income_rate`, and the income `lost` by keeping to the plan."""

    period: float
    income_rate: float
    lost: float


def what_if(
    plan: InspectionPlan, change: Callable[[Subsystem], Subsystem], *, search: bool = True
) -> WhatIf:
    """Search on a coarse grid, and compare the two plans on one finer grid, so that its error largely cancels."""
    coarse = [
        lay_out(change(one.part), one.grid.coarser(5, 50), plan.after_failure)
        for one in plan.subsystems
    ]
    period = best_period(coarse, plan.ends, 1.4, 1e-2)[0] if search else plan.period
    best = kept = 0.0
    for one, rough in zip(plan.subsystems, coarse, strict=True):
        fine = (
            rough
            if one.choice
            else Layout(rough.subsystem, one.grid.coarser(2, 50), plan.after_failure)
        )
        best += fine.at(period).best.income
        kept += fine.at(plan.period).long_run(one.policy).income_rate
    return WhatIf(period, best, best - kept) if best > kept else WhatIf(plan.period, kept, 0.0)


def paper_search(
    layouts: Sequence[Layout], low: float, high: float, tolerance: float = 1e-4
) -> tuple[SearchStep, ...]:
    """Race value iterations, as in the paper's section 4. The last step's leader is the answer.

    A new candidate starts from the values of the one that proposed it. Candidates are kept to multiples of
    the least change of period, without which their number could treble at every step.
    """
    if (
        sum(len({mode[:2] for mode in layout.modes}) * layout.grid.size**2 for layout in layouts)
        > _MOST_NUMBERS
    ):
        raise InputError(
            f"method: the paper's search keeps every candidate in memory, and its limit is {_MOST_NUMBERS:,} for "
            "subsystems × modes of use × levels²; use fewer levels or the default method"
        )
    periods = np.linspace(low, high, PAPER_STEPS + 1)
    values = {
        n * _QUARTER: [np.zeros(2 * len(layout.grid.levels)) for layout in layouts]
        for n in range(5)
    }
    processes: dict[int, list[Process]] = {}
    steps: list[SearchStep] = []
    sweeps = 0
    while sweeps < _MOST_SWEEPS:
        step, tried, bounds = len(steps) + 1, sorted(values), []
        sweeps += step * len(tried)
        processes = {
            n: processes.get(n) or [Process(layout, periods[n]) for layout in layouts]
            for n in tried
        }
        for n in tried:
            swept = [
                _sweep(process, start, step)
                for process, start in zip(processes[n], values[n], strict=True)
            ]
            values[n] = [vector for vector, _ in swept]
            # The paper's bounds are per step. Only per unit of time can different periods be compared.
            bounds.append(sum(ends for _, ends in swept) / periods[n])
        lower, upper = np.transpose(bounds)
        survives = upper >= lower[upper.argmax()]
        steps.append(SearchStep(periods[tried], lower, upper, survives))
        if (
            step > _QUARTER
            and upper.max() - lower[survives].min() <= tolerance * np.abs([lower, upper]).max()
        ):
            return tuple(steps)
        reach = max(round(_QUARTER / max(step, 2)), 1)
        kept = {n: values[n] for n, stays in zip(tried, survives, strict=True) if stays}
        values = {
            n + move: kept[n]
            for n in kept
            for move in (-reach, reach)
            if 0 <= n + move < len(periods)
        } | kept
    raise ConvergenceError(
        f"the paper's search did not close its bounds in {len(steps)} steps, as happens when wear is slow or nearly "
        "predictable; use the default method"
    )


def _sweep(process: Process, values: Array, sweeps: int) -> tuple[Array, Array]:
    for _ in range(sweeps):
        worths = process.worths(values)
        change = (
            np.concatenate([worths[actions].max(axis=0) for actions in process.layout.choices])
            - values
        )
        values = values + change - change[0]
    return values, np.array([change.min(), change.max()])
