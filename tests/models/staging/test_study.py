import math

import numpy as np
import pytest
from pytest import approx

import maintlib as ml
from maintlib.display import staging as draw

STUDY = {"model": "shayakhmetov", "work": 40, "check": 0.5, "demand_rate": 0.05, "readiness": 1.5}


def test_a_given_plan_is_assessed_beside_the_best():
    result = ml.solve("example:shayakhmetov_fire_pump.yaml")
    assert (result.stages, result.best_stages, result.deadline_stages, result.relaxed_stages) == (
        3,
        7,
        9,
        None,
    )
    times = ml.simulate_completion(result.job, 3)
    assert result.completion_probability == approx(np.mean(times <= 56), abs=0.006)
    assert list(result.quantiles.values()) == approx(
        np.quantile(times, [0.5, 0.9, 0.95, 0.99]), rel=0.02
    )


def test_saving_is_against_one_piece():
    result = ml.solve(STUDY)
    means = [m * (21.5 * math.expm1(2 / m) + 0.5) for m in range(1, 40)]
    assert result.saving == approx(1 - min(means) / means[0])


def test_a_job_takes_pairs_or_mappings_from_python_and_from_a_study():
    keys = {key: value for key, value in STUDY.items() if key != "model"}
    job = ml.StagedJob(**keys, failures=np.array([[0.02, 3]]))
    assert job == ml.solve(STUDY | {"failures": [{"rate": 0.02, "repair": 3}]}).job
    assert job.failures[0][0] == 0.02 and [repair.mean for _, repair in job.failures] == [3]


def test_the_result_as_frames_and_on_given_axes():
    from matplotlib.figure import Figure

    result = ml.solve(STUDY)
    assert result.to_frame().loc[0, "quantiles.p95"] == result.quantiles["p95"]
    row = result.sensitivity().set_index("change").loc["Demands came twice as often"]
    means = [m * (11.5 * math.expm1(4 / m) + 0.5) for m in range(1, 60)]
    assert row.best_stages == 1 + np.argmin(means) and row.regret == approx(
        means[result.stages - 1] / min(means) - 1
    )
    axes = result.plot(ax=Figure().subplots())
    assert axes.lines[0].get_ydata().min() == approx(result.mean_time)


EDGES = {
    "undisturbed": ({"demand_rate": 0, "deadline": 40.5}, "Do the job in one piece"),
    "too late": ({"deadline": 30}, "cannot be finished within 30"),
    "ample time": ({"deadline": 1e4}, "over 99.99 %"),
    "free checks": (
        {"check": 0, "stages": 5, "deadline": 60},
        "more stages would always be quicker",
    ),
    "one piece never ends": ({"demand_rate": 30, "check": 0.01, "readiness": 0}, "without end"),
    "checks that fail": ({"failures": [{"rate": 3, "repair": 1}]}, "of checks pass"),
    "variable work": (
        {"work": {"kind": "exponential", "mean": 40}, "deadline": 50},
        "way out of a long stage",
    ),
}


@pytest.mark.parametrize(("keys", "words"), EDGES.values(), ids=EDGES)
def test_edge_verdicts_are_worded_and_drawn(keys, words):
    result = ml.solve(STUDY | keys)
    parts = [draw.headline, draw.plans, draw.quantiles, draw.sensitivity]
    text = " ".join(
        repr(part(result))
        for part in [*parts, draw.mean_curve, draw.distribution, draw.deadline_curve]
    )
    assert words in text and " nan" not in text and " inf" not in text


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"stages": 0}, "stages"),
        ({"stages": 2.5}, "stages"),
        ({"work": 0}, "work must be greater than 0"),
        ({"check": 0}, "check: it takes so little time"),
        ({"failures": [{"rate": 0.1}]}, "failures.0.repair is missing"),
        ({"work": {"kind": "weibull", "data": "hours.csv"}}, "only a life can be fitted"),
    ],
)
def test_refusals(keys, cause):
    with pytest.raises(ml.InputError, match=cause):
        ml.solve(STUDY | keys)


@pytest.mark.parametrize(
    ("stages", "cause"), [(1, "never ends"), (0, "at least 1"), (2.5, "whole number")]
)
def test_a_timeline_refuses_a_job_that_it_could_not_finish(stages, cause):
    with pytest.raises(ml.InputError, match=cause):
        draw.timeline(ml.StagedJob(work=40, check=0.5, demand_rate=50), stages)
