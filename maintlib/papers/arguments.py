"""From the names of a study to the symbols of a paper."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import sympy as sp

from maintlib._errors import InputError, checked, one_number, whole_number
from maintlib._inputs import refusing, validate
from maintlib.distributions import Array, Distribution
from maintlib.distributions.schemas import Duration
from maintlib.papers.literal import Curve, Value, mp

# Quadrature is cut where these shares of a distribution are left.
_MARKED_SHARES = [1 - 1e-9, 0.99, 0.5, 0.01, 1e-6, 1e-15]


class Given:
    """The arguments of `evaluate`, each checked when a symbol first needs it."""

    def __init__(self, arguments: Mapping[str, object]) -> None:
        self._arguments = arguments

    def __getitem__(self, name: str) -> Any:
        if self._arguments.get(name) is None:
            raise InputError(f"{name} is missing")
        return self._arguments[name]

    def __contains__(self, name: str) -> bool:
        return self._arguments.get(name) is not None

    def number(self, name: str, **limits: float) -> Value:
        return mp.mpf(one_number(name, self[name], **({"at_least": 0} | limits)))

    def checked(self, name: str, kind: Any) -> Any:
        """Read an argument as a study would, given the type that the study declares for it."""
        with refusing(f"{name}: "):
            return validate(kind, self[name])

    def distribution(self, name: str) -> Distribution:
        if isinstance(self[name], dict) and "data" in self[name]:
            raise InputError(f"{name}: a formula reads no records; give it the result of fit_life")
        return self.checked(name, Duration)

    def array(self, name: str) -> Array:
        entries = checked(name, self[name], infinite=True)
        if not entries.ndim or not entries.size:
            raise InputError(f"{name} must be a list of numbers")
        return entries

    def fixed(self, name: str) -> Value:
        """Read a duration that this formula takes to be fixed."""
        if isinstance(self[name], float) and self[name] == mp.inf:
            return mp.inf
        duration = self.distribution(name)
        shortest, longest = duration.support
        if shortest < longest:
            raise InputError(f"{name} must be a number in this formula, not {duration}")
        return mp.mpf(float(shortest))


Reader: TypeAlias = Callable[[Given, str], Value | Curve]


def number(given: Given, name: str) -> Value:
    return given.number(name)


def signed_number(given: Given, name: str) -> Value:
    return mp.mpf(one_number(name, given[name]))


def share(given: Given, name: str) -> Value:
    return given.number(name, at_most=1)


def count(given: Given, name: str) -> Value:
    return mp.mpf(whole_number(name, given[name], at_least=0))


def fixed(given: Given, name: str) -> Value:
    return given.fixed(name)


def mean(given: Given, name: str) -> Value:
    return mp.mpf(float(given.distribution(name).mean))


def end_of(position: int, **limits: float) -> Reader:
    """Read one of a pair of numbers, such as the lower end of an interval."""

    def read(given: Given, name: str) -> Value:
        pair = checked(name, given[name], **limits)  # type: ignore[arg-type]
        if pair.shape != (2,):
            raise InputError(f"{name} must be a pair of numbers")
        return mp.mpf(float(pair[position]))

    return read


def table(given: Given, name: str) -> Curve:
    """Read an array as a function of its indices, which count from 0."""
    entries = given.array(name)

    def entry(*place: Value) -> float:
        try:
            return float(entries[tuple(map(int, place))])
        except (IndexError, TypeError):
            raise InputError(f"{name} has the wrong shape for this formula") from None

    return Curve(entry)


def length(axis: int) -> Reader:
    """Read the length of an array along one axis."""
    return lambda given, name: mp.mpf(given.array(name).shape[axis])


def marks_of(distribution: Distribution) -> tuple[float, ...]:
    return (*distribution.inverse_survival(_MARKED_SHARES).tolist(), *distribution.kinks)


def distribution_curve(distribution: Distribution) -> Curve:
    """Return F, with its density and its atoms."""
    return Curve(
        value=lambda t: -mp.expm1(distribution.log_survival(float(t))),
        slope=lambda t: distribution.density(float(t)),
        marks=marks_of(distribution),
        jumps=distribution.atoms,
    )


def distribution_function(given: Given, name: str) -> Curve:
    return distribution_curve(given.distribution(name))


def reliability_function(given: Given, name: str) -> Curve:
    life = given.distribution(name)
    return Curve(
        value=lambda t: life.survival(float(t)),
        slope=lambda t: -life.density(float(t)),
        marks=marks_of(life),
    )


def hazard_rate(given: Given, name: str) -> Curve:
    life = given.distribution(name)
    return Curve(lambda t: life.hazard(float(t)))


class Meaning(NamedTuple):
    """What one symbol or function of a paper stands for, and how to read it from the arguments."""

    name: str
    symbol: sp.Basic
    read: Reader = number
    default: object = None
