import re

import numpy as np
import pytest
from matplotlib.figure import Figure
from pytest import approx

import maintlib as ml
from maintlib.display import comparison, simulation
from maintlib.display.blocks import Section

SEAL = {
    "name": "seal",
    "life": ml.DN(1000, 0.3),
    "repair_time": 5,
    "repair_cost": 2000,
    "service_time": 1,
    "service_cost": 200,
}
FREE = {
    "name": "$x^ <b>",
    "life": 1e9,
    "repair_time": 0,
    "repair_cost": 0,
    "service_time": 0,
    "service_cost": 0,
}
WATCH = {"kind": "condition", "period": 250, "threshold": 0.7, "diagnosis_cost": 30}
SHARED = ["headline", "figures", "main_figure", "sensitivity", "records", "formula_check"]
BANZAK = ["by_element", "elements", "over_time", "saw_tooth", "settings"]
COMPARISON = ["both_wears", "breakdown", "inspection", "policies", "side_by_side"]


def solved(**keys):
    return ml.solve(
        {
            "model": "banzak",
            "elements": [SEAL],
            "horizon": 6000,
            "policy": WATCH,
            "replications": 200,
        }
        | keys
    )


def words(shown):
    if isinstance(shown, Section):
        return "\n".join(map(words, shown.parts))
    return "" if shown is None else shown.title if hasattr(shown, "title") else shown.text


def test_the_bars_add_up_to_the_cost_rate():
    result = solved(elements=[SEAL | {"name": str(n), "repair_cost": 100 * n} for n in range(20)])
    axes = simulation.by_element(result).figure.axes[0]
    assert sum(bar.get_width() for bar in axes.patches) == approx(result.cost_rate.mean)
    assert [label.get_text() for label in axes.get_yticklabels()][-2:] == ["8 others", "Visits"]


def test_the_saw_tooth_is_the_wear_of_a_fixed_life():
    drawn = simulation.saw_tooth(solved(elements=[SEAL | {"life": 1000}], horizon=2000))
    (wear,) = [line for line in drawn.figure.axes[0].lines if line.get_label() == "Wear"]
    assert wear.get_xydata() == approx(
        np.array([[0, 0], [750, 0.75], [750, 0], [1500, 0.75], [1500, 0], [2000, 0.5]])
    )
    assert "2 services and 0 failures" in drawn.title


def test_the_map_names_a_better_setting_only_if_there_is_one():
    calendar = {"kind": "scheduled", "services": [{"period": 1500}]}
    exact = [SEAL | {"life": 1100}]
    # Three services and four failures, against five services.
    assert simulation.settings_map(solved(elements=exact, policy=calendar)).title == (
        "A period of about 1,000 time units costs 88.4 % less than this policy"
    )
    assert simulation.settings_map(
        solved(elements=exact, policy=calendar, optimise=True)
    ).title == ("No setting on this map is clearly better than the best found")


def test_the_instructions_give_own_thresholds_and_only_the_limits_that_are_set():
    rule, elements = (
        {"kind": "adaptive", "lead": 0.2, "threshold": 0.7},
        [SEAL | {"threshold": 0.55}],
    )
    free, capped = (
        solved(elements=elements, policy=rule | keys) for keys in ({}, {"longest_interval": 90})
    )
    text = simulation.instructions(free, free.simulation.policy).text
    assert f"{SEAL['name']} (0.55)" in text and "No interval" not in text
    assert (
        "longer than 90 time units"
        in simulation.instructions(capped, capped.simulation.policy).text
    )


def test_the_headline_gives_the_thresholds_of_single_elements():
    elements = [SEAL | {"name": f"seal {n}", "threshold": 0.5 if n else 0.6} for n in range(5)]
    assert "renew 'seal 0' at 0.6 and 'seal 1' at 0.5." in solved(elements=elements[:2]).verdict()
    assert (
        "at a wear of 0.7, but 'seal 0' at 0.6." in solved(elements=[SEAL, elements[0]]).verdict()
    )
    keys = {
        "horizon": 3000,
        "diagnosis_time": 0,
        "diagnosis_cost": 5,
        "replications": 50,
        "search_replications": 10,
    }
    text = comparison.headline(
        ml.solve({"model": "comparison", "elements": [SEAL, *elements]} | keys)
    ).text
    assert "0.6 for 'seal 0'; 0.5 for 'seal 1', 'seal 2', 'seal 3' and 'seal 4'" in text


def test_the_check_by_formula_notices_a_wrong_figure(monkeypatch):
    result = solved(replications=2000)
    assert "agrees" in simulation.formula_check(result).text
    monkeypatch.setattr("maintlib.models.simulation.exact.expected_failures", lambda *_, **__: 5.7)
    assert "differ" in simulation.formula_check(result).text


@pytest.mark.parametrize(
    ("keys", "finding"),
    [
        ({"elements": [FREE]}, "costs more than running to failure"),
        ({"elements": [FREE], "optimise": True}, "Run to failure: no policy"),
        (
            {"optimise": {"least_mtbf": 1e12}, "elements": [SEAL | {"serviceable": False}]},
            "No setting on this map meets",
        ),
        ({"policy": {"kind": "adaptive", "lead": 1e6, "threshold": 1}}, "No visit falls"),
    ],
)
def test_edge_results_are_worded(keys, finding):
    result = solved(**keys)
    text = "\n".join(words(getattr(simulation, name)(result)) for name in SHARED + BANZAK)
    assert finding in text and not re.search(r"\b(nan|inf|None)\b", text)


def test_a_comparison_with_nothing_at_stake_is_worded():
    result = ml.solve(
        {
            "model": "comparison",
            "elements": [FREE],
            "horizon": 10,
            "diagnosis_time": 0,
            "diagnosis_cost": 0,
            "replications": 50,
            "search_replications": 2,
        }
    )
    text = "\n".join(words(getattr(comparison, name)(result)) for name in SHARED + COMPARISON)
    assert (
        "ended at doing nothing" in text
        and "worth nothing" in text
        and not re.search(r"\b(nan|inf|None)\b", text)
    )


@pytest.mark.parametrize("model", ["banzak", "comparison"])
def test_a_result_gives_frames_and_draws_on_given_axes(model):
    visits = {"policy": WATCH} if model == "banzak" else {"diagnosis_time": 0, "diagnosis_cost": 30}
    result = ml.solve(
        {"model": model, "elements": [SEAL], "horizon": 6000, "replications": 200} | visits
    )
    assert result.to_frame()["saving"].item() == result.saving
    # With the policy kept, the cost is linear in the price of a repair.
    cost = result.sensitivity().set_index("change")[
        "cost.mean" if model == "banzak" else "cost.condition"
    ]
    run = result.simulations["condition"]
    assert cost["Repairs were twice as expensive"] == approx(
        run.cost.mean + 2000 * run.failures.mean
    )
    axes = Figure().subplots()
    assert result.plot(ax=axes) is axes
    if model == "banzak":
        assert axes.lines[-1].get_ydata()[-1] == approx(result.cost.mean)
        assert result.to_frame("elements")["failures.mean"].item() == approx(result.failures.mean)
    else:
        rates = result.to_frame("strategies")["cost_rate.mean"]
        assert sum(bar.get_width() for bar in axes.patches) == approx(rates.sum())
