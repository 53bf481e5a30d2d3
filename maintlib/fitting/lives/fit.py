"""Fitting a lifetime distribution to failure records."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from maintlib._errors import InputError, checked, one_number, shortened, suggestion, whole_number
from maintlib._fittable import FromRecords
from maintlib._process import one_blas_thread
from maintlib._text import counted, number
from maintlib.distributions import FAMILIES, Array, Competing, Distribution, log_survival_table
from maintlib.fitting.lives import likelihood
from maintlib.fitting.lives.likelihood import PARAMETERS, Likelihood, WeibullProfile
from maintlib.fitting.lives.nonparametric import SurvivalEstimate, as_records, kaplan_meier
from maintlib.fitting.lives.posterior import (
    THREE_PARAMETERS,
    TWO_PARTS,
    Explored,
    Posterior,
    Ranges,
    pick,
    widen_ties,
)
from maintlib.numerics.confidence import CONFIDENCE, Z95, central_interval
from maintlib.numerics.newton import maximise
from maintlib.records.lifetimes import Labels, Lifetimes

FEW_FAILURES = 10
_DRAWS = 400  # behind an interval for an age or a share
_PROFILE_ROWS, _BOOTSTRAP_ROWS = (
    20_000,
    2000,
)  # with more distinct rows, the normal approximation serves
_MANY_FAILURES = 1000
_CORRECTED_BELOW = 300  # failures
_PROFILE, _WALD = "profile likelihood", "normal approximation (Wald)"
_BOOTSTRAP, _CORRECTED = (
    "random-weight bootstrap",
    "random-weight bootstrap, corrected by the likelihood",
)
_NORMAL_DRAWS = "parametric bootstrap from the normal approximation"
_SIZES = {kind: len(names) for kind, names in PARAMETERS.items()} | {
    "weibull3": 3,
    "mixture": 5,
    "competing": 4,
}


@dataclass(frozen=True)
class Candidate:
    """One kind of distribution fitted to the records, or the `error` that says why there is none.

    Among `LifeFit.weighed`, its `weight` is the probability that it is the true kind, if one of them is.
    """

    kind: str
    life: Distribution | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    error: str | None = None
    weight: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"life": self.life and self.life.to_dict()}


@dataclass(frozen=True, eq=False, repr=False)
class LifeFit(FromRecords, ABC):
    """A distribution fitted to failure records.

    In a study it stands for a life, and its uncertainty enters the result. Any other function uses only its `life`.

    Attributes
    ----------
    life : Distribution
        The distribution of greatest likelihood. With `auto` or a prior, the most probable one.
    log_likelihood : float
        The logarithm of its likelihood.
    records : Lifetimes
        What it was fitted to.
    fixed, prior : dict
        The parameters that were held, and the ranges that were given from experience.
    kind : str
        The kind that was asked for.
    modes : dict
        The fit of each failure mode, if the records name them. `life` is then their competing risks, in this order.
    """

    life: Distribution
    log_likelihood: float
    records: Lifetimes
    fixed: dict[str, float]
    kind: str
    prior: Ranges = field(default_factory=dict)
    modes: dict[str, "LifeFit"] = field(default_factory=dict)
    doubts: tuple[str, ...] = ()  # Internal: the warnings that no check replaces
    origin: str = ""  # Internal: the keys of the study that asked for this fit
    _compared: tuple[Candidate, ...] = ()
    _draws: dict[tuple[int, int], list[Distribution]] = field(default_factory=dict, init=False)

    def __repr__(self) -> str:
        return f"LifeFit(kind={self.kind!r}, life={self.life!r}, log_likelihood={self.log_likelihood!r})"

    @property
    def aic(self) -> float:
        """Akaike's criterion: twice the number of fitted parameters, less twice the log-likelihood."""
        if self.modes:
            return sum(mode.aic for mode in self.modes.values())
        held = self.fixed.keys() & self.life.parameters
        size = _SIZES[self.life.kind] if self.life.kind in TWO_PARTS else len(self.life.parameters)
        return (
            2 * (max(size, 3 if self.kind in THREE_PARAMETERS else 0) - len(held))
            - 2 * self.log_likelihood
        )

    @property
    def units(self) -> int:
        """The number of units in the records."""
        return round(self.records.count.sum())

    @property
    def failures(self) -> int:
        """The number of them that failed."""
        return round(self.records.count[self.records.failed].sum())

    @cached_property
    def oldest(self) -> float:
        """The greatest age in the records. Beyond it the distribution is an extrapolation."""
        ages = np.where(self.records.failed, self.records.upper, self.records.lower)
        return float(ages[self.records.count > 0].max())

    @cached_property
    def intervals(self) -> Ranges:
        """A 95 % interval for each fitted parameter, whose open end is 0 or infinite. Empty for `auto` and modes."""
        return {}

    @property
    def interval_method(self) -> str:
        """How `intervals` were found."""
        return self.resampling_method

    @cached_property
    def candidates(self) -> tuple[Candidate, ...]:
        """Each simple family fitted to the same records by maximum likelihood, lowest AIC first."""
        return self._compared or _compare(self.records, self)

    @cached_property
    def auto(self) -> "LifeFit":
        """The fit of the same records with `kind="auto"` and no parameter held. If they give none, this fit itself."""
        if self.kind == "auto" or not self.failures:
            return self
        try:
            return fit_life(self.records, kind="auto", prior=self.prior)
        except InputError:
            return self

    @cached_property
    def weighed(self) -> tuple[Candidate, ...]:
        """The candidates that `auto` weighs, heaviest first. With modes, each mode has its own."""
        return () if self.auto is self else self.auto.weighed

    @cached_property
    def is_outdone(self) -> bool:
        """Internal: whether `auto` finds a life whose AIC is clearly lower."""
        limit = self.aic - likelihood.CLEARLY_WORSE
        if (
            self.kind != "auto"
            and self.failures
            and len(self.records.lower) <= likelihood.UNBINNED_ROWS
        ):
            # Weighing is slow, and needless if no candidate's peak is that good. No peak beats its family's maximum.
            maxima = [row for row in self.candidates if not (self.fixed and row.life == self.life)]
            worse = {row.kind for row in maxima if row.aic is not None and row.aic >= limit}
            rivals = (
                one
                for one in _list_posteriors("auto", self.records, {}, self.prior)
                if one.kind not in worse
            )
            if not any(_aic(one.explore(rival=math.inf), self.records) < limit for one in rivals):
                return False
        return self.auto.aic < limit

    def refitted(self, records: Lifetimes) -> "LifeFit":
        """Return the same kind of fit to other records."""
        return fit_life(records, kind=self.kind, fixed=self.fixed, prior=self.prior)

    @cached_property
    def nonparametric(self) -> SurvivalEstimate:
        """The reliability function that the records give with no distribution assumed."""
        return kaplan_meier(self.records)

    @cached_property
    def weibull_shapes(self) -> tuple[float, float] | None:
        """Internal: the confidence interval for a Weibull shape, which tells of wear-out, if the records give one."""
        try:
            weibull = (
                self
                if self.life.kind == "weibull" and "shape" in self.intervals
                else fit_life(self.records)
            )
        except InputError:
            return None
        return weibull.intervals["shape"]

    @cached_property
    def mean_interval(self) -> tuple[float, float]:
        """A 95 % interval for the mean life."""
        return central_interval(np.array([life.mean for life in self.resampled(_DRAWS)]))

    def hazard_limits(self, ages: Array, since: float = 0.0) -> Array:
        """Internal: two rows, the 95 % limits of the cumulative hazard from the age `since` to each of `ages`."""
        table = log_survival_table(
            self.resampled(_DRAWS), np.append(since, np.maximum(ages, since))
        ).clip(-1e300)
        return np.quantile(
            table[:, :1] - table[:, 1:], [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0
        )

    def quantile_intervals(self, shares: ArrayLike) -> Array:
        """Return a 95 % interval for the age by which each share of the units has failed. For B10 the share is 0.1."""
        targets = np.log(-np.log1p(-checked("shares", shares, above=0, at_most=1 - 1e-12)))
        near = self.life.quantile(-np.expm1(-np.exp(np.linspace(-12, 3.5, 150))))
        ages = np.union1d(
            near[(near > 0) & (near < np.inf)],
            self.oldest * np.exp(np.sinh(np.linspace(-4, 4, 250))),
        )
        limits = np.log(self.hazard_limits(ages)[::-1].clip(1e-300))
        return np.exp(
            np.transpose(
                [np.interp(targets, limit, np.log(ages), -np.inf, np.inf) for limit in limits]
            )
        )

    @property
    def warnings(self) -> list[str]:
        """What limits trust in the fit. In a study, the checks of the evidence say more."""
        return list(self.doubts)

    @property
    def notes(self) -> list[str]:
        """Remarks on the fit that cast no doubt on it."""
        return []

    def resampled(self, count: int, seed: int = 0) -> list[Distribution]:
        """Return `count` lives that the records could as well have given. With `auto` they are of several kinds.

        A life whose mean overflows is left out.
        """
        key = (
            whole_number("count", count, at_least=1, at_most=100_000),
            whole_number("seed", seed, at_least=0),
        )
        if key not in self._draws:
            self._draws[key] = self._draw(key[0], np.random.default_rng(key[1]))
        return list(self._draws[key])

    @property
    @abstractmethod
    def resampling_method(self) -> str:
        """How `resampled` draws its lives."""

    def to_dict(self) -> dict[str, Any]:
        """Return the fit as strict JSON values. `candidates` are included for `best`, and `weighed` for `auto`."""
        ends = {
            name: [end if np.isfinite(end) else None for end in pair]
            for name, pair in self.intervals.items()
        }
        return {
            "life": self.life.to_dict(),
            **{key: getattr(self, key) for key in ("log_likelihood", "aic", "units", "failures")},
            "intervals": ends,
            "interval_method": self.interval_method,
            "confidence": CONFIDENCE,
            "candidates": [row.to_dict() for row in self._compared],
            "weighed": [row.to_dict() for row in self.weighed] if self.kind == "auto" else [],
            "modes": {name: mode.to_dict() for name, mode in self.modes.items()},
        }

    @abstractmethod
    def _draw(self, count: int, generator: np.random.Generator) -> list[Distribution]: ...


class _LikelihoodFit(LifeFit):
    """One family at the maximum of its likelihood."""

    @cached_property
    def _likelihood(self) -> Likelihood:
        return Likelihood(self.life.kind, self.fixed, self.records.grouped)

    @cached_property
    def _peak(self) -> tuple[Array, Array]:
        """The life's point, and the covariance about it."""
        point = self._likelihood.point(self.life)
        return point, maximise(self._likelihood, point[None]).covariances[0]

    @property
    def interval_method(self) -> str:
        return (
            _WALD
            if len(self.records.grouped.lower) > _PROFILE_ROWS or self.failures >= _MANY_FAILURES
            else _PROFILE
        )

    @property
    def resampling_method(self) -> str:
        if len(self.records.grouped.lower) > _BOOTSTRAP_ROWS:
            return _NORMAL_DRAWS
        return _CORRECTED if self.failures < _CORRECTED_BELOW else _BOOTSTRAP

    @property
    def warnings(self) -> list[str]:
        caution = (
            "With so few, it tends to overstate wear-out, and its intervals tend to be too narrow."
        )
        few = f"The fit rests on only {counted(self.failures, 'failure')}. {caution}"
        return [few] if self.failures < FEW_FAILURES else []

    @property
    def notes(self) -> list[str]:
        if self.failures < 5 * FEW_FAILURES and self.resampling_method == _NORMAL_DRAWS:
            return [
                "Uncertainty comes from a normal approximation, which is rough with under 50 failures."
            ]
        return []

    @cached_property
    def intervals(self) -> Ranges:
        return {
            name: (self._find_end(n, -1), self._find_end(n, 1))
            for n, name in enumerate(self._likelihood.free)
        }

    def _find_end(self, n: int, side: int) -> float:
        point, covariance = self._peak
        if self.interval_method == _PROFILE:
            return self._likelihood.profile_end(point, covariance, n, side)
        return float(
            self._likelihood.value(
                self._likelihood.free[n], point[n] + side * Z95 * covariance[n, n] ** 0.5
            )
        )

    def _draw(self, count: int, generator: np.random.Generator) -> list[Distribution]:
        if not self._likelihood.free:
            return [self.life] * count
        point, covariance = self._peak
        if self.resampling_method == _NORMAL_DRAWS:
            points = generator.multivariate_normal(point, covariance, count, method="cholesky")
        else:
            points = self._likelihood.bootstrap(point, covariance, count, generator)
        if self.resampling_method == _CORRECTED:
            # Refits to few failures scatter too little and overstate wear-out. Spread as the likelihood, flat in the
            # parameters' logarithms, they give intervals that are exact for a complete Weibull or lognormal sample.
            points = likelihood.walk(
                self._likelihood, points, likelihood.matrix_root(covariance, 1), 40, generator
            )
        with np.errstate(over="ignore"):
            return [life for life in self._likelihood.lives(points) if 0 < life.mean < 1e250]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _WeibayesFit(LifeFit):
    """Records with no failure, under a known spread. They bound the life only from below."""

    _likelihood: Likelihood
    _shortest: Distribution
    resampling_method = "confidence distribution of records with no failure"

    @cached_property
    def mean_interval(self) -> tuple[float, float]:
        return float(self._shortest.mean), math.inf

    def hazard_limits(self, ages: Array, since: float = 0.0) -> Array:
        hazards = self._shortest.cumulative_hazard(
            np.maximum(ages, since)
        ) - self._shortest.cumulative_hazard(since)
        return np.array([np.zeros(len(ages)), hazards.clip(max=1e300)])

    @cached_property
    def intervals(self) -> Ranges:
        (name,) = self._likelihood.free
        bound = self._shortest.parameters[name]
        return {name: (bound, math.inf) if bound < self.life.parameters[name] else (0.0, bound)}

    def _draw(self, count: int, generator: np.random.Generator) -> list[Distribution]:
        # The expected number is exponential with mean 1. One draw is taken from each slice of that distribution.
        shares = (generator.permutation(count) + generator.uniform(0.01, 0.99)) / count
        return self._likelihood.solve_for_failures(-np.log(shares))


class _ModesFit(LifeFit):
    """Failure modes, each fitted with the failures of the others as suspensions."""

    @property
    def resampling_method(self) -> str:
        return " and ".join(dict.fromkeys(mode.resampling_method for mode in self.modes.values()))

    def _draw(self, count: int, generator: np.random.Generator) -> list[Distribution]:
        drawn = [mode._draw(count, generator) for mode in self.modes.values()]
        return [Competing(parts) for parts in zip(*drawn, strict=False)]


@dataclass(frozen=True, eq=False, repr=False)
class _PosteriorFit(LifeFit):
    """One or several candidates, each with its posterior distribution."""

    _explored: tuple[Explored, ...] = ()

    @property
    def resampling_method(self) -> str:
        return (
            "posterior distribution over all families"
            if self.kind == "auto"
            else "posterior distribution"
        )

    @cached_property
    def intervals(self) -> Ranges:
        if self.kind == "auto":
            return {}
        (only,) = self._explored
        drawn = only.posterior.life(only.draw(2000, np.random.default_rng(0))).parameters
        return {name: central_interval(values) for name, values in drawn.items() if np.ndim(values)}

    def _draw(self, count: int, generator: np.random.Generator) -> list[Distribution]:
        counts = np.bincount(
            pick(_weights(self._explored), count, generator), minlength=len(self._explored)
        )
        drawn = [
            (one, one.draw(n, generator))
            for one, n in zip(self._explored, counts, strict=True)
            if n
        ]
        lives = [one.posterior.life(point) for one, points in drawn for point in points]
        if self.kind != "limited_weibull":
            lives = [life for life in lives if isinstance(life, Competing) or life.mean < 1e250]
        return [lives[n] for n in generator.permutation(len(lives))]

    @cached_property
    def weighed(self) -> tuple[Candidate, ...]:
        if self.kind != "auto":
            return super().weighed
        rows = []
        for one, weight in zip(self._explored, _weights(self._explored), strict=True):
            kind, value = one.posterior.kind, _log_likelihood(one.life, self.records)
            if math.isfinite(value):
                rows.append(
                    Candidate(
                        kind, one.life, value, 2 * _SIZES[kind] - 2 * value, weight=float(weight)
                    )
                )
        return tuple(rows)


@one_blas_thread()
def fit_life(
    times: ArrayLike | Lifetimes,
    *,
    failed: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    count: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    kind: str = "weibull",
    fixed: Mapping[str, float] | None = None,
    prior: Mapping[str, Any] | None = None,
) -> LifeFit:
    """Fit a lifetime distribution to failure records.

    A failure at t contributes f(t), a suspension S(t), and a failure between a and b S(a) - S(b).
    Each is divided by S(entry). A named kind maximises the product, and `auto` weighs all kinds by it.
    Records that `read_failures` has read with `modes` are fitted mode by mode.

    Parameters
    ----------
    times : array, or the records from `read_failures`
        Each unit's age at failure, or when last seen running.
    failed : array of bool, optional
        Which units failed. By default, all.
    entry : array, optional
        The age at which each came under observation (left truncation).
    count : array, optional
        How many units each entry stands for.
    upper : array, optional
        For failures found at an inspection: the unit failed between `times` and `upper`. Use 0 in `times`
        for left censoring, and infinity in `upper` for a suspension.
    kind : str
        weibull, gamma, lognormal, dn, exponential, normal or gompertz; best for the one of those with the lowest AIC;
        weibull3 to fit a location too; limited_weibull to fit a share that never fails; or auto to weigh the
        first seven, weibull3, a mixture of two Weibull lives and two competing ones.
    fixed : mapping, optional
        Parameters to hold, such as ``{"shape": 2}``. With the shape held, records need no failure (Weibayes).
    prior : mapping, optional
        Central 90 % ranges from experience, for the Weibull `shape` and for the `mean` or the Weibull `scale`.

    Returns
    -------
    LifeFit
        It may stand for a life in any study, which then reports its uncertainty.

    Raises
    ------
    InputError
        If the likelihood has no maximum. The message says what to do.

    References
    ----------
    W. Q. Meeker and L. A. Escobar, Statistical Methods for Reliability Data, Wiley, 1998.

    J. A. Hoeting, D. Madigan, A. E. Raftery and C. T. Volinsky, Bayesian model averaging: a tutorial, Statistical
    Science 14, 1999, 382-417.

    Examples
    --------
    >>> fit = fit_life([100, 250, 400, 450], failed=[True, True, False, True], kind="exponential")
    >>> round(fit.life.mean), fit.failures
    (400, 3)
    >>> unfailed = fit_life([900, 1200], failed=False, prior={"shape": [1.5, 4], "mean": [800, 3000]})
    >>> print(round(unfailed.life.mean, -2))
    1800.0
    """
    records = as_records(times, failed, entry, count, upper)
    kind = checked_kind(kind)
    held, ranges = _check_held(kind, fixed or {}), _check_prior(kind, prior or {}, fixed or {})
    if records.modes is not None and records.modes.names:
        return _fit_modes(kind, records, records.modes, held, ranges)
    if ranges or kind == "auto" or kind in THREE_PARAMETERS:
        return _fit_posterior(kind, records, held, ranges)
    if kind != "best":
        return _fit(kind, records, held)
    best, *rivals = _compare(records)
    if best.life is None or best.log_likelihood is None:
        raise InputError(best.error)
    return _LikelihoodFit(
        best.life, best.log_likelihood, records, held, kind, _compared=(best, *rivals)
    )


def checked_kind(kind: str) -> str:
    kinds = [*PARAMETERS, *THREE_PARAMETERS, "best", "auto"]
    if str(kind).lower() not in kinds:
        raise InputError(f"kind '{kind}' cannot be fitted; {suggestion(kind, kinds)}")
    return kind.lower()


def _check_held(kind: str, fixed: Mapping[str, float]) -> dict[str, float]:
    if not fixed:
        return {}
    if kind in ("best", "auto"):
        raise InputError(
            f"`{next(iter(fixed))}` cannot be held fixed with kind: {kind}; name the kind, or give a `prior`"
        )
    family = kind if kind in PARAMETERS else "weibull"
    names = FAMILIES[kind].declared() if kind in PARAMETERS else ["shape"]
    for name in fixed:
        if name not in names:
            raise InputError(
                f"a {kind} fit has no parameter '{name}' to hold fixed; {suggestion(name, names)}"
            )
    held = {name: one_number(name, value) for name, value in fixed.items()}
    FAMILIES[family](
        **dict.fromkeys(PARAMETERS[family], 1.0) | held
    )  # refuses a value out of range
    return held


def _check_prior(kind: str, prior: Mapping[str, Any], fixed: Mapping[str, float]) -> Ranges:
    if not isinstance(prior, Mapping):
        raise InputError(
            f"prior must be a mapping such as {{'mean': [800, 3000]}}, not {shortened(prior)}"
        )
    if prior and kind not in (*PARAMETERS, "auto"):
        raise InputError(f"a `prior` cannot be used with kind: {kind}; use auto or weibull")
    # The ranges are those of a Weibull life, so a family with a shape or a scale of its own would be misread.
    own = PARAMETERS[kind] if kind not in ("weibull", "auto") and prior else ()
    names = [
        name
        for name in ("shape", "mean", "scale")
        if name == "mean" or (name not in own and len(own) != 1)
    ]
    ranges = {}
    for name, given in prior.items():
        if name not in names:
            raise InputError(
                f"prior: kind {kind} takes no range for '{name}'; {suggestion(name, names)}"
            )
        ends = checked(f"prior.{name}", given, at_least=1e-100, at_most=1e100)
        if ends.shape != (2,) or ends[1] < 1.001 * ends[0]:
            raise InputError(
                f"prior.{name} must be a range [low, high] with low below high, not {shortened(given)}"
            )
        ranges[name] = float(ends[0]), float(ends[1])
    if ranges.keys() >= {"mean", "scale"}:
        raise InputError("prior: give a range for `mean` or for `scale`, not both")
    if ranges and fixed and (kind != "weibull" or set(fixed) != {"shape"} or "shape" in ranges):
        raise InputError(
            "beside a `prior` only a Weibull `shape` can be held, and it then takes no range"
        )
    return ranges


def _log_likelihood(life: Distribution, records: Lifetimes) -> float:
    return float(
        np.where(records.count > 0, likelihood.log_terms(life, records), 0.0) @ records.count
    )


def _fit(kind: str, records: Lifetimes, fixed: dict[str, float]) -> LifeFit:
    free = [name for name in PARAMETERS[kind] if name not in fixed]
    if (
        len(free) == 1
        and getattr(FAMILIES[kind], "spread", None) in fixed
        and not records.count @ records.failed
    ):
        return _fit_without_failures(kind, records, fixed)
    if free:
        likelihood.require_evidence(kind, free, records)
    if fixed.get("location", 0) >= (first := records.upper[records.count > 0].min(initial=np.inf)):
        raise InputError(f"location must be less than the first failure time, {number(first)}")
    life = likelihood.maximum(kind, fixed, records) if free else FAMILIES[kind](**fixed)
    log_likelihood = _log_likelihood(life, records)
    if not np.isfinite(log_likelihood) or not np.isfinite(life.mean):
        raise InputError(
            f"the records cannot come from {life}, or its mean is not finite; try another kind"
        )
    return _LikelihoodFit(life, log_likelihood, records, fixed, kind)


def _fit_without_failures(kind: str, records: Lifetimes, fixed: dict[str, float]) -> LifeFit:
    if not records.count @ (records.lower - records.entry) > 0:
        raise InputError(
            "the records hold no failure, and no running time in which one could have happened"
        )
    held = Likelihood(kind, fixed, likelihood.binned(records.grouped))
    life, shortest = held.solve_for_failures(np.array([1, -math.log(1 - CONFIDENCE)]))
    if abs(_log_likelihood(life, records) + 1) > 0.1:
        raise InputError(
            f"the records hold no failure, and set no bound on a {kind} life with this spread"
        )
    doubt = (
        "The records hold no failure, so the life is a cautious bound and not an estimate: it assumes that the first "
        f"failure is imminent (Weibayes). With 95 % confidence the mean life is above {number(shortest.mean, 3)}."
    )
    return _WeibayesFit(
        life, -1.0, records, fixed, kind, doubts=(doubt,), _likelihood=held, _shortest=shortest
    )


def _fit_modes(
    kind: str, records: Lifetimes, labels: Labels, fixed: dict[str, float], prior: Ranges
) -> LifeFit:
    if prior or kind == "limited_weibull":
        raise InputError(
            f"`modes` cannot be used with {'a `prior`' if prior else f'kind: {kind}'}; leave one out"
        )
    # A failure within an interval ends the other modes' running time at its middle.
    ended, modes = np.where(records.failed, (records.lower + records.upper) / 2, records.lower), {}
    for code, name in enumerate(labels.names):
        own = labels.codes == code
        lower, upper = np.where(own, records.lower, ended), np.where(own, records.upper, np.inf)
        try:
            modes[name] = fit_life(
                Lifetimes(lower, upper, records.entry, records.count), kind=kind, fixed=fixed
            )
        except InputError as error:
            # What would mend one fit, such as holding its shape, would apply to every mode.
            remedy = (
                "Merge it with another mode"
                if kind == "auto"
                else "Use kind: auto, or merge it with another mode"
            )
            cause = str(error).partition(". ")[0].partition(";")[0]
            raise InputError(f"mode '{name}': {cause}. {remedy}") from None
    life, total = (
        Competing(mode.life for mode in modes.values()),
        sum(mode.log_likelihood for mode in modes.values()),
    )
    doubts = tuple(f"Mode '{name}': {text}" for name, mode in modes.items() for text in mode.doubts)
    return _ModesFit(life, total, records, fixed, kind, modes=modes, doubts=doubts)


def _aic(one: Explored, records: Lifetimes) -> float:
    return 2 * _SIZES[one.posterior.kind] - 2 * _log_likelihood(one.life, records)


def _weights(explored: tuple[Explored, ...]) -> Array:
    evidence = np.array([one.evidence for one in explored])
    return np.exp(evidence - np.logaddexp.reduce(evidence))


def _list_posteriors(
    kind: str, records: Lifetimes, fixed: dict[str, float], prior: Ranges
) -> list[Posterior]:
    kinds, failures = [kind], records.count @ records.failed
    if kind == "auto":
        kinds = [one for one in PARAMETERS if _SIZES[one] > 1 or "shape" not in prior]
        if failures >= FEW_FAILURES:
            kinds += TWO_PARTS if prior else ("weibull3", *TWO_PARTS)
    rows = likelihood.binned(widen_ties(records) if kind == "auto" else records)
    profile = WeibullProfile(rows) if failures else None
    return [Posterior(one, rows, profile, prior, fixed.get("shape")) for one in kinds]


def _fit_posterior(
    kind: str, records: Lifetimes, fixed: dict[str, float], prior: Ranges
) -> LifeFit:
    failures = records.count @ records.failed
    if not prior:
        # The weak prior bounds the shape, unless several failures coincide exactly.
        bounded = fixed or (kind == "auto" and (failures == 1 or records.has_intervals))
        likelihood.require_evidence(
            "weibull", ["scale"] if bounded else ["shape", "scale"], records
        )
    elif not failures and len(prior) + len(fixed) < _SIZES.get(kind, 2):
        raise InputError(
            "the records hold no failure, so the `prior` needs a range for both `shape` and `mean`"
        )
    explored: list[Explored] = []
    for posterior in _list_posteriors(kind, records, fixed, prior):
        found = posterior.explore(rival=max((one.evidence for one in explored), default=-math.inf))
        if not found.is_spike:
            explored.append(found)
        elif kind == "weibull3":
            first = number(records.upper.min())
            raise InputError(
                f"the first failures are all at {first}, so the likelihood grows without limit as the `location` "
                "nears that age. If they were found at a check, give `found_every`; or use kind: auto"
            )
    ranked = tuple(
        sorted((one for one in explored if one.evidence > -math.inf), key=lambda one: -one.evidence)
    )
    if not ranked:
        raise InputError(
            f"no {kind} life can give these records; check the `prior` and the unit of time"
        )
    # The simple families are much alike and split their weight, so two parts must outweigh them together.
    in_two = np.array([one.posterior.kind in TWO_PARTS for one in ranked])
    best = ranked[np.argmax(in_two == (_weights(ranked) @ in_two > 0.5))]
    life, doubts = _maximise_third(best, records) if kind in THREE_PARAMETERS else (best.life, ())
    if prior and best.has_conflict():
        doubts = (
            "The records contradict the `prior`, so the life is a compromise. Check its ranges and their unit of time.",
        )
    if kind != "limited_weibull" and not math.isfinite(life.mean):
        raise InputError(
            f"the records give {life}, whose mean is not finite; check them, or give a `prior`"
        )
    log_likelihood = _log_likelihood(life, records)
    return _PosteriorFit(
        life, log_likelihood, records, fixed, kind, prior, doubts=doubts, _explored=ranked
    )


def _maximise_third(best: Explored, records: Lifetimes) -> tuple[Distribution, tuple[str, ...]]:
    """Climb from the most probable point to the peak of the likelihood, at which the third parameter may be 0."""
    rough, name = best.posterior, THREE_PARAMETERS[best.posterior.kind]
    free = np.eye(3)[[0, 2] if rough.shape else [0, 1, 2]]
    whole = replace(rough, records=records.grouped)
    climb = maximise(
        lambda points, _: rough.log_likelihood(points @ free), best.peak[None] @ free.T, steps=60
    )
    if climb.found[0]:  # on bins, if the rows are many
        climb = maximise(
            lambda points, _: whole.log_likelihood(points @ free), climb.points, steps=20
        )
    point = climb.points[0] @ free
    if climb.found[0]:
        return whole.life(point), ()
    if point[2] < -5:
        plain = _fit("weibull", records, {"shape": whole.shape} if whole.shape else {}).life
        return type(best.life)(**plain.parameters, **{name: 0.0}), ()
    return best.life, (
        f"The likelihood has no regular peak in `{name}`, so the life is the most probable one under a weak prior. "
        "Compare it with kind: auto.",
    )


def _compare(records: Lifetimes, known: LifeFit | None = None) -> tuple[Candidate, ...]:
    """Fit each simple family, lowest AIC first. A `known` maximum of the likelihood stands for its own."""
    rows = []
    for kind in PARAMETERS:
        try:
            fit = (
                known
                if isinstance(known, _LikelihoodFit) and known.life.kind == kind
                else _fit(kind, records, {})
            )
            rows.append(Candidate(kind, fit.life, fit.log_likelihood, fit.aic))
        except InputError as error:
            rows.append(Candidate(kind, error=str(error)))
    return tuple(sorted(rows, key=lambda row: np.inf if row.aic is None else row.aic))
