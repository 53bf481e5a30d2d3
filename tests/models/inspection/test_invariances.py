"""A plan does not depend on the units of time and money, nor on the order of what is listed."""

from dataclasses import replace

import pytest
from hypothesis import given, settings, strategies as st
from inspected_pump import FAILURES, PUMP, WEARS, income
from pytest import approx

import maintlib as ml
from maintlib.models.inspection.grid import Grid
from maintlib.models.inspection.process import GridModel

factors = st.floats(-5, 5).map(lambda exponent: 10**exponent)
periods = st.floats(3, 60)
after_failures = st.sampled_from(["wait", "act"])
pumps = st.builds(
    lambda wear, failure: replace(PUMP, wear=wear, failure=failure),
    st.sampled_from(WEARS),
    st.sampled_from(FAILURES),
)


def solved(subsystem, period, after_failure):
    """Return the best income, and the rules of the best policy, on a small grid."""
    process = GridModel(subsystem, Grid(20), after_failure).at(period)
    return process.best.income_rate, process.policy()


def assert_same_rules(policy, other):
    assert [rule.action for rule in policy] == [rule.action for rule in other]
    assert [rule.low for rule in policy] == approx([rule.low for rule in other], abs=1e-7)


def in_time_unit(subsystem, factor):
    """Describe a subsystem in a unit that makes every time `factor` times the number."""
    failure = subsystem.failure
    if isinstance(failure, ml.RisingFailure):
        failure = replace(failure, rate=failure.rate / factor)
    else:
        failure = replace(failure, scale=failure.scale * factor)
    return replace(
        subsystem,
        wear=subsystem.wear.faster(1 / factor),
        failure=failure,
        income=[rate / factor for rate in subsystem.income],
        downtime_cost=subsystem.downtime_cost / factor,
        actions=[replace(one, downtime=one.downtime * factor) for one in subsystem.actions],
    )


def in_money_unit(subsystem, factor):
    return replace(
        subsystem,
        income=[rate * factor for rate in subsystem.income],
        inspection_cost=subsystem.inspection_cost * factor,
        downtime_cost=subsystem.downtime_cost * factor,
        actions=[replace(one, cost=one.cost * factor) for one in subsystem.actions],
    )


@pytest.mark.parametrize("wear", WEARS, ids=lambda wear: wear.kind)
def test_a_change_of_time_unit_scales_the_income(wear):
    in_seconds = replace(
        PUMP, wear=wear.faster(1e-5), failure=ml.RisingFailure(2e-8), income=(1e-4, 2e-5)
    )
    assert 1e5 * income(in_seconds, 2e6) == approx(income(replace(PUMP, wear=wear), 20), rel=1e-8)


@given(pumps, periods, after_failures, factors)
def test_the_unit_of_time(pump, period, after_failure, factor):
    income_rate, policy = solved(pump, period, after_failure)
    scaled_rate, scaled_policy = solved(in_time_unit(pump, factor), period * factor, after_failure)
    assert scaled_rate * factor == approx(income_rate, rel=1e-8)
    assert_same_rules(scaled_policy, policy)


@given(pumps, periods, after_failures, factors)
def test_the_unit_of_money(pump, period, after_failure, factor):
    income_rate, policy = solved(pump, period, after_failure)
    scaled_rate, scaled_policy = solved(in_money_unit(pump, factor), period, after_failure)
    assert scaled_rate / factor == approx(income_rate, rel=1e-8)
    assert_same_rules(scaled_policy, policy)


@given(pumps, periods, after_failures, st.permutations(PUMP.actions))
def test_the_order_of_actions(pump, period, after_failure, actions):
    income_rate, policy = solved(pump, period, after_failure)
    shuffled_rate, shuffled_policy = solved(replace(pump, actions=actions), period, after_failure)
    assert shuffled_rate == approx(income_rate, rel=1e-8)
    assert_same_rules(shuffled_policy, policy)


SYSTEM = [PUMP, replace(PUMP, name="fan", wear=WEARS[1], failure=FAILURES[1])]


@pytest.fixture(scope="module")
def system_plan():
    return ml.optimal_inspection(SYSTEM, (10, 40), levels=12)


@settings(max_examples=5)
@given(st.permutations(SYSTEM), factors, factors)
def test_the_search_under_other_units_and_another_order(system_plan, system, time, money):
    scaled = [in_money_unit(in_time_unit(subsystem, time), money) for subsystem in system]
    plan = ml.optimal_inspection(scaled, (10 * time, 40 * time), levels=12)
    assert plan.period / time == approx(system_plan.period, rel=1e-3)
    assert plan.income_rate * time / money == approx(system_plan.income_rate, rel=1e-7)
