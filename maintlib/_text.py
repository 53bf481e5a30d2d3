"""Numbers with the digits that they have earned, and text that is safe to show."""

import html
import math
import re
from collections.abc import Iterable, Sequence

FEW_DIGITS = 2  # of an estimate from records, unless its interval is known to be narrow
# The ratio of an interval's ends at which another sample of draws moves the upper one by a tenth or
# more.
_WIDE = 5
# Text in quotes is the user's. Between backticks stands a key, a value, a flag or a command.
_QUOTED_OR_CODE = r"(?<!\w)'.*?'(?!\w)|“.*?”|(?<!\w)`(?P<code>[a-z-][^`]*)`"


def number(value: float, digits: int = 4) -> str:
    """Round to significant digits, keeping every whole digit up to a trillion.

    >>> number(27718.7), number(0.00346204), number(2.5), number(4.93e-7), number(math.inf)
    ('27,719', '0.003462', '2.5', '4.93e-07', 'never')
    """
    if value == math.inf:
        return "never"
    if 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value + 0.0:,.{digits}g}"


def rounded(value: float, digits: int = 2) -> float:
    """Keep only the significant digits that an estimate has earned.

    >>> rounded(27718.7), rounded(0.00346204, 3)
    (28000.0, 0.00346)
    """
    return float(f"{value:.{digits}g}")


def significant(value: float, digits: int = FEW_DIGITS) -> str:
    """Write a number to so many significant digits. Unlike `number`, it rounds whole digits too.

    >>> significant(27718.7), significant(35.73), significant(0.07777, 3)
    ('28,000', '36', '0.0778')
    """
    return number(rounded(value, digits), digits)


def earned_digits(value: float, low: float, high: float) -> int:
    """Return the number of digits of an estimate that its interval supports.

    The last is worth at most a quarter of the interval's width.

    >>> earned_digits(35.73, 26, 66), earned_digits(1047.3, 1021, 1075)
    (2, 3)
    """
    width = high - low
    if not (0 < width < math.inf and 0 < abs(value) < math.inf):
        return FEW_DIGITS if width else 4
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(width / 4)) + 1
    return min(max(digits, FEW_DIGITS), 9)


def earned(value: float, low: float, high: float, least: int = FEW_DIGITS) -> str:
    """Write an estimate with the digits that its interval supports, and no fewer than `least`."""
    return significant(value, max(earned_digits(value, low, high), least))


def interval_ends(low: float, high: float, least: int = FEW_DIGITS) -> tuple[str, str]:
    """Write the ends of an interval with the digits that it supports.

    The far end of a wide interval gets one digit.

    >>> interval_ends(57.51, 93.62), interval_ends(1021.4, 1075.2), interval_ends(11_600, 183_000)
    (('58', '94'), ('1,020', '1,080'), ('12,000', '200,000'))
    """
    if 0 < _WIDE * low < high < math.inf and least == FEW_DIGITS:
        step = 10.0 ** math.floor(math.log10(high))
        step /= 2 if high < 2 * step else 1  # from 1 to 2 is too long a step, so 1.5 is allowed
        return significant(low), significant(round(high / step) * step)
    return earned(low, low, high, least), earned(high, low, high, least)


def told_apart(values: Sequence[float], digits: int) -> int:
    """Return `digits`, or one more if different values would otherwise look the same.

    >>> told_apart([49.2, 59.5], 2), told_apart([49.2, 49.4], 2)
    (2, 3)
    """
    coarse, fine = ({rounded(value, kept) for value in values} for kept in (digits, digits + 1))
    return digits + (len(fine) > len(coarse))


def percent(share: float, digits: int = 3) -> str:
    """Write a share as a percentage. A share below one is never rounded up to 100 %.

    >>> percent(0.38566), percent(0.999962), percent(1)
    ('38.6 %', '99.996 %', '100 %')
    """
    while share < 1 and number(100 * share, digits) == "100" and digits < 15:
        digits += 1
    return f"{number(100 * share, digits)} %"


def rounded_percent(share: float) -> str:
    """Write a share to a thousandth of a percent at most, so that rounding error reads as 0 %."""
    return percent(round(share, 5))


def computed_share(share: float, digits: int) -> str:
    """Write a saving or a loss. One that is too small to matter at these digits reads as 0 %.

    >>> computed_share(0.6746, 2), computed_share(0.00935, 2), computed_share(2e-8, 3)
    ('67 %', '0.9 %', '0 %')
    """
    return percent(round(share, digits + 1 if abs(share) < 0.1 else 6), digits)


def chance(share: float) -> str:
    """Word a probability that was counted from a few hundred refits, and so has few digits."""
    return "over 99 %" if share > 0.99 else "under 1 %" if share < 0.01 else f"{100 * share:.0f} %"


def counted(count: float, noun: str, plural: str | None = None) -> str:
    """Write a count with its noun: '1 failure', '1,703 units'."""
    return f"{number(count)} {noun if count == 1 else plural or noun + 's'}"


def clipped(name: str, most: int = 36) -> str:
    """Fit a name to one line of a figure. Both ends stay, since names often differ only there.

    >>> clipped("cooling pump, north hall", 16)
    'cooling…rth hall'
    """
    name = " ".join(name.split())
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"


def escaped(text: object) -> str:
    """Make text inert in HTML, also where MathJax would look for formulas in it."""
    unbroken = re.sub(r"(?<=\d) %", "&nbsp;%", html.escape(str(text)))
    return unbroken.replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def with_code(text: str, typed: Iterable[str] = ()) -> str:
    """Make one of our messages inert in HTML, with its keys drawn as code.

    The user's own text is left as `typed`.

    >>> with_code("Use `kind: auto` for the pump `a`.", typed=["pump `a`"])
    'Use <code>kind: auto</code> for the pump `a`.'
    """
    verbatim = [
        re.escape(one) for one in sorted(typed, key=len, reverse=True) if one.count("`") > 1
    ]
    pieces, start = [], 0
    for found in re.finditer("|".join([*verbatim, _QUOTED_OR_CODE]), text):
        if found["code"]:
            pieces += [
                escaped(text[start : found.start()]),
                f"<code>{escaped(found['code'])}</code>",
            ]
            start = found.end()
    return "".join([*pieces, escaped(text[start:])])
