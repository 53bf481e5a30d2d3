"""Figures, tables and sentences for a forecast of wear by Baranov and Matrosov's kernel."""

from collections.abc import Mapping, Sequence

import numpy as np

from maintlib._text import clipped, counted, number
from maintlib.display import figures, record
from maintlib.display.blocks import Block, Section, say, section, supposing, table
from maintlib.display.degradation.remaining_life import word_life
from maintlib.display.figures import BLUE, GREEN, GREY, INK, ORANGE, RED, Picture, canvas, picture
from maintlib.distributions import Array
from maintlib.studies.degradation.result import BaranovResult
from maintlib.studies.sensitivity import sensitivity_rows

_MEAN_WEAR = "Mean wear, failures aside"


def _word_interval(result: BaranovResult) -> str:
    low, high = result.study.interval
    return f"wear {number(low)} to {number(high)}"


def _word_wear(result: BaranovResult, wear: float) -> str:
    digits = 2 if result.fit else 3
    return number(wear, digits)


def headline(result: BaranovResult) -> Block:
    """Show the chances, and how sure they are."""
    tiles = [
        ("Still working", result.chance(result.survival)),
        (f"Working, with {_word_interval(result)}", result.chance(result.probability)),
        (_MEAN_WEAR, _word_wear(result, result.mean_state)),
    ]
    if result.units:
        urgent = result.units[0]
        label = f"Remaining life of unit {clipped(urgent.unit)}, the most urgent"
        life = f"{word_life(*urgent.interval)} {result.labels.time_unit}"
        tiles.append((label, life))
    return record.headline(result, tiles, _word_certainty(result))


def _word_certainty(result: BaranovResult) -> str:
    if result.fit is None or result.uncertainty is None:
        return (
            "The rates were given, not fitted. The kernel also fixes how widely wear scatters, and "
            "real wear often scatters far less: check it against inspection records before relying "
            "on these chances."
        )
    steps = counted(result.fit.steps, "step")
    units = counted(result.fit.units, "unit")
    low, high = result.uncertainty.probability
    return (
        f"The wear rate rests on {steps} of {units}. If the process is right, then with 95 % "
        f"confidence the chance of working with {_word_interval(result)} is "
        f"{result.chance(low, high)}."
    )


def forecast(result: BaranovResult) -> Picture:
    """Draw the probability of each twentieth of the scale of wear, and of failure."""
    cuts = np.linspace(0, 1, 21)
    middles = cuts[:-1] + 0.025
    total, working = 100 * np.array(result.histogram(cuts))
    failed = (total - working).clip(min=0)

    axes = canvas(height=3.5)
    figures.mark_range(axes, result.study.interval, "The interval asked about")
    axes.bar(middles, working, 0.045, color=BLUE, label="Still working")
    axes.bar(middles, failed, 0.045, bottom=working, color=RED, label="Failed on the way there")
    axes.axvline(result.start, color=INK, linestyle=":", label="Wear at the start")
    axes.set(xlim=(-0.01, 1.01), ylim=(0, 1.4 * total.max()), ylabel="Probability (%)")
    time = result.labels.time(result.study.time)
    axes.set_xlabel(f"Wear after {time} (0 is new, 1 is worn out)")
    axes.legend(fontsize=9, ncols=2, loc="upper center", framealpha=0.9, edgecolor="none")

    probability = result.chance(result.probability)
    return picture(
        axes,
        f"The chance of working with {_word_interval(result)} is {probability}",
        "Bars for twenty ranges of wear, each split into units that still work and units that have "
        "failed.",
    )


def kernels(result: BaranovResult) -> Block:
    """Set the additive kernel beside the paper's two formulas, which do not apply under `auto`."""
    if result.auto:
        return say()
    conditional = result.chance(result.conditional_probability)
    additive = result.chance(result.probability)
    endpoint = result.chance(result.endpoint_probability)
    rows = [
        ["Failures aside: the paper's (8)", conditional],
        ["With failures: the additive kernel", additive],
        ["With failures taken at the interval's upper end: the paper's (15)", endpoint],
    ]
    return table([f"Chance of {_word_interval(result)}", "Probability"], rows, best=1)


def over_time(result: BaranovResult) -> Picture:
    """Draw the forecast for each time up to twice the study's."""
    study_time = result.study.time
    points = 32 if result.auto else 80  # under `auto` each point is a Monte Carlo run
    times = np.linspace(0, 2 * study_time, points + 1)[1:]
    forecasts = [result.forecast(time=time) for time in times]
    survival = [one.survival for one in forecasts]
    probability = [one.probability for one in forecasts]
    mean_wear = [one.mean_state for one in forecasts]

    axes = canvas(height=3.3)
    axes.plot(times, survival, color=BLUE, label="Chance of working")
    axes.plot(times, probability, color=GREEN, label=f"... with {_word_interval(result)}")
    axes.plot(times, mean_wear, color=ORANGE, linestyle="--", label=_MEAN_WEAR)
    axes.axvline(study_time, color=GREY, linestyle=":")
    axes.set(xlim=(0, times[-1]), ylim=(-0.02, 1.02), ylabel="Probability, or wear")
    axes.set_xlabel(result.labels.time_axis("Time ahead"))
    return picture(
        axes,
        f"The chance of working is {result.chance(result.survival)} after "
        f"{result.labels.time(study_time)}, and {result.chance(survival[-1])} after twice as long",
        "The chance of working, that of working within the interval, and the mean wear, against "
        "time.",
    )


def _compare(
    result: BaranovResult, heading: str, others: Sequence[tuple[str, Mapping[str, float]]]
) -> Block:
    """Tabulate the study's own forecast, and below it other named ones."""
    rows = []
    for name, values in [("As in the study", vars(result)), *others]:
        survival = result.chance(values["survival"])
        probability = result.chance(values["probability"])
        mean_wear = _word_wear(result, values["mean_state"])
        rows.append([name, survival, probability, mean_wear])
    header = [heading, "Working", f"Working, with {_word_interval(result)}", "Mean wear"]
    return table(header, rows, best=0)


def modes(result: BaranovResult) -> Section:
    """Compare the study's modes of use. With none, show nothing."""
    if not result.modes:
        return section()
    others = [(mode.name, vars(mode)) for mode in result.modes]
    return section(_compare(result, "Mode", others))


def sensitivity(result: BaranovResult) -> Block:
    """Change one input at a time."""
    changes = [(supposing(row["change"]), row) for row in sensitivity_rows(result)]
    remark = "" if changes else "The unit is new, and neither wears nor fails."
    return _compare(result, "Change", changes) + say(remark)


def paths(
    times: Array, wear: Array, mean: Array, title: str, *, time_axis: str = "Time"
) -> Picture:
    """Draw sampled paths, each ending in a cross if it fails, and their mean, failures aside."""
    axes = canvas(height=3.4)
    for path in wear:
        working = path < 1
        axes.plot(times[working], path[working], color=BLUE, alpha=0.55, linewidth=1.1)

    failed = wear[wear[:, -1] == 1]
    if failed.size:
        last = (failed < 1).sum(axis=1) - 1
        last_wear = failed[np.arange(len(failed)), last]
        axes.plot(times[last], last_wear, "x", color=RED, label="Last seen working")

    axes.plot(times, mean, color=INK, linewidth=2, linestyle="--", label=_MEAN_WEAR)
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
    figures.mark_baseline(axes, limit, "The additive kernel")
    axes.set(xlabel="Number of equal pieces", ylabel="Probability")
    return picture(
        axes,
        f"Merely cutting the interval raises (15) from {sums[0]:.3f} to {limit:.3f}",
        "The sum of (15) over equal pieces of one interval rises with their number, towards a "
        "dashed limit.",
    )
