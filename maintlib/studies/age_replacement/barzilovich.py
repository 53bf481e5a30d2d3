"""The study of Barzilovich's model: the replacement age with the greatest readiness."""

import math
from dataclasses import dataclass

from pydantic import Field

from maintlib._errors import InputError
from maintlib._inputs import NonNegative, Positive
from maintlib._text import number
from maintlib.distributions import Distribution
from maintlib.fitting.lives.fit import LifeFit
from maintlib.models.age_replacement.curve import AgeCurve
from maintlib.models.age_replacement.readiness import ReadinessProblem
from maintlib.studies.age_replacement.result import TODAYS_AGE, AgeResult, ReadinessAtAge
from maintlib.studies.age_replacement.study import AgeStudy
from maintlib.studies.result import RUN_TO_FAILURE, Improvement
from maintlib.studies.rounding import NEAR
from maintlib.studies.schema import Context
from maintlib.studies.wording import word_prices_reversed

# If a new unit has less chance than this of lasting the mission, no age is worth advising.
_LEAST_MISSION_SURVIVAL = 1e-100


@dataclass(frozen=True, kw_only=True)
class BarzilovichResult(AgeResult):
    """The replacement age with the greatest readiness.

    Attributes
    ----------
    age : float
        The best replacement age, or never. With `kind: auto`, as for `ushakov`.
    rounded_age, rounding_loss : float
        The roundest age with under 0.5 % more unreadiness, and the share that it does add.
    readiness : float
        The probability, at that age, that the unit works at a random moment and lasts out the
        mission.
    run_to_failure_readiness : float
        The same with no planned replacement.
    saving : float
        The share of the run-to-failure unreadiness (1 - readiness) that is removed.
    approximate_age : float
        The age given by the paper's approximation (6), or never.
    approximate_readiness : float
        The true readiness at that age.
    near_best, within_5_percent : pair
        The ages between which the unreadiness is within 1 %, and within 5 %, of the least.
    at_age : mapping
        If the study gives `age`: that `age`, its `readiness`, and the share of its unreadiness that
        the best age would remove (`saving`).
    fit : mapping
        For a fitted life: the keys of a `lifetimes` result that describe the fit.
    uncertainty : mapping
        For a fitted life: as for `ushakov`.
    """

    at_age: ReadinessAtAge | None
    readiness: float
    run_to_failure_readiness: float
    approximate_age: float
    approximate_readiness: float

    @property
    def improvement(self) -> Improvement:
        if self.at_age is None:
            return Improvement(RUN_TO_FAILURE, self.saving)
        return Improvement(TODAYS_AGE, self.at_age.saving)

    def verdict(self) -> str:
        return self._word_decision() + self._word_today("unready time")

    def _word_decision(self) -> str:
        ready = self.word_probability(self.readiness)
        baseline = self.word_probability(self.run_to_failure_readiness)
        if self.age == math.inf:
            return f"Run to failure: no planned replacement raises readiness above {ready}."
        # A low readiness can rise by a large share while the unreadiness hardly falls.
        readiness_is_near = self.readiness < (1 + NEAR) * self.run_to_failure_readiness
        if readiness_is_near and self.saving < NEAR:
            return (
                "Running to failure is as good as planned replacement: "
                f"the best age, {self.advice}, gives a readiness of {ready} against {baseline}."
            )
        return self._word_advice(
            f"Readiness is then {ready}, against {baseline} when run to failure."
        )


class BarzilovichStudy(AgeStudy):
    """At what age should a unit be replaced, to be most often ready for a mission?"""

    varied_keys = {
        "emergency_time": "A corrective replacement took {} as long",
        "preventive_time": "A preventive replacement took {} as long",
        "mission": "The mission lasted {} as long",
    }

    emergency_time: NonNegative = Field(
        description="The mean duration of a replacement after a failure."
    )
    preventive_time: Positive = Field(description="The mean duration of a planned replacement.")
    mission: NonNegative = Field(
        0.0, description="How long the unit must work once it is called on."
    )

    def problem(self, life: Distribution, fit: LifeFit | None) -> ReadinessProblem:
        return ReadinessProblem(life, self.emergency_time, self.preventive_time, self.mission)

    def solve(self, context: Context) -> BarzilovichResult:
        life = context.resolve(self.life, "life")
        if life.survival(self.mission) < _LEAST_MISSION_SURVIVAL:
            raise InputError(
                f"mission: even a new unit cannot last {self.mission:g}; "
                f"its mean life is {life.mean:.4g}"
            )
        shared = self._advise(life, context)
        if shared["age"] == math.inf:
            self._warn_of_reversed_times(context)
        curve = shared["curve"]  # which holds the readiness negated
        approximate_age = self.problem(life, shared["fit"]).approximate_age
        return BarzilovichResult(
            **shared,
            at_age=self._readiness_today(curve),
            readiness=abs(curve.best.least),
            run_to_failure_readiness=abs(curve.best.run_to_failure),
            approximate_age=approximate_age,
            approximate_readiness=abs(float(curve.ratio(approximate_age))),
        )

    def _readiness_today(self, curve: AgeCurve) -> ReadinessAtAge | None:
        if self.age is None:
            return None
        ratio = curve.ratio(self.age)
        return ReadinessAtAge(self.age, abs(ratio), curve.saving(ratio))

    def _warn_of_reversed_times(self, context: Context) -> None:
        # A failure also spoils the missions that it interrupts, so it loses their length as well.
        if self.emergency_time + self.mission <= self.preventive_time:
            corrective = f"`emergency_time` ({number(self.emergency_time, 10)})"
            preventive = f"`preventive_time` ({number(self.preventive_time, 10)})"
            context.warnings.append(word_prices_reversed(corrective, preventive, "times"))
