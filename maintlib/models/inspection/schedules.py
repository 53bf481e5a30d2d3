"""The best maintenance by time alone, against which condition-based maintenance is measured.

A schedule never uses the wear. It takes a corrective action on a failed subsystem, and a
preventive one on a working subsystem when m periods have passed since either. At the visits
between, it takes an idle action, which restores nothing.

A cycle runs from just after one piece of work to just after the next. Let Aₘ be the stage from a
visit to the end of its cycle, if preventive work is due at the m-th visit from now, counting this
one. From a failed state Aₘ is the corrective action. From a working state,

    A₁ = the preventive action,    Aₘ = the idle action, one period of running, and then Aₘ₋₁.

The cycle is one period of running and then Aₘ. The levels at which cycles start form a Markov
chain. With its long-run shares π, and a cycle's reward r and duration d, the income is

    g = Σ π r / Σ π d.

The search covers every choice of the three actions, m, and the schedule's own period.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.linalg.lapack import dgesv

from maintlib.distributions import Array
from maintlib.models.inspection.control_limits import NEVER, Cycles, Model, build_model
from maintlib.models.inspection.inputs import action_numbers, removes_wear
from maintlib.models.inspection.period_search import Resolution, best_period
from maintlib.models.inspection.plans import InspectionPlan
from maintlib.models.inspection.process import InspectionProcess
from maintlib.models.inspection.stages import DURATION, ENDS, REWARD, TOTAL_COUNT, TOTALS, join
from maintlib.numerics.markov import RESTART_PROBABILITY

# The search is rough: on a fifth of the plan's cells, but no fewer than 40.
_SEARCH_COARSENING = 5
_FEWEST_CELLS = 40
_RESOLUTION = Resolution(ratio=1.25, tolerance=1e-2)

_LONGEST_WAIT = 100_000  # the greatest m on a grid
_WAITS_PER_STRIDE = 16  # the stride between the m tried doubles when m reaches this many strides
_SAMPLED_WAITS = 100  # how many m are tried on sampled paths, in a geometric progression
_PATIENCE = 1.5  # actions are given up when m is this many times their best, with nothing gained
# Shares of the income: the least gain that counts as one, the gain that makes it worth counting
# visits, and the rounding error within which two routines are equal.
_LEAST_GAIN = 1e-9
_PRICE_OF_COUNTING = 1e-7
_TIE = 1e-13


@dataclass(frozen=True)
class Routine:
    """One subsystem's schedule.

    A working subsystem gets `action` at `every` so many visits, and `between` at the others.
    A failed one gets `on_failure`.
    """

    name: str
    action: str
    every: int
    between: str | None
    on_failure: str
    income_rate: float


@dataclass(frozen=True)
class Schedule:
    """The `period` between visits, the `income_rate`, and the routines of the `subsystems`."""

    period: float
    income_rate: float
    subsystems: tuple[Routine, ...]


def best_schedule(plan: InspectionPlan) -> Schedule:
    """Choose routines and their own best period on coarse grids, and price them on the plan's."""
    coarse_models = []
    for one in plan.subsystems:
        grid = one.grid.coarser(_SEARCH_COARSENING, _FEWEST_CELLS)
        coarse_models.append(build_model(one.subsystem, grid, plan.after_failure))
    period, _ = best_period(coarse_models, plan.ends, _RESOLUTION, _best_income)

    routines = []
    for one, coarse in zip(plan.subsystems, coarse_models, strict=True):
        fine = build_model(one.subsystem, one.grid, plan.after_failure, period)
        routines.append(_final_routine(coarse, fine, period))
    income = sum(routine.income_rate for routine in routines)
    return Schedule(period, income, tuple(routines))


def _best_income(process: InspectionProcess | Cycles) -> float:
    return _best_routine(process).income_rate


def _best_routine(process: InspectionProcess | Cycles) -> Routine:
    if isinstance(process, Cycles):
        return _best_routine_on_paths(process)
    return _best_routine_on_grid(process)


def _final_routine(coarse: Model, fine: Model, period: float) -> Routine:
    process = fine.at(period)
    if isinstance(process, Cycles):
        return _best_routine_on_paths(process)
    routine = _best_routine(coarse.at(period))
    return replace(routine, income_rate=_routine_income(process, routine))


def _best_routine_on_paths(cycles: Cycles) -> Routine:
    """Treat m as a control limit on the number of the visit."""
    waits = np.geomspace(1, cycles.number.max(), _SAMPLED_WAITS).round()
    best = cycles.best_limit(cycles.number, np.append(np.unique(waits), NEVER))
    idle = cycles.idle or best.preventive
    at_every_visit = Routine(
        name=cycles.subsystem.name,
        action=best.preventive.name,
        every=1,
        between=None,
        on_failure=best.corrective.name,
        income_rate=best.income_rate,
    )
    if best.limit <= 1:
        return at_every_visit
    if best.limit == NEVER:
        return replace(at_every_visit, action=idle.name)
    return replace(at_every_visit, every=int(best.limit), between=idle.name)


class _Actions(NamedTuple):
    """The actions of a routine, by their places in the subsystem's list."""

    preventive: int
    corrective: int
    idle: int | None


def _best_routine_on_grid(process: InspectionProcess) -> Routine:
    """Return the best routine. Of equal ones take the simplest, and of those the first."""
    routines: list[Routine] = []
    for actions in _choices_of_actions(process):
        routines += _routines(process, actions)
    incomes = np.array([routine.income_rate for routine in routines])
    counts_visits = np.array([routine.every > 1 for routine in routines])
    merits = incomes - _PRICE_OF_COUNTING * np.abs(incomes) * counts_visits
    good_enough = merits.max() - _TIE * abs(merits.max())
    return routines[np.argmax(merits >= good_enough)]


def _choices_of_actions(process: InspectionProcess) -> Iterator[_Actions]:
    working, failed = process.model.allowed
    idle_actions = [n for n in working if not removes_wear(process.subsystem.actions[n])]
    for preventive, corrective in product(working, failed):
        others = [n for n in idle_actions if n != preventive]
        if not others:
            yield _Actions(preventive, corrective, idle=None)
        for idle in others:
            yield _Actions(preventive, corrective, idle)


def _routines(process: InspectionProcess, actions: _Actions) -> Iterator[Routine]:
    """Yield routines with ever greater m, until the income has clearly passed its peak."""
    names = [action.name for action in process.subsystem.actions]
    idle_name = None if actions.idle is None else names[actions.idle]
    best_income = -np.inf
    best_wait = 1
    for wait, cycle in _cycles(process, actions):
        income = cycle_income(cycle)
        yield Routine(
            name=process.subsystem.name,
            action=names[actions.preventive],
            every=wait,
            between=idle_name if wait > 1 else None,
            on_failure=names[actions.corrective],
            income_rate=income,
        )
        if income > best_income + _LEAST_GAIN * abs(best_income):
            best_wait = wait
        if wait >= _PATIENCE * best_wait + 1:
            return
        best_income = max(best_income, income)


def _routine_income(process: InspectionProcess, routine: Routine) -> float:
    working = action_numbers(process.subsystem, "working")
    failed = action_numbers(process.subsystem, "failed")
    actions = _Actions(
        preventive=working[routine.action],
        corrective=failed[routine.on_failure],
        idle=None if routine.between is None else working[routine.between],
    )
    cycle = next(cycle for wait, cycle in _cycles(process, actions) if wait == routine.every)
    return cycle_income(cycle)


def _cycles(process: InspectionProcess, actions: _Actions) -> Iterator[tuple[int, Array]]:
    """Yield ever greater m, each with the stage of its cycle."""
    levels = len(process.grid.levels)
    first_run, rest = _first_run_and_work(process, actions)  # `rest` is Aₘ
    wait = 1
    yield wait, join(first_run, rest)
    if actions.idle is None:
        return

    stride = 1
    idling = process.step(actions.idle)  # the stage of `stride` idle periods
    while wait < _LONGEST_WAIT:
        if wait >= _WAITS_PER_STRIDE * stride:
            idling = _doubled(idling)
            stride *= 2
        rest[:levels] = join(idling, rest)
        wait += stride
        yield wait, join(first_run, rest)


def _first_run_and_work(process: InspectionProcess, actions: _Actions) -> tuple[Array, Array]:
    """Return the stage from the start of a cycle to its first visit, and A₁."""
    preventive = process.model.action_stages[actions.preventive]
    corrective = process.model.action_stages[actions.corrective]
    run = process.runs[actions.preventive]
    run_after_failure = process.runs[actions.corrective]
    work = np.vstack([preventive, corrective])
    if run_after_failure is not run:
        # The actions lead to different modes of use, so the levels after them are kept apart.
        run = np.vstack([run, run_after_failure])
        ends = block_diag(preventive[:, ENDS], corrective[:, ENDS])
        work = np.hstack([work[:, TOTALS], ends])
    # A cycle starts only at a level that work can leave. After an overhaul that is a single one.
    kept = work.max(axis=0) > 0
    kept[TOTALS] = True
    return run[kept[ENDS]], work.compress(kept, axis=1)


def _doubled(idling: Array) -> Array:
    """Return a stage of idle periods twice over. A failure in the first half ends it there."""
    levels = len(idling)
    stays_failed = np.eye(levels, TOTAL_COUNT + 2 * levels, k=TOTAL_COUNT + levels)
    return join(idling, np.vstack([idling, stays_failed]))


def cycle_income(cycle: Array) -> float:
    """Return g = Σ π r / Σ π d, for a stage that ends in the levels at which it starts.

    Plainly, π = occupancy(cycle[:, ENDS]). This solves the same linear system in less time,
    because a ratio needs no shares that add up to 1.
    """
    count = len(cycle)
    system = (RESTART_PROBABILITY - 1) * cycle[:, ENDS]
    system.flat[:: count + 1] += 1  # the diagonal
    start = np.zeros(count)
    start[0] = 1
    _, _, visits, _ = dgesv(system.T, start, overwrite_a=True)
    totals = visits @ cycle[:, TOTALS]
    return float(totals[REWARD] / totals[DURATION])
