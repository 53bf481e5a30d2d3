import csv
import json
import os
import re
import signal
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
from commands import command, in_process, refusal
from pytest import approx

import maintlib as ml
from maintlib import InputError
from maintlib.catalogue import schema_of
from maintlib.records import grids
from maintlib.reports import rows as batch_rows
from maintlib.reports.batch import run_batch
from maintlib.reports.summary import ranked

pytestmark = pytest.mark.slow

STUDY = (
    "model: ushakov\nlife: {kind: weibull, shape: 2.5, scale: 1000}\nfailure_cost: 5\n"
    "preventive_cost: 1\n"
)
RECORDS = "site,hours,status\nNorth,100,F\nSouth,50,F\nNorth,300,S\nSouth,70,F\nEast,10,S\n"
FITTED = "model: lifetimes\nlife: {kind: exponential, data: records.csv}\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {"study.yaml": STUDY, "records.csv": RECORDS, "fitted.yaml": FITTED}.items():
        Path(name).write_text(text)


def summary():
    with open("out/summary.csv", encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def batch(table, **options):
    Path("rows.csv").write_text(table, encoding="utf-8")
    return run_batch("study.yaml", Path("out"), table="rows.csv", **{"jobs": 1} | options)


def test_a_bad_row_loses_none_of_the_others():
    Path("rows.csv").write_text(
        "name,life.shape,life.scale\nflat,1,\nbad,-2,\nwords,much,\nlong,,2000\nsharp,6,\n"
    )
    message = refusal(
        in_process("batch", "study.yaml", "--table", "rows.csv", "-o", "out", "--jobs", 2)
    )
    assert "bad: rows.csv, row 3: life.shape" in message and "'much'" in message
    rows = summary()
    assert [(row["name"], bool(row["error"])) for row in rows] == [
        ("flat", False), ("bad", True), ("words", True), ("long", False), ("sharp", False),
    ]  # fmt: skip
    assert rows[0]["age"] == "never" and float(rows[3]["age"]) == approx(2 * 493.04696)
    page = Path("out/index.html").read_text(encoding="utf-8")
    assert page.index(">sharp<") < page.index(">long<") < page.index(">flat<")
    sheet = list(openpyxl.load_workbook("out/summary.xlsx").active.values)
    assert list(sheet[0]) == list(rows[0]) and sheet[4][sheet[0].index("age")] == approx(
        2 * 493.04696
    )


def test_a_row_may_change_the_kind_of_distribution():
    gamma, fitted = batch(
        "life.kind;life.shape;life.scale;life.data\ngamma;1;250,5;\nexponential;;;records.csv\n"
    )
    assert gamma.values["cost_rate"] == approx(5 / 250.5) and fitted.values["cost_rate"] == approx(
        5 * 3 / 530
    )


def test_remarks_are_passed_over_and_the_page_says_so():
    (row,) = batch("Asset;life.scale;Remarks\nP1;1.000;checked in May\n", decimal=",")
    assert (row.name, row.values["age"]) == ("P1", approx(493.04696))
    assert "not used: &#x27;Remarks&#x27;" in Path("out/index.html").read_text(encoding="utf-8")


def test_by_a_column_of_the_records():
    north, south, east = run_batch("fitted.yaml", Path("out"), by="site", jobs=1)
    assert [north.name, north.values["mean"], south.values["mean"]] == [
        "North",
        approx(400),
        approx(60),
    ]
    assert "no failure" in east.error


def test_by_a_column_of_wear_records():
    rows = "".join(
        f"{site},{site}{unit},{time},{1 - (1 - share) ** time:.9f}\n"
        for site, share in (("slow", 0.02), ("fast", 0.1))
        for unit in range(4)
        for time in range(6)
    )
    Path("wear.csv").write_text("Made up,,,\nsite,unit,time,wear\n" + rows)
    wear = {"data": "wear.csv", "new": 0, "worn_out": 1}
    study = {
        "model": "baranov",
        "wear_rate": wear,
        "failure_rate": 0.01,
        "state": 0,
        "time": 1,
        "interval": [0, 1],
    }
    slow, fast = run_batch(study, Path("out"), by="site", jobs=1)
    # Each step uses up one share u of what is left. Its density α u^(α - 1), with
    # α = exp(rate) - 1, peaks at -1/log u.
    assert [slow.values["wear_rate"], fast.values["wear_rate"]] == approx(
        np.log1p(-1 / np.log([0.02, 0.1])), rel=1e-4
    )


def test_by_a_column_reads_the_file_no_more_often_for_more_groups(monkeypatch):
    reads, read = [], Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: reads.append(path.name) or read(path))
    for groups in (2, 8):
        rows = "".join(f"s{n},{100 + n},F\ns{n},{300 + n},F\n" for n in range(groups))
        Path(f"{groups}.csv").write_text("site,hours,status\n" + rows)
    # A file newer than this is read afresh, since a second change could bear the same time.
    time.sleep(2.1)
    for groups in (2, 8):
        solved = run_batch(
            "fitted.yaml", Path("out"), by="site", jobs=1, settings={"life.data": f"{groups}.csv"}
        )
        assert [row.values["mean"] for row in solved] == approx([200 + n for n in range(groups)])
    assert reads.count("2.csv") == reads.count("8.csv") > 0


def test_by_a_column_parses_each_of_many_files_once(monkeypatch):
    parsed, parse = [], grids._parse
    monkeypatch.setattr(
        grids, "_parse", lambda content, file: parsed.append(file.name) or parse(content, file)
    )
    # No file may count as just written.
    monkeypatch.setattr(grids, "time", SimpleNamespace(time=lambda: 1e12))
    names = [f"part {n}.csv" for n in range(4)]
    for n, name in enumerate(names):
        rows = "".join(f"s{site},{100 * (n + 1) + site},F\n" for site in range(5))
        Path(name).write_text("site,hours,status\n" + rows)
    for site in range(5):
        for n, name in enumerate(names):
            assert ml.read_failures(name, where={"site": f"s{site}"}).lower.tolist() == [
                100 * (n + 1) + site
            ]
    assert parsed == names

    monkeypatch.setattr(grids, "_KEPT_CELLS", 0)
    Path(names[0]).write_text("hours,status\n7,F\n")
    assert ml.read_failures(names[0]).lower.tolist() == [7] and len(grids._PARSED) == 2


@pytest.mark.usefixtures("blank_pictures")
def test_repairable_groups_are_ranked_by_what_an_overhaul_saves():
    # Failures at the ages where (age / 100) ** shape passes each half number: at a steady rate, or
    # ever faster.
    rows = [
        f"{site},{site}{unit},{100 * (n + (unit + 0.5) / 8) ** (1 / shape):.2f},failure\n"
        for site, shape in (("steady", 1), ("ageing", 3))
        for unit in range(8)
        for n in range(12)
    ]
    Path("log.csv").write_text("site,unit,hours,event\n" + "".join(rows))
    records = {"data": "log.csv", "layout": "history"}
    study = {
        "model": "repairable",
        "records": records,
        "repair": "minimal",
        "repair_cost": 1,
        "overhaul_cost": 2,
    }
    steady, ageing = run_batch(study, Path("out"), by="site", jobs=1, reports=True)
    assert not steady.error and not ageing.error and ageing.values["period"] == approx(100, rel=0.1)
    assert ranked([steady, ageing]) == [ageing, steady] and ageing.values["evidence"] in (
        "firm",
        "tentative",
    )


def test_a_data_frame_is_refused_with_advice():
    import pandas

    with pytest.raises(InputError, match="save the data frame"):
        run_batch(
            "fitted.yaml",
            Path("out"),
            by="site",
            settings={"life.data": pandas.read_csv("records.csv")},
        )


def test_names_stay_text_and_stay_in_the_folder(tmp_path):
    names = ["../../up", "=1+1", "<script>Насос $x$ {{ 7 }}"]
    batch("name,failure_cost\n" + "".join(f"{name},4\n" for name in names), reports=True, jobs=2)
    assert [row["name"] for row in summary()] == [names[0], "'=1+1", names[2]]
    cells = openpyxl.load_workbook("out/summary.xlsx").active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in names]
    reports = sorted(path for path in tmp_path.parent.glob(f"{tmp_path.name}/**/0*.html"))
    assert [path.parent for path in reports] == [tmp_path / "out/reports"] * 3
    for page in (reports[2], Path("out/index.html")):
        assert "&lt;script&gt;Насос $x$ {{ 7 }}" in page.read_text(encoding="utf-8")


def test_only_what_changed_is_solved_again(monkeypatch):
    solved, solve_in = [], batch_rows.solve_in
    monkeypatch.setattr(
        batch_rows, "solve_in", lambda keys, folder: solved.append(keys) or solve_in(keys, folder)
    )
    table = "name,failure_cost,life.data\na,4,\nb,{},\nc,4,records.csv\n"
    batch(table.format(5))
    batch(table.format(6))
    assert [keys["failure_cost"] for keys in solved] == [4, 5, 4, 6]
    Path("records.csv").write_text(RECORDS + "West,90,F\n")
    assert batch(table.format(6))[2].values["fit.units"] == 6 and len(solved) == 5


@pytest.mark.usefixtures("blank_pictures")
def test_a_report_costs_no_second_solve(monkeypatch):
    solved, solve = [], schema_of("ushakov").solve
    monkeypatch.setattr(
        schema_of("ushakov"), "solve", lambda *given: solved.append(1) or solve(*given)
    )
    (row,) = batch("name,failure_cost\na,4\n", reports=True)
    assert len(solved) == 1 and row.verdict in Path("out", row.report).read_text(
        encoding="utf-8"
    ).replace("&nbsp;", " ")


def test_a_row_keeps_its_figures_if_only_its_report_fails(monkeypatch):
    monkeypatch.setattr(batch_rows, "render_report", lambda *_: 1 / 0)
    (row,) = batch("name,failure_cost\na,5\n", reports=True)
    assert "ZeroDivisionError" in row.error and row.values["age"] == approx(493.04696)


def test_no_report_outlives_its_row(monkeypatch):
    monkeypatch.setattr(
        batch_rows,
        "render_report",
        lambda keys, folder: (batch_rows.solve_in(keys, folder), b"page"),
    )
    batch("name,failure_cost\nsame,4\nfails,4\nchanged,4\ngone,4\n", reports=True)
    Path("out/reports/2024-notes.html").write_text("the user's own")
    assert len(list(Path("out/reports").iterdir())) == 5
    rows = batch("name,failure_cost\nsame,4\nfails,-4\nchanged,5\n")
    assert sorted(path.name for path in Path("out/reports").iterdir()) == [
        "0001-same.html",
        "2024-notes.html",
    ]
    assert [row.report for row in rows] == ["reports/0001-same.html", "", ""]


def test_rows_are_ranked_by_money_unless_their_currencies_differ():
    table = (
        "name,life.shape,failure_cost,preventive_cost,currency\nsharp,6,5,1,EUR\n"
        "costly,2.5,5000,1000,{}\n"
    )
    rows = batch(table.format("EUR"))
    assert [row.name for row in ranked(rows)] == ["costly", "sharp"]
    assert float(summary()[1]["saving_rate"]) == approx(
        5000 / ml.Weibull(2.5, 1000).mean - 3.46204, rel=1e-5
    )
    page = Path("out/index.html").read_text(encoding="utf-8")
    assert (
        page.index("EUR per time unit")
        < page.index(">costly<")
        < page.index(">2.17<")
        < page.index(">sharp<")
    )
    assert [row.name for row in ranked(batch(table.format("JPY")))] == ["sharp", "costly"]


@pytest.mark.parametrize("kind", ["weibull", "auto"])
def test_each_row_shows_its_evidence(kind):
    lives = 1000 * (-np.log(1 - (np.arange(200) + 0.5) / 200)) ** (1 / 3)
    records = [f"many,{life:.3f},F\n" for life in lives] + [
        f"few,{life:.3f},F\n" for life in lives[20::50]
    ]
    Path("records.csv").write_text("site,hours,status\n" + "".join(records))
    run_batch(
        "study.yaml",
        Path("out"),
        by="site",
        jobs=1,
        settings={"life": {"kind": kind, "data": "records.csv"}},
    )
    assert [row["evidence"] for row in summary()] == ["firm", "tentative"]
    page = Path("out/index.html").read_text(encoding="utf-8")
    assert page.count("<td>firm</td>") == page.count("<td>tentative</td>") == 1


def test_odd_and_long_names_spoil_no_file():
    odd, long = batch(f"name,failure_cost\nНасос\uffff\ufffe,4\n{'x' * 301},4\n")
    assert (
        not odd.error
        and "row 3: the name is past the limit of 300" in long.error
        and len(long.name) < 50
    )
    assert openpyxl.load_workbook("out/summary.xlsx").active["A2"].value == "Насос\ufffd\ufffd"
    assert Path("out/summary.csv").read_bytes().startswith(b"\xef\xbb\xbfname,")


def test_workers_run_no_code_from_the_folder_and_leave_the_environment_alone():
    for module in ("pickle", "signal", "scipy"):
        Path(f"{module}.py").write_text("open('ran', 'w')")
    before = dict(os.environ)
    assert not any(row.error for row in batch("failure_cost\n4\n5\n", jobs=2))
    assert not Path("ran").exists() and os.environ == before


@pytest.mark.skipif(
    os.name != "posix", reason="elsewhere a process cannot catch the request to end"
)
def test_a_running_batch_keeps_others_out_and_ends_cleanly():
    Path("rows.csv").write_text("life.scale\n" + "".join(f"{n}\n" for n in range(1, 20001)))
    with subprocess.Popen(
        command("batch", "study.yaml", "--table", "rows.csv", "-o", "out", "--jobs", 1)
    ) as process:
        while process.poll() is None and not Path("out/.finished.jsonl").exists():
            time.sleep(0.01)
        try:
            with pytest.raises(InputError, match="another batch is writing to out"):
                batch("failure_cost\n4\n")
        finally:
            process.terminate()
    assert process.returncode == 128 + signal.SIGTERM and not list(Path("out").glob("*.part"))
    assert not batch("failure_cost\n4\n")[0].error


def test_a_killed_run_resumes():
    Path("rows.csv").write_text("life.scale\n" + "".join(f"{n}\n" for n in range(1, 2001)))
    arguments, journal = (
        ("batch", "study.yaml", "--table", "rows.csv", "-o", "out"),
        Path("out/.finished.jsonl"),
    )
    with subprocess.Popen(command(*arguments)) as process:
        while process.poll() is None and not (journal.exists() and journal.stat().st_size > 5000):
            time.sleep(0.01)
        process.kill()
    lines = journal.read_text().splitlines()
    assert len(lines) < 2000
    mark, outcome = json.loads(lines[0])
    outcome["values"]["model"] = "kept"  # shows whether the row is solved again
    journal.write_text("\n".join([json.dumps([mark, outcome]), *lines[1:]])[:-20])
    assert in_process(*arguments).returncode == 0
    assert [row["name"] for row in summary() if row["model"] == "kept"] == [outcome["name"]]
    assert [float(row["age"]) for row in summary()] == approx(
        [0.49304696 * n for n in range(1, 2001)]
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either --table"),
        ({"table": "rows.csv"}, "column 'failure_cots'.*'failure_cost'"),
        ({"by": "site"}, "--by needs a study that reads records"),
        ({"table": "out/summary.csv"}, "overwrite its own input"),
    ],
)
def test_refusals(options, message):
    Path("rows.csv").write_text("name,failure_cots\na,1\n")
    Path("out").mkdir()
    Path("out/summary.csv").write_text("name,failure_cost\na,1\n")
    with pytest.raises(InputError, match=message):
        run_batch("study.yaml", Path("out"), **options)


def test_rows_are_ranked_against_todays_age():
    """The first row is at its best already. The second does not age, so replacing is a waste."""
    rows = batch("name,life.shape,age\nright,2.5,493\nwasteful,1,600\nlate,2.5,800\n")
    assert [row.name for row in ranked(rows)] == ["wasteful", "late", "right"]
    # With a constant hazard, replacing at τ adds c / (m (exp(τ / m) - 1)) to the cost rate
    # of 5 / m.
    waste = 1 / (1000 * np.expm1(0.6))
    assert float(summary()[1]["improvement.rate"]) == approx(waste)
    assert float(summary()[1]["improvement.share"]) == approx(waste / (waste + 0.005))
    assert float(summary()[1]["saving_rate"]) == 0 and "the cost falls by 19.6 %" in rows[1].verdict
    headings = re.findall(
        r"<(?:h2|th)>([^<]*[Ss]av[^<]*)<", Path("out/index.html").read_text(encoding="utf-8")
    )
    assert "<td>right</td><td>0</td><td>0&nbsp;%</td>" in Path("out/index.html").read_text(
        encoding="utf-8"
    )
    assert len(headings) == 3 and all("against today&#x27;s age" in heading for heading in headings)


def test_rows_with_different_baselines_each_name_theirs():
    batch("name,age\nplanned,800\nunplanned,\n")
    page = Path("out/index.html").read_text(encoding="utf-8")
    assert page.index("<td>running to failure</td>") < page.index("<td>today&#x27;s age</td>")


@pytest.mark.parametrize(
    ("example", "key", "best", "worse"),
    [
        ("barzilovich_transmitter", "age", 403, 100),
        ("kashtanov_station", "period", 451, 2000),
        ("shayakhmetov_generator", "stages", 9, 3),
        ("banzak_inspection", "policy.period", 374, 3000),
    ],
)
def test_every_model_that_takes_todays_practice_is_ranked_against_it(example, key, best, worse):
    Path("rows.csv").write_text(f"name,{key}\nbest,{best}\nworse,{worse}\n")
    settings = {
        "policy": {
            "kind": "condition",
            "threshold": 0.8,
            "diagnosis_time": 0.5,
            "diagnosis_cost": 20,
        }
    }
    settings = settings | {"replications": 500} if key == "policy.period" else {}
    first, second = ranked(
        run_batch(f"example:{example}.yaml", Path("out"), settings, table="rows.csv", jobs=1)
    )
    assert first.name == "worse" and first.share_saved > 0.1 > 0.02 > abs(second.share_saved)
    assert first.baseline.startswith("today's")
