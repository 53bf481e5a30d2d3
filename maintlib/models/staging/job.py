"""Shayakhmetov's model: a job cut into stages, each of which starts again if it is interrupted."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BeforeValidator, Field
from scipy import special

from maintlib._errors import InputError, checked, one_number, shortened
from maintlib._inputs import Input, NonNegative, input_class
from maintlib.distributions import Array, Distribution
from maintlib.distributions.quadrature import panel_integrals
from maintlib.distributions.schemas import Duration
from maintlib.numerics.optimum import global_minimum

MOST_STAGES = 1_000_000
MOST_FAILURE_KINDS = 100
ENDLESS = 1e200  # a mean time past this counts as a job that never ends


@input_class
class CheckFailure(Input):
    """One kind of failure that can occur during a check."""

    rate: NonNegative = Field(description="Failures per unit of checking time.")
    repair: Duration = Field(
        description="The length of its repair, after which the stage starts again."
    )

    def __getitem__(self, position: int) -> Any:
        return (self.rate, self.repair)[position]

    def __iter__(self) -> Any:
        return iter((self.rate, self.repair))


def _name_pairs(failures: Any) -> Any:
    """Let a (rate, repair) pair stand for the mapping of those two keys."""
    try:
        return [
            one
            if isinstance(one, dict | CheckFailure)
            else dict(zip(("rate", "repair"), one, strict=True))
            for one in failures
        ]
    except (TypeError, ValueError):
        raise ValueError(
            f"must be a list of (rate, repair) pairs or mappings, not {shortened(failures)}"
        ) from None


Work = Annotated[
    Duration, Field(description="The length of the whole job, without checks or interruptions.")
]
CheckTime = Annotated[Duration, Field(description="The length of the check after each stage.")]
DemandRate = Annotated[
    NonNegative, Field(description="How often the system is called for. A call undoes the stage.")
]
Readiness = Annotated[
    Duration, Field(description="The delay that follows a call, while the system is made ready.")
]
Failures = Annotated[
    list[CheckFailure],
    Field(
        max_length=MOST_FAILURE_KINDS,
        description="The kinds of failure that can occur during a check.",
    ),
    BeforeValidator(_name_pairs),
]


@input_class
class StagedJob(Input):
    """Maintenance on a system that may be called into use at any moment.

    Each stage is its share of the work and then a check. A demand during the work, or a failure during the check,
    sends the stage back to the start of its work. A duration is a distribution, a number or a scipy.stats distribution.

    Attributes
    ----------
    work
        The length of the whole job. If it is random, a stage's share is drawn afresh at every attempt.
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
    V. V. Shayakhmetov, "Mathematical Tools for Definition of Technical Service Optimal Stages of Machine-Building
    Complex Technical Systems" (in Russian). The functions that take a job use its equation numbers.

    Examples
    --------
    >>> job = StagedJob(work=40, check=0.5, demand_rate=0.05, readiness=1.5, failures=[(0.02, 3), (0.01, 8)])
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
        """The rate of all kinds of failure together."""
        return math.fsum(rate for rate, _ in self.failures)

    @cached_property
    def pass_probability(self) -> float:
        """The probability that a check passes, k(λ)."""
        return float(self.check.laplace(self.failure_rate))

    @cached_property
    def mean_check_time(self) -> float:
        """The mean time of one check with any repair, b (1 - k(λ))."""
        repairing = sum(rate * repair.mean for rate, repair in self.failures)
        return (1 + repairing) * _mean_until_stopped(self.check, self.failure_rate)

    def mean_time(self, stages: float) -> float:
        """Formula (3), for any real number of stages, with no division by a rate that may be zero."""
        rate = self.demand_rate / stages
        working = (1 + self.demand_rate * self.readiness.mean) * _mean_until_stopped(
            self.work, rate
        )
        with np.errstate(divide="ignore", over="ignore"):
            return float(
                (working / np.float64(self.work.laplace(rate)) + stages * self.mean_check_time)
                / self.pass_probability
            )

    def interruptions(self, stages: int) -> tuple[float, float]:
        """The mean numbers of demands and of failures in the whole job."""
        checks = stages / self.pass_probability
        rate = self.demand_rate / stages
        stopped = rate * _mean_until_stopped(self.work, rate)
        return checks * stopped / float(self.work.laplace(rate)), checks - stages

    def shortest_time(self, stages: int) -> float:
        return float(self.work.support[0] + stages * self.check.support[0])


@dataclass(frozen=True)
class BestStages:
    """The number of stages with the least mean time, and the paper's two estimates of it."""

    stages: int
    mean_time: float
    relaxed_stages: float | None
    approximate_stages: float | None


def mean_completion_time(job: StagedJob, stages: ArrayLike) -> Any:
    r"""Return the mean time to finish a job in a number of stages, or in each of several.

    With :math:`w` and :math:`k` the transforms of one stage's work and of the check, formula (3) is

    .. math:: \frac{m}{k(\lambda)} \left[ a \left( \frac{1}{w(\alpha)} - 1 \right) + b (1 - k(\lambda)) \right]

    where :math:`a` is :math:`1/\alpha` plus the mean readiness time, and :math:`b` is :math:`1/\lambda` plus the mean
    repair time. With fixed durations it is (4). Either rate may be zero. A mean too large for a float is infinite.

    Examples
    --------
    >>> job = StagedJob(work=40, check=0.5, demand_rate=0.05, readiness=1.5, failures=[(0.02, 3), (0.01, 8)])
    >>> mean_completion_time(job, [1, 4, 9]).round(2).tolist()
    [140.02, 58.93, 54.05]
    """
    counts = read_stage_counts(job, stages)
    return np.reshape([job.mean_time(count) for count in counts.flat], counts.shape)[()]


def completion_transform(job: StagedJob, stages: int, s: ArrayLike) -> Any:
    r"""Return the Laplace transform of the time to finish, at real or complex `s` whose real part is not negative.

    With :math:`A` and :math:`B_i` the transforms of the readiness and repair times, formula (2) is :math:`J_0^m`, where

    .. math:: J_0(s) = \frac{w(\alpha + s) k(\lambda + s)}{1 - \alpha A(s) \frac{1 - w(\alpha + s)}{\alpha + s}
       - w(\alpha + s) \frac{1 - k(\lambda + s)}{\lambda + s} \sum_i \lambda_i B_i(s)}

    Examples
    --------
    >>> job = StagedJob(work=40, check=0.5, demand_rate=0.05, readiness=1.5, failures=[(0.02, 3), (0.01, 8)])
    >>> completion_transform(job, 9, [0, 0.01]).round(4).tolist()
    [1.0, 0.5841]
    """
    count = read_stage_count(job, stages)
    points = np.asarray(s)
    points = points if np.iscomplexobj(points) else checked("s", s)
    work = job.work.scaled(1 / count)

    def survival(duration: Distribution, decay: float = 0.0) -> Any:
        at = points + decay
        return np.where(
            at == 0, duration.mean, (1 - duration.laplace(at)) / np.where(at == 0, 1, at)
        )

    worked, passed = (
        work.laplace(job.demand_rate + points),
        job.check.laplace(job.failure_rate + points),
    )
    delay = stage_delay(
        job,
        worked,
        survival(work, job.demand_rate),
        survival(job.check, job.failure_rate),
        survival,
    )
    return ((worked * passed / (worked * passed + points * delay)) ** count)[()]


def stage_delay(job: StagedJob, worked: Any, working: Any, checking: Any, survival: Any) -> Any:
    """Return the D with which the denominator of (2) is w k + s D: a form in which nothing cancels as s tends to 0.

    `worked` is w, `working` and `checking` are (1 - w) / (α + s) and (1 - k) / (λ + s), and `survival` transforms the
    survival function of a duration.
    """
    repairing = sum(rate * survival(repair) for rate, repair in job.failures if rate)
    return working * (1 + job.demand_rate * survival(job.readiness)) + worked * checking * (
        1 + repairing
    )


def optimal_stages(job: StagedJob) -> BestStages:
    r"""Return the whole number of stages with the least mean time.

    For a fixed length of work :math:`T`, and with :math:`\rho = (b/a)(1 - k(\lambda))` in the terms of
    `mean_completion_time`, the root of the paper's (6) and its approximation (7) are

    .. math:: \frac{\alpha T}{1 + W_0((\rho - 1)/e)} \qquad \text{and} \qquad \frac{\alpha T}{\sqrt{2 \rho}}

    where :math:`W_0` is Lambert's function.

    Returns
    -------
    BestStages
        `stages` and its `mean_time`; those two as `relaxed_stages` and `approximate_stages`, or None for random work.

    Raises
    ------
    InputError
        If checks take so little time that more stages are always better, or the best number is over a million.

    Examples
    --------
    >>> job = StagedJob(work=40, check=0.5, demand_rate=0.05, readiness=1.5, failures=[(0.02, 3), (0.01, 8)])
    >>> best = optimal_stages(job)
    >>> best.stages, round(best.relaxed_stages, 3), round(best.approximate_stages, 3)
    (9, 9.367, 8.718)
    """
    stages = least_mean_stages(job)
    if stages is None:
        raise InputError(
            f"check: it takes so little time that each further stage is a gain, up to the limit of {MOST_STAGES:,}; "
            "give the check's real length, or the number of stages"
        )
    return BestStages(stages, job.mean_time(stages), *estimated_stages(job))


def least_mean_stages(job: StagedJob) -> int | None:
    """Return the best number of stages, or None if it is past the limit."""
    read_stage_counts(job, 1)
    relaxed, _ = estimated_stages(job)
    if relaxed is None:
        # With random work the curve may have several local minima. The scan ends where checks alone take too long.
        ladder, times = [1.0], [job.mean_time(1)]
        while ladder[-1] < 2 * MOST_STAGES and ladder[
            -1
        ] * job.mean_check_time / job.pass_probability < min(times):
            ladder.append(1.2 * ladder[-1])
            times.append(job.mean_time(ladder[-1]))
        flat = times[0] <= min(times) * (1 + 1e-12) < math.inf
        relaxed = (
            1
            if flat
            else global_minimum(job.mean_time, np.array(ladder), values=np.array(times)).at
        )
    if relaxed > MOST_STAGES:
        return None
    return min(
        {max(math.floor(relaxed), 1), max(math.ceil(relaxed), 1)},
        key=lambda m: (job.mean_time(m), m),
    )


def estimated_stages(job: StagedJob) -> tuple[float | None, float | None]:
    """Return the root of (6) and its approximation (7). They exist for fixed work, unless checks are free."""
    if job.work.support[0] < job.work.support[1] or (job.demand_rate and not job.mean_check_time):
        return None, None
    if not job.demand_rate:
        return 0.0, 0.0
    demands = job.demand_rate * job.work.mean
    overhead = job.mean_check_time / (1 / job.demand_rate + job.readiness.mean)
    return demands / float(stage_exposure(overhead)), demands / math.sqrt(2 * overhead)


def stage_exposure(overhead: ArrayLike) -> Any:
    """Solve (6), which is (1 - u) exp(u) = 1 - ρ, for the mean number u of demands in one stage's work."""
    rho = np.asarray(overhead, dtype=float)
    # Near its branch point Lambert's function cannot see ρ beside 1, and its series takes over.
    series = np.polyval(
        [769 / 17280, -43 / 540, 11 / 72, -1 / 3, 1, 0], np.sqrt(2 * np.minimum(rho, 1))
    )
    return np.where(
        rho < 2e-5, series, 1 + special.lambertw((np.maximum(rho, 2e-5) - 1) / math.e).real
    )


def approximation_loss(demands: Array, overhead: Array) -> Array:
    """Return the share of the mean time that is lost by rounding (7), for each αT and ρ."""

    def mean(stages: Array) -> Array:
        return stages * (np.expm1(demands / stages) + overhead)

    relaxed, rough = (
        demands / stage_exposure(overhead),
        np.maximum(np.rint(demands / np.sqrt(2 * overhead)), 1),
    )
    return (
        mean(rough) / np.minimum(mean(np.maximum(np.floor(relaxed), 1)), mean(np.ceil(relaxed))) - 1
    )


def read_stage_counts(job: StagedJob, stages: ArrayLike) -> Array:
    if not isinstance(job, StagedJob):
        raise InputError(f"job must be a StagedJob, not {shortened(job)}")
    if job.pass_probability < 1e-300:
        raise InputError("failures are so frequent that a check never passes")
    counts = checked("stages", stages, at_least=1, at_most=MOST_STAGES)
    if (counts % 1).any():
        raise InputError(f"stages must be a whole number, not {counts[counts % 1 > 0].flat[0]:g}")
    return counts


def read_stage_count(job: StagedJob, stages: int) -> int:
    count = int(one_number("stages", read_stage_counts(job, stages)))
    if job.mean_time(count) > ENDLESS:
        raise InputError(f"stages: with {count:,}, demands are so frequent that a stage never ends")
    return count


def _mean_until_stopped(duration: Distribution, rate: float) -> float:
    """Return the mean of a duration that events at this rate cut short, (1 - transform) / rate."""
    if rate == 0:
        return float(duration.mean)
    if (stopped := 1 - float(duration.laplace(rate))) > 1e-3:
        return stopped / rate
    marks = duration.landmarks
    edges = np.union1d(marks, (np.arange(1, 46) / rate).clip(max=marks[-1]))
    return float(
        panel_integrals(
            lambda t: np.exp(duration.log_survival(t) - rate * t), edges[:-1], edges[1:]
        ).sum()
    )
