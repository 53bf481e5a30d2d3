"""Figures, tables and sentences for machines that are repaired."""

import math
from typing import Any

import numpy as np

from maintlib._text import (
    clipped,
    counted,
    earned,
    interval_ends,
    number,
    percent,
    rounded,
    significant,
)
from maintlib.display import figures, record
from maintlib.display.blocks import Block, Section, say, section, supposing, table
from maintlib.display.figures import BLUE, GREEN, GREY, INK, ORANGE, RED, Picture, canvas, picture
from maintlib.numerics.confidence import CONFIDENCE
from maintlib.studies.evidence import word_regret
from maintlib.studies.repairable import NAMES, RepairableResult, UnitRecord
from maintlib.studies.sensitivity import sensitivity_rows

_MOST_UNITS, _MOST_MARKS = 25, 2000


def headline(result: RepairableResult) -> Block:
    """Show the decision, its cost, the forecast for the fleet, and how sure they are."""
    units, doubt, pays = result.labels, result.uncertainty, result.period < math.inf
    tiles = [(units.rate_axis("Cost of a unit"), earned(result.cost_rate, *doubt.cost_rate))]
    low, high = interval_ends(*doubt.cost_rate)
    sure = (
        f"It rests on {counted(result.failures, 'failure')} of {counted(len(result.units), 'unit')}. "
        f"With 95 % confidence the cost is {low} to {high} {units.rate_unit}"
    )
    if pays:
        tiles.insert(
            0,
            (
                "Overhaul ages within 5 % of the least cost",
                units.interval(*result.near_best, digits=result.digits),
            ),
        )
    if pays and result.saving is not None:
        tiles.append(("Saved against running on at the oldest age", percent(result.saving, 2)))
        sure += f", the saving is {percent(doubt.saving[0], 2)} to {percent(doubt.saving[1], 2)}"
    if due := sum(one.overhaul_in == 0 for one in result.units):
        tiles.append(("Units that are due for an overhaul", f"{due:,} of {len(result.units):,}"))
    failures = rounded(sum(one.expected_failures for one in result.units))
    tiles.append(
        (f"Failures of all units in the next {units.time(result.horizon)}", number(failures))
    )
    best = (
        f"the best age is {units.interval(*doubt.period)}"
        if doubt.period[0] < math.inf
        else "no overhaul age pays"
    )
    return record.headline(result, tiles, f"{sure}, and {best}.")


def _word_p(p_value: float) -> str:
    return "under 0.001" if p_value < 0.001 else number(p_value, 2)


def _rank(result: RepairableResult) -> list[tuple[int, UnitRecord]]:
    """List the units that are shown, with their positions: those furthest above the fleet's mean come first."""

    def excess(unit: UnitRecord) -> tuple[bool, float]:
        return unit.unusual, (unit.failures - unit.fleet_mean) / math.sqrt(unit.fleet_mean + 1)

    return sorted(enumerate(result.units), key=lambda pair: excess(pair[1]), reverse=True)[
        :_MOST_UNITS
    ]


def timeline(result: RepairableResult) -> Picture:
    """Draw each unit's failures and overhauls along its age."""
    histories, shown = result.histories, _rank(result)
    axes = canvas(height=1.7 + 0.22 * max(len(shown), 3))
    for row, (n, unit) in enumerate(shown):
        ages, overhauls = (
            histories.age[histories.unit == n],
            histories.overhaul_age[histories.overhaul_unit == n],
        )
        ages = ages[:: 1 + len(ages) // _MOST_MARKS]
        axes.plot([histories.start[n], histories.end[n]], [row, row], color=GREY, linewidth=0.8)
        width = min(1.5, 0.2 + 60 / (1 + len(ages)))
        axes.vlines(
            ages, row - 0.3, row + 0.3, color=RED if unit.unusual else BLUE, linewidth=width
        )
        label = "Overhaul" if len(overhauls) and not axes.get_legend_handles_labels()[0] else None
        axes.plot(
            overhauls, np.full(len(overhauls), row), "D", color=INK, markersize=5, label=label
        )
    figures.label_rows(axes, [clipped(unit.name, 24) for _, unit in shown], fontsize=8.5)
    axes.set(xlim=(0, None), xlabel=result.labels.time_axis("Age"))
    title = "No unit fails more often than chance allows"
    if unusual := [f"'{clipped(unit.name, 24)}'" for unit in result.units if unit.unusual]:
        named = ", ".join(unusual) if len(unusual) <= 3 else f"{len(unusual):,} units"
        title = f"{named} {'fails' if len(unusual) == 1 else 'fail'} more often than chance allows"
    elif len(shown) == 1:
        title = f"The unit's {result.failures:,} failures"
    if len(shown) < len(result.units):
        title += f" (the worst {len(shown)} of {len(result.units):,} are shown)"
    return picture(
        axes, title, "A line for each unit while it was watched, with a tick at each failure."
    )


def mean_failures(result: RepairableResult) -> Picture:
    """Draw the mean cumulative function with its confidence limits, beside the fitted curve."""
    mcf, decision, axes = result.mcf, result.decision, canvas()
    ages = np.concatenate([[0], mcf.ages, [result.oldest]])
    lower, mean, upper = (
        np.concatenate([[0], one, one[-1:]]) for one in (mcf.lower, mcf.mean, mcf.upper)
    )
    axes.step(ages, mean, where="post", color=BLUE, label="The records")
    axes.fill_between(
        ages,
        lower,
        upper,
        step="post",
        color=BLUE,
        alpha=0.15,
        lw=0,
        label="95 % confidence limits",
    )
    seen = decision.periods <= result.oldest
    periods = decision.periods[seen]
    fitted = (
        decision.fitted_costs[seen] * periods - result.study.overhaul_cost
    ) / result.study.repair_cost
    axes.plot(
        [0, *periods], [0, *fitted], color=ORANGE, label=f"Fitted: {NAMES[decision.fit.repair]}"
    )
    axes.set(xlim=(0, None), ylim=(0, min(1.05 * upper.max(), 2 * mean[-1])))
    axes.set(xlabel=result.labels.time_axis("Age"), ylabel="Mean failures of a unit")
    half = rounded(result.oldest / 2, 3)
    early = mean[np.searchsorted(mcf.ages, result.oldest / 2, "right")]
    title = (
        f"A unit has {significant(early)} failures in its first {result.labels.time(half)}, "
        f"and {significant(mean[-1] - early)} in the next {number(half)}"
    )
    return picture(
        axes, title, "A rising staircase in a band. It bends upwards if units are getting worse."
    )


def trend(result: RepairableResult) -> Block:
    """Show the tests for a trend."""
    found = result.trend
    rows = [
        [
            "Ranks of the gaps, which decides",
            f"{found.rank:.2f}",
            _word_p(found.p_value),
            "any renewal process",
        ],
        [
            "Laplace",
            f"{found.laplace:.2f}",
            _word_p(found.laplace_p_value),
            "a Poisson process only",
        ],
    ]
    differ = (
        "The Laplace test sees a trend where the other does not. It also uses units with one failure or none, but "
        "lives that are not exponential can deceive it."
    )
    return table(["Test", "Statistic", "p-value", "Valid for"], rows) + say(
        "A statistic above 1.96 says that failures come ever faster, and one below −1.96 ever more slowly.",
        differ if found.laplace_p_value < 0.05 <= found.p_value else "",
    )


def repairs(result: RepairableResult) -> Block:
    """Show each kind of repair that was fitted, and the intervals of the parameters."""
    fits, doubt = result.candidates, result.uncertainty
    rows = []
    for one in fits:
        parameters = (rounded(value) for value in (one.shape, one.scale, one.age_kept))
        support = f"{one.log_likelihood:,.1f}", f"{100 * one.weight:.0f} %"
        rows.append([NAMES[one.repair].capitalize(), *parameters, *support])
    header = [
        "Model",
        "Shape",
        result.labels.time_axis("Scale"),
        "Age kept",
        "Log-likelihood",
        "Weight",
    ]
    ranges = []
    for name, ends in (
        ("shape", doubt.shape),
        ("scale", doubt.scale),
        ("age kept", doubt.age_kept),
    ):
        low, high = interval_ends(*ends)
        if low != high:
            ranges.append(f"the {name} is {low} to {high}")
    tested = "The failures are too few for a test of fit."
    if result.fit_p_value is not None:
        tested = f"The p-value of the test of fit is {_word_p(result.fit_p_value)}."
    bursts = "A fit in which a repair would make the unit worse gets no weight: it only shows that failures cluster."
    return table(header, rows, best=fits.index(result.decision.fit)) + say(
        "The age kept is 1 if a repair leaves a unit as old as it was, and 0 if it makes it new. "
        f"A shape above 1 means wear-out. With 95 % confidence {'; '.join(ranges)}. {tested}",
        bursts if any(one.age_kept < 1 and one.shape < 1 for one in fits) else "",
    )


def main_figure(result: RepairableResult) -> Picture:
    """Draw the cost against the overhaul age."""
    decision, units, axes, pays = result.decision, result.labels, canvas(), result.period < math.inf
    last = 2.2 * result.period if pays else 2 * result.oldest
    if result.oldest < 8 * result.period:
        last = max(last, 1.1 * result.oldest)
    shown = decision.periods <= last
    periods = decision.periods[shown]
    axes.plot(
        periods,
        decision.fitted_costs[shown],
        color=BLUE,
        label=f"Fitted: {NAMES[decision.fit.repair]}",
    )
    band = np.quantile(
        decision.table[:, shown], [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0
    )
    axes.fill_between(periods, *band, color=BLUE, alpha=0.15, lw=0, label="95 % confidence limits")
    seen, recorded = periods <= result.oldest, decision.price_records(result.mcf)[shown]
    axes.plot(
        periods[seen], recorded[seen], color=GREEN, linewidth=1, label="From the records alone"
    )
    if result.oldest < last:
        axes.axvspan(result.oldest, last, color=GREY, alpha=0.1, lw=0, label="Beyond the records")
    if result.run_on_cost_rate < 4 * result.cost_rate:
        figures.mark_baseline(axes, result.run_on_cost_rate, "Running on at\nthe oldest age")
    title = "No overhaul age costs less than running on"
    if pays:
        figures.mark_best(axes, result.period, result.cost_rate, "Advice")
        title = f"The cost is least with an overhaul at about {units.time(result.rounded_period)}"
    least = max(result.cost_rate, decision.fitted_costs[shown].min())
    top = max(2.2 * least, 1.2 * min(result.run_on_cost_rate, 4 * result.cost_rate))
    axes.set(
        xlim=(0, last),
        ylim=(0, top),
        xlabel=units.time_axis("Overhaul age"),
        ylabel=units.rate_axis("Cost"),
    )
    figures.legend_beside(axes)
    return picture(
        axes, title, "The long-run cost of a unit against the age at which it is overhauled."
    )


def forecast(result: RepairableResult) -> Section:
    """Show each unit's record, and its failures and spending over the horizon."""
    units = result.labels
    titles = {
        "age": units.time_axis("Age"),
        "failures": "Failures so far",
        "fleet_mean": "Fleet's mean at those ages",
        "overhaul_in": units.time_axis("Overhaul in"),
        "expected_failures": "Failures ahead",
        "expected_spending": units.money_axis("Spending"),
        "failures_without_overhaul": "Failures with no overhaul",
    }
    if all(one.overhaul_in >= result.horizon for one in result.units):
        del titles["overhaul_in"], titles["failures_without_overhaul"]

    def cell(key: str, *summed: UnitRecord) -> Any:
        value = sum(getattr(one, key) for one in summed)
        if key == "overhaul_in" and value == 0:
            return "0 (due)"
        return value if key in ("age", "failures") else result.word_figure(value)

    rows = [
        [one.name + (" (unusual)" if one.unusual else ""), *(cell(key, one) for key in titles)]
        for _, one in _rank(result)
    ]
    if len(result.units) > 1:
        totals = (
            None if key in ("age", "fleet_mean", "overhaul_in") else cell(key, *result.units)
            for key in titles
        )
        rows.append([f"All {len(result.units):,}", *totals])
    due = units.about(result.period, max(result.digits, 3))
    exact = f"Overhauls fall due at {due}, the advised age before it was rounded."
    basis = say(
        f"The forecast covers {units.time(result.horizon)} from the end of each unit's own record, with the advice "
        "followed. It allows for a unit's own rate of failures, as far as that differs by more than chance. "
        "Leave out any unit that has been retired.",
        exact if result.period != result.rounded_period else "",
    )
    return section(table(["Unit", *titles.values()], rows), basis)


def sensitivity(result: RepairableResult) -> Block:
    """Change one input at a time. Show the best overhaul age then, and what keeping to the advice would lose."""
    rows = [
        [supposing(row["change"]), result.word_figure(row["period"]), word_regret(row["regret"])]
        for row in sensitivity_rows(result)
    ]
    return table(
        [
            "Change",
            result.labels.time_axis("Best overhaul age"),
            "Extra cost from keeping to the advice",
        ],
        rows,
    )
