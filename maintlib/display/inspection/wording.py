"""Words and numbers that the tables and the figures of a plan share."""

from collections.abc import Sequence
from typing import NamedTuple

from maintlib._text import earned_digits, number, significant, told_apart
from maintlib.fitting.wear.fit import WearFit
from maintlib.studies.inspection.result import PodtsykinResult

MOST_SHOWN = 8  # subsystems, in a figure or a list of units
_ROUGH_INTERVAL = 0.2  # its width as a share of the costs, where no interval was computed


class Measure(NamedTuple):
    """How a report speaks of the income rate."""

    sign: int
    name: str
    verb: str
    best: str


_INCOME = Measure(1, "Income less costs", "earns", "most")
_COST = Measure(-1, "Cost", "costs", "least")


def measure_of(result: PodtsykinResult) -> Measure:
    """Speak of income, or of cost where nothing earns any."""
    modes = (one.mode(action) for one in result.system for action in one.actions)
    return _INCOME if any(any(mode.income) for mode in modes) else _COST


def word_period(result: PodtsykinResult, period: float) -> str:
    return result.labels.time(result.round_period(period), 6)


def word_incomes(result: PodtsykinResult, incomes: Sequence[float]) -> list[str]:
    """Word incomes, or costs, with the digits that they have earned.

    For fitted wear only the costs and losses are in doubt, so their interval sets the digits.
    """
    sign = measure_of(result).sign
    values = [sign * income for income in incomes]
    if not result.fit:
        return [number(value) for value in values]
    width = _ROUGH_INTERVAL * result.cost_rate
    if result.uncertainty and result.uncertainty.cost_rate:
        low, high = result.uncertainty.cost_rate
        width = high - low
    earned = max(earned_digits(value, 0, width) for value in values)
    digits = told_apart(values, earned)
    return [significant(value, digits) for value in values]


def word_income(result: PodtsykinResult, income: float) -> str:
    return word_incomes(result, [income])[0]


def wear_fit(result: PodtsykinResult, subsystem: int) -> WearFit | None:
    """Return the fit of a subsystem's own wear, if it was fitted."""
    return (result.fit or {}).get(f"subsystems.{subsystem}.wear")
