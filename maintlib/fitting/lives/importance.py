"""A posterior's evidence, and a weighted sample of it, by adaptive importance sampling.

The evidence is the likelihood averaged over the prior: Z = ∫ p(x) dx, with p = prior × likelihood.
If n points are drawn from each of the proposal densities q₁, q₂, …, then

    Z ≈ Σ p(x) / (n Σⱼ qⱼ(x)),

with the outer sum over all points. Each point's share w of this sum is its weight in the
posterior, and the sample is as good as 1 / Σ w² independent draws (its effective size).

1. Newton's method climbs to the posterior's peaks.
2. The first proposals are Student's t about the highest peaks, with the covariances found there.
3. While the effective size is too small, a proposal is added where the others fell shortest.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maintlib.distributions import Array, Distribution, Indices
from maintlib.fitting.lives.posterior import LOG_SCALE, Posterior
from maintlib.fitting.lives.sampling import matrix_root, metropolis, systematic_sample
from maintlib.numerics.newton import maximise

_DEGREES_OF_FREEDOM = 4  # few, so that a proposal's tails are heavier than the posterior's
_POINTS_PER_COORDINATE = 100  # in each proposal's sample
_EFFECTIVE_SIZE = 200  # which leaves an error of about 7 % in the evidence
_MOST_ROUNDS = 6
_MOST_PEAKS = 3
_SAME_PEAK = 0.02  # a gap in log-density within which two climbs have reached one peak
_NEGLIGIBLE = 8.0  # a gap in log-density or in log evidence: a factor of 3,000
_METROPOLIS_STEPS = 8


@dataclass(frozen=True, eq=False)
class PosteriorSample:
    """A posterior's log evidence, its highest peak, and points with weights that add up to 1."""

    posterior: Posterior
    log_evidence: float
    peak: Array
    points: Array
    weights: Array

    @property
    def kind(self) -> str:
        return self.posterior.kind

    @property
    def life(self) -> Distribution:
        """The most probable life."""
        return self.posterior.life(self.peak)

    def draw(self, count: int, generator: np.random.Generator) -> Array:
        """Pick points by weight, and move them by Metropolis steps so that few are alike."""
        picked = self.points[systematic_sample(self.weights, count, generator)]
        # Without the small addition, one point with all the weight would give no covariance.
        covariance = np.cov(self.points.T, aweights=self.weights + 1e-9)
        step_matrix = matrix_root(covariance) * 1.5 / len(covariance)
        return metropolis(self.posterior, picked, step_matrix, _METROPOLIS_STEPS, generator)


class _Proposal(NamedTuple):
    """Student's t in several dimensions: `centre` + `root` z √(ν / χ²), with z standard normal."""

    centre: Array
    root: Array

    def draw(self, count: int, generator: np.random.Generator) -> Array:
        chi_square = generator.chisquare(_DEGREES_OF_FREEDOM, (count, 1))
        normals = generator.standard_normal((count, len(self.centre)))
        return self.centre + normals @ self.root.T * np.sqrt(_DEGREES_OF_FREEDOM / chi_square)

    def log_density(self, points: Array) -> Array:
        """Return log q, in d dimensions and at a distance r from the centre in units of `root`.

        q = Γ((ν + d) / 2) / (Γ(ν / 2) (ν π)^(d/2) |det root|) × (1 + r² / ν)^(−(ν + d) / 2)
        """
        nu = _DEGREES_OF_FREEDOM
        dimensions = len(self.centre)
        power = (nu + dimensions) / 2
        standardised = np.linalg.solve(self.root, (points - self.centre).T)
        squared_distances = (standardised**2).sum(axis=0)
        log_gamma_ratio = math.lgamma(power) - math.lgamma(nu / 2)
        constant = log_gamma_ratio - dimensions / 2 * math.log(nu * math.pi)
        log_determinant = np.linalg.slogdet(self.root).logabsdet
        return constant - log_determinant - power * np.log1p(squared_distances / nu)


class _WeightedPoints(NamedTuple):
    points: Array
    weights: Array
    log_evidence: float


def sample_posterior(posterior: Posterior, rival: float = -math.inf) -> PosteriorSample:
    """Climb to a posterior's peaks, and sample about them. The seed is fixed.

    A candidate whose log evidence is far below `rival` gets only one round.
    """
    generator = np.random.default_rng(0)
    climbs = maximise(posterior, posterior.starts(generator), steps=40, batched=True)
    order = np.argsort(-climbs.values)
    peaks = _distinct_peaks(climbs.values, order)
    if not peaks.size:  # the records are impossible at every start
        weights = np.ones(len(order)) / len(order)
        return PosteriorSample(posterior, -math.inf, climbs.points[0], climbs.points, weights)

    # A posterior is no wider than its prior, however flat it is at a peak.
    widest = 2 * posterior.weak_prior.widths.max()
    proposals = [
        _Proposal(climbs.points[n], matrix_root(climbs.covariances[n], widest)) for n in peaks
    ]
    sample = _sample_adaptively(posterior, proposals, rival, generator)
    log_evidence = float(sample.log_evidence + _log_prior_mass(posterior))
    highest = climbs.points[order[0]]
    return PosteriorSample(posterior, log_evidence, highest, sample.points, sample.weights)


def _distinct_peaks(values: Array, order: Indices) -> Indices:
    """Return one climb for each of the highest peaks. `order` lists the climbs, highest first.

    Of the climbs that reach one peak, the first stands for it. Which of them ends highest is
    decided by the processor's rounding, and their covariances differ enough to change some draws.
    """
    heights = values[order]
    matters = heights > heights[0] - _NEGLIGIBLE
    drops = np.diff(heights[matters], prepend=np.inf)
    new_peaks = np.flatnonzero(drops < -_SAME_PEAK)
    first_climbs = np.minimum.reduceat(order[matters], new_peaks)
    return first_climbs[:_MOST_PEAKS]


def _sample_adaptively(
    posterior: Posterior, first: list[_Proposal], rival: float, generator: np.random.Generator
) -> _WeightedPoints:
    dimensions = len(first[0].centre)
    size = _POINTS_PER_COORDINATE * dimensions
    points = np.zeros((0, dimensions))
    log_targets = np.zeros(0)
    proposals: list[_Proposal] = []
    added = first
    for _ in range(_MOST_ROUNDS):
        for proposal in added:
            drawn = proposal.draw(size, generator)
            points = np.vstack([points, drawn])
            log_targets = np.append(log_targets, posterior(drawn))
        proposals += added

        # Each point counts as drawn from the mixture of all proposals so far.
        log_proposed = np.logaddexp.reduce([one.log_density(points) for one in proposals])
        log_ratios = log_targets - log_proposed
        log_evidence = np.logaddexp.reduce(log_ratios) - math.log(size)
        weights = np.exp(log_ratios - log_evidence) / size

        is_accurate = weights @ weights < 1 / _EFFECTIVE_SIZE
        if is_accurate or log_evidence < rival - _NEGLIGIBLE:
            break
        added = [_next_proposal(points, weights)]
    return _WeightedPoints(points, weights, log_evidence)


def _next_proposal(points: Array, weights: Array) -> _Proposal:
    """Return a proposal halfway between the mean and the heaviest point, where the others fail."""
    centre = points[weights.argmax()] / 2 + weights @ points / 2
    # The root of the weights lets more than the few heaviest points shape the covariance.
    covariance = np.cov(points.T, aweights=np.sqrt(weights))
    return _Proposal(centre, matrix_root(0.6 * covariance))


def _log_prior_mass(posterior: Posterior) -> float:
    """Return the logarithm of the share of the prior that the coordinates cover.

    Beforehand a location could be any age up to the scale, but only those below every failure are
    sampled. The others have no likelihood.
    """
    if posterior.kind != "weibull3":
        return 0.0
    log_first_failure = math.log(posterior.records.upper.min())
    return min(log_first_failure - posterior.weak_prior.centres[LOG_SCALE], 0)
