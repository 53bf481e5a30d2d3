"""How the units of a fleet differ: which fail unusually often, and what rate each one has.

A unit may have many failures only because it is old, or was watched for long. So its count O is
always compared with E, the count that the fleet would have over the same ages. In each formula the
dispersion φ (see `residuals.py`) allows for failures that come in bursts.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from maintlib.distributions import Array, Mask
from maintlib.fitting.repairs.cycles import Cycles, Integers
from maintlib.fitting.repairs.likelihood import Peak, RepairLikelihood
from maintlib.fitting.repairs.trend import SIGNIFICANCE

# A smaller excess of failures is rounding error, as for a unit that is compared with itself.
_LEAST_EXCESS = 1e-6
# A gap in which this many repairs were to be expected has a probability of exp(−25), or 1e-11.
_SILENT_REPAIRS = 25


class UnitCounts(NamedTuple):
    """Each unit's failures, the fleet's mean over the same ages, and the verdict on its excess."""

    failures: Integers
    fleet_mean: Array
    unusual: Mask


def compare_units(cycles: Cycles, dispersion: float) -> UnitCounts:
    """Find the units that fail more often than chance allows. It needs no model.

    If units are alike, each failure of the fleet falls on any cycle then watched with the same
    probability. Of the n failures at ages at which a unit was watched, it then expects E. The tail
    of Binomial(n, E / n) errs on the safe side for that lottery:

        P(O or more) = I(E / n; O / φ, (n − O) / φ + 1)

    with I the regularised incomplete beta function. The level of significance is divided by the
    number of units (Bonferroni's correction).
    """
    ages = np.sort(cycles.age)
    mcf = np.append(0, np.cumsum(1 / cycles.watched(ages)))
    first, past = cycles.spans_among(ages)
    failures = np.bincount(cycles.unit, cycles.counts)
    expected = np.bincount(cycles.unit, mcf[past] - mcf[first]).astype(float)
    trials = np.maximum(np.bincount(cycles.unit, past - first), failures)

    probability = (expected / np.maximum(trials, 1)).clip(0, 1)
    own = np.maximum(failures, 1) / dispersion
    others = (trials - failures) / dispersion
    p_value = special.betainc(own, others + 1, probability)

    has_excess = failures > expected + _LEAST_EXCESS
    is_significant = p_value < SIGNIFICANCE / len(failures)
    return UnitCounts(failures.astype(int), expected, has_excess & is_significant)


def estimate_levels(likelihood: RepairLikelihood, peak: Peak, dispersion: float) -> Array:
    """Return each unit's hazard as a multiple of the fleet's: its frailty.

    If the levels have the mean 1 and the variance v, a count has the variance φ E + v E². That
    gives v, and the credibility estimate, which moves from 1 towards O / E as far as v allows:

        v = (Σ (O − E)² − φ N) / Σ E²,    level = (φ + v O) / (φ + v E)
    """
    units = likelihood.unit_count
    observed = np.bincount(likelihood.unit, likelihood.gaps.failures, units)
    expected = np.bincount(likelihood.unit, likelihood.expected_failures(peak), units)
    scatter = np.sum((observed - expected) ** 2)
    beyond_chance = max(scatter - dispersion * likelihood.failures, 0)
    variance = beyond_chance / (expected @ expected)
    return (dispersion + variance * observed) / (dispersion + variance * expected)


def find_silent_units(likelihood: RepairLikelihood, peak: Peak, levels: Array) -> Integers:
    """Return the units that have a gap far too long for chance, at their own `levels`."""
    expected = likelihood.expected_failures(peak) * levels[likelihood.unit]
    is_silent = expected > _SILENT_REPAIRS * likelihood.at_once
    return np.unique(likelihood.unit[is_silent])
