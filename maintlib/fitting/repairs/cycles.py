"""The records of repaired units, in the form that every estimate here takes.

An overhaul makes a unit new, so it cuts the unit's record into *cycles*, each of which counts its
age from 0. A failure cuts a cycle into *gaps*:

    the unit's age    0 ---x------x----O---x--x--x-|      x  a failure
    cycles            [________________][__________]      O  an overhaul
    gaps              [____][_____][___][__][_][_][]      |  the end of the record
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from maintlib.distributions import Array, Mask
from maintlib.records.lifetimes import Histories

Integers = NDArray[np.intp]  # counts, or positions


def sort_keys(major: Integers, minor: Array) -> NDArray[np.complex128]:
    """Return keys that sort by `major` and then by `minor`, as complex numbers do by parts."""
    return major + 1j * minor


class Gaps(NamedTuple):
    """The stretches between one repair and the next, in order of cycle and age."""

    cycle: Integers
    start: Array
    end: Array
    # At the gap's end: none if the cycle ends there, several if they were recorded at one moment.
    failures: Array


@dataclass(frozen=True, kw_only=True)
class Cycles:
    """Each unit's record, cut at its overhauls. Ages count from the last overhaul, or from new.

    Attributes
    ----------
    unit, start, end
        For each cycle: its unit, and the ages between which it was watched.
    ends_at_failure
        For each cycle: whether its record stops only because nothing follows its last failure.
    cycle, age
        For each failure, in order of cycle and age.
    """

    unit: Integers
    start: Array
    end: Array
    ends_at_failure: Mask
    cycle: Integers
    age: Array

    @classmethod
    def of(cls, histories: Histories) -> "Cycles":
        """Cut the histories. A failure at an overhaul belongs to the cycle that ends there."""
        unit_count = len(histories.names)
        # A unit's first cycle is put at the age −1, so that it comes before a failure at 0.
        first_cycles = sort_keys(np.arange(unit_count), np.full(unit_count, -1.0))
        overhauls = sort_keys(histories.overhaul_unit, histories.overhaul_age)
        beginnings = np.unique(np.append(first_cycles, overhauls))
        unit = beginnings.real.astype(int)
        origin = np.maximum(beginnings.imag, 0)

        is_last = _is_last_of_unit(unit)
        next_origin = np.roll(origin, -1)
        failures = sort_keys(histories.unit, histories.age)
        cycle = np.searchsorted(beginnings, failures) - 1
        return cls(
            unit=unit,
            start=np.maximum(histories.start[unit] - origin, 0),
            end=np.where(is_last, histories.end[unit], next_origin) - origin,
            ends_at_failure=is_last & histories.ends_at_failure[unit],
            cycle=cycle,
            age=histories.age - origin[cycle],
        )

    @property
    def counts(self) -> Integers:
        """The number of failures in each cycle."""
        return np.bincount(self.cycle, minlength=len(self.end))

    @property
    def current(self) -> Mask:
        """Whether each cycle is its unit's last."""
        return _is_last_of_unit(self.unit)

    @property
    def last_repair(self) -> Array:
        """The age at each cycle's last failure. With none, the start of its record stands in."""
        ages = self.start.copy()
        np.maximum.at(ages, self.cycle, self.age)
        return ages

    @cached_property
    def gaps(self) -> Gaps:
        """The gaps that have a length. So a failure at the very start of a record ends none."""
        # Each failure ends a gap, and so does the end of each cycle.
        cycle = np.append(self.cycle, np.arange(len(self.end)))
        end = np.append(self.age, self.end)
        order = np.argsort(cycle, kind="stable")
        cycle = cycle[order]
        end = end[order]
        is_failure = order < len(self.age)

        opens_cycle = np.diff(cycle, prepend=-1) > 0
        start = np.where(opens_cycle, self.start[cycle], np.roll(end, 1))
        has_length = end > start

        # A gap of no length hands its failure to the gap before it in the same cycle.
        moments = np.flatnonzero(opens_cycle | has_length)
        failures = np.add.reduceat(is_failure.astype(float), moments)
        return Gaps(
            cycle=cycle[has_length],
            start=start[has_length],
            end=end[has_length],
            failures=failures[has_length[moments]],
        )

    def watched(self, ages: Array) -> Integers:
        """Return Y(t), the number of cycles with start ≤ t ≤ end, at each age."""
        started = np.searchsorted(np.sort(self.start), ages, "right")
        ended = np.searchsorted(np.sort(self.end), ages)
        return started - ended

    def spans_among(self, ages: Array) -> tuple[Integers, Integers]:
        """Return `first` and `past`: each cycle was watched at the sorted `ages[first:past]`."""
        first = np.searchsorted(ages, self.start)
        past = np.searchsorted(ages, self.end, "right")
        return first, past


def _is_last_of_unit(unit: Integers) -> Mask:
    return np.append(np.diff(unit) > 0, True)
