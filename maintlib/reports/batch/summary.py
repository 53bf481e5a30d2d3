"""The summary of a batch: a CSV file and a workbook in the order of the input, and a page ranked by saving."""

import csv
import html
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from maintlib._files import replacing, write_text
from maintlib._text import counted, percent
from maintlib.reports.batch.rows import Outcome

FILES = ("summary.csv", "summary.xlsx", "index.html")


def write(output: Path, title: str, outcomes: Sequence[Outcome], notes: Sequence[str]) -> None:
    keys = list(dict.fromkeys(key for outcome in outcomes for key in outcome.values))
    rows: list[list[Any]] = [["name", *keys, "warnings", "error"]]
    rows += [[one.name, *map(one.values.get, keys), " ".join(one.warnings), one.error] for one in outcomes]
    with replacing(output / "summary.csv") as draft, draft.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([_inert(cell) for cell in row] for row in rows)
    write_text(output / "index.html", _index(title, outcomes, notes))
    _workbook(output / "summary.xlsx", rows)


def _inert(cell: Any) -> Any:
    """A CSV file cannot mark a cell as text, so what a spreadsheet would take for a formula gets an apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and re.match(r"\s*[=+\-@＝＋－＠]", cell) else cell


def _workbook(path: Path, rows: list[list[Any]]) -> None:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Summary")
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(rows[0]))}{len(rows)}"
    for position, key in enumerate(rows[0], start=1):
        wide = key in ("name", "warnings", "error")
        sheet.column_dimensions[get_column_letter(position)].width = 30 if wide else max(len(key) + 4, 13)

    def as_text(text: str) -> Any:
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text))
        cell.data_type, cell.quotePrefix = "s", _inert(text) != text
        return cell

    for row in rows:
        sheet.append([(as_text(cell) if cell else None) if isinstance(cell, str) else cell for cell in row])
    with replacing(path) as draft:
        book.save(draft)


def _index(title: str, outcomes: Sequence[Outcome], notes: Sequence[str]) -> str:
    from maintlib.reports.pages import page

    failed = [one for one in outcomes if one.error]
    solved = sorted((one for one in outcomes if not one.error), key=lambda one: -one.values.get("saving", 0))
    ranked = any("saving" in one.values for one in solved)
    body = (
        '<p>Every figure is in <a href="summary.xlsx">summary.xlsx</a> and <a href="summary.csv">summary.csv</a>.</p>'
    )
    body += "".join(f"<p>{html.escape(note)}</p>" for note in notes)
    if failed:
        body += _table("Not solved", ["Name", "Cause"], [[_named(one), html.escape(one.error)] for one in failed])
    if solved:
        rows = [[_named(one), *[_saving(one)] * ranked, _decision(one)] for one in solved]
        heading = "Largest saving first" if ranked else "In the order of the input"
        body += _table(heading, ["Name", *["Saving"] * ranked, "Decision"], rows)
    subtitle = f"maintlib batch: {len(solved):,} of {counted(len(outcomes), 'row')} solved"
    return page(title, body, subtitle=subtitle, wide=True)


def _named(outcome: Outcome) -> str:
    name = html.escape(outcome.name)
    return f'<a href="{quote(outcome.report)}">{name}</a>' if outcome.report else name


def _saving(outcome: Outcome) -> str:
    return percent(outcome.values["saving"]).replace(" ", "&nbsp;") if "saving" in outcome.values else "–"


def _decision(outcome: Outcome) -> str:
    notes = "".join(f'<p class="note">{html.escape(text)}</p>' for text in outcome.warnings)
    return html.escape(outcome.verdict) + notes


def _table(heading: str, header: list[str], rows: list[list[str]]) -> str:
    lines = "\n".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) + "</tr>" for row in rows)
    titles = "".join(f"<th>{title}</th>" for title in header)
    return f"<h2>{heading}</h2><table><thead><tr>{titles}</tr></thead><tbody>\n{lines}\n</tbody></table>"
