"""Baranov and Matrosov's transition function.

Over a time t from the state z, wear takes the share U of what remains, 1 - z, with P(U <= u) = u^α and
α = exp(μt) - 1. A unit that ends in the state y has survived with probability exp(-λt / (1 - y)).
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from maintlib._errors import InputError, checked, one_number, whole_number
from maintlib.distributions import Array
from maintlib.distributions.quadrature import panel_integrals

_MOST_LEVELS = 2000
_MOST_DRAWS = 50_000_000
_DEEPEST = 750.0  # exp(-750) is zero in floating point


@dataclass(frozen=True)
class WearForecast:
    """Where a unit's wear will be after a time.

    Attributes
    ----------
    probability : float
        Of ending in the interval and still working. This is the kernel to use.
    survival : float
        The probability of still working, at any wear.
    mean_state : float
        The mean wear if failures are left aside.
    conditional_probability : float
        Of ending in the interval if failures are left aside: the paper's (8).
    endpoint_probability : float
        The paper's (15), which takes the hazard at the interval's upper end. It is too low, and not additive.
    start : float
        The wear after any restoration.
    """

    probability: float
    survival: float
    mean_state: float
    conditional_probability: float
    endpoint_probability: float
    start: float


def exponent(wear_rate: ArrayLike, time: ArrayLike) -> Array:
    """Return α of (7), kept inside the range where its products and reciprocal are finite."""
    return np.expm1(np.clip(np.multiply(wear_rate, time), 1e-200, 460))


def probabilities(
    wear_rate: float, failure_rate: float, start: float, time: float, cuts: ArrayLike
) -> Array:
    """Return the probability of working with wear between each two neighbours among increasing `cuts`."""
    alpha, severity = float(exponent(wear_rate, time)), failure_rate * time / (1 - start)
    states = np.maximum(cuts, start)
    if wear_rate * time == 0:
        return np.diff(states > start) * math.exp(-severity)
    share, rest = (states - start) / (1 - start), (1 - states) / (1 - start)
    # The depth -α log U is a standard exponential, so in it no density is singular or narrow.
    with np.errstate(divide="ignore"):
        depths = np.minimum(
            -alpha * np.where(share < 0.5, np.log(share), np.log1p(-rest)), _DEEPEST
        )
    if severity == 0:
        return np.exp(-depths[1:]) * -np.expm1(depths[1:] - depths[:-1]) + 0.0
    first = 1e-18 * min(alpha, 1)
    ladder = np.exp(np.arange(math.log(first), math.log(8), 0.2))
    edges = np.unique(np.concatenate([ladder, np.arange(8, _DEEPEST, 2), depths]))
    edges = edges[(edges >= depths[-1]) & (edges <= depths[0])]
    with np.errstate(divide="ignore", over="ignore"):
        panels = panel_integrals(
            lambda s: np.exp(-s - severity / np.abs(np.expm1(-s / alpha))), edges[:-1], edges[1:]
        )
    owners = np.searchsorted(-depths, -edges[:-1]) - 1
    return np.bincount(owners, panels, minlength=len(depths) - 1).clip(max=1.0)


def wear_forecast(
    *,
    wear_rate: float,
    failure_rate: float,
    state: float,
    time: float,
    interval: tuple[float, float] = (0.0, 1.0),
    restores: float = 0.0,
) -> WearForecast:
    """Forecast a unit's wear by Baranov and Matrosov's kernel.

    With z = (1 - restores) × state, and f the density of the rise in wear, the probability of working with
    wear in (a, b] is the integral from a to b of f(y - z) exp(-λt / (1 - y)) dy.

    Parameters
    ----------
    wear_rate, failure_rate : float
        μ, and the hazard λ of a new unit. A mode of use is another pair of these.
    state : float
        The wear now, from 0 to 1.
    time : float
        How far ahead to look.
    interval : pair of float
        The range (a, b] of wear to ask about.
    restores : float
        The share of the wear that is removed first.

    Returns
    -------
    WearForecast

    References
    ----------
    V. V. Baranov and V. M. Matrosov. A model of dynamics in problems of controlling degrading systems (in Russian),
    formulas (7), (8) and (15). The errata say why (15) is replaced by its limit.

    Examples
    --------
    >>> ahead = wear_forecast(wear_rate=0.1, failure_rate=0.01, state=0.2, time=5, interval=(0.4, 0.7))
    >>> round(ahead.probability, 4), round(ahead.survival, 4)
    (0.295, 0.8393)
    """
    wear_rate = one_number("wear_rate", wear_rate, at_least=0)
    failure_rate = one_number("failure_rate", failure_rate, at_least=0)
    time = one_number("time", time, at_least=0)
    kept = 1 - one_number("restores", restores, at_least=0, at_most=1)
    start = kept * one_number("state", state, at_least=0, at_most=1)
    if start == 1:
        raise InputError(
            "state: a unit with wear 1 has failed; give a state below 1, or restore it"
        )
    ends = checked("interval", interval, at_least=0, at_most=1)
    if ends.shape != (2,) or ends[0] > ends[1]:
        raise InputError("interval must be two levels of wear, the lower first")
    (conditional,) = probabilities(wear_rate, 0, start, time, ends)
    exposure, room = failure_rate * time, 1 - float(ends[1])
    return WearForecast(
        start=start,
        conditional_probability=float(conditional),
        endpoint_probability=float(conditional)
        * (math.exp(-exposure / room) if room else exposure == 0),
        probability=float(probabilities(wear_rate, failure_rate, start, time, ends)[0]),
        survival=float(probabilities(wear_rate, failure_rate, start, time, [0, 1])[0]),
        mean_state=start - (1 - start) * math.expm1(-wear_rate * time),
    )


def wear_transition_matrix(
    *, wear_rate: float, failure_rate: float, time: float, levels: int = 20, restores: float = 0.0
) -> Array:
    """Return Baranov and Matrosov's kernel as a Markov chain on equal cells of wear.

    Row k starts from the middle of the cell from k / levels to (k + 1) / levels. The last row and column
    stand for a failed unit, which stays failed. The other keywords are those of `wear_forecast`.

    Examples
    --------
    >>> wear_transition_matrix(wear_rate=0.1, failure_rate=0.01, time=5, levels=2).round(3).tolist()
    [[0.454, 0.378, 0.169], [0.0, 0.639, 0.361], [0.0, 0.0, 1.0]]
    """
    wear_rate = one_number("wear_rate", wear_rate, at_least=0)
    failure_rate = one_number("failure_rate", failure_rate, at_least=0)
    time = one_number("time", time, at_least=0)
    levels = whole_number("levels", levels, at_least=1, at_most=_MOST_LEVELS)
    kept = 1 - one_number("restores", restores, at_least=0, at_most=1)
    cuts, matrix = np.linspace(0, 1, levels + 1), np.zeros((levels + 1, levels + 1))
    for row, middle in enumerate((cuts[:-1] + cuts[1:]) / 2):
        matrix[row, :-1] = probabilities(wear_rate, failure_rate, kept * middle, time, cuts)
    matrix[:, -1] = np.maximum(1 - matrix.sum(axis=1), 0)
    return matrix


def sample_wear_paths(
    times: ArrayLike,
    *,
    wear_rate: ArrayLike,
    failure_rate: ArrayLike = 0.0,
    state: float = 0.0,
    restores: ArrayLike = 0.0,
    paths: int = 1,
    seed: int | np.random.Generator | None = None,
) -> Array:
    """Draw wear at increasing `times` by Baranov and Matrosov's kernel, from `state` at the first of them.

    `wear_rate`, `failure_rate` and `restores` are numbers, or have one entry for each step: a plan of modes
    of use, and of restorations made as the step begins. The distribution of a path depends on the steps,
    because the kernel obeys Chapman and Kolmogorov's equation only in the mean.

    Returns
    -------
    array
        One row for each path. A failed unit has wear 1 from then on, and a working one has less.

    Examples
    --------
    >>> wear = sample_wear_paths([0, 5, 10], wear_rate=0.1, paths=100_000, seed=1)
    >>> wear.mean(axis=0).round(2).tolist()
    [0.0, 0.39, 0.63]
    """
    moments = checked("times", times)
    if moments.ndim != 1 or not moments.size or (np.diff(moments) <= 0).any():
        raise InputError("times must be a list of increasing numbers")
    paths = whole_number("paths", paths, at_least=1, at_most=_MOST_DRAWS // len(moments))
    plan = [
        checked("wear_rate", wear_rate, at_least=0),
        checked("failure_rate", failure_rate, at_least=0),
        checked("restores", restores, at_least=0, at_most=1),
    ]
    if any(entry.shape not in ((), (len(moments) - 1,)) for entry in plan):
        raise InputError(
            f"wear_rate, failure_rate and restores need one number, or {len(moments) - 1}: one for each step"
        )
    generator = np.random.default_rng(seed)
    wear = np.full((paths, len(moments)), one_number("state", state, at_least=0, at_most=1))
    for n, (step, rate, hazard, removed) in enumerate(
        zip(*np.broadcast_arrays(np.diff(moments), *plan), strict=True)
    ):
        start = (1 - removed) * wear[:, n]
        share = np.exp(-generator.standard_exponential(paths) / exponent(rate, step))
        end = np.minimum(start + (1 - start) * share, np.nextafter(1, 0))
        failed = (wear[:, n] == 1) | (
            generator.standard_exponential(paths) * (1 - end) < hazard * step
        )
        wear[:, n + 1] = np.where(failed, 1, end)
    return wear
