"""The maximum of a log-likelihood in a few parameters, for many starts or many data sets at once."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from maintlib.distributions import Array

# Takes points shaped (problems, parameters) and the problems' numbers; returns one value for each.
Objective = Callable[[Array, NDArray[np.intp]], Array]

_DIFFERENCE = 1e-3  # the step of the differences, in standard errors
_WIDEST = 200.0  # a standard error beyond this, in logarithmic parameters, is a flat ridge and not a maximum
_LONGEST_STEP = 2.0


class Maxima(NamedTuple):
    points: Array
    values: Array
    found: NDArray[np.bool_]  # false where the function keeps rising, or is flat
    covariances: Array  # the inverse of the negated second derivatives


@np.errstate(all="ignore")
def maximise(
    objective: Objective,
    starts: Array,
    *,
    covariance: Array | None = None,
    steps: int = 150,
    together: bool = False,
) -> Maxima:
    """Climb by damped Newton steps from each row of `starts`.

    Derivatives are differences along the axes of the last covariance. That keeps them accurate however
    narrow or slanted the peak is. A peak counts as found when the Newton step itself has vanished: on a
    ridge that rises for ever the slope vanishes too, but the step does not. With `together`, one call of the
    objective takes all the points of a step's differences, which is quicker where they are few.
    """
    points = np.array(starts, dtype=float)
    count, size = points.shape
    axes = np.tile(
        0.05 * np.eye(size) if covariance is None else np.linalg.cholesky(covariance), (count, 1, 1)
    )

    def evaluate(at: Array, which: NDArray[np.intp]) -> Array:
        values = objective(at, which)
        return np.where(np.isfinite(values), values, -np.inf)

    values, found = evaluate(points, np.arange(count)), np.zeros(count, dtype=bool)
    active = np.flatnonzero(np.isfinite(values))
    for _ in range(steps):
        if not active.size:
            break
        slope, curvature = _derivatives(
            evaluate, points[active], values[active], axes[active], active, together
        )
        usable = np.isfinite(slope).all(axis=1) & np.isfinite(curvature).all(axis=(1, 2))
        active, slope, curvature = active[usable], slope[usable], curvature[usable]
        strengths, directions = np.linalg.eigh(-curvature)
        scaling = directions / np.sqrt(np.maximum(np.abs(strengths), 1e-4))[:, None, :]
        new_axes = axes[active] @ scaling
        whitened = np.einsum("pij,pi->pj", scaling, slope)
        step = np.einsum("pij,pj->pi", new_axes, whitened)
        length, gain = np.abs(step).max(axis=1), (whitened**2).sum(axis=1)
        turn, widths, _ = np.linalg.svd(new_axes)
        # An axis's sign follows the processor's rounding, and would reach the fifth digit of the covariance.
        # So each is turned towards one fixed direction, chosen so that no simple axis is at right angles to it.
        turn *= np.copysign(1, np.sqrt(np.arange(2, size + 2)) @ turn)[:, None, :]
        axes[active] = turn * np.minimum(widths, 2 * _WIDEST)[:, None, :]
        resolved = (strengths > 0.25).all(axis=1) & (strengths < 4).all(axis=1)
        peaked = resolved & (widths[:, 0] < _WIDEST) & (gain < 1e-7) & (length < 1e-2)
        step *= np.minimum(1, _LONGEST_STEP / np.maximum(length, 1e-300))[:, None]
        improved = _advance(evaluate, points, values, step, active, ~peaked)
        found[active[peaked]] = True
        flat = (widths[:, 0] > _WIDEST) & (gain < 1e-9)
        active = active[~peaked & ~flat & (improved | ~resolved)]
    return Maxima(points, values, found, axes @ axes.transpose(0, 2, 1))


def _derivatives(
    evaluate: Objective,
    points: Array,
    values: Array,
    axes: Array,
    which: NDArray[np.intp],
    together: bool,
) -> tuple[Array, Array]:
    count, size = points.shape
    curvature = np.empty((count, size, size))
    # The step grows with the rounding error of a large sum.
    h = np.maximum(_DIFFERENCE, 3e-6 * np.sqrt(np.abs(values)).clip(max=1e4))
    moves, pairs = (
        list(np.moveaxis(axes * h[:, None, None], 2, 0)),
        list(combinations(range(size), 2)),
    )
    moves += [moves[i] + moves[j] for i, j in pairs]
    moved = [points + sign * move for sign in (1, -1) for move in moves]
    if together:
        up, down = evaluate(np.vstack(moved), np.tile(which, len(moved))).reshape(2, -1, count)
    else:
        up, down = np.reshape([evaluate(at, which) for at in moved], (2, -1, count))
    slope, along = ((up - down) / (2 * h))[:size].T, (up + down - 2 * values) / h**2
    curvature[:, range(size), range(size)] = along[:size].T
    for n, (i, j) in enumerate(pairs, start=size):
        curvature[:, i, j] = curvature[:, j, i] = (along[n] - along[i] - along[j]) / 2
    return slope, curvature


def _advance(
    evaluate: Objective,
    points: Array,
    values: Array,
    step: Array,
    active: NDArray[np.intp],
    insist: NDArray[np.bool_],
) -> NDArray[np.bool_]:
    """Take each step if it climbs, shortening it until it does where `insist`. Updates the points and values."""
    improved, trying = np.zeros(len(active), dtype=bool), np.arange(len(active))
    for _ in range(20):
        if not trying.size:
            break
        which = active[trying]
        trial = evaluate(points[which] + step[trying], which)
        better = trial > values[which]
        points[which[better]] += step[trying[better]]
        values[which[better]] = trial[better]
        improved[trying[better]] = True
        trying = trying[~better & insist[trying]]
        step = step / 3
    return improved
