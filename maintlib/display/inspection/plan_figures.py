"""The figures of a report on a plan of inspection: its policies, its period, and their reasons."""

import textwrap
from collections.abc import Sequence
from itertools import cycle, product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from scipy.interpolate import pchip_interpolate

from maintlib._text import clipped, counted, number
from maintlib.display import figures
from maintlib.display.figures import BLUE, GREEN, GREY, Picture, canvas, mark_baseline, picture
from maintlib.display.inspection.method_figures import race
from maintlib.display.inspection.wording import MOST_SHOWN, measure_of, wear_fit, word_period
from maintlib.distributions import Array
from maintlib.models.inspection.inputs import CONDITIONS, WORKING
from maintlib.models.inspection.plans import SubsystemPlan, action_losses, wear_histogram
from maintlib.models.inspection.policies import Rule, rules_for
from maintlib.studies.inspection.instructions import has_readings, stated_limits
from maintlib.studies.inspection.result import PodtsykinResult

_LONGEST_NAME = 24  # characters
_CHARACTER_WIDTH = 0.014  # of a label, on the scale of wear
_BAND_OPACITY = 0.45
_NEAR_BEST = 0.01  # of the income
_LOG_RANGE = 8  # periods that span a greater factor get a logarithmic axis
_USUAL_LEVEL = 0.02  # how often a level must be found, beside the commonest, to count as usual
_MOST_BINS = 50


def _short(name: str) -> str:
    return clipped(name, most=_LONGEST_NAME)


def _action_colours(result: PodtsykinResult) -> dict[str, str]:
    """Give each name of an action one colour, in all subsystems and figures."""
    names = [action.name for plan in result.subsystems[:MOST_SHOWN] for action in plan.actions]
    return dict(zip(dict.fromkeys(names), cycle(figures.COLOURS), strict=False))


def _income_axis(result: PodtsykinResult) -> str:
    return textwrap.fill(result.labels.rate_axis(measure_of(result).name), 40)


def policies(result: PodtsykinResult) -> Picture:
    """Draw each policy as bands along the scale of wear."""
    plans = result.subsystems[:MOST_SHOWN]
    colours = _action_colours(result)
    axes = canvas(height=1.5 + 0.8 * len(plans))
    row_names = []
    legend: dict[str, Patch] = {}
    for row, (plan, when) in enumerate(product(plans, CONDITIONS)):
        row_names.append(f"{_short(plan.name)}, {when}")
        legend |= _draw_bands(axes, row, rules_for(plan.policy, when), colours)
    figures.label_rows(axes, row_names)
    axes.set(xlim=(0, 1), xlabel="Wear found at the inspection (0 is new, 1 is worn out)")
    if legend:
        axes.figure.legend(
            legend.values(), legend, loc="outside lower center", ncols=4, frameon=False
        )

    title = _word_first_limit(plans[0])
    if len(plans) < len(result.subsystems):
        title += f" (the first {len(plans)} of {len(result.subsystems)} subsystems)"
    return picture(
        axes,
        title,
        "A bar for each subsystem and condition, cut into the ranges of wear of each action.",
    )


def _draw_bands(
    axes: Axes, row: int, rules: Sequence[Rule], colours: dict[str, str]
) -> dict[str, Patch]:
    """Draw one row of bands. Return legend entries for those too narrow to hold their names."""
    unlabelled = {}
    for rule in rules:
        width = rule.high - rule.low
        name = _short(rule.action)
        colour = colours[rule.action]
        axes.barh(
            row,
            width,
            left=rule.low,
            height=0.75,
            color=colour,
            alpha=_BAND_OPACITY,
            edgecolor="white",
        )
        if width > _CHARACTER_WIDTH * (len(name) + 1):
            axes.text(rule.low + width / 2, row, name, ha="center", va="center", fontsize=9)
        else:
            unlabelled[name] = Patch(color=colour, alpha=_BAND_OPACITY)
    return unlabelled


def _word_first_limit(plan: SubsystemPlan) -> str:
    rules = rules_for(plan.policy, "working")
    opening = f"For {_short(plan.name)}, “{_short(rules[0].action)}”"
    if len(rules) == 1:
        return f"{opening} is best at any wear while it works"
    scale = "reading" if has_readings(rules) else "wear"
    limit = stated_limits(rules)[1]
    return f"{opening} gives way to “{_short(rules[1].action)}” at a {scale} of {limit}"


def curve(result: PodtsykinResult) -> Picture | None:
    """Draw the income against the period, or the paper's search if that was used.

    For a given period, draw nothing.
    """
    if result.plan.search:
        return race(result)
    periods, incomes = result.plan.curve
    if not periods.size:
        return None
    measure = measure_of(result)
    sign = measure.sign
    baseline = result.schedule.income_rate
    dense_periods = np.union1d(np.geomspace(periods[0], periods[-1], 400), periods)
    dense_incomes = pchip_interpolate(periods, incomes, dense_periods)

    axes = canvas()
    axes.plot(dense_periods, sign * dense_incomes, color=BLUE, label="Best policy for each period")
    mark_baseline(axes, sign * baseline, "Best fixed schedule, at its own best period")
    _shade_near_best(axes, dense_periods, dense_incomes, incomes.max())
    height = sign * np.interp(result.period, periods, incomes)
    label = f"Best period, {number(result.round_period(result.period))}"
    figures.mark_best(axes, result.period, height, label)

    bottom, top = _incomes_in_view(incomes, dense_incomes, baseline)
    axes.set_xscale("log" if periods[-1] > _LOG_RANGE * periods[0] else "linear")
    axes.set_ylim(sorted([sign * bottom, sign * top]))
    axes.set(xlabel=result.labels.time_axis("Period of inspection"), ylabel=_income_axis(result))
    figures.legend_below(axes, 2)

    every = word_period(result, result.period)
    title = f"Inspecting every {every} {measure.verb} the {measure.best}"
    if result.at_edge:
        title += ", but that is the edge of the range searched"
    return picture(
        axes,
        title,
        f"{measure.name} in the long run at {counted(len(periods), 'period')}, with the best fixed "
        "schedule as a dashed line.",
    )


def _shade_near_best(axes: Axes, periods: Array, incomes: Array, best: float) -> None:
    is_near = incomes >= best - _NEAR_BEST * abs(best)
    axes.fill_between(
        periods,
        0,
        1,
        where=is_near.tolist(),
        label="Within 1 % of the best",
        color=GREEN,
        alpha=0.14,
        linewidth=0,
        transform=axes.get_xaxis_transform(),
    )


def _incomes_in_view(incomes: Array, dense_incomes: Array, baseline: float) -> tuple[float, float]:
    """Return the least and the greatest income to show, so that the baseline is in view.

    Very short periods can lose so much that the top of the whole curve would look flat.
    """
    best = incomes.max()
    usual_depth = min(best - incomes.min(), 3 * (best - np.median(dense_incomes)))
    depth = max(usual_depth, 1.3 * (best - baseline), 1e-6 * abs(best)) or 1
    return best - 1.05 * depth, best + 0.15 * depth


def worths(result: PodtsykinResult, subsystem: int = 0) -> Picture | None:
    """Draw why each action is chosen where it is, and how much wear the inspections find."""
    plan = result.subsystems[subsystem]
    if plan.solution is None:
        return _control_limits(result, subsystem)
    axes = canvas(2, 1, height=4.6, sharex=True, height_ratios=[3, 1.5])
    top, bottom = axes
    _draw_action_losses(top, result, plan, action_losses(plan.subsystem, plan.solution))
    _draw_wear_found(bottom, plan)
    limits = [rule.low for rule in rules_for(plan.policy, "working") if rule.low]
    for limit, panel in product(limits, axes):
        panel.axvline(limit, color=GREY, linestyle=":")

    commonest = max(plan.actions, key=lambda action: action.share)
    return picture(
        axes,
        f"For {_short(plan.name)}, {100 * commonest.share:.0f} % of inspections end in "
        f"“{_short(commonest.name)}”",
        "Above: what each action on a working subsystem loses against the best one, by wear; the "
        "best lies on zero. Below: the long-run distribution of the wear that inspections find.",
    )


def _draw_action_losses(
    axes: Axes, result: PodtsykinResult, plan: SubsystemPlan, losses: Array
) -> None:
    colours = _action_colours(result)
    for action, loss in zip(plan.subsystem.allowed("working"), losses, strict=True):
        label = _short(action.name).lstrip("_")  # a legend would leave out a label like "_x"
        axes.plot(plan.grid.levels, loss, color=colours.get(action.name), label=label)
    # The first action's loss runs away at high wear, so the scale is set by where units are found.
    found = plan.states[WORKING]
    is_usual = found >= _USUAL_LEVEL * found.max()
    usual_loss = np.quantile(losses[:, is_usual].max(axis=0), 0.8)
    loss_when_new = losses[:, 0].max()
    top = 1.3 * max(usual_loss, loss_when_new) or 1
    ylabel = result.labels.money_axis("Loss against the best action")
    axes.set(ylim=(-0.04 * top, top), ylabel=textwrap.fill(ylabel, 26))


def _draw_wear_found(axes: Axes, plan: SubsystemPlan) -> None:
    bins = np.linspace(0, 1, min(plan.levels, _MOST_BINS) + 1)
    axes.stairs(100 * wear_histogram(plan, bins), bins, fill=True, color=GREY, alpha=0.7)
    axes.set(xlim=(0, 1), xlabel="Wear found at the inspection", ylabel="Inspections (%)")


def _control_limits(result: PodtsykinResult, subsystem: int) -> Picture | None:
    """Draw the income against the limit on the reading, for a plan on sampled paths."""
    plan = result.subsystems[subsystem]
    control = plan.control_limit
    fit = wear_fit(result, subsystem)
    if fit is None or control is None or not np.isfinite(control.limit):
        return None
    measure = measure_of(result)
    incomes = control.income_curve
    readings = fit.gauge.measurement(control.limits.clip(0, 1))
    shown = control.income_rate - incomes <= result.cost_rate  # up to twice the least cost

    axes = canvas()
    heights = measure.sign * incomes[shown]
    axes.plot(readings[shown], heights, color=BLUE, label="At the advised period")
    best_height = measure.sign * control.income_rate
    figures.mark_best(axes, readings[control.best], best_height, "Best limit")
    axes.set(xlabel=f"Limit on the reading, for “{_short(control.preventive.name)}”")
    axes.set(ylabel=_income_axis(result))
    return picture(
        axes,
        f"For {_short(plan.name)}, the best limit lies between early work and failures",
        f"{measure.name} in the long run against the reading at which work is done, with the best "
        "limit marked.",
    )
