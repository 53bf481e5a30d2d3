"""Finding the table among a file's rows: its header, and what is title, comment or total."""

import gc
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from maintlib._errors import InputError
from maintlib.records.cells import is_datum, text_of
from maintlib.records.vocabulary import is_unit

MOST_ROWS = 2_000_000
MOST_COLUMNS = 1_000
MOST_CELLS = 20_000_000
LOOK_AHEAD = 200  # the header is among this many first rows

Row = tuple[int, Sequence[Any]]  # its number in the file, and its cells
Recognise = Callable[[str], bool]

_TOTAL = re.compile(
    r"((grand |sub)?totals?|sum|average|mean|итого|всего|сумма|среднее|разом|в?у?сього|середнє):?", re.I
)
_RULE = re.compile(r"[-=_+:| ]*[-=_]{3}[-=_+:| ]*|```\w*")


@dataclass(frozen=True)
class Grid:
    """A table's cells, column by column."""

    header: list[str]
    columns: list[Sequence[Any]]
    rows: NDArray[np.int64]
    delimiter: str | None = None
    sheet: str | None = None
    notes: list[str] = field(default_factory=list)
    groups: dict[int, Any] = field(default_factory=dict)  # the rows of each value, for columns used in `where`
    _distinct: dict[int, list[Any]] = field(default_factory=dict)

    def distinct(self, column: int) -> list[Any]:
        if column not in self._distinct:
            self._distinct[column] = list(dict.fromkeys(self.columns[column]))
        return self._distinct[column]


def find_header(rows: Sequence[Row], recognise: Recognise) -> tuple[int, int] | None:
    """Return the position of the row that is most like a header, and the number of its names that are known."""
    best, best_score, data_since = None, (-1, 0), False
    for position, (_, cells) in enumerate(rows):
        texts = [text for cell in cells[:MOST_COLUMNS] if (text := text_of(cell))]
        if not texts:
            continue
        data = sum(is_datum(cell) for cell in cells[:MOST_COLUMNS])
        known = sum(recognise(text.lstrip("# ")) for text in texts if len(text) < 100 and not is_datum(text))
        # Values such as 'failed' or 'N' are header words too, but a row with a number in it yields to a header above.
        fits_above = best_score[0] > 0 and best_score[1] >= len(texts)
        if data and (known < 2 or data > known or fits_above):
            data_since = True
            continue
        score = (known, len(texts))
        under_header = best is not None and len(texts) > 1 and all(map(is_unit, texts))
        # Of two equal rows the lower is the header and the upper a title, unless the data have begun.
        if not under_header and (score > best_score or (score == best_score and known and not data_since)):
            best, best_score, data_since = position, score, False
    return None if best is None else (best, best_score[0])


def gathered(name: str, first: Sequence[Row], rest: Iterable[Row], recognise: Recognise, **facts: Any) -> Grid:
    """Collect the table that starts within the `first` rows. No row that could hold data is passed over."""
    found = find_header(first, recognise)
    if found is None:
        cause = "has no header: put a line of column names above the data"
        raise InputError(f"{name} {cause if any(_filled(cells) for _, cells in first) else 'is empty'}")
    header_row, header_cells = first[found[0]]
    if len(header_cells) > MOST_COLUMNS and any(map(text_of, header_cells[MOST_COLUMNS:])):
        raise InputError(f"{name} has more than the limit of {MOST_COLUMNS:,} columns")
    header = [text_of(cell) for cell in header_cells[:MOST_COLUMNS]]
    header[0] = header[0].lstrip("# ") or header[0]
    for number, cells in first[: found[0]]:
        if _is_record(cells, header):
            raise InputError(f"{name}, row {number} holds data, but the header is below it, in row {header_row}")

    numbers, body = _body(name, chain(first[found[0] + 1 :], rest), list(header_cells), facts.get("delimiter"))
    notes = []
    if body and (units := [text_of(cell) for cell in body[0]]) and all(is_unit(unit) for unit in units if unit):
        pairs = zip_longest(header, units, fillvalue="")
        header = [f"{title} ({unit.strip('()[]')})" if unit else title for title, unit in pairs]
        del numbers[0], body[0]
    while body and (kind := _footer(body[-1], numbers, len(header))):
        notes.append(f"row {numbers.pop()} is {kind}, and not a record")
        body.pop()
    if not body:
        raise InputError(f"{name} has no rows below its header")
    width = max(len(header), max(map(len, body)))
    if width * len(body) > MOST_CELLS:
        raise InputError(f"{name} has more than the limit of {MOST_CELLS:,} cells")
    columns: list[Sequence[Any]] = [[cells[n] if n < len(cells) else "" for cells in body] for n in range(width)]
    header += [""] * (width - len(header))
    kept = [n for n in range(width) if header[n] or any(map(text_of, columns[n]))]
    titles = [header[n] or f"column {n + 1}" for n in kept]
    return Grid(titles, [columns[n] for n in kept], np.array(numbers), notes=notes, **facts)


def _body(
    name: str, rows: Iterable[Row], header: list[Any], delimiter: str | None
) -> tuple[list[int], list[Sequence[Any]]]:
    numbers: list[int] = []
    body: list[Sequence[Any]] = []
    most, width = min(MOST_ROWS, MOST_CELLS // len(header)), len(header)
    # The collector would otherwise walk every row gathered so far, again and again.
    collecting = gc.isenabled()
    gc.disable()
    try:
        for number, cells in rows:
            lead = cells[0] if cells else ""
            plain = not isinstance(lead, str) or lead[:1].isdigit()
            if not plain and (cells == header or _is_aside(cells)):
                continue
            if len(cells) > width and (delimiter is not None or len(cells) > MOST_COLUMNS):
                if any(map(text_of, cells[width:])):
                    raise InputError(
                        f"{name}, row {number} has {len(cells)} cells but the header has {width}: "
                        f"'{(delimiter or ' ').join(map(text_of, cells))[:80]}'. "
                        "Name every column, and quote a cell that holds the separator"
                    )
                cells = cells[:width]
            numbers.append(number)
            body.append(cells)
            if len(body) > most:
                raise InputError(f"{name} has more than the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells")
    finally:
        if collecting:
            gc.enable()
    return numbers, body


def _filled(cells: Sequence[Any]) -> list[str]:
    return [text for cell in cells if (text := text_of(cell))]


def _is_aside(cells: Sequence[Any]) -> bool:
    """Tell an empty row, a ruled line or a comment. '#12' before a number is a unit's name, not a comment."""
    lead = cells[0].strip() if cells else ""
    if lead[:1].isalnum():
        return False
    texts = _filled(cells)
    if not texts or _RULE.fullmatch("".join(texts)):
        return True
    if lead.startswith(("# ", "//")) or lead == "#":
        return True
    return lead.startswith("#") and not re.match(r"#[A-Z/0]+[!?A]$", lead) and not any(map(is_datum, cells[1:]))


def _is_record(cells: Sequence[Any], header: list[str]) -> bool:
    texts = _filled(cells)
    if not texts or len(texts) < len(_filled(header)) or texts[0].startswith("#"):
        return False
    # A label with its value, such as 'Exported, 2024-05-01', belongs to the title.
    return is_datum(texts[0]) if len(texts) <= 2 else any(map(is_datum, texts))


def _footer(cells: Sequence[Any], numbers: list[int], width: int) -> str | None:
    texts = _filled(cells)
    if _TOTAL.fullmatch(texts[0]):
        return "a total"
    apart = len(numbers) > 1 and numbers[-1] - numbers[-2] > 1
    if len(texts) == 1 and width > 1 and apart and " " in texts[0] and not is_datum(texts[0]):
        return "a note"
    return None
