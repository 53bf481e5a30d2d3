"""The same made-up sheets as xlsx, xls and ods.

They hold a merged cell, a hidden row, durations, dates and an error.
"""

import zipfile
from datetime import date, timedelta
from pathlib import Path

import openpyxl
import pytest

import maintlib as ml

LIVES = [("North", 36.5, True), (None, 120, False), ("South", 7, True)]


def xlsx(path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("Lives", 0)
    sheet.append(["Made-up records"])
    sheet.append(["Site", "Run hours", "Failed"])
    for site, hours, failed in LIVES:
        sheet.append([site, timedelta(hours=hours), failed])
        sheet.cell(sheet.max_row, 2).number_format = "[h]:mm"
    sheet.merge_cells("A3:A4")
    sheet.row_dimensions[4].hidden = True
    sheet, start = book.create_sheet("Dates"), date(2024, 1, 1)
    for row in (
        ["Site", "Installed", "Removed"],
        ["North", start, date(2024, 2, 1)],
        ["South", start, "#N/A"],
    ):
        sheet.append(row)
    book.save(path)
    return path


def ods(path):
    """Write the cells as LibreOffice does."""

    def cell(kind, attributes="", shown=""):
        return (
            f'<table:table-cell office:value-type="{kind}" {attributes}><text:p>{shown}</text:p>'
            "</table:table-cell>"
        )

    def row(*cells, attributes=""):
        marked = (text if text.startswith("<") else cell("string", shown=text) for text in cells)
        return f"<table:table-row {attributes}>{''.join(marked)}</table:table-row>"

    def life(site, span, failed, **options):
        flag = cell("boolean", f'office:boolean-value="{failed}"')
        return row(site, cell("time", f'office:time-value="PT{span}M00S"'), flag, **options)

    start, end = (cell("date", f'office:date-value="2024-0{month}-01"') for month in (1, 2))
    sheets = {
        "Lives": row("Made-up records")
        + row("Site", "Run hours", "Failed")
        + life(cell("string", 'table:number-rows-spanned="2"', "North"), "36H30", "true")
        + life(
            "<table:covered-table-cell/>",
            "120H00",
            "false",
            attributes='table:visibility="collapse"',
        )
        + life("South", "07H00", "true"),
        "Dates": row("Site", "Installed", "Removed")
        + row("North", start, end)
        + row(
            "South",
            start,
            cell("string", 'table:formula="of:=NA()" office:string-value=""', "#N/A"),
        ),
    }
    names = ("office", "table", "text", "manifest")
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for name in names
    )
    tables = "".join(
        f'<table:table table:name="{name}">{rows}</table:table>' for name, rows in sheets.items()
    )
    body = f"<office:body><office:spreadsheet>{tables}</office:spreadsheet></office:body>"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr(
            "META-INF/manifest.xml", f"<manifest:manifest {spaces}></manifest:manifest>"
        )
        archive.writestr(
            "content.xml", f"<office:document-content {spaces}>{body}</office:document-content>"
        )
    return path


def xls(_):
    return Path(__file__).with_name("made_up.xls")


@pytest.fixture(params=[xlsx, xls, ods])
def book(request, tmp_path):
    return request.param(tmp_path / f"f.{request.param.__name__}")


def test_merged_cells_hidden_rows_and_durations(book):
    records = ml.read_failures(book, sheet="Lives", where={"Site": "North"})
    assert (records.lower.tolist(), records.failed.tolist()) == (
        pytest.approx([36.5, 120]),
        [True, False],
    )
    assert records.source.time_unit == "hours"
    assert len(records.source.warnings) == 1 and "1 hidden row" in records.source.warnings[0]


def test_an_error_cell_is_no_suspension(book):
    assert ml.read_failures(book, sheet="Dates", where={"Site": "North"}).lower.tolist() == [31]
    with pytest.raises(ml.InputError, match="row 3: '#N/A' in column 'Removed'"):
        ml.read_failures(book, sheet="Dates", as_of="2025-01-01")


def test_the_sheet_is_asked_for(book):
    with pytest.raises(ml.AmbiguousRecords) as refusal:
        ml.read_failures(book)
    assert [choice.keys for choice in refusal.value.question.choices] == [
        {"sheet": "Lives"},
        {"sheet": "Dates"},
    ]


def test_a_damaged_workbook_is_refused(book, tmp_path):
    (tmp_path / "cut").write_bytes(book.read_bytes()[:700])
    with pytest.raises(ml.InputError, match="not a readable workbook"):
        ml.read_failures(tmp_path / "cut")
