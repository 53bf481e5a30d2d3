"""Forecasts and fits do not depend on the unit of time, or on the order of rows and units."""

from functools import cache

import numpy as np
from hypothesis import given, settings, strategies as st
from pytest import approx

import maintlib as ml

SCALE = {"new": 0, "worn_out": 1}
TIMES = np.array([0.0, 4, 6, 15, 18])
UNITS = 4
WEAR = ml.GammaWear(0.03, scale=0.02).sample(np.zeros(UNITS), TIMES, np.random.default_rng(0))
UNIT = np.repeat(np.arange(UNITS), len(TIMES))
TIME = np.tile(TIMES, UNITS)

time_units = st.floats(-6, 6).map(lambda power: 10**power)
rates = st.floats(-4, 1).map(lambda power: 10**power)
shares = st.floats(0, 0.99)
row_orders = st.permutations(range(len(TIME))).map(np.array)
unit_orders = st.permutations(range(UNITS)).map(np.array)


@cache
def plain_fit(kind):
    return ml.fit_wear((UNIT, TIME, WEAR.ravel()), **SCALE, kind=kind)


@given(rates, rates, shares, shares, shares, time_units)
def test_a_forecast_is_free_of_the_unit_of_time(wear_rate, failure_rate, state, a, b, factor):
    def forecast(factor):
        return ml.wear_forecast(
            wear_rate=wear_rate / factor,
            failure_rate=failure_rate / factor,
            state=state,
            time=factor,
            interval=sorted([a, b]),
        )

    assert vars(forecast(factor)) == approx(vars(forecast(1)), rel=1e-8)


@settings(max_examples=8)
@given(time_units, row_orders, unit_orders)
def test_each_process_is_free_of_the_unit_of_time_and_of_order(factor, rows, names):
    records = (names[UNIT][rows], factor * TIME[rows], WEAR.ravel()[rows])
    candidates = ml.fit_wear(records, **SCALE).candidates
    for one, plain in zip(candidates, plain_fit("best").candidates, strict=True):
        assert one.kind == plain.kind
        assert one.aic == approx(plain.aic, rel=1e-6)
        assert factor * np.array(one.rate_interval) == approx(plain.rate_interval, rel=1e-4)


@settings(max_examples=3)
@given(time_units, row_orders, unit_orders)
def test_the_general_model_is_free_of_the_unit_of_time_and_of_order(factor, rows, names):
    records = (names[UNIT][rows], factor * TIME[rows], WEAR.ravel()[rows])
    fit = ml.fit_wear(records, **SCALE, kind="auto")
    plain = plain_fit("auto")
    assert factor * np.array(fit.rate_interval) == approx(plain.rate_interval, rel=1e-4)
    assert fit.wear.support == plain.wear.support
