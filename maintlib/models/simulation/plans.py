"""A system and a policy laid out as the arrays that the compiled loop reads, with the work that they imply."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, get_args

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, ndtri

from maintlib._errors import InputError, one_number, shortened, suggestion
from maintlib.distributions import DN, Array, Competing, Distribution, Mixture
from maintlib.models.simulation import inputs
from maintlib.models.simulation.inputs import (
    SEPARATOR,
    Adaptive,
    Component,
    Measuring,
    OnCondition,
    Policy,
    Scheduled,
)

CHARGES = {"cost": "cost", "downtime": "time"}  # for each loss, how the keys that add to it end
MOST_TABLES = 4_000  # each takes 54 kB
# A step is one life drawn, or one element looked at during a visit.
MOST_STEPS = 1e11
MOST_STEPS_A_RUN = 3e8  # a run cannot be interrupted, so it is kept to seconds


def _record(**fields: str) -> np.dtype[Any]:
    return np.dtype(
        [(name, code) for code, names in fields.items() for name in names.split()], align=True
    )


_RULE = _record(
    f8="horizon cost time error lead smoothing shortest longest first_speed", b1="measured"
)
_KIND = _record(f8="period cost time turn")
_COPY = _record(
    f8="start due speed threshold first_speed repair_cost repair_time service_cost service_time",
    u8="lives readings",  # the counters of its two streams of random numbers
    i4="element life_row units spares slot kinds",  # `kinds` has a bit for each kind of service that renews it
)

# A distribution takes one row, and a mixture one for each part. `share` is the weight of the rows up to this one.
# `rival` is the first row of a life that competes with it, or -1.
_PART = _record(f8="share dn_mean dn_spread", i4="table rival")
_PATH = _record(f8="cv pace total left distance", u8="life stream", i8="clock")

_PIECES, _HALVINGS, _KNOTS = 16, 53, 257
_NO_PATHS = np.zeros(0, _PATH), np.zeros((0, 3, _KNOTS))
_NODES = (1 - np.cos(np.pi * (np.arange(4) + 0.5) / 4)) / 2
_POWERS = np.linalg.inv(np.vander(_NODES, increasing=True))
_WITHIN = 1 + (np.arange(_PIECES)[:, None] + _NODES) / _PIECES
_TAILS = (2.0 ** np.arange(-_HALVINGS - 1, -1)[:, None, None] * _WITHIN).reshape(-1, 4)


def tabulate(lives: Sequence[Distribution]) -> tuple[list[int], NDArray[Any], Array]:
    """Return each life's first row, the rows, and the tables. Table 0 is the standard normal's.

    A table holds a quantile function as cubic pieces, 16 for each halving of the probability in either tail.
    The exponent and leading bits of a uniform number then name its piece, with no search and no logarithm.
    """
    tables = [_NORMAL_TABLE]
    rows: list[tuple[float, float, float, int, int]] = []

    def split(
        life: Distribution, weight: float, rival: int
    ) -> Iterator[tuple[float, Distribution, int]]:
        """Take mixtures and competing lives apart, since their quantile functions may jump."""
        if isinstance(life, Mixture):
            for share, part in life.parts:
                yield from split(part, weight * share, rival)
        elif isinstance(life, Competing):
            first, *others = life.parts
            for other in others:
                rival = enter(other, rival)
            yield from split(first, weight, rival)
        else:
            yield weight, life, rival

    def enter(life: Distribution, rival: int) -> int:
        parts, share = list(split(life, 1.0, rival)), 0.0
        for weight, part, then in parts:
            share += weight
            if isinstance(part, DN):
                # A DN life has no quantile in closed form, but follows exactly from a normal number.
                rows.append((share, part.mean, part.cv**2 / 2, 0, then))
            elif len(tables) > MOST_TABLES:
                raise InputError(
                    f"elements: counting the parts of each, the limit is {MOST_TABLES:,} distributions"
                )
            else:
                rows.append((share, 0.0, 0.0, len(tables), then))
                tables.append(_life_table(part))
        rows[-1] = (1.0, *rows[-1][1:])
        return len(rows) - len(parts)

    places = {key: enter(life, -1) for key, life in {id(life): life for life in lives}.items()}
    return [places[id(life)] for life in lives], np.array(rows, _PART), np.array(tables)


def _clock(life: Distribution, cv: float) -> Array:
    """Return rows of times, F at those times, and the times at which a DN life with mean 1 has the same F."""
    half = cv * np.linspace(-6, 6, _KNOTS - 1) / 2
    wiener = (half + np.sqrt(1 + half**2)) ** 2  # evenly spaced in the DN life's normal score
    shares = np.minimum(DN(1, cv).distribution(wiener), 1 - 1e-15)
    return np.column_stack(
        [np.zeros(3), [np.minimum(life.quantile(shares), 1e300), shares, wiener]]
    )


@lru_cache(maxsize=256)
def _life_table(life: Distribution) -> Array:
    return _table(life.quantile, life.inverse_survival)


def _table(lower: Callable[[Array], Array], upper: Callable[[Array], Array]) -> Array:
    values = np.minimum(np.stack([lower(_TAILS), upper(_TAILS)], axis=1), 1e300)
    # Fitting differences keeps a fixed life exact.
    coefficients = (values - values[..., :1]) @ _POWERS.T
    coefficients[..., 0] += values[..., 0]
    return coefficients


_NORMAL_TABLE = _table(ndtri, lambda tail: -ndtri(tail))


class System:
    """A system's elements over a horizon: what all policies share."""

    def __init__(self, elements: Sequence[Component], horizon: float, wear: str = "paper") -> None:
        if wear not in (kinds := get_args(inputs.Wear)):
            raise InputError(f"there is no wear {shortened(wear)}; {suggestion(wear, kinds)}")
        self.wear = wear
        self.elements = inputs.flatten(elements)
        self.horizon = one_number("horizon", horizon, at_least=1e-100, at_most=1e100)
        self.serviceable = self.column("serviceable").astype(bool)
        self.counts = self.column("count").astype(int)
        self.speeds = np.array([1 / element.life.mean for element in self.elements])
        self.speed = float(np.sum(self.counts * self.speeds))
        self.typical_lives = np.array(
            [_typical_life(element, self.horizon) for element in self.elements]
        )
        self.steps_a_renewal = self.counts * self.column("units") * (1 + self.column("spares") / 8)
        shortest, longest = np.array([element.life.support for element in self.elements]).T
        self.risky = shortest < np.minimum(
            longest, self.horizon
        )  # it can fail, and at no fixed time
        # These show another wear under diffusion. A group's is a count of failed units under both.
        self.can_wander = self.serviceable & (shortest < longest) & (self.column("units") == 1)
        self._covered: dict[Any, NDArray[np.bool_]] = {None: self.serviceable}

    def column(self, name: str) -> Array:
        return np.array([getattr(element, name) for element in self.elements], dtype=float)

    def prices(self, loss: str) -> Array:
        """Return a row of what each element's failure adds to a loss, and a row of what its service does."""
        repair, service, extra = (
            self.column(f"{job}_{CHARGES[loss]}") for job in ("repair", "service", "replacement")
        )
        return np.array([repair, service + self.column("replacement_probability") * extra])

    def thresholds(self, policy: Measuring) -> Array:
        """Return the wear at which a policy renews each element."""
        return np.nan_to_num(self.column("threshold"), nan=policy.threshold)

    def changed(self, name: str, change: Callable[[Any], Any]) -> "System":
        """Return the system with one key of every element passed through `change`."""
        elements = [
            inputs.alter(element, **{name: change(getattr(element, name))})
            for element in self.elements
        ]
        return System(elements, self.horizon, self.wear)

    def covered(self, service: inputs.Service) -> NDArray[np.bool_]:
        """Tell which elements a kind of service renews."""
        if service.elements not in self._covered:
            self._covered[service.elements] = np.any(
                [self._named(name) for name in service.elements or ()], axis=0
            )
        return self._covered[service.elements]

    def _named(self, name: str) -> NDArray[np.bool_]:
        """Find the elements at or below a full name, or else below any level that has this name."""
        paths = [SEPARATOR + element.name + SEPARATOR for element in self.elements]
        wanted = SEPARATOR + name + SEPARATOR
        found = np.array([path.startswith(wanted) for path in paths])
        if not found.any():
            found = np.array([wanted in path for path in paths])
        if not found.any():
            names = dict.fromkeys(
                step for element in self.elements for step in element.name.split(SEPARATOR)
            )
            raise InputError(f"services: there is no element '{name}'; {suggestion(name, names)}")
        if not (found & self.serviceable).any():
            raise InputError(f"services: '{name}' is not serviceable")
        return found & self.serviceable

    @cached_property
    def arrays(self) -> tuple[NDArray[Any], NDArray[Any], Array]:
        """One record for each copy of each element, then the rows and tables of their lives."""
        rows, parts, tables = tabulate([element.life for element in self.elements])
        records = np.zeros(len(self.elements), _COPY)
        records["units"], records["spares"] = self.column("units"), self.column("spares")
        records["repair_cost"], records["service_cost"] = self.prices("cost")
        records["repair_time"], records["service_time"] = self.prices("downtime")
        records["element"], records["life_row"], records["first_speed"] = (
            np.arange(len(records)),
            rows,
            self.speeds,
        )
        copies = np.repeat(records, self.counts)
        copies["slot"] = np.cumsum(copies["spares"] + 1) - copies["spares"] - 1
        return copies, parts, tables

    @cached_property
    def paths(self) -> tuple[NDArray[Any], Array]:
        """One record of a Wiener process for each copy, and the clocks of those whose lives are not DN."""
        records, clocks = np.zeros(len(self.elements), _PATH), list[Any]()
        for n in np.flatnonzero(self.can_wander):
            record, life = records[n], self.elements[n].life
            record["cv"], record["pace"], record["clock"] = (
                math.sqrt(life.variance) / life.mean,
                1 / life.mean,
                -1,
            )
            if not isinstance(life, DN):
                record["cv"], record["clock"] = np.fmin(record["cv"], 10), len(clocks)
                clocks.append(_clock(life, max(record["cv"], 1e-9)))
        return np.repeat(records, self.counts), np.reshape(clocks, (-1, 3, _KNOTS))


def _typical_life(element: Any, horizon: float) -> float:
    """Estimate from below the mean of the element's life cut off at the horizon."""
    times = horizon * 2.0 ** np.arange(-60, 0.1, 0.25)
    survival = betainc(
        element.units - element.spares, element.spares + 1, element.life.survival(times)
    )
    return max(float(np.sum(survival * np.diff(times, prepend=0))), times[0])


class Runs(NamedTuple):
    """What the loop returns, with a row for each run."""

    totals: Array  # failures, services, inspections, cost and downtime; this alone has a column for each run
    counts: Array  # by element: failures, services
    timeline: Array  # up to the end of each span of time: failures, cost, downtime
    log: Array


@dataclass(frozen=True)
class Plan:
    """A system under one policy."""

    system: System
    policy: Policy

    def __post_init__(self) -> None:
        if not isinstance(self.policy, Policy):
            raise InputError(
                f"policy must be Scheduled, OnCondition, Adaptive or None, not {shortened(self.policy)}"
            )
        inputs.complete(self.policy)

    @property
    def _intervals(self) -> tuple[float, float]:
        """The adaptive policy's first interval and its floor."""
        assert isinstance(self.policy, Adaptive)
        first = min(self.policy.lead / self.system.speed, self.policy.longest_interval)
        floor = self.policy.shortest_interval or first / 100
        return max(first, floor), floor

    @cached_property
    def steps(self) -> float:
        """The work of one run, roughly."""
        system, policy = self.system, self.policy
        with np.errstate(over="ignore", divide="ignore"):
            horizon, visits = np.float64(system.horizon), 0.0
            renewals = 1 + horizon / system.typical_lives
            if isinstance(policy, Scheduled):
                for service in policy.services:
                    visits += horizon / service.period
                    renewals += np.where(system.covered(service), horizon / service.period, 0)
            elif policy is not None:
                visits = horizon / (
                    policy.period if isinstance(policy, OnCondition) else self._intervals[0]
                )
                renewals += np.minimum(visits, renewals / system.thresholds(policy))
            return float(
                (visits + 1) * (system.counts.sum() + 2) + np.sum(renewals * system.steps_a_renewal)
            )

    @property
    def most_steps(self) -> float:
        """The same at worst. Errors in the readings of young elements can drive an adaptive interval to its floor."""
        if (
            isinstance(self.policy, Adaptive)
            and self.policy.measurement_error
            and self.steps < math.inf
        ):
            return self.steps * self._intervals[0] / self._intervals[1]
        return self.steps

    @cached_property
    def _arrays(self) -> tuple[Any, NDArray[Any], NDArray[Any]]:
        system, policy = self.system, self.policy
        rule, copies = np.zeros(1, _RULE)[0], system.arrays[0].copy()
        rule["horizon"] = system.horizon
        calendar = []
        if policy is not None:
            rule["cost"], rule["time"] = policy.diagnosis_cost, policy.diagnosis_time
        if isinstance(policy, Scheduled):
            for bit, service in enumerate(policy.services):
                calendar.append(
                    (service.period, service.diagnosis_cost, service.diagnosis_time, 0.0)
                )
                copies["kinds"] |= system.covered(service)[copies["element"]] << bit
        elif policy is not None:
            rule["measured"], rule["error"] = True, policy.measurement_error
            copies["kinds"] = system.serviceable[copies["element"]]
            copies["threshold"] = system.thresholds(policy)[copies["element"]]
            if isinstance(policy, OnCondition):
                calendar.append((policy.period, 0.0, 0.0, 0.0))
            else:
                rule["lead"], rule["smoothing"], rule["first_speed"] = (
                    policy.lead,
                    policy.smoothing,
                    system.speed,
                )
                rule["shortest"], rule["longest"] = self._intervals[1], policy.longest_interval
        return rule, np.array(calendar, _KIND), copies

    def run(self, seed: int, runs: range, *, spans: int = 1, log_rows: int = 0) -> Runs:
        """Simulate the runs with these numbers."""
        from maintlib.models.simulation.kernel import simulate_runs

        rule, calendar, copies = self._arrays
        counts, timeline = (
            np.zeros((len(runs), len(self.system.elements), 2)),
            np.zeros((len(runs), spans, 3)),
        )
        visits, log = np.zeros(len(runs)), np.empty((log_rows, 4))
        paths, clocks = (
            self.system.paths if rule["measured"] and self.system.wear == "diffusion" else _NO_PATHS
        )
        state = (
            calendar.copy(),
            copies.copy(),
            np.empty(np.sum(copies["spares"] + 1)),
            paths.copy(),
        )
        lives, outputs = (*self.system.arrays[1:], clocks), (counts, timeline, visits, log)
        logged = simulate_runs(np.uint64(seed), runs.start, rule, state, lives, outputs)
        timeline = timeline.cumsum(axis=1)
        failures, cost, downtime = timeline[:, -1].T
        totals = np.array([failures, counts[:, :, 1].sum(axis=1), visits, cost, downtime])
        return Runs(totals, counts, timeline, log[:logged])


def check_work(plans: Sequence[Plan], runs: int) -> None:
    """Refuse so many runs of each plan, if they could pass the limits."""
    for plan in plans:
        if plan.most_steps > MOST_STEPS_A_RUN:
            remedy = (
                "raise shortest_interval"
                if plan.steps <= MOST_STEPS_A_RUN
                else "lengthen the time between visits"
            )
            raise InputError(
                f"one run could take about {plan.most_steps:.2g} steps, and the limit is {MOST_STEPS_A_RUN:.0g}; "
                f"shorten the horizon{f' or {remedy}' if plan.policy else ''}"
            )
    check_total_work(sum(plan.most_steps for plan in plans) * runs)


def check_total_work(steps: float) -> None:
    if steps > MOST_STEPS:
        raise InputError(
            f"the work could be about {steps:.2g} steps, and the limit is {MOST_STEPS:.0g}; "
            "use fewer replications or a shorter horizon"
        )
