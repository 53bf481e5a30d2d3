"""Plans under `kind: auto`: a control limit on the reading, chosen by Monte Carlo.

Units differ and readings err, so the reading is no Markov state. But work starts a new cycle, and one pass over
sampled paths prices the cycles of every limit at once.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from maintlib._errors import InputError
from maintlib.distributions import Array
from maintlib.models.degradation.paths import AutoWear
from maintlib.models.inspection.inputs import Action, RisingFailure, Subsystem, WeibullFailure
from maintlib.models.inspection.outcomes import Grid
from maintlib.models.inspection.process import ENDS, REWARD, Layout, LongRun, Rule
from maintlib.numerics.mdp import occupancy

_MOST_NUMBERS = 6_000_000  # in the paths
_MOST_VISITS = 1_500_000
_LONGEST = 30  # median lives, after which a unit counts as worn out
# Draws of the fit, units in each, and limits: by whether work may leave wear, and whether the period is final.
_SIZES = {
    (False, False): (128, 64, 100),
    (False, True): (128, 256, 200),
    (True, False): (16, 64, 50),
    (True, True): (32, 80, 100),
}


class Choice(NamedTuple):
    """Take `due` from the `best` of the `limits` on, and `mend` after a failure."""

    due: Action
    mend: Action
    limits: Array
    best: int
    rates: Array  # income, running, visits, preventive work and failures per unit of time, by group and limit

    @property
    def income(self) -> float:
        return float(self.rates[0, :, self.best].mean())

    @property
    def standard_error(self) -> float:
        """Of that income, from the sampling of units."""
        gaps = np.diff(self.rates[0, :, self.best].reshape(-1, 2))
        return float(np.sqrt((gaps**2).mean() / (4 * len(gaps))))

    @property
    def draws(self) -> Array:
        """The income under each draw of the fit, less the scatter that its two groups show to be Monte Carlo error."""
        means = self.rates[0, :, self.best].reshape(-1, 2).mean(axis=1)
        real = max(1 - len(means) * self.standard_error**2 / (means.var() + 1e-300), 0)
        return self.income + math.sqrt(real) * (means - self.income)


class SampledLayout(Layout):
    """A subsystem's sampled paths, listed by group, starting level and unit. Each draw of the fit makes two groups.

    For a final `period` more paths are drawn, and at exactly its visits. `beyond` tests an extrapolation: it holds a
    wear, and a factor on the speed past it.
    """

    def __init__(
        self,
        part: Subsystem,
        after_failure: str,
        period: float | None,
        beyond: Sequence[float] = (),
    ) -> None:
        partial = any(
            one.restores.mean != 1
            for one in part.actions
            if one.restores.mean or one.when == "failed"
        )
        super().__init__(
            part, Grid(20 if period else 10) if partial else Grid(1, cells=True), after_failure
        )
        draws, units, self.limits = _SIZES[partial, period is not None]
        model: Any = part.wear
        life, generator = 1 / model.rate, np.random.default_rng(0)
        step = max(period / math.ceil(30 * period / life), life / 1000) if period else life / 80
        times = step * np.arange(2 * life / step)
        self.times = times = np.append(times[:-1], np.geomspace(times[-1], _LONGEST * life, 40))
        half = min(units, _MOST_NUMBERS // (draws * len(times) * len(self.grid.levels))) // 2
        drawn = [
            model.fleet(draws, 2 * half, generator, start).paths(times, generator)
            for start in self.grid.levels
        ]
        wear = np.stack([one.reshape(2 * draws, half, -1) for one in drawn], axis=1).reshape(
            -1, len(times)
        )
        if beyond:
            wear += (beyond[1] - 1) * (wear - np.maximum(wear[:, :1], beyond[0])).clip(min=0)
        self.shape, self.wear = (2 * draws, len(drawn), half), wear
        self.errors = np.repeat(model.errors(draws), len(wear) // draws)
        middles = (wear[:, :-1] + wear[:, 1:]).clip(max=2) / 2
        self.worn, lives = _integrate(times, middles), first_passages(times, wear, 1.0)
        if isinstance(part.failure, RisingFailure) and part.failure.rate:
            hazards = _integrate(times, part.failure.rate / np.maximum(1 - middles, 1e-3))
            lives = np.minimum(
                lives,
                first_passages(times, hazards, generator.standard_exponential((len(wear), 1))),
            )
        self.lives = np.maximum(lives, 1e-6 * step)  # every cycle must take some time

    def at(self, period: float) -> Any:
        return Cycles(self, period)

    def read(self, table: Array, rows: Any, times: Array) -> Array:
        """Read each of these rows of a table of the paths at a time of its own."""
        count = len(self.times)
        position = np.interp(times, self.times, np.arange(count))
        before = position.astype(np.intp).clip(max=count - 2)
        low, high = table.take(rows * count + before), table.take(rows * count + before + 1)
        return low + (position - before) * (high - low)


def lay_out(
    subsystem: Subsystem,
    grid: Grid,
    after_failure: str,
    period: float | None = None,
    method: str = "policy_iteration",
) -> Layout:
    """Put a subsystem on a grid, or if its wear is `auto`, on sampled paths."""
    if isinstance(subsystem.wear, AutoWear):
        return SampledLayout(subsystem, after_failure, period)
    return Layout(subsystem, grid, after_failure, method)


def _integrate(times: Array, rates: Array) -> Array:
    """Return the integral up to each time, given a row of rates between the times for each path."""
    totals = np.zeros((len(rates), len(times)))
    np.cumsum(rates * np.diff(times), axis=1, out=totals[:, 1:])
    return totals


def first_passages(times: Array, paths: Array, levels: Array | float) -> Array:
    """Return the time at which each rising path reaches its level, or else the last time."""
    rows, after = np.arange(len(paths)), (paths < levels).sum(axis=1).clip(1, len(times) - 1)
    low, high = paths[rows, after - 1], paths[rows, after]
    share = ((np.ravel(levels) - low) / np.maximum(high - low, 1e-100)).clip(0, 1)
    return times[after - 1] + share * (times[after] - times[after - 1])


class Cycles:
    """Every visit that each path would get at one period, if it were left to fail."""

    def __init__(self, layout: SampledLayout, period: float) -> None:
        self.layout, self.subsystem, self.period = layout, layout.subsystem, period
        part, generator, units = layout.subsystem, np.random.default_rng(1), layout.shape[2]
        idle = [action for action in part.allowed("working") if action.restores.mean == 0]
        self.idle = min(idle, key=part.charge, default=None)
        if (kept := int(units * _MOST_VISITS / np.ceil(layout.lives / period).sum())) < 2:
            raise InputError(
                f"period: {period:g} is too short beside the life of {part.name} to simulate"
            )
        self.units, rows = (
            min(kept, units),
            np.flatnonzero(np.arange(len(layout.lives)) % units < kept),
        )
        lives = layout.lives.copy()
        if isinstance(part.failure, WeibullFailure):
            row, visit = _list_visits(rows, lives, period)
            room = (1 - layout.read(layout.wear, row, (visit - 1) * period)).clip(min=1e-9)
            lasts = part.failure.scale * room * generator.weibull(part.failure.shape, len(row))
            np.minimum.at(
                lives, row, np.where(lasts < period, (visit - 1) * period + lasts, np.inf)
            )
        self.row, self.visit = _list_visits(rows, lives, period)
        self.failed = np.append(np.diff(self.row) > 0, True)
        self.running = np.minimum(self.visit * period, lives[self.row])
        self.wear = layout.read(layout.wear, self.row, self.running)
        self.readings = self.wear + layout.errors[self.row] * generator.standard_normal(
            len(self.row)
        )

    def _tally(self, scores: Array, limits: Array) -> tuple[Array, Array]:
        """End each cycle at its failure, or at the first visit whose score reaches the limit.

        Return, by group, limit and starting level, where a cycle ends, and its mean visits, running time and worn time.
        """
        (groups, count, units), slots = self.layout.shape, len(limits) + 1
        # A visit ends the cycles of the limits that it is the first to reach: it is added at one slot and taken
        # away at a later one. Offsets let one running maximum serve all paths.
        reached = np.where(self.failed, len(limits), np.searchsorted(limits, scores, "right"))
        reached = np.maximum.accumulate(reached + self.row * slots) - self.row * slots
        earlier = np.where(self.visit == 1, 0, np.roll(reached, 1))
        ends = np.flatnonzero(reached > earlier)
        rows, running = self.row[ends], self.running[ends]
        spans = [rows // units * slots + slot[ends] for slot in (earlier, reached)]

        def mean(values: Array, column: Any = 0, columns: int = 1) -> Array:
            size = groups * count * slots * columns
            added, taken = (np.bincount(at * columns + column, values, size) for at in spans)
            totals = (added - taken).reshape(groups, count, slots, -1).cumsum(axis=2)
            return totals[:, :, :-1].swapaxes(1, 2) / self.units

        position = self.wear[ends].clip(0, 1 - 1e-9) * (count - 1)
        state, upper = position.astype(np.intp) + count * self.failed[ends], position % 1
        found = mean(1 - upper, state, 2 * count) + (
            mean(upper, state + 1, 2 * count) if count > 1 else 0
        )
        flat = len(set(self.subsystem.income)) == 1  # then the wear along the way does not matter
        worn = running if flat else self.layout.read(self.layout.worn, rows, running)
        return found.clip(min=0), np.array(
            [mean(values)[..., 0] for values in (self.visit[ends], running, worn)]
        )

    def choices(self, scores: Array, limits: Array) -> Iterator[Choice]:
        """Yield the best limit for each pair of actions. The limit -inf is work at every visit, and inf is none."""
        part, count = self.subsystem, self.layout.shape[1]
        work = [action for action in part.allowed("working") if action.restores.mean]
        limits = np.array([np.inf]) if not work else limits if self.idle else np.array([-np.inf])
        found, (visits, running, worn) = self._tally(scores, limits)
        worked, failed = found[..., :count].sum(axis=-1), found[..., count:].sum(axis=-1)
        lengths = running if self.layout.after_failure == "act" else visits * self.period
        earned = part.income[0] * (running - worn) + part.income[1] * worn
        earned -= (visits - 1) * (part.charge(self.idle) if self.idle else 0)
        for due, mend in product(work or part.allowed("working")[:1], part.allowed("failed")):
            ending = np.vstack(
                [self.layout.works[part.actions.index(action)] for action in (due, mend)]
            )
            starts = occupancy(found @ ending[:, ENDS]) if count > 1 else 1
            totals = np.array([earned + found @ ending[:, REWARD], running, visits, worked, failed])
            rates = (starts * totals).sum(axis=-1) / (starts * lengths).sum(axis=-1)
            incomes = rates[0].mean(axis=0)
            # Of limits that are equally good, take an end, which is the simpler rule.
            near = np.flatnonzero(incomes >= incomes.max() - 1e-9 * np.abs(incomes).max())
            yield Choice(
                due, mend, limits, int(near[-1] if near[-1] == len(limits) - 1 else near[0]), rates
            )

    @cached_property
    def best(self) -> Choice:
        limits = np.concatenate(
            [[-np.inf], np.linspace(0, 1, self.layout.limits + 1)[1:-1].round(9), [np.inf]]
        )
        return max(self.choices(self.readings, limits), key=lambda choice: choice.income)

    def policy(self) -> tuple[Rule, ...]:
        limit, idle = float(self.best.limits[self.best.best].clip(0, 1)), self.idle or self.best.due
        rules = (
            Rule("working", 0.0, limit, idle.name),
            Rule("working", limit, 1.0, self.best.due.name),
        )
        return (
            *(rule for rule in rules if rule.low < rule.high),
            Rule("failed", 0.0, 1.0, self.best.mend.name),
        )

    def long_run(self, policy: Sequence[Rule]) -> LongRun:
        """Follow a policy's first rule of preventive work, and its rule for a worn-out subsystem."""
        part = self.subsystem
        work = {action.name for action in part.allowed("working") if action.restores.mean}
        first = next(
            (rule for rule in policy if rule.when == "working" and rule.action in work), None
        )
        options = self.choices(
            self.readings, np.array([(first.low or -np.inf) if first else np.inf])
        )
        choice = next(
            one
            for one in options
            if one.mend.name == policy[-1].action and (not first or one.due.name == first.action)
        )
        income, running, visits, worked, failures = choice.rates[..., 0].mean(axis=1).tolist()
        taken = {choice.due: worked, choice.mend: failures} | {
            self.idle: visits - worked - failures
        }
        shares = [round(max(taken.get(action, 0.0) / visits, 0.0), 9) for action in part.actions]
        return LongRun(income, failures, min(running, 1.0), shares, np.zeros(0))


def _list_visits(rows: Any, lives: Array, period: float) -> tuple[Any, Any]:
    """Return the path and the number of each visit, up to the one that finds the path failed."""
    counts = np.ceil(lives[rows] / period).astype(np.intp).clip(min=1)
    return np.repeat(rows, counts), 1 + np.arange(counts.sum()) - np.repeat(
        counts.cumsum() - counts, counts
    )
