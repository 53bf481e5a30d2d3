"""The scoring of a search's candidates, on common random numbers.

A candidate's score is a pair, and pairs are compared in order:

    (max(failures + 1.96 standard errors - allowed failures, 0),  loss)

So every candidate that clearly meets the floor on MTBF comes before every one that does not, and
the first are ranked by their loss.

The slowest candidates to simulate, with very frequent visits, are mostly hopeless. So each first
has a few pilot runs, and is dropped if it would trail the leader even at the best that those runs
leave plausible.
"""

import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple, TypeVar

from maintlib.distributions import Array
from maintlib.models.simulation.estimates import Estimate, estimate_difference, estimate_figure
from maintlib.models.simulation.goal import Goal
from maintlib.models.simulation.plans import Plan
from maintlib.models.simulation.policies import Policy
from maintlib.models.simulation.runner import Runner
from maintlib.models.simulation.system import System
from maintlib.models.simulation.work import MOST_STEPS_A_RUN, check_total_work
from maintlib.numerics.confidence import Z95

_Policy = TypeVar("_Policy", bound=Policy)


class Score(NamedTuple):
    """The standing of a candidate. Less is better."""

    excess_failures: float  # in a run, over what the floor on MTBF allows
    loss: float


class _Pilot(NamedTuple):
    """A few runs of each candidate, and the standard errors by which it may trail the leader."""

    runs: int
    margin: float


class _Outcome(NamedTuple):
    """What some runs of a candidate show."""

    failures: Estimate
    loss: Estimate


# Student's t for 24 runs passes 4.5 once in 10,000 times.
_FIRST_PILOT = _Pilot(runs=24, margin=4.5)

# Where runs are many, later pilots drop the near misses too. Losing one of those costs little.
# Each takes a part of the runs (one in 512, one in 64, ...), and has a margin.
_LATER_MARGINS = {512: 2.0, 64: 2.0, 16: 1.5, 4: 1.0}
_MANY_RUNS = 1000
_FEWEST_LATER_RUNS = 50
# With more candidates left than this, a better leader repays its full runs by dropping others.
_MANY_CANDIDATES = 8

_TOO_SLOW = Score(math.inf, math.inf)


class Candidates:
    """The policies that a search has tried, and their scores."""

    def __init__(
        self, system: System, goal: Goal, runner: Runner, on_scored: Callable[[], None]
    ) -> None:
        self.system = system
        self.goal = goal
        self.runner = runner
        self.scores: dict[Policy, Score] = {}
        self._on_scored = on_scored
        self._allowed_failures = goal.allowed_failures(system.horizon)
        self._steps_taken = 0.0

    @property
    def runs(self) -> int:
        """The number of runs in a full score."""
        return len(self.runner.runs)

    def best(self, policies: Collection[_Policy]) -> _Policy:
        """Return the best of some policies, and of equals the first."""
        plans = [Plan(self.system, policy) for policy in policies if policy not in self.scores]
        for plan in plans:
            if plan.most_steps > MOST_STEPS_A_RUN:
                self.scores[plan.policy] = _TOO_SLOW
        plans = self._unscored(plans)

        for pilot in self._pilots():
            if plans:
                self._drop_hopeless(plans, pilot)
                plans = self._unscored(plans)
        self._score_in_full(plans)
        return min(policies, key=lambda policy: self.scores[policy])

    def beats_doing_nothing(self, policy: Policy) -> bool:
        """Tell whether a scored policy beats running to failure, by more than sampling error."""
        winner = self.best([None, policy])
        nothing = self.scores[None]
        if winner is None or nothing.excess_failures > 0:
            return self.scores[policy] < nothing

        plans = [Plan(self.system, policy), Plan(self.system, None)]
        own, baseline = self.runner.totals(plans)
        excess = estimate_difference(self.goal.loss, own, baseline, self.system.horizon)
        return bool(excess.interval[1] < 0)

    def loss_in_failures(self, policy: Policy) -> float:
        """Return a policy's loss over all its runs, counted in failures.

        The failure is the most expensive that maintenance could prevent. If the count is small,
        one such failure more or less could have decided the search.
        """
        preventable = self.system.can_fail_at_random & self.system.serviceable
        prices = self.system.prices(self.goal.loss)
        failure_price = prices.failure[preventable].max(initial=0)
        service_price = prices.service[preventable].max(initial=0)
        loss = max(self.scores[policy].loss, service_price)
        if not (failure_price and loss):
            return math.inf
        return self.runs * loss / failure_price

    def tighten_floor(self, policy: Policy, factor: float) -> None:
        """Start again, allowing fewer failures than `policy` showed here, by `factor`."""
        (totals,) = self.runner.totals([Plan(self.system, policy)])
        _, most_failures = self._outcome(totals).failures.interval
        self._allowed_failures = most_failures / factor
        self.scores.clear()

    def _unscored(self, plans: Sequence[Plan]) -> list[Plan]:
        return [plan for plan in plans if plan.policy not in self.scores]

    def _pilots(self) -> list[_Pilot]:
        if self.runs <= 2 * _FIRST_PILOT.runs:
            return []
        pilots = [_FIRST_PILOT]
        for part, margin in _LATER_MARGINS.items():
            if self.runs > max(_MANY_RUNS, _FEWEST_LATER_RUNS * part):
                pilots.append(_Pilot(self.runs // part, margin))
        return pilots

    def _drop_hopeless(self, plans: Sequence[Plan], pilot: _Pilot) -> None:
        """Give each plan that cannot beat the leader its pilot's score, which is behind it."""
        outcomes = [self._outcome(totals) for totals in self.runner.first(pilot.runs).totals(plans)]

        # The plan that looks best is scored in full, so that there is a good leader to trail.
        likely = [self._score(outcome, failures_margin=Z95) for outcome in outcomes]
        if pilot == _FIRST_PILOT or (
            len(plans) > _MANY_CANDIDATES and min(likely) < min(self.scores.values())
        ):
            favourite = plans[likely.index(min(likely))]
            self._score_in_full([favourite])

        leader = min(self.scores.values())
        for plan, outcome in zip(plans, outcomes, strict=True):
            at_best = self._score(outcome, failures_margin=-pilot.margin, loss_margin=-pilot.margin)
            if at_best > leader:
                self.scores.setdefault(plan.policy, self._score(outcome))

    def _score_in_full(self, plans: Sequence[Plan]) -> None:
        # A search's work is only estimated ahead, so it is also counted as it goes.
        self._steps_taken += sum(plan.steps for plan in plans) * self.runs
        check_total_work(self._steps_taken)
        for plan, totals in zip(plans, self.runner.totals(plans), strict=True):
            self.scores[plan.policy] = self._score(self._outcome(totals), failures_margin=Z95)
            self._on_scored()

    def _outcome(self, totals: Array) -> _Outcome:
        horizon = self.system.horizon
        return _Outcome(
            failures=estimate_figure("failures", totals, horizon),
            loss=estimate_figure(self.goal.loss, totals, horizon),
        )

    def _score(
        self, outcome: _Outcome, *, failures_margin: float = 0, loss_margin: float = 0
    ) -> Score:
        """Score an outcome, after adding so many standard errors to its failures and its loss."""
        excess = outcome.failures.mean - self._allowed_failures
        excess += failures_margin * outcome.failures.standard_error
        loss = outcome.loss.mean + loss_margin * outcome.loss.standard_error
        return Score(max(excess, 0.0), loss)
