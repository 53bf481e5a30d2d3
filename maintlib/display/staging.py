"""Figures, tables and sentences for a job that is cut into stages: Shayakhmetov's model."""

import math
from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes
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
from maintlib.models.staging.completion import ACCURACY
from maintlib.models.staging.job import ENDLESS, MOST_STAGES, StagedJob, undisturbed_time
from maintlib.models.staging.optimum import (
    approximate_stages,
    approximation_loss,
    job_exposure,
    published_stages,
    stage_overhead,
)
from maintlib.models.staging.simulation import simulate_timeline
from maintlib.studies.sensitivity import sensitivity_rows
from maintlib.studies.staging import QUANTILES, ShayakhmetovResult, word_chance

# The label and the colour of each activity in a timeline.
_ACTIVITIES = {
    "work": ("Work kept", BLUE),
    "check": ("Check passed", GREEN),
    "lost": ("Work or check lost", "#C4C9D1"),
    "readiness": ("Making ready", ORANGE),
    "repair": ("Repair", PURPLE),
}

_LOG_AXIS_RATIO = 40  # numbers of stages that span more than this get a logarithmic axis
_FAR_ABOVE = 10  # a given plan that takes this many times the best is left off the figure
_LARGEST_SAVING = 0.9999  # so that no saving is rounded to 100 %


def _duration(time: float) -> str:
    return number(time) if time < ENDLESS else "without end"


def headline(result: ShayakhmetovResult) -> Block:
    """Show the decision, what it saves, and how sure it is."""
    time = result.labels.time
    tiles = [("Stages", number(result.stages)), ("Mean time", time(result.mean_time))]
    if result.saving and result.stages == result.best_stages:
        saving = min(result.saving, _LARGEST_SAVING)
        tiles.append(("Time saved against one piece", percent(saving)))
    if result.completion_probability is not None:
        tiles.append(("Chance of meeting the deadline", word_chance(result.completion_probability)))

    median = time(result.quantiles["p50"], 3)
    late = time(result.quantiles["p95"], 3)
    certainty = (
        f"Half of such jobs are finished within {median}, and 95 in 100 within {late}. The rates "
        "and durations were given, not fitted to records, so the answer is only as sure as they "
        "are."
    )
    return record.headline(result, tiles, certainty)


def _stage_axis(axes: Axes, result: ShayakhmetovResult, points: int) -> Array:
    """Choose the numbers of stages to draw, and set up the horizontal axis for them."""
    candidates = (result.stages, result.best_stages, result.deadline_stages)
    marked = [count for count in candidates if count]
    first = max(min(marked) // 4, 1)
    last = max(int(2.5 * max(marked)), 8)
    last = min(last, MOST_STAGES)

    axes.set_xlabel("Number of stages")
    if last > _LOG_AXIS_RATIO * min(marked):
        axes.set_xscale("log")
        counts = np.geomspace(first, last, points)
    else:
        axes.set_xscale("linear")
        axes.locator_params(axis="x", integer=True)
        counts = np.linspace(first, last, points)
    return np.union1d(counts.round(), marked)


def mean_curve(result: ShayakhmetovResult) -> Picture:
    """Draw the mean time against the number of stages, beside that of an undisturbed job."""
    axes = canvas()
    counts = _stage_axis(axes, result, 60)
    means = np.array([result.job.mean_time(count) for count in counts])
    undisturbed = undisturbed_time(result.job, counts)
    best = result.best_mean_time or result.mean_time

    # With few stages the mean may be astronomical, which would overflow the drawing.
    drawn_means = means.clip(max=1e3 * max(best, means[-1]))
    axes.plot(counts, drawn_means, "o-", color=BLUE, markersize=3.5, label="Mean time")
    label = "Work and checks, undisturbed"
    axes.plot(counts, undisturbed, "--", color=GREY, linewidth=1.2, label=label)

    if result.best_stages:
        figures.mark_best(axes, result.best_stages, best, f"Quickest, {number(result.best_stages)}")
    given_is_shown = result.mean_time < _FAR_ABOVE * best
    if result.stages != result.best_stages:
        label = f"Given, {number(result.stages)}"
        if not given_is_shown:
            label += " (far above the figure)"
        figures.mark_given(axes, result.stages, result.mean_time, label)

    # The axis reaches a few times as far above the lowest point as the best mean is.
    low = min(undisturbed[0], means.min())
    high = min(means.max(), low + 3.5 * (best - low))
    high = max(high, means[-1])
    if given_is_shown:
        high = max(high, result.mean_time)
    height = (high - low) or low / 10
    axes.set_ylim(max(low - 0.1 * height, 0), low + 1.15 * height)
    axes.set_ylabel(result.labels.time_axis("Time to finish"))

    title = _mean_curve_title(result, best)
    return picture(axes, title, "The mean time to finish against the number of stages.")


def _mean_curve_title(result: ShayakhmetovResult, best_mean_time: float) -> str:
    if result.best_stages is None:
        return "Checks this short make every further stage a gain"
    if result.best_stages == 1:
        return "Cutting the job into stages would not make it quicker"
    stages = counted(result.best_stages, "stage")
    return f"{stages} give the least mean time, {result.labels.time(best_mean_time)}"


main_figure = mean_curve


def plans(result: ShayakhmetovResult) -> Block:
    """Compare the numbers of stages that the study, the mean, the deadline and two rules give."""
    job = result.job
    has_deadline = result.study.deadline is not None
    header = ["Plan", "Stages", result.labels.time_axis("Mean time"), "Restarts, on average"]
    if has_deadline:
        header.append("Chance by the deadline")

    rows = []
    for name, stages in _suggested_stages(result).items():
        mean = job.mean_time(stages)
        restarts = number(sum(job.interruptions(stages)), 3) if mean < ENDLESS else None
        row = [name, stages, _duration(mean), restarts]
        if has_deadline:
            row.append(word_chance(result.deadline_chance(stages)))
        rows.append(row)
    return table(header, rows, best=0)


def _suggested_stages(result: ShayakhmetovResult) -> dict[str, int]:
    """Return the number of stages of each plan that the result has, by the plan's name."""
    likeliest = result.deadline_stages if result.deadline_probability else None
    suggested = {
        "Given": result.study.stages,
        "Least mean time": result.best_stages,
        "Likeliest to meet the deadline": likeliest,
        "The paper's (7), rounded": _whole_stages(result.published_stages),
        "The second-order rule αT/√(2ρ), rounded": _whole_stages(result.approximate_stages),
        "One piece": 1,
    }
    return {name: stages for name, stages in suggested.items() if stages}


def _whole_stages(estimate: float | None) -> int | None:
    if estimate is None or estimate > MOST_STAGES:
        return None
    return max(round(estimate), 1)


def distribution(result: ShayakhmetovResult) -> Picture:
    """Draw the probability of having finished, against the time."""
    shortest = result.shortest_time
    deadline = result.study.deadline

    # The axis runs a little past the 99 % quantile, and takes in a deadline that is not far off.
    span = 1.1 * (result.quantiles["p99"] - shortest)
    if not span:
        span = max(result.mean_time - shortest, shortest / 20)
    start = shortest
    end = shortest + span
    deadline_is_shown = deadline is not None and shortest - span <= deadline <= shortest + 3 * span
    if deadline_is_shown:
        start = min(start, deadline)
        end = max(end, deadline + span / 20)
    start = max(start - span / 12, 0)

    axes = canvas()
    times = np.union1d(np.linspace(shortest, end, 400), list(result.quantiles.values()))
    finished = 100 * result.completion.sketch(times)
    axes.plot([start, shortest, *times], [0, 0, *finished], color=BLUE)
    label = f"Mean, {number(result.mean_time)}"
    axes.axvline(result.mean_time, color=GREY, linestyle="--", linewidth=1.2, label=label)
    if deadline_is_shown and result.completion_probability is not None:
        label = f"Deadline, {number(deadline)}"
        figures.mark_given(axes, deadline, 100 * result.completion_probability, label)
    axes.set(
        xlim=(start, end),
        ylim=(-2, 102),
        xlabel=result.labels.time_axis("Time"),
        ylabel="Jobs finished (%)",
    )

    late = result.labels.time(result.quantiles["p95"], 3)
    title = f"In {counted(result.stages, 'stage')}, 95 jobs in 100 are finished within {late}"
    description = "The distribution function of the time to finish, with its mean as a dashed line."
    return picture(axes, title, description)


def quantiles(result: ShayakhmetovResult) -> Block:
    """Show the time to allow for each degree of confidence."""
    header = ["Chance of finishing", *(percent(share) for share in QUANTILES.values())]
    row = [result.labels.time_axis("Time to allow"), *result.quantiles.values()]
    return table(header, [row])


def deadline_curve(result: ShayakhmetovResult) -> Picture | None:
    """Draw the chance of meeting the deadline against the number of stages.

    With nothing to choose, return None.
    """
    likeliest = result.deadline_stages
    quickest = result.best_stages
    highest = result.deadline_probability
    if not likeliest or not quickest or not highest or highest < ACCURACY:
        return None

    axes = canvas(height=3.4)
    counts = _stage_axis(axes, result, 40)
    chances = {count: 100 * result.deadline_chance(int(count), sketch=True) for count in counts}
    axes.plot(list(chances), list(chances.values()), "o-", color=BLUE, markersize=3.5)
    figures.mark_best(axes, likeliest, 100 * highest, f"Likeliest, {number(likeliest)}")
    if quickest != likeliest:
        label = f"Least mean time, {number(quickest)}"
        axes.plot([quickest], [chances[quickest]], "^", color=ORANGE, zorder=4, label=label)
    axes.set_ylabel("Chance of finishing in time (%)")

    verb = "is" if likeliest == 1 else "are"
    deadline = result.labels.time(result.study.deadline)
    title = f"{counted(likeliest, 'stage')} {verb} best for a deadline of {deadline}"
    if quickest == likeliest:
        title += ", as for the mean"
    else:
        title += f", but {number(quickest)} for the mean"
    description = "The probability of meeting the deadline against the number of stages."
    return picture(axes, title, description)


def sensitivity(result: ShayakhmetovResult) -> Block:
    """Change one input at a time. Show the best number of stages then, and the plan's loss."""
    mean_header = result.labels.time_axis(f"Mean time in {counted(result.stages, 'stage')}")
    header = ["Change", "Best stages", mean_header, "Extra time over the best"]
    rows = []
    for row in sensitivity_rows(result):
        change = supposing(row["change"])
        extra_time = None if row["regret"] is None else percent(round(row["regret"], 4))
        rows.append([change, row["best_stages"], _duration(row["mean_time"]), extra_time])
    return table(header, rows)


def timeline(
    job: StagedJob, stages: int, *, runs: int = 6, seed: int = 0, unit: str = "hours"
) -> Picture:
    """Draw a few simulated runs of a job, one above another."""
    axes = canvas(height=1.6 + 0.36 * runs)
    generator = np.random.default_rng(seed)
    ends = []
    for run in range(runs):
        bars = defaultdict(list)
        clock = 0.0
        for activity, length in simulate_timeline(job, stages, generator):
            bars[activity].append((clock, length))
            clock += length
        ends.append(clock)

        bottom_and_height = (run + 0.68, 0.64)
        for activity, (name, colour) in _ACTIVITIES.items():
            label = name if run == 0 else None
            axes.broken_barh(bars[activity], bottom_and_height, facecolor=colour, label=label)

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
    """Map the time that each approximation loses when rounded, and mark a study's job.

    The loss depends on αT and ρ alone.
    """
    demands, overhead = np.meshgrid(np.geomspace(0.1, 100, 400), np.geomspace(1e-3, 10, 301))
    published = approximation_loss(published_stages(demands, overhead), demands, overhead)
    ours = approximation_loss(approximate_stages(demands, overhead), demands, overhead)
    losses = {"The paper's (7): αT/√ρ": published, "Second order: αT/√(2ρ)": ours}

    panels = canvas(1, 2, height=4.2, sharey=True)
    colours = ListedColormap(["white", "#D6EAF8", SKY, ORANGE, RED])
    bands = BoundaryNorm([-1, 1e-13, 1e-3, 1e-2, 6e-2, 1e300], 5)
    for axes, (name, loss) in zip(panels, losses.items(), strict=True):
        mesh = axes.pcolormesh(demands, overhead, loss, cmap=colours, norm=bands)
        axes.set(xscale="log", yscale="log", xlabel="Demands during the whole work, αT")
        axes.set_title(name, fontsize=10)
        axes.axhline(1, color="black", linewidth=0.8, linestyle=":")
        if result.published_stages:
            _mark_job(axes, result.job)
    panels[0].set_ylabel("Overhead of a stage, ρ")

    bar = panels[1].figure.colorbar(mesh, label="Extra mean time, after rounding")
    band_middles = [-0.5, 5e-4, 5.5e-3, 3.5e-2, 5e299]
    bar.set_ticks(band_middles, labels=["none", "to 0.1 %", "to 1 %", "to 6 %", "more"])
    bar.minorticks_off()

    worst = math.ceil(100 * published[overhead <= 1].max())
    title = (
        f"The paper's (7) loses under {worst} % for any ρ up to 1; "
        "the other is closer only for short checks"
    )
    description = (
        "Two maps in bands, white where a formula picks the best number. Both are darkest at the "
        "top, where ρ is large. The right one is paler at the bottom, and darker at the top."
    )
    return picture(panels, title, description)


def _mark_job(axes: Axes, job: StagedJob) -> None:
    point = (job_exposure(job), stage_overhead(job))
    axes.plot(*point, "s", color=INK, markeredgecolor="white")
    axes.annotate(
        "Our job", point, (7, -12), textcoords="offset points", color=INK, fontweight="bold"
    )
