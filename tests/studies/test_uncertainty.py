"""The draws of a decision, and what is read from them."""

import pickle

import numpy as np
import pytest

import maintlib as ml
from maintlib.studies.evidence.decision import least_expected_cost
from maintlib.studies.evidence.outcomes import Outcomes
from maintlib.studies.lives.decision import draw_lives
from maintlib.studies.rounding import round_advice
from maintlib.studies.uncertainty import Uncertainty

TIMES = ml.Weibull(2, 100).sample(30, seed=1)


def test_fits_of_the_same_records_err_together_unless_kept_separate():
    fits = {
        "first": ml.fit_life(TIMES),
        "twin": ml.fit_life(TIMES),
        "other": ml.fit_life(2 * TIMES),
    }

    def means(**options):
        draws = draw_lives(fits, 100, 5, **options)
        return np.array([[lives[place].mean for lives in draws] for place in fits])

    first, twin, other = means()
    assert (
        first.tolist() == twin.tolist() == [life.mean for life in fits["first"].resampled(100, 5)]
    )
    assert abs(np.corrcoef(first, other)[0, 1]) < 0.4
    assert abs(np.corrcoef(*means(separately=True)[:2])[0, 1]) < 0.4


def test_a_life_that_was_not_fitted_stands_for_itself():
    """It is known by its place, even if it is the very object that another place was fitted to."""
    fit = ml.fit_life(TIMES)
    assert list(draw_lives({"elements.1.life": fit}, 3, 0)[0]) == ["elements.1.life"]

    def interval(given):
        elements = [
            {"name": name, "life": life, "repair_time": 5, "repair_cost_rate": 9}
            for name, life in (("given", given), ("fitted", fit))
        ]
        keys = {"preventive_time": 1, "preventive_cost_rate": 9, "bootstrap": 100}
        return ml.solve({"model": "kashtanov", "elements": elements, **keys}).uncertainty.saving

    assert interval(fit.life) == interval(fit.life.scaled(1.0)) != interval(fit)


def outcomes(table, advice):
    options = np.arange(table.shape[1])
    return Outcomes.from_table(table, options, advice=advice, baseline=options[-1])


def test_outcomes_compare_the_advice_with_the_baseline():
    found = outcomes(np.array([[1.0, 2, 4], [5, 3, 4], [4, 4, 4], [0, 0, 0], [1, 1, 0]]), advice=0)
    assert found.savings.tolist() == [0.75, -0.25, 0, 0, -np.inf]
    assert found.best_option.tolist() == [0, 1, 2, 2, 2]
    assert (found.probability_some_option_pays, found.probability_advice_pays) == (0.4, 0.2)


def test_an_uncertainty_has_its_models_figures_as_attributes_and_keys():
    doubt = pickle.loads(pickle.dumps(Uncertainty(age=(1.0, 2.0), samples={"ages": np.ones(3)})))
    assert (doubt.age, doubt.ages.sum()) == ((1, 2), 3)
    assert doubt.to_dict() == {"confidence": 0.95, "age": (1, 2)}
    assert doubt == Uncertainty(age=(1.0, 2.0)) != Uncertainty(age=(1.0, 3.0))
    with pytest.raises(AttributeError, match="no 'period'"):
        _ = doubt.period
    with pytest.raises(AttributeError):
        doubt.age = None


def test_the_least_expected_regret_must_gain_on_the_baseline():
    table = np.array([[1.0, 2, 4], [5, 3, 4]])
    assert least_expected_cost(table, 2) == 1
    assert least_expected_cost(np.array([[0.9999, 1]]), 1) == 1
    assert outcomes(table, advice=1).regrets.tolist() == [1, 0]
    assert outcomes(table, advice=1).expected_regret == 0.25


@pytest.mark.parametrize(
    ("steepness", "rounded"), [(1, 40), (100, 41), (1e4, 41.15), (1e12, 41.1437)]
)
def test_a_steeper_loss_earns_more_digits(steepness, rounded):
    assert round_advice(41.1437, lambda age: steepness * (age / 41.1437 - 1) ** 2) == rounded
