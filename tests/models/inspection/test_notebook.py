import math

import pytest
import yaml
from notebook_runs import run_notebook
from pytest import approx

import maintlib as ml

pytestmark = pytest.mark.slow


def lamp(name, *working):
    """It does not wear, fails at the rate 0.1, and costs 20 to replace."""
    actions = [*working, {"name": "replace", "when": "failed", "restores": 1, "cost": 20}]
    laws = {"wear": {"kind": "baranov", "rate": 0}, "failure": {"kind": "rising", "rate": 0.1}}
    return {"name": name, **laws, "income": [5, 5], "actions": actions}


LEAVE = {"name": "leave", "when": "working", "restores": 0, "cost": 0}


def test_free_inspection_is_best_at_the_shortest_period():
    run = run_notebook(
        {"model": "podtsykin", "subsystems": [lamp("<b>$лампа$", LEAVE)], "period": [1, 4]}
    )
    assert (run.result["period"], run.result["at_edge"], run.result["saving"]) == (1, "low", 0)
    assert run.result["income_rate"] == approx(30 * -math.expm1(-0.1), rel=1e-6)
    assert (
        "edge of the range" in run.text
        and "adds nothing" in run.text
        and "<b>$лампа$" in run.pictures[0]
    )
    assert "pump" not in run.text and "kEUR" not in run.text


def test_a_failure_that_ends_the_period():
    run = run_notebook(
        {
            "model": "podtsykin",
            "subsystems": [lamp("lamp", LEAVE)],
            "period": 7,
            "after_failure": "act",
        }
    )
    assert run.result["income_rate"] == approx(5 - 20 * 0.1, rel=1e-6)
    assert run.result["subsystems"][0]["failure_rate"] == approx(0.1, rel=1e-6)
    assert "every 7 time units, as given" in run.text and len(run.pictures) == 2


def test_the_bundled_cracks_give_a_period_and_a_policy():
    run = run_notebook(
        yaml.safe_load(ml.example("podtsykin_alloy.yaml").read_text(encoding="utf-8"))
    )
    # A bracket replaced just short of its mean life of 123 kilocycles would earn the most;
    # inspections cost some of it.
    assert 20 - 600 / 100 < run.result["income_rate"] < 20 - 600 / 123 - 3 / run.result["period"]
    assert run.result["fit"]["subsystems.0.wear"]["wear"]["kind"] == "gamma_process"
    assert (
        "Inspect every" in run.text
        and "reading is below 1.4" in run.text
        and "12 units from new" in run.text
    )
    assert "The policy would have missed none. The fixed schedule would have missed 1." in run.text
