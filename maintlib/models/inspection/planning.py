"""The best period shared by several subsystems, and each one's policy on a grid that is fine enough."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maintlib._errors import ConvergenceError, InputError, checked, one_number, suggestion, whole_number
from maintlib._inputs import UNSTORED
from maintlib._process import one_blas_thread
from maintlib._progress import progress
from maintlib.distributions import Array
from maintlib.models.degradation.paths import AutoWear
from maintlib.models.degradation.processes import LARGEST, PathWear, Wear
from maintlib.models.inspection.control_limits import Choice, SampledLayout, lay_out
from maintlib.models.inspection.inputs import RisingFailure, Subsystem
from maintlib.models.inspection.outcomes import GRIDS, Grid
from maintlib.models.inspection.process import Layout, Process, Rule, Solution
from maintlib.numerics.mdp import METHODS
from maintlib.numerics.optimum import global_minimum

ACCURACY = 1e-3  # of the income, relative to that of the continuous process
_QUADRATURE = 5e-5
_LADDER = (50, 100, 200, 400, 800)
SEARCH_LEVELS = 100
MOST_LEVELS = 1000
MOST_SUBSYSTEMS = 500
_MOST_SAMPLED = 20
_WIDEST_RANGE = 1e6
_MOST_WORK = 2e8  # subsystems × periods tried × levels²
_QUARTER = 20  # the paper's Δ, a quarter of the range, in units of its least change of period
_MOST_SWEEPS = 20_000  # for each subsystem, over all candidates
_MOST_NUMBERS = 400_000


@dataclass(frozen=True, eq=False)
class SearchStep:
    """The periods tried in one step, the bounds on the income of each, and which of them stay in the race."""

    periods: Array
    lower: Array
    upper: Array
    survives: NDArray[np.bool_]

    @property
    def leader(self) -> float:
        return float(self.periods[self.upper.argmax()])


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
    grid: Grid = field(repr=False, metadata=UNSTORED)
    # The share of inspections that find each level, and each action's worth there: working, and then failed.
    states: Array = field(repr=False, compare=False, metadata=UNSTORED)
    worths: list[Array] = field(repr=False, compare=False, metadata=UNSTORED)
    choice: Choice | None = field(default=None, repr=False, compare=False, metadata=UNSTORED)  # under `auto` wear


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


def _refinements(
    subsystem: Subsystem, period: float, after_failure: str, graded: bool
) -> Iterator[tuple[Process, Solution, float]]:
    """Double the levels. From the third grid on, yield the process, its solution and its estimated error."""
    gains = []
    for size in _LADDER:
        process = Process(Layout(subsystem, Grid(size, graded=graded), after_failure), period)
        gains.append((solution := process.solve()).gain)
        if len(gains) >= 3:
            earlier, last = np.abs(np.diff(gains[-3:]))
            # The last change bounds an error that at least halves; the one before guards against a chance agreement.
            yield process, solution, float(max(last, earlier / 4))


def _converge(
    subsystem: Subsystem, period: float, after_failure: str, graded: bool = False
) -> tuple[Process, Solution, float]:
    on_paths = all(isinstance(subsystem.mode(action).wear, PathWear) for action in subsystem.actions)
    for process, solution, error in _refinements(subsystem, period, after_failure, graded):
        if error <= ACCURACY / 2 * abs(solution.gain):
            break
        # A subsystem left to run close to wear 1 meets hazards that change by a factor within the last equal cell.
        if on_paths and not graded and _runs_near_the_end(process, solution):
            return _converge(subsystem, period, after_failure, graded=True)
    return process, solution, error


def _runs_near_the_end(process: Process, solution: Solution) -> bool:
    shares = process.long_run(process.policy(solution)).states[: len(process.grid.levels)]
    working = process.layout.choices[0]
    last_action = process.subsystem.actions[working[solution.worths[working, -5].argmax()]]
    return bool(last_action.restores.mean == 0 and shares[-5:].sum() > 1e-3)


def _plan_subsystem(
    subsystem: Subsystem, period: float, after_failure: str, fixed: Grid | None, method: str
) -> SubsystemPlan:
    layout = lay_out(subsystem, Grid(SEARCH_LEVELS), after_failure, period=period)
    if isinstance(layout, SampledLayout):
        cycles = layout.at(period)
        income, error = cycles.gain(), 1.96 * cycles.best.standard_error
        run, bounds = cycles.long_run(policy := cycles.policy()), (income - error, income + error)
        method_keys: Any = {"grid": layout.grid, "levels": layout.sizes[2], "worths": [], "choice": cycles.best}
    else:
        process, solution, error = _converge(subsystem, period, after_failure)
        if fixed is not None or method != "policy_iteration":
            reference = solution.gain
            process = Process(Layout(subsystem, fixed, after_failure), period) if fixed else process
            solution = process.solve(method)
            error += abs(solution.gain - reference)
        run, income, bounds = process.long_run(policy := process.policy(solution)), solution.gain, solution.bounds
        # The integrals over one period have a small error of their own, which more levels do not reveal.
        error += _QUADRATURE * abs(subsystem.income[0] - subsystem.income[1]) * run.availability
        worths = [solution.worths[actions] for actions in process.layout.choices]
        method_keys = {"grid": process.grid, "levels": process.grid.size, "worths": worths}
    shares = zip(subsystem.actions, run.shares, strict=True)
    return SubsystemPlan(
        name=subsystem.name,
        income_rate=income,
        bounds=bounds,
        grid_error=error,
        policy=policy,
        actions=tuple(ActionShare(action.name, action.when, share) for action, share in shares),
        failure_rate=run.failure_rate,
        availability=run.availability,
        states=run.states.reshape(2, -1),
        **method_keys,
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
    low, high = period_range(period)
    _check_choice("grid", grid, GRIDS)
    _check_choice("method", method, (*METHODS, "paper"))
    if after_failure == "act" and method != "policy_iteration":
        raise InputError("method: with after_failure 'act' a step can be too short for value iteration; leave it out")
    sampled = sum(isinstance(part.wear, AutoWear) for part in parts)
    if sampled and (levels, grid, method) != (None, "interpolate", "policy_iteration"):
        raise InputError("`kind: auto` is planned on sampled paths, so leave out levels, grid and method")
    if sampled > _MOST_SAMPLED:
        raise InputError(f"subsystems: at most {_MOST_SAMPLED} may have wear of `kind: auto`, not {sampled}")
    if levels is not None:
        levels = whole_number("levels", levels, at_least=2, at_most=MOST_LEVELS)
    if len(parts) * len(scan_periods(low, high)) * (levels or SEARCH_LEVELS) ** 2 > _MOST_WORK:
        raise InputError(
            f"subsystems × periods to try × levels² is past the limit of {_MOST_WORK:g}; "
            "narrow the range of the period, or use fewer levels"
        )
    fixed = Grid(levels or SEARCH_LEVELS, grid == "cells") if levels or grid == "cells" else None
    solver = "value_iteration" if method == "paper" else method

    def plan_on(grids: Sequence[Grid]) -> InspectionPlan:
        layouts = [lay_out(part, one, after_failure) for part, one in zip(parts, grids, strict=True)]
        best, curve = low, (np.array([]), np.array([]))
        steps: tuple[SearchStep, ...] = ()
        if low < high and method == "paper":
            best = (steps := paper_search(layouts, low, high))[-1].leader
        elif low < high:
            search = choose_search(parts)
            best, curve = search(lambda at: income_at(layouts, at, solver), scan_periods(low, high), 1e-3)
        plans = []
        with progress("Refining the grid", len(parts)) as advance:
            for part in parts:
                plans.append(_plan_subsystem(part, best, after_failure, fixed, solver))
                advance(1)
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

    usual = fixed or Grid(SEARCH_LEVELS)
    plan = plan_on([usual] * len(parts))
    # Where the usual grid misjudges the income badly, it may have misled the search too.
    needed = [one.grid.coarser(2, 0) if one.levels > 400 or one.grid.graded else usual for one in plan.subsystems]
    return plan_on(needed) if plan.curve[0].size and not fixed and set(needed) != {usual} else plan


@one_blas_thread()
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
    >>> model = {"wear": ml.BaranovWear(0.01), "failure": ml.RisingFailure(0.001)}
    >>> lamp = ml.Subsystem("lamp", **model, income=(3, 3), actions=renew)
    >>> inspection_process(lamp, 5, levels=20, grid="cells")[0].shape
    (1, 40, 40)
    """
    check_subsystems([subsystem], after_failure, markov=True)
    _check_choice("grid", grid, GRIDS)
    lattice = Grid(whole_number("levels", levels, at_least=2, at_most=MOST_LEVELS), grid == "cells")
    return Process(Layout(subsystem, lattice, after_failure), one_number("period", period, above=0)).arrays()


def check_subsystems(subsystems: Any, after_failure: str, *, markov: bool = False) -> list[Subsystem]:
    parts = list(subsystems) if isinstance(subsystems, list | tuple) else [subsystems]
    if not 1 <= len(parts) <= MOST_SUBSYSTEMS or not all(isinstance(part, Subsystem) for part in parts):
        raise InputError(f"subsystems must be a Subsystem, or a list of 1 to {MOST_SUBSYSTEMS} of them")
    _check_choice("after_failure", after_failure, ("wait", "act"))
    if after_failure == "act" and len(parts) > 1:
        raise InputError("after_failure: 'act' ends the period at a failure, so it needs a single subsystem")
    for part in parts:
        if markov and isinstance(part.wear, AutoWear):
            raise InputError(f"{part.name}: wear of `kind: auto` is no Markov process; use optimal_inspection")
        modes = [part.mode(action) for action in part.actions]
        can_fail = any(one.failure != RisingFailure(0) or not isinstance(one.wear, PathWear) for one in modes)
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
        raise InputError(f"period must be a range whose ends differ by a factor of {_WIDEST_RANGE:,.0f} at most")
    return float(ends.flat[0]), float(ends.flat[-1])


def scan_periods(low: float, high: float, ratio: float = 1.2) -> Array:
    return np.geomspace(low, high, max(math.ceil(math.log(high / low, ratio)) + 1, 9) if low < high else 1)


def income_at(layouts: Sequence[Layout], period: float, method: str = "policy_iteration") -> float:
    processes = (layout.at(period) for layout in layouts)
    return sum(one.gain() if method == "policy_iteration" else one.solve(method).gain for one in processes)


def choose_search(system: Sequence[Subsystem]) -> Callable[..., tuple[float, tuple[Array, Array]]]:
    return _best_noisy_period if any(isinstance(part.wear, AutoWear) for part in system) else _best_period


def _best_noisy_period(income: Callable[[float], float], periods: Array, _: float) -> tuple[float, tuple[Array, Array]]:
    """Try round periods, and halve the spacing about the best two. Monte Carlo makes too many peaks to refine."""
    tried: dict[float, float] = {}
    low, high = periods[[0, -1]]
    for _ in range(4):
        steps = 10 ** np.floor(np.log10(periods)) / np.where(np.log10(periods) % 1 < 0.3, 20, 10)
        rounded = np.array([float(f"{at:.15g}") for at in (periods / steps).round() * steps])
        rounded = np.where(np.isin(periods, [low, high]), periods, rounded).clip(low, high)
        tried |= {at: income(at) for at in set(rounded.tolist()) - tried.keys()}
        order, incomes = np.array(sorted(tried.items())).T
        near = np.maximum(incomes[:-1], incomes[1:]) >= np.sort(incomes)[-2:][0]
        periods = np.sqrt(order[:-1] * order[1:])[near]
    best = order[incomes.argmax()]
    # Monte Carlo cannot tell a period so close to the shortest from that edge of the range.
    return float(low if best < 1.1 * low else best), (order, incomes)


def _best_period(
    income: Callable[[float], float], periods: Array, tolerance: float
) -> tuple[float, tuple[Array, Array]]:
    """Try every period, refine each peak that could be the highest, and return the best with all that was tried."""
    tried: dict[float, float] = {}

    def loss(period: float) -> float:
        if period not in tried:
            tried[period] = income(float(period))
        return -tried[period]

    with progress("Searching the period", len(periods)) as advance:
        for period in periods:
            loss(period)
            advance(1)
    losses = np.array([loss(period) for period in periods])
    if np.ptp(losses) <= 1e-9 * np.abs(losses).max():
        # On a curve that is flat to rounding error, every ripple would be refined.
        best = periods[-1]
    else:
        # Predictable wear gives a peak wherever a whole number of periods fits the life, so look closer near the top.
        level = np.quantile(losses, 0.25)
        for _ in range(3):
            near = np.minimum(losses[:-1], losses[1:]) <= level
            periods = np.union1d(periods, np.sqrt(periods[:-1] * periods[1:])[near])
            losses = np.array([loss(period) for period in periods])
            if _count_minima(np.minimum(losses, level)) < 2:
                break
        best = periods[losses.argmin()]
        inwards = {periods[0]: 1 + tolerance, periods[-1]: 1 - tolerance}.get(best)
        # A lone peak at an end of the range needs one look just inside it, where a search would take a dozen.
        if not (
            inwards and _count_minima(losses) == 1 and loss(np.clip(best * inwards, *periods[[0, -1]])) > loss(best)
        ):
            best = global_minimum(loss, periods, values=losses, tolerance=tolerance).at
    order = sorted(tried)
    return float(best), (np.array(order), np.array([tried[period] for period in order]))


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
    changed: Sequence[Subsystem], plan: InspectionPlan, ends: tuple[float, float], after_failure: str
) -> WhatIf:
    """Search on a coarse grid, and compare the two plans on one finer grid, so that its error largely cancels."""

    grids = [one.grid for one in plan.subsystems]
    coarse = [lay_out(part, grid.coarser(5, 50), after_failure) for part, grid in zip(changed, grids, strict=True)]
    fine = [
        one if isinstance(one, SampledLayout) else replace(one, grid=grid.coarser(2, 50))
        for one, grid in zip(coarse, grids, strict=True)
    ]
    period = ends[0]
    if ends[0] < ends[1]:
        period, _ = choose_search(changed)(lambda at: income_at(coarse, at), scan_periods(*ends, 1.4), 1e-2)
    best, policies = income_at(fine, period), [one.policy for one in plan.subsystems]
    kept = sum(one.at(plan.period).long_run(policy).income_rate for one, policy in zip(fine, policies, strict=True))
    return WhatIf(period, best, best - kept) if best > kept else WhatIf(plan.period, kept, 0.0)


def ideal_income(system: Sequence[Subsystem]) -> float:
    """Return the income of subsystems that stay new for nothing. Costs and losses are measured from it."""
    return sum(max(0, *(max(part.mode(action).income) for action in part.actions)) for part in system)


def with_wear(subsystem: Subsystem, change: Callable[[Wear], Wear]) -> Subsystem:
    """Change a subsystem's wear, and that of each of its modes of use."""
    actions: Any = [replace(action, wear=action.wear and change(action.wear)) for action in subsystem.actions]
    return replace(subsystem, wear=change(subsystem.wear), actions=actions)


def paper_resolution(low: float, high: float) -> float:
    """Return the least change of period, which the paper leaves to the analyst."""
    return (high - low) / (4 * _QUARTER)


def paper_search(layouts: Sequence[Layout], low: float, high: float, tolerance: float = 1e-4) -> tuple[SearchStep, ...]:
    """Race value iterations, as in the paper's section 4. The last step's leader is the answer.

    A new candidate starts from the values of the one that proposed it. Candidates are kept to multiples of
    the least change of period, without which their number could treble at every step.
    """
    modes = [len({layout.subsystem.mode(action)[:2] for action in layout.subsystem.actions}) for layout in layouts]
    if sum(count * layout.grid.size**2 for count, layout in zip(modes, layouts, strict=True)) > _MOST_NUMBERS:
        raise InputError(
            f"method: the paper's search keeps every candidate in memory, and its limit is {_MOST_NUMBERS:,} for "
            "subsystems × modes of use × levels²; use fewer levels or the default method"
        )
    periods = np.linspace(low, high, 4 * _QUARTER + 1)
    values = {n * _QUARTER: [np.zeros(2 * len(layout.grid.levels)) for layout in layouts] for n in range(5)}
    processes: dict[int, list[Process]] = {}
    steps: list[SearchStep] = []
    sweeps = 0
    while sweeps < _MOST_SWEEPS:
        step, tried, bounds = len(steps) + 1, sorted(values), []
        sweeps += step * len(tried)
        processes = {n: processes.get(n) or [Process(layout, periods[n]) for layout in layouts] for n in tried}
        for n in tried:
            swept = [_sweep(process, start, step) for process, start in zip(processes[n], values[n], strict=True)]
            values[n] = [vector for vector, _ in swept]
            # The paper's bounds are per step. Only per unit of time can different periods be compared.
            bounds.append(sum(ends for _, ends in swept) / periods[n])
        lower, upper = np.transpose(bounds)
        survives = upper >= lower[upper.argmax()]
        steps.append(SearchStep(periods[tried], lower, upper, survives))
        if step > _QUARTER and upper.max() - lower[survives].min() <= tolerance * np.abs([lower, upper]).max():
            return tuple(steps)
        reach = max(round(_QUARTER / max(step, 2)), 1)
        kept = {n: values[n] for n, stays in zip(tried, survives, strict=True) if stays}
        values = {n + move: kept[n] for n in kept for move in (-reach, reach) if 0 <= n + move < len(periods)} | kept
    raise ConvergenceError(
        f"the paper's search did not close its bounds in {len(steps)} steps, as happens when wear is slow or nearly "
        "predictable; use the default method"
    )


def _sweep(process: Process, values: Array, sweeps: int) -> tuple[Array, Array]:
    for _ in range(sweeps):
        worths = process.worths(values)
        change = np.concatenate([worths[actions].max(axis=0) for actions in process.layout.choices]) - values
        values = values + change - change[0]
    return values, np.array([change.min(), change.max()])
