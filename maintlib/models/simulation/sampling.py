"""The tables from which the compiled loop draws lives.

A life with the distribution function F is drawn by inversion: it is F⁻¹(p), for a uniform p. The
loop cannot call a Python object's quantile function, so it reads a table of it. One loop then
serves every distribution, scipy's included.

A table has cubic pieces, 16 for each halving of the probability in either tail, from 1/2 down to
2⁻⁵⁴. That is how a float is spaced, so the leading bits of p name its piece, with no search and no
logarithm. Piece number 16 h + j covers

    p = 2^(h - 54) (1 + (j + x) / 16),   0 ≤ x < 1

and holds the cubic in x that equals the quantile at four Chebyshev nodes.

Mixtures and competing lives are taken apart first, since their quantile functions may jump. A DN
life needs no table of its own, for it follows exactly from a normal number.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from maintlib._errors import InputError
from maintlib.distributions import DN, Array, Competing, Distribution, Mixture
from maintlib.models.simulation.layout import NO_ROW, LifePart, Records, records

MOST_TABLES = 4_000  # each takes 54 kB
LONGEST_LIFE = 1e300  # stands for infinity, which no polynomial can pass through

_HALVINGS = 53
_PIECES_PER_HALVING = 16
_NODES = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2
_VALUES_TO_COEFFICIENTS = np.linalg.inv(np.vander(_NODES, increasing=True))


def _tail_probabilities() -> Array:
    """Return p at the nodes, with a row for each piece."""
    powers = 2.0 ** np.arange(-_HALVINGS - 1, -1)
    pieces = np.arange(_PIECES_PER_HALVING)
    mantissas = 1 + (pieces[:, None] + _NODES) / _PIECES_PER_HALVING
    return (powers[:, None, None] * mantissas).reshape(-1, len(_NODES))


def _table(lower: Callable[[Array], Array], upper: Callable[[Array], Array]) -> Array:
    """Return the coefficients [piece, tail, power] of F⁻¹(p) and of F⁻¹(1 - p)."""
    probabilities = _tail_probabilities()
    values = np.stack([lower(probabilities), upper(probabilities)], axis=1)
    values = np.minimum(values, LONGEST_LIFE)
    # Fitting differences keeps a fixed life exact.
    differences = values - values[..., :1]
    coefficients = differences @ _VALUES_TO_COEFFICIENTS.T
    coefficients[..., 0] += values[..., 0]
    return coefficients


@lru_cache(maxsize=256)
def _life_table(life: Distribution) -> Array:
    return _table(life.quantile, life.inverse_survival)


_NORMAL_TABLE = _table(ndtri, lambda probability: -ndtri(probability))


class LifeTables(NamedTuple):
    """Some lives, as the loop reads them."""

    first_rows: list[int]  # for each life, its first row of `parts`
    parts: Records  # of LifePart
    tables: Array  # table 0 is the standard normal's


def tabulate(lives: Sequence[Distribution]) -> LifeTables:
    """Return the tables of some lives. A life that several elements share is entered once."""
    builder = _Builder()
    distinct = {id(life): life for life in lives}
    first_row = {key: builder.enter(life, NO_ROW) for key, life in distinct.items()}
    return LifeTables(
        first_rows=[first_row[id(life)] for life in lives],
        parts=np.concatenate(builder.rows),
        tables=np.array(builder.tables),
    )


class _Part(NamedTuple):
    """A distribution that is neither a mixture nor competing lives."""

    life: Distribution
    weight: float
    rival: int  # the first row of a life that competes with it


class _Builder:
    """The rows and tables of the lives that have been entered."""

    def __init__(self) -> None:
        self.rows: list[Records] = []
        self.tables = [_NORMAL_TABLE]

    def enter(self, life: Distribution, rival: int) -> int:
        """Add a row for each part of a life, and return the first of them."""
        parts = list(self._split(life, 1.0, rival))
        first_row = len(self.rows)
        cumulative_weight = 0.0
        for part in parts:
            cumulative_weight += part.weight
            self.rows.append(self._row(part, cumulative_weight))
        self.rows[-1]["cumulative_weight"] = 1.0  # whatever the rounding of the sum
        return first_row

    def _split(self, life: Distribution, weight: float, rival: int) -> Iterator[_Part]:
        """Yield the parts of a mixture. Of competing lives, all but the first become rivals."""
        if isinstance(life, Mixture):
            for share, part in life.parts:
                yield from self._split(part, weight * share, rival)
        elif isinstance(life, Competing):
            first, *others = life.parts
            for other in others:
                rival = self.enter(other, rival)
            yield from self._split(first, weight, rival)
        else:
            yield _Part(life, weight, rival)

    def _row(self, part: _Part, cumulative_weight: float) -> Records:
        row = records(LifePart, 1)
        row["cumulative_weight"] = cumulative_weight
        row["rival"] = part.rival
        if isinstance(part.life, DN):
            row["dn_mean"] = part.life.mean
            row["dn_spread"] = part.life.cv**2 / 2
            return row
        if len(self.tables) > MOST_TABLES:
            raise InputError(
                f"elements: counting the parts of each, the limit is {MOST_TABLES:,} distributions"
            )
        row["table"] = len(self.tables)
        self.tables.append(_life_table(part.life))
        return row
