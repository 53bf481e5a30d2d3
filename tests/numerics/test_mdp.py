from itertools import product

import numpy as np
import pytest
from pytest import approx

import maintlib as ml

NO = -np.inf
METHODS = ["policy_iteration", "value_iteration"]


def tijms():
    """Example 6.1.1 of Tijms, A First Course in Stochastic Models.

    The last state is a repair's second day.
    """
    run = np.zeros((6, 6))
    run[:4, :5] = [
        [0.9, 0.1, 0, 0, 0],
        [0, 0.8, 0.1, 0.05, 0.05],
        [0, 0, 0.7, 0.1, 0.2],
        [0, 0, 0, 0.5, 0.5],
    ]
    repair = np.eye(6)[[0, 0, 0, 0, 5, 0]]
    return np.array([run, repair]), np.array(
        [[0, NO], [0, -7], [0, -7], [0, -5], [NO, -10], [NO, 0]]
    )


@pytest.mark.parametrize("method", METHODS)
def test_tijms_maintenance_problem(method):
    best = ml.solve_mdp(*tijms(), method=method)
    assert best.gain == approx(-0.4338, abs=5e-5)
    assert best.policy[:4].tolist() == [0, 0, 0, 1]


@pytest.mark.parametrize("method", METHODS)
def test_a_two_day_repair_as_one_long_step(method):
    moves, rewards = tijms()
    shorter, durations = moves[:, :5, :5].copy(), np.ones((5, 2))
    shorter[1, 4, 0], durations[4, 1] = 1, 2
    assert ml.solve_mdp(shorter, rewards[:5], durations, method=method).gain == approx(
        ml.solve_mdp(moves, rewards).gain
    )


def gains_of(chains, rewards, durations):
    """The reward per unit of time from each start. The first axis counts the policies.

    It squares a lazy chain that has the same long-run behaviour.
    """
    identity = np.eye(chains.shape[-1])
    moving = durations.min(axis=1, keepdims=True) / 2 / durations
    lazy = identity + (chains - identity) * moving[..., None]
    for _ in range(40):
        lazy = lazy @ lazy
        lazy /= lazy.sum(axis=-1, keepdims=True)
    return np.einsum("pij,pj->pi", lazy, rewards / durations)


def sparse_process(generator):
    moves = generator.random((2, 4, 4)) * (generator.random((2, 4, 4)) < 0.15)
    moves += np.eye(4)[generator.integers(0, 4, (2, 4))]
    moves /= moves.sum(axis=2, keepdims=True)
    rewards = generator.normal(size=(4, 2))
    durations = generator.uniform(0.5, 2, (4, 2))
    rewards[generator.random(4) < 0.4, 1] = NO
    return moves, rewards, durations


def test_sparse_random_processes_against_every_policy():
    generator = np.random.default_rng(0)
    states = np.arange(4)
    every_policy = np.array(list(product((0, 1), repeat=4)))
    refused = 0
    for _ in range(80):
        moves, rewards, durations = sparse_process(generator)
        policies = every_policy[np.isfinite(rewards[states, every_policy]).all(axis=1)]
        gains = gains_of(
            moves[policies, states], rewards[states, policies], durations[states, policies]
        )
        best = gains.max(axis=0)
        depends_on_start = np.ptp(best) > 1e-9
        refused += depends_on_start
        for method in METHODS:
            if depends_on_start:
                with pytest.raises(ml.InputError, match="depends on the start state"):
                    ml.solve_mdp(moves, rewards, durations, method=method)
            else:
                found = ml.solve_mdp(moves, rewards, durations, method=method)
                assert found.gain == approx(best[0], rel=1e-8)
                assert gains[policies.tolist().index(found.policy.tolist())] == approx(best)
                assert found.bounds[0] - 1e-12 <= best[0] <= found.bounds[1] + 1e-12
    assert 3 < refused < 60


def test_a_sweep_contracts_the_span_by_the_overlap_of_the_rows():
    generator = np.random.default_rng(0)
    moves = generator.dirichlet(np.ones(5), (3, 5))
    rows = moves.reshape(-1, 5)
    modulus = 1 - np.minimum(rows[:, None], rows).sum(axis=-1).min()
    solution = ml.solve_mdp(moves, generator.random((5, 3)), method="value_iteration", damping=0)
    spans = np.ptp(solution.history, axis=1)
    assert modulus < 1 and len(spans) > 5
    assert (spans[1:] <= modulus * spans[:-1]).all()


def test_bounds_that_rounding_keeps_apart_are_refused():
    with pytest.raises(ml.ConvergenceError, match="rounding error leaves the gain"):
        ml.solve_mdp([[[1 - 1e-14, 1e-14], [1e-14, 1 - 1e-14]]], [[1], [0]])


def test_the_bounds_of_every_sweep_hold_and_close():
    history = ml.solve_mdp(*tijms(), method="value_iteration", damping=0).history
    assert (history[:, 0] <= -95 / 219).all() and (history[:, 1] >= -95 / 219).all()
    assert (np.diff(history[:, 1] - history[:, 0]) < 1e-14).all()


def test_a_periodic_chain_defeats_only_the_undamped_sweep():
    cycle, rewards = [np.roll(np.eye(3), 1, axis=1)], [[3], [0], [0]]
    assert [ml.solve_mdp(cycle, rewards, method=method).gain for method in METHODS] == approx(
        [1, 1]
    )
    with pytest.raises(ml.ConvergenceError, match="between 0 and 3.*damping"):
        ml.solve_mdp(cycle, rewards, method="value_iteration", damping=0, sweeps=50)


def test_leaving_a_trap_is_worth_any_one_cost():
    best = ml.solve_mdp([np.eye(2), [[1, 0], [1, 0]]], [[1, NO], [0.999, -1e6]])
    assert best.gain == approx(1) and best.policy.tolist() == [0, 1]


def test_rare_transitions_keep_their_accuracy():
    assert ml.solve_mdp([[[1 - 1e-9, 1e-9], [3e-9, 1 - 3e-9]]], [[4], [0]]).gain == approx(
        3, rel=1e-12
    )


def test_forbidden_rows_are_ignored_and_the_input_is_untouched():
    moves, rewards = tijms()
    moves[0, 4:] = np.nan
    assert ml.solve_mdp(moves, rewards).gain == approx(-95 / 219) and np.isnan(moves[0, 4:]).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1.0]], [[1]]), "shape"),
        (([[[1.0]]], [[1, 2]]), r"here \(1, 1\)"),
        (([[[0.9]]], [[1]]), "state 0, action 0.*add up to 1"),
        (([[[np.nan]]], [[1]]), "add up to 1"),
        (([[[2, -1], [0, 1]]], [[1], [1]]), "negative"),
        (([[[1.0]]], [[np.nan]]), "finite"),
        (([[[1.0]]], [[NO]]), "no allowed action"),
        (([[[1.0]]], [[1]], [[0]]), "duration"),
        (([[[1.0], [1, 2]]], [[1]]), "rectangular"),
        (([[[1.0]]], [[1]], [1, 2]), "shape of rewards"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ml.InputError, match=message):
        ml.solve_mdp(*arguments)
