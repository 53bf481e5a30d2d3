"""Kashtanov's model: a series system is renewed whole at a fixed period, and a failed element alone in between."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from maintlib._errors import InputError, checked, one_number, shortened
from maintlib._process import one_blas_thread
from maintlib.distributions import Array, Distribution, Mixture
from maintlib.models.block_replacement.inputs import SeriesElement
from maintlib.numerics.optimum import global_minimum, range_below
from maintlib.numerics.renewal import Renewal
from maintlib.numerics.tabulation import Piecewise, tabulate

MOST_ELEMENTS = 2000
_FAILURES, _DOWNTIME, _COST, _RELIABILITY = range(4)  # the rows of the table
_SIGNS = {
    "cost_rate": 1,
    "utilisation": -1,
    "mission_success": -1,
}  # turn each criterion into one to minimise
_FARTHEST = 1e10  # in mean lives: a longer period differs from "never" by less than LEAST_GAIN


@dataclass(frozen=True)
class BlockCriteria:
    """The three criteria at a period, or at each of several."""

    cost_rate: Any
    utilisation: Any
    mission_success: Any = None


@dataclass(frozen=True)
class BestPeriod:
    """A criterion's optimum. The period is infinite if no planned renewal pays."""

    period: float
    value: float


@dataclass(frozen=True)
class BestPeriods:
    """The optimum of each criterion."""

    cost_rate: BestPeriod
    utilisation: BestPeriod
    mission_success: BestPeriod | None = None


@one_blas_thread()
def block_criteria(
    elements: Sequence[SeriesElement],
    period: ArrayLike,
    *,
    preventive_time: float,
    preventive_cost_rate: float,
    mission: float | None = None,
) -> BlockCriteria:
    r"""Return the utilisation, cost rate and mission success of a series system that is renewed whole every `period`.

    With :math:`H_i` the renewal function of element :math:`i`, :math:`T_i` its repair time and :math:`c_i` the cost of
    a unit of that time, a cycle lasts :math:`D = \tau + T_p + \sum_i T_i H_i(\tau)`. Formulas (8), (10) and (11) are

    .. math:: K = \frac{\tau}{D}, \qquad c = \frac{c_p T_p + \sum_i c_i T_i H_i(\tau)}{\tau}

    .. math:: R = \frac{1}{D} \int_0^\tau \prod_j \left[ S_j(x + z) + \int_0^x S_j(x + z - y)\,dH_j(y) \right] dx

    Under minimal repair :math:`H_i` is the cumulative hazard, and the bracket is :math:`S_j(x + z) / S_j(x)`.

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
        `utilisation`, the availability or share of time in operation; `cost_rate`, per unit of operating time; and
        `mission_success`, the probability that the system works at a random moment and for a `mission` more, or None.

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
    return BlockCriteria(
        *(row.reshape(periods.shape)[()] for row in system.evaluate(periods.ravel()))
    )


@one_blas_thread()
def optimal_block_periods(
    elements: Sequence[SeriesElement],
    *,
    preventive_time: float,
    preventive_cost_rate: float,
    mission: float | None = None,
) -> BestPeriods:
    """Return the period at the global optimum of each of the criteria of `block_criteria`.

    Parameters
    ----------
    elements, preventive_time, preventive_cost_rate, mission
        As for `block_criteria`.

    Returns
    -------
    BestPeriods
        `cost_rate`, `utilisation` and `mission_success` (None without a `mission`), each with `period` and `value`.
        Where no period beats running to failure, `period` is infinite and `value` is that of running to failure.
        Under minimal repair with a hazard that rises and then falls, a local optimum is returned if it beats running to
        failure over some length of service.

    References
    ----------
    Zhyrov, Lenkov and Tolok (2017), who review V. A. Kashtanov's model: formulas (7) to (11).

    Examples
    --------
    >>> from maintlib import Gamma
    >>> unit = SeriesElement("unit", Gamma(shape=2, scale=1), repair_time=0.1, repair_cost_rate=100)
    >>> best = optimal_block_periods([unit], preventive_time=0.01, preventive_cost_rate=100, mission=0.1)
    >>> round(best.cost_rate.period, 4), round(best.mission_success.period, 4)
    (0.6882, 0.4179)
    """
    system = SeriesSystem(elements, preventive_time, preventive_cost_rate, mission)
    periods = [system.best_period(name) for name in system.criteria]
    return BestPeriods(
        *map(BestPeriod, periods, system.evaluate(np.array(periods)).diagonal().tolist())
    )


class RenewalProcess(Renewal):
    """The failures of a unit that each repair makes new."""

    peak = math.inf

    def __init__(self, life: Distribution, mission: float) -> None:
        super().__init__(life, mission)
        self.rate = 1 / life.mean
        spread = max(part.scaled(self.rate).variance for part in _parts(life))
        self.is_nearly_fixed = spread < 0.1**2
        # The steps of H fade as exp(-2 pi**2 cv**2 t / mean).
        self.decay = 2 * math.pi**2 * spread * self.rate

    def curves(self, times: Array, cut: float) -> tuple[Array, Array]:
        """Return the expected failures and the interval reliability. From `cut` on, their steps are averaged out."""
        failures, chance, near = (
            self.asymptote(times),
            np.full(len(times), self.final_reliability),
            times < cut,
        )
        failures[near], chance[near] = (
            self.estimated(times[near]),
            self.interval_reliability(times[near]),
        )
        return failures, chance


class PoissonProcess:
    """The failures of a unit that each repair leaves as old as it was: a Poisson process with the life's hazard."""

    is_nearly_fixed, decay = False, math.inf

    def __init__(self, life: Distribution, mission: float) -> None:
        self.life, self.mission, self.expected, self.rate = (
            life,
            mission,
            life.cumulative_hazard,
            _final_hazard(life),
        )
        self.final_reliability = math.exp(-self.rate * mission) if mission else 1.0

    @cached_property
    def peak(self) -> float:
        """If the hazard rises and then falls, the age up to which failures have been most frequent. Else infinity."""
        if self.rate == math.inf:
            return math.inf
        ages = self.life.landmarks[1:]
        means = self.expected(ages) / ages
        risen = np.where(
            means > 1.000001 * np.maximum(np.minimum.accumulate(means), self.rate), means, 0
        )
        return float(ages[risen.argmax()]) if risen.any() else math.inf

    def estimated(self, times: Array) -> Array:
        """Return the expected failures, kept finite."""
        return np.minimum(self.expected(times), 1e30)

    def curves(self, times: Array, cut: float) -> tuple[Array, Array]:
        """Return the expected failures and the interval reliability. They have no steps to cut."""
        before, mission = self.estimated(times), self.mission
        if mission == 0:
            return before, np.ones(len(times))
        during = self.expected(times + mission) - before
        # Far out that difference has lost its digits, but the hazard hardly changes over a mission.
        far = before > 1e5
        hazards = [part.hazard(times[far] + mission / 2) for part in _parts(self.life)]
        with np.errstate(over="ignore"):
            during[far] = mission * np.nan_to_num(np.fmin.reduce(hazards), nan=self.rate)
        return before, np.exp(-during)


def _failure_process(
    life: Distribution, repair: str, mission: float = 0.0
) -> RenewalProcess | PoissonProcess:
    return RenewalProcess(life, mission) if repair == "renew" else PoissonProcess(life, mission)


def _parts(life: Distribution) -> list[Distribution]:
    return (
        [leaf for _, part in life.parts for leaf in _parts(part)]
        if isinstance(life, Mixture)
        else [life]
    )


def _final_hazard(life: Distribution) -> float:
    """Return the limit of the hazard, which is also how fast the logarithm of the density falls at last."""
    ages = life.mean * np.array([1e30, 1e60])
    with np.errstate(invalid="ignore"):
        far, farther = (life.log_density(ages) - life.log_density(2 * ages)) / ages
    if not farther <= far * (1 + 1e-9):
        return math.inf
    return 0.0 if farther < far * (1 - 1e-9) else float(farther)


class SeriesSystem:
    """The criteria (8), (10) and (11) of one system.

    `evaluate` solves for the periods it is given. `curve` reads a table of the system's totals, made once, so that a
    search costs the same for 200 elements as for one.
    """

    def __init__(
        self,
        elements: Sequence[SeriesElement],
        preventive_time: float,
        preventive_cost_rate: float,
        mission: float | None,
    ) -> None:
        if not isinstance(elements, list | tuple) or not all(
            isinstance(one, SeriesElement) for one in elements
        ):
            raise InputError(f"elements must be a list of SeriesElement, not {shortened(elements)}")
        if not 1 <= len(elements) <= MOST_ELEMENTS:
            raise InputError(
                f"elements: give from 1 to {MOST_ELEMENTS:,}, and use count for copies"
            )
        self.elements = tuple(elements)
        self.stop_time = one_number("preventive_time", preventive_time, above=0)
        self.stop_cost = self.stop_time * one_number(
            "preventive_cost_rate", preventive_cost_rate, above=0
        )
        self.mission = None if mission is None else one_number("mission", mission, at_least=0)
        self.criteria = ("cost_rate", "utilisation", "mission_success")[
            : 2 if mission is None else 3
        ]
        self.means = np.array([one.life.mean for one in elements])
        self.processes = [
            _failure_process(one.life, one.repair, self.mission or 0.0) for one in elements
        ]
        self.weights = np.array(
            [[one.count * w for w in (1, one.repair_time, one.repair_cost)] for one in elements]
        ).T
        counts = self.weights[_FAILURES]
        self._final_reliability = float(
            np.prod([one.final_reliability for one in self.processes] ** counts)
        )
        if (
            mission
            and counts @ [one.is_nearly_fixed and bool(one.life.atoms) for one in self.processes]
            > 1
        ):
            raise InputError(
                "mission: two or more units with fixed lives fail in step for ever, so the long-run chance of a "
                "mission turns on the last digit of those lives; give them a little spread"
            )

    def failure_rates(self, periods: Array) -> Array:
        """Return a row for each element: the failures of one copy per unit of operating time."""
        finite = np.isfinite(periods)
        rates = np.empty((len(self.processes), len(periods)))
        for row, process in zip(rates, self.processes, strict=True):
            row[finite], row[~finite] = (
                process.expected(periods[finite]) / periods[finite],
                process.rate,
            )
        return rates

    def evaluate(self, periods: Array) -> Array:
        """Return a row for each of `criteria`, at periods that may be infinite."""
        rates = self.failure_rates(periods)
        # Failures that weigh nothing count for nothing, even if they are infinitely many.
        _, downtime, cost = (weights[weights > 0] @ rates[weights > 0] for weights in self.weights)
        cost_rate, utilisation = (
            self.stop_cost / periods + cost,
            1 / (1 + self.stop_time / periods + downtime),
        )
        if self.mission is None:
            return np.array([cost_rate, utilisation])
        reliability, finite = np.full(len(periods), self._final_reliability), np.isfinite(periods)
        if finite.any():
            table, shortest, longest = (
                self._table[_RELIABILITY],
                periods.min(),
                periods[finite].max(),
            )
            if shortest < table.edges[1] or longest > self._cuts.min():
                table = self._tabulate(shortest, longest)[_RELIABILITY]
            within = np.minimum(periods[finite], table.edges[-1])
            reliability[finite] = table.integral(within) / within
        return np.array([cost_rate, utilisation, reliability.clip(0, 1) * utilisation])

    def at(self, *periods: float) -> list[dict[str, float]]:
        """Return the criteria by name, at each period."""
        return [
            dict(zip(self.criteria, one, strict=True))
            for one in self.evaluate(np.array(periods)).T.tolist()
        ]

    def curve(self, criterion: str, periods: Any, stops: float = 1) -> Any:
        """Return a criterion at finite periods, from the table. With no `stops`, it is that of running on so long."""
        _, downtime, cost, reliability = self._table
        if criterion == "cost_rate":
            return (stops * self.stop_cost + cost(periods)) / periods
        cycle = periods + stops * self.stop_time + downtime(periods)
        return (periods if criterion == "utilisation" else reliability.integral(periods)) / cycle

    @cached_property
    def limits(self) -> dict[str, float]:
        """Each criterion with no planned renewal."""
        return self.at(math.inf)[0]

    def best_period(self, criterion: str, stops: float = 1) -> float:
        """Return the period at the criterion's optimum, or infinity, if each planned renewal counted `stops` times.

        A hazard that falls at last makes never the best of all under minimal repair, but only in the far future. The
        best local optimum is then returned, if it beats running to failure over some length of service.
        """
        best = self._minimise(
            criterion, stops, self.grid, _SIGNS[criterion] * self.limits[criterion]
        )
        if best == math.inf and (local := self.local_period(criterion, stops)) < math.inf:
            return local if self.pays_until(criterion, local, stops) else best
        return best

    def local_period(self, criterion: str, stops: float = 1) -> float:
        """Return the best local optimum that comes before the hazards fall, or infinity."""
        last = max(
            (process.peak for process in self.processes if process.peak < math.inf), default=0
        )
        grid = self.grid[self.grid <= last]
        rising = np.flatnonzero(np.diff(_SIGNS[criterion] * self.curve(criterion, grid, stops)) > 0)
        return (
            self._minimise(criterion, stops, grid[: rising[-1] + 2], math.inf)
            if rising.size
            else math.inf
        )

    def pays_until(self, criterion: str, period: float, stops: float = 1) -> float:
        """Return the longest service over which a period beats running to failure: 0 if there is none."""
        gains = _SIGNS[criterion] * (
            self.curve(criterion, self.grid, 0) - self.curve(criterion, period, stops)
        )
        return (
            math.inf
            if gains[-1] > 0
            else float(self.grid[(gains > 0) & (self.grid > period)].max(initial=0))
        )

    def pricing(self, period: float) -> tuple[Array, Callable[[Sequence[Distribution]], Array]]:
        """Return periods 1 % apart among which other lives would find their best, with `period` and never.

        Also return the function that prices them for other lives, one for each element. It gives
        two rows: the cost, and the time stopped, for each unit of operating time.
        """
        first = min(period, self.means.min()) / 100
        last = 30 * max(period if period < math.inf else 0, self.means.max())
        periods = np.union1d(
            np.geomspace(first, last, int(math.log(last / first) / 0.01)), [period, math.inf]
        )

        @lru_cache(2 * len(self.elements))
        def rates(life: Distribution, repair: str) -> Array:
            process = _failure_process(life, repair)
            if process.peak < math.inf:  # as in `best_period`, the far future is not let decide
                return process.estimated(periods.clip(max=process.peak)) / periods.clip(
                    max=process.peak
                )
            return np.append(
                process.estimated(periods[:-1]) / periods[:-1], min(process.rate, 1e200)
            )

        stops, weights = (
            np.array([[self.stop_cost], [self.stop_time]]) / periods,
            self.weights[[_COST, _DOWNTIME]],
        )
        return (
            periods,
            lambda lives: (
                stops
                + weights
                @ [rates(life, one.repair) for life, one in zip(lives, self.elements, strict=True)]
            ),
        )

    def periods_within(self, criterion: str, period: float, level: float) -> tuple[float, float]:
        """Return the unbroken range about a period in which the criterion is as good as `level`."""
        sign = _SIGNS[criterion]
        return range_below(
            lambda periods: sign * self.curve(criterion, periods), self.grid, period, sign * level
        )

    @property
    def grid(self) -> Array:
        """Periods that show every local minimum of the curves."""
        return self._table[_FAILURES].grid

    def unsearched_saving(self, cost_rate: float) -> float:
        """Return the most that a period could save, as a share of `cost_rate`, among the steps not followed."""
        grid, depth = self.grid, np.zeros(len(self.grid))
        for process, cut, cost in zip(self.processes, self._cuts, self.weights[_COST], strict=True):
            if cut < math.inf:
                depth += (grid > cut) * cost / 2 * np.exp(-process.decay * grid)
        lowest = (self.curve("cost_rate", grid) - depth / grid)[depth > 0].min(initial=math.inf)
        return max(1 - lowest / cost_rate, 0.0) if cost_rate else 0.0

    def _minimise(self, criterion: str, stops: float, grid: Array, limit: float) -> float:
        def curve(periods: Any) -> Any:
            return _SIGNS[criterion] * self.curve(criterion, periods, stops)

        def slope(periods: Any) -> Any:
            _, downtime, cost, reliability = self._table
            if criterion == "cost_rate":
                return cost.slope(periods) - curve(periods)
            gain = 1 if criterion == "utilisation" else reliability(periods)
            return -curve(periods) * (1 + downtime.slope(periods)) - gain

        values = curve(grid)
        # Of thousands of local minima, only the deepest few on so fine a grid can hold the optimum.
        minima = np.flatnonzero((values <= np.roll(values, 1)) & (values <= np.roll(values, -1)))
        deepest = minima[np.argsort(values[minima], kind="stable")[:24]]
        near = np.unique((deepest[:, None] + np.arange(-3, 4)).clip(0, len(values) - 1))
        return global_minimum(curve, grid[near], slope=slope, limit=limit, values=values[near]).at

    @cached_property
    def _cuts(self) -> Array:
        """For each nearly fixed life, the time past which the search takes its staircase for a straight line."""
        nearly_fixed = np.array([process.is_nearly_fixed for process in self.processes])
        steps = (
            (8 * self.means.max() / self.means)
            .clip(256, 4096)
            .clip(max=max(8192 / max(nearly_fixed.sum(), 1), 32))
        )
        cuts = (np.ceil(steps) + 0.25) * self.means
        faded = np.array([process.decay for process in self.processes]) * cuts > 25
        return np.where(nearly_fixed & ~faded, cuts, math.inf)

    @cached_property
    def _table(self) -> list[Piecewise]:
        return self._tabulate(math.inf, 0.0)

    def _tabulate(self, shortest: float, longest: float) -> list[Piecewise]:
        """Tabulate the totals, with every step followed from `shortest` to `longest` at least."""
        cuts = np.maximum(self._cuts, longest * (1 + 1e-6))

        def totals(times: Array) -> Array:
            sums, reliability = np.zeros((3, len(times))), np.ones(len(times))
            for process, weights, cut in zip(self.processes, self.weights.T, cuts, strict=True):
                failures, chance = process.curves(times, cut)
                sums += weights[:, None] * failures
                reliability *= chance ** weights[_FAILURES]
            return np.vstack([sums, reliability])

        # A period costs the stop over its length at least, so one much shorter than this cannot win.
        trials = self.means.min() * 0.1 ** np.arange(30)
        _, downtime, cost, reliability = totals(trials)
        cheap = (trials * self.stop_cost / (self.stop_cost + cost)).max()
        first = 1e-4 * min(
            cheap, (trials * self.stop_time / (self.stop_time + downtime)).max(), shortest
        )
        first = min(first, 1e-2 * self.stop_time) if self.mission else first
        floors = [1, self.stop_time, self.stop_cost] + 1e-4 * self.weights.sum(axis=1)
        floors = np.append(floors, max(reliability.max(), self._final_reliability))
        return tabulate(
            totals, self._edges(first, cuts), floors, 10_000_000 // max(len(self.elements), 50)
        )

    def _edges(self, first: float, cuts: Array) -> Array:
        middle, last = 16 * self.means.max(), _FARTHEST * self.means.max()
        known = [np.array(one.life.kinks) for one in self.elements]
        for process, cut in zip(self.processes, cuts, strict=True):
            if isinstance(process, RenewalProcess) and process.life.atoms:
                jumps = process.jumps(min(cut, last)).times
                known.append(jumps[jumps < cut])
        kinks = np.concatenate(known)
        early = np.geomspace(first, middle, 2 + int(math.log(middle / first, 2)))
        late = np.geomspace(middle, last, 2 + int(math.log(last / middle, 4)))
        edges = np.unique(np.concatenate([early, late, kinks, kinks - (self.mission or 0.0), cuts]))
        edges = edges[(edges >= first) & (edges <= last)]
        return np.append(0.0, edges[np.diff(edges, prepend=0) > 1e-10 * edges])
