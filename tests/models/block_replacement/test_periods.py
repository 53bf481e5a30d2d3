import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq

import maintlib as ml
from maintlib.models.block_replacement.pricing import Pricing
from maintlib.models.block_replacement.system import SeriesSystem

STOP = {"preventive_time": 2, "preventive_cost_rate": 5}


def part(life, time=10, rate=5, **keys):
    return ml.SeriesElement("part", life, repair_time=time, repair_cost_rate=rate, **keys)


def simulated(elements, period, mission, cycles=60_000):
    """Return batch estimates of the three criteria, from failure times drawn one by one."""
    generator = np.random.default_rng(3)
    called = generator.uniform(0, period, cycles)
    stopped, spent, spoilt = np.full(cycles, 2.0), np.full(cycles, 10.0), np.zeros(cycles, bool)
    for one in elements:
        for _ in range(one.count):
            clock, exposure = np.zeros(cycles), np.zeros(cycles)
            while clock.min() <= period + mission:
                if one.repair == "renew":
                    clock += one.life.sample(cycles, generator)
                else:
                    exposure += generator.standard_exponential(cycles)
                    clock = one.life.inverse_survival(np.exp(-exposure))
                stopped += one.repair_time * (clock <= period)
                spent += one.repair_cost * (clock <= period)
                spoilt |= (clock > called) & (clock <= called + mission)
    stopped, spent, spoilt = (
        values.reshape(50, -1).mean(axis=1) for values in (stopped, spent, spoilt)
    )
    utilisation = period / (period + stopped)
    return {
        "utilisation": utilisation,
        "cost_rate": spent / period,
        "mission_success": utilisation * (1 - spoilt),
    }


def test_erlang_optimum_is_the_root_of_the_optimality_condition():
    best = ml.optimal_block_periods(
        [part(ml.Gamma(2, 1), 0.1, 100)], preventive_time=0.01, preventive_cost_rate=100
    )
    root = brentq(lambda t: (1 + 2 * t) * math.exp(-2 * t) - 0.6, 0.1, 5)
    assert best.cost_rate.period == approx(root, rel=1e-7) and best.utilisation.period == approx(
        root, rel=1e-7
    )
    assert best.cost_rate.value == approx(5 * (1 - math.exp(-2 * root)), rel=1e-9)
    assert best.mission_success is None


@pytest.mark.parametrize("mission", [0, 0.1, 3, 25])
def test_erlang_mission_success_in_closed_form(mission):
    periods = np.array([1e-7, 0.3, 2, 50])
    found = ml.block_criteria(
        [part(ml.Gamma(2, 1), 0.1, count=2)], periods, **STOP, mission=mission
    )
    good = [
        quad(lambda x: (1 + mission * (1 + math.exp(-2 * x)) / 2) ** 2, 0, t)[0] for t in periods
    ]
    cycle = periods + 2 + 0.2 * (periods / 2 + np.expm1(-2 * periods) / 4)
    assert found.utilisation == approx(periods / cycle, rel=1e-10)
    assert found.mission_success == approx(
        math.exp(-2 * mission) * np.array(good) / cycle, rel=1e-7, abs=0
    )


@pytest.mark.parametrize(
    ("elements", "mission"),
    [
        (
            [
                part(ml.Weibull(2.5, 120)),
                part(ml.Gamma(0.5, 900), 3, 9),
                part(ml.DN(250, 0.5), count=2),
            ],
            12,
        ),
        ([part(ml.Weibull(2, 200), repair="minimal"), part(ml.Uniform(20, 150))], 25),
        ([part(ml.DN(60, 0.02))], 59),
        ([part(ml.DN(60, 0.02), count=2), part(70)], 3),
        ([part(ml.Mixture([(0.4, 50), (0.6, ml.Weibull(2, 150))]))], 30),
        ([part(ml.Mixture([(0.4, 50), (0.6, 85)]))], 60),
    ],
    ids=["smooth", "minimal", "narrow", "in step", "atom", "atoms"],
)
def test_all_three_criteria_agree_with_a_simulation(elements, mission):
    found = ml.block_criteria(elements, 181, **STOP, mission=mission)
    for name, batches in simulated(elements, 181, mission).items():
        assert getattr(found, name) == approx(
            batches.mean(), abs=4 * batches.std() / math.sqrt(50)
        ), name


def test_the_table_and_the_pricing_agree_with_the_direct_formulas():
    elements = [part(ml.Weibull(3, 100), count=2), part(ml.Weibull(2, 300), 4, repair="minimal")]
    system = SeriesSystem(elements, **STOP, mission=5)
    pricing = Pricing(system, 50)
    periods = pricing.periods[:-1]
    direct = system.evaluate(periods)
    for criterion, values in direct.items():
        assert system.curve(criterion, periods) == approx(values, rel=1e-7)
    costs, downtimes = pricing.losses([one.life for one in elements])[:, :-1]
    assert costs == approx(direct["cost_rate"], rel=1e-12)
    assert 1 / (1 + downtimes) == approx(direct["utilisation"], rel=1e-12)


def test_pricing_holds_a_rate_that_rises_and_falls_at_its_peak():
    life = ml.Lognormal(0, 1)
    pricing = Pricing(SeriesSystem([part(life, repair="minimal")], **STOP, mission=None), 1)
    ages = np.geomspace(0.1, 100, 2000)
    peak_rate = (life.cumulative_hazard(ages) / ages).max()
    costs, _ = pricing.losses([life])
    assert costs[-1] == approx(50 * peak_rate, rel=0.01)


def test_no_lottery_of_periods_beats_the_best_fixed_one():
    elements, generator = (
        [part(ml.Weibull(3, 100)), part(ml.DN(40, 0.1), 1)],
        np.random.default_rng(0),
    )
    periods, weights = generator.uniform(10, 200, (200, 3)), generator.dirichlet([1, 1, 1], 200)
    found, best = (
        ml.block_criteria(elements, periods, **STOP),
        ml.optimal_block_periods(elements, **STOP),
    )
    running = (weights * periods).sum(axis=1)
    assert (
        (weights * periods * found.cost_rate).sum(axis=1) / running
    ).min() > best.cost_rate.value
    assert (
        running / (weights * periods / found.utilisation).sum(axis=1)
    ).max() < best.utilisation.value


def test_the_deepest_tooth_is_found_when_means_differ_a_thousandfold():
    elements = [part(ml.DN(1, 0.01), 0.01), part(ml.Weibull(3, 1000))]
    best = ml.optimal_block_periods(elements, **STOP).cost_rate
    periods = np.arange(470, 500, 0.01)
    # The first 459 failures have surely come by 470, which is 50 standard deviations later.
    n = np.arange(460.0, 520)[:, None]
    failures = 459 + ml.DN(n, 0.01 / np.sqrt(n)).distribution(periods).sum(axis=0)
    costs = (10 + 0.05 * failures + 50 * ml.renewal_function(elements[1].life, periods)) / periods
    assert best.period == approx(periods[costs.argmin()], abs=0.01) and best.value == approx(
        costs.min(), rel=1e-8
    )


@pytest.mark.parametrize("seed", range(6))
def test_no_period_beats_the_optimum_in_any_time_unit(seed):
    generator = np.random.default_rng(seed)
    means, spreads = 10 ** generator.uniform(1, 4, 4), 10 ** generator.uniform(-1.2, 0.1, 4)
    lives = [ml.DN(means[0], spreads[0]), ml.Weibull(1 / spreads[1], means[1])]
    lives += [
        ml.Lognormal(math.log(means[2]), spreads[2]),
        ml.Gamma(spreads[3] ** -2, means[3] * spreads[3] ** 2),
    ]
    times = means * 10 ** generator.uniform(-3, -1, 4)

    def system(unit):
        elements = [
            part(life.scaled(unit), time * unit) for life, time in zip(lives, times, strict=True)
        ]
        return {
            "elements": elements,
            "preventive_time": times.max() / 8 * unit,
            "preventive_cost_rate": 3,
            "mission": unit,
        }

    best, scaled = ml.optimal_block_periods(**system(1)), ml.optimal_block_periods(**system(1e-7))
    scan = ml.block_criteria(period=np.append(np.geomspace(1, 1e5, 4000), math.inf), **system(1))
    for name, sign in (("cost_rate", 1), ("utilisation", -1), ("mission_success", -1)):
        one, other = getattr(best, name), getattr(scaled, name)
        assert sign * one.value <= (sign * getattr(scan, name)).min() + 1e-9 * one.value
        assert other.period == approx(1e-7 * one.period, rel=1e-5) and other.value == approx(
            one.value, rel=1e-8
        )


def test_without_ageing_the_answer_is_never():
    best = ml.optimal_block_periods([part(ml.Weibull(1, 500), count=2)], **STOP, mission=10)
    assert [one.period for one in vars(best).values()] == [math.inf] * 3
    assert [one.value for one in vars(best).values()] == approx(
        [0.2, 1 / 1.04, math.exp(-0.04) / 1.04], rel=1e-12
    )


def test_a_stop_pays_just_until_it_costs_the_head_start():
    def period(price):
        unit = [part(ml.Gamma(2, 1), 1, 1)]
        return ml.optimal_block_periods(
            unit, preventive_time=price, preventive_cost_rate=1
        ).cost_rate.period

    assert period(0.2499) == approx(
        brentq(lambda t: (1 + 2 * t) * math.exp(-2 * t) - 4e-4, 1, 20), rel=1e-5
    )
    assert period(0.2501) == math.inf


def test_fixed_life_is_renewed_just_before_it_fails():
    best = ml.optimal_block_periods([part(100)], **STOP, mission=5)
    assert 100 - 1e-6 < best.cost_rate.period < 100 and best.cost_rate.value == approx(0.1)
    assert (best.mission_success.period, best.mission_success.value) == approx((95, 95 / 97))


@pytest.mark.parametrize("shape", [1.01, 2, 8])
def test_minimal_repair_of_a_weibull_life_in_closed_form(shape):
    best = ml.optimal_block_periods(
        [part(ml.Weibull(shape, 100), repair="minimal")], **STOP
    ).cost_rate
    assert best.period == approx(100 * (0.2 / (shape - 1)) ** (1 / shape), rel=1e-6)


@pytest.mark.parametrize(
    ("life", "rate"),
    [
        (ml.Gamma(3, 50), 0.02),
        (ml.DN(100, 0.5), 0.02),
        (ml.Weibull(0.9, 1), 0),
        (ml.Uniform(0, 9), math.inf),
    ],
    ids=str,
)
def test_minimal_repair_ends_at_the_final_hazard(life, rate):
    never = ml.block_criteria([part(life, repair="minimal")], math.inf, **STOP, mission=5)
    assert (never.cost_rate, never.mission_success) == approx(
        (50 * rate, math.exp(-5 * rate) / (1 + 10 * rate))
    )


def test_block_replacement_of_one_element_costs_more_than_age_replacement():
    seal = ml.Weibull(2.5, 1000)
    block = ml.optimal_block_periods([part(seal)], **STOP).cost_rate.value
    assert block / ml.optimal_replacement_age(
        seal, failure_cost=50, preventive_cost=10
    ).cost_rate == approx(1.052, abs=1e-3)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: part(5, repair="minimal"), "needs a hazard"),
        (lambda: part(5, repair="patch"), "'renew' or 'minimal'"),
        (lambda: part(5, count=1.5), "count: must be a valid integer"),
        (lambda: part(5, time=[1, 2]), "repair_time: must be a number"),
        (lambda: part(0), "greater than 0"),
        (lambda: ml.optimal_block_periods([], **STOP), "from 1 to 2,000"),
        (lambda: ml.optimal_block_periods([5], **STOP), "list of SeriesElement"),
        (lambda: ml.optimal_block_periods([part(5, count=2)], **STOP, mission=1), "fail in step"),
        (
            lambda: ml.optimal_block_periods([part(5)], preventive_time=0, preventive_cost_rate=1),
            "preventive_time",
        ),
        (lambda: ml.block_criteria([part(5)], 0, **STOP), "period must be greater than 0"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ml.InputError, match=cause):
        call()
