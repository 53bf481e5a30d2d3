"""The remaining useful life of each unit in service."""

from dataclasses import dataclass

import numpy as np

from maintlib._errors import one_number
from maintlib._progress import progress
from maintlib._text import rounded
from maintlib.distributions import Array
from maintlib.fitting.wear.fit import WearFit
from maintlib.models.degradation.paths import DRAWS, AutoWear
from maintlib.numerics.confidence import CONFIDENCE

_LEVELS = np.array([0.5, (1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
_AT_ONCE = 50  # units


@dataclass(frozen=True)
class UnitLife:
    """A unit in service. Every duration counts from its last reading, and failures other than by wear are left aside.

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
    """Rank the units whose last reading is short of `worn_out` by their chance of wearing out `within` a time.

    Each forecast combines the unit's own readings with what `kind: auto` learnt from all units, whatever the
    kind of `fit`. It carries the uncertainty of the unit's wear, of its own rate, and of the fit.

    Returns
    -------
    tuple of UnitLife
        The most urgent first.

    References
    ----------
    J. Lawless and M. Crowder (2004). Covariates and random effects in a gamma process model with application to
    degradation and failure. Lifetime Data Analysis 10, 213-227.

    Examples
    --------
    >>> from maintlib import fit_wear, read_wear
    >>> fit = fit_wear(read_wear("example:alloy_a_cracks.csv"), new=0.9, worn_out=1.6, kind="auto")
    >>> first, *others = remaining_lives(fit, within=10)
    >>> first.unit, first.reading, round(first.chance, 1), len(others)
    ('13', 1.52, 1.0, 8)
    """
    within, rows = one_number("within", within, at_least=0), []
    serving = [name for name, (_, wear) in fit.records.units.items() if wear[-1] < 1]
    if fit.auto is None:
        return ()
    with progress("Forecasting each unit", len(serving)) as advance:
        for first in range(0, len(serving), _AT_ONCE):
            names = serving[first : first + _AT_ONCE]
            rows += _forecast_units(
                fit, fit.auto, names, within, DRAWS if len(serving) <= 100 else DRAWS // 4
            )
            advance(len(names))
    return tuple(sorted(rows, key=lambda row: (-round(row.chance, 2), row.life)))


def _forecast_units(
    fit: WearFit, auto: AutoWear, names: list[str], within: float, draws: int
) -> list[UnitLife]:
    paths = [fit.records.units[name] for name in names]
    fleet = auto.follow(paths, draws, np.random.default_rng(0))
    lives = np.full((len(names), len(_LEVELS)), 1 / auto.rate)
    for step in 8 / 2 ** np.arange(13):  # bisection on the logarithm, to 0.2 %
        lives *= np.exp(np.where(fleet.chance(lives) < _LEVELS, step, -step))
    states, chances = np.median(fleet.model.wear(fleet.straight), axis=0), fleet.chance(within)
    figures = np.hstack([states, lives, chances]).tolist()
    # Rounding removes the error of the way from the measurement to wear and back.
    return [
        UnitLife(
            name,
            float(times[-1]),
            rounded(fit.gauge.measurement(wear[-1]), 12),
            state,
            life,
            (low, high),
            chance,
        )
        for name, (times, wear), (state, life, low, high, chance) in zip(
            names, paths, figures, strict=True
        )
    ]


def fan(fit: WearFit, row: UnitLife) -> tuple[Array, Array]:
    """Return times past a unit's last reading, and quantiles of its true wear then: 2.5, 25, 50, 75 and 97.5 %."""
    assert fit.auto is not None
    generator = np.random.default_rng(0)
    times = np.linspace(0, min(1.1 * row.interval[1], 4 * row.life + fit.auto.span), 60)
    wear = fit.auto.follow([fit.records.units[row.unit]], 4 * DRAWS, generator).paths(
        times, generator
    )[:, 0]
    return row.time + times, np.quantile(wear, [0.025, 0.25, 0.5, 0.75, 0.975], axis=0)
