"""Tables, sentences and figures for a plan of inspection."""

import textwrap
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.patches import Patch
from scipy.interpolate import pchip_interpolate

from maintlib._text import (
    clipped,
    counted,
    earned_digits,
    interval_ends,
    number,
    percent,
    rounded,
    rounded_percent,
    significant,
    told_apart,
)
from maintlib.display import degradation, figures, record
from maintlib.display.blocks import Block, Section, say, section, supposing, table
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
from maintlib.models.inspection.inputs import CONDITIONS
from maintlib.models.inspection.schedules import Routine
from maintlib.models.inspection.simulating import Replay
from maintlib.studies.inspection import MeasuredRule, PodtsykinResult, limits
from maintlib.studies.sensitivity import sensitivity_rows

_MOST_FITS = 3
_MOST_DRAWN = 8
_ROUGH_DOUBT = (
    0.2  # the width of an interval for the costs, as a share of them, where none was computed
)
_short = partial(clipped, most=24)


def _measure(result: PodtsykinResult) -> tuple[int, str, str]:
    """Return the sign, the name and the verb for the income. Where there is none, the report speaks of costs."""
    if any(any(part.mode(action).income) for part in result.system for action in part.actions):
        return 1, "Income less costs", "earns"
    return -1, "Cost", "costs"


def _every(result: PodtsykinResult, period: float) -> str:
    return result.labels.time(result.round_period(period), 6)


def _word_incomes(result: PodtsykinResult, incomes: Sequence[float]) -> list[str]:
    """Word incomes, or costs where there is no income. Of fitted wear, only the costs and losses are in doubt."""
    values = [_measure(result)[0] * income for income in incomes]
    if not result.fit:
        return [number(value) for value in values]
    width = _ROUGH_DOUBT * result.cost_rate
    if result.uncertainty and result.uncertainty.cost_rate:
        width = np.ptp(result.uncertainty.cost_rate)
    digits = told_apart(values, max(earned_digits(value, 0, width) for value in values))
    return [significant(value, digits) for value in values]


def headline(result: PodtsykinResult) -> Block:
    """Show the decision, what it earns, and how sure it is."""
    units, doubt, (sign, name, _) = result.labels, result.uncertainty, _measure(result)
    tiles = [
        ("Between inspections", _every(result, result.period)),
        (units.rate_axis(name), _word_incomes(result, [result.income_rate])[0]),
        (
            "Costs and losses saved against the best fixed schedule",
            percent(round(result.saving, 4), 2),
        ),
    ]
    if result.runs_to_failure:
        tiles = [record.RUN_TO_FAILURE, tiles[1]]
    if doubt is None:
        certainty = "The models of wear and failure were given, not fitted, so the answer is only as sure as they are."
    elif doubt.cost_rate:
        ends = sorted(
            sign * (result.income_rate + result.cost_rate - end) for end in doubt.cost_rate
        )
        low, high = interval_ends(*ends)
        certainty = (
            f"The 95 % confidence interval of the {name.lower()} is {low} to {high} {units.rate_unit}. The "
            "plan allows for that uncertainty, for differences between units, and for the error of a reading."
        )
    else:
        periods = sorted(one.period for one in (doubt.slower, doubt.faster))
        moves = f"the best period runs from {units.interval(*periods)}, and "
        certainty = (
            f"Across the wear's 95 % confidence interval, {moves if periods[0] < periods[1] else ''}"
            f"keeping to this plan loses up to {units.rate(rounded(max(doubt.slower.lost, doubt.faster.lost)))}. "
            "That assumes the right kind of process; the hazard and the costs were given."
        )
    error = f"The numerical error is about {significant(result.grid_error, 1)} {units.rate_unit}."
    return record.headline(result, tiles, f"{certainty} {error}")


def instructions(result: PodtsykinResult) -> Block:
    """Show the work instruction, with the share of inspections that end in each action."""
    word_share = (lambda share: percent(round(share, 5), 2)) if result.fit else rounded_percent
    readings = any(isinstance(one.policy[0], MeasuredRule) for one in result.subsystems)
    rows: list[list[Any]] = []
    for one in result.subsystems:
        for when in CONDITIONS:
            rules = [rule for rule in one.policy if rule.when == when]
            shares = {
                action.name: word_share(action.share)
                for action in one.actions
                if action.when == when
            }
            scales = [False, True] if isinstance(rules[0], MeasuredRule) else [False]
            ends = [limits(rules, readings=scale) for scale in scales]
            for n, rule in enumerate(rules):
                ranges = [*(f"{row[n]} to {row[n + 1]}" for row in ends), None][: 1 + readings]
                rows.append(
                    [
                        one.name,
                        when,
                        *ranges,
                        rule.action,
                        shares.pop(rule.action, "included above"),
                    ]
                )
    header = [
        "Subsystem",
        "Found",
        "Wear",
        *(["Reading"] if readings else []),
        "Action",
        "Share of inspections",
    ]
    return table(header, rows)


def long_run(result: PodtsykinResult) -> Block:
    """Show what each subsystem earns, and how often it fails."""
    units, name = result.labels, _measure(result)[1]
    rows = []
    for one in result.subsystems:
        (income,) = _word_incomes(result, [one.income_rate])
        failures = rounded(one.failure_rate, 2 if result.fit else 3)
        rows.append([one.name, income, failures, percent(round(one.availability, 6))])
    return table(
        ["Subsystem", units.rate_axis(name), f"Failures {units.per_time}", "Availability"], rows
    )


def _routine(routine: Routine) -> str:
    due = (
        "at every visit"
        if routine.every == 1
        else f"after {routine.every:,} periods, else {routine.between}"
    )
    return f"{routine.action} {due}; on failure, {routine.on_failure}"


def against_schedule(result: PodtsykinResult) -> Block:
    """Compare the plan with the best maintenance by time alone."""
    units, schedule, (_, name, verb) = result.labels, result.schedule, _measure(result)
    totals = _word_incomes(result, [schedule.income_rate, result.income_rate])
    rows = [
        [
            one.name,
            _routine(routine),
            *_word_incomes(result, [routine.income_rate, one.income_rate]),
        ]
        for one, routine in zip(result.subsystems, schedule.subsystems, strict=True)
    ]
    if len(rows) > 1:
        rows.append(["All", "", *totals])
    finding = "Measuring wear adds nothing to that: a fixed schedule does as well."
    if result.gain_over_schedule:
        finding = (
            f"Measuring wear is worth {units.rate(rounded(result.gain_over_schedule))}. This is "
            f"{percent(result.saving, 2)} of all that the schedule spends and loses to wear and failures."
        )
    opening = (
        f"The best fixed schedule visits every {_every(result, schedule.period)} and {verb} "
        f"{totals[0]} {units.rate_unit}. {finding}"
    )
    header = ["Subsystem", "Fixed schedule", f"{name} by time", f"{name} by condition"]
    return (
        say(opening)
        + table(header, rows)
        + say(*(_word_replay(one, result) for one in result.replay))
    )


def _word_replay(tried: Replay, result: PodtsykinResult) -> str:
    words = (
        f"Replayed on {counted(tried.finished, 'recorded unit')} of {tried.name}, from new to the first work, the plan "
        f"would have spent {result.labels.rate(rounded(tried.cost_rate))} on inspections and work."
    )
    if tried.unfinished:
        words += f" That runs high: it leaves out {counted(tried.unfinished, 'slow unit')} with too short a record."
    if not tried.worn_out:
        return words
    return (
        f"{words} The records follow {counted(tried.worn_out, 'unit')} from new to worn out. A unit is missed if it "
        f"wears out before any work is done. The policy would have missed {tried.missed_by_policy or 'none'}. "
        f"The fixed schedule would have missed {tried.missed_by_schedule or 'none'}."
    )


def units_due(result: PodtsykinResult) -> Section:
    """Rank the units in service, with the action due for each. Without any, show nothing."""
    parts: list[Section] = []
    for n, part in enumerate(result.system):
        if rows := [row for row in result.units if row.subsystem == part.name]:
            fit = (result.fit or {})[f"subsystems.{n}.wear"]
            shown = degradation.units(
                fit, rows, result.round_period(result.period), result.labels, heading=None
            )
            parts.append(
                section(say(f"For {part.name}:") if len(result.system) > 1 else None, shown)
            )
    return section(*parts[:_MOST_DRAWN], heading="Which unit next?")


def evidence(result: PodtsykinResult) -> Section:
    """Show what each fitted wear process rests on. If all were given, show nothing."""
    fits, parts = list((result.fit or {}).items()), []
    for place, fit in fits[:_MOST_FITS]:
        steps = place.split(".")
        subsystem = result.system[int(steps[1])]
        mode = f", after {subsystem.actions[int(steps[3])].name}" if len(steps) > 3 else ""
        drawn = degradation.evidence(fit, result.labels.time_axis("Time"))
        whose = say(f"For {subsystem.name}{mode}:") if len(result.system) > 1 or mode else None
        parts.append(section(whose, drawn))
    more = (
        say(f"The result holds {counted(len(fits) - _MOST_FITS, 'more fit')}.")
        if len(fits) > _MOST_FITS
        else None
    )
    return section(*parts, more, heading="The wear behind the answer")


def sensitivity(result: PodtsykinResult) -> Block:
    """Change one input at a time. Show the best plan then, and what keeping to the recommendation would lose."""
    units, cases, name = result.labels, sensitivity_rows(result), _measure(result)[1]
    noise = 1e-9 * max(abs(case["income_rate"]) for case in cases)
    rows = []
    for case in cases:
        (income,) = _word_incomes(result, [case["income_rate"]])
        lost = significant(case["lost"] if case["lost"] > noise else 0)
        rows.append([supposing(case["change"]), result.round_period(case["period"]), income, lost])
    header = [
        "Change",
        units.time_axis("Period"),
        units.rate_axis(f"{name} at best"),
        "Lost by keeping to the plan",
    ]
    held = "With so many subsystems, the rows for changed wear and costs hold the period and change only the policies."
    return table(header, rows) + say(held if result.searched and not result.searches_again else "")


def accuracy(result: PodtsykinResult) -> Block:
    """Say how exact the computation is."""
    if any(one.choice for one in result.subsystems):
        return say(
            "The plan was priced by Monte Carlo, on paths of wear drawn with the fit's uncertainty. At 95 % "
            f"confidence the numerical error is under {result.labels.rate(rounded(result.grid_error))}."
        )
    sizes = sorted({one.levels for one in result.subsystems})
    levels = f"{sizes[0]:,} to {sizes[-1]:,}" if len(sizes) > 1 else f"{sizes[0]:,}"
    low, high = result.bounds
    return say(
        f"Wear was cut into {levels} cells. On that grid the bounds on the best income differ by less than "
        f"{number(max(1.5 * (high - low), 1e-9 * abs(high)), 1)}. Against the continuous process, the grid's error is "
        f"estimated at {result.labels.rate(result.grid_error, 2)}."
    )


def _colours(result: PodtsykinResult) -> dict[str, str]:
    names = [action.name for one in result.subsystems[:_MOST_DRAWN] for action in one.actions]
    return dict(zip(dict.fromkeys(names), cycle(figures.COLOURS), strict=False))


def policies(result: PodtsykinResult) -> Picture:
    """Draw each policy as bands along the scale of wear."""
    drawn, colours = result.subsystems[:_MOST_DRAWN], _colours(result)
    axes, names, unlabelled = canvas(height=1.5 + 0.8 * len(drawn)), [], {}
    for row, (one, when) in enumerate((one, when) for one in drawn for when in CONDITIONS):
        names.append(f"{_short(one.name)}, {when}")
        for rule in (rule for rule in one.policy if rule.when == when):
            width, name = rule.high - rule.low, _short(rule.action)
            axes.barh(
                row,
                width,
                left=rule.low,
                height=0.75,
                color=colours[rule.action],
                alpha=0.45,
                edgecolor="white",
            )
            if width > 0.014 * (len(name) + 1):
                axes.text(rule.low + width / 2, row, name, ha="center", va="center", fontsize=9)
            else:
                unlabelled[name] = Patch(color=colours[rule.action], alpha=0.45)
    figures.label_rows(axes, names)
    axes.set(xlim=(0, 1), xlabel="Wear found at the inspection (0 is new, 1 is worn out)")
    if unlabelled:
        axes.figure.legend(
            unlabelled.values(), unlabelled, loc="outside lower center", ncols=4, frameon=False
        )
    rules = [rule for rule in drawn[0].policy if rule.when == "working"]
    finding, read = "is best at any wear while it works", isinstance(rules[0], MeasuredRule)
    if len(rules) > 1:
        limit = limits(rules, readings=read)[1]
        finding = f"gives way to “{_short(rules[1].action)}” at a {'reading' if read else 'wear'} of {limit}"
    title = f"For {_short(drawn[0].name)}, “{_short(rules[0].action)}” {finding}"
    if len(drawn) < len(result.subsystems):
        title += f" (the first {len(drawn)} of {len(result.subsystems)} subsystems)"
    return picture(
        axes,
        title,
        "A bar for each subsystem and condition, cut into the ranges of wear of each action.",
    )


main_figure = policies


def curve(result: PodtsykinResult) -> Picture | None:
    """Draw the income against the period, or the paper's search if that was used. For a given period, nothing."""
    if result.plan.search:
        return race(result)
    (periods, incomes), units = result.plan.curve, result.labels
    if not periods.size:
        return None
    axes, best, baseline, (sign, name, verb) = (
        canvas(),
        incomes.max(),
        result.schedule.income_rate,
        _measure(result),
    )
    dense = np.union1d(np.geomspace(periods[0], periods[-1], 400), periods)
    smooth = pchip_interpolate(periods, incomes, dense)
    axes.plot(dense, sign * smooth, color=BLUE, label="Best policy for each period")
    mark_baseline(axes, sign * baseline, "Best fixed schedule, at its own best period")
    near = smooth >= best - 0.01 * abs(best)
    band = {"color": GREEN, "alpha": 0.14, "linewidth": 0, "transform": axes.get_xaxis_transform()}
    axes.fill_between(dense, 0, 1, where=near, label="Within 1 % of the best", **band)
    height = sign * np.interp(result.period, periods, incomes)
    figures.mark_best(
        axes, result.period, height, f"Best period, {number(result.round_period(result.period))}"
    )
    # Very short periods can lose so much that the top of the curve would look flat.
    usual = min(best - incomes.min(), 3 * (best - np.median(smooth)))
    depth = max(usual, 1.3 * (best - baseline), 1e-6 * abs(best)) or 1
    axes.set_xscale("log" if periods[-1] > 8 * periods[0] else "linear")
    axes.set_ylim(sorted([sign * (best - 1.05 * depth), sign * (best + 0.15 * depth)]))
    axes.set(
        xlabel=units.time_axis("Period of inspection"),
        ylabel=textwrap.fill(units.rate_axis(name), 40),
    )
    figures.legend_below(axes, 2)
    title = f"Inspecting every {_every(result, result.period)} {verb} the {'most' if sign > 0 else 'least'}"
    return picture(
        axes,
        title + (", but that is the edge of the range searched" if result.at_edge else ""),
        f"{name} in the long run at {counted(len(periods), 'period')}, with the best fixed schedule as a dashed line.",
    )


def _draw_limits(result: PodtsykinResult, subsystem: int) -> Picture | None:
    choice = result.subsystems[subsystem].choice
    fit, (sign, name, _) = (result.fit or {}).get(f"subsystems.{subsystem}.wear"), _measure(result)
    if fit is None or choice is None or not np.isfinite(choice.limits[choice.best]):
        return None
    axes, incomes, readings = (
        canvas(),
        choice.rates[0].mean(axis=0),
        fit.gauge.measurement(choice.limits.clip(0, 1)),
    )
    shown = choice.income - incomes <= result.cost_rate
    axes.plot(readings[shown], sign * incomes[shown], color=BLUE, label="At the advised period")
    figures.mark_best(axes, readings[choice.best], sign * choice.income, "Best limit")
    axes.set(xlabel=f"Limit on the reading, for “{_short(choice.due.name)}”")
    axes.set(ylabel=textwrap.fill(result.labels.rate_axis(name), 40))
    return picture(
        axes,
        f"For {_short(result.system[subsystem].name)}, the best limit lies between early work and failures",
        f"{name} in the long run against the reading at which work is done, with the best limit marked.",
    )


def worths(result: PodtsykinResult, subsystem: int = 0) -> Picture | None:
    """Draw why each action is chosen where it is, and how much wear the inspections find."""
    plan, units, colours = result.subsystems[subsystem], result.labels, _colours(result)
    if plan.solution is None:
        return _draw_limits(result, subsystem)
    top, bottom = axes = canvas(2, 1, height=4.6, sharex=True, height_ratios=[3, 1.5])
    working = plan.solution.worths[[action.when == "working" for action in plan.part.actions]]
    losses = working.max(axis=0) - working
    for action, loss in zip(plan.part.allowed("working"), losses, strict=True):
        top.plot(
            plan.grid.levels,
            loss,
            color=colours.get(action.name),
            label=_short(action.name).lstrip("_"),
        )
    # The first action's loss runs away at high wear, so the scale is set by where units are found.
    usual = plan.states[0] >= 0.02 * plan.states[0].max()
    reach = 1.3 * max(np.quantile(losses[:, usual].max(axis=0), 0.8), losses[:, 0].max()) or 1
    top.set(
        ylim=(-0.04 * reach, reach),
        ylabel=textwrap.fill(units.money_axis("Loss against the best action"), 26),
    )
    bins = np.linspace(0, 1, min(plan.levels, 50) + 1)
    # Levels need not be evenly spaced, so each one's share is spread over the wear that it stands for.
    found = np.diff(
        np.interp(bins, plan.grid.borders, np.append(0, plan.states.sum(axis=0).cumsum()))
    )
    bottom.stairs(100 * found, bins, fill=True, color=GREY, alpha=0.7)
    bottom.set(xlim=(0, 1), xlabel="Wear found at the inspection", ylabel="Inspections (%)")
    for rule in plan.policy:
        for panel in axes if rule.when == "working" and rule.low else ():
            panel.axvline(rule.low, color=GREY, linestyle=":")
    most = max(plan.actions, key=lambda action: action.share)
    return picture(
        axes,
        f"For {_short(plan.name)}, {100 * most.share:.0f} % of inspections end in “{_short(most.name)}”",
        "Above: what each action on a working subsystem loses against the best one, by wear; the best lies on zero. "
        "Below: the long-run distribution of the wear that inspections find.",
    )


def blocks(matrix: Array) -> Picture:
    """Draw a policy's transition matrix, with its four blocks."""
    axes, count = canvas(height=4.9), len(matrix) // 2
    shades = LogNorm(1e-4, 1)
    image = axes.imshow(
        np.ma.masked_less(matrix, 1e-4), cmap="Blues", norm=shades, extent=(0, 2, 2, 0)
    )
    axes.figure.colorbar(image, label="Probability", shrink=0.8)
    axes.axhline(1, color=INK, linewidth=1)
    axes.axvline(1, color=INK, linewidth=1)
    for row, column in np.ndindex(2, 2):
        axes.text(
            column + 0.96,
            row + 0.05,
            "I" + "₁₂"[row] + "₁₂"[column],
            ha="right",
            va="top",
            fontsize=13,
        )
    marks = [0, 0.5, 1, 1.5, 2], ["0", "0.5\nworking", "1 | 0", "0.5\nfailed", "1"]
    axes.set_xticks(*marks)
    axes.set_yticks(*marks)
    axes.set(xlabel="Wear at the next inspection", ylabel="Wear at this inspection")
    axes.grid(visible=False)
    return picture(
        axes,
        "Whatever this inspection finds, the policy sends the next one back to low wear",
        f"A transition matrix of {2 * count} states in shades of blue. Its four blocks are working or failed.",
    )


def closing(history: Array, gain: float, rate_axis: str) -> Picture:
    """Draw the bounds of value iteration, and their gap."""
    axes, sweeps = canvas(1, 2, height=3.2), np.arange(1, len(history) + 1)
    axes[0].plot(sweeps, history[:, 1], ".-", color=ORANGE, label="Upper bound")
    axes[0].plot(sweeps, history[:, 0], ".-", color=BLUE, label="Lower bound")
    mark_baseline(axes[0], gain, "Policy iteration")
    axes[0].set(xlabel="Iteration", ylabel=rate_axis, xlim=(0.5, min(len(history), 8) + 0.5))
    axes[1].semilogy(sweeps, history[:, 1] - history[:, 0], ".-", color=INK)
    axes[1].set(xlabel="Iteration", ylabel="Gap between the bounds")
    axes[1].locator_params(axis="x", integer=True)
    return picture(
        axes,
        f"The bounds close on {number(gain)} in {counted(len(history), 'iteration')}",
        "Left: the upper bound falls and the lower bound rises. Right: their gap on a logarithmic scale.",
    )


def race(result: PodtsykinResult) -> Picture:
    """Draw the paper's search: each candidate's interval at early steps, and the candidates at every step."""
    steps, units = result.plan.search, result.labels
    axes = canvas(2, 3, height=5.5, sharex=True)
    for panel, n in zip(axes.flat, range(1, 6), strict=False):
        step = steps[n - 1]
        for chosen, colour, label in (
            (step.survives, BLUE, "Stays"),
            (~step.survives, GREY, "Dropped"),
        ):
            periods, lower, upper = step.periods[chosen], step.lower[chosen], step.upper[chosen]
            panel.vlines(periods, lower, upper, color=colour, linewidth=1.6, label=label)
            panel.plot(periods, upper, "_", color=colour, markersize=4)
        leader = step.lower[step.upper.argmax()]
        panel.axhline(
            leader,
            color=RED,
            linestyle="--",
            linewidth=1,
            label="The leader's lower bound, where in view",
        )
        panel.set_title(f"Step {n}: {step.survives.sum()} of {len(step.periods)} stay", fontsize=10)
        # A short period settles slowly, and its long interval would flatten all the others.
        top, usual = step.upper.max(), np.quantile(step.lower, 0.3)
        if top > usual:
            panel.set_ylim(usual - 1.5 * (top - usual), top + 0.15 * (top - usual))
    last = axes[-1, -1]
    for n, step in enumerate(steps, start=1):
        last.scatter(
            step.periods, np.full(len(step.periods), n), s=5, c=np.where(step.survives, BLUE, GREY)
        )
    last.set_title("Candidates at each step", fontsize=10)
    last.set(ylabel="Step", ylim=(len(steps) + 1, 0))
    for panel in axes[-1]:
        panel.set_xlabel(units.time_axis("Period"))
    for panel in axes[:, 0]:
        panel.set_ylabel(f"Bounds on the income\n({units.rate_unit})")
    figures.legend_below(last)
    return picture(
        axes,
        f"The paper's search narrows to {units.time(result.period, 3)} in {counted(len(steps), 'step')}",
        "Five panels of intervals against the period. Blue ones reach the leader's lower bound, a dashed line, and "
        "stay; grey ones are dropped. The last panel shows the candidates at every step.",
    )


def grids(
    periods: Sequence[float], incomes: Mapping[str, Sequence[float]], time_axis: str, rate_axis: str
) -> Picture:
    """Draw the income against the period on several grids, from the crudest to the most exact."""
    axes, peaks = canvas(), []
    for (name, values), colour in zip(incomes.items(), (ORANGE, GREEN, BLUE), strict=True):
        axes.plot(periods, values, color=colour, label=name)
        peaks.append(periods[int(np.argmax(values))])
        figures.mark_best(
            axes, peaks[-1], max(values), "Best on each grid" if colour == BLUE else ""
        )
    axes.set(xscale="log", xlabel=time_axis, ylabel=rate_axis)
    return picture(
        axes,
        f"Rounding wear down moves the best period from about {number(peaks[-1], 2)} to {number(peaks[0], 2)}",
        "The income against the period on three grids. They agree at long periods, and part at short ones.",
    )
