"""The remaining useful life of each unit in service: the time until its wear reaches the limit.

Under each draw of the general model, the Kalman filter gives a unit's present wear and its own
rate. Its remaining life L then has the distribution function

    P(L ≤ t) = the mean, over the draws, of P(the gamma rise in t covers the remaining wear)

The median and the prediction interval invert this function by bisection.
"""

from dataclasses import dataclass

import numpy as np

from maintlib._errors import one_number
from maintlib._progress import progress
from maintlib._text import rounded
from maintlib.distributions import Array
from maintlib.fitting.wear.fit import WearFit
from maintlib.fitting.wear.kalman import present_state
from maintlib.models.degradation.paths import DRAWS, AutoWear, Fleet
from maintlib.numerics.confidence import CONFIDENCE

_LEVELS = np.array([0.5, (1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
# Bisection on ln L reaches a factor of exp(16) either way, and ends within 0.2 %.
_BISECTION_STEPS = 8 / 2 ** np.arange(13)

_UNITS_AT_ONCE = 50  # which bounds the memory
_MANY_UNITS = 100  # a greater fleet is forecast from a quarter of the draws, to save time
_READING_DIGITS = 12  # rounding removes the error of converting a measurement to wear and back

_FAN_LEVELS = [0.025, 0.25, 0.5, 0.75, 0.975]
_FAN_DRAWS = 4 * DRAWS  # the outer quantiles need many paths to look smooth
_FAN_TIMES = 60


@dataclass(frozen=True)
class UnitLife:
    """A unit in service.

    Every duration counts from its last reading, and failures other than by wear are left aside.

    Attributes
    ----------
    unit, time, reading
        Its name, and the time and value of that reading, as in the records.
    wear : float
        Its true wear then, as estimated.
    life, interval : float, pair of float
        The median of its remaining useful life, and a 95 % prediction interval.
    chance : float
        The probability that it wears out within the time asked about.
    action : str
        What a plan of inspection would do with it.
    """

    unit: str
    time: float
    reading: float
    wear: float
    life: float
    interval: tuple[float, float]
    chance: float
    action: str | None = None


def remaining_lives(fit: WearFit, within: float) -> tuple[UnitLife, ...]:
    """Rank the units in service by their chance of wearing out `within` a time.

    A unit is in service if its last reading is short of `worn_out`. Each forecast combines the
    unit's own readings with what `kind: auto` learnt from all units, whatever the kind of `fit`. It
    carries the uncertainty of the unit's wear, of its own rate, and of the fit.

    Returns
    -------
    tuple of UnitLife
        The most urgent first.

    References
    ----------
    J. Lawless and M. Crowder (2004). Covariates and random effects in a gamma process model with
    application to degradation and failure. Lifetime Data Analysis 10, 213-227.

    Examples
    --------
    >>> from maintlib import fit_wear, read_wear
    >>> fit = fit_wear(read_wear("example:alloy_a_cracks.csv"), new=0.9, worn_out=1.6, kind="auto")
    >>> first, *others = remaining_lives(fit, within=10)
    >>> first.unit, first.reading, round(first.chance, 1), len(others)
    ('13', 1.52, 1.0, 8)
    """
    within = one_number("within", within, at_least=0)
    if fit.auto is None:
        return ()
    in_service = [name for name, (_, wear) in fit.records.units.items() if wear[-1] < 1]
    draws = DRAWS if len(in_service) <= _MANY_UNITS else DRAWS // 4

    forecasts = []
    with progress("Forecasting each unit", len(in_service)) as advance:
        for first in range(0, len(in_service), _UNITS_AT_ONCE):
            names = in_service[first : first + _UNITS_AT_ONCE]
            forecasts += _forecast_units(fit, fit.auto, names, within, draws)
            advance(len(names))
    return tuple(sorted(forecasts, key=_urgency))


def _urgency(unit: UnitLife) -> tuple[float, float]:
    """Order by the chance of wearing out, to the nearest 1 %, and then by the median life."""
    return -round(unit.chance, 2), unit.life


def _forecast_units(
    fit: WearFit, auto: AutoWear, names: list[str], within: float, draws: int
) -> list[UnitLife]:
    paths = [fit.records.units[name] for name in names]
    fleet = present_state(auto, paths, draws, np.random.default_rng(0))
    true_wear = np.median(fleet.model.wear_map.wear(fleet.straightened), axis=0)
    lives = _life_quantiles(fleet, 1 / auto.rate)
    chances = fleet.wear_out_probability(within)

    forecasts = []
    for unit, (times, wear) in enumerate(paths):
        median, low, high = lives[unit].tolist()
        forecast = UnitLife(
            unit=names[unit],
            time=float(times[-1]),
            reading=rounded(fit.gauge.measurement(wear[-1]), _READING_DIGITS),
            wear=true_wear[unit].item(),
            life=median,
            interval=(low, high),
            chance=chances[unit].item(),
        )
        forecasts.append(forecast)
    return forecasts


def _life_quantiles(fleet: Fleet, guess: float) -> Array:
    """Solve P(L ≤ t) = p for each unit, and each p of the median and the interval's ends."""
    _, units, _ = fleet.rates.shape
    lives = np.full((units, len(_LEVELS)), guess)
    for step in _BISECTION_STEPS:
        too_short = fleet.wear_out_probability(lives) < _LEVELS
        lives *= np.exp(np.where(too_short, step, -step))
    return lives


def fan(fit: WearFit, unit: UnitLife) -> tuple[Array, Array]:
    """Return times past a unit's last reading, and quantiles of its true wear then.

    The rows of the quantiles are for 2.5, 25, 50, 75 and 97.5 %.
    """
    assert fit.auto is not None
    # Look a little past the prediction interval, unless its long tail would dwarf the readings.
    _, longest_life = unit.interval
    horizon = min(1.1 * longest_life, 4 * unit.life + fit.auto.span)
    times = np.linspace(0, horizon, _FAN_TIMES)

    generator = np.random.default_rng(0)
    fleet = present_state(fit.auto, [fit.records.units[unit.unit]], _FAN_DRAWS, generator)
    wear = fleet.paths(times, generator)[:, 0]
    return unit.time + times, np.quantile(wear, _FAN_LEVELS, axis=0)
