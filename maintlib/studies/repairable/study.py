"""The keys of a study of repaired machines, and the steps from its records to its result."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from maintlib._errors import InputError
from maintlib._inputs import Positive
from maintlib._text import rounded
from maintlib.distributions import Weibull
from maintlib.fitting.repairs.cycles import Cycles
from maintlib.fitting.repairs.fleet import FleetEstimates, estimate_fleet
from maintlib.fitting.repairs.likelihood import RepairFit, RepairLikelihood
from maintlib.fitting.repairs.posterior import RepairPosterior
from maintlib.models.repairable.forecast import Fleet
from maintlib.numerics.optimum import range_below
from maintlib.records.lifetimes import Histories
from maintlib.studies.evidence.doubts import TOLERATED
from maintlib.studies.repairable.checks import check_extrapolation, check_groups, check_last_rows
from maintlib.studies.repairable.decision import OverhaulDecision
from maintlib.studies.repairable.result import RepairableResult, UnitRecord
from maintlib.studies.repairable.wording import REPAIR_NAMES, notes_on_records
from maintlib.studies.rounding import round_advice
from maintlib.studies.schema import Context, Study
from maintlib.studies.tables import FailureKeys
from maintlib.studies.units import units_of

# One for each parameter: the shape, the scale and the age kept.
_FEWEST_MOMENTS = 3
# A kind of repair with no more weight than this gets no row in the sensitivity table.
_NEGLIGIBLE_WEIGHT = 0.01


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
        description=(
            "Whether a repair leaves a unit as old as it was, younger, or new. `auto` weighs them."
        ),
    )
    horizon: Positive | None = Field(
        None,
        description=(
            "The time ahead for each unit's forecast. "
            "By default, about a fifth of the longest record."
        ),
    )

    def solve(self, context: Context) -> RepairableResult:
        histories = self.records.histories(context)
        fleet = self._estimate(histories)
        decision = OverhaulDecision(
            fleet,
            repair=self.repair,
            repair_cost=self.repair_cost,
            overhaul_cost=self.overhaul_cost,
            labels=units_of(self, context.sources),
        )
        decision.check(context)
        check_extrapolation(context, decision)
        check_groups(context, decision)
        check_last_rows(context, decision)

        fit = fleet.fit
        period = decision.period
        horizon = self.horizon or rounded(fleet.oldest / 5, 1)
        return RepairableResult(
            period=period,
            cost_rate=decision.cost_rate,
            run_on_cost_rate=decision.run_on_cost,
            saving=_saving(decision),
            near_best=range_below(decision.extra_cost, decision.pricing.periods, period, TOLERATED),
            failures=fleet.failures,
            oldest=fleet.oldest,
            repair="minimal" if fit.repair == "constant" else fit.repair,
            life=Weibull(fit.shape, fit.scale),
            age_kept=float(fit.age_kept),
            fit_p_value=fleet.fit_p_value,
            candidates=fleet.candidates,
            trend=fleet.trend,
            mcf=fleet.mcf,
            horizon=horizon,
            units=self._unit_records(histories.names, fleet, period, horizon),
            uncertainty=decision.uncertainty(),
            rounded_period=round_advice(period, lambda other: float(decision.extra_cost(other))),
            histories=histories,
            decision=decision,
            notes=tuple(notes_on_records(fleet, histories)),
            study=self,
            sources=(histories.source,),
        )

    def _estimate(self, histories: Histories) -> FleetEstimates:
        """Fit the kind of repair that is named, or under `auto` the one of greatest weight."""
        file = histories.source.name
        cycles = Cycles.of(histories)
        moments = np.count_nonzero(cycles.gaps.failures)
        if moments < _FEWEST_MOMENTS:
            raise InputError(
                f"records: a fit needs {_FEWEST_MOMENTS} or more moments of failure after the "
                f"start; {file} has {moments}"
            )
        posterior = RepairPosterior(RepairLikelihood(cycles))
        heaviest = next(iter(posterior.fits))
        repair = heaviest if self.repair == "auto" else self.repair
        if repair not in posterior.fits:
            raise InputError(
                f"repair: no Weibull shape from 0.05 to 50 fits {file} under "
                f"{REPAIR_NAMES[repair]}. If the rows are regular services, choose the failures "
                "with `where`; or try `repair: auto`"
            )
        return estimate_fleet(posterior, repair)

    def _unit_records(
        self, names: list[str], fleet: FleetEstimates, period: float, horizon: float
    ) -> tuple[UnitRecord, ...]:
        """Forecast each unit from its own age, last repair and level of hazard."""
        cycles = fleet.cycles
        units = Fleet(
            shape=fleet.fit.shape,
            age_kept=fleet.fit.age_kept,
            scales=fleet.scales_at(fleet.levels),
            ages=cycles.end[cycles.current],
            last_repairs=cycles.last_repair[cycles.current],
        )
        forecast = units.forecast(period, horizon)
        # The process counts repairs, and one repair may answer several failures.
        failures = fleet.fit.at_once * forecast.failures
        without_overhaul = fleet.fit.at_once * forecast.failures_without_overhaul
        spending = self.repair_cost * failures + self.overhaul_cost * forecast.overhauls
        counts = fleet.unit_counts
        return tuple(
            UnitRecord(
                name=name,
                age=float(units.ages[n]),
                failures=int(counts.failures[n]),
                fleet_mean=float(counts.fleet_mean[n]),
                unusual=bool(counts.unusual[n]),
                overhaul_in=float(forecast.overhaul_in[n]),
                expected_failures=float(failures[n]),
                expected_spending=float(spending[n]),
                failures_without_overhaul=float(without_overhaul[n]),
            )
            for n, name in enumerate(names)
        )

    def variations(self, result: RepairableResult) -> Iterator[tuple[str, RepairFit]]:
        fit = result.decision.fleet.fit
        # `at_once` is also the multiple of `repair_cost` that one repair costs.
        yield "A repair cost half as much", replace(fit, at_once=fit.at_once / 2)
        yield "A repair cost twice as much", replace(fit, at_once=fit.at_once * 2)
        yield "Every failure came 20 % sooner", replace(fit, scale=0.8 * fit.scale)
        yield "Every failure came 20 % later", replace(fit, scale=1.2 * fit.scale)
        for rival in result.candidates:
            if rival is not fit and rival.weight > _NEGLIGIBLE_WEIGHT:
                yield f"The true model were {REPAIR_NAMES[rival.repair]}", rival

    def judge(self, result: RepairableResult, inputs: RepairFit) -> dict[str, float]:
        return {
            "period": result.decision.best_period(inputs),
            "regret": result.decision.regret_under(inputs),
        }


def _saving(decision: OverhaulDecision) -> float | None:
    """Return the share saved against running on at the oldest age.

    An overhaul beyond the records may cost more than that, and yet pay at its own age. Then the
    comparison means nothing.
    """
    saving = 1 - decision.cost_rate / decision.run_on_cost
    if saving < 0 and decision.period > decision.fleet.oldest:
        return None
    return saving
