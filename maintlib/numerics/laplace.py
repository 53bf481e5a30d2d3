"""Laplace transforms on a vertical line of the complex plane, where `inversion` needs them.

The transform of a function g is

    g*(s) = ∫₀^∞ exp(-s t) g(t) dt

To recover g on a window of time from 0 to L, cut into N cells of width h = L / N, it is needed at

    sₖ = a + 2πi k / T,    k = 0, ..., T / 2h

where T = 4 L is the period of the Fourier series and a = 30 / T is the damping.

A function with no closed transform is integrated by Gauss's rule, with nodes xⱼ and weights wⱼ in
each cell n. At the times t = (n + xⱼ) h,

    g*(sₖ) ≈ h Σⱼ exp(-2πi k xⱼ h / T) Σₙ wⱼ g(t) exp(-a t) exp(-2πi k n h / T)

The inner sum is a discrete Fourier transform. So eight FFTs, one for each node, give every sₖ.

A duration enters through the transform S* of its survival function. That needs no density, and its
own transform f*(s) = E exp(-s X) follows from 1 - f*(s) = s S*(s), with no cancellation near s = 0.
"""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from maintlib.distributions import (
    DN,
    Array,
    Distribution,
    Exponential,
    Fixed,
    Gamma,
    Indices,
    Mixture,
    Normal,
)

Spectrum: TypeAlias = NDArray[np.complex128]  # complex points s, or a transform at each of them

PERIOD = 4  # T / L
# a T. Later periods leak in as exp(-30), and rounding errors grow by exp(30 / 4) at most.
_DAMPING = 30.0
_CUT_OFF = 1.25  # a function is cut off at this many windows, too far on for the cut to be felt
_AT_ORIGIN = 1e-14  # a breakpoint within this share of a cell from 0 is not told from 0
DECAY_LENGTHS = 45  # exp(-45) is 3e-20, so a function that decays is nil after so many

_CLOSED_FORMS = (DN, Exponential, Gamma, Normal)
_LEAST_EXPONENT = 0.05  # where Re s × mean is smaller, a closed form loses digits in 1 - f*(s)
_MOST_CACHED_CELLS = 8192  # larger tables are seldom used twice, and take megabytes

# Gauss's rule of eight points, on [-1, 1] and on [0, 1].
_ROOTS, _ROOT_WEIGHTS = np.polynomial.legendre.leggauss(8)
_NODES = (1 + _ROOTS) / 2
_WEIGHTS = _ROOT_WEIGHTS / 2
_MOMENTS_TO_MASSES = np.linalg.inv(np.vander(_ROOTS, increasing=True)).T

_Table = TypeVar("_Table")


def cached_by_cells(table: Callable[[int], _Table]) -> Callable[[int], _Table]:
    """Keep a table that depends only on the number of cells, unless it is large."""
    cached = lru_cache(table)

    def look_up(cells: int) -> _Table:
        return cached(cells) if cells <= _MOST_CACHED_CELLS else table(cells)

    return look_up


def frequency_count(cells: int) -> int:
    """Return the number of points sₖ."""
    return PERIOD * cells // 2 + 1


class Contour:
    """The points `s` at which a transform is needed, to recover a function on one window.

    Attributes
    ----------
    window, cells, step, damping
        L, N, h and a.
    """

    def __init__(self, window: float, cells: int) -> None:
        self.window = window
        self.cells = cells
        self.step = window / cells
        period = PERIOD * window
        self.damping = _DAMPING / period
        k = np.arange(frequency_count(cells))
        self.s: Spectrum = self.damping + 2j * np.pi / period * k

    def transform(self, function: Callable[[Array], Array], breakpoints: Array) -> Spectrum:
        """Transform a bounded function that is smooth between breakpoints and nil past the last."""
        end = breakpoints.max()
        cells_needed = min(end / self.step, _CUT_OFF * self.cells)
        count = max(math.ceil(cells_needed), 1)

        # Times and masses are indexed [node, cell].
        times = (np.arange(count) + _NODES[:, None]) * self.step
        masses = function(times) * _WEIGHTS[:, None]

        past_origin = breakpoints > _AT_ORIGIN * min(self.step, end)
        inside = breakpoints[past_origin & (breakpoints < count * self.step)]
        rough_cells, rough_masses = self._split_cells(function, inside / self.step, count)
        masses[:, rough_cells] = rough_masses

        damped = masses * np.exp(-self.damping * times)
        by_node = fft.rfft(damped, PERIOD * self.cells)
        return self.step * np.einsum("ij,ij->j", by_node, _node_phases(self.cells))

    def _split_cells(
        self, function: Callable[[Array], Array], breakpoints: Array, count: int
    ) -> tuple[Indices, Array]:
        """Return the cells in which the function is not smooth, and the masses for their nodes.

        These are the first cell, and those that hold breakpoints, which are given in cells. Each is
        integrated piece by piece. The FFT needs the usual nodes, so those get the masses that have
        the same first eight moments as the pieces.
        """
        with_breakpoint = np.floor(breakpoints).clip(max=count - 1)
        rough_cells = np.unique(np.append(with_breakpoint, 0))

        edges = np.unique(np.concatenate([breakpoints, rough_cells, rough_cells + 1]))
        is_piece = np.isin(np.floor(edges[:-1]), rough_cells)
        starts = edges[:-1][is_piece]
        widths = np.diff(edges)[is_piece]
        cell_of_piece = np.floor(starts)

        # These are indexed [node, piece]. A position runs from -1 to 1 across its cell.
        points = starts + widths * _NODES[:, None]
        positions = 2 * (points - cell_of_piece) - 1
        terms = function(points * self.step) * widths * _WEIGHTS[:, None]
        piece_moments = np.empty((len(_NODES), len(starts)))
        for power in range(len(_NODES)):
            piece_moments[power] = terms.sum(axis=0)
            terms = terms * positions

        first_pieces = np.searchsorted(cell_of_piece, rough_cells)
        cell_moments = np.add.reduceat(piece_moments, first_pieces, axis=1)
        return rough_cells.astype(int), _MOMENTS_TO_MASSES @ cell_moments

    def survival_transform(
        self, duration: Distribution, *, decay: float = 0.0, start: float = 0.0
    ) -> Spectrum:
        """Return ∫₀^∞ exp(-(s + decay) t) S(start + t) dt, for the survival function of a duration.

        `start` must be no later than the shortest possible duration.
        """
        s = self.s + decay
        shortest = duration.support[0]

        if isinstance(duration, Mixture):
            parts = [
                weight * self.survival_transform(part, decay=decay, start=start)
                for weight, part in duration.parts
            ]
            return np.sum(parts, axis=0)

        if shortest > start:
            # S is 1 for a time δ, which gives exp(-s δ) S*(s) + (1 - exp(-s δ)) / s.
            shift_less_one = special.expm1(-s * (shortest - start))
            past_shortest = self.survival_transform(duration, decay=decay, start=shortest)
            return (1 + shift_less_one) * past_shortest - shift_less_one / s

        if isinstance(duration, Fixed):
            return np.zeros_like(s)

        if isinstance(duration, _CLOSED_FORMS) and s[0].real * duration.mean > _LEAST_EXPONENT:
            return (1 - duration.laplace(s)) / s

        def decayed_survival(t: Array) -> Array:
            return np.exp(duration.log_survival(start + t) - decay * t)

        breakpoints = duration.landmarks - start
        if decay:
            decay_times = np.arange(1, DECAY_LENGTHS + 1) / decay
            end = min(breakpoints[-1], decay_times[-1])
            breakpoints = np.append(breakpoints, decay_times).clip(max=end)
        return self.transform(decayed_survival, breakpoints)


@cached_by_cells
def _node_phases(cells: int) -> Spectrum:
    """Return exp(-2πi k xⱼ h / T), indexed [j, k]."""
    angles = np.linspace(0, np.pi, frequency_count(cells))
    return np.exp(-1j * np.outer(_NODES, angles))
