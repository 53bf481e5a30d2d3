"""Gauss-Legendre integration on panels that the caller fits to the integrand."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(16)


def panel_integrals(
    function: Callable[[Any], Any], lower: ArrayLike, upper: ArrayLike
) -> NDArray[Any]:
    """Integrate over each panel from `lower` to `upper`; the function sees one more axis, the last."""
    half = (np.asarray(upper) - np.asarray(lower)) / 2
    return function(np.asarray(lower)[..., None] + half[..., None] * (1 + _ROOTS)) @ _WEIGHTS * half


def graded(
    points: NDArray[np.float64], origin: float = 0.0, ratio: float = 2.0
) -> NDArray[np.float64]:
    """Sort points and add more, so that their distance from `origin` grows by at most `ratio` at each step."""
    points = np.unique(points)
    distances = points[points > origin] - origin
    if distances.size < 2:
        return points
    ladder = np.arange(np.log(distances[0]), np.log(distances[-1]), np.log(ratio))[1:]
    return np.union1d(points, origin + np.exp(ladder))


class Primitive:
    """The integral of a function that is smooth between `edges` and negligible past the last."""

    def __init__(self, function: Callable[[Any], Any], edges: NDArray[np.float64]) -> None:
        self._function, self._edges = function, edges
        panels = panel_integrals(function, edges[:-1], edges[1:])
        self._before = np.concatenate([[0.0], np.cumsum(panels)])
        # Summed from the far end, so that a tiny tail keeps its relative accuracy.
        self._after = np.concatenate([np.cumsum(panels[::-1])[::-1], [0.0]])

    def up_to(self, time: ArrayLike) -> NDArray[np.float64]:
        """Integrate from the first edge to each time."""
        time = np.clip(time, self._edges[0], self._edges[-1])
        edge = np.searchsorted(self._edges, time, side="right") - 1
        return self._before[edge] + panel_integrals(self._function, self._edges[edge], time)

    def beyond(self, time: ArrayLike) -> NDArray[np.float64]:
        """Integrate from each time to the last edge."""
        time = np.clip(time, self._edges[0], self._edges[-1])
        edge = np.searchsorted(self._edges, time)
        return self._after[edge] + panel_integrals(self._function, time, self._edges[edge])
