"""Laplace transforms on a line of the complex plane, and their inversion by a filtered Fourier series.

On the line Re s = a, a transform gives the Fourier coefficients of exp(-a t) g(t), so one FFT returns g on a whole
window of time. Fading the coefficients out smoothly confines the harm of a kink or a singularity to a few dozen cells
about it. Fading them out sooner gives a second answer, and the difference estimates the error.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import scipy  # which loads `ndimage` only when it is used
from numpy.typing import NDArray
from scipy import fft, special

from maintlib.distributions import (
    DN,
    Array,
    Distribution,
    Exponential,
    Fixed,
    Gamma,
    Mixture,
    Normal,
)

Spectrum: TypeAlias = NDArray[np.complex128]

FEWEST_CELLS = 512
ZOOM = 8  # a window is trusted from this share of its length, where the origin is 64 cells away or more
_MOST_CELLS = 2**17
_AIM = 1e-9
# A kink converges as a power of the cells, not exponentially, and past this many it is let off with less.
_PATIENCE, _AIM_AT_KINKS = 2**13, 1e-7
_PERIOD = 4  # of the series, in windows
_DAMPING = 30.0  # over one period: later periods leak in as exp(-30), and rounding errors grow by exp(30 / 4) at most
_MARGIN = 1.25  # a function is cut off at this many windows, too far on for the cut to be felt
_CLOSED_FORMS = (DN, Exponential, Gamma, Normal)

_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NODES, _SHARES = (1 + _ROOTS) / 2, _WEIGHTS / 2
_TO_NODES = np.linalg.inv(np.vander(_ROOTS, increasing=True))


class Contour:
    """The points `s` at which a transform is needed, to recover a function on `window` at a resolution of `cells`."""

    def __init__(self, window: float, cells: int) -> None:
        self.window, self.cells, self.step = window, cells, window / cells
        self.damping = _DAMPING / (_PERIOD * window)
        self.s: Spectrum = self.damping + 2j * np.pi / (_PERIOD * window) * np.arange(
            _PERIOD * cells // 2 + 1
        )

    def transform(self, function: Callable[[Array], Array], marks: Array) -> Spectrum:
        """Transform a bounded function that is smooth between `marks` and nil past the last of them."""
        count = max(math.ceil(min(marks.max() / self.step, _MARGIN * self.cells)), 1)
        times = (np.arange(count) + _NODES[:, None]) * self.step
        masses = function(times) * _SHARES[:, None]

        # In a cell with marks, the pieces are integrated apart and their moments handed to the cell's own nodes.
        inside = (
            marks[(marks > 1e-14 * min(self.step, marks.max())) & (marks < count * self.step)]
            / self.step
        )
        rough = np.unique(np.append(np.floor(inside).clip(max=count - 1), 0))
        edges = np.unique(np.concatenate([inside, rough, rough + 1]))
        kept = np.isin(np.floor(edges[:-1]), rough)
        lower, width = edges[:-1][kept], np.diff(edges)[kept]
        cell, points = np.floor(lower), lower + width * _NODES[:, None]
        terms, place = (
            function(points * self.step) * width * _SHARES[:, None],
            2 * (points - cell) - 1,
        )
        moments = np.empty((len(_NODES), len(lower)))
        for power in range(len(_NODES)):
            moments[power], terms = terms.sum(axis=0), terms * place
        masses[:, rough.astype(int)] = _TO_NODES.T @ np.add.reduceat(
            moments, np.searchsorted(cell, rough), axis=1
        )

        spectra = fft.rfft(masses * np.exp(-self.damping * times), _PERIOD * self.cells)
        return self.step * np.einsum("ij,ij->j", spectra, _phases(self.cells))

    def survival_transform(
        self, duration: Distribution, *, decay: float = 0.0, start: float = 0.0
    ) -> Spectrum:
        """Transform exp(-decay t) S(start + t), where `start` is no later than the shortest possible duration.

        The distribution's own transform is 1 - s times this. Kept in this form, it loses no digits near s = 0.
        """
        s, first = self.s + decay, duration.support[0]
        if isinstance(duration, Mixture):
            parts = [
                w * self.survival_transform(part, decay=decay, start=start)
                for w, part in duration.parts
            ]
            return np.sum(parts, axis=0)
        if first > start:
            delay = special.expm1(-s * (first - start))
            return (1 + delay) * self.survival_transform(
                duration, decay=decay, start=first
            ) - delay / s
        if isinstance(duration, Fixed):
            return np.zeros_like(s)
        if isinstance(duration, _CLOSED_FORMS) and s[0].real * duration.mean > 0.05:
            return (1 - duration.laplace(s)) / s
        marks = duration.landmarks - start
        if decay:
            marks = np.append(marks, np.arange(1, 46) / decay).clip(max=min(marks[-1], 45 / decay))
        return self.transform(lambda t: np.exp(duration.log_survival(start + t) - decay * t), marks)


class Window:
    """A function recovered from its transform on a window of time, at a resolution of `cells`."""

    def __init__(self, transform: Callable[[Contour], Spectrum], length: float, cells: int) -> None:
        self.length, self.cells, contour = length, cells, Contour(length, cells)
        # Sampled twice a cell, so that a spline through the samples adds no error of its own.
        count = 2 * cells + 64
        series = fft.irfft(transform(contour) * _filters(cells), 2 * _PERIOD * cells)[:, :count]
        values, change = series * (
            2 / contour.step * np.exp(contour.damping * contour.step / 2 * np.arange(count))
        )
        self.last_value, self._spline = (
            values[2 * cells],
            scipy.ndimage.spline_filter1d(values, order=5),
        )
        self.errors = 3 * scipy.ndimage.maximum_filter1d(np.abs(change), 17)

    def __call__(self, times: Array) -> Array:
        """Return two rows: the values, and their estimated errors."""
        places = times / self.length * 2 * self.cells
        values = scipy.ndimage.map_coordinates(self._spline, [places], order=5, prefilter=False)
        return np.array([values, self.errors[np.rint(places).astype(int)]])


def window_numbers(times: Array, unit: float) -> NDArray[np.int64]:
    """Return for each positive time the n for which the window `unit` * ZOOM**n holds it in its trusted part."""
    return np.ceil((np.log(times) - math.log(unit)) / math.log(ZOOM)).astype(np.int64)


@dataclass
class WindowedInverse:
    """A function of all positive times, recovered on windows that grow eightfold, each when it is first needed.

    Parameters
    ----------
    transform
        Gives the function's transform on a contour.
    unit
        The length of window 0. The function has no lasting oscillation that is much faster.
    limit
        Gives what the function tends to. Once a window has reached it, it stands for all later windows.
    size
        The size against which errors are judged, unless the function is over ten times as large.
    on_average
        Let a window's mean error stand for each of its times, if the function is only to be integrated.
    """

    transform: Callable[[Contour], Spectrum]
    unit: float
    limit: Callable[[Array], Array]
    size: float = 1.0
    on_average: bool = False
    _windows: dict[int, Window] = field(default_factory=dict)
    _last: float = math.inf  # the number of the window that has reached the limit

    def __call__(self, times: Array) -> Array:
        """Return two rows for positive times: the values, and their estimated errors."""
        found, numbers = np.zeros((2, len(times))), window_numbers(times, self.unit)
        # Past window 0 each is checked against the one before, so none is skipped.
        for number in sorted({*np.unique(numbers).tolist(), *range(numbers.max(initial=0))}):
            if number > self._last:
                found[0, numbers >= number] = self.limit(times[numbers >= number])
                break
            if number not in self._windows:
                self._solve(number)
            found[:, numbers == number] = self._windows[number](times[numbers == number])
        return found

    def _solve(self, number: int) -> None:
        length, cells = self.unit * float(ZOOM) ** number, FEWEST_CELLS
        while True:
            window = Window(self.transform, length, cells)
            size = max(self.size, abs(window.last_value) / 10)
            trusted = slice(2 * cells // ZOOM, 2 * cells + 1)
            if self.on_average:
                window.errors[:] = window.errors[trusted].mean()
            missed = self._missed_error(window, self._windows[number - 1]) if number > 0 else 0.0
            error = max(window.errors[trusted].max(), missed) / size
            if error <= (_AIM if cells < _PATIENCE else _AIM_AT_KINKS):
                break
            if cells >= _MOST_CELLS:
                window.errors += missed
                break
            cells = min(cells * (4 if error > 1e-5 else 2), _MOST_CELLS)
        self._windows[number] = window
        if number > 0:
            late = np.geomspace(length / 2, length, 101)
            if np.abs(window(late)[0] - self.limit(late)).max() <= 2e-10 * size:
                self._last = number

    def _missed_error(self, window: Window, before: Window) -> float:
        """Compare with the window before, since both filters miss an oscillation that is too fast for the cells."""
        shared = np.geomspace(0.9 * before.length, before.length, 101)
        values, errors = before(shared)
        gaps = np.abs(window(shared)[0] - values) - errors
        return max(float(gaps.mean() if self.on_average else gaps.max()), 0.0)


def _cache_if_small(function: Callable[[int], Any]) -> Callable[[int], Any]:
    kept = lru_cache(function)
    return lambda cells: (kept if cells <= 8192 else function)(cells)


@_cache_if_small
def _phases(cells: int) -> Spectrum:
    return np.exp(-1j * np.outer(_NODES, np.linspace(0, np.pi, _PERIOD * cells // 2 + 1)))


@_cache_if_small
def _filters(cells: int) -> Array:
    """Return the filter, and its difference from one that is 30 % narrower."""
    frequency = np.linspace(0, 1, _PERIOD * cells // 2 + 1)
    wide, narrow = (special.erfc(15 * (frequency / band - 0.65)) / 2 for band in (1.0, 0.7))
    return np.array([wide, wide - narrow])
