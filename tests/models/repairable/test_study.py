import math

import numpy as np
import pandas
import pytest
from matplotlib.figure import Figure
from models.repairable.fleets import simulate, study_of
from notebook_runs import run_notebook
from pytest import approx

import maintlib as ml
from maintlib.display import repairable as draw


def fleet(shape, age_kept, units, end, seed=0, scale=100, **keys):
    ends = np.full(units, float(end))
    return study_of(*simulate(shape, scale, age_kept, ends, seed), ends, **keys)


@pytest.fixture(scope="module")
def ageing():
    return ml.solve(fleet(2, 1, 10, 400, repair="minimal", horizon=300))


def test_minimal_repair_gives_crows_estimates_and_barlow_and_hunters_period(ageing):
    ages = ageing.histories.age
    shape = len(ages) / np.log(400 / ages).sum()
    scale = 400 / (len(ages) / 10) ** (1 / shape)
    period = scale * (6 / (shape - 1)) ** (1 / shape)
    assert (ageing.life.shape, ageing.life.scale, ageing.period) == approx(
        (shape, scale, period), rel=1e-6
    )
    assert ageing.cost_rate == approx(6 * shape / (shape - 1) / period, rel=1e-6)
    assert ageing.saving == approx(1 - (period / 400) ** (shape - 1), rel=1e-6)
    assert ageing.trend.laplace == approx((ages.mean() - 200) * math.sqrt(12 * len(ages)) / 400)
    assert (ageing.evidence, ageing.warnings, ageing.trend.direction) == ("firm", (), "worsening")


def test_the_forecast_follows_the_advice():
    ages = 100 * np.sqrt(np.arange(0.5, 16))
    result = ml.solve(study_of([0] * 16, ages, [400], repair="minimal", horizon=300))
    (unit,), mean = result.units, result.life.cumulative_hazard
    assert 150 < result.period < 300 and unit.overhaul_in == 0
    assert unit.expected_failures == approx(mean(result.period) + mean(300 - result.period))
    assert unit.expected_spending == approx(unit.expected_failures + 2 * 6)
    assert unit.failures_without_overhaul == approx(mean(700) - mean(400))


def test_the_report_names_the_age_that_its_forecast_counts_down_to(ageing):
    exact = f"about {ageing.period:.0f} hours"
    assert exact not in ageing.verdict()
    assert "due for an overhaul: 10 of 10" in draw.headline(ageing).text
    assert f"fall due at {exact}" in draw.forecast(ageing).parts[-1].text


def test_frames_and_the_main_figure(ageing):
    assert ageing.to_frame()["period"][0] == ageing.period
    assert (
        ageing.to_frame("units")["failures"].sum() == ageing.failures == len(ageing.to_frame("mcf"))
    )
    assert ageing.sensitivity()["period"][1] == approx(ageing.period / 2 ** (1 / ageing.life.shape))
    axes = Figure().subplots()
    assert ageing.plot(ax=axes) is axes and min(axes.lines[0].get_ydata()) == approx(
        ageing.cost_rate
    )


def test_a_change_of_time_unit_scales_the_answer(ageing):
    other = ml.solve(fleet(2, 1, 10, 400e-6, scale=100e-6, repair="minimal", horizon=300e-6))
    assert other.uncertainty.period == approx(1e-6 * np.array(ageing.uncertainty.period), rel=0.006)
    assert other.units[0].expected_spending == approx(ageing.units[0].expected_spending, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("age_kept", "end", "repair"), [(1, 400, "minimal"), (0.2, 700, "imperfect"), (0, 900, "renew")]
)
def test_auto_finds_the_kind_of_repair_and_its_period(age_kept, end, repair):
    result, truth = ml.solve(fleet(3, age_kept, 12, end)), ml.RepairProcess(3, 100, age_kept)
    assert (result.repair, result.evidence) == (repair, "firm")
    assert result.period == approx(truth.best_period(repair_cost=1, overhaul_cost=6), rel=0.1)


@pytest.mark.parametrize(
    ("shape", "age_kept"), [(1, 1), (0.6, 1), (0.6, 0)], ids=["steady", "improving", "bursts"]
)
def test_without_ageing_the_answer_is_never(shape, age_kept):
    result = ml.solve(fleet(shape, age_kept, 20, 2000))
    assert (result.period, result.saving, result.evidence) == (math.inf, 0, "firm")


def test_a_failure_logged_twice_costs_twice_and_adds_no_evidence():
    unit, age = simulate(2, 100, 1, np.full(8, 400), 0)
    once = ml.solve(study_of(unit, age, [400] * 8, repair="minimal", repair_cost=2))
    twice = ml.solve(study_of(unit.repeat(2), age.repeat(2), [400] * 8, repair="minimal"))
    assert twice.failures == 2 * once.failures and twice.period == approx(once.period)
    assert twice.trend.lewis_robinson == approx(once.trend.lewis_robinson)
    assert (
        twice.uncertainty.shape == approx(once.uncertainty.shape, rel=0.03)
        and "at one moment" in twice.notes[0]
    )


def test_a_stray_row_long_after_the_rest_is_remarked():
    unit, age = simulate(1, 10, 1, [1000, 1000], 0)
    assert (
        "'U1' hold a silence" in ml.solve(study_of([*unit, 1], [*age, 2000], [1000, 2000])).notes[0]
    )


def bathtub():
    ends = np.full(30, 1000.0)
    unit, age = map(
        np.concatenate, zip(simulate(0.3, 1, 1, ends, 0), simulate(9, 800, 1, ends, 1), strict=True)
    )
    order = np.lexsort((age, unit))
    return study_of(unit[order], np.ceil(age[order]), ends, overhaul_cost=2)


def cut_short():
    """A constant rate, but no row says that a unit ran on after its last failure."""
    study = fleet(1, 1, 300, 300, repair="minimal", overhaul_cost=0.5)
    study["records"]["data"] = study["records"]["data"].query("Status == 'failed'")
    return study


DOUBTS = {
    "no last rows": (cut_short, "reading"),
    "beyond the records": (lambda: fleet(1.5, 1, 100, 150, repair="minimal"), "extrapolation"),
    "few failures": (lambda: fleet(2, 1, 1, 260, repair="minimal"), "sample_size"),
    "too few for never": (lambda: fleet(1, 1, 5, 300, overhaul_cost=50), "sample_size"),
    "the wrong repair": (lambda: fleet(2, 1, 4, 400, repair="renew"), "distribution"),
    "a bathtub": (bathtub, "distribution"),
    "two kinds of unit": (
        lambda: fleet(2, 1, 10, 500, scale=np.tile([50, 200], 5), repair="minimal"),
        "groups",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize(("study", "check"), DOUBTS.values(), ids=DOUBTS)
def test_a_doubt_makes_the_advice_tentative_and_is_still_drawn(study, check):
    result = ml.solve(study())
    assert result.evidence == "tentative" and result.checks[check].message in result.warnings
    shown = [part(result) for part in (draw.headline, draw.trend, draw.repairs, draw.sensitivity)]
    text = " ".join(map(repr, [*shown, *draw.forecast(result).parts]))
    text += " ".join(
        part(result).title for part in (draw.timeline, draw.mean_failures, draw.main_figure)
    )
    assert " nan" not in text and " inf" not in text


def test_a_log_with_overhauls_is_the_same_as_its_cycles():
    unit, age = simulate(2, 100, 1, np.full(6, 400), 3)
    age = np.ceil(age).clip(max=399)
    days = [*(400 * unit + age), *(400 * np.arange(7))]
    dates = pandas.Timestamp("2010-01-01") + pandas.to_timedelta(days, "D")
    log = pandas.DataFrame(
        {"Asset": "P", "Date": dates, "Task": ["repair"] * len(age) + ["overhaul"] * 7}
    )
    records = {"data": log.sort_values("Date"), "layout": "log", "renews": {"Task": ["overhaul"]}}
    records |= {"columns": {"status": "Task"}, "failure_codes": ["repair"]}
    apart = study_of(unit, age, [400] * 6, repair="minimal")
    one, six = ml.solve(apart | {"records": records}), ml.solve(apart)
    assert (one.failures, one.period, one.mcf.mean[-1]) == approx(
        (six.failures, six.period, six.mcf.mean[-1])
    )
    assert one.units[0].age == 0


@pytest.mark.parametrize(
    ("study", "cause"),
    [
        (study_of([0, 0], [5, 9], [12]), "3 or more moments"),
        (study_of([0] * 9, 10 * np.arange(1, 10), [95], repair="renew"), "regular services"),
        (study_of([0] * 3, [5, 9, 11], [12], repair_cost=0), "repair_cost"),
    ],
)
def test_refusals(study, cause):
    with pytest.raises(ml.InputError, match=cause):
        ml.solve(study)


@pytest.mark.slow
def test_the_report_names_a_bad_unit_as_typed(tmp_path):
    study = fleet(2, 1, 8, 400, scale=np.array([60, *[100] * 7]), repair="minimal")
    study["records"]["data"].replace("U0", "<b>насос $1$").to_csv(tmp_path / "log.csv", index=False)
    run = run_notebook(
        study | {"records": {"data": str(tmp_path / "log.csv"), "layout": "history"}}
    )
    assert (
        "'<b>насос $1$' fails more often than chance allows" in run.text and "EUR" not in run.text
    )
