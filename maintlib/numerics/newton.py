"""The maximum of a log-likelihood in a few parameters, for many starts or data sets at once.

With g the gradient and H the Hessian of the log-likelihood ℓ at θ, Newton's method steps to

    θ + (-H)⁻¹ g

and at the maximum (-H)⁻¹ is the covariance of the estimate. Four things make that dependable:

- Derivatives are central differences along the principal axes of the last covariance, each one
  standard error long. In those coordinates -H is near the identity, so the differences stay
  accurate however narrow or slanted the peak is.
- The eigenvalues of -H are replaced by their absolute values, so that every step points uphill.
- A long step is cut short, and a step that does not climb is shortened until it does.
- A maximum counts as found only when the step itself has vanished. On a ridge that rises for ever
  the gradient vanishes too, but the step does not.

The Newton decrement gᵀ (-H)⁻¹ g is twice the rise in ℓ that a step is expected to bring.
The first axis of every array counts the problems, which all take their steps at the same time.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from maintlib.distributions import Array, Indices, Mask

# Takes points shaped (problems, parameters) and the problems' numbers; returns one value for each.
Objective = Callable[[Array, Indices], Array]

# The parameters are logarithmic, so these lengths need no unit.
_FIRST_STANDARD_ERROR = 0.05  # a guess, which the first step corrects
_WIDEST = 200.0  # a standard error beyond this is a flat ridge, and not a maximum
_LONGEST_STEP = 2.0  # the quadratic model is not trusted further than this
_VANISHED_STEP = 1e-2

_DIFFERENCE = 1e-3  # the step of the differences, in standard errors
_LEAST_CURVATURE = 1e-4  # so that an axis grows at most a hundredfold in one step
_DECREMENT_AT_PEAK = 1e-7  # the maximum is then about 0.0003 standard errors away
_DECREMENT_ON_RIDGE = 1e-9  # a climb along a ridge is given up when it gains less than this
_MOST_BACKTRACKS = 20  # each divides the step by 3


class Maxima(NamedTuple):
    """Where each climb ended."""

    points: Array
    values: Array
    found: Mask  # false where the function keeps rising, or is flat
    covariances: Array  # (-H)⁻¹


class _NewtonStep(NamedTuple):
    """What the derivatives at one point say, for each problem."""

    step: Array  # (-H)⁻¹ g, cut to the longest step
    axes: Array  # the principal axes of (-H)⁻¹, as columns that are one standard error long
    well_scaled: Mask  # the old axes were about right, so the derivatives can be trusted
    at_peak: Mask
    on_ridge: Mask


@np.errstate(all="ignore")
def maximise(
    objective: Objective,
    starts: Array,
    *,
    covariance: Array | None = None,
    steps: int = 150,
    batched: bool = False,
) -> Maxima:
    """Climb by damped Newton steps from each row of `starts`.

    Parameters
    ----------
    objective
        The log-likelihood. A value that is not finite counts as -inf.
    starts
        A row of parameters for each problem.
    covariance
        A guess at the covariance, which sets the axes of the first differences.
    steps
        The most Newton steps to take. A climb that needs more is returned as not `found`.
    batched
        Give the objective all the points of a step's differences in one call. The result is the
        same. It is quicker where the points are few, and takes more memory where they are many.
    """

    def log_likelihood(at: Array, problems: Indices) -> Array:
        values = objective(at, problems)
        return np.where(np.isfinite(values), values, -np.inf)

    points = np.array(starts, dtype=float)
    count, size = points.shape
    axes = np.tile(_first_axes(size, covariance), (count, 1, 1))
    values = log_likelihood(points, np.arange(count))
    found = np.zeros(count, dtype=bool)
    active = np.flatnonzero(np.isfinite(values))

    for _ in range(steps):
        if not active.size:
            break
        gradient, hessian = _derivatives(
            log_likelihood, points[active], values[active], axes[active], active, batched
        )
        usable = np.isfinite(gradient).all(axis=1)
        usable &= np.isfinite(hessian).all(axis=(1, 2))
        active = active[usable]

        newton = _newton_step(gradient[usable], hessian[usable], axes[active])
        axes[active] = newton.axes
        improved = _line_search(log_likelihood, points, values, active, newton)
        found[active[newton.at_peak]] = True

        # A step that failed on badly scaled axes is worth another try on the new ones.
        stuck = ~improved & newton.well_scaled
        active = active[~(newton.at_peak | newton.on_ridge | stuck)]

    covariances = axes @ axes.transpose(0, 2, 1)
    return Maxima(points, values, found, covariances)


def _first_axes(size: int, covariance: Array | None) -> Array:
    """Return a matrix A for which A Aᵀ is the first guess at the covariance."""
    if covariance is None:
        return _FIRST_STANDARD_ERROR * np.eye(size)
    return np.linalg.cholesky(covariance).astype(float)


def _derivatives(
    log_likelihood: Objective,
    points: Array,
    values: Array,
    axes: Array,
    problems: Indices,
    batched: bool,
) -> tuple[Array, Array]:
    """Return the gradient and the Hessian in the coordinates of the axes aᵢ.

    gᵢ   = (ℓ(θ + h aᵢ) - ℓ(θ - h aᵢ)) / 2h
    D(a) = (ℓ(θ + h a) + ℓ(θ - h a) - 2 ℓ(θ)) / h²
    Hᵢᵢ  = D(aᵢ)
    Hᵢⱼ  = (D(aᵢ + aⱼ) - D(aᵢ) - D(aⱼ)) / 2
    """
    count, size = points.shape
    # The rounding error of D is about ε |ℓ| / h², so h must grow as √|ℓ| for a large sum.
    root_size = np.sqrt(np.abs(values)).clip(max=1e4)
    h = np.maximum(_DIFFERENCE, 3e-6 * root_size)

    pairs = list(combinations(range(size), 2))
    moves = list(np.moveaxis(axes * h[:, None, None], 2, 0))
    moves += [moves[i] + moves[j] for i, j in pairs]
    moved = [points + sign * move for sign in (1, -1) for move in moves]
    if batched:
        moved_values = log_likelihood(np.vstack(moved), np.tile(problems, len(moved)))
    else:
        moved_values = np.array([log_likelihood(at, problems) for at in moved])
    forward, backward = moved_values.reshape(2, -1, count)

    first = (forward - backward) / (2 * h)
    second = (forward + backward - 2 * values) / h**2
    gradient = first[:size].T
    hessian = np.empty((count, size, size))
    hessian[:, range(size), range(size)] = second[:size].T
    for row, (i, j) in enumerate(pairs, start=size):
        mixed = (second[row] - second[i] - second[j]) / 2
        hessian[:, i, j] = mixed
        hessian[:, j, i] = mixed
    return gradient, hessian


def _newton_step(gradient: Array, hessian: Array, axes: Array) -> _NewtonStep:
    """Turn derivatives along the axes A into a step, new axes, and the tests for stopping.

    With -H = V Λ Vᵀ and W = V |Λ|^(-1/2), the covariance is (A W)(A W)ᵀ and the step is A W Wᵀ g.
    """
    curvatures, directions = np.linalg.eigh(-hessian)
    positive = np.maximum(np.abs(curvatures), _LEAST_CURVATURE)
    whitening = directions / np.sqrt(positive)[:, None, :]
    covariance_root = axes @ whitening
    whitened_gradient = np.einsum("pij,pi->pj", whitening, gradient)
    step = np.einsum("pij,pj->pi", covariance_root, whitened_gradient)
    decrement = (whitened_gradient**2).sum(axis=1)
    length = np.abs(step).max(axis=1)

    new_axes, widest = _principal_axes(covariance_root)
    # Each old axis was within a factor of 2 of a standard error.
    well_scaled = (curvatures.min(axis=1) > 1 / 4) & (curvatures.max(axis=1) < 4)
    vanished = (decrement < _DECREMENT_AT_PEAK) & (length < _VANISHED_STEP)
    damping = np.minimum(1, _LONGEST_STEP / np.maximum(length, 1e-300))
    return _NewtonStep(
        step=step * damping[:, None],
        axes=new_axes,
        well_scaled=well_scaled,
        at_peak=well_scaled & vanished & (widest < _WIDEST),
        on_ridge=(widest > _WIDEST) & (decrement < _DECREMENT_ON_RIDGE),
    )


def _principal_axes(covariance_root: Array) -> tuple[Array, Array]:
    """Return the principal axes of the covariance, and the standard error along the longest."""
    directions, standard_errors, _ = np.linalg.svd(covariance_root)

    # An axis's sign follows the processor's rounding, and would reach the fifth digit of the
    # covariance. So each is turned towards one fixed direction, (√2, √3, ...), to which no simple
    # axis is at right angles.
    size = covariance_root.shape[-1]
    reference = np.sqrt(np.arange(2, size + 2))
    directions *= np.copysign(1, reference @ directions)[:, None, :]

    lengths = np.minimum(standard_errors, 2 * _WIDEST)
    return directions * lengths[:, None, :], standard_errors[:, 0]


def _line_search(
    log_likelihood: Objective, points: Array, values: Array, active: Indices, newton: _NewtonStep
) -> Mask:
    """Shorten each step until it climbs, and take it. Return which of the active problems rose.

    This updates `points` and `values` in place. At a peak, the step is tried only once.
    """
    step = newton.step
    improved = np.zeros(len(active), dtype=bool)
    trying = np.arange(len(active))
    for _ in range(_MOST_BACKTRACKS):
        if not trying.size:
            break
        problems = active[trying]
        trial_points = points[problems] + step[trying]
        trial_values = log_likelihood(trial_points, problems)
        better = trial_values > values[problems]

        points[problems[better]] += step[trying[better]]
        values[problems[better]] = trial_values[better]
        improved[trying[better]] = True
        trying = trying[~better & ~newton.at_peak[trying]]
        step = step / 3
    return improved
