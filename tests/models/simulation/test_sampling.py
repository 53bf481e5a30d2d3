import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import maintlib as ml
from maintlib import Component, simulate_maintenance
from maintlib.models.simulation.sampling import tabulate

LIVES = [
    ml.DN(5, 0.01),
    ml.DN(5, 8),
    ml.Weibull(0.3, 2),
    ml.Weibull(3, 2, location=1),
    ml.Gamma(0.4, 3),
    ml.Lognormal(0, 2),
    ml.Normal(1, 2),
    ml.Gompertz(0.004, 0.08),
    ml.Uniform(2, 3),
    ml.Mixture([(0.2, ml.Weibull(6, 1)), (0.3, 4), (0.5, ml.DN(9, 0.3))]),
    ml.Competing([ml.Weibull(0.6, 20), ml.DN(5, 0.2)]),
    ml.Competing(
        [
            ml.Mixture([(0.3, ml.Weibull(9, 1)), (0.7, ml.Weibull(9, 9))]),
            ml.Mixture([(0.5, ml.DN(4, 0.1)), (0.5, ml.DN(30, 1))]),
        ]
    ),
    ml.Mixture([(0.4, ml.Competing([ml.Exponential(2), ml.Uniform(1, 2)])), (0.6, ml.Gamma(9, 1))]),
    stats.fisk(3, scale=2),
]


@pytest.mark.parametrize("life", LIVES, ids=lambda life: type(life).__name__)
def test_lives_follow_their_distribution(life):
    element = Component("a", life)
    run = simulate_maintenance([element], horizon=30_000 * element.life.mean, replications=2)
    lives = np.diff(run.trace().histories[0].failures)
    times = element.life.quantile(np.linspace(0.02, 0.98, 40)) * (1 + 1e-7)
    gaps = (lives[:, None] <= times).mean(axis=0) - element.life.distribution(times)
    assert np.abs(gaps).max() < 1.95 / math.sqrt(
        len(lives)
    )  # Kolmogorov's bound at one in a thousand


@pytest.mark.parametrize(
    "life",
    [ml.Weibull(0.3, 2), ml.Gamma(0.4, 3), ml.Lognormal(0, 2), ml.Gompertz(0.004, 0.08)],
    ids=str,
)
def test_the_tables_hold_the_quantiles_to_a_millionth(life):
    table, within = tabulate([life]).tables[1], np.linspace(0, 1, 9)
    piece = np.arange(len(table))[:, None]
    tails = 2.0 ** (piece // 16 - 54) * (1 + (piece % 16 + within) / 16)
    for side, exact in enumerate((life.quantile, life.inverse_survival)):
        assert (
            np.abs(table[:, side] @ within ** np.arange(4)[:, None] / exact(tails) - 1).max() < 1e-6
        )


def test_a_group_fails_at_an_order_statistic():
    # Of five exponential units, the third to fail does so after 1/5 + 1/4 + 1/3 means.
    group = Component("bank", ml.Exponential(60), units=5, needed=3)
    lives = np.diff(
        simulate_maintenance([group], horizon=2e6, replications=2).trace().histories[0].failures
    )
    assert lives.mean() == approx(47, abs=4 * lives.std() / math.sqrt(len(lives)))
    assert stats.kstest(stats.expon.cdf(lives, scale=60), stats.beta(3, 3).cdf).pvalue > 1e-3
