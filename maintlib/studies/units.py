"""Quantities worded in a study's own units."""

import math
import re
from dataclasses import dataclass

from maintlib._text import number

_REGULAR = re.compile(r"(?i)(second|minute|hour|day|week|month|year|(kilo)?cycle|mile|kilomet(re|er)|revolution|unit)s")


@dataclass(frozen=True)
class Units:
    """The labels of time and money, for sentences and axes.

    >>> units = Units("hours", "EUR")
    >>> units.time(493.06), units.rate(3.462), units.time_axis("Age")
    ('493.1 hours', '3.462 EUR per hour', 'Age (hours)')
    """

    time_unit: str = "time units"
    currency: str = "cost units"

    @property
    def per_time(self) -> str:
        last = self.time_unit.rpartition(" ")[2]
        many = re.search(r"(?i)\d|hundred|thousand|illion", self.time_unit)
        return f"per {self.time_unit[:-1] if _REGULAR.fullmatch(last) and not many else self.time_unit}"

    def time(self, value: float, digits: int = 4) -> str:
        return "never" if value == math.inf else f"{number(value, digits)} {self.time_unit}"

    def span(self, low: float, high: float, beyond: str = "more") -> str:
        """Word a range of times, with enough digits to tell its ends apart."""
        if high == math.inf:
            return "never" if low == math.inf else f"{self.time(low, 3)} or {beyond}"
        digits = next((n for n in range(3, 9) if number(low, n) != number(high, n)), 0)
        return f"{number(low, digits)} to {self.time(high, digits)}" if digits else self.time(low)

    def money(self, value: float, digits: int = 4) -> str:
        return f"{number(value, digits)} {self.currency}"

    def rate(self, value: float, digits: int = 4) -> str:
        return f"{self.money(value, digits)} {self.per_time}"

    def time_axis(self, name: str) -> str:
        return f"{name} ({self.time_unit})"

    def rate_axis(self, name: str) -> str:
        return f"{name} ({self.currency} {self.per_time})"
