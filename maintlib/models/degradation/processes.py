"""Three stochastic processes by which wear grows between two inspections.

Wear runs from 0, new, to 1, worn out. Each process gives the distribution of the wear y, a time t
after it was z.

    hyperbolic    y = z + (1 - z) θt / (1 + θt)     θ is a random speed (Podtsykin)
    baranov       y = z + (1 - z) V^(1/α)           V is uniform, and α = exp(μt) - 1
    gamma         y = z + X                         X is gamma, with mean rate × t

In the first two, one random number, θ or V, picks a smooth path for the whole period. The path
takes a share U(t) of the remaining wear 1 - z, and never reaches 1. So an expectation over the
paths is an integral over that one number, and `PathWear` has the quadrature rules for it.

The gamma process rises by independent increments, and does reach 1. `IncrementWear` says what the
inspection model needs of such a process, and `user_defined` supplies that for a user's own.
"""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field
from scipy.special import expit, expn, gammainc, gammaincc, gammaln

from maintlib._errors import one_number
from maintlib._inputs import Input, NonNegative, Positive, as_written, input_class
from maintlib._text import number
from maintlib.distributions import Array, Distribution, Mixture, Uniform
from maintlib.distributions.schemas import Duration
from maintlib.models.degradation.kernel import Floats, exponent

LARGEST = 1e30  # of a rate, scale, period or income; products of several such stay finite

# A distribution is cut into slices at these probabilities, from 1e-10 to 1 - 1e-10. They are
# closest together in its body and towards its fast end.
_SLICE_LOG_ODDS = [
    np.arange(-23, -9, 0.5),
    np.arange(-9, -3, 0.1),
    np.arange(-3, 9, 0.03),
    np.arange(9, 23, 0.25),
]
_SLICE_PROBABILITIES = expit(np.concatenate(_SLICE_LOG_ODDS))
_SLICES_IN_GROUP = 28  # two nodes stand for so many slices, which leaves about 40 nodes
_LEAST_WEIGHT = 1e-9  # a lighter node is not worth its cost
_JUST_BELOW = 1 - 1e-14  # a cut at this multiple of an atom gives the atom a slice of its own
_TINY = 1e-300  # keeps an empty group from dividing 0 by 0

_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)


class Wear(ABC):
    """A degradation process: how wear grows, from 0 when new to 1 when worn out.

    Attributes
    ----------
    rate : float
        The wear rate, per unit of time: the process's own `rate`, or the mean of its `speed`.
    """

    kind: str
    rate: float

    @abstractmethod
    def sample(self, start: Array, times: Array, generator: np.random.Generator) -> Array:
        """Draw one path from each `start`, at increasing `times` that begin with 0."""

    @abstractmethod
    def time_marks(self) -> Array:
        """Return times that an integral over time must not step across.

        The first is the shortest time that matters.
        """

    @abstractmethod
    def faster(self, factor: float) -> "Wear":
        """Return the process under which the same wear takes 1 / `factor` of the time."""

    @abstractmethod
    def to_dict(self) -> dict[str, object]:
        """Return the process as it is written in a study."""


class PublishedWear(Input, Wear):
    """A process that a study can name, and that can be fitted to records."""

    @abstractmethod
    def log_density(self, start: Floats, end: Floats, time: Floats) -> Array:
        """Return the logarithm of the density of the wear `end`, a `time` after it was `start`."""

    @abstractmethod
    def tails(self, start: Floats, end: Floats, time: Floats) -> tuple[Array, Array]:
        """Return the probabilities that the wear is then at most `end`, and that it is more."""

    def faster(self, factor: float) -> "PublishedWear":
        """Return the process under which the same wear takes 1 / `factor` of the time."""
        return replace(self, rate=self.rate * factor)  # type: ignore[type-var]

    def to_dict(self) -> dict[str, object]:
        """Return the process as it is written in a study."""
        return {"kind": self.kind} | as_written(self)


class Rises(NamedTuple):
    """The distribution of a rise Y, with a row for each time and a column for each size y."""

    below: Array  # P(Y < y)
    partial_mean: Array  # E(Y; Y < y)


class IncrementWear(Wear):
    """Wear whose rises in separate times are independent, and depend only on the length of time.

    In a time t it rises by Y(t), with the mean rate × t and the variance scale × rate × t.
    """

    scale: float

    @abstractmethod
    def rises(self, times: Array, sizes: Array) -> Rises:
        """Return the distribution of Y(t) at increasing `sizes`, of which the first is 0."""

    @abstractmethod
    def jump_excess(self, lengths: Array) -> Array:
        """Return the share of all wear that jumps add beyond each length x, in units of `scale`.

        J(x) = lim E max(Y(t) - x × scale, 0) / (rate × t),    as t → 0
        """

    def time_marks(self) -> Array:
        """Return times that are evenly spaced in √k, where k = rate × t / scale.

        The time taken to cross a level has a standard deviation of about 1/2 in √k, whatever the
        level. The marks are that far apart, unless there would be over 300 of them. Wear reaches 1
        near k = 1 / scale, and has surely done so when √k is 7 greater.
        """
        last_root = self.scale**-0.5 + 7
        spacing = max(0.5, last_root / 300)
        roots = np.arange(0, last_root, spacing)[1:]
        return self.scale / self.rate * roots**2


class PathWear(PublishedWear):
    """Wear that follows one smooth path through each period, picked by one random number.

    That number, θ or V, is the path's `speed`. From z the wear is z + (1 - z) U(speed, t).
    """

    @property
    @abstractmethod
    def speed_distribution(self) -> Distribution:
        """The distribution of that number. A greater one wears faster."""

    @abstractmethod
    def share(self, speed: Floats, time: Floats) -> Array:
        """Return U, the share of the remaining 1 - z that has worn away."""

    @abstractmethod
    def exposure(self, speeds: Array, times: Array) -> Array:
        """Return ∫₀ᵗ du / (1 - U(u)), with a row for each path, up to each of closely spaced times.

        Times λ / (1 - z), this is the cumulative hazard along a path at a hazard of λ / (1 - wear).
        """

    def sample(self, start: Array, times: Array, generator: np.random.Generator) -> Array:
        speeds = self.speed_distribution.sample((len(start), 1), generator)
        start = start[:, None]
        return start + (1 - start) * self.share(speeds, times)

    @cached_property
    def slices(self) -> tuple[Array, Array]:
        """A fine rule for integrals over the paths: narrow slices' edges, and their probabilities.

        The first slice has no width, and holds the lower tail. The last takes in the upper tail.
        """
        upper_edges = _slice_edges(self.speed_distribution)
        edges = np.concatenate([upper_edges[:1], upper_edges])
        cumulative = self.speed_distribution.distribution(upper_edges[:-1])
        probabilities = np.diff(np.concatenate([[0], cumulative, [1]]))
        return edges, probabilities

    @cached_property
    def nodes(self) -> tuple[Array, Array]:
        """A coarse rule for integrals over the paths: a few nodes, and their weights.

        Each group of slices becomes two nodes of equal weight, at its mean ± its standard
        deviation. They keep the group's mean and variance.
        """
        edges, probabilities = self.slices
        middles = (edges[:-1] + edges[1:]) / 2
        group = np.arange(len(middles)) // _SLICES_IN_GROUP

        total = np.bincount(group, probabilities) + _TINY
        mean = np.bincount(group, probabilities * middles) / total
        squares = (middles - mean[group]) ** 2
        variance = np.bincount(group, probabilities * squares) / total
        deviation = np.sqrt(variance)

        nodes = np.concatenate([mean - deviation, mean + deviation])
        nodes = nodes.clip(edges[0], edges[-1])
        weights = np.tile(total / 2, 2)
        kept = weights > _LEAST_WEIGHT
        return nodes[kept], weights[kept] / weights[kept].sum()


def _slice_edges(distribution: Distribution) -> Array:
    """Return the increasing values at which a distribution is cut into slices."""
    if isinstance(distribution, Mixture):
        # Each part needs its own slices. Those of many parts are thinned, to bound their number.
        stride = 1 + len(distribution.parts) // 5
        of_parts = [_slice_edges(part)[::stride] for _, part in distribution.parts]
        return np.unique(np.concatenate([*of_parts, np.array(distribution.kinks)]))
    quantiles = distribution.quantile(_SLICE_PROBABILITIES)
    below_atoms = [atom * _JUST_BELOW for atom in distribution.atoms]
    return np.unique(np.concatenate([quantiles, below_atoms]))


@input_class
class HyperbolicWear(PathWear):
    """Podtsykin's wear: from z it follows 1 - (1 - z) / (1 + θt), with a `speed` θ drawn afresh
    each period.

    Examples
    --------
    >>> print(HyperbolicWear(speed=0.01).share(0.01, 100))
    0.5
    """

    speed: Duration = Field(
        description="The distribution of the speed, per unit of time, drawn afresh each period."
    )
    kind: Literal["hyperbolic"] = Field(default="hyperbolic", kw_only=True, repr=False)

    def __post_init__(self) -> None:
        one_number("the mean speed", self.rate, at_most=LARGEST)

    @property
    def rate(self) -> float:  # type: ignore[override]
        return float(self.speed.mean)

    @property
    def speed_distribution(self) -> Distribution:
        return self.speed

    def share(self, speed: Floats, time: Floats) -> Array:
        """Internal: U = θt / (1 + θt)."""
        odds = np.multiply(speed, time)
        return odds / (1 + odds)

    def exposure(self, speeds: Array, times: Array) -> Array:
        """Return ∫₀ᵗ (1 + θu) du = t (1 + θt / 2)."""
        return times * (1 + speeds[:, None] * times / 2)

    def log_density(self, start: Floats, end: Floats, time: Floats) -> Array:
        """Internal: ln f(θ) + ln dθ/dy, where f is the density of the speed.

        dθ/dy = (1 - z) / (t (1 - y)²)
        """
        speed = hyperbolic_speed(start, end, time)
        jacobian = (1 - start) / (time * (1 - end) ** 2)
        return self.speed.log_density(speed) + np.log(jacobian)

    def tails(self, start: Floats, end: Floats, time: Floats) -> tuple[Array, Array]:
        speed = hyperbolic_speed(start, end, time)
        return self.speed.distribution(speed), self.speed.survival(speed)

    def faster(self, factor: float) -> "HyperbolicWear":
        return HyperbolicWear(self.speed.scaled(factor))

    def time_marks(self) -> Array:
        """Return the time in which the mean speed takes half of the remaining wear."""
        if self.rate == 0:
            return np.array([])
        return np.array([1 / self.rate])

    def __str__(self) -> str:
        return f"hyperbolic wear with speed {self.speed}"


def hyperbolic_speed(start: Floats, end: Floats, time: Floats) -> Array:
    """Return the speed at which hyperbolic wear goes from `start` to `end` in a `time`.

    θ = (y - z) / (t (1 - y))
    """
    return np.divide(end - start, time * (1 - end))


@input_class
class BaranovWear(PathWear):
    """Baranov's wear: in a time t it takes the share U of what remains, with P(U <= u) = u^α,
    α = exp(rate × t) - 1.

    Within a period the path is U = V^(1/α) for one uniform V. It rises, and has that distribution
    at every time.

    Examples
    --------
    >>> print(BaranovWear(rate=np.log(3)).share(0.25, 1).round(9))
    0.5
    """

    rate: NonNegative = Field(
        description="The wear rate μ: the mean of 1 - wear falls as exp(-μt)."
    )
    kind: Literal["baranov"] = Field(default="baranov", kw_only=True, repr=False)
    speed_distribution = Uniform(0, 1)

    def __post_init__(self) -> None:
        one_number("wear rate", self.rate, at_most=LARGEST)

    def share(self, speed: Floats, time: Floats) -> Array:
        """Internal: U = V^(1/α)."""
        return speed ** (1 / exponent(self.rate, time))

    def exposure(self, speeds: Array, times: Array) -> Array:
        """Return ∫₀ᵗ du / (1 - V^(1/α(u))), by Gauss-Legendre between neighbouring times."""
        half_widths = np.diff(times, prepend=0) / 2
        points = times[:, None] + half_widths[:, None] * (_ROOTS - 1)
        alpha = exponent(self.rate, points)
        log_share = np.log(speeds)[:, None, None] / alpha
        integrand = -1 / np.expm1(log_share)
        panels = integrand @ _WEIGHTS * half_widths
        return np.cumsum(panels, axis=1)

    def log_density(self, start: Floats, end: Floats, time: Floats) -> Array:
        """Internal: the logarithm of α U^α / (y - z), the derivative of the paper's (5)."""
        alpha = exponent(self.rate, time)
        rise = end - start
        share = rise / (1 - start)
        return np.log(alpha / rise) + alpha * np.log(share)

    def tails(self, start: Floats, end: Floats, time: Floats) -> tuple[Array, Array]:
        """Return U^α, which is the paper's (5), and 1 - U^α."""
        alpha = exponent(self.rate, time)
        share = (end - start) / (1 - start)
        log_below = alpha * np.log(share)
        return np.exp(log_below), -np.expm1(log_below)

    def time_marks(self) -> Array:
        """Return multiples of 1 / μ, until exp(-μt) is less than a rounding error."""
        if self.rate == 0:
            return np.array([])
        return np.arange(1, 40) / self.rate

    def __str__(self) -> str:
        return f"Baranov's wear with rate {number(self.rate)}"


@input_class
class GammaWear(PublishedWear, IncrementWear):
    """A gamma process: in a time t wear rises by a gamma amount with mean rate × t and variance
    scale × rate × t.

    Unlike the other processes it reaches 1, and the unit then fails.

    Examples
    --------
    >>> below, above = GammaWear(rate=0.1, scale=0.5).tails(0, 1, 5)
    >>> print(above.round(4))
    0.1353
    """

    rate: Positive = Field(description="The mean rise of wear per unit of time.")
    scale: Positive = Field(description="The variance of a rise divided by its mean.")
    kind: Literal["gamma_process"] = Field(default="gamma_process", kw_only=True, repr=False)

    def __post_init__(self) -> None:
        one_number("wear rate", self.rate, at_least=1 / LARGEST, at_most=LARGEST)
        one_number("wear scale", self.scale, at_least=1 / LARGEST, at_most=LARGEST)

    def shape(self, time: Floats) -> Array:
        """Internal: the shape of the gamma distribution of a rise, k = rate × t / scale."""
        return np.multiply(self.rate, time) / self.scale

    def log_density(self, start: Floats, end: Floats, time: Floats) -> Array:
        """Internal: the logarithm of x^(k - 1) exp(-x) / (Γ(k) scale), for x = (y - z) / scale."""
        shape = self.shape(time)
        x = (end - start) / self.scale
        return (shape - 1) * np.log(x) - x - gammaln(shape) - np.log(self.scale)

    def tails(self, start: Floats, end: Floats, time: Floats) -> tuple[Array, Array]:
        shape = self.shape(time)
        x = (end - start) / self.scale
        return gammainc(shape, x), gammaincc(shape, x)

    def sample(self, start: Array, times: Array, generator: np.random.Generator) -> Array:
        shapes = self.shape(np.diff(times, prepend=0))
        rises = generator.gamma(shapes, self.scale, (len(start), len(times)))
        return start[:, None] + rises.cumsum(axis=1)

    def rises(self, times: Array, sizes: Array) -> Rises:
        """Internal: with the regularised incomplete gamma function γ,

        P(Y < y) = γ(k, y / scale),    E(Y; Y < y) = scale × k × γ(k + 1, y / scale)
        """
        shapes = self.shape(times)[:, None]
        x = sizes / self.scale
        below = gammainc(shapes, x)
        partial_mean = self.scale * shapes * gammainc(shapes + 1, x)
        return Rises(below, partial_mean)

    def jump_excess(self, lengths: Array) -> Array:
        """Internal: J(x) = E₂(x), the exponential integral."""
        return expn(2, lengths)

    def __str__(self) -> str:
        return f"a gamma process with rate {number(self.rate)} and scale {number(self.scale)}"
