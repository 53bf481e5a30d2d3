"""The result of a `banzak` study: a system under one policy."""

from dataclasses import dataclass

from maintlib.models.simulation.estimates import Estimate
from maintlib.models.simulation.plans import Plan
from maintlib.models.simulation.policies import RunToFailure, WrittenPolicy, complete
from maintlib.models.simulation.runs import ElementTotals, Simulation, Timeline
from maintlib.models.simulation.settings import SETTINGS
from maintlib.models.simulation.surroundings import SettingsMap, Surroundings
from maintlib.models.simulation.system import System
from maintlib.models.simulation.traces import Trace, trace_run
from maintlib.studies.result import Improvement, unstored
from maintlib.studies.simulation.result import Figures, SystemResult


@dataclass(frozen=True)
class SearchSummary:
    """What a search was asked, and how its winner stands to the policy that the study gave."""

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
        The expected totals of one run. Each visit is an inspection, and each element renewed in one
        is a service.
    mtbf : mapping
        The horizon over the failures. It is None if no run had a failure.
    utilisation : mapping
        The availability: horizon / (horizon + downtime).
    cost_rate : mapping
        The cost over the horizon.
    saving : float
        The share of the run-to-failure cost that is saved, or of its downtime if the objective is
        utilisation. It is negative if the policy does worse, and None if there is nothing to save.
    saving_interval : pair
        Its 95 % confidence interval, from runs on common random numbers.
    run_to_failure : mapping
        The `cost_rate`, `mtbf` and `utilisation` with no maintenance.
    elements : list
        For each element: its `name`, `failures`, `services`, `cost` and `downtime`.
    over_time : mapping
        Twenty `times`, and the `failures`, `cost` and `downtime` before each.
    search : mapping
        With `optimise`: the `objective` and `least_mtbf`, whether that floor was met (`feasible`),
        and the number of `candidates`. If the study's own policy is complete: its three figures
        (`given`), and the `saving` against it.
    wear, replications : str, int
        The kind of wear that was simulated, and the number of runs.
    diffusion : mapping
        If the policy reads the paper's wear: its `cost_rate`, `mtbf` and `utilisation` under `wear:
        diffusion`.
    fit : mapping
        For each element with a fitted life: the keys of a `lifetimes` result.
    uncertainty : mapping
        For fitted lives: intervals at `confidence` for a run's cost or downtime (`loss`) and for
        the `saving`; the probability that the policy beats running to failure (`probability_pays`);
        the `method` and its `replicates`.
    """

    policy: WrittenPolicy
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
    elements: tuple[ElementTotals, ...]
    over_time: Timeline
    search: SearchSummary | None
    given: Simulation | None = unstored()

    @property
    def improvement(self) -> Improvement:
        if self.given is None:
            return super().improvement
        saving = self.goal.saving(self.simulation, self.given)
        share = saving.mean if saving else None
        return Improvement("today's policy", share, self._saving_rate_against(self.given))

    def verdict(self) -> str:
        if self.search:
            return self._advice(self.search.feasible, "policy of this kind")
        policy = self.simulation.policy
        if policy is None:
            rate = self.word_rough(self.cost_rate.mean)
            return f"With no maintenance, the system costs {rate} {self.labels.rate_unit}."
        gap = self.describe_gap(self.simulation, self.baseline)
        return f"The policy given is to {self.describe(policy)}. It {gap}."

    def map_settings(self) -> SettingsMap | None:
        """Simulate other settings of the study's policy.

        Return None if it has none, or if that would take too long.
        """
        policy = self.study.policy
        if isinstance(policy, RunToFailure):
            return None
        policy = complete(policy, SETTINGS[policy.kind])
        return Surroundings(self.simulation, policy).map(self.goal)

    def trace_start(self, end: float) -> Trace:
        """Replay the first run up to the time `end`."""
        system = System(self.system.elements, end, self.wear)
        return trace_run(Plan(system, self.simulation.policy), self.study.seed, 0)
