"""Which rows are failures: the meaning of a status column, from its header and its values."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from maintlib._errors import InputError
from maintlib.records.cells import is_blank, reading, text_of
from maintlib.records.tables import Table
from maintlib.records.vocabulary import FAILED, NEGATION, NO, RUNNING, YES, without_unit, words

RUNS, FAILS, FAILED_EARLIER, EMPTY, UNKNOWN = range(5)
Codes = NDArray[np.intp]
_SETTLE = "list the values that mean a failure in `failure_codes`"


def _canonical(text: str) -> str:
    found = reading(text)
    return (
        f"{found.with_point if found.mark != ',' else found.with_comma:g}" if found and not found.unit else words(text)
    )


def _said(value: str) -> int:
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
    return UNKNOWN


def _flagged(title: str) -> int | None:
    """Return what 'yes' means under a header: a failure, a survivor, or nothing certain."""
    if legend := re.search(r"\b([01]) ?[=:–-] ?([^,;/)\]0-9]+)", title):
        meaning = _said(words(legend[2]))
        if meaning in (FAILS, RUNS):
            return meaning if legend[1] == "1" else FAILS + RUNS - meaning
    text = without_unit(title)
    fails, runs = (
        bool(re.search(rf"\b(?:{pattern})\b", text)) for pattern in (f"{FAILED}|delta|событие|подія", RUNNING)
    )
    # A lone letter is a code: 'c' flags survivors in one tool and failures in another.
    if fails == runs or len(text) == 1:
        return None
    return FAILS if fails != bool(re.search(rf"\b(?:{NEGATION})\b", text)) else RUNS


def _meanings(values: Sequence[str], title: str) -> tuple[list[int], bool]:
    """Return each value's meaning, and whether it rests on the convention that 1 is a failure."""
    yes = _flagged(title)
    meanings = [EMPTY if not value else _said(value) for value in values]
    has_words = any(meaning in (FAILS, RUNS) and value != "f" for value, meaning in zip(values, meanings, strict=True))
    f_is_false = "t" in values or (yes == FAILS and not has_words and set(values) - {""} != {"f"})
    assumed = False
    for n, value in enumerate(values):
        true, false = re.fullmatch(YES, value), re.fullmatch(NO, value) or (value == "f" and f_is_false)
        if true or false:
            meanings[n] = FAILS if bool(true) == (yes != RUNS) else RUNS
            assumed |= yes is None
        elif value == "f" and yes == FAILS and not has_words:
            meanings[n] = UNKNOWN  # under 'failed', a lone F is either 'failed' or 'false'
        elif not value and yes is not None and set(values) <= {"", "x", "✓", "✔"} and len(values) > 1:
            meanings[n] = FAILS + RUNS - yes
    return meanings, assumed


def _values(texts: Sequence[str]) -> list[str]:
    return ["" if is_blank(text) else _canonical(text) or text for text in texts]


def resemblance(table: Table, column: int) -> str | None:
    """Say how a column looks like a status: it holds status 'words', 'flags', or a 'few' other values."""
    texts = list(dict.fromkeys(map(str, table.columns[column][:2000])))
    if len(texts) > 12:
        return None
    values = set(_values([*table.texts(column)[0][:50], *map(text_of, table.unchosen(column)[:50])]))
    if any(_said(value) != UNKNOWN and (len(value) > 2 or (value == "f" and len(values) <= 3)) for value in values):
        return "words"
    if len(values) > 1 and all(not value or re.fullmatch(f"{YES}|{NO}|f", value) for value in values):
        return "flags"
    return "few" if 1 < len(values) <= 4 and len(values) < len(table.rows) else None


def read_status(table: Table, column: int, failure_codes: Sequence[str] | None) -> Codes:
    """Give each row one of RUNS, FAILS, FAILED_EARLIER and EMPTY, and note how each value was read."""
    texts, rows = table.texts(column)
    values, title = _values(texts), table.header[column]
    if failure_codes is not None:
        codes = set(_values([str(code) for code in failure_codes]))
        if not codes & set(values) and not table.filters:
            found = ", ".join(f"'{text}'" for text in texts[:12])
            raise InputError(f"failure_codes: none of them is in column '{title}' of {table.name}, which has {found}")
        meanings = [FAILS if value in codes else RUNS for value in values]
    else:
        meanings, assumed = _meanings(values + _values([text_of(cell) for cell in table.unchosen(column)]), title)
        meanings = meanings[: len(values)]
        unknown = np.equal(meanings, UNKNOWN)[rows]
        table.refuse(unknown, column, f"is not a status that can be read without doubt; {_SETTLE}")
        if assumed:
            table.warnings.append(
                f"column '{title}' does not say what it flags, so 1, yes or true was read as a failure. "
                f"If not, {_SETTLE}."
            )
    for meaning, said in ((FAILS, "failed"), (RUNS, "still running"), (FAILED_EARLIER, "failed at some earlier time")):
        if used := [f"'{text}'" for text, found in zip(texts, meanings, strict=True) if found == meaning]:
            table.notes.append(f"{', '.join(used[:12])}{' and others' * (len(used) > 12)} means {said}")
    return np.array(meanings)[rows]
