"""The integrals over one period, and the grid that they are placed on, against quadrature."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.integrate import quad

import maintlib as ml
from maintlib.models.inspection.grid import Grid, restoration
from maintlib.models.inspection.process import outcomes


def test_the_four_integrals_for_a_single_speed():
    start, speed, rate, period = 0.25, 0.03, 0.01, 30

    def wear(t):
        return 1 - (1 - start) / (1 + speed * t)

    def survival(t):
        return np.exp(-rate * (t + speed * t**2 / 2) / (1 - start))

    def integral(integrand):
        return quad(lambda t: survival(t) * integrand(t), 0, period)[0]

    grid, level = Grid(40), 10
    found = outcomes(ml.HyperbolicWear(speed), ml.RisingFailure(rate), period, grid)
    assert found.working[level].sum() == approx(survival(period))
    assert found.running_time[level] == approx(integral(lambda t: 1))
    assert found.wear_integral[level] == approx(integral(wear))
    # Sharing between levels keeps the mean wear, at the end and at a failure.
    assert found.working[level] @ grid.levels == approx(survival(period) * wear(period))
    at_failure = integral(lambda t: rate / (1 - wear(t)) * wear(t))
    assert found.failed[level] @ grid.levels == approx(at_failure, rel=1e-3)


@pytest.mark.parametrize("scale", [0.002, 0.05, 2])
def test_a_slight_hazard_takes_its_own_integral_from_a_gamma_process(scale):
    # To first order, the hazard takes λ ∫ E(1 / (1 − x(t))) dt from the paths that survive.
    wear, rate, period = ml.GammaWear(1e-4, scale), 1e-4, 10
    safe = outcomes(wear, ml.RisingFailure(0), period, Grid(50))
    risky = outcomes(wear, ml.RisingFailure(rate), period, Grid(50))
    lost = 1 - risky.working[25].sum() / safe.working[25].sum()
    assert lost == approx(rate * period / 0.5, rel=0.01)


@pytest.mark.parametrize("graded", [False, True])
@pytest.mark.parametrize("restores", [ml.Fixed(0.3), ml.Uniform(0.4, 0.8)], ids=str)
def test_a_restoration_keeps_the_mean_wear(restores, graded):
    grid = Grid(30, graded=graded)
    expected = (1 - restores.mean) * grid.levels
    assert restoration(restores, grid) @ grid.levels == approx(expected, abs=1e-7)


def test_the_papers_cells_hold_the_gamma_distribution():
    found = outcomes(ml.GammaWear(0.01, 0.05), ml.RisingFailure(0), 20, Grid(10, cells=True))
    below = stats.gamma.cdf(np.arange(8) / 10, 4, scale=0.05)
    assert found.working[3, 3:] == approx(np.diff(below))


def test_restarts_change_nothing_for_a_process_without_a_clock():
    once, thrice = (
        outcomes(ml.GammaWear(0.01, 0.05), ml.RisingFailure(0), period, Grid(100))
        for period in (30, 10)
    )
    assert thrice.repeat(3).running_time[:80] == approx(once.running_time[:80], rel=5e-3)
    assert thrice.repeat(3).failed.sum(axis=1)[:80] == approx(
        once.failed.sum(axis=1)[:80], abs=5e-3
    )
