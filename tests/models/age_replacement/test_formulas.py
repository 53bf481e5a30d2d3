"""The papers' numbered formulas, against integrals written out literally and against the solver."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import quad

import maintlib as ml
from maintlib.models.age_replacement import barzilovich, ushakov

LIFE = ml.Gamma(3, 40)
PEER = stats.gamma(3, scale=40)
COSTS = {"failure_cost": 5, "preventive_cost": 1}
TIMES = {"emergency_time": 20, "preventive_time": 4}


def integral(function, end):
    return quad(function, 0, end, epsabs=0, epsrel=1e-11)[0]


def test_the_average_of_12_tends_to_16_as_13_says():
    life, age = ml.Weibull(2, 100), 90
    forecast = ml.forecast_replacements(life, age, ages=[0], horizon=12_000, periods=4)
    counts = np.cumsum([forecast.failures, forecast.planned], axis=1)
    averages = ushakov.average_cost(*counts, forecast.ends, **COSTS)
    limit = ushakov.cost_rate(life, age, **COSTS)
    # By any time, less than one cycle is unpaid, and a cycle costs at most a failure.
    assert (abs(averages - limit) < 5 / forecast.ends).all()


def test_14_to_16_equal_their_integrals():
    cost = 5 * PEER.cdf(70) + PEER.sf(70)
    length = integral(PEER.sf, 70)
    assert ushakov.cycle_cost(LIFE, 70, **COSTS) == approx(cost, rel=1e-12)
    assert ushakov.cycle_length(LIFE, 70) == approx(length, rel=1e-10)
    assert ushakov.cost_rate(LIFE, 70, **COSTS) == approx(cost / length, rel=1e-10)


def test_17_is_the_derivative_of_16():
    ages, step = np.array([10, 50, 300]), 1e-4
    before, after = ushakov.cost_rate(LIFE, [ages - step, ages + step], **COSTS)
    derivative = ushakov.cost_rate_derivative(LIFE, ages, **COSTS)
    assert derivative == approx((after - before) / (2 * step), rel=1e-6)


@pytest.mark.parametrize("life", [LIFE, ml.Weibull(2.5, 1000)], ids=str)
def test_the_solver_finds_the_root_of_17_and_18(life):
    best = ml.optimal_replacement_age(life, **COSTS)
    assert best.cost_rate == approx(ushakov.cost_rate(life, best.age, **COSTS), rel=1e-13)
    assert ushakov.cost_rate_derivative(life, best.age, **COSTS) == approx(0, abs=1e-14)
    needed = ushakov.break_even_hazard(life, best.age, **COSTS)
    assert life.hazard(best.age) == approx(needed, rel=1e-9)


def test_1_to_3_equal_their_integrals_and_the_solver():
    planned, peer = ml.Uniform(30, 150), stats.uniform(30, 120)

    def up_to_150(function):
        return quad(function, 0, 150, points=[30])[0]

    ready = up_to_150(lambda t: peer.sf(t) * PEER.sf(t + 10))
    uptime = up_to_150(lambda t: peer.sf(t) * PEER.sf(t))
    fails_first = up_to_150(lambda t: PEER.cdf(t) * peer.pdf(t))
    planned_first = up_to_150(lambda t: peer.cdf(t) * PEER.pdf(t)) + PEER.sf(150)
    length = uptime + 20 * fails_first + 4 * planned_first
    assert barzilovich.mean_ready_time(LIFE, planned, mission=10) == approx(ready, rel=1e-9)
    assert barzilovich.mean_cycle_length(LIFE, planned, **TIMES) == approx(length, rel=1e-9)
    for readiness in (barzilovich.readiness_at_random_age, ml.readiness):
        assert readiness(LIFE, planned, **TIMES, mission=10) == approx(ready / length, rel=1e-9)


# After the longest mission, the area under S is lost in any difference of integrals from 0.
@pytest.mark.parametrize("mission", [0, 10, 200, 3000])
def test_4_turns_3_into_5(mission):
    ready = integral(lambda t: PEER.sf(t + mission), 70)
    length = integral(PEER.sf, 70) + 4 + (20 - 4) * PEER.cdf(70)
    expected = approx(ready / length, rel=1e-9, abs=0)
    times = TIMES | {"mission": mission}
    assert barzilovich.readiness(LIFE, 70, **times) == expected
    assert barzilovich.readiness_at_random_age(LIFE, barzilovich.fixed_age(70), **times) == expected
    assert ml.readiness(LIFE, 70, **times) == expected


@pytest.mark.parametrize("mission", [0, 30])
def test_the_approximate_age_is_the_root_of_6(mission):
    times = TIMES | {"mission": mission}
    age = ml.optimal_readiness_age(LIFE, **times).approximate_age
    early, at, late = barzilovich.approximate_condition(
        LIFE, age * np.array([0.9, 1, 1.1]), **times
    )
    assert early < 0 < late and at == approx(0, abs=1e-12)
