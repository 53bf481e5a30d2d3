"""A process of wear that a user defines, by the distribution of its rise in a given time.

All that the inspection model needs follows from the reliability function S of the rise Y(t):

    P(Y < y) = 1 - S(y),    E(Y; Y < y) = ∫₀ʸ S(x) dx - y S(y),    E max(Y - y, 0) = ∫_y^∞ S(x) dx
"""

import math
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Protocol, runtime_checkable

import numpy as np

from maintlib._errors import InputError
from maintlib._text import number
from maintlib.distributions import Array, Distribution, Mixture, as_distribution
from maintlib.distributions.base import Real
from maintlib.distributions.quadrature import Antiderivative
from maintlib.models.degradation.processes import LARGEST, IncrementWear, Rises

# Integrals of S are cut at these multiples of the process's scale, and at these numbers of standard
# deviations from the mean. The first follow a short time's rise, and the second a long one's.
_SCALES = np.append(0, 2.0 ** np.arange(-44, 14))
_DEVIATIONS = np.arange(-8, 9)
_NARROW = 0.2  # the coefficient of variation below which those cuts could miss a peak
_SHORT_TIME = 1e-4  # of scale / rate: so short that two large jumps hardly ever fall within it
_PROPORTIONAL = 1e-3  # the relative error allowed in a quantity that should double
_KEPT_TIMES = 1024  # a search for the period comes back to the same times


@runtime_checkable
class WearProcess(Protocol):
    """Your own process of wear, for a `Subsystem` or an `Action`: any object with a method `rise`.

    The wear must never fall, and its rises in separate times must be independent, with a
    distribution that depends only on the length of the time. The gamma, the inverse Gaussian and
    the compound Poisson process are of this kind. A rise may be exactly 0, but must otherwise have
    a density, so shocks cannot be of a fixed size. A unit fails when its wear reaches 1.

    Examples
    --------
    >>> from maintlib import DN
    >>> class InverseGaussian:
    ...     def rise(self, time):
    ...         return DN(mean=0.01 * time, cv=(5 / time) ** 0.5)
    >>> isinstance(InverseGaussian(), WearProcess)
    True
    """

    def rise(self, time: float) -> Any:
        """Return the distribution, ours or scipy's, of the wear that is added in a `time` > 0."""


@dataclass(frozen=True, eq=False)
class UserDefinedWear(IncrementWear):
    """A user's `process`, on a clock that runs at some `speed`."""

    kind = "user-defined"
    process: WearProcess
    rate: float = field()
    scale: float = field()
    speed: float = 1.0

    def rises(self, times: Array, sizes: Array) -> Rises:
        rows = [_known_rise(self, time, sizes.tobytes()) for time in times.tolist()]
        below, partial_mean = np.swapaxes(rows, 0, 1)
        return Rises(below, partial_mean)

    def rise_at(self, time: float, sizes: Array) -> Rises:
        """Return one row of `rises`."""
        survival = self._distribution(time).sf(sizes)
        survival[0] = 1  # no rise is below 0, though it may be 0
        partial_mean = self._survival_integral(time).up_to(sizes) - sizes * survival
        if np.isnan(partial_mean).any():
            raise InputError(f"{self}: the rise in a time of {number(time)} has no probabilities")
        return Rises(1 - survival, partial_mean.clip(min=0))

    def jump_excess(self, lengths: Array) -> Array:
        time = _SHORT_TIME * self.scale / self.rate
        excess = self._survival_integral(time).beyond(lengths * self.scale) / (self.rate * time)
        return np.where(lengths > 0, excess, 1)

    def _survival_integral(self, time: float) -> Antiderivative:
        mean = self.rate * time
        near_mean = mean + _DEVIATIONS * math.sqrt(self.scale * mean)
        edges = np.union1d(self.scale * _SCALES, np.append(near_mean.clip(min=0), 1))
        rise = self._distribution(time)
        return Antiderivative(rise.sf, np.union1d(edges, _near_narrow_peaks(rise)))

    def _distribution(self, time: float) -> Any:
        """Return the rise in a time. Ours and scipy's share the methods `sf` and `rvs`."""
        return self.process.rise(self.speed * time)

    def sample(self, start: Array, times: Array, generator: np.random.Generator) -> Array:
        rises = np.zeros((len(start), len(times)))
        steps = np.diff(times, prepend=0)
        alike = steps.astype(np.float32)  # steps that differ only by rounding are drawn together
        for step in np.unique(alike[alike > 0]):
            columns = alike == step
            rise = self._distribution(float(steps[columns][0]))
            rises[:, columns] = rise.rvs(size=(len(start), columns.sum()), random_state=generator)
        return start[:, None] + rises.cumsum(axis=1)

    def faster(self, factor: float) -> "UserDefinedWear":
        return replace(self, rate=self.rate * factor, speed=self.speed * factor)

    def to_dict(self) -> dict[str, object]:
        name = type(self.process).__name__
        return {"kind": self.kind, "name": name, "rate": self.rate, "scale": self.scale}

    def __str__(self) -> str:
        return f"{type(self.process).__name__} wear with rate {number(self.rate)}"


def _near_narrow_peaks(rise: object) -> Array:
    """Return points about each narrow part of a mixture, such as that of two like shocks."""
    parts = [part for _, part in rise.parts] if isinstance(rise, Mixture) else []
    points = [
        part.mean + _DEVIATIONS * math.sqrt(part.variance)
        for part in parts
        if part.variance < (_NARROW * part.mean) ** 2
    ]
    return np.ravel(points).clip(min=0)


@lru_cache(_KEPT_TIMES)
def _known_rise(wear: UserDefinedWear, time: float, sizes: bytes) -> Rises:
    return wear.rise_at(time, np.frombuffer(sizes))


def from_process(process: WearProcess) -> UserDefinedWear:
    """Measure a process's rate and scale, or refuse it if its rises cannot be independent.

    Two independent rises add their means, their variances, and the logarithms of their Laplace
    transforms. So twice the time must double all three.
    """
    if isinstance(process, type):
        raise InputError(f"{process.__name__} is a class; give one of its objects")
    time = 0.25 / _checked_rise(process, 1.0).mean  # for a quarter of the wear, in any unit of time
    rise = _checked_rise(process, time)
    later = _checked_rise(process, 2 * time)
    _check_doubled(process, "mean", later.mean / rise.mean)
    _check_doubled(process, "variance", later.variance / rise.variance)
    rate = float(rise.mean / time)
    scale = float(rise.variance / rise.mean)

    # Families with the same two moments differ most where a rise is as uncertain as it is large.
    first, second = (_checked_rise(process, steps * scale / rate) for steps in (1, 2))
    ratio = _log_transform(second, 2 / scale) / _log_transform(first, 2 / scale)
    _check_doubled(process, "logarithm of the Laplace transform", ratio)
    return UserDefinedWear(process, rate=rate, scale=scale)


def _check_doubled(process: WearProcess, quantity: str, ratio: Real) -> None:
    if not abs(ratio / 2 - 1) < _PROPORTIONAL:
        raise InputError(
            f"{type(process).__name__}.rise: twice the time gives {number(ratio)} times the "
            f"{quantity}, and not 2. The rises in separate times must be independent and alike"
        )


def _log_transform(rise: Distribution, s: float) -> float:
    """Return ln E exp(-s Y) = ln(1 - s ∫ exp(-s y) S(y) dy)."""
    damped = Antiderivative(lambda y: np.exp(-s * y) * rise.survival(y), rise.landmarks)
    return math.log1p(-s * float(damped.beyond(0)))


def _checked_rise(process: WearProcess, time: Real) -> Distribution:
    place = f"{type(process).__name__}.rise({number(time)})"
    rise = as_distribution(process.rise(float(time)), place)
    if not (rise.mean > 0 and 1 / LARGEST < rise.variance / rise.mean < LARGEST):
        raise InputError(f"{place} must be random, with a finite variance")
    if any(size > 0 for size in rise.atoms):
        raise InputError(
            f"{place} can be exactly {number(min(filter(None, rise.atoms)))}, which a grid of wear "
            "cannot follow. Give the size of a shock some scatter"
        )
    return rise
