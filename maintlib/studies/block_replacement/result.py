"""The result of a study of block replacement, and its verdict."""

import math
from dataclasses import dataclass
from functools import cached_property

from maintlib._text import percent
from maintlib.fitting.lives.fit import LifeFit
from maintlib.models.block_replacement.system import SeriesSystem
from maintlib.studies.block_replacement.optima import (
    CRITERION_NAMES,
    AtPeriod,
    ElementShare,
    Optimum,
)
from maintlib.studies.result import RUN_TO_FAILURE, Improvement, Result, unstored
from maintlib.studies.rounding import NEAR, round_advice
from maintlib.studies.uncertainty import Uncertainty
from maintlib.studies.wording import word_reservation


@dataclass(frozen=True, kw_only=True)
class KashtanovResult(Result):
    """The best period for renewing a series system, by each of three criteria.

    Attributes
    ----------
    cost_rate : mapping
        The `period` with the least cost per unit of operating time, or never, and that `value`; the
        value with no planned renewal (`run_to_failure`) and the share of it saved (`saving`); the
        periods between which the cost is within 1 % of the least (`near_best`); and the other
        criteria at this period (`others`). If the optimum is only local, `pays_until` is the length
        of service beyond which running to failure is better. With `kind: auto` the period has the
        least expected regret, and the values are those of the most probable lives.
    utilisation : mapping
        The same for availability, the share of time in operation. `saving` and `near_best` measure
        the time stopped.
    mission_success : mapping
        If the study gives `mission`: the same for the probability that the system works at a random
        moment and for the mission's length. `saving` and `near_best` measure the missions that
        fail.
    saving : float
        The share of the run-to-failure cost that the cheapest period saves. None if that cost grows
        without limit, as it does when an element that wears out is minimally repaired, or if the
        optimum is only local.
    at_period : mapping
        If the study gives `period`: that `period`, the three criteria at it, and the share of its
        cost that the cheapest period would save (`saving`).
    elements : list
        For each element with all its copies, at the cheapest period: its `name`, its `failure_rate`
        per unit of operating time, and its shares of the system's `failures`, repair `downtime` and
        repair `cost`.
    fit : mapping
        For each fitted life, under its place in the study: the keys of a `lifetimes` result.
    uncertainty : mapping
        With fitted lives: intervals for the cheapest `period` and for the `saving` at the
        recommended one, at `confidence`; the probability that some period costs less than running
        to failure (`probability_pays`), and that the recommended one does
        (`probability_period_pays`); its `expected_regret`; the `method` and its `replicates`.
    """

    cost_rate: Optimum
    utilisation: Optimum
    mission_success: Optimum | None
    saving: float | None
    at_period: AtPeriod | None
    elements: tuple[ElementShare, ...]
    fit: dict[str, LifeFit] | None
    uncertainty: Uncertainty | None
    system: SeriesSystem = unstored()

    @property
    def saving_rate(self) -> float | None:
        """The money that the cheapest period saves in each unit of operating time."""
        return None if self.saving is None else self.saving * self.cost_rate.run_to_failure

    @property
    def improvement(self) -> Improvement:
        today = self.at_period
        if today is None:
            return Improvement(RUN_TO_FAILURE, self.saving, self.saving_rate)
        return Improvement("today's period", today.saving, today.saving * today.cost_rate)

    @cached_property
    def advised_period(self) -> float:
        """Internal: the cheapest period. For fitted lives, the roundest that costs hardly more."""
        best = self.cost_rate
        if not self.fit or best.value <= 0:
            return best.period

        def extra_cost(period: float) -> float:
            return float(self.system.curve("cost_rate", period)) / best.value - 1

        return round_advice(best.period, extra_cost)

    def word_period(self, criterion: str) -> str:
        """Internal: word the best period by one criterion, with the digits that it has earned."""
        period = getattr(self, criterion).period
        if not self.fit:
            return self.labels.time(period)
        if criterion == "cost_rate":
            return self.labels.about(self.advised_period, 6)
        return self.labels.about(period, self.digits)

    def _advice_interval(self) -> tuple[float, float] | None:
        return self.uncertainty.period if self.uncertainty else None

    def verdict(self) -> str:
        if all(getattr(self, name).period == math.inf for name in self.system.criteria):
            advice = "Run to failure: no planned renewal of the system pays by any criterion."
        else:
            advice = f"{self._word_cheapest()} {self._word_other_criteria()}"

        if self.at_period is None:
            return advice
        if self.at_period.saving < NEAR:
            return f"{advice} Today's period costs hardly more."
        saving = self.word_share(self.at_period.saving)
        return f"{advice} Against today's period, the cost falls by {saving}."

    def _word_cheapest(self) -> str:
        if self.cost_rate.period == math.inf:
            return "For the least cost, run to failure."
        period = self.word_period("cost_rate")
        advice = f"For the least cost, renew the system at intervals of {period}"
        if self.saving is None:
            return f"{advice}."
        if self.saving < NEAR:
            return (
                f"Running to failure costs hardly more than the cheapest period, {period}, "
                f"which saves {percent(self.saving, 2)}."
            )
        saving = self.word_share(self.saving)
        probability = self.uncertainty.probability_period_pays if self.uncertainty else None
        reservation = word_reservation(probability)
        return f"{advice}: that costs {saving} less than running to failure.{reservation}"

    def _word_other_criteria(self) -> str:
        clauses = []
        for criterion in self.system.criteria[1:]:
            if getattr(self, criterion).period < math.inf:
                when = f"at {self.word_period(criterion)}"
            else:
                when = "with no planned renewal"
            clauses.append(f"{CRITERION_NAMES[criterion].lower()} is best {when}")
        sentence = ", and ".join(clauses)
        return f"{sentence[0].upper()}{sentence[1:]}."
