import math

import pytest
from notebook_runs import run_notebook
from pytest import approx

pytestmark = pytest.mark.slow


def study(life, *, repair="renew", **keys):
    element = {
        "name": "<b>насос $1$",
        "life": life,
        "repair_time": 0.1,
        "repair_cost_rate": 100,
        "repair": repair,
    }
    return {
        "model": "kashtanov",
        "elements": [element],
        "preventive_time": 0.01,
        "preventive_cost_rate": 100,
    } | keys


def test_erlang_life_takes_nothing_from_the_lesson():
    run = run_notebook(study({"kind": "gamma", "shape": 2, "scale": 1}, mission=0.1), lesson=True)
    period = run.result["cost_rate"]["period"]
    assert (1 + 2 * period) * math.exp(-2 * period) == approx(0.6, rel=1e-7)
    assert run.result["mission_success"]["period"] == approx(0.417898, rel=1e-5)


def test_minimal_repair_gives_the_square_root_rule():
    run = run_notebook(study({"kind": "weibull", "shape": 2, "scale": 50}, repair="minimal"))
    assert run.result["cost_rate"]["period"] == approx(50 * math.sqrt(0.1), rel=1e-7)
    assert run.pictures[0].startswith("By every criterion the best period is 15.81 time units")
    # The notebook's own example has these, and this study has not.
    assert (
        run.result["mission_success"] is None
        and run.result["at_period"] is None
        and "EUR" not in run.text
    )
    assert "<b>насос $1$" in run.text


def test_exponential_life_runs_to_failure():
    run = run_notebook(study({"kind": "exponential", "mean": 20}, mission=2, period=4))
    assert run.result["cost_rate"]["period"] is None
    assert run.result["mission_success"]["value"] == approx(math.exp(-0.1) / 1.005)
    assert run.result["at_period"]["cost_rate"] == approx(0.5 + 0.25)
    assert run.pictures[0].startswith("No period beats running to failure")
