"""The summary of a batch: a CSV file and a workbook in the order of the input, and a page ranked by saving."""

import csv
import html
import io
import math
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote
from zipfile import BadZipFile

from maintlib._outputs import Replacement
from maintlib._text import FEW_DIGITS, computed_share, counted, significant, with_code
from maintlib.reports.rows import Outcome

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
SUMMARY_FILES = ("summary.csv", "summary.xlsx", "index.html")
_SUBTITLE = "maintlib batch: "

Columns = dict[str, Callable[[Outcome], str]]  # each heading, and what fills its cells, as HTML


def write_summary(
    files: Replacement, output: Path, title: str, outcomes: Sequence[Outcome], notes: Sequence[str]
) -> None:
    figures = [_list_figures(one) for one in outcomes]
    keys = list(dict.fromkeys(key for values in figures for key in values))
    rows: list[list[Any]] = [["name", *keys, "warnings", "error"]]
    for one, values in zip(outcomes, figures, strict=True):
        rows.append([one.name, *map(values.get, keys), " ".join(one.warnings), one.error])
    text = io.StringIO()
    csv.writer(text).writerows([_inert(cell) for cell in row] for row in rows)
    files.write(
        output / "summary.csv", "\ufeff" + text.getvalue()
    )  # without the mark, Excel assumes a code page
    files.write(output / "index.html", summary_page(title, outcomes, notes))
    _write_workbook(files.draft(output / "summary.xlsx"), rows)


def _list_figures(outcome: Outcome) -> dict[str, Any]:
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
    return header[:1] + header[-2:] == ["name", "warnings", "error"]


def _read_workbook_header(path: Path) -> list[Any]:
    import openpyxl

    try:
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True)
        return list(next(book["Summary"].values, ())) if len(book.sheetnames) == 1 else []
    except (BadZipFile, KeyError, ValueError, OSError):
        return []


def _inert(cell: Any) -> Any:
    """A CSV file cannot mark a cell as text, so what a spreadsheet would take for a formula gets an apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@＝＋－＠]", cell) else cell


def _write_workbook(path: Path, rows: list[list[Any]]) -> None:
    import openpyxl
    from openpyxl.cell.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Summary")
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(rows[0]))}{len(rows)}"
    for position, key in enumerate(rows[0], start=1):
        wide = key in ("name", "warnings", "error")
        sheet.column_dimensions[get_column_letter(position)].width = (
            30 if wide else max(len(key) + 4, 13)
        )

    def as_text(text: str) -> Any:
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", text))
        cell.data_type, cell.quotePrefix = "s", _inert(text) != text
        return cell

    for row in rows:
        sheet.append(
            [(as_text(cell) if cell else None) if isinstance(cell, str) else cell for cell in row]
        )
    book.save(path)


def _is_in_money(solved: Sequence[Outcome]) -> bool:
    return len({one.rate_unit for one in solved}) == 1 and any(
        one.money_saved is not None for one in solved
    )


def ranked(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Return the solved rows, the largest saving first: in money if they share its unit, and else as a share."""
    solved = [one for one in outcomes if not one.error]
    in_money = _is_in_money(solved)
    return sorted(
        solved, key=lambda one: (-(in_money and one.money_saved or 0), -(one.share_saved or 0))
    )


def summary_page(
    title: str, outcomes: Sequence[Outcome], notes: Sequence[str], within: str = ""
) -> str:
    """Return the first page of a batch. `within` is the path from that page to the batch's folder."""
    from maintlib.reports.pages import page

    def link(path: str, text: str) -> str:
        return (
            f'<a href="{quote(Path(within, path).as_posix())}">{html.escape(text)}</a>'
            if path
            else html.escape(text)
        )

    solved = ranked(outcomes)
    heading, savings = _saving_columns(solved)
    name: Columns = {"Name": lambda one: link(one.report, one.name)}
    evidence: Columns = {"Evidence": lambda one: html.escape(one.values.get("evidence", "–"))}
    if not any("evidence" in one.values for one in solved):
        evidence = {}
    body = _table(heading, name | savings | evidence | {"Decision": _decision}, solved)
    failed = [one for one in outcomes if one.error]
    unsolved = _table(
        "Not solved", name | {"Cause": lambda one: with_code(one.error, [one.name])}, failed
    )
    files = f"Every figure is in {link('summary.xlsx', 'summary.xlsx')} and {link('summary.csv', 'summary.csv')}."
    above = "".join(f"<p>{text}</p>" for text in [files, *map(with_code, notes)])
    subtitle = f"{_SUBTITLE}{len(solved):,} of {counted(len(outcomes), 'row')} solved"
    return page(title, above + body + unsolved, subtitle=subtitle, wide=True)


def _saving_columns(solved: Sequence[Outcome]) -> tuple[str, Columns]:
    """Return the heading of the ranking, and the columns of its savings. Each names what they are measured against."""
    baselines = {one.baseline for one in solved if one.baseline}
    if not baselines:
        return "In the order of the input", {}
    against = html.escape(min(baselines)) if len(baselines) == 1 else "the baseline"
    columns: Columns = {}
    if len(baselines) > 1:
        columns["Baseline"] = lambda one: html.escape(one.baseline or "–")
    if _is_in_money(solved):
        columns[
            f"Saved on each unit or system against {against} ({html.escape(solved[0].rate_unit)})"
        ] = _money_saved
    columns[f"Share saved against {against}"] = _share_saved
    return f"Largest saving against {against} first", columns


def _digits(outcome: Outcome) -> int:
    return FEW_DIGITS if "evidence" in outcome.values else 3


def _money_saved(outcome: Outcome) -> str:
    if outcome.money_saved is None:
        return "–"
    if outcome.money_saved == math.inf:
        return "without limit"
    is_nothing = (
        outcome.share_saved is not None and round(outcome.share_saved, _digits(outcome) + 1) == 0
    )
    return "0" if is_nothing else significant(outcome.money_saved, _digits(outcome))


def _share_saved(outcome: Outcome) -> str:
    if outcome.share_saved is None:
        return "–"
    return computed_share(outcome.share_saved, _digits(outcome)).replace(" ", "&nbsp;")


def _decision(outcome: Outcome) -> str:
    notes = "".join(
        f'<p class="note">{with_code(text, outcome.typed)}</p>' for text in outcome.warnings
    )
    return html.escape(outcome.verdict) + notes


def _table(
    heading: str, columns: Mapping[str, Callable[[Outcome], str]], rows: Sequence[Outcome]
) -> str:
    """On a narrow screen each row becomes a card, whose cells take their headings from the style sheet."""
    if not rows:
        return ""
    lines = "\n".join(
        "<tr>" + "".join(f"<td>{cell(row)}</td>" for cell in columns.values()) + "</tr>"
        for row in rows
    )
    titles = "".join(f"<th>{title}</th>" for title in columns)
    labels = ";".join(
        f"--heading-{n}:'{_css_text(title)}'" for n, title in enumerate(columns, start=1)
    )
    table = f'<table class="cards" style="{labels}"><thead><tr>{titles}</tr></thead><tbody>\n{lines}\n</tbody></table>'
    return f"<h2>{heading}</h2>{table}"


def _css_text(markup: str) -> str:
    """Write text for a string of CSS, in which any letter may be given by its number."""
    return re.sub(r"[^\w ]", lambda letter: f"\\{ord(letter[0]):06x} ", html.unescape(markup))
