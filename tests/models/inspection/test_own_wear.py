"""A user's own process of wear, held to our gamma process, to closed forms and to a simulation."""

import json
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest
from inspected_pump import FAILURES, LEAVE, PUMP, REPLACE, income
from pytest import approx
from scipy import integrate, stats

import maintlib as ml
from maintlib.models.inspection.grid import Grid
from maintlib.models.inspection.process import outcomes


@dataclass
class InverseGaussian:
    rate: float = 0.01
    scale: float = 0.05

    def rise(self, time):
        mean = self.rate * time
        return ml.DN(mean, cv=np.sqrt(self.scale / mean))


class ScipyGamma:
    def rise(self, time):
        return stats.gamma(0.012 * time / 0.08, scale=0.08)


class Shocks:
    """A compound Poisson process: one shock in ten days, each with an exponential damage."""

    def rise(self, time):
        counts = np.arange(int(0.1 * time + 8 * np.sqrt(0.1 * time) + 6))
        weights = stats.poisson.pmf(counts, 0.1 * time)
        damages = [ml.Gamma(count, 0.1) if count else 0 for count in counts]
        return ml.Mixture(zip(weights / weights.sum(), damages, strict=True))


def accepted(process):
    return replace(PUMP, wear=process).wear


@pytest.mark.parametrize("grid", ["interpolate", "cells"])
@pytest.mark.parametrize("failure", FAILURES, ids=lambda failure: failure.kind)
def test_a_gamma_process_of_ones_own_earns_what_ours_does(failure, grid):
    own = replace(PUMP, wear=ScipyGamma(), failure=failure)
    ours = replace(own, wear=ml.GammaWear(0.012, scale=0.08))
    keys = {"levels": 40, "grid": grid}
    assert income(own, 20, **keys) == approx(income(ours, 20, **keys), rel=1e-5)


def test_the_life_of_inverse_gaussian_wear_has_its_closed_form():
    """It has worn out by t if a Wiener process has stayed below t until 1: a normal formula."""

    def survival(t):
        mean, deviation = 0.01 * t, np.sqrt(0.05)
        reflected = np.exp(2 * mean / 0.05 + stats.norm.logcdf(-(1 + mean) / deviation))
        return stats.norm.cdf((1 - mean) / deviation) + reflected

    found = outcomes(accepted(InverseGaussian()), ml.RisingFailure(0), 90, Grid(20))
    assert found.working[0].sum() == approx(survival(90), rel=1e-9)
    assert found.running_time[0] == approx(integrate.quad(survival, 0, 90)[0], rel=1e-7)


@pytest.mark.parametrize("process", [InverseGaussian(), Shocks()], ids=["diffuse", "shocks"])
def test_a_simulation_agrees_with_the_plan(process):
    pump = replace(PUMP, wear=process)
    plan = ml.optimal_inspection(pump, 20)
    run = ml.simulate_inspection(pump, 20, plan.subsystems[0].policy, seed=1)
    assert run.income_rate == approx(plan.income_rate, abs=4 * run.standard_error)


def test_the_unit_of_time_changes_nothing():
    wear = accepted(InverseGaussian())
    in_seconds = accepted(InverseGaussian(rate=0.01 / 86_400))
    by_days = outcomes(wear, ml.RisingFailure(0.002), 20, Grid(20)).working
    for slow in (in_seconds, wear.faster(1 / 86_400)):
        found = outcomes(slow, ml.RisingFailure(0.002 / 86_400), 20 * 86_400, Grid(20))
        assert found.working == approx(by_days, abs=1e-9)


@pytest.mark.slow
@pytest.mark.usefixtures("blank_pictures")
def test_a_study_and_its_report_take_it(tmp_path):
    gentle = replace(LEAVE, name="gently", wear=InverseGaussian(0.005), income=(9, 2))
    pump = replace(PUMP, wear=InverseGaussian(), actions=[LEAVE, gentle, REPLACE])
    study = {"model": "inspection", "subsystems": [pump], "period": 20}
    result = ml.solve(study)
    assert json.dumps(result.to_dict()) and pickle.loads(pickle.dumps(pump)).wear.rate == 0.01
    assert "InverseGaussian" in ml.report(study, tmp_path / "r.html").read_text(encoding="utf-8")


def with_rise(rise):
    return type("Mine", (), {"rise": staticmethod(rise)})()


@pytest.mark.parametrize(
    ("process", "message"),
    [
        (object(), r"wear: a process of your own needs a method `rise\(time\)`"),
        (with_rise(lambda t: ml.Gamma(t**2, 0.01)), "Mine.rise: .* 4 times the mean"),
        (with_rise(lambda t: ml.Gamma(4, 0.01 * t)), "4 times the variance"),
        (with_rise(lambda t: 0.01 * t), "must be random"),
        (with_rise(lambda t: stats.norm(0.01 * t, 0.1 * t**0.5)), "negative with probability"),
        (with_rise(lambda t: None), r"Mine.rise\(1\) must be a distribution"),
    ],
)
def test_what_is_no_such_process_is_refused(process, message):
    with pytest.raises(ml.InputError, match=message):
        accepted(process)


@dataclass
class NarrowShocks:
    """One shock in 25 days, of the size 0.3 and with this coefficient of variation."""

    cv: float

    def rise(self, time):
        counts = np.arange(12)
        weights = stats.poisson.pmf(counts, 0.04 * time)
        sizes = [
            ml.Gamma(count / self.cv**2, 0.3 * self.cv**2) if count and self.cv else 0.3 * count
            for count in counts
        ]
        return ml.Mixture(zip(weights / weights.sum(), sizes, strict=True))


def test_the_mean_rise_is_right_between_narrow_peaks():
    sizes = np.array([0, 0.45, 0.75])
    rises = accepted(NarrowShocks(0.003)).rise_at(20, sizes)
    one, two = stats.poisson.pmf([1, 2], 0.8)
    assert rises.partial_mean == approx([0, 0.3 * one, 0.3 * one + 0.6 * two], abs=1e-7)


class LognormalRises:
    """Its mean and its variance grow as they should, but a sum of lognormals is not lognormal."""

    def rise(self, time):
        spread = np.log1p(5 / time)
        return ml.Lognormal(np.log(0.01 * time) - spread / 2, np.sqrt(spread))


@pytest.mark.parametrize(
    ("process", "message"),
    [
        (NarrowShocks(0), "exactly 0.3"),
        (LognormalRises(), "Laplace transform"),
        (InverseGaussian, "is a class"),
    ],
)
def test_a_process_that_would_get_a_wrong_income_is_refused(process, message):
    with pytest.raises(ml.InputError, match=message):
        accepted(process)
