"""One subsystem at one period, as a Markov decision process (sections 2 and 3 of the paper).

The states are the levels of wear of a working subsystem, and then those of a failed one. In the
state i an action y takes the wear to the level k with the probability P_y(k | i), and the
subsystem then runs for a period. With the P, F, T and I of `integral.py`, one step has

    the transition    Q(j | i, y) = Σₖ P_y(k | i) P(j | k),    with F in place of P if j is failed
    the reward        W(i, y) = Σₖ P_y(k | i) I(k) − the cost of the inspection and of y
    the duration      d(i, y) = τ,    or Σₖ P_y(k | i) T(k) if a failure is attended at once.

The greatest long-run income per unit of time is the gain g of the Bellman equation,

    v(i) = max over y of q(i, y),    q(i, y) = W(i, y) − g d(i, y) + Σⱼ Q(j | i, y) v(j),

where v are the relative values of the states, and q the action values. Any other policy earns
Σ π W / Σ π d, where π is the long-run share of inspections that find each state.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maintlib._errors import InputError
from maintlib.distributions import Array
from maintlib.models.degradation.processes import IncrementWear, PathWear, Wear
from maintlib.models.inspection.failures import Failure
from maintlib.models.inspection.grid import Grid
from maintlib.models.inspection.increments import increment_outcomes
from maintlib.models.inspection.inputs import CONDITIONS, FAILED, Mode, Subsystem, action_numbers
from maintlib.models.inspection.integral import Outcomes, PanelCache, earnings, path_outcomes
from maintlib.models.inspection.policies import (
    SHARE_DIGITS,
    LongRun,
    Rule,
    action_probabilities,
    greedy_policy,
)
from maintlib.models.inspection.policy_iteration import Solution, action_values, solve_after_actions
from maintlib.models.inspection.stages import (
    DURATION,
    ENDS,
    REWARD,
    TOTAL_COUNT,
    TOTALS,
    action_stages,
    join,
)
from maintlib.numerics.decision_process import read_process
from maintlib.numerics.markov import occupancy
from maintlib.numerics.mdp import solve_mdp

_NEGLIGIBLE = 1e-14  # a smaller probability is rounding noise, which would link unlinked states
# A worn-out subsystem fails at once, but every step of a decision process must take some time.
# It is given this share of the running time of a new one.
_SHORTEST_STEP = 1e-6
_TOLERANCE = 1e-7  # of value iteration, as a share of the gain: far below the grid's error


def outcomes(
    wear: Wear, failure: Failure, period: float, grid: Grid, cache: PanelCache | None = None
) -> Outcomes:
    """Return the outcomes of one period for any wear, with probabilities that add up to 1."""
    if isinstance(wear, PathWear):
        found = path_outcomes(wear, failure, period, grid, {} if cache is None else cache)
    else:
        assert isinstance(wear, IncrementWear)
        found = increment_outcomes(wear, failure, period, grid)
    for probabilities in (found.working, found.failed):
        probabilities[probabilities < _NEGLIGIBLE] = 0
    total = (found.working + found.failed).sum(axis=1, keepdims=True)
    return found._replace(working=found.working / total, failed=found.failed / total)


class GridModel:
    """A subsystem on a grid: the part of its decision process that does not depend on the period.

    An action is known by its place in the subsystem's list.

    Attributes
    ----------
    allowed : list
        For each condition, the actions that are allowed in it.
    modes : mapping
        For each mode of use, the actions that lead to it.
    action_stages : array
        The stage of each action.
    panel_cache, last_solution
        What the last period leaves for the next. They save time, and change no result.
    """

    def __init__(
        self, subsystem: Subsystem, grid: Grid, after_failure: str, method: str = "policy_iteration"
    ) -> None:
        self.subsystem = subsystem
        self.grid = grid
        self.after_failure = after_failure
        self.method = method
        self.allowed = [list(action_numbers(subsystem, when).values()) for when in CONDITIONS]
        self.modes: dict[Mode, list[int]] = {}
        for n, action in enumerate(subsystem.actions):
            self.modes.setdefault(subsystem.mode(action), []).append(n)
        self.action_stages = action_stages(subsystem, grid)
        self.panel_cache: PanelCache = {}
        self.last_solution: Solution | None = None

    @property
    def dynamics(self) -> set[tuple[Wear, Failure]]:
        """The distinct pairs of wear and failure. Modes that differ only in income share one."""
        return {(mode.wear, mode.failure) for mode in self.modes}

    def at(self, period: float) -> "InspectionProcess":
        return InspectionProcess(self, period)


class ProcessArrays(NamedTuple):
    """The arguments of `solve_mdp`. Action k is the k-th allowed in the state's condition."""

    transitions: Array  # Q, by action, state and next state
    rewards: Array  # W, by state and action
    durations: Array  # d, by state and action


class InspectionProcess:
    """The decision process of a subsystem at one period.

    The paper's wear, and a Weibull time to failure, start afresh in each period. With `restarts`
    they do so that many times in a period, with no inspection in between.
    """

    def __init__(self, model: GridModel, period: float, restarts: int = 1) -> None:
        self.model = model
        self.subsystem = model.subsystem
        self.grid = model.grid
        self.period = period

        integrals = {}
        for wear, failure in model.dynamics:
            once = outcomes(wear, failure, period / restarts, self.grid, model.panel_cache)
            integrals[wear, failure] = once.repeat(restarts)
        self.runs: dict[int, Array] = {}  # the stage of running that follows each action
        for mode, actions in model.modes.items():
            run = self._run(integrals[mode.wear, mode.failure], mode.income)
            self.runs |= dict.fromkeys(actions, run)

    def _run(self, found: Outcomes, income: tuple[float, ...]) -> Array:
        """Return the stage of one period of running."""
        running_time = found.running_time
        reward = earnings(income, running_time, found.wear_integral)
        if self.model.after_failure == "act":
            duration = np.maximum(running_time, _SHORTEST_STEP * running_time[0])
        else:
            duration = np.full(len(running_time), self.period)
        return np.column_stack([reward, duration, running_time, found.working, found.failed])

    def step(self, action: int) -> Array:
        """Return the stage of an action and the period after it, which holds W, d and Q."""
        return join(self.model.action_stages[action], self.runs[action])

    def arrays(self) -> ProcessArrays:
        """Return the process in the form that the general solver takes."""
        levels = len(self.grid.levels)
        states = 2 * levels
        most_actions = max(map(len, self.model.allowed))
        transitions = np.zeros((most_actions, states, states))
        rewards = np.full((states, most_actions), -np.inf)  # which forbids an action
        durations = np.ones((states, most_actions))
        for condition, actions in enumerate(self.model.allowed):
            rows = slice(condition * levels, (condition + 1) * levels)
            for k, action in enumerate(actions):
                step = self.step(action)
                ends = step[:, ENDS]
                transitions[k, rows] = ends / ends.sum(axis=1, keepdims=True)
                rewards[rows, k] = step[:, REWARD]
                durations[rows, k] = step[:, DURATION]
        return ProcessArrays(transitions, rewards, durations)

    def action_values(self, values: Array, gain: float = 0.0) -> Array:
        """Return q by action and level, given the `values` v of the states."""
        stages = self.model.action_stages
        q = np.empty(stages.shape[:2])
        for actions in self.model.modes.values():
            run = self.runs[actions[0]]
            q[actions] = action_values(stages, run, values, gain)[actions]
        return q

    @cached_property
    def best(self) -> Solution:
        """The solution of the Bellman equation."""
        model = self.model
        if model.method == "policy_iteration" and len(model.modes) == 1:
            solution = solve_after_actions(
                model.action_stages, self.runs[0], model.allowed, model.last_solution
            )
            if solution is not None:
                model.last_solution = solution
                return solution
        return self.solve_on_all_states()

    def solve_on_all_states(self) -> Solution:
        """Solve the Bellman equation by the general solver."""
        name = self.subsystem.name
        arrays = self.arrays()
        try:
            read_process(*arrays)
        except InputError:
            raise InputError(
                f"{name}: its numbers are too large or small to compute with"
            ) from None
        try:
            best = solve_mdp(*arrays, method=self.model.method, tolerance=_TOLERANCE)
        except InputError:
            # The arrays are sound, so the solver can only have refused a gain that is not unique.
            raise InputError(
                f"{name}: the long-run income depends on the wear at the start, because some "
                "levels of wear are never left. Add an action that restores the subsystem, or "
                "check its rates"
            ) from None
        q = self.action_values(best.values, best.gain)
        return Solution(best.gain, best.bounds, best.values, q)

    def policy(self) -> tuple[Rule, ...]:
        """Return the best policy, as ranges of wear."""
        return greedy_policy(self.subsystem, self.best.action_values, self.grid)

    def long_run(self, policy: Sequence[Rule]) -> LongRun:
        """Follow any policy for ever, from a new subsystem."""
        actions = self.subsystem.actions
        conditions = [CONDITIONS.index(action.when) for action in actions]
        probabilities = np.array([action_probabilities(one, policy, self.grid) for one in actions])
        step = self._policy_step(conditions, probabilities)

        state_shares = occupancy(step[:, ENDS])
        reward, duration, running_time = (state_shares @ step[:, TOTALS]).tolist()
        by_condition = state_shares.reshape(2, -1)
        action_shares = (probabilities * by_condition[conditions]).sum(axis=1)
        return LongRun(
            income_rate=reward / duration,
            failure_rate=float(by_condition[FAILED].sum()) / duration,
            availability=min(running_time / duration, 1.0),
            shares=action_shares.round(SHARE_DIGITS).tolist(),
            states=by_condition,
        )

    def _policy_step(self, conditions: list[int], probabilities: Array) -> Array:
        """Return the stage from state to state, if each action has some probability by level."""
        levels = len(self.grid.levels)
        step = np.zeros((2, levels, TOTAL_COUNT + 2 * levels))
        for action, condition in enumerate(conditions):
            taken = probabilities[action] > 0
            acting = self.model.action_stages[action, taken]
            weights = probabilities[action, taken, None]
            step[condition, taken] += weights * join(acting, self.runs[action])
        return step.reshape(2 * levels, -1)
