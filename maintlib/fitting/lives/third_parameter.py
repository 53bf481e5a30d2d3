"""A Weibull life with a third parameter: a location, or a share of units that never fails.

Their likelihoods are irregular. The maximum may lie where the third parameter is 0. And for a
shape below 1, the likelihood rises without bound as the location nears the first failure. So the
search starts at the peak of the posterior under a weak prior, which is regular, and climbs the
likelihood from there. The intervals and the draws are the posterior's.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from maintlib._text import number
from maintlib.distributions import Array, Distribution
from maintlib.fitting.lives.bayes import PosteriorEstimate, require_finite_mean, require_possible
from maintlib.fitting.lives.estimate import NoEstimate
from maintlib.fitting.lives.importance import PosteriorSample, sample_posterior
from maintlib.fitting.lives.kinds import PARAMETER_COUNTS, THREE_PARAMETERS
from maintlib.fitting.lives.likelihood import log_likelihood
from maintlib.fitting.lives.maximum_likelihood import fit_family, require_failure, require_spread
from maintlib.fitting.lives.posterior import LOG_SHAPE, THIRD, Posterior, posteriors
from maintlib.numerics.newton import maximise
from maintlib.records.lifetimes import Lifetimes

_BOUND_FOR_ZERO = -5  # log-odds; a climb that is still going below this is on its way to 0


class _Climb(NamedTuple):
    point: Array
    found: bool


def fit_third_parameter(
    kind: str, records: Lifetimes, fixed: dict[str, float]
) -> PosteriorEstimate:
    """Fit `weibull3` or `limited_weibull`. Only the shape may be held."""
    require_failure(records)
    if not fixed:
        require_spread("weibull", records)
    (posterior,) = posteriors([kind], records, {}, fixed.get("shape"))
    sample = sample_posterior(posterior)
    if is_spike(sample):
        raise NoEstimate(
            f"the first failures are all at {number(records.upper.min())}, so the likelihood "
            "grows without limit as the `location` nears that age",
            ". If they were found at a check, give `found_every`; or use kind: auto",
        )
    require_possible(kind, [sample])

    life = _likeliest(sample, records, fixed)
    doubts = []
    if life is None:
        life = sample.life
        doubts.append(
            f"The likelihood has no regular peak in `{THREE_PARAMETERS[kind]}`, so the life is "
            "the most probable one under a weak prior. Compare it with kind: auto."
        )
    if kind != "limited_weibull":
        require_finite_mean(life)
    return PosteriorEstimate(
        records=records,
        life=life,
        log_likelihood=log_likelihood(life, records),
        parameter_count=PARAMETER_COUNTS[kind] - len(fixed),
        doubts=tuple(doubts),
        samples=(sample,),
    )


def is_spike(sample: PosteriorSample) -> bool:
    """Tell whether a life is only a spike on tied first failures, which has no finite evidence.

    With k failures at a distance d past the location, the likelihood goes as d^(k (shape − 1)).
    Its integral over d diverges if k (1 − shape) is 1 or more.
    """
    if sample.kind != "weibull3":
        return False
    records = sample.posterior.records
    is_first = records.exact & (records.upper == records.upper.min())
    tied = records.count[is_first].sum()
    shape = sample.life.parameters["shape"]
    return bool(tied * (1 - shape) >= 1)


def _likeliest(
    sample: PosteriorSample, records: Lifetimes, fixed: dict[str, float]
) -> Distribution | None:
    """Return the life at the likelihood's peak, or None if it has no regular one."""
    on_bins = sample.posterior
    on_rows = replace(on_bins, records=records.grouped)
    climb = _climb_likelihood(on_bins, sample.peak, steps=60)
    if climb.found:
        climb = _climb_likelihood(on_rows, climb.point, steps=20)
    if climb.found:
        return on_rows.life(climb.point)
    if climb.point[THIRD] < _BOUND_FOR_ZERO:
        weibull = fit_family("weibull", records, fixed).life
        parameters = weibull.parameters | {THREE_PARAMETERS[sample.kind]: 0.0}
        return type(sample.life)(**parameters)
    return None


def _climb_likelihood(posterior: Posterior, start: Array, steps: int) -> _Climb:
    """Climb the likelihood alone, along the coordinates that are not held."""
    axes = np.eye(len(start))
    if posterior.fixed_shape:
        axes = np.delete(axes, LOG_SHAPE, axis=0)

    def along_axes(points: Array, _problems: object) -> Array:
        return posterior.log_likelihood(points @ axes)

    climbs = maximise(along_axes, start[None] @ axes.T, steps=steps)
    return _Climb(climbs.points[0] @ axes, bool(climbs.found[0]))
