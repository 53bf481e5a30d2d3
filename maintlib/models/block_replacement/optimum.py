"""The best period of a series system, by each of Kashtanov's criteria.

His problem (7) asks for the best distribution of the period. Each criterion is a ratio of two means
over that distribution, so a fixed period does best, and the search is over one number τ.

The curves can be saw-toothed: a nearly fixed life gives a local optimum just before each of its
failures. So a criterion is first read on a grid that shows every local optimum. The best few are
refined to a root of the slope, and the winner is compared with running to failure.

One case needs more. Under minimal repair, a hazard that rises and then falls makes "never" the
global optimum, but only by what happens at ages that no machine reaches. The best local optimum is
then returned, if it beats running to failure over some length of service.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from maintlib._process import one_blas_thread
from maintlib.distributions import Array
from maintlib.models.block_replacement.inputs import SeriesElement
from maintlib.models.block_replacement.system import SeriesSystem
from maintlib.models.block_replacement.table import last_steps
from maintlib.numerics.optimum import global_minimum, range_below

# Of thousands of local minima, only the deepest few on so fine a grid can hold the optimum.
_MINIMA_REFINED = 24
# Each is refined among this many grid points on either side of it.
_NEIGHBOURS = 3


@dataclass(frozen=True)
class BestPeriod:
    """A criterion's optimum. The period is infinite if no planned renewal pays."""

    period: float
    value: float


@dataclass(frozen=True)
class BestPeriods:
    """The optimum of each criterion."""

    cost_rate: BestPeriod
    utilisation: BestPeriod
    mission_success: BestPeriod | None = None


@one_blas_thread()
def optimal_block_periods(
    elements: Sequence[SeriesElement],
    *,
    preventive_time: float,
    preventive_cost_rate: float,
    mission: float | None = None,
) -> BestPeriods:
    """Return the period at the global optimum of each of the criteria of `block_criteria`.

    Parameters
    ----------
    elements, preventive_time, preventive_cost_rate, mission
        As for `block_criteria`.

    Returns
    -------
    BestPeriods
        `cost_rate`, `utilisation` and `mission_success` (None without a `mission`), each with
        `period` and `value`. Where no period beats running to failure, `period` is infinite and
        `value` is that of running to failure. Under minimal repair with a hazard that rises and
        then falls, a local optimum is returned if it beats running to failure over some length of
        service.

    References
    ----------
    Zhyrov, Lenkov and Tolok (2017), who review V. A. Kashtanov's model: formulas (7) to (11).

    Examples
    --------
    >>> from maintlib import Gamma
    >>> unit = SeriesElement("unit", Gamma(shape=2, scale=1), repair_time=0.1, repair_cost_rate=100)
    >>> best = optimal_block_periods(
    ...     [unit], preventive_time=0.01, preventive_cost_rate=100, mission=0.1
    ... )
    >>> round(best.cost_rate.period, 4), round(best.mission_success.period, 4)
    (0.6882, 0.4179)
    """
    system = SeriesSystem(elements, preventive_time, preventive_cost_rate, mission)
    periods = [Objective(system, criterion).best_period() for criterion in system.criteria]
    values = system.at(*periods)
    optima = [
        BestPeriod(periods[n], values[n][criterion]) for n, criterion in enumerate(system.criteria)
    ]
    return BestPeriods(*optima)


@dataclass(frozen=True)
class Objective:
    """One criterion as a function of the period, signed so that less is better.

    The time and the cost of a planned renewal are multiplied by `preventive_factor`.
    """

    system: SeriesSystem
    criterion: str
    preventive_factor: float = 1

    @property
    def sign(self) -> int:
        """1 for the cost, and −1 for the two probabilities."""
        return 1 if self.criterion == "cost_rate" else -1

    def __call__(self, periods: Array | float) -> Array:
        return self.sign * self.system.curve(self.criterion, periods, self.preventive_factor)

    def slope(self, periods: Array | float) -> Array:
        """Return the derivative times the criterion's denominator, which keeps its sign.

        For a ratio Q = A / B, that is B Q′ = A′ − Q B′.
        """
        table = self.system.table
        value = self.system.curve(self.criterion, periods, self.preventive_factor)
        if self.criterion == "cost_rate":
            return table.cost.slope(periods) - value
        numerator_slope = 1 if self.criterion == "utilisation" else table.reliability(periods)
        denominator_slope = 1 + table.downtime.slope(periods)
        return value * denominator_slope - numerator_slope

    def best_period(self) -> float:
        """Return the period to advise, or infinity."""
        never = self.sign * self.system.run_to_failure[self.criterion]
        best = self._minimise(self.system.grid, limit=never)
        if best < math.inf:
            return best
        local = self.local_period()
        if local < math.inf and self.pays_until(local) > 0:
            return local
        return math.inf

    def local_period(self) -> float:
        """Return the best local optimum that comes before the hazards fall, or infinity."""
        peak_ages = [process.peak_age for process in self.system.series.processes]
        last_peak = max((age for age in peak_ages if age < math.inf), default=0)
        grid = self.system.grid
        grid = grid[grid <= last_peak]
        rising = np.flatnonzero(np.diff(self(grid)) > 0)
        if not rising.size:
            return math.inf
        # The search ends with the last rise, so that it cannot slide down the far side.
        return self._minimise(grid[: rising[-1] + 2], limit=math.inf)

    def pays_until(self, period: float) -> float:
        """Return the longest service over which a period beats running to failure, or else 0."""
        services = self.system.grid
        without_renewal = Objective(self.system, self.criterion, preventive_factor=0)
        pays = without_renewal(services) - self(period) > 0
        if pays[-1]:
            return math.inf
        return float(services[pays & (services > period)].max(initial=0))

    def periods_within(self, period: float, level: float) -> tuple[float, float]:
        """Return the unbroken range about a period in which the criterion is as good as `level`."""
        return range_below(self, self.system.grid, period, self.sign * level)

    def _minimise(self, grid: Array, limit: float) -> float:
        """Return the period at the deepest minimum on a grid, or infinity if `limit` is as low."""
        values = self(grid)
        is_minimum = (values <= np.roll(values, 1)) & (values <= np.roll(values, -1))
        minima = np.flatnonzero(is_minimum)
        by_depth = minima[np.argsort(values[minima], kind="stable")]
        offsets = np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
        near = by_depth[:_MINIMA_REFINED, None] + offsets
        near = np.unique(near.clip(0, len(values) - 1))
        best = global_minimum(self, grid[near], slope=self.slope, limit=limit, values=values[near])
        return best.at


def unsearched_saving(system: SeriesSystem, cost_rate: float) -> float:
    """Return the greatest share of `cost_rate` that a period among the unfollowed steps could save.

    There H is at most half a step below its mean line, and its steps fade as exp(−decay × τ). So
    the cost rate is at most Σ n_i c_i T_i exp(−decay_i τ) / (2 τ) below that of the table.
    """
    if not cost_rate:
        return 0.0
    grid = system.grid
    series = system.series
    hidden = np.zeros(len(grid))
    for n, last_step in enumerate(last_steps(series)):
        if last_step < math.inf:
            fading = np.exp(-series.processes[n].step_decay * grid)
            hidden += (grid > last_step) * series.weights.cost[n] / 2 * fading
    bounds = system.curve("cost_rate", grid) - hidden / grid
    lowest = bounds[hidden > 0].min(initial=math.inf)
    return max(1 - lowest / cost_rate, 0.0)
