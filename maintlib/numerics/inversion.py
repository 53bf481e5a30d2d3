"""The inversion of a Laplace transform by a filtered Fourier series.

One window
----------
On the line Re s = a, the transform g* gives the Fourier coefficients of exp(-a t) g(t). With the
period T and the points sₖ = a + 2πi k / T of `laplace`,

    g(t) ≈ exp(a t) / T × Σₖ σ(|k| / K) g*(sₖ) exp(2πi k t / T),    k = -K, ..., K

One FFT sums this for a whole window of time, and a spline gives g between the samples.

A series that is cut off sharply rings far from every kink of g (the Gibbs phenomenon). The filter σ
falls smoothly from 1 to 0, which confines the harm of a kink or a singularity to a few dozen cells
about it. A narrower filter gives a second answer, and the difference estimates the error.

All times
---------
A function is often singular at t = 0, so a window is trusted only on its last seven eighths. An
earlier time belongs to a window that is eight times shorter, and a later time to one that is eight
times longer. Each window gets more cells until its error is small enough.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import scipy  # which loads `ndimage` only when it is used
from scipy import fft, special

from maintlib.distributions import Array, Indices, Mask
from maintlib.numerics.laplace import PERIOD, Contour, Spectrum, cached_by_cells, frequency_count

Transform = Callable[[Contour], Spectrum]

FEWEST_CELLS = 512
ZOOM = 8  # the ratio of two windows; a trusted time is then 64 cells or more from the origin
_MOST_CELLS = 2**17

_TOLERANCE = 1e-9
# At a kink the error falls as a power of the cells, and not exponentially. A window that needs
# this many cells has a kink, and is held to the looser tolerance.
_CELLS_OF_A_KINK = 2**13
_TOLERANCE_AT_KINKS = 1e-7
_LARGE_ERROR = 1e-5  # doubling the cells would not mend this, so they are quadrupled
_AT_LIMIT = 2e-10  # a function this near its limit, which is well within the tolerance, is there
_COMPARED_TIMES = 101

_SAMPLES_PER_CELL = 2  # so that a spline through the samples adds no error of its own
_SPLINE_ORDER = 5
_EXTRA_SAMPLES = 64  # past the window, so that the spline's end is not felt within it
_NARROW_BAND = 0.7  # the second filter is 30 % narrower
# The two answers cross here and there, so the error is a multiple of their largest gap nearby.
_ERROR_MULTIPLE = 3
_ERROR_SAMPLES = 17


class Estimate(NamedTuple):
    """The values of a function at some times, and their estimated errors."""

    values: Array
    errors: Array

    @classmethod
    def exact(cls, values: Array) -> "Estimate":
        return cls(values, np.zeros(len(values)))

    @classmethod
    def zeros(cls, count: int) -> "Estimate":
        return cls.exact(np.zeros(count))

    def clipped(self, low: float, high: float | None = None) -> "Estimate":
        """Return the estimate of a function that is known to lie within these bounds."""
        return Estimate(self.values.clip(low, high), self.errors.clip(low, high))

    def add(self, where: Mask | Indices, term: "Estimate") -> None:
        """Add a term at some of the times, in place. The errors add too."""
        self.values[where] += term.values
        self.errors[where] += term.errors


class Window:
    """A function recovered from its transform on the times from 0 to `length`."""

    def __init__(self, transform: Transform, length: float, cells: int) -> None:
        self.length = length
        self.cells = cells
        self._last_sample = _SAMPLES_PER_CELL * cells

        values, filter_gaps = _sum_series(transform, Contour(length, cells))
        self.last_value = values[self._last_sample]
        self._spline = scipy.ndimage.spline_filter1d(values, order=_SPLINE_ORDER)
        largest_gaps = scipy.ndimage.maximum_filter1d(np.abs(filter_gaps), _ERROR_SAMPLES)
        self._errors = _ERROR_MULTIPLE * largest_gaps

    def __call__(self, times: Array) -> Estimate:
        positions = times / self.length * self._last_sample
        values = scipy.ndimage.map_coordinates(
            self._spline, [positions], order=_SPLINE_ORDER, prefilter=False
        )
        nearest = np.rint(positions).astype(int)
        return Estimate(values, self._errors[nearest])

    @property
    def trusted_errors(self) -> Array:
        """The errors on the last seven eighths of the window."""
        return self._errors[self._last_sample // ZOOM : self._last_sample + 1]

    def average_errors(self) -> None:
        """Let the mean error of the trusted part stand for every time."""
        self._errors[:] = self.trusted_errors.mean()

    def add_error(self, error: float) -> None:
        self._errors += error


def _sum_series(transform: Transform, contour: Contour) -> Array:
    """Sum the Fourier series at evenly spaced times, with each of the two rows of `_filters`."""
    samples = _SAMPLES_PER_CELL * contour.cells
    spacing = contour.step / _SAMPLES_PER_CELL
    kept = samples + _EXTRA_SAMPLES

    coefficients = transform(contour) * _filters(contour.cells)
    series = fft.irfft(coefficients, PERIOD * samples)[:, :kept]
    # The FFT divides by the number of samples in a period, where the formula divides by T.
    scale = _SAMPLES_PER_CELL / contour.step
    undamping = np.exp(contour.damping * spacing * np.arange(kept))
    return series * (scale * undamping)


@cached_by_cells
def _filters(cells: int) -> Array:
    """Return two rows: the filter, and its difference from the narrower one."""
    frequency = np.linspace(0, 1, frequency_count(cells))
    wide = _filter(frequency)
    narrow = _filter(frequency / _NARROW_BAND)
    return np.array([wide, wide - narrow])


def _filter(frequency: Array) -> Array:
    """Return σ(x) = erfc(15 (x - 0.65)) / 2. It is within 1e-13 of 1 at x = 0.3, and of 0 at 1."""
    return special.erfc(15 * (frequency - 0.65)) / 2


def window_length(number: int, unit: float) -> float:
    """Return the length of a window, where window 0 has the length `unit`."""
    return unit * float(ZOOM) ** number


def window_numbers(times: Array, unit: float) -> Indices:
    """Return for each positive time the number of the window in whose trusted part it lies."""
    zooms = (np.log(times) - math.log(unit)) / math.log(ZOOM)
    return np.ceil(zooms).astype(np.intp)


@dataclass
class WindowedInverse:
    """A function of all positive times. Each window is solved when it is first needed.

    Parameters
    ----------
    transform
        Gives the function's transform on a contour.
    unit
        The length of window 0. The function has no lasting oscillation that is much faster.
    limit
        Gives what the function tends to. Once a window has reached it, it stands for all later
        windows.
    size
        The size against which errors are judged, unless the function is over ten times as large.
    on_average
        Let a window's mean error stand for each of its times, if the function is only to be
        integrated.
    """

    transform: Transform
    unit: float
    limit: Callable[[Array], Array]
    size: float = 1.0
    on_average: bool = False
    _windows: dict[int, Window] = field(default_factory=dict)
    _last_number: float = math.inf  # of the window that has reached the limit

    def __call__(self, times: Array) -> Estimate:
        found = Estimate.zeros(len(times))
        numbers = window_numbers(times, self.unit)
        # Past window 0 each is checked against the one before, so none is skipped.
        needed = set(np.unique(numbers).tolist())
        needed.update(range(numbers.max(initial=0)))

        for number in sorted(needed):
            if number > self._last_number:
                later = numbers >= number
                found.values[later] = self.limit(times[later])
                break
            here = numbers == number
            found.add(here, self._window(number)(times[here]))
        return found

    def _window(self, number: int) -> Window:
        if number not in self._windows:
            window = self._solve(number)
            self._windows[number] = window
            if number > 0 and self._has_reached_limit(window):
                self._last_number = number
        return self._windows[number]

    def _solve(self, number: int) -> Window:
        """Multiply a window's cells until its error is within the tolerance, or they run out."""
        length = window_length(number, self.unit)
        cells = FEWEST_CELLS
        while True:
            window = Window(self.transform, length, cells)
            if self.on_average:
                window.average_errors()
            mismatch = 0.0
            if number > 0:
                mismatch = self._mismatch(window, self._windows[number - 1])
            error = max(window.trusted_errors.max(), mismatch) / self._size_of(window)

            tolerance = _TOLERANCE if cells < _CELLS_OF_A_KINK else _TOLERANCE_AT_KINKS
            if error <= tolerance:
                return window
            if cells >= _MOST_CELLS:
                window.add_error(mismatch)
                return window
            growth = 4 if error > _LARGE_ERROR else 2
            cells = min(cells * growth, _MOST_CELLS)

    def _size_of(self, window: Window) -> float:
        return max(self.size, abs(window.last_value) / 10)

    def _mismatch(self, window: Window, previous: Window) -> float:
        """Return how far a window is from the end of the one before, beyond that one's error.

        Both filters miss an oscillation that is too fast for the cells. This comparison does not.
        """
        shared = np.geomspace(0.9 * previous.length, previous.length, _COMPARED_TIMES)
        known = previous(shared)
        gaps = np.abs(window(shared).values - known.values) - known.errors
        gap = gaps.mean() if self.on_average else gaps.max()
        return max(float(gap), 0.0)

    def _has_reached_limit(self, window: Window) -> bool:
        """Say whether the function keeps to its limit throughout the second half of a window."""
        late = np.geomspace(window.length / 2, window.length, _COMPARED_TIMES)
        gaps = np.abs(window(late).values - self.limit(late))
        return gaps.max() <= _AT_LIMIT * self._size_of(window)
