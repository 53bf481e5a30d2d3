"""The choice of an age for overhauls, on the mechanism of `studies.evidence`.

The options are the ages of `models.repairable.pricing`. The last, which is the baseline, is never.
A possible truth is a process of repair, or the records' own mean cumulative function with no model.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from maintlib.distributions import Array
from maintlib.fitting.lives.estimate import FEW_FAILURES
from maintlib.fitting.repairs.fleet import FleetEstimates
from maintlib.fitting.repairs.likelihood import RepairFit
from maintlib.fitting.repairs.mcf import MeanCumulativeFunction, final_rate, interpolate_mcf
from maintlib.models.repairable.failures import CELLS
from maintlib.models.repairable.pricing import Prices, Pricing
from maintlib.models.repairable.process import RepairProcess, cost_rate
from maintlib.numerics.confidence import CONFIDENCE, central_interval
from maintlib.studies.evidence.decision import Decision
from maintlib.studies.evidence.doubts import Assumption, Doubt, Harm
from maintlib.studies.evidence.sample_size import Sample, harm_of_regrets
from maintlib.studies.repairable.wording import REPAIR_NAMES
from maintlib.studies.uncertainty import Uncertainty
from maintlib.studies.units import Units

RepairTruth = RepairFit | MeanCumulativeFunction

_GROUPS_OF_DRAWS = 128
# The draws are solved on fewer cells than the fit. `benchmarks/repairable.py` measures the gain.
ROUGH_CELLS = 80
# It takes about 30 failures to tell a shape of 1.5 from 1, so with fewer, no sign of ageing is no
# evidence.
_FAILURES_FOR_NEVER = 3 * FEW_FAILURES
# Another kind of repair is a doubt if it has this share of the greatest weight.
_RIVAL_WEIGHT = 0.25
# The records themselves are a doubt if the test of fit gives a smaller p-value.
_MISFIT_P_VALUE = 0.01
# Stands for the regret against an option that costs nothing.
_GREATEST_REGRET = 1e9


class OverhaulDecision(Decision[RepairTruth]):
    """The cost of each overhaul age under the fit and under the draws, and the advice.

    Attributes
    ----------
    period : float
        The advised age, or infinity.
    fitted_costs : array
        The cost rate of each option under the fit.
    run_on_cost : float
        The cost rate of running on at the oldest age, under the fit.
    """

    def __init__(
        self,
        fleet: FleetEstimates,
        *,
        repair: str,
        repair_cost: float,
        overhaul_cost: float,
        labels: Units,
    ) -> None:
        self.fleet = fleet
        self.fitted = fleet.fit
        self.repair_cost = repair_cost
        self.overhaul_cost = overhaul_cost
        self.labels = labels
        self._weighs_repairs = repair == "auto"

        best = self.best_period(fleet.fit)
        self.pricing = Pricing.about(
            best, scale=fleet.fit.scale, oldest=fleet.oldest, overhaul_cost=overhaul_cost
        )
        self.options = np.append(self.pricing.periods, math.inf)
        self.baseline = len(self.options) - 1

        fitted = self.price([fleet.fit])
        self.fitted_costs = fitted.options[0]
        self.run_on_cost = float(fitted.run_on[0])
        self._groups = fleet.posterior.draw(repair, _GROUPS_OF_DRAWS)
        self.table, self._run_on_costs = self._price_draws()

        if self._follows_fit(best):
            self.advice = self._position_of(best)
        self.period = float(self.options[self.advice])
        # The curve of which the advice is the minimum.
        self._curve = self.table.mean(axis=0) if self._weighs_repairs else self.fitted_costs

    def _follows_fit(self, best: float) -> bool:
        """Tell whether the advice is the fit's own optimum, and not that of least expected cost."""
        if not self._weighs_repairs:
            return True
        # A mere chance of wear-out beyond the records can wait until units get there.
        return best == math.inf and self.options[self.advice] > self.fleet.oldest

    def _position_of(self, period: float) -> int:
        return int(np.searchsorted(self.options, period))

    def best_period(self, fit: RepairFit) -> float:
        """Return the best overhaul age if this fit were the truth."""
        process = RepairProcess(fit.shape, fit.scale, fit.age_kept)
        return process.best_period(
            repair_cost=self.repair_cost * fit.at_once, overhaul_cost=self.overhaul_cost
        )

    def price(self, fits: Sequence[RepairFit], cells: int = CELLS) -> Prices:
        """Price the options under fits that differ only in their scale."""
        fit = fits[0]
        scales = np.array([one.scale for one in fits])
        repair_cost = self.repair_cost * fit.at_once
        return self.pricing.price(fit.shape, scales, fit.age_kept, repair_cost, cells)

    def costs(self, truth: RepairTruth) -> Array:
        if isinstance(truth, RepairFit):
            return self.price([truth]).options[0]
        periods = self.pricing.periods
        failures = interpolate_mcf(truth, periods, self.fleet.oldest)
        with_overhauls = cost_rate(
            periods, failures, repair_cost=self.repair_cost, overhaul_cost=self.overhaul_cost
        )
        never = self.repair_cost * final_rate(truth, self.fleet.oldest)
        return np.append(with_overhauls, never)

    def draws(self) -> list[RepairFit]:
        return [draw for group in self._groups for draw in group]

    def _price_draws(self) -> Prices:
        """Solve the draws on fewer cells, and correct by the error that this makes for the fit."""
        groups = [self.price(group, ROUGH_CELLS) for group in self._groups]
        options = np.concatenate([group.options for group in groups])
        run_on = np.concatenate([group.run_on for group in groups])

        rough = self.price([self.fleet.fit], ROUGH_CELLS)
        # Minimal repair has a closed form, which needs no cells.
        on_cells = np.array([draw.age_kept < 1 for draw in self.draws()])
        options[on_cells] *= self.fitted_costs / rough.options[0]
        run_on[on_cells] *= self.run_on_cost / rough.run_on[0]
        return Prices(options, run_on)

    def sample(self) -> Sample:
        needed = FEW_FAILURES if self.period < math.inf else _FAILURES_FOR_NEVER
        remedy = "About {more} more failures, best from more units, should settle it."
        return Sample(self.fleet.failures, needed, remedy=remedy)

    def sampling_harm(self) -> Harm:
        if self.period < math.inf:
            return super().sampling_harm()
        # "Keep repairing" is advice for the ages in the records. `extrapolation` judges the rest.
        least_costs = self.table[:, self.options <= self.fleet.oldest].min(axis=1)
        regrets = self._run_on_costs / least_costs - 1
        return harm_of_regrets(regrets.clip(0))

    def assumptions(self) -> Iterator[Assumption[RepairTruth]]:
        sound = "The records show no fault in the fit, and no other kind of repair fits as well."
        yield Assumption("distribution", [*self._rival_repairs(), *self._misfit()], sound)

    def _rival_repairs(self) -> Iterator[Doubt[RepairTruth]]:
        if self._weighs_repairs:
            remedy = "Only more failures can tell them apart."
        else:
            remedy = "Use `repair: auto`."
        fit = self.fleet.fit
        heaviest = self.fleet.candidates[0]
        for rival in self.fleet.candidates:
            if rival is not fit and rival.weight >= _RIVAL_WEIGHT * heaviest.weight:
                finding = (
                    f"The records fit {REPAIR_NAMES[rival.repair]} about as well as "
                    f"{REPAIR_NAMES[fit.repair]}, or better."
                )
                yield Doubt(rival, finding, remedy)

    def _misfit(self) -> Iterator[Doubt[RepairTruth]]:
        p_value = self.fleet.fit_p_value
        if p_value is not None and p_value < _MISFIT_P_VALUE:
            best = self.options[self.costs(self.fleet.mcf).argmin()]
            yield Doubt(
                self.fleet.mcf,
                "The failures do not come at the ages that the fit predicts (p < 0.01). "
                "They may go on as recorded.",
                f"The best overhaul age would be {self.labels.about(best)}: see the cost curves.",
            )

    @property
    def cost_rate(self) -> float:
        """The cost rate of the advice under the fit. For never, it is that of running on."""
        if self.period == math.inf:
            return self.run_on_cost
        return float(self.fitted_costs[self.advice])

    @property
    def fitted_failures(self) -> Array:
        """The fit's mean number of failures by each finite option: (τ c(τ) − c_o) / c_r."""
        cycle_costs = self.fitted_costs[:-1] * self.pricing.periods
        return (cycle_costs - self.overhaul_cost) / self.repair_cost

    def cost_limits(self) -> Array:
        """Return two rows: the lower and the upper confidence limit of each option's cost."""
        tails = [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2]
        return np.quantile(self.table, tails, axis=0)

    def regret_under(self, fit: RepairFit) -> float:
        """Return the share that the advice would lose against the best, if this were the truth."""
        return min(float(self.outcome_under(fit).regrets[0]), _GREATEST_REGRET)

    def extra_cost(self, periods: Array | float) -> Array:
        """Return the share by which other finite periods cost more than the advice."""
        costs = np.interp(periods, self.pricing.periods, self._curve[:-1])
        return costs / self._curve[self.advice] - 1

    def uncertainty(self) -> Uncertainty:
        """Return the intervals over the draws."""
        draws = self.draws()
        costs = self.outcomes.advised_cost if self.period < math.inf else self._run_on_costs
        return Uncertainty(
            method="posterior draws, widened by the scatter between gaps and between units",
            replicates=len(draws),
            period=central_interval(self.outcomes.best_option),
            cost_rate=central_interval(costs),
            saving=central_interval(1 - costs / self._run_on_costs),
            expected_regret=self.outcomes.expected_regret,
            shape=central_interval(np.array([draw.shape for draw in draws])),
            scale=central_interval(np.array([draw.scale for draw in draws])),
            age_kept=central_interval(np.array([draw.age_kept for draw in draws], dtype=float)),
        )
