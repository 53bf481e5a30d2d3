"""Figures, tables and sentences for the age-replacement results, Ushakov's and Barzilovich's."""

import math
from itertools import cycle, product
from typing import Any

import numpy as np

from maintlib._text import chance, clipped, number, percent, told_apart
from maintlib.display import figures, record
from maintlib.display.blocks import Block, Section, say, section, supposing, table
from maintlib.display.figures import BLUE, COLOURS, GREY, ORANGE, RED, Picture, canvas, picture
from maintlib.display.lifetimes import evidence
from maintlib.distributions import Array
from maintlib.studies.age_replacement import AgeResult, BarzilovichResult, UshakovResult
from maintlib.studies.evidence import word_regret, word_sample
from maintlib.studies.sensitivity import sensitivity_rows


def _axis(result: AgeResult) -> str:
    return result.labels.rate_axis("Cost") if isinstance(result, UshakovResult) else "Readiness"


def _loss(result: AgeResult) -> str:
    return "cost" if isinstance(result, UshakovResult) else "unready time"


def _measure(result: AgeResult) -> str:
    """Where readiness is below a half, the study measures nearness on readiness itself."""
    return (
        "readiness"
        if isinstance(result, BarzilovichResult) and result.readiness < 0.5
        else _loss(result)
    )


def _span(result: AgeResult, ends: tuple[float, float]) -> str:
    if result.fit:
        return result.labels.interval(*ends, "later", digits=result.digits)
    return result.labels.span(*ends, "later")


def headline(result: AgeResult) -> Block:
    """Show the decision, what it saves, and how sure it is."""
    tiles, savings = [record.RUN_TO_FAILURE], {}
    if result.age < math.inf:
        savings["running to failure"] = result.saving
        near = f"Ages that keep the {_measure(result)} within 5 % of its best"
        tiles = [("Replacement age", result.advice), (near, _span(result, result.within_5_percent))]
    if isinstance(result, UshakovResult):
        tiles.append((_axis(result), result.word_figure(result.cost_rate)))
    else:
        tiles.append(("Readiness", result.word_probability(result.value_at(result.age))))
    if result.at_age:
        savings["today's age"] = result.at_age.saving
    for baseline, saving in savings.items():
        tiles.append(
            (f"{_loss(result).capitalize()} saved against {baseline}", result.word_share(saving))
        )
    return record.headline(result, tiles, _certainty(result) + _word_rounding(result))


def _word_rounding(result: AgeResult) -> str:
    advised, lost = number(result.rounded_age, 6), word_regret(result.rounding_loss)
    if number(result.age) == advised:
        return ""
    if result.fit:
        return f" Rounding the best age to {advised} gives up {lost}."
    return f" Rounding {number(result.age)} to {advised} gives up {lost}."


def _certainty(result: AgeResult) -> str:
    doubt = result.uncertainty
    if doubt is None or not result.is_estimated:
        return "The life was given, not fitted to records, so the answer is only as sure as that distribution."
    failed = [name.replace("_", " ") for name, check in result.checks.items() if not check.passed]
    reason = (
        f"In doubt, as explained below: {', '.join(failed)}."
        if failed
        else "No check found a costly doubt."
    )
    basis = f"{reason} The advice rests on {word_sample(result.fit)}."
    if result.age == math.inf and getattr(result.study, "prices_are_reversed", False):
        return (
            "It follows from the costs alone, so no records could change it. See the warning below."
        )
    if result.age == math.inf:
        return f"{basis} The chance that some replacement age would gain anything is {chance(doubt.probability_pays)}."
    low, high = doubt.saving
    saving = (
        f"is {result.word_shares(low, high)}"
        if low >= 0
        else f"ranges from a loss to {result.word_share(high)}"
    )
    return (
        f"{basis} The chance that replacing at this age beats running to failure is "
        f"{chance(doubt.probability_age_pays)}. With 95 % confidence the saving {saving}, "
        f"and the best age is {_span(result, doubt.age)}."
    )


def curve(result: AgeResult, *, approximate: bool = False) -> Picture:
    """Draw the cost rate or the readiness against the replacement age. `approximate` marks Barzilovich's (6)."""
    rough = (
        result.approximate_age
        if approximate and isinstance(result, BarzilovichResult)
        else math.inf
    )
    today = result.at_age and (result.at_age.age.mean, result.value_at(result.at_age.age))
    axes, ages = _draw_curve(
        result, [rough, today[0] if today else math.inf], [today[1]] if today else []
    )
    figures.mark_baseline(axes, result.value_at(math.inf))
    if result.age < math.inf:
        label = f"{_measure(result).capitalize()} within 5 % of its best"
        figures.mark_range(axes, np.clip(result.within_5_percent, ages[0], ages[-1]), label)
        best = "Best age" if result.fit else f"Best age, {number(result.age)}"
        figures.mark_best(axes, result.age, result.value_at(result.age), best)
    if rough < math.inf:
        label = f"By (6), {result.word_figure(rough)}"
        axes.plot([rough], [result.value_at(rough)], "^", color=ORANGE, zorder=6, label=label)
    if today:
        figures.mark_given(
            axes, *today, "Today, on average" if result.at_age.age.variance else "Today"
        )
    title = f"Replacing at {result.advice} cuts the {_loss(result)} by {result.word_share(result.saving)}"
    return picture(
        axes,
        title if result.age < math.inf else "No replacement age beats running to failure",
        f"{_axis(result)} against the replacement age, with the run-to-failure level as a dashed line.",
    )


main_figure = curve


def _draw_curve(
    result: AgeResult, marked: list[float], levels: list[float], label: str = ""
) -> tuple[Any, Array]:
    """Draw the result's own curve, on axes that also reach the `marked` ages and the `levels`."""
    axes, best = canvas(), result.value_at(result.age)
    marked = [age for age in (result.age, *marked) if age < math.inf]
    last = max([1.1 * result.life.quantile(0.98), *(1.25 * age for age in marked)])
    first = min([result.life.quantile(0.5), *marked]) or last
    wide = first < last / 20
    ages = np.union1d(
        np.geomspace(first / 10, last, 400) if wide else np.linspace(0, last, 400)[1:], marked
    )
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
    own = (
        "Mean over all, by weight"
        if result.fit.kind == "auto"
        else f"{result.life.kind}, as fitted"
    )
    levels = [abs(rival.best.least) for _, rival in result.rivals]
    axes, ages = _draw_curve(result, [], levels, own)
    for (name, rival), (style, colour) in zip(
        result.rivals, cycle(product(("-", "--"), COLOURS[1:]))
    ):
        label = f"{clipped(name)}: best {result.word_figure(rival.best.age)}"
        axes.plot(
            ages,
            abs(rival.ratio(ages)).clip(max=1e300),
            style,
            color=colour,
            linewidth=1.1,
            label=label,
        )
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
    ages: dict[str, Any] = {}
    if replaces:
        ages = {"Advised": result.rounded_age} if result.fit else {"Best": result.age}
    if isinstance(result, BarzilovichResult) and result.study.mission:
        ages["By the paper's approximation (6)"] = result.approximate_age
    if result.at_age:
        today = result.at_age.age
        ages["Today"] = today if today.variance else today.mean
    ages["Run to failure"] = math.inf
    values = {name: float(result.value_at(age)) for name, age in ages.items()}
    digits = told_apart(list(values.values()), result.digits)
    for name, age in ages.items():
        if isinstance(result, UshakovResult):
            value = result.word_figure(values[name], digits)
        else:
            value = (
                result.word_probability(values[name]) if result.fit else percent(values[name], 5)
            )
        when = age if name in ("Today", "Advised") else result.word_figure(age)
        rows.append([name, when, value, result.word_share(result.share_failing(age))])
    header = ["Policy", result.labels.time_axis("Age"), _axis(result), "Units that fail first"]
    near = f"Replacing at {_span(result, result.near_best)} keeps the {_measure(result)} within 1 % of its best."
    rate = getattr(result.study, "discount_rate", 0)
    discounted = f"Costs are discounted at {number(rate)} {result.labels.per_time}, and shown as the steady rate of "
    return table(header, rows, best=0 if replaces else len(rows) - 1) + say(
        near if replaces else "",
        f"{discounted}spending that has the same present value." if rate else "",
    )


def life_evidence(result: AgeResult) -> Section:
    """Show what the life rests on."""
    return evidence(result.life, result.fit, result.labels)


def uncertainty(result: AgeResult) -> Section:
    """Show the decision under rival distributions, and over samples of the life. A given life shows nothing."""
    doubt = result.uncertainty
    if doubt is None or not result.is_estimated:
        return section()
    covered = "and" if result.fit.kind == "auto" else "but not"
    method = (
        f"The decision was taken again for each of {doubt.replicates:,} samples of the life ({doubt.method}). "
        f"This covers sampling error, {covered} the choice of distribution. "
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
        _histogram(
            axes[1], 100 * doubt.savings.clip(min=-1), 100 * result.saving, "Estimate", log=False
        )
        cut = ", cut at -100" if doubt.savings.min() < -1 else ""
        axes[1].set(xlabel=f"Saving at the recommended age (%){cut}")
    return section(
        _draw_rivals(result),
        picture(axes, title, "Histograms over the samples of the life."),
        say(method),
    )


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
    rows = []
    for row in sensitivity_rows(result):
        lost = None if row["regret"] is None else result.word_share(row["regret"])
        rows.append([supposing(row["change"]), result.word_figure(row["age"]), lost])
    kept_to = "running to failure" if result.age == math.inf else "keeping to the advice"
    return table(
        ["Change", result.labels.time_axis("Best age"), f"Extra {_loss(result)} from {kept_to}"],
        rows,
    )
