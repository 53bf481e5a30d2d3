"""The figures of a simulation, and their Monte Carlo standard errors.

Each of n independent runs gives five totals: failures, services, inspections, cost and downtime.
A total X is estimated by its mean x̄, whose standard error is

    √(Σ (xⱼ - x̄)² / (n (n - 1)))

Three more figures are functions g(x̄) of one mean, over the horizon T:

    MTBF           T / failures
    availability   T / (T + downtime)     (the key is `utilisation`)
    cost rate      cost / T

By the delta method, g(x̄) has the standard error of the mean of g′(x̄) xⱼ. Two simulations on
common random numbers are compared run by run, so the sampling error that they share drops out.
"""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from maintlib._text import number
from maintlib.distributions import Array
from maintlib.numerics.confidence import Z95

# A float or, for a figure over time, an array. A union would make every user of a plain figure
# rule out the array first.
Value: TypeAlias = Any

TOTALS = ("failures", "services", "inspections", "cost", "downtime")
FIGURES = (*TOTALS, "mtbf", "utilisation", "cost_rate")

# The rule of three: a count that came out as 0 has a mean below 3, with 95 % confidence.
MOST_UNSEEN_EVENTS = 3

_ROUNDING_ERROR = 1e-10  # a margin below this share of its figure is not sampling error
# Beyond these, a margin in fixed-point notation would be mostly zeros.
_MOST_DECIMALS = 9
_LARGEST_MARGIN = 1e12


@dataclass(frozen=True)
class Estimate:
    """A simulated figure. It prints with the half-width of its 95 % confidence interval.

    Attributes
    ----------
    mean : float
        The estimate. In a figure over time, both attributes are arrays.
    standard_error : float
        The standard deviation of the estimate from one seed to another.

    Examples
    --------
    >>> print(Estimate(25.14679, 0.0245))
    25.147 ± 0.048
    """

    mean: Value
    standard_error: Value

    @property
    def interval(self) -> tuple[Value, Value]:
        """The 95 % confidence interval, by the normal approximation."""
        if np.ndim(self.mean) == 0 and self.mean == math.inf:
            return 0.0, math.inf
        margin = Z95 * self.standard_error
        return self.mean - margin, self.mean + margin

    def scaled(self, factor: float) -> "Estimate":
        """Return the estimate of `factor` times this figure."""
        return Estimate(self.mean * factor, self.standard_error * abs(factor))

    def __str__(self) -> str:
        if np.ndim(self.mean):
            return repr(self)
        if self.mean == math.inf:
            return "too long to measure"
        margin = Z95 * self.standard_error
        if margin <= _ROUNDING_ERROR * abs(self.mean):
            return number(self.mean, 6)
        # The margin's second digit is the last that counts.
        decimals = 1 - math.floor(math.log10(margin))
        if decimals > _MOST_DECIMALS or margin > _LARGEST_MARGIN:
            return f"{number(self.mean, 6)} ± {number(margin, 2)}"
        return f"{_fixed_point(self.mean, decimals)} ± {_fixed_point(margin, decimals)}"


def _fixed_point(value: float, decimals: int) -> str:
    value = round(value, decimals) + 0.0  # the sum turns -0.0 into 0.0
    return f"{value:,.{max(decimals, 0)}f}"


@dataclass(frozen=True)
class Moments:
    """The mean x̄ of some runs, and the sum of their squared deviations, Q = Σ (xⱼ - x̄)².

    Those of two batches add, so no batch has to be kept.
    """

    runs: int = 0
    mean: Value = 0.0
    squares: Value = 0.0

    @classmethod
    def of(cls, values: Array) -> "Moments":
        """Return the moments of values whose first axis is the run."""
        # Measuring from the first run leaves a figure that never varies with no error at all.
        deviations = values - values[0]
        shift = deviations.mean(axis=0)
        deviations -= shift
        squares = np.einsum("i...,i...->...", deviations, deviations)
        return cls(len(values), values[0] + shift, squares)

    def __add__(self, other: "Moments") -> "Moments":
        """Pool two batches. With n = n₁ + n₂ and δ = x̄₂ - x̄₁,

        x̄ = x̄₁ + δ n₂ / n,   Q = Q₁ + Q₂ + δ² n₁ n₂ / n
        """
        runs = self.runs + other.runs
        gap = other.mean - self.mean
        mean = self.mean + gap * (other.runs / runs)
        between = gap**2 * (self.runs * other.runs / runs)
        return Moments(runs, mean, self.squares + other.squares + between)

    def estimate(self, index: tuple[int | slice, ...] = ()) -> Estimate:
        """Return the mean at an index, with its standard error √(Q / (n (n - 1)))."""
        mean = np.asarray(self.mean)[index]
        squares = np.asarray(self.squares)[index]
        error = np.sqrt(squares / (self.runs * (self.runs - 1)))
        if np.ndim(mean):
            return Estimate(mean, error)
        return Estimate(float(mean), float(error))


def total_of(totals: Array, name: str) -> Array:
    """Return one of the five totals, run by run."""
    return totals[TOTALS.index(name)]


def estimate_figure(name: str, totals: Array, horizon: float) -> Estimate:
    """Estimate one of the `FIGURES` from the totals of some runs."""
    value, effects = _linearise(name, totals, horizon)
    return _with_error(value, effects)


def estimate_difference(name: str, totals: Array, other: Array, horizon: float) -> Estimate:
    """Estimate the excess of a figure over that of other runs on the same random numbers."""
    value, effects = _linearise(name, totals, horizon)
    other_value, other_effects = _linearise(name, other, horizon)
    return _with_error(value - other_value, effects - other_effects)


def estimate_saving(values: Array, baseline: Array) -> Estimate:
    """Estimate the share 1 - r of a baseline's total that is saved, where r = x̄ / ȳ.

    By the delta method, its standard error is that of the mean of (xⱼ - r yⱼ) / ȳ.
    """
    baseline_mean = _mean(baseline)
    ratio = _mean(values) / baseline_mean
    effects = (values - ratio * baseline) / baseline_mean
    return Estimate(1 - ratio, _standard_error(effects))


def _linearise(name: str, totals: Array, horizon: float) -> tuple[float, Array]:
    """Return a figure g(x̄), and each run's effect on it to first order, g′(x̄) xⱼ."""
    if name == "mtbf":
        failures = total_of(totals, "failures")
        mean = _mean(failures)
        if mean == 0:
            return math.inf, failures
        slope = -horizon / mean**2
        return horizon / mean, failures * slope

    if name == "utilisation":
        downtime = total_of(totals, "downtime")
        whole_time = horizon + _mean(downtime)
        slope = -horizon / whole_time**2
        return horizon / whole_time, downtime * slope

    if name == "cost_rate":
        cost = total_of(totals, "cost")
        return _mean(cost) / horizon, cost / horizon

    values = total_of(totals, name)
    return _mean(values), values


def _with_error(value: float, effects: Array) -> Estimate:
    error = _standard_error(effects) if math.isfinite(value) else math.inf
    return Estimate(value, error)


def _mean(values: Array) -> float:
    return float(Moments.of(values).mean)


def _standard_error(values: Array) -> float:
    return Moments.of(values).estimate().standard_error
