"""A file's records drawn as they were understood, so that their owner can see a misreading."""

from typing import Any

import numpy as np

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
from maintlib.records.lifetimes import Histories, Lifetimes
from maintlib.records.wear import WearRecords

_MOST_UNITS, _MOST_MARKS = 24, 300


def timeline(records: Lifetimes | Histories | WearRecords) -> Picture:
    """Draw each unit's failures and suspensions along its age, or its path of wear."""
    unit = f" ({records.source.time_unit})" if records.source.time_unit else ""
    if isinstance(records, WearRecords):
        return _wear_paths(records, f"Time{unit}")
    if isinstance(records, Histories):
        size, draw = len(records.names), _draw_history
    else:
        size, draw = (
            len(records.lower) if records.unit is None else len(np.unique(records.unit)),
            _draw_lives,
        )
    shown = np.unique(np.linspace(0, size - 1, _MOST_UNITS).round().astype(int))
    axes = canvas(height=1.6 + 0.16 * max(len(shown), 4))
    names = [draw(axes, records, int(n), row) for row, n in enumerate(shown)]
    axes.plot([], [], "x", color=RED, label="Failure")
    axes.plot(
        [], [], ">", color=BLUE, markerfacecolor="white", label="Suspension: it had not failed"
    )
    if isinstance(records, Lifetimes) and records.has_intervals:
        axes.plot([], [], color=RED, alpha=0.3, linewidth=5, label="It failed in this interval")
    legend_below(axes)
    label_rows(axes, [clipped(name, 24) for name in names], fontsize=8)
    axes.set(xlim=(0, None), xlabel=f"Age{unit}")
    some = f" ({len(shown)} of {size:,} lines, evenly picked)" if len(shown) < size else ""
    return picture(
        axes,
        f"Is this what happened to your units?{some}",
        "A line for each unit, with its failures.",
    )


def _draw_history(axes: Any, records: Any, n: int, row: int) -> str:
    last = [] if records.ends_at_failure[n] else [records.end[n]]
    _draw_line(axes, row, (records.start[n], records.end[n]), records.age[records.unit == n], last)
    return records.names[n]


def _draw_lives(axes: Any, records: Any, n: int, row: int) -> str:
    own = (
        np.array([n])
        if records.unit is None
        else np.flatnonzero(records.unit == np.unique(records.unit)[n])
    )
    own = own if records.place is None else own[np.argsort(records.place[own])]
    lower, failed = records.lower[own], records.failed[own]
    lengths = np.where(failed, records.upper[own], lower)
    ends = np.cumsum(lengths)
    _draw_line(axes, row, (records.entry[own[0]], ends[-1]), ends[failed], ends[~failed])
    wide = np.flatnonzero(lengths > lower)[:_MOST_MARKS]
    axes.hlines(
        [row] * len(wide),
        (ends - lengths + lower)[wide],
        ends[wide],
        color=RED,
        alpha=0.3,
        linewidth=5,
    )
    alike = records.count[own[0]]
    return records.names[own[:1]][0] + (f" × {alike:,.0f}" if alike != 1 else "")


def _draw_line(
    axes: Any, row: int, watched: tuple[float, float], failures: Any, suspensions: Any
) -> None:
    axes.plot(watched, [row, row], color=GREY, linewidth=0.8)
    for ages, mark, colour in ((failures, "x", RED), (suspensions, ">", BLUE)):
        ages = ages[:: 1 + len(ages) // _MOST_MARKS]
        axes.plot(
            ages, [row] * len(ages), mark, color=colour, markerfacecolor="white", markersize=5
        )


def _wear_paths(records: WearRecords, time_axis: str) -> Picture:
    axes, names = canvas(), np.unique(records.unit)
    for name in names[:: 1 + len(names) // 100]:
        own = np.flatnonzero(records.unit == name)
        own = own[np.argsort(records.time[own])]
        axes.plot(
            records.time[own],
            records.measurement[own],
            ".-",
            color=BLUE,
            alpha=0.5,
            linewidth=1,
            markersize=3,
        )
    axes.set(
        xlabel=time_axis, ylabel=clipped(records.source.columns.get("measurement", "Measurement"))
    )
    title = f"Is this how your {counted(len(names), 'unit')} wore?"
    return picture(axes, title, "A line through each unit's readings.")
