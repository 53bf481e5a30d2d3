"""A fit does not depend on the unit of time, the order of the rows, or how equal rows are given."""

import numpy as np
from hypothesis import given, strategies as st
from pytest import approx

import maintlib as ml
from maintlib.records.lifetimes import Lifetimes

SHARES = [0.1, 0.5, 0.9]
KINDS = st.sampled_from(["weibull", "gamma", "lognormal", "dn", "exponential", "normal"])
SEEDS = st.integers(0, 10_000)
FACTORS = st.floats(-8, 8).map(lambda power: 10.0**power)


@st.composite
def fleets(draw):
    """Records of wearing units, with suspensions, late entries, counts and sometimes intervals."""
    generator = np.random.default_rng(draw(SEEDS))
    lives = ml.Weibull(draw(st.floats(2, 5)), 100).sample(30, generator)
    entry = lives * generator.uniform(0, 0.5, 30) * (generator.random(30) < 0.3)
    width = draw(st.sampled_from([0, 0.2]))
    lower = np.minimum(lives * (1 - width), 110)
    upper = np.where(lower < 110, lives, np.inf)
    return Lifetimes(lower, upper, entry, generator.integers(1, 4, 30).astype(float))


def in_other_unit(records, factor):
    lower, upper, entry = factor * np.array([records.lower, records.upper, records.entry])
    return Lifetimes(lower, upper, entry, records.count)


@given(fleets(), KINDS, FACTORS)
def test_the_unit_of_time_scales_the_fit(records, kind, factor):
    base = ml.fit_life(records, kind=kind)
    scaled = ml.fit_life(in_other_unit(records, factor), kind=kind)
    assert scaled.life.quantile(SHARES) / factor == approx(base.life.quantile(SHARES), rel=1e-5)
    # Each density is divided by the factor, and no probability changes.
    shift = records.count[records.exact].sum() * np.log(factor)
    assert scaled.log_likelihood + shift == approx(base.log_likelihood, abs=1e-6)


@given(fleets(), FACTORS)
def test_the_unit_of_time_scales_a_prior_with_the_records(records, factor):
    base = ml.fit_life(records, prior={"mean": [50, 200]})
    scaled = ml.fit_life(
        in_other_unit(records, factor), prior={"mean": [50 * factor, 200 * factor]}
    )
    assert scaled.life.quantile(SHARES) / factor == approx(base.life.quantile(SHARES), rel=1e-5)


@given(fleets(), KINDS, st.permutations(range(30)))
def test_the_order_of_the_rows_changes_nothing(records, kind, order):
    base = ml.fit_life(records, kind=kind)
    shuffled = ml.fit_life(records.subset(np.array(order)), kind=kind)
    assert shuffled.life.parameters == approx(base.life.parameters, rel=1e-10)
    assert shuffled.log_likelihood == approx(base.log_likelihood, rel=1e-12)


@given(fleets(), KINDS)
def test_a_count_stands_for_so_many_rows(records, kind):
    rows = np.repeat(np.arange(30), records.count.astype(int))
    repeated = ml.fit_life(records.subset(rows, np.ones(len(rows))), kind=kind)
    counted = ml.fit_life(records, kind=kind)
    assert repeated.life.parameters == approx(counted.life.parameters, rel=1e-10)


@given(fleets(), FACTORS, st.permutations(range(30)))
def test_the_estimate_without_a_distribution_follows_the_unit_and_not_the_order(
    records, factor, order
):
    base = ml.kaplan_meier(records)
    other = ml.kaplan_meier(in_other_unit(records.subset(np.array(order)), factor))
    assert other.times / factor == approx(base.times, rel=1e-12)
    assert other.survival == approx(base.survival, rel=1e-12)
