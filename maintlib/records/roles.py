"""Which column of a table of failures is what, and what its status means."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import permutations
from typing import Any

import numpy as np

from maintlib._errors import InputError
from maintlib.distributions import Array
from maintlib.records.cells import is_blank, is_datum, is_duration, is_error, reading, text_of
from maintlib.records.tables import Codes, Column, Table
from maintlib.records.vocabulary import (
    CLOSED,
    FAILED,
    NEGATION,
    NO,
    RUNNING,
    STARTED,
    YES,
    hints,
    without_unit,
    words,
)

ROLES = (
    "time",
    "status",
    "count",
    "entry",
    "lower",
    "upper",
    "start",
    "end",
    "date",
    "unit",
    "inspected",
    "failed",
)
RUNS, FAILS, FAILED_EARLIER, EMPTY, UNKNOWN = range(5)
NO_STATUS: dict[str, Any] = {"every row is a failure": {"columns": {"status": "none"}}}
Roles = dict[str, Column]
_NUMBER_WORDS = ("number", "no", "nr")


def as_columns(**roles: Column | None) -> dict[str, Any]:
    """Return the key that gives columns their roles. None says that no column has the role."""
    return {"columns": {role: column.title if column else "none" for role, column in roles.items()}}


def _as_failures(*options: list[str]) -> dict[str, Any]:
    return {
        "a failure is '{}'".format("' or '".join(codes[:6])): {"failure_codes": codes}
        for codes in options
        if codes
    }


def _value(text: str) -> str:
    """Reduce a status to a number in one spelling, to lower-case words, or to nothing."""
    if text.isdecimal():
        return text.lstrip("0") or "0"
    if (found := reading(text)) and not found.unit:
        return text_of(found.with_comma if found.mark == "," else found.with_point)
    return "" if is_blank(text) and text != "*" else words(text) or text


def _word_meaning(value: str) -> int:
    """Return what a word says by itself, whatever the header."""
    if re.fullmatch(r"left(?: censored)?|lc", value):
        return FAILED_EARLIER
    if re.fullmatch(r"interval(?: censored)?|ic", value):
        return FAILS
    rest = re.sub(rf"^(?:{NEGATION}) |^(?:still|right|is|has) | (?:{NEGATION})$", "", value)
    negated = bool(re.search(rf"^(?:{NEGATION}) | (?:{NEGATION})$", value))
    for pattern, meaning in ((FAILED, FAILS), (RUNNING, RUNS)):
        if re.fullmatch(pattern, rest):
            return FAILS + RUNS - meaning if negated else meaning
    return UNKNOWN if value else EMPTY


def _yes_meaning(title: str) -> int | None:
    """Return what 'yes' means under a header: a failure, a survivor, or nothing certain."""
    legend = re.search(r"\b([01]) ?[=:–-] ?([^,;/)\]0-9]+)", title)
    if legend and (meaning := _word_meaning(words(legend[2]))) in (FAILS, RUNS):
        return meaning if legend[1] == "1" else FAILS + RUNS - meaning
    text = without_unit(title)
    fails, runs, negated = (
        bool(re.search(rf"\b(?:{pattern})\b", text))
        for pattern in (f"{FAILED}|delta|событие|подія", RUNNING, NEGATION)
    )
    # A lone letter is a code: 'c' flags survivors in one tool and failures in another.
    if fails == runs or len(text) == 1:
        return None
    return FAILS if fails != negated else RUNS


def _meanings(column: Column) -> tuple[list[int], bool]:
    """Return the meaning of each of a column's texts.

    Also return whether it rests on the convention that 1 is a failure.
    """
    values, yes = (
        [_value(text_of(cell)) for cell in [*column.texts, *column.unchosen]],
        _yes_meaning(column.title),
    )
    meanings = {
        value: RUNS if re.fullmatch(f"{STARTED}|end", value) else _word_meaning(value)
        for value in values
    }
    flags = {
        value: bool(re.fullmatch(YES, value))
        for value in meanings
        if re.fullmatch(f"{YES}|{NO}", value)
    }
    if "f" in meanings:
        may_be_false = yes == FAILS and all(
            _word_meaning(value) not in (FAILS, RUNS) for value in set(values) - {"f"}
        )
        if "t" in meanings or (may_be_false and meanings.keys() - {"", "f"}):
            flags["f"] = False
        elif may_be_false:
            meanings["f"] = UNKNOWN  # under 'failed', a lone F is either 'failed' or 'false'
    meanings |= {value: FAILS if flag == (yes != RUNS) else RUNS for value, flag in flags.items()}
    if yes is not None and meanings.keys() <= {"", "x", "✓", "✔"} and len(values) > 1:
        meanings[""] = FAILS + RUNS - yes
    says_censoring = re.search(
        r"\b(?:cens(?:or|oring|ure)?|цензура|цензурирование)\b", words(column.title)
    )
    is_unclear = yes is None or (says_censoring and not re.search(r"\d", column.title))
    return [meanings[value] for value in values[: len(column.texts)]], bool(flags and is_unclear)


def resemblance(column: Column) -> str | None:
    """Say how a column looks like a status: by its 'words', its 'flags', or its 'few' values."""
    if len(set(map(str, column.cells[:2000]))) > 12:
        return None
    values = {_value(text_of(cell)) for cell in [*column.texts[:50], *column.unchosen[:50]]}
    telling = [value for value in values if len(value) > 2 or (value == "f" and len(values) <= 3)]
    if any(_word_meaning(value) != UNKNOWN for value in telling) or (
        "cm" in values and column.hints("kind")
    ):
        return "words"
    if len(values) > 1 and all(
        not value or re.fullmatch(f"{YES}|{NO}|f|[+*]", value) for value in values
    ):
        return "flags"
    return "few" if 1 < len(values) <= 4 and len(values) < len(column.cells) else None


def _coded(column: Column, failure_codes: Sequence[str]) -> list[int]:
    codes = set(map(_value, failure_codes))
    return [FAILS if _value(text) in codes else RUNS for text in column.texts]


def read_status(
    column: Column, failure_codes: Sequence[str] | None, needed: Any = True, trial: bool = False
) -> Codes:
    """Give each row one of RUNS, FAILS, FAILED_EARLIER and EMPTY.

    Only the `needed` rows must be understood.

    A `trial` leaves no note and no doubt.
    """
    table = column.table
    column.refuse(column.matching(is_error) & needed, "is a spreadsheet's error, not a status")
    meanings, assumed = (
        _meanings(column) if failure_codes is None else (_coded(column, failure_codes), False)
    )
    if failure_codes is not None and FAILS not in meanings and not table.where:
        found = ", ".join(f"'{text}'" for text in column.texts[:12])
        raise InputError(
            f"failure_codes: none of them is in column {column} of {table.name}, which has {found}"
        )
    status, texts = np.array(meanings)[column.codes], defaultdict(list)
    for text, meaning in zip(column.texts, meanings, strict=True):
        texts[meaning].append(text)
    failing, unknown = texts[FAILS], texts[UNKNOWN]
    if unknown:
        each = ([text] if text.isdecimal() else [*failing, text] for text in unknown[:12])
        answers = _as_failures(failing, *each, failing + unknown[:50]) | NO_STATUS
        is_only_tally = _yes_meaning(column.title) == FAILS and RUNS not in map(
            _yes_meaning, table.header
        )
        if len(unknown) > 1 and column.holds_numbers and is_only_tally:
            answers = {"it counts the failures": as_columns(count=column, status=None)} | answers
        cause = (
            "is not a status that can be read without doubt; "
            "`failure_codes` lists the values that mean a failure"
        )
        column.refuse((status == UNKNOWN) & needed, cause, "failure_codes", answers)
    if assumed and not trial:
        chosen = (
            f"'{failing[0]}' was read as a failure" if failing else "no row was read as a failure"
        )
        answers = _as_failures(*sorted([failing, texts[RUNS]], reverse=True))
        table.doubt(
            f"column {column} does not say what it flags; {chosen}", "failure_codes", answers
        )
    for meaning, said in (
        (FAILS, "failed"),
        (RUNS, "still running"),
        (FAILED_EARLIER, "failed at some earlier time"),
    ):
        if not trial and (used := [f"'{text}'" for text in texts[meaning]]):
            table.notes.append(
                f"{', '.join(used[:12])}{' and others' if len(used) > 12 else ''} means {said}"
            )
    return np.where(status == UNKNOWN, RUNS, status)


def find_roles(table: Table, keys: Any, is_fleet: bool) -> Roles:
    """Give each role its column: by the `columns` key, or else by the headers and cells."""
    given = table.roles(ROLES)
    roles = {role: column for role, column in given.items() if column}
    modes = table.column(keys.modes, "modes") if keys.modes else None

    def spare() -> list[Column]:
        return [column for column in table.spare(roles) if column is not modes]

    found: dict[Any, list[Column]] = defaultdict(list)
    for column in (column for column in table.columns if column not in [*roles.values(), modes]):
        role = _guess(column)
        if role not in given and (role == "status" or column not in table.where):
            found[role].append(column)
    roles |= _measure(table, roles, found, spare(), keys.layout)
    insisted = keys.layout == "inspections" or bool(roles.keys() & {"inspected", "failed"})
    if insisted and "time" not in roles:
        table.undecided("inspections need an age in each row", "time", {})
    if insisted or (
        "time" in roles and "status" not in given and not (keys.layout or keys.failure_codes)
    ):
        has_status = any(resemblance(column) in ("words", "flags") for column in found["status"])
        roles |= _inspection_counts(table, roles, insisted, has_status)
    for role in () if "inspected" in roles else ("count", "entry"):
        if free := [column for column in found[role] if column not in roles.values()]:
            roles[role] = _only(table, role, free)
    if "status" not in given and "inspected" not in roles:
        named = [column for column in found["status"] if column not in roles.values()]
        if status := _find_status(table, roles, named, spare(), keys.failure_codes):
            roles["status"] = status
        elif not (is_fleet or modes or keys.failure_codes):
            _test_no_status(table, roles)
    if "status" not in roles and keys.failure_codes:
        if not modes:
            cause = "`failure_codes` is given, but no column was recognised as the status"
            table.undecided(cause, "status", table.as_role("status", spare()))
        roles["status"] = modes
    return roles


def _guess(column: Column) -> str | None:
    """Return the role that a column's header suggests, unless its cells speak against it."""
    role, title, cells = column.role, words(column.title), column.sample
    if column.holds_dates or (not cells and column.date_role == "end" and role != "time"):
        return column.date_role or ("date" if role in ("time", "flag") else "other date")
    if role in ("time", "count", "entry", "lower") and not any(map(is_datum, cells)):
        return None
    if role == "count" and column.is_index and column.title.lower() in ("n", "units"):
        return None
    numbers = {found.with_point for cell in cells if (found := reading(cell))}
    if role == "time" and title == "year" and all(1900 < number < 2100 for number in numbers):
        return None
    is_clock = bool(cells) and all(map(is_duration, cells)) and max(numbers, default=1) < 1
    if is_clock and title.endswith("time") and dated_columns(column.table):
        return None  # the time of day
    if role == "status" and len(numbers) > 3 and re.search(r"\b(?:time|hours|age)$", title):
        return "time"
    if (
        role in ("status", "flag")
        and cells
        and all(re.fullmatch(CLOSED, words(text_of(cell))) for cell in cells)
    ):
        return None  # how far a work order has got
    if role == "flag":
        # Many numbers under 'Failed at', 'Survived' or 'Failure ID' are times, counts or names.
        is_name = len(set(cells)) == len(cells) > (2 if column.hints("identifier") else 9)
        return (
            None
            if is_name or (len(numbers) > 3 and (max(numbers) > 20 or " " in title))
            else "status"
        )
    return role


def dated_columns(table: Table) -> list[Column]:
    return [column for column in table.columns if column.holds_dates]


def as_span(start: Column, end: Column) -> dict[str, Any]:
    return {f"a life runs from {start} to {end}": as_columns(start=start, end=end)}


def _only(table: Table, role: str, columns: list[Column], others: Sequence[Column] = ()) -> Column:
    """Return the one column found for a role, or ask. If none was found, offer `others`."""
    if len(columns) == 1:
        return columns[0]
    likely = columns or [
        column for column in others if not column.role and not column.hints("covariate")
    ]
    answers = table.as_role(role, likely or others)
    # Of two columns, the lesser may be where a life starts, above all if they rise together or are
    # named alike.
    for a, b in permutations(
        {column.title: column for column in likely[:6] if role == "time"}.values(), 2
    ):
        if (a.numbers < b.numbers).any() and not (a.numbers > b.numbers).any():
            ends = as_span(a, b) | {
                f"it failed between the ages {a} and {b}": as_columns(lower=a, upper=b)
            }
            answers = (
                ends | answers
                if agree(a.numbers, b.numbers) or a.title[:-1] == b.title[:-1]
                else answers | ends
            )
    cause = (
        f"more than one column could be the {role}"
        if columns
        else f"no column was recognised as the {role}"
    )
    if (
        role == "time"
        and not columns
        and (titled := [column for column in others if column.date_role == "start"])
    ):
        cause = f"{titled[0]} holds no dates; if they were saved as numbers, format them as dates"
    table.undecided(cause, role, answers)


def _measure(
    table: Table, roles: Roles, found: dict[Any, list[Column]], spare: list[Column], layout: Any
) -> Roles:
    """Find the columns that give a life's length.

    That is an age, an interval, two dates or readings, or one date.
    """
    dates = found["start"] + found["end"] + found["date"] or found["other date"]
    numeric = [column for column in spare if column.holds_numbers and not column.is_index]
    times = [column for column in found["time"] if resemblance(column) != "flags"] or found["time"]

    def complete(*needed: str) -> Roles:
        columns = found | {"date": found["date"] or dates}
        return {
            role: roles.get(role) or _only(table, role, columns[role], numeric + dates)
            for role in needed
        }

    for measure in (("time",), ("lower", "upper"), ("start", "end"), ("date",)):
        if roles.keys() & set(measure):
            return complete(*measure)
    if found["lower"] and found["upper"]:
        return complete("lower", "upper")
    gauges = [
        column
        for column in numeric
        if column in times or (column.hints("meter") and column not in found["entry"])
    ]
    starts, ends = ([column for column in gauges if column.hints(end)] for end in ("start", "end"))
    if len(starts) == len(ends) == 1 and starts != ends and set(times) <= {*starts, *ends}:
        return {"start": starts[0], "end": ends[0]}
    # A log's own running times are empty at each asset's first row; its dates say the same and
    # more.
    if (
        times
        and not (dates and layout == "log")
        and not (len(dates) == 1 and is_blank(times[0].cells[0]))
    ):
        time = _only(table, "time", times)
        for role, column in [(end, column) for end in ("lower", "upper") for column in found[end]]:
            if role == "upper" or not words(column.title).startswith(("last", "previous")):
                answers = table.as_role("time", times) | table.as_role(
                    "upper" if role == "lower" else "lower", times
                )
                table.undecided(
                    f"there is a time, and also the {role} end of an interval", "time", answers
                )
            if not (column.numbers > time.numbers).any():
                return {
                    "time": time,
                    "lower": column,
                }  # the last check before the failure was found
        return {"time": time}
    if len(found["start"]) == len(found["end"]) == 1:
        return complete("start", "end")
    if dates:  # whether two of several are a job's start and end is a question of the layout
        return {"date": dates[0]} if len(dates) == 1 else {}
    if len(table.columns) == 1 or len(gauges) == 1:
        return {"time": (gauges or table.columns)[0]}
    numeric = [column for column in numeric if resemblance(column) != "flags"]
    unnamed = [column for column in numeric if column.role in (None, "flag")]
    has_status = found["status"] or any(resemblance(column) == "words" for column in spare)
    if len(unnamed) == 1 and has_status and not unnamed[0].hints("covariate"):
        return {"time": (gauges or unnamed)[0]}
    return {"time": _only(table, "time", [], numeric or spare)}


def agree(first: Array, second: Array) -> bool:
    """Tell two measures that rise together, by their rank correlation.

    Too few pairs show nothing against it.
    """
    known = ~np.isnan(first + second)
    if known.sum() < 4:
        return True
    ranks = [np.unique(values[known], return_inverse=True)[1] for values in (first, second)]
    return all(rank.any() for rank in ranks) and float(np.min(np.corrcoef(ranks))) > min(
        0.6 + 2 / len(ranks[0]), 0.9
    )


def is_whole(values: Any) -> bool:
    return bool(((values >= 0) & (values == np.round(values))).all())


def _share_rises(ages: Array, part: Column, total: Column) -> bool:
    return len(ages) > 3 and agree(ages, part.numbers / np.maximum(total.numbers, 1))


def _inspection_counts(table: Table, roles: Roles, insisted: bool, has_status: bool) -> Roles:
    """Find the number inspected and the number found failed.

    They are two columns of counts, one never above the other.
    """
    given = [roles[role] for role in ("inspected", "failed") if role in roles]
    if len(given) == 2:
        return {}
    numeric = [column for column in table.spare(roles)[:12] if column.holds_numbers] + given
    counts = [column for column in numeric if is_whole(column.numbers) and not column.is_index]
    pairs = []
    for total, part in permutations(counts, 2):
        is_allowed = (roles.get("inspected", total), roles.get("failed", part)) == (total, part)
        if is_allowed and (part.numbers <= total.numbers).all():
            is_total = part.numbers.max() > 1 and (
                total.hints("count") or words(total.title) in ("units", "total")
            )
            rises = not (has_status or part.hints("covariate")) and _share_rises(
                roles["time"].numbers, part, total
            )
            if (
                insisted
                or total.hints("inspected")
                or (is_total and (rises or _yes_meaning(part.title) == FAILS))
            ):
                pairs.append((total, part))
    pairs = [(total, part) for total, part in pairs if _yes_meaning(part.title) == FAILS] or pairs
    if len(pairs) == 1:
        return dict(zip(("inspected", "failed"), pairs[0], strict=True))
    senses = {_yes_meaning(column.title): column for column in counts if column.numbers.max() > 1}
    if not pairs and not has_status and FAILS in senses and RUNS in senses:
        raise InputError(
            f"{table.name}: {senses[FAILS]} and {senses[RUNS]} both count units, "
            "which is no `layout` that can be "
            "read. Give each a row of its own, with a status and a count; or, for inspections, "
            "add their sum"
        )
    if pairs or insisted:
        answers = {
            f"{part} of {total} had failed": as_columns(inspected=total, failed=part)
            for total, part in pairs
        }
        table.undecided(
            "the numbers inspected and found failed could not be told",
            "inspected: NAME, failed",
            answers,
        )
    return {}


def _find_status(
    table: Table, roles: Roles, named: list[Column], spare: list[Column], codes: Any
) -> Column | None:
    """Find the status column.

    Go by the `failure_codes`, the header, its words, or flags that close each history.
    """
    if codes:
        short = [column for column in spare if resemblance(column) or len(column.texts) <= 30]
        coded = [column for column in named if FAILS in _coded(column, codes)]
        if not coded and not (table.where and named):
            coded = [column for column in short if FAILS in _coded(column, codes)]
            coded = list(filter(resemblance, coded)) or coded
        named = coded or named
    if named := named or [column for column in spare if resemblance(column) == "words"]:
        return named[0] if len(named) == 1 else _choose_status(table, named, codes)
    if "time" in roles and (ends := np.append(np.diff(roles["time"].numbers) < 0, True)).sum() > 2:
        for column in (column for column in spare if resemblance(column) == "flags"):
            zeros = column.matching(lambda text: re.fullmatch(NO, text.lower()))
            # Each rise of ages ends in a 0.
            if zeros[ends].all() and zeros.sum() <= 1.5 * ends.sum() < len(ends):
                return column
    return None


def _choose_status(
    table: Table, named: list[Column], failure_codes: Sequence[str] | None
) -> Column:
    """Of several status columns, use one that can be read, provided that all such agree."""
    readable, answers = {}, table.as_role("status", named)
    for column in named:
        try:
            if ((status := read_status(column, failure_codes, trial=True)) != EMPTY).any():
                readable[column] = status
        except InputError:
            if resemblance(column) in ("words", "flags"):
                table.undecided("more than one column could be the status", "status", answers)
    first = next(iter(readable), named[0])
    if any(not np.array_equal(status, readable[first]) for status in readable.values()):
        table.undecided(
            "more than one column could be the status, and they disagree", "status", answers
        )
    unread = (column for column in named if column is not first and column not in readable)
    table.warnings.extend(
        f"the status is read from {first}, not from {column}." for column in unread
    )
    return first


def _test_no_status(table: Table, roles: Roles) -> None:
    """Before every row is read as a failure, ask about a column that may say otherwise."""
    has_ends = roles.keys() & {"upper", "end"}  # an empty cell there marks a suspension
    is_log = "date" in roles or not roles.keys() & {"time", "lower", "start"}
    doubtful = []
    for column in table.spare(roles):
        looks, has_blanks = resemblance(column), any(map(is_blank, column.cells[:2000]))
        is_open_end = (
            column.date_role == "end" and has_blanks and not (is_log or column.hints("mode"))
        )
        if not has_ends and (looks == "flags" or is_open_end):
            flags = sorted(column.texts[:4], reverse=True) if looks == "flags" else []
            senses = _as_failures(*([flag] for flag in flags))
            answers = {
                f"it is, and {label}": as_columns(status=column) | keys
                for label, keys in senses.items()
            }
            remedy = (
                ""
                if flags
                else ": if an empty cell there marks a suspension, add a column that says so"
            )
            table.ask(
                f"column {column} might be the status{remedy}", "columns", answers | NO_STATUS
            )
        if "time" in roles and column.hints("mode") and has_blanks and column.sample:
            answers = {"an empty mode marks a suspension": {"modes": column.title}} | NO_STATUS
            table.doubt(
                f"every row was read as a failure, but some have nothing in column {column}",
                "modes",
                answers,
            )
            return
        if (looks and column.role != "unit") or (
            column.role == "ignored" and not column.holds_numbers
        ):
            doubtful.append(str(column))
    if "upper" not in roles and (doubtful or not (is_log or has_ends)):
        advice = (
            f"If {', '.join(doubtful)} says otherwise, set `columns: "
            f"{{status: NAME}}` and `failure_codes`."
        )
        says_so = any(
            re.search(rf"\b(?:{FAILED}|ttf|tbf)\b", words(column.title))
            for column in roles.values()
        )
        (table.remarks if says_so or is_log else table.warnings).append(
            "no column is read as the status, so every life that ends counts as a failure. "
            + (
                advice
                if doubtful
                else "Leaving out units that still run makes the life look shorter."
            )
        )
    elif "upper" not in roles:
        table.notes.append("every removal counts as a failure")


def doubt_ages(time: Column) -> None:
    """Doubt the age's column if its header speaks of another time, or it holds placeholders."""
    ages, answers = np.nan_to_num(time.numbers), time.table.as_role("time", [time])
    if time.hints("no age"):
        cause = (
            f"{time} was read as the age that each unit reached, "
            "but its name suggests another figure"
        )
        time.table.doubt(cause, "columns", answers)
    nines = np.isin(ages, [10**digits - 1 for digits in range(3, 10)])
    far_out = nines & (ages > 3 * ages[~nines].max(initial=0))
    time.doubt(
        far_out,
        "was read as an age, but looks like a placeholder for a missing one",
        "columns",
        answers,
    )


def doubt_other_columns(table: Table, roles: Roles, modes: str | None) -> None:
    """Doubt the first unused column of numbers that could be the count, or another age."""
    time = roles.get("time", roles.get("lower"))
    if time is None or len(table.rows) < 3:
        return
    roles, ages = dict(roles), np.nan_to_num(time.numbers)
    if (
        "unit" in roles
        and "unit" not in table.given
        and words(roles["unit"].title) in _NUMBER_WORDS
    ):
        del roles["unit"]  # a number may be a name or a count
    spare = [
        column
        for column in table.spare(roles)
        if column.title != modes and not column.hints("covariate")
    ]
    others = [column for column in spare if column.holds_numbers and not column.is_index]
    may_tally = "status" not in roles and "count" not in table.given
    tallies = [column for column in others if may_tally and is_whole(column.numbers)]
    for other in others:
        parts = [
            part for part in tallies if part is not other and (part.numbers <= other.numbers).all()
        ]
        parts = parts if other in tallies else []
        if any(_share_rises(ages, part, other) for part in parts) or _could_count(
            other, roles, ages
        ):
            answers = {
                f"{part} of them had failed": {"layout": "inspections"}
                | as_columns(inspected=other, failed=part)
                for part in parts
            }
            answers |= table.as_role("count", [other]) | {
                "no column counts units": as_columns(count=None)
            }
            return table.doubt(
                f"each row was read as one unit, but {other} could count units", "columns", answers
            )
        if (
            "lower" not in roles
            and "lower" not in table.given
            and (rival := _as_another_age(other, time, ages))
        ):
            return table.doubt(rival[0], "columns", rival[1])
    return None


def _could_count(column: Column, roles: Roles, ages: Array) -> bool:
    title, values = words(column.title), column.numbers
    names_each = "unit" in roles and not roles["unit"].repeats
    if (
        "count" in roles
        or "count" in column.table.given
        or names_each
        or not is_whole(values)
        or values.max() < 2
    ):
        return False
    if column.hints("count", "inspected") and title.rpartition(" ")[2] not in _NUMBER_WORDS:
        return True
    distinct = len(np.unique(values))
    is_dense = (np.diff(values) > 0).all() or values.max() < 3 * max(values.min(), distinct)
    if (
        (distinct == len(values) and is_dense)
        or distinct < 3
        or (column.hints("identifier") and " " in title)
    ):
        return False
    # Grouped rows all differ, and have round ages or a few large counts among many ones.
    are_whole = is_whole(ages) and ages.max() < 1e15
    is_round = are_whole and (
        np.gcd.reduce(ages.astype(int)) >= 5 or len(set(ages)) < 0.8 * len(ages)
    )
    is_skewed = (values == 1).mean() > 0.2 and values.max() > 3 * distinct
    rows = zip(*(used.cells for used in roles.values()), strict=True)
    return bool(is_round or is_skewed or column.hints("count")) and len(set(rows)) == len(values)


def _as_another_age(other: Column, time: Column, ages: Array) -> tuple[str, dict[str, Any]] | None:
    """Return a doubt and its answers if a column could have another role.

    It could be the last inspection, the meter at the start, or the life.
    """
    table, values = time.table, other.numbers
    is_less, distinct = (values <= ages).all(), len(np.unique(values))
    # The inspection before a failure is on the same grid of ages as the one that found it.
    if (
        distinct > 2
        and is_less
        and (values < ages).any()
        and np.isin(values, [0, *set(ages)]).mean() > 0.7
    ):
        answers = {f"{other} is the last inspection": as_columns(time=time, lower=other)}
        cause = f"each failure was read as exact, but may lie between {other} and {time}"
        return cause, answers | {"the ages are exact": as_columns(lower=None)}
    if "time" in table.given or distinct <= len(values) / 2:
        return None
    keeps_pace = len(ages) > 5 and agree(values, ages) and not agree(ages - values, ages)
    if is_less and (keeps_pace or (other.hints("fitting") and other.hints("start"))):
        answers = {
            "a life runs between the two": as_columns(start=other, end=time)
        } | table.as_role("time", [time])
        return (
            f"{time} was read as the life, but may be a meter that stood at {other} when it began",
            answers,
        )
    if (
        not (values > 0).all()
        or other.role not in (None, "flag")
        or other.hints("identifier", "order")
    ):
        return None
    # The time may be a fact about the unit, such as the age of its machine.
    name = without_unit(time.title)
    is_coarse = len(set(ages)) < distinct / 2 or (
        is_whole(ages) and ages.max() < min(100, values.max() / 3)
    )
    if not time.hints("life") and (
        other.hints("life") or (hints(name, "age") and (" " in name or is_coarse))
    ):
        return f"{time} was read as the life, but {other} could be", table.as_role(
            "time", [other, time]
        )
    return None
