"""Figures, tables and sentences for a series system that is renewed at a fixed period: Kashtanov's model."""

import math
from functools import partial
from typing import Any

import numpy as np

from maintlib._text import chance, clipped, counted, number, percent, told_apart
from maintlib.display import figures, record
from maintlib.display.blocks import Block, Message, Section, say, section, supposing, table
from maintlib.display.figures import BLUE, GREY, ORANGE, Picture, canvas, picture
from maintlib.display.lifetimes import fit_table
from maintlib.distributions import Array
from maintlib.studies.block_replacement import NAMES, KashtanovResult, loss
from maintlib.studies.sensitivity import sensitivity_rows

_LOSSES = {"utilisation": "Time stopped", "mission_success": "Missions failed"}
_MOST_BARS = 10


def _word(result: KashtanovResult, criterion: str, value: float, digits: int | None = None) -> str:
    if criterion != "cost_rate":
        return result.word_probability(value)
    return result.word_figure(value, digits) if value < math.inf else "without limit"


def _share(result: KashtanovResult, share: float) -> str:
    return result.word_share(share) if -math.inf < share < 1e9 else "no bound"


def headline(result: KashtanovResult) -> Block:
    """Show the decision, what it saves, and how sure it is."""
    units, best = result.labels, result.cost_rate
    tiles = [
        ("Period of renewal", result.word_period("cost_rate"))
        if best.period < math.inf
        else record.RUN_TO_FAILURE
    ]
    tiles.append((f"Cost ({units.rate_unit} of operation)", _word(result, "cost_rate", best.value)))
    tiles += [
        (f"{NAMES[name]} then", _word(result, name, value)) for name, value in best.others.items()
    ]
    if result.at_period:
        tiles.append(("Cost saved against today's period", _share(result, result.at_period.saving)))
    rounding = (
        " Rounding the cheapest period gives up under 0.5 %."
        if result.advised_period != best.period
        else ""
    )
    return record.headline(result, tiles, _certainty(result) + rounding)


def _certainty(result: KashtanovResult) -> str:
    best, doubt = result.cost_rate, result.uncertainty
    if doubt is None or result.fit is None:
        given = "The lives were given, not fitted to records, so the answer is only as sure as those distributions."
        if best.period == math.inf:
            return given
        return f"A period of {result.labels.span(*best.near_best)} keeps the cost within 1 % of its least. {given}"

    failures = sum({fit.life: fit.failures for fit in result.fit.values()}.values())
    basis = f"It rests on {counted(failures, 'recorded failure')}"
    basis += (
        ", and takes the lives that were not fitted as exact."
        if len(result.fit) < len(result.elements)
        else "."
    )
    if best.period == math.inf:
        return f"{basis} The chance that some period would save anything is {chance(doubt.probability_pays)}."
    if result.saving is None:
        return f"{basis} With 95 % confidence the cheapest period is {result.labels.interval(*doubt.period)}."
    low, high = doubt.saving
    saving = result.word_shares(low, high) if low > -math.inf else f"at most {_share(result, high)}"
    return (
        f"{basis} The chance that this period costs less than running to failure is "
        f"{chance(doubt.probability_period_pays)}. With 95 % confidence the saving is {saving}, "
        f"and the cheapest period is {result.labels.interval(*doubt.period)}."
    )


def curves(result: KashtanovResult, *criteria: str) -> Picture:
    """Draw criteria against the period: those named, such as "cost_rate", or else all that the study has."""
    criteria = criteria or result.system.criteria
    panels = np.atleast_1d(canvas(len(criteria), height=1.7 + 1.8 * len(criteria), sharex=True))
    best = [getattr(result, name).period for name in criteria]
    periods, wide = _choose_periods(result, best)
    for axes, name in zip(panels, criteria, strict=True):
        _draw_criterion(axes, result, name, periods)
    panels[-1].set(
        xscale="log" if wide else "linear", xlim=(periods[0] if wide else 0, periods[-1])
    )
    panels[-1].set_xlabel(result.labels.time_axis("Operating time between renewals"))
    finite = [period for period in best if period < math.inf]
    if not finite:
        title = "No period beats running to failure"
    elif len(finite) < len(best):
        paying = " and ".join(
            NAMES[name].lower() for name, at in zip(criteria, best, strict=True) if at < math.inf
        )
        title = f"Planned renewal improves only the {paying}"
    elif len(best) == 1:
        extreme = "least" if criteria[0] == "cost_rate" else "greatest"
        title = f"{NAMES[criteria[0]]} is {extreme} with renewals {result.word_period(criteria[0])} apart"
    elif max(best) < 1.0001 * min(best):
        title = f"By every criterion the best period is {result.word_period(criteria[0])}"
    else:
        span = (
            partial(result.labels.interval, digits=result.digits)
            if result.fit
            else result.labels.span
        )
        title = f"The criteria ask for periods from {span(min(best), max(best))}"
    drawn = ", ".join(NAMES[name].lower() for name in criteria)
    return picture(
        panels,
        title,
        f"Curves of {drawn} against the period, each with its optimum marked if it has one.",
    )


def main_figure(result: KashtanovResult) -> Picture:
    """Draw the cost against the period."""
    return curves(result, "cost_rate")


def _choose_periods(result: KashtanovResult, best: list[float]) -> tuple[Array, bool]:
    """Choose the periods to draw, and whether they need a logarithmic axis."""
    grid, means = result.system.grid, result.system.means
    marked = [period for period in best if period < math.inf]
    ends = marked if len(marked) == len(best) else [*marked, min(means), max(means)]
    today = [result.at_period.period] if result.at_period else []
    first, last = (
        min(ends + today),
        min(max(3.2 * max(ends), 1.25 * max(today, default=0)), grid[-1]),
    )
    wide = first < last / 25
    even = np.geomspace(first / 8, last, 400) if wide else np.linspace(0, last, 400)[1:]
    fine = grid[(grid > even[0]) & (grid < last)]
    return np.union1d(even, np.append(fine[:: 1 + len(fine) // 20_000], marked)), wide


def _draw_criterion(axes: Any, result: KashtanovResult, name: str, periods: Array) -> None:
    best, scale = getattr(result, name), 1 if name == "cost_rate" else 100
    values = result.system.curve(name, periods)
    axes.plot(periods, scale * values, color=BLUE)
    levels = [best.value, values[-1] if best.period == math.inf else best.value]
    if (
        best.pays_until is None
        and best.run_to_failure < math.inf
        and (name == "cost_rate" or best.run_to_failure > 0)
    ):
        figures.mark_baseline(axes, scale * best.run_to_failure)
        # A baseline far from the optimum would flatten the curve, so it is let fall off the figure.
        if best.saving < 0.9:
            levels.append(best.run_to_failure)
    if best.period < math.inf:
        near = (
            "Loss within 1 %\nof the least"
            if name == "cost_rate" or best.value > 0.5
            else "Within 1 %"
        )
        figures.mark_range(axes, np.clip(best.near_best, periods[0], periods[-1]), near)
        label = "Best" if result.fit else f"Best, {number(best.period)}"
        figures.mark_best(axes, best.period, scale * best.value, label)
    if result.at_period and (today := getattr(result.at_period, name)) < math.inf:
        figures.mark_given(axes, result.at_period.period, scale * today, "Today")
        levels.append(today)
    if name == "cost_rate":
        axes.set_ylim(0, 1.7 * min(max(levels), 1e300) or 1)
        axes.set_ylabel(f"Cost\n({result.labels.rate_unit})")
    else:
        room = (
            max(
                max(levels) - min(levels), 0.5 * min(best.value, 1 - best.value), 1e-12 * best.value
            )
            or 0.01
        )
        axes.set_ylim(100 * max(min(levels) - 0.7 * room, 0), 100 * (max(levels) + 0.25 * room))
        axes.set_ylabel(f"{NAMES[name]} (%)")
    figures.legend_beside(axes)


def trade_offs(result: KashtanovResult) -> Block:
    """Show what is lost by each criterion, at its own optimum and at the others'."""
    criteria, units = result.system.criteria, result.labels
    best = {name: getattr(result, name) for name in criteria}
    plans = [
        (f"Best for {NAMES[name].lower()}", at.period, {name: at.value} | at.others)
        for name, at in best.items()
    ]
    if result.at_period:
        plans.append(("Today", result.at_period.period, vars(result.at_period)))
    never = "Run to failure, in the far future" if result.cost_rate.pays_until else "Run to failure"
    plans.append((never, math.inf, result.system.limits))

    digits = max(
        told_apart([loss(name, values[name]) for *_, values in plans], result.digits)
        for name in criteria
    )
    digits = min(digits, 4)

    def cell(name: str, value: float) -> str:
        lost, least = max(loss(name, value), 0), loss(name, best[name].value)
        extra = lost / least - 1 if least > 0 else 0
        figure = (
            _word(result, name, lost, digits)
            if name == "cost_rate"
            else percent(lost, min(digits, 3))
        )
        return figure + (
            f" (+{percent(extra, 3 if extra >= 1 else 2)})" if 1e-4 <= extra < 1e4 else ""
        )

    rows = []
    for policy, period, values in plans:
        when = period if policy == "Today" else result.word_figure(period)
        rows.append([policy, when, *(cell(name, values[name]) for name in criteria)])
    header = [
        "Policy",
        units.time_axis("Period"),
        units.rate_axis("Cost"),
        *(_LOSSES[name] for name in criteria[1:]),
    ]
    endless = "Under minimal repair an element that wears out fails ever more often, so the system cannot run for ever."
    return table(header, rows, best=0) + say(
        "Time stopped is 100 % less the availability. Brackets show the excess over the least in that column.",
        endless if result.cost_rate.run_to_failure == math.inf else "",
        f"A mission lasts {units.time(result.study.mission)}." if result.mission_success else "",
    )


def drivers(result: KashtanovResult) -> Section:
    """Show which elements cause the failures, the repair time and the repair cost, at the cheapest period."""
    period, ranked = (
        result.cost_rate.period,
        sorted(result.elements, key=lambda one: (-one.cost, -one.failures)),
    )
    when = (
        "Running to failure"
        if period == math.inf
        else f"With renewals {result.word_period('cost_rate')} apart"
    )
    rate = sum(one.failure_rate for one in ranked)
    if rate < 1e-300 or (period < math.inf and rate * period < 1e-6):
        return section(say(f"{when}, failures are too rare to count."))
    between = result.labels.about(1 / rate) if result.fit else result.labels.time(1 / rate, 3)
    often = f"once in {between} of operation" if rate < math.inf else "ever more often"
    sentence = say(f"{when}, the system fails {often}.")
    if len(ranked) == 1:
        return section(sentence)
    names = [clipped(one.name, 30) for one in ranked]
    if len(names) > _MOST_BARS:
        names[_MOST_BARS - 1 :] = [f"{len(names) - _MOST_BARS + 1:,} others"]
    axes, rows = canvas(height=1.5 + 0.56 * len(names)), np.arange(len(names))
    bars = (
        ("cost", "Repair cost", BLUE),
        ("downtime", "Repair time", ORANGE),
        ("failures", "Failures", GREY),
    )
    for place, (key, label, colour) in enumerate(bars):
        shares = np.add.reduceat(
            [100 * getattr(one, key) for one in ranked], rows
        )  # the last row sums the rest
        drawn = axes.barh(rows + 0.26 * (place - 1), shares, 0.24, color=colour, label=label)
        axes.bar_label(
            drawn,
            ["under 0.1" if 0 < x < 0.1 else f"{x:.1f}" for x in shares],
            padding=3,
            fontsize=7.5,
        )
    axes.set(xmargin=0.08, xlabel="Share of the system's total (%)")
    figures.label_rows(axes, names)
    figures.legend_beside(axes)
    costliest, worst = ranked[0], max(ranked, key=lambda one: one.failures)
    title = f"'{clipped(worst.name, 30)}' causes {_share(result, worst.failures)} of the failures"
    if costliest.cost > 0:
        other = f", and '{clipped(costliest.name, 30)}'" if costliest is not worst else " and"
        title += f"{other} {_share(result, costliest.cost)} of the repair cost"
    return section(
        picture(axes, title, "Bars of each element's shares, the costliest first."), sentence
    )


def fitted_lives(result: KashtanovResult) -> Section:
    """Show the lives that were fitted to records. With none, show nothing."""
    doubt = result.uncertainty
    if not result.fit or not doubt:
        return section()
    method = Message(
        f"The cheapest period was found again for {doubt.replicates:,} bootstrap samples ({doubt.method}). "
        "This measures sampling error. It covers the choice of distribution only with `kind: auto`."
    )
    names = {f"elements.{n}.life": f"{n + 1}. {one.name}" for n, one in enumerate(result.elements)}
    fits = {names[place]: fit for place, fit in result.fit.items()}
    return section(fit_table(fits), say(method), heading="The lives that were fitted")


def sensitivity(result: KashtanovResult) -> Block:
    """Change one input at a time. Show the cheapest period then, and what keeping to the recommendation would lose."""
    rows = []
    for row in sensitivity_rows(result):
        lost = None if row["regret"] is None else _share(result, row["regret"])
        rows.append([supposing(row["change"]), result.word_figure(row["period"]), lost])
    kept_to = (
        "running to failure" if result.cost_rate.period == math.inf else "keeping to the advice"
    )
    return table(
        ["Change", result.labels.time_axis("Cheapest period"), f"Extra cost from {kept_to}"], rows
    )
