"""Each check finds its doubt in made-up records, and passes good records and harmless doubts."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx
from scipy import stats

import maintlib as ml
from maintlib.fitting.lives.diagnostics.goodness_of_fit import corrected_life

CHECKS = {"sample_size", "distribution", "extrapolation", "rounding", "trend", "groups"}
SEAL = ml.Weibull(2.5, 1000)


def even(life, count):
    """Lives with no sampling error, in an order that has no trend."""
    return np.random.default_rng(0).permutation(life.quantile((np.arange(count) + 0.5) / count))


def table(hours, watched=np.inf, **columns):
    status = np.where(hours <= watched, "failed", "running")
    return pd.DataFrame({"Hours": np.minimum(hours, watched), "Status": status, **columns})


def solve(data, ratio=5, **life):
    study = {"model": "ushakov", "failure_cost": ratio, "preventive_cost": 1, "bootstrap": 100}
    return ml.solve(study | {"life": {"data": data, **life}})


def failed(result):
    return {name for name, check in result.checks.items() if not check.passed}


def test_good_records_are_firm_and_have_no_warning():
    result = solve(table(even(SEAL, 80), Site=["north", "south"] * 40))
    assert (result.evidence, result.warnings) == ("firm", ()) and set(result.checks) >= CHECKS
    assert "none to test" in result.checks["trend"].message


def test_checks_say_when_the_failures_are_too_few_to_test():
    checks = solve(table(np.array([300, 600, 600, 900]), Site=["north", "south"] * 2)).checks
    assert "too few" in checks["rounding"].message and "too few" in checks["groups"].message


def test_a_given_life_has_no_evidence():
    result = ml.solve({"model": "ushakov", "life": SEAL, "failure_cost": 5, "preventive_cost": 1})
    assert (result.evidence, result.checks) == (None, {})


@pytest.mark.slow
def test_the_failures_that_are_asked_for_settle_the_sample_size():
    message = solve(table(even(ml.Weibull(2, 1000), 7))).checks["sample_size"].message
    more = int(re.search(r"only 7 failures.* About (\d+) more", message)[1])
    assert solve(table(even(ml.Weibull(2, 1000), 7 + more))).checks["sample_size"].passed


@pytest.mark.slow
def test_no_doubt_matters_if_a_failure_costs_no_more_than_a_replacement():
    assert solve(table(even(SEAL, 6), watched=900), ratio=1).evidence == "firm"


@pytest.mark.slow
def test_two_populations_hide_wear_out_from_one_weibull_and_not_from_auto():
    life = ml.Mixture([(0.15, ml.Weibull(0.8, 30)), (0.85, ml.Weibull(6, 900))])
    named, auto = (solve(table(even(life, 150)), kind=kind) for kind in ("weibull", "auto"))
    assert "distribution" in failed(named) and "kind: auto" in named.warnings[0]
    best = ml.optimal_replacement_age(life, failure_cost=5, preventive_cost=1)
    assert auto.evidence == "firm" and auto.age == approx(best.age, rel=0.05)


@pytest.mark.slow
def test_the_test_of_fit_seldom_rejects_a_true_family_and_corrects_a_false_one():
    rng = np.random.default_rng(0)
    samples = [(SEAL.sample(100, rng), rng.uniform(0, 2500, 100)) for _ in range(100)]
    fits = [ml.fit_life(np.minimum(lives, ends), failed=lives < ends) for lives, ends in samples]
    assert sum(corrected_life(fit) is not None for fit in fits) <= 4
    corrected, ages = (
        corrected_life(ml.fit_life(even(SEAL, 2000), kind="exponential")),
        SEAL.quantile([0.2, 0.5, 0.8]),
    )
    assert corrected.survival(ages) == approx([0.8, 0.5, 0.2], abs=0.01)
    assert corrected.quantile(corrected.distribution(ages)) == approx(ages)
    assert corrected.mean == approx(corrected.sample(100_000, 1).mean(), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("life", [SEAL, ml.Weibull(0.9, 3000)], ids=["an age", "never"])
def test_watching_to_the_age_that_is_asked_for_settles_extrapolation(life):
    message = solve(table(even(life, 300), watched=600)).checks["extrapolation"].message
    age = float(re.search(r"to an age of about ([\d,]+)", message)[1].replace(",", ""))
    assert solve(table(even(life, 300), watched=age)).checks["extrapolation"].passed


@pytest.mark.slow
def test_records_that_begin_late_say_nothing_of_young_units():
    lives = even(SEAL, 400)
    fit = ml.fit_life(lives[lives > 900], entry=900)
    result = ml.solve(
        {"model": "ushakov", "life": fit, "failure_cost": 5, "preventive_cost": 1, "bootstrap": 100}
    )
    assert (
        "watched from new" in result.checks["extrapolation"].message
        and result.evidence == "tentative"
    )


@pytest.mark.slow
@pytest.mark.parametrize("jitter", [0, 1], ids=["exact", "calendar"])
def test_failures_found_at_checks_are_not_wear_out(jitter):
    found = np.ceil(even(ml.Exponential(60), 200) / 30) * 30 + jitter * np.resize([-1, 0, 1], 200)
    assert "`found_every: 30`" in solve(table(found)).checks["rounding"].message
    mended = solve(table(found), found_every=30)
    assert mended.saving < 0.01 and mended.checks["rounding"].passed


@pytest.mark.slow
@pytest.mark.parametrize(
    "hours",
    [
        np.ceil(even(SEAL, 100) / 50) * 50,
        even(ml.Mixture([(0.1, ml.Exponential(300)), (0.9, ml.Weibull(40, 900))]), 99),
    ],
    ids=["a fine grid", "a narrow life"],
)
def test_rounding_passes(hours):
    assert solve(table(hours)).checks["rounding"].passed


def history(gaps):
    """A row for each failure of each machine, and a last one while it runs."""
    days = np.cumsum(
        np.column_stack([np.zeros(len(gaps)), gaps, np.ones(len(gaps))]), axis=1
    ).round()
    events = ["installed", *["failure"] * gaps.shape[1], "running"]
    dates = (pd.Timestamp("2010-01-01") + pd.to_timedelta(days.ravel(), "D")).strftime("%Y-%m-%d")
    machines = np.repeat([f"M{n}" for n in range(len(gaps))], len(events))
    return pd.DataFrame({"Asset": machines, "Date": dates, "Event": events * len(gaps)})


@pytest.mark.slow
def test_a_trend_points_to_a_repairable_study_that_works(tmp_path):
    ages = 500 * np.cumsum(np.random.default_rng(1).exponential(size=(8, 8)), axis=1) ** (1 / 2.5)
    history(np.diff(ages, prepend=0) + 1).to_csv(tmp_path / "log.csv", index=False)
    check = solve(str(tmp_path / "log.csv")).checks["trend"]
    assert not check.passed and "shorter" in check.message
    keys = yaml.safe_load("\n".join(re.findall(r"`(\w+: [^`]+)`", check.message)))
    assert ml.solve(keys | {"repair_cost": 1, "overhaul_cost": 5}).period < np.inf


@pytest.mark.slow
@pytest.mark.parametrize(
    ("units", "lives", "words"),
    [(12, 1, "none to test"), (2, 2, "too few to test"), (4, 3, "No trend shows")],
)
def test_the_trend_check_says_whether_it_had_lives_to_test(units, lives, words):
    check = solve(history(even(SEAL, units * lives).reshape(units, lives))).checks["trend"]
    assert check.passed and words in check.message


@pytest.mark.slow
def test_units_that_differ_for_good_are_no_trend():
    rng = np.random.default_rng(2)
    for _ in range(5):
        assert (
            solve(history(1 + rng.uniform(100, 900, (8, 1)) * rng.weibull(4, (8, 6))))
            .checks["trend"]
            .passed
        )


@pytest.mark.slow
def test_a_column_that_splits_the_lives_fails_only_if_that_is_costly():
    suppliers = ["A"] * 60 + ["B"] * 60
    wearing = table(
        np.append(even(ml.Weibull(4, 400), 60), even(ml.Weibull(4, 1200), 60)), Supplier=suppliers
    )
    assert '--by "Supplier"' in solve(wearing).checks["groups"].message
    assert solve(wearing, where={"Supplier": "A"}).evidence == "firm"
    ageless = table(
        np.append(even(ml.Exponential(400), 60), even(ml.Exponential(1200), 60)), Supplier=suppliers
    )
    check = solve(ageless).checks["groups"]
    assert check.passed and "splits the lives" in check.message


@pytest.mark.slow
def test_the_log_rank_test_is_near_scipys_and_corrected_for_the_columns_tried():
    first, second = even(ml.Weibull(2, 1000), 100), even(ml.Weibull(2, 1260), 100)
    data = table(
        np.append(first, second), Supplier=["A"] * 100 + ["B"] * 100, Site=["x", "y"] * 100
    )
    stated = float(re.search(r"p = ([\d.]+)", solve(data).checks["groups"].message)[1])
    assert 1.5 < stated / stats.logrank(first, second).pvalue < 4


@pytest.mark.slow
def test_a_column_of_failure_modes_sorts_no_units_beforehand():
    hours = even(SEAL, 120)
    modes = np.where(hours > 1600, "", np.where(hours < 700, "leak", "wear"))
    assert solve(table(hours, watched=1600, Remark=modes)).checks["groups"].passed


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["weibull", "auto"])
def test_a_change_of_time_unit_changes_no_check(kind):
    hours = SEAL.sample(40, 3)
    one, other = (
        solve(table(hours * factor, watched=900 * factor), kind=kind) for factor in (1, 1e-4)
    )
    assert failed(one) == failed(other) != set() and other.age == approx(1e-4 * one.age, rel=0.03)
