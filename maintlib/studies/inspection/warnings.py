"""Warnings about a plan that hold whether or not its wear was fitted to records."""

import math
from collections.abc import Iterator
from dataclasses import replace

from maintlib._text import number
from maintlib.models.degradation.processes import GammaWear, PathWear
from maintlib.models.inspection.control_limits import is_sampled
from maintlib.models.inspection.failures import WeibullFailure
from maintlib.models.inspection.grid import Grid
from maintlib.models.inspection.inputs import Subsystem
from maintlib.models.inspection.paper_search import PAPER_STEPS
from maintlib.models.inspection.period_search import IncomeCurve
from maintlib.models.inspection.plans import InspectionPlan, ideal_income, work_shares
from maintlib.models.inspection.process import GridModel, InspectionProcess
from maintlib.models.inspection.refinement import ACCURACY
from maintlib.studies.evidence.sample_size import FAR_OFF
from maintlib.studies.inspection.result import prevents_little
from maintlib.studies.sensitivity import regret
from maintlib.studies.wording import word_prices_reversed, word_regret

_COARSE_SEARCH = 0.05  # of the period: a wider spacing of the paper's candidates is pointed out
_ROUNDING = 1e-9  # of the largest income: an error that matters only beside an income of 0
_LEAST_AVAILABILITY = 0.5

# The test of restarting clocks compares periods of so many halves of the plan's, on a small grid.
_HALF_PERIODS = (1, 2, 3, 4, 6)
_CLOCK_GRID = Grid(40)
_CLOCK_REGRET = 0.01  # the share of the costs and losses above which it warns
_STAND_IN_SCALE = 0.02  # of the gamma process that stands in for `auto` wear


def cost_warnings(plan: InspectionPlan) -> Iterator[str]:
    """Warn where a subsystem is left to fail because corrective work is no more expensive."""
    for one in plan.subsystems:
        costs = {action: one.subsystem.charge(action) for action in work_shares(one)}
        preventive = [cost for action, cost in costs.items() if action.when == "working"]
        corrective = [cost for action, cost in costs.items() if action.when == "failed"]
        if not (preventive and corrective):
            continue
        if max(corrective) <= min(preventive) and prevents_little(one):
            subject = f"the cost of work after a failure of {one.name}"
            yield word_prices_reversed(subject, "that of any work before it", "costs")


def search_warnings(plan: InspectionPlan) -> Iterator[str]:
    """Warn where the search may have missed a better period."""
    if plan.at_edge:
        side = "shorter" if plan.at_edge == "low" else "longer"
        yield (
            "The best period lies at the edge of the range searched. "
            f"A {side} one may earn more: widen it."
        )
    elif rising := _rising_end(plan.curve, _credible_rise(plan)):
        yield (
            "The income is rising again at the edge of the range. "
            f"A {rising} period may earn more: widen the range."
        )
    spacing = (plan.ends.high - plan.ends.low) / PAPER_STEPS
    if plan.search and spacing > _COARSE_SEARCH * plan.period:
        yield (
            f"The paper's search tells periods apart only to {number(spacing, 2)}. "
            "Narrow the range."
        )


def _credible_rise(plan: InspectionPlan) -> float:
    """Return the most that a slope may promise. Monte Carlo noise can make a slope steep."""
    if not any(one.control_limit for one in plan.subsystems):
        return math.inf
    cost_rate = ideal_income(*plan.subsystems) - plan.income_rate
    return FAR_OFF * cost_rate


def _rising_end(curve: IncomeCurve, credible_rise: float) -> str | None:
    """Name an end whose slope would carry the income past the best, at half or twice its period."""
    periods, incomes = curve
    if not periods.size:
        return None
    for side, end, inner in (("shorter", 0, 1), ("longer", -1, -2)):
        doublings = abs(math.log2(periods[end] / periods[inner]))
        rise = (incomes[end] - incomes[inner]) / doublings
        if incomes[end] + min(rise, credible_rise) > incomes.max():
            return side
    return None


def grid_warnings(plan: InspectionPlan, levels: int | None, grid: str) -> Iterator[str]:
    """Warn if the grid, with the study's `levels` and `grid`, is short of the usual accuracy."""
    error = sum(one.grid_error for one in plan.subsystems if not one.control_limit)
    largest_income = max(abs(rate) for one in plan.subsystems for rate in one.subsystem.income)
    if error <= ACCURACY * abs(plan.income_rate) + _ROUNDING * largest_income:
        return
    remedy = ""
    if grid == "cells":
        remedy = " The paper's cells round wear down; use `grid: interpolate`."
    elif levels:
        remedy = " Leave out `levels`, for a grid that adapts."
    yield (
        f"The grid may have moved the income of {number(plan.income_rate)} by {number(error, 2)}, "
        f"which is more than 0.1 % of it.{remedy}"
    )


def availability_warnings(plan: InspectionPlan) -> Iterator[str]:
    """Warn if a subsystem stands failed for most of the time."""
    names = [one.name for one in plan.subsystems if one.availability < _LEAST_AVAILABILITY]
    if not names:
        return
    first, *others = names
    subject = f"{first}, like {len(others)} more," if others else first
    yield (
        f"Under the best policy {subject} stands failed for most of the time. "
        "Either the period is long beside its life, or running it does not pay at these costs."
    )


def clock_warnings(plan: InspectionPlan) -> Iterator[str]:
    """Warn if the period was chosen for an artefact: that an inspection restarts a clock."""
    names = [one.name for one in plan.subsystems if _has_restarting_clock(one.subsystem)]
    if not names or plan.ends.low == plan.ends.high:
        return
    costs = _costs_with_fixed_clocks(plan)
    best_period = min(costs, key=lambda period: costs[period])
    lost = regret(costs[plan.period], costs[best_period]) or 0
    if lost > _CLOCK_REGRET:
        yield (
            "In this model each inspection restarts the clock of wear or of failure for "
            f"{names[0]}, so that looking alone changes its life. If it does not, a period near "
            f"{number(best_period, 2)} is better, and this one costs {word_regret(lost)} more. "
            "A gamma process and a `rising` failure have no such clock."
        )


def _has_restarting_clock(subsystem: Subsystem) -> bool:
    return isinstance(subsystem.wear, PathWear) or isinstance(subsystem.failure, WeibullFailure)


def _costs_with_fixed_clocks(plan: InspectionPlan) -> dict[float, float]:
    """Price some periods when clocks restart every half of the plan's, inspected or not."""
    subsystems = [_with_markov_wear(one.subsystem) for one in plan.subsystems]
    models = [GridModel(subsystem, _CLOCK_GRID, plan.after_failure) for subsystem in subsystems]
    costs = {}
    for halves in _HALF_PERIODS:
        period = halves * (plan.period / 2)
        if plan.ends.low <= period <= plan.ends.high:
            processes = (InspectionProcess(model, period, restarts=halves) for model in models)
            income = sum(process.best.income_rate for process in processes)
            costs[period] = ideal_income(*plan.subsystems) - income
    return costs


def _with_markov_wear(subsystem: Subsystem) -> Subsystem:
    if not is_sampled(subsystem):
        return subsystem
    return replace(subsystem, wear=GammaWear(subsystem.wear.rate, _STAND_IN_SCALE))
