"""The command that turns records into a decision. All records here are made up."""

import io
import os
import re
import shlex
import sys

import numpy as np
import pytest
from commands import in_process, maintlib, refusal
from pytest import approx

import maintlib as ml
from maintlib._inputs import as_yaml
from maintlib.advice.enquiry import Enquiry
from maintlib.advice.terminal import advise_at_terminal
from maintlib.studies.yaml_text import parsed

COSTS = {"failure_cost": 5.0, "preventive_cost": 1.0}
FLAGS = "--failure-cost", 5, "--preventive-cost", 1


def write(path, header, rows):
    path.write_text(
        f"{header}\n" + "".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8"
    )
    return str(path)


def lives(seed, size=150, scale=1000):
    return (scale * np.random.default_rng(seed).weibull(2.5, size)).round(1)


@pytest.fixture
def flagged(tmp_path):
    """`cens` is 1 for a failure."""
    return write(
        tmp_path / "flags.csv",
        "hours,cens",
        [(min(life, 1100), int(life < 1100)) for life in lives(1)],
    )


def history(path, ages_of):
    rows = []
    for unit in range(12):
        ages = ages_of(np.random.default_rng(unit))
        rows += [(f"M{unit}", round(age, 1), "failed") for age in ages[ages < 6000]] + [
            (f"M{unit}", 6000, "running")
        ]
    return write(path, "unit,total hours,status", rows)


@pytest.mark.slow
def test_the_model_follows_from_the_records(tmp_path):
    renewed = history(
        tmp_path / "a.csv", lambda generator: 1000 * generator.weibull(2.5, 30).cumsum()
    )
    worsening = history(
        tmp_path / "b.csv", lambda generator: 1500 * generator.exponential(size=99).cumsum() ** 0.5
    )
    assert Enquiry({"data": renewed}, COSTS).reading.model == "age_replacement"
    assert Enquiry({"data": renewed}, {"overhaul_cost": 6}).reading.model == "repairable"
    assert Enquiry({"data": "example:alloy_a_cracks.csv"}).reading.model == "inspection"
    enquiry = Enquiry({"data": worsening}, COSTS)
    assert enquiry.question().key == "overhaul_cost"
    # Under minimal repair the best period is scale × (overhaul / repair / (shape - 1))^(1 / shape).
    assert ml.solve(enquiry.told(overhaul_cost=20).study()).period == approx(1500 * 2, rel=0.15)


@pytest.mark.slow
@pytest.mark.usefixtures("blank_pictures")
def test_the_study_repeats_the_decision_from_any_folder(tmp_path):
    write(tmp_path / "1e3 no: #1.csv", "hours", zip(lives(0)))
    done = in_process(
        "advise", "1e3 no: #1.csv", *FLAGS, "--currency", "no", "-o", "out/seals.html", cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    result = ml.solve(tmp_path / "out/seals.yaml")
    assert (
        result.age == approx(493, rel=0.15)
        and result.labels.currency == "no"
        and result.fit.kind == "auto"
    )
    assert (
        result.verdict() in " ".join(done.stdout.split())
        and "because" in done.stdout
        and "firm" in done.stdout
    )
    assert result.verdict() in (tmp_path / "out/seals.html").read_text(encoding="utf-8").replace(
        "&nbsp;", " "
    )
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "seals.html",
        "seals.yaml",
    ]


@pytest.mark.slow
@pytest.mark.usefixtures("blank_pictures")
def test_only_an_unedited_study_is_replaced(tmp_path):
    enquiry, report, study = (
        Enquiry({"data": "example:ball_bearings.csv"}, COSTS),
        *(tmp_path / name for name in ("r.html", "r.yaml")),
    )
    advise_at_terminal(enquiry, report)
    study.write_bytes(study.read_bytes().replace(b"\n", b"\r\n"))  # as a checkout on Windows might
    advise_at_terminal(enquiry.told(failure_cost=9), report)
    assert ml.solve(study).study.failure_cost == 9
    for edit in (lambda text: text.replace("9", "7"), lambda text: text + "age: 50\n"):
        study.write_text(edited := edit(study.read_text()))
        with pytest.raises(ml.InputError, match="edited"):
            advise_at_terminal(enquiry, report)
        assert study.read_text() == edited


@pytest.mark.slow
@pytest.mark.usefixtures("blank_pictures")
def test_a_doubt_stops_it_and_names_the_flag_that_settles_it(flagged, tmp_path):
    message = refusal(in_process("advise", flagged, *FLAGS, cwd=tmp_path))
    assert "`failure_codes`" in message and not list(tmp_path.glob("advice*"))
    flag = shlex.split(re.search(r"(--set .*)  \(A failure is '1'\)", message)[1])
    assert in_process("advise", flagged, *FLAGS, *flag, cwd=tmp_path).returncode == 0
    assert ml.solve(tmp_path / "advice.yaml").fit.failures == np.sum(lives(1) < 1100)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_at_a_terminal_it_asks(flagged, tmp_path):
    labels = [choice.label for choice in Enquiry({"data": flagged}).question().choices]
    keyboard, terminal = os.openpty()
    os.write(keyboard, f"9\n{1 + labels.index('A failure is ' + repr('1'))}\nfive\n5\n".encode())
    done = maintlib("advise", flagged, "--preventive-cost", 1, cwd=tmp_path, stdin=terminal)
    assert done.returncode == 0, done.stderr
    assert (
        re.search(r"row +hours +cens", done.stdout) and "Give a number from 1 to 2" in done.stdout
    )
    result = ml.solve(tmp_path / "advice.yaml")
    assert result.study.failure_cost == 5 and result.fit.failures == np.sum(lives(1) < 1100)


@pytest.mark.parametrize(
    ("records", "figures", "output", "message"),
    [
        (
            "example:ball_bearings.csv",
            {"failure_cost": 5},
            "a.html",
            "--preventive-cost NUMBER .`preventive_cost`",
        ),
        ("example:alloy_a_cracks.csv", COSTS, "a.html", "(?s)--inspection-cost.*--new.*--worn-out"),
        (
            "example:ball_bearings.csv",
            COSTS | {"failure_cost": -5},
            "a.html",
            "failure cost must be greater than 0",
        ),
        ("example:ball_bearings.csv", COSTS, "a.yaml", ".html or .pdf"),
        ("absent.csv", COSTS, "a.html", "absent.csv: no such file"),
    ],
)
def test_refusals(records, figures, output, message, tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO())
    with pytest.raises(ml.InputError, match=message):
        advise_at_terminal(Enquiry({"data": records}, figures), tmp_path / output)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.usefixtures("blank_pictures")
def test_groups_are_ranked_by_what_acting_saves(tmp_path):
    groups = {
        "long": lives(2, 120, 3000),
        "<short>": lives(3, 120, 300),
        "few": lives(4, 5, 30_000),
    }
    records = write(
        tmp_path / "f.csv", "site,hours", [(name, life) for name in groups for life in groups[name]]
    )
    done = in_process("advise", records, *FLAGS, "--by", "site", "-o", tmp_path / "all.html")
    assert done.returncode == 0, done.stderr
    page = (tmp_path / "all.html").read_text(encoding="utf-8")
    rows = re.findall(r'<tr><td><a href="([^"]+)">([^<]+)</a>.*?<td>(firm|tentative)</td>', page)
    assert [row[1:] for row in rows] == [
        ("&lt;short&gt;", "firm"),
        ("long", "firm"),
        ("few", "tentative"),
    ]
    assert all((tmp_path / link).is_file() for link, *_ in rows)


@pytest.mark.parametrize(
    "text", ["1e3", "010", "no", "1.10", "null", "a: b # c", "Насос\u2028\uffff", "2024-01-01"]
)
def test_written_text_is_read_back_as_text(text):
    keys = {"where": {text: [text, 1e-7, 3]}}
    assert parsed(as_yaml(keys), "") == parsed(as_yaml(keys, inline=True), "") == keys
