"""The keys of a study of inspection, and the steps of its solution."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field, TypeAdapter, field_validator

from maintlib._errors import InputError
from maintlib._inputs import Positive, Whole, read_by
from maintlib._text import rounded
from maintlib.fitting.wear.fit import WearFit
from maintlib.models.inspection.arguments import (
    MOST_LEVELS,
    MOST_SUBSYSTEMS,
    never_fails,
    unmet_period_requirement,
)
from maintlib.models.inspection.inputs import Subsystem
from maintlib.models.inspection.planning import optimal_inspection
from maintlib.models.inspection.plans import InspectionPlan, SubsystemPlan, ideal_income
from maintlib.models.inspection.replay import Replay
from maintlib.models.inspection.schedules import Schedule, best_schedule
from maintlib.studies.inspection import checks, variations, warnings
from maintlib.studies.inspection.instructions import (
    UnitDue,
    by_urgency,
    units_due,
    with_measurements,
)
from maintlib.studies.inspection.result import PodtsykinResult, should_run_to_failure
from maintlib.studies.inspection.variations import Variation
from maintlib.studies.schema import Context, Study, changed
from maintlib.studies.wear import check_fit

# The range that is searched by default: from a hundredth of the shortest typical life, to half as
# much again as the longest.
_MOST_PERIODS_IN_LIFE = 100
_MOST_LIVES_IN_PERIOD = 1.5
_SOLVER_ERROR = 1e-7  # a gain below this share of the incomes and costs is no gain
_NOT_INSPECTED = (
    "The figures are those of the cheapest plan that inspects at all. It prevents next to no "
    "failures, so leaving out its inspections costs a little less."
)

_Period = float | list[float]


def _read_period(given: object, context: object) -> _Period:
    period: _Period
    if isinstance(given, list | tuple):
        period = TypeAdapter(list[Positive]).validate_python(given)
    else:
        period = TypeAdapter(Positive).validate_python(given)
    requirement = unmet_period_requirement(np.array(period))
    if requirement:
        raise ValueError(requirement)
    return period


class PodtsykinStudy(Study):
    """How often should equipment be inspected, and what should be done at each level of wear?"""

    display = "inspection"

    subsystems: list[Subsystem] = Field(
        min_length=1,
        max_length=MOST_SUBSYSTEMS,
        description="The parts that are inspected together.",
    )
    period: Annotated[_Period | None, read_by(_read_period, Positive, list[Positive])] = Field(
        None,
        description="The time between inspections, or a range to search: by default 0.01 to 1.5 "
        "typical lives.",
    )
    after_failure: Literal["wait", "act"] = Field(
        "wait",
        description="A failed subsystem idles until the next inspection, or, if it is alone, is "
        "attended at once.",
    )
    levels: Annotated[Whole, Field(ge=2, le=MOST_LEVELS)] | None = Field(
        None,
        description="The number of cells of wear. Without it, enough for an income within 0.1 %, "
        "or 100 `cells`.",
    )
    grid: Literal["interpolate", "cells"] = Field(
        "interpolate",
        description="Share each probability between two levels, or round wear down as the paper "
        "does.",
    )
    method: Literal["policy_iteration", "value_iteration", "paper"] = Field(
        "policy_iteration",
        description="The solver. `paper` is value iteration with the paper's search for the "
        "period.",
    )

    @field_validator("subsystems")
    @classmethod
    def _distinct(cls, subsystems: list[Subsystem]) -> list[Subsystem]:
        names = [subsystem.name for subsystem in subsystems]
        if len(set(names)) < len(names):
            raise ValueError(f"two are named '{max(names, key=names.count)}'")
        return subsystems

    def solve(self, context: Context) -> PodtsykinResult:
        system = tuple(
            _resolve(given, context, f"subsystems.{n}") for n, given in enumerate(self.subsystems)
        )
        plan = optimal_inspection(
            system,
            self._periods(system),
            after_failure=self.after_failure,
            levels=self.levels,
            grid=self.grid,
            method=self.method,
        )
        schedule = best_schedule(plan)
        ideal = ideal_income(*plan.subsystems)
        schedule_cost = ideal - schedule.income_rate
        gain = _gain_over_schedule(plan, schedule, schedule_cost)
        from_records = _apply_to_records(context, plan, schedule)
        fits = context.fits_of(WearFit)
        runs_to_failure = should_run_to_failure(plan, period_is_given=bool(self.period))
        return PodtsykinResult(
            period=plan.period,
            income_rate=plan.income_rate,
            cost_rate=ideal - plan.income_rate,
            bounds=plan.bounds,
            grid_error=plan.grid_error,
            at_edge=plan.at_edge,
            subsystems=tuple(from_records.plans),
            schedule=schedule,
            gain_over_schedule=gain,
            saving=gain / schedule_cost if gain else 0.0,
            fit=fits or None,
            uncertainty=variations.uncertainty(plan, list(fits.values())) if fits else None,
            replay=tuple(from_records.replays),
            units=by_urgency(from_records.units),
            plan=plan,
            system=system,
            notes=(_NOT_INSPECTED,) if runs_to_failure else (),
            warnings=tuple(self._warnings(plan, runs_to_failure=runs_to_failure)),
        )

    def _periods(self, system: Sequence[Subsystem]) -> float | tuple[float, float]:
        """Return the period or the range that was given, or else a range that suits the wear."""
        if isinstance(self.period, list):
            low, high = self.period
            return low, high
        return self.period or _natural_periods(system)

    def _warnings(self, plan: InspectionPlan, *, runs_to_failure: bool) -> Iterator[str]:
        yield from warnings.cost_warnings(plan)
        if not runs_to_failure:
            yield from warnings.search_warnings(plan)
            yield from warnings.grid_warnings(plan, self.levels, self.grid)
            yield from warnings.availability_warnings(plan)
        yield from warnings.clock_warnings(plan)

    def variations(self, result: PodtsykinResult) -> Iterator[tuple[str, Variation]]:
        return variations.variations(result)

    def judge(self, result: PodtsykinResult, inputs: Variation) -> dict[str, object]:
        return variations.judge(result, inputs)


def _resolve(given: Subsystem, context: Context, place: str) -> Subsystem:
    """Fit a subsystem's records. With no hazard, `best` must not choose wear that never fails."""
    subsystem = context.resolve(given, place)
    asks_for_best = getattr(given.wear, "kind", None) == "best"
    if not (asks_for_best and never_fails(subsystem.wear, subsystem.failure)):
        return subsystem
    found = f"Then {subsystem.name} could never fail, so the plan uses a gamma process."
    context.check("distribution", False, found)
    wear = context.resolve(changed(given.wear, kind="gamma_process"), f"{place}.wear")
    return replace(subsystem, wear=wear)


def _natural_periods(system: Sequence[Subsystem]) -> tuple[float, float]:
    lives = [1 / subsystem.wear.rate for subsystem in system if subsystem.wear.rate]
    if not lives:
        raise InputError(
            "period is missing, and with no wear there is no life to take a range from"
        )
    shortest = min(lives) / _MOST_PERIODS_IN_LIFE
    longest = _MOST_LIVES_IN_PERIOD * max(lives)
    return rounded(shortest, 1), rounded(longest)


def _gain_over_schedule(plan: InspectionPlan, schedule: Schedule, schedule_cost: float) -> float:
    """Return the income that measuring wear adds, or 0 if it is within the numerical error."""
    gain = plan.income_rate - schedule.income_rate
    solver_error = _SOLVER_ERROR * (schedule_cost + abs(plan.income_rate))
    monte_carlo_error = sum(one.grid_error for one in plan.subsystems if one.control_limit)
    return gain if gain > solver_error + monte_carlo_error else 0.0


class _FromRecords(NamedTuple):
    """What records of wear add to a plan."""

    plans: list[SubsystemPlan]  # of all subsystems, with limits as readings where wear was fitted
    replays: list[Replay]
    units: list[UnitDue]


def _apply_to_records(context: Context, whole: InspectionPlan, schedule: Schedule) -> _FromRecords:
    """Check each subsystem's plan against its records, and apply it to the units in service."""
    found = _FromRecords(plans=[], replays=[], units=[])
    for n, plan in enumerate(whole.subsystems):
        fit = context.fits_of(WearFit).get(f"subsystems.{n}.wear")
        if fit is None:
            found.plans.append(plan)
            continue
        checks.check_plan(context, fit, plan, whole)
        age = checks.scheduled_age(plan.subsystem, schedule.subsystems[n], schedule.period)
        replay = checks.replay_records(fit, plan, whole, age)
        if replay:
            checks.check_replay(context, replay, plan)
            found.replays.append(replay)
        measured = with_measurements(plan, fit.gauge)
        found.plans.append(measured)
        found.units.extend(units_due(fit, measured, whole.period))

    # The wear of a mode of use cannot be tried on sampled paths, so its own tests of fit decide.
    for place, fit in context.fits_of(WearFit).items():
        if ".actions." in place:
            check_fit(context, fit)
    return found
