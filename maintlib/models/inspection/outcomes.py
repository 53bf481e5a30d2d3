"""Levels of wear, and one period of running from each: where it ends, and how long the subsystem works."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm, solve_triangular, toeplitz
from scipy.optimize import brentq
from scipy.special import expn, gammainc

from maintlib.distributions import Array, Distribution
from maintlib.models.degradation.processes import GammaWear, PathWear, Wear
from maintlib.models.inspection.inputs import Failure, RisingFailure

GRIDS = ("interpolate", "cells")
_TABLE = 4001
_NUDGE = 1e-12  # keeps wear that is exactly on a level from being rounded to the level below


@dataclass(frozen=True)
class Grid:
    """Wear cut into `size` cells, which are equal, or if `graded` narrow as the cube towards wear 1.

    With `cells` a cell stands for its lower end, as in the paper. Otherwise each probability is shared
    between the two ends of its cell so as to keep the mean, and wear 1 is a level too.
    """

    size: int
    cells: bool = False
    graded: bool = False

    @cached_property
    def edges(self) -> Array:
        even = np.arange(self.size + 1) / self.size
        return 1 - (1 - even) ** 3 if self.graded else even

    @cached_property
    def widths(self) -> Array:
        return np.diff(self.edges)

    def coarser(self, factor: int, least: int) -> "Grid":
        """Return a cheaper grid for a rough search. The paper's cells stay, since their number changes the answer."""
        return (
            self
            if self.cells
            else replace(self, size=max(self.size // factor, min(self.size, least)))
        )

    @cached_property
    def levels(self) -> Array:
        return self.edges[:-1] if self.cells else self.edges

    @property
    def borders(self) -> Array:
        """The ends of the ranges of wear that the levels stand for."""
        return (
            self.edges
            if self.cells
            else np.concatenate([[0], (self.edges[:-1] + self.edges[1:]) / 2, [1]])
        )

    @cached_property
    def rooms(self) -> Array:
        """What remains to be worn at each level; never quite zero, since hazards divide by it."""
        return np.maximum(1 - self.levels, 1e-100)

    @cached_property
    def ahead(self) -> Array:
        """The share of its room that takes each level to each edge. Wear never falls, so it is upper triangular."""
        return ((self.edges - self.levels[:, None]) / self.rooms[:, None]).clip(0, 2)

    def position(self, wear: Array) -> Array:
        """Count the cells from wear 0 to some wear."""
        return np.interp(wear, self.edges, np.arange(self.size + 1))

    def advance(self, rows: NDArray[np.intp], shares: Array) -> Array:
        """Return the position of some levels, along the last axis, once they have worn these shares of their room."""
        if self.graded:
            return self.position(self.levels[rows] + self.rooms[rows] * shares)
        return rows.astype(float) + (float(self.size) - rows) * shares

    def place(self, rows: NDArray[np.intp], masses: Array, positions: Array, onto: Array) -> None:
        """Add point masses to these rows of a matrix from level to level. Their last axis goes with the rows."""
        cells = np.minimum(positions + _NUDGE if self.cells else positions, self.size - 1).astype(
            np.intp
        )
        flat, entries = onto.ravel(), (cells + rows * len(onto)).ravel()
        if not self.cells:
            upper = masses * (positions - cells)
            np.add.at(flat[1:], entries, upper.ravel())
            masses = masses - upper
        np.add.at(flat, entries, masses.ravel())

    def spread(self, below: Array, shortfall: Array, total: Array | float) -> Array:
        """Place distributions of wear X, given P(X < edge) and E max(edge - X, 0) at the edges, and the `total`."""
        cumulative = (
            below[:, 1:-1] if self.cells else (shortfall[:, 1:] - shortfall[:, :-1]) / self.widths
        )
        masses = np.empty((len(below), len(self.levels)))
        masses[:, :-1], masses[:, -1:] = cumulative, total
        masses[:, 1:] -= cumulative
        # Differences leave rounding noise, which would link states that are not linked.
        noise = (
            1e-14
            if self.cells
            else shortfall * (1e-14 / np.append(self.widths, self.widths[-1])) + 1e-15
        )
        masses[masses < noise] = 0
        return masses * (total / (masses.sum(axis=1, keepdims=True) + 1e-300))

    def restoration(self, restores: Distribution) -> Array:
        """Return the probabilities of the level (1 - restores) × wear, from each level of wear."""
        if restores.variance == 0:
            left = np.zeros((len(self.levels), len(self.levels)))
            self.place(
                np.arange(len(left)),
                np.ones(len(left)),
                self.position((1 - restores.mean) * self.levels),
                left,
            )
            return left
        wear = self.levels[1:, None]
        needed = 1 - self.edges / wear  # the share to remove, to come down to each edge
        # A distribution is slow to evaluate at every pair of levels, so it is read from a table that keeps its steps.
        kinks = np.array(restores.kinks)
        shares = np.unique(
            np.concatenate([np.linspace(0, 1, _TABLE), kinks, kinks - _NUDGE]).clip(0, 1)
        )
        below = np.where(
            needed < -_NUDGE, 1, np.interp(needed + _NUDGE, shares, restores.survival(shares))
        )
        excess = restores.tail_integral(shares) - restores.tail_integral(1.0)
        shortfall = wear * (np.interp(needed, shares, excess) - needed.clip(max=0))
        return np.vstack([np.eye(1, len(self.levels)), self.spread(below, shortfall, 1.0)])


_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(4)
_NEGLIGIBLE = 1e-14


class Outcomes(NamedTuple):
    """Each array has a row for each level at the start of the period."""

    working: Array  # the probability of working at the end, at each level
    failed: Array  # of failing on the way, at each level
    running: Array  # the expected running time
    worn: Array  # the expected integral of the wear over that time

    def repeat(self, laps: int) -> "Outcomes":
        """Return the outcomes of so many such periods in a row, with nothing done between them."""
        if laps == 1:
            return self
        working, *others = (self.working @ part for part in self.repeat(laps - 1))
        return Outcomes(
            working, *(first + later for first, later in zip(self[1:], others, strict=True))
        )


def outcomes(
    wear: Wear, failure: Failure, period: float, grid: Grid, memory: dict[Any, Any] | None = None
) -> Outcomes:
    """Follow one period. Calls for the same grid may share a `memory`, which saves work on the next period."""
    if isinstance(wear, PathWear):
        found = _along_paths(wear, failure, period, grid, {} if memory is None else memory)
    elif failure.follows_path:
        found = _gamma_rising(wear, failure, period, grid)  # type: ignore[arg-type]
    else:
        found = _gamma_independent(wear, failure, period, grid)  # type: ignore[arg-type]
    for part in (found.working, found.failed):
        part[part < _NEGLIGIBLE] = 0
    total = (found.working + found.failed).sum(axis=1, keepdims=True)
    return found._replace(working=found.working / total, failed=found.failed / total)


def _time_rule(
    wear: Wear, failure: Failure, period: float, grid: Grid
) -> tuple[Array, Array, Array]:
    """Return Gauss's nodes and weights over the period, and the ends of the stretch that each node stands for."""
    of_wear, of_failure = wear.time_marks().tolist(), failure.time_marks(grid.widths[-1]).tolist()
    last = min([period, *of_failure[-1:]])
    first, steady = min([last, *of_wear[:1], *of_failure[:1]]) / 2, min([last, *of_failure[:1]])
    rungs = int(np.log(steady / first) / 0.7) + 1
    marks = (
        [first * (steady / first) ** (rung / rungs) for rung in range(rungs)] + of_wear + of_failure
    )
    edges = np.array(sorted({0, last, period, *(mark for mark in marks if mark < last)}))
    half = np.diff(edges)[:, None] / 2
    weights = (half * _WEIGHTS).ravel()
    return (
        (edges[:-1, None] + half * (1 + _ROOTS)).ravel(),
        weights,
        np.concatenate([[0], weights.cumsum()]),
    )


def _exposure(wear: PathWear, failure: Failure, paces: Array, times: Array) -> Array:
    """Return a row for each pace. A hazard that is free of the path needs only one, and broadcasting saves the rest."""
    return wear.exposure(paces, times) if failure.follows_path else times[None]


def _along_paths(
    wear: PathWear, failure: Failure, period: float, grid: Grid, memory: dict[Any, Any]
) -> Outcomes:
    times, weights, ends = _time_rule(wear, failure, period, grid)
    (paces, chances), count, nodes = wear.nodes, len(grid.levels), len(_ROOTS)
    shares = wear.share(paces[:, None], times)
    timed = chances[:, None] * weights * np.array([np.ones_like(shares), shares])
    timed = timed if failure.follows_path else timed.sum(axis=1, keepdims=True)
    at_nodes, at_ends = (_exposure(wear, failure, paces, at)[..., None] for at in (times, ends))
    # A longer period adds panels to those of a shorter one, whose sums before its last panel are therefore kept.
    summed, stopped, spent = memory.pop((wear, failure), (None, None, None))
    if summed is None or not np.array_equal(summed, times[:-nodes][: len(summed)]):
        summed, stopped, spent = times[:0], np.zeros((count, count)), np.zeros((2, count))
    last, batch = (
        len(times) - nodes,
        nodes * (1 + 200 // count),
    )  # as many panels at once as fit the cache
    for first, stop in pairwise([*range(len(summed), last, batch), last, len(times)]):
        if first == last:
            memory[wear, failure] = times[:last], stopped.copy(), spent.copy()
        alive = np.exp(failure.log_survival(grid.rooms, at_nodes[:, first:stop]))
        spent += timed[..., first:stop].reshape(2, -1) @ alive.reshape(-1, count)
        change = np.expm1(failure.log_survival(grid.rooms, at_ends[:, first : stop + 1]))
        dying = change[:, :-1] - change[:, 1:]
        rows = np.flatnonzero(
            dying.max(axis=(0, 1)) > 1e-20
        )  # a steep hazard strikes few levels at a time
        positions = grid.advance(rows, shares[:, first:stop, None])
        grid.place(rows, chances[:, None, None] * dying.take(rows, axis=2), positions, stopped)
    working, (running, lost) = _survivors(wear, failure, period, ends, grid), spent
    # The survivors come from the finer rule, so they settle how much fails.
    stopped *= ((1 - working.sum(axis=1)) / (stopped.sum(axis=1) + 1e-300)).clip(0, 2)[:, None]
    return Outcomes(working, stopped, running, grid.levels * running + grid.rooms * lost)


def _survivors(wear: PathWear, failure: Failure, period: float, times: Array, grid: Grid) -> Array:
    """Spread each slice of the pace evenly over the wear that it reaches, less the share that fails."""
    (paces, chances), room = wear.slices, grid.rooms[:, None]
    shares = np.maximum.accumulate(wear.share(paces, period))
    # An empty slice at each end gives every share a slice to lie in. Shares count from the least, to keep their digits.
    knots, ahead = np.concatenate([[-2], shares, [3]]) - shares[0], grid.ahead - shares[0]
    paces, chances = (
        np.concatenate([paces[:1], paces, paces[-1:]]),
        np.concatenate([[0], chances, [0]]),
    )
    survival = np.exp(
        failure.log_survival(
            room, _exposure(wear, failure, (paces[:-1] + paces[1:]) / 2, times)[:, -1]
        )
    )
    # Under a hazard that is free of the path, all levels share one row of masses but for a factor.
    varying, factor = (survival, 1) if failure.follows_path else (np.ones((1, 1)), survival)
    # The masses and their moments are summed as the two parts of complex numbers, which takes the time of one sum.
    sums = varying * (chances * (1 + 0.5j * (knots[:-1] + knots[1:])))
    sums.cumsum(axis=1, out=sums)
    piece = np.searchsorted(knots[1:], ahead)
    rows, past = len(chances) * np.arange(len(sums))[:, None], ahead - knots.take(piece)
    before = sums.take(rows + np.maximum(piece - 1, 0))
    inside = (sums.take(rows + piece).real - before.real) * (
        past / (knots[1:] - knots[:-1]).take(piece)
    )
    shortfall = room * (ahead * before.real - before.imag + inside * past / 2)
    return factor * grid.spread(before.real + inside, shortfall, sums[:, -1:].real)


def _gamma_independent(wear: GammaWear, failure: Failure, period: float, grid: Grid) -> Outcomes:
    """Where the hazard does not depend on the path, the gamma distribution at each time is all that is needed."""
    times, weights, ends = _time_rule(wear, failure, period, grid)
    room, count = grid.rooms[:, None], len(grid.levels)
    shapes, rises = wear.shape(np.append(times, period))[:, None], grid.edges / wear.scale
    below = gammainc(shapes, rises)
    mean_below = wear.scale * shapes * gammainc(shapes + 1, rises)
    ahead = (
        np.arange(grid.size + 1) - np.arange(count)[:, None]
    )  # cells from each level to each edge

    def placed(mixture: Array) -> Array:
        by_rise = mixture @ below, mixture @ (grid.edges * below - mean_below)
        chance, shortfall = (np.take_along_axis(part, ahead.clip(min=0), 1) for part in by_rise)
        return grid.spread(chance, shortfall, chance[:, -1:])

    survival = np.exp(failure.log_survival(room, ends))
    working = placed(np.pad(survival[:, -1:], ((0, 0), (len(times), 0))))
    failed = placed(np.pad(-np.diff(survival), ((0, 0), (0, 1))))
    failed[:, -1] += np.maximum(1 - working.sum(axis=1) - failed.sum(axis=1), 0)
    alive = np.exp(failure.log_survival(room, times)) * weights
    running, risen = (
        (alive * part[:-1, ahead[:, -1]].T).sum(axis=1) for part in (below, mean_below)
    )
    return Outcomes(working, failed, running, grid.levels * running + risen)


def _gamma_rising(wear: GammaWear, failure: RisingFailure, period: float, grid: Grid) -> Outcomes:
    """The hazard depends on the whole path, so follow a chain that jumps between levels in continuous time.

    The chain scatters too widely on a coarse grid. So it says only what the hazard takes away, from the
    exact outcomes without a hazard.
    """
    if grid.cells:
        return _rounded_down(wear, failure, period, grid)
    exact = _gamma_independent(wear, RisingFailure(0), period, grid)
    (safe, safe_out), (risky, risky_out) = (
        _chain(wear, rate, period, grid) for rate in (0.0, failure.rate)
    )

    def kept(with_hazard: Array, without: Array) -> Array:
        return (with_hazard / np.maximum(without, 1e-30)).clip(0, 1)

    working, reaches_end = (
        exact.working * kept(risky.working, safe.working),
        kept(risky_out, safe_out),
    )
    worn_out = exact.failed[:, -1] * reaches_end
    rest = 1 - working.sum(axis=1) - worn_out
    failed = risky.failed * (rest / (risky.failed.sum(axis=1) + 1e-300)).clip(0, 2)[:, None]
    failed[:, -1] += worn_out
    failed[-1, -1] = 1
    running = (risky.running + reaches_end * (exact.running - safe.running)).clip(min=0)
    return Outcomes(
        working,
        failed,
        running,
        (risky.worn + reaches_end * (exact.worn - safe.worn)).clip(0, running),
    )


def _chain(wear: GammaWear, rate: float, period: float, grid: Grid) -> tuple[Outcomes, Array]:
    """Return the chain's outcomes with only the hazard's failures, and its probability of wearing out."""
    reaching = _jump_rates(wear, grid.size)
    generator = np.triu(toeplitz(np.concatenate([-reaching[:1], -np.diff(reaching)])))
    # The last level stands for wear on both sides of 1, so half of what lands there has worn out.
    generator[:-1, -1] /= 2
    wearing_out = -generator.sum(axis=1).clip(max=0)
    hazards = rate / np.maximum(grid.rooms, 0.25 / grid.size)
    generator -= np.diag(hazards)
    working = expm(generator * period)
    dwelling = solve_triangular(generator, working - np.eye(grid.size + 1)).clip(min=0)
    working[-1], dwelling[-1] = 0, 0
    return Outcomes(
        working, dwelling * hazards, dwelling.sum(axis=1), dwelling @ grid.levels
    ), dwelling @ wearing_out


def _jump_rates(wear: GammaWear, size: int) -> Array:
    """Return the rates of jumping at least 1, 2, ... levels, for a chain with the process's mean and variance."""

    def excess(cell: float) -> float:
        return 1 + 2 * expn(2, cell * np.arange(1, 40 / cell + 2)).sum() - wear.scale * size

    # Sharing jumps between levels adds variance, which a smaller scale takes back as far as it can.
    cell = 1 / (wear.scale * size)
    if cell > 0.02:
        cell = brentq(excess, 0.99 * cell, 40) if excess(40) < 0 else 40
    return -np.diff(expn(2, cell * np.arange(size + 2))) * wear.rate * size


def _rounded_down(wear: GammaWear, failure: RisingFailure, period: float, grid: Grid) -> Outcomes:
    parts = max(400 // grid.size, 1)
    fine = Outcomes(
        *(part[:-1:parts] for part in _gamma_rising(wear, failure, period, Grid(parts * grid.size)))
    )

    def gathered(masses: Array) -> Array:
        # A fine level on a cell's edge stands for wear on both sides of it, but wear never falls below its start.
        halves = np.repeat(masses / 2, 2, axis=1)
        cells = halves[:, 1:-1].reshape(grid.size, grid.size, -1).sum(axis=2)
        cells[:, -1] += halves[:, -1]
        return np.triu(cells) + np.diag(halves[:, :: 2 * parts].diagonal())

    return fine._replace(working=gathered(fine.working), failed=gathered(fine.failed))
