import math

import pytest
from notebook_runs import run_notebook
from pytest import approx

pytestmark = pytest.mark.slow

PRICES = {"repair_time": 4, "repair_cost": 1000, "service_time": 1, "service_cost": 100}


def near(estimate, value):
    return abs(estimate["mean"] - value) < 4 * estimate["standard_error"]


def run_on(element, policy, **keys):
    study = {
        "model": "banzak",
        "elements": [PRICES | element],
        "horizon": 1000,
        "policy": policy,
        "replications": 2000,
    }
    return run_notebook(study | keys)


def test_scheduled_service_of_an_erlang_life():
    element = {"name": "<b>$seal</b>", "life": {"kind": "gamma", "shape": 2, "scale": 100}}
    run = run_on(element, {"kind": "scheduled", "services": [{"period": 100}]})
    failures = 10 * (1 / 2 - (1 - math.exp(-2)) / 4)
    assert near(run.result["failures"], failures) and near(
        run.result["cost"], 1000 * failures + 900
    )
    assert "agrees with the renewal function" in run.text and "<b>$seal</b>" in run.text
    # The notebook's own example has these, and this study has not.
    assert run.result["search"] is None and "EUR" not in run.text and "transmitter" not in run.text


def test_a_life_that_does_not_age_runs_to_failure():
    element = {"name": "relay", "life": {"kind": "exponential", "mean": 200}}
    run = run_on(element, {"kind": "scheduled", "services": [{}]}, optimise=True)
    assert run.result["policy"] == {"kind": "none"} and near(run.result["cost_rate"], 5)
    assert "Run to failure: no policy" in run.text and "less than running" not in run.text


def test_inspection_of_a_fixed_life():
    policy = {"kind": "condition", "period": 30, "threshold": 0.8, "diagnosis_cost": 2}
    run = run_on({"name": "lamp", "life": 100}, policy)
    # A service at every third of 33 inspections, in place of nine failures.
    assert run.result["cost"] == {"mean": 11 * 100 + 33 * 2, "standard_error": 0}
    assert run.result["saving"] == approx(1 - 1166 / 9000)
    assert "no failure" in run.text
