"""The map of a policy's settings: its loss over the period or lead, and over the threshold."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from maintlib._text import number, significant
from maintlib.display.blocks import Block, Section, say, section
from maintlib.display.figures import (
    BLUE,
    INK,
    Picture,
    canvas,
    mark_baseline,
    mark_best,
    mark_given,
    picture,
)
from maintlib.display.simulation.formats import loss_rate, rate_factor, rate_label
from maintlib.models.simulation.policies import Adaptive, Maintained, Measuring, Scheduled
from maintlib.models.simulation.runs import Simulation
from maintlib.models.simulation.settings import interval_name, interval_of
from maintlib.models.simulation.surroundings import SettingsMap
from maintlib.studies.simulation.banzak_result import BanzakResult
from maintlib.studies.simulation.wording import TOO_LONG

_BELOW_FLOOR = "Below the floor on MTBF"
_COLOURED_SHARE = 0.8  # colours are spent on the lower part of the surface, where the decision lies


def settings(result: BanzakResult) -> Section:
    """Show the map of the policy's settings, and say how to read it."""
    drawn = settings_map(result)
    if not isinstance(drawn, Picture):
        return section(drawn)
    loss = result.goal.loss
    policy = result.study.policy
    if isinstance(policy, Scheduled):
        words = f"The figure shows the {loss} when all the periods of service are scaled together."
    else:
        setting = interval_name(policy)
        words = f"The map shows the {loss} at each {setting} and threshold. Lighter is better."
    return section(say(words), drawn)


def settings_map(result: BanzakResult) -> Picture | Block | None:
    """Draw the cost over the period or lead, and over the threshold if there is one.

    With no policy, draw nothing.
    """
    policy = result.study.policy
    if not isinstance(policy, Maintained):
        return None
    grid = result.map_settings()
    if grid is None:
        return say(TOO_LONG.format("a map of its settings"))

    if isinstance(policy, Scheduled):
        axes = _draw_curve(result, grid)
        varied = "the service periods, all changed together"
    else:
        axes = _draw_contours(result, grid)
        varied = f"the {interval_name(policy)} and the threshold"

    if result.given:
        _mark_policy(axes, result, grid, result.given, "As given", mark_given)
    if result.search:
        _mark_policy(axes, result, grid, result.simulation, "Best found", mark_best)
    else:
        _mark_policy(axes, result, grid, result.simulation, "This policy", mark_given)
    axes.set(xscale="log", xlabel=_interval_label(result, policy))

    loss = result.goal.loss.capitalize()
    description = f"{loss} over {varied}, from {grid.runs} runs at each point."
    return picture(axes, _title(result, grid), description)


def _draw_curve(result: BanzakResult, grid: SettingsMap) -> Axes:
    rates = grid.losses[0] * rate_factor(result)
    missed = grid.misses_floor[0]
    axes = canvas(height=3.8)
    axes.plot(grid.intervals, rates, ".-", color=BLUE)
    if missed.any():
        axes.plot(grid.intervals[missed], rates[missed], "x", color=INK, label=_BELOW_FLOOR)

    baseline = loss_rate(result, result.baseline).mean
    own = loss_rate(result, result.simulation).mean
    mark_baseline(axes, baseline)
    top = 1.6 * max(baseline, own, rates.min())
    axes.set(ylabel=rate_label(result), ylim=(0, top or 1))
    return axes


def _draw_contours(result: BanzakResult, grid: SettingsMap) -> Axes:
    rates = grid.losses * rate_factor(result)
    low = rates.min()
    high = max(np.quantile(rates, _COLOURED_SHARE), low * 1.001)  # a flat map still needs a range
    levels = MaxNLocator(14).tick_values(low, high or 1)

    axes = canvas(height=4.4)
    filled = axes.contourf(
        grid.intervals, grid.thresholds, rates, levels, cmap="viridis_r", extend="max"
    )
    axes.figure.colorbar(filled, ax=axes, label=rate_label(result))
    if grid.misses_floor.any():
        missed = grid.misses_floor.astype(float)
        axes.contourf(
            grid.intervals, grid.thresholds, missed, [0.5, 1.5], colors="none", hatches=["//"]
        )
        # An empty patch gives the hatching its entry in the legend.
        axes.fill([], [], facecolor="none", edgecolor=INK, hatch="//", label=_BELOW_FLOOR)
    axes.set(
        ylabel="Threshold of wear",
        xlim=(grid.intervals[0], grid.intervals[-1]),
        ylim=(grid.thresholds[0], 1),
    )
    axes.grid(False)
    return axes


def _mark_policy(
    axes: Axes,
    result: BanzakResult,
    grid: SettingsMap,
    simulation: Simulation,
    label: str,
    mark: Callable[[Axes, float, float, str], None],
) -> None:
    """Mark a simulated policy, if it lies on the map."""
    policy = simulation.policy
    if policy is None or not grid.intervals[0] <= interval_of(policy) <= grid.intervals[-1]:
        return
    if isinstance(policy, Measuring):
        mark(axes, interval_of(policy), policy.threshold, label)
    else:
        mark(axes, interval_of(policy), loss_rate(result, simulation).mean, label)


def _interval_label(result: BanzakResult, policy: Maintained) -> str:
    if isinstance(policy, Adaptive):
        return "Lead"
    if isinstance(policy, Scheduled):
        return result.labels.time_axis("Shortest service period")
    return result.labels.time_axis("Period of inspection")


def _title(result: BanzakResult, grid: SettingsMap) -> str:
    """Name a setting that is clearly better than the result's own, or say that there is none."""
    if grid.misses_floor.all():
        return "No setting on this map meets the floor on MTBF"
    if grid.lowest is None:
        return f"The {result.goal.loss} over the policy's settings, from few runs"

    rival, own = grid.lowest
    if own.policy is None:
        own_name = "running to failure"
    elif result.search:
        own_name = "the best found"
    else:
        own_name = "this policy"

    if rival.policy is None or not result.goal.clearly_prefers(rival, own):
        allowed = " that meets the floor" if result.goal.least_mtbf else ""
        return f"No setting on this map{allowed} is clearly better than {own_name}"
    return f"{_word_setting(result, rival.policy)} {result.describe_gap(rival, own, own_name)}"


def _word_setting(result: BanzakResult, policy: Maintained) -> str:
    """Name a point of the map, as the subject of a sentence."""
    interval = interval_of(policy)
    if isinstance(policy, Adaptive):
        return f"A lead of {significant(interval)} with a threshold of {number(policy.threshold)}"
    period = result.labels.about(interval)
    if isinstance(policy, Measuring):
        return f"A period of {period} with a threshold of {number(policy.threshold)}"
    if len(policy.services) > 1:
        return f"Scaling all the periods, so that the shortest is {period},"
    return f"A period of {period}"
