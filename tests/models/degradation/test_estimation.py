"""The parts of the general model's fit, each against a direct calculation."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import trapezoid

from maintlib.fitting.wear.kalman import filter_paths
from maintlib.fitting.wear.panel import arrange
from maintlib.fitting.wear.peaks import find_peak
from maintlib.fitting.wear.priors import FORMS, log_prior
from maintlib.fitting.wear.steps import kolmogorov_distance
from maintlib.models.degradation.curves import Parameter, path_model

SCATTER = 0.002
UNIT_SPREAD = 0.3
ERROR = 0.02
AGES = np.array([0.0, 10, 25, 30, 55, 70, 100])
READINGS = np.array([0.0, 0.09, 0.18, 0.26, 0.43, 0.58, 0.79])


def steady_model():
    """Straight paths, with a clock that reaches 1 at the age 100."""
    row = FORMS[0].prior_mean
    row[Parameter.LOG_SCATTER] = np.log(SCATTER)
    row[Parameter.LOG_UNIT_SPREAD] = np.log(UNIT_SPREAD)
    row[Parameter.LOG_ERROR] = np.log(ERROR)
    return path_model(row[None], span=100, reach=1)


def test_the_filter_agrees_with_a_multivariate_normal_integrated_over_the_rate():
    clock = AGES[1:] / 100
    log_rates = np.linspace(-1, 0.6, 161)
    densities = []
    last_wear = []
    for rate in np.exp(log_rates):
        of_wear = rate**2 * SCATTER * np.minimum.outer(clock, clock)
        of_readings = of_wear + ERROR**2 * np.eye(len(clock))
        excess = READINGS[1:] - rate * clock
        densities.append(stats.multivariate_normal.pdf(excess, cov=of_readings))
        last_wear.append(rate + of_wear[-1] @ np.linalg.solve(of_readings, excess))
    joint = np.array(densities) * stats.norm.pdf(log_rates, scale=UNIT_SPREAD)
    weights = joint / joint.sum()
    mean = weights @ log_rates
    deviation = np.sqrt(weights @ (log_rates - mean) ** 2)

    filtered = filter_paths(steady_model(), arrange([(AGES, READINGS)], 0.01))
    assert filtered.log_likelihood.item() == approx(np.log(trapezoid(joint, log_rates)), abs=0.05)
    assert filtered.straightened.mean.item() == approx(weights @ last_wear, abs=0.002)
    assert filtered.log_rate.mean.item() == approx(mean, abs=0.01)
    assert filtered.log_rate.deviation.item() == approx(deviation, rel=0.03)


def test_padding_does_not_change_a_short_paths_likelihood():
    def log_likelihood(*paths):
        return filter_paths(steady_model(), arrange(paths, 0.01)).log_likelihood.item()

    long = (AGES, READINGS)
    short = (AGES[:3], READINGS[:3])
    assert log_likelihood(long, short) == approx(log_likelihood(long) + log_likelihood(short))


def test_the_peak_of_a_normal_density_is_its_mean_and_covariance():
    mean = np.array([1.0, -2.0])
    covariance = np.array([[4.0, 0.018], [0.018, 1e-4]])

    def log_density(rows):
        return stats.multivariate_normal.logpdf(rows[:, [0, 2]], mean, covariance)

    peak = find_peak(log_density, np.array([0.0, 7.0, 0.0]), free=[0, 2])
    assert peak.point == approx([1, 7, -2], abs=1e-4)
    assert (peak.axes @ peak.axes.T)[::2, ::2] == approx(covariance, rel=1e-4)


def test_the_prior_counts_only_the_parameters_of_a_form():
    steady = FORMS[0].prior_mean
    steady[Parameter.LOG_RATE] = 1e-12
    power = steady.copy()
    power[Parameter.LOG_POWER] = 0.3
    of_steady, of_power = log_prior(np.array([steady, power]))
    assert of_steady == approx(stats.norm.logpdf(0, scale=[2, 2.5, 1.5, 2]).sum())
    assert of_power - of_steady == approx(stats.norm.logpdf(0.3, scale=0.5))


@pytest.mark.xfail(strict=True, reason="a free parameter at its absent value is taken for absent")
def test_the_prior_is_continuous_where_the_climb_starts():
    start = FORMS[0].prior_mean
    nearby = start.copy()
    nearby[Parameter.LOG_RATE] += 1e-12
    at_start, near_start = log_prior(np.array([start, nearby]))
    assert at_start == approx(near_start)


def test_kolmogorovs_distance_is_scipys():
    ranks = np.random.default_rng(0).beta(2, 1, 30)
    assert kolmogorov_distance(ranks) == approx(stats.kstest(ranks, "uniform").statistic)
