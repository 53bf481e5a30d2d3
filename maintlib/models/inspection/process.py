"""One subsystem at one period as a decision process, and its policy as ranges of wear.

The states are the levels of wear of a working subsystem, and then those of a failed one.

A *stage* is a matrix for a stretch of time, with a row for each start. Its columns hold the expected reward, duration
and running time, and then the probability of each end. An action is a stage from level to level that takes no time,
and a run is a stage from each level to each state.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dgesv

from maintlib._errors import InputError
from maintlib.distributions import Array
from maintlib.models.inspection.inputs import CONDITIONS, Mode, Subsystem
from maintlib.models.inspection.outcomes import Grid, outcomes
from maintlib.numerics.mdp import ROUNDING, occupancy, solve_mdp

REWARD, DURATION, TOTALS, ENDS = 0, 1, np.s_[:3], np.s_[3:]  # the columns of a stage
_QUICK_ROUNDS = 12


def then(first: Array, second: Array) -> Array:
    """Follow one stage by another."""
    both = first[..., ENDS] @ second
    both[..., TOTALS] += first[..., TOTALS]
    return both


@dataclass(frozen=True)
class Rule:
    """Take `action` on a subsystem found in the condition `when`, with wear from `low` up to `high`."""

    when: str
    low: float
    high: float
    action: str


class Solution(NamedTuple):
    income: float
    bounds: tuple[float, float]
    worths: Array  # of each action at each level


class LongRun(NamedTuple):
    income_rate: float
    failure_rate: float
    availability: float
    shares: list[float]  # of inspections, for each of the subsystem's actions
    states: Array  # the share of inspections that find each level, by condition


class Layout:
    """A subsystem on a grid: all that does not depend on the period. Its actions go by their places in its list."""

    def __init__(
        self, subsystem: Subsystem, grid: Grid, after_failure: str, method: str = "policy_iteration"
    ) -> None:
        self.subsystem, self.grid, self.after_failure, self.method = (
            subsystem,
            grid,
            after_failure,
            method,
        )
        self.conditions = np.array([CONDITIONS.index(action.when) for action in subsystem.actions])
        self.choices = [
            np.flatnonzero(self.conditions == condition).tolist() for condition in (0, 1)
        ]
        self.modes: dict[Mode, list[int]] = {}  # the actions that lead to each
        self.works = np.zeros(
            (len(subsystem.actions), len(grid.levels), 3 + len(grid.levels))
        )  # a stage for each
        for n, (action, work) in enumerate(zip(subsystem.actions, self.works, strict=True)):
            self.modes.setdefault(subsystem.mode(action), []).append(n)
            work[:, REWARD], work[:, ENDS] = (
                -subsystem.charge(action),
                grid.restoration(action.restores),
            )
        self.memory: dict[Any, Any] = {}  # what each period leaves for the next

    def choose(self, worths: Array) -> Any:
        """Return the action of the greatest worth, by condition and level."""
        return np.array(
            [np.take(actions, worths[actions].argmax(axis=0)) for actions in self.choices]
        )

    def at(self, period: float) -> Any:
        return Process(self, period)


class Process:
    """The decision process of a layout at one period, in which wear and failure start afresh in so many `laps`."""

    def __init__(self, layout: Layout, period: float, laps: int = 1) -> None:
        self.layout, self.subsystem, self.grid = layout, layout.subsystem, layout.grid
        self.runs: dict[int, Array] = {}  # after each action
        courses = {(mode.wear, mode.failure) for mode in layout.modes}
        found = {
            course: outcomes(*course, period / laps, self.grid, layout.memory).repeat(laps)
            for course in courses
        }
        for (wear, failure, (new, worn_out)), actions in layout.modes.items():
            working, failed, running, worn = found[wear, failure]
            # A worn-out subsystem fails at once, and a decision process needs every step to take some time.
            until_failure = np.maximum(running, 1e-6 * running[0])
            durations = (
                until_failure if layout.after_failure == "act" else np.full(len(running), period)
            )
            run = np.column_stack(
                [new * running + (worn_out - new) * worn, durations, running, working, failed]
            )
            self.runs |= dict.fromkeys(actions, run)

    def stage(self, action: int) -> Array:
        """Return the period that begins with an action: the work, and then the run."""
        return then(self.layout.works[action], self.runs[action])

    def arrays(self) -> tuple[Array, Array, Array]:
        """Return the arguments of `solve_mdp`. Action k is the k-th of those allowed in the state's condition."""
        count, slots = len(self.grid.levels), max(map(len, self.layout.choices))
        transitions = np.zeros((slots, 2, count, 2 * count))
        rewards, durations = np.full((2, count, slots), -np.inf), np.ones((2, count, slots))
        for condition, actions in enumerate(self.layout.choices):
            for k, stage in enumerate(map(self.stage, actions)):
                transitions[k, condition] = stage[:, ENDS] / stage[:, ENDS].sum(
                    axis=1, keepdims=True
                )
                rewards[condition, :, k], durations[condition, :, k] = (
                    stage[:, REWARD],
                    stage[:, DURATION],
                )
        return (
            transitions.reshape(slots, 2 * count, -1),
            rewards.reshape(-1, slots),
            durations.reshape(-1, slots),
        )

    @cached_property
    def best(self) -> Solution:
        if (
            self.layout.method == "policy_iteration"
            and len(self.layout.modes) == 1
            and (solution := self._solve_quickly())
        ):
            return solution
        try:
            best = solve_mdp(*self.arrays(), method=self.layout.method, tolerance=1e-7)
        except InputError as error:
            if "start state" not in str(error):
                raise InputError(
                    f"{self.subsystem.name}: its numbers are too large or small to compute with"
                ) from None
            raise InputError(
                f"{self.subsystem.name}: the long-run income depends on the wear at the start, because some levels of "
                "wear are never left. Add an action that restores the subsystem, or check its rates"
            ) from None
        return Solution(best.gain, best.bounds, self.worths(best.values, best.gain))

    def _solve_quickly(self) -> Solution | None:
        """Do policy iteration on the levels just after the action, which are half as many as the states.

        The Bellman equation must certify the answer. It does not where there are several recurrent classes.
        """
        works, run, rows = self.layout.works, self.runs[0], np.arange(len(self.grid.levels))
        durations = works[..., ENDS] @ run[:, DURATION]
        chosen = self.layout.choose(
            self.worths(*self.layout.memory.get("solution", (np.zeros(2 * len(rows)), 0)))
        )
        for _ in range(_QUICK_ROUNDS):
            work = works[chosen, rows].reshape(2 * len(rows), -1)
            cycle = then(run, work)
            system = np.eye(len(rows)) - cycle[:, ENDS]
            system[:, 0] = cycle[
                :, DURATION
            ]  # the value of level 0 is zero, which frees its column for the gain
            *_, after, singular = dgesv(system, cycle[:, REWARD])
            if singular or not np.isfinite(after).all():
                break
            gain, after[0] = float(after[0]), 0
            values = work[:, REWARD] + work[:, ENDS] @ after
            worths = self.worths(values, gain)
            excess = worths - values.reshape(2, -1)[self.layout.conditions]
            slack = ROUNDING * (np.abs(values).max() + np.abs(run[:, REWARD]).max())
            low, high = (
                ((excess - slack) / durations)[chosen, rows].min(),
                ((excess + slack) / durations).max(),
            )
            if max(-low, high) < 1e-10 * abs(gain):
                self.layout.memory["solution"] = values, gain
                return Solution(gain, (gain + float(low), gain + float(high)), worths)
            better = self.layout.choose(worths)
            if np.array_equal(better, chosen):
                break
            chosen = better
        return None

    def worths(self, values: Array, gain: float = 0.0) -> Array:
        """Return the worth of each action at each level, when states with these `values` follow the period."""
        works, prices = self.layout.works, np.concatenate([[1, -gain, 0], values])
        ahead = np.empty(works.shape[:2])
        for actions in self.layout.modes.values():
            ahead[actions] = self.runs[actions[0]] @ prices
        return works[..., REWARD] + (works[..., ENDS] @ ahead[..., None])[..., 0]

    def policy(self) -> tuple[Rule, ...]:
        """Word the best policy as ranges. Between two levels the action changes where the two worths cross."""
        rules = []
        for when, actions in zip(CONDITIONS, self.layout.choices, strict=True):
            worth = self.best.worths[actions]
            # Of actions that are equally good, take the first listed.
            best = np.argmax(worth >= worth.max(axis=0) - 1e-10 * np.abs(worth).max(), axis=0)
            changes = np.flatnonzero(np.diff(best))
            sides = [changes, changes + 1]
            before, after = np.abs(worth[best[changes], sides] - worth[best[changes + 1], sides])
            offsets = 1 if self.grid.cells else before / (before + after + 1e-300)
            cuts = [
                0.0,
                *(self.grid.edges[changes] + offsets * self.grid.widths[changes]).tolist(),
                1.0,
            ]
            for k, low, high in zip([*best[changes], best[-1]], cuts[:-1], cuts[1:], strict=True):
                if high - low > 1e-12:
                    rules.append(Rule(when, low, high, self.subsystem.actions[actions[k]].name))
        return tuple(rules)

    def long_run(self, policy: Sequence[Rule]) -> LongRun:
        """Follow any policy for ever, from a new subsystem."""
        count, low, high = len(self.grid.levels), self.grid.borders[:-1], self.grid.borders[1:]
        weights, stage = (
            np.zeros((len(self.subsystem.actions), count)),
            np.zeros((2, count, 3 + 2 * count)),
        )
        for n, (action, weight) in enumerate(zip(self.subsystem.actions, weights, strict=True)):
            for rule in policy:  # a level that a limit passes through takes both actions
                if (rule.when, rule.action) == (action.when, action.name):
                    weight += (np.clip(rule.high, low, high) - np.clip(rule.low, low, high)) / (
                        high - low
                    )
            taken = weight > 0
            following = then(self.layout.works[n, taken], self.runs[n])
            stage[self.layout.conditions[n], taken] += weight[taken, None] * following
        states = occupancy(stage[..., ENDS].reshape(2 * count, -1))
        reward, duration, running = (states @ stage[..., TOTALS].reshape(2 * count, -1)).tolist()
        states = states.reshape(2, count)
        shares = (weights * states[self.layout.conditions]).sum(axis=1).round(9).tolist()
        return LongRun(
            reward / duration,
            float(states[1].sum()) / duration,
            min(running / duration, 1.0),
            shares,
            states,
        )
