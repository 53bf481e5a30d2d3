"""Paths of wear as rectangular arrays of ages and readings, as the general model needs them.

That model's clock runs from the time when a unit was new. Records may give dates or a machine's
meter instead, so each unit's times are first turned into ages.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from maintlib.distributions import Array, Mask
from maintlib.models.degradation.paths import Path

MOST_STEPS = 60  # of one unit; the Kalman filter's time grows with their number

_AGE_FACTOR = 3  # a unit's age may differ by this factor from the age that its wear implies
_NEARLY_NEW = 0.1  # a first reading up to this wear may be a new unit's, read with an error
_IDLE = 0.03  # a unit that wears at under this share of the fleet's rate is idle
_TINY = 1e-300  # keeps the padding, where no time passes, from dividing 0 by 0


class Panel(NamedTuple):
    """Readings as arrays of the shape (units, readings).

    A short path is padded with copies of its last reading, which are not marked as `read`.
    """

    ages: Array
    wear: Array
    read: Mask
    roughness: Array  # each reading's excess over the line between its neighbours

    @property
    def stepped(self) -> Mask:
        """Which steps between neighbouring readings are real, and no padding."""
        return self.read[:, 1:]


def arrange(paths: Sequence[Path], mean_rate: float, most_steps: int = MOST_STEPS) -> Panel:
    """Cut each path where it wears out, date its readings, thin them out, and pad it."""
    kept = []
    for times, wear in paths:
        times, wear = _until_worn_out(times, wear)
        ages, wear = date_readings(times, wear, mean_rate)
        kept.append(_thin_out(ages, wear, most_steps))

    counts = np.array([len(ages) for ages, _ in kept])
    width = max(counts.max(), 2)  # the filter needs a step, even if it is only padding
    ages = np.array([_pad(ages, width) for ages, _ in kept])
    wear = np.array([_pad(wear, width) for _, wear in kept])
    read = np.arange(width) < counts[:, None]
    return Panel(ages, wear, read, _roughness(ages, wear))


def date_readings(times: Array, wear: Array, mean_rate: float) -> Path:
    """Turn a unit's times into ages, given the fleet's mean wear rate.

    If the times are ages already, and the first reading agrees, add that the unit was new at age 0.
    """
    implied_age = max(wear[0], 0) / mean_rate
    first_gap = times[1] - times[0] if len(times) > 1 else 0
    oldest = _AGE_FACTOR * implied_age + 2 * first_gap
    times_are_ages = 0 < times[0] <= oldest
    if not times_are_ages:
        first_age = implied_age if wear[0] > _NEARLY_NEW else 0
        return times - times[0] + first_age, wear
    if implied_age <= _AGE_FACTOR * times[0]:
        return np.append(0, times), np.append(0, wear)
    return times, wear


def find_idle(paths: Sequence[Path]) -> Mask:
    """Mark the units that were watched for long and show almost no wear.

    No lognormal rate could explain them.
    """
    durations = np.array([np.ptp(times) for times, _ in paths])
    rises = np.array([np.ptp(wear) for _, wear in paths])
    watched_long = durations >= np.median(durations) / 2
    # The rates are compared without dividing, since a duration may be 0.
    slow = rises * durations.sum() < _IDLE * rises.sum() * durations
    return watched_long & slow


def _until_worn_out(times: Array, wear: Array) -> Path:
    """End a path at the first of the readings that stay past the limit."""
    readings_past = int(np.argmax(wear[::-1] < 1))
    end = len(wear) - readings_past + 1
    return times[:end], wear[:end]


def _thin_out(ages: Array, wear: Array, most_steps: int) -> Path:
    """Keep evenly spaced readings, with the first and the last among them."""
    count = min(len(ages), most_steps + 1)
    kept = np.linspace(0, len(ages) - 1, count).round().astype(int)
    return ages[kept], wear[kept]


def _pad(values: Array, width: int) -> Array:
    """Repeat the last value, up to `width` values in all."""
    return values[np.minimum(np.arange(width), len(values) - 1)]


def _roughness(ages: Array, wear: Array) -> Array:
    """Return each reading's excess over the line between its neighbours, and 0 at the ends."""
    gaps = np.diff(ages)
    rises = np.diff(wear)
    before = np.s_[:, :-1]
    after = np.s_[:, 1:]
    bend = rises[before] * gaps[after] - rises[after] * gaps[before]
    excess = bend / (gaps[before] + gaps[after] + _TINY)
    return np.pad(excess, ((0, 0), (1, 1)))
