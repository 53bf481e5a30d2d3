"""Distributions made from others: mixtures, competing risks, and scipy's distributions."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real as RealNumber
from typing import Protocol, cast

import numpy as np
from numpy.typing import ArrayLike

from maintlib._errors import InputError, checked, shortened
from maintlib._text import percent
from maintlib.distributions.base import Array, Distribution, Numbers, Real, Written
from maintlib.distributions.families import Fixed, LimitedWeibull
from maintlib.distributions.quadrature import graded

ENDLESS = (
    "if a share never fails, every position ends up with such a unit, and the long run has no "
    "failures to prevent. Only model: lifetimes takes limited_weibull; use kind: auto, or a "
    "mixture with a long-lived part"
)
_MOST_NEGATIVE = 1e-3  # the probability below zero that may be cut from a scipy distribution


@dataclass(frozen=True, init=False)
class Mixture(Distribution):
    """A population of several kinds of unit.

    Parameters
    ----------
    parts : list of (weight, distribution)
        Each kind's share of the units, and its life. The weights add up to 1.

    Examples
    --------
    >>> from maintlib import Exponential
    >>> Mixture([(0.25, Exponential(mean=100)), (0.75, 500)]).mean
    400.0
    """

    kind = "mixture"
    parts: tuple[tuple[float, Distribution], ...]

    def __init__(self, parts: Iterable[tuple[float, object]]) -> None:
        try:
            weights, lives = zip(*parts, strict=True)
        except (TypeError, ValueError):
            raise InputError(
                "mixture parts must be a list of (weight, distribution) pairs"
            ) from None
        shares = checked("mixture weight", weights, at_least=0)
        if abs(shares.sum() - 1) > 1e-6:
            raise InputError(f"mixture weights must add up to 1, not {shares.sum():.8g}")
        pairs = zip((shares / shares.sum()).tolist(), lives, strict=True)
        kept = [(share, as_distribution(part, "mixture part")) for share, part in pairs if share]
        object.__setattr__(self, "parts", tuple(kept))

    def _average(self, quantity: Callable[[Distribution], Real]) -> Real:
        return sum(weight * quantity(part) for weight, part in self.parts)

    def _log_average(self, logarithm: Callable[[Distribution], Array]) -> Array:
        terms = [np.log(weight) + logarithm(part) for weight, part in self.parts]
        return np.logaddexp.reduce(terms)

    @cached_property
    def mean(self) -> Real:
        return self._average(lambda part: part.mean)

    @property
    def variance(self) -> Real:
        return self._average(lambda part: part.variance + (part.mean - self.mean) ** 2)

    @property
    def support(self) -> tuple[Real, Real]:
        shortest = min(part.support[0] for _, part in self.parts)
        longest = max(part.support[1] for _, part in self.parts)
        return shortest, longest

    @property
    def atoms(self) -> dict[float, float]:
        masses: dict[float, float] = {}
        for weight, part in self.parts:
            for time, mass in part.atoms.items():
                masses[time] = masses.get(time, 0.0) + weight * mass
        return dict(sorted(masses.items()))

    @property
    def kinks(self) -> tuple[float, ...]:
        return tuple(sorted({kink for _, part in self.parts for kink in part.kinks}))

    def scaled(self, factor: float) -> "Mixture":
        return Mixture((weight, part.scaled(factor)) for weight, part in self.parts)

    def to_dict(self) -> Written:
        return {
            "kind": self.kind,
            "parts": [{"weight": weight, "life": part.to_dict()} for weight, part in self.parts],
        }

    def described(self, write: Callable[[float], str]) -> str:
        parts = (f"{percent(weight)} {part.described(write)}" for weight, part in self.parts)
        return "Mixture of " + " and ".join(parts)

    @cached_property
    def landmarks(self) -> Array:
        return graded(np.concatenate([part.landmarks for _, part in self.parts]))

    def _log_survival(self, t: Array) -> Array:
        logarithms = {id(part): part._log_survival(t) for _, part in self.parts}
        failed = self._average(lambda part: -np.expm1(logarithms[id(part)]))
        late = self._log_average(lambda part: logarithms[id(part)])
        return np.where(failed < 0.5, np.log1p(-failed), late)

    def _log_density(self, t: Array) -> Array:
        return self._log_average(lambda part: part._log_density(t))

    def _sample(self, size: int | tuple[int, ...], generator: np.random.Generator) -> Array:
        weights = [weight for weight, _ in self.parts]
        chosen = np.asarray(generator.choice(len(self.parts), size, p=weights))
        draws = np.empty(chosen.shape)
        for index, (_, part) in enumerate(self.parts):
            draws[chosen == index] = part._sample(int(np.sum(chosen == index)), generator)
        return draws

    def _integrated_survival(self, t: Array) -> Array:
        return self._average(lambda part: part._integrated_survival(t))

    def _tail_integral(self, t: Array) -> Array:
        return self._average(lambda part: part.tail_integral(t))

    def _laplace(self, s: Numbers) -> Numbers:
        return self._average(lambda part: part._laplace(s))


@dataclass(frozen=True, init=False)
class Competing(Distribution):
    """Competing risks: the first of several independent lives, one for each failure mode.

    Their hazards add up.

    Parameters
    ----------
    parts : list of distributions
        The life that each mode alone would give.

    Examples
    --------
    >>> from maintlib import Exponential
    >>> round(Competing([Exponential(mean=300), Exponential(mean=600)]).mean)
    200
    """

    kind = "competing"
    parts: tuple[Distribution, ...]

    def __init__(self, parts: Iterable[object]) -> None:
        listed = parts if np.iterable(parts) else ()
        lives = tuple(as_distribution(part, "a competing part") for part in listed)
        if not lives or any(life.atoms for life in lives):
            raise InputError(
                "competing parts must be a list of distributions, none of them with a fixed time"
            )
        object.__setattr__(self, "parts", lives)

    @property
    def support(self) -> tuple[Real, Real]:
        shortest = min(part.support[0] for part in self.parts)
        longest = min(part.support[1] for part in self.parts)
        return shortest, longest

    @property
    def kinks(self) -> tuple[float, ...]:
        kinks = {kink for part in self.parts for kink in part.kinks}
        return tuple(sorted(kink for kink in kinks if kink <= self.support[1]))

    def scaled(self, factor: float) -> "Competing":
        return Competing(part.scaled(factor) for part in self.parts)

    def to_dict(self) -> Written:
        return {"kind": self.kind, "parts": [part.to_dict() for part in self.parts]}

    def described(self, write: Callable[[float], str]) -> str:
        return "Competing risks of " + " and ".join(part.described(write) for part in self.parts)

    @cached_property
    def landmarks(self) -> Array:
        marks = np.unique(np.concatenate([part.landmarks for part in self.parts]))
        return marks[marks <= min(part.landmarks[-1] for part in self.parts)]

    def _log_survival(self, t: Array) -> Array:
        return np.sum([part._log_survival(t) for part in self.parts], axis=0)

    def _log_density(self, t: Array) -> Array:
        log_survival = self._log_survival(t)
        return np.where(log_survival > -np.inf, np.log(self._hazard(t)) + log_survival, -np.inf)

    def _hazard(self, t: Array) -> Array:
        return np.sum([part._hazard(t) for part in self.parts], axis=0)

    def _time_at(self, log_survival: Array) -> Array:
        # Newton's method from the landmarks is ten times as quick as the bisection,
        # which takes the times that it leaves unsolved.
        t = np.interp(-log_survival, -self._log_survival(self.landmarks), self.landmarks)
        for _ in range(4):
            step = (self._log_survival(t) - log_survival) / self._hazard(t)
            t = np.fmax(t + step, 0)
        t = np.array(t)
        error = np.abs(self._log_survival(t) / log_survival - 1)
        unsolved = ~(error < 1e-13)  # which includes NaN
        if unsolved.any():
            t[unsolved] = super()._time_at(np.asarray(log_survival)[unsolved])
        return t

    def _sample(self, size: int | tuple[int, ...], generator: np.random.Generator) -> Array:
        return np.min([part._sample(size, generator) for part in self.parts], axis=0)


class _ScipyFamily(Protocol):
    name: str


class FrozenScipy(Protocol):
    """What is used of a frozen continuous distribution of scipy.stats."""

    dist: _ScipyFamily

    def mean(self) -> float: ...
    def median(self) -> float: ...
    def var(self) -> float: ...
    def support(self) -> tuple[float, float]: ...
    def cdf(self, x: ArrayLike) -> Real: ...
    def logsf(self, x: ArrayLike) -> Real: ...
    def logpdf(self, x: ArrayLike) -> Real: ...
    def isf(self, q: ArrayLike) -> Real: ...


@dataclass(frozen=True)
class ScipyDistribution(Distribution):
    """`factor` times a frozen continuous scipy.stats distribution, cut off at zero."""

    kind = "scipy"
    frozen: FrozenScipy
    factor: float = 1.0

    @cached_property
    def mean(self) -> Real:
        if self._log_kept < 0 and np.isfinite(self.frozen.mean()):
            return super().mean
        return self.factor * float(self.frozen.mean())

    @cached_property
    def variance(self) -> Real:
        if self._log_kept < 0:
            return super().variance
        return self.factor**2 * float(self.frozen.var())

    @property
    def support(self) -> tuple[Real, Real]:
        first, last = self.frozen.support()
        return self.factor * max(float(first), 0.0), self.factor * float(last)

    def scaled(self, factor: float) -> "ScipyDistribution":
        factor = float(checked("factor", factor, above=0))
        return ScipyDistribution(self.frozen, self.factor * factor)

    def to_dict(self) -> Written:
        return {"kind": self.kind, "name": self.frozen.dist.name, "mean": self.mean}

    def described(self, write: Callable[[float], str]) -> str:
        return f"scipy.stats.{self.frozen.dist.name}"

    @cached_property
    def _log_kept(self) -> float:
        return float(self.frozen.logsf(0.0))

    def _log_survival(self, t: Array) -> Array:
        x = t / self.factor
        failed = self.frozen.cdf(x)
        result = np.where(failed < 0.5, np.log1p(-failed), self.frozen.logsf(x)) - self._log_kept
        # Some of scipy's tails give NaN where the probability has underflowed.
        limit = np.where(x < self.frozen.median(), 0.0, -np.inf)
        return np.where(np.isnan(result), limit, np.minimum(result, 0.0))

    def _log_density(self, t: Array) -> Array:
        result = self.frozen.logpdf(t / self.factor) - np.log(self.factor) - self._log_kept
        return np.where(np.isnan(result), -np.inf, result)

    def _sample(self, size: int | tuple[int, ...], generator: np.random.Generator) -> Array:
        survival = (1 - generator.random(size)) * np.exp(self._log_kept)
        return self.factor * self.frozen.isf(survival)


def _from_scipy(frozen: FrozenScipy, name: str) -> ScipyDistribution:
    median = frozen.median()
    if np.ndim(median) or not np.isfinite(median):
        raise InputError(
            f"{name}: a scipy.stats distribution needs valid parameters, one number each"
        )
    negative = frozen.cdf(0.0)
    if negative > _MOST_NEGATIVE:
        raise InputError(
            f"{name} is negative with probability {negative:.2g}; a duration cannot be"
        )
    return ScipyDistribution(frozen)


def as_distribution(given: object, name: str = "life", *, many: bool = False) -> Distribution:
    """Accept a distribution (ours or scipy's), a fit or a bare number.

    Arrays of parameters pass only if `many`.
    """
    if isinstance(given, RealNumber) and not isinstance(given, bool):
        given = Fixed(float(checked(name, float(given), at_least=0)))
    elif hasattr(given, "resampled") and hasattr(given, "life"):
        given = given.life
    elif hasattr(given, "dist") and hasattr(given.dist, "pdf"):
        given = _from_scipy(cast(FrozenScipy, given), name)
    if not isinstance(given, Distribution):
        raise InputError(
            f"{name} must be a distribution (ours or scipy's), a fit or a number, "
            f"not {shortened(given)}"
        )
    try:
        shape = given.batch_shape
    except ValueError:
        raise InputError(f"{name}: the arrays of parameters differ in length") from None
    if shape and not many:
        raise InputError(f"{name} must be a single distribution here, not an array of them")
    # The mean of competing risks is below that of each part, and takes long to find.
    if not isinstance(given, Competing) and not np.isfinite(given.mean).all():
        reason = ENDLESS if isinstance(given, LimitedWeibull) else given
        raise InputError(f"{name} has no finite mean: {reason}")
    return given


def log_survival_table(lives: Iterable[Distribution], ages: Array) -> Array:
    """Return a row of log S at `ages` for each life."""
    return np.array([life.log_survival(ages) for life in lives])
