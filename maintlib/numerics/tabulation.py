"""Costly curves replaced by piecewise polynomials, whose values, slopes and integrals are cheap."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from maintlib._errors import ConvergenceError
from maintlib.distributions import Array

_DEGREE = 14
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE)).T
_INSIDE = 1e-12  # the end nodes lie this share inside their panel, so that a jump at an edge belongs to neither side
_NARROWEST = 1e-9


@dataclass(frozen=True)
class Piecewise:
    """A curve that is a Chebyshev series, one row of `series`, on each panel between `edges`."""

    edges: Array
    series: Array

    def __call__(self, times: Array | float) -> Any:
        panel = np.searchsorted(self.edges[1:-1], times, side="right")
        lower, upper = self.edges[panel], self.edges[panel + 1]
        return chebyshev.chebval(
            2 * (times - lower) / (upper - lower) - 1, self.series[panel].T, tensor=False
        )

    @cached_property
    def slope(self) -> "Piecewise":
        return Piecewise(
            self.edges, chebyshev.chebder(self.series, axis=1) / (np.diff(self.edges)[:, None] / 2)
        )

    @cached_property
    def integral(self) -> "Piecewise":
        """The integral from the first edge."""
        series = chebyshev.chebint(self.series, lbnd=-1, axis=1) * (
            np.diff(self.edges)[:, None] / 2
        )
        series[1:, 0] += series.sum(axis=1).cumsum()[:-1]
        return Piecewise(self.edges, series)

    @cached_property
    def grid(self) -> Array:
        """Times that show every local minimum, and both sides of every jump."""
        return _place_nodes(self.edges[:-1], self.edges[1:], np.linspace(-1, 1, 25)).ravel()[1:]


def tabulate(
    curves: Callable[[Array], Array], edges: Array, floors: Array, most_panels: int
) -> list[Piecewise]:
    """Interpolate several curves of positive time, on common panels that are halved until all fit.

    Parameters
    ----------
    curves
        Gives a row of values for each curve. A step in a monotone curve cannot hide between the nodes.
    edges
        The first panels' edges, with every known jump among them. A panel that starts at 0 is never halved.
    floors
        The error allowed on a panel is 1e-7 of the sum of a curve's floor and its largest value there.
    most_panels
        The limit on the work.
    """
    lower, upper, starts, fitted, work = edges[:-1], edges[1:], [], [], 0
    while lower.size:
        if (work := work + lower.size) > most_panels:
            raise ConvergenceError(
                "the curves have too many sharp local minima to follow; give the lives more spread"
            )
        times = _place_nodes(lower, upper, _NODES)
        values = curves(times.ravel()).reshape(-1, *times.shape)
        series = values @ _TO_COEFFICIENTS
        allowed = 1e-7 * (floors[:, None] + np.abs(values).max(axis=-1)) + 1e-300
        rough = (np.abs(series[..., -3:]).max(axis=-1) > allowed).any(axis=0)
        # A polynomial overshoots at a jump, and a straight line does not.
        jump = rough & (upper - lower < _NARROWEST * upper)
        first, last = values[:, jump, 0], values[:, jump, -1]
        series[:, jump] = 0
        series[:, jump, 0], series[:, jump, 1] = (last + first) / 2, (last - first) / 2
        halve = rough & ~jump & (lower > 0)
        starts.extend(lower[~halve])
        fitted.append(series[:, ~halve])
        middle = (lower[halve] + upper[halve]) / 2
        lower, upper = (
            np.sort(np.append(lower[halve], middle)),
            np.sort(np.append(middle, upper[halve])),
        )
    edges, order = np.append(np.sort(starts), edges[-1]), np.argsort(starts)
    return [Piecewise(edges, series[order]) for series in np.concatenate(fitted, axis=1)]


def _place_nodes(lower: Array, upper: Array, places: Array) -> Array:
    times = lower[:, None] + (upper - lower)[:, None] * (1 + places) / 2
    times[:, 0], times[:, -1] = lower * (1 + _INSIDE), upper * (1 - _INSIDE)
    return times
