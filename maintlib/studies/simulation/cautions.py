"""What is doubtful in a simulated answer: its runs, its policy, its search and its wear."""

import math
from collections.abc import Iterator

import numpy as np

from maintlib._text import counted, number, percent
from maintlib.distributions import Mask
from maintlib.models.simulation.comparison import WITHOUT_INSPECTION
from maintlib.models.simulation.estimates import MOST_UNSEEN_EVENTS
from maintlib.models.simulation.plans import Plan
from maintlib.models.simulation.policies import Adaptive, Measuring
from maintlib.models.simulation.runs import Pair, Simulation, simulate_beside
from maintlib.models.simulation.search import Optimum
from maintlib.models.simulation.system import CHARGES, System
from maintlib.models.simulation.work import FEWEST_RUNS
from maintlib.studies.evidence.doubts import TOLERATED
from maintlib.studies.schema import Context
from maintlib.studies.simulation.result import SystemResult
from maintlib.studies.simulation.wording import STRATEGIES, join_names
from maintlib.studies.wording import word_prices_reversed

_FEWEST_FAILURES = 30  # in all the runs; with fewer, a normal confidence interval is too narrow
_RARE_FAILURES = 10  # of one element, in all the runs
_NOTABLE_SHARE = 0.01  # of a loss
_SHORT_MEMORY = 0.3  # with less smoothing, the last reading all but sets the next interval

# The check under diffusion takes a fifth of the runs, and at least so many.
_RUNS_PER_DIFFUSION_RUN = 5
_DIFFUSION_RUNS = 400


def warn(result: SystemResult) -> Iterator[str]:
    """Yield what is doubtful in the runs, in the policy, and in the search that found it."""
    policy = result.simulation.policy
    yield from _warn_of_few_runs(result)
    yield from _warn_of_rare_failures(result)
    if policy is not None and result.simulation.inspections.mean == 0:
        yield "No visit falls before the horizon, so this policy is the same as running to failure."
    if (result.optimum or policy) and not result.goal.least_mtbf:
        yield from _warn_of_prices(result.system, result.goal.loss)
    if isinstance(policy, Measuring):
        yield from _warn_of_groups(policy, result.system)
    if isinstance(policy, Adaptive):
        yield from _warn_of_endless_interval(policy, result.system)
    if result.optimum:
        yield from _warn_of_search(result, result.optimum)


def _quote_names(system: System, chosen: Mask) -> str:
    return join_names([f"'{system.elements[n].name}'" for n in np.flatnonzero(chosen)])


def _warn_of_few_runs(result: SystemResult) -> Iterator[str]:
    runs = result.replications
    if runs < FEWEST_RUNS:
        yield f"With only {runs} runs the intervals are too narrow. Raise `replications`."

    failures = result.simulation.failures
    seen = round(failures.mean * runs)
    if seen == 0:
        least_mtbf = runs * result.system.horizon / MOST_UNSEEN_EVENTS
        yield (
            "No run had a failure. With 95 % confidence the mean time between failures exceeds "
            f"{result.labels.time(least_mtbf, 2)}."
        )
    elif seen < _FEWEST_FAILURES and failures.standard_error:
        yield (
            f"All the runs together had only {counted(seen, 'failure')}, so MTBF is rough. "
            "Raise `replications`."
        )


def _warn_of_rare_failures(result: SystemResult) -> Iterator[str]:
    """Warn of elements whose few failures, seen or unseen, would move a loss."""
    system = result.system
    simulation = result.simulation
    runs = result.replications
    seen = np.array([element.failures.mean * runs for element in simulation.elements])

    is_expensive = np.zeros(len(seen), bool)
    for loss in CHARGES:
        unseen_loss = MOST_UNSEEN_EVENTS * system.prices(loss).failure
        is_expensive |= unseen_loss > _NOTABLE_SHARE * runs * getattr(simulation, loss).mean

    doubtful = (seen < _RARE_FAILURES) & system.can_fail_at_random & is_expensive
    if doubtful.any():
        yield (
            f"Failures of {_quote_names(system, doubtful)} are rare and expensive: a few more "
            "would move the result by over 1 %, and the intervals do not allow for that. "
            "Raise `replications`."
        )


def _warn_of_prices(system: System, loss: str) -> Iterator[str]:
    """Warn if no service is cheaper than the failure that it prevents."""
    preventable = system.serviceable & system.can_fail_at_random
    prices = system.prices(loss)
    repairs = prices.failure[preventable]
    services = prices.service[preventable]
    if services.any() and (repairs <= services).all():
        charge = CHARGES[loss]
        yield word_prices_reversed(
            f"each element's `repair_{charge}`", f"its `service_{charge}`", f"{charge}s"
        )


def _warn_of_groups(policy: Measuring, system: System) -> Iterator[str]:
    """Warn of groups whose wear cannot reach their threshold while they work."""
    most_wear = system.spares / (system.spares + 1)
    never_renewed = system.serviceable & system.is_group & (most_wear < system.thresholds(policy))
    if never_renewed.any():
        yield (
            f"No inspection ever renews {_quote_names(system, never_renewed)}: a group's wear is "
            "its failed units over the number that stops it, and here that cannot reach the "
            "threshold before the failure. Give a group its own `threshold`."
        )


def _warn_of_endless_interval(policy: Adaptive, system: System) -> Iterator[str]:
    """Warn where every estimated wear rate can fall to 0, since the interval is γ / Σ ã."""
    if policy.longest_interval < math.inf:
        return
    all_are_groups = (system.serviceable & system.is_group).all()
    one_unit_diffuses = system.wear == "diffusion" and system.counts.sum() == 1
    if all_are_groups and policy.smoothing < 1:
        yield (
            "A group shows no wear until a unit fails, so the interval can grow without end. "
            "Set `longest_interval`."
        )
    elif one_unit_diffuses and policy.smoothing < _SHORT_MEMORY:
        yield (
            "One reading near 0 can put off the next inspection without end. "
            "Set `longest_interval`."
        )


def _warn_of_search(result: SystemResult, optimum: Optimum) -> Iterator[str]:
    if optimum.rough:
        yield (
            f"Failures are so expensive that {optimum.search_replications:,} runs for each "
            "candidate cannot price them, and a much better policy may exist. "
            "Raise `search_replications`."
        )
    if optimum.edges:
        yield (
            "The best policy lies at the edge of the range searched "
            f"({join_names(optimum.edges)}). A better one may lie beyond."
        )
    floor = result.goal.least_mtbf
    mtbf = optimum.simulation.mtbf.mean
    if floor and optimum.feasible and mtbf < floor:
        yield (
            f"The policy cleared the floor of {result.labels.time(floor)} in the search, but on "
            f"fresh random numbers its MTBF is {number(mtbf)}. Raise `replications`."
        )


def check_wear(result: SystemResult, context: Context) -> Simulation | None:
    """Simulate a policy that reads the paper's wear under diffusion too, and return that.

    Warn if it then does clearly worse.
    """
    system = result.system
    policy = result.simulation.policy
    if system.wear != "paper" or not isinstance(policy, Measuring) or not system.can_diffuse.any():
        return None

    plan = Plan(System(system.elements, system.horizon, "diffusion"), policy)
    runs = max(result.replications // _RUNS_PER_DIFFUSION_RUN, _DIFFUSION_RUNS)
    pair = simulate_beside(result.simulation, plan, runs, fewest_runs=2)
    cause = "The paper's wear foresees each failure, which flatters inspection."
    if pair is None:
        context.warnings.append(f"{cause} Solve again with `wear: diffusion`.")
        return None

    harms = _harms_of_diffusion(result, pair)
    if harms:
        context.warnings.append(
            f"{cause} If this policy met wear that wanders, {join_names(harms)}. "
            "Solve again with `wear: diffusion` before relying on it."
        )
    return pair.other


def _harms_of_diffusion(result: SystemResult, pair: Pair) -> list[str]:
    """Say how the policy does worse under diffusion than under the paper's wear."""
    goal = result.goal
    diffusion, paper = pair
    harms = []

    excess = diffusion.minus(paper, goal.loss)
    paper_loss = goal.loss_of(paper).mean
    if excess.interval[0] > 0 and excess.mean > TOLERATED * paper_loss:
        if paper_loss:
            harms.append(f"its {goal.loss} would be {percent(excess.mean / paper_loss, 2)} higher")
        else:
            harms.append(f"it has a {goal.loss}")

    if diffusion.mtbf.interval[1] < (goal.least_mtbf or 0) <= result.simulation.mtbf.mean:
        mtbf = result.labels.about(diffusion.mtbf.mean)
        harms.append(f"its MTBF would fall to {mtbf}, below the floor")

    losses = {name: goal.loss_of(each).mean for name, each in result.simulations.items()}
    rivals = [name for name in losses if name in WITHOUT_INSPECTION]
    rival = min(rivals, key=lambda name: losses[name])
    stated_loss = goal.loss_of(result.simulation).mean
    if harms and stated_loss < losses[rival] < goal.loss_of(diffusion).interval[0]:
        harms.append(f"{STRATEGIES[rival]} would do better")
    return harms
