"""The expected failures of a policy that measures nothing: a second method for the simulator.

Between two services, an element is a renewal process that starts new. So if its services cut the
horizon into gaps of lengths t₁, t₂, ..., its expected failures are

    Σ H(tⱼ)

where H is the renewal function of its life. With no maintenance the one gap is the horizon. The
life of a k-out-of-n group is an order statistic of its units' lives.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, betaln, xlogy

from maintlib._errors import InputError
from maintlib.distributions import Array, Distribution
from maintlib.distributions.base import Real
from maintlib.models.simulation.estimates import Estimate
from maintlib.models.simulation.policies import Measuring, Scheduled
from maintlib.models.simulation.runs import Simulation
from maintlib.models.simulation.system import System
from maintlib.numerics.renewal import renewal_function

TIE = 1e-11  # as in `kernel`, times this close are one moment
MOST_CHECKED = 40  # elements; each needs a renewal function of its own
_MOST_VISITS = 100_000
_AGREEMENT = 4  # standard errors: chance alone passes that once in 16,000 times
_FORMULA_ERROR = 1e-6  # the relative error that is allowed to the renewal function


@dataclass(frozen=True)
class GroupLife(Distribution):
    """The time until fewer than k = `needed` of n = `units` work.

    The group fails with its m-th unit, where m = n - k + 1. If a unit has the distribution
    function F, the reliability function S and the density f, then the group has

    reliability   Σ_{j ≥ k} C(n, j) S^j F^(n - j) = I_S(k, m)
    density       F^(m - 1) S^(k - 1) f / B(k, m)

    where B is the beta function, and I the regularised incomplete one.
    """

    kind = "group"
    unit: Distribution
    units: int
    needed: int

    @property
    def support(self) -> tuple[Real, Real]:
        return self.unit.support

    @property
    def kinks(self) -> tuple[float, ...]:
        return self.unit.kinks

    @property
    def atoms(self) -> dict[float, float]:
        atoms = {}
        for time, mass in self.unit.atoms.items():
            after = self.unit.survival(time)
            before = min(after + mass, 1)
            atoms[time] = float(self._reliability(before) - self._reliability(after))
        return atoms

    def scaled(self, factor: float) -> "GroupLife":
        return GroupLife(self.unit.scaled(factor), self.units, self.needed)

    def __str__(self) -> str:
        return f"{self.needed} of {self.units} units, each {self.unit}"

    @property
    def _fatal(self) -> int:
        """m, the number of failed units that stops the group."""
        return self.units - self.needed + 1

    def _reliability(self, unit_survival: Real) -> Real:
        return betainc(self.needed, self._fatal, unit_survival)

    def _log_survival(self, t: Array) -> Array:
        failed = betainc(self._fatal, self.needed, self.unit.distribution(t))
        working = self._reliability(self.unit.survival(t))
        # The smaller of the two probabilities keeps its digits.
        return np.where(failed < 0.5, np.log1p(-failed), np.log(working))

    def _log_density(self, t: Array) -> Array:
        earlier = xlogy(self._fatal - 1, self.unit.distribution(t))
        later = xlogy(self.needed - 1, self.unit.survival(t))
        total = earlier + later + self.unit.log_density(t) - betaln(self.needed, self._fatal)
        return np.where(np.isnan(total), -np.inf, total)


def expected_failures(
    system: System, policy: Scheduled | None, index: int, *, in_series: bool = False
) -> float:
    """Return the failures in a run of all the copies of one element: copies × Σ H(tⱼ).

    `in_series` ignores redundancy, and counts the failure of every unit.
    """
    element = system.elements[index]
    life = system.lives[index]
    copies = element.count
    if in_series:
        copies *= element.units
    elif element.units > 1:
        life = GroupLife(life, element.units, needed=element.units - element.spares)

    services = policy.services if policy else ()
    periods = [service.period for service in services if system.covered(service)[index]]
    gaps = _count_gaps(periods, system.horizon)
    failures_per_gap = renewal_function(life, list(gaps))
    return copies * float(failures_per_gap @ np.array(list(gaps.values())))


def _count_gaps(periods: Iterable[float], horizon: float) -> Counter[float]:
    """Count the gaps of each length between an element's services."""
    end = horizon * (1 - TIE)  # an event at the horizon does not count
    periods = _without_multiples(period for period in periods if period < end)
    if not periods:
        return Counter([end])

    if len(periods) == 1:
        (period,) = periods
        visits = math.ceil(end / period) - 1
        gaps = Counter([end - visits * period])
        gaps[period] += visits
        return +gaps  # without a count of 0

    if sum(end / period for period in periods) > _MOST_VISITS:
        raise InputError(
            f"the formula is limited to {_MOST_VISITS:,} visits when the periods are not multiples"
        )
    services = [np.arange(1, math.ceil(end / period)) * period for period in periods]
    times = np.unique(np.concatenate([[0, end], *services]))
    return Counter(np.diff(times).tolist())


def _without_multiples(periods: Iterable[float]) -> list[float]:
    """Sort some periods, and drop each multiple of a shorter one, since it adds no service."""
    ordered = sorted(set(periods))
    kept = []
    for n, period in enumerate(ordered):
        ratios = [period / shorter for shorter in ordered[:n]]
        if all(abs(ratio - round(ratio)) > TIE for ratio in ratios):
            kept.append(period)
    return kept


class FormulaCheck(NamedTuple):
    """The failures in a run of the single units, or of the groups, under one policy."""

    policy: Scheduled | None
    of_groups: bool
    simulated: Estimate
    exact: float
    in_series: float  # what the formula gives if redundancy is ignored
    agrees: bool


def check_by_formula(simulations: Sequence[Simulation]) -> Iterator[FormulaCheck]:
    """Check each simulation that measures nothing, on the elements that fail most in the first."""
    system = simulations[0].plan.system
    failures = np.array([element.failures.mean for element in simulations[0].elements])
    checked = np.argsort(-failures, kind="stable")[:MOST_CHECKED]
    for simulation in simulations:
        policy = simulation.policy
        if isinstance(policy, Measuring):
            continue
        for of_groups in (False, True):
            chosen = [n for n in checked if system.is_group[n] == of_groups]
            if chosen:
                yield _check(simulation, policy, chosen, of_groups)


def _check(
    simulation: Simulation, policy: Scheduled | None, chosen: Sequence[int], of_groups: bool
) -> FormulaCheck:
    """Set the simulated failures of some elements beside the formula's."""
    system = simulation.plan.system
    exact = sum(expected_failures(system, policy, n) for n in chosen)
    in_series = exact
    if of_groups:
        in_series = sum(expected_failures(system, policy, n, in_series=True) for n in chosen)

    # With no inspections the elements are independent, so their variances add.
    failures = [simulation.elements[n].failures for n in chosen]
    mean = sum(each.mean for each in failures)
    error = math.hypot(*(each.standard_error for each in failures))

    # The runs cannot resolve less than one failure among them all.
    resolution = max(error, 1 / len(simulation.runner.runs), _FORMULA_ERROR * exact)
    agrees = abs(mean - exact) < _AGREEMENT * resolution
    return FormulaCheck(policy, of_groups, Estimate(mean, error), exact, in_series, agrees)
