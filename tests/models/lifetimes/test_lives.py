"""A life in a study: records, a fit made beforehand, or a kind that was added in one place."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas
import pytest
from matplotlib.figure import Figure
from pytest import approx

import maintlib as ml

BEARINGS = "example:ball_bearings.csv"
PRICES = {"repair_time": 1, "repair_cost": 5, "service_time": 0.2, "service_cost": 1}
SIMULATED = {"horizon": 300, "replications": 200, "bootstrap": 100}


def study_of(model, life):
    part = {"name": "bearing", "life": life}
    return {"model": model} | {
        "lifetimes": {"life": life},
        "ushakov": {"life": life, "failure_cost": 5, "preventive_cost": 1, "bootstrap": 100},
        "barzilovich": {"life": life, "emergency_time": 5, "preventive_time": 1, "bootstrap": 100},
        "kashtanov": {
            "elements": [part | {"repair_time": 2, "repair_cost_rate": 5}],
            "preventive_time": 0.3,
            "preventive_cost_rate": 2,
            "bootstrap": 100,
        },
        "banzak": {
            "elements": [part | PRICES],
            "policy": {"kind": "scheduled", "services": [{"period": 40}]},
        }
        | SIMULATED,
        "comparison": {"elements": [part | PRICES], "diagnosis_time": 0, "diagnosis_cost": 0.1}
        | SIMULATED,
    }[model]


SLOW = ("ushakov", "barzilovich", "kashtanov", "banzak", "comparison")
MODELS = ["lifetimes", *(pytest.param(model, marks=pytest.mark.slow) for model in SLOW)]


@pytest.mark.parametrize("model", MODELS)
def test_a_fit_gives_what_its_records_give(model):
    fit = ml.fit_life(ml.read_failures(BEARINGS))
    given, read = (ml.solve(study_of(model, life)).to_dict() for life in (fit, {"data": BEARINGS}))
    assert given == read
    assert given["intervals" if model == "lifetimes" else "uncertainty"]


PARTS = [{"kind": "weibull", "shape": 2, "scale": scale} for scale in (90, 120)]
EQUAL_LIVES = {"kind": "competing", "parts": PARTS}, PARTS[0] | {"scale": 72}


@pytest.mark.slow
def test_competing_risks_are_simulated_as_the_equal_weibull_life():
    """Each part draws its own random numbers, so the two agree only within sampling error."""
    ours, equal = (
        ml.solve(study_of("banzak", life) | {"replications": 1_000_000}) for life in EQUAL_LIVES
    )
    for key in ("failures", "cost", "downtime"):
        one, other = getattr(ours, key), getattr(equal, key)
        assert one.standard_error < 1e-3 * one.mean
        assert one.mean == approx(other.mean, abs=4 * 2**0.5 * one.standard_error)


@pytest.mark.parametrize("model", MODELS[:-2])
def test_competing_risks_give_what_the_equal_weibull_life_gives(model):
    ours, equal = (
        ml.solve(study_of(model, life)).to_frame().select_dtypes("float") for life in EQUAL_LIVES
    )
    shared = [key for key in equal if key in ours]
    assert len(shared) > 1 and ours[shared].to_numpy() == approx(
        equal[shared].to_numpy(), rel=1e-3, abs=1e-6
    )


@pytest.mark.parametrize("model", SLOW)
@pytest.mark.parametrize(
    "life", [{"data": BEARINGS}, {"shape": 2, "scale": 80, "never_fails": 0.5}]
)
def test_a_decision_refuses_a_share_that_never_fails(model, life):
    with pytest.raises(ml.InputError, match="life.*never fails.*kind: auto"):
        ml.solve(study_of(model, life | {"kind": "limited_weibull"}))


@pytest.mark.slow
@pytest.mark.parametrize("model", SLOW[:-1])
def test_auto_finds_wear_out_behind_early_failures_in_every_model(model):
    truth = ml.Competing([ml.Weibull(0.5, 900), ml.Weibull(6, 80)])
    fit = ml.fit_life(truth.quantile((np.arange(300) + 0.5) / 300), kind="auto")
    found, known = (ml.solve(study_of(model, life)) for life in (fit, truth))
    figure = {"kashtanov": "cost_rate.period", "banzak": "cost_rate.mean"}.get(model, "age")
    assert found.to_frame().loc[0, figure] == approx(known.to_frame().loc[0, figure], rel=0.05)
    assert "posterior" in found.uncertainty.method


def test_a_function_takes_a_fit():
    fit = ml.fit_life([100, 250, 400, 450], kind="exponential")
    assert ml.renewal_function(fit, 600) == approx(2)


@pytest.mark.slow
def test_elements_that_name_the_same_records_share_one_fit():
    study = study_of("kashtanov", {"data": BEARINGS})
    first = study["elements"][0]
    study["elements"] += [
        first | {"name": "twin"},
        first | {"name": "other", "life": {"data": BEARINGS, "shape": 3}},
    ]
    one, twin, other = ml.solve(study).fit.values()
    assert one is twin and other.life.shape == 3 != one.life.shape


@pytest.mark.slow
def test_frames_share_a_fit_only_if_they_hold_the_same_records():
    frame = pandas.read_csv(ml.example("ball_bearings.csv"))
    study = study_of("kashtanov", {"data": frame})
    first = study["elements"][0]
    study["elements"] += [
        first | {"name": "twin"},
        first | {"name": "other", "life": {"data": frame[::2]}},
    ]
    one, twin, other = ml.solve(study).fit.values()
    assert one is twin and (one.units, other.units) == (23, 12)


def test_the_frame_the_sensitivity_and_the_plot():
    result = ml.solve(study_of("lifetimes", {"data": BEARINGS}))
    assert result.to_frame().loc[0, "life.shape"] == approx(2.102, abs=1e-3)
    rows = result.sensitivity()
    lognormal = ml.fit_life(result.fit.records, kind="lognormal").life
    assert (
        rows.loc[0, "b10"] == result.b10
        and np.isclose(rows["b10"], lognormal.quantile(0.1)).sum() == 1
    )
    axes = Figure().subplots()
    assert result.plot(ax=axes) is axes
    ages, heights = axes.lines[-1].get_data()
    assert heights == approx(result.life.survival(ages))


NEW_KIND = '''

@dataclass(frozen=True)
class Loglogistic(Family):
    """S(t) = 1 / (1 + (t / middle) ** slope)."""

    kind = "loglogistic"
    spread = "slope"
    slope: Real = parameter("Larger is narrower.", above=0)
    middle: Real = parameter("The median.", time=1, above=0)

    @property
    def mean(self):
        return self.middle / np.sinc(1 / self.slope)

    @classmethod
    def resembling(cls, shape, scale):
        return cls(1 + shape, scale)

    def _log_survival(self, t):
        return -np.log1p((t / self.middle) ** self.slope)

    def _log_density(self, t):
        x = t / self.middle
        log_odds_slope = np.log(self.slope / self.middle) + special.xlogy(self.slope - 1, x)
        return log_odds_slope + 2 * self._log_survival(t)
'''
ITS_USE = """
import json, maintlib as ml
from scipy import stats
from maintlib.catalogue import schema_of
from maintlib.studies.rows import LIFE_KEYS

records = ml.read_failures("bearings.csv")
slope, _, middle = stats.fisk.fit(records.lower, floc=0)
for held in ({}, {"slope": slope}):
    keys = {"kind": "loglogistic", "data": "bearings.csv"} | held
    life = ml.solve({"model": "lifetimes", "life": keys}).life
    assert abs(life.slope / slope - 1) < 1e-3 and abs(life.middle / middle - 1) < 1e-3
costs = {"model": "ushakov", "failure_cost": 5, "preventive_cost": 1}
ours = ml.solve(costs | {"life": life.to_dict()}).age
peer = ml.solve(costs | {"life": stats.fisk(slope, scale=middle)}).age
assert abs(ours / peer - 1) < 1e-3
assert "middle" in LIFE_KEYS
assert "Larger is narrower." in json.dumps(schema_of("kashtanov").model_json_schema())
"""


@pytest.mark.slow
def test_a_new_kind_of_life_is_one_edit(tmp_path):
    copy = shutil.copytree(Path(ml.__file__).parent, tmp_path / "maintlib")
    shutil.copy(ml.example("ball_bearings.csv"), tmp_path / "bearings.csv")
    with (copy / "distributions/families.py").open("a", encoding="utf-8") as families:
        families.write(NEW_KIND)
    subprocess.run([sys.executable, "-c", ITS_USE], cwd=tmp_path, check=True)
