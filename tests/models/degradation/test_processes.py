"""The published processes, and their quadrature rules, against closed forms and scipy."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad

import maintlib as ml

SPEED = ml.Gamma(shape=3, scale=0.04)
MIXED_SPEED = ml.Mixture([(0.4, SPEED), (0.6, ml.Fixed(0.3))])
PATH_PROCESSES = [ml.BaranovWear(0.1), ml.HyperbolicWear(SPEED)]
PROCESSES = [*PATH_PROCESSES, ml.GammaWear(0.03, scale=0.02)]


def kind(process):
    return process.kind


@pytest.mark.parametrize("process", PATH_PROCESSES, ids=kind)
def test_exposure_is_the_integral_along_the_path(process):
    times = np.linspace(0, 10, 101)[1:]
    exact, _ = quad(lambda time: 1 / (1 - process.share(0.7, time)), 0, 10)
    assert process.exposure(np.array([0.7]), times)[0, -1] == approx(exact, rel=1e-7)


@pytest.mark.parametrize("speed", [SPEED, MIXED_SPEED, ml.Fixed(0.3)], ids=str)
def test_both_rules_keep_the_moments_of_the_speed(speed):
    process = ml.HyperbolicWear(speed)
    edges, probabilities = process.slices
    middles = (edges[:-1] + edges[1:]) / 2
    second_moment = speed.variance + speed.mean**2
    for points, weights in [(middles, probabilities), process.nodes]:
        assert weights.sum() == approx(1)
        assert weights @ points == approx(speed.mean, rel=1e-3)
        assert weights @ points**2 == approx(second_moment, rel=1e-3)


@pytest.mark.parametrize("process", PROCESSES, ids=kind)
def test_samples_follow_the_tails(process):
    start = np.full(20_000, 0.3)
    ends = process.sample(start, np.array([0, 1, 4]), np.random.default_rng(0))[:, -1]
    assert ((ends <= 0.45).mean(), (ends > 0.45).mean()) == approx(
        process.tails(0.3, 0.45, 4), abs=0.012
    )


@pytest.mark.parametrize("process", PROCESSES, ids=kind)
def test_a_faster_process_does_the_same_in_less_time(process):
    faster = process.faster(4)
    assert faster.tails(0.3, 0.45, 1) == approx(process.tails(0.3, 0.45, 4))
    assert faster.time_marks() == approx(process.time_marks() / 4)


def test_a_gamma_process_has_worn_out_by_its_last_time_mark():
    process = ml.GammaWear(0.03, scale=0.02)
    still_working, _ = process.tails(0, 1, process.time_marks()[-1])
    assert still_working < 1e-16


def test_a_process_that_does_not_wear_has_no_time_marks():
    assert not ml.BaranovWear(0).time_marks().size
    assert not ml.HyperbolicWear(0).time_marks().size
