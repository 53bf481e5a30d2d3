"""The renewal function: the expected number of failures of a unit that is replaced at each.

A life has the distribution function F, the mean μ and the coefficient of variation c. The n-th
failure comes by the time t with the probability Fₙ(t) that a sum of n lives is at most t. So

    H(t) = F₁(t) + F₂(t) + F₃(t) + ...

This solves the renewal equation H = F + F * dH, which is Kashtanov's (9). With f = E exp(-s X) the
transform of a life, Fₙ has the transform fⁿ / s, and H has

    H*(s) = f / (s (1 - f))

For large t, H approaches the line t / μ + (c² - 1) / 2.

The first terms of the sum hold its jumps and its sharpest kinks, which a Fourier series follows
badly. So H is split into a head, which is found term by term, and a smoother remainder, which is
inverted from its transform (see `inversion`). The split depends on the life:

    the life                    the head                      s × the remainder's transform
    in general                  F₁                            f² / (1 - f)
    never ends before some age  F₁ + ... + F₆                 f⁷ / (1 - f)
    has atoms, of transform A   the sums in which at most     ((f - A) / (1 - A))² / (1 - f)
                                one life is not an atom

A nearly fixed life has its remainder summed term by term (see `narrow`). An exponential life has
H = t / μ, and a fixed life has the whole part of that.
"""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from maintlib._errors import ConvergenceError, InputError, checked
from maintlib._process import one_blas_thread
from maintlib.distributions import Array, Distribution, Exponential, Fixed, as_distribution
from maintlib.distributions.base import Real
from maintlib.numerics.atoms import SAME_TIME, Atoms
from maintlib.numerics.inversion import FEWEST_CELLS, Estimate, WindowedInverse
from maintlib.numerics.laplace import Contour, Spectrum
from maintlib.numerics.renewal.narrow import NarrowSums

WORST_ERROR = 1e-6  # of H, or of H / 10 where that is over 1

_NARROW_CV = 0.03  # below this, H is a staircase for a thousand means or more
_LEAST_SQUARED_CV = 0.99e-12  # a cv of a millionth, less a margin so that just that one is accepted
_ALL_THE_MASS = 1 - 1e-12  # atoms that add up to this leave nothing to a density

# With a shortest life t₀ > 0, Fₙ has a singularity at n t₀. This many terms are inverted each on
# its own clock, which puts the singularity at the origin. The later terms are smooth enough.
_SHIFTED_TERMS = 6

# All that follows F₁ is below F² / (1 - F). For a smaller F, that is less than the rounding error
# of a Fourier series.
_NEGLIGIBLE_HEAD = 1e-6


@one_blas_thread()
def renewal_function(life: object, times: ArrayLike) -> Real:
    r"""Return the expected number of failures by each time, if each failed unit is renewed at once.

    This is the solution of the renewal equation, (9) of Kashtanov's model:

    .. math:: H(t) = F(t) + \int_0^t F(t - x)\,dH(x)

    The error is within 1e-9 for a life with a smooth density, which may be infinite at zero, and
    within 1e-6 for one with kinks or atoms. Where H exceeds 10, those bounds grow in proportion to
    it.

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
    times = checked("times", times, at_least=0)
    function = RenewalFunction(as_life(life, "life"))
    failures = function.expected(times.ravel())
    return failures.reshape(times.shape)[()]


def as_life(given: object, name: str) -> Distribution:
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
    if not life.atoms and _squared_cv(life) < _LEAST_SQUARED_CV:
        raise InputError(f"{name} varies by less than a millionth; write it as a plain number")
    return life


def _squared_cv(life: Distribution) -> float:
    """Return c² = variance / μ², without squaring a mean that might overflow."""
    with np.errstate(over="ignore"):
        return float(life.scaled(1 / life.mean).variance)


def _rough_median(life: Distribution) -> float:
    """Return the first of the life's landmarks by which half of all units have failed."""
    landmarks = life.landmarks
    return landmarks[np.argmax(life.distribution(landmarks) >= 0.5)]


class RenewalFunction:
    """H for one life. What has been solved is kept, so further times cost little."""

    def __init__(self, life: Distribution) -> None:
        self.life = life
        self._shortest = life.support[0]
        self._squared_cv = _squared_cv(life)
        self._first_window = 2 * _rough_median(life)
        self._survival_transforms: dict[tuple[float, float], Spectrum] = {}

        self._atoms = Atoms.of(life)
        self.is_discrete = self._atoms.masses.sum() > _ALL_THE_MASS
        self._jumps = self._atoms.renewals(0)
        self._jumps_until = 0.0

        is_shifted = self._shortest and not life.atoms
        self._head_terms = _SHIFTED_TERMS if is_shifted else 1
        shifted_window = self._first_window - 2 * self._shortest
        self._shifted_sums = {
            n: WindowedInverse(partial(self._shifted_transform, n), shifted_window, np.ones_like)
            for n in range(2, self._head_terms + 1)
        }

        self._remainder = WindowedInverse(
            self._remainder_transform, self._first_window, self._remainder_limit
        )
        is_narrow = not life.atoms and self._squared_cv < _NARROW_CV**2
        self._narrow = NarrowSums(life, first=self._head_terms + 1) if is_narrow else None

    def expected(self, times: Array) -> Array:
        """Return H, unless its estimated error is too large."""
        values, errors = self._estimate(times)
        accurate = errors <= WORST_ERROR * np.maximum(values / 10, 1)
        if not accurate.all():
            raise ConvergenceError(
                f"the renewal function of {self.life} is too sharp near {times[~accurate][0]:g} "
                f"to be found within {WORST_ERROR:g}"
            )
        return values

    def estimated(self, times: Array) -> Array:
        """Return H, whatever its error."""
        return self._estimate(times).values

    def asymptote(self, times: Array) -> Array:
        """Return t / μ + (c² - 1) / 2, the line that H approaches.

        For a discrete life it is the line through the middle of the steps.
        """
        return times / self.life.mean + (self._squared_cv - 1) / 2

    def jumps(self, until: float) -> Atoms:
        """Return the jumps of H, and one of 1 at time 0. They are complete up to `until`."""
        if self._jumps_until < until:
            self._jumps = self._atoms.renewals(until)
            self._jumps_until = until
        return self._jumps

    def _estimate(self, times: Array) -> Estimate:
        """Return H as its head plus its remainder."""
        if isinstance(self.life, Exponential):
            return Estimate.exact(times / self.life.mean)
        if isinstance(self.life, Fixed):
            lives = times / self.life.mean
            return Estimate.exact(np.floor(lives * (1 + SAME_TIME)))

        total = self._head(times)
        if self._narrow:
            early = times < self._narrow.settled
            total.add(early, self._narrow.total(times[early]))
            total.values[~early] = self.asymptote(times[~early])
        elif not self.is_discrete:
            earliest = (self._head_terms + 1) * self._shortest
            matters = (times > earliest) & (total.values > _NEGLIGIBLE_HEAD)
            total.add(matters, self._remainder(times[matters]).clipped(0))
        return total

    def _head(self, times: Array) -> Estimate:
        """Return the head of H, as in the table at the top of this module."""
        if self.life.atoms:
            return Estimate.exact(self._head_with_atoms(times))

        head = Estimate.zeros(len(times))
        head.values[:] = self.life.distribution(times)
        for n, shifted_sum in self._shifted_sums.items():
            earliest = n * self._shortest
            matters = (times > earliest) & (head.values > _NEGLIGIBLE_HEAD)
            term = shifted_sum(times[matters] - earliest)
            head.add(matters, term.clipped(0, 1))
        return head

    def _head_with_atoms(self, times: Array) -> Array:
        """Count the failures that end a run of lives in which at most one is not an atom.

        With U the measure of the `jumps` and G the continuous part of F, that is U - 1 + U * U * G:
        atoms alone, or one continuous life with any atoms before it and after it.
        """
        until = times.max(initial=0)
        jumps = self.jumps(until)
        head = jumps.up_to(times) - 1
        if self.is_discrete:
            return head

        before_and_after = jumps.convolve(jumps, until)
        for time, mass in zip(*before_and_after, strict=True):
            age = times - time
            # An atom must be taken away exactly where F counts it.
            discrete_part = self._atoms.up_to(age, tolerance=0)
            head += mass * (self.life.distribution(age) - discrete_part)
        return head

    def _survival_transform(self, contour: Contour, start: float = 0.0) -> Spectrum:
        """Return the transform of S(start + t).

        The shifted sums share it, as do H and the interval reliability. Each of them first tries
        the fewest cells, so those transforms are kept.
        """
        if contour.cells > FEWEST_CELLS:
            return contour.survival_transform(self.life, start=start)
        key = (contour.window, start)
        if key not in self._survival_transforms:
            self._survival_transforms[key] = contour.survival_transform(self.life, start=start)
        return self._survival_transforms[key]

    def _shifted_transform(self, n: int, contour: Contour) -> Spectrum:
        """Return fⁿ / s for the life less its shortest t₀: the transform of Fₙ(n t₀ + t)."""
        s = contour.s
        f = 1 - s * self._survival_transform(contour, self._shortest)
        return f**n / s

    def _remainder_transform(self, contour: Contour) -> Spectrum:
        """Return the transform of H less its head, as in the table at the top of this module."""
        s = contour.s
        one_less_f = s * self._survival_transform(contour)
        f = 1 - one_less_f
        if self.life.atoms:
            atoms = self._atoms.transform(s)
            numerator = ((f - atoms) / (1 - atoms)) ** 2
        else:
            numerator = f ** (self._head_terms + 1)
        return numerator / one_less_f / s

    def _remainder_limit(self, times: Array) -> Array:
        return self.asymptote(times) - self._head(times).values
