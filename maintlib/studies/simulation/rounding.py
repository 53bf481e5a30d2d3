"""A policy that a search found, in a planner's round figures.

The search tries periods that divide the horizon, such as 373.9, and cannot tell them from their neighbours.
"""

import math

from maintlib._text import rounded
from maintlib.models.simulation.inputs import Maintained, Policy
from maintlib.models.simulation.plans import Plan
from maintlib.models.simulation.runs import simulate
from maintlib.models.simulation.search import (
    SETTINGS,
    Goal,
    Optimum,
    interval_of,
    values_of,
    with_settings,
)
from maintlib.studies.rounding import round_advice


def round_policy(found: Optimum, goal: Goal) -> Policy:
    """Return the roundest policy that loses under 0.5 % on the same random numbers, and keeps any floor on MTBF."""
    best, run = found.policy, found.simulation
    if best is None:
        return None
    axis = next((axis for axis in found.axes if axis.name == SETTINGS[best.kind][0]), None)
    least = goal.loss_of(run).mean
    if (
        axis is None or least <= 0
    ):  # the user fixed the interval, or nothing is lost to compare with
        return best
    least_mtbf = min(goal.least_mtbf or 0, run.mtbf.interval[0])

    def extra_loss(interval: float) -> float:
        if interval == interval_of(best):
            return 0.0
        policy = _at_interval(best, interval)
        if not all(
            axis.low <= one <= axis.high or one == math.inf for one in values_of(policy, axis.name)
        ):
            return math.inf
        tried = simulate(Plan(run.plan.system, policy), run.runner)
        return (
            goal.loss_of(tried).mean / least - 1
            if tried.mtbf.interval[0] >= least_mtbf
            else math.inf
        )

    interval = round_advice(interval_of(best), extra_loss)
    return best if interval == interval_of(best) else _at_interval(best, interval)


def _at_interval(policy: Maintained, interval: float) -> Maintained:
    """Scale all of a policy's periods. Those that were multiples of the shortest stay so, and share its visits."""
    name = SETTINGS[policy.kind][0]
    values = []
    for value in values_of(policy, name):
        ratio = value / interval_of(policy)
        is_multiple = ratio < math.inf and abs(ratio - round(ratio)) < 1e-9
        values.append(rounded(ratio * interval, 9 if is_multiple else 2))
    return with_settings(policy, [name], tuple(values))
