"""The study of a system under one maintenance policy, and what the comparison of the strategies shares with it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from maintlib._errors import InputError
from maintlib._inputs import Positive, Whole, choose_kind, read_by
from maintlib._progress import progress
from maintlib._text import number, significant
from maintlib.models.simulation import diagnostics, inputs, runs
from maintlib.models.simulation.inputs import (
    Component,
    Measuring,
    OnCondition,
    Policy,
    RunToFailure,
    Scheduled,
)
from maintlib.models.simulation.plans import Plan, System, check_total_work, check_work
from maintlib.models.simulation.runs import Estimate, Simulation, part_of, simulate
from maintlib.models.simulation.search import SETTINGS, Goal, Optimum, Search, SearchKeys
from maintlib.studies.result import RUN_TO_FAILURE, Improvement, Result, scalars, unstored
from maintlib.studies.schema import Context, Study
from maintlib.studies.simulation import checks
from maintlib.studies.simulation.checks import join_names
from maintlib.studies.simulation.rounding import round_policy
from maintlib.studies.uncertainty import Uncertainty
from maintlib.studies.units import Units


def _describe_schedule(policy: Scheduled, units: Units) -> str:
    kinds = sorted(
        (kind for kind in policy.services if kind.period < math.inf), key=lambda kind: kind.period
    )
    if len(kinds) > 3:
        ends = f"{number(kinds[0].period, 6)} to {units.time(kinds[-1].period, 6)}"
        return f"keep {len(kinds)} kinds of scheduled service, at periods from {ends}"
    jobs = []
    for kind in kinds:
        renewed = (
            join_names([f"'{name}'" for name in kind.elements or ()], most=2)
            or "everything serviceable"
        )
        jobs.append(f"{renewed} every {units.time(kind.period, 6)}")
    return "service " + "; ".join(jobs)


@dataclass(frozen=True)
class Figures:
    cost_rate: Estimate
    mtbf: Estimate
    utilisation: Estimate

    @classmethod
    def of(cls, simulation: Simulation) -> "Figures":
        return cls(simulation.cost_rate, simulation.mtbf, simulation.utilisation)


@dataclass(frozen=True, kw_only=True)
class SystemResult(Result):
    """What the results of the two studies share."""

    wear: str = "paper"
    replications: int
    diffusion: Figures | None = None
    fit: dict[str, Any] | None = None
    uncertainty: Uncertainty | None = None
    simulation: Simulation = unstored()  # of the policy that the result describes
    system: System = unstored()
    goal: Goal = unstored()
    simulations: dict[str, Simulation] = unstored()  # by kind of policy, beginning with none
    optimum: Optimum | None = unstored()  # if a search found that policy

    @property
    def baseline(self) -> Simulation:
        return self.simulations["none"]

    @property
    def saved(self) -> Estimate | None:
        """The share of the run-to-failure loss that the policy saves, if there is a policy and a loss."""
        return self.goal.saving(self.simulation, self.baseline) if self.simulation.policy else None

    @property
    def saving_rate(self) -> float | None:
        """The money saved per unit of time against running to failure, unless the objective is availability."""
        return (
            self.baseline.cost_rate.mean - self.simulation.cost_rate.mean
            if self.goal.loss == "cost"
            else None
        )

    @property
    def improvement(self) -> Improvement:
        return Improvement(RUN_TO_FAILURE, self.saved.mean if self.saved else 0.0, self.saving_rate)

    def rounded(self, found: Optimum) -> Policy:
        """Internal: return the policy that a search found, in round figures. That takes a few simulations, once."""
        known = vars(self).setdefault("_rounded", {})
        if found not in known:
            known[found] = round_policy(found, self.goal)
        return known[found]

    @property
    def advised(self) -> Policy:
        """Internal: the policy to put in words."""
        return self.rounded(self.optimum) if self.optimum else self.simulation.policy

    def describe(self, policy: Policy) -> str:
        """Say a policy as an instruction, with no capital and no full stop."""
        if policy is None:
            return "run to failure"
        if isinstance(policy, Scheduled):
            return _describe_schedule(policy, self.labels)
        if isinstance(policy, OnCondition):
            when = f"every {self.labels.time(policy.period, 6)}"
        else:
            when = f"adaptively, with a lead of {number(policy.lead)},"
        own = self.own_thresholds(policy)
        count = sum(map(len, own.values()))
        others = join_names(
            [f"{name} at {number(wear)}" for wear, names in own.items() for name in names]
        )
        if count and count == self.system.serviceable.sum():
            return f"inspect {when} and renew {others if count <= 3 else 'each element at its own threshold'}"
        exceptions = (
            f", but {others if count <= 3 else f'{count:,} elements at their own thresholds'}"
            if count
            else ""
        )
        return f"inspect {when} and renew at a wear of {number(policy.threshold)}{exceptions}"

    def word_rough(self, value: float) -> str:
        """Internal: write a simulated figure that stands without its margin."""
        return significant(value, min(self.digits, 3))

    def own_thresholds(self, policy: Policy) -> dict[float, list[str]]:
        """Return the quoted names of the elements that a policy renews at each threshold other than its own."""
        own: dict[float, list[str]] = {}
        if isinstance(policy, Measuring):
            for element in self.system.elements:
                if element.serviceable and element.threshold not in (None, policy.threshold):
                    own.setdefault(element.threshold, []).append(f"'{element.name}'")
        return own

    def describe_gap(
        self, run: Simulation, other: Simulation, rival: str = "running to failure"
    ) -> str:
        """Say how one policy stands to another, as the predicate of a sentence."""
        loss = self.goal.loss
        low, high = run.minus(other, loss).interval
        if low <= 0 <= high:
            return f"cannot be told from {rival} in {loss}"
        share, word = self.goal.saving(run, other), "less" if high < 0 else "more"
        amount = "" if share is None else f"{self.word_share(abs(share.mean))} "
        return (
            f"costs {amount}{word} than {rival}"
            if loss == "cost"
            else f"has {amount}{word} downtime than {rival}"
        )

    def _advice(self, feasible: bool, tried: str) -> str:
        """Word the outcome of a search among what was `tried`, such as 'strategy'."""
        best, least = self.simulation, self.goal.least_mtbf
        words, floor = (
            self.describe(self.advised),
            f"a mean time between failures of {self.labels.time(least or 0)}",
        )
        if not feasible:
            return f"No {tried} was found that is sure to reach {floor}. The nearest is to {words}."
        if best.policy is None:
            return f"Run to failure: no {tried} was found to lower the {self.goal.loss}."
        kept = (
            f"{'keeps' if best.mtbf.mean >= least else 'comes close to'} {floor}, and "
            if least
            else ""
        )
        return (
            f"{words[0].upper()}{words[1:]}. That {kept}{self.describe_gap(best, self.baseline)}."
        )

    def _rows(self) -> list[tuple[str, str]]:
        """Show each estimate on one row, with its interval."""
        values: dict[str, Any] = dict(scalars(self))
        rows = []
        for key, text in super()._rows():
            place, _, last = key.rpartition(".")
            if f"{place}.standard_error" not in values:
                rows.append((key, text))
            elif last == "mean":
                rows.append((place, str(Estimate(values[key], values[f"{place}.standard_error"]))))
        return [*rows, ("±", "half the width of a 95 % confidence interval")]


class SystemStudy(runs.MonteCarlo, Study):
    """What the two studies share."""

    elements: list[Component] = Field(
        min_length=1,
        max_length=inputs.MOST_ELEMENTS,
        description="The system's elements, or a table file with one to a row.",
    )
    horizon: Positive = Field(description="The operating time of one run. All is new at its start.")
    wear: inputs.Wear = Field(
        "paper",
        description="What an inspection sees. The paper's wear is age / life, so it foresees the failure. "
        "Under `diffusion` it is a Wiener process. The lives are the same under both.",
    )
    bootstrap: Annotated[Whole, Field(ge=40, le=5000)] = Field(
        100,
        description="The bootstrap samples of fitted lives, which measure the uncertainty of the result.",
    )

    @model_validator(mode="wrap")
    @classmethod
    def _check_prices(cls, given: Any, build: Any) -> Any:
        study = build(given)
        if isinstance(given, dict) and not isinstance(getattr(study, "policy", None), RunToFailure):
            _require_service_prices(given["elements"], study.elements, "elements", True)
        return study

    def _build(self, context: Context) -> System:
        inputs.flatten(self.elements)  # so that too many are refused before any is fitted
        return System(context.resolve(self.elements, "elements"), self.horizon, self.wear)

    def _assess(
        self, result: SystemResult, best: Optimum | None, kind: Any, context: Context
    ) -> Any:
        """Return the result with its fits, warnings and checks. `best` is from a search among policies of `kind`."""
        places = zip(checks.places_of_lives(self.elements), result.system.elements, strict=True)
        fitted = {one.name: context.fits[place] for place, one in places if place in context.fits}
        result = replace(
            result, study=self, sources=tuple(context.sources), wear=self.wear, fit=fitted or None
        )
        result = replace(result, optimum=best)
        wandering = checks.check_wear(result, context)
        context.warnings.extend(checks.warn(result, best))
        own = result.own_thresholds(result.simulation.policy)
        if sum(map(len, own.values())) > 3:  # the verdict names no more
            levels = (
                f"{number(level)} for {join_names(names, most=40)}" for level, names in own.items()
            )
            context.notes.append(
                f"Some elements are renewed at a wear of their own: {'; '.join(levels)}."
            )
        uncertainty = checks.check_lives(result, best, kind, context) if result.fit else None
        return replace(
            result, uncertainty=uncertainty, diffusion=Figures.of(wandering) if wandering else None
        )

    def variations(self, result: Any) -> Iterator[tuple[str, Any]]:
        """Change one input at a time. Every policy keeps its settings, and every row its random numbers."""
        policies = [run.policy for run in result.simulations.values()]
        changes = diagnostics.vary_inputs(result.system, policies, result.goal.loss)
        rows = {
            change: [Plan(system, policy) for policy in varied]
            for change, system, varied in changes
        }
        most_runs = (2000 if len(policies) <= 2 else 500) * result.replications // self.replications
        runner = diagnostics.afford(
            result.baseline.runner, [plan for row in rows.values() for plan in row], most_runs
        )
        if runner is None:
            raise InputError(diagnostics.TOO_LONG.format("other inputs"))
        return ((change, (plans, runner)) for change, plans in rows.items())


def _require_service_prices(
    given: Any, elements: Sequence[Component], place: str, inherited: bool
) -> None:
    """Where an element may be serviced, a study that leaves out the price is refused, and not given a zero."""
    for n, (keys, element) in enumerate(zip(given, elements, strict=False)):
        if isinstance(keys, dict):
            serviceable = inherited if element.serviceable is None else element.serviceable
            for key in (
                ("service_time", "service_cost") if serviceable and element.life is not None else ()
            ):
                if keys.get(key) is None:
                    remedy = "give it, or `serviceable: false`"
                    raise ValueError(f"{place}.{n}: {key} of '{element.name}' is missing; {remedy}")
            _require_service_prices(
                keys.get("parts") or (), element.parts, f"{place}.{n}.parts", serviceable
            )


@dataclass(frozen=True)
class SearchSummary:
    objective: str
    least_mtbf: float | None
    feasible: bool
    candidates: int
    given: Figures | None
    saving: Estimate | None


@dataclass(frozen=True, kw_only=True)
class BanzakResult(SystemResult):
    """A system under one policy. Each simulated figure has a `mean` and a `standard_error`.

    Attributes
    ----------
    policy : mapping
        The policy that the figures describe, as a study writes it. With `optimise`, the best found.
    failures, services, inspections, cost, downtime : mapping
        The expected totals of one run. Each visit is an inspection, and each element renewed in one is a service.
    mtbf : mapping
        The horizon over the failures. It is None if no run had a failure.
    utilisation : mapping
        The availability: horizon / (horizon + downtime).
    cost_rate : mapping
        The cost over the horizon.
    saving : float
        The share of the run-to-failure cost that is saved, or of its downtime if the objective is utilisation.
        It is negative if the policy does worse, and None if there is nothing to save.
    saving_interval : pair
        Its 95 % confidence interval, from runs on common random numbers.
    run_to_failure : mapping
        The `cost_rate`, `mtbf` and `utilisation` with no maintenance.
    elements : list
        For each element: its `name`, `failures`, `services`, `cost` and `downtime`.
    over_time : mapping
        Twenty `times`, and the `failures`, `cost` and `downtime` before each.
    search : mapping
        With `optimise`: the `objective` and `least_mtbf`, whether that floor was met (`feasible`), and the number of
        `candidates`. If the study's own policy is complete: its three figures (`given`), and the `saving` against it.
    wear, replications : str, int
        The kind of wear that was simulated, and the number of runs.
    diffusion : mapping
        If the policy reads the paper's wear: its `cost_rate`, `mtbf` and `utilisation` under `wear: diffusion`.
    fit : mapping
        For each element with a fitted life: the keys of a `lifetimes` result.
    uncertainty : mapping
        For fitted lives: intervals at `confidence` for a run's cost or downtime (`loss`) and for the `saving`; the
        probability that the policy beats running to failure (`probability_pays`); the `method` and its `replicates`.
    """

    policy: dict[str, Any]
    failures: Estimate
    services: Estimate
    inspections: Estimate
    cost: Estimate
    downtime: Estimate
    mtbf: Estimate
    utilisation: Estimate
    cost_rate: Estimate
    saving: float | None
    saving_interval: tuple[float, float] | None
    run_to_failure: Figures
    elements: tuple[runs.ElementTotals, ...]
    over_time: runs.Timeline
    search: SearchSummary | None
    given: Simulation | None = unstored()

    @property
    def improvement(self) -> Improvement:
        if self.given is None:
            return super().improvement
        share = self.goal.saving(self.simulation, self.given)
        rate = self.given.cost_rate.mean - self.cost_rate.mean if self.goal.loss == "cost" else None
        return Improvement("today's policy", share.mean if share else None, rate)

    def verdict(self) -> str:
        run = self.simulation
        if self.search:
            return self._advice(self.search.feasible, "policy of this kind")
        if run.policy is None:
            return f"With no maintenance, the system costs {self.word_rough(self.cost_rate.mean)} {self.labels.rate_unit}."
        return f"The policy given is to {self.describe(run.policy)}. It {self.describe_gap(run, self.baseline)}."

    def map_settings(self) -> diagnostics.SettingsMap | None:
        """Simulate other settings of the study's policy, unless there are none or that would take too long."""
        if isinstance(self.study.policy, RunToFailure):
            return None
        kind = inputs.complete(self.study.policy, SETTINGS[self.study.policy.kind])
        return diagnostics.Surroundings(self.simulation, kind).map(self.goal)

    def trace_start(self, end: float) -> runs.Trace:
        """Replay the first run up to the time `end`."""
        system = System(self.system.elements, end, self.wear)
        return runs.trace_run(Plan(system, self.simulation.policy), self.study.seed, 0)


def _read_search(given: Any) -> Any:
    if isinstance(given, bool):
        return {} if given else None
    return {"objective": given} if isinstance(given, str) else given


def _read_policy(given: Any, context: Any) -> Any:
    return choose_kind(
        inputs.POLICIES, {"kind": given} if isinstance(given, str) else given, context=context
    )


class BanzakStudy(SystemStudy):
    """What does a maintenance policy do for a whole system, and which settings are best?"""

    display = "simulation"

    policy: Annotated[Any, read_by(_read_policy, *inputs.POLICIES.values(), Literal["none"])] = (
        Field(description="A mapping with `kind`: none, scheduled, condition or adaptive.")
    )
    optimise: Annotated[SearchKeys | None, BeforeValidator(_read_search)] = Field(
        None,
        description="`true`, an objective, or a mapping: search for the policy's best settings.",
    )

    def solve(self, context: Context) -> BanzakResult:
        wanted, goal, runner = self.optimise, self.optimise or Goal(), self.runner
        if wanted and isinstance(self.policy, RunToFailure):
            raise InputError(
                "optimise: a policy of kind none has no settings; choose scheduled, condition or adaptive"
            )
        policy = inputs.complete(
            self.policy, (wanted.vary or SETTINGS[self.policy.kind]) if wanted else ()
        )
        system = self._build(context)
        search = Search(system, policy, goal, runner, wanted.vary) if wanted else None
        is_given = policy == self.policy and not isinstance(policy, RunToFailure)
        plans = [Plan(system, each) for each in ([None, policy] if is_given else [None])]
        check_work(plans, self.replications)
        steps = [plan.steps * self.replications for plan in plans]
        searching = search.steps if search else 0.0
        resampled = (
            min(self.replications, checks.SAMPLE_RUNS) * self.bootstrap if context.fits else 0
        )
        check_total_work(sum(steps) + searching + 2 * plans[-1].most_steps * resampled)

        with progress("Simulating", sum(steps) + searching) as advance:
            first = [
                simulate(plan, runner, part_of(advance, work))
                for plan, work in zip(plans, steps, strict=True)
            ]
            best = search.optimum(part_of(advance, searching)) if search else None

        baseline, chosen = first[0], best.simulation if best else first[-1]
        given, saved = first[1] if best and is_given else None, goal.saving(chosen, baseline)
        summary = None
        if best:
            against = (Figures.of(given), goal.saving(chosen, given)) if given else (None, None)
            summary = SearchSummary(
                goal.objective, goal.least_mtbf, best.feasible, best.candidates, *against
            )
        result = BanzakResult(
            policy=inputs.write_policy(chosen.policy),
            **{name: getattr(chosen, name) for name in (*runs.FIGURES, "elements", "over_time")},
            saving=saved.mean if saved else None,
            saving_interval=saved.interval if saved else None,
            run_to_failure=Figures.of(baseline),
            search=summary,
            replications=self.replications,
            simulation=chosen,
            simulations={"none": baseline}
            | ({chosen.policy.kind: chosen} if chosen.policy else {}),
            given=given,
            system=system,
            goal=goal,
        )
        return self._assess(result, best, policy, context)

    def judge(self, result: BanzakResult, row: Any) -> dict[str, Any]:
        """Price the policy as it is. It is not searched for again, so there is no `regret`."""
        (plans, runner), loss = row, result.goal.loss
        *left, run = (simulate(plan, runner) for plan in plans)
        saved = result.goal.saving(run, left[0]) if left else None
        return {
            loss: getattr(run, loss),
            "mtbf": run.mtbf,
            "saving": saved,
            "replications": len(runner.runs),
        }
