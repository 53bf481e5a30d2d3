"""The profile likelihood of `age_kept`: for each value q, the maximum over the shape and the scale.

After n failures the virtual age is about q n gaps, and that product is what the gaps show. So q is
searched by its *position*

    u = log(1 + q n) / log(1 + n)

where n is the most failures in a cycle. Renewal lies at u = 0, and minimal repair at u = 1.
"""

import math

import numpy as np
from scipy import optimize

from maintlib.distributions import Array
from maintlib.fitting.repairs.likelihood import Peak, RepairLikelihood

# The first scan has this many steps, lest the search settle on a lesser maximum.
_SCAN_STEPS = 8
# Stands for a log-likelihood of minus infinity, where differences must be taken.
_LOWEST = -1e100

# A step between two positions is halved if its top lies within `_NEGLIGIBLE_DEPTH` of the greatest
# log-likelihood, and the change across it is over `_LARGEST_CHANGE` plus that depth.
_NEGLIGIBLE_DEPTH = 4
_LARGEST_CHANGE = 0.6
_MOST_HALVINGS = 12


class Profile:
    """The peaks at the positions that have been tried, and the best of each kind of repair.

    Attributes
    ----------
    peaks : dict
        The maximum of the likelihood under `constant`, `minimal`, `imperfect` and `renew`.
    """

    def __init__(self, likelihood: RepairLikelihood) -> None:
        self._likelihood = likelihood
        self._log_range = math.log1p(likelihood.cycles.counts.max())
        self._tried: dict[float, Peak] = {}
        self._last_shape = 1.0  # Newton's method starts from the last shape that it found

        self._search()
        self.peaks = {
            "constant": likelihood.fit_constant_rate(),
            "minimal": self._tried[1]._replace(repair="minimal"),
            "imperfect": self._tried[self._best_position()],
            "renew": self._tried[0]._replace(repair="renew"),
        }

    def quadrature(self, dispersion: float) -> tuple[list[Peak], Array]:
        """Return peaks and weights with which to integrate likelihood^(1 / dispersion) over u.

        Positions are added where that function is large and changes fast. The weights are those of
        the trapezoidal rule.
        """
        for _ in range(_MOST_HALVINGS):
            for position in self._coarse_midpoints(dispersion):
                self._try(position)
        positions = np.array(sorted(self._tried))
        midpoints = (positions[:-1] + positions[1:]) / 2
        weights = np.diff([0, *midpoints, 1])
        return [self._tried[position] for position in positions], weights

    def _search(self) -> None:
        """Scan the positions, and refine the best by Brent's method."""
        for position in np.linspace(0, 1, _SCAN_STEPS + 1):
            self._try(position)
        best = self._best_position()
        lower = max(best - 1 / _SCAN_STEPS, 0)
        upper = min(best + 1 / _SCAN_STEPS, 1)
        # With very many failures each try is slow, and the sum's rounding error is larger.
        tolerance = max(1e-6, 1e-9 * self._likelihood.failures)
        optimize.minimize_scalar(
            lambda position: -max(self._try(position).log_likelihood, _LOWEST),
            bounds=(lower, upper),
            method="bounded",
            options={"xatol": tolerance},
        )

    def _try(self, position: float) -> Peak:
        """Find the peak at a position, and keep it."""
        age_kept = math.expm1(position * self._log_range) / math.expm1(self._log_range)
        peak = self._likelihood.maximise(age_kept, self._last_shape)
        if peak.exists:
            self._last_shape = peak.shape
        self._tried[position] = peak
        return peak

    def _best_position(self) -> float:
        return max(self._tried, key=lambda position: self._tried[position].log_likelihood)

    def _coarse_midpoints(self, dispersion: float) -> Array:
        """Return the middle of each step that is too coarse to integrate over."""
        positions = np.array(sorted(self._tried))
        log_likelihoods = [self._tried[position].log_likelihood for position in positions]
        heights = np.maximum(log_likelihoods, _LOWEST) / dispersion
        depth = heights.max() - np.maximum(heights[:-1], heights[1:])
        change = np.abs(np.diff(heights))
        is_coarse = (depth < _NEGLIGIBLE_DEPTH) & (change > _LARGEST_CHANGE + depth)
        midpoints = (positions[:-1] + positions[1:]) / 2
        return midpoints[is_coarse]
