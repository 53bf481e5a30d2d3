"""What a search makes best: an objective and, if one is given, a floor on MTBF.

Over a fixed horizon T, the least cost rate is the least cost of a run, and the best availability
is its least downtime. That total is the *loss*. A floor M on the MTBF allows T / M failures a run.
So the problem is

    minimise E[loss]   subject to   E[failures] ≤ T / M
"""

import math
from typing import Literal

from pydantic import Field

from maintlib._inputs import Positive, Schema
from maintlib.models.simulation.estimates import MOST_UNSEEN_EVENTS, Estimate, estimate_figure
from maintlib.models.simulation.plans import Plan
from maintlib.models.simulation.runner import Replications, Runner
from maintlib.models.simulation.runs import ElementTotals, Simulation

_NOTABLE_SAVING = 0.005  # a smaller share of the loss is no reason to change a policy


class Goal(Schema):
    """What is to be made best, and the floor on the mean time between failures."""

    objective: Literal["cost_rate", "utilisation"] = Field(
        default="cost_rate", description="The figure to make best."
    )
    least_mtbf: Positive | None = Field(
        default=None, description="A floor on the mean time between failures."
    )
    search_replications: Replications | None = Field(
        default=None,
        description="The runs for each candidate. "
        "By default a tenth of `replications`, or more if needed.",
    )

    @property
    def loss(self) -> str:
        """The total of a run that the objective makes least."""
        return "cost" if self.objective == "cost_rate" else "downtime"

    def loss_of(self, totals: Simulation | ElementTotals) -> Estimate:
        """Return the loss of a whole system, or of one element."""
        return getattr(totals, self.loss)

    def saving(self, simulation: Simulation, other: Simulation) -> Estimate | None:
        """Return the share of the other's loss that is saved, unless it has none."""
        if not self.loss_of(other).mean:
            return None
        return simulation.saving(other, self.loss)

    def clearly_prefers(self, simulation: Simulation, other: Simulation) -> bool:
        """Tell whether a policy meets the floor and notably beats another, with 95 % confidence."""
        if self.least_mtbf and simulation.mtbf.interval[0] < self.least_mtbf:
            return False
        least_gain, _ = other.minus(simulation, self.loss).interval
        return least_gain > _NOTABLE_SAVING * self.loss_of(other).mean

    def allowed_failures(self, horizon: float) -> float:
        """Return the failures in a run that just meet the floor: T / M."""
        return horizon / self.least_mtbf if self.least_mtbf else math.inf

    def shortfall(self, plan: Plan, runner: Runner) -> float:
        """Return the floor over the least MTBF that is plausible. At 1 or less, the floor is met.

        The plan is simulated on random numbers that took no part in choosing it.
        """
        if self.least_mtbf is None:
            return 0.0
        horizon = plan.system.horizon
        (totals,) = runner.for_check().totals([plan])
        _, most_failures = estimate_figure("failures", totals, horizon).interval
        most_failures = max(most_failures, MOST_UNSEEN_EVENTS / len(runner.runs))
        return most_failures * self.least_mtbf / horizon
