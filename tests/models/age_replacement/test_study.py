import math

import numpy as np
import pytest
from pytest import approx

import maintlib as ml
from maintlib.models.age_replacement.mean_curve import MeanCurve
from maintlib.models.age_replacement.weibull import cost_problem
from maintlib.numerics.confidence import central_interval

COSTS = {"failure_cost": 5, "preventive_cost": 1}
BEARINGS = {"kind": "weibull", "data": "example:ball_bearings.csv"}
FANS = {"kind": "weibull", "data": "example:generator_fans.csv"}


def test_near_best_and_today_for_a_uniform_life():
    result = ml.solve(
        {"model": "ushakov", "life": {"kind": "uniform", "low": 0, "high": 1}, "age": 0.9, **COSTS}
    )
    # The cost rate is (1 + 4 t) / (t - t² / 2), and its least value is 8.
    assert result.near_best == approx(sorted(np.roots([8.08 / 2, 4 - 8.08, 1])))
    assert result.at_age.cost_rate == approx(4.6 / 0.495)
    assert (result.saving, result.at_age.saving) == approx((0.2, 1 - 8 * 0.495 / 4.6))


@pytest.mark.parametrize("seed", range(12))
def test_near_best_of_a_weibull_life_agrees_with_the_general_search(seed):
    shape, scale, ratio = 10 ** np.random.default_rng(seed).uniform(
        [0.03, -6, 0.2], [1 + seed % 2, 9, 1 + seed % 5]
    )
    study = {"model": "ushakov", "failure_cost": ratio, "preventive_cost": 1}
    life = ml.Weibull(shape, scale)
    assert ml.solve(study | {"life": life}).near_best == approx(
        ml.solve(study | {"life": ml.Mixture([(1, life)])}).near_best
    )


def test_a_small_saving_leaves_the_near_best_range_open():
    life = ml.Weibull(1.2, 1000)
    result = ml.solve({"model": "ushakov", "life": life, **COSTS})
    low, high = result.within_5_percent
    assert 0 < result.saving < 0.04 and high == math.inf
    assert ml.replacement_cost_rate(life, low, **COSTS) == approx(1.05 * result.cost_rate)


@pytest.mark.slow
def test_the_bootstrap_is_seeded_and_tells_the_bearings_from_the_fans():
    first, again, other = (
        ml.solve({"model": "ushakov", "life": BEARINGS, "seed": n, **COSTS}) for n in (1, 1, 2)
    )
    assert first.to_dict() == again.to_dict() and first.uncertainty.age != other.uncertainty.age
    assert (
        first.uncertainty.age[0] < first.age < first.uncertainty.age[1]
        and first.uncertainty.probability_pays > 0.99
    )
    fans = ml.solve({"model": "ushakov", "life": FANS, **COSTS})
    assert fans.age == math.inf and 0.2 < fans.uncertainty.probability_pays < 0.6


def test_a_verdict_from_one_failure_says_that_it_is_unsure(tmp_path):
    (tmp_path / "f.csv").write_text("hours,status\n400,S\n950,F\n1200,S\n")
    result = ml.solve({"model": "ushakov", "life": {"data": tmp_path / "f.csv"}, **COSTS})
    assert result.saving > 0.3 and "too few to be sure" in result.verdict()


@pytest.mark.slow
def test_intervals_for_the_best_age_hold_the_truth():
    life, rng, hits = ml.Weibull(2.5, 100), np.random.default_rng(0), 0
    truth = ml.optimal_replacement_age(life, **COSTS).age
    for sample in range(60):
        fit = ml.fit_life(life.sample(12, rng))
        shapes, scales = np.transpose([(one.shape, one.scale) for one in fit.resampled(200)])
        ages = ml.optimal_replacement_age(ml.Weibull(shapes, scales), **COSTS).age
        low, high = central_interval(ages)
        hits += low <= truth <= high
        # A study gives this very interval, but spends most of its time on other figures.
        if sample < 3:
            result = ml.solve({"model": "ushakov", "life": fit, "bootstrap": 200, **COSTS})
            assert result.uncertainty.age == approx((low, high), rel=1e-12)
    assert hits >= 52  # three standard deviations below 95 % of 60


@pytest.mark.parametrize(
    "kind", ["gamma", "lognormal", "dn", "exponential", "normal", "gompertz", "best"]
)
@pytest.mark.slow
def test_readiness_from_records_of_any_kind(kind):
    times = {"emergency_time": 2, "preventive_time": 0.3, "mission": 1}
    result = ml.solve(
        {"model": "barzilovich", "life": BEARINGS | {"kind": kind}, "bootstrap": 100, **times}
    )
    assert result.readiness == approx(ml.readiness(result.fit.life, result.age, **times))
    assert result.uncertainty.age[0] <= result.age <= result.uncertainty.age[1]


@pytest.mark.slow
def test_samples_keep_their_locations_when_the_fitted_one_is_zero():
    fit = ml.fit_life(ml.Weibull(4, 1000).sample(30, 0), kind="weibull3")
    result = ml.solve({"model": "ushakov", "life": fit, "bootstrap": 100, **COSTS})
    ages = [ml.optimal_replacement_age(life, **COSTS).age for life in fit.resampled(100)]
    assert fit.life.location == 0 and result.uncertainty.ages == approx(ages)


def test_the_budget_from_a_file_of_ages(tmp_path):
    (tmp_path / "fleet.csv").write_text("Asset,Age (h)\nP1,100\nP2,700\nP3,900\n")
    life = {"kind": "weibull", "shape": 2.5, "scale": 1000}
    plan = ml.solve(
        {"model": "ushakov", "life": life, "horizon": 300, "ages": tmp_path / "fleet.csv", **COSTS}
    ).budget
    assert [(unit.name, unit.age) for unit in plan.overdue] == [("P3", 900), ("P2", 700)]
    assert (plan.units, plan.planned) == (3, approx(2)) and plan.cost == approx(
        2 + 5 * plan.failures
    )
    assert sum(period.cost for period in plan.periods) == approx(plan.cost)


def test_units_that_run_to_failure_keep_the_budget_finite():
    life = FANS | {"kind": "exponential"}
    plan = ml.solve(
        {"model": "ushakov", "life": life, "horizon": 5000, "bootstrap": 100, **COSTS}
    ).budget
    assert (plan.units, plan.planned, plan.overdue) == (58, 0, ())
    assert plan.cost == approx(5 * 58 * 5000 * 12 / 344_440, rel=1e-3)


def test_units_that_differ_are_warned_of():
    result = ml.solve({"model": "lifetimes", "life": FANS, "time_unit": "days"})
    assert any("nothing is converted" in warning for warning in result.warnings)


def test_a_result_gives_frames_and_draws_on_given_axes():
    from matplotlib.figure import Figure

    life = ml.Weibull(2.5, 1000)
    result = ml.solve(
        {"model": "age_replacement", "life": life, "horizon": 900, "ages": [0, 600], **COSTS}
    )
    assert result.to_frame().loc[0, "age"] == result.age
    assert result.to_frame("budget.periods")["cost"].sum() == approx(result.budget.cost)
    rows = result.sensitivity().set_index("change")
    assert rows.loc["Lives were 20 % longer", "age"] == approx(1.2 * result.age)
    doubled = {"failure_cost": 10, "preventive_cost": 1}
    kept, least = (
        ml.replacement_cost_rate(life, result.age, **doubled),
        ml.optimal_replacement_age(life, **doubled),
    )
    assert rows.loc["A failure cost twice as much", "regret"] == approx(kept / least.cost_rate - 1)
    ages, costs = result.plot(ax=Figure().subplots()).lines[0].get_data()
    assert (ages[costs.argmin()], costs.min()) == approx((result.age, result.cost_rate))


def test_the_sensitivity_of_readiness_changes_the_mission():
    life, times = ml.Weibull(2.5, 1000), {"emergency_time": 20, "preventive_time": 4}
    rows = ml.solve(
        {"model": "mission_readiness", "life": life, "mission": 50, **times}
    ).sensitivity()
    doubled = rows.set_index("change").loc["The mission lasted twice as long"]
    assert doubled["age"] == approx(ml.optimal_readiness_age(life, mission=100, **times).age)


def test_readiness_at_a_list_of_other_ages():
    life, times = ml.Weibull(2.5, 1000), {"emergency_time": 20, "preventive_time": 4, "mission": 50}
    result = ml.solve({"model": "barzilovich", "life": life, **times})
    assert result.value_at([200, 400]) == approx(ml.readiness(life, [200, 400], **times))


def test_whole_numbers_may_name_the_units_of_a_fleet():
    study = {"model": "ushakov", "life": ml.Weibull(2.5, 1000), "horizon": 100, **COSTS}
    assert [
        unit.name for unit in ml.solve(study | {"ages": {101: 700, 102: 50}}).budget.overdue
    ] == ["101"]


def test_the_rounded_age_and_the_range_within_5_percent_cost_what_they_say():
    life = ml.Weibull(2.5, 1000)
    result = ml.solve({"model": "ushakov", "life": life, **COSTS})
    extra = (
        ml.replacement_cost_rate(life, [result.rounded_age, *result.within_5_percent], **COSTS)
        / result.cost_rate
    )
    assert result.rounded_age == 500 and extra - 1 == approx([result.rounding_loss, 0.05, 0.05])
    # Rounding up would pass the age at which every unit fails.
    assert ml.solve({"model": "ushakov", "life": 498, **COSTS}).rounded_age < 498


@pytest.fixture(scope="module")
def bearings():
    return ml.fit_life(ml.read_failures(ml.example("ball_bearings.csv")), kind="auto")


@pytest.mark.slow
@pytest.mark.parametrize("discount_rate", [0, 0.01])
def test_auto_advises_the_least_mean_cost_over_the_possible_lives(bearings, discount_rate):
    costs = COSTS | {"discount_rate": discount_rate}
    result = ml.solve({"model": "ushakov", "life": bearings, "bootstrap": 100, "age": 80, **costs})
    ages = np.array([result.age, 0.97 * result.age, 1.03 * result.age, 80, math.inf])
    rates = np.array(
        [ml.replacement_cost_rate(life, ages, **costs) for life in bearings.resampled(100)]
    )
    stated = result.cost_rate, result.at_age.cost_rate, result.run_to_failure_cost_rate
    assert rates.mean(axis=0).argmin() == 0 and stated == approx(
        rates.mean(axis=0)[[0, 3, 4]], rel=1e-3
    )
    assert result.uncertainty.savings == approx(1 - rates[:, 0] / rates[:, 4], abs=2e-3)
    least = np.mean(
        [ml.optimal_replacement_age(life, **costs).cost_rate for life in bearings.resampled(100)]
    )
    assert result.uncertainty.expected_regret == approx(result.cost_rate / least - 1, abs=1e-3)


def test_the_mean_curve_runs_to_failure_unless_it_gains_a_thousandth():
    for shape in np.linspace(1.05, 1.3, 6):
        life = ml.Weibull(shape, 1000)
        problem = cost_problem(life, **COSTS)
        curve = MeanCurve(problem, problem.tabulate([life]))
        age, least, limit = problem.best
        expected = (age, least) if limit > 1.001 * least else (math.inf, limit)
        assert curve.best == approx((*expected, limit), rel=1e-5)


@pytest.mark.slow
def test_auto_advises_the_greatest_mean_readiness(bearings):
    times = {"emergency_time": 2, "preventive_time": 0.3, "mission": 5}
    result = ml.solve({"model": "barzilovich", "life": bearings, "bootstrap": 100, **times})
    ages = result.age * np.array([1, 0.97, 1.03])
    means = np.mean([ml.readiness(life, ages, **times) for life in bearings.resampled(100)], axis=0)
    assert means.argmax() == 0 and 1 - result.readiness == approx(1 - means[0], rel=1e-3)
    assert (
        result.sensitivity().set_index("change").loc["Lives were 20 % longer", "age"] > result.age
    )


@pytest.mark.slow
def test_over_many_samples_each_rival_has_its_own_name_and_most_lists_hold_the_truth():
    life = ml.Mixture([(0.2, ml.Weibull(3, 300)), (0.8, ml.Weibull(4, 1000))])
    lists_the_truth = []
    for seed in range(20):
        fit = ml.fit_life(life.sample(120, seed), kind="auto")
        result = ml.solve({"model": "ushakov", "life": fit, "bootstrap": 100, **COSTS})
        candidates = {row.kind: row.life for row in fit.weighed}
        names = [name for name, _ in result.rivals]
        lives = [problem.life for _, problem in result.rivals]
        assert lives == [candidates[name] for name in names]
        assert lives[0] == fit.life and len(set(names)) == len(names)
        assert fit.weighed[0].kind in names
        lists_the_truth.append("mixture" in names)
    assert np.mean(lists_the_truth) > 1 / 2


def test_the_most_probable_life_keeps_its_name_when_another_is_heavier(bearings, monkeypatch):
    # That happens when the two-part lives outweigh the others only together. Few samples show it.
    result = ml.solve({"model": "ushakov", "life": bearings, "bootstrap": 100, **COSTS})
    own, other, *rest = bearings.weighed
    assert own.life == bearings.life
    monkeypatch.setattr(type(bearings), "weighed", property(lambda _: (other, own, *rest)))
    assert [name for name, _ in result.rivals][:2] == [own.kind, other.kind]


@pytest.fixture(scope="module")
def two_modes(tmp_path_factory):
    lives = np.array([ml.Weibull(5, 1500).sample(80, 1), ml.Weibull(0.8, 3000).sample(80, 2)])
    rows = [f"{pair.min()},failed,{('wear', 'impact')[pair.argmin()]}\n" for pair in lives.T]
    path = tmp_path_factory.mktemp("modes") / "modes.csv"
    path.write_text("hours,status,mode\n" + "".join(rows))
    return {
        "model": "ushakov",
        "life": {"data": path, "modes": "mode"},
        "preventive_cost": 1,
        "bootstrap": 100,
    }


@pytest.mark.slow
def test_a_cost_for_each_mode_agrees_with_a_simulation(two_modes):
    result = ml.solve(
        two_modes | {"failure_cost": {"impact": 2, "wear": 9}, "ages": [0], "horizon": 1e5}
    )
    wear, impact = (
        result.fit.modes[name].life.sample(400_000, seed)
        for seed, name in enumerate(("wear", "impact"))
    )

    def rate(age):
        ends = np.minimum(np.minimum(wear, impact), age)
        return np.where(ends == age, 1, np.where(ends == wear, 9, 2)).sum() / ends.sum()

    assert (result.cost_rate, result.run_to_failure_cost_rate) == approx(
        (rate(result.age), rate(np.inf)), rel=5e-3
    )
    assert rate(result.age) < min(rate(0.9 * result.age), rate(1.1 * result.age))
    assert result.budget.cost == approx(1e5 * result.cost_rate, rel=0.01)
    assert result.uncertainty.saving[0] < result.saving < result.uncertainty.saving[1]
    assert (
        result.sensitivity()
        .set_index("change")
        .loc["A failure by 'wear' cost twice as much", "age"]
        < result.age
    )


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["weibull", "auto"])
def test_equal_costs_for_the_modes_are_one_cost(two_modes, kind):
    study = two_modes | {"life": two_modes["life"] | {"kind": kind}, "discount_rate": 1e-4}
    mapped, single = (
        ml.solve(study | {"failure_cost": cost}) for cost in ({"wear": 6, "impact": 6}, 6)
    )
    assert (mapped.age, mapped.cost_rate) == approx((single.age, single.cost_rate), rel=1e-5)
    assert mapped.uncertainty.saving == approx(single.uncertainty.saving)


def test_costs_must_match_the_modes(two_modes):
    with pytest.raises(
        ml.InputError, match=r"modes in the records are .*'impact'.* but the costs are for 'wear'$"
    ):
        ml.solve(two_modes | {"failure_cost": {"wear": 9}})
    with pytest.raises(ml.InputError, match="needs `modes`"):
        ml.solve(two_modes | {"failure_cost": {"wear": 9}, "life": 100})
    with pytest.raises(ml.InputError, match=r"failure_cost\.wear: must be greater than 0"):
        ml.solve(two_modes | {"failure_cost": {"wear": -9}})


def test_the_order_of_the_modes_and_of_the_fleet_changes_nothing(two_modes):
    def solve(order):
        costs = dict([("wear", 9), ("impact", 2)][order])
        ages = dict([("a", 100), ("b", 2000), ("c", 3000)][order])
        return ml.solve(two_modes | {"failure_cost": costs, "ages": ages, "horizon": 500})

    forward, backward = solve(slice(None)), solve(slice(None, None, -1))
    assert (forward.age, forward.budget) == (backward.age, backward.budget)
