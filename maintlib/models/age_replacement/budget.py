"""A fleet's budget: the replacements of a `forecast`, priced by Ushakov's (12).

The cost of a period is c₁ times its expected failures, plus c₂ times its expected planned
replacements. Nothing is discounted.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from maintlib.distributions import Array, Distribution
from maintlib.models.age_replacement import ushakov
from maintlib.models.age_replacement.forecast import forecast_replacements


class Fleet(NamedTuple):
    """The units in service. Each row has a name, a present age, and a count of such units."""

    names: Sequence[str] | NDArray[np.str_]
    ages: Array
    counts: Array


@dataclass(frozen=True)
class BudgetPeriod:
    """The expected `failures`, `planned` replacements and `cost` from `start` to `end`."""

    start: float
    end: float
    failures: float
    planned: float
    cost: float


@dataclass(frozen=True)
class Overdue:
    """A unit past the replacement age, or `count` of them: its `name` and present `age`."""

    name: str
    age: float
    count: int


@dataclass(frozen=True)
class Budget:
    """A fleet's expected `failures`, `planned` replacements and `cost`.

    They are given in all and for each of the `periods`. `overdue` lists the units that are past
    the replacement age, oldest first.
    """

    units: int
    failures: float
    planned: float
    cost: float
    periods: tuple[BudgetPeriod, ...]
    overdue: tuple[Overdue, ...]


def price_replacements(
    life: Distribution,
    age: float,
    fleet: Fleet,
    *,
    failure_cost: float,
    preventive_cost: float,
    horizon: float,
    periods: int,
) -> Budget:
    """Return the budget of a fleet that is replaced at `age`, over equal periods of a horizon."""
    forecast = forecast_replacements(
        life, age, ages=fleet.ages, counts=fleet.counts, horizon=horizon, periods=periods
    )
    cost = ushakov.total_cost(
        forecast.failures,
        forecast.planned,
        failure_cost=failure_cost,
        preventive_cost=preventive_cost,
    )
    starts = np.append(0, forecast.ends[:-1])
    table = np.column_stack([starts, forecast.ends, forecast.failures, forecast.planned, cost])
    rows = tuple(BudgetPeriod(*row) for row in table.tolist())
    return Budget(
        units=int(fleet.counts.sum()),
        failures=sum(row.failures for row in rows),
        planned=sum(row.planned for row in rows),
        cost=sum(row.cost for row in rows),
        periods=rows,
        overdue=_overdue(fleet, age),
    )


def _overdue(fleet: Fleet, age: float) -> tuple[Overdue, ...]:
    """Return the units that have reached the replacement age, oldest first."""
    oldest_first = np.argsort(-fleet.ages, kind="stable")
    overdue_rows = np.count_nonzero(fleet.ages >= age)
    return tuple(
        Overdue(str(fleet.names[row]), float(fleet.ages[row]), int(fleet.counts[row]))
        for row in oldest_first[:overdue_rows]
    )
