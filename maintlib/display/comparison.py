"""Figures, tables and sentences for the strategies side by side."""

import math

import numpy as np

from maintlib._errors import ConvergenceError, InputError
from maintlib._text import number, percent, rounded, significant
from maintlib.display import figures as style, simulation
from maintlib.display.blocks import Block, Message, Section, say, section, supposing, table
from maintlib.display.figures import BLUE, GREY, INK, RED, Picture, canvas, picture
from maintlib.display.simulation import (
    formula_check as formula_check,
    level,
    level_axis,
    records as records,
    unbroken,
)
from maintlib.models.simulation.diagnostics import split_loss
from maintlib.numerics.confidence import Z95
from maintlib.studies.sensitivity import sensitivity_rows
from maintlib.studies.simulation.checks import BLIND, STRATEGIES
from maintlib.studies.simulation.comparison import ComparisonResult

_CLOSE = 0.015  # a search can miss a strategy's best by about this share
_NAMES = {
    "none": "Run to failure",
    "scheduled": "Scheduled",
    "condition": "On condition",
    "adaptive": "Adaptive",
}


def _runner_up(result: ComparisonResult) -> str:
    """Say how the best strategy stands to the next that does something else."""
    best = result.simulation
    name = next(
        (name for name, other in result.optima.items() if other.policy != best.policy), None
    )
    if name is None:
        return "The search of every strategy ended at doing nothing."
    if not result.optima[name].feasible:
        return (
            "No other strategy is sure to meet the floor on MTBF."
            if result.optima[result.best].feasible
            else ""
        )
    other = result.simulations[name]
    standing = result.describe_gap(best, other, f"the runner-up, {STRATEGIES[name]},").rstrip(",")
    is_close = result.goal.loss_of(best).mean > (1 - _CLOSE) * result.goal.loss_of(other).mean
    return (
        f"It {standing}. So small a gap is no ground for a choice."
        if is_close
        else f"It {standing}."
    )


def headline(result: ComparisonResult) -> Block:
    """Show the best strategy, what it saves, and how sure that is."""
    runs = f"Each strategy had {result.replications:,} runs, on random numbers that its search did not use."
    if result.saved:
        runs += f" With 95 % confidence the best saves {simulation.in_percent(result.saved)}."
    return simulation.show_headline(result, f"{runs} {_runner_up(result)}")


def side_by_side(result: ComparisonResult) -> Picture:
    """Draw each strategy's cost, mean time between failures and availability, with their intervals."""
    units, axes = result.labels, canvas(1, 3, height=3.0, sharey=True)
    labels = (f"Cost\n({units.rate_unit})", f"MTBF\n({units.time_unit})", "Availability\n(%)")
    for panel, name, label in zip(axes, ("cost_rate", "mtbf", "utilisation"), labels, strict=True):
        for row, (strategy, run) in enumerate(result.simulations.items()):
            value = getattr(run, name).scaled(100 if name == "utilisation" else 1)
            if value.mean == math.inf:
                panel.text(
                    0.05,
                    row,
                    "no failure",
                    transform=panel.get_yaxis_transform(),
                    va="center",
                    color=GREY,
                )
                continue
            colour = RED if strategy == result.best else BLUE
            panel.errorbar(
                value.mean, row, xerr=Z95 * value.standard_error, fmt="o", color=colour, capsize=3
            )
            words = (
                percent(value.mean / 100, 4)[:-2]
                if name == "utilisation"
                else significant(value.mean, 3)
            )
            panel.annotate(
                words,
                (value.mean, row),
                (0, 6),
                textcoords="offset points",
                ha="center",
                fontsize=8,
            )
        panel.margins(x=0.2)
        panel.set(xlabel=label, xlim=(None if name == "utilisation" else 0, None))
        panel.locator_params(axis="x", nbins=3)
    if result.goal.least_mtbf:
        axes[1].axvline(result.goal.least_mtbf, color=INK, linestyle=":", label="Floor on MTBF")
        axes[1].set_xlim(right=max(axes[1].get_xlim()[1], 1.1 * result.goal.least_mtbf))
        style.legend_below(axes[1])
    axes[0].set_yticks(range(len(_NAMES)), list(_NAMES.values()))
    axes[0].set_ylim(len(_NAMES) - 0.5, -0.7)
    title = f"{STRATEGIES[result.best].capitalize()} has the least {result.goal.loss}"
    if result.goal.least_mtbf:
        met = result.optima[result.best].feasible
        title = (
            f"{title} of those that meet the floor"
            if met
            else "No strategy is sure to meet the floor on MTBF"
        )
    return picture(
        axes, title, "Three panels with a dot and a 95 % confidence interval for each strategy."
    )


def figures(result: ComparisonResult) -> Block:
    """Show every figure of every strategy, and how far each lies behind the best on common random numbers."""
    runs, strategies = (
        {_NAMES[name]: run for name, run in result.simulations.items()},
        result.strategies.values(),
    )
    excess = [unbroken(level(result, strategy.excess)) for strategy in strategies]
    rows = [[level_axis(result, f"Extra {result.goal.loss} over the best"), *excess]]
    if result.goal.least_mtbf:
        rows.append(
            [
                "Meets the floor on MTBF",
                *("yes" if strategy.feasible else "no" for strategy in strategies),
            ]
        )
    return simulation.show_figures(result, runs, *rows)


def policies(result: ComparisonResult) -> Block:
    """Say each strategy's best policy in full."""
    found = {
        name: result.rounded(result.optima[name]) for name in result.simulations if name != "none"
    }
    nothing = "nothing found beats running to failure"
    rows = [
        [_NAMES[name], result.describe(policy) if policy else nothing]
        for name, policy in found.items()
    ]
    block = table(["Strategy", "Its best policy"], rows)
    block += simulation.instructions(result, found["adaptive"] or found["condition"])
    if found["scheduled"]:
        block += say("The schedule of service:") + simulation.instructions(
            result, found["scheduled"]
        )
    return block


def breakdown(result: ComparisonResult) -> Picture | None:
    """Draw the main figure, unless the best strategy has no cost or downtime to split."""
    return main_figure(result) if result.goal.loss_of(result.simulation).mean else None


def main_figure(result: ComparisonResult) -> Picture:
    """Draw each strategy's cost or downtime, split into repairs, services and visits."""
    loss = result.goal.loss
    parts = np.array([split_loss(run, loss).sum(axis=0) for run in result.simulations.values()])
    best = parts[list(_NAMES).index(result.best)]
    axes = simulation.draw_bars(result, list(_NAMES.values()), parts, height=2.8)
    title = f"Under the best strategy, repairs make {percent(round(best[0] / (best.sum() or 1), 5), 2)} of the {loss}"
    return picture(
        axes, title, f"A bar for each strategy's {loss}, split into repairs, services and visits."
    )


def inspection(result: ComparisonResult) -> Section:
    """Say what measuring wear is worth, and draw how an error of measurement wears that away."""
    found, worth = result.inspection, say(_worth(result))
    if found.break_even_error == 0:
        beaten = f"was not found to beat {STRATEGIES[found.against]}"
        return section(
            worth, say(f"Even with perfect readings, inspection at a fixed period {beaten}.")
        )
    rows = []
    for step in found.errors:
        settings = rounded(step.policy.get("period", math.inf)), step.policy.get("threshold")
        rows.append([step.measurement_error, *settings, str(level(result, step.worth))])
    header = [
        "Error",
        result.labels.time_axis("Best period"),
        "Best threshold",
        level_axis(result, "Worth"),
    ]
    note = "The period and the threshold were searched again for each error."
    if result.system.column("units").max() > 1:
        note += " A group's failed units are still counted without error."
    return section(worth, _draw_errors(result), table(header, rows) + say(note))


def _worth(result: ComparisonResult) -> str:
    found, units, loss = result.inspection, result.labels, result.goal.loss
    seeing, blind, rival = (
        result.optima[found.strategy],
        result.optima[found.against],
        STRATEGIES[found.against],
    )
    if seeing.feasible != blind.feasible:
        return f"The floor on MTBF is sure to be met only {'with' if seeing.feasible else 'without'} measuring wear."
    if not seeing.feasible:
        return "No strategy is sure to meet the floor on MTBF, so here they are ranked by their failures."
    if seeing.policy is None:
        return "Measuring wear is worth nothing here: no policy of inspection was found to beat running to failure."
    words = (
        f"The best strategy that does not measure wear is {rival}. The best that does, {STRATEGIES[found.strategy]}, "
        f"{result.describe_gap(seeing.simulation, blind.simulation, rival)}."
    )
    if found.worth.interval[0] <= 0 or not seeing.simulation.inspections.mean:
        return words

    def amount(figure: object) -> str:
        return units.in_money(str(figure)) if loss == "cost" else f"{figure} {units.time_unit}"

    verb = "cost" if loss == "cost" else "took"
    words += f" Over the horizon that is worth {amount(found.worth)}."
    try:
        price = result.break_even_price
    except (ConvergenceError, InputError) as error:
        return f"{words} There is no break-even price: {error}."
    rise = price - (result.study.diagnosis_cost if loss == "cost" else result.study.diagnosis_time)
    limit = f"about {amount(significant(rise))} more, or {significant(price)} in all"
    return f"{words} With its settings chosen anew, it would go on paying until each inspection {verb} {limit}."


def _draw_errors(result: ComparisonResult) -> Picture:
    found, rival = result.inspection, STRATEGIES[result.inspection.against]
    low, high = found.break_even_between
    blind = level(result, result.goal.loss_of(result.simulations[found.against]).mean)
    errors = np.array([step.measurement_error for step in found.errors])
    levels = blind - level(result, np.array([step.worth.mean for step in found.errors]))
    margins = level(result, Z95 * np.array([step.worth.standard_error for step in found.errors]))
    axes = canvas(height=3.4)
    axes.errorbar(
        errors,
        levels,
        margins,
        fmt="o-",
        color=BLUE,
        capsize=3,
        label="Inspection at a fixed period",
    )
    style.mark_baseline(axes, blind, rival.capitalize())
    short = np.array([not step.feasible for step in found.errors])
    if short.any():
        axes.plot(
            errors[short],
            levels[short],
            "x",
            color=INK,
            ms=10,
            zorder=6,
            label="Below the floor on MTBF",
        )
    title = f"Inspection still beats {rival} when a reading is off by {number(low)}"
    if high < math.inf:
        title = f"Inspection stops paying at an error between {number(low)} and {number(high)}"
        if (
            not short.any()
            and result.optima[found.against].feasible
            and found.errors[-1].policy["kind"] != "none"
        ):
            title = (
                f"Inspection stops paying at an error of about {number(found.break_even_error, 2)}"
            )
            style.mark_best(axes, found.break_even_error, blind, "Break-even")
    axes.set(
        xlabel="Error of a reading (standard deviation; wear runs from 0 to 1)",
        ylabel=level_axis(result),
    )
    axes.set_ylim(0, 1.25 * max(levels.max(), blind) or 1)
    return picture(
        axes, title, f"{result.goal.loss.capitalize()} against the error of measurement."
    )


def both_wears(result: ComparisonResult) -> Block:
    """Show each strategy at its own best under the paper's wear, and under wear that wanders."""
    try:
        found, loss = result.by_wear, result.goal.loss
    except InputError as error:
        return say(f"The strategies could not be searched under the other kind of wear: {error}.")
    rows, winners = [], {wear: next(iter(optima)) for wear, optima in found.items()}
    for name, label in _NAMES.items():
        for wear, optima in list(found.items())[: 1 if name in BLIND else 2]:
            run, missed = (
                optima[name].simulation,
                "" if optima[name].feasible else " (misses the floor on MTBF)",
            )
            policy = result.describe(result.rounded(optima[name]))
            figures = unbroken(level(result, getattr(run, loss))), unbroken(run.mtbf)
            rows.append([label, "either" if name in BLIND else wear, *figures, policy + missed])
    paper, diffusion = (STRATEGIES[winners[wear]] for wear in ("paper", "diffusion"))
    words = f"The best strategy is {paper} under the paper's wear, but {diffusion} under diffusion."
    if paper == diffusion:
        words = f"The best strategy is {paper} under both kinds of wear."
    header = [
        "Strategy",
        "Wear",
        level_axis(result),
        result.labels.time_axis("MTBF"),
        "Its best policy",
    ]
    return say(words) + table(header, rows)


def sensitivity(result: ComparisonResult) -> Block:
    """Change one input at a time, keep each strategy's settings, and show which strategy then does best."""
    try:
        found = sensitivity_rows(result)
    except InputError as error:
        return say(Message(str(error), result.typed))
    rows = []
    for row in found:
        levels = [significant(level(result, loss), 3) for loss in row[result.goal.loss].values()]
        best = " or ".join(
            _NAMES.get(name, "none meets the floor") for name in row["best"].split(" or ")
        )
        rows.append([supposing(row["change"]), *levels, best.capitalize()])
    note = (
        f"{level_axis(result)} over {found[0]['replications']:,} runs, when one input changes and each strategy keeps "
        "its settings. Where the runs cannot tell two strategies apart, both are named."
    )
    if result.goal.least_mtbf:
        note += " A strategy that falls clearly below the floor on MTBF cannot be the best."
    return say(note) + table(["Change", *_NAMES.values(), "Best"], rows)
