"""Policy iteration on the levels just after an action, which are half as many as the states.

The plain method is `solve_mdp(*process.arrays())`. It works on the states at an inspection, which
are the levels of a working and of a failed subsystem. But every action leaves the subsystem
working. So if all actions lead to the same mode of use, a policy can be evaluated on the cycle
"run, then act", which goes from level to level. With that cycle's reward r, duration d and
transition matrix P, the gain g and the relative values w of the levels solve

    w + g d = r + P w,    w₀ = 0.

This system has half the size, and its LU factorisation an eighth of the work. A search over the
period also starts each solution from the last, whose policy is nearly right.

The answer is accepted only if the Bellman equation certifies it. It does not where a policy has
several recurrent classes, and the plain method then takes over.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv

from maintlib.distributions import Array, Indices
from maintlib.models.inspection.stages import DURATION, ENDS, REWARD, join
from maintlib.numerics.decision_process import ROUNDING

_MOST_ROUNDS = 12  # policy iteration that is going to settle takes a handful
_CERTIFIED = 1e-10  # how close both bounds must be to the gain, as a share of it


class Solution(NamedTuple):
    """The solution of a subsystem's Bellman equation at one period."""

    income_rate: float  # the gain g
    bounds: tuple[float, float]  # certified bounds on it
    values: Array  # the relative value v of each state
    action_values: Array  # q, by action and level


def action_values(action_stages: Array, run: Array, values: Array, gain: float) -> Array:
    """Return q = reward − g × duration + Σ P v, for actions that are followed by the same run."""
    prices = np.concatenate([[1, -gain, 0], values])  # of each column of a stage
    after_action = run @ prices
    return action_stages[..., REWARD] + action_stages[..., ENDS] @ after_action


def best_actions(q: Array, allowed: Sequence[list[int]]) -> Indices:
    """Return the allowed action with the greatest value, by condition and level."""
    return np.array([np.take(actions, q[actions].argmax(axis=0)) for actions in allowed])


def solve_after_actions(
    action_stages: Array, run: Array, allowed: Sequence[list[int]], start: Solution | None
) -> Solution | None:
    """Return the solution, or None if it cannot be certified.

    `allowed` lists the actions of each condition, and `start` is a solution at a nearby period.
    """
    levels = np.arange(len(run))
    values = start.values if start else np.zeros(2 * len(levels))
    gain = start.income_rate if start else 0.0
    policy = best_actions(action_values(action_stages, run, values, gain), allowed)
    durations = action_stages[..., ENDS] @ run[:, DURATION]

    for _ in range(_MOST_ROUNDS):
        acting = action_stages[policy, levels].reshape(2 * len(levels), -1)
        evaluation = _evaluate(run, acting)
        if evaluation is None:
            return None
        gain, values = evaluation
        q = action_values(action_stages, run, values, gain)

        # The best gain lies between g + (q − v) / d at its least under the policy, and at its
        # greatest under any action. Both ends are widened by an allowance for rounding.
        residuals = _bellman_residuals(q, values, allowed)
        rounding = ROUNDING * (np.abs(values).max() + np.abs(run[:, REWARD]).max())
        low = float(((residuals - rounding) / durations)[policy, levels].min())
        high = float(((residuals + rounding) / durations).max())
        if max(-low, high) < _CERTIFIED * abs(gain):
            return Solution(gain, (gain + low, gain + high), values, q)

        improved = best_actions(q, allowed)
        if np.array_equal(improved, policy):
            return None
        policy = improved
    return None


def _evaluate(run: Array, acting: Array) -> tuple[float, Array] | None:
    """Return a policy's gain and the values of the states, or None if its system is singular.

    `acting` is the stage from each state to the level that the policy's action leaves.
    """
    cycle = join(run, acting)
    system = np.eye(len(cycle)) - cycle[:, ENDS]
    system[:, 0] = cycle[:, DURATION]  # w₀ is zero, which frees its column for the gain
    *_, level_values, singular = dgesv(system, cycle[:, REWARD])
    if singular or not np.isfinite(level_values).all():
        return None
    gain = float(level_values[0])
    level_values[0] = 0
    values = acting[:, REWARD] + acting[:, ENDS] @ level_values
    return gain, values


def _bellman_residuals(q: Array, values: Array, allowed: Sequence[list[int]]) -> Array:
    """Return q − v by action and level, where v is the value of the state that allows it."""
    residuals = np.empty_like(q)
    for actions, state_values in zip(allowed, values.reshape(2, -1), strict=True):
        residuals[actions] = q[actions] - state_values
    return residuals
