"""The compiled loop. Importing this module imports numba.

The clock stops for repairs, so between two visits the elements do not affect one another. The loop therefore
needs no calendar of events: at each visit it brings one element after another up to that moment.

Every copy of an element has its own random numbers in every run. Its n-th life is then the same under any
policy, and on any thread.

Numba's cache notices changes to this file only, so all compiled code and its constants stay here.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

FAILURE, SERVICE, HORIZON, READING, CORNER, VISIT = range(6)  # what a row of the log records

_TIE = 1e-11  # times this close, in relative terms, are one moment
_STEP, _FIRST, _SECOND = (
    np.uint64(0x9E3779B97F4A7C15),
    np.uint64(0xBF58476D1CE4E5B9),
    np.uint64(0x94D049BB133111EB),
)
_TIME, _PROBABILITY, _WIENER_TIME = range(3)  # the rows of a clock
_FIRST_PIECE = (1023 - 54) * 16  # the leading 16 bits of 2 ** -54, the least tail probability

# Nothing here allocates, so numba's reference counting is off: it would cost more than the simulation itself.
_OPTIONS: Any = {"nogil": True, "error_model": "numpy", "_nrt": False}
_inlined: Any = numba.njit(forceinline=True, **_OPTIONS)


def _compile(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:
        # No folder for the cache can be written, so each process compiles for itself.
        return numba.njit(**_OPTIONS)(function)


@_inlined
def _scramble(state: Any) -> Any:
    """Scramble a counter into 64 random bits, as the generator SplitMix64 does."""
    state = (state ^ (state >> np.uint64(30))) * _FIRST
    state = (state ^ (state >> np.uint64(27))) * _SECOND
    return state ^ (state >> np.uint64(31))


@_inlined
def _uniform(copy: Any) -> float:
    copy.lives += _STEP
    return np.int64(_scramble(copy.lives) >> np.uint64(11)) * 2.0**-53  # type: ignore[return-value]


@_inlined
def _look_up(tables: Any, table: int, bits: Any) -> float:
    """Turn random bits into a value of a tabulated distribution. The last bit chooses the tail."""
    tail: Any = np.float64((np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-53)
    pattern = tail.view(np.int64)
    piece, side = np.uint64((pattern >> 48) - _FIRST_PIECE), bits & np.uint64(1)
    x = (pattern & (2**48 - 1)) * 2.0**-48
    low = tables[table, piece, side, 0] + x * tables[table, piece, side, 1]
    return low + x * x * (tables[table, piece, side, 2] + x * tables[table, piece, side, 3])


@_inlined
def _life(copy: Any, parts: Any, tables: Any) -> float:
    """Draw one part of a mixture, and the first of competing lives."""
    life, row = math.inf, copy.life_row
    while row >= 0:
        if parts[row].share < 1:
            chosen = _uniform(copy)
            while chosen >= parts[row].share:
                row += 1
        life, row = min(life, _draw(copy, parts[row], tables)), parts[row].rival
    return life


@_inlined
def _draw(copy: Any, part: Any, tables: Any) -> float:
    copy.lives += _STEP
    value = _look_up(tables, part.table, _scramble(copy.lives))
    if part.dn_mean == 0:
        return max(value, 0.0)
    # Michael, Schucany and Haas: a squared normal fixes a pair of lives, and a coin picks one.
    spread = value * value * part.dn_spread
    longer = 1 + spread + math.sqrt(spread * (spread + 2))
    # A product in place of an `if`, since the processor cannot guess a coin.
    return part.dn_mean * max(1 / longer, longer * (_uniform(copy) * (1 + longer) < 1))


@_inlined
def _renew(copy: Any, time: float, parts: Any, tables: Any, losses: Any) -> None:
    """Make a copy new. A group keeps, in order in `losses`, the times at which it will lose its first units."""
    copy.start = time
    if copy.units == 1:
        copy.due = time + _life(copy, parts, tables)
        return
    first, last = copy.slot, copy.slot + copy.spares
    for place in range(first, last + 1):
        losses[place] = math.inf
    for _ in range(copy.units):
        loss = time + _life(copy, parts, tables)
        for place in range(first, last + 1):
            loss, losses[place] = max(loss, losses[place]), min(loss, losses[place])
    copy.due = losses[last]


@_compile
def _convert(clocks: Any, clock: int, given: int, wanted: int, value: float) -> float:
    """Interpolate from one row of a clock to another."""
    high = np.searchsorted(clocks[clock, given], value, side="right")
    if high == clocks.shape[2]:
        return clocks[clock, wanted, -1]
    low = high - 1
    share = (value - clocks[clock, given, low]) / (
        clocks[clock, given, high] - clocks[clock, given, low]
    )
    return clocks[clock, wanted, low] + share * (
        clocks[clock, wanted, high] - clocks[clock, wanted, low]
    )


@_inlined
def _normal(path: Any, tables: Any) -> float:
    path.stream += _STEP
    return _look_up(tables, 0, _scramble(path.stream))


@_inlined
def _diffuse(path: Any, copy: Any, now: float, clocks: Any, tables: Any) -> float:
    """Return the wear of a Wiener process, given its last value and that it first reaches 1 when the copy is due.

    Its distance from 1 is then a Bessel bridge: the length of a Brownian bridge in three dimensions that ends at
    the origin. So the step is exact however long it is, and the lives are those of the paper's wear.
    """
    if path.life != copy.lives:
        path.life, path.stream, path.distance = copy.lives, _scramble(copy.lives ^ _FIRST), 1.0
        life = copy.due - copy.start
        path.total = life * path.pace
        if path.clock >= 0:
            # Where a life has a probability of its own, the clock jumps, and the passage lies anywhere in the jump.
            low = _convert(clocks, path.clock, _TIME, _PROBABILITY, life * (1 - 1e-9))
            high = _convert(clocks, path.clock, _TIME, _PROBABILITY, life * (1 + 1e-9))
            chosen = low + (high - low) * np.float64(path.stream >> np.uint64(11)) * 2.0**-53
            path.total = _convert(clocks, path.clock, _PROBABILITY, _WIENER_TIME, chosen)
        path.left = path.total
    age = now - copy.start
    used = (
        age * path.pace
        if path.clock < 0
        else _convert(clocks, path.clock, _TIME, _WIENER_TIME, age)
    )
    left = min(max(path.total - used, 0.0), path.left)
    kept = left / path.left if path.left > 0 else 0.0
    spread = path.cv * math.sqrt((path.left - left) * kept)
    along = path.distance * kept + spread * _normal(path, tables)
    across = _normal(path, tables) ** 2 + _normal(path, tables) ** 2
    path.distance, path.left = math.sqrt(along**2 + spread**2 * across), left
    return 1 - path.distance


@_inlined
def _wear(copy: Any, now: float, losses: Any) -> float:
    if copy.units > 1:
        failed = 0
        for place in range(copy.slot, copy.slot + copy.spares):
            failed += losses[place] <= now
        return failed / (copy.spares + 1)
    return (now - copy.start) / (copy.due - copy.start)


@_inlined
def _note(log: Any, row: int, event: int, copy: int, time: float, wear: float = 0.0) -> int:
    if row < len(log):
        log[row, 0], log[row, 1], log[row, 2], log[row, 3] = event, copy, time, wear
    return row + 1


@_compile
def _note_end(
    log: Any, row: int, event: int, index: int, copy: Any, end: float, losses: Any
) -> int:
    """Log the corners of the graph of wear as a life ends: a group's steps, the wear reached, and the fall to 0."""
    wear = 0.0
    if copy.units == 1:
        wear = 1.0 if copy.due <= end else max(_wear(copy, end, losses), 0.0)
    else:
        for lost, time in enumerate(losses[copy.slot : copy.slot + copy.spares + 1]):
            if time <= end:
                row = _note(log, row, CORNER, index, time, wear)
                wear = (lost + 1) / (copy.spares + 1)
                row = _note(log, row, CORNER, index, time, wear)
    row = _note(log, row, event, index, end, wear)
    return _note(log, row, CORNER, index, end)


@_compile
def simulate_runs(
    seed: Any, first_run: int, rule: Any, state: Any, lives: Any, outputs: Any
) -> int:
    """Simulate one run for each row of the outputs, and return the number of rows that the log needs.

    `counts[run, element]` gains failures and services; `timeline[run, span]` gains failures, cost and downtime.
    Each call needs a `state` of its own. An empty `log` records nothing, and with no `paths` the wear is the paper's.
    """
    calendar, copies, losses, paths = state
    parts, tables, clocks = lives
    counts, timeline, visits, log = outputs
    end, spans, logging, logged = rule.horizon * (1 - _TIE), timeline.shape[1], len(log) > 0, 0
    per_span, diffusing = spans / rule.horizon, len(paths) > 0
    measured, adaptive, error, smoothing = rule.measured, rule.lead > 0, rule.error, rule.smoothing
    for run in range(len(visits)):
        key = _scramble(_scramble(seed + _STEP) + np.uint64(first_run + run) * _STEP)
        for index in range(len(copies)):
            copy = copies[index]
            copy.lives = _scramble(key + np.uint64(2 * index + 1) * _STEP)
            copy.readings = _scramble(key + np.uint64(2 * index + 2) * _STEP)
            copy.speed = copy.first_speed
            _renew(copy, 0.0, parts, tables, losses)
        for kind in range(len(calendar)):
            calendar[kind].turn = 1
        time, speed = 0.0, rule.first_speed
        while True:
            cost, downtime, kinds_due = rule.cost, rule.time, 0
            if adaptive:
                time += min(max(rule.lead / speed, rule.shortest), rule.longest)
            else:
                time = math.inf
                for kind in range(len(calendar)):
                    time = min(time, calendar[kind].turn * calendar[kind].period)
            now, over, speed = min(time * (1 + _TIE), end), time >= end, 0.0
            for kind in range(len(calendar)):
                if calendar[kind].turn * calendar[kind].period <= now:
                    calendar[kind].turn += 1
                    kinds_due |= 1 << kind
                    cost += calendar[kind].cost
                    downtime += calendar[kind].time
            for index in range(len(copies)):
                copy = copies[index]
                while copy.due <= now:
                    span = min(int(copy.due * per_span), spans - 1)
                    counts[run, copy.element, 0] += 1
                    timeline[run, span, 0] += 1
                    timeline[run, span, 1] += copy.repair_cost
                    timeline[run, span, 2] += copy.repair_time
                    if logging:
                        logged = _note_end(log, logged, FAILURE, index, copy, copy.due, losses)
                    _renew(copy, copy.due, parts, tables, losses)
                if over:
                    if logging:
                        logged = _note_end(log, logged, HORIZON, index, copy, rule.horizon, losses)
                    continue
                serviced = (copy.kinds & kinds_due) != 0
                if measured and copy.kinds:
                    if diffusing and paths[index].cv > 0:
                        wear = _diffuse(paths[index], copy, now, clocks, tables)
                        logged = _note(log, logged, READING, index, time, wear)
                    else:
                        wear = _wear(copy, now, losses)
                    if error > 0 and copy.units == 1:
                        copy.readings += _STEP
                        wear += error * _look_up(tables, 0, _scramble(copy.readings))
                    wear = min(max(wear, 0.0), 1.0)
                    serviced = wear >= copy.threshold
                    if adaptive and copy.start < time * (1 - _TIE):
                        copy.speed = smoothing * copy.speed + (1 - smoothing) * wear / (
                            now - copy.start
                        )
                speed += copy.speed
                if serviced:
                    counts[run, copy.element, 1] += 1
                    cost += copy.service_cost
                    downtime += copy.service_time
                    if logging:
                        logged = _note_end(log, logged, SERVICE, index, copy, time, losses)
                    _renew(copy, time, parts, tables, losses)
            if over:
                break
            span = min(int(now * per_span), spans - 1)
            visits[run] += 1
            timeline[run, span, 1] += cost
            timeline[run, span, 2] += downtime
            logged = _note(log, logged, VISIT, -1, time)
    return logged
