"""The records that the compiled loop reads and writes.

Numba cannot use Python objects, but it can use numpy's structured arrays. Each plain class below
declares the fields of one such array, and `records` makes the array. The symbols are Banzak's.
"""

from functools import cache
from typing import Annotated, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from maintlib.distributions import Array

Records: TypeAlias = NDArray[np.void]
Int32: TypeAlias = Annotated[int, np.int32]

NO_ROW = -1  # in a field that points into another array


def records(record: type, count: int) -> Records:
    """Return an array of `count` records with the fields that a class declares, all zero."""
    return np.zeros(count, _dtype(record))


@cache
def _dtype(record: type) -> np.dtype[np.void]:
    fields = []
    for name, kind in record.__annotations__.items():
        stored_as = get_args(kind)[1] if get_args(kind) else kind
        fields.append((name, stored_as))
    return np.dtype(fields, align=True)


class Rule:
    """What a policy says for the whole system."""

    horizon: float
    diagnosis_cost: float  # of each visit
    diagnosis_time: float
    measurement_error: float
    lead: float  # γ; it is 0 unless the policy is adaptive
    smoothing: float  # β
    shortest_interval: float
    longest_interval: float
    first_wear_rate: float  # Σ ã before any inspection
    measures_wear: bool


class ServiceKind:
    """One entry of the calendar: a kind of scheduled service, or inspection at a fixed period."""

    period: float
    diagnosis_cost: float
    diagnosis_time: float
    turn: float  # it next falls due at turn × period


class Copy:
    """One copy of an element: a single unit, or a redundant group."""

    renewed_at: float  # t₀
    fails_at: float  # tᵢ, the planned time of failure
    wear_rate: float  # ã, the smoothed estimate
    threshold: float
    first_wear_rate: float  # 1 / the mean life
    repair_cost: float
    repair_time: float
    service_cost: float
    service_time: float
    life_stream: np.uint64  # the counter of the random numbers for its lives
    error_stream: np.uint64  # and of those for its errors of measurement
    element: Int32  # the element's position in the system
    life_row: Int32  # the first `LifePart` of its life
    units: Int32
    spares: Int32
    slot: Int32  # where its spares + 1 places in `State.unit_failures` begin
    kinds: Int32  # a bit for each entry of the calendar that renews or measures it


class LifePart:
    """One distribution. A mixture takes a row for each of its parts."""

    cumulative_weight: float  # of the mixture's parts up to this one; the last has 1
    dn_mean: float  # 0 unless the distribution is DN
    dn_spread: float  # cv² / 2
    table: Int32  # its table of quantiles
    rival: Int32  # the first row of a life that competes with it, or NO_ROW


class WearPath:
    """The Wiener process of one copy. Its times are on the process's own clock."""

    cv: float  # 0 if the copy shows the paper's wear
    wear_rate: float  # 1 / the mean life: the speed of a DN life's clock
    passage_time: float  # when the path first reaches 1
    time_left: float  # from the last reading to the passage
    distance: float  # 1 - the wear at the last reading
    life_mark: np.uint64  # the copy's `life_stream` when the path began; a renewal changes that
    stream: np.uint64  # the counter of its random numbers
    clock: Int32  # its table in `Lives.clocks`, or NO_ROW for a DN life


class LogEntry:
    """One event of a run."""

    event: np.int64
    copy_index: Int32  # NO_ROW for a visit
    time: float
    wear: float


class State(NamedTuple):
    """What changes during a run. Each thread needs its own."""

    calendar: Records  # of ServiceKind
    copies: Records  # of Copy
    unit_failures: Array  # for each group, in order, when its first spares + 1 units fail
    paths: Records  # of WearPath; empty under the paper's wear


class Lives(NamedTuple):
    """What the loop needs to draw lives and wear. It is never changed."""

    parts: Records  # of LifePart
    tables: Array  # [table, piece, tail, power]: see `sampling`
    clocks: Array  # [clock, row, knot]: see `diffusion`


class Outputs(NamedTuple):
    """What the loop fills in."""

    counts: Array  # [run, element]: failures, services
    timeline: Array  # [run, span of time]: failures, cost, downtime
    visits: Array  # [run]
    log: Records  # of LogEntry; if it is empty, nothing is logged
    log_length: NDArray[np.int64]  # a single number: the entries made
