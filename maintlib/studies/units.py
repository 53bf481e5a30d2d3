"""The labels of time and money. Nothing is converted, so a study and its files must agree."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from maintlib._text import FEW_DIGITS, interval_ends, number, significant

if TYPE_CHECKING:
    from maintlib.records.source import Source


class Labelled(Protocol):
    """A study, as far as its units go."""

    @property
    def time_unit(self) -> str | None: ...

    @property
    def currency(self) -> str | None: ...


_PLURAL = re.compile(
    r"(?i)(second|minute|hour|day|week|month|year"
    r"|(kilo)?cycle|mile|kilomet(re|er)|revolution|unit)s"
)
_MULTIPLE = re.compile(r"(?i)\d|hundred|thousand|illion")
_NO_CURRENCY = "cost units"


@dataclass(frozen=True)
class Units:
    """The labels of time and money, for sentences and axes.

    >>> units = Units("hours", "EUR")
    >>> units.time(493.06), units.rate(3.462), units.time_axis("Age"), units.rate_axis("Cost")
    ('493.1 hours', '3.462 EUR per hour', 'Age (hours)', 'Cost (EUR per hour)')
    >>> Units("hours").rate(3.462), Units("hours").rate_axis("Cost")
    ('3.462 per hour', 'Cost (per hour)')
    """

    time_unit: str = "time units"
    currency: str = _NO_CURRENCY

    @property
    def per_time(self) -> str:
        last_word = self.time_unit.rpartition(" ")[2]
        if _PLURAL.fullmatch(last_word) and not _MULTIPLE.search(self.time_unit):
            return f"per {self.time_unit.removesuffix(last_word[-1])}"
        return f"per {self.time_unit}"

    @property
    def rate_unit(self) -> str:
        if self.currency == _NO_CURRENCY:
            return self.per_time
        return f"{self.currency} {self.per_time}"

    def time(self, value: float, digits: int = 4) -> str:
        return "never" if value == math.inf else f"{number(value, digits)} {self.time_unit}"

    def about(self, value: float, digits: int = FEW_DIGITS) -> str:
        """Word a time that is only an estimate."""
        if value == math.inf:
            return "never"
        return f"about {significant(value, digits)} {self.time_unit}"

    def span(self, low: float, high: float, beyond: str = "more") -> str:
        """Word a range of times, with enough digits to tell its ends apart."""
        if high == math.inf:
            return "never" if low == math.inf else f"{self.time(low, 3)} or {beyond}"
        for digits in range(3, 9):
            if number(low, digits) != number(high, digits):
                return f"{number(low, digits)} to {self.time(high, digits)}"
        return self.time(low)

    def interval(
        self, low: float, high: float, beyond: str = "more", *, digits: int = FEW_DIGITS
    ) -> str:
        """Word a range of times whose ends are only estimates, with at least so many digits."""
        start, end = interval_ends(low, high, digits)
        if high == math.inf:
            return "never" if low == math.inf else f"{start} {self.time_unit} or {beyond}"
        return f"{start} {self.time_unit}" if start == end else f"{start} to {end} {self.time_unit}"

    def in_money(self, figure: str) -> str:
        """Put the currency, if one was named, after a figure that is already worded."""
        return figure if self.currency == _NO_CURRENCY else f"{figure} {self.currency}"

    def money(self, value: float, digits: int = 4) -> str:
        return self.in_money(number(value, digits))

    def rate(self, value: float, digits: int = 4) -> str:
        return f"{number(value, digits)} {self.rate_unit}"

    def time_axis(self, name: str) -> str:
        return f"{name} ({self.time_unit})"

    def money_axis(self, name: str) -> str:
        return name if self.currency == _NO_CURRENCY else f"{name} ({self.currency})"

    def rate_axis(self, name: str) -> str:
        return f"{name} ({self.rate_unit})"


def units_of(study: Labelled, sources: Iterable["Source"]) -> Units:
    """Return the units that a study states or, for time, that its files do.

    Times that come from records are in the records' unit. So where the study contradicts all its
    files, they win.
    """
    in_files = list(dict.fromkeys(source.time_unit for source in sources if source.time_unit))
    time_unit = study.time_unit or next(iter(in_files), Units.time_unit)
    if len(in_files) == 1 and standard_unit(time_unit) not in (None, standard_unit(in_files[0])):
        time_unit = in_files[0]
    return Units(time_unit, study.currency or Units.currency)


def standard_unit(label: str) -> str | None:
    """Return one name for all the ways to write a unit, or None for a label that is no unit."""
    from maintlib.records.vocabulary import time_unit

    unit = time_unit(label)
    return "thousand cycles" if unit == "kilocycles" else unit
