"""What a row is: a life, an inspection, a job or a count.

The choice is made from the content, and then tested.
"""

import fnmatch
import re
from contextlib import suppress
from dataclasses import replace
from datetime import date, timedelta
from itertools import permutations
from typing import Annotated, Any, Literal, get_args

import numpy as np
from pydantic import BeforeValidator, Field
from scipy.special import gammaln

from maintlib._errors import InputError, suggestion
from maintlib._inputs import Positive
from maintlib._text import counted
from maintlib.distributions import Array
from maintlib.records.cells import is_blank, text_of
from maintlib.records.roles import (
    EMPTY,
    FAILS,
    NO_STATUS,
    ROLES,
    RUNS,
    Roles,
    agree,
    as_columns,
    as_span,
    dated_columns,
    doubt_ages,
    doubt_other_columns,
    find_roles,
    is_whole,
    read_status,
)
from maintlib.records.source import Source
from maintlib.records.tables import Codes, Column, Mask, RecordKeys, Table, Text
from maintlib.records.vocabulary import PLANNED, RUNNING, STARTED, STILL_RUNNING, hints, words

Layout = Literal["lives", "history", "log", "inspections"]
LAYOUTS = get_args(Layout)
ONLY_FOR_LIVES = {
    "renews",
    "modes",
    "found_every",
}  # to a repairable system, `renews` would name the overhauls
AT_ZERO = "makes a failure at age 0; give its age, or remove the row"
AS_LIVES: dict[str, Any] = {"each row is one life": {"layout": "lives"}}
AS_HISTORY: dict[str, Any] = {"the ages are cumulative": {"layout": "history"}}
_AS_LOG: dict[str, Any] = {"each row is a job, and lives run between jobs": {"layout": "log"}}
_CLOCKS = ("time", "lower", "start", "date")
_DAYS = {
    "seconds": 1 / 86400,
    "minutes": 1 / 1440,
    "hours": 1 / 24,
    "days": 1,
    "weeks": 7,
    "months": 30,
    "years": 365,
}
_UNLIKELY, _VERY_UNLIKELY = np.log(100), np.log(10_000)  # odds against a pattern's being chance


def _as_list(value: Any) -> Any:
    return list(value) if isinstance(value, list | tuple | set | np.ndarray) else [value]


Values = Annotated[list[Text], BeforeValidator(_as_list), Field(min_length=1)]


class MeaningKeys(RecordKeys):
    """A table of failures, and the keys that say what it means."""

    as_of: Text | None = Field(
        None,
        description=(
            "The date, as `2025-06-30`, at which dated records are taken. "
            "Later events are set aside."
        ),
    )
    failure_codes: Values | None = Field(
        None,
        description=(
            "The status values that mean a failure. Every other value then means still running."
        ),
    )
    layout: Layout | None = Field(
        None, description="What a row is. By default it is told from the content."
    )
    renews: dict[Text, Values] | Literal["all"] | None = Field(
        None,
        description=(
            "The rows of a log or history that renew the unit, as `{Task: [new pump]}`. "
            "`*` is any text."
        ),
    )
    duplicates: Literal["keep", "drop"] | None = Field(
        None, description="Whether identical rows are separate records."
    )
    modes: Text | None = Field(None, description="The column that names each failure's mode.")
    found_every: Positive | None = Field(
        None,
        description=(
            "The time between checks: each failure happened within this much before its "
            "recorded time."
        ),
    )

    def memo_key(self) -> str:
        """Return the keys that decide how the whole table is read, whichever rows are wanted."""
        return repr(
            [getattr(self, key) for key in MeaningKeys.model_fields if key not in ("data", "where")]
        )


class FailureTable:
    """A table whose layout, roles and statuses are settled.

    In a fleet's list a row without a status is running. With `repaired`, ages that can be
    cumulative are taken to be.
    """

    def __init__(
        self, table: Table, keys: MeaningKeys, is_fleet: bool = False, repaired: bool = False
    ) -> None:
        if keys.duplicates == "drop":
            repeated = repeated_rows(table)
            table.set_aside["duplicate"] = int(repeated.sum())
            table = table.keep(np.flatnonzero(~repeated).tolist())
        self.table, self.keys, self.is_fleet = table, keys, is_fleet
        self.layout, roles = _choose_layout(table, keys, is_fleet, repaired)
        table.refuse_mixed_measures(roles)
        self.has_events = self.layout in ("history", "log")
        if keys.renews is not None and not self.has_events:
            table.ask(
                f"`renews` is for a log or a history, and the layout is {self.layout}",
                "layout",
                AS_HISTORY,
            )
        self.roles = {role: roles[role] for role in ROLES if role in roles}
        self.clock = next(roles[role] for role in _CLOCKS if role in roles)
        self.is_dated = (
            self.clock in (roles.get("date"), roles.get("start")) and not self.clock.holds_numbers
        )
        self.modes = table.column(keys.modes, "modes") if keys.modes else None
        self.renews = None if keys.renews is None else _named_rows(table, keys.renews)
        self.status = np.full(len(table.rows), EMPTY)
        if "status" in roles:
            needed = True if self.renews is None or repaired else self.renews
            self.status = read_status(roles["status"], keys.failure_codes, needed)
        elif self.modes:
            self.status = np.where(self.modes.matching(names_no_mode), RUNS, FAILS)
        self.today = np.nan if keys.as_of is None else table.read_as_of(keys.as_of)
        if self.is_dated:
            table.notes.append("ages are in days")
        elif keys.as_of is not None:
            table.warnings.append(
                f"`as_of` has no effect, since the ages are read from {self.clock}."
            )

    def numbers(self, role: str, may_be_empty: bool = False) -> Array:
        values = self.roles[role].read_numbers(may_be_empty=may_be_empty)
        self.roles[role].refuse(values < 0, "is negative")
        if role in ("count", "inspected", "failed"):
            self.roles[role].refuse(values != np.round(values), "is not a whole number of units")
        return values

    def counts(self) -> Array:
        if "count" not in self.roles:
            return np.ones(len(self.table.rows))
        column, count = self.roles["count"], self.numbers("count")
        if self.layout != "lives" and "count" not in self.table.given:
            answers = {"it counts parts used": as_columns(count=None)} | self.table.as_role(
                "count", [column]
            )
            column.doubt(
                count != 1,
                "was read as the number of units that the row stands for",
                "columns",
                answers,
            )
        return count

    def times(self, *roles: str) -> list[Array]:
        """Read the clock and its end, as days or as numbers. An open end is NaN."""
        columns = [self.roles[role] for role in roles]
        times = (
            self.table.read_dates(columns)
            if self.is_dated
            else [self.numbers(role) for role in roles]
        )
        columns[0].refuse(np.isnan(times[0]), "needs a date")
        columns[-1].refuse(
            times[-1] < times[0], f"is before the start {'date' if self.is_dated else 'reading'}"
        )
        return times

    def require_status(self, needed: Any) -> None:
        if "status" in self.roles:
            codes = texts_in(self.roles["status"], self.status == FAILS)
            answers = (
                {"an empty cell is no failure": {"failure_codes": codes}} if codes else NO_STATUS
            )
            self.roles["status"].refuse(
                (self.status == EMPTY) & needed, "needs a status", "failure_codes", answers
            )

    def require_as_of(self, running: Any, column: Column, *days: Array) -> None:
        if self.is_dated and np.isnan(self.today):
            latest = (date(1970, 1, 1) + timedelta(np.nanmax(days))).isoformat()
            cause = "means that the unit still runs; give `as_of`, the date of the records"
            column.refuse(
                running, cause, "as_of", {"the records end at their last date": {"as_of": latest}}
            )

    def rows_until_as_of(self, clock: Array) -> Codes:
        later = (np.floor(clock) > self.today) & self.is_dated
        self.clock.refuse(later & later.all(), "is later than `as_of`")
        self.table.set_aside["later than `as_of`"] = int(later.sum())
        return np.flatnonzero(~later)

    def confirm_flag(self, surely_running: Any) -> None:
        """Drop the doubt about a flag's sense if all sure suspensions were read as such."""
        if len(read := self.status[surely_running]) >= 3 and (read == RUNS).all():
            self.table.questions[:] = [
                asked for asked in self.table.questions if asked.key != "failure_codes"
            ]

    def source(self, units: float, outcomes: str) -> Source:
        found = (
            f"{'a' if self.has_events else 'the'} {self.layout} of {counted(units, 'unit')}, "
            f"with {outcomes}"
        )
        source = self.table.source(
            self.roles, "days" if self.is_dated else self.clock.time_unit, self.layout, found
        )
        used = {self.keys.modes, *(self.keys.renews if isinstance(self.keys.renews, dict) else ())}
        return replace(source, unused=tuple(title for title in source.unused if title not in used))


def texts_in(column: Column, rows: Any) -> list[str]:
    return [column.texts[n] for n in np.unique(column.codes[rows])]


def status_says(table: Table, roles: Roles, pattern: str) -> Mask:
    if "status" not in roles:
        return np.zeros(len(table.rows), bool)
    return roles["status"].matching(lambda text: re.fullmatch(pattern, words(text)))


def names_no_mode(text: str) -> bool:
    return (
        is_blank(text)
        or text == "0"
        or bool(re.fullmatch(f"(?=..)(?:{RUNNING}|{STILL_RUNNING})", words(text)))
    )


def _named_rows(table: Table, renews: dict[str, list[str]] | str) -> Mask:
    """Mark the rows that have, in every column named, one of its values.

    Case is ignored, and `*` is any text.
    """
    chosen = np.full(len(table.rows), bool(renews))
    for title, values in renews.items() if isinstance(renews, dict) else ():
        column = table.column(title, "renews")
        lowered, named = [text.lower() for text in column.texts], set()
        for value in values:
            found = fnmatch.filter(lowered, re.sub(r"[?[]", r"[\g<0>]", text_of(value).lower()))
            if not found and not table.where:
                hint = suggestion(value, column.texts[:30])
                raise InputError(
                    f"renews: no row of {table.name} has '{value}' in column '{title}'; {hint}"
                )
            named.update(found)
        chosen &= np.array([text in named for text in lowered])[column.codes]
    return chosen


def repeated_rows(table: Table) -> Mask:
    """Mark each row that repeats an earlier one, apart from a column that only numbers the rows."""
    kept = [
        column for column in table.columns if column.role or not column.is_index
    ] or table.columns
    seen: dict[Any, int] = {}
    rows = zip(*(column.cells for column in kept), strict=True)
    return np.array([seen.setdefault(row, n) != n for n, row in enumerate(rows)])


def _choose_layout(
    table: Table, keys: MeaningKeys, is_fleet: bool, repaired: bool
) -> tuple[str, Roles]:
    if keys.layout is None:
        _refuse_warranty_chart(table)
    roles = find_roles(table, keys, is_fleet)
    layout: str | None = "inspections" if "inspected" in roles else keys.layout
    if table.where and layout is None:
        # What a row is does not depend on which rows are wanted, and a small group may not show it.
        memo = (
            "layout",
            keys.memo_key(),
            is_fleet,
            repaired,
            *(column.position for column in table.where),
        )
        layout, known = table.whole.recall(
            memo, lambda: _layout_of(table.before_where(), keys, is_fleet, repaired)
        )
        roles = {role: table.columns[position] for role, position in known.items()} or roles
    if layout in (None, "log") and (job := _find_jobs(table, roles, layout)):
        layout, roles = (
            "log",
            {role: roles[role] for role in roles if role not in ("time", "date")} | job,
        )
    clock = next((role for role in _CLOCKS if role in roles), None)
    if clock is None:
        dates = dated_columns(table)
        spans = {
            label: keys
            for pair in permutations(dates[:4], 2)
            for label, keys in as_span(*pair).items()
        }
        answers = dict(list(spans.items())[:1]) | table.as_role("date", dates) | spans
        table.undecided(
            "the dates could not be told apart as start and end", "start: NAME, end", answers
        )
    if clock == "date":
        if layout == "lives" and not is_fleet:
            table.undecided("one date gives no life", "start: NAME, end", _AS_LOG)
        layout = "history" if layout == "history" else "log"
    elif layout in ("history", "log") and "lower" in roles:
        table.ask(
            f"a {layout} needs an age or a date in each row, not an interval", "layout", AS_LIVES
        )
    elif layout in (None, "history") and "lower" not in roles:
        layout = _test_ages(
            table, roles, keys, is_fleet, repaired, insisted=bool(layout) or keys.renews is not None
        )
    if "unit" not in roles and "unit" not in table.given:
        roles |= _find_unit(table, roles, layout in ("log", "history") and not is_fleet)
    if layout in (None, "lives") and not is_fleet:
        doubt_other_columns(table, roles, keys.modes)
    if "time" in roles and "time" not in table.given:
        doubt_ages(roles["time"])
    return layout or "lives", roles


def _layout_of(
    whole: Table, keys: MeaningKeys, is_fleet: bool, repaired: bool
) -> tuple[str | None, dict[str, int]]:
    """Return the layout and the roles' positions, if a table is clearly a history or a log."""
    with suppress(InputError):
        layout, roles = _choose_layout(whole, keys, is_fleet, repaired)
        if layout in ("history", "log") and not whole.questions:
            return layout, {role: column.position for role, column in roles.items()}
    return None, {}


def _refuse_warranty_chart(table: Table) -> None:
    """Tell a Nevada chart by its triangle.

    It has a row for each batch shipped, and a column for each month of returns.
    """
    if not 3 <= len(table.rows) <= 500 or len(table.columns) < 5:
        return
    if not all(
        column.holds_numbers and is_whole(np.nan_to_num(column.numbers))
        for column in table.columns[-4:]
    ):
        return
    filled = [
        column.matching(lambda text: not is_blank(text) and text != "0")
        for column in table.columns[-3:]
    ]
    for corner in (filled, filled[::-1]):
        depth = [np.flatnonzero(month).max(initial=-1) for month in corner]
        if (
            0 <= depth[0] < depth[1] < depth[2] <= depth[0] + 3
            and corner[0][: depth[0] + 1].mean() > 0.5
        ):
            raise InputError(
                f"{table.name} looks like a warranty (Nevada) chart, which is no `layout` that can "
                "be read. Give a row for each age at return and for each batch's survivors, "
                "with the columns age, status and count"
            )


def _unit_columns(table: Table, roles: Roles) -> tuple[list[Column], list[Column]]:
    """Return the columns whose headers name a unit, and others where a unit's name may repeat."""
    if "unit" in roles or "unit" in table.given:
        return [roles["unit"]] if "unit" in roles else [], []
    free = [
        column
        for column in table.columns
        if column not in roles.values() and not column.holds_dates
    ]
    return [column for column in free if column.role == "unit"], list(filter(_may_name_units, free))


def _may_name_units(column: Column) -> bool:
    cells = column.cells[:20_000]
    if column.role or column.hints("text", "kind", "order") or "" in cells:
        return False
    return 1 < len(set(cells)) < len(column.cells) and (
        not column.hints("covariate") or _are_tags(column)
    )


def _are_tags(column: Column) -> bool:
    """Tell names such as P-101 from words, and from the codes of order types."""
    texts = column.texts
    is_code = "code" in words(column.title) or all(
        re.fullmatch(r"[PC]M\d\d", text) for text in texts
    )
    return (
        len(texts) > 2
        and not is_code
        and all(re.fullmatch(r"[^\s\d]+ ?\d\S*", text) for text in texts[:50])
    )


def _find_unit(table: Table, roles: Roles, needed: bool) -> Roles:
    named, unnamed = _unit_columns(table, roles)
    if not needed:
        return {"unit": min(named, key=lambda column: column.is_index)} if named else {}
    # An order's number comes once, and a column with one value tells no units apart.
    unnamed = [column for column in unnamed if 2 * len(column.texts) <= len(table.rows)]
    named = [one for one in named if one.repeats] or [
        one for one in named if not (unnamed or one.is_index)
    ]
    named = [column for column in named if len(column.texts) > 1] or named[:1]
    if any(not np.array_equal(column.codes, named[0].codes) for column in named):
        cause = "more than one column could be the unit; `where` can choose one part"
        table.undecided(cause, "unit", table.as_role("unit", named))
    if named or (len(unnamed) == 1 and _names_units(unnamed[0], roles)):
        return {"unit": (named or unnamed)[0]}
    if unnamed:
        answers = table.as_role("unit", unnamed) | {"there is only one unit": as_columns(unit=None)}
        table.doubt(
            "no header names the unit, so all rows were read as those of a single one",
            "columns",
            answers,
        )
    else:
        table.warnings.append(
            "no column names the asset, so all rows are read as those of a single one."
        )
    return {}


def _names_units(column: Column, roles: Roles) -> bool:
    """Tell a log's unit under an unknown header.

    Its cells are tags, or the dates start again with each of them.
    """
    steps, changes = (
        np.diff(roles.get("date", roles.get("start", column)).days),
        np.diff(column.codes) != 0,
    )
    restarts = (
        changes.sum() < len(column.texts)
        and (steps[~changes] >= 0).all()
        and (steps[changes] < 0).any()
    )
    return bool(restarts) or (_are_tags(column) and not column.hints("covariate"))


def _likeliest_units(table: Table, roles: Roles) -> Codes:
    named, unnamed = _unit_columns(table, roles)
    repeating = (
        column.codes for column in named + list(filter(_are_tags, unnamed)) if column.repeats
    )
    return next(repeating, np.zeros(len(table.rows), np.intp))


def successive(units: Codes, *times: Array) -> tuple[Codes, Codes]:
    """Return each row that another of its unit follows, and that other row.

    They are in order of `times`, or of the table.
    """
    order = np.lexsort((*times[::-1], units))
    follows = np.diff(units[order]) == 0
    return order[:-1][follows], order[1:][follows]


def _gaps(units: Codes, start: Array, end: Array) -> tuple[Codes, Codes, Array]:
    """Return the successive rows that start at different times, and the gaps between them.

    A gap is the time from one row's end to the next one's start.
    """
    earlier, later = successive(units, start)
    kept = (start[later] > start[earlier]) & ~np.isnan(end[earlier])
    return earlier[kept], later[kept], (start[later] - end[earlier])[kept]


def _find_jobs(table: Table, roles: Roles, layout: str | None) -> Roles:
    """Tell a job's start and end from a life's: a job is far shorter than the wait for the next."""
    dates = [roles["start"], roles["end"]] if "start" in roles else dated_columns(table)
    if table.given.keys() & {"time", "date"} or "lower" in roles or not 2 <= len(dates) <= 4:
        return {}
    pairs = [
        (a, b)
        for a, b in permutations(dates, 2)
        if (b.days >= a.days).sum() > 9 * (b.days < a.days).sum()
    ]
    titled = [(a, b) for a, b in pairs if (a.date_role, b.date_role) == ("start", "end")]
    if "date" in roles:  # a second date ends the job only if its header says so
        titled = pairs = [(a, b) for a, b in pairs if a is roles["date"] and b.hints("done")]
    if not (titled or (pairs and len(dates) == 2)):
        return {}
    (start, end), units = (titled or pairs)[0], _likeliest_units(table, roles)
    gaps = _gaps(units, start.days, end.days)[2]
    length, wait = np.nanmedian(end.days - start.days), np.median(gaps) if gaps.size else 0
    is_order, is_fitting = (
        hints(f"{start.title} {end.title}", topic) for topic in ("order", "fitting")
    )
    once_each = not units.any() and any(
        len(column.texts) > 1 for column in _unit_columns(table, roles)[0]
    )
    is_short = length < 0.5 * wait if is_order else length < 0.1 * wait and gaps.size > 2
    if layout == "log" or (is_short and not is_fitting and not once_each):
        return {"start": start, "end": end}
    if "start" in roles and (
        length < 0.1 * wait if is_fitting else length < 0.5 * wait or is_order
    ):
        table.doubt(
            f"{start} to {end} was read as a life, but may be a repair",
            "layout",
            _AS_LOG | AS_LIVES,
        )
    return {}


def _log_likelihood(values: Array) -> float:
    """Return that of the likeliest Weibull, roughly."""
    logs, shapes = np.log(values / values.max()), np.geomspace(0.4, 30, 24)
    each = (
        np.log(shapes / np.exp(np.outer(shapes, logs)).mean(axis=1))
        + (shapes - 1) * logs.mean()
        - 1
    )
    return len(values) * float(each.max() - np.log(values.max()))


class _Signs:
    """The evidence that a unit's ages are cumulative. `order`, `ends` and `gaps` are log odds."""

    def __init__(
        self, ages: Array, units: Codes, failed: Mask, running: Mask, days: Array | None
    ) -> None:
        # In every unit the ages only rise, or only fall. That shows nothing if the whole table is
        # sorted by age.
        earlier, later = successive(units) if days is None else successive(units, days, ages)
        rises, falls = ages[later] > ages[earlier], ages[later] < ages[earlier]
        if days is None and falls.sum() > rises.sum():
            rises, falls = falls, rises
        self.rising = rises.any() and not falls.any()
        is_chance = falls.any() or (days is None and is_monotone(np.diff(ages)))
        self.order = 0 if is_chance else gammaln(np.bincount(units[later], rises) + 2).sum()
        # They break a rise that nearly all keep.
        self.against = later[falls & (rises.sum() >= 9 * falls.sum() + 10)]

        # Each unit's one running row, or its one failure, is its oldest.
        by_age = np.lexsort((running, ages, units))
        first, sizes = firsts(units[by_age]), np.bincount(units)
        gaps = np.where(first, ages[by_age], np.diff(ages[by_age], prepend=0))
        tied = ((gaps == 0) & ~first).mean() > 0.15
        runs, fails = np.bincount(units, running), np.bincount(units, failed)
        mixed = (runs > 0) & (fails > 0)
        oldest = by_age[np.roll(first, -1)][mixed]
        closed, ended = (
            (runs <= 1).all() and running[oldest].all(),
            (fails <= 1).all() and failed[oldest].all(),
        )
        self.ends = np.log(sizes[mixed]).sum() if (closed or ended) and not tied else 0
        # That row is neither always its unit's first nor always its last.
        self.shuffled = (
            days is None and np.isin(oldest, later).any() and np.isin(oldest, earlier).any()
        )
        self.repeats = sizes[units] > 1

        # The gaps between a unit's ages are more alike than the ages are.
        kept = np.flatnonzero((gaps > 0) & self.repeats[by_age] & ~(running[by_age] & closed))[
            :3000
        ]
        self.gaps = -np.inf if tied else 0.0
        # Given their order, the ages of k lives have the density k! f(t1) ... f(tk).
        if len(kept) > 2 and not tied:
            orders = gammaln(np.bincount(units[by_age[kept]]) + 1).sum()
            self.gaps = _log_likelihood(gaps[kept]) - _log_likelihood(ages[by_age[kept]]) - orders

        # Most of the running rows follow their unit's last one at an even step.
        seen = by_age[running[by_age]]
        between = np.diff(ages[seen])[np.diff(units[seen]) == 0]
        even = (
            np.sum(np.isclose(between, np.median(between)) & (between > 0)) if between.size else 0
        )
        self.looks = even if even > len(between) / 2 and not tied else 0

    def judge(self, named: bool, says_cumulative: bool) -> str | None:
        """Say whether the ages are `surely` or `perhaps` cumulative.

        Less will do where the header names a unit.
        """
        order, ends, gaps = self.order, self.ends, self.gaps
        if ends > _VERY_UNLIKELY and (self.rising or self.shuffled):
            return "surely"
        if self.looks > 3:
            return (
                "surely"
                if (named or ends) and (self.looks > 15 or order > _VERY_UNLIKELY)
                else "perhaps"
            )
        if not named:  # a sorted list of lives rises within each of its groups, too
            if order > _VERY_UNLIKELY and (
                gaps > _VERY_UNLIKELY or ends > _UNLIKELY or says_cumulative
            ):
                return "surely"
            return (
                "perhaps" if ends > _UNLIKELY or (order > _UNLIKELY and gaps > -_UNLIKELY) else None
            )
        if self.rising and (says_cumulative or gaps > (3 if ends else _VERY_UNLIKELY)):
            return "surely"
        if self.rising and (order or ends or gaps > -_UNLIKELY):
            return (
                "surely"
                if max(order, ends) > np.log(500) and (ends or gaps > -_UNLIKELY)
                else "perhaps"
            )
        closes = ends > _UNLIKELY or (ends and self.shuffled)
        return (
            "perhaps"
            if closes or gaps > _UNLIKELY or self.against.size or says_cumulative
            else None
        )


def firsts(units: Codes) -> Mask:
    return np.diff(units, prepend=-1) != 0


def is_monotone(steps: Array) -> bool:
    return bool((steps >= 0).all() or (steps <= 0).all())


def _test_ages(
    table: Table, roles: Roles, keys: MeaningKeys, is_fleet: bool, repaired: bool, insisted: bool
) -> str:
    """Tell a history, in which a unit's ages accumulate, from a list of lives.

    Enter the unit's column if it shows.
    """
    status = np.full(len(table.rows), RUNS if is_fleet else FAILS)
    if "status" in roles:
        status = read_status(roles["status"], keys.failure_codes, needed=False, trial=True)
    running = (status == RUNS) & ~status_says(table, roles, f"{PLANNED}|{STARTED}")
    if "start" in roles:
        return _test_spans(table, roles, running, insisted, keys.renews is not None)
    if "count" in roles and not insisted and (roles["count"].numbers != 1).any():
        return "lives"
    time, dates = roles["time"], [roles["date"]] if "date" in roles else dated_columns(table)
    ages, days = np.fmax(time.numbers, 0), dates[0].days if len(dates) == 1 else None
    says_cumulative = time.hints("cumulative") or bool(
        (status_says(table, roles, STARTED) & (ages == 0)).any()
    )
    named, unnamed = _unit_columns(table, roles)
    verdicts = {}
    for unit in [column for column in named + unnamed[:8] if column.repeats]:
        signs = _Signs(ages, unit.codes, status == FAILS, running, days)
        is_named = unit in named and ("unit" in roles or not unit.hints("group"))
        is_tagged = (
            (signs.gaps > 0 or not signs.order) and _are_tags(unit) and not unit.hints("covariate")
        )
        if verdict := signs.judge(
            is_named or is_tagged, says_cumulative or (repaired and bool(signs.rising))
        ):
            verdicts[unit] = verdict == "surely", signs
    if verdicts:
        unit = max(
            verdicts,
            key=lambda column: (verdicts[column][0], column in named, verdicts[column][1].gaps),
        )
        is_sure, signs = verdicts[unit]
        if (
            (is_sure and ("status" in roles or not is_fleet))
            or keys.layout
            or (repaired and signs.ends)
        ):
            roles["unit"] = unit
            if signs.against.size:
                cause = "breaks the rise of its unit's ages, and the rows were put in order of age."
                table.warnings.append(
                    time.fault(signs.against.min(), cause).removeprefix(f"{table.name}, ")
                )
            return "history"
        if not insisted and signs.repeats.mean() > 0.05:
            history = {"layout": "history"} | ({} if named == [unit] else as_columns(unit=unit))
            cause = (
                f"comes more than once, and its {time} may be cumulative; "
                "each row was read as one life"
            )
            answers = {"the ages are cumulative": history} | AS_LIVES
            if ages.min() > np.ptp(ages):
                answers = {
                    "they are readings of a meter older than the records": history
                    | {"layout": "log"}
                } | answers
            unit.doubt(
                signs.against if signs.against.size else signs.repeats, cause, "layout", answers
            )
            return "lives"
    elif not named and (np.diff(ages) >= 0).all() and not running[1:-1].any():
        if repaired or (says_cumulative and (running[-1] or running[0])):
            return "history"
        one = _Signs(ages, np.zeros(len(ages), np.intp), status == FAILS, running, None)
        if not insisted and (
            says_cumulative
            or (running[-1] and one.gaps > _UNLIKELY and len(set(np.diff(ages))) > 7)
        ):
            table.doubt(
                f"{time} only rises, but each row was read as one life",
                "layout",
                AS_HISTORY | AS_LIVES,
            )
    if (
        insisted
        and not keys.layout
        and days is not None
        and "time" not in table.given
        and not verdicts
    ):
        del roles["time"]
        roles["date"] = dates[0]
        return "log"
    if insisted or (repaired and named and not any(column.repeats for column in named)):
        return "history"
    if dates and "time" not in table.given:
        _test_against_dates(table, roles, ages, dates)
    return "lives"


def _test_spans(table: Table, roles: Roles, running: Mask, insisted: bool, renews: bool) -> str:
    """Tell a history from a list of lives, where each row has a start and an end.

    Does a unit keep its start, or carry on from a row that ends nothing?
    """
    is_dated, units = roles["start"].holds_dates, _likeliest_units(table, roles)
    start, end = (
        roles[role].days if is_dated else roles[role].numbers for role in ("start", "end")
    )
    earlier, later = successive(units, start, end)
    keeps_start = (
        later.size
        and (start[earlier] == start[later]).all()
        and (end[earlier] != end[later]).mean() > 0.5
    )
    if insisted:
        return "log" if renews and not keeps_start and is_dated else "history"
    if not units.any():
        return "lives"
    if (
        keeps_start
        and np.bincount(units, np.isnan(end)).max() <= 1
        and later.size > 4
        and len(set(start[later])) > 1
    ):
        return "history"
    goes_on = (
        later
        if keeps_start
        else later[running[earlier] & (start[later] == end[earlier]) & (not is_dated)]
    )
    cause = "may continue an earlier row of its unit, but was read as a new life"
    roles["start"].doubt(goes_on, cause, "layout", AS_HISTORY | AS_LIVES)
    return "lives"


def _test_against_dates(table: Table, roles: Roles, ages: Array, dates: list[Column]) -> None:
    """Doubt a time that has nothing to do with the dates beside it."""
    time, in_days = roles["time"], _DAYS.get(roles["time"].time_unit or "days", np.inf)
    cause = f"{time} was read as the life, but does not follow the dates"
    start, end = (
        [column for column in dates if column.date_role == role] for role in ("start", "end")
    )
    if len(start) == len(end) == 1:
        if (
            not time.hints("life")
            and in_days < np.inf
            and not agree(ages, end[0].days - start[0].days)
        ):
            between = {"lives run between the dates": as_columns(start=start[0], end=end[0])}
            table.doubt(cause, "columns", between | table.as_role("time", [time]))
        return
    units = _likeliest_units(table, roles)
    earlier, later, gaps = _gaps(units, dates[0].days, dates[0].days)
    is_job = time.hints("order") or "duration" in words(time.title)
    follows = gaps.size > 3 and (agree(ages[later], gaps) or agree(ages[earlier], gaps))
    if follows or gaps.size < 2 or (time.hints("life") and not is_job):
        return
    is_order = is_job or any(column.hints("order") for column in table.columns)
    is_short = np.median(ages) * in_days < (0.05 if time.time_unit else 0.25) * np.median(gaps)
    if is_short or (not time.time_unit and is_order and units.any()):
        table.doubt(f"{cause}, and may be a repair's duration", "layout", _AS_LOG | AS_LIVES)
