"""Failure records as numbers: what is known of each unit's life."""

from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from maintlib._errors import InputError, checked
from maintlib.distributions import Array


class Labels(NamedTuple):
    """A label for each life: the distinct `names`, and the `codes` that index them."""

    names: list[str]
    codes: NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Lifetimes:
    """Failure records, one entry for each row.

    Attributes
    ----------
    lower, upper : array
        The life ended between these ages. They are equal for a failure seen as it happened, and
        `upper` is infinite for a unit that was still running.
    entry : array
        The age at which the unit came under observation.
    count : array
        The number of units that the row stands for.
    source : Source or None
        For records from a file: its name, its hash, and which column was read as what.
    unit, place : array or None
        Where a unit has several lives in a known order: each life's unit, and its place from 0 in
        that order.
    labels : mapping of Labels
        The unused columns that sort the lives into a few groups, by title.
    modes : Labels or None
        Each failure's mode. A suspension has the code -1.
    found_every : float or None
        The time between checks, if each failure was widened to the interval before the check that
        found it.
    """

    lower: Array
    upper: Array
    entry: Array
    count: Array
    source: Any = None
    names: Any = field(default=None, repr=False)
    in_service: Any = field(default=None, repr=False)
    unit: NDArray[np.intp] | None = field(default=None, repr=False)
    place: NDArray[np.intp] | None = field(default=None, repr=False)
    labels: dict[str, Labels] = field(default_factory=dict, repr=False)
    modes: Labels | None = field(default=None, repr=False)
    found_every: float | None = None

    @cached_property
    def failed(self) -> NDArray[np.bool_]:
        """Which rows are failures."""
        return np.isfinite(self.upper)

    @cached_property
    def exact(self) -> NDArray[np.bool_]:
        return self.lower == self.upper

    @property
    def has_intervals(self) -> bool:
        return bool((self.failed & ~self.exact).any())

    def subset(self, kept: Any, count: Array | None = None) -> "Lifetimes":
        return Lifetimes(
            self.lower[kept],
            self.upper[kept],
            self.entry[kept],
            self.count[kept] if count is None else count,
        )

    @cached_property
    def grouped(self) -> "Lifetimes":
        """The same records with equal rows merged."""
        order = np.lexsort((self.entry, self.upper, self.lower))
        keys = np.stack([self.lower[order], self.upper[order], self.entry[order]])
        starts = np.flatnonzero(np.append(True, (keys[:, 1:] != keys[:, :-1]).any(axis=0)))
        count = np.add.reduceat(self.count[order], starts)
        return self.subset(order[starts[count > 0]], count[count > 0])


@dataclass(frozen=True, eq=False, kw_only=True)
class Histories:
    """The failures of units that are repaired and go on, at cumulative ages.

    Attributes
    ----------
    names, start, end : list, array, array
        For each unit: its name, and the ages between which it was watched.
    unit, age : array
        For each failure, in order of unit and age: the unit's position in `names`, and its age.
    overhaul_unit, overhaul_age : array
        The same for each overhaul. Ages are not reset by it.
    ends_at_failure : array
        For each unit, whether the watch ends at its last failure only because no later row exists.
    source : Source or None
        For records from a file: its name, its hash, and which column was read as what.
    """

    names: list[str]
    start: Array
    end: Array
    unit: NDArray[np.intp]
    age: Array
    overhaul_unit: NDArray[np.intp] = field(default_factory=lambda: np.zeros(0, np.intp))
    overhaul_age: Array = field(default_factory=lambda: np.zeros(0))
    ends_at_failure: NDArray[np.bool_]
    source: Any = None


def in_days(name: str, values: Any) -> Any:
    """Return timedeltas as days, and refuse dates. Anything else is returned as it is."""
    try:
        array = np.asarray(values)
    except ValueError:
        return values  # ragged, which the caller's own check words
    objects = array.ravel().tolist() if array.dtype == object else []
    if array.dtype.kind == "M" or any(isinstance(item, date) and item == item for item in objects):
        raise InputError(
            f"{name} holds dates, not ages: subtract each unit's date of installation, "
            "or give the table with both dates to `read_failures`"
        )
    if array.dtype.kind == "m":
        return array / np.timedelta64(1, "D")
    if any(isinstance(item, timedelta) for item in objects):
        days = [
            item / timedelta(days=1) if isinstance(item, timedelta) else item for item in objects
        ]
        return np.reshape(days, array.shape)
    return values


def lifetimes_from(
    times: ArrayLike,
    failed: ArrayLike | None,
    entry: ArrayLike | None,
    count: ArrayLike | None,
    upper: ArrayLike | None,
) -> Lifetimes:
    """Check the arrays given to `fit_life`."""
    lower = checked("times", in_days("times", times), at_least=0)
    if lower.ndim != 1 or not lower.size:
        raise InputError("times must be a list of at least one number")

    def beside(name: str, values: ArrayLike, **limits: Any) -> Array:
        array = checked(name, in_days(name, values), at_least=0, **limits)
        if array.shape not in ((), lower.shape):
            raise InputError(f"{name} has {array.size} entries, but times has {lower.size}")
        return np.broadcast_to(array, lower.shape)

    def require(holds: NDArray[np.bool_], rule: str) -> None:
        if not holds.all():
            raise InputError(f"{rule} (at index {holds.argmin()})")

    flags = beside("failed", 1 if failed is None else failed)
    require((flags == 0) | (flags == 1), "failed must hold only true and false, or 1 and 0")
    ends = np.where(
        flags == 1, lower if upper is None else beside("upper", upper, infinite=True), np.inf
    )
    entries = beside("entry", 0 if entry is None else entry)
    counts = beside("count", 1 if count is None else count)
    require(counts == np.round(counts), "count must hold whole numbers")
    require(ends >= lower, "upper must not be less than times")
    require(
        ends > 0, "a failure at time 0 is a unit that never worked; leave it out, or give its age"
    )
    require(
        (entries <= lower) | ((entries < ends) & (ends < np.inf)),
        "entry must not be later than times",
    )
    return Lifetimes(np.maximum(lower, entries), ends, entries, counts)
