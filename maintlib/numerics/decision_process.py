"""The arrays that define a decision process, and the checks on them. `mdp` solves the process."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from maintlib._errors import InputError
from maintlib.distributions import Array, Mask

ROUNDING = 16 * np.finfo(float).eps  # the relative error allowed for a sum over the next states
_SUM_TOLERANCE = 1e-6  # a row of probabilities this near to 1 was only rounded, and is rescaled


class DecisionProcess(NamedTuple):
    """A semi-Markov decision process."""

    transitions: Array  # P, indexed [action, state, next state]
    rewards: Array  # r, indexed [state, action]; -inf for a forbidden action
    durations: Array  # d, indexed [state, action]; 1 for a forbidden action
    allowed: Mask  # indexed [state, action]

    def expected_next(self, values: Array) -> Array:
        """Return Σ P(a, s, s') v(s'), indexed [state, action]."""
        return (self.transitions @ values).T


def read_process(
    transitions: ArrayLike, rewards: ArrayLike, durations: ArrayLike | None
) -> DecisionProcess:
    """Check the arguments of `solve_mdp`, and make each row of probabilities add up to 1."""
    transitions = _floats("transitions", transitions)
    rewards = _floats("rewards", rewards)
    _check_shapes(transitions, rewards)
    durations = _read_durations(durations, rewards.shape)

    allowed = rewards != -np.inf
    row_sums = transitions.sum(axis=2).T
    has_negative = transitions.min(axis=2).T < 0
    rules = {
        "the reward must be a finite number, or -inf to forbid the action": np.isfinite(rewards),
        "the duration must be a finite number greater than 0": (
            np.isfinite(durations) & (durations > 0)
        ),
        "the transition probabilities must not be negative": ~has_negative,
        "the transition probabilities must add up to 1": np.abs(row_sums - 1) < _SUM_TOLERANCE,
    }
    for rule, holds in rules.items():
        broken = np.argwhere(allowed & ~holds)
        if broken.size:
            state, action = broken[0]
            raise InputError(f"state {state}, action {action}: {rule}")

    has_action = allowed.any(axis=1)
    if not has_action.all():
        raise InputError(f"state {np.argmin(has_action)} has no allowed action")

    return DecisionProcess(
        transitions=_normalised(transitions, row_sums, allowed),
        rewards=rewards,
        durations=np.where(allowed, durations, 1.0),
        allowed=allowed,
    )


def _floats(name: str, value: ArrayLike) -> Array:
    try:
        return np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a rectangular array of numbers") from None


def _check_shapes(transitions: Array, rewards: Array) -> None:
    shape = transitions.shape
    if len(shape) != 3 or shape[1] != shape[2] or not transitions.size:
        raise InputError(f"transitions must have the shape (actions, states, states), not {shape}")
    actions, states, _ = shape
    if rewards.shape != (states, actions):
        raise InputError(
            "rewards must have the shape (states, actions), "
            f"here {(states, actions)}, not {rewards.shape}"
        )


def _read_durations(given: ArrayLike | None, shape: tuple[int, ...]) -> Array:
    """Accept a duration for each state and action, or one number for all. The default is 1."""
    if given is None:
        return np.ones(shape)
    durations = _floats("durations", given)
    if durations.ndim and durations.shape != shape:
        raise InputError(
            f"durations must have the shape of rewards, {shape}, not {durations.shape}"
        )
    return durations


def _normalised(transitions: Array, row_sums: Array, allowed: Mask) -> Array:
    """Return transitions whose allowed rows add up to 1, and whose other rows are finite."""
    # The array is copied only if it must be: it may fill much of the memory.
    worst_error = np.abs(row_sums - 1)[allowed].max()
    if np.isfinite(row_sums).all() and worst_error <= ROUNDING / 2:
        return transitions
    divisors = np.where(allowed, row_sums, 1)
    rescaled = transitions / divisors.T[..., None]
    rescaled[~allowed.T] = 0
    return rescaled
