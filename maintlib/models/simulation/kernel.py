"""Banzak's algorithms, compiled by numba. Importing this module imports numba.

The question
    How many failures, how much cost and how much downtime does a series system have over a
    horizon, under a given policy of maintenance?

The symbols, for one element
    t    the operating time; the clock stops for repairs and services
    t₀   the time of its last renewal
    tᵢ   its planned time of failure: t₀ plus a life drawn at random
    u    its wear, 0 when new and 1 at failure
    u*   the threshold of wear at which an inspection renews it
    a    its measured wear rate, and ã the smoothed estimate of that
    β    the smoothing constant
    γ    the lead

The paper's formulas
    (3)-(5)    u = (t - t₀) / (tᵢ - t₀)                    `_unit_wear`
    (6)        renew if u ≥ u*                             `_inspect`
    (7)        u = failed units / (spares + 1), in a group `_group_wear`
    (9), (10)  ã ← β ã + (1 - β) a, with a = u / (t - t₀)  `_smoothed_wear_rate`
    (11)-(13)  the next interval is γ / Σ ã                `_adaptive_interval`

    Our copy of the paper has lost (5) and (8), and (7) is damaged: see docs/errata.md.

The paper's flow charts
    figure 1   inspection at a fixed period                `_inspect`
    figure 2   inspection at an adaptive period            `_inspect`, `_adaptive_interval`
    figure 3   scheduled service                           `_service_on_schedule`

The method
    The paper keeps a calendar of all failures. Since the clock stops for repairs, the elements do
    not affect one another between two visits, and `simulate_runs` needs no such calendar. It finds
    the time of the next visit, repairs each element's failures up to then, and makes the visit.

    Every copy of an element has its own random numbers in every run. Its n-th life is then the
    same under any policy (common random numbers), and on any thread.

Numba's cache notices changes to this file only, so all compiled code and its constants stay here.
The model comes first, and below it the drawing of lives, diffusion, random numbers and the log.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, ParamSpec, TypeVar, cast

import numba
import numpy as np

from maintlib.distributions import Array
from maintlib.models.simulation.layout import (
    Copy,
    LifePart,
    Lives,
    LogEntry,
    Outputs,
    Records,
    Rule,
    State,
    WearPath,
)

_Arguments = ParamSpec("_Arguments")
_Answer = TypeVar("_Answer")

# Times this close, in relative terms, are one moment: in floats, 3 × 0.1 is not 0.3.
TIE = 1e-11

# The last axis of `Outputs.counts`, and that of `Outputs.timeline`.
_FAILURES, _SERVICES = range(2)
_FAILURES, _COST, _DOWNTIME = range(3)

# The events of the log. A corner is a point of the graph of wear, and nothing more.
# They are numpy's integers, since numba compiles a function anew for each plain constant passed.
FAILURE, SERVICE, HORIZON, READING, CORNER, VISIT = map(np.int64, range(6))

# Nothing here allocates, so numba's reference counting is off. It would cost more than the
# simulation itself.
_njit = cast(Callable[..., Callable], numba.njit)
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}
# Wrappers for calls from Python are slow to compile, and only `simulate_runs` needs one.
_NO_WRAPPERS = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def _compiled(function: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """Compile a function that Python calls, and keep the result on disk."""
    try:
        return _njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        # No folder for the cache can be written, so each process compiles for itself.
        return _njit(**_OPTIONS)(function)


def _inlined(function: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """Compile a function into each of its callers, so that calling it costs nothing."""
    return _njit(forceinline=True, **_OPTIONS, **_NO_WRAPPERS)(function)


def _called(function: Callable[_Arguments, _Answer]) -> Callable[_Arguments, _Answer]:
    """Compile a function that the loop seldom needs."""
    return _njit(**_OPTIONS, **_NO_WRAPPERS)(function)


class _Moment(NamedTuple):
    """When a visit takes place."""

    run: int
    time: float
    cutoff: float  # `time` and a rounding error: whatever is due by then has happened


class _Charges(NamedTuple):
    """The cost and the downtime of a visit."""

    cost: float
    downtime: float


# The run


@_compiled
def simulate_runs(
    seed: np.uint64, first_run: int, rule: Rule, state: State, lives: Lives, outputs: Outputs
) -> None:
    """Simulate one run for each row of the outputs."""
    end = rule.horizon * (1 - TIE)  # an event at the horizon does not count
    spans = outputs.timeline.shape[1]
    spans_per_time = spans / rule.horizon
    is_adaptive = rule.lead > 0
    measures_wear = rule.measures_wear

    for run in range(len(outputs.visits)):
        _start_run(_run_key(seed, first_run + run), state, lives)
        time = 0.0
        wear_rate = rule.first_wear_rate

        while True:
            if is_adaptive:
                time += _adaptive_interval(rule, wear_rate)
            else:
                time = _next_in_calendar(state.calendar)
            now = _Moment(run, time, min(time * (1 + TIE), end))

            _repair_failures(now, spans_per_time, state, lives, outputs)
            if time >= end:
                break

            kinds_due, charges = _diagnose(now, rule, state.calendar)
            if measures_wear:
                wear_rate, charges = _inspect(now, charges, rule, state, lives, outputs)
            else:
                charges = _service_on_schedule(now, charges, kinds_due, state, lives, outputs)

            span = min(int(now.cutoff * spans_per_time), spans - 1)
            outputs.visits[run] += 1
            outputs.timeline[run, span, _COST] += charges.cost
            outputs.timeline[run, span, _DOWNTIME] += charges.downtime
            _log(outputs, VISIT, -1, time, 0.0)

        if len(outputs.log):
            for index in range(len(state.copies)):
                _log_end_of_life(outputs, HORIZON, index, rule.horizon, state)


@_inlined
def _start_run(key: np.uint64, state: State, lives: Lives) -> None:
    """Make everything new at time 0, and give each copy its two streams of random numbers."""
    for index in range(len(state.copies)):
        copy: Copy = state.copies[index]
        copy.life_stream = _stream(key, 2 * index + 1)
        copy.error_stream = _stream(key, 2 * index + 2)
        copy.wear_rate = copy.first_wear_rate
        _renew(copy, 0.0, state.unit_failures, lives)
    for kind in range(len(state.calendar)):
        state.calendar[kind].turn = 1


@_inlined
def _repair_failures(
    now: _Moment, spans_per_time: float, state: State, lives: Lives, outputs: Outputs
) -> None:
    """Charge every failure up to now. Each one renews its element at once."""
    run = now.run
    last_span = outputs.timeline.shape[1] - 1
    for index in range(len(state.copies)):
        copy: Copy = state.copies[index]
        while copy.fails_at <= now.cutoff:
            span = min(int(copy.fails_at * spans_per_time), last_span)
            outputs.counts[run, copy.element, _FAILURES] += 1
            outputs.timeline[run, span, _FAILURES] += 1
            outputs.timeline[run, span, _COST] += copy.repair_cost
            outputs.timeline[run, span, _DOWNTIME] += copy.repair_time
            if len(outputs.log):
                _log_end_of_life(outputs, FAILURE, index, copy.fails_at, state)
            _renew(copy, copy.fails_at, state.unit_failures, lives)


# The flow charts


@_inlined
def _inspect(
    now: _Moment, charges: _Charges, rule: Rule, state: State, lives: Lives, outputs: Outputs
) -> tuple[float, _Charges]:
    """Measure each serviceable element, and renew it if u ≥ u*: figure 1, and formula (6).

    Under the adaptive policy this is figure 2, which also updates each estimate ã. An element
    that is not measured keeps its first estimate. Return Σ ã, and the visit's charges.
    """
    is_adaptive = rule.lead > 0
    smoothing = rule.smoothing
    system_wear_rate = 0.0
    for index in range(len(state.copies)):  # operators 1, 7 and 8 of figure 1
        copy: Copy = state.copies[index]
        if copy.kinds:
            wear = _measure(index, now, rule, state, lives, outputs)  # operator 2

            # An element that was repaired at this very moment has no age to divide by.
            if is_adaptive and copy.renewed_at < now.time * (1 - TIE):
                age = now.cutoff - copy.renewed_at
                copy.wear_rate = _smoothed_wear_rate(copy.wear_rate, wear, age, smoothing)

            if wear >= copy.threshold:  # operator 3
                charges = _service(index, now, charges, state, lives, outputs)  # operators 4 to 6
        system_wear_rate += copy.wear_rate
    return system_wear_rate, charges


@_inlined
def _service_on_schedule(
    now: _Moment, charges: _Charges, kinds_due: int, state: State, lives: Lives, outputs: Outputs
) -> _Charges:
    """Renew the elements of each kind of service that is due, whatever their wear: figure 3.

    Kinds that fall due together renew an element once.
    """
    for index in range(len(state.copies)):  # operators 2, 6 and 7
        if state.copies[index].kinds & kinds_due:
            charges = _service(index, now, charges, state, lives, outputs)  # operators 3 to 5
    return charges


@_inlined
def _service(
    index: int, now: _Moment, charges: _Charges, state: State, lives: Lives, outputs: Outputs
) -> _Charges:
    """Renew a copy at a visit, and add its cost and time to the visit's.

    To change a price, change `System.prices` and not this: the figures by element and the search
    read it too. It includes the expected cost and time of a replacement.
    """
    copy: Copy = state.copies[index]
    outputs.counts[now.run, copy.element, _SERVICES] += 1
    if len(outputs.log):
        _log_end_of_life(outputs, SERVICE, index, now.time, state)
    _renew(copy, now.time, state.unit_failures, lives)
    return _Charges(charges.cost + copy.service_cost, charges.downtime + copy.service_time)


@_inlined
def _measure(
    index: int, now: _Moment, rule: Rule, state: State, lives: Lives, outputs: Outputs
) -> float:
    """Return the wear that an inspection reads, from 0 to 1."""
    copy: Copy = state.copies[index]
    if copy.units > 1:
        return _group_wear(copy, now.cutoff, state.unit_failures)

    if len(state.paths) and state.paths[index].cv > 0:
        wear = _diffusing_wear(state.paths[index], copy, now.cutoff, lives)
        _log(outputs, READING, index, now.time, wear)
    else:
        wear = _unit_wear(copy, now.cutoff)

    if rule.measurement_error > 0:
        copy.error_stream += _STEP
        error = _quantile(lives.tables, _NORMAL_TABLE, _scramble(copy.error_stream))
        wear += rule.measurement_error * error
    return min(max(wear, 0.0), 1.0)


# The formulas


@_inlined
def _unit_wear(copy: Copy, time: float) -> float:
    """Return the wear of a single unit: (5), which follows from (2) to (4).

    u = 1 - (tᵢ - t) / (tᵢ - t₀) = (t - t₀) / (tᵢ - t₀)
    """
    age = time - copy.renewed_at
    life = copy.fails_at - copy.renewed_at
    return age / life


@_inlined
def _group_wear(copy: Copy, time: float, unit_failures: Array) -> float:
    """Return the wear of a redundant group: our reading of (7).

    u = failed units / (spares + 1)
    """
    failed = 0
    for place in range(copy.slot, copy.slot + copy.spares):
        failed += unit_failures[place] <= time
    return failed / (copy.spares + 1)


@_inlined
def _smoothed_wear_rate(estimate: float, wear: float, age: float, smoothing: float) -> float:
    """Return the new estimate of an element's wear rate: (9), with the measured rate of (10).

    ã ← β ã + (1 - β) u / (t - t₀)
    """
    return smoothing * estimate + (1 - smoothing) * wear / age


@_inlined
def _adaptive_interval(rule: Rule, system_wear_rate: float) -> float:
    """Return the time to the next inspection: (13), kept between our floor and cap.

    By (11) an element's estimated mean life is 1 / ã, and by (12) the system's is 1 / Σ ã. So

    interval = γ / Σ ã

    `Plan._capped_interval` repeats this for the first interval, which sets the default floor.
    """
    interval = rule.lead / system_wear_rate
    return min(max(interval, rule.shortest_interval), rule.longest_interval)


# The calendar of visits at fixed periods


@_inlined
def _next_in_calendar(calendar: Records) -> float:
    """Return the time of the next visit. With an empty calendar there is none."""
    time = math.inf
    for kind in range(len(calendar)):
        time = min(time, calendar[kind].turn * calendar[kind].period)
    return time


@_inlined
def _diagnose(now: _Moment, rule: Rule, calendar: Records) -> tuple[int, _Charges]:
    """Return a bit for each entry of the calendar that is due, and the charges for diagnosis.

    This is operator 9 of figure 1, and operator 8 of figure 3. Each such entry moves on a period.
    """
    cost = rule.diagnosis_cost
    downtime = rule.diagnosis_time
    kinds_due = 0
    for kind in range(len(calendar)):
        entry = calendar[kind]
        if entry.turn * entry.period <= now.cutoff:
            entry.turn += 1
            kinds_due |= 1 << kind
            cost += entry.diagnosis_cost
            downtime += entry.diagnosis_time
    return kinds_due, _Charges(cost, downtime)


# Drawing lives


@_inlined
def _renew(copy: Copy, time: float, unit_failures: Array, lives: Lives) -> None:
    """Make a copy new: set t₀, and draw tᵢ. These are operators 4 and 5 of figure 1.

    A group fails with its (spares + 1)-th unit, so it keeps only that many times of failure.
    """
    copy.renewed_at = time
    if copy.units == 1:
        copy.fails_at = time + _draw_life(copy, lives)
        return

    first = copy.slot
    last = copy.slot + copy.spares
    for place in range(first, last + 1):
        unit_failures[place] = math.inf
    for _ in range(copy.units):
        # Insertion in order: each place keeps the earlier time, and passes on the later.
        failure = time + _draw_life(copy, lives)
        for place in range(first, last + 1):
            kept = unit_failures[place]
            unit_failures[place] = min(failure, kept)
            failure = max(failure, kept)
    copy.fails_at = unit_failures[last]


@_inlined
def _draw_life(copy: Copy, lives: Lives) -> float:
    """Draw one unit's life: one part of a mixture, and the shortest of competing lives."""
    parts = lives.parts
    life = math.inf
    row = copy.life_row
    while row >= 0:
        if parts[row].cumulative_weight < 1:
            chosen = _draw_uniform(copy)
            while chosen >= parts[row].cumulative_weight:
                row += 1
        life = min(life, _draw_part(copy, parts[row], lives.tables))
        row = parts[row].rival
    return life


@_inlined
def _draw_part(copy: Copy, part: LifePart, tables: Array) -> float:
    """Draw a life from one distribution, by inverting its distribution function.

    A DN life has no quantile in closed form. The method of Michael, Schucany and Haas draws it
    from a standard normal Z. With s = Z² cv² / 2 and r = 1 + s + √(s (s + 2)), the life is

    mean × r with probability 1 / (1 + r), and mean / r otherwise.
    """
    copy.life_stream += _STEP
    value = _quantile(tables, part.table, _scramble(copy.life_stream))
    if part.dn_mean == 0:
        return max(value, 0.0)

    spread = value * value * part.dn_spread
    ratio = 1 + spread + math.sqrt(spread * (spread + 2))
    is_longer = _draw_uniform(copy) * (1 + ratio) < 1
    # A product in place of an `if`, since the processor cannot predict a random branch.
    return part.dn_mean * max(1 / ratio, ratio * is_longer)


# Diffusion: our alternative to (5). The theory is in `diffusion`.

_AGE, _PROBABILITY, _WIENER_TIME = map(np.int64, range(3))  # the rows of a clock
_JUMP_WIDTH = 1e-9  # relative; more than the rounding error of a life that is tᵢ - t₀


@_inlined
def _diffusing_wear(path: WearPath, copy: Copy, time: float, lives: Lives) -> float:
    """Draw the wear of a Wiener process, given its last value and its first passage through 1.

    The distance d = 1 - u is then the length of a Brownian bridge in three dimensions that ends
    at the origin. If the time left to the passage falls from L to L', and k = L' / L, then

    d' = √((k d + σ Z₁)² + σ² (Z₂² + Z₃²)),   σ² = cv² (L - L') k

    with standard normal Z₁, Z₂ and Z₃. The step is exact, however long it is.
    """
    if path.life_mark != copy.life_stream:
        _start_path(path, copy, lives.clocks)

    age = time - copy.renewed_at
    if path.clock < 0:
        elapsed = age * path.wear_rate
    else:
        elapsed = _read_clock(lives.clocks, path.clock, _AGE, _WIENER_TIME, age)
    time_left = min(max(path.passage_time - elapsed, 0.0), path.time_left)

    share_left = time_left / path.time_left if path.time_left > 0 else 0.0
    deviation = path.cv * math.sqrt((path.time_left - time_left) * share_left)
    along = path.distance * share_left + deviation * _draw_normal(path, lives.tables)
    across = _draw_normal(path, lives.tables) ** 2 + _draw_normal(path, lives.tables) ** 2
    path.distance = math.sqrt(along**2 + deviation**2 * across)
    path.time_left = time_left
    return 1 - path.distance


@_inlined
def _start_path(path: WearPath, copy: Copy, clocks: Array) -> None:
    """Begin the path of a new unit: no wear, and a passage through 1 when its life ends."""
    path.life_mark = copy.life_stream
    path.stream = _scramble(copy.life_stream ^ _FIRST_MULTIPLIER)
    path.distance = 1.0

    life = copy.fails_at - copy.renewed_at
    if path.clock < 0:
        path.passage_time = life * path.wear_rate
    else:
        # Where a life has a probability of its own, the clock jumps, and the passage lies
        # anywhere in the jump.
        low = _read_clock(clocks, path.clock, _AGE, _PROBABILITY, life * (1 - _JUMP_WIDTH))
        high = _read_clock(clocks, path.clock, _AGE, _PROBABILITY, life * (1 + _JUMP_WIDTH))
        probability = low + (high - low) * _to_uniform(path.stream)
        path.passage_time = _read_clock(clocks, path.clock, _PROBABILITY, _WIENER_TIME, probability)
    path.time_left = path.passage_time


@_called
def _read_clock(
    clocks: Array, clock: int, given: np.int64, wanted: np.int64, value: float
) -> float:
    """Interpolate linearly from a value in the `given` row of a clock to the `wanted` row."""
    xs = clocks[clock, given]
    ys = clocks[clock, wanted]
    high = np.searchsorted(xs, value, side="right")
    if high == len(xs):
        return ys[-1]
    low = high - 1
    share = (value - xs[low]) / (xs[high] - xs[low])
    return ys[low] + share * (ys[high] - ys[low])


# Random numbers: the generator SplitMix64. A stream is a counter, which each draw advances by
# `_STEP` and scrambles. So a stream takes eight bytes, and any run can start without the others.

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)

_NORMAL_TABLE = 0
_FIRST_PIECE = (1023 - 54) * 16  # the leading 16 bits of 2⁻⁵⁴, the least tail probability


@_inlined
def _scramble(counter: np.uint64) -> np.uint64:
    """Turn a counter into 64 random bits."""
    bits = (counter ^ (counter >> np.uint64(30))) * _FIRST_MULTIPLIER
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MULTIPLIER
    return bits ^ (bits >> np.uint64(31))


@_inlined
def _stream(key: np.uint64, number: int) -> np.uint64:
    """Return the start of the stream that has this number among those of a key."""
    return _scramble(key + np.uint64(number) * _STEP)


@_inlined
def _run_key(seed: np.uint64, run: int) -> np.uint64:
    """Return the key from which all the streams of a run start."""
    return _stream(_scramble(seed + _STEP), run)


@_inlined
def _to_uniform(bits: np.uint64) -> float:
    """Turn the leading 53 of 64 random bits into a number from 0 up to 1."""
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@_inlined
def _draw_uniform(copy: Copy) -> float:
    copy.life_stream += _STEP
    return _to_uniform(_scramble(copy.life_stream))


@_inlined
def _draw_normal(path: WearPath, tables: Array) -> float:
    path.stream += _STEP
    return _quantile(tables, _NORMAL_TABLE, _scramble(path.stream))


@_inlined
def _quantile(tables: Array, table: int, bits: np.uint64) -> float:
    """Turn random bits into F⁻¹(p) or F⁻¹(1 - p), for a uniform p below 1/2.

    The last bit chooses the tail. As a float, p has 16 leading bits (its sign, its exponent and
    four more) that name a cubic piece of the table. The other 48 are the place x in that piece.
    """
    tail = bits & np.uint64(1)
    probability = np.float64((np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-53)
    pattern = probability.view(np.int64)
    piece = np.uint64((pattern >> 48) - _FIRST_PIECE)
    x = (pattern & (2**48 - 1)) * 2.0**-48

    low_terms = tables[table, piece, tail, 0] + x * tables[table, piece, tail, 1]
    high_terms = tables[table, piece, tail, 2] + x * tables[table, piece, tail, 3]
    return low_terms + x * x * high_terms


# The log, from which `traces` draws a run


@_inlined
def _log(outputs: Outputs, event: np.int64, index: int, time: float, wear: float) -> None:
    """Add an entry to the log, if it has space."""
    if len(outputs.log) and outputs.log_length[0] < len(outputs.log):
        entry: LogEntry = outputs.log[outputs.log_length[0]]
        entry.event = event
        entry.copy_index = index
        entry.time = time
        entry.wear = wear
        outputs.log_length[0] += 1


@_called
def _log_end_of_life(
    outputs: Outputs, event: np.int64, index: int, end: float, state: State
) -> None:
    """Log the graph of wear as a life ends: a group's steps, the wear reached, the fall to 0."""
    copy: Copy = state.copies[index]
    wear = 0.0
    if copy.units > 1:
        for failed in range(copy.spares + 1):
            time = state.unit_failures[copy.slot + failed]
            if time <= end:
                _log(outputs, CORNER, index, time, wear)
                wear = (failed + 1) / (copy.spares + 1)
                _log(outputs, CORNER, index, time, wear)
    elif copy.fails_at <= end:
        wear = 1.0
    else:
        wear = max(_unit_wear(copy, end), 0.0)
    _log(outputs, event, index, end, wear)
    _log(outputs, CORNER, index, end, 0.0)
