"""Plans on sampled paths, against the decision process where both apply, and against simulation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

import maintlib as ml
from maintlib.display import inspection as draw
from maintlib.models.degradation.paths import AutoWear
from maintlib.models.inspection.control_limits import build_model
from maintlib.models.inspection.grid import Grid
from maintlib.models.inspection.policies import Rule
from maintlib.models.inspection.replay import replay
from maintlib.models.inspection.schedules import best_schedule

LEAVE = ml.Action("leave", when="working", restores=0, cost=0)
REPLACE = ml.Action("replace", when="working", restores=1, cost=600)
REBUILD = ml.Action("rebuild", when="failed", restores=1, cost=6000)
GAMMA = ml.GammaWear(0.01, scale=0.02)
PART = ml.Subsystem(
    "part",
    wear=GAMMA,
    failure=ml.RisingFailure(0),
    income=(0, 0),
    inspection_cost=3,
    actions=[LEAVE, REPLACE, REBUILD],
)


class KnownWear(AutoWear):
    """`GAMMA` in the place of a fit, with no uncertainty."""

    rate = 0.01

    def __init__(self, error=0.0, start=0.0, shape=None):
        vars(self).update(error=error, start=start, shape=shape)

    def fleet(self, draws, units, generator, wear=0.0):
        return KnownWear(self.error, wear, (draws, units))

    def paths(self, times, generator):
        return GAMMA.sample(np.full(np.prod(self.shape), self.start), times, generator).reshape(
            *self.shape, -1
        )

    def errors(self, draws):
        return np.full(draws, self.error)


def readings(units, days, *, spread=0.0, error=0.0, seed=0):
    """Made-up paths that last about 100 days, read every 10."""
    generator, times = np.random.default_rng(seed), np.arange(0, days + 1, 10)
    wear = ml.GammaWear(0.01, 0.003).sample(np.zeros(units), times, generator)
    wear = wear * generator.lognormal(0, spread, (units, 1)) + generator.normal(
        0, error, wear.shape
    ) * (times > 0)
    rows = [
        (f"U{n}", t, x)
        for n, path in enumerate(wear)
        for t, x in zip(times, path[: 1 + (path < 1).sum()], strict=False)
    ]
    return pd.DataFrame(rows, columns=["unit", "days", "wear"])


def study(records, kind="auto", **keys):
    part = vars(PART) | {"wear": {"kind": kind, "data": records, "new": 0, "worn_out": 1}}
    return {"model": "inspection", "after_failure": "act", "subsystems": [part]} | keys


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "after_failure"),
    [
        ({"income": (30, 10), "failure": ml.RisingFailure(2e-4)}, "wait"),
        ({"failure": ml.WeibullFailure(2, 400)}, "act"),
        (
            {
                "actions": [
                    LEAVE,
                    replace(REPLACE, restores=ml.Uniform(0.4, 0.8), cost=300),
                    REBUILD,
                ]
            },
            "wait",
        ),
    ],
)
def test_a_markov_process_gets_the_plan_of_the_bellman_equation(changes, after_failure):
    parts = [replace(PART, **changes, wear=wear) for wear in (GAMMA, KnownWear())]
    plans = [ml.optimal_inspection(part, 8, after_failure=after_failure) for part in parts]
    exact, sampled = (plan.subsystems[0] for plan in plans)
    assert abs(sampled.income_rate - exact.income_rate) < 2 * sampled.grid_error < 0.3
    assert sampled.policy[1].low == approx(exact.policy[1].low, abs=0.04)
    assert [one.share for one in sampled.actions] == approx(
        [one.share for one in exact.actions], abs=0.01
    )
    by_time = [best_schedule(plan) for plan in plans]
    assert by_time[1].income_rate == approx(by_time[0].income_rate, abs=0.25)


@pytest.mark.slow
def test_a_period_with_many_digits_keeps_them_all():
    plan = ml.optimal_inspection(replace(PART, wear=KnownWear()), (100 / 3, 110 / 3))
    assert 100 / 3 <= best_schedule(plan).period <= 110 / 3 and plan.curve[0][[0, -1]].tolist() == [
        100 / 3,
        110 / 3,
    ]


def test_a_limit_on_noisy_readings_against_a_plain_simulation():
    generator, part = np.random.default_rng(5), replace(PART, wear=KnownWear(error=0.1))
    wear = generator.gamma(5, 0.02, (100_000, 25)).cumsum(axis=1)
    last = ((wear >= 1) | (generator.normal(wear, 0.1) >= 0.7)).argmax(axis=1)
    failed = wear[np.arange(len(wear)), last] >= 1
    cost = (3 * (last + 1) + np.where(failed, 6000, 600)).sum() / (10 * (last + 1)).sum()
    policy = [
        Rule("working", 0, 0.7, "leave"),
        Rule("working", 0.7, 1, "replace"),
        Rule("failed", 0, 1, "rebuild"),
    ]
    run = build_model(part, Grid(2), "wait", period=10).at(10).long_run(policy)
    assert -run.income_rate == approx(cost, rel=0.015) and run.shares[2] == approx(
        failed.sum() / (last + 1).sum(), 0.15
    )


def test_one_pass_prices_each_limit_as_a_search_of_every_path_does():
    cycles = build_model(replace(PART, wear=KnownWear(error=0.1)), Grid(2), "wait").at(10)
    limits = np.array([0.3, 0.55, 0.9])
    rates = cycles.best_limit(cycles.readings, limits).rates
    for limit, incomes in zip(limits, rates.income.T, strict=True):
        ends = np.flatnonzero(cycles.failed | (cycles.readings >= limit))
        _, firsts = np.unique(cycles.path[ends], return_index=True)
        last = ends[firsts].reshape(len(incomes), -1)  # by group and unit
        costs = 3 * cycles.number[last] + np.where(cycles.failed[last], 6000, 600)
        assert -incomes == approx(costs.sum(axis=1) / (10 * cycles.number[last]).sum(axis=1))


@pytest.mark.parametrize("only", [LEAVE, REPLACE], ids=lambda action: action.name)
def test_a_single_action_for_a_working_unit_leaves_no_limit_to_choose(only):
    part = replace(PART, actions=[only, REBUILD])
    exact = build_model(part, Grid(100), "wait").at(60)
    sampled = build_model(replace(part, wear=KnownWear()), Grid(2), "wait").at(60)
    assert sampled.policy() == exact.policy()
    assert sampled.best.income_rate == approx(exact.best.income_rate, rel=0.02)


def test_a_replay_by_hand():
    policy = [
        Rule("working", 0, 0.7, "leave"),
        Rule("working", 0.7, 1, "replace"),
        Rule("failed", 0, 1, "rebuild"),
    ]
    # One is replaced at the third visit, one fails at 50, and one is not followed to any work.
    paths = [(np.array([0, 100.0]), np.array([0, wear])) for wear in (0.9, 2.0, 0.3)]
    tried = replay(PART, paths, policy, 30, 40, "wait")
    assert (tried.finished, tried.unfinished, tried.worn_out) == (2, 1, 1)
    assert (tried.missed_by_policy, tried.missed_by_schedule) == (
        1,
        0,
    ) and tried.cost_rate == approx(6615 / 150)
    assert replay(PART, paths, policy, 30, 60, "act").cost_rate == approx(6615 / 140)


def test_a_reading_that_errs_past_the_limit_is_no_failure():
    policy = [
        Rule("working", 0, 0.85, "leave"),
        Rule("working", 0.85, 1, "replace"),
        Rule("failed", 0, 1, "rebuild"),
    ]
    path = np.array([0, 80, 85, 90, 100.0]), np.array([0, 0.8, 1.02, 0.9, 1.05])
    exact, noisy = (
        replay(replace(PART, wear=one), [path], policy, 10, 50, "act")
        for one in (GAMMA, KnownWear(0.05))
    )
    assert (exact.missed_by_policy, noisy.missed_by_policy) == (1, 0)


@pytest.mark.slow
def test_clear_records_give_a_firm_plan_in_terms_of_cost():
    records = readings(25, 110, spread=0.2, error=0.01)
    result = ml.solve(study(records))
    assert (result.evidence, result.warnings, result.at_edge) == ("firm", (), None)
    assert set(result.checks) >= {"distribution", "sample_size", "extrapolation", "replay"}
    # A unit that lasts 100 days costs 6 a day at the very least.
    low, high = result.uncertainty.cost_rate
    assert 6 < low < result.cost_rate == -result.income_rate < high < 8.5
    assert result.replay[0].cost_rate == approx(result.cost_rate, rel=0.1)
    limit, last = (
        result.subsystems[0].policy[1].measurements[0],
        records.groupby("unit")["wear"].last(),
    )
    due = {unit: "replace" if wear >= limit else "leave" for unit, wear in last[last < 1].items()}
    assert {row.unit: row.action for row in result.units} == due and len(set(due.values())) == 2
    assert result.to_frame("units")["chance"].round(3).is_monotonic_decreasing
    assert "ncome" not in str(
        draw.headline(result) + draw.against_schedule(result) + draw.long_run(result)
    )
    assert (
        "costs the least" in draw.curve(result).title and "best limit" in draw.worths(result).title
    )
    assert result.plot(ax=Figure().subplots()).patches and draw.units_due(result).parts


@pytest.mark.slow
@pytest.mark.parametrize(
    ("records", "kind", "check"),
    [
        (readings(12, 40), "auto", "extrapolation"),
        (readings(4, 200, spread=0.4), "auto", "sample_size"),
        (readings(20, 200, error=0.05), "gamma_process", "distribution"),
    ],
)
def test_a_costly_doubt_fails_its_check(records, kind, check):
    result = ml.solve(study(records, kind, period=8))
    assert result.evidence == "tentative" and result.checks[check].message in result.warnings


@pytest.mark.slow
def test_best_does_not_choose_wear_that_can_never_fail():
    times, generator = np.arange(0, 51, 10), np.random.default_rng(1)
    paths = ml.HyperbolicWear(0.02).share(generator.gamma(30, 0.02 / 30, (12, 1)), times)
    records = pd.DataFrame(
        {
            "unit": np.repeat(list("abcdefghijkl"), 6),
            "days": np.tile(times, 12),
            "wear": paths.ravel(),
        }
    )
    assert ml.fit_wear(records.to_numpy().T.tolist(), new=0, worn_out=1).wear.kind == "hyperbolic"
    result = ml.solve(study(records, "best", period=10))
    assert (
        result.subsystems[0].policy[1].action == "replace"
        and "could never fail" in result.warnings[0]
    )


def test_inspection_that_cannot_pay_is_said_not_to():
    part = replace(PART, actions=[LEAVE, REPLACE, replace(REBUILD, cost=600)])
    result = ml.solve(
        {"model": "inspection", "after_failure": "act", "subsystems": [part], "levels": 50}
    )
    assert result.verdict().startswith("Run to failure") and result.cost_rate == approx(6, rel=0.02)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda part: replace(part, actions=[replace(LEAVE, income=(1, 1)), REBUILD]),
            "mode of use 'leave'",
        ),
        (
            lambda part: ml.optimal_inspection(part, 5, method="paper"),
            "leave out levels, grid and method",
        ),
        (lambda part: ml.optimal_inspection([part] * 21, 5), "at most 20"),
        (lambda part: ml.inspection_process(part, 5), "no Markov process"),
        (lambda part: ml.simulate_inspection(part, 5, []), "no Markov process"),
        (lambda part: ml.optimal_inspection(part, 1e-6), "too short"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ml.InputError, match=message):
        call(replace(PART, wear=KnownWear()))
