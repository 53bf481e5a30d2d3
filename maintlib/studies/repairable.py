"""The study of machines that are repaired: whether they are getting worse, and when to overhaul them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from pydantic import Field

from maintlib._errors import InputError
from maintlib._inputs import Positive
from maintlib._text import chance, counted, number, rounded
from maintlib.distributions import Array, Weibull
from maintlib.fitting.lives.fit import FEW_FAILURES
from maintlib.fitting.repairs import events
from maintlib.fitting.repairs.likelihood import RepairFit, RepairLikelihood
from maintlib.models.repairable.process import CELLS, RepairProcess, count_failures, solve_mean
from maintlib.numerics.confidence import central_interval
from maintlib.numerics.optimum import range_below
from maintlib.records.lifetimes import Histories
from maintlib.studies.evidence.decision import Decision
from maintlib.studies.evidence.doubts import (
    TOLERATED,
    Assumption,
    Doubt,
    Harm,
)
from maintlib.studies.evidence.sample_size import (
    FAR_OFF,
    Sample,
    harm_of_regrets,
)
from maintlib.studies.result import Improvement, Result, unstored
from maintlib.studies.rounding import round_advice
from maintlib.studies.schema import Context, Study
from maintlib.studies.tables import FailureKeys
from maintlib.studies.uncertainty import Uncertainty
from maintlib.studies.units import Units, units_of
from maintlib.studies.wording import word_regret

NAMES = {
    "constant": "a constant rate",
    "minimal": "minimal repair",
    "imperfect": "imperfect repair",
    "renew": "renewal",
}
_TRENDS = {
    "worsening": "Failures come ever faster.",
    "improving": "Failures come ever more slowly.",
    "none": "The times between failures show no clear trend.",
}
_DRAWS, _ROUGH_CELLS = 128, 80


@dataclass(frozen=True)
class UnitRecord:
    name: str
    age: float
    failures: int
    fleet_mean: float
    unusual: bool
    overhaul_in: float
    expected_failures: float
    expected_spending: float
    failures_without_overhaul: float


@dataclass(frozen=True, kw_only=True)
class RepairableResult(Result):
    """Whether repaired units are getting worse, when to overhaul them, and what to expect of each.

    Attributes
    ----------
    period : float
        The age for an overhaul, or never. Under `auto` it has the least expected regret.
    cost_rate : float
        The long-run cost of a unit for each unit of time. For never, it is `run_on_cost_rate`.
    run_on_cost_rate : float
        What repairs cost for each unit of time at the `oldest` age; under renewal, in the long run.
    saving : float
        The share of that cost which the period saves. None if the period lies beyond the records and saves none of it.
    near_best : pair
        The periods between which the cost is within 5 % of the least.
    failures : int
        The failures in the records.
    oldest : float
        The greatest age in the records, counted from new or from an overhaul.
    repair : str
        The kind of repair that was named, or the most probable. A constant rate is `minimal` with a shape of 1.
    life : mapping
        The Weibull life to the first failure. Under minimal repair, (age / scale)^shape failures are expected.
    age_kept : float
        The share of its real age that a repair leaves a unit with: 1 under minimal repair, and 0 under renewal.
    fit_p_value : float
        The p-value of the chi-square test of fit, or None if the failures are too few.
    candidates : list
        Each kind of `repair`, heaviest first: its `shape`, `scale`, `age_kept`, `log_likelihood` and `weight`, and the
        mean number of failures that one repair answers (`at_once`).
    trend : mapping
        The `direction` (`worsening`, `improving` or `none`), which the `rank` statistic and its `p_value` decide.
        `lewis_robinson` is the same on the gaps themselves. `laplace` and `laplace_p_value` need a Poisson process.
    mcf : mapping
        The mean cumulative function: the `mean` failures of a unit by the `ages`, its robust standard `error`, its
        `lower` and `upper` 95 % confidence limits, and the units `watched`. At most 2,000 ages are listed.
    horizon : float
        The time ahead that the forecast covers, from the end of each unit's record.
    units : list
        For each: its `name`, `age` and `failures`; the `fleet_mean` over the same ages, and whether its excess is
        `unusual`; the time left until its overhaul (`overhaul_in`); its `expected_failures` and `expected_spending`
        over the horizon if the advice is followed, and its `failures_without_overhaul`.
    uncertainty : mapping
        Intervals at `confidence` for the best `period`, for the `cost_rate` and `saving` of the advice, and for
        `shape`, `scale` and `age_kept`; the `expected_regret` of the advice; the `method` and its `replicates`.
    """

    period: float
    cost_rate: float
    run_on_cost_rate: float
    saving: float | None
    near_best: tuple[float, float]
    failures: int
    oldest: float
    repair: str
    life: Weibull
    age_kept: float
    fit_p_value: float | None
    candidates: tuple[RepairFit, ...]
    trend: events.Trend
    mcf: events.MeanCumulativeFunction
    horizon: float
    units: tuple[UnitRecord, ...]
    uncertainty: Uncertainty
    rounded_period: float = unstored()
    histories: Histories = unstored()
    decision: "OverhaulDecision" = unstored()

    @property
    def saving_rate(self) -> float | None:
        """The money that the advice saves on one unit in each unit of time."""
        return None if self.saving is None else self.saving * self.run_on_cost_rate

    @property
    def improvement(self) -> Improvement:
        return Improvement("running on without an overhaul", self.saving, self.saving_rate)

    def _advice_interval(self) -> tuple[float, float]:
        return self.uncertainty.period

    def verdict(self) -> str:
        trend, time = _TRENDS[self.trend.direction], self.labels.time
        if self.period == math.inf:
            return f"{trend} Keep repairing: the records show no age at which an overhaul pays."
        if self.period > self.oldest:
            return (
                f"{trend} No overhaul pays within the {time(self.oldest, 3)} that the records cover; "
                f"if the fit holds beyond them, overhaul at about {time(self.rounded_period)}."
            )
        return f"{trend} Overhaul each unit at an age of about {time(self.rounded_period)}."


# A process of repair, or the records' own mean cumulative function with no model at all.
RepairTruth = RepairFit | events.MeanCumulativeFunction


class OverhaulDecision(Decision[RepairTruth]):
    """The options are ages for an overhaul. The last, which is the baseline, is never.

    Under minimal repair the cost of never has no limit, or the limit 0. It is priced by the rate of
    repairs at three times the oldest age, or the best period, so it wins just when a draw's best
    period would lie beyond that.
    """

    def __init__(
        self,
        study: "RepairableStudy",
        likelihood: RepairLikelihood,
        fit: RepairFit,
        *,
        failures: int,
        mcf: events.MeanCumulativeFunction,
        fit_p_value: float | None,
        units: Units,
    ) -> None:
        self.study = study
        self.fitted = self.fit = fit
        self.candidates = list(likelihood.fits.values())
        self.oldest = likelihood.oldest
        self.failures = failures
        self.mcf = mcf
        self.fit_p_value = fit_p_value
        self.units = units
        best = self.best_period(fit)
        marks = [self.oldest, *([best] if best < math.inf else [])]
        first, far = min(*marks, fit.scale) / 30, 3 * max(marks)
        steps = min(int(math.log(far / first) / 0.005), 4000)
        self.options = self.periods = np.union1d(
            np.geomspace(first, far, steps), [*marks, math.inf]
        )
        self.baseline = len(self.options) - 1
        (self.fitted_costs,), (self.run_on,) = self.price([fit])
        self.groups = likelihood.draw(study.repair, _DRAWS)
        self.table, self.run_ons = self._price_draws()
        # A named kind keeps its own optimum. And a mere chance of wear beyond the records can wait
        # until units get there.
        if study.repair != "auto" or (best == math.inf and self.options[self.advice] > self.oldest):
            self.advice = self.column(best)
        self.period = float(self.options[self.advice])
        self.curve = self.table.mean(axis=0) if study.repair == "auto" else self.fitted_costs

    def costs(self, truth: RepairTruth) -> Array:
        if isinstance(truth, RepairFit):
            return self.price([truth])[0][0]
        return self.price_records(truth)

    def draws(self) -> list[RepairFit]:
        return [draw for group in self.groups for draw in group]

    def _price_draws(self) -> tuple[Array, Array]:
        """Solve the draws on fewer cells, and correct by the error that this makes for the fit."""
        (rough,), (rough_run_on,) = self.price([self.fit], _ROUGH_CELLS)
        priced = [self.price(group, _ROUGH_CELLS) for group in self.groups]
        table = np.concatenate([costs for costs, _ in priced])
        run_ons = np.concatenate([run_on for _, run_on in priced])
        solved = np.array([draw.age_kept < 1 for draw in self.draws()])
        table[solved] *= self.fitted_costs / rough
        run_ons[solved] *= self.run_on / rough_run_on
        return table, run_ons

    def sample(self) -> Sample:
        # It takes about 30 failures to tell a shape of 1.5 from 1, so with fewer, no sign of ageing
        # is no evidence.
        needed = FEW_FAILURES if self.period < math.inf else 3 * FEW_FAILURES
        remedy = "About {more} more failures, best from more units, should settle it."
        return Sample(self.failures, needed, remedy=remedy)

    def sampling_harm(self) -> Harm:
        if self.period < math.inf:
            return super().sampling_harm()
        # "Keep repairing" is advice for the ages in the records. `extrapolation` judges the rest.
        least_seen = self.table[:, : self.column(self.oldest) + 1].min(axis=1)
        return harm_of_regrets((self.run_ons / least_seen - 1).clip(0))

    def assumptions(self) -> Iterator[Assumption[RepairTruth]]:
        sound = "The records show no fault in the fit, and no other kind of repair fits as well."
        yield Assumption("distribution", [*self._rival_repairs(), *self._misfit()], sound)

    def _rival_repairs(self) -> Iterator[Doubt[RepairTruth]]:
        is_auto = self.study.repair == "auto"
        remedy = "Only more failures can tell them apart." if is_auto else "Use `repair: auto`."
        for rival in self.candidates:
            if rival is not self.fit and rival.weight >= self.candidates[0].weight / 4:
                finding = (
                    f"The records fit {NAMES[rival.repair]} about as well as "
                    f"{NAMES[self.fit.repair]}, or better."
                )
                yield Doubt(rival, finding, remedy)

    def _misfit(self) -> Iterator[Doubt[RepairTruth]]:
        if self.fit_p_value is not None and self.fit_p_value < 0.01:
            best = self.units.about(self.options[self.costs(self.mcf).argmin()])
            yield Doubt(
                self.mcf,
                "The failures do not come at the ages that the fit predicts (p < 0.01). "
                "They may go on as recorded.",
                f"The best overhaul age would be {best}: see the cost curves.",
            )

    def price_records(self, mcf: events.MeanCumulativeFunction) -> Array:
        """Price each option with no model. Past the records, failures go on at the rate of their last fifth."""
        last, periods = len(mcf.ages) * 4 // 5 - 1, self.periods[:-1]
        since, before = (mcf.ages[last], mcf.mean[last]) if last >= 0 else (0, 0)
        rate = (mcf.mean[-1] - before) / (self.oldest - since)
        failures = np.interp(periods, [0, *mcf.ages], [0, *mcf.mean]) + rate * (
            periods - self.oldest
        ).clip(0)
        overhauls = np.append(self.study.overhaul_cost / periods, 0)
        return overhauls + self.study.repair_cost * np.append(failures / periods, rate)

    def column(self, period: float) -> int:
        return int(np.searchsorted(self.periods, period))

    def best_period(self, fit: RepairFit) -> float:
        costs = {
            "repair_cost": self.study.repair_cost * fit.at_once,
            "overhaul_cost": self.study.overhaul_cost,
        }
        return RepairProcess(fit.shape, fit.scale, fit.age_kept).best_period(**costs)

    def price(self, fits: list[RepairFit], cells: int = CELLS) -> tuple[Array, Array]:
        """Return the cost rate of each option, and that of running on, for fits that differ only in their scale."""
        fit, scales, periods = fits[0], np.array([[one.scale] for one in fits]), self.periods[:-1]
        failures, slopes = solve_mean(fit.shape, fit.age_kept, periods[-1] / scales.min(), cells)(
            periods / scales
        )
        repair_cost = self.study.repair_cost * fit.at_once
        long_run = np.ones(2) / math.gamma(1 + 1 / fit.shape)
        rates = slopes[:, [self.column(self.oldest), -1]] if fit.age_kept else long_run
        run_on, never = (repair_cost * rates / scales).T
        return np.column_stack(
            [(self.study.overhaul_cost + repair_cost * failures) / periods, never]
        ), run_on

    def regret_under(self, fit: RepairFit) -> float:
        return min(float(self.outcome_under(fit).regrets[0]), 1e9)

    def extra_loss(self, period: float) -> float:
        return float(
            np.interp(period, self.periods[:-1], self.curve[:-1]) / self.curve[self.advice] - 1
        )

    def summarise(self) -> Uncertainty:
        costs = self.outcomes.advised_cost if self.period < math.inf else self.run_ons
        shapes, scales, kept = np.array(
            [[draw.shape, draw.scale, draw.age_kept] for draw in self.draws()]
        ).T
        return Uncertainty(
            method="posterior draws, widened by the scatter between gaps and between units",
            replicates=len(self.draws()),
            period=central_interval(self.outcomes.best_option),
            cost_rate=central_interval(costs),
            saving=central_interval(1 - costs / self.run_ons),
            expected_regret=self.outcomes.expected_regret,
            shape=central_interval(shapes),
            scale=central_interval(scales),
            age_kept=central_interval(kept),
        )


class RepairableStudy(Study):
    """Is a machine that is repaired getting worse, and when should it be overhauled?"""

    display = "repairable"

    records: FailureKeys = Field(
        description="A history or a log of failures. The rows in `renews` are overhauls."
    )
    repair_cost: Positive = Field(
        description="The mean cost of a failure with its repair, lost output included."
    )
    overhaul_cost: Positive = Field(
        description="The cost of an overhaul, which makes the unit new."
    )
    repair: Literal["auto", "minimal", "imperfect", "renew"] = Field(
        "auto",
        description="Whether a repair leaves a unit as old as it was, younger, or new. `auto` weighs them.",
    )
    horizon: Positive | None = Field(
        None,
        description="The time ahead for each unit's forecast. By default, about a fifth of the longest record.",
    )

    def solve(self, context: Context) -> RepairableResult:
        histories = self.records.histories(context)
        cycles, name = events.Cycles.of(histories), histories.source.name
        if (moments := np.count_nonzero(cycles.gaps.failures)) < 3:
            raise InputError(
                f"records: a fit needs 3 or more moments of failure after the start; {name} has {moments}"
            )
        likelihood = RepairLikelihood(cycles)
        fit = likelihood.fits.get(
            next(iter(likelihood.fits)) if self.repair == "auto" else self.repair
        )
        if fit is None:
            raise InputError(
                f"repair: no Weibull shape from 0.05 to 50 fits {name} under {NAMES[self.repair]}. "
                "If the rows are regular services, choose the failures with `where`; or try `repair: auto`"
            )
        # Counts of failures are judged by their scatter about a Poisson process, whatever the repair.
        poisson = likelihood.dispersions(
            likelihood.peaks["minimal" if "minimal" in likelihood.fits else "constant"]
        )[0]
        peak, mcf = likelihood.peaks[fit.repair], events.estimate_mcf(cycles, poisson)
        in_bursts, _, for_shape = likelihood.dispersions(peak)
        decision = OverhaulDecision(
            self,
            likelihood,
            fit,
            failures=len(cycles.age),
            mcf=mcf,
            fit_p_value=likelihood.fit_p_value(peak, for_shape),
            units=units_of(self, context.sources),
        )
        period, levels = decision.period, likelihood.estimate_levels(peak, in_bursts)
        cost_rate = float(
            decision.fitted_costs[decision.advice] if period < math.inf else decision.run_on
        )
        saving = 1 - cost_rate / float(decision.run_on)
        horizon = self.horizon or rounded(likelihood.oldest / 5, 1)
        columns = (
            *events.compare_units(cycles, poisson),
            *self._forecast(cycles, decision, levels, horizon),
        )
        rows = zip(
            cycles.end[cycles.current].tolist(),
            *(column.tolist() for column in columns),
            strict=True,
        )
        result = RepairableResult(
            period=period,
            cost_rate=cost_rate,
            run_on_cost_rate=float(decision.run_on),
            saving=None if saving < 0 and period > likelihood.oldest else saving,
            near_best=range_below(
                np.vectorize(decision.extra_loss), decision.periods[:-1], period, TOLERATED
            ),
            failures=len(cycles.age),
            oldest=likelihood.oldest,
            repair="minimal" if fit.repair == "constant" else fit.repair,
            life=Weibull(fit.shape, fit.scale),
            age_kept=float(fit.age_kept),
            fit_p_value=decision.fit_p_value,
            candidates=tuple(likelihood.fits.values()),
            trend=events.detect_trend(cycles),
            mcf=mcf,
            horizon=horizon,
            units=tuple(
                UnitRecord(unit, *row) for unit, row in zip(histories.names, rows, strict=True)
            ),
            uncertainty=decision.summarise(),
            rounded_period=round_advice(period, decision.extra_loss),
            histories=histories,
            decision=decision,
            notes=tuple(
                _remark(cycles, histories, fit, likelihood.find_silent_units(peak, levels))
            ),
            study=self,
            sources=(histories.source,),
        )
        decision.check(context)
        context.check("extrapolation", *_check_extrapolation(result))
        context.check("groups", *_check_groups(result, levels))
        if (lost := _regret_if_units_ran_on(result)) > TOLERATED:
            found = "Records that stop at a failure overstate wear-out if the units in fact ran on."
            remedy = "Give `as_of`, or a last row for each unit that is still running."
            context.check(
                "reading", False, f"{found} Then the advice would lose {word_regret(lost)}.", remedy
            )
        return result

    def _forecast(
        self, cycles: events.Cycles, decision: OverhaulDecision, levels: Array, horizon: float
    ) -> list[Array]:
        """Return each unit's time to its overhaul, failures and spending, and its failures with no overhaul."""
        fit, period = decision.fit, decision.period
        age, scales = cycles.end[cycles.current], fit.scale * levels ** (-1 / fit.shape)
        repaired = cycles.start.copy()
        np.maximum.at(repaired, cycles.cycle, cycles.age)
        steps = np.linspace(0, 1, int(np.clip(1500 / math.sqrt(len(age)), 8, 100))) ** 1.5

        def run_on(time: Any) -> Array:
            ages = (
                age[:, None] + np.maximum(time, 1e-6 * (age + scales))[:, None] * steps
            ) / scales[:, None]
            failures = count_failures(
                fit.shape, fit.age_kept, ages, repaired[cycles.current] / scales
            )[:, -1]
            return np.where(time > 0, fit.at_once * failures, 0.0)

        due, left_alone = np.maximum(period - age, 0), run_on(horizon)
        failures, overhauls = left_alone, np.zeros(len(age))
        if (due < horizon).any():
            whole, rest = np.divmod(np.maximum(horizon - due, 0), period)
            mean = solve_mean(fit.shape, fit.age_kept, period / scales.min())
            later = whole * mean(period / scales)[0] + mean(rest / scales)[0]
            failures, overhauls = (
                run_on(np.minimum(due, horizon)) + fit.at_once * later,
                whole + (rest > 0),
            )
        return [
            due,
            failures,
            self.repair_cost * failures + self.overhaul_cost * overhauls,
            left_alone,
        ]

    def variations(self, result: RepairableResult) -> Iterator[tuple[str, RepairFit]]:
        fit = result.decision.fit
        # `at_once` is also the multiple of `repair_cost` that one repair costs.
        yield "A repair cost half as much", replace(fit, at_once=fit.at_once / 2)
        yield "A repair cost twice as much", replace(fit, at_once=fit.at_once * 2)
        yield "Every failure came 20 % sooner", replace(fit, scale=0.8 * fit.scale)
        yield "Every failure came 20 % later", replace(fit, scale=1.2 * fit.scale)
        rivals = [one for one in result.candidates if one is not fit and one.weight > 0.01]
        yield from ((f"The true model were {NAMES[one.repair]}", one) for one in rivals)

    def judge(self, result: RepairableResult, inputs: RepairFit) -> dict[str, Any]:
        return {
            "period": result.decision.best_period(inputs),
            "regret": result.decision.regret_under(inputs),
        }


def _check_extrapolation(result: RepairableResult) -> tuple[bool, str]:
    oldest = result.labels.time(result.oldest, 3)
    if result.period <= result.oldest:
        return True, f"The overhaul age lies within the records, which reach {oldest}."
    if result.period < math.inf:
        return False, (
            f"The overhaul age is {number(result.period / result.oldest, 2)} times the longest record, {oldest}, so it "
            "rests on the fitted curve alone. Keep repairing, and solve again as units grow towards that age."
        )
    beyond = float(np.mean(result.decision.outcomes.regrets > FAR_OFF))
    found = f"By three times that age, the chance that overhauls would save over 10 % is {chance(beyond)}."
    remedy = "" if beyond <= 0.1 else " Solve again when the records are twice as long."
    return not remedy, f"The records reach an age of {oldest}. {found}{remedy}"


def _regret_if_units_ran_on(result: RepairableResult) -> float:
    """A record cut at its last failure, for want of a later row, overstates the shape by about one in its count."""
    fit, kept = (
        result.decision.fit,
        max(1 - np.count_nonzero(result.histories.ends_at_failure) / result.failures, 0.2),
    )
    if kept == 1 or not fit.age_kept or result.period == math.inf:
        return 0.0
    scale = result.oldest * (fit.scale / result.oldest) ** (1 / kept)
    return result.decision.regret_under(replace(fit, shape=fit.shape * kept, scale=scale))


def _check_groups(result: RepairableResult, levels: Array) -> tuple[bool, str]:
    # Eleven quantiles stand for the fleet, each a unit with its own rate of failures.
    fit, shares = (
        result.decision.fit,
        np.quantile(levels, (np.arange(11) + 0.5) / 11, method="inverted_cdf"),
    )
    rows = result.decision.price(
        [replace(fit, scale=fit.scale * share ** (-1 / fit.shape)) for share in shares]
    )[0]
    lost = float(rows.sum(axis=0).min() / rows.min(axis=1).sum() - 1)
    if lost > TOLERATED and result.period < math.inf:
        found = f"The units differ so much that one overhaul age for all loses {word_regret(lost)}."
        return (
            False,
            f"{found} Solve each kind of unit apart, with `where` or `maintlib batch --by`.",
        )
    return True, "One policy suits all the units."


def _remark(
    cycles: events.Cycles, histories: Histories, fit: RepairFit, silent: Any
) -> Iterator[str]:
    if silent.size:
        named = ", ".join(f"'{histories.names[n]}'" for n in silent[:5]) + (
            " and others" if silent[5:].size else ""
        )
        yield (
            f"The records of {named} hold a silence far too long for chance. It counts as running time: "
            "if the unit was out of service or retired, correct its record."
        )
    fitted, moments = cycles.gaps.failures.sum(), np.count_nonzero(cycles.gaps.failures)
    if fitted < len(cycles.age):
        at_start = counted(len(cycles.age) - fitted, "failure")
        yield f"The count includes {at_start} at the very start of a record, which no fit can use."
    if moments < fitted:
        yield (
            f"Of the failures, {fitted - moments:,.0f} came at one moment with another of the same unit. "
            "Each has its own cost, but together they count as one repair."
        )
    if fit.age_kept < 1 and cycles.start.any():
        yield "A record that starts late does not show the repair before it, so its start is taken for one."
    if histories.source.layout == "log" and not len(histories.overhaul_age):
        yield "Ages count from each unit's first row, and an overhaul is taken to restore the state that it had then."
