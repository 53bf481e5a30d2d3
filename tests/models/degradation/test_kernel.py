import math

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

import maintlib as ml

GEARBOX = {"wear_rate": 0.1, "failure_rate": 0.01, "state": 0.2, "time": 5}


def test_formulas_8_and_15_and_the_additive_kernel():
    alpha, ahead = math.expm1(0.5), ml.wear_forecast(**GEARBOX, interval=(0.4, 0.7))
    conditional = (0.5 / 0.8) ** alpha - (0.2 / 0.8) ** alpha
    integral, _ = quad(
        lambda y: alpha * (y - 0.2) ** (alpha - 1) / 0.8**alpha * math.exp(-0.05 / (1 - y)),
        0.4,
        0.7,
    )
    assert ahead.conditional_probability == approx(conditional, rel=1e-13)
    assert ahead.endpoint_probability == approx(conditional * math.exp(-0.05 / 0.3), rel=1e-13)
    assert ahead.probability == approx(integral, rel=1e-11)


@pytest.mark.parametrize("wear", [1e-9, 1e-3, 0.5, 3, 5])
@pytest.mark.parametrize("hazard", [1e-10, 0.01, 1, 20])
def test_survival_is_tricomis_function(wear, hazard):
    alpha, c = mpmath.expm1(wear), mpmath.mpf(hazard) / 0.5
    exact = float(
        mpmath.gamma(alpha + 1) * mpmath.exp(-c) * mpmath.hyperu(alpha, 0, c, maxterms=10**5)
    )
    ahead = ml.wear_forecast(wear_rate=wear, failure_rate=hazard, state=0.5, time=1)
    assert ahead.survival == approx(exact, rel=1e-10, abs=1e-300)


def test_formula_15_read_literally_exceeds_one():
    alpha = math.e - 1
    assert ((0.9 / 0.5) ** alpha - (0.5 / 0.5) ** alpha) * math.exp(-0.1) == approx(1.58, abs=0.005)
    ahead = ml.wear_forecast(wear_rate=1, failure_rate=0.01, state=0.5, time=1, interval=(0.5, 0.9))
    assert (ahead.endpoint_probability, ahead.probability) == approx(
        (0.616668603137, 0.649617576698), rel=1e-10
    )


def test_only_the_integral_is_additive():
    whole, lower, upper = (
        ml.wear_forecast(**GEARBOX, interval=ends) for ends in [(0.2, 0.9), (0.2, 0.5), (0.5, 0.9)]
    )
    assert [one.endpoint_probability for one in (whole, lower, upper)] == approx(
        [0.556, 0.479, 0.235], abs=5e-4
    )
    assert lower.probability + upper.probability == approx(whole.probability, rel=1e-13)


def test_short_steps_jump_at_a_finite_rate():
    for share in (0.01, 0.5, 0.9):
        ahead = ml.wear_forecast(
            wear_rate=0.1, failure_rate=0, state=0, time=1e-7, interval=(share, 1)
        )
        assert ahead.probability / 1e-7 == approx(-0.1 * math.log(share), rel=1e-6)


def test_two_steps_keep_the_mean_and_not_the_second_moment():
    for steps, square in [(1, 0.1979), (2, 0.2097), (40, 0.2225)]:
        left = (
            1
            - ml.sample_wear_paths(
                np.linspace(0, 1, steps + 1), wear_rate=1, paths=200_000, seed=steps
            )[:, -1]
        )
        assert left.mean() == approx(math.exp(-1), abs=0.002)
        assert (left**2).mean() == approx(square, abs=0.002)


def test_limits_of_time_and_wear():
    assert ml.wear_forecast(
        **GEARBOX | {"time": 1e-12}, interval=(0.2, 0.201)
    ).probability == approx(1)
    assert (
        ml.wear_forecast(**GEARBOX | {"time": 1e6}, interval=(0.999, 1)).conditional_probability
        == 1
    )
    assert ml.wear_forecast(**GEARBOX | {"time": 1e6}).survival == 0
    assert ml.wear_forecast(**GEARBOX | {"state": 1 - 1e-9}).survival == 0
    assert ml.wear_forecast(**GEARBOX | {"wear_rate": 0}).survival == approx(
        math.exp(-0.05 / 0.8), rel=1e-13
    )
    assert ml.wear_forecast(**GEARBOX | {"wear_rate": 0, "state": 0}).survival == approx(
        math.exp(-0.05), rel=1e-13
    )
    assert ml.wear_forecast(**GEARBOX, interval=(0.5, 1)).endpoint_probability == 0


def test_random_forecasts_are_ordered_and_free_of_the_time_unit():
    generator = np.random.default_rng(0)
    for _ in range(100):
        wear, hazard, unit = 10 ** generator.uniform([-8, -8, -6], [3, 2, 6])
        keys = {"state": generator.random(), "interval": np.sort(generator.random(2))}
        one = ml.wear_forecast(wear_rate=wear, failure_rate=hazard, time=1, **keys)
        other = ml.wear_forecast(
            wear_rate=wear / unit, failure_rate=hazard / unit, time=unit, **keys
        )
        assert vars(other) == approx(vars(one), rel=1e-8)
        chain = [
            0,
            one.endpoint_probability,
            one.probability,
            min(one.conditional_probability, one.survival),
            1,
        ]
        assert (np.diff(chain) > -1e-13).all()


def test_the_matrix_and_the_paths_agree_under_control():
    control = {"wear_rate": 0.1, "failure_rate": 0.02, "restores": 0.5}
    row = ml.wear_transition_matrix(**control, time=5, levels=5)[3]
    ends = ml.sample_wear_paths([0, 5], **control, state=0.7, paths=400_000, seed=0)[:, 1]
    assert np.bincount((5 * ends).astype(int), minlength=6) / len(ends) == approx(row, abs=0.003)
    assert row[0] == 0
    assert row[1] > 0
    assert row.sum() == approx(1)


def test_a_plan_of_modes_and_restorations():
    wear = ml.sample_wear_paths(
        [0, 2, 5], wear_rate=[0.5, 0.1], restores=[0, 0.5], paths=200_000, seed=0
    )
    assert wear[:, 2].mean() == approx(1 - (1 - (1 - math.exp(-1)) / 2) * math.exp(-0.3), abs=0.002)
    failing = ml.sample_wear_paths(
        [0, 1, 2], wear_rate=0, failure_rate=[50, 0], restores=1, paths=10, seed=0
    )
    assert (failing[:, 1:] == 1).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ml.wear_forecast(**GEARBOX | {"state": 1}), "has failed"),
        (lambda: ml.wear_forecast(**GEARBOX | {"time": [1, 2]}), "one number"),
        (lambda: ml.wear_forecast(**GEARBOX, interval=(0.7, 0.4)), "lower first"),
        (
            lambda: ml.wear_transition_matrix(wear_rate=1, failure_rate=1, time=1, levels=10**6),
            "limit of 2,000",
        ),
        (lambda: ml.sample_wear_paths([0, 2, 1], wear_rate=1), "increasing"),
        (lambda: ml.sample_wear_paths([0, 1, 2], wear_rate=[1, 2, 3]), "each step"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ml.InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("interval", "holds_the_start"), [((0.2, 0.5), True), ((0, 1), True), ((0.5, 1), False)]
)
def test_a_unit_that_does_not_wear_stays_exactly_where_it_is(interval, holds_the_start):
    ahead = ml.wear_forecast(wear_rate=0, failure_rate=0.01, state=0.2, time=5, interval=interval)
    assert ahead.survival == pytest.approx(np.exp(-0.01 * 5 / 0.8), rel=1e-14)
    assert (ahead.conditional_probability, ahead.probability) == (
        holds_the_start,
        holds_the_start * ahead.survival,
    )
