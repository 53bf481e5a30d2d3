"""The comparison's search against a dense scan, which is priced without simulation."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from pytest import approx

import maintlib as ml
from maintlib.models.simulation.comparison import Comparison, Strategies
from maintlib.models.simulation.goal import Goal
from maintlib.models.simulation.runner import MonteCarlo
from maintlib.models.simulation.system import System

pytestmark = pytest.mark.slow

HORIZON, SERVICE, VISIT = 12_000, 100, 20
LIVES = {"dn": ml.DN(5000, 0.5), "weibull": ml.Weibull(2.5, 5000)}
PERIODS = np.unique(np.geomspace(1, 200, 45).round().astype(int))  # in the horizon
THRESHOLDS = (0.3, 0.4, 0.5, 0.6, 2 / 3, 0.75, 0.8, 0.9)


def scheduled_counts(life, periods):
    return periods * ml.renewal_function(life, HORIZON / periods), periods - 1, periods - 1


def inspected_counts(life, periods, thresholds):
    """Return a run's failures, services and visits, with a row for each threshold.

    This is a backward recursion on the time of the last renewal. A life T is serviced at the first
    visit at an age of threshold × T or more, unless it has ended by then.
    """
    cells = max(4, 120 // periods)  # in a period
    ages = np.linspace(0, HORIZON, periods * cells + 1)
    index = np.arange(len(ages) - 1)
    ended = life.distribution(ages)
    reached = life.distribution(ages / np.array(thresholds)[:, None])

    tables = []
    for phase in range(cells):
        last_visit = np.maximum(index - (index + phase) % cells, 0)
        passed = reached[:, last_visit]
        fails = np.maximum(ended[1:] - np.maximum(ended[:-1], passed), 0)
        served = np.maximum(reached[:, 1:] - np.maximum(ended[1:], passed), 0)
        at_visit = (index + 1 + phase) % cells == 0
        tables.append((fails, served * at_visit))

    counts = np.zeros((len(thresholds), len(ages), 2))
    for start in reversed(index):
        left = len(index) - start
        fails, served = tables[start % cells]
        fails = fails[:, None, :left]
        served = served[:, None, : left - 1]
        later = fails @ (counts[:, start:-1] + counts[:, start + 1 :]) / 2
        later += served @ counts[:, start + 1 : -1]
        first = np.hstack([fails.sum(axis=2), served.sum(axis=2)])
        counts[:, start] = (later[:, 0] + first) / (1 - fails[:, :, 0] / 2)
    return np.column_stack([counts[:, 0], np.full(len(thresholds), periods - 1)])


@cache
def scan(name):
    life = LIVES[name]
    return {
        "scheduled": np.column_stack(scheduled_counts(life, PERIODS)),
        "condition": np.vstack([inspected_counts(life, n, THRESHOLDS) for n in PERIODS]),
    }


class Priced(NamedTuple):
    """The strategies that the scan can price, which the adaptive one is not among."""

    scheduled: ml.Scheduled
    condition: ml.OnCondition


PRICED = Priced(
    ml.Scheduled([ml.Service(period=math.inf)], diagnosis_cost=VISIT),
    ml.OnCondition(period=math.inf, threshold=1, diagnosis_cost=VISIT),
)
EVERY_STRATEGY = Strategies(*PRICED, ml.Adaptive(lead=1e100, threshold=1, diagnosis_cost=VISIT))


def optima(*elements, strategies=PRICED):
    """Return the comparison's optima, without the study's sweep of errors, which is slow."""
    system = System(elements, HORIZON)
    comparison = Comparison(system, Goal(), MonteCarlo(replications=2000, threads=1).runner)
    comparison.optimise(strategies, None, group=True, later_searches=0)
    return comparison.optima


def element(name, life, ratio):
    return ml.Component(name, life, repair_cost=ratio * SERVICE, service_cost=SERVICE)


def compare(life, ratio, **keys):
    prices = {
        "repair_time": 0,
        "repair_cost": ratio * SERVICE,
        "service_time": 0,
        "service_cost": SERVICE,
    }
    study = {
        "model": "comparison",
        "horizon": HORIZON,
        "diagnosis_time": 0,
        "diagnosis_cost": VISIT,
    }
    return ml.solve(study | {"elements": [{"name": "drive", "life": life, **prices}]} | keys)


def exact_cost(life, policy, ratio):
    if policy is None:
        counts = scheduled_counts(life, 1)
    elif policy.kind == "scheduled":
        counts = scheduled_counts(life, math.ceil(HORIZON / policy.services[0].period))
    else:
        (counts,) = inspected_counts(life, math.ceil(HORIZON / policy.period), [policy.threshold])
    return np.dot(counts, [ratio * SERVICE, SERVICE, VISIT])


def test_the_recursion_agrees_with_the_simulator():
    life = LIVES["weibull"]
    policy = ml.OnCondition(period=1000, threshold=0.75)
    run = ml.simulate_maintenance(
        [ml.Component("a", life)], policy, horizon=HORIZON, replications=200_000
    )
    assert (run.failures.mean, run.services.mean, 11) == approx(
        inspected_counts(life, 12, [0.75])[0], rel=0.01
    )


@pytest.mark.parametrize(
    ("name", "ratio"), [("dn", 2), ("dn", 10), ("weibull", 100), ("weibull", 1000), ("dn", 10_000)]
)
def test_the_search_matches_a_dense_scan(name, ratio):
    best = optima(element("drive", LIVES[name], ratio))
    for kind, counts in scan(name).items():
        found = exact_cost(LIVES[name], best[kind].policy, ratio)
        assert found < 1.03 * (counts @ [ratio * SERVICE, SERVICE, VISIT]).min(), kind
        assert best[kind].simulation.cost.mean == approx(found, rel=0.07), kind


def test_a_cheap_element_keeps_its_long_period_beside_a_critical_one():
    life = LIVES["weibull"]
    ratios = {"critical": 1000, "cheap": 10}
    elements = [element(name, life, ratio) for name, ratio in ratios.items()]
    policy = optima(*elements)["scheduled"].policy

    def cost(periods):
        visits = {
            round(n * period, 3)
            for period in periods
            for n in range(1, math.ceil(HORIZON / period))
        }
        total = VISIT * len(visits)
        for period, ratio in zip(periods, ratios.values(), strict=True):
            services = math.ceil(HORIZON / period) - 1
            failures = ml.renewal_function(life, [period, HORIZON - services * period]) @ [
                services,
                1,
            ]
            total += SERVICE * (ratio * failures + services)
        return total

    found = [kind.period for name in ratios for kind in policy.services if name in kind.elements]
    assert cost(found) < 1.03 * min(
        cost([HORIZON / n, k * HORIZON / n]) for n in range(32, 57, 4) for k in range(4, 11)
    )


def test_a_study_reports_these_optima_and_the_runs_that_they_needed():
    result = compare(LIVES["weibull"], 30, replications=2000, threads=1)
    best = optima(element("drive", LIVES["weibull"], 30), strategies=EVERY_STRATEGY)
    assert {kind: best[kind].simulation.cost for kind in best} == {
        kind: optimum.simulation.cost for kind, optimum in result.optima.items()
    }
    assert result.replications == max(2000, *(each.search_replications for each in best.values()))


def test_a_search_held_to_few_runs_says_that_it_is_rough():
    result = compare(LIVES["dn"], 10_000, search_replications=200)
    assert result.replications == 2000 and "Raise `search_replications`" in " ".join(
        result.warnings
    )


def test_the_break_even_price_lets_the_policy_change():
    life, ratio = LIVES["weibull"], 10
    result = compare(
        life, ratio, smoothing=1, replications=10_000
    )  # the adaptive period is then a fixed one too
    counts, prices = scan("weibull"), [ratio * SERVICE, SERVICE]
    blind = (counts["scheduled"] @ [*prices, VISIT]).min()
    inspected = counts["condition"][counts["condition"][:, 2] > 0]
    exact = ((blind - inspected[:, :2] @ prices) / inspected[:, 2]).max()
    frozen = VISIT + result.inspection.worth.mean / result.simulation.inspections.mean
    assert result.break_even_price == approx(exact, rel=0.08) and exact > 1.15 * frozen
