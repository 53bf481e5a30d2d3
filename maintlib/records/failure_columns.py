"""Which column of a failure file is what."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from maintlib._errors import InputError
from maintlib.records.cells import is_blank, is_datum, looks_like_date, reading, text_of
from maintlib.records.status import EMPTY, read_status, resemblance
from maintlib.records.tables import Table
from maintlib.records.vocabulary import date_role, failure_role

ROLES = ("time", "status", "count", "entry", "lower", "upper", "start", "end", "date", "unit")
_MEASURES = ({"time"}, {"lower", "upper"}, {"start", "end"}, {"date"})  # the ways to give a life's length


def sample(table: Table, column: int) -> list[object]:
    return list(islice((cell for cell in table.columns[column][:5000] if not is_blank(cell)), 40))


def holds_dates(table: Table, column: int) -> bool:
    cells = sample(table, column)
    return 2 * sum(map(looks_like_date, cells)) > len(cells)


def is_index(table: Table, column: int) -> bool:
    """Tell a column that only numbers the rows."""
    texts = [text_of(cell) for cell in table.columns[column][:50]]
    return len(texts) > 2 and any(texts == [str(n + first) for n in range(len(texts))] for first in (0, 1))


def failure_roles(
    table: Table, columns: Mapping[str, str | None] | None, failure_codes: Sequence[str] | None, needs_status: bool
) -> dict[str, int]:
    given = table.roles(columns, ROLES)
    roles = {role: column for role, column in given.items() if column is not None}
    candidates = defaultdict(list)
    for column in range(len(table.header)):
        if column not in roles.values() and (role := _guess(table, column)) and role not in given:
            candidates[role].append(column)

    measure = next((measure for measure in _MEASURES if measure & set(roles)), None) or _measure(table, candidates)
    for role in (*sorted(measure), "count", "entry", "unit"):
        found = candidates[role]
        if role == "date" and not found:
            found = candidates["start"] + candidates["end"]
        if role == "unit" and measure != {"date"}:
            found = sorted(found, key=lambda column: is_index(table, column))[:1]
        if role not in roles and len(found) > 1:
            table.undecided(f"more than one column could be the {role}", role)
        if role not in roles and found:
            roles[role] = found[0]
    for role in sorted(measure - set(roles)):
        table.undecided(f"no column was recognised as the {role}", role)
    if "status" not in given:
        roles |= _status(table, roles, candidates["status"], failure_codes, needs_status)
    if "status" not in roles and failure_codes is not None:
        table.undecided("`failure_codes` is given, but no column was recognised as the status", "status")
    return {role: roles[role] for role in ROLES if role in roles}


def _guess(table: Table, column: int) -> str | None:
    title, cells = table.header[column], sample(table, column)
    role, dated = failure_role(title), date_role(title)
    if holds_dates(table, column) or (not cells and dated == "end" and role != "time"):
        return dated or ("date" if role in ("time", "flag") else None)
    if role in ("time", "count", "entry", "lower") and not any(map(is_datum, cells)):
        return None
    if role == "count" and is_index(table, column) and title.lower() in ("n", "units"):
        return None
    if role == "flag":
        # Numbers other than 0 and 1 under 'Failed at' are times, if under anything.
        numbers = {found.with_point for cell in cells if (found := reading(cell))}
        return None if len(numbers) > 3 and dated and len(title.split()) > 1 else "status"
    return role


def _measure(table: Table, candidates: dict[str, list[int]]) -> set[str]:
    dates = candidates["start"] + candidates["end"] + candidates["date"]
    if candidates["lower"] and candidates["upper"]:
        return {"lower", "upper"}
    if candidates["time"]:
        # A log's own running times are empty at each asset's first row; its dates say the same and more.
        is_log = len(dates) == 1 and is_blank(table.columns[candidates["time"][0]][0])
        if not is_log:
            for role in ("lower", "upper"):
                if candidates[role]:
                    table.undecided(f"there is a time, and also the {role} end of an interval", "time")
            return {"time"}
    if candidates["start"] and candidates["end"]:
        return {"start", "end"}
    if len(dates) == 1:
        return {"date"}
    if dates:
        table.undecided("the dates could not be told apart as start and end", "start: NAME, end")
    if titled := [title for title in table.header if date_role(title) == "start"]:
        table.undecided(f"'{titled[0]}' holds no dates; if they were saved as numbers, format them as dates", "time")
    if len(table.header) == 1:
        candidates["time"] = [0]
    return {"time"}


def _status(
    table: Table, roles: dict[str, int], named: list[int], failure_codes: Sequence[str] | None, needed: bool
) -> dict[str, int]:
    spare = [n for n in range(len(table.header)) if n not in roles.values() and n not in table.filters]
    looks = {column: resemblance(table, column) for column in spare}
    if failure_codes is not None and not named:
        codes = {text_of(code).lower() for code in failure_codes}
        named = [n for n in spare if looks[n] and codes & {text.lower() for text in table.texts(n)[0]}]
    if named := named or [column for column in spare if looks[column] == "words"]:
        return {"status": _agreed(table, named, failure_codes)}
    if not needed:
        return {}
    told = roles.keys() & {"upper", "end"}  # an empty cell there marks a survivor
    for column in spare:
        open_ended = date_role(table.header[column]) == "end" and any(map(is_blank, table.columns[column]))
        if not told and (looks[column] == "flags" or open_ended):
            raise InputError(
                f"{table.name}: column '{table.header[column]}' might be the status. If it is, set "
                "`columns: {status: NAME}` and `failure_codes`; if every row is a failure, `columns: {status: none}`"
            )
    worded = [
        n for n in spare if failure_role(table.header[n]) == "ignored" and not any(map(is_datum, sample(table, n)))
    ]
    doubtful = ", ".join(f"'{table.header[n]}'" for n in spare if looks[n] or n in worded)
    if "upper" not in roles and (doubtful or "end" not in roles):
        advice = f"If {doubtful} says otherwise, set `columns: {{status: NAME}}` and `failure_codes`."
        table.warnings.append(
            f"no column is read as the status, so every {'row' if 'time' in roles else 'removal'} counts as a failure. "
            + (advice if doubtful else "Leaving out units that still run makes the life look shorter.")
        )
    return {}


def _agreed(table: Table, named: list[int], failure_codes: Sequence[str] | None) -> int:
    """Of several status columns, use one that can be read, provided that all such agree."""
    readable = {}
    for column in named if len(named) > 1 else ():
        try:
            codes = read_status(replace(table, notes=[], warnings=[]), column, failure_codes)
        except InputError:
            if resemblance(table, column) in ("words", "flags"):
                table.undecided("more than one column could be the status", "status")
            continue
        if (codes != EMPTY).any():
            readable[column] = codes
    first = next(iter(readable), named[0])
    if any(not np.array_equal(codes, readable[first]) for codes in readable.values()):
        table.undecided("more than one column could be the status, and they disagree", "status")
    for column in named:
        if column != first and column not in readable:
            table.warnings.append(
                f"the status is read from '{table.header[first]}', not from '{table.header[column]}'."
            )
    return first
