"""The cumulative hazard H(t) of a life, tabulated from a user's function.

The function is either the hazard rate λ or the reliability function S, and

    H(t) = ∫₀ᵗ λ(u) du = −ln S(t)

Nothing is known of it beforehand: neither its unit of time, nor where it has kinks. So the ages are
walked from 1e-30 upwards, in panels that are 9 % long. On each, a Chebyshev series is laid through
13 values. A panel on which the series has not converged is halved.

The walk ends once no unit is left. So a formula such as S = 1 − t/1000 need not say what comes
after that.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from maintlib._errors import InputError, shortened
from maintlib._text import number, percent
from maintlib.distributions.base import Array

_FIRST_AGE = 1e-30
_LAST_AGE = 1e30
_PANEL_RATIO = 2 ** (1 / 8)  # so that the function is tried at least once in every 1.2 % of age
_NARROWEST = 1e-13  # of a panel, as a share of its age: the nodes are then a few floats apart
_MOST_HALVINGS = 20_000  # a kink takes about 20, and a jump 40
# Far in the tail a function often loses its digits, as 1 - F does. That looks like endless kinks,
# so few halvings are allowed there, and a panel narrower than this is no place to end.
_MOST_LATE_HALVINGS = 400
_TRUSTED_WIDTH = 1e-3

_DEGREE = 12
_NODES = chebyshev.chebpts2(_DEGREE + 1)  # from -1 to 1, with both ends
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))
_TO_INTEGRAL = chebyshev.chebint(np.eye(_DEGREE + 1), lbnd=-1)

_TOLERANCE = 1e-11  # of H on one panel, relative to H
_AGE_ROUNDING = 4e-16  # relative; it counts where the function is very steep
_ROUNDING = 1e-14  # of a value of S, with a margin for the steps that computed it
_NEGLIGIBLE_SHARE = 1e-6  # of the units: so few may be left when the function ceases to make sense
_AS_GOOD_AS_ZERO = 1e-12
_LARGEST_JUMP = 1e-5  # of S across the narrowest panel. An infinite density can give this much


class Panel(NamedTuple):
    """H between two ages, as a Chebyshev series."""

    start: float
    end: float
    series: Array

    @property
    def at_end(self) -> float:
        return float(self.series.sum())  # every Chebyshev polynomial is 1 there

    @property
    def is_in_doubt(self) -> bool:
        """Whether it lies far in the tail, and is so narrow that it may have followed noise."""
        at_start = chebyshev.chebval(-1, self.series)
        is_late = math.exp(-at_start) <= _NEGLIGIBLE_SHARE
        return is_late and self.end - self.start < _TRUSTED_WIDTH * self.end


class Table(NamedTuple):
    """H on successive panels."""

    edges: Array
    series: Array  # a column for each panel
    rough_edges: Array  # the edges that halving added, which crowd about kinks


class _Walk(ABC):
    """The walk along the ages. `cumulative` is H at the end of the last panel that was accepted."""

    name: str
    least: float  # the table starts where H reaches this, and has all its digits
    most: float  # and it ends here

    def __init__(self, function: Callable[..., object]) -> None:
        self._function = function
        self.cumulative = 0.0

    @abstractmethod
    def fit(self, ages: Array) -> Array | None:
        """Return the series of H on the panel of these nodes, or None if it must be halved."""

    @abstractmethod
    def bridge(self, ages: Array) -> float:
        """Return the rise of H across a panel that is too narrow to halve."""

    @property
    def survival(self) -> float:
        return math.exp(-self.cumulative)

    @property
    def none_left(self) -> bool:
        return self.survival <= _NEGLIGIBLE_SHARE

    def values(self, ages: Array) -> Array:
        """Call the function for all ages at once, or else for each. No number counts as NaN."""
        try:
            # Old numpy would take an array of one age for a number, and warn of it.
            values = np.asarray(self._function(ages.copy()) if len(ages) > 1 else [])
            if values.shape == ages.shape and values.dtype == float:
                return values
        except Exception:  # it may take only one number at a time
            pass
        return np.array([self._value(age) for age in ages.tolist()])

    def _value(self, age: float) -> float:
        try:
            value = self._function(age)
        except (ArithmeticError, ValueError):
            return math.nan
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"{self.name} cannot be called with an age ({cause})") from error
        if isinstance(value, complex):
            return math.nan
        try:
            return float(value)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            raise InputError(f"{self.name} must give a number, not {shortened(value)}") from None

    def table(self) -> Table:
        """Walk until no unit is left."""
        panels: list[Panel] = []
        rough_edges: list[float] = []
        halvings_left = _MOST_HALVINGS
        start = _FIRST_AGE
        ends: list[float] = []  # of the panels that halving has left to do, the nearest last

        while self.cumulative < self.most and start < _LAST_AGE:
            ends = ends or [start * _PANEL_RATIO]
            end = ends[-1]
            ages = start + (end - start) * (_NODES + 1) / 2
            is_narrowest = end - start < _NARROWEST * end
            series = self._line(ages) if is_narrowest else self.fit(ages)
            if self.none_left:
                halvings_left = min(halvings_left, _MOST_LATE_HALVINGS)

            if series is not None:
                panel = Panel(start, end, series)
                if self.cumulative >= self.least:
                    panels.append(panel)
                self.cumulative = panel.at_end
                start = ends.pop()
            elif halvings_left and not is_narrowest:
                ends.append((start + end) / 2)
                rough_edges.append(ends[-1])
                halvings_left -= 1
            elif self.none_left:
                break
            else:
                fault = "has no valid value" if is_narrowest else "is too rough to follow"
                raise InputError(
                    f"{self.name} {fault} past {_word_age(start)}, "
                    f"where {percent(self.survival, 2)} of the units survive"
                )
        return self._join(panels, np.array(rough_edges))

    def _line(self, ages: Array) -> Array | None:
        """Return the series of a straight H across the narrowest panel, or None if H has none."""
        rise = self.bridge(ages)
        jump = -self.survival * math.expm1(-max(rise, 0))
        if jump > _LARGEST_JUMP:
            raise InputError(
                f"{self.name} makes {percent(jump, 2)} of the units fail at exactly "
                f"{_word_age(ages[-1])}. Give a fixed age as a part of a Mixture or of Competing"
            )
        if not 0 <= rise < math.inf:
            return None
        line = np.zeros(_DEGREE + 2)
        line[0] = self.cumulative + rise / 2
        line[1] = rise / 2
        return line

    def _join(self, panels: list[Panel], rough_edges: Array) -> Table:
        if not self.none_left:
            raise InputError(
                f"under {self.name}, {percent(self.survival, 2)} of the units never fail, "
                "so it describes no life"
            )
        while panels and panels[-1].is_in_doubt:
            panels.pop()
        if not panels:
            raise InputError(f"under {self.name}, all units fail at once")
        edges = np.array([panels[0].start, *(panel.end for panel in panels)])
        series = np.transpose([panel.series for panel in panels])
        return Table(edges, series, rough_edges[rough_edges < edges[-1]])


def _word_age(age: float) -> str:
    return f"the age {number(age if age > 2 * _FIRST_AGE else 0)}"


def _last_terms(series: Array) -> float:
    """Return the size of a series' last terms, which bounds its error. NaN stays NaN."""
    return float(np.abs(series[-3:]).max())


class _HazardWalk(_Walk):
    """H = ∫ λ, by integrating the series of λ."""

    name = "the hazard rate"
    least = 1e-30
    most = 1e6  # far past the last survivor, since under minimal repair H counts failures

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        # Before the first age λ is taken for a power, t^(k - 1). Its integral is t λ(t) / k.
        first, second = self.values(np.array([1, 2]) * _FIRST_AGE)
        if first > 0 and second > 0:
            power = 1 + math.log2(second / first)
            if not power > 1e-3:
                raise InputError(
                    "the hazard rate grows as fast as 1 / t near the age 0, "
                    "so every unit would fail at once"
                )
            self.cumulative = _FIRST_AGE * first / power

    def fit(self, ages: Array) -> Array | None:
        hazards = self.values(ages)
        half_width = (ages[-1] - ages[0]) / 2
        series = _TO_SERIES @ hazards * half_width
        tolerance = _TOLERANCE * max(self.cumulative, abs(series[0]), self.least)
        tolerance += _AGE_ROUNDING * ages[-1] * np.ptp(hazards)
        if not _last_terms(series) <= tolerance < math.inf:
            return None

        is_negative = hazards * half_width < -tolerance
        if is_negative.any():
            first = is_negative.argmax()
            raise self._negative_at(ages[first], hazards[first])
        integral = _TO_INTEGRAL @ series
        integral[0] += self.cumulative
        return integral

    def bridge(self, ages: Array) -> float:
        hazard = np.median(self.values(ages))
        if hazard < 0 and not self.none_left:
            raise self._negative_at(ages[0], hazard)
        return float(hazard * (ages[-1] - ages[0]))

    def _negative_at(self, age: float, hazard: float) -> InputError:
        return InputError(
            f"the hazard rate is negative at {_word_age(age)}, where it is {number(hazard)}"
        )


class _SurvivalWalk(_Walk):
    """H = −ln S."""

    name = "the reliability function"
    least = 1e-8  # S is 1 less about this, and so holds only eight digits of it
    most = 600  # S underflows soon after

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        (first,) = self.values(np.array([_FIRST_AGE]))
        if not 1 - _LARGEST_JUMP <= first <= 1 + _ROUNDING:
            raise InputError(
                f"the reliability function must be 1 for a new unit, not {number(first, 15)}"
            )
        self.cumulative = max(0.0, -math.log(first))
        self._greatest = self.cumulative

    def fit(self, ages: Array) -> Array | None:
        survival = self.values(ages)
        cumulative = -np.log(survival)
        series = _TO_SERIES @ cumulative
        steepness = ages[-1] * np.ptp(cumulative) / (ages[-1] - ages[0])
        tolerance = _TOLERANCE * self.cumulative + _AGE_ROUNDING * steepness
        tolerance += _ROUNDING / max(self.survival, _NEGLIGIBLE_SHARE)
        if not _last_terms(series) <= tolerance < math.inf:
            return None

        greatest = np.maximum.accumulate(np.maximum(cumulative, self._greatest))
        has_risen = cumulative < greatest - 10 * tolerance
        if has_risen.any():
            self._refuse_rise(ages[has_risen.argmax()])
            return None
        self._greatest = greatest[-1]
        return np.append(series, 0)

    def bridge(self, ages: Array) -> float:
        (survival,) = self.values(ages[-1:])
        if survival > self.survival + 10 * _ROUNDING:
            self._refuse_rise(ages[-1])
            return math.nan
        return float(np.maximum(-np.log(survival) - self.cumulative, 0))

    def _refuse_rise(self, age: float) -> None:
        """Raise, unless S has already reached 0, as (1 - t)² has when it turns."""
        if self.survival > _AS_GOOD_AS_ZERO:
            raise InputError(
                f"the reliability function rises at {_word_age(age)}. "
                "It is the share of the units that survive, so it can only fall"
            )


@np.errstate(all="ignore")
def tabulate_hazard(hazard: Callable[..., object]) -> Table:
    """Return the table of H for a hazard rate."""
    return _HazardWalk(hazard).table()


@np.errstate(all="ignore")
def tabulate_survival(survival: Callable[..., object]) -> Table:
    """Return the table of H for a reliability function."""
    return _SurvivalWalk(survival).table()
