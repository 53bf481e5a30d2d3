"""The result of a study of repaired machines, and its verdict."""

import math
from dataclasses import dataclass

from maintlib.distributions import Weibull
from maintlib.fitting.repairs.likelihood import RepairFit
from maintlib.fitting.repairs.mcf import MeanCumulativeFunction
from maintlib.fitting.repairs.trend import Trend
from maintlib.records.lifetimes import Histories
from maintlib.studies.repairable.decision import OverhaulDecision
from maintlib.studies.result import Improvement, Result, unstored
from maintlib.studies.uncertainty import Uncertainty

_TRENDS = {
    "worsening": "Failures come ever faster.",
    "improving": "Failures come ever more slowly.",
    "none": "The times between failures show no clear trend.",
}


@dataclass(frozen=True)
class UnitRecord:
    """One unit's record and forecast: see `RepairableResult.units`."""

    name: str
    age: float
    failures: int
    fleet_mean: float
    unusual: bool
    overhaul_in: float
    expected_failures: float
    expected_spending: float
    failures_without_overhaul: float


@dataclass(frozen=True, kw_only=True)
class RepairableResult(Result):
    """Whether repaired units are getting worse, when to overhaul them, and what to expect of each.

    Attributes
    ----------
    period : float
        The age for an overhaul, or never. Under `auto` it has the least expected regret.
    cost_rate : float
        The long-run cost of a unit for each unit of time. For never, it is `run_on_cost_rate`.
    run_on_cost_rate : float
        What repairs cost for each unit of time at the `oldest` age; under renewal, in the long run.
    saving : float
        The share of that cost which the period saves. None if the period lies beyond the records
        and saves none of it.
    near_best : pair
        The periods between which the cost is within 5 % of the least.
    failures : int
        The failures in the records.
    oldest : float
        The greatest age in the records, counted from new or from an overhaul.
    repair : str
        The kind of repair that was named, or the most probable. A constant rate is `minimal` with a
        shape of 1.
    life : mapping
        The Weibull life to the first failure. Under minimal repair, (age / scale)^shape failures
        are expected.
    age_kept : float
        The share of its real age that a repair leaves a unit with: 1 under minimal repair, and 0
        under renewal.
    fit_p_value : float
        The p-value of the chi-square test of fit, or None if the failures are too few.
    candidates : list
        Each kind of `repair`, heaviest first: its `shape`, `scale`, `age_kept`, `log_likelihood`
        and `weight`, and the mean number of failures that one repair answers (`at_once`).
    trend : mapping
        The `direction` (`worsening`, `improving` or `none`), which the `rank` statistic and its
        `p_value` decide. `lewis_robinson` is the same on the gaps themselves. `laplace` and
        `laplace_p_value` need a Poisson process.
    mcf : mapping
        The mean cumulative function: the `mean` failures of a unit by the `ages`, its robust
        standard `error`, its `lower` and `upper` 95 % confidence limits, and the units `watched`.
        At most 2,000 ages are listed.
    horizon : float
        The time ahead that the forecast covers, from the end of each unit's record.
    units : list
        For each: its `name`, `age` and `failures`; the `fleet_mean` over the same ages, and whether
        its excess is `unusual`; the time left until its overhaul (`overhaul_in`); its
        `expected_failures` and `expected_spending` over the horizon if the advice is followed, and
        its `failures_without_overhaul`.
    uncertainty : mapping
        Intervals at `confidence` for the best `period`, for the `cost_rate` and `saving` of the
        advice, and for `shape`, `scale` and `age_kept`; the `expected_regret` of the advice; the
        `method` and its `replicates`.
    """

    period: float
    cost_rate: float
    run_on_cost_rate: float
    saving: float | None
    near_best: tuple[float, float]
    failures: int
    oldest: float
    repair: str
    life: Weibull
    age_kept: float
    fit_p_value: float | None
    candidates: tuple[RepairFit, ...]
    trend: Trend
    mcf: MeanCumulativeFunction
    horizon: float
    units: tuple[UnitRecord, ...]
    uncertainty: Uncertainty
    rounded_period: float = unstored()
    histories: Histories = unstored()
    decision: OverhaulDecision = unstored()

    @property
    def saving_rate(self) -> float | None:
        """The money that the advice saves on one unit in each unit of time."""
        return None if self.saving is None else self.saving * self.run_on_cost_rate

    @property
    def improvement(self) -> Improvement:
        return Improvement("running on without an overhaul", self.saving, self.saving_rate)

    def _advice_interval(self) -> tuple[float, float]:
        return self.uncertainty.period

    def verdict(self) -> str:
        trend = _TRENDS[self.trend.direction]
        if self.period == math.inf:
            return f"{trend} Keep repairing: the records show no age at which an overhaul pays."
        age = self.labels.time(self.rounded_period)
        if self.period > self.oldest:
            oldest = self.labels.time(self.oldest, 3)
            return (
                f"{trend} No overhaul pays within the {oldest} that the records cover; "
                f"if the fit holds beyond them, overhaul at about {age}."
            )
        return f"{trend} Overhaul each unit at an age of about {age}."
