"""`kind: auto`: Bayesian model averaging over every kind of life that the records can support.

Each candidate is weighed by its evidence, as in `bayes`. The draws come from all candidates by
weight, so an interval covers the choice of the family as well as the sampling error. Where a
single life is needed, the most probable member of the heaviest candidate stands for them.
"""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from maintlib.fitting.lives.bayes import (
    PosteriorEstimate,
    candidate_weights,
    prior_doubts,
    require_finite_mean,
    require_possible,
    require_ranges,
)
from maintlib.fitting.lives.estimate import FEW_FAILURES, Candidate, Intervals
from maintlib.fitting.lives.importance import PosteriorSample, sample_posterior
from maintlib.fitting.lives.kinds import PARAMETER_COUNTS, PARAMETERS, TWO_PARTS
from maintlib.fitting.lives.likelihood import aic, failure_count, log_likelihood
from maintlib.fitting.lives.maximum_likelihood import require_failure, require_spread
from maintlib.fitting.lives.posterior import Posterior, posteriors
from maintlib.fitting.lives.priors import Ranges
from maintlib.fitting.lives.third_parameter import is_spike
from maintlib.records.lifetimes import Lifetimes

_CLEARLY_TWO_PARTS = 0.9  # their joint weight, from which the records are said to call for them

# Failure times are read as rounded if under this share of them are distinct,
_DISTINCT_SHARE = 0.7
# and there are enough values to show a step,
_FEWEST_VALUES = 3
# and that step is at least this share of the greatest. A finer one is a number's last digit.
_FINEST_STEP = 1e-6


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelAverage(PosteriorEstimate):
    """The posterior over all candidates. Their `samples` are in order, heaviest first."""

    @property
    def resampling_method(self) -> str:
        return "posterior distribution over all families"

    def intervals(self) -> Intervals:
        return {}  # the families have no parameter in common

    def weighed(self) -> tuple[Candidate, ...]:
        rows = []
        for sample, weight in zip(self.samples, candidate_weights(self.samples), strict=True):
            life = sample.life
            value = log_likelihood(life, self.records)
            if math.isfinite(value):
                criterion = aic(value, PARAMETER_COUNTS[sample.kind])
                rows.append(Candidate(sample.kind, life, value, criterion, weight=float(weight)))
        return tuple(rows)


def fit_average(records: Lifetimes, prior: Ranges) -> ModelAverage:
    """Weigh every candidate by its evidence."""
    if prior:
        require_ranges(records, prior, parameter_count=2)
    else:
        require_failure(records)
        # The weak prior bounds the shape, unless several failures coincide exactly.
        if failure_count(records) != 1 and not records.has_intervals:
            require_spread("weibull", records)

    samples = _sample_candidates(records, prior)
    require_possible("auto", samples)
    possible = [sample for sample in samples if sample.log_evidence > -math.inf]
    ranked = sorted(possible, key=lambda sample: -sample.log_evidence)

    best = _representative(ranked)
    life = best.life
    doubts = prior_doubts(best)
    require_finite_mean(life)
    return ModelAverage(
        records=records,
        life=life,
        log_likelihood=log_likelihood(life, records),
        parameter_count=PARAMETER_COUNTS[best.kind],
        doubts=doubts,
        samples=tuple(ranked),
    )


def calls_for_two_parts(weighed: Sequence[Candidate]) -> bool:
    """Tell whether a mixture and competing modes together have nearly all the weight."""
    weight = sum(row.weight or 0 for row in weighed if row.kind in TWO_PARTS)
    return weight >= _CLEARLY_TWO_PARTS


def has_peak_below(
    limit: float, records: Lifetimes, prior: Ranges, *, skipping: Collection[str]
) -> bool:
    """Tell whether any candidate's most probable life has an AIC below `limit`."""
    for posterior in _candidates(records, prior):
        if posterior.kind in skipping:
            continue
        # Only the peak is needed, and an infinite rival stops the sampling at once.
        life = sample_posterior(posterior, rival=math.inf).life
        if aic(log_likelihood(life, records), PARAMETER_COUNTS[posterior.kind]) < limit:
            return True
    return False


def _candidates(records: Lifetimes, prior: Ranges) -> list[Posterior]:
    kinds = list(PARAMETERS)
    if "shape" in prior:
        kinds = [kind for kind in kinds if PARAMETER_COUNTS[kind] > 1]
    if failure_count(records) >= FEW_FAILURES:
        if not prior:  # a location would change what the ranges mean
            kinds.append("weibull3")
        kinds += TWO_PARTS
    return posteriors(kinds, _widen_ties(records), prior)


def _sample_candidates(records: Lifetimes, prior: Ranges) -> list[PosteriorSample]:
    samples: list[PosteriorSample] = []
    for posterior in _candidates(records, prior):
        best_so_far = max((sample.log_evidence for sample in samples), default=-math.inf)
        sample = sample_posterior(posterior, rival=best_so_far)
        if not is_spike(sample):
            samples.append(sample)
    return samples


def _representative(ranked: Sequence[PosteriorSample]) -> PosteriorSample:
    """Return the heaviest candidate with one part, or with two if those outweigh all the rest.

    The simple families are much alike and split their weight, so they are counted together.
    """
    has_two_parts = np.array([sample.kind in TWO_PARTS for sample in ranked])
    two_parts_win = candidate_weights(ranked) @ has_two_parts > 0.5
    return ranked[int(np.argmax(has_two_parts == two_parts_win))]


def _widen_ties(records: Lifetimes) -> Lifetimes:
    """Read failure times that often coincide as rounded to the least gap between them.

    As exact times they would call for a spike at each.
    """
    exact = records.exact & (records.count > 0)
    times = np.unique(records.lower[exact])
    failures = records.count[exact].sum()
    if not _FEWEST_VALUES <= len(times) < _DISTINCT_SHARE * failures:
        return records
    step = np.diff(times).min()
    if step < _FINEST_STEP * times[-1]:
        return records

    # No time is rounded to 0, so the first step takes in all earlier failures.
    is_past_first_step = records.lower > 1.01 * step
    earliest = np.where(is_past_first_step, records.lower - step / 2, 0)
    lower = np.where(exact, np.maximum(earliest, records.entry), records.lower)
    upper = records.upper + exact * step / 2
    return Lifetimes(lower, upper, records.entry, records.count)
