"""Figures, tables and sentences about a life and the records that it was fitted to."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from maintlib._text import chance, clipped, counted, earned, interval_ends, number, percent
from maintlib.display import record
from maintlib.display.blocks import Block, Section, say, section, table
from maintlib.display.figures import BLUE, COLOURS, GREY, INK, ORANGE, Picture, canvas, picture
from maintlib.distributions import KINDS, Array, Distribution
from maintlib.fitting.lives.fit import Candidate, LifeFit
from maintlib.fitting.lives.posterior import TWO_PARTS
from maintlib.studies.evidence import word_fitted
from maintlib.studies.lifetimes import LifetimesResult
from maintlib.studies.units import Units

_MOST_POINTS = 400
_CLOSE = 2  # a gap in AIC within which the records cannot choose between distributions


def headline(result: LifetimesResult) -> Block:
    """Show the distribution, its main ages, and whether the records show wear-out."""
    fit, figures = result.fit, []
    for name, age, ends in (
        ("MTTF", result.mean, result.mean_interval),
        ("B10 life", result.b10, result.b10_interval),
    ):
        within = (
            f" (95 % confidence interval: {_span(*ends)})" if ends and ends[0] < ends[1] else ""
        )
        figures.append((name + within, result.word(age, ends)))
    if fit is None:
        return record.headline(
            result, figures, "The distribution was given, so its uncertainty is unknown."
        )
    figures.append(("Lives that ended in a failure", f"{fit.failures:,} of {fit.units:,}"))
    return record.headline(result, figures, word_wear_out(fit))


def word_wear_out(fit: LifeFit) -> str:
    """Say whether the records show wear-out, judging by the interval for a Weibull shape."""
    if fit.modes:
        return " ".join(
            f"Mode '{name}': {word_wear_out(mode)}" for name, mode in list(fit.modes.items())[:4]
        )
    if (two := _find_two_parts(fit)) is not None:
        shapes = " and ".join(
            number((part[1] if two.kind == "mixture" else part).shape, 2) for part in two.parts
        )
        parts = "populations" if two.kind == "mixture" else "competing failure modes"
        return f"The records point to two {parts}, with Weibull shapes of {shapes}. Above 1 a part wears out."
    if fit.weibull_shapes is None:
        return "The records are too few to show whether the units wear out."
    low, high = fit.weibull_shapes
    if low > 1:
        finding = "The records show wear-out"
    elif high < 1:
        finding = (
            "The records show a risk that falls with age, so a new unit is no safer than an old one"
        )
    else:
        finding = "The records neither show wear-out nor rule it out"
    return f"{finding}: with 95 % confidence the Weibull shape is {_span(low, high)}, where 1 means no ageing."


def _find_two_parts(fit: LifeFit) -> Any:
    """Return the mixture or the competing modes that the records call for, if they clearly do."""
    if fit.modes or sum(row.weight or 0 for row in fit.weighed if row.kind in TWO_PARTS) < 0.9:
        return None
    return fit.auto.life


def _span(low: float, high: float) -> str:
    start, end = interval_ends(low, high)
    if high == math.inf:
        return "unbounded" if low in (0, -math.inf) else f"{start} or more"
    return f"up to {end}" if low == -math.inf else f"{start} to {end}"


def fit_table(fits: Mapping[str, LifeFit]) -> Block:
    """Show each fitted life's parameters with their intervals. The keys of `fits` name the lives."""
    rows, modes = (
        [],
        {
            f"{place}, {name}": mode
            for place, fit in fits.items()
            for name, mode in fit.modes.items()
        },
    )
    for place, fit in (
        {place: fit for place, fit in fits.items() if not fit.modes} | modes
    ).items():
        lead = [
            f"{place} ({'auto' if fit.kind == 'auto' else _name(fit.life)})",
            f"{fit.failures:,} of {fit.units:,}",
        ]
        values, intervals = fit.life.parameters, fit.intervals
        if fit.kind == "auto":  # the families have no parameter in common
            values = {"B10 life": fit.life.quantile(0.1), "MTTF": fit.life.mean}
            intervals = dict(
                zip(values, (fit.quantile_intervals([0.1])[0], fit.mean_interval), strict=True)
            )
        for name, value in values.items():
            if name in intervals:
                rows.append(
                    [*lead, name, _word_estimate(value, intervals[name]), _span(*intervals[name])]
                )
            elif name in fit.fixed:
                rows.append([*lead, name, value, "held"])
            else:
                continue
            lead = ["", ""]
    methods = " and ".join(
        dict.fromkeys(fit.interval_method for fit in [*modes.values()] or fits.values())
    )
    header = ["Distribution", "Failures", "Parameter", "Estimate", "95 % confidence interval"]
    return table(header, rows) + say(f"The intervals come from the {methods}.")


def _word_estimate(value: float, interval: Any) -> str:
    return "infinite" if value == math.inf else earned(value, *interval)


def _name(life: Distribution) -> str:
    return "Competing risks" if life.kind == "competing" else type(life).__name__


def _word(candidate: Candidate) -> str:
    return word_fitted(candidate.life) if candidate.life else candidate.kind


def weights_table(fit: LifeFit) -> Block:
    """Show the candidates that `auto` weighs."""
    rows = [
        [_word(row), f"{row.log_likelihood:,.2f}", chance(row.weight or 0)] for row in fit.weighed
    ]
    used = next((n for n, row in enumerate(fit.weighed) if row.life == fit.life), None)
    return table(["Distribution", "Log-likelihood", "Weight"], rows, best=used) + say(
        "A weight is the probability of that family, given the records. The intervals draw on all of them, "
        "and the one in bold stands for them where a single distribution is needed."
    )


def aic_table(fit: LifeFit) -> Block:
    """Show every family fitted to the same records, and say whether the records can choose between them."""
    fitted = [(row, row.aic) for row in fit.candidates if row.aic is not None]
    least = fitted[0][1]
    rows = [
        [_word(row), f"{row.log_likelihood:,.2f}", f"{aic:,.2f}", f"{aic - least:,.2f}"]
        for row, aic in fitted
    ]
    unfitted = ", ".join(KINDS[row.kind].__name__ for row in fit.candidates if row.error)
    close = [KINDS[row.kind].__name__ for row, aic in fitted if aic - least < _CLOSE]
    choice = f"The {close[0]} distribution fits best."
    if len(close) > 1:
        choice = f"These records cannot choose between {', '.join(close[:-1])} and {close[-1]}."
    used = next((n for n, (row, _) in enumerate(fitted) if row.life == fit.life), None)
    return table(
        ["Distribution", "Log-likelihood", "AIC", "Above the lowest"], rows, best=used
    ) + say(
        f"A lower AIC is a better fit, and a gap under {_CLOSE} means little. {choice}",
        "" if used is None else "The one in bold is used.",
        f"Not listed, because the likelihood has no usable maximum: {unfitted}."
        if unfitted
        else "",
    )


def _thin(size: int) -> Any:
    if not size:
        return np.zeros(0, dtype=int)
    ends = np.geomspace(1, size, _MOST_POINTS // 4).astype(int)
    return np.unique(
        np.concatenate(
            [np.linspace(0, size - 1, _MOST_POINTS // 2).astype(int), ends - 1, size - ends]
        )
    )


def main_figure(result: LifetimesResult) -> Picture:
    """Draw the reliability function, over the records if it was fitted to them."""
    axes, units, life = canvas(), result.labels, result.life
    if result.fit is None:
        _draw_reliability(axes, life, _cover(life), units)
    else:
        _draw_records(axes, result.fit, units)
    return picture(
        axes,
        f"The B10 life is {result.word(result.b10, result.b10_interval)}",
        f"The reliability function of {life}.",
    )


def _cover(life: Distribution) -> Array:
    """Return ages up to that by which nearly all units that will ever fail have failed."""
    return np.linspace(0, 1.05 * life.quantile(0.99 * life.distribution(math.inf)), 400)


def _draw_reliability(axes: Any, life: Distribution, ages: Array, units: Units) -> None:
    axes.plot(ages, life.survival(ages), color=BLUE)
    axes.set(xlabel=units.time_axis("Age"), ylabel="Reliability", xlim=(0, None), ylim=(0, 1.02))
    axes.locator_params(axis="x", nbins=5)


def _hazard_on_record(life: Distribution, fit: LifeFit, ages: Array) -> Array:
    """Return the cumulative hazard since the first unit entered: the records say nothing of earlier ages."""
    first = float(fit.records.entry.min())
    return life.log_survival(first) - life.log_survival(np.maximum(ages, first))


def _draw_records(axes: Any, fit: LifeFit, units: Units) -> None:
    estimate = fit.nonparametric
    kept = _thin(len(estimate.times))

    def stepped(values: Array) -> Array:
        heights = np.append(1.0, values[kept])
        return np.append(heights, heights[-1])

    steps, ages = (
        np.concatenate([[0], estimate.times[kept], [fit.oldest]]),
        np.linspace(0, fit.oldest, 300),
    )
    if estimate.low is not None and estimate.high is not None:
        limits = stepped(estimate.low), stepped(estimate.high)
        axes.fill_between(
            steps, *limits, step="post", color=GREY, alpha=0.18, linewidth=0, label="95 % limits"
        )
    axes.step(
        steps,
        stepped(estimate.survival),
        where="post",
        color=INK,
        linewidth=1.1,
        label=estimate.method,
    )
    axes.plot(
        ages, np.exp(-_hazard_on_record(fit.life, fit, ages)), color=BLUE, label=_name(fit.life)
    )
    axes.set(xlabel=units.time_axis("Age"), ylabel="Reliability", xlim=(0, None))
    axes.locator_params(axis="x", nbins=5)


def records_figure(
    fit: LifeFit, units: Units | str | None = None, title: str | None = None
) -> Picture:
    """Draw the fitted distribution over the records: as reliability, and on Weibull probability paper."""
    units, estimate = (
        Units(units) if isinstance(units, str) else units or Units(),
        fit.nonparametric,
    )
    kept = _thin(len(estimate.times))
    left, right = axes = canvas(1, 2)
    _draw_records(left, fit, units)

    # A step is plotted at its middle, unless it is the end of an interval, where the estimate is known.
    before = (
        np.append(1.0, estimate.survival[:-1]) if estimate.low is not None else estimate.survival
    )
    middle = ((before + estimate.survival) / 2)[kept]
    inside = (middle > 1e-8) & (middle < 1)
    _draw_probability_plot(right, fit, estimate.times[kept][inside], middle[inside])
    right.set(xlabel=units.time_axis("Age"))

    gap = np.abs(np.exp(-_hazard_on_record(fit.life, fit, estimate.times[kept])) - middle).max(
        initial=0
    )
    finding = (
        f"The fit passes within {number(100 * gap, 2)} percentage points of each plotted failure"
    )
    return picture(
        axes,
        title
        or (
            finding if len(kept) else "The records hold no failure to set against the distribution"
        ),
        f"The {estimate.method} estimate from {counted(fit.failures, 'failure')} beside the fitted "
        f"{word_fitted(fit.life)}. "
        "On the right are the same on Weibull paper, where a Weibull life is a straight line, with confidence bounds.",
    )


def _draw_probability_plot(axes: Any, fit: LifeFit, times: Array, observed: Array) -> None:
    ages = np.geomspace(
        0.8 * times.min(initial=fit.oldest), 1.1 * times.max() if times.size else fit.oldest, 200
    )
    bounds = fit.hazard_limits(ages, float(fit.records.entry.min())).clip(1e-12, 21)
    axes.fill_between(
        ages, *bounds, color=BLUE, alpha=0.15, linewidth=0, label="95 % confidence bounds"
    )
    axes.plot(times, -np.log(observed), "o", color=INK, markersize=3.5)
    axes.plot(ages, _hazard_on_record(fit.life, fit, ages).clip(1e-12, 21), color=BLUE)
    others = {f"{clipped(name, 20)} alone": mode.life for name, mode in list(fit.modes.items())[:4]}
    if (two := _find_two_parts(fit)) not in (None, fit.life):
        others[f"{_name(two)}: a better fit"] = two
    for (label, life), colour in zip(others.items(), COLOURS[1:], strict=False):
        axes.plot(
            ages,
            _hazard_on_record(life, fit, ages).clip(1e-12, 21),
            "--",
            color=colour,
            label=label,
        )
    axes.set(xscale="log", yscale="log", ylabel="Share failed (Weibull scale)")
    if times.size:
        axes.set_ylim(-np.log(observed.max()) / 2, -np.log(observed.min()) * 2)
    low, high = axes.get_ylim()
    shares = [1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 0.6, 0.9, 0.999]
    shares = [share for share in shares if low <= -math.log1p(-share) <= high]
    axes.set_yticks([-math.log1p(-share) for share in shares], [percent(share) for share in shares])
    axes.tick_params(axis="y", which="minor", left=False, labelleft=False)


def distribution_figure(life: Distribution, units: Units | None = None) -> Picture:
    """Draw a distribution's survival and hazard."""
    units, (early, late) = units or Units(), life.quantile([0.1, 0.9]).clip(max=1e300)
    ages = _cover(life)
    hazard = life.hazard(ages[1:])
    left, right = axes = canvas(1, 2, height=3.2)
    _draw_reliability(left, life, ages, units)
    right.plot(ages[1:], np.where(np.isfinite(hazard), hazard, np.nan), color=ORANGE)
    right.set(
        xlabel=units.time_axis("Age"),
        ylabel=f"Hazard rate ({units.per_time})",
        xlim=(0, None),
        ylim=(0, None),
    )
    right.locator_params(axis="x", nbins=5)
    with np.errstate(all="ignore"):
        ratio = life.hazard(late) / life.hazard(early)
    if life.atoms or life.kind in TWO_PARTS or not 0 < ratio < math.inf:
        middle = life.distribution(math.inf) / 2
        title = f"{percent(middle)} of the units have failed by {units.time(life.quantile(middle))}"
    elif abs(ratio - 1) < 0.005:
        title = "The hazard is the same for young units and for old ones"
    else:
        change = (
            f"rises {number(ratio, 3)}-fold" if ratio > 1 else f"falls {number(1 / ratio, 3)}-fold"
        )
        title = f"The hazard {change} between the ages by which 10 % and 90 % have failed"
    return picture(axes, title, f"The survival and the hazard of {life}, against age.")


def rival_hazards(result: LifetimesResult) -> Section:
    """Draw the hazards of the distributions that fit best, within the records and beyond, if there are any."""
    fit, units = result.fit, result.labels
    lives = [row.life for row in result.weighed or result.candidates if row.life is not None][:4]
    if len(lives) < 2:
        return section()
    lives = lives if fit.life in lives else [*lives[:3], fit.life]
    ages, axes = np.linspace(0, 1.5 * fit.oldest, 300)[1:], canvas(height=3.4)
    for life in lives:
        axes.plot(
            ages,
            life.hazard(ages).clip(max=1e300),
            label=_name(life) + (" (used)" if life == fit.life else ""),
        )
    axes.axvspan(
        fit.oldest,
        ages[-1],
        color=GREY,
        alpha=0.12,
        linewidth=0,
        label="Older than any unit on record",
    )
    last = [float(life.hazard(fit.oldest)) for life in lives]
    top = 1.8 * max(*last, *(life.hazard(fit.oldest / 10) for life in lives))
    axes.set(
        xlabel=units.time_axis("Age"), ylabel=f"Hazard rate ({units.per_time})", xlim=(0, ages[-1])
    )
    axes.set_ylim(0, top if 0 < top < math.inf else None)
    spread = f"a factor of {number(max(last) / min(last), 2)}" if min(last) > 0 else "any factor"
    title = f"At the oldest age on record, these hazard rates differ by {spread}"
    drawn = picture(
        axes,
        title,
        "The hazard of each distribution against age, with the ages beyond the records shaded.",
    )
    return section(drawn, heading="How much the choice of distribution matters")


def ages_table(life: Distribution, fit: LifeFit | None = None, units: Units | None = None) -> Block:
    """Show the ages by which given shares of the units have failed; for a fit, with intervals."""
    shares = [0.01, 0.05, 0.1, 0.5, 0.9]
    header = ["Share failed", (units or Units()).time_axis("By age")]
    rows: list[list[Any]] = [
        [percent(share), age] for share, age in zip(shares, life.quantile(shares), strict=True)
    ]
    if fit is None or fit.mean_interval[0] == fit.mean_interval[1] < math.inf:
        return table(header, rows)
    for row, ends in zip(rows, fit.quantile_intervals(shares), strict=True):
        age = row.pop()
        row += [earned(age, *ends), _span(*ends), "beyond the records" if age > fit.oldest else ""]
    note = f"The intervals come from the {fit.resampling_method}, with seed 0."
    return table([*header, "95 % confidence interval", ""], rows) + say(note)


def evidence(life: Distribution, fit: LifeFit | None, units: Units | None = None) -> Section:
    """Show what a life rests on: the records and the rival distributions, or the distribution alone if it was given."""
    if fit is None:
        mean = (
            f"a mean of {(units or Units()).time(life.mean)}"
            if life.mean < math.inf
            else "no finite mean"
        )
        given = f"The life was given as {life}, with {mean}."
        return section(say(given), distribution_figure(life, units))
    rivals = None
    if fit.kind == "auto" and not fit.modes:
        rivals = weights_table(fit)
    elif not fit.modes and any(row.life for row in fit.candidates):
        rivals = aic_table(fit)
    return section(records_figure(fit, units), fit_table({"Life": fit}), rivals)
