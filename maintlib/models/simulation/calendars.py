"""Sorting the elements into kinds of scheduled service.

On a calendar the elements do not affect one another, so one simulation at a period prices that period for all of
them. Each element then takes the best of a base period doubled any number of times, so that all share its visits.
"""

import math
from dataclasses import replace

import numpy as np

from maintlib.models.simulation.plans import Plan, System
from maintlib.models.simulation.policies import Scheduled, Service
from maintlib.models.simulation.pool import Runner
from maintlib.models.simulation.simulating import simulated
from maintlib.models.simulation.spaces import axes_of
from maintlib.models.simulation.trials import Goal

_RUNGS = (4, 5, 6, 7)  # the horizon is cut into one of these numbers of periods, times a power of two
_MOST_KINDS = 8
_FLOOR_MARGIN = 0.97  # aim a little inside a floor on MTBF, since the search that follows must clear it for sure


def sorted_services(system: System, policy: Scheduled, goal: Goal, runner: Runner) -> Scheduled:
    """Return `policy` with kinds of service that suit the elements. One that gains nothing from any is left out."""
    (axis,) = axes_of(system, policy, None)
    octaves = range(math.ceil(math.log2(system.horizon / axis.start)))
    parts = [rung * 2.0**octave / 4 for octave in octaves for rung in _RUNGS]
    parts = [part for part in parts if system.horizon / part >= axis.start]
    runs = [
        simulated(Plan(system, Scheduled([Service(period=system.horizon / part)])), runner).elements for part in parts
    ]
    losses, failures = (
        np.array([[getattr(element, name).mean for element in run] for run in runs]) for name in (goal.loss, "failures")
    )
    # Among so many periods one is sure to be lucky, so a service must clearly beat doing nothing.
    losses[0] -= [2 * getattr(element, goal.loss).standard_error for element in runs[0]]
    per_visit = policy.diagnosis_cost if goal.loss == "cost" else policy.diagnosis_time
    allowed = _FLOOR_MARGIN * system.horizon / goal.least_mtbf if goal.least_mtbf else math.inf
    # A floor is met by charging each failure a price, the least that is enough.
    usual = max(losses[0].sum(), per_visit, 1e-100) / max(failures[0].sum(), 1)
    prices = [0.0, *(usual * np.geomspace(1e-2, 1e5, 120) if goal.least_mtbf else ())]
    everyone = np.arange(len(system.elements))

    def choice(base: int, price: float) -> tuple[float, float, list[int]]:
        rows = np.array([0, *range(base, 0, -len(_RUNGS))[:_MOST_KINDS]])  # row 0 is never
        chosen = rows[np.argmin(losses[rows] + price * failures[rows], axis=0)]
        loss = losses[chosen, everyone].sum() + per_visit * math.ceil(parts[chosen.max()] - 1)
        return max(failures[chosen, everyone].sum() - allowed, 0), loss, chosen.tolist()

    *_, chosen = min(choice(base, price) for base in range(len(parts)) for price in prices)
    rows = sorted(set(chosen) - {0}, reverse=True)
    if not rows:
        return replace(policy, services=[Service(period=math.inf)])
    period = axis.rounded(system.horizon / parts[rows[0]])
    services = [
        Service(
            period=period * round(parts[rows[0]] / parts[row]),
            elements=[element.name for element, own in zip(system.elements, chosen, strict=True) if own == row],
        )
        for row in rows
    ]
    return replace(policy, services=services)
