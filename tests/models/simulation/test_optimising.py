import itertools
import math

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import maintlib as ml
from maintlib import (
    Adaptive,
    Component,
    OnCondition,
    Scheduled,
    Service,
    optimise_maintenance,
    simulate_maintenance,
)

HORIZON = 12_000
SEAL = Component(
    "seal", ml.DN(1000, 0.3), repair_cost=2000, service_cost=200, repair_time=3, service_time=2
)
SHAFT = Component(
    "shaft", ml.DN(4000, 0.25), repair_cost=9000, service_cost=1500, repair_time=40, service_time=2
)


def renewals(life, time):
    n = np.arange(1, 60)
    return stats.invgauss.cdf(time, life.cv**2 / n, scale=n**2 * life.mean / life.cv**2).sum()


def exact(element, period, unit="cost"):
    """Return an element's loss and failures under service at one period, from the DN series."""
    visits = math.ceil(HORIZON / period - 1e-9) - 1
    failures = visits * renewals(element.life, period) + renewals(
        element.life, HORIZON - visits * period
    )
    return getattr(element, f"repair_{unit}") * failures + getattr(
        element, f"service_{unit}"
    ) * visits, failures


@pytest.mark.parametrize(("objective", "unit"), [("cost_rate", "cost"), ("utilisation", "time")])
def test_the_service_period_is_within_one_percent_of_the_exact_optimum(objective, unit):
    def loss(period):
        return exact(SEAL, period, unit)[0] + exact(SHAFT, period, unit)[0]

    best = optimise_maintenance(
        [SEAL, SHAFT], Scheduled([Service(period=77)]), horizon=HORIZON, objective=objective
    )
    least = min(map(loss, [*np.geomspace(200, HORIZON, 200), *(HORIZON / np.arange(1, 60))]))
    assert loss(best.policy.services[0].period) < 1.01 * least


def test_two_kinds_of_service_find_a_shared_calendar():
    def loss(short, long):
        visits = {
            round(n * period, 6)
            for period in (short, long)
            for n in range(1, math.ceil(HORIZON / period - 1e-9))
        }
        return exact(SEAL, short)[0] + exact(SHAFT, long)[0] + 300 * len(visits)

    kinds = [Service(period=3000, elements=["seal"]), Service(period=700, elements=["shaft"])]
    best = optimise_maintenance(
        [SEAL, SHAFT], Scheduled(kinds, diagnosis_cost=300), horizon=HORIZON
    )
    short, long = (kind.period for kind in best.policy.services)
    assert long / short == approx(round(long / short)) and long > short
    assert loss(short, long) < 1.01 * min(
        loss(HORIZON / n, k * HORIZON / n) for n in range(8, 36) for k in range(1, 8)
    )


@pytest.mark.parametrize("kind", ["condition", "adaptive"])
def test_no_point_of_a_grid_is_clearly_better(kind):
    def policy(interval, threshold):
        keys = {"threshold": threshold, "diagnosis_cost": 40}
        return (
            OnCondition(period=interval, **keys)
            if kind == "condition"
            else Adaptive(lead=interval / 800, smoothing=0.5, **keys)
        )

    best = optimise_maintenance(
        [SEAL, SHAFT], policy(5000, 0.1), horizon=HORIZON, replications=2000
    )
    grid = itertools.product(HORIZON / np.arange(16, 80, 6), [0.4, 0.5, 0.6, 2 / 3, 0.75, 0.8, 0.9])
    costs = [
        simulate_maintenance([SEAL, SHAFT], policy(*point), horizon=HORIZON, replications=2000).cost
        for point in grid
    ]
    assert best.simulation.cost.mean < 1.01 * min(cost.mean for cost in costs)


def test_a_floor_on_mtbf_is_met_at_little_more_than_its_least_price():
    best = optimise_maintenance(
        [SEAL], Scheduled([Service(period=500)]), horizon=HORIZON, least_mtbf=120_000
    )
    cost, failures = exact(SEAL, best.policy.services[0].period)
    allowed = [
        each for each, count in (exact(SEAL, HORIZON / n) for n in range(1, 80)) if count <= 0.1
    ]
    assert best.feasible and failures <= 0.1 and cost < 1.04 * min(allowed)
    assert min(allowed) > 1.02 * min(
        exact(SEAL, HORIZON / n)[0] for n in range(1, 80)
    )  # the floor does bind


def test_a_floor_is_not_cleared_by_chance():
    # With 8 runs for each candidate, the search alone would often pick a policy whose true MTBF is
    # too low.
    for seed in range(10):
        keys = {
            "least_mtbf": 12_000,
            "replications": 2000,
            "search_replications": 8,
            "seed": seed,
            "threads": 1,
        }
        best = optimise_maintenance(
            [SEAL],
            Scheduled([Service(period=500)]),
            horizon=HORIZON,
            objective="utilisation",
            **keys,
        )
        assert best.feasible and exact(SEAL, best.policy.services[0].period)[1] <= 1


def test_a_floor_out_of_reach_is_said_to_be():
    cable = Component("cable", ml.Exponential(5000), serviceable=False)
    best = optimise_maintenance(
        [SEAL, cable],
        OnCondition(period=99, threshold=0.5),
        horizon=3000,
        least_mtbf=6000,
        replications=500,
    )
    assert not best.feasible and best.simulation.mtbf.mean == approx(5000, rel=0.2)


def test_a_life_that_does_not_age_is_left_alone():
    steady = Component("relay", ml.Exponential(1000), repair_cost=1000, service_cost=100)
    assert (
        optimise_maintenance([steady], Scheduled([Service(period=500)]), horizon=HORIZON).policy
        is None
    )


def test_only_the_named_settings_vary_and_an_edge_is_reported():
    policy = OnCondition(period=100, threshold=0.43, diagnosis_cost=40)
    best = optimise_maintenance(
        [SEAL], policy, horizon=HORIZON, vary={"period": (20, 100)}, replications=200
    )
    assert (best.policy, best.edges) == (policy, ("period 100",))


def test_the_winner_is_not_flattered():
    # With two runs for each candidate the winner is mostly chance, yet its reported cost must be
    # unbiased.
    gaps = []
    for seed in range(40):
        best = optimise_maintenance(
            [SEAL],
            Scheduled([Service(period=500)]),
            horizon=HORIZON,
            replications=100,
            search_replications=2,
            seed=seed,
            threads=1,
        )
        cost = best.simulation.cost
        period = best.policy.services[0].period if best.policy else HORIZON
        gaps.append(cost.mean - exact(SEAL, period)[0])
    assert abs(np.mean(gaps)) < 3.5 * np.std(gaps) / math.sqrt(40) < 100


def test_threads_change_nothing_and_progress_adds_up():
    shares, keys = [], {"horizon": HORIZON, "replications": 300}
    policy = OnCondition(period=300, threshold=0.6, diagnosis_cost=40)
    one = optimise_maintenance([SEAL, SHAFT], policy, threads=1, **keys)
    two = optimise_maintenance([SEAL, SHAFT], policy, threads=2, progress=shares.append, **keys)
    assert one.policy == two.policy and sum(shares) == approx(1)
    assert two.simulation.cost == simulate_maintenance([SEAL, SHAFT], two.policy, **keys).cost


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"vary": ["lead"]}, "no 'lead' to vary"),
        ({"vary": {"period": (5, 1)}}, r"\[low, high\]"),
        ({"vary": {"period": (1e-9, 1)}}, "limit"),
        ({"objective": "cost"}, "must be 'cost_rate' or"),
        ({"least_mtbf": -1}, "least_mtbf"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(ml.InputError, match=message):
        optimise_maintenance(
            [SEAL], OnCondition(period=100, threshold=0.5), horizon=HORIZON, **keys
        )
