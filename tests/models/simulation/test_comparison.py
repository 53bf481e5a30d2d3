import json
import math

import pytest
from pytest import approx

import maintlib as ml

pytestmark = pytest.mark.slow


def element(name, life, repair_cost, service_cost, **more):
    prices = {
        "repair_cost": repair_cost,
        "service_cost": service_cost,
        "repair_time": 5,
        "service_time": 1,
    }
    return {"name": name, "life": life, **prices, **more}


WEARING = [
    element("seal", {"kind": "dn", "mean": 1000, "cv": 0.35}, 2000, 200),
    element("shaft", {"kind": "dn", "mean": 4000, "cv": 0.35}, 9000, 1500),
    element("relay", {"kind": "exponential", "mean": 5000}, 300, 250),
]
SHARED = {"horizon": 12_000, "replications": 1000, "threads": 1}


def solved(elements=WEARING, **keys):
    return ml.solve(
        {"model": "comparison", "elements": elements, "diagnosis_time": 0.2, "diagnosis_cost": 50}
        | SHARED
        | keys
    )


def simulated(policy):
    return ml.solve({"model": "banzak", "elements": WEARING, "policy": policy} | SHARED)


@pytest.fixture(scope="module")
def result():
    return solved()


def test_each_strategy_is_what_its_own_study_gives(result):
    written = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    costs = {
        name: simulated(strategy["policy"]).cost.mean
        for name, strategy in written["strategies"].items()
    }
    assert {
        name: each.cost_rate.mean * 12_000 for name, each in result.strategies.items()
    } == approx(costs)
    assert result.best == min(costs, key=costs.get) and result.saving == approx(
        1 - costs[result.best] / costs["none"]
    )
    assert result.inspection.worth.mean == approx(
        costs["scheduled"] - min(costs["condition"], costs["adaptive"])
    )


def test_the_elements_are_sorted_into_kinds_that_beat_a_single_kind(result):
    short, long = result.strategies["scheduled"].policy["services"]
    assert (short["elements"], long["elements"]) == (
        ("seal",),
        ("shaft",),
    )  # a relay that does not age is left out
    assert long["period"] / short["period"] in (2, 4, 8)
    single = solved(services=[{}]).strategies["scheduled"]
    assert result.strategies["scheduled"].cost_rate.mean < 0.9 * single.cost_rate.mean


def test_inspection_pays_below_the_break_even_error_and_not_above(result):
    error, blind = result.inspection.break_even_error, result.strategies["scheduled"].cost_rate.mean

    def best_at(error):
        policy = {"kind": "condition", "diagnosis_cost": 50, "measurement_error": error}
        return ml.solve(
            {"model": "banzak", "elements": WEARING, "policy": policy, "optimise": True} | SHARED
        ).cost_rate.mean

    assert best_at(0.8 * error) < blind < best_at(1.2 * error)


def test_a_fixed_life_needs_no_inspection():
    # Five services at 2,000 hours forestall every failure. No inspection can do with fewer, and
    # each costs more.
    result = solved([element("lamp", 2100, 1000, 100)], visit_cost=10)
    assert result.best == "scheduled" and result.strategies["scheduled"].cost_rate.mean == approx(
        550 / 12_000
    )
    assert (
        result.inspection.worth.mean == approx(-5 * 40) and result.inspection.break_even_error == 0
    )


def test_expensive_service_leaves_running_to_failure():
    result = solved([element("relay", {"kind": "exponential", "mean": 2000}, 100, 150)])
    assert (result.best, result.saving) == ("none", 0) and result.verdict().startswith(
        "Run to failure"
    )
    assert result.strategies["none"].cost_rate.mean == approx(0.05, rel=0.05)


def test_a_floor_that_only_inspection_can_meet():
    # No calendar helps a life that does not age, but the indicator sees its end coming.
    result = solved(
        [element("relay", {"kind": "exponential", "mean": 2000}, 100, 150)], least_mtbf=6000
    )
    assert [each.feasible for each in result.strategies.values()] == [False, False, True, True]
    assert result.strategies[result.best].mtbf.mean > 6000 and result.saving < 0


def test_a_floor_makes_the_calendar_keep_it():
    free, kept = (
        solved(WEARING[:2], least_mtbf=floor).strategies["scheduled"] for floor in (None, 50_000)
    )
    assert kept.feasible and free.mtbf.mean < 50_000 < kept.mtbf.mean < 100_000


def test_spares_that_are_counted_exactly_pay_at_any_error():
    bank = element("bank", {"kind": "exponential", "mean": 3000}, 9000, 900, units=3, needed=1)
    found = solved([bank], diagnosis_cost=5).inspection
    assert (found.break_even_error, found.break_even_between) == (math.inf, (0.5, math.inf))


def test_fitted_lives_give_each_strategy_a_chance_of_being_best():
    life = {"kind": "weibull", "data": "example:ball_bearings.csv"}
    doubt = solved([element("bearing", life, 5000, 1000)], horizon=600, bootstrap=40).uncertainty
    assert sum(doubt.probability_best.values()) == approx(1) and doubt.probability_best["none"] == 0
    assert (
        0 < doubt.saving[0] < doubt.saving[1] < 0.8
    )  # even a perfect forecast pays a fifth of a failure


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"diagnosis_cost": None}, "diagnosis_cost is missing"),
        ({"horizon": 1e9}, "limit"),
        ({"services": [{"elements": ["sael"]}]}, "did you mean 'seal'"),
        ({"shortest_interval": 5, "longest_interval": 1}, "shortest_interval"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(ml.InputError, match=message):
        solved(**keys)
