import json
import math
import re

import pytest
from pytest import approx

import maintlib as ml


def element(name, mean, cv, *prices, **more):
    keys = dict(
        zip(("repair_time", "repair_cost", "service_time", "service_cost"), prices, strict=True)
    )
    return {"name": name, "life": {"kind": "dn", "mean": mean, "cv": cv}, **keys, **more}


THREE = [
    element("transmitter", 3000, 0.7, 6, 900, 1.5, 300),
    element("drive", 5000, 0.5, 10, 1400, 3, 400),
    element("receiver", 9000, 1.0, 3, 500, 1, 200),
]
GROUPS = [
    element("power units", 2500, 0.6, 5, 800, 1, 250, units=3, needed=1),
    element("fans", 4000, 0.8, 2, 300, 0.5, 90, units=4, needed=3),
]
VISIT = {"diagnosis_time": 0.5, "diagnosis_cost": 20}
CONDITION = {"kind": "condition", "period": 450, "threshold": 0.75, **VISIT}


def solved(**keys):
    return ml.solve(
        {
            "model": "banzak",
            "elements": THREE,
            "horizon": 40_000,
            "policy": CONDITION,
            "replications": 500,
        }
        | keys
    )


@pytest.mark.parametrize(
    ("elements", "policy", "totals"),
    [
        (THREE, "none", (25.14679, 0, 0, 24668.06, 168.0564)),
        (
            THREE,
            {"kind": "scheduled", "services": [{"period": 1900, **VISIT}]},
            (9.9451, 63, 21, 28000.42, 183.82),
        ),
        (THREE, CONDITION, (1.663642, 29.50633, 88, 12489.79, 109.7037)),
        (
            THREE,
            {"kind": "adaptive", "lead": 0.3, "smoothing": 0.7, "threshold": 0.75, **VISIT},
            (0.704915, 30.54594, 87.54049, 11943.07, 105.4215),
        ),
        (GROUPS, CONDITION | {"threshold": 0.5}, (5.5197, 30.88143, 88, 9370.835, 83.32745)),
    ],
)
def test_totals_match_those_of_another_simulator(elements, policy, totals):
    # Its standard errors are about a fifth of ours.
    result = solved(elements=elements, policy=policy, replications=20_000).to_dict()
    for name, value in zip(
        ("failures", "services", "inspections", "cost", "downtime"), totals, strict=True
    ):
        assert abs(result[name]["mean"] - value) <= 4.2 * result[name]["standard_error"] + 1e-9, (
            name
        )
    assert result["mtbf"]["mean"] == approx(40_000 / result["failures"]["mean"])
    assert result["cost_rate"]["mean"] == approx(result["cost"]["mean"] / 40_000)


def test_the_verdict_says_which_way_the_policy_goes():
    better, worse = (
        solved(),
        solved(policy={"kind": "scheduled", "services": [{"period": 1900, **VISIT}]}),
    )
    assert (
        better.saving == approx(1 - 12489.79 / 24668.06, abs=0.01)
        and "less than running" in better.verdict()
    )
    assert worse.saving_interval[0] < 1 - 28000.42 / 24668.06 < worse.saving_interval[1] < 0
    assert "more than running" in worse.verdict()
    assert f"failures  {better.failures}" in "  ".join(
        part.strip() for part in str(better).split("  ") if part.strip()
    )


@pytest.mark.parametrize("policy", [{"kind": "condition", **VISIT}, {"kind": "adaptive", **VISIT}])
def test_the_best_policy_can_be_written_back_into_the_study(policy):
    best = solved(policy=policy, optimise=True)
    again = solved(policy=json.loads(json.dumps(best.to_dict()["policy"])))
    assert (
        again.cost == best.cost
        and best.saving > solved().saving - 0.005
        and best.search.given is None
    )


def test_a_search_is_compared_with_the_policy_given():
    today = CONDITION | {"period": 3000}
    result = solved(policy=today, optimise={"objective": "utilisation", "vary": "period"})
    plain = solved(policy=today)
    assert (
        result.policy["threshold"] == 0.75 and result.search.given.utilisation == plain.utilisation
    )
    assert result.search.saving.mean == approx(1 - result.downtime.mean / plain.downtime.mean)
    assert "less downtime" in result.verdict()


def test_a_table_is_the_same_as_a_tree(tmp_path):
    table = tmp_path / "parts.csv"
    table.write_text(
        "name;kind;mean;cv;repair time;repair cost;service time;service cost;serviceable\n"
        "mast / drive;dn;5000;0,5;10;1400;3;400;yes\n"
        "mast / cable;dn;9000;1;3;500;;;no\n"
        "lamp;dn;3000;0,7;6;900;1;300;\n"
    )
    cable = element("cable", 9000, 1, 3, 500, None, None, serviceable=False)
    tree = [
        {"name": "mast", "parts": [THREE[1], cable]},
        element("lamp", 3000, 0.7, 6, 900, 1, 300),
    ]
    policy = {"kind": "scheduled", "services": [{"period": 2000, "elements": "mast"}]}
    flat = solved(elements=str(table), policy=policy)
    assert flat.elements == solved(elements=tree, policy=policy).elements
    assert [each.services.mean for each in flat.elements] == [19, 0, 0]


@pytest.mark.slow
def test_fitted_lives_carry_their_uncertainty_to_the_cost():
    # The rate of an exponential life fitted to 23 failures is known to about a fifth, and the cost
    # follows it.
    life = {"kind": "exponential", "data": "example:ball_bearings.csv"}
    bearings = [{"name": name, "life": life, "repair_time": 1, "repair_cost": 10} for name in "ab"]
    result = solved(elements=bearings, policy="none", horizon=2000, bootstrap=200)
    rates = sorted(1 / life.mean for life in result.fit["a"].resampled(2000))
    assert result.uncertainty.loss == approx((40_000 * rates[50], 40_000 * rates[-50]), rel=0.06)
    assert result.to_dict()["fit"]["b"]["failures"] == 23


def fitted(lives, kind, **keys):
    prices = {"repair_time": 0, "repair_cost": 10, "service_time": 0, "service_cost": 1}
    part = {"name": "a", "life": ml.fit_life(kind=kind, **lives), **prices}
    return solved(
        **{
            "elements": [part],
            "horizon": 5000,
            "policy": SCHEDULE,
            "optimise": True,
            "bootstrap": 40,
        }
        | keys
    )


SCHEDULE = {"kind": "scheduled", "services": [{"period": 500}]}
AGES = ml.Weibull(3, 1000).sample(300, seed=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {
            "optimise": None,
            "policy": SCHEDULE | {"diagnosis_cost": 9},
        },  # a poor policy is no fault of the records
        {"optimise": {"least_mtbf": 40_000}},  # nor is a floor that costs money
        {"policy": {"kind": "condition", "diagnosis_cost": 0.1}, "wear": "diffusion"},
    ],
)
def test_good_records_are_firm(keys):
    result = fitted({"times": AGES}, "weibull", **keys)
    assert result.evidence == "firm" and len(result.checks) >= 6 and not result.warnings


@pytest.mark.slow
def test_poor_records_are_tentative():
    few = fitted({"times": AGES[:4]}, "weibull", policy="none", optimise=None)
    young = fitted({"times": AGES.clip(max=450), "failed": AGES < 450}, "weibull")
    assert not few.checks["sample_size"].passed and not young.checks["extrapolation"].passed


@pytest.mark.slow
def test_auto_finds_the_wear_out_that_early_failures_hide():
    truth = ml.Mixture([(0.25, ml.Weibull(0.8, 30)), (0.75, ml.Weibull(6, 1000))])
    records = {"times": truth.sample(300, seed=2)}
    named, auto = fitted(records, "weibull"), fitted(records, "auto")
    assert named.policy == {"kind": "none"} and not named.checks["distribution"].passed
    part = [ml.Component("a", truth, repair_cost=10, service_cost=1)]
    followed = ml.simulate_maintenance(part, auto.simulation.policy, horizon=5000)
    best = ml.optimise_maintenance(part, ml.Scheduled([ml.Service()]), horizon=5000).simulation
    assert auto.evidence == "firm" and followed.cost.mean < 1.02 * best.cost.mean
    assert auto.saving_rate == approx(auto.saving * auto.run_to_failure.cost_rate.mean)


@pytest.mark.parametrize(
    ("keys", "warning"),
    [
        ({"elements": GROUPS}, "No inspection ever renews 'power units' and 'fans'"),
        ({"replications": 5}, "only 5 runs"),
        ({"horizon": 10}, "No run had a failure.*exceeds 1,667"),
        ({"horizon": 400}, "No visit falls"),
        (
            {"elements": [*THREE, element("dam", 1e6, 0.9, 1, 1e9, 0, 0)]},
            "'dam' are rare and expensive",
        ),
        (
            {"elements": GROUPS, "policy": {"kind": "adaptive", "lead": 1, "threshold": 0.3}},
            "longest_interval",
        ),
        (
            {"optimise": {"vary": {"period": [2000, 4000]}}},
            r"edge of the range searched \(period 2,000\)",
        ),
    ],
)
def test_warnings(keys, warning):
    assert re.search(warning, " ".join(solved(**keys).warnings))


def test_an_ordinary_study_has_no_warning():
    assert (
        not solved(wear="diffusion").warnings
        and not ml.solve("example:banzak_calendar.yaml").warnings
    )


def test_no_failure_and_no_cost_are_strict_json():
    result = solved(
        elements=[{"name": "a", "life": 1e9, "repair_time": 0, "repair_cost": 0}], policy="none"
    )
    written = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (
        result.mtbf.mean == math.inf
        and written["mtbf"]["mean"] is None
        and written["saving"] is None
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"horizon": 1e15, "policy": "none"}, "limit.*horizon"),
        ({"horizon": 1e9, "optimise": True}, "limit"),
        ({"policy": {"kind": "adaptiv"}}, "policy.*did you mean 'adaptive'"),
        ({"policy": {"kind": "condition", "period": 5}}, "policy.threshold is missing"),
        (
            {"policy": {"kind": "condition"}, "optimise": {"vary": ["period"]}},
            "policy.threshold is missing",
        ),
        ({"policy": CONDITION | {"threshold": 75}}, "policy.threshold"),
        ({"policy": CONDITION | {"lead": 1}}, "unknown key 'lead'"),
        (
            {"policy": {"kind": "scheduled", "services": [{"period": 9, "elements": ["driv"]}]}},
            "did you mean 'drive'",
        ),
        ({"policy": "none", "optimise": True}, "no settings"),
        ({"optimise": "mtbf"}, "optimise.objective"),
        (
            {"elements": [element("a", 1, 1, 1, 1, 1, None)]},
            "elements.0: service_cost of 'a' is missing",
        ),
        (
            {"elements": [{"name": "m", "parts": [element("a", 1, 1, None, 1, 1, 1)]}]},
            "elements.0.parts.0: repair_time",
        ),
        ({"elements": [element("a", 1, 1, 1, 1, 1, 1, needed=2)]}, "more than its `units`"),
        (
            {"elements": [element("a", 1, 1, 1, 1, 1, 1, replacement_cost=2)]},
            "replacement_probability",
        ),
        (
            {"elements": [{"name": "m", "count": 1000, "parts": [THREE[0] | {"count": 1000}]}]},
            "limit",
        ),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(ml.InputError, match=message):
        solved(**keys)
