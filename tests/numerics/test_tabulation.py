import numpy as np
import pytest
from pytest import approx

from maintlib import ConvergenceError
from maintlib.numerics.tabulation import tabulate

EDGES = np.array([1.0, 30.0])
TIMES = np.linspace(1, 30, 200)


def test_values_slopes_and_integrals_of_a_smooth_curve():
    (sine,) = tabulate(lambda t: np.sin([t]), EDGES, np.ones(1), most_panels=100)
    assert sine(TIMES) == approx(np.sin(TIMES), abs=1e-7)
    assert sine.slope(TIMES) == approx(np.cos(TIMES), abs=1e-6)
    assert sine.integral(TIMES) == approx(np.cos(1) - np.cos(TIMES), abs=1e-7)


def test_an_unknown_jump_is_found_and_not_overshot():
    (step,) = tabulate(lambda t: 1.0 * np.array([t > np.pi]), EDGES, np.ones(1), most_panels=100)
    assert step.integral(30.0) == approx(30 - np.pi, abs=1e-8)
    assert np.abs(step(step.grid) - 0.5).max() == approx(0.5, abs=1e-12)


def test_too_many_panels_are_refused():
    with pytest.raises(ConvergenceError, match="too many sharp local minima"):
        tabulate(lambda t: np.sin([1000 * t]), EDGES, np.ones(1), most_panels=100)
