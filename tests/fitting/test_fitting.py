import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import maintlib as ml
from maintlib.fitting.lives.maximum_likelihood import climb_to_maximum
from maintlib.fitting.lives.nonparametric import plotting_positions

TRUE = [
    ml.Weibull(2.2, 100),
    ml.Gamma(3, 30),
    ml.Lognormal(4.4, 0.5),
    ml.DN(90, 0.6),
    ml.Exponential(90),
    ml.Normal(90, 30),
    ml.Gompertz(0.05, 0.035),
]
PEERS = {
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "lognormal": lambda mu, sigma: stats.lognorm(sigma, scale=np.exp(mu)),
    "dn": lambda mean, cv: stats.invgauss(cv**2, scale=mean / cv**2),
    "exponential": lambda mean: stats.expon(scale=mean),
    "normal": lambda mean, sd: stats.truncnorm(-mean / sd, np.inf, mean, sd),
    "gompertz": lambda shape, rate: stats.gompertz(shape, scale=1 / rate),
}


def test_published_fits_of_the_bundled_records():
    bearings, fans = (
        ml.fit_life(ml.read_failures(ml.example(name)))
        for name in ("ball_bearings.csv", "generator_fans.csv")
    )
    assert (round(bearings.life.shape, 3), round(bearings.life.scale, 2)) == (2.102, 81.87)
    assert (round(fans.life.shape, 3), round(fans.life.scale)) == (1.058, 26297)


@pytest.mark.parametrize("life", TRUE, ids=str)
def test_every_kind_of_record_against_a_likelihood_written_with_scipy(life):
    rng = np.random.default_rng(3)
    lives = life.sample(90, rng)
    entry = rng.uniform(0, 40, 90) * (rng.random(90) < 0.4)
    lives, entry = lives[lives > entry], entry[lives > entry]
    count = rng.integers(1, 4, lives.size)
    running = lives > 120
    rounded = rng.random(lives.size) < 0.3
    last_check = lives // 40 * 40
    lower = np.where(rounded, np.maximum(last_check, entry), lives)
    upper = np.where(rounded, last_check + 40, lives)
    lower[running] = 120
    upper[running] = np.inf

    def log_likelihood(logs):
        peer = PEERS[life.kind](*np.exp(logs))
        chance = np.where(lower == upper, peer.pdf(lower), peer.sf(lower) - peer.sf(upper))
        return count @ np.log(chance / peer.sf(entry))

    start = np.log(list(life.parameters.values()))
    peak = optimize.minimize(
        lambda x: -log_likelihood(x),
        start,
        method="Nelder-Mead",
        options={"xatol": 1e-6, "fatol": 1e-9},
    )
    fit = ml.fit_life(lower, upper=upper, entry=entry, count=count, kind=life.kind)
    assert fit.log_likelihood == approx(-peak.fun, abs=1e-7)
    assert list(fit.life.parameters.values()) == approx(np.exp(peak.x), rel=1e-4)


@pytest.mark.parametrize("factor", [1e-8, 1e9])
@pytest.mark.parametrize("life", TRUE, ids=str)
def test_a_change_of_time_unit_scales_the_fit(life, factor):
    lives = life.sample(40, 4)
    base, scaled = (
        ml.fit_life(np.minimum(lives, 110) * f, failed=lives < 110, kind=life.kind)
        for f in (1, factor)
    )
    assert scaled.life.quantile([0.1, 0.9]) / factor == approx(
        base.life.quantile([0.1, 0.9]), rel=1e-5
    )


def test_the_weibull_profile_agrees_with_the_general_climb():
    rng = np.random.default_rng(8)
    lives = ml.Weibull(2.2, 100).sample(60, rng)
    entry = np.minimum(lives, 110) * rng.uniform(-1, 0.8, 60).clip(min=0)
    fit = ml.fit_life(np.minimum(lives, 110), failed=lives < 110, entry=entry)
    climbed = climb_to_maximum("weibull", {}, fit.records)
    assert fit.life.parameters == approx(climbed.parameters, rel=1e-6)


def test_a_climb_on_bins_ends_at_the_closed_form_for_all_rows():
    logs = np.random.default_rng(9).normal(4, 0.5, 1200)
    fit = ml.fit_life(np.exp(logs), kind="lognormal")
    assert (fit.life.mu, fit.life.sigma) == approx((logs.mean(), logs.std()), rel=1e-7)

    # With so many failures the intervals are Wald's, from the information n / σ² and 2 n.
    z = stats.norm.ppf([0.025, 0.975])
    assert "Wald" in fit.interval_method
    assert fit.intervals["mu"] == approx(logs.mean() + z * logs.std() / 1200**0.5, rel=1e-6)
    assert fit.intervals["sigma"] == approx(logs.std() * np.exp(z / 2400**0.5), rel=1e-6)


@pytest.mark.parametrize(
    ("failures", "method"),
    [
        (300, "random-weight bootstrap"),
        (2500, "parametric bootstrap from the normal approximation"),
    ],
)
def test_draws_from_many_failures_scatter_as_the_exponential_mean_does(failures, method):
    lives = ml.Exponential(90).quantile((np.arange(failures) + 0.5) / failures)
    fit = ml.fit_life(lives, kind="exponential")
    log_ratios = np.log([life.mean / lives.mean() for life in fit.resampled(600)])
    assert fit.resampling_method == method
    assert log_ratios.std() == approx(failures**-0.5, rel=0.1)
    assert log_ratios.mean() == approx(0, abs=0.15 * failures**-0.5)


def test_a_normal_approximation_to_few_failures_is_remarked_on():
    fit = ml.fit_life(np.arange(1, 2101), failed=np.arange(2100) % 300 == 0)
    assert "rough" in fit.notes[0]
    assert "only 7 failures" in fit.warnings[0]


def test_a_life_with_every_parameter_held_has_no_uncertainty():
    fit = ml.fit_life([50, 150], kind="exponential", fixed={"mean": 100})
    assert fit.aic == approx(-2 * stats.expon(scale=100).logpdf([50, 150]).sum())
    assert fit.resampled(3) == [ml.Exponential(100)] * 3
    assert fit.intervals == {}


def test_a_held_shape_gives_the_closed_form_scale():
    times, failed = np.array([610.0, 720, 905, 1100]), [False, True, False, True]
    fit = ml.fit_life(times, failed=failed, fixed={"shape": 2})
    assert fit.life.scale == approx(np.sqrt((times**2).sum() / 2), rel=1e-7)
    assert fit.aic == approx(2 - 2 * fit.log_likelihood) and list(fit.intervals) == ["scale"]


def test_profile_interval_of_an_exponential_mean():
    fit = ml.fit_life([100, 250, 400, 450], failed=[1, 1, 0, 1], kind="exponential")
    for mean in fit.intervals["mean"]:
        assert fit.log_likelihood - (-3 * np.log(mean) - 1200 / mean) == approx(
            stats.chi2.ppf(0.95, 1) / 2, rel=1e-5
        )


def test_refits_of_a_small_sample_match_the_exact_intervals():
    logs = np.random.default_rng(5).normal(4, 0.5, 8)
    refits = ml.fit_life(np.exp(logs), kind="lognormal").resampled(6000, seed=1)
    tails = [0.025, 0.975]
    mus = np.quantile([life.mu for life in refits], tails)
    sigmas = np.quantile([life.sigma for life in refits], tails)
    assert stats.t.cdf((mus - logs.mean()) / stats.sem(logs), 7) == approx(tails, abs=0.007)
    assert stats.chi2.sf(8 * logs.var() / sigmas**2, 7) == approx(tails, abs=0.007)


def test_best_survives_candidates_without_a_maximum():
    fit = ml.fit_life(ml.read_failures("example:generator_fans.csv"), kind="best")
    assert fit.life.kind == "exponential" and fit.life.mean == approx(344_440 / 12)
    assert {row.kind for row in fit.candidates if row.error} == {"dn", "normal", "gompertz"}


@pytest.mark.parametrize(
    ("times", "keys", "message"),
    [
        ([100, 200], {"failed": [0, 0]}, "no failure"),
        ([100, 200, 300], {"failed": [0, 0, 1]}, "only failure.*shape"),
        ([50, 50, 50], {}, "same time"),
        ([10, 20], {"upper": [40, 50]}, "one and the same age"),
        ([1, 2, 50, 900, 20_000], {"kind": "gompertz"}, "no maximum"),
        ([5, -1], {}, "index 1"),
        ([5, 0], {}, "time 0"),
        ([5, 6], {"entry": [0, 7]}, "entry"),
        ([5, 6], {"failed": [1]}, "entries"),
        ([5, 6], {"kind": "weibul"}, "weibull"),
        ([5, 6], {"fixed": {"sigma": 1}}, "no parameter"),
        ([5, 6], {"fixed": {"location": 5}}, "less than the first failure"),
        ([5, 6], {"kind": "best", "failed": False}, "no failure"),
        ([5, 6], {"fixed": {"shape": 1e4, "scale": 1}}, "cannot come from"),
    ],
)
def test_refusals_name_the_cause(times, keys, message):
    with pytest.raises(ml.InputError, match=message):
        ml.fit_life(times, **keys)


@pytest.mark.parametrize("estimate", [ml.fit_life, ml.kaplan_meier])
def test_records_from_a_file_take_no_flags_beside_them(estimate):
    with pytest.raises(ml.InputError, match="already say"):
        estimate(ml.read_failures("example:ball_bearings.csv"), failed=np.arange(23) < 10)


def test_kaplan_meier_agrees_with_scipy():
    rng = np.random.default_rng(6)
    times, failed = rng.integers(1, 30, 80), rng.random(80) < 0.6
    peer = stats.ecdf(stats.CensoredData.right_censored(times, ~failed)).sf
    estimate = ml.kaplan_meier(times, failed=failed)
    assert estimate.survival == approx(peer.evaluate(estimate.times))
    limits = peer.confidence_interval(method="log-log")
    assert estimate.low[:-1] == approx(limits.low.evaluate(estimate.times)[:-1], rel=1e-5)


@pytest.mark.parametrize("inspected", [False, True])
def test_estimates_with_late_entry_recover_the_distribution(inspected):
    rng, life = np.random.default_rng(7), ml.Weibull(2, 100)
    lives, entry = life.sample(30_000, rng), 20 * rng.integers(0, 4, 30_000)
    lives, entry = lives[lives > entry], entry[lives > entry]
    lower, upper = (lives // 20 * 20, lives // 20 * 20 + 20) if inspected else (lives, lives)
    estimate = ml.kaplan_meier(lower, upper=upper, entry=entry)
    assert estimate.method == ("Turnbull" if inspected else "Kaplan-Meier")
    assert estimate.survival == approx(life.survival(estimate.times), abs=0.015)


def test_turnbull_gives_the_shares_found_failed_at_single_inspections():
    """Of ten units inspected at age 1, two had failed, and of ten others at age 2, six."""
    estimate = ml.kaplan_meier([0, 1, 0, 2], upper=[1, np.inf, 2, np.inf], count=[2, 8, 6, 4])
    assert estimate.survival == approx([0.8, 0.4], abs=1e-6)
    assert plotting_positions(estimate) == approx([0.8, 0.4], abs=1e-6)


def test_a_complete_sample_is_plotted_at_the_middles_of_its_steps():
    positions = plotting_positions(ml.kaplan_meier([3, 5, 8, 13]))
    assert 1 - positions == approx((np.arange(4) + 0.5) / 4)
