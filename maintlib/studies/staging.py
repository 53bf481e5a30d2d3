"""The study of a maintenance job that is cut into stages."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from pydantic import Field

from maintlib._inputs import Count, NonNegative, fields_of
from maintlib._text import counted, percent
from maintlib.models.staging import job as staging
from maintlib.models.staging.completion import ACCURACY, CompletionTime, stages_for_deadline
from maintlib.models.staging.job import ENDLESS, MOST_STAGES, StagedJob, least_mean_stages
from maintlib.studies.result import Improvement, Result, unstored
from maintlib.studies.schema import Context, Study
from maintlib.studies.sensitivity import halved_and_doubled, regret

QUANTILES = {"p50": 0.5, "p90": 0.9, "p95": 0.95, "p99": 0.99}
_DECIMALS = 6  # of a probability: any more would be the noise of the inversion


def word_chance(probability: float) -> str:
    """Word a probability to no more digits than the inversion vouches for."""
    if probability > 1 - ACCURACY:
        return "over 99.99 %"
    return "under 0.01 %" if probability < ACCURACY else percent(round(probability, 4))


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
        The times by which the job is finished in 50, 90, 95 and 99 runs of 100: `p50`, `p90`, `p95` and `p99`.
    completion_probability : float
        If the study gives `deadline`: the probability of finishing by then in that many stages, within 1e-4.
    best_stages : int
        The number with the least mean time. None if checks are so short that more stages are always better.
    best_mean_time : float
        That least mean time.
    saving : float
        The share of the mean time that `best_stages` saves, against doing the job in one piece.
    relaxed_stages : float
        For work of fixed length: the exact root of the paper's (6), which need not be whole.
    approximate_stages : float
        For work of fixed length: the paper's approximation (7).
    deadline_stages : int
        If the study gives `deadline`: the number of stages that is likeliest to meet it. None if checks take no time.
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
        return float((completion.sketch if sketch else completion.probability)(self.study.deadline))

    @property
    def improvement(self) -> Improvement:
        if self.study.stages is None:
            return Improvement("a job in one piece", self.saving)
        share = (
            None
            if self.best_mean_time is None
            else max(1 - self.best_mean_time / self.mean_time, 0.0)
        )
        return Improvement("today's number of stages", share)

    def verdict(self) -> str:
        time, stages = self.labels.time, counted(self.stages, "stage")
        if self.stages == self.best_stages == 1:
            plan = f"Do the job in one piece. It takes {time(self.mean_time)} on average."
        elif self.stages == self.best_stages:
            plan = f"Cut the job into {stages}. It then takes {time(self.mean_time)} on average."
        else:
            plan = f"In {stages} the job takes {time(self.mean_time)} on average"
            if self.best_stages is None or self.best_mean_time is None:
                plan += ", and more stages would always be quicker."
            else:
                plan += f"; the quickest plan is {counted(self.best_stages, 'stage')}, at {time(self.best_mean_time)}."
        if (chance := self.completion_probability) is None:
            return plan
        deadline, best = time(self.study.deadline), self.deadline_probability or 0.0
        said = f"In {stages} the chance of finishing within {deadline} is {word_chance(chance)}"
        if self.study.deadline < self.shortest_time and not chance:
            said = f"In {stages} it cannot be finished within {deadline}"
        if (
            self.deadline_stages
            and best > chance + ACCURACY
            and word_chance(best) != word_chance(chance)
        ):
            verb = "raises" if self.deadline_stages == 1 else "raise"
            said += f"; {counted(self.deadline_stages, 'stage')} {verb} the chance to {word_chance(best)}"
        return f"{plan} {said}."


class ShayakhmetovStudy(Study):
    """Into how many stages should a maintenance job be cut?"""

    display = "staging"

    work: staging.Work
    check: staging.CheckTime
    demand_rate: staging.DemandRate
    readiness: staging.Readiness
    failures: staging.Failures = []
    stages: Count | None = Field(
        None, le=MOST_STAGES, description="A number of stages to assess, in place of the best."
    )
    deadline: NonNegative | None = Field(None, description="The time allowed for the job.")

    def solve(self, context: Context) -> ShayakhmetovResult:
        job = StagedJob(**{key: getattr(self, key) for key in fields_of(StagedJob)})
        stages = self.stages or staging.optimal_stages(job).stages
        best = least_mean_stages(job) if self.stages else stages
        completion, (relaxed, approximate) = (
            CompletionTime(job, stages),
            staging.estimated_stages(job),
        )
        probability = likeliest = None
        if self.deadline is not None:
            probability = round(float(completion.probability(self.deadline)), _DECIMALS)
            likeliest = stages_for_deadline(job, self.deadline) if best and job.check.mean else None
        return ShayakhmetovResult(
            stages=stages,
            mean_time=job.mean_time(stages),
            shortest_time=completion.shortest,
            quantiles={name: completion.quantile(share) for name, share in QUANTILES.items()},
            completion_probability=probability,
            best_stages=best,
            best_mean_time=best and job.mean_time(best),
            saving=best and max(1 - job.mean_time(best) / job.mean_time(1), 0.0),
            relaxed_stages=relaxed,
            approximate_stages=approximate,
            deadline_stages=likeliest.stages if likeliest else None,
            deadline_probability=round(likeliest.probability, _DECIMALS) if likeliest else None,
            job=job,
            completion=completion,
            warnings=tuple(_warnings(job, stages)),
        )

    def variations(self, result: ShayakhmetovResult) -> Iterator[tuple[str, StagedJob]]:
        job, phrases = (
            result.job,
            {"demand_rate": "Demands came {} as often", "check": "A check took {} as long"},
        )
        yield from (
            (change, replace(job, **keys)) for change, keys in halved_and_doubled(job, phrases)
        )
        if job.failure_rate:
            doubled = [replace(one, rate=2 * one.rate) for one in job.failures]
            yield "Failures came twice as often", replace(job, failures=doubled)
        yield "The work took 20 % longer", replace(job, work=job.work.scaled(1.2))

    def judge(self, result: ShayakhmetovResult, inputs: StagedJob) -> dict[str, Any]:
        best = least_mean_stages(inputs) if inputs.pass_probability > 1 / ENDLESS else None
        kept = inputs.mean_time(result.stages)
        lost = regret(kept, inputs.mean_time(best)) if best and kept < ENDLESS else None
        return {"best_stages": best, "mean_time": kept, "regret": lost}


def _warnings(job: StagedJob, stages: int) -> Iterator[str]:
    spread = job.work.scaled(1 / job.work.mean).variance
    if spread > 0.25 and job.demand_rate * job.work.mean / stages > 0.5:
        yield (
            "The model draws a stage's length afresh at every attempt, so with work this variable a restart can be a "
            "way out of a long stage. If a long stage stays long when repeated, the job will take longer."
        )
    if job.pass_probability < 0.5:
        yield (
            f"Only {percent(job.pass_probability, 2)} of checks pass. Make sure that the failure rates are per unit of "
            "the study's time."
        )
