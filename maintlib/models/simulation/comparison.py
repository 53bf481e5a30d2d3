"""The strategies of maintenance, each at its own best, and their ranking.

Banzak adds scheduled service to his model so that the gain from inspection can be forecast. That
gain is fair only if each strategy has its best settings, so each is searched for. The winners are
simulated on common random numbers, beside running to failure. Those that meet the floor on MTBF
rank first, by their loss. The rest follow, by their failures.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from maintlib.models.simulation.goal import Goal
from maintlib.models.simulation.grouping import group_services
from maintlib.models.simulation.plans import Plan
from maintlib.models.simulation.policies import Adaptive, Maintained, OnCondition, Scheduled
from maintlib.models.simulation.runner import Progress, Runner, part_of
from maintlib.models.simulation.runs import simulate
from maintlib.models.simulation.search import Optimum, Search
from maintlib.models.simulation.settings import interval_of
from maintlib.models.simulation.system import System
from maintlib.models.simulation.work import check_total_work

WITHOUT_INSPECTION = ("none", "scheduled")  # the strategies that measure nothing

_REGROUPING_REACH = 1.5  # a second grouping tries periods so many times shorter than the first's


class Strategies(NamedTuple):
    """A policy of each kind. Their periods, lead and thresholds are for the searches to set."""

    scheduled: Scheduled
    condition: OnCondition
    adaptive: Adaptive


class Rank(NamedTuple):
    """The standing of a strategy. Less is better."""

    misses_floor: bool
    total: float  # the loss of a run or, if the floor is missed, its failures


@dataclass
class Comparison:
    """One system and one goal, for which several strategies compete on the same random numbers."""

    system: System
    goal: Goal
    runner: Runner
    optima: dict[str, Optimum] = field(default_factory=dict)  # by kind of policy

    def search(self, policy: Maintained) -> Search:
        """Return the search for the best settings of a policy."""
        return Search(self.system, policy, self.goal, self.runner)

    def rank(self, optimum: Optimum) -> Rank:
        """Return the standing of a search's winner."""
        simulation = optimum.simulation
        total = self.goal.loss_of(simulation) if optimum.feasible else simulation.failures
        return Rank(misses_floor=not optimum.feasible, total=total.mean)

    def ranked(self) -> dict[str, Optimum]:
        """Return the optima, the best first."""
        names = sorted(self.optima, key=lambda name: self.rank(self.optima[name]))
        return {name: self.optima[name] for name in names}

    def best_with_inspection(self) -> str:
        """Name the better strategy that measures wear."""
        return next(name for name in self.ranked() if name not in WITHOUT_INSPECTION)

    def best_without_inspection(self) -> str:
        """Name the better strategy that does not."""
        return next(name for name in self.ranked() if name in WITHOUT_INSPECTION)

    def optimise(
        self, strategies: Strategies, progress: Progress, *, group: bool, later_searches: float
    ) -> None:
        """Enter each strategy's optimum. With `group`, the kinds of service are chosen too.

        The limit on work is checked first, and allows for so many `later_searches` of inspection
        at a fixed period.
        """
        searches = {policy.kind: self.search(policy) for policy in strategies}
        steps = sum(search.steps for search in searches.values())
        check_total_work(steps + later_searches * searches["condition"].steps)

        self.optima["none"] = self._run_to_failure()
        grouping_runner = self.runner.for_search(self.goal.search_replications)
        if group:
            grouped = group_services(self.system, strategies.scheduled, self.goal, grouping_runner)
            searches["scheduled"] = self.search(grouped)
        for kind, search in searches.items():
            share = part_of(progress, 1 / len(searches))
            self.optima[kind] = search.optimum(share, nearby=group and kind == "scheduled")

        if group and self.optima["scheduled"].search_replications > len(grouping_runner.runs):
            self._regroup(strategies.scheduled)
        if not self.goal.search_replications:
            self._match_runs_to_searches()

    def _run_to_failure(self) -> Optimum:
        plan = Plan(self.system, None)
        feasible = self.goal.shortfall(plan, self.runner) <= 1
        return Optimum(None, simulate(plan, self.runner), feasible, edges=(), candidates=1)

    def _regroup(self, scheduled: Scheduled) -> None:
        """Group the elements again. The search needed more runs, so the grouping had too few."""
        first = self.optima["scheduled"]
        if first.policy and self.system.serviceable.sum() <= 1:
            return  # one element has only one grouping
        runner = self.runner.for_search(first.search_replications)
        shortest = interval_of(first.policy or scheduled) / _REGROUPING_REACH
        grouped = group_services(self.system, scheduled, self.goal, runner, shortest)
        self.optima["scheduled"] = self.search(grouped).optimum(nearby=True)

    def _match_runs_to_searches(self) -> None:
        """If a search needed more runs than the comparison has, rank the winners on as many."""
        needed = max(optimum.search_replications for optimum in self.optima.values())
        if needed <= max(len(self.runner.runs), self.runner.search_runs):
            return
        self.runner = replace(self.runner, runs=range(needed))
        for kind, optimum in self.optima.items():
            simulation = simulate(Plan(self.system, optimum.policy), self.runner)
            self.optima[kind] = replace(optimum, simulation=simulation)
