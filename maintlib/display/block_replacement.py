"""Figures, tables and sentences for the block replacement of a series system: Kashtanov's model."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from maintlib._text import chance, clipped, counted, number, percent, told_apart
from maintlib.display import figures, record
from maintlib.display.blocks import Block, Message, Section, say, section, supposing, table
from maintlib.display.figures import BLUE, GREY, ORANGE, Picture, canvas, picture
from maintlib.display.lifetimes import fit_table
from maintlib.distributions import Array
from maintlib.studies.block_replacement.optima import CRITERION_NAMES, ElementShare, Optimum, loss
from maintlib.studies.block_replacement.result import KashtanovResult
from maintlib.studies.sensitivity import sensitivity_rows

_LOSS_NAMES = {"utilisation": "Time stopped", "mission_success": "Missions failed"}
_MOST_BARS = 10
_NAME_LENGTH = 30
# A curve is drawn at even periods, and at as many of the table's own as show its local optima.
_EVEN_POINTS = 400
_MOST_FINE_POINTS = 20_000
# Periods to be shown that differ by a greater factor need a logarithmic axis.
_WIDEST_LINEAR = 25
# A baseline of which the optimum saves more would flatten the curve, so it falls off the figure.
_FAR_BASELINE = 0.9


def _word_value(
    result: KashtanovResult, criterion: str, value: float, digits: int | None = None
) -> str:
    if criterion != "cost_rate":
        return result.word_probability(value)
    return result.word_figure(value, digits) if value < math.inf else "without limit"


def _word_share(result: KashtanovResult, share: float) -> str:
    return result.word_share(share) if -math.inf < share < 1e9 else "no bound"


def _optimum(result: KashtanovResult, criterion: str) -> Optimum:
    return getattr(result, criterion)


def headline(result: KashtanovResult) -> Block:
    """Show the decision, what it saves, and how sure it is."""
    best = result.cost_rate
    if best.period < math.inf:
        tiles = [("Period of renewal", result.word_period("cost_rate"))]
    else:
        tiles = [record.RUN_TO_FAILURE]
    cost = _word_value(result, "cost_rate", best.value)
    tiles.append((f"Cost ({result.labels.rate_unit} of operation)", cost))
    for criterion, value in best.others.items():
        tiles.append((f"{CRITERION_NAMES[criterion]} then", _word_value(result, criterion, value)))
    if result.at_period:
        saving = _word_share(result, result.at_period.saving)
        tiles.append(("Cost saved against today's period", saving))

    confidence = _word_confidence(result)
    if result.advised_period != best.period:
        confidence += " Rounding the cheapest period gives up under 0.5 %."
    return record.headline(result, tiles, confidence)


def _word_confidence(result: KashtanovResult) -> str:
    intervals = result.uncertainty
    if intervals is None or result.fit is None:
        return _word_given_lives(result)

    # Elements that were fitted to the same records have equal lives, and count once.
    failures = {fit.life: fit.failures for fit in result.fit.values()}
    basis = f"It rests on {counted(sum(failures.values()), 'recorded failure')}"
    if len(result.fit) < len(result.elements):
        basis += ", and takes the lives that were not fitted as exact"

    if result.cost_rate.period == math.inf:
        pays = chance(intervals.probability_pays)
        return f"{basis}. The chance that some period would save anything is {pays}."
    periods = result.labels.interval(*intervals.period)
    if result.saving is None:
        return f"{basis}. With 95 % confidence the cheapest period is {periods}."

    low, high = intervals.saving
    if low > -math.inf:
        saving = result.word_shares(low, high)
    else:
        saving = f"at most {_word_share(result, high)}"
    pays = chance(intervals.probability_period_pays)
    return (
        f"{basis}. The chance that this period costs less than running to failure is {pays}. "
        f"With 95 % confidence the saving is {saving}, and the cheapest period is {periods}."
    )


def _word_given_lives(result: KashtanovResult) -> str:
    caveat = (
        "The lives were given, not fitted to records, "
        "so the answer is only as sure as those distributions."
    )
    if result.cost_rate.period == math.inf:
        return caveat
    near_best = result.labels.span(*result.cost_rate.near_best)
    return f"A period of {near_best} keeps the cost within 1 % of its least. {caveat}"


def main_figure(result: KashtanovResult) -> Picture:
    """Draw the cost against the period."""
    return curves(result, "cost_rate")


def curves(result: KashtanovResult, *criteria: str) -> Picture:
    """Draw criteria against the period: those named, such as "cost_rate", or else all of them."""
    criteria = criteria or result.system.criteria
    panels = canvas(len(criteria), height=1.7 + 1.8 * len(criteria), sharex=True)
    panels = np.atleast_1d(panels)
    periods, is_logarithmic = _choose_periods(result, criteria)
    for axes, criterion in zip(panels, criteria, strict=True):
        _draw_criterion(axes, result, criterion, periods)

    bottom = panels[-1]
    if is_logarithmic:
        bottom.set(xscale="log", xlim=(periods[0], periods[-1]))
    else:
        bottom.set(xscale="linear", xlim=(0, periods[-1]))
    bottom.set_xlabel(result.labels.time_axis("Operating time between renewals"))

    drawn = ", ".join(CRITERION_NAMES[criterion].lower() for criterion in criteria)
    description = (
        f"Curves of {drawn} against the period, each with its optimum marked if it has one."
    )
    return picture(panels, _word_optima(result, criteria), description)


def _word_optima(result: KashtanovResult, criteria: Sequence[str]) -> str:
    paying = [name for name in criteria if _optimum(result, name).period < math.inf]
    if not paying:
        return "No period beats running to failure"
    if len(paying) < len(criteria):
        improved = " and ".join(CRITERION_NAMES[name].lower() for name in paying)
        return f"Planned renewal improves only the {improved}"

    first = criteria[0]
    if len(criteria) == 1:
        extreme = "least" if first == "cost_rate" else "greatest"
        period = result.word_period(first)
        return f"{CRITERION_NAMES[first]} is {extreme} with renewals {period} apart"

    periods = [_optimum(result, name).period for name in criteria]
    shortest = min(periods)
    longest = max(periods)
    if longest < 1.0001 * shortest:
        return f"By every criterion the best period is {result.word_period(first)}"
    if result.fit:
        span = result.labels.interval(shortest, longest, digits=result.digits)
    else:
        span = result.labels.span(shortest, longest)
    return f"The criteria ask for periods from {span}"


def _choose_periods(result: KashtanovResult, criteria: Sequence[str]) -> tuple[Array, bool]:
    """Return the periods to draw, and whether they need a logarithmic axis."""
    best_periods = [_optimum(result, name).period for name in criteria]
    marked = [period for period in best_periods if period < math.inf]
    landmarks = list(marked)
    if len(marked) < len(criteria):
        # A curve with no optimum is shown over the range of the mean lives.
        landmarks.extend(result.system.series.mean_lives)

    first = min(landmarks)
    last = 3.2 * max(landmarks)
    if result.at_period:
        first = min(first, result.at_period.period)
        last = max(last, 1.25 * result.at_period.period)
    grid = result.system.grid
    last = min(last, grid[-1])

    is_logarithmic = first < last / _WIDEST_LINEAR
    if is_logarithmic:
        even = np.geomspace(first / 8, last, _EVEN_POINTS)
    else:
        even = np.linspace(0, last, _EVEN_POINTS)[1:]
    fine = grid[(grid > even[0]) & (grid < last)]
    fine = fine[:: 1 + len(fine) // _MOST_FINE_POINTS]
    return np.union1d(even, np.append(fine, marked)), is_logarithmic


def _draw_criterion(axes: Axes, result: KashtanovResult, criterion: str, periods: Array) -> None:
    best = _optimum(result, criterion)
    is_cost = criterion == "cost_rate"
    scale = 1 if is_cost else 100  # a probability is drawn in per cent
    values = result.system.curve(criterion, periods)
    axes.plot(periods, scale * values, color=BLUE)
    in_view = [best.value]

    has_baseline = best.pays_until is None and best.run_to_failure < math.inf
    if has_baseline and (is_cost or best.run_to_failure > 0):
        figures.mark_baseline(axes, scale * best.run_to_failure)
        if best.saving < _FAR_BASELINE:
            in_view.append(best.run_to_failure)

    if best.period < math.inf:
        measures_loss = is_cost or best.value > 0.5
        label = "Loss within 1 %\nof the least" if measures_loss else "Within 1 %"
        figures.mark_range(axes, np.clip(best.near_best, periods[0], periods[-1]), label)
        label = "Best" if result.fit else f"Best, {number(best.period)}"
        figures.mark_best(axes, best.period, scale * best.value, label)
    else:
        in_view.append(values[-1])

    if result.at_period:
        today = getattr(result.at_period, criterion)
        if today < math.inf:
            figures.mark_given(axes, result.at_period.period, scale * today, "Today")
            in_view.append(today)

    if is_cost:
        top = 1.7 * min(max(in_view), 1e300)
        axes.set_ylim(0, top or 1)
        axes.set_ylabel(f"Cost\n({result.labels.rate_unit})")
    else:
        axes.set_ylim(*_percent_limits(best.value, in_view))
        axes.set_ylabel(f"{CRITERION_NAMES[criterion]} (%)")
    figures.legend_beside(axes)


def _percent_limits(best: float, in_view: list[float]) -> tuple[float, float]:
    """Return the ends of an axis that shows these probabilities, and the curve about the best."""
    lowest = min(in_view)
    highest = max(in_view)
    span = max(highest - lowest, 0.5 * min(best, 1 - best), 1e-12 * best) or 0.01
    bottom = max(lowest - 0.7 * span, 0)
    top = highest + 0.25 * span
    return 100 * bottom, 100 * top


class _Policy(NamedTuple):
    """A row of the table of trade-offs."""

    name: str
    period: str | float
    values: dict[str, float]  # by criterion


def trade_offs(result: KashtanovResult) -> Block:
    """Show what is lost by each criterion, at its own optimum and at the others'."""
    criteria = result.system.criteria
    labels = result.labels
    policies = _policies(result)

    digits = 0
    for criterion in criteria:
        losses = [loss(criterion, policy.values[criterion]) for policy in policies]
        digits = max(digits, told_apart(losses, result.digits))
    digits = min(digits, 4)

    header = ["Policy", labels.time_axis("Period"), labels.rate_axis("Cost")]
    header += [_LOSS_NAMES[criterion] for criterion in criteria[1:]]
    rows = []
    for policy in policies:
        cells = [_word_loss(result, name, policy.values[name], digits) for name in criteria]
        rows.append([policy.name, policy.period, *cells])

    remarks = [
        "Time stopped is 100 % less the availability. "
        "Brackets show the excess over the least in that column."
    ]
    if result.cost_rate.run_to_failure == math.inf:
        remarks.append(
            "Under minimal repair an element that wears out fails ever more often, "
            "so the system cannot run for ever."
        )
    if result.mission_success:
        remarks.append(f"A mission lasts {labels.time(result.study.mission)}.")
    return table(header, rows, best=0) + say(*remarks)


def _policies(result: KashtanovResult) -> list[_Policy]:
    """List the best period by each criterion, today's if there is one, and running to failure."""
    policies = []
    for criterion in result.system.criteria:
        best = _optimum(result, criterion)
        name = f"Best for {CRITERION_NAMES[criterion].lower()}"
        values = {criterion: best.value} | best.others
        policies.append(_Policy(name, result.word_figure(best.period), values))
    if result.at_period:
        policies.append(_Policy("Today", result.at_period.period, vars(result.at_period)))
    name = "Run to failure, in the far future" if result.cost_rate.pays_until else "Run to failure"
    policies.append(_Policy(name, result.word_figure(math.inf), result.system.run_to_failure))
    return policies


def _word_loss(result: KashtanovResult, criterion: str, value: float, digits: int) -> str:
    """Word what a value loses, with its excess over the least loss if that is worth stating."""
    lost = max(loss(criterion, value), 0)
    if criterion == "cost_rate":
        words = _word_value(result, criterion, lost, digits)
    else:
        words = percent(lost, min(digits, 3))

    least = loss(criterion, _optimum(result, criterion).value)
    excess = lost / least - 1 if least > 0 else 0
    if 1e-4 <= excess < 1e4:
        excess_digits = 3 if excess >= 1 else 2
        words += f" (+{percent(excess, excess_digits)})"
    return words


def drivers(result: KashtanovResult) -> Section:
    """Show which elements cause the failures, repair time and cost, at the cheapest period."""
    period = result.cost_rate.period
    ranked = sorted(result.elements, key=lambda one: (-one.cost, -one.failures))
    rate = sum(one.failure_rate for one in ranked)
    if period < math.inf:
        policy = f"With renewals {result.word_period('cost_rate')} apart"
        is_rare = rate * period < 1e-6
    else:
        policy = "Running to failure"
        is_rare = False
    if is_rare or rate < 1e-300:
        return section(say(f"{policy}, failures are too rare to count."))

    sentence = say(f"{policy}, the system fails {_word_frequency(result, rate)}.")
    if len(ranked) == 1:
        return section(sentence)
    return section(_draw_shares(result, ranked), sentence)


def _word_frequency(result: KashtanovResult, rate: float) -> str:
    if rate == math.inf:
        return "ever more often"
    mtbf = result.labels.about(1 / rate) if result.fit else result.labels.time(1 / rate, 3)
    return f"once in {mtbf} of operation"


def _draw_shares(result: KashtanovResult, ranked: list[ElementShare]) -> Picture:
    names = [clipped(one.name, _NAME_LENGTH) for one in ranked]
    if len(names) > _MOST_BARS:
        named = _MOST_BARS - 1
        names[named:] = [f"{len(names) - named:,} others"]
    rows = np.arange(len(names))
    axes = canvas(height=1.5 + 0.56 * len(names))

    def draw_bars(shares: list[float], offset: float, label: str, colour: str) -> None:
        # The last row sums the rest.
        lengths = np.add.reduceat(100 * np.array(shares), rows)
        bars = axes.barh(rows + offset, lengths, 0.24, color=colour, label=label)
        texts = ["under 0.1" if 0 < length < 0.1 else f"{length:.1f}" for length in lengths]
        axes.bar_label(bars, texts, padding=3, fontsize=7.5)

    draw_bars([one.cost for one in ranked], -0.26, "Repair cost", BLUE)
    draw_bars([one.downtime for one in ranked], 0, "Repair time", ORANGE)
    draw_bars([one.failures for one in ranked], 0.26, "Failures", GREY)
    axes.set(xmargin=0.08, xlabel="Share of the system's total (%)")
    figures.label_rows(axes, names)
    figures.legend_beside(axes)
    description = "Bars of each element's shares, the costliest first."
    return picture(axes, _word_worst_elements(result, ranked), description)


def _word_worst_elements(result: KashtanovResult, ranked: list[ElementShare]) -> str:
    worst = max(ranked, key=lambda one: one.failures)
    share = _word_share(result, worst.failures)
    title = f"'{clipped(worst.name, _NAME_LENGTH)}' causes {share} of the failures"

    costliest = ranked[0]
    if costliest.cost > 0:
        link = " and" if costliest is worst else f", and '{clipped(costliest.name, _NAME_LENGTH)}'"
        title += f"{link} {_word_share(result, costliest.cost)} of the repair cost"
    return title


def fitted_lives(result: KashtanovResult) -> Section:
    """Show the lives that were fitted to records. With none, show nothing."""
    intervals = result.uncertainty
    if not result.fit or not intervals:
        return section()
    method = Message(
        f"The cheapest period was found again for {intervals.replicates:,} bootstrap samples "
        f"({intervals.method}). This measures sampling error. "
        "It covers the choice of distribution only with `kind: auto`."
    )
    names = {f"elements.{n}.life": f"{n + 1}. {one.name}" for n, one in enumerate(result.elements)}
    fits = {names[place]: fit for place, fit in result.fit.items()}
    return section(fit_table(fits), say(method), heading="The lives that were fitted")


def sensitivity(result: KashtanovResult) -> Block:
    """Change one input at a time. Show the cheapest period then, and what the advice would lose."""
    pays = result.cost_rate.period < math.inf
    advice = "keeping to the advice" if pays else "running to failure"
    header = ["Change", result.labels.time_axis("Cheapest period"), f"Extra cost from {advice}"]
    rows = []
    for row in sensitivity_rows(result):
        regret = None if row["regret"] is None else _word_share(result, row["regret"])
        rows.append([supposing(row["change"]), result.word_figure(row["period"]), regret])
    return table(header, rows)
