import pytest
from matplotlib.figure import Figure
from pytest import approx

import maintlib as ml

STUDY = {
    "model": "baranov",
    "wear_rate": 0.1,
    "failure_rate": 0.01,
    "state": 0.2,
    "time": 5,
    "interval": [0.4, 0.7],
}


def test_a_restoration_and_a_mode_lead_to_the_same_forecast():
    mode = {"name": "service and go gently", "restores": 0.75, "wear_rate": 0.1}
    (changed,) = ml.solve(STUDY | {"state": 0.8, "wear_rate": 0.3, "modes": [mode]}).to_dict()[
        "modes"
    ]
    for keys in (changed, ml.solve(STUDY | {"state": 0.8, "restores": 0.75}).to_dict()):
        assert (keys["probability"], keys["survival"]) == approx(
            (0.294984529407, 0.839280625204), rel=1e-10
        )


@pytest.fixture(scope="module")
def from_file():
    return ml.solve("example:baranov_alloy.yaml")


def test_a_fitted_rate_carries_its_doubts_to_the_forecast(from_file):
    result = from_file
    at_ends = [
        ml.solve("example:baranov_alloy.yaml", {"wear_rate": rate}).survival
        for rate in result.fit.rate_interval
    ]
    assert result.uncertainty.survival == approx(at_ends[::-1])
    assert "use `auto`" in result.checks["distribution"].message
    assert result.sources[0].sha256
    assert [one["kind"] for one in result.to_dict()["fit"]["candidates"]][0] == "gamma_process"


def test_a_fit_stands_in_for_its_records(from_file):
    fit = ml.fit_wear(
        ml.read_wear("example:alloy_a_cracks.csv"), new=0.9, worn_out=1.6, kind="baranov"
    )
    assert (
        ml.solve("example:baranov_alloy.yaml", {"wear_rate": fit}).uncertainty
        == from_file.uncertainty
    )


def test_frames_and_the_figure():
    result, axes = ml.solve(STUDY), Figure().subplots()
    assert result.to_frame()["survival"][0] == result.survival
    changed = result.sensitivity().set_index("change")["survival"]
    assert (
        changed["The hazard were twice as great"]
        == ml.solve(STUDY | {"failure_rate": 0.02}).survival
    )
    assert result.plot(ax=axes) is axes
    assert sum(bar.get_height() for bar in axes.containers[0]) == approx(100 * result.survival)


def test_an_interval_below_the_start_is_pointed_out():
    result = ml.solve(STUDY | {"state": 0.8})
    assert result.probability == 0
    assert "never falls" in result.warnings[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"interval": [0.7, 0.4]}, "interval: the lower"),
        ({"state": 1.2}, "state"),
        ({"wear_rate": -1}, "wear_rate"),
        ({"wear_rate": {"data": "example:alloy_a_cracks.csv", "new": 0.9}}, "worn_out is missing"),
        (
            {"wear_rate": {"data": "example:alloy_a_cracks.csv", "new": 1.6, "worn_out": 0.9}},
            "alloy_a.*check new",
        ),
        (
            {"state": 1, "restores": 0.5, "modes": [{"name": "as it is", "restores": 0}]},
            "modes.0.*has failed",
        ),
    ],
)
def test_refusals(change, message):
    with pytest.raises(ml.InputError, match=message):
        ml.solve(STUDY | change)
