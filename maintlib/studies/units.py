"""Quantities worded in a study's own units."""

import math
from dataclasses import dataclass

from maintlib._text import number

_REGULAR = {"second", "minute", "hour", "day", "week", "month", "year", "cycle", "mile", "kilometre", "revolution"}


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
        one = self.time_unit.removesuffix("s")
        return f"per {one if one in _REGULAR or one == 'time unit' else self.time_unit}"

    def time(self, value: float, digits: int = 4) -> str:
        return "never" if value == math.inf else f"{number(value, digits)} {self.time_unit}"

    def money(self, value: float, digits: int = 4) -> str:
        return f"{number(value, digits)} {self.currency}"

    def rate(self, value: float, digits: int = 4) -> str:
        return f"{self.money(value, digits)} {self.per_time}"

    def time_axis(self, name: str) -> str:
        return f"{name} ({self.time_unit})"

    def rate_axis(self, name: str) -> str:
        return f"{name} ({self.currency} {self.per_time})"
