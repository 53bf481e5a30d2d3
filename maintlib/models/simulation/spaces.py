"""The policies among which a search chooses: which settings vary, between what limits, and in what steps."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from maintlib._errors import InputError, checked, shortened, suggestion
from maintlib._text import number
from maintlib.models.simulation.plans import System
from maintlib.models.simulation.policies import Adaptive, OnCondition, Scheduled

Maintained: TypeAlias = Scheduled | OnCondition | Adaptive
Point: TypeAlias = tuple[float, ...]  # a value for each setting, or a period for each kind of service
Vary: TypeAlias = Sequence[str] | Mapping[str, Sequence[float] | None] | None

SETTINGS = {"scheduled": ("period",), "condition": ("period", "threshold"), "adaptive": ("lead", "threshold")}
# A unit that is k periods old fails before the next inspection just when its wear exceeds k / (k + 1), so the cost
# has a notch at each of these thresholds. They are rounded down, to the safe side.
_NOTCHES = (0.5, 0.666, 0.75, 0.8, 0.833, 0.857, 0.875, 0.9, 0.95)
_SCAN_POINTS = 24
_LOOKS_A_RUN = 1e5


@dataclass(frozen=True)
class Axis:
    """One setting. The opening scan runs from `start` to `high`, and refinement may go down to `low`."""

    name: str
    low: float
    start: float
    high: float
    horizon: float

    def scan(self) -> list[float]:
        values = (
            np.geomspace(self.start, self.high, _SCAN_POINTS) if self.name != "threshold" else (0, 0.3, *_NOTCHES, 1)
        )
        return list(dict.fromkeys(self.rounded(value) for value in values))

    def moved(self, value: float, share: float) -> float:
        """Move by a share of the scan's range."""
        if self.name == "threshold":
            return self.rounded(value + share * (self.high - self.start))
        return self.rounded(value * (self.high / self.start) ** share)

    def rounded(self, value: float) -> float:
        """Return the nearest value that is worth trying, and that can be printed and typed in again."""
        if self.name == "period":
            # The cost jumps whenever one more visit fits before the horizon, and is least just short of that.
            value = _rounded_up(self.horizon / max(round(self.horizon / value), 1))
        elif self.name == "threshold":
            value = next((notch for notch in _NOTCHES if abs(round(value, 2) - notch) < 0.007), round(value, 2))
        else:
            value = float(f"{value:.3g}")
        return float(min(max(value, self.low), self.high))


def _rounded_up(value: float) -> float:
    decimals = max(3 - math.floor(math.log10(value)), 0)
    return float(f"{math.ceil(value * 10**decimals * (1 - 1e-13))}e-{decimals}")


def axes_of(system: System, policy: Maintained, vary: Vary) -> list[Axis]:
    """Return the settings that vary, with the ranges given or else with ranges that suit the system's lives."""
    names = SETTINGS[policy.kind]
    vary = names if vary is None else [vary] if isinstance(vary, str) else vary
    if not isinstance(vary, Mapping | Sequence) or not vary:
        raise InputError(f"vary must name at least one of {', '.join(names)}, not {shortened(vary)}")
    for name in vary:
        if name not in names:
            raise InputError(f"vary: a policy of kind {policy.kind} has no '{name}' to vary; {suggestion(name, names)}")
    lives = system.typical_lives[system.serviceable]
    life, horizon = float(lives.min()) if lives.size else system.horizon, system.horizon
    # Free inspections, or a floor out of reach, draw a search to its shortest interval, which is its slowest.
    least = min(max(horizon * system.counts.sum() / _LOOKS_A_RUN, life / 256), life / 32)
    usual = {
        "period": (least, life / 16, horizon),
        "lead": tuple(float(f"{time * system.speed:.3g}") for time in (least, life / 16, horizon)),
        "threshold": (0.0, 0.0, 1.0),
    }
    axes = []
    for name in (name for name in names if name in vary):
        low, start, high = usual[name]
        if isinstance(vary, Mapping) and vary[name] is not None:
            limits: Any = {"at_least": 0, "at_most": 1} if name == "threshold" else {"above": 0}
            ends = checked(f"the range of {name}", vary[name], **limits)  # type: ignore[arg-type]
            if ends.shape != (2,) or ends[0] >= ends[1]:
                raise InputError(f"the range of {name} must be [low, high], not {shortened(vary[name])}")
            low, start, high = float(ends[0]), float(ends[0]), float(ends[1])
        elif name == "period":
            low = _rounded_up(horizon / round(horizon / low))
        axes.append(Axis(name, low, start, high, horizon))
    return axes


def with_periods(policy: Scheduled, periods: Sequence[float]) -> Scheduled:
    kinds = zip(policy.services, periods, strict=True)
    return replace(policy, services=[replace(service, period=period) for service, period in kinds])


def rescaled(point: Point, shortest: float, axis: Axis) -> Point:
    """Give the most frequent kind of service a new period, and keep the others that were multiples of it so."""
    periods = []
    for period in point:
        ratio = period / min(point)
        if period < math.inf:
            multiple = abs(ratio - round(ratio)) < 1e-9
            period = min(round(ratio) * shortest, axis.high) if multiple else axis.rounded(ratio * shortest)
        periods.append(period)
    return tuple(periods)


def calendars_around(point: Point, step: float, axis: Axis) -> Iterator[Point]:
    """Move all the periods together, and each on its own."""
    for share in (-step, step):
        if min(point) < math.inf:
            yield rescaled(point, axis.moved(min(point), share), axis)
        for kind, period in enumerate(point):
            if period < math.inf:
                yield _changed(point, kind, axis.moved(period, share))


def calendars_changing(point: Point, kind: int, scan: Sequence[float], axis: Axis) -> Iterator[Point]:
    """Give one kind of service every period that is worth trying, beginning with never."""
    for period in (math.inf, point[kind], *scan):
        yield _changed(point, kind, period)
    # Kinds that coincide share a visit, so the multiples and fractions of the others' periods are special.
    for other in sorted(set(point[:kind] + point[kind + 1 :])):
        for period in (other * ratio for ratio in (*range(1, 9), 1 / 2, 1 / 3, 1 / 4)):
            if axis.low <= period <= axis.high:
                changed = _changed(point, kind, period)
                yield rescaled(changed, axis.rounded(min(changed)), axis)


def _changed(point: Point, kind: int, period: float) -> Point:
    return (*point[:kind], period, *point[kind + 1 :])


def edges_reached(policy: Maintained, axes: Sequence[Axis], system: System) -> list[str]:
    """Name the settings that ended on a limit beyond which a better policy may lie."""
    found = []
    for axis in axes:
        holders: Any = policy.services if isinstance(policy, Scheduled) else [policy]
        for value in sorted({getattr(holder, axis.name) for holder in holders}):
            natural = value in (0, 1) if axis.name == "threshold" else axis.name == "period" and value >= system.horizon
            if value in (axis.low, axis.high) and not natural:
                found.append(f"{axis.name} {number(value)}")
    return found
