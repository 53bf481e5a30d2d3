"""The discrete part of a distribution: the times that have a probability of their own.

An atom is a jump of the distribution function, which no Fourier series can follow. So the atoms are
counted exactly, and their transform is taken away from whatever is to be inverted.

With masses pᵢ at the times tᵢ, that transform is A(s) = Σ pᵢ exp(-s tᵢ). The sum of two independent
durations has the masses pᵢ qⱼ at the times tᵢ + uⱼ, which is the convolution of their atoms.
"""

import math
from typing import NamedTuple

import numpy as np

from maintlib._errors import InputError
from maintlib.distributions import Array, Distribution
from maintlib.distributions.base import Real
from maintlib.numerics.laplace import Spectrum

MOST_ATOMS = 2_000_000  # a limit on time and memory
SAME_TIME = 1e-13  # times that differ by a smaller share are one time, so that 3 * 0.1 is 0.3
_NEGLIGIBLE_MASS = 1e-16  # lost to rounding beside 1
_CONVOLUTION_OVERHEAD = 20  # counted as so many atoms, so that a long run of small sums ends too


class Atoms(NamedTuple):
    """Increasing times, each with a mass. The masses need not add up to 1."""

    times: Array
    masses: Array

    @classmethod
    def of(cls, duration: Distribution) -> "Atoms":
        """Return the atoms of a distribution, which may have none."""
        times = np.array(list(duration.atoms), dtype=float)
        masses = np.array(list(duration.atoms.values()), dtype=float)
        return cls(times, masses)

    @classmethod
    def at_zero(cls) -> "Atoms":
        """Return a mass of 1 at time 0: the sum of no durations."""
        return cls(np.zeros(1), np.ones(1))

    @classmethod
    def merged(cls, times: Array, masses: Array) -> "Atoms":
        """Sort atoms, and join those that are at the same time."""
        if not len(times):
            return cls(times, masses)
        order = np.argsort(times)
        times = times[order]
        gaps = np.diff(times, prepend=-np.inf)
        firsts = np.flatnonzero(gaps > SAME_TIME * times)
        return cls(times[firsts], np.add.reduceat(masses[order], firsts))

    def convolve(self, other: "Atoms", until: float = math.inf) -> "Atoms":
        """Return the atoms of the sum of two durations, without the late and the negligible."""
        _refuse_too_many(len(self.times) * len(other.times))
        times = np.add.outer(self.times, other.times).ravel()
        masses = np.outer(self.masses, other.masses).ravel()
        in_time = times <= until * (1 + SAME_TIME)
        kept = in_time & (masses > _NEGLIGIBLE_MASS)
        return Atoms.merged(times[kept], masses[kept])

    def power(self, count: int) -> "Atoms":
        """Return the atoms of the sum of `count` such durations, by repeated squaring."""
        total = Atoms.at_zero()
        for binary_digit in f"{count:b}":
            total = total.convolve(total)
            if binary_digit == "1":
                total = total.convolve(self)
        return total

    def renewals(self, until: float) -> "Atoms":
        """Return the atoms of the sums of none, one, two and more such durations, all together.

        Their transform is 1 + A + A² + ... = 1 / (1 - A). They are complete up to `until`.
        """
        is_fixed = len(self.times) == 1 and self.masses[0] == 1
        if is_fixed:
            # Multiples gather no rounding error, as repeated sums would.
            duration = self.times[0]
            _refuse_too_many(until / duration)
            times = duration * np.arange(until // duration + 2)
            return Atoms(times, np.ones_like(times))

        sums = [Atoms.at_zero()]
        work = 0
        while len(sums[-1].times):
            sums.append(sums[-1].convolve(self, until))
            work += len(sums[-1].times) + _CONVOLUTION_OVERHEAD
            _refuse_too_many(work)
        times = np.concatenate([atoms.times for atoms in sums])
        masses = np.concatenate([atoms.masses for atoms in sums])
        return Atoms.merged(times, masses)

    def up_to(self, times: Array | float, *, tolerance: float = SAME_TIME) -> Real:
        """Return the mass at or before each time, or later by no more than a relative tolerance."""
        cumulative = np.append(0.0, np.cumsum(self.masses))
        reached = np.searchsorted(self.times, times * (1 + tolerance), "right")
        return cumulative[reached]

    def transform(self, s: Spectrum) -> Spectrum:
        """Return A(s) = Σ pᵢ exp(-s tᵢ)."""
        total = np.zeros_like(s)
        for time, mass in zip(self.times, self.masses, strict=True):
            total += mass * np.exp(-s * time)
        return total


def _refuse_too_many(count: float) -> None:
    if count > MOST_ATOMS:
        raise InputError(
            f"the fixed durations add up in more than the limit of {MOST_ATOMS:,} ways; "
            "give them a little spread"
        )
