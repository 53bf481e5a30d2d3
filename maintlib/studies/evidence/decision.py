"""A choice among options whose costs depend on a truth that the records leave uncertain."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Generic

import numpy as np

from maintlib._progress import map_with_progress
from maintlib._text import counted, rounded
from maintlib.distributions import Array
from maintlib.numerics.optimum import LEAST_EXPECTED_GAIN
from maintlib.studies.evidence.doubts import Assumption, Harm, Tolerance, Truth, check_assumptions
from maintlib.studies.evidence.outcomes import Outcomes
from maintlib.studies.evidence.sample_size import Sample, check_sample_size, harm_of_regrets
from maintlib.studies.schema import Context
from maintlib.studies.wording import word_regret


class Decision(ABC, Generic[Truth]):
    """The base of every model's decision.

    A subclass sets the attributes and writes the abstract methods. It may override the others
    where it has a quicker or an exact way to the same thing.

    Attributes
    ----------
    options : array
        A number that names each option, such as its age or its period.
    baseline : int
        The position of the option against which savings are measured.
    fitted : a possible truth
        The one for which the result states its figures.
    """

    options: Array
    baseline: int
    fitted: Truth

    @abstractmethod
    def costs(self, truth: Truth) -> Array:
        """Return the cost of each option under one possible truth. Any loss will do as a cost."""

    @abstractmethod
    def sample(self) -> Sample:
        """Say how many records there are."""

    @abstractmethod
    def assumptions(self) -> Iterable[Assumption[Truth]]:
        """Return what the model takes for granted, with the doubts that the records raise."""

    def draws(self) -> Sequence[Truth]:
        """Return truths that the records could as well have given, unless `table` is supplied."""
        raise NotImplementedError

    @cached_property
    def table(self) -> Array:
        """The cost of each option (a column) under each draw (a row)."""
        return self.tabulate(self.costs)

    def tabulate(self, figures: Callable[[Truth], Array]) -> Array:
        """Return some figures under each draw, and show the progress if that takes long."""
        rows = map_with_progress("Resampling the records", figures, self.draws())
        return np.array(rows, dtype=float)

    @cached_property
    def advice(self) -> int:
        """The position of the option that is advised: unless overridden, of least expected cost."""
        return least_expected_cost(self.table, self.baseline)

    @cached_property
    def outcomes(self) -> Outcomes:
        """How the advice fares under each draw. A result's intervals are read from these."""
        return self.outcomes_of(self.table)

    @cached_property
    def stated(self) -> Outcomes:
        """How the advice fares according to the result."""
        return self.outcome_under(self.fitted)

    def outcome_under(self, truth: Truth) -> Outcomes:
        """Return how the advice fares under one truth."""
        return self.outcomes_of(np.array([self.costs(truth)]))

    def outcomes_of(self, table: Array) -> Outcomes:
        """Return how the advice fares in a table with a row of costs for each truth."""
        return Outcomes.from_table(table, self.options, advice=self.advice, baseline=self.baseline)

    def check(self, context: Context) -> None:
        """Enter the check of the sample's size, and one for each assumption."""
        check_sample_size(context, self.sample(), self.sampling_harm())
        check_assumptions(context, self.assumptions(), self.harm_under)

    def sampling_harm(self) -> Harm:
        """Return the harm that sampling error may do."""
        return harm_of_regrets(self.outcomes.regrets)

    def harm_under(self, truth: Truth, tolerance: Tolerance) -> Harm:
        """Return the harm of keeping to the advice, and to its figures, if this were the truth."""
        true = self.outcome_under(truth)
        regret = float(true.regrets[0])
        lost = f"the advice would lose {word_regret(regret)} against the best"
        harms = [Harm(regret / tolerance.regret, lost)]
        if harms[0].is_tolerable:  # wrong advice matters more than any wrong figure
            if tolerance.saving is not None:
                harms += _misstated_saving(self.stated, true, tolerance.saving)
            if tolerance.cost is not None:
                harms += _misstated_cost(self.stated, true, tolerance.cost)
        worst = max(harms)
        return Harm(worst.severity, self.word_harm(true, worst.words))

    def word_harm(self, true: Outcomes, worst: str) -> str:
        """Say how the advice fares under a doubt. By default, only the `worst` harm is named."""
        return worst


def least_expected_cost(table: Array, baseline: int) -> int:
    """Return the column with the least mean, if it gains enough on the baseline's, or else that.

    The least cost under each truth does not depend on the choice, so this column also has the
    least expected regret.
    """
    expected_costs = table.mean(axis=0)
    if expected_costs.min() < expected_costs[baseline] * (1 - LEAST_EXPECTED_GAIN):
        return int(expected_costs.argmin())
    return baseline


def _misstated_saving(stated: Outcomes, true: Outcomes, tolerated: float) -> list[Harm]:
    stated_saving = max(stated.savings[0], -1)
    true_saving = max(true.savings[0], -1)
    if max(stated_saving, true_saving) <= 0:
        return []
    change = abs(true_saving - stated_saving)
    if true_saving <= 0:
        return [Harm(change / tolerated, "the advice would save nothing")]
    points = counted(rounded(100 * change), "percentage point")
    direction = "smaller" if true_saving < stated_saving else "larger"
    return [Harm(change / tolerated, f"the saving would be {points} {direction}")]


def _misstated_cost(stated: Outcomes, true: Outcomes, tolerated: float) -> list[Harm]:
    if stated.advised_cost[0] <= 0:
        return []
    error = abs(true.advised_cost[0] / stated.advised_cost[0] - 1)
    return [Harm(error / tolerated, f"the stated figures would be off by {word_regret(error)}")]
