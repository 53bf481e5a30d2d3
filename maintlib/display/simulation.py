"""Sentences, tables and figures for a simulated system."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from maintlib._errors import ConvergenceError, InputError
from maintlib._text import clipped, counted, interval_ends, number, percent, rounded, significant
from maintlib.display import figures as style, record
from maintlib.display.blocks import Block, Message, Section, say, section, supposing, table
from maintlib.display.figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    Picture,
    canvas,
    legend_below,
    picture,
)
from maintlib.display.lifetimes import fit_table
from maintlib.distributions import Array
from maintlib.models.simulation.diagnostics import (
    MOST_CHECKED,
    TOO_LONG,
    SettingsMap,
    check_by_formula,
    split_loss,
)
from maintlib.models.simulation.inputs import Adaptive, Measuring, Policy, Scheduled
from maintlib.models.simulation.runs import Estimate, Simulation
from maintlib.models.simulation.search import SETTINGS, interval_of
from maintlib.studies.sensitivity import sensitivity_rows
from maintlib.studies.simulation.checks import STRATEGIES, join_names
from maintlib.studies.simulation.policy import BanzakResult, SystemResult

_MOST_ROWS, _MOST_BARS, _MOST_VISITS = 40, 12, 150


def level(result: SystemResult, loss: Any) -> Any:
    """Turn a run's cost into a rate, or its downtime into a percentage of the operating time."""
    factor = (1 if result.goal.loss == "cost" else 100) / result.system.horizon
    return loss.scaled(factor) if isinstance(loss, Estimate) else loss * factor


def unbroken(estimate: Estimate) -> str:
    """Write an estimate so that a narrow column does not part it from its margin."""
    return str(estimate).replace(" ± ", "\xa0±\xa0")


def level_axis(result: SystemResult, name: str | None = None) -> str:
    name = name or result.goal.loss.capitalize()
    return (
        result.labels.rate_axis(name)
        if result.goal.loss == "cost"
        else f"{name} (% of operating time)"
    )


def in_percent(share: Estimate | None) -> str | None:
    return None if share is None else f"{unbroken(share.scaled(100))} %"


def show_headline(
    result: SystemResult, sampling: str, against_given: Estimate | None = None
) -> Block:
    """Show a policy's figures and savings, the sentences on `sampling` error, and what the answer takes on trust."""
    run, units, doubt = result.simulation, result.labels, result.uncertainty
    mtbf = "no failure" if run.mtbf.mean == math.inf else result.word_rough(run.mtbf.mean)
    tiles = [
        (units.rate_axis("Cost"), result.word_rough(run.cost_rate.mean)),
        (units.time_axis("Mean time between failures"), mtbf),
        ("Availability", result.word_probability(run.utilisation.mean)),
    ]
    for rival, share in (("running to failure", result.saved), ("the policy given", against_given)):
        if share:
            word = "saved" if share.mean >= 0 else "added"
            label = f"{result.goal.loss.capitalize()} {word} against {rival}"
            tiles.append((label, result.word_share(abs(share.mean))))
    basis = "The lives were given, not fitted, so the answer is only as sure as they are."
    if doubt and run.policy and doubt.saving:
        basis = (
            f"Allowing for the records behind the fitted lives, the saving is {result.word_shares(*doubt.saving)}, "
            f"and the chance that it beats running to failure is {_chance(doubt.probability_pays)}."
        )
    elif doubt:
        basis = (
            f"Allowing for the records behind the fitted lives, {_loss_range(result, *doubt.loss)}."
        )
    if isinstance(run.policy, Measuring) and not run.policy.measurement_error:
        basis += " Wear is taken to be read without error, which tends to flatter inspection."
    if result.advised != run.policy:
        sampling += (
            " The figures are for the policy as it was found. Rounding it gives up under 0.5 %."
        )
    return record.headline(result, tiles, f"{sampling} {basis}")


def _chance(share: float) -> str:
    """Word a share of as few as 40 bootstrap samples."""
    return "over 97 %" if share > 0.97 else "under 3 %" if share < 0.03 else f"{100 * share:.0f} %"


def _loss_range(result: SystemResult, low: float, high: float) -> str:
    span = " and ".join(interval_ends(low, high))
    amount = (
        result.labels.in_money(span)
        if result.goal.loss == "cost"
        else f"{span} {result.labels.time_unit}"
    )
    return f"the {result.goal.loss} over the horizon is between {amount}"


def headline(result: BanzakResult) -> Block:
    """Show the policy, what it saves, and how sure that is."""
    saved, loss = in_percent(result.saved), result.goal.loss
    found = (
        f"the saving at {saved}"
        if saved
        else f"the {loss} over the horizon at {getattr(result, loss)}"
    )
    fresh = ", on random numbers that the search did not use," if result.search else ""
    sampling = f"With 95 % confidence, {result.replications:,} simulated runs{fresh} put {found}."
    return show_headline(result, sampling, result.search.saving if result.search else None)


def show_figures(
    result: SystemResult, runs: Mapping[str, Simulation], *more: list[str], remark: str = ""
) -> Block:
    """Show a column of figures for each simulation, and `more` rows below them."""
    units = result.labels
    names = {
        "cost_rate": units.rate_axis("Cost"),
        "mtbf": units.time_axis("MTBF"),
        "utilisation": "Availability (%)",
        "failures": "Failures",
        "services": "Elements serviced",
        "inspections": "Visits",
        "cost": units.money_axis("Total cost"),
        "downtime": units.time_axis("Downtime"),
    }
    rows = [
        [
            label,
            *(
                unbroken(getattr(run, name).scaled(100 if name == "utilisation" else 1))
                for run in runs.values()
            ),
        ]
        for name, label in names.items()
    ]
    remark += "Each ± is half the width of a 95 % confidence interval, for the Monte Carlo sampling error only."
    return table([f"Over {units.time(result.system.horizon)}", *runs], [*rows, *more]) + say(remark)


def figures(result: BanzakResult) -> Block:
    """Set the policy's figures beside those of running to failure, and of the policy given to a search."""
    runs = (
        {"Best found" if result.search else "This policy": result.simulation}
        if result.simulation.policy
        else {}
    )
    runs |= ({"As given": result.given} if result.given else {}) | {
        "Run to failure": result.baseline
    }
    tried = f"The search tried {result.search.candidates:,} policies. " if result.search else ""
    return show_figures(result, runs, remark=tried)


def instructions(result: SystemResult, policy: Policy) -> Block:
    """Give the details of a policy that its one sentence leaves out."""
    system, units = result.system, result.labels
    policy = result.advised if policy == result.simulation.policy else policy
    names = np.array([element.name for element in system.elements], dtype=object)

    def some(chosen: np.ndarray, labels: np.ndarray = names) -> str:
        found = list(labels[chosen])
        more = [f"and {len(found) - _MOST_ROWS:,} more"] if len(found) > _MOST_ROWS else []
        return "; ".join(found[:_MOST_ROWS] + more)

    if isinstance(policy, Scheduled):
        kinds = sorted(
            (kind for kind in policy.services if kind.period < system.horizon),
            key=lambda kind: kind.period,
        )
        rows = [[number(kind.period, 6), some(system.covered(kind))] for kind in kinds]
        left = ~np.any(
            [np.zeros(len(names), bool), *(system.covered(kind) for kind in kinds)], axis=0
        )
        return table(
            [units.time_axis("Every"), "Renew"],
            rows + ([["never", some(left)]] if left.any() else []),
        )
    if not isinstance(policy, Measuring):
        return say()
    own, grouped = (
        ~np.isnan(system.column("threshold")) & system.serviceable,
        system.column("units") > 1,
    )
    thresholds = np.array(
        [f"{one.name} ({number(one.threshold or 0)})" for one in system.elements], dtype=object
    )
    adaptive = ""
    if isinstance(policy, Adaptive):
        adaptive = (
            "The lead is the interval between inspections, in estimated mean lives of the system. With the starting "
            f"estimates, a lead of {number(policy.lead)} is {units.about(policy.lead / system.speed)}."
        )
        if policy.shortest_interval is not None:
            adaptive += f" No interval may be shorter than {units.time(policy.shortest_interval)}."
        if policy.longest_interval < math.inf:
            adaptive += f" No interval may be longer than {units.time(policy.longest_interval)}."
    return say(
        adaptive,
        f"With a threshold of their own: {some(own, thresholds)}." if own.any() else "",
        "A group's wear is its number of failed units over the number that would stop it."
        if grouped.any()
        else "",
        f"Not measured, and run to failure: {some(~system.serviceable)}."
        if not system.serviceable.all()
        else "",
    )


def _rank_elements(result: BanzakResult) -> Any:
    """Return the positions of the elements, beginning with the one that costs most or is down longest."""
    return np.argsort(
        [-result.goal.loss_of(element).mean for element in result.elements], kind="stable"
    )


def elements(result: BanzakResult) -> Block:
    """Show each element's totals in a run, the most expensive first."""
    units, ranked = result.labels, [result.elements[n] for n in _rank_elements(result)]
    rows = [
        [
            element.name,
            *(
                unbroken(getattr(element, name))
                for name in ("failures", "services", "cost", "downtime")
            ),
        ]
        for element in ranked[:_MOST_ROWS]
    ]
    more = (
        f"The result's JSON also has the other {len(ranked) - _MOST_ROWS:,}."
        if len(ranked) > _MOST_ROWS
        else ""
    )
    header = [
        "Element",
        "Failures",
        "Services",
        units.money_axis("Cost"),
        units.time_axis("Downtime"),
    ]
    return table(header, rows) + say(more)


def sensitivity(result: BanzakResult) -> Block:
    """Change one input at a time, and keep the policy as it is."""
    try:
        found = sensitivity_rows(result)
    except InputError as error:
        return say(Message(str(error), result.typed))
    rows = []
    for row in found:
        loss = level(result, row[result.goal.loss])
        rows.append(
            [
                supposing(row["change"]),
                unbroken(loss),
                unbroken(row["mtbf"]),
                in_percent(row["saving"]),
            ]
        )
    header = [
        "Change",
        level_axis(result),
        result.labels.time_axis("MTBF"),
        "Saved against running to failure",
    ]
    width = 4 if result.simulation.policy else 3
    note = f"Each row changes one input and keeps the policy as it is, over {found[0]['replications']:,} runs."
    return say(note) + table(header[:width], [row[:width] for row in rows])


def formula_check(result: SystemResult) -> Block:
    """Set the simulated failures beside the renewal function's, for each policy that has such a formula."""
    try:
        found = list(check_by_formula([*result.simulations.values()]))
    except (ConvergenceError, InputError) as error:
        return say(
            f"The renewal function could not be computed for this system, so there is no check: {error}."
        )
    header = ["Failures in a run", "Simulated", "By formula", "By formula, redundancy ignored"]
    rows = [
        [row.name, unbroken(row.simulated), number(row.exact, 5), number(row.in_series, 5)]
        for row in found
    ]
    width = 4 if any(row.name.endswith("groups") for row in found) else 3
    words = "The simulation agrees with the renewal function."
    if not all(row.agrees for row in found):
        words = "The two differ by more than four standard errors. Raise `replications` before relying on the result."
    if len(result.system.elements) > MOST_CHECKED:
        words += f" The check covers the {MOST_CHECKED} elements that fail most."
    if result.simulations.keys() & {"condition", "adaptive"}:
        words += " Condition-based maintenance has no such formula."
    factor = max((row.in_series / row.exact for row in found if row.exact > 1e-9), default=1)
    overcount = (
        "A group fails only when too few of its units are left, and the formula allows for that. A formula for units "
        f"in series counts every unit's failure, and gives up to {number(factor, 3)} times the groups' true failures."
    )
    remarks = say(Message(words), overcount if factor > 1.05 else "")
    return table(header[:width], [row[:width] for row in rows]) + remarks


def records(result: SystemResult) -> Section:
    """Show the fitted lives, and how far their records pin the result down. With none fitted, show nothing."""
    doubt = result.uncertainty
    if doubt is None or result.fit is None:
        return section()
    wins = [
        f"{_chance(share)} for {STRATEGIES[name]}"
        for name, share in (doubt.probability_best or {}).items()
    ]
    floor = ", whatever the floor on MTBF," if result.goal.least_mtbf else ""
    chances = (
        f"The chance of having the least {result.goal.loss}{floor} is {join_names(wins)}. "
        if wins
        else ""
    )
    method = (
        f"The system was simulated again, with the settings unchanged, for {counted(doubt.replicates, 'sample')} of "
        f"the lives ({doubt.method}). With 95 % confidence, {_loss_range(result, *doubt.loss)}. {chances}"
        "This measures the sampling error of the records. It does not cover wrong costs or times."
    )
    return section(
        fit_table(result.fit),
        say(method),
        record.checks(result),
        heading="The records behind the lives",
    )


def draw_bars(result: SystemResult, names: Sequence[str], parts: Array, height: float) -> Any:
    """Return axes with a bar for each name, made of its row of `parts`: repairs, services and visits."""
    axes, widths = canvas(height=height), level(result, parts)
    for n, (label, colour) in enumerate(
        {"Repairs": ORANGE, "Services": BLUE, "Visits": GREY}.items()
    ):
        if widths[:, n].any():
            axes.barh(
                range(len(names)),
                widths[:, n],
                0.7,
                widths[:, :n].sum(axis=1),
                color=colour,
                label=label,
            )
    style.label_rows(axes, [clipped(name) for name in names])
    axes.set_xlabel(level_axis(result))
    return axes


def by_element(result: BanzakResult) -> Picture | None:
    """Draw the elements that cost most, or that are down longest."""
    loss, order = result.goal.loss, _rank_elements(result)
    parts, left = (split_loss(run, loss) for run in (result.simulation, result.baseline))
    if not parts[order].any():
        return None
    shown, rest = np.split(order, [_MOST_BARS if len(order) > _MOST_BARS + 1 else len(order)])
    bars = [(result.elements[n].name, parts[n]) for n in shown]
    bars += [(f"{rest.size} others", parts[rest].sum(axis=0))] if rest.size else []
    bars += [("Visits", parts[-1])] if parts[-1].any() else []
    names, widths = zip(*bars, strict=True)
    axes = draw_bars(result, names, np.array(widths), height=1.7 + 0.27 * len(bars))
    if result.simulation.policy:
        before = level(result, left[shown, 0])
        axes.plot(
            before,
            range(len(shown)),
            "|",
            color=INK,
            markersize=12,
            markeredgewidth=2,
            label="Run to failure",
        )
    legend_below(axes)
    share = percent(min(round(widths[0].sum() / parts.sum(), 9), 1), 2)
    title = (
        f"With {share} of the {loss}, the element that matters most is '{clipped(names[0], 60)}'"
    )
    return picture(
        axes, title, f"A bar for each element's {loss}, split into repairs and services."
    )


def main_figure(result: BanzakResult) -> Picture:
    """Draw the cost or downtime as it mounts up, beside that of running to failure."""
    axes, loss = canvas(), result.goal.loss
    _draw_total(axes, result, loss)
    title = f"With no maintenance, the system costs {result.word_rough(result.cost_rate.mean)} {result.labels.rate_unit}"
    if result.simulation.policy:
        title = f"The policy {result.describe_gap(result.simulation, result.baseline)}"
    return picture(axes, title, f"The expected {loss} against time, with 95 % confidence bands.")


def _draw_total(axes: Any, result: BanzakResult, name: str) -> None:
    units, styles = result.labels, (("Run to failure", GREY, "--"), ("This policy", BLUE, "-"))
    for run, (words, colour, dashes) in zip(result.simulations.values(), styles, strict=False):
        times, total = np.append(0, run.over_time.times), getattr(run.over_time, name)
        axes.plot(times, np.append(0, total.mean), dashes, color=colour, label=words)
        axes.fill_between(
            times, *(np.append(0, end) for end in total.interval), color=colour, alpha=0.2, lw=0
        )
    labels = {
        "failures": "Failures so far",
        "cost": units.money_axis("Cost so far"),
        "downtime": units.time_axis("Downtime so far"),
    }
    axes.set(xlabel=units.time_axis("Operating time"), ylabel=labels[name])
    axes.set(xlim=(0, times[-1]), ylim=(0, None))
    axes.locator_params(axis="x", nbins=4)


def over_time(result: BanzakResult) -> Picture:
    """Draw the failures and the cost as they mount up, beside those of running to failure."""
    units, loss, axes = result.labels, result.goal.loss, canvas(1, 2, height=3.4)
    _draw_total(axes[0], result, "failures")
    _draw_total(axes[1], result, loss)
    legend_below(axes[0])
    failures = rounded(result.failures.mean, min(result.digits, 3))
    title = f"Expect {counted(failures, 'failure')} in {units.time(result.system.horizon)}"
    if result.simulation.policy:
        title += f", against {result.word_rough(result.baseline.failures.mean)} with no maintenance"
    return picture(axes, title, f"Expected failures and {loss} against time, with 95 % bands.")


def saw_tooth(result: BanzakResult, title: str | None = None) -> Picture | None:
    """Draw the start of one run: the wear of the three elements that matter most, with the visits."""
    system, policy, shown = (
        result.system,
        result.simulation.policy,
        np.sort(_rank_elements(result)[:3]),
    )
    lives = system.typical_lives[shown]
    end = min(system.horizon, 4 * lives.max(), 30 * lives.min())
    try:
        trace = result.trace_start(end)
    except InputError:
        return None  # too many events to record, and far too many to draw
    axes = np.atleast_1d(canvas(len(shown), height=1.6 + 1.1 * len(shown), sharex=True))
    counts = {"Service": 0, "Failure": 0}
    for panel, n in zip(axes, shown, strict=True):
        element, history = system.elements[n], trace.histories[system.counts[:n].sum()]
        if 0 < len(trace.visits) <= _MOST_VISITS:
            panel.vlines(trace.visits, 0, 1, color=GREY, linewidth=0.5, alpha=0.5, label="Visit")
        if isinstance(policy, Measuring) and element.serviceable:
            panel.axhline(
                system.thresholds(policy)[n],
                color=ORANGE,
                linestyle="--",
                linewidth=1.2,
                label="Threshold",
            )
        panel.plot(history.times, history.wear, color=BLUE, label="Wear")
        marks = {"Service": (history.services, "o", GREEN), "Failure": (history.failures, "X", RED)}
        for label, (times, marker, colour) in marks.items():
            counts[label] += len(times)
            if 0 < len(times) <= _MOST_VISITS:
                peaks = [
                    history.wear[np.isclose(history.times, time, rtol=1e-12, atol=0)].max()
                    for time in times
                ]
                panel.plot(
                    times, peaks, marker, color=colour, markersize=6, label=label, clip_on=False
                )
        group = (
            f" ({element.units - element.spares} of {element.units} needed)"
            if element.units > 1
            else ""
        )
        copy = " (one copy)" if element.count > 1 else ""
        panel.set_title(clipped(element.name, 60) + group + copy, loc="left", fontsize=9)
        panel.set(ylabel="Wear", ylim=(0, 1.1), yticks=(0, 0.5, 1), xlim=(0, end))
        panel.grid(False)
    axes[-1].set_xlabel(result.labels.time_axis("Operating time"))
    legend_below(axes[0])
    events = " and ".join(counted(count, label.lower()) for label, count in counts.items())
    title = title or f"This stretch of one run has {events}"
    return picture(
        axes, title, "Wear against time. It rises from 0, and falls back at each renewal."
    )


def settings(result: BanzakResult) -> Section:
    """Show the map of the policy's settings, and say how to read it."""
    drawn, loss, kind = settings_map(result), result.goal.loss, result.study.policy.kind
    if not isinstance(drawn, Picture):
        return section(drawn)
    if kind == "scheduled":
        return section(
            say(
                f"The figure shows the {loss} when all the periods of service are scaled together."
            ),
            drawn,
        )
    words = (
        f"The map shows the {loss} at each {SETTINGS[kind][0]} and threshold. Lighter is better."
    )
    return section(say(words), drawn)


def settings_map(result: BanzakResult) -> Picture | Block | None:
    """Draw the cost over the period or lead, and over the threshold if there is one. With no policy, draw nothing."""
    found, kind, loss = result.map_settings(), result.study.policy.kind, result.goal.loss
    if found is None:
        return None if kind == "none" else say(TOO_LONG.format("a map of its settings"))
    axes, setting = canvas(height=3.8 if kind == "scheduled" else 4.4), SETTINGS[kind][0]
    (_draw_curve if kind == "scheduled" else _draw_contours)(axes, result, found)
    found_mark = (
        ("Best found", style.mark_best) if result.search else ("This policy", style.mark_given)
    )
    for run, (label, mark) in (
        (result.given, ("As given", style.mark_given)),
        (result.simulation, found_mark),
    ):
        if (
            run
            and run.policy
            and found.intervals[0] <= interval_of(run.policy) <= found.intervals[-1]
        ):
            height = getattr(run.policy, "threshold", level(result, getattr(run, loss).mean))
            mark(axes, interval_of(run.policy), height, label)
    name = "Shortest service period" if kind == "scheduled" else "Period of inspection"
    axes.set(xscale="log", xlabel="Lead" if setting == "lead" else result.labels.time_axis(name))
    over = (
        "the service periods, all changed together"
        if kind == "scheduled"
        else f"the {setting} and the threshold"
    )
    drawn = f"{loss.capitalize()} over {over}, from {found.runs} runs at each point."
    return picture(axes, _word_map(result, found, setting), drawn)


def _word_map(result: BanzakResult, found: SettingsMap, setting: str) -> str:
    loss, floor = result.goal.loss, result.goal.least_mtbf or 0
    if found.short.all():
        return "No setting on this map meets the floor on MTBF"
    if found.rematch is None:
        return f"The {loss} over the policy's settings, from few runs"
    rival, own = found.rematch
    this = (
        ("the best found" if result.search else "this policy")
        if own.policy
        else "running to failure"
    )
    misses_floor = floor and rival.mtbf.interval[0] < floor
    if misses_floor or own.minus(rival, loss).interval[0] <= 0.005 * getattr(own, loss).mean:
        return f"No setting on this map{' that meets the floor' if floor else ''} is clearly better than {this}"
    assert rival.policy is not None
    policy, gap = rival.policy, result.describe_gap(rival, own, this)
    value = (
        significant(interval_of(policy))
        if setting == "lead"
        else result.labels.about(interval_of(policy))
    )
    if isinstance(policy, Measuring):
        value += f" with a threshold of {number(policy.threshold)}"
    if isinstance(policy, Scheduled) and len(policy.services) > 1:
        return f"Scaling all the periods, so that the shortest is {value}, {gap}"
    return f"A {setting} of {value} {gap}"


def _draw_curve(axes: Any, result: BanzakResult, found: SettingsMap) -> None:
    intervals, values, short = found.intervals, level(result, found.losses[0]), found.short[0]
    axes.plot(intervals, values, ".-", color=BLUE)
    if short.any():
        axes.plot(intervals[short], values[short], "x", color=INK, label="Below the floor on MTBF")
    baseline, own = (
        level(result, result.goal.loss_of(run).mean) for run in (result.baseline, result.simulation)
    )
    style.mark_baseline(axes, baseline)
    axes.set(ylabel=level_axis(result), ylim=(0, 1.6 * max(baseline, own, values.min()) or 1))


def _draw_contours(axes: Any, result: BanzakResult, found: SettingsMap) -> None:
    grid, values, short = (
        (found.intervals, found.thresholds),
        level(result, found.losses),
        found.short,
    )
    # Colours are spent on the lower part of the surface, where the decision lies.
    low, high = values.min(), max(np.quantile(values, 0.8), values.min() * 1.001) or 1
    filled = axes.contourf(
        *grid, values, MaxNLocator(14).tick_values(low, high), cmap="viridis_r", extend="max"
    )
    axes.figure.colorbar(filled, ax=axes, label=level_axis(result))
    if short.any():
        axes.contourf(*grid, short * 1.0, [0.5, 1.5], colors="none", hatches=["//"])
        axes.fill(
            [], [], facecolor="none", edgecolor=INK, hatch="//", label="Below the floor on MTBF"
        )
    axes.set(ylabel="Threshold of wear", xlim=(grid[0][0], grid[0][-1]), ylim=(grid[1][0], 1))
    axes.grid(False)
