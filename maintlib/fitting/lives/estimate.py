"""What every estimator returns: a life, and a way to draw others that the records also allow.

The draws carry the sampling error. An interval for any quantity, such as the MTTF or the B10 life,
is the central 95 % of its values over the draws.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from maintlib._errors import InputError
from maintlib.distributions import Array, Distribution, log_survival_table
from maintlib.fitting.lives import likelihood
from maintlib.numerics.confidence import CONFIDENCE, central_interval
from maintlib.records.lifetimes import Lifetimes

Intervals = dict[str, tuple[float, float]]

FEW_FAILURES = 10  # with fewer, a fit is not to be relied on, and `auto` tries only simple families
LARGEST_MEAN = 1e250  # a drawn life with a greater mean would overflow in a model

_INTERVAL_DRAWS = 400  # behind an interval for an age or a share


class NoEstimate(InputError):
    """The records give no life of the kind asked for.

    The message is the `cause` and then the `remedy`, which begins with its own punctuation.
    A caller for whom that remedy is wrong can give another.
    """

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(cause + remedy)
        self.cause = cause


@dataclass(frozen=True)
class Candidate:
    """One kind of distribution fitted to the records, or the `error` that says why there is none.

    Among `LifeFit.weighed`, its `weight` is the probability that it is the true kind, if one of
    them is.
    """

    kind: str
    life: Distribution | None = None
    log_likelihood: float | None = None
    aic: float | None = None
    error: str | None = None
    weight: float | None = None

    def to_dict(self) -> dict[str, object]:
        life = None if self.life is None else self.life.to_dict()
        return vars(self) | {"life": life}


@dataclass(frozen=True, eq=False, kw_only=True)
class Estimate(ABC):
    """A life estimated from records, with its uncertainty.

    Attributes
    ----------
    parameter_count : int
        How many parameters were fitted.
    doubts : tuple of str
        The warnings that no check of a study replaces.
    compared : tuple of Candidate
        The families among which this one was chosen by AIC, if it was.
    """

    records: Lifetimes
    life: Distribution
    log_likelihood: float
    parameter_count: int
    doubts: tuple[str, ...] = ()
    compared: tuple[Candidate, ...] = ()
    _draws: dict[tuple[int, int], list[Distribution]] = field(default_factory=dict, init=False)

    @property
    @abstractmethod
    def resampling_method(self) -> str:
        """The name of the method of `draw`."""

    @abstractmethod
    def draw(self, count: int, generator: np.random.Generator) -> list[Distribution]:
        """Return up to `count` lives that the records could as well have given."""

    @property
    def aic(self) -> float:
        return likelihood.aic(self.log_likelihood, self.parameter_count)

    @property
    def interval_method(self) -> str:
        """The name of the method of `intervals`."""
        return self.resampling_method

    def intervals(self) -> Intervals:
        """Return a 95 % interval for each fitted parameter, if the draws share their parameters."""
        return {}

    def weighed(self) -> tuple[Candidate, ...]:
        """Return the candidates over which this estimate is an average, if it is one."""
        return ()

    def warnings(self) -> list[str]:
        """List what limits trust in the estimate, besides its `doubts`."""
        return []

    def notes(self) -> list[str]:
        """List remarks that cast no doubt on the estimate."""
        return []

    def resampled(self, count: int, seed: int) -> list[Distribution]:
        """Return the lives of `draw` for a seed, drawing them only once."""
        if (count, seed) not in self._draws:
            self._draws[count, seed] = self.draw(count, np.random.default_rng(seed))
        return list(self._draws[count, seed])

    def mean_interval(self) -> tuple[float, float]:
        """Return a 95 % interval for the mean life."""
        means = [life.mean for life in self.resampled(_INTERVAL_DRAWS, seed=0)]
        return central_interval(np.array(means))

    def hazard_limits(self, ages: Array, since: float = 0.0) -> Array:
        """Return two rows: the 95 % limits of the cumulative hazard from `since` to each age."""
        lives = self.resampled(_INTERVAL_DRAWS, seed=0)
        times = np.append(since, np.maximum(ages, since))
        log_survival = log_survival_table(lives, times).clip(min=-1e300)
        hazards = log_survival[:, :1] - log_survival[:, 1:]
        return np.quantile(hazards, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0)

    def quantile_intervals(self, shares: Array, oldest: float) -> Array:
        """Return a 95 % interval for the age by which each share p of the units has failed.

        At that age the cumulative hazard is H = −log(1 − p). So the interval runs from the age at
        which the upper limit of H reaches that value to the age at which the lower limit does.
        This spares solving for the quantile of every draw. The limits are interpolated as log H
        against log t, in which a Weibull life is a straight line.
        """
        targets = np.log(-np.log1p(-shares))
        ages = self._grid_of_ages(oldest)
        log_lower, log_upper = np.log(self.hazard_limits(ages).clip(min=1e-300))
        log_earliest = np.interp(targets, log_upper, np.log(ages), left=-np.inf, right=np.inf)
        log_latest = np.interp(targets, log_lower, np.log(ages), left=-np.inf, right=np.inf)
        return np.exp(np.transpose([log_earliest, log_latest]))

    def _grid_of_ages(self, oldest: float) -> Array:
        """Return ages that are close where the life's failures come, and reach far either way."""
        hazards = np.exp(np.linspace(-12, 3.5, 150))
        near = self.life.quantile(-np.expm1(-hazards))
        far = oldest * np.exp(np.sinh(np.linspace(-4, 4, 250)))
        return np.union1d(near[(near > 0) & (near < np.inf)], far)


def cumulative_hazard_since(life: Distribution, since: float, ages: Array) -> Array:
    """Return H(t) − H(since) at each age t, and 0 before `since`."""
    return life.log_survival(since) - life.log_survival(np.maximum(ages, since))
