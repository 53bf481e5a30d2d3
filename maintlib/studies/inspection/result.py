"""The result of a study of inspection."""

from dataclasses import dataclass

from maintlib._text import counted, rounded
from maintlib.fitting.wear.fit import WearFit
from maintlib.models.inspection.inputs import CONDITIONS, Subsystem
from maintlib.models.inspection.plans import InspectionPlan, SubsystemPlan, corrective_share
from maintlib.models.inspection.replay import Replay
from maintlib.models.inspection.schedules import Schedule
from maintlib.studies.inspection.instructions import UnitDue, instruction
from maintlib.studies.result import Improvement, Result, unstored
from maintlib.studies.uncertainty import Uncertainty

_MOST_SEARCHED = 4  # subsystems for which each row of the sensitivity searches the period again
_MOST_IN_VERDICT = 3  # subsystems whose instructions the verdict spells out
_NEARLY_ALL = 0.95  # with more of its work after failures, a plan prevents next to nothing
# Predictable wear can punish a period that is a little too long, so rounding moves none by more.
_MOST_ROUNDING = 0.02


def prevents_little(plan: SubsystemPlan) -> bool:
    """Say whether under one piece of work in twenty comes before a failure."""
    return corrective_share(plan) > _NEARLY_ALL


def should_run_to_failure(plan: InspectionPlan, *, period_is_given: bool) -> bool:
    """Say whether failures are attended at once, and the best of all periods prevents little."""
    if period_is_given or plan.after_failure != "act":
        return False
    return prevents_little(plan.subsystems[0])


@dataclass(frozen=True, kw_only=True)
class PodtsykinResult(Result):
    """The period of inspection, and the policies.

    Attributes
    ----------
    period : float
        The time between inspections, given or found.
    income_rate : float
        The long-run income less costs, per unit of time, of all subsystems.
    cost_rate : float
        All that is spent, and lost against subsystems that stay new, per unit of time. With no
        income, the cost.
    bounds : pair
        Certified bounds on the income on the grid. Under `auto` wear, a 95 % Monte Carlo interval.
    grid_error : float
        An estimate of how far the grid, or Monte Carlo, has moved the income from the exact one.
    at_edge : str
        `low` or `high` if the best period is an end of the range searched.
    subsystems : list
        For each: `name`, `income_rate`, `bounds`, `grid_error`, `levels`, `failure_rate`,
        `availability`; `actions`, with the long-run `share` of inspections that end in each; and
        `policy`, a list of rules with `when`, the range of wear from `low` to `high`, the `action`
        and, for fitted wear, the same range as `measurements`.
    schedule : mapping
        The best maintenance by time alone: its own `period` and `income_rate`, and for each of its
        `subsystems` the `action` taken `every` so many visits, the one taken `between`, and the one
        `on_failure`.
    gain_over_schedule : float
        The income per unit of time that measuring wear adds to that schedule's.
    saving : float
        That gain as a share of all that the schedule spends and loses, against subsystems that stay
        new for nothing.
    fit : mapping
        For fitted wear: each fit, under its place in the study, with the keys of a `baranov`
        result's `fit`.
    uncertainty : mapping
        For fitted wear: with every fitted rate at the `slower` and at the `faster` end of its
        interval at `confidence`, the best `period`, its `income_rate`, and the income `lost` by
        keeping to this plan. If all fits are `auto`, those are null, and `cost_rate` is the
        interval of this plan's own.
    replay : list
        The plan tried on each subsystem's recorded units, from new to their first work. Of those
        `worn_out`, how many it would have reached too late (`missed_by_policy`), and how many the
        schedule (`missed_by_schedule`). How many records last until that work (`finished`) or do
        not (`unfinished`), and the `cost_rate` of inspections and work on the former.
    units : list
        The units in service, most urgent first: `subsystem`, `unit`, the `time` and value of its
        last `reading`, its estimated `wear`, its median remaining useful `life` with a 95 %
        `interval`, its `chance` of wearing out within one period of that reading, and the `action`
        due.
    """

    period: float
    income_rate: float
    cost_rate: float
    bounds: tuple[float, float]
    grid_error: float
    at_edge: str | None
    subsystems: tuple[SubsystemPlan, ...]
    schedule: Schedule
    gain_over_schedule: float
    saving: float
    fit: dict[str, WearFit] | None
    uncertainty: Uncertainty | None
    replay: tuple[Replay, ...]
    units: tuple[UnitDue, ...]
    plan: InspectionPlan = unstored()
    system: tuple[Subsystem, ...] = unstored()

    @property
    def searched(self) -> bool:
        """Whether the period was found, and not given."""
        return self.plan.ends.low < self.plan.ends.high

    @property
    def searches_again(self) -> bool:
        """Whether each row of the sensitivity table finds its own period."""
        return self.searched and len(self.system) <= _MOST_SEARCHED

    @property
    def saving_rate(self) -> float:
        """The money saved per unit of time against the best fixed schedule."""
        return self.gain_over_schedule

    @property
    def improvement(self) -> Improvement:
        return Improvement("the best fixed schedule", self.saving, self.saving_rate)

    @property
    def runs_to_failure(self) -> bool:
        """Internal: whether the advice is not to inspect at all."""
        return should_run_to_failure(self.plan, period_is_given=bool(self.study.period))

    def round_period(self, period: float) -> float:
        """Internal: drop the digits of a period that the search has not earned."""
        if not self.searched:
            return period
        two_digits = rounded(period, 2)
        if self.fit and abs(two_digits / period - 1) <= _MOST_ROUNDING:
            return two_digits
        return rounded(period, 3)

    def verdict(self) -> str:
        if self.runs_to_failure:
            return "Run to failure: at these costs, inspection and preventive work do not pay."
        every = f"every {self.labels.time(self.round_period(self.period), 6)}"
        opening = f"Inspect {every}." if self.searched else f"Inspect {every}, as given."
        if len(self.subsystems) > _MOST_IN_VERDICT:
            subsystems = counted(len(self.subsystems), "subsystem")
            return f"{opening} Each of the {subsystems} has its own limits of wear."
        sentences = [
            f"For {plan.name}, choose {instruction(plan.policy, 'working')}."
            for plan in self.subsystems
        ]
        return " ".join([opening, *sentences])

    def _rows(self) -> list[tuple[str, str]]:
        rows = [(key, value) for key, value in super()._rows() if not key.startswith("fit.")]
        for plan in self.subsystems:
            for when in CONDITIONS:
                rows.append((f"{plan.name}, {when}", instruction(plan.policy, when)))
        return rows
