"""Everything that is estimated for one fleet, once a kind of repair has been chosen."""

from dataclasses import dataclass, replace

import numpy as np

from maintlib.distributions import Array
from maintlib.fitting.repairs.cycles import Cycles, Integers
from maintlib.fitting.repairs.likelihood import RepairFit
from maintlib.fitting.repairs.mcf import MeanCumulativeFunction, estimate_mcf
from maintlib.fitting.repairs.posterior import RepairPosterior
from maintlib.fitting.repairs.residuals import fit_p_value
from maintlib.fitting.repairs.trend import Trend, detect_trend
from maintlib.fitting.repairs.units import (
    UnitCounts,
    compare_units,
    estimate_levels,
    find_silent_units,
)

# With about one failure to a unit, the correction for stopping would take the shape to 0.
_LEAST_SHAPE_KEPT = 0.2


@dataclass(frozen=True, kw_only=True)
class FleetEstimates:
    """The chosen `fit` with its test, and what the records show with no model."""

    cycles: Cycles
    posterior: RepairPosterior
    fit: RepairFit
    fit_p_value: float | None
    mcf: MeanCumulativeFunction
    trend: Trend
    unit_counts: UnitCounts
    levels: Array  # each unit's hazard, as a multiple of the fleet's
    silent_units: Integers

    @property
    def failures(self) -> int:
        """The number of failures in the records."""
        return len(self.cycles.age)

    @property
    def oldest(self) -> float:
        """The greatest age in the records."""
        return self.posterior.likelihood.oldest

    @property
    def candidates(self) -> tuple[RepairFit, ...]:
        """The fit of each kind of repair, heaviest first."""
        return tuple(self.posterior.fits.values())

    def scales_at(self, levels: Array) -> Array:
        """Return η z^(−1/β): the Weibull scale of a unit whose hazard is z times the fleet's."""
        return self.fit.scale * levels ** (-1 / self.fit.shape)

    def fit_if_units_ran_on(self) -> RepairFit | None:
        """Return the fit corrected for records that stop at a failure, or None if it needs none.

        If such a unit in fact ran on, its record overstates the shape by about one part in its
        count of failures. So with m such records among N failures, the shape is multiplied by
        1 − m / N. The scale is moved to keep the cumulative hazard at the oldest age. Under
        renewal, the place where a record stops says nothing of ageing.
        """
        fit = self.fit
        stopped = np.count_nonzero(self.cycles.ends_at_failure)
        if stopped == 0 or fit.age_kept == 0:
            return None
        factor = max(1 - stopped / self.failures, _LEAST_SHAPE_KEPT)
        scale = self.oldest * (fit.scale / self.oldest) ** (1 / factor)
        return replace(fit, shape=fit.shape * factor, scale=scale)


def estimate_fleet(posterior: RepairPosterior, repair: str) -> FleetEstimates:
    """Make every estimate under one of the kinds of repair in `posterior.fits`."""
    likelihood = posterior.likelihood
    cycles = likelihood.cycles
    peak = posterior.peaks[repair]
    dispersions = posterior.dispersions(repair)
    levels = estimate_levels(likelihood, peak, dispersions.within_units)
    return FleetEstimates(
        cycles=cycles,
        posterior=posterior,
        fit=posterior.fits[repair],
        fit_p_value=fit_p_value(likelihood, peak, dispersions.shape),
        mcf=estimate_mcf(cycles, posterior.poisson_dispersion),
        trend=detect_trend(cycles),
        unit_counts=compare_units(cycles, posterior.poisson_dispersion),
        levels=levels,
        silent_units=find_silent_units(likelihood, peak, levels),
    )
