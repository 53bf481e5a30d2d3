"""Many runs of a system under one policy: their figures with standard errors, and the history of any one."""

import math
import operator
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated, Any, TypeAlias, TypeVar

import numpy as np
from pydantic import Field

from maintlib._errors import InputError, suggestion, whole_number
from maintlib._inputs import Schema, Seed, Whole, checked_by
from maintlib._text import number
from maintlib.distributions import Array
from maintlib.models.simulation.inputs import Component, Policy, Wear
from maintlib.models.simulation.plans import Plan, System, check_work
from maintlib.numerics.confidence import Z95

Progress: TypeAlias = Callable[[float], Any] | None
Answer = TypeVar("Answer")
Replications = Annotated[Whole, Field(ge=2, le=1_000_000)]

SPANS, MOST_EVENTS = 20, 1_000_000
TOTALS = ("failures", "services", "inspections", "cost", "downtime")
FIGURES = (*TOTALS, "mtbf", "utilisation", "cost_rate")
_BATCH_STEPS, _BATCH_CELLS = 1e6, 100_000
_SEARCH_START, _CHECK_START = 2**40, 2**41  # far from the runs of any simulation


@dataclass(frozen=True)
class Runner:
    """The seed, the numbers of the runs to make, and the threads that make them.

    The batches do not depend on the number of threads, and are gathered in order, so the answer does not either.
    """

    seed: int
    runs: range
    threads: int
    search_runs: int  # for each candidate of a search, unless it is told otherwise

    def for_search(self, runs: int | None = None) -> "Runner":
        """Return a runner on random numbers that no reported figure uses."""
        return replace(self, runs=range(_SEARCH_START, _SEARCH_START + (runs or self.search_runs)))

    def for_check(self) -> "Runner":
        """Return a runner with as many runs, on a third set of random numbers."""
        return replace(self, runs=range(_CHECK_START, _CHECK_START + len(self.runs)))

    def batches(self, plan: Plan, spans: int = 1) -> list[range]:
        cells = 2 * len(plan.system.elements) + 3 * spans
        size = max(int(min(_BATCH_STEPS / plan.steps, _BATCH_CELLS / cells)), 1)
        return [self.runs[start : start + size] for start in range(0, len(self.runs), size)]

    def each(self, work: Callable[[Any], Answer], tasks: Iterable[Any]) -> Iterator[Answer]:
        """Yield the answers in order. Few tasks are queued, so memory stays flat and Ctrl-C is soon obeyed."""
        if self.threads == 1:
            yield from map(work, tasks)
            return
        pool = ThreadPoolExecutor(self.threads)
        waiting: deque[Future[Answer]] = deque()
        try:
            for task in tasks:
                waiting.append(pool.submit(work, task))
                if len(waiting) > 3 * self.threads:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)

    def totals(self, plans: Sequence[Plan]) -> Iterator[Array]:
        """Yield each plan's totals, run by run."""
        tasks = (
            partial(plan.run, self.seed, batch) for plan in plans for batch in self.batches(plan)
        )
        made = self.each(operator.call, tasks)
        for plan in plans:
            yield np.hstack([next(made).totals for _ in self.batches(plan)])


class MonteCarlo(Schema):
    """The keys that say how many runs to make, and on which random numbers."""

    replications: Replications = Field(10_000, description="The number of independent runs.")
    seed: Seed = Field(0, description="The seed of all random numbers.")
    threads: Annotated[Whole, Field(ge=1, le=1024)] | None = Field(
        None, description="By default, one for each core. The result does not depend on it."
    )

    @property
    def runner(self) -> Runner:
        cores = (
            len(os.sched_getaffinity(0))
            if hasattr(os, "sched_getaffinity")
            else os.cpu_count() or 1
        )
        return Runner(
            self.seed,
            range(self.replications),
            self.threads or cores,
            max(self.replications // 10, 200),
        )


def part_of(progress: Progress, share: float) -> Progress:
    """Return the callback for a piece of work that is `share` of the whole."""
    return None if progress is None else lambda amount: progress(amount * share)


@dataclass(frozen=True)
class Estimate:
    """A simulated figure. It prints with the half-width of its 95 % confidence interval.

    Attributes
    ----------
    mean : float
        The estimate. In a figure over time, both attributes are arrays.
    standard_error : float
        The standard deviation of the estimate from one seed to another.

    Examples
    --------
    >>> print(Estimate(25.14679, 0.0245))
    25.147 ± 0.048
    """

    mean: Any
    standard_error: Any

    @property
    def interval(self) -> tuple[Any, Any]:
        """The 95 % confidence interval, by the normal approximation."""
        if np.ndim(self.mean) == 0 and self.mean == math.inf:
            return 0.0, math.inf
        return self.mean - Z95 * self.standard_error, self.mean + Z95 * self.standard_error

    def scaled(self, factor: float) -> "Estimate":
        """Return the estimate of `factor` times this figure."""
        return Estimate(self.mean * factor, self.standard_error * abs(factor))

    def __str__(self) -> str:
        if np.ndim(self.mean):
            return repr(self)
        if self.mean == math.inf:
            return "too long to measure"
        margin = Z95 * self.standard_error
        if margin <= 1e-10 * abs(self.mean):
            return number(self.mean, 6)
        place = 1 - math.floor(
            math.log10(margin)
        )  # of the margin's second digit, which is the last that counts
        if place > 9 or margin > 1e12:
            return f"{number(self.mean, 6)} ± {number(margin, 2)}"
        return " ± ".join(
            f"{round(figure, place) + 0.0:,.{max(place, 0)}f}" for figure in (self.mean, margin)
        )


@dataclass(frozen=True)
class Moments:
    """The mean and the sum of squared deviations of some runs. Those of two sets of runs add."""

    runs: int = 0
    mean: Any = 0.0
    squares: Any = 0.0

    @classmethod
    def of(cls, values: Array) -> "Moments":
        # Measuring from the first run leaves a figure that never varies with no error at all.
        deviations = values - values[0]
        shift = deviations.mean(axis=0)
        deviations -= shift
        return cls(
            len(values), values[0] + shift, np.einsum("i...,i...->...", deviations, deviations)
        )

    def __add__(self, other: "Moments") -> "Moments":
        runs, gap = self.runs + other.runs, other.mean - self.mean
        between = gap**2 * (self.runs * other.runs / runs)
        return Moments(
            runs, self.mean + gap * (other.runs / runs), self.squares + other.squares + between
        )

    def estimate(self, index: Any = ()) -> Estimate:
        mean, squares = np.asarray(self.mean)[index], np.asarray(self.squares)[index]
        error = np.sqrt(squares / (self.runs * (self.runs - 1)))
        return Estimate(mean, error) if np.ndim(mean) else Estimate(float(mean), float(error))


def estimate_figure(
    name: str, totals: Array, horizon: float, less: Array | None = None
) -> Estimate:
    """Estimate a figure from the runs' totals, or its excess over that of other runs on the same random numbers."""
    value, effects = _linearise(name, totals, horizon)
    if less is not None:
        other_value, other_effects = _linearise(name, less, horizon)
        value, effects = value - other_value, effects - other_effects
    return Estimate(
        value, Moments.of(effects).estimate().standard_error if math.isfinite(value) else math.inf
    )


def _linearise(name: str, totals: Array, horizon: float) -> tuple[float, Array]:
    """Return a figure, and each run's effect on it to first order: the delta method."""
    values = totals[
        TOTALS.index(
            {"mtbf": "failures", "utilisation": "downtime", "cost_rate": "cost"}.get(name, name)
        )
    ]
    mean = float(Moments.of(values).mean)
    if name == "mtbf":
        return (horizon / mean, values * (-horizon / mean**2)) if mean else (math.inf, values)
    if name == "utilisation":
        return horizon / (horizon + mean), values * (-horizon / (horizon + mean) ** 2)
    return (mean / horizon, values / horizon) if name == "cost_rate" else (mean, values)


@dataclass(frozen=True, eq=False)
class History:
    """What happened to one copy of an element."""

    name: str
    times: Array
    wear: Array
    failures: Array
    services: Array


@dataclass(frozen=True, eq=False)
class Trace:
    """One run.

    Attributes
    ----------
    visits : array
        The times of the inspections or scheduled visits.
    histories : tuple
        For each copy of each element: its `name`, the times of its `failures` and `services`, and the corners (`times`,
        `wear`) of the graph of its true wear. Under diffusion, straight lines join the values at the inspections.
    """

    visits: Array
    histories: tuple[History, ...]


def trace_run(plan: Plan, seed: int, run: int) -> Trace:
    from maintlib.models.simulation import kernel

    room = 2 * MOST_EVENTS  # a renewal takes two rows, and so does the loss of a group's unit
    system, log = plan.system, plan.run(seed, range(run, run + 1), log_rows=room).log
    if len(log) == room:
        raise InputError(
            f"the run has more events than the limit of {MOST_EVENTS:,} for a trace; shorten the horizon"
        )
    log = log[np.argsort(log[:, 1], kind="stable")]
    visits, *logs = np.split(log, np.searchsorted(log[:, 1], np.arange(system.counts.sum())))
    histories = []
    for name, rows in zip(
        (one.name for one in system.elements for _ in range(one.count)), logs, strict=True
    ):
        # The graph starts at the origin, and does not fall at the horizon.
        events, _, times, wear = np.vstack([(kernel.CORNER, 0, 0, 0), rows[:-1]]).T
        # Wear that wanders is known only at a reading or a failure.
        known = ~np.isin(
            events, (kernel.SERVICE, kernel.HORIZON) if kernel.READING in events else ()
        )
        failures, services = times[events == kernel.FAILURE], times[events == kernel.SERVICE]
        histories.append(History(name, times[known], wear[known], failures, services))
    return Trace(visits[:, 2], tuple(histories))


@dataclass(frozen=True)
class ElementTotals:
    """One element's totals in a run, all its copies together. Diagnosis is charged to no element."""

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
        return estimate_figure(name, self._totals, self.plan.system.horizon, less=other._totals)

    def saving(self, other: "Simulation", name: str = "cost") -> Estimate:
        """Return the share of another simulation's total `name` that this one saves, from paired runs."""
        self._check_pair(other, name, TOTALS)
        level = getattr(other, name).mean
        if level == 0:
            raise InputError(f"the other simulation has no {name} to save")
        values, baseline = self._totals[TOTALS.index(name)], other._totals[TOTALS.index(name)]
        ratio = getattr(self, name).mean / level
        return Estimate(
            1 - ratio, Moments.of((values - ratio * baseline) / level).estimate().standard_error
        )

    def _check_pair(self, other: "Simulation", name: str, names: Sequence[str]) -> None:
        if name not in names:
            raise InputError(f"there is no figure '{name}' to compare; {suggestion(name, names)}")
        if (self.plan.system.horizon, self.runner.runs) != (
            other.plan.system.horizon,
            other.runner.runs,
        ):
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
        What an inspection sees. The paper's wear is age / life, so it foresees the failure. Under "diffusion" it is a
        Wiener process that first reaches 1 at the failure. The lives have the same distribution under both.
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
    G. V. Banzak, Algorithms for modelling the process of maintenance "by condition" (in Russian), figures 1 to 3.

    Examples
    --------
    >>> from maintlib import DN, Component, OnCondition
    >>> drive = Component("drive", DN(mean=5000, cv=0.5), repair_cost=1400, service_cost=400)
    >>> left = simulate_maintenance([drive], horizon=40_000)
    >>> watched = simulate_maintenance([drive], OnCondition(period=500, threshold=0.8), horizon=40_000)
    >>> round(left.failures.mean, 1), watched.minus(left, "cost").interval[1] < 0
    (7.6, True)
    """
    runner = checked_by(
        MonteCarlo, {"replications": replications, "seed": seed, "threads": threads}
    ).runner
    return simulate(Plan(System(elements, horizon, wear), policy), runner, progress)


def simulate(plan: Plan, runner: Runner, progress: Progress = None) -> Simulation:
    check_work([plan], len(runner.runs))
    system = plan.system
    per_failure, per_service = np.stack([system.prices("cost"), system.prices("downtime")], axis=1)

    def work(batch: range) -> tuple[Array, Moments, Moments]:
        runs = plan.run(runner.seed, batch, spans=SPANS)
        counts = np.ascontiguousarray(runs.counts.transpose(0, 2, 1))
        charges = counts[:, :1] * per_failure + counts[:, 1:] * per_service
        return runs.totals, Moments.of(np.hstack([counts, charges])), Moments.of(runs.timeline)

    batches, by_element, by_time = [], Moments(), Moments()
    for totals, of_elements, of_times in runner.each(work, runner.batches(plan, SPANS)):
        batches.append(totals)
        by_element += of_elements
        by_time += of_times
        if progress:
            progress(totals.shape[1] / len(runner.runs))
    totals, times = np.hstack(batches), np.linspace(0, system.horizon, SPANS + 1)[1:]
    figures = {name: estimate_figure(name, totals, system.horizon) for name in FIGURES}
    elements = tuple(
        ElementTotals(element.name, *(by_element.estimate((row, n)) for row in range(4)))
        for n, element in enumerate(system.elements)
    )
    over_time = Timeline(times, *(by_time.estimate(np.s_[:, column]) for column in range(3)))
    return Simulation(plan.policy, elements, over_time, plan, runner, totals, **figures)
