"""The posterior distribution of one candidate's parameters, up to its constant factor.

By Bayes' rule, the posterior density at a point x is prior(x) × likelihood(x) / evidence. This
module gives the logarithm of the numerator, the life at each point, and points from which to climb.

The first two coordinates are the logarithms of a Weibull scale and shape: see `priors`. Then:

    a simple family    has no more, and is its member that resembles this Weibull life;
    weibull3           has the log-odds of the location as a share of the first failure time;
    limited_weibull    has the log-odds of the share that never fails;
    two parts          have those of `two_parts`.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit

from maintlib.distributions import FAMILIES, Array, Distribution, LimitedWeibull, Weibull
from maintlib.fitting.lives.binning import binned
from maintlib.fitting.lives.kinds import TWO_PARTS
from maintlib.fitting.lives.likelihood import failure_count, log_terms
from maintlib.fitting.lives.priors import (
    TYPICAL_SHAPE,
    Ranges,
    WeakPrior,
    range_log_density,
    weak_prior,
)
from maintlib.fitting.lives.two_parts import CompetingRisks, Mixtures, competing_risks, mixtures
from maintlib.fitting.lives.weibull_profile import WeibullProfile
from maintlib.records.lifetimes import Lifetimes

LOG_SCALE, LOG_SHAPE, THIRD = range(3)  # the places of the coordinates

# Limits that keep every parameter finite and in its range, however far a climb strays.
_LARGEST_COORDINATE = 300
_LOG_SHAPE_LIMITS = (-12, 20)
_LARGEST_LOG_ODDS = 36  # past this a share rounds to 1

_TRIAL_POINTS = 300  # drawn from the prior, where there may be several peaks
_TRIAL_STARTS = 3  # the best of them, from which climbs start
_EARLY_SHARES = (0.08, 0.3, 0.6, 0.9)  # of the failures, for a mixture's earlier part to start with


@dataclass(frozen=True, eq=False)
class Posterior:
    """One candidate under its prior. Calling it gives log(prior × likelihood) at each point.

    Attributes
    ----------
    profile : WeibullProfile or None
        That of the records, if they hold a failure.
    ranges : dict
        A user's central 90 % ranges. Without a failure, one is for the mean or the scale.
    fixed_shape : float or None
        A Weibull shape that is held. Its coordinate then has no effect on the life.
    """

    kind: str
    records: Lifetimes
    profile: WeibullProfile | None
    ranges: Ranges
    fixed_shape: float | None = None

    def __call__(self, points: Array, _problems: object = None) -> Array:
        with np.errstate(all="ignore"):
            values = self.log_prior(points) + self.log_likelihood(points)
        return np.where(np.isfinite(values), values, -np.inf)

    def log_likelihood(self, points: Array, _problems: object = None) -> Array:
        lives = self._lives(points[:, None, :])
        return log_terms(lives, self.records) @ self.records.count

    def log_prior(self, points: Array) -> Array:
        """Return the log-density of the weak prior, with a user's ranges in place of its terms."""
        terms = self.weak_prior.log_densities(points)
        for name, ends in self.ranges.items():
            place = LOG_SHAPE if name == "shape" else LOG_SCALE
            value = self._main_mean(points) if name == "mean" else np.exp(points[:, place])
            terms[:, place] = range_log_density(value, ends)
        return terms.sum(axis=1)

    @cached_property
    def weak_prior(self) -> WeakPrior:
        """The weak prior, about the user's range, or else the fitted scale of a typical shape."""
        given = self.ranges.get("mean") or self.ranges.get("scale")
        if given:
            return weak_prior(self.kind, np.log(given).mean())
        assert self.profile is not None
        return weak_prior(self.kind, np.log(self.profile.scale(TYPICAL_SHAPE)))

    def life(self, point: Array) -> Distribution:
        """Return the life at a point. A kind with one part also takes many points."""
        lives = self._lives(point)
        return lives if isinstance(lives, Distribution) else lives.single()

    def starts(self, generator: np.random.Generator) -> Array:
        """Return points from which climbs are likely to reach every peak that matters."""
        centres, widths = self.weak_prior
        if self.profile is None:
            return centres[None]

        shape = self.fixed_shape or self._weibull_shape
        oldest = self.profile.oldest
        scale = min(self.profile.scale(shape), 1e100 * oldest) or oldest
        fitted = centres.copy()
        fitted[[LOG_SCALE, LOG_SHAPE]] = np.log([scale, shape])
        if len(centres) == 2:
            return np.array([centres, fitted])

        trials = generator.logistic(centres, 0.7 * widths, (_TRIAL_POINTS, len(centres)))
        best_trials = trials[np.argsort(-self(trials))[:_TRIAL_STARTS]]
        starts = [fitted, *best_trials]
        if self.kind == "mixture":
            starts += [self._split(early, fitted[LOG_SCALE], shape) for early in _EARLY_SHARES]
        return np.array(starts)

    def _split(self, early: float, log_scale: float, shape: float) -> Array:
        """Return a mixture that gives the share `early` of the failures to its earlier part.

        All other units go to the later part. `log_scale` and `shape` are those of a single Weibull
        life, and each part starts sharper than that.
        """
        ages = self.records.upper[self.records.failed]
        counts = self.records.count[self.records.failed]
        order = np.argsort(ages)
        failures = counts.sum()
        units = self.records.count.clip(min=0).sum()

        # A Weibull scale is the age by which about 60 % of a part have failed.
        ranks = np.array([0.6 * early, 0.6 + 0.4 * early]) * failures
        log_earlier, log_later = np.interp(ranks, counts[order].cumsum(), np.log(ages[order]))
        log_later = max(log_later, log_scale)
        log_shape = math.log(1.5 * shape)
        share = early * failures / units
        log_odds = math.log(share / (1 - share))
        return np.array([log_later, log_shape, log_shape, log_later - log_earlier, log_odds])

    @cached_property
    def _weibull_shape(self) -> float:
        """The shape of a single Weibull life fitted to the records, within moderate limits."""
        fitted = self.profile.shape if self.profile else None
        return float(np.clip(fitted or TYPICAL_SHAPE, 0.2, 1e4))

    def _lives(self, points: Array) -> Distribution | Mixtures | CompetingRisks:
        coordinates = _coordinates(points)
        if self.kind == "mixture":
            return mixtures(coordinates, self._weibull_shape)
        if self.kind == "competing":
            return competing_risks(coordinates, self._weibull_shape)
        return self._one_part(self.kind, coordinates)

    def _one_part(self, kind: str, coordinates: Array) -> Distribution:
        scale = np.exp(coordinates[LOG_SCALE])
        shape = self.fixed_shape or np.exp(coordinates[LOG_SHAPE].clip(*_LOG_SHAPE_LIMITS))
        if kind == "weibull3":
            first_failure = self.records.upper.min()
            return Weibull(shape, scale, first_failure * expit(coordinates[THIRD]))
        if kind == "limited_weibull":
            never_fails = expit(coordinates[THIRD].clip(max=_LARGEST_LOG_ODDS))
            return LimitedWeibull(shape, scale, never_fails)
        return FAMILIES[kind].resembling(shape, scale)

    def _main_mean(self, points: Array) -> Array:
        """Return the mean that a user's range binds: the life's, or that of its second part."""
        kind = "weibull" if self.kind in TWO_PARTS else self.kind
        return self._one_part(kind, _coordinates(points)).mean


def posteriors(
    kinds: list[str], records: Lifetimes, ranges: Ranges, fixed_shape: float | None = None
) -> list[Posterior]:
    """Return the posterior of each kind, on bins of the records if their rows are many."""
    rows = binned(records)
    profile = WeibullProfile(rows) if failure_count(records) else None
    return [Posterior(kind, rows, profile, ranges, fixed_shape) for kind in kinds]


def _coordinates(points: Array) -> Array:
    """Return the points within their limits, with the first axis running over the coordinates."""
    return np.moveaxis(points.clip(-_LARGEST_COORDINATE, _LARGEST_COORDINATE), -1, 0)
