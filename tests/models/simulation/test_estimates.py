import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from maintlib import Estimate
from maintlib.models.simulation import exact, kernel
from maintlib.models.simulation.estimates import Moments, estimate_figure, estimate_saving

TOTALS = np.random.default_rng(0).gamma(9, 2, size=(5, 2000))


def jackknife_error(figure, *samples):
    """Return the standard error of a function of means, by leaving out one run at a time."""
    runs = len(samples[0])
    values = figure(*((sample.sum() - sample) / (runs - 1) for sample in samples))
    return math.sqrt(runs - 1) * values.std()


def test_pooled_batches_give_the_mean_and_error_of_all_their_runs():
    pooled = sum(map(Moments.of, np.split(TOTALS[0], [3, 700])), Moments()).estimate()
    assert pooled.mean == approx(TOTALS[0].mean(), rel=1e-12)
    assert pooled.standard_error == approx(stats.sem(TOTALS[0]), rel=1e-12)


@pytest.mark.parametrize(
    ("name", "row", "figure"),
    [
        ("mtbf", 0, lambda failures: 50 / failures),
        ("cost_rate", 3, lambda cost: cost / 50),
        ("utilisation", 4, lambda downtime: 50 / (50 + downtime)),
    ],
)
def test_the_delta_method_agrees_with_the_jackknife(name, row, figure):
    found = estimate_figure(name, TOTALS, horizon=50)
    assert found.mean == approx(figure(TOTALS[row].mean()))
    assert found.standard_error == approx(jackknife_error(figure, TOTALS[row]), rel=1e-3)


def test_the_error_of_a_saving_agrees_with_the_jackknife():
    values = TOTALS[0]
    baseline = TOTALS[0] + TOTALS[1]
    expected = jackknife_error(lambda own, other: 1 - own / other, values, baseline)
    assert estimate_saving(values, baseline).standard_error == approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (Estimate(12345.6, 100), "12,350 ± 200"),
        (Estimate(-0.0001, 0.5), "0.00 ± 0.98"),
        (Estimate(2.5, 0), "2.5"),
        (Estimate(math.inf, math.inf), "too long to measure"),
    ],
)
def test_an_estimate_prints_the_digits_of_its_margin(estimate, text):
    assert str(estimate) == text


def test_the_formula_and_the_simulator_agree_on_what_one_moment_is():
    assert exact.TIE == kernel.TIE
