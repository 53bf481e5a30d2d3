import math

import numpy as np
import pytest
from models.repairable.fleets import posterior_of, simulate
from pytest import approx
from scipy.optimize import minimize

import maintlib as ml
from maintlib.fitting.repairs.units import estimate_levels


@pytest.mark.parametrize("seed", range(2))
def test_the_fit_is_the_maximum_of_a_likelihood_written_out_plainly(seed):
    ends = np.array([500, 700, 900, 600.0])
    unit, age = simulate(3, 100, 0.3, ends, seed)

    def minus_log_likelihood(point):
        life, total = ml.Weibull(*np.exp(point[:2])), 0
        for n, end in enumerate(ends):
            times = np.array([0, *age[unit == n], end])
            before = point[2] * times[:-1]
            after = before + np.diff(times)
            total += (
                np.log(life.hazard(after[:-1])).sum()
                + (life.log_survival(after) - life.log_survival(before)).sum()
            )
        return -total

    plain = minimize(
        minus_log_likelihood,
        [1, 4.6, 0.3],
        method="Nelder-Mead",
        options={"xatol": 1e-6, "fatol": 1e-9},
    )
    fit = posterior_of(unit, age, ends).fits["imperfect"]
    assert (fit.shape, fit.scale, fit.age_kept) == approx(
        (*np.exp(plain.x[:2]), plain.x[2]), rel=1e-4
    )
    assert fit.log_likelihood == approx(-plain.fun)


@pytest.mark.slow
@pytest.mark.parametrize(("repair", "truth"), [("minimal", (2, 1, 1)), ("imperfect", (3, 1, 0.3))])
def test_the_intervals_of_the_parameters_and_the_period_cover(repair, truth):
    covered, count = [], 120
    for seed in range(count):
        ends = np.random.default_rng(seed).uniform(2.5, 4.5, 8)
        groups = posterior_of(*simulate(*truth, ends, seed), ends).draw(repair, 128)
        draws = np.array(
            [[one.shape, one.scale, one.age_kept] for group in groups for one in group] + [truth]
        )
        if repair == "minimal":
            draws[:, 2] = draws[:, 1] * (6 / (draws[:, 0] - 1).clip(1e-9)) ** (1 / draws[:, 0])
        low, high = np.quantile(draws[:-1], [0.025, 0.975], axis=0)
        covered.append((low <= draws[-1]) & (draws[-1] <= high))
    assert np.mean(covered, axis=0).min() >= 0.95 - 2.5 * math.sqrt(0.05 * 0.95 / count)
    assert np.mean(covered) < 0.995


def test_the_dispersions_count_the_failures_that_come_together():
    ends = np.full(200, 3.0)
    unit, age = simulate(2, 1, 1, ends, 0)
    single = posterior_of(unit, age, ends).dispersions("minimal")
    triple = posterior_of(unit.repeat(3), age.repeat(3), ends).dispersions("minimal")
    assert single == approx((1, 1, 1), rel=0.3)
    assert triple == approx((3, 3, 3), rel=0.3)


def test_the_levels_are_nearer_the_truth_than_the_fleets_rate_or_a_units_own():
    truth = np.random.default_rng(0).gamma(4, 0.25, 300)
    ends = np.full(300, 2.0)
    unit, age = simulate(2, truth**-0.5, 1, ends, 1)
    posterior = posterior_of(unit, age, ends)
    levels = estimate_levels(posterior.likelihood, posterior.peaks["minimal"], dispersion=1)
    counts = np.bincount(unit, minlength=300)
    error = np.mean((levels - truth) ** 2)
    assert error < 0.7 * np.mean((1 - truth) ** 2)
    assert error < 0.7 * np.mean((counts / counts.mean() - truth) ** 2)


def test_failures_too_late_for_any_shape_leave_only_a_constant_rate():
    fits = posterior_of([0, 1, 2], [99.8, 99.9, 100], [100] * 3).fits
    assert list(fits) == ["constant"]
    assert (fits["constant"].scale, fits["constant"].weight) == approx((100, 1))


def test_a_failure_at_the_very_start_is_not_fitted():
    unit, age = simulate(2, 100, 1, [400], 0)
    plain = posterior_of(unit, age, [400]).fits["minimal"]
    fit = posterior_of([0, *unit], [0, *age], [400]).fits["minimal"]
    assert (fit.shape, fit.scale) == approx((plain.shape, plain.scale))
    assert fit.log_likelihood == approx(plain.log_likelihood)
