"""The choice of a replacement age, in the form that `maintlib.studies.evidence` checks.

The options are a wide grid of ages, then running to failure, and last the advised age. The cost of
an option under a possible life is its cost rate, or its unreadiness.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from maintlib.distributions import Array, Competing, Distribution
from maintlib.models.age_replacement.curve import AgeCurve
from maintlib.models.age_replacement.mean_curve import MeanCurve
from maintlib.models.age_replacement.problem import AgeProblem
from maintlib.numerics.confidence import central_interval
from maintlib.studies.evidence.outcomes import Outcomes
from maintlib.studies.lives.assumptions import Lives
from maintlib.studies.lives.decision import LifeDecision
from maintlib.studies.schema import Context, Study
from maintlib.studies.uncertainty import Uncertainty


class AgeDecision(LifeDecision):
    """The advice is the best age of `curve`. `problem_of` gives the curve of any other life."""

    def __init__(
        self,
        study: Study,
        context: Context,
        *,
        curve: AgeCurve,
        problem_of: Callable[[Distribution], AgeProblem],
        replicates: int,
        seed: int,
    ) -> None:
        super().__init__(study, context, replicates=replicates, seed=seed)
        self.curve = curve
        self.problem_of = problem_of
        self.problem = problem_of(self.fitted["life"])
        self.age = curve.best.age
        self.grid = self.problem.wide_grid  # its last age stands for running to failure
        self.options = np.append(self.grid[:-1], [math.inf, self.age])
        self.baseline = len(self.options) - 2
        self.advice = len(self.options) - 1

    def costs(self, truth: Lives) -> Array:
        ratios = self.problem.tabulate([truth["life"]])
        return self._costs_from(ratios)[0]

    @cached_property
    def table(self) -> Array:
        if isinstance(self.curve, MeanCurve):  # which is the mean over these very draws
            return self._costs_from(self.curve.table)
        return self._costs_from(self.problem.tabulate(self._drawn_lives()))

    @cached_property
    def outcomes(self) -> Outcomes:
        """Draws of one family need no grid: their best ages are found exactly, as many assets."""
        if isinstance(self.curve, MeanCurve) or isinstance(self.problem.life, Competing):
            return super().outcomes
        assets = self.problem_of(_stacked(self._drawn_lives()))
        advised_cost = assets.loss(assets.ratio(self.age))
        baseline_cost = assets.loss(assets.best.run_to_failure)
        least_cost = assets.loss(assets.best.least)
        return Outcomes(
            advised_cost=advised_cost,
            baseline_cost=baseline_cost,
            least_cost=np.min([least_cost, advised_cost, baseline_cost], axis=0),
            best_option=assets.best.age,
            some_option_pays=np.isfinite(assets.best.age),
        )

    def summary(self) -> Uncertainty:
        """Return the intervals and probabilities that the result states."""
        outcomes = self.outcomes
        return self.uncertainty(
            age=central_interval(outcomes.best_option),
            saving=central_interval(outcomes.savings),
            probability_pays=outcomes.probability_some_option_pays,
            probability_age_pays=outcomes.probability_advice_pays,
            expected_regret=outcomes.expected_regret,
            samples={"ages": outcomes.best_option, "savings": outcomes.savings},
        )

    def _costs_from(self, ratios: Array) -> Array:
        """Turn rows of ratios on the grid into rows of the costs of all the options."""
        on_grid = self.problem.loss(ratios)
        age = min(self.age, self.grid[-1])
        at_advice = [np.interp(age, self.grid, row) for row in on_grid]
        return np.column_stack([on_grid, at_advice])

    def _drawn_lives(self) -> list[Distribution]:
        return [lives["life"] for lives in self.draws()]


def _stacked(lives: list[Distribution]) -> Distribution:
    """Turn lives of one family into a single distribution with arrays of parameters."""
    family = type(lives[0])
    parameters = {name: [life.parameters[name] for life in lives] for name in lives[0].parameters}
    return family(**parameters)
