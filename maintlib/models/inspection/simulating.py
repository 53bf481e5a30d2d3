"""A policy followed with no grid: on simulated wear, which checks the decision process, and on recorded paths."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from maintlib._errors import InputError, one_number, whole_number
from maintlib.distributions import Array
from maintlib.models.degradation.paths import AutoWear, Path
from maintlib.models.degradation.processes import GammaWear
from maintlib.models.inspection.control_limits import first_passages
from maintlib.models.inspection.inputs import CONDITIONS, Mode, RisingFailure, Subsystem
from maintlib.models.inspection.planning import check_subsystems
from maintlib.models.inspection.process import Rule

_MOST_WORK = 2e9
_MOST_VISITS = 1e6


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
    """Run independent `units` from new for so many `periods` under a policy, and divide reward by time.

    Each unit is counted over three quarters of its run, from a random early period, so `periods` should
    cover many overhauls. A path is followed in `steps` equal steps per period, which should be short
    beside the time to failure.

    Returns
    -------
    SimulatedInspection

    Examples
    --------
    >>> import maintlib as ml
    >>> renew = [ml.Action("renew", when=when, restores=1, cost=10) for when in ("working", "failed")]
    >>> model = {"wear": ml.BaranovWear(0.01), "failure": ml.RisingFailure(0)}
    >>> lamp = ml.Subsystem("lamp", **model, income=(3, 3), actions=renew)
    >>> policy = ml.optimal_inspection(lamp, 5).subsystems[0].policy
    >>> round(simulate_inspection(lamp, 5, policy, periods=20).income_rate, 9)
    1.0
    """
    check_subsystems([subsystem], after_failure, markov=True)
    units, periods = (
        whole_number("units", units, at_least=2),
        whole_number("periods", periods, at_least=8),
    )
    steps = whole_number("steps", steps, at_least=1, at_most=1e7 / units)
    if units * periods * steps > _MOST_WORK:
        raise InputError(f"units × periods × steps is past the limit of {_MOST_WORK:g}")
    times, generator = (
        np.linspace(0, one_number("period", period, above=0), steps + 1),
        np.random.default_rng(seed),
    )
    tables = [_tabulate(subsystem, policy, when) for when in CONDITIONS]
    wear, failed = np.zeros(units), np.zeros(units, dtype=bool)
    opening = generator.integers(periods // 8, periods // 4 + 1, units)
    totals, taken = np.zeros((3, units)), np.zeros(len(subsystem.actions))
    for now in range(periods):
        chosen = np.where(
            failed, *(acts[np.searchsorted(cuts, wear, "right")] for cuts, acts in tables[::-1])
        )
        counts = (opening <= now) & (now < opening + 3 * periods // 4)
        taken += np.bincount(chosen[counts], minlength=len(taken))
        for index in np.unique(chosen):
            action, these = subsystem.actions[index], np.flatnonzero(chosen == index)
            start = wear[these] * (1 - action.restores.sample(len(these), generator).clip(max=1))
            wear[these], failed[these], running, earned = _run(
                subsystem.mode(action), start, times, generator
            )
            lasted = running if after_failure == "act" else np.full(len(these), period)
            totals[:, these] += counts[these] * np.array(
                [earned - subsystem.charge(action), lasted, failed[these]]
            )
    reward, clock, failures = totals
    income = reward.sum() / clock.sum()
    error = np.std(reward - income * clock, ddof=1) / (clock.mean() * np.sqrt(units))
    shares = tuple((taken / taken.sum()).tolist())
    return SimulatedInspection(
        float(income), float(error), float(failures.sum() / clock.sum()), shares
    )


def _tabulate(
    subsystem: Subsystem, policy: Sequence[Rule], when: str
) -> tuple[Array, NDArray[np.intp]]:
    rules = sorted((rule for rule in policy if rule.when == when), key=lambda rule: rule.low)
    known = {action.name: n for n, action in enumerate(subsystem.actions) if action.when == when}
    if not rules or any(rule.action not in known for rule in rules):
        raise InputError(
            f"policy must name one of the subsystem's own actions for each wear when {when}"
        )
    return np.array([rule.low for rule in rules[1:]]), np.array(
        [known[rule.action] for rule in rules]
    )


def _run(
    mode: Mode, start: Array, times: Array, generator: np.random.Generator
) -> tuple[Array, Array, Array, Array]:
    """Return the wear at the end, whether the unit failed, its running time and what it earned."""
    step, units = times[1], np.arange(len(start))
    path = mode.wear.sample(start, times, generator).clip(max=1)
    out = (path >= 1) & isinstance(mode.wear, GammaWear)
    crossing = np.where(
        out.any(axis=1),
        (out.argmax(axis=1) - generator.random(len(start))).clip(min=0) * step,
        np.inf,
    )
    # Until the jump that wears it out, a unit keeps the wear that it had.
    path = np.maximum.accumulate(np.where(out, 0, path), axis=1)
    endured, middles = generator.standard_exponential(len(start)), (path[:, :-1] + path[:, 1:]) / 2
    if isinstance(mode.failure, RisingFailure):
        hazards = mode.failure.rate * step / np.maximum(1 - middles, 1e-100)
        spent = hazards.cumsum(axis=1)
        last = (spent < endured[:, None]).sum(axis=1).clip(max=len(times) - 2)
        before = np.where(last > 0, spent[units, last - 1], 0)
        life = times[last] + step * (endured - before) / (hazards[units, last] + 1e-200)
    else:
        life = mode.failure.scale * (1 - start) * endured ** (1 / mode.failure.shape)
    running = np.minimum(np.minimum(life, crossing), times[-1])
    last = (running / step).astype(int).clip(max=len(times) - 2)
    part = running / step - last
    end = path[units, last] + part * (path[units, last + 1] - path[units, last])
    worn = step * (
        (middles.cumsum(axis=1) - middles)[units, last] + part * (path[units, last] + end) / 2
    )
    new, worn_out = mode.income
    return (
        np.where(crossing <= running, 1, end),
        running < times[-1],
        running,
        new * running + (worn_out - new) * worn,
    )


@dataclass(frozen=True)
class Replay:
    """A plan tried on the recorded units that began as new. `PodtsykinResult` explains the fields."""

    name: str
    worn_out: int
    missed_by_policy: int
    missed_by_schedule: int
    finished: int
    unfinished: int
    cost_rate: float


def replay(
    part: Subsystem,
    paths: Iterable[Path],
    policy: Sequence[Rule],
    period: float,
    due: float,
    after_failure: str,
) -> Replay | None:
    """Join each unit's readings by straight lines, and follow it to its first work. A schedule's would be `due`."""
    limits, chosen = _tabulate(part, policy, "working")
    idle = np.array(
        [one.restores.mean == 0 and one.wear in (None, part.wear) for one in part.actions]
    )
    charges, mend = (
        np.array([part.charge(one) for one in part.actions]),
        _tabulate(part, policy, "failed")[1][-1],
    )
    # A reading that errs may pass 1 early, so a unit lasts until one is clearly past it, or until its record ends.
    worn = 1 + 2 * np.median(part.wear.errors(64)) if isinstance(part.wear, AutoWear) else 1.0
    lives, cycles = [], []
    for times, wear in paths:
        life = (
            first_passages(times, np.maximum.accumulate(wear)[None], worn).item()
            if wear.max() >= 1
            else np.inf
        )
        lives.append(life)
        visits = period * np.arange(1, min(life / period, times[-1] / period + 1e-9, _MOST_VISITS))
        taken = chosen[np.searchsorted(limits, np.interp(visits, times, wear), "right")]
        if not idle[taken].all():
            last = np.argmin(idle[taken])
            cycles.append((charges[taken[: last + 1]].sum(), visits[last], 0))
        elif life < np.inf:
            length = life if after_failure == "act" else (len(visits) + 1) * period
            cycles.append((charges[taken].sum() + charges[mend], length, 1))
    if not cycles:
        return None
    (cost, time, missed), ended = (
        np.sum(cycles, axis=0).tolist(),
        [life for life in lives if life < np.inf],
    )
    late = sum(life <= due for life in ended)
    return Replay(
        part.name, len(ended), int(missed), late, len(cycles), len(lives) - len(cycles), cost / time
    )
