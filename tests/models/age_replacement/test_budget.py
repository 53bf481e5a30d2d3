import numpy as np
import pytest
from pytest import approx

import maintlib as ml


def simulated(life, age, ages, horizon, periods, runs):
    """Count each fleet's replacements event by event."""
    rng, counts = np.random.default_rng(0), np.zeros((2, periods))
    present = np.tile(np.asarray(ages, float), runs)
    # A unit's life is drawn again until it exceeds the unit's present age.
    lives = life.sample(present.size, rng)
    while (too_short := lives < present).any():
        lives[too_short] = life.sample(too_short.sum(), rng)
    clock = np.zeros(present.size)
    while clock.size:
        failed = lives < np.maximum(age, present)
        clock = clock + np.maximum(np.minimum(lives, age) - present, 0)
        for row, chosen in enumerate((failed, ~failed)):
            counts[row] += np.histogram(clock[chosen], np.linspace(0, horizon, periods + 1))[0]
        clock = clock[clock <= horizon]
        present, lives = np.zeros(clock.size), life.sample(clock.size, rng)
    return counts / runs


@pytest.mark.parametrize(
    ("life", "age"),
    [
        (ml.Weibull(2.5, 1000), 493),
        (ml.Weibull(0.6, 400), np.inf),
        (ml.DN(700, 0.15), 531),
        (ml.Gamma(3, 200), np.inf),
    ],
    ids=str,
)
@pytest.mark.slow
def test_agrees_with_simulation(life, age):
    ages, runs = [0, 40, 380, 430, 610, 770], 40_000
    forecast = ml.forecast_replacements(life, age, ages=ages, horizon=2000, periods=5)
    expected = np.array([forecast.failures, forecast.planned])
    error = np.sqrt(2 * expected / runs) + 1e-4
    assert (np.abs(simulated(life, age, ages, 2000, 5, runs) - expected) < 4 * error).all()


def test_a_large_fleet_equals_the_sum_of_its_parts():
    ages = np.random.default_rng(1).uniform(0, 900, 800)
    whole, *parts = (
        ml.forecast_replacements(ml.Weibull(3, 1000), 600, ages=some, horizon=1500)
        for some in (ages, *ages.reshape(2, -1))
    )
    assert whole.failures == approx(sum(part.failures for part in parts), rel=1e-3)
    assert whole.planned == approx(sum(part.planned for part in parts), rel=1e-3)


def test_the_far_future_spends_at_the_long_run_rate():
    life = ml.Weibull(2, 100)
    forecast = ml.forecast_replacements(life, 90, ages=[10], horizon=6000, periods=3)
    rate = ml.replacement_cost_rate(life, 90, failure_cost=5, preventive_cost=1)
    assert (5 * forecast.failures[-1] + forecast.planned[-1]) / 2000 == approx(rate, rel=2e-3)


def test_refusals():
    with pytest.raises(ml.InputError, match="limit of 200"):
        ml.forecast_replacements(ml.Exponential(1), np.inf, ages=[0], horizon=1e9)
    with pytest.raises(ml.InputError, match="cannot happen"):
        ml.forecast_replacements(ml.Uniform(0, 10), np.inf, ages=[12], horizon=5)
    with pytest.raises(ml.InputError, match="periods must be a whole number"):
        ml.forecast_replacements(ml.Exponential(1), 2, ages=[0], horizon=5, periods=2.7)
    with pytest.raises(ml.InputError, match="age must be one number"):
        ml.forecast_replacements(ml.Exponential(1), [1, 2], ages=[0], horizon=5)
    with pytest.raises(ml.InputError, match="one entry for each"):
        ml.forecast_replacements(ml.Exponential(1), 2, ages=[0, 1], counts=[1, 2, 3], horizon=5)


def test_a_forecast_that_does_not_settle_is_refused(monkeypatch):
    monkeypatch.setattr("maintlib.models.age_replacement.forecast._MOST_STEPS", 1000)
    with pytest.raises(ml.ConvergenceError, match="did not settle"):
        ml.forecast_replacements(ml.Exponential(1), 2, ages=[0], horizon=5)


@pytest.mark.slow
def test_it_settles_at_the_limits_of_periods_and_horizon():
    life, age = ml.Weibull(2.5, 1000), 493.05
    ahead = ml.forecast_replacements(
        life, age, ages=[0], horizon=199 * life.integrated_survival(age), periods=1000
    )
    assert ahead.failures[500:].sum() == approx(99.5 * life.distribution(age), rel=1e-3)
