"""The same periods priced under many sets of lives, such as the samples of a bootstrap.

For each unit of operating time, the period τ loses

    cost     = (c_p T_p + Σ n_i c_i T_i H_i(τ)) / τ    which is (10)
    downtime = (T_p + Σ n_i T_i H_i(τ)) / τ            which is 1 / K − 1, by (8)

No table is made and no optimum is refined. The periods lie on a fixed grid, so that the losses
under different lives can be compared period by period.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from maintlib.distributions import Array, Distribution
from maintlib.models.block_replacement.processes import failure_process
from maintlib.models.block_replacement.system import SeriesSystem, cost_rate

# Periods are 1 % apart, and reach well past any that other lives could make the best.
_LOG_STEP = 0.01
_SHORTER_BY = 100
_LONGER_BY = 30
# Stands for an infinite rate of failures, which a weight of 0 would turn into NaN.
LARGEST_RATE = 1e200


class Pricing:
    """A grid of `periods` about a system's own best. It holds that one, and ends with never."""

    def __init__(self, system: SeriesSystem, period: float) -> None:
        self._system = system
        ages = list(system.series.mean_lives)
        if period < math.inf:
            ages.append(period)
        first = min(ages) / _SHORTER_BY
        last = _LONGER_BY * max(ages)
        count = int(math.log(last / first) / _LOG_STEP)
        self.periods = np.union1d(np.geomspace(first, last, count), [period, math.inf])
        # Elements may share a life, and a life that was not fitted is the same in every sample.
        self._known_rates = lru_cache(2 * len(system.elements))(self._failure_rates)

    def losses(self, lives: Sequence[Distribution]) -> Array:
        """Return two rows, the cost and the downtime of each period, given each element's life."""
        system = self._system
        rates = [
            self._known_rates(life, element.repair)
            for life, element in zip(lives, system.elements, strict=True)
        ]
        weights = system.series.weights
        repair_cost_rate, downtime_rate = np.array([weights.cost, weights.downtime]) @ rates
        cost = cost_rate(
            self.periods, preventive_cost=system.preventive_cost, repair_cost_rate=repair_cost_rate
        )
        downtime = system.preventive_time / self.periods + downtime_rate
        return np.array([cost, downtime])

    def _failure_rates(self, life: Distribution, repair: str) -> Array:
        """Return H(τ) / τ at each period."""
        process = failure_process(life, repair)
        if process.peak_age < math.inf:
            # The rate is held at its peak, so that the far future does not decide.
            ages = self.periods.clip(max=process.peak_age)
            return process.estimated(ages) / ages
        finite = self.periods[:-1]
        never = min(process.final_rate, LARGEST_RATE)
        return np.append(process.estimated(finite) / finite, never)
