import json
import math

import numpy as np
import pytest
import yaml
from matplotlib.figure import Figure
from pytest import approx

import maintlib as ml
from maintlib.models.inspection.grid import Grid
from maintlib.models.inspection.process import outcomes
from maintlib.studies.inspection.instructions import MeasuredRule, instruction

PLANT = "example:podtsykin_pump_and_fan.yaml"


@pytest.fixture(scope="module")
def plant_every_20():
    return ml.solve(PLANT, {"period": 20})


@pytest.fixture(scope="module")
def with_fitted_cracks():
    """The setting that spares the alloy's study the fitting of its records."""
    study = yaml.safe_load(ml.example("podtsykin_alloy.yaml").read_text(encoding="utf-8"))
    keys = study["subsystems"][0]["wear"]
    records = ml.read_wear(keys.pop("data"))
    return {"subsystems.0.wear": ml.fit_wear(records, **keys)}


@pytest.mark.slow
def test_two_subsystems_share_a_period():
    result = ml.solve(PLANT)
    assert result.period == approx(22.45, rel=0.02) and result.income_rate == approx(
        10.35978, rel=1e-4
    )
    assert (
        not result.warnings
        and 0 < result.gain_over_schedule == result.income_rate - result.schedule.income_rate
    )
    assert result.saving == approx(result.gain_over_schedule / (16 - result.schedule.income_rate))
    for one in json.loads(json.dumps(result.to_dict(), allow_nan=False))["subsystems"]:
        assert sum(action["share"] for action in one["actions"]) == approx(1)
        assert sum(rule["high"] - rule["low"] for rule in one["policy"]) == approx(2)


def test_the_verdict_is_a_work_instruction(plant_every_20):
    words = (
        "choose “leave” if the wear is below 0.23, “service” from 0.23 to 0.37, "
        "and “overhaul” above that."
    )
    assert words in plant_every_20.verdict()


def test_a_reading_that_falls_is_worded_the_right_way_round():
    rules = [
        MeasuredRule("working", 0, 0.4, "leave", (250, 249.596)),
        MeasuredRule("working", 0.4, 1, "turn", (249.596, 249)),
    ]
    assert (
        instruction(rules, "working")
        == "“leave” if the reading is above 249.6, and “turn” below that"
    )


@pytest.mark.slow
def test_wear_paths_become_a_period_and_a_policy():
    result = ml.solve("example:podtsykin_alloy.yaml")
    (bracket,), (tried,) = result.subsystems, result.replay
    limit = bracket.policy[0]
    assert 4 < result.period < 120 and (limit.action, bracket.policy[1].action) == (
        "leave",
        "replace",
    )
    assert limit.measurements[1] ** -1.5 == approx(0.9**-1.5 + limit.high * (1.6**-1.5 - 0.9**-1.5))
    run = ml.simulate_inspection(result.system[0], result.period, bracket.policy, steps=4)
    assert abs(run.income_rate - result.income_rate) < 4 * run.standard_error + result.grid_error
    slower, faster = result.uncertainty.slower, result.uncertainty.faster
    assert (
        slower.income_rate > result.income_rate > faster.income_rate
        and slower.period > faster.period
    )
    # Only the first specimen fails before the schedule's period, just under 100 kilocycles.
    assert (tried.worn_out, tried.missed_by_policy, tried.missed_by_schedule) == (12, 0, 1)


def test_a_policy_that_fails_on_the_records_says_so(with_fitted_cracks):
    result = ml.solve("example:podtsykin_alloy.yaml", with_fitted_cracks | {"period": 95})
    assert any("lets 1 of the 21 units" in warning for warning in result.warnings)


@pytest.mark.slow
def test_a_rise_towards_a_peak_beyond_the_range_is_pointed_out(with_fitted_cracks):
    # With expensive inspections, the peaks are where one and two periods fit the life.
    expensive = {"subsystems.0.inspection_cost": 100, "period": [40, 80], "levels": 50}
    within, beyond = (
        ml.solve("example:podtsykin_alloy.yaml", with_fitted_cracks | expensive | more)
        for more in ({}, {"period": [40, 120]})
    )
    assert within.period < 60 < 90 < beyond.period and any(
        "rising again" in text for text in within.warnings
    )


@pytest.mark.parametrize(
    ("settings", "warning"),
    [
        ({"period": [8, 10], "levels": 20}, "edge of the range"),
        ({"period": 3, "levels": 20, "grid": "cells"}, "round wear down"),
        ({"period": 3, "levels": 10}, "Leave out `levels`"),
        ({"period": 2000}, "stands failed"),
        ({"period": [2, 400], "levels": 20, "method": "paper"}, "tells periods apart"),
    ],
)
def test_warnings(settings, warning):
    assert any(warning in text for text in ml.solve(PLANT, settings).warnings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"period": [80, 2]}, "period.*shorter first"),
        ({"period": [1, 1e40]}, r"period: must be at most 1e\+30, not 1e\+40"),
        ({"period": True}, "period.*number"),
        ({"subsystems.1.failure.scale": 1e300}, "subsystems.1.failure: scale must be at most"),
        ({"levels": 10**6}, "levels"),
        ({"after_failure": "act"}, "single subsystem"),
        ({"subsystems.1.name": "pump"}, "two are named 'pump'"),
        ({"subsystems.0.wear.kind": "hyperbola"}, "subsystems.0.wear.*'hyperbolic'"),
        ({"subsystems.0.wear": {"kind": "best"}}, "needs `data`"),
        ({"subsystems.0.wear": 3}, "must be a mapping"),
        ({"subsystems.0.actions.1.restores": 60}, "subsystems.0.actions.1: restores is a share"),
        ({"subsystems.1.actions.2.when": "working"}, "subsystems.1: actions.*when: failed"),
        ({"subsystems.1.failure.shap": 2}, "did you mean 'shape'"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(ml.InputError, match=message):
        ml.solve(PLANT, settings)


@pytest.mark.slow
def test_tables_and_the_main_figure(plant_every_20):
    result = plant_every_20
    assert result.to_frame().loc[0, "income_rate"] == result.income_rate
    assert result.to_frame("subsystems")["name"].tolist() == ["pump", "fan"]
    rows = result.sensitivity().set_index("change")
    # At a given period, doubling the cost of inspection takes 7 / 20 from any policy.
    # So it changes no choice.
    assert rows.loc["An inspection cost twice as much", "income_rate"] == approx(
        result.income_rate - 0.35, abs=2e-3
    )
    assert rows.loc["An inspection cost twice as much", "regret"] == approx(0, abs=1e-4)
    axes = Figure().subplots()
    assert result.plot(ax=axes) is axes and "pump" in axes.get_title("left")


def test_inspection_alone_lengthens_the_fans_life(plant_every_20):
    fan = plant_every_20.system[1]
    runs = [outcomes(fan.wear, fan.failure, period, Grid(200)) for period in (2, 22.4, 1e4)]
    lives = [np.linalg.solve(np.eye(201) - run.working, run.running_time)[0] for run in runs]
    assert lives == approx([127, 82, 90 * math.gamma(1.5)], abs=0.5)


def test_a_restarting_clock_is_pointed_out_where_it_moves_the_period():
    plant = yaml.safe_load(ml.example(PLANT.removeprefix("example:")).read_text(encoding="utf-8"))
    result = ml.solve(plant | {"subsystems": plant["subsystems"][1:], "levels": 50})
    assert any(
        "restarts the clock" in text and "near 24 is better" in text for text in result.warnings
    )
