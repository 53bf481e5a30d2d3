"""Wear as a finite set of levels, and a distribution of wear as probabilities of those levels.

The range from 0 to 1 is cut into N cells, with the edges e₀ = 0, …, e_N = 1. A wear X that falls
inside a cell can be given to a level in two ways.

The paper (section 2) rounds it down to the cell's lower edge. There are N levels, and

    P(level ≤ j) = P(X < eⱼ₊₁).

That removes some wear in every period, and so flatters frequent inspection. By default we share
the probability between the two edges instead, so as to keep the mean. There are N + 1 levels, and

    P(level ≤ j) = (G(eⱼ₊₁) − G(eⱼ)) / (eⱼ₊₁ − eⱼ),    where G(e) = E max(e − X, 0).

G is called the shortfall. It is the integral of the distribution function of X.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from maintlib.distributions import Array, Distribution

GRIDS = ("interpolate", "cells")
TINY = 1e-300  # added to a divisor, so that 0 / 0 is 0
LEAST_REMAINING = 1e-100  # stands for 1 − x at x = 1, since hazard rates divide by it
_NUDGE = 1e-12  # keeps wear that is exactly on a level from being rounded to the level below
# A difference of two numbers is rounding noise if it is below this share of them, or this floor.
_RELATIVE_NOISE = 1e-14
_ABSOLUTE_NOISE = 1e-15
_TABLE_SIZE = 4001  # points at which the distribution of an action's effect is evaluated


@dataclass(frozen=True)
class Grid:
    """Wear cut into cells.

    Attributes
    ----------
    size : int
        The number of cells, N.
    cells : bool
        Whether wear is rounded down, as in the paper, and not shared between two levels.
    graded : bool
        Whether the cells narrow towards wear 1, with the edges 1 − (1 − j/N)³ in place of j/N.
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

    @cached_property
    def levels(self) -> Array:
        """The wear z of each level."""
        return self.edges[:-1] if self.cells else self.edges

    @cached_property
    def remaining(self) -> Array:
        """The remaining wear 1 − z of each level."""
        return np.maximum(1 - self.levels, LEAST_REMAINING)

    @property
    def borders(self) -> Array:
        """The ends of the ranges of wear that the levels stand for."""
        if self.cells:
            return self.edges
        middles = (self.edges[:-1] + self.edges[1:]) / 2
        return np.concatenate([[0], middles, [1]])

    @cached_property
    def shares_to_edges(self) -> Array:
        """The share (e − z) / (1 − z) of the remaining wear that takes each level to each edge.

        Wear never falls, so the share is 0 for the edges below a level.
        """
        rises = self.edges - self.levels[:, None]
        return (rises / self.remaining[:, None]).clip(min=0)

    def coarser(self, factor: int, least: int = 0) -> "Grid":
        """Return a grid with 1 / `factor` of the cells, but no fewer than `least`.

        The paper's cells stay as they are, since their number changes the answer.
        """
        if self.cells:
            return self
        fewest = min(self.size, least)
        return replace(self, size=max(self.size // factor, fewest))

    def position(self, wear: Array) -> Array:
        """Return the number of cells, with its fraction, from wear 0 to some wear."""
        return np.interp(wear, self.edges, np.arange(self.size + 1))

    def position_after(self, shares: Array) -> Array:
        """Return the position of z + (1 − z) × share, with the levels z along the last axis."""
        if self.graded:
            return self.position(self.levels + self.remaining * shares)
        starts = np.arange(len(self.levels), dtype=float)
        return starts + (self.size - starts) * shares

    def add_masses(self, matrix: Array, masses: Array, positions: Array) -> None:
        """Add point masses at some positions to a matrix from level to level.

        The last axis of `masses` and `positions` goes with the rows of the matrix.
        """
        if self.cells:
            positions = positions + _NUDGE
        cells = np.minimum(positions, self.size - 1).astype(np.intp)
        # `add.at` is several times faster with one flat index than with a row and a column.
        entries = matrix.ravel()
        row_starts = len(matrix) * np.arange(len(matrix))
        lower_levels = (row_starts + cells).ravel()
        if not self.cells:
            upper_masses = masses * (positions - cells)
            np.add.at(entries[1:], lower_levels, upper_masses.ravel())
            masses = masses - upper_masses
        np.add.at(entries, lower_levels, masses.ravel())

    def discretise(self, below: Array, shortfall: Array, total: Array | float) -> Array:
        """Return the probabilities of the levels, for a distribution of wear X in each row.

        At each edge e, `below` is P(X < e) and `shortfall` is E max(e − X, 0). The probabilities
        of a row add up to its `total`.
        """
        noise: Array | float = _RELATIVE_NOISE
        if self.cells:
            cumulative = below[:, 1:-1]
        else:
            cumulative = (shortfall[:, 1:] - shortfall[:, :-1]) / self.widths
            widths = np.append(self.widths, self.widths[-1])
            noise = shortfall * (_RELATIVE_NOISE / widths) + _ABSOLUTE_NOISE
        masses = np.empty((len(below), len(self.levels)))
        masses[:, :-1] = cumulative
        masses[:, -1:] = total
        masses[:, 1:] -= cumulative
        # Noise would link states of the Markov chain that are not linked.
        masses[masses < noise] = 0
        kept = masses.sum(axis=1, keepdims=True)
        return masses * (total / (kept + TINY))


def restoration(restores: Distribution, grid: Grid) -> Array:
    """Return the paper's P_y (section 2): the probability of each level after an action.

    The action removes the random share R, so the wear x becomes Z = (1 − R) x. With r = 1 − e / x,
    the share that brings the wear down to the edge e,

        P(Z < e) = P(R > r),    E max(e − Z, 0) = x E max(R − r, 0).
    """
    if restores.variance == 0:
        return _fixed_restoration(restores.mean, grid)
    wear = grid.levels[1:, None]
    needed = 1 - grid.edges / wear

    # A distribution is slow to evaluate at every pair of levels, so it is read from a table.
    shares = _table_points(restores)
    survival = restores.survival(shares)
    excess = restores.tail_integral(shares) - restores.tail_integral(1.0)

    below = np.interp(needed + _NUDGE, shares, survival)
    below[needed < -_NUDGE] = 1
    mean_excess = np.interp(needed, shares, excess) - needed.clip(max=0)
    from_worn = grid.discretise(below, wear * mean_excess, total=1.0)
    from_new = np.eye(1, len(grid.levels))
    return np.vstack([from_new, from_worn])


def _fixed_restoration(share: float, grid: Grid) -> Array:
    count = len(grid.levels)
    matrix = np.zeros((count, count))
    positions = grid.position((1 - share) * grid.levels)
    grid.add_masses(matrix, np.ones(count), positions)
    return matrix


def _table_points(restores: Distribution) -> Array:
    """Return shares from 0 to 1, with one on each side of every step of the distribution."""
    even = np.linspace(0, 1, _TABLE_SIZE)
    kinks = np.array(restores.kinks)
    shares = np.concatenate([even, kinks, kinks - _NUDGE])
    return np.unique(shares.clip(0, 1))
