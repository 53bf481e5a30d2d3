"""The records on the scale of a fit's cumulative hazard, where the tests of a fit are made.

If H is the true cumulative hazard and T a life, then H(T) is exponential with mean 1: the
Cox-Snell residual. And a unit that is watched from the age a to the age b is expected to fail
H(b) - H(a) times. So failures seen can be set against failures expected, for any part of the
records, whatever their censoring and truncation.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import digamma

from maintlib._errors import InputError
from maintlib.distributions import Array, Distribution
from maintlib.distributions.piecewise import PiecewiseExponential
from maintlib.fitting.lives.fit import LifeFit
from maintlib.records.lifetimes import Lifetimes

SIGNIFICANT = 0.01  # the p-value below which a test has found something
FEWEST_TESTED = 5  # failures, for a test of a trend or of groups
_HAZARD_RANGE = (1e-12, 60)  # outside it, no records hold a failure


class NelsonAalen(NamedTuple):
    """The cumulative hazard with no distribution assumed."""

    total: float  # over all the ages in the records
    while_watched: Array  # for each life, over the ages at which it was watched


@dataclass(frozen=True)
class Residuals:
    """What the tests of one fit share."""

    fit: LifeFit

    @cached_property
    def tabulated(self) -> PiecewiseExponential:
        """The fitted life, with its cumulative hazard as a broken line out to the far tail."""
        ages = self.fit.life.landmarks
        hazards = self.fit.life.cumulative_hazard(ages)
        least, greatest = _HAZARD_RANGE
        rises = np.diff(hazards, prepend=0) > 0
        kept = rises & (hazards > least) & (hazards < greatest)
        return PiecewiseExponential(np.append(0, ages[kept]), np.append(0, hazards[kept]))

    def hazard_at(self, ages: Array) -> Array:
        """Return the fit's cumulative hazard H, which stays level beyond the far tail."""
        return np.interp(ages, self.tabulated.ages, self.tabulated.cumulative_hazards)

    def age_at(self, hazards: Array) -> Array:
        """Return the inverse of `hazard_at`."""
        return np.interp(hazards, self.tabulated.cumulative_hazards, self.tabulated.ages)

    @cached_property
    def entry_hazards(self) -> Array:
        """H where the watch of each life began."""
        return self.hazard_at(self.fit.records.entry)

    @cached_property
    def exit_hazards(self) -> Array:
        """H where each life ended. For a failure within an interval, it is the expected value.

        An exponential that ends within an interval of width w does so, on average, at
        1 - w / (eʷ - 1) from its start.
        """
        records = self.fit.records
        hazards = self.hazard_at(records.lower)
        in_interval = records.failed & ~records.exact
        width = self.hazard_at(records.upper[in_interval]) - hazards[in_interval]
        width = np.maximum(width, 1e-6)
        hazards[in_interval] += 1 - width / np.expm1(width)
        return hazards

    @cached_property
    def exit_ages(self) -> Array:
        """The age at which each life ended."""
        records = self.fit.records
        if not records.has_intervals:
            return records.lower
        expected = self.age_at(self.exit_hazards).clip(records.lower, records.upper)
        return np.where(records.failed, expected, records.lower)

    @cached_property
    def nelson_aalen(self) -> NelsonAalen:
        """The sum of d / n over the ages at which d of the n units at risk failed.

        In the total, tied failures leave one by one, as Fleming and Harrington have it:
        1/n + 1/(n - 1) + ... + 1/(n - d + 1), which is a difference of two digammas.
        """
        records = self.fit.records
        ages, exits = np.unique(self.exit_ages, return_inverse=True)
        entries = np.minimum(np.searchsorted(ages, records.entry, side="right"), exits)
        joining = np.bincount(entries, records.count, len(ages) + 1)
        leaving = np.bincount(exits + 1, records.count, len(ages) + 1)
        at_risk = np.maximum(np.cumsum(joining - leaving)[:-1], 1e-9)
        failures = np.bincount(exits, records.count * records.failed)
        survivors = np.maximum(at_risk - failures, 0)
        total = np.sum(digamma(at_risk + 1) - digamma(survivors + 1))
        hazards = np.append(0, np.cumsum(failures / at_risk))
        return NelsonAalen(float(total), hazards[exits + 1] - hazards[entries])


def refitted_life(fit: LifeFit, records: Lifetimes) -> Distribution | None:
    """Return the same kind of life fitted to other records, if they give one."""
    try:
        return fit.refitted(records).life
    except InputError:
        return None
