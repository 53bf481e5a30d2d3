"""The bootstrap of a decision: how far the records pin down the best option, and what it saves.

A model supplies one function, `losses(lives)`, which prices each of its options under one set of lives.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from maintlib._progress import map_with_progress
from maintlib._text import rounded
from maintlib.distributions import Array
from maintlib.numerics.confidence import CONFIDENCE
from maintlib.numerics.optimum import LEAST_GAIN, WORTHWHILE

NEAR = 0.01  # the extra loss, as a share, that still counts as near the best
_SURE = 0.9


@dataclass(frozen=True, init=False)
class Uncertainty:
    """How far the records pin a result down.

    Each model adds its own figures as attributes, which its result's `uncertainty` key describes.
    A pair is the two ends of a confidence interval.

    Attributes
    ----------
    confidence : float
        The level of every interval.
    method : str
        For a bootstrap: how its samples were drawn.
    replicates : int
        For a bootstrap: how many there were.
    """

    _figures: Mapping[str, Any]

    def __init__(self, *, samples: Mapping[str, Array] | None = None, **figures: Any) -> None:
        """`samples` are attributes too, for drawing, but stay out of the JSON."""
        figures = {"confidence": CONFIDENCE} | figures
        vars(self).update(figures, **(samples or {}), _figures=figures)

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(f"this model's uncertainty has no '{name}'")

    def __repr__(self) -> str:
        return f"Uncertainty({', '.join(f'{name}={value!r}' for name, value in self._figures.items())})"

    def to_dict(self) -> dict[str, Any]:
        """Return the figures by name."""
        return dict(self._figures)


@dataclass(frozen=True)
class Lives:
    """One set of lives. Called with a life of the study, it returns what stands for it here, or else that life."""

    substitutes: Mapping[int, Any] = field(
        default_factory=dict
    )  # by the identity of the fitted life

    def __call__(self, life: Any) -> Any:
        return self.substitutes.get(id(life), life)


@dataclass(frozen=True)
class Losses:
    """The loss of each option (a column) under each set of lives (a row).

    `chosen` is the column of the advice, and `baseline` that of running to failure.
    """

    table: Array
    chosen: int
    baseline: int

    @property
    def of_chosen(self) -> Array:
        return self.table[:, self.chosen]

    @cached_property
    def savings(self) -> Array:
        """The share of the baseline's loss that the advice saves, in each row."""
        return 1 - self._relative_to(self.table[:, self.baseline])

    @cached_property
    def regrets(self) -> Array:
        """The share by which the advice loses more than the best option, in each row."""
        return self._relative_to(self.table.min(axis=1)) - 1

    def _relative_to(self, other: Array) -> Array:
        return np.divide(
            self.of_chosen, other, out=np.where(self.of_chosen > 0, np.inf, 1.0), where=other > 0
        )

    @property
    def expected_regret(self) -> float:
        """What knowing the true lives would save on average, as a share of the loss that would then remain."""
        least = self.table.min(axis=1).mean()
        return float(self.of_chosen.mean() / least - 1) if least > 0 else 0.0

    @cached_property
    def best(self) -> Any:
        """The best column in each row. It is the baseline unless another gains something."""
        pays = self.table.min(axis=1) < self.table[:, self.baseline] * (1 - LEAST_GAIN)
        return np.where(pays, self.table.argmin(axis=1), self.baseline % self.table.shape[1])

    @property
    def probability_some_pays(self) -> float:
        return float(np.mean(self.best != self.baseline % self.table.shape[1]))

    @property
    def probability_chosen_pays(self) -> float:
        return float(np.mean(self.savings > LEAST_GAIN))


class Bootstrap:
    """Sets of lives that the records could as well have given.

    Parameters
    ----------
    fits
        The fitted lives of a study.
    separate
        By default, equal fits come from the same records, so they err together and share their samples. If true,
        each fit is resampled by itself, with a seed drawn from `seed`.
    """

    def __init__(
        self, fits: Iterable[Any], count: int, seed: int, *, separate: bool = False
    ) -> None:
        self.fits, self.count = {id(fit.life): fit for fit in fits}, count
        lives = [fit.life for fit in self.fits.values()]
        if separate:
            self.seeds = np.random.default_rng(seed).integers(2**62, size=len(lives)).tolist()
        else:
            distinct = [life for n, life in enumerate(lives) if lives.index(life) == n]
            self.seeds = [(seed + distinct.index(life)) % 2**63 for life in lives]

    @cached_property
    def samples(self) -> list[Lives]:
        """At most `count` sets: a fit drops any sample whose mean is not finite."""
        drawn: dict[int, list[Any]] = {}
        for fit, seed in zip(self.fits.values(), self.seeds, strict=True):
            if seed not in drawn:
                drawn[seed] = fit.resampled(self.count, seed)
        rows = zip(*(drawn[seed] for seed in self.seeds), strict=False)
        return [Lives(dict(zip(self.fits, row, strict=True))) for row in rows]

    def tabulate(self, losses: Callable[[Lives], Any]) -> Array:
        """Return a row of `losses` for each sample."""
        return np.array(
            map_with_progress("Resampling the records", losses, self.samples), dtype=float
        )

    def summarise(self, **figures: Any) -> Uncertainty:
        """Return a model's figures, with the method and the number of samples."""
        method = "; ".join(dict.fromkeys(fit.resampling_method for fit in self.fits.values()))
        return Uncertainty(method=method, replicates=len(self.samples), **figures)


def least_regret(table: Array, baseline: int) -> int:
    """Return the column of least expected regret, which has the least mean loss. It must gain on the baseline."""
    means = table.mean(axis=0)
    return int(means.argmin()) if means.min() < means[baseline] * (1 - WORTHWHILE) else baseline


def round_advice(value: float, extra_loss: Callable[[float], float]) -> float:
    """Return the roundest number near a value whose extra loss, as a share, is under 0.5 %."""
    if not 0 < value < math.inf:
        return value
    power = math.floor(math.log10(value))
    for step in (factor * 10.0 ** (power - digit) for digit in range(5) for factor in (1, 0.5)):
        below, above = (
            rounded(ending(value / step) * step, 12) for ending in (math.floor, math.ceil)
        )
        near = [one for one in (below, above) if abs(one / value - 1) < 0.15]
        loss, best = min(((extra_loss(one), one) for one in near), default=(math.inf, value))
        if loss < NEAR / 2:
            return best
    return value


def reservation(probability_pays: float | None) -> str:
    """Return what a recommendation must add when the records leave its gain in real doubt."""
    if probability_pays is not None and probability_pays < _SURE:
        return " The records are too few to be sure of any gain."
    return ""
