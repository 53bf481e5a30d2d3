"""The labels of time and money. Nothing is converted, so a study and its files must agree on the unit of time."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from maintlib._text import FEW_DIGITS, interval_ends, number, significant

_REGULAR = re.compile(
    r"(?i)(second|minute|hour|day|week|month|year|(kilo)?cycle|mile|kilomet(re|er)|revolution|unit)s"
)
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
        last = self.time_unit.rpartition(" ")[2]
        many = re.search(r"(?i)\d|hundred|thousand|illion", self.time_unit)
        return f"per {self.time_unit[:-1] if _REGULAR.fullmatch(last) and not many else self.time_unit}"

    @property
    def rate_unit(self) -> str:
        return (
            self.per_time if self.currency == _NO_CURRENCY else f"{self.currency} {self.per_time}"
        )

    def time(self, value: float, digits: int = 4) -> str:
        return "never" if value == math.inf else f"{number(value, digits)} {self.time_unit}"

    def about(self, value: float, digits: int = FEW_DIGITS) -> str:
        """Word a time that is only an estimate."""
        return (
            "never" if value == math.inf else f"about {significant(value, digits)} {self.time_unit}"
        )

    def span(self, low: float, high: float, beyond: str = "more") -> str:
        """Word a range of times, with enough digits to tell its ends apart."""
        if high == math.inf:
            return "never" if low == math.inf else f"{self.time(low, 3)} or {beyond}"
        digits = next((n for n in range(3, 9) if number(low, n) != number(high, n)), 0)
        return f"{number(low, digits)} to {self.time(high, digits)}" if digits else self.time(low)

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


def units_of(study: Any, sources: Iterable[Any]) -> Units:
    """Return the units that a study states or, for time, that its files do.

    Times that come from records are in the records' unit, so where the study contradicts all its files, they win.
    """
    in_files = list(dict.fromkeys(source.time_unit for source in sources if source.time_unit))
    time_unit = study.time_unit or next(iter(in_files), Units.time_unit)
    if len(in_files) == 1 and _recognised(time_unit) not in (None, _recognised(in_files[0])):
        time_unit = in_files[0]
    return Units(time_unit, study.currency or Units.currency)


def check_units(study: Any, context: Any) -> None:
    """Enter the check `units`, if the unit of time is stated more than once: by the study, or by a file."""
    stated = [(source.name, source.time_unit) for source in context.sources if source.time_unit]
    if stated and study.time_unit:
        if _recognised(study.time_unit):
            stated.append(("the study", study.time_unit))
        else:
            name, unit = stated[0]
            context.notes.append(f"{name} is in {unit}, which the study calls '{study.time_unit}'.")
    places: dict[str | None, str] = {}  # the first that states each unit
    for place, unit in stated:
        places.setdefault(_recognised(unit), f"{place} is in {unit}")
    if len(places) > 1:
        finding = (
            f"The units of time differ, and nothing is converted: {', but '.join(places.values())}."
        )
        context.check(
            "units",
            False,
            finding,
            "Give every time in one unit, and correct `time_unit` or the header.",
        )
    elif len(stated) > 1:
        context.check("units", True, f"Every time is in {stated[0][1]}.")


def _recognised(label: str) -> str | None:
    """Return one name for all the ways to write a unit, or None for a label that is no unit known to us."""
    from maintlib.records.vocabulary import time_unit

    unit = time_unit(label)
    return "thousand cycles" if unit == "kilocycles" else unit
