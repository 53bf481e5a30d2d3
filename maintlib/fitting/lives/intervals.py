"""Confidence intervals for the parameters of a maximum likelihood fit.

The profile likelihood ℓₚ(θ) is the greatest log-likelihood with one parameter held at θ. With ℓ*
at the peak and z = 1.96, the 95 % interval holds the values of θ for which

    √(2 (ℓ* − ℓₚ(θ))) ≤ z.

If ℓ is a parabola in the parameter's coordinate x, this is Wald's interval, x* ± z × (standard
error). With many failures it nearly is, and Wald's needs no search.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import brentq

from maintlib.fitting.lives.likelihood import Likelihood, Peak
from maintlib.numerics.confidence import Z95
from maintlib.numerics.newton import maximise

_STEP_GROWTH = 1.5
_LARGEST_FALL = 1e6  # keeps the function whose root is sought finite
_FAR_OUTSIDE = 1e3  # stands for that function where the records are impossible


def wald_interval(likelihood: Likelihood, peak: Peak, n: int) -> tuple[float, float]:
    """Return the interval for the nth free parameter from the normal approximation."""
    name = likelihood.free[n]
    half_width = Z95 * peak.covariance[n, n] ** 0.5
    low = likelihood.parameter(name, peak.point[n] - half_width)
    high = likelihood.parameter(name, peak.point[n] + half_width)
    return float(low), float(high)


def profile_interval(likelihood: Likelihood, peak: Peak, n: int) -> tuple[float, float]:
    """Return the profile likelihood interval for the nth free parameter.

    An end that the records leave open is the end of the parameter's range.
    """
    low = _profile_end(likelihood, peak, n, side=-1)
    high = _profile_end(likelihood, peak, n, side=1)
    least = -math.inf if likelihood.free[n] in likelihood.signed else 0.0
    return (least if low is None else low), (math.inf if high is None else high)


def _profile_end(likelihood: Likelihood, peak: Peak, n: int, side: int) -> float | None:
    """Step away from the peak until the interval is left, and solve for its end in that step."""
    profile = _Profile(likelihood, peak, n)
    greatest = likelihood(peak.point[None])[0]

    @cache
    def excess(shift: float) -> float:
        """Return √(2 (ℓ* − ℓₚ)) − z, which is nearly linear in the shift."""
        value = profile(shift)
        if not np.isfinite(value):
            return _FAR_OUTSIDE
        fall = np.clip(greatest - value, 0, _LARGEST_FALL)
        return float(np.sqrt(2 * fall) - Z95)

    standard_error = np.sqrt(peak.covariance[n, n])
    # Ten standard errors, but at least a factor of e³⁰ in the parameter, and short of overflow.
    farthest = max(30, 10 * min(standard_error, 60))
    inside = 0.0
    step = side * min(Z95 * standard_error, 1.0)
    while abs(inside) < farthest:
        if excess(inside + step) > 0:
            shift = brentq(excess, inside, inside + step, xtol=1e-7 * abs(step))
            return float(likelihood.parameter(likelihood.free[n], peak.point[n] + shift))
        inside += step
        step *= _STEP_GROWTH
    return None


class _Profile:
    """ℓₚ, as a function of how far the nth coordinate is shifted from the peak."""

    def __init__(self, likelihood: Likelihood, peak: Peak, n: int) -> None:
        self._likelihood = likelihood
        self._point = peak.point
        self._n = n
        # How the best values of the other coordinates move with this one, near the peak.
        self._slopes = np.delete(peak.covariance[n] / peak.covariance[n, n], n)
        # Their best values at each shift so far, from which later climbs start.
        self._best_others = {0.0: np.delete(peak.point, n)}

    def __call__(self, shift: float) -> float:
        likelihood = self._likelihood
        if len(self._point) == 1:
            return likelihood(self._point[None] + shift)[0]

        name = likelihood.free[self._n]
        value = likelihood.parameter(name, self._point[self._n] + shift)
        held = replace(likelihood, fixed=likelihood.fixed | {name: value})

        nearest = min(self._best_others, key=lambda other: abs(other - shift))
        known = self._best_others[nearest]
        extrapolated = known + self._slopes * (shift - nearest)
        climbs = maximise(held, np.array([known, extrapolated]), batched=True)
        self._best_others[shift] = climbs.points[climbs.values.argmax()]
        return climbs.values.max()
