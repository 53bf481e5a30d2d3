"""The best age at which to replace one unit: Ushakov's least cost and Barzilovich's greatest readiness.

Each is a ratio of two expectations over one cycle, from new to the next replacement: an `AgeProblem` to be minimised.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from itertools import compress
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import gamma, gammainc

from maintlib._errors import InputError, checked
from maintlib.distributions import (
    Array,
    Competing,
    Distribution,
    Weibull,
    as_distribution,
    log_survival_table,
)
from maintlib.distributions.quadrature import Primitive, graded, panel_integrals
from maintlib.numerics.optimum import LEAST_GAIN, WORTHWHILE, global_minimum, range_below

_ABOVE_ZERO = ("failure_cost", "preventive_cost", "preventive_time")


@dataclass(frozen=True)
class ReplacementAge:
    """The cheapest replacement age. Each attribute is an array if any input was.

    Attributes
    ----------
    age : float
        Infinite if the unit should run to failure.
    cost_rate : float
        The long-run cost per unit of time at that age.
    run_to_failure_cost_rate : float
        The same with no planned replacement.
    saving : float
        The share of the run-to-failure cost that is saved.
    """

    age: Any
    cost_rate: Any
    run_to_failure_cost_rate: Any
    saving: Any


@dataclass(frozen=True)
class ReadinessAge:
    """The replacement age that keeps a unit most often ready. Each attribute is an array if any input was.

    Attributes
    ----------
    age : float
        Infinite if the unit should run to failure.
    readiness : float
        The probability that the unit works at a random moment and then lasts out the mission.
    run_to_failure_readiness : float
        The same with no planned replacement.
    approximate_age : float
        The age given by the paper's approximation (6).
    """

    age: Any
    readiness: Any
    run_to_failure_readiness: Any
    approximate_age: Any


def optimal_replacement_age(
    life: Any,
    *,
    failure_cost: ArrayLike,
    preventive_cost: ArrayLike,
    discount_rate: ArrayLike = 0.0,
) -> ReplacementAge:
    """Find the replacement age with the least long-run cost rate (Ushakov).

    Every local minimum of `replacement_cost_rate` is compared with running to failure. Arrays of
    distribution parameters and of costs broadcast, one answer for each asset.

    Parameters
    ----------
    life : Distribution
        The life of a new unit.
    failure_cost, preventive_cost : float or array
        The whole cost of a replacement after a failure, and of a planned one.
    discount_rate : float or array
        A continuous rate per unit of time.

    References
    ----------
    Zhyrov, Lenkov and Tolok (2017), Analysis of mathematical models of the maintenance of complex technical
    objects, equations (12) to (18).

    Examples
    --------
    >>> from maintlib import Weibull
    >>> best = optimal_replacement_age(Weibull(shape=2.5, scale=1000), failure_cost=5, preventive_cost=1)
    >>> round(best.age), round(best.saving, 3)
    (493, 0.386)
    >>> optimal_replacement_age(Weibull(shape=[1, 4], scale=1000), failure_cost=5, preventive_cost=1).age.round()
    array([ inf, 538.])
    """
    given = _check(
        life,
        failure_cost=failure_cost,
        preventive_cost=preventive_cost,
        discount_rate=discount_rate,
    )
    age, rate, limit = cost_problem(*given).best
    saving = 1 - np.divide(rate, limit, out=np.ones(np.shape(age)), where=limit > 0)
    return ReplacementAge(age, rate, limit, _unwrap(saving))


def replacement_cost_rate(
    life: Any,
    age: Any,
    *,
    failure_cost: ArrayLike,
    preventive_cost: ArrayLike,
    discount_rate: ArrayLike = 0.0,
) -> Any:
    """Return the long-run cost per unit of time of replacing at a failure or at `age`, whichever is first.

    This is Ushakov's (16), c = (c₁ F(τ) + c₂ S(τ)) / ∫₀^τ S. With a discount rate r it is r times the
    present value of all costs. `age` may be an array, infinity, or a distribution for a random age.

    Examples
    --------
    >>> from maintlib import Exponential
    >>> print(replacement_cost_rate(Exponential(mean=100), float("inf"), failure_cost=5, preventive_cost=1))
    0.05
    """
    given = _check(
        life,
        failure_cost=failure_cost,
        preventive_cost=preventive_cost,
        discount_rate=discount_rate,
    )
    return _evaluate(cost_problem(*given), age)


def optimal_readiness_age(
    life: Any, *, emergency_time: ArrayLike, preventive_time: ArrayLike, mission: ArrayLike = 0.0
) -> ReadinessAge:
    """Find the replacement age with the greatest `readiness` (Barzilovich). Arrays broadcast.

    Parameters
    ----------
    life : Distribution
        The life of a new unit.
    emergency_time, preventive_time : float or array
        The mean duration of a replacement after a failure, and of a planned one.
    mission : float or array
        How long the unit must go on working once it is called on. With 0, readiness is availability.

    References
    ----------
    Zhyrov, Lenkov and Tolok (2017), Analysis of mathematical models of the maintenance of complex technical
    objects, equations (1) to (6).

    Examples
    --------
    >>> from maintlib import Weibull
    >>> best = optimal_readiness_age(Weibull(2.5, 1000), emergency_time=20, preventive_time=4, mission=400)
    >>> round(best.age, 1), round(best.approximate_age, 1)
    (100.7, 132.7)
    """
    given = _check(
        life, emergency_time=emergency_time, preventive_time=preventive_time, mission=mission
    )
    problem = ReadinessProblem(*given)
    age, least, limit = problem.best
    return ReadinessAge(age, 0.0 - least, 0.0 - limit, problem.approximate_age)


def readiness(
    life: Any,
    age: Any,
    *,
    emergency_time: ArrayLike,
    preventive_time: ArrayLike,
    mission: ArrayLike = 0.0,
) -> Any:
    """Return the probability that the unit works at a random moment and lasts `mission` longer.

    This is Barzilovich's (5), k = ∫₀^τ S(t + x) dt / (∫₀^τ S + T₂ + (T₁ - T₂) F(τ)). `age` may be an array
    or infinity, or a distribution, which gives his (3) for a random replacement age.

    Examples
    --------
    >>> from maintlib import Exponential
    >>> print(readiness(Exponential(mean=90), float("inf"), emergency_time=10, preventive_time=1))
    0.9
    """
    given = _check(
        life, emergency_time=emergency_time, preventive_time=preventive_time, mission=mission
    )
    return 0.0 - _evaluate(ReadinessProblem(*given), age)


def _check(life: Any, **terms: ArrayLike) -> list[Any]:
    """Return the fields of a problem: the life, and its costs or times as floats, or as arrays of one shape."""
    life = as_distribution(life, many=True)
    values = [
        checked(name, term, above=0) if name in _ABOVE_ZERO else checked(name, term, at_least=0)
        for name, term in terms.items()
    ]
    shape = _common_shape(life.batch_shape, *(value.shape for value in values))
    if np.count_nonzero(life.mean <= 0):
        raise InputError("life must be greater than 0")
    return [life, *(np.broadcast_to(value, shape) if shape else float(value) for value in values)]


def _evaluate(problem: "AgeProblem", age: Any) -> Any:
    if isinstance(age, Distribution) or hasattr(age, "dist"):
        return problem.ratio(as_distribution(age, "age"))
    return problem.ratio(_unwrap(checked("age", age, at_least=0, infinite=True)))


def _common_shape(*shapes: tuple[int, ...]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*shapes) if any(shapes) else ()
    except ValueError:
        raise InputError(
            f"the life's parameters and the other arrays differ in shape: {list(shapes)}"
        ) from None


def _unwrap(value: Any) -> Any:
    return value if value.ndim else float(value)


class Best(NamedTuple):
    age: Any  # infinite for running to failure
    least: Any  # the ratio at that age
    run_to_failure: Any


class AgeCurve(ABC):
    """What is to be minimised over the replacement age."""

    grid: Any
    best: Any  # a `Best`

    @abstractmethod
    def cycle(self, age: Any) -> tuple[Any, Any]:
        """Return the numerator and the denominator of the ratio, for a fixed age that may be infinite."""

    def ratio(self, age: Any) -> Any:
        """Return the ratio at fixed ages, or at an age that is drawn from a distribution: Barzilovich's (3)."""
        if not isinstance(age, Distribution):
            with np.errstate(divide="ignore", over="ignore"):
                return np.divide(*self.cycle(age))
        if age.variance == 0:
            return float(self.ratio(age.mean))
        # Integrating over probability, not age, needs no density and treats atoms like everything else.
        edges = np.unique(
            np.concatenate([[0, 1], age.distribution(np.union1d(age.landmarks, self.grid))])
        )
        above, below = panel_integrals(
            lambda u: np.array(self.cycle(age.quantile(u))), edges[:-1], edges[1:]
        ).sum(-1)
        return float(above / below)

    def loss(self, ratio: Any) -> Any:
        """Turn a ratio into what is lost: the cost rate, or the share of time not ready."""
        return ratio

    def stake(self, least: float) -> float:
        """Return the amount of which "within 1 % of the best" is a share."""
        # Readiness is nearly always close to 1, so "near" is measured on what is lost, unless that is the larger part.
        return min(self.loss(least), abs(least))

    def extra_loss(self, age: float) -> float:
        """Return the share of the stake by which an age does worse than the best."""
        stake = self.stake(self.best.least)
        return max(float(self.ratio(age)) - self.best.least, 0.0) / stake if stake > 0 else 0.0

    def ages_within(self, share: float) -> tuple[float, float]:
        """Return the ages between which the `extra_loss` is at most a share."""
        return range_below(
            self.ratio,
            self.grid,
            self.best.age,
            self.best.least + share * self.stake(self.best.least),
        )

    def saving(self, ratio: float) -> float:
        """Return the share of the loss at some ratio that the best age would remove."""
        return (
            max((ratio - self.best.least) / self.loss(ratio), 0.0) if self.loss(ratio) > 0 else 0.0
        )

    def _search(self, slope: Callable[[Any], Any] | None = None) -> Best:
        limit = float(self.ratio(math.inf))
        return Best(*global_minimum(self.ratio, self.grid, slope=slope, limit=limit), limit)


@dataclass(frozen=True)
class AgeProblem(AgeCurve):
    """The curve of one life. With arrays in its fields, `ratio` and `best` have an entry for each of many assets."""

    life: Distribution
    takes_arrays = False  # whether `cycle` can price many assets at once

    @abstractmethod
    def slope(self, age: Any) -> Any:
        """Return something with the sign of the ratio's derivative, that does not vanish with the survival."""

    @abstractmethod
    def _more_ages(self) -> Array:
        """Return the ages, beyond the life's own landmarks, that the search must cover."""

    @abstractmethod
    def _tabulate(self, lives: Sequence[Distribution], ages: Array) -> Array:
        """Return the ratio for other lives (rows) by the trapezoidal rule. The last age stands for never."""

    def tabulate(self, lives: Sequence[Distribution]) -> Array:
        """Do that on the `wide_grid`, in batches that keep the memory small."""
        return np.vstack(
            [self._tabulate(lives[n : n + 500], self.wide_grid) for n in range(0, len(lives), 500)]
        )

    @cached_property
    def grid(self) -> Array:
        # Where a share of the units fails at one age exactly, the best age is the last one before it.
        just_before = np.nextafter(list(self.life.atoms), 0)
        ages = np.concatenate([self.life.landmarks, just_before, self._more_ages()])
        ages = graded(ages[ages > 0])
        # Grading can double a point to within rounding, which would pass for a dip.
        distinct = np.diff(ages, prepend=0) > 1e-13 * ages
        return ages[distinct | np.isin(ages, [*just_before, *self.life.kinks])]

    @cached_property
    def wide_grid(self) -> Array:
        """Ages for `tabulate`: close where this life ends, and reaching far beyond, for others that may be true."""
        marks = self.life.landmarks
        hazards = self.life.cumulative_hazard(marks)
        marks = marks[(hazards > 1e-4) & (hazards < 12)]
        median = np.interp(
            math.log(2), hazards[np.isfinite(hazards)], self.life.landmarks[np.isfinite(hazards)]
        )
        first, last = max(marks[0] / 2, 1e-2 * median), min(2 * marks[-1], 1e2 * median)
        early = np.geomspace(min(1e-2 * first, self._more_ages().min()), first, 60)
        body = np.geomspace(first, last, round(math.log(last / first) / 0.025))
        ages = np.unique(np.concatenate([early, marks, body, np.geomspace(last, 1e4 * last, 80)]))
        return ages[np.diff(ages, prepend=0) > 1e-9 * ages]

    @cached_property
    def batch_shape(self) -> tuple[int, ...]:
        # Where the costs or times are arrays, `_check` has given them the whole shape.
        return getattr(self._terms[0], "shape", ()) or self.life.batch_shape

    @property
    def _terms(self) -> list[Any]:
        return [getattr(self, field.name) for field in fields(self)[1:]]

    def members(self, shape: tuple[int, ...]) -> Iterator[Self]:
        """Yield each asset's own problem, after broadcasting the fields to `shape`."""
        terms = [np.broadcast_to(term, shape) for term in self._terms]
        for index in np.ndindex(shape):
            yield type(self)(
                self.life.member(shape, index), *(float(term[index]) for term in terms)
            )

    def ratio(self, age: Any) -> Any:
        shape = self.batch_shape and _common_shape(self.batch_shape, np.shape(age))
        if not shape or (self.takes_arrays and not isinstance(age, Distribution)):
            return super().ratio(age)
        pairs = zip(self.members(shape), np.broadcast_to(age, shape).flat, strict=True)
        return np.reshape([one.ratio(own_age) for one, own_age in pairs], shape)

    @cached_property
    def best(self) -> Best:
        if not (shape := self.batch_shape):
            return self._search(self.slope)
        return Best(*np.transpose([one.best for one in self.members(shape)]).reshape(3, *shape))


@dataclass(frozen=True)
class CostProblem(AgeProblem):
    """Ushakov's (16): the cost of a cycle over its length, both discounted."""

    failure_cost: Any
    preventive_cost: Any
    discount_rate: Any = 0.0

    def cycle(self, age: Any) -> tuple[Any, Any]:
        if not self.discount_rate:
            log_survival = self.life.log_survival(age)
            cost = self.preventive_cost * np.exp(log_survival) - self.failure_cost * np.expm1(
                log_survival
            )
            return cost, self.life.integrated_survival(age)
        running, failed = self._discounted
        age = np.minimum(age, self._edges[-1])
        factor = np.exp(-self.discount_rate * age)
        failures = factor * self.life.distribution(age) + self.discount_rate * failed.up_to(age)
        planned = factor * self.life.survival(age)
        return self.failure_cost * failures + self.preventive_cost * planned, running.up_to(age)

    def slope(self, age: Any) -> Any:
        with np.errstate(invalid="ignore", over="ignore"):
            return (
                self._risk(age, self.preventive_cost)
                - self.discount_rate * self.preventive_cost
                - self.ratio(age)
            )

    def _risk(self, age: Any, spared: float = 0.0) -> Any:
        """Return the cost rate of failures at an age, if each of them spares some other cost."""
        return (self.failure_cost - spared) * self.life.hazard(age)

    def _tabulate(self, lives: Sequence[Distribution], ages: Array) -> Array:
        survival, discount = (
            np.exp(log_survival_table(lives, ages)),
            np.exp(-self.discount_rate * ages),
        )
        failing = -np.diff(survival, prepend=1.0) * _midpoints(discount)
        costs = np.cumsum(self._tabulate_failure_cost(lives, ages) * failing, axis=1)
        costs[:, :-1] += self.preventive_cost * (survival * discount)[:, :-1]
        return costs / _integrate(survival * discount, ages)

    def _tabulate_failure_cost(self, lives: Sequence[Any], ages: Array) -> Any:
        return self.failure_cost

    @cached_property
    def _discount_ages(self) -> Array:
        steps = np.concatenate([np.arange(0.25, 24, 0.25), np.arange(24, 700, 4.0)])
        return steps / self.discount_rate if self.discount_rate else np.zeros(0)

    @cached_property
    def _edges(self) -> Array:
        """The panels of a discounted integral. Past the last, nothing counts."""
        edges = np.union1d(self.life.landmarks, self._discount_ages)
        return edges[edges <= min([self.life.landmarks[-1], *self._discount_ages[-1:]])]

    def _discount(self, function: Callable[[Any], Any]) -> Primitive:
        return Primitive(lambda t: np.exp(-self.discount_rate * t) * function(t), self._edges)

    @cached_property
    def _discounted(self) -> tuple[Primitive, Primitive]:
        return self._discount(self.life.survival), self._discount(self.life.distribution)

    def _more_ages(self) -> Array:
        # Planned replacements alone cost preventive_cost / age, so no age far below this one can pay.
        earliest = 1e-3 * self.life.mean * min(self.preventive_cost / np.max(self.failure_cost), 1)
        return np.append(self._discount_ages, earliest)


def cost_problem(
    life: Distribution, failure_cost: Any, preventive_cost: Any, discount_rate: Any = 0.0
) -> CostProblem:
    """Return Ushakov's problem, in the quickest form that the life allows."""
    if (
        isinstance(life, Weibull)
        and not np.count_nonzero(life.location)
        and not np.count_nonzero(discount_rate)
    ):
        return WeibullCostProblem(life, failure_cost, preventive_cost)
    return CostProblem(life, failure_cost, preventive_cost, discount_rate)


class WeibullCostProblem(CostProblem):
    """A fleet's usual case: a Weibull life with no location, and no discounting. It has one dip, and needs no grid."""

    life: Weibull
    takes_arrays = True

    def cycle(self, age: Any) -> tuple[Any, Any]:
        if self.batch_shape or not (isinstance(age, float) and age > 0):
            return super().cycle(age)
        # A batch prices each asset at dozens of single ages, which is several times as quick without arrays.
        x = float(np.float64(age / self.life.scale) ** self.life.shape)
        length = self.life.mean * gammainc(1 / self.life.shape, x) if x > 1e-17 else age
        return self.preventive_cost * math.exp(-x) - self.failure_cost * math.expm1(-x), length

    @cached_property
    def best(self) -> Best:
        """Solve (18) for all assets at once. Any whose root does not settle is left to the general search.

        With x = (age / scale) ** shape and a = 1 / shape, (18) says that x^(1-a) γ(a, x) - (1 - e^-x) equals
        c₂ / (c₁ - c₂). The left side is increasing and concave, so the root is unique, and Newton's method in
        logarithms climbs to it from the tangent at zero.
        """
        life, a = self.life, 1 / self.life.shape
        hopeful = np.logical_and(life.shape > 1, self.failure_cost > self.preventive_cost)
        whole = gamma(a)
        remote = 40.0  # so few units reach such an age that replacing them gains nothing
        with np.errstate(all="ignore"):
            target = np.divide(self.preventive_cost, self.failure_cost - self.preventive_cost)
            x = np.minimum(target / (life.shape - 1), remote)
            for _ in range(30):
                first = x ** (1 - a) * whole * gammainc(a, x)
                left = first + np.expm1(-x)
                previous, x = (
                    x,
                    np.minimum(x * (target / left) ** (left / ((1 - a) * first)), remote),
                )
                unsettled = hopeful & ~(abs(x - previous) < 1e-7 * x)
                if not np.count_nonzero(unsettled):
                    break
            age = np.where(hopeful, life.scale * x**a, np.inf)
        if np.count_nonzero(unsettled):
            general = CostProblem(life, *self._terms).members(age.shape)
            age[unsettled] = [one.best.age for one in compress(general, unsettled.flat)]
        rate, limit = self.ratio(age[()]), self.failure_cost / life.mean
        pays = rate < limit * (1 - LEAST_GAIN)
        return Best(
            *map(_unwrap, (np.where(pays, age, np.inf), np.where(pays, rate, limit), limit))
        )

    def ages_within(self, share: float) -> tuple[float, float]:
        life, (age, least, _) = self.life, self.best
        if age == math.inf:
            return super().ages_within(share)
        level = (1 + share) * least

        def excess(log_age: float) -> float:
            cost, length = self.cycle(life.scale * math.exp(log_age))
            return cost - level * length

        def crossing(outside: float) -> float:
            return life.scale * math.exp(brentq(excess, outside, math.log(age / life.scale)))

        early, late = (
            math.log(self.preventive_cost / level / life.scale / 2),
            math.log(50) / life.shape,
        )
        return crossing(early), crossing(late) if excess(late) > 0 else math.inf


class ModeCostProblem(CostProblem):
    """Competing modes, with a `failure_cost` for each part of the life: c₁F becomes Σ cₘ ∫ λₘ S."""

    life: Competing

    def cycle(self, age: Any) -> tuple[Any, Any]:
        planned, length = CostProblem(
            self.life, 0.0, self.preventive_cost, self.discount_rate
        ).cycle(age)
        return planned + self._failures.up_to(age), length

    def _risk(self, age: Any, spared: float = 0.0) -> Any:
        modes = zip(self.failure_cost, self.life.parts, strict=True)
        return sum((cost - spared) * part.hazard(age) for cost, part in modes)

    @cached_property
    def _failures(self) -> Primitive:
        return self._discount(lambda t: self._risk(t) * self.life.survival(t))

    def _tabulate_failure_cost(self, lives: Sequence[Any], ages: Array) -> Any:
        # A life that does not tell the modes apart keeps the fitted share of each at every age.
        modes = zip(
            *((life if isinstance(life, Competing) else self.life).parts for life in lives),
            strict=True,
        )
        rises = np.array(
            [
                np.diff(-log_survival_table(parts, ages).clip(min=-1e9), prepend=0.0)
                for parts in modes
            ]
        )
        return np.tensordot(self.failure_cost, rises, 1) / np.maximum(rises.sum(axis=0), 1e-300)


@dataclass(frozen=True)
class ReadinessProblem(AgeProblem):
    """Barzilovich's (5), negated: the time in a cycle from which a mission would succeed, over its length."""

    emergency_time: Any
    preventive_time: Any
    mission: Any = 0.0

    @property
    def approximate_age(self) -> Any:
        """The age by (6), which is Ushakov's condition, with a failure losing the emergency time and one mission."""
        lost = np.maximum(self.emergency_time + self.mission, self.preventive_time)
        return cost_problem(self.life, lost, self.preventive_time).best.age

    def loss(self, ratio: Any) -> Any:
        return 1 + ratio

    def cycle(self, age: Any) -> tuple[Any, Any]:
        life, end = self.life, np.add(age, self.mission)
        # Of the two ways to write the integral, take the one that subtracts the smaller numbers.
        if self._integrals[0] < self._integrals[1]:
            ready = life.integrated_survival(end) - self._integrals[0]
        else:
            ready = self._integrals[1] - life.tail_integral(end)
        down = self.emergency_time * life.distribution(age) + self.preventive_time * life.survival(
            age
        )
        return -np.maximum(ready, 0.0), life.integrated_survival(age) + down

    def slope(self, age: Any) -> Any:
        with np.errstate(invalid="ignore", over="ignore"):
            success = np.exp(
                self.life.log_survival(age + self.mission) - self.life.log_survival(age)
            )
            lengthening = 1 + (self.emergency_time - self.preventive_time) * self.life.hazard(age)
            return -self.ratio(age) * lengthening - success

    def _tabulate(self, lives: Sequence[Distribution], ages: Array) -> Array:
        survival = np.exp(log_survival_table(lives, ages))
        lasting = (
            np.exp(log_survival_table(lives, ages + self.mission)) if self.mission else survival
        )
        down = self.emergency_time * (1 - survival) + self.preventive_time * survival
        return -_integrate(lasting, ages) / (_integrate(survival, ages) + down)

    @cached_property
    def _integrals(self) -> tuple[float, float]:
        return self.life.integrated_survival(self.mission), self.life.tail_integral(self.mission)

    def _more_ages(self) -> Array:
        earliest = 1e-3 * min(self.preventive_time, self.life.mean)
        shifted = self.life.landmarks - self.mission
        return np.append(shifted[shifted > earliest], earliest)


@dataclass(frozen=True)
class MeanCurve(AgeCurve):
    """The mean ratio over many possible lives. It is kept as a correction to that of the most probable one."""

    likeliest: AgeProblem
    grid: Array
    table: Array  # from `tabulate`

    def loss(self, ratio: Any) -> Any:
        return self.likeliest.loss(ratio)

    def cycle(self, age: Any) -> tuple[Any, Any]:
        above, below = self.likeliest.cycle(age)
        return above * np.interp(age, self.grid, self._factors), below

    @cached_property
    def _factors(self) -> Array:
        # Both are tabulated alike, so the error of the trapezoidal rule cancels.
        own = self.likeliest.tabulate([self.likeliest.life])[0]
        return np.divide(self.table.mean(axis=0), own, out=np.ones(len(own)), where=own != 0)

    @cached_property
    def best(self) -> Best:
        _, least, limit = found = self._search()
        return (
            found
            if limit - least > WORTHWHILE * self.stake(least)
            else Best(math.inf, limit, limit)
        )


def _midpoints(values: Array) -> Array:
    """Average each value with the one before. The first age is so early that its value holds from 0."""
    return (values + np.concatenate([values[..., :1], values[..., :-1]], axis=-1)) / 2


def _integrate(values: Array, ages: Array) -> Array:
    return np.cumsum(_midpoints(values) * np.diff(ages, prepend=0.0), axis=-1)
