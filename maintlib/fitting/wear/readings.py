"""Inspection records as paths of wear, on the scale from 0, new, to 1, worn out."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import boxcox, inv_boxcox

from maintlib._errors import InputError, checked, one_number
from maintlib._text import number
from maintlib.distributions import Array, Indices, Mask
from maintlib.models.degradation.paths import Path
from maintlib.records.lifetimes import in_days

_Level = TypeVar("_Level", float, Array)

_RESTORATION = 0.25  # a fall in wear beyond this is no error of measurement
_NOISY_FALLS = 4  # noise may add so many times the upper quartile of all falls


@dataclass(frozen=True)
class Gauge:
    """The measurements m that mean new and worn out.

    wear = (B(m) - B(new)) / (B(worn_out) - B(new))

    B is the Box-Cox transformation: it is linear in m^exponent, or in ln m for the exponent 0.
    """

    new: float
    worn_out: float
    exponent: float = 1.0

    def __post_init__(self) -> None:
        one_number("exponent", self.exponent, at_least=-10, at_most=10)
        if one_number("new", self.new) == one_number("worn_out", self.worn_out):
            raise InputError("new and worn_out must differ")
        if not self.admits(np.array([self.new, self.worn_out])).all():
            raise InputError(
                f"with exponent {self.exponent:g}, new and worn_out must be greater than 0"
            )

    def admits(self, measurement: Array) -> Mask:
        """Mark the measurements for which B exists."""
        if self.exponent == 1:
            return np.full(measurement.shape, True)
        if self.exponent > 0:
            return measurement >= 0
        return measurement > 0

    def wear(self, measurement: _Level) -> _Level:
        """Convert a measurement to wear."""
        new = self._transform(self.new)
        worn_out = self._transform(self.worn_out)
        return (self._transform(measurement) - new) / (worn_out - new)

    def measurement(self, wear: _Level) -> _Level:
        """Convert wear to a measurement."""
        new = self._transform(self.new)
        worn_out = self._transform(self.worn_out)
        transformed = (1 - wear) * new + wear * worn_out
        if self.exponent == 1:
            return transformed
        return inv_boxcox(transformed, self.exponent) * self._scale

    def _transform(self, measurement: _Level) -> _Level:
        if self.exponent == 1:
            return measurement
        return boxcox(measurement / self._scale, self.exponent)

    @property
    def _scale(self) -> float:
        """The divisor that brings measurements near 1, where a power of them keeps its digits."""
        return max(self.new, self.worn_out)


class _Columns(NamedTuple):
    """The records as given, with an entry for each reading."""

    names: NDArray[np.str_]
    times: Array
    measurements: Array
    rows: Indices


class Readings:
    """Records on the scale of wear.

    Wear may fall a little, and if `noisy` by as much more as errors of reading explain.

    Attributes
    ----------
    paths : list of Path
        Each unit's times and wear, in order of time.
    units : dict
        The same paths, by the unit's name.
    peaks : list of float
        The highest wear of each unit, in descending order.
    unit, rows, highest : array
        For each reading along the paths: the number of its unit, its row in the records, and the
        unit's highest wear so far.
    """

    def __init__(self, records: object, gauge: Gauge, *, noisy: bool) -> None:
        columns = _read_columns(records)
        _refuse_inadmissible(columns, gauge)

        names, unit = np.unique(columns.names, return_inverse=True)
        order = np.lexsort((columns.times, unit))
        self.unit = unit[order]
        self.rows = columns.rows[order]
        times = columns.times[order]
        wear = gauge.wear(columns.measurements[order])
        self._refuse_repeats(times)

        borders = np.flatnonzero(np.diff(self.unit)) + 1
        times_by_unit = np.split(times, borders)
        wear_by_unit = np.split(wear, borders)
        self.paths: list[Path] = list(zip(times_by_unit, wear_by_unit, strict=True))
        self.units: dict[str, Path] = dict(zip(names.tolist(), self.paths, strict=True))
        self.peaks = sorted((float(path.max()) for path in wear_by_unit), reverse=True)
        self.highest = np.concatenate([np.maximum.accumulate(path) for path in wear_by_unit])
        self._refuse_restorations(wear, noisy)

    def _refuse_repeats(self, times: Array) -> None:
        repeated = (np.diff(self.unit) == 0) & (np.diff(times) == 0)
        if repeated.any():
            first = repeated.argmax()
            raise InputError(
                f"rows {self.rows[first]} and {self.rows[first + 1]} "
                "measure the same unit at the same time"
            )

    def _refuse_restorations(self, wear: Array, noisy: bool) -> None:
        falls = self.highest - wear
        allowed = _RESTORATION
        if noisy:
            allowed += _NOISY_FALLS * float(np.quantile(falls, 0.75))
        restored = falls > allowed
        if restored.any():
            first = restored.argmax()
            raise InputError(
                f"row {self.rows[first]}: wear has fallen by {number(falls[first], 2)} of its "
                "whole range. If the unit was restored, give it a new name from that row on; "
                "otherwise check new and worn_out"
            )


def _refuse_inadmissible(columns: _Columns, gauge: Gauge) -> None:
    refused = columns.rows[~gauge.admits(columns.measurements)]
    if refused.size:
        raise InputError(
            f"row {refused[0]}: with exponent {gauge.exponent:g}, measurements must be above 0"
        )


def _read_columns(records: object) -> _Columns:
    """Accept what `read_wear` returns, or three lists."""
    try:
        unit, time, measurement = _given_columns(records)
    except (AttributeError, TypeError, ValueError):
        raise InputError(
            "records must come from read_wear, or be three lists: units, times and measurements"
        ) from None
    names = np.asarray(unit, dtype=str)
    times = checked("time", in_days("time", time))
    measurements = checked("measurement", measurement)
    same_shape = names.shape == times.shape == measurements.shape
    if times.ndim != 1 or not times.size or not same_shape:
        raise InputError("units, times and measurements must be lists of one length, and not empty")
    rows = getattr(records, "rows", np.arange(1, len(times) + 1))
    return _Columns(names, times, measurements, np.asarray(rows))


def _given_columns(records: object) -> Iterable[ArrayLike]:
    if hasattr(records, "unit"):
        return [getattr(records, name) for name in ("unit", "time", "measurement")]
    if isinstance(records, Iterable):
        return records
    raise TypeError
