"""The shape of a degradation path in the general model, `kind: auto`.

A unit's true wear x at the age t obeys

    g(x) = r G(Λ(t)),    reading = x + error

    g       the wear map. It straightens growth whose speed depends on the wear, as a crack's does.
            We call g(x) the straightened wear.
    Λ       the clock. It carries running-in, or growth as a power of age.
    G       a gamma process: G(Λ) has mean Λ and variance sΛ.
    r       the unit's own rate, which is lognormal: ln r ~ N(0, σ²).
    error   normal, with standard deviation e.

This module has the parts that are not random, g and Λ, with their inverses. `paths` draws G and r.

Ages are measured in a `span`, and g is 1 at the wear `reach`. Both are typical of the records, so
the parameters mean the same in any units.

Many rows of parameters are evaluated at once. Each parameter has the shape (rows, 1, 1), which
broadcasts against units and times.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from maintlib.distributions import Array
from maintlib.models.degradation.kernel import Floats


class Parameter(IntEnum):
    """The columns of a row of parameters. Each may be any real number."""

    LOG_RATE = 0  # ln k, where k = Λ(span)
    LOG_SCATTER = 1  # ln s
    LOG_UNIT_SPREAD = 2  # ln σ
    LOG_ERROR = 3  # ln e, with e measured in `reach`
    LOG_ACCELERATION = 4  # A
    PARIS_ROOT = 5  # q
    LOG_RUNNING_IN = 6  # ln B
    LOG_RUNNING_IN_TIME = 7  # ln τ
    LOG_POWER = 8  # ln b


# Before any records, A is uncertain by this standard deviation. Wear that no record has reached
# stays as uncertain.
LOG_ACCELERATION_SD = 1.5

# Floors keep the likelihood of noiseless paths finite.
_LEAST_SCATTER = 1e-6
_LEAST_ERROR = 1e-4

# The ages, in spans, between which the clock is interpolated to invert it.
_AGE_GRID = np.append(0, np.geomspace(1e-4, 1e6, 1000))


class Straightened(NamedTuple):
    """The straightened wear g(x), and the derivative g'(x)."""

    value: Array
    slope: Array


class ParisMap:
    """The wear map of Paris's law with the exponent 2 / q, under which wear grows at the speed

    v(x) = (1 + cx)^(1/q),    c = exp(Aq) - 1

    So a worn-out unit wears exp(A) times as fast as a new one. The map is

    g(x) = (1 / N) ∫₀ˣ du / v(u),    with N such that g(reach) = 1.

    Attributes
    ----------
    limit : array
        g(1), the straightened wear at which a unit is worn out.
    """

    def __init__(self, log_acceleration: Array, root: Array, reach: float) -> None:
        self._root = root  # q
        self._growth = np.expm1(log_acceleration * root)  # c
        self._norm = self._integral(reach).value  # N
        self.limit, self._last_slope = self.straighten(1.0)

    def _integral(self, wear: Floats) -> Straightened:
        """Return N g and its slope. With L = ln v(x),

        ∫₀ˣ du / v(u) = (q / c) (exp((q - 1) L) - 1) / (q - 1)
        """
        # A reading may lie below 0 or above 1. Where v might not exist, g goes on along a tangent.
        highest = np.where(self._growth > 0, np.inf, 1)
        inside = np.clip(wear, 0, highest)
        log_speed = np.log1p(self._growth * inside) / self._root
        slope = np.exp(-log_speed)
        # exprel(y) = (exp(y) - 1) / y, which stays exact at q = 1.
        curvature = exprel((self._root - 1) * log_speed)
        integral = self._root / self._growth * log_speed * curvature
        return Straightened(integral + slope * (wear - inside), slope)

    def straighten(self, wear: Floats) -> Straightened:
        """Return g and its slope."""
        integral, slope = self._integral(wear)
        return Straightened(integral / self._norm, slope / self._norm)

    def wear(self, straightened: Array) -> Array:
        """Invert g. Beyond the limit, wear keeps the speed that it had there.

        L = ln(1 + (q - 1) (c / q) N g) / (q - 1),    x = (exp(qL) - 1) / c
        """
        inside = np.minimum(straightened, self.limit)
        power = self._root - 1
        factor = power * self._growth / self._root * self._norm
        log_speed = np.log1p(factor * inside) / power
        wear = np.expm1(self._root * log_speed) / self._growth
        return wear + (straightened - inside) / self._last_slope


class ExtrapolatedMap:
    """A wear map h for records that stop short of the limit, at the wear `highest`.

    Records cannot show that the `fitted` map g goes on as it began. Past g₀ = g(highest), the speed
    is therefore multiplied by exp(d (g - g₀)). This factor is exp(D) at the limit, where D is the
    `log_departure`:

    h = g₀ + (1 - exp(-d (g - g₀))) / d,    d = D / (g(1) - g₀)
    """

    def __init__(self, fitted: ParisMap, highest: float, log_departure: Array) -> None:
        self._fitted = fitted
        self._edge = fitted.straighten(highest).value  # g₀
        self._departure = log_departure / (fitted.limit - self._edge)  # d
        self.limit, self._last_slope = self.straighten(1.0)

    def straighten(self, wear: Floats) -> Straightened:
        """Return h and its slope."""
        fitted, slope = self._fitted.straighten(wear)
        seen = np.minimum(fitted, self._edge)
        unseen = np.maximum(fitted - self._edge, 0)
        slope_factor = np.exp(-self._departure * unseen)
        value = seen + (1 - slope_factor) / self._departure
        return Straightened(value, slope * slope_factor)

    def wear(self, straightened: Array) -> Array:
        """Invert h. Beyond the limit, wear keeps the speed that it had there.

        g = g₀ - ln(1 - d (h - g₀)) / d
        """
        seen = np.minimum(straightened, self._edge)
        unseen = straightened.clip(self._edge, self.limit) - self._edge
        fitted = seen - np.log1p(-self._departure * unseen) / self._departure
        past_limit = np.maximum(straightened - self.limit, 0)
        return self._fitted.wear(fitted) + past_limit / self._last_slope


@dataclass(frozen=True, eq=False)
class Clock:
    """Λ(t), the mean straightened wear at the age t of a unit whose own rate is 1.

    Λ(t) = k f(t / span) / f(1),    f(u) = u^b + B (1 - exp(-u / τ))
    """

    span: float
    rate: Array  # k
    power: Array  # b
    running_in: Array  # B
    running_in_time: Array  # τ

    def __call__(self, ages: Floats) -> Array:
        scaled = ages / self.span
        shape = scaled**self.power + self._running_in_wear(scaled)
        shape_at_span = 1 + self._running_in_wear(1.0)
        return shape * (self.rate / shape_at_span)

    def _running_in_wear(self, scaled: Floats) -> Array:
        return -self.running_in * np.expm1(-scaled / self.running_in_time)

    def age_at(self, values: Array) -> Array:
        """Invert Λ by interpolation. `values` has an entry for each row of parameters."""
        ages = self.span * _AGE_GRID
        tables = self(ages)[:, 0]
        rows = zip(values, tables, strict=True)
        return np.array([np.interp(value, table, ages) for value, table in rows])


@dataclass(frozen=True, eq=False)
class PathModel:
    """The general model under many rows of parameters."""

    wear_map: ParisMap | ExtrapolatedMap  # g
    clock: Clock  # Λ
    scatter: Array  # s
    unit_spread: Array  # σ
    error: Array  # e, on the scale of wear


def path_model(rows: Array, span: float, reach: float) -> PathModel:
    """Build the model from an array with a column for each `Parameter`."""
    column = rows.T[:, :, None, None]
    wear_map = ParisMap(column[Parameter.LOG_ACCELERATION], column[Parameter.PARIS_ROOT], reach)
    clock = Clock(
        span=span,
        rate=np.exp(column[Parameter.LOG_RATE]),
        power=np.exp(column[Parameter.LOG_POWER]),
        running_in=np.exp(column[Parameter.LOG_RUNNING_IN]),
        running_in_time=np.exp(column[Parameter.LOG_RUNNING_IN_TIME]),
    )
    scatter = np.exp(column[Parameter.LOG_SCATTER]) + _LEAST_SCATTER
    # This floor grows with the rate. A fit could evade a fixed one, by calling every unit a slow
    # member of a very fast fleet.
    scatter = np.maximum(scatter, _LEAST_SCATTER * clock.rate)
    unit_spread = np.exp(column[Parameter.LOG_UNIT_SPREAD])
    error = np.exp(column[Parameter.LOG_ERROR]) + _LEAST_ERROR
    return PathModel(wear_map, clock, scatter, unit_spread, reach * error)
