"""Records with no scatter, where a likelihood has no natural bound. All are made up."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import maintlib as ml
from maintlib.advice.enquiry import Enquiry


@pytest.mark.parametrize(
    ("failures", "survivors"),
    [([100] * 12, [150] * 10), ([1] * 12, [1500] * 30), ([100] * 6 + [200] * 6, [5000] * 30)],
)
@pytest.mark.parametrize("kind", ["auto", "weibull"])
@pytest.mark.parametrize(
    "study", [{"model": "lifetimes"}, {"model": "ushakov", "failure_cost": 5, "preventive_cost": 1}]
)
def test_tied_times_advise_watching_no_further_than_one_could(study, kind, failures, survivors):
    table = pd.DataFrame(
        {"Hours": failures + survivors, "Status": ["F"] * len(failures) + ["S"] * len(survivors)}
    )
    result = ml.solve(study | {"life": {"kind": kind, "data": table}})
    check = result.checks["extrapolation"]
    ages = [float(age.replace(",", "")) for age in re.findall(r"about (\S+) hours", check.message)]
    assert result.evidence == "tentative" and len(ages) == (not check.passed)
    assert all(max(survivors) < age <= 10 * max(survivors) for age in ages)


def test_no_unit_is_said_to_outlive_records_in_which_all_failed():
    life = {"data": pd.DataFrame({"Hours": [1000] * 10 + [2000] * 10, "Status": "F"})}
    result = ml.solve({"model": "ushakov", "life": life, "failure_cost": 5, "preventive_cost": 1})
    assert "outlive" not in result.checks["extrapolation"].message


def test_a_location_cannot_sit_on_tied_failures():
    times, failed = [100] * 12 + [150] * 10, [True] * 12 + [False] * 10
    fit = ml.fit_life(times, failed=failed, kind="auto")
    assert "weibull3" not in [row.kind for row in fit.weighed] and fit.life.mean < 1500
    with pytest.raises(ml.InputError, match="first failures are all at 100.*found_every"):
        ml.fit_life(times, failed=failed, kind="weibull3")


def test_a_chance_tie_at_the_first_failure_leaves_the_location_to_be_fitted():
    times = 500 + 300 * (-np.log(1 - (np.arange(80) + 0.5) / 80)) ** (1 / 1.5)
    assert ml.fit_life([times[0], *times], kind="weibull3").life.location == approx(500, rel=0.05)


def same_paths(readings, life, power, noise=0.0):
    times = np.linspace(0, life, readings)
    generator = np.random.default_rng(0)
    wear = 10 * (times / life) ** power + noise * generator.standard_normal((12, readings)) * (
        times > 0
    )
    return pd.DataFrame(
        {
            "unit": np.repeat(np.arange(12), readings),
            "time": np.tile(times, 12),
            "wear": wear.ravel(),
        }
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("readings", "life", "power", "noise"),
    [
        (21, 2000, 1, 0),
        (11, 10, 1, 0),
        (41, 20, 1, 0),
        (21, 20, 2, 0),
        (21, 100, 0.5, 0),
        (21, 2000, 1, 1e-4),
    ],
)
def test_noiseless_wear_gives_its_own_life_and_a_plan_that_pays(
    readings, life, power, noise, tmp_path
):
    same_paths(readings, life, power, noise).to_csv(tmp_path / "wear.csv", index=False)
    costs = {
        "failure_cost": 1000,
        "preventive_cost": 100,
        "inspection_cost": 10,
        "new": 0,
        "worn_out": 10,
    }
    result = ml.solve(Enquiry({"data": str(tmp_path / "wear.csv")}, costs).study())
    assert 1 / result.fit["subsystems.0.wear"].rate == approx(life, rel=0.01)

    # Follow the plan on the one true path.
    # Nothing can beat a single visit and a replacement at the end of life.
    limit = next(rule.low for rule in result.subsystems[0].policy if rule.action == "replace")
    visits = max(math.ceil(life * limit ** (1 / power) / result.period), 1)
    assert visits * result.period < life
    assert (10 * visits + 100) / (visits * result.period) < 1.15 * 110 / life
    assert ("only repeat another's readings" in " ".join(result.warnings)) == (noise == 0)
