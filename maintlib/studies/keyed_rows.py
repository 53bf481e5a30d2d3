"""Tables whose columns are study keys: element lists, and the rows of a batch."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

import numpy as np

from maintlib._errors import InputError
from maintlib.records.cells import is_blank, text_of
from maintlib.records.numbers import NOT_A_NUMBER, numbers_and_faults
from maintlib.records.tables import Table
from maintlib.records.vocabulary import NO, YES, without_unit
from maintlib.studies.files import TEXT_KEYS, parsed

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
_KINDS = {"weibull": "вейбулл?а?", "gamma": "гамм?а", "lognormal": "логнормальн.+", "exponential": "[эе]кспонен.+"}
LIFE_KEYS = ("kind", "shape", "scale", "location", "mu", "sigma", "mean", "cv", "sd", "rate", "low", "high", "data")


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
    return f"life.{key.removeprefix('life_')}" if key in LIFE_KEYS or key.startswith("life_") else key


@dataclass
class KeyedRow:
    """One row's settings. An empty cell sets nothing."""

    number: int
    values: dict[str, Any] = field(default_factory=dict)
    fault: str | None = None


def keyed_rows(table: Table, columns: Mapping[str, int]) -> list[KeyedRow]:
    rows = [KeyedRow(int(number)) for number in table.rows]
    for key, column in columns.items():
        is_text = key.rpartition(".")[2] in TEXT_KEYS
        numbers, faults = (np.full(len(rows), np.nan), {}) if is_text else numbers_and_faults(table, column)
        for index, (row, number, cell) in enumerate(zip(rows, numbers.tolist(), table.columns[column], strict=True)):
            if number == number:
                row.values[key] = int(number) if number.is_integer() and abs(number) < 1e15 else number
            elif faults.get(index, NOT_A_NUMBER) != NOT_A_NUMBER:
                row.fault = row.fault or table.fault(index, column, faults[index])
            elif text_of(cell) if is_text else not is_blank(cell) or text_of(cell).lower() in ("#n/a", "nan", "none"):
                try:
                    row.values[key] = text_of(cell) if is_text else _worded(key, cell)
                except InputError as error:
                    row.fault = row.fault or table.fault(index, column, f"cannot be read: {error}")
    return rows


def _worded(key: str, cell: Any) -> Any:
    text = cell.date().isoformat() if isinstance(cell, datetime) else text_of(cell)
    if text.startswith(("[", "{")):
        return parsed(text, "the cell")
    if key.endswith("serviceable") and re.fullmatch(f"{YES}|{NO}", text.lower()):
        return bool(re.fullmatch(YES, text.lower()))
    if key.endswith(("kind", "repair")):
        return next((kind for kind, others in _KINDS.items() if re.fullmatch(others, text.lower())), text.lower())
    return text


def distinct_keys(table: Table, keys: Mapping[int, str]) -> dict[str, int]:
    """Turn a key for each column into a column for each key."""
    columns: dict[str, int] = {}
    for column, key in keys.items():
        if columns.setdefault(key, column) != column:
            first, second = table.header[columns[key]], table.header[column]
            raise InputError(f"{table.name}: columns '{first}' and '{second}' both give `{key}`; keep one")
    return columns
