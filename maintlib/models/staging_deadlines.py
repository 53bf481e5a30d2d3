"""The distribution of the time that a staged job takes: its deadlines and quantiles."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.optimize import brentq

from maintlib._errors import ConvergenceError, InputError, checked
from maintlib.laws import Array, Law
from maintlib.models.block_elements import one_number
from maintlib.models.staging import MOST_STAGES, StagedJob, one_count, optimal_stages, stage_delay
from maintlib.numerics.inversion import FEWEST_CELLS, ZOOM, Contour, Inverse, Spectrum, window_numbers
from maintlib.numerics.sums import SAME_TIME, Atoms

ACCURACY = 1e-4
_AIM, _ROUGH = ACCURACY / 3, 10 * ACCURACY
_MOST_CELLS = 2**18
_STEP = 2e-3  # the share of its delay within which those cells place a step


@dataclass(frozen=True)
class DeadlineStages:
    """The number of stages that is likeliest to meet a deadline, and that probability."""

    stages: int
    probability: float


def completion_probability(job: StagedJob, stages: int, deadline: ArrayLike) -> Any:
    """Return the probability of finishing by a deadline, or by each of several, within 1e-4.

    This inverts `completion_transform`, for any laws. Finishing exactly at the deadline counts.

    Raises
    ------
    ConvergenceError
        If the deadline lies on a step too steep to resolve, as when fixed delays are thousands of stages long.

    Examples
    --------
    >>> job = StagedJob(work=40, check=0.5, demand_rate=0.05, readiness=1.5, failures=[(0.02, 3), (0.01, 8)])
    >>> completion_probability(job, 9, [44, 44.5, 58]).round(3).tolist()
    [0.0, 0.118, 0.744]
    """
    times = checked("deadline", deadline, at_least=0)
    return CompletionTime(job, stages).probability(times.ravel()).reshape(times.shape)[()]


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
    times, quickest = np.array([one_number("deadline", deadline, at_least=0)]), optimal_stages(job).stages
    if job.check.mean == 0:
        raise InputError("check: it takes no time, so nothing weighs against more stages")

    chances: dict[int, float] = {}

    def assess(stages: int) -> float:
        if stages not in chances and job._mean_time(stages) < 1e200:
            # A rough figure is enough to dismiss a number that is well behind.
            completion = CompletionTime(job, stages)
            rough = completion.probability(times, _ROUGH)[0]
            behind = rough < max(chances.values(), default=0) - 3 * _ROUGH
            chances[stages] = float(rough if behind else completion.probability(times)[0])
        return chances.setdefault(stages, 0.0)

    if assess(quickest) >= 1 - ACCURACY:
        return DeadlineStages(quickest, chances[quickest])
    # The chance falls to nothing at once when the checks no longer fit, and may be highest just before.
    room, check = times[0] * (1 + SAME_TIME) - job.work.support[0], job.check.support[0]
    last = 1 if room < check else MOST_STAGES if room >= check * MOST_STAGES else int(room / check)
    stages = 1
    while assess(stages) > max(max(chances.values()) / 2, ACCURACY) or stages < 2 * quickest + 8:
        if stages == last:
            break
        stages = min(max(stages + 1, round(1.05 * stages)), last)
    while True:
        tried = sorted(chances)
        best = max(tried, key=assess)
        around = tried[max(tried.index(best) - 1, 0) : tried.index(best) + 2]
        between = set(np.linspace(around[0], around[-1], 9).round().astype(int).tolist()) - set(tried)
        if not between or chances[best] < ACCURACY:
            break
        for stages in between:
            assess(stages)
    best = best if chances[best] > chances[quickest] + ACCURACY else quickest
    return DeadlineStages(best, chances[best])


class CompletionTime:
    """The law of the time that a job takes in a number of stages.

    The clock is shifted to the shortest possible time, and the runs with no interruption and only fixed durations,
    which are the atoms, are counted exactly. What is left is continuous, and is inverted from its transform.
    """

    def __init__(self, job: StagedJob, stages: int) -> None:
        self._job, self._stages = job, one_count(job, stages)
        self._work, self.shortest = job.work.scaled(1 / self._stages), job._shortest(self._stages)
        self._unit = max(job._mean_time(self._stages) - self.shortest, 1e-12 * self.shortest) * 4
        self._one_stage = _undisturbed(self._work, job.demand_rate).plus(_undisturbed(job.check, job.failure_rate))
        self._atoms = Atoms(np.zeros(1), np.ones(1))
        for digit in f"{self._stages:b}":
            self._atoms = self._atoms.plus(self._atoms)
            self._atoms = self._atoms.plus(self._one_stage) if digit == "1" else self._atoms
        self._windows: dict[int, Inverse] = {}

    def probability(self, times: Array, tolerance: float = _AIM) -> Array:
        delays = times - self.shortest
        found = self._atoms.up_to(delays + SAME_TIME * times)
        # By Markov's inequality, nothing is left past a million mean delays.
        found[delays > 1e6 * self._unit] = 1
        later = np.flatnonzero((delays > 0) & (delays <= 1e6 * self._unit))
        numbers = window_numbers(delays[later], self._unit)
        for number in np.unique(numbers).tolist():
            here = later[numbers == number]
            found[here] += self._window(number, delays[here], tolerance)(delays[here])
        return found.clip(0, 1)

    def quantile(self, share: float) -> float:
        def excess(time: float, tolerance: float = math.inf) -> float:
            return float(self.probability(np.array([time]), tolerance)[0]) - share

        if excess(self.shortest) >= 0:
            return self.shortest
        while True:
            late = self._unit
            while excess(self.shortest + late) < 0:
                late *= 2
            time = brentq(excess, self.shortest, self.shortest + late, xtol=1e-300, rtol=1e-12, maxiter=2000)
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

    def _window(self, number: int, delays: Array, tolerance: float) -> Inverse:
        length = self._unit * float(ZOOM) ** number
        window = self._windows.get(number)
        while window is None or not (window.error(delays) <= tolerance).all():
            if window is not None and window.cells >= _MOST_CELLS:
                raise ConvergenceError(
                    f"the chance of finishing changes too sharply near {self.shortest + delays[0]:g} to be found "
                    f"within {ACCURACY:g}; move the deadline a little, or give fixed delays some spread"
                )
            contour = Contour(length, min(4 * window.cells, _MOST_CELLS) if window else self._first_cells(length))
            window = self._windows[number] = contour.invert(self._transform(contour))
        return window

    def _first_cells(self, length: float) -> int:
        """Many delays of nearly one length make a staircase, which too coarse a series would smooth over unawares."""
        job, work, cells = self._job, self._work, float(FEWEST_CELLS)
        demands, failures = job._interruptions(self._stages)
        kinds = [(demands, job.readiness.mean, job.readiness.variance + _lost(work, job.demand_rate))]
        for rate, repair in job.failures:
            spread = repair.variance + work.variance + _lost(job.check, job.failure_rate)
            kinds.append((rate and failures * rate / job.failure_rate, repair.mean + work.mean, spread))
        for count, delay, variance in kinds:
            if 4 < count < 1e8 and 2 * count * variance < delay**2 and length < 100 * self._unit:
                cells = max(cells, 8 * length / delay)
        return min(2 ** math.ceil(math.log2(cells)), _MOST_CELLS)

    def _transform(self, contour: Contour) -> Spectrum:
        job, s = self._job, contour.s
        late_work, worked, working = _interrupted(contour, self._work, job.demand_rate)
        late_check, passed, checking = _interrupted(contour, job.check, job.failure_rate)
        delay = stage_delay(job, worked, working, checking, contour.survival_transform)
        stage = late_work * late_check / (worked * passed + s * delay)
        with np.errstate(under="ignore"):
            return (stage**self._stages - self._one_stage.transform(s) ** self._stages) / s


def _undisturbed(law: Law, rate: float) -> Atoms:
    """Return the atoms of a duration past its shortest, each times the chance that no event cuts it short."""
    times, masses = Atoms.of(law)
    return Atoms(times - law.support[0], masses * np.exp(-rate * times))


def _lost(law: Law, rate: float) -> float:
    """Return roughly the variance of the time spent on a duration that an event cuts short."""
    return (law.mean / (1 + rate * law.mean)) ** 2 / 12


def _interrupted(contour: Contour, law: Law, rate: float) -> tuple[Spectrum, Spectrum, Spectrum]:
    """Return w(rate + s) with the clock shifted to the shortest duration, w(rate + s), and (1 - w) / (rate + s)."""
    first, at = law.support[0], contour.s + rate
    survival = contour.survival_transform(law, decay=rate, start=first)
    past_first = 1 - at * survival
    if rate and abs(past_first[0]) < 1e-6:
        # So rare a success is lost in that difference, but not in the transform of F.
        marks = np.append(law._landmarks - first, np.arange(1, 700) / rate).clip(max=700 / rate)
        past_first = at * contour.transform(lambda t: np.exp(-rate * t) * law.distribution(first + t), marks)
    reached = np.exp(-at * first)
    return (
        math.exp(-rate * first) * past_first,
        reached * past_first,
        reached * survival - special.expm1(-at * first) / at,
    )
