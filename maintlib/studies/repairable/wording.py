"""The names of the kinds of repair, and harmless remarks on how the records were used."""

from collections.abc import Iterator

import numpy as np

from maintlib._text import counted
from maintlib.fitting.repairs.fleet import FleetEstimates
from maintlib.records.lifetimes import Histories

REPAIR_NAMES = {
    "constant": "a constant rate",
    "minimal": "minimal repair",
    "imperfect": "imperfect repair",
    "renew": "renewal",
}
_MOST_NAMED = 5


def notes_on_records(fleet: FleetEstimates, histories: Histories) -> Iterator[str]:
    """Yield a note for each thing in the records that the fit had to interpret."""
    if fleet.silent_units.size:
        yield _word_silence([histories.names[unit] for unit in fleet.silent_units])

    cycles = fleet.cycles
    fitted = cycles.gaps.failures.sum()
    if fitted < fleet.failures:
        at_start = counted(fleet.failures - fitted, "failure")
        yield f"The count includes {at_start} at the very start of a record, which no fit can use."

    simultaneous = fitted - np.count_nonzero(cycles.gaps.failures)
    if simultaneous > 0:
        yield (
            f"Of the failures, {simultaneous:,.0f} came at one moment with another of the same "
            "unit. Each has its own cost, but together they count as one repair."
        )
    if fleet.fit.age_kept < 1 and cycles.start.any():
        yield (
            "A record that starts late does not show the repair before it, "
            "so its start is taken for one."
        )
    if histories.source.layout == "log" and not len(histories.overhaul_age):
        yield (
            "Ages count from each unit's first row, "
            "and an overhaul is taken to restore the state that it had then."
        )


def _word_silence(names: list[str]) -> str:
    named = ", ".join(f"'{name}'" for name in names[:_MOST_NAMED])
    if len(names) > _MOST_NAMED:
        named += " and others"
    return (
        f"The records of {named} hold a silence far too long for chance. It counts as running "
        "time: if the unit was out of service or retired, correct its record."
    )
