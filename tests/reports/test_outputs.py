"""No command loses a user's file, and a set of outputs is replaced whole or not at all.

The records are made up.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from commands import command, in_process, refusal

import maintlib as ml
from maintlib import InputError, _outputs
from maintlib.advice.enquiry import Enquiry
from maintlib.advice.terminal import advise_at_terminal
from maintlib.reports import rows as batch_rows
from maintlib.reports.batch import run_batch
from maintlib.reports.summary import SUMMARY_FILES

STUDY = {
    "model": "ushakov",
    "life": {"kind": "weibull", "shape": 2.5, "scale": 1000},
    "preventive_cost": 1,
}
FLAGS = "--preventive-cost", 1, "--by", "site", "-o", "all.html"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def quick_reports(monkeypatch):
    monkeypatch.setattr(
        batch_rows,
        "render_report",
        lambda keys, folder: (batch_rows.solve_in(keys, folder), repr(keys).encode()),
    )


def batch(*costs, **options):
    Path("rows.csv").write_text(
        "name,failure_cost\n" + "".join(f"p{n},{cost}\n" for n, cost in enumerate(costs))
    )
    return run_batch(STUDY, Path("out"), table="rows.csv", jobs=1, **options)


def shown(folder="."):
    """Return the content of each file that a user sees."""
    paths = (path for path in Path(folder).rglob("*") if path.is_file())
    return {
        path: path.read_bytes()
        for path in paths
        if not any(part.startswith(".") for part in path.parts)
    }


def write_sites(count):
    lives = 1000 * np.random.default_rng(0).weibull(2.5, (count, 12))
    rows = (f"s{site},{life:.1f},F\n" for site in range(count) for life in lives[site])
    Path("lives.csv").write_text("site,hours,status\n" + "".join(rows))


@pytest.mark.parametrize("name", [*SUMMARY_FILES, "reports/0001-p0.html"])
def test_a_batch_keeps_a_file_that_it_did_not_write(name):
    Path("out/reports").mkdir(parents=True)
    Path("out", name).write_text("my own")
    with pytest.raises(InputError, match=f"{Path(name).name} is not a batch's file, so it is kept"):
        batch(5, reports=True)
    assert shown("out") == {Path("out", name): b"my own"}


def test_a_batch_keeps_its_workbook_once_the_user_has_written_in_it():
    batch(5)
    batch(6)
    book = openpyxl.load_workbook("out/summary.xlsx")
    book.active["A9"] = "agreed with the planner"
    book.save("out/summary.xlsx")
    before = shown("out")
    with pytest.raises(InputError, match="summary.xlsx has been changed"):
        batch(7)
    assert shown("out") == before
    Path("out/summary.xlsx").rename("out/notes.xlsx")
    assert batch(7)[0].values["age"] < 450


def test_an_edited_report_outlives_its_row(quick_reports):
    batch(5, 6, 7, reports=True)
    Path("out/reports/0003-p2.html").write_text("with my remarks")
    batch(5, reports=True)
    assert sorted(path.name for path in Path("out/reports").iterdir()) == [
        "0001-p0.html",
        "0003-p2.html",
    ]


@pytest.mark.parametrize(
    "lost", [[".written.json"], [".finished.jsonl"], [".written.json", ".finished.jsonl"]]
)
def test_a_batch_knows_its_summary_without_its_lists(lost):
    """Released versions wrote no list of their files."""
    batch(5)
    for name in lost:
        Path("out", name).unlink()
    assert f"{batch(9)[0].values['age']}" in Path("out/summary.csv").read_text(encoding="utf-8")


def test_a_list_from_elsewhere_cannot_make_a_batch_remove_other_files():
    batch(5)
    Path("keep.html").write_text("")
    listed = json.loads(Path("out/.written.json").read_text())
    empty = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
    Path("out/.written.json").write_text(json.dumps(listed | {"../keep.html": [empty]}))
    batch(6)
    assert Path("keep.html").exists()


def test_a_rerun_that_solves_nothing_keeps_the_earlier_results(quick_reports):
    batch(5, 6, reports=True)
    before = shown("out")
    with pytest.raises(
        InputError, match="(?s)earlier results in out are kept.*p1: rows.csv, row 3: failure_cost"
    ):
        batch(-5, -6, reports=True)
    assert shown("out") == before


@pytest.mark.parametrize("name", [*SUMMARY_FILES, "0002-p1.html"])
def test_a_file_that_is_open_elsewhere_stops_the_whole_set(name, quick_reports, monkeypatch):
    batch(5, 6, 7, reports=True)
    before, replace = shown("out"), os.replace

    def as_on_windows(source, target):
        if target.name == name:
            raise PermissionError
        replace(source, target)

    with monkeypatch.context() as patch, pytest.raises(InputError, match=f"{name}: close it"):
        patch.setattr(os, "replace", as_on_windows)
        batch(8, 9, reports=True)
    assert shown("out") == before and not list(Path().rglob("*.part"))

    monkeypatch.setattr(batch_rows, "render_report", None)  # the work is not lost either
    assert [row.error for row in batch(8, 9, reports=True)] == ["", ""]
    assert [b"'failure_cost': 8" in page for page in shown("out/reports").values()].count(True) == 1
    assert len(shown("out/reports")) == 2 and not Path("out/.pending").exists()


@pytest.mark.parametrize("output", ["export.html", "./sub/../export.html", "link.html"])
@pytest.mark.parametrize("key", ["life", "ages"])
def test_a_report_never_overwrites_its_records(output, key):
    Path("sub").mkdir()
    Path("export.html").write_text(records := "hours,status\n100,F\n150,F\n300,S\n")
    os.link("export.html", "link.html")
    with pytest.raises(InputError, match="overwrite its own input"):
        ml.report(STUDY | {"failure_cost": 5, "horizon": 100, key: {"data": "export.html"}}, output)
    assert Path("export.html").read_text() == records


def test_a_report_never_overwrites_its_study():
    Path("study.html").write_text(json.dumps(STUDY | {"failure_cost": 5}))
    with pytest.raises(InputError, match="overwrite its own input"):
        ml.report("study.html", "study.html")


@pytest.mark.slow
@pytest.mark.usefixtures("blank_pictures")
def test_a_refused_rerun_for_groups_changes_nothing():
    write_sites(1)
    enquiry = Enquiry({"data": "lives.csv"}, {"failure_cost": 5.0, "preventive_cost": 1.0})
    advise_at_terminal(enquiry, Path("all.html"), "site")
    before = shown()
    assert Path("all-groups/reports/0001-s0.html") in before
    with pytest.raises(InputError, match="kept"):
        advise_at_terminal(enquiry.told(prior={"mean": [9, 1]}), Path("all.html"), "site")
    assert shown() == before


@pytest.mark.slow
def test_a_killed_rerun_for_groups_changes_nothing_and_resumes(quick_reports):
    write_sites(4)
    assert in_process("advise", "lives.csv", "--failure-cost", 5, *FLAGS).returncode == 0
    before, again = shown(), ("advise", "lives.csv", "--failure-cost", 9, *FLAGS)
    with subprocess.Popen(command(*again)) as process:
        while process.poll() is None and not list(Path("all-groups").glob(".pending/*")):
            time.sleep(0.01)
        process.kill()
    assert process.returncode and shown() == before
    assert "no column" in refusal(in_process(*again, "--by", "sight")) and shown() == before

    assert in_process(*again).returncode == 0
    after = shown()
    assert after.keys() == before.keys() and [
        path for path in after if after[path] == before[path]
    ] == [Path("lives.csv")]
    assert not list(Path().rglob("*.part"))


@pytest.mark.slow
def test_the_drafts_of_a_killed_process_are_cleared_and_those_of_a_running_one_are_not():
    code = (
        "import pathlib, sys; from maintlib._outputs import Replacement\n"
        "Replacement().write(pathlib.Path('theirs.html'), 'half'); print(flush=True); "
        "sys.stdin.read()"
    )
    Path(".download.part").write_text("not ours")
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as other:
        other.stdout.readline()
        _outputs.write_file(Path("ours.html"), "")
        assert len(list(Path().glob("*.part"))) == 2
        other.kill()
    _outputs.write_file(Path("ours.html"), "")
    assert list(Path().glob("*.part")) == [Path(".download.part")]


def test_an_unwritable_folder_is_tried_once(monkeypatch):
    """On Windows up to Python 3.12, `tempfile` takes a refusal for a name in use.

    It then tries two billion more.
    """
    attempts = []

    def refuse(path, *_, **__):
        attempts.append(path)
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(os, "open", refuse)
    for name in ("TemporaryFile", "NamedTemporaryFile", "mkstemp"):
        monkeypatch.setattr(tempfile, name, None)
    with pytest.raises(InputError, match="cannot write r.html: Permission denied"):
        _outputs.check_writable(Path("r.html"))
    assert len(attempts) == 1


@pytest.mark.slow
@pytest.mark.usefixtures("blank_pictures")
def test_advice_with_no_name_replaces_only_an_earlier_report():
    arguments = "advise", "example:ball_bearings.csv", "--failure-cost", 5, "--preventive-cost", 1
    Path("advice.html").write_text("my own")
    assert "so it is kept" in refusal(in_process(*arguments)) and shown() == {
        Path("advice.html"): b"my own"
    }
    assert in_process(*arguments, "-o", "advice.html").returncode == 0
    assert in_process(*arguments).returncode == 0
