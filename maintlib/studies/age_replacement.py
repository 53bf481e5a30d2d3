"""The studies of a replacement age: Ushakov's least cost, with a fleet's budget, and Barzilovich's readiness."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import Annotated, Any

import numpy as np
from pydantic import Field, model_validator

from maintlib._errors import InputError
from maintlib._inputs import Count, NonNegative, Positive, Seed, Whole, read_by, validate
from maintlib._text import counted, number, percent
from maintlib.distributions import Array, Competing, Distribution
from maintlib.distributions.schemas import Duration, Life
from maintlib.fitting.lives.diagnostics.rivals import Rival, rivals
from maintlib.fitting.lives.fit import LifeFit
from maintlib.models.age_replacement import optimum
from maintlib.models.age_replacement.budget import MOST_PERIODS, Budget, price_replacements
from maintlib.models.age_replacement.optimum import AgeCurve, AgeProblem, MeanCurve
from maintlib.numerics.confidence import central_interval
from maintlib.records.tables import Text, is_table
from maintlib.studies.evidence.doubts import (
    TOLERATED,
)
from maintlib.studies.evidence.outcomes import Outcomes
from maintlib.studies.lives.assumptions import Lives
from maintlib.studies.lives.decision import LifeDecision
from maintlib.studies.lives.wording import word_fitted
from maintlib.studies.result import RUN_TO_FAILURE, Improvement, Result, unstored
from maintlib.studies.rounding import NEAR, round_advice
from maintlib.studies.schema import Context, Study, changed
from maintlib.studies.sensitivity import (
    HALF_AND_TWICE,
    SHORTER_AND_LONGER,
    halved_and_doubled,
    regret,
)
from maintlib.studies.tables import FailureKeys
from maintlib.studies.uncertainty import Uncertainty
from maintlib.studies.wording import word_prices_reversed, word_reservation

_CHANGES = {
    "failure_cost": "A failure cost {} as much",
    "emergency_time": "A corrective replacement took {} as long",
    "preventive_time": "A preventive replacement took {} as long",
    "mission": "The mission lasted {} as long",
}
_TODAY = "today's age"
_AgeList = Annotated[list[NonNegative], Field(min_length=1)]
_ModeCosts = Annotated[dict[Text, Positive], Field(min_length=1)]
_NamedAges = Annotated[dict[Text, NonNegative], Field(min_length=1)]


@dataclass(frozen=True)
class CostAtAge:
    """Today's `age`, its `cost_rate`, and the share of that which the best age would save (`saving`)."""

    age: Distribution
    cost_rate: float
    saving: float


@dataclass(frozen=True)
class ReadinessAtAge:
    """Today's `age`, its `readiness`, and the share of its unreadiness that the best age would remove (`saving`)."""

    age: Distribution
    readiness: float
    saving: float


@dataclass(frozen=True, kw_only=True)
class AgeResult(Result):
    age: float
    rounded_age: float
    rounding_loss: float
    saving: float
    near_best: tuple[float, float]
    within_5_percent: tuple[float, float]
    at_age: Any
    fit: Any
    uncertainty: Uncertainty | None
    life: Distribution = unstored()
    curve: AgeCurve = unstored()

    def value_at(self, ages: Any) -> Any:
        """Return the cost rate or the readiness at other replacement ages."""
        return abs(self.curve.ratio(ages))

    def regret_on(self, curve: AgeCurve) -> float | None:
        """Return the share that keeping to the advice would lose if another curve were the true one."""
        return regret(*curve.loss(curve.ratio(np.array([self.age, curve.best.age]))))

    @cached_property
    def rivals(self) -> list[tuple[str, AgeProblem]]:
        """The name and the curve of each distribution that fits the records about as well as any."""
        lives = rivals(self.fit) if self.fit else []
        if _is_auto(self.fit):
            own = next(
                (row.kind for row in self.fit.weighed if row.life == self.life), "most probable"
            )
            lives.insert(0, Rival(own, self.life))
        return [(name, self.study.problem(life, self.fit)) for name, life in lives]

    @property
    def is_estimated(self) -> bool:
        """Whether the life came from records, and not every parameter was held."""
        return bool(self.fit and (_is_auto(self.fit) or self.fit.modes or self.fit.intervals))

    @property
    def advice(self) -> str:
        """The age in words, with the digits that it has earned."""
        if self.fit and self.age < math.inf:
            return f"about {self.labels.time(self.rounded_age, 6)}"
        return self.labels.time(self.age)

    def share_failing(self, age: Any) -> float:
        """Return the share of units that fail before a replacement age, which may be a distribution."""
        ages = (
            age.quantile((np.arange(4000) + 0.5) / 4000) if isinstance(age, Distribution) else age
        )
        return float(self.life.distribution(ages).mean())

    def _advice_interval(self) -> tuple[float, float] | None:
        return self.uncertainty.age if self.uncertainty else None

    def _word_advice(self, gain: str) -> str:
        doubt = word_reservation(
            self.uncertainty.probability_age_pays if self.uncertainty else None
        )
        return f"Replace at an age of {self.advice}. {gain}{doubt}"

    def _word_today(self, loss: str) -> str:
        """Say what the advice changes for a user who already replaces at some age."""
        if self.at_age is None:
            return ""
        if self.at_age.saving < NEAR:
            return " Today's age does as well."
        return f" Against today's age, the {loss} falls by {self.word_share(self.at_age.saving)}."


@dataclass(frozen=True, kw_only=True)
class UshakovResult(AgeResult):
    """The cheapest replacement age.

    Attributes
    ----------
    age : float
        The best replacement age, or never. With `kind: auto` it has the least expected regret, and each cost rate
        is the mean over the lives that could be true.
    rounded_age, rounding_loss : float
        The roundest age that costs under 0.5 % more, and the share that it does cost more.
    cost_rate : float
        The long-run cost per unit of time at that age. With discounting, the discount rate times the present value.
    run_to_failure_cost_rate : float
        The same with no planned replacement.
    saving : float
        The share of the run-to-failure cost that is saved.
    near_best, within_5_percent : pair
        The ages between which the cost is within 1 %, and within 5 %, of the least.
    at_age : mapping
        If the study gives `age`: that `age`, its `cost_rate`, and the share that the best age would save (`saving`).
    fit : mapping
        For a fitted life: the keys of a `lifetimes` result that describe the fit.
    uncertainty : mapping
        For a fitted life: intervals for the best `age` and for the `saving` at the recommended age, at `confidence`;
        the probability that some age beats running to failure (`probability_pays`), and that the recommended one
        does (`probability_age_pays`); the share of the cost that knowing the true life would save on average
        (`expected_regret`); the `method` and its `replicates`.
    budget : mapping
        With `horizon`: the number of `units`; the total `failures`, `planned` replacements and `cost`; the same
        for each of the `periods`, with its `start` and `end`; and the `overdue` units, each with its `name`, `age`
        and `count`.
    """

    cost_rate: float
    run_to_failure_cost_rate: float
    budget: Budget | None

    @property
    def saving_rate(self) -> float:
        """The money that one unit saves per unit of time, against running to failure."""
        return self.run_to_failure_cost_rate - self.cost_rate

    @property
    def improvement(self) -> Improvement:
        if self.at_age is None:
            return Improvement(RUN_TO_FAILURE, self.saving, self.saving_rate)
        return Improvement(_TODAY, self.at_age.saving, self.at_age.saving * self.at_age.cost_rate)

    def verdict(self) -> str:
        return self._word_decision() + self._word_today("cost")

    def _word_decision(self) -> str:
        if self.age == math.inf and self.study.prices_are_reversed:
            return "Run to failure: at these costs, a failure is no more expensive than a planned replacement."
        if self.age == math.inf and self.is_estimated:
            return "Run to failure: the records show no gain from planned replacement."
        if self.age == math.inf:
            return "Run to failure: no planned replacement lowers the cost."
        if self.saving < NEAR:
            return (
                f"Running to failure is as good as planned replacement: the best age, {self.advice}, "
                f"saves only {percent(self.saving, 2)}."
            )
        return self._word_advice(
            f"That costs {self.word_share(self.saving)} less than running to failure."
        )


@dataclass(frozen=True, kw_only=True)
class BarzilovichResult(AgeResult):
    """The replacement age with the greatest readiness.

    Attributes
    ----------
    age : float
        The best replacement age, or never. With `kind: auto`, as for `ushakov`.
    rounded_age, rounding_loss : float
        The roundest age with under 0.5 % more unreadiness, and the share that it does add.
    readiness : float
        The probability, at that age, that the unit works at a random moment and lasts out the mission.
    run_to_failure_readiness : float
        The same with no planned replacement.
    saving : float
        The share of the run-to-failure unreadiness (1 - readiness) that is removed.
    approximate_age : float
        The age given by the paper's approximation (6), or never.
    approximate_readiness : float
        The true readiness at that age.
    near_best, within_5_percent : pair
        The ages between which the unreadiness is within 1 %, and within 5 %, of the least.
    at_age : mapping
        If the study gives `age`: that `age`, its `readiness`, and the share of its unreadiness that the best age
        would remove (`saving`).
    fit : mapping
        For a fitted life: the keys of a `lifetimes` result that describe the fit.
    uncertainty : mapping
        For a fitted life: as for `ushakov`.
    """

    readiness: float
    run_to_failure_readiness: float
    approximate_age: float
    approximate_readiness: float

    @property
    def improvement(self) -> Improvement:
        return (
            Improvement(_TODAY, self.at_age.saving)
            if self.at_age
            else Improvement(RUN_TO_FAILURE, self.saving)
        )

    def verdict(self) -> str:
        return self._word_decision() + self._word_today("unready time")

    def _word_decision(self) -> str:
        ready = self.word_probability(self.readiness)
        baseline = self.word_probability(self.run_to_failure_readiness)
        if self.age == math.inf:
            return f"Run to failure: no planned replacement raises readiness above {ready}."
        if self.readiness < (1 + NEAR) * self.run_to_failure_readiness and self.saving < NEAR:
            return (
                f"Running to failure is as good as planned replacement: the best age, {self.advice}, "
                f"gives a readiness of {ready} against {baseline}."
            )
        return self._word_advice(
            f"Readiness is then {ready}, against {baseline} when run to failure."
        )


class AgeStudy(Study):
    display = "age_replacement"

    life: Life = Field(
        description="The life of a new unit: a distribution, or records to fit one to."
    )
    age: Duration | None = Field(
        None,
        description="Today's replacement age, to compare with the best. A distribution is an age that varies.",
    )
    bootstrap: Annotated[Whole, Field(ge=100, le=20_000)] = Field(
        500,
        description="How many bootstrap samples of a fitted life measure the uncertainty of the decision.",
    )
    seed: Seed = Field(0, description="The seed of that bootstrap.")

    def problem(self, life: Distribution, fit: Any) -> AgeProblem:
        raise NotImplementedError

    def curve(self, life: Distribution, fit: Any, possible: Sequence[Distribution]) -> AgeCurve:
        """Return the curve of a life, or else the mean curve of the `possible` lives."""
        problem = self.problem(life, fit)
        return (
            MeanCurve(problem, problem.wide_grid, problem.tabulate(possible))
            if possible
            else problem
        )

    def _possible_lives(self, fit: Any) -> list[Distribution]:
        return fit.resampled(self.bootstrap, self.seed) if _is_auto(fit) else []

    def variations(self, result: AgeResult) -> Iterator[tuple[str, Any]]:
        life, possible = result.life, self._possible_lives(result.fit)
        if isinstance(costs := getattr(self, "failure_cost", None), dict):
            for mode, (factor, word) in product(costs, HALF_AND_TWICE):
                study = changed(self, failure_cost=costs | {mode: costs[mode] * factor})
                yield f"A failure by '{mode}' cost {word} as much", (study, life, possible)
        else:
            for change, keys in halved_and_doubled(self, _CHANGES):
                yield change, (changed(self, **keys), life, possible)
        for factor, words in SHORTER_AND_LONGER:
            yield (
                f"Lives were {words}",
                (self, life.scaled(factor), [one.scaled(factor) for one in possible]),
            )
        for _, rival in result.rivals:
            standing = "is the most probable" if rival.life == life else "also fits"
            yield (
                f"Lives followed {word_fitted(rival.life)}, which {standing}",
                (self, rival.life, []),
            )

    def judge(self, result: AgeResult, inputs: Any) -> dict[str, Any]:
        study, life, possible = inputs
        curve = study.curve(life, result.fit, possible)
        return {"age": curve.best.age, "regret": result.regret_on(curve)}

    def _advise(self, life: Distribution, context: Context, at_age_class: type) -> dict[str, Any]:
        """Return the keys that both results have, and enter the checks and warnings."""
        if self.age is not None and self.age.mean == 0:
            raise InputError("age: must be greater than 0")
        fit: Any = context.fits.get("life")
        curve = self.curve(life, fit, self._possible_lives(fit))
        age, at_age = curve.best.age, None
        if self.age is not None:
            today = curve.ratio(self.age)
            at_age = at_age_class(self.age, abs(today), curve.saving(today))
        if any(0 <= time - age < 1e-9 * time for time in life.atoms):
            context.warnings.append(
                f"Units fail at exactly {number(age)}, so replace them just before that age, never after it."
            )
        rounded = round_advice(age, curve.extra_loss)
        return {
            "age": age,
            "rounded_age": rounded,
            "rounding_loss": curve.extra_loss(rounded),
            "saving": curve.saving(curve.best.run_to_failure),
            "near_best": curve.ages_within(NEAR),
            "within_5_percent": curve.ages_within(TOLERATED),
            "at_age": at_age,
            "life": life,
            "curve": curve,
            "fit": fit,
            "uncertainty": fit and self._weigh_evidence(fit, curve, context),
        }

    def _weigh_evidence(self, fit: LifeFit, curve: AgeCurve, context: Context) -> Uncertainty:
        decision = AgeDecision(self, context, fit, curve)
        decision.check(context)
        outcomes = decision.outcomes
        return decision.uncertainty(
            age=central_interval(outcomes.best_option),
            saving=central_interval(outcomes.savings),
            probability_pays=outcomes.probability_some_option_pays,
            probability_age_pays=outcomes.probability_advice_pays,
            expected_regret=outcomes.expected_regret,
            samples={"ages": outcomes.best_option, "savings": outcomes.savings},
        )


class AgeDecision(LifeDecision):
    """The options are a wide grid of ages, never, and last the best age of the `curve`."""

    def __init__(self, study: AgeStudy, context: Context, fit: LifeFit, curve: AgeCurve) -> None:
        super().__init__(study, context, replicates=study.bootstrap, seed=study.seed)
        self.fit = fit
        self.curve = curve
        self.problem_of = partial(study.problem, fit=fit)
        self.problem = self.problem_of(fit.life)
        self.age = curve.best.age
        self.grid = self.problem.wide_grid  # its last age stands for never
        self.options = np.append(self.grid[:-1], [math.inf, self.age])
        self.baseline = len(self.options) - 2
        self.advice = len(self.options) - 1

    def costs(self, truth: Lives) -> Array:
        return self._costs_from(self.problem.tabulate([truth["life"]]))[0]

    def _costs_from(self, ratios: Array) -> Array:
        """Turn rows of the criterion on the grid into rows of the costs of all the options."""
        on_grid = self.curve.loss(ratios)
        age = min(self.age, self.grid[-1])
        at_age = [np.interp(age, self.grid, row) for row in on_grid]
        return np.column_stack([on_grid, at_age])

    def _drawn_lives(self) -> list[Distribution]:
        return [lives["life"] for lives in self.draws()]

    @cached_property
    def table(self) -> Array:
        if isinstance(self.curve, MeanCurve):  # which is the mean over these very draws
            return self._costs_from(self.curve.table)
        return self._costs_from(self.problem.tabulate(self._drawn_lives()))

    @cached_property
    def outcomes(self) -> Outcomes:
        """Draws of one family need no grid: their best ages are found exactly, all at once."""
        if isinstance(self.curve, MeanCurve) or isinstance(self.fit.life, Competing):
            return super().outcomes
        lives = self._drawn_lives()
        parameters = {
            name: [life.parameters[name] for life in lives] for name in lives[0].parameters
        }
        batch = self.problem_of(type(self.fit.life)(**parameters))
        advised_cost = self.curve.loss(batch.ratio(self.age))
        baseline_cost = self.curve.loss(batch.best.run_to_failure)
        least_cost = self.curve.loss(batch.best.least)
        return Outcomes(
            advised_cost=advised_cost,
            baseline_cost=baseline_cost,
            least_cost=np.min([least_cost, advised_cost, baseline_cost], axis=0),
            best_option=batch.best.age,
            some_option_pays=np.isfinite(batch.best.age),
        )


def _is_auto(fit: Any) -> bool:
    return fit is not None and fit.kind == "auto"


def _read_failure_cost(given: Any, _: Any) -> Any:
    return validate(_ModeCosts if isinstance(given, dict) else Positive, given)


def _read_ages(given: Any, _: Any) -> Any:
    if is_table(given):
        given = {"data": given}
    if isinstance(given, dict) and "data" in given:
        return FailureKeys.model_validate(given)
    return validate(_NamedAges if isinstance(given, dict) else _AgeList, given)


class UshakovStudy(AgeStudy):
    """At what age should a unit be replaced, for the least cost?"""

    failure_cost: Annotated[Any, read_by(_read_failure_cost, Positive, _ModeCosts)] = Field(
        description="The whole cost of a replacement after a failure. With `modes`, it may map each mode to its cost."
    )
    preventive_cost: Positive = Field(description="The whole cost of a planned replacement.")
    discount_rate: NonNegative = Field(
        0.0, description="A continuous rate per unit of the life's time."
    )
    horizon: Positive | None = Field(
        None, description="The time ahead for which to forecast a fleet's budget."
    )
    periods: Count = Field(
        10, le=MOST_PERIODS, description="The number of equal budget periods in the horizon."
    )
    ages: Annotated[Any, read_by(_read_ages, _AgeList, _NamedAges, str, FailureKeys)] | None = (
        Field(
            None,
            description="The present ages of the fleet: a list, a mapping of names to ages, a file, or a mapping with "
            "`data`. Without it, the units still running in the life's records.",
        )
    )

    @model_validator(mode="after")
    def _budget_is_whole(self) -> "UshakovStudy":
        if self.ages is not None and self.horizon is None:
            raise ValueError("`ages` serves the budget, which also needs a `horizon`")
        return self

    @property
    def greatest_failure_cost(self) -> float:
        return (
            max(self.failure_cost.values())
            if isinstance(self.failure_cost, dict)
            else self.failure_cost
        )

    @property
    def prices_are_reversed(self) -> bool:
        return self.greatest_failure_cost <= self.preventive_cost

    def problem(self, life: Any, fit: Any) -> AgeProblem:
        if not isinstance(self.failure_cost, dict):
            return optimum.cost_problem(
                life, self.failure_cost, self.preventive_cost, self.discount_rate
            )
        if fit is None or not fit.modes:
            raise InputError(
                "failure_cost: a cost for each mode needs `modes`, their column, beside the life's `data`"
            )
        if set(self.failure_cost) != set(fit.modes):
            given, modes = (
                ", ".join(f"'{name}'" for name in names) for names in (self.failure_cost, fit.modes)
            )
            raise InputError(
                f"failure_cost: the modes in the records are {modes}, but the costs are for {given}"
            )
        costs = tuple(self.failure_cost[name] for name in fit.modes)
        return optimum.ModeCostProblem(life, costs, self.preventive_cost, self.discount_rate)

    def solve(self, context: Context) -> UshakovResult:
        life = context.resolve(self.life, "life")
        keys, budget = self._advise(life, context, CostAtAge), None
        age, least, limit = keys["curve"].best
        if self.horizon is not None:
            costs = self._mean_failure_cost(life, keys["fit"], age), self.preventive_cost
            budget = price_replacements(
                life, age, costs, self._read_fleet(context), self.horizon, self.periods
            )
        if self.prices_are_reversed:
            corrective = f"`failure_cost` ({number(self.greatest_failure_cost, 10)})"
            preventive = f"`preventive_cost` ({number(self.preventive_cost, 10)})"
            context.warnings.append(word_prices_reversed(corrective, preventive, "costs"))
        if self.discount_rate * life.mean > 20:
            context.warnings.append(
                "At this discount rate, costs one mean life away count for almost nothing. "
                "The rate is per unit of the life's time: 5 % a year is 5.6e-6 per hour."
            )
        return UshakovResult(**keys, cost_rate=least, run_to_failure_cost_rate=limit, budget=budget)

    def _mean_failure_cost(self, life: Distribution, fit: Any, age: float) -> float:
        if not isinstance(self.failure_cost, dict):
            return self.failure_cost
        failures_alone = changed(self, preventive_cost=0.0, discount_rate=0.0).problem(life, fit)
        return float(failures_alone.cycle(age)[0] / life.distribution(age))

    def _read_fleet(self, context: Context) -> tuple[Any, Array, Array]:
        """Return the names, the present ages and the counts of the units in service."""
        given = self.ages
        if isinstance(given, list):
            given = {f"unit {position}": age for position, age in enumerate(given, start=1)}
        if isinstance(given, dict):
            return list(given), np.array(list(given.values())), np.ones(len(given))
        if given is not None:
            records = given.records(context, all_running=True)
        elif "life" in context.fits:
            records = context.fits["life"].records
        else:
            raise InputError(
                "ages is missing: a budget over a `horizon` needs the units' present ages"
            )
        running = records.in_service
        if not running.any():
            raise InputError(
                f"ages: no unit in {records.source.name} is still running; give the fleet's present `ages`"
            )
        if given is None:
            context.warnings.append(
                f"The budget takes the {counted(records.count[running].sum(), 'unit')} still running in the records "
                "as the fleet in service. Give `ages` if some are retired, or if new units replaced those that failed."
            )
        return records.names[running], records.lower[running], records.count[running]


class BarzilovichStudy(AgeStudy):
    """At what age should a unit be replaced, to be most often ready for a mission?"""

    emergency_time: NonNegative = Field(
        description="The mean duration of a replacement after a failure."
    )
    preventive_time: Positive = Field(description="The mean duration of a planned replacement.")
    mission: NonNegative = Field(
        0.0, description="How long the unit must work once it is called on."
    )

    def problem(self, life: Distribution, fit: Any) -> optimum.ReadinessProblem:
        return optimum.ReadinessProblem(
            life, self.emergency_time, self.preventive_time, self.mission
        )

    def solve(self, context: Context) -> BarzilovichResult:
        life = context.resolve(self.life, "life")
        if life.survival(self.mission) < 1e-100:
            raise InputError(
                f"mission: even a new unit cannot last {self.mission:g}; its mean life is {life.mean:.4g}"
            )
        keys = self._advise(life, context, ReadinessAtAge)
        curve, approximate = keys["curve"], self.problem(life, None).approximate_age
        # A failure also spoils the missions that it interrupts, so it loses their length as well.
        if keys["age"] == math.inf and self.emergency_time + self.mission <= self.preventive_time:
            corrective = f"`emergency_time` ({number(self.emergency_time, 10)})"
            preventive = f"`preventive_time` ({number(self.preventive_time, 10)})"
            context.warnings.append(word_prices_reversed(corrective, preventive, "times"))
        return BarzilovichResult(
            **keys,
            readiness=abs(curve.best.least),
            run_to_failure_readiness=abs(curve.best.run_to_failure),
            approximate_age=approximate,
            approximate_readiness=abs(float(curve.ratio(approximate))),
        )
