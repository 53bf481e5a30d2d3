"""No answer depends on the unit of time or of money, or on the order of the rows."""

import numpy as np
from hypothesis import given, strategies as st
from pytest import approx

import maintlib as ml

FACTORS = st.floats(-6, 6).map(lambda power: 10**power)
FAILURE_COSTS = st.floats(3, 100)
DISCOUNT_RATES = st.sampled_from([0, 0.002])
SHAPES = st.floats(2, 8)
LIVES = st.one_of(
    st.builds(ml.Weibull, SHAPES, st.just(100)),
    st.builds(ml.Weibull, SHAPES, st.just(100), st.floats(1, 50)),
    st.builds(ml.Gamma, st.floats(4, 12), st.just(20)),
    st.builds(ml.Lognormal, st.just(4.5), st.floats(0.1, 0.4)),
)
FLEETS = st.lists(st.tuples(st.integers(0, 150), st.integers(1, 9)), min_size=1, max_size=5)


def close_to(expected):
    return approx(expected, rel=1e-8, abs=0)


@given(LIVES, FAILURE_COSTS, DISCOUNT_RATES, FACTORS, FACTORS)
def test_the_cheapest_age_in_other_units(life, cost, rate, time, money):
    base = ml.optimal_replacement_age(
        life, failure_cost=cost, preventive_cost=1, discount_rate=rate
    )
    other = ml.optimal_replacement_age(
        life.scaled(time),
        failure_cost=cost * money,
        preventive_cost=money,
        discount_rate=rate / time,
    )
    assert other.age == close_to(base.age * time)
    assert other.cost_rate == close_to(base.cost_rate * money / time)
    assert other.saving == approx(base.saving, abs=1e-10)


@given(LIVES, st.floats(3, 30), st.sampled_from([0, 5, 120]), FACTORS)
def test_the_readiest_age_in_another_unit_of_time(life, emergency_time, mission, time):
    times = {"emergency_time": emergency_time, "preventive_time": 1, "mission": mission}
    base = ml.optimal_readiness_age(life, **times)
    scaled = {name: value * time for name, value in times.items()}
    other = ml.optimal_readiness_age(life.scaled(time), **scaled)
    assert other.age == close_to(base.age * time)
    assert other.approximate_age == close_to(base.approximate_age * time)
    assert other.readiness == close_to(base.readiness)


@given(st.lists(st.tuples(st.floats(0.5, 8), st.floats(0.5, 100)), min_size=2), st.data())
def test_the_order_of_assets(assets, data):
    def best_ages(rows):
        shapes, costs = rows.T
        lives = ml.Weibull(shapes, 100)
        return ml.optimal_replacement_age(lives, failure_cost=costs, preventive_cost=1).age

    rows = np.array(assets)
    order = data.draw(st.permutations(range(len(rows))))
    assert best_ages(rows[order]) == close_to(best_ages(rows)[order])


@given(LIVES, FLEETS, FACTORS, st.data())
def test_a_forecast_in_another_unit_of_time_and_order_of_rows(life, fleet, time, data):
    def counts(rows, unit):
        ages, numbers = np.transpose(rows)
        forecast = ml.forecast_replacements(
            life.scaled(unit), 70 * unit, ages=ages * unit, counts=numbers, horizon=200 * unit
        )
        return np.array([forecast.failures, forecast.planned])

    shuffled = data.draw(st.permutations(fleet))
    assert counts(shuffled, time) == approx(counts(fleet, 1), abs=1e-8)
