"""Baranov and Matrosov's transition function: where will a unit's wear be, and will it still work?

Symbols
-------
z, y    the wear now, and after a time t: 0 is new, and 1 is worn out
μ       the wear rate
λ       the hazard rate of a new unit

The model
---------
In a time t, wear takes a random share U of the remaining wear 1 - z. The numbers are the paper's.

    y = z + (1 - z) U,    P(U ≤ u) = u^α                    (5)
    α = exp(μt) - 1                                         (7)

The hazard rate at wear y is λ / (1 - y), and a unit that ends at y has survived with probability

    S(y) = exp(-λt / (1 - y))                               (12)

The probability that the unit works, with wear in (a, b], is the integral of S against the
distribution of y:

    q(a, b) = ∫ₐᵇ S(y) dP(y)

The paper's (15) takes S(b) for the whole interval. That is too low, and not additive. Summed over
ever finer pieces of the interval, it tends to q.

The method
----------
The density of y is infinite at z when α < 1, and crowds against 1 when α is large. But
s = -α ln U is a standard exponential variable for every α. So we integrate over s, with
Gauss-Legendre panels:

    q(a, b) = ∫ exp(-s - H) ds,    H = λt / (1 - y),    1 - y = (1 - z) (1 - exp(-s / α))
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from maintlib._errors import InputError, checked, one_number, whole_number
from maintlib.distributions import Array
from maintlib.distributions.quadrature import panel_integrals

Floats: TypeAlias = float | Array

# These two bound the memory of a transition matrix, and of sampled paths.
_MOST_LEVELS = 2000
_MOST_DRAWS = 50_000_000

# Between these values of μt, the reciprocal of α and its products are finite.
_LEAST_RATE_TIME = 1e-200
_MOST_RATE_TIME = 460

# The panels in s. Survival falls to 0 as s does, on a scale that may be tiny. So the panels grow
# geometrically at first. Further out exp(-s) sets the scale, and they have one width.
_FIRST_EDGE = 1e-18  # the probability below it is less than a rounding error
_LOG_GROWTH = 0.2
_EVEN_FROM = 8
_EVEN_WIDTH = 2
_LAST_EDGE = 750.0  # exp(-750) is zero in floating point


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
        The paper's (15), which takes the hazard at the interval's upper end. It is too low, and
        not additive.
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
    """Return the exponent of the distribution of U: the paper's (7).

    α = exp(μt) - 1
    """
    rate_time = np.multiply(wear_rate, time)
    return np.expm1(np.clip(rate_time, _LEAST_RATE_TIME, _MOST_RATE_TIME))


def mean_wear(wear_rate: float, start: float, time: float) -> float:
    """Return the mean wear after a time, failures aside. The mean of U is α / (α + 1).

    E y = z + (1 - z) (1 - exp(-μt))
    """
    mean_share = -math.expm1(-wear_rate * time)
    return start + (1 - start) * mean_share


def cumulative_hazard(failure_rate: float, time: float, remaining: Floats) -> Floats:
    """Return the cumulative hazard of a unit whose wear ends at y, for `remaining` = 1 - y.

    H = λt / (1 - y)

    The quadrature, the sampled paths and the paper's (12) and (15) all take the hazard from here.
    """
    return failure_rate * time / remaining


def survival_at(failure_rate: float, end: float, time: float) -> float:
    """Return the probability that a unit has survived, if its wear ends at `end`: the paper's (12).

    S(y) = exp(-H)
    """
    if end == 1:
        return float(failure_rate * time == 0)
    return math.exp(-cumulative_hazard(failure_rate, time, 1 - end))


def conditional_probability(wear_rate: float, start: float, time: float, interval: Array) -> float:
    """Return the probability of ending with wear in (a, b], failures aside: the paper's (8).

    ((b - z) / (1 - z))^α - ((a - z) / (1 - z))^α
    """
    return interval_probabilities(wear_rate, 0, start, time, interval).item()


def endpoint_probability(
    wear_rate: float, failure_rate: float, start: float, time: float, interval: Array
) -> float:
    """Return the paper's (15), which is (8) times the survival S(b) at the interval's upper end."""
    conditional = conditional_probability(wear_rate, start, time, interval)
    return conditional * survival_at(failure_rate, float(interval[1]), time)


def interval_probabilities(
    wear_rate: float, failure_rate: float, start: float, time: float, cuts: ArrayLike
) -> Array:
    """Return q(a, b) for each two neighbours a and b among increasing `cuts`.

    q(a, b) = ∫ exp(-s - H) ds,  from s(b) to s(a)

    With no failures H is 0, and this is the paper's (8): exp(-s(b)) - exp(-s(a)).
    """
    ends = np.maximum(cuts, start)
    if wear_rate * time == 0:
        holds_start = np.diff(ends > start)
        return holds_start * survival_at(failure_rate, start, time)

    alpha = float(exponent(wear_rate, time))
    s = _exponential_variable(alpha, start, ends)
    if failure_rate * time == 0:
        below_upper_end = np.exp(-s[1:])
        share_inside = -np.expm1(s[1:] - s[:-1])
        return below_upper_end * share_inside + 0.0  # adding 0 turns -0.0 into 0.0

    def integrand(s: Array) -> Array:
        share_left = np.abs(np.expm1(-s / alpha))  # 1 - U
        remaining = (1 - start) * share_left  # 1 - y
        return np.exp(-s - cumulative_hazard(failure_rate, time, remaining))

    return _integrate_between(integrand, alpha, s)


def _exponential_variable(alpha: float, start: float, ends: Array) -> Array:
    """Return s = -α ln U at each wear in `ends`. It falls as wear rises, to 0 at wear 1."""
    share = (ends - start) / (1 - start)
    share_left = (1 - ends) / (1 - start)
    with np.errstate(divide="ignore"):
        # Near U = 1, only 1 - U has the digits that the logarithm needs.
        log_share = np.where(share < 0.5, np.log(share), np.log1p(-share_left))
    return np.minimum(-alpha * log_share, _LAST_EDGE)


def _integrate_between(integrand: Callable[[Array], Array], alpha: float, cuts: Array) -> Array:
    """Integrate over s between each two neighbours among decreasing `cuts`."""
    edges = _panel_edges(alpha, cuts)
    with np.errstate(divide="ignore", over="ignore"):
        panels = panel_integrals(integrand, edges[:-1], edges[1:])
    interval_of_panel = np.searchsorted(-cuts, -edges[:-1]) - 1
    integrals = np.bincount(interval_of_panel, panels, minlength=len(cuts) - 1)
    return np.minimum(integrals, 1.0)


def _panel_edges(alpha: float, cuts: Array) -> Array:
    """Return increasing edges in s that span the decreasing `cuts`, and include each of them."""
    first = _FIRST_EDGE * min(alpha, 1)
    logarithms = np.arange(math.log(first), math.log(_EVEN_FROM), _LOG_GROWTH)
    even = np.arange(_EVEN_FROM, _LAST_EDGE, _EVEN_WIDTH)
    edges = np.unique(np.concatenate([np.exp(logarithms), even, cuts]))
    return edges[(edges >= cuts[-1]) & (edges <= cuts[0])]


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

    With z = (1 - restores) × state, and f the density of the rise in wear, the probability of
    working with wear in (a, b] is the integral from a to b of f(y - z) exp(-λt / (1 - y)) dy.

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
    V. V. Baranov and V. M. Matrosov. A model of dynamics in problems of controlling degrading
    systems (in Russian), formulas (7), (8) and (15). The errata say why (15) is replaced by its
    limit.

    Examples
    --------
    >>> ahead = wear_forecast(
    ...     wear_rate=0.1, failure_rate=0.01, state=0.2, time=5, interval=(0.4, 0.7)
    ... )
    >>> round(ahead.probability, 4), round(ahead.survival, 4)
    (0.295, 0.8393)
    """
    wear_rate = one_number("wear_rate", wear_rate, at_least=0)
    failure_rate = one_number("failure_rate", failure_rate, at_least=0)
    time = one_number("time", time, at_least=0)
    restores = one_number("restores", restores, at_least=0, at_most=1)
    state = one_number("state", state, at_least=0, at_most=1)
    start = (1 - restores) * state
    if start == 1:
        raise InputError(
            "state: a unit with wear 1 has failed; give a state below 1, or restore it"
        )
    ends = checked("interval", interval, at_least=0, at_most=1)
    if ends.shape != (2,) or ends[0] > ends[1]:
        raise InputError("interval must be two levels of wear, the lower first")

    probability = interval_probabilities(wear_rate, failure_rate, start, time, ends).item()
    survival = interval_probabilities(wear_rate, failure_rate, start, time, [0, 1]).item()
    return WearForecast(
        probability=probability,
        survival=survival,
        mean_state=mean_wear(wear_rate, start, time),
        conditional_probability=conditional_probability(wear_rate, start, time, ends),
        endpoint_probability=endpoint_probability(wear_rate, failure_rate, start, time, ends),
        start=start,
    )


def wear_transition_matrix(
    *, wear_rate: float, failure_rate: float, time: float, levels: int = 20, restores: float = 0.0
) -> Array:
    """Return Baranov and Matrosov's kernel as a Markov chain on equal cells of wear.

    Row k starts from the middle of the cell from k / levels to (k + 1) / levels. The last row and
    column stand for a failed unit, which stays failed. The other keywords are those of
    `wear_forecast`.

    Examples
    --------
    >>> matrix = wear_transition_matrix(wear_rate=0.1, failure_rate=0.01, time=5, levels=2)
    >>> matrix.round(3).tolist()
    [[0.454, 0.378, 0.169], [0.0, 0.639, 0.361], [0.0, 0.0, 1.0]]
    """
    wear_rate = one_number("wear_rate", wear_rate, at_least=0)
    failure_rate = one_number("failure_rate", failure_rate, at_least=0)
    time = one_number("time", time, at_least=0)
    levels = whole_number("levels", levels, at_least=1, at_most=_MOST_LEVELS)
    restores = one_number("restores", restores, at_least=0, at_most=1)

    cuts = np.linspace(0, 1, levels + 1)
    middles = (cuts[:-1] + cuts[1:]) / 2
    matrix = np.zeros((levels + 1, levels + 1))
    for row, middle in enumerate(middles):
        start = (1 - restores) * middle
        matrix[row, :-1] = interval_probabilities(wear_rate, failure_rate, start, time, cuts)
    survival = matrix.sum(axis=1)
    matrix[:, -1] = np.maximum(1 - survival, 0)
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
    """Draw wear at increasing `times` by Baranov and Matrosov's kernel, from `state` at the first.

    `wear_rate`, `failure_rate` and `restores` are numbers, or have one entry for each step: a plan
    of modes of use, and of restorations made as the step begins. The distribution of a path depends
    on the steps, because the kernel obeys Chapman and Kolmogorov's equation only in the mean.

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
    times = checked("times", times)
    if times.ndim != 1 or not times.size or (np.diff(times) <= 0).any():
        raise InputError("times must be a list of increasing numbers")
    paths = whole_number("paths", paths, at_least=1, at_most=_MOST_DRAWS // len(times))
    wear_rate = checked("wear_rate", wear_rate, at_least=0)
    failure_rate = checked("failure_rate", failure_rate, at_least=0)
    restores = checked("restores", restores, at_least=0, at_most=1)
    durations = np.diff(times)
    wear_rate = _for_each_step(wear_rate, durations)
    failure_rate = _for_each_step(failure_rate, durations)
    restores = _for_each_step(restores, durations)
    state = one_number("state", state, at_least=0, at_most=1)

    generator = np.random.default_rng(seed)
    wear = np.full((paths, len(times)), state)
    for step, time in enumerate(durations):
        had_failed = wear[:, step] == 1
        start = (1 - restores[step]) * wear[:, step]
        end = _sample_step(wear_rate[step], failure_rate[step], start, time, generator)
        wear[:, step + 1] = np.where(had_failed, 1, end)
    return wear


def _for_each_step(values: Array, durations: Array) -> Array:
    """Repeat a single number for each step of a plan, and refuse a list of the wrong length."""
    if values.shape not in ((), durations.shape):
        raise InputError(
            f"wear_rate, failure_rate and restores need one number, or {len(durations)}: "
            "one for each step"
        )
    return np.broadcast_to(values, durations.shape)


def _sample_step(
    wear_rate: float, failure_rate: float, start: Array, time: float, generator: np.random.Generator
) -> Array:
    """Draw the wear after one step from each `start`. It is 1 for a unit that fails.

    With two standard exponential variables s and e, the share is U = exp(-s / α), and the unit
    fails if e is less than its cumulative hazard.
    """
    s = generator.standard_exponential(len(start))
    share = np.exp(-s / exponent(wear_rate, time))
    end = start + (1 - start) * share
    end = np.minimum(end, np.nextafter(1, 0))  # 1 is kept to mean failure

    e = generator.standard_exponential(len(start))
    fails = e < cumulative_hazard(failure_rate, time, 1 - end)
    return np.where(fails, 1, end)
