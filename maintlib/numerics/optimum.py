"""The global minimum of a curve, and the range over which the curve stays near it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from maintlib._errors import ConvergenceError
from maintlib.distributions import Array

Curve = Callable[[Any], Any]

# Preventive work that gains less than this share of the run-to-failure value is reported as "never".
LEAST_GAIN = 1e-9
WORTHWHILE = (
    0.001  # the same for a gain that is only expected, over all the lives that `auto` weighs
)


class Minimum(NamedTuple):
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
    """Refine every dip of a curve that could be the deepest, and return the deepest.

    Parameters
    ----------
    curve
        Takes a number, and also the whole grid unless `values` are given.
    grid
        Increasing points, close enough to show every dip. They are candidates themselves, so a
        minimum at a kink is found exactly if the kink is among them.
    slope
        Any function with the sign of the derivative. With it a minimum is located to rounding
        error, and without it to the relative `tolerance`, or the square root of the curve's noise.
    limit
        The curve's value at infinity. Unless a minimum beats it by LEAST_GAIN, the answer is
        (infinity, limit).
    """
    values = np.asarray(curve(grid) if values is None else values)
    if np.isnan(values).any():
        raise ConvergenceError(
            f"the curve to be optimised has no value at {grid[np.isnan(values)][0]:g}"
        )
    to_beat = limit - LEAST_GAIN * abs(limit) if math.isfinite(limit) else limit
    padded = np.concatenate([values[:1], values, values[-1:]])
    dips = np.flatnonzero((values <= padded[:-2]) & (values <= padded[2:]) & np.isfinite(values))
    best = Minimum(math.inf, to_beat)
    for dip in dips[np.argsort(values[dips], kind="stable")]:
        first, last = max(dip - 2, 0), min(dip + 2, len(grid) - 1)
        # A curve that the grid resolves falls no further between points than it rises around them.
        if values[dip] - 2 * (values[first : last + 1].max() - values[dip]) >= best.value:
            continue
        found = _refine(curve, slope, grid[first : last + 1], tolerance)
        if not found.value <= values[dip] + 1e-14 * abs(values[dip]):
            found = _refine(curve, None, grid[max(dip - 1, 0) : dip + 2], tolerance)
        if not found.value <= values[dip] + 1e-14 * abs(values[dip]):
            found = Minimum(float(grid[dip]), float(values[dip]))
        if found.value < best.value:
            best = found
    return best if math.isfinite(best.at) else Minimum(math.inf, limit)


def _refine(curve: Curve, slope: Curve | None, points: Array, tolerance: float) -> Minimum:
    low, high = points[0], points[-1]
    size = max(abs(low), abs(high))
    if slope is not None:
        signs = np.asarray(slope(points))
        turns = np.flatnonzero((signs[:-1] < 0) & (signs[1:] >= 0) & np.isfinite(signs[1:]))
        if turns.size:
            at = _find_root(slope, points[turns[0]], points[turns[0] + 1])
            return Minimum(at, float(curve(at)))
    if low == high:
        return Minimum(float(low), float(curve(low)))
    # Searching the offset, not the point, keeps scipy's own relative tolerance from limiting the accuracy.
    with np.errstate(invalid="ignore"):
        search = minimize_scalar(
            lambda offset: float(curve(low + offset * size)),
            bounds=(0, (high - low) / size),
            method="bounded",
            options={"xatol": tolerance},
        )
    if not search.success:
        raise ConvergenceError(
            f"no minimum was reached between {low:g} and {high:g}: {search.message}"
        )
    return Minimum(float(low + search.x * size), float(search.fun))


def range_below(curve: Curve, grid: Array, around: float, level: float) -> tuple[float, float]:
    """Return the unbroken range about a point, which may be infinity, where the curve is at most `level`.

    An end is 0 or infinity if the curve does not rise above the level on that side of the grid.
    """
    if math.isfinite(around):
        grid = np.union1d(grid, [around])
    above = np.flatnonzero(np.asarray(curve(grid)) > level)
    before, after = above[grid[above] < around], above[grid[above] > around]

    def crossing(index: int) -> float:
        if index + 1 == len(grid):
            return float(grid[-1])
        return _find_root(
            lambda x: min(curve(x) - level, 1e300), grid[index], grid[index + 1], 1e-9
        )

    return crossing(before[-1]) if before.size else 0.0, crossing(
        after[0] - 1
    ) if after.size else math.inf


def _find_root(function: Curve, low: float, high: float, tolerance: float = 1e-14) -> float:
    try:
        return float(brentq(function, low, high, xtol=1e-300, rtol=tolerance, maxiter=500))
    except ValueError:
        # The sign change seen on the grid was within rounding error of one end.
        return float(min(low, high, key=lambda end: abs(function(end))))
