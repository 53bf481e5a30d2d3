"""The failures and overhauls that each unit of a fleet will have within a horizon.

A unit of age a is overhauled after d = max(τ − a, 0), and every τ from then on. Until that first
overhaul its failures depend on its age and its last repair. If the horizon h leaves time for k
whole cycles after it and a remainder r, so that h − d = k τ + r, then

    failures = (the failures from the age a to a + d) + k M(τ) + M(r)

with M the mean number of failures of a new unit (see `failures.py`).
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maintlib.distributions import Array
from maintlib.models.repairable.failures import count_failures, solve_mean

# The work grows as the units times the square of the cells, so a large fleet gets fewer cells.
_CELL_BUDGET = 1500
_FEWEST_EDGES = 8
_MOST_EDGES = 100
# Cells are shortest just after the present age, where the rate of failures changes fastest.
_CELL_GRADING = 1.5
# As a share of the age plus the scale. Over a shorter time the cells would have no width.
_SHORTEST_TIME = 1e-6


class Forecast(NamedTuple):
    """What to expect of each unit within the horizon."""

    overhaul_in: Array
    overhauls: Array
    failures: Array
    failures_without_overhaul: Array


@dataclass(frozen=True, kw_only=True)
class Fleet:
    """Units that share a shape and a kind of repair. The arrays have one entry for each unit."""

    shape: float
    age_kept: float
    scales: Array
    ages: Array
    last_repairs: Array  # the real age at each unit's last repair

    def forecast(self, period: float, horizon: float) -> Forecast:
        """Return what happens within `horizon` if each unit is overhauled at the age `period`."""
        overhaul_in = np.maximum(period - self.ages, 0)
        without_overhaul = self.failures_within(horizon)
        if not (overhaul_in < horizon).any():
            no_overhauls = np.zeros(len(self.ages))
            return Forecast(overhaul_in, no_overhauls, without_overhaul, without_overhaul)

        before_overhaul = self.failures_within(np.minimum(overhaul_in, horizon))
        time_left = np.maximum(horizon - overhaul_in, 0)
        whole_cycles, remainder = np.divmod(time_left, period)
        mean = solve_mean(self.shape, self.age_kept, period / self.scales.min())
        in_a_cycle = mean(period / self.scales).failures
        in_remainder = mean(remainder / self.scales).failures
        after_overhaul = whole_cycles * in_a_cycle + in_remainder
        return Forecast(
            overhaul_in=overhaul_in,
            overhauls=whole_cycles + (remainder > 0),
            failures=before_overhaul + after_overhaul,
            failures_without_overhaul=without_overhaul,
        )

    def failures_within(self, time: Array | float) -> Array:
        """Return the failures to expect of each unit over the next `time`, with no overhaul."""
        edge_count = _CELL_BUDGET / math.sqrt(len(self.ages))
        edge_count = int(np.clip(edge_count, _FEWEST_EDGES, _MOST_EDGES))
        fractions = np.linspace(0, 1, edge_count) ** _CELL_GRADING
        span = np.maximum(time, _SHORTEST_TIME * (self.ages + self.scales))
        edges = self.ages[:, None] + span[:, None] * fractions
        failures = count_failures(
            self.shape,
            self.age_kept,
            ages=edges / self.scales[:, None],
            last_repair=self.last_repairs / self.scales,
        )
        return np.where(time > 0, failures[:, -1], 0.0)
