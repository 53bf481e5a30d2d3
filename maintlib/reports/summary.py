"""The summary of a batch: a CSV file and a workbook in the order of the input, and a page ranked by saving."""

import csv
import html
import io
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

from maintlib._files import replacing, write_file
from maintlib._text import counted, number, percent

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
SUMMARY_FILES = ("summary.csv", "summary.xlsx", "index.html")


@dataclass(frozen=True)
class Outcome:
    """What a row came to."""

    name: str
    values: dict[str, Any] = field(default_factory=dict)
    verdict: str = ""
    warnings: list[str] = field(default_factory=list)
    error: str = ""
    report: str = ""
    saving_rate: float | None = None  # the money that following the advice saves, where the model gives it
    rate_unit: str = ""


def write_summary(output: Path, title: str, outcomes: Sequence[Outcome], notes: Sequence[str]) -> None:
    figures = [one.values | ({} if one.saving_rate is None else {"saving_rate": one.saving_rate}) for one in outcomes]
    keys = list(dict.fromkeys(key for values in figures for key in values))
    rows: list[list[Any]] = [["name", *keys, "warnings", "error"]]
    for one, values in zip(outcomes, figures, strict=True):
        rows.append([one.name, *map(values.get, keys), " ".join(one.warnings), one.error])
    text = io.StringIO()
    csv.writer(text).writerows([_inert(cell) for cell in row] for row in rows)
    write_file(output / "summary.csv", "\ufeff" + text.getvalue())  # without the mark, Excel assumes a code page
    write_file(output / "index.html", summary_page(title, outcomes, notes))
    _write_workbook(output / "summary.xlsx", rows)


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
        sheet.column_dimensions[get_column_letter(position)].width = 30 if wide else max(len(key) + 4, 13)

    def as_text(text: str) -> Any:
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub("\ufffd", text))
        cell.data_type, cell.quotePrefix = "s", _inert(text) != text
        return cell

    for row in rows:
        sheet.append([(as_text(cell) if cell else None) if isinstance(cell, str) else cell for cell in row])
    with replacing(path) as draft:
        book.save(draft)


def ranked(outcomes: Sequence[Outcome]) -> list[Outcome]:
    """Return the solved rows, the largest saving first: in money if they share its unit, and else as a share."""
    solved = [one for one in outcomes if not one.error]
    in_money = len({one.rate_unit for one in solved}) == 1
    return sorted(solved, key=lambda one: (-(in_money and one.saving_rate or 0), -one.values.get("saving", 0)))


def summary_page(title: str, outcomes: Sequence[Outcome], notes: Sequence[str], within: str = "") -> str:
    """Return the first page of a batch. `within` is the path from that page to the batch's folder."""
    from maintlib.reports.pages import page

    def link(path: str, text: str) -> str:
        return (
            f'<a href="{quote(Path(within, path).as_posix())}">{html.escape(text)}</a>' if path else html.escape(text)
        )

    solved, failed = ranked(outcomes), [one for one in outcomes if one.error]
    columns: dict[str, Callable[[Outcome], str]] = {"Name": lambda one: link(one.report, one.name)}
    if len({one.rate_unit for one in solved}) == 1 and any(one.saving_rate is not None for one in solved):
        heading = f"Saving on each unit or system ({html.escape(solved[0].rate_unit)})"
        columns[heading] = lambda one: "–" if one.saving_rate is None else number(one.saving_rate, 3)
    if any("saving" in one.values for one in solved):
        columns["Share saved"] = _saving
    heading = "Largest saving first" if len(columns) > 1 else "In the order of the input"
    if any("evidence" in one.values for one in solved):
        columns["Evidence"] = lambda one: html.escape(one.values.get("evidence", "–"))
    body = _table(heading, columns | {"Decision": _decision}, solved)
    unsolved = _table("Not solved", {"Name": columns["Name"], "Cause": lambda one: html.escape(one.error)}, failed)
    files = f"Every figure is in {link('summary.xlsx', 'summary.xlsx')} and {link('summary.csv', 'summary.csv')}."
    above = "".join(f"<p>{text}</p>" for text in [files, *map(html.escape, notes)])
    subtitle = f"maintlib batch: {len(solved):,} of {counted(len(outcomes), 'row')} solved"
    return page(title, above + body + unsolved, subtitle=subtitle, wide=True)


def _saving(outcome: Outcome) -> str:
    return percent(outcome.values["saving"]).replace(" ", "&nbsp;") if "saving" in outcome.values else "–"


def _decision(outcome: Outcome) -> str:
    notes = "".join(f'<p class="note">{html.escape(text)}</p>' for text in outcome.warnings)
    return html.escape(outcome.verdict) + notes


def _table(heading: str, columns: Mapping[str, Callable[[Outcome], str]], rows: Sequence[Outcome]) -> str:
    lines = "\n".join("<tr>" + "".join(f"<td>{cell(row)}</td>" for cell in columns.values()) + "</tr>" for row in rows)
    titles = "".join(f"<th>{title}</th>" for title in columns)
    return (
        f"<h2>{heading}</h2><table><thead><tr>{titles}</tr></thead><tbody>\n{lines}\n</tbody></table>" if rows else ""
    )
