"""The number of stages that is likeliest to meet a deadline.

The paper minimises only the mean time. For a deadline t, the aim is the m with the greatest P(t),
the probability of finishing in time (see `completion`). Fixed delays give P many peaks as m varies,
and it drops to 0 as soon as the checks no longer fit. So the search has two parts:

1. Scan m upwards: every number up to 30, and then in steps of 5 %. Stop when the checks no longer
   fit; or, well past the m with the least mean, when P has fallen to half its highest.
2. Close in on every peak of the scan that could be the highest.
"""

from dataclasses import dataclass, field

import numpy as np

from maintlib._errors import InputError, one_number
from maintlib._process import one_blas_thread
from maintlib.models.staging.completion import ACCURACY, CompletionTime
from maintlib.models.staging.job import ENDLESS, MOST_STAGES, StagedJob
from maintlib.models.staging.optimum import optimal_stages
from maintlib.numerics.atoms import SAME_TIME

_SCAN_RATIO = 1.05
_POINTS_AT_A_PEAK = 7  # from one neighbour to the other, so each round cuts the spacing to a third
_ROUGH_TOLERANCE = 10 * ACCURACY  # enough to dismiss a number that is well behind the best


@dataclass(frozen=True)
class DeadlineStages:
    """The number of stages that is likeliest to meet a deadline, and that probability."""

    stages: int
    probability: float


@one_blas_thread()
def stages_for_deadline(job: StagedJob, deadline: float) -> DeadlineStages:
    """Return the number of stages that is likeliest to meet a deadline.

    It need not be the number with the least mean time.

    Returns
    -------
    DeadlineStages
        `stages` and their `probability`. The number with the least mean is kept unless another
        gains over 1e-4.

    Examples
    --------
    >>> failures = [(0.02, 3), (0.01, 8)]
    >>> job = StagedJob(work=40, check=0.5, demand_rate=0.05, readiness=1.5, failures=failures)
    >>> optimal_stages(job).stages, stages_for_deadline(job, 75).stages
    (9, 15)
    """
    deadline = one_number("deadline", deadline, at_least=0)
    quickest = optimal_stages(job).stages
    if job.check.mean == 0:
        raise InputError("check: it takes no time, so nothing weighs against more stages")

    search = _Search(job, deadline)
    at_quickest = search.probability(quickest)
    if at_quickest >= 1 - ACCURACY:
        return DeadlineStages(quickest, at_quickest)

    search.scan(at_least_to=2 * quickest + 8)
    search.refine_peaks()
    best = max(sorted(search.tried), key=search.probability)
    if search.highest > at_quickest + ACCURACY:
        return DeadlineStages(best, search.highest)
    return DeadlineStages(quickest, at_quickest)


@dataclass
class _Search:
    """The probability of meeting one deadline, for each number of stages that has been tried."""

    job: StagedJob
    deadline: float
    tried: dict[int, float] = field(default_factory=dict)

    @property
    def highest(self) -> float:
        return max(self.tried.values(), default=0)

    def probability(self, stages: int) -> float:
        if stages not in self.tried:
            self.tried[stages] = self._assess(stages)
        return self.tried[stages]

    def _assess(self, stages: int) -> float:
        """Return P: roughly if that shows it to be well behind the best, and else accurately."""
        if not self.job.mean_time(stages) < ENDLESS:
            return 0.0
        completion = CompletionTime(self.job, stages)
        rough = completion.probability(self.deadline, _ROUGH_TOLERANCE)
        if rough < self.highest - 3 * _ROUGH_TOLERANCE:
            return float(rough)
        return float(completion.probability(self.deadline))

    def scan(self, at_least_to: int) -> None:
        """Try more and more stages, while P is high or the number is below `at_least_to`."""
        # P may be highest just before it drops to 0, so no step may pass the last number that fits.
        last = self._most_stages_that_fit()
        stages = 1
        while True:
            probability = self.probability(stages)
            is_promising = probability > max(self.highest / 2, ACCURACY)
            if stages >= last or (stages >= at_least_to and not is_promising):
                return
            stages = max(stages + 1, round(_SCAN_RATIO * stages))
            stages = min(stages, last)

    def _most_stages_that_fit(self) -> int:
        """Return the most stages whose shortest run meets the deadline, and at least 1."""
        time_for_checks = self.deadline * (1 + SAME_TIME) - self.job.work.support[0]
        shortest_check = self.job.check.support[0]
        if time_for_checks < shortest_check:
            return 1
        if time_for_checks >= shortest_check * MOST_STAGES:
            return MOST_STAGES
        return int(time_for_checks / shortest_check)

    def refine_peaks(self) -> None:
        """Try the numbers about each peak that could be the highest, until none is left."""
        while untried := self._untried_near_peaks():
            for stages in untried:
                self.probability(stages)

    def _untried_near_peaks(self) -> list[int]:
        counts = sorted(self.tried)
        to_beat = self.highest + ACCURACY / 10
        near_peaks = set()
        for index, stages in enumerate(counts):
            neighbourhood = counts[max(index - 1, 0) : index + 2]
            heights = [self.tried[count] for count in neighbourhood]
            is_peak = self.tried[stages] == max(heights)
            # A peak rises no further between points than the curve falls around them. Twice that
            # fall is allowed.
            upper_bound = 3 * max(heights) - 2 * min(heights)
            if is_peak and upper_bound > to_beat:
                between = np.linspace(neighbourhood[0], neighbourhood[-1], _POINTS_AT_A_PEAK)
                near_peaks.update(between.round().astype(int).tolist())
        return sorted(near_peaks - set(counts))
