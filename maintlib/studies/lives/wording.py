"""Phrases about a fitted life."""

import math

import numpy as np

from maintlib._text import counted, significant
from maintlib.distributions import Distribution
from maintlib.fitting.lives.fit import LifeFit
from maintlib.studies.units import Units

_FARTHEST = 20  # times the age that the records reach: no one can plan on watching for longer


def word_fitted(life: Distribution) -> str:
    """Name a fitted life so that it can be typed in again: 3 digits, and more for a sharp life."""
    early, late = life.quantile([0.25, 0.75])
    sharpness = late / (late - early) if early < late < math.inf else 1
    digits = 3 + min(math.floor(math.log10(sharpness)), 6)
    return life.described(lambda value: significant(value, digits))


def word_sample(fit: LifeFit) -> str:
    """Say what a fit rests on. A unit that was renewed has several lives, and is still one unit."""
    failures = counted(fit.failures, "failure")
    units = fit.units if fit.records.unit is None else len(np.unique(fit.records.unit))
    if units >= fit.units:
        return f"{failures} among {counted(fit.units, 'unit')}"
    return f"{failures} in {fit.units:,} lives of {counted(units, 'unit')}"


def word_watching(needed: float, reach: float, units: Units) -> str:
    """Advise how long to watch. `needed` comes from the tail in doubt, so is not trusted far."""
    if needed <= _FARTHEST * reach:
        age = units.about(needed)
        return f"Watching some units until they fail, to an age of {age}, would settle it."
    age = units.about(2 * reach)
    return f"Keep watching the oldest units, and solve again when they reach {age}."
