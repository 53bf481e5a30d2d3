"""The paper's own search for the period (section 4): a race between value iterations.

Let U be one step of value iteration, (Uv)(i) = max over y of W(i, y) + Σⱼ Q(j | i, y) v(j). By the
paper's Statement 1, for any v the best income of one period lies between

    min (Uv − v)    and    max (Uv − v).

The search starts with five periods, a quarter Δ of the range apart. At step k:

1. Each candidate period gets k iterations for each subsystem, and their bounds are summed.
2. The leader is the candidate with the greatest upper bound. A candidate survives if its interval
   meets the leader's: the paper's (4.1) and (4.2).
3. Each survivor proposes two neighbours, Δ/2 away at the first step and Δ/k away afterwards.

It ends when the survivors' intervals together are shorter than ε, and Δ/k is below the least
change of period. It assumes that the income is concave in the period.

Three choices are ours. The bounds are divided by the period, since only incomes per unit of time
can be compared. A new candidate starts from the values of the one that proposed it. And candidates
are kept to multiples of the least change, without which their number could treble at every step.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from maintlib._errors import ConvergenceError, InputError
from maintlib.distributions import Array, Mask
from maintlib.models.inspection.period_search import PeriodRange
from maintlib.models.inspection.process import GridModel, InspectionProcess

# The paper leaves the least change of period, and ε, to the analyst.
PAPER_STEPS = 80  # the range, in units of the least change
_ACCURACY = 1e-4  # ε, as a share of the income
_DELTA = PAPER_STEPS // 4
_MOST_ITERATIONS = 20_000  # for each subsystem, over all candidates
_MOST_NUMBERS = 400_000  # in the matrices of one candidate

# For each candidate, by its place among the possible periods: the values v of each subsystem.
_Candidates = dict[int, list[Array]]


@dataclass(frozen=True, eq=False)
class SearchStep:
    """The periods tried in one step, the bounds on the income of each, and which survive."""

    periods: Array
    lower: Array
    upper: Array
    survives: Mask

    @property
    def leader(self) -> int:
        """The place of the candidate with the greatest upper bound."""
        return int(self.upper.argmax())


def paper_search(models: Sequence[GridModel], ends: PeriodRange) -> tuple[SearchStep, ...]:
    """Return the steps of the search. The leader of the last is the answer."""
    _check_memory(models)
    periods = np.linspace(ends.low, ends.high, PAPER_STEPS + 1)
    zeros = [np.zeros(2 * len(model.grid.levels)) for model in models]
    candidates = dict.fromkeys(range(0, PAPER_STEPS + 1, _DELTA), zeros)
    processes: dict[int, list[InspectionProcess]] = {}
    steps: list[SearchStep] = []
    iterations = 0
    while iterations < _MOST_ITERATIONS:
        k = len(steps) + 1
        places = sorted(candidates)
        iterations += k * len(places)
        processes = {
            place: processes.get(place) or [model.at(periods[place]) for model in models]
            for place in places
        }
        iterated = [_iterate_system(processes[place], candidates[place], k) for place in places]
        step = _compare(periods[places], iterated)
        steps.append(step)
        if k > _DELTA and _has_closed(step):
            return tuple(steps)
        survivors = {places[n]: iterated[n].values for n in np.flatnonzero(step.survives)}
        candidates = _with_neighbours(survivors, k)
    raise ConvergenceError(
        f"the paper's search did not close its bounds in {len(steps)} steps, as happens when wear "
        "is slow or nearly predictable; use the default method"
    )


def _check_memory(models: Sequence[GridModel]) -> None:
    numbers = sum(len(model.dynamics) * model.grid.size**2 for model in models)
    if numbers > _MOST_NUMBERS:
        raise InputError(
            "method: the paper's search keeps every candidate in memory, and its limit is "
            f"{_MOST_NUMBERS:,} for subsystems × modes of use × levels²; use fewer levels or the "
            "default method"
        )


class _Iterated(NamedTuple):
    """A candidate after its iterations."""

    values: list[Array]  # of each subsystem
    lower: float  # the bounds on the total income of one period
    upper: float


def _iterate_system(
    processes: Sequence[InspectionProcess], starts: Sequence[Array], iterations: int
) -> _Iterated:
    """Do some value iterations (section 3) for each subsystem, and sum their last bounds."""
    all_values = []
    lower = 0.0
    upper = 0.0
    for process, values in zip(processes, starts, strict=True):
        for _ in range(iterations):
            change = _bellman_operator(process, values) - values
            values = values + change - change[0]  # the paper keeps the first value at 0
        all_values.append(values)
        lower += change.min()
        upper += change.max()
    return _Iterated(all_values, lower, upper)


def _bellman_operator(process: InspectionProcess, values: Array) -> Array:
    """Return Uv."""
    q = process.action_values(values)
    return np.concatenate([q[actions].max(axis=0) for actions in process.model.allowed])


def _compare(periods: Array, iterated: Sequence[_Iterated]) -> SearchStep:
    """Apply (4.2). No upper bound exceeds the leader's, so only its lower bound need be reached."""
    lower = np.array([candidate.lower for candidate in iterated]) / periods
    upper = np.array([candidate.upper for candidate in iterated]) / periods
    survives = upper >= lower[upper.argmax()]
    return SearchStep(periods, lower, upper, survives)


def _has_closed(step: SearchStep) -> bool:
    """Say whether the survivors' intervals together are no longer than ε."""
    length = step.upper.max() - step.lower[step.survives].min()
    size = np.abs([step.lower, step.upper]).max()
    return length <= _ACCURACY * size


def _with_neighbours(survivors: _Candidates, k: int) -> _Candidates:
    """Return the candidates for the step after step k."""
    distance = max(round(_DELTA / max(k, 2)), 1)
    neighbours = {}
    for place, values in survivors.items():
        for neighbour in (place - distance, place + distance):
            if 0 <= neighbour <= PAPER_STEPS:
                neighbours[neighbour] = values
    return neighbours | survivors
