"""An xlsx workbook's sheet as rows of cells."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date
from itertools import islice, repeat
from typing import Any

from maintlib._errors import InputError, suggestion
from maintlib.records.cells import is_datum
from maintlib.records.layout import LOOK_AHEAD, MOST_CELLS, MOST_ROWS, Grid, Recognise, Row, find_header, gathered

MOST_UNPACKED_MEGABYTES = 400
_MOST_SHEETS = 200
_UNCALCULATED = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


def workbook_grid(content: bytes, name: str, sheet: str | None, recognise: Recognise) -> Grid:
    import openpyxl

    try:
        uncalculated = _inspected(content, name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            page = _named(book, sheet, name) if sheet is not None else _likeliest(book, name, recognise)
            # A formula that was never calculated has no value. It must show as a bad cell, not as an empty one.
            formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)[page.title] if uncalculated else None
            rows = _rows(page, name, formulas)
            return gathered(name, list(islice(rows, LOOK_AHEAD)), rows, recognise, sheet=page.title)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # A damaged archive fails in zipfile, zlib, the XML parser or openpyxl, each with errors of its own.
        raise InputError(f"{name} is not a readable xlsx workbook ({str(error)[:80]}); save it again as xlsx") from None


def _inspected(content: bytes, name: str) -> bool:
    """Refuse a workbook that unpacks past the limit, and tell whether it has formulas without values."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_MEGABYTES * 1e6:
            raise InputError(f"{name} unpacks to more than the limit of {MOST_UNPACKED_MEGABYTES} MB; save it as CSV")
        uncalculated = False
        for part in archive.namelist():
            xml = archive.read(part) if part.endswith((".xml", ".rels")) else b""
            if b"<!DOCTYPE" in xml[:2000]:
                raise InputError(f"{name} is not a readable xlsx workbook: it declares XML entities")
            uncalculated |= b"</f>" in xml and bool(_UNCALCULATED.search(xml))
        return uncalculated


def _named(book: Any, sheet: str, name: str) -> Any:
    pages = {str(position): page for position, page in enumerate(book.worksheets, start=1)}
    pages |= {page.title.strip().lower(): page for page in book.worksheets}
    if sheet.strip().lower() not in pages:
        raise InputError(f"{name} has no sheet '{sheet}'; {suggestion(sheet, book.sheetnames)}")
    return pages[sheet.strip().lower()]


def _likeliest(book: Any, name: str, recognise: Recognise) -> Any:
    pages = [page for page in book.worksheets if page.sheet_state == "visible"] or book.worksheets
    if len(pages) > _MOST_SHEETS:
        raise InputError(f"{name} has more than {_MOST_SHEETS} sheets; choose one with `sheet`")
    tables, filled = [], []
    for page in pages:
        rows = list(islice(_rows(page, name), LOOK_AHEAD))
        found = find_header(rows, recognise)
        filled += [page] if any(any(cells) for _, cells in rows) else []
        if found and found[1] and sum(any(map(is_datum, cells)) for _, cells in rows[found[0] + 1 :]) > 1:
            tables.append(page)
    candidates = tables or filled or pages[:1]
    if len(candidates) > 1:
        titles = ", ".join(f"'{page.title}'" for page in candidates)
        raise InputError(f"{name}: any of the sheets {titles} could hold the data; choose one with `sheet`")
    return candidates[0]


def _rows(page: Any, name: str, formulas: Any = None) -> Iterator[Row]:
    cells_seen = 0
    pairs = zip(_values(page), _values(formulas) if formulas else repeat(None), strict=False)
    for number, (values, written) in enumerate(pairs, start=1):
        cells_seen += len(values)
        if number > MOST_ROWS or cells_seen > MOST_CELLS:
            raise InputError(f"{name} has more than the limit of {MOST_ROWS:,} rows or {MOST_CELLS:,} cells")
        if written:
            values = tuple(source if value is None else value for value, source in zip(values, written, strict=True))
        cells = [_cell(value) for value in values]
        while cells and cells[-1] == "":
            cells.pop()
        yield number, cells


def _values(page: Any) -> Iterator[tuple[Any, ...]]:
    page.reset_dimensions()  # Some writers state a size that would cut rows off.
    return page.iter_rows(values_only=True)


def _cell(value: Any) -> Any:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return value if isinstance(value, date) else "" if value is None else str(value)
