"""The `banzak` study: a system under one policy, and the search for that policy's best settings."""

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from maintlib._errors import InputError
from maintlib._inputs import choose_kind, read_by
from maintlib._progress import progress
from maintlib.models.simulation.estimates import FIGURES
from maintlib.models.simulation.goal import Goal
from maintlib.models.simulation.plans import Plan
from maintlib.models.simulation.policies import (
    POLICIES,
    Maintained,
    RunToFailure,
    complete,
    write_policy,
)
from maintlib.models.simulation.runner import part_of
from maintlib.models.simulation.runs import Simulation, simulate
from maintlib.models.simulation.search import Optimum, Search, SearchKeys
from maintlib.models.simulation.settings import SETTINGS
from maintlib.models.simulation.work import check_total_work, check_work
from maintlib.studies.schema import Context
from maintlib.studies.simulation.banzak_result import BanzakResult, SearchSummary
from maintlib.studies.simulation.decision import RUNS_PER_DRAW
from maintlib.studies.simulation.result import Figures
from maintlib.studies.simulation.study import SystemStudy
from maintlib.studies.simulation.variations import Variation


def _read_search(given: object) -> object:
    """Let `true`, or the name of an objective, stand for a mapping."""
    if isinstance(given, bool):
        return {} if given else None
    if isinstance(given, str):
        return {"objective": given}
    return given


def _read_policy(given: object, context: object) -> object:
    """Let the name of a kind stand for a mapping."""
    if isinstance(given, str):
        given = {"kind": given}
    return choose_kind(POLICIES, given, context=context)


StudyPolicy = Annotated[
    Maintained | RunToFailure, read_by(_read_policy, *POLICIES.values(), Literal["none"])
]


class BanzakStudy(SystemStudy):
    """What does a maintenance policy do for a whole system, and which settings are best?"""

    display = "simulation"

    policy: StudyPolicy = Field(
        description="A mapping with `kind`: none, scheduled, condition or adaptive."
    )
    optimise: Annotated[SearchKeys | None, BeforeValidator(_read_search)] = Field(
        None,
        description="`true`, an objective, or a mapping: search for the policy's best settings.",
    )

    def _may_service(self) -> bool:
        return not isinstance(self.policy, RunToFailure)

    def solve(self, context: Context) -> BanzakResult:
        policy = self._completed_policy()
        system = self._build_system(context)
        search = None
        if policy and self.optimise:
            search = Search(system, policy, self.optimise, self.runner, self.optimise.vary)

        plans = [Plan(system, None)]
        if policy == self.policy:  # no setting was left out, so it can be simulated as it is
            plans.append(Plan(system, policy))
        search_steps = search.steps if search else 0.0
        steps = sum(plan.steps * self.replications for plan in plans) + search_steps
        check_work(plans, self.replications)
        check_total_work(steps + self._bootstrap_steps(plans[-1], context))

        with progress("Simulating", steps) as advance:
            simulations = [
                simulate(plan, self.runner, part_of(advance, plan.steps * self.replications))
                for plan in plans
            ]
            optimum = search.optimum(part_of(advance, search_steps)) if search else None

        result = self._result(simulations, optimum)
        return self._assess(result, policy if optimum else None, context)

    def _completed_policy(self) -> Maintained | None:
        """Return the study's policy, with a start for each setting that is left to the search."""
        if isinstance(self.policy, RunToFailure):
            if self.optimise:
                raise InputError(
                    "optimise: a policy of kind none has no settings; "
                    "choose scheduled, condition or adaptive"
                )
            return None
        if self.optimise is None:
            return complete(self.policy)
        return complete(self.policy, self.optimise.vary or SETTINGS[self.policy.kind])

    def _bootstrap_steps(self, plan: Plan, context: Context) -> float:
        """Estimate the work of simulating a plan and its baseline under each draw of the lives."""
        if not context.fits:
            return 0.0
        runs = min(self.replications, RUNS_PER_DRAW) * self.bootstrap
        return 2 * plan.most_steps * runs

    def _result(self, simulations: Sequence[Simulation], optimum: Optimum | None) -> BanzakResult:
        """Gather the figures of running to failure, of the policy as given, and of the optimum."""
        goal = self.optimise or Goal()
        baseline = simulations[0]
        chosen = optimum.simulation if optimum else simulations[-1]
        given = simulations[1] if optimum and len(simulations) > 1 else None

        by_kind = {"none": baseline}
        if chosen.policy:
            by_kind[chosen.policy.kind] = chosen
        saving = goal.saving(chosen, baseline)
        return BanzakResult(
            policy=write_policy(chosen.policy),
            **{name: getattr(chosen, name) for name in FIGURES},
            saving=saving.mean if saving else None,
            saving_interval=saving.interval if saving else None,
            run_to_failure=Figures.of(baseline),
            elements=chosen.elements,
            over_time=chosen.over_time,
            search=_summarise_search(goal, optimum, given) if optimum else None,
            replications=self.replications,
            simulation=chosen,
            simulations=by_kind,
            optimum=optimum,
            given=given,
            system=baseline.plan.system,
            goal=goal,
        )

    def judge(self, result: BanzakResult, variation: Variation) -> dict[str, object]:
        """Price the policy as it is. It is not searched for again, so there is no `regret`."""
        goal = result.goal
        simulations = variation.simulate()
        baseline = simulations[0]
        chosen = simulations[-1]
        return {
            goal.loss: goal.loss_of(chosen),
            "mtbf": chosen.mtbf,
            "saving": goal.saving(chosen, baseline) if chosen.policy else None,
            "replications": len(variation.runner.runs),
        }


def _summarise_search(goal: Goal, optimum: Optimum, given: Simulation | None) -> SearchSummary:
    return SearchSummary(
        objective=goal.objective,
        least_mtbf=goal.least_mtbf,
        feasible=optimum.feasible,
        candidates=optimum.candidates,
        given=Figures.of(given) if given else None,
        saving=goal.saving(optimum.simulation, given) if given else None,
    )
