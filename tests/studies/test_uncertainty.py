"""The one bootstrap of a decision."""

import pickle

import numpy as np
import pytest

import maintlib as ml
from maintlib.studies.uncertainty import (
    Bootstrap,
    Lives,
    Losses,
    Uncertainty,
    least_regret,
    round_advice,
)

TIMES = ml.Weibull(2, 100).sample(30, seed=1)


def test_fits_of_the_same_records_err_together_unless_kept_separate():
    fits = [ml.fit_life(TIMES), ml.fit_life(TIMES), ml.fit_life(2 * TIMES)]

    def means(**options):
        return (
            Bootstrap(fits, 100, 5, **options)
            .tabulate(lambda lives: [lives(fit.life).mean for fit in fits])
            .T
        )

    first, twin, other = means()
    assert first.tolist() == twin.tolist() == [life.mean for life in fits[0].resampled(100, 5)]
    assert abs(np.corrcoef(first, other)[0, 1]) < 0.4
    assert abs(np.corrcoef(*means(separate=True)[:2])[0, 1]) < 0.4


def test_a_life_that_was_not_fitted_stands_for_itself():
    given = ml.Exponential(5)
    assert Lives()(given) is Bootstrap([ml.fit_life(TIMES)], 3, 0).samples[0](given) is given


def test_losses_compare_the_advice_with_the_baseline():
    losses = Losses(
        np.array([[1.0, 2, 4], [5, 3, 4], [4, 4, 4], [0, 0, 0], [1, 1, 0]]), chosen=0, baseline=-1
    )
    assert losses.savings.tolist() == [0.75, -0.25, 0, 0, -np.inf]
    assert losses.best.tolist() == [0, 1, 2, 2, 2]
    assert (losses.probability_some_pays, losses.probability_chosen_pays) == (0.4, 0.2)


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
    assert least_regret(table, -1) == 1 and least_regret(np.array([[0.9999, 1]]), -1) == -1
    assert (
        Losses(table, 1, -1).regrets.tolist() == [1, 0]
        and Losses(table, 1, -1).expected_regret == 0.25
    )


@pytest.mark.parametrize(
    ("steepness", "rounded"), [(1, 40), (100, 41), (1e4, 41.15), (1e12, 41.1437)]
)
def test_a_steeper_loss_earns_more_digits(steepness, rounded):
    assert round_advice(41.1437, lambda age: steepness * (age / 41.1437 - 1) ** 2) == rounded
