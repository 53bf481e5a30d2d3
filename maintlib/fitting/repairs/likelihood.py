"""Fitting each kind of repair to a fleet's failures, weighing the kinds, and drawing what the records leave open."""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from maintlib.distributions import Array
from maintlib.fitting.repairs.events import Cycles
from maintlib.models.repairable.process import SHAPES

_LEVELS = 4  # draws that differ only in their scale, and so share one solution for the mean


class Peak(NamedTuple):
    """The greatest likelihood for one `age_kept`. The exposure is the sum of the rises of virtual age**shape."""

    repair: str
    age_kept: float
    shape: float
    log_likelihood: float  # minus infinity if the shape ran out of its range
    error: float  # the standard error of log(shape)
    log_exposure: tuple[float, float, float]  # and its first two derivatives by the shape

    @property
    def is_rival(self) -> bool:
        """With a falling hazard a younger unit is a worse one. Such a fit tells of bursts, and not of ageing."""
        return self.log_likelihood > -math.inf and (
            self.repair in ("constant", "minimal") or self.shape > 1
        )


@dataclass(frozen=True)
class RepairFit:
    repair: str
    shape: float
    scale: float
    age_kept: float
    log_likelihood: float
    weight: float = 0.0
    at_once: float = 1.0  # failures for each repair that lowers the virtual age


class RepairLikelihood:
    """The likelihood of Kijima's first model. Failures at one moment share the hazard of that moment (Breslow's rule).

    The scale has a closed form, and the likelihood is then concave in the shape. `age_kept` is searched on nodes,
    which are spread evenly in log(1 + age_kept × the failures of a cycle), since that product is what the gaps show.
    """

    def __init__(self, cycles: Cycles) -> None:
        self.gaps, self.oldest = cycles.gaps, float(cycles.end.max())
        self.unit, self.units = cycles.unit[self.gaps.cycle], int(cycles.unit.max()) + 1
        self.count = float(self.gaps.failures.sum())
        self._at_once = self.count / np.count_nonzero(self.gaps.failures)
        self._start, self._length = (
            self.gaps.start / self.oldest,
            (self.gaps.end - self.gaps.start) / self.oldest,
        )
        self._stretch, self._guess = math.log1p(cycles.counts.max()), 1.0
        self._nodes: dict[float, Peak] = {}
        for node in np.linspace(0, 1, 9):
            self._visit(node)
        best = max(self._nodes, key=lambda node: self._nodes[node].log_likelihood)
        about = max(best - 1 / 8, 0), min(best + 1 / 8, 1)
        options = {"xatol": max(1e-6, 1e-9 * self.count)}
        optimize.minimize_scalar(
            lambda x: min(-self._visit(x), 1e100), bounds=about, method="bounded", options=options
        )
        exposure = float(self._length.sum())
        constant = self.count * (math.log(self.count / exposure / self.oldest) - 1)
        self.peaks = {
            "constant": Peak("constant", 1, 1, constant, 0, (math.log(exposure), 0, 0)),
            "minimal": self._nodes[1]._replace(repair="minimal"),
            "imperfect": max(self._nodes.values(), key=lambda peak: peak.log_likelihood),
            "renew": self._nodes[0]._replace(repair="renew"),
        }

    def _visit(self, node: float) -> float:
        self._nodes[node] = self._climb(
            math.expm1(node * self._stretch) / math.expm1(self._stretch)
        )
        return self._nodes[node].log_likelihood

    def _climb(self, age_kept: float) -> Peak:
        before = age_kept * self._start
        after = np.log(before + self._length)
        top, count, shape = after.max(), self.count, self._guess
        logs = np.append(after, np.log(before[before > 0])) - top
        total, squares = self.gaps.failures @ logs[: len(after)], logs**2
        for _ in range(60):
            powers = np.exp(shape * logs)
            powers[len(after) :] *= -1
            exposure = powers.sum()
            slope = powers @ logs / exposure
            bend = powers @ squares / exposure - slope**2
            information = count * max(1 + bend * shape**2, 1e-9)
            step = (count + shape * (total - count * slope)) / information
            if abs(step) < 1e-7:
                self._guess, expansion = (
                    shape,
                    (math.log(exposure) + shape * top, slope + top, bend),
                )
                value = (
                    count * (math.log(shape * count / exposure / self.oldest) - top - 1)
                    + (shape - 1) * total
                )
                return Peak("imperfect", age_kept, shape, value, information**-0.5, expansion)
            if shape == (
                shape := float(np.clip(shape * math.exp(np.clip(step, -0.7, 0.7)), *SHAPES))
            ):
                break
        return Peak("imperfect", age_kept, shape, -math.inf, 1, (0, 0, 0))

    def expected(self, peak: Peak, until: float = math.inf) -> Array:
        """Return the cumulative hazard of each gap, up to a real age."""
        before, length = (
            peak.age_kept * self._start,
            np.clip(until / self.oldest - self._start, 0, self._length),
        )
        return (
            ((before + length) ** peak.shape - before**peak.shape)
            * self.count
            * math.exp(-peak.log_exposure[0])
        )

    def dispersions(self, peak: Peak) -> tuple[float, float, float]:
        """Return how many times the model's variance the records show: in a unit's count, the fleet's, and the shape.

        These are sandwich estimates, from the scatter of the scores between gaps and between units. None is below 1.
        """
        failures, expected, shape = self.gaps.failures, self.expected(peak), peak.shape
        before = peak.age_kept * self._start
        after = before + self._length
        centred = np.log(after) - failures @ np.log(after) / self.count
        spent = self.count * math.exp(-peak.log_exposure[0]) * before**shape
        from_before = spent * np.log(after / np.where(before > 0, before, 1))
        scores = shape * (centred * (failures - expected) - from_before) + expected
        own = np.bincount(self.unit, failures) / np.maximum(
            np.bincount(self.unit, expected), 1e-300
        )
        # A unit's own rate uses up one of its repairs.
        free = max(self.count - self._at_once * np.count_nonzero(own), 1)
        within = max(float(np.sum((failures - own[self.unit] * expected) ** 2)) / free, 1.0)

        def scatter(values: Array) -> float:
            by_unit = (
                np.sum(np.bincount(self.unit, values) ** 2) * self.units / max(self.units - 1, 1)
            )
            return max(float(values @ values), float(by_unit))

        return (
            within,
            max(scatter(failures - expected) / self.count, 1.0),
            max(scatter(scores) * peak.error**2, 1.0),
        )

    def estimate_levels(self, peak: Peak, dispersion: float) -> Array:
        """Return each unit's hazard as a multiple of the fleet's, shrunk towards 1 as far as chance may explain it."""
        seen, expected = (
            np.bincount(self.unit, one, self.units)
            for one in (self.gaps.failures, self.expected(peak))
        )
        variance = max(np.sum((seen - expected) ** 2) - dispersion * self.count, 0) / (
            expected @ expected
        )
        return (dispersion + variance * seen) / (dispersion + variance * expected)

    def find_silent_units(self, peak: Peak, levels: Array) -> Any:
        """Return the units with a gap so long that 25 repairs were to be expected in it."""
        return np.unique(self.unit[self.expected(peak) * levels[self.unit] > 25 * self._at_once])

    def fit_p_value(self, peak: Peak, dispersion: float) -> float | None:
        """Compare the failures in up to ten bands of age with the model's, by chi-square. None if they are too few."""
        bands = min(int(self.count / dispersion / 6), 10)
        ages = np.repeat(self.gaps.end, self.gaps.failures.astype(int))
        edges = np.unique(np.quantile(ages, np.arange(1, bands) / max(bands, 1)))
        edges = np.append(edges[edges < ages.max()], math.inf)
        if len(edges) < 3:
            return None
        seen = np.diff([np.sum(ages <= edge) for edge in edges], prepend=0)
        expected = np.diff([self.expected(peak, edge).sum() for edge in edges], prepend=0)
        deviance = 2 * special.kl_div(seen, expected.clip(1e-300)).sum() / dispersion
        # Under minimal repair the shape is fitted to these very ages, and otherwise mostly to the gaps.
        return float(
            special.chdtrc(len(edges) - (2 if peak.age_kept == 1 and peak.error else 1), deviance)
        )

    @cached_property
    def _posterior(self) -> list[tuple[Peak, float]]:
        """The nodes of every kind of repair, each with the logarithm of its share of the marginal likelihood."""
        usable = [peak for peak in self.peaks.values() if peak.is_rival and peak.error]
        dispersion = (
            self.dispersions(max(usable, key=lambda peak: peak.log_likelihood))[2]
            if usable
            else 1.0
        )
        for _ in range(12):
            nodes = np.array(sorted(self._nodes))
            heights = (
                np.array([max(self._nodes[node].log_likelihood, -1e100) for node in nodes])
                / dispersion
            )
            below = heights.max() - np.maximum(heights[:-1], heights[1:])
            coarse = (below < 4) & (np.abs(np.diff(heights)) > 0.6 + below)
            for node in (nodes[:-1] + nodes[1:])[coarse] / 2:
                self._visit(node)
        nodes = np.array(sorted(self._nodes))
        widths = np.diff([0, *(nodes[:-1] + nodes[1:]) / 2, 1])

        def evidence(peak: Peak) -> float:
            # Laplace's approximation, under a standard normal prior for log(shape).
            spread = (
                math.log(peak.error * math.sqrt(dispersion)) - math.log(peak.shape) ** 2 / 2
                if peak.error
                else 0
            )
            return peak.log_likelihood / dispersion + spread

        shares = {kind: [(peak, 1.0)] for kind, peak in self.peaks.items()}
        shares["imperfect"] = [
            (self._nodes[node], width) for node, width in zip(nodes, widths, strict=True)
        ]
        return [
            (peak, np.log(share) + evidence(peak))
            for kind in shares
            for peak, share in shares[kind]
        ]

    def _weigh(self, repair: str) -> tuple[list[Peak], Array]:
        rows = [
            (peak, evidence)
            for peak, evidence in self._posterior
            if peak.repair == repair
            or (repair == "auto" and peak.is_rival and self.peaks[peak.repair].is_rival)
        ]
        return [peak for peak, _ in rows], special.softmax([evidence for _, evidence in rows])

    @cached_property
    def fits(self) -> dict[str, RepairFit]:
        """Each kind of repair whose likelihood has a maximum, heaviest first."""
        nodes, weights = self._weigh("auto")
        fits = [
            replace(
                self._to_fit(peak),
                weight=float(weights[[node.repair == kind for node in nodes]].sum()),
            )
            for kind, peak in self.peaks.items()
            if peak.log_likelihood > -math.inf
        ]
        return {fit.repair: fit for fit in sorted(fits, key=lambda fit: -fit.weight)}

    def _to_fit(self, peak: Peak, shape: float | None = None, level: float = 1.0) -> RepairFit:
        shape = shape or peak.shape
        (value, slope, bend), change = peak.log_exposure, shape - peak.shape
        at_once = self._at_once if peak.repair in ("imperfect", "renew") else 1.0
        log_scale = (
            value + slope * change + bend * change**2 / 2 - math.log(self.count * level / at_once)
        ) / shape
        scale = self.oldest * math.exp(np.clip(log_scale, -100, 100))
        return RepairFit(
            peak.repair, shape, scale, peak.age_kept, peak.log_likelihood, at_once=at_once
        )

    def draw(self, repair: str, count: int) -> list[list[RepairFit]]:
        """Return `count` groups of posterior draws. They follow an evenly spread sequence, so no seed is needed."""
        nodes, weights = self._weigh(repair)
        factors, groups = cache(lambda kind: self.dispersions(self.peaks[kind])), []
        for n in range(count):
            peak = nodes[np.searchsorted(weights.cumsum(), (n + 0.5) / count)]
            _, for_level, for_shape = factors(peak.repair)
            shape = peak.shape
            if peak.error:
                shape *= _gamma_quantile(
                    1 / (for_shape * peak.error**2), (0.5 + n * 0.6180339887) % 1
                )
            chances = (np.arange(_LEVELS) + (0.5 + n * 0.4142135624) % 1) / _LEVELS
            levels = [_gamma_quantile(self.count / for_level, chance) for chance in chances]
            groups.append(
                [self._to_fit(peak, float(np.clip(shape, *SHAPES)), level) for level in levels]
            )
        return groups


def _gamma_quantile(size: float, chance: float) -> float:
    return max(float(special.gammaincinv(size, chance)) / size, 1e-30)
