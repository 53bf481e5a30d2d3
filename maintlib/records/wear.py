"""A table of inspections as wear paths.

It has a unit, a time and a measurement in each row, or a column for each unit.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from maintlib._text import counted
from maintlib.distributions import Array
from maintlib.records.events import least
from maintlib.records.roles import resemblance
from maintlib.records.source import Source
from maintlib.records.tables import Column, Table, read_table
from maintlib.records.vocabulary import is_wear_header, wear_role, words

ROLES = ("unit", "time", "measurement")


@dataclass(frozen=True, eq=False)
class WearRecords:
    """Inspection records, in the order of their file.

    Attributes
    ----------
    unit, time, measurement : array
        Which unit was inspected, when, and what was found. Dates become days since the unit's first
        inspection.
    rows : array
        Each record's row in the file.
    source : Source
        The file's name and hash, and which column was read as what.
    """

    unit: NDArray[np.str_]
    time: Array
    measurement: Array
    rows: NDArray[np.int64]
    source: Source


def read_wear(
    path: Any,
    *,
    columns: Mapping[str, str | None] | None = None,
    date_order: str | None = None,
    **file_keys: Any,
) -> WearRecords:
    """Read inspection records from a file or a data frame, for `fit_wear`.

    Parameters
    ----------
    path : path or DataFrame
        A text file, a workbook, or a pandas or polars frame. Timedeltas are read as days.
    columns, date_order, **file_keys
        The keys of fitted wear in a study. `file_keys` are `sheet`, `where`, `decimal` and
        `encoding`.

    Returns
    -------
    WearRecords

    Examples
    --------
    >>> records = read_wear("example:alloy_a_cracks.csv")
    >>> len(records.time), len(set(records.unit))
    (262, 21)
    """
    return wear_records(
        read_table(
            path, recognise=is_wear_header, columns=columns, date_order=date_order, **file_keys
        )
    )


def wear_records(table: Table) -> WearRecords:
    given = {role: column for role, column in table.roles(ROLES).items() if column is not None}
    if roles := _wide(table, given):
        paths = [column for role, column in roles.items() if role != "time"]
        names, readings = (
            [path.title for path in paths],
            [path.read_numbers(may_be_empty=True) for path in paths],
        )
        units, rows = np.nonzero(~np.isnan(readings))
        measurement = np.array(readings)[units, rows]
        table.set_aside["having no reading"] = len(table.rows) - len(np.unique(rows))
    else:
        roles = _long(table, given)
        names, units = table.read_units(roles.get("unit"))
        measurement, rows = roles["measurement"].read_numbers(), np.arange(len(units))
    table.refuse_mixed_measures(roles)
    clock = roles["time"]
    if clock.holds_dates:
        (days,) = table.read_dates([clock])
        clock.refuse(np.isnan(days), "needs a date")
        time = days[rows] - least(days[rows], units)[units]
    else:
        time = clock.read_numbers()[rows]
    found = (
        f"the wear of {counted(len(np.unique(units)), 'unit')}, "
        f"with {counted(len(rows), 'reading')}"
    )
    source = table.source(roles, "days" if clock.holds_dates else clock.time_unit, "wear", found)
    return WearRecords(
        np.array([name[:100] for name in names])[units], time, measurement, table.rows[rows], source
    )


def holds_wear(table: Table) -> bool:
    """Tell measurements of wear from failure records."""
    if not table.given.keys() <= {"unit", "time"}:
        return "measurement" in table.given
    for column in table.spare({})[:50]:
        if resemblance(column) in ("words", "flags") or column.role in ("status", "flag"):
            return False
    units, times, measured = (_candidates(table, {}, role) for role in ROLES)
    if not times or not any(
        column.holds_numbers and "meter" not in words(column.title) for column in measured
    ):
        return bool(_wide(table, {}) or (len(table.header) <= 4 and _triples(table)))
    return (
        any(unit.repeats for unit in units)
        if units
        else _is_ordered(times[0]) or bool(_triples(table))
    )


def _candidates(table: Table, roles: dict[str, Column], role: str) -> list[Column]:
    spare = [column for column in table.columns if column not in roles.values()]
    found = [
        column
        for column in spare
        if ("time" if column.holds_dates else wear_role(column.title)) == role
    ]
    if len(found) > 1 or (role == "unit" and len(table.header) > 2):
        # A lone 'D' is a name before it is days.
        found = [column for column in found if len(column.title) > 1] or found
        found = [column for column in found if not column.is_index] or (
            [] if role == "unit" else found
        )
    return found


def _unused(table: Table, roles: dict[str, Column]) -> list[Column]:
    return [column for column in table.spare(roles) if not column.is_index]


def _is_ordered(column: Column) -> bool:
    steps = np.diff(column.days if column.holds_dates else column.numbers)
    return bool((steps > 0).all() or (steps < 0).all())


def _wide(table: Table, given: dict[str, Column]) -> dict[str, Column]:
    """Find a time and a column for each unit.

    Every time comes once, and the columns are named or read alike.
    """
    time, *other_times = (
        [given["time"]]
        if "time" in given
        else _candidates(table, given, "time") or table.columns[:1]
    )
    paths = [column for column in _unused(table, {"time": time}) if column.holds_numbers]
    if other_times or len(paths) < 2 or given.keys() - {"time"}:
        return {}
    roles = {"time": time} | {f"unit {n}": path for n, path in enumerate(paths, start=1)}
    if "unit" in table.given and "time" in given:
        return roles
    if time.repeats or set(_candidates(table, given, "unit")) - set(paths):
        return {}
    stems = {re.sub(r"\d+|\b\w\b", "", words(path.title)).strip() for path in paths}
    levels = [np.nanmean(np.abs(np.append(path.numbers, 0))) for path in paths]
    unnamed = not any(wear_role(path.title) or path.hints("covariate") for path in paths)
    is_alike = len(stems) == 1 or (unnamed and len(paths) > 2 and max(levels) < 5 * min(levels))
    return roles if is_alike and _is_ordered(time) else {}


def _long(table: Table, given: dict[str, Column]) -> dict[str, Column]:
    """Give each role its column, in a table with one reading in each row."""
    roles = dict(given)
    for role in (role for role in ROLES if role not in table.given):
        found = _candidates(table, roles, role)
        if role == "measurement" and not found:
            found = [column for column in _unused(table, roles) if column.holds_numbers]
        if len(found) > 1:
            _ask(table, roles, f"more than one column could be the {role}", role, found)
        roles |= {role: found[0]} if found else {}
    spare = _unused(table, roles)
    for role in ROLES[1:] + (("unit",) if spare and "unit" not in table.given else ()):
        if role not in roles:
            _ask(table, roles, f"no column was recognised as the {role}", role, spare)
    return {role: roles[role] for role in ROLES if role in roles}


def _triples(table: Table) -> list[dict[str, str]]:
    """Find a unit, a time and a measurement by content: units share times, and repeat none."""
    triples, rows = [], len(table.rows)
    for unit, time, measurement in permutations(_unused(table, {})[:6], 3):
        in_runs = (
            np.count_nonzero(np.diff(unit.codes)) == len(unit.texts) - 1
            and 3 * len(unit.texts) <= rows
        )
        shared = in_runs and len(
            np.unique(unit.codes * len(time.texts) + time.codes)
        ) == rows > 1.5 * len(time.texts)
        if (
            shared
            and time.holds_numbers
            and measurement.holds_numbers
            and len(time.texts) < len(measurement.texts)
        ):
            triples.append(
                {"unit": unit.title, "time": time.title, "measurement": measurement.title}
            )
    return triples


def _ask(
    table: Table, roles: dict[str, Column], cause: str, role: str, columns: list[Column]
) -> NoReturn:
    """Ask for all three roles at once if the content suggests them, and else for the one."""
    known = {role: column.title for role, column in roles.items()}
    label = "'{unit}' is the unit, '{time}' the time and '{measurement}' the wear"
    if triples := [triple for triple in _triples(table)[:2] if known.items() <= triple.items()]:
        cause = "no header says which column is the unit, the time or the wear"
        table.undecided(
            cause, role, {label.format(**triple): {"columns": triple} for triple in triples}
        )
    answers = table.as_role(role, columns)
    if role == "unit":
        answers["there is only one unit"] = {"columns": {"unit": "none"}}
    if role == "measurement" and "time" in known and "unit" not in known:
        answers["each column is a unit"] = {"columns": {"time": known["time"], "unit": "none"}}
    table.undecided(cause, role, answers)
