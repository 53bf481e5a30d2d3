"""Baranov and Matrosov's forecast, with the later wear drawn from the general model, `kind: auto`.

The general model replaces the kernel's distribution of the later wear y. The probability of
surviving to y stays the paper's:

    S(y) = exp(-λt / (1 - y))                               (12)

Each figure of the forecast is then a mean over sampled units. For example, the probability of
working with wear in (a, b] is the mean of S(y) × [a < y ≤ b].

The seed is fixed. So forecasts share their random numbers, and differ only as their inputs do.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maintlib.distributions import Array
from maintlib.models.degradation.kernel import cumulative_hazard, survival_at
from maintlib.models.degradation.paths import AutoWear

# Each draw needs many units, or Monte Carlo error would pass for the uncertainty of the fit.
_DRAWS = 200
_UNITS = 1000  # under each draw
_LEAST_REMAINING = 1e-200  # keeps a worn-out unit from dividing by 0


class Ends(NamedTuple):
    """Sampled units after a time, with a row for each draw of the fit."""

    wear: Array  # y, which is 1 for a unit that has worn out
    survival: Array  # S(y)


def sample_ends(auto: AutoWear, failure_rate: float, start: float, time: float) -> Ends:
    """Draw the wear a `time` after it was `start`, and the probability of working at that wear."""
    generator = np.random.default_rng(0)
    fleet = auto.fleet(_DRAWS, _UNITS, generator, start)
    wear = fleet.paths(np.array([time]), generator)[..., 0]
    # As in the kernel, wear lies above the start, so an interval (start, b] holds even a slow unit.
    wear = wear.clip(np.nextafter(start, 1), 1)

    remaining = np.maximum(1 - wear, _LEAST_REMAINING)
    survival = np.exp(-cumulative_hazard(failure_rate, time, remaining))
    return Ends(wear, np.where(wear < 1, survival, 0.0))


def forecast_by_draw(
    auto: AutoWear, failure_rate: float, start: float, time: float, interval: Sequence[float]
) -> dict[str, Array]:
    """Return the figures of a `WearForecast`, by name, under each draw of the fit."""
    wear, survival = sample_ends(auto, failure_rate, start, time)
    low, high = interval
    inside = (low < wear) & (wear <= high)
    upper_survival = (wear < 1) * survival_at(failure_rate, high, time)
    of_units = {
        "probability": inside * survival,
        "survival": survival,
        "mean_state": wear,
        "conditional_probability": inside,
        "endpoint_probability": inside * upper_survival,
    }
    return {name: values.mean(axis=1) for name, values in of_units.items()}


def histograms(ends: Ends, cuts: Array) -> list[Array]:
    """Return the probability of wear between each two cuts: failures aside, and while working."""
    all_units, _ = np.histogram(ends.wear, cuts)
    working, _ = np.histogram(ends.wear, cuts, weights=ends.survival)
    return [all_units / ends.wear.size, working / ends.wear.size]
