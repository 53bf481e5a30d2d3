"""The keys of a study of block replacement, and the steps to its result."""

import math
from collections.abc import Iterator
from typing import Annotated, NamedTuple

from pydantic import Field

from maintlib._errors import InputError
from maintlib._inputs import NonNegative, Positive, Seed, Whole
from maintlib.fitting.lives.fit import LifeFit
from maintlib.models.block_replacement.inputs import SeriesElement
from maintlib.models.block_replacement.optimum import Objective
from maintlib.models.block_replacement.system import MOST_ELEMENTS, SeriesSystem
from maintlib.studies.block_replacement.cautions import warnings_about
from maintlib.studies.block_replacement.decision import PeriodDecision
from maintlib.studies.block_replacement.optima import (
    AtPeriod,
    describe_optimum,
    element_shares,
    share_saved,
)
from maintlib.studies.block_replacement.result import KashtanovResult
from maintlib.studies.schema import Context, Study
from maintlib.studies.sensitivity import SHORTER_AND_LONGER, regret
from maintlib.studies.units import units_of

# Each sample of each fitted life needs a renewal function of its own.
MOST_SAMPLES = 20_000


class Variation(NamedTuple):
    """The factors by which every failure's cost, and every life, are multiplied."""

    cost_factor: float = 1
    life_factor: float = 1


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
        system = self._system(context)
        periods = {name: Objective(system, name).best_period() for name in system.criteria}
        uncertainty = None
        if context.fits:
            decision = self._decision(context, system, periods["cost_rate"])
            if decision.weighs_families:
                periods["cost_rate"] = decision.advised_period
                periods["utilisation"] = decision.period_for_availability()
            decision.check(context)
            uncertainty = decision.intervals()

        *at_optima, at_today = system.at(*periods.values(), self.period or math.inf)
        optima = {
            name: describe_optimum(system, name, periods[name], values)
            for name, values in zip(periods, at_optima, strict=True)
        }
        cheapest = optima["cost_rate"]
        today = None
        if self.period is not None:
            saving = share_saved(cheapest.value, at_today["cost_rate"])
            today = AtPeriod(self.period, saving, **at_today)

        has_baseline = cheapest.run_to_failure < math.inf and cheapest.pays_until is None
        return KashtanovResult(
            cost_rate=cheapest,
            utilisation=optima["utilisation"],
            mission_success=optima.get("mission_success"),
            saving=cheapest.saving if has_baseline else None,
            at_period=today,
            elements=element_shares(system, cheapest.period),
            fit=context.fits_of(LifeFit) or None,
            uncertainty=uncertainty,
            system=system,
            warnings=tuple(warnings_about(system, optima, units_of(self, context.sources))),
        )

    def _system(self, context: Context) -> SeriesSystem:
        """Return the system, with a life fitted to each element's records."""
        lives_to_fit = sum(hasattr(one.life, "data") for one in self.elements)
        if lives_to_fit * self.bootstrap > MOST_SAMPLES:
            raise InputError(
                f"bootstrap times the number of fitted lives is over the limit of {MOST_SAMPLES:,}"
            )
        elements = context.resolve(self.elements, "elements")
        return SeriesSystem(elements, self.preventive_time, self.preventive_cost_rate, self.mission)

    def _decision(self, context: Context, system: SeriesSystem, cheapest: float) -> PeriodDecision:
        return PeriodDecision(
            self, context, system, cheapest, replicates=self.bootstrap, seed=self.seed
        )

    def variations(self, result: KashtanovResult) -> Iterator[tuple[str, Variation]]:
        yield "Every failure cost half as much", Variation(cost_factor=0.5)
        yield "Every failure cost twice as much", Variation(cost_factor=2)
        for factor, words in SHORTER_AND_LONGER:
            yield f"Every life were {words}", Variation(life_factor=factor)

    def judge(self, result: KashtanovResult, inputs: Variation) -> dict[str, float | None]:
        # Nothing is solved again. To the decision, costlier failures are the same as a cheaper
        # planned renewal, and longer lives are the same as a shorter period.
        system = result.system
        objective = Objective(system, "cost_rate", preventive_factor=1 / inputs.cost_factor)

        def cost_rate(period: float) -> float:
            if period == math.inf:
                return system.run_to_failure["cost_rate"]
            return float(objective(period))

        best = objective.best_period()
        advised = result.cost_rate.period / inputs.life_factor
        return {
            "period": best * inputs.life_factor,
            "regret": regret(cost_rate(advised), cost_rate(best)),
        }
