"""A policy followed by Monte Carlo, with no grid: an independent check of the decision process.

Each unit is inspected, acted on, and run through a period on a freshly drawn path of wear. It
fails when its cumulative hazard reaches a standard exponential variable, or when a gamma process
reaches wear 1. If the unit u collects the reward Rᵤ in the time Tᵤ, then over n units

    income rate g = Σ Rᵤ / Σ Tᵤ,    standard error = sd(Rᵤ − g Tᵤ) / (mean(Tᵤ) √n),

which is the delta method for a ratio.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maintlib._errors import InputError, one_number, whole_number
from maintlib.distributions import Array, Indices, Mask
from maintlib.models.degradation.processes import IncrementWear
from maintlib.models.inspection.arguments import check_markov
from maintlib.models.inspection.failures import Failure, RisingFailure
from maintlib.models.inspection.grid import LEAST_REMAINING
from maintlib.models.inspection.inputs import Mode, Subsystem
from maintlib.models.inspection.integral import earnings
from maintlib.models.inspection.policies import ActionTable, Rule

_MOST_WORK = 2e9  # units × periods × steps, which bounds the time
_MOST_NUMBERS = 1e7  # units × steps, which bounds the memory
_LEAST_HAZARD = 1e-200  # a divisor, in place of a hazard that is 0


@dataclass(frozen=True)
class SimulatedInspection:
    """Long-run figures of a simulated subsystem.

    Attributes
    ----------
    income_rate, standard_error : float
        The income less costs per unit of time, and its standard error over the units.
    failure_rate : float
        Failures per unit of time.
    shares : list of float
        The share of inspections that end in each of the subsystem's actions.
    """

    income_rate: float
    standard_error: float
    failure_rate: float
    shares: tuple[float, ...]


def simulate_inspection(
    subsystem: Subsystem,
    period: float,
    policy: Sequence[Rule],
    *,
    after_failure: str = "wait",
    units: int = 400,
    periods: int = 300,
    steps: int = 40,
    seed: int | None = 0,
) -> SimulatedInspection:
    """Run independent `units` from new for some `periods` of a policy, and divide reward by time.

    Each unit is counted over three quarters of its run, from a random early period, so `periods`
    should cover many overhauls. A path is followed in `steps` equal steps per period, which should
    be short beside the time to failure.

    Returns
    -------
    SimulatedInspection

    Examples
    --------
    >>> import maintlib as ml
    >>> conditions = ("working", "failed")
    >>> renew = [ml.Action("renew", when=when, restores=1, cost=10) for when in conditions]
    >>> model = {"wear": ml.BaranovWear(0.01), "failure": ml.RisingFailure(0)}
    >>> lamp = ml.Subsystem("lamp", **model, income=(3, 3), actions=renew)
    >>> policy = ml.optimal_inspection(lamp, 5).subsystems[0].policy
    >>> round(simulate_inspection(lamp, 5, policy, periods=20).income_rate, 9)
    1.0
    """
    check_markov(subsystem, after_failure)
    units = whole_number("units", units, at_least=2)
    periods = whole_number("periods", periods, at_least=8)
    steps = whole_number("steps", steps, at_least=1, at_most=_MOST_NUMBERS / units)
    if units * periods * steps > _MOST_WORK:
        raise InputError(f"units × periods × steps is past the limit of {_MOST_WORK:g}")
    period = one_number("period", period, above=0)

    times = np.linspace(0, period, steps + 1)
    generator = np.random.default_rng(seed)
    fleet = _Fleet(subsystem, policy, after_failure, units)
    # The first periods, from new, are not typical. Counting opens at a random one, so that units
    # which keep in step with each other are not all counted from the same phase of their cycle.
    opens = generator.integers(periods // 8, periods // 4 + 1, units)
    closes = opens + 3 * periods // 4
    for now in range(periods):
        counted = (opens <= now) & (now < closes)
        fleet.inspect_and_run(times, counted, generator)
    return fleet.summary()


class _Fleet:
    """The state of each simulated unit, and its totals over the periods that are counted."""

    def __init__(
        self, subsystem: Subsystem, policy: Sequence[Rule], after_failure: str, units: int
    ) -> None:
        self.subsystem = subsystem
        self.after_failure = after_failure
        self.if_working = ActionTable(subsystem, policy, "working")
        self.if_failed = ActionTable(subsystem, policy, "failed")
        self.wear = np.zeros(units)
        self.failed = np.zeros(units, dtype=bool)
        self.rewards = np.zeros(units)
        self.durations = np.zeros(units)
        self.failures = np.zeros(units)
        self.action_counts = np.zeros(len(subsystem.actions))

    def inspect_and_run(self, times: Array, counted: Mask, generator: np.random.Generator) -> None:
        """Take every unit through one inspection, and the period after it."""
        if_failed = self.if_failed.actions_at(self.wear)
        if_working = self.if_working.actions_at(self.wear)
        chosen = np.where(self.failed, if_failed, if_working)
        self.action_counts += np.bincount(chosen[counted], minlength=len(self.action_counts))

        for number in np.unique(chosen):
            action = self.subsystem.actions[number]
            units = np.flatnonzero(chosen == number)
            removed = action.restores.sample(len(units), generator).clip(max=1)
            start = self.wear[units] * (1 - removed)
            run = _run_period(self.subsystem.mode(action), start, times, generator)
            self.wear[units] = run.wear
            self.failed[units] = run.failed

            reward = run.earned - self.subsystem.charge(action)
            duration = run.running_time if self.after_failure == "act" else times[-1]
            self.rewards[units] += counted[units] * reward
            self.durations[units] += counted[units] * duration
            self.failures[units] += counted[units] * run.failed

    def summary(self) -> SimulatedInspection:
        total_time = self.durations.sum()
        income = self.rewards.sum() / total_time
        residuals = self.rewards - income * self.durations
        error = np.std(residuals, ddof=1) / (self.durations.mean() * np.sqrt(len(residuals)))
        shares = self.action_counts / self.action_counts.sum()
        return SimulatedInspection(
            income_rate=float(income),
            standard_error=float(error),
            failure_rate=float(self.failures.sum() / total_time),
            shares=tuple(shares.tolist()),
        )


class _Run(NamedTuple):
    """How one period ends for each unit."""

    wear: Array
    failed: Mask
    running_time: Array
    earned: Array


def _run_period(mode: Mode, start: Array, times: Array, generator: np.random.Generator) -> _Run:
    """Draw one period for units that `start` with some wear."""
    period = times[-1]
    path = mode.wear.sample(start, times, generator).clip(max=1)
    # The other processes only approach 1, though rounding may take them there.
    is_worn_out = (path >= 1) & isinstance(mode.wear, IncrementWear)
    wear_out_time = _draw_wear_out_times(is_worn_out, times, generator)
    # Until the jump that wears it out, a unit keeps the wear that it had.
    path = np.maximum.accumulate(np.where(is_worn_out, 0, path), axis=1)
    middles = (path[:, :-1] + path[:, 1:]) / 2
    failure_time = _draw_failure_times(mode.failure, start, middles, times, generator)

    running_time = np.minimum(np.minimum(failure_time, wear_out_time), period)
    wear, wear_integral = _wear_until(running_time, path, middles, times)
    return _Run(
        wear=np.where(wear_out_time <= running_time, 1, wear),
        failed=running_time < period,
        running_time=running_time,
        earned=earnings(mode.income, running_time, wear_integral),
    )


def _draw_wear_out_times(is_worn_out: Mask, times: Array, generator: np.random.Generator) -> Array:
    """Draw a time within the step in which each path wears out, or infinity if it does not."""
    step = times[1]
    first_step = is_worn_out.argmax(axis=1)
    steps = (first_step - generator.random(len(first_step))).clip(min=0)
    return np.where(is_worn_out.any(axis=1), steps * step, np.inf)


def _draw_failure_times(
    failure: Failure, start: Array, middles: Array, times: Array, generator: np.random.Generator
) -> Array:
    """Draw the time at which each unit's cumulative hazard reaches an exponential threshold.

    `middles` is the wear in the middle of each step. The time may lie beyond the period.
    """
    thresholds = generator.standard_exponential(len(start))
    if not isinstance(failure, RisingFailure):
        return failure.scale * (1 - start) * thresholds ** (1 / failure.shape)
    step = times[1]
    units = np.arange(len(start))
    step_hazards = failure.rate * step / np.maximum(1 - middles, LEAST_REMAINING)
    cumulative = step_hazards.cumsum(axis=1)
    last = _within_period((cumulative < thresholds[:, None]).sum(axis=1), times)
    before = np.where(last > 0, cumulative[units, last - 1], 0)
    last_hazard = step_hazards[units, last] + _LEAST_HAZARD
    return times[last] + step * (thresholds - before) / last_hazard


def _wear_until(stops: Array, path: Array, middles: Array, times: Array) -> tuple[Array, Array]:
    """Return each path's wear at its stop, and its integral until then, by the trapezoid rule."""
    step = times[1]
    units = np.arange(len(path))
    last = _within_period((stops / step).astype(np.intp), times)
    fraction = stops / step - last
    before = path[units, last]
    wear = before + fraction * (path[units, last + 1] - before)
    whole_steps = (middles.cumsum(axis=1) - middles)[units, last]
    last_step = fraction * (before + wear) / 2
    return wear, step * (whole_steps + last_step)


def _within_period(steps: Indices, times: Array) -> Indices:
    """Count a step beyond the period as its last."""
    return steps.clip(max=len(times) - 2)
