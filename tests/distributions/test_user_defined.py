"""A life from a user's function is the life that it describes, and works in every model."""

import math
import pickle

import numpy as np
import pytest
import sympy as sp
from hypothesis import given, strategies as st
from pytest import approx
from scipy import stats

import maintlib as ml

from_hazard = ml.Distribution.from_hazard
from_survival = ml.Distribution.from_survival
t = sp.Symbol("t")

FAMILIES = [
    ml.Weibull(2.5, 1000),
    ml.Weibull(0.5, 1e-6),
    ml.Weibull(40, 1e9),
    ml.Weibull(1, 10, location=5),
    ml.Lognormal(7, 1.1),
    ml.DN(5, 0.3),
    ml.Uniform(3, 10),
    ml.Mixture([(0.1, ml.Weibull(6, 250)), (0.9, ml.Weibull(6, 1200))]),
]


def assert_same_life(life, truth, mean):
    shares = np.linspace(0.001, 0.999, 50)
    ages = truth.ppf(shares)
    assert life.cdf(ages) == approx(shares, abs=1e-12)
    assert life.pdf(ages) == approx(truth.pdf(ages), rel=1e-8, abs=0)
    assert life.ppf(shares) == approx(ages, rel=1e-9, abs=0)
    assert life.mean == approx(mean, rel=1e-8, abs=0)
    assert life.variance == approx(truth.var(), rel=1e-5, abs=0)


@pytest.mark.parametrize("truth", FAMILIES, ids=str)
def test_a_family_is_recovered_from_either_function(truth):
    assert_same_life(from_hazard(truth.hazard), truth, truth.mean)
    assert_same_life(from_survival(truth.survival), truth, truth.mean)


AS_WRITTEN = {
    "a constant": (from_hazard, lambda age: 2, stats.expon(scale=0.5)),
    "a sympy constant": (from_hazard, sp.Rational(1, 2), stats.expon(scale=2)),
    "a heavy tail": (from_hazard, 1.5 / (1 + t), stats.lomax(1.5)),
    "a pole, and negative past it": (from_hazard, lambda age: 1 / (9 - age), stats.uniform(0, 9)),
    "a step": (from_hazard, sp.Piecewise((0, t < 5), (1, True)), stats.expon(5)),
    "one age at a time": (from_hazard, lambda age: 0 if age < 5 else 1, stats.expon(5)),
    "0 / 0 in the tail": (from_hazard, t**2 / (t**2 + 2 * t + 2), stats.gamma(3)),
    "negative after its end": (from_survival, lambda age: 1 - age / 9, stats.uniform(0, 9)),
    "rising after its end": (from_survival, (1 - t) ** 2, stats.beta(1, 2)),
    "an error after its end": (from_survival, lambda age: math.sqrt(1 - age), stats.beta(1, 0.5)),
    "overflowing": (from_survival, lambda age: math.exp(1 - math.exp(age)), stats.gompertz(1)),
    "a sympy Lambda": (from_survival, sp.Lambda(t, 1 / (1 + t**3)), stats.fisk(3)),
    "with few digits": (from_survival, lambda age: 1 - stats.lognorm.cdf(age, 1), stats.lognorm(1)),
}


@pytest.mark.parametrize("name", AS_WRITTEN)
def test_functions_as_people_write_them(name):
    make, function, truth = AS_WRITTEN[name]
    assert_same_life(make(function), truth, truth.mean())


@given(st.floats(0.3, 8), st.floats(-15, 15), st.floats(-6, 6))
def test_the_unit_of_time_need_not_be_known(shape, log_scale, log_factor):
    truth = ml.Weibull(shape, 10**log_scale)
    life = from_hazard(truth.hazard).scaled(10**log_factor)
    assert life.mean == approx(truth.mean * 10**log_factor, rel=1e-10, abs=0)


def test_draws_follow_the_function_and_survive_pickling():
    life = pickle.loads(pickle.dumps(from_hazard(lambda age: 1 + math.sin(age))))
    draws = life.sample(20_000, seed=0)
    assert stats.kstest(draws, lambda x: -np.expm1(np.cos(x) - 1 - x)).pvalue > 0.01


@pytest.mark.parametrize(
    ("make", "function", "message"),
    [
        (from_hazard, lambda age: -1, "negative at the age 0"),
        (from_hazard, 1 - t, "negative at the age 1.0"),
        (from_hazard, lambda age: 1 if age < 2 else -1, "negative at the age 2,"),
        (from_hazard, 1 / t, "every unit would fail at once"),
        (from_hazard, sp.exp(-t), "37 % of the units never fail"),
        (from_hazard, lambda age: math.sqrt(1 - age), "no valid value past the age 1,"),
        (from_hazard, lambda age: None, "must give a number"),
        (from_hazard, lambda age, shape: 1, "cannot be called with an age .*'shape'"),
        (from_hazard, "t**2", "a function of the age or a sympy expression"),
        (from_hazard, t * sp.Symbol("k"), "one symbol, the age, but has k, t"),
        (from_survival, 1 - sp.exp(-t), "must be 1 for a new unit, not 0"),
        (from_survival, sp.exp(-t) + sp.exp(-((t - 9) ** 2)) / 9, "rises at the age 6"),
        (from_survival, lambda age: math.exp(-age) * (age < 5), "0.67 % .* exactly the age 5"),
        (from_survival, 0.3 + 0.7 * sp.exp(-t), "30 % of the units never fail"),
    ],
)
def test_what_is_no_distribution_is_refused(make, function, message):
    with pytest.raises(ml.InputError, match=message):
        make(function)


def test_a_model_refuses_a_life_with_no_mean():
    life = from_hazard(1 / (1 + t))
    assert life.survival(3) == approx(0.25)
    with pytest.raises(ml.InputError, match="no finite mean"):
        ml.optimal_replacement_age(life, failure_cost=5, preventive_cost=1)


STOP = {"preventive_time": 4, "preventive_cost_rate": 50, "mission": 24}
REPAIR = {"repair_time": 12, "repair_cost_rate": 90}
PRICES = {"repair_cost": 900, "repair_time": 6, "service_cost": 100, "service_time": 1}
WATCHED = {"kind": "condition", "period": 100, "threshold": 0.6, "diagnosis_cost": 5}
RUNS = {"horizon": 5000, "replications": 200, "threads": 1}


def figures(model, life):
    """Return the main figures of a study of a life."""
    if model == "lifetimes":
        result = ml.solve({"model": model, "life": life})
        return result.mean, result.b10
    if model == "ushakov":
        keys = {"failure_cost": 5, "preventive_cost": 1, "ages": [0, 300], "horizon": 1000}
        result = ml.solve({"model": model, "life": life, **keys})
        return result.age, result.cost_rate, result.budget.cost
    if model == "barzilovich":
        keys = {"emergency_time": 20, "preventive_time": 4, "mission": 10}
        result = ml.solve({"model": model, "life": life, **keys})
        return result.age, result.readiness
    if model in ("renew", "minimal"):
        element = {"name": "a", "life": life, "repair": model, **REPAIR}
        result = ml.solve({"model": "kashtanov", "elements": [element], **STOP})
        return result.cost_rate.period, result.cost_rate.value, result.mission_success.value
    if model == "shayakhmetov":
        keys = {"check": 20, "demand_rate": 0.002, "readiness": 30, "deadline": 1500}
        result = ml.solve({"model": model, "work": life, **keys})
        return result.stages, result.mean_time, result.completion_probability
    keys = {"elements": [{"name": "a", "life": life, **PRICES}], "policy": WATCHED, "wear": model}
    result = ml.solve({"model": "banzak", **keys, **RUNS})
    return result.cost.mean, result.failures.mean


MODELS = ["lifetimes", "ushakov", "barzilovich", "renew", "minimal", "shayakhmetov"]
MODELS += ["paper", "diffusion"]  # the simulator, under each kind of wear


@pytest.mark.parametrize("model", MODELS)
def test_every_model_gives_what_it_gives_for_the_family(model):
    expected = approx(figures(model, ml.Weibull(2.5, 1000)), rel=1e-5)
    assert figures(model, from_hazard(2.5e-3 * (t / 1000) ** 1.5)) == expected
    assert figures(model, from_survival(lambda age: math.exp(-((age / 1000) ** 2.5)))) == expected


@pytest.mark.parametrize("model", MODELS[:6])
def test_every_model_follows_a_hazard_that_jumps(model):
    competing = ml.Competing([ml.Exponential(5000), ml.Weibull(1, 200, location=600)])
    stepped = from_hazard(lambda age: 0.0002 if age < 600 else 0.0052)
    assert figures(model, stepped) == approx(figures(model, competing), rel=1e-5)


@pytest.mark.slow
def test_a_report_names_the_life(tmp_path):
    bathtub = from_hazard(0.01 / sp.sqrt(t) + 3e-9 * t**2)
    study = {"model": "ushakov", "life": bathtub, "failure_cost": 9, "preventive_cost": 1}
    page = ml.report(study, tmp_path / "report.html").read_text(encoding="utf-8")
    assert "a life defined by its hazard rate" in page


def test_a_heavy_tail_gives_the_right_mean_or_none():
    def lomax(index):
        return ml.Distribution.from_survival(lambda age: (1 + age / 100) ** -index)

    assert lomax(1.2).mean == approx(500, rel=1e-4)
    assert lomax(1).mean == np.inf
    with pytest.raises(ml.InputError, match="of the mean life lies past"):
        lomax(1.1)
    with pytest.raises(ml.InputError, match="of the mean life lies past"):
        ml.Distribution.from_survival(lambda age: 1 - (1 - (1 + age / 100) ** -1.2))
