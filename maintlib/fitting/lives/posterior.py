"""Candidate distributions weighed by Bayes' rule: each one's evidence, its most probable member, and draws of it.

Every candidate has the same first two coordinates, the logarithms of the scale and the shape of the Weibull
distribution that it resembles. One weak prior thus serves them all, and their evidence can be compared.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, ndtri

from maintlib.distributions import (
    FAMILIES,
    Array,
    Competing,
    Distribution,
    LimitedWeibull,
    Mixture,
    Weibull,
)
from maintlib.fitting.lives.likelihood import WeibullProfile, log_terms, matrix_root, walk
from maintlib.numerics.newton import maximise
from maintlib.records.lifetimes import Lifetimes

Ranges = dict[str, tuple[float, float]]

TWO_PARTS = ("mixture", "competing")
THREE_PARAMETERS = {"weibull3": "location", "limited_weibull": "never_fails"}

# The centre and the width of a logistic prior for each coordinate after the scale.
_SHAPE, _WEAR_OUT, _SHARE = (math.log(1.7), 0.45), (math.log(3), 0.45), (0.0, 1.0)
_PRIORS = {
    "mixture": [
        _WEAR_OUT,
        _SHAPE,
        (1.5, 1.0),
        _SHARE,
    ],  # the early part's shape, how much earlier it is, its share
    "competing": [
        _WEAR_OUT,
        (1.5, 0.6),
        (-1.0, 0.8),
    ],  # how much flatter the other mode is, its cumulative hazard
    **dict.fromkeys(THREE_PARAMETERS, [_SHAPE, _SHARE]),
}
_TAILS = 4  # the degrees of freedom of the proposals
_ENOUGH = 200  # the effective size of an importance sample
_NEGLIGIBLE = 8.0  # a gap in log evidence
_CONFLICT = 4.6  # half the 99th percentile of chi-square with two degrees of freedom


class _TwoWeibulls(NamedTuple):
    """Many mixtures at once, or competing modes if there is no `share`. The first axis runs over the two parts."""

    shapes: Array
    log_scales: Array
    share: Any

    @property
    def batch_shape(self) -> tuple[int, ...]:
        return self.shapes.shape[1:]

    def log_survival(self, t: Array) -> Array:
        hazards = np.exp(self.shapes * (np.log(t) - self.log_scales))
        return -hazards.sum(axis=0) if self.share is None else self._mix(-hazards)

    def log_density(self, t: Array) -> Array:
        logs = self.shapes * (np.log(t) - self.log_scales)
        hazards = np.exp(logs)
        if self.share is None:
            return np.log((self.shapes * hazards).sum(axis=0) / t) - hazards.sum(axis=0)
        return self._mix(logs - hazards + np.log(self.shapes)) - np.log(t)

    def _mix(self, logs: Array) -> Array:
        top = logs.max(axis=0)
        early, late = np.exp(logs - top)
        return top + np.log(self.share * early + (1 - self.share) * late)

    def single(self) -> Distribution:
        parts = [Weibull(*pair) for pair in zip(self.shapes, np.exp(self.log_scales), strict=True)]
        return (
            Competing(parts)
            if self.share is None
            else Mixture(zip((self.share, 1 - self.share), parts, strict=True))
        )


@dataclass(frozen=True, eq=False)
class Posterior:
    """One candidate under its prior. `ranges` are a user's central 90 % ranges, and `shape` a held one."""

    kind: str
    records: Lifetimes
    profile: WeibullProfile | None  # of the records, if they hold a failure
    ranges: Ranges
    shape: float | None = None

    @cached_property
    def _weibull_shape(self) -> float:
        return float(np.clip((self.profile and self.profile.shape) or 1.7, 0.2, 1e4))

    @cached_property
    def _prior(self) -> Array:
        """Two rows: the centre and the width of each coordinate."""
        given = self.ranges.get("mean") or self.ranges.get("scale")
        centre = np.log(given).mean() if given else np.log(self.profile.scale(1.7))  # type: ignore[union-attr]
        return np.transpose([(centre, 1.0), *_PRIORS.get(self.kind, [_SHAPE])])

    def _lives(self, points: Array) -> Any:
        log_scale, log_shape, *more = np.moveaxis(points.clip(-300, 300), -1, 0)
        if self.kind not in TWO_PARTS:
            shape, scale = self.shape or np.exp(log_shape.clip(-12, 20)), np.exp(log_scale)
            if self.kind == "weibull3":
                return Weibull(shape, scale, self.records.upper.min() * expit(more[0]))
            if self.kind == "limited_weibull":
                return LimitedWeibull(shape, scale, expit(more[0].clip(max=36)))
            return FAMILIES[self.kind].resembling(shape, scale)  # type: ignore[attr-defined]
        other = more[0] if self.kind == "mixture" else log_shape - np.logaddexp(0, more[0])
        # Unbounded, a part could shrink onto a few equal times, whose likelihood is then infinite.
        shapes = 0.2 + 1 / (
            np.exp(-np.array([other, log_shape])) + 1 / (40 + 3 * self._weibull_shape)
        )
        earlier = np.logaddexp(0, more[1]) if self.kind == "mixture" else more[1] / shapes[0]
        share = expit(more[2]) if self.kind == "mixture" else None
        return _TwoWeibulls(
            shapes, np.array([(log_scale - earlier).clip(-600, 600), log_scale]), share
        )

    def life(self, point: Array) -> Distribution:
        lives = self._lives(point)
        return lives.single() if self.kind in TWO_PARTS else lives

    def log_likelihood(self, points: Array, _: Any = None) -> Array:
        return log_terms(self._lives(points[:, None, :]), self.records) @ self.records.count

    def __call__(self, points: Array, _: Any = None) -> Array:
        centres, widths = self._prior
        distances = np.abs(points - centres) / widths
        with np.errstate(all="ignore"):
            logs = -distances - 2 * np.log1p(np.exp(-distances)) - np.log(widths)
            for key, ends in self.ranges.items():
                column, main = (
                    int(key == "shape"),
                    replace(self, kind="weibull") if self.kind in TWO_PARTS else self,
                )
                value = (
                    main.life(points[:, :2]).mean if key == "mean" else np.exp(points[:, column])
                )
                logs[:, column] = -(_score(value, ends) ** 2) / 2 - np.log(
                    _deviation(ends) * math.tau**0.5
                )
            values = logs.sum(axis=1) + self.log_likelihood(points)
        return np.where(np.isfinite(values), values, -np.inf)

    def _starts(self, generator: np.random.Generator) -> Array:
        centres, widths = self._prior
        if self.profile is None:
            return centres[None]
        fitted, shape = centres.copy(), self.shape or self._weibull_shape
        fitted[:2] = np.log(
            [
                min(self.profile.scale(shape), 1e100 * self.profile.oldest) or self.profile.oldest,
                shape,
            ]
        )
        if len(centres) == 2:
            return np.array([centres, fitted])
        tried = generator.logistic(centres, 0.7 * widths, (300, len(centres)))
        starts = [fitted, *tried[np.argsort(-self(tried))[:3]]]
        ages, counts = (
            values[self.records.failed] for values in (self.records.upper, self.records.count)
        )
        order = np.argsort(ages)
        for early in (0.08, 0.3, 0.6, 0.9) if self.kind == "mixture" else ():
            # The earliest failures go to one part, and all other units to the other.
            places = np.array([0.6 * early, 0.6 + 0.4 * early]) * counts.sum()
            first, second = np.interp(places, counts[order].cumsum(), np.log(ages[order]))
            second, share = (
                max(second, fitted[0]),
                early * counts.sum() / self.records.count.clip(0).sum(),
            )
            sharper = math.log(1.5 * shape)
            starts.append([second, sharper, sharper, second - first, math.log(share / (1 - share))])
        return np.array(starts)

    def explore(self, rival: float = -math.inf) -> "Explored":
        """Climb to the peaks, and sample about them. A candidate far below the evidence `rival` gets little effort."""
        generator, widths = np.random.default_rng(0), self._prior[1]
        climbs = maximise(self, self._starts(generator), steps=40, together=True)
        order = np.argsort(-climbs.values)
        values = climbs.values[order]
        # Of the climbs that reach one peak, the first stands for it. Which ends highest is decided by the processor's
        # rounding, and their covariances differ enough to change some draws.
        near = values > values[0] - _NEGLIGIBLE
        peaks = np.flatnonzero(np.diff(values[near], prepend=np.inf) < -0.02)
        distinct = np.minimum.reduceat(order[near], peaks)[:3]
        if not distinct.size:
            return Explored(
                self, -math.inf, climbs.points[0], climbs.points, np.ones(len(order)) / len(order)
            )
        proposals = [
            (climbs.points[n], matrix_root(climbs.covariances[n], 2 * widths.max()))
            for n in distinct
        ]
        size, points, targets = 100 * len(widths), np.zeros((0, len(widths))), np.zeros(0)
        for _ in range(6):
            for centre, root in proposals[len(points) // size :]:
                stretch = np.sqrt(_TAILS / generator.chisquare(_TAILS, (size, 1)))
                drawn = centre + generator.standard_normal((size, len(widths))) @ root.T * stretch
                points, targets = np.vstack([points, drawn]), np.append(targets, self(drawn))
            # Each point counts as drawn from the mixture of all proposals so far.
            logs = targets - np.logaddexp.reduce([_log_student(points, *one) for one in proposals])
            evidence = np.logaddexp.reduce(logs) - math.log(size)
            weights = np.exp(logs - evidence) / size
            if weights @ weights < 1 / _ENOUGH or evidence < rival - _NEGLIGIBLE:
                break
            # The next proposal goes where the earlier ones fell shortest.
            spread = np.cov(points.T, aweights=np.sqrt(weights))
            proposals.append(
                (points[weights.argmax()] / 2 + weights @ points / 2, matrix_root(0.6 * spread))
            )
        if self.kind == "weibull3":
            # Beforehand the location could be any age up to the scale. Only those below every failure were sampled.
            evidence += min(math.log(self.records.upper.min()) - self._prior[0, 0], 0)
        return Explored(self, float(evidence), climbs.points[order[0]], points, weights)


class Explored(NamedTuple):
    """A posterior's log evidence, its highest peak, and a weighted sample of it."""

    posterior: Posterior
    evidence: float
    peak: Array
    points: Array
    weights: Array

    @property
    def life(self) -> Distribution:
        return self.posterior.life(self.peak)

    def draw(self, count: int, generator: np.random.Generator) -> Array:
        """Pick points by their weights, and move them by Metropolis steps so that hardly two are alike."""
        picked = self.points[pick(self.weights, count, generator)]
        spread = np.cov(self.points.T, aweights=self.weights + 1e-9)
        return walk(self.posterior, picked, matrix_root(spread) * 1.5 / len(spread), 8, generator)

    @property
    def is_spike(self) -> bool:
        """Whether the life is only a spike on tied first failures, which has no finite evidence.

        With k failures at a distance d past the location, the likelihood goes as d^(k (shape - 1)). Its integral over
        d diverges if k (1 - shape) is 1 or more.
        """
        if self.posterior.kind != "weibull3":
            return False
        records = self.posterior.records
        tied = records.count[records.exact & (records.upper == records.upper.min())].sum()
        return bool(tied * (1 - self.life.parameters["shape"]) >= 1)

    def has_conflict(self) -> bool:
        """Tell whether the prior's ranges and the records must both give up much to meet."""
        peak, log_likelihood = self.peak[None], self.posterior.log_likelihood
        lost = (
            maximise(log_likelihood, peak, steps=20, together=True).values[0]
            - log_likelihood(peak)[0]
        )
        # The ranges bind only the later of two parts, but were meant of the whole life.
        whole = {
            "shape": np.exp(peak[0, 1]),
            "mean": self.life.mean,
            "scale": self.life.quantile(1 - 1 / math.e),
        }
        return (
            lost
            + sum(_score(whole[key], ends) ** 2 for key, ends in self.posterior.ranges.items()) / 2
            >= _CONFLICT
        )


def pick(weights: Array, count: int, generator: np.random.Generator) -> Any:
    """Return `count` indices, each as nearly in proportion to its weight as whole numbers allow."""
    places = (np.arange(count) + generator.random()) / count * weights.sum()
    return np.searchsorted(weights.cumsum(), places).clip(max=len(weights) - 1)


def _deviation(ends: tuple[float, float]) -> float:
    return math.log(ends[1] / ends[0]) / (2 * ndtri(0.95))


def _score(value: Any, ends: tuple[float, float]) -> Any:
    """Return how many standard deviations a value's logarithm lies from the middle of a central 90 % range."""
    return (np.log(value) - np.log(ends).mean()) / _deviation(ends)


def _log_student(points: Array, centre: Array, root: Array) -> Array:
    power, squares = (
        (_TAILS + len(centre)) / 2,
        (np.linalg.solve(root, (points - centre).T) ** 2).sum(axis=0),
    )
    constant = (
        math.lgamma(power) - math.lgamma(_TAILS / 2) - len(centre) / 2 * math.log(_TAILS * math.pi)
    )
    return constant - np.linalg.slogdet(root)[1] - power * np.log1p(squares / _TAILS)


def widen_ties(records: Lifetimes) -> Lifetimes:
    """Read failure times that often coincide as rounded. As exact times they would call for a spike at each."""
    exact = records.exact & (records.count > 0)
    times = np.unique(records.lower[exact])
    if not 3 <= len(times) < 0.7 * records.count[exact].sum():
        return records
    step = np.diff(times).min()
    if step < 1e-6 * times[-1]:
        return records
    earliest = np.maximum(
        np.where(records.lower > 1.01 * step, records.lower - step / 2, 0), records.entry
    )
    return Lifetimes(
        np.where(exact, earliest, records.lower),
        records.upper + exact * step / 2,
        records.entry,
        records.count,
    )
