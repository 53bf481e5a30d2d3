"""The distribution of the time that a staged job takes.

The probability P(t) of finishing by the time t has the Laplace transform J₀ᵐ / s, where J₀ᵐ is
formula (2) (see `transform`). Fixed durations give P jumps and kinks, so it is inverted with care:

1. The clock is shifted to the shortest possible time. The time past that is called the delay.
2. The runs with no interruption and only fixed durations are atoms. They are counted exactly.
3. With C the transform of one stage's atoms, the rest of P is continuous and has the transform
   (J₀ᵐ - Cᵐ) / s. A filtered Fourier series inverts that (see `numerics.inversion`).

A staircase
-----------
A fixed readiness time r that is long beside the scatter of the work gives P a steep step for each
demand. The number N of demands is negative binomial, with p = m / (m + E N):

    Pr(N = n) = (m + n - 1)! / (n! (m - 1)!) × pᵐ (1 - p)ⁿ

Given N = n, the readiness times add up to the constant n r. So each step is inverted on its own
scale, as the probability Pₙ of finishing with n demands and no readiness time, and

    P(t) = Σₙ Pr(N = n) Pₙ(t - n r)
"""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import brentq

from maintlib._errors import ConvergenceError, checked
from maintlib._process import one_blas_thread
from maintlib.distributions import Array, Distribution, Fixed
from maintlib.distributions.base import Real
from maintlib.models.staging.job import StagedJob, read_stage_count
from maintlib.models.staging.transform import stage_transform
from maintlib.numerics.atoms import SAME_TIME, Atoms
from maintlib.numerics.inversion import FEWEST_CELLS, Window, window_length, window_numbers
from maintlib.numerics.laplace import Contour, Spectrum

ACCURACY = 1e-4  # of every probability
_TOLERANCE = ACCURACY / 3  # of the estimated error, which is itself uncertain
_NEGLIGIBLE = ACCURACY / 1000
_SKETCH_TOLERANCE = 2e-3  # less than the width of a line in a figure

_MOST_CELLS = 2**18
_STEP_RESOLUTION = 2e-3  # the share of its delay within which those cells place a step
_TIME_TOLERANCE = 1e-12  # of a quantile, relative

_FIRST_WINDOW = 4  # in mean delays
_LEAST_DELAY = 1e-12  # as a share of the shortest time; the window's scale if there is no delay
_SURELY_FINISHED = 1e6  # in first windows: by Markov's inequality, under 1e-6 of runs take longer

_STEEP_STEP = 10  # standard deviations of the scatter, in one readiness time
_MOST_STEPS = 1e8  # with more interruptions than this on average, a step is too low to matter
_MOST_FAILURES_ON_STAIRS = 20  # so many repairs blur the steps of the demands
_FEWEST_STEPS = 4  # fewer do not repeat for long enough to hide from the error estimate
_CELLS_PER_STEP = 8
_LAST_STEPS = 100  # in first windows: later steps are too low to matter


class _Interruption(NamedTuple):
    """One kind of interruption, and the delay that each one brings."""

    mean_count: float  # in the whole job
    mean_delay: float
    variance: float


class CompletionTime:
    """The distribution of the time that a job takes in a number of stages.

    Attributes
    ----------
    shortest
        The least time possible.
    """

    def __init__(self, job: StagedJob, stages: int) -> None:
        stages = read_stage_count(job, stages)
        self._job = job
        self._stages = stages
        self._stage_work = job.work.scaled(1 / stages)
        self._demands, self._failures = job.interruptions(stages)

        self.shortest = job.shortest_time(stages)
        mean_delay = job.mean_time(stages) - self.shortest
        self._first_window = _FIRST_WINDOW * max(mean_delay, _LEAST_DELAY * self.shortest)

        work_atoms = _undisturbed_atoms(self._stage_work, job.demand_rate)
        check_atoms = _undisturbed_atoms(job.check, job.failure_rate)
        self._stage_atoms = work_atoms.convolve(check_atoms)
        self._atoms = self._stage_atoms.power(stages)

        self._is_staircase = self._demands_make_a_staircase()
        # By the number of demands, or None for any number, and by the window's number.
        self._windows: dict[tuple[int | None, int], Window] = {}

    def probability(self, times: Array | float, tolerance: float = _TOLERANCE) -> Real:
        """Return the probability of finishing by each time."""
        delays = np.subtract(times, self.shortest)
        # A delay carries the rounding error of the whole time.
        discrete_part = self._atoms.up_to(delays + SAME_TIME * times)
        surely_finished = delays > _SURELY_FINISHED * self._first_window
        probability = np.where(surely_finished, 1.0, discrete_part)

        uncertain = (delays > 0) & ~surely_finished
        if self._is_staircase:
            probability[uncertain] += self._sum_over_demands(delays[uncertain], tolerance)
        else:
            probability[uncertain] += self._invert(delays[uncertain], tolerance)
        return probability.clip(0, 1)

    def sketch(self, times: Array | float) -> Real:
        """Return probabilities that are good enough to draw."""
        try:
            return self.probability(times, _SKETCH_TOLERANCE)
        except ConvergenceError:
            # A step that the solver cannot resolve is far narrower than a line.
            return self.probability(times, math.inf)

    def quantile(self, share: float) -> float:
        """Return the earliest time by which this share of all runs has finished.

        A search takes the windows as they stand, with no limit on their error. If the window at its
        answer then needs more cells, the search is repeated.
        """
        if self._excess(self.shortest, share) >= 0:
            return self.shortest

        while True:
            time = self._search_quantile(share)
            before_refining = self._excess(time, share)
            try:
                if self._excess(time, share, _TOLERANCE) == before_refining:
                    # The root may lie just before a jump, and the quantile must be past it.
                    return float(time * (1 + 2 * _TIME_TOLERANCE))
            except ConvergenceError:
                # On a step too steep to resolve, the probability is in doubt but the time is not.
                if self._crosses_near(time, share):
                    return float(time)
                if self._excess(time, share) == before_refining:
                    raise

    def _excess(self, time: float, share: float, tolerance: float = math.inf) -> float:
        """Return P(time) - share. By default, no window is refined for it."""
        return self.probability(time, tolerance) - share

    def _search_quantile(self, share: float) -> float:
        """Bracket the root of P(t) = share, and find it by Brent's method."""
        delay = self._first_window
        while self._excess(self.shortest + delay, share) < 0:
            delay *= 2
        return brentq(
            self._excess,
            self.shortest,
            self.shortest + delay,
            args=(share,),
            xtol=1e-300,
            rtol=_TIME_TOLERANCE,
            maxiter=2000,
        )

    def _crosses_near(self, time: float, share: float) -> bool:
        """Say whether P is surely below a share just before a time, and above it just after."""
        margin = _STEP_RESOLUTION * (time - self.shortest)
        return (
            self._excess(time - margin, share, _TOLERANCE) < 0
            and self._excess(time + margin, share, _TOLERANCE) > 0
        )

    def _invert(self, delays: Array, tolerance: float, demands: int | None = None) -> Array:
        """Return the continuous part of P; or of Pₙ, if the number of `demands` is given."""
        probability = np.zeros(len(delays))
        positive = np.flatnonzero(delays > 0)
        numbers = window_numbers(delays[positive], self._first_window)
        for number in np.unique(numbers).tolist():
            here = positive[numbers == number]
            probability[here] = self._read_window(demands, number, delays[here], tolerance)
        return probability

    def _read_window(
        self, demands: int | None, number: int, delays: Array, tolerance: float
    ) -> Array:
        """Read one window at some delays. Refine it only until those are within the tolerance."""
        transform = self._transform if demands is None else partial(self._transform_given, demands)
        length = window_length(number, self._first_window)
        key = (demands, number)
        if key not in self._windows:
            self._windows[key] = Window(transform, length, self._first_cells(length))

        while True:
            window = self._windows[key]
            values, errors = window(delays)
            if (errors <= tolerance).all():
                return values
            if window.cells >= _MOST_CELLS:
                raise ConvergenceError(
                    "the chance of finishing changes too sharply near that time to be found "
                    f"within {ACCURACY:g}; move the deadline a little, "
                    "or give fixed delays some spread"
                )
            cells = min(4 * window.cells, _MOST_CELLS)
            self._windows[key] = Window(transform, length, cells)

    def _transform(self, contour: Contour) -> Spectrum:
        """Return (J₀ᵐ - Cᵐ) / s."""
        stage = stage_transform(self._job, self._stage_work, contour)
        whole_job = (stage.numerator / stage.denominator) ** self._stages
        atoms = self._stage_atoms.transform(contour.s) ** self._stages
        return (whole_job - atoms) / contour.s

    def _first_cells(self, length: float) -> int:
        """Return the number of cells with which to try a window first.

        Many delays of nearly one length make P a staircase. With too few cells both filters would
        smooth it over, and the error estimate would not show it.
        """
        cells = float(FEWEST_CELLS)
        if length < _LAST_STEPS * self._first_window:
            for kind in self._interruptions():
                is_repeated = _FEWEST_STEPS < kind.mean_count < _MOST_STEPS
                scatter = math.sqrt(2 * kind.mean_count * kind.variance)
                if is_repeated and scatter < kind.mean_delay:
                    cells = max(cells, _CELLS_PER_STEP * length / kind.mean_delay)
        power_of_two = 2 ** math.ceil(math.log2(cells))
        return min(power_of_two, _MOST_CELLS)

    def _interruptions(self) -> list[_Interruption]:
        """Return the kinds of interruption whose delays a window has to resolve."""
        job = self._job
        work = self._stage_work
        kinds = []
        if not self._is_staircase:
            variance = job.readiness.variance + _lost_time_variance(work, job.demand_rate)
            kinds.append(_Interruption(self._demands, job.readiness.mean, variance))

        lost_check_variance = _lost_time_variance(job.check, job.failure_rate)
        for failure in job.failures:
            if failure.rate:
                count = self._failures * failure.rate / job.failure_rate
                mean_delay = failure.repair.mean + work.mean
                variance = failure.repair.variance + work.variance + lost_check_variance
                kinds.append(_Interruption(count, mean_delay, variance))
        return kinds

    def _demands_make_a_staircase(self) -> bool:
        """Say whether the readiness time is fixed, and long beside the scatter of all else."""
        job = self._job
        work = self._stage_work
        if not isinstance(job.readiness, Fixed):
            return False
        variance = (self._demands + 1) * _lost_time_variance(work, job.demand_rate)
        variance += self._stages * (work.variance + job.check.variance)
        return (
            job.readiness.mean > _STEEP_STEP * math.sqrt(variance)
            and _NEGLIGIBLE < self._demands < _MOST_STEPS
            and self._failures < _MOST_FAILURES_ON_STAIRS
        )

    @property
    def _p(self) -> float:
        """The p of the negative binomial: the chance that a pass comes before a demand."""
        return self._stages / (self._stages + self._demands)

    def _demands_at_most(self, count: int) -> float:
        """Return Pr(N ≤ count), which is an incomplete beta function."""
        return special.betainc(self._stages, count + 1, self._p) if count >= 0 else 0.0

    def _sum_over_demands(self, delays: Array, tolerance: float) -> Array:
        """Return the continuous part of Σₙ Pr(N = n) Pₙ(t - n r).

        For each delay the sum starts at the most demands that fit, and runs downwards.
        """
        readiness = self._job.readiness.mean
        most_demands = math.ceil(special.nbdtrik(1 - _NEGLIGIBLE, self._stages, self._p))
        next_term = np.minimum(delays // readiness, most_demands)  # -1 when a sum is complete
        total = np.zeros(len(delays))

        while next_term.max(initial=-1) >= 0:
            n = int(next_term.max())
            at_most_n = self._demands_at_most(n)
            fewer_than_n = self._demands_at_most(n - 1)
            if at_most_n < _NEGLIGIBLE:
                break

            here = np.flatnonzero(next_term == n)
            in_time = self._invert(delays[here] - n * readiness, tolerance, demands=n)
            term = (at_most_n - fewer_than_n) * in_time

            # If the job is sure to be in time with n demands, it is with fewer.
            sure = (in_time > 1 - _TOLERANCE) & (n > 0)
            remaining_terms = fewer_than_n - self._atoms.masses.sum()
            total[here] += term + sure * remaining_terms
            next_term[here] = np.where(sure, -1, n - 1)
        return total

    def _transform_given(self, demands: int, contour: Contour) -> Spectrum:
        """Return the transform of the continuous part of Pₙ.

        With x the term of a demand, the denominator of J₀ is y - x A. Here y is x plus the
        denominator with no readiness time. The term of (2) in Aⁿ, divided by Pr(N = n), is

            (w k / (y p))ᵐ (x / (y (1 - p)))ⁿ
        """
        instant_readiness = replace(self._job, readiness=Fixed(0))
        stage = stage_transform(instant_readiness, self._stage_work, contour)
        x = stage.demand_term
        y = stage.denominator + x
        passes = (stage.numerator / y / self._p) ** self._stages

        if demands == 0:
            atoms = (self._stage_atoms.transform(contour.s) / self._p) ** self._stages
            return (passes - atoms) / contour.s
        # This is 1 / (1 - p), with no cancellation when demands are rare.
        per_demand_probability = 1 + self._stages / self._demands
        return passes * (x / y * per_demand_probability) ** demands / contour.s


def _undisturbed_atoms(duration: Distribution, rate: float) -> Atoms:
    """Return a duration's atoms on the shifted clock, each times the chance of no interruption."""
    times, masses = Atoms.of(duration)
    uninterrupted = np.exp(-rate * times)
    return Atoms(times - duration.support[0], masses * uninterrupted)


def _lost_time_variance(duration: Distribution, rate: float) -> float:
    """Return roughly the variance of the time spent on an attempt that is interrupted.

    That time is taken as uniform, up to about the lesser of the mean duration and 1 / rate.
    """
    width = duration.mean / (1 + rate * duration.mean)
    return width**2 / 12


@one_blas_thread()
def completion_probability(job: StagedJob, stages: int, deadline: ArrayLike) -> Real:
    """Return the probability of finishing by a deadline, or by each of several, within 1e-4.

    This inverts `completion_transform`, for any distributions. Finishing exactly at the deadline
    counts.

    Raises
    ------
    ConvergenceError
        If the deadline lies on a step too steep to resolve, as when a fixed repair is thousands of
        checks long.

    Examples
    --------
    >>> failures = [(0.02, 3), (0.01, 8)]
    >>> job = StagedJob(work=40, check=0.5, demand_rate=0.05, readiness=1.5, failures=failures)
    >>> completion_probability(job, 9, [44, 44.5, 58]).round(3).tolist()
    [0.0, 0.118, 0.744]
    """
    times = checked("deadline", deadline, at_least=0)
    return CompletionTime(job, stages).probability(times)


@one_blas_thread()
def completion_quantile(job: StagedJob, stages: int, probability: ArrayLike) -> Real:
    """Return the earliest deadline that is met with a probability, or with each of several.

    The probability may be up to 0.999. The true probability of meeting the deadline is within 1e-4
    of the one asked for, unless a step rises past that. A step that is steep but not an atom is
    placed within 0.2 % of the time by which it follows the shortest run.

    Examples
    --------
    >>> failures = [(0.02, 3), (0.01, 8)]
    >>> job = StagedJob(work=40, check=0.5, demand_rate=0.05, readiness=1.5, failures=failures)
    >>> completion_quantile(job, 9, [0.1, 0.95]).round(1).tolist()
    [44.5, 68.3]
    """
    shares = checked("probability", probability, at_least=0, at_most=0.999)
    completion = CompletionTime(job, stages)
    times = [completion.quantile(share) for share in shares.flat]
    return np.reshape(times, shares.shape)[()]
