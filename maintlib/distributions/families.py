"""The kinds of distribution that have a formula. A new kind needs only a subclass of `Family`."""

from dataclasses import MISSING, Field, dataclass, field, fields
from functools import cache, cached_property
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.special import erfcx, log_ndtr, ndtr, ndtri, ndtri_exp, wofz

from maintlib._errors import InputError, checked
from maintlib._text import number
from maintlib.distributions.base import (
    LOWER_TAIL,
    UPPER_TAIL,
    Array,
    Distribution,
    Mask,
    Numbers,
    Real,
    Written,
)

FAMILIES: dict[str, type["Family"]] = {}


def parameter(
    meaning: str, *, time: int = 0, default: object = MISSING, key: str = "", **limits: float
) -> Real:
    """Declare a parameter whose unit is this power of `time`. One with a default is not fitted."""
    metadata = {"meaning": meaning, "time": time, "key": key, "limits": limits}
    return field(default=default, metadata=metadata)


@dataclass(frozen=True)
class Family(Distribution):
    """A kind of distribution. Its checks, its keys in a study and its fit follow from its fields.

    A family that can be fitted has a class method `resembling(shape, scale)`, which returns its
    member that is most like that Weibull distribution. It also names its `spread`: the parameter
    to hold if the records cannot tell it.
    """

    spread: ClassVar[str]

    if TYPE_CHECKING:  # at run time, only the families that can be fitted have it

        @classmethod
        def resembling(cls, shape: Real, scale: Real) -> "Family": ...

    def __init_subclass__(cls, named_in_studies: bool = True) -> None:
        if named_in_studies and "kind" in vars(cls):
            FAMILIES[cls.kind] = cls

    def __post_init__(self) -> None:
        for key, declared in self.declared().items():
            given = getattr(self, declared.name)
            value = checked(f"{self.kind} {key}", given, **declared.metadata["limits"]).copy()
            value.flags.writeable = False
            object.__setattr__(self, declared.name, value if value.ndim else float(value))

    @classmethod
    @cache
    def declared(cls) -> dict[str, Field[object]]:
        """Internal: the parameters, under their keys in a study."""
        return {one.metadata["key"] or one.name: one for one in fields(cls)}

    @classmethod
    def unchecked(cls, parameters: dict[str, Real]) -> Self:
        """Internal: the member with parameters known to be in range.

        Checks would take a third of a fit's time.
        """
        life = object.__new__(cls)
        for key, declared in cls.declared().items():
            vars(life)[declared.name] = parameters.get(key, declared.default)
        return life

    @cached_property
    def batch_shape(self) -> tuple[int, ...]:  # type: ignore[override]
        values = [getattr(self, one.name) for one in self.declared().values()]
        return np.broadcast(*values).shape

    def scaled(self, factor: float) -> Self:
        powers = {key: declared.metadata["time"] for key, declared in self.declared().items()}
        scaled = {key: value * factor ** powers[key] for key, value in self.parameters.items()}
        return type(self)(**scaled)


@dataclass(frozen=True)
class Weibull(Family):
    """S(t) = exp(-((t - location) / scale) ** shape). The unit wears out if `shape` exceeds 1.

    Examples
    --------
    >>> print(round(Weibull(shape=2.5, scale=1000).quantile(0.1), 1))
    406.5
    """

    kind = "weibull"
    spread = "shape"
    shape: Real = parameter("Above 1 the unit wears out; below 1 it fails young.", above=0)
    scale: Real = parameter("The age past `location` by which 63 % have failed.", time=1, above=0)
    location: Real = parameter("No unit fails before this age.", time=1, default=0.0, at_least=0)

    @cached_property
    def mean(self) -> Real:
        return self.location + self._mean_past_location

    @property
    def variance(self) -> Real:
        excess = special.gammaln(1 + 2 / self.shape) - 2 * special.gammaln(1 + 1 / self.shape)
        return self._mean_past_location**2 * np.expm1(excess)

    @property
    def support(self) -> tuple[Real, Real]:
        return self.location, np.inf

    @property
    def parameters(self) -> dict[str, Real]:
        parameters = {"shape": self.shape, "scale": self.scale}
        if np.ndim(self.location) or self.location:
            parameters["location"] = self.location
        return parameters

    @classmethod
    def resembling(cls, shape: Real, scale: Real) -> "Weibull":
        return cls(shape, scale)

    @cached_property
    def _mean_past_location(self) -> Real:
        return self.scale * special.gamma(1 + 1 / self.shape)

    def _reduced(self, t: Array) -> Array:
        return np.maximum(t - self.location, 0) / self.scale

    def _log_survival(self, t: Array) -> Array:
        return -(self._reduced(t) ** self.shape)

    def _log_density(self, t: Array) -> Array:
        x = self._reduced(t)
        inside = np.log(self.shape / self.scale) + special.xlogy(self.shape - 1, x) - x**self.shape
        return np.where(t < self.location, -np.inf, inside)

    def _hazard(self, t: Array) -> Array:
        hazard = self.shape / self.scale * self._reduced(t) ** (self.shape - 1)
        return np.where(t < self.location, 0.0, hazard)

    def _time_at(self, log_survival: Array) -> Array:
        return self.location + self.scale * np.abs(log_survival) ** (1 / self.shape)

    def _integrated_survival(self, t: Array) -> Array:
        x = -self._log_survival(t)
        # With a sharp wear-out x underflows long before the time is small.
        share = special.gammainc(1 / self.shape, x)
        return np.where(x < 1e-17, t, self.location + self._mean_past_location * share)

    def _tail_integral(self, t: Array) -> Array:
        x = -self._log_survival(t)
        share = special.gammaincc(1 / self.shape, x)
        before_any_failure = (x < 1e-17) & (t < self.mean)
        return np.where(before_any_failure, self.mean - t, self._mean_past_location * share)


@dataclass(frozen=True)
class Gamma(Family):
    """The time until `shape` shocks have arrived, at a mean spacing of `scale`; `shape` need not
    be whole.

    Examples
    --------
    >>> Gamma(shape=3, scale=600).mean
    1800.0
    """

    kind = "gamma"
    spread = "shape"
    shape: Real = parameter("Above 1 the unit wears out.", above=0)
    scale: Real = parameter("A time. The mean is shape × scale.", time=1, above=0)

    @property
    def mean(self) -> Real:
        return self.shape * self.scale

    @property
    def variance(self) -> Real:
        return self.shape * self.scale**2

    @classmethod
    def resembling(cls, shape: Real, scale: Real) -> "Gamma":
        shocks = shape * (0.3 + 0.7 * shape)
        return cls(shocks, scale / (shocks + 0.1))

    def _log_survival(self, t: Array) -> Array:
        shape, x = np.broadcast_arrays(self.shape, t / self.scale)
        result = np.empty(x.shape)
        early = x < special.gammaincinv(self.shape, 0.5)
        result[early] = np.log1p(-special.gammainc(shape[early], x[early]))
        result[~early] = np.log(special.gammaincc(shape[~early], x[~early]))
        remote = (result < -600) & (x < np.inf)
        if remote.any():
            # There S is close to underflow, so it is found as the density over the hazard.
            log_density = _log_gamma_density(shape[remote], x[remote])
            hazard = _tail_hazard(shape[remote], x[remote])
            result[remote] = log_density - np.log(hazard)
        return result

    def _log_density(self, t: Array) -> Array:
        return _log_gamma_density(self.shape, t / self.scale) - np.log(self.scale)

    def _hazard(self, t: Array) -> Array:
        x = t / self.scale
        remote = x > 2 * self.shape + 600
        if not remote.any():
            return super()._hazard(t)
        return np.where(remote, _tail_hazard(self.shape, x) / self.scale, super()._hazard(t))

    def _time_at(self, log_survival: Array) -> Array:
        early = special.gammaincinv(self.shape, -np.expm1(log_survival))
        late = special.gammainccinv(self.shape, np.exp(log_survival))
        return self.scale * np.where(log_survival > -1, early, late)

    def _sample(self, size: int | tuple[int, ...], generator: np.random.Generator) -> Array:
        return generator.gamma(self.shape, self.scale, size)

    def _integrated_survival(self, t: Array) -> Array:
        x = t / self.scale
        survival = special.gammaincc(self.shape, x)
        mean_below = self.mean * special.gammainc(self.shape + 1, x)  # E[T; T <= t]
        return t * survival + mean_below

    def _tail_integral(self, t: Array) -> Array:
        x = t / self.scale
        survival = special.gammaincc(self.shape, x)
        mean_above = self.mean * special.gammaincc(self.shape + 1, x)  # E[T; T > t]
        return mean_above - t * survival

    def _laplace(self, s: Numbers) -> Numbers:
        return np.exp(-self.shape * special.log1p(s * self.scale))


def _log_gamma_density(shape: Real, x: Array) -> Array:
    return special.xlogy(shape - 1, x) - x - special.gammaln(shape)


def _tail_hazard(shape: Real, x: Array) -> Array:
    """Return a standard gamma hazard far past the mean, by Legendre's continued fraction."""
    rest = np.zeros_like(x)
    for k in range(40, 0, -1):
        rest = k * (k - shape) / (x + 2 * k + 1 - shape - rest)
    return (x + 1 - shape - rest) / x


_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def _mills(z: Real) -> Real:
    """Return the standard normal survival divided by its density."""
    return np.sqrt(np.pi / 2) * erfcx(z / np.sqrt(2))


def _log_normal_density(z: Real) -> Real:
    return -0.5 * z * z - _LOG_ROOT_TWO_PI


@dataclass(frozen=True)
class Lognormal(Family):
    """A duration whose logarithm is normal with mean `mu` and standard deviation `sigma`.

    Examples
    --------
    >>> print(round(Lognormal(mu=7, sigma=0.5).quantile(0.5)))
    1097
    """

    kind = "lognormal"
    spread = "sigma"
    mu: Real = parameter("The mean of the natural logarithm.")
    sigma: Real = parameter("The standard deviation of the natural logarithm.", above=0)

    @cached_property
    def mean(self) -> Real:
        with np.errstate(over="ignore"):
            return np.exp(self.mu + self.sigma**2 / 2)

    @property
    def variance(self) -> Real:
        return self.mean**2 * np.expm1(self.sigma**2)

    @classmethod
    def resembling(cls, shape: Real, scale: Real) -> "Lognormal":
        return cls(np.log(scale) - 0.4 / shape, 1.3 / shape)

    def scaled(self, factor: float) -> "Lognormal":
        return Lognormal(self.mu + np.log(checked("factor", factor, above=0)), self.sigma)

    def _score(self, t: Array) -> Array:
        return (np.log(t) - self.mu) / self.sigma

    def _log_survival(self, t: Array) -> Array:
        return log_ndtr(-self._score(t))

    def _log_density(self, t: Array) -> Array:
        inside = _log_normal_density(self._score(t)) - np.log(t) - np.log(self.sigma)
        return np.where(t > 0, inside, -np.inf)

    def _hazard(self, t: Array) -> Array:
        return np.where(t > 0, 1 / (_mills(self._score(t)) * self.sigma * t), 0.0)

    def _time_at(self, log_survival: Array) -> Array:
        return np.exp(self.mu - self.sigma * ndtri_exp(log_survival))

    def _integrated_survival(self, t: Array) -> Array:
        z = self._score(t)
        return t * ndtr(-z) + self.mean * ndtr(z - self.sigma)

    def _tail_integral(self, t: Array) -> Array:
        z = self._score(t)
        return self.mean * ndtr(self.sigma - z) - t * ndtr(-z)


@dataclass(frozen=True)
class DN(Family):
    """The inverse Gaussian distribution: the time at which a Wiener process with drift first
    reaches a limit.

    `cv` is the standard deviation divided by the mean.

    Examples
    --------
    >>> print(round(DN(mean=1, cv=1).distribution(1), 6))
    0.668102
    """

    kind = "dn"
    spread = "cv"
    mean: Real = parameter("The mean duration.", time=1, above=0)
    cv: Real = parameter("The standard deviation divided by the mean.", above=0)

    @property
    def variance(self) -> Real:
        return np.square(self.mean * self.cv)

    @classmethod
    def resembling(cls, shape: Real, scale: Real) -> "DN":
        return cls(scale, 1.1 / shape)

    def _terms(self, t: Array) -> tuple[Array, Array, Array]:
        """Return a, b and R in F = Φ(a) + R. R = exp(2 / cv²) Φ(−b) is formed without overflow."""
        x = t / self.mean
        spread = self.cv * np.sqrt(x)
        a = (x - 1) / spread
        b = (x + 1) / spread
        return a, b, np.exp(_log_normal_density(a)) * _mills(b)

    def _survival_over_phi(self, t: Array, a: Array, b: Array) -> Array:
        """Return S / φ(a) past the mean. Far out, two Mills ratios cancel, so use their slope."""
        gap = 2 / (self.cv * np.sqrt(t / self.mean))
        middle = (a + b) / 2
        series = (1 - 3 / middle**2 + 15 / middle**4) / middle**2
        slope = np.where(middle > 100, series, 1 - middle * _mills(middle))
        return np.where(gap < 1e-5 * middle, gap * slope, _mills(a) - _mills(b))

    def _log_survival(self, t: Array) -> Array:
        a, b, reflected = self._terms(t)
        late = _log_normal_density(a) + np.log(self._survival_over_phi(t, a, b))
        late = np.where(a < np.inf, late, -np.inf)
        early = np.log1p(-ndtr(a) - reflected)
        return np.where(a > 0, late, early)

    def _log_density(self, t: Array) -> Array:
        x = t / self.mean
        a = (x - 1) / (self.cv * np.sqrt(x))
        inside = _log_normal_density(a) - 1.5 * np.log(x) - np.log(self.cv * self.mean)
        return np.where(x > 0, inside, -np.inf)

    def _hazard(self, t: Array) -> Array:
        a, b, _ = self._terms(t)
        late = (self.mean / t) ** 1.5 / (self.cv * self.mean * self._survival_over_phi(t, a, b))
        return np.where(a > 0, late, super()._hazard(t))

    def _spread(self) -> Array:
        a = np.concatenate([ndtri(LOWER_TAIL), -ndtri(UPPER_TAIL)])
        return self.mean * np.exp(2 * np.arcsinh(a * self.cv / 2))

    def _sample(self, size: int | tuple[int, ...], generator: np.random.Generator) -> Array:
        # Michael, Schucany and Haas (1976): a squared normal fixes a pair x and 1 / x,
        # and a weighted coin picks one of them.
        x = np.exp(-2 * np.arcsinh(np.abs(generator.standard_normal(size)) * self.cv / 2))
        return self.mean * np.where(generator.random(size) * (1 + x) <= 1, x, 1 / x)

    def _integrated_survival(self, t: Array) -> Array:
        a, _, reflected = self._terms(t)
        return t * np.exp(self._log_survival(t)) + self.mean * (ndtr(a) - reflected)

    def _tail_integral(self, t: Array) -> Array:
        a, _, reflected = self._terms(t)
        return self.mean * (ndtr(-a) + reflected) - t * np.exp(self._log_survival(t))

    def _laplace(self, s: Numbers) -> Numbers:
        return np.exp(-2 * self.mean * s / (1 + np.sqrt(1 + 2 * self.mean * self.cv**2 * s)))


@dataclass(frozen=True)
class Exponential(Family):
    """A life that does not age: S(t) = exp(-t / mean).

    Examples
    --------
    >>> Exponential(mean=500).hazard([0, 10_000]).tolist()
    [0.002, 0.002]
    """

    kind = "exponential"
    mean: Real = parameter("The mean duration.", time=1, above=0)

    @property
    def variance(self) -> Real:
        return self.mean**2

    @classmethod
    def resembling(cls, shape: Real, scale: Real) -> "Exponential":
        return cls(scale)

    def _log_survival(self, t: Array) -> Array:
        return -t / self.mean

    def _log_density(self, t: Array) -> Array:
        return -t / self.mean - np.log(self.mean)

    def _hazard(self, t: Array) -> Array:
        return np.ones_like(t) / self.mean

    def _time_at(self, log_survival: Array) -> Array:
        return 0.0 - self.mean * log_survival

    def _integrated_survival(self, t: Array) -> Array:
        return -self.mean * np.expm1(-t / self.mean)

    def _tail_integral(self, t: Array) -> Array:
        return self.mean * np.exp(-t / self.mean)

    def _laplace(self, s: Numbers) -> Numbers:
        return 1 / (1 + s * self.mean)


@dataclass(frozen=True, init=False, repr=False)
class Normal(Family):
    """A normal distribution cut off at zero.

    The arguments describe the distribution before the cut, and stay in `parameters`. The attribute
    `mean` is, as for every distribution, the mean of the duration itself.

    Examples
    --------
    >>> print(round(Normal(mean=100, sd=100).mean, 1))
    128.8
    """

    kind = "normal"
    spread = "sd"
    _centre: Real = parameter("The mean before the cut.", key="mean", time=1)
    sd: Real = parameter("The standard deviation before the cut.", time=1, above=0)

    def __init__(self, mean: Real, sd: Real) -> None:
        object.__setattr__(self, "_centre", mean)
        object.__setattr__(self, "sd", sd)
        self.__post_init__()

    def __repr__(self) -> str:
        return f"Normal(mean={self._centre!r}, sd={self.sd!r})"

    @property
    def parameters(self) -> dict[str, Real]:
        return {"mean": self._centre, "sd": self.sd}

    @cached_property
    def mean(self) -> Real:
        with np.errstate(over="ignore"):
            return self._centre + self.sd / _mills(self._score(0.0))

    @classmethod
    def resembling(cls, shape: Real, scale: Real) -> "Normal":
        return cls(scale, 1.1 * scale / shape)

    def _score(self, t: Real) -> Real:
        return (t - self._centre) / self.sd

    @cached_property
    def _log_kept(self) -> Real:
        return log_ndtr(self._centre / self.sd)

    def _is_early(self, t: Array) -> Mask:
        """Tell where t is so near 0 that a difference of normal probabilities would lose digits."""
        return t * (1 + np.abs(self._score(0.0))) < 1e-3 * self.sd

    def _log_survival(self, t: Array) -> Array:
        result = log_ndtr(-self._score(t)) - self._log_kept
        early = self._is_early(t)
        if not early.any():
            return result
        # There the hazard is integrated by Simpson's rule.
        hazards = self._hazard(0 * t) + 4 * self._hazard(t / 2) + self._hazard(t)
        return np.where(early, -t / 6 * hazards, result)

    def _log_density(self, t: Array) -> Array:
        return _log_normal_density(self._score(t)) - np.log(self.sd) - self._log_kept

    def _hazard(self, t: Array) -> Array:
        return 1 / (self.sd * _mills(self._score(t)))

    def _time_at(self, log_survival: Array) -> Array:
        t = np.maximum(self._centre - self.sd * ndtri_exp(log_survival + self._log_kept), 0.0)
        early = self._is_early(t)
        if early.any():
            first = np.abs(log_survival) / self._hazard(np.zeros(()))
            near = first - (-self._log_survival(first) + log_survival) / self._hazard(first)
            t = np.where(early & np.isfinite(near), near, t)
        return t

    def _laplace(self, s: Numbers) -> Numbers:
        z0 = self._score(0.0)
        z = z0 + s * self.sd
        # Faddeeva's function is bounded on one half-plane only; the other half is its reflection.
        faddeeva = wofz(1j * np.where(z.real < 0, -z, z) / np.sqrt(2))
        cut = 0.5 * np.exp(-z0 * z0 / 2 - self._log_kept) * faddeeva
        whole = np.exp(-s * self._centre + (s * self.sd) ** 2 / 2 - self._log_kept)
        result = np.where(z.real < 0, whole - cut, cut)
        return result if np.iscomplexobj(s) else result.real


@dataclass(frozen=True)
class Gompertz(Family):
    """A hazard that grows exponentially: S(t) = exp(-shape (exp(rate t) - 1)).

    Examples
    --------
    >>> print(round(Gompertz(shape=0.0039, rate=0.076).mean, 1))
    65.7
    """

    kind = "gompertz"
    spread = "shape"
    shape: Real = parameter("The hazard of a new unit divided by `rate`.", above=0)
    rate: Real = parameter("The hazard's growth rate.", time=-1, above=0)

    @cached_property
    def mean(self) -> Real:
        # The mean is exp(shape) E₁(shape) / rate. A series serves where exp would overflow.
        small = np.minimum(self.shape, 500)
        large = np.maximum(self.shape, 500)
        exact = np.exp(small) * special.exp1(small)
        series = sum((-1 / large) ** k * special.factorial(k) for k in range(10)) / large
        return np.where(self.shape < 500, exact, series)[()] / self.rate

    @classmethod
    def resembling(cls, shape: Real, scale: Real) -> "Gompertz":
        growth = np.minimum(shape, 600)
        return cls(1 / np.expm1(growth), growth / scale)

    def _log_survival(self, t: Array) -> Array:
        return -self.shape * np.expm1(self.rate * t)

    def _log_density(self, t: Array) -> Array:
        return np.log(self.shape) + np.log(self.rate) + self.rate * t + self._log_survival(t)

    def _hazard(self, t: Array) -> Array:
        return self.shape * self.rate * np.exp(self.rate * t)

    def _time_at(self, log_survival: Array) -> Array:
        return np.log1p(np.abs(log_survival) / self.shape) / self.rate


@dataclass(frozen=True)
class Uniform(Family):
    """Every duration between `low` and `high` is equally likely.

    Examples
    --------
    >>> Uniform(low=2, high=6).mean
    4.0
    """

    kind = "uniform"
    low: Real = parameter("The shortest duration.", time=1, at_least=0)
    high: Real = parameter("The longest duration.", time=1, above=0)

    def __post_init__(self) -> None:
        super().__post_init__()
        if np.any(self.high <= self.low):
            raise InputError("uniform high must be greater than low")

    @property
    def mean(self) -> Real:
        return (self.low + self.high) / 2

    @property
    def variance(self) -> Real:
        return self._width**2 / 12

    @property
    def support(self) -> tuple[Real, Real]:
        return self.low, self.high

    @property
    def _width(self) -> Real:
        return self.high - self.low

    def _log_survival(self, t: Array) -> Array:
        t = np.clip(t, self.low, self.high)
        early = np.log1p((self.low - t) / self._width)
        late = np.log((self.high - t) / self._width)
        return np.where(t < self.mean, early, late)

    def _log_density(self, t: Array) -> Array:
        return np.where((t >= self.low) & (t <= self.high), -np.log(self._width), -np.inf)

    def _time_at(self, log_survival: Array) -> Array:
        return np.minimum(self.low - self._width * np.expm1(log_survival), self.high)

    def _integrated_survival(self, t: Array) -> Array:
        past_low = np.clip(t - self.low, 0, self._width)
        return np.minimum(t, self.high) - past_low**2 / (2 * self._width)

    def _tail_integral(self, t: Array) -> Array:
        short_of_high = np.clip(self.high - t, 0, self._width)
        return np.maximum(self.low - t, 0) + short_of_high**2 / (2 * self._width)

    def _laplace(self, s: Numbers) -> Numbers:
        transform = -np.exp(-s * self.low) * np.expm1(-s * self._width) / (s * self._width)
        return np.where(s == 0, 1.0, transform)


@dataclass(frozen=True)
class LimitedWeibull(Family):
    """A Weibull life of which a share never fails: a limited failure population. Its mean is
    infinite.

    Examples
    --------
    >>> print(LimitedWeibull(shape=2, scale=100, never_fails=0.75).survival(1e6))
    0.75
    """

    kind = "limited_weibull"
    shape: Real = parameter("The Weibull shape of the units that can fail.", above=0)
    scale: Real = parameter("Their Weibull scale.", time=1, above=0)
    never_fails: Real = parameter("The share of the units that cannot.", at_least=0, at_most=1)

    @property
    def mean(self) -> Real:
        return np.where(self.never_fails > 0, np.inf, self._weak.mean)[()]

    @property
    def variance(self) -> Real:
        return np.where(self.never_fails > 0, np.inf, self._weak.variance)[()]

    def log_survival(self, time: ArrayLike) -> Real:
        weak = self._weak.log_survival(time)
        with np.errstate(divide="ignore"):
            late = np.logaddexp(np.log(self.never_fails), np.log1p(-self.never_fails) + weak)
            early = np.log1p((1 - self.never_fails) * np.expm1(weak))
            return np.where(weak > -1, early, late)[()]

    def _log_survival(self, t: Array) -> Array:
        return self.log_survival(t)

    def _spread(self) -> Array:
        return self._weak._spread()

    @cached_property
    def _weak(self) -> Weibull:
        return Weibull(self.shape, self.scale)

    def _log_density(self, t: Array) -> Array:
        return np.log1p(-self.never_fails) + self._weak._log_density(t)

    def _time_at(self, log_survival: Array) -> Array:
        weak_failed = -np.expm1(log_survival) / (1 - self.never_fails)
        return self._weak._time_at(np.log1p(-np.fmin(weak_failed, 1)))

    def _integrated_survival(self, t: Array) -> Array:
        return self.never_fails * t + (1 - self.never_fails) * self._weak._integrated_survival(t)

    def _tail_integral(self, t: Array) -> Array:
        return np.where(self.never_fails > 0, np.inf, self._weak._tail_integral(t))

    def _laplace(self, s: Numbers) -> Numbers:
        return (1 - self.never_fails) * self._weak._laplace(s)


@dataclass(frozen=True)
class Fixed(Family, named_in_studies=False):
    """A duration known in advance. A bare number means this wherever a distribution is accepted.

    Examples
    --------
    >>> Fixed(8).survival([7, 8]).tolist()
    [1.0, 0.0]
    """

    kind = "fixed"
    value: Real = parameter("The duration.", time=1, at_least=0)

    @property
    def mean(self) -> Real:
        return self.value

    @property
    def variance(self) -> Real:
        return 0 * self.value

    @property
    def support(self) -> tuple[Real, Real]:
        return self.value, self.value

    @property
    def atoms(self) -> dict[float, float]:
        return {self.value: 1.0}

    def to_dict(self) -> Written:
        return np.asarray(self.value).tolist()

    def __str__(self) -> str:
        return repr(self) if self.batch_shape else f"exactly {number(self.value)}"

    def _log_survival(self, t: Array) -> Array:
        return np.where(t < self.value, 0.0, -np.inf)

    def _log_density(self, t: Array) -> Array:
        return np.full_like(t + self.value, -np.inf)

    def _time_at(self, log_survival: Array) -> Array:
        return np.zeros_like(log_survival) + self.value

    def _integrated_survival(self, t: Array) -> Array:
        return np.minimum(t, self.value)

    def _tail_integral(self, t: Array) -> Array:
        return self.value - t

    def _laplace(self, s: Numbers) -> Numbers:
        return np.exp(-s * self.value)
