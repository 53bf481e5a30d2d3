import math

import pytest
from notebook_runs import run_notebook
from pytest import approx

pytestmark = pytest.mark.slow

STUDY = {"model": "shayakhmetov", "work": 10, "check": 1, "demand_rate": 0.4, "readiness": 0}


def test_fixed_durations_take_nothing_from_the_lesson():
    run = run_notebook(STUDY, lesson=True)
    means = {m: m * (math.expm1(4 / m) / 0.4 + 1) for m in range(1, 50)}
    assert run.result["stages"] == min(means, key=means.get)
    assert run.result["mean_time"] == approx(min(means.values()))
    assert run.result["approximate_stages"] == approx(4 / math.sqrt(0.8))
    assert run.result["published_stages"] == approx(4 / math.sqrt(0.4))


def test_exponential_work_forgets_its_interruptions():
    run = run_notebook(
        STUDY | {"work": {"kind": "exponential", "mean": 10}, "stages": 2, "deadline": 12}
    )
    # Each stage takes an exponential time with mean 5, so the job is Erlang, after two checks.
    assert run.result["completion_probability"] == approx(1 - 3 * math.exp(-2), abs=1e-4)
    assert (run.result["mean_time"], run.result["best_stages"]) == approx((12, 1))


def test_without_demands_the_job_is_done_in_one_piece():
    run = run_notebook(STUDY | {"demand_rate": 0})
    assert (run.result["stages"], run.result["mean_time"], run.result["quantiles"]["p99"]) == (
        1,
        11,
        11,
    )
    assert run.pictures[0].startswith("Cutting the job into stages would not make it quicker")
    # The notebook's own example has these, and this study has not.
    assert run.result["completion_probability"] is None and "hours" not in run.text
