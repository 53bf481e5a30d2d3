import itertools
import math

import numpy as np
import pytest
from models.repairable.fleets import cycles_of, simulate
from pytest import approx

from maintlib.fitting.repairs.mcf import estimate_mcf, final_rate, interpolate_mcf
from maintlib.fitting.repairs.trend import detect_trend
from maintlib.fitting.repairs.units import compare_units


def test_overhauls_cut_a_record_into_cycles():
    cycles = cycles_of(
        [0, 0, 0, 0, 1],
        [3, 10, 14, 14, 7],
        [20, 9],
        start=[0, 2],
        overhaul_unit=[0],
        overhaul_age=[10],
    )
    assert (cycles.start.tolist(), cycles.end.tolist()) == ([0, 0, 2], [10, 10, 9])
    assert np.column_stack(cycles.gaps).tolist() == [
        [0, 0, 3, 1],
        [0, 3, 10, 1],
        [1, 0, 4, 2],
        [1, 4, 10, 0],
        [2, 2, 7, 1],
        [2, 7, 9, 0],
    ]


@pytest.mark.parametrize("seed", range(4))
def test_the_mcf_and_its_robust_error_follow_their_definitions(seed):
    generator = np.random.default_rng(seed)
    starts, ends = (
        generator.integers(0, 15, 12) * (np.arange(12) % 2),
        generator.integers(20, 60, 12),
    )
    unit, age = simulate(1.5, generator.uniform(5, 20, 12), 1, ends, seed)
    unit, age = (column[age > starts[unit]] for column in (unit, np.ceil(age)))
    mcf = estimate_mcf(cycles_of(unit, age, ends, start=starts))
    watched = (starts[:, None] <= mcf.ages) & (mcf.ages <= ends[:, None])
    failures = np.array([[np.sum(age[unit == n] == at) for at in mcf.ages] for n in range(12)])
    steps = failures.sum(axis=0) / watched.sum(axis=0)
    deviations = np.cumsum(watched * (failures - steps) / watched.sum(axis=0), axis=1)
    assert mcf.mean == approx(steps.cumsum()) and mcf.error == approx(
        np.sqrt((deviations**2).sum(axis=0)), abs=1e-7
    )


def test_the_limits_of_one_unit_are_those_of_a_poisson_count():
    mcf = estimate_mcf(cycles_of([0] * 100, np.arange(1, 101), [101]))
    exact_limits = (81.4, 121.6)  # for a count of 100
    assert (mcf.lower[-1], mcf.upper[-1]) == approx(exact_limits, rel=0.01)


def test_past_the_records_the_mcf_keeps_the_rate_of_their_last_fifth():
    mcf = estimate_mcf(cycles_of([0] * 10, [10, 20, 30, 40, 50, 60, 70, 80, 82, 84], [85]))
    assert final_rate(mcf, 85) == approx(2 / 5)
    assert interpolate_mcf(mcf, np.array([5, 81, 95.0]), 85) == approx([0.5, 8.5, 14])
    assert final_rate(estimate_mcf(cycles_of([0], [3], [4])), 4) == approx(1 / 4)


@pytest.mark.slow
def test_the_mcf_limits_cover_when_units_differ():
    covered = 0
    for seed in range(400):
        generator = np.random.default_rng(seed)
        ends, levels = generator.uniform(2, 4, 25), generator.gamma(4, 0.25, 25)
        mcf = estimate_mcf(cycles_of(*simulate(2, levels**-0.5, 1, ends, seed + 1000), ends))
        at = np.searchsorted(mcf.ages, 2.5) - 1
        covered += mcf.lower[at] <= 2.5**2 <= mcf.upper[at]
    assert 0.92 <= covered / 400 <= 0.98


def test_one_unit_gives_the_textbook_statistics():
    ages = np.array([177, 242, 293, 336, 368, 395, 410.0])
    trend, gaps = (
        detect_trend(cycles_of([0] * 7, ages, [410], ends_at_failure=[True])),
        np.diff(ages, prepend=0),
    )
    laplace = (ages[:-1].mean() - 205) / (410 * math.sqrt(1 / 72))
    assert trend.laplace == approx(laplace)
    # The exact variance over all orders is (n + 1) / n times Lewis and Robinson's approximate one.
    assert trend.lewis_robinson == approx(
        laplace / (gaps.std(ddof=1) / gaps.mean()) * math.sqrt(7 / 8)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "units", "end"), [(0.5, 1, 100), (0.6, 15, 12), (1, 30, 4), (3, 1, 30), (4, 40, 4)]
)
def test_the_trend_test_keeps_its_size_under_weibull_renewals(shape, units, end):
    """1,000 fleets whose units differ threefold. Three standard errors of 5 % are 2.1 points."""
    generator = np.random.default_rng(1)
    ends = end * generator.uniform(0.6, 1, 1000 * units)
    unit, age = simulate(shape, generator.uniform(0.5, 1.5, len(ends)), 0, ends, 2)
    cuts = np.searchsorted(unit, units * np.arange(1001))
    trends = [
        detect_trend(cycles_of(unit[a:b] % units, age[a:b], ends[n * units : (n + 1) * units]))
        for n, (a, b) in enumerate(zip(cuts, cuts[1:], strict=False))
    ]
    assert np.mean([trend.direction != "none" for trend in trends]) == approx(0.05, abs=0.021)
    if shape < 1:
        assert np.mean([trend.laplace_p_value < 0.05 for trend in trends]) > 0.15


@pytest.mark.parametrize(("shape", "direction"), [(2, "worsening"), (0.5, "improving")])
def test_a_real_trend_is_found(shape, direction):
    ends = np.full(8, 15 ** (1 / shape))
    assert detect_trend(cycles_of(*simulate(shape, 1, 1, ends, 0), ends)).direction == direction


def test_one_long_silence_does_not_decide():
    ages = np.append(simulate(1, 1, 1, [300], 1)[1], 600)
    trend = detect_trend(cycles_of([0] * len(ages), ages, [600]))
    assert trend.laplace < -10 and trend.direction == "none"


def test_the_order_statistics_have_variance_one_over_all_orders_of_the_gaps():
    trends = [
        detect_trend(cycles_of([0] * 4, np.cumsum(gaps), [20]))
        for gaps in itertools.permutations([1, 2, 2, 9])
    ]
    for name in ("rank", "lewis_robinson"):
        statistics = [getattr(trend, name) for trend in trends]
        assert (np.mean(statistics), np.var(statistics)) == approx((0, 1))


def test_equal_gaps_show_no_trend():
    assert detect_trend(cycles_of([0] * 50, 0.1 * np.arange(1, 51), [5.05])).rank == 0


def test_a_bad_unit_is_named_and_a_merely_old_one_is_not():
    ends, scales = np.array([4, 4, 4, 4, 4, 4, 9, 4.0]), np.array([1, 1, 1, 1, 1, 1, 1, 0.6])
    failures, _, unusual = compare_units(cycles_of(*simulate(2, scales, 1, ends, 0), ends), 1)
    assert failures.argmax() == 6 and np.flatnonzero(unusual).tolist() == [7]
