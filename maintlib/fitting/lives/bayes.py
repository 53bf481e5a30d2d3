"""A life estimated by Bayes' rule: the most probable one, with draws from the posterior.

With several candidates, equally probable beforehand, candidate k has the probability

    Zₖ / Σ Z,

where Z is each one's evidence. A draw first picks a candidate by these weights.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from maintlib.distributions import Array, Competing, Distribution, LimitedWeibull
from maintlib.fitting.lives.estimate import LARGEST_MEAN, Estimate, Intervals, NoEstimate
from maintlib.fitting.lives.importance import PosteriorSample, sample_posterior
from maintlib.fitting.lives.kinds import PARAMETER_COUNTS
from maintlib.fitting.lives.likelihood import failure_count, log_likelihood
from maintlib.fitting.lives.posterior import LOG_SHAPE, posteriors
from maintlib.fitting.lives.priors import Ranges, range_score
from maintlib.fitting.lives.sampling import systematic_sample
from maintlib.numerics.confidence import central_interval
from maintlib.numerics.newton import maximise
from maintlib.records.lifetimes import Lifetimes

_PARAMETER_DRAWS = 2000  # behind the intervals for the parameters
_CONFLICT = 4.6  # half the 99th percentile of chi-square with two degrees of freedom


@dataclass(frozen=True, eq=False, kw_only=True)
class PosteriorEstimate(Estimate):
    """An estimate whose uncertainty is a posterior. `samples` has one for each candidate."""

    samples: tuple[PosteriorSample, ...]

    @property
    def resampling_method(self) -> str:
        return "posterior distribution"

    def intervals(self) -> Intervals:
        (sample,) = self.samples
        points = sample.draw(_PARAMETER_DRAWS, np.random.default_rng(0))
        drawn = sample.posterior.life(points).parameters
        # A parameter that is held is one number.
        return {name: central_interval(values) for name, values in drawn.items() if np.ndim(values)}

    def draw(self, count: int, generator: np.random.Generator) -> list[Distribution]:
        picked = systematic_sample(candidate_weights(self.samples), count, generator)
        counts = np.bincount(picked, minlength=len(self.samples))
        lives: list[Distribution] = []
        for sample, its_count in zip(self.samples, counts, strict=True):
            if its_count:
                points = sample.draw(its_count, generator)
                lives += [sample.posterior.life(point) for point in points]
        lives = [life for life in lives if not _overflows(life)]
        return [lives[n] for n in generator.permutation(len(lives))]


def _overflows(life: Distribution) -> bool:
    # The mean of competing risks takes long to find, and a share that never fails has none.
    if isinstance(life, Competing | LimitedWeibull):
        return False
    return not life.mean < LARGEST_MEAN


def candidate_weights(samples: Sequence[PosteriorSample]) -> Array:
    """Return each candidate's probability, Zₖ / Σ Z."""
    log_evidence = np.array([sample.log_evidence for sample in samples])
    return np.exp(log_evidence - np.logaddexp.reduce(log_evidence))


def fit_with_prior(
    kind: str, records: Lifetimes, fixed: dict[str, float], prior: Ranges
) -> PosteriorEstimate:
    """Return the most probable member of one simple family, given a user's ranges."""
    parameter_count = PARAMETER_COUNTS[kind] - len(fixed)
    require_ranges(records, prior, parameter_count)
    (posterior,) = posteriors([kind], records, prior, fixed.get("shape"))
    sample = sample_posterior(posterior)
    require_possible(kind, [sample])
    doubts = prior_doubts(sample)
    life = sample.life
    require_finite_mean(life)
    return PosteriorEstimate(
        records=records,
        life=life,
        log_likelihood=log_likelihood(life, records),
        parameter_count=parameter_count,
        doubts=doubts,
        samples=(sample,),
    )


def prior_doubts(sample: PosteriorSample) -> tuple[str, ...]:
    """Warn if a user's ranges and the records must both give up much to meet.

    At the most probable life, the records give up the gap to the maximum of their log-likelihood.
    Each range gives up z² / 2, where z is the life's distance from its middle.
    """
    posterior = sample.posterior
    if not posterior.ranges:
        return ()
    peak = sample.peak[None]
    likeliest = maximise(posterior.log_likelihood, peak, steps=20, batched=True)
    records_loss = likeliest.values[0] - posterior.log_likelihood(peak)[0]

    # The ranges bind only the later of two parts, but were meant of the whole life.
    life = sample.life
    of_whole_life = {
        "shape": np.exp(sample.peak[LOG_SHAPE]),
        "mean": life.mean,
        "scale": life.quantile(1 - 1 / math.e),
    }
    scores = [range_score(of_whole_life[name], ends) for name, ends in posterior.ranges.items()]
    prior_loss = sum(score**2 for score in scores) / 2

    if records_loss + prior_loss >= _CONFLICT:
        return (
            "The records contradict the `prior`, so the life is a compromise. "
            "Check its ranges and their unit of time.",
        )
    return ()


def require_ranges(records: Lifetimes, prior: Ranges, parameter_count: int) -> None:
    """Refuse records with no failure, unless the prior has a range for each parameter."""
    if not failure_count(records) and len(prior) < parameter_count:
        raise NoEstimate(
            "the records hold no failure, so the `prior` needs a range for both `shape` and `mean`"
        )


def require_possible(kind: str, samples: Sequence[PosteriorSample]) -> None:
    """Refuse records that are impossible under every candidate."""
    if not any(sample.log_evidence > -math.inf for sample in samples):
        raise NoEstimate(
            f"no {kind} life can give these records", "; check the `prior` and the unit of time"
        )


def require_finite_mean(life: Distribution) -> None:
    if not math.isfinite(life.mean):
        raise NoEstimate(
            f"the records give {life}, whose mean is not finite", "; check them, or give a `prior`"
        )
