"""The interface of every distribution, and the numerical methods that serve where no formula does.

A distribution supplies the logarithms of its survival S and its density f. Working in logarithms
keeps ratios such as the hazard f / S right long after S itself has underflowed.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import fields
from functools import cached_property
from pkgutil import resolve_name
from typing import Any, ClassVar, Self, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import expit

from maintlib._errors import ConvergenceError, InputError, checked
from maintlib._text import number
from maintlib.distributions.quadrature import Antiderivative, graded, panel_integrals

Array: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.intp]
Numbers: TypeAlias = NDArray[np.inexact]  # real or complex
# A float for one unit, or an array for many. Which of them depends on the shapes of the argument
# and of the parameters, and a type cannot say that.
Real: TypeAlias = Any
# As a study writes a distribution: a mapping with a `kind`, or a bare number if it is fixed.
Written: TypeAlias = dict[str, object] | float | list[float]
_Scalar = TypeVar("_Scalar", bound=np.inexact)

# The probabilities, in each tail, whose quantiles are a distribution's landmarks.
_BODY = np.concatenate([np.arange(0, 6, 0.2), np.arange(6, 42, 1.0)])
LOWER_TAIL = expit(-_BODY)
UPPER_TAIL = expit(-np.concatenate([_BODY[1:], np.arange(42, 700, 8.0)]))
_MOST_PANELS = 2e5  # for one value of a Laplace transform; each takes 16 evaluations
_USER_DEFINED = "maintlib.distributions.user_defined"  # it imports this module, so it goes by name


class Distribution(ABC):
    """The distribution of a duration T that is never negative.

    Every method takes a number or an array. Parameters may be arrays too, one distribution for
    each entry, and broadcast against the argument. The methods also have the names that
    scipy.stats gives them: `cdf`, `sf`, `pdf`, `logcdf`, `logsf`, `logpdf`, `ppf`, `isf`, `rvs`,
    `median`, `var`, `std` and `interval`. Unlike scipy's, `mean` and `support` are attributes, and
    an argument out of range is refused where scipy would return NaN.

    Attributes
    ----------
    mean : float
        The expected duration.
    variance : float
        Its variance.

    References
    ----------
    W. Q. Meeker and L. A. Escobar, Statistical Methods for Reliability Data, Wiley, 1998.

    Examples
    --------
    >>> from maintlib import Weibull
    >>> life = Weibull(shape=2, scale=1000)
    >>> print(life.survival([500, 1000]).round(4), round(life.mean, 1))
    [0.7788 0.3679] 886.2
    >>> print(round(life.ppf(life.cdf(500))))
    500
    """

    kind: ClassVar[str]
    batch_shape: tuple[int, ...] = ()  # Internal: the parameters' shape; () for one distribution

    @abstractmethod
    def _log_survival(self, t: Array) -> Array:
        """Return log P(T > t) for finite t >= 0."""

    @abstractmethod
    def _log_density(self, t: Array) -> Array:
        """Return the logarithm of the density, atoms apart, for finite t >= 0."""

    @abstractmethod
    def scaled(self, factor: float) -> "Distribution":
        """Return the distribution of `factor` times this duration, as after a change of unit."""

    @staticmethod
    def from_hazard(hazard: object) -> "Distribution":
        """Return the life that has this hazard rate. Every model takes it, but no study file can.

        Parameters
        ----------
        hazard : function or sympy expression
            The hazard rate at an age. It may have kinks and jumps, and be infinite at 0. It is read
            once, at ages about 1 % apart and closer where it bends, so a lone spike that is
            narrower than that can be missed.

        Raises
        ------
        InputError
            If the hazard rate is negative or no number at some age, or lets units last for ever.

        Examples
        --------
        >>> bathtub = Distribution.from_hazard(lambda t: 0.01 / t**0.5 + 3e-9 * t**2)
        >>> print(bathtub.survival(100).round(4), round(bathtub.mean))
        0.8179 596
        """
        return resolve_name(f"{_USER_DEFINED}:from_hazard")(hazard)

    @staticmethod
    def from_survival(survival: object) -> "Distribution":
        """Return the life that has this reliability function, S(t) = P(T > t).

        Parameters
        ----------
        survival : function or sympy expression
            It must fall from 1 to 0, with no jump. What it gives after it has reached 0 is ignored.
            It is read as in `from_hazard`.

        Raises
        ------
        InputError
            If the function does not start at 1, rises, jumps, or does not fall to 0.

        Examples
        --------
        >>> print(round(Distribution.from_survival(lambda t: 1 / (1 + (t / 100) ** 4)).mean, 2))
        111.07
        """
        return resolve_name(f"{_USER_DEFINED}:from_survival")(survival)

    def log_survival(self, time: ArrayLike) -> Real:
        """Return log P(T > time)."""
        return _evaluate(self._log_survival, time, before=0.0, at_infinity=-np.inf)

    def log_density(self, time: ArrayLike) -> Real:
        """Return the logarithm of the density."""
        return _evaluate(self._log_density, time, before=-np.inf, at_infinity=-np.inf)

    def survival(self, time: ArrayLike) -> Real:
        """Return S = P(T > time)."""
        return np.exp(self.log_survival(time))

    def distribution(self, time: ArrayLike) -> Real:
        """Return F = P(T <= time), accurate also where it is tiny."""
        return 0.0 - np.expm1(self.log_survival(time))

    def density(self, time: ArrayLike) -> Real:
        """Return the density f. A duration with a probability of its own is in `atoms` instead."""
        with np.errstate(over="ignore"):
            return np.exp(self.log_density(time))

    def hazard(self, time: ArrayLike) -> Real:
        """Return the failure rate f / S, which is infinite at an age that no unit passes."""
        return _evaluate(self._hazard, checked("time", time), before=0.0, at_infinity=np.inf)

    def cumulative_hazard(self, time: ArrayLike) -> Real:
        """Return -log S, the integral of the hazard."""
        return 0.0 - self.log_survival(time)

    def quantile(self, probability: ArrayLike) -> Real:
        """Return the least time at which F reaches `probability`."""
        probability = checked("probability", probability, at_least=0, at_most=1)
        with np.errstate(all="ignore"):
            return self._time_at(np.log1p(-probability))[()]

    def inverse_survival(self, probability: ArrayLike) -> Real:
        """Return the least time at which S falls to `probability`: a quantile for the far tail."""
        probability = checked("probability", probability, at_least=0, at_most=1)
        with np.errstate(all="ignore"):
            return self._time_at(np.log(probability))[()]

    def integrated_survival(self, time: ArrayLike) -> Real:
        """Return the integral of S from 0 to `time`, which is the mean of min(T, time)."""
        return _evaluate(self._integrated_survival, time, before=0.0, at_infinity=self.mean)

    def tail_integral(self, time: ArrayLike) -> Real:
        """Return the integral of S from `time` to infinity, accurate also where it is tiny."""
        time = checked("time", time, at_least=0, infinite=True)
        return np.maximum(_evaluate(self._tail_integral, time, before=0.0, at_infinity=0.0), 0.0)

    def laplace(self, s: ArrayLike) -> Real:
        """Return the transform E exp(-s T), for real or complex `s` with Re s >= 0."""
        points = np.asarray(s)
        checked("the real part of s", points.real, at_least=0)
        with np.errstate(all="ignore"):
            return np.asarray(self._laplace(points + 0.0))[()]

    def sample(
        self, size: int | tuple[int, ...], seed: int | np.random.Generator | None = None
    ) -> Array:
        """Draw durations. With arrays of parameters, `size` ends with their shape."""
        with np.errstate(all="ignore"):
            return self._sample(size, np.random.default_rng(seed))

    @cached_property
    def mean(self) -> Real:
        return float(self._primitive.beyond(0.0))

    @cached_property
    def variance(self) -> Real:
        return self._for_each(lambda one, _: one._integrate_variance(), np.zeros(()))[()]

    def _integrate_variance(self) -> float:
        """Return 2 ∫₀^m (m − t) F(t) dt + 2 ∫_m^∞ (t − m) S(t) dt, where m is the mean.

        Unlike E T² − m², this loses no digits for a narrow distribution.
        """

        def integrand(t: Array) -> Array:
            tail = np.where(t < self.mean, self.distribution(t), self.survival(t))
            return 2 * np.abs(t - self.mean) * tail

        edges = np.union1d(self.landmarks, [self.mean])
        return panel_integrals(integrand, edges[:-1], edges[1:]).sum()

    @property
    def parameters(self) -> dict[str, Real]:
        """The constructor's arguments, which are also the distribution's keys in a study."""
        declared = fields(self)  # type: ignore[arg-type]
        return {field.name: getattr(self, field.name) for field in declared}

    @property
    def support(self) -> tuple[Real, Real]:
        """The shortest and the longest possible duration."""
        return 0.0, np.inf

    @property
    def atoms(self) -> dict[float, float]:
        """The durations that have a probability of their own, each with that probability."""
        return {}

    @property
    def kinks(self) -> tuple[float, ...]:
        """The times at which S is not smooth: the ends of the support and of a mixture's parts."""
        return tuple(sorted({float(end) for end in self.support if np.isfinite(end)}))

    def to_dict(self) -> Written:
        """Return the distribution as it is written in a study."""
        values = {name: np.asarray(value).tolist() for name, value in self.parameters.items()}
        return {"kind": self.kind, **values}

    def __str__(self) -> str:
        return self.described(number)

    def described(self, write: Callable[[float], str]) -> str:
        """Internal: name the distribution and its parameters, each as `write` words it."""
        if self.batch_shape:
            return repr(self)
        listed = ", ".join(f"{name} {write(value)}" for name, value in self.parameters.items())
        return f"{type(self).__name__} ({listed})"

    # The names that scipy.stats gives them.

    def cdf(self, x: ArrayLike) -> Real:
        return self.distribution(x)

    def sf(self, x: ArrayLike) -> Real:
        return self.survival(x)

    def pdf(self, x: ArrayLike) -> Real:
        return self.density(x)

    def logcdf(self, x: ArrayLike) -> Real:
        with np.errstate(divide="ignore"):
            survival = self.sf(x)
            return np.where(survival < 0.5, np.log1p(-survival), np.log(self.cdf(x)))[()]

    def logsf(self, x: ArrayLike) -> Real:
        return self.log_survival(x)

    def logpdf(self, x: ArrayLike) -> Real:
        return self.log_density(x)

    def ppf(self, q: ArrayLike) -> Real:
        return self.quantile(q)

    def isf(self, q: ArrayLike) -> Real:
        return self.inverse_survival(q)

    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        random_state: int | np.random.Generator | np.random.RandomState | None = None,
    ) -> Real:
        """Return `sample`: by default, one duration.

        `random_state` is a seed, a `Generator` or a `RandomState`.
        """
        if isinstance(random_state, np.random.RandomState):
            random_state = np.random.default_rng(random_state.randint(2**31 - 1, size=4))
        if size is None:
            size = self.batch_shape
        return np.asarray(self.sample(size, random_state))[()]

    def median(self) -> Real:
        return self.quantile(0.5)

    def var(self) -> Real:
        return self.variance

    def std(self) -> Real:
        return np.sqrt(self.variance)

    def interval(self, confidence: ArrayLike) -> tuple[Real, Real]:
        """Return the ends of the central range that holds a share `confidence` of durations."""
        tail = (1 - checked("confidence", confidence, at_least=0, at_most=1)) / 2
        return self.quantile(tail), self.inverse_survival(tail)

    def member(self, shape: tuple[int, ...], index: tuple[int, ...]) -> Self:
        """Internal: pick one distribution after broadcasting the parameters to `shape`."""
        if not self.batch_shape:
            return self
        picked = {
            name: np.broadcast_to(value, shape)[index] for name, value in self.parameters.items()
        }
        return type(self)(**picked)

    @cached_property
    def landmarks(self) -> Array:
        """Internal: times from 0 to the far tail. Between two, S is smooth and changes modestly."""
        with np.errstate(all="ignore"):
            points = np.concatenate([[0.0], self.kinks, self._spread()])
        return graded(points[points < 1e300], origin=self.support[0])

    def _spread(self) -> Array:
        return self._time_at(np.concatenate([np.log1p(-LOWER_TAIL), np.log(UPPER_TAIL)]))

    def _hazard(self, t: Array) -> Array:
        log_survival = self._log_survival(t)
        hazard = np.exp(self._log_density(t) - log_survival)
        return np.where(log_survival == -np.inf, np.inf, hazard)

    def _time_at(self, log_survival: Array) -> Array:
        """Return the least time at which log S has fallen to `log_survival`."""
        # Floats are ordered as their bit patterns are, so bisecting those finds the exact answer,
        # at any scale and across atoms and gaps.
        shape = np.broadcast_shapes(log_survival.shape, self.batch_shape)
        low = np.full(shape, -1, dtype=np.int64)
        high = np.full(shape, 1e305).view(np.int64)
        for _ in range(63):
            middle = np.asarray(low + (high - low + 1) // 2)
            reached = self._log_survival(middle.view(np.float64)) <= log_survival
            low = np.where(reached, low, middle)
            high = np.where(reached, middle, high)
        first, last = self.support
        time = np.maximum(high.view(np.float64), first)
        return np.where(log_survival == -np.inf, last, time)

    def _sample(self, size: int | tuple[int, ...], generator: np.random.Generator) -> Array:
        return self._time_at(np.asarray(-generator.standard_exponential(size)))

    @cached_property
    def _primitive(self) -> Antiderivative:
        return Antiderivative(self.survival, self.landmarks)

    def _integrated_survival(self, t: Array) -> Array:
        return self._for_each(lambda one, time: one._primitive.up_to(time), t)

    def _tail_integral(self, t: Array) -> Array:
        return self._for_each(lambda one, time: one._primitive.beyond(time), t)

    def _laplace(self, s: Numbers) -> Numbers:
        def transform(one: Distribution, points: Numbers) -> Numbers:
            return np.vectorize(one._laplace_at, otypes=[s.dtype])(points)

        return self._for_each(transform, s)

    def _laplace_at(self, s: complex) -> complex:
        """Return s ∫ exp(−s t) F(t) dt, which is the transform integrated by parts.

        This needs no density, and for real s no term is negative.
        """
        if s == 0:
            return 1.0
        start = self.support[0]
        median, end = self._laplace_reach
        if s.real > 0:
            # Past the first exp(−s t) no longer counts, and past the second it underflows.
            end = min(end, median + 45 / s.real, start + 750 / s.real)
        panels = (end - start) * abs(s) / 6  # about one for each oscillation
        if panels > _MOST_PANELS:
            raise ConvergenceError(
                f"the Laplace transform of {self} oscillates too fast at s = {s:g}"
            )

        def integrand(t: Array) -> Numbers:
            return np.exp(-s * t) * self.distribution(t)

        inside = (self.landmarks > start) & (self.landmarks < end)
        edges = np.union1d(self.landmarks[inside], np.linspace(start, end, int(panels) + 2))
        integral = panel_integrals(integrand, edges[:-1], edges[1:]).sum()
        return s * integral + np.exp(-s * end) * self.distribution(end)

    @cached_property
    def _laplace_reach(self) -> Array:
        return self.inverse_survival([0.5, 1e-17])

    def _for_each(
        self,
        method: Callable[["Distribution", NDArray[_Scalar]], ArrayLike],
        argument: NDArray[_Scalar],
    ) -> NDArray[_Scalar]:
        """Apply a method written for a single distribution to arrays of parameters."""
        if not self.batch_shape:
            return np.asarray(method(self, argument))
        shape = np.broadcast_shapes(self.batch_shape, argument.shape)
        arguments = np.broadcast_to(argument, shape)
        values = [
            method(self.member(shape, index), arguments[index]) for index in np.ndindex(shape)
        ]
        return np.asarray(values).reshape(shape)


def _evaluate(
    function: Callable[[Array], Array], time: ArrayLike, *, before: float, at_infinity: Real
) -> Real:
    """Evaluate a function of finite t >= 0 on the whole line."""
    try:
        t = np.asarray(time, dtype=float)
    except (TypeError, ValueError):
        t = checked("time", time)
    ordinary = (t >= 0) & (t < np.inf)
    with np.errstate(all="ignore"):
        if ordinary.all():
            return np.asarray(function(t))[()]
        if np.isnan(t).any():
            raise InputError("time must be a number, not nan")
        inside = function(np.where(ordinary, t, 0.0))
        outside = np.where(t < 0, before, at_infinity)
        return np.where(ordinary, inside, outside)[()]
