import math

import pytest
from notebook_runs import run_notebook
from pytest import approx

pytestmark = pytest.mark.slow

STUDY = {
    "model": "baranov",
    "wear_rate": math.log(2),
    "failure_rate": 0,
    "state": 0.5,
    "time": 1,
    "interval": [0.6, 0.8],
}


def test_wear_is_uniform_when_alpha_is_one():
    run = run_notebook(STUDY)
    assert (run.result["probability"], run.result["survival"], run.result["mean_state"]) == approx(
        (0.4, 1, 0.75)
    )
    assert run.pictures[0].startswith("The chance of working with wear 0.6 to 0.8 is 40 %")
    assert "months" not in run.text
    assert "derated" not in run.text


def test_a_unit_that_does_not_wear_cannot_reach_the_interval():
    run = run_notebook(STUDY | {"wear_rate": 0, "failure_rate": 1, "interval": [0.1, 0.3]})
    assert (run.result["probability"], run.result["survival"]) == approx((0, math.exp(-2)))
    assert "never falls" in run.text


def test_a_fitted_rate(tmp_path):
    (tmp_path / "wear.csv").write_text(
        "unit,hours,wear\nA,0,0\nA,1,5\nA,2,6.25\nA,3,9.0625\nA,4,9.53125\n"
    )
    run = run_notebook(
        STUDY | {"wear_rate": {"data": "wear.csv", "new": 0, "worn_out": 10}}, folder=tmp_path
    )
    alpha = -4 / math.log(0.5 * 0.25 * 0.75 * 0.5)
    assert run.result["probability"] == approx(0.6**alpha - 0.2**alpha, rel=1e-5)
    assert "With 1 unit" in run.text
    assert "Hyperbolic wear" in run.text
