"""The time that a staged job takes: its distribution, deadlines, and two checks that need no inversion."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import brentq

from maintlib._errors import ConvergenceError, InputError, checked, one_number
from maintlib._process import one_blas_thread
from maintlib.distributions import Array, Distribution, Fixed
from maintlib.models.staging.job import (
    ENDLESS,
    MOST_STAGES,
    StagedJob,
    optimal_stages,
    read_stage_count,
    stage_delay,
)
from maintlib.numerics.inversion import (
    FEWEST_CELLS,
    ZOOM,
    Contour,
    Spectrum,
    Window,
    window_numbers,
)
from maintlib.numerics.renewal import SAME_TIME, Atoms

ACCURACY = 1e-4
_AIM, _NEGLIGIBLE = ACCURACY / 3, ACCURACY / 1000
_MOST_CELLS = 2**18
_STEP = 2e-3  # the share of its delay within which those cells place a step
_ROUGH = 10 * ACCURACY
MOST_ATTEMPTS = 100_000_000
MOST_RUNS = 5_000_000
MOST_TERMS = 150


class CompletionTime:
    """The distribution of the time that a job takes in a number of stages.

    The clock is shifted to the shortest possible time, and the runs with no interruption and only fixed durations,
    which are the atoms, are counted exactly. What is left is continuous, and is inverted from its transform.
    """

    def __init__(self, job: StagedJob, stages: int) -> None:
        self._job, self._stages = job, read_stage_count(job, stages)
        self._work, self.shortest = (
            job.work.scaled(1 / self._stages),
            job.shortest_time(self._stages),
        )
        self._unit = max(job.mean_time(self._stages) - self.shortest, 1e-12 * self.shortest) * 4
        worked = _undisturbed_atoms(self._work, job.demand_rate)
        self._one_stage = worked.plus(_undisturbed_atoms(job.check, job.failure_rate))
        self._atoms = Atoms(np.zeros(1), np.ones(1))
        for digit in f"{self._stages:b}":
            self._atoms = self._atoms.plus(self._atoms)
            self._atoms = self._atoms.plus(self._one_stage) if digit == "1" else self._atoms
        self._demands, self._failures = job.interruptions(self._stages)
        blur = (self._demands + 1) * _lost_time_variance(self._work, job.demand_rate)
        blur += self._stages * (self._work.variance + job.check.variance)
        is_long = isinstance(job.readiness, Fixed) and job.readiness.mean > 10 * math.sqrt(blur)
        self._is_staircase = is_long and _NEGLIGIBLE < self._demands < 1e8 and self._failures < 20
        self._windows: dict[
            tuple[int | None, int], Window
        ] = {}  # by the demands given, and the window's number

    def probability(self, times: Array | float, tolerance: float = _AIM) -> Any:
        delays = np.subtract(times, self.shortest)
        # By Markov's inequality, nothing is left past a million mean delays.
        found = np.where(
            delays > 1e6 * self._unit, 1.0, self._atoms.up_to(delays + SAME_TIME * times)
        )
        later = (delays > 0) & (delays <= 1e6 * self._unit)
        found[later] += (self._by_demands if self._is_staircase else self._invert)(
            delays[later], tolerance
        )
        return found.clip(0, 1)

    def sketch(self, times: Array | float) -> Any:
        """Return probabilities that are good enough to draw."""
        try:
            return self.probability(times, 2e-3)
        except ConvergenceError:
            # A step that the solver cannot resolve is far narrower than a line.
            return self.probability(times, math.inf)

    def quantile(self, share: float) -> float:
        def excess(time: float, tolerance: float = math.inf) -> float:
            return self.probability(time, tolerance) - share

        if excess(self.shortest) >= 0:
            return self.shortest
        while True:
            late = self._unit
            while excess(self.shortest + late) < 0:
                late *= 2
            time = brentq(
                excess, self.shortest, self.shortest + late, xtol=1e-300, rtol=1e-12, maxiter=2000
            )
            # The search takes the windows as they stand. If the one at its answer needs more cells, it is repeated.
            before = excess(time)
            try:
                if before == excess(time, _AIM):
                    return float(time * (1 + 2e-12))
            except ConvergenceError:
                # On a step too steep to resolve, the probability is in doubt but the time is not.
                margin = _STEP * (time - self.shortest)
                if excess(time - margin, _AIM) < 0 < excess(time + margin, _AIM):
                    return float(time)
                if before == excess(time):
                    raise

    def _by_demands(self, delays: Array, tolerance: float) -> Array:
        """Sum over the number of demands, which is negative binomial. Given it, their delays are a constant."""
        stages, wait = self._stages, self._job.readiness.mean
        through = stages / (stages + self._demands)
        most = math.ceil(special.nbdtrik(1 - _NEGLIGIBLE, stages, through))
        counts, found = np.minimum(delays // wait, most), np.zeros(len(delays))
        while (count := int(counts.max(initial=-1))) >= 0:
            here = np.flatnonzero(counts == count)
            fewer = special.betainc(stages, count, through) if count else 0.0
            at_most = special.betainc(stages, count + 1, through)
            if at_most < _NEGLIGIBLE:
                break
            chance = self._invert(delays[here] - count * wait, tolerance, count)
            # If the job is sure to be in time with this many demands, it is with fewer.
            sure = (chance > 1 - _AIM) & (count > 0)
            found[here] += (at_most - fewer) * chance + sure * (fewer - self._atoms.masses.sum())
            counts[here] = np.where(sure, -1, count - 1)
        return found

    def _invert(self, delays: Array, tolerance: float, demands: int | None = None) -> Array:
        """Return the continuous part, in all or given the number of demands. Windows are refined only as asked."""
        transform = self._transform if demands is None else partial(self._transform_given, demands)
        found, later = np.zeros(len(delays)), np.flatnonzero(delays > 0)
        numbers = window_numbers(delays[later], self._unit)
        for number in np.unique(numbers).tolist():
            here, length = later[numbers == number], self._unit * float(ZOOM) ** number
            window = self._windows.get((demands, number)) or Window(
                transform, length, self._first_cells(length)
            )
            while True:
                self._windows[demands, number] = window
                found[here], errors = window(delays[here])
                if (errors <= tolerance).all():
                    break
                if window.cells >= _MOST_CELLS:
                    raise ConvergenceError(
                        "the chance of finishing changes too sharply near that time to be found "
                        f"within {ACCURACY:g}; move the deadline a little, or give fixed delays some spread"
                    )
                window = Window(transform, length, min(4 * window.cells, _MOST_CELLS))
        return found

    def _first_cells(self, length: float) -> int:
        """Many delays of nearly one length make a staircase, which too coarse a series would smooth over unawares."""
        job, work, cells = self._job, self._work, float(FEWEST_CELLS)
        spread = job.readiness.variance + _lost_time_variance(work, job.demand_rate)
        kinds = [] if self._is_staircase else [(self._demands, job.readiness.mean, spread)]
        for rate, repair in job.failures:
            spread = (
                repair.variance + work.variance + _lost_time_variance(job.check, job.failure_rate)
            )
            kinds.append(
                (rate and self._failures * rate / job.failure_rate, repair.mean + work.mean, spread)
            )
        for count, delay, variance in kinds:
            if (
                4 < count < 1e8
                and math.sqrt(2 * count * variance) < delay
                and length < 100 * self._unit
            ):
                cells = max(cells, 8 * length / delay)
        return min(2 ** math.ceil(math.log2(cells)), _MOST_CELLS)

    def _stage(self, contour: Contour, job: StagedJob) -> tuple[Spectrum, Spectrum, Spectrum]:
        """Return the top of (2) on the shifted clock, its bottom, and the term of an attempt that meets a demand."""
        late_work, worked, working = _interrupted_transforms(contour, self._work, job.demand_rate)
        late_check, passed, checking = _interrupted_transforms(contour, job.check, job.failure_rate)
        delay = stage_delay(job, worked, working, checking, contour.survival_transform)
        return (
            late_work * late_check,
            worked * passed + contour.s * delay,
            job.demand_rate * working,
        )

    def _transform(self, contour: Contour) -> Spectrum:
        top, bottom, _ = self._stage(contour, self._job)
        return (
            (top / bottom) ** self._stages - self._one_stage.transform(contour.s) ** self._stages
        ) / contour.s

    def _transform_given(self, demands: int, contour: Contour) -> Spectrum:
        """Take from (2) the term in one power of the readiness transform, and divide by its probability."""
        top, bottom, called = self._stage(contour, replace(self._job, readiness=Fixed(0)))
        stages, through = self._stages, self._stages / (self._stages + self._demands)
        term = (top / (bottom + called) / through) ** stages
        if demands:
            return (
                term
                * (called / (bottom + called) * (1 + stages / self._demands)) ** demands
                / contour.s
            )
        return (term - (self._one_stage.transform(contour.s) / through) ** stages) / contour.s


def _undisturbed_atoms(duration: Distribution, rate: float) -> Atoms:
    """Return the atoms of a duration past its shortest, each times the chance that no event cuts it short."""
    times, masses = Atoms.of(duration)
    return Atoms(times - duration.support[0], masses * np.exp(-rate * times))


def _lost_time_variance(duration: Distribution, rate: float) -> float:
    """Return roughly the variance of the time spent on a duration that an event cuts short."""
    return (duration.mean / (1 + rate * duration.mean)) ** 2 / 12


def _interrupted_transforms(
    contour: Contour, duration: Distribution, rate: float
) -> tuple[Spectrum, Spectrum, Spectrum]:
    """Return w(rate + s) with the clock shifted to the shortest duration, w(rate + s), and (1 - w) / (rate + s)."""
    first, at = duration.support[0], contour.s + rate
    survival = contour.survival_transform(duration, decay=rate, start=first)
    past_first = 1 - at * survival
    if rate and abs(past_first[0]) < 1e-6:
        # So rare a success is lost in that difference, but not in the transform of F.
        marks = np.append(duration.landmarks - first, np.arange(1, 700) / rate).clip(max=700 / rate)
        past_first = at * contour.transform(
            lambda t: np.exp(-rate * t) * duration.distribution(first + t), marks
        )
    reached = np.exp(-at * first)
    running = reached * survival - special.expm1(-at * first) / at
    return math.exp(-rate * first) * past_first, reached * past_first, running


@dataclass(frozen=True)
class DeadlineStages:
    """The number of stages that is likeliest to meet a deadline, and that probability."""

    stages: int
    probability: float


@one_blas_thread()
def completion_probability(job: StagedJob, stages: int, deadline: ArrayLike) -> Any:
    """Return the probability of finishing by a deadline, or by each of several, within 1e-4.

    This inverts `completion_transform`, for any distributions. Finishing exactly at the deadline counts.

    Raises
    ------
    ConvergenceError
        If the deadline lies on a step too steep to resolve, as when a fixed repair is thousands of checks long.

    Examples
    --------
    >>> job = StagedJob(work=40, check=0.5, demand_rate=0.05, readiness=1.5, failures=[(0.02, 3), (0.01, 8)])
    >>> completion_probability(job, 9, [44, 44.5, 58]).round(3).tolist()
    [0.0, 0.118, 0.744]
    """
    times = checked("deadline", deadline, at_least=0)
    return CompletionTime(job, stages).probability(times)


@one_blas_thread()
def completion_quantile(job: StagedJob, stages: int, probability: ArrayLike) -> Any:
    """Return the earliest deadline that is met with a probability of up to 0.999, or with each of several.

    The true probability of meeting it is within 1e-4 of the one asked for, unless a step rises past that. A step
    that is steep but not an atom is placed within 0.2 % of the time by which it follows the shortest run.

    Examples
    --------
    >>> job = StagedJob(work=40, check=0.5, demand_rate=0.05, readiness=1.5, failures=[(0.02, 3), (0.01, 8)])
    >>> completion_quantile(job, 9, [0.1, 0.95]).round(1).tolist()
    [44.5, 68.3]
    """
    shares = checked("probability", probability, at_least=0, at_most=0.999)
    time = CompletionTime(job, stages)
    return np.reshape([time.quantile(share) for share in shares.flat], shares.shape)[()]


@one_blas_thread()
def stages_for_deadline(job: StagedJob, deadline: float) -> DeadlineStages:
    """Return the number of stages that is likeliest to meet a deadline, which need not have the least mean time.

    Returns
    -------
    DeadlineStages
        `stages` and their `probability`. The number with the least mean is kept unless another gains over 1e-4.

    Examples
    --------
    >>> job = StagedJob(work=40, check=0.5, demand_rate=0.05, readiness=1.5, failures=[(0.02, 3), (0.01, 8)])
    >>> optimal_stages(job).stages, stages_for_deadline(job, 75).stages
    (9, 15)
    """
    time, quickest = one_number("deadline", deadline, at_least=0), optimal_stages(job).stages
    if job.check.mean == 0:
        raise InputError("check: it takes no time, so nothing weighs against more stages")

    chances: dict[int, float] = {}

    def assess(stages: int) -> float:
        if stages not in chances and job.mean_time(stages) < ENDLESS:
            # A rough figure is enough to dismiss a number that is well behind.
            completion = CompletionTime(job, stages)
            rough = completion.probability(time, _ROUGH)
            behind = rough < max(chances.values(), default=0) - 3 * _ROUGH
            chances[stages] = float(rough if behind else completion.probability(time))
        return chances.setdefault(stages, 0.0)

    if assess(quickest) >= 1 - ACCURACY:
        return DeadlineStages(quickest, chances[quickest])
    # The chance falls to nothing at once when the checks no longer fit, and may be highest just before.
    room, check = time * (1 + SAME_TIME) - job.work.support[0], job.check.support[0]
    last = 1 if room < check else MOST_STAGES if room >= check * MOST_STAGES else int(room / check)
    stages = 1
    while (
        assess(stages) > max(max(chances.values()) / 2, ACCURACY) or stages < 2 * quickest + 8
    ) and stages < last:
        stages = min(max(stages + 1, round(1.05 * stages)), last)
    while between := _near_peaks(chances):
        for stages in between:
            assess(stages)
    best = max(sorted(chances), key=assess)
    best = best if chances[best] > chances[quickest] + ACCURACY else quickest
    return DeadlineStages(best, chances[best])


def _near_peaks(chances: dict[int, float]) -> list[int]:
    """Return untried numbers about every peak that could be the highest. Fixed delays give the curve many."""
    tried, highest, between = sorted(chances), max(chances.values()), set()
    for place, stages in enumerate(tried):
        around = tried[max(place - 1, 0) : place + 2]
        heights = [chances[other] for other in around]
        # A peak rises no further between points than the curve falls around them.
        if (
            chances[stages] == max(heights)
            and 3 * max(heights) - 2 * min(heights) > highest + ACCURACY / 10
        ):
            between.update(np.linspace(around[0], around[-1], 7).round().astype(int).tolist())
    return sorted(between - set(tried))


def completion_series(job: StagedJob, stages: int, deadline: float) -> float:
    r"""Return the probability of finishing by a deadline, by the exact series for instant readiness and repair.

    The work and the check must be fixed, at :math:`d` for a stage and :math:`c`. Expanding (5) in powers of
    :math:`W = e^{-(\alpha + s) d}` and :math:`K = e^{-(\lambda + s) c}` gives the transform of that probability as

    .. math:: \sum_{n \ge j \ge 0} (-1)^n \binom{m + n - 1}{n} \binom{n}{j} (\alpha - \lambda)^{n - j} \lambda^j
       W^{m + n} K^{m + j} \frac{(\alpha + s)^{m + j}}{s^{m + j + 1} (\lambda + s)^n}

    Each term is a delay times a rational function, and only those whose delay is within the deadline count.

    Raises
    ------
    ConvergenceError
        If the terms, which alternate in sign, are so large that their sum is not good to 1e-8.

    References
    ----------
    Shayakhmetov, formula (5) and the series after it, which is derived afresh here.

    Examples
    --------
    >>> job = StagedJob(work=40, check=0.5, demand_rate=0.05, failures=[(0.03, 0)])
    >>> round(completion_series(job, 9, 58), 4)
    0.9406
    """
    m, time = read_stage_count(job, stages), one_number("deadline", deadline, at_least=0)
    if not isinstance(job.work, Fixed) or not isinstance(job.check, Fixed):
        raise InputError("the series needs work and check of fixed length")
    if job.readiness.mean or any(repair.mean for _, repair in job.failures):
        raise InputError("the series needs readiness and repair times of 0")
    alpha, rate, work, check = (
        job.demand_rate,
        job.failure_rate,
        job.work.value / m,
        job.check.value,
    )
    spare = time * (1 + SAME_TIME) - job.shortest_time(m)
    if max(m, spare / work) > MOST_TERMS:
        raise InputError(
            f"the series is limited to {MOST_TERMS} stages, and to time for as many restarts"
        )
    total = size = 0.0
    for n in range(math.floor(spare / work) + 1):
        for j in range(n + 1):
            if (left := spare - n * work - j * check) < 0:
                break
            i = np.arange(m + j + 1)
            # The inverse of α**i / (s**(i + 1) (λ + s)**n) is (αt)**i t**n 1F1(n; i + n + 1; -λt) / (i + n)!.
            logarithms = (
                special.xlogy(i, alpha * left)
                + special.xlogy(j, rate * left)
                - special.gammaln(i + n + 1)
            )
            exposure = alpha * work * (m + n) + rate * check * (m + j)
            logarithms += special.xlogy(n - j, abs(alpha - rate) * left) - exposure
            logarithms += np.log(special.comb(m + j, i)) + math.log(
                math.comb(m + n - 1, n) * math.comb(n, j)
            )
            term = float(np.exp(logarithms) @ special.hyp1f1(n, i + n + 1, -rate * left))
            total += (-1) ** (n if alpha > rate else j) * term
            size += term
    if not size < 1e5:
        raise ConvergenceError(
            "the series loses too many digits at this deadline; use completion_probability"
        )
    return min(max(total, 0.0), 1.0)


def simulate_completion(
    job: StagedJob, stages: int, *, runs: int = 100_000, seed: int = 0
) -> Array:
    """Play the job out attempt by attempt, and return the time that each of `runs` took.

    Examples
    --------
    >>> job = StagedJob(work=40, check=0.5, demand_rate=0.05, readiness=1.5, failures=[(0.02, 3), (0.01, 8)])
    >>> print(round(np.mean(simulate_completion(job, 9) <= 58), 2))
    0.74
    """
    count, size = (
        read_stage_count(job, stages),
        int(one_number("runs", runs, at_least=1, at_most=MOST_RUNS)),
    )
    if (count + sum(job.interruptions(count))) * max(size, 2000) > MOST_ATTEMPTS:
        raise InputError(
            f"the simulation would pass the limit of {MOST_ATTEMPTS:,} attempts; use fewer runs or stages"
        )
    one_number("seed", seed, at_least=0)
    generator = np.random.default_rng(int(seed))
    clock, left, running = np.zeros(size), np.full(size, count), np.arange(size)
    while running.size:
        *durations, passed = _attempt(job, count, running.size, generator)
        clock[running] += sum(durations)
        left[running] -= passed
        running = running[left[running] > 0]
    return clock


def simulate_timeline(
    job: StagedJob, stages: int, generator: np.random.Generator
) -> Iterator[tuple[str, float]]:
    """Play the job out once. Yield each spell, "work", "lost", "readiness", "check" or "repair", with its length."""
    left = read_stage_count(job, stages)
    while left:
        *lengths, passed = (value.item() for value in _attempt(job, stages, 1, generator))
        kinds = (
            ("work", "readiness", "check", "repair")
            if passed
            else ("lost", "readiness", "lost", "repair")
        )
        yield from zip(kinds, lengths, strict=True)
        left -= passed


def _attempt(
    job: StagedJob, stages: int, size: int, generator: np.random.Generator
) -> tuple[Any, ...]:
    """Try a stage once in each run. Return the times of work, readiness, check and repair, and whether it passed."""

    def next_event(rate: float) -> Array:
        return generator.standard_exponential(size) / rate if rate else np.full(size, np.inf)

    work, demand = job.work.sample(size, generator) / stages, next_event(job.demand_rate)
    called = demand < work
    readiness, repair = np.zeros(size), np.zeros(size)
    readiness[called] = job.readiness.sample(int(called.sum()), generator)
    check = np.where(called, 0.0, job.check.sample(size, generator))
    passed = ~called
    for rate, duration in job.failures:
        # The kinds race: an earlier failure cuts the check shorter still, and brings its own repair.
        failure = next_event(rate)
        first = failure < check
        check[first], repair[first], passed[first] = (
            failure[first],
            duration.sample(int(first.sum()), generator),
            False,
        )
    return np.minimum(work, demand), readiness, check, repair, passed
