"""Markov and semi-Markov decision processes: the policy with the greatest long-run reward per unit of time.

For any vector v, let B(s) be the greatest of (reward + expected next v - v(s)) / duration over the actions
in state s. The best gain lies between the least and the greatest B. Both methods seek a v that closes
this gap, and the bounds returned are computed from that v, however it was found.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from maintlib._errors import ConvergenceError, InputError, one_number, suggestion
from maintlib._process import one_blas_thread
from maintlib.distributions import Array

METHODS = ("policy_iteration", "value_iteration")
_SUSPICIOUS_SWEEPS = 2000
ROUNDING = 16 * np.finfo(float).eps
_MOST_ROUNDS = 1000
FORGETTING = 1e-11

Policy = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class MDPSolution:
    """The solution of a decision process.

    Attributes
    ----------
    gain : float
        The greatest long-run reward per unit of time.
    policy : array of int
        The action to take in each state.
    bounds : pair of float
        The policy earns at least the first, and no policy earns more than the second.
    values : array
        How much more it is worth, in total, to start in each state than in state 0.
    history : array
        The lower and upper bound after each round or sweep.
    """

    gain: float
    policy: Policy
    bounds: tuple[float, float]
    values: Array = field(repr=False)
    history: Array = field(repr=False)


@one_blas_thread()
def solve_mdp(
    transitions: ArrayLike,
    rewards: ArrayLike,
    durations: ArrayLike | None = None,
    *,
    method: str = "policy_iteration",
    tolerance: float = 1e-9,
    damping: float = 0.2,
    sweeps: int = 100_000,
) -> MDPSolution:
    """Maximise the long-run reward per unit of time.

    The gain g and the relative values v solve the Bellman equation
    v(s) = max over a of r(s, a) - g d(s, a) + Σ P(a, s, s') v(s').

    Parameters
    ----------
    transitions : array
        P, indexed [action, state, next state]. The rows of forbidden actions are ignored.
    rewards : array
        r, indexed [state, action], with ``-inf`` for a forbidden action.
    durations : array, optional
        d, the expected time until the next decision, shaped like `rewards`. The default is 1.
    method : {"policy_iteration", "value_iteration"}
        Policy iteration is exact. Value iteration repeats one sweep until the bounds meet.
    tolerance : float
        Value iteration stops when the bounds differ by this share of the gain, or by rounding error.
    damping : float
        The share of the old values that a sweep keeps. With 0 the sweep is Podtsykin's own, which
        never settles on a periodic chain.
    sweeps : int
        The most sweeps that value iteration may take.

    Returns
    -------
    MDPSolution
        With `gain`, `policy` and `bounds`.

    Raises
    ------
    InputError
        If the arrays are no decision process, or the best gain depends on the start state.
    ConvergenceError
        If the bounds do not meet.

    References
    ----------
    M. L. Puterman, Markov Decision Processes, Wiley, 1994.

    Examples
    --------
    A machine earns 10 when sound and 4 when worn. A repair takes one step and earns nothing.

    >>> run, repair = [[0.75, 0.25], [0, 1]], [[1, 0], [1, 0]]
    >>> best = solve_mdp([run, repair], [[10, -np.inf], [4, 0]])
    >>> round(best.gain, 9), best.policy.tolist()
    (8.0, [0, 1])
    """
    if method not in METHODS:
        raise InputError(f"unknown method '{method}'; {suggestion(method, METHODS)}")
    moves, earned, times = _check_process(transitions, rewards, durations)
    if method == "policy_iteration":
        policy, values, history = _policy_iteration(moves, earned, times)
    else:
        tolerance = one_number("tolerance", tolerance, above=0)
        damping = one_number("damping", damping, at_least=0, at_most=0.99)
        sweeps = int(one_number("sweeps", sweeps, above=0))
        policy, values, history = _value_iteration(moves, earned, times, tolerance, damping, sweeps)
    states, rates = np.arange(len(policy)), _advantages(moves, earned, times, values)
    errors = (
        ROUNDING * (np.abs(values).max() + np.abs(np.where(np.isfinite(earned), earned, 0))) / times
    )
    low, high = float((rates - errors)[states, policy].min()), float((rates + errors).max())
    # The state that takes longest has the least rounding error.
    surest = np.argmax(times[states, policy])
    gain = (
        float(rates[surest, policy[surest]]) if method == "policy_iteration" else (low + high) / 2
    )
    if high - low > max(tolerance, 1e-4) * np.abs(earned / times)[states, policy].max():
        raise ConvergenceError(
            f"rounding error leaves the gain anywhere from {low:.6g} to {high:.6g}"
        )
    return MDPSolution(gain, policy, (low, high), values - values[0], history)


def _value_iteration(
    transitions: Array,
    rewards: Array,
    durations: Array,
    tolerance: float,
    damping: float,
    sweeps: int,
) -> tuple[Policy, Array, Array]:
    # Schweitzer's transformation: every action takes one short step, and stays put for the rest of its duration.
    step = (1 - damping) * durations[np.isfinite(rewards)].min()
    values, history = np.zeros(len(rewards)), []
    for sweep in range(1, sweeps + 1):
        rates = _advantages(transitions, rewards, durations, values)
        best = rates.max(axis=1)
        low, high = best.min(), best.max()
        history.append((low, high))
        if (
            high - low
            <= tolerance * max(abs(low), abs(high)) + 2 * ROUNDING * np.abs(values).max() / step
        ):
            return rates.argmax(axis=1), values, np.array(history)
        values = values + step * (best - best[0])
        if sweep == min(_SUSPICIOUS_SWEEPS, sweeps) and high - low > 0.99 * np.ptp(
            history[sweep // 2]
        ):
            _policy_iteration(
                transitions, rewards, durations
            )  # refuses a gain that depends on the start
    raise ConvergenceError(
        f"after {sweeps:,} sweeps the gain is only known to lie between {history[-1][0]:.6g} and "
        f"{history[-1][1]:.6g}; use policy iteration"
        + (", or some damping" if damping == 0 else "")
    )


def _floats(name: str, value: ArrayLike) -> Array:
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a rectangular array of numbers") from None


def _check_process(
    transitions: ArrayLike, rewards: ArrayLike, durations: ArrayLike | None
) -> tuple[Array, Array, Array]:
    moves, earned = _floats("transitions", transitions), _floats("rewards", rewards)
    if moves.ndim != 3 or moves.shape[1] != moves.shape[2] or not moves.size:
        raise InputError(
            f"transitions must have the shape (actions, states, states), not {moves.shape}"
        )
    if earned.shape != (shape := (moves.shape[1], moves.shape[0])):
        raise InputError(
            f"rewards must have the shape (states, actions), here {shape}, not {earned.shape}"
        )
    times = np.ones(shape) if durations is None else _floats("durations", durations)
    if times.ndim and times.shape != shape:
        raise InputError(f"durations must have the shape of rewards, {shape}, not {times.shape}")
    allowed, totals = earned != -np.inf, moves.sum(axis=2).T
    rules = {
        "the reward must be a finite number, or -inf to forbid the action": np.isfinite(earned),
        "the duration must be a finite number greater than 0": (times > 0) & np.isfinite(times),
        "the transition probabilities must not be negative": ~(moves.min(axis=2).T < 0),
        "the transition probabilities must add up to 1": np.abs(totals - 1) < 1e-6,
    }
    for rule, holds in rules.items():
        if (broken := np.argwhere(allowed & ~holds)).size:
            raise InputError(f"state {broken[0, 0]}, action {broken[0, 1]}: {rule}")
    if not allowed.any(axis=1).all():
        raise InputError(f"state {np.argmin(allowed.any(axis=1))} has no allowed action")
    # The array is copied only if it must be: it may fill much of the memory.
    if not np.isfinite(totals).all() or np.abs(totals - 1)[allowed].max() > ROUNDING / 2:
        moves = moves / np.where(allowed, totals, 1).T[..., None]
        moves[~allowed.T] = 0
    return moves, earned, np.where(allowed, times, 1.0)


def _recurrent_classes(chain: Array) -> list[Policy]:
    """Return the sets of states that a chain never leaves once it is in them."""
    linked = chain > 0
    count, labels = connected_components(csr_array(linked), connection="strong")
    leaves = (linked & (labels[:, None] != labels)).any(axis=1)
    return [
        np.flatnonzero(labels == label) for label in np.setdiff1d(np.arange(count), labels[leaves])
    ]


def occupancy(chain: Array) -> Array:
    """Return the long-run share of steps in each state, from state 0. Leading axes hold separate chains."""
    # Restarting very rarely gives one linear system whatever the chain's classes and periods.
    identity, kept = np.eye(chain.shape[-1]), (1 - FORGETTING) / chain.sum(axis=-1, keepdims=True)
    visits = np.maximum(np.linalg.solve((identity - kept * chain).mT, identity[0]), 0)
    return visits / visits.sum(axis=-1, keepdims=True)


def _evaluate(chain: Array, rewards: Array, durations: Array) -> tuple[Array, Array]:
    """Solve gain × duration + value = reward + chain @ value. Return each state's gain and relative value."""
    # The diagonal is summed from its row, since 1 - p loses a rare exit to rounding.
    outflow = -chain
    np.fill_diagonal(outflow, 0)
    np.fill_diagonal(outflow, -outflow.sum(axis=1))
    common = np.flatnonzero(chain.min(axis=0) > 0)
    classes = [common] if common.size else _recurrent_classes(chain)
    if len(classes) == 1:
        gain, values = _one_class(outflow, rewards, durations, classes[0][0])
        return np.full(len(chain), gain), values
    gains, values = np.zeros(len(chain)), np.zeros(len(chain))
    for states in classes:
        gains[states], values[states] = _one_class(
            outflow[np.ix_(states, states)], rewards[states], durations[states]
        )
    passing = np.setdiff1d(np.arange(len(chain)), np.concatenate(classes))
    if passing.size:
        factors = lu_factor(outflow[np.ix_(passing, passing)])
        gains[passing] = lu_solve(factors, chain[passing] @ gains)
        values[passing] = lu_solve(
            factors, (rewards - gains * durations)[passing] + chain[passing] @ values
        )
    return gains, values


def _one_class(
    outflow: Array, rewards: Array, durations: Array, anchor: int = 0
) -> tuple[float, Array]:
    # The anchor's value is zero, which frees its column for the gain.
    outflow[:, anchor] = durations
    values = lu_solve(
        lu_factor(outflow.T, overwrite_a=True, check_finite=False),
        rewards,
        trans=1,
        check_finite=False,
    )
    if not np.isfinite(values).all():
        raise ConvergenceError(
            "a policy could not be evaluated: some of its transitions are too rare"
        )
    gain, values[anchor] = values[anchor], 0.0
    return float(gain), values


def _advantages(transitions: Array, rewards: Array, durations: Array, values: Array) -> Array:
    """Return (reward + next value - value) / duration for each state and action."""
    return (rewards + (transitions @ values).T - values[:, None]) / durations


def _policy_iteration(
    transitions: Array, rewards: Array, durations: Array
) -> tuple[Policy, Array, Array]:
    """Return an optimal policy, its relative values, and the bounds on the gain after each round."""
    states, allowed = np.arange(len(rewards)), np.isfinite(rewards)
    policy, history, seen = np.argmax(rewards / durations, axis=1), [], set()
    for _ in range(_MOST_ROUNDS):
        seen.add(policy.tobytes())
        gains, values = _evaluate(
            transitions[policy, states], rewards[states, policy], durations[states, policy]
        )
        rates = _advantages(transitions, rewards, durations, values)
        history.append((rates.max(axis=1).min(), rates.max()))
        scores = (rates - gains[:, None]) * durations
        slack = ROUNDING * (np.abs(values).max() + np.abs(rewards[states, policy]).max())
        if np.ptp(gains) > 0:
            # Reaching a better class comes first; values only choose among the actions that keep the gain.
            prospects = np.where(allowed, (transitions @ gains).T, -np.inf)
            margin = 1e-12 * np.abs(gains).max()
            scores[prospects < prospects.max(axis=1, keepdims=True) - margin] = -np.inf
            if np.isinf(scores[states, policy]).any():
                scores, slack = prospects, margin
        better = np.where(
            scores.max(axis=1) > scores[states, policy] + slack, scores.argmax(axis=1), policy
        )
        # A policy can return only through rounding error, among policies that are equally good.
        if better.tobytes() in seen:
            break
        policy = better
    else:
        raise ConvergenceError(f"policy iteration did not settle in {_MOST_ROUNDS} rounds")
    if np.ptp(gains) > 1e-9 * np.abs(gains).max() + 1e-12 * np.median(
        np.abs(rewards / durations)[states, policy]
    ):
        raise InputError(
            f"the best long-run gain depends on the start state: it is {gains.min():.6g} from state {gains.argmin()} "
            f"and {gains.max():.6g} from state {gains.argmax()}. Add an action that leads out of the poorer states, "
            "or solve each part on its own"
        )
    return policy, values, np.array(history)
