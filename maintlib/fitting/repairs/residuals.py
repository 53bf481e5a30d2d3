"""How far the records scatter about a fit, and whether they contradict it.

A gap ends in d failures where the fit expects e, its cumulative hazard. If the model is right, the
residual d − e has the mean 0, and its square has the mean of e. Real failures come in bursts, and
real units differ, so the scatter is often greater. A *dispersion* is the variance that the records
show as a multiple of the model's: a sandwich estimate. None is taken below 1, so a dispersion may
widen an interval, and never narrows one.

The symbols are those of `likelihood.py`.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from maintlib.distributions import Array
from maintlib.fitting.repairs.likelihood import Peak, RepairLikelihood

# The chi-square approximation needs about this many independent failures in each band of age.
_FAILURES_PER_BAND = 6
_MOST_BANDS = 10
_FEWEST_BANDS = 3
# Stands for an expected count of 0 in a division or a logarithm.
_TINY_COUNT = 1e-300


class Dispersions(NamedTuple):
    """How many times the model's variance the records show, in each of three figures."""

    within_units: float  # in a unit's count of failures, given the unit's own rate
    total: float  # in the fleet's count
    shape: float


def estimate_dispersions(likelihood: RepairLikelihood, peak: Peak) -> Dispersions:
    """Return the dispersions about a fit.

    The model gives the fleet's count the variance N, and the score of log β the variance
    1 / shape_error².
    """
    expected = likelihood.expected_failures(peak)
    residuals = likelihood.gaps.failures - expected
    scores = _shape_scores(likelihood, peak, expected)

    within_units = _dispersion_within_units(likelihood, expected)
    total = _variance_of_sum(likelihood, residuals) / likelihood.failures
    shape = _variance_of_sum(likelihood, scores) * peak.shape_error**2
    return Dispersions(max(within_units, 1.0), max(total, 1.0), max(shape, 1.0))


def _dispersion_within_units(likelihood: RepairLikelihood, expected: Array) -> float:
    """Return Σ (d − z e)² over its degrees of freedom, where z is the unit's own Σ d / Σ e."""
    failures = likelihood.gaps.failures
    unit_failures = np.bincount(likelihood.unit, failures)
    unit_expected = np.bincount(likelihood.unit, expected)
    own_level = unit_failures / np.maximum(unit_expected, _TINY_COUNT)
    residuals = failures - own_level[likelihood.unit] * expected
    # A unit's own rate uses up one of its repairs.
    used = likelihood.at_once * np.count_nonzero(own_level)
    degrees_of_freedom = max(likelihood.failures - used, 1)
    return float(np.sum(residuals**2)) / degrees_of_freedom


def _shape_scores(likelihood: RepairLikelihood, peak: Peak, expected: Array) -> Array:
    """Return each gap's derivative of log L by log β, less the part that fitting λ takes up.

    With m the mean of log b over the failures, that is

        e + β [(d − e) (log b − m) − λ a^β log(b / a)]
    """
    failures = likelihood.gaps.failures
    at_start, at_end = likelihood.virtual_ages(peak.age_kept)
    log_ends = np.log(at_end)
    mean_log_end = failures @ log_ends / likelihood.failures
    from_residual = (log_ends - mean_log_end) * (failures - expected)

    rate = likelihood.failures * math.exp(-peak.log_exposure.value)
    hazard_at_start = rate * at_start**peak.shape
    # Where a is 0 this term vanishes, whatever stands for it in the logarithm.
    log_growth = np.log(at_end / np.where(at_start > 0, at_start, 1))
    from_start = hazard_at_start * log_growth
    return peak.shape * (from_residual - from_start) + expected


def _variance_of_sum(likelihood: RepairLikelihood, values: Array) -> float:
    """Estimate the variance of the sum of a value for each gap, whose mean is 0.

    It is the larger of two estimates. One takes the gaps as independent, and one only the units.
    """
    between_gaps = values @ values
    units = likelihood.unit_count
    unit_sums = np.bincount(likelihood.unit, values)
    between_units = np.sum(unit_sums**2) * units / max(units - 1, 1)
    return max(float(between_gaps), float(between_units))


def fit_p_value(likelihood: RepairLikelihood, peak: Peak, dispersion: float) -> float | None:
    """Return the p-value of the test of fit, or None if the failures are too few.

    The ages are cut into bands with about as many failures each. If a band has O failures where the
    fit expects E, the deviance 2 Σ (O log(O / E) − O + E) / dispersion is about chi-square.
    """
    gaps = likelihood.gaps
    ages = np.repeat(gaps.end, gaps.failures.astype(int))
    bands = int(likelihood.failures / dispersion / _FAILURES_PER_BAND)
    edges = _band_ends(ages, min(bands, _MOST_BANDS))
    if len(edges) < _FEWEST_BANDS:
        return None

    observed_so_far = [np.sum(ages <= edge) for edge in edges]
    expected_so_far = [likelihood.expected_failures(peak, edge).sum() for edge in edges]
    observed = np.diff(observed_so_far, prepend=0)
    expected = np.diff(expected_so_far, prepend=0).clip(_TINY_COUNT)
    deviance = 2 * special.kl_div(observed, expected).sum() / dispersion

    # Under minimal repair the shape is fitted to these very ages, and otherwise mostly to the gaps.
    fitted_parameters = 2 if peak.age_kept == 1 and peak.has_fitted_shape else 1
    return float(special.chdtrc(len(edges) - fitted_parameters, deviance))


def _band_ends(ages: Array, bands: int) -> Array:
    """Return the upper end of each band. Ties among the ages may leave fewer than `bands`."""
    shares = np.arange(1, bands) / max(bands, 1)
    ends = np.unique(np.quantile(ages, shares))
    return np.append(ends[ends < ages.max()], math.inf)
