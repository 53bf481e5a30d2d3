"""The search for the best settings of a policy.

The question
    Banzak leaves the lead γ of (13) to be found by simulation. We search for it, and likewise for
    the periods and the threshold. `goal` states the problem.

The method
    The loss has many local minima (see `settings`), and is known only up to sampling error. So the
    search is a heuristic, on common random numbers (see `candidates`):

    1. Scan a grid over the whole range of the settings.
    2. Descend from the best point: move to the best neighbour, or else halve the step.
    3. If a few expensive failures could have decided that, do it again with more runs.
    4. Keep running to failure, unless the winner clearly beats it.
    5. Check a floor on MTBF on a second set of random numbers. Of many candidates near the floor,
       the winner is the one that cleared it by chance. If it now misses, allow fewer failures and
       descend again.
    6. Simulate the winner on a third set. The search's own numbers favoured it, and these do not.
"""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import BeforeValidator, Field

from maintlib._errors import InputError, shortened
from maintlib._inputs import checked_by
from maintlib._text import number
from maintlib.models.simulation.candidates import Candidates, Score
from maintlib.models.simulation.elements import Component
from maintlib.models.simulation.goal import Goal
from maintlib.models.simulation.plans import Plan
from maintlib.models.simulation.policies import Maintained, Policy, Scheduled, complete
from maintlib.models.simulation.runner import MonteCarlo, Progress, Runner, part_of
from maintlib.models.simulation.runs import Simulation, simulate
from maintlib.models.simulation.settings import (
    MOST_INSPECTIONS_A_RUN,
    Axis,
    Point,
    Vary,
    axes_of,
    rescale_periods,
    schedules_around,
    schedules_changing,
    values_of,
    with_settings,
)
from maintlib.models.simulation.system import System, Wear
from maintlib.models.simulation.work import check_total_work, check_work

# The steps of a descent, as shares of a setting's range.
_FIRST_STEP = 1 / 40  # after a scan: about half of its spacing
_FIRST_STEP_NEARBY = 1 / 20  # with no scan, the start may be farther off
_FINEST_STEP = 1 / 200

# Each threshold has a valley of its own, and the scan is too coarse to rank the best few. So those
# are each searched along the interval, at these offsets.
_VALLEYS = 3
_VALLEY_OFFSETS = tuple(n / 120 for n in range(-4, 5))

_FLOOR_ROUNDS = 5
_FLOOR_MARGIN = 1.01  # a new round aims a little beyond what the check asked for

# The winner's loss over all its runs, counted in failures of the most expensive kind. With few, the
# winner is the policy whose failures chanced not to show, and the search is repeated with enough.
_FEW_FAILURES = 120
_ENOUGH_FAILURES = 240
_TOO_FEW_FAILURES = 30  # the result is then marked as rough
# The limits of such a repeat, for each candidate.
_MOST_CANDIDATE_STEPS = 3e7
_MOST_CANDIDATE_RUNS = 200_000
_COARSE_RUNS = 5000  # a repeat that needs more skips the steps that are finer than its error

# For each kind of service: a search's work, in full scores of its scan's slowest candidate, and
# the number of candidates that the progress bar expects.
_WORK_IN_SLOWEST_SCORES = 20
_EXPECTED_CANDIDATES = 100


def _read_ranges(given: object) -> object:
    """Let a name, or a list of names, stand for a mapping with no ranges."""
    if isinstance(given, str):
        return {given: None}
    if isinstance(given, list | tuple):
        return dict.fromkeys(map(str, given))
    return given


class SearchKeys(Goal):
    """The search for the best settings of a policy."""

    vary: Annotated[Vary, BeforeValidator(_read_ranges)] = Field(
        default=None,
        min_length=1,
        description="Some of `period`, `threshold` and `lead`; by default, all that the policy "
        "has. A mapping gives each a range `[low, high]`.",
    )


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
        False if no candidate was shown to meet the floor on MTBF. The policy is then the nearest to
        it.
    edges : tuple of str
        The settings that ended on a limit of their range.
    candidates : int
        The number of policies tried.
    search_replications : int
        The runs that each had.
    rough : bool
        True if those were too few to price the most expensive failures, so that a much better
        policy may exist.
    """

    policy: Policy
    simulation: Simulation = field(repr=False)
    feasible: bool
    edges: tuple[str, ...]
    candidates: int
    search_replications: int = 0
    rough: bool = False
    # Internal: the settings that varied, with their ranges.
    axes: tuple[Axis, ...] = field(default=(), repr=False)


def optimise_maintenance(
    elements: Sequence[Component],
    policy: Maintained,
    *,
    horizon: float,
    wear: Wear = "paper",
    objective: str = "cost_rate",
    least_mtbf: float | None = None,
    vary: Sequence[str] | Mapping[str, Sequence[float] | None] | None = None,
    replications: int = 10_000,
    search_replications: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = None,
) -> Optimum:
    """Find the settings of a policy that give the least cost or the best availability.

    A scan of the whole range is followed by ever smaller steps around its best point. Doing nothing
    is always a candidate. The search is a heuristic: it proves no optimum, but its reported figures
    are unbiased.

    Parameters
    ----------
    policy : Scheduled, OnCondition or Adaptive
        The kind of policy, and the settings that do not vary.
    objective : {"cost_rate", "utilisation"}
    least_mtbf : float, optional
        A floor. The winner's 95 % interval must lie above it, on runs that took no part in choosing
        it.
    vary : list or mapping, optional
        Some of "period", "threshold" and "lead"; by default, all that the policy has. A mapping
        gives each a range (low, high), or None for one that suits the lives.
    search_replications : int, optional
        The runs for each candidate: by default a tenth of `replications`, at least 200, and more if
        failures are so expensive that a few of them would decide the search.
    elements, horizon, wear, replications, seed, threads, progress
        As for `simulate_maintenance`, which with these gives the same figures for the winner.

    Returns
    -------
    Optimum

    References
    ----------
    G. V. Banzak, Algorithms for modelling the process of maintenance "by condition" (in Russian),
    formula (13).

    Examples
    --------
    >>> from maintlib import DN, Component, Scheduled, Service
    >>> drive = Component("drive", DN(mean=5000, cv=0.3), repair_cost=2000, service_cost=400)
    >>> best = optimise_maintenance([drive], Scheduled([Service(period=1000)]), horizon=40_000)
    >>> round(best.policy.services[0].period, -3)
    3000.0
    """
    run_keys = {"replications": replications, "seed": seed, "threads": threads}
    runner = checked_by(MonteCarlo, run_keys).runner
    search_keys = {
        "objective": objective,
        "least_mtbf": least_mtbf,
        "search_replications": search_replications,
        "vary": vary,
    }
    goal = checked_by(SearchKeys, search_keys)
    system = System(elements, horizon, wear)
    return Search(system, policy, goal, runner, goal.vary).optimum(progress)


class Search:
    """One search. Work past the limits is refused on creation.

    `runner` has the runs on which the winner is reported, and `steps` estimates the whole work.
    """

    def __init__(
        self, system: System, policy: Maintained, goal: Goal, runner: Runner, vary: Vary = None
    ) -> None:
        if not isinstance(policy, Maintained):
            raise InputError(
                "the policy to optimise must be Scheduled, OnCondition or Adaptive: "
                f"{shortened(policy)}"
            )
        self.system = system
        self.goal = goal
        self.runner = runner
        self.vary = vary
        self.axes = axes_of(system, policy, vary)
        self.policy: Maintained = complete(policy, [axis.name for axis in self.axes])
        self.candidates = self._new_candidates(goal.search_replications)

        self._kinds = len(policy.services) if isinstance(policy, Scheduled) else 1
        self._is_coarse = False
        self._progress: Progress = None
        self._progress_left = 1.0

        slowest = Plan(system, self._policy_at(tuple(axis.start for axis in self.axes)))
        check_work([slowest], 1)
        search_runs = _WORK_IN_SLOWEST_SCORES * self._kinds * self.candidates.runs
        self.steps = slowest.steps * (search_runs + len(runner.runs))
        check_total_work(self.steps)

    def optimum(
        self, progress: Progress = None, *, nearby: bool = False, effort: float = 1.0
    ) -> Optimum:
        """Search the whole range or, if the policy's own settings are a good start, only `nearby`.

        `effort` scales the runs that are added when failures are very expensive.
        """
        self._progress = progress
        found = self._find(nearby)
        if self._add_runs(found, effort):
            found = self._find(nearby)

        tried = 0
        for floor_round in range(1, _FLOOR_ROUNDS + 1):
            winner = found if self.candidates.beats_doing_nothing(found) else None
            tried += len(self.candidates.scores)
            shortfall = self.goal.shortfall(Plan(self.system, winner), self.runner)
            is_out_of_reach = self.candidates.scores[winner].excess_failures > 0
            if shortfall <= 1 or is_out_of_reach or floor_round == _FLOOR_ROUNDS:
                break
            self.candidates.tighten_floor(winner, _FLOOR_MARGIN * shortfall)
            if winner is not None:
                self.policy = winner
                nearby = True
            found = self._find(nearby)

        plan = Plan(self.system, winner)
        return Optimum(
            policy=winner,
            simulation=simulate(plan, self.runner, part_of(progress, self._progress_left)),
            feasible=shortfall <= 1,
            edges=self._edges(winner) if winner else (),
            candidates=tried,
            search_replications=self.candidates.runs,
            rough=self.candidates.loss_in_failures(found) < _TOO_FEW_FAILURES,
            axes=tuple(self.axes),
        )

    def _find(self, nearby: bool) -> Maintained:
        """Scan and descend, and return the best policy that was tried."""
        given = tuple(value for axis in self.axes for value in values_of(self.policy, axis.name))
        if isinstance(self.policy, Scheduled):
            point = self._find_schedule(given, nearby)
        else:
            point = self._find_inspection(given, nearby)
        return self.candidates.best([self._policy_at(point)])

    def _find_inspection(self, given: Point, nearby: bool) -> Point:
        """Search for the period or lead, and the threshold."""
        given = tuple(axis.clip(value) for axis, value in zip(self.axes, given, strict=True))
        if nearby:
            return self._descend(given, _FIRST_STEP_NEARBY)

        grid = list(itertools.product(*(axis.scan() for axis in self.axes)))
        starts = [self._best([*grid, given])]
        if len(self.axes) == 2 and not self._is_coarse:
            starts += self._along_best_valleys(grid)
        return self._descend(self._best(starts), _FIRST_STEP)

    def _along_best_valleys(self, grid: Sequence[Point]) -> list[Point]:
        """Return more intervals around the best of the grid, for each of the best thresholds."""
        intervals, thresholds = self.axes
        bottoms = [
            self._best(point for point in grid if point[1] == threshold)
            for threshold in thresholds.scan()
        ]
        bottoms.sort(key=self._score_at)
        return [
            (intervals.move(interval, offset), threshold)
            for interval, threshold in bottoms[:_VALLEYS]
            for offset in _VALLEY_OFFSETS
        ]

    def _find_schedule(self, given: Point, nearby: bool) -> Point:
        """Search for the period of each kind of service: all together, and then one at a time."""
        (axis,) = self.axes
        scan = [] if nearby else axis.scan()
        starts = [(period,) * self._kinds for period in scan]
        if nearby or all(map(axis.contains, given)):
            starts.append(given)
            starts += [rescale_periods(given, period, axis) for period in scan]

        periods = self._best(starts)
        previous = None
        while periods != previous:
            previous = periods
            if self._kinds > 1 and not nearby:
                for kind in range(self._kinds):
                    periods = self._best(schedules_changing(periods, kind, scan, axis))
            periods = self._descend(periods, _FIRST_STEP)
        return tuple(period if period < self.system.horizon else math.inf for period in periods)

    def _descend(self, point: Point, step: float) -> Point:
        """Move to the best neighbour while there is a better one, and then halve the step."""
        last_step = _FIRST_STEP if self._is_coarse else _FINEST_STEP
        while step >= last_step:
            best = self._best([point, *self._neighbours(point, step)])
            if best == point:
                step /= 2
            point = best
        return point

    def _neighbours(self, point: Point, step: float) -> Iterable[Point]:
        if isinstance(self.policy, Scheduled):
            return schedules_around(point, step, self.axes[0])
        # Under a floor the best point lies on a slanting boundary, and following that takes more
        # directions.
        reach = 2 if self.goal.least_mtbf else 1
        values = [
            [axis.move(value, n * step) for n in range(-reach, reach + 1)]
            for axis, value in zip(self.axes, point, strict=True)
        ]
        return itertools.product(*values)

    def _add_runs(self, found: Maintained, effort: float) -> bool:
        """Start again with more runs and shorter intervals, if a few failures could have decided.

        Return whether the search must be repeated.
        """
        failures = self.candidates.loss_in_failures(found)
        if self.goal.search_replications or failures >= _FEW_FAILURES:
            return False
        wanted = self.candidates.runs * _ENOUGH_FAILURES / failures
        affordable = _MOST_CANDIDATE_STEPS / Plan(self.system, found).steps
        runs = min(wanted, affordable, _MOST_CANDIDATE_RUNS)
        if effort * runs < 2 * self.candidates.runs:  # too small a gain for a second search
            return False

        # Even with a constant hazard rate, the best interval falls only as the square root of a
        # failure's price.
        depth = max(math.sqrt(_FEW_FAILURES / failures) / 2, 1)
        # The slowest candidates may pass the limit a few times over, since pilots drop them early.
        inspections = min(4 * _MOST_CANDIDATE_STEPS / runs, MOST_INSPECTIONS_A_RUN)
        self.axes = axes_of(
            self.system, self.policy, self.vary, depth=depth, most_inspections=inspections
        )
        self._is_coarse = runs > _COARSE_RUNS
        self.candidates = self._new_candidates(round(effort * runs))
        return True

    def _edges(self, policy: Maintained) -> tuple[str, ...]:
        """Name the settings of a policy that are on a limit of their range."""
        return tuple(
            f"{axis.name} {number(value)}"
            for axis in self.axes
            for value in sorted(set(values_of(policy, axis.name)))
            if axis.is_edge(value)
        )

    def _policy_at(self, point: Point) -> Maintained:
        return with_settings(self.policy, [axis.name for axis in self.axes], point)

    def _score_at(self, point: Point) -> Score:
        return self.candidates.scores[self._policy_at(point)]

    def _best(self, points: Iterable[Point]) -> Point:
        point_of = {self._policy_at(point): point for point in points}
        return point_of[self.candidates.best(point_of)]

    def _new_candidates(self, runs: int | None) -> Candidates:
        return Candidates(self.system, self.goal, self.runner.for_search(runs), self._advance)

    def _advance(self) -> None:
        """Report a share of the progress that is left. The number of candidates is not known."""
        share = self._progress_left / (_EXPECTED_CANDIDATES * self._kinds)
        self._progress_left -= share
        if self._progress:
            self._progress(share)
