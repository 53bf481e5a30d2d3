"""The renewal equation: how many failures to expect from a unit that is replaced at each, and when."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from maintlib._errors import ConvergenceError, InputError, checked
from maintlib._process import one_blas_thread
from maintlib.distributions import Array, Distribution, Exponential, Fixed, as_distribution
from maintlib.numerics.inversion import FEWEST_CELLS, Contour, Spectrum, WindowedInverse

WORST_ERROR = 1e-6
MOST_ATOMS = 2_000_000
SAME_TIME = 1e-13  # times that differ by a smaller share are one time, so that 3 * 0.1 is 0.3
_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_NARROW = 0.03  # below this coefficient of variation, H is a staircase for a thousand means or more
_TERMS_APART = 6  # of a life that cannot end before some age, so that each term's own singularity is at its origin


@one_blas_thread()
def renewal_function(life: Any, times: ArrayLike) -> Any:
    r"""Return the expected number of failures by each time, if every failed unit is replaced at once by a new one.

    This is the solution of the renewal equation, (9) of Kashtanov's model:

    .. math:: H(t) = F(t) + \int_0^t F(t - x)\,dH(x)

    The error is within 1e-9 for a life with a smooth density, which may be infinite at zero, and within 1e-6 for
    one with kinks or atoms. Where H exceeds 10, those bounds grow in proportion to it.

    Parameters
    ----------
    life : Distribution, number or frozen scipy.stats distribution
        The life of a new unit.
    times : array_like
        Any times from 0 on, in any order and shape.

    Returns
    -------
    float or numpy.ndarray
        H, shaped like `times`. A failure exactly at a time counts.

    Raises
    ------
    ConvergenceError
        If the estimated error at one of the times is over the bound.

    References
    ----------
    Tijms, H. C. (2003). A First Course in Stochastic Models, chapter 8. Wiley.

    Examples
    --------
    >>> from maintlib import Gamma
    >>> renewal_function(Gamma(shape=2, scale=1), [1, 10, 10_000]).round(6).tolist()
    [0.283834, 4.75, 4999.75]
    """
    asked = checked("times", times, at_least=0)
    return Renewal(as_life(life, "life")).expected(asked.ravel()).reshape(asked.shape)[()]


def as_life(given: Any, name: str) -> Distribution:
    """Accept a distribution as a life, unless it is beyond what floats can follow."""
    life = as_distribution(given, name)
    if life.mean == 0 or 0 in life.atoms:
        raise InputError(f"{name} must be greater than 0")
    if not 1e-100 <= life.mean <= 1e100:
        raise InputError(f"{name} must have a mean between 1e-100 and 1e100, not {life.mean:g}")
    if life.distribution(1e-30 * life.mean) > 0.5:
        raise InputError(
            f"{name} is too widely spread: half of all units fail within 1e-30 of the mean"
        )
    if not life.atoms and _squared_cv(life) < 0.99e-12:
        raise InputError(f"{name} varies by less than a millionth; write it as a plain number")
    return life


def _squared_cv(life: Distribution) -> float:
    """Return the squared coefficient of variation, without squaring a mean that might overflow."""
    with np.errstate(over="ignore"):
        return float(life.scaled(1 / life.mean).variance)


class Atoms(NamedTuple):
    """Increasing times, each with a mass: the part of a distribution that no Fourier series could follow."""

    times: Array
    masses: Array

    @classmethod
    def of(cls, duration: Distribution) -> "Atoms":
        return cls(
            np.array(list(duration.atoms), dtype=float),
            np.array(list(duration.atoms.values()), dtype=float),
        )

    @classmethod
    def merged(cls, times: Array, masses: Array) -> "Atoms":
        order = np.argsort(times)
        times, masses = times[order], masses[order]
        firsts = np.flatnonzero(np.diff(times, prepend=-np.inf) > SAME_TIME * times)
        return (
            cls(times[firsts], np.add.reduceat(masses, firsts))
            if len(times)
            else cls(times, masses)
        )

    def plus(self, other: "Atoms", until: float = math.inf) -> "Atoms":
        """Return the atoms of the sum of two durations, without the late and the negligible."""
        _refuse_too_many(len(self.times) * len(other.times))
        times, masses = (
            np.add.outer(self.times, other.times).ravel(),
            np.outer(self.masses, other.masses).ravel(),
        )
        kept = (times <= until * (1 + SAME_TIME)) & (masses > 1e-16)
        return Atoms.merged(times[kept], masses[kept])

    def renewals(self, until: float) -> "Atoms":
        """Return the atoms of the sums of none, one, two and more such durations, all together."""
        if len(self.times) == 1 and self.masses[0] == 1:
            _refuse_too_many(until / self.times[0])
            times = self.times[0] * np.arange(until // self.times[0] + 2)
            return Atoms(times, np.ones_like(times))
        sums, work = [Atoms(np.zeros(1), np.ones(1))], 0
        while len(sums[-1].times):
            sums.append(sums[-1].plus(self, until))
            _refuse_too_many(work := work + len(sums[-1].times) + 20)
        return Atoms.merged(*map(np.concatenate, zip(*sums, strict=True)))

    def up_to(self, times: Array) -> Array:
        """Return the mass at or before each time."""
        return np.append(0.0, np.cumsum(self.masses))[
            np.searchsorted(self.times, times * (1 + SAME_TIME), "right")
        ]

    def transform(self, s: Spectrum) -> Spectrum:
        return sum(
            (mass * np.exp(-s * time) for time, mass in zip(*self, strict=True)), np.zeros_like(s)
        )


def _refuse_too_many(count: float) -> None:
    if count > MOST_ATOMS:
        raise InputError(
            f"the fixed durations add up in more than the limit of {MOST_ATOMS:,} ways; give them a little spread"
        )


class Renewal:
    """The renewal process of one life. What has been solved is kept, so further times cost little.

    The first terms of H = F + F*F + ... hold its jumps and sharpest kinks, and are found apart. The rest is inverted
    from its transform. Only the interval reliability depends on the `mission`.
    """

    def __init__(self, life: Distribution, mission: float = 0.0) -> None:
        self.life, self.mission, self._atoms, self._start = (
            life,
            mission,
            Atoms.of(life),
            life.support[0],
        )
        self.final_reliability = float(life.tail_integral(mission)) / life.mean if mission else 1.0
        self.is_discrete = self._atoms.masses.sum() > 1 - 1e-12
        self._squared_cv, marks = _squared_cv(life), life.landmarks
        self._unit = 2 * marks[np.argmax(life.distribution(marks) >= 0.5)]
        self._apart = _TERMS_APART if self._start and not life.atoms else 1
        is_narrow = not life.atoms and self._squared_cv < _NARROW**2
        self._narrow = NarrowSums(life, first=self._apart + 1) if is_narrow else None
        unit, counts = self._unit - 2 * self._start, range(2, self._apart + 1)
        self._terms = {
            n: WindowedInverse(partial(self._term, n), unit, np.ones_like) for n in counts
        }
        self._rest = WindowedInverse(
            self._rest_transform, self._unit, lambda t: self.asymptote(t) - self._head(t)[0]
        )
        self._transforms: dict[tuple[float, float], Spectrum] = {}
        self._jumps, self._jumps_until = self._atoms.renewals(0), 0.0

    def expected(self, times: Array) -> Array:
        """Return H, unless its estimated error is too large."""
        values, errors = self._with_errors(times)
        if (doubtful := ~(errors <= WORST_ERROR * np.maximum(values / 10, 1))).any():
            raise ConvergenceError(
                f"the renewal function of {self.life} is too sharp near {times[doubtful][0]:g} "
                f"to be found within {WORST_ERROR:g}"
            )
        return values

    def estimated(self, times: Array) -> Array:
        """Return H, whatever its error."""
        return self._with_errors(times)[0]

    def _with_errors(self, times: Array) -> Array:
        if isinstance(self.life, Exponential | Fixed):
            count = times / self.life.mean
            return np.array(
                [np.floor(count * (1 + SAME_TIME)) if self.is_discrete else count, 0 * times]
            )
        found = self._head(times)
        if self._narrow:
            early = times < self._narrow.settled
            found[:, early] += self._narrow.total(times[early])
            found[0, ~early] = self.asymptote(times[~early])
        elif not self.is_discrete:
            # The rest is below F**2 / (1 - F), which at first is less than the rounding error of the series.
            felt = (found[0] > 1e-6) & (times > (self._apart + 1) * self._start)
            found[:, felt] += self._rest(times[felt]).clip(min=0)
        return found

    def asymptote(self, times: Array) -> Array:
        """Return the line that H approaches, or for a discrete life the line through the middle of its steps."""
        return times / self.life.mean + (self._squared_cv - 1) / 2

    def jumps(self, until: float) -> Atoms:
        """Return the times at which H jumps, with 0, up to `until` at least."""
        if self._jumps_until < until:
            self._jumps, self._jumps_until = self._atoms.renewals(until), until
        return self._jumps

    def _head(self, times: Array) -> Array:
        found = np.zeros((2, len(times)))
        if not self.life.atoms:
            found[0] = self.life.distribution(times)
            for count, term in self._terms.items():
                felt = (times > count * self._start) & (found[0] > 1e-6)
                found[:, felt] += term(times[felt] - count * self._start).clip(0, 1)
            return found
        # Every run of lives in which at most one is not an atom.
        until = times.max(initial=0)
        jumps = self.jumps(until)
        found[0] = jumps.up_to(times) - 1
        if not self.is_discrete:
            for time, mass in zip(*jumps.plus(jumps, until), strict=True):
                since = times - time
                atoms = np.append(0, self._atoms.masses.cumsum())[
                    np.searchsorted(self._atoms.times, since, "right")
                ]
                found[0] += mass * (self.life.distribution(since) - atoms)
        return found

    def _survival_transform(self, contour: Contour, start: float = 0.0) -> Spectrum:
        if contour.cells > FEWEST_CELLS:
            return contour.survival_transform(self.life, start=start)
        if (contour.window, start) not in self._transforms:
            self._transforms[contour.window, start] = contour.survival_transform(
                self.life, start=start
            )
        return self._transforms[contour.window, start]

    def _term(self, count: int, contour: Contour) -> Spectrum:
        return (1 - contour.s * self._survival_transform(contour, self._start)) ** count / contour.s

    def _rest_transform(self, contour: Contour) -> Spectrum:
        gap = contour.s * self._survival_transform(contour)
        if self.life.atoms:
            atoms = self._atoms.transform(contour.s)
            return ((1 - gap - atoms) / (1 - atoms)) ** 2 / gap / contour.s
        return (1 - gap) ** (self._apart + 1) / gap / contour.s

    @cached_property
    def interval_reliability(self) -> Callable[[Array], Array]:
        """The function of x that gives the probability of no failure in (x, x + mission].

        It is the bracket in (11), and solves the renewal equation with S(x + mission) in the place of F. Its error is
        controlled on average over x, which is what an integral needs.
        """
        life, mission, limit = self.life, self.mission, self.final_reliability
        if isinstance(life, Exponential) or limit == 0 or mission == 0:
            return lambda times: np.full(len(times), limit)
        if self._narrow or self.is_discrete:
            return self._by_last_failure

        # Whichever of success and failure is the rarer is solved for, so that it keeps its digits.
        likely = life.survival(mission) > 0.5

        def first_life(times: Array) -> Array:
            later = life.survival(times + mission)
            return np.where(times < 0, 0.0, life.survival(times) - later if likely else later)

        def head(times: Array) -> Array:
            jumps = self.jumps(times.max(initial=0))
            return sum(
                (mass * first_life(times - time) for time, mass in zip(*jumps, strict=True)),
                0 * times,
            )

        def rest_transform(contour: Contour) -> Spectrum:
            survival = self._survival_transform(contour)
            later = contour.transform(
                lambda t: life.survival(t + mission), life.landmarks - mission
            )
            renewed = 1 / (contour.s * survival) - 1 / (1 - self._atoms.transform(contour.s))
            return (survival - later if likely else later) * renewed

        level = 1 - limit if likely else limit
        size = 1.0 if likely else max(limit, life.survival(mission))
        rest = WindowedInverse(
            rest_transform, self._unit, lambda t: level - head(t), size=size, on_average=True
        )

        def reliability(times: Array) -> Array:
            # The rest is below H times the largest value of the first term so far.
            felt = (
                life.distribution(times) * (life.distribution(times + mission) if likely else 1)
                > 1e-10
            )
            found = head(times)
            values, errors = rest(times[felt])
            if (errors > 10 * WORST_ERROR * size).any():
                raise ConvergenceError(
                    f"the chance that {life} lasts a mission varies too sharply to be found"
                )
            found[felt] += values
            return (1 - found if likely else found).clip(0, 1)

        return reliability

    def _by_last_failure(self, times: Array) -> Array:
        """Count the failures in the mission, less those that another follows within it: at most one is left."""
        mission, found = self.mission, np.full(len(times), self.final_reliability)
        lives, shares = self._narrow.shorter_than(mission) if self._narrow else self._atoms
        early = times < (self._narrow.settled if self._narrow else math.inf)
        x = times[early]
        before = self.estimated(x)
        failing = self.estimated(x + mission) - before
        for life, share in zip(lives[lives <= mission], shares[lives <= mission], strict=True):
            failing -= share * (self.estimated(x + (mission - life)) - before)
        found[early] = (1 - failing).clip(0, 1)
        return found


class NarrowSums:
    """The sum of n lives that are nearly fixed. Each sum is expanded in a Fourier series about its own mean."""

    def __init__(self, life: Distribution, first: int) -> None:
        self._life, self._first, self._sd = life, first, math.sqrt(life.variance)
        marks = life.landmarks
        inside = np.flatnonzero((life.distribution(marks) > 1e-17) & (life.survival(marks) > 1e-17))
        self._marks = marks[max(inside[0] - 1, 0) : inside[-1] + 2]
        self._reach = max(life.mean - self._marks[0], self._marks[-1] - life.mean)
        # The slowest oscillation of H fades as exp(-2 pi**2 cv**2 t / mean), to 1e-13 by this time.
        self.settled = 1.5 * life.mean**3 / life.variance
        self._series: dict[int, tuple[Array, Spectrum]] = {}

    def total(self, times: Array) -> Array:
        """Return the probability that n lives end by each time, summed over n from `first` on, and its error."""
        mean, first = self._life.mean, self._first
        spread = self._half_width(times / mean + 1)
        count = np.maximum(np.ceil((times - spread) / mean), first)
        total = np.array([count - first, 0 * count])
        while (open_ := np.flatnonzero(count * mean - self._half_width(count) < times)).size:
            total[:, open_] += self._distribution(count[open_], times[open_] - count[open_] * mean)
            count[open_] += 1
        return total

    def shorter_than(self, time: float) -> Atoms:
        """Return the nodes and weights of Gauss's rule for integrating over the lives that end before a time."""
        lives, weights = _gauss_rule(np.unique(self._marks.clip(max=time)))
        masses = weights * self._life.density(lives)
        if (total := masses.sum()) < 1e-12:
            return Atoms(np.zeros(0), np.zeros(0))
        # Lanczos's recurrence reduces these many points to a few with the same moments.
        scores, basis = (lives - time) / self._sd, [np.sqrt(masses / total)]
        for _ in range(15):
            basis = list(np.linalg.qr(np.array([*basis, scores * basis[-1]]).T)[0].T)
        nodes, vectors = np.linalg.eigh(np.array(basis) * scores @ np.array(basis).T)
        return Atoms(
            (time + self._sd * nodes).clip(max=time),
            self._life.distribution(time) * vectors[0] ** 2,
        )

    def _half_width(self, count: Array) -> Array:
        return self._reach + 8 * self._sd * np.sqrt(count)

    def _distribution(self, counts: Array, offsets: Array) -> Array:
        found = np.array([offsets > 0, 0 * offsets])
        near = np.abs(offsets) < self._half_width(counts)
        octaves = np.log2(counts).astype(int)
        for octave in np.unique(octaves[near]).tolist():
            frequencies, logarithms = self._expansion(octave)
            chosen = np.flatnonzero(near & (octaves == octave))
            for part in np.array_split(chosen, 1 + len(chosen) * len(frequencies) // 500_000):
                distinct, which = np.unique(counts[part], return_inverse=True)
                terms = (
                    np.exp(np.outer(logarithms, distinct))
                    / (np.pi * np.arange(1, len(frequencies) + 1))[:, None]
                )
                turn = np.exp(1j * frequencies[0] * offsets[part])
                series = turn * np.polynomial.polynomial.polyval(
                    turn, terms[:, which], tensor=False
                )
                found[0, part] = 0.5 + frequencies[0] * offsets[part] / (2 * np.pi) + series.imag
                found[1, part] = (
                    len(terms) * np.abs(terms[-1 - len(terms) // 64 :]).max(axis=0)[which]
                )
        return found

    def _expansion(self, octave: int) -> tuple[Array, Spectrum]:
        """Return frequencies, and log E exp(-i frequency (T - mean)), for sums of up to 2**(octave + 1) lives."""
        if octave not in self._series:
            life, lowest = self._life, np.pi / self._half_width(np.array(2.0 ** (octave + 1)))
            for size in (64, 128, 256, 512, 1024):
                frequencies = lowest * np.arange(1, size + 1)
                even = np.linspace(self._marks[0], self._marks[-1], size)
                t, weights = _gauss_rule(np.union1d(np.append(self._marks, life.mean), even))
                # By parts about the mean, so that the difference from 1 keeps its digits when raised to a high power.
                masses = np.where(t > life.mean, life.survival(t), -life.distribution(t)) * weights
                change = [
                    -1j * w * (special.expm1(-1j * w * (t - life.mean)) @ masses)
                    for w in frequencies
                ]
                logarithms = special.log1p(np.array(change) + 1e-300j)
                if max(2**octave, self._first) * logarithms.real[size // 2 :].max() < math.log(
                    1e-9
                ):
                    break
            needed = (
                2
                + np.flatnonzero(max(2**octave, self._first) * logarithms.real > math.log(1e-14))[
                    -1
                ]
            )
            self._series[octave] = frequencies[:needed], logarithms[:needed]
        return self._series[octave]


def _gauss_rule(edges: Array) -> tuple[Array, Array]:
    """Return the nodes and the weights of Gauss's rule on the panels between edges."""
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + _ROOTS)).ravel(), (half * _WEIGHTS).ravel()
