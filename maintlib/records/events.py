"""Histories and logs: each unit's rows in order of time.

They are read as lives between renewals, or as failures along one age.
"""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from maintlib._errors import InputError
from maintlib._text import counted
from maintlib.distributions import Array
from maintlib.records.layouts import AS_LIVES, AT_ZERO, FailureTable, firsts, status_says, texts_in
from maintlib.records.lifetimes import Histories
from maintlib.records.roles import EMPTY, FAILED_EARLIER, FAILS, NO_STATUS, as_columns
from maintlib.records.source import Answers
from maintlib.records.tables import Codes, Column, Mask
from maintlib.records.vocabulary import (
    NEGATION,
    NO,
    PLANNED,
    RUNNING,
    STARTED,
    STILL_RUNNING,
    YES,
    hints,
    words,
)

MOST_FAILURES = 20_000_000
_FEW = 12  # a column with no more values than this sorts jobs into kinds


class Spans(NamedTuple):
    """Lives, each with the position of the row that ends it."""

    rows: Codes
    lower: Array
    upper: Array
    entry: Any = 0.0
    counts: Array | None = None
    in_service: Mask | None = None
    when: Any = None  # rises with time within a unit


def least(values: Any, units: Codes) -> Array:
    """Return each unit's least value."""
    found = np.full(units.max() + 1, np.inf)
    np.minimum.at(found, units, values.astype(float))
    return found


def _running_maximum(values: Array, units: Codes) -> Array:
    """Return the greatest value so far within each of the sorted units. Ranks keep it exact."""
    distinct, ranks = np.unique(values, return_inverse=True)
    return distinct[np.maximum.accumulate(units * len(distinct) + ranks) % max(len(distinct), 1)]


def _is_steady(values: Array, share: float = 0.7) -> bool:
    """Tell intervals that a calendar sets.

    The fewer they are, the closer they must be, or chance would do.
    """
    if len(values) < 3:
        return False
    return (
        np.abs(values - np.median(values)) <= min(0.01 * len(values), 0.15) * np.median(values)
    ).mean() >= share


class _Events:
    """A table's rows in order of unit and time.

    `names`, `origin` and `entry` are by unit, and the rest by event.
    """

    def __init__(self, file: FailureTable) -> None:
        self.file, table, roles = file, file.table, file.roles
        self.names, units = table.read_units(roles.get("unit"))
        if file.is_fleet and "unit" not in roles and file.layout == "log":
            self.names, units = [""] * len(units), np.arange(len(units))
        # The clock at age 0, or NaN if only the unit's first row tells.
        self.origin = np.full(
            len(self.names), np.nan if file.is_dated or file.layout == "log" else 0.0
        )
        has_no_end = np.zeros(len(units), bool)
        if "start" not in roles:
            opens = closes = file.times("time" if "time" in roles else "date")[0]
        elif file.layout == "log":
            opens, closes = file.times("start", "end")
        else:  # the start is the unit's installation, and the end is the event
            start, end = file.times("start", "end")
            self.origin, has_no_end = least(start, units), np.isnan(end)
            file.require_as_of(has_no_end, roles["end"], start, end)
            opens = closes = np.where(has_no_end, np.maximum(file.today, start), end)
        self.entry = np.zeros(len(self.names))
        if "entry" in roles:
            if file.is_dated or file.layout == "log":
                answers = {"there are no entry ages": as_columns(entry=None)}
                table.undecided("a log cannot have entry ages", "entry", answers)
            self.entry = np.nan_to_num(
                least(np.nan_to_num(file.numbers("entry", True), nan=np.inf), units), posinf=0
            )
            roles["entry"].refuse(opens < self.entry[units], "is later than the row's own age")

        rows = file.rows_until_as_of(opens)
        self.rows = rows = rows[np.lexsort((opens[rows], units[rows]))]
        self.unit, self.status = units[rows], file.status[rows]
        # When the event's job began and ended.
        self.opens, self.closes = (
            opens[rows],
            np.fmax(closes, opens)[rows],
        )
        self.first = firsts(self.unit)
        self.last = np.roll(self.first, -1)
        needed = np.isin(
            np.arange(len(units)), rows[~self.first | (self.opens > self.origin[self.unit])]
        )
        file.require_status(needed & ~has_no_end & (True if file.renews is None else file.renews))
        file.confirm_flag(rows[self.last])
        has_status = "status" in roles or file.modes
        self.fails = (
            np.isin(self.status, (FAILS, FAILED_EARLIER) if has_status else EMPTY)
            & ~has_no_end[rows]
        )
        self.starts = self.says(STARTED) & ~self.fails  # the unit was put in service
        if not has_status and file.layout == "history":
            self.fails &= self._may_fail()

    def _may_fail(self) -> Any:
        """Mark the rows that are failures in a history with no status."""
        table, steps = self.file.table, self.intervals(slice(None))
        if self.file.is_fleet:
            return False
        if len(steps) <= 5 or np.isclose(steps, np.median(steps)).mean() <= 0.7:
            return self.opens != self.origin[self.unit]  # a reading at age 0 only opens the history
        table.notes.append("each unit failed at its last row")
        if self.file.keys.layout is None:
            cause = (
                "the rows come at even steps and have no status, so each unit was taken to fail at "
                "its last one"
            )
            table.doubt(
                cause,
                "layout",
                {"each unit failed at its last row": {"layout": "history"}} | AS_LIVES,
            )
        return self.last

    def intervals(self, chosen: Any) -> Array:
        """Return the times between a unit's successive chosen events."""
        return np.diff(self.opens[chosen])[np.diff(self.unit[chosen]) == 0]

    def says(self, pattern: str) -> Mask:
        return status_says(self.file.table, self.file.roles, pattern)[self.rows]

    def hints(self, column: Column, topic: str) -> Mask:
        return column.matching(lambda text: hints(text, topic))[self.rows]

    def descriptions(self) -> list[Column]:
        """Return the unused columns of text that may say what each job was."""
        found = []
        for column in self.file.table.spare(self.file.roles):
            tells_renewals = not column.role and any(
                hints(str(cell), "renewal") for cell in column.sample
            )
            if (tells_renewals or column.hints("text", "kind")) and not (
                column.holds_numbers or column.holds_dates
            ):
                found.append(column)
        return [column for column in found if len(column.texts) > 1]


def _renewals(events: _Events) -> tuple[Mask, Mask]:
    """Return the events that only inspect a unit, and those that renew it or start its clock."""
    file, is_history = events.file, events.file.layout == "history"
    looks = ~events.fails & (
        ~events.starts & ~events.says(PLANNED) if is_history else events.says(STILL_RUNNING)
    )
    renews = (
        ~looks
        if file.renews is None
        else (file.renews[events.rows] & ~(looks & events.last)) | events.starts
    )
    may_open = looks | (~events.fails & (events.status == EMPTY)) | is_history
    return looks, renews | (events.first & np.isnan(events.origin[events.unit]) & may_open)


def _stops(events: _Events, jobs: Codes) -> tuple[Codes, Array, Array, Mask]:
    """Join the jobs of a unit that touch or overlap into one stop.

    Return for each stop the event that speaks for it, when it began and ended, and whether it holds
    an installation.
    """
    back = _running_maximum(events.closes[jobs], events.unit[jobs])
    begins = firsts(events.unit[jobs]) | (events.opens[jobs] > np.roll(back, 1))
    stop, starts = begins.cumsum() - 1, events.starts[jobs]
    ranked = jobs[np.lexsort((starts, ~events.fails[jobs], stop))]  # a failure comes first
    if (doubled := events.rows[ranked[~begins & ~events.starts[ranked]]]).size:
        table, row = events.file.table, events.file.table.rows[doubled.min()]
        table.warnings.append(f"renewals of a unit at the same time count as one, as in row {row}.")
        table.set_aside["part of another row's renewal"] = len(doubled)
    return (
        ranked[begins],
        events.opens[jobs[begins]],
        back[np.roll(begins, -1)],
        np.bincount(stop, starts) > 0,
    )


def lives_of_events(file: FailureTable) -> Spans:
    """Take each life from one renewal to the next, and the last to the end of the watch."""
    table, events = file.table, _Events(file)
    rows, unit, last, origin = events.rows, events.unit, events.last, events.origin
    looks, renews = _renewals(events)
    file.clock.refuse(rows[events.fails & renews & (events.opens == origin[unit])], AT_ZERO)
    closing = last & ~renews & (looks | (file.layout == "history"))
    table.set_aside["renewing nothing"] = int((~renews & ~closing).sum())

    ending, began, back, fitted = _stops(events, np.flatnonzero(renews))
    is_first = firsts(unit[ending])
    ages = began - np.where(is_first, origin[unit[ending]], np.roll(back, 1))
    # Between a removal and the next installation there is no life.
    ended = (ages > 0) & ~(events.starts[ending] & (is_first | ~np.roll(fitted, 1)))
    since, until = origin.copy(), np.full(len(origin), file.today if file.is_dated else np.nan)
    since[unit[ending]] = back
    until[unit[closing]] = np.fmax(until[unit[closing]], events.opens[closing])
    is_last = np.roll(is_first, -1)
    if fitted.any() and (fitted | is_last | np.roll(events.starts[ending], -1)).all():
        gone = np.setdiff1d(unit[ending[is_last & ~fitted]], unit[closing])
        if not np.isnan(until[gone]).all():
            table.warnings.append(
                "every life starts at an installation, so none was started by a unit's "
                "last removal."
            )
        until[gone] = np.nan
    if file.is_dated and file.keys.as_of is None and not closing.any():
        if file.is_fleet:
            file.require_as_of(rows[last], file.clock, events.opens)
        # It weighs among few lives.
        (table.remarks if ended.sum() >= 4 * len(origin) else table.warnings).append(
            "the time run since each asset's last renewal is left out; give `as_of` to count it."
        )
    running = np.maximum(until - since, 0.0)[unit[last]]
    runs = running >= 0 if file.is_fleet or file.keys.as_of else running > 0
    if not (ended.any() or file.is_fleet or closing.any() or (runs.any() and fitted.any())):
        if file.renews is not None:
            raise InputError(
                f"renews: no unit of {table.name} is renewed twice, so no life is complete"
            )
        table.undecided(
            "each asset has a single date, which gives no age at failure", "start: NAME, end", {}
        )

    ends, ages = ending[ended], ages[ended]
    table.set_aside["only the start of a life"] = int((~ended).sum())
    if file.keys.renews is None and not file.is_fleet:
        _test_renewals(events, looks & ~last, ends, ages)
    if not file.is_dated:
        _test_origin(file, ages[is_first[ended]], ages[~is_first[ended]])
    lower = np.append(np.where(events.status[ends] == FAILED_EARLIER, 0.0, ages), running[runs])
    upper = np.append(np.where(events.fails[ends], ages, np.inf), running[runs] + np.inf)
    closers = np.append(ends, np.flatnonzero(last)[runs])
    from_new = np.append(is_first[ended], ~np.isin(unit[last][runs], unit[ending]))
    entry, position = from_new * events.entry[unit[closers]], np.arange(len(closers))
    return Spans(
        rows[closers], lower, upper, entry, in_service=position >= len(ends), when=position
    )


def _test_origin(file: FailureTable, first_lives: Array, later_lives: Array) -> None:
    if len(first_lives) and len(later_lives) > 5 and first_lives.min() > 4 * later_lives.max():
        cause = (
            "each unit's first life, counted from 0, is far longer than the rest, "
            "as if the meter were older"
        )
        answers = {
            "lives start at each unit's first row": {"layout": "log"},
            "lives start at 0": {"layout": "history"},
        }
        if file.keys.layout is None:
            file.table.doubt(cause, "layout", answers)
        else:
            file.table.warnings.append(
                f"{cause}; with `layout: log`, lives start at each unit's first row."
            )


def _test_renewals(events: _Events, looks: Mask, ends: Codes, ages: Array) -> None:
    """Doubt that the rows which were taken to renew a unit did, and that the others did not."""
    table, roles, described = events.file.table, events.file.roles, events.descriptions()
    says_renewal = np.zeros(len(events.rows), bool)
    suspects: list[tuple[Column, Codes]] = []
    for column in described:
        renewal = events.hints(column, "renewal")
        says_renewal |= renewal
        is_kind = "status" not in roles and column.hints("kind") and not column.role
        suspects.append(
            (column, ends[((events.hints(column, "routine") | is_kind) & ~renewal)[ends]])
        )
    unsaid = ends[~says_renewal[ends] & (events.status[ends] != FAILS)]
    for column in (
        column for column in table.spare(roles) if 1 < len(set(column.cells[:2000])) <= _FEW
    ):
        codes = column.codes[events.rows[unsaid]]
        kinds = [
            unsaid[chosen]
            for code in np.unique(codes)[:_FEW]
            for chosen in (codes == code, codes != code)
        ]
        for kind in [*kinds, unsaid]:
            if len(kind) < len(ends) and _is_steady(events.intervals(kind)):
                suspects.append((column, kind))
                described = list(dict.fromkeys([*described, column]))
                break
    failed = events.fails[ends]
    if "status" in roles and len(planned := ends[~failed & ~says_renewal[ends]]) > 1:
        # Replacement at a fixed age leaves planned lives of one length, and failures short of it.
        are_short = (ages[failed] < 0.95 * np.median(ages[~failed])).sum() >= 0.6 * failed.sum()
        is_order = described or any(column.hints("order") for column in table.columns)
        is_service = events.says(r"pm|prevent\w+")[planned].any() and events.file.layout == "log"
        is_routine = _is_steady(events.intervals(planned)) or len(planned) > 0.7 * len(ends) > 7
        if (is_order or is_service or is_routine) and not (
            are_short and _is_steady(ages[~failed], 0.9)
        ):
            suspects.append((roles["status"], planned))
    causes = ["was read as a renewal, but may be a job that renewed nothing"] * len(suspects)
    if "status" in roles:
        plain = rf"(?!susp|s$)(?:{RUNNING}|{STILL_RUNNING}|{YES}|{NO}|f|\d 0|(?:{NEGATION}) .*|)"
        suspects.append(
            (roles["status"], np.flatnonzero(looks & (~events.says(plain) | says_renewal)))
        )
        causes.append("was read as ending nothing, but may be a renewal")
    for (column, suspect), cause in zip(suspects, causes, strict=True):
        if (rows := events.rows[suspect]).size:
            suspected = "" if len(rows) > 0.9 * len(ends) else column.texts[column.codes[rows[0]]]
            column.doubt(rows, cause, "renews", _ways_to_renew(events.file, described, suspected))
            return


def _ways_to_renew(file: FailureTable, described: list[Column], suspected: str) -> dict[str, Any]:
    options = []
    for column in described:
        texts = column.texts
        if len(texts) > _FEW:
            used = Counter(
                word
                for text in texts[:2000]
                for word in words(text).split()
                if hints(word, "renewal")
            )
            options += [(column, [f"*{word}*"]) for word, _ in used.most_common(1)]
        else:
            common = [
                texts[n] for n in np.argsort(-np.bincount(column.codes), kind="stable") if texts[n]
            ]
            options.append((column, [text for text in common if hints(text, "renewal")]))
            likely = sorted(common, key=lambda text: text == suspected)
            options += [(column, [text]) for text in likely if not hints(text, "routine")]
    if status := file.roles.get("status"):
        failing = texts_in(status, file.status == FAILS)
        others = [
            text
            for text in status.texts[:_FEW]
            if text and text not in failing and not hints(text, "routine")
        ]
        options.insert(1, (status, failing))
        options += [
            (status, [*failing, text]) for text in others if len(status.texts) > len(failing) + 1
        ]
    answers: dict[str, Any] = {
        f"only rows with '{', '.join(values)}' in {column} renew": {
            "renews": {column.title: values}
        }
        for column, values in options
        if values
    }
    return dict(list(answers.items())[:3]) | {"every row renews": {"renews": "all"}} | answers


def histories_of_events(file: FailureTable) -> Histories:
    table, events = file.table, _Events(file)
    rows, first, last, opens = events.rows, events.first, events.last, events.opens
    unit = first.cumsum() - 1
    overhauls = (
        file.renews[rows]
        if isinstance(file.keys.renews, dict) and file.renews is not None
        else first & False
    )
    fails = events.fails if "status" in file.roles else events.fails & ~overhauls
    origin = events.origin[events.unit]
    file.clock.refuse(rows[fails & (opens == origin)], AT_ZERO)
    # The clock stands still while a unit is under repair.
    back = _running_maximum(np.where(fails | overhauls, events.closes, opens), unit)
    stood = np.where(first, 0, np.minimum(np.roll(back, 1), opens) - np.roll(opens, 1)).cumsum()
    ages = opens - np.where(np.isnan(origin), opens[first][unit], origin)
    if stood.any():
        ages = _running_maximum((ages - stood + stood[first][unit]).round(6), unit)
    table.set_aside["the start of a unit's clock"] = int((fails & (ages == 0)).sum())
    within = (ages > 0) & ~events.starts
    table.set_aside["neither failure nor overhaul"] = int(
        (within & ~fails & ~overhauls & ~last).sum()
    )
    fails, overhauls = fails & within, overhauls & within
    if "status" not in file.roles:
        _test_failures(events, fails)
    elif file.keys.renews is None:
        _test_overhauls(events, within & ~last & ~fails)
    times = np.where(fails, file.counts()[rows], 0)
    if times.sum() > MOST_FAILURES:
        raise InputError(f"{table.name} counts more than the limit of {MOST_FAILURES:,} failures")
    today = file.today if file.is_dated else np.nan
    is_closed = np.bincount(unit, ~fails & (ages == ages[last][unit])) > 0
    outcomes = f"{counted(times.sum(), 'failure')} and {counted(overhauls.sum(), 'overhaul')}"
    return Histories(
        names=[events.names[n] for n in events.unit[first]],
        start=np.maximum(np.where(events.starts, ages, 0.0), events.entry[events.unit])[first],
        end=ages[last] + np.fmax(today - back[last], 0.0),
        unit=np.repeat(unit, times.astype(int)),
        age=np.repeat(ages, times.astype(int)),
        overhaul_unit=unit[overhauls],
        overhaul_age=ages[overhauls],
        ends_at_failure=~is_closed & np.isnan(today),
        source=file.source(first.sum(), outcomes),
    )


def _test_overhauls(events: _Events, passed_over: Mask) -> None:
    for column in [events.file.roles["status"], *events.descriptions()]:
        if (suspect := events.rows[events.hints(column, "renewal") & passed_over]).size:
            named = {column.title: texts_in(column, suspect)[:50]}
            answers: Answers = {
                "such rows are overhauls": {"renews": named},
                "none is an overhaul": {"renews": {}},
            }
            column.doubt(suspect, "was passed over, but may be an overhaul", "renews", answers)
            return


def _test_failures(events: _Events, fails: Mask) -> None:
    """Where no status tells, doubt a failure whose job sounds routine."""
    table, described = events.file.table, events.descriptions()
    if "status" in table.given or any(column.hints("kind") for column in table.where):
        return  # the owner has said which rows are failures
    answers = {
        f"a failure has '{text}' in {column}": as_columns(status=column) | {"failure_codes": [text]}
        for column in described
        for text in column.texts
        if len(column.texts) <= _FEW and not hints(text, "routine")
    }
    answers = dict(list(answers.items())[:3]) | NO_STATUS | answers
    for column in described:
        if (suspect := events.rows[events.hints(column, "routine") & fails]).size:
            column.doubt(
                suspect, "was read as a failure, but may be routine work", "columns", answers
            )
            return
