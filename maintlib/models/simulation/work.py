"""The limits on the work of a simulation, in the steps that `Plan.steps` counts."""

import math
from collections.abc import Sequence

from maintlib._errors import InputError
from maintlib.models.simulation.plans import Plan
from maintlib.models.simulation.runner import Runner

MOST_STEPS = 1e11
MOST_STEPS_A_RUN = 3e8  # a run cannot be interrupted, so it is kept to seconds
FEWEST_RUNS = 30  # with fewer, a normal confidence interval is too narrow
_EXTRA_STEPS = 6e7  # a few seconds: the budget of a check, a table or a map beside the answer


def check_work(plans: Sequence[Plan], runs: int) -> None:
    """Refuse so many runs of each plan, if they could pass the limits."""
    for plan in plans:
        if plan.most_steps > MOST_STEPS_A_RUN:
            raise InputError(
                f"one run could take about {plan.most_steps:.2g} steps, "
                f"and the limit is {MOST_STEPS_A_RUN:.0g}; {_remedy(plan)}"
            )
    check_total_work(sum(plan.most_steps for plan in plans) * runs)


def _remedy(plan: Plan) -> str:
    if plan.policy is None:
        return "shorten the horizon"
    if plan.steps <= MOST_STEPS_A_RUN:
        return "shorten the horizon or raise shortest_interval"
    return "shorten the horizon or lengthen the time between visits"


def check_total_work(steps: float) -> None:
    """Refuse work that passes the limit for a whole simulation or search."""
    if steps > MOST_STEPS:
        raise InputError(
            f"the work could be about {steps:.2g} steps, and the limit is {MOST_STEPS:.0g}; "
            "use fewer replications or a shorter horizon"
        )


def affordable_runs(
    runner: Runner, plans: Sequence[Plan], most_runs: int, fewest_runs: int = FEWEST_RUNS
) -> Runner | None:
    """Return as many of a runner's runs as the budget for extra work allows, unless too few."""
    if any(plan.most_steps > MOST_STEPS_A_RUN for plan in plans):
        return None
    # The work lies between the usual and the worst, so we take their geometric mean.
    steps = sum(math.sqrt(plan.steps * plan.most_steps) for plan in plans)
    runs = int(min(_EXTRA_STEPS / steps, most_runs))
    if runs < min(fewest_runs, len(runner.runs)):
        return None
    return runner.first(runs)
