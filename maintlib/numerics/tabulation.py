"""Costly curves replaced by piecewise polynomials, whose values, slopes and integrals are cheap.

Time is cut into panels. On the panel from a to b, a curve is interpolated at 15 Chebyshev points by

    g(t) ≈ Σₖ cₖ Tₖ(x),    x = 2 (t - a) / (b - a) - 1,    k = 0, ..., 14

where Tₖ is the Chebyshev polynomial of degree k. The coefficients of a smooth curve fall
geometrically, so the last three estimate the error. A panel on which they are too large is halved.
One that is still rough when it has almost no width holds a jump, and gets a straight line.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev

from maintlib._errors import ConvergenceError
from maintlib.distributions import Array, Mask
from maintlib.distributions.base import Real

_DEGREE = 14
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE)).T
_TOLERANCE = 1e-7  # of the last coefficients, relative to the curve
_GRID_POINTS = 25  # in a panel: more than the 13 turning points that its polynomial can have

# The end nodes lie this share inside their panel, so a jump at an edge belongs to neither side.
_INSIDE = 1e-12
# A panel that is still rough when its width is this share of its time holds a jump.
_NARROWEST = 1e-9


@dataclass(frozen=True)
class Piecewise:
    """A curve that is a Chebyshev series, one row of `series`, on each panel between `edges`."""

    edges: Array
    series: Array

    def __call__(self, times: Array | float) -> Real:
        panel = np.searchsorted(self.edges[1:-1], times, side="right")
        lower = self.edges[panel]
        upper = self.edges[panel + 1]
        x = 2 * (times - lower) / (upper - lower) - 1
        return chebyshev.chebval(x, self.series[panel].T, tensor=False)

    @cached_property
    def slope(self) -> "Piecewise":
        """The derivative."""
        series = chebyshev.chebder(self.series, axis=1)
        return Piecewise(self.edges, series / self._half_widths)

    @cached_property
    def integral(self) -> "Piecewise":
        """The integral from the first edge."""
        series = chebyshev.chebint(self.series, lbnd=-1, axis=1) * self._half_widths
        # Every Tₖ(1) is 1, so the coefficients add up to the integral over the whole panel.
        panel_totals = series.sum(axis=1)
        series[1:, 0] += panel_totals.cumsum()[:-1]
        return Piecewise(self.edges, series)

    @cached_property
    def grid(self) -> Array:
        """Times that show every local minimum, and both sides of every jump."""
        nodes = np.linspace(-1, 1, _GRID_POINTS)
        times = _place_nodes(self.edges[:-1], self.edges[1:], nodes)
        return times.ravel()[1:]

    @property
    def _half_widths(self) -> Array:
        """dt/dx on each panel, as a column."""
        return np.diff(self.edges)[:, None] / 2


def tabulate(
    curves: Callable[[Array], Array], edges: Array, floors: Array, most_panels: int
) -> list[Piecewise]:
    """Interpolate several curves of positive time, on common panels that are halved until all fit.

    Parameters
    ----------
    curves
        Gives a row of values for each curve. A step in a monotone curve cannot hide between nodes.
    edges
        The first panels' edges, with every known jump among them. A panel that starts at 0 is never
        halved.
    floors
        The error allowed on a panel is 1e-7 of the sum of a curve's floor and its largest value
        there.
    most_panels
        The limit on the work.
    """
    lower = edges[:-1]
    upper = edges[1:]
    kept_starts: list[float] = []
    kept_series = []
    panels_tried = 0

    while lower.size:
        panels_tried += lower.size
        if panels_tried > most_panels:
            raise ConvergenceError(
                "the curves have too many sharp local minima to follow; give the lives more spread"
            )

        # Values are indexed [curve, panel, node], and coefficients [curve, panel, degree].
        times = _place_nodes(lower, upper, _NODES)
        values = curves(times.ravel()).reshape(-1, *times.shape)
        series = values @ _TO_COEFFICIENTS
        rough = _is_rough(series, values, floors)

        # A polynomial overshoots at a jump, and a straight line does not.
        jump = rough & (upper - lower < _NARROWEST * upper)
        series[:, jump] = _straight_lines(values[:, jump])

        halve = rough & ~jump & (lower > 0)
        kept_starts.extend(lower[~halve])
        kept_series.append(series[:, ~halve])
        lower, upper = _halves(lower[halve], upper[halve])

    order = np.argsort(kept_starts)
    final_edges = np.append(np.sort(kept_starts), edges[-1])
    by_curve = np.concatenate(kept_series, axis=1)
    return [Piecewise(final_edges, series[order]) for series in by_curve]


def _place_nodes(lower: Array, upper: Array, nodes: Array) -> Array:
    """Map nodes from [-1, 1] to each panel. Return a row of times for each."""
    widths = upper - lower
    times = lower[:, None] + widths[:, None] * (1 + nodes) / 2
    times[:, 0] = lower * (1 + _INSIDE)
    times[:, -1] = upper * (1 - _INSIDE)
    return times


def _is_rough(series: Array, values: Array, floors: Array) -> Mask:
    """Say for each panel whether the last three coefficients of any curve are too large."""
    size = floors[:, None] + np.abs(values).max(axis=-1)
    allowed = _TOLERANCE * size + 1e-300  # a curve that has underflowed is not rough
    error = np.abs(series[..., -3:]).max(axis=-1)
    return (error > allowed).any(axis=0)


def _straight_lines(values: Array) -> Array:
    """Return the Chebyshev coefficients of the line from the first value to the last."""
    first = values[..., 0]
    last = values[..., -1]
    series = np.zeros_like(values)
    series[..., 0] = (last + first) / 2
    series[..., 1] = (last - first) / 2
    return series


def _halves(lower: Array, upper: Array) -> tuple[Array, Array]:
    """Return the lower and the upper edges of both halves of each panel, in order of time."""
    middle = (lower + upper) / 2
    new_lower = np.sort(np.append(lower, middle))
    new_upper = np.sort(np.append(middle, upper))
    return new_lower, new_upper
