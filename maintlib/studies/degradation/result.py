"""The result of a forecast of wear, and its wording."""

from dataclasses import dataclass

from maintlib._text import number, percent
from maintlib.distributions import Array
from maintlib.fitting.wear.fit import WearFit
from maintlib.fitting.wear.remaining_life import UnitLife
from maintlib.models.degradation.kernel import WearForecast, interval_probabilities
from maintlib.models.degradation.monte_carlo import histograms, sample_ends
from maintlib.models.degradation.paths import AutoWear
from maintlib.studies.result import Result, unstored
from maintlib.studies.uncertainty import Uncertainty


@dataclass(frozen=True)
class ModeForecast(WearForecast):
    """The forecast under another mode of use."""

    name: str


@dataclass(frozen=True, kw_only=True)
class BaranovResult(WearForecast, Result):
    """Where the wear will be.

    Attributes
    ----------
    probability : float
        Of still working, with wear in the interval. This is the additive kernel, and the figure to
        use.
    survival : float
        The probability of still working, at any wear.
    mean_state : float
        The mean wear, failures aside.
    conditional_probability : float
        Of wear in the interval, failures aside: the paper's (8).
    endpoint_probability : float
        The paper's (15), read consistently. It takes the hazard at the interval's upper end, so it
        is too low.
    start : float
        The wear after the restoration.
    wear_rate : float
        The rate used, given or fitted. Under `auto` it is one over the median life, as is a mode's.
    modes : list
        For each mode of use: its `name`, and the first six keys above.
    fit : mapping
        For a fitted rate: `rate`, `rate_interval`, `interval_method`, `log_likelihood`, `aic`,
        `units`, `steps`, the checks `trend` and `persistence`, and `candidates`, which sets two
        other processes beside Baranov's. Under `auto`, `wear` has the `acceleration`, `unit_spread`
        and `error` found, and the `support` for each shape.
    uncertainty : mapping
        For a fitted rate: the range of `probability`, `survival` and `mean_state` over its
        interval, at `confidence`.
    units : list
        For records: each `unit` in service, the most urgent first, with the `time` and `reading`
        last recorded, its estimated `wear`, its median remaining `life` with a 95 % `interval`, and
        its `chance` of wearing out within `time` of that reading. These come from `auto` whatever
        the kind, since Baranov's wear never reaches 1.
    """

    wear_rate: float
    modes: tuple[ModeForecast, ...]
    fit: WearFit | None
    uncertainty: Uncertainty | None
    units: tuple[UnitLife, ...]
    # The fit of that kind, whose paths then replace the kernel's wear.
    auto: AutoWear | None = unstored()

    def verdict(self) -> str:
        low, high = self.study.interval
        time = self.labels.time(self.study.time)
        return (
            f"After {time} the chance that the unit still works is {self.chance(self.survival)}. "
            f"The chance that it works with wear between {number(low)} and {number(high)} is "
            f"{self.chance(self.probability)}."
        )

    def chance(self, *probabilities: float) -> str:
        """Word a probability or a range, without digits that do not matter or that draws lack."""
        if self.auto:
            words = [_word_sampled(probability) for probability in probabilities]
        else:
            digits = 2 if self.fit else 3
            words = [_word_exact(probability, digits) for probability in probabilities]
        return " to ".join(dict.fromkeys(words))

    def histogram(self, cuts: Array) -> list[Array]:
        """Return the probability of wear between each two cuts: failures aside, and working."""
        failure_rate = self.study.failure_rate
        time = self.study.time
        if self.auto:
            return histograms(sample_ends(self.auto, failure_rate, self.start, time), cuts)
        all_units = interval_probabilities(self.wear_rate, 0, self.start, time, cuts)
        working = interval_probabilities(self.wear_rate, failure_rate, self.start, time, cuts)
        return [all_units, working]

    def forecast(self, **changes: object) -> WearForecast:
        """Return the forecast with some keys changed, such as `time`."""
        return self.study.forecast(self.auto, {"wear_rate": self.wear_rate} | changes)


def _word_sampled(probability: float) -> str:
    if probability > 0.999:
        return "over 99.9 %"
    if probability < 0.001:
        return "under 0.1 %"
    return percent(probability, 2)


def _word_exact(probability: float, digits: int) -> str:
    if 0 < probability <= 1e-9:
        return "under 1e-7 %"
    return percent(probability, digits)
