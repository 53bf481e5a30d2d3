import pytest
from notebook_runs import run_notebook
from pytest import approx

pytestmark = pytest.mark.slow

PRICES = {"repair_time": 4, "repair_cost": 1000, "service_time": 1, "service_cost": 100}


def run_on(element, **keys):
    study = {
        "model": "comparison",
        "elements": [PRICES | element],
        "horizon": 1000,
        "replications": 500,
    }
    return run_notebook(
        study | {"diagnosis_time": 0.1, "diagnosis_cost": 10, "search_replications": 100} | keys
    )


def test_a_fixed_life_is_best_served_by_the_calendar():
    run = run_on({"name": "lamp", "life": 210}, visit_cost=0)
    # Four services for four failures.
    assert run.result["best"] == "scheduled" and run.result["saving"] == approx(0.9)
    assert (
        run.pictures[0].startswith("Scheduled service has the least cost")
        and "Even with perfect readings" in run.text
    )
    assert "EUR" not in run.text and "klystron" not in run.text


def test_expensive_service_runs_to_failure():
    run = run_on(
        {"name": "relay", "life": {"kind": "exponential", "mean": 200}, "service_cost": 1200}
    )
    cost = run.result["strategies"]["none"]["cost_rate"]
    assert run.result["best"] == "none" and abs(cost["mean"] - 5) < 4 * cost["standard_error"]
    assert "Run to failure: no strategy" in run.text and "worth nothing" in run.text


def test_only_inspection_helps_a_life_that_does_not_age():
    run = run_on(
        {"name": "relay", "life": {"kind": "exponential", "mean": 200}}, objective="utilisation"
    )
    left, best = (
        run.result["strategies"][name]["utilisation"] for name in ("scheduled", run.result["best"])
    )
    assert (
        run.result["inspection"]["against"] == "none"
        and abs(left["mean"] - 1 / 1.02) < 4 * left["standard_error"]
    )
    # Even an oracle needs five services.
    assert 1 / 1.02 < best["mean"] < 1 / 1.005 and "less downtime" in run.text
