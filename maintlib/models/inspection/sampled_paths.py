"""Monte Carlo paths of a subsystem whose wear is of `kind: auto`.

Under that model units differ and readings err, so the last reading is no Markov state, and the
grid does not apply. Paths of the true wear x(t) are drawn instead, under several draws of the
fitted parameters. A path ends when its wear reaches 1, or when its cumulative hazard

    H(t) = ∫₀ᵗ λ / (1 − x(s)) ds

reaches a standard exponential variable. The seed is fixed, and every period of a search is priced
on the same paths: these are common random numbers.

The paths are listed by group, then by starting level, and then by unit. Each draw of the fit makes
two groups, whose difference measures the Monte Carlo error.
"""

import math
from copy import deepcopy
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from maintlib.distributions import Array, Indices
from maintlib.models.degradation.paths import AutoWear
from maintlib.models.inspection.failures import RisingFailure
from maintlib.models.inspection.grid import Grid
from maintlib.models.inspection.inputs import Subsystem, removes_wear

_MOST_NUMBERS = 6_000_000  # in the table of paths, which then takes 48 MB
# A study needs the paths of its search again for its schedule, and its final paths for its checks.
_TABLES_KEPT = 3
# Steps of time in a median life: in a search, and the fewest and the most at a final period.
_SEARCH_STEPS = 80
_FEWEST_STEPS = 30
_MOST_STEPS = 1000
# Few units outlast two median lives, so from there the times thin out. At the last of them a unit
# counts as worn out.
_EVEN_LIVES = 2
_LONGEST_LIVES = 30
_LATE_TIMES = 40
_MOST_WEAR = 2  # a path may run off to infinity after it has worn out
_LEAST_REMAINING = 1e-3  # keeps the hazard rate finite in the step in which a path wears out
_SHORTEST_LIFE = 1e-6  # of a step, since every cycle must take some time
_LEAST_RISE = 1e-100  # a divisor, in place of the rise of a flat step


class _Effort(NamedTuple):
    """The size of a Monte Carlo sample."""

    draws: int  # of the fitted parameters
    units: int  # for each draw and starting level
    limits: int  # steps of the control limit from wear 0 to 1
    grid: Grid  # the levels from which a cycle may start


# If all work renews the subsystem, every cycle starts from wear 0.
_FROM_NEW = Grid(1, cells=True)
_RENEWAL_SEARCH = _Effort(draws=128, units=64, limits=100, grid=_FROM_NEW)
_RENEWAL_FINAL = _Effort(draws=128, units=256, limits=200, grid=_FROM_NEW)
_PARTIAL_SEARCH = _Effort(draws=16, units=64, limits=50, grid=Grid(10))
_PARTIAL_FINAL = _Effort(draws=32, units=80, limits=100, grid=Grid(20))


class SpeedChange(NamedTuple):
    """A test of an extrapolation: beyond some `wear`, paths rise `factor` times as fast."""

    wear: float
    factor: float


def auto_wear(subsystem: Subsystem) -> AutoWear | None:
    """Return a subsystem's wear if it is of `kind: auto`."""
    wear: object = subsystem.wear  # its annotation names only the published processes
    return wear if isinstance(wear, AutoWear) else None


class SampledPaths:
    """A subsystem's sampled paths of wear.

    Without a `period` they serve a search. For a final period more paths are drawn, and their
    times include each of its inspections.

    Attributes
    ----------
    groups, units : int
        The number of groups, and of units for each group and starting level.
    times : array
        The times at which all paths are known.
    wear : array
        x(t), by path and time.
    reading_errors, lives : array
        For each path: the standard deviation of a reading, and the time of wearing out or of
        failing by a rising hazard.
    """

    def __init__(
        self, subsystem: Subsystem, period: float | None, change: SpeedChange | None = None
    ) -> None:
        model = auto_wear(subsystem)
        assert model is not None
        effort = _effort(subsystem, is_final=period is not None)
        step = _time_step(1 / model.rate, period)
        sample = _draw_wear(model, effort, step)

        self.grid = effort.grid
        self.limit_steps = effort.limits
        self.times = sample.times
        self.groups = 2 * effort.draws
        self.units = sample.units

        self.wear = sample.wear
        if change:
            threshold = np.maximum(self.wear[:, :1], change.wear)
            self.wear = self.wear + (change.factor - 1) * (self.wear - threshold).clip(min=0)
        paths_per_draw = len(self.wear) // effort.draws
        self.reading_errors = np.repeat(model.errors(effort.draws), paths_per_draw)

        lives = first_passages(self.times, self.wear, 1.0)
        failure = subsystem.failure
        if isinstance(failure, RisingFailure) and failure.rate:
            generator = deepcopy(sample.generator)  # the sample is shared
            lives = np.minimum(lives, self._draw_failures(failure.rate, generator))
        self.lives = np.maximum(lives, _SHORTEST_LIFE * step)

    @cached_property
    def wear_integral(self) -> Array:
        """∫₀ᵗ x(s) ds, by path and time."""
        return _integrate(self.times, self._middles())

    def _middles(self) -> Array:
        """Return each path's wear in the middle of each step."""
        return (self.wear[:, :-1] + self.wear[:, 1:]).clip(max=_MOST_WEAR) / 2

    def _draw_failures(self, rate: float, generator: np.random.Generator) -> Array:
        """Draw each path's time of failure."""
        hazards = rate / np.maximum(1 - self._middles(), _LEAST_REMAINING)
        cumulative_hazards = _integrate(self.times, hazards)
        thresholds = generator.standard_exponential((len(hazards), 1))
        return first_passages(self.times, cumulative_hazards, thresholds)

    def interpolate(self, table: Array, paths: Indices, times: Array) -> Array:
        """Read `wear` or `wear_integral` for some paths, each at a time of its own."""
        count = len(self.times)
        position = np.interp(times, self.times, np.arange(count))
        before = position.astype(np.intp).clip(max=count - 2)
        entries = paths * count + before  # of the flattened table
        low = table.take(entries)
        high = table.take(entries + 1)
        return low + (position - before) * (high - low)


class _Sample(NamedTuple):
    """Paths of wear, and the generator as it was after drawing them."""

    times: Array
    units: int  # for each group and starting level
    wear: Array  # by path and time
    generator: np.random.Generator


@lru_cache(maxsize=_TABLES_KEPT)
def _draw_wear(model: AutoWear, effort: _Effort, step: float) -> _Sample:
    generator = np.random.default_rng(0)
    times = _times(1 / model.rate, step)
    numbers_per_unit = effort.draws * len(times) * len(effort.grid.levels)
    units = min(effort.units, _MOST_NUMBERS // numbers_per_unit) // 2

    by_level = []
    for start in effort.grid.levels:
        fleet = model.fleet(effort.draws, 2 * units, generator, start)
        paths = fleet.paths(times, generator)
        by_level.append(paths.reshape(-1, units, len(times)))
    wear = np.stack(by_level, axis=1).reshape(-1, len(times))
    wear.flags.writeable = False
    return _Sample(times, units, wear, generator)


def _effort(subsystem: Subsystem, *, is_final: bool) -> _Effort:
    cycle_ends = [one for one in subsystem.actions if removes_wear(one) or one.when == "failed"]
    if all(action.restores.mean == 1 for action in cycle_ends):
        return _RENEWAL_FINAL if is_final else _RENEWAL_SEARCH
    return _PARTIAL_FINAL if is_final else _PARTIAL_SEARCH


def _time_step(median_life: float, period: float | None) -> float:
    if period is None:
        return median_life / _SEARCH_STEPS
    steps_per_period = math.ceil(_FEWEST_STEPS * period / median_life)
    return max(period / steps_per_period, median_life / _MOST_STEPS)


def _times(median_life: float, step: float) -> Array:
    even = step * np.arange(_EVEN_LIVES * median_life / step)
    late = np.geomspace(even[-1], _LONGEST_LIVES * median_life, _LATE_TIMES)
    return np.append(even[:-1], late)


def _integrate(times: Array, rates: Array) -> Array:
    """Return the integral up to each time, given each path's rates between the times."""
    totals = np.zeros((len(rates), len(times)))
    np.cumsum(rates * np.diff(times), axis=1, out=totals[:, 1:])
    return totals


def first_passages(times: Array, paths: Array, levels: Array | float) -> Array:
    """Return the time at which each rising path reaches its level, or else the last time."""
    rows = np.arange(len(paths))
    after = (paths < levels).sum(axis=1).clip(1, len(times) - 1)
    before = after - 1
    low = paths[rows, before]
    rise = np.maximum(paths[rows, after] - low, _LEAST_RISE)
    share = ((np.ravel(levels) - low) / rise).clip(0, 1)
    return times[before] + share * (times[after] - times[before])
