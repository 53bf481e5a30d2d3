"""A system under one policy: the arrays that the compiled loop reads, and the work of a run."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from maintlib._errors import InputError, shortened
from maintlib.distributions import Array
from maintlib.models.simulation.diffusion import NO_PATHS
from maintlib.models.simulation.layout import (
    Lives,
    LogEntry,
    Outputs,
    Records,
    Rule,
    ServiceKind,
    State,
    records,
)
from maintlib.models.simulation.policies import (
    Adaptive,
    Measuring,
    OnCondition,
    Policy,
    Scheduled,
    complete,
)
from maintlib.models.simulation.system import System

_FIRST_INTERVAL_OVER_FLOOR = 100  # unless an adaptive policy gives its own floor
_SPARES_PER_STEP = 8  # a group sorts each unit's failure past its spares; so many count as a step


class Batch(NamedTuple):
    """The outcome of some runs."""

    totals: Array  # [total, run]: failures, services, inspections, cost, downtime
    counts: Array  # [run, element]: failures, services
    timeline: Array  # [run, span]: failures, cost and downtime up to the end of the span
    log: Records  # of LogEntry


@dataclass(frozen=True)
class Plan:
    """A system under one policy."""

    system: System
    policy: Policy

    def __post_init__(self) -> None:
        if not isinstance(self.policy, Policy):
            raise InputError(
                "policy must be Scheduled, OnCondition, Adaptive or None, "
                f"not {shortened(self.policy)}"
            )
        complete(self.policy)  # refuses a policy with a setting left out

    def run(self, seed: int, runs: range, *, spans: int = 1, log_size: int = 0) -> Batch:
        """Simulate the runs that have these numbers. The timeline cuts the horizon into `spans`."""
        # Numba is slow to import, so it waits for the first simulation.
        from maintlib.models.simulation.kernel import simulate_runs

        system = self.system
        diffuses = system.wear == "diffusion" and isinstance(self.policy, Measuring)
        wear = system.wear_paths if diffuses else NO_PATHS
        state = State(
            calendar=self._calendar.copy(),
            copies=self._copies.copy(),
            unit_failures=np.empty(np.sum(self._copies["spares"] + 1)),
            paths=wear.paths.copy(),
        )
        lives = Lives(system.life_tables.parts, system.life_tables.tables, wear.clocks)
        outputs = Outputs(
            counts=np.zeros((len(runs), len(system.elements), 2)),
            timeline=np.zeros((len(runs), spans, 3)),
            visits=np.zeros(len(runs)),
            log=records(LogEntry, log_size),
            log_length=np.zeros(1, np.int64),
        )
        simulate_runs(np.uint64(seed), runs.start, self._rule[0], state, lives, outputs)

        timeline = outputs.timeline.cumsum(axis=1)
        failures, cost, downtime = timeline[:, -1].T
        services = outputs.counts[:, :, 1].sum(axis=1)
        return Batch(
            totals=np.array([failures, services, outputs.visits, cost, downtime]),
            counts=outputs.counts,
            timeline=timeline,
            log=outputs.log[: outputs.log_length[0]],
        )

    @cached_property
    def _rule(self) -> Records:
        policy = self.policy
        rule = records(Rule, 1)
        rule["horizon"] = self.system.horizon
        if policy is not None:
            rule["diagnosis_cost"] = policy.diagnosis_cost
            rule["diagnosis_time"] = policy.diagnosis_time
        if isinstance(policy, Measuring):
            rule["measures_wear"] = True
            rule["measurement_error"] = policy.measurement_error
        if isinstance(policy, Adaptive):
            rule["lead"] = policy.lead
            rule["smoothing"] = policy.smoothing
            rule["first_wear_rate"] = self.system.wear_rate
            rule["shortest_interval"] = self._shortest_interval(policy)
            rule["longest_interval"] = policy.longest_interval
        return rule

    @cached_property
    def _calendar(self) -> Records:
        policy = self.policy
        if isinstance(policy, Scheduled):
            calendar = records(ServiceKind, len(policy.services))
            for key in ("period", "diagnosis_cost", "diagnosis_time"):
                calendar[key] = [getattr(service, key) for service in policy.services]
            return calendar
        if isinstance(policy, OnCondition):
            calendar = records(ServiceKind, 1)
            calendar["period"] = policy.period
            return calendar
        return records(ServiceKind, 0)

    @cached_property
    def _copies(self) -> Records:
        system = self.system
        copies = system.copies.copy()
        element = copies["element"]
        if isinstance(self.policy, Scheduled):
            for bit, service in enumerate(self.policy.services):
                copies["kinds"] |= system.covered(service)[element] << bit
        elif self.policy is not None:
            copies["kinds"] = system.serviceable[element]
            copies["threshold"] = system.thresholds(self.policy)[element]
        return copies

    def _first_interval(self, policy: Adaptive) -> float:
        """Return the time of the first inspection: (13), between the floor and the cap."""
        return max(self._capped_interval(policy), self._shortest_interval(policy))

    def _shortest_interval(self, policy: Adaptive) -> float:
        usual = self._capped_interval(policy) / _FIRST_INTERVAL_OVER_FLOOR
        return policy.shortest_interval or usual

    def _capped_interval(self, policy: Adaptive) -> float:
        return min(policy.lead / self.system.wear_rate, policy.longest_interval)

    @cached_property
    def steps(self) -> float:
        """The work of one run, roughly. A step draws one life, or visits one element."""
        system = self.system
        # An absurd input gives infinite work, which `work.check_work` then refuses.
        with np.errstate(over="ignore", divide="ignore"):
            visits, renewals = self._visits_and_renewals()
            steps_per_visit = system.counts.sum() + 2
            steps_per_unit = 1 + system.spares / _SPARES_PER_STEP
            steps_per_renewal = system.counts * system.units * steps_per_unit
            return float((visits + 1) * steps_per_visit + np.sum(renewals * steps_per_renewal))

    def _visits_and_renewals(self) -> tuple[float, Array]:
        """Estimate the visits in a run, and the renewals of one copy of each element."""
        system = self.system
        policy = self.policy
        horizon = np.float64(system.horizon)
        visits = 0.0
        renewals = 1 + horizon / system.typical_lives
        if isinstance(policy, Scheduled):
            for service in policy.services:
                turns = horizon / service.period
                visits += turns
                renewals += np.where(system.covered(service), turns, 0)
        elif policy is not None:
            if isinstance(policy, OnCondition):
                visits = horizon / policy.period
            else:
                visits = horizon / self._first_interval(policy)
            renewals += np.minimum(visits, renewals / system.thresholds(policy))
        return visits, renewals

    @property
    def most_steps(self) -> float:
        """The work of one run, at worst.

        Errors in the readings of young elements can drive an adaptive interval to its floor.
        """
        policy = self.policy
        if isinstance(policy, Adaptive) and policy.measurement_error and self.steps < math.inf:
            return self.steps * self._first_interval(policy) / self._shortest_interval(policy)
        return self.steps
