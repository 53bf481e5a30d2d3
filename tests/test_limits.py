"""Input past a stated limit is refused, within a cap on memory and on processor time."""

import io
import zipfile

import openpyxl
import pytest
from commands import maintlib, refusal

pytestmark = pytest.mark.slow

resource = pytest.importorskip("resource")


def capped():
    resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000,) * 2)
    resource.setrlimit(resource.RLIMIT_CPU, (30, 30))


def huge_file(path):
    with path.open("wb") as file:
        file.truncate(3_000_000_000)


def workbook_with(path, sheet_chunks):
    book, plain = openpyxl.Workbook(), io.BytesIO()
    book.save(plain)
    with (
        zipfile.ZipFile(plain) as source,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        for name in source.namelist():
            with target.open(name, "w") as part:
                part.writelines(
                    sheet_chunks if name.endswith("sheet1.xml") else [source.read(name)]
                )


FAR_CELL = (
    b'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>'
    b'<row r="1"><c r="A1" t="inlineStr"><is><t>hours</t></is></c></row><row r="2"><c r="A2">'
    b"<v>1</v></c></row>"
    b'<row r="900000000"><c r="A900000000"><v>1</v></c></row></sheetData></worksheet>'
)
RECORDS = {
    "size": (huge_file, "limit of 200 MB"),
    "rows": (
        lambda path: path.write_text("hours,status\n" + "5,F\n" * 2_000_001),
        "2,000,000 rows",
    ),
    "columns": (
        lambda path: path.write_text("hours" + ",x" * 2000 + "\n5" + ",1" * 2000),
        "1,000 columns",
    ),
    "line": (lambda path: path.write_text("hours\n" + "5" * 50_000_000), "100,000 characters"),
    "unpacked": (lambda path: workbook_with(path, [b" " * 1_000_000] * 410), "limit of 400 MB"),
    "far cell": (lambda path: workbook_with(path, [FAR_CELL]), "2,000,000 rows"),
}


@pytest.mark.parametrize("limit", RECORDS)
def test_records(tmp_path, limit):
    write, message = RECORDS[limit]
    write(tmp_path / "records")
    assert message in refusal(maintlib("fit", tmp_path / "records", preexec_fn=capped))


ALIASES = "a0: &a0 [1, 1]\n" + "".join(
    f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 20)
)
USHAKOV = (
    "model: ushakov\nlife: {kind: exponential, mean: 1}\nfailure_cost: 2\npreventive_cost: 1\n"
)
STUDIES = {
    "size": ("# " + "x" * 3_000_000, "limit of 2 MB"),
    "nesting": ("model: " + "[" * 100_000 + "]" * 100_000, "limit of 40 levels"),
    "aliases": (ALIASES, "limit of 200,000 values"),
    "alias within itself": ("life: &a {parts: [*a]}\n", "contains itself"),
    "bootstrap": (USHAKOV + "bootstrap: 1e9\n", "bootstrap"),
    "budget": (USHAKOV + "ages: [0]\nhorizon: 1e12\n", "limit of 200"),
}


@pytest.mark.parametrize("limit", STUDIES)
def test_studies(tmp_path, limit):
    text, message = STUDIES[limit]
    (tmp_path / "study.yaml").write_text(text)
    assert message in refusal(maintlib("solve", tmp_path / "study.yaml", preexec_fn=capped))
