import math

import numpy as np
import pytest
from models.repairable.fleets import cycles_of, simulate
from pytest import approx
from scipy.optimize import minimize

import maintlib as ml
from maintlib.fitting.repairs.likelihood import RepairLikelihood
from maintlib.models.repairable.process import count_failures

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
    for until in (1, 3, 6):
        counts = np.bincount(unit, age <= until, 10_000)
        solved = ml.RepairProcess(shape, 1, age_kept).expected_failures(until)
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


@pytest.mark.parametrize("seed", range(2))
def test_the_fit_is_the_maximum_of_a_likelihood_written_out_plainly(seed):
    ends = np.array([500, 700, 900, 600.0])
    unit, age = simulate(3, 100, 0.3, ends, seed)

    def minus_log_likelihood(point):
        life, total = ml.Weibull(*np.exp(point[:2])), 0
        for n, end in enumerate(ends):
            times = np.array([0, *age[unit == n], end])
            before = point[2] * times[:-1]
            after = before + np.diff(times)
            total += (
                np.log(life.hazard(after[:-1])).sum()
                + (life.log_survival(after) - life.log_survival(before)).sum()
            )
        return -total

    plain = minimize(
        minus_log_likelihood,
        [1, 4.6, 0.3],
        method="Nelder-Mead",
        options={"xatol": 1e-6, "fatol": 1e-9},
    )
    fit = RepairLikelihood(cycles_of(unit, age, ends)).fits["imperfect"]
    assert (fit.shape, fit.scale, fit.age_kept) == approx(
        (*np.exp(plain.x[:2]), plain.x[2]), rel=1e-4
    )
    assert fit.log_likelihood == approx(-plain.fun)


@pytest.mark.slow
@pytest.mark.parametrize(("repair", "truth"), [("minimal", (2, 1, 1)), ("imperfect", (3, 1, 0.3))])
def test_the_intervals_of_the_parameters_and_the_period_cover(repair, truth):
    covered, count = [], 120
    for seed in range(count):
        ends = np.random.default_rng(seed).uniform(2.5, 4.5, 8)
        groups = RepairLikelihood(cycles_of(*simulate(*truth, ends, seed), ends)).draw(repair, 128)
        draws = np.array(
            [[one.shape, one.scale, one.age_kept] for group in groups for one in group] + [truth]
        )
        if repair == "minimal":
            draws[:, 2] = draws[:, 1] * (6 / (draws[:, 0] - 1).clip(1e-9)) ** (1 / draws[:, 0])
        low, high = np.quantile(draws[:-1], [0.025, 0.975], axis=0)
        covered.append((low <= draws[-1]) & (draws[-1] <= high))
    assert np.mean(covered, axis=0).min() >= 0.95 - 2.5 * math.sqrt(0.05 * 0.95 / count)
    assert np.mean(covered) < 0.995


def test_refusals():
    with pytest.raises(ml.InputError, match="age_kept: must be less than or equal to 1"):
        ml.RepairProcess(2, 1, 1.5)
    with pytest.raises(ml.InputError, match="repair_cost must be greater than 0"):
        ml.RepairProcess(2, 1).best_period(repair_cost=0, overhaul_cost=1)
