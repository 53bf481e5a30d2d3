"""What the papers claim in words, and give no figure for."""

import math
from dataclasses import replace

import numpy as np
from inspected_pump import PUMP
from pytest import approx

import maintlib as ml


def test_the_additive_kernel_still_depends_on_the_number_of_steps():
    rates = {"wear_rate": 0.1, "failure_rate": 0.01}

    def survival(steps):
        times = np.linspace(0, 5, steps + 1)
        paths = ml.sample_wear_paths(times, **rates, state=0.2, paths=200_000, seed=0)
        return (paths[:, -1] < 1).mean()

    assert ml.wear_forecast(**rates, state=0.2, time=5).survival == approx(0.839, abs=5e-4)
    assert [survival(1), survival(20)] == approx([0.839, 0.868], abs=0.003)


def test_a_regular_chain_may_need_several_steps_to_contract():
    moves = np.array([[0, 1, 0], [0, 0, 1], [0.5, 0.5, 0]])
    assert (np.linalg.matrix_power(moves, 5) > 0).all()
    values = np.array([0, 0, 1])
    assert np.ptp(moves @ values) == np.ptp(values)
    assert np.ptp(np.linalg.matrix_power(moves, 5) @ values) < np.ptp(values)
    solution = ml.solve_mdp([moves], values[:, None], method="value_iteration", damping=0)
    assert solution.gain == approx(0.4)  # the stationary distribution is (0.2, 0.4, 0.4)


def test_the_gain_from_measuring_grows_with_the_scatter():
    def saving(shape):
        pump = replace(PUMP, wear=ml.HyperbolicWear(ml.Gamma(shape=shape, scale=0.01 / shape)))
        return ml.solve({"model": "podtsykin", "subsystems": [pump], "period": 20}).saving

    assert saving(25) == approx(0.013, abs=5e-4)
    assert saving(0.25) == approx(0.20, abs=5e-3)


def test_a_formula_for_units_in_series_misleads_on_a_redundant_group():
    study = {"model": "banzak", "elements": "example:radar_station.csv", "policy": "none"}
    station = ml.solve(study | {"horizon": 1000, "replications": 2}).system.elements
    groups = [element for element in station if element.units > 1]
    in_series = [
        ml.SeriesElement(
            one.name,
            one.life,
            repair_time=1,
            repair_cost_rate=one.repair_cost,
            count=one.count * one.units,
        )
        for one in groups
    ]
    visit_cost = 250 + sum(one.count * one.service_cost for one in groups)
    visit = {"preventive_time": 1, "preventive_cost_rate": visit_cost}
    best = ml.optimal_block_periods(in_series, **visit).cost_rate
    assert 1 - best.value / ml.block_criteria(in_series, math.inf, **visit).cost_rate > 0.3

    advice = ml.Scheduled([ml.Service(period=best.period)], diagnosis_cost=250)
    runs = {"horizon": 200.001 * best.period, "replications": 40}
    followed = ml.simulate_maintenance(groups, advice, **runs)
    assert followed.saving(ml.simulate_maintenance(groups, **runs)).mean < -0.2


def test_the_papers_accuracy_depends_on_the_failures_counted():
    def failures(mean, replications):
        drive = ml.Component("drive", ml.DN(mean, 0.5))
        policy = ml.Scheduled([ml.Service(period=2000)])
        runs = {"horizon": 20_000, "replications": replications}
        return ml.simulate_maintenance([drive], policy, **runs).failures

    for replications in (300, 1200):
        found = failures(5000, replications)
        margin = 2 * found.standard_error / found.mean
        assert margin == approx(2 / math.sqrt(found.mean * replications), rel=0.15)
    assert failures(4000, 20_000).mean / failures(5000, 20_000).mean == approx(2.6, abs=0.1)
