"""The tables and sentences of a report on a plan of inspection."""

from collections.abc import Iterator

from maintlib._text import (
    counted,
    interval_ends,
    number,
    percent,
    rounded,
    rounded_percent,
    significant,
)
from maintlib.display import degradation, record
from maintlib.display.blocks import Block, Section, say, section, supposing, table
from maintlib.display.inspection.wording import (
    MOST_SHOWN,
    measure_of,
    wear_fit,
    word_income,
    word_incomes,
    word_period,
)
from maintlib.fitting.wear.fit import WearFit
from maintlib.models.inspection.inputs import CONDITIONS
from maintlib.models.inspection.plans import SubsystemPlan
from maintlib.models.inspection.policies import rules_for
from maintlib.models.inspection.replay import Replay
from maintlib.models.inspection.schedules import Routine
from maintlib.models.inspection.what_if import WhatIf
from maintlib.studies.inspection.instructions import has_readings, reading_limits, wear_limits
from maintlib.studies.inspection.result import PodtsykinResult
from maintlib.studies.sensitivity import sensitivity_rows

_MOST_FITS = 3  # that a report draws
_ROUNDING = 1e-9  # a difference of incomes below this share of them is rounding error


def headline(result: PodtsykinResult) -> Block:
    """Show the decision, what it earns, and how sure it is."""
    labels = result.labels
    period = ("Between inspections", word_period(result, result.period))
    income = (labels.rate_axis(measure_of(result).name), word_income(result, result.income_rate))
    saving = (
        "Costs and losses saved against the best fixed schedule",
        percent(round(result.saving, 4), 2),
    )
    tiles = [record.RUN_TO_FAILURE, income] if result.runs_to_failure else [period, income, saving]
    error = f"The numerical error is about {significant(result.grid_error, 1)} {labels.rate_unit}."
    return record.headline(result, tiles, f"{_word_certainty(result)} {error}")


def _word_certainty(result: PodtsykinResult) -> str:
    uncertainty = result.uncertainty
    if uncertainty is None:
        return (
            "The models of wear and failure were given, not fitted, so the answer is only as sure "
            "as they are."
        )
    if uncertainty.cost_rate:
        return _word_cost_interval(result, uncertainty.cost_rate)
    return _word_rate_interval(result, uncertainty.slower, uncertainty.faster)


def _word_cost_interval(result: PodtsykinResult, costs: tuple[float, float]) -> str:
    measure = measure_of(result)
    ideal_income = result.income_rate + result.cost_rate
    ends = [measure.sign * (ideal_income - cost) for cost in costs]
    low, high = interval_ends(min(ends), max(ends))
    return (
        f"The 95 % confidence interval of the {measure.name.lower()} is {low} to {high} "
        f"{result.labels.rate_unit}. The plan allows for that uncertainty, for differences between "
        "units, and for the error of a reading."
    )


def _word_rate_interval(result: PodtsykinResult, slower: WhatIf, faster: WhatIf) -> str:
    labels = result.labels
    shortest, longest = sorted([slower.period, faster.period])
    periods = ""
    if shortest < longest:
        periods = f"the best period runs from {labels.interval(shortest, longest)}, and "
    lost = labels.rate(rounded(max(slower.lost, faster.lost)))
    return (
        f"Across the wear's 95 % confidence interval, {periods}keeping to this plan loses up to "
        f"{lost}. That assumes the right kind of process; the hazard and the costs were given."
    )


def instructions(result: PodtsykinResult) -> Block:
    """Show the work instruction, with the share of inspections that end in each action."""
    with_readings = any(has_readings(plan.policy) for plan in result.subsystems)
    rows: list[list[str | None]] = []
    for plan in result.subsystems:
        for when in CONDITIONS:
            rows += _instruction_rows(result, plan, when, with_readings=with_readings)
    ranges = ["Wear", "Reading"] if with_readings else ["Wear"]
    return table(["Subsystem", "Found", *ranges, "Action", "Share of inspections"], rows)


def _instruction_rows(
    result: PodtsykinResult, plan: SubsystemPlan, when: str, *, with_readings: bool
) -> Iterator[list[str | None]]:
    rules = rules_for(plan.policy, when)
    wear = wear_limits(rules)
    readings = reading_limits(rules) if has_readings(rules) else None
    shares = {one.name: _word_share(result, one.share) for one in plan.actions if one.when == when}
    for n, rule in enumerate(rules):
        row: list[str | None] = [plan.name, when, f"{wear[n]} to {wear[n + 1]}"]
        if with_readings:
            row.append(f"{readings[n]} to {readings[n + 1]}" if readings else None)
        # An action may have several ranges, but it has one share.
        share = shares.pop(rule.action, "included above")
        yield [*row, rule.action, share]


def _word_share(result: PodtsykinResult, share: float) -> str:
    return percent(round(share, 5), 2) if result.fit else rounded_percent(share)


def long_run(result: PodtsykinResult) -> Block:
    """Show what each subsystem earns, and how often it fails."""
    labels = result.labels
    rows = []
    for plan in result.subsystems:
        income = word_income(result, plan.income_rate)
        failures = rounded(plan.failure_rate, 2 if result.fit else 3)
        availability = percent(round(plan.availability, 6))
        rows.append([plan.name, income, failures, availability])
    income_heading = labels.rate_axis(measure_of(result).name)
    return table(["Subsystem", income_heading, f"Failures {labels.per_time}", "Availability"], rows)


def against_schedule(result: PodtsykinResult) -> Block:
    """Compare the plan with the best maintenance by time alone."""
    schedule = result.schedule
    measure = measure_of(result)
    rows = []
    for plan, routine in zip(result.subsystems, schedule.subsystems, strict=True):
        incomes = word_incomes(result, [routine.income_rate, plan.income_rate])
        rows.append([plan.name, _word_routine(routine), *incomes])
    by_time, by_condition = word_incomes(result, [schedule.income_rate, result.income_rate])
    if len(rows) > 1:
        rows.append(["All", "", by_time, by_condition])

    opening = (
        f"The best fixed schedule visits every {word_period(result, schedule.period)} and "
        f"{measure.verb} {by_time} {result.labels.rate_unit}. {_word_gain(result)}"
    )
    name = measure.name
    header = ["Subsystem", "Fixed schedule", f"{name} by time", f"{name} by condition"]
    replays = [_word_replay(result, replay) for replay in result.replay]
    return say(opening) + table(header, rows) + say(*replays)


def _word_routine(routine: Routine) -> str:
    due = "at every visit"
    if routine.every > 1:
        due = f"after {routine.every:,} periods, else {routine.between}"
    return f"{routine.action} {due}; on failure, {routine.on_failure}"


def _word_gain(result: PodtsykinResult) -> str:
    if not result.gain_over_schedule:
        return "Measuring wear adds nothing to that: a fixed schedule does as well."
    gain = result.labels.rate(rounded(result.gain_over_schedule))
    return (
        f"Measuring wear is worth {gain}. This is {percent(result.saving, 2)} of all that the "
        "schedule spends and loses to wear and failures."
    )


def _word_replay(result: PodtsykinResult, replay: Replay) -> str:
    finished = counted(replay.finished, "recorded unit")
    spent = result.labels.rate(rounded(replay.cost_rate))
    words = (
        f"Replayed on {finished} of {replay.name}, from new to the first work, the plan would have "
        f"spent {spent} on inspections and work."
    )
    if replay.unfinished:
        unfinished = counted(replay.unfinished, "slow unit")
        words += f" That runs high: it leaves out {unfinished} with too short a record."
    if replay.worn_out:
        words += (
            f" The records follow {counted(replay.worn_out, 'unit')} from new to worn out. "
            "A unit is missed if it wears out before any work is done. "
            f"The policy would have missed {replay.missed_by_policy or 'none'}. "
            f"The fixed schedule would have missed {replay.missed_by_schedule or 'none'}."
        )
    return words


def units_due(result: PodtsykinResult) -> Section:
    """Rank the units in service, with the action due for each. Without any, show nothing."""
    period = result.round_period(result.period)
    parts = []
    for n, subsystem in enumerate(result.system):
        fit = wear_fit(result, n)
        rows = [row for row in result.units if row.subsystem == subsystem.name]
        if fit and rows:
            whose = say(f"For {subsystem.name}:") if len(result.system) > 1 else None
            ranking = degradation.units(fit, rows, period, result.labels, heading=None)
            parts.append(section(whose, ranking))
    return section(*parts[:MOST_SHOWN], heading="Which unit next?")


def evidence(result: PodtsykinResult) -> Section:
    """Show what each fitted wear process rests on. If all were given, show nothing."""
    fits = list((result.fit or {}).items())
    parts = [_fit_evidence(result, place, fit) for place, fit in fits[:_MOST_FITS]]
    more = None
    if len(fits) > _MOST_FITS:
        more = say(f"The result holds {counted(len(fits) - _MOST_FITS, 'more fit')}.")
    return section(*parts, more, heading="The wear behind the answer")


def _fit_evidence(result: PodtsykinResult, place: str, fit: WearFit) -> Section:
    """Show the fit at a place: `subsystems.N.wear`, or `subsystems.N.actions.M.wear`."""
    steps = place.split(".")
    subsystem = result.system[int(steps[1])]
    whose = None
    if "actions" in steps:
        action = subsystem.actions[int(steps[3])]
        whose = say(f"For {subsystem.name}, after {action.name}:")
    elif len(result.system) > 1:
        whose = say(f"For {subsystem.name}:")
    return section(whose, degradation.evidence(fit, result.labels.time_axis("Time")))


def sensitivity(result: PodtsykinResult) -> Block:
    """Change one input at a time. Show the best plan then, and what keeping to ours would lose."""
    cases = sensitivity_rows(result)
    noise = _ROUNDING * max(abs(case["income_rate"]) for case in cases)
    rows = []
    for case in cases:
        period = result.round_period(case["period"])
        income = word_income(result, case["income_rate"])
        lost = significant(case["lost"] if case["lost"] > noise else 0)
        rows.append([supposing(case["change"]), period, income, lost])
    header = [
        "Change",
        result.labels.time_axis("Period"),
        result.labels.rate_axis(f"{measure_of(result).name} at best"),
        "Lost by keeping to the plan",
    ]
    remark = ""
    if result.searched and not result.searches_again:
        remark = (
            "With so many subsystems, the rows for changed wear and costs hold the period and "
            "change only the policies."
        )
    return table(header, rows) + say(remark)


def accuracy(result: PodtsykinResult) -> Block:
    """Say how exact the computation is."""
    labels = result.labels
    if any(plan.control_limit for plan in result.subsystems):
        return say(
            "The plan was priced by Monte Carlo, on paths of wear drawn with the fit's "
            "uncertainty. At 95 % confidence the numerical error is under "
            f"{labels.rate(rounded(result.grid_error))}."
        )
    fewest = min(plan.levels for plan in result.subsystems)
    most = max(plan.levels for plan in result.subsystems)
    cells = f"{fewest:,} to {most:,}" if fewest < most else f"{most:,}"
    low, high = result.bounds
    # Half as much again is still above the gap once it is rounded to one digit.
    gap = max(1.5 * (high - low), _ROUNDING * abs(high))
    return say(
        f"Wear was cut into {cells} cells. On that grid the bounds on the best income differ by "
        f"less than {number(gap, 1)}. Against the continuous process, the grid's error is "
        f"estimated at {labels.rate(result.grid_error, 2)}."
    )
