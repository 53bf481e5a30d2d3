"""A reader who changes a formula where it is stated gets the answer of the changed model."""

import math

import numpy as np
from pytest import approx
from scipy import integrate, optimize, stats

import maintlib as ml
from maintlib.models.age_replacement import barzilovich, ushakov
from maintlib.models.block_replacement import system
from maintlib.models.degradation import kernel
from maintlib.models.repairable import process
from maintlib.models.simulation.runs import split_loss
from maintlib.models.simulation.system import System


def best_age(curve):
    return optimize.minimize_scalar(curve, bounds=(50, 2000), options={"xatol": 1e-6}).x


def test_ushakov_takes_a_running_cost(monkeypatch):
    running_cost = 1e-3  # for each unit of time, which must leave the best age where it is
    life = ml.Gamma(3, 300)
    before = ml.optimal_replacement_age(life, failure_cost=5, preventive_cost=1)
    cycle_cost, marginal_cost = ushakov.cycle_cost, ushakov.marginal_cost

    def changed_cycle_cost(life, age, **costs):
        return cycle_cost(life, age, **costs) + running_cost * life.integrated_survival(age)

    monkeypatch.setattr(ushakov, "cycle_cost", changed_cycle_cost)
    monkeypatch.setattr(
        ushakov, "marginal_cost", lambda *at, **costs: marginal_cost(*at, **costs) + running_cost
    )
    after = ml.optimal_replacement_age(life, failure_cost=5, preventive_cost=1)
    assert (after.age, after.cost_rate) == approx((before.age, before.cost_rate + running_cost))


def test_barzilovich_takes_a_logistic_delay(monkeypatch):
    cycle_length = barzilovich.cycle_length
    monkeypatch.setattr(barzilovich, "cycle_length", lambda *at, **t: cycle_length(*at, **t) + 2)
    survival = stats.weibull_min(2.5, scale=1000).sf

    def unreadiness(age):
        uptime = integrate.quad(survival, 0, age)[0]
        return 1 - uptime / (uptime + 22 - 16 * survival(age))

    best = ml.optimal_readiness_age(ml.Weibull(2.5, 1000), emergency_time=20, preventive_time=4)
    assert best.age == approx(best_age(unreadiness), rel=1e-5)


def test_kashtanov_takes_a_running_cost_that_grows_with_time(monkeypatch):
    cost_rate = system.cost_rate
    monkeypatch.setattr(system, "cost_rate", lambda t, **costs: cost_rate(t, **costs) + t / 100)
    board = ml.SeriesElement("board", ml.Exponential(500), repair_time=5, repair_cost_rate=10)
    best = ml.optimal_block_periods([board], preventive_time=2, preventive_cost_rate=8).cost_rate
    assert (best.period, best.value) == approx((40, 16 / 40 + 0.1 + 40 / 100), rel=1e-5)


def test_an_overhaul_takes_a_downtime(monkeypatch):
    machine = ml.RepairProcess(shape=2, scale=100, age_kept=0.5)
    periods = np.arange(200, 400, 0.5)
    costs = (4 + machine.expected_failures(periods)) / (periods + 10)
    cost_rate = process.cost_rate
    monkeypatch.setattr(process, "cost_rate", lambda t, *m, **c: cost_rate(t + 10, *m, **c))
    best = machine.best_period(repair_cost=1, overhaul_cost=4)
    assert best == approx(periods[costs.argmin()], abs=0.5)


def test_shayakhmetov_takes_paperwork_after_each_stage(monkeypatch):
    job = ml.StagedJob(work=40, check=0.5, demand_rate=0.05, readiness=1.5)
    stages = np.arange(1, 30)
    with_paperwork = ml.mean_completion_time(job, stages) + 2 * stages
    mean_time = ml.StagedJob.mean_time
    monkeypatch.setattr(ml.StagedJob, "mean_time", lambda job, m: mean_time(job, m) + 2 * m)
    assert ml.optimal_stages(job).stages == stages[with_paperwork.argmin()] < 8


def test_baranov_takes_another_hazard(monkeypatch):
    monkeypatch.setattr(kernel, "cumulative_hazard", lambda rate, t, left: rate * t / left**2)
    rates = {"wear_rate": 0.1, "failure_rate": 0.01, "state": 0.2}
    alpha = math.expm1(0.5)

    def working_density(wear):
        density = alpha * ((wear - 0.2) / 0.8) ** (alpha - 1) / 0.8
        return density * math.exp(-0.05 / (1 - wear) ** 2)

    forecast = ml.wear_forecast(**rates, time=5, interval=(0.4, 0.7))
    assert forecast.probability == approx(integrate.quad(working_density, 0.4, 0.7)[0])
    at_upper_end = math.exp(-0.05 / 0.3**2)
    assert forecast.endpoint_probability == approx(forecast.conditional_probability * at_upper_end)
    paths = ml.sample_wear_paths([0, 5], **rates, paths=40_000, seed=0)
    assert np.mean(paths[:, 1] < 1) == approx(forecast.survival, abs=0.01)


def test_banzak_takes_a_surcharge_on_each_service(monkeypatch):
    prices = System.prices

    def with_surcharge(system, loss):
        usual = prices(system, loss)
        return usual._replace(service=usual.service + 0.1)

    monkeypatch.setattr(System, "prices", with_surcharge)
    seal = ml.Component("seal", ml.Fixed(100), repair_cost=5, service_cost=1)
    policy = ml.OnCondition(period=20, threshold=0.75)  # so it is renewed at the age of 80
    simulation = ml.simulate_maintenance([seal], policy, horizon=1000, replications=10)
    costs = [simulation.cost.mean, simulation.elements[0].cost.mean]
    assert [*costs, split_loss(simulation, "cost")[0, 1]] == approx([12 * 1.1] * 3)
