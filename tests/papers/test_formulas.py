"""The formulas as objects: how they are found, what they point to, and what they refuse."""

import ast
import re
import subprocess
import sys
from functools import cache
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest
import sympy as sp
from inspected_pump import PUMP
from pytest import approx

import maintlib as ml
from maintlib._files import DOCS, ROOT
from maintlib.papers import base
from maintlib.papers.sources import PAPERS
from maintlib.reports import running
from tools import errata

COSTS = {"failure_cost": 5, "preventive_cost": 1}


@cache
def cells_of(notebook):
    return "\n".join(cell.source for cell in running.bundled_notebook(notebook).cells)


@pytest.mark.parametrize("paper", PAPERS)
def test_each_formula_names_a_solver_a_test_and_a_section(paper):
    formulas = ml.formulas(paper)
    assert len({one.key for one in formulas}) == len(formulas) > 5
    for one in formulas:
        assert one.status in base.STATUSES and one.finding.endswith(".")
        assert one.test in errata.files_of_tests(), one
        assert one.section in re.findall(r"(?m)^#+ (.*)", cells_of(one.notebook)), one
        assert not one.solver or callable(resolve_name(one.solver)), one
    assert [one.key for one in formulas if not one.solver] == ([1] if paper == "banzak" else [])
    assert f"{{{PAPERS[paper].bibtex}," in (DOCS / "references.bib").read_text(encoding="utf-8")


@pytest.mark.parametrize("paper", PAPERS)
def test_each_notebook_holds_a_derivation_to_its_formula_and_links_to_it(paper):
    source = cells_of(PAPERS[paper].notebook)
    held = re.findall(rf'ml\.formula\("{paper}", "?([^")]+)"?\)\.(?:equals|evaluate)\(', source)
    assert len(held) > 3
    for key in held:
        assert f"errata.md#{errata.anchor(ml.formula(paper, key))})" in source, key


def test_the_errata_are_current():
    assert errata.PAGE.read_text(encoding="utf-8") == errata.page(), "run `make docs`"


def test_a_formula_is_found_by_number_or_by_name():
    assert ml.formula("Ushakov", "(16)") is ml.formula("ushakov", 16)
    assert ml.formula("podtsykin", 4.1).label == "(4.1)"
    assert ml.formula("podtsykin", "working_transition").key == "working transition"
    with pytest.raises(ml.InputError, match="ushakov has no formula 61; choose from 12, 13"):
        ml.formula("ushakov", 61)
    with pytest.raises(ml.InputError, match="no paper 'ushakow'.*ushakov"):
        ml.formulas("ushakow")


def test_what_is_printed_may_differ_or_be_lost():
    mixed = ml.formula("baranov", 15)
    keys = {"wear_rate": 1, "failure_rate": 0.01, "state": 0.5, "time": 1, "interval": (0.5, 0.9)}
    assert mixed.evaluate_printed(**keys) == approx(1.58, abs=0.005)
    assert mixed.evaluate(**keys) < 1
    assert ml.formula("ushakov", 16).printed == ml.formula("ushakov", 16).expression
    assert ml.formula("podtsykin", "reward").printed is None


def test_equals_tells_a_rearrangement_from_another_formula():
    cycle_cost = ml.formula("ushakov", 14)
    c1, c2, age = (cycle_cost.symbols[name] for name in (*COSTS, "age"))
    S = sp.Function("S")
    assert cycle_cost.equals(c1 - (c1 - c2) * S(age), life=S)
    assert not cycle_cost.equals(c2 - (c2 - c1) * S(age), life=S)
    assert not cycle_cost.equals(c1 - (c1 - c2) * S(age))


@pytest.mark.parametrize(
    ("key", "arguments", "message"),
    [
        (16, {"life": 100, **COSTS}, r"Ushakov \(16\): age is missing"),
        (16, {"life": 100, "agee": 5, **COSTS}, "takes no 'agee'.*age"),
        (16, {"life": "long", "age": 5, **COSTS}, "life"),
        (16, {"life": 100, "age": -5, **COSTS}, "age"),
        (16, {"life": 100, "age": ml.Uniform(1, 2), **COSTS}, "age must be a number"),
        (13, {}, "no value"),
    ],
)
def test_bad_arguments_are_named(key, arguments, message):
    with pytest.raises(ml.InputError, match=message):
        ml.formula("ushakov", key).evaluate(**arguments)


STEP = {"failure_rate": 0, "state": 0.2, "time": 1, "interval": (0.2, 1)}
JOB = {"work": 40, "check": 0.5, "demand_rate": 0.05, "stages": 5}
PERIOD = {"wear": PUMP.wear, "failure": PUMP.failure, "period": 20}
DOWNTIMES = {"emergency_time": 50, "preventive_time": 5}
PROCESS = {"transitions": [[[0, 1], [1, 0]]], "rewards": [[1], [2]]}


@pytest.mark.parametrize(
    ("paper", "key", "arguments", "message"),
    [
        ("baranov", 8, STEP | {"wear_rate": 0}, "above 0"),
        ("baranov", "additivity", STEP | {"wear_rate": 1e-6}, "plain quadrature"),
        ("barzilovich", 2, DOWNTIMES | {"life": 500, "age": 500}, "exactly equal"),
        ("shayakhmetov", "series", JOB | {"readiness": 1, "deadline": 60}, "take no time"),
        ("shayakhmetov", 2, JOB | {"demand_rate": 20, "s": 0}, "no finite value"),
        ("podtsykin", "failure", PERIOD | {"levels": 5, "start": 2, "end": 1}, "`end` ≥"),
        ("podtsykin", "failure", PERIOD | {"levels": 5, "start": 2, "end": 5}, "less than levels"),
        ("podtsykin", "early end", PERIOD | {"state": 1}, "no finite value"),
        ("podtsykin", "bounds", PROCESS | {"values": [0]}, "same states"),
        ("podtsykin", "span", {"values": []}, "values"),
        ("banzak", 7, {"units": 3, "needed": 5, "failed": 1}, "a group that can work"),
        ("banzak", 12, {"estimates": 0.1}, "list of numbers"),
        ("ushakov", 15, {"life": {"data": "lives.csv"}, "age": 1}, "fit_life"),
        ("ushakov", 15, {"life": 5, "age": np.array([1.0, 2.0])}, "age"),
    ],
)
def test_a_formula_gives_no_number_where_it_does_not_hold(paper, key, arguments, message):
    with pytest.raises((ml.InputError, ml.ConvergenceError), match=message):
        ml.formula(paper, key).evaluate(**arguments)


def test_a_narrow_peak_at_the_end_of_an_integral_is_found():
    assert ml.formula("baranov", "additivity").evaluate(**STEP, wear_rate=13) == approx(1)


def test_a_job_that_ends_exactly_at_the_deadline_is_on_time():
    job = {"work": 0.7, "check": 0.1, "stages": 7, "demand_rate": 0.05, "deadline": 1.4}
    assert ml.formula("shayakhmetov", "series").evaluate(**job) == approx(np.exp(-0.035))


def test_a_notebook_draws_a_formula_and_lists_a_paper():
    assert r"\frac{\alpha T}{\sqrt{\rho}}" in ml.formula("shayakhmetov", 7)._repr_latex_()
    assert ml.formulas("ushakov")._repr_html_().count("<tr>") == 8


def test_evaluation_borrows_only_the_models_inputs():
    borrowed = set()
    for path in Path(base.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            module = node.module if isinstance(node, ast.ImportFrom) else ""
            if module.startswith(("maintlib.models", "maintlib.numerics")):
                borrowed |= {alias.name for alias in node.names}
    inputs = {"SeriesElement", "CheckFailure", "Failures", "WearInput", "FailureInput"}
    assert borrowed == inputs | {"HyperbolicWear", "RisingFailure"}


@pytest.mark.slow
def test_sympy_is_loaded_with_the_first_formula():
    program = (
        "import sys, maintlib as ml; assert 'sympy' not in sys.modules; "
        "ml.formula('ushakov', 16); assert 'sympy' in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)
