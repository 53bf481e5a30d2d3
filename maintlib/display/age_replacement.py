"""Figures, tables and sentences for the age-replacement results, Ushakov's and Barzilovich's."""

import math
from itertools import cycle, product
from typing import Any

import numpy as np

from maintlib._text import chance, clipped, counted, number, percent, rounded, rounded_percent
from maintlib.display import figures, record
from maintlib.display.blocks import Block, Section, say, section, table
from maintlib.display.figures import BLUE, COLOURS, GREY, ORANGE, RED, Picture, canvas, picture
from maintlib.display.lifetimes import evidence
from maintlib.distributions import Array
from maintlib.models.age_replacement.study import AgeResult, BarzilovichResult, UshakovResult
from maintlib.study.evidence import word_regret
from maintlib.study.sensitivity import sensitivity_rows


def _axis(result: AgeResult) -> str:
    return result.labels.rate_axis("Cost") if isinstance(result, UshakovResult) else "Readiness"


def _loss(result: AgeResult) -> str:
    return "cost" if isinstance(result, UshakovResult) else "unready time"


def _measure(result: AgeResult) -> str:
    """Where readiness is below a half, the study measures nearness on readiness itself."""
    return "readiness" if isinstance(result, BarzilovichResult) and result.readiness < 0.5 else _loss(result)


def _span(result: AgeResult, ends: tuple[float, float]) -> str:
    """Word a range of ages. A wide one that rests on records has earned only two digits."""
    low, high = map(rounded, ends) if result.fit and ends[1] > 1.25 * ends[0] else ends
    return result.labels.span(low, high, "later")


def headline(result: AgeResult) -> Block:
    """Show the decision, what it saves, and how sure it is."""
    units, digits = result.labels, 2 if result.fit else 3
    tiles, savings = [("Replace at", result.advice)], {}
    if result.age < math.inf:
        savings["run to failure"] = result.saving
        label = f"{_measure(result).capitalize()} within 5 % of its best"
        tiles.append((label, _span(result, result.within_5_percent)))
    if isinstance(result, UshakovResult):
        tiles.append((f"Cost, {units.currency} {units.per_time}", number(result.cost_rate, digits + 1)))
    else:
        tiles.append(("Readiness", percent(result.value_at(result.age), 4)))
    if result.at_age:
        savings["today's age"] = result.at_age.saving
    for baseline, saving in savings.items():
        tiles.append((f"{_loss(result).capitalize()} saved against {baseline}", percent(round(saving, 4), digits)))
    exact, advised = number(result.age), number(result.rounded_age, 6)
    rounding = f"Rounding {exact} to {advised} gives up {word_regret(result.rounding_loss)}."
    sentences = [_certainty(result), rounding if exact != advised else ""]
    return record.headline(result, tiles, " ".join(filter(None, sentences)))


def _certainty(result: AgeResult) -> str:
    doubt = result.uncertainty
    if doubt is None or not result.is_estimated:
        return "The life was given, not fitted to records, so the answer is only as sure as that distribution."
    failed = [name.replace("_", " ") for name, check in result.checks.items() if not check.passed]
    reason = f"In doubt, as explained below: {', '.join(failed)}." if failed else "No check found a costly doubt."
    records = f"{counted(result.fit.failures, 'failure')} among {counted(result.fit.units, 'unit')}"
    basis = f"{reason} The advice rests on {records}."
    if result.age == math.inf:
        return f"{basis} The chance that some replacement age would gain anything is {chance(doubt.probability_pays)}."
    low, high = (percent(round(end, 4), 2) for end in doubt.saving)
    saving = f"is between {low} and {high}" if doubt.saving[0] >= 0 else f"ranges from a loss to {high}"
    return (
        f"{basis} The chance that replacing at this age beats running to failure is "
        f"{chance(doubt.probability_age_pays)}. With 95 % confidence the saving {saving}, "
        f"and the best age is {_span(result, doubt.age)}."
    )


def curve(result: AgeResult, *, approximate: bool = False) -> Picture:
    """Draw the cost rate or the readiness against the replacement age. `approximate` marks Barzilovich's (6)."""
    rough = result.approximate_age if approximate and isinstance(result, BarzilovichResult) else math.inf
    today = result.at_age and (result.at_age.age.mean, result.value_at(result.at_age.age))
    axes, ages = _draw_curve(result, [rough, today[0] if today else math.inf], [today[1]] if today else [])
    figures.mark_baseline(axes, result.value_at(math.inf))
    if result.age < math.inf:
        label = f"{_measure(result).capitalize()} within 5 % of its best"
        figures.mark_range(axes, np.clip(result.within_5_percent, ages[0], ages[-1]), label)
        best = "Best age" if result.fit else f"Best age, {number(result.age)}"
        figures.mark_best(axes, result.age, result.value_at(result.age), best)
    if rough < math.inf:
        axes.plot([rough], [result.value_at(rough)], "^", color=ORANGE, zorder=6, label=f"By (6), {number(rough)}")
    if today:
        figures.mark_given(axes, *today, "Today, on average" if result.at_age.age.variance else "Today")
    title = f"Replacing at {result.advice} cuts the {_loss(result)} by {percent(result.saving, 2 if result.fit else 3)}"
    return picture(
        axes,
        title if result.age < math.inf else "No replacement age beats running to failure",
        f"{_axis(result)} against the replacement age, with the run-to-failure level as a dashed line.",
    )


main_figure = curve


def _draw_curve(result: AgeResult, marked: list[float], levels: list[float], label: str = "") -> tuple[Any, Array]:
    """Draw the result's own curve, on axes that also reach the `marked` ages and the `levels`."""
    axes, best = canvas(), result.value_at(result.age)
    marked = [age for age in (result.age, *marked) if age < math.inf]
    last = max([1.1 * result.life.quantile(0.98), *(1.25 * age for age in marked)])
    first = min([result.life.quantile(0.5), *marked]) or last
    wide = first < last / 20
    ages = np.union1d(np.geomspace(first / 10, last, 400) if wide else np.linspace(0, last, 400)[1:], marked)
    axes.plot(ages, result.value_at(ages).clip(max=1e300), color=BLUE, linewidth=2, label=label)
    # With a long tail the curve comes near its limit only at the far right, and more of it must show.
    shown = [result.value_at(ages[len(ages) // 2])] if result.age == math.inf else []
    levels = [best, result.value_at(math.inf), *levels, *shown]
    if isinstance(result, UshakovResult):
        axes.set_ylim(0, 1.6 * max(levels))
    else:
        room = max(best - min(levels), 0.3 * min(best, 1 - best), 1e-12)
        axes.set_ylim(max(min(levels) - 0.9 * room, 0), best + 0.4 * room)
    axes.set(xscale="log" if wide else "linear", xlim=(ages[0] if wide else 0, last))
    axes.set(xlabel=result.labels.time_axis("Replacement age"), ylabel=_axis(result))
    return axes, ages


def _draw_rivals(result: AgeResult) -> Picture | None:
    if not result.rivals:
        return None
    own = "Mean over all, by weight" if result.fit.kind == "auto" else f"{result.life.kind}, as fitted"
    levels = [abs(rival.best.least) for _, rival in result.rivals]
    axes, ages = _draw_curve(result, [], levels, own)
    for (name, rival), (style, colour) in zip(result.rivals, cycle(product(("-", "--"), COLOURS[1:]))):
        label = f"{clipped(name)}: best {number(rival.best.age, 2)}"
        axes.plot(ages, abs(rival.ratio(ages)).clip(max=1e300), style, color=colour, linewidth=1.1, label=label)
        axes.plot([rival.best.age], [abs(rival.best.least)], "o", color=colour, markersize=5)
    if result.age < math.inf:
        axes.axvline(result.rounded_age, color=GREY, linestyle=":", label="The advice")
    axes.legend(fontsize=8, ncols=2, edgecolor="none").set_in_layout(False)
    if isinstance(result, UshakovResult):
        axes.set_ylim(bottom=0.75 * min(result.cost_rate, *levels))
    worst = percent(round(max(result.regret_on(rival) or 0 for _, rival in result.rivals), 3), 2)
    return picture(
        axes,
        f"Under each plausible distribution, the advice loses at most {worst} against the best",
        f"{_axis(result)} against the replacement age, one curve for each distribution that fits the records.",
    )


def policies(result: AgeResult) -> Block:
    """Compare the best age with today's and with running to failure."""
    replaces, rows = result.age < math.inf, []
    ages: dict[str, Any] = {"Best": result.age} if replaces else {}
    if isinstance(result, BarzilovichResult) and result.study.mission:
        ages["By the paper's approximation (6)"] = result.approximate_age
    if result.at_age:
        today = result.at_age.age
        ages["Today"] = today if today.variance else today.mean
    for name, age in (ages | {"Run to failure": math.inf}).items():
        value = result.value_at(age)
        worded = number(value) if isinstance(result, UshakovResult) else percent(value, 5)
        rows.append([name, age, worded, rounded_percent(result.share_failing(age))])
    header = ["Policy", result.labels.time_axis("Age"), _axis(result), "Units that fail first"]
    near = f"Replacing at {_span(result, result.near_best)} keeps the {_measure(result)} within 1 % of its best."
    rate = getattr(result.study, "discount_rate", 0)
    discounted = f"Costs are discounted at {number(rate)} {result.labels.per_time}, and shown as the steady rate of "
    return table(header, rows, best=0 if replaces else len(rows) - 1) + say(
        near if replaces else "", f"{discounted}spending that has the same present value." if rate else ""
    )


def life_evidence(result: AgeResult) -> Section:
    """Show what the life rests on."""
    return evidence(result.life, result.fit, result.labels)


def uncertainty(result: AgeResult) -> Section:
    """Show the decision under rival distributions, and over samples of the life. A given life shows nothing."""
    doubt = result.uncertainty
    if doubt is None or not result.is_estimated:
        return section()
    covered = "the choice of distribution" if result.fit.kind == "auto" else "nothing else"
    method = (
        f"The decision was taken again for each of {doubt.replicates:,} samples of the life ({doubt.method}). "
        f"This covers sampling error and {covered}. "
        f"Knowing the true life would save {percent(round(doubt.expected_regret, 4), 2)} more, on average."
    )
    ages = doubt.ages[np.isfinite(doubt.ages)]
    title = f"Some planned replacement pays in {len(ages):,} of {doubt.replicates:,} samples"
    if len(ages) < 10:
        return section(_draw_rivals(result), say(f"{title}.", method))
    axes = np.atleast_1d(canvas(1, 1 + (result.age < math.inf), height=3.2))
    _histogram(axes[0], ages, result.age, "Recommended", log=ages.max() > 8 * ages.min())
    axes[0].set(xlabel=result.labels.time_axis("Best age"), ylabel="Samples")
    if result.age < math.inf:
        _histogram(axes[1], 100 * doubt.savings.clip(min=-1), 100 * result.saving, "Estimate", log=False)
        cut = ", cut at -100" if doubt.savings.min() < -1 else ""
        axes[1].set(xlabel=f"Saving at the recommended age (%){cut}")
    return section(_draw_rivals(result), picture(axes, title, "Histograms over the samples of the life."), say(method))


def _histogram(axes: Any, values: Array, estimate: float, label: str, *, log: bool) -> None:
    low, high = values.min(), max(values.max(), values.min() + 1e-9 * abs(values.min()) + 1e-300)
    axes.hist(values, (np.geomspace if log else np.linspace)(low, high, 31), color=BLUE, alpha=0.8)
    axes.set_xscale("log" if log else "linear")
    if not log:
        axes.locator_params(axis="x", nbins=5)
    if estimate < math.inf:
        axes.axvline(estimate, color=RED, label=label)


def sensitivity(result: AgeResult) -> Block:
    """Change one input at a time. Show the best age then, and what keeping to the recommendation would lose."""
    rows = [
        [row["change"], row["age"], None if row["regret"] is None else rounded_percent(row["regret"])]
        for row in sensitivity_rows(result)
    ]
    kept_to = (
        "running to failure" if result.age == math.inf else f"keeping to {number(result.age, 3 if result.fit else 4)}"
    )
    return table(["If", result.labels.time_axis("Best age"), f"Extra {_loss(result)} from {kept_to}"], rows)
