"""At which ages was no unit watched, and what else than the fit could happen there?

The other lives agree with the fit wherever there are records. They are stress tests, not bounds.
"""

import math
from typing import NamedTuple

import numpy as np

from maintlib.distributions import Distribution
from maintlib.distributions.piecewise import PiecewiseExponential
from maintlib.fitting.lives.diagnostics.residuals import Residuals

UNSEEN = 0.05  # the share of lives that may end outside the ages of the records
_FEW_SURVIVORS = 5  # fewer old units than this, or than a tenth of a small fleet, say little
_NO_SURVIVOR = 20  # a cumulative hazard at which the fit has no tail left to doubt


class UnseenTail(NamedTuple):
    reach: float  # the age at which the records end
    surviving: float  # the share of units that outlive it
    shorter_life: Distribution
    longer_life: Distribution


class UnseenStart(NamedTuple):
    first_age: float  # the age at which the records begin
    with_fewer_failures: Distribution
    with_more_failures: Distribution


def unseen_tail(residuals: Residuals) -> UnseenTail | None:
    """Find whether many units outlive the records.

    Let a share s outlive the age a, with the mean remaining life m under the fit. They are given
    an exponential one instead: of mean min(m/2, a/4), and of mean max(2m, a min(4s, 1)). The more
    units outlive the records, the likelier is a kind of unit that the records have not shown.
    """
    life = residuals.fit.life
    reach = _reach(residuals)
    reaching_records = life.survival(_first_age(residuals))
    surviving = math.exp(-residuals.nelson_aalen.total) * reaching_records
    hazard = float(life.cumulative_hazard(reach))
    if not (reach > 0 and surviving > UNSEEN and hazard < _NO_SURVIVOR):
        return None
    remaining_life = float(life.tail_integral(reach)) * math.exp(hazard)
    shorter = min(remaining_life / 2, reach / 4)
    longer = max(2 * remaining_life, reach * min(4 * surviving, 1))

    def with_tail(mean: float) -> Distribution:
        fitted = residuals.tabulated
        seen = fitted.ages < reach
        ages = np.append(fitted.ages[seen], [reach, reach + mean])
        hazards = np.append(fitted.cumulative_hazards[seen], [hazard, hazard + 1])
        return PiecewiseExponential(ages, hazards)

    return UnseenTail(reach, float(surviving), with_tail(shorter), with_tail(longer))


def unseen_start(residuals: Residuals) -> UnseenStart | None:
    """Find whether many units fail before any was watched.

    The cumulative hazard up to that age is then made a tenth as great, and twice as great.
    """
    first_age = _first_age(residuals)
    unseen = float(residuals.fit.life.distribution(first_age))
    if unseen <= UNSEEN:
        return None
    hazard = -math.log1p(-min(unseen, 1 - 1e-12))

    def with_start(factor: float) -> Distribution:
        fitted = residuals.tabulated
        seen = fitted.ages > first_age
        ages = np.append([0, first_age], fitted.ages[seen])
        later_hazards = fitted.cumulative_hazards[seen] + (factor - 1) * hazard
        return PiecewiseExponential(ages, np.append([0, factor * hazard], later_hazards))

    return UnseenStart(first_age, with_start(0.1), with_start(2))


def _first_age(residuals: Residuals) -> float:
    records = residuals.fit.records
    return float(records.entry[records.count > 0].min())


def _reach(residuals: Residuals) -> float:
    """Return the age of the last failure, or the age that a few units reached if that is later."""
    records = residuals.fit.records
    oldest_first = np.argsort(-records.lower)[:100]
    few = min(_FEW_SURVIVORS, residuals.fit.units / 10)
    rows = np.searchsorted(np.cumsum(records.count[oldest_first]), few) + 1
    reached_by_few = records.lower[oldest_first[:rows]].min()
    failure_ages = residuals.exit_ages[records.failed & (records.count > 0)]
    return float(failure_ages.max(initial=reached_by_few))
