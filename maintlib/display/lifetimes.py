"""Figures, tables and sentences about a life and the records that it was fitted to."""

import math
from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.axes import Axes

from maintlib._text import chance, clipped, counted, earned, interval_ends, number, percent
from maintlib.display import record
from maintlib.display.blocks import Block, Section, say, section, table
from maintlib.display.figures import BLUE, COLOURS, GREY, INK, ORANGE, Picture, canvas, picture
from maintlib.distributions import KINDS, Array, Competing, Distribution, Indices, Mixture
from maintlib.fitting.lives.averaging import calls_for_two_parts
from maintlib.fitting.lives.estimate import Candidate, cumulative_hazard_since
from maintlib.fitting.lives.fit import LifeFit
from maintlib.fitting.lives.kinds import TWO_PARTS
from maintlib.fitting.lives.nonparametric import plotting_positions
from maintlib.studies.lifetimes.result import LifetimesResult
from maintlib.studies.lives.wording import word_fitted
from maintlib.studies.units import Units

_MOST_POINTS = 400  # of a step function; more would not show
_MOST_LIVES = 4  # modes or rival distributions, in one sentence or figure
_CLOSE = 2  # a gap in AIC within which the records cannot choose between distributions
_CONSTANT = 0.005  # a relative change in the hazard that rounds to none

_TABLE_SHARES = [0.01, 0.05, 0.1, 0.5, 0.9]
_TICK_SHARES = [1e-6, 1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3, 0.6, 0.9, 0.999]
# Weibull paper shows the cumulative hazard on a logarithmic axis, which needs limits.
_PAPER_HAZARDS = (1e-12, 21)
_LEAST_PLOTTED_RELIABILITY = 1e-8


# Sentences.


def headline(result: LifetimesResult) -> Block:
    """Show the distribution, its main ages, and whether the records show wear-out."""
    figures = [
        _age_figure(result, "MTTF", result.mean, result.mean_interval),
        _age_figure(result, "B10 life", result.b10, result.b10_interval),
    ]
    fit = result.fit
    if fit is None:
        certainty = "The distribution was given, so its uncertainty is unknown."
        return record.headline(result, figures, certainty)
    figures.append(("Lives that ended in a failure", _word_failures(fit)))
    return record.headline(result, figures, word_wear_out(fit))


def _age_figure(
    result: LifetimesResult, label: str, age: float, interval: tuple[float, float] | None
) -> tuple[str, str]:
    if interval and interval[0] < interval[1]:
        label += f" (95 % confidence interval: {_word_interval(*interval)})"
    return label, result.word(age, interval)


def word_wear_out(fit: LifeFit) -> str:
    """Say whether the records show wear-out, judging by the interval for a Weibull shape."""
    if fit.modes:
        modes = list(fit.modes.items())[:_MOST_LIVES]
        return " ".join(f"Mode '{name}': {word_wear_out(mode)}" for name, mode in modes)
    two_parts = _two_part_life(fit)
    if two_parts is not None:
        return _word_two_parts(two_parts)
    if fit.weibull_shape_interval is None:
        return "The records are too few to show whether the units wear out."

    low, high = fit.weibull_shape_interval
    if low > 1:
        finding = "The records show wear-out"
    elif high < 1:
        finding = (
            "The records show a risk that falls with age, so a new unit is no safer than an old one"
        )
    else:
        finding = "The records neither show wear-out nor rule it out"
    return (
        f"{finding}: with 95 % confidence the Weibull shape is {_word_interval(low, high)}, "
        "where 1 means no ageing."
    )


def _two_part_life(fit: LifeFit) -> Mixture | Competing | None:
    """Return the mixture or the competing modes that the records call for, if they clearly do."""
    if fit.modes or not calls_for_two_parts(fit.weighed):
        return None
    life = fit.auto.life
    return life if isinstance(life, Mixture | Competing) else None


def _word_two_parts(life: Mixture | Competing) -> str:
    if isinstance(life, Mixture):
        what = "populations"
        parts = [part for _, part in life.parts]
    else:
        what = "competing failure modes"
        parts = list(life.parts)
    shapes = " and ".join(number(part.parameters["shape"], 2) for part in parts)
    return (
        f"The records point to two {what}, with Weibull shapes of {shapes}. "
        "Above 1 a part wears out."
    )


def _word_interval(low: float, high: float) -> str:
    start, end = interval_ends(low, high)
    if high == math.inf:
        return "unbounded" if low in (0, -math.inf) else f"{start} or more"
    return f"up to {end}" if low == -math.inf else f"{start} to {end}"


def _word_failures(fit: LifeFit) -> str:
    return f"{fit.failures:,} of {fit.units:,}"


def _word_candidate(candidate: Candidate) -> str:
    return word_fitted(candidate.life) if candidate.life else candidate.kind


def _family_name(life: Distribution) -> str:
    return "Competing risks" if life.kind == "competing" else type(life).__name__


# Tables.


def fit_table(fits: Mapping[str, LifeFit]) -> Block:
    """Show each fitted life's parameters with their intervals. The keys name the lives."""
    without_modes = {place: fit for place, fit in fits.items() if not fit.modes}
    modes = {
        f"{place}, {name}": mode for place, fit in fits.items() for name, mode in fit.modes.items()
    }
    rows = []
    for place, fit in (without_modes | modes).items():
        family = "auto" if fit.kind == "auto" else _family_name(fit.life)
        lead = [f"{place} ({family})", _word_failures(fit)]
        for cells in _parameter_cells(fit):
            rows.append([*lead, *cells])
            lead = ["", ""]

    methods = dict.fromkeys(fit.interval_method for fit in (modes or fits).values())
    header = ["Distribution", "Failures", "Parameter", "Estimate", "95 % confidence interval"]
    return table(header, rows) + say(f"The intervals come from the {' and '.join(methods)}.")


def _parameter_cells(fit: LifeFit) -> Iterator[list[str | float]]:
    """Yield the name, the estimate and the interval of each parameter that is fitted or held."""
    if fit.kind == "auto":  # the families have no parameter in common
        values = {"B10 life": fit.life.quantile(0.1), "MTTF": fit.life.mean}
        intervals = {"B10 life": fit.quantile_intervals([0.1])[0], "MTTF": fit.mean_interval}
    else:
        values = fit.life.parameters
        intervals = fit.intervals
    for name, value in values.items():
        if name in intervals:
            low, high = intervals[name]
            estimate = "infinite" if value == math.inf else earned(value, low, high)
            yield [name, estimate, _word_interval(low, high)]
        elif name in fit.fixed:
            yield [name, value, "held"]


def weights_table(fit: LifeFit) -> Block:
    """Show the candidates that `auto` weighs."""
    header = ["Distribution", "Log-likelihood", "Weight"]
    rows = [
        [_word_candidate(row), f"{row.log_likelihood:,.2f}", chance(row.weight or 0)]
        for row in fit.weighed
    ]
    used = next((n for n, row in enumerate(fit.weighed) if row.life == fit.life), None)
    return table(header, rows, best=used) + say(
        "A weight is the probability of that family, given the records. The intervals draw on all "
        "of them, and the one in bold stands for them where a single distribution is needed."
    )


def aic_table(fit: LifeFit) -> Block:
    """Show every family fitted to the same records, and say whether the records can choose."""
    fitted = [(row, row.aic) for row in fit.candidates if row.aic is not None]
    lowest = min(aic for _, aic in fitted)
    header = ["Distribution", "Log-likelihood", "AIC", "Above the lowest"]
    rows = [
        [_word_candidate(row), f"{row.log_likelihood:,.2f}", f"{aic:,.2f}", f"{aic - lowest:,.2f}"]
        for row, aic in fitted
    ]
    used = next((n for n, (row, _) in enumerate(fitted) if row.life == fit.life), None)

    close = [KINDS[row.kind].__name__ for row, aic in fitted if aic - lowest < _CLOSE]
    if len(close) > 1:
        choice = f"These records cannot choose between {', '.join(close[:-1])} and {close[-1]}."
    else:
        choice = f"The {close[0]} distribution fits best."
    remarks = [f"A lower AIC is a better fit, and a gap under {_CLOSE} means little. {choice}"]
    if used is not None:
        remarks.append("The one in bold is used.")
    unfitted = ", ".join(KINDS[row.kind].__name__ for row in fit.candidates if row.error)
    if unfitted:
        remarks.append(f"Not listed, because the likelihood has no usable maximum: {unfitted}.")
    return table(header, rows, best=used) + say(*remarks)


def ages_table(life: Distribution, fit: LifeFit | None = None, units: Units | None = None) -> Block:
    """Show the ages by which given shares of the units have failed; for a fit, with intervals."""
    header = ["Share failed", (units or Units()).time_axis("By age")]
    labels = [percent(share) for share in _TABLE_SHARES]
    ages = life.quantile(_TABLE_SHARES)
    # A fit whose parameters are all held has no uncertainty.
    if fit is None or fit.mean_interval[0] == fit.mean_interval[1] < math.inf:
        return table(header, zip(labels, ages, strict=True))

    rows = []
    intervals = fit.quantile_intervals(_TABLE_SHARES)
    for label, age, (low, high) in zip(labels, ages, intervals, strict=True):
        remark = "beyond the records" if age > fit.oldest else ""
        rows.append([label, earned(age, low, high), _word_interval(low, high), remark])
    note = f"The intervals come from the {fit.resampling_method}, with seed 0."
    return table([*header, "95 % confidence interval", ""], rows) + say(note)


# A fit over its records.


def main_figure(result: LifetimesResult) -> Picture:
    """Draw the reliability function, over the records if it was fitted to them."""
    axes = canvas()
    life = result.life
    if result.fit is None:
        _draw_reliability(axes, life, _ages_of_failure(life), result.labels)
    else:
        _draw_records(axes, result.fit, result.labels)
    title = f"The B10 life is {result.word(result.b10, result.b10_interval)}"
    return picture(axes, title, f"The reliability function of {life}.")


def records_figure(
    fit: LifeFit, units: Units | str | None = None, title: str | None = None
) -> Picture:
    """Draw the fitted distribution over the records: as reliability, and on Weibull probability
    paper."""
    if not isinstance(units, Units):
        units = Units() if units is None else Units(units)
    estimate = fit.nonparametric
    shown = _thinned(len(estimate.times))
    times = estimate.times[shown]
    observed = plotting_positions(estimate)[shown]

    left, right = axes = canvas(1, 2)
    _draw_records(left, fit, units)
    on_paper = (observed > _LEAST_PLOTTED_RELIABILITY) & (observed < 1)
    _draw_probability_plot(right, fit, times[on_paper], observed[on_paper])
    right.set(xlabel=units.time_axis("Age"))

    description = (
        f"The {estimate.method} estimate from {counted(fit.failures, 'failure')} beside the "
        f"fitted {word_fitted(fit.life)}. On the right are the same on Weibull paper, where a "
        "Weibull life is a straight line, with confidence bounds."
    )
    return picture(axes, title or _word_closeness(fit, times, observed), description)


def _word_closeness(fit: LifeFit, times: Array, observed: Array) -> str:
    if not times.size:
        return "The records hold no failure to set against the distribution"
    gap = np.abs(_fitted_reliability(fit, times) - observed).max()
    return f"The fit passes within {number(100 * gap, 2)} percentage points of each plotted failure"


def _first_entry(fit: LifeFit) -> float:
    """Return the age from which a life is drawn: the records say nothing of earlier ages."""
    return float(fit.records.entry.min())


def _fitted_reliability(fit: LifeFit, ages: Array) -> Array:
    return np.exp(-cumulative_hazard_since(fit.life, _first_entry(fit), ages))


def _thinned(size: int) -> Indices:
    """Pick which of `size` steps to draw: evenly spaced ones, and more towards both ends."""
    if not size:
        return np.zeros(0, dtype=int)
    even = np.linspace(0, size - 1, _MOST_POINTS // 2).astype(int)
    from_end = np.geomspace(1, size, _MOST_POINTS // 4).astype(int)
    return np.unique(np.concatenate([even, from_end - 1, size - from_end]))


def _draw_records(axes: Axes, fit: LifeFit, units: Units) -> None:
    """Draw the nonparametric estimate with its limits, and the fitted reliability over it."""
    estimate = fit.nonparametric
    shown = _thinned(len(estimate.times))
    edges = np.concatenate([[0], estimate.times[shown], [fit.oldest]])

    def at_edges(values: Array) -> Array:
        heights = np.append(1.0, values[shown])
        return np.append(heights, heights[-1])

    if estimate.low is not None and estimate.high is not None:
        low = at_edges(estimate.low)
        high = at_edges(estimate.high)
        axes.fill_between(
            edges, low, high, step="post", color=GREY, alpha=0.18, linewidth=0, label="95 % limits"
        )
    survival = at_edges(estimate.survival)
    axes.step(edges, survival, where="post", color=INK, linewidth=1.1, label=estimate.method)

    ages = np.linspace(0, fit.oldest, 300)
    axes.plot(ages, _fitted_reliability(fit, ages), color=BLUE, label=_family_name(fit.life))
    axes.set(xlabel=units.time_axis("Age"), ylabel="Reliability", xlim=(0, None))
    axes.locator_params(axis="x", nbins=5)


def _draw_probability_plot(axes: Axes, fit: LifeFit, times: Array, observed: Array) -> None:
    """Draw on Weibull paper: the cumulative hazard −log S against age, both logarithmic."""
    youngest = 0.8 * times.min(initial=fit.oldest)
    oldest = 1.1 * times.max() if times.size else fit.oldest
    ages = np.geomspace(youngest, oldest, 200)
    since = _first_entry(fit)

    def curve(life: Distribution) -> Array:
        return cumulative_hazard_since(life, since, ages).clip(*_PAPER_HAZARDS)

    low, high = fit.hazard_limits(ages, since).clip(*_PAPER_HAZARDS)
    axes.fill_between(
        ages, low, high, color=BLUE, alpha=0.15, linewidth=0, label="95 % confidence bounds"
    )
    hazards = -np.log(observed)
    axes.plot(times, hazards, "o", color=INK, markersize=3.5)
    axes.plot(ages, curve(fit.life), color=BLUE)
    for (label, life), colour in zip(_other_lives(fit).items(), COLOURS[1:], strict=False):
        axes.plot(ages, curve(life), "--", color=colour, label=label)

    axes.set(xscale="log", yscale="log", ylabel="Share failed (Weibull scale)")
    if times.size:
        axes.set_ylim(hazards.min() / 2, hazards.max() * 2)
    _mark_shares_failed(axes)


def _other_lives(fit: LifeFit) -> dict[str, Distribution]:
    """Return, by label, each mode's life alone, or a life in two parts that fits better."""
    modes = list(fit.modes.items())[:_MOST_LIVES]
    lives = {f"{clipped(name, 20)} alone": mode.life for name, mode in modes}
    two_parts = _two_part_life(fit)
    if two_parts is not None and two_parts != fit.life:
        lives[f"{_family_name(two_parts)}: a better fit"] = two_parts
    return lives


def _mark_shares_failed(axes: Axes) -> None:
    """Label an axis of cumulative hazard with the shares of the units that have failed."""
    bottom, top = axes.get_ylim()
    hazards = {percent(share): -math.log1p(-share) for share in _TICK_SHARES}
    ticks = {label: hazard for label, hazard in hazards.items() if bottom <= hazard <= top}
    axes.set_yticks(list(ticks.values()), list(ticks))
    axes.tick_params(axis="y", which="minor", left=False, labelleft=False)


# Distributions alone.


def distribution_figure(life: Distribution, units: Units | None = None) -> Picture:
    """Draw a distribution's survival and hazard."""
    units = units or Units()
    ages = _ages_of_failure(life)
    hazard = life.hazard(ages[1:])  # at age 0 it may be infinite

    left, right = axes = canvas(1, 2, height=3.2)
    _draw_reliability(left, life, ages, units)
    right.plot(ages[1:], np.where(np.isfinite(hazard), hazard, np.nan), color=ORANGE)
    _label_hazard_axes(right, units)
    right.set(xlim=(0, None), ylim=(0, None))
    right.locator_params(axis="x", nbins=5)
    description = f"The survival and the hazard of {life}, against age."
    return picture(axes, _word_ageing(life, units), description)


def _word_ageing(life: Distribution, units: Units) -> str:
    """Say how the hazard changes with age or, where one ratio would mislead, give the median."""
    early, late = life.quantile([0.1, 0.9]).clip(max=1e300)
    with np.errstate(all="ignore"):
        ratio = life.hazard(late) / life.hazard(early)
    if life.atoms or life.kind in TWO_PARTS or not 0 < ratio < math.inf:
        half = life.distribution(math.inf) / 2
        return f"{percent(half)} of the units have failed by {units.time(life.quantile(half))}"
    if abs(ratio - 1) < _CONSTANT:
        return "The hazard is the same for young units and for old ones"
    change = f"rises {number(ratio, 3)}" if ratio > 1 else f"falls {number(1 / ratio, 3)}"
    return f"The hazard {change}-fold between the ages by which 10 % and 90 % have failed"


def _ages_of_failure(life: Distribution) -> Array:
    """Return ages up to that by which nearly all units that will ever fail have failed."""
    nearly_all = 0.99 * life.distribution(math.inf)
    return np.linspace(0, 1.05 * life.quantile(nearly_all), 400)


def _draw_reliability(axes: Axes, life: Distribution, ages: Array, units: Units) -> None:
    axes.plot(ages, life.survival(ages), color=BLUE)
    axes.set(xlabel=units.time_axis("Age"), ylabel="Reliability", xlim=(0, None), ylim=(0, 1.02))
    axes.locator_params(axis="x", nbins=5)


def _label_hazard_axes(axes: Axes, units: Units) -> None:
    axes.set(xlabel=units.time_axis("Age"), ylabel=f"Hazard rate ({units.per_time})")


# Sections of a report.


def rival_hazards(result: LifetimesResult) -> Section:
    """Draw the hazards of the distributions that fit best, within the records and beyond, if there
    are any."""
    fit = result.fit
    rivals = result.weighed or result.candidates
    lives = [row.life for row in rivals if row.life is not None][:_MOST_LIVES]
    if fit is None or len(lives) < 2:
        return section()
    if fit.life not in lives:
        lives = [*lives[: _MOST_LIVES - 1], fit.life]

    ages = np.linspace(0, 1.5 * fit.oldest, 300)[1:]
    axes = canvas(height=3.4)
    for life in lives:
        label = _family_name(life) + (" (used)" if life == fit.life else "")
        axes.plot(ages, life.hazard(ages).clip(max=1e300), label=label)
    beyond = "Older than any unit on record"
    axes.axvspan(fit.oldest, ages[-1], color=GREY, alpha=0.12, linewidth=0, label=beyond)

    at_oldest = [float(life.hazard(fit.oldest)) for life in lives]
    when_young = [life.hazard(fit.oldest / 10) for life in lives]
    top = 1.8 * max(*at_oldest, *when_young)
    _label_hazard_axes(axes, result.labels)
    axes.set_xlim(0, ages[-1])
    axes.set_ylim(0, top if 0 < top < math.inf else None)

    if min(at_oldest) > 0:
        factor = f"a factor of {number(max(at_oldest) / min(at_oldest), 2)}"
    else:
        factor = "any factor"
    drawn = picture(
        axes,
        f"At the oldest age on record, these hazard rates differ by {factor}",
        "The hazard of each distribution against age, with the ages beyond the records shaded.",
    )
    return section(drawn, heading="How much the choice of distribution matters")


def evidence(life: Distribution, fit: LifeFit | None, units: Units | None = None) -> Section:
    """Show what a life rests on: the records and the rival distributions, or the distribution
    alone if it was given."""
    if fit is not None:
        return section(records_figure(fit, units), fit_table({"Life": fit}), _rivals_table(fit))
    units = units or Units()
    mean = f"a mean of {units.time(life.mean)}" if life.mean < math.inf else "no finite mean"
    given = f"The life was given as {life}, with {mean}."
    return section(say(given), distribution_figure(life, units))


def _rivals_table(fit: LifeFit) -> Block | None:
    if fit.modes:
        return None
    if fit.kind == "auto":
        return weights_table(fit)
    return aic_table(fit) if any(row.life for row in fit.candidates) else None
