"""The figures that describe a period: what it saves, what is nearly as good, and what fails."""

import math
from dataclasses import dataclass

import numpy as np

from maintlib.distributions import Array
from maintlib.models.block_replacement.optimum import BestPeriod, Objective
from maintlib.models.block_replacement.pricing import LARGEST_RATE
from maintlib.models.block_replacement.system import SeriesSystem
from maintlib.studies.rounding import NEAR

CRITERION_NAMES = {
    "cost_rate": "Cost",
    "utilisation": "Availability",
    "mission_success": "Mission success",
}


@dataclass(frozen=True)
class Optimum(BestPeriod):
    """The best period by one criterion: see `KashtanovResult.cost_rate`."""

    run_to_failure: float
    saving: float
    near_best: tuple[float, float]
    others: dict[str, float]
    pays_until: float | None = None


@dataclass(frozen=True)
class AtPeriod:
    """The criteria at today's period: see `KashtanovResult.at_period`."""

    period: float
    saving: float
    cost_rate: float
    utilisation: float
    mission_success: float | None = None


@dataclass(frozen=True)
class ElementShare:
    """One element's part in the system's failures: see `KashtanovResult.elements`."""

    name: str
    failure_rate: float
    failures: float
    downtime: float
    cost: float


def loss(criterion: str, value: float) -> float:
    """Return what is lost: the cost, the share of time stopped, or the share of missions failed."""
    return value if criterion == "cost_rate" else 1 - value


def share_saved(new_loss: float, old_loss: float) -> float:
    """Return 1 − new / old, or 0 if nothing is saved."""
    return max(1 - new_loss / old_loss, 0.0) if old_loss else 0.0


def describe_optimum(
    system: SeriesSystem, criterion: str, period: float, values: dict[str, float]
) -> Optimum:
    """Describe the period that is advised by one criterion, given all the criteria's `values`."""
    objective = Objective(system, criterion)
    value = values[criterion]
    run_to_failure = system.run_to_failure[criterion]
    lost = loss(criterion, value)
    lost_without_renewal = loss(criterion, run_to_failure)
    is_local = lost > lost_without_renewal and objective.local_period() < math.inf
    return Optimum(
        period=period,
        value=value,
        run_to_failure=run_to_failure,
        saving=share_saved(lost, lost_without_renewal),
        near_best=objective.periods_within(period, _nearly_as_good(criterion, value)),
        others={name: other for name, other in values.items() if name != criterion},
        pays_until=objective.pays_until(period) if is_local else None,
    )


def _nearly_as_good(criterion: str, value: float) -> float:
    """Return the value of a criterion that loses 1 % more."""
    if criterion == "cost_rate":
        return value * (1 + NEAR)
    # Below a half, 1 % of what a probability lacks would be a wide margin, so it is 1 % of itself.
    return value - NEAR * min(value, 1 - value)


def element_shares(system: SeriesSystem, period: float) -> tuple[ElementShare, ...]:
    """Return each element's rate of failures at a period, and its shares of the totals."""
    rates = system.series.failure_rates(np.array([period]))[:, 0]

    def shares(weights: Array) -> list[float]:
        parts = weights * np.minimum(rates, LARGEST_RATE)
        return (parts / max(parts.sum(), 1e-300)).tolist()

    failures = shares(system.series.weights.failures)
    downtime = shares(system.series.weights.downtime)
    cost = shares(system.series.weights.cost)
    return tuple(
        ElementShare(
            name=element.name,
            failure_rate=element.count * float(rates[n]),
            failures=failures[n],
            downtime=downtime[n],
            cost=cost[n],
        )
        for n, element in enumerate(system.elements)
    )
