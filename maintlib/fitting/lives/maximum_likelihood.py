"""The member of one family under which the records are likeliest.

Newton's method climbs the log-likelihood from a few guesses that resemble the best Weibull life.
With many rows it climbs on bins first, and ends on all the rows. A Weibull life with nothing held
and no intervals needs no climb, since `weibull_profile` reduces it to one root.

Some records have no maximum. With no failure, a longer life is always likelier. If all failures
could be at one age, so is a narrower one. Such records are refused, with the cause.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from maintlib._text import counted, number
from maintlib.distributions import FAMILIES, Array, Distribution, Weibull
from maintlib.fitting.lives.binning import binned
from maintlib.fitting.lives.bootstrap import corrected_draws, normal_draws, random_weight_draws
from maintlib.fitting.lives.estimate import (
    FEW_FAILURES,
    LARGEST_MEAN,
    Estimate,
    Intervals,
    NoEstimate,
)
from maintlib.fitting.lives.intervals import profile_interval, wald_interval
from maintlib.fitting.lives.likelihood import (
    Likelihood,
    Peak,
    exposure,
    failure_count,
    free_parameters,
    log_likelihood,
)
from maintlib.fitting.lives.weibull_profile import WeibullProfile
from maintlib.numerics.newton import maximise
from maintlib.records.lifetimes import Lifetimes

# With more distinct rows than these, the method is too slow, and the normal approximation serves.
_MOST_ROWS_TO_PROFILE = 20_000
_MOST_ROWS_TO_BOOTSTRAP = 2000

# The numbers of failures from which each simpler method is good enough.
_ENOUGH_FOR_WALD = 1000
_ENOUGH_FOR_PLAIN_BOOTSTRAP = 300
_ENOUGH_FOR_NORMAL_DRAWS = 50

# The Weibull shapes between which a first guess is safe from overflow in every family.
_FLATTEST_GUESS = 0.15
_STEEPEST_GUESS = 1e6

_PEAK_BONUS = 1e-6  # a climb that ended on a ridge must beat the best peak by more than rounding

_FindInterval = Callable[[Likelihood, Peak, int], tuple[float, float]]
_DrawPoints = Callable[[Likelihood, Peak, int, np.random.Generator], Array]

_INTERVAL_METHODS: dict[_FindInterval, str] = {
    profile_interval: "profile likelihood",
    wald_interval: "normal approximation (Wald)",
}
_RESAMPLING_METHODS: dict[_DrawPoints, str] = {
    normal_draws: "parametric bootstrap from the normal approximation",
    random_weight_draws: "random-weight bootstrap",
    corrected_draws: "random-weight bootstrap, corrected by the likelihood",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class MaximumLikelihood(Estimate):
    """One family at the maximum of its likelihood, with the parameters `fixed` held."""

    fixed: dict[str, float]

    @property
    def interval_method(self) -> str:
        return _INTERVAL_METHODS[self._find_interval]

    def intervals(self) -> Intervals:
        return {
            name: self._find_interval(self._likelihood, self._peak, n)
            for n, name in enumerate(self._likelihood.free)
        }

    @property
    def resampling_method(self) -> str:
        return _RESAMPLING_METHODS[self._draw_points]

    def draw(self, count: int, generator: np.random.Generator) -> list[Distribution]:
        if not self._likelihood.free:
            return [self.life] * count
        points = self._draw_points(self._likelihood, self._peak, count, generator)
        with np.errstate(over="ignore"):
            lives = self._likelihood.lives(points)
            return [life for life in lives if 0 < life.mean < LARGEST_MEAN]

    def warnings(self) -> list[str]:
        if self._failures >= FEW_FAILURES:
            return []
        return [
            f"The fit rests on only {counted(self._failures, 'failure')}. With so few, it tends "
            "to overstate wear-out, and its intervals tend to be too narrow."
        ]

    def notes(self) -> list[str]:
        if self._failures >= _ENOUGH_FOR_NORMAL_DRAWS or self._draw_points is not normal_draws:
            return []
        return [
            "Uncertainty comes from a normal approximation, "
            f"which is rough with under {_ENOUGH_FOR_NORMAL_DRAWS} failures."
        ]

    @property
    def _find_interval(self) -> _FindInterval:
        rows = len(self.records.grouped.lower)
        if rows > _MOST_ROWS_TO_PROFILE or self._failures >= _ENOUGH_FOR_WALD:
            return wald_interval
        return profile_interval

    @property
    def _draw_points(self) -> _DrawPoints:
        if len(self.records.grouped.lower) > _MOST_ROWS_TO_BOOTSTRAP:
            return normal_draws
        if self._failures >= _ENOUGH_FOR_PLAIN_BOOTSTRAP:
            return random_weight_draws
        return corrected_draws

    @cached_property
    def _failures(self) -> int:
        return round(failure_count(self.records))

    @cached_property
    def _likelihood(self) -> Likelihood:
        return Likelihood(self.life.kind, self.fixed, self.records.grouped)

    @cached_property
    def _peak(self) -> Peak:
        point = self._likelihood.point(self.life)
        covariance = maximise(self._likelihood, point[None]).covariances[0]
        return Peak(point, covariance)


def fit_family(kind: str, records: Lifetimes, fixed: dict[str, float]) -> MaximumLikelihood:
    """Fit one simple family by maximum likelihood, or say why it has no maximum."""
    free = free_parameters(kind, fixed)
    if free:
        require_failure(records)
    if len(free) > 1:
        require_spread(kind, records)
    first_failure = records.upper[records.count > 0].min(initial=np.inf)
    if fixed.get("location", 0) >= first_failure:
        raise NoEstimate(
            f"location must be less than the first failure time, {number(first_failure)}"
        )

    life = _maximum(kind, fixed, records) if free else FAMILIES[kind](**fixed)
    value = log_likelihood(life, records)
    if not np.isfinite(value) or not np.isfinite(life.mean):
        raise NoEstimate(
            f"the records cannot come from {life}, or its mean is not finite", "; try another kind"
        )
    return MaximumLikelihood(
        records=records, life=life, log_likelihood=value, parameter_count=len(free), fixed=fixed
    )


def require_failure(records: Lifetimes) -> None:
    """Refuse records with no failure, and say what they do show."""
    if (records.failed & (records.count > 0)).any():
        return
    # At a constant rate, no failure has the probability exp(−exposure / mean). That is 1 in 20 at:
    least_mean = exposure(records) / np.log(20)
    raise NoEstimate(
        "the records hold no failure, so no life can be fitted: "
        "the longer the life, the likelier they are",
        ". At a constant failure rate, they show with 95 % confidence a mean life above "
        f"{number(least_mean)}. "
        "From experience of similar units, give a Weibull `shape` beside `data`, or a `prior`",
    )


def require_spread(kind: str, records: Lifetimes) -> None:
    """Refuse records that every unit failing at one and the same age would explain."""
    present = records.count > 0
    last_survival = records.lower[present].max()
    first_failure = records.upper[present].min()
    if last_survival > first_failure:
        return

    age = number(first_failure)
    if last_survival < first_failure or not (records.exact & present).any():
        cause = f"every failure could have happened at one and the same age, near {age}"
    elif failure_count(records) == 1:
        cause = f"the only failure, at {age}, is also the last time"
    else:
        cause = (
            f"all failures are at the same time, {age}, and no unit is known to have outlived it"
        )
    spread = FAMILIES[kind].spread
    raise NoEstimate(
        f"the {kind} likelihood has no maximum, because {cause}: nothing bounds the `{spread}`",
        f". Hold `{spread}` fixed at a value known from similar units, or use kind: exponential",
    )


def _maximum(kind: str, fixed: dict[str, float], records: Lifetimes) -> Distribution:
    if kind == "weibull" and not fixed and not records.has_intervals:
        profile = WeibullProfile(records)
        if profile.shape:
            scale = profile.scale(profile.shape)
            if 0 < scale < np.inf:
                return Weibull(profile.shape, scale)
    return climb_to_maximum(kind, fixed, records)


def climb_to_maximum(kind: str, fixed: dict[str, float], records: Lifetimes) -> Distribution:
    """Return the life at the highest peak that several starts find, or say why there is none."""
    on_rows = Likelihood(kind, fixed, records.grouped)
    on_bins = Likelihood(kind, fixed, binned(records.grouped))

    starts = np.array([on_bins.point(guess) for guess in _guesses(kind, on_bins.records)])
    climbs = maximise(on_bins, starts, batched=True)
    best = int(np.argmax(climbs.values + _PEAK_BONUS * climbs.found))
    start = starts[best]

    if on_bins.records is not on_rows.records:
        # The two have different units of time, so the point is passed on as a life.
        point = on_rows.point(on_bins.life(climbs.points[best]))
        # Where the bins show no peak, the rows get only a short chance to show one.
        steps = 50 if climbs.found[best] else 12
        climbs = maximise(on_rows, point[None], steps=steps)
        best = 0

    if climbs.found[best]:
        return on_rows.life(climbs.points[best])
    if not np.isfinite(climbs.values[best]):
        raise NoEstimate(
            f"no {kind} distribution with these fixed parameters can give the records",
            "; free a parameter",
        )
    raise _runaway(on_rows, climbs.points[best] - start)


def _guesses(kind: str, records: Lifetimes) -> Iterator[Distribution]:
    """Yield members of a family like the best Weibull life, a wider one, and the exponential."""
    family = FAMILIES[kind]
    profile = WeibullProfile(records)
    best = float(np.clip(profile.shape or 1.0, _FLATTEST_GUESS, _STEEPEST_GUESS))
    wider = max(best / 3, _FLATTEST_GUESS)
    for shape in dict.fromkeys((best, wider, 1.0)):
        scale = min(profile.scale(shape), 1e300) or profile.oldest
        yield family.resembling(shape, scale)
        if kind == "dn" and scale > profile.oldest:
            # Its lower tail is so thin that it must be far wider
            # to explain failures well short of its mean.
            yield family.resembling(shape * np.sqrt(profile.oldest / scale), scale)


def _runaway(likelihood: Likelihood, travelled: Array) -> NoEstimate:
    """Word the refusal of a climb that found no peak, naming the parameter that moved farthest."""
    farthest = int(np.argmax(np.abs(travelled)))
    direction = "grows" if travelled[farthest] > 0 else "falls"
    if len(travelled) > 1:
        remedy = f"; hold `{likelihood.family.spread}` fixed, or try another kind"
    else:
        remedy = "; check the records"
    return NoEstimate(
        f"the {likelihood.kind} likelihood has no maximum: "
        f"it does not fall as `{likelihood.free[farthest]}` {direction} without end",
        remedy,
    )
