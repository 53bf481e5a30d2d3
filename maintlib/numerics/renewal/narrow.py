"""The renewal function of a life that is nearly fixed.

With a small coefficient of variation c, H(t) = Σ Fₙ(t) is a staircase for about 1 / c² means. No
window of one Fourier series could resolve so many steps. But a sum of n lives lies within a short
distance of its mean n μ, so at any t nearly every Fₙ(t) is 0 or 1. Only the few sums that straddle
t have to be computed.

Each of those has a Fourier series about its own mean. Let the sum lie within W of n μ, and write

    x = t - n μ,    ω = π / W,    φ(w) = E exp(-i w (X - μ)) for one life X

Then

    Fₙ(t) = 1/2 + ω x / 2π + Σₖ Im[φ(k ω)ⁿ exp(i k ω x)] / (π k),    k = 1, 2, ...

All n from 2ʲ to 2ʲ⁺¹, an octave, share one W, and so one table of log φ.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from maintlib.distributions import Array, Distribution
from maintlib.numerics.atoms import Atoms
from maintlib.numerics.inversion import Estimate
from maintlib.numerics.laplace import Spectrum

_ROOTS, _WEIGHTS = np.polynomial.legendre.leggauss(8)

_NEGLIGIBLE_TAIL = 1e-17  # of a life: lost to rounding beside 1
_STANDARD_DEVIATIONS = 8  # a normal sum is further from its mean with a probability of 1e-15
_NEGLIGIBLE_PROBABILITY = 1e-12  # that a life is shorter than a mission
_REDUCED_NODES = 16  # each costs one evaluation of H, and a smooth integrand needs no more

_TABLE_SIZES = (64, 128, 256, 512, 1024)
_SMALL_TERM = 1e-9  # a table is long enough when |φ|ⁿ is below this throughout its second half
_NEGLIGIBLE_TERM = 1e-14  # terms past the last one of this size are dropped
_MOST_TERMS_AT_ONCE = 500_000  # a limit on memory


class _Characteristic(NamedTuple):
    """The frequencies k ω, and log φ at each."""

    frequencies: Array
    logarithms: Spectrum


class NarrowSums:
    """The distribution functions Fₙ of the sums of `first` or more nearly fixed lives.

    Attributes
    ----------
    settled
        The time from which H equals its asymptote.
    """

    def __init__(self, life: Distribution, first: int) -> None:
        self._life = life
        self._first = first
        self._sd = math.sqrt(life.variance)
        self._landmarks = _central_landmarks(life)
        self._widest_deviation = max(
            life.mean - self._landmarks[0], self._landmarks[-1] - life.mean
        )
        # The slowest oscillation of H fades as exp(-2 π² c² t / μ), to 1e-13 by this time.
        self.settled = 1.5 * life.mean**3 / life.variance
        self._tables: dict[int, _Characteristic] = {}

    def total(self, times: Array) -> Estimate:
        """Return Σ Fₙ(t), over n from `first` on."""
        mean = self._life.mean

        # Every sum of fewer than n lives has surely ended, and counts as 1.
        half_width = self._half_width(times / mean + 1)
        n = np.maximum(np.ceil((times - half_width) / mean), self._first)
        total = Estimate.exact(n - self._first)

        while True:
            earliest_end = n * mean - self._half_width(n)
            uncertain = np.flatnonzero(earliest_end < times)
            if not uncertain.size:
                return total
            offsets = times[uncertain] - n[uncertain] * mean
            total.add(uncertain, self._sum_distribution(n[uncertain], offsets))
            n[uncertain] += 1

    def shorter_than(self, time: float) -> Atoms:
        """Return the nodes yⱼ and the masses pⱼ of Gauss's rule ∫₀^time g(y) dF(y) ≈ Σ pⱼ g(yⱼ)."""
        lives, weights = _gauss_rule(np.unique(self._landmarks.clip(max=time)))
        masses = weights * self._life.density(lives)
        total_mass = masses.sum()
        if total_mass < _NEGLIGIBLE_PROBABILITY:
            return Atoms(np.zeros(0), np.zeros(0))

        standardised = (lives - time) / self._sd
        nodes, shares = _reduced_rule(standardised, masses / total_mass)
        reduced_lives = (time + self._sd * nodes).clip(max=time)
        return Atoms(reduced_lives, self._life.distribution(time) * shares)

    def _half_width(self, n: Array) -> Array:
        """Return W: the spread of a normal sum, and that of one life far out in its tail."""
        return self._widest_deviation + _STANDARD_DEVIATIONS * self._sd * np.sqrt(n)

    def _sum_distribution(self, n: Array, offsets: Array) -> Estimate:
        """Return Fₙ(n μ + x) for each pair of an n and an offset x."""
        near = np.abs(offsets) < self._half_width(n)
        has_ended = ~near & (offsets > 0)
        found = Estimate.exact(has_ended.astype(float))

        octaves = np.log2(n).astype(int)
        for octave in np.unique(octaves[near]).tolist():
            if octave not in self._tables:
                self._tables[octave] = self._tabulate(octave)
            table = self._tables[octave]
            chosen = np.flatnonzero(near & (octaves == octave))
            batches = 1 + len(chosen) * len(table.frequencies) // _MOST_TERMS_AT_ONCE
            for batch in np.array_split(chosen, batches):
                found.add(batch, _fourier_series(table, n[batch], offsets[batch]))
        return found

    def _tabulate(self, octave: int) -> _Characteristic:
        """Tabulate log φ at as many frequencies as the sums of one octave need."""
        most_lives = np.array(2.0 ** (octave + 1))
        fundamental = np.pi / self._half_width(most_lives)
        # The series of the fewest lives is the slowest to converge.
        fewest_lives = max(2**octave, self._first)

        for size in _TABLE_SIZES:
            frequencies = fundamental * np.arange(1, size + 1)
            logarithms = self._log_characteristic(frequencies)
            log_terms = fewest_lives * logarithms.real
            if log_terms[size // 2 :].max() < math.log(_SMALL_TERM):
                break

        # One negligible term is kept, from which the error is estimated.
        last_needed = np.flatnonzero(log_terms > math.log(_NEGLIGIBLE_TERM))[-1]
        kept = slice(last_needed + 2)
        return _Characteristic(frequencies[kept], logarithms[kept])

    def _log_characteristic(self, frequencies: Array) -> Spectrum:
        """Return log φ(w) at w = ω, 2ω, ... Integration by parts about the mean gives

            φ(w) - 1 = -i w ∫ E(w, t) G(t) dt,    E(w, t) = exp(-i w (t - μ)) - 1

        where G is S above the mean and -F below it. In this form the difference from 1 keeps its
        digits, which it needs when φ is raised to a high power. So does the recurrence

            E(w + ω) = E(w) (1 + E(ω)) + E(ω)
        """
        life = self._life
        landmarks = self._landmarks
        # With a panel for each frequency, the rule can follow the fastest of them.
        even_edges = np.linspace(landmarks[0], landmarks[-1], len(frequencies))
        edges = np.union1d(np.append(landmarks, life.mean), even_edges)
        t, weights = _gauss_rule(edges)

        tails = np.where(t > life.mean, life.survival(t), -life.distribution(t))
        masses = (tails * weights).astype(complex)
        first_wave = special.expm1(-1j * frequencies[0] * (t - life.mean))
        rotation = 1 + first_wave
        wave = first_wave
        less_one = []
        for w in frequencies:
            less_one.append(-1j * w * (wave @ masses))
            wave = wave * rotation + first_wave
        # The tiny imaginary part keeps the logarithm finite where φ is 0.
        return special.log1p(np.array(less_one) + 1e-300j)


def _fourier_series(table: _Characteristic, n: Array, offsets: Array) -> Estimate:
    """Return Fₙ = 1/2 + ω x / 2π + Σₖ Im[φ(k ω)ⁿ exp(i k ω x)] / (π k), at each offset x."""
    fundamental = table.frequencies[0]
    terms = len(table.frequencies)
    k = np.arange(1, terms + 1)

    # Many times share one n. The coefficients are indexed [k, distinct n].
    distinct, column = np.unique(n, return_inverse=True)
    powers = np.exp(np.outer(table.logarithms, distinct))
    coefficients = powers / (np.pi * k)[:, None]

    # The series is a polynomial in exp(i ω x), with no constant term.
    phase = np.exp(1j * fundamental * offsets)
    series = phase * polyval(phase, coefficients[:, column], tensor=False)
    values = 0.5 + fundamental * offsets / (2 * np.pi) + series.imag

    # The terms left out are taken to be as many again, each as large as the last few.
    last_few = coefficients[-1 - terms // 64 :]
    errors = terms * np.abs(last_few).max(axis=0)
    return Estimate(values, errors[column])


def _central_landmarks(life: Distribution) -> Array:
    """Return the landmarks of a life, without those far out in either tail."""
    landmarks = life.landmarks
    past_lower_tail = life.distribution(landmarks) > _NEGLIGIBLE_TAIL
    before_upper_tail = life.survival(landmarks) > _NEGLIGIBLE_TAIL
    central = np.flatnonzero(past_lower_tail & before_upper_tail)
    return landmarks[max(central[0] - 1, 0) : central[-1] + 2]


def _gauss_rule(edges: Array) -> tuple[Array, Array]:
    """Return the nodes and the weights of Gauss's rule on the panels between edges."""
    half_widths = np.diff(edges)[:, None] / 2
    nodes = edges[:-1, None] + half_widths * (1 + _ROOTS)
    weights = half_widths * _WEIGHTS
    return nodes.ravel(), weights.ravel()


def _reduced_rule(points: Array, probabilities: Array) -> tuple[Array, Array]:
    """Reduce a distribution on many points to one on a few, with the same first moments.

    Lanczos's recurrence builds the orthogonal polynomials of the distribution. In their basis,
    multiplication by x is the Jacobi matrix. Its eigenvalues are the new points, and the squared
    first entries of its eigenvectors are their probabilities.
    """
    polynomials = np.array([np.sqrt(probabilities)])
    for _ in range(_REDUCED_NODES - 1):
        next_degree = points * polynomials[-1]
        orthonormal, _ = np.linalg.qr(np.vstack([polynomials, next_degree]).T)
        polynomials = np.ascontiguousarray(orthonormal.T)
    jacobi = (polynomials * points) @ polynomials.T
    nodes, vectors = np.linalg.eigh(jacobi)
    return nodes, vectors[0] ** 2
