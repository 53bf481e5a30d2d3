"""Wear as a Wiener process: our alternative to the paper's (5), which foresees the failure.

A DN life with mean μ and coefficient of variation cv is the time at which the process

    u(t) = τ + cv W(τ),   τ = t / μ

first reaches 1, where W is standard Brownian motion. Any other life F takes the same process on
another clock,

    τ(t) = G⁻¹(F(t))

where G is the DN distribution with mean 1 and the life's cv. The first passage then has the
distribution F. This module tabulates those clocks.

The loop draws the life first, and then the wear at each inspection given that life: see
`kernel._diffusing_wear`. So the lives are the same as under the paper's wear, run by run.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maintlib.distributions import DN, Array, Distribution
from maintlib.models.simulation.layout import NO_ROW, Records, WearPath, records
from maintlib.models.simulation.sampling import LONGEST_LIFE

_KNOTS = 256  # of a clock, beside the origin
_LARGEST_SCORE = 6  # the knots leave out a probability of about 1e-9 at each end
_LARGEST_PROBABILITY = 1 - 1e-15  # a life's quantile at 1 may be infinite
_LARGEST_CV = 10  # a life may have no finite variance
_LEAST_CV = 1e-9  # a DN distribution needs some spread


class WearPaths(NamedTuple):
    """The Wiener processes of a system."""

    paths: Records  # of WearPath, one for each life
    clocks: Array  # [clock, row, knot]


NO_PATHS = WearPaths(records(WearPath, 0), np.zeros((0, 3, _KNOTS + 1)))


def wear_paths(lives: Sequence[Distribution | None]) -> WearPaths:
    """Return a Wiener process for each life. None stands for one that keeps the paper's wear."""
    paths = records(WearPath, len(lives))
    clocks: list[Array] = []
    for path, life in zip(paths, lives, strict=True):
        if life is None:
            continue
        cv = math.sqrt(life.variance) / life.mean
        path["wear_rate"] = 1 / life.mean
        if isinstance(life, DN):
            path["clock"] = NO_ROW
        else:
            cv = np.fmin(cv, _LARGEST_CV)
            path["clock"] = len(clocks)
            clocks.append(_clock(life, max(cv, _LEAST_CV)))
        path["cv"] = cv
    return WearPaths(paths, np.reshape(clocks, (-1, 3, _KNOTS + 1)))


def _clock(life: Distribution, cv: float) -> Array:
    """Return three rows: ages t, the probabilities F(t), and the Wiener times τ = G⁻¹(F(t)).

    The knots are evenly spaced in the normal score z = (τ - 1) / (cv √τ), which gives

    τ = (h + √(1 + h²))²,   h = cv z / 2
    """
    scores = np.linspace(-_LARGEST_SCORE, _LARGEST_SCORE, _KNOTS)
    half = cv * scores / 2
    wiener_times = (half + np.sqrt(1 + half**2)) ** 2
    probabilities = np.minimum(DN(1, cv).distribution(wiener_times), _LARGEST_PROBABILITY)
    ages = np.minimum(life.quantile(probabilities), LONGEST_LIFE)
    origin = np.zeros(3)
    return np.column_stack([origin, [ages, probabilities, wiener_times]])
