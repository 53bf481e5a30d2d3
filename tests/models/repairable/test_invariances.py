"""The unit of time, the unit of money and the order of the rows must not change a decision."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from models.repairable.fleets import cycles_of, posterior_of, simulate, study_of
from pytest import approx

import maintlib as ml
from maintlib.fitting.repairs.mcf import estimate_mcf
from maintlib.fitting.repairs.trend import detect_trend

FACTORS = st.floats(-6, 6).map(lambda power: 10**power)
SEEDS = st.integers(0, 1000)
ENDS = np.array([300, 350, 400, 450.0])
UNIT, AGE = simulate(2.5, 100, 1, ENDS, 0)


@pytest.fixture(scope="module")
def reference():
    return ml.solve(study_of(UNIT, AGE, ENDS, repair="minimal"))


@given(FACTORS, SEEDS)
def test_the_unit_of_time_scales_the_fits_and_leaves_the_tests_alone(factor, seed):
    unit, age = simulate(3, 100, 0.3, ENDS, seed)
    plain = posterior_of(unit, age, ENDS)
    scaled = posterior_of(unit, factor * age, factor * ENDS)
    for repair, fit in plain.fits.items():
        other = scaled.fits[repair]
        assert (other.shape, other.scale / factor) == approx((fit.shape, fit.scale), rel=1e-4)
        assert (other.age_kept, other.weight) == approx((fit.age_kept, fit.weight), abs=1e-4)

    cycles = plain.likelihood.cycles
    scaled_cycles = scaled.likelihood.cycles
    assert vars(detect_trend(scaled_cycles)) == approx(vars(detect_trend(cycles)))
    assert estimate_mcf(scaled_cycles).upper == approx(estimate_mcf(cycles).upper)


@given(st.permutations(range(len(ENDS))))
def test_the_order_of_the_units_changes_no_estimate(order):
    renamed = np.argsort(order)[UNIT]
    rows = np.argsort(renamed, kind="stable")
    shuffled = cycles_of(renamed[rows], AGE[rows], ENDS[list(order)])
    cycles = cycles_of(UNIT, AGE, ENDS)
    assert vars(detect_trend(shuffled)) == approx(vars(detect_trend(cycles)))
    assert estimate_mcf(shuffled).upper == approx(estimate_mcf(cycles).upper)


@settings(max_examples=4)
@given(FACTORS)
def test_the_unit_of_money_scales_the_cost_and_leaves_the_period(reference, factor):
    costs = {"repair_cost": factor, "overhaul_cost": 6 * factor}
    result = ml.solve(study_of(UNIT, AGE, ENDS, repair="minimal", **costs))
    assert result.cost_rate / factor == approx(reference.cost_rate)
    assert (result.period, result.saving) == approx((reference.period, reference.saving))
    assert result.uncertainty.period == approx(reference.uncertainty.period)
    assert result.verdict() == reference.verdict()


@settings(max_examples=4)
@given(SEEDS)
def test_the_order_of_the_rows_changes_nothing(reference, seed):
    study = study_of(UNIT, AGE, ENDS, repair="minimal")
    study["records"]["data"] = study["records"]["data"].sample(frac=1, random_state=seed)
    result = ml.solve(study)
    assert (result.period, result.cost_rate) == approx((reference.period, reference.cost_rate))
    assert result.uncertainty.period == approx(reference.uncertainty.period)
    spending = {unit.name: unit.expected_spending for unit in result.units}
    assert spending == approx({unit.name: unit.expected_spending for unit in reference.units})
