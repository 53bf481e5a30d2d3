"""Figures, tables and sentences for machines that are repaired."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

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
from maintlib.distributions import Array
from maintlib.fitting.repairs.likelihood import RepairFit
from maintlib.fitting.repairs.trend import SIGNIFICANCE
from maintlib.records.lifetimes import Histories
from maintlib.studies.repairable.result import RepairableResult, UnitRecord
from maintlib.studies.repairable.wording import REPAIR_NAMES
from maintlib.studies.sensitivity import sensitivity_rows
from maintlib.studies.wording import word_regret

# More units than this would not fit on a page, and more ticks on one line would merge.
_MOST_UNITS = 25
_MOST_TICKS = 2000
_NAME_LENGTH = 24
# A baseline more than this many times the advice's cost would flatten the curve.
_FAR_BASELINE = 4
_BAND_LABEL = "95 % confidence limits"


def headline(result: RepairableResult) -> Block:
    """Show the decision, its cost, the forecast for the fleet, and how sure they are."""
    return record.headline(result, _tiles(result), _word_confidence(result))


def _tiles(result: RepairableResult) -> list[tuple[str, str]]:
    labels = result.labels
    pays = result.period < math.inf
    tiles = []
    if pays:
        near_best = labels.interval(*result.near_best, digits=result.digits)
        tiles.append(("Overhaul ages within 5 % of the least cost", near_best))

    cost = earned(result.cost_rate, *result.uncertainty.cost_rate)
    tiles.append((labels.rate_axis("Cost of a unit"), cost))
    if pays and result.saving is not None:
        tiles.append(("Saved against running on at the oldest age", percent(result.saving, 2)))

    due = sum(unit.overhaul_in == 0 for unit in result.units)
    if due:
        tiles.append(("Units that are due for an overhaul", f"{due:,} of {len(result.units):,}"))

    failures = rounded(sum(unit.expected_failures for unit in result.units))
    horizon = labels.time(result.horizon)
    tiles.append((f"Failures of all units in the next {horizon}", number(failures)))
    return tiles


def _word_confidence(result: RepairableResult) -> str:
    labels = result.labels
    intervals = result.uncertainty
    low, high = interval_ends(*intervals.cost_rate)
    claims = [f"the cost is {low} to {high} {labels.rate_unit}"]
    if result.period < math.inf and result.saving is not None:
        least, most = intervals.saving
        claims.append(f"the saving is {percent(least, 2)} to {percent(most, 2)}")
    if intervals.period[0] < math.inf:
        claims.append(f"and the best age is {labels.interval(*intervals.period)}")
    else:
        claims.append("and no overhaul age pays")

    failures = counted(result.failures, "failure")
    units = counted(len(result.units), "unit")
    return f"It rests on {failures} of {units}. With 95 % confidence {', '.join(claims)}."


def _word_p_value(p_value: float) -> str:
    return "under 0.001" if p_value < 0.001 else number(p_value, 2)


def _worst_units(result: RepairableResult) -> list[int]:
    """Return the positions of the units to show, those furthest above the fleet's mean first."""

    def excess(position: int) -> tuple[bool, float]:
        unit = result.units[position]
        poisson_error = math.sqrt(unit.fleet_mean + 1)
        return unit.unusual, (unit.failures - unit.fleet_mean) / poisson_error

    positions = sorted(range(len(result.units)), key=excess, reverse=True)
    return positions[:_MOST_UNITS]


def timeline(result: RepairableResult) -> Picture:
    """Draw each unit's failures and overhauls along its age."""
    shown = _worst_units(result)
    axes = canvas(height=1.7 + 0.22 * max(len(shown), 3))
    names = []
    for row, position in enumerate(shown):
        unit = result.units[position]
        _draw_history(axes, row, result.histories, position, RED if unit.unusual else BLUE)
        names.append(clipped(unit.name, _NAME_LENGTH))
    figures.label_rows(axes, names, fontsize=8.5)
    axes.set(xlim=(0, None), xlabel=result.labels.time_axis("Age"))

    title = _word_unusual_units(result)
    if len(shown) < len(result.units):
        title += f" (the worst {len(shown)} of {len(result.units):,} are shown)"
    description = "A line for each unit while it was watched, with a tick at each failure."
    return picture(axes, title, description)


def _draw_history(axes: Axes, row: int, histories: Histories, unit: int, colour: str) -> None:
    watched = [histories.start[unit], histories.end[unit]]
    axes.plot(watched, [row, row], color=GREY, linewidth=0.8)

    failures = histories.age[histories.unit == unit]
    ticks = failures[:: 1 + len(failures) // _MOST_TICKS]
    width = min(1.5, 0.2 + 60 / (1 + len(ticks)))
    axes.vlines(ticks, row - 0.3, row + 0.3, color=colour, linewidth=width)

    overhauls = histories.overhaul_age[histories.overhaul_unit == unit]
    in_legend, _ = axes.get_legend_handles_labels()
    label = "Overhaul" if len(overhauls) and not in_legend else None
    heights = np.full(len(overhauls), row)
    axes.plot(overhauls, heights, "D", color=INK, markersize=5, label=label)


def _word_unusual_units(result: RepairableResult) -> str:
    names = [f"'{clipped(unit.name, _NAME_LENGTH)}'" for unit in result.units if unit.unusual]
    if names:
        subject = ", ".join(names) if len(names) <= 3 else f"{len(names):,} units"
        verb = "fails" if len(names) == 1 else "fail"
        return f"{subject} {verb} more often than chance allows"
    if len(result.units) == 1:
        return f"The unit's {result.failures:,} failures"
    return "No unit fails more often than chance allows"


def mean_failures(result: RepairableResult) -> Picture:
    """Draw the mean cumulative function with its confidence limits, beside the fitted curve."""
    mcf = result.mcf
    ages = np.concatenate([[0], mcf.ages, [result.oldest]])
    mean = _as_staircase(mcf.mean)
    lower = _as_staircase(mcf.lower)
    upper = _as_staircase(mcf.upper)

    axes = canvas()
    axes.step(ages, mean, where="post", color=BLUE, label="The records")
    axes.fill_between(
        ages, lower, upper, step="post", color=BLUE, alpha=0.15, lw=0, label=_BAND_LABEL
    )
    periods = result.decision.pricing.periods
    recorded = periods <= result.oldest
    fitted = result.decision.fitted_failures[recorded]
    axes.plot([0, *periods[recorded]], [0, *fitted], color=ORANGE, label=_label_fit(result))
    axes.set(xlim=(0, None), ylim=(0, min(1.05 * upper.max(), 2 * mean[-1])))
    axes.set(xlabel=result.labels.time_axis("Age"), ylabel="Mean failures of a unit")

    half = rounded(result.oldest / 2, 3)
    early = mean[np.searchsorted(mcf.ages, result.oldest / 2, "right")]
    late = mean[-1] - early
    title = (
        f"A unit has {significant(early)} failures in its first {result.labels.time(half)}, "
        f"and {significant(late)} in the next {number(half)}"
    )
    description = "A rising staircase in a band. It bends upwards if units are getting worse."
    return picture(axes, title, description)


def _as_staircase(values: Array) -> Array:
    """Start the values from 0, and hold the last to the end of the records."""
    return np.concatenate([[0], values, values[-1:]])


def _label_fit(result: RepairableResult) -> str:
    return f"Fitted: {REPAIR_NAMES[result.decision.fleet.fit.repair]}"


def trend(result: RepairableResult) -> Block:
    """Show the tests for a trend."""
    tests = result.trend

    def row(name: str, statistic: float, p_value: float, valid_for: str) -> list[str]:
        return [name, f"{statistic:.2f}", _word_p_value(p_value), valid_for]

    rows = [
        row("Ranks of the gaps, which decides", tests.rank, tests.p_value, "any renewal process"),
        row("Laplace", tests.laplace, tests.laplace_p_value, "a Poisson process only"),
    ]
    remarks = [
        "A statistic above 1.96 says that failures come ever faster, "
        "and one below −1.96 ever more slowly."
    ]
    if tests.laplace_p_value < SIGNIFICANCE <= tests.p_value:
        remarks.append(
            "The Laplace test sees a trend where the other does not. It also uses units with one "
            "failure or none, but lives that are not exponential can deceive it."
        )
    return table(["Test", "Statistic", "p-value", "Valid for"], rows) + say(*remarks)


def repairs(result: RepairableResult) -> Block:
    """Show each kind of repair that was fitted, and the intervals of the parameters."""
    fits = result.candidates
    scale = result.labels.time_axis("Scale")
    header = ["Model", "Shape", scale, "Age kept", "Log-likelihood", "Weight"]
    rows = [_fit_row(fit) for fit in fits]

    if result.fit_p_value is None:
        test_of_fit = "The failures are too few for a test of fit."
    else:
        test_of_fit = f"The p-value of the test of fit is {_word_p_value(result.fit_p_value)}."
    remarks = [
        "The age kept is 1 if a repair leaves a unit as old as it was, and 0 if it makes it new. "
        f"A shape above 1 means wear-out. {_word_parameters(result)} {test_of_fit}"
    ]
    if any(fit.age_kept < 1 and fit.shape < 1 for fit in fits):
        remarks.append(
            "A fit in which a repair would make the unit worse gets no weight: "
            "it only shows that failures cluster."
        )
    return table(header, rows, best=fits.index(result.decision.fleet.fit)) + say(*remarks)


def _fit_row(fit: RepairFit) -> list[str | float]:
    return [
        REPAIR_NAMES[fit.repair].capitalize(),
        rounded(fit.shape),
        rounded(fit.scale),
        rounded(fit.age_kept),
        f"{fit.log_likelihood:,.1f}",
        f"{100 * fit.weight:.0f} %",
    ]


def _word_parameters(result: RepairableResult) -> str:
    """State the interval of each parameter that is not held at one value."""
    intervals = {
        "shape": result.uncertainty.shape,
        "scale": result.uncertainty.scale,
        "age kept": result.uncertainty.age_kept,
    }
    claims = []
    for name, interval in intervals.items():
        low, high = interval_ends(*interval)
        if low != high:
            claims.append(f"the {name} is {low} to {high}")
    return f"With 95 % confidence {'; '.join(claims)}."


def main_figure(result: RepairableResult) -> Picture:
    """Draw the cost against the overhaul age."""
    labels = result.labels
    last = _last_age_drawn(result)
    axes = canvas()
    least_drawn = _draw_costs(axes, result, last)
    if result.oldest < last:
        axes.axvspan(result.oldest, last, color=GREY, alpha=0.1, lw=0, label="Beyond the records")

    highest_baseline = _FAR_BASELINE * result.cost_rate
    if result.run_on_cost_rate < highest_baseline:
        figures.mark_baseline(axes, result.run_on_cost_rate, "Running on at\nthe oldest age")
    if result.period < math.inf:
        figures.mark_best(axes, result.period, result.cost_rate, "Advice")
        title = f"The cost is least with an overhaul at about {labels.time(result.rounded_period)}"
    else:
        title = "No overhaul age costs less than running on"

    above_curve = 2.2 * max(result.cost_rate, least_drawn)
    above_baseline = 1.2 * min(result.run_on_cost_rate, highest_baseline)
    axes.set(xlim=(0, last), ylim=(0, max(above_curve, above_baseline)))
    axes.set(xlabel=labels.time_axis("Overhaul age"), ylabel=labels.rate_axis("Cost"))
    figures.legend_beside(axes)
    description = "The long-run cost of a unit against the age at which it is overhauled."
    return picture(axes, title, description)


def _last_age_drawn(result: RepairableResult) -> float:
    """Show the optimum near the middle, and the end of the records unless that would crowd it."""
    if result.period == math.inf:
        return 2 * result.oldest
    last = 2.2 * result.period
    if result.oldest < 8 * result.period:
        return max(last, 1.1 * result.oldest)
    return last


def _draw_costs(axes: Axes, result: RepairableResult, last: float) -> float:
    """Draw the fitted cost, its band and the records' own. Return the least fitted cost drawn."""
    decision = result.decision
    ages = decision.options
    shown = ages <= last
    fitted = decision.fitted_costs[shown]
    axes.plot(ages[shown], fitted, color=BLUE, label=_label_fit(result))

    lower, upper = decision.cost_limits()[:, shown]
    axes.fill_between(ages[shown], lower, upper, color=BLUE, alpha=0.15, lw=0, label=_BAND_LABEL)

    recorded = shown & (ages <= result.oldest)
    costs = decision.costs(result.mcf)[recorded]
    axes.plot(ages[recorded], costs, color=GREEN, linewidth=1, label="From the records alone")
    return fitted.min()


def forecast(result: RepairableResult) -> Section:
    """Show each unit's record, and its failures and spending over the horizon."""
    columns = _forecast_columns(result)
    rows: list[list[str | float | None]] = []
    for position in _worst_units(result):
        unit = result.units[position]
        name = f"{unit.name} (unusual)" if unit.unusual else unit.name
        rows.append([name, *(_forecast_cell(result, key, [unit]) for key in columns)])

    if len(result.units) > 1:
        has_no_total = ("age", "fleet_mean", "overhaul_in")
        totals = [
            None if key in has_no_total else _forecast_cell(result, key, result.units)
            for key in columns
        ]
        rows.append([f"All {len(result.units):,}", *totals])

    labels = result.labels
    remarks = [
        f"The forecast covers {labels.time(result.horizon)} from the end of each unit's own "
        "record, with the advice followed. It allows for a unit's own rate of failures, as far as "
        "that differs by more than chance. Leave out any unit that has been retired."
    ]
    if result.period != result.rounded_period:
        due = labels.about(result.period, max(result.digits, 3))
        remarks.append(f"Overhauls fall due at {due}, the advised age before it was rounded.")
    return section(table(["Unit", *columns.values()], rows), say(*remarks))


def _forecast_columns(result: RepairableResult) -> dict[str, str]:
    """Return the title of each field of `UnitRecord` that is worth a column."""
    labels = result.labels
    columns = {
        "age": labels.time_axis("Age"),
        "failures": "Failures so far",
        "fleet_mean": "Fleet's mean at those ages",
        "overhaul_in": labels.time_axis("Overhaul in"),
        "expected_failures": "Failures ahead",
        "expected_spending": labels.money_axis("Spending"),
        "failures_without_overhaul": "Failures with no overhaul",
    }
    if all(unit.overhaul_in >= result.horizon for unit in result.units):
        del columns["overhaul_in"]
        del columns["failures_without_overhaul"]
    return columns


def _forecast_cell(result: RepairableResult, key: str, units: Sequence[UnitRecord]) -> str | float:
    """Sum one field over some units. What was recorded is exact, and an estimate is rounded."""
    total = sum(getattr(unit, key) for unit in units)
    if key == "overhaul_in" and total == 0:
        return "0 (due)"
    if key in ("age", "failures"):
        return total
    return result.word_figure(total)


def sensitivity(result: RepairableResult) -> Block:
    """Change one input at a time. Show the best age then, and what the advice would lose."""
    best_age = result.labels.time_axis("Best overhaul age")
    header = ["Change", best_age, "Extra cost from keeping to the advice"]
    rows = [
        [supposing(row["change"]), result.word_figure(row["period"]), word_regret(row["regret"])]
        for row in sensitivity_rows(result)
    ]
    return table(header, rows)
