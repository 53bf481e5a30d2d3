"""What the `lifetimes` model returns, and its verdict."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from maintlib._text import earned_digits
from maintlib.distributions import Distribution
from maintlib.fitting.lives.estimate import Candidate, Intervals
from maintlib.fitting.lives.fit import LifeFit
from maintlib.studies.lives.wording import word_fitted, word_sample
from maintlib.studies.result import Result, unstored


@dataclass(frozen=True, kw_only=True)
class LifetimesResult(Result):
    """A lifetime distribution. Where it was given and not fitted, the keys that describe a fit are
    empty.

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
        For each fitted parameter, the two ends of its confidence interval. An open end is 0 or
        null.
    interval_method, confidence : str, float
        How `intervals` were found, and their level.
    candidates : list
        Each simple family, lowest AIC first: its `kind`, `life`, `log_likelihood` and `aic`, or
        its `error`.
    weighed : list
        With `kind: auto`, in place of `candidates`: all that were weighed, each with its `weight`,
        heaviest first.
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
    intervals: Intervals | None = None
    interval_method: str | None = None
    confidence: float | None = None
    candidates: tuple[Candidate, ...] = ()
    weighed: tuple[Candidate, ...] = ()
    modes: Mapping[str, LifeFit] = field(default_factory=dict)
    fit: LifeFit | None = unstored()

    def verdict(self) -> str:
        mean = self.word(self.mean, self.mean_interval)
        b10 = self.word(self.b10, self.b10_interval)
        ages = f"The mean life (MTTF) is {mean}, and the B10 life is {b10}."
        if self.fit is None:
            return f"The life is given as {self.life}. {ages}"

        sample = word_sample(self.fit)
        life = word_fitted(self.life)
        if not self.fit.failures and not self.fit.prior:
            return f"With {sample}, a cautious life is {life}. {ages}"
        if self.weighed:
            return f"{ages} From {sample}, the most probable distribution is {life}."
        basis = f"{sample} and the prior" if self.fit.prior else sample
        return f"{ages} {life} is fitted to {basis}."

    def word(self, age: float, interval: tuple[float, float] | None) -> str:
        """Internal: word an age with the digits that its interval has earned."""
        if age == math.inf:
            return "infinite"
        if interval and interval[0] < interval[1]:
            return self.labels.about(age, earned_digits(age, *interval))
        return self.labels.time(age)
