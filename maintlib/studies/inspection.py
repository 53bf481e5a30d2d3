"""The study of the period of inspection, and of what to do at each level of wear."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, TypeAdapter, field_validator
from scipy.special import bdtrc

from maintlib._errors import InputError
from maintlib._inputs import Positive, Whole, read_by
from maintlib._text import counted, number, percent, rounded
from maintlib.distributions import Array
from maintlib.fitting.wear.fit import Gauge, WearFit
from maintlib.fitting.wear.panel import date_readings
from maintlib.fitting.wear.remaining_life import UnitLife, remaining_lives
from maintlib.models.degradation.paths import Path
from maintlib.models.degradation.processes import GammaWear, PathWear, Wear
from maintlib.models.inspection import planning
from maintlib.models.inspection.control_limits import Choice, Cycles, SampledLayout
from maintlib.models.inspection.inputs import (
    CONDITIONS,
    Action,
    RisingFailure,
    Subsystem,
    WeibullFailure,
)
from maintlib.models.inspection.outcomes import Grid
from maintlib.models.inspection.planning import InspectionPlan, SubsystemPlan, WhatIf, what_if
from maintlib.models.inspection.process import Layout, Process, Rule
from maintlib.models.inspection.schedules import Schedule, best_schedule
from maintlib.models.inspection.simulating import Replay, replay
from maintlib.numerics.confidence import central_interval
from maintlib.studies.evidence.decision import Decision
from maintlib.studies.evidence.doubts import (
    Assumption,
    Doubt,
    Harm,
    Tolerance,
    check_assumptions,
)
from maintlib.studies.evidence.outcomes import Outcomes
from maintlib.studies.evidence.sample_size import (
    FAR_OFF,
    Sample,
)
from maintlib.studies.result import Improvement, Result, unstored
from maintlib.studies.schema import Context, Study, changed
from maintlib.studies.sensitivity import regret
from maintlib.studies.uncertainty import Uncertainty
from maintlib.studies.wear import FEW_UNITS, check_fit
from maintlib.studies.wording import word_prices_reversed, word_regret

_MOST_SEARCHED = 4  # subsystems for which each row of the sensitivity searches the period again
_MISSTATED = 0.15  # the error in the stated costs and losses at which a doubt fails its check
_TOLERANCE = Tolerance(cost=_MISSTATED)
_FOLLOW = "Follow a few units until they are worn out."
_LEAST_REACH = (
    2 / 3
)  # with more wear than this left unseen, a factor of 2 in its speed is no safe bound
_NEARLY_ALL = (
    0.95  # the share of work that follows a failure, above which a plan prevents next to nothing
)
_NOT_INSPECTED = (
    "The figures are those of the cheapest plan that inspects at all. It prevents next to no failures, "
    "so leaving out its inspections costs a little less."
)
_Change = Callable[[Subsystem], Subsystem]


@dataclass(frozen=True)
class MeasuredRule(Rule):
    """A rule whose ends are also given in the units of the records."""

    measurements: tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class UnitDue(UnitLife):
    """A unit in service, and the `subsystem` whose records hold it."""

    subsystem: str


def _with_measurements(rule: Rule, gauge: Gauge) -> MeasuredRule:
    ends = float(gauge.measurement(rule.low)), float(gauge.measurement(rule.high))
    return MeasuredRule(**vars(rule), measurements=ends)


def limits(rules: Sequence[Any], *, readings: bool) -> list[str]:
    """Word the ends of neighbouring rules, with digits enough to tell them apart and to place them within the range."""
    pairs = [rule.measurements if readings else (rule.low, rule.high) for rule in rules]
    ends = [pairs[0][0], *(pair[1] for pair in pairs)]
    least = 2 + len(str(int(abs(ends[0] / (ends[-1] - ends[0]))))) if readings else 2
    digits = next(
        (n for n in range(least, 12) if len({number(end, n) for end in ends}) == len(ends)), 12
    )
    return [number(ends[0], 10), *(number(end, digits) for end in ends[1:-1]), number(ends[-1], 10)]


def instruction(policy: Sequence[Any], when: str) -> str:
    """Word a policy for one condition.

    >>> rules = [Rule("working", 0, 0.23, "leave"), Rule("working", 0.23, 0.37, "service")]
    >>> instruction([*rules, Rule("working", 0.37, 1, "overhaul")], "working")
    '“leave” if the wear is below 0.23, “service” from 0.23 to 0.37, and “overhaul” above that'
    """
    *first, last = rules = [rule for rule in policy if rule.when == when]
    if not first:
        return f"“{last.action}” at any wear"
    readings = isinstance(last, MeasuredRule)
    under, over = (
        ("above", "below")
        if readings and last.measurements[1] < last.measurements[0]
        else ("below", "above")
    )
    ends = limits(rules, readings=readings)
    opening = f"“{first[0].action}” if the {'reading' if readings else 'wear'} is {under} {ends[1]}"
    middle = [
        f"“{rule.action}” from {ends[n]} to {ends[n + 1]}"
        for n, rule in enumerate(first[1:], start=1)
    ]
    return ", ".join([opening, *middle, f"and “{last.action}” {over} that"])


def _read_period(given: Any, context: Any) -> Any:
    period = TypeAdapter(
        list[Positive] if isinstance(given, list | tuple) else Positive
    ).validate_python(given)
    try:
        planning.period_range(period)
    except InputError as error:
        raise ValueError(str(error).removeprefix("period ")) from None
    return period


@dataclass(frozen=True, kw_only=True)
class PodtsykinResult(Result):
    """The period of inspection, and the policies.

    Attributes
    ----------
    period : float
        The time between inspections, given or found.
    income_rate : float
        The long-run income less costs, per unit of time, of all subsystems.
    cost_rate : float
        All that is spent, and lost against subsystems that stay new, per unit of time. With no income, the cost.
    bounds : pair
        Certified bounds on the income on the grid. Under `auto` wear, a 95 % Monte Carlo interval.
    grid_error : float
        An estimate of how far the grid, or Monte Carlo, has moved the income from the exact one.
    at_edge : str
        `low` or `high` if the best period is an end of the range searched.
    subsystems : list
        For each: `name`, `income_rate`, `bounds`, `grid_error`, `levels`, `failure_rate`, `availability`; `actions`,
        with the long-run `share` of inspections that end in each; and `policy`, a list of rules with `when`, the
        range of wear from `low` to `high`, the `action` and, for fitted wear, the same range as `measurements`.
    schedule : mapping
        The best maintenance by time alone: its own `period` and `income_rate`, and for each of its `subsystems` the
        `action` taken `every` so many visits, the one taken `between`, and the one `on_failure`.
    gain_over_schedule : float
        The income per unit of time that measuring wear adds to that schedule's.
    saving : float
        That gain as a share of all that the schedule spends and loses, against subsystems that stay new for nothing.
    fit : mapping
        For fitted wear: each fit, under its place in the study, with the keys of a `baranov` result's `fit`.
    uncertainty : mapping
        For fitted wear: with every fitted rate at the `slower` and at the `faster` end of its interval at
        `confidence`, the best `period`, its `income_rate`, and the income `lost` by keeping to this plan.
        If all fits are `auto`, those are null, and `cost_rate` is the interval of this plan's own.
    replay : list
        The plan tried on each subsystem's recorded units, from new to their first work. Of those `worn_out`, how
        many it would have reached too late (`missed_by_policy`), and how many the schedule (`missed_by_schedule`).
        How many records last until that work (`finished`) or do not (`unfinished`), and the `cost_rate` of
        inspections and work on the former.
    units : list
        The units in service, most urgent first: `subsystem`, `unit`, the `time` and value of its last `reading`, its
        estimated `wear`, its median remaining useful `life` with a 95 % `interval`, its `chance` of wearing out
        within one period of that reading, and the `action` due.
    """

    period: float
    income_rate: float
    cost_rate: float
    bounds: tuple[float, float]
    grid_error: float
    at_edge: str | None
    subsystems: tuple[SubsystemPlan, ...]
    schedule: Schedule
    gain_over_schedule: float
    saving: float
    fit: dict[str, WearFit] | None
    uncertainty: Uncertainty | None
    replay: tuple[Replay, ...]
    units: tuple[UnitDue, ...]
    plan: InspectionPlan = unstored()
    system: tuple[Subsystem, ...] = unstored()

    @property
    def searched(self) -> bool:
        """Whether the period was found, and not given."""
        return self.plan.ends[0] < self.plan.ends[1]

    @property
    def searches_again(self) -> bool:
        """Whether each row of the sensitivity table finds its own period."""
        return self.searched and len(self.system) <= _MOST_SEARCHED

    @property
    def saving_rate(self) -> float:
        """The money saved per unit of time against the best fixed schedule."""
        return self.gain_over_schedule

    @property
    def improvement(self) -> Improvement:
        return Improvement("the best fixed schedule", self.saving, self.saving_rate)

    @property
    def runs_to_failure(self) -> bool:
        """Internal: whether the advice is not to inspect at all."""
        return _runs_to_failure(self.study, self.plan)

    def round_period(self, period: float) -> float:
        """Internal: drop the digits of a period that the search has not earned.

        Predictable wear can punish a period that is a little too long, so no period moves by over 2 %.
        """
        if not self.searched:
            return period
        is_near = self.fit and abs(rounded(period) / period - 1) <= 0.02
        return rounded(period, 2 if is_near else 3)

    def verdict(self) -> str:
        if self.runs_to_failure:
            return "Run to failure: at these costs, inspection and preventive work do not pay."
        every = f"every {self.labels.time(self.round_period(self.period), 6)}"
        opening = f"Inspect {every}." if self.searched else f"Inspect {every}, as given."
        if len(self.subsystems) > 3:
            return f"{opening} Each of the {counted(len(self.subsystems), 'subsystem')} has its own limits of wear."
        choices = (
            f"For {one.name}, choose {instruction(one.policy, 'working')}."
            for one in self.subsystems
        )
        return " ".join([opening, *choices])

    def _rows(self) -> list[tuple[str, str]]:
        rows = [row for row in super()._rows() if not row[0].startswith("fit.")]
        for one in self.subsystems:
            rows += [(f"{one.name}, {when}", instruction(one.policy, when)) for when in CONDITIONS]
        return rows


class PodtsykinStudy(Study):
    """How often should equipment be inspected, and what should be done at each level of wear?"""

    display = "inspection"

    subsystems: list[Subsystem] = Field(
        min_length=1,
        max_length=planning.MOST_SUBSYSTEMS,
        description="The parts that are inspected together.",
    )
    period: Annotated[Any, read_by(_read_period, Positive, list[Positive])] = Field(
        None,
        description="The time between inspections, or a range to search: by default 0.01 to 1.5 typical lives.",
    )
    after_failure: Literal["wait", "act"] = Field(
        "wait",
        description="A failed subsystem idles until the next inspection, or, if it is alone, is attended at once.",
    )
    levels: Annotated[Whole, Field(ge=2, le=planning.MOST_LEVELS)] | None = Field(
        None,
        description="The number of cells of wear. Without it, enough for an income within 0.1 %, or 100 `cells`.",
    )
    grid: Literal["interpolate", "cells"] = Field(
        "interpolate",
        description="Share each probability between two levels, or round wear down as the paper does.",
    )
    method: Literal["policy_iteration", "value_iteration", "paper"] = Field(
        "policy_iteration",
        description="The solver. `paper` is value iteration with the paper's search for the period.",
    )

    @field_validator("subsystems")
    @classmethod
    def _distinct(cls, subsystems: list[Subsystem]) -> list[Subsystem]:
        names = [one.name for one in subsystems]
        if len(set(names)) < len(names):
            raise ValueError(f"two are named '{max(names, key=names.count)}'")
        return subsystems

    def solve(self, context: Context) -> PodtsykinResult:
        system = tuple(
            _resolve(keys, context, f"subsystems.{n}") for n, keys in enumerate(self.subsystems)
        )
        options: Any = {
            key: getattr(self, key) for key in ("after_failure", "levels", "grid", "method")
        }
        plan = planning.optimal_inspection(
            system, self.period or _natural_periods(system), **options
        )
        schedule, ideal = best_schedule(plan), _ideal_income(*plan.subsystems)
        gain, spent = plan.income_rate - schedule.income_rate, ideal - schedule.income_rate
        noise = sum(one.grid_error for one in plan.subsystems if one.choice)
        if gain <= 1e-7 * (spent + abs(plan.income_rate)) + noise:
            gain = 0.0
        plans, replays = list(plan.subsystems), []
        units: list[UnitDue] = []
        for n, (one, routine) in enumerate(zip(plan.subsystems, schedule.subsystems, strict=True)):
            if fit := context.fits.get(f"subsystems.{n}.wear"):
                _check_plan(context, fit, one, plan)
                works = any(
                    action.when == "working" and action.name == routine.action
                    for action in _work_shares(one)
                )
                due = routine.every * schedule.period if works else math.inf
                if tried := replay(
                    one.part, _from_new(fit), one.policy, plan.period, due, self.after_failure
                ):
                    _check_replay(context, tried, one)
                    replays.append(tried)
                plans[n] = replace(
                    one, policy=tuple(_with_measurements(rule, fit.gauge) for rule in one.policy)
                )
                units += _units_due(fit, plans[n], plan.period)
        for place, fit in context.fits.items():
            if ".actions." in place:
                check_fit(context, fit)
        return PodtsykinResult(
            **{
                key: getattr(plan, key)
                for key in ("period", "income_rate", "bounds", "grid_error", "at_edge")
            },
            cost_rate=ideal - plan.income_rate,
            subsystems=tuple(plans),
            schedule=schedule,
            gain_over_schedule=gain,
            saving=gain / spent if gain else 0.0,
            fit=dict(context.fits) or None,
            uncertainty=_uncertainty(plan, list(context.fits.values())) if context.fits else None,
            replay=tuple(replays),
            units=tuple(sorted(units, key=lambda row: (-round(row.chance, 3), row.life))),
            plan=plan,
            system=system,
            notes=(_NOT_INSPECTED,) if _runs_to_failure(self, plan) else (),
            warnings=(*_cost_warnings(plan), *_plan_warnings(self, plan), *_clock_warnings(plan)),
        )

    def variations(self, result: PodtsykinResult) -> Iterator[tuple[str, _Change | WhatIf]]:
        yield "Wear were 20 % slower", lambda part: _with_wear(part, lambda wear: wear.faster(0.8))
        yield "Wear were 20 % faster", lambda part: _with_wear(part, lambda wear: wear.faster(1.2))
        yield "Work after a failure cost twice as much", _double_corrective_costs
        if any(part.inspection_cost for part in result.system):
            yield (
                "An inspection cost twice as much",
                lambda one: replace(one, inspection_cost=2 * one.inspection_cost),
            )
        if result.uncertainty and result.uncertainty.slower:
            yield "Fitted wear were at the slow end of its interval", result.uncertainty.slower
            yield "Fitted wear were at the fast end of its interval", result.uncertainty.faster

    def judge(self, result: PodtsykinResult, inputs: _Change | WhatIf) -> dict[str, Any]:
        case = (
            inputs
            if isinstance(inputs, WhatIf)
            else what_if(result.plan, inputs, search=result.searches_again)
        )
        least = _ideal_income(*result.subsystems) - case.income_rate
        return vars(case) | {"regret": regret(least + case.lost, least)}


def _resolve(keys: Subsystem, context: Context, place: str) -> Subsystem:
    """Fit a subsystem's records. With no hazard, `best` must not choose wear that never fails either."""
    part, kind = context.resolve(keys, place), getattr(keys.wear, "kind", None)
    if kind == "best" and isinstance(part.wear, PathWear) and part.failure == RisingFailure(0):
        context.check(
            "distribution",
            False,
            f"Then {part.name} could never fail, so the plan uses a gamma process.",
        )
        return replace(
            part, wear=context.resolve(changed(keys.wear, kind="gamma_process"), f"{place}.wear")
        )
    return part


def _natural_periods(system: Sequence[Subsystem]) -> tuple[float, float]:
    if not (lives := [1 / part.wear.rate for part in system if part.wear.rate]):
        raise InputError(
            "period is missing, and with no wear there is no life to take a range from"
        )
    return rounded(min(lives) / 100, 1), rounded(1.5 * max(lives))


def _from_new(fit: WearFit) -> Iterator[Path]:
    """Yield the ages and wear of each recorded unit that can be followed from new."""
    if fit.auto is None:
        return
    for times, wear in fit.records.paths:
        ages, wear = date_readings(times, wear, fit.auto.pace)
        if ages[0] == 0 and len(times) > 1:
            yield ages, wear


def _units_due(fit: WearFit, plan: SubsystemPlan, period: float) -> Iterator[UnitDue]:
    """Apply the work instruction as it is worded, so that a reading on its rounded limit cannot contradict it."""
    rules = [rule for rule in plan.policy if rule.when == "working"]
    cuts = [
        fit.gauge.wear(float(end.replace(",", ""))) for end in limits(rules, readings=True)[1:-1]
    ]
    for row in remaining_lives(fit, period):
        rule = rules[np.searchsorted(cuts, fit.gauge.wear(row.reading), "right")]
        yield UnitDue(**vars(replace(row, action=rule.action)), subsystem=plan.name)


def _ideal_income(*plans: SubsystemPlan) -> float:
    """Return the income of subsystems that stay new for nothing. Costs and losses are measured from it."""
    return sum(
        max(0, *(max(one.part.mode(action).income) for action in one.part.actions)) for one in plans
    )


def _uncertainty(plan: InspectionPlan, fits: Sequence[WearFit]) -> Uncertainty:
    def at(end: int) -> WhatIf:
        def change(wear: Wear) -> Wear:
            return next(
                (
                    wear.faster(fit.rate_interval[end] / fit.rate)
                    for fit in fits
                    if fit.wear is wear
                ),
                wear,
            )

        return what_if(plan, lambda part: _with_wear(part, change))

    if not all(fit.is_auto for fit in fits):
        return Uncertainty(slower=at(0), faster=at(1), cost_rate=None)
    draws = [one.choice.draws if one.choice else one.income_rate for one in plan.subsystems]
    incomes = np.sum([np.resize(one, max(map(np.size, draws))) for one in draws], axis=0)
    return Uncertainty(
        slower=None,
        faster=None,
        cost_rate=central_interval(_ideal_income(*plan.subsystems) - incomes),
    )


def _with_wear(part: Subsystem, change: Callable[[Wear], Wear]) -> Subsystem:
    """Change a subsystem's wear, and that of each of its modes of use."""
    actions: Any = [
        replace(action, wear=action.wear and change(action.wear)) for action in part.actions
    ]
    return replace(part, wear=change(part.wear), actions=actions)


def _double_corrective_costs(part: Subsystem) -> Subsystem:
    corrective = [
        replace(one, cost=2 * one.cost, downtime=2 * one.downtime) for one in part.allowed("failed")
    ]
    return replace(part, actions=(*part.allowed("working"), *corrective))


def _check_plan(context: Context, fit: WearFit, plan: SubsystemPlan, whole: InspectionPlan) -> None:
    """Judge each doubt about the records by what it would cost on paths of `kind: auto`, at the plan's period."""
    part = plan.part
    if fit.auto is None or any(one.wear or one.failure or one.income for one in part.actions):
        check_fit(context, fit)
        found = f"The plan for {part.name} cannot be tried on paths of `kind: auto`, so its doubts are not priced."
        return context.check("sample_size", False, found)
    conditions = [action.when for action, share in _work_shares(plan).items() if share]
    paths = SampledPaths(changed(part, wear=fit.auto), whole)
    choice, policy = plan.choice, plan.policy
    if choice is None:
        cycles = paths.cycles(AS_FITTED)
        choice, policy = cycles.best, cycles.policy()
        if len(conditions) == len(set(conditions)):
            own_plan = PlanDecision(plan, fit, paths, plan.policy, plan.income_rate, choice)
            doubt = Doubt(AS_FITTED, "", "Use `kind: auto`.", premise="Under `kind: auto`,")
            assumption = Assumption("distribution", [doubt], "", _TOLERANCE)
            check_assumptions(context, [assumption], own_plan.harm_under)
        else:  # sampled paths take only one kind of work in each condition
            check_fit(context, fit)
    elif plan.grid.size > 1:
        context.notes.append(
            f"Under `kind: auto` the plan for {part.name} has one limit and one kind of work in each condition."
        )
        # The mean of 1 / life exceeds 1 / mean life by about the squared spread.
        if (
            min(choice.due.restores.mean, choice.mend.restores.mean) < 1
            and fit.auto.to_dict()["unit_spread"] > 0.25
        ):
            found = f"Units of {part.name} differ widely, but after partial work the plan draws a unit's rate afresh."
            context.check(
                "distribution",
                False,
                found,
                "If a fast unit stays fast, the cost is higher than stated.",
            )
    decision = PlanDecision(plan, fit, paths, policy, choice.income, choice)
    decision.check(context)
    if decision.reach < _LEAST_REACH and context.checks["extrapolation"].passed:
        found = f"{decision.word_reach()}, far short of the worn-out level."
        context.check("extrapolation", False, found, _FOLLOW)


class WearTruth(NamedTuple):
    """Wear of `kind: auto` as fitted, except that from a `level` on it is `factor` times as fast."""

    level: float = 1.0
    factor: float = 1.0


AS_FITTED = WearTruth()


class SampledPaths:
    """Simulated units of one subsystem, inspected at the plan's period."""

    def __init__(self, part: Subsystem, plan: InspectionPlan) -> None:
        self.part = part
        self.plan = plan
        self._cycles: dict[WearTruth, Cycles] = {}

    def cycles(self, truth: WearTruth) -> Cycles:
        if truth not in self._cycles:
            beyond = () if truth == AS_FITTED else truth
            layout = SampledLayout(self.part, self.plan.after_failure, self.plan.period, beyond)
            self._cycles[truth] = layout.at(self.plan.period)
        return self._cycles[truth]


class PlanDecision(Decision[WearTruth]):
    """The options are a `policy`, and whichever limit of wear is best under the truth.

    A cost is what the income falls short of that of a subsystem which stays new for nothing. No
    other policy is priced under the doubts, so the policy is its own baseline.
    """

    options = np.arange(2.0)
    baseline = 0
    fitted = AS_FITTED

    def __init__(
        self,
        plan: SubsystemPlan,
        fit: WearFit,
        paths: SampledPaths,
        policy: Sequence[Rule],
        stated_income: float,
        choice: Choice,
    ) -> None:
        self.name = plan.part.name
        self.fit = fit
        self.paths = paths
        self.policy = policy
        self.ideal_income = _ideal_income(plan)
        self.advice = 0
        self.stated = self.outcomes_of(self._cost(np.array([[stated_income, stated_income]])))
        # The simulated units already span the draws of the fit, so the policy is priced under them.
        self.table = self._cost(np.column_stack([choice.draws, choice.draws]))
        # A tenth of the units, and at least two, have been followed to this wear.
        peaks = fit.records.peaks
        self.reach = peaks[min(max(len(peaks) // 10, 1), len(peaks) - 1)]

    def _cost(self, incomes: Array) -> Array:
        return np.maximum(self.ideal_income - incomes, 1e-100)

    def costs(self, truth: WearTruth) -> Array:
        cycles = self.paths.cycles(truth)
        incomes = [cycles.long_run(self.policy).income_rate, cycles.best.income]
        return self._cost(np.array(incomes))

    def sample(self) -> Sample:
        is_few = self.fit.units < FEW_UNITS
        remedy = f"Follow at least {FEW_UNITS}." if is_few else "Follow more units, or for longer."
        return Sample(self.fit.units, FEW_UNITS, "unit", f"The fit for {self.name}", remedy)

    def sampling_harm(self) -> Harm:
        errors = self.outcomes.advised_cost / self.stated.advised_cost - 1
        error = float(np.abs(np.quantile(errors, [0.05, 0.95])).max())
        words = f"the cost is uncertain by {word_regret(error)} at 90 % confidence"
        return Harm(error / _MISSTATED, words)

    def assumptions(self) -> Iterator[Assumption[WearTruth]]:
        doubts = []
        if self.reach < 1:
            for factor, word in ((2, "twice"), (0.5, "half")):
                premise = f"If wear grew {word} as fast from there,"
                truth = WearTruth(self.reach, factor)
                doubts.append(Doubt(truth, f"{self.word_reach()}.", _FOLLOW, premise))
        covered = f"The records of {self.name} reach the worn-out level."
        yield Assumption("extrapolation", doubts, covered, _TOLERANCE)

    def word_reach(self) -> str:
        reading = number(self.fit.gauge.measurement(self.reach), 3)
        return f"The records of {self.name} show little beyond a reading of {reading}"

    def word_harm(self, true: Outcomes, worst: str) -> str:
        error = true.advised_cost[0] / self.stated.advised_cost[0] - 1
        return (
            f"the plan for {self.name} would lose {word_regret(true.regrets[0])} against the best, "
            f"and cost {word_regret(abs(error))} {'more' if error > 0 else 'less'} than stated"
        )


def _work_shares(plan: SubsystemPlan) -> dict[Action, float]:
    """Return the actions that remove wear, each with its share of inspections."""
    return {
        one: taken.share
        for one, taken in zip(plan.part.actions, plan.actions, strict=True)
        if one.restores.mean
    }


def _failing_share(plan: SubsystemPlan) -> float:
    """Return the share of all work that follows a failure."""
    shares = _work_shares(plan)
    return sum(share for one, share in shares.items() if one.when == "failed") / (
        sum(shares.values()) or 1
    )


def _check_replay(context: Context, tried: Replay, plan: SubsystemPlan) -> None:
    """Fail if the recorded units would have worn out far more often than the model expects."""
    expected, missed = _failing_share(plan), tried.missed_by_policy
    passed = not missed or bdtrc(missed - 1, tried.finished, expected) > 0.05
    found = (
        f"Tried on the records of {tried.name}, this policy lets {missed or 'none'} of the "
        f"{counted(tried.finished, 'unit')} wear out before any work is done. The model expects {percent(expected, 2)}."
    )
    context.check("replay", passed, found, "Lower the limit, or inspect more often.")
    if (
        missed and passed and not plan.choice
    ):  # a published process may expect misses that `auto` would avoid
        context.warnings.append(found)


def _runs_to_failure(study: PodtsykinStudy, plan: InspectionPlan) -> bool:
    """Whether failures are attended at once, and the best of all periods forestalls under one in twenty."""
    return (
        not study.period
        and study.after_failure == "act"
        and _failing_share(plan.subsystems[0]) > _NEARLY_ALL
    )


def _clock_warnings(plan: InspectionPlan) -> Iterator[str]:
    """Let clocks restart every half period whether inspected or not, and see if another period would then be better."""
    system, (low, high) = [one.part for one in plan.subsystems], plan.ends
    restarting = [
        one
        for one in system
        if isinstance(one.wear, PathWear) or isinstance(one.failure, WeibullFailure)
    ]
    if not restarting or low == high:
        return
    markov = [
        replace(one, wear=GammaWear(one.wear.rate, 0.02)) if one.wear.kind == "auto" else one
        for one in system
    ]
    layouts, half = [Layout(part, Grid(40), plan.after_failure) for part in markov], plan.period / 2
    losses = {
        laps: _ideal_income(*plan.subsystems)
        - sum(Process(one, laps * half, laps).best.income for one in layouts)
        for laps in (1, 2, 3, 4, 6)
        if low <= laps * half <= high
    }
    best = min(losses, key=losses.__getitem__)
    if (lost := regret(losses[2], losses[best]) or 0) > 0.01:
        yield (
            f"In this model each inspection restarts the clock of wear or of failure for {restarting[0].name}, so that "
            f"looking alone changes its life. If it does not, a period near {number(best * half, 2)} is better, and "
            f"this one costs {word_regret(lost)} more. A gamma process and a `rising` failure have no such clock."
        )


def _cost_warnings(plan: InspectionPlan) -> Iterator[str]:
    """Warn where a subsystem is left to fail, and the work after a failure is no more expensive than any before it."""
    for one in plan.subsystems:
        work = [action for action in one.part.actions if action.restores.mean]
        before = [one.part.charge(action) for action in work if action.when == "working"]
        after = [one.part.charge(action) for action in work if action.when == "failed"]
        if before and after and max(after) <= min(before) and _failing_share(one) > _NEARLY_ALL:
            corrective = f"the cost of work after a failure of {one.name}"
            yield word_prices_reversed(corrective, "that of any work before it", "costs")


def _plan_warnings(study: PodtsykinStudy, plan: InspectionPlan) -> Iterator[str]:
    if _runs_to_failure(study, plan):
        return
    sampled, costs = (
        any(one.choice for one in plan.subsystems),
        _ideal_income(*plan.subsystems) - plan.income_rate,
    )
    if plan.at_edge:
        side = "shorter" if plan.at_edge == "low" else "longer"
        yield f"The best period lies at the edge of the range searched. A {side} one may earn more: widen it."
    elif side := _climbing(*plan.curve, FAR_OFF * costs if sampled else math.inf):
        yield f"The income is rising again at the edge of the range. A {side} period may earn more: widen the range."
    if (
        plan.search
        and (spacing := (plan.ends[1] - plan.ends[0]) / planning.PAPER_STEPS) > 0.05 * plan.period
    ):
        yield f"The paper's search tells periods apart only to {number(spacing, 2)}. Narrow the range."
    error = sum(one.grid_error for one in plan.subsystems if not one.choice)
    rounding = 1e-9 * max(abs(income) for one in plan.subsystems for income in one.part.income)
    if error > planning.ACCURACY * abs(plan.income_rate) + rounding:
        advice = " Leave out `levels`, for a grid that adapts." if study.levels else ""
        advice = (
            " The paper's cells round wear down; use `grid: interpolate`."
            if study.grid == "cells"
            else advice
        )
        yield (
            f"The grid may have moved the income of {number(plan.income_rate)} by {number(error, 2)}, "
            f"which is more than 0.1 % of it.{advice}"
        )
    if idle := [one.name for one in plan.subsystems if one.availability < 0.5]:
        names = f"{idle[0]}, like {len(idle) - 1} more," if len(idle) > 1 else idle[0]
        yield (
            f"Under the best policy {names} stands failed for most of the time. "
            "Either the period is long beside its life, or running it does not pay at these costs."
        )


def _climbing(periods: Array, incomes: Array, margin: float) -> str:
    """Name an end, within `margin` of the best, whose slope would carry it past that at half or twice the period."""
    for side, end, inner in (("shorter", 0, 1), ("longer", -1, -2)) if periods.size else ():
        slope = (incomes[end] - incomes[inner]) / abs(math.log2(periods[end] / periods[inner]))
        if incomes[end] + min(slope, margin) > incomes.max():
            return side
    return ""
