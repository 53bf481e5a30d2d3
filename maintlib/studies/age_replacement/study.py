"""What Ushakov's and Barzilovich's studies share: the life, the advice and its sensitivity.

A subclass adds its costs or times, and says in `problem` which curve they give a life. The advice
is the minimum of that curve. With `kind: auto`, it is the minimum of the mean curve over the lives
that could be true.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Annotated, ClassVar, NamedTuple, TypedDict

from pydantic import Field

from maintlib._errors import InputError
from maintlib._inputs import Seed, Whole
from maintlib._text import number
from maintlib.distributions import Distribution
from maintlib.distributions.schemas import Duration, Life
from maintlib.fitting.lives.fit import LifeFit
from maintlib.models.age_replacement.curve import AgeCurve
from maintlib.models.age_replacement.mean_curve import MeanCurve
from maintlib.models.age_replacement.problem import AgeProblem
from maintlib.studies.age_replacement.decision import AgeDecision
from maintlib.studies.age_replacement.result import AgeResult, is_auto
from maintlib.studies.evidence.doubts import TOLERATED
from maintlib.studies.lives.wording import word_fitted
from maintlib.studies.rounding import NEAR, round_advice
from maintlib.studies.schema import Context, Study, changed
from maintlib.studies.sensitivity import SHORTER_AND_LONGER, halved_and_doubled
from maintlib.studies.uncertainty import Uncertainty

# An age that is earlier than a failure time by less than this share is printed as that time.
_JUST_BEFORE = 1e-9


class SharedKeys(TypedDict):
    """The keys that both results have, and that are computed alike."""

    age: float
    rounded_age: float
    rounding_loss: float
    saving: float
    near_best: tuple[float, float]
    within_5_percent: tuple[float, float]
    fit: LifeFit | None
    uncertainty: Uncertainty | None
    life: Distribution
    curve: AgeCurve


class Variation(NamedTuple):
    """The inputs of one row of the sensitivity table."""

    study: "AgeStudy"
    life: Distribution
    possible_lives: Sequence[Distribution]  # empty unless the life was fitted with `kind: auto`


class AgeStudy(Study):
    """The keys and the steps that both studies have."""

    display = "age_replacement"
    # The keys that the sensitivity table halves and doubles, each with the words for its row.
    varied_keys: ClassVar[dict[str, str]]

    life: Life = Field(
        description="The life of a new unit: a distribution, or records to fit one to."
    )
    age: Duration | None = Field(
        None,
        description="Today's replacement age, to compare with the best. "
        "A distribution is an age that varies.",
    )
    bootstrap: Annotated[Whole, Field(ge=100, le=20_000)] = Field(
        500,
        description="How many bootstrap samples of a fitted life measure the uncertainty of the "
        "decision.",
    )
    seed: Seed = Field(0, description="The seed of that bootstrap.")

    def problem(self, life: Distribution, fit: LifeFit | None) -> AgeProblem:
        """Return the curve that this study's costs or times give a life."""
        raise NotImplementedError

    def curve(
        self, life: Distribution, fit: LifeFit | None, possible_lives: Sequence[Distribution]
    ) -> AgeCurve:
        """Return the mean curve of the `possible_lives`, or without any, that of the one life."""
        problem = self.problem(life, fit)
        if possible_lives:
            return MeanCurve(problem, problem.tabulate(possible_lives))
        return problem

    def _possible_lives(self, fit: LifeFit | None) -> list[Distribution]:
        return fit.resampled(self.bootstrap, self.seed) if is_auto(fit) else []

    # The advice.

    def _advise(self, life: Distribution, context: Context) -> SharedKeys:
        """Find the best age, and enter the checks and warnings that both studies have."""
        if self.age is not None and self.age.mean == 0:
            raise InputError("age: must be greater than 0")
        fit = context.fits_of(LifeFit).get("life")
        curve = self.curve(life, fit, self._possible_lives(fit))
        age = curve.best.age
        if any(0 <= time - age < _JUST_BEFORE * time for time in life.atoms):
            context.warnings.append(
                f"Units fail at exactly {number(age)}, "
                "so replace them just before that age, never after it."
            )
        rounded_age = round_advice(age, curve.extra_loss)
        return SharedKeys(
            age=age,
            rounded_age=rounded_age,
            rounding_loss=curve.extra_loss(rounded_age),
            saving=curve.saving(curve.best.run_to_failure),
            near_best=curve.ages_within(NEAR),
            within_5_percent=curve.ages_within(TOLERATED),
            fit=fit,
            uncertainty=self._weigh_evidence(fit, curve, context) if fit else None,
            life=life,
            curve=curve,
        )

    def _weigh_evidence(self, fit: LifeFit, curve: AgeCurve, context: Context) -> Uncertainty:
        decision = AgeDecision(
            self,
            context,
            curve=curve,
            problem_of=partial(self.problem, fit=fit),
            replicates=self.bootstrap,
            seed=self.seed,
        )
        decision.check(context)
        return decision.summary()

    # The sensitivity table.

    def variations(self, result: AgeResult) -> Iterator[tuple[str, Variation]]:
        life = result.life
        possible_lives = self._possible_lives(result.fit)
        for change, study in self._changed_studies():
            yield change, Variation(study, life, possible_lives)
        for factor, words in SHORTER_AND_LONGER:
            scaled_lives = [one.scaled(factor) for one in possible_lives]
            yield f"Lives were {words}", Variation(self, life.scaled(factor), scaled_lives)
        for _, rival in result.rivals:
            standing = "is the most probable" if rival.life == life else "also fits"
            change = f"Lives followed {word_fitted(rival.life)}, which {standing}"
            yield change, Variation(self, rival.life, [])

    def _changed_studies(self) -> Iterator[tuple[str, "AgeStudy"]]:
        """Yield the study with each cost or time halved and doubled, and that change in words."""
        for change, keys in halved_and_doubled(self, self.varied_keys):
            yield change, changed(self, **keys)

    def judge(self, result: AgeResult, inputs: Variation) -> dict[str, float | None]:
        curve = inputs.study.curve(inputs.life, result.fit, inputs.possible_lives)
        return {"age": curve.best.age, "regret": result.regret_on(curve)}
