"""Finding the table in text, a workbook or a frame: its cells, header, titles and totals."""

import csv
import hashlib
import io
import re
import time
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from itertools import chain, islice, tee, zip_longest
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from maintlib._errors import InputError, suggestion
from maintlib._files import decoded, file_bytes, located
from maintlib._text import counted
from maintlib.records.cells import is_datum, is_error, text_of
from maintlib.records.source import AmbiguousRecords, word_question
from maintlib.records.vocabulary import is_unit

MOST_MEGABYTES = 200
MOST_ROWS = 2_000_000
MOST_COLUMNS = 1_000
MOST_CELLS = 20_000_000
LOOK_AHEAD = 200  # the header is among this many first rows
_KEPT_CELLS = 5_000_000
_TOO_LARGE = f"has more than the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells"

Row = tuple[int, Sequence[Any]]  # its number in the file, and its cells
Recognise = Callable[[str], bool]
Merged = tuple[int, int, int]  # the first and last row of a merged cell, and its column from 0

_TOTAL = re.compile(
    r"((grand |sub)?totals?|sum|average|mean|итого|всего|сумма|среднее|разом|в?у?сього|середнє):?",
    re.I,
)
_RULE = re.compile(r"[-=_+:| ]*[-=_]{3}[-=_+:| ]*|```\w*")
_SCRIPTS = {
    "cp866": "DOS Cyrillic",
    "cp1250": "Central European",
    "gbk": "Chinese",
    "cp932": "Japanese",
}


@dataclass(frozen=True)
class Grid:
    """A table's cells, column by column."""

    name: str
    header: list[str]
    columns: list[list[Any]]
    rows: NDArray[np.int64]
    delimiter: str | None
    set_aside: Counter[str]  # rows, by reason
    sheet: str | None = None
    sha256: str = ""
    warnings: tuple[str, ...] = ()
    # What is found once for all the groups of a batch.
    memo: dict[Any, Any] = field(default_factory=dict)

    @property
    def place(self) -> str:
        return f"{self.name}, sheet '{self.sheet}'" if self.sheet else self.name

    def recall(self, key: Any, find: Callable[[], Any]) -> Any:
        if key not in self.memo:
            self.memo[key] = find()
        return self.memo[key]

    def groups(self, column: int, chosen: tuple[tuple[int, str], ...] = ()) -> dict[str, list[int]]:
        """Group rows by their text in a column.

        These are all rows, or those that have the `chosen` texts in other columns.
        """
        if (key := ("groups", column, chosen)) not in self.memo:
            groups, cells = defaultdict(list), self.columns[column]
            for index in (
                self.groups(chosen[-1][0], chosen[:-1])[chosen[-1][1]]
                if chosen
                else range(len(cells))
            ):
                groups[text_of(cells[index])].append(index)
            self.memo[key] = dict(groups)
        return self.memo[key]


_PARSED: dict[Any, Grid] = {}  # the most recently used last


class Request(NamedTuple):
    """What is wanted of a file or a frame.

    Its header is the row with most names that are recognised or in `titles`.
    """

    name: str
    recognise: Recognise
    titles: frozenset[str]  # in lower case
    sheet: str | None
    encoding: str | None

    def __str__(self) -> str:
        return self.name


def read_grid(data: "str | Frame", folder: Path, file: Request) -> Grid:
    """The files that were parsed last: two, and more if they are small.

    A batch reads the same files for every row.
    """
    version: Any = data if isinstance(data, Frame) else _find_version(located(data, folder), file)
    if (grid := _PARSED.pop((version, file), None)) is None:
        is_stamp = isinstance(version, tuple)
        grid = _parse(
            file_bytes(version[0], file.name, MOST_MEGABYTES) if is_stamp else version, file
        )
        cells = 0
        for age, (key, kept) in enumerate(reversed(_PARSED.copy().items())):
            cells += max(len(kept.rows) * len(kept.header), 2000)
            if age and cells > _KEPT_CELLS:
                _PARSED.pop(key, None)
    _PARSED[version, file] = grid
    return grid


def _find_version(path: Path, file: Request) -> Any:
    """Return a file's path with its stamp.

    If it is so new that a second change could bear the same stamp, return its content.
    """
    with suppress(OSError, ValueError):
        stat = path.stat()
        if time.time() - max(stat.st_mtime, stat.st_ctime) > 2:
            return path, stat.st_ino, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns
    return file_bytes(path, file.name, MOST_MEGABYTES)


def _parse(content: "bytes | Frame", file: Request) -> Grid:
    if isinstance(content, bytes) and content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        grid = _workbook_grid(content, file)
    elif file.sheet is not None:
        raise InputError(
            "sheet: "
            f"{file} {'is a text file, and ' if isinstance(content, bytes) else ''}has no sheets"
        )
    elif isinstance(content, bytes):
        grid = _text_grid(content, file)
    else:
        grid = _gather(
            enumerate(chain([content.header], zip(*content.columns, strict=True)), start=-1), file
        )
        content = repr((grid.header, grid.columns)).encode()
    return replace(grid, sha256=hashlib.sha256(content).hexdigest())


def _find_header(rows: Sequence[Row], file: Request) -> tuple[int, int]:
    """Return the position of the row most like a header, and how many of its names are known.

    Without such a row, both are -1.
    """
    best, best_score, data_since = -1, (-1, 0), False
    for position, (_, cells) in enumerate(rows):
        if not (texts := _filled(cells[:MOST_COLUMNS])):
            continue
        data = sum(is_datum(cell) for cell in cells[:MOST_COLUMNS])
        names = [text.lstrip("# ") for text in texts if len(text) < 100 and not is_datum(text)]
        known = sum(name.lower() in file.titles or file.recognise(name) for name in names)
        # Values such as 'failed' or 'N' are header words too, but a row with a number in it yields
        # to a header above.
        fits_above = best_score[0] > 0 and best_score[1] >= len(texts)
        if (
            data
            and not data_since
            and known > max(best_score[0], 0)
            and _heads_numbers(cells, rows[position + 1 :])
        ):
            data = 0
        if data and (known < 2 or data > known or fits_above):
            data_since = True
            continue
        score = (known, len(texts))
        under_header = best >= 0 and len(texts) > 1 and all(map(is_unit, texts))
        # Of two equal rows the lower is the header and the upper a title, unless the data have
        # begun.
        if not under_header and (
            score > best_score or (score == best_score and known and not data_since)
        ):
            best, best_score, data_since = position, score, False
    return best, best_score[0]


def _heads_numbers(cells: Sequence[Any], below: Sequence[Row]) -> bool:
    """Tell a header such as 'Days, 101, 102', whose names are numbers or dates, from a record."""
    under = [row[0] for _, row in below[:5] if len(row) >= len(cells) / 2]
    return (
        len(_filled(cells)) > 2
        and not is_datum(cells[0])
        and len(under) > 1
        and all(map(is_datum, under))
    )


def _take_header(
    rows: Iterator[Row], file: Request, has_tabs: bool
) -> tuple[list[Any], Iterator[Row]]:
    """Return the header's cells and the rows below it.

    A table that starts with its data gets numbered names.
    """
    first = list(islice(rows, LOOK_AHEAD))
    position, _ = _find_header(first, file)
    below = first[position + 1 :]
    widths = {len(cells) for _, cells in below if _filled(cells)}
    if position < 0:
        if not widths:
            raise InputError(f"{file} is empty")
        late = list(islice(rows, 50 * LOOK_AHEAD))
        position, known = _find_header(late, file)
        if known > 0:
            raise InputError(
                f"{file}, row {late[position][0]}: "
                f"a header must be within the first {LOOK_AHEAD} rows"
            )
        return [f"column {n + 1}" for n in range(max(widths))], chain(first, late, rows)
    header_row, header = first[position]
    for number, cells in first[:position]:
        if _is_record(cells, header):
            raise InputError(
                f"{file}, row {number} holds data, but the header is below it, in row {header_row}"
            )
    # This lines the names up.
    has_doubled_tabs = has_tabs and header[0] and widths == {len(_filled(header))}
    return _filled(header) if has_doubled_tabs else list(header), chain(below, rows)


def _gather(
    rows: Iterator[Row], file: Request, delimiter: str | None = None, merged: Iterable[Merged] = ()
) -> Grid:
    """Collect the table that starts within the first rows, skipping no row that could hold data."""
    header_cells, rows = _take_header(rows, file, delimiter == "\t")
    if _filled(header_cells[MOST_COLUMNS:]):
        raise InputError(f"{file} has more than the limit of {MOST_COLUMNS:,} columns")
    header = [text_of(cell) for cell in header_cells[:MOST_COLUMNS]]
    header[0] = header[0].lstrip("# ") or header[0]
    numbers, body, aside = _body(rows, file, header_cells, delimiter)
    if body and all(map(is_unit, _filled(body[0]))):
        pairs = zip_longest(header, map(text_of, body[0]), fillvalue="")
        header = [f"{title} ({unit.strip('()[]')})" if unit else title for title, unit in pairs]
        del numbers[0], body[0]
        aside["a row of units"] += 1
    while (
        len(body) > 1
        and len(header) > 1
        and numbers[-1] - numbers[-2] > 1
        and _is_sentence(body[-1])
    ):
        del numbers[-1], body[-1]
        aside["a note at the end"] += 1
    if not body:
        raise InputError(f"{file} has no rows below its header")
    header += [""] * (max(map(len, body)) - len(header))
    if len(header) * len(body) > MOST_CELLS:
        raise InputError(f"{file} {_TOO_LARGE}")
    columns = [[cells[n] if n < len(cells) else "" for cells in body] for n in range(len(header))]
    for top, bottom, column in merged:
        start, stop = bisect_left(numbers, top), bisect_right(numbers, bottom)
        if column < len(header) and start < stop and numbers[start] == top:
            columns[column][start:stop] = [columns[column][start]] * (stop - start)
    kept = [n for n, title in enumerate(header) if title or any(map(text_of, columns[n]))]
    titles = [header[n] or f"column {n + 1}" for n in kept]
    return Grid(file.name, titles, [columns[n] for n in kept], np.array(numbers), delimiter, aside)


def _body(
    rows: Iterable[Row], file: Request, header: list[Any], delimiter: str | None
) -> tuple[list[int], list[tuple[Any, ...]], Counter[str]]:
    """Return the records' numbers and their cells, and a count of the other rows by reason."""
    numbers, body, aside = [], [], Counter[str]()
    most, width = min(MOST_ROWS, MOST_CELLS // len(header)), len(header)
    for number, cells in rows:
        lead = cells[0] if cells else ""
        plain = not isinstance(lead, str) or lead[:1].isdigit()
        if not plain and (reason := _reason_to_skip(cells, header)) is not None:
            if reason:
                aside[reason] += 1
            continue
        if len(cells) > width and (delimiter is not None or len(cells) > MOST_COLUMNS):
            if _filled(cells[width:]):
                raise InputError(
                    f"{file}, row {number} has {len(cells)} cells but the header has {width}: "
                    f"'{(delimiter or ' ').join(map(text_of, cells))[:80]}'. "
                    "Name every column, and quote a cell that holds the separator"
                )
            cells = cells[:width]
        numbers.append(number)
        # The garbage collector would walk a million lists again and again.
        body.append(tuple(cells))
        if len(body) > most:
            raise InputError(f"{file} {_TOO_LARGE}")
    return numbers, body, aside


def _filled(cells: Sequence[Any]) -> list[str]:
    return [text for cell in cells if (text := text_of(cell))]


def _reason_to_skip(cells: Sequence[Any], header: list[Any]) -> str | None:
    """Say why a row is no record, or return None. An empty row or a ruled line needs no reason."""
    lead = cells[0].strip() if cells else ""
    if lead[:1].isalnum():
        return (
            "a total"
            if _TOTAL.fullmatch(lead)
            else "a repeated header"
            if list(cells) == header
            else None
        )
    texts = _filled(cells)
    if not texts or _RULE.fullmatch("".join(texts)):
        return ""
    if list(cells) == header:
        return "a repeated header"
    # '# 12' before a number is a unit's name.
    is_record = is_error(lead) or (
        any(map(is_datum, cells[1:])) and (lead[1:2] != " " or len(cells) == len(header))
    )
    if lead.startswith("//") or (lead.startswith("#") and not is_record):
        return "a comment"
    return "a total" if _TOTAL.fullmatch(texts[0]) else None


def _is_record(cells: Sequence[Any], header: Sequence[Any]) -> bool:
    texts = _filled(cells)
    if not texts or len(texts) < len(_filled(header)) or texts[0].startswith("#"):
        return False
    # A label with its value, such as 'Exported, 2024-05-01', belongs to the title.
    return is_datum(texts[0]) if len(texts) <= 2 else any(map(is_datum, texts))


def _is_sentence(cells: Sequence[Any]) -> bool:
    texts = _filled(cells)
    return len(texts) == 1 and " " in texts[0] and not is_datum(texts[0])


_MOST_LINE = 100_000
_WHOLE, _ALIGNED, _SPACES = "", "  ", " "
_SEPARATORS = ("\t", ";", "|", ",", _WHOLE, _ALIGNED, _SPACES)  # the earlier wins a tie


def _text_grid(content: bytes, file: Request) -> Grid:
    try:
        text = decoded(content, file.name, file.encoding)
    except InputError as error:
        if "`encoding`" not in str(error):
            raise
        others = {
            f"the text is {kind}": {"encoding": code}
            for code, kind in _SCRIPTS.items()
            if code != file.encoding
        }
        raise AmbiguousRecords(word_question(str(error), "encoding", others)) from None
    separators: tuple[str, ...] = _SEPARATORS
    if hint := re.match(r'"?sep=([^"\n])"?[,;]*\n', text):
        separators, text = (hint[1],), text[hint.end() - 1 :]
    if re.search(r'\\"(?:[^,;\t|\n"]|"[,;\t|\n])|\\", ', text):
        text = text.replace('\\"', '""')  # quotation marks escaped as R and databases write them
    sample = "".join(islice(_lines(text[: LOOK_AHEAD * _MOST_LINE], file), LOOK_AHEAD))
    separator = max(separators, key=lambda separator: _merit(sample, separator, file))
    return _gather(_text_rows(text, separator, file), file, separator)


def _lines(text: str, file: Request) -> Iterator[str]:
    for number, line in enumerate(io.StringIO(text), start=1):
        if len(line) > _MOST_LINE:
            raise InputError(
                f"{file}, row {number} is longer than the limit of {_MOST_LINE:,} characters"
            )
        yield line


def _merit(sample: str, separator: str, file: Request) -> tuple[bool, bool, int]:
    """Rank a separator: do the rows agree with the header, and how many of its names are known?"""
    rows: list[Row] = []
    # The sample may end inside a quoted cell; a real fault is met again in the whole file.
    with suppress(InputError):
        rows.extend(_text_rows(sample, separator, file))
    position, known = _find_header(rows, file)
    if position < 0:
        # Without a header, only rows of one width speak for a separator. '12,5' may be one number
        # or two.
        widths = {len(cells) for _, cells in rows if any(cells)}
        is_one_number = separator == _WHOLE and not any(
            re.search(r"\d [^\W\d]", cells[0]) for _, cells in rows
        )
        return False, len(widths) == 1 and (widths != {1} or is_one_number), -1
    header = rows[position][1]
    body = [
        cells for _, cells in rows[position + 1 :] if any(cells) and not cells[0].startswith("#")
    ]
    if separator == _WHOLE:
        agreeing = sum(is_datum(cells[0]) for cells in body)
        # In 'Hours, h' over '12,5' the comma brings in a unit and a decimal fraction, not a second
        # column.
        single = is_unit(header[0].partition(", ")[2]) and header[0].count(",") == 1
        agrees = agreeing >= max(0.6 * len(body), 1)
        if (
            not single
            and (not agrees or re.search(r"[;|\t]|,\S", header[0]))
            and re.search(r"[,;|\t]|\d ", header[0])
        ):
            return False, False, -2  # a row of several cells, whatever words it holds
        return known > 0, agrees, known + 2 * single
    # Cutting names of several words apart at their spaces would only seem to find more of them.
    if len(header) == 1 or (separator == _SPACES and re.search(r"[,;|\t]", "".join(header))):
        return False, False, -1
    agreeing = sum(len(cells) > 1 and not any(cells[len(header) :]) for cells in body)
    # These marks do not turn up equally often in every row by accident.
    sure = separator in ("\t", ";", "|") and {len(cells) for cells in body} == {len(header)}
    return known > 0, agreeing >= 0.5 * len(body), known + MOST_COLUMNS * sure


def _text_rows(text: str, separator: str, file: Request) -> Iterator[Row]:
    lines = _lines(text, file)
    if separator == _WHOLE:
        yield from (
            (number, [line.strip().strip('"')]) for number, line in enumerate(lines, start=1)
        )
    elif separator == _ALIGNED:
        yield from _aligned_rows(map(str.expandtabs, lines), file)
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
            raise InputError(
                f"{file}, row {number}: a quotation mark is not closed where its cell ends"
            ) from None


def _aligned_rows(lines: Iterator[str], file: Request) -> Iterator[Row]:
    """Split at runs of spaces.

    Where a row has an empty cell, each of its cells goes under the name it is nearest.
    """
    cell = re.compile(r"\S+(?: \S+)*")
    first = list(islice(lines, LOOK_AHEAD))
    position, _ = _find_header([(0, cell.findall(line)) for line in first], file)
    names = np.array(
        [name.span() for name in cell.finditer(first[position])][:MOST_COLUMNS]
        if position >= 0
        else []
    )
    for number, line in enumerate(chain(first, lines), start=1):
        cells = cell.findall(line)
        if number > position + 1 and 0 < len(cells) < len(names):
            places = [
                int(np.abs(names - match.span()).min(axis=1).argmin())
                for match in cell.finditer(line)
            ]
            if len(set(places)) == len(places):
                placed = dict(zip(places, cells, strict=True))
                cells = [placed.get(place, "") for place in range(len(names))]
        yield number, cells


MOST_UNPACKED_MEGABYTES = 400
_MOST_SHEETS = 200
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_UNCALCULATED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


@dataclass
class _Sheet:
    title: str
    visible: bool
    values: Iterable[Sequence[Any]]  # read only when they are needed
    merged: Iterable[Merged]
    hidden_rows: int


def _workbook_grid(content: bytes, file: Request) -> Grid:
    try:
        with warnings.catch_warnings():
            # The warnings are about styles and extensions, which are not read.
            warnings.simplefilter("ignore", UserWarning)
            if not content.startswith(b"PK"):
                sheets = list(_xls_sheets(content))
            elif "content.xml" in (parts := _unpack(content, file)):
                sheets = list(_ods_sheets(parts))
            else:
                sheets = list(_xlsx_sheets(content, parts))
            page = (
                _likeliest_sheet(sheets, file)
                if file.sheet is None
                else _named_sheet(sheets, file.sheet, file)
            )
            grid = _gather(_sheet_rows(page.values, file), file, merged=page.merged)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # A damaged workbook fails in zipfile, zlib, an XML parser or its reader, each with errors
        # of its own.
        cause = f"{file} is not a readable workbook ({str(error)[:80]})"
        raise InputError(f"{cause}; save it again as xlsx, without a password") from None
    hidden = (
        f"the sheet has {counted(page.hidden_rows, 'hidden row')}, read like the others; "
        "choose rows with `where`."
    )
    return replace(grid, sheet=page.title, warnings=(hidden,) if page.hidden_rows else ())


def _unpack(content: bytes, file: Request) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_MEGABYTES * 1e6:
            raise InputError(
                f"{file} unpacks to more than the limit of {MOST_UNPACKED_MEGABYTES} MB; "
                "save it as CSV"
            )
        parts = {
            part: archive.read(part)
            for part in archive.namelist()
            if part.endswith((".xml", ".rels", "type"))
        }
    if any(b"<!DOCTYPE" in xml[:2000] for xml in parts.values()):
        raise InputError(f"{file} is not a readable workbook: it declares XML entities")
    return parts


def _xlsx_sheets(content: bytes, parts: dict[str, bytes]) -> Iterator[_Sheet]:
    import openpyxl
    from openpyxl.reader.excel import ExcelReader
    from openpyxl.utils import range_boundaries

    def values(page: Any, xml: bytes) -> Iterator[Sequence[Any]]:
        page.reset_dimensions()  # Some writers state a size that would cut rows off.
        if b"</f>" not in xml or not _UNCALCULATED.search(xml):
            yield from page.values
            return
        # A formula that was never calculated has no value. It must show as a bad cell, not as an
        # empty one.
        formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)[page.title]
        formulas.reset_dimensions()
        for row in map(zip, page.values, formulas.values):
            yield [formula if value is None else value for value, formula in row]

    reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True)
    reader.read()
    xmls = {
        sheet.name: parts.get(relation.target, b"")
        for sheet, relation in reader.parser.find_sheets()
    }
    for page in reader.wb.worksheets:
        xml = xmls[page.title]
        ranges = (
            range_boundaries(ref.decode()) for ref in re.findall(rb'mergeCell ref="(\w+:\w+)"', xml)
        )
        merged = ((top, bottom, left - 1) for left, top, _, bottom in ranges)
        hidden = (
            re.findall(rb'row [^>]*hidden="(?:1|true)"[^>/]*>', xml) if b"hidden=" in xml else []
        )
        yield _Sheet(
            page.title, page.sheet_state == "visible", values(page, xml), merged, len(hidden)
        )


def _xls_sheets(content: bytes) -> Iterator[_Sheet]:
    import xlrd  # calamine would return an error cell as an empty one

    book = xlrd.open_workbook(
        file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            style = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
            is_span = cell.value < 1 or "[h" in style.lower()
            return (
                timedelta(cell.value)
                if is_span
                else xlrd.xldate_as_datetime(cell.value, book.datemode)
            )
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    for page in book.sheets():
        values = (list(map(value, row)) for row in page.get_rows())
        merged = [(top + 1, bottom, left) for top, bottom, left, _ in page.merged_cells]
        yield _Sheet(
            page.name,
            not page.visibility,
            values,
            merged,
            sum(r.hidden for r in page.rowinfo_map.values()),
        )


def _ods_sheets(parts: dict[str, bytes]) -> Iterator[_Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    # Without its empty value, an error cell is read as the text that it shows.
    xml, patched = parts["content.xml"].replace(b' office:string-value=""', b""), io.BytesIO()
    with zipfile.ZipFile(patched, "w") as archive:
        for part, content in (parts | {"content.xml": xml}).items():
            archive.writestr(part, content)
    book = CalamineWorkbook.from_filelike(io.BytesIO(patched.getvalue()))

    def value(cell: Any) -> Any:
        """Read a duration of a day or more, which calamine leaves as it is stored."""
        span = (
            re.fullmatch(r"PT([0-9]+)H([0-9]+)M([0-9.]+)S", cell) if isinstance(cell, str) else None
        )
        return (
            timedelta(hours=int(span[1]), minutes=int(span[2]), seconds=float(span[3]))
            if span
            else cell
        )

    def values(position: int) -> Iterator[Sequence[Any]]:
        for row in book.get_sheet_by_index(position).to_python(skip_empty_area=False):
            yield list(map(value, row))

    # Calamine does not report these.
    has_formats = re.search(rb"rows-spanned|table:visibility", xml)
    tables = list(ElementTree.fromstring(xml).iter(f"{_ODS}table")) if has_formats else []
    for n, page in enumerate(book.sheets_metadata):
        merged, hidden, number = [], 0, 1
        for row in tables[n].iter(f"{_ODS}table-row") if tables else ():
            column, repeats = 0, int(row.get(f"{_ODS}number-rows-repeated", 1))
            for cell in row:
                if spanned := cell.get(f"{_ODS}number-rows-spanned"):
                    merged.append((number, number + int(spanned) - 1, column))
                column += int(cell.get(f"{_ODS}number-columns-repeated", 1))
            hidden += repeats if row.get(f"{_ODS}visibility", "visible") != "visible" else 0
            number += repeats
        yield _Sheet(page.name, page.visible == SheetVisibleEnum.Visible, values(n), merged, hidden)


def _named_sheet(sheets: list[_Sheet], sheet: str, file: Request) -> _Sheet:
    pages = {str(position): page for position, page in enumerate(sheets, start=1)}
    pages |= {page.title.strip().lower(): page for page in sheets}
    if sheet.strip().lower() not in pages:
        raise InputError(
            f"{file} has no sheet '{sheet}'; {suggestion(sheet, [page.title for page in sheets])}"
        )
    return pages[sheet.strip().lower()]


def _likeliest_sheet(sheets: list[_Sheet], file: Request) -> _Sheet:
    pages = [page for page in sheets if page.visible] or sheets
    if len(pages) > _MOST_SHEETS:
        raise InputError(f"{file} has more than {_MOST_SHEETS} sheets; choose one with `sheet`")
    tables, filled = [], []
    for page in pages:
        page.values, ahead = tee(page.values)
        rows = list(islice(_sheet_rows(ahead, file), LOOK_AHEAD))
        position, known = _find_header(rows, file)
        filled += [page] if any(any(cells) for _, cells in rows) else []
        if known > 0 and sum(any(map(is_datum, cells)) for _, cells in rows[position + 1 :]) > 1:
            tables.append(page)
    candidates = tables or filled or pages[:1]
    if len(candidates) > 1:
        titles = ", ".join(f"'{page.title}'" for page in candidates)
        doubt = f"{file}: any of the sheets {titles} could hold the data; choose one with `sheet`"
        answers = {
            f"the records are on '{page.title}'": {"sheet": page.title} for page in candidates
        }
        raise AmbiguousRecords(word_question(doubt, "sheet", answers))
    return candidates[0]


def _sheet_rows(rows: Iterable[Sequence[Any]], file: Request) -> Iterator[Row]:
    cells_seen = 0
    for number, values in enumerate(rows, start=1):
        cells_seen += len(values)
        if number > MOST_ROWS or cells_seen > MOST_CELLS:
            raise InputError(f"{file} {_TOO_LARGE}")
        cells = [
            _clock_text(value) if isinstance(value, timedelta) else _cell(value) for value in values
        ]
        while cells and cells[-1] == "":
            cells.pop()
        yield number, cells


def _clock_text(span: timedelta) -> str:
    """Write a duration as the sheet shows it, so that the workbook and its CSV are read alike."""
    minutes, seconds = divmod(round(span.total_seconds(), 3), 60)
    return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")


def _cell(value: Any) -> Any:
    """Return a typed value as a float, a date, a timedelta or text."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        # A float would change the last digits of a long serial number.
        return (
            ""
            if value != value
            else str(value)
            if isinstance(value, int) and abs(value) > 2**53
            else float(value)
        )
    return value if isinstance(value, date | timedelta) else "" if value is None else str(value)


def is_frame(value: Any) -> bool:
    """Tell a pandas or polars DataFrame, without importing either."""
    bases = {(base.__module__.partition(".")[0], base.__name__) for base in type(value).__mro__}
    return bool(bases & {("pandas", "DataFrame"), ("polars", "DataFrame")})


class Frame:
    """A data frame's cells as they were given, in place of a file. Its rows count from 0."""

    def __init__(self, frame: Any) -> None:
        if hasattr(frame, "iloc"):
            if any(frame.index.names) or frame.index.dtype.kind not in "iu":
                frame = frame.reset_index(allow_duplicates=True)
            columns = [
                column.astype(object).where(column.notna(), None).tolist()
                for _, column in frame.items()
            ]
        else:
            columns = [column.to_list() for column in frame.get_columns()]
        self.header = [
            " ".join(map(str, name)) if isinstance(name, tuple) else str(name)
            for name in frame.columns
        ]
        self.columns = [list(map(_cell, column)) for column in columns]

    def __str__(self) -> str:
        return "the data frame"

    to_dict = __repr__ = __str__  # how a study's inputs show it
