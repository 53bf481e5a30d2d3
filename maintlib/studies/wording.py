"""Phrases that the verdicts and checks of several models share."""

from maintlib._text import percent

_SURE = 0.9  # the chance of a gain below which a recommendation is qualified


def word_regret(share: float) -> str:
    """Word a share of a loss, with the few digits that such an estimate has."""
    if share > 1:
        return "over 100 %"
    if share < 1e-3:
        return "under 0.1 %"
    return percent(share, 2)


def word_p_value(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.1g}"


def word_reservation(probability_pays: float | None) -> str:
    """Return what a recommendation must add when the records leave its gain in real doubt."""
    if probability_pays is not None and probability_pays < _SURE:
        return " The records are too few to be sure of any gain."
    return ""


def word_prices_reversed(corrective: str, preventive: str, prices: str) -> str:
    """Warn that a failure is no worse than its prevention, in `prices`: costs or times."""
    return (
        f"The {prices} alone rule out preventive work, however the units age: "
        f"{corrective} is not above {preventive}. Check that they are not swapped, "
        "and that the figure for a failure includes all that the failure causes."
    )
