"""A policy that a search found, in a planner's round figures.

The search tries periods that divide the horizon, such as 373.9, and cannot tell them from their
neighbours.
"""

import math

from maintlib._text import rounded
from maintlib.models.simulation.goal import Goal
from maintlib.models.simulation.plans import Plan
from maintlib.models.simulation.policies import Maintained, Policy
from maintlib.models.simulation.runs import simulate
from maintlib.models.simulation.search import Optimum
from maintlib.models.simulation.settings import (
    interval_name,
    interval_of,
    is_whole,
    values_of,
    with_settings,
)
from maintlib.studies.rounding import round_advice

_ROUND_DIGITS = 2
_EXACT_DIGITS = 9  # removes only the rounding error of a product


def round_policy(optimum: Optimum, goal: Goal) -> Policy:
    """Return the roundest policy that loses under 0.5 %, and keeps any floor on MTBF.

    Each is simulated on the optimum's own random numbers.
    """
    best = optimum.policy
    if best is None:
        return None
    simulation = optimum.simulation
    axis = next((axis for axis in optimum.axes if axis.name == interval_name(best)), None)
    least_loss = goal.loss_of(simulation).mean
    if axis is None or least_loss <= 0:
        return best  # the user fixed the interval, or there is no loss to compare with

    # Where the optimum itself is not sure to meet the floor, rounding must only do no worse.
    least_mtbf = min(goal.least_mtbf or 0, simulation.mtbf.interval[0])

    def extra_loss(interval: float) -> float:
        if interval == interval_of(best):
            return 0.0
        policy = _at_interval(best, interval)
        values = values_of(policy, axis.name)
        if not all(axis.contains(value) or value == math.inf for value in values):
            return math.inf
        trial = simulate(Plan(simulation.plan.system, policy), simulation.runner)
        if trial.mtbf.interval[0] < least_mtbf:
            return math.inf
        return goal.loss_of(trial).mean / least_loss - 1

    interval = round_advice(interval_of(best), extra_loss)
    return best if interval == interval_of(best) else _at_interval(best, interval)


def _at_interval(policy: Maintained, interval: float) -> Maintained:
    """Scale all of a policy's periods. Multiples of the shortest stay so, and share its visits."""
    name = interval_name(policy)
    values = []
    for value in values_of(policy, name):
        ratio = value / interval_of(policy)
        digits = _EXACT_DIGITS if is_whole(ratio) else _ROUND_DIGITS
        values.append(rounded(ratio * interval, digits))
    return with_settings(policy, [name], tuple(values))
