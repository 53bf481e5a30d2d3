"""The study of a life itself: which distribution the records support, and how surely."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import Field

from maintlib._text import counted, earned_digits, number, percent
from maintlib.distributions import Distribution
from maintlib.fitting.lives.diagnostics.goodness_of_fit import corrected_life
from maintlib.fitting.lives.fit import FEW_FAILURES, LifeFit
from maintlib.fitting.lives.likelihood import CLEARLY_WORSE
from maintlib.studies.evidence.doubts import (
    Harm,
    check_assumptions,
)
from maintlib.studies.evidence.sample_size import (
    FAR_OFF,
)
from maintlib.studies.lives.assumptions import assumptions_about_lives
from maintlib.studies.lives.inputs import AnyLife, GivenFit
from maintlib.studies.lives.wording import word_fitted, word_sample, word_watching
from maintlib.studies.result import Result, unstored
from maintlib.studies.schema import Context, Study
from maintlib.studies.units import Units, units_of
from maintlib.studies.wording import word_regret

_FAR_OFF = 0.1  # the error in the B10 life or the MTTF at which a better distribution matters
_UNSEEN = 0.25  # the share of the MTTF that may lie beyond the records


@dataclass(frozen=True, kw_only=True)
class LifetimesResult(Result):
    """A lifetime distribution. Where it was given and not fitted, the keys that describe a fit are empty.

    Attributes
    ----------
    life : Distribution
        The distribution, as it would be written in a study.
    mean, b10 : float
        The mean life (MTTF), and the age by which 10 % have failed. Null if infinite.
    mean_interval, b10_interval : pair of float
        Their confidence intervals. With `kind: auto` these cover the choice of family.
    log_likelihood, aic : float
        The logarithm of the life's likelihood, and Akaike's criterion.
    units, failures : int
        How many units the records hold, and how many of them failed.
    intervals : mapping
        For each fitted parameter, the two ends of its confidence interval. An open end is 0 or null.
    interval_method, confidence : str, float
        How `intervals` were found, and their level.
    candidates : list
        Each simple family, lowest AIC first: its `kind`, `life`, `log_likelihood` and `aic`, or its `error`.
    weighed : list
        With `kind: auto`, in place of `candidates`: all that were weighed, each with its `weight`, heaviest first.
    modes : mapping
        With `modes`, the fit of each failure mode: its `life`, `failures`, `intervals` and so on.
    """

    life: Distribution
    mean: float
    b10: float
    mean_interval: tuple[float, float] | None = None
    b10_interval: tuple[float, float] | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    units: int | None = None
    failures: int | None = None
    intervals: dict[str, tuple[float, float]] | None = None
    interval_method: str | None = None
    confidence: float | None = None
    candidates: tuple[Any, ...] = ()
    weighed: tuple[Any, ...] = ()
    modes: Mapping[str, LifeFit] = field(default_factory=dict)
    fit: Any = unstored()

    def verdict(self) -> str:
        mean, b10 = self.word(self.mean, self.mean_interval), self.word(self.b10, self.b10_interval)
        ages = f"The mean life (MTTF) is {mean}, and the B10 life is {b10}."
        if self.fit is None:
            return f"The life is given as {self.life}. {ages}"
        evidence = word_sample(self.fit)
        life = word_fitted(self.life)
        if not self.fit.failures and not self.fit.prior:
            return f"With {evidence}, a cautious life is {life}. {ages}"
        if self.weighed:
            return f"{ages} From {evidence}, the most probable distribution is {life}."
        return f"{ages} {life} is fitted to {evidence}{' and the prior' if self.fit.prior else ''}."

    def word(self, age: float, interval: tuple[float, float] | None) -> str:
        """Internal: word an age with the digits that its interval has earned."""
        if age == math.inf or not interval or not interval[0] < interval[1]:
            return "infinite" if age == math.inf else self.labels.time(age)
        return self.labels.about(age, earned_digits(age, *interval))


class LifetimesStudy(Study):
    """How long do these units last, and do they wear out?"""

    display = "lifetimes"

    life: AnyLife = Field(description="The records to fit, or a distribution to describe.")

    def solve(self, context: Context) -> LifetimesResult:
        life: Any = self.life
        if isinstance(life, Distribution):
            return LifetimesResult(life=life, **_find_ages(life))
        fit = life.fitted(context, "life")
        ages = _find_ages(GivenFit(fit).enter(context, "life"))
        low, high = fit.quantile_intervals([0.1])[0].tolist()
        _check_sample_size(context, fit)
        _check_distribution(context, fit)
        _check_extrapolation(context, fit, units_of(self, context.sources))
        assumptions = assumptions_about_lives(self, context, ("rounding", "trend", "groups"))
        check_assumptions(context, assumptions, lambda lives, _: _harm(fit.life, lives["life"]))
        keys = fit.to_dict() | {"life": fit.life, "intervals": fit.intervals, "modes": fit.modes}
        keys["weighed"] = fit.weighed if fit.kind == "auto" else ()
        keys["candidates"] = (
            () if fit.kind == "auto" or fit.modes or not fit.failures else fit.candidates
        )
        means = (
            min(fit.mean_interval[0], ages["mean"]),
            fit.mean_interval[1],
        )  # every draw's mean may be infinite
        return LifetimesResult(
            **keys, **ages, mean_interval=means, b10_interval=(low, high), fit=fit
        )

    def variations(self, result: LifetimesResult) -> Iterator[tuple[str, Distribution]]:
        yield "As solved", result.life
        for row in result.weighed or result.candidates:
            if row.life not in (None, result.life) and row.aic < result.fit.aic + CLEARLY_WORSE:
                yield f"The life is {row.life}", row.life

    def judge(self, result: LifetimesResult, inputs: Distribution) -> dict[str, Any]:
        return _find_ages(inputs)


def _find_ages(life: Distribution) -> dict[str, Any]:
    return {"mean": float(life.mean), "b10": float(life.quantile(0.1))}


def _harm(fitted: Distribution, true: Distribution) -> Harm:
    """With no decision to price, judge a doubt by how far it would move the B10 or median life."""
    stated_ages = fitted.quantile([0.1, 0.5]).clip(max=1e300)
    true_ages = true.quantile([0.1, 0.5]).clip(max=1e300)
    error = float(np.abs(true_ages / stated_ages - 1).max())
    return Harm(error / FAR_OFF, f"the B10 or the median life would be off by {word_regret(error)}")


def _check_sample_size(context: Context, fit: LifeFit) -> None:
    basis, missing = counted(fit.failures, "failure"), FEW_FAILURES - fit.failures
    if missing <= 0 or fit.prior:
        context.check(
            "sample_size", True, f"The fit rests on {basis}{' and the prior' if fit.prior else ''}."
        )
    else:
        remedy = f"A fit needs at least {missing} more, or a `prior` from experience."
        context.check(
            "sample_size", False, f"The records hold {basis}, too few to rely on. {remedy}"
        )
    for name, mode in fit.modes.items():
        if missing <= 0 and mode.failures < FEW_FAILURES:
            context.notes.append(
                f"The mode '{name}' has only {counted(mode.failures, 'failure')}, so its fit is rough."
            )


def _check_distribution(context: Context, fit: LifeFit) -> None:
    for name, one in (fit.modes or {"": fit}).items():
        of = f" for the mode '{name}'" if name else ""
        rival: Distribution | None
        if one.is_outdone:
            rival = one.auto.life
            finding = f"{word_fitted(rival)} fits far better{of}: its AIC is lower by {number(one.aic - one.auto.aic, 3)}."
        else:
            rival, finding = (
                corrected_life(one),
                f"The failures do not come at the ages that the fit predicts{of}.",
            )
        if rival is None:
            context.check(
                "distribution",
                True,
                f"The distribution fits{of}, and no other fits clearly better.",
            )
            continue
        # Only ages that the records reach can show the fit to be wrong.
        ours, theirs = (
            life.quantile([0.1, 0.5, 0.9]).clip(max=one.oldest) for life in (one.life, rival)
        )
        error = float(abs(ours / theirs - 1).max())
        finding += f" The B10, median or B90 life could be off by {percent(error, 2)}."
        remedy = (
            "Fit unlike units apart, with `where` or `modes`."
            if one.kind == "auto"
            else "Use `kind: auto`."
        )
        context.check("distribution", error <= _FAR_OFF, finding, remedy)


def _check_extrapolation(context: Context, fit: LifeFit, units: Units) -> None:
    life, oldest = fit.life, units.time(fit.oldest)
    if fit.kind == "limited_weibull":
        waiting = float(1 - life.distribution(fit.oldest) / life.distribution(math.inf))
        passed = waiting <= _FAR_OFF and fit.intervals["never_fails"][
            0
        ] > 1 - 2 * life.distribution(fit.oldest)
        low, high = (percent(end, 2) for end in fit.intervals["never_fails"])
        finding = f"The share that never fails, {low} to {high}, is judged from ages up to {oldest}"
    else:
        unseen = float(life.tail_integral(fit.oldest) / life.mean)
        passed = unseen <= _UNSEEN and life.mean <= fit.oldest
        finding = f"{percent(round(unseen, 2), 2)} of the mean life lies beyond the oldest unit in the records ({oldest})"
    needed = max(life.quantile(0.95 * life.distribution(math.inf)), 1.5 * fit.oldest)
    finding += "." if passed else ", so it rests on the distribution and not on anything observed."
    context.check("extrapolation", passed, finding, word_watching(needed, fit.oldest, units))
