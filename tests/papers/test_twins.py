"""Each fast solver is held to the literal value of its formula."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from inspected_pump import OVERHAUL, PUMP, REPLACE
from pytest import approx

import maintlib as ml
from maintlib.models.age_replacement import barzilovich, ushakov
from maintlib.models.degradation import kernel as baranov
from maintlib.models.inspection.grid import Grid, restoration
from maintlib.models.simulation import kernel as banzak
from maintlib.models.staging.series import completion_series
from maintlib.papers.sources import PAPERS

TWINNED = set()
LIVES = [
    ml.Weibull(2.5, 1000),
    ml.Lognormal(mu=6, sigma=0.8),
    ml.Mixture([(0.2, ml.Gamma(2, 40)), (0.8, ml.Uniform(300, 900))]),
]


def twin(paper, *keys):
    """Mark a test as the one that holds the solvers to these formulas, and hand it `value`.

    `value(key, ...)` evaluates one of them. The test fails unless it has evaluated them all.
    """
    TWINNED.update((paper, key) for key in keys)
    return pytest.mark.parametrize("value", [(paper, keys)], indirect=True, ids=[paper])


@pytest.fixture
def value(request):
    paper, keys = request.param
    evaluated = set()

    def evaluate(key, **arguments):
        evaluated.add(key)
        return ml.formula(paper, key).evaluate(**arguments)

    yield evaluate
    assert evaluated >= set(keys)


@twin("ushakov", 12, 14, 15, 16, 17, 18)
@pytest.mark.parametrize("life", LIVES, ids=str)
def test_age_replacement(value, life):
    costs = {"failure_cost": 5, "preventive_cost": 1}
    keys = {"life": life, "age": 400, **costs}
    assert ushakov.total_cost(3, 7, **costs) == value(12, failures=3, planned=7, **costs)
    assert ushakov.cycle_cost(life, 400, **costs) == approx(value(14, **keys), rel=1e-12)
    assert ushakov.cycle_length(life, 400) == approx(value(15, **keys), rel=1e-10)
    assert ml.replacement_cost_rate(life, 400, **costs) == approx(value(16, **keys), rel=1e-10)
    slope = ushakov.cost_rate_derivative(life, 400, **costs)
    assert slope == approx(value(17, **keys), rel=1e-8, abs=0)
    assert ushakov.break_even_hazard(life, 400, **costs) == approx(value(18, **keys), rel=1e-10)


@twin("ushakov", 16, 18)
def test_the_best_age(value):
    keys = {"life": LIVES[0], "failure_cost": 5, "preventive_cost": 1}
    best = ml.optimal_replacement_age(**keys)
    assert best.cost_rate == approx(value(16, age=best.age, **keys), rel=1e-10)
    assert LIVES[0].hazard(best.age) == approx(value(18, age=best.age, **keys), rel=1e-8)
    assert value(16, age=math.inf, **keys) == approx(5 / LIVES[0].mean, rel=1e-10)


@twin("barzilovich", 1, 2, 3)
@pytest.mark.parametrize("age", [ml.Uniform(200, 700), ml.Fixed(400)], ids=str)
def test_readiness_at_a_random_age(value, age):
    times = {"emergency_time": 30, "preventive_time": 6}
    keys = {"life": LIVES[0], "age": age, "mission": 50, **times}
    length = barzilovich.mean_cycle_length(LIVES[0], age, **times)
    ready = barzilovich.mean_ready_time(LIVES[0], age, mission=50)
    assert ready / length == approx(value(1, **keys), rel=1e-9)
    assert length == approx(value(2, **keys), rel=1e-9)
    assert barzilovich.readiness_at_random_age(**keys) == approx(value(3, **keys), rel=1e-9)


@twin("barzilovich", 4, 5, 6)
@pytest.mark.parametrize("life", LIVES, ids=str)
def test_readiness_at_a_fixed_age(value, life):
    keys = {"life": life, "age": 400, "emergency_time": 30, "preventive_time": 6, "mission": 50}
    for time in (399, 400, 401):
        assert barzilovich.fixed_age(400).distribution(time) == value(4, age=400, time=time)
    assert ml.readiness(**keys) == approx(value(5, **keys), rel=1e-10)
    assert -barzilovich.approximate_condition(**keys) == approx(value(6, **keys), rel=1e-9)


@twin("kashtanov", 8, 10, 11)
def test_block_replacement(value):
    elements = [
        ml.SeriesElement("pump", ml.Weibull(3, 900), repair_time=12, repair_cost_rate=5, count=2),
        ml.SeriesElement("valve", ml.Gamma(3, 500), repair_time=4, repair_cost_rate=9),
    ]
    keys = {"elements": elements, "period": 700, "preventive_time": 3, "preventive_cost_rate": 2}
    found = ml.block_criteria(**keys, mission=50)
    assert found.utilisation == approx(value(8, **keys), rel=1e-7)
    assert found.cost_rate == approx(value(10, **keys), rel=1e-6)
    one = keys | {"elements": elements[1:], "mission": 50}
    assert ml.block_criteria(**one).mission_success == approx(value(11, **one), rel=1e-6)


@twin("kashtanov", 9)
@pytest.mark.parametrize("life", LIVES[:2], ids=str)
def test_the_renewal_function(value, life):
    assert ml.renewal_function(life, 2500) == approx(value(9, life=life, time=2500), rel=1e-6)


JOB = {
    "work": 20,
    "check": 1,
    "demand_rate": 0.1,
    "readiness": 2,
    "failures": [{"rate": 0.05, "repair": 3}, {"rate": 0.1, "repair": 1}],
}
RANDOM_JOB = JOB | {"work": ml.Gamma(4, 5), "check": ml.Uniform(0.5, 1.5)}
INSTANT_JOB = JOB | {"readiness": 0, "failures": [{"rate": 0.15, "repair": 0}]}


@twin("shayakhmetov", 1, 2, 3)
@pytest.mark.parametrize("keys", [JOB, RANDOM_JOB, JOB | {"failures": [], "demand_rate": 0}])
def test_work_in_stages(value, keys):
    job = ml.StagedJob(**keys)
    transform = ml.completion_transform(job, 4, 0.02)
    assert transform == approx(value(1, **keys, stages=4, s=0.02) ** 4, rel=1e-9)
    assert transform == approx(value(2, **keys, stages=4, s=0.02), rel=1e-9)
    assert ml.mean_completion_time(job, 4) == approx(value(3, **keys, stages=4), rel=1e-9)


@twin("shayakhmetov", 4, 5, "series", 6, 7)
def test_fixed_durations(value):
    job, instant = ml.StagedJob(**JOB), ml.StagedJob(**INSTANT_JOB)
    assert ml.mean_completion_time(job, 4) == approx(value(4, **JOB, stages=4), rel=1e-12)
    transform = ml.completion_transform(instant, 4, 0.02)
    assert transform == approx(value(5, **INSTANT_JOB, stages=4, s=0.02), rel=1e-12)
    for deadline in (23, 24, 41.5):
        literal = value("series", **INSTANT_JOB, stages=4, deadline=deadline)
        assert completion_series(instant, 4, deadline) == approx(literal, abs=1e-10)
    best = ml.optimal_stages(job)
    assert value(6, **JOB, stages=best.relaxed_stages) == approx(0, abs=1e-12)
    assert best.published_stages == approx(value(7, **JOB), rel=1e-12)


@twin("baranov", 5, 6, 7, "mean wear", 8, 12, 14, 15, "additivity", "restoration")
@pytest.mark.parametrize("time", [0.5, 5, 20])
def test_the_kernel_of_wear(value, time):
    keys = {"wear_rate": 0.1, "failure_rate": 0.01, "state": 0.4, "restores": 0.5, "time": time}
    keys |= {"interval": (0.3, 0.7)}
    found = ml.wear_forecast(**keys)
    up_to = ml.wear_forecast(**keys | {"interval": (0, 0.6)})
    assert found.start == approx(value("restoration", **keys), rel=1e-13)
    assert up_to.conditional_probability == approx(value(5, **keys, rise=0.4), rel=1e-13)
    assert value(6, **keys, first_step=time / 3) == approx(0, abs=1e-15)
    assert baranov.exponent(0.1, time) == approx(value(7, **keys), rel=1e-13)
    assert found.mean_state == approx(value("mean wear", **keys), rel=1e-13)
    assert found.conditional_probability == approx(value(8, **keys), rel=1e-13)
    assert 1 - baranov.survival_at(0.01, 0.2, time) == approx(value(12, **keys), rel=1e-13)
    assert baranov.survival_at(0.01, 0.7, time) == approx(value(14, **keys), rel=1e-13)
    assert found.endpoint_probability == approx(value(15, **keys), rel=1e-13)
    assert found.probability == approx(value("additivity", **keys), rel=1e-10)


@twin("podtsykin", "cells", "restoration", "working transition", "failure", "transition")
@pytest.mark.parametrize("failure", [PUMP.failure, ml.WeibullFailure(shape=2, scale=90)], ids=str)
def test_the_transitions_of_a_period(value, failure):
    pump = replace(PUMP, failure=failure)
    left_alone, serviced, _ = ml.inspection_process(pump, 20, levels=10, grid="cells")[0]
    service = pump.actions[1].restores
    keys = {"wear": pump.wear, "failure": failure, "period": 20, "levels": 10, "restores": service}
    grid = Grid(10, cells=True)
    assert grid.levels[3] == value("cells", levels=10, start=3)
    for k in range(4):
        literal = value("restoration", **keys, found=5, start=k)
        assert restoration(service, grid)[5, k] == approx(literal, abs=1e-9)
    working = [value("working transition", **keys, start=2, end=j) for j in range(2, 10)]
    failed = [value("failure", **keys, start=2, end=j) for j in range(2, 6)]  # the rest are < 1e-6
    assert left_alone[2, 2:10] == approx(working, abs=5e-5)
    assert left_alone[2, 12:].sum() == approx(sum(failed), abs=5e-5)
    # The solver puts a failure at a node of its quadrature, which may lie across a cell's edge.
    assert left_alone[2, 12:16] == approx(failed, abs=1e-3)
    assert serviced[5, 3] == approx(value("transition", **keys, found=5, end=3), abs=5e-5)


@twin("podtsykin", "path", "early end", "reward")
def test_the_reward_and_the_length_of_a_period(value):
    _, rewards, durations = ml.inspection_process(
        replace(PUMP, actions=[OVERHAUL, REPLACE]), 20, after_failure="act", levels=10, grid="cells"
    )
    keys = {"wear": PUMP.wear, "failure": PUMP.failure, "period": 20, "state": 0}
    prices = {"income": PUMP.income, "inspection_cost": 5, "downtime_cost": 10}
    prices |= {"cost": OVERHAUL.cost, "downtime": OVERHAUL.downtime}
    wear = 0.2 + 0.8 * PUMP.wear.share(0.03, 20)
    assert wear == approx(value("path", state=0.2, speed=0.03, time=20), rel=1e-13)
    assert durations[5, 0] == approx(value("early end", **keys), rel=1e-5)
    assert rewards[5, 0] == approx(value("reward", **keys, **prices), rel=1e-4)


@twin("podtsykin", "span", "operator", "bounds")
def test_value_iteration(value):
    generator = np.random.default_rng(0)
    keys = {"transitions": generator.dirichlet(np.ones(4), (2, 4))}
    keys |= {"rewards": generator.random((4, 2))}
    history = ml.solve_mdp(**keys, method="value_iteration", damping=0).history
    values = np.zeros(4)
    for bounds in history[:4]:
        assert bounds == approx(value("bounds", **keys, values=values), abs=1e-12)
        later = np.array([value("operator", **keys, values=values, found=i) for i in range(4)])
        assert np.ptp(bounds) == approx(value("span", values=later - values), abs=1e-12)
        values = later


@twin("podtsykin", "4.1", "4.2")
def test_which_periods_stay(value):
    steps = ml.optimal_inspection(PUMP, (2, 80), levels=10, method="paper").search
    for number, step in enumerate(steps[:8]):
        key = "4.2" if number else "4.1"
        leader_lower = step.lower[step.leader]
        stays = [value(key, upper=upper, leader_lower=leader_lower) for upper in step.upper]
        assert step.survives.tolist() == stays
    assert not all(step.survives.all() for step in steps[:8])


@twin("banzak", 2, 3, 4, 5, 6, 7)
def test_the_indicator_of_wear(value):
    unit = {"renewed_at": 100, "fails_at": 900}
    wear = banzak._unit_wear.py_func(SimpleNamespace(**unit), 400)
    assert wear == approx(1 - value(2, **unit, time=400) / value(4, **unit))
    assert wear == approx(value(3, **unit, time=400)) == approx(value(5, **unit, time=400))

    policy = ml.OnCondition(period=70, threshold=0.75)
    run = ml.simulate_maintenance([ml.Component("seal", 1000)], policy, horizon=900, replications=2)
    trace = run.trace(0)
    due = [time for time in trace.visits if value(6, fails_at=1000, threshold=0.75, time=time)]
    assert trace.histories[0].services[0] == due[0]

    group = SimpleNamespace(slot=0, spares=3)
    wear = banzak._group_wear.py_func(group, 400, np.array([100, 300, 500]))
    assert wear == value(7, units=5, needed=2, failed=2)


@twin("banzak", 8, 9, 10, 11, 12, 13)
def test_the_adaptive_period(value):
    element = ml.Component("a", ml.Mixture([(0.5, 100), (0.5, 200)]))
    unseen = ml.Component("b", 300, serviceable=False)
    policy = ml.Adaptive(lead=0.2, smoothing=0.75, threshold=1)
    trace = ml.simulate_maintenance([element, unseen], policy, horizon=210, replications=2).trace(0)
    life = trace.histories[0].failures[0]
    estimate, other = (value(11, life=one.life) for one in (element, unseen))
    time = 0
    for visit in trace.visits[:4]:
        interval = value(13, estimates=[estimate, other], lead=0.2)
        assert interval == approx(0.2 * value(12, estimates=[estimate, other]))
        time += interval
        assert visit == approx(time, rel=1e-12)
        rate = value(10, reading=time / life, time=time)
        assert rate == value(8, reading=time / life, time=time)
        estimate = value(9, estimate=estimate, wear_rate=rate, smoothing=0.75)


@twin("banzak", 1, "operator 6")
def test_a_service_and_the_assumed_remaining_life(value):
    prices = {"service_cost": 1, "replacement_probability": 0.25, "replacement_cost": 40}
    policy = ml.Scheduled([ml.Service(period=1)])
    run = ml.simulate_maintenance([ml.Component("a", 9, **prices)], policy, horizon=1.5)
    assert run.cost.mean == value("operator 6", **prices)
    # (1) has no solver. It is exact only for a life that does not vary.
    assert ml.Fixed(1000).tail_integral(300) == value(1, life=1000, time=300)


def test_every_formula_with_a_value_has_a_twin():
    with_value = {(name, one.key) for name in PAPERS for one in ml.formulas(name) if one.has_value}
    assert with_value == TWINNED
