"""The search for the best policy of a kind.

Every candidate meets the same random numbers, so their differences are sharp. The winner has still had some
luck on those numbers, and is therefore simulated again on others.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from maintlib._errors import InputError, shortened
from maintlib.models.simulation.elements import Component
from maintlib.models.simulation.plans import Plan, System, check_total_work
from maintlib.models.simulation.policies import Adaptive, OnCondition, Policy, Scheduled
from maintlib.models.simulation.pool import Progress, Runner, part_of
from maintlib.models.simulation.simulating import Simulation, simulated
from maintlib.models.simulation.spaces import (
    Maintained,
    Point,
    Vary,
    axes_of,
    calendars_around,
    calendars_changing,
    edges_reached,
    rescaled,
    with_periods,
)
from maintlib.models.simulation.trials import Goal, Trials

_FLOOR_ROUNDS = 5
_FINEST = 1 / 200  # the last step, as a share of a setting's range


@dataclass(frozen=True, eq=False)
class Optimum:
    """The outcome of `optimise_maintenance`.

    Attributes
    ----------
    policy : Scheduled, OnCondition, Adaptive or None
        The best found. It is None if no candidate clearly beat doing nothing.
    simulation : Simulation
        That policy, on random numbers that the search did not use.
    feasible : bool
        False if no candidate was shown to meet the floor on MTBF. The policy is then the nearest to it.
    edges : tuple of str
        The settings that ended on a limit of their range.
    candidates : int
        The number of policies tried.
    """

    policy: Policy
    simulation: Simulation = field(repr=False)
    feasible: bool
    edges: tuple[str, ...]
    candidates: int


def optimise_maintenance(
    elements: Sequence[Component],
    policy: Maintained,
    *,
    horizon: float,
    objective: str = "cost_rate",
    least_mtbf: float | None = None,
    vary: Vary = None,
    replications: int = 10_000,
    search_replications: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = None,
) -> Optimum:
    """Find the settings of a policy that give the least cost or the best utilisation.

    A scan of the whole range is followed by ever smaller steps around its best point. Doing nothing is always a
    candidate. The search is a heuristic: it proves no optimum, but its reported figures are unbiased.

    Parameters
    ----------
    policy : Scheduled, OnCondition or Adaptive
        The kind of policy, and the settings that do not vary.
    objective : {"cost_rate", "utilisation"}
    least_mtbf : float, optional
        A floor. The winner's 95 % interval must lie above it, on runs that took no part in choosing it.
    vary : list or mapping, optional
        Some of "period", "threshold" and "lead"; by default, all that the policy has. A mapping gives
        each a range (low, high), or None for one that suits the lives.
    search_replications : int, optional
        The runs for each candidate: by default a tenth of `replications`, and at least 200.
    elements, horizon, replications, seed, threads, progress
        As for `simulate_maintenance`, which with these gives the same figures for the winner.

    Returns
    -------
    Optimum

    Examples
    --------
    >>> from maintlib import DN, Component, Scheduled, Service
    >>> drive = Component("drive", DN(mean=5000, cv=0.3), repair_cost=2000, service_cost=400)
    >>> best = optimise_maintenance([drive], Scheduled([Service(period=1000)]), horizon=40_000)
    >>> round(best.policy.services[0].period, -3)
    3000.0
    """
    runner = Runner.checked(replications, seed, threads)
    search = Search(System(elements, horizon), policy, Goal(objective, least_mtbf), runner, vary, search_replications)
    return search.optimum(progress)


class Search:
    """One search. Work past the limits is refused on creation."""

    def __init__(
        self, system: System, policy: Maintained, goal: Goal, runner: Runner, vary: Vary = None, runs: int | None = None
    ) -> None:
        if not isinstance(policy, Scheduled | OnCondition | Adaptive):
            raise InputError(f"the policy to optimise must be Scheduled, OnCondition or Adaptive: {shortened(policy)}")
        self.system, self.policy, self.goal, self.fresh = system, policy, goal, runner
        self.axes = axes_of(system, policy, vary)
        self.trials = Trials(system, goal, runner.for_search(runs))
        self._progress: Progress = None
        self._left = 1.0
        self._kinds = len(policy.services) if isinstance(policy, Scheduled) else 1
        busy = Plan(system, self._at(tuple(axis.start for axis in self.axes)))
        busy.check_work(1)
        self.steps = busy.steps * (20 * self._kinds * len(self.trials.runner.runs) + len(runner.runs))
        check_total_work(self.steps)

    def optimum(self, progress: Progress = None, *, nearby: bool = False) -> Optimum:
        """Search the whole range, or only `nearby`, for a policy whose own settings are known to be a good start."""
        self._progress, candidates = progress, 0
        for rounds_left in reversed(range(_FLOOR_ROUNDS)):
            found = self._best_calendar(nearby) if isinstance(self.policy, Scheduled) else self._best_measured(nearby)
            self.trials.score(self.trials.untried([found]), None)
            winner = found if self.trials.worthwhile(found) else None
            candidates += len(self.trials.scores)
            # Of many candidates near a floor, the winner is the one that cleared it by luck. So it is checked.
            shortfall = self.goal.shortfall(Plan(self.system, winner), self.fresh.for_check())
            if shortfall <= 1 or self.trials.scores[winner][0] > 0 or not rounds_left:
                break
            self.trials.tighten(winner, 1.01 * shortfall)
            if winner is not None:
                self.policy, nearby = winner, True
        return Optimum(
            policy=winner,
            simulation=simulated(Plan(self.system, winner), self.fresh, part_of(progress, self._left)),
            feasible=shortfall <= 1,
            edges=() if winner is None else tuple(edges_reached(winner, self.axes, self.system)),
            candidates=candidates,
        )

    def _at(self, point: Point) -> Maintained:
        if isinstance(self.policy, Scheduled):
            return with_periods(self.policy, point * (self._kinds // len(point)))
        settings: Any = {axis.name: value for axis, value in zip(self.axes, point, strict=True)}
        return replace(self.policy, **settings)

    def _best(self, points: Iterable[Point]) -> Point:
        """Return the best of some points, and of equals the first."""
        policies = {point: self._at(point) for point in points}
        new = self.trials.untried(policies.values())
        # The number of candidates is not known ahead, so each takes a share of the progress that is left.
        share = self._left * -math.expm1(-len(new) / (250 * self._kinds))
        self._left -= share
        self.trials.score(new, part_of(self._progress, share))
        return min(policies, key=lambda point: self.trials.scores[policies[point]])

    def _descend(self, point: Point, step: float) -> Point:
        """Move to the best neighbour while there is a better one, then halve the step."""
        while step >= _FINEST:
            found = self._best([point, *self._around(point, step)])
            point, step = found, step / 2 if found == point else step
        return point

    def _around(self, point: Point, step: float) -> Iterable[Point]:
        if isinstance(self.policy, Scheduled):
            return calendars_around(point, step, self.axes[0])
        # Under a floor the best point lies on a slanting boundary, and following that takes more directions.
        reach = (-2, -1, 0, 1, 2) if self.goal.least_mtbf else (-1, 0, 1)
        pairs = zip(self.axes, point, strict=True)
        return itertools.product(*([axis.moved(value, n * step) for n in reach] for axis, value in pairs))

    def _best_measured(self, nearby: bool) -> Maintained:
        given = tuple(min(max(getattr(self.policy, axis.name), axis.low), axis.high) for axis in self.axes)
        if nearby:
            return self._at(self._descend(given, 1 / 20))
        scan = list(itertools.product(*(axis.scan() for axis in self.axes)))
        starts = [self._best([*scan, given])]
        if len(self.axes) == 2:
            # Each threshold has a valley of its own, and the scan is too coarse to rank the best few.
            floors = [self._best(point for point in scan if point[1] == level) for level in self.axes[1].scan()]
            for interval, level in sorted(floors, key=lambda point: self.trials.scores[self._at(point)])[:3]:
                starts += [(self.axes[0].moved(interval, n / 120), level) for n in range(-4, 5)]
        return self._at(self._descend(self._best(starts), 1 / 40))

    def _best_calendar(self, nearby: bool) -> Scheduled:
        assert isinstance(self.policy, Scheduled)
        (axis,) = self.axes
        scan = [] if nearby else axis.scan()
        starts = [(period,) * self._kinds for period in scan]
        given = tuple(service.period for service in self.policy.services)
        if nearby or all(axis.low <= period <= axis.high for period in given):
            starts += [given, *(rescaled(given, period, axis) for period in scan)]
        point, before = self._best(starts), None
        while point != before:
            before = point
            for kind in range(self._kinds if self._kinds > 1 and not nearby else 0):
                point = self._best(calendars_changing(point, kind, scan, axis))
            point = self._descend(point, 1 / 40)
        return with_periods(self.policy, [period if period < axis.horizon else math.inf for period in point])
