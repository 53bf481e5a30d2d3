import math
from dataclasses import replace

import numpy as np
import pytest
from inspected_pump import FAILURES, LEAVE, OVERHAUL, PUMP, REPLACE, WEARS, income
from pytest import approx
from scipy import stats
from scipy.integrate import quad

import maintlib as ml
from maintlib.models.inspection import paper_search
from maintlib.models.inspection.plans import action_losses, wear_histogram
from maintlib.models.inspection.policies import Rule
from maintlib.models.inspection.schedules import best_schedule


@pytest.mark.parametrize(
    ("period", "after_failure", "continuous"),
    [(20, "wait", 6.342951), (3, "wait", 4.905305), (20, "act", 6.499808)],
)
def test_the_default_grid_is_within_its_stated_error(period, after_failure, continuous):
    plan = ml.optimal_inspection(PUMP, period, after_failure=after_failure)
    assert abs(plan.income_rate - continuous) < plan.grid_error < 1e-3 * continuous
    assert plan.bounds[0] <= plan.income_rate <= plan.bounds[1] < plan.bounds[0] + 1e-6


def test_the_papers_cells_flatter_frequent_inspection():
    assert [income(PUMP, 3, levels=n, grid="cells") for n in (20, 100)] == approx(
        [7.30, 5.27], abs=0.005
    )
    assert income(PUMP, 3, levels=20, grid="cells") > income(PUMP, 30, levels=20, grid="cells")
    assert ml.optimal_inspection(PUMP, 3, levels=20, grid="cells").grid_error == approx(
        7.30 - 4.905, abs=0.01
    )


def test_the_matrix_is_the_papers_integral_after_its_restoration():
    transitions, _, _ = ml.inspection_process(PUMP, 20, levels=10, grid="cells")
    speed = stats.gamma(4, scale=0.0025)

    def moved(k, j):
        ends = [(level - k) / (20 * (10 - level)) for level in (j, j + 1)]
        return quad(
            lambda s: speed.pdf(s) * math.exp(-0.002 * (20 + 200 * s) / (1 - k / 10)), *ends
        )[0]

    assert transitions[0, 2, 2:7] == approx([moved(2, j) for j in range(2, 7)], abs=5e-5)
    # A service leaves wear 0.5 uniform from 0.1 to 0.3, and a repair leaves it at 0.4.
    assert transitions[1, 5, 3] == approx((moved(1, 3) + moved(2, 3)) / 2, abs=5e-5)
    assert transitions[0, 15, 5] == approx(moved(4, 5), abs=5e-5)


@pytest.mark.parametrize("after_failure", ["wait", "act"])
def test_renewal_at_every_inspection_has_a_closed_form(after_failure):
    renewed = replace(PUMP, wear=ml.HyperbolicWear(0.03), actions=[OVERHAUL, REPLACE])

    def alive(t):
        return math.exp(-0.002 * (t + 0.015 * t * t))

    reward = (
        quad(lambda t: alive(t) * (2 + 8 / (1 + 0.03 * t)), 0, 50)[0] - 85 - 80 * (1 - alive(50))
    )
    length = quad(alive, 0, 50)[0] if after_failure == "act" else 50
    (plan,) = ml.optimal_inspection(renewed, 50, after_failure=after_failure).subsystems
    assert (plan.income_rate, plan.failure_rate) == approx(
        (reward / length, (1 - alive(50)) / length), rel=1e-6
    )


@pytest.mark.parametrize("wear", WEARS, ids=lambda wear: wear.kind)
@pytest.mark.parametrize(
    ("failure", "after_failure"), [(FAILURES[0], "wait"), (FAILURES[1], "act")]
)
@pytest.mark.slow
def test_a_simulation_of_the_continuous_process_agrees(wear, failure, after_failure):
    subsystem = replace(PUMP, wear=wear, failure=failure)
    (plan,) = ml.optimal_inspection(subsystem, 20, after_failure=after_failure).subsystems
    run = ml.simulate_inspection(
        subsystem, 20, plan.policy, after_failure=after_failure, units=1000, steps=16
    )
    assert (
        abs(run.income_rate - plan.income_rate) < 4 * run.standard_error < 0.006 * plan.income_rate
    )
    assert run.shares == approx([action.share for action in plan.actions], abs=0.005)
    assert run.failure_rate == approx(plan.failure_rate, rel=0.04)


@pytest.mark.parametrize(
    "failure", [ml.RisingFailure(0), ml.RisingFailure(1e-12), ml.WeibullFailure(3, 1e9)]
)
def test_a_gamma_process_left_to_wear_out(failure):
    # It works at the n-th inspection if the wear of n periods is below 1.
    unit = ml.Subsystem(
        "unit",
        wear=ml.GammaWear(0.02, 0.1),
        failure=failure,
        income=(1, 1),
        actions=[LEAVE, REPLACE],
    )
    periods = 1 + stats.gamma.cdf(1, 2 * np.arange(1, 100), scale=0.1).sum()
    life = quad(lambda t: stats.gamma.cdf(1, 0.2 * t, scale=0.1), 0, 500)[0]
    plan = ml.optimal_inspection(unit, 10)
    assert plan.income_rate == approx((life - 130) / (10 * periods), rel=1e-3)


@pytest.mark.parametrize("wear", WEARS, ids=lambda wear: wear.kind)
@pytest.mark.parametrize("failure", FAILURES, ids=["rising", "weibull"])
def test_cells_err_in_proportion_to_their_width(wear, failure):
    subsystem = replace(PUMP, wear=wear, failure=failure)
    exact, coarse, fine = (
        income(subsystem, 20),
        *(income(subsystem, 20, levels=n, grid="cells") for n in (50, 100)),
    )
    assert coarse > fine > exact and 2 * fine - coarse == approx(exact, rel=2e-3)


def test_a_mode_of_use_is_taken_up_and_simulated():
    gently = replace(
        LEAVE, name="gently", wear=PUMP.wear.faster(0.25), failure=FAILURES[1], income=(10, 3)
    )
    subsystem = replace(PUMP, actions=[*PUMP.actions, gently])
    (plan,) = ml.optimal_inspection(subsystem, 20).subsystems
    run = ml.simulate_inspection(subsystem, 20, plan.policy)
    assert (
        plan.actions[-1].share > 0.5
        and abs(run.income_rate - plan.income_rate) < 4 * run.standard_error
    )


def test_a_worn_unit_may_be_left_alone_for_ever():
    costly = replace(
        PUMP, failure=ml.RisingFailure(0), actions=[LEAVE, replace(OVERHAUL, cost=1e7), REPLACE]
    )
    plan = ml.optimal_inspection(costly, 20)
    assert plan.income_rate == approx(2 - 5 / 20) and plan.subsystems[0].actions[0].share == approx(
        1
    )


@pytest.mark.parametrize(
    "wear", [ml.HyperbolicWear(0.03), ml.BaranovWear(0.02)], ids=lambda wear: wear.kind
)
@pytest.mark.slow
def test_a_run_to_failure_close_to_wear_one(wear):
    unit = ml.Subsystem(
        "unit", wear=wear, failure=ml.RisingFailure(2e-6), income=(1, 1), actions=[LEAVE, REPLACE]
    )
    (plan,) = ml.optimal_inspection(unit, 20).subsystems
    run = ml.simulate_inspection(unit, 20, plan.policy, units=1000, periods=600, steps=8)
    assert abs(run.income_rate - plan.income_rate) < 4 * run.standard_error
    assert (
        plan.grid.graded and plan.grid_error < 1e-3 * plan.income_rate and run.standard_error < 1e-3
    )


def test_an_income_that_depends_on_the_start_is_refused():
    frozen = replace(
        PUMP, wear=ml.BaranovWear(0), failure=ml.RisingFailure(0), actions=[LEAVE, REPLACE]
    )
    with pytest.raises(ml.InputError, match="pump.*depends on the wear at the start"):
        ml.optimal_inspection(frozen, 20)


def test_the_papers_search_keeps_true_bounds_and_finds_a_single_peak():
    both = [PUMP, replace(PUMP, name="other", wear=WEARS[1])]
    raced, scanned = (
        ml.optimal_inspection(both, (2, 80), levels=30, method=m)
        for m in ("paper", "policy_iteration")
    )
    assert raced.period == approx(scanned.period, abs=1) and raced.income_rate == approx(
        scanned.income_rate, rel=1e-4
    )
    first, second = raced.search[:2]
    assert first.periods.tolist() == [2, 21.5, 41, 60.5, 80] and second.periods == approx(
        np.linspace(2, 80, 9)
    )
    for period, lower, upper in zip(second.periods, second.lower, second.upper, strict=True):
        assert lower <= sum(income(one, period, levels=30) for one in both) <= upper


def test_only_the_global_search_survives_a_second_rise():
    fragile = replace(
        PUMP, inspection_cost=20, actions=[*PUMP.actions[:3], replace(REPLACE, cost=1470)]
    )
    raced, scanned = (
        ml.optimal_inspection(fragile, (2, 3650), levels=30, method=m)
        for m in ("paper", "policy_iteration")
    )
    assert raced.at_edge == "high" and raced.income_rate < 0 and scanned.at_edge is None
    assert scanned.income_rate >= max(
        income(fragile, period, levels=30) for period in np.arange(30, 70, 2)
    )


@pytest.mark.slow
def test_the_highest_of_many_narrow_peaks_is_found():
    liner = replace(
        PUMP, wear=ml.GammaWear(0.01, 0.002), failure=ml.RisingFailure(0), income=(10, 10)
    )
    liner = replace(
        liner,
        inspection_cost=2,
        actions=[LEAVE, replace(OVERHAUL, cost=300), replace(REPLACE, cost=3000)],
    )
    dense = max(income(liner, period, levels=60) for period in np.geomspace(8, 70, 120))
    assert ml.optimal_inspection(liner, (8, 70), levels=60).income_rate >= dense - 1e-4


def test_an_optimum_at_an_edge_says_so():
    plans = [ml.optimal_inspection(PUMP, ends, levels=30) for ends in [(5, 10), (60, 90)]]
    assert [(plan.period, plan.at_edge) for plan in plans] == [(10, "high"), (60, "low")]


def test_the_best_schedule_of_a_gamma_process_has_a_closed_form():
    unit = replace(PUMP, wear=ml.GammaWear(0.02, 0.05), failure=ml.RisingFailure(0), income=(0, 0))
    unit = replace(unit, inspection_cost=0, actions=[LEAVE, OVERHAUL, replace(REPLACE, cost=970)])
    working = np.append(1, stats.gamma.cdf(1, 0.8 * np.arange(1, 40), scale=0.05))
    costs = (80 + 920 * (1 - working[1:])) / (2 * working[:-1].cumsum())
    plan = ml.optimal_inspection(unit, 2)
    (routine,) = best_schedule(plan).subsystems
    assert (routine.action, routine.every, routine.between) == (
        "overhaul",
        costs.argmin() + 1,
        "leave",
    )
    assert (
        routine.income_rate == approx(-costs.min(), rel=1e-3)
        and plan.income_rate > routine.income_rate + 0.5
    )


@pytest.mark.parametrize("period", [2, 5, 9, 20])
def test_of_equal_schedules_the_first_listed_is_taken(period):
    plan = ml.optimal_inspection(replace(PUMP, failure=ml.RisingFailure(0)), period, levels=30)
    assert best_schedule(plan).subsystems[0].on_failure == "repair"


def test_moving_a_limit_of_the_policy_loses_income():
    simple = replace(PUMP, actions=[LEAVE, OVERHAUL, REPLACE])
    plan = ml.optimal_inspection(simple, 5)
    leave, overhaul, failed = plan.subsystems[0].policy
    for limit in (0.6 * leave.high, 1.4 * leave.high):
        policy = [Rule("working", 0, limit, "leave"), Rule("working", limit, 1, "overhaul"), failed]
        run = ml.simulate_inspection(simple, 5, policy, steps=4)
        assert (
            run.income_rate < plan.income_rate - 4 * run.standard_error
            and overhaul.action == "overhaul"
        )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ml.optimal_inspection([PUMP, PUMP], 20, after_failure="act"), "single subsystem"),
        (
            lambda: ml.optimal_inspection(PUMP, 20, after_failure="act", method="paper"),
            "leave it out",
        ),
        (lambda: ml.optimal_inspection(PUMP, (20, 2)), "shorter first"),
        (lambda: ml.optimal_inspection(PUMP, (1, 1e7)), "differ by a factor"),
        (lambda: ml.optimal_inspection(PUMP, -1), "period must be at least 1e-30, not -1"),
        (lambda: ml.optimal_inspection("pump", 20), "must be a Subsystem"),
        (lambda: ml.simulate_inspection(PUMP, 20, [], periods=10**6), "past the limit"),
        (lambda: ml.optimal_inspection(PUMP, 20, grid="cell"), "did you mean 'cells'"),
        (lambda: ml.optimal_inspection([PUMP] * 100, (2, 80), levels=1000), "limit"),
        (lambda: ml.optimal_inspection([PUMP] * 100, (2, 80), method="paper"), "limit"),
        (
            lambda: ml.optimal_inspection(
                replace(PUMP, actions=[LEAVE, replace(REPLACE, restores=0)]), 20
            ),
            "for ever",
        ),
        (lambda: replace(PUMP, actions=[LEAVE]), "when: failed"),
        (lambda: replace(PUMP, actions=[LEAVE, LEAVE, REPLACE]), "named 'leave'"),
        (lambda: replace(PUMP, failure=ml.Weibull(2, 90)), "WeibullFailure"),
        (lambda: replace(LEAVE, restores=ml.Exponential(0.5)), "from 0 to 1"),
        (lambda: ml.simulate_inspection(PUMP, 20, []), "policy"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ml.InputError, match=message):
        call()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_cost_that_overflows_is_refused_as_such():
    ruinous = replace(PUMP, actions=[LEAVE, replace(REPLACE, cost=1e308, downtime=1e308)])
    with pytest.raises(ml.InputError, match="pump: its numbers are too large or small"):
        ml.optimal_inspection(ruinous, 20)


def test_a_flat_income_takes_the_longest_period():
    # It is renewed for nothing, never fails, and earns the same at any wear.
    actions = [replace(action, cost=0, downtime=0) for action in (OVERHAUL, REPLACE)]
    lamp = ml.Subsystem(
        "lamp", wear=WEARS[1], failure=ml.RisingFailure(0), income=(3, 3), actions=actions
    )
    plan = ml.optimal_inspection(lamp, (1, 9), levels=5)
    assert (plan.period, plan.income_rate) == approx((9, 3))


def test_a_schedule_whose_two_kinds_of_work_lead_to_different_modes():
    # Each period begins as new. It runs in the second mode if the last one ended in a failure.
    survival = np.exp(-20 / np.array([100, 50]))
    running_time = np.array([100, 50]) * (1 - survival)
    rewards = 10 * running_time - 85 * survival - 165 * (1 - survival)
    shares = np.array([survival[1], 1 - survival[0]])
    fragile = replace(REPLACE, failure=ml.WeibullFailure(1, 50))
    unit = replace(
        PUMP, failure=ml.WeibullFailure(1, 100), income=(10, 10), actions=[OVERHAUL, fragile]
    )
    schedule = best_schedule(ml.optimal_inspection(unit, 20, levels=10))
    assert schedule.income_rate == approx(shares @ rewards / (20 * shares.sum()), rel=1e-6)


def test_the_papers_search_raises_if_its_bounds_stay_open(monkeypatch):
    monkeypatch.setattr(paper_search, "_MOST_ITERATIONS", 50)
    with pytest.raises(ml.ConvergenceError, match="did not close its bounds"):
        ml.optimal_inspection(PUMP, (2, 80), levels=5, method="paper")


def test_the_wear_found_and_the_losses_agree_with_the_policy():
    (plan,) = ml.optimal_inspection(replace(PUMP, failure=ml.RisingFailure(0)), 20).subsystems
    rules = [rule for rule in plan.policy if rule.when == "working"]
    limits = np.array([0, *(rule.high for rule in rules)])
    assert wear_histogram(plan, limits) == approx([one.share for one in plan.actions[:3]])
    middles = np.searchsorted(plan.grid.levels, (limits[:-1] + limits[1:]) / 2)
    losses = action_losses(plan.subsystem, plan.solution)[:, middles]
    assert ((losses == 0) == np.eye(3)).all()
