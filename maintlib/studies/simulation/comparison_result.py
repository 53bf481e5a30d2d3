"""The result of a `comparison` study: each strategy at its best, and the value of inspection."""

from dataclasses import dataclass
from functools import cached_property

from maintlib._progress import progress
from maintlib.models.simulation.break_even import break_even_price
from maintlib.models.simulation.comparison import Comparison
from maintlib.models.simulation.estimates import Estimate
from maintlib.models.simulation.policies import WrittenPolicy
from maintlib.models.simulation.search import Optimum
from maintlib.models.simulation.system import System
from maintlib.studies.result import unstored
from maintlib.studies.simulation.result import SystemResult

BETWEEN_TIES = " or "  # in the `best` of a sensitivity row, which may name several strategies


@dataclass(frozen=True)
class Strategy:
    """One strategy at its own best."""

    policy: WrittenPolicy
    feasible: bool
    cost_rate: Estimate
    mtbf: Estimate
    utilisation: Estimate
    saving: Estimate | None
    excess: Estimate


@dataclass(frozen=True)
class AtError:
    """The best inspection at a fixed period, for one error of measurement."""

    measurement_error: float
    policy: WrittenPolicy
    feasible: bool
    worth: Estimate


@dataclass(frozen=True)
class Inspection:
    """The value of measuring wear, and the error at which it is lost."""

    strategy: str
    against: str
    worth: Estimate
    break_even_error: float
    break_even_between: tuple[float, float]
    errors: tuple[AtError, ...]


@dataclass(frozen=True, kw_only=True)
class ComparisonResult(SystemResult):
    """Each strategy at its own best. Each simulated figure has a `mean` and a `standard_error`.

    The *loss* is the cost of one run, or its downtime if the objective is utilisation.

    Attributes
    ----------
    best : str
        The strategy with the least loss: none, scheduled, condition or adaptive. Those that meet
        the floor come first.
    saving : float
        The share of the run-to-failure loss that it saves, or None if there is nothing to save.
    strategies : mapping
        For each strategy: its best `policy`, whether that meets the floor (`feasible`), its
        `cost_rate`, `mtbf` and `utilisation`, its `saving`, and the `excess` of its loss over that
        of the best, on common random numbers.
    inspection : mapping
        The better `strategy` that measures wear, the better one that does not (`against`), and the
        loss that measuring avoids (`worth`). For inspection at a fixed period: the
        `break_even_error` of measurement, which is None if it pays at all that were tried; the two
        tried on either side (`break_even_between`); and for each of the `errors` its
        `measurement_error`, best `policy`, `feasible` and `worth`.
    wear, replications : str, int
        The kind of wear, and the number of runs: more than the study asked for, if failures are
        very expensive.
    diffusion : mapping
        If the best policy reads the paper's wear: its `cost_rate`, `mtbf` and `utilisation` under
        `wear: diffusion`.
    fit : mapping
        For each element with a fitted life: the keys of a `lifetimes` result.
    uncertainty : mapping
        For fitted lives: as in a `banzak` result, for the best policy; and the probability that
        each strategy's policy has the least loss (`probability_best`).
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
        """The cost or downtime of an inspection at which measuring stops paying.

        It is searched for when it is first asked for.
        """
        return break_even_price(self._comparison(self.system))

    @cached_property
    def by_wear(self) -> dict[str, dict[str, Optimum]]:
        """The strategies under each kind of wear, the best first.

        The other wear is searched when this is first asked for.
        """
        other_wear = "diffusion" if self.wear == "paper" else "paper"
        system = System(self.system.elements, self.system.horizon, other_wear)
        comparison = self._comparison(system)
        strategies = self.study.strategies()
        measuring = (strategies.condition, strategies.adaptive)
        with progress("Searching under the other wear", len(measuring)) as advance:
            if system.can_diffuse.any():
                for policy in measuring:
                    comparison.optima[policy.kind] = comparison.search(policy).optimum(advance)
        return {self.wear: self.optima, other_wear: comparison.ranked()}

    def _comparison(self, system: System) -> Comparison:
        """Return a comparison that starts from these optima, on the same random numbers."""
        return Comparison(system, self.goal, self.simulation.runner, dict(self.optima))
