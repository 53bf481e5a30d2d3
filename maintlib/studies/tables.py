"""Tables in a study: the keys that name one and settle what it leaves open, and rows that hold a study's keys."""

import difflib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, get_args

import numpy as np

from maintlib._errors import InputError
from maintlib._inputs import Schema, checked_by, fields_of
from maintlib.distributions import PARAMETER_KEYS
from maintlib.records.cells import is_blank, is_duration, text_of
from maintlib.records.failures import histories_from, lives_from
from maintlib.records.layouts import FailureTable, MeaningKeys
from maintlib.records.lifetimes import Histories, Lifetimes
from maintlib.records.source import AmbiguousRecords, Choice, Question
from maintlib.records.tables import NOT_A_NUMBER, Column, FileKeys, RecordKeys, Table
from maintlib.records.vocabulary import NO, YES, is_failure_header, is_wear_header, without_unit
from maintlib.records.wear import WearRecords, holds_wear, wear_records
from maintlib.studies.files import TEXT_KEYS, parsed, with_settings
from maintlib.studies.schema import Context, Study


class DataKeys(RecordKeys):
    def wear_records(self, context: Context) -> WearRecords:
        records = wear_records(self.table(context.folder, is_wear_header))
        context.register(records.source)
        return records


class FailureKeys(MeaningKeys):
    """Failure records in a file."""

    def records(self, context: Context, all_running: bool = False) -> Lifetimes:
        table = self.table(context.folder, is_failure_header)
        records = lives_from(FailureTable(table, self, all_running))
        source = records.source
        if (
            all_running
        ):  # A clear list of ages says nothing for the life, so it passes no check of the evidence.
            summary = source.summary.removeprefix(f"{source.name} ").removesuffix(".")
            source = replace(source, summary="", notes=(*source.notes, summary))
        context.register(source)
        return records

    def histories(self, context: Context) -> Histories:
        table = self.table(context.folder, is_failure_header)
        histories = histories_from(FailureTable(table, self, repaired=True))
        context.register(histories.source)
        return histories


@dataclass
class Preview:
    """A table as it was understood, as far as it was. `rows` holds the first rows and those in question, by number."""

    header: list[str] = field(default_factory=list)
    rows: dict[int, list[str]] = field(default_factory=dict)
    roles: dict[str, str] = field(default_factory=dict)
    layout: str | None = None
    lives: Lifetimes | None = None
    histories: Histories | None = None
    wear: WearRecords | None = None
    questions: tuple[Question, ...] = ()
    error: str | None = None


def preview(keys: Mapping[str, Any], folder: Path = Path(), holds: str | None = None) -> Preview:
    """Read the table that a mapping with `data` names, without fitting, and keep a refusal instead of raising it.

    `holds` is `failures`, `histories` (of repaired units) or `wear`; by default the table tells the first from the
    last. Keys that are not about reading are ignored. A choice that could only end in a refusal is not offered.
    """
    seen, table = _look(keys, folder, holds)
    if table is None:
        return seen
    if holds != "histories" and seen.layout in ("history", "log"):
        seen.histories = _look(keys, folder, "histories")[0].histories

    def leads_on(choice: Choice) -> bool:
        then = _look({**keys, **choice.keys}, folder, "wear" if seen.layout == "wear" else holds)[0]
        return bool(then.questions) or not then.error

    if seen.questions and len(table.whole.rows) <= _MOST_ROWS:
        first, *others = seen.questions
        seen.questions = (
            replace(first, choices=tuple(filter(leads_on, first.choices[:8]))[:6]),
            *others,
        )
    asked = np.isin(table.rows, [row for question in seen.questions for row in question.rows])
    shown = np.flatnonzero(asked | (np.arange(len(asked)) < 20)).tolist()
    seen.header = table.header
    seen.rows = {
        int(table.rows[n]): [text_of(column.cells[n]) for column in table.columns] for n in shown
    }
    return seen


def _look(keys: Mapping[str, Any], folder: Path, holds: str | None) -> tuple[Preview, Table | None]:
    seen, table = Preview(), None
    records: Any
    try:
        file = checked_by(FailureKeys, {key: keys.get(key) for key in FailureKeys.model_fields})
        if holds is None and file.model_fields_set <= RecordKeys.model_fields.keys():
            table = file.table(folder, _is_any_header)
            holds = "wear" if holds_wear(table) else None
        table = file.table(folder, is_wear_header if holds == "wear" else is_failure_header)
        if holds == "wear":
            seen.layout = "wear"
            seen.wear = records = wear_records(table)
        else:
            failures = FailureTable(table, file, repaired=holds == "histories")
            seen.layout, seen.roles = (
                failures.layout,
                {role: column.title for role, column in failures.roles.items()},
            )
            records = (histories_from if holds == "histories" else lives_from)(failures)
            setattr(seen, "histories" if holds == "histories" else "lives", records)
        seen.roles, seen.questions = records.source.columns, records.source.questions
    except InputError as error:
        seen.error, seen.questions = (
            str(error),
            (error.question,) if isinstance(error, AmbiguousRecords) else (),
        )
    return seen, table


def _is_any_header(title: str) -> bool:
    return is_failure_header(title) or is_wear_header(title)


_SYNONYMS = {
    "name": "element|part|item|component|asset|наименование|название|имя|элемент|найменування|назва|елемент",
    "count": "quantity|qty|copies|количество|кол_во|кількість",
    "kind": "law|distribution|закон|распределение|розподіл",
    "shape": "форма",
    "scale": "масштаб",
    "mean": "mean_life|среднее|средняя_наработка|середнє|середнє_напрацювання",
    "cv": "коэффициент_вариации|коефіцієнт_варіації",
    "repair_time": "время_ремонта|время_восстановления|час_ремонту|час_відновлення",
    "repair_cost": "стоимость_ремонта|вартість_ремонту",
    "service_time": "время_обслуживания|час_обслуговування",
    "service_cost": "стоимость_обслуживания|вартість_обслуговування",
}
_KINDS = {
    "weibull": "вейбулл?а?",
    "gamma": "гамм?а",
    "lognormal": "логнормальн.+",
    "exponential": "[эе]кспонен.+",
}
LIFE_KEYS = ("kind", *PARAMETER_KEYS, "data")


@lru_cache(maxsize=4096)
def key_of(title: str) -> str:
    """Spell a header as a key.

    >>> key_of("Repair time (h)"), key_of("Life shape"), key_of("cv"), key_of("elements.Main pump.count")
    ('repair_time', 'life.shape', 'life.cv', 'elements.Main pump.count')
    """
    head, dot, rest = re.sub(r"\s*(?:[(\[].*|,.*)", "", title).strip().partition(".")
    if dot and rest and head.lower() != "life":
        return f"{head.lower()}.{rest}"
    if dot and "." in rest:
        return f"life.{rest}"
    key = without_unit(title).replace(" ", "_")
    key = next((own for own, others in _SYNONYMS.items() if re.fullmatch(others, key)), key)
    return (
        f"life.{key.removeprefix('life_')}" if key in LIFE_KEYS or key.startswith("life_") else key
    )


@dataclass
class RowSettings:
    """One row's settings. An empty cell sets nothing."""

    number: int
    values: dict[str, Any] = field(default_factory=dict)
    fault: str | None = None


def read_settings(table: Table, columns: Mapping[str, Column]) -> list[RowSettings]:
    rows = [RowSettings(int(number)) for number in table.rows]
    for key, column in columns.items():
        is_text = key.rpartition(".")[2] in TEXT_KEYS
        numbers, faults = (
            (np.full(len(rows), np.nan), {}) if is_text else column.numbers_and_faults()
        )
        for index, (row, number, cell) in enumerate(
            zip(rows, numbers.tolist(), column.cells, strict=True)
        ):
            if number == number:
                row.values[key] = (
                    int(number) if number.is_integer() and abs(number) < 1e15 else number
                )
            elif faults.get(index, NOT_A_NUMBER) != NOT_A_NUMBER:
                row.fault = row.fault or column.fault(index, faults[index])
            elif (
                text_of(cell)
                if is_text
                else not is_blank(cell) or text_of(cell).lower() in ("*", "nan", "none")
            ):
                try:
                    row.values[key] = text_of(cell) if is_text else _read_word(key, cell)
                except InputError as error:
                    row.fault = row.fault or column.fault(index, f"cannot be read: {error}")
    return rows


def _read_word(key: str, cell: Any) -> Any:
    text = cell.date().isoformat() if isinstance(cell, datetime) else text_of(cell)
    if text.startswith(("[", "{")):
        return parsed(text, "the cell")
    if key.endswith("serviceable") and re.fullmatch(f"{YES}|{NO}", text.lower()):
        return bool(re.fullmatch(YES, text.lower()))
    if key.endswith(("kind", "repair")):
        return next(
            (kind for kind, others in _KINDS.items() if re.fullmatch(others, text.lower())),
            text.lower(),
        )
    return text


def distinct_keys(columns: Iterable[Column]) -> dict[str, Column]:
    """Give each column the key that its title spells."""
    keyed: dict[str, Column] = {}
    for column in columns:
        key = key_of(column.title)
        if (first := keyed.setdefault(key, column)) is not column:
            raise InputError(
                f"{column.table.name}: columns {first} and {column} both give `{key}`; keep one"
            )
    return keyed


_MOST_ROWS = 10_000


def read_elements(given: Any, study: type[Study], context: Context) -> list[dict[str, Any]]:
    schema: type[Schema] = get_args(study.model_fields["elements"].annotation)[0]
    known = list(fields_of(schema))

    def is_key(title: str) -> bool:
        return key_of(title).partition(".")[0] in known

    file = checked_by(FileKeys, given if isinstance(given, dict) else {"data": given}, "elements: ")
    table = RecordKeys(**dict(file)).table(context.folder, is_key)
    if len(table.rows) > _MOST_ROWS:
        raise InputError(f"{table.name} lists more than the limit of {_MOST_ROWS:,} elements")
    absent = set(known) - set(map(key_of, table.header))
    for title in table.header:
        if not is_key(title) and (near := difflib.get_close_matches(key_of(title), absent, 1, 0.8)):
            raise InputError(f"{table.name}: unknown column '{title}'; did you mean '{near[0]}'?")
    columns, elements = (
        distinct_keys(column for column in table.columns if is_key(column.title)),
        [],
    )
    for row in read_settings(table, columns):
        if row.fault:
            raise InputError(row.fault)
        elements.append(with_settings({}, row.values))
        checked_by(schema, elements[-1], f"{table.name}, row {row.number}: ")
    spans = [column for column in columns.values() if any(map(is_duration, column.sample))]
    table.warnings += [
        f"the durations in {column} are read as {column.time_unit}." for column in spans
    ]
    context.register(table.source(columns))
    return elements
