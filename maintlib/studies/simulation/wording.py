"""Policies and strategies in words."""

import math
from collections.abc import Sequence

from maintlib._text import number
from maintlib.models.simulation.policies import Measuring, OnCondition, Policy, Scheduled
from maintlib.models.simulation.system import System
from maintlib.studies.units import Units

STRATEGIES = {
    "none": "running to failure",
    "scheduled": "scheduled service",
    "condition": "inspection at a fixed period",
    "adaptive": "adaptive inspection",
}
TOO_LONG = "The runs of this study are too long to repeat for {}."

# A verdict is one sentence, so it names no more kinds of service, or thresholds, than this.
_MOST_IN_A_VERDICT = 3
_MOST_IN_A_NOTE = 40


def join_names(names: Sequence[str], most: int = 5) -> str:
    """Join names as a sentence does.

    >>> join_names(["a", "b", "c"]), join_names(list("abcd"), most=2)
    ('a, b and c', 'a, b and 2 more')
    """
    if len(names) > most + 1:  # "1 more" would take the place of that one name
        names = [*names[:most], f"{len(names) - most} more"]
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def describe_policy(policy: Policy, system: System, units: Units) -> str:
    """Say a policy as an instruction, with no capital and no full stop."""
    if policy is None:
        return "run to failure"
    if isinstance(policy, Scheduled):
        return _describe_schedule(policy, units)
    if isinstance(policy, OnCondition):
        when = f"every {units.time(policy.period, 6)}"
    else:
        when = f"adaptively, with a lead of {number(policy.lead)},"
    return f"inspect {when} and renew {_describe_thresholds(policy, system)}"


def _describe_schedule(policy: Scheduled, units: Units) -> str:
    services = [service for service in policy.services if service.period < math.inf]
    services.sort(key=lambda service: service.period)
    if len(services) > _MOST_IN_A_VERDICT:
        shortest = number(services[0].period, 6)
        longest = units.time(services[-1].period, 6)
        return (
            f"keep {len(services)} kinds of scheduled service, "
            f"at periods from {shortest} to {longest}"
        )

    jobs = []
    for service in services:
        if service.elements:
            renewed = join_names([f"'{name}'" for name in service.elements], most=2)
        else:
            renewed = "everything serviceable"
        jobs.append(f"{renewed} every {units.time(service.period, 6)}")
    return "service " + "; ".join(jobs)


def _describe_thresholds(policy: Measuring, system: System) -> str:
    """Say when the elements are renewed, to follow the word "renew"."""
    usual = f"at a wear of {number(policy.threshold)}"
    exceptions = [
        f"{name} at {number(threshold)}"
        for threshold, names in own_thresholds(policy, system).items()
        for name in names
    ]
    if not exceptions:
        return usual

    are_few = len(exceptions) <= _MOST_IN_A_VERDICT
    if len(exceptions) == system.serviceable.sum():
        return join_names(exceptions) if are_few else "each element at its own threshold"
    if are_few:
        return f"{usual}, but {join_names(exceptions)}"
    return f"{usual}, but {len(exceptions):,} elements at their own thresholds"


def own_thresholds(policy: Policy, system: System) -> dict[float, list[str]]:
    """Return the quoted names of the elements at each threshold other than the policy's."""
    names: dict[float, list[str]] = {}
    if not isinstance(policy, Measuring):
        return names
    for element in system.elements:
        threshold = element.threshold
        if element.serviceable and threshold is not None and threshold != policy.threshold:
            names.setdefault(threshold, []).append(f"'{element.name}'")
    return names


def note_own_thresholds(policy: Policy, system: System) -> list[str]:
    """Return a note of the elements' own thresholds, if they are too many for the verdict."""
    own = own_thresholds(policy, system)
    if sum(map(len, own.values())) <= _MOST_IN_A_VERDICT:
        return []
    levels = [
        f"{number(threshold)} for {join_names(names, most=_MOST_IN_A_NOTE)}"
        for threshold, names in own.items()
    ]
    return [f"Some elements are renewed at a wear of their own: {'; '.join(levels)}."]
