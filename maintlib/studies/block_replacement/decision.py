"""The choice of a period when some lives are fitted, on the mechanism of `studies.evidence`.

The options are the periods of `models.block_replacement.pricing`. The last, which is the baseline,
is never. The checks and the intervals concern the cost.
"""

import math
from functools import cached_property

import numpy as np

from maintlib.distributions import Array
from maintlib.models.block_replacement.pricing import Pricing
from maintlib.models.block_replacement.system import SeriesSystem
from maintlib.numerics.confidence import central_interval
from maintlib.studies.evidence.decision import least_expected_cost
from maintlib.studies.lives.assumptions import Lives
from maintlib.studies.lives.decision import LifeDecision
from maintlib.studies.schema import Context, Study
from maintlib.studies.uncertainty import Uncertainty
from maintlib.studies.units import units_of


class PeriodDecision(LifeDecision):
    """The cost of each period under each sample. `cheapest` is the best for the fitted lives."""

    def __init__(
        self,
        study: Study,
        context: Context,
        system: SeriesSystem,
        cheapest: float,
        *,
        replicates: int,
        seed: int,
    ) -> None:
        super().__init__(study, context, replicates=replicates, seed=seed)
        self._elements = {f"elements.{n}.life": one for n, one in enumerate(system.elements)}
        self._pricing = Pricing(system, cheapest)
        self.options = self._pricing.periods
        self.baseline = len(self.options) - 1
        self.weighs_families = any(fit.kind == "auto" for fit in self.fits.values())
        if not self.weighs_families:  # a named kind keeps the optimum of its fitted life
            self.advice = int(np.searchsorted(self.options, cheapest))

    def _costs_and_downtimes(self, truth: Lives) -> Array:
        lives = [truth.get(place, element.life) for place, element in self._elements.items()]
        return self._pricing.losses(lives)

    def costs(self, truth: Lives) -> Array:
        return self._costs_and_downtimes(truth)[0]

    @cached_property
    def _both_tables(self) -> Array:
        """Both criteria come from the same renewal functions, so they are priced together."""
        return self.tabulate(self._costs_and_downtimes)

    @cached_property
    def table(self) -> Array:
        return self._both_tables[:, 0]

    @property
    def advised_period(self) -> float:
        """The period that is advised for the least cost."""
        return float(self.options[self.advice])

    def period_for_availability(self) -> float:
        """Return the period with the least expected downtime."""
        downtimes = self._both_tables[:, 1]
        return float(self.options[least_expected_cost(downtimes, self.baseline)])

    def check(self, context: Context) -> None:
        """Enter the usual checks, and fail `extrapolation` if an element outgrows its records."""
        super().check(context)
        labels = units_of(self.study, context.sources)
        for place, element in self._elements.items():
            fit = self.fits.get(place)
            if fit and element.repair == "minimal" and fit.oldest < self.advised_period < math.inf:
                finding = (
                    f"Under minimal repair '{element.name}' grows as old as the period, which lies "
                    f"beyond the oldest in the records ({labels.time(fit.oldest)})."
                )
                remedy = "Records of repaired units would settle it."
                context.check("extrapolation", False, finding, remedy)

    def intervals(self) -> Uncertainty:
        """Return the uncertainty of the cheapest period and of its saving."""
        outcomes = self.outcomes
        return self.uncertainty(
            period=central_interval(outcomes.best_option),
            saving=central_interval(outcomes.savings),
            probability_pays=outcomes.probability_some_option_pays,
            probability_period_pays=outcomes.probability_advice_pays,
            expected_regret=outcomes.expected_regret,
        )
