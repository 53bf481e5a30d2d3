"""The number of stages with the least mean time.

Let the whole work have the fixed length T. In the symbols of `job`, write

    u = α T / m               the exposure: the mean number of demands in one stage's work
    ρ = (b / a) (1 - k(λ))    the overhead of a stage

The mean time (3) is then a / k(λ) × m (exp(u) - 1 + ρ). It is convex in m, and its slope is 0 where

    (1 - u) exp(u) = 1 - ρ                                                      (6)

The paper finds no explicit solution, but Lambert's function W₀ gives one:

    u = 1 + W₀((ρ - 1) / e)

The best whole number is one of the two neighbours of m = α T / u. The author supposes that u is
small, and replaces exp(u) by 1 + u. Then (6) is 1 - u² = 1 - ρ, so that

    m ≈ α T / √ρ                                                                (7)

This is `published_stages`. It is exact at ρ = 1, and tends to √2 times the root as ρ → 0. Keeping
the term u² / 2 of the exponential gives `approximate_stages`, which is ours and not the author's:

    m ≈ α T / √(2 ρ)

That is exact as ρ → 0. It is nearer to the root than (7) for ρ up to about 0.2, and further beyond.

With random work there is no such formula, and the mean time may have several local minima.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from maintlib._errors import InputError
from maintlib.distributions import Array
from maintlib.models.staging.job import MOST_STAGES, StagedJob, check_job
from maintlib.numerics.optimum import global_minimum

# Below this ρ, the argument (ρ - 1) / e has rounded away too much of ρ. The series of 1 + W₀ about
# its branch point, in powers of √(2 ρ), takes over. The highest power comes first.
_NEAR_BRANCH_POINT = 2e-5
_BRANCH_SERIES = [769 / 17280, -43 / 540, 11 / 72, -1 / 3, 1, 0]

_SCAN_RATIO = 1.2  # w(α) varies slowly in log m, so these steps show every local minimum
_SAME_MEAN = 1e-12  # more stages that gain a smaller share gain only rounding error


@dataclass(frozen=True)
class BestStages:
    """The number of stages with the least mean time, and three estimates of it."""

    stages: int
    mean_time: float
    relaxed_stages: float | None
    approximate_stages: float | None
    published_stages: float | None


class EstimatedStages(NamedTuple):
    """The root of (6), our approximation to it, and the paper's (7)."""

    relaxed: float | None
    approximate: float | None
    published: float | None


def optimal_stages(job: StagedJob) -> BestStages:
    r"""Return the whole number of stages with the least mean time.

    For a fixed length of work :math:`T`, and with :math:`\rho = (b/a)(1 - k(\lambda))` in the terms
    of `mean_completion_time`, the root of the paper's (6), the paper's approximation (7) and
    our own approximation are

    .. math:: \frac{\alpha T}{1 + W_0((\rho - 1)/e)}, \qquad \frac{\alpha T}{\sqrt{\rho}}
       \qquad \text{and} \qquad \frac{\alpha T}{\sqrt{2 \rho}}

    where :math:`W_0` is Lambert's function.

    Returns
    -------
    BestStages
        `stages` and its `mean_time`; those three as `relaxed_stages`, `published_stages` and
        `approximate_stages`, or None for random work.

    Raises
    ------
    InputError
        If checks take so little time that more stages are always better, or the best number is over
        a million.

    Examples
    --------
    >>> failures = [(0.02, 3), (0.01, 8)]
    >>> job = StagedJob(work=40, check=0.5, demand_rate=0.05, readiness=1.5, failures=failures)
    >>> best = optimal_stages(job)
    >>> best.stages, round(best.relaxed_stages, 3), round(best.published_stages, 3)
    (9, 9.367, 12.329)
    """
    stages = least_mean_stages(job)
    if stages is None:
        raise InputError(
            "check: it takes so little time that each further stage is a gain, up to the limit of "
            f"{MOST_STAGES:,}; give the check's real length, or the number of stages"
        )
    return BestStages(stages, job.mean_time(stages), *estimated_stages(job))


def least_mean_stages(job: StagedJob) -> int | None:
    """Return the best whole number of stages, or None if it is past the limit."""
    check_job(job)
    relaxed = estimated_stages(job).relaxed
    if relaxed is None:
        relaxed = _scan_for_minimum(job)
    if relaxed > MOST_STAGES:
        return None

    fewer = max(math.floor(relaxed), 1)
    more = max(math.ceil(relaxed), 1)
    start = more if job.mean_time(more) < job.mean_time(fewer) else fewer
    return _descend(job, start)


def _descend(job: StagedJob, stages: int) -> int:
    """Step to a neighbouring number for as long as its mean time is less.

    The root of (6) needs no step. But if (3) is changed, this keeps the answer true to it.
    """
    least = job.mean_time(stages)
    for step in (-1, 1):
        while 1 <= stages + step <= MOST_STAGES:
            mean = job.mean_time(stages + step)
            if not mean < least * (1 - _SAME_MEAN):
                break
            stages += step
            least = mean
    return stages


def _scan_for_minimum(job: StagedJob) -> float:
    """Return the real number of stages with the least mean time, for any distribution of work."""
    grid = [1.0]
    means = [job.mean_time(1)]
    while grid[-1] < 2 * MOST_STAGES:
        # The checks alone take this long, and take longer with every further stage.
        checks_time = grid[-1] * job.mean_check_time / job.pass_probability
        if not checks_time < min(means):
            break
        grid.append(_SCAN_RATIO * grid[-1])
        means.append(job.mean_time(grid[-1]))

    one_piece_is_best = means[0] <= min(means) * (1 + _SAME_MEAN) < math.inf
    if one_piece_is_best:
        return 1
    return global_minimum(job.mean_time, np.array(grid), values=np.array(means)).at


def estimated_stages(job: StagedJob) -> EstimatedStages:
    """Return the root of (6) and its two approximations.

    All are None if the work is random, or if there are demands and checks take no time.
    """
    shortest_work, longest_work = job.work.support
    if shortest_work < longest_work:
        return EstimatedStages(None, None, None)
    if not job.demand_rate:
        return EstimatedStages(0.0, 0.0, 0.0)
    if not job.mean_check_time:
        return EstimatedStages(None, None, None)

    demands = job_exposure(job)
    overhead = stage_overhead(job)
    return EstimatedStages(
        relaxed=float(relaxed_stages(demands, overhead)),
        approximate=float(approximate_stages(demands, overhead)),
        published=float(published_stages(demands, overhead)),
    )


def job_exposure(job: StagedJob) -> float:
    """Return α T, the mean number of demands in a time as long as the whole work."""
    return job.demand_rate * job.work.mean


def stage_overhead(job: StagedJob) -> float:
    """Return ρ = b (1 - k(λ)) / a, for a job with demands."""
    a = 1 / job.demand_rate + job.readiness.mean
    return job.mean_check_time / a


def relaxed_stages(demands: Array | float, overhead: Array | float) -> Array:
    """Return the root of (6), m = α T / (1 + W₀((ρ - 1) / e)), for each α T and ρ."""
    return demands / _best_exposure(overhead)


def published_stages(demands: Array | float, overhead: Array | float) -> Array:
    """Return the paper's (7), m = α T / √ρ, for each α T and ρ."""
    return demands / np.sqrt(overhead)


def approximate_stages(demands: Array | float, overhead: Array | float) -> Array:
    """Return our approximation m = α T / √(2 ρ), for each α T and ρ."""
    return demands / np.sqrt(2 * overhead)


def _best_exposure(overhead: ArrayLike) -> Array:
    """Solve (1 - u) exp(u) = 1 - ρ for u."""
    rho = np.asarray(overhead, dtype=float)
    # Both branches are computed for every ρ, so each is given only what it can take.
    series = np.polyval(_BRANCH_SERIES, np.sqrt(2 * np.minimum(rho, 1)))
    argument = (np.maximum(rho, _NEAR_BRANCH_POINT) - 1) / math.e
    lambert = 1 + special.lambertw(argument).real
    return np.where(rho < _NEAR_BRANCH_POINT, series, lambert)


def approximation_loss(estimate: Array, demands: Array, overhead: Array) -> Array:
    """Return the share of the mean time that is lost by using an `estimate` of m, rounded."""

    def scaled_mean(stages: Array) -> Array:
        """Return m (exp(u) - 1 + ρ), which is the mean time without its factor a / k(λ)."""
        return stages * (np.expm1(demands / stages) + overhead)

    relaxed = relaxed_stages(demands, overhead)
    fewer = np.maximum(np.floor(relaxed), 1)
    more = np.ceil(relaxed)
    least = np.minimum(scaled_mean(fewer), scaled_mean(more))

    rounded = np.maximum(np.rint(estimate), 1)
    return scaled_mean(rounded) / least - 1
