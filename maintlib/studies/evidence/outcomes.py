"""How the advice fares under each of several possible truths."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from maintlib.distributions import Array
from maintlib.numerics.optimum import LEAST_GAIN


@dataclass(frozen=True, kw_only=True)
class Outcomes:
    """Each array has one entry for each possible truth."""

    advised_cost: Array
    baseline_cost: Array
    least_cost: Array  # that of the option which is best under that truth
    best_option: Array  # the baseline, unless another gains on it
    some_option_pays: NDArray[np.bool_]  # whether another does

    @classmethod
    def from_table(cls, table: Array, options: Array, *, advice: int, baseline: int) -> "Outcomes":
        """Read a table with a row for each truth and a column for each option."""
        least_cost = table.min(axis=1)
        pays = least_cost < table[:, baseline] * (1 - LEAST_GAIN)
        best_column = np.where(pays, table.argmin(axis=1), baseline)
        return cls(
            advised_cost=table[:, advice],
            baseline_cost=table[:, baseline],
            least_cost=least_cost,
            best_option=options[best_column],
            some_option_pays=pays,
        )

    @cached_property
    def savings(self) -> Array:
        """The share of the baseline's cost that the advice saves."""
        return 1 - _ratio(self.advised_cost, self.baseline_cost)

    @cached_property
    def regrets(self) -> Array:
        """The share by which the advice costs more than the best option."""
        return _ratio(self.advised_cost, self.least_cost) - 1

    @property
    def expected_regret(self) -> float:
        """What knowing the truth would save on average, as a share of the cost that would remain.

        It is a ratio of means. A mean of ratios would be ruled by truths that cost almost nothing.
        """
        mean_least_cost = self.least_cost.mean()
        if mean_least_cost > 0:
            return float(self.advised_cost.mean() / mean_least_cost - 1)
        return 0.0

    @property
    def probability_some_option_pays(self) -> float:
        """The chance that the baseline is not the best option."""
        return float(np.mean(self.some_option_pays))

    @property
    def probability_advice_pays(self) -> float:
        """The chance that the advice beats the baseline."""
        return float(np.mean(self.savings > LEAST_GAIN))


def _ratio(cost: Array, other: Array) -> Array:
    """Divide two costs. Two that are both 0 are equal."""
    against_nothing = np.where(cost > 0, np.inf, 1.0)
    return np.divide(cost, other, out=against_nothing, where=other > 0)
