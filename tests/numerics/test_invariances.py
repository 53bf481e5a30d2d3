"""No answer may depend on the unit of time or of money, or on the order of the inputs."""

import numpy as np
from hypothesis import given, strategies as st
from pytest import approx

import maintlib as ml
from maintlib.numerics.optimum import global_minimum
from maintlib.numerics.renewal import Renewal

UNITS = st.floats(-12, 12).map(lambda exponent: 10**exponent)
SEEDS = st.integers(0, 2**32)
METHODS = st.sampled_from(["policy_iteration", "value_iteration"])
LIVES = st.builds(ml.Weibull, st.floats(0.6, 6), st.just(1.0))
TIMES = np.array([0.1, 0.5, 1, 2.5, 7])


def random_process(seed):
    generator = np.random.default_rng(seed)
    transitions = generator.dirichlet(np.ones(5), (3, 5))
    rewards, durations = generator.uniform(0.5, 2, (2, 5, 3))
    return transitions, rewards, durations


@given(SEEDS, METHODS, UNITS, UNITS)
def test_a_gain_is_money_over_time(seed, method, money, time):
    transitions, rewards, durations = random_process(seed)
    best = ml.solve_mdp(transitions, rewards, durations, method=method)
    scaled = ml.solve_mdp(transitions, money * rewards, time * durations, method=method)
    assert scaled.gain * time / money == approx(best.gain, rel=1e-8)
    assert scaled.policy.tolist() == best.policy.tolist()


@given(SEEDS, METHODS, st.permutations(range(5)), st.permutations(range(3)))
def test_the_order_of_states_and_actions_does_not_matter(seed, method, states, actions):
    transitions, rewards, durations = random_process(seed)
    best = ml.solve_mdp(transitions, rewards, durations, method=method)
    table = np.ix_(states, actions)
    shuffled = ml.solve_mdp(
        transitions[np.ix_(actions, states, states)],
        rewards[table],
        durations[table],
        method=method,
    )
    assert shuffled.gain == approx(best.gain, rel=1e-8)
    assert np.take(actions, shuffled.policy).tolist() == best.policy[states].tolist()


@given(LIVES, UNITS, st.permutations(range(len(TIMES))))
def test_renewals_in_any_unit_and_order_of_time(life, unit, order):
    scaled = ml.renewal_function(life.scaled(unit), unit * TIMES[order])
    assert scaled == approx(ml.renewal_function(life, TIMES)[order], abs=1e-9)


@given(LIVES, st.floats(0.01, 1.5), UNITS)
def test_interval_reliability_in_any_unit_of_time(life, mission, unit):
    scaled = Renewal(life.scaled(unit), unit * mission).interval_reliability(unit * TIMES)
    assert scaled == approx(Renewal(life, mission).interval_reliability(TIMES), abs=1e-8)


@given(st.floats(0.1, 10), UNITS, UNITS)
def test_a_minimum_in_any_units(best, time, money):
    def cost(t):
        return money * (t / (time * best) + time * best / t)

    found = global_minimum(cost, time * np.geomspace(0.01, 100, 30))
    assert found.at / time == approx(best, rel=1e-6)
    assert found.value / money == approx(2, rel=1e-12)
