"""Shayakhmetov's model: a job cut into stages, each of which starts again if it is interrupted.

The job is cut into m stages. A stage is 1/m of the work, and then a check. Two things send it back
to the start of its work:

- A demand for the system, at the rate α during the work. A readiness time follows.
- A failure, of kind i at the rate λᵢ during the check. A repair follows. λ is the sum of the λᵢ.

More stages lose less work at each interruption, but need more checks.

Let w and k be the Laplace transforms of one stage's work and of the check. Then w(α) is the
probability that the work meets no demand, and k(λ) that the check meets no failure. On average a
stage needs 1 / k(λ) checks, and each check needs 1 / w(α) attempts at the work. With

    a = 1/α + the mean readiness time
    b = (1 + Σ λᵢ × the mean time of repair i) / λ

the mean time to finish is the paper's (3):

    m / k(λ) × [a (1 / w(α) - 1) + b (1 - k(λ))]

It is computed from (1 - w(α)) / α and (1 - k(λ)) / λ, which are the mean lengths of one attempt at
the work and at the check. Small rates then lose no digits, and either rate may be zero.

A change to `StagedJob.mean_time` reaches the best number of stages. It does not reach the chance of
meeting a deadline, which comes from (2), in `transform`.
"""

import math
from dataclasses import KW_ONLY
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from maintlib._errors import InputError, checked, one_number, shortened
from maintlib._inputs import Input, input_class
from maintlib.distributions import Array, Distribution
from maintlib.distributions.base import Real
from maintlib.distributions.quadrature import panel_integrals
from maintlib.models.staging.inputs import CheckTime, DemandRate, Failures, Readiness, Work
from maintlib.numerics.laplace import DECAY_LENGTHS

MOST_STAGES = 1_000_000
ENDLESS = 1e200  # a mean time past this counts as a job that never ends

_NEVER_PASSES = 1e-300  # dividing by a smaller k(λ) would overflow
_RARE_INTERRUPTION = 1e-3  # below this probability, 1 - w(α) has lost too many digits


@input_class
class StagedJob(Input):
    """Maintenance on a system that may be called into use at any moment.

    Each stage is its share of the work and then a check. A demand during the work, or a failure
    during the check, sends the stage back to the start of its work. A duration is a distribution, a
    number or a scipy.stats distribution.

    Attributes
    ----------
    work
        The length of the whole job. If it is random, a stage's share is drawn afresh at every
        attempt.
    check
        The length of the check after each stage.
    demand_rate : float
        How often the system is called for.
    readiness
        The delay that follows a demand, while the system is made ready.
    failures : list of (rate, repair)
        For each kind of failure, its rate during a check and the length of its repair.

    References
    ----------
    V. V. Shayakhmetov, "Mathematical Tools for Definition of Technical Service Optimal Stages of
    Machine-Building Complex Technical Systems" (in Russian). The functions that take a job use its
    equation numbers.

    Examples
    --------
    >>> failures = [(0.02, 3), (0.01, 8)]
    >>> job = StagedJob(work=40, check=0.5, demand_rate=0.05, readiness=1.5, failures=failures)
    >>> job.failure_rate
    0.03
    """

    _: KW_ONLY
    work: Work
    check: CheckTime
    demand_rate: DemandRate
    readiness: Readiness = Field(0.0, validate_default=True)
    failures: Failures = Field(default_factory=list)

    def __post_init__(self) -> None:
        if self.work.mean == 0:
            raise InputError("work must be greater than 0")
        object.__setattr__(self, "failures", tuple(self.failures))

    @property
    def failure_rate(self) -> float:
        """The rate of all kinds of failure together, λ."""
        return math.fsum(failure.rate for failure in self.failures)

    @cached_property
    def pass_probability(self) -> float:
        """The probability that a check passes, k(λ)."""
        return float(self.check.laplace(self.failure_rate))

    @cached_property
    def mean_check_time(self) -> float:
        """The mean time of one check with any repair, b (1 - k(λ))."""
        repair_per_check_time = sum(failure.rate * failure.repair.mean for failure in self.failures)
        attempt = _mean_attempt(self.check, self.failure_rate)
        return (1 + repair_per_check_time) * attempt

    def mean_time(self, stages: float) -> float:
        """Return the mean time to finish, for any real number of stages: formula (3).

        [m a (1 - w(α)) / w(α) + m b (1 - k(λ))] / k(λ)
        """
        # A stage's work at the rate α is the whole work at the rate α / m, on a clock m times as
        # fast. So `attempts` is already the time of m attempts.
        rate = self.demand_rate / stages
        attempts = _mean_attempt(self.work, rate)
        no_demand = np.float64(self.work.laplace(rate))
        readiness_per_work_time = self.demand_rate * self.readiness.mean

        with np.errstate(divide="ignore", over="ignore"):
            work_time = (1 + readiness_per_work_time) * attempts / no_demand
            check_time = stages * self.mean_check_time
            return float((work_time + check_time) / self.pass_probability)

    def interruptions(self, stages: int) -> tuple[float, float]:
        """Return the mean numbers of demands and of failures in the whole job.

        demands  = m / k(λ) × (1 - w(α)) / w(α)
        failures = m / k(λ) - m
        """
        rate = self.demand_rate / stages
        demand = rate * _mean_attempt(self.work, rate)
        no_demand = float(self.work.laplace(rate))
        checks = stages / self.pass_probability
        return checks * demand / no_demand, checks - stages

    def shortest_time(self, stages: int) -> float:
        """Return the least time possible: the shortest work, and the shortest check m times."""
        return float(self.work.support[0] + stages * self.check.support[0])


def mean_completion_time(job: StagedJob, stages: ArrayLike) -> Real:
    r"""Return the mean time to finish a job in a number of stages, or in each of several.

    With :math:`w` and :math:`k` the transforms of one stage's work and of the check, formula (3) is

    .. math:: \frac{m}{k(\lambda)}
       \left[ a \left( \frac{1}{w(\alpha)} - 1 \right) + b (1 - k(\lambda)) \right]

    where :math:`a` is :math:`1/\alpha` plus the mean readiness time, and :math:`b` is
    :math:`1/\lambda` plus the mean repair time. With fixed durations it is (4). Either rate may be
    zero. A mean too large for a float is infinite.

    Examples
    --------
    >>> failures = [(0.02, 3), (0.01, 8)]
    >>> job = StagedJob(work=40, check=0.5, demand_rate=0.05, readiness=1.5, failures=failures)
    >>> mean_completion_time(job, [1, 4, 9]).round(2).tolist()
    [140.02, 58.93, 54.05]
    """
    counts = read_stage_counts(job, stages)
    means = [job.mean_time(count) for count in counts.flat]
    return np.reshape(means, counts.shape)[()]


def undisturbed_time(job: StagedJob, stages: Array) -> Array:
    """Return the mean time of the work and its checks, if nothing interrupted them."""
    return job.work.mean + stages * job.check.mean


def _mean_attempt(duration: Distribution, rate: float) -> float:
    """Return the mean length of an attempt at a duration X, which events at a rate cut short.

    ∫₀^∞ exp(-rate t) S(t) dt = (1 - E exp(-rate X)) / rate
    """
    if rate == 0:
        return float(duration.mean)
    interrupted = 1 - float(duration.laplace(rate))
    if interrupted > _RARE_INTERRUPTION:
        return interrupted / rate

    def still_running(t: Array) -> Array:
        return np.exp(duration.log_survival(t) - rate * t)

    landmarks = duration.landmarks
    decay_times = np.arange(1, DECAY_LENGTHS + 1) / rate
    edges = np.union1d(landmarks, decay_times.clip(max=landmarks[-1]))
    return float(panel_integrals(still_running, edges[:-1], edges[1:]).sum())


def check_job(job: object) -> None:
    """Refuse what is no job, and a job that no number of stages could finish."""
    if not isinstance(job, StagedJob):
        raise InputError(f"job must be a StagedJob, not {shortened(job)}")
    if job.pass_probability < _NEVER_PASSES:
        raise InputError("failures are so frequent that a check never passes")


def read_stage_counts(job: StagedJob, stages: ArrayLike) -> Array:
    """Check a job, and any array of numbers of stages."""
    check_job(job)
    counts = checked("stages", stages, at_least=1, at_most=MOST_STAGES)
    fractional = counts[counts % 1 > 0]
    if fractional.size:
        raise InputError(f"stages must be a whole number, not {fractional[0]:g}")
    return counts


def read_stage_count(job: StagedJob, stages: int) -> int:
    """Check a job, and one number of stages in which it can be finished."""
    count = int(one_number("stages", read_stage_counts(job, stages)))
    if job.mean_time(count) > ENDLESS:
        raise InputError(f"stages: with {count:,}, demands are so frequent that a stage never ends")
    return count
