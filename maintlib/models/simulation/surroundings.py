"""The settings around a simulated policy: its nearest rivals, and a map of the loss."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from maintlib.distributions import Array, Mask
from maintlib.models.simulation.estimates import total_of
from maintlib.models.simulation.goal import Goal
from maintlib.models.simulation.plans import Plan
from maintlib.models.simulation.policies import Maintained, Scheduled, change
from maintlib.models.simulation.runs import Pair, Simulation, simulate_beside
from maintlib.models.simulation.settings import (
    axes_of,
    interval_name,
    interval_of,
    rescale_periods,
    values_of,
    with_settings,
)
from maintlib.models.simulation.work import affordable_runs

# The intervals of the rivals, as multiples of the centre. Running to failure has no interval, so
# its rivals start from the middle of the search's range.
_RIVALS_OF_A_POLICY = (0.7, 1.4)
_RIVALS_OF_NO_POLICY = (0.25, 0.5, 1)

_REACH = 5  # a map runs from a fifth of the policy's interval to five times it
_MAP_THRESHOLDS = (0.2, 0.3, 0.4, 0.5, 0.55, 0.6, 0.666, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1.0)
_MAP_INTERVALS = 15
_CURVE_INTERVALS = 41  # scheduled service has no threshold, so its map is a single curve
# At each point. On common random numbers, even a few runs show the shape.
_MOST_MAP_RUNS = 400
_FEWEST_MAP_RUNS = 4


class SettingsMap(NamedTuple):
    """A run's loss at each threshold (a row) and each period or lead (a column)."""

    intervals: Array
    thresholds: list[float]  # empty for scheduled service, which has one row
    losses: Array
    misses_floor: Mask
    runs: int
    lowest: Pair | None  # the lowest point and the policy itself, on the policy's random numbers


class Surroundings:
    """The settings around a simulated policy.

    If that policy is to run to failure, they are all the settings of the policy `fallback`.
    """

    def __init__(self, simulation: Simulation, fallback: Maintained) -> None:
        self.simulation = simulation
        self.policy = simulation.policy or fallback
        axis = axes_of(simulation.plan.system, self.policy)[0]
        if simulation.policy:
            self.centre = min(interval_of(simulation.policy), axis.high)
        else:
            self.centre = math.sqrt(axis.start * axis.high)
        self.axis = replace(axis, low=min(axis.low, self.centre / _REACH))

    def neighbours(self) -> list[Maintained]:
        """Return the policy with shorter and with longer intervals."""
        factors = _RIVALS_OF_A_POLICY if self.simulation.policy else _RIVALS_OF_NO_POLICY
        return [self._at(self.axis.snap(factor * self.centre)) for factor in factors]

    def map(self, goal: Goal) -> SettingsMap | None:
        """Simulate a grid of settings, unless that would take too long."""
        system = self.simulation.plan.system
        if isinstance(self.policy, Scheduled):
            thresholds = []
            intervals = self._intervals(_CURVE_INTERVALS)
            policies = [self._at(interval) for interval in intervals]
        else:
            thresholds = sorted({*_MAP_THRESHOLDS, self.policy.threshold})
            intervals = self._intervals(_MAP_INTERVALS)
            row = [self._at(interval) for interval in intervals]
            policies = [change(policy, threshold=level) for level in thresholds for policy in row]
        plans = [Plan(system, policy) for policy in policies]

        runner = affordable_runs(self.simulation.runner, plans, _MOST_MAP_RUNS, _FEWEST_MAP_RUNS)
        if runner is None:
            return None
        runs = len(runner.runs)
        means = np.array([totals.mean(axis=1) for totals in runner.for_search(runs).totals(plans)])
        losses = total_of(means.T, goal.loss).reshape(-1, len(intervals))
        failures = total_of(means.T, "failures").reshape(losses.shape)
        misses_floor = failures * (goal.least_mtbf or 0) > system.horizon

        # Sampling error helped to pick the lowest point, so it is judged again on other numbers.
        lowest = None
        if not misses_floor.all():
            plan = plans[np.where(misses_floor, np.inf, losses).argmin()]
            lowest = simulate_beside(self.simulation, plan, len(self.simulation.runner.runs))
        return SettingsMap(np.array(intervals), thresholds, losses, misses_floor, runs, lowest)

    def _intervals(self, count: int) -> list[float]:
        """Return the centre, and about so many intervals around it."""
        if self.simulation.policy:
            low = self.centre / _REACH
            high = min(self.centre * _REACH, self.axis.high)
        else:
            low = self.axis.start
            high = self.axis.high
        spaced = np.geomspace(low, high, count)
        return sorted({self.centre, *map(self.axis.snap, spaced)})

    def _at(self, interval: float) -> Maintained:
        """Return the policy with another interval. A schedule's periods are scaled together."""
        name = interval_name(self.policy)
        values: tuple[float, ...] = (interval,)
        if isinstance(self.policy, Scheduled) and interval_of(self.policy) < math.inf:
            values = rescale_periods(values_of(self.policy, name), interval, self.axis)
        return with_settings(self.policy, [name], values)
