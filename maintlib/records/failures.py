"""A table of failures as lives, or as the histories of repaired units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from maintlib._errors import InputError
from maintlib._inputs import checked_by
from maintlib._text import counted
from maintlib.distributions import Array
from maintlib.records import layouts
from maintlib.records.cells import is_blank, is_error, text_of
from maintlib.records.events import Spans, histories_of_events, least, lives_of_events
from maintlib.records.layouts import (
    AS_HISTORY,
    AT_ZERO,
    FailureTable,
    MeaningKeys,
    firsts,
    names_no_mode,
)
from maintlib.records.lifetimes import Histories, Labels, Lifetimes
from maintlib.records.roles import EMPTY, FAILED_EARLIER, FAILS, RUNS, as_columns, read_status
from maintlib.records.tables import Codes, Column, Mask
from maintlib.records.vocabulary import is_failure_header

_MOST_LABELS = 12


def read_failures(
    path: Any,
    *,
    columns: Mapping[str, str | None] | None = None,
    as_of: Any = None,
    date_order: str | None = None,
    failure_codes: Sequence[Any] | None = None,
    **file_keys: Any,
) -> Lifetimes:
    """Read failure records from a file or a data frame, for `fit_life`.

    Parameters
    ----------
    path : path or DataFrame
        A text file, a workbook, or a pandas or polars frame. Timedeltas are read as days.
    columns, as_of, date_order, failure_codes, **file_keys
        The keys of a fitted life in a study. `file_keys` are `layout`, `renews`, `duplicates`,
        `modes`, `found_every`, `sheet`, `where`, `decimal` and `encoding`.

    Returns
    -------
    Lifetimes
        Its `source` says how the table was read. Look at `source.questions`, the doubts that
        remain.

    Examples
    --------
    >>> records = read_failures("example:generator_fans.csv")
    >>> len(records.lower), int(records.failed.sum()), records.source.layout
    (70, 12, 'lives')
    """
    keys = {
        "columns": columns,
        "as_of": as_of,
        "date_order": date_order,
        "failure_codes": failure_codes,
    }
    return lives_from(_open(path, keys | file_keys))


def read_histories(path: Any, **keys: Any) -> Histories:
    """Read the failures of repaired units, at cumulative ages, from a history or a log.

    Parameters
    ----------
    path : path or DataFrame
    **keys
        As for `read_failures`. Here `renews` names the overhauls.

    Returns
    -------
    Histories

    Examples
    --------
    >>> import pandas
    >>> status = ["failed", "failed", "running"]
    >>> rows = {"unit": ["A", "A", "A"], "hours": [400, 650, 900], "status": status}
    >>> histories = read_histories(pandas.DataFrame(rows))
    >>> histories.age.tolist(), histories.end.tolist()
    ([400.0, 650.0], [900.0])
    """
    return histories_from(_open(path, keys, repaired=True))


def _open(path: Any, keys: dict[str, Any], repaired: bool = False) -> FailureTable:
    file = checked_by(MeaningKeys, keys | {"data": path})
    return FailureTable(file.table(Path(), is_failure_header), file, repaired=repaired)


def lives_from(file: FailureTable) -> Lifetimes:
    table, roles, every = file.table, file.roles, file.keys.found_every
    if file.layout == "lives":
        spans = (
            _from_ages(file)
            if "time" in roles
            else _from_intervals(file)
            if "lower" in roles
            else _from_ends(file)
        )
        _test_duplicates(file)
    else:
        spans = _from_inspections(file) if file.layout == "inspections" else lives_of_events(file)
    rows, lower, upper = spans.rows, spans.lower, spans.upper
    if every:
        lower = np.where(lower == upper, np.maximum(upper - every, 0.0), lower)
        table.notes.append(f"each failure happened in the {every:g} before its time")
    entry = spans.entry + np.zeros(len(rows))
    if "entry" in roles and file.layout == "lives":
        entry = np.nan_to_num(file.numbers("entry", may_be_empty=True))[rows]
        late = (entry > lower) & ((entry >= upper) | (upper == np.inf))
        roles["entry"].refuse(rows[late], "is later than the unit's failure, or its last known age")
    count, failed = (
        file.counts()[rows] if spans.counts is None else spans.counts,
        np.isfinite(upper),
    )
    if failed.all() and file.layout == "lives" and not file.is_fleet:
        _test_where(file)

    names, units = [""], np.zeros(len(table.rows), np.intp)
    if "unit" in roles:
        names, units = roles["unit"].texts, roles["unit"].codes
    unit, place = _sequence(file, units[rows], spans)
    number = len(np.unique(units[rows])) if unit is not None or file.has_events else count.sum()
    outcomes = (
        f"{counted(count[failed].sum(), 'failure')} and "
        f"{counted(count[~failed].sum(), 'suspension')}"
    )
    return Lifetimes(
        np.maximum(lower, entry),
        upper,
        entry,
        count,
        source=file.source(number, outcomes),
        names=_Names(names, units[rows], table.rows[rows]),
        in_service=(~failed if spans.in_service is None else spans.in_service) & (count > 0),
        unit=unit,
        place=place,
        labels=_labels(file, rows, units),
        modes=_modes(file.modes, rows, failed) if file.modes else None,
        found_every=every,
    )


@dataclass(frozen=True)
class _Names:
    """The names of units, worded only when they are asked for."""

    texts: list[str]
    units: Codes
    rows: Codes

    def __getitem__(self, chosen: Any) -> list[str]:
        return [
            self.texts[n] or f"row {row}"
            for n, row in zip(self.units[chosen], self.rows[chosen], strict=True)
        ]


def _bounds(column: Column, ages: Array, status: Codes) -> tuple[Array, Array]:
    column.refuse((ages == 0) & (status != RUNS), AT_ZERO)
    return np.where(status == FAILED_EARLIER, 0.0, ages), np.where(status == RUNS, np.inf, ages)


def _from_ages(file: FailureTable) -> Spans:
    ages = file.numbers("time")
    file.require_status(True)
    file.confirm_flag(ages == ages.max())
    status = np.where(file.status == EMPTY, RUNS if file.is_fleet else FAILS, file.status)
    lower, upper = _bounds(file.clock, ages, status)
    if "lower" in file.roles:  # the last check before the failure was found
        checked = file.numbers("lower", may_be_empty=True)
        file.roles["lower"].refuse(checked > ages, "is later than the time")
        lower = np.where((status == FAILS) & ~np.isnan(checked), checked, lower)
    return Spans(np.arange(len(ages)), lower, upper)


def _from_intervals(file: FailureTable) -> Spans:
    status, low, high = file.status, file.roles["lower"], file.roles["upper"]
    lower, upper = (file.numbers(end, may_be_empty=True) for end in ("lower", "upper"))
    low.refuse(np.isnan(lower) & np.isnan(upper), "needs a number, as the upper end is empty too")
    high.refuse(upper < lower, "is less than the lower end")
    high.refuse((upper == 0) & (status != RUNS), "makes a failure at age 0")
    high.refuse(np.isnan(upper) & (status == FAILS), "needs a number, as the unit failed")
    meters = {"they are meter readings": as_columns(start=low, end=high)}
    cause = "ends an interval of failure, but the status says that the unit still runs"
    high.refuse((status == RUNS) & ~np.isnan(upper) & (upper != lower), cause, "columns", meters)
    if "unit" in file.roles and "count" not in file.roles and "lower" not in file.table.given:
        follows = np.diff(file.roles["unit"].codes) == 0
        if follows.any() and (lower[1:] == upper[:-1])[follows].all():
            answers = meters | {"they bound a failure's age": as_columns(lower=low, upper=high)}
            file.table.doubt(
                "each of a unit's intervals starts where its last one ended", "columns", answers
            )
    file.confirm_flag(np.isnan(upper))
    lower = np.where((status == FAILED_EARLIER) & (lower == upper), 0.0, np.nan_to_num(lower))
    return Spans(
        np.arange(len(lower)), lower, np.where(np.isnan(upper) | (status == RUNS), np.inf, upper)
    )


def _from_ends(file: FailureTable) -> Spans:
    """Take each life between two dates or two meter readings."""
    table, status, column = file.table, file.status, file.roles["end"]
    start, end = file.times("start", "end")
    running = np.isnan(end)
    column.refuse(
        running & np.isin(status, (FAILS, FAILED_EARLIER)), "needs a date, as the unit failed"
    )
    file.require_as_of(running, column, start, end)
    file.confirm_flag(running)
    if "unit" in file.roles and (units := file.roles["unit"].codes).max() < len(units) / 1.5:
        file.confirm_flag(-start == least(-start, units)[units])  # each unit's last life
    if file.is_dated and (later := np.floor(end) > file.today).any():
        table.remarks.append(
            f"{counted(later.sum(), 'life', 'lives')} that ended after `as_of` ran on at that date."
        )
        running |= later
    file.require_status(~running)
    ages = np.maximum(np.where(running, file.today, end) - start, 0.0)
    lower, upper = _bounds(column, ages, np.where(running, RUNS, status))
    rows = file.rows_until_as_of(start)
    return Spans(
        rows,
        lower[rows],
        upper[rows],
        in_service=running[rows] if file.is_dated else None,
        when=start[rows],
    )


def _from_inspections(file: FailureTable) -> Spans:
    ages, inspected, failed = (file.numbers(role) for role in ("time", "inspected", "failed"))
    file.roles["failed"].refuse(failed > inspected, "is more than the number inspected")
    file.clock.refuse((ages == 0) & (failed > 0), AT_ZERO)
    survivors = (inspected - failed)[:-1]
    if (
        file.keys.layout is None
        and len(ages) > 3
        and failed.any()
        and (inspected[1:] <= survivors).all()
    ):
        cause = (
            "each row's units may be survivors of the row before. "
            "If so, give each interval's failures, "
            "and the survivors, under lower, upper and count"
        )
        file.table.ask(
            cause, "layout", {"each unit was inspected only once": {"layout": "inspections"}}
        )
    count, rows = np.append(failed, inspected - failed), np.tile(np.arange(len(ages)), 2)
    lower, upper, kept = np.append(0 * ages, ages), np.append(ages, ages + np.inf), count > 0
    file.roles["inspected"].refuse(
        rows[: 0 if kept.any() else 1], "leaves no unit, as in every row"
    )
    return Spans(rows[kept], lower[kept], upper[kept], counts=count[kept])


def _test_duplicates(file: FailureTable) -> None:
    """Doubt identical rows where they name one unit, or where all come twice.

    Elsewhere equal ages are common.
    """
    table, size = file.table, len(file.table.rows)
    units = len(file.roles["unit"].texts) if "unit" in file.roles else 1
    pasted_twice = size >= 10 and all(
        one.cells[: size // 2] == one.cells[size // 2 :] for one in table.columns
    )
    if file.keys.duplicates or units == size or (units == 1 and not pasted_twice):
        return
    repeated = layouts.repeated_rows(table)
    distinct = size - repeated.sum()
    names_one = units > distinct / 2 or (units > 1 and "start" in file.roles)
    if names_one or (pasted_twice and distinct >= max(5, size / 3)):
        answers = {
            "it is a duplicate": {"duplicates": "drop"},
            "each row is a unit": {"duplicates": "keep"},
        }
        cause = "is in a row identical to an earlier one, and both were counted"
        file.roles.get("unit", file.clock).doubt(repeated, cause, "duplicates", answers)


def _test_where(file: FailureTable) -> None:
    """Doubt a choice of rows that is a choice of outcomes, since it leaves out the suspensions."""
    table, status = file.table, file.roles.get("status")
    for column, value in table.where.items():
        is_outcome = column.hints("mode") and len(column.unchosen) > 1
        if status and not is_outcome:
            memo = ("outcome", column.position, status.position, file.keys.memo_key())
            is_outcome = table.whole.recall(memo, partial(_decides_status, file, column))
        if is_outcome:
            rest = {
                other.title: kept for other, kept in table.where.items() if other is not column
            } or None
            only = as_columns(status=column) | {"failure_codes": [text_of(value)], "where": rest}
            each: dict[str, Any] = {"modes": column.title, "where": rest}
            answers = {
                "each mode is to be fitted": each,
                "only this mode counts as a failure": only,
            }
            cause = (
                f"`where` on {column} keeps only failures, and drops the units that ran on or "
                "failed otherwise"
            )
            table.doubt(cause, "modes", answers)


def _decides_status(file: FailureTable, column: Column) -> bool:
    whole = file.table.before_where().columns
    running = (
        read_status(whole[file.roles["status"].position], file.keys.failure_codes, needed=False)
        == RUNS
    )
    used, others = (layouts.texts_in(whole[column.position], rows) for rows in (running, ~running))
    return len(used) == 1 and (
        names_no_mode(used[0]) or (running.sum() > 2 and used[0] not in others)
    )


def _sequence(file: FailureTable, units: Codes, spans: Spans) -> tuple[Codes | None, Codes | None]:
    """Return each life's unit and place in time, if a unit has several lives in a known order."""
    roles, when = file.roles, spans.when
    is_grouped = "unit" not in roles or "count" in roles or roles["unit"].hints("group")
    distinct, unit = np.unique(units, return_inverse=True)
    if (
        len(distinct) == len(units)
        or file.layout == "inspections"
        or (file.layout == "lives" and is_grouped)
    ):
        return None, None
    if when is None and (
        dated := [column for column in file.table.spare(roles) if column.holds_dates]
    ):
        when = dated[0].days[spans.rows]
    order = np.lexsort((spans.rows if when is None else when, unit))
    first = firsts(unit[order])
    if when is None and layouts.is_monotone(np.diff(spans.lower[order])[~first[1:]]):
        return None, None  # sorted by age, which hides the order of time
    return unit, np.argsort(order) - np.flatnonzero(first)[unit]


def _labels(file: FailureTable, rows: Codes, units: Codes) -> dict[str, Labels]:
    labels = {}
    for column in file.table.spare(file.roles):
        if column is not file.modes and len(set(column.cells[:2000])) <= 3 * _MOST_LABELS:
            used, kept = np.unique(column.codes[rows], return_inverse=True)
            # What describes a job, and not its unit, is known only when the life has ended.
            of_job = file.has_events and (least(column.codes, units)[units] != column.codes).any()
            if 2 <= len(used) <= min(_MOST_LABELS, len(rows) - 1) and not of_job:
                labels[column.title] = Labels([column.texts[n] for n in used], kept)
    return labels


def _modes(column: Column, rows: Codes, failed: Mask) -> Labels:
    nameless = column.matching(lambda text: is_blank(text) or is_error(text))[rows] & failed
    column.refuse(rows[nameless], "needs the failure's mode; write 'other' if it is not known")
    spellings: dict[str, int] = {}
    codes = np.array(
        [spellings.setdefault(text.lower(), n) for n, text in enumerate(column.texts)]
    )[column.codes[rows]]
    used = np.unique(codes[failed])
    return Labels(
        [column.texts[n] for n in used], np.where(failed, np.searchsorted(used, codes), -1)
    )


def histories_from(file: FailureTable) -> Histories:
    """Read a history or a log as it is. In any other table, add up each unit's successive lives."""
    if file.has_events:
        return histories_of_events(file)
    table, lives = file.table, lives_from(file)
    if lives.has_intervals or lives.entry.any() or (lives.count != 1).any():
        raise InputError(
            f"{table.name}: repaired units need the age or date of each failure, "
            "as in a history or a log"
        )
    if file.keys.layout is None and "start" not in file.roles:
        answers = {
            "they are the times between failures, in order": {"layout": "lives"}
        } | AS_HISTORY
        table.ask(f"the ages in {file.clock} do not rise within each unit", "layout", answers)
    _, named, unit = np.unique(lives.names.units, return_index=True, return_inverse=True)
    order = np.lexsort((lives.names.rows if lives.place is None else lives.place, unit))
    unit, failed, lengths = unit[order], lives.failed[order], lives.lower[order]
    first = firsts(unit)
    ages, last = lengths.cumsum() - (lengths.cumsum() - lengths)[first][unit], np.roll(first, -1)
    window = {"start": np.zeros(len(named)), "end": ages[last], "ends_at_failure": failed[last]}
    return Histories(
        names=lives.names[named], unit=unit[failed], age=ages[failed], source=lives.source, **window
    )
