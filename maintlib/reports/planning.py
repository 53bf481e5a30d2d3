"""The rows of a batch: one for each row of a table of keys, or for each group of the records."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from maintlib._errors import InputError, close_match, suggestion
from maintlib._inputs import checked_by
from maintlib._text import clipped
from maintlib.catalogue import schema_of
from maintlib.records.cells import reading
from maintlib.records.grids import is_frame
from maintlib.records.tables import Column, FileKeys, RecordKeys, read_table
from maintlib.records.vocabulary import is_failure_header, is_wear_header
from maintlib.reports.rows import MOST_LETTERS, Row
from maintlib.reports.writing import StudyKeys
from maintlib.studies.files import list_files, map_files
from maintlib.studies.rows import distinct_keys, key_of, read_settings
from maintlib.studies.settings import with_settings

MOST_ROWS = 200_000


class Plan(NamedTuple):
    """The rows to solve, and notes that tell the user where they came from."""

    rows: list[Row]
    notes: list[str]


def check_no_frames(value: object, key: str = "") -> None:
    """Refuse a study that holds a data frame, at any depth."""
    if is_frame(value):
        raise InputError(
            f"{key}: a batch reads files, so that it can resume and share them; "
            "save the data frame first"
        )
    if isinstance(value, dict):
        for inner, item in value.items():
            check_no_frames(item, inner)
    elif isinstance(value, list | tuple):
        for item in value:
            check_no_frames(item, key)


def plan_from_table(keys: StudyKeys, name: str, **file_keys: Any) -> Plan:
    """Plan a study for each row of a table, whose columns replace the study's own `keys`."""
    model = keys["model"]
    known = ["name", *schema_of(model).model_fields]

    def is_key(title: str) -> bool:
        return _first_key(title) in known

    table = read_table(name, recognise=is_key, **file_keys)
    _check_row_count(len(table.rows), name)
    for column in table.columns:
        if not is_key(column.title) and not _can_be_ignored(column, known):
            hint = suggestion(_first_key(column.title), known)
            raise InputError(f"{name}: column {column} is not a key of this {model} study; {hint}")
    columns = distinct_keys(column for column in table.columns if is_key(column.title))
    if not columns:
        choices = ", ".join(known)
        raise InputError(f"{name}: no column is a key of this {model} study; choose from {choices}")

    rows = []
    for position, settings in enumerate(read_settings(table, columns), start=1):
        label = settings.values.pop("name", f"row {settings.number}")
        place = f"{name}, row {settings.number}: "
        try:
            row = Row(position, label, _apply_row(keys, settings.values), place, settings.fault)
        except InputError as error:
            row = Row(position, label, {}, place, settings.fault or f"{place}{error}")
        rows.append(_check_name(row))
    source = table.source(columns)
    return Plan(rows, [f"Read {source}", *source.warnings])


def _first_key(title: str) -> str:
    """Return the study's key that a column's title starts with, such as `life` in `life.shape`."""
    return key_of(title).partition(".")[0]


def _can_be_ignored(column: Column, known: list[str]) -> bool:
    """Tell remarks and row numbers, which do no harm.

    Other numbers, or a mistyped key, would leave every answer wrong if they were passed over.
    """
    has_numbers = any(map(reading, column.sample)) and not column.is_index
    is_mistyped = close_match(_first_key(column.title), known) is not None
    return not has_numbers and not is_mistyped


def _apply_row(keys: StudyKeys, settings: dict[str, object]) -> StudyKeys:
    """Return a study with a row's settings laid over it."""
    life = keys.get("life")
    if isinstance(life, dict) and "data" not in life and life.get("kind"):
        kind = life["kind"]
        # The study's parameters would mean something else in another kind of distribution, or be
        # held fixed in a fit.
        if settings.get("life.kind", kind) != kind or "life.data" in settings:
            keys = keys | {"life": {"kind": kind}}
    return with_settings(keys, settings)


def plan_from_column(keys: StudyKeys, folder: Path, title: str) -> Plan:
    """Plan a study for each value in a column of the records, on the rows with that value."""
    values = _distinct_values(keys, folder, title)
    if not values:
        raise InputError(
            "--by needs a study that reads records, "
            "as `life: {kind: weibull, data: failures.csv}` does"
        )
    _check_row_count(len(values), f"column '{title}'")
    rows = []
    for position, value in enumerate(values, start=1):
        row = Row(position, value or "(empty)", _only_where(keys, title, value))
        rows.append(_check_name(row))
    return Plan(rows, [f"One row for each value of '{title}' in the records."])


def _distinct_values(keys: StudyKeys, folder: Path, title: str) -> list[str]:
    """Return the texts in a column of all the study's files, in the order of first appearance."""
    values: dict[str, None] = {}
    for given, key in list_files(keys):
        file_keys = {name: given.get(name) for name in FileKeys.model_fields}
        file = checked_by(FileKeys, file_keys, f"{key}: ")
        recognise = is_wear_header if key.startswith("wear") else is_failure_header
        records = RecordKeys(**dict(file), columns={"by": title})
        column = records.table(folder, recognise).column(title, "--by")
        values.update(dict.fromkeys(column.texts))
    return list(values)


def _only_where(keys: StudyKeys, title: str, value: str) -> StudyKeys:
    """Return a study that reads, from each of its files, only the rows with a value in a column."""

    def narrowed(file_keys: StudyKeys, _: str) -> StudyKeys:
        where = file_keys.get("where") or {}
        return file_keys | {"where": where | {title: value}}

    return map_files(keys, narrowed)


def _check_name(row: Row) -> Row:
    """Return the row, with a fault if its name is too long."""
    if len(row.name) <= MOST_LETTERS:
        return row
    shortened = replace(row, name=clipped(row.name))
    return shortened.refused(f"the name is past the limit of {MOST_LETTERS} characters")


def _check_row_count(count: int, source: str) -> None:
    if count > MOST_ROWS:
        raise InputError(
            f"{source} gives {count:,} studies, more than the limit of {MOST_ROWS:,} in one batch"
        )
