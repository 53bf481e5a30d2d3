"""Further looks at a simulated policy: the renewal function as a second method, other settings, and other inputs."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainc, betaln, xlogy

from maintlib._errors import InputError
from maintlib.distributions import Array, Distribution
from maintlib.distributions.base import Real
from maintlib.models.simulation import search
from maintlib.models.simulation.inputs import Maintained, Measuring, Policy, Scheduled
from maintlib.models.simulation.plans import CHARGES, MOST_STEPS_A_RUN, Plan, System
from maintlib.models.simulation.runs import TOTALS, Estimate, Runner, Simulation, simulate
from maintlib.models.simulation.search import SETTINGS, Goal, Point, interval_of
from maintlib.numerics.renewal import renewal_function

TOO_LONG = "The runs of this study are too long to repeat for {}."
_BUDGET = 6e7  # steps, or a few seconds
_THRESHOLDS = (0.2, 0.3, 0.4, 0.5, 0.55, 0.6, 0.666, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1.0)
_REACH = 5  # a map runs from a fifth of the policy's interval to five times it
MOST_CHECKED, _MOST_VISITS = 40, 100_000
_TIE = 1e-11  # as in the simulator, times this close are one moment


@dataclass(frozen=True)
class GroupLife(Distribution):
    """The time until fewer than `needed` of `units` work: an order statistic of the distribution `unit`."""

    kind = "group"
    unit: Distribution
    units: int
    needed: int

    @property
    def support(self) -> tuple[Real, Real]:
        return self.unit.support

    @property
    def kinks(self) -> tuple[float, ...]:
        return self.unit.kinks

    @property
    def atoms(self) -> dict[float, float]:
        after = {time: self.unit.survival(time) for time in self.unit.atoms}
        return {
            time: float(self._working(min(after[time] + mass, 1)) - self._working(after[time]))
            for time, mass in self.unit.atoms.items()
        }

    def scaled(self, factor: float) -> "GroupLife":
        return GroupLife(self.unit.scaled(factor), self.units, self.needed)

    def __str__(self) -> str:
        return f"{self.needed} of {self.units} units, each {self.unit}"

    @property
    def _fatal(self) -> int:
        return self.units - self.needed + 1

    def _working(self, survival: Real) -> Real:
        return betainc(self.needed, self._fatal, survival)

    def _log_survival(self, t: Array) -> Array:
        failed = betainc(self._fatal, self.needed, self.unit.distribution(t))
        return np.where(
            failed < 0.5, np.log1p(-failed), np.log(self._working(self.unit.survival(t)))
        )

    def _log_density(self, t: Array) -> Array:
        others = xlogy(self._fatal - 1, self.unit.distribution(t)) + xlogy(
            self.needed - 1, self.unit.survival(t)
        )
        total = others + self.unit.log_density(t) - betaln(self.needed, self._fatal)
        return np.where(np.isnan(total), -np.inf, total)


def expected_failures(
    system: System, policy: Scheduled | None, index: int, *, in_series: bool = False
) -> float:
    """Return one element's failures in a run. `in_series` ignores redundancy, and counts the failure of every unit.

    Between two services an element is a renewal process that starts new, so a gap of length t brings H(t) failures.
    """
    element = system.elements[index]
    kinds = policy.services if policy else ()
    gaps = _gaps([kind.period for kind in kinds if system.covered(kind)[index]], system.horizon)
    life, copies = element.life, element.count
    if in_series:
        copies *= element.units
    elif element.units > 1:
        life = GroupLife(life, element.units, element.units - element.spares)
    return copies * float(renewal_function(life, list(gaps)) @ np.array(list(gaps.values())))


def _gaps(periods: list[float], horizon: float) -> dict[float, int]:
    """Count the stretches of each length between an element's services."""
    end = horizon * (1 - _TIE)
    periods = sorted({period for period in periods if period < end})
    # A multiple of a shorter period adds no service.
    periods = [
        p
        for n, p in enumerate(periods)
        if all(abs(p / q - round(p / q)) > _TIE for q in periods[:n])
    ]
    if len(periods) < 2:
        visits = math.ceil(end / periods[0]) - 1 if periods else 0
        rest = end - visits * periods[0] if visits else end
        return {rest: 1} | ({periods[0]: visits + (rest == periods[0])} if visits else {})
    if sum(end / period for period in periods) > _MOST_VISITS:
        raise InputError(
            f"the formula is limited to {_MOST_VISITS:,} visits when the periods are not multiples"
        )
    times = np.unique(
        np.concatenate([[0, end], *(np.arange(1, math.ceil(end / p)) * p for p in periods)])
    )
    return Counter(np.diff(times).tolist())


class FormulaCheck(NamedTuple):
    """The failures in a run of the single units, or of the groups."""

    name: str
    simulated: Estimate
    exact: float
    in_series: float  # what the formula gives if redundancy is ignored
    agrees: bool


def check_by_formula(runs: Sequence[Simulation]) -> Iterator[FormulaCheck]:
    """Check each simulation that measures nothing, on the elements that fail most in the first."""
    system, replications = runs[0].plan.system, len(runs[0].runner.runs)
    checked = np.argsort([-each.failures.mean for each in runs[0].elements], kind="stable")[
        :MOST_CHECKED
    ]
    for run in runs:
        for name, grouped in (("single units", False), ("groups", True)):
            chosen = [n for n in checked if (system.elements[n].units > 1) == grouped]
            if not chosen or isinstance(run.policy, Measuring):
                continue
            parts = [
                run.elements[n].failures for n in chosen
            ]  # with no inspections, they are independent
            found = Estimate(
                sum(part.mean for part in parts),
                math.hypot(*(part.standard_error for part in parts)),
            )
            exact = series = sum(expected_failures(system, run.policy, n) for n in chosen)
            if grouped:
                series = sum(
                    expected_failures(system, run.policy, n, in_series=True) for n in chosen
                )
            # The runs cannot resolve less than one failure among them all.
            agrees = abs(found.mean - exact) < 4 * max(
                found.standard_error, 1 / replications, 1e-6 * exact
            )
            label = f"{'Scheduled' if run.policy else 'No maintenance'}: {name}"
            yield FormulaCheck(label, found, exact, series, agrees)


def afford(
    runner: Runner, plans: Sequence[Plan], most_runs: int, fewest_runs: int = 30
) -> Runner | None:
    """Return the first of a runner's runs for these plans, unless too few fit the budget of work."""
    if any(plan.most_steps > MOST_STEPS_A_RUN for plan in plans):
        return None
    runs = int(
        min(_BUDGET / sum(math.sqrt(plan.steps * plan.most_steps) for plan in plans), most_runs)
    )
    return (
        replace(runner, runs=runner.runs[:runs])
        if runs >= min(fewest_runs, len(runner.runs))
        else None
    )


def rematch(
    plan: Plan, run: Simulation, most_runs: int, fewest_runs: int = 30
) -> tuple[Simulation, Simulation] | None:
    """Simulate another plan and that of `run` on the same random numbers, unless that would take too long."""
    runner = afford(run.runner, [plan, run.plan], most_runs, fewest_runs)
    return (
        (simulate(plan, runner), run if runner == run.runner else simulate(run.plan, runner))
        if runner
        else None
    )


class SettingsMap(NamedTuple):
    """A run's loss at each threshold (a row) and each period or lead (a column)."""

    intervals: Array
    thresholds: list[Any]
    losses: Array
    short: Any  # where the floor on MTBF is missed
    runs: int
    rematch: (
        tuple[Simulation, Simulation] | None
    )  # the lowest point and the result's policy, on common random numbers


class Surroundings:
    """The settings around a simulated policy or, for running to failure, all those of the policy `kind`."""

    def __init__(self, run: Simulation, kind: Maintained) -> None:
        self.run, self.policy = run, run.policy or kind
        axis = search.axes_of(run.plan.system, self.policy, None)[0]
        self.centre = (
            min(interval_of(run.policy), axis.high)
            if run.policy
            else math.sqrt(axis.start * axis.high)
        )
        self.axis = replace(axis, low=min(axis.low, self.centre / _REACH))

    def _at(self, interval: float, threshold: Any) -> Maintained:
        point: Point = (interval, threshold)
        if isinstance(self.policy, Scheduled):
            periods = search.values_of(self.policy, "period")
            point = (
                search.rescale_periods(periods, interval, self.axis)
                if min(periods) < math.inf
                else (interval,)
            )
        return search.with_settings(self.policy, SETTINGS[self.policy.kind], point)

    def neighbours(self) -> list[Maintained]:
        """Return the policy with shorter and with longer intervals."""
        factors, threshold = (
            (0.7, 1.4) if self.run.policy else (0.25, 0.5, 1),
            getattr(self.policy, "threshold", None),
        )
        return [self._at(self.axis.snap(factor * self.centre), threshold) for factor in factors]

    def map(self, goal: Goal) -> SettingsMap | None:
        """Simulate a grid of settings, unless that would take too long."""
        run, system, axis, centre = self.run, self.run.plan.system, self.axis, self.centre
        low, high = (
            (centre / _REACH, min(centre * _REACH, axis.high))
            if run.policy
            else (axis.start, axis.high)
        )
        levels: Any = (
            [None]
            if isinstance(self.policy, Scheduled)
            else sorted({*_THRESHOLDS, self.policy.threshold})
        )
        intervals = sorted(
            {centre, *map(axis.snap, np.geomspace(low, high, 41 if len(levels) == 1 else 15))}
        )
        plans = [
            Plan(system, self._at(interval, level)) for level in levels for interval in intervals
        ]
        few = afford(run.runner, plans, 400, fewest_runs=4)
        if few is None:
            return None
        means = np.array(
            [totals.mean(axis=1) for totals in few.for_search(len(few.runs)).totals(plans)]
        )
        means = means.T.reshape(len(TOTALS), len(levels), -1)
        losses, short = (
            means[TOTALS.index(goal.loss)],
            means[0] * (goal.least_mtbf or 0) > system.horizon,
        )
        # Sampling error helped to pick the lowest point, so it is judged again on the result's own random numbers.
        lowest = plans[np.where(short, np.inf, losses).argmin()]
        pair = None if short.all() else rematch(lowest, run, len(run.runner.runs))
        return SettingsMap(np.array(intervals), levels, losses, short, len(few.runs), pair)


def vary_inputs(
    system: System, policies: list[Policy], loss: str
) -> Iterator[tuple[str, System, list[Policy]]]:
    """Change one input at a time, and keep the policies' settings as they are."""
    key, word = CHARGES[loss], "expensive" if loss == "cost" else "long"

    def double_visits(holder: Any) -> Any:
        keys: dict[str, Any] = {
            f"diagnosis_{key}": min(2 * getattr(holder, f"diagnosis_{key}"), 1e100)
        }
        if isinstance(holder, Scheduled):
            keys["services"] = [double_visits(kind) for kind in holder.services]
        return replace(holder, **keys)

    def add_error(policy: Any) -> Any:
        if isinstance(policy, Measuring):
            return replace(policy, measurement_error=policy.measurement_error + 0.1)
        return policy

    yield "Nothing changed", system, policies
    yield "Lives were 20 % shorter", system.changed("life", lambda life: life.scaled(0.8)), policies
    yield "Lives were 20 % longer", system.changed("life", lambda life: life.scaled(1.2)), policies
    yield (
        f"Repairs were half as {word}",
        system.changed(f"repair_{key}", lambda charge: charge / 2),
        policies,
    )
    yield (
        f"Repairs were twice as {word}",
        system.changed(f"repair_{key}", lambda charge: 2 * charge),
        policies,
    )
    changes = {
        f"Visits were twice as {word}": double_visits,
        "The error of a reading were 0.1 greater": add_error,
    }
    for words, change in changes.items():
        if (changed := [policy and change(policy) for policy in policies]) != policies:
            yield words, system, changed


def split_loss(run: Simulation, loss: str) -> Array:
    """Split a run's loss into columns of repairs, services and visits. Each element has a row, and visits the last."""
    parts, total = np.zeros((len(run.elements) + 1, 3)), getattr(run, loss).mean
    parts[:-1, :2] = run.plan.system.prices(loss).T * [
        [one.failures.mean, one.services.mean] for one in run.elements
    ]
    visits = total - parts.sum()
    parts[-1, 2] = visits if visits > 1e-9 * total else 0.0
    return parts
