"""Figures, tables and sentences for the age-replacement results, Ushakov's and Barzilovich's."""

import math
from collections.abc import Sequence
from itertools import cycle, product

import numpy as np
from matplotlib.axes import Axes

from maintlib._text import chance, clipped, number, percent, told_apart
from maintlib.display import figures, record
from maintlib.display.blocks import Block, Section, say, section, supposing, table
from maintlib.display.figures import BLUE, COLOURS, GREY, ORANGE, RED, Picture, canvas, picture
from maintlib.display.lifetimes import evidence
from maintlib.distributions import Array, Distribution
from maintlib.studies.age_replacement.barzilovich import BarzilovichResult
from maintlib.studies.age_replacement.result import AgeResult, is_auto
from maintlib.studies.age_replacement.ushakov import UshakovResult
from maintlib.studies.lives.wording import word_sample
from maintlib.studies.sensitivity import sensitivity_rows
from maintlib.studies.uncertainty import Uncertainty
from maintlib.studies.wording import word_regret

_TODAY = "Today"
_ADVISED = "Advised"

_CURVE_POINTS = 400
_TALLEST = 1e300  # a cost rate near the age 0 is cut off here, so that matplotlib can scale it
# Ages that span more than these factors are drawn on a logarithmic axis.
_WIDE_CURVE = 20
_WIDE_HISTOGRAM = 8
_HISTOGRAM_BINS = 30
_FEWEST_FOR_HISTOGRAM = 10  # fewer samples show no shape


# The words that differ between the two models.


def _value_axis(result: AgeResult) -> str:
    return result.labels.rate_axis("Cost") if isinstance(result, UshakovResult) else "Readiness"


def _loss_name(result: AgeResult) -> str:
    return "cost" if isinstance(result, UshakovResult) else "unready time"


def _nearness_name(result: AgeResult) -> str:
    """Name what is "within 5 % of its best": the loss, or a readiness that is below a half."""
    if isinstance(result, BarzilovichResult) and result.readiness < 0.5:
        return "readiness"
    return _loss_name(result)


def _word_ages(result: AgeResult, ends: tuple[float, float]) -> str:
    if result.fit:
        return result.labels.interval(*ends, "later", digits=result.digits)
    return result.labels.span(*ends, "later")


# The headline.


def headline(result: AgeResult) -> Block:
    """Show the decision, what it saves, and how sure it is."""
    tiles = [*_decision_tiles(result), _value_tile(result), *_saving_tiles(result)]
    return record.headline(result, tiles, _word_certainty(result) + _word_rounding(result))


def _decision_tiles(result: AgeResult) -> list[tuple[str, str]]:
    if result.age == math.inf:
        return [record.RUN_TO_FAILURE]
    near = f"Ages that keep the {_nearness_name(result)} within 5 % of its best"
    return [
        ("Replacement age", result.advice),
        (near, _word_ages(result, result.within_5_percent)),
    ]


def _value_tile(result: AgeResult) -> tuple[str, str]:
    if isinstance(result, UshakovResult):
        return _value_axis(result), result.word_figure(result.cost_rate)
    return _value_axis(result), result.word_probability(result.value_at(result.age))


def _saving_tiles(result: AgeResult) -> list[tuple[str, str]]:
    saved = f"{_loss_name(result).capitalize()} saved against"
    tiles = []
    if result.age < math.inf:
        tiles.append((f"{saved} running to failure", result.word_share(result.saving)))
    if result.at_age:
        tiles.append((f"{saved} today's age", result.word_share(result.at_age.saving)))
    return tiles


def _word_rounding(result: AgeResult) -> str:
    advised = number(result.rounded_age, 6)
    if number(result.age) == advised:
        return ""
    exact = "the best age" if result.fit else number(result.age)
    return f" Rounding {exact} to {advised} gives up {word_regret(result.rounding_loss)}."


def _word_certainty(result: AgeResult) -> str:
    spread = result.uncertainty
    if spread is None or result.fit is None or not result.is_estimated:
        return (
            "The life was given, not fitted to records, "
            "so the answer is only as sure as that distribution."
        )
    basis = f"{_word_checks(result)} The advice rests on {word_sample(result.fit)}."
    if result.age < math.inf:
        return f"{basis} {_word_intervals(result, spread)}"
    if isinstance(result, UshakovResult) and result.study.prices_are_reversed:
        return (
            "It follows from the costs alone, so no records could change it. See the warning below."
        )
    pays = chance(spread.probability_pays)
    return f"{basis} The chance that some replacement age would gain anything is {pays}."


def _word_checks(result: AgeResult) -> str:
    failed = [name.replace("_", " ") for name, check in result.checks.items() if not check.passed]
    if failed:
        return f"In doubt, as explained below: {', '.join(failed)}."
    return "No check found a costly doubt."


def _word_intervals(result: AgeResult, spread: Uncertainty) -> str:
    low, high = spread.saving
    if low >= 0:
        saving = f"is {result.word_shares(low, high)}"
    else:
        saving = f"ranges from a loss to {result.word_share(high)}"
    return (
        "The chance that replacing at this age beats running to failure is "
        f"{chance(spread.probability_age_pays)}. With 95 % confidence the saving {saving}, "
        f"and the best age is {_word_ages(result, spread.age)}."
    )


# The curve.


def curve(result: AgeResult, *, approximate: bool = False) -> Picture:
    """Draw the cost rate or the readiness against the replacement age.

    `approximate` marks Barzilovich's (6).
    """
    approximate_age = math.inf
    if approximate and isinstance(result, BarzilovichResult):
        approximate_age = result.approximate_age
    marked_ages = [approximate_age]
    marked_values = []
    if result.at_age:
        today = result.at_age.age
        today_value = result.value_at(today)
        marked_ages.append(today.mean)
        marked_values.append(today_value)

    ages, is_wide = _ages_to_draw(result, marked_ages)
    axes = _draw_curve(result, ages, marked_values, log=is_wide)
    figures.mark_baseline(axes, result.value_at(math.inf))
    if result.age < math.inf:
        _mark_best(axes, result, ages)
    if approximate_age < math.inf:
        _mark_approximation(axes, result, approximate_age)
    if result.at_age:
        label = "Today, on average" if today.variance else "Today"
        figures.mark_given(axes, today.mean, today_value, label)
    description = (
        f"{_value_axis(result)} against the replacement age, "
        "with the run-to-failure level as a dashed line."
    )
    return picture(axes, _curve_title(result), description)


main_figure = curve


def _curve_title(result: AgeResult) -> str:
    if result.age == math.inf:
        return "No replacement age beats running to failure"
    saving = result.word_share(result.saving)
    return f"Replacing at {result.advice} cuts the {_loss_name(result)} by {saving}"


def _mark_best(axes: Axes, result: AgeResult, ages: Array) -> None:
    near = np.clip(result.within_5_percent, ages[0], ages[-1])
    figures.mark_range(axes, near, f"{_nearness_name(result).capitalize()} within 5 % of its best")
    label = "Best age" if result.fit else f"Best age, {number(result.age)}"
    figures.mark_best(axes, result.age, result.value_at(result.age), label)


def _mark_approximation(axes: Axes, result: AgeResult, age: float) -> None:
    label = f"By (6), {result.word_figure(age)}"
    axes.plot([age], [result.value_at(age)], "^", color=ORANGE, zorder=6, label=label)


def _ages_to_draw(result: AgeResult, marked: Sequence[float] = ()) -> tuple[Array, bool]:
    """Return ages that cover the life, the best age and the `marked` ones.

    Also say whether they span so much that they need a logarithmic axis.
    """
    marked = [age for age in (result.age, *marked) if age < math.inf]
    last = max([1.1 * result.life.quantile(0.98), *(1.25 * age for age in marked)])
    first = min([result.life.quantile(0.5), *marked]) or last
    is_wide = first < last / _WIDE_CURVE
    if is_wide:
        ages = np.geomspace(first / 10, last, _CURVE_POINTS)
    else:
        ages = np.linspace(0, last, _CURVE_POINTS)[1:]
    return np.union1d(ages, marked), is_wide


def _draw_curve(
    result: AgeResult, ages: Array, marked_values: Sequence[float], *, log: bool, label: str = ""
) -> Axes:
    """Draw the result's own curve, on axes that also reach the `marked_values`."""
    axes = canvas()
    values = result.value_at(ages).clip(max=_TALLEST)
    axes.plot(ages, values, color=BLUE, linewidth=2, label=label)
    axes.set_ylim(_value_limits(result, ages, marked_values))
    axes.set_xscale("log" if log else "linear")
    axes.set_xlim(ages[0] if log else 0, ages[-1])
    axes.set_xlabel(result.labels.time_axis("Replacement age"))
    axes.set_ylabel(_value_axis(result))
    return axes


def _value_limits(result: AgeResult, ages: Array, marked: Sequence[float]) -> tuple[float, float]:
    """Return the ends of the vertical axis: from 0 for a cost, and a close view for readiness."""
    best = result.value_at(result.age)
    shown = [best, result.value_at(math.inf), *marked]
    if result.age == math.inf:
        # With a long tail the curve nears its limit only at the far right, so show more of it.
        shown.append(result.value_at(ages[len(ages) // 2]))
    if isinstance(result, UshakovResult):
        return 0, 1.6 * max(shown)
    worst = min(shown)
    span = max(best - worst, 0.3 * min(best, 1 - best), 1e-12)
    return max(worst - 0.9 * span, 0), best + 0.4 * span


# The tables.


def policies(result: AgeResult) -> Block:
    """Compare the best age with today's and with running to failure."""
    ages = _policy_ages(result)
    values = [float(result.value_at(age)) for age in ages.values()]
    digits = told_apart(values, result.digits)
    rows = []
    for (name, age), value in zip(ages.items(), values, strict=True):
        # Today's age and the rounded advice are exact. The other ages are computed.
        if isinstance(age, Distribution) or name in (_TODAY, _ADVISED):
            when: object = age
        else:
            when = result.word_figure(age)
        failing = result.word_share(result.share_failing(age))
        rows.append([name, when, _word_value(result, value, digits), failing])
    age_axis = result.labels.time_axis("Age")
    header = ["Policy", age_axis, _value_axis(result), "Units that fail first"]
    best_row = 0 if result.age < math.inf else len(rows) - 1
    remarks = say(_word_near_best(result), _word_discounting(result))
    return table(header, rows, best=best_row) + remarks


def _policy_ages(result: AgeResult) -> dict[str, float | Distribution]:
    """Name each policy that is worth comparing, with its replacement age."""
    ages: dict[str, float | Distribution] = {}
    if result.age < math.inf and result.fit:
        ages[_ADVISED] = result.rounded_age
    elif result.age < math.inf:
        ages["Best"] = result.age
    if isinstance(result, BarzilovichResult) and result.study.mission:
        ages["By the paper's approximation (6)"] = result.approximate_age
    if result.at_age:
        today = result.at_age.age
        ages[_TODAY] = today if today.variance else today.mean
    ages["Run to failure"] = math.inf
    return ages


def _word_value(result: AgeResult, value: float, digits: int) -> str:
    if isinstance(result, UshakovResult):
        return result.word_figure(value, digits)
    return result.word_probability(value) if result.fit else percent(value, 5)


def _word_near_best(result: AgeResult) -> str:
    if result.age == math.inf:
        return ""
    ages = _word_ages(result, result.near_best)
    return f"Replacing at {ages} keeps the {_nearness_name(result)} within 1 % of its best."


def _word_discounting(result: AgeResult) -> str:
    if not (isinstance(result, UshakovResult) and result.study.discount_rate):
        return ""
    rate = f"{number(result.study.discount_rate)} {result.labels.per_time}"
    return (
        f"Costs are discounted at {rate}, "
        "and shown as the steady rate of spending that has the same present value."
    )


def sensitivity(result: AgeResult) -> Block:
    """Change one input at a time.

    Show the best age then, and what keeping to the recommendation would lose.
    """
    rows = []
    for row in sensitivity_rows(result):
        lost = None if row["regret"] is None else result.word_share(row["regret"])
        rows.append([supposing(row["change"]), result.word_figure(row["age"]), lost])
    policy = "running to failure" if result.age == math.inf else "keeping to the advice"
    extra_loss = f"Extra {_loss_name(result)} from {policy}"
    return table(["Change", result.labels.time_axis("Best age"), extra_loss], rows)


# The evidence.


def life_evidence(result: AgeResult) -> Section:
    """Show what the life rests on."""
    return evidence(result.life, result.fit, result.labels)


def uncertainty(result: AgeResult) -> Section:
    """Show the decision under rival distributions, and over samples of the life.

    A given life shows nothing.
    """
    spread = result.uncertainty
    if spread is None or not result.is_estimated:
        return section()
    method = _word_method(result, spread)
    ages = spread.ages[np.isfinite(spread.ages)]
    title = f"Some planned replacement pays in {len(ages):,} of {spread.replicates:,} samples"
    if len(ages) < _FEWEST_FOR_HISTOGRAM:
        return section(_draw_rivals(result), say(f"{title}.", method))
    histograms = _draw_samples(result, ages, spread.savings, title)
    return section(_draw_rivals(result), histograms, say(method))


def _word_method(result: AgeResult, spread: Uncertainty) -> str:
    covered = "and" if is_auto(result.fit) else "but not"
    regret = percent(round(spread.expected_regret, 4), 2)
    return (
        f"The decision was taken again for each of {spread.replicates:,} samples of the life "
        f"({spread.method}). This covers sampling error, {covered} the choice of distribution. "
        f"Knowing the true life would save {regret} more, on average."
    )


def _draw_rivals(result: AgeResult) -> Picture | None:
    """Draw the curve of each distribution that fits the records, beside the result's own."""
    if not result.rivals:
        return None
    if is_auto(result.fit):
        own_label = "Mean over all, by weight"
    else:
        own_label = f"{result.life.kind}, as fitted"
    best_values = [abs(rival.best.least) for _, rival in result.rivals]
    ages, is_wide = _ages_to_draw(result)
    axes = _draw_curve(result, ages, best_values, log=is_wide, label=own_label)

    styles = cycle(product(("-", "--"), COLOURS[1:]))
    for (name, rival), (line, colour) in zip(result.rivals, styles, strict=False):
        values = abs(rival.ratio(ages)).clip(max=_TALLEST)
        label = f"{clipped(name)}: best {result.word_figure(rival.best.age)}"
        axes.plot(ages, values, line, color=colour, linewidth=1.1, label=label)
        axes.plot([rival.best.age], [abs(rival.best.least)], "o", color=colour, markersize=5)
    if result.age < math.inf:
        axes.axvline(result.rounded_age, color=GREY, linestyle=":", label="The advice")
    axes.legend(fontsize=8, ncols=2, edgecolor="none").set_in_layout(False)
    if isinstance(result, UshakovResult):
        axes.set_ylim(bottom=0.75 * min(result.cost_rate, *best_values))

    worst_regret = max(result.regret_on(rival) or 0 for _, rival in result.rivals)
    lost = percent(round(worst_regret, 3), 2)
    title = f"Under each plausible distribution, the advice loses at most {lost} against the best"
    description = (
        f"{_value_axis(result)} against the replacement age, "
        "one curve for each distribution that fits the records."
    )
    return picture(axes, title, description)


def _draw_samples(result: AgeResult, ages: Array, savings: Array, title: str) -> Picture:
    """Draw the best age of each sample, and what the recommended age saves in it."""
    replaces = result.age < math.inf
    panels = np.atleast_1d(canvas(1, 2 if replaces else 1, height=3.2))
    is_wide = ages.max() > _WIDE_HISTOGRAM * ages.min()
    _draw_histogram(panels[0], ages, result.age, "Recommended", log=is_wide)
    panels[0].set(xlabel=result.labels.time_axis("Best age"), ylabel="Samples")
    if replaces:
        percentages = 100 * savings.clip(min=-1)
        _draw_histogram(panels[1], percentages, 100 * result.saving, "Estimate", log=False)
        cut = ", cut at -100" if savings.min() < -1 else ""
        panels[1].set(xlabel=f"Saving at the recommended age (%){cut}")
    return picture(panels, title, "Histograms over the samples of the life.")


def _draw_histogram(axes: Axes, values: Array, estimate: float, label: str, *, log: bool) -> None:
    low = values.min()
    high = max(values.max(), low + 1e-9 * abs(low) + 1e-300)  # equal values still need a width
    spacing = np.geomspace if log else np.linspace
    edges = spacing(low, high, _HISTOGRAM_BINS + 1)
    axes.hist(values, edges.tolist(), color=BLUE, alpha=0.8)
    axes.set_xscale("log" if log else "linear")
    if not log:
        axes.locator_params(axis="x", nbins=5)
    if estimate < math.inf:
        axes.axvline(estimate, color=RED, label=label)
