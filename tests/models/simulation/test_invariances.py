"""A simulation does not depend on the unit of time, the unit of money, or the elements' order."""

import math

from hypothesis import given, strategies as st
from pytest import approx

import maintlib as ml
from maintlib import Adaptive, Component, OnCondition, Scheduled, Service

HORIZON = 1000
KINDS = st.sampled_from(["none", "scheduled", "condition", "adaptive"])
WEARS = st.sampled_from(["paper", "diffusion"])
FACTORS = st.floats(-6, 6).map(lambda exponent: 10**exponent)


def elements(time=1.0, money=1.0):
    prices = {
        "repair_time": 6 * time,
        "repair_cost": 900 * money,
        "service_time": 1.5 * time,
        "service_cost": 100 * money,
    }
    return [
        Component("tube", ml.DN(300 * time, 0.4), **prices),
        Component("belt", ml.Weibull(2.5, 500 * time), **prices, count=2),
        Component("fans", ml.Exponential(400 * time), **prices, units=3, needed=2, threshold=0.5),
    ]


def policy(kind, time=1.0, money=1.0):
    visit = {"diagnosis_time": 0.5 * time, "diagnosis_cost": 20 * money}
    services = [Service(period=100 * time, elements=["tube"]), Service(period=300 * time)]
    return {
        "none": None,
        "scheduled": Scheduled(services, **visit),
        "condition": OnCondition(period=70 * time, threshold=0.7, measurement_error=0.1, **visit),
        "adaptive": Adaptive(lead=0.7, threshold=0.7, **visit),
    }[kind]


def simulated(kind, wear, time=1.0, money=1.0):
    return ml.simulate_maintenance(
        elements(time, money),
        policy(kind, time, money),
        horizon=HORIZON * time,
        wear=wear,
        replications=20,
        threads=1,
    )


@given(KINDS, WEARS, FACTORS)
def test_the_unit_of_time(kind, wear, factor):
    plain = simulated(kind, wear)
    scaled = simulated(kind, wear, time=factor)
    for name in ("failures", "services", "inspections", "cost", "utilisation"):
        assert getattr(scaled, name).mean == approx(getattr(plain, name).mean, rel=1e-9)
    assert scaled.mtbf.interval == approx(plain.mtbf.scaled(factor).interval, rel=1e-9)
    assert scaled.cost_rate.mean * factor == approx(plain.cost_rate.mean, rel=1e-9)


@given(KINDS, WEARS, FACTORS)
def test_the_unit_of_money(kind, wear, factor):
    plain = simulated(kind, wear)
    scaled = simulated(kind, wear, money=factor)
    assert (scaled.failures, scaled.downtime) == (plain.failures, plain.downtime)
    assert scaled.cost.scaled(1 / factor).interval == approx(plain.cost.interval, rel=1e-9)


@given(st.integers(-20, 20))
def test_the_unit_of_money_does_not_move_a_search(exponent):
    def best(money):
        return ml.optimise_maintenance(
            elements(money=money)[:1],
            Scheduled([Service()], diagnosis_cost=20 * money),
            horizon=HORIZON,
            replications=20,
            search_replications=20,
            threads=1,
        )

    # A power of two scales every sum exactly, so even a tie is broken in the same way.
    assert best(2.0**exponent).policy.services == best(1.0).policy.services


@given(KINDS, st.permutations(range(3)))
def test_the_order_of_the_elements(kind, order):
    # An element's random numbers go with its position, so only the expectations are the same.
    keys = {"horizon": HORIZON, "replications": 1000, "threads": 1}
    given_order = elements()
    plain = ml.simulate_maintenance(given_order, policy(kind), **keys)
    shuffled = ml.simulate_maintenance([given_order[n] for n in order], policy(kind), **keys)
    for n, element in zip(order, shuffled.elements, strict=True):
        before = plain.elements[n]
        error = math.hypot(element.cost.standard_error, before.cost.standard_error)
        assert element.name == before.name
        assert abs(element.cost.mean - before.cost.mean) <= 4 * error
