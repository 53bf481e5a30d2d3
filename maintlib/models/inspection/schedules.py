"""The best maintenance by time alone, against which maintenance by condition is measured.

A schedule never looks at the wear. It takes one action on a failed subsystem, another on a working one
when so many periods have passed since either, and at the visits between an action that restores nothing.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.linalg import block_diag
from scipy.linalg.lapack import dgesv

from maintlib.distributions import Array
from maintlib.models.inspection.control_limits import Cycles, lay_out
from maintlib.models.inspection.planning import InspectionPlan, best_period
from maintlib.models.inspection.process import DURATION, ENDS, REWARD, TOTALS, Layout, Process, then
from maintlib.numerics.mdp import FORGETTING

_SEARCH_LEVELS = 40
_LONGEST_WAIT = 100_000


@dataclass(frozen=True)
class Routine:
    """One subsystem's schedule: `action` at `every` so many visits, else `between`; if failed, `on_failure`."""

    name: str
    action: str
    every: int
    between: str | None
    on_failure: str
    income_rate: float


@dataclass(frozen=True)
class Schedule:
    """The `period` between visits, the `income_rate`, and a routine for each of the `subsystems`."""

    period: float
    income_rate: float
    subsystems: tuple[Routine, ...]


def best_schedule(plan: InspectionPlan) -> Schedule:
    """Choose routines, and their own best period, on a coarse grid. Value them on the plan's grids."""
    coarse = [
        lay_out(one.part, one.grid.coarser(5, _SEARCH_LEVELS), plan.after_failure)
        for one in plan.subsystems
    ]
    period, _ = best_period(
        coarse, plan.ends, 1.25, 1e-2, lambda process: _best_routine(process).income_rate
    )
    fine = (lay_out(one.part, one.grid, plan.after_failure, period) for one in plan.subsystems)
    valued = tuple(
        _evaluate(rough, exact, period) for rough, exact in zip(coarse, fine, strict=True)
    )
    return Schedule(period, sum(routine.income_rate for routine in valued), valued)


def _best_routine(process: Process | Cycles) -> Routine:
    if isinstance(process, Process):
        # Of equal routines, take the simplest, and of those the first.
        routines = list(_routines(process))
        merits = np.array(
            [one.income_rate - 1e-7 * abs(one.income_rate) * (one.every > 1) for one in routines]
        )
        return routines[np.argmax(merits >= merits.max() - 1e-13 * abs(merits.max()))]
    waits = np.append(np.unique(np.geomspace(1, process.visit.max(), 100).round()), np.inf)
    best = max(process.choices(process.visit, waits), key=lambda choice: choice.income)
    name, every, idle = (
        process.subsystem.name,
        best.limits[best.best],
        (process.idle or best.due).name,
    )
    if 1 < every < np.inf:
        return Routine(name, best.due.name, int(every), idle, best.mend.name, best.income)
    return Routine(
        name, best.due.name if every <= 1 else idle, 1, None, best.mend.name, best.income
    )


def _cycles(process: Process, due: int, mend: int, idle: int | None) -> Iterator[tuple[int, Array]]:
    """Yield ever longer waits, each with its stage from just after one piece of work to just after the next."""
    count, works = len(process.grid.levels), process.layout.works
    run, work = process.runs[due], np.concatenate([works[due], works[mend]])
    if (
        process.runs[mend] is not run
    ):  # in different modes of use, the levels after the two actions are kept apart
        run = np.vstack([run, process.runs[mend]])
        work = np.hstack([work[:, TOTALS], block_diag(works[due, :, ENDS], works[mend, :, ENDS])])
    # Only the levels that work can leave matter, and after an overhaul that is a single one.
    kept = work.max(axis=0) > 0
    kept[TOTALS] = True
    run, ahead = run[kept[ENDS]], work.compress(kept, axis=1)
    yield 1, then(run, ahead)
    if idle is None:
        return
    stride, waited, every = process.stage(idle), 1, 1
    while every < _LONGEST_WAIT:
        if every >= 16 * waited:
            stays_failed = np.eye(count, 3 + 2 * count, 3 + count)
            stride, waited = then(stride, np.vstack([stride, stays_failed])), 2 * waited
        ahead[:count], every = then(stride, ahead), every + waited
        yield every, then(run, ahead)


def _income(cycle: Array) -> float:
    """Weigh the starts as `occupancy` does, but at half its cost: a ratio needs no shares that add up to 1."""
    system, start = (FORGETTING - 1) * cycle[:, ENDS], np.zeros(len(cycle))
    system.flat[:: len(cycle) + 1] += 1
    start[0] = 1
    totals = dgesv(system.T, start, overwrite_a=True)[2] @ cycle[:, TOTALS]
    return float(totals[REWARD] / totals[DURATION])


def _routines(process: Process) -> Iterator[Routine]:
    part, (working, failed) = process.subsystem, process.layout.choices
    names, idles = (
        [one.name for one in part.actions],
        [n for n in working if part.actions[n].restores.mean == 0],
    )
    for due, mend in product(working, failed):
        for idle in [n for n in idles if n != due] or (None,):
            peak, peaked = -np.inf, 1
            for every, cycle in _cycles(process, due, mend, idle):
                income = _income(cycle)
                between = None if idle is None or every == 1 else names[idle]
                yield Routine(part.name, names[due], every, between, names[mend], income)
                if income > peak + 1e-9 * abs(peak):
                    peaked = every
                # A routine is given up when waiting half as long again as its best wait has gained nothing.
                if every >= 1.5 * peaked + 1:
                    break
                peak = max(peak, income)


def _evaluate(coarse: Layout, fine: Layout, period: float) -> Routine:
    if isinstance(process := fine.at(period), Cycles):
        return _best_routine(process)
    routine = _best_routine(coarse.at(period))
    working, failed = (
        {fine.subsystem.actions[n].name: n for n in choice} for choice in fine.choices
    )
    idle = None if routine.between is None else working[routine.between]
    cycles = _cycles(process, working[routine.action], failed[routine.on_failure], idle)
    return replace(
        routine,
        income_rate=_income(next(cycle for every, cycle in cycles if every == routine.every)),
    )
