"""What the results of Ushakov's and Barzilovich's studies share."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeGuard

import numpy as np

from maintlib.distributions import Distribution
from maintlib.distributions.base import Real
from maintlib.fitting.lives.diagnostics.rivals import Rival, rivals
from maintlib.fitting.lives.fit import LifeFit
from maintlib.models.age_replacement import random_age
from maintlib.models.age_replacement.curve import AgeCurve
from maintlib.models.age_replacement.problem import AgeProblem
from maintlib.studies.result import Result, unstored
from maintlib.studies.rounding import NEAR
from maintlib.studies.sensitivity import regret
from maintlib.studies.uncertainty import Uncertainty
from maintlib.studies.wording import word_reservation

TODAYS_AGE = "today's age"


@dataclass(frozen=True)
class CostAtAge:
    """Today's `age`, its `cost_rate`, and the share of that which the best age saves (`saving`)."""

    age: Distribution
    cost_rate: float
    saving: float


@dataclass(frozen=True)
class ReadinessAtAge:
    """Today's `age` and its `readiness`.

    `saving` is the share of its unreadiness that the best age would remove.
    """

    age: Distribution
    readiness: float
    saving: float


def is_auto(fit: LifeFit | None) -> TypeGuard[LifeFit]:
    """Say whether a life was fitted with `kind: auto`, which weighs many possible lives."""
    return fit is not None and fit.kind == "auto"


@dataclass(frozen=True, kw_only=True)
class AgeResult(Result):
    """A best replacement age. `UshakovResult` and `BarzilovichResult` describe the keys."""

    age: float
    rounded_age: float
    rounding_loss: float
    saving: float
    near_best: tuple[float, float]
    within_5_percent: tuple[float, float]
    at_age: CostAtAge | ReadinessAtAge | None
    fit: LifeFit | None
    uncertainty: Uncertainty | None
    life: Distribution = unstored()
    curve: AgeCurve = unstored()

    def value_at(self, ages: Real | Distribution) -> Real:
        """Return the cost rate or the readiness at other replacement ages."""
        return abs(self.curve.ratio(ages))  # the curve holds the readiness negated

    def share_failing(self, age: float | Distribution) -> float:
        """Return the share of units that fail before a replacement age, which may be random."""
        return random_age.share_failing(self.life, age)

    def regret_on(self, curve: AgeCurve) -> float | None:
        """Return the share that keeping to the advice would lose if another curve were true."""
        ages = np.array([self.age, curve.best.age])
        advised_loss, least_loss = curve.loss(curve.ratio(ages))
        return regret(advised_loss, least_loss)

    @cached_property
    def rivals(self) -> list[tuple[str, AgeProblem]]:
        """The name and curve of each distribution that fits the records about as well as any."""
        if self.fit is None:
            return []
        lives = rivals(self.fit)
        if is_auto(self.fit):
            # The most probable life need not be that of the heaviest candidate.
            names = (row.kind for row in self.fit.weighed if row.life == self.life)
            lives = [Rival(next(names, "most probable"), self.life), *lives]
        return [(name, self.study.problem(life, self.fit)) for name, life in lives]

    @property
    def is_estimated(self) -> bool:
        """Whether the life came from records, and not every parameter was held."""
        if self.fit is None:
            return False
        return bool(is_auto(self.fit) or self.fit.modes or self.fit.intervals)

    @property
    def advice(self) -> str:
        """The age in words, with the digits that it has earned."""
        if self.fit and self.age < math.inf:
            return f"about {self.labels.time(self.rounded_age, 6)}"
        return self.labels.time(self.age)

    def _advice_interval(self) -> tuple[float, float] | None:
        return self.uncertainty.age if self.uncertainty else None

    def _word_advice(self, gain: str) -> str:
        probability_pays = self.uncertainty.probability_age_pays if self.uncertainty else None
        return f"Replace at an age of {self.advice}. {gain}{word_reservation(probability_pays)}"

    def _word_today(self, loss: str) -> str:
        """Say what the advice changes for a user who already replaces at some age."""
        if self.at_age is None:
            return ""
        if self.at_age.saving < NEAR:
            return " Today's age does as well."
        return f" Against today's age, the {loss} falls by {self.word_share(self.at_age.saving)}."
