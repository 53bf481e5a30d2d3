import numpy as np
from pytest import approx

from maintlib.numerics.newton import maximise

PEAK = np.array([1.0, -2.0])
# Standard errors of 10 and 0.001, with a correlation of 0.999.
COVARIANCE = np.array([[100, 0.00999], [0.00999, 1e-6]])


def normal(points, _):
    deviations = points - PEAK
    return -0.5 * (deviations * np.linalg.solve(COVARIANCE, deviations.T).T).sum(axis=1)


def test_a_narrow_slanted_peak_gives_its_covariance():
    maxima = maximise(normal, np.array([[0.0, -2.01], [3.0, -1.99]]))
    assert maxima.found.all()
    assert maxima.points == approx(np.array([PEAK, PEAK]), abs=1e-5)
    assert maxima.covariances[0] == approx(COVARIANCE, rel=1e-5)


def test_each_problem_climbs_its_own_likelihood_in_one_call_or_many():
    failures = np.array([1.0, 7, 400])

    def poisson(points, problems):
        return failures[problems] * points[:, 0] - 10 * np.exp(points[:, 0])

    apart = maximise(poisson, np.zeros((3, 1)), covariance=np.eye(1))
    together = maximise(poisson, np.zeros((3, 1)), covariance=np.eye(1), batched=True)
    assert np.exp(apart.points[:, 0]) == approx(failures / 10, rel=1e-6)
    assert apart.covariances.ravel() == approx(1 / failures, rel=1e-3)
    assert all(map(np.array_equal, apart, together))


def test_a_ridge_that_rises_for_ever_is_no_maximum():
    def ridge(points, _):
        return -np.exp(-points[:, 0]) - points[:, 1] ** 2

    assert not maximise(ridge, np.ones((1, 2))).found.any()


def test_a_start_with_no_likelihood_is_left_where_it_is():
    def gamma(points, _):
        return np.log(points[:, 0]) - points[:, 0]

    maxima = maximise(gamma, np.array([[-1.0], [3.0]]))
    assert maxima.found.tolist() == [False, True]
    assert maxima.points[:, 0] == approx([-1, 1], abs=1e-5)
