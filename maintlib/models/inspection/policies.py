"""A policy as ranges of wear, and its translation to and from the levels of a grid.

A solver gives the action value of each action at each level. A user needs limits of wear, which
need not lie on a level. If one action is better by d₀ at a level, and another by d₁ at the next,
their values cross at the share d₀ / (d₀ + d₁) of the way between the two.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maintlib._errors import InputError
from maintlib.distributions import Array, Indices
from maintlib.models.inspection.grid import TINY, Grid
from maintlib.models.inspection.inputs import CONDITIONS, Action, Subsystem, action_numbers

_TIE = 1e-10  # action values that differ by this share of the largest are equal but for rounding
_EMPTY_RANGE = 1e-12  # a range of wear this narrow is an artefact of such a tie
SHARE_DIGITS = 9  # a long-run share of inspections is noise beyond these decimals


@dataclass(frozen=True)
class Rule:
    """Take `action` on a subsystem found in the condition `when`, at a wear `low` to `high`."""

    when: str
    low: float
    high: float
    action: str


class LongRun(NamedTuple):
    """What a policy leads to if it is followed for ever."""

    income_rate: float
    failure_rate: float
    availability: float
    shares: list[float]  # of the inspections that end in each of the subsystem's actions
    states: Array  # the share of inspections that find each level, by condition


def rules_for(policy: Sequence[Rule], when: str) -> list[Rule]:
    """Return the rules of a policy for one condition."""
    return [rule for rule in policy if rule.when == when]


def greedy_policy(subsystem: Subsystem, action_values: Array, grid: Grid) -> tuple[Rule, ...]:
    """Return the policy that takes the action with the greatest value, at every wear."""
    rules = []
    for when in CONDITIONS:
        numbers = action_numbers(subsystem, when)
        values = action_values[list(numbers.values())]
        rules += _greedy_rules(when, list(numbers), values, grid)
    return tuple(rules)


def _greedy_rules(when: str, names: list[str], values: Array, grid: Grid) -> list[Rule]:
    # Of actions that are equally good, take the first listed.
    good_enough = values.max(axis=0) - _TIE * np.abs(values).max()
    best = np.argmax(values >= good_enough, axis=0)
    changes = np.flatnonzero(np.diff(best))
    limits = _limits(values, best, changes, grid).tolist()

    actions = [*best[changes], best[-1]]
    ranges = zip([0.0, *limits], [*limits, 1.0], actions, strict=True)
    return [
        Rule(when, low, high, names[action])
        for low, high, action in ranges
        if high - low > _EMPTY_RANGE
    ]


def _limits(values: Array, best: Indices, changes: Indices, grid: Grid) -> Array:
    """Return the wear at which the best action changes, after each of the levels `changes`."""
    edges = grid.edges[changes]
    widths = grid.widths[changes]
    if grid.cells:
        return edges + widths
    earlier = best[changes]
    later = best[changes + 1]
    lead_before = np.abs(values[earlier, changes] - values[later, changes])
    lead_after = np.abs(values[earlier, changes + 1] - values[later, changes + 1])
    crossing = lead_before / (lead_before + lead_after + TINY)
    return edges + crossing * widths


def action_probabilities(action: Action, policy: Sequence[Rule], grid: Grid) -> Array:
    """Return the probability that a policy takes an action, at each level.

    A level stands for a range of wear. If a limit cuts it, it takes each action in proportion.
    """
    borders = grid.borders
    low = borders[:-1]
    high = borders[1:]
    probabilities = np.zeros(len(grid.levels))
    for rule in rules_for(policy, action.when):
        if rule.action == action.name:
            overlap = np.clip(rule.high, low, high) - np.clip(rule.low, low, high)
            probabilities += overlap / (high - low)
    return probabilities


class ActionTable:
    """A policy for one condition, ready to be applied to any wear."""

    def __init__(self, subsystem: Subsystem, policy: Sequence[Rule], when: str) -> None:
        rules = sorted(rules_for(policy, when), key=lambda rule: rule.low)
        numbers = action_numbers(subsystem, when)
        if not rules or any(rule.action not in numbers for rule in rules):
            raise InputError(
                f"policy must name one of the subsystem's own actions for each wear when {when}"
            )
        self.limits = np.array([rule.low for rule in rules[1:]])
        self.actions = np.array([numbers[rule.action] for rule in rules])

    def actions_at(self, wear: Array) -> Indices:
        """Return the action for each wear, by its place in the subsystem's list."""
        return self.actions[np.searchsorted(self.limits, wear, "right")]
