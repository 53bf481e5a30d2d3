import math

import numpy as np
import pytest
from models.repairable.fleets import simulate
from pytest import approx

import maintlib as ml
from maintlib.models.repairable import failures
from maintlib.models.repairable.failures import count_failures
from maintlib.models.repairable.forecast import Fleet

AGES = np.array([0.001, 0.3, 1, 2, 5, 20, 70])


@pytest.mark.parametrize("shape", [0.3, 0.8, 1.5, 3, 8])
def test_the_solver_meets_renewal_at_one_end_and_the_power_law_at_the_other(shape):
    renewed, kept = (
        ml.RepairProcess(shape, 10, q).expected_failures(10 * AGES) for q in (0, 1 - 1e-12)
    )
    assert renewed == approx(ml.renewal_function(ml.Weibull(shape, 1), AGES), rel=2e-4)
    assert kept == approx(AGES**shape, rel=5e-3)


@pytest.mark.parametrize(("shape", "age_kept"), [(3, 0.3), (2, 0.02), (0.6, 0.4), (5, 0.1)])
def test_imperfect_repair_agrees_with_a_simulation(shape, age_kept):
    unit, age = simulate(shape, 1, age_kept, np.full(10_000, 6), 1)
    ends = (1, 3, 6)
    means = ml.RepairProcess(shape, 1, age_kept).expected_failures(ends)
    for until, solved in zip(ends, means, strict=True):
        counts = np.bincount(unit, age <= until, 10_000)
        assert solved == approx(counts.mean(), abs=4 * counts.std() / 100)


def test_the_best_period_under_imperfect_repair_is_the_simulated_one():
    _, age = simulate(3, 1, 0.3, np.full(20_000, 5), 2)
    periods = np.linspace(1, 5, 401)
    costs = (6 + np.searchsorted(np.sort(age), periods) / 20_000) / periods
    best = ml.RepairProcess(3, 1, 0.3).best_period(repair_cost=1, overhaul_cost=6)
    assert (
        best == approx(periods[costs.argmin()], rel=0.03)
        and np.interp(best, periods, costs) < 1.001 * costs.min()
    )


def test_under_renewal_the_best_period_is_kashtanovs():
    part = [ml.SeriesElement("part", ml.Weibull(2.5, 1000), repair_time=1, repair_cost_rate=5)]
    block = ml.optimal_block_periods(
        part, preventive_time=1, preventive_cost_rate=1
    ).cost_rate.period
    process = ml.RepairProcess(2.5, 1000, 0)
    assert process.best_period(repair_cost=5, overhaul_cost=1) == approx(block, rel=1e-4)
    assert process.best_period(repair_cost=5, overhaul_cost=3) == math.inf


def test_a_forecast_starts_from_the_last_repair():
    generator, virtual = np.random.default_rng(0), np.full(40_000, 0.4 * 3 + 0.5)
    age, counts = np.full(40_000, 3.5), np.zeros(40_000)
    while (age < 5).any():
        age += (virtual**3 + generator.standard_exponential(40_000)) ** (1 / 3) - virtual
        counts, virtual = counts + (age < 5), 0.4 * age
    solved = count_failures(3, 0.4, np.linspace(3.5, 5, 100)[None], np.array([3.0]))[0, -1]
    assert solved == approx(counts.mean(), abs=4 * counts.std() / 200)


def test_a_forecast_with_overhauls_adds_whole_cycles_and_a_remainder():
    fleet = Fleet(
        shape=2,
        age_kept=1,
        scales=np.array([1, 2.0]),
        ages=np.array([1, 5.0]),
        last_repairs=np.zeros(2),
    )
    forecast = fleet.forecast(period=3, horizon=6)
    assert forecast.overhaul_in.tolist() == [2, 0]
    assert forecast.overhauls.tolist() == [2, 2]
    assert forecast.failures == approx([(9 - 1) + 9 + 1, (9 + 9) / 4])
    assert forecast.failures_without_overhaul == approx([49 - 1, (121 - 25) / 4])


def test_dropping_the_cells_of_long_ago_changes_nothing(monkeypatch):
    ages = np.linspace(0, 12, 150)[None]
    dropped = count_failures(3, 0.3, ages, np.zeros(1))
    monkeypatch.setattr(failures, "_SURE_FAILURE", math.inf)
    assert dropped == approx(count_failures(3, 0.3, ages, np.zeros(1)), rel=1e-11)


def test_slow_wear_out_is_followed_past_the_first_range_of_the_search():
    # Close to minimal repair, the closed form is nearly right.
    costs = {"repair_cost": 1, "overhaul_cost": 100}
    best = ml.RepairProcess(1.3, 1, 1 - 1e-9).best_period(**costs)
    assert best == approx((100 / 0.3) ** (1 / 1.3), rel=1e-3)


def test_refusals():
    with pytest.raises(ml.ConvergenceError, match="beyond 1e12 lives"):
        ml.RepairProcess(1.01, 1, 0.5).best_period(repair_cost=1, overhaul_cost=1e12)
    with pytest.raises(ml.InputError, match="age_kept: must be less than or equal to 1"):
        ml.RepairProcess(2, 1, 1.5)
    with pytest.raises(ml.InputError, match="repair_cost must be greater than 0"):
        ml.RepairProcess(2, 1).best_period(repair_cost=0, overhaul_cost=1)
