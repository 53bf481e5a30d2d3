"""Figures, tables and sentences for a forecast of wear, and for processes fitted to inspection records."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from maintlib._text import chance, clipped, counted, earned, interval_ends, number, rounded
from maintlib.display import figures, record
from maintlib.display.blocks import Block, Message, Section, say, section, supposing, table
from maintlib.display.figures import BLUE, GREEN, GREY, INK, ORANGE, RED, Picture, canvas, picture
from maintlib.distributions import Array
from maintlib.fitting.wear.fit import NAMES, Steps, WearFit
from maintlib.fitting.wear.remaining_life import UnitLife, fan
from maintlib.studies.degradation import BaranovResult
from maintlib.studies.sensitivity import sensitivity_rows
from maintlib.studies.units import Units

_COLOURS = {"auto": BLUE, "baranov": ORANGE, "gamma_process": BLUE, "hyperbolic": GREEN}
_MOST_PATHS = 40
_MOST_ROWS = 30
_MOST_READINGS = 300
_FEATURES = {
    "acceleration": "The speed of wear depends on the wear itself, as a crack's does",
    "running_in": "Running-in: fast wear at first, which dies away",
    "power": "Wear grows as a power of age",
    "unit_spread": "Units keep their own rates, which differ by over 5 %",
    "error": "A reading's error is large enough to matter beside a step's scatter",
}
_RANKS = (
    "A step's rank is the chance, under a process, of a smaller rise. If the process is right, the ranks are spread "
    "evenly from 0 to 1, whatever the wear. The table's largest error is the greatest gap from the diagonal below."
)


def _interval(result: BaranovResult) -> str:
    low, high = result.study.interval
    return f"wear {number(low)} to {number(high)}"


def _word_wear(result: BaranovResult, wear: float) -> str:
    return number(wear, 2 if result.fit else 3)


def _round_life(*ends: float) -> str:
    return " to ".join(dict.fromkeys(number(rounded(end)) for end in ends))


def headline(result: BaranovResult) -> Block:
    """Show the chances, and how sure they are."""
    tiles = [
        ("Still working", result.chance(result.survival)),
        (f"Working, with {_interval(result)}", result.chance(result.probability)),
        ("Mean wear, failures aside", _word_wear(result, result.mean_state)),
    ]
    if result.fit is None or result.uncertainty is None:
        certainty = (
            "The rates were given, not fitted. The kernel also fixes how widely wear scatters, and real wear often "
            "scatters far less: check it against inspection records before relying on these chances."
        )
    else:
        low, high = result.uncertainty.probability
        certainty = (
            f"The wear rate rests on {counted(result.fit.steps, 'step')} of {counted(result.fit.units, 'unit')}. "
            f"If the process is right, then with 95 % confidence the chance of working with {_interval(result)} is "
            f"{result.chance(low, high)}."
        )
    for first in result.units[:1]:
        left = f"{_round_life(*first.interval)} {result.labels.time_unit}"
        tiles.append((f"Remaining life of unit {clipped(first.unit)}, the most urgent", left))
    return record.headline(result, tiles, certainty)


def forecast(result: BaranovResult) -> Picture:
    """Draw the probability of each twentieth of the scale of wear, and of failure."""
    study, cuts, axes = result.study, np.linspace(0, 1, 21), canvas(height=3.5)
    aside, working = 100 * np.array(result.histogram(cuts))
    bars = {"x": cuts[:-1] + 0.025, "width": 0.045}
    figures.mark_range(axes, study.interval, "The interval asked about")
    axes.bar(height=working, **bars, color=BLUE, label="Still working")
    axes.bar(
        height=(aside - working).clip(min=0),
        bottom=working,
        **bars,
        color=RED,
        label="Failed on the way there",
    )
    axes.axvline(result.start, color=INK, linestyle=":", label="Wear at the start")
    axes.set(xlim=(-0.01, 1.01), ylim=(0, 1.4 * aside.max()), ylabel="Probability (%)")
    axes.set_xlabel(f"Wear after {result.labels.time(study.time)} (0 is new, 1 is worn out)")
    axes.legend(fontsize=9, ncols=2, loc="upper center", framealpha=0.9, edgecolor="none")
    return picture(
        axes,
        f"The chance of working with {_interval(result)} is {result.chance(result.probability)}",
        "Bars for twenty ranges of wear, each split into units that still work and units that have failed.",
    )


main_figure = forecast


def kernels(result: BaranovResult) -> Block:
    """Set the corrected kernel beside the paper's two formulas, which do not apply under `auto`."""
    if result.auto:
        return say()
    formulas = {
        "Failures aside: the paper's (8)": result.conditional_probability,
        "With failures: the corrected kernel": result.probability,
        "With failures taken at the interval's upper end: the paper's (15)": result.endpoint_probability,
    }
    rows = [[name, result.chance(probability)] for name, probability in formulas.items()]
    return table([f"Chance of {_interval(result)}", "Probability"], rows, best=1)


def over_time(result: BaranovResult) -> Picture:
    """Draw the forecast for each time up to twice the study's."""
    study, axes = result.study, canvas(height=3.3)
    times = np.linspace(0, 2 * study.time, 33 if result.auto else 81)[1:]
    ahead = [result.forecast(time=time) for time in times]
    axes.plot(times, [one.survival for one in ahead], color=BLUE, label="Chance of working")
    axes.plot(
        times,
        [one.probability for one in ahead],
        color=GREEN,
        label=f"... with {_interval(result)}",
    )
    axes.plot(
        times,
        [one.mean_state for one in ahead],
        color=ORANGE,
        linestyle="--",
        label="Mean wear, failures aside",
    )
    axes.axvline(study.time, color=GREY, linestyle=":")
    axes.set(xlim=(0, times[-1]), ylim=(-0.02, 1.02), ylabel="Probability, or wear")
    axes.set_xlabel(result.labels.time_axis("Time ahead"))
    return picture(
        axes,
        f"The chance of working is {result.chance(result.survival)} after {result.labels.time(study.time)}, "
        f"and {result.chance(ahead[-1].survival)} after twice as long",
        "The chance of working, that of working within the interval, and the mean wear, against time.",
    )


def _compare(
    result: BaranovResult, first: str, others: Sequence[tuple[str, Mapping[str, Any]]]
) -> Block:
    rows = [
        [
            name,
            result.chance(one["survival"]),
            result.chance(one["probability"]),
            _word_wear(result, one["mean_state"]),
        ]
        for name, one in [("As in the study", vars(result)), *others]
    ]
    return table(
        [first, "Working", f"Working, with {_interval(result)}", "Mean wear"], rows, best=0
    )


def modes(result: BaranovResult) -> Section:
    """Compare the study's modes of use. With none, show nothing."""
    return section(
        _compare(result, "Mode", [(one.name, vars(one)) for one in result.modes])
        if result.modes
        else None
    )


def sensitivity(result: BaranovResult) -> Block:
    """Change one input at a time."""
    changes = [(supposing(row["change"]), row) for row in sensitivity_rows(result)]
    return _compare(result, "Change", changes) + say(
        "" if changes else "The unit is new, and neither wears nor fails."
    )


def paths(
    times: Array, wear: Array, mean: Array, title: str, *, time_axis: str = "Time"
) -> Picture:
    """Draw sampled paths, each ending in a cross if it fails, and their mean with failures aside."""
    axes = canvas(height=3.4)
    for path in wear:
        axes.plot(times[path < 1], path[path < 1], color=BLUE, alpha=0.55, linewidth=1.1)
    if (failed := wear[wear[:, -1] == 1]).size:
        last = (failed < 1).sum(axis=1) - 1
        axes.plot(
            times[last],
            failed[np.arange(len(last)), last],
            "x",
            color=RED,
            label="Last seen working",
        )
    axes.plot(
        times, mean, color=INK, linewidth=2, linestyle="--", label="Mean wear, failures aside"
    )
    axes.set(xlabel=time_axis, ylabel="Wear", ylim=(0, 1), xlim=(times[0], times[-1]))
    return picture(
        axes,
        title,
        f"{len(wear)} sampled paths of wear against time, and their mean as a dashed line.",
    )


def pieces(counts: Sequence[int], sums: Sequence[float], limit: float) -> Picture:
    """Draw formula (15) summed over ever more pieces of one interval."""
    axes = canvas(height=3.1)
    axes.semilogx(counts, sums, "o-", color=BLUE, label="Formula (15), summed over the pieces")
    figures.mark_baseline(axes, limit, "The corrected kernel")
    axes.set(xlabel="Number of equal pieces", ylabel="Probability")
    return picture(
        axes,
        f"Merely cutting the interval raises (15) from {sums[0]:.3f} to {limit:.3f}",
        "The sum of (15) over equal pieces of one interval rises with their number, towards a dashed limit.",
    )


def _name(kind: str) -> str:
    return "The fitted model" if kind == "auto" else NAMES[kind][0].upper() + NAMES[kind][1:]


def evidence(fit: WearFit | None, time_axis: str = "Time") -> Section:
    """Show the records beside what each process would give, and the fits. Without records, show nothing."""
    if fit is None:
        return section()
    imitations, basis = _draw_imitations(fit, time_axis), _word_basis(fit)
    if fit.is_auto:
        rows = [[text, chance(fit.wear.support[name])] for name, text in _FEATURES.items()]
        features = table(["Do the paths show this?", "Probability"], rows)
        return section(
            imitations,
            features + say(f"{basis} Every forecast weighs each feature by its probability."),
        )
    remark = say(
        f"{basis} A lower AIC is a better fit, and a gap of 10 is decisive. "
        f"The intervals are approximate{', and allow for differences between units' if fit.units > 1 else ''}. "
        "Each process gives its rate its own meaning, so the rates need not agree."
    )
    return section(
        imitations,
        _list_candidates(fit.candidates, fit.wear.kind) + remark,
        say(_RANKS),
        _draw_ranks(fit),
    )


def _word_basis(fit: WearFit) -> str:
    gauge = fit.gauge
    scales: dict[float, str] = {1: "the measurement", 0: "the measurement's logarithm"}
    scale = scales.get(gauge.exponent, f"the measurement to the power {number(gauge.exponent)}")
    return (
        f"The model is {fit.wear}. It is fitted to {counted(fit.steps, 'step')} of {counted(fit.units, 'unit')}. "
        f"Wear is linear in {scale}, from 0 at {number(gauge.new, 8)} to 1 at {number(gauge.worn_out, 8)}."
    )


def _draw_imitations(fit: WearFit, time_axis: str) -> Picture:
    """Draw the records, and paths drawn from each fitted process at the same times."""
    fitted = [one.wear for one in fit.candidates if one.wear is not None] or [fit.wear]
    axes, generator = (
        canvas(1, 1 + len(fitted), height=3.1, sharex=True, sharey=True),
        np.random.default_rng(0),
    )
    for times, wear in fit.records.paths[:_MOST_PATHS]:
        every = 1 + len(times) // _MOST_READINGS
        times, wear = times[::every] - times[0], wear[::every]
        axes[0].plot(times, wear, color=INK, alpha=0.6, linewidth=0.9)
        for panel, one in zip(axes[1:], fitted, strict=True):
            imitation = fit.imitate(one, times, min(wear[0], 1), generator)
            panel.plot(times, imitation, color=_COLOURS[one.kind], alpha=0.7, linewidth=0.9)
    for panel, name in zip(
        axes, ["The records", *(_name(one.kind) for one in fitted)], strict=True
    ):
        panel.set_xlabel(time_axis)
        panel.set_title(name, fontsize=9)
        panel.axhline(1, color=GREY, linestyle="--", linewidth=1)
    axes[0].set(ylabel="Wear", ylim=(-0.03, 1.1))
    return picture(
        axes,
        f"The records {'differ from' if fit.warnings else 'resemble'} paths drawn from the fitted model"
        if fit.is_auto
        else f"Of the processes fitted, {NAMES[fitted[0].kind]} is the closest to the records",
        f"The wear of {counted(min(len(fit.records.paths), _MOST_PATHS), 'recorded unit')} against time, and beside it "
        "paths simulated from each fitted process.",
    )


def _list_candidates(candidates: Sequence[Any], used: str) -> Block:
    rows: list[list[Any]] = []
    for one in candidates:
        if one.wear is None:
            rows.append([f"{_name(one.kind)}: {one.failure}", None, None, None, None])
        else:
            rate = earned(one.wear.rate, *one.rate_interval)
            interval = " to ".join(interval_ends(*one.rate_interval))
            extra = one.aic - candidates[0].aic
            rows.append([_name(one.kind), rate, interval, round(extra, 1), f"{one.distance:.2f}"])
    header = ["Process", "Rate", "95 % confidence interval", "Extra AIC", "Largest error"]
    return table(header, rows, best=[one.kind for one in candidates].index(used))


def _draw_ranks(fit: WearFit) -> Picture:
    """Draw each process's probabilities against the records' frequencies, and the chosen one's against the wear."""
    axes, steps = canvas(1, 2, height=3.5), Steps(fit.records)
    shown = slice(None, None, 1 + fit.steps // 2000)
    for one in fit.candidates:
        if one.wear is not None:
            placed = np.sort(steps.ranks(one.wear))
            seen = (np.arange(len(placed)) + 0.5) / len(placed)
            axes[0].plot(
                placed[shown], seen[shown], color=_COLOURS[one.kind], label=_name(one.kind)
            )
    axes[0].plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1)
    axes[0].set(
        xlabel="Rank of a step under the process", ylabel="Share of steps with a lower rank"
    )
    axes[0].set_title("A right process would follow the diagonal", fontsize=10)
    axes[1].plot(
        steps.start[shown],
        steps.ranks(fit.wear)[shown],
        ".",
        color=_COLOURS[fit.wear.kind],
        alpha=0.6,
    )
    axes[1].set(
        xlabel="Wear at the start of the step",
        ylabel="Rank under the process used",
        ylim=(-0.03, 1.03),
    )
    axes[1].set_title(
        f"A right process would show no trend\n(the correlation here is {fit.trend:.2f})",
        fontsize=10,
    )
    distance = next(one.distance for one in fit.candidates if one.kind == fit.wear.kind)
    return picture(
        axes,
        f"The probabilities of {NAMES[fit.wear.kind]} differ from the records by up to {distance:.2f}",
        "A step's rank is the process's probability of a smaller rise. Left: the distribution of the ranks under each "
        "process. Right: the ranks against the wear at the start of the step.",
    )


def units(
    fit: WearFit | None,
    rows: Sequence[UnitLife],
    within: float,
    labels: Units,
    heading: str | None = "Which unit next?",
) -> Section:
    """Rank the units in service, and draw the most urgent ones' forecasts. With none, show nothing."""
    if fit is None or not rows:
        return section()
    shown = rows[:_MOST_ROWS]
    columns: dict[str, list[Any]] = {
        "Unit": [row.unit for row in shown],
        "Last reading": [row.reading for row in shown],
        labels.time_axis("At"): [row.time for row in shown],
        labels.time_axis("Remaining life"): [_round_life(row.life) for row in shown],
        "Its 95 % prediction interval": [_round_life(*row.interval) for row in shown],
        f"Wears out within {labels.time(within, 3)}": [chance(row.chance) for row in shown],
    }
    if rows[0].action:
        columns["Action due"] = [row.action for row in shown]
    listed = table(list(columns), zip(*columns.values(), strict=True))
    remark = say(
        Message(
            "A unit counts as in service if its last reading is short of the worn-out level. Its remaining useful life "
            "is the median time from that reading to that level, under `kind: auto`. Other causes of failure are left "
            "aside."
        ),
        Message(f"The result's `units` lists all {len(rows):,}.") if len(rows) > _MOST_ROWS else "",
    )
    return section(listed + remark, _draw_fans(fit, rows[:6], labels), heading=heading)


def _draw_fans(fit: WearFit, rows: Sequence[UnitLife], labels: Units) -> Picture:
    lines, gauge, first = 1 + (len(rows) > 3), fit.gauge, rows[0]
    axes = canvas(
        lines, math.ceil(len(rows) / lines), height=1 + 2.1 * lines, sharey=True, squeeze=False
    )
    for panel, row in zip(axes.flat, rows, strict=False):
        (times, wear), (ahead, quantiles) = fit.records.units[row.unit], fan(fit, row)
        bands = gauge.measurement(quantiles.clip(max=1))
        panel.plot(
            times,
            gauge.measurement(wear),
            ".-",
            color=INK,
            linewidth=0.8,
            markersize=4,
            label="Readings",
        )
        panel.plot(
            ahead[quantiles[2] < 1], bands[2, quantiles[2] < 1], color=BLUE, label="Median forecast"
        )
        panel.fill_between(
            ahead, bands[1], bands[3], color=BLUE, alpha=0.4, linewidth=0, label="50 %"
        )
        panel.fill_between(
            ahead, bands[0], bands[4], color=BLUE, alpha=0.18, linewidth=0, label="95 %"
        )
        panel.axhline(gauge.worn_out, color=RED, linestyle="--", linewidth=1, label="Worn out")
        panel.set_title(
            f"Unit {clipped(row.unit, 16)}: about {_round_life(row.life)} left", fontsize=9
        )
    for panel in axes.flat[len(rows) :]:
        panel.set_visible(False)
    axes[0, 0].figure.supylabel("Measurement", fontsize=10)
    axes[-1, (axes.shape[1] - 1) // 2].set_xlabel(labels.time_axis("Time"))
    figures.legend_below(axes[0, 0])
    return picture(
        axes,
        f"Unit {clipped(first.unit)} is the most urgent, with {_round_life(*first.interval)} {labels.time_unit} left",
        f"The readings of {counted(len(rows), 'unit')} against time, each continued by a fan of forecasts.",
    )
