"""Many runs of a system under one policy, and their figures with standard errors.

`kernel` makes the runs, `runner` shares them among threads, and `estimates` has the formulas of
the figures. The runs are made in batches. Each run's five totals are kept, so that two simulations
can be compared run by run. The figures by element and over time are pooled batch by batch.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from maintlib._errors import InputError, suggestion, whole_number
from maintlib._inputs import checked_by
from maintlib.distributions import Array
from maintlib.models.simulation.elements import Component
from maintlib.models.simulation.estimates import (
    FIGURES,
    TOTALS,
    Estimate,
    Moments,
    estimate_difference,
    estimate_figure,
    estimate_saving,
    total_of,
)
from maintlib.models.simulation.plans import Plan
from maintlib.models.simulation.policies import Policy
from maintlib.models.simulation.runner import MonteCarlo, Progress, Runner
from maintlib.models.simulation.system import System, Wear
from maintlib.models.simulation.traces import Trace, trace_run
from maintlib.models.simulation.work import FEWEST_RUNS, affordable_runs, check_work

SPANS = 20  # the equal parts of the horizon in a timeline
_ROUNDING_ERROR = 1e-9  # a smaller share of a loss is what a subtraction left over


@dataclass(frozen=True)
class ElementTotals:
    """The totals in a run of all the copies of one element. Diagnosis is charged to none."""

    name: str
    failures: Estimate
    services: Estimate
    cost: Estimate
    downtime: Estimate


@dataclass(frozen=True, eq=False)
class Timeline:
    """Totals from the start up to, but not including, each of 20 equally spaced times."""

    times: Array
    failures: Estimate
    cost: Estimate
    downtime: Estimate


@dataclass(frozen=True, eq=False)
class Simulation:
    """The outcome of `simulate_maintenance`. Each figure has a `mean` and a `standard_error`.

    Attributes
    ----------
    policy : Scheduled, OnCondition, Adaptive or None
        The policy that was simulated.
    failures, services, inspections, cost, downtime : Estimate
        The expected totals of one run.
    mtbf : Estimate
        horizon / failures. It is infinite if no run had a failure.
    utilisation : Estimate
        horizon / (horizon + downtime).
    cost_rate : Estimate
        cost / horizon.
    elements : tuple
        For each element: `name`, `failures`, `services`, `cost` and `downtime`.
    over_time : Timeline
        `times`, and the `failures`, `cost` and `downtime` before each.
    """

    policy: Policy
    elements: tuple[ElementTotals, ...] = field(repr=False)
    over_time: Timeline = field(repr=False)
    plan: Plan = field(repr=False)
    runner: Runner = field(repr=False)
    _totals: Array = field(repr=False)
    failures: Estimate
    services: Estimate
    inspections: Estimate
    cost: Estimate
    downtime: Estimate
    mtbf: Estimate
    utilisation: Estimate
    cost_rate: Estimate

    def minus(self, other: "Simulation", name: str = "cost_rate") -> Estimate:
        """Return the excess of the figure `name` over that of another simulation.

        The runs are paired, so the sampling error that they share through a common seed drops out.
        """
        self._check_pair(other, name, FIGURES)
        if name == "mtbf" and math.inf in (self.mtbf.mean, other.mtbf.mean):
            raise InputError(
                "mtbf cannot be compared when a simulation has no failure; compare failures instead"
            )
        return estimate_difference(name, self._totals, other._totals, self.plan.system.horizon)

    def saving(self, other: "Simulation", name: str = "cost") -> Estimate:
        """Return the share of another simulation's total `name` that this one saves.

        The runs are paired, as in `minus`.
        """
        self._check_pair(other, name, TOTALS)
        if getattr(other, name).mean == 0:
            raise InputError(f"the other simulation has no {name} to save")
        return estimate_saving(total_of(self._totals, name), total_of(other._totals, name))

    def _check_pair(self, other: "Simulation", name: str, names: Sequence[str]) -> None:
        if name not in names:
            raise InputError(f"there is no figure '{name}' to compare; {suggestion(name, names)}")
        same_horizon = self.plan.system.horizon == other.plan.system.horizon
        same_runs = self.runner.runs == other.runner.runs
        if not (same_horizon and same_runs):
            raise InputError(
                "simulations to be compared need the same horizon and number of replications"
            )

    def trace(self, run: int = 0) -> Trace:
        """Replay one of the runs, and return its `visits` and the `histories` of its elements."""
        run = whole_number("run", run, at_least=0, at_most=len(self.runner.runs) - 1)
        return trace_run(self.plan, self.runner.seed, run)


def simulate_maintenance(
    elements: Sequence[Component],
    policy: Policy = None,
    *,
    horizon: float,
    wear: Wear = "paper",
    replications: int = 10_000,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress = None,
) -> Simulation:
    """Simulate a system under a maintenance policy, by Banzak's algorithms.

    All is new at time 0. The clock counts operating time: it stops for repairs and services, whose
    durations are summed as downtime. Events before the horizon count.

    Parameters
    ----------
    elements : sequence of Component
        The system's elements, in series.
    policy : Scheduled, OnCondition or Adaptive, optional
        Without one, elements are renewed only when they fail.
    horizon : float
        The operating time of one run.
    wear : {"paper", "diffusion"}
        What an inspection sees. The paper's wear is age / life, so it foresees the failure. Under
        "diffusion" it is a Wiener process that first reaches 1 at the failure. The lives have the
        same distribution under both.
    replications : int
        The number of independent runs.
    seed : int
        With the same seed, every policy meets the same sequence of lives in each element.
    threads : int, optional
        By default, one for each core. The answer does not depend on it.
    progress : callable, optional
        Called with each share of the work as it is done. The shares add up to 1.

    Returns
    -------
    Simulation

    References
    ----------
    G. V. Banzak, Algorithms for modelling the process of maintenance "by condition" (in Russian),
    figures 1 to 3.

    Examples
    --------
    >>> from maintlib import DN, Component, OnCondition
    >>> drive = Component("drive", DN(mean=5000, cv=0.5), repair_cost=1400, service_cost=400)
    >>> left = simulate_maintenance([drive], horizon=40_000)
    >>> policy = OnCondition(period=500, threshold=0.8)
    >>> watched = simulate_maintenance([drive], policy, horizon=40_000)
    >>> round(left.failures.mean, 1), watched.minus(left, "cost").interval[1] < 0
    (7.6, True)
    """
    keys = {"replications": replications, "seed": seed, "threads": threads}
    runner = checked_by(MonteCarlo, keys).runner
    system = System(elements, horizon, wear)
    return simulate(Plan(system, policy), runner, progress)


class _BatchSummary(NamedTuple):
    """What is kept of a batch of runs."""

    totals: Array  # [total, run]
    by_element: Moments  # [figure, element]: failures, services, cost, downtime
    by_time: Moments  # [span, figure]: failures, cost, downtime


def simulate(plan: Plan, runner: Runner, progress: Progress = None) -> Simulation:
    """Make a runner's runs of a plan."""
    check_work([plan], len(runner.runs))
    system = plan.system
    costs = system.prices("cost")
    times = system.prices("downtime")
    per_failure = np.array([costs.failure, times.failure])
    per_service = np.array([costs.service, times.service])

    def summarise(runs: range) -> _BatchSummary:
        batch = plan.run(runner.seed, runs, spans=SPANS)
        counts = np.ascontiguousarray(batch.counts.transpose(0, 2, 1))
        failures = counts[:, :1]
        services = counts[:, 1:]
        charges = failures * per_failure + services * per_service
        by_element = Moments.of(np.hstack([counts, charges]))
        return _BatchSummary(batch.totals, by_element, Moments.of(batch.timeline))

    batch_totals = []
    by_element = Moments()
    by_time = Moments()
    for summary in runner.map(summarise, runner.batches(plan, SPANS)):
        batch_totals.append(summary.totals)
        by_element += summary.by_element
        by_time += summary.by_time
        if progress:
            progress(summary.by_time.runs / len(runner.runs))

    totals = np.hstack(batch_totals)
    figures = {name: estimate_figure(name, totals, system.horizon) for name in FIGURES}
    return Simulation(
        policy=plan.policy,
        elements=_element_totals(system, by_element),
        over_time=_timeline(system.horizon, by_time),
        plan=plan,
        runner=runner,
        _totals=totals,
        **figures,
    )


def _element_totals(system: System, by_element: Moments) -> tuple[ElementTotals, ...]:
    return tuple(
        ElementTotals(
            name=element.name,
            failures=by_element.estimate((0, n)),
            services=by_element.estimate((1, n)),
            cost=by_element.estimate((2, n)),
            downtime=by_element.estimate((3, n)),
        )
        for n, element in enumerate(system.elements)
    )


def _timeline(horizon: float, by_time: Moments) -> Timeline:
    return Timeline(
        times=np.linspace(0, horizon, SPANS + 1)[1:],
        failures=by_time.estimate(np.s_[:, 0]),
        cost=by_time.estimate(np.s_[:, 1]),
        downtime=by_time.estimate(np.s_[:, 2]),
    )


class Pair(NamedTuple):
    """Two simulations on common random numbers."""

    other: Simulation
    own: Simulation


def simulate_beside(
    own: Simulation, other: Plan, most_runs: int, fewest_runs: int = FEWEST_RUNS
) -> Pair | None:
    """Simulate another plan on a simulation's random numbers, unless that would take too long.

    If only some of the runs can be afforded, the simulation is made again on those.
    """
    runner = affordable_runs(own.runner, [other, own.plan], most_runs, fewest_runs)
    if runner is None:
        return None
    if runner != own.runner:
        own = simulate(own.plan, runner)
    return Pair(simulate(other, runner), own)


def split_loss(simulation: Simulation, loss: str) -> Array:
    """Split a loss into three columns: repairs, services and visits.

    Each element has a row. The visits are charged to no element, and have the last row.
    """
    prices = simulation.plan.system.prices(loss)
    failures = [element.failures.mean for element in simulation.elements]
    services = [element.services.mean for element in simulation.elements]

    parts = np.zeros((len(simulation.elements) + 1, 3))
    parts[:-1, 0] = prices.failure * failures
    parts[:-1, 1] = prices.service * services
    total = getattr(simulation, loss).mean
    visits = total - parts.sum()
    if visits > _ROUNDING_ERROR * total:
        parts[-1, 2] = visits
    return parts
