"""Whether the records of a subsystem's wear can carry its plan.

Each doubt is priced on paths of `kind: auto`, at the plan's period. A plan holds under a doubt if
it loses little against the best limit of wear there, and its cost is near the one stated.

    distribution     a named process's plan must hold under `auto`
    sample_size      the cost must vary little among the draws of the fit
    extrapolation    the plan must hold if wear speeds up, or slows down, beyond the records
    replay           the recorded units must not wear out far more often than the model expects
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from maintlib._text import counted, number, percent
from maintlib.distributions import Array
from maintlib.fitting.wear.fit import WearFit
from maintlib.fitting.wear.panel import date_readings
from maintlib.models.degradation.paths import AutoWear, Path
from maintlib.models.inspection.control_limits import ControlLimit, Cycles, SampledModel
from maintlib.models.inspection.inputs import Subsystem, preventive_actions, sets_mode
from maintlib.models.inspection.plans import (
    InspectionPlan,
    SubsystemPlan,
    corrective_share,
    ideal_income,
    work_shares,
)
from maintlib.models.inspection.policies import Rule
from maintlib.models.inspection.replay import Replay, replay
from maintlib.models.inspection.sampled_paths import SpeedChange
from maintlib.models.inspection.schedules import Routine
from maintlib.studies.evidence.decision import Decision
from maintlib.studies.evidence.doubts import Assumption, Doubt, Harm, Tolerance, check_assumptions
from maintlib.studies.evidence.outcomes import Outcomes
from maintlib.studies.evidence.sample_size import Sample
from maintlib.studies.schema import Context, changed
from maintlib.studies.wear import FEW_UNITS, check_fit
from maintlib.studies.wording import word_regret

_MISSTATED = 0.15  # the error in the stated costs and losses at which a doubt fails its check
_TOLERANCE = Tolerance(cost=_MISSTATED)
_LEAST_REACH = 2 / 3  # with more wear left unseen, a factor of 2 in its speed is no safe bound
# The mean of 1 / life exceeds 1 / mean life by about the square of the units' spread.
_WIDE_SPREAD = 0.25
_SIGNIFICANCE = 0.05  # of the replay's binomial test
_LEAST_COST = 1e-100  # costs are divided by each other
_FOLLOW = "Follow a few units until they are worn out."

WearTruth = SpeedChange | None  # wear of `kind: auto`, with a change of its speed or as fitted
AS_FITTED = None


class SimulatedUnits:
    """Units of one subsystem under any possible truth, inspected at the plan's period."""

    def __init__(self, subsystem: Subsystem, plan: InspectionPlan) -> None:
        self.subsystem = subsystem
        self.plan = plan
        self._cycles: dict[WearTruth, Cycles] = {}

    def cycles(self, truth: WearTruth) -> Cycles:
        if truth not in self._cycles:
            period = self.plan.period
            model = SampledModel(self.subsystem, self.plan.after_failure, period, truth)
            self._cycles[truth] = model.at(period)
        return self._cycles[truth]


class Advice(NamedTuple):
    """A policy to be judged, and the income that is stated for it."""

    policy: Sequence[Rule]
    income_rate: float


class PlanDecision(Decision[WearTruth]):
    """The options are an advised policy, and whichever limit of wear is best under the truth.

    A cost is what the income falls short of that of a subsystem which stays new for nothing. No
    other policy is priced under the doubts, so the advised one is its own baseline.
    """

    options = np.arange(2.0)
    baseline = 0
    fitted = AS_FITTED

    def __init__(
        self,
        plan: SubsystemPlan,
        fit: WearFit,
        units: SimulatedUnits,
        advice: Advice,
        control_limit: ControlLimit,
    ) -> None:
        self.name = plan.name
        self.fit = fit
        self.units = units
        self.policy = advice.policy
        self.ideal_income = ideal_income(plan)
        self.reach = _reach(fit)
        self.advice = 0
        self.stated = self.outcomes_of(self._cost(np.full((1, 2), advice.income_rate)))
        # The simulated units already span the draws of the fit, so the policy is priced under them.
        incomes = control_limit.income_by_draw
        self.table = self._cost(np.column_stack([incomes, incomes]))

    def _cost(self, incomes: Array) -> Array:
        return np.maximum(self.ideal_income - incomes, _LEAST_COST)

    def costs(self, truth: WearTruth) -> Array:
        cycles = self.units.cycles(truth)
        kept = cycles.long_run(self.policy).income_rate
        return self._cost(np.array([kept, cycles.best.income_rate]))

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
        doubts: list[Doubt[WearTruth]] = []
        if self.reach < 1:
            for factor, word in ((2, "twice"), (0.5, "half")):
                premise = f"If wear grew {word} as fast from there,"
                truth = SpeedChange(self.reach, factor)
                doubts.append(Doubt(truth, f"{self.word_reach()}.", _FOLLOW, premise))
        covered = f"The records of {self.name} reach the worn-out level."
        yield Assumption("extrapolation", doubts, covered, _TOLERANCE)

    def word_reach(self) -> str:
        reading = number(self.fit.gauge.measurement(self.reach), 3)
        return f"The records of {self.name} show little beyond a reading of {reading}"

    def word_harm(self, true: Outcomes, worst: str) -> str:
        error = true.advised_cost[0] / self.stated.advised_cost[0] - 1
        direction = "more" if error > 0 else "less"
        return (
            f"the plan for {self.name} would lose {word_regret(true.regrets[0])} against the best, "
            f"and cost {word_regret(abs(error))} {direction} than stated"
        )


def _reach(fit: WearFit) -> float:
    """Return the wear to which a tenth of the units, and at least two, have been followed."""
    peaks = fit.records.peaks  # from the highest down
    rank = max(len(peaks) // 10, 1)
    return peaks[min(rank, len(peaks) - 1)]


def check_plan(context: Context, fit: WearFit, plan: SubsystemPlan, whole: InspectionPlan) -> None:
    """Enter the checks of the distribution, the sample's size and the extrapolation."""
    if fit.auto is None or any(map(sets_mode, plan.subsystem.actions)):
        check_fit(context, fit)
        found = (
            f"The plan for {plan.name} cannot be tried on paths of `kind: auto`, so its doubts are "
            "not priced."
        )
        context.check("sample_size", False, found)
        return

    units = SimulatedUnits(changed(plan.subsystem, wear=fit.auto), whole)
    if plan.control_limit:
        control_limit = plan.control_limit
        policy = plan.policy
        _check_partial_work(context, fit.auto, plan, control_limit)
    else:
        # The other doubts are about the records, so they are priced for the best plan under `auto`.
        control_limit = units.cycles(AS_FITTED).best
        policy = units.cycles(AS_FITTED).policy()
        _check_named_process(context, fit, plan, units)

    advice = Advice(policy, control_limit.income_rate)
    decision = PlanDecision(plan, fit, units, advice, control_limit)
    decision.check(context)
    if decision.reach < _LEAST_REACH and context.checks["extrapolation"].passed:
        found = f"{decision.word_reach()}, far short of the worn-out level."
        context.check("extrapolation", False, found, _FOLLOW)


def _check_named_process(
    context: Context, fit: WearFit, plan: SubsystemPlan, units: SimulatedUnits
) -> None:
    """Check that the plan made for a published process holds under `auto`."""
    conditions = [action.when for action, share in work_shares(plan).items() if share]
    if len(conditions) > len(set(conditions)):
        check_fit(context, fit)  # sampled paths take only one kind of work in each condition
        return
    advice = Advice(plan.policy, plan.income_rate)
    decision = PlanDecision(plan, fit, units, advice, units.cycles(AS_FITTED).best)
    doubt: Doubt[WearTruth] = Doubt(AS_FITTED, "", "Use `kind: auto`.", "Under `kind: auto`,")
    assumption = Assumption("distribution", [doubt], "", _TOLERANCE)
    check_assumptions(context, [assumption], decision.harm_under)


def _check_partial_work(
    context: Context, wear: AutoWear, plan: SubsystemPlan, control_limit: ControlLimit
) -> None:
    """Point out what a plan on sampled paths assumes, if some work leaves wear behind."""
    if plan.grid.size == 1:
        return  # every cycle starts from new
    context.notes.append(
        f"Under `kind: auto` the plan for {plan.name} has one limit and one kind of work in each "
        "condition."
    )
    actions = (control_limit.preventive, control_limit.corrective)
    leaves_wear = any(action.restores.mean < 1 for action in actions)
    if leaves_wear and wear.to_dict()["unit_spread"] > _WIDE_SPREAD:
        found = (
            f"Units of {plan.name} differ widely, but after partial work the plan draws a unit's "
            "rate afresh."
        )
        consequence = "If a fast unit stays fast, the cost is higher than stated."
        context.check("distribution", False, found, consequence)


def replay_records(
    fit: WearFit, plan: SubsystemPlan, whole: InspectionPlan, scheduled_age: float
) -> Replay | None:
    """Try a plan on the recorded units that can be followed from new."""
    paths = _paths_from_new(fit)
    return replay(
        plan.subsystem, paths, plan.policy, whole.period, scheduled_age, whole.after_failure
    )


def scheduled_age(subsystem: Subsystem, routine: Routine, period: float) -> float:
    """Return the age at which a fixed schedule does preventive work, if it ever does."""
    names = [action.name for action in preventive_actions(subsystem)]
    return routine.every * period if routine.action in names else math.inf


def _paths_from_new(fit: WearFit) -> Iterator[Path]:
    if fit.auto is None:
        return
    for times, readings in fit.records.paths:
        ages, wear = date_readings(times, readings, fit.auto.mean_rate)
        if ages[0] == 0 and len(times) > 1:
            yield ages, wear


def check_replay(context: Context, tried: Replay, plan: SubsystemPlan) -> None:
    """Fail if the recorded units would have worn out far more often than the model expects."""
    expected = corrective_share(plan)
    missed = tried.missed_by_policy
    # The binomial probability of so many misses, or more.
    p_value = bdtrc(missed - 1, tried.finished, expected) if missed else 1.0
    passed = p_value > _SIGNIFICANCE
    found = (
        f"Tried on the records of {tried.name}, this policy lets {missed or 'none'} of the "
        f"{counted(tried.finished, 'unit')} wear out before any work is done. "
        f"The model expects {percent(expected, 2)}."
    )
    context.check("replay", passed, found, "Lower the limit, or inspect more often.")
    # A published process may expect misses that `auto` would avoid.
    if missed and passed and not plan.control_limit:
        context.warnings.append(found)
