"""A policy as a work instruction: its limits in words, and the action due for each unit."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from maintlib._text import number
from maintlib.fitting.wear.fit import WearFit
from maintlib.fitting.wear.readings import Gauge
from maintlib.fitting.wear.remaining_life import UnitLife, remaining_lives
from maintlib.models.inspection.plans import SubsystemPlan
from maintlib.models.inspection.policies import Rule, rules_for

# Significant digits: of a limit, and of the two ends of the scale, which the user gave.
_FEWEST_DIGITS = 2
_MOST_DIGITS = 12
_GIVEN_DIGITS = 10


@dataclass(frozen=True)
class MeasuredRule(Rule):
    """A rule whose ends are also given in the units of the records."""

    measurements: tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class UnitDue(UnitLife):
    """A unit in service, and the `subsystem` whose records hold it."""

    subsystem: str


def with_measurements(plan: SubsystemPlan, gauge: Gauge) -> SubsystemPlan:
    """Return a plan whose rules also give their ends as readings."""
    rules = []
    for rule in plan.policy:
        low = float(gauge.measurement(rule.low))
        high = float(gauge.measurement(rule.high))
        rules.append(MeasuredRule(**vars(rule), measurements=(low, high)))
    return replace(plan, policy=tuple(rules))


def has_readings(rules: Sequence[Rule]) -> bool:
    return isinstance(rules[0], MeasuredRule)


def wear_limits(rules: Sequence[Rule]) -> list[str]:
    """Word the ends of neighbouring rules on the scale of wear."""
    ends = [rules[0].low, *(rule.high for rule in rules)]
    return _word_ends(ends, _FEWEST_DIGITS)


def reading_limits(rules: Sequence[Rule]) -> list[str]:
    """Word the ends of neighbouring rules as readings.

    A reading that runs from 250 to 249 spends its first digits on what does not change.
    """
    ends = _readings(rules)
    size_in_ranges = int(abs(ends[0] / (ends[-1] - ends[0])))
    constant_digits = len(str(size_in_ranges))
    return _word_ends(ends, _FEWEST_DIGITS + constant_digits)


def stated_limits(rules: Sequence[Rule]) -> list[str]:
    """Word the ends of neighbouring rules as readings if they have them, and else as wear."""
    return reading_limits(rules) if has_readings(rules) else wear_limits(rules)


def _readings(rules: Sequence[Rule]) -> list[float]:
    ranges = [rule.measurements for rule in rules if isinstance(rule, MeasuredRule)]
    return [ranges[0][0], *(end for _, end in ranges)]


def _word_ends(ends: list[float], fewest_digits: int) -> list[str]:
    """Give the inner ends as many digits as it takes to tell all ends apart."""
    first, *inner, last = ends
    digits = min(fewest_digits, _MOST_DIGITS)
    while digits < _MOST_DIGITS and len({number(end, digits) for end in ends}) < len(ends):
        digits += 1
    limits = [number(end, digits) for end in inner]
    return [number(first, _GIVEN_DIGITS), *limits, number(last, _GIVEN_DIGITS)]


def instruction(policy: Sequence[Rule], when: str) -> str:
    """Word a policy for one condition.

    >>> rules = [Rule("working", 0, 0.23, "leave"), Rule("working", 0.23, 0.37, "service")]
    >>> instruction([*rules, Rule("working", 0.37, 1, "overhaul")], "working")
    '“leave” if the wear is below 0.23, “service” from 0.23 to 0.37, and “overhaul” above that'
    """
    rules = rules_for(policy, when)
    if len(rules) == 1:
        return f"“{rules[0].action}” at any wear"
    scale = "reading" if has_readings(rules) else "wear"
    before, after = ("above", "below") if _reading_falls(rules) else ("below", "above")
    ends = stated_limits(rules)
    clauses = [f"“{rules[0].action}” if the {scale} is {before} {ends[1]}"]
    for n in range(1, len(rules) - 1):
        clauses.append(f"“{rules[n].action}” from {ends[n]} to {ends[n + 1]}")
    clauses.append(f"and “{rules[-1].action}” {after} that")
    return ", ".join(clauses)


def _reading_falls(rules: Sequence[Rule]) -> bool:
    """Say whether more wear means a lower reading, as it does for a thickness."""
    if not has_readings(rules):
        return False
    ends = _readings(rules)
    return ends[-1] < ends[0]


def units_due(fit: WearFit, plan: SubsystemPlan, period: float) -> Iterator[UnitDue]:
    """Yield each unit in service with its action.

    The limits are taken as worded, so that a reading on a rounded limit cannot contradict them.
    """
    rules = rules_for(plan.policy, "working")
    worded = reading_limits(rules)[1:-1]
    limits = [fit.gauge.wear(float(limit.replace(",", ""))) for limit in worded]
    for unit in remaining_lives(fit, period):
        wear = fit.gauge.wear(unit.reading)
        rule = rules[np.searchsorted(limits, wear, "right")]
        yield UnitDue(**vars(replace(unit, action=rule.action)), subsystem=plan.name)


def by_urgency(units: Sequence[UnitDue]) -> tuple[UnitDue, ...]:
    """Rank units by their chance of wearing out, and those of like chance by remaining life."""
    return tuple(sorted(units, key=lambda unit: (-round(unit.chance, 3), unit.life)))
