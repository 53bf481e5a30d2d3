"""Figures, tables and sentences that set fitted processes beside the inspection records."""

import numpy as np
from matplotlib.axes import Axes

from maintlib._text import chance, counted, earned, interval_ends, number
from maintlib.display.blocks import Block, Section, say, section, table
from maintlib.display.figures import BLUE, GREEN, GREY, INK, ORANGE, Picture, canvas, picture
from maintlib.fitting.wear.fit import WearFit
from maintlib.fitting.wear.maximum_likelihood import NAMES, WearCandidate
from maintlib.fitting.wear.steps import Steps, plotting_positions
from maintlib.models.degradation.paths import AutoWear
from maintlib.models.degradation.processes import PublishedWear

_COLOURS = {"auto": BLUE, "baranov": ORANGE, "gamma_process": BLUE, "hyperbolic": GREEN}
# More than these would only blot a figure, and slow it down.
_MOST_PATHS = 40
_MOST_READINGS = 300  # of one path
_MOST_RANKS = 2000

_FEATURES = {
    "acceleration": "The speed of wear depends on the wear itself, as a crack's does",
    "running_in": "Running-in: fast wear at first, which dies away",
    "power": "Wear grows as a power of age",
    "unit_spread": "Units keep their own rates, which differ by over 5 %",
    "error": "A reading's error is large enough to matter beside a step's scatter",
}
_RANKS = (
    "A step's rank is the chance, under a process, of a smaller rise. If the process is right, the "
    "ranks are spread evenly from 0 to 1, whatever the wear. The table's largest error is the "
    "greatest gap from the diagonal below."
)


def evidence(fit: WearFit | None, time_axis: str = "Time") -> Section:
    """Show the records beside what each process would give, and the fits.

    Without records, show nothing.
    """
    if fit is None:
        return section()
    imitations = _draw_imitations(fit, time_axis)
    if isinstance(fit.wear, AutoWear):
        return section(imitations, _list_features(fit, fit.wear))
    return section(imitations, _list_candidates(fit), say(_RANKS), _draw_ranks(fit, fit.wear))


def _title(kind: str) -> str:
    if kind == "auto":
        return "The fitted model"
    name = NAMES[kind]
    return name[0].upper() + name[1:]


def _processes(fit: WearFit) -> list[PublishedWear]:
    """Return the published processes that could be fitted, the best first."""
    return [candidate.wear for candidate in fit.candidates if candidate.wear is not None]


def _word_basis(fit: WearFit) -> str:
    gauge = fit.gauge
    if gauge.exponent == 1:
        scale = "the measurement"
    elif gauge.exponent == 0:
        scale = "the measurement's logarithm"
    else:
        scale = f"the measurement to the power {number(gauge.exponent)}"
    return (
        f"The model is {fit.wear}. It is fitted to {counted(fit.steps, 'step')} of "
        f"{counted(fit.units, 'unit')}. Wear is linear in {scale}, from 0 at "
        f"{number(gauge.new, 8)} to 1 at {number(gauge.worn_out, 8)}."
    )


def _draw_imitations(fit: WearFit, time_axis: str) -> Picture:
    """Draw the records, and paths drawn from each fitted process at the same times."""
    processes: list[PublishedWear | AutoWear] = [fit.wear] if fit.is_auto else [*_processes(fit)]
    recorded = fit.records.paths[:_MOST_PATHS]
    generator = np.random.default_rng(0)

    axes = canvas(1, 1 + len(processes), height=3.1, sharex=True, sharey=True)
    for times, wear in recorded:
        stride = 1 + len(times) // _MOST_READINGS
        elapsed = times[::stride] - times[0]
        axes[0].plot(elapsed, wear[::stride], color=INK, alpha=0.6, linewidth=0.9)
        for panel, process in zip(axes[1:], processes, strict=True):
            imitation = fit.imitate(process, elapsed, min(wear[0], 1), generator)
            panel.plot(elapsed, imitation, color=_COLOURS[process.kind], alpha=0.7, linewidth=0.9)

    titles = ["The records", *(_title(process.kind) for process in processes)]
    for panel, title in zip(axes, titles, strict=True):
        panel.set_xlabel(time_axis)
        panel.set_title(title, fontsize=9)
        panel.axhline(1, color=GREY, linestyle="--", linewidth=1)
    axes[0].set(ylabel="Wear", ylim=(-0.03, 1.1))

    if fit.is_auto:
        verb = "differ from" if fit.warnings else "resemble"
        finding = f"The records {verb} paths drawn from the fitted model"
    else:
        best = NAMES[processes[0].kind]
        finding = f"Of the processes fitted, {best} is the closest to the records"
    return picture(
        axes,
        finding,
        f"The wear of {counted(len(recorded), 'recorded unit')} against time, and beside it paths "
        "simulated from each fitted process.",
    )


def _list_features(fit: WearFit, wear: AutoWear) -> Block:
    rows = [[text, chance(wear.support[name])] for name, text in _FEATURES.items()]
    remark = f"{_word_basis(fit)} Every forecast weighs each feature by its probability."
    return table(["Do the paths show this?", "Probability"], rows) + say(remark)


def _list_candidates(fit: WearFit) -> Block:
    header = ["Process", "Rate", "95 % confidence interval", "Extra AIC", "Largest error"]
    rows = [_candidate_row(candidate, fit.candidates[0]) for candidate in fit.candidates]
    used = [candidate.kind for candidate in fit.candidates].index(fit.wear.kind)
    allowance = ", and allow for differences between units" if fit.units > 1 else ""
    remark = (
        f"{_word_basis(fit)} A lower AIC is a better fit, and a gap of 10 is decisive. "
        f"The intervals are approximate{allowance}. "
        "Each process gives its rate its own meaning, so the rates need not agree."
    )
    return table(header, rows, best=used) + say(remark)


def _candidate_row(candidate: WearCandidate, best: WearCandidate) -> list[str | float | None]:
    name = _title(candidate.kind)
    if candidate.wear is None:
        return [f"{name}: {candidate.failure}", None, None, None, None]
    assert candidate.rate_interval and candidate.aic is not None and best.aic is not None
    rate = earned(candidate.wear.rate, *candidate.rate_interval)
    interval = " to ".join(interval_ends(*candidate.rate_interval))
    extra_aic = round(candidate.aic - best.aic, 1)
    return [name, rate, interval, extra_aic, f"{candidate.distance:.2f}"]


def _draw_ranks(fit: WearFit, used: PublishedWear) -> Picture:
    """Draw the steps' ranks: their distribution under each process, and their trend with wear."""
    steps = Steps(fit.records)
    stride = 1 + fit.steps // _MOST_RANKS
    axes = canvas(1, 2, height=3.5)
    _draw_probability_plot(axes[0], steps, _processes(fit), stride)
    _draw_trend(axes[1], steps, used, fit.trend, stride)

    distance = next(one.distance for one in fit.candidates if one.kind == used.kind)
    return picture(
        axes,
        f"The probabilities of {NAMES[used.kind]} differ from the records by up to {distance:.2f}",
        "A step's rank is the process's probability of a smaller rise. Left: the distribution of "
        "the ranks under each process. Right: the ranks against the wear at the start of the step.",
    )


def _draw_probability_plot(
    axes: Axes, steps: Steps, processes: list[PublishedWear], stride: int
) -> None:
    for process in processes:
        ranks = np.sort(steps.ranks(process))
        shares = plotting_positions(len(ranks))
        colour = _COLOURS[process.kind]
        axes.plot(ranks[::stride], shares[::stride], color=colour, label=_title(process.kind))
    axes.plot([0, 1], [0, 1], color=GREY, linestyle="--", linewidth=1)
    axes.set_xlabel("Rank of a step under the process")
    axes.set_ylabel("Share of steps with a lower rank")
    axes.set_title("A right process would follow the diagonal", fontsize=10)


def _draw_trend(
    axes: Axes, steps: Steps, process: PublishedWear, trend: float, stride: int
) -> None:
    ranks = steps.ranks(process)
    axes.plot(steps.start[::stride], ranks[::stride], ".", color=_COLOURS[process.kind], alpha=0.6)
    axes.set_xlabel("Wear at the start of the step")
    axes.set_ylabel("Rank under the process used")
    axes.set_ylim(-0.03, 1.03)
    title = f"A right process would show no trend\n(the correlation here is {trend:.2f})"
    axes.set_title(title, fontsize=10)
