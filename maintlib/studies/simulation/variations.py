"""The rows of a sensitivity table: one input is changed, and every policy keeps its settings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from maintlib._errors import InputError
from maintlib.distributions import Distribution
from maintlib.models.simulation.elements import LARGEST_CHARGE
from maintlib.models.simulation.plans import Plan
from maintlib.models.simulation.policies import (
    Maintained,
    Measuring,
    Policy,
    Scheduled,
    Service,
    change,
)
from maintlib.models.simulation.runner import Runner
from maintlib.models.simulation.runs import Simulation, simulate
from maintlib.models.simulation.system import CHARGES, System
from maintlib.models.simulation.work import affordable_runs
from maintlib.studies.sensitivity import HALF_AND_TWICE, SHORTER_AND_LONGER
from maintlib.studies.simulation.result import SystemResult
from maintlib.studies.simulation.wording import TOO_LONG

_Visits = TypeVar("_Visits", bound=Maintained | Service)

_EXTRA_ERROR = 0.1  # of a reading of wear
# The runs of each row, for one policy beside running to failure and for all four strategies.
_RUNS_FOR_A_POLICY = 2000
_RUNS_FOR_A_COMPARISON = 500


class Variation(NamedTuple):
    """A result's policies after one change. All variations have the same random numbers."""

    plans: list[Plan]  # in the order of the result's `simulations`
    runner: Runner

    def simulate(self) -> list[Simulation]:
        return [simulate(plan, self.runner) for plan in self.plans]


def variations_of(result: SystemResult, asked_runs: int) -> list[tuple[str, Variation]]:
    """Return each change in words, with the plans after it.

    If the result needed more than the `asked_runs`, the variations have as many times more.
    """
    policies = [simulation.policy for simulation in result.simulations.values()]
    plans_after = dict(_changed_plans(result.system, policies, result.goal.loss))

    usual_runs = _RUNS_FOR_A_POLICY if len(policies) <= 2 else _RUNS_FOR_A_COMPARISON
    most_runs = usual_runs * result.replications // asked_runs
    all_plans = [plan for plans in plans_after.values() for plan in plans]
    runner = affordable_runs(result.baseline.runner, all_plans, most_runs)
    if runner is None:
        raise InputError(TOO_LONG.format("other inputs"))
    return [(words, Variation(plans, runner)) for words, plans in plans_after.items()]


def _changed_plans(
    system: System, policies: Sequence[Policy], loss: str
) -> Iterator[tuple[str, list[Plan]]]:
    charge = CHARGES[loss]
    adjective = "expensive" if loss == "cost" else "long"

    systems = {"Nothing changed": system}
    for factor, words in SHORTER_AND_LONGER:
        systems[f"Lives were {words}"] = _scale_lives(system, factor)
    for factor, words in HALF_AND_TWICE:
        repairs = _scale_charges(system, f"repair_{charge}", factor)
        systems[f"Repairs were {words} as {adjective}"] = repairs
    for words, changed_system in systems.items():
        yield words, [Plan(changed_system, policy) for policy in policies]

    doubled = [_double_visits(policy, charge) if policy else None for policy in policies]
    noisier = [_add_error(policy) for policy in policies]
    changes = {
        f"Visits were twice as {adjective}": doubled,
        f"The error of a reading were {_EXTRA_ERROR} greater": noisier,
    }
    for words, changed_policies in changes.items():
        if changed_policies != policies:
            yield words, [Plan(system, policy) for policy in changed_policies]


def _scale_lives(system: System, factor: float) -> System:
    def scale(life: Distribution) -> Distribution:
        return life.scaled(factor)

    return system.changed("life", scale)


def _scale_charges(system: System, key: str, factor: float) -> System:
    def scale(charge: float) -> float:
        return factor * charge

    return system.changed(key, scale)


def _double_visits(visits: _Visits, charge: str) -> _Visits:
    """Double the cost or time of a policy's diagnosis, and of that of each kind of service."""
    key = f"diagnosis_{charge}"
    keys: dict[str, object] = {key: min(2 * getattr(visits, key), LARGEST_CHARGE)}
    if isinstance(visits, Scheduled):
        keys["services"] = [_double_visits(service, charge) for service in visits.services]
    return change(visits, **keys)


def _add_error(policy: Policy) -> Policy:
    if isinstance(policy, Measuring):
        return replace(policy, measurement_error=policy.measurement_error + _EXTRA_ERROR)
    return policy
