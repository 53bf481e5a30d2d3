"""Kashtanov's model: how well a series system does if it is renewed whole at a fixed period.

The system stops whenever any element fails, and that element alone is repaired. After each
operating time τ the whole is renewed, which takes the mean time T_p and costs c_p for each unit of
that time. The system is then as new, so each long-run figure is a ratio of means over one cycle.

With the elements' totals from `totals.py`, a cycle lasts

    D(τ) = τ + T_p + downtime(τ)

The three criteria, under their numbers in Zhyrov, Lenkov and Tolok (2017), are

    availability (`utilisation`)    K(τ) = τ / D(τ)                             (8)
    cost rate                       c(τ) = (c_p T_p + cost(τ)) / τ              (10)
    mission success                 R(τ) = ∫₀^τ reliability(x) dx / D(τ)        (11)

The cost rate is for each unit of operating time. Mission success is the probability that the system
works at a random moment, and for the length of a mission more.

`availability` and `cost_rate` are (8) and (10), divided through by τ so that they have a limit.
`SeriesSystem.curve` feeds them from a table of the totals, for searches and figures.
`SeriesSystem.evaluate` gives the values that are reported: it solves for H afresh, checks its
accuracy, and allows an infinite period. A term that is added to either formula needs its derivative
in `optimum.Objective.slope`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from maintlib._errors import InputError, checked, one_number, shortened
from maintlib._process import one_blas_thread
from maintlib.distributions import Array
from maintlib.distributions.base import Real
from maintlib.models.block_replacement.inputs import SeriesElement
from maintlib.models.block_replacement.table import Table, last_steps, tabulate_totals
from maintlib.models.block_replacement.totals import Series, weighted_sum

MOST_ELEMENTS = 2000


@dataclass(frozen=True)
class BlockCriteria:
    """The three criteria at a period, or at each of several."""

    cost_rate: Array | float
    utilisation: Array | float
    mission_success: Array | float | None = None


@one_blas_thread()
def block_criteria(
    elements: Sequence[SeriesElement],
    period: ArrayLike,
    *,
    preventive_time: float,
    preventive_cost_rate: float,
    mission: float | None = None,
) -> BlockCriteria:
    r"""Return the three criteria of a series system that is renewed whole every `period`.

    Let :math:`H_i` be the renewal function of element :math:`i`, :math:`T_i` its repair time and
    :math:`c_i` the cost of a unit of that time. A cycle lasts
    :math:`D = \tau + T_p + \sum_i T_i H_i(\tau)`. Formulas (8), (10) and (11) are

    .. math:: K = \frac{\tau}{D}, \qquad c = \frac{c_p T_p + \sum_i c_i T_i H_i(\tau)}{\tau}

    .. math:: R = \frac{1}{D} \int_0^\tau \prod_j
        \left[ S_j(x + z) + \int_0^x S_j(x + z - y)\,dH_j(y) \right] dx

    Under minimal repair :math:`H_i` is the cumulative hazard, and the bracket is
    :math:`S_j(x + z) / S_j(x)`.

    Parameters
    ----------
    elements : list of SeriesElement
        The system.
    period : array_like
        The operating time between renewals of the whole. Infinity means never.
    preventive_time, preventive_cost_rate : float
        The mean length of such a renewal, and the cost of each unit of that time.
    mission : float, optional
        The length z of a mission.

    Returns
    -------
    BlockCriteria
        `utilisation`, the availability or share of time in operation; `cost_rate`, per unit of
        operating time; and `mission_success`, the probability that the system works at a random
        moment and for a `mission` more, or None.

    References
    ----------
    Zhyrov, Lenkov and Tolok (2017), who review V. A. Kashtanov's model: formulas (7) to (11).

    Examples
    --------
    >>> from maintlib import Exponential
    >>> board = SeriesElement("board", Exponential(mean=500), repair_time=5, repair_cost_rate=10)
    >>> found = block_criteria([board], 200, preventive_time=2, preventive_cost_rate=10)
    >>> print(round(found.utilisation, 4), round(found.cost_rate, 4))
    0.9804 0.2
    """
    periods = checked("period", period, above=0, infinite=True)
    system = SeriesSystem(elements, preventive_time, preventive_cost_rate, mission)
    criteria = system.evaluate(periods.ravel())
    shaped = {name: values.reshape(periods.shape)[()] for name, values in criteria.items()}
    return BlockCriteria(**shaped)


def availability(period: Real, *, preventive_time: float, downtime_rate: Real) -> Real:
    """Return the share of time in operation: Kashtanov's (8).

    K(τ) = 1 / (1 + T_p / τ + downtime(τ) / τ)

    `downtime_rate` is downtime(τ) / τ.
    """
    return 1 / (1 + preventive_time / period + downtime_rate)


def cost_rate(period: Real, *, preventive_cost: float, repair_cost_rate: Real) -> Real:
    """Return the cost for each unit of operating time: Kashtanov's (10).

    c(τ) = c_p T_p / τ + cost(τ) / τ

    `preventive_cost` is c_p T_p, and `repair_cost_rate` is cost(τ) / τ.
    """
    return preventive_cost / period + repair_cost_rate


class SeriesSystem:
    """The criteria (8), (10) and (11) of one system.

    Attributes
    ----------
    criteria : tuple of str
        "cost_rate" and "utilisation", and with a mission "mission_success".
    preventive_time, preventive_cost : float
        T_p and c_p T_p: the length and the cost of one planned renewal.
    """

    def __init__(
        self,
        elements: Sequence[SeriesElement],
        preventive_time: float,
        preventive_cost_rate: float,
        mission: float | None,
    ) -> None:
        _check_elements(elements)
        self.elements = tuple(elements)
        self.preventive_time = one_number("preventive_time", preventive_time, above=0)
        preventive_cost_rate = one_number("preventive_cost_rate", preventive_cost_rate, above=0)
        self.preventive_cost = self.preventive_time * preventive_cost_rate

        self.criteria: tuple[str, ...] = ("cost_rate", "utilisation")
        if mission is not None:
            mission = one_number("mission", mission, at_least=0)
            self.criteria += ("mission_success",)
        self.series = Series(elements, mission or 0.0)
        if mission:
            _refuse_failures_in_step(self.series)

    def curve(self, criterion: str, periods: Array | float, preventive_factor: float = 1) -> Array:
        """Return (8), (10) or (11) at finite periods, from the table.

        The time and the cost of a planned renewal are multiplied by `preventive_factor`. With 0,
        the criterion is that of running to failure for a service of that length.
        """
        if criterion == "cost_rate":
            return cost_rate(
                periods,
                preventive_cost=preventive_factor * self.preventive_cost,
                repair_cost_rate=self.table.cost(periods) / periods,
            )
        in_operation = availability(
            periods,
            preventive_time=preventive_factor * self.preventive_time,
            downtime_rate=self.table.downtime(periods) / periods,
        )
        if criterion == "utilisation":
            return in_operation
        mean_reliability = self.table.reliability.integral(periods) / periods
        return mean_reliability * in_operation

    def evaluate(self, periods: Array) -> dict[str, Array]:
        """Return each criterion at periods that may be infinite.

        (11) is R = K × the mean of reliability(x) from 0 to τ.
        """
        rates = self.series.failure_rates(periods)
        downtime_rate = weighted_sum(self.series.weights.downtime, rates)
        repair_cost_rate = weighted_sum(self.series.weights.cost, rates)

        in_operation = availability(
            periods, preventive_time=self.preventive_time, downtime_rate=downtime_rate
        )
        cost = cost_rate(
            periods, preventive_cost=self.preventive_cost, repair_cost_rate=repair_cost_rate
        )
        criteria = {"cost_rate": cost, "utilisation": in_operation}
        if "mission_success" in self.criteria:
            criteria["mission_success"] = self._mean_reliability(periods) * in_operation
        return criteria

    def at(self, *periods: float) -> list[dict[str, float]]:
        """Return the criteria by name, for each period."""
        criteria = self.evaluate(np.array(periods))
        return [
            {name: float(values[n]) for name, values in criteria.items()}
            for n in range(len(periods))
        ]

    @cached_property
    def run_to_failure(self) -> dict[str, float]:
        """Each criterion with no planned renewal."""
        return self.at(math.inf)[0]

    @cached_property
    def table(self) -> Table:
        """The totals over all the periods that could be the best."""
        return tabulate_totals(self.series, self.preventive_time, self.preventive_cost)

    @property
    def grid(self) -> Array:
        """Periods that show every local optimum of the curves."""
        return self.table.failures.grid

    def _mean_reliability(self, periods: Array) -> Array:
        """Return ∫₀^τ reliability(x) dx / τ, or its limit where τ is infinite."""
        means = np.full(len(periods), self.series.final_reliability)
        finite = np.isfinite(periods)
        if finite.any():
            reliability = self._table_for(periods[finite]).reliability
            ends = np.minimum(periods[finite], reliability.edges[-1])
            means[finite] = reliability.integral(ends) / ends
        return means.clip(0, 1)

    def _table_for(self, periods: Array) -> Table:
        """Return a table that is accurate at these periods: the usual one, if it is."""
        shortest = periods.min()
        longest = periods.max()
        is_too_short = shortest < self.table.reliability.edges[1]
        is_past_the_steps = longest > last_steps(self.series).min()
        if is_too_short or is_past_the_steps:
            return tabulate_totals(
                self.series, self.preventive_time, self.preventive_cost, shortest, longest
            )
        return self.table


def _check_elements(elements: object) -> None:
    if not isinstance(elements, list | tuple) or not all(
        isinstance(one, SeriesElement) for one in elements
    ):
        raise InputError(f"elements must be a list of SeriesElement, not {shortened(elements)}")
    if not 1 <= len(elements) <= MOST_ELEMENTS:
        raise InputError(f"elements: give from 1 to {MOST_ELEMENTS:,}, and use count for copies")


def _refuse_failures_in_step(series: Series) -> None:
    fixed_units = sum(
        element.count
        for element, process in zip(series.elements, series.processes, strict=True)
        if process.is_nearly_fixed and element.life.atoms
    )
    if fixed_units > 1:
        raise InputError(
            "mission: two or more units with fixed lives fail in step for ever, so the long-run "
            "chance of a mission turns on the last digit of those lives; give them a little spread"
        )
