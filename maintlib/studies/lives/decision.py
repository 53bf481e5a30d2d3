"""A decision that rests on fitted lives. A possible truth is a life for each fitted place."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from maintlib._text import interval_ends
from maintlib.fitting.lives.estimate import FEW_FAILURES
from maintlib.fitting.lives.fit import LifeFit
from maintlib.numerics.confidence import central_interval
from maintlib.studies.evidence.decision import Decision
from maintlib.studies.evidence.doubts import Assumption, Harm
from maintlib.studies.evidence.sample_size import Sample
from maintlib.studies.lives.assumptions import Lives, assumptions_about_lives
from maintlib.studies.schema import Context, Study
from maintlib.studies.uncertainty import Uncertainty

_HARMLESS = 0.01  # a severity so low that no life at all would change the advice
_MISSTATED_PRICE = 0.25  # the error in the price of a given policy at which a doubt fails


class LifeDecision(Decision[Lives]):
    """The base of the decisions on lives. A subclass adds `options`, `baseline` and `costs`.

    Parameters
    ----------
    study, context
        The study, and the context in which its lives were fitted.
    replicates, seed
        The number of draws, and their seed.
    """

    # Whether two equal fits are drawn independently. If not, they are taken to come from the same
    # records, and so to err together.
    draws_separately = False
    # Whether the study only prices a given policy. Doubts are then judged by that price as well.
    prices_only = False

    def __init__(self, study: Study, context: Context, *, replicates: int, seed: int) -> None:
        self.study = study
        self.context = context
        self.replicates = replicates
        self.seed = seed
        self.fits = context.fits_of(LifeFit)
        self.fitted = {place: fit.life for place, fit in self.fits.items()}

    def draws(self) -> list[Lives]:
        return self._draws

    @cached_property
    def _draws(self) -> list[Lives]:
        return draw_lives(self.fits, self.replicates, self.seed, separately=self.draws_separately)

    def sample(self) -> Sample:
        fits = set(self.fits.values())
        failures = sum(fit.failures for fit in fits)
        has_prior = [bool(fit.prior) for fit in fits]
        any_size_will_do = all(has_prior) or self.sampling_harm().severity <= _HARMLESS
        sample = Sample(failures, needed=0 if any_size_will_do else FEW_FAILURES)
        if any(has_prior):
            return sample
        remedy = "About {more} more failures should settle it, or a `prior` from experience may."
        return sample._replace(remedy=remedy)

    def sampling_harm(self) -> Harm:
        harm = super().sampling_harm()
        if not self.prices_only:
            return harm
        low, high = central_interval(self.outcomes.advised_cost)
        if high <= 0:
            return harm
        # A factor of 2 is tolerated. The square makes this fall as one over the sample's size.
        severity = math.log2(high / max(low, high / 100)) ** 2
        if severity <= harm.severity:
            return harm
        ends = " to ".join(interval_ends(low, high))
        return Harm(severity, f"the stated loss has a 95 % confidence interval of {ends}")

    def assumptions(self) -> Iterator[Assumption[Lives]]:
        for assumption in assumptions_about_lives(self.study, self.context):
            tolerance = assumption.tolerance
            if self.prices_only and tolerance.cost is None:
                tolerance = tolerance._replace(cost=_MISSTATED_PRICE)
            yield replace(assumption, tolerance=tolerance)

    def uncertainty(self, **figures: Any) -> Uncertainty:
        """Return a model's own figures, with the method and the number of the draws."""
        methods = dict.fromkeys(fit.resampling_method for fit in self.fits.values())
        return Uncertainty(method="; ".join(methods), replicates=len(self.draws()), **figures)


def draw_lives(
    fits: Mapping[str, LifeFit], count: int, seed: int, *, separately: bool = False
) -> list[Lives]:
    """Return sets of lives that the records could as well have given.

    There are at most `count`, since a fit drops any draw whose mean is not finite. Places that
    share one fit always share its draws.
    """
    seeds = _seeds(list(dict.fromkeys(fits.values())), seed, separately)
    drawn = {}
    for fit, own_seed in seeds.items():
        if own_seed not in drawn:
            drawn[own_seed] = fit.resampled(count, own_seed)
    columns = [drawn[seeds[fit]] for fit in fits.values()]
    return [dict(zip(fits, row, strict=True)) for row in zip(*columns, strict=False)]


def _seeds(fits: list[LifeFit], seed: int, separately: bool) -> dict[LifeFit, int]:
    if separately:
        seeds = np.random.default_rng(seed).integers(2**62, size=len(fits))
        return dict(zip(fits, seeds.tolist(), strict=True))
    lives = [fit.life for fit in fits]
    distinct = [life for n, life in enumerate(lives) if lives.index(life) == n]
    return {fit: (seed + distinct.index(fit.life)) % 2**63 for fit in fits}
