"""The search for the best age of a given life, and the same for arrays of assets.

The curve is evaluated on a grid made from the life's own quantiles, kinks and atoms, so that the
grid follows any time unit and any mixture. Each local minimum is refined to a root of the slope.

Where the life's parameters or the costs are arrays, each entry is an asset. The assets are solved
one by one, unless a subclass can do better, as `weibull.WeibullCostProblem` does.
"""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import ClassVar, Self, TypeAlias

import numpy as np

from maintlib._errors import InputError
from maintlib.distributions import Array, Distribution
from maintlib.distributions.base import Real
from maintlib.distributions.quadrature import graded
from maintlib.models.age_replacement import tables
from maintlib.models.age_replacement.curve import AgeCurve, Best

Shape: TypeAlias = tuple[int, ...]

# The search starts at this share of the earliest age that could be the best, as a safe margin.
EARLY_MARGIN = 1e-3
# Ages closer than this share differ only by rounding, which would pass for a local minimum.
_SAME_AGE = 1e-13
# Lives are tabulated this many at a time, to keep the memory small.
_LIVES_AT_ONCE = 500


@dataclass(frozen=True)
class AgeProblem(AgeCurve):
    """The curve of one life. A subclass adds the costs or times as further fields.

    With arrays in the fields, `ratio` and `best` have an entry for each asset.
    """

    life: Distribution
    takes_arrays: ClassVar[bool] = False  # whether `cycle` can price many assets at once

    @abstractmethod
    def slope(self, age: Real) -> Real:
        """Return the ratio's derivative, times T(τ) / S(τ), where T is the denominator.

        That keeps the sign, and does not vanish with the survival. Discounting is divided out too.
        """

    @abstractmethod
    def _extra_ages(self) -> Array:
        """Return the ages, beyond the life's own landmarks, that the search must cover."""

    @abstractmethod
    def _tabulate(self, lives: Sequence[Distribution], ages: Array) -> Array:
        """Return the ratio for other lives (rows) at the ages (columns), as `tables` describes."""

    # The search.

    @cached_property
    def grid(self) -> Array:
        # Where a share of the units fails at one exact age, the best age is the last before it.
        before_atoms = np.nextafter(list(self.life.atoms), 0)
        ages = np.concatenate([self.life.landmarks, before_atoms, self._extra_ages()])
        ages = graded(ages[ages > 0])
        is_distinct = np.diff(ages, prepend=0) > _SAME_AGE * ages
        is_needed = np.isin(ages, [*before_atoms, *self.life.kinks])
        return ages[is_distinct | is_needed]

    @cached_property
    def best(self) -> Best:
        shape = self.batch_shape
        if not shape:
            return self._search(self.slope)
        rows = np.array([asset.best for asset in self.assets(shape)])
        columns = rows.T.reshape(len(Best._fields), *shape)
        return Best(*columns)

    # Arrays of assets.

    def ratio(self, age: Real | Distribution) -> Real:
        if not self.batch_shape:
            return super().ratio(age)
        ages = np.asarray(age)
        shape = common_shape(self.batch_shape, ages.shape)
        if self.takes_arrays and not isinstance(age, Distribution):
            return super().ratio(age)
        pairs = zip(self.assets(shape), np.broadcast_to(ages, shape).flat, strict=True)
        ratios = [asset.ratio(own_age) for asset, own_age in pairs]
        return np.reshape(ratios, shape)

    @cached_property
    def batch_shape(self) -> Shape:
        """The shape of the array of assets, which is () for a single one."""
        # Where any cost or time is an array, all have been broadcast to the whole shape.
        first = self._costs_or_times[0]
        return getattr(first, "shape", ()) or self.life.batch_shape

    def assets(self, shape: Shape) -> Iterator[Self]:
        """Yield each asset's own problem, after broadcasting the fields to `shape`."""
        arrays = [np.broadcast_to(value, shape) for value in self._costs_or_times]
        for index in np.ndindex(shape):
            life = self.life.member(shape, index)
            values = [float(array[index]) for array in arrays]
            yield type(self)(life, *values)

    @property
    def _costs_or_times(self) -> list[Real]:
        return [getattr(self, field.name) for field in fields(self) if field.name != "life"]

    # The same costs or times, with other lives.

    @cached_property
    def wide_grid(self) -> Array:
        """The ages at which `tabulate` gives the ratio. The last stands for running to failure."""
        return tables.wide_grid(self.life, earliest=self._extra_ages().min())

    def tabulate(self, lives: Sequence[Distribution]) -> Array:
        """Return the ratio for other lives (rows) at each age of the `wide_grid` (columns)."""
        blocks = []
        for start in range(0, len(lives), _LIVES_AT_ONCE):
            some = lives[start : start + _LIVES_AT_ONCE]
            blocks.append(self._tabulate(some, self.wide_grid))
        return np.vstack(blocks)


def common_shape(*shapes: Shape) -> Shape:
    """Return the shape to which arrays broadcast, or refuse them."""
    if not any(shapes):
        return ()
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        raise InputError(
            f"the life's parameters and the other arrays differ in shape: {list(shapes)}"
        ) from None


def float_if_single(value: Array) -> Real:
    """Return an array as it is, but a float for one with no axes."""
    return value if value.ndim else float(value)
