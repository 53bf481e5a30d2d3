"""The studies of a replacement age: Ushakov's least cost, with a fleet's budget, and Barzilovich's readiness."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field, TypeAdapter, model_validator

from maintlib._errors import InputError
from maintlib._inputs import Count, NonNegative, Positive, Seed, Whole, read_by
from maintlib._text import counted, number, percent
from maintlib.distributions import Array, Competing, Distribution
from maintlib.distributions.schemas import Duration
from maintlib.models.age_replacement.budget import MOST_PERIODS, Budget, price_replacements
from maintlib.models.age_replacement.optimum import (
    AgeCurve,
    AgeProblem,
    CostProblem,
    MeanCurve,
    ModeCostProblem,
    ReadinessProblem,
    optimal_readiness_age,
    optimal_replacement_age,
)
from maintlib.numerics.confidence import central_interval
from maintlib.study.evidence import TOLERATED, check_decision, rivals
from maintlib.study.lives import Life
from maintlib.study.result import Result, unstored
from maintlib.study.schema import Context, Study, changed
from maintlib.study.sensitivity import HALF_AND_TWICE, SHORTER_AND_LONGER, halved_and_doubled, regret
from maintlib.study.tables import FailureKeys, Text, is_table
from maintlib.study.uncertainty import (
    NEAR,
    WORTHWHILE,
    Bootstrap,
    Lives,
    Losses,
    Uncertainty,
    reservation,
    round_advice,
)

_CHANGES = {
    "emergency_time": "A corrective replacement took {} as long",
    "preventive_time": "A preventive replacement took {} as long",
    "mission": "The mission lasted {} as long",
}
_AgeList = Annotated[list[NonNegative], Field(min_length=1)]
_ModeCosts = Annotated[dict[Text, Positive], Field(min_length=1)]
_NamedAges = Annotated[dict[Text, NonNegative], Field(min_length=1)]
_adapt = cache(TypeAdapter)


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


class Rival(NamedTuple):
    name: str
    life: Distribution
    curve: AgeCurve
    age: float  # the best under this life
    value: float  # the cost rate or the readiness at that age
    regret: float | None  # from keeping to the advice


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

    @cached_property
    def rivals(self) -> list[Rival]:
        """The decision under each distribution that fits the records about as well as any."""
        lives = rivals(self.fit) if self.fit else []
        weighed = self.fit.weighed if _is_auto(self.fit) else ()
        most_probable = next((row.kind for row in weighed if row.life == self.life), "most probable")
        found = []
        for name, life in [(most_probable, self.life), *lives] if _is_auto(self.fit) else lives:
            curve, age = self.study.decide(life, self.fit, [])
            kept, least = curve.ratio(np.array([self.age, age]))
            found.append(Rival(name, life, curve, age, abs(least), regret(*map(self.study.loss, (kept, least)))))
        return found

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

    def share_failing(self, age: Distribution) -> float:
        """Return the share of units that fail before a replacement age which may vary."""
        return float(self.life.distribution(age.quantile((np.arange(4000) + 0.5) / 4000)).mean())

    def _word_advice(self, gain: str) -> str:
        doubt = reservation(self.uncertainty.probability_age_pays if self.uncertainty else None)
        return f"Replace at an age of {self.advice}. {gain}{doubt}"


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

    def verdict(self) -> str:
        if self.age == math.inf and self.is_estimated:
            return "Run to failure: the records show no gain from planned replacement."
        if self.age == math.inf:
            return "Run to failure: no planned replacement lowers the cost."
        if self.saving < NEAR:
            return (
                f"Running to failure is as good as planned replacement: the best age, {self.labels.time(self.age)}, "
                f"saves only {percent(self.saving, 2)}."
            )
        return self._word_advice(
            f"That costs {percent(self.saving, 2 if self.fit else 3)} less than running to failure."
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

    def verdict(self) -> str:
        ready, baseline = percent(self.readiness, 4), percent(self.run_to_failure_readiness, 4)
        if self.age == math.inf:
            return f"Run to failure: no planned replacement raises readiness above {ready}."
        if self.readiness < (1 + NEAR) * self.run_to_failure_readiness and self.saving < NEAR:
            return (
                f"Running to failure is as good as planned replacement: the best age, {self.labels.time(self.age)}, "
                f"gives a readiness of {ready} against {baseline}."
            )
        return self._word_advice(f"Readiness is then {ready}, against {baseline} when run to failure.")


class AgeStudy(Study):
    display = "age_replacement"

    life: Life = Field(description="The life of a new unit: a distribution, or records to fit one to.")
    age: Duration | None = Field(
        None, description="Today's replacement age, to compare with the best. A distribution is an age that varies."
    )
    bootstrap: Annotated[Whole, Field(ge=100, le=20_000)] = Field(
        500, description="How many bootstrap samples of a fitted life measure the uncertainty of the decision."
    )
    seed: Seed = Field(0, description="The seed of that bootstrap.")

    def problem(self, life: Distribution, fit: Any) -> AgeProblem:
        raise NotImplementedError

    def best_age(self, life: Distribution, fit: Any) -> Any:
        """Return the best age for a life, or for each of an array of them."""
        raise NotImplementedError

    def loss(self, ratio: Any) -> Any:
        """Turn the problem's ratio into what is lost: the cost rate, or the share of time not ready."""
        return ratio

    def stake(self, ratio: float) -> float:
        """Return the amount of which "within 1 % of the best" is a share."""
        return ratio

    def variations(self, result: AgeResult) -> Iterator[tuple[str, Any]]:
        for change, keys in halved_and_doubled(self, _CHANGES):
            yield change, (changed(self, **keys), None, 1.0)
        for factor, words in SHORTER_AND_LONGER:
            yield f"Lives were {words}", (self, None, factor)
        for rival in result.rivals:
            yield f"The life were {rival.life}, which also fits", (self, rival.life, 1.0)

    def judge(self, result: AgeResult, inputs: Any) -> dict[str, Any]:
        study, rival, factor = inputs
        lives = result.fit.resampled(self.bootstrap, self.seed) if _is_auto(result.fit) and not rival else []
        life = (rival or result.life).scaled(factor)
        curve, best = study.decide(life, result.fit, lives if factor == 1 else [one.scaled(factor) for one in lives])
        return {"age": best, "regret": regret(*study.loss(curve.ratio(np.array([result.age, best]))))}

    def decide(self, life: Distribution, fit: Any, possible: Sequence[Distribution]) -> tuple[AgeCurve, float]:
        """Return the curve and the best age for a life, or else in the mean over the `possible` lives."""
        problem = self.problem(life, fit)
        if not possible:
            return problem, self.best_age(life, fit)
        curve = MeanCurve(problem, problem.wide_grid, problem.tabulate(possible))
        age, least = curve.best()
        return curve, age if curve.run_to_failure - least > WORTHWHILE * self.stake(least) else math.inf

    def _advise(self, life: Distribution, context: Context) -> dict[str, Any]:
        """Return the keys that both results have, and enter the checks and warnings."""
        if self.age is not None and self.age.mean == 0:
            raise InputError("age: must be greater than 0")
        fit: Any = context.fits.get("life")
        curve, age = self.decide(life, fit, fit.resampled(self.bootstrap, self.seed) if _is_auto(fit) else [])
        least = float(curve.ratio(age))
        stake = self.stake(least)

        def extra_loss(other: float) -> float:
            return max(float(curve.ratio(other)) - least, 0.0) / stake if stake > 0 else 0.0

        if any(0 <= time - age < 1e-9 * time for time in life.atoms):
            context.warnings.append(
                f"Units fail at exactly {number(age)}, so replace them just before that age, never after it."
            )
        rounded = round_advice(age, extra_loss)
        return {
            "age": age,
            "rounded_age": rounded,
            "rounding_loss": extra_loss(rounded),
            "saving": self._compare(least, curve.run_to_failure),
            "near_best": curve.ages_within(age, least + NEAR * stake),
            "within_5_percent": curve.ages_within(age, least + TOLERATED * stake),
            "life": life,
            "curve": curve,
            "fit": fit,
            "uncertainty": fit and self._weigh_evidence(fit, curve, age, context),
        }

    def _compare(self, least: float, ratio: float) -> float:
        """Return the share of the loss at some `ratio` that the best age would remove."""
        return max((ratio - least) / self.loss(ratio), 0.0) if self.loss(ratio) > 0 else 0.0

    def _weigh_evidence(self, fit: Any, curve: AgeCurve, age: float, context: Context) -> Uncertainty:
        """Each row of losses is that of the advice, of running to failure, and of the row's own best age."""
        problem, bootstrap = self.problem(fit.life, fit), Bootstrap([fit], self.bootstrap, self.seed)

        def summarise(ratios: Array) -> tuple[Array, Array]:
            grid, found = problem.wide_grid, Losses(self.loss(ratios), -1, -1)
            kept = np.array([np.interp(min(age, grid[-1]), grid, row) for row in found.table])
            rows = np.column_stack([kept, found.table[:, -1], found.table.min(axis=1)])
            return rows, np.append(grid[:-1], math.inf)[found.best]

        drawn = [lives(fit.life) for lives in bootstrap.samples]
        if isinstance(curve, MeanCurve):
            table, ages = summarise(curve.table)
        elif isinstance(fit.life, Competing):
            table, ages = summarise(problem.tabulate(drawn))
        else:
            parameters = {name: [life.parameters[name] for life in drawn] for name in drawn[0].parameters}
            ages = self.best_age(type(fit.life)(**parameters), fit)
            rows = zip(drawn, np.column_stack(np.broadcast_arrays(age, math.inf, ages)), strict=True)
            table = self.loss(np.array([self.problem(life, fit).ratio(options) for life, options in rows]))
        found = Losses(table, 0, 1)

        def losses(lives: Lives) -> Array:
            return summarise(problem.tabulate([lives(fit.life)]))[0][0]

        check_decision(context, self, found, losses)
        return bootstrap.summarise(
            age=central_interval(ages),
            saving=central_interval(found.savings),
            probability_pays=float(np.mean(np.isfinite(ages))),
            probability_age_pays=found.probability_chosen_pays,
            expected_regret=found.expected_regret,
            samples={"ages": ages, "savings": found.savings},
        )


def _is_auto(fit: Any) -> bool:
    return fit is not None and fit.kind == "auto"


def _read_failure_cost(given: Any, _: Any) -> Any:
    return _adapt(_ModeCosts if isinstance(given, dict) else Positive).validate_python(given)


def _read_ages(given: Any, _: Any) -> Any:
    if is_table(given):
        given = {"data": given}
    if isinstance(given, dict) and "data" in given:
        return FailureKeys.model_validate(given)
    return _adapt(_NamedAges if isinstance(given, dict) else _AgeList).validate_python(given)


class UshakovStudy(AgeStudy):
    """At what age should a unit be replaced, for the least cost?"""

    failure_cost: Annotated[Any, read_by(_read_failure_cost, Positive, _ModeCosts)] = Field(
        description="The whole cost of a replacement after a failure. With `modes`, it may map each mode to its cost."
    )
    preventive_cost: Positive = Field(description="The whole cost of a planned replacement.")
    discount_rate: NonNegative = Field(0.0, description="A continuous rate per unit of the life's time.")
    horizon: Positive | None = Field(None, description="The time ahead for which to forecast a fleet's budget.")
    periods: Count = Field(10, le=MOST_PERIODS, description="The number of equal budget periods in the horizon.")
    ages: Annotated[Any, read_by(_read_ages, _AgeList, _NamedAges, str, FailureKeys)] | None = Field(
        None,
        description="The present ages of the fleet: a list, a mapping of names to ages, a file, or a mapping with "
        "`data`. Without it, the units still running in the life's records.",
    )

    @model_validator(mode="after")
    def _budget_is_whole(self) -> "UshakovStudy":
        if self.ages is not None and self.horizon is None:
            raise ValueError("`ages` serves the budget, which also needs a `horizon`")
        return self

    def problem(self, life: Any, fit: Any) -> CostProblem:
        if not isinstance(self.failure_cost, dict):
            return CostProblem(life, self.failure_cost, self.preventive_cost, self.discount_rate)
        if fit is None or not fit.modes:
            raise InputError("failure_cost: a cost for each mode needs `modes`, their column, beside the life's `data`")
        if set(self.failure_cost) != set(fit.modes):
            given, modes = (", ".join(f"'{name}'" for name in names) for names in (self.failure_cost, fit.modes))
            raise InputError(f"failure_cost: the modes in the records are {modes}, but the costs are for {given}")
        costs = tuple(self.failure_cost[name] for name in fit.modes)
        return ModeCostProblem(life, costs, self.preventive_cost, self.discount_rate)

    def best_age(self, life: Distribution, fit: Any) -> Any:
        if isinstance(self.failure_cost, dict):
            return self.problem(life, fit).best().at
        return optimal_replacement_age(
            life, failure_cost=self.failure_cost, preventive_cost=self.preventive_cost, discount_rate=self.discount_rate
        ).age

    def variations(self, result: AgeResult) -> Iterator[tuple[str, Any]]:
        costs = self.failure_cost
        for mode in costs if isinstance(costs, dict) else [None]:
            for factor, word in HALF_AND_TWICE:
                cost = costs * factor if mode is None else costs | {mode: costs[mode] * factor}
                failure = "A failure" if mode is None else f"A failure by '{mode}'"
                yield f"{failure} cost {word} as much", (changed(self, failure_cost=cost), None, 1.0)
        yield from super().variations(result)

    def solve(self, context: Context) -> UshakovResult:
        life = context.resolve(self.life, "life")
        keys, at_age, budget = self._advise(life, context), None, None
        curve, age = keys["curve"], keys["age"]
        least = float(curve.ratio(age))
        if self.age is not None:
            rate = curve.ratio_at(self.age)
            at_age = CostAtAge(self.age, rate, self._compare(least, rate))
        if self.horizon is not None:
            costs = self._mean_failure_cost(life, keys["fit"], age), self.preventive_cost
            budget = price_replacements(life, age, costs, self._read_fleet(context), self.horizon, self.periods)
        if self.discount_rate * life.mean > 20:
            context.warnings.append(
                "At this discount rate, costs one mean life away count for almost nothing. "
                "The rate is per unit of the life's time: 5 % a year is 5.6e-6 per hour."
            )
        baseline = curve.run_to_failure
        return UshakovResult(**keys, cost_rate=least, run_to_failure_cost_rate=baseline, at_age=at_age, budget=budget)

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
            raise InputError("ages is missing: a budget over a `horizon` needs the units' present ages")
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

    emergency_time: NonNegative = Field(description="The mean duration of a replacement after a failure.")
    preventive_time: Positive = Field(description="The mean duration of a planned replacement.")
    mission: NonNegative = Field(0.0, description="How long the unit must work once it is called on.")

    def problem(self, life: Distribution, fit: Any) -> ReadinessProblem:
        return ReadinessProblem(life, self.emergency_time, self.preventive_time, self.mission)

    def best_age(self, life: Distribution, fit: Any) -> Any:
        return self._optimise(life).age

    def loss(self, ratio: Any) -> Any:
        return 1 + ratio

    def stake(self, ratio: float) -> float:
        # Readiness is nearly always close to 1, so "near" is measured on what is lost, unless that is the larger part.
        return min(1 + ratio, -ratio)

    def _optimise(self, life: Distribution) -> Any:
        return optimal_readiness_age(
            life, emergency_time=self.emergency_time, preventive_time=self.preventive_time, mission=self.mission
        )

    def solve(self, context: Context) -> BarzilovichResult:
        life = context.resolve(self.life, "life")
        if life.survival(self.mission) < 1e-100:
            raise InputError(f"mission: even a new unit cannot last {self.mission:g}; its mean life is {life.mean:.4g}")
        keys, at_age = self._advise(life, context), None
        curve, approximate = keys["curve"], self._optimise(life).approximate_age
        least = float(curve.ratio(keys["age"]))
        if self.age is not None:
            ratio = curve.ratio_at(self.age)
            at_age = ReadinessAtAge(self.age, -ratio, self._compare(least, ratio))
        return BarzilovichResult(
            **keys,
            readiness=0.0 - least,
            run_to_failure_readiness=0.0 - curve.run_to_failure,
            approximate_age=approximate,
            approximate_readiness=-float(curve.ratio(approximate)),
            at_age=at_age,
        )
