"""The Laplace transform of the time to finish: Shayakhmetov's (2).

The symbols are those of `job`. A and Bᵢ are the transforms of the readiness time and of repair i.
Write w for w(α + s) and k for k(λ + s). An attempt at a stage ends in one of three ways, and the
transform of its length has a term for each:

    it passes                w k
    a demand stops the work  α A (1 - w) / (α + s)
    the check fails          w Σ λᵢ Bᵢ (1 - k) / (λ + s)

A stage is any number of attempts of the last two kinds, and then one that passes. That is a
geometric series, so the transform of a stage is

    J₀(s) = w k / [1 - α A (1 - w) / (α + s) - w Σ λᵢ Bᵢ (1 - k) / (λ + s)]

and that of the job is J₀ᵐ, which is (2).

If attempts seldom pass, the denominator is a tiny difference near s = 0. With A = 1 - s Ā and
Bᵢ = 1 - s B̄ᵢ, where Ā and B̄ᵢ are the transforms of the survival functions, it equals w k + s D:

    D(s) = (1 - w) / (α + s) × (1 + α Ā) + w (1 - k) / (λ + s) × (1 + Σ λᵢ B̄ᵢ)

Nothing cancels in this form. D(0) is the mean length of an attempt, with any delay after it.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from maintlib._errors import checked
from maintlib.distributions import Array, Distribution
from maintlib.distributions.base import Real
from maintlib.models.staging.job import StagedJob, read_stage_count
from maintlib.numerics.laplace import Contour, Spectrum

_RARE_SUCCESS = 1e-6  # a smaller w has lost too many digits, if it is found as 1 less something
_UNDERFLOW = 700  # exp(-700) is about the least float


class Attempt(NamedTuple):
    """The transforms of an attempt at the work; or at the check, with k and λ for w and α."""

    completed: Spectrum  # w(α + s)
    running: Spectrum  # (1 - w(α + s)) / (α + s), from the probability of being under way


class StageTransform(NamedTuple):
    """The parts of J₀, on a clock that starts at the shortest possible length of a stage."""

    numerator: Spectrum  # w k, on that clock
    denominator: Spectrum  # w k + s D
    demand_term: Spectrum  # α (1 - w) / (α + s), the factor of A in the denominator


def completion_transform(job: StagedJob, stages: int, s: ArrayLike) -> Real:
    r"""Return the Laplace transform of the time to finish, at real or complex `s`.

    The real part of `s` must not be negative. With :math:`A` and :math:`B_i` the transforms of the
    readiness and repair times, formula (2) is :math:`J_0^m`, where

    .. math:: J_0(s) = \frac{w(\alpha + s) k(\lambda + s)}
       {1 - \alpha A(s) \frac{1 - w(\alpha + s)}{\alpha + s}
       - w(\alpha + s) \frac{1 - k(\lambda + s)}{\lambda + s} \sum_i \lambda_i B_i(s)}

    Examples
    --------
    >>> failures = [(0.02, 3), (0.01, 8)]
    >>> job = StagedJob(work=40, check=0.5, demand_rate=0.05, readiness=1.5, failures=failures)
    >>> completion_transform(job, 9, [0, 0.01]).round(4).tolist()
    [1.0, 0.5841]
    """
    count = read_stage_count(job, stages)
    points = np.asarray(s)
    if not np.iscomplexobj(points):
        points = checked("s", s)

    def attempt(duration: Distribution, rate: float) -> Attempt:
        return Attempt(
            completed=duration.laplace(rate + points),
            running=_survival_transform(duration, rate + points),
        )

    work = attempt(job.work.scaled(1 / count), job.demand_rate)
    check = attempt(job.check, job.failure_rate)
    denominator = _denominator(
        job, points, work, check, lambda delay: _survival_transform(delay, points)
    )
    one_stage = work.completed * check.completed / denominator
    return (one_stage**count)[()]


def _survival_transform(duration: Distribution, s: Spectrum) -> Spectrum:
    """Return (1 - E exp(-s X)) / s, which at s = 0 is the mean of X."""
    at_zero = s == 0
    ratio = (1 - duration.laplace(s)) / np.where(at_zero, 1, s)
    return np.where(at_zero, duration.mean, ratio)


def _denominator(
    job: StagedJob,
    s: Spectrum,
    work: Attempt,
    check: Attempt,
    survival_transform: Callable[[Distribution], Spectrum],
) -> Spectrum:
    """Return the denominator of J₀ as w k + s D. `survival_transform` gives Ā and each B̄ᵢ."""
    readiness = job.demand_rate * survival_transform(job.readiness)
    repairs = sum(
        failure.rate * survival_transform(failure.repair)
        for failure in job.failures
        if failure.rate
    )
    work_term = work.running * (1 + readiness)
    check_term = work.completed * check.running * (1 + repairs)
    return work.completed * check.completed + s * (work_term + check_term)


def stage_transform(job: StagedJob, stage_work: Distribution, contour: Contour) -> StageTransform:
    """Return the parts of J₀ on a contour, for durations that need have no closed transform."""
    shifted_work, work = _attempt_on_contour(contour, stage_work, job.demand_rate)
    shifted_check, check = _attempt_on_contour(contour, job.check, job.failure_rate)
    return StageTransform(
        numerator=shifted_work * shifted_check,
        denominator=_denominator(job, contour.s, work, check, contour.survival_transform),
        demand_term=job.demand_rate * work.running,
    )


def _attempt_on_contour(
    contour: Contour, duration: Distribution, rate: float
) -> tuple[Spectrum, Attempt]:
    """Return exp(s t₀) w(rate + s), which is w on the shifted clock, and the attempt's transforms.

    The duration is its shortest length t₀ and an excess. With z = rate + s, and S* the transform of
    the excess's survival function,

        w(z)           = exp(-z t₀) (1 - z S*(z))
        (1 - w(z)) / z = exp(-z t₀) S*(z) + (1 - exp(-z t₀)) / z
    """
    shortest = duration.support[0]
    z = contour.s + rate
    excess_survival = contour.survival_transform(duration, decay=rate, start=shortest)
    excess = 1 - z * excess_survival
    if rate and abs(excess[0]) < _RARE_SUCCESS:
        excess = z * _excess_distribution_transform(contour, duration, rate)

    shift = np.exp(-z * shortest)
    running = shift * excess_survival - special.expm1(-z * shortest) / z
    shifted = math.exp(-rate * shortest) * excess
    return shifted, Attempt(completed=shift * excess, running=running)


def _excess_distribution_transform(
    contour: Contour, duration: Distribution, rate: float
) -> Spectrum:
    """Return ∫₀^∞ exp(-(rate + s) t) F(t₀ + t) dt, which keeps its digits however small it is."""
    shortest = duration.support[0]

    def decayed_distribution(t: Array) -> Array:
        return np.exp(-rate * t) * duration.distribution(shortest + t)

    # F may rise as fast as the exponential falls, so the integral runs until that underflows.
    decay_times = np.arange(1, _UNDERFLOW) / rate
    breakpoints = np.append(duration.landmarks - shortest, decay_times)
    return contour.transform(decayed_distribution, breakpoints.clip(max=_UNDERFLOW / rate))
