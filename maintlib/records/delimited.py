"""Text as rows of cells, split at whichever separator makes a table of it."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from maintlib._errors import InputError
from maintlib.records.cells import is_datum
from maintlib.records.layout import LOOK_AHEAD, MOST_COLUMNS, Grid, Recognise, Row, find_header, gathered
from maintlib.records.vocabulary import is_unit

_MOST_LINE = 100_000
_WHOLE, _ALIGNED, _SPACES = "", "  ", " "
_SEPARATORS = ("\t", ";", "|", ",", _WHOLE, _ALIGNED, _SPACES)  # the earlier wins a tie


def text_grid(text: str, name: str, recognise: Recognise) -> Grid:
    separators: tuple[str, ...] = _SEPARATORS
    if hint := re.match(r'"?sep=(.)"?[,;]*\n', text):
        separators, text = (hint[1],), text[hint.end() - 1 :]
    sample = "".join(islice(_lines(text[: LOOK_AHEAD * _MOST_LINE], name), LOOK_AHEAD))
    separator = max(separators, key=lambda separator: _merit(sample, separator, name, recognise))
    rows = _rows(text, separator, name, recognise)
    return gathered(name, list(islice(rows, LOOK_AHEAD)), rows, recognise, delimiter=separator)


def _lines(text: str, name: str) -> Iterator[str]:
    for number, line in enumerate(io.StringIO(text), start=1):
        if len(line) > _MOST_LINE:
            raise InputError(f"{name}, row {number} is longer than the limit of {_MOST_LINE:,} characters")
        yield line


def _merit(sample: str, separator: str, name: str, recognise: Recognise) -> tuple[bool, bool, int]:
    """Rank a separator: do the rows agree with the header, and how many of the header's names are known?"""
    rows: list[Row] = []
    # The sample may end inside a quoted cell; a real fault is met again in the whole file.
    with suppress(InputError):
        rows.extend(_rows(sample, separator, name, recognise))
    found = find_header(rows, recognise)
    if found is None:
        return False, False, -1
    header = rows[found[0]][1]
    body = [cells for _, cells in rows[found[0] + 1 :] if any(cells) and not cells[0].startswith("#")]
    if separator == _WHOLE:
        agreeing = sum(is_datum(cells[0]) for cells in body)
        # In 'Hours, h' over '12,5' the comma brings in a unit and a decimal fraction, not a second column.
        single = is_unit(header[0].partition(", ")[2]) and header[0].count(",") == 1
        return found[1] > 0, agreeing >= max(0.6 * len(body), 1), found[1] + 2 * single
    if separator == _SPACES and re.search(r"[,;|\t]", "".join(header)):
        return False, False, -1  # cutting names of several words apart would only seem to find more of them
    agreeing = sum(
        1 < len(cells) <= len(header) or (len(cells) > 1 and not any(cells[len(header) :])) for cells in body
    )
    # These marks do not turn up equally often in every row by accident.
    sure = separator in ("\t", ";", "|") and {len(cells) for cells in body} == {len(header)}
    return found[1] > 0, len(header) > 1 and agreeing >= 0.5 * len(body), found[1] + MOST_COLUMNS * sure


def _rows(text: str, separator: str, name: str, recognise: Recognise) -> Iterator[Row]:
    lines = _lines(text, name)
    if separator == _WHOLE:
        yield from ((number, [line.strip().strip('"')]) for number, line in enumerate(lines, start=1))
    elif separator == _ALIGNED:
        yield from _aligned(lines, text, recognise)
    else:
        if separator == _SPACES:
            lines = (line.strip() + "\n" for line in lines)
        elif re.search(r'" +[,;\t|\n]', text):
            lines = (re.sub(r'" +(?=[,;\t|\n])', '"', line) for line in lines)
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
        number = 1
        try:
            for cells in reader:
                yield number, cells
                number = reader.line_num + 1
        except csv.Error:
            raise InputError(f"{name}, row {number}: a quotation mark is not closed where its cell ends") from None


def _aligned(lines: Iterator[str], text: str, recognise: Recognise) -> Iterator[Row]:
    """Split at runs of spaces. Where a row has an empty cell, each of its cells goes under the name it is nearest."""
    cell = re.compile(r"\S+(?: \S+)*")
    sample = [line.expandtabs() for line in text[:1_000_000].split("\n", LOOK_AHEAD)[:LOOK_AHEAD]]
    found = find_header([(0, cell.findall(line)) for line in sample], recognise)
    names = np.array([match.span() for match in cell.finditer(sample[found[0]])][:MOST_COLUMNS] if found else [])
    for number, line in enumerate(lines, start=1):
        matches = list(cell.finditer(line.expandtabs()))
        cells = [match[0] for match in matches]
        if found and number > found[0] + 1 and 0 < len(cells) < len(names):
            places = [int(np.abs(names - match.span()).min(axis=1).argmin()) for match in matches]
            if len(set(places)) == len(places):
                placed = dict(zip(places, cells, strict=True))
                cells = [placed.get(place, "") for place in range(len(names))]
        yield number, cells
