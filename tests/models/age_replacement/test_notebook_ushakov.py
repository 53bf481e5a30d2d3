import math

import pytest
from notebook_runs import run_notebook
from pytest import approx

pytestmark = pytest.mark.slow


def test_uniform_life_gives_the_root_of_a_quadratic():
    life = {"kind": "uniform", "low": 0, "high": 10}
    run = run_notebook({"model": "ushakov", "life": life, "failure_cost": 5, "preventive_cost": 1})
    assert run.result["age"] == approx(5, rel=1e-9)
    assert run.result["cost_rate"] == approx(3 / 3.75, rel=1e-9)
    assert run.pictures[0].startswith("Replacing at 5 time units cuts the cost by 20 %")
    # The notebook's own example has these, and this study has not.
    assert run.result["at_age"] is None and "EUR" not in run.text and "hours" not in run.text


def test_exponential_life_runs_to_failure():
    life = {"kind": "exponential", "mean": 200}
    run = run_notebook(
        {"model": "ushakov", "life": life, "failure_cost": 50, "preventive_cost": 1, "age": 100}
    )
    assert run.result["age"] is None
    assert run.result["cost_rate"] == approx(0.25)
    assert run.result["at_age"]["cost_rate"] == approx(0.25 + 1 / (200 * math.expm1(0.5)))
    assert "Run to failure" in run.text and "Replacing at" not in run.text


def test_fitted_life_with_a_budget_takes_nothing_from_the_lesson():
    life = {"kind": "weibull", "data": "example:ball_bearings.csv"}
    study = {"model": "ushakov", "life": life, "failure_cost": 10, "preventive_cost": 1}
    run = run_notebook(study | {"ages": [5, 60], "horizon": 100}, lesson=True)
    fitted, age = run.result["fit"]["life"], run.result["age"]
    assert (fitted["shape"], fitted["scale"]) == approx((2.102, 81.87), rel=2e-4)
    hazard = 2.102 / 81.87 * (age / 81.87) ** 1.102
    assert run.result["cost_rate"] == approx(9 * hazard, rel=1e-3)  # (18)
    assert [unit["name"] for unit in run.result["budget"]["overdue"]] == ["unit 2"]
