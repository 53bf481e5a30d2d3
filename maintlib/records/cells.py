"""One cell's text as a number, in the spellings of English, Russian and Ukrainian spreadsheets."""

import math
import re
import unicodedata
from datetime import date
from typing import Any, NamedTuple

_BLANK = {"", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "-", "--", "–", "—", "н/д", "\\n", "<na>"}
_NUMBER = re.compile(
    r"(?P<before>[$€£₽₴]?)\s*(?P<sign>[-+−]?)(?P<digits>[0-9.,][0-9.,' ’]*?)(?P<exponent>[eE][-+]?[0-9]+)?"
    r"\s*(?P<after>[^\W\d_]+\.?|[$€£₽₴])?"
)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}(?:(?P<mark>[.,' ’])(?:[0-9]{2}(?P=mark))*[0-9]{3})(?:(?P=mark)[0-9]{3})*")
_DATE_LIKE = re.compile(
    r"(?<![0-9])[0-9]{1,4}([./-])[0-9]{1,2}\1[0-9]{1,4}|[0-9][ -]?[^\W\d]{3,9}\.?,?[ -]?[0-9]{2}|"
    r"^[^\W\d]{3,9}\.? [0-9]{1,2}\w*,? [0-9]{4}"
)


def text_of(cell: Any) -> str:
    """Return a cell as its owner sees it."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return unicodedata.normalize("NFC", " ".join(str(cell).replace("\u200b", "").split()))


def is_blank(cell: Any) -> bool:
    return text_of(cell).lower() in _BLANK


class Reading(NamedTuple):
    """A number's value under each decimal mark, NaN where that mark makes no sense of it, and any unit beside it."""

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


def reading(cell: Any) -> Reading | None:
    """Read a number, or return None.

    >>> reading("2 463,5").with_comma, reading("1,234"), reading("about 300")
    (2463.5, Reading(with_point=1234.0, with_comma=1.234, unit=''), None)
    """
    if isinstance(cell, float):
        return Reading(cell, cell) if math.isfinite(cell) else None
    text = text_of(cell).removeprefix("=").strip("'\"")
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


def looks_like_date(cell: Any) -> bool:
    return isinstance(cell, date) or (
        isinstance(cell, str) and len(cell) < 60 and bool(_DATE_LIKE.search(cell.strip()))
    )


def is_datum(cell: Any) -> bool:
    """Tell a number or a date, which a header does not hold, from a word."""
    return reading(cell) is not None or looks_like_date(cell)
