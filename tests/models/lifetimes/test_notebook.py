import numpy as np
import pytest
from notebook_runs import run_notebook
from pytest import approx

from maintlib.reports import running

pytestmark = pytest.mark.slow


def test_the_bearings_as_lognormal_have_a_closed_form():
    run = run_notebook(
        {"model": "lifetimes", "life": {"kind": "lognormal", "data": "example:ball_bearings.csv"}}
    )
    logs = np.log(
        np.loadtxt(
            running.NOTEBOOKS.parent / "data/ball_bearings.csv",
            delimiter=",",
            skiprows=1,
            usecols=0,
        )
    )
    assert (run.result["life"]["mu"], run.result["life"]["sigma"]) == approx(
        (logs.mean(), logs.std())
    )
    assert "The records show wear-out" in run.text


def test_one_inspection_of_a_life_that_does_not_age(tmp_path):
    (tmp_path / "f.csv").write_text("lower,upper,count\n0,100,10\n100,,30\n")
    run = run_notebook(
        {"model": "lifetimes", "life": {"kind": "exponential", "data": "f.csv"}}, folder=tmp_path
    )
    assert run.result["life"]["mean"] == approx(-100 / np.log(0.75))
    assert "too few to show" in run.text and "Turnbull" in run.pictures[0]


def test_a_given_law_is_described():
    run = run_notebook({"model": "lifetimes", "life": {"kind": "uniform", "low": 10, "high": 30}})
    assert (run.result["mean"], run.result["b10"], run.result["units"]) == (20, 12, None)
    assert "AIC" not in run.text and "fans" not in run.text
