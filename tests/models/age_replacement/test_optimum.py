import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import cumulative_trapezoid, quad

import maintlib as ml
from maintlib.models.age_replacement import ushakov

SEAL = ml.Weibull(2.5, 1000)
COSTS = {"failure_cost": 5, "preventive_cost": 1}
TIMES = {"emergency_time": 20, "preventive_time": 4}


def random_life(rng):
    u = rng.uniform
    return [
        ml.Weibull(u(0.7, 6), u(50, 200), u(0, 30) * rng.integers(2)),
        ml.Gamma(u(0.7, 12), u(5, 30)),
        ml.Lognormal(u(3, 5), u(0.1, 1.2)),
        ml.DN(u(50, 200), u(0.1, 1.5)),
        ml.Normal(u(50, 200), u(10, 100)),
        ml.Gompertz(u(0.001, 1), u(0.01, 0.1)),
        ml.Uniform(u(0, 50), u(60, 200)),
        ml.Mixture(
            [(0.15, ml.Weibull(u(3, 9), u(10, 40))), (0.85, ml.Weibull(u(2, 9), u(100, 200)))]
        ),
    ][rng.integers(8)]


def fine_grid(life):
    return np.append(0, np.geomspace(life.mean * 1e-7, life.inverse_survival(1e-14), 60_000))


@pytest.mark.parametrize("seed", range(40))
def test_cheapest_age_agrees_with_brute_force(seed):
    rng = np.random.default_rng(seed)
    life, failure_cost, rate = random_life(rng), 10 ** rng.uniform(0, 2.5), rng.choice([0, 0.004])
    ages = fine_grid(life)
    discount, survival = np.exp(-rate * ages), life.survival(ages)
    failures = np.cumsum(-np.diff(survival) * (discount[1:] + discount[:-1]) / 2)
    costs = (failure_cost * failures + (discount * survival)[1:]) / cumulative_trapezoid(
        discount * survival, ages
    )
    best = ml.optimal_replacement_age(
        life, failure_cost=failure_cost, preventive_cost=1, discount_rate=rate
    )
    assert best.cost_rate == approx(
        costs.min(), rel=3e-4 if life.kinks[-1] else 1e-6
    )  # the grid misses a kink
    assert best.cost_rate <= costs.min() * (1 + 1e-6)
    assert best.run_to_failure_cost_rate == approx(costs[-1], rel=1e-6)


@pytest.mark.parametrize("seed", range(25))
def test_readiest_age_agrees_with_brute_force(seed):
    rng = np.random.default_rng(100 + seed)
    life, emergency, mission = random_life(rng), rng.uniform(0.2, 20), rng.choice([0, 2, 30])
    ages = fine_grid(life)
    working, good = (cumulative_trapezoid(life.survival(ages + x), ages) for x in (0, mission))
    curve = good / (working + 0.5 + (emergency - 0.5) * life.distribution(ages[1:]))
    best = ml.optimal_readiness_age(
        life, emergency_time=emergency, preventive_time=0.5, mission=mission
    )
    assert best.readiness == approx(curve.max(), rel=1e-5)
    assert best.run_to_failure_readiness == approx(curve[-1], rel=1e-6)


@pytest.mark.parametrize("factor", [1e-9, 1e-3, 1e9])
@pytest.mark.parametrize("life", [SEAL, ml.DN(1000, 0.4), ml.Lognormal(7, 0.3)], ids=str)
def test_a_change_of_time_unit_scales_the_answer(life, factor):
    base, scaled = (ml.optimal_replacement_age(one, **COSTS) for one in (life, life.scaled(factor)))
    assert (scaled.age / factor, scaled.cost_rate * factor) == approx(
        (base.age, base.cost_rate), rel=1e-9
    )
    times = {key: value * factor for key, value in TIMES.items()}
    ready = ml.optimal_readiness_age(life.scaled(factor), **times, mission=50 * factor)
    assert ready.age / factor == approx(
        ml.optimal_readiness_age(life, **TIMES, mission=50).age, rel=1e-8
    )


def test_cost_rate_agrees_with_a_simulated_calendar():
    lives = 1000 * np.random.default_rng(0).weibull(2.5, 1_000_000)
    simulated = np.where(lives <= 600, 5, 1).sum() / np.minimum(lives, 600).sum()
    assert ml.replacement_cost_rate(SEAL, 600, **COSTS) == approx(simulated, rel=3e-3)


def test_cost_rate_is_cycle_cost_over_cycle_length():
    peer = stats.gamma(3, scale=40)
    expected = (5 * peer.cdf(70) + peer.sf(70)) / quad(peer.sf, 0, 70)[0]
    assert ml.replacement_cost_rate(ml.Gamma(3, 40), 70, **COSTS) == approx(expected, rel=1e-12)
    assert ml.replacement_cost_rate(peer, 70, **COSTS) == approx(expected, rel=1e-10)


@pytest.mark.parametrize("life", [SEAL, ml.Gamma(4, 100), ml.DN(500, 0.3)], ids=str)
def test_hazard_at_the_best_age_meets_condition_18(life):
    best = ml.optimal_replacement_age(life, **COSTS)
    assert life.hazard(best.age) == approx(best.cost_rate / 4, rel=1e-9)


def test_a_root_of_18_can_lose_to_running_to_failure():
    life, costs = ml.Lognormal(7, 1.1), {"failure_cost": 20, "preventive_cost": 1}
    left, dip, right = ml.replacement_cost_rate(life, [150, 197, 250], **costs)
    best = ml.optimal_replacement_age(life, **costs)
    assert dip < min(left, right) and best.age == np.inf
    assert best.cost_rate == approx(20 / np.exp(7 + 1.1**2 / 2)) and dip / best.cost_rate == approx(
        1.1, abs=0.01
    )


def test_discounted_ages_published_in_relife_1_0_readme():
    life = ml.Gompertz(shape=0.00390781, rate=0.07579546)
    best = ml.optimal_replacement_age(
        life, failure_cost=[900, 500, 100], preventive_cost=10, discount_rate=0.04
    )
    assert best.age == approx([20.91859, 25.54939, 41.60855], rel=2e-6)


@pytest.mark.slow
def test_many_weibull_assets_agree_with_the_general_search():
    rng = np.random.default_rng(1)
    shapes, scales, failure_cost = (
        rng.uniform(0.8, 8, 40),
        10 ** rng.uniform(-2, 6, 40),
        10 ** rng.uniform(-0.2, 4, 40),
    )
    together = ml.optimal_replacement_age(
        ml.Weibull(shapes, scales), failure_cost=failure_cost, preventive_cost=1
    )
    for n in range(40):
        alone = ml.optimal_replacement_age(
            stats.weibull_min(shapes[n], scale=scales[n]),
            failure_cost=failure_cost[n],
            preventive_cost=1,
        )
        assert (together.age[n], together.cost_rate[n]) == approx(
            (alone.age, alone.cost_rate), rel=1e-7
        )


def test_an_asset_whose_root_is_lost_in_rounding_is_solved_beside_the_others():
    best = ml.optimal_replacement_age(
        ml.Weibull([1 + 1e-11, 2.5], 1000), failure_cost=[1e13, 5], preventive_cost=1
    )
    assert best.age == approx([np.inf, 493.05], rel=1e-4) and best.cost_rate[0] == approx(1e10)


@pytest.mark.parametrize("age", [1e-9, 1.0, 493.0, 1e4, 1e300, np.inf])
def test_a_single_weibull_age_costs_what_the_plain_formula_says(age):
    plain = ushakov.cost_rate(SEAL, age, **COSTS)
    assert ml.replacement_cost_rate(SEAL, age, **COSTS) == approx(plain, rel=1e-14, abs=0)


def test_a_life_of_zero_is_refused():
    with pytest.raises(ml.InputError, match="life must be greater than 0"):
        ml.optimal_replacement_age(0, **COSTS)


def test_a_fixed_life_is_replaced_just_before_it_fails():
    best = ml.optimal_replacement_age(100, **COSTS)
    assert best.age < 100 and (best.age, best.cost_rate) == approx((100, 0.01))


@pytest.mark.parametrize(
    "planned", [ml.Fixed(400), ml.Uniform(100, 900), ml.Exponential(500)], ids=str
)
def test_readiness_agrees_with_a_simulated_calendar(planned):
    rng = np.random.default_rng(2)
    lives, ages = 1000 * rng.weibull(2.5, 1_000_000), planned.sample(1_000_000, rng)
    good = np.minimum(np.maximum(lives - 150, 0), ages)
    lengths = np.minimum(lives, ages) + np.where(lives < ages, 20, 4)
    assert ml.readiness(SEAL, planned, **TIMES, mission=150) == approx(
        good.sum() / lengths.sum(), abs=5e-4
    )


def test_random_age_for_two_exponential_distributions():
    # With failures at rate a and planned changes at rate b, (1) and (2) are elementary.
    a, b = 1 / 300, 1 / 200
    expected = np.exp(-a * 30) / (1 + 20 * a + 4 * b)
    assert ml.readiness(ml.Exponential(300), ml.Exponential(200), **TIMES, mission=30) == approx(
        expected, rel=1e-9
    )


@pytest.mark.parametrize("seed", range(8))
def test_no_random_age_beats_the_best_fixed_one(seed):
    rng = np.random.default_rng(seed)
    life, planned = random_life(rng), random_life(rng)
    best = ml.optimal_readiness_age(life, **TIMES, mission=5)
    assert ml.readiness(life, planned, **TIMES, mission=5) <= best.readiness + 1e-12


def test_approximation_6_is_exact_without_a_mission_and_late_with_one():
    found = ml.optimal_readiness_age(SEAL, **TIMES, mission=[0, 10, 400])
    assert found.approximate_age[0] == approx(found.age[0], rel=1e-9)
    assert found.age[1:] == approx([403.1, 100.7], abs=0.05)
    for age, mission in zip(found.approximate_age, (0, 10, 400), strict=True):
        right = 1 - 1 / (SEAL.survival(age) + SEAL.hazard(age) * quad(SEAL.survival, 0, age)[0])
        assert right == approx(4 / (20 + mission), rel=1e-8)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"failure_cost": -1}, "failure_cost"),
        ({"preventive_cost": [1, np.nan]}, "index 1"),
        ({"discount_rate": "much"}, "discount_rate"),
        ({"failure_cost": [1, 2], "preventive_cost": [1, 2, 3]}, "shape"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ml.InputError, match=message):
        ml.optimal_replacement_age(SEAL, **COSTS | arguments)
