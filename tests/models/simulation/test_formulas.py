import numpy as np
import pytest
from pytest import approx

import maintlib as ml
from maintlib import Component, Scheduled, Service, simulate_maintenance
from maintlib.models.simulation.exact import GroupLife, expected_failures
from maintlib.models.simulation.system import System

ELEMENTS = [
    Component("young", ml.Weibull(0.6, 400), count=2),
    Component("worn", ml.Lognormal(6, 0.3)),
    Component("bank", ml.DN(300, 0.8), units=5, needed=3),
    Component("chain", ml.Gamma(0.7, 900), units=3),
    Component("fuses", ml.Mixture([(0.4, 130), (0.6, ml.Uniform(100, 700))]), units=3, needed=2),
    Component("cable", ml.Gompertz(0.05, 0.004), serviceable=False),
]


@pytest.mark.parametrize("periods", [(), (250,), (300, 900), (310, 470), (5000,)])
def test_the_simulator_gives_the_renewal_function(periods):
    policy = Scheduled([Service(period=period) for period in periods]) if periods else None
    found = simulate_maintenance(ELEMENTS, policy, horizon=2000, replications=40_000)
    for n, element in enumerate(found.elements):
        exact = expected_failures(System(ELEMENTS, 2000), policy, n)
        assert abs(element.failures.mean - exact) < 4 * element.failures.standard_error, (
            element.name
        )


def test_scheduled_service_gives_kashtanovs_formulas():
    lives = {"a": ml.DN(3000, 0.7), "b": ml.Weibull(3, 2500), "c": ml.Gamma(0.5, 9000)}
    series = [
        ml.SeriesElement(name, life, repair_time=8, repair_cost_rate=100, count=2)
        for name, life in lives.items()
    ]
    exact = ml.block_criteria(series, 1500, preventive_time=5, preventive_cost_rate=60)
    elements = [
        Component(name, life, repair_time=8, repair_cost=800, count=2)
        for name, life in lives.items()
    ]
    policy = Scheduled([Service(period=1500)], diagnosis_time=5, diagnosis_cost=300)
    found = simulate_maintenance(elements, policy, horizon=30_000.001, replications=50_000)
    assert (
        abs(found.cost_rate.mean - exact.cost_rate)
        < 4 * found.cost_rate.standard_error
        < 3e-3 * exact.cost_rate
    )
    assert abs(found.utilisation.mean - exact.utilisation) < 4 * found.utilisation.standard_error


def test_a_group_of_exponential_units_has_a_closed_form():
    pair, times = GroupLife(ml.Exponential(1), 2, 1), np.array([0.1, 1, 5, 30])
    assert pair.survival(times) == approx(2 * np.exp(-times) - np.exp(-2 * times), rel=1e-12)
    assert pair.density(times) == approx(2 * np.exp(-times) - 2 * np.exp(-2 * times), rel=1e-12)
    assert (pair.mean, pair.variance, pair.scaled(2).mean) == approx((1.5, 1.25, 3))
    system = System([Component("pair", ml.Exponential(1), units=2, needed=1)], 4)
    assert expected_failures(system, None, 0) == approx(8 / 3 - 2 / 9 * (1 - np.exp(-12)))
    assert expected_failures(system, None, 0, in_series=True) == approx(8)


@pytest.mark.parametrize(("periods", "failures"), [((), 9), ((20,), 9), ((25,), 8), ((20, 30), 9)])
def test_fixed_lives_that_end_on_a_visit_or_the_horizon(periods, failures):
    elements, policy = (
        [Component("a", 10)],
        Scheduled([Service(period=p) for p in periods]) if periods else None,
    )
    assert (
        simulate_maintenance(elements, policy, horizon=100, replications=2).failures.mean
        == failures
    )
    assert expected_failures(System(elements, 100), policy, 0) == approx(failures)
