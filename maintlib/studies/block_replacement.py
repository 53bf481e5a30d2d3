"""The study of a series system that is renewed whole at a fixed period."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from maintlib._errors import InputError
from maintlib._inputs import NonNegative, Positive, Seed, Whole
from maintlib._text import number, percent
from maintlib.distributions import Array
from maintlib.models.block_replacement.inputs import SeriesElement
from maintlib.models.block_replacement.system import MOST_ELEMENTS, BestPeriod, SeriesSystem
from maintlib.numerics.confidence import central_interval
from maintlib.studies.evidence.decision import least_expected_cost
from maintlib.studies.lives.assumptions import Lives
from maintlib.studies.lives.decision import LifeDecision
from maintlib.studies.result import RUN_TO_FAILURE, Improvement, Result, unstored
from maintlib.studies.rounding import NEAR, round_advice
from maintlib.studies.schema import Context, Study
from maintlib.studies.sensitivity import SHORTER_AND_LONGER, regret
from maintlib.studies.uncertainty import Uncertainty
from maintlib.studies.units import Units, units_of
from maintlib.studies.wording import word_prices_reversed, word_reservation

MOST_SAMPLES = 20_000
NAMES = {"cost_rate": "Cost", "utilisation": "Availability", "mission_success": "Mission success"}


@dataclass(frozen=True)
class Optimum(BestPeriod):
    run_to_failure: float
    saving: float
    near_best: tuple[float, float]
    others: dict[str, float]
    pays_until: float | None = None


@dataclass(frozen=True)
class AtPeriod:
    period: float
    saving: float
    cost_rate: float
    utilisation: float
    mission_success: float | None = None


@dataclass(frozen=True)
class ElementShare:
    name: str
    failure_rate: float
    failures: float
    downtime: float
    cost: float


def loss(criterion: str, value: Any) -> Any:
    """Turn a criterion into what is lost: the cost, the share of time stopped, or the share of missions failed."""
    return value if criterion == "cost_rate" else 1 - value


def _saving(new: float, old: float) -> float:
    return max(1 - new / old, 0.0) if old else 0.0


@dataclass(frozen=True, kw_only=True)
class KashtanovResult(Result):
    """The best period for renewing a series system, by each of three criteria.

    Attributes
    ----------
    cost_rate : mapping
        The `period` with the least cost per unit of operating time, or never, and that `value`; the value with no
        planned renewal (`run_to_failure`) and the share of it saved (`saving`); the periods between which the cost is
        within 1 % of the least (`near_best`); and the other criteria at this period (`others`). If the optimum is only
        local, `pays_until` is the length of service beyond which running to failure is better. With `kind: auto` the
        period has the least expected regret, and the values are those of the most probable lives.
    utilisation : mapping
        The same for availability, the share of time in operation. `saving` and `near_best` measure the time stopped.
    mission_success : mapping
        If the study gives `mission`: the same for the probability that the system works at a random moment and
        for the mission's length. `saving` and `near_best` measure the missions that fail.
    saving : float
        The share of the run-to-failure cost that the cheapest period saves. None if that cost grows without limit, as
        it does when an element that wears out is minimally repaired, or if the optimum is only local.
    at_period : mapping
        If the study gives `period`: that `period`, the three criteria at it, and the share of its cost that the
        cheapest period would save (`saving`).
    elements : list
        For each element with all its copies, at the cheapest period: its `name`, its `failure_rate` per unit of
        operating time, and its shares of the system's `failures`, repair `downtime` and repair `cost`.
    fit : mapping
        For each fitted life, under its place in the study: the keys of a `lifetimes` result.
    uncertainty : mapping
        With fitted lives: intervals for the cheapest `period` and for the `saving` at the recommended one, at
        `confidence`; the probability that some period costs less than running to failure (`probability_pays`), and
        that the recommended one does (`probability_period_pays`); its `expected_regret`; the `method`
        and its `replicates`.
    """

    cost_rate: Optimum
    utilisation: Optimum
    mission_success: Optimum | None
    saving: float | None
    at_period: AtPeriod | None
    elements: tuple[ElementShare, ...]
    fit: dict[str, Any] | None
    uncertainty: Uncertainty | None
    system: SeriesSystem = unstored()

    @property
    def saving_rate(self) -> float | None:
        """The money that the cheapest period saves in each unit of operating time."""
        return None if self.saving is None else self.saving * self.cost_rate.run_to_failure

    @property
    def improvement(self) -> Improvement:
        if self.at_period is None:
            return Improvement(RUN_TO_FAILURE, self.saving, self.saving_rate)
        return Improvement(
            "today's period",
            self.at_period.saving,
            self.at_period.saving * self.at_period.cost_rate,
        )

    @cached_property
    def advised_period(self) -> float:
        """Internal: the cheapest period. For fitted lives, the roundest that costs hardly more."""
        best = self.cost_rate
        if not self.fit or best.value <= 0:
            return best.period
        return round_advice(
            best.period, lambda at: self.system.curve("cost_rate", at) / best.value - 1
        )

    def word_period(self, criterion: str) -> str:
        """Internal: word the best period by one criterion, with the digits that it has earned."""
        period = getattr(self, criterion).period
        if not self.fit:
            return self.labels.time(period)
        if criterion == "cost_rate":
            return self.labels.about(self.advised_period, 6)
        return self.labels.about(period, self.digits)

    def _advice_interval(self) -> tuple[float, float] | None:
        return self.uncertainty.period if self.uncertainty else None

    def verdict(self) -> str:
        if self.at_period is None:
            return self._word_decision()
        if self.at_period.saving < NEAR:
            return f"{self._word_decision()} Today's period costs hardly more."
        saving = self.word_share(self.at_period.saving)
        return f"{self._word_decision()} Against today's period, the cost falls by {saving}."

    def _word_decision(self) -> str:
        periods = {name: getattr(self, name).period for name in self.system.criteria}
        if all(period == math.inf for period in periods.values()):
            return "Run to failure: no planned renewal of the system pays by any criterion."
        cheapest = periods.pop("cost_rate")
        when = self.word_period("cost_rate")
        first = f"For the least cost, renew the system at intervals of {when}"
        if cheapest == math.inf:
            first = "For the least cost, run to failure."
        elif self.saving is None:
            first += "."
        elif self.saving < NEAR:
            first = f"Running to failure costs hardly more than the cheapest period, {when}, "
            first += f"which saves {percent(self.saving, 2)}."
        else:
            first += f": that costs {self.word_share(self.saving)} less than running to failure."
            first += word_reservation(
                self.uncertainty.probability_period_pays if self.uncertainty else None
            )
        others = []
        for name, period in periods.items():
            when = f"at {self.word_period(name)}"
            others.append(
                f"{NAMES[name].lower()} is best {when if period < math.inf else 'with no planned renewal'}"
            )
        second = ", and ".join(others)
        return f"{first} {second[0].upper()}{second[1:]}."


class KashtanovStudy(Study):
    """How often should a series system be renewed as a whole?"""

    display = "block_replacement"

    elements: list[SeriesElement] = Field(
        min_length=1,
        max_length=MOST_ELEMENTS,
        description="The elements in series: a list, or a table file.",
    )
    preventive_time: Positive = Field(
        description="The mean length of a planned renewal of the whole system."
    )
    preventive_cost_rate: Positive = Field(description="The cost of each unit of that time.")
    mission: NonNegative | None = Field(
        None, description="The length of a mission that must pass without a failure."
    )
    period: Positive | None = Field(
        None, description="Today's period, in operating time, to compare with the best."
    )
    bootstrap: Annotated[Whole, Field(ge=100, le=MOST_SAMPLES)] = Field(
        200,
        description="The number of bootstrap samples that measure the uncertainty of the decision.",
    )
    seed: Seed = Field(0, description="The seed of that bootstrap.")

    def solve(self, context: Context) -> KashtanovResult:
        if sum(hasattr(one.life, "data") for one in self.elements) * self.bootstrap > MOST_SAMPLES:
            raise InputError(
                f"bootstrap times the number of fitted lives is over the limit of {MOST_SAMPLES:,}"
            )
        elements = context.resolve(self.elements, "elements")
        system = SeriesSystem(
            elements, self.preventive_time, self.preventive_cost_rate, self.mission
        )
        periods = [system.best_period(name) for name in system.criteria]
        uncertainty = None
        if context.fits:
            periods[:2], uncertainty = self._bootstrap(context, system, periods[:2])
        values = system.at(*periods, self.period or math.inf)
        optima = {
            name: _optimum(system, name, periods[n], values[n])
            for n, name in enumerate(system.criteria)
        }
        cheapest, today = optima["cost_rate"], None
        if self.period is not None:
            today = AtPeriod(
                self.period, _saving(cheapest.value, values[-1]["cost_rate"]), **values[-1]
            )
        return KashtanovResult(
            cost_rate=cheapest,
            utilisation=optima["utilisation"],
            mission_success=optima.get("mission_success"),
            saving=cheapest.saving
            if cheapest.run_to_failure < math.inf and cheapest.pays_until is None
            else None,
            at_period=today,
            elements=_shares(system, cheapest.period),
            fit=dict(context.fits) or None,
            uncertainty=uncertainty,
            system=system,
            warnings=(
                *self._warn_of_costs(cheapest),
                *_warnings(system, optima, units_of(self, context.sources)),
            ),
        )

    def _warn_of_costs(self, cheapest: Optimum) -> Iterator[str]:
        """A planned stop spares each renewed element less than one failure, so it must cost less than one of each."""
        planned = self.preventive_time * self.preventive_cost_rate
        repairs = sum(one.count * one.repair_cost for one in self.elements)
        is_renewed = all(one.repair != "minimal" for one in self.elements)
        if cheapest.period == math.inf and is_renewed and repairs <= planned:
            corrective = f"the cost of repairing every element once ({number(repairs)})"
            yield word_prices_reversed(
                corrective, f"that of a planned renewal ({number(planned)})", "costs"
            )

    def _bootstrap(
        self, context: Context, system: SeriesSystem, best: list[float]
    ) -> tuple[list[float], Uncertainty]:
        """Check the evidence. Return the periods for cost and for availability, and the uncertainty of the first."""
        decision = PeriodDecision(self, context, system, best[0])
        if decision.weighs_families:
            best = [decision.advised_period, decision.period_for_availability()]
        decision.check(context)
        for n, one in enumerate(system.elements):
            fit = context.fits.get(f"elements.{n}.life")
            if fit and one.repair == "minimal" and fit.oldest < best[0] < math.inf:
                oldest = units_of(self, context.sources).time(fit.oldest)
                doubt = (
                    f"Under minimal repair '{one.name}' grows as old as the period, which lies beyond "
                    f"the oldest in the records ({oldest})."
                )
                context.check(
                    "extrapolation", False, doubt, "Records of repaired units would settle it."
                )
        outcomes = decision.outcomes
        return best, decision.uncertainty(
            period=central_interval(outcomes.best_option),
            saving=central_interval(outcomes.savings),
            probability_pays=outcomes.probability_some_option_pays,
            probability_period_pays=outcomes.probability_advice_pays,
            expected_regret=outcomes.expected_regret,
        )

    def variations(self, result: KashtanovResult) -> Iterator[tuple[str, tuple[float, float]]]:
        yield "Every failure cost half as much", (0.5, 1)
        yield "Every failure cost twice as much", (2, 1)
        yield from (
            (f"Every life were {words}", (1, factor)) for factor, words in SHORTER_AND_LONGER
        )

    def judge(self, result: KashtanovResult, inputs: tuple[float, float]) -> dict[str, Any]:
        # Costlier failures are the same to the decision as a cheaper stop, and longer lives as a shorter period.
        system, (failures, lives) = result.system, inputs
        best = system.best_period("cost_rate", 1 / failures)
        kept, least = (
            system.curve("cost_rate", period, 1 / failures)
            if period < math.inf
            else system.limits["cost_rate"]
            for period in (result.cost_rate.period / lives, best)
        )
        return {"period": best * lives, "regret": regret(kept, least)}


class PeriodDecision(LifeDecision):
    """The options are periods 1 % apart, with the `cheapest` for the fitted lives, and never."""

    def __init__(
        self, study: KashtanovStudy, context: Context, system: SeriesSystem, cheapest: float
    ) -> None:
        super().__init__(study, context, replicates=study.bootstrap, seed=study.seed)
        self.elements = system.elements
        self.options, self._price = system.pricing(cheapest)
        self.baseline = len(self.options) - 1
        self.weighs_families = any(fit.kind == "auto" for fit in self.fits.values())
        if not self.weighs_families:  # a named kind keeps the optimum of its fitted life
            self.advice = int(np.searchsorted(self.options, cheapest))

    def _costs_and_downtimes(self, truth: Lives) -> Array:
        lives = [truth.get(f"elements.{n}.life", one.life) for n, one in enumerate(self.elements)]
        return self._price(lives)

    def costs(self, truth: Lives) -> Array:
        return self._costs_and_downtimes(truth)[0]

    @cached_property
    def _both_tables(self) -> Array:
        """Both criteria come from the same renewal functions, so they are priced together."""
        return self.tabulate(self._costs_and_downtimes)

    @cached_property
    def table(self) -> Array:
        return self._both_tables[:, 0]

    @property
    def advised_period(self) -> float:
        return float(self.options[self.advice])

    def period_for_availability(self) -> float:
        """Return the period with the least expected downtime."""
        downtimes = self._both_tables[:, 1]
        return float(self.options[least_expected_cost(downtimes, self.baseline)])


def _optimum(
    system: SeriesSystem, criterion: str, period: float, values: dict[str, float]
) -> Optimum:
    value, limit = values[criterion], system.limits[criterion]
    # Where a probability is below a half, 1 % of what it lacks would be a wide margin, so nearness is 1 % of itself.
    level = value * (1 + NEAR) if criterion == "cost_rate" else value - NEAR * min(value, 1 - value)
    is_local = (
        loss(criterion, value) > loss(criterion, limit)
        and system.local_period(criterion) < math.inf
    )
    return Optimum(
        period=period,
        value=value,
        run_to_failure=limit,
        saving=_saving(loss(criterion, value), loss(criterion, limit)),
        near_best=system.periods_within(criterion, period, level),
        others={name: other for name, other in values.items() if name != criterion},
        pays_until=system.pays_until(criterion, period) if is_local else None,
    )


def _shares(system: SeriesSystem, period: float) -> tuple[ElementShare, ...]:
    rates = system.failure_rates(np.array([period]))[:, 0]
    parts = system.weights * np.minimum(rates, 1e200)
    shares = parts / np.maximum(parts.sum(axis=1, keepdims=True), 1e-300)
    return tuple(
        ElementShare(one.name, one.count * float(rate), *share.tolist())
        for one, rate, share in zip(system.elements, rates, shares.T, strict=True)
    )


def _explain_fall(system: SeriesSystem) -> str:
    name = next(
        system.elements[n].name
        for n, process in enumerate(system.processes)
        if process.peak < math.inf
    )
    return f"The hazard of '{name}' rises and then falls, so under minimal repair a very old system fails less often."


def _warnings(system: SeriesSystem, optima: dict[str, Optimum], units: Units) -> Iterator[str]:
    finite = np.array([optimum.period for optimum in optima.values() if optimum.period < math.inf])
    for one, process in zip(system.elements, system.processes, strict=True):
        if (
            one.life.atoms
            and (process.estimated(finite * (1 + 1e-9)) - process.estimated(finite) > 1e-4).any()
        ):
            yield f"A best period falls just before a failure of '{one.name}' at a fixed time. Never be late."
        if process.rate == 0 and len(finite) < len(optima):
            yield (
                f"The hazard of '{one.name}' falls to zero with age, so under minimal repair it ends by never failing. "
                "Running to failure counts on that distant future; compare the curves over the system's real life."
            )
    for name, optimum in optima.items():
        if optimum.pays_until is not None:
            yield (
                f"The period of {units.time(optimum.period)} is a local optimum of the {NAMES[name].lower()}. "
                f"{_explain_fall(system)} Running to failure does better only over a service of more than "
                f"{units.about(optimum.pays_until)}."
            )
            break
    if (
        optima["cost_rate"].period == math.inf
        and (local := system.local_period("cost_rate")) < math.inf
    ):
        yield (
            f"The cost has a local optimum at a period of {units.time(local)}, but it is too shallow to beat running "
            f"to failure. {_explain_fall(system)}"
        )
    if (unsearched := system.unsearched_saving(optima["cost_rate"].value)) > 1e-6:
        yield (
            "Some lives are so nearly fixed that the search could not follow every local minimum of the curves. "
            f"Another period might cost up to {percent(unsearched, 2)} less."
        )
