"""A cell's text as a number or a date, as English, Russian and Ukrainian spreadsheets spell it."""

import math
import re
import unicodedata
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

_BLANK = {
    "",
    "na",
    "n/a",
    "*",
    "nan",
    "nat",
    "null",
    "none",
    "-",
    "--",
    "–",
    "—",
    "н/д",
    "\\n",
    "<na>",
}
_NUMBER = re.compile(
    r"(?P<before>[$€£₽₴]?)\s*(?P<sign>[-+−]?)"
    r"(?P<digits>[0-9.,][0-9.,' ’]*?)(?P<exponent>[eE][-+]?[0-9]+)?"
    r"\s*(?P<after>[^\W\d_]+\.?|[$€£₽₴])?"
)
_GROUPED = re.compile(
    r"[1-9][0-9]{0,2}(?:(?P<mark>[.,' ’])(?:[0-9]{2}(?P=mark))*[0-9]{3})(?:(?P=mark)[0-9]{3})*"
)
_DATE_LIKE = re.compile(
    r"(?<![0-9])[0-9]{1,4}([./-])[0-9]{1,2}\1[0-9]{1,4}|[0-9][ -]?[^\W\d]{3,9}\.?,?[ -]?[0-9]{2}|"
    r"^[^\W\d]{3,9}\.? [0-9]{1,2}\w*,? [0-9]{4}"
)
_DURATION = re.compile(
    r"(?:([0-9]+) days?,? )?([0-9]+):([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?"
)
_ERROR = re.compile(r"#(?:[^\W\d][\w/]*[!?]|N/[AD]|Н/Д|NV|#+)|Err:[0-9]{3}")


def text_of(cell: Any) -> str:
    """Return a cell as its owner sees it."""
    if isinstance(cell, str) and cell.isascii():  # as most are
        return " ".join(cell.split())
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return unicodedata.normalize("NFC", " ".join(str(cell).replace("\u200b", "").split()))


def is_blank(cell: Any) -> bool:
    return text_of(cell).lower() in _BLANK


def is_error(cell: Any) -> bool:
    """Tell what a spreadsheet shows in place of a value that it could not compute."""
    return bool(_ERROR.fullmatch(text_of(cell)))


def is_duration(cell: Any) -> bool:
    return isinstance(cell, timedelta) or bool(_DURATION.fullmatch(text_of(cell)))


class Reading(NamedTuple):
    """A number's value under each decimal mark, and any unit beside it.

    The value is NaN where that mark makes no sense of it.
    """

    with_point: float
    with_comma: float
    unit: str = ""

    @property
    def mark(self) -> str:
        """The decimal mark that this spelling proves, if any."""
        return "," if math.isnan(self.with_point) else "." if math.isnan(self.with_comma) else ""

    @property
    def is_ambiguous(self) -> bool:
        return not self.mark and self.with_point != self.with_comma


@lru_cache(maxsize=10_000)  # each test of what a column means reads its first cells again
def reading(cell: Any) -> Reading | None:
    """Read a number, or a duration as days, or return None.

    >>> reading("2 463,5").with_comma, reading("1,234"), reading("about 300")
    (2463.5, Reading(with_point=1234.0, with_comma=1.234, unit=''), None)
    """
    if isinstance(cell, float):
        return Reading(cell, cell) if math.isfinite(cell) else None
    if isinstance(cell, timedelta):
        return Reading(cell / timedelta(days=1), cell / timedelta(days=1), "days")
    text = text_of(cell).removeprefix("=").strip("'\"")
    if ":" in text and len(text) < 60 and (span := _DURATION.fullmatch(text)):
        days, hours, minutes, seconds = map(float, span.groups("0"))
        days += (hours + minutes / 60 + seconds / 3600) / 24
        return Reading(days, days, "days")
    match = _NUMBER.fullmatch(text) if len(text) < 60 else None
    if not match:
        return None
    sign = -1.0 if match["sign"] in ("-", "−") else 1.0
    point, comma = (sign * _value(match["digits"], mark, match["exponent"] or "") for mark in ".,")
    if not (math.isfinite(point) or math.isfinite(comma)):
        return None
    return Reading(point, comma, (match["before"] or match["after"] or "").lower().rstrip("."))


def _value(digits: str, mark: str, exponent: str) -> float:
    whole, _, fraction = digits.partition(mark)
    if not exponent and _GROUPED.fullmatch(whole):
        whole = re.sub(r"\D", "", whole)
    return float(f"{whole}.{fraction}{exponent}") if (whole + fraction).isdecimal() else math.nan


def is_date(cell: Any) -> bool:
    if not isinstance(cell, str):
        return isinstance(cell, date)
    return len(cell) < 60 and bool(_DATE_LIKE.search(cell.strip())) and not is_duration(cell)


def is_datum(cell: Any) -> bool:
    """Tell a number or a date, which a header does not hold, from a word."""
    return reading(cell) is not None or is_date(cell)


_MONTHS = (
    "jan янв січ", "feb фев лют", "mar мар бер", "apr апр кві", "may мая май тра", "jun июн чер",
    "jul июл лип", "aug авг сер", "sep сен вер", "oct окт жов", "nov ноя лис", "dec дек гру",
)  # fmt: skip
_MONTH = {
    start: number for number, starts in enumerate(_MONTHS, start=1) for start in starts.split()
}
_CLOCK = re.compile(
    r",?[ t]+([0-9]{1,2}):([0-9]{2})(?::([0-9]{2})(?:[.,][0-9]+)?)? ?(am|pm)?(?: ?(?:z|utc))?$"
)
_NUMERIC = re.compile(r"([0-9]{1,4}) ?([./-]) ?([0-9]{1,2}) ?\2 ?([0-9]{1,4})")
_DAY_NAME = re.compile(
    r"(?P<day>[0-9]{1,2})[ -]?(?P<month>[^\W\d]{3,})\.?,?[ -]?(?P<year>[0-9]{4}|[0-9]{2})"
)
_NAME_DAY = re.compile(r"(?P<month>[^\W\d]{3,})\.? (?P<day>[0-9]{1,2}),? (?P<year>[0-9]{4})")
_EPOCH = datetime(1970, 1, 1)


def _as_days(moment: date) -> float:
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    return (
        moment - (_EPOCH.replace(tzinfo=UTC) if moment.tzinfo else _EPOCH)
    ).total_seconds() / 86400


def date_readings(cell: Any) -> tuple[float, float]:
    """Return the day when read day-first and month-first, NaN where that reading fails."""
    if isinstance(cell, date):
        return _as_days(cell), _as_days(cell)
    text = text_of(cell).strip("'")
    try:
        return date_readings(datetime.fromisoformat(text))
    except (ValueError, OverflowError):
        pass
    text, fraction = text.lower(), 0.0
    if clock := _CLOCK.search(text):
        hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
        if hour > 23 or minute > 59 or second > 59:
            return math.nan, math.nan
        hour = hour % 12 + 12 * (clock[4] == "pm") if clock[4] else hour
        text, fraction = text[: clock.start()], (hour + minute / 60 + second / 3600) / 24
    day_first, month_first = _day_readings(text)
    return day_first + fraction, month_first + fraction


@lru_cache(maxsize=50_000)  # a million timestamps fall on a few thousand days
def _day_readings(text: str) -> tuple[float, float]:
    text = re.sub(
        r"(?<=[0-9])(st|nd|rd|th)\b| ?[гр]\.?$|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", "", text
    )
    if match := _NUMERIC.fullmatch(text):
        first, _, second_part, last = match.groups()
        if len(first) == 4:
            return (_day(first, second_part, last),) * 2
        return _day(last, second_part, first), _day(last, first, second_part)
    if match := _DAY_NAME.fullmatch(text) or _NAME_DAY.fullmatch(text):
        return (_day(match["year"], _MONTH.get(match["month"][:3], 0), match["day"]),) * 2
    return math.nan, math.nan


def _day(year: str, month: Any, day: str) -> float:
    if len(year) not in (2, 4):
        return math.nan
    # Records look back, so a two-digit year is the latest such year that is not far ahead.
    century = 0 if len(year) == 4 else 2000 if 2000 + int(year) <= date.today().year + 1 else 1900
    try:
        return _as_days(date(century + int(year), int(month), int(day)))
    except ValueError:
        return math.nan
