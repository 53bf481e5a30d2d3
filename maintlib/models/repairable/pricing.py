"""The same overhaul ages priced under many processes, with "never" among them.

An overhaul at the age τ costs c(τ), as in `process.py`. Never overhauling is harder to price. Under
renewal it costs c_r / MTTF. Under any other repair its long-run cost has no limit, or the limit 0,
so it is priced by the rate of repairs at a stated age t:

    c_r M′(t)

At the best period τ*, c(τ*) = c_r M′(τ*). So never, priced at the age t, wins just when the best
period would lie beyond t.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maintlib.distributions import Array
from maintlib.models.repairable.failures import CELLS, solve_mean
from maintlib.models.repairable.process import cost_rate, renewal_rate

# Periods are 0.5 % apart, unless that makes too many.
_LOG_STEP = 0.005
_MOST_PERIODS = 4000
_SHORTER_BY = 30
_LONGER_BY = 3


class Prices(NamedTuple):
    """Cost rates, with a row or an entry for each process."""

    options: Array  # of each finite period, and then of never, priced at the longest period
    run_on: Array  # of never, priced at the oldest age


@dataclass(frozen=True)
class Pricing:
    """Finite `periods` in increasing order, among which is the `oldest` age of any unit."""

    periods: Array
    oldest: float
    overhaul_cost: float

    @classmethod
    def about(cls, best: float, *, scale: float, oldest: float, overhaul_cost: float) -> "Pricing":
        """Choose periods that hold the `best` and the `oldest`, and reach three times both."""
        landmarks = [oldest, best] if best < math.inf else [oldest]
        first = min(*landmarks, scale) / _SHORTER_BY
        last = _LONGER_BY * max(landmarks)
        count = min(int(math.log(last / first) / _LOG_STEP), _MOST_PERIODS)
        periods = np.union1d(np.geomspace(first, last, count), landmarks)
        return cls(periods, oldest, overhaul_cost)

    def price(
        self, shape: float, scales: Array, age_kept: float, repair_cost: float, cells: int = CELLS
    ) -> Prices:
        """Price processes that differ only in their scale. One solution for M serves them all."""
        mean_at = solve_mean(shape, age_kept, self.periods[-1] / scales.min(), cells)
        mean = mean_at(self.periods / scales[:, None])
        with_overhauls = cost_rate(
            self.periods, mean.failures, repair_cost=repair_cost, overhaul_cost=self.overhaul_cost
        )
        if age_kept == 0:
            never = repair_cost * renewal_rate(shape) / scales
            run_on = never
        else:
            at_oldest = np.searchsorted(self.periods, self.oldest)
            never = repair_cost * mean.rate[:, -1] / scales
            run_on = repair_cost * mean.rate[:, at_oldest] / scales
        return Prices(np.column_stack([with_overhauls, never]), run_on)
