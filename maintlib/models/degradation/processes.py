"""Three stochastic processes by which wear grows between two inspections."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
from pydantic import Field
from scipy.special import expit, gammainc, gammaincc, gammaln

from maintlib._errors import one_number
from maintlib._inputs import Input, NonNegative, Positive, as_written, input_class
from maintlib._text import number
from maintlib.distributions import Array, Distribution, Mixture, Uniform
from maintlib.distributions.schemas import Duration
from maintlib.models.degradation.kernel import exponent

LARGEST = 1e30  # of a rate, scale, period or income; products of several such stay finite
# Probabilities from 1e-10 to 1 - 1e-10, closest together in the body of a distribution and towards its fast end.
_SLICES = expit(
    np.concatenate(
        [
            np.arange(-23, -9, 0.5),
            np.arange(-9, -3, 0.1),
            np.arange(-3, 9, 0.03),
            np.arange(9, 23, 0.25),
        ]
    )
)
_SLICES_IN_GROUP = 28
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(3)


class Wear(Input, ABC):
    """A degradation process: how wear grows, from 0 when new to 1 when worn out.

    Attributes
    ----------
    rate : float
        The pace of wear per unit of time: the process's own `rate`, or the mean of its `speed`.
    """

    kind: str
    rate: float

    @abstractmethod
    def log_density(self, start: Any, end: Any, time: Any) -> Array:
        """Return the logarithm of the density of the wear `end`, a `time` after it was `start`."""

    @abstractmethod
    def tails(self, start: Any, end: Any, time: Any) -> tuple[Array, Array]:
        """Return the probabilities that the wear is then at most `end`, and that it is more."""

    @abstractmethod
    def sample(self, start: Array, times: Array, generator: np.random.Generator) -> Array:
        """Draw one path from each `start`, at increasing `times` that begin with 0."""

    @abstractmethod
    def time_marks(self) -> Array:
        """Return times that an integral over time must not step across, the first being the shortest that matters."""

    def faster(self, factor: float) -> "Wear":
        """Return the process under which the same wear takes 1 / `factor` of the time."""
        return replace(self, rate=self.rate * factor)  # type: ignore[type-var]

    def to_dict(self) -> dict[str, Any]:
        """Return the process as it is written in a study."""
        return {"kind": self.kind} | as_written(self)


class PathWear(Wear):
    """Wear that follows one smooth path through each period, picked by one random number: its pace."""

    @property
    @abstractmethod
    def pace(self) -> Distribution:
        """The distribution of that number. A greater pace wears faster."""

    @abstractmethod
    def share(self, pace: Any, time: Any) -> Array:
        """Return the share of the remaining 1 - z that has worn away."""

    @abstractmethod
    def exposure(self, paces: Array, times: Array) -> Array:
        """Return the integral of 1 / (1 - share), for each pace, up to each of closely spaced times."""

    def sample(self, start: Array, times: Array, generator: np.random.Generator) -> Array:
        shares = self.share(self.pace.sample((len(start), 1), generator), times)
        return start[:, None] + (1 - start[:, None]) * shares

    @cached_property
    def slices(self) -> tuple[Array, Array]:
        """The ends of narrow slices of the pace, and the probability of each slice."""
        ends = _slice_ends(self.pace)
        return np.concatenate([ends[:1], ends]), np.diff(
            np.concatenate([[0], self.pace.distribution(ends[:-1]), [1]])
        )

    @cached_property
    def nodes(self) -> tuple[Array, Array]:
        """A few paces with weights: two for each group of slices, which keep its mean and variance."""
        ends, masses = self.slices
        middles, groups = (ends[:-1] + ends[1:]) / 2, np.arange(len(masses)) // _SLICES_IN_GROUP
        totals = np.bincount(groups, masses) + 1e-300
        mean = np.bincount(groups, masses * middles) / totals
        spread = np.sqrt(np.bincount(groups, masses * (middles - mean[groups]) ** 2) / totals)
        paces, weights = np.concatenate([mean - spread, mean + spread]), np.tile(totals / 2, 2)
        return paces.clip(ends[0], ends[-1])[weights > 1e-9], weights[weights > 1e-9] / weights[
            weights > 1e-9
        ].sum()


def _slice_ends(pace: Distribution) -> Array:
    if isinstance(pace, Mixture):
        stride = 1 + len(pace.parts) // 5
        return np.unique(
            np.concatenate(
                [_slice_ends(part)[::stride] for _, part in pace.parts] + [np.array(pace.kinks)]
            )
        )
    return np.unique(
        np.concatenate([pace.quantile(_SLICES), [atom * (1 - 1e-14) for atom in pace.atoms]])
    )


@input_class
class HyperbolicWear(PathWear):
    """Podtsykin's wear: from z it follows 1 - (1 - z) / (1 + θt), with a `speed` θ drawn afresh each period.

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
    def pace(self) -> Distribution:
        return self.speed

    def share(self, pace: Any, time: Any) -> Array:
        return pace * time / (1 + pace * time)

    def exposure(self, paces: Array, times: Array) -> Array:
        return times * (1 + paces[:, None] * times / 2)

    def log_density(self, start: Any, end: Any, time: Any) -> Array:
        stretch = (1 - start) / (time * (1 - end) ** 2)
        return self.speed.log_density((end - start) / (time * (1 - end))) + np.log(stretch)

    def tails(self, start: Any, end: Any, time: Any) -> tuple[Array, Array]:
        speed = (end - start) / (time * (1 - end))
        return self.speed.distribution(speed), self.speed.survival(speed)

    def faster(self, factor: float) -> "HyperbolicWear":
        return HyperbolicWear(self.speed.scaled(factor))

    def time_marks(self) -> Array:
        return np.array([1 / self.rate] if self.rate else [])

    def __str__(self) -> str:
        return f"hyperbolic wear with speed {self.speed}"


@input_class
class BaranovWear(PathWear):
    """Baranov's wear: in a time t it takes the share U of what remains, with P(U <= u) = u^α, α = exp(rate × t) - 1.

    Within a period the path is U = V^(1/α) for one uniform V. It rises, and has that distribution at every time.

    Examples
    --------
    >>> print(BaranovWear(rate=np.log(3)).share(0.25, 1).round(9))
    0.5
    """

    rate: NonNegative = Field(
        description="The wear rate μ: the mean of 1 - wear falls as exp(-μt)."
    )
    kind: Literal["baranov"] = Field(default="baranov", kw_only=True, repr=False)
    pace = Uniform(0, 1)

    def __post_init__(self) -> None:
        one_number("wear rate", self.rate, at_most=LARGEST)

    def share(self, pace: Any, time: Any) -> Array:
        return pace ** (1 / exponent(self.rate, time))

    def exposure(self, paces: Array, times: Array) -> Array:
        half = np.diff(times, prepend=0) / 2
        alpha = exponent(self.rate, times[:, None] + half[:, None] * (_ROOTS - 1))
        return np.cumsum(
            -1 / np.expm1(np.log(paces)[:, None, None] / alpha) @ _WEIGHTS * half, axis=1
        )

    def log_density(self, start: Any, end: Any, time: Any) -> Array:
        alpha = exponent(self.rate, time)
        return np.log(alpha / (end - start)) + alpha * np.log((end - start) / (1 - start))

    def tails(self, start: Any, end: Any, time: Any) -> tuple[Array, Array]:
        logarithm = exponent(self.rate, time) * np.log((end - start) / (1 - start))
        return np.exp(logarithm), -np.expm1(logarithm)

    def time_marks(self) -> Array:
        return np.arange(1, 40) / self.rate if self.rate else np.array([])

    def __str__(self) -> str:
        return f"Baranov's wear with rate {number(self.rate)}"


@input_class
class GammaWear(Wear):
    """A gamma process: in a time t wear rises by a gamma amount with mean rate × t and variance scale × rate × t.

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

    def shape(self, time: Any) -> Any:
        return self.rate * time / self.scale

    def log_density(self, start: Any, end: Any, time: Any) -> Array:
        shape, rise = self.shape(time), (end - start) / self.scale
        return (shape - 1) * np.log(rise) - rise - gammaln(shape) - np.log(self.scale)

    def tails(self, start: Any, end: Any, time: Any) -> tuple[Array, Array]:
        shape, rise = self.shape(time), (end - start) / self.scale
        return gammainc(shape, rise), gammaincc(shape, rise)

    def sample(self, start: Array, times: Array, generator: np.random.Generator) -> Array:
        rises = generator.gamma(
            self.shape(np.diff(times, prepend=0)), self.scale, (len(start), len(times))
        )
        return start[:, None] + rises.cumsum(axis=1)

    def time_marks(self) -> Array:
        # Squares are two standard deviations apart, in the time taken to cross a level.
        reach = self.scale**-0.5 + 7
        return self.scale / self.rate * np.arange(0, reach, max(0.5, reach / 300))[1:] ** 2

    def __str__(self) -> str:
        return f"a gamma process with rate {number(self.rate)} and scale {number(self.scale)}"
