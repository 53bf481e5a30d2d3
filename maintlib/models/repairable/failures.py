"""The number of failures to expect of a unit under Kijima's first model of repair.

A repair at the real age s leaves the unit with the virtual age q s, where q is `age_kept`. Ages in
this module are in units of the Weibull scale. So with the shape β, the probability of running for
x more from the virtual age v is

    S(x | v) = exp(v^β − (v + x)^β)

By the age t, either no failure has come, or there was a last one at some s and the unit has run
since. So M(t), the mean number of failures by the age t, solves

    1 = S(t | 0) + ∫₀^t S(t − s | q s) dM(s)

Under minimal repair (q = 1), or with a constant hazard (β = 1), the solution is M(t) = t^β.

Otherwise the ages are cut into cells. The failures of cell j come at an even rate r_j, and leave
the virtual age v_j = q × the middle of the cell. At the end t_n of cell n the equation becomes

    1 − S(t_n | 0) = Σ_{j ≤ n} r_j ∫_{cell j} S(t_n − s | v_j) ds

which gives r_n from the earlier rates. The integrals are exact (incomplete gamma functions), so a
cell may hold any number of failures.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from maintlib.distributions import Array

CELLS = 800

# Until this many failures are expected, a second one is too rare for the repair to matter.
_RARE = 1e-4
# A unit that has run through this much cumulative hazard has surely failed: exp(−30) is 1e-13.
_SURE_FAILURE = 30
# Past this cumulative hazard the incomplete gamma function nears underflow, and a series is used.
_LARGE_HAZARD = 300
# Stands for the age 0 in a division or a negative power.
_TINY_AGE = 1e-300


class Mean(NamedTuple):
    """M(t), and the rate of failures M′(t)."""

    failures: Array
    rate: Array


MeanFunction = Callable[[Array], Mean]


def solve_mean(shape: float, age_kept: float, end: float, cells: int = CELLS) -> MeanFunction:
    """Return the function that gives M and M′ of a new unit, at ages up to `end`."""
    first = _first_age(shape)
    if age_kept == 1 or shape == 1 or end <= first:
        return partial(_power_law, shape)

    log_ages = _place_cells(shape, first, end, cells)
    edges = np.append(0, np.exp(log_ages))
    (failures,) = count_failures(shape, age_kept, edges[None], last_repair=np.zeros(1))
    # M is close to a power of the age, and so is nearly straight between logarithmic axes.
    log_mean = CubicSpline(log_ages, np.log(failures))

    def mean(ages: Array) -> Mean:
        log_age = np.log(np.maximum(ages, first))
        # Below the first edge, M falls as t^β.
        early_factor = np.minimum(ages / first, 1) ** shape
        failures = np.exp(log_mean(log_age)) * early_factor
        log_slope = log_mean(log_age, 1)
        rate = failures * log_slope / np.maximum(ages, _TINY_AGE)
        return Mean(failures, rate)

    return mean


def _power_law(shape: float, ages: Array) -> Mean:
    """Return M(t) = t^β and M′(t) = β t^(β − 1)."""
    rate = shape * np.maximum(ages, _TINY_AGE) ** (shape - 1)
    return Mean(ages**shape, rate)


def _first_age(shape: float) -> float:
    """Return the end of the first cell, below which M is taken for a power law.

    It is the age by which `_RARE` failures are expected, held between 1e-16 and 0.02.
    """
    age = _RARE ** (1 / max(shape, 0.25))
    return min(age, 0.02)


def _place_cells(shape: float, first: float, end: float, cells: int) -> Array:
    """Return the logarithms of the cells' edges, from `first` to `end`.

    Cells are even about the first few lives, where M may climb in steps, and grow in proportion to
    age elsewhere. The edges divide a sum of three rising functions of the age into equal parts.
    """
    log_ages = np.linspace(math.log(first), math.log(end), 4 * cells)
    at_all_ages = log_ages / 4
    past_the_scale = np.arcsinh(np.exp(log_ages))
    # The greater the shape, the sharper are the steps, and the more cells they get.
    in_first_lives = np.tanh(np.exp(log_ages * min(shape, 2)) / 4) * shape / 4
    position = at_all_ages + past_the_scale + in_first_lives
    even = np.linspace(position[0], position[-1], cells)
    return np.interp(even, position, log_ages)


def count_failures(shape: float, age_kept: float, ages: Array, last_repair: Array) -> Array:
    """Return the failures to expect of several units, from their present ages to later ones.

    Each row of `ages` is one unit's: its present real age t₀, and then the ends of its cells. A
    unit that was last repaired at the real age s has the virtual age v₀ = t₀ − (1 − q) s, so the
    rates solve

        1 − S(t_n − t₀ | v₀) = Σ_{j ≤ n} r_j ∫_{cell j} S(t_n − s | v_j) ds

    The answer has a column for the end of each cell.
    """
    virtual_ages = ages - (1 - age_kept) * last_repair[:, None]
    cumulative_hazard = virtual_ages[:, 1:] ** shape - virtual_ages[:, :1] ** shape
    if age_kept == 1 or shape == 1:
        return cumulative_hazard
    has_failed = -np.expm1(-cumulative_hazard)

    starts = ages[:, :-1]
    ends = ages[:, 1:]
    age_after_repair = age_kept * (ends + starts) / 2
    hazard_at_repair = age_after_repair**shape

    rates = np.zeros_like(ends)
    first = 0  # a failure in a cell before this one has surely been followed by another
    for n in range(ends.shape[1]):
        now = ends[:, n, None]
        cells = slice(first, n + 1)
        # The cumulative hazard now of a unit repaired at the end of each cell, and at its start.
        least_hazard = (age_after_repair[:, cells] + (now - ends[:, cells])) ** shape
        most_hazard = (age_after_repair[:, cells] + (now - starts[:, cells])) ** shape
        origin = hazard_at_repair[:, cells]
        integrals = _integrate_survival(shape, origin, least_hazard, most_hazard)

        from_earlier_cells = np.sum(integrals[:, :-1] * rates[:, first:n], axis=1)
        rates[:, n] = (has_failed[:, n] - from_earlier_cells) / integrals[:, -1]

        may_still_run = (least_hazard - origin).min(axis=0) < _SURE_FAILURE
        first += int(np.argmax(may_still_run))
    return np.cumsum(rates * (ends - starts), axis=1)


def _integrate_survival(shape: float, origin: Array, low: Array, high: Array) -> Array:
    """Return ∫ exp(origin − x^β) dx, between the ages x at which x^β is `low` and `high`.

    With P the regularised incomplete gamma function, it is

        exp(origin) Γ(1 + 1/β) [P(1/β, high) − P(1/β, low)]

    Each of three forms of that difference keeps its digits where the others would lose them.
    """
    power = 1 / shape
    early = high < power + 1
    late = low > _LARGE_HAZARD
    between = ~early & ~late

    lower_gamma = partial(special.gammainc, power)
    upper_gamma = partial(special.gammaincc, power)
    integrals = np.empty(low.shape)
    integrals[early] = lower_gamma(high[early]) - lower_gamma(low[early])
    integrals[between] = upper_gamma(low[between]) - upper_gamma(high[between])
    integrals[~late] *= math.gamma(1 + power) * np.exp(origin[~late])

    if late.any():
        limits = np.array([low[late], high[late]])
        from_low, from_high = _integrate_far_tail(power, origin[late], limits)
        integrals[late] = from_low - from_high
    return integrals


def _integrate_far_tail(power: float, origin: Array, hazard: Array) -> Array:
    """Return ∫ exp(origin − x^β) dx from x^β = z on, for a large cumulative `hazard` z.

    With p = 1/β for `power`, it is the asymptotic series

        p z^(p − 1) exp(origin − z) [1 + (p − 1)/z + (p − 1)(p − 2)/z² + …]
    """
    series = 1 + (power - 3) / hazard
    series = 1 + (power - 2) / hazard * series
    series = 1 + (power - 1) / hazard * series
    return power * hazard ** (power - 1) * series * np.exp(origin - hazard)
