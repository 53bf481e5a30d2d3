"""Plans under `kind: auto`: a control limit on the reading, chosen by Monte Carlo.

The policy is to do preventive work at the first inspection whose reading reaches a limit, and
corrective work after a failure. Either ends a cycle. By the renewal-reward theorem, under one draw
of the fitted parameters,

    income rate = E(reward of a cycle) / E(length of a cycle).

If work may leave some wear, the levels from which the cycles start form a Markov chain, and both
means are weighted by its long-run shares. The best limit has the greatest mean of that income
over the draws.

One pass over the paths prices every limit. An inspection ends the cycle for exactly those limits
that lie above all earlier readings of its path, and at or below its own.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from maintlib._errors import InputError
from maintlib.distributions import Array, Indices
from maintlib.models.inspection.failures import WeibullFailure
from maintlib.models.inspection.grid import TINY, Grid
from maintlib.models.inspection.inputs import Action, Subsystem, preventive_actions, removes_wear
from maintlib.models.inspection.integral import earnings
from maintlib.models.inspection.policies import SHARE_DIGITS, LongRun, Rule, rules_for
from maintlib.models.inspection.process import GridModel
from maintlib.models.inspection.sampled_paths import SampledPaths, SpeedChange, auto_wear
from maintlib.models.inspection.stages import ENDS, REWARD, action_stages
from maintlib.numerics.markov import occupancy

ALWAYS = -np.inf  # the limit that means work at every inspection
NEVER = np.inf  # the limit that means no work before a failure
_MOST_INSPECTIONS = 1_500_000  # over all paths, to bound the time and the memory
_FEWEST_UNITS = 2  # for each group and starting level
_LEAST_REMAINING = 1e-9  # keeps 1 − x positive
_TIE = 1e-9  # incomes that differ by this share are equal but for rounding
_LIMIT_DIGITS = 9  # so that a limit is 0.35, and not 0.35000000000000003


class Rates(NamedTuple):
    """Long-run figures per unit of time, by group of paths and by limit."""

    income: Array
    running_time: Array
    inspections: Array
    preventive_work: Array
    failures: Array


class ControlLimit(NamedTuple):
    """The `best` of some `limits` from which to do `preventive` work, and the rates of them all."""

    preventive: Action
    corrective: Action
    limits: Array
    best: int
    rates: Rates

    @property
    def limit(self) -> float:
        return float(self.limits[self.best])

    @property
    def income_rate(self) -> float:
        return float(self.rates.income[:, self.best].mean())

    @property
    def income_curve(self) -> Array:
        """The income rate at each of the limits."""
        return self.rates.income.mean(axis=0)

    @property
    def _pairs(self) -> Array:
        """The income rates of the two groups of each draw of the fit."""
        return self.rates.income[:, self.best].reshape(-1, 2)

    @property
    def standard_error(self) -> float:
        """The Monte Carlo error of the income rate, from the sampling of units.

        If the two groups of a draw differ by D, their mean has the variance E(D²) / 4.
        """
        differences = np.diff(self._pairs)
        variance = (differences**2).mean() / (4 * len(differences))
        return float(np.sqrt(variance))

    @property
    def income_by_draw(self) -> Array:
        """The income rate under each draw of the fit, with the Monte Carlo scatter taken out."""
        means = self._pairs.mean(axis=1)
        noise_variance = len(means) * self.standard_error**2
        real_share = max(1 - noise_variance / (means.var() + TINY), 0)
        return self.income_rate + math.sqrt(real_share) * (means - self.income_rate)


class SampledModel:
    """A subsystem on sampled paths. It stands in for a `GridModel` where the wear is `auto`."""

    def __init__(
        self,
        subsystem: Subsystem,
        after_failure: str,
        period: float | None = None,
        change: SpeedChange | None = None,
    ) -> None:
        self.subsystem = subsystem
        self.after_failure = after_failure
        self.paths = SampledPaths(subsystem, period, change)
        stages = action_stages(subsystem, self.paths.grid)
        self.action_stages = dict(zip(subsystem.actions, stages, strict=True))

    def at(self, period: float) -> "Cycles":
        return Cycles(self, period)


Model = GridModel | SampledModel


def is_sampled(subsystem: Subsystem) -> bool:
    """Say whether a subsystem is planned on sampled paths, and not on a grid."""
    return auto_wear(subsystem) is not None


def build_model(
    subsystem: Subsystem,
    grid: Grid,
    after_failure: str,
    period: float | None = None,
    method: str = "policy_iteration",
) -> Model:
    """Put a subsystem on a grid, or on paths that are sampled for a search or a final `period`."""
    if is_sampled(subsystem):
        return SampledModel(subsystem, after_failure, period)
    return GridModel(subsystem, grid, after_failure, method)


class _Inspections(NamedTuple):
    """Inspections, listed by path and then in order of time."""

    path: Indices
    number: Indices  # within its path, from 1


def _list_inspections(paths: Indices, lives: Array, period: float) -> _Inspections:
    """List the inspections of some paths, up to the one that finds each path failed."""
    counts = np.ceil(lives[paths] / period).astype(np.intp).clip(min=1)
    firsts = counts.cumsum() - counts
    numbers = 1 + np.arange(counts.sum()) - np.repeat(firsts, counts)
    return _Inspections(np.repeat(paths, counts), numbers)


class _CycleMeans(NamedTuple):
    """The means over a cycle, by group, limit and starting level."""

    end_states: Array  # the probability of each state in which it ends, along one more axis
    inspections: Array
    running_time: Array
    wear_integral: Array


class Cycles:
    """Every inspection that each path would get at one period, if it were left to fail.

    Attributes
    ----------
    idle : Action or None
        The cheapest action that leaves a working subsystem as it is.
    units : int
        How many units of each group and starting level are used.
    path, number : array
        For each inspection: its path, and its number within that path.
    failed, running_time, wear, readings : array
        What each inspection finds.
    """

    def __init__(self, model: SampledModel, period: float) -> None:
        self.model = model
        self.subsystem = model.subsystem
        self.paths = paths = model.paths
        self.period = period
        idle = [one for one in self.subsystem.allowed("working") if not removes_wear(one)]
        self.idle = min(idle, key=self.subsystem.charge, default=None)

        generator = np.random.default_rng(1)
        self.units = self._affordable_units()
        used = np.flatnonzero(np.arange(len(paths.lives)) % paths.units < self.units)
        lives = paths.lives
        if isinstance(self.subsystem.failure, WeibullFailure):
            lives = self._draw_weibull_failures(self.subsystem.failure, used, generator)

        self.path, self.number = _list_inspections(used, lives, period)
        self.failed = np.append(np.diff(self.path) > 0, True)  # at the last of each path
        self.running_time = np.minimum(self.number * period, lives[self.path])
        self.wear = paths.interpolate(paths.wear, self.path, self.running_time)
        noise = generator.standard_normal(len(self.path))
        self.readings = self.wear + paths.reading_errors[self.path] * noise

    def _affordable_units(self) -> int:
        inspections = np.ceil(self.paths.lives / self.period).sum()
        units = int(self.paths.units * _MOST_INSPECTIONS / inspections)
        if units < _FEWEST_UNITS:
            raise InputError(
                f"period: {self.period:g} is too short beside the life of "
                f"{self.subsystem.name} to simulate"
            )
        return min(units, self.paths.units)

    def _draw_weibull_failures(
        self, failure: WeibullFailure, used: Indices, generator: np.random.Generator
    ) -> Array:
        """Return the lives of the paths, cut short by a Weibull time that restarts each period."""
        paths = self.paths
        path, number = _list_inspections(used, paths.lives, self.period)
        starts = (number - 1.0) * self.period
        wear = paths.interpolate(paths.wear, path, starts)
        scales = failure.scale * (1 - wear).clip(min=_LEAST_REMAINING)
        times = scales * generator.weibull(failure.shape, len(path))
        failures = np.where(times < self.period, starts + times, np.inf)
        lives = paths.lives.copy()
        np.minimum.at(lives, path, failures)
        return lives

    @cached_property
    def best(self) -> ControlLimit:
        """The best limit on the reading, with the best pair of actions."""
        inner = np.linspace(0, 1, self.paths.limit_steps + 1)[1:-1]
        limits = np.concatenate([[ALWAYS], inner.round(_LIMIT_DIGITS), [NEVER]])
        return self.best_limit(self.readings, limits)

    def best_limit(self, scores: Array | Indices, limits: Array) -> ControlLimit:
        """Return the best of some limits on any score of an inspection, such as its number."""
        candidates = self._best_by_actions(scores, limits)
        return max(candidates, key=lambda one: one.income_rate)

    def _best_by_actions(self, scores: Array | Indices, limits: Array) -> Iterator[ControlLimit]:
        """Yield the best limit for each pair of a preventive and a corrective action."""
        preventives = preventive_actions(self.subsystem)
        if not preventives:
            limits = np.array([NEVER])
            preventives = self.subsystem.allowed("working")[:1]  # named, but never taken
        elif self.idle is None:
            limits = np.array([ALWAYS])
        means = self._cycle_means(scores, limits)
        for preventive, corrective in product(preventives, self.subsystem.allowed("failed")):
            rates = self._rates(means, preventive, corrective)
            best = _simplest_best(rates.income.mean(axis=0))
            yield ControlLimit(preventive, corrective, limits, best, rates)

    def _cycle_means(self, scores: Array | Indices, limits: Array) -> _CycleMeans:
        """End each cycle at its failure, or at the first inspection that reaches the limit."""
        endings = _Endings(self, scores, limits)
        last = endings.inspections
        running_time = self.running_time[last]
        when_new, when_worn_out = self.subsystem.income
        if when_new == when_worn_out:
            wear_integral = np.zeros(len(last))  # it has no effect on the income
        else:
            table = self.paths.wear_integral
            wear_integral = self.paths.interpolate(table, self.path[last], running_time)
        return _CycleMeans(
            end_states=self._end_states(endings),
            inspections=endings.mean(self.number[last]),
            running_time=endings.mean(running_time),
            wear_integral=endings.mean(wear_integral),
        )

    def _end_states(self, endings: "_Endings") -> Array:
        """Return the probability of each end state, sharing each wear between two levels."""
        last = endings.inspections
        levels = len(self.paths.grid.levels)
        position = self.wear[last].clip(0, 1 - _LEAST_REMAINING) * (levels - 1)
        lower_state = position.astype(np.intp) + levels * self.failed[last]
        upper_share = position % 1
        probabilities = endings.mean_by_state(1 - upper_share, lower_state, 2 * levels)
        if levels > 1:
            probabilities += endings.mean_by_state(upper_share, lower_state + 1, 2 * levels)
        return probabilities.clip(min=0)

    def _rates(self, means: _CycleMeans, preventive: Action, corrective: Action) -> Rates:
        """Divide each mean over a cycle by the mean length of a cycle."""
        levels = len(self.paths.grid.levels)
        stages = self.model.action_stages
        work = np.vstack([stages[preventive], stages[corrective]])  # from each end state

        idle_cost = self.subsystem.charge(self.idle) if self.idle else 0
        reward = earnings(self.subsystem.income, means.running_time, means.wear_integral)
        reward -= (means.inspections - 1) * idle_cost
        reward += means.end_states @ work[:, REWARD]
        if self.model.after_failure == "act":
            length = means.running_time
        else:
            length = means.inspections * self.period

        start_shares = occupancy(means.end_states @ work[:, ENDS]) if levels > 1 else np.ones(1)
        mean_length = (start_shares * length).sum(axis=-1)

        def per_time(per_cycle: Array) -> Array:
            return (start_shares * per_cycle).sum(axis=-1) / mean_length

        return Rates(
            income=per_time(reward),
            running_time=per_time(means.running_time),
            inspections=per_time(means.inspections),
            preventive_work=per_time(means.end_states[..., :levels].sum(axis=-1)),
            failures=per_time(means.end_states[..., levels:].sum(axis=-1)),
        )

    def policy(self) -> tuple[Rule, ...]:
        """Return the best policy, as ranges of the reading."""
        best = self.best
        limit = float(np.clip(best.limit, 0, 1))
        rules = (
            Rule("working", 0.0, limit, (self.idle or best.preventive).name),
            Rule("working", limit, 1.0, best.preventive.name),
            Rule("failed", 0.0, 1.0, best.corrective.name),
        )
        return tuple(rule for rule in rules if rule.low < rule.high)

    def long_run(self, policy: Sequence[Rule]) -> LongRun:
        """Follow a policy's first rule of preventive work, and its rule for a worn-out unit."""
        priced = self._price(policy)
        rates = priced.rates
        inspections = float(rates.inspections.mean())
        preventive_work = float(rates.preventive_work.mean())
        failures = float(rates.failures.mean())
        action_rates = {
            priced.preventive: preventive_work,
            priced.corrective: failures,
            self.idle: inspections - preventive_work - failures,
        }
        shares = [action_rates.get(one, 0.0) / inspections for one in self.subsystem.actions]
        return LongRun(
            income_rate=priced.income_rate,
            failure_rate=failures,
            availability=min(float(rates.running_time.mean()), 1.0),
            shares=[round(max(share, 0.0), SHARE_DIGITS) for share in shares],
            states=np.zeros(0),
        )

    def _price(self, policy: Sequence[Rule]) -> ControlLimit:
        """Return the single control limit that stands for a policy."""
        names = {action.name for action in preventive_actions(self.subsystem)}
        work = [rule for rule in rules_for(policy, "working") if rule.action in names]
        limit = NEVER
        if work:
            limit = work[0].low or ALWAYS  # a reading may err below 0
        candidates = self._best_by_actions(self.readings, np.array([limit]))
        if work:
            candidates = (one for one in candidates if one.preventive.name == work[0].action)
        return next(one for one in candidates if one.corrective.name == policy[-1].action)


def _simplest_best(incomes: Array) -> int:
    """Return the best limit. Of equally good ones take an end, which is the simpler rule."""
    good_enough = incomes.max() - _TIE * np.abs(incomes).max()
    is_best = incomes >= good_enough
    if is_best[-1]:
        return len(incomes) - 1
    return int(is_best.argmax())


class _Endings:
    """The inspections that end a cycle under some limits, and means over cycles for all limits.

    The plain way is to find, for each limit in turn, the first inspection of each path whose
    score reaches it. But an inspection ends the cycle for a run of neighbouring limits. So its
    value is added at the first limit of that run, and taken away after the last. A cumulative sum
    over the limits then gives all the totals.
    """

    def __init__(self, cycles: Cycles, scores: Array | Indices, limits: Array) -> None:
        self.groups = cycles.paths.groups
        self.levels = len(cycles.paths.grid.levels)
        self.slots = len(limits) + 1  # one more, for what is taken away after the last limit
        self.units = cycles.units

        # Count the limits that each inspection reaches. A failure ends the cycle under them all.
        reached = np.searchsorted(limits, scores, "right")
        reached[cycles.failed] = len(limits)
        # With an offset that grows from path to path, one running maximum serves all paths.
        offsets = cycles.path * self.slots
        reached_so_far = np.maximum.accumulate(reached + offsets) - offsets
        reached_before = np.where(cycles.number == 1, 0, np.roll(reached_so_far, 1))

        self.inspections = np.flatnonzero(reached_so_far > reached_before)
        group_and_level = cycles.path[self.inspections] // cycles.paths.units
        self.added_at = group_and_level * self.slots + reached_before[self.inspections]
        self.removed_at = group_and_level * self.slots + reached_so_far[self.inspections]

    def mean(self, values: Array | Indices) -> Array:
        """Return the mean of a value at the end of a cycle, by group, limit and starting level."""
        return self.mean_by_state(values, 0, 1)[..., 0]

    def mean_by_state(self, values: Array | Indices, states: Indices | int, count: int) -> Array:
        """Return that mean in `count` parts, by the state to which each value belongs."""
        shape = (self.groups, self.levels, self.slots, count)
        size = math.prod(shape)
        added = np.bincount(self.added_at * count + states, values, size)
        removed = np.bincount(self.removed_at * count + states, values, size)
        totals = (added - removed).reshape(shape).cumsum(axis=2)
        return totals[:, :, :-1].swapaxes(1, 2) / self.units
