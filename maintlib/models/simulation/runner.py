"""Which runs are made, on which random numbers, and by which threads.

A run's random numbers depend only on the seed and the run's number. Two policies that are given
the same runs therefore meet the same lives (common random numbers), and runs with other numbers
are independent of them. Three ranges of numbers are kept apart: for the figures that are reported,
for a search, and for the check of a search's winner.
"""

import operator
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, TypeAlias, TypeVar

import numpy as np
from pydantic import Field

from maintlib._inputs import Schema, Seed, Whole
from maintlib.distributions import Array
from maintlib.models.simulation.plans import Batch, Plan

Progress: TypeAlias = Callable[[float], object] | None
Replications = Annotated[Whole, Field(ge=2, le=1_000_000)]
_Task = TypeVar("_Task")
_Answer = TypeVar("_Answer")

# The first runs of a search and of its check, far from those of any simulation.
_SEARCH_START = 2**40
_CHECK_START = 2**41

_BATCH_STEPS = 1e6  # a batch cannot be interrupted, so it is kept short
_BATCH_CELLS = 100_000  # the numbers in a batch's outputs, which bound its memory
_QUEUED_PER_THREAD = 3  # enough to keep a thread busy, and few enough that Ctrl-C is soon obeyed

# By default a candidate of a search has a tenth of the runs, and at least so many.
_RUNS_PER_SEARCH_RUN = 10
_FEWEST_SEARCH_RUNS = 200


@dataclass(frozen=True)
class Runner:
    """The seed, the numbers of the runs to make, and the threads that make them.

    The batches do not depend on the number of threads, and are gathered in order, so the answer
    does not depend on it either.
    """

    seed: int
    runs: range
    threads: int
    search_runs: int  # for each candidate of a search, unless it is told otherwise

    def first(self, count: int) -> "Runner":
        """Return a runner with only the first of these runs."""
        return replace(self, runs=self.runs[:count])

    def for_search(self, count: int | None = None) -> "Runner":
        """Return a runner on random numbers that no reported figure uses."""
        count = count or self.search_runs
        return replace(self, runs=range(_SEARCH_START, _SEARCH_START + count))

    def for_check(self) -> "Runner":
        """Return a runner with as many runs, on a third set of random numbers."""
        return replace(self, runs=range(_CHECK_START, _CHECK_START + len(self.runs)))

    def batches(self, plan: Plan, spans: int = 1) -> list[range]:
        """Cut the runs into batches, each of which is one call of the compiled loop."""
        cells_per_run = 2 * len(plan.system.elements) + 3 * spans
        size = min(_BATCH_STEPS / plan.steps, _BATCH_CELLS / cells_per_run)
        size = max(int(size), 1)
        return [self.runs[start : start + size] for start in range(0, len(self.runs), size)]

    def map(self, work: Callable[[_Task], _Answer], tasks: Iterable[_Task]) -> Iterator[_Answer]:
        """Yield the answers in order. Few tasks are queued at once, so memory stays flat."""
        if self.threads == 1:
            yield from map(work, tasks)
            return
        pool = ThreadPoolExecutor(self.threads)
        waiting: deque[Future[_Answer]] = deque()
        try:
            for task in tasks:
                waiting.append(pool.submit(work, task))
                if len(waiting) > _QUEUED_PER_THREAD * self.threads:
                    yield waiting.popleft().result()
            while waiting:
                yield waiting.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)

    def totals(self, plans: Sequence[Plan]) -> Iterator[Array]:
        """Yield each plan's totals, with a column for each run."""
        # One queue serves all the plans, so the threads stay busy when each has a single batch.
        tasks = (
            partial(plan.run, self.seed, runs) for plan in plans for runs in self.batches(plan)
        )
        finished: Iterator[Batch] = self.map(operator.call, tasks)
        for plan in plans:
            yield np.hstack([next(finished).totals for _ in self.batches(plan)])


class MonteCarlo(Schema):
    """The keys that say how many runs to make, and on which random numbers."""

    replications: Replications = Field(10_000, description="The number of independent runs.")
    seed: Seed = Field(0, description="The seed of all random numbers.")
    threads: Annotated[Whole, Field(ge=1, le=1024)] | None = Field(
        None, description="By default, one for each core. The result does not depend on it."
    )

    @property
    def runner(self) -> Runner:
        return Runner(
            seed=self.seed,
            runs=range(self.replications),
            threads=self.threads or _count_cores(),
            search_runs=max(self.replications // _RUNS_PER_SEARCH_RUN, _FEWEST_SEARCH_RUNS),
        )


def _count_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def part_of(progress: Progress, share: float) -> Progress:
    """Return the callback for a piece of work that is `share` of the whole."""
    if progress is None:
        return None
    return lambda amount: progress(amount * share)
