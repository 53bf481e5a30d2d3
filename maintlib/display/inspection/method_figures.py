"""Figures that explain Podtsykin's method: his matrix, his bounds, his search and his grid."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from maintlib._text import counted, number
from maintlib.display import figures
from maintlib.display.figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    Picture,
    canvas,
    mark_baseline,
    picture,
)
from maintlib.distributions import Array
from maintlib.models.inspection.paper_search import SearchStep
from maintlib.studies.inspection.result import PodtsykinResult

_FAINTEST = 1e-4  # a smaller probability is left white
_ITERATIONS_IN_VIEW = 8  # after which the two bounds cannot be told apart


def blocks(matrix: Array) -> Picture:
    """Draw a policy's transition matrix, with its four blocks."""
    axes = canvas(height=4.9)
    visible = np.ma.masked_less(matrix, _FAINTEST)
    image = axes.imshow(visible, cmap="Blues", norm=LogNorm(_FAINTEST, 1), extent=(0, 2, 2, 0))
    axes.figure.colorbar(image, label="Probability", shrink=0.8)
    axes.axhline(1, color=INK, linewidth=1)
    axes.axvline(1, color=INK, linewidth=1)
    for row, column in np.ndindex(2, 2):
        name = "I" + "₁₂"[row] + "₁₂"[column]
        axes.text(column + 0.96, row + 0.05, name, ha="right", va="top", fontsize=13)

    ticks = [0, 0.5, 1, 1.5, 2]
    tick_labels = ["0", "0.5\nworking", "1 | 0", "0.5\nfailed", "1"]
    axes.set_xticks(ticks, tick_labels)
    axes.set_yticks(ticks, tick_labels)
    axes.set(xlabel="Wear at the next inspection", ylabel="Wear at this inspection")
    axes.grid(visible=False)
    return picture(
        axes,
        "Whatever this inspection finds, the policy sends the next one back to low wear",
        f"A transition matrix of {len(matrix)} states in shades of blue. Its four blocks are "
        "working or failed.",
    )


def closing(history: Array, gain: float, rate_axis: str) -> Picture:
    """Draw the bounds of value iteration, and their gap."""
    iterations = np.arange(1, len(history) + 1)
    lower, upper = history.T
    axes = canvas(1, 2, height=3.2)
    left, right = axes

    left.plot(iterations, upper, ".-", color=ORANGE, label="Upper bound")
    left.plot(iterations, lower, ".-", color=BLUE, label="Lower bound")
    mark_baseline(left, gain, "Policy iteration")
    last_in_view = min(len(history), _ITERATIONS_IN_VIEW)
    left.set(xlabel="Iteration", ylabel=rate_axis, xlim=(0.5, last_in_view + 0.5))

    right.semilogy(iterations, upper - lower, ".-", color=INK)
    right.set(xlabel="Iteration", ylabel="Gap between the bounds")
    right.locator_params(axis="x", integer=True)
    return picture(
        axes,
        f"The bounds close on {number(gain)} in {counted(len(history), 'iteration')}",
        "Left: the upper bound falls and the lower bound rises. Right: their gap on a logarithmic "
        "scale.",
    )


def race(result: PodtsykinResult) -> Picture:
    """Draw the paper's search: the intervals at its early steps, and the candidates at all."""
    steps = result.plan.search
    labels = result.labels
    axes = canvas(2, 3, height=5.5, sharex=True)
    *early_panels, last_panel = axes.flat
    for n, panel in enumerate(early_panels):
        _draw_step(panel, steps[n], n + 1)
    _draw_candidates(last_panel, steps)

    for panel in axes[-1]:
        panel.set_xlabel(labels.time_axis("Period"))
    for panel in axes[:, 0]:
        panel.set_ylabel(f"Bounds on the income\n({labels.rate_unit})")
    figures.legend_below(last_panel)
    period = labels.time(result.period, 3)
    return picture(
        axes,
        f"The paper's search narrows to {period} in {counted(len(steps), 'step')}",
        "Five panels of intervals against the period. Blue ones reach the leader's lower bound, a "
        "dashed line, and stay; grey ones are dropped. The last panel shows the candidates at "
        "every step.",
    )


def _draw_step(axes: Axes, step: SearchStep, k: int) -> None:
    groups = ((step.survives, BLUE, "Stays"), (~step.survives, GREY, "Dropped"))
    for chosen, colour, label in groups:
        periods = step.periods[chosen]
        upper = step.upper[chosen]
        axes.vlines(periods, step.lower[chosen], upper, color=colour, linewidth=1.6, label=label)
        axes.plot(periods, upper, "_", color=colour, markersize=4)
    axes.axhline(
        step.lower[step.leader],
        color=RED,
        linestyle="--",
        linewidth=1,
        label="The leader's lower bound, where in view",
    )
    axes.set_title(f"Step {k}: {step.survives.sum()} of {len(step.periods)} stay", fontsize=10)
    # A short period settles slowly, and its long interval would flatten all the others.
    top = step.upper.max()
    usual_lower = np.quantile(step.lower, 0.3)
    span = top - usual_lower
    if span > 0:
        axes.set_ylim(usual_lower - 1.5 * span, top + 0.15 * span)


def _draw_candidates(axes: Axes, steps: Sequence[SearchStep]) -> None:
    for k, step in enumerate(steps, start=1):
        colours = [BLUE if survives else GREY for survives in step.survives]
        axes.scatter(step.periods, np.full(len(step.periods), k), s=5, c=colours)
    axes.set_title("Candidates at each step", fontsize=10)
    axes.set(ylabel="Step", ylim=(len(steps) + 1, 0))


def grids(
    periods: Sequence[float], incomes: Mapping[str, Sequence[float]], time_axis: str, rate_axis: str
) -> Picture:
    """Draw the income against the period on several grids, from the crudest to the most exact."""
    axes = canvas()
    best_periods = []
    for (name, values), colour in zip(incomes.items(), (ORANGE, GREEN, BLUE), strict=True):
        best_period = periods[int(np.argmax(values))]
        best_periods.append(best_period)
        axes.plot(periods, values, color=colour, label=name)
        label = "Best on each grid" if colour == BLUE else ""  # once in the legend
        figures.mark_best(axes, best_period, max(values), label)
    axes.set(xscale="log", xlabel=time_axis, ylabel=rate_axis)
    crudest = number(best_periods[0], 2)
    exact = number(best_periods[-1], 2)
    return picture(
        axes,
        f"Rounding wear down moves the best period from about {exact} to {crudest}",
        "The income against the period on three grids. They agree at long periods, and part at "
        "short ones.",
    )
