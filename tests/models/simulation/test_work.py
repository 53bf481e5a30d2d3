"""Work that would take too long is refused, cut short or passed over."""

import math

import pytest

import maintlib as ml
from maintlib import Adaptive, Component, OnCondition
from maintlib.models.simulation.candidates import Candidates
from maintlib.models.simulation.goal import Goal
from maintlib.models.simulation.plans import Plan
from maintlib.models.simulation.runner import MonteCarlo
from maintlib.models.simulation.runs import simulate, simulate_beside
from maintlib.models.simulation.system import System
from maintlib.models.simulation.work import affordable_runs, check_work

SYSTEM = System([Component("a", ml.DN(100, 0.5), repair_cost=9, service_cost=1)], 1000)
RUNNER = MonteCarlo(replications=40, threads=1).runner
USUAL = OnCondition(period=50, threshold=0.5)
SLOW = OnCondition(period=1e-4, threshold=0.5)
ENDLESS = OnCondition(period=1e-9, threshold=0.5)


def test_extra_work_is_given_up_when_too_few_runs_fit():
    assert affordable_runs(RUNNER, [Plan(SYSTEM, USUAL)], 35).runs == range(35)
    assert affordable_runs(RUNNER, [Plan(SYSTEM, SLOW)], 35) is None
    assert affordable_runs(RUNNER, [Plan(SYSTEM, ENDLESS)], 35, fewest_runs=0) is None
    own = simulate(Plan(SYSTEM, USUAL), RUNNER)
    assert simulate_beside(own, Plan(SYSTEM, SLOW), 35) is None


def test_a_candidate_that_is_too_slow_loses_without_a_run():
    candidates = Candidates(SYSTEM, Goal(), RUNNER, lambda: None)
    assert candidates.best([ENDLESS, USUAL]) == USUAL
    assert candidates.scores[ENDLESS].loss == math.inf


def test_noisy_readings_are_charged_at_the_floor_of_the_interval():
    policy = Adaptive(lead=0.5, threshold=0.5, measurement_error=0.1, shortest_interval=1e-9)
    with pytest.raises(ml.InputError, match="raise shortest_interval"):
        check_work([Plan(SYSTEM, policy)], 2)
