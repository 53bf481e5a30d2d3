"""The study of Ushakov's model: the cheapest replacement age, and a fleet's budget."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Annotated, TypeAlias

from pydantic import Field, model_validator

from maintlib._errors import InputError
from maintlib._inputs import Count, NonNegative, Positive, read_by, validate
from maintlib._text import number, percent
from maintlib.distributions import Distribution
from maintlib.fitting.lives.fit import LifeFit
from maintlib.models.age_replacement.budget import Budget, price_replacements
from maintlib.models.age_replacement.cost import CostProblem
from maintlib.models.age_replacement.curve import AgeCurve
from maintlib.models.age_replacement.failure_modes import ModeCostProblem
from maintlib.models.age_replacement.forecast import MOST_PERIODS
from maintlib.models.age_replacement.weibull import cost_problem
from maintlib.records.tables import Text
from maintlib.studies.age_replacement.fleet import FleetAges, read_fleet
from maintlib.studies.age_replacement.result import TODAYS_AGE, AgeResult, CostAtAge
from maintlib.studies.age_replacement.study import AgeStudy
from maintlib.studies.result import RUN_TO_FAILURE, Improvement
from maintlib.studies.rounding import NEAR
from maintlib.studies.schema import Context, changed
from maintlib.studies.sensitivity import HALF_AND_TWICE
from maintlib.studies.wording import word_prices_reversed

# If the discount rate times the mean life is above this, the rate is probably in the wrong unit.
_STEEP_DISCOUNT = 20

_ModeCosts = Annotated[dict[Text, Positive], Field(min_length=1)]
_FailureCost: TypeAlias = float | dict[str, float]


def _read_failure_cost(given: object, _context: object) -> _FailureCost:
    if isinstance(given, dict):
        return validate(_ModeCosts, given)
    return validate(Positive, given)


@dataclass(frozen=True, kw_only=True)
class UshakovResult(AgeResult):
    """The cheapest replacement age.

    Attributes
    ----------
    age : float
        The best replacement age, or never. With `kind: auto` it has the least expected regret, and
        each cost rate is the mean over the lives that could be true.
    rounded_age, rounding_loss : float
        The roundest age that costs under 0.5 % more, and the share that it does cost more.
    cost_rate : float
        The long-run cost per unit of time at that age. With discounting, the discount rate times
        the present value.
    run_to_failure_cost_rate : float
        The same with no planned replacement.
    saving : float
        The share of the run-to-failure cost that is saved.
    near_best, within_5_percent : pair
        The ages between which the cost is within 1 %, and within 5 %, of the least.
    at_age : mapping
        If the study gives `age`: that `age`, its `cost_rate`, and the share that the best age would
        save (`saving`).
    fit : mapping
        For a fitted life: the keys of a `lifetimes` result that describe the fit.
    uncertainty : mapping
        For a fitted life: intervals for the best `age` and for the `saving` at the recommended age,
        at `confidence`; the probability that some age beats running to failure
        (`probability_pays`), and that the recommended one does (`probability_age_pays`); the share
        of the cost that knowing the true life would save on average (`expected_regret`); the
        `method` and its `replicates`.
    budget : mapping
        With `horizon`: the number of `units`; the total `failures`, `planned` replacements and
        `cost`; the same for each of the `periods`, with its `start` and `end`; and the `overdue`
        units, each with its `name`, `age` and `count`.
    """

    at_age: CostAtAge | None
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
        money_saved = self.at_age.saving * self.at_age.cost_rate
        return Improvement(TODAYS_AGE, self.at_age.saving, money_saved)

    def verdict(self) -> str:
        return self._word_decision() + self._word_today("cost")

    def _word_decision(self) -> str:
        if self.age == math.inf:
            return f"Run to failure: {self._word_why_no_age_pays()}."
        if self.saving < NEAR:
            return (
                "Running to failure is as good as planned replacement: "
                f"the best age, {self.advice}, saves only {percent(self.saving, 2)}."
            )
        saving = self.word_share(self.saving)
        return self._word_advice(f"That costs {saving} less than running to failure.")

    def _word_why_no_age_pays(self) -> str:
        if self.study.prices_are_reversed:
            return "at these costs, a failure is no more expensive than a planned replacement"
        if self.is_estimated:
            return "the records show no gain from planned replacement"
        return "no planned replacement lowers the cost"


class UshakovStudy(AgeStudy):
    """At what age should a unit be replaced, for the least cost?"""

    varied_keys = {"failure_cost": "A failure cost {} as much"}

    failure_cost: Annotated[_FailureCost, read_by(_read_failure_cost, Positive, _ModeCosts)] = (
        Field(
            description="The whole cost of a replacement after a failure. "
            "With `modes`, it may map each mode to its cost."
        )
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
    ages: FleetAges | None = Field(
        None,
        description="The present ages of the fleet: a list, a mapping of names to ages, a file, "
        "or a mapping with `data`. Without it, the units still running in the life's records.",
    )

    @model_validator(mode="after")
    def _budget_is_whole(self) -> "UshakovStudy":
        if self.ages is not None and self.horizon is None:
            raise ValueError("`ages` serves the budget, which also needs a `horizon`")
        return self

    @property
    def greatest_failure_cost(self) -> float:
        if isinstance(self.failure_cost, dict):
            return max(self.failure_cost.values())
        return self.failure_cost

    @property
    def prices_are_reversed(self) -> bool:
        """Whether no failure costs more than a planned replacement."""
        return self.greatest_failure_cost <= self.preventive_cost

    def problem(self, life: Distribution, fit: LifeFit | None) -> CostProblem:
        if isinstance(self.failure_cost, dict):
            costs = _in_order_of_modes(self.failure_cost, fit)
            return ModeCostProblem(life, costs, self.preventive_cost, self.discount_rate)
        return cost_problem(life, self.failure_cost, self.preventive_cost, self.discount_rate)

    def solve(self, context: Context) -> UshakovResult:
        life = context.resolve(self.life, "life")
        shared = self._advise(life, context)
        curve = shared["curve"]
        budget = self._budget(life, shared["fit"], curve.best.age, context)
        self._warn_of_odd_inputs(life, context)
        return UshakovResult(
            **shared,
            at_age=self._price_today(curve),
            cost_rate=curve.best.least,
            run_to_failure_cost_rate=curve.best.run_to_failure,
            budget=budget,
        )

    def _price_today(self, curve: AgeCurve) -> CostAtAge | None:
        if self.age is None:
            return None
        cost_rate = curve.ratio(self.age)
        return CostAtAge(self.age, cost_rate, curve.saving(cost_rate))

    def _budget(
        self, life: Distribution, fit: LifeFit | None, age: float, context: Context
    ) -> Budget | None:
        if self.horizon is None:
            return None
        return price_replacements(
            life,
            age,
            read_fleet(self.ages, fit, context),
            failure_cost=self.problem(life, fit).mean_failure_cost(age),
            preventive_cost=self.preventive_cost,
            horizon=self.horizon,
            periods=self.periods,
        )

    def _warn_of_odd_inputs(self, life: Distribution, context: Context) -> None:
        if self.prices_are_reversed:
            corrective = f"`failure_cost` ({number(self.greatest_failure_cost, 10)})"
            preventive = f"`preventive_cost` ({number(self.preventive_cost, 10)})"
            context.warnings.append(word_prices_reversed(corrective, preventive, "costs"))
        if self.discount_rate * life.mean > _STEEP_DISCOUNT:
            context.warnings.append(
                "At this discount rate, costs one mean life away count for almost nothing. "
                "The rate is per unit of the life's time: 5 % a year is 5.6e-6 per hour."
            )

    def _changed_studies(self) -> Iterator[tuple[str, AgeStudy]]:
        costs = self.failure_cost
        if not isinstance(costs, dict):
            yield from super()._changed_studies()
            return
        for mode, (factor, word) in product(costs, HALF_AND_TWICE):
            study = changed(self, failure_cost=costs | {mode: costs[mode] * factor})
            yield f"A failure by '{mode}' cost {word} as much", study


def _in_order_of_modes(costs: dict[str, float], fit: LifeFit | None) -> tuple[float, ...]:
    """Return a cost for each of the fit's failure modes, or refuse costs that do not match them."""
    if fit is None or not fit.modes:
        raise InputError(
            "failure_cost: a cost for each mode needs `modes`, their column, "
            "beside the life's `data`"
        )
    if set(costs) != set(fit.modes):
        modes = ", ".join(f"'{name}'" for name in fit.modes)
        given = ", ".join(f"'{name}'" for name in costs)
        raise InputError(
            f"failure_cost: the modes in the records are {modes}, but the costs are for {given}"
        )
    return tuple(costs[name] for name in fit.modes)
