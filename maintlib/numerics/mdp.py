"""Markov and semi-Markov decision processes: the policy with the greatest long-run reward rate.

The problem
-----------
In state s, action a earns r(s, a), takes a time d(s, a) on average, and leads to state s' with
probability P(a, s, s'). A policy names an action for each state, and its gain is its long-run
reward per unit of time. The best gain g and the relative values v solve the Bellman equation

    v(s) = maxₐ [r(s, a) - g d(s, a) + Σ P(a, s, s') v(s')]

Bounds on the gain
------------------
For any vector v, define the reward rate of an action, and the best such rate in a state:

    B(s, a) = [r(s, a) + Σ P(a, s, s') v(s') - v(s)] / d(s, a)
    B(s)    = maxₐ B(s, a)

The Bellman equation says that B(s) = g in every state. For any other v, the terms in v cancel along
a long run, and so

    min B(s)  ≤  the gain of the policy that attains each B(s)  ≤  g  ≤  max B(s)

The gap is the span seminorm sp(B) = max B - min B. Both methods seek a v that closes it. The bounds
that are returned are computed from that v, however it was found.

Policy iteration
----------------
Solve the linear equations for the gain and the values of one policy (see `markov`). Then change to
a better action wherever those values show one. Stop when no action changes, which happens after
finitely many rounds.

Value iteration
---------------
Repeat the sweep v ← T v = v + τ B, with a time step τ no longer than any duration. This is the
usual sweep of a process in which every action takes the time τ, moves on with probability τ / d,
and otherwise stays put. That process has the same gain (Schweitzer's transformation).

With no discounting, T is not a contraction in the maximum norm: T(v + c) = T v + c for a constant
c. The span ignores constants, and

    sp(T u - T v) ≤ γ sp(u - v)

where 1 - γ is the least overlap Σ min(p(s'), q(s')) of any two rows p and q of that process. So
sp(B) never grows, and T is a contraction in the span if all rows overlap. On a periodic chain sp(B)
may stall. Damping shortens τ, so that every state may stay put and no chain is periodic.

The stopping rule is sp(B) ≤ tolerance × max |B|, with an allowance for rounding error.

References
----------
M. L. Puterman, Markov Decision Processes, Wiley, 1994.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from maintlib._errors import ConvergenceError, InputError, one_number, suggestion
from maintlib._process import one_blas_thread
from maintlib.distributions import Array, Indices
from maintlib.numerics.decision_process import ROUNDING, DecisionProcess, read_process
from maintlib.numerics.markov import gains_and_values

METHODS = ("policy_iteration", "value_iteration")

_MOST_ROUNDS = 1000  # a guard: policy iteration usually needs only a few
_WIDEST_BOUNDS = 1e-4  # as a share of the largest reward rate; wider bounds are no answer
_GAIN_ROUNDING = 1e-12  # a relative difference of gains that a linear solve could make
_SAME_GAIN = 1e-9  # start states whose gains differ by a smaller share have one gain

# Value iteration has stalled if, at this sweep, the span is over this share of what it was halfway.
_STALL_SWEEP = 2000
_STALL_RATIO = 0.99

Policy = Indices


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


class _Iteration(NamedTuple):
    """Where either method ended."""

    policy: Policy
    values: Array
    history: Array  # min B and max B after each round or sweep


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
        Value iteration stops when the bounds differ by this share of the gain, or by rounding
        error.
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
    process = read_process(transitions, rewards, durations)

    if method == "policy_iteration":
        policy, values, history = _policy_iteration(process)
    else:
        tolerance = one_number("tolerance", tolerance, above=0)
        damping = one_number("damping", damping, at_least=0, at_most=0.99)
        sweeps = int(one_number("sweeps", sweeps, above=0))
        policy, values, history = _value_iteration(process, tolerance, damping, sweeps)

    rates = _reward_rates(process, values)
    low, high = _gain_bounds(process, policy, values, rates)
    largest_rate = np.abs(_immediate_rates(process, policy)).max()
    if high - low > max(tolerance, _WIDEST_BOUNDS) * largest_rate:
        raise ConvergenceError(
            f"rounding error leaves the gain anywhere from {low:.6g} to {high:.6g}"
        )

    if method == "policy_iteration":
        # Every state's rate is the gain. The state that takes longest has the least rounding error.
        longest = np.argmax(_chosen(process.durations, policy))
        gain = float(rates[longest, policy[longest]])
    else:
        gain = (low + high) / 2
    return MDPSolution(gain, policy, (low, high), values - values[0], history)


def _chosen(table: Array, policy: Policy) -> Array:
    """Return the entries of a table, indexed [state, action], that a policy chooses."""
    return table[np.arange(len(policy)), policy]


def _immediate_rates(process: DecisionProcess, policy: Policy) -> Array:
    """Return r / d in each state, under a policy."""
    return _chosen(process.rewards / process.durations, policy)


def _reward_rates(process: DecisionProcess, values: Array) -> Array:
    """Return B(s, a) = [r(s, a) + Σ P(a, s, s') v(s') - v(s)] / d(s, a)."""
    next_values = process.expected_next(values)
    return (process.rewards + next_values - values[:, None]) / process.durations


def _gain_bounds(
    process: DecisionProcess, policy: Policy, values: Array, rates: Array
) -> tuple[float, float]:
    """Return the policy's least rate B and the greatest of all, widened by their rounding error."""
    reward_sizes = np.abs(np.where(process.allowed, process.rewards, 0))
    errors = ROUNDING * (np.abs(values).max() + reward_sizes) / process.durations
    low = _chosen(rates - errors, policy).min()
    high = (rates + errors).max()
    return float(low), float(high)


def _value_iteration(
    process: DecisionProcess, tolerance: float, damping: float, sweeps: int
) -> _Iteration:
    """Repeat v ← v + τ B until the span of B is within the tolerance."""
    time_step = (1 - damping) * process.durations[process.allowed].min()
    values = np.zeros(len(process.rewards))
    history = []

    for sweep in range(1, sweeps + 1):
        rates = _reward_rates(process, values)
        best_rates = rates.max(axis=1)
        low = best_rates.min()
        high = best_rates.max()
        history.append((low, high))

        span = high - low
        rounding = 2 * ROUNDING * np.abs(values).max() / time_step
        if span <= tolerance * max(abs(low), abs(high)) + rounding:
            return _Iteration(rates.argmax(axis=1), values, np.array(history))

        # Taking away a constant changes no B, and keeps the values from growing with every sweep.
        values = values + time_step * (best_rates - best_rates[0])

        if sweep == min(_STALL_SWEEP, sweeps):
            span_halfway = np.ptp(history[sweep // 2])
            if span > _STALL_RATIO * span_halfway:
                # The span never closes if the gain depends on the start. This call refuses that.
                _policy_iteration(process)

    remedy = "use policy iteration"
    if damping == 0:
        remedy += ", or some damping"
    raise ConvergenceError(
        f"after {sweeps:,} sweeps the gain is only known to lie between {low:.6g} and "
        f"{high:.6g}; {remedy}"
    )


def _policy_iteration(process: DecisionProcess) -> _Iteration:
    """Evaluate and improve in turn, from the policy with the best immediate reward rates."""
    policy = np.argmax(process.rewards / process.durations, axis=1)
    history = []
    seen = set()

    for _ in range(_MOST_ROUNDS):
        seen.add(policy.tobytes())
        gains, values = _evaluate_policy(process, policy)
        rates = _reward_rates(process, values)
        best_rates = rates.max(axis=1)
        history.append((best_rates.min(), best_rates.max()))

        improved = _improve_policy(process, policy, gains, values, rates)
        # An earlier policy can return only through rounding error, among equally good policies.
        if improved.tobytes() in seen:
            _require_one_gain(process, policy, gains)
            return _Iteration(policy, values, np.array(history))
        policy = improved

    raise ConvergenceError(f"policy iteration did not settle in {_MOST_ROUNDS} rounds")


def _evaluate_policy(process: DecisionProcess, policy: Policy) -> tuple[Array, Array]:
    """Return the gain and the relative value of each state, under a policy."""
    states = np.arange(len(policy))
    chain = process.transitions[policy, states]
    rewards = _chosen(process.rewards, policy)
    durations = _chosen(process.durations, policy)
    return gains_and_values(chain, rewards, durations)


def _improve_policy(
    process: DecisionProcess, policy: Policy, gains: Array, values: Array, rates: Array
) -> Policy:
    """Choose in each state the action with the greatest advantage, r - g d + P v - v.

    If the policy has several recurrent classes, the gain may differ from state to state. Reaching a
    better class then comes first: the actions are ranked by the expected next gain P g, and the
    advantage only chooses among the best of those.
    """
    advantages = (rates - gains[:, None]) * process.durations

    if np.ptp(gains) > 0:
        next_gains = np.where(process.allowed, process.expected_next(gains), -np.inf)
        gain_margin = _GAIN_ROUNDING * np.abs(gains).max()
        best_next_gain = next_gains.max(axis=1, keepdims=True)
        advantages[next_gains < best_next_gain - gain_margin] = -np.inf
        if np.isinf(_chosen(advantages, policy)).any():
            return _greedy(next_gains, policy, gain_margin)

    largest_reward = np.abs(_chosen(process.rewards, policy)).max()
    margin = ROUNDING * (np.abs(values).max() + largest_reward)
    return _greedy(advantages, policy, margin)


def _greedy(scores: Array, policy: Policy, margin: float) -> Policy:
    """Change to the best action in the states where it beats the present one by over a margin."""
    is_better = scores.max(axis=1) > _chosen(scores, policy) + margin
    return np.where(is_better, scores.argmax(axis=1), policy)


def _require_one_gain(process: DecisionProcess, policy: Policy, gains: Array) -> None:
    """Refuse a process whose best gain depends on the start state."""
    # The second term serves a gain near 0, which is a difference of larger rewards.
    typical_rate = np.median(np.abs(_immediate_rates(process, policy)))
    margin = _SAME_GAIN * np.abs(gains).max() + _GAIN_ROUNDING * typical_rate
    if np.ptp(gains) > margin:
        raise InputError(
            "the best long-run gain depends on the start state: "
            f"it is {gains.min():.6g} from state {gains.argmin()} "
            f"and {gains.max():.6g} from state {gains.argmax()}. "
            "Add an action that leads out of the poorer states, or solve each part on its own"
        )
