"""The `comparison` study: which strategy suits a system, and what is inspection worth?

The mathematics is in `models.simulation.comparison` and `models.simulation.break_even`.
"""

import math
from collections.abc import Sequence

from pydantic import Field

from maintlib._inputs import NonNegative, Positive, Share
from maintlib._progress import progress
from maintlib.models.simulation.break_even import (
    SWEEP_SEARCHES,
    SweepStep,
    break_even_error,
    sweep_errors,
)
from maintlib.models.simulation.comparison import Comparison, Strategies
from maintlib.models.simulation.elements import Charge
from maintlib.models.simulation.estimates import Estimate
from maintlib.models.simulation.goal import Goal
from maintlib.models.simulation.policies import (
    SMOOTHING,
    Adaptive,
    OnCondition,
    Scheduled,
    Service,
    Services,
    complete,
    write_policy,
)
from maintlib.models.simulation.runner import Replications
from maintlib.models.simulation.search import Optimum
from maintlib.studies.schema import Context
from maintlib.studies.sensitivity import regret
from maintlib.studies.simulation.comparison_result import (
    BETWEEN_TIES,
    AtError,
    ComparisonResult,
    Inspection,
    Strategy,
)
from maintlib.studies.simulation.study import SystemStudy
from maintlib.studies.simulation.variations import Variation


class ComparisonStudy(Goal, SystemStudy):
    """Which strategy of maintenance suits this system, and what is inspection worth?"""

    display = "comparison"

    replications: Replications = Field(2000, description="The number of independent runs.")
    diagnosis_time: Charge = Field(
        description="The downtime of one inspection of the whole system."
    )
    diagnosis_cost: Charge = Field(description="The cost of one inspection of the whole system.")
    visit_time: Charge | None = Field(
        None,
        description="The downtime of a scheduled visit, before any renewal. By default, that of "
        "an inspection.",
    )
    visit_cost: Charge | None = Field(
        None,
        description="The cost of a scheduled visit, before any renewal. By default, that of an "
        "inspection.",
    )
    services: Services | None = Field(
        None,
        description="The kinds of scheduled service, whose periods are then searched. By "
        "default, the elements are sorted into kinds that suit them.",
    )
    measurement_error: NonNegative = Field(
        0.0, description="The standard deviation of a reading of wear."
    )
    smoothing: Share = Field(
        SMOOTHING,
        description="The adaptive strategy's weight for its old estimate of a speed.",
    )
    shortest_interval: Positive | None = Field(
        None, description="A floor on the adaptive strategy's interval."
    )
    longest_interval: Positive | None = Field(
        None, description="A cap on the adaptive strategy's interval."
    )

    def strategies(self) -> Strategies:
        """Return a policy of each kind, with the settings that the searches do not vary."""
        scheduled = Scheduled(
            self.services or (Service(),),
            diagnosis_time=self.diagnosis_time if self.visit_time is None else self.visit_time,
            diagnosis_cost=self.diagnosis_cost if self.visit_cost is None else self.visit_cost,
        )
        condition = OnCondition(
            threshold=1,
            diagnosis_time=self.diagnosis_time,
            diagnosis_cost=self.diagnosis_cost,
            measurement_error=self.measurement_error,
        )
        adaptive = Adaptive(
            threshold=1,
            diagnosis_time=self.diagnosis_time,
            diagnosis_cost=self.diagnosis_cost,
            measurement_error=self.measurement_error,
            smoothing=self.smoothing,
            shortest_interval=self.shortest_interval,
            longest_interval=self.longest_interval or math.inf,
        )
        return Strategies(
            scheduled=complete(scheduled, ["period"]),
            condition=complete(condition, ["period"]),
            adaptive=complete(adaptive, ["lead"]),
        )

    def solve(self, context: Context) -> ComparisonResult:
        comparison = Comparison(self._build_system(context), self, self.runner)
        strategies = self.strategies()
        with progress("Comparing the strategies", 2) as advance:
            comparison.optimise(
                strategies, advance, group=self.services is None, later_searches=SWEEP_SEARCHES
            )
            sweep = sweep_errors(comparison, strategies.condition, advance)

        ranked = comparison.ranked()
        best_name, best = next(iter(ranked.items()))
        summaries = {
            name: _summarise_strategy(comparison, optimum, best)
            for name, optimum in comparison.optima.items()
        }
        saving = summaries[best_name].saving
        result = ComparisonResult(
            best=best_name,
            saving=saving.mean if saving else None,
            strategies=summaries,
            inspection=_summarise_inspection(comparison, sweep),
            replications=len(comparison.runner.runs),
            optima=ranked,
            optimum=best,
            simulation=best.simulation,
            simulations={name: optimum.simulation for name, optimum in comparison.optima.items()},
            system=comparison.system,
            goal=self,
        )
        return self._assess(result, strategies.scheduled, context)

    def judge(self, result: ComparisonResult, variation: Variation) -> dict[str, object]:
        """Price each strategy with its settings kept.

        `best` names all that the runs cannot tell from the best. A strategy that is clearly below
        the floor on MTBF cannot be one of them.
        """
        simulations = dict(zip(result.simulations, variation.simulate(), strict=True))
        losses = {name: self.loss_of(each).mean for name, each in simulations.items()}
        floor = self.least_mtbf or 0
        allowed = [name for name, each in simulations.items() if each.mtbf.interval[1] >= floor]
        winner = min(allowed, key=lambda name: losses[name], default="")

        ties = []
        for name in allowed:
            least_excess, _ = simulations[name].minus(simulations[winner], self.loss).interval
            # A search that ended at doing nothing is no strategy of its own.
            is_distinct = simulations[name].policy is not None or name == "none"
            if least_excess <= 0 and is_distinct:
                ties.append(name)

        advice_regret = None
        if result.best in allowed:
            advice_regret = regret(losses[result.best], losses[winner])
        return {
            self.loss: losses,
            "best": BETWEEN_TIES.join(ties),
            "regret": advice_regret,
            "replications": len(variation.runner.runs),
        }


def _summarise_strategy(comparison: Comparison, optimum: Optimum, best: Optimum) -> Strategy:
    goal = comparison.goal
    simulation = optimum.simulation
    return Strategy(
        policy=write_policy(optimum.policy),
        feasible=optimum.feasible,
        cost_rate=simulation.cost_rate,
        mtbf=simulation.mtbf,
        utilisation=simulation.utilisation,
        saving=goal.saving(simulation, comparison.optima["none"].simulation),
        excess=simulation.minus(best.simulation, goal.loss),
    )


def _summarise_inspection(comparison: Comparison, sweep: Sequence[SweepStep]) -> Inspection:
    measuring = comparison.best_with_inspection()
    rival = comparison.best_without_inspection()

    def avoided_loss(optimum: Optimum) -> Estimate:
        return comparison.optima[rival].simulation.minus(optimum.simulation, comparison.goal.loss)

    errors = tuple(
        AtError(error, write_policy(optimum.policy), optimum.feasible, avoided_loss(optimum))
        for error, optimum in sweep
    )
    break_even = break_even_error(comparison, sweep)
    return Inspection(
        strategy=measuring,
        against=rival,
        worth=avoided_loss(comparison.optima[measuring]),
        break_even_error=break_even.error,
        break_even_between=break_even.between,
        errors=errors,
    )
