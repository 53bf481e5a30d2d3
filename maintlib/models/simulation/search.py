"""The search for the best policy of a kind: which settings vary, how candidates are scored, and which are tried.

Every candidate meets the same random numbers, so their differences are sharp. The winner has still been favoured
by those numbers, and is therefore simulated again on others.
"""

import itertools
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from pydantic import BeforeValidator, Field

from maintlib._errors import InputError, shortened, suggestion
from maintlib._inputs import NonNegative, Positive, Schema, checked_by
from maintlib._text import number, rounded
from maintlib.distributions import Array
from maintlib.models.simulation import inputs, runs
from maintlib.models.simulation.inputs import Component, Maintained, Policy, Scheduled
from maintlib.models.simulation.plans import (
    MOST_STEPS_A_RUN,
    Plan,
    System,
    check_total_work,
    check_work,
)
from maintlib.models.simulation.runs import (
    Progress,
    Runner,
    Simulation,
    estimate_figure,
    part_of,
    simulate,
)
from maintlib.numerics.confidence import Z95

Point: TypeAlias = tuple[
    float, ...
]  # a value for each setting, or a period for each kind of service
Score: TypeAlias = tuple[
    float, float
]  # the failures in excess of the floor's allowance, then the loss
Vary: TypeAlias = dict[str, tuple[NonNegative, NonNegative] | None] | None

SETTINGS = {
    "scheduled": ("period",),
    "condition": ("period", "threshold"),
    "adaptive": ("lead", "threshold"),
}
# A unit that is k periods old fails before the next inspection just when its wear exceeds k / (k + 1), so the cost
# has a local minimum at each of these thresholds. They are rounded down, to the safe side.
_NOTCHES = (0.5, 0.666, 0.75, 0.8, 0.833, 0.857, 0.875, 0.9, 0.95)
_THRESHOLDS, _SCAN_POINTS = (0, 0.3, *_NOTCHES, 1), 24
_LOOKS_A_RUN = 1e5
_PILOT_RUNS = 24
_PILOT_MARGIN = 4.5  # in standard errors: Student's t for 24 runs passes it once in 10,000 times
_LATER_PILOTS = ((512, 2.0), (64, 2.0), (16, 1.5), (4, 1.0))  # the part of the runs, and the margin
_FLOOR_ROUNDS = 5
# The loss that a candidate's runs add up to, counted in failures of the most expensive kind. With less than the
# first, the winner is the policy whose failures chanced not to show. The search is then repeated with the second.
_FEW_FAILURES, _ENOUGH_FAILURES = 120, 240
_CANDIDATE_STEPS, _MOST_RUNS = 3e7, 200_000  # the limits of such a repeat
_FINEST = 1 / 200  # the last step, as a share of a setting's range


@dataclass(frozen=True)
class Axis:
    """One setting. The opening scan runs from `start` to `high`, and refinement may go down to `low`."""

    name: str
    low: float
    start: float
    high: float
    horizon: float

    def scan(self) -> list[float]:
        values = (
            _THRESHOLDS
            if self.name == "threshold"
            else np.geomspace(self.start, self.high, _SCAN_POINTS)
        )
        return list(dict.fromkeys(self.snap(value) for value in values))

    def move(self, value: float, share: float) -> float:
        """Move by a share of the scan's range."""
        if self.name == "threshold":
            return self.snap(value + share * (self.high - self.start))
        return self.snap(value * (self.high / self.start) ** share)

    def snap(self, value: float) -> float:
        """Return the nearest value that is worth trying, and that can be printed and typed in again."""
        if self.name == "period":
            # The cost jumps whenever one more visit fits before the horizon, and is least just short of that.
            value = _round_up(self.horizon / max(round(self.horizon / value), 1))
        elif self.name == "threshold":
            value = next(
                (notch for notch in _NOTCHES if abs(round(value, 2) - notch) < 0.007),
                round(value, 2),
            )
        else:
            value = rounded(value, 3)
        return float(min(max(value, self.low), self.high))

    def is_edge(self, value: float) -> bool:
        """Tell whether a value is on a limit beyond which a better policy may lie."""
        natural = (
            value in (0, 1)
            if self.name == "threshold"
            else self.name == "period" and value >= self.horizon
        )
        return value in (self.low, self.high) and not natural


def _round_up(value: float) -> float:
    decimals = max(3 - math.floor(math.log10(value)), 0)
    return float(f"{math.ceil(value * 10**decimals * (1 - 1e-13))}e-{decimals}")


def axes_of(
    system: System, policy: Maintained, vary: Vary, depth: float = 1, looks: float = _LOOKS_A_RUN
) -> list[Axis]:
    """Return the settings that vary, with the ranges given or else with ranges that suit the system's lives.

    The intervals go `depth` times lower than usual, as far as so many `looks` at an element in a run allow.
    """
    names = SETTINGS[policy.kind]
    vary = dict.fromkeys(names) if vary is None else vary
    for name in vary:
        if name not in names:
            raise InputError(
                f"vary: a policy of kind {policy.kind} has no '{name}' to vary; {suggestion(name, names)}"
            )
    lives = system.typical_lives[system.serviceable]
    life, horizon = float(lives.min()) if lives.size else system.horizon, system.horizon
    # Free inspections, or a floor out of reach, draw a search to its shortest interval, which is its slowest.
    least = min(max(horizon * system.counts.sum() / looks, life / (256 * depth)), life / 32)
    first = max(life / (16 * depth), 2 * least)
    usual = {
        "period": (least, first, horizon),
        "lead": tuple(rounded(time * system.speed, 3) for time in (least, first, horizon)),
        "threshold": (0.0, 0.0, 1.0),
    }
    axes = []
    for name in (name for name in names if name in vary):
        low, start, high = usual[name]
        if ends := vary[name]:
            low, start, high = ends[0], *ends
            if low >= high or (high > 1 if name == "threshold" else low == 0):
                within = "from 0 to 1" if name == "threshold" else "above 0"
                raise InputError(
                    f"the range of {name} must be [low, high], {within}, not {list(ends)}"
                )
        elif name == "period":
            low = _round_up(horizon / round(horizon / low))
        axes.append(Axis(name, low, start, high, horizon))
    return axes


def values_of(policy: Maintained, name: str) -> Point:
    """Return a policy's one value of a setting, or the period of each kind of service."""
    return tuple(
        getattr(holder, name)
        for holder in (policy.services if isinstance(policy, Scheduled) else [policy])
    )


def interval_of(policy: Maintained) -> float:
    """Return the setting that says how often a policy visits."""
    return min(values_of(policy, SETTINGS[policy.kind][0]))


def with_settings(policy: Maintained, names: Sequence[str], point: Point) -> Maintained:
    """Return a policy with new values of the named settings. A single period serves every kind of service."""
    if isinstance(policy, Scheduled):
        kinds = zip(policy.services, itertools.cycle(point))
        return replace(
            policy, services=tuple(replace(service, period=period) for service, period in kinds)
        )
    return replace(policy, **dict[str, Any](zip(names, point, strict=True)))


def rescale_periods(point: Point, shortest: float, axis: Axis) -> Point:
    """Give the most frequent kind of service a new period, and keep the others that were multiples of it so."""
    periods = []
    for period in point:
        ratio = period / min(point)
        if period < math.inf:
            multiple = abs(ratio - round(ratio)) < 1e-9
            period = (
                min(round(ratio) * shortest, axis.high) if multiple else axis.snap(ratio * shortest)
            )
        periods.append(period)
    return tuple(periods)


def calendars_around(point: Point, step: float, axis: Axis) -> Iterator[Point]:
    """Move all the periods together, and each on its own."""
    for share in (-step, step):
        if min(point) < math.inf:
            yield rescale_periods(point, axis.move(min(point), share), axis)
        for kind, period in enumerate(point):
            if period < math.inf:
                yield _replace_period(point, kind, axis.move(period, share))


def calendars_changing(
    point: Point, kind: int, scan: Sequence[float], axis: Axis
) -> Iterator[Point]:
    """Give one kind of service every period that is worth trying, beginning with never."""
    for period in (math.inf, point[kind], *scan):
        yield _replace_period(point, kind, period)
    # Kinds that coincide share a visit, so the multiples and fractions of the others' periods are special.
    for other in sorted(set(point[:kind] + point[kind + 1 :])):
        for period in (other * ratio for ratio in (*range(1, 9), 1 / 2, 1 / 3, 1 / 4)):
            if axis.low <= period <= axis.high:
                changed = _replace_period(point, kind, period)
                yield rescale_periods(changed, axis.snap(min(changed)), axis)


def _replace_period(point: Point, kind: int, period: float) -> Point:
    return (*point[:kind], period, *point[kind + 1 :])


class Goal(Schema):
    """What is to be made best, and the floor on the mean time between failures."""

    objective: Literal["cost_rate", "utilisation"] = Field(
        default="cost_rate", description="The figure to make best."
    )
    least_mtbf: Positive | None = Field(
        default=None, description="A floor on the mean time between failures."
    )
    search_replications: runs.Replications | None = Field(
        default=None,
        description="The runs for each candidate. By default a tenth of `replications`, or more if needed.",
    )

    @property
    def loss(self) -> str:
        """The total of a run that the objective makes least."""
        return "cost" if self.objective == "cost_rate" else "downtime"

    def loss_of(self, totals: Simulation | runs.ElementTotals) -> runs.Estimate:
        return getattr(totals, self.loss)

    def saving(self, run: Simulation, other: Simulation) -> runs.Estimate | None:
        """Return the share of the other's loss that is saved, unless it has none."""
        return run.saving(other, self.loss) if self.loss_of(other).mean else None

    def shortfall(self, plan: Plan, runner: Runner) -> float:
        """Return the floor over the least MTBF that other runs leave plausible. At most 1, it is met."""
        if self.least_mtbf is None:
            return 0.0
        (totals,) = runner.for_check().totals([plan])
        # Runs without a failure still leave three failures among them plausible.
        most = max(
            estimate_figure("failures", totals, plan.system.horizon).interval[1],
            3 / len(runner.runs),
        )
        return most * self.least_mtbf / plan.system.horizon


def _read_ranges(given: Any) -> Any:
    names = [given] if isinstance(given, str) else given
    return dict.fromkeys(map(str, names)) if isinstance(names, list | tuple) else given


class SearchKeys(Goal):
    """The search for the best settings of a policy."""

    vary: Annotated[Vary, BeforeValidator(_read_ranges)] = Field(
        default=None,
        min_length=1,
        description="Some of `period`, `threshold` and `lead`; by default, all that the policy has. "
        "A mapping gives each a range `[low, high]`.",
    )


class Candidates:
    """Policies scored on the same random numbers.

    The slowest to simulate, with very frequent visits, are mostly hopeless. A few pilot runs weed those out.
    """

    def __init__(
        self, system: System, goal: Goal, runner: Runner, on_scored: Callable[[], None]
    ) -> None:
        self.system, self.goal, self.runner, self._on_scored = system, goal, runner, on_scored
        self.scores: dict[Policy, Score] = {}
        self._steps = 0.0
        self._allowed = system.horizon / goal.least_mtbf if goal.least_mtbf else math.inf

    def best(self, policies: Collection[Any]) -> Any:
        """Return the best of some policies, and of equals the first. One weeded out scores behind the leader."""
        plans = [Plan(self.system, policy) for policy in policies if policy not in self.scores]
        self.scores |= {
            plan.policy: (math.inf, math.inf)
            for plan in plans
            if plan.most_steps > MOST_STEPS_A_RUN
        }
        plans, count = (
            [plan for plan in plans if plan.policy not in self.scores],
            len(self.runner.runs),
        )
        # Where runs are many, later pilots drop the near misses too. Losing one of those costs little.
        later = [
            (count // part, margin)
            for part, margin in _LATER_PILOTS
            if count > max(1000, 50 * part)
        ]
        for few, margin in (
            [(_PILOT_RUNS, _PILOT_MARGIN), *later] if count > 2 * _PILOT_RUNS else ()
        ):
            plans = self._weed(plans, few, margin) if plans else []
        self._in_full(plans)
        return min(policies, key=self.scores.__getitem__)

    def _weed(self, plans: list[Plan], few: int, margin: float) -> list[Plan]:
        """Score in full the plan that looks best in a few runs, and return those that may yet beat the leader."""
        margins = ((Z95, 0), (-margin, -margin), (0, 0))
        pilots = replace(self.runner, runs=self.runner.runs[:few]).totals(plans)
        likely, hopeful, plain = zip(
            *(self._judge(totals, *margins) for totals in pilots), strict=True
        )
        if few == _PILOT_RUNS or (len(plans) > 8 and min(likely) < min(self.scores.values())):
            self._in_full([plans[likely.index(min(likely))]])
        leader = min(self.scores.values())
        for plan, at_best, score in zip(plans, hopeful, plain, strict=True):
            if at_best > leader:
                self.scores.setdefault(plan.policy, score)
        return [plan for plan in plans if plan.policy not in self.scores]

    def failures_worth(self, policy: Policy) -> float:
        """Return how many of the most expensive failures that a policy could prevent its scored runs add up to."""
        preventable = self.system.risky & self.system.serviceable
        failure, service = self.system.prices(self.goal.loss)[:, preventable].max(axis=1, initial=0)
        loss = max(self.scores[policy][1], service)
        return len(self.runner.runs) * loss / failure if failure and loss else math.inf

    def tighten(self, policy: Policy, factor: float) -> None:
        """Start again, allowing fewer failures than `policy` showed here, by `factor`."""
        (totals,) = self.runner.totals([Plan(self.system, policy)])
        self._allowed = (
            estimate_figure("failures", totals, self.system.horizon).interval[1] / factor
        )
        self.scores.clear()

    def worthwhile(self, policy: Policy) -> bool:
        """Tell whether a scored policy beats doing nothing, by more than sampling error could explain."""
        if self.best([None, policy]) is None or self.scores[None][0] > 0:
            return self.scores[policy] < self.scores[None]
        own, left = self.runner.totals([Plan(self.system, policy), Plan(self.system, None)])
        return bool(
            estimate_figure(self.goal.loss, own, self.system.horizon, less=left).interval[1] < 0
        )

    def _in_full(self, plans: Sequence[Plan]) -> None:
        # A search's work is only estimated ahead, so it is also counted as it goes.
        self._steps += sum(plan.steps for plan in plans) * len(self.runner.runs)
        check_total_work(self._steps)
        for plan, totals in zip(plans, self.runner.totals(plans), strict=True):
            (self.scores[plan.policy],) = self._judge(totals, (Z95, 0))
            self._on_scored()

    def _judge(self, totals: Array, *margins: tuple[float, float]) -> list[Score]:
        """Score some runs, after adding each pair of margins, in standard errors, to their failures and loss."""
        failures, loss = (
            estimate_figure(name, totals, self.system.horizon)
            for name in ("failures", self.goal.loss)
        )
        excess, error = failures.mean - self._allowed, failures.standard_error
        return [
            (max(excess + more * error, 0.0), loss.mean + worse * loss.standard_error)
            for more, worse in margins
        ]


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
    search_replications : int
        The runs that each had.
    rough : bool
        True if those were too few to price the most expensive failures, so that a much better policy may exist.
    """

    policy: Policy
    simulation: Simulation = field(repr=False)
    feasible: bool
    edges: tuple[str, ...]
    candidates: int
    search_replications: int = 0
    rough: bool = False
    axes: tuple[Axis, ...] = field(
        default=(), repr=False
    )  # Internal: the settings that varied, with their ranges


def optimise_maintenance(
    elements: Sequence[Component],
    policy: Maintained,
    *,
    horizon: float,
    wear: inputs.Wear = "paper",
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
        The runs for each candidate: by default a tenth of `replications`, at least 200, and more if failures are
        so expensive that a few of them would decide the search.
    elements, horizon, wear, replications, seed, threads, progress
        As for `simulate_maintenance`, which with these gives the same figures for the winner.

    Returns
    -------
    Optimum

    References
    ----------
    G. V. Banzak, Algorithms for modelling the process of maintenance "by condition" (in Russian), formula (13).

    Examples
    --------
    >>> from maintlib import DN, Component, Scheduled, Service
    >>> drive = Component("drive", DN(mean=5000, cv=0.3), repair_cost=2000, service_cost=400)
    >>> best = optimise_maintenance([drive], Scheduled([Service(period=1000)]), horizon=40_000)
    >>> round(best.policy.services[0].period, -3)
    3000.0
    """
    runner = checked_by(
        runs.MonteCarlo, {"replications": replications, "seed": seed, "threads": threads}
    ).runner
    keys = {
        "objective": objective,
        "least_mtbf": least_mtbf,
        "search_replications": search_replications,
        "vary": vary,
    }
    goal = checked_by(SearchKeys, keys)
    return Search(System(elements, horizon, wear), policy, goal, runner, goal.vary).optimum(
        progress
    )


class Search:
    """One search. Work past the limits is refused on creation."""

    def __init__(
        self, system: System, policy: Maintained, goal: Goal, runner: Runner, vary: Vary = None
    ) -> None:
        if not isinstance(policy, Maintained):
            raise InputError(
                f"the policy to optimise must be Scheduled, OnCondition or Adaptive: {shortened(policy)}"
            )
        self.system, self.goal, self.fresh, self.vary = system, goal, runner, vary
        self.axes = axes_of(system, policy, vary)
        self.policy: Maintained = inputs.complete(policy, [axis.name for axis in self.axes])
        self.candidates = Candidates(
            system, goal, runner.for_search(goal.search_replications), self._advance
        )
        self._progress: Progress = None
        self._left, self._coarse = (
            1.0,
            False,
        )  # a coarse search skips steps that are finer than its sampling error
        self._kinds = len(policy.services) if isinstance(policy, Scheduled) else 1
        busy = Plan(system, self._at(tuple(axis.start for axis in self.axes)))
        check_work([busy], 1)
        self.steps = busy.steps * (
            20 * self._kinds * len(self.candidates.runner.runs) + len(runner.runs)
        )
        check_total_work(self.steps)

    def optimum(
        self, progress: Progress = None, *, nearby: bool = False, effort: float = 1.0
    ) -> Optimum:
        """Search the whole range, or only `nearby`, for a policy whose own settings are known to be a good start.

        `effort` scales the runs that are added when failures are very expensive.
        """
        self._progress, candidates = progress, 0
        for rounds_left in reversed(range(_FLOOR_ROUNDS)):
            found = self._find(nearby)
            if not candidates and self._add_runs(found, effort):
                found = self._find(nearby)
            winner = found if self.candidates.worthwhile(found) else None
            candidates += len(self.candidates.scores)
            # Of many candidates near a floor, the winner is the one that cleared it by chance. So it is checked.
            shortfall = self.goal.shortfall(Plan(self.system, winner), self.fresh)
            if shortfall <= 1 or self.candidates.scores[winner][0] > 0 or not rounds_left:
                break
            self.candidates.tighten(winner, 1.01 * shortfall)
            if winner is not None:
                self.policy, nearby = winner, True
        settings = [
            (axis, value)
            for axis in self.axes
            if winner
            for value in sorted({*values_of(found, axis.name)})
        ]
        return Optimum(
            policy=winner,
            simulation=simulate(
                Plan(self.system, winner), self.fresh, part_of(progress, self._left)
            ),
            feasible=shortfall <= 1,
            edges=tuple(
                f"{axis.name} {number(value)}" for axis, value in settings if axis.is_edge(value)
            ),
            candidates=candidates,
            search_replications=len(self.candidates.runner.runs),
            rough=self.candidates.failures_worth(found) < _FEW_FAILURES / 4,
            axes=tuple(self.axes),
        )

    def _advance(self) -> None:
        """The number of candidates is not known ahead, so each takes a share of the progress that is left."""
        share = self._left / (100 * self._kinds)
        self._left -= share
        if self._progress:
            self._progress(share)

    def _find(self, nearby: bool) -> Maintained:
        given = tuple(value for axis in self.axes for value in values_of(self.policy, axis.name))
        find = self._best_calendar if isinstance(self.policy, Scheduled) else self._best_measured
        return self.candidates.best([self._at(find(given, nearby))])

    def _add_runs(self, found: Maintained, effort: float) -> bool:
        """Start again with more runs and shorter intervals, if a few failures could have decided the search."""
        worth, count = self.candidates.failures_worth(found), len(self.candidates.runner.runs)
        more = min(
            count * _ENOUGH_FAILURES / worth,
            _CANDIDATE_STEPS / Plan(self.system, found).steps,
            _MOST_RUNS,
        )
        if self.goal.search_replications or worth >= _FEW_FAILURES or effort * more < 2 * count:
            return False
        # Even with a constant hazard rate, the best interval falls only as the square root of a failure's price.
        depth, looks = (
            max(math.sqrt(_FEW_FAILURES / worth) / 2, 1),
            min(4 * _CANDIDATE_STEPS / more, _LOOKS_A_RUN),
        )
        self.axes, self._coarse = (
            axes_of(self.system, self.policy, self.vary, depth, looks),
            more > 5000,
        )
        self.candidates = Candidates(
            self.system, self.goal, self.fresh.for_search(round(effort * more)), self._advance
        )
        return True

    def _at(self, point: Point) -> Maintained:
        return with_settings(self.policy, [axis.name for axis in self.axes], point)

    def _best(self, points: Iterable[Point]) -> Point:
        policies = {self._at(point): point for point in points}
        return policies[self.candidates.best(policies)]

    def _descend(self, point: Point, step: float) -> Point:
        """Move to the best neighbour while there is a better one, then halve the step."""
        while step >= (1 / 40 if self._coarse else _FINEST):
            found = self._best([point, *self._around(point, step)])
            point, step = found, step / 2 if found == point else step
        return point

    def _around(self, point: Point, step: float) -> Iterable[Point]:
        if isinstance(self.policy, Scheduled):
            return calendars_around(point, step, self.axes[0])
        # Under a floor the best point lies on a slanting boundary, and following that takes more directions.
        reach = (-2, -1, 0, 1, 2) if self.goal.least_mtbf else (-1, 0, 1)
        pairs = zip(self.axes, point, strict=True)
        return itertools.product(
            *([axis.move(value, n * step) for n in reach] for axis, value in pairs)
        )

    def _best_measured(self, given: Point, nearby: bool) -> Point:
        given = tuple(
            min(max(value, axis.low), axis.high)
            for axis, value in zip(self.axes, given, strict=True)
        )
        if nearby:
            return self._descend(given, 1 / 20)
        scan = list(itertools.product(*(axis.scan() for axis in self.axes)))
        starts = [self._best([*scan, given])]
        if len(self.axes) == 2 and not self._coarse:
            # Each threshold has a valley of its own, and the scan is too coarse to rank the best few.
            floors = [
                self._best(point for point in scan if point[1] == level)
                for level in self.axes[1].scan()
            ]
            for interval, level in sorted(
                floors, key=lambda point: self.candidates.scores[self._at(point)]
            )[:3]:
                starts += [(self.axes[0].move(interval, n / 120), level) for n in range(-4, 5)]
        return self._descend(self._best(starts), 1 / 40)

    def _best_calendar(self, given: Point, nearby: bool) -> Point:
        (axis,) = self.axes
        scan = [] if nearby else axis.scan()
        starts = [(period,) * self._kinds for period in scan]
        if nearby or all(axis.low <= period <= axis.high for period in given):
            starts += [given, *(rescale_periods(given, period, axis) for period in scan)]
        point, before = self._best(starts), None
        while point != before:
            before = point
            for kind in range(self._kinds if self._kinds > 1 and not nearby else 0):
                point = self._best(calendars_changing(point, kind, scan, axis))
            point = self._descend(point, 1 / 40)
        return tuple(period if period < axis.horizon else math.inf for period in point)
