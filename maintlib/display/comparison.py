"""Figures, tables and sentences for the strategies side by side."""

import math

import numpy as np
from matplotlib.axes import Axes

from maintlib._errors import ConvergenceError, InputError
from maintlib._text import number, percent, rounded, significant
from maintlib.display.blocks import Block, Message, Section, say, section, supposing, table
from maintlib.display.figures import (
    BLUE,
    GREY,
    INK,
    RED,
    Picture,
    canvas,
    legend_below,
    mark_baseline,
    mark_best,
    picture,
)
from maintlib.display.simulation.formats import (
    in_percent,
    loss_amount,
    loss_rate,
    rate_factor,
    rate_label,
    shown_figure,
    unbroken,
)
from maintlib.display.simulation.pictures import draw_bars
from maintlib.display.simulation.summary import instructions, records as records, show_headline
from maintlib.display.simulation.tables import formula_check as formula_check, show_figures
from maintlib.models.simulation.comparison import WITHOUT_INSPECTION
from maintlib.models.simulation.runs import split_loss
from maintlib.models.simulation.search import Optimum
from maintlib.numerics.confidence import Z95
from maintlib.studies.sensitivity import sensitivity_rows
from maintlib.studies.simulation.comparison_result import BETWEEN_TIES, ComparisonResult
from maintlib.studies.simulation.wording import STRATEGIES

_CLOSE = 0.015  # a search can miss a strategy's best by about this share
_LABELS = {
    "none": "Run to failure",
    "scheduled": "Scheduled",
    "condition": "On condition",
    "adaptive": "Adaptive",
}


# The ranking


def headline(result: ComparisonResult) -> Block:
    """Show the best strategy, what it saves, and how sure that is."""
    sampling = (
        f"Each strategy had {result.replications:,} runs, "
        "on random numbers that its search did not use."
    )
    if result.saved:
        sampling += f" With 95 % confidence the best saves {in_percent(result.saved)}."
    return show_headline(result, f"{sampling} {_word_runner_up(result)}")


def _word_runner_up(result: ComparisonResult) -> str:
    """Say how the best strategy stands to the next that does something else."""
    best = result.simulation
    others = [name for name, optimum in result.optima.items() if optimum.policy != best.policy]
    if not others:
        return "The search of every strategy ended at doing nothing."
    name = others[0]
    if not result.optima[name].feasible:
        if result.optima[result.best].feasible:
            return "No other strategy is sure to meet the floor on MTBF."
        return ""

    runner_up = result.simulations[name]
    gap = result.describe_gap(best, runner_up, f"the runner-up, {STRATEGIES[name]},")
    words = f"It {gap.rstrip(',')}."
    if result.goal.loss_of(best).mean > (1 - _CLOSE) * result.goal.loss_of(runner_up).mean:
        words += " So small a gap is no ground for a choice."
    return words


def side_by_side(result: ComparisonResult) -> Picture:
    """Draw each strategy's cost, MTBF and availability, with their confidence intervals."""
    units = result.labels
    panels = canvas(1, 3, height=3.0, sharey=True)
    cost_panel, mtbf_panel, availability_panel = panels
    _draw_figure(cost_panel, result, "cost_rate", f"Cost\n({units.rate_unit})")
    _draw_figure(mtbf_panel, result, "mtbf", f"MTBF\n({units.time_unit})")
    _draw_figure(availability_panel, result, "utilisation", "Availability\n(%)")

    floor = result.goal.least_mtbf
    if floor:
        mtbf_panel.axvline(floor, color=INK, linestyle=":", label="Floor on MTBF")
        mtbf_panel.set_xlim(right=max(mtbf_panel.get_xlim()[1], 1.1 * floor))
        legend_below(mtbf_panel)
    cost_panel.set_yticks(range(len(_LABELS)), list(_LABELS.values()))
    cost_panel.set_ylim(len(_LABELS) - 0.5, -0.7)

    title = f"{STRATEGIES[result.best].capitalize()} has the least {result.goal.loss}"
    if floor and result.optima[result.best].feasible:
        title += " of those that meet the floor"
    elif floor:
        title = "No strategy is sure to meet the floor on MTBF"
    description = "Three panels with a dot and a 95 % confidence interval for each strategy."
    return picture(panels, title, description)


def _draw_figure(axes: Axes, result: ComparisonResult, name: str, label: str) -> None:
    """Draw one figure of every strategy, each on its own row."""
    is_availability = name == "utilisation"
    for row, (strategy, simulation) in enumerate(result.simulations.items()):
        figure = shown_figure(simulation, name)
        if figure.mean == math.inf:
            transform = axes.get_yaxis_transform()
            axes.text(0.05, row, "no failure", transform=transform, va="center", color=GREY)
            continue

        colour = RED if strategy == result.best else BLUE
        margin = Z95 * figure.standard_error
        axes.errorbar(figure.mean, row, xerr=margin, fmt="o", color=colour, capsize=3)
        if is_availability:
            words = percent(figure.mean / 100, 4)[:-2]  # the axis has the sign
        else:
            words = significant(figure.mean, 3)
        axes.annotate(
            words, (figure.mean, row), (0, 6), textcoords="offset points", ha="center", fontsize=8
        )
    axes.margins(x=0.2)
    axes.set(xlabel=label, xlim=(None if is_availability else 0, None))
    axes.locator_params(axis="x", nbins=3)


def figures(result: ComparisonResult) -> Block:
    """Show every figure of every strategy, and how far each lies behind the best."""
    strategies = result.strategies.values()
    excess = [unbroken(strategy.excess.scaled(rate_factor(result))) for strategy in strategies]
    rows = [[rate_label(result, f"Extra {result.goal.loss} over the best"), *excess]]
    if result.goal.least_mtbf:
        answers = ["yes" if strategy.feasible else "no" for strategy in strategies]
        rows.append(["Meets the floor on MTBF", *answers])
    columns = {_LABELS[name]: simulation for name, simulation in result.simulations.items()}
    return show_figures(result, columns, *rows)


def policies(result: ComparisonResult) -> Block:
    """Say each strategy's best policy in full."""
    advised = {
        name: result.rounded(result.optima[name]) for name in result.simulations if name != "none"
    }
    rows = []
    for name, policy in advised.items():
        words = result.describe(policy) if policy else "nothing found beats running to failure"
        rows.append([_LABELS[name], words])
    block = table(["Strategy", "Its best policy"], rows)
    block += instructions(result, advised["adaptive"] or advised["condition"])
    if advised["scheduled"]:
        block += say("The schedule of service:") + instructions(result, advised["scheduled"])
    return block


def breakdown(result: ComparisonResult) -> Picture | None:
    """Draw the main figure, unless the best strategy has no cost or downtime to split."""
    if not result.goal.loss_of(result.simulation).mean:
        return None
    return main_figure(result)


def main_figure(result: ComparisonResult) -> Picture:
    """Draw each strategy's cost or downtime, split into repairs, services and visits."""
    loss = result.goal.loss
    parts = {
        name: split_loss(simulation, loss).sum(axis=0)
        for name, simulation in result.simulations.items()
    }
    axes = draw_bars(result, list(_LABELS.values()), np.array(list(parts.values())), height=2.8)

    best = parts[result.best]
    repair_share = round(best[0] / (best.sum() or 1), 5)
    title = f"Under the best strategy, repairs make {percent(repair_share, 2)} of the {loss}"
    description = f"A bar for each strategy's {loss}, split into repairs, services and visits."
    return picture(axes, title, description)


# The value of inspection


def inspection(result: ComparisonResult) -> Section:
    """Say what measuring wear is worth, and draw how an error of measurement reduces that."""
    value = say(_word_value(result))
    if result.inspection.break_even_error == 0:
        rival = STRATEGIES[result.inspection.against]
        words = (
            "Even with perfect readings, inspection at a fixed period "
            f"was not found to beat {rival}."
        )
        return section(value, say(words))

    header = [
        "Error",
        result.labels.time_axis("Best period"),
        "Best threshold",
        rate_label(result, "Worth"),
    ]
    rows = []
    for step in result.inspection.errors:
        period = rounded(step.policy.get("period", math.inf))
        threshold = step.policy.get("threshold")
        gain = step.worth.scaled(rate_factor(result))
        rows.append([step.measurement_error, period, threshold, str(gain)])
    note = "The period and the threshold were searched again for each error."
    if result.system.is_group.any():
        note += " A group's failed units are still counted without error."
    return section(value, _draw_errors(result), table(header, rows) + say(note))


def _word_value(result: ComparisonResult) -> str:
    """Set the better strategy that measures wear against the better one that does not."""
    found = result.inspection
    measuring = result.optima[found.strategy]
    rival = result.optima[found.against]
    if measuring.feasible != rival.feasible:
        how = "with" if measuring.feasible else "without"
        return f"The floor on MTBF is sure to be met only {how} measuring wear."
    if not measuring.feasible:
        return (
            "No strategy is sure to meet the floor on MTBF, "
            "so here they are ranked by their failures."
        )
    if measuring.policy is None:
        return (
            "Measuring wear is worth nothing here: "
            "no policy of inspection was found to beat running to failure."
        )

    rival_name = STRATEGIES[found.against]
    gap = result.describe_gap(measuring.simulation, rival.simulation, rival_name)
    words = (
        f"The best strategy that does not measure wear is {rival_name}. "
        f"The best that does, {STRATEGIES[found.strategy]}, {gap}."
    )
    if found.worth.interval[0] <= 0 or not measuring.simulation.inspections.mean:
        return words
    gain = loss_amount(result, str(found.worth))
    return f"{words} Over the horizon that is worth {gain}. {_word_break_even_price(result)}"


def _word_break_even_price(result: ComparisonResult) -> str:
    try:
        price = result.break_even_price
    except (ConvergenceError, InputError) as error:
        return f"There is no break-even price: {error}."
    if result.goal.loss == "cost":
        verb = "cost"
        rise = price - result.study.diagnosis_cost
    else:
        verb = "took"
        rise = price - result.study.diagnosis_time
    return (
        f"With its settings chosen anew, it would go on paying until each inspection {verb} "
        f"about {loss_amount(result, significant(rise))} more, or {significant(price)} in all."
    )


def _draw_errors(result: ComparisonResult) -> Picture:
    """Draw the least loss of inspection at a fixed period against the error of measurement."""
    found = result.inspection
    rival_name = STRATEGIES[found.against]
    rival_rate = loss_rate(result, result.simulations[found.against]).mean
    errors = np.array([step.measurement_error for step in found.errors])
    gains = np.array([step.worth.mean for step in found.errors])
    margins = Z95 * np.array([step.worth.standard_error for step in found.errors])
    missed = np.array([not step.feasible for step in found.errors])
    rates = rival_rate - gains * rate_factor(result)

    axes = canvas(height=3.4)
    axes.errorbar(
        errors,
        rates,
        margins * rate_factor(result),
        fmt="o-",
        color=BLUE,
        capsize=3,
        label="Inspection at a fixed period",
    )
    mark_baseline(axes, rival_rate, rival_name.capitalize())
    if missed.any():
        label = "Below the floor on MTBF"
        axes.plot(errors[missed], rates[missed], "x", color=INK, ms=10, zorder=6, label=label)

    low, high = found.break_even_between
    all_meet_floor = not missed.any() and result.optima[found.against].feasible
    inspects_throughout = found.errors[-1].policy["kind"] != "none"
    if high == math.inf:
        title = f"Inspection still beats {rival_name} when a reading is off by {number(low)}"
    elif all_meet_floor and inspects_throughout:
        title = f"Inspection stops paying at an error of about {number(found.break_even_error, 2)}"
        mark_best(axes, found.break_even_error, rival_rate, "Break-even")
    else:
        title = f"Inspection stops paying at an error between {number(low)} and {number(high)}"

    axes.set(
        xlabel="Error of a reading (standard deviation; wear runs from 0 to 1)",
        ylabel=rate_label(result),
    )
    top = 1.25 * max(rates.max(), rival_rate)
    axes.set_ylim(0, top or 1)
    description = f"{result.goal.loss.capitalize()} against the error of measurement."
    return picture(axes, title, description)


# Other assumptions


def both_wears(result: ComparisonResult) -> Block:
    """Show each strategy at its own best under the paper's wear, and under wear that wanders."""
    try:
        by_wear = result.by_wear
    except InputError as error:
        return say(f"The strategies could not be searched under the other kind of wear: {error}.")

    header = [
        "Strategy",
        "Wear",
        rate_label(result),
        result.labels.time_axis("MTBF"),
        "Its best policy",
    ]
    rows = []
    for name, label in _LABELS.items():
        if name in WITHOUT_INSPECTION:
            rows.append([label, "either", *_word_optimum(result, result.optima[name])])
            continue
        for wear, optima in by_wear.items():
            rows.append([label, wear, *_word_optimum(result, optima[name])])

    paper = STRATEGIES[next(iter(by_wear["paper"]))]
    diffusion = STRATEGIES[next(iter(by_wear["diffusion"]))]
    if paper == diffusion:
        words = f"The best strategy is {paper} under both kinds of wear."
    else:
        words = (
            f"The best strategy is {paper} under the paper's wear, but {diffusion} under diffusion."
        )
    return say(words) + table(header, rows)


def _word_optimum(result: ComparisonResult, optimum: Optimum) -> list[str]:
    """Return the cells of an optimum's loss, MTBF and policy."""
    policy = result.describe(result.rounded(optimum))
    if not optimum.feasible:
        policy += " (misses the floor on MTBF)"
    simulation = optimum.simulation
    return [unbroken(loss_rate(result, simulation)), unbroken(simulation.mtbf), policy]


def sensitivity(result: ComparisonResult) -> Block:
    """Change one input at a time, keep each strategy's settings, and show which then does best."""
    try:
        variations = sensitivity_rows(result)
    except InputError as error:
        return say(Message(str(error), result.typed))

    rows = []
    for variation in variations:
        losses = variation[result.goal.loss].values()
        rates = [significant(loss * rate_factor(result), 3) for loss in losses]
        if variation["best"]:
            best = " or ".join(_LABELS[name] for name in variation["best"].split(BETWEEN_TIES))
        else:
            best = "none meets the floor"
        rows.append([supposing(variation["change"]), *rates, best.capitalize()])

    note = (
        f"{rate_label(result)} over {variations[0]['replications']:,} runs, when one input changes "
        "and each strategy keeps its settings. "
        "Where the runs cannot tell two strategies apart, both are named."
    )
    if result.goal.least_mtbf:
        note += " A strategy that falls clearly below the floor on MTBF cannot be the best."
    return say(note) + table(["Change", *_LABELS.values(), "Best"], rows)
