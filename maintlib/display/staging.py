"""Figures, tables and sentences for a job that is cut into stages: Shayakhmetov's model."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from matplotlib.colors import BoundaryNorm, ListedColormap

from maintlib._text import counted, number, percent
from maintlib.display import figures, record
from maintlib.display.blocks import Block, supposing, table
from maintlib.display.figures import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    Picture,
    canvas,
    picture,
)
from maintlib.distributions import Array
from maintlib.models.staging.completion import simulate_timeline
from maintlib.models.staging.job import ENDLESS, MOST_STAGES, StagedJob, approximation_loss
from maintlib.studies.sensitivity import sensitivity_rows
from maintlib.studies.staging import QUANTILES, ShayakhmetovResult, word_chance

_SPELLS = {
    "work": ("Work kept", BLUE),
    "check": ("Check passed", GREEN),
    "lost": ("Work or check lost", "#C4C9D1"),
    "readiness": ("Making ready", ORANGE),
    "repair": ("Repair", PURPLE),
}


def _duration(time: float) -> str:
    return number(time) if time < ENDLESS else "without end"


def headline(result: ShayakhmetovResult) -> Block:
    """Show the decision, what it saves, and how sure it is."""
    time = result.labels.time
    tiles = [("Stages", number(result.stages)), ("Mean time", time(result.mean_time))]
    if result.saving and result.stages == result.best_stages:
        tiles.append(("Time saved against one piece", percent(min(result.saving, 0.9999))))
    if result.completion_probability is not None:
        tiles.append(("Chance of meeting the deadline", word_chance(result.completion_probability)))
    certainty = (
        f"Half of such jobs are finished within {time(result.quantiles['p50'], 3)}, and 95 in 100 within "
        f"{time(result.quantiles['p95'], 3)}. The rates and durations were given, not fitted to records, so the answer "
        "is only as sure as they are."
    )
    return record.headline(result, tiles, certainty)


def _stage_axis(axes: Any, result: ShayakhmetovResult, most: int) -> Array:
    """Choose the numbers of stages to draw, and set up the horizontal axis for them."""
    marked = [
        count for count in (result.stages, result.best_stages, result.deadline_stages) if count
    ]
    first, last = max(min(marked) // 4, 1), min(max(int(2.5 * max(marked)), 8), MOST_STAGES)
    wide = last > 40 * min(marked)
    axes.set(xlabel="Number of stages", xscale="log" if wide else "linear")
    if not wide:
        axes.locator_params(axis="x", integer=True)
    return np.union1d((np.geomspace if wide else np.linspace)(first, last, most).round(), marked)


def mean_curve(result: ShayakhmetovResult) -> Picture:
    """Draw the mean time against the number of stages, and the part of it that an undisturbed job would take."""
    job, axes = result.job, canvas()
    counts = _stage_axis(axes, result, 60)
    means, best = (
        np.array([job.mean_time(count) for count in counts]),
        result.best_mean_time or result.mean_time,
    )
    calm = job.work.mean + counts * job.check.mean
    axes.plot(
        counts,
        means.clip(max=1e3 * max(best, means[-1])),
        "o-",
        color=BLUE,
        markersize=3.5,
        label="Mean time",
    )
    axes.plot(counts, calm, "--", color=GREY, linewidth=1.2, label="Work and checks, undisturbed")
    if result.best_stages:
        figures.mark_best(axes, result.best_stages, best, f"Quickest, {number(result.best_stages)}")
    given = result.mean_time if result.mean_time < 10 * best else 0
    if result.stages != result.best_stages:
        label = f"Given, {number(result.stages)}"
        figures.mark_given(
            axes,
            result.stages,
            result.mean_time,
            label if given else f"{label} (far above the figure)",
        )
    low = min(calm[0], means.min())
    room = max(min(means.max(), low + 3.5 * (best - low)), means[-1], given) - low or low / 10
    axes.set(
        ylim=(max(low - 0.1 * room, 0), low + 1.15 * room),
        ylabel=result.labels.time_axis("Time to finish"),
    )
    if result.best_stages is None:
        title = "Checks this short make every further stage a gain"
    elif result.best_stages == 1:
        title = "Cutting the job into stages would not make it quicker"
    else:
        title = f"{counted(result.best_stages, 'stage')} give the least mean time, {result.labels.time(best)}"
    return picture(axes, title, "The mean time to finish against the number of stages.")


main_figure = mean_curve


def plans(result: ShayakhmetovResult) -> Block:
    """Compare the numbers of stages that the study, the mean, the deadline and the paper's (7) suggest."""
    job, deadline, rough = result.job, result.study.deadline, result.approximate_stages
    counts = {
        "Given": result.study.stages,
        "Least mean time": result.best_stages,
        "Likeliest to meet the deadline": result.deadline_stages
        if result.deadline_probability
        else None,
        "The paper's (7), rounded": None
        if rough is None or rough > MOST_STAGES
        else max(round(rough), 1),
        "One piece": 1,
    }
    rows = []
    for name, count in counts.items():
        if count:
            mean = job.mean_time(count)
            restarts = number(sum(job.interruptions(count)), 3) if mean < ENDLESS else None
            rows.append([name, count, _duration(mean), restarts])
            if deadline is not None:
                rows[-1].append(word_chance(result.deadline_chance(count)))
    header = ["Plan", "Stages", result.labels.time_axis("Mean time"), "Restarts, on average"]
    if deadline is not None:
        header.append("Chance by the deadline")
    return table(header, rows, best=0)


def distribution(result: ShayakhmetovResult) -> Picture:
    """Draw the probability of having finished, against the time."""
    axes, first, deadline = canvas(), result.shortest_time, result.study.deadline
    span = 1.1 * (result.quantiles["p99"] - first) or max(result.mean_time - first, first / 20)
    marked = deadline is not None and first - span <= deadline <= first + 3 * span
    last = max(first + span, deadline + span / 20) if marked else first + span
    times = np.union1d(np.linspace(first, last, 400), list(result.quantiles.values()))
    start = max(min(first, deadline if marked else first) - span / 12, 0)
    chances = result.completion.sketch(times)
    axes.plot([start, first, *times], [0, 0, *(100 * chances)], color=BLUE)
    axes.axvline(
        result.mean_time,
        color=GREY,
        linestyle="--",
        linewidth=1.2,
        label=f"Mean, {number(result.mean_time)}",
    )
    if marked and result.completion_probability is not None:
        figures.mark_given(
            axes, deadline, 100 * result.completion_probability, f"Deadline, {number(deadline)}"
        )
    axes.set(
        xlim=(start, last),
        ylim=(-2, 102),
        xlabel=result.labels.time_axis("Time"),
        ylabel="Jobs finished (%)",
    )
    late = result.labels.time(result.quantiles["p95"], 3)
    title = f"In {counted(result.stages, 'stage')}, 95 jobs in 100 are finished within {late}"
    return picture(
        axes,
        title,
        "The distribution function of the time to finish, with its mean as a dashed line.",
    )


def quantiles(result: ShayakhmetovResult) -> Block:
    """Show the time to allow for each degree of confidence."""
    header = ["Chance of finishing", *(percent(share) for share in QUANTILES.values())]
    return table(header, [[result.labels.time_axis("Time to allow"), *result.quantiles.values()]])


def deadline_curve(result: ShayakhmetovResult) -> Picture | None:
    """Draw the chance of meeting the deadline against the number of stages. With nothing to choose, return None."""
    best, highest = result.deadline_stages, result.deadline_probability
    if not best or not highest or not result.best_stages or highest < 1e-4:
        return None
    axes = canvas(height=3.4)
    chances = {
        count: 100 * result.deadline_chance(int(count), sketch=True)
        for count in _stage_axis(axes, result, 40)
    }
    axes.plot(list(chances), list(chances.values()), "o-", color=BLUE, markersize=3.5)
    figures.mark_best(axes, best, 100 * highest, f"Likeliest, {number(best)}")
    title = f"{counted(best, 'stage')} {'is' if best == 1 else 'are'} best for a deadline of "
    title += result.labels.time(result.study.deadline)
    if best == result.best_stages:
        title += ", as for the mean"
    else:
        title += f", but {number(result.best_stages)} for the mean"
        label = f"Least mean time, {number(result.best_stages)}"
        axes.plot(
            [result.best_stages],
            [chances[result.best_stages]],
            "^",
            color=ORANGE,
            zorder=4,
            label=label,
        )
    axes.set_ylabel("Chance of finishing in time (%)")
    return picture(
        axes, title, "The probability of meeting the deadline against the number of stages."
    )


def sensitivity(result: ShayakhmetovResult) -> Block:
    """Change one input at a time. Show the best number of stages then, and what keeping to the plan would lose."""
    rows = []
    for row in sensitivity_rows(result):
        extra = None if row["regret"] is None else percent(round(row["regret"], 4))
        rows.append(
            [supposing(row["change"]), row["best_stages"], _duration(row["mean_time"]), extra]
        )
    mean = f"Mean time in {counted(result.stages, 'stage')}"
    return table(
        ["Change", "Best stages", result.labels.time_axis(mean), "Extra time over the best"], rows
    )


def timeline(
    job: StagedJob, stages: int, *, runs: int = 6, seed: int = 0, unit: str = "hours"
) -> Picture:
    """Draw a few simulated runs of a job, one above another."""
    axes, generator, ends = canvas(height=1.6 + 0.36 * runs), np.random.default_rng(seed), []
    for run in range(runs):
        bars, clock = defaultdict(list), 0.0
        for kind, length in simulate_timeline(job, stages, generator):
            bars[kind].append((clock, length))
            clock += length
        ends.append(clock)
        for kind, (label, colour) in _SPELLS.items():
            axes.broken_barh(
                bars[kind], (run + 0.68, 0.64), facecolor=colour, label=None if run else label
            )
    axes.set(
        ylim=(runs + 0.5, 0.5),
        xlim=(0, None),
        yticks=range(1, runs + 1),
        xlabel=f"Time ({unit})",
        ylabel="Run",
    )
    axes.grid(axis="y", visible=False)
    figures.legend_below(axes)
    took = f"from {number(min(ends), 3)} to {number(max(ends), 3)} {unit}"
    title = f"The same job in {counted(stages, 'stage')} took {took}"
    return picture(axes, title, "One bar for each run, coloured by what was going on.")


def approximation_map(result: ShayakhmetovResult) -> Picture:
    """Map the time that is lost by rounding (7), over the only two numbers it depends on, and mark a study's job."""
    demands, overhead = np.meshgrid(np.geomspace(0.1, 100, 500), np.geomspace(1e-3, 10, 300))
    extra = approximation_loss(demands, overhead)
    axes, colours = canvas(height=4.2), ListedColormap(["white", "#D6EAF8", SKY, ORANGE, RED])
    bounds = BoundaryNorm([-1, 1e-13, 1e-3, 1e-2, 1e-1, 1e300], 5)
    mesh = axes.pcolormesh(demands, overhead, extra, cmap=colours, norm=bounds)
    bar = axes.figure.colorbar(mesh, label="Extra mean time from rounding (7)")
    bar.set_ticks(
        [-0.5, 5e-4, 5.5e-3, 5.5e-2, 5e299],
        labels=["none", "to 0.1 %", "to 1 %", "to 10 %", "more"],
    )
    bar.minorticks_off()
    if result.approximate_stages:
        here = result.job.demand_rate * result.job.work.mean
        point = here, (here / result.approximate_stages) ** 2 / 2
        axes.plot(*point, "s", color=INK, markeredgecolor="white")
        axes.annotate(
            "Our job", point, (7, -12), textcoords="offset points", color=INK, fontweight="bold"
        )
    axes.set(
        xscale="log",
        yscale="log",
        xlabel="Demands during the whole work, αT",
        ylabel="Overhead of a stage, ρ",
    )
    worst = math.ceil(100 * extra[overhead <= 0.1].max())
    title = (
        f"Formula (7) often picks the wrong number, but loses under {worst} % while ρ is below 0.1"
    )
    return picture(
        axes,
        title,
        "A map in bands, white where (7) is right and darkest at the top, where ρ is large.",
    )
