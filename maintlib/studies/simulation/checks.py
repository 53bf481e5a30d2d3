"""How far a simulated answer can be trusted: its runs, its model of wear, and the records behind its lives."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from maintlib._text import counted, number, percent
from maintlib.distributions import Array
from maintlib.models.simulation.diagnostics import Surroundings, rematch
from maintlib.models.simulation.inputs import Adaptive, Component, Maintained, Measuring, alter
from maintlib.models.simulation.plans import CHARGES, Plan, System, check_work
from maintlib.models.simulation.runs import TOTALS, Runner, Simulation
from maintlib.models.simulation.search import Goal, Optimum
from maintlib.numerics.confidence import central_interval
from maintlib.studies.evidence.doubts import (
    TOLERATED,
)
from maintlib.studies.evidence.outcomes import Outcomes
from maintlib.studies.lives.assumptions import Lives
from maintlib.studies.lives.decision import LifeDecision
from maintlib.studies.schema import Context
from maintlib.studies.uncertainty import Uncertainty
from maintlib.studies.units import Units
from maintlib.studies.wording import word_prices_reversed

STRATEGIES = {
    "none": "running to failure",
    "scheduled": "scheduled service",
    "condition": "inspection at a fixed period",
    "adaptive": "adaptive inspection",
}
BLIND = ("none", "scheduled")  # the strategies that measure nothing
SAMPLE_RUNS = 200  # for each bootstrap sample
_FEW = 30  # with fewer runs or failures than this, a normal interval is too narrow


def join_names(names: list[str], most: int = 5) -> str:
    """Join names as a sentence does.

    >>> join_names(["a", "b", "c"]), join_names(list("abcd"), most=2)
    ('a, b and c', 'a, b and 2 more')
    """
    names = names if len(names) <= most + 1 else [*names[:most], f"{len(names) - most} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def _quote_names(system: System, chosen: Any) -> str:
    return join_names([f"'{system.elements[n].name}'" for n in np.flatnonzero(chosen)])


def warn(result: Any, best: Optimum | None) -> Iterator[str]:
    """Yield what is doubtful in the runs, in the policy, and in the search that found it."""
    simulation, system, count, units = (
        result.simulation,
        result.system,
        result.replications,
        result.labels,
    )
    policy, seen = simulation.policy, round(simulation.failures.mean * count)
    if count < _FEW:
        yield f"With only {count} runs the intervals are too narrow. Raise `replications`."
    if seen == 0:
        # The rule of three: a count that came out as 0 has a mean below 3, with 95 % confidence.
        least = units.time(count * system.horizon / 3, 2)
        yield f"No run had a failure. With 95 % confidence the mean time between failures exceeds {least}."
    elif seen < _FEW and simulation.failures.standard_error:
        yield f"All the runs together had only {counted(seen, 'failure')}, so MTBF is rough. Raise `replications`."
    rare = np.array([element.failures.mean * count < 10 for element in simulation.elements])
    expensive = [
        3 * system.prices(loss)[0] > 0.01 * count * getattr(simulation, loss).mean
        for loss in CHARGES
    ]
    if names := _quote_names(system, rare & system.risky & np.any(expensive, axis=0)):
        yield (
            f"Failures of {names} are rare and expensive: a few more would move the result by over 1 %, "
            "and the intervals do not allow for that. Raise `replications`."
        )
    if policy is not None and simulation.inspections.mean == 0:
        yield "No visit falls before the horizon, so this policy is the same as running to failure."
    if (best or policy is not None) and not result.goal.least_mtbf:
        yield from _warn_of_prices(system, result.goal.loss)
    if isinstance(policy, Measuring):
        yield from _warn_of_readings(policy, system)
    if best:
        yield from _warn_of_search(best, result.goal, units)


def _warn_of_prices(system: System, loss: str) -> Iterator[str]:
    repairs, services = system.prices(loss)[:, system.serviceable & system.risky]
    if services.any() and (repairs <= services).all():
        key = CHARGES[loss]
        yield word_prices_reversed(
            f"each element's `repair_{key}`", f"its `service_{key}`", f"{key}s"
        )


def _warn_of_readings(policy: Measuring, system: System) -> Iterator[str]:
    groups, spares = system.serviceable & (system.column("units") > 1), system.column("spares")
    if names := _quote_names(system, groups & (spares / (spares + 1) < system.thresholds(policy))):
        yield (
            f"No inspection ever renews {names}: a group's wear is its failed units over the number that "
            "stops it, and here that cannot reach the threshold before the failure. Give a group its own `threshold`."
        )
    if not isinstance(policy, Adaptive) or policy.longest_interval < math.inf:
        return
    if groups.all() and policy.smoothing < 1:
        yield "A group shows no wear until a unit fails, so the interval can grow without end. Set `longest_interval`."
    elif system.wear == "diffusion" and policy.smoothing < 0.3 and system.counts.sum() == 1:
        yield "One reading near 0 can put off the next inspection without end. Set `longest_interval`."


def _warn_of_search(best: Optimum, goal: Goal, units: Units) -> Iterator[str]:
    if best.rough:
        yield (
            f"Failures are so expensive that {best.search_replications:,} runs for each candidate cannot price them, "
            "and a much better policy may exist. Raise `search_replications`."
        )
    if best.edges:
        edges = join_names(list(best.edges))
        yield f"The best policy lies at the edge of the range searched ({edges}). A better one may lie beyond."
    if goal.least_mtbf and best.feasible and best.simulation.mtbf.mean < goal.least_mtbf:
        yield (
            f"The policy cleared the floor of {units.time(goal.least_mtbf)} in the search, but on fresh random numbers "
            f"its MTBF is {number(best.simulation.mtbf.mean)}. Raise `replications`."
        )


def check_wear(result: Any, context: Context) -> Simulation | None:
    """Simulate a policy that reads the paper's wear under diffusion too, and warn if it then does clearly worse."""
    policy, system, loss = result.simulation.policy, result.system, result.goal.loss
    if system.wear != "paper" or not isinstance(policy, Measuring) or not system.can_wander.any():
        return None
    plan = Plan(System(system.elements, system.horizon, "diffusion"), policy)
    pair = rematch(plan, result.simulation, max(result.replications // 5, 400), fewest_runs=2)
    cause = "The paper's wear foresees each failure, which flatters inspection."
    if pair is None:
        context.warnings.append(f"{cause} Solve again with `wear: diffusion`.")
        return None
    wandering, foreseen = pair
    excess, before = wandering.minus(foreseen, loss), getattr(foreseen, loss).mean
    harms = []
    if excess.interval[0] > 0 and excess.mean > TOLERATED * before:
        harms.append(
            f"its {loss} would be {percent(excess.mean / before, 2)} higher"
            if before
            else f"it has a {loss}"
        )
    if wandering.mtbf.interval[1] < (result.goal.least_mtbf or 0) <= result.simulation.mtbf.mean:
        harms.append(
            f"its MTBF would fall to {result.labels.about(wandering.mtbf.mean)}, below the floor"
        )
    if harms:
        blind = {
            name: getattr(run, loss).mean
            for name, run in result.simulations.items()
            if name in BLIND
        }
        rival = min(blind, key=blind.__getitem__)
        if (
            getattr(result.simulation, loss).mean
            < blind[rival]
            < getattr(wandering, loss).interval[0]
        ):
            harms.append(f"{STRATEGIES[rival]} would do better")
        context.warnings.append(
            f"{cause} If this policy met wear that wanders, {join_names(harms)}. "
            "Solve again with `wear: diffusion` before relying on it."
        )
    return wandering


def places_of_lives(elements: Sequence[Component], place: str = "elements") -> Iterator[str]:
    """Yield the place in the study of each life, in the order of a `System`'s elements."""
    for n, element in enumerate(elements):
        if element.life is not None:
            yield f"{place}.{n}.life"
        yield from places_of_lives(element.parts, f"{place}.{n}.parts")


class PolicyDecision(LifeDecision):
    """The options are the policies of a result and, after a search, the best one's neighbours."""

    draws_separately = True

    def __init__(
        self, result: Any, best: Optimum | None, kind: Maintained, context: Context
    ) -> None:
        study = result.study
        super().__init__(study, context, replicates=study.bootstrap, seed=study.seed)
        self.prices_only = best is None
        self.system = result.system
        self.loss = result.goal.loss
        self.places = list(places_of_lives(study.elements))
        advised = result.simulation
        runs = max(SAMPLE_RUNS, best.search_replications // 10 if best else 0)
        self.runner = replace(advised.runner, runs=advised.runner.runs[:runs])
        self.policies = [run.policy for run in result.simulations.values()]
        if best:
            self.policies += Surroundings(advised, kind).neighbours()

        # The draws share their few runs, so most of those runs' error is one shift, which the full
        # simulation shows.
        in_full = self._simulate(self.fitted, advised.runner, repeats=1)
        self.shift = in_full - self._simulate(self.fitted, self.runner, self.replicates)

        # Without a search, the verdict favours the better of two policies.
        favoured = self.policies.index(advised.policy) if best else int(in_full.argmin())
        # A policy that costs less than the advice must have missed the floor on the MTBF.
        has_floor = bool(result.goal.least_mtbf)
        self.allowed = [
            n for n, loss in enumerate(in_full) if loss >= in_full[favoured] or not has_floor
        ]
        self.options = np.array(self.allowed, dtype=float)
        self.advice = self.allowed.index(favoured)
        # Running to failure comes first, unless the floor rules it out.
        self.baseline = 0 if self.allowed[0] == 0 else self.advice

    def _simulate(self, truth: Lives, runner: Runner, repeats: int) -> Array:
        elements = [
            alter(element, life=truth.get(place, element.life))
            for place, element in zip(self.places, self.system.elements, strict=True)
        ]
        system = System(elements, self.system.horizon, self.system.wear)
        plans = [Plan(system, policy) for policy in self.policies]
        check_work(plans, len(runner.runs) * repeats)
        row = TOTALS.index(self.loss)
        return np.array([totals[row].mean() for totals in runner.totals(plans)])

    def _costs_of_all_policies(self, truth: Lives) -> Array:
        return np.maximum(self._simulate(truth, self.runner, self.replicates) + self.shift, 0.0)

    def costs(self, truth: Lives) -> Array:
        return self._costs_of_all_policies(truth)[self.allowed]

    @cached_property
    def table_of_all_policies(self) -> Array:
        return self.tabulate(self._costs_of_all_policies)

    @cached_property
    def table(self) -> Array:
        return self.table_of_all_policies[:, self.allowed]


def check_lives(
    result: Any, best: Optimum | None, kind: Maintained, context: Context
) -> Uncertainty:
    """Simulate each policy under other lives. Enter the checks, and return the intervals."""
    decision = PolicyDecision(result, best, kind, context)
    decision.check(context)
    # The intervals are among the policies that the result names, whether or not they are allowed.
    names = list(result.simulations)
    table = decision.table_of_all_policies[:, : len(names)]
    advice = decision.policies.index(result.simulation.policy)
    named = Outcomes.from_table(
        table, np.arange(len(names), dtype=float), advice=advice, baseline=0
    )
    wins = {name: float(np.mean(named.best_option == n)) for n, name in enumerate(names)}
    return decision.uncertainty(
        loss=central_interval(named.advised_cost),
        saving=central_interval(named.savings) if named.baseline_cost.all() else None,
        probability_pays=named.probability_advice_pays,
        probability_best=wins if len(names) > 2 else None,
        expected_regret=decision.outcomes.expected_regret if best else None,
    )
