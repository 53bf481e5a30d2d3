"""The likelihood of censored, truncated failure records.

Under a life with density f and reliability function S, one unit contributes

    f(t)           if it failed at the age t,
    S(t)           if it was still running at t (a suspension),
    S(a) − S(b)    if it failed between the ages a and b.

A unit that came under observation at the age e is on record only because it survived so long
(left truncation), so its contribution is divided by S(e). The log-likelihood ℓ is the sum of the
logarithms over all units.

More parameters always fit better, so fits are compared by Akaike's criterion. For k fitted
parameters it is AIC = 2 k − 2 ℓ, and lower is better.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from maintlib.distributions import FAMILIES, Array, Distribution
from maintlib.distributions.base import Real
from maintlib.distributions.families import Family
from maintlib.fitting.lives.kinds import PARAMETERS
from maintlib.records.lifetimes import Lifetimes

CLEARLY_WORSE = 10  # a gap in AIC at which a distribution has almost no support left

_LARGEST_COORDINATE = 700.0  # exp overflows just past this
_LARGEST_SINH_ARGUMENT = 300  # leaves room for the product with a unit of time


class LifeBatch(Protocol):
    """What the likelihood needs of one life, or of many whose parameters stand in a column."""

    @property
    def batch_shape(self) -> tuple[int, ...]: ...

    def log_survival(self, time: Array, /) -> Array: ...

    def log_density(self, time: Array, /) -> Array: ...


def log_terms(life: LifeBatch, records: Lifetimes) -> Array:
    """Return each row's log-likelihood for one unit. Many lives give one row of terms each."""
    exact = records.exact
    between = records.failed & ~exact
    truncated = records.entry > 0
    terms = np.empty((*life.batch_shape[:-1], len(records.lower)))
    with np.errstate(all="ignore"):
        terms[..., exact] = life.log_density(records.lower[exact])
        if not exact.all():
            terms[..., ~exact] = life.log_survival(records.lower[~exact])
        if between.any():
            # S(a) − S(b) = S(a) (1 − S(b) / S(a)), which keeps its digits far in the tail.
            log_ratio = life.log_survival(records.upper[between]) - terms[..., between]
            terms[..., between] += np.log(-np.expm1(log_ratio))
        if truncated.any():
            terms[..., truncated] -= life.log_survival(records.entry[truncated])
    return terms


def log_likelihood(life: Distribution, records: Lifetimes) -> float:
    """Return ℓ, the sum of each row's term times its count."""
    # A row of no units counts for nothing, even if its term is infinite.
    terms = np.where(records.count > 0, log_terms(life, records), 0.0)
    return float(terms @ records.count)


def aic(log_likelihood: float, parameter_count: int) -> float:
    """Return Akaike's criterion, 2 k − 2 ℓ."""
    return 2 * parameter_count - 2 * log_likelihood


def failure_count(records: Lifetimes) -> float:
    """Return the number of units that failed."""
    return float(records.count @ records.failed)


def exposure(records: Lifetimes) -> float:
    """Return the total time for which the units were seen to run."""
    return float(records.count @ (records.lower - records.entry))


def end_ages(records: Lifetimes) -> Array:
    """Return the age at which each row ends, with a failure in an interval put at its middle."""
    middle = (records.lower + records.upper) / 2
    return np.where(records.failed, middle, records.lower)


def free_parameters(kind: str, fixed: dict[str, float]) -> list[str]:
    """List the parameters of a simple family that remain to be fitted."""
    return [name for name in PARAMETERS[kind] if name not in fixed]


class Peak(NamedTuple):
    """The maximum of a `Likelihood`, and the inverse of the observed information there."""

    point: Array
    covariance: Array


@dataclass(frozen=True)
class Likelihood:
    """The log-likelihood of one family, as a function of the parameters that are not held.

    A point has one coordinate for each free parameter, and any real number is allowed:

        log θ            for a positive parameter θ,
        arcsinh(θ / u)   for a time that may be negative, where u is the median failure time,
        θ itself         for any other parameter that may be negative.

    Calling it with one point in each row gives ℓ at each.
    """

    kind: str
    fixed: dict[str, float]
    records: Lifetimes

    def __call__(self, points: Array, _problems: object = None) -> Array:
        return self.terms(points) @ self.records.count

    def terms(self, points: Array) -> Array:
        """Return a row of `log_terms` for each point."""
        columns = {
            name: self.parameter(name, points[:, n, None]) for n, name in enumerate(self.free)
        }
        lives = self.family.unchecked(self.fixed | columns)
        return log_terms(lives, self.records)

    @property
    def family(self) -> type[Family]:
        return FAMILIES[self.kind]

    @cached_property
    def free(self) -> list[str]:
        """The free parameters, in the order of the coordinates."""
        return free_parameters(self.kind, self.fixed)

    @cached_property
    def signed(self) -> set[str]:
        """The parameters that may be negative."""
        declared = self.family.declared()
        return {name for name in declared if not declared[name].metadata["limits"]}

    def time_power(self, name: str) -> int:
        """Return 1 for a parameter that is a time, −1 for a rate, and 0 for a pure number."""
        return self.family.declared()[name].metadata["time"]

    def point(self, life: Distribution) -> Array:
        """Return the coordinates of a member of the family."""
        return np.array([self._coordinate(name, life.parameters[name]) for name in self.free])

    def lives(self, points: Array) -> list[Distribution]:
        """Return the member of the family at each point."""
        columns = [self.parameter(name, points[:, n]) for n, name in enumerate(self.free)]
        lives: list[Distribution] = []
        for values in np.transpose(columns).tolist():
            free = dict(zip(self.free, values, strict=True))
            lives.append(self.family.unchecked(self.fixed | free))
        return lives

    def life(self, point: Array) -> Distribution:
        """Return the member of the family at one point."""
        return self.lives(point[None])[0]

    def parameter(self, name: str, coordinate: Array) -> Real:
        """Return a parameter's value at its coordinate."""
        coordinate = coordinate.clip(-_LARGEST_COORDINATE, _LARGEST_COORDINATE)
        if name not in self.signed:
            return np.exp(coordinate)
        if not self.time_power(name):
            return coordinate
        coordinate = coordinate.clip(-_LARGEST_SINH_ARGUMENT, _LARGEST_SINH_ARGUMENT)
        return self._time_unit * np.sinh(coordinate)

    def _coordinate(self, name: str, value: float) -> float:
        if name not in self.signed:
            return np.log(value)
        if not self.time_power(name):
            return value
        return np.arcsinh(value / self._time_unit)

    @cached_property
    def _time_unit(self) -> float:
        failure_times = self.records.upper[self.records.failed]
        if not failure_times.size:
            return float(self.records.lower.max())
        return float(np.median(failure_times))
