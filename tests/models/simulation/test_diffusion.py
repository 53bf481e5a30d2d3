"""Diffusion. The simulator draws the life first and then the path; these checks go forwards."""

import math
import re

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import maintlib as ml
from maintlib import Adaptive, Component, OnCondition, Scheduled, Service, simulate_maintenance
from maintlib.display import comparison

PRICES = {"repair_time": 0, "repair_cost": 10, "service_time": 0, "service_cost": 1}
DRIVE = {"name": "drive", "life": ml.DN(5000, 0.8), **PRICES}
WATCH = {"kind": "condition", "period": 500, "threshold": 0.75}


def solved(**keys):
    study = {
        "model": "banzak",
        "elements": [DRIVE],
        "horizon": 50_000,
        "policy": WATCH,
        "replications": 2000,
    }
    return ml.solve(study | keys)


def wiener_time(life, ages):
    """Return a life's cv, and when an inverse Gaussian with that cv and mean 1 has the same F."""
    cv = math.sqrt(life.variance) / life.mean
    times = np.append(0, np.geomspace(1e-3, 50, 5000))
    return cv, np.interp(
        life.distribution(ages), stats.invgauss.cdf(times, cv**2, scale=1 / cv**2), times
    )


def walk_forwards(life, policy, horizon, step, runs=3000):
    """Step a Wiener process through time. Return each run's failures, services and inspections."""
    generator, grid = np.random.default_rng(0), np.arange(0, horizon + 2 * step, step / 4)
    cv, clock = wiener_time(life, np.minimum(grid, life.quantile(1 - 1e-9)))
    adaptive = isinstance(policy, Adaptive)
    now, age, wear, counts = np.zeros(runs), np.zeros(runs), np.zeros(runs), np.zeros((3, runs))
    speed = np.full(runs, 1 / life.mean)
    visit = policy.lead / speed if adaptive else np.full(runs, policy.period)
    while (now < horizon).any():
        length = np.minimum(np.minimum(visit, horizon) - now, step)
        elapsed = np.interp(age + length, grid, clock) - np.interp(age, grid, clock)
        moved = wear + elapsed + cv * np.sqrt(elapsed) * generator.standard_normal(runs)
        # The chance that a Brownian bridge between the two values touches 1.
        failed = generator.random(runs) < np.exp(
            -2 * (1 - wear) * (1 - moved).clip(0) / (cv**2 * elapsed + 1e-300)
        )
        now, age, wear = (
            now + length,
            np.where(failed, length / 2, age + length),
            np.where(failed, 0, moved),
        )
        fresh = np.interp(age, grid, clock) * failed  # the new unit has run for half of the step
        wear = np.minimum(
            wear + fresh + cv * np.sqrt(fresh) * generator.standard_normal(runs), 0.999
        )
        seen = (now >= visit - 1e-9) & (now < horizon)
        reading = (wear + policy.measurement_error * generator.standard_normal(runs)).clip(0, 1)
        served = seen & (reading >= policy.threshold)
        if adaptive:
            speed = np.where(
                seen, policy.smoothing * speed + (1 - policy.smoothing) * reading / age, speed
            )
        interval = (policy.lead / speed).clip(50, 1500) if adaptive else policy.period
        visit, age, wear = (
            visit + seen * interval,
            np.where(served, 0, age),
            np.where(served, 0, wear),
        )
        counts += failed, served, seen
    return counts


@pytest.mark.slow
@pytest.mark.parametrize(
    ("life", "policy"),
    [
        (ml.DN(2000, 0.7), OnCondition(period=400, threshold=0.7, measurement_error=0.1)),
        (
            ml.DN(2000, 0.7),
            Adaptive(lead=0.2, threshold=0.7, shortest_interval=50, longest_interval=1500),
        ),
        (ml.Weibull(2.5, 2000), OnCondition(period=400, threshold=0.8)),
        (
            ml.Mixture([(0.3, ml.Weibull(5, 900)), (0.7, ml.Gamma(9, 300))]),
            OnCondition(period=400, threshold=0.6),
        ),
    ],
)
def test_it_agrees_with_a_wiener_process_stepped_forwards(life, policy):
    found = simulate_maintenance(
        [Component("a", life)], policy, horizon=6000, wear="diffusion", replications=40_000
    )
    for name, counts in zip(
        ("failures", "services", "inspections"), walk_forwards(life, policy, 6000, 20), strict=True
    ):
        estimate = getattr(found, name)
        assert abs(estimate.mean - counts.mean()) <= 4 * math.hypot(
            estimate.standard_error, stats.sem(counts)
        ), name


@pytest.mark.parametrize(
    "life",
    [
        ml.DN(100, 0.2),
        ml.Uniform(60, 140),
        ml.Mixture([(0.5, ml.Uniform(60, 90)), (0.3, 100), (0.2, 150)]),
    ],
)
def test_one_reading_has_the_density_that_reflection_gives(life):
    cv, time = wiener_time(life, 80)

    def density(wear):  # of the paths that have not yet reached 1
        free = stats.norm(time, cv * math.sqrt(time)).pdf(wear)
        return free * -math.expm1(-2 * (1 - wear) / (cv**2 * time))

    for threshold in (0.7, 0.9):
        policy = OnCondition(period=80, threshold=threshold)
        found = simulate_maintenance(
            [Component("a", life)], policy, horizon=81, wear="diffusion", replications=100_000
        )
        assert (
            abs(found.services.mean - integrate.quad(density, threshold, 1)[0])
            < 4 * found.services.standard_error
        )


def test_totals_match_those_of_another_simulator():
    result = solved(wear="diffusion", replications=20_000)
    for found, value, error in (
        (result.failures, 4.6235, 0.0099),
        (result.services, 6.223, 0.0113),
    ):
        assert abs(found.mean - value) < 4 * math.hypot(found.standard_error, error)
    assert (
        not result.warnings and result.diffusion is None and result.to_dict()["wear"] == "diffusion"
    )


def test_what_reads_no_wandering_wear_is_the_same_under_both():
    single, others = (
        Component("a", ml.Weibull(2, 90)),
        [Component("b", 70), Component("c", ml.DN(90, 1), units=3, needed=2)],
    )
    for elements, policy in (
        ([single], Scheduled([Service(period=50)])),
        (others, OnCondition(period=20, threshold=0.5, measurement_error=0.1)),
    ):
        paper, diffusion = (
            simulate_maintenance(elements, policy, horizon=500, wear=wear, replications=200)
            for wear in ("paper", "diffusion")
        )
        assert paper.elements == diffusion.elements


def test_threads_and_the_unit_of_time_change_no_count():
    def run(unit, threads):
        elements = [
            Component("a", ml.Gamma(3, 30 * unit), count=2),
            Component("b", ml.DN(90 * unit, 0.5)),
        ]
        policy = Adaptive(lead=0.5, threshold=0.7)
        keys = {"wear": "diffusion", "replications": 3000, "threads": threads}
        return simulate_maintenance(elements, policy, horizon=1000 * unit, **keys).services.mean

    assert run(1, 1) == run(1, 3) == approx(run(3600, 1), rel=1e-4)


def test_a_trace_passes_through_the_readings():
    policy = OnCondition(period=500, threshold=0.75)
    trace = simulate_maintenance(
        [Component(**DRIVE)], policy, horizon=2e5, wear="diffusion", replications=2
    ).trace()
    (history,) = trace.histories
    ends = np.flatnonzero(history.wear == 0)[1:] - 1  # the last corner of each life
    assert (np.diff(history.times) >= 0).all() and np.isin(trace.visits, history.times).all()
    assert history.times[ends] == approx(np.sort(np.append(history.failures, history.services)))
    assert (
        history.wear[ends].min() >= 0.75 and (history.wear == 1).sum() == len(history.failures) > 0
    )


def test_the_papers_wear_is_warned_of_where_it_matters():
    result, wandering = solved(), solved(wear="diffusion")
    (warning,) = result.warnings
    stated = float(re.search(r"cost would be (\d+) % higher.*`wear: diffusion`", warning)[1]) / 100
    assert stated == approx(wandering.cost.mean / result.cost.mean - 1, rel=0.1)
    assert result.diffusion.cost_rate.mean == approx(wandering.cost_rate.mean, rel=0.05)
    cautious = solved(
        elements=[DRIVE | {"life": ml.DN(5000, 0.1)}], policy=WATCH | {"threshold": 0.55}
    )
    assert cautious.diffusion and not any("diffusion" in text for text in cautious.warnings)
    assert solved(policy={"kind": "scheduled", "services": [{"period": 2000}]}).diffusion is None


@pytest.mark.slow
def test_the_comparison_shows_each_wear_as_its_own_study_would():
    study = {
        "model": "comparison",
        "elements": [DRIVE | {"life": ml.DN(5000, 0.5), "repair_cost": 8}],
        "horizon": 20_000,
    }
    study |= {"diagnosis_time": 0, "diagnosis_cost": 0.5, "visit_cost": 0}
    paper, diffusion = ml.solve(study), ml.solve(study | {"wear": "diffusion"})
    for one, other in ((paper, diffusion), (diffusion, paper)):
        found = {name: optimum.simulation.cost for name, optimum in one.by_wear[other.wear].items()}
        assert found == {name: optimum.simulation.cost for name, optimum in other.optima.items()}
    assert paper.best in ("condition", "adaptive") and diffusion.best == "scheduled"
    assert "scheduled service would do better" in " ".join(paper.warnings)
    assert "but scheduled service under diffusion" in comparison.both_wears(paper).text


def test_an_unknown_wear_is_refused():
    with pytest.raises(ml.InputError, match="did you mean 'diffusion'"):
        simulate_maintenance([Component(**DRIVE)], horizon=1, wear="difusion")
    with pytest.raises(ml.InputError, match="wear: must be 'paper' or 'diffusion'"):
        solved(wear="gamma")
