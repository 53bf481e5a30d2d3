"""What the results of the `banzak` and `comparison` studies share."""

from dataclasses import dataclass
from functools import cached_property

from maintlib._text import significant
from maintlib.fitting.lives.fit import LifeFit
from maintlib.models.simulation.estimates import Estimate
from maintlib.models.simulation.goal import Goal
from maintlib.models.simulation.policies import Policy
from maintlib.models.simulation.runs import Simulation
from maintlib.models.simulation.search import Optimum
from maintlib.models.simulation.system import System
from maintlib.studies.export import scalars
from maintlib.studies.result import RUN_TO_FAILURE, Improvement, Result, unstored
from maintlib.studies.simulation.rounding import round_policy
from maintlib.studies.simulation.wording import describe_policy, own_thresholds
from maintlib.studies.uncertainty import Uncertainty

_SIMULATED_DIGITS = 3  # a usual number of runs earns no more


@dataclass(frozen=True)
class Figures:
    """The three figures by which a policy is judged."""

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
    fit: dict[str, LifeFit] | None = None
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
        """The share of the run-to-failure loss that is saved, if there is a policy and a loss."""
        if self.simulation.policy is None:
            return None
        return self.goal.saving(self.simulation, self.baseline)

    @property
    def saving_rate(self) -> float | None:
        """The money saved per unit of time against running to failure.

        It is None if the objective is availability.
        """
        return self._saving_rate_against(self.baseline)

    def _saving_rate_against(self, other: Simulation) -> float | None:
        if self.goal.loss != "cost":
            return None
        return other.cost_rate.mean - self.simulation.cost_rate.mean

    @property
    def improvement(self) -> Improvement:
        share = self.saved.mean if self.saved else 0.0
        return Improvement(RUN_TO_FAILURE, share, self.saving_rate)

    @cached_property
    def _rounded_policies(self) -> dict[Optimum, Policy]:
        return {}

    def rounded(self, found: Optimum) -> Policy:
        """Internal: return the policy that a search found, in round figures.

        That takes a few simulations, so it is done once.
        """
        if found not in self._rounded_policies:
            self._rounded_policies[found] = round_policy(found, self.goal)
        return self._rounded_policies[found]

    @property
    def advised(self) -> Policy:
        """Internal: the policy to put in words."""
        return self.rounded(self.optimum) if self.optimum else self.simulation.policy

    def describe(self, policy: Policy) -> str:
        """Say a policy as an instruction, with no capital and no full stop."""
        return describe_policy(policy, self.system, self.labels)

    def word_rough(self, value: float) -> str:
        """Internal: write a simulated figure that stands without its margin."""
        return significant(value, min(self.digits, _SIMULATED_DIGITS))

    def own_thresholds(self, policy: Policy) -> dict[float, list[str]]:
        """Return the quoted names of the elements at each threshold other than the policy's."""
        return own_thresholds(policy, self.system)

    def describe_gap(
        self, run: Simulation, other: Simulation, rival: str = "running to failure"
    ) -> str:
        """Say how one policy stands to another, as the predicate of a sentence."""
        loss = self.goal.loss
        low, high = run.minus(other, loss).interval
        if low <= 0 <= high:
            return f"cannot be told from {rival} in {loss}"

        gap = "less" if high < 0 else "more"
        share = self.goal.saving(run, other)
        if share is not None:
            gap = f"{self.word_share(abs(share.mean))} {gap}"
        if loss == "cost":
            return f"costs {gap} than {rival}"
        return f"has {gap} downtime than {rival}"

    def _advice(self, feasible: bool, tried: str) -> str:
        """Word the outcome of a search among what was `tried`, such as 'strategy'."""
        best = self.simulation
        least_mtbf = self.goal.least_mtbf
        instruction = self.describe(self.advised)
        floor = f"a mean time between failures of {self.labels.time(least_mtbf or 0)}"
        if not feasible:
            return (
                f"No {tried} was found that is sure to reach {floor}. "
                f"The nearest is to {instruction}."
            )
        if best.policy is None:
            return f"Run to failure: no {tried} was found to lower the {self.goal.loss}."

        outcome = self.describe_gap(best, self.baseline)
        if least_mtbf:
            verb = "keeps" if best.mtbf.mean >= least_mtbf else "comes close to"
            outcome = f"{verb} {floor}, and {outcome}"
        return f"{instruction[0].upper()}{instruction[1:]}. That {outcome}."

    def _rows(self) -> list[tuple[str, str]]:
        """Show each estimate on one row, with its confidence interval."""
        values = dict(scalars(self))
        rows = []
        for key, text in super()._rows():
            place, _, last = key.rpartition(".")
            error_key = f"{place}.standard_error"
            if error_key not in values:
                rows.append((key, text))
            elif last == "mean":
                rows.append((place, str(Estimate(values[key], values[error_key]))))
        return [*rows, ("±", "half the width of a 95 % confidence interval")]
