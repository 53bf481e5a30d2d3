"""What the elements of a series system add up to by the operating time t.

Element i has n_i copies, which fail independently. A failure stops the system for the mean time
T_i, at the cost c_i for each unit of that time. With H_i and r_i from `processes.py`,

    failures(t)    = Σ n_i H_i(t)
    downtime(t)    = Σ n_i T_i H_i(t)
    cost(t)        = Σ n_i c_i T_i H_i(t)
    reliability(t) = Π r_i(t)^n_i

The criteria (8), (10) and (11) depend on the elements only through these totals. `Series.totals`
gives them for the table, and `Series.failure_rates` gives each H_i(τ) / τ for the reported values.
A new cost belongs in neither, but in `system.cost_rate`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maintlib.distributions import Array
from maintlib.models.block_replacement.inputs import SeriesElement
from maintlib.models.block_replacement.processes import failure_process


class Weights(NamedTuple):
    """What each element's H is multiplied by in the three sums."""

    failures: Array  # n_i
    downtime: Array  # n_i T_i
    cost: Array  # n_i c_i T_i


class Totals(NamedTuple):
    """The four totals, at some times."""

    failures: Array
    downtime: Array
    cost: Array
    reliability: Array


class Series:
    """Elements in series, each with its process of failures."""

    def __init__(self, elements: Sequence[SeriesElement], mission: float) -> None:
        self.elements = tuple(elements)
        self.mission = mission
        self.mean_lives = np.array([one.life.mean for one in elements])
        self.processes = [failure_process(one.life, one.repair, mission) for one in elements]

        counts = np.array([one.count for one in elements], dtype=float)
        self.weights = Weights(
            failures=counts,
            downtime=counts * [one.repair_time for one in elements],
            cost=counts * [one.repair_cost for one in elements],
        )
        limits = np.array([process.final_reliability for process in self.processes])
        self.final_reliability = float(np.prod(limits**counts))

    def totals(self, times: Array, last_steps: Array) -> Totals:
        """Return the totals at finite times. Each element's steps end at its `last_steps`."""
        failures = np.zeros(len(times))
        downtime = np.zeros(len(times))
        cost = np.zeros(len(times))
        reliability = np.ones(len(times))
        for n, process in enumerate(self.processes):
            own_failures, own_reliability = process.curves(times, last_steps[n])
            failures += self.weights.failures[n] * own_failures
            downtime += self.weights.downtime[n] * own_failures
            cost += self.weights.cost[n] * own_failures
            reliability *= own_reliability ** self.weights.failures[n]
        return Totals(failures, downtime, cost, reliability)

    def failure_rates(self, periods: Array) -> Array:
        """Return H_i(τ) / τ, or its limit where τ is infinite, in a row for each element."""
        finite = np.isfinite(periods)
        rates = np.empty((len(self.processes), len(periods)))
        for row, process in zip(rates, self.processes, strict=True):
            row[finite] = process.expected(periods[finite]) / periods[finite]
            row[~finite] = process.final_rate
        return rates


def weighted_sum(weights: Array, rates: Array) -> Array:
    """Return Σ weight × rate. Failures that weigh nothing add 0, even at an infinite rate."""
    counted = weights > 0
    return weights[counted] @ rates[counted]
