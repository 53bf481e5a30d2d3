"""A table as it would be read, for a user to confirm before anything is fitted."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from maintlib._errors import InputError
from maintlib._inputs import checked_by
from maintlib.records.cells import text_of
from maintlib.records.failures import histories_from, lives_from
from maintlib.records.layouts import FailureTable
from maintlib.records.lifetimes import Histories, Lifetimes
from maintlib.records.source import AmbiguousRecords, Choice, Question
from maintlib.records.tables import RecordKeys, Table
from maintlib.records.vocabulary import is_failure_header, is_wear_header
from maintlib.records.wear import WearRecords, holds_wear, wear_records
from maintlib.studies.tables import FailureKeys

_ROWS_SHOWN = 20
_CHOICES_TRIED = 8
_CHOICES_OFFERED = 6
_MOST_ROWS_TRIED = 10_000  # trying a choice reads the whole table again


@dataclass
class Preview:
    """A table as it was understood, as far as it was."""

    header: list[str] = field(default_factory=list)
    # The first rows and those in question, by their numbers.
    rows: dict[int, list[str]] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    layout: str | None = None
    lives: Lifetimes | None = None
    histories: Histories | None = None
    wear: WearRecords | None = None
    questions: tuple[Question, ...] = ()
    error: str | None = None


def preview(keys: Mapping[str, object], folder: Path = Path(), holds: str | None = None) -> Preview:
    """Read the table that a mapping with `data` names, and keep a refusal instead of raising it.

    `holds` is `failures`, `histories` (of repaired units) or `wear`; by default the table tells the
    first from the last. Keys that are not about reading are ignored. A choice that could only end
    in a refusal is not offered.
    """
    seen, table = _try_reading(keys, folder, holds)
    if table is None:
        return seen
    if holds != "histories" and seen.layout in ("history", "log"):
        as_histories, _ = _try_reading(keys, folder, "histories")
        seen.histories = as_histories.histories

    def leads_on(choice: Choice) -> bool:
        then_holds = "wear" if seen.layout == "wear" else holds
        then, _ = _try_reading({**keys, **choice.keys}, folder, then_holds)
        return bool(then.questions) or not then.error

    if seen.questions and len(table.whole.rows) <= _MOST_ROWS_TRIED:
        first, *others = seen.questions
        choices = tuple(filter(leads_on, first.choices[:_CHOICES_TRIED]))
        seen.questions = (replace(first, choices=choices[:_CHOICES_OFFERED]), *others)
    seen.header = table.header
    seen.rows = _rows_to_show(table, seen.questions)
    return seen


def _rows_to_show(table: Table, questions: tuple[Question, ...]) -> dict[int, list[str]]:
    shown = np.isin(table.rows, [row for question in questions for row in question.rows])
    shown[:_ROWS_SHOWN] = True
    return {
        int(table.rows[n]): [text_of(column.cells[n]) for column in table.columns]
        for n in np.flatnonzero(shown).tolist()
    }


def _try_reading(
    keys: Mapping[str, object], folder: Path, holds: str | None
) -> tuple[Preview, Table | None]:
    seen = Preview()
    table = None
    try:
        file = checked_by(FailureKeys, {key: keys.get(key) for key in FailureKeys.model_fields})
        says_nothing_of_failures = file.model_fields_set <= RecordKeys.model_fields.keys()
        if holds is None and says_nothing_of_failures:
            table = file.table(folder, _is_any_header)
            holds = "wear" if holds_wear(table) else None
        table = file.table(folder, is_wear_header if holds == "wear" else is_failure_header)
        _read_into(seen, table, file, holds)
    except InputError as error:
        seen.error = str(error)
        seen.questions = (error.question,) if isinstance(error, AmbiguousRecords) else ()
    return seen, table


def _read_into(seen: Preview, table: Table, file: FailureKeys, holds: str | None) -> None:
    """Fill in a preview step by step, so that a refusal leaves what was understood before it."""
    if holds == "wear":
        seen.layout = "wear"
        seen.wear = wear_records(table)
        source = seen.wear.source
    else:
        failures = FailureTable(table, file, repaired=holds == "histories")
        seen.layout = failures.layout
        seen.roles = {role: column.title for role, column in failures.roles.items()}
        if holds == "histories":
            seen.histories = histories_from(failures)
            source = seen.histories.source
        else:
            seen.lives = lives_from(failures)
            source = seen.lives.source
    seen.roles = source.columns
    seen.questions = source.questions


def _is_any_header(title: str) -> bool:
    return is_failure_header(title) or is_wear_header(title)
