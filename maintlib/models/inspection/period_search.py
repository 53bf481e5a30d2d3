"""The search for the period τ that all subsystems share.

The subsystems are independent, so at a given period each takes its own best policy, and earns
gᵢ(τ). We seek the greatest total,

    g(τ) = Σᵢ gᵢ(τ),    for τ from `low` to `high`.

The paper assumes that g is concave. It need not be: predictable wear gives a peak wherever a
whole number of periods fits the life. So the search first scans the whole range, with periods in
a geometric progression, and then looks closer at every peak that could be the highest.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from maintlib._progress import map_with_progress
from maintlib._text import rounded
from maintlib.distributions import Array
from maintlib.models.inspection.control_limits import Cycles, Model, SampledModel
from maintlib.models.inspection.process import InspectionProcess
from maintlib.numerics.optimum import global_minimum

_FEWEST_PERIODS = 9  # in a scan, however narrow its range
_HALVINGS = 3  # of the spacing, near the top of the curve
_FLAT = 1e-9  # a curve that varies by this share of its size is flat but for rounding
_TOP_SHARE = 0.25  # of the scanned periods, among which further peaks are sought
_NEAR_SHORTEST = 1.1  # Monte Carlo cannot tell a period within this factor from the shortest

Income = Callable[[float], float]  # g(τ)


class PeriodRange(NamedTuple):
    """The range to search. For a given period its two ends are equal."""

    low: float
    high: float


class IncomeCurve(NamedTuple):
    """The periods that a search tried, in order, and the total income at each."""

    periods: Array
    incomes: Array


class Resolution(NamedTuple):
    """How closely a search looks."""

    ratio: float  # of neighbouring periods in the first scan
    tolerance: float  # of the best period, as a share of it


def scanned_periods(ends: PeriodRange, ratio: float) -> Array:
    """Return periods from one end of a range to the other, at most a `ratio` apart."""
    if ends.low == ends.high:
        return np.array([ends.low])
    steps = math.ceil(math.log(ends.high / ends.low, ratio))
    return np.geomspace(ends.low, ends.high, max(steps + 1, _FEWEST_PERIODS))


def _best_income(process: InspectionProcess | Cycles) -> float:
    return process.best.income_rate


def best_period(
    models: Sequence[Model],
    ends: PeriodRange,
    resolution: Resolution,
    income_of: Callable[[InspectionProcess | Cycles], float] = _best_income,
) -> tuple[float, IncomeCurve]:
    """Return the period with the greatest total income, and the curve of all that were tried.

    A subsystem earns what its best policy does, unless `income_of` says otherwise.
    """
    tried: dict[float, float] = {}

    def income(period: float) -> float:
        if period not in tried:
            tried[period] = sum(income_of(model.at(float(period))) for model in models)
        return tried[period]

    scan = scanned_periods(ends, resolution.ratio)
    if ends.low == ends.high:
        best = ends.low
    elif any(isinstance(model, SampledModel) for model in models):
        best = _maximise_noisy(income, scan)
    else:
        best = _maximise_smooth(income, scan, resolution.tolerance)
    periods = sorted(tried)
    incomes = [tried[period] for period in periods]
    return float(best), IncomeCurve(np.array(periods), np.array(incomes))


def _maximise_smooth(income: Income, periods: Array, tolerance: float) -> float:
    """Try every period of a scan, and refine each peak that could be the highest."""
    incomes = np.array(map_with_progress("Searching the period", income, periods))
    if np.ptp(incomes) <= _FLAT * np.abs(incomes).max():
        return periods[-1]  # or else every ripple of rounding error would be refined

    # Halve the spacing near the top, and again for as long as several peaks show there.
    top = -np.quantile(-incomes, _TOP_SHARE)
    for _ in range(_HALVINGS):
        periods = np.union1d(periods, _midpoints(periods, incomes, top))
        incomes = np.array([income(period) for period in periods])
        if _count_peaks(np.maximum(incomes, top)) < 2:
            break

    best = periods[incomes.argmax()]
    if _count_peaks(incomes) == 1 and _falls_from_end(income, best, periods, tolerance):
        return best
    found = global_minimum(lambda at: -income(at), periods, values=-incomes, tolerance=tolerance)
    return found.at


def _falls_from_end(income: Income, period: float, periods: Array, tolerance: float) -> bool:
    """Say whether a period is an end of the range, and the income is less just inside it.

    For a lone peak that one trial settles the matter, where a search would take a dozen.
    """
    if period == periods[0]:
        inside = min(period * (1 + tolerance), periods[-1])
    elif period == periods[-1]:
        inside = max(period * (1 - tolerance), periods[0])
    else:
        return False
    return income(inside) < income(period)


def _maximise_noisy(income: Income, scan: Array) -> float:
    """Try round periods, and halve the spacing about the best two.

    Monte Carlo makes too many small peaks for each to be refined.
    """
    shortest = scan[0]
    longest = scan[-1]
    periods = np.array([shortest, longest])
    proposed = scan[1:-1]
    for _ in range(1 + _HALVINGS):
        proposed = np.clip(_round_periods(proposed), shortest, longest)
        periods = np.union1d(periods, proposed)
        incomes = np.array([income(period) for period in periods])
        second_best = np.sort(incomes)[-2]
        proposed = _midpoints(periods, incomes, second_best)
    best = periods[incomes.argmax()]
    return shortest if best < _NEAR_SHORTEST * shortest else best


def _round_periods(periods: Array) -> list[float]:
    """Round to two significant digits, or to halves of the second where the first is 1.

    >>> _round_periods(np.array([12.4, 43.21]))
    [12.5, 43.0]
    """
    exponents = np.log10(periods)
    begins_with_one = exponents % 1 < 0.3
    steps = 10 ** np.floor(exponents) / np.where(begins_with_one, 20, 10)
    multiples = (periods / steps).round() * steps
    return [rounded(period, 15) for period in multiples]  # 0.3, and not 0.30000000000000004


def _midpoints(periods: Array, incomes: Array, level: float) -> Array:
    """Return the geometric middles of the gaps beside each period that earns at least `level`."""
    middles = np.sqrt(periods[:-1] * periods[1:])
    higher_side = np.maximum(incomes[:-1], incomes[1:])
    return middles[higher_side >= level]


def _count_peaks(values: Array) -> int:
    """Count the strict local maxima, those at the ends among them."""
    padded = np.pad(values, 1, constant_values=values.min())
    is_peak = (values > padded[:-2]) & (values > padded[2:])
    return int(is_peak.sum())
