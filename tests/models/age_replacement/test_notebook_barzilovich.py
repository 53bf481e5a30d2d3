import math

import pytest
from notebook_runs import run_notebook
from pytest import approx

pytestmark = pytest.mark.slow

TIMES = {"model": "barzilovich", "emergency_time": 0.05, "preventive_time": 0.01}


def test_uniform_life_without_a_mission():
    run = run_notebook(TIMES | {"life": {"kind": "uniform", "low": 0, "high": 1}})
    # Downtime per unit of work is least at half the longest life, where it is 0.03 / 0.375.
    assert (run.result["age"], run.result["readiness"]) == approx((0.5, 1 / 1.08))
    assert run.result["at_age"] is None and "hours" not in run.text


def test_exponential_life_runs_to_failure_and_beats_a_random_age():
    life, age = {"kind": "exponential", "mean": 2}, {"kind": "exponential", "mean": 0.5}
    run = run_notebook(TIMES | {"life": life, "mission": 0.2, "age": age})
    assert run.result["age"] is None and run.result["readiness"] == approx(math.exp(-0.1) / 1.025)
    assert run.result["at_age"]["readiness"] == approx(math.exp(-0.1) / 1.045)
    assert run.pictures[0].startswith("No replacement age beats")


def test_a_long_mission_parts_the_approximation_from_the_best_age():
    life = {"kind": "weibull", "shape": 2.5, "scale": 1000}
    run = run_notebook(
        TIMES | {"life": life, "emergency_time": 20, "preventive_time": 4, "mission": 400}
    )
    assert (run.result["age"], run.result["approximate_age"]) == approx((100.7, 132.7), abs=0.05)
    assert "approximation (6) | 132.7" in run.text
