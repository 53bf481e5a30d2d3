"""Tables whose rows hold the keys of a study: the elements of a system, or the rows of a batch."""

import difflib
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from typing import get_args

from maintlib._errors import InputError
from maintlib._inputs import checked_by, fields_of
from maintlib.distributions import PARAMETER_KEYS
from maintlib.records.cells import is_blank, is_duration, text_of
from maintlib.records.tables import NOT_A_NUMBER, Column, FileKeys, RecordKeys, Table
from maintlib.records.vocabulary import NO, YES, without_unit
from maintlib.studies.files import Keys
from maintlib.studies.schema import Context, Study
from maintlib.studies.settings import takes_text, with_settings
from maintlib.studies.yaml_text import parsed

_MOST_ELEMENTS = 10_000
_LARGEST_WHOLE = 1e15  # beyond this a float no longer holds every whole number
_NOT_BLANK = ("*", "nan", "none")  # which records take for blank, but a setting must not lose
_SYNONYMS = {
    "name": "element|part|item|component|asset|наименование|название|имя|элемент|"
    "найменування|назва|елемент",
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

    >>> key_of("Repair time (h)"), key_of("Life shape"), key_of("cv")
    ('repair_time', 'life.shape', 'life.cv')
    >>> key_of("elements.Main pump.count")
    'elements.Main pump.count'
    """
    without_remark = re.sub(r"\s*(?:[(\[].*|,.*)", "", title).strip()
    head, _, rest = without_remark.partition(".")
    if rest and head.lower() != "life":
        return f"{head.lower()}.{rest}"
    if "." in rest:
        return f"life.{rest}"
    key = _standard(without_unit(title).replace(" ", "_"), _SYNONYMS)
    if key in LIFE_KEYS or key.startswith("life_"):
        return f"life.{key.removeprefix('life_')}"
    return key


def _standard(word: str, spellings: Mapping[str, str]) -> str:
    """Return the standard word whose pattern of other spellings matches, or else the word."""
    for standard, pattern in spellings.items():
        if re.fullmatch(pattern, word):
            return standard
    return word


def distinct_keys(columns: Iterable[Column]) -> dict[str, Column]:
    """Give each column the key that its title spells."""
    keyed: dict[str, Column] = {}
    for column in columns:
        key = key_of(column.title)
        if key in keyed:
            both = f"columns {keyed[key]} and {column}"
            raise InputError(f"{column.table.name}: {both} both give `{key}`; keep one")
        keyed[key] = column
    return keyed


@dataclass
class RowSettings:
    """One row's settings, and the first of its faults. An empty cell sets nothing."""

    number: int
    values: Keys = field(default_factory=dict)
    fault: str | None = None


def read_settings(table: Table, columns: Mapping[str, Column]) -> list[RowSettings]:
    rows = [RowSettings(int(number)) for number in table.rows]
    for key, column in columns.items():
        if takes_text(key):
            _read_texts(key, column, rows)
        else:
            _read_values(key, column, rows)
    return rows


def _read_texts(key: str, column: Column, rows: list[RowSettings]) -> None:
    for row, text in zip(rows, map(text_of, column.cells), strict=True):
        if text:
            row.values[key] = text


def _read_values(key: str, column: Column, rows: list[RowSettings]) -> None:
    numbers, faults = column.numbers_and_faults()
    for index, (number, cell) in enumerate(zip(numbers.tolist(), column.cells, strict=True)):
        row = rows[index]
        fault = faults.get(index, NOT_A_NUMBER)
        if not math.isnan(number):
            is_whole = number.is_integer() and abs(number) < _LARGEST_WHOLE
            row.values[key] = int(number) if is_whole else number
        elif fault != NOT_A_NUMBER:  # it is a number, but a doubtful one
            row.fault = row.fault or column.fault(index, fault)
        elif not is_blank(cell) or text_of(cell).lower() in _NOT_BLANK:
            try:
                row.values[key] = _read_word(key, cell)
            except InputError as error:
                row.fault = row.fault or column.fault(index, f"cannot be read: {error}")


def _read_word(key: str, cell: object) -> object:
    text = cell.date().isoformat() if isinstance(cell, datetime) else text_of(cell)
    if text.startswith(("[", "{")):
        return parsed(text, "the cell")
    if key.endswith("serviceable") and re.fullmatch(f"{YES}|{NO}", text.lower()):
        return bool(re.fullmatch(YES, text.lower()))
    if key.endswith(("kind", "repair")):
        return _standard(text.lower(), _KINDS)
    return text


def read_elements(given: object, study: type[Study], context: Context) -> list[Keys]:
    """Return the `elements` of a study from a table with one to a row."""
    schema = get_args(study.model_fields["elements"].annotation)[0]
    known = list(fields_of(schema))

    def is_key(title: str) -> bool:
        return key_of(title).partition(".")[0] in known

    file = checked_by(FileKeys, given if isinstance(given, dict) else {"data": given}, "elements: ")
    table = RecordKeys(**dict(file)).table(context.folder, is_key)
    if len(table.rows) > _MOST_ELEMENTS:
        raise InputError(f"{table.name} lists more than the limit of {_MOST_ELEMENTS:,} elements")
    _refuse_misspelt(table, [title for title in table.header if not is_key(title)], known)
    columns = distinct_keys(column for column in table.columns if is_key(column.title))
    elements = []
    for row in read_settings(table, columns):
        if row.fault:
            raise InputError(row.fault)
        element = with_settings({}, row.values)
        checked_by(schema, element, f"{table.name}, row {row.number}: ")
        elements.append(element)
    for column in columns.values():
        if any(map(is_duration, column.sample)):
            table.warnings.append(f"the durations in {column} are read as {column.time_unit}.")
    context.register(table.source(columns))
    return elements


def _refuse_misspelt(table: Table, unused_titles: list[str], known: list[str]) -> None:
    """An unused column is allowed, unless it nearly spells a key that no column gives."""
    absent = set(known) - set(map(key_of, table.header))
    for title in unused_titles:
        near = difflib.get_close_matches(key_of(title), absent, n=1, cutoff=0.8)
        if near:
            raise InputError(f"{table.name}: unknown column '{title}'; did you mean '{near[0]}'?")
