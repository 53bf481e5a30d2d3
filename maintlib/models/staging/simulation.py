"""A staged job played out by Monte Carlo, attempt by attempt.

An attempt draws the length of its work and the time to the next demand. If the demand comes first,
a readiness time follows. Otherwise the check begins, and each kind of failure draws its own time.
If one comes before the check ends, the earliest brings its repair. If none does, the stage is done.

No transform is used, so this is an independent check on all the formulas.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from maintlib._errors import InputError, one_number
from maintlib.distributions import Array, Mask
from maintlib.models.staging.job import StagedJob, read_stage_count

# Limits on time and on memory.
MOST_ATTEMPTS = 100_000_000
MOST_RUNS = 5_000_000
_FEWEST_RUNS_COUNTED = 2000  # a round of attempts takes about as long for fewer runs than this


class _Attempts(NamedTuple):
    """One attempt in each run: the time spent on each of its parts, and whether it passed."""

    work: Array
    readiness: Array
    check: Array
    repair: Array
    passed: Mask

    @property
    def duration(self) -> Array:
        return self.work + self.readiness + self.check + self.repair


def simulate_completion(
    job: StagedJob, stages: int, *, runs: int = 100_000, seed: int = 0
) -> Array:
    """Play the job out attempt by attempt, and return the time that each of `runs` took.

    Examples
    --------
    >>> failures = [(0.02, 3), (0.01, 8)]
    >>> job = StagedJob(work=40, check=0.5, demand_rate=0.05, readiness=1.5, failures=failures)
    >>> print(round(np.mean(simulate_completion(job, 9) <= 58), 2))
    0.74
    """
    stages = read_stage_count(job, stages)
    runs = int(one_number("runs", runs, at_least=1, at_most=MOST_RUNS))
    attempts_per_run = stages + sum(job.interruptions(stages))
    if attempts_per_run * max(runs, _FEWEST_RUNS_COUNTED) > MOST_ATTEMPTS:
        raise InputError(
            f"the simulation would pass the limit of {MOST_ATTEMPTS:,} attempts; "
            "use fewer runs or stages"
        )
    one_number("seed", seed, at_least=0)
    generator = np.random.default_rng(int(seed))

    clock = np.zeros(runs)
    stages_left = np.full(runs, stages)
    unfinished = np.arange(runs)
    while unfinished.size:
        attempts = _attempt_stage(job, stages, unfinished.size, generator)
        clock[unfinished] += attempts.duration
        stages_left[unfinished] -= attempts.passed
        unfinished = unfinished[stages_left[unfinished] > 0]
    return clock


def simulate_timeline(
    job: StagedJob, stages: int, generator: np.random.Generator
) -> Iterator[tuple[str, float]]:
    """Play the job out once, and yield each activity with its length.

    An activity is "work", "readiness", "check" or "repair". The work and the check of an attempt
    that does not pass are "lost".
    """
    stages_left = read_stage_count(job, stages)
    while stages_left:
        attempt = _attempt_stage(job, stages, 1, generator)
        passed = attempt.passed.item()
        yield "work" if passed else "lost", attempt.work.item()
        yield "readiness", attempt.readiness.item()
        yield "check" if passed else "lost", attempt.check.item()
        yield "repair", attempt.repair.item()
        stages_left -= passed


def _attempt_stage(
    job: StagedJob, stages: int, runs: int, generator: np.random.Generator
) -> _Attempts:
    """Try a stage once in each run."""
    work_needed = job.work.sample(runs, generator) / stages
    next_demand = _next_event(job.demand_rate, runs, generator)
    demanded = next_demand < work_needed
    work = np.minimum(work_needed, next_demand)

    readiness = np.zeros(runs)
    readiness[demanded] = job.readiness.sample(int(demanded.sum()), generator)

    check = np.where(demanded, 0.0, job.check.sample(runs, generator))
    repair = np.zeros(runs)
    passed = ~demanded
    for failure in job.failures:
        # The kinds race: an earlier failure cuts the check shorter still, with its own repair.
        next_failure = _next_event(failure.rate, runs, generator)
        earliest = next_failure < check
        check[earliest] = next_failure[earliest]
        repair[earliest] = failure.repair.sample(int(earliest.sum()), generator)
        passed[earliest] = False
    return _Attempts(work, readiness, check, repair, passed)


def _next_event(rate: float, runs: int, generator: np.random.Generator) -> Array:
    """Draw the time to the next event of a Poisson process, in each run."""
    if rate == 0:
        return np.full(runs, np.inf)
    return generator.standard_exponential(runs) / rate
