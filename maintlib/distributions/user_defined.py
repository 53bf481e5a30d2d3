"""A life that a user defines by its hazard rate or by its reliability function.

The function is read once, into a table of the cumulative hazard H (see `function_tables`). Then

    S(t) = exp(−H(t)),    λ(t) = H′(t),    f(t) = λ(t) S(t)

Before the table and after it, H continues as a power of the age, as in a Weibull life:

    H(t) = H(e) (t / e)^k

Here e is that end of the table, and k is the slope of ln H against ln t next to it.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from maintlib._errors import InputError, checked, shortened
from maintlib._text import number, percent
from maintlib.distributions.base import Array, Distribution, Mask, Real, Written
from maintlib.distributions.function_tables import Table, tabulate_hazard, tabulate_survival

Given = Literal["hazard rate", "reliability function"]

_SLOPE_SPAN = 1.1  # k is measured while H changes by this factor, which evens out any waves
_POWER_DIGITS = 4  # rounding k keeps a constant hazard constant beyond the table
# If S falls as t^(-a) to the end, the moments of the order a and above are infinite. The first
# margin is the error in a. Within the second, a variance converges too slowly to be computed.
_MEAN_MARGIN = 0.01
_VARIANCE_MARGIN = 0.15
_MOST_BEYOND = 1e-4  # the share of the mean that may lie past the table
_NEWTON_STEPS = 4
_SOLVED = 1e-13  # the relative error in H at which a quantile is accepted


class _End(NamedTuple):
    """An end of the table, and the power by which H continues from it."""

    age: float
    cumulative: float
    power: float


@dataclass(frozen=True, eq=False)
class UserDefined(Distribution):
    """What `Distribution.from_hazard` and `Distribution.from_survival` return."""

    kind = "user-defined"
    given: Given
    table: Table = field(repr=False)

    def __post_init__(self) -> None:
        """Refuse a life whose mean depends on how it continues past the table."""
        if self._tail_index <= 1 + _MEAN_MARGIN:
            return
        _, last = self._ends
        beyond = math.exp(-last.cumulative) * last.age / (self._tail_index - 1)
        share = beyond / (beyond + np.exp(-self._at_edges[1:]) @ np.diff(self.table.edges))
        if share > _MOST_BEYOND:
            raise InputError(
                f"about {percent(float(share), 1)} of the mean life lies past the age "
                f"{number(last.age)}, where the {self.given} cannot be followed"
            )

    @cached_property
    def mean(self) -> Real:
        return super().mean if self._tail_index > 1 + _MEAN_MARGIN else np.inf

    @cached_property
    def variance(self) -> Real:
        return super().variance if self._tail_index > 2 + _VARIANCE_MARGIN else np.inf

    @property
    def _tail_index(self) -> float:
        """The slope a of H against ln t, over the table's last span. There S falls as t^(-a)."""
        _, last = self._ends
        rise = last.cumulative * (1 - 1 / _SLOPE_SPAN)
        return last.power * rise / math.log(_SLOPE_SPAN)

    def scaled(self, factor: float) -> "UserDefined":
        factor = float(checked("factor", factor, above=0))
        edges, series, rough_edges = self.table
        return replace(self, table=Table(factor * edges, series, factor * rough_edges))

    def to_dict(self) -> Written:
        return {"kind": self.kind, "by": self.given, "mean": self.mean}

    def described(self, write: Callable[[float], str]) -> str:
        return f"a life defined by its {self.given}"

    def _log_survival(self, t: Array) -> Array:
        cumulative = self._read(self.table.series, t)
        for end, is_beyond in self._beyond(t):
            continued = end.cumulative * (t / end.age) ** end.power
            cumulative = np.where(is_beyond, continued, cumulative)
        return -cumulative

    def _hazard(self, t: Array) -> Array:
        hazard = np.maximum(self._read(self._hazard_series, t), 0)
        for end, is_beyond in self._beyond(t):
            at_end = end.power * end.cumulative / end.age
            continued = at_end * (t / end.age) ** (end.power - 1)
            hazard = np.where(is_beyond, continued, hazard)
        return hazard

    def _log_density(self, t: Array) -> Array:
        log_survival = self._log_survival(t)
        return np.where(log_survival > -np.inf, np.log(self._hazard(t)) + log_survival, -np.inf)

    def _time_at(self, log_survival: Array) -> Array:
        """Solve H(t) = −log S by Newton's method, and by bisection wherever that fails."""
        target = -np.asarray(log_survival)
        t = np.interp(target, self._at_edges, self.table.edges)
        for _ in range(_NEWTON_STEPS):
            step = (target + self._log_survival(t)) / self._hazard(t)
            t = np.fmax(t + step, 0)
        t = np.array(t)
        unsolved = ~(np.abs(target + self._log_survival(t)) < _SOLVED * target)
        if unsolved.any():
            t[unsolved] = super()._time_at(-target[unsolved])
        return t

    def _spread(self) -> Array:
        return np.append(self.table.rough_edges, super()._spread())

    def _read(self, series: Array, t: Array) -> Array:
        """Evaluate the series of each age's panel. An age outside the table counts as its end."""
        edges = self.table.edges
        t = np.clip(t, edges[0], edges[-1])
        panel = np.searchsorted(edges[1:-1], t, side="right")
        start = edges[panel]
        position = 2 * (t - start) / (edges[panel + 1] - start) - 1
        return np.asarray(chebyshev.chebval(position, series[:, panel], tensor=False), dtype=float)

    def _beyond(self, t: Array) -> Iterator[tuple[_End, Mask]]:
        """Pair each end of the table with the ages that lie beyond it."""
        first, last = self._ends
        return zip(self._ends, [t < first.age, t > last.age], strict=True)

    @cached_property
    def _hazard_series(self) -> Array:
        half_widths = np.diff(self.table.edges) / 2
        return chebyshev.chebder(self.table.series) / half_widths

    @cached_property
    def _at_edges(self) -> Array:
        return self._read(self.table.series, self.table.edges)

    @cached_property
    def _ends(self) -> tuple[_End, _End]:
        cumulative = self._at_edges
        after_first = np.searchsorted(cumulative[:-1], _SLOPE_SPAN * cumulative[0])
        before_last = np.searchsorted(cumulative[1:], cumulative[-1] / _SLOPE_SPAN)
        return self._end(0, int(after_first)), self._end(-1, int(before_last))

    def _end(self, edge: int, neighbour: int) -> _End:
        ages = self.table.edges
        cumulative = self._at_edges
        rise = np.log(cumulative[neighbour] / cumulative[edge])
        run = np.log(ages[neighbour] / ages[edge])
        return _End(ages[edge], cumulative[edge], round(rise / run, _POWER_DIGITS))


def from_hazard(hazard: object) -> UserDefined:
    return UserDefined("hazard rate", tabulate_hazard(_as_function(hazard, "the hazard rate")))


def from_survival(survival: object) -> UserDefined:
    function = _as_function(survival, "the reliability function")
    return UserDefined("reliability function", tabulate_survival(function))


def _as_function(given: object, name: str) -> Callable[..., object]:
    """Accept a function of the age, or a sympy expression in one symbol."""
    if hasattr(given, "free_symbols"):
        return _from_sympy(given, name)
    if not callable(given):
        raise InputError(
            f"{name} must be a function of the age or a sympy expression, not {shortened(given)}"
        )
    return given


def _from_sympy(expression: object, name: str) -> Callable[..., object]:
    import sympy

    if isinstance(expression, sympy.Lambda):
        expression = expression.expr
    symbols = sorted(sympy.sympify(expression).free_symbols, key=str)
    if len(symbols) > 1:
        raise InputError(
            f"{name} must have one symbol, the age, but has {', '.join(map(str, symbols))}. "
            "Put in numbers for the others, with `subs`"
        )
    return sympy.lambdify(symbols or [sympy.Dummy()], expression, ["scipy", "numpy"])
