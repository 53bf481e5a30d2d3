"""Whether the records behind a system's fitted lives can carry the advice.

Each policy is simulated, with its settings unchanged, under other lives that the records allow.
All those draws θ share a few runs. Most of the sampling error of those runs is then one shift,
which the full simulation at the fitted lives θ̂ reveals:

    loss(θ) = loss on few runs(θ) + loss on all runs(θ̂) - loss on few runs(θ̂)

`studies.evidence` does the rest.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from maintlib.distributions import Array
from maintlib.models.simulation.elements import Component, alter
from maintlib.models.simulation.estimates import total_of
from maintlib.models.simulation.plans import Plan
from maintlib.models.simulation.policies import Maintained
from maintlib.models.simulation.runner import Runner
from maintlib.models.simulation.surroundings import Surroundings
from maintlib.models.simulation.system import System
from maintlib.models.simulation.work import check_work
from maintlib.numerics.confidence import central_interval
from maintlib.studies.evidence.outcomes import Outcomes
from maintlib.studies.lives.assumptions import Lives
from maintlib.studies.lives.decision import LifeDecision
from maintlib.studies.schema import Context
from maintlib.studies.simulation.result import SystemResult
from maintlib.studies.uncertainty import Uncertainty

# The runs for each draw of the lives: so many, or a tenth of the search's if that is more.
RUNS_PER_DRAW = 200
_SEARCH_RUNS_PER_DRAW_RUN = 10


def places_of_lives(elements: Sequence[Component], place: str = "elements") -> Iterator[str]:
    """Yield the place in the study of each life, in the order of a `System`'s elements."""
    for n, element in enumerate(elements):
        if element.life is not None:
            yield f"{place}.{n}.life"
        yield from places_of_lives(element.parts, f"{place}.{n}.parts")


class PolicyDecision(LifeDecision):
    """The options are the policies of a result and, after a search, the best one's neighbours.

    `searched` is a policy of the kind that the search tried, or None if there was no search.
    """

    draws_separately = True

    def __init__(self, result: SystemResult, searched: Maintained | None, context: Context) -> None:
        study = result.study
        super().__init__(study, context, replicates=study.bootstrap, seed=study.seed)
        self.prices_only = searched is None
        self.system = result.system
        self.loss = result.goal.loss
        self.places = list(places_of_lives(study.elements))

        advised = result.simulation
        self.policies = [simulation.policy for simulation in result.simulations.values()]
        if searched:
            self.policies += Surroundings(advised, searched).neighbours()

        search_runs = result.optimum.search_replications if result.optimum else 0
        runs = max(RUNS_PER_DRAW, search_runs // _SEARCH_RUNS_PER_DRAW_RUN)
        self.runner = advised.runner.first(runs)
        on_all_runs = self._simulate(self.fitted, advised.runner, repeats=1)
        on_few_runs = self._simulate(self.fitted, self.runner, repeats=self.replicates)
        self.shift = on_all_runs - on_few_runs

        # Without a search, the verdict favours the better of two policies.
        favoured = self.policies.index(advised.policy) if searched else int(on_all_runs.argmin())
        self.allowed = list(range(len(self.policies)))
        if result.goal.least_mtbf:
            # A policy that costs less than the advice must have missed the floor on the MTBF.
            self.allowed = [n for n in self.allowed if on_all_runs[n] >= on_all_runs[favoured]]
        self.options = np.array(self.allowed, dtype=float)
        self.advice = self.allowed.index(favoured)
        # Running to failure comes first, unless the floor rules it out.
        self.baseline = 0 if self.allowed[0] == 0 else self.advice

    def costs(self, truth: Lives) -> Array:
        return self._costs_of_all_policies(truth)[self.allowed]

    @cached_property
    def table_of_all_policies(self) -> Array:
        """The loss of each policy under each draw, whether or not the floor allows the policy."""
        return self.tabulate(self._costs_of_all_policies)

    @cached_property
    def table(self) -> Array:
        return self.table_of_all_policies[:, self.allowed]

    def _costs_of_all_policies(self, truth: Lives) -> Array:
        on_few_runs = self._simulate(truth, self.runner, repeats=self.replicates)
        return np.maximum(on_few_runs + self.shift, 0.0)

    def _simulate(self, truth: Lives, runner: Runner, *, repeats: int) -> Array:
        """Return each policy's mean loss. The limit on work allows for so many `repeats`."""
        elements = [
            alter(element, life=truth.get(place, element.life))
            for place, element in zip(self.places, self.system.elements, strict=True)
        ]
        system = System(elements, self.system.horizon, self.system.wear)
        plans = [Plan(system, policy) for policy in self.policies]
        check_work(plans, len(runner.runs) * repeats)
        return np.array([total_of(totals, self.loss).mean() for totals in runner.totals(plans)])


def check_lives(result: SystemResult, searched: Maintained | None, context: Context) -> Uncertainty:
    """Simulate each policy under other lives. Enter the checks, and return the intervals."""
    decision = PolicyDecision(result, searched, context)
    decision.check(context)

    # The intervals are among the policies that the result names, whether or not they are allowed.
    names = list(result.simulations)
    named = Outcomes.from_table(
        decision.table_of_all_policies[:, : len(names)],
        np.arange(len(names), dtype=float),
        advice=decision.policies.index(result.simulation.policy),
        baseline=0,
    )
    wins = {name: float(np.mean(named.best_option == n)) for n, name in enumerate(names)}
    return decision.uncertainty(
        loss=central_interval(named.advised_cost),
        saving=central_interval(named.savings) if named.baseline_cost.all() else None,
        probability_pays=named.probability_advice_pays,
        probability_best=wins if len(names) > 2 else None,
        expected_regret=decision.outcomes.expected_regret if searched else None,
    )
