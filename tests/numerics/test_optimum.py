import numpy as np
import pytest
from pytest import approx

from maintlib import ConvergenceError
from maintlib.numerics.optimum import global_minimum, range_below


@pytest.mark.parametrize("seed", range(10))
def test_finds_the_deepest_of_many_dips(seed):
    phases = np.random.default_rng(seed).uniform(0, 6, 3)

    def curve(x):
        return (
            np.sin(3 * x + phases[0]) + np.sin(7.1 * x + phases[1]) + np.sin(11.3 * x + phases[2])
        )

    found = global_minimum(curve, np.linspace(1, 20, 300))
    assert found.value <= curve(np.linspace(1, 20, 400_000)).min() + 1e-12
    assert found.value == curve(found.at)


def test_a_dip_that_loses_to_the_limit_is_never():
    grid = np.linspace(0, 5, 20)
    assert global_minimum(lambda x: 2 + (x - 1) ** 2, grid, limit=2 + 1e-10) == (np.inf, 2 + 1e-10)
    assert global_minimum(lambda x: 2 + (x - 1) ** 2, grid, limit=2 + 1e-8).at == approx(
        1, abs=1e-6
    )


def test_a_curve_without_a_value_raises():
    with pytest.raises(ConvergenceError, match="no value"):
        global_minimum(lambda x: np.where(x > 2, np.nan, x), np.arange(5.0))


def test_range_below_a_parabola():
    assert range_below(lambda x: (x - 3) ** 2, np.linspace(0, 9, 8), 3, 0.25) == approx((2.5, 3.5))


def test_a_slope_locates_the_minimum_to_rounding_error():
    grid = np.linspace(0.1, 5, 20)
    found = global_minimum(lambda x: np.exp(x) - 3 * x, grid, slope=lambda x: np.exp(x) - 3)
    assert found.at == approx(np.log(3), rel=1e-14)


def test_a_kink_on_the_grid_is_found_exactly():
    assert global_minimum(lambda x: np.abs(x - 2), np.array([0, 0.7, 2, 2.1, 9])) == (2, 0)


def test_a_range_about_never_has_no_upper_end():
    low, high = range_below(lambda x: 1 / x, np.geomspace(0.1, 100, 9), np.inf, 0.25)
    assert (low, high) == approx((4, np.inf))
