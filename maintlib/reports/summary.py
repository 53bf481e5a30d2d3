"""The summary of a batch.

A CSV file and a workbook list the rows in the order of the input. A page ranks them by saving.
"""

import csv
import html
import io
import math
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from urllib.parse import quote
from zipfile import BadZipFile

from maintlib._outputs import Replacement
from maintlib._text import FEW_DIGITS, computed_share, counted, significant, with_code
from maintlib.reports.rows import Outcome

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
SUMMARY_FILES = ("summary.csv", "summary.xlsx", "index.html")
_SUBTITLE = "maintlib batch: "
_BYTE_ORDER_MARK = "\ufeff"  # without it, Excel assumes a code page
_FORMULA_START = re.compile(r"\s*[=+\-@＝＋－＠]")
_TEXT_COLUMNS = ("name", "warnings", "error")  # the first and the last two
_TEXT_WIDTH = 30  # in letters, as the next two
_NUMBER_WIDTH = 13
_FILTER_BUTTON_WIDTH = 4
_EXACT_DIGITS = 3  # of a saving that rests on no records

Columns = dict[str, Callable[[Outcome], str]]  # each heading, and what fills its cells, as HTML


def write_summary(
    files: Replacement, output: Path, title: str, outcomes: Sequence[Outcome], notes: Sequence[str]
) -> None:
    """Add the three files of the summary to `files`."""
    rows = _tabulate(outcomes)
    files.write(output / "summary.csv", _as_csv(rows))
    files.write(output / "index.html", summary_page(title, outcomes, notes))
    _write_workbook(files.draft(output / "summary.xlsx"), rows)


def _tabulate(outcomes: Sequence[Outcome]) -> list[list[object]]:
    """Return a header with every key that any outcome has, and a row for each outcome."""
    figures = [_list_figures(outcome) for outcome in outcomes]
    keys = list(dict.fromkeys(key for values in figures for key in values))
    rows: list[list[object]] = [["name", *keys, "warnings", "error"]]
    for outcome, values in zip(outcomes, figures, strict=True):
        cells = [values.get(key) for key in keys]
        warnings = " ".join(outcome.warnings)
        rows.append([outcome.name, *cells, warnings, outcome.error])
    return rows


def _list_figures(outcome: Outcome) -> dict[str, object]:
    savings = {
        "saving_rate": outcome.saving_rate,
        "improvement.baseline": outcome.baseline or None,
        "improvement.share": outcome.share_saved,
        "improvement.rate": outcome.money_saved,
    }
    return outcome.values | {key: value for key, value in savings.items() if value is not None}


def is_summary(path: Path) -> bool:
    """Tell whether a file has the form that `write_summary` gives it."""
    if not path.is_file():
        return False
    if path.suffix == ".html":
        return f"</h1><p>{_SUBTITLE}".encode() in path.read_bytes()
    if path.suffix == ".csv":
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            header = file.readline().rstrip().split(",")
    else:
        header = _read_workbook_header(path)
    return header[:1] + header[-2:] == list(_TEXT_COLUMNS)


def _read_workbook_header(path: Path) -> list[str]:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True)
        if len(book.sheetnames) != 1:
            return []
        header = next(book["Summary"].values, ())
        return [str(title) for title in header]
    except (BadZipFile, KeyError, ValueError, OSError):
        return []


def _as_csv(rows: list[list[object]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_inert, row) for row in rows)
    return _BYTE_ORDER_MARK + text.getvalue()


def _inert(cell: object) -> object:
    """Put an apostrophe before what a spreadsheet would take for a formula.

    A CSV file has no other way to mark a cell as text.
    """
    if isinstance(cell, str) and _FORMULA_START.match(cell):
        return f"'{cell}"
    return cell


def _write_workbook(path: Path, rows: list[list[object]]) -> None:
    import openpyxl
    from openpyxl.cell.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    header = rows[0]
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Summary")
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(header))}{len(rows)}"
    for position, title in enumerate(header, start=1):
        column = sheet.column_dimensions[get_column_letter(position)]
        column.width = _column_width(str(title))

    def stored(value: object) -> object:
        """Return a number as it is, and text in a cell that cannot become a formula."""
        if not isinstance(value, str):
            return value
        if not value:
            return None
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", value))
        cell.data_type = "s"
        cell.quotePrefix = bool(_FORMULA_START.match(value))
        return cell

    for row in rows:
        sheet.append([stored(value) for value in row])
    book.save(path)


def _column_width(title: str) -> int:
    if title in _TEXT_COLUMNS:
        return _TEXT_WIDTH
    return max(len(title) + _FILTER_BUTTON_WIDTH, _NUMBER_WIDTH)


def _is_in_money(solved: Sequence[Outcome]) -> bool:
    """Tell whether the savings can be compared in money."""
    units = {outcome.rate_unit for outcome in solved}
    has_money = any(outcome.money_saved is not None for outcome in solved)
    return len(units) == 1 and has_money


def ranked(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Return the solved rows, the largest saving first.

    Savings are compared in money if the rows share its unit, and otherwise as shares.
    """
    solved = [outcome for outcome in outcomes if not outcome.error]
    in_money = _is_in_money(solved)

    def saving(outcome: Outcome) -> tuple[float, float]:
        money = outcome.money_saved if in_money else None
        return money or 0, outcome.share_saved or 0

    return sorted(solved, key=saving, reverse=True)


def summary_page(
    title: str, outcomes: Sequence[Outcome], notes: Sequence[str], within: str = ""
) -> str:
    """Return the first page of a batch. `within` is the path from it to the batch's folder."""
    from maintlib.reports.pages import page

    def link(path: str, text: str) -> str:
        if not path:
            return html.escape(text)
        address = quote(Path(within, path).as_posix())
        return f'<a href="{address}">{html.escape(text)}</a>'

    def name(outcome: Outcome) -> str:
        return link(outcome.report, outcome.name)

    solved = ranked(outcomes)
    failed = [outcome for outcome in outcomes if outcome.error]
    heading, savings = _saving_columns(solved)
    columns: Columns = {"Name": name, **savings}
    if any("evidence" in outcome.values for outcome in solved):
        columns["Evidence"] = _evidence
    columns["Decision"] = _decision

    workbook = link("summary.xlsx", "summary.xlsx")
    csv_file = link("summary.csv", "summary.csv")
    body = f"<p>Every figure is in {workbook} and {csv_file}.</p>"
    body += "".join(f"<p>{with_code(note)}</p>" for note in notes)
    body += _table(heading, columns, solved)
    body += _table("Not solved", {"Name": name, "Cause": _cause}, failed)
    subtitle = f"{_SUBTITLE}{len(solved):,} of {counted(len(outcomes), 'row')} solved"
    return page(title, body, subtitle=subtitle, wide=True)


def _saving_columns(solved: Sequence[Outcome]) -> tuple[str, Columns]:
    """Return the heading of the ranking, and the columns of its savings.

    Each names what the savings are measured against.
    """
    baselines = {outcome.baseline for outcome in solved if outcome.baseline}
    if not baselines:
        return "In the order of the input", {}
    columns: Columns = {}
    if len(baselines) == 1:
        against = html.escape(baselines.pop())
    else:
        against = "the baseline"
        columns["Baseline"] = _baseline
    if _is_in_money(solved):
        unit = html.escape(solved[0].rate_unit)
        columns[f"Saved on each unit or system against {against} ({unit})"] = _money_saved
    columns[f"Share saved against {against}"] = _share_saved
    return f"Largest saving against {against} first", columns


def _digits(outcome: Outcome) -> int:
    return FEW_DIGITS if "evidence" in outcome.values else _EXACT_DIGITS


def _baseline(outcome: Outcome) -> str:
    return html.escape(outcome.baseline or "–")


def _money_saved(outcome: Outcome) -> str:
    if outcome.money_saved is None:
        return "–"
    if outcome.money_saved == math.inf:
        return "without limit"
    digits = _digits(outcome)
    if outcome.share_saved is not None and round(outcome.share_saved, digits + 1) == 0:
        return "0"
    return significant(outcome.money_saved, digits)


def _share_saved(outcome: Outcome) -> str:
    if outcome.share_saved is None:
        return "–"
    return computed_share(outcome.share_saved, _digits(outcome)).replace(" ", "&nbsp;")


def _evidence(outcome: Outcome) -> str:
    return html.escape(str(outcome.values.get("evidence", "–")))


def _decision(outcome: Outcome) -> str:
    cell = html.escape(outcome.verdict)
    for warning in outcome.warnings:
        cell += f'<p class="note">{with_code(warning, outcome.typed)}</p>'
    return cell


def _cause(outcome: Outcome) -> str:
    return with_code(outcome.error, [outcome.name])


def _table(heading: str, columns: Columns, outcomes: Sequence[Outcome]) -> str:
    """Return a table under its heading, or nothing if it has no rows."""
    if not outcomes:
        return ""
    rows = ""
    for outcome in outcomes:
        cells = "".join(f"<td>{fill(outcome)}</td>" for fill in columns.values())
        rows += f"<tr>{cells}</tr>\n"
    titles = "".join(f"<th>{title}</th>" for title in columns)
    # On a narrow screen each row becomes a card, whose cells take their headings from the style.
    numbered = enumerate(columns, start=1)
    style = ";".join(f"--heading-{n}:'{_css_text(title)}'" for n, title in numbered)
    return (
        f'<h2>{heading}</h2><table class="cards" style="{style}">'
        f"<thead><tr>{titles}</tr></thead><tbody>\n{rows}</tbody></table>"
    )


def _css_text(markup: str) -> str:
    """Write text for a string of CSS, in which any letter may be given by its number."""
    return re.sub(r"[^\w ]", lambda letter: f"\\{ord(letter[0]):06x} ", html.unescape(markup))
