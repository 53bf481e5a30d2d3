"""The search for the best policy of a kind.

Every candidate meets the same random numbers, so their differences are sharp. The winner has still had some
luck on those numbers, and is therefore simulated again on others.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from maintlib._errors import InputError, shortened, suggestion
from maintlib.models.simulation.elements import Component, single, whole
from maintlib.models.simulation.estimates import figure
from maintlib.models.simulation.plans import Plan, System, check_total_work
from maintlib.models.simulation.policies import Adaptive, OnCondition, Policy, Scheduled
from maintlib.models.simulation.pool import MOST_REPLICATIONS, Progress, Runner, part_of
from maintlib.models.simulation.simulating import Simulation, simulated
from maintlib.models.simulation.spaces import Axis, Maintained, Vary, axes_of, edges_reached, with_periods

LOSSES = {"cost_rate": "cost", "utilisation": "downtime"}  # the total that each objective makes least
_SEARCH_RUNS_START = 2**40  # far from the runs of any simulation
_FINEST = 1 / 200  # the last step, as a share of a setting's range

Point = tuple[float, ...]


@dataclass(frozen=True, eq=False)
class Optimum:
    """The outcome of `optimise_maintenance`.

    Attributes
    ----------
    policy : Scheduled, OnCondition, Adaptive or None
        The best found. It is None if no candidate beat doing nothing.
    simulation : Simulation
        That policy, on random numbers that the search did not use.
    feasible : bool
        False if no candidate met the floor on MTBF. The policy is then the one with the fewest failures.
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


@dataclass(frozen=True)
class Goal:
    """What is to be made best, and the floor on the mean time between failures."""

    objective: str = "cost_rate"
    least_mtbf: float | None = None

    def __post_init__(self) -> None:
        if self.objective not in tuple(LOSSES):
            raise InputError(f"there is no objective '{self.objective}'; {suggestion(self.objective, LOSSES)}")
        if self.least_mtbf is not None:
            object.__setattr__(self, "least_mtbf", single("least_mtbf", self.least_mtbf, above=0))

    @property
    def loss(self) -> str:
        return LOSSES[self.objective]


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
        A floor. A candidate must clear it by the width of its 95 % interval.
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
    """One search, with the scores of the candidates tried so far. Work past the limits is refused on creation."""

    def __init__(
        self, system: System, policy: Maintained, goal: Goal, runner: Runner, vary: Vary = None, runs: int | None = None
    ) -> None:
        if not isinstance(policy, Scheduled | OnCondition | Adaptive):
            raise InputError(f"the policy to optimise must be Scheduled, OnCondition or Adaptive: {shortened(policy)}")
        self.system, self.policy, self.goal, self.fresh = system, policy, goal, runner
        self.axes = axes_of(system, policy, vary)
        runs = max(len(runner.runs) // 10, 200) if runs is None else runs
        runs = whole("search_replications", runs, 2, MOST_REPLICATIONS)
        self.runner = replace(runner, runs=range(_SEARCH_RUNS_START, _SEARCH_RUNS_START + runs))
        self.scores: dict[Policy, tuple[float, float]] = {}
        self._progress: Progress = None
        self._left = 1.0
        self._kinds = len(policy.services) if isinstance(policy, Scheduled) else 1
        Plan(system, self._at(tuple(axis.low for axis in self.axes))).check_work(runs)
        busy = Plan(system, self._at(tuple(axis.start for axis in self.axes)))
        self.steps = busy.steps * (50 * self._kinds * runs + len(runner.runs))
        check_total_work(self.steps)

    def optimum(self, progress: Progress = None) -> Optimum:
        self._progress = progress
        winner: Policy = self._best_calendar() if isinstance(self.policy, Scheduled) else self._best_measured()
        winner = self._best([None, winner], lambda policy: policy)
        return Optimum(
            policy=winner,
            simulation=simulated(Plan(self.system, winner), self.fresh, part_of(progress, self._left)),
            feasible=self.scores[winner][0] == 0,
            edges=() if winner is None else tuple(edges_reached(winner, self.axes, self.system)),
            candidates=len(self.scores),
        )

    def _at(self, point: Point) -> Maintained:
        if isinstance(self.policy, Scheduled):
            return with_periods(self.policy, point * (self._kinds // len(point)))
        settings: Any = {axis.name: value for axis, value in zip(self.axes, point, strict=True)}
        return replace(self.policy, **settings)

    def _best(self, points: Iterable[Any], policy_at: Callable[[Any], Policy] | None = None) -> Any:
        """Return the best of some points, and of equals the first."""
        policies = {point: (policy_at or self._at)(point) for point in points}
        new = [policy for policy in dict.fromkeys(policies.values()) if policy not in self.scores]
        # The number of candidates is not known ahead, so each takes a share of the progress that is left.
        share = self._left * -math.expm1(-len(new) / (60 * self._kinds))
        self._left -= share
        outcomes = self.runner.totals([Plan(self.system, policy) for policy in new], part_of(self._progress, share))
        horizon = self.system.horizon
        allowed = horizon / self.goal.least_mtbf if self.goal.least_mtbf else math.inf
        for policy, totals in zip(new, outcomes, strict=True):
            excess = max(figure("failures", totals, horizon).interval[1] - allowed, 0.0)
            self.scores[policy] = (excess, figure(self.goal.loss, totals, horizon).mean)
        return min(policies, key=lambda point: self.scores[policies[point]])

    def _descend(self, point: Point, step: float, around: Callable[[Point, float], Iterable[Point]]) -> Point:
        """Move to the best neighbour while there is a better one, then halve the step."""
        while step >= _FINEST:
            found = self._best([point, *around(point, step)])
            point, step = found, step / 2 if found == point else step
        return point

    def _best_measured(self) -> Maintained:
        counts = [16] if len(self.axes) == 1 else [7, 5]
        point = self._best(itertools.product(*(axis.scan(n) for axis, n in zip(self.axes, counts, strict=True))))
        # Under a floor the best point lies on a slanting boundary, and following that takes more directions.
        reach = (-2, -1, 0, 1, 2) if self.goal.least_mtbf else (-1, 0, 1)

        def around(point: Point, step: float) -> Iterable[Point]:
            pairs = zip(self.axes, point, strict=True)
            return itertools.product(*([axis.moved(value, n * step) for n in reach] for axis, value in pairs))

        point = self._descend(point, 0.5 / counts[0], around)
        if all(getattr(self.policy, axis.name) >= axis.low for axis in self.axes):
            given = tuple(min(getattr(self.policy, axis.name), axis.high) for axis in self.axes)
            if self._best([point, given]) != point:
                point = self._descend(given, 0.25 / counts[0], around)
        return self._at(point)

    def _best_calendar(self) -> Scheduled:
        assert isinstance(self.policy, Scheduled)
        (axis,) = self.axes
        scan = axis.scan(20)
        given = tuple(service.period for service in self.policy.services)
        starts = [(period,) * self._kinds for period in scan]
        if all(axis.low <= period <= axis.high for period in given):
            starts += [given, *(_rescaled(given, period, axis) for period in scan)]

        def around(point: Point, step: float) -> Iterable[Point]:
            for share in (-step, step):
                if min(point) < math.inf:
                    yield _rescaled(point, axis.moved(min(point), share), axis)
                for kind, period in enumerate(point):
                    if period < math.inf:
                        yield _changed(point, kind, axis.moved(period, share))

        point, before = self._best(starts), None
        while point != before:
            before = point
            for kind in range(self._kinds if self._kinds > 1 else 0):
                # Kinds that coincide share a visit, so the multiples and fractions of the others are special.
                others = {period for period in point[:kind] + point[kind + 1 :] if period < math.inf}
                ratios = [*range(1, 9), 1 / 2, 1 / 3, 1 / 4]
                related = [period * ratio for period in sorted(others) for ratio in ratios]
                periods = [point[kind], *scan, *(period for period in related if axis.low <= period <= axis.high)]
                point = self._best(_changed(point, kind, period) for period in [math.inf, *periods])
            point = self._descend(point, 1 / 40, around)
        return with_periods(self.policy, [period if period < axis.horizon else math.inf for period in point])


def _changed(point: Point, kind: int, period: float) -> Point:
    return (*point[:kind], period, *point[kind + 1 :])


def _rescaled(point: Point, shortest: float, axis: Axis) -> Point:
    """Give the most frequent kind of service a new period, and keep the others that were multiples of it so."""
    periods = []
    for period in point:
        ratio = period / min(point)
        if period < math.inf:
            multiple = abs(ratio - round(ratio)) < 1e-9
            period = min(round(ratio) * shortest, axis.high) if multiple else axis.rounded(ratio * shortest)
        periods.append(period)
    return tuple(periods)
