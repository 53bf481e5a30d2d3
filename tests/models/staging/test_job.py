import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.optimize import brentq

import maintlib as ml
from maintlib.models.staging.optimum import (
    approximate_stages,
    approximation_loss,
    job_exposure,
    published_stages,
    stage_overhead,
)
from maintlib.models.staging.simulation import simulate_timeline

JOB = ml.StagedJob(
    work=40, check=0.5, demand_rate=0.05, readiness=1.5, failures=[(0.02, 3), (0.01, 8)]
)
JOBS = {
    "fixed": JOB,
    "no closed transform": replace(
        JOB, work=ml.Weibull(3, 45), readiness=ml.Lognormal(0, 1), check=ml.Uniform(0, 2)
    ),
    "infinite densities": replace(
        JOB, work=ml.Gamma(0.4, 100), check=ml.Weibull(0.5, 1, location=0.2)
    ),
    "several atoms": replace(
        JOB, work=ml.Mixture([(0.5, 30), (0.5, 50)]), check=ml.Mixture([(0.7, 0.5), (0.3, 2)])
    ),
    "nearly fixed": replace(
        JOB, work=ml.DN(40, 0.003), check=stats.gamma(3), failures=[(0.2, ml.Gompertz(1, 1))]
    ),
    "a staircase of delays": replace(JOB, work=1, check=0.001, demand_rate=8, readiness=500),
    "a staircase with repairs": replace(
        JOB, work=4, check=0.3, demand_rate=1, readiness=30, failures=[(1, 25)]
    ),
    "a blurred staircase": replace(
        JOB, work=1, check=0.01, demand_rate=8, readiness=ml.DN(15, 0.01)
    ),
}


def test_fixed_durations_give_formula_4():
    m, a, b = np.arange(1, 30), 21.5, (1 + 0.06 + 0.08) / 0.03
    assert ml.mean_completion_time(JOB, m) == approx(
        m * (a * np.expm1(2 / m) * math.exp(0.015) + b * math.expm1(0.015))
    )


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_transform_mean_and_distribution_agree_with_a_simulation(job):
    times, count = ml.simulate_completion(job, 4, runs=100_000, seed=2), math.sqrt(100_000)
    mean = ml.mean_completion_time(job, 4)
    assert mean == approx(times.mean(), abs=4 * times.std() / count)
    assert ml.completion_transform(job, 4, (1 + 2j) / mean) == approx(
        np.exp(-(1 + 2j) / mean * times).mean(), abs=4 / count
    )
    deadlines = np.quantile(times, [0.03, 0.3, 0.6, 0.9]) * (1 + 1e-9)
    shares = (times[:, None] <= deadlines).mean(axis=0)
    assert ml.completion_probability(job, 4, deadlines) == approx(shares, abs=2 / count)


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_the_mean_is_the_slope_of_the_transform_and_the_area_above_the_distribution(job):
    mean = ml.mean_completion_time(job, 3)
    assert -np.log(ml.completion_transform(job, 3, 1e-5 / mean)) / 1e-5 == approx(1, abs=1e-4)
    if job is JOB:
        times = np.linspace(41.5, 400, 3000)
        assert 41.5 + np.trapezoid(1 - ml.completion_probability(job, 3, times), times) == approx(
            mean, rel=1e-4
        )


@pytest.mark.parametrize(
    ("demand_rate", "failure_rate"), [(0.05, 0.03), (0.02, 0.4), (0.1, 0.1), (0, 0.3), (0.07, 0)]
)
def test_inversion_agrees_with_the_exact_series_at_the_atom_and_the_kinks(
    demand_rate, failure_rate
):
    job = ml.StagedJob(work=40, check=0.5, demand_rate=demand_rate, failures=[(failure_rate, 0)])
    deadlines = [41.99, 42, 42.001, 45, 52, 52.25, 52.5, 62, 63, 90]
    series = [ml.completion_series(job, 4, deadline) for deadline in deadlines]
    assert series[:2] == approx([0, math.exp(-40 * demand_rate - 2 * failure_rate)])
    assert ml.completion_probability(job, 4, deadlines) == approx(series, abs=1e-4)


def test_an_undisturbed_job_is_the_sum_of_its_parts():
    job = ml.StagedJob(work=ml.Gamma(0.3, 12), check=ml.Gamma(0.1, 4), demand_rate=0)
    total, deadlines = stats.gamma(1.2, scale=4), np.geomspace(1e-6, 100, 30)
    assert ml.completion_probability(job, 3, deadlines) == approx(total.cdf(deadlines), abs=1e-4)
    assert total.cdf(ml.completion_quantile(job, 3, [0.01, 0.5, 0.999])) == approx(
        [0.01, 0.5, 0.999], abs=1e-4
    )


@pytest.mark.parametrize("work", [30, ml.Gamma(50, 1), ml.Weibull(12, 60)], ids=str)
def test_a_stage_that_hardly_ever_gets_through_takes_an_exponential_time(work):
    job = ml.StagedJob(work=work, check=1, demand_rate=1, readiness=0.5)
    mean = ml.mean_completion_time(job, 1)
    assert mean > 1e11
    assert ml.completion_probability(job, 1, [mean / 10, mean]) == approx(
        -np.expm1([-0.1, -1]), abs=1e-4
    )


def test_quantiles_respect_the_atom_and_invert_the_distribution():
    low, middle, high = ml.completion_quantile(JOB, 9, [0.1, 0.5, 0.99])
    assert low == 44.5
    assert ml.completion_probability(JOB, 9, [middle, high]) == approx([0.5, 0.99], abs=1e-4)


@pytest.mark.parametrize("check", [1e-9, 3e-4, 0.5, 8, 300])
def test_lambert_solves_6(check):
    job = replace(JOB, check=check)
    rho = -38 / 21.5 * math.expm1(-0.03 * check)
    u = brentq(
        lambda u: sum(u**n * (n - 1) / math.factorial(n) for n in range(2, 40)) - rho,
        0,
        5,
        xtol=1e-16,
    )
    assert ml.optimal_stages(job).relaxed_stages == approx(2 / u, rel=1e-10)


def test_our_approximation_is_exact_in_the_limit_and_too_low_for_long_checks():
    short = ml.optimal_stages(replace(JOB, check=1e-8))
    assert short.approximate_stages == approx(short.relaxed_stages, rel=1e-4)
    long = replace(JOB, check=8, demand_rate=0.2)
    best = ml.optimal_stages(long)
    assert (best.stages, round(best.approximate_stages)) == (7, 5)
    assert ml.mean_completion_time(long, 5) / best.mean_time == approx(1.098, abs=1e-3)


def test_formula_7_is_exact_at_an_overhead_of_1_and_too_high_for_short_checks():
    exact = ml.optimal_stages(ml.StagedJob(work=40, check=5, demand_rate=0.2))
    assert exact.published_stages == approx(exact.relaxed_stages) == 8
    short = ml.optimal_stages(replace(JOB, check=1e-8))
    assert short.published_stages == approx(math.sqrt(2) * short.relaxed_stages, rel=1e-4)
    long = ml.optimal_stages(replace(JOB, check=8, demand_rate=0.2))
    assert (long.stages, long.published_stages) == approx((7, 7.16), abs=0.005)


def test_where_each_approximation_is_good():
    """The worst share of the mean time that is lost, against a search of whole numbers."""
    demands = np.geomspace(0.05, 30, 3000)[:, None]
    stages = np.arange(1, 800)

    def worst_loss(formula, rho):
        means = stages * (np.expm1(demands / stages) + rho)
        chosen = np.rint(formula(demands, rho)).clip(min=1)
        return np.max(chosen * (np.expm1(demands / chosen) + rho) / means.min(1, keepdims=True)) - 1

    overheads = [0.01, 0.1, 1]
    published = [worst_loss(published_stages, rho) for rho in overheads]
    ours = [worst_loss(approximate_stages, rho) for rho in overheads]
    assert published == approx([0.023, 0.040, 0.058], abs=1e-3)
    assert ours == approx([0.010, 0.059, 0.444], abs=2e-3)


def test_formula_2_holds_only_for_the_full_restart():
    job, generator = (
        ml.StagedJob(work=10, check=1, demand_rate=0, failures=[(0.7, 2)]),
        np.random.default_rng(0),
    )
    failures = generator.geometric(math.exp(-0.7), 100_000) - 1
    lost_check = 1 / 0.7 - 1 / math.expm1(0.7)
    mean, restart = ml.mean_completion_time(job, 1), 11 + failures * (lost_check + 2 + 10)
    assert mean == approx(restart.mean(), abs=4 * restart.std() / math.sqrt(100_000))
    assert mean > 1.5 * (11 + failures * (lost_check + 2)).mean()  # if only the check were repeated
    assert mean > 1.1 * (11 + (1 - math.exp(-0.7)) * (lost_check + 12))  # if only the work were


@pytest.mark.parametrize("seed", range(8))
def test_no_whole_number_beats_the_best_in_any_time_unit(seed):
    generator = np.random.default_rng(seed)
    work = [40, ml.Weibull(2, 40), ml.Gamma(0.5, 80), ml.Mixture([(0.1, 1), (0.9, 60)])][seed % 4]
    job = replace(
        JOB,
        work=work,
        check=10 ** generator.uniform(-1, 1),
        demand_rate=10 ** generator.uniform(-2, 0),
    )
    best, means = ml.optimal_stages(job), ml.mean_completion_time(job, np.arange(1, 200))
    assert best.stages == 1 + means.argmin()
    failures = [(rate * 1e9, repair.scaled(1e-9)) for rate, repair in job.failures]
    scaled = {key: getattr(job, key).scaled(1e-9) for key in ("work", "check", "readiness")}
    other = ml.StagedJob(**scaled, demand_rate=job.demand_rate * 1e9, failures=failures)
    assert ml.optimal_stages(other).mean_time == approx(1e-9 * best.mean_time, rel=1e-10, abs=0)
    chance = ml.completion_probability(job, best.stages, best.mean_time)
    assert ml.completion_probability(other, best.stages, 1e-9 * best.mean_time) == approx(
        chance, abs=1e-4
    )


@pytest.mark.parametrize("work", [40, ml.Weibull(3, 45)], ids=str)
def test_zero_rates_are_the_limits_of_small_ones(work):
    for zero, small in [
        ({"demand_rate": 0}, {"demand_rate": 1e-14}),
        ({"failures": []}, {"failures": [(1e-14, 3)]}),
    ]:
        at_zero, near = (
            ml.optimal_stages(replace(JOB, work=work, **keys)) for keys in (zero, small)
        )
        assert at_zero.stages == near.stages and at_zero.mean_time == approx(
            near.mean_time, rel=1e-11
        )


@pytest.mark.parametrize("deadline", [42, 46, 55, 72])
def test_the_best_number_for_a_deadline_beats_every_other(deadline):
    best = ml.stages_for_deadline(JOB, deadline)
    chances = [ml.completion_probability(JOB, m, deadline) for m in range(1, 22)]
    assert best.stages != ml.optimal_stages(JOB).stages
    assert best.probability == approx(max(chances), abs=1e-4) and best.probability == approx(
        chances[best.stages - 1]
    )


def test_the_best_number_for_a_deadline_is_on_the_highest_peak():
    job = ml.StagedJob(work=10, check=0.05, demand_rate=0.5, readiness=4)
    chances = [ml.completion_probability(job, m, 47) for m in range(20, 200)]
    assert np.sum(np.diff(np.sign(np.diff(chances))) < 0) > 1
    assert ml.stages_for_deadline(job, 47).probability == approx(max(chances), abs=1e-4)


@pytest.mark.parametrize(("deadline", "chance"), [(30, 0), (1e300, 1)])
def test_a_deadline_that_decides_nothing_keeps_the_quickest_plan(deadline, chance):
    assert vars(ml.stages_for_deadline(JOB, deadline)) == {"stages": 9, "probability": chance}


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: replace(JOB, work=0), "work must be greater than 0"),
        (lambda: replace(JOB, failures=[0.1]), "pairs"),
        (lambda: replace(JOB, demand_rate=-1), "demand_rate: must be greater than or equal to 0"),
        (lambda: ml.optimal_stages(replace(JOB, check=0)), "each further stage is a gain"),
        (lambda: ml.optimal_stages(replace(JOB, check=1e6)), "never passes"),
        (lambda: ml.mean_completion_time(JOB, 2.5), "whole number"),
        (lambda: ml.mean_completion_time("job", 2), "StagedJob"),
        (lambda: ml.completion_probability(replace(JOB, demand_rate=50), 1, 9), "never ends"),
        (lambda: ml.completion_quantile(JOB, 9, 1), "at most 0.999"),
        (lambda: ml.completion_series(JOB, 9, 50), "times of 0"),
        (lambda: ml.completion_series(JOBS["several atoms"], 9, 50), "fixed length"),
        (lambda: ml.completion_series(replace(JOB, readiness=0, failures=[]), 151, 50), "to 150"),
        (lambda: ml.stages_for_deadline(replace(JOB, check=0, demand_rate=0), 50), "takes no time"),
        (lambda: ml.simulate_completion(replace(JOB, demand_rate=1), 1), "limit of 100,000,000"),
    ],
)
def test_refusals(call, cause):
    with pytest.raises(ml.InputError, match=cause):
        call()


def test_a_fixed_delay_of_a_million_stages_is_followed_up_each_step():
    job = ml.StagedJob(work=1, check=0, demand_rate=1, readiness=1e6)
    # One demand, at most x into the work, and then an attempt that gets through.
    lost = np.array([0, 0.01, 0.5, 1, 7]).clip(max=1)
    exact = math.exp(-1) * (1 - np.expm1(-lost))
    assert ml.completion_probability(job, 1, 1e6 + 1 + np.array([0, 0.01, 0.5, 1, 7])) == approx(
        exact, abs=1e-4
    )


def test_a_step_too_steep_to_resolve_gives_its_time_and_refuses_its_probability():
    job = ml.StagedJob(work=0.5, check=1, demand_rate=0, failures=[(1, 1e6)])
    assert ml.completion_quantile(job, 1, 0.5) == approx(1e6, rel=2e-3)
    assert ml.completion_probability(job, 1, 1.5e6) == approx(1 - math.expm1(-1) ** 2, abs=1e-4)
    with pytest.raises(ml.ConvergenceError, match="too sharply"):
        ml.completion_probability(job, 1, 1e6 + 2.5)


def test_the_series_refuses_to_lose_its_digits():
    with pytest.raises(ml.ConvergenceError, match="digits"):
        ml.completion_series(ml.StagedJob(work=40, check=0.5, demand_rate=0.2), 9, 500)


def test_the_loss_from_rounding_an_estimate_is_that_of_the_mean_times():
    job = replace(JOB, check=8, demand_rate=0.2)
    best = ml.optimal_stages(job)
    rounded = ml.mean_completion_time(job, round(best.approximate_stages))
    loss = approximation_loss(best.approximate_stages, job_exposure(job), stage_overhead(job))
    assert loss == approx(rounded / best.mean_time - 1)


def test_a_timeline_keeps_just_the_work_and_checks_of_the_job():
    job = replace(JOB, failures=[(4, 3), (0, 1)])
    totals = Counter()
    for activity, length in simulate_timeline(job, 4, np.random.default_rng(3)):
        totals[activity] += length
    assert (totals["work"], totals["check"]) == approx((40, 2))
    assert min(totals["lost"], totals["readiness"], totals["repair"]) > 0
    assert totals.total() == approx(ml.simulate_completion(job, 4, runs=1, seed=3)[0])


def test_a_deadline_search_passes_over_numbers_of_stages_that_never_end():
    job = ml.StagedJob(work=1, check=0.1, demand_rate=500)
    assert ml.mean_completion_time(job, 1) > 1e200
    # No number of stages whose checks fit has a chance, so the quickest plan stands.
    best = ml.stages_for_deadline(job, 1.35)
    assert (best.stages, best.probability) == (ml.optimal_stages(job).stages, 0)
