"""Do the failures come at the ages that the fit predicts?

The ages are cut into bands with equal numbers of failures. In each, O failures were seen, and
the fit expects E: the cumulative hazard of the units while they were watched there. The deviance

    D = 2 Σ (O log(O / E) - (O - E))

is referred to chi-square, with two degrees of freedom fewer than there are bands. The corrected
life multiplies the hazard rate in each band by O / E, so it can take a shape that no family has.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from maintlib.distributions import Array, Distribution
from maintlib.distributions.piecewise import PiecewiseExponential
from maintlib.fitting.lives.diagnostics.residuals import SIGNIFICANT, Residuals
from maintlib.fitting.lives.fit import LifeFit

_FAILURES_IN_BAND = 8  # at least, for chi-square to hold
_FEWEST_BANDS = 3  # two degrees of freedom went into the fit
_MOST_BANDS = 20
_HALF_FAILURE = 0.5  # is added to O and to E, so that an empty band has a finite ratio
_MOST_PIECES = 50  # of one interval
_PIECES_IN_ALL = 20_000


class GoodnessOfFit(NamedTuple):
    p_value: float
    corrected_life: Distribution


class _Watches(NamedTuple):
    """Lives, with the start and the end of each on the scale of the cumulative hazard."""

    entries: Array
    exits: Array
    failed: NDArray[np.bool_]
    counts: Array


def goodness_of_fit(residuals: Residuals) -> GoodnessOfFit:
    """Test a fit. One with too few failures to test has the p-value 1."""
    fit = residuals.fit
    # More failures earn more bands, but slowly: the test loses power with each.
    bands = max(10, round(2 * fit.failures**0.3))
    bands = min(bands, fit.failures // _FAILURES_IN_BAND, _MOST_BANDS)
    if bands < _FEWEST_BANDS:
        return GoodnessOfFit(1.0, fit.life)
    watches = _watches(residuals)
    edges = _band_edges(watches, bands)
    seen = _failures_seen(watches, edges)
    expected = _failures_expected(watches, edges)
    ratios = (seen + _HALF_FAILURE) / (expected + _HALF_FAILURE)
    deviance = 2 * np.sum((seen + _HALF_FAILURE) * np.log(ratios) - (seen - expected))
    degrees_of_freedom = max(len(ratios) - 2, 1)
    p_value = float(chdtrc(degrees_of_freedom, deviance))
    return GoodnessOfFit(p_value, _correct(residuals, edges, ratios))


def corrected_life(fit: LifeFit) -> Distribution | None:
    """If a fit fails the test, return its life with the hazard rate put right."""
    test = goodness_of_fit(Residuals(fit))
    return test.corrected_life if test.p_value < SIGNIFICANT else None


def _watches(residuals: Residuals) -> _Watches:
    records = residuals.fit.records
    if not records.has_intervals:
        return _Watches(
            residuals.entry_hazards, residuals.exit_hazards, records.failed, records.count
        )
    # A row of many units is shared evenly over the probability within its interval.
    records = records.grouped
    life = residuals.fit.life
    at_start = life.survival(records.lower)
    at_end = np.where(records.failed, life.survival(records.upper), at_start)
    pieces = int(np.clip(_PIECES_IN_ALL // len(at_start), 1, _MOST_PIECES))
    fractions = (np.arange(pieces) + 0.5) / pieces
    survivals = at_start[:, None] + (at_end - at_start)[:, None] * fractions
    return _Watches(
        entries=np.repeat(residuals.hazard_at(records.entry), pieces),
        exits=-np.log(survivals.ravel() + 1e-300),
        failed=np.repeat(records.failed, pieces),
        counts=np.repeat(records.count / pieces, pieces),
    )


def _band_edges(watches: _Watches, bands: int) -> Array:
    shares = np.arange(1, bands) / bands
    failures = watches.exits[watches.failed]
    weights = watches.counts[watches.failed]
    cuts = np.quantile(failures, shares, weights=weights, method="inverted_cdf")
    last = watches.exits.max()
    return np.unique([0, *cuts[cuts < last], last])


def _failures_seen(watches: _Watches, edges: Array) -> Array:
    band = np.searchsorted(edges[1:-1], watches.exits)
    return np.bincount(band, watches.counts * watches.failed, len(edges) - 1).astype(float)


def _failures_expected(watches: _Watches, edges: Array) -> Array:
    def expected_before(edge: float) -> float:
        hazards = np.minimum(watches.exits, edge) - np.minimum(watches.entries, edge)
        return float(watches.counts @ hazards)

    return np.diff([expected_before(edge) for edge in edges])


def _correct(residuals: Residuals, edges: Array, ratios: Array) -> Distribution:
    """Multiply the hazard rate in each band by its ratio. The last ratio holds from there on."""
    hazards = residuals.tabulated.cumulative_hazards
    knots = np.union1d(hazards, edges[edges < hazards[-1]])
    band = np.searchsorted(edges, knots[:-1], side="right").clip(max=len(ratios)) - 1
    corrected = np.append(0, np.cumsum(ratios[band] * np.diff(knots)))
    return PiecewiseExponential(residuals.age_at(knots), corrected)
