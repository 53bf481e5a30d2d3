"""The global minimum of a curve, and the range over which the curve stays near it.

A cost curve c(x) may have many local minima, or none: its least value may be its limit as x grows,
which means "never". A search from one starting point would miss both cases. The method here is:

1. Evaluate c on a grid that is fine enough to show every local minimum.
2. Take the grid's local minima, the lowest first. Skip those that cannot beat the best so far.
3. Refine each of the others between its neighbours: as a root of c'(x) = 0 if the slope is known,
   and otherwise by Brent's minimisation.
4. Compare the best with the limit c(∞).

A root of the slope is found to rounding error. Values alone give half as many digits, because
c(x) - c(x*) is of the order of (x - x*)² near a minimum x*.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from maintlib._errors import ConvergenceError
from maintlib.distributions import Array, Indices
from maintlib.distributions.base import Real

Curve = Callable[[Real], Real]

# A minimum that gains less than this share of the limit at infinity is reported as "never".
LEAST_GAIN = 1e-9
# The same for a gain that is only expected, over all the lives that `auto` weighs.
LEAST_EXPECTED_GAIN = 0.001

_ROUNDING = 1e-14  # a relative difference that rounding error alone could make
_RANGE_TOLERANCE = 1e-9  # the ends of a range are read by people, and need no more digits
_HUGE = 1e300  # stands for infinity, through which Brent's method cannot interpolate


class Minimum(NamedTuple):
    """Where a curve is least, and its value there."""

    at: float
    value: float


def global_minimum(
    curve: Curve,
    grid: Array,
    *,
    slope: Curve | None = None,
    limit: float = math.inf,
    values: Array | None = None,
    tolerance: float = 1e-9,
) -> Minimum:
    """Refine every local minimum of a curve that could be the lowest, and return the lowest.

    Parameters
    ----------
    curve
        Takes a number, and also the whole grid unless `values` are given.
    grid
        Increasing points, close enough to show every local minimum. They are candidates themselves,
        so a minimum at a kink is found exactly if the kink is among them.
    slope
        Any function with the sign of the derivative. With it a minimum is located to rounding
        error, and without it to the relative `tolerance`, or the square root of the curve's noise.
    limit
        The curve's value at infinity. Unless a minimum beats it by LEAST_GAIN, the answer is
        (infinity, limit).
    values
        The curve on the grid, if the caller already has it.
    """
    values = np.asarray(curve(grid) if values is None else values)
    undefined = np.isnan(values)
    if undefined.any():
        raise ConvergenceError(f"the curve to be optimised has no value at {grid[undefined][0]:g}")

    to_beat = limit
    if math.isfinite(limit):
        to_beat = limit - LEAST_GAIN * abs(limit)
    best = Minimum(math.inf, to_beat)

    for index in _local_minima(values):
        if _lower_bound(values, index) >= best.value:
            continue
        on_grid = Minimum(float(grid[index]), float(values[index]))
        found = _refine(curve, slope, _around(grid, index, 2), tolerance)
        if _is_worse(found, on_grid):
            # The wide bracket held another local minimum.
            found = _refine(curve, None, _around(grid, index, 1), tolerance)
        if _is_worse(found, on_grid):
            # The grid point is itself the minimum, as at a kink.
            found = on_grid
        if found.value < best.value:
            best = found

    if math.isfinite(best.at):
        return best
    return Minimum(math.inf, limit)


def _local_minima(values: Array) -> Indices:
    """Return the indices of the finite values that no neighbour is below, the lowest first."""
    padded = np.concatenate([values[:1], values, values[-1:]])
    before = padded[:-2]
    after = padded[2:]
    is_minimum = (values <= before) & (values <= after) & np.isfinite(values)
    minima = np.flatnonzero(is_minimum)
    return minima[np.argsort(values[minima], kind="stable")]


def _around(array: Array, index: int, neighbours: int) -> Array:
    """Return an entry with so many neighbours on each side, as far as there are any."""
    return array[max(index - neighbours, 0) : index + neighbours + 1]


def _lower_bound(values: Array, index: int) -> float:
    """Return the least that the curve could be near a local minimum of the grid.

    A curve that the grid resolves falls no further between points than it rises around them.
    Twice that rise is allowed.
    """
    rise = _around(values, index, 2).max() - values[index]
    return values[index] - 2 * rise


def _is_worse(found: Minimum, known: Minimum) -> bool:
    """Say whether a value is higher than a known one by more than rounding error, or is NaN."""
    return not found.value <= known.value + _ROUNDING * abs(known.value)


def _refine(curve: Curve, slope: Curve | None, points: Array, tolerance: float) -> Minimum:
    """Locate a minimum between the first and the last of a few points."""
    if slope is not None:
        slopes = np.asarray(slope(points))
        falling = slopes[:-1] < 0
        then_rising = (slopes[1:] >= 0) & np.isfinite(slopes[1:])
        turns = np.flatnonzero(falling & then_rising)
        if turns.size:
            turn = turns[0]
            at = _find_root(slope, points[turn], points[turn + 1])
            return Minimum(at, float(curve(at)))
    return _minimise_between(curve, points[0], points[-1], tolerance)


def _minimise_between(curve: Curve, low: float, high: float, tolerance: float) -> Minimum:
    """Locate a minimum by Brent's method, which uses values alone."""
    if low == high:
        return Minimum(float(low), float(curve(low)))

    # Searching the offset from `low` keeps scipy's own relative tolerance from limiting accuracy.
    scale = max(abs(low), abs(high))
    with np.errstate(invalid="ignore"):
        search = minimize_scalar(
            lambda offset: float(curve(low + offset * scale)),
            bounds=(0, (high - low) / scale),
            method="bounded",
            options={"xatol": tolerance},
        )
    if not search.success:
        raise ConvergenceError(
            f"no minimum was reached between {low:g} and {high:g}: {search.message}"
        )
    return Minimum(float(low + search.x * scale), float(search.fun))


def range_below(curve: Curve, grid: Array, around: float, level: float) -> tuple[float, float]:
    """Return the unbroken range about a point in which the curve is at most `level`.

    The point may be infinity. An end is 0 or infinity if the curve does not rise above the level
    on that side of the grid.
    """
    if math.isfinite(around):
        grid = np.union1d(grid, [around])
    above = np.flatnonzero(np.asarray(curve(grid)) > level)
    before = above[grid[above] < around]
    after = above[grid[above] > around]

    def excess(x: float) -> float:
        return min(curve(x) - level, _HUGE)

    def crossing_after(index: int) -> float:
        if index + 1 == len(grid):
            return float(grid[-1])
        return _find_root(excess, grid[index], grid[index + 1], _RANGE_TOLERANCE)

    low = crossing_after(before[-1]) if before.size else 0.0
    high = crossing_after(after[0] - 1) if after.size else math.inf
    return low, high


def _find_root(function: Curve, low: float, high: float, tolerance: float = _ROUNDING) -> float:
    """Locate a change of sign. The tolerance is only relative, so that no unit of time matters."""
    try:
        return float(brentq(function, low, high, xtol=1e-300, rtol=tolerance, maxiter=500))
    except ValueError:
        # The sign change seen on the grid was within rounding error of one end.
        return float(min(low, high, key=lambda end: abs(function(end))))
