"""One period of running, for wear with independent increments, such as a gamma process.

The paper has no such wear. We need the P, F, T and X of `integral.py`, but no single speed picks
the path, and a subsystem also fails when its wear reaches 1. In a time t the wear rises by Y(t).
The process supplies P(Y < y) and E(Y; Y < y).

If the hazard is free of the path, the time to failure and the wear are independent:

    P(j | z) = S(τ | z) P(z + Y(τ) in cell j)
    F(j | z) = ∫₀^τ −S′(t | z) P(z + Y(t) in cell j) dt,    and whatever is left fails at wear 1
    T(z) = ∫₀^τ S(t | z) P(Y(t) < 1 − z) dt
    X(z) = z T(z) + ∫₀^τ S(t | z) E(Y(t); Y(t) < 1 − z) dt

A rising hazard depends on the whole path. The process is then approximated by a Markov chain that
jumps between the levels in continuous time, and whose generator G includes the hazard:

    P = exp(Gτ),    expected time at each level = ∫₀^τ exp(Gt) dt = G⁻¹ (exp(Gτ) − I).

All of this assumes equal cells.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, solve_triangular, toeplitz
from scipy.optimize import brentq

from maintlib.distributions import Array
from maintlib.models.degradation.processes import IncrementWear, Rises
from maintlib.models.inspection.failures import Failure, RisingFailure
from maintlib.models.inspection.grid import Grid
from maintlib.models.inspection.integral import Outcomes, rescale_rows, time_rule

_FINE_CELLS = 400  # the chain's own grid, where the answer is wanted on the paper's cells
_LEAST_PROBABILITY = 1e-30  # a divisor, in place of a probability that is 0
_LAST_REMAINING = 0.25  # of a cell: the mean of 1 − x over the half cell next to wear 1
# Widths of a cell, in units of the process's scale. In a cell narrower than the first, sharing
# jumps adds too little variance to matter. A gamma process jumps past the second at a rate of e⁻⁴⁰.
_NARROW_CELL = 0.02
_LONGEST_JUMP = 40


def increment_outcomes(
    wear: IncrementWear, failure: Failure, period: float, grid: Grid
) -> Outcomes:
    """Return P, F, T and X for wear with independent increments."""
    if not (isinstance(failure, RisingFailure) and failure.follows_path):
        return _independent_outcomes(wear, failure, period, grid)
    if grid.cells:
        return _rounded_down_outcomes(wear, failure.rate, period, grid)
    return _rising_hazard_outcomes(wear, failure.rate, period, grid)


def _independent_outcomes(
    wear: IncrementWear, failure: Failure, period: float, grid: Grid
) -> Outcomes:
    """Evaluate the four formulas for a hazard that is free of the path."""
    rule = time_rule(wear, failure, period, grid)
    remaining = grid.remaining[:, None]
    at_nodes = wear.rises(rule.times, grid.edges)
    at_end = wear.rises(np.array([period]), grid.edges)

    survival = np.exp(failure.log_survival(remaining, rule.ends))
    working = _mix_over_time(survival[:, -1:], at_end, grid)
    failed = _mix_over_time(-np.diff(survival), at_nodes, grid)
    worn_out = 1 - working.sum(axis=1) - failed.sum(axis=1)
    failed[:, -1] += np.maximum(worn_out, 0)

    weights = np.exp(failure.log_survival(remaining, rule.times)) * rule.weights
    cells_left = grid.size - np.arange(len(grid.levels))
    running_time = (weights * at_nodes.below[:, cells_left].T).sum(axis=1)
    rise_integral = (weights * at_nodes.partial_mean[:, cells_left].T).sum(axis=1)
    wear_integral = grid.levels * running_time + rise_integral
    return Outcomes(working, failed, running_time, wear_integral)


def _mix_over_time(weights: Array, rises: Rises, grid: Grid) -> Array:
    """Return Σₜ weights(z, t) × P(z + Y(t) at level j), leaving out what passes wear 1."""
    below = weights @ rises.below
    shortfall = weights @ (grid.edges * rises.below - rises.partial_mean)
    # From level k, edge j is a rise of j − k cells.
    starts = np.arange(len(grid.levels))[:, None]
    cells_risen = (np.arange(grid.size + 1) - starts).clip(min=0)
    below = np.take_along_axis(below, cells_risen, axis=1)
    shortfall = np.take_along_axis(shortfall, cells_risen, axis=1)
    return grid.discretise(below, shortfall, total=below[:, -1:])


class _Chain(NamedTuple):
    """One period of the Markov chain in continuous time."""

    outcomes: Outcomes  # in which only the hazard's failures count as failed
    worn_out: Array  # the probability of reaching wear 1, from each level


def _rising_hazard_outcomes(
    wear: IncrementWear, rate: float, period: float, grid: Grid
) -> Outcomes:
    """Take from the exact outcomes without a hazard what the chain says that the hazard takes.

    The chain cannot serve alone, because on a coarse grid it scatters too widely.
    """
    exact = _independent_outcomes(wear, RisingFailure(0), period, grid)
    safe, safe_worn_out = _follow_chain(wear, 0.0, period, grid)
    risky, risky_worn_out = _follow_chain(wear, rate, period, grid)

    working = exact.working * _surviving_share(risky.working, safe.working)
    survives_to_end = _surviving_share(risky_worn_out, safe_worn_out)
    worn_out = exact.failed[:, -1] * survives_to_end

    failed = rescale_rows(risky.failed, 1 - working.sum(axis=1) - worn_out)
    failed[:, -1] += worn_out
    failed[-1, -1] = 1  # a subsystem that starts worn out fails at once

    # The chain errs in the time of wearing out, which matters only on paths that get so far.
    time_error = exact.running_time - safe.running_time
    wear_error = exact.wear_integral - safe.wear_integral
    running_time = (risky.running_time + survives_to_end * time_error).clip(min=0)
    wear_integral = (risky.wear_integral + survives_to_end * wear_error).clip(0, running_time)
    return Outcomes(working, failed, running_time, wear_integral)


def _surviving_share(with_hazard: Array, without_hazard: Array) -> Array:
    share = with_hazard / np.maximum(without_hazard, _LEAST_PROBABILITY)
    return share.clip(0, 1)


def _follow_chain(wear: IncrementWear, rate: float, period: float, grid: Grid) -> _Chain:
    """Solve the chain under the hazard rate / (1 − x), by the matrix exponential."""
    at_least = _jump_rates(wear, grid.size)
    first_row = np.concatenate([-at_least[:1], -np.diff(at_least)])
    generator = np.triu(toeplitz(first_row))
    # The last level stands for wear on both sides of 1, so half of what lands there has worn out.
    generator[:-1, -1] /= 2
    wear_out_rates = -generator.sum(axis=1).clip(max=0)
    hazards = rate / np.maximum(grid.remaining, _LAST_REMAINING / grid.size)
    generator -= np.diag(hazards)

    working = expm(generator * period)
    identity = np.eye(grid.size + 1)
    time_at_level = solve_triangular(generator, working - identity).clip(min=0)
    # A subsystem that starts worn out does not run.
    working[-1] = 0
    time_at_level[-1] = 0

    outcomes = Outcomes(
        working=working,
        failed=time_at_level * hazards,
        running_time=time_at_level.sum(axis=1),
        wear_integral=time_at_level @ grid.levels,
    )
    return _Chain(outcomes, worn_out=time_at_level @ wear_out_rates)


def _jump_rates(wear: IncrementWear, size: int) -> Array:
    """Return the rates at which the chain jumps at least m = 1, 2, … levels.

    Each jump of the process is shared between two levels, which keeps the mean. For a cell of
    width c, in units of the scale, and with the process's `jump_excess` J, the rates are

        rate × N × (J((m − 1) c) − J(m c)).
    """
    width = _width_that_keeps_variance(wear, size)
    excess = wear.jump_excess(np.arange(size + 2, dtype=np.float64) * width)
    return -np.diff(excess) * wear.rate * size


def _width_that_keeps_variance(wear: IncrementWear, size: int) -> float:
    """Return the c at which the chain has the variance of the process, or comes closest to it.

    Sharing jumps adds variance. A smaller scale, which is a greater c, takes it back. Counted in
    cells, variance / mean is 1 + 2 Σₘ J(m c) for the chain, and scale × N for the process.
    """

    def excess_variance(width: float) -> float:
        jumps = np.arange(1, _LONGEST_JUMP / width + 2) * np.float64(width)
        return 1 + 2 * wear.jump_excess(jumps).sum() - wear.scale * size

    true_width = 1 / (wear.scale * size)
    if true_width <= _NARROW_CELL:
        return true_width
    if excess_variance(_LONGEST_JUMP) >= 0:
        return _LONGEST_JUMP
    return brentq(excess_variance, 0.99 * true_width, _LONGEST_JUMP)


def _rounded_down_outcomes(wear: IncrementWear, rate: float, period: float, grid: Grid) -> Outcomes:
    """Follow the period on a fine grid, and round only its end down to the paper's cells."""
    parts = max(_FINE_CELLS // grid.size, 1)
    fine = _rising_hazard_outcomes(wear, rate, period, Grid(parts * grid.size))
    starts = slice(0, -1, parts)
    return Outcomes(
        working=_gather_into_cells(fine.working[starts], parts),
        failed=_gather_into_cells(fine.failed[starts], parts),
        running_time=fine.running_time[starts],
        wear_integral=fine.wear_integral[starts],
    )


def _gather_into_cells(masses: Array, parts: int) -> Array:
    """Sum the columns of fine levels into cells that are each `parts` fine cells wide."""
    size = len(masses)
    # A fine level stands for wear on both sides of it, so one on an edge is split in two.
    halves = np.repeat(masses / 2, 2, axis=1)
    cells = halves[:, 1:-1].reshape(size, size, -1).sum(axis=2)
    cells[:, -1] += halves[:, -1]
    # Wear never falls, so the half below the starting level belongs to the starting cell.
    below_start = halves[:, :: 2 * parts].diagonal()
    return np.triu(cells) + np.diag(below_start)
