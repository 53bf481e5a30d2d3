"""Numbers as a reader wants to see them."""

import html
import math
import re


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


def chance(share: float) -> str:
    """Word a probability that was counted from a few hundred refits, and so deserves no more digits."""
    return "over 99 %" if share > 0.99 else "under 1 %" if share < 0.01 else f"{100 * share:.0f} %"


def counted(count: float, noun: str, plural: str | None = None) -> str:
    """Write a count with its noun: '1 failure', '1,703 units'."""
    return f"{number(count)} {noun if count == 1 else plural or noun + 's'}"


def clipped(name: str, most: int = 36) -> str:
    """Fit a name to one line of a figure. Both ends stay, since names often differ only at one of them.

    >>> clipped("cooling pump, north hall", 16)
    'cooling…rth hall'
    """
    name = " ".join(name.split())
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"


def escaped(text: object) -> str:
    """Make text inert in HTML, also where MathJax would look for formulas in it."""
    unbroken = re.sub(r"(?<=\d) %", "&nbsp;%", html.escape(str(text)))
    return unbroken.replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")
