"""The published processes, fitted to steps of wear by maximum likelihood.

Newton's method maximises the sum of the steps' log-likelihoods over the logarithms of the
parameters, from a start by the method of moments. Each process has its rate as the first parameter,
so one confidence interval serves all. It is Wald's, with Student's quantile t:

    rate × exp(± t × the standard error of ln rate)

The likelihood's own standard error takes the steps as independent. They are not, if some units wear
faster throughout. A sandwich estimate, in which each unit is one observation, allows for that. We
use the wider of the two intervals.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from maintlib._errors import InputError
from maintlib.distributions import Array, Gamma, Indices
from maintlib.fitting.wear.steps import Steps, kolmogorov_distance
from maintlib.models.degradation.processes import (
    BaranovWear,
    GammaWear,
    HyperbolicWear,
    PublishedWear,
    hyperbolic_speed,
)
from maintlib.numerics.confidence import CONFIDENCE
from maintlib.numerics.newton import maximise

NAMES = {
    "baranov": "Baranov's kernel",
    "gamma_process": "the gamma process",
    "hyperbolic": "hyperbolic wear",
}

_LEAST_VARIANCE = 1e-12  # keeps a starting point finite when the steps show no scatter
_DIFFERENCE = 1e-3  # the step of a numerical derivative, in standard errors
_MOST_HALF_WIDTH = 20  # of the interval of ln rate, so that its ends stay finite


@dataclass(frozen=True)
class WearCandidate:
    """One process's fit, or the `failure` that prevented it.

    `distance` is Kolmogorov's, of its ranks from uniform.
    """

    kind: str
    wear: PublishedWear | None = None
    rate_interval: tuple[float, float] | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    distance: float | None = None
    failure: str | None = None


def _guess_baranov(steps: Steps) -> list[float]:
    """Return μ, from the mean of 1 - y, which is (1 - z) exp(-μt)."""
    decay = np.log((1 - steps.start) / (1 - steps.end))
    return [decay.sum() / steps.time.sum()]


def _guess_gamma(steps: Steps) -> list[float]:
    """Return the mean rise per unit of time, and a rise's variance divided by its mean."""
    rises = steps.end - steps.start
    rate = rises.sum() / steps.time.sum()
    squares = (rises - rate * steps.time) ** 2
    return [rate, squares.sum() / rises.sum() + _LEAST_VARIANCE]


def _guess_hyperbolic(steps: Steps) -> list[float]:
    """Return the mean of the steps' speeds, and their gamma shape: mean² / variance."""
    speeds = hyperbolic_speed(steps.start, steps.end, steps.time)
    relative_variance = np.var(speeds / speeds.mean())
    return [speeds.mean(), 1 / (relative_variance + _LEAST_VARIANCE)]


def _hyperbolic_wear(rate: float, shape: float) -> PublishedWear:
    return HyperbolicWear(Gamma(shape=shape, scale=rate / shape))


class _Family(NamedTuple):
    """How to build a process from its parameters, and how to guess them."""

    build: Callable[..., PublishedWear]
    guess: Callable[[Steps], list[float]]


_FAMILIES = {
    "baranov": _Family(BaranovWear, _guess_baranov),
    "gamma_process": _Family(GammaWear, _guess_gamma),
    "hyperbolic": _Family(_hyperbolic_wear, _guess_hyperbolic),
}


def fit_processes(steps: Steps) -> list[WearCandidate]:
    """Fit every published process. The lowest AIC comes first, and any that failed come last."""
    candidates = [_fit_process(kind, steps) for kind in _FAMILIES]
    return sorted(candidates, key=lambda one: math.inf if one.aic is None else one.aic)


def _fit_process(kind: str, steps: Steps) -> WearCandidate:
    family = _FAMILIES[kind]
    terms = partial(_log_likelihoods, family, steps)

    def log_likelihood(points: Array, _: Indices) -> Array:
        return np.array([terms(point).sum() for point in points])

    peak = maximise(log_likelihood, np.log([family.guess(steps)]))
    if not peak.found[0]:
        failure = "its likelihood has no maximum, as when the steps show no scatter"
        return WearCandidate(kind, failure=failure)

    estimate = peak.points[0]
    maximum = float(peak.values[0])
    wear = family.build(*np.exp(estimate))
    half_width = _half_width(terms, estimate, peak.covariances[0], steps.unit)
    return WearCandidate(
        kind,
        wear,
        rate_interval=(wear.rate * math.exp(-half_width), wear.rate * math.exp(half_width)),
        log_likelihood=maximum,
        aic=2 * len(estimate) - 2 * maximum,
        distance=kolmogorov_distance(steps.ranks(wear)),
    )


def _log_likelihoods(family: _Family, steps: Steps, log_parameters: Array) -> Array:
    try:
        return steps.log_likelihoods(family.build(*np.exp(log_parameters)))
    except InputError:
        # A likelihood with no maximum leads the search past the process's limits.
        return np.array([-np.inf])


def _half_width(
    terms: Callable[[Array], Array], estimate: Array, covariance: Array, unit: Indices
) -> float:
    """Return half the width of the confidence interval of ln rate."""
    level = (1 + CONFIDENCE) / 2
    freedom = len(unit) - len(estimate)
    half_width = stdtrit(freedom, level) * math.sqrt(covariance[0, 0])

    units = len(np.unique(unit))
    if units > 1:
        variance = _sandwich_variance(terms, estimate, covariance, unit)
        between_units = stdtrit(units - 1, level) * math.sqrt(variance)
        half_width = max(half_width, between_units)
    return min(half_width, _MOST_HALF_WIDTH)


def _sandwich_variance(
    terms: Callable[[Array], Array], estimate: Array, covariance: Array, unit: Indices
) -> float:
    """Return the variance of ln rate, with each of the m units as one observation.

    variance = m / (m - 1) × Σᵢ (c · ∇ℓᵢ)²

    Here c is the first row of the covariance, and ℓᵢ is unit i's log-likelihood. So c · ∇ℓᵢ is a
    derivative along c, and one central difference gives it for all units.
    """
    labels, unit = np.unique(unit, return_inverse=True)
    units = len(labels)
    variance = covariance[0, 0]
    move = _DIFFERENCE * covariance[0] / math.sqrt(variance)
    changes = terms(estimate + move) - terms(estimate - move)
    scores = np.bincount(unit, changes) / (2 * _DIFFERENCE)  # c · ∇ℓᵢ / √variance
    return variance * (scores**2).sum() * units / (units - 1)
