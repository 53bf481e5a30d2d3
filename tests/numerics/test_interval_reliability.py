import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

import maintlib as ml
from maintlib.numerics.renewal import Renewal

TIMES = np.array([0, 0.35, 0.95, 1.7, 4.55])


@pytest.mark.parametrize("mission", [0.3, 25], ids=["failure is rare", "success is rare"])
def test_an_erlang_life_by_its_two_phases(mission):
    in_first_phase = (1 + np.exp(-2 * TIMES)) / 2
    exact = np.exp(-mission) * (1 + mission * in_first_phase)
    found = Renewal(ml.Gamma(2, 1), mission).interval_reliability(TIMES)
    assert found == approx(exact, rel=1e-8, abs=0)


def test_an_exponential_life_has_no_memory():
    found = Renewal(ml.Exponential(2), 1).interval_reliability(TIMES)
    assert found == approx(np.exp(-0.5))


def test_two_fixed_lives_by_hand():
    # Failures come at 1 with the probability 0.3, and at 2 with 0.7 + 0.3².
    renewal = Renewal(ml.Mixture([(0.3, 1), (0.7, 2)]), 1.2)
    found = renewal.interval_reliability(np.array([0, 0.9, 1.5]))
    assert found == approx([0.7, 0, 1 - 0.79])


def test_an_atom_beside_a_density_before_the_atom():
    # Before the time 1, only the exponential lives can end. They do so with the density e^(-t) / 2.
    life = ml.Mixture([(0.5, 1), (0.5, ml.Exponential(1))])
    x = 0.6
    mission = 0.7
    renewed, _ = quad(
        lambda y: life.survival(x + mission - y) * np.exp(-y / 2) / 2, 0, x, points=[0.3]
    )
    found = Renewal(life, mission).interval_reliability(np.array([x]))
    assert found == approx(life.survival(x + mission) + renewed, abs=1e-6)


@pytest.mark.parametrize("mission", [0.5, 0.99])
def test_a_nearly_fixed_life_by_the_densities_of_its_sums(mission):
    cv = 0.02
    life = ml.DN(1, cv)
    times = np.array([0.005, 0.5, 1.01, 2.49, 3.02])
    n = np.arange(1.0, 5)[:, None, None]
    roots, weights = np.polynomial.legendre.leggauss(300)
    y = times[:, None] * (1 + roots) / 2
    renewal_density = ml.DN(n, cv / np.sqrt(n)).density(y).sum(axis=0)
    renewed = (life.survival(times[:, None] + mission - y) * renewal_density) @ weights * times / 2
    found = Renewal(life, mission).interval_reliability(times)
    assert found == approx(life.survival(times + mission) + renewed, abs=1e-7)
