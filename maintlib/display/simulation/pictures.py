"""The figures of a simulated system: its loss by element, its totals over time, and one run."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from maintlib._errors import InputError
from maintlib._text import clipped, counted, percent, rounded
from maintlib.display.figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    Picture,
    canvas,
    label_rows,
    legend_below,
    picture,
)
from maintlib.display.simulation.formats import rank_elements, rate_factor, rate_label
from maintlib.distributions import Array
from maintlib.models.simulation.elements import Component
from maintlib.models.simulation.policies import Measuring
from maintlib.models.simulation.runs import Simulation, split_loss
from maintlib.models.simulation.traces import History
from maintlib.studies.simulation.banzak_result import BanzakResult
from maintlib.studies.simulation.result import SystemResult

_MOST_BARS = 12
_BAR_COLOURS = {"Repairs": ORANGE, "Services": BLUE, "Visits": GREY}  # as `split_loss` orders them

_MOST_PANELS = 3
_MOST_MARKS = 150  # more visits or renewals than this would hide the wear
# A saw-tooth shows a few lives of its longest-lived element, unless that crowds the shortest.
_LONG_LIVES_SHOWN = 4
_MOST_SHORT_LIVES = 30


def draw_bars(result: SystemResult, names: Sequence[str], parts: Array, height: float) -> Axes:
    """Return axes with a bar for each name, made of its row of repairs, services and visits."""
    axes = canvas(height=height)
    widths = parts * rate_factor(result)
    for n, (label, colour) in enumerate(_BAR_COLOURS.items()):
        if widths[:, n].any():
            left = widths[:, :n].sum(axis=1)
            axes.barh(range(len(names)), widths[:, n], 0.7, left, color=colour, label=label)
    label_rows(axes, [clipped(name) for name in names])
    axes.set_xlabel(rate_label(result))
    return axes


def by_element(result: BanzakResult) -> Picture | None:
    """Draw the elements that cost most, or that are down longest."""
    loss = result.goal.loss
    order = rank_elements(result)
    parts = split_loss(result.simulation, loss)
    if not parts[order].any():
        return None

    # A bar for "1 other" would take the space of that element's own.
    count = _MOST_BARS if len(order) > _MOST_BARS + 1 else len(order)
    shown = order[:count]
    others = order[count:]
    names = [result.elements[n].name for n in shown]
    bars = [parts[n] for n in shown]
    if others:
        names.append(f"{len(others)} others")
        bars.append(parts[others].sum(axis=0))
    if parts[-1].any():
        names.append("Visits")
        bars.append(parts[-1])
    axes = draw_bars(result, names, np.array(bars), height=1.7 + 0.27 * len(bars))

    if result.simulation.policy:
        baseline_repairs = split_loss(result.baseline, loss)[shown, 0]
        axes.plot(
            baseline_repairs * rate_factor(result),
            range(len(shown)),
            "|",
            color=INK,
            markersize=12,
            markeredgewidth=2,
            label="Run to failure",
        )
    legend_below(axes)

    share = min(round(bars[0].sum() / parts.sum(), 9), 1)
    title = (
        f"With {percent(share, 2)} of the {loss}, "
        f"the element that matters most is '{clipped(names[0], 60)}'"
    )
    description = f"A bar for each element's {loss}, split into repairs and services."
    return picture(axes, title, description)


def main_figure(result: BanzakResult) -> Picture:
    """Draw the cost or downtime as it mounts up, beside that of running to failure."""
    loss = result.goal.loss
    axes = canvas()
    _draw_total(axes, result, loss)
    if result.simulation.policy:
        title = f"The policy {result.describe_gap(result.simulation, result.baseline)}"
    else:
        rate = result.word_rough(result.cost_rate.mean)
        title = f"With no maintenance, the system costs {rate} {result.labels.rate_unit}"
    return picture(axes, title, f"The expected {loss} against time, with 95 % confidence bands.")


def over_time(result: BanzakResult) -> Picture:
    """Draw the failures and the cost as they mount up, beside those of running to failure."""
    loss = result.goal.loss
    panels = canvas(1, 2, height=3.4)
    _draw_total(panels[0], result, "failures")
    _draw_total(panels[1], result, loss)
    legend_below(panels[0])

    failures = rounded(result.failures.mean, min(result.digits, 3))
    title = f"Expect {counted(failures, 'failure')} in {result.labels.time(result.system.horizon)}"
    if result.simulation.policy:
        title += f", against {result.word_rough(result.baseline.failures.mean)} with no maintenance"
    return picture(panels, title, f"Expected failures and {loss} against time, with 95 % bands.")


def _draw_total(axes: Axes, result: BanzakResult, name: str) -> None:
    """Draw one total against time, for running to failure and for the policy."""

    def draw(simulation: Simulation, label: str, colour: str, dashes: str) -> None:
        total = getattr(simulation.over_time, name)
        low, high = total.interval
        times = np.append(0, simulation.over_time.times)
        axes.plot(times, np.append(0, total.mean), dashes, color=colour, label=label)
        axes.fill_between(
            times, np.append(0, low), np.append(0, high), color=colour, alpha=0.2, lw=0
        )

    draw(result.baseline, "Run to failure", GREY, "--")
    if result.simulation.policy:
        draw(result.simulation, "This policy", BLUE, "-")

    units = result.labels
    labels = {
        "failures": "Failures so far",
        "cost": units.money_axis("Cost so far"),
        "downtime": units.time_axis("Downtime so far"),
    }
    axes.set(xlabel=units.time_axis("Operating time"), ylabel=labels[name])
    axes.set(xlim=(0, result.system.horizon), ylim=(0, None))
    axes.locator_params(axis="x", nbins=4)


def saw_tooth(result: BanzakResult, title: str | None = None) -> Picture | None:
    """Draw the start of one run: its visits, and the wear of the three main elements."""
    system = result.system
    policy = result.simulation.policy
    shown = sorted(rank_elements(result)[:_MOST_PANELS])
    lives = system.typical_lives[shown]
    end = min(system.horizon, _LONG_LIVES_SHOWN * lives.max(), _MOST_SHORT_LIVES * lives.min())
    try:
        trace = result.trace_start(end)
    except InputError:
        return None  # too many events to record, and far too many to draw

    panels = np.atleast_1d(canvas(len(shown), height=1.6 + 1.1 * len(shown), sharex=True))
    services = 0
    failures = 0
    for panel, n in zip(panels, shown, strict=True):
        element = system.elements[n]
        first_copy = system.counts[:n].sum()
        history = trace.histories[first_copy]
        services += len(history.services)
        failures += len(history.failures)

        if 0 < len(trace.visits) <= _MOST_MARKS:
            panel.vlines(trace.visits, 0, 1, color=GREY, linewidth=0.5, alpha=0.5, label="Visit")
        if isinstance(policy, Measuring) and element.serviceable:
            threshold = system.thresholds(policy)[n]
            panel.axhline(threshold, color=ORANGE, linestyle="--", linewidth=1.2, label="Threshold")
        panel.plot(history.times, history.wear, color=BLUE, label="Wear")
        _mark_renewals(panel, history, history.services, "o", colour=GREEN, label="Service")
        _mark_renewals(panel, history, history.failures, "X", colour=RED, label="Failure")
        panel.set_title(_panel_title(element), loc="left", fontsize=9)
        panel.set(ylabel="Wear", ylim=(0, 1.1), yticks=(0, 0.5, 1), xlim=(0, end))
        panel.grid(False)
    panels[-1].set_xlabel(result.labels.time_axis("Operating time"))
    legend_below(panels[0])

    events = f"{counted(services, 'service')} and {counted(failures, 'failure')}"
    description = "Wear against time. It rises from 0, and falls back at each renewal."
    return picture(panels, title or f"This stretch of one run has {events}", description)


def _mark_renewals(
    axes: Axes, history: History, times: Array, marker: str, *, colour: str, label: str
) -> None:
    """Put a mark on the peak of wear at each of some renewals."""
    if not 0 < len(times) <= _MOST_MARKS:
        return
    peaks = []
    for time in times:
        at_renewal = np.isclose(history.times, time, rtol=1e-12, atol=0)
        peaks.append(history.wear[at_renewal].max())
    axes.plot(times, peaks, marker, color=colour, markersize=6, label=label, clip_on=False)


def _panel_title(element: Component) -> str:
    title = clipped(element.name, 60)
    if element.units > 1:
        title += f" ({element.units - element.spares} of {element.units} needed)"
    if element.count > 1:
        title += " (one copy)"
    return title
