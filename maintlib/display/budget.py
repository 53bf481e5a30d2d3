"""A fleet's budget, as a figure and tables."""

from typing import Any

from maintlib._text import counted, number
from maintlib.display.blocks import Section, say, section, table
from maintlib.display.figures import BLUE, ORANGE, canvas, picture
from maintlib.studies.age_replacement import UshakovResult

_MOST_LISTED = 100


def budget(result: UshakovResult, heading: str | None = "The budget") -> Section:
    """Show the expected replacements and cost in each period, and the overdue units. Without a budget, show nothing."""
    plan, units = result.budget, result.labels
    if plan is None:
        return section()
    starts, width, horizon = (
        [period.start for period in plan.periods],
        plan.periods[0].end,
        plan.periods[-1].end,
    )
    planned, failures = (
        [period.planned for period in plan.periods],
        [period.failures for period in plan.periods],
    )
    axes = canvas(height=3.2)
    bars = {"width": width, "align": "edge", "edgecolor": "white", "linewidth": len(starts) < 80}
    axes.bar(starts, failures, color=ORANGE, label="After a failure", **bars)
    axes.bar(starts, planned, bottom=failures, color=BLUE, label="Planned", **bars)
    axes.set(
        xlabel=units.time_axis("Time from now"), ylabel="Expected replacements", xlim=(0, horizon)
    )
    axes.set_ylim(0, 1.3 * max(period.planned + period.failures for period in plan.periods) or 1)
    total = ("about " if result.evidence else "") + units.in_money(result.word_figure(plan.cost))
    title = f"Budget {total} for {counted(plan.units, 'unit')} over the next {units.time(horizon)}"
    spans: list[tuple[str, Any]] = [
        (f"{number(row.start)} to {number(row.end)}", row) for row in plan.periods
    ]
    rows = [
        [name, *map(result.word_figure, (row.failures, row.planned, row.cost))]
        for name, row in [*spans, ("In all", plan)]
    ]
    header = [units.time_axis("Period"), "Failures", "Planned", units.money_axis("Cost")]
    block = table(header, rows, best=len(spans)) + say(
        "These are expected values under the recommended policy, without discounting. Real counts will scatter."
    )
    if plan.overdue:
        overdue = counted(sum(unit.count for unit in plan.overdue), "unit is", "units are")
        rest = len(plan.overdue) - _MOST_LISTED
        age = result.word_figure(result.age, max(result.digits, 3))
        exact = f", which before rounding is {age}" if result.fit else ""
        block += say(
            f"{overdue} past the replacement age{exact}. The budget replaces them at once."
        )
        block += table(
            ["Overdue", units.time_axis("Age"), "Units"],
            [[unit.name, unit.age, unit.count] for unit in plan.overdue[:_MOST_LISTED]],
        )
        if rest > 0:
            block += say(f"The other {rest:,} rows are in the output of maintlib solve --json.")
    return section(
        picture(axes, title, "Stacked bars of failures and planned replacements by period."),
        block,
        heading=heading,
    )
