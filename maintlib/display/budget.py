"""A fleet's budget, as a figure and tables."""

from maintlib._text import counted, number
from maintlib.display.blocks import Block, Section, say, section, table
from maintlib.display.figures import BLUE, ORANGE, Picture, canvas, picture
from maintlib.models.age_replacement.budget import Budget, BudgetPeriod
from maintlib.studies.age_replacement.ushakov import UshakovResult

_MOST_LISTED = 100  # overdue rows; a longer table would bury the rest of a report
_THIN_BARS = 80  # with this many periods, white edges would hide the bars


def budget(result: UshakovResult, heading: str | None = "The budget") -> Section:
    """Show the expected replacements and cost in each period, and the overdue units.

    Without a budget, show nothing.
    """
    plan = result.budget
    if plan is None:
        return section()
    tables = _period_table(result, plan)
    if plan.overdue:
        tables += _overdue_table(result, plan)
    return section(_draw_periods(result, plan), tables, heading=heading)


def _draw_periods(result: UshakovResult, plan: Budget) -> Picture:
    units = result.labels
    starts = [period.start for period in plan.periods]
    failures = [period.failures for period in plan.periods]
    planned = [period.planned for period in plan.periods]
    busiest = max(period.planned + period.failures for period in plan.periods)
    horizon = plan.periods[-1].end

    axes = canvas(height=3.2)
    style = {
        "width": plan.periods[0].end,
        "align": "edge",
        "edgecolor": "white",
        "linewidth": 1 if len(starts) < _THIN_BARS else 0,
    }
    axes.bar(starts, failures, color=ORANGE, label="After a failure", **style)
    axes.bar(starts, planned, bottom=failures, color=BLUE, label="Planned", **style)
    axes.set_xlabel(units.time_axis("Time from now"))
    axes.set_ylabel("Expected replacements")
    axes.set_xlim(0, horizon)
    axes.set_ylim(0, 1.3 * busiest or 1)  # the top is left for the legend

    total = units.in_money(result.word_figure(plan.cost))
    if result.evidence:
        total = f"about {total}"
    title = f"Budget {total} for {counted(plan.units, 'unit')} over the next {units.time(horizon)}"
    return picture(axes, title, "Stacked bars of failures and planned replacements by period.")


def _period_table(result: UshakovResult, plan: Budget) -> Block:
    def row(name: str, part: Budget | BudgetPeriod) -> list[str]:
        figures = (part.failures, part.planned, part.cost)
        return [name, *map(result.word_figure, figures)]

    units = result.labels
    header = [units.time_axis("Period"), "Failures", "Planned", units.money_axis("Cost")]
    rows = [row(f"{number(one.start)} to {number(one.end)}", one) for one in plan.periods]
    rows.append(row("In all", plan))
    caution = say(
        "These are expected values under the recommended policy, without discounting. "
        "Real counts will scatter."
    )
    return table(header, rows, best=len(rows) - 1) + caution


def _overdue_table(result: UshakovResult, plan: Budget) -> Block:
    overdue = counted(sum(unit.count for unit in plan.overdue), "unit is", "units are")
    age = result.word_figure(result.age, max(result.digits, 3))
    exact = f", which before rounding is {age}" if result.fit else ""
    block = say(f"{overdue} past the replacement age{exact}. The budget replaces them at once.")

    header = ["Overdue", result.labels.time_axis("Age"), "Units"]
    rows = [[unit.name, unit.age, unit.count] for unit in plan.overdue[:_MOST_LISTED]]
    block += table(header, rows)
    unlisted = len(plan.overdue) - len(rows)
    if unlisted:
        block += say(f"The other {unlisted:,} rows are in the output of maintlib solve --json.")
    return block
