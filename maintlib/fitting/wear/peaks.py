"""The peak of a posterior density, and its width there, by Newton's method.

The density takes many points at once. So each step makes only two calls: one for all the
differences, and one for all the trial lengths of the step.

The differences are taken along axes that each step rescales to one standard deviation. That keeps
them accurate, though one parameter may be known a thousand times better than another. A flat or
hollow direction does not stop the climb: an inexact peak only makes a poorer proposal for the
importance sampling that follows.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from maintlib.distributions import Array

LogDensity: TypeAlias = Callable[[Array], Array]  # a value for each row of parameters

_MOST_STEPS = 60
_FIRST_AXIS = 0.1  # the length of each axis before anything is known of the curvature
_DIFFERENCE = 0.02  # h, in lengths of an axis
_STEP_LENGTHS = np.geomspace(2, 1 / 512, 11)  # to try, as multiples of Newton's step
_LEAST_CURVATURE = 0.05  # so that in one step an axis grows by a factor of 4.5 at most

# The climb ends when a step gains less than this, and no axis is still far too short.
_LEAST_GAIN = 0.01
_SETTLED_CURVATURE = 0.1


class Peak(NamedTuple):
    """A normal approximation: a draw is `point + axes @ z`, for standard normal z."""

    point: Array
    axes: Array  # a row for each parameter, and a column for each free one


class _Derivatives(NamedTuple):
    """The log-density at a point, and its derivatives along the axes."""

    value: float
    gradient: Array
    curvature: Array  # minus the second derivatives


def find_peak(log_density: LogDensity, start: Array, free: Sequence[int]) -> Peak:
    """Climb from `start`, changing only the `free` parameters."""
    point = start
    axes = _FIRST_AXIS * np.eye(len(start))[:, free]
    for _ in range(_MOST_STEPS):
        here = _differentiate(log_density, point, axes)

        # Rescale the axes by curvature^(-1/2). Along the new ones Newton's step is the gradient.
        # Near the peak the eigenvalues are all about 1, and rounding decides the eigenvectors.
        # Rotating back cancels that, so that every processor finds the same axes.
        eigenvalues, rotation = np.linalg.eigh(here.curvature)
        curvatures = np.maximum(np.abs(eigenvalues), _LEAST_CURVATURE)
        scaling = rotation / np.sqrt(curvatures) @ rotation.T
        axes = axes @ scaling
        newton_step = axes @ (here.gradient @ scaling)

        trials = point + _STEP_LENGTHS[:, None] * newton_step
        gains = log_density(trials) - here.value
        if gains.max() > 0:
            point = trials[gains.argmax()]
        if gains.max() < _LEAST_GAIN and eigenvalues.min() > _SETTLED_CURVATURE:
            break
    return Peak(point, axes)


def _differentiate(log_density: LogDensity, point: Array, axes: Array) -> _Derivatives:
    """Take central differences along eᵢ + eⱼ, for each pair of axes i ≤ j.

    If H is the curvature, that along eᵢ + eⱼ is Cᵢⱼ = Hᵢᵢ + 2 Hᵢⱼ + Hⱼⱼ, and Cᵢᵢ = 4 Hᵢᵢ. So

    Hᵢⱼ = Cᵢⱼ / 2 - (Cᵢᵢ + Cⱼⱼ) / 8
    """
    size = axes.shape[1]
    identity = np.eye(size)
    i, j = np.triu_indices(size)
    offsets = _DIFFERENCE * (identity[i] + identity[j])
    offsets = np.vstack([np.zeros(size), offsets, -offsets])
    values = log_density(point + offsets @ axes.T)
    forward, backward = np.split(values[1:] - values[0], 2)

    # Where i = j, the two points lie 4h apart.
    gradient = (forward - backward)[i == j] / (4 * _DIFFERENCE)

    along_pairs = np.zeros((size, size))
    along_pairs[i, j] = along_pairs[j, i] = -(forward + backward) / _DIFFERENCE**2
    diagonal = along_pairs.diagonal()
    curvature = along_pairs / 2 - np.add.outer(diagonal, diagonal) / 8
    return _Derivatives(values[0], gradient, curvature)
