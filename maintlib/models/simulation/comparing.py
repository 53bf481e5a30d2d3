"""The strategies side by side, each at its own best, and the error of measurement at which inspection stops paying."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from maintlib.models.simulation.calendars import sorted_services
from maintlib.models.simulation.optimising import Optimum, Search
from maintlib.models.simulation.plans import Plan, System, check_total_work
from maintlib.models.simulation.policies import Adaptive, OnCondition, Scheduled
from maintlib.models.simulation.pool import Progress, Runner, part_of
from maintlib.models.simulation.simulating import simulated
from maintlib.models.simulation.spaces import Maintained
from maintlib.models.simulation.trials import Goal

ERRORS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5)


@dataclass(frozen=True)
class Contest:
    """One system and one goal, for which several strategies compete on the same random numbers."""

    system: System
    goal: Goal
    runner: Runner
    search_runs: int | None = None

    def _search(self, policy: Maintained) -> Search:
        return Search(self.system, policy, self.goal, self.runner, runs=self.search_runs)

    def rank(self, optimum: Optimum) -> tuple[bool, float]:
        """Put those that meet the floor first, by their loss, and then the rest by their failures."""
        return not optimum.feasible, getattr(
            optimum.simulation, self.goal.loss if optimum.feasible else "failures"
        ).mean

    def optima(
        self, scheduled: Scheduled, condition: OnCondition, adaptive: Adaptive, *, sort: bool, progress: Progress
    ) -> dict[str, Optimum]:
        """Optimise each strategy. With `sort`, the kinds of scheduled service are chosen too."""
        searches = {policy.kind: self._search(policy) for policy in (scheduled, condition, adaptive)}
        check_total_work(
            sum(search.steps for search in searches.values()) + len(ERRORS) * searches["condition"].steps / 2
        )
        left = Plan(self.system, None)
        feasible = self.goal.shortfall(left, self.runner.for_check()) <= 1
        optima = {"none": Optimum(None, simulated(left, self.runner), feasible, (), 1)}
        if sort:
            kinds = sorted_services(self.system, scheduled, self.goal, self.runner.for_search(self.search_runs))
            searches["scheduled"] = self._search(kinds)
        for kind, search in searches.items():
            optima[kind] = search.optimum(part_of(progress, 1 / 3), nearby=sort and kind == "scheduled")
        return optima

    def with_errors(
        self, condition: OnCondition, found: Optimum, blind: Optimum, progress: Progress
    ) -> Iterator[tuple[float, Optimum]]:
        """Optimise inspection at a fixed period for ever worse readings, until `blind` beats it.

        `found` is the optimum at the error that `condition` has.
        """
        errors = sorted({*ERRORS, condition.measurement_error})
        start = None
        for error in errors:
            if error == condition.measurement_error:
                best = found
            else:
                search = self._search(replace(start or condition, measurement_error=error))
                best = search.optimum(part_of(progress, 1 / len(errors)), nearby=start is not None)
            yield error, best
            if self.rank(best) >= self.rank(blind) and error >= condition.measurement_error:
                return
            start = best.policy if isinstance(best.policy, OnCondition) else None

    def break_even(self, steps: list[tuple[float, Optimum]], blind: Optimum) -> tuple[float, tuple[float, float]]:
        """Return the error at which inspection stops paying, and the errors tried on either side of it."""
        lost = next((n for n, (_, best) in enumerate(steps) if self.rank(best) >= self.rank(blind)), None)
        if lost is None:
            return math.inf, (steps[-1][0], math.inf)
        if lost == 0:
            return 0.0, (0.0, 0.0)
        (low, paid), (high, unpaid) = steps[lost - 1 : lost + 1]
        (before, gain), (after, loss), (level, target) = self.rank(paid), self.rank(unpaid), self.rank(blind)
        # Where the two sides differ in kind, there is no line to interpolate along.
        smooth = before == after == level and unpaid.policy is not None
        return low + (high - low) * ((target - gain) / (loss - gain) if smooth else 0.5), (low, high)
