"""The tables of a simulated system: its figures, its elements, other inputs, and a check."""

from collections.abc import Mapping, Sequence

from maintlib._errors import ConvergenceError, InputError
from maintlib._text import number
from maintlib.display.blocks import Block, Message, say, supposing, table
from maintlib.display.simulation.formats import (
    MOST_ROWS,
    in_percent,
    rank_elements,
    rate_factor,
    rate_label,
    shown_figure,
    unbroken,
)
from maintlib.models.simulation.exact import MOST_CHECKED, FormulaCheck, check_by_formula
from maintlib.models.simulation.runs import Simulation
from maintlib.studies.sensitivity import sensitivity_rows
from maintlib.studies.simulation.banzak_result import BanzakResult
from maintlib.studies.simulation.result import SystemResult

_NO_FAILURES = 1e-9  # fewer expected failures than this make no ratio
_NOTABLE_OVERCOUNT = 1.05


def figures(result: BanzakResult) -> Block:
    """Set the policy's figures beside those of running to failure, and of any policy given."""
    columns = {}
    if result.simulation.policy:
        columns["Best found" if result.search else "This policy"] = result.simulation
    if result.given:
        columns["As given"] = result.given
    columns["Run to failure"] = result.baseline
    tried = f"The search tried {result.search.candidates:,} policies. " if result.search else ""
    return show_figures(result, columns, remark=tried)


def show_figures(
    result: SystemResult, columns: Mapping[str, Simulation], *more: list[str], remark: str = ""
) -> Block:
    """Show a column of figures for each simulation, and `more` rows below them."""
    units = result.labels
    labels = {
        "cost_rate": units.rate_axis("Cost"),
        "mtbf": units.time_axis("MTBF"),
        "utilisation": "Availability (%)",
        "failures": "Failures",
        "services": "Elements serviced",
        "inspections": "Visits",
        "cost": units.money_axis("Total cost"),
        "downtime": units.time_axis("Downtime"),
    }
    rows = []
    for name, label in labels.items():
        cells = [unbroken(shown_figure(simulation, name)) for simulation in columns.values()]
        rows.append([label, *cells])
    header = [f"Over {units.time(result.system.horizon)}", *columns]
    remark += (
        "Each ± is half the width of a 95 % confidence interval, "
        "for the Monte Carlo sampling error only."
    )
    return table(header, [*rows, *more]) + say(remark)


def elements(result: BanzakResult) -> Block:
    """Show each element's totals in a run, the most expensive first."""
    units = result.labels
    header = [
        "Element",
        "Failures",
        "Services",
        units.money_axis("Cost"),
        units.time_axis("Downtime"),
    ]
    rows = []
    for n in rank_elements(result)[:MOST_ROWS]:
        element = result.elements[n]
        totals = (element.failures, element.services, element.cost, element.downtime)
        rows.append([element.name, *map(unbroken, totals)])
    left_out = len(result.elements) - len(rows)
    remark = f"The result's JSON also has the other {left_out:,}." if left_out else ""
    return table(header, rows) + say(remark)


def sensitivity(result: BanzakResult) -> Block:
    """Change one input at a time, and keep the policy as it is."""
    try:
        variations = sensitivity_rows(result)
    except InputError as error:
        return say(Message(str(error), result.typed))

    has_policy = result.simulation.policy is not None
    header = ["Change", rate_label(result), result.labels.time_axis("MTBF")]
    if has_policy:
        header.append("Saved against running to failure")
    rows = []
    for variation in variations:
        rate = variation[result.goal.loss].scaled(rate_factor(result))
        row: list[object] = [
            supposing(variation["change"]),
            unbroken(rate),
            unbroken(variation["mtbf"]),
        ]
        if has_policy:
            row.append(in_percent(variation["saving"]))
        rows.append(row)
    runs = variations[0]["replications"]
    note = f"Each row changes one input and keeps the policy as it is, over {runs:,} runs."
    return say(note) + table(header, rows)


def formula_check(result: SystemResult) -> Block:
    """Set the simulated failures beside the renewal function's, for each policy that has one."""
    try:
        checks = list(check_by_formula(list(result.simulations.values())))
    except (ConvergenceError, InputError) as error:
        return say(
            "The renewal function could not be computed for this system, "
            f"so there is no check: {error}."
        )

    has_groups = any(check.of_groups for check in checks)
    header = ["Failures in a run", "Simulated", "By formula"]
    if has_groups:
        header.append("By formula, redundancy ignored")
    rows = []
    for check in checks:
        policy = "Scheduled" if check.policy else "No maintenance"
        subject = "groups" if check.of_groups else "single units"
        row = [f"{policy}: {subject}", unbroken(check.simulated), number(check.exact, 5)]
        if has_groups:
            row.append(number(check.in_series, 5))
        rows.append(row)
    remarks = say(Message(_word_agreement(result, checks)), _word_overcount(checks))
    return table(header, rows) + remarks


def _word_agreement(result: SystemResult, checks: Sequence[FormulaCheck]) -> str:
    if all(check.agrees for check in checks):
        words = "The simulation agrees with the renewal function."
    else:
        words = (
            "The two differ by more than four standard errors. "
            "Raise `replications` before relying on the result."
        )
    if len(result.system.elements) > MOST_CHECKED:
        words += f" The check covers the {MOST_CHECKED} elements that fail most."
    if result.simulations.keys() & {"condition", "adaptive"}:
        words += " Condition-based maintenance has no such formula."
    return words


def _word_overcount(checks: Sequence[FormulaCheck]) -> str:
    """Say how far a formula that ignores redundancy would be wrong, if that is far."""
    ratios = [check.in_series / check.exact for check in checks if check.exact > _NO_FAILURES]
    overcount = max(ratios, default=1)
    if overcount <= _NOTABLE_OVERCOUNT:
        return ""
    return (
        "A group fails only when too few of its units are left, and the formula allows for that. "
        "A formula for units in series counts every unit's failure, and gives up to "
        f"{number(overcount, 3)} times the groups' true failures."
    )
