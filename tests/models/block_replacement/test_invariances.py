"""The unit of time, the unit of money and the order of the elements must not change a decision."""

import pytest
from hypothesis import given, settings, strategies as st
from pytest import approx

import maintlib as ml

FACTORS = st.floats(-6, 6).map(lambda power: 10**power)
# Each element's life, repair time, cost rate, count and kind of repair.
PARTS = [
    (ml.Gamma(4, 40), 10, 5, 2, "renew"),
    (ml.Weibull(2, 300), 4, 9, 1, "minimal"),
    (ml.Exponential(900), 20, 1, 3, "renew"),
]


def optima(parts=PARTS, time=1, money=1):
    elements = [
        ml.SeriesElement(
            "part",
            life.scaled(time),
            repair_time=repair_time * time,
            repair_cost_rate=cost_rate * money / time,
            count=count,
            repair=repair,
        )
        for life, repair_time, cost_rate, count, repair in parts
    ]
    best = ml.optimal_block_periods(
        elements, preventive_time=2 * time, preventive_cost_rate=5 * money / time, mission=6 * time
    )
    periods = [optimum.period / time for optimum in vars(best).values()]
    cost_rate = best.cost_rate.value * time / money
    return [*periods, cost_rate, best.utilisation.value, best.mission_success.value]


@pytest.fixture(scope="module")
def reference():
    return optima()


@settings(max_examples=8)
@given(time=FACTORS, money=FACTORS)
def test_the_units_of_time_and_money_only_scale_the_optima(reference, time, money):
    assert optima(time=time, money=money) == approx(reference, rel=1e-6)


@given(st.permutations(PARTS))
def test_the_order_of_the_elements_changes_nothing(reference, parts):
    assert optima(parts) == approx(reference, rel=1e-9)


def test_a_count_is_the_same_as_so_many_elements(reference):
    singly = [(*part[:3], 1, part[4]) for part in PARTS for _ in range(part[3])]
    assert optima(singly) == approx(reference, rel=1e-9)
