"""A file's records drawn as they were understood, so that their owner can see a misreading."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from maintlib._text import clipped, counted
from maintlib.display.figures import (
    BLUE,
    GREY,
    RED,
    Picture,
    canvas,
    label_rows,
    legend_below,
    picture,
)
from maintlib.distributions.base import Array
from maintlib.records.lifetimes import Histories, Lifetimes
from maintlib.records.wear import WearRecords

# More than these would only blur the figure, so an even sample is drawn.
_MOST_LINES = 24
_MOST_MARKS = 300  # of one kind, on one line
_MOST_PATHS = 100
_NAME_LETTERS = 24


def timeline(records: Lifetimes | Histories | WearRecords) -> Picture:
    """Draw each unit's failures and suspensions along its age, or its path of wear."""
    time_unit = records.source.time_unit
    in_unit = f" ({time_unit})" if time_unit else ""
    if isinstance(records, WearRecords):
        return _wear_paths(records, f"Time{in_unit}")

    units = _count_units(records)
    evenly_spaced = np.linspace(0, units - 1, _MOST_LINES)
    shown = np.unique(evenly_spaced.round().astype(int))
    axes = canvas(height=1.6 + 0.16 * max(len(shown), 4))
    names = []
    for row, unit in enumerate(shown.tolist()):
        if isinstance(records, Histories):
            name = _draw_history(axes, records, unit, row)
        else:
            name = _draw_lives(axes, records, unit, row)
        names.append(clipped(name, _NAME_LETTERS))
    _add_legend(axes, has_intervals=isinstance(records, Lifetimes) and records.has_intervals)
    label_rows(axes, names, fontsize=8)
    axes.set(xlim=(0, None), xlabel=f"Age{in_unit}")
    title = "Is this what happened to your units?"
    if len(shown) < units:
        title += f" ({len(shown)} of {units:,} lines, evenly picked)"
    return picture(axes, title, "A line for each unit, with its failures.")


def _count_units(records: Lifetimes | Histories) -> int:
    if isinstance(records, Histories):
        return len(records.names)
    if records.unit is None:
        return len(records.lower)
    return len(np.unique(records.unit))


def _add_legend(axes: Axes, *, has_intervals: bool) -> None:
    axes.plot([], [], "x", color=RED, label="Failure")
    suspension = "Suspension: it had not failed"
    axes.plot([], [], ">", color=BLUE, markerfacecolor="white", label=suspension)
    if has_intervals:
        axes.plot([], [], color=RED, alpha=0.3, linewidth=5, label="It failed in this interval")
    legend_below(axes)


def _draw_history(axes: Axes, records: Histories, unit: int, row: int) -> str:
    """Draw a repaired unit's failures on a row, and return the unit's name."""
    end = records.end[unit]
    failures = records.age[records.unit == unit]
    suspensions = np.array([] if records.ends_at_failure[unit] else [end])
    _draw_line(axes, row, (records.start[unit], end), failures, suspensions)
    return records.names[unit]


def _draw_lives(axes: Axes, records: Lifetimes, unit: int, row: int) -> str:
    """Draw a unit's lives end to end on a row, and return the unit's name."""
    lives = _lives_of(records, unit)
    first = lives[0]
    lower = records.lower[lives]
    failed = records.failed[lives]
    lengths = np.where(failed, records.upper[lives], lower)
    ends = np.cumsum(lengths)
    _draw_line(axes, row, (records.entry[first], ends[-1]), ends[failed], ends[~failed])

    # A failure that is known only to an interval gets a band.
    banded = np.flatnonzero(lengths > lower)[:_MOST_MARKS]
    last_seen_working = ends - lengths + lower
    rows = [row] * len(banded)
    axes.hlines(rows, last_seen_working[banded], ends[banded], color=RED, alpha=0.3, linewidth=5)

    (name,) = records.names[lives[:1]]
    count = records.count[first]
    return name if count == 1 else f"{name} × {count:,.0f}"


def _lives_of(records: Lifetimes, unit: int) -> NDArray[np.intp]:
    """Return the positions of a unit's lives, in order of time if that is known."""
    if records.unit is None:
        return np.array([unit])
    code = np.unique(records.unit)[unit]
    lives = np.flatnonzero(records.unit == code)
    if records.place is None:
        return lives
    return lives[np.argsort(records.place[lives])]


def _draw_line(
    axes: Axes, row: int, watched: tuple[float, float], failures: Array, suspensions: Array
) -> None:
    axes.plot(watched, [row, row], color=GREY, linewidth=0.8)
    _mark_ages(axes, row, failures, "x", RED)
    _mark_ages(axes, row, suspensions, ">", BLUE)


def _mark_ages(axes: Axes, row: int, ages: Array, marker: str, colour: str) -> None:
    step = 1 + len(ages) // _MOST_MARKS
    shown = ages[::step]
    rows = [row] * len(shown)
    axes.plot(shown, rows, marker, color=colour, markerfacecolor="white", markersize=5)


def _wear_paths(records: WearRecords, time_axis: str) -> Picture:
    axes = canvas()
    names = np.unique(records.unit)
    step = 1 + len(names) // _MOST_PATHS
    for name in names[::step]:
        readings = np.flatnonzero(records.unit == name)
        readings = readings[np.argsort(records.time[readings])]
        times = records.time[readings]
        measurements = records.measurement[readings]
        axes.plot(times, measurements, ".-", color=BLUE, alpha=0.5, linewidth=1, markersize=3)
    measured = records.source.columns.get("measurement", "Measurement")
    axes.set(xlabel=time_axis, ylabel=clipped(measured))
    title = f"Is this how your {counted(len(names), 'unit')} wore?"
    return picture(axes, title, "A line through each unit's readings.")
