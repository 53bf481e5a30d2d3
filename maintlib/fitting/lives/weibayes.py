"""A bound on the life from records with no failure, when its spread is known (Weibayes).

Under a life with the cumulative hazard H, units that ran from the ages e to the ages t were
expected to give

    m = Σ (H(t) − H(e)) = −ℓ

failures, and they give none with the probability exp(−m). So the life for which m = −log(1 − c)
is a lower bound with the confidence c. The life returned has m = 1, which is c = 63 %. For a
Weibull shape β and no truncation, its scale is (Σ t^β)^(1/β).

Taking c uniform makes m exponential with mean 1. That is the distribution of the draws.
"""

import math
from dataclasses import dataclass

import numpy as np

from maintlib._text import number
from maintlib.distributions import FAMILIES, Array, Distribution
from maintlib.fitting.lives.binning import binned
from maintlib.fitting.lives.estimate import (
    Estimate,
    Intervals,
    NoEstimate,
    cumulative_hazard_since,
)
from maintlib.fitting.lives.likelihood import (
    Likelihood,
    exposure,
    failure_count,
    free_parameters,
    log_likelihood,
)
from maintlib.numerics.confidence import CONFIDENCE
from maintlib.records.lifetimes import Lifetimes

_SEARCH_RADIUS = 100.0  # in the free coordinate, about a life as long as the oldest unit
_BISECTIONS = 45  # which narrow that range to under 1e-11
_MISSED = 0.1  # an error in m that bins cannot explain: the search found no such life


@dataclass(frozen=True, eq=False, kw_only=True)
class Weibayes(Estimate):
    """Records that bound the life only from below. `shortest` is the bound with 95 % confidence."""

    likelihood: Likelihood
    shortest: Distribution

    @property
    def resampling_method(self) -> str:
        return "confidence distribution of records with no failure"

    def draw(self, count: int, generator: np.random.Generator) -> list[Distribution]:
        # One draw is taken from each of `count` equally likely slices of the distribution of m.
        slices = generator.permutation(count)
        shares = (slices + generator.uniform(0.01, 0.99)) / count
        return _lives_expecting(self.likelihood, -np.log(shares))

    def intervals(self) -> Intervals:
        (name,) = self.likelihood.free
        bound = self.shortest.parameters[name]
        if bound < self.life.parameters[name]:
            return {name: (bound, math.inf)}
        return {name: (0.0, bound)}

    def mean_interval(self) -> tuple[float, float]:
        return float(self.shortest.mean), math.inf

    def hazard_limits(self, ages: Array, since: float = 0.0) -> Array:
        highest = cumulative_hazard_since(self.shortest, since, ages)
        return np.array([np.zeros(len(ages)), highest.clip(max=1e300)])


def needs_weibayes(kind: str, records: Lifetimes, fixed: dict[str, float]) -> bool:
    """Tell whether the records hold no failure, the spread is held, and one parameter is free."""
    holds_spread = getattr(FAMILIES[kind], "spread", None) in fixed
    has_one_free = len(free_parameters(kind, fixed)) == 1
    return holds_spread and has_one_free and not failure_count(records)


def fit_weibayes(kind: str, records: Lifetimes, fixed: dict[str, float]) -> Weibayes:
    """Return the life under which the records would be expected to hold one failure."""
    if not exposure(records) > 0:
        raise NoEstimate(
            "the records hold no failure, and no running time in which one could have happened"
        )
    likelihood = Likelihood(kind, fixed, binned(records.grouped))
    expected = np.array([1, -math.log(1 - CONFIDENCE)])
    life, shortest = _lives_expecting(likelihood, expected)
    if abs(log_likelihood(life, records) + 1) > _MISSED:
        raise NoEstimate(
            f"the records hold no failure, and set no bound on a {kind} life with this spread"
        )
    doubt = (
        "The records hold no failure, so the life is a cautious bound and not an estimate: it "
        "assumes that the first failure is imminent (Weibayes). With 95 % confidence the mean "
        f"life is above {number(shortest.mean, 3)}."
    )
    return Weibayes(
        records=records,
        life=life,
        log_likelihood=-1.0,
        parameter_count=1,
        doubts=(doubt,),
        likelihood=likelihood,
        shortest=shortest,
    )


def _lives_expecting(likelihood: Likelihood, expected: Array) -> list[Distribution]:
    """Solve −ℓ = m for the one free parameter, for each m in `expected`, by bisection."""
    (name,) = likelihood.free
    oldest = likelihood.records.lower.max()
    (middle,) = likelihood.point(likelihood.family.resembling(1.0, oldest))
    # A longer life has the greater coordinate, unless that is a rate.
    is_rate = likelihood.time_power(name) < 0
    reach = -_SEARCH_RADIUS if is_rate else _SEARCH_RADIUS
    short = np.full(len(expected), middle - reach)
    long = np.full(len(expected), middle + reach)
    for _ in range(_BISECTIONS):
        trial = (short + long) / 2
        is_long_enough = -likelihood(trial[:, None]) < expected
        short = np.where(is_long_enough, short, trial)
        long = np.where(is_long_enough, trial, long)
    return likelihood.lives(long[:, None])
