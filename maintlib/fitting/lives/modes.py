"""Failure modes that the records name, fitted one by one.

If the modes are independent, a unit survives only by surviving each: S = S₁ S₂ ⋯ (competing
risks). A failure from mode j at the age t contributes fⱼ(t) times the other modes' S(t). So the
likelihood is a product with one factor for each mode, in which the failures of the other modes
are suspensions. Each factor is fitted alone, and the log-likelihoods and the AICs add up.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from maintlib._errors import InputError
from maintlib.distributions import Competing, Distribution, Mask
from maintlib.fitting.lives.estimate import Estimate, NoEstimate
from maintlib.fitting.lives.likelihood import end_ages
from maintlib.records.lifetimes import Labels, Lifetimes


@dataclass(frozen=True, eq=False, kw_only=True)
class CompetingModes(Estimate):
    """The competing risks of one estimate for each mode."""

    modes: dict[str, Estimate]

    @property
    def aic(self) -> float:
        return sum(mode.aic for mode in self.modes.values())

    @property
    def resampling_method(self) -> str:
        methods = dict.fromkeys(mode.resampling_method for mode in self.modes.values())
        return " and ".join(methods)

    def draw(self, count: int, generator: np.random.Generator) -> list[Distribution]:
        drawn = [mode.draw(count, generator) for mode in self.modes.values()]
        # A mode may have left out some of its draws.
        return [Competing(parts) for parts in zip(*drawn, strict=False)]


def fit_modes(
    records: Lifetimes, labels: Labels, estimator: Callable[[Lifetimes], Estimate], remedy: str
) -> CompetingModes:
    """Fit each mode with the `estimator`. A mode that it refuses is named, with the `remedy`."""
    modes = {}
    for code, name in enumerate(labels.names):
        try:
            modes[name] = estimator(_records_of_mode(records, labels.codes == code))
        except InputError as error:
            # What would mend one fit, such as holding its shape, would apply to every mode.
            cause = error.cause if isinstance(error, NoEstimate) else str(error)
            raise InputError(f"mode '{name}': {cause}. {remedy}") from None

    doubts = [f"Mode '{name}': {doubt}" for name, mode in modes.items() for doubt in mode.doubts]
    return CompetingModes(
        records=records,
        life=Competing(mode.life for mode in modes.values()),
        log_likelihood=sum(mode.log_likelihood for mode in modes.values()),
        parameter_count=sum(mode.parameter_count for mode in modes.values()),
        doubts=tuple(doubts),
        modes=modes,
    )


def _records_of_mode(records: Lifetimes, own: Mask) -> Lifetimes:
    """Keep one mode's failures, and make suspensions of all other rows.

    Another mode's failure within an interval becomes a suspension at its middle, which is an
    approximation.
    """
    lower = np.where(own, records.lower, end_ages(records))
    upper = np.where(own, records.upper, np.inf)
    return Lifetimes(lower, upper, records.entry, records.count)
