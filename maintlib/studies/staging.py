"""The study of a maintenance job that is cut into stages."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from pydantic import Field

from maintlib._inputs import Count, NonNegative, fields_of
from maintlib._text import counted, percent
from maintlib.models.staging.completion import ACCURACY, CompletionTime
from maintlib.models.staging.deadline import stages_for_deadline
from maintlib.models.staging.inputs import CheckTime, DemandRate, Failures, Readiness, Work
from maintlib.models.staging.job import ENDLESS, MOST_STAGES, StagedJob
from maintlib.models.staging.optimum import (
    estimated_stages,
    job_exposure,
    least_mean_stages,
    optimal_stages,
)
from maintlib.studies.result import Improvement, Result, unstored
from maintlib.studies.schema import Context, Study
from maintlib.studies.sensitivity import halved_and_doubled, regret

QUANTILES = {"p50": 0.5, "p90": 0.9, "p95": 0.95, "p99": 0.99}
_DECIMALS = 6  # of a probability: any more would be the noise of the inversion

# Drawing a stage's length afresh matters if the work varies and restarts are common.
_VARIABLE_WORK = 0.25  # the squared coefficient of variation
_COMMON_RESTARTS = 0.5  # demands in one stage's work
_FEW_PASSES = 0.5  # if a smaller share of checks pass, a rate is probably in the wrong unit


def word_chance(probability: float) -> str:
    """Word a probability to no more digits than the inversion vouches for."""
    if probability > 1 - ACCURACY:
        return "over 99.99 %"
    if probability < ACCURACY:
        return "under 0.01 %"
    return percent(round(probability, 4))


@dataclass(frozen=True, kw_only=True)
class ShayakhmetovResult(Result):
    """The best number of stages, and how long the job will take.

    Attributes
    ----------
    stages : int
        The study's `stages`, or else the number with the least mean time.
    mean_time : float
        The mean time to finish in that many stages.
    shortest_time : float
        The least time possible in that many.
    quantiles : mapping
        The times by which the job is finished in 50, 90, 95 and 99 runs of 100: `p50`, `p90`, `p95`
        and `p99`.
    completion_probability : float
        If the study gives `deadline`: the probability of finishing by then in that many stages,
        within 1e-4.
    best_stages : int
        The number with the least mean time. None if checks are so short that more stages are always
        better.
    best_mean_time : float
        That least mean time.
    saving : float
        The share of the mean time that `best_stages` saves, against doing the job in one piece.
    relaxed_stages : float
        For work of fixed length: the exact root of the paper's (6), which need not be whole.
    published_stages : float
        For work of fixed length: the paper's approximation (7), αT/√ρ.
    approximate_stages : float
        For work of fixed length: our approximation αT/√(2ρ), the better one for short checks.
    deadline_stages : int
        If the study gives `deadline`: the number of stages that is likeliest to meet it. None if
        checks take no time.
    deadline_probability : float
        The probability of meeting it with that number.
    """

    stages: int
    mean_time: float
    shortest_time: float
    quantiles: dict[str, float]
    completion_probability: float | None
    best_stages: int | None
    best_mean_time: float | None
    saving: float | None
    relaxed_stages: float | None
    published_stages: float | None
    approximate_stages: float | None
    deadline_stages: int | None
    deadline_probability: float | None
    job: StagedJob = unstored()
    completion: CompletionTime = unstored()

    def deadline_chance(self, stages: int, *, sketch: bool = False) -> float:
        """Return the probability of meeting the study's deadline in some other number of stages."""
        if self.job.mean_time(stages) >= ENDLESS:
            return 0.0
        completion = CompletionTime(self.job, stages)
        if sketch:
            return float(completion.sketch(self.study.deadline))
        return float(completion.probability(self.study.deadline))

    @property
    def improvement(self) -> Improvement:
        if self.study.stages is None:
            return Improvement("a job in one piece", self.saving)
        saving = None
        if self.best_mean_time is not None:
            saving = _saving(self.best_mean_time, against=self.mean_time)
        return Improvement("today's number of stages", saving)

    def verdict(self) -> str:
        if self.completion_probability is None:
            return self._word_plan()
        return f"{self._word_plan()} {self._word_deadline(self.completion_probability)}"

    def _word_plan(self) -> str:
        """Say how long the plan takes, and name the quickest if that is another."""
        stages = counted(self.stages, "stage")
        mean_time = self.labels.time(self.mean_time)
        if self.stages == self.best_stages == 1:
            return f"Do the job in one piece. It takes {mean_time} on average."
        if self.stages == self.best_stages:
            return f"Cut the job into {stages}. It then takes {mean_time} on average."

        given = f"In {stages} the job takes {mean_time} on average"
        if self.best_stages is None or self.best_mean_time is None:
            return f"{given}, and more stages would always be quicker."
        best_stages = counted(self.best_stages, "stage")
        best_time = self.labels.time(self.best_mean_time)
        return f"{given}; the quickest plan is {best_stages}, at {best_time}."

    def _word_deadline(self, probability: float) -> str:
        """Say how likely the plan is to meet the deadline, and name any that is likelier."""
        stages = counted(self.stages, "stage")
        deadline = self.labels.time(self.study.deadline)
        chance = word_chance(probability)
        if self.study.deadline < self.shortest_time and not probability:
            sentence = f"In {stages} it cannot be finished within {deadline}"
        else:
            sentence = f"In {stages} the chance of finishing within {deadline} is {chance}"

        highest = self.deadline_probability or 0.0
        is_visibly_higher = highest > probability + ACCURACY and word_chance(highest) != chance
        if self.deadline_stages and is_visibly_higher:
            likeliest = counted(self.deadline_stages, "stage")
            verb = "raises" if self.deadline_stages == 1 else "raise"
            sentence += f"; {likeliest} {verb} the chance to {word_chance(highest)}"
        return f"{sentence}."


class ShayakhmetovStudy(Study):
    """Into how many stages should a maintenance job be cut?"""

    display = "staging"

    work: Work
    check: CheckTime
    demand_rate: DemandRate
    readiness: Readiness
    failures: Failures = []
    stages: Count | None = Field(
        None, le=MOST_STAGES, description="A number of stages to assess, in place of the best."
    )
    deadline: NonNegative | None = Field(None, description="The time allowed for the job.")

    def solve(self, context: Context) -> ShayakhmetovResult:
        job = StagedJob(**{key: getattr(self, key) for key in fields_of(StagedJob)})
        if self.stages:
            # A given number can be assessed even if no number is the best.
            stages = self.stages
            best_stages = least_mean_stages(job)
        else:
            stages = optimal_stages(job).stages
            best_stages = stages
        completion = CompletionTime(job, stages)
        estimates = estimated_stages(job)

        best_mean_time = None
        saving = None
        if best_stages:
            best_mean_time = job.mean_time(best_stages)
            saving = _saving(best_mean_time, against=job.mean_time(1))

        probability = None
        likeliest = None
        if self.deadline is not None:
            probability = round(float(completion.probability(self.deadline)), _DECIMALS)
            if best_stages and job.check.mean:
                likeliest = stages_for_deadline(job, self.deadline)

        return ShayakhmetovResult(
            stages=stages,
            mean_time=job.mean_time(stages),
            shortest_time=completion.shortest,
            quantiles={name: completion.quantile(share) for name, share in QUANTILES.items()},
            completion_probability=probability,
            best_stages=best_stages,
            best_mean_time=best_mean_time,
            saving=saving,
            relaxed_stages=estimates.relaxed,
            published_stages=estimates.published,
            approximate_stages=estimates.approximate,
            deadline_stages=likeliest.stages if likeliest else None,
            deadline_probability=round(likeliest.probability, _DECIMALS) if likeliest else None,
            job=job,
            completion=completion,
            warnings=tuple(_warnings(job, stages)),
        )

    def variations(self, result: ShayakhmetovResult) -> Iterator[tuple[str, StagedJob]]:
        job = result.job
        phrases = {"demand_rate": "Demands came {} as often", "check": "A check took {} as long"}
        for change, keys in halved_and_doubled(job, phrases):
            yield change, replace(job, **keys)
        if job.failure_rate:
            doubled = [replace(failure, rate=2 * failure.rate) for failure in job.failures]
            yield "Failures came twice as often", replace(job, failures=doubled)
        yield "The work took 20 % longer", replace(job, work=job.work.scaled(1.2))

    def judge(self, result: ShayakhmetovResult, inputs: StagedJob) -> dict[str, float | None]:
        can_pass = inputs.pass_probability > 1 / ENDLESS
        best_stages = least_mean_stages(inputs) if can_pass else None
        mean_time = inputs.mean_time(result.stages)
        extra_time = None
        if best_stages and mean_time < ENDLESS:
            extra_time = regret(mean_time, inputs.mean_time(best_stages))
        return {"best_stages": best_stages, "mean_time": mean_time, "regret": extra_time}


def _saving(mean_time: float, *, against: float) -> float:
    """Return the share of another plan's mean time that a plan saves, and never less than 0."""
    return max(1 - mean_time / against, 0.0)


def _warnings(job: StagedJob, stages: int) -> Iterator[str]:
    """Yield a warning for each way in which the job may not be what the model assumes."""
    squared_cv = job.work.scaled(1 / job.work.mean).variance
    demands_per_stage = job_exposure(job) / stages
    if squared_cv > _VARIABLE_WORK and demands_per_stage > _COMMON_RESTARTS:
        yield (
            "The model draws a stage's length afresh at every attempt, so with work this variable "
            "a restart can be a way out of a long stage. If a long stage stays long when repeated, "
            "the job will take longer."
        )
    if job.pass_probability < _FEW_PASSES:
        yield (
            f"Only {percent(job.pass_probability, 2)} of checks pass. Make sure that the failure "
            "rates are per unit of the study's time."
        )
