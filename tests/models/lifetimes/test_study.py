"""The `lifetimes` model: its intervals, its checks, failure modes, and what its report shows."""

import json

import numpy as np
import pandas
import pytest
from pytest import approx
from scipy import stats

import maintlib as ml
from maintlib.display import lifetimes as draw

MIXTURE = ml.Mixture([(0.25, ml.Weibull(1, 50)), (0.75, ml.Weibull(5, 1500))])


def solve(life, units, until=np.inf, **keys):
    """Solve made-up records that lie evenly over the quantiles of a life."""
    lives = life.quantile((np.arange(units) + 0.5) / units)
    frame = pandas.DataFrame({"hours": np.minimum(lives, until), "failed": lives < until})
    return ml.solve({"model": "lifetimes", "life": {"data": frame} | keys})


def failed_checks(result):
    return {name for name, check in result.checks.items() if not check.passed}


def by_mode():
    rng = np.random.default_rng(1)
    lives = np.array([1500 * rng.weibull(5, 200), 2500 * rng.weibull(1.2, 200), np.full(200, 1700)])
    mode = np.array(["wear", "impact", ""])[lives.argmin(axis=0)]
    return pandas.DataFrame({"hours": lives.min(axis=0), "failed": mode != "", "mode": mode})


def test_b10_of_a_complete_lognormal_sample_has_its_exact_interval():
    result = solve(ml.Lognormal(5, 0.5), 20, kind="lognormal")
    logs = np.log(result.fit.records.lower)
    factors = stats.nct.ppf([0.025, 0.975], 19, stats.norm.ppf(0.1) * 20**0.5) / 20**0.5
    assert result.b10_interval == approx(np.exp(logs.mean() + factors * logs.std(ddof=1)), rel=0.05)
    drawn = np.quantile([life.quantile(0.1) for life in result.fit.resampled(400)], [0.025, 0.975])
    assert result.b10_interval == approx(drawn, rel=0.003)
    assert result.mean_interval[0] < result.mean < result.mean_interval[1]


@pytest.mark.parametrize(
    ("life", "units", "keys", "failed"),
    [
        (ml.Weibull(2, 1000), 80, {}, set()),
        (MIXTURE, 200, {"kind": "auto"}, set()),
        (MIXTURE, 200, {}, {"distribution"}),
        (
            ml.Mixture([(1 / 4, ml.Weibull(9, 10**n)) for n in range(4)]),
            300,
            {"kind": "auto"},
            {"distribution"},
        ),
        (ml.Weibull(2, 1000), 6, {}, {"sample_size"}),
        (ml.Weibull(2, 1000), 6, {"prior": {"shape": [1.5, 3]}}, set()),
        (ml.Weibull(2, 1000), 300, {"until": 400}, {"extrapolation"}),
        (
            ml.Weibull(2, 1000),
            10,
            {"until": 100, "shape": 2, "duplicates": "keep"},
            {"sample_size", "extrapolation"},
        ),
        (ml.LimitedWeibull(2, 100, 0.7), 300, {"until": 400, "kind": "limited_weibull"}, set()),
        (
            ml.LimitedWeibull(2, 100, 0.7),
            300,
            {"until": 80, "kind": "limited_weibull"},
            {"extrapolation"},
        ),
    ],
)
def test_each_doubt_fails_its_own_check(life, units, keys, failed):
    result = solve(life, units, **keys)
    assert failed_checks(result) == failed and bool(result.warnings) == bool(failed)
    json.dumps(result.to_dict(), allow_nan=False)


def test_the_ages_in_a_check_have_their_unit():
    message = solve(ml.Weibull(2, 1000), 300, until=400).checks["extrapolation"].message
    assert "(400 hours)" in message and "about 1,700 hours, would" in message


def test_a_held_shape_describes_records_that_auto_refuses():
    frame = pandas.DataFrame({"hours": [30, 40, 50, 50], "failed": [False, False, True, True]})
    result = ml.solve(
        {"model": "lifetimes", "life": {"data": frame, "shape": 2, "duplicates": "keep"}}
    )
    assert result.life.scale == approx(np.sqrt((frame["hours"] ** 2).sum() / 2))
    assert (
        "sample_size" in failed_checks(result) and "too few to show" in draw.headline(result).text
    )


def test_each_mode_is_fitted_with_the_others_as_suspensions():
    frame = by_mode()
    result = ml.solve({"model": "lifetimes", "life": {"data": frame, "modes": "mode"}})
    for name, mode in result.to_dict()["modes"].items():
        censored = stats.CensoredData.right_censored(frame["hours"], frame["mode"] != name)
        shape, _, scale = stats.weibull_min.fit(censored, 2, floc=0, scale=1000)
        assert (mode["life"]["shape"], mode["life"]["scale"]) == approx((shape, scale), rel=1e-4)
    assert set(result.modes) == {"wear", "impact"} and result.evidence == "firm"
    assert result.life.survival(900) == approx(
        np.prod([mode.life.survival(900) for mode in result.modes.values()])
    )
    wear = list(result.modes).index("wear")
    assert all(
        life.parts[wear].shape > 3 > life.parts[1 - wear].shape for life in result.fit.resampled(50)
    )


def test_a_mode_that_cannot_be_fitted_is_named():
    frame = pandas.DataFrame({"hours": [5, 7, 8, 11], "failed": True, "mode": ["a", "a", "a", "b"]})
    with pytest.raises(ml.InputError, match="mode 'b'.*kind: auto"):
        ml.solve({"model": "lifetimes", "life": {"data": frame, "modes": "mode"}})
    assert ml.fit_life(ml.read_failures(frame, modes="mode"), kind="auto").modes["b"].failures == 1


def test_the_probability_plot_has_bounds_and_the_bend_of_a_mixture():
    result = solve(MIXTURE, 200)
    axes = draw.records_figure(result.fit).figure.axes[1]
    _, straight, bent = axes.lines
    ages, hazards = bent.get_data()
    inside = (hazards > 0.05) & (hazards < 2)
    assert hazards[inside] == approx(MIXTURE.cumulative_hazard(ages[inside]), rel=0.1)
    assert axes.collections[0].get_paths()[0].contains_point((ages[100], straight.get_ydata()[100]))
    assert "two populations" in draw.headline(result).text


@pytest.mark.slow
@pytest.mark.parametrize(
    "life",
    [
        {"data": by_mode(), "modes": "mode", "kind": "auto"},
        {"data": by_mode(), "kind": "weibull3"},
        {"data": by_mode(), "kind": "limited_weibull"},
        {"data": by_mode().assign(failed=False, mode=""), "shape": 2},
        {
            "data": by_mode().assign(failed=False, mode=""),
            "kind": "auto",
            "prior": {"shape": [2, 4], "mean": [3e3, 9e3]},
        },
        {"kind": "limited_weibull", "shape": 2, "scale": 100, "never_fails": 0.95},
    ],
)
def test_every_part_of_the_report_can_be_shown(life):
    result = ml.solve({"model": "lifetimes", "life": life})
    parts = [
        draw.headline(result),
        draw.ages_table(result.life, result.fit),
        draw.main_figure(result),
    ]
    parts += [*draw.evidence(result.life, result.fit).parts, *draw.rival_hazards(result).parts]
    text = " ".join(getattr(part, "text", None) or part.title for part in parts)
    assert (
        "B10" in text and " nan" not in text and "never to" not in text and "is never" not in text
    )
    assert len(result.sensitivity()) >= 1
