"""The sorting of a system's elements into kinds of scheduled service.

On a schedule the elements do not affect one another, so one simulation at a period τ gives every
element's loss Lᵢ(τ) and failures Nᵢ(τ). For a base period b, each element takes the best of

    b, 2 b, 4 b, ..., 128 b, or never

so that every service falls on a visit of the most frequent kind. The system's loss is then

    Σ Lᵢ(τᵢ) + the price of a visit × the number of visits

and the best base wins. A floor on MTBF is met by a Lagrange multiplier: each failure is charged an
extra price λ, and each element minimises Lᵢ + λ Nᵢ. The best schedule that meets the floor wins.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from maintlib.distributions import Array
from maintlib.models.simulation.goal import Goal
from maintlib.models.simulation.plans import Plan
from maintlib.models.simulation.policies import Scheduled, Service
from maintlib.models.simulation.runner import Runner
from maintlib.models.simulation.runs import simulate
from maintlib.models.simulation.settings import Axis, axes_of
from maintlib.models.simulation.system import CHARGES, System

# The horizon is cut into one of these numbers of periods, times a power of two. So the period four
# rows earlier in the table is twice as long, and row 0 is the whole horizon: no service.
_DIVISIONS_PER_DOUBLING = (1, 1.25, 1.5, 1.75)
_NEVER = 0
_MOST_KINDS = 8

# Among so many periods one is sure to look good by chance. So a service must beat doing nothing by
# so many standard errors.
_CLEAR_GAIN = 2
# Aim a little inside a floor on MTBF, since the search that follows must clear it for sure.
_FLOOR_MARGIN = 0.97
# The prices λ to try, as multiples of the loss per failure with no maintenance.
_MULTIPLIERS = np.geomspace(1e-2, 1e5, 120)


class _PeriodTable(NamedTuple):
    """Each element (a column) under service at each period (a row)."""

    divisions: list[float]  # the horizon over the period
    losses: Array
    failures: Array


class _Schedule(NamedTuple):
    """A period for each element. Schedules compare as the scores of a search do."""

    excess_failures: float
    loss: float
    rows: list[int]  # of the table, for each element


def group_services(
    system: System, policy: Scheduled, goal: Goal, runner: Runner, shortest: float = math.inf
) -> Scheduled:
    """Return `policy` with kinds of service that suit the elements.

    An element that gains nothing from any is left out. The periods go down to those at which a
    search starts, or to `shortest` if that is less.
    """
    (axis,) = axes_of(system, policy)
    axis = replace(axis, low=min(axis.low, shortest), start=min(axis.start, shortest))
    table = _simulate_periods(system, goal, runner, axis.start)
    visit_price = getattr(policy, f"diagnosis_{CHARGES[goal.loss]}")

    allowed_failures = goal.allowed_failures(_FLOOR_MARGIN * system.horizon)
    failure_prices = [0.0]
    if goal.least_mtbf:
        loss = max(table.losses[_NEVER].sum(), visit_price, 1e-100)  # a scale, so never 0
        loss_per_failure = loss / max(table.failures[_NEVER].sum(), 1)
        failure_prices += list(loss_per_failure * _MULTIPLIERS)

    best = min(
        _best_schedule(table, base, failure_price, visit_price, allowed_failures)
        for base in range(len(table.divisions))
        for failure_price in failure_prices
    )
    services = _services(system, table, best, axis)
    return replace(policy, services=services or (Service(period=math.inf),))


def _simulate_periods(system: System, goal: Goal, runner: Runner, shortest: float) -> _PeriodTable:
    """Simulate the service of everything at each period, from the horizon down to `shortest`."""
    doublings = math.ceil(math.log2(system.horizon / shortest))
    divisions = [first * 2.0**n for n in range(doublings) for first in _DIVISIONS_PER_DOUBLING]
    divisions = [count for count in divisions if system.horizon / count >= shortest]

    rows = []
    for count in divisions:
        policy = Scheduled((Service(period=system.horizon / count),))
        rows.append(simulate(Plan(system, policy), runner).elements)
    losses = np.array([[goal.loss_of(element).mean for element in row] for row in rows])
    failures = np.array([[element.failures.mean for element in row] for row in rows])

    errors = np.array([goal.loss_of(element).standard_error for element in rows[_NEVER]])
    losses[_NEVER] -= _CLEAR_GAIN * errors
    return _PeriodTable(divisions, losses, failures)


def _best_schedule(
    table: _PeriodTable,
    base: int,
    failure_price: float,
    visit_price: float,
    allowed_failures: float,
) -> _Schedule:
    """Give each element the multiple of a base period that has the least Lᵢ + λ Nᵢ."""
    doubled = range(base, _NEVER, -len(_DIVISIONS_PER_DOUBLING))
    options = np.array([_NEVER, *doubled[:_MOST_KINDS]])
    priced = table.losses[options] + failure_price * table.failures[options]
    rows = options[np.argmin(priced, axis=0)]

    columns = np.arange(len(rows))
    visits = math.ceil(table.divisions[rows.max()] - 1)
    loss = table.losses[rows, columns].sum() + visit_price * visits
    failures = table.failures[rows, columns].sum()
    return _Schedule(max(failures - allowed_failures, 0), loss, rows.tolist())


def _services(
    system: System, table: _PeriodTable, schedule: _Schedule, axis: Axis
) -> tuple[Service, ...]:
    """Return a kind of service for each period of a schedule, the most frequent first."""
    most_divisions = table.divisions[max(schedule.rows)]
    shortest_period = axis.snap(system.horizon / most_divisions)
    services = []
    for row in sorted(set(schedule.rows) - {_NEVER}, reverse=True):
        multiple = round(most_divisions / table.divisions[row])
        names = tuple(
            element.name
            for element, own_row in zip(system.elements, schedule.rows, strict=True)
            if own_row == row
        )
        services.append(Service(period=shortest_period * multiple, elements=names))
    return tuple(services)
