"""`kind: auto`, priors, records without a failure, and the kinds with a third parameter."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, special, stats

import maintlib as ml
from maintlib.distributions import log_survival_table
from maintlib.fitting.lives.binning import binned
from maintlib.fitting.lives.importance import sample_posterior
from maintlib.fitting.lives.likelihood import log_terms
from maintlib.fitting.lives.posterior import posteriors
from maintlib.records.lifetimes import lifetimes_from

MIXTURE = ml.Mixture([(0.3, ml.Weibull(3, 200)), (0.7, ml.Weibull(5, 1500))])
BATHTUB = ml.Competing([ml.Weibull(0.5, 6000), ml.Weibull(6, 1500)])
PRIOR = {"shape": [1.5, 4], "mean": [800, 3000]}


def watched(life, units, until=np.inf, seed=0):
    lives = life.sample(units, seed)
    return lifetimes_from(np.minimum(lives, until), lives < until, None, None, None)


def weibull_likelihood(records, shape, scale):
    peer, times = stats.weibull_min(shape[..., None], scale=scale[..., None]), records.lower
    return np.where(records.failed, peer.logpdf(times), peer.logsf(times)).sum(axis=-1)


def test_the_evidence_of_a_family_against_quadrature():
    records = watched(ml.Weibull(2, 100), 15, 120)
    log_shape, log_scale = np.meshgrid(np.linspace(-2, 3, 101), np.linspace(3, 8, 201))
    centre = np.log(np.sum(records.lower**1.7) / records.failed.sum()) / 1.7
    prior = stats.logistic.logpdf(log_shape, np.log(1.7), 0.45)
    prior += stats.logistic.logpdf(log_scale, centre)
    likelihood = weibull_likelihood(records, np.exp(log_shape), np.exp(log_scale))
    exact = special.logsumexp(prior + likelihood, b=0.05 * 0.025)
    (posterior,) = posteriors(["weibull"], records, {})
    assert sample_posterior(posterior).log_evidence == approx(exact, abs=0.1)


@pytest.mark.parametrize("kind", ["mixture", "competing"])
def test_the_evidence_of_two_parts_against_plain_monte_carlo(kind):
    records = watched(MIXTURE, 14, 1700)
    (posterior,) = posteriors([kind], records, {})
    centres, widths = posterior.weak_prior
    points = np.random.default_rng(1).logistic(centres, widths, (100_000, len(centres)))
    values = np.nan_to_num(posterior.log_likelihood(points), nan=-np.inf)
    plain = special.logsumexp(values) - np.log(len(points))
    assert sample_posterior(posterior).log_evidence == approx(plain, abs=0.25)
    for n in np.argsort(-values)[:50:10]:
        assert log_terms(posterior.life(points[n]), records).sum() == approx(values[n])


@pytest.mark.parametrize(
    "life", [MIXTURE, BATHTUB, ml.Weibull(0.8, 100, 400), ml.Exponential(700)], ids=str
)
def test_auto_finds_the_kind_and_its_draws_surround_the_truth(life):
    lives = life.quantile((np.arange(300) + 0.5) / 300)  # a sample without sampling error
    fit = ml.fit_life(np.minimum(lives, 1700), failed=lives < 1700, kind="auto")
    assert fit.life.kind == life.kind and sum(row.weight for row in fit.weighed) == approx(1)
    ages = life.quantile([0.1, 0.4, 0.8])
    low, high = np.quantile(log_survival_table(fit.resampled(200), ages), [0.1, 0.9], axis=0)
    assert (low < life.log_survival(ages)).all() and (life.log_survival(ages) < high).all()
    assert np.exp(high - low).max() < 2


def test_auto_is_seeded_and_follows_a_change_of_time_unit():
    lives = ml.Lognormal(4, 0.6).sample(40, 2)
    base, again, scaled = (ml.fit_life(lives * factor, kind="auto") for factor in (1, 1, 1e6))
    assert base.to_dict() == again.to_dict()
    assert base.resampled(50, 3) == again.resampled(50, 3) != base.resampled(50)
    weights = {row.kind: row.weight for row in base.weighed}
    assert {row.kind: row.weight for row in scaled.weighed} == approx(weights, abs=0.03)
    assert scaled.life.mean == approx(1e6 * base.life.mean, rel=1e-5)
    drawn = [life.kind for life in base.resampled(200)]
    assert (
        drawn.count("lognormal") == approx(200 * weights["lognormal"], abs=1)
        and len(set(drawn)) > 2
    )


@pytest.mark.parametrize(
    "keys", [{}, {"kind": "exponential"}, {"fixed": {"shape": 9}}, {"prior": PRIOR}], ids=str
)
@pytest.mark.parametrize(
    "life", [ml.Weibull(2.5, 1000), MIXTURE, ml.Weibull(0.8, 100, 400)], ids=str
)
def test_the_quick_search_for_a_better_life_agrees_with_weighing_them_all(life, keys):
    fit = ml.fit_life(watched(life, 30), **keys)
    assert fit.is_outdone == (
        fit.aic - ml.fit_life(fit.records, kind="auto", prior=fit.prior).aic > 10
    )


def test_rounded_times_call_for_no_spike():
    fit = ml.fit_life(np.round(ml.Weibull(3, 100).sample(400, 1) / 20) * 20 + 20, kind="auto")
    assert fit.life.kind != "mixture" and fit.life.mean == approx(
        20 + ml.Weibull(3, 100).mean, rel=0.04
    )


@pytest.mark.parametrize("width", [0, 60])
def test_bins_keep_the_differences_in_likelihood(width):
    rng = np.random.default_rng(4)
    lives, entry = (
        BATHTUB.sample(30_000, rng),
        rng.uniform(0, 900, 30_000) * (rng.random(30_000) < 0.5),
    )
    lives, entry = lives[lives > entry], entry[lives > entry]
    ends, before = entry + rng.uniform(200, 1500, len(lives)), rng.uniform(0, width, len(lives))
    lower = np.where(lives < ends, np.maximum(lives - before, 0), ends)
    records = lifetimes_from(lower, lives < ends, entry, None, lives - before + width)
    rows = binned(records)
    full, rough = (
        [log_terms(BATHTUB.scaled(f), one) @ one.count for f in (0.99, 1, 1.01)]
        for one in (records, rows)
    )
    assert len(rows.lower) < 600 and np.diff(rough) == approx(
        np.diff(full), abs=0.05 * abs(np.diff(full, 2)[0])
    )


def test_a_prior_without_records_returns_its_own_ranges():
    draws = ml.fit_life([1e-3], failed=False, prior=PRIOR).resampled(4000)
    assert np.quantile([life.shape for life in draws], [0.05, 0.95]) == approx(
        PRIOR["shape"], rel=0.04
    )
    assert np.quantile([life.mean for life in draws], [0.05, 0.95]) == approx(
        PRIOR["mean"], rel=0.05
    )


def test_a_prior_and_a_few_failures_against_quadrature():
    records = lifetimes_from([400, 700, 900, 900, 1100], [1, 1, 0, 0, 0], None, None, None)
    shape, mean = np.meshgrid(np.geomspace(0.5, 12, 150), np.geomspace(300, 9000, 150))
    logs = weibull_likelihood(records, shape, mean / special.gamma(1 + 1 / shape))
    for values, ends in ((shape, np.log(PRIOR["shape"])), (mean, np.log(PRIOR["mean"]))):
        logs += stats.norm.logpdf(np.log(values), ends.mean(), np.ptp(ends) / 3.2897)
    fit = ml.fit_life(records, prior=PRIOR)
    assert (fit.life.shape, fit.life.mean) == approx(
        (shape.flat[logs.argmax()], mean.flat[logs.argmax()]), rel=0.02
    )
    drawn = np.mean([(life.shape, life.mean) for life in fit.resampled(2000)], axis=0)
    assert drawn == approx(
        [np.sum(special.softmax(logs) * values) for values in (shape, mean)], rel=0.03
    )
    assert not fit.warnings


@pytest.mark.parametrize("kind", ["weibull", "auto"])
def test_records_that_contradict_the_prior_are_reported(kind):
    (warning,) = ml.fit_life(watched(ml.Weibull(2.5, 60), 12), kind=kind, prior=PRIOR).warnings
    assert "contradict" in warning


def test_weibayes_has_its_closed_form():
    times = np.array([610.0, 720, 905, 1100])
    fit, total = ml.fit_life(times, failed=False, fixed={"shape": 2.5}), np.sum(times**2.5)
    assert fit.life.scale == approx(total**0.4)
    assert fit.intervals["scale"] == approx(((total / np.log(20)) ** 0.4, np.inf))
    assert (
        stats.kstest([total / life.scale**2.5 for life in fit.resampled(200)], "expon").statistic
        < 0.01
    )
    assert fit.quantile_intervals([0.1])[0] == approx(
        [(total * np.log(0.9) / np.log(0.05)) ** 0.4, np.inf]
    )
    assert "Weibayes" in fit.warnings[0] and fit.auto is fit


@pytest.mark.parametrize(
    ("kind", "held"),
    [("lognormal", {"sigma": 0.5}), ("gompertz", {"shape": 0.01}), ("normal", {"sd": 200})],
)
def test_the_bound_without_failures_uses_any_known_spread(kind, held):
    fit = ml.fit_life([900], failed=False, count=12, kind=kind, fixed=held)
    ((name, ends),) = fit.intervals.items()
    bound = type(fit.life)(**held, **{name: ends[name == "rate"]})
    assert bound.survival(900) ** 12 == approx(0.05) and bound.mean < fit.life.mean


def test_three_parameters_against_scipy():
    records = ml.read_failures("example:ball_bearings.csv")
    shape, location, scale = stats.weibull_min.fit(records.lower, 1.5, loc=10, scale=60)
    fit = ml.fit_life(records, kind="weibull3")
    assert fit.life.parameters == approx(
        {"shape": shape, "scale": scale, "location": location}, rel=1e-4
    )
    assert fit.aic == approx(6 - 2 * fit.log_likelihood) and not fit.warnings
    assert (
        0
        < fit.intervals["location"][0]
        < location
        < fit.intervals["location"][1]
        < records.lower.min()
    )


def test_a_location_at_either_end():
    early = watched(ml.Normal(100, 40), 200)
    assert ml.fit_life(early, kind="weibull3").life == ml.fit_life(early).life
    unbounded = ml.fit_life(watched(ml.Weibull(0.7, 100, 500), 60), kind="weibull3")
    assert "no regular peak" in unbounded.warnings[0] and unbounded.life.location == approx(
        500, rel=0.01
    )


def test_a_share_that_never_fails_against_a_likelihood_written_with_scipy():
    records = watched(ml.LimitedWeibull(2, 100, 0.7), 300, 250)

    def loss(x):
        peer, times = stats.weibull_min(x[0], scale=x[1]), records.lower
        return -np.log(
            np.where(records.failed, (1 - x[2]) * peer.pdf(times), 1 - (1 - x[2]) * peer.cdf(times))
        ).sum()

    peak = optimize.minimize(loss, [2, 100, 0.7], method="Nelder-Mead", options={"xatol": 1e-5})
    fit = ml.fit_life(records, kind="limited_weibull")
    assert [*fit.life.parameters.values(), fit.log_likelihood] == approx(
        [*peak.x, -peak.fun], rel=1e-4
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "auto", "failed": False}, "no failure.*`shape`.*`prior`"),
        ({"kind": "auto", "times": [50, 50, 50]}, "same time"),
        ({"kind": "auto", "fixed": {"shape": 2}}, "name the kind"),
        ({"kind": "weibull3", "fixed": {"scale": 2}}, "no parameter 'scale'"),
        ({"prior": {"shape": [4, 2]}}, "low below high"),
        ({"prior": {"shape": 2}}, "must be a range"),
        ({"prior": {"mean": [0, 2]}}, "prior.mean"),
        ({"prior": {"maen": [1, 2]}}, "did you mean 'mean'"),
        ({"prior": [1, 2]}, "mapping"),
        ({"prior": {"mean": [1, 2], "scale": [1, 2]}}, "not both"),
        ({"prior": {"shape": [1, 2]}, "failed": False}, "both `shape` and `mean`"),
        ({"prior": PRIOR, "kind": "gamma"}, "no range for 'shape'"),
        ({"prior": PRIOR, "kind": "best"}, "auto or weibull"),
        ({"prior": PRIOR, "fixed": {"shape": 2}}, "takes no range"),
        ({"kind": "weibull3", "times": [100] * 6 + [101, 110, 150, 400, 900]}, "all at 100"),
        ({"times": [0, 0], "failed": False, "fixed": {"shape": 2}}, "no running time"),
    ],
)
def test_refusals_name_the_cause(keys, message):
    with pytest.raises(ml.InputError, match=message):
        ml.fit_life(**{"times": [5, 6, 9]} | keys)
