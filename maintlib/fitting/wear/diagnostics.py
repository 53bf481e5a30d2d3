"""Signs that a fitted model does not describe the records. Each becomes one of a fit's warnings.

Every step has a score: its rank under a published process, or its residual under the general model.
The right model leaves no pattern in the scores.

A published process is judged by its AIC, by the distribution of its ranks, and by two correlations.
The general model allows for what those would show. So it is tested for what it still leaves out:
rates that drift, and sudden jumps.

A sign must be both significant and large. In long records, a harmless misfit is significant too.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import bdtr, gammaincc

from maintlib._text import number
from maintlib.distributions import Array, Indices
from maintlib.fitting.lives.likelihood import CLEARLY_WORSE
from maintlib.fitting.wear.kalman import present_state
from maintlib.fitting.wear.maximum_likelihood import NAMES, WearCandidate
from maintlib.fitting.wear.panel import Panel
from maintlib.fitting.wear.readings import Gauge
from maintlib.models.degradation.curves import PathModel
from maintlib.models.degradation.paths import DRAWS, AutoWear

# For n steps, a statistic is significant above its critical value divided by √n.
_CRITICAL_DISTANCE = 1.63  # Kolmogorov's test at the 1 % level
_LARGE_DISTANCE = 0.15
_CRITICAL_CORRELATION = 3  # standard errors
_LARGE_CORRELATION = 0.2
_LEAST_RANGE = 1e-9  # values that differ by less are equal but for rounding

# The back-test fails if its prediction intervals hold for too few units, and not by chance.
_NOMINAL_COVERAGE = 0.9
_POOR_COVERAGE = 0.8
_COVERAGE_SIGNIFICANCE = 0.005

_LEAST_JUMP = 0.1  # a smaller jump of wear would change no decision
_JUMP_SIGNIFICANCE = 1e-4  # the chance of such a step anywhere in the records
_LEAST_DISPERSION = 0.3  # a few very even steps must not make an ordinary one look like a jump
_LEAST_SHAPE = 1e-9  # no time passes in padding, and the gamma tail needs a positive shape


class Patterns(NamedTuple):
    """What the steps' scores show. Under the right model both correlations are about 0."""

    units: int
    steps: int
    trend: float  # the correlation of a score with the wear at the step's start
    persistence: float  # the correlation of a score with the same unit's next


def find_patterns(unit: Indices, start: Array, scores: Array) -> Patterns:
    """Count the units and the steps, and correlate the steps' scores."""
    same_unit = np.diff(unit) == 0
    return Patterns(
        units=len(np.unique(unit)),
        steps=len(unit),
        trend=_correlation(start, scores),
        persistence=_correlation(scores[:-1][same_unit], scores[1:][same_unit]),
    )


def _correlation(first: Array, second: Array) -> float:
    """Return Pearson's correlation, or 0 where the values are too few or too alike to have one."""
    varied = len(first) > 2 and min(np.ptp(first), np.ptp(second)) > _LEAST_RANGE
    return float(np.corrcoef(first, second)[0, 1]) if varied else 0.0


def process_misfits(
    chosen: WearCandidate, best: WearCandidate, patterns: Patterns
) -> Iterator[str]:
    """Say where a published process disagrees with the records."""
    assert chosen.aic is not None and best.aic is not None and chosen.distance is not None
    name = NAMES[chosen.kind]
    root = math.sqrt(patterns.steps)
    most_distance = max(_CRITICAL_DISTANCE / root, _LARGE_DISTANCE)
    most_correlation = max(_CRITICAL_CORRELATION / root, _LARGE_CORRELATION)

    if chosen.aic > best.aic + CLEARLY_WORSE:
        gap = number(chosen.aic - best.aic, 3)
        yield f"The records fit {NAMES[best.kind]} far better than {name}, by {gap} in AIC."
    elif chosen.distance > most_distance:
        yield (
            f"The steps do not follow {name}: its probabilities are out by up to "
            f"{chosen.distance:.2f}."
        )

    if abs(patterns.trend) > most_correlation:
        direction = "faster" if patterns.trend > 0 else "slower"
        yield f"Worn units wear {direction} than {name} allows (correlation {patterns.trend:.2f})."
    elif patterns.persistence > most_correlation:
        yield (
            "Some units wear faster throughout (successive steps have correlation "
            f"{patterns.persistence:.2f}), which {name} leaves out. Over many steps, real wear "
            "will scatter more than forecast."
        )


def back_test(wear: AutoWear, panel: Panel) -> Array:
    """Forecast each unit's last reading from the first half of its readings.

    Return the rank of what was read: the forecast's probability of a lower reading.
    """
    generator = np.random.default_rng(0)
    counts = (panel.read.sum(axis=1) + 1) // 2
    halves = [
        (panel.ages[unit, :count], panel.wear[unit, :count]) for unit, count in enumerate(counts)
    ]
    fleet = present_state(wear, halves, DRAWS, generator)

    halfway_ages = np.array([ages[-1:] for ages, _ in halves])
    time_ahead = panel.ages[:, -1:] - halfway_ages
    # The error is symmetric, so it may be added to the reading instead of to the forecast.
    last_wear = generator.normal(panel.wear[:, -1:], fleet.model.error, fleet.rates.shape)
    level = fleet.model.wear_map.straighten(last_wear).value
    return 1 - fleet.passage_probability(time_ahead, level).ravel()


def drift_misfits(wear: AutoWear, panel: Panel) -> Iterator[str]:
    """Say if the back-test's prediction intervals hold too seldom, as when rates drift."""
    ranks = back_test(wear, panel)
    units = len(ranks)
    held = int((np.abs(ranks - 0.5) < _NOMINAL_COVERAGE / 2).sum())
    p_value = bdtr(held, units, _NOMINAL_COVERAGE)  # the binomial probability of so few
    if held < _POOR_COVERAGE * units and p_value < _COVERAGE_SIGNIFICANCE:
        yield (
            "Forecast from the first half of its readings, a unit's last reading lay in its 90 % "
            f"interval for only {held} of {units} units. Look for a change of load, or fit unlike "
            "units apart with `where`."
        )


def jump_misfits(model: PathModel, panel: Panel, residuals: Array, gauge: Gauge) -> Iterator[str]:
    """Say if one step is far greater than the others allow, by Bonferroni's bound."""
    p_values = _jump_p_values(model, panel, residuals)
    if p_values.min() * panel.read.sum() < _JUMP_SIGNIFICANCE:
        unit, step = np.unravel_index(p_values.argmin(), p_values.shape)
        before, after = gauge.measurement(panel.wear[unit, step : step + 2])
        yield (
            f"One unit jumped from {number(before)} to {number(after)}, far more than the other "
            "steps allow. Check that reading. If it is right, wear also comes in shocks, which the "
            "forecasts understate."
        )


def _jump_p_values(model: PathModel, panel: Panel, residuals: Array) -> Array:
    """Return the gamma probability of a rise as great as each step's, or 1 if it is too small.

    A jump inflates the fitted scatter s. So s is first multiplied by the dispersion φ, the mean
    square of all residuals but the greatest. In units of the gamma's scale, a step then has the
    mean and the variance k = ΔΛ / (s φ). With the residual e, it exceeds its mean by e √(k / φ).
    """
    squares = np.sort(residuals[panel.stepped] ** 2)
    freedom = max(len(squares) - len(panel.wear), 1)  # each unit's mean rate takes one
    dispersion = max(squares[:-1].sum() / freedom, _LEAST_DISPERSION)

    fitted_shapes = np.median(np.diff(model.clock(panel.ages)) / model.scatter, axis=0)
    shapes = fitted_shapes / dispersion + _LEAST_SHAPE
    excess = np.sqrt(shapes / dispersion) * residuals.clip(min=0)
    rises = shapes + excess
    excess_wear = np.diff(panel.wear) * excess / rises
    return np.where(excess_wear > _LEAST_JUMP, gammaincc(shapes, rises), 1)
