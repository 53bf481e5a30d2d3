"""Kashtanov's (9), solved step by step, with none of the methods in `maintlib.numerics`.

The d_j failures of step j are taken to fall at its middle. At the end of step n, (9) then reads

    d_1 + … + d_n = F(n h) + Σ_{j ≤ n} F((n − j + ½) h) d_j

which gives d_n from the earlier ones. The error falls as h², so two runs are extrapolated.
"""

import numpy as np
from scipy.interpolate import CubicSpline

from maintlib._errors import ConvergenceError
from maintlib.distributions import Array, Distribution
from maintlib.papers.literal import Curve

_STEPS = (1000, 2000, 4000, 8000, 16_000, 32_000)
_AGREEMENT = 1e-5  # between two runs, as a share of H or of one failure. Extrapolation does better


def renewal_curve(life: Distribution, until: float) -> Curve:
    """Return H and its slope, from 0 to some time."""
    if life.atoms or not np.isfinite(life.density(0.0)):
        raise ConvergenceError(
            f"plain steps need a finite density, which {life} lacks; use the solver"
        )
    until = until or life.mean
    coarse = _march(life, until, _STEPS[0])
    for steps in _STEPS[1:]:
        fine = _march(life, until, steps)
        difference = fine[::2] - coarse
        if np.abs(difference).max() < _AGREEMENT * max(fine[-1], 1):
            return _interpolate(life, until, fine[::2] + difference / 3)
        coarse = fine
    raise ConvergenceError(
        f"plain steps cannot follow the renewal function of {life} to {until:g}; use the solver"
    )


def _march(life: Distribution, until: float, steps: int) -> Array:
    """Return H at 0 and at the end of each step."""
    ends = until / steps * np.arange(1, steps + 1)
    first = life.distribution(ends)
    # The share of a failure's successors that have not come yet, the oldest failure first.
    waiting = life.survival(ends - ends[0] / 2)[::-1].copy()
    failures = np.zeros(steps)
    for n in range(steps):
        from_earlier = failures[:n] @ waiting[steps - 1 - n : -1]
        failures[n] = (first[n] - from_earlier) / waiting[-1]
    return np.append(0, failures.cumsum())


def _interpolate(life: Distribution, until: float, counts: Array) -> Curve:
    """Lay a spline through H - F, which is smoother than H, and add F back."""
    times = np.linspace(0, until, len(counts))
    later = CubicSpline(times, counts - life.distribution(times))
    return Curve(
        value=lambda t: life.distribution(float(t)) + float(later(float(t))),
        slope=lambda t: life.density(float(t)) + float(later(float(t), 1)),
    )
