"""Which kind of repair the records support, and what they leave open about its parameters.

Four models have equal prior odds: a constant rate, minimal repair, imperfect repair and renewal.
The prior is standard normal for log β, and uniform for the position u of `age_kept` (see
`profile.py`). The log-likelihood is divided by the dispersion φ of the shape (see `residuals.py`),
so that failures in bursts count for less.

For one `age_kept`, with σ the standard error of log β, Laplace's approximation gives

    log(marginal likelihood) = log L / φ + log(σ √φ) − (log β)² / 2

up to a term that all models share. A constant rate has the first term only. For imperfect repair
the marginal likelihood is integrated over u. A model's weight is its share of the four.

A draw takes a model and an `age_kept` by their weights, then a shape, and then a level of the
hazard. The last two are gamma variables about their estimates, with variances widened by the
dispersions. The draws follow an evenly spread sequence, so they need no seed.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from maintlib.distributions import Array
from maintlib.fitting.repairs.likelihood import Peak, RepairFit, RepairLikelihood, clip_shape
from maintlib.fitting.repairs.profile import Profile
from maintlib.fitting.repairs.residuals import Dispersions, estimate_dispersions

# This many draws differ only in their scale, and so share one solution for the mean failures.
_DRAWS_PER_GROUP = 4
# The multiples of an irrational number spread evenly modulo 1. These are (√5 − 1) / 2 and √2 − 1.
_SHAPE_STRIDE = 0.6180339887
_LEVEL_STRIDE = 0.4142135624
# Keeps the logarithm of an extreme draw finite.
_LEAST_FACTOR = 1e-30


class _Candidate(NamedTuple):
    """A kind of repair at one `age_kept`, with the logarithm of its part of the evidence."""

    peak: Peak
    log_evidence: float


class RepairPosterior:
    """The fits of every kind of repair to one fleet, their weights, and draws from them."""

    def __init__(self, likelihood: RepairLikelihood) -> None:
        self.likelihood = likelihood
        self._profile = Profile(likelihood)
        self.peaks = self._profile.peaks
        self._dispersions: dict[str, Dispersions] = {}

    def dispersions(self, repair: str) -> Dispersions:
        """Return the dispersions about the fit of one kind of repair."""
        if repair not in self._dispersions:
            self._dispersions[repair] = estimate_dispersions(self.likelihood, self.peaks[repair])
        return self._dispersions[repair]

    @property
    def poisson_dispersion(self) -> float:
        """The dispersion of a unit's count about a Poisson process, whatever the repair."""
        repair = "minimal" if self.peaks["minimal"].exists else "constant"
        return self.dispersions(repair).within_units

    @cached_property
    def fits(self) -> dict[str, RepairFit]:
        """The fit of each kind of repair whose likelihood has a maximum, heaviest first."""
        peaks, weights = self._weigh("auto")
        fits = []
        for repair, best in self.peaks.items():
            if best.exists:
                is_of_kind = [peak.repair == repair for peak in peaks]
                fit = self.likelihood.to_fit(best, best.shape)
                fits.append(replace(fit, weight=float(weights[is_of_kind].sum())))
        fits.sort(key=lambda fit: -fit.weight)
        return {fit.repair: fit for fit in fits}

    def draw(self, repair: str, groups: int) -> list[list[RepairFit]]:
        """Return groups of draws under one kind of repair, or under all of them for "auto"."""
        peaks, weights = self._weigh(repair)
        probabilities = (np.arange(groups) + 0.5) / groups
        chosen = np.searchsorted(weights.cumsum(), probabilities)
        return [self._draw_group(peaks[index], n) for n, index in enumerate(chosen)]

    def _draw_group(self, peak: Peak, n: int) -> list[RepairFit]:
        """Return the nth group: one shape, with a level from each quarter of its distribution."""
        dispersions = self.dispersions(peak.repair)
        shape = peak.shape
        if peak.has_fitted_shape:
            variance = dispersions.shape * peak.shape_error**2
            probability = (0.5 + n * _SHAPE_STRIDE) % 1
            shape *= _gamma_factor(1 / variance, probability)
        shape = clip_shape(shape)

        independent_failures = self.likelihood.failures / dispersions.total
        offset = (0.5 + n * _LEVEL_STRIDE) % 1
        group = []
        for part in range(_DRAWS_PER_GROUP):
            probability = (part + offset) / _DRAWS_PER_GROUP
            level = _gamma_factor(independent_failures, probability)
            group.append(self.likelihood.to_fit(peak, shape, level))
        return group

    def _weigh(self, repair: str) -> tuple[list[Peak], Array]:
        """Return the peaks of one kind of repair, or of "auto", and their posterior weights."""
        if repair == "auto":
            chosen = [
                one
                for one in self._candidates
                if _is_plausible(one.peak) and _is_plausible(self.peaks[one.peak.repair])
            ]
        else:
            chosen = [one for one in self._candidates if one.peak.repair == repair]
        weights = special.softmax([one.log_evidence for one in chosen])
        return [one.peak for one in chosen], weights

    @cached_property
    def _candidates(self) -> list[_Candidate]:
        """One candidate for each kind of repair, but for imperfect repair one for each position."""
        dispersion = self._common_dispersion()

        def candidate(peak: Peak, prior: float = 1.0) -> _Candidate:
            return _Candidate(peak, np.log(prior) + _log_marginal_likelihood(peak, dispersion))

        peaks, priors = self._profile.quadrature(dispersion)
        return [
            candidate(self.peaks["constant"]),
            candidate(self.peaks["minimal"]),
            *map(candidate, peaks, priors),
            candidate(self.peaks["renew"]),
        ]

    def _common_dispersion(self) -> float:
        """Return the φ that serves all models: that of the likeliest one with a fitted shape."""
        peaks = [one for one in self.peaks.values() if _is_plausible(one) and one.has_fitted_shape]
        if not peaks:
            return 1.0
        likeliest = max(peaks, key=lambda peak: peak.log_likelihood)
        return self.dispersions(likeliest.repair).shape


def _is_plausible(peak: Peak) -> bool:
    """Tell whether a fit may have weight.

    With a falling hazard a younger unit is a worse one, so a repair that lowers the age does harm.
    Such a fit describes bursts of failures, and could hide a real trend.
    """
    return peak.exists and (peak.shape > 1 or not peak.lowers_age)


def _log_marginal_likelihood(peak: Peak, dispersion: float) -> float:
    """Return log L / φ + log(σ √φ) − (log β)² / 2."""
    height = peak.log_likelihood / dispersion
    if not peak.has_fitted_shape:
        return height
    log_width = math.log(peak.shape_error * math.sqrt(dispersion))
    log_prior = -(math.log(peak.shape) ** 2) / 2
    return height + (log_width + log_prior)


def _gamma_factor(size: float, probability: float) -> float:
    """Return a quantile of the gamma distribution with the mean 1 and the variance 1 / size."""
    quantile = float(special.gammaincinv(size, probability)) / size
    return max(quantile, _LEAST_FACTOR)
