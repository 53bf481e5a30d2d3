import math

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx
from scipy import stats

import maintlib as ml
from maintlib.display import block_replacement as draw


def study(*lives, **keys):
    parts = [life if "life" in life else {"life": life} for life in lives]
    elements = [
        {"name": f"part {n}", "repair_time": 10, "repair_cost_rate": 5} | one
        for n, one in enumerate(parts)
    ]
    return {
        "model": "kashtanov",
        "elements": elements,
        "preventive_time": 2,
        "preventive_cost_rate": 5,
    } | keys


def weibull(shape, scale=100):
    return {"kind": "weibull", "shape": shape, "scale": scale}


def test_each_criterion_loses_at_the_optimum_of_another():
    result = ml.solve("example:kashtanov_station.yaml")
    cost, utilisation, mission = result.cost_rate, result.utilisation, result.mission_success
    assert (cost.period, utilisation.period, mission.period) == approx(
        (450.684, 544.459, 351.730), rel=1e-5
    )
    assert (
        cost.others["utilisation"] < utilisation.value
        and cost.others["mission_success"] < mission.value
    )
    assert min(utilisation.others["cost_rate"], mission.others["cost_rate"]) > cost.value
    limit = 1080 / (1200 * math.gamma(1.4)) + 1200 / 1800 + 640 / 2500
    assert result.saving == approx(1 - cost.value / limit)
    ends = ml.block_criteria(
        result.system.elements, cost.near_best, preventive_time=4, preventive_cost_rate=50
    )
    assert ends.cost_rate == approx([1.01 * cost.value] * 2)


def test_elements_come_from_a_table_and_their_costs_add_up():
    result = ml.solve("example:kashtanov_conveyor.yaml")
    elements, best = result.system.elements, result.cost_rate
    assert [(one.count, one.repair) for one in elements[1:4]] == [
        (1, "minimal"),
        (1, "renew"),
        (40, "renew"),
    ]
    assert result.elements[-1].failure_rate == approx(6 / 40_000)
    repairs = [
        share.failure_rate * one.repair_cost
        for share, one in zip(result.elements, elements, strict=True)
    ]
    assert sum(repairs) + 12 * 650 / best.period == approx(best.value)
    assert [share.cost * sum(repairs) for share in result.elements] == approx(repairs)


def test_a_fitted_life_carries_its_doubt_to_the_period():
    bearing = {"kind": "weibull", "data": "example:ball_bearings.csv"}
    result = ml.solve(study(bearing, weibull(3, 300), preventive_time=1, bootstrap=100))
    doubt = result.uncertainty
    assert list(result.fit) == ["elements.0.life"] and doubt.probability_period_pays > 0.9
    assert doubt.period[0] < result.cost_rate.period < doubt.period[1] < 2 * doubt.period[0]
    assert doubt.saving[0] < result.saving < doubt.saving[1]
    assert "23 recorded failures" in draw.headline(result).text


def test_sensitivity_matches_solving_the_changed_study():
    rows = draw.sensitivity(ml.solve(study(weibull(3)))).text.splitlines()
    costlier = ml.solve(study({"life": weibull(3), "repair_cost_rate": 10})).cost_rate.period
    assert float(rows[2].split(" | ")[1]) == approx(costlier, rel=1e-3)


def test_a_result_gives_frames_and_draws_on_given_axes():
    result, axes = ml.solve(study({"life": weibull(2), "repair": "minimal"})), Figure().subplots()
    assert result.to_frame()["cost_rate.period"][0] == approx(100 * math.sqrt(0.2))
    assert result.to_frame("elements")["cost"].tolist() == [1]
    # The square-root rule: a failure that costs r times as much divides the period by √r.
    changed = result.sensitivity()
    assert changed["period"].tolist() == approx(100 * np.sqrt([0.4, 0.1, 0.2 * 0.64, 0.2 * 1.44]))
    assert changed["regret"][1] == approx(1.5 / math.sqrt(2) - 1)
    assert result.plot(ax=axes) is axes and min(axes.lines[0].get_ydata()) == approx(
        result.cost_rate.value
    )


def test_a_study_takes_the_elements_of_python():
    element = ml.SeriesElement("part 0", ml.Weibull(3, 100), repair_time=10, repair_cost_rate=5)
    assert (
        ml.solve(study() | {"elements": [element]}).to_dict()
        == ml.solve(study(weibull(3))).to_dict()
    )


EDGES = {
    "never": (study(weibull(1), weibull(0.7), mission=5, period=30), "Run to failure"),
    "free repairs": (
        study({"life": weibull(3), "repair_time": 0}, mission=20),
        "For the least cost, run to failure",
    ),
    "fixed": (study({"life": 100}, weibull(2, 900), period=100), "Never be late"),
    "limitless": (
        study({"life": ml.Uniform(0, 90), "repair": "minimal"}, weibull(2), period=95),
        "without limit",
    ),
    "improving": (study({"life": weibull(0.5), "repair": "minimal"}, mission=1), "falls to zero"),
    "hopeless mission": (study({"life": ml.Uniform(0, 50)}, mission=60), "with no planned renewal"),
    "uncounted steps": (
        study({"life": 0.1, "repair_time": 0.1}, weibull(3, 1e4)),
        "every local minimum",
    ),
    "many": (study(*(weibull(2, 100 * n) for n in range(3, 16))), "'part 0' causes"),
}


@pytest.mark.parametrize(("keys", "words"), EDGES.values(), ids=EDGES)
def test_edge_verdicts_are_worded_and_drawn(keys, words):
    result = ml.solve(keys)
    shown = [
        draw.headline(result),
        draw.trade_offs(result),
        draw.sensitivity(result),
        *draw.drivers(result).parts,
    ]
    text = " ".join(map(repr, shown)) + draw.curves(result).title
    assert words in text and " nan" not in text and " inf" not in text


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (study(), "elements: must have at least 1"),
        (study(weibull(2), preventive_time=0), "preventive_time"),
        (study({"life": weibull(2), "repair_cost": 1}), "did you mean 'repair_cost_rate'"),
        (
            study({"life": 5, "repair": "minimal"}),
            "element 'part 0': minimal repair needs a hazard",
        ),
        (
            study(*[{"kind": "weibull", "data": "example:ball_bearings.csv"}] * 101),
            "limit of 20,000",
        ),
    ],
)
def test_refusals(keys, cause):
    with pytest.raises(ml.InputError, match=cause):
        ml.solve(keys)


@pytest.mark.parametrize(
    "life",
    [
        ml.Lognormal(6.9, 0.5),
        ml.DN(1000, 1.2),
        stats.burr12(4, 1, scale=1000),
        ml.Mixture([(0.7, ml.Weibull(4, 1000)), (0.3, ml.Exponential(1e5))]),
    ],
    ids=["lognormal", "dn", "log-logistic", "mixture"],
)
def test_a_hazard_that_rises_and_falls_gives_its_local_optimum(life):
    stop = 0.2 if isinstance(life, ml.DN) else 2
    result = ml.solve(study({"life": life, "repair": "minimal"}, preventive_time=stop))
    ages = np.geomspace(10, 1e9, 40_000)
    hazards = result.system.elements[0].life.cumulative_hazard(ages)
    costs, best = (5 * stop + 50 * hazards) / ages, result.cost_rate
    first = np.argmax(np.diff(costs) > 0)
    assert (best.period, result.utilisation.period, best.value) == approx(
        (ages[first], ages[first], costs[first]), rel=1e-3
    )
    if best.run_to_failure < best.value:
        assert best.pays_until == approx(ages[50 * hazards / ages > best.value].max(), rel=0.1)
        assert result.saving is None and "rises and then falls" in draw.headline(result).text
        assert any(
            f"of {result.labels.time(best.period)} is a local optimum" in text
            for text in result.warnings
        )


def test_a_local_optimum_that_never_pays_is_named_but_not_advised():
    result = ml.solve(
        study({"life": ml.Lognormal(0, 0.5), "repair": "minimal"}, preventive_time=16)
    )
    assert result.cost_rate.period == math.inf and "too shallow" in " ".join(result.warnings)


@pytest.mark.slow
def test_auto_advises_a_period_that_is_cheap_under_the_true_life():
    truth = ml.Mixture([(0.15, ml.Weibull(0.8, 30)), (0.85, ml.Weibull(5, 100))])
    fit = ml.fit_life(truth.sample(200, 0), kind="auto")
    result, best = (ml.solve(study({"life": life}, bootstrap=100)) for life in (fit, truth))
    assert ml.solve(study({"life": truth}, period=result.cost_rate.period)).at_period.saving < 0.01
    assert result.uncertainty.period[0] < best.cost_rate.period < result.uncertainty.period[1]
    assert (result.evidence, result.warnings) == ("firm", ())


def test_minimal_repair_beyond_the_oldest_record_is_an_extrapolation():
    life = ml.fit_life(ml.Weibull(3, 100).sample(40, 0))
    element = {"life": life, "repair": "minimal"}
    result = ml.solve(study(element, preventive_time=400, bootstrap=100))
    check = result.checks["extrapolation"]
    assert result.cost_rate.period > life.oldest
    assert not check.passed and "grows as old as the period" in check.message


def test_a_few_failures_make_the_period_tentative():
    result = ml.solve(study({"life": ml.fit_life([40, 75, 90, 130])}, bootstrap=100))
    assert result.evidence == "tentative" and not result.checks["sample_size"].passed
