"""The error of measurement, and the price of an inspection, at which inspection stops paying.

Let L₀ be the loss of the better strategy that measures nothing, and L(x) the least loss with
inspection when the error or the price is x. The settings are searched again for each x. The
break-even value solves

    L(x) = L₀

For the error we step upwards until L ≥ L₀, and interpolate between the last two steps.

For the price we use Newton's method. Under fixed settings the loss is linear in the price, and its
slope is the number of inspections n. L is the least of those lines, so it is concave, and

    x ← x + (L₀ - L(x)) / n(x)

climbs to the answer from below.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from maintlib._errors import ConvergenceError
from maintlib.models.simulation.comparison import Comparison
from maintlib.models.simulation.policies import OnCondition, change
from maintlib.models.simulation.runner import Progress, part_of
from maintlib.models.simulation.search import Optimum
from maintlib.models.simulation.system import CHARGES

ERRORS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5)  # standard deviations of a reading
SWEEP_SEARCHES = len(ERRORS) / 2  # the work of a sweep in full searches: most of its own are local
_SWEEP_EFFORT = 0.2  # a sweep only locates a crossing, so it adds fewer runs for expensive failures

_MOST_NEWTON_STEPS = 15
_PRICE_TOLERANCE = 0.01  # relative; a search is no more exact than this


class SweepStep(NamedTuple):
    """The best inspection at a fixed period, for one error of measurement."""

    error: float
    optimum: Optimum


class BreakEven(NamedTuple):
    """The error at which inspection stops paying, and the errors tried on either side of it."""

    error: float
    between: tuple[float, float]


def sweep_errors(
    comparison: Comparison, condition: OnCondition, progress: Progress
) -> list[SweepStep]:
    """Optimise inspection at a fixed period for ever worse readings, until it no longer pays.

    The sweep always reaches the policy's own error. Each search starts from the last one's winner.
    """
    rival = comparison.rank(comparison.optima[comparison.best_without_inspection()])
    own_error = condition.measurement_error
    errors = sorted({*ERRORS, own_error})

    steps = []
    start = None
    for error in errors:
        if error == own_error:
            optimum = comparison.optima["condition"]
        else:
            search = comparison.search(replace(start or condition, measurement_error=error))
            share = part_of(progress, 1 / len(errors))
            optimum = search.optimum(share, nearby=start is not None, effort=_SWEEP_EFFORT)
        steps.append(SweepStep(error, optimum))
        if comparison.rank(optimum) >= rival and error >= own_error:
            break
        start = optimum.policy if isinstance(optimum.policy, OnCondition) else None
    return steps


def break_even_error(comparison: Comparison, steps: Sequence[SweepStep]) -> BreakEven:
    """Interpolate between the last error x₁ at which inspection pays, and the next, x₂.

    x = x₁ + (x₂ - x₁) (L₀ - L(x₁)) / (L(x₂) - L(x₁))
    """
    rival = comparison.rank(comparison.optima[comparison.best_without_inspection()])
    pays = [comparison.rank(step.optimum) < rival for step in steps]
    if all(pays):
        return BreakEven(math.inf, (steps[-1].error, math.inf))
    if not pays[0]:
        return BreakEven(0.0, (0.0, 0.0))

    first_loss = pays.index(False)
    low = steps[first_loss - 1]
    high = steps[first_loss]
    before = comparison.rank(low.optimum)
    after = comparison.rank(high.optimum)

    same_kind = before.misses_floor == after.misses_floor == rival.misses_floor
    if same_kind and high.optimum.policy is not None:
        share = (rival.total - before.total) / (after.total - before.total)
    else:
        share = 0.5  # the two sides differ in kind, so there is no line to interpolate along
    error = low.error + (high.error - low.error) * share
    return BreakEven(error, (low.error, high.error))


def break_even_price(comparison: Comparison) -> float:
    """Return the cost or downtime of an inspection at which measuring wear stops paying."""
    rival = comparison.rank(comparison.optima[comparison.best_without_inspection()])
    optimum = comparison.optima[comparison.best_with_inspection()]
    key = f"diagnosis_{CHARGES[comparison.goal.loss]}"
    price = getattr(optimum.policy, key)

    for _ in range(_MOST_NEWTON_STEPS):
        rank = comparison.rank(optimum)
        inspections = optimum.simulation.inspections.mean
        if rank >= rival or optimum.policy is None or not inspections:
            return price
        step = (rival.total - rank.total) / inspections
        price += step
        if step < _PRICE_TOLERANCE * price:
            return price
        optimum = comparison.search(change(optimum.policy, **{key: price})).optimum()
    raise ConvergenceError(
        f"the price at which inspection stops paying is above {price:.3g}, but was not found"
    )
