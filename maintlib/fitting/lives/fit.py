"""`fit_life`, which picks the estimator for a request, and the `LifeFit` that it returns.

No formula is here. The package's `__init__.py` says where each one is.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike

from maintlib._errors import InputError, checked, whole_number
from maintlib._fittable import FromRecords
from maintlib._process import one_blas_thread
from maintlib.distributions import Array, Distribution
from maintlib.fitting.lives.arguments import as_records, checked_fixed, checked_kind, checked_prior
from maintlib.fitting.lives.averaging import fit_average, has_peak_below
from maintlib.fitting.lives.bayes import fit_with_prior
from maintlib.fitting.lives.binning import UNBINNED_ROWS
from maintlib.fitting.lives.estimate import Candidate, Estimate, Intervals, NoEstimate
from maintlib.fitting.lives.kinds import THREE_PARAMETERS
from maintlib.fitting.lives.likelihood import CLEARLY_WORSE, failure_count
from maintlib.fitting.lives.maximum_likelihood import fit_family
from maintlib.fitting.lives.modes import CompetingModes, fit_modes
from maintlib.fitting.lives.nonparametric import SurvivalEstimate, kaplan_meier
from maintlib.fitting.lives.priors import Ranges
from maintlib.fitting.lives.selection import compare_families, fit_best_family
from maintlib.fitting.lives.third_parameter import fit_third_parameter
from maintlib.fitting.lives.weibayes import fit_weibayes, needs_weibayes
from maintlib.numerics.confidence import CONFIDENCE
from maintlib.records.lifetimes import Labels, Lifetimes


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LifeFit(FromRecords):
    """A distribution fitted to failure records.

    In a study it stands for a life, and its uncertainty enters the result. Any other function uses
    only its `life`.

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
        The fit of each failure mode, if the records name them. `life` is then their competing
        risks, in this order.
    """

    life: Distribution
    log_likelihood: float
    records: Lifetimes
    fixed: dict[str, float]
    kind: str
    prior: Ranges
    modes: dict[str, "LifeFit"] = field(default_factory=dict)
    doubts: tuple[str, ...] = ()  # Internal: the warnings that no check replaces
    origin: str = ""  # Internal: the keys of the study that asked for this fit
    _estimate: Estimate

    def __repr__(self) -> str:
        return (
            f"LifeFit(kind={self.kind!r}, life={self.life!r}, "
            f"log_likelihood={self.log_likelihood!r})"
        )

    # The records.

    @property
    def units(self) -> int:
        """The number of units in the records."""
        return round(self.records.count.sum())

    @property
    def failures(self) -> int:
        """The number of them that failed."""
        return round(failure_count(self.records))

    @cached_property
    def oldest(self) -> float:
        """The greatest age in the records. Beyond it the distribution is an extrapolation."""
        ages = np.where(self.records.failed, self.records.upper, self.records.lower)
        return float(ages[self.records.count > 0].max())

    @cached_property
    def nonparametric(self) -> SurvivalEstimate:
        """The reliability function that the records give with no distribution assumed."""
        return kaplan_meier(self.records)

    # The uncertainty.

    @cached_property
    def intervals(self) -> Intervals:
        """A 95 % interval for each fitted parameter, whose open end is 0 or infinite. Empty for
        `auto` and modes."""
        return self._estimate.intervals()

    @property
    def interval_method(self) -> str:
        """How `intervals` were found."""
        return self._estimate.interval_method

    def resampled(self, count: int, seed: int = 0) -> list[Distribution]:
        """Return `count` lives that the records could as well have given. With `auto` they are of
        several kinds.

        A life whose mean overflows is left out.
        """
        count = whole_number("count", count, at_least=1, at_most=100_000)
        seed = whole_number("seed", seed, at_least=0)
        return self._estimate.resampled(count, seed)

    @property
    def resampling_method(self) -> str:
        """How `resampled` draws its lives."""
        return self._estimate.resampling_method

    @cached_property
    def mean_interval(self) -> tuple[float, float]:
        """A 95 % interval for the mean life."""
        return self._estimate.mean_interval()

    def quantile_intervals(self, shares: ArrayLike) -> Array:
        """Return a 95 % interval for the age by which each share of the units has failed. For B10
        the share is 0.1."""
        shares = checked("shares", shares, above=0, at_most=1 - 1e-12)
        return self._estimate.quantile_intervals(shares, self.oldest)

    def hazard_limits(self, ages: Array, since: float = 0.0) -> Array:
        """Internal: two rows, the 95 % limits of the cumulative hazard from `since` to each age."""
        return self._estimate.hazard_limits(ages, since)

    @property
    def warnings(self) -> list[str]:
        """What limits trust in the fit. In a study, the checks of the evidence say more."""
        return [*self.doubts, *self._estimate.warnings()]

    @property
    def notes(self) -> list[str]:
        """Remarks on the fit that cast no doubt on it."""
        return self._estimate.notes()

    # Other fits, to compare with.

    @property
    def aic(self) -> float:
        """Akaike's criterion: twice the number of fitted parameters, less twice the
        log-likelihood."""
        return self._estimate.aic

    @cached_property
    def candidates(self) -> tuple[Candidate, ...]:
        """Each simple family fitted to the same records by maximum likelihood, lowest AIC first."""
        return compare_families(self._estimate)

    @cached_property
    def auto(self) -> "LifeFit":
        """The fit of the same records with `kind="auto"` and no parameter held. If they give none,
        this fit itself."""
        if self.kind == "auto" or not self.failures:
            return self
        try:
            return fit_life(self.records, kind="auto", prior=self.prior)
        except InputError:
            return self

    @cached_property
    def weighed(self) -> tuple[Candidate, ...]:
        """The candidates that `auto` weighs, heaviest first. With modes, each mode has its own."""
        return self.auto._estimate.weighed()

    @cached_property
    def is_outdone(self) -> bool:
        """Internal: whether `auto` finds a life whose AIC is clearly lower."""
        limit = self.aic - CLEARLY_WORSE
        return self._could_auto_reach(limit) and self.auto.aic < limit

    def _could_auto_reach(self, limit: float) -> bool:
        """Rule out, where that is quicker than weighing, that `auto` finds an AIC below `limit`.

        Its life is one candidate's peak, and no peak beats its family's maximum of the likelihood.
        So a family whose maximum is above the limit need not even be climbed.
        """
        has_many_rows = len(self.records.lower) > UNBINNED_ROWS
        if self.kind == "auto" or not self.failures or has_many_rows:
            return True
        # A fit that holds a parameter is not its family's maximum.
        maxima = [row for row in self.candidates if not (self.fixed and row.life == self.life)]
        too_poor = {row.kind for row in maxima if row.aic is not None and row.aic >= limit}
        return has_peak_below(limit, self.records, self.prior, skipping=too_poor)

    @cached_property
    def weibull_shape_interval(self) -> tuple[float, float] | None:
        """Internal: the interval for a Weibull shape, which tells of wear-out, if there is one."""
        try:
            if self.life.kind == "weibull" and "shape" in self.intervals:
                return self.intervals["shape"]
            return fit_life(self.records).intervals.get("shape")
        except InputError:
            return None

    def refitted(self, records: Lifetimes) -> "LifeFit":
        """Return the same kind of fit to other records."""
        return fit_life(records, kind=self.kind, fixed=self.fixed, prior=self.prior)

    def to_dict(self) -> dict[str, object]:
        """Return the fit as strict JSON values. `candidates` are included for `best`, and
        `weighed` for `auto`."""
        intervals = {
            name: [end if np.isfinite(end) else None for end in ends]
            for name, ends in self.intervals.items()
        }
        weighed = self.weighed if self.kind == "auto" else ()
        return {
            "life": self.life.to_dict(),
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "units": self.units,
            "failures": self.failures,
            "intervals": intervals,
            "interval_method": self.interval_method,
            "confidence": CONFIDENCE,
            "candidates": [row.to_dict() for row in self._estimate.compared],
            "weighed": [row.to_dict() for row in weighed],
            "modes": {name: mode.to_dict() for name, mode in self.modes.items()},
        }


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
    prior: Mapping[str, ArrayLike] | None = None,
) -> LifeFit:
    """Fit a lifetime distribution to failure records.

    A failure at t contributes f(t), a suspension S(t), and a failure between a and b S(a) - S(b).
    Each is divided by S(entry). A named kind maximises the product, and `auto` weighs all kinds by
    it. Records that `read_failures` has read with `modes` are fitted mode by mode.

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
        For failures found at an inspection: the unit failed between `times` and `upper`. Use 0 in
        `times` for left censoring, and infinity in `upper` for a suspension.
    kind : str
        weibull, gamma, lognormal, dn, exponential, normal or gompertz; best for the one of those
        with the lowest AIC; weibull3 to fit a location too; limited_weibull to fit a share that
        never fails; or auto to weigh the first seven, weibull3, a mixture of two Weibull lives and
        two competing ones.
    fixed : mapping, optional
        Parameters to hold, such as ``{"shape": 2}``. With the shape held, records need no failure
        (Weibayes).
    prior : mapping, optional
        Central 90 % ranges from experience, for the Weibull `shape` and for the `mean` or the
        Weibull `scale`.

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

    J. A. Hoeting, D. Madigan, A. E. Raftery and C. T. Volinsky, Bayesian model averaging: a
    tutorial, Statistical Science 14, 1999, 382-417.

    Examples
    --------
    >>> fit = fit_life([100, 250, 400, 450], failed=[True, True, False, True], kind="exponential")
    >>> round(fit.life.mean), fit.failures
    (400, 3)
    >>> experience = {"shape": [1.5, 4], "mean": [800, 3000]}
    >>> unfailed = fit_life([900, 1200], failed=False, prior=experience)
    >>> print(round(unfailed.life.mean, -2))
    1800.0
    """
    records = as_records(times, failed, entry, count, upper)
    kind = checked_kind(kind)
    held = checked_fixed(kind, fixed or {})
    ranges = checked_prior(kind, prior or {}, held)
    try:
        if records.modes is not None and records.modes.names:
            estimate = _estimate_by_mode(records, records.modes, kind, held, ranges)
        else:
            estimate = _estimate(records, kind, held, ranges)
    except NoEstimate as refusal:
        raise InputError(str(refusal)) from None  # users know one name for a refusal
    return _as_fit(estimate, kind, held, ranges)


def _estimate(records: Lifetimes, kind: str, fixed: dict[str, float], prior: Ranges) -> Estimate:
    """Pick the estimator for one life."""
    if kind == "auto":
        return fit_average(records, prior)
    if kind == "best":
        return fit_best_family(records)
    if kind in THREE_PARAMETERS:
        return fit_third_parameter(kind, records, fixed)
    if prior:
        return fit_with_prior(kind, records, fixed, prior)
    if needs_weibayes(kind, records, fixed):
        return fit_weibayes(kind, records, fixed)
    return fit_family(kind, records, fixed)


def _estimate_by_mode(
    records: Lifetimes, labels: Labels, kind: str, fixed: dict[str, float], prior: Ranges
) -> Estimate:
    if prior:
        raise InputError("`modes` cannot be used with a `prior`; leave one out")
    if kind == "limited_weibull":
        raise InputError(f"`modes` cannot be used with kind: {kind}; leave one out")
    if kind == "auto":
        remedy = "Merge it with another mode"
    else:
        remedy = "Use kind: auto, or merge it with another mode"
    estimator = partial(_estimate, kind=kind, fixed=fixed, prior=prior)
    return fit_modes(records, labels, estimator, remedy)


def _as_fit(estimate: Estimate, kind: str, fixed: dict[str, float], prior: Ranges) -> LifeFit:
    modes = estimate.modes if isinstance(estimate, CompetingModes) else {}
    return LifeFit(
        life=estimate.life,
        log_likelihood=estimate.log_likelihood,
        records=estimate.records,
        fixed=fixed,
        kind=kind,
        prior=prior,
        modes={name: _as_fit(mode, kind, fixed, prior) for name, mode in modes.items()},
        doubts=estimate.doubts,
        _estimate=estimate,
    )
