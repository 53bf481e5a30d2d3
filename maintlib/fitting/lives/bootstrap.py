"""Draws of the parameters of a maximum likelihood fit, to carry its sampling error.

The random-weight bootstrap gives each unit an exponential weight w with mean 1, and maximises
Σ w ℓ(unit) again. A row of n units takes the sum of n such weights, which is gamma distributed.
Unlike redrawing the rows, this never leaves a sample without failures.

With few failures these fits scatter too little and overstate wear-out. So they are then moved by
Metropolis steps, until they are spread as the likelihood itself, flat in its coordinates. Such
draws give intervals that are exact for a complete Weibull or lognormal sample.
"""

import numpy as np

from maintlib.distributions import Array, Indices
from maintlib.fitting.lives.likelihood import Likelihood, Peak
from maintlib.fitting.lives.sampling import matrix_root, metropolis
from maintlib.numerics.newton import maximise

_BATCH_TERMS = 10_000  # bootstrap samples times rows, in one batch of fits
_SMALLEST_BATCH = 100
_METROPOLIS_STEPS = 40


def normal_draws(
    likelihood: Likelihood, peak: Peak, count: int, generator: np.random.Generator
) -> Array:
    """Return points from the normal approximation about the peak."""
    return generator.multivariate_normal(peak.point, peak.covariance, count, method="cholesky")


def random_weight_draws(
    likelihood: Likelihood, peak: Peak, count: int, generator: np.random.Generator
) -> Array:
    """Return the maximum of the likelihood under each of `count` sets of random weights."""
    units = likelihood.records.count
    batch = max(_SMALLEST_BATCH, _BATCH_TERMS // len(units))
    points = []
    for done in range(0, count, batch):
        samples = min(batch, count - done)
        weights = generator.standard_gamma(units, (samples, len(units)))
        points.append(_weighted_maxima(likelihood, peak, weights))
    return np.concatenate(points)


def corrected_draws(
    likelihood: Likelihood, peak: Peak, count: int, generator: np.random.Generator
) -> Array:
    """Return the points of `random_weight_draws`, moved until they are spread as the likelihood."""
    points = random_weight_draws(likelihood, peak, count, generator)
    step_matrix = matrix_root(peak.covariance, widest=1)
    return metropolis(likelihood, points, step_matrix, _METROPOLIS_STEPS, generator)


def _weighted_maxima(likelihood: Likelihood, peak: Peak, weights: Array) -> Array:
    """Climb from the peak to the maximum under each row of weights.

    A fit that runs off along a ridge stops where the life no longer changes, and stands for that
    limit.
    """

    def weighted_likelihood(points: Array, samples: Indices) -> Array:
        return (likelihood.terms(points) * weights[samples]).sum(axis=1)

    starts = np.tile(peak.point, (len(weights), 1))
    return maximise(weighted_likelihood, starts, covariance=peak.covariance, steps=60).points
