"""Monte Carlo steps that the bootstrap and the posterior share."""

import math
from collections.abc import Callable

import numpy as np

from maintlib.distributions import Array, Indices

_WALKERS = 500  # the most points that move at once, which bounds the memory
_STEP_LENGTHS = (1.7, 0.8)  # long steps that travel alternate with short ones that seldom fail
_LEAST_VARIANCE = 1e-24  # keeps a root invertible
_UNCORRELATED = 1e-8  # a squared correlation so small that rounding could turn the axes


def metropolis(
    log_density: Callable[[Array], Array],
    points: Array,
    step_matrix: Array,
    steps: int,
    generator: np.random.Generator,
) -> Array:
    """Move each of the points by its own random walk of Metropolis steps, in place.

    From x, a step proposes y = x + `step_matrix` z, with z standard normal. It is accepted with
    the probability min(1, p(y) / p(x)): that is, if log p(y) > log p(x) − E, with E exponential.
    The points then tend to be spread as the density p.
    """
    batches = math.ceil(len(points) / _WALKERS)
    for batch in np.array_split(points, batches):
        values = np.nan_to_num(log_density(batch), nan=-np.inf, neginf=-1e300)
        for step in range(steps):
            normals = generator.standard_normal(batch.shape)
            proposed = batch + normals @ step_matrix.T * _STEP_LENGTHS[step % 2]
            proposed_values = log_density(proposed)
            threshold = values - generator.standard_exponential(len(batch))
            accepted = np.isfinite(proposed_values) & (proposed_values > threshold)
            batch[accepted] = proposed[accepted]
            values[accepted] = proposed_values[accepted]
    return points


def systematic_sample(weights: Array, count: int, generator: np.random.Generator) -> Indices:
    """Return `count` indices, each as nearly in proportion to its weight as whole numbers allow."""
    places = (np.arange(count) + generator.random()) / count * weights.sum()
    indices = np.searchsorted(weights.cumsum(), places)
    return indices.clip(max=len(weights) - 1)


def matrix_root(covariance: Array, widest: float = math.inf) -> Array:
    """Return R with R Rᵀ = `covariance`, but no standard deviation along an axis above `widest`.

    The sign of an axis follows the processor's rounding, and so would every draw along it. The
    symmetric root has no such freedom. Two correlated parameters get their axes by a formula, and
    keep them so that stored intervals repeat.
    """
    variances, axes = np.linalg.eigh(covariance)
    deviations = np.sqrt(variances.clip(_LEAST_VARIANCE, widest**2))
    root = axes * deviations
    if len(root) == 2 and covariance[0, 1] ** 2 > _UNCORRELATED * variances.prod():
        return root
    return root @ axes.T
