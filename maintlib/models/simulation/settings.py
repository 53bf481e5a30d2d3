"""The settings of a policy that a search varies, and the values of them that are worth trying.

The loss is not smooth in these settings, and two facts say where its local minima lie.

A period. The loss jumps whenever one more visit fits before the horizon T, and is least just short
of that. So the periods worth trying are T / n, rounded up.

A threshold. By Banzak's (5), a unit that is k periods old fails before the next inspection just
when its wear exceeds k / (k + 1). So the loss has a local minimum at each such threshold.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, TypeAlias

import numpy as np

from maintlib._errors import InputError, suggestion
from maintlib._inputs import NonNegative
from maintlib._text import rounded
from maintlib.models.simulation.policies import Maintained, Scheduled, change
from maintlib.models.simulation.system import System

# A value for each setting that varies, or a period for each kind of service.
Point: TypeAlias = tuple[float, ...]
# The settings to vary, each with a range or None. None in place of them all varies them all.
Vary: TypeAlias = dict[str, tuple[NonNegative, NonNegative] | None] | None

# For each kind of policy. The first setting says how often it visits.
SETTINGS = {
    "scheduled": ("period",),
    "condition": ("period", "threshold"),
    "adaptive": ("lead", "threshold"),
}

# The thresholds k / (k + 1), rounded down, which is the safe side.
_LOCAL_MINIMA = (0.5, 0.666, 0.75, 0.8, 0.833, 0.857, 0.875, 0.9, 0.95)
_NEAR_A_MINIMUM = 0.007  # a threshold of two decimals this close is moved onto the minimum
_SCANNED_THRESHOLDS = (0, 0.3, *_LOCAL_MINIMA, 1)
_SCANNED_INTERVALS = 24

# Intervals, in visits during the shortest life of a serviceable element. A scan starts at the
# first. Refinement may go on to the second, and to the third however long a run then takes.
_VISITS_AT_SCAN_START = 16
_MOST_VISITS_PER_LIFE = 256
_ALWAYS_ALLOWED_VISITS = 32
# Free inspections, or a floor out of reach, draw a search to its shortest interval, which is its
# slowest. So the visits in a run, times the elements, are limited too.
MOST_INSPECTIONS_A_RUN = 1e5

_SHARED_VISIT_RATIOS = (*range(1, 9), 1 / 2, 1 / 3, 1 / 4)
_WHOLE_RATIO_ERROR = 1e-9  # rounding may move a ratio of two periods so far from a whole number


@dataclass(frozen=True)
class Axis:
    """The range of one setting, on a logarithmic scale.

    The opening scan runs from `start` to `high`, and refinement may go down to `low`.
    """

    name: ClassVar[str]
    low: float
    start: float
    high: float

    def scan(self) -> list[float]:
        """Return the values of the opening scan."""
        values = np.geomspace(self.start, self.high, _SCANNED_INTERVALS)
        return list(dict.fromkeys(map(self.snap, values)))

    def move(self, value: float, share: float) -> float:
        """Move a value by a share of the scan's range."""
        return self.snap(value * (self.high / self.start) ** share)

    def snap(self, value: float) -> float:
        """Return the nearest value that is worth trying, and that can be printed and typed in."""
        return self.clip(rounded(value, 3))

    def clip(self, value: float) -> float:
        """Return the nearest value within the range."""
        return float(min(max(value, self.low), self.high))

    def contains(self, value: float) -> bool:
        """Tell whether a value is within the range."""
        return self.low <= value <= self.high

    def is_edge(self, value: float) -> bool:
        """Tell whether a value is on a limit beyond which a better policy may lie."""
        return value in (self.low, self.high)


class LeadAxis(Axis):
    """The range of the adaptive policy's lead."""

    name = "lead"


@dataclass(frozen=True)
class PeriodAxis(Axis):
    """The range of a period of service or of inspection."""

    name = "period"
    horizon: float

    def snap(self, value: float) -> float:
        return self.clip(_dividing_period(value, self.horizon))

    def is_edge(self, value: float) -> bool:
        # All periods from the horizon on are the same: there is no visit.
        return super().is_edge(value) and value < self.horizon


class ThresholdAxis(Axis):
    """The range of a threshold of wear. Its scale is linear."""

    name = "threshold"

    def scan(self) -> list[float]:
        return list(dict.fromkeys(map(self.snap, _SCANNED_THRESHOLDS)))

    def move(self, value: float, share: float) -> float:
        return self.snap(value + share * (self.high - self.start))

    def snap(self, value: float) -> float:
        value = round(value, 2)
        for minimum in _LOCAL_MINIMA:
            if abs(value - minimum) < _NEAR_A_MINIMUM:
                return self.clip(minimum)
        return self.clip(value)

    def is_edge(self, value: float) -> bool:
        return super().is_edge(value) and value not in (0, 1)


def _dividing_period(period: float, horizon: float) -> float:
    """Return the nearest T / n, rounded up to four significant digits or to a whole number."""
    parts = max(round(horizon / period), 1)
    period = horizon / parts
    decimals = max(3 - math.floor(math.log10(period)), 0)
    # The last factor keeps a rounding error from pushing a round period up.
    digits = math.ceil(period * 10**decimals * (1 - 1e-13))
    return float(f"{digits}e-{decimals}")


def axes_of(
    system: System,
    policy: Maintained,
    vary: Vary = None,
    *,
    depth: float = 1,
    most_inspections: float = MOST_INSPECTIONS_A_RUN,
) -> list[Axis]:
    """Return the settings that vary, with the ranges given or else with ranges that suit the lives.

    The intervals go `depth` times lower than usual, as far as `most_inspections` of an element in
    a run allow.
    """
    names = SETTINGS[policy.kind]
    ranges = dict.fromkeys(names) if vary is None else vary
    for name in ranges:
        if name not in names:
            raise InputError(
                f"vary: a policy of kind {policy.kind} has no '{name}' to vary; "
                f"{suggestion(name, names)}"
            )

    axes = []
    for name in names:
        if name not in ranges:
            continue
        axis = _usual_axis(name, system, depth, most_inspections)
        given = ranges[name]
        axes.append(_with_range(axis, *given) if given else axis)
    return axes


def _usual_axis(name: str, system: System, depth: float, most_inspections: float) -> Axis:
    """Return a range that suits the shortest life of a serviceable element."""
    if name == "threshold":
        return ThresholdAxis(low=0.0, start=0.0, high=1.0)

    horizon = system.horizon
    lives = system.typical_lives[system.serviceable]
    life = float(lives.min()) if lives.size else horizon
    affordable = horizon * system.counts.sum() / most_inspections
    useful = life / (_MOST_VISITS_PER_LIFE * depth)
    low = min(max(affordable, useful), life / _ALWAYS_ALLOWED_VISITS)
    start = max(life / (_VISITS_AT_SCAN_START * depth), 2 * low)

    if name == "period":
        return PeriodAxis(_dividing_period(low, horizon), start, horizon, horizon)
    # By (13), lead = interval × Σ ã.
    return LeadAxis(
        low=rounded(low * system.wear_rate, 3),
        start=rounded(start * system.wear_rate, 3),
        high=rounded(horizon * system.wear_rate, 3),
    )


def _with_range(axis: Axis, low: float, high: float) -> Axis:
    """Return an axis with the range that the user gave."""
    if isinstance(axis, ThresholdAxis):
        within = "from 0 to 1"
        is_within = high <= 1
    else:
        within = "above 0"
        is_within = low > 0
    if low >= high or not is_within:
        raise InputError(
            f"the range of {axis.name} must be [low, high], {within}, not {[low, high]}"
        )
    return replace(axis, low=low, start=low, high=high)


# A policy as a point


def values_of(policy: Maintained, name: str) -> Point:
    """Return a policy's one value of a setting, or the period of each kind of service."""
    if isinstance(policy, Scheduled):
        return tuple(service.period for service in policy.services)
    return (getattr(policy, name),)


def interval_name(policy: Maintained) -> str:
    """Return the name of the setting that says how often a policy visits."""
    return SETTINGS[policy.kind][0]


def interval_of(policy: Maintained) -> float:
    """Return a policy's lead, or its shortest period."""
    return min(values_of(policy, interval_name(policy)))


def with_settings(policy: Maintained, names: Sequence[str], point: Point) -> Maintained:
    """Return a policy with new values of some settings. One period serves every kind of service."""
    if isinstance(policy, Scheduled):
        periods = itertools.cycle(point)
        services = tuple(replace(service, period=next(periods)) for service in policy.services)
        return replace(policy, services=services)
    return change(policy, **dict(zip(names, point, strict=True)))


# Schedules with several kinds of service. Kinds that coincide share a visit, so it matters which
# periods are multiples of others.


def is_whole(ratio: float) -> bool:
    """Tell whether the ratio of two periods is a whole number."""
    return ratio < math.inf and abs(ratio - round(ratio)) < _WHOLE_RATIO_ERROR


def rescale_periods(periods: Point, shortest: float, axis: Axis) -> Point:
    """Scale all periods so that the least is `shortest`. Multiples of it stay multiples."""
    rescaled = []
    for period in periods:
        ratio = period / min(periods)
        if period == math.inf:
            rescaled.append(period)
        elif is_whole(ratio):
            rescaled.append(min(round(ratio) * shortest, axis.high))
        else:
            rescaled.append(axis.snap(ratio * shortest))
    return tuple(rescaled)


def schedules_around(periods: Point, step: float, axis: Axis) -> Iterator[Point]:
    """Move all the periods together, and each on its own, a step down and a step up."""
    for share in (-step, step):
        if min(periods) < math.inf:
            yield rescale_periods(periods, axis.move(min(periods), share), axis)
        for kind, period in enumerate(periods):
            if period < math.inf:
                yield _replace_period(periods, kind, axis.move(period, share))


def schedules_changing(
    periods: Point, kind: int, scan: Sequence[float], axis: Axis
) -> Iterator[Point]:
    """Give one kind of service every period that is worth trying, beginning with never."""
    for period in (math.inf, periods[kind], *scan):
        yield _replace_period(periods, kind, period)

    others = periods[:kind] + periods[kind + 1 :]
    for other in sorted(set(others)):
        for ratio in _SHARED_VISIT_RATIOS:
            if axis.contains(other * ratio):
                changed = _replace_period(periods, kind, other * ratio)
                yield rescale_periods(changed, axis.snap(min(changed)), axis)


def _replace_period(periods: Point, kind: int, period: float) -> Point:
    return (*periods[:kind], period, *periods[kind + 1 :])
