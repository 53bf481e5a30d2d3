"""Gauss-Legendre integration on panels that the caller fits to the integrand."""

from collections.abc import Callable
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats: TypeAlias = NDArray[np.float64]
_Scalar = TypeVar("_Scalar", bound=np.inexact)

_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(16)


def panel_integrals(
    function: Callable[[_Floats], NDArray[_Scalar]], lower: ArrayLike, upper: ArrayLike
) -> NDArray[_Scalar]:
    """Integrate over each panel from `lower` to `upper`. The function sees an added last axis."""
    start = np.asarray(lower)
    half_width = (np.asarray(upper) - start) / 2
    nodes = start[..., None] + half_width[..., None] * (1 + _ROOTS)
    return function(nodes) @ _WEIGHTS * half_width


def graded(points: _Floats, origin: float = 0.0, ratio: float = 2.0) -> _Floats:
    """Sort points and add more, so that the distance from `origin` grows `ratio`-fold at most."""
    points = np.unique(points)
    distances = points[points > origin] - origin
    if distances.size < 2:
        return points
    ladder = np.arange(np.log(distances[0]), np.log(distances[-1]), np.log(ratio))[1:]
    return np.union1d(points, origin + np.exp(ladder))


class Antiderivative:
    """The integral of a function that is smooth between `edges` and negligible past the last."""

    def __init__(self, function: Callable[[_Floats], _Floats], edges: _Floats) -> None:
        self._function = function
        self._edges = edges
        panels = panel_integrals(function, edges[:-1], edges[1:])
        self._before = np.concatenate([[0.0], np.cumsum(panels)])
        # Summed from the far end, so that a tiny tail keeps its relative accuracy.
        self._after = np.concatenate([np.cumsum(panels[::-1])[::-1], [0.0]])

    def up_to(self, time: ArrayLike) -> _Floats:
        """Integrate from the first edge to each time."""
        time = np.clip(time, self._edges[0], self._edges[-1])
        edge = np.searchsorted(self._edges, time, side="right") - 1
        return self._before[edge] + panel_integrals(self._function, self._edges[edge], time)

    def beyond(self, time: ArrayLike) -> _Floats:
        """Integrate from each time to the last edge."""
        time = np.clip(time, self._edges[0], self._edges[-1])
        edge = np.searchsorted(self._edges, time)
        return self._after[edge] + panel_integrals(self._function, time, self._edges[edge])
