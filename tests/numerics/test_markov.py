import numpy as np
from pytest import approx

from maintlib.numerics import markov

# From state 0 the chain ends in the cycle {1, 2} one time in four, and else in state 3.
TWO_CLASSES = np.array([[0.2, 0.2, 0, 0.6], [0, 0, 1, 0], [0, 1, 0, 0], [0, 0, 0, 1]])


def test_two_recurrent_classes_share_the_long_run():
    classes = [states.tolist() for states in markov.recurrent_classes(TWO_CLASSES)]
    assert sorted(classes) == [[1, 2], [3]]
    assert markov.occupancy(TWO_CLASSES) == approx([0, 1 / 8, 1 / 8, 3 / 4], abs=1e-4)


def test_gains_and_values_solve_their_equations():
    rewards = np.array([5.0, 1, 3, 8])
    durations = np.array([1.0, 1, 3, 2])
    gains, values = markov.gains_and_values(TWO_CLASSES, rewards, durations)
    assert gains == approx([1 / 4 + 3, 1, 1, 4])
    assert values == approx(rewards - gains * durations + TWO_CLASSES @ values)


def test_a_common_successor_gives_the_same_as_the_search_for_classes(monkeypatch):
    generator = np.random.default_rng(0)
    chain = generator.dirichlet(np.ones(6), 6)
    chain[0, :2] = [0, chain[0, :2].sum()]
    rewards, durations = generator.uniform(1, 2, (2, 6))
    gains, values = markov.gains_and_values(chain, rewards, durations)

    monkeypatch.setattr(markov, "_common_successors", lambda chain: np.zeros(0, dtype=int))
    searched_gains, searched_values = markov.gains_and_values(chain, rewards, durations)
    assert gains == approx(searched_gains, rel=1e-12)
    assert values - values[0] == approx(searched_values, abs=1e-12)
