"""The steps of "Adding a model" in docs/architecture.md work as they are written."""

import importlib
import math
import re
import sys

import nbformat
import numpy as np
import pandas
import pytest
from matplotlib.figure import Figure

import maintlib as ml
from maintlib import catalogue
from maintlib._files import DOCS
from maintlib.reports import running

PAGE = (DOCS / "architecture.md").read_text(encoding="utf-8")
FILES = dict(re.findall(r"(?s)```py\n# (\S+)\n(.*?)```", PAGE))
TRUTH = ml.Weibull(shape=2, scale=100)
STUDY = {"model": "toy", "repair_cost": 1, "overhaul_cost": 4, "period": 600}
BEST = 200  # scale × (overhaul cost / (repair cost × (shape - 1)))^(1 / shape)


def as_notebook(code):
    _, *parts = re.split(r"# %% ?(.*)\n", code)
    cells = [
        nbformat.v4.new_code_cell(source.strip(), metadata={"tags": tag.split()})
        for tag, source in zip(parts[::2], parts[1::2], strict=True)
    ]
    return nbformat.writes(nbformat.v4.new_notebook(cells=cells))


@pytest.fixture(scope="module", autouse=True)
def toy(tmp_path_factory):
    """Write the page's files to a folder that is laid over the package."""
    root = tmp_path_factory.mktemp("toy")
    for name, code in FILES.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        text = as_notebook(code) if name.endswith(".ipynb") else code
        (root / name).write_text(text, encoding="utf-8")
    with pytest.MonkeyPatch.context() as patch:
        for layer in ("models", "studies", "display"):
            package = importlib.import_module(f"maintlib.{layer}")
            patch.setattr(package, "__path__", [*package.__path__, str(root / "maintlib" / layer)])
        patch.setattr(running, "NOTEBOOKS", root / "notebooks")
        entries = {}
        exec(FILES["maintlib/catalogue.py"], {"MODELS": entries, "Model": catalogue.Model})
        patch.setitem(catalogue.MODELS, "toy", entries["toy"])
        yield
    for name in [name for name in sys.modules if re.match(r"maintlib\.\w+\.toy\b", name)]:
        del sys.modules[name]


def records(count, **columns):
    return {"data": pandas.DataFrame({"time": TRUTH.sample(count, seed=0), **columns})}


def test_a_given_life_gives_the_closed_form():
    result = ml.solve(STUDY | {"life": TRUTH})
    assert result.period == pytest.approx(BEST, rel=0.01)  # the grid's steps are 1.2 %
    assert result.evidence is None
    doubled = result.sensitivity().set_index("change").loc["A repair cost twice as much"]
    assert doubled["period"] == pytest.approx(BEST / math.sqrt(2), rel=0.01)
    assert len(result.plot(Figure().subplots()).lines) == 1


def test_records_bring_the_intervals_and_every_check():
    result = ml.solve(STUDY | {"life": records(400)})
    assert result.period == pytest.approx(BEST, rel=0.1)
    # Against today's period, the true saving is 1 - (8 / 200) / (40 / 600).
    low, high = result.uncertainty.saving
    assert low < 0.4 < high
    names = {"sample_size", "distribution", "extrapolation", "rounding", "trend", "groups"}
    assert result.checks.keys() >= names
    assert result.to_dict()["uncertainty"]["replicates"] == 200


def test_the_checks_judge_the_new_models_own_decision():
    assert not ml.solve(STUDY | {"life": records(4)}).checks["sample_size"].passed
    mixed = records(200, supplier=["Acme", "Bolt"] * 100)
    mixed["data"]["time"] *= np.tile([1, 4], 100)
    assert not ml.solve(STUDY | {"life": mixed}).checks["groups"].passed


def test_the_baseline_stays_where_nothing_gains_on_it():
    life = records(400) | {"shape": 2}
    today = ml.solve(STUDY | {"life": life}).period * 1.02
    assert ml.solve(STUDY | {"life": life, "period": today}).period == today


def test_it_has_a_report(tmp_path):
    result = ml.solve(STUDY | {"life": records(50)})
    ml.report(STUDY | {"life": records(50)}, tmp_path / "toy.html")
    page = (tmp_path / "toy.html").read_text(encoding="utf-8")
    assert result.verdict() in page
    assert "The cost against the period." in page
