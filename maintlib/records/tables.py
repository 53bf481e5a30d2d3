"""The one reader of users' tables: named columns as numbers, dates or text.

Each fault is tied to its row.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from datetime import date
from functools import cached_property
from itertools import islice
from os import PathLike, fspath
from pathlib import Path
from typing import Annotated, Any, Literal, NoReturn

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from maintlib._errors import InputError, shortened, suggestion
from maintlib._inputs import Schema, checked_by, read_by
from maintlib._text import counted
from maintlib.distributions import Array
from maintlib.records.cells import (
    Reading,
    date_readings,
    is_blank,
    is_date,
    is_duration,
    is_error,
    reading,
    text_of,
)
from maintlib.records.grids import Frame, Grid, Recognise, Request, is_frame, read_grid
from maintlib.records.source import AmbiguousRecords, Answers, Question, Source, word_question
from maintlib.records.vocabulary import date_role, failure_role, hints, is_unit, time_unit, words

Mask = NDArray[np.bool_]
Codes = NDArray[np.intp]

NOT_A_NUMBER = "is not a number"
_ENDLESS = {"inf", "+inf", "infinity", "∞"}
_MARKS = {
    "the point is the decimal mark": {"decimal": "."},
    "the comma is the decimal mark": {"decimal": ","},
}
_ORDERS = {"day_first": 0, "dmy": 0, "month_first": 1, "mdy": 1}
_FIRST_DAY, _LAST_DAY = date_readings("1900-01-02")[0], date_readings("2099-01-01")[0]
_ISO = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2}([ T][0-9]{2}:[0-9]{2}(:[0-9]{2})?)?)?")


class Column:
    """A column's raw cells, and what they come to.

    Its properties refuse nothing, and leave no note in the table.
    """

    def __init__(self, table: "Table", position: int, cells: Sequence[Any]) -> None:
        self.table, self.position, self.title, self.cells = (
            table,
            position,
            table.header[position],
            cells,
        )
        self.role, self.date_role = failure_role(self.title), date_role(self.title)
        self._guesses: list[str] = []  # these become warnings once the numbers are used

    def __str__(self) -> str:
        return f"'{self.title}'"

    def hints(self, *topics: str) -> bool:
        return any(hints(self.title, topic) for topic in topics)

    @cached_property
    def sample(self) -> list[Any]:
        return list(
            islice(
                (cell for cell in self.cells[:5000] if not (is_blank(cell) or is_error(cell))), 40
            )
        )

    @property
    def unchosen(self) -> list[Any]:
        """The distinct cells in the whole file, if only some rows were chosen.

        How a file spells dates, numbers and statuses does not depend on which of its rows are
        wanted.
        """
        whole, n = self.table.whole, self.position
        return (
            whole.recall(n, lambda: list(dict.fromkeys(whole.columns[n])))
            if self.table.where
            else []
        )

    @cached_property
    def holds_dates(self) -> bool:
        return 2 * sum(map(is_date, self.sample)) > len(self.sample)

    @cached_property
    def holds_numbers(self) -> bool:
        units = [found.unit for found in map(reading, self.sample) if found]
        return 2 * sum(not unit or is_unit(unit) for unit in units) > len(self.sample)

    @property
    def holds_measures(self) -> bool:
        """Whether the column only names units of measure, such as `hours` or `mm`."""
        if not (self.sample and is_unit(words(text_of(self.sample[0])))):
            return False  # which spares most columns the listing of their texts
        return all(is_blank(text) or is_unit(words(text)) for text in self.texts)

    @cached_property
    def is_index(self) -> bool:
        """Whether the column only numbers the rows."""
        texts = [text_of(cell) for cell in self.cells[:50]]
        return len(texts) > 2 and any(
            texts == [str(n + first) for n in range(len(texts))] for first in (0, 1)
        )

    @property
    def time_unit(self) -> str | None:
        """Durations are days, except that `36:30` under a header in hours is hours."""
        named, spans = time_unit(self.title), list(filter(is_duration, self.sample))
        in_hours = named == "hours" and all(
            isinstance(cell, str) and "day" not in cell for cell in spans
        )
        return "days" if spans and not in_hours else named

    @cached_property
    def _coded(self) -> tuple[list[str], Codes]:
        positions: dict[str, int] = {}
        lookup = {
            cell: positions.setdefault(text_of(cell), len(positions))
            for cell in dict.fromkeys(self.cells)
        }
        return list(positions), np.fromiter(map(lookup.get, self.cells), np.intp, len(self.cells))

    @property
    def texts(self) -> list[str]:
        """The distinct texts, in order of first use."""
        return self._coded[0]

    @property
    def codes(self) -> Codes:
        """For each row, the position of its text in `texts`."""
        return self._coded[1]

    @property
    def repeats(self) -> bool:
        return len(self.texts) < len(self.cells)

    def matching(self, test: Callable[[str], Any]) -> Mask:
        return np.array([bool(test(text)) for text in self.texts])[self.codes]

    @property
    def numbers(self) -> Array:
        """The numbers, for a test of what the column means: NaN where there is none."""
        return self._parsed[0]

    def numbers_and_faults(self) -> tuple[Array, dict[int, str]]:
        """Return the numbers, and the cause for each cell that has none and is not simply empty."""
        values, faults = self._parsed
        self.table.warnings += self._guesses
        return values, faults

    def read_numbers(self, may_be_empty: bool = False) -> Array:
        """Read a column that must hold numbers. An empty cell, if allowed, is NaN."""
        values, faults = self.numbers_and_faults()
        bad = [
            n for n in faults if not (may_be_empty and text_of(self.cells[n]).lower() in _ENDLESS)
        ]
        if bad:
            cause = faults[bad[0]]
            alike = np.array([n for n in bad if faults[n] == cause])
            self.refuse(
                alike,
                cause,
                "decimal" if "`decimal`" in cause else "",
                _MARKS if "could" in cause else None,
            )
        if not may_be_empty:
            self.refuse(np.isnan(values), "needs a number")
        return values

    @cached_property
    def _parsed(self) -> tuple[Array, dict[int, str]]:
        cells, decimal = self.cells, self.table.keys.decimal
        if decimal != "," and (plain := _plain_numbers(cells)) is not None:
            return plain, {}
        readings = {cell: reading(cell) for cell in dict.fromkeys(cells)}
        numbers = {cell: found for cell, found in readings.items() if found}
        mark = decimal or self._decimal_mark(numbers)
        units = {time_unit(unit) or unit for unit in {found.unit for found in numbers.values()}}
        scale = (
            24
            if units == {"days"} and self.time_unit == "hours" and is_duration(self.sample[0])
            else 1
        )

        def interpreted(cell: object, found: Reading | None) -> tuple[float, str]:
            if found is None or (found.unit and not is_unit(found.unit)):
                return np.nan, "" if is_blank(cell) else NOT_A_NUMBER
            if found.unit and len(units) > 1:
                return (
                    np.nan,
                    "has a unit that other rows do not have; give the whole column in one unit",
                )
            if found.is_ambiguous and not mark:
                return (
                    np.nan,
                    f"could be {found.with_point:g} or {found.with_comma:g}, "
                    "depending on the `decimal` mark",
                )
            chosen = decimal or found.mark or mark
            value = found.with_comma if chosen == "," else found.with_point
            return scale * value, f"is not a number with the `decimal` mark '{chosen}'" if np.isnan(
                value
            ) else ""

        known = {cell: interpreted(cell, found) for cell, found in readings.items()}
        values = np.array([known[cell][0] for cell in cells])
        return values, {
            n: known[cells[n]][1]
            for n in np.flatnonzero(np.isnan(values)).tolist()
            if known[cells[n]][1]
        }

    def _decimal_mark(self, readings: Mapping[Any, Reading]) -> str | None:
        """Settle spellings such as `1,234`.

        Go by the column, then by the rest of the file, then by the file's kind.
        """
        ambiguous = [text_of(cell) for cell, found in readings.items() if found.is_ambiguous]
        if not ambiguous:
            return None
        numbers = [*readings.values(), *filter(None, map(reading, self.unchosen[:5000]))]
        if proven := {found.mark for found in numbers if found.mark}:
            return proven.pop() if len(proven) == 1 else None
        others = (reading(cell) for column in self.table.columns for cell in column.cells[:500])
        proven = {found.mark for found in others if found and found.mark}
        own, delimiter = (
            {"," if "," in text else "." for text in ambiguous},
            self.table.whole.delimiter,
        )
        if len(own) > 1 or proven == own:
            return own.pop() if len(own) == 1 else None
        # Whole numbers below 1000 beside '12.500' are how a thousands separator looks; a program
        # would write '12.5'.
        plain, dotted = (
            [abs(n.with_point) for n in numbers if n.is_ambiguous == flag] for flag in (False, True)
        )
        if own == {"."}:
            padded = any(re.search(r"0\D*$", text) for text in ambiguous)
            looks_grouped = plain and (padded or np.median(plain) > 10 * max(dotted))
            return None if proven or looks_grouped or delimiter == ";" else "."
        if delimiter == "," or proven == {"."}:
            mark, meaning = ".", "separates thousands"
        elif delimiter == ";" and not plain:
            mark, meaning = ",", "is the decimal mark"
        else:
            return None
        self._guesses = [
            f"the comma in '{ambiguous[0]}' was read as one that {meaning}; "
            "set `decimal` if it is not."
        ]
        return mark

    @cached_property
    def _both_days(self) -> Array:
        """Each cell's day when read day-first and month-first.

        It is NaN if the cell is no date, and infinity if it is empty.
        """
        with suppress(TypeError, ValueError):
            if all(map(_ISO.fullmatch, self.cells)):  # read at C speed
                days = (
                    np.array(self.cells, "datetime64[s]") - np.datetime64(0, "s")
                ) / np.timedelta64(1, "D")
                return np.tile(np.nan_to_num(days, nan=np.inf), (2, 1))
        known = {cell: date_readings(cell) for cell in set(self.cells)}
        unread = (cell for cell, days in known.items() if days[0] != days[0])
        known |= {
            cell: (np.inf, np.inf)
            for cell in unread
            if is_blank(cell) or not text_of(cell).strip("0-./: ")
        }
        return np.array([known[cell] for cell in self.cells]).T

    @cached_property
    def days(self) -> Array:
        """The dates, for a test of what the column means: NaN where there is none."""
        likelier = np.isnan(self._both_days).sum(axis=1).argmin()
        return _without_placeholders(
            self._both_days[_ORDERS.get(self.table.date_order or "", likelier)]
        )

    def fault(self, index: int, cause: str) -> str:
        text = text_of(self.cells[index])
        cell = f"'{text[:60]}'" if text else "the empty cell"
        return (
            f"{self.table.whole.place}, row {self.table.rows[index]}: "
            f"{cell} in column {self} {cause}"
        )

    def _question(self, bad: Any, cause: str, key: str, answers: Answers | None) -> Question | None:
        """Word a doubt at the first of the `bad` rows, a mask or positions, if there is one."""
        marked = np.flatnonzero(bad) if bad.dtype == bool else np.unique(bad)
        if not marked.size:
            return None
        more = f" (and {counted(len(marked) - 1, 'more row')})" if len(marked) > 1 else ""
        return self.table.question(self.fault(marked[0], cause) + more, key, answers, marked[:20])

    def refuse(self, bad: Any, cause: str, key: str = "", answers: Answers | None = None) -> None:
        """Refuse the file if any row is `bad`. A study's `key` may settle it."""
        if question := self._question(bad, cause, key, answers):
            raise (
                AmbiguousRecords(question)
                if key
                else InputError(question.message.removesuffix("."))
            )

    def doubt(self, bad: Any, cause: str, key: str, answers: Answers) -> None:
        """Go on reading if any row is `bad`, but fail the check `reading`."""
        if question := self._question(bad, cause, key, answers):
            self.table.questions.append(question)


def _plain_numbers(cells: Sequence[Any]) -> Array | None:
    """Read at C speed a column that has nothing unusual in it."""
    try:
        values = np.fromiter(map(float, cells), float, len(cells))
    except (TypeError, ValueError):
        return None
    texts = [cell for cell in cells if isinstance(cell, str)]
    if not np.isfinite(values).all() or "_" in "".join(texts):
        return None
    dotted = [
        found
        for text in islice((text for text in texts if "." in text), 200)
        if (found := reading(text))
    ]
    return values if not dotted or any(found.mark for found in dotted) else None


def _without_placeholders(days: Array) -> Array:
    return np.where((days >= _FIRST_DAY) & (days < _LAST_DAY), days, np.nan)


class Table:
    """Columns of raw cells, with the notes and doubts gathered while they are interpreted."""

    def __init__(self, whole: Grid, keys: "RecordKeys") -> None:
        self.whole, self.name, self.header, self.rows = whole, whole.name, whole.header, whole.rows
        self.keys, self.given, self.date_order = keys, keys.columns or {}, keys.date_order
        self.columns = [
            Column(self, position, cells) for position, cells in enumerate(whole.columns)
        ]
        self.where: dict[Column, Any] = {}
        self.notes: list[str] = []
        self.warnings = list(whole.warnings)
        self.remarks: list[str] = []
        self.questions: list[Question] = []
        self.set_aside = whole.set_aside.copy()

    def before_where(self) -> "Table":
        """Return all the file's rows, as a table whose notes and doubts are not kept."""
        return Table(self.whole, self.keys)

    def keep(self, indices: Sequence[int]) -> "Table":
        table = copy(self)
        table.rows = self.rows[indices]
        table.columns = [
            Column(table, old.position, [old.cells[n] for n in indices]) for old in self.columns
        ]
        table.where = {
            table.columns[column.position]: value for column, value in self.where.items()
        }
        return table

    def choose(self, where: Mapping[str, str | float]) -> "Table":
        """Keep the rows that have these values in these columns."""
        chosen: tuple[tuple[int, str], ...] = ()
        for title, value in where.items():
            column = self.column(title, "where")
            groups, spellings = self.whole.groups(column.position), [text_of(value)]
            if isinstance(value, float):  # YAML reads 1.10 as 1.1
                spellings = [
                    text for text in groups if (found := reading(text)) and value in found[:2]
                ] or spellings
            elif spellings[0] in ("true", "false") and spellings[0] not in groups:
                spellings = [text for text in groups if text.lower() == spellings[0]] or spellings
            if len(spellings) > 1:
                answers = {
                    f"you mean '{text}'": {"where": {**where, title: text}} for text in spellings
                }
                cause = (
                    f"`where` gives the number {value}, which column '{title}' spells in "
                    "several ways"
                )
                self.ask(cause, "where", answers)
            if not (kept := self.whole.groups(column.position, chosen).get(spellings[0], [])):
                hint = suggestion(value, islice(groups, 30))
                raise InputError(
                    f"where: no row of {self.name} has '{value}' in column '{title}'; {hint}"
                )
            if spellings[0] and "" in groups:
                empty = f"{counted(len(groups['']), 'row')} with nothing in column '{title}'"
                self.warnings.append(
                    f"`where` leaves out {empty}, from row {self.rows[groups[''][0]]}."
                )
            chosen += ((column.position, spellings[0]),)
            self.where[column] = value
            self.notes.append(
                f"only those where {column} is '{spellings[0]}', of {len(self.rows):,}"
            )
        self.set_aside["not chosen by `where`"] = len(self.rows) - len(kept)
        return self.keep(kept)

    def column(self, title: str, key: str) -> Column:
        """Find a column by its title, whatever the case. `key` is the study key that named it."""
        alike = [
            column for column in self.columns if column.title.lower() == text_of(title).lower()
        ]
        found = [column for column in alike if column.title == text_of(title)] or alike
        if len(found) != 1:
            cause = "several columns named" if found else "no column"
            raise InputError(
                f"{key}: {self.name} has {cause} '{title}'; {suggestion(title, self.header)}"
            )
        return found[0]

    def roles(self, known: Sequence[str]) -> dict[str, Column | None]:
        """Resolve the `columns` key. None marks a role that the user says no column has."""
        roles: dict[str, Column | None] = {}
        for role, title in self.given.items():
            if role not in known:
                raise InputError(f"columns: unknown key '{role}'; {suggestion(role, known)}")
            absent = title is None or (title.lower() == "none" and title not in self.header)
            roles[role] = None if absent else self.column(str(title), f"columns.{role}")
        return roles

    def spare(self, roles: Mapping[str, Column]) -> list[Column]:
        return [
            column
            for column in self.columns
            if column not in roles.values() and column not in self.where
        ]

    def refuse_mixed_measures(self, roles: Mapping[str, Column]) -> None:
        """Refuse numbers whose unit of measure, in a column of its own, changes between rows."""
        for column in self.columns:
            if column is roles.get("status") or not column.holds_measures:
                continue
            numeric = [one for one in self.columns if one.holds_numbers and not one.is_index]
            numbers = min(
                numeric, key=lambda one: abs(one.position - column.position), default=None
            )
            # Short codes, such as the shifts D and H or the states IN and MI, may only look like
            # measures.
            if numbers in roles.values() and (
                column.hints("measure") or max(map(len, column.texts)) > 2
            ):
                measures = [
                    "" if is_blank(text) else time_unit(text) or words(text)
                    for text in column.texts
                ]
                others = ~np.isin(measures, ["", next(filter(None, measures))])
                cause = (
                    f"gives {numbers} a unit that earlier rows do not have; "
                    "give the whole column in one unit"
                )
                column.refuse(others[column.codes], cause)

    def read_units(self, column: Column | None) -> tuple[list[str], Codes]:
        """Return the units' names, and each row's unit. Without a column, there is one unit."""
        if column is None:
            return ["1"], np.zeros(len(self.rows), dtype=np.intp)
        nameless = column.matching(lambda text: not text or (text[0] == "#" and is_error(text)))
        column.refuse(nameless, "needs the unit's name")
        commonest, spellings = Counter(map(str.lower, column.texts)).most_common(1)[0]
        if spellings > 1:
            first, second, *_ = (name for name in column.texts if name.lower() == commonest)
            self.warnings.append(
                f"'{first}' and '{second}' are read as two units; spell them alike if they are one."
            )
        return column.texts, column.codes

    def read_dates(self, columns: Sequence[Column]) -> list[Array]:
        """Read columns of dates, all in the same order of day and month.

        An empty cell or a placeholder is NaN.
        """
        for column in columns:
            column.refuse(np.isnan(column._both_days).all(axis=0), "is not a date")
        order, dates = 0, []
        if any(np.not_equal(*column._both_days).any() for column in columns):
            order = _ORDERS[self.date_order] if self.date_order else self._evident_order(columns)
            words = ("day first", "month first")[order]
            basis = "as `date_order` says" if self.date_order else "as other rows have it"
            for column in columns:
                column.refuse(
                    np.isnan(column._both_days[order]), f"is not a date with the {words}, {basis}"
                )
            self.notes.append(f"dates have the {words}")
        for column in columns:
            days = column._both_days[order]
            dates.append(_without_placeholders(days))
            if (far := np.isnan(dates[-1]) & np.isfinite(days)).any():
                self.remarks.append(
                    f"'{text_of(column.cells[far.argmax()])}' is read as no date at all."
                )
        return dates

    def _evident_order(self, columns: Sequence[Column]) -> int:
        """Tell whether the day (0) or the month (1) is first, by a date with only one reading."""
        failing = np.isnan([column._both_days for column in columns]).any(axis=(0, 2))
        if self.where and not failing.any():
            others = (
                np.isnan(date_readings(cell)) for column in columns for cell in column.unchosen
            )
            memo = ("date order", *(column.position for column in columns))
            failing = self.whole.recall(
                memo, lambda: next((fails for fails in others if fails.sum() == 1), failing)
            )
        if not failing.any():
            cause = "could have the day or the month first, and no date in the file settles it"
            answers = {
                f"the {part} is first": {"date_order": f"{part}_first"} for part in ("day", "month")
            }
            for column in columns:
                column.refuse(np.not_equal(*column._both_days), cause, "date_order", answers)
        return int(failing.argmin())

    def read_as_of(self, as_of: Any) -> float:
        days = date_readings(as_of)
        found = {
            day
            for day in ([days[_ORDERS[self.date_order]]] if self.date_order else days)
            if not np.isnan(day)
        }
        if len(found) != 1:
            raise InputError(
                f"as_of: write the date as year-month-day, such as 2025-06-30, not '{as_of}'"
            )
        return found.pop()

    def question(
        self, doubt: str, key: str, answers: Answers | None, indices: Any = slice(5)
    ) -> Question:
        """Word a doubt about some rows. An answer that sets `columns` keeps those given too."""
        whole = {
            label: keys | {"columns": self.given | keys["columns"]} if "columns" in keys else keys
            for label, keys in (answers or {}).items()
        }
        return word_question(doubt, key, whole, self.rows[indices])

    def ask(self, cause: str, key: str, answers: Answers | None = None) -> NoReturn:
        raise AmbiguousRecords(self.question(f"{self.whole.place}: {cause}", key, answers))

    def doubt(self, cause: str, key: str, answers: Answers) -> None:
        """Go on reading, but fail the check `reading`."""
        self.questions.append(self.question(f"{self.whole.place}: {cause}", key, answers))

    def as_role(self, role: str, columns: Iterable[Column]) -> dict[str, dict[str, Any]]:
        return {f"{column} is the {role}": {"columns": {role: column.title}} for column in columns}

    def undecided(self, cause: str, role: str, answers: Answers) -> NoReturn:
        titles = ", ".join(f"'{title}'" for title in self.header[:30])
        listed = (
            "It has no header, so its columns are called"
            if self.header[0] == "column 1"
            else "Its columns are"
        )
        advice = "" if answers else f"; choose with `columns: {{{role}: NAME}}`"
        self.ask(f"{cause}. {listed} {titles}{advice}", "columns", answers)

    def source(
        self,
        roles: Mapping[str, Column],
        time_unit: str | None = None,
        layout: str | None = None,
        found: str = "",
    ) -> Source:
        """Close the account. `found` says what the rows came to."""
        aside = dict(+self.set_aside)
        reasons = "; ".join(
            f"{counted(rows, 'row')} set aside as {reason}" for reason, rows in aside.items()
        )
        questions = {question.message: question for question in self.questions}
        return Source(
            self.name,
            self.whole.sha256,
            self.whole.sheet,
            len(self.rows),
            {role: column.title for role, column in roles.items()},
            tuple(column.title for column in self.spare(roles)),
            tuple(dict.fromkeys([*self.notes, reasons] if reasons and not layout else self.notes)),
            time_unit,
            (*questions, *(f"{self.name}: {text}" for text in dict.fromkeys(self.warnings))),
            layout,
            f"{self.name} was read as {found}; {reasons or 'no row set aside'}." if layout else "",
            aside,
            tuple(questions.values()),
            tuple(f"{self.name}: {text}" for text in dict.fromkeys(self.remarks)),
        )


def _as_text(value: Any) -> Any:
    if isinstance(value, int | np.bool_):
        return str(value).lower()
    return text_of(value) if isinstance(value, np.number | np.datetime64 | date) else value


Text = Annotated[str, BeforeValidator(_as_text)]


def is_table(given: Any) -> bool:
    """Tell a file's name or a data frame, either of which may stand for `{data: ...}`."""
    return isinstance(given, str | PathLike | Frame) or is_frame(given)


def _read_data(given: Any, _: Any) -> str | Frame:
    if is_frame(given):
        return Frame(given)
    if not is_table(given) and not isinstance(given, int | float):
        raise ValueError(
            f"must be a file's name, or a pandas or polars DataFrame, not {shortened(given)}"
        )
    return (
        given
        if isinstance(given, Frame)
        else fspath(given)
        if isinstance(given, PathLike)
        else str(given)
    )


def _read_value(given: Any, _: Any) -> str | float:
    """Keep a fraction as a number, since YAML has already lost how it was spelt."""
    if isinstance(given, list | tuple | set | dict | None):
        raise ValueError(f"must be one value, not {shortened(given)}")
    return given if isinstance(given, float) else str(_as_text(given))


class FileKeys(Schema):
    """A table in a file or a data frame."""

    data: Annotated[Any, read_by(_read_data, str)] = Field(
        description=(
            "A CSV, text, xlsx, xls or ods file, or `example:NAME` for bundled data. "
            "In Python, also a frame."
        )
    )
    sheet: Text | None = Field(
        None, description="The sheet of a workbook, by name or by position from 1."
    )
    where: dict[Text, Annotated[Any, read_by(_read_value, str, float)]] | None = Field(
        None, description="Keep only the rows with these values in these columns."
    )
    decimal: Literal[".", ","] | None = Field(
        None, description="The decimal mark, where `1,234` could be either."
    )
    encoding: str | None = Field(None, description="The encoding of a text file, such as `cp866`.")


class RecordKeys(FileKeys):
    """Records in a file."""

    columns: dict[str, Text | None] | None = Field(
        None,
        description=(
            "Which column is what, such as `{time: Hours run}`. "
            "`none` says that there is no such column."
        ),
    )
    date_order: Literal["day_first", "month_first", "dmy", "mdy"] | None = Field(
        None, description="How to read a date such as `01/02/2024`."
    )

    def table(self, folder: Path, recognise: Recognise) -> Table:
        """Read the table whose header has titles that `recognise` knows or `columns` mentions."""
        titles = frozenset(
            text_of(title).lower() for title in (self.columns or {}).values() if title
        )
        grid = read_grid(
            self.data, folder, Request(str(self.data), recognise, titles, self.sheet, self.encoding)
        )
        table = Table(grid, self)
        return table.choose(self.where) if self.where else table


def read_table(data: Any, *, recognise: Recognise, **keys: Any) -> Table:
    return checked_by(RecordKeys, keys | {"data": data}).table(Path(), recognise)
