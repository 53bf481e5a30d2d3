"""Reports give the right unit, the right cause, and the digits earned. The records are made up."""

import html
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import maintlib as ml
from maintlib import _text
from maintlib._files import DATA
from maintlib._shell import quoted
from maintlib.display import age_replacement, block_replacement, inspection

LIVES = (100 * (-np.log(1 - (np.arange(150) + 0.5) / 150)) ** (1 / 3)).round(2)
AGE = {"model": "ushakov", "failure_cost": 10, "preventive_cost": 1, "bootstrap": 100}


def records(header):
    return {"data": pd.DataFrame({header: LIVES, "Status": "failed"})}


@pytest.mark.parametrize(
    ("header", "label", "unit"),
    [
        ("Days", "hours", "days"),
        ("Age (months)", "operating hours", "months"),
        ("Life (1000 h)", "hours", "thousand hours"),
        ("Пробег, тыс. км", "km", "thousand kilometres"),
        ("Hours", "million hours", "hours"),
    ],
)
@pytest.mark.parametrize("study", [AGE, {"model": "lifetimes"}], ids=["age", "life"])
def test_a_conflict_of_units_fails_a_check_and_the_answer_is_in_the_files_unit(
    study, header, label, unit
):
    result = ml.solve(study | {"life": records(header), "time_unit": label})
    assert [name for name, check in result.checks.items() if not check.passed] == ["units"]
    assert (
        result.evidence == "tentative"
        and f"is in {unit}, but the study is in {label}" in result.warnings[0]
    )
    assert re.search(rf"about [\d.]+ {unit}", result.verdict())


@pytest.mark.parametrize(
    ("header", "label"),
    [
        ("Hours", "h"),
        ("Наработка, ч", "hours"),
        ("Kilocycles", "thousand cycles"),
        ("Age", "days"),
        ("Hours", "小时"),
    ],
)
def test_other_words_for_the_same_unit_are_no_conflict(header, label):
    result = ml.solve(AGE | {"life": records(header), "time_unit": label})
    assert result.evidence == "firm" and not result.warnings and label in result.verdict()


def test_two_files_in_different_units_conflict():
    repair = {"repair_time": 1, "repair_cost_rate": 9}
    elements = [{"name": unit, "life": records(unit), **repair} for unit in ("Days", "Hours")]
    study = {
        "model": "kashtanov",
        "elements": elements,
        "preventive_time": 1,
        "preventive_cost_rate": 1,
    }
    assert not ml.solve(study | {"bootstrap": 100}).checks["units"].passed


def priced(model, corrective, preventive):
    life = {"kind": "weibull", "shape": 3, "scale": 100}
    if model == "ushakov":
        return {
            "life": records("Hours"),
            "failure_cost": corrective,
            "preventive_cost": preventive,
            "bootstrap": 100,
        }
    if model == "barzilovich":
        return {"life": life, "emergency_time": corrective, "preventive_time": preventive}
    if model == "kashtanov":
        element = {"name": "a", "life": life, "repair_time": 1, "repair_cost_rate": corrective}
        return {"elements": [element], "preventive_time": 1, "preventive_cost_rate": preventive}
    if model == "podtsykin":
        actions = [
            {"name": "leave", "when": "working", "restores": 0, "cost": 0},
            {"name": "replace", "when": "working", "restores": 1, "cost": preventive},
            {"name": "rebuild", "when": "failed", "restores": 1, "cost": corrective},
        ]
        part = {
            "name": "a",
            "wear": {"kind": "gamma_process", "rate": 0.01, "scale": 0.05},
            "income": [0, 0],
        }
        part |= {
            "failure": {"kind": "rising", "rate": 0},
            "inspection_cost": 0.01,
            "actions": actions,
        }
        return {"subsystems": [part], "after_failure": "act", "levels": 30}
    element = {"name": "a", "life": life, "repair_time": 0, "service_time": 0}
    element |= {"repair_cost": corrective, "service_cost": preventive}
    policy = {"kind": "scheduled", "services": [{"period": 50}]}
    return {
        "elements": [element],
        "horizon": 1000,
        "policy": policy,
        "optimise": True,
        "replications": 300,
    }


@pytest.mark.parametrize("model", ["ushakov", "barzilovich", "kashtanov", "podtsykin", "banzak"])
def test_a_failure_that_is_no_worse_than_its_prevention_is_named_as_the_cause(model):
    for corrective in (1, 10):
        result = ml.solve({"model": model} | priced(model, corrective, 10))
        assert any(re.match("The (costs|times) alone rule out", text) for text in result.warnings)
        assert "un to failure" in result.verdict() and "records" not in result.verdict()
    assert not any(
        "rule out" in text for text in ml.solve({"model": model} | priced(model, 100, 10)).warnings
    )


@pytest.mark.parametrize(
    ("model", "display"),
    [("ushakov", age_replacement), ("kashtanov", block_replacement), ("podtsykin", inspection)],
)
def test_a_decision_to_run_to_failure_shows_no_age_or_period(model, display):
    first = display.headline(ml.solve({"model": model} | priced(model, 1, 10))).text.splitlines()[1]
    assert first == "No preventive work is advised: Run to failure"


def test_machines_are_counted_and_not_their_lives():
    ages = (100 * np.random.default_rng(0).weibull(3, (4, 6))).cumsum(axis=1).round(1)
    history = pd.DataFrame(
        {"Machine": np.repeat(list("ABCD"), 6), "Hours": ages.ravel(), "Status": "failed"}
    )
    life = {"data": history, "layout": "history", "renews": "all"}
    assert (
        "24 failures in 24 lives of 4 units"
        in age_replacement.headline(ml.solve(AGE | {"life": life})).text
    )
    assert (
        "24 failures in 24 lives of 4 units"
        in ml.solve({"model": "lifetimes", "life": life}).verdict()
    )


def test_an_estimate_is_within_an_eighth_of_its_intervals_width():
    generator = np.random.default_rng(0)
    for _ in range(500):
        value, width = 10 ** generator.uniform(-4, 8), 10 ** generator.uniform(-5, -0.5)
        low, high = value * (1 - width), value * (1 + width)
        worded = [_text.earned(value, low, high), *_text.interval_ends(low, high)]
        read = [float(text.replace(",", "")) for text in worded]
        assert read == approx([value, low, high], abs=(high - low) / 8)
        assert read[1] < read[2] and count_digits(worded[0]) <= max(2.5 - np.log10(width), 2)


def count_digits(figure):
    return len(re.sub(r"\D", "", figure.partition("e")[0]).strip("0"))


@pytest.mark.parametrize("model", ["ushakov", "kashtanov"])
def test_a_sharp_life_keeps_the_digits_that_matter(model):
    """Failures begin just short of 10,000, so that round age would be ruinous."""
    life = {
        "data": pd.DataFrame(
            {"Hours": np.random.default_rng(0).normal(10_020, 12, 40).round(1), "Status": "F"}
        )
    }
    element = {"name": "a", "life": life, "repair_time": 1, "repair_cost_rate": 10}
    block = {
        "model": model,
        "elements": [element],
        "preventive_time": 1,
        "preventive_cost_rate": 1,
        "bootstrap": 100,
    }
    result = ml.solve(AGE | {"life": life} if model == "ushakov" else block)
    display = age_replacement if model == "ushakov" else block_replacement
    assert "10,000" not in display.headline(result).text + display.sensitivity(result).text
    assert re.search(r"scale 10,0[12]\d", ml.solve({"model": "lifetimes", "life": life}).verdict())


def test_the_far_end_of_a_wide_interval_has_one_digit():
    ends = [_text.interval_ends(11_600, high)[1] for high in (104_000, 149_000, 183_000, 320_000)]
    assert ends == ["100,000", "150,000", "200,000", "300,000"]


@pytest.mark.parametrize(
    ("text", "typed", "code"),
    [
        ("Use `kind: auto`, or `--by`.", [], ["kind: auto", "--by"]),
        ("A unit's life: give the units' `ages`.", [], ["ages"]),
        ("The column 'a `b` c' splits the lives: use `where`.", [], ["where"]),
        ("Units of pump `x` differ: use `auto`.", ["pump `x`"], ["auto"]),
        ("Say `records: {data: '<b>'}`.", [], ["records: {data: '<b>'}"]),
    ],
)
def test_keys_are_drawn_as_code_and_the_users_text_is_not(text, typed, code):
    drawn = _text.with_code(text, typed)
    assert (
        list(map(html.unescape, re.findall("<code>(.*?)</code>", drawn))) == code
        and "<b>" not in drawn
    )
    assert html.unescape(re.sub("</?code>", "`", drawn)) == text


@pytest.mark.slow
@pytest.mark.parametrize(
    "example", ["ushakov_bearings", "ushakov_fans", "baranov_alloy", "lifetimes_fans"]
)
@pytest.mark.usefixtures("blank_pictures")
def test_a_report_from_records_has_no_unearned_digit_and_no_jargon(example, tmp_path):
    page = ml.report(
        DATA / f"studies/{example}.yaml", tmp_path / "r.html", settings={"currency": None}
    )
    markup = page.read_text(encoding="utf-8").partition("</style>")[2]
    text = html.unescape(re.sub(r"<[^>]*>", " ", markup))
    uncited = re.sub(r"Source: I\. A\. Ushakov's model", "", text)
    assert not re.findall(r"`|[Uu]shakov|model:? +baranov|cost units|life were", uncited)
    # Log-likelihoods and AICs are not estimates, and count by their differences.
    tables = re.findall(r"(?s)<table>.*?</table>", markup)
    estimates = re.sub(
        r"<[^>]*>",
        " ",
        "".join(one for one in tables if re.search("Change|Policy|Estimate|By age", one)),
    )
    estimates = re.sub(r"\(.*?\)", "", estimates)
    assert max(map(count_digits, re.findall(r"\d[\d,.]*", estimates))) == 2


@pytest.mark.slow
@pytest.mark.parametrize("floor", [None, 12_000])
def test_a_searched_period_is_given_as_a_round_figure_that_does_as_well(floor):
    result = ml.solve(
        "example:banzak_inspection.yaml", {"optimise": {"least_mtbf": floor}, "replications": 3000}
    )
    stated = re.search(r"every ([\d,.]+) hours", result.verdict())[1]
    assert count_digits(stated) <= 2 < count_digits(str(result.policy["period"]))
    policy = result.policy | {"period": float(stated.replace(",", ""))}
    followed = ml.solve(
        "example:banzak_inspection.yaml", {"optimise": None, "policy": policy, "seed": 7}
    )
    assert followed.cost_rate.mean < 1.01 * result.cost_rate.mean and followed.mtbf.mean > (
        floor or 0
    )


AWKWARD = [
    "Pump type",
    "it's",
    'a "b"',
    "$HOME `id`",
    "50% !x",
    r"C:\my data\x.yaml",
    "ends\\",
    "a\\\\b",
    "Насос “1”",
]


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
def test_a_suggested_argument_reaches_a_posix_program_as_it_was():
    line = "printf '%s\\n' " + " ".join(quoted(word, "posix") for word in AWKWARD)
    assert (
        subprocess.check_output([shutil.which("sh"), "-c", line], encoding="utf-8").splitlines()
        == AWKWARD
    )


def test_windows_shells_get_their_own_quotes():
    """The forms follow Microsoft's rules for C programs' arguments, and PowerShell's strings."""
    words = [r"C:\my data\x.yaml", "it's $5", '{a: "b"}', "%PATH%", "ends\\"]
    assert [quoted(word, "cmd") for word in words] == [
        r'"C:\my data\x.yaml"', "\"it's $5\"", '"{a: ""b""}"', '^%"PATH"^%', '"ends\\\\"'
    ]  # fmt: skip
    assert [quoted(word, "powershell") for word in words] == [
        r'"C:\my data\x.yaml"', "'it''s $5'", "'{a: \"b\"}'", "'%PATH%'", "'ends\\'"
    ]  # fmt: skip
