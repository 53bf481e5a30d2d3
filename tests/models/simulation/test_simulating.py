import math
import os
import subprocess
import sys
import tracemalloc
from dataclasses import replace

import flow_charts
import numpy as np
import pytest
from pytest import approx
from scipy import stats

import maintlib as ml
from maintlib import Adaptive, Component, OnCondition, Scheduled, Service, simulate_maintenance

PRICES = {"repair_time": 6, "repair_cost": 900, "service_time": 1.5, "service_cost": 300}
TOTALS = ("failures", "services", "inspections", "cost", "downtime")


def agrees(estimate, value, error=0.0):
    return abs(estimate.mean - value) <= 4 * math.hypot(
        estimate.standard_error, error
    ) + 1e-9 * abs(value)


def dn_renewals(mean, cv, time):
    """A sum of n DN lives is DN, so the renewal function is a series of distribution functions."""
    n = np.arange(1, 400)
    return stats.invgauss.cdf(time, cv**2 / n, scale=n**2 * mean / cv**2).sum()


def mixed_system():
    return [
        Component(
            "tube",
            ml.DN(300, 0.6),
            **PRICES,
            replacement_probability=0.3,
            replacement_cost=500,
            replacement_time=2,
        ),
        Component("belt", ml.Weibull(2.5, 500), **PRICES, count=2, threshold=0.6),
        Component("fans", ml.Gamma(2, 200), **PRICES, units=4, needed=2, threshold=0.3),
        Component("chain", ml.Lognormal(6.5, 0.5), **PRICES, units=2),
        Component("cable", ml.Exponential(900), repair_time=1, repair_cost=100, serviceable=False),
    ]


VISIT = {"diagnosis_time": 0.5, "diagnosis_cost": 20}
POLICIES = {
    "none": None,
    "scheduled": Scheduled(
        [Service(period=200, elements=["tube"], diagnosis_cost=7), Service(period=300)], **VISIT
    ),
    "condition": OnCondition(period=70, threshold=0.75, **VISIT),
    "noisy": OnCondition(period=70, threshold=0.75, measurement_error=0.2, **VISIT),
    "adaptive": Adaptive(
        lead=0.9, smoothing=0.4, threshold=0.75, shortest_interval=50, longest_interval=90, **VISIT
    ),
    "noisy_adaptive": Adaptive(
        lead=1.2, smoothing=0.7, threshold=0.7, measurement_error=0.1, shortest_interval=5
    ),
}


@pytest.mark.parametrize("name", POLICIES)
@pytest.mark.slow
def test_agrees_with_the_flow_charts(name):
    found = simulate_maintenance(mixed_system(), POLICIES[name], horizon=1500, replications=20_000)
    for total, (mean, error) in flow_charts.totals(
        mixed_system(), POLICIES[name], 1500, runs=2000
    ).items():
        assert agrees(getattr(found, total), mean, error), total


@pytest.mark.parametrize("cv", [0.1, 0.7, 2.5])
def test_no_maintenance_gives_the_dn_series_to_a_tenth_of_a_percent(cv):
    found = simulate_maintenance(
        [Component("a", ml.DN(1000, cv), count=20)], horizon=10_500, replications=40_000
    )
    assert agrees(found.failures, 20 * dn_renewals(1000, cv, 10_500))
    assert found.failures.standard_error < 1e-3 * found.failures.mean
    middle = 20 * dn_renewals(1000, cv, found.over_time.times[7])
    assert (
        abs(found.over_time.failures.mean[7] - middle)
        < 4 * found.over_time.failures.standard_error[7]
    )


def test_a_group_is_serviced_by_its_share_of_failed_units():
    # One inspection. With two spares the wear is 0, 1/3 or 2/3, and a third failure comes too
    # rarely to matter.
    group = Component("bank", ml.Uniform(50, 200), units=4, needed=2)
    for threshold, failed in ((1 / 3, [1, 2]), (0.5, [2]), (0.7, [])):
        policy = OnCondition(period=80, threshold=threshold)
        found = simulate_maintenance([group], policy, horizon=81, replications=100_000)
        assert agrees(found.services, stats.binom.pmf(failed, 4, 0.2).sum())


def test_the_indicator_is_age_over_life():
    # At an age of 30 the wear has reached 0.6 if the life is 50 or less.
    found = simulate_maintenance(
        [Component("a", ml.Uniform(40, 140))], OnCondition(period=30, threshold=0.6), horizon=35
    )
    assert agrees(found.services, 0.1)


def test_an_error_of_measurement_is_normal():
    policy = OnCondition(period=50, threshold=0.7, measurement_error=0.2)
    found = simulate_maintenance([Component("a", 100)], policy, horizon=60, replications=100_000)
    assert agrees(found.services, stats.norm.sf(1))


def test_adaptive_intervals_by_hand():
    # The estimate starts at 1/150, and each inspection sees the true speed, 1/100 or 1/200.
    element = Component("a", ml.Mixture([(0.5, 100), (0.5, 200)]))
    unseen = Component("b", 300, serviceable=False)
    run = simulate_maintenance(
        [element, unseen], Adaptive(lead=0.2, smoothing=0.75, threshold=1), horizon=210
    )
    for number in range(4):
        trace = run.trace(number)
        true = 1 / trace.histories[0].failures[0]
        speeds = true + (1 / 150 - true) * 0.75 ** np.arange(4)
        assert np.diff(trace.visits[:4], prepend=0) == approx(0.2 / (speeds + 1 / 300))


def test_the_adaptive_interval_keeps_to_its_floor_and_cap():
    policy = Adaptive(
        lead=0.3, smoothing=0, threshold=0.9, shortest_interval=20, longest_interval=40
    )
    run = simulate_maintenance(
        [Component("a", ml.DN(100, 1))], policy, horizon=20_000, replications=2
    )
    gaps = np.diff(run.trace().visits)
    assert (gaps.min(), gaps.max()) == approx((20, 40))


def test_kinds_of_service_by_hand():
    elements = [
        Component("a", 1e6, service_cost=1, replacement_probability=0.25, replacement_cost=40),
        Component("b", 1e6, service_cost=100),
    ]
    kinds = [
        Service(period=0.1, elements=["a"], diagnosis_time=1),
        Service(period=0.3, diagnosis_time=100),
    ]
    found = simulate_maintenance(elements, Scheduled(kinds, diagnosis_time=1e4), horizon=1.2)
    # Eleven visits, since the one at the horizon is too late. Three are shared, though 3 × 0.1 is
    # not 0.3 in floats.
    assert [getattr(found, name).mean for name in TOTALS] == [0, 14, 11, 11 * 11 + 300, 110_311]
    assert found.cost.standard_error == 0 and found.mtbf.mean == math.inf


def test_a_failure_at_the_moment_of_a_visit_comes_first():
    found = simulate_maintenance([Component("a", 10)], Scheduled([Service(period=10)]), horizon=35)
    assert (found.failures.mean, found.services.mean) == (3, 3)


def test_a_tree_is_its_leaves():
    lamp, fuse = (
        Component("lamp", ml.DN(50, 0.5), **PRICES, count=3),
        Component("fuse", ml.DN(80, 1), **PRICES),
    )
    shelf = Component(
        "shelf", serviceable=False, parts=[fuse, replace(fuse, name="relay", serviceable=True)]
    )
    tree = [Component("rack", count=2, threshold=0.5, parts=[lamp, shelf])]
    flat = [
        replace(lamp, count=6, threshold=0.5),
        replace(fuse, count=2, serviceable=False),
        replace(fuse, name="relay", count=2, threshold=0.5),
    ]
    one, other = (
        simulate_maintenance(each, OnCondition(period=9, threshold=0.9), horizon=300)
        for each in (tree, flat)
    )
    assert one.cost == other.cost
    assert [element.name for element in one.elements] == [
        "rack / lamp",
        "rack / shelf / fuse",
        "rack / shelf / relay",
    ]
    named = simulate_maintenance(
        tree, Scheduled([Service(period=100, elements=["shelf"])]), horizon=250
    )
    assert [element.services.mean for element in named.elements] == [0, 0, 4]


@pytest.mark.parametrize("name", POLICIES)
def test_the_parts_add_up_and_threads_change_nothing(name):
    policy, shares = POLICIES[name], []
    one = simulate_maintenance(mixed_system(), policy, horizon=9000, replications=4000, threads=1)
    three = simulate_maintenance(
        mixed_system(), policy, horizon=9000, replications=4000, threads=3, progress=shares.append
    )
    assert len(shares) > 1 and sum(shares) == approx(1)
    assert (one.cost, one.mtbf, one.elements) == (three.cost, three.mtbf, three.elements)
    assert sum(element.failures.mean for element in one.elements) == approx(one.failures.mean)
    visits = one.inspections.mean * (policy.diagnosis_cost if policy else 0) + 7 * 44 * (
        name == "scheduled"
    )
    assert sum(element.cost.mean for element in one.elements) + visits == approx(one.cost.mean)
    assert one.over_time.cost.mean[-1] == approx(one.cost.mean)
    assert one.over_time.cost.standard_error[-1] == approx(one.cost.standard_error)
    assert one.utilisation.mean == approx(9000 / (9000 + one.downtime.mean))


@pytest.mark.parametrize("factor", [1e-9, 3600, 1e12])
def test_a_change_of_time_unit_changes_no_count(factor):
    scaled = [replace(element, life=element.life.scaled(factor)) for element in mixed_system()]
    policy = Adaptive(lead=1, smoothing=0.5, threshold=0.7)
    plain = simulate_maintenance(mixed_system(), policy, horizon=2000, replications=300)
    other = simulate_maintenance(scaled, policy, horizon=2000 * factor, replications=300)
    assert (other.cost.mean, other.mtbf.mean) == approx(
        (plain.cost.mean, plain.mtbf.mean * factor), rel=1e-9
    )


@pytest.mark.slow
def test_the_intervals_cover_the_truth_19_times_in_20():
    element = [Component("a", ml.DN(1000, 0.7), **PRICES)]
    left, kept = dn_renewals(1000, 0.7, 5000), 5 * dn_renewals(1000, 0.7, 1000)
    cost = 900 * kept + 4 * 300
    truth = [
        kept,
        5000 / kept,
        5000 / (5000 + 6 * kept + 6),
        cost - 900 * left,
        1 - cost / (900 * left),
    ]
    covered = np.zeros(len(truth))
    for seed in range(600):
        none, run = (
            simulate_maintenance(
                element, policy, horizon=5000, replications=300, seed=seed, threads=1
            )
            for policy in (None, Scheduled([Service(period=1000)]))
        )
        estimates = [
            run.failures,
            run.mtbf,
            run.utilisation,
            run.minus(none, "cost"),
            run.saving(none),
        ]
        covered += [
            each.interval[0] < value < each.interval[1]
            for each, value in zip(estimates, truth, strict=True)
        ]
    assert covered / 600 == approx(0.95, abs=0.03)


def test_common_random_numbers_sharpen_a_difference():
    def run(threshold, seed):
        policy = OnCondition(period=70, threshold=threshold)
        return simulate_maintenance(
            mixed_system(), policy, horizon=3000, replications=2000, seed=seed
        )

    paired, apart = run(0.75, 0).minus(run(0.76, 0)), run(0.75, 0).minus(run(0.76, 1))
    assert paired.standard_error < apart.standard_error / 3
    assert agrees(apart, paired.mean, paired.standard_error)


def test_a_trace_replays_a_run():
    run = simulate_maintenance(mixed_system(), POLICIES["condition"], horizon=3000, replications=3)
    traces = [run.trace(number) for number in range(3)]
    assert sum(len(history.failures) for trace in traces for history in trace.histories) == approx(
        3 * run.failures.mean
    )
    tube = traces[0].histories[0]
    at_service = tube.wear[1::2][np.isin(tube.times[1::2], tube.services)]
    assert (
        len(at_service)
        and at_service.min() >= 0.75
        and np.isin(tube.services, traces[0].visits).all()
    )


def test_memory_does_not_grow_with_the_events():
    peaks = []
    for horizon in (1e3, 1e3, 1e8):
        tracemalloc.start()
        simulate_maintenance(mixed_system(), POLICIES["condition"], horizon=horizon, replications=2)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 2 * peaks[1]


@pytest.mark.parametrize("threads", [1, 2])
def test_an_interrupt_abandons_the_runs_that_are_waiting(threads, monkeypatch):
    from maintlib.models.simulation.plans import Plan

    batches, run = [], Plan.run
    monkeypatch.setattr(
        Plan, "run", lambda *given, **keys: batches.append(1) or run(*given, **keys)
    )

    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simulate_maintenance(
            mixed_system(), horizon=1e6, replications=10**6, threads=threads, progress=interrupt
        )
    assert len(batches) <= 8


@pytest.mark.slow
def test_numba_is_imported_late_and_its_cache_is_used():
    simulate_maintenance(mixed_system(), horizon=10, replications=2)
    script = """
import sys, maintlib as ml
element = ml.Component("a", ml.DN(1, 1))
assert "numba" not in sys.modules
ml.simulate_maintenance([element], ml.OnCondition(period=1, threshold=0.5), horizon=5)
from maintlib.models.simulation.kernel import simulate_runs
assert sum(simulate_runs.stats.cache_hits.values()) == 1 and not simulate_runs.stats.cache_misses
"""
    subprocess.run([sys.executable, "-c", script], check=True, env=os.environ, timeout=120)


ONE = [Component("a", ml.DN(10, 1))]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: simulate_maintenance(ONE, horizon=1e15), "limit.*horizon"),
        (
            lambda: simulate_maintenance(ONE, horizon=1e8, replications=10**6),
            "limit.*fewer replications",
        ),
        (
            lambda: simulate_maintenance(
                ONE, OnCondition(period=1e-300, threshold=1), horizon=1e90
            ),
            "limit",
        ),
        (lambda: simulate_maintenance(ONE, horizon=math.nan), "horizon"),
        (lambda: simulate_maintenance(ONE, horizon=1, replications=1), "replications"),
        (lambda: simulate_maintenance(ONE, "none", horizon=1), "policy must be"),
        (lambda: simulate_maintenance([], horizon=1), "at least one"),
        (lambda: simulate_maintenance(ONE * 2, horizon=1), "two are named 'a'"),
        (
            lambda: simulate_maintenance(
                ONE, Scheduled([Service(period=1, elements=["b"])]), horizon=1
            ),
            "no element 'b'",
        ),
        (lambda: Component("a", 1, units=2, needed=3), "'a'.*needed is 3"),
        (lambda: Component("a", 1, repair_cost=-1), "'a'.*repair_cost"),
        (
            lambda: Component("a", 1, replacement_cost=5),
            "'a' prices a replacement.*replacement_probability",
        ),
        (lambda: Component("a", 1, count=2.7), "'a'.*count"),
        (
            lambda: simulate_maintenance(ONE, OnCondition(period=1), horizon=1),
            "policy.threshold is missing",
        ),
        (lambda: Service(period=math.nan), "period"),
        (lambda: Component("a", 0), "greater than 0"),
        (lambda: Component("a", units=2, parts=ONE), "group cannot have parts"),
        (lambda: Component("a", repair_cost=5, parts=ONE), "give them to its parts"),
        (lambda: OnCondition(period=1, threshold=75), "threshold: must be less than or equal to 1"),
        (
            lambda: Adaptive(
                lead=1, smoothing=1, threshold=1, shortest_interval=2, longest_interval=1
            ),
            "not exceed",
        ),
        (
            lambda: simulate_maintenance(ONE, horizon=1).minus(
                simulate_maintenance(ONE, horizon=2)
            ),
            "same horizon",
        ),
    ],
)
def test_refusals(attempt, message):
    with pytest.raises(ml.InputError, match=message):
        attempt()


def test_the_smoothed_estimate_never_settles():
    policy = Adaptive(lead=0.1, smoothing=0.7, threshold=0.75)
    visits = (
        simulate_maintenance([Component("a", ml.DN(1, 0.5))], policy, horizon=4000, replications=2)
        .trace()
        .visits
    )
    early, late = (
        np.diff(visits[(visits > start) & (visits < start + 500)]) / 0.1 for start in (10, 3500)
    )
    assert late.std() == approx(early.std(), rel=0.2) and late.std() > 0.3


def test_the_papers_mean_lives_hold_only_in_the_long_run():
    lives = [ml.DN(3000, 0.7), ml.DN(5000, 0.5), ml.DN(9000, 1.0)]
    elements, by_12 = (
        [Component(str(n), life) for n, life in enumerate(lives)],
        1 / (1 / 3000 + 1 / 5000 + 1 / 9000),
    )
    assert agrees(simulate_maintenance(elements, horizon=1e8, replications=40).mtbf, by_12)
    assert simulate_maintenance(elements, horizon=by_12).failures.mean < 0.4
    # By (1), a unit at its mean life would have none left.
    assert lives[1].tail_integral(5000) / lives[1].survival(5000) == approx(2328, abs=1)
