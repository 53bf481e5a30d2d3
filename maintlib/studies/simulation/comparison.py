"""The strategies side by side, each at its own best, and what inspection is worth."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import Field

from maintlib._errors import ConvergenceError
from maintlib._inputs import NonNegative, Positive, Share
from maintlib._progress import progress
from maintlib.models.simulation import inputs
from maintlib.models.simulation.inputs import (
    Adaptive,
    Charge,
    Maintained,
    OnCondition,
    Scheduled,
    Service,
    Services,
)
from maintlib.models.simulation.plans import CHARGES, Plan, System, check_total_work
from maintlib.models.simulation.runs import (
    Estimate,
    Progress,
    Replications,
    Runner,
    part_of,
    simulate,
)
from maintlib.models.simulation.search import Goal, Optimum, Search, axes_of, interval_of
from maintlib.studies.result import unstored
from maintlib.studies.schema import Context
from maintlib.studies.sensitivity import regret
from maintlib.studies.simulation.checks import BLIND
from maintlib.studies.simulation.policy import SystemResult, SystemStudy

ERRORS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5)
_RUNGS = (
    4,
    5,
    6,
    7,
)  # the horizon is cut into one of these numbers of periods, times a power of two
_MOST_KINDS, _PRICE_STEPS = 8, 15
_FLOOR_MARGIN = 0.97  # aim a little inside a floor on MTBF, since the search that follows must clear it for sure


def group_services(
    system: System, policy: Scheduled, goal: Goal, runner: Runner, shortest: float
) -> Scheduled:
    """Return `policy` with kinds of service that suit the elements. One that gains nothing from any is left out.

    On a schedule the elements do not affect one another, so one simulation at a period prices that period for all of
    them. Each element then takes the best of a base period doubled any number of times, so that all share its visits.
    """
    (axis,) = axes_of(system, policy, None)
    axis = replace(axis, low=min(axis.low, shortest), start=min(axis.start, shortest))
    octaves = range(math.ceil(math.log2(system.horizon / axis.start)))
    parts = [rung * 2.0**octave / 4 for octave in octaves for rung in _RUNGS]
    parts = [part for part in parts if system.horizon / part >= axis.start]
    plans = [Plan(system, Scheduled((Service(period=system.horizon / part),))) for part in parts]
    runs = [simulate(plan, runner).elements for plan in plans]
    losses = np.array([[goal.loss_of(element).mean for element in run] for run in runs])
    failures = np.array([[element.failures.mean for element in run] for run in runs])
    # Among so many periods one is sure to look good by chance, so a service must clearly beat doing nothing.
    losses[0] -= [2 * goal.loss_of(element).standard_error for element in runs[0]]
    per_visit = getattr(policy, f"diagnosis_{CHARGES[goal.loss]}")
    allowed = _FLOOR_MARGIN * system.horizon / goal.least_mtbf if goal.least_mtbf else math.inf
    # A floor is met by charging each failure a price, the least that is enough.
    usual = max(losses[0].sum(), per_visit, 1e-100) / max(failures[0].sum(), 1)
    prices = [0.0, *(usual * np.geomspace(1e-2, 1e5, 120) if goal.least_mtbf else ())]
    everyone = np.arange(len(system.elements))

    def choose(base: int, price: float) -> tuple[float, float, list[int]]:
        rows = np.array([0, *range(base, 0, -len(_RUNGS))[:_MOST_KINDS]])  # row 0 is never
        chosen = rows[np.argmin(losses[rows] + price * failures[rows], axis=0)]
        loss = losses[chosen, everyone].sum() + per_visit * math.ceil(parts[chosen.max()] - 1)
        return max(failures[chosen, everyone].sum() - allowed, 0), loss, chosen.tolist()

    *_, chosen = min(choose(base, price) for base in range(len(parts)) for price in prices)
    most_frequent, services = parts[max(chosen)], []
    for row in sorted(set(chosen) - {0}, reverse=True):
        period = axis.snap(system.horizon / most_frequent) * round(most_frequent / parts[row])
        names = tuple(
            element.name for element, own in zip(system.elements, chosen, strict=True) if own == row
        )
        services.append(Service(period=period, elements=names))
    return replace(policy, services=tuple(services) or (Service(period=math.inf),))


@dataclass(frozen=True)
class Strategy:
    policy: dict[str, Any]
    feasible: bool
    cost_rate: Estimate
    mtbf: Estimate
    utilisation: Estimate
    saving: Estimate | None
    excess: Estimate


@dataclass(frozen=True)
class AtError:
    measurement_error: float
    policy: dict[str, Any]
    feasible: bool
    worth: Estimate


@dataclass(frozen=True)
class Inspection:
    strategy: str
    against: str
    worth: Estimate
    break_even_error: float
    break_even_between: tuple[float, float]
    errors: tuple[AtError, ...]


@dataclass
class Comparison:
    """One system and one goal, for which several strategies compete on the same random numbers."""

    system: System
    goal: Goal
    runner: Runner
    optima: dict[str, Optimum]

    def search(self, policy: Maintained) -> Search:
        return Search(self.system, policy, self.goal, self.runner)

    def rank(self, optimum: Optimum) -> tuple[bool, float]:
        """Put those that meet the floor first, by their loss, and then the rest by their failures."""
        total = self.goal.loss if optimum.feasible else "failures"
        return not optimum.feasible, getattr(optimum.simulation, total).mean

    def ranked(self) -> dict[str, Optimum]:
        return dict(sorted(self.optima.items(), key=lambda item: self.rank(item[1])))

    def optimise(self, policies: dict[str, Any], progress: Progress, *, sort: bool) -> None:
        """Enter each strategy's optimum. With `sort`, the kinds of scheduled service are chosen too."""
        system, goal, scheduled = self.system, self.goal, policies["scheduled"]
        searches = {kind: self.search(policy) for kind, policy in policies.items()}
        check_total_work(
            sum(each.steps for each in searches.values())
            + len(ERRORS) * searches["condition"].steps / 2
        )
        feasible = goal.shortfall(Plan(system, None), self.runner) <= 1
        self.optima["none"] = Optimum(
            None, simulate(Plan(system, None), self.runner), feasible, (), 1
        )
        few = self.runner.for_search(goal.search_replications)
        if sort:
            searches["scheduled"] = self.search(
                group_services(system, scheduled, goal, few, math.inf)
            )
        for kind, search in searches.items():
            self.optima[kind] = search.optimum(
                part_of(progress, 1 / 3), nearby=sort and kind == "scheduled"
            )
        first = self.optima["scheduled"]
        if (
            sort
            and (system.serviceable.sum() > 1 or not first.policy)
            and first.search_replications > len(few.runs)
        ):
            # The elements were sorted on too few runs as well.
            more, shortest = (
                self.runner.for_search(first.search_replications),
                interval_of(first.policy or scheduled),
            )
            kinds = group_services(system, scheduled, goal, more, shortest / 1.5)
            self.optima["scheduled"] = self.search(kinds).optimum(nearby=True)
        needed = max(optimum.search_replications for optimum in self.optima.values())
        if not goal.search_replications and needed > max(
            len(self.runner.runs), self.runner.search_runs
        ):
            # A search needed more runs than the comparison has, so the winners need as many to be ranked.
            self.runner = replace(self.runner, runs=range(needed))
            for kind, optimum in self.optima.items():
                self.optima[kind] = replace(
                    optimum, simulation=simulate(Plan(system, optimum.policy), self.runner)
                )

    def summarise(self, optimum: Optimum, best: Optimum) -> Strategy:
        run, policy = optimum.simulation, inputs.write_policy(optimum.policy)
        against = (
            self.goal.saving(run, self.optima["none"].simulation),
            run.minus(best.simulation, self.goal.loss),
        )
        return Strategy(
            policy, optimum.feasible, run.cost_rate, run.mtbf, run.utilisation, *against
        )

    def value_inspection(self, condition: OnCondition, progress: Progress) -> Inspection:
        """Optimise inspection at a fixed period for ever worse readings, until a strategy without any beats it."""
        measuring = next(name for name in self.ranked() if name not in BLIND)
        against = next(name for name in self.ranked() if name in BLIND)
        blind, errors = self.optima[against], sorted({*ERRORS, condition.measurement_error})

        def worth(optimum: Optimum) -> Estimate:
            return blind.simulation.minus(optimum.simulation, self.goal.loss)

        steps, rows, start = [], [], None
        for error in errors:
            best = self.optima["condition"]
            if error != condition.measurement_error:
                search = self.search(replace(start or condition, measurement_error=error))
                best = search.optimum(
                    part_of(progress, 1 / len(errors)), nearby=start is not None, effort=0.2
                )
            steps.append((error, best))
            rows.append(
                AtError(error, inputs.write_policy(best.policy), best.feasible, worth(best))
            )
            if self.rank(best) >= self.rank(blind) and error >= condition.measurement_error:
                break
            start = best.policy if isinstance(best.policy, OnCondition) else None
        error, between = self._break_even(steps, blind)
        return Inspection(
            measuring, against, worth(self.optima[measuring]), error, between, tuple(rows)
        )

    def _break_even(
        self, steps: list[tuple[float, Optimum]], blind: Optimum
    ) -> tuple[float, tuple[float, float]]:
        """Return the error at which inspection stops paying, and the errors tried on either side of it."""
        lost = next(
            (n for n, (_, best) in enumerate(steps) if self.rank(best) >= self.rank(blind)), None
        )
        if lost is None:
            return math.inf, (steps[-1][0], math.inf)
        if lost == 0:
            return 0.0, (0.0, 0.0)
        (low, paid), (high, unpaid) = steps[lost - 1 : lost + 1]
        (before, gain), (after, loss), (level, target) = (
            self.rank(paid),
            self.rank(unpaid),
            self.rank(blind),
        )
        # Where the two sides differ in kind, there is no line to interpolate along.
        smooth = before == after == level and unpaid.policy is not None
        return low + (high - low) * ((target - gain) / (loss - gain) if smooth else 0.5), (
            low,
            high,
        )


@dataclass(frozen=True, kw_only=True)
class ComparisonResult(SystemResult):
    """Each strategy at its own best. Each simulated figure has a `mean` and a `standard_error`.

    The *loss* is the cost of one run, or its downtime if the objective is utilisation.

    Attributes
    ----------
    best : str
        The strategy with the least loss: none, scheduled, condition or adaptive. Those that meet the floor come first.
    saving : float
        The share of the run-to-failure loss that it saves, or None if there is nothing to save.
    strategies : mapping
        For each strategy: its best `policy`, whether that meets the floor (`feasible`), its `cost_rate`, `mtbf` and
        `utilisation`, its `saving`, and the `excess` of its loss over that of the best, on common random numbers.
    inspection : mapping
        The better `strategy` that measures wear, the better one that does not (`against`), and the loss that measuring
        avoids (`worth`). For inspection at a fixed period: the `break_even_error` of measurement, which is None if it
        pays at all that were tried; the two tried on either side (`break_even_between`); and for each of the `errors`
        its `measurement_error`, best `policy`, `feasible` and `worth`.
    wear, replications : str, int
        The kind of wear, and the number of runs: more than the study asked for, if failures are very expensive.
    diffusion : mapping
        If the best policy reads the paper's wear: its `cost_rate`, `mtbf` and `utilisation` under `wear: diffusion`.
    fit : mapping
        For each element with a fitted life: the keys of a `lifetimes` result.
    uncertainty : mapping
        For fitted lives: as in a `banzak` result, for the best policy; and the probability that each strategy's
        policy has the least loss (`probability_best`).
    """

    best: str
    saving: float | None
    strategies: dict[str, Strategy]
    inspection: Inspection
    optima: dict[str, Optimum] = unstored()  # the best first

    def verdict(self) -> str:
        return self._advice(self.optima[self.best].feasible, "strategy of maintenance")

    @cached_property
    def break_even_price(self) -> float:
        """The cost or downtime of an inspection at which measuring stops paying. It is searched for when asked."""
        comparison = Comparison(self.system, self.goal, self.simulation.runner, self.optima)
        found, target = (
            self.optima[self.inspection.strategy],
            comparison.rank(self.optima[self.inspection.against]),
        )
        policy: Any = found.policy
        key = f"diagnosis_{CHARGES[self.goal.loss]}"
        price = getattr(policy, key)
        # The least loss is concave in the price, and its slope is the number of inspections, so Newton's method climbs
        # to the answer from below.
        for _ in range(_PRICE_STEPS):
            if comparison.rank(found) >= target or not found.simulation.inspections.mean:
                return price
            step = (target[1] - comparison.rank(found)[1]) / found.simulation.inspections.mean
            price += step
            if step < 0.01 * price:
                return price
            found = comparison.search(replace(found.policy or policy, **{key: price})).optimum()
        raise ConvergenceError(
            f"the price at which inspection stops paying is above {price:.3g}, but was not found"
        )

    @cached_property
    def by_wear(self) -> dict[str, dict[str, Optimum]]:
        """The strategies under each kind of wear, the best first. The other wear is searched when this is asked for."""
        system = System(
            self.system.elements,
            self.system.horizon,
            "diffusion" if self.wear == "paper" else "paper",
        )
        comparison = Comparison(system, self.goal, self.simulation.runner, dict(self.optima))
        with progress("Searching under the other wear", 2) as advance:
            for kind in ("condition", "adaptive") if system.can_wander.any() else ():
                comparison.optima[kind] = comparison.search(self.study.policies()[kind]).optimum(
                    advance
                )
        return {self.wear: self.optima, system.wear: comparison.ranked()}


class ComparisonStudy(Goal, SystemStudy):
    """Which strategy of maintenance suits this system, and what is inspection worth?"""

    display = "comparison"

    replications: Replications = Field(2000, description="The number of independent runs.")
    diagnosis_time: Charge = Field(
        description="The downtime of one inspection of the whole system."
    )
    diagnosis_cost: Charge = Field(description="The cost of one inspection of the whole system.")
    visit_time: Charge | None = Field(
        None,
        description="The downtime of a scheduled visit, before any renewal. By default, that of an inspection.",
    )
    visit_cost: Charge | None = Field(
        None,
        description="The cost of a scheduled visit, before any renewal. By default, that of an inspection.",
    )
    services: Services | None = Field(
        None,
        description="The kinds of scheduled service, whose periods are then searched. By default, the elements are "
        "sorted into kinds that suit them.",
    )
    measurement_error: NonNegative = Field(
        0.0, description="The standard deviation of a reading of wear."
    )
    smoothing: Share = Field(
        inputs.SMOOTHING,
        description="The adaptive strategy's weight for its old estimate of a speed.",
    )
    shortest_interval: Positive | None = Field(
        None, description="A floor on the adaptive strategy's interval."
    )
    longest_interval: Positive | None = Field(
        None, description="A cap on the adaptive strategy's interval."
    )

    def policies(self) -> dict[str, Any]:
        """Return the three strategies. Their periods, lead and threshold are for the search to set."""
        scheduled = Scheduled(
            self.services or (Service(),),
            diagnosis_time=self.diagnosis_time if self.visit_time is None else self.visit_time,
            diagnosis_cost=self.diagnosis_cost if self.visit_cost is None else self.visit_cost,
        )
        shared = {
            key: getattr(self, key)
            for key in ("diagnosis_time", "diagnosis_cost", "measurement_error")
        }
        limits = {
            key: getattr(self, key)
            for key in ("shortest_interval", "longest_interval")
            if getattr(self, key)
        }
        condition = OnCondition(threshold=1, **shared)
        adaptive = Adaptive(threshold=1, smoothing=self.smoothing, **shared, **limits)
        return {
            each.kind: inputs.complete(each, ["period", "lead"])
            for each in (scheduled, condition, adaptive)
        }

    def solve(self, context: Context) -> ComparisonResult:
        comparison, policies = (
            Comparison(self._build(context), self, self.runner, {}),
            self.policies(),
        )
        with progress("Comparing the strategies", 2) as advance:
            comparison.optimise(policies, advance, sort=self.services is None)
            inspection = comparison.value_inspection(policies["condition"], advance)
        name, best = next(iter(comparison.ranked().items()))
        strategies = {
            kind: comparison.summarise(optimum, best) for kind, optimum in comparison.optima.items()
        }
        saved = strategies[name].saving
        result = ComparisonResult(
            best=name,
            saving=None if saved is None else saved.mean,
            strategies=strategies,
            inspection=inspection,
            replications=len(comparison.runner.runs),
            optima=comparison.ranked(),
            simulation=best.simulation,
            simulations={kind: optimum.simulation for kind, optimum in comparison.optima.items()},
            system=comparison.system,
            goal=self,
        )
        return self._assess(result, best, policies["scheduled"], context)

    def judge(self, result: ComparisonResult, row: Any) -> dict[str, Any]:
        """Price each strategy with its settings kept. `best` names all that the runs cannot tell from the best."""
        plans, runner = row
        runs = {
            name: simulate(plan, runner)
            for name, plan in zip(result.simulations, plans, strict=True)
        }
        losses = {name: self.loss_of(run).mean for name, run in runs.items()}
        allowed = [
            name for name, run in runs.items() if run.mtbf.interval[1] >= (self.least_mtbf or 0)
        ]
        least = min(allowed, key=losses.__getitem__, default="")
        tied = [
            name for name in allowed if runs[name].minus(runs[least], self.loss).interval[0] <= 0
        ]
        return {
            self.loss: losses,
            "best": " or ".join(name for name in tied if runs[name].policy or name == "none"),
            "regret": regret(losses[result.best], losses[least])
            if result.best in allowed
            else None,
            "replications": len(runner.runs),
        }
