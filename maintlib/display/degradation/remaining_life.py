"""The table and the figure of the remaining useful life of units in service."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes

from maintlib._text import chance, clipped, counted, number, rounded
from maintlib.display import figures
from maintlib.display.blocks import Block, Message, Section, say, section, table
from maintlib.display.figures import BLUE, INK, RED, Picture, canvas, picture
from maintlib.fitting.wear.fit import WearFit
from maintlib.fitting.wear.remaining_life import UnitLife, fan
from maintlib.studies.units import Units

# As many as fit a page.
_MOST_ROWS = 30
_MOST_FANS = 6
_FANS_IN_ROW = 3

_DEFINITIONS = (
    "A unit counts as in service if its last reading is short of the worn-out level. Its remaining "
    "useful life is the median time from that reading to that level, under `kind: auto`. Other "
    "causes of failure are left aside."
)


def word_life(*ends: float) -> str:
    """Write a life, or a range of lives, to two digits. Ends that round alike are written once."""
    words = [number(rounded(end)) for end in ends]
    return " to ".join(dict.fromkeys(words))


def units(
    fit: WearFit | None,
    rows: Sequence[UnitLife],
    within: float,
    labels: Units,
    heading: str | None = "Which unit next?",
) -> Section:
    """Rank the units in service, and draw the most urgent ones' forecasts.

    With none, show nothing.
    """
    if fit is None or not rows:
        return section()
    remarks = [Message(_DEFINITIONS)]
    if len(rows) > _MOST_ROWS:
        remarks.append(Message(f"The result's `units` lists all {len(rows):,}."))
    listed = _list_units(rows[:_MOST_ROWS], within, labels)
    fans = _draw_fans(fit, rows[:_MOST_FANS], labels)
    return section(listed + say(*remarks), fans, heading=heading)


def _list_units(rows: Sequence[UnitLife], within: float, labels: Units) -> Block:
    columns: dict[str, Sequence[object]] = {
        "Unit": [row.unit for row in rows],
        "Last reading": [row.reading for row in rows],
        labels.time_axis("At"): [row.time for row in rows],
        labels.time_axis("Remaining life"): [word_life(row.life) for row in rows],
        "Its 95 % prediction interval": [word_life(*row.interval) for row in rows],
        f"Wears out within {labels.time(within, 3)}": [chance(row.chance) for row in rows],
    }
    if rows[0].action:
        columns["Action due"] = [row.action for row in rows]
    return table(list(columns), zip(*columns.values(), strict=True))


def _draw_fans(fit: WearFit, rows: Sequence[UnitLife], labels: Units) -> Picture:
    down = math.ceil(len(rows) / _FANS_IN_ROW)
    across = math.ceil(len(rows) / down)
    axes = canvas(down, across, height=1 + 2.1 * down, sharey=True, squeeze=False)
    for panel, row in zip(axes.flat, rows, strict=False):
        _draw_fan(panel, fit, row)
    for panel in axes.flat[len(rows) :]:
        panel.set_visible(False)

    middle = (axes.shape[1] - 1) // 2
    axes[0, 0].figure.supylabel("Measurement", fontsize=10)
    axes[-1, middle].set_xlabel(labels.time_axis("Time"))
    figures.legend_below(axes[0, 0])

    urgent = rows[0]
    life = f"{word_life(*urgent.interval)} {labels.time_unit}"
    return picture(
        axes,
        f"Unit {clipped(urgent.unit)} is the most urgent, with {life} left",
        f"The readings of {counted(len(rows), 'unit')} against time, each continued by a fan of "
        "forecasts.",
    )


def _draw_fan(axes: Axes, fit: WearFit, row: UnitLife) -> None:
    """Draw one unit's readings, and the prediction bands that continue them."""
    times, wear = fit.records.units[row.unit]
    readings = fit.gauge.measurement(wear)
    axes.plot(times, readings, ".-", color=INK, linewidth=0.8, markersize=4, label="Readings")

    ahead, quantiles = fan(fit, row)
    lowest, low, median, high, highest = fit.gauge.measurement(quantiles.clip(max=1))
    in_service = quantiles[2] < 1  # the median stops where it reaches the limit
    axes.plot(ahead[in_service], median[in_service], color=BLUE, label="Median forecast")
    axes.fill_between(ahead, low, high, color=BLUE, alpha=0.4, linewidth=0, label="50 %")
    axes.fill_between(ahead, lowest, highest, color=BLUE, alpha=0.18, linewidth=0, label="95 %")
    axes.axhline(fit.gauge.worn_out, color=RED, linestyle="--", linewidth=1, label="Worn out")
    axes.set_title(f"Unit {clipped(row.unit, 16)}: about {word_life(row.life)} left", fontsize=9)
