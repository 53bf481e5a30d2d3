import json

import mpmath
import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import maintlib as ml
from maintlib.distributions import as_distribution
from maintlib.distributions.schemas import read_duration

PEERS = [
    (ml.Weibull(2.5, 1000), stats.weibull_min(2.5, scale=1000)),
    (ml.Weibull(0.5, 10, 3), stats.weibull_min(0.5, 3, 10)),
    (ml.Weibull(50, 1000), stats.weibull_min(50, scale=1000)),
    (ml.Gamma(0.5, 40), stats.gamma(0.5, scale=40)),
    (ml.Gamma(30, 2), stats.gamma(30, scale=2)),
    (ml.Lognormal(7, 1.1), stats.lognorm(1.1, scale=np.exp(7))),
    (ml.DN(1000, 0.5), stats.invgauss(0.25, scale=4000)),
    (ml.DN(10, 2), stats.invgauss(4, scale=2.5)),
    (ml.Exponential(5), stats.expon(scale=5)),
    (ml.Normal(10, 8), stats.truncnorm(-1.25, np.inf, 10, 8)),
    (ml.Normal(-5, 2), stats.truncnorm(2.5, np.inf, -5, 2)),
    (ml.Normal(1000, 10), stats.truncnorm(-100, np.inf, 1000, 10)),
    (ml.Gompertz(0.004, 0.076), stats.gompertz(0.004, scale=1 / 0.076)),
    (ml.Uniform(2, 6), stats.uniform(2, 4)),
    (ml.Competing([ml.Weibull(2, 30), ml.Weibull(2, 40)]), stats.weibull_min(2, scale=24)),
    (ml.LimitedWeibull(2.5, 1000, 0), stats.weibull_min(2.5, scale=1000)),
    (as_distribution(stats.fisk(4, scale=7)), stats.fisk(4, scale=7)),
]
MIXED = ml.Mixture([(0.3, ml.Weibull(8, 300)), (0.5, ml.DN(1000, 0.3)), (0.2, 600)])
BATHTUB = ml.Competing([ml.Weibull(0.5, 8000), ml.Weibull(6, 1500)])
KINKED = ml.Competing([ml.Uniform(100, 900), ml.Weibull(0.8, 700, 300), ml.Lognormal(7, 0.4)])
LIVES = [life for life, _ in PEERS] + [MIXED, BATHTUB, KINKED, ml.Fixed(4)]


@pytest.mark.parametrize(("life", "peer"), PEERS, ids=[str(life) for life, _ in PEERS])
def test_agrees_with_scipy(life, peer):
    shares = np.array([1e-4, 0.1, 0.5, 0.9, 1 - 1e-4])
    times = peer.ppf(shares)
    assert life.quantile(shares) == pytest.approx(times, rel=1e-8)
    assert life.survival(times) == pytest.approx(peer.sf(times), rel=1e-9)
    assert life.distribution(times) == pytest.approx(peer.cdf(times), rel=1e-9)
    assert life.density(times) == pytest.approx(peer.pdf(times), rel=1e-9)
    assert life.hazard(times) == pytest.approx(peer.pdf(times) / peer.sf(times), rel=1e-9)
    assert (life.mean, life.variance) == pytest.approx((peer.mean(), peer.var()), rel=1e-7)


@pytest.mark.parametrize(("life", "peer"), PEERS, ids=[str(life) for life, _ in PEERS])
def test_scipys_names_and_arguments(life, peer):
    shares = np.array([0.02, 0.4, 0.97])
    for name in ("cdf", "sf", "pdf", "logcdf", "logsf", "logpdf"):
        assert getattr(life, name)(x=peer.ppf(shares)) == pytest.approx(
            getattr(peer, name)(x=peer.ppf(shares))
        )
    for name in ("ppf", "isf"):
        assert getattr(life, name)(q=shares) == pytest.approx(getattr(peer, name)(q=shares))
    assert (life.median(), life.var(), life.std()) == pytest.approx(
        (peer.median(), peer.var(), peer.std())
    )
    assert life.interval(confidence=0.9) == pytest.approx(peer.interval(confidence=0.9))
    assert (
        stats.kstest(life.rvs(size=500, random_state=np.random.RandomState(1)), life.cdf).pvalue
        > 1e-3
    )


@pytest.mark.parametrize("life", LIVES, ids=str)
def test_one_seeded_draw(life):
    assert isinstance(life.rvs(), float) and life.rvs(random_state=3) == life.rvs(random_state=3)


def integral(life, function, low, high):
    cuts = np.unique(
        np.clip(
            [low, *life.kinks, *life.quantile([1e-9, 1e-3, 0.1, 0.5, 0.9, 0.999]), high], low, high
        )
    )
    return sum(
        quad(function, a, b, epsabs=0, epsrel=1e-11, limit=500)[0]
        for a, b in zip(cuts, cuts[1:], strict=False)
    )


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@pytest.mark.parametrize("life", LIVES, ids=str)
def test_integrals_and_transform_agree_with_adaptive_quadrature(life):
    time, end = life.quantile(0.7), life.inverse_survival(1e-18)
    assert life.integrated_survival(time) == pytest.approx(
        integral(life, life.survival, 0, time), rel=1e-10
    )
    assert life.integrated_survival(time) + life.tail_integral(time) == pytest.approx(
        life.mean, rel=1e-10
    )
    s = (2 + 3j) / life.mean
    end = min(end, 25 * life.mean)
    real = integral(life, lambda t: (np.exp(-s * t) * life.survival(t)).real, 0, end)
    imaginary = integral(life, lambda t: (np.exp(-s * t) * life.survival(t)).imag, 0, end)
    assert life.laplace(s) == pytest.approx(1 - s * (real + 1j * imaginary), abs=1e-10)
    assert life.laplace(0) == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize("life", LIVES, ids=str)
def test_samples_follow_the_distribution(life):
    draws = life.sample(40_000, seed=1)
    for time in life.quantile([0.05, 0.5, 0.95]):
        assert np.mean(draws <= time) == pytest.approx(life.distribution(time), abs=0.01)


@pytest.mark.parametrize("life", LIVES, ids=str)
def test_no_nan_anywhere_and_scaling(life):
    times = np.concatenate([[-1, 0], np.logspace(-200, 200, 81)])
    for method in (
        life.survival,
        life.density,
        life.hazard,
        life.integrated_survival,
        life.cumulative_hazard,
    ):
        assert not np.isnan(method(times)).any(), method
    assert life.survival([-1, np.inf]).tolist() == [1, 0]
    assert life.integrated_survival(np.inf) == life.mean
    assert tuple(life.quantile([0, 1])) == pytest.approx(life.support)
    assert life.scaled(1e6).quantile(0.3) == pytest.approx(1e6 * life.quantile(0.3), rel=1e-12)


def exact_dn_survival(t, cv):
    t, cv = mpmath.mpf(t), mpmath.mpf(cv)
    spread = cv * mpmath.sqrt(t)
    return mpmath.ncdf((1 - t) / spread) - mpmath.exp(2 / cv**2) * mpmath.ncdf(-(t + 1) / spread)


@pytest.mark.parametrize(
    ("time", "cv"), [(1.01, 1e-3), (0.99, 1e-3), (50, 0.1), (1e4, 1), (1e7, 0.5), (1e6, 300)]
)
def test_dn_far_tail_against_arbitrary_precision(time, cv):
    with mpmath.workdps(80):
        exact = float(mpmath.log(exact_dn_survival(time, cv)))
        hazard = float(-mpmath.diff(lambda t: mpmath.log(exact_dn_survival(t, cv)), time))
    assert ml.DN(1, cv).log_survival(time) == pytest.approx(exact, rel=1e-10, abs=0)
    assert ml.DN(1, cv).hazard(time) == pytest.approx(hazard, rel=1e-8, abs=0)


@pytest.mark.parametrize(("shape", "time"), [(0.5, 900), (3, 5000), (400, 3000)])
def test_gamma_far_tail_against_arbitrary_precision(shape, time):
    exact = float(mpmath.log(mpmath.gammainc(shape, time, regularized=True)))
    assert ml.Gamma(shape, 1).log_survival(time) == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize(
    "life", [ml.Normal(10, 8), ml.Gompertz(0.01, 2), ml.DN(1, 0.4), ml.Gamma(2, 3)], ids=str
)
def test_tails_keep_relative_accuracy(life):
    assert life.distribution(life.quantile(1e-30)) == pytest.approx(1e-30, rel=1e-8, abs=0)
    late = life.inverse_survival(1e-100)
    assert life.survival(late) == pytest.approx(1e-100, rel=1e-9, abs=0)
    tail = quad(life.survival, late, life.inverse_survival(1e-120), epsabs=0)[0]
    assert life.tail_integral(late) == pytest.approx(tail, rel=1e-8, abs=0)


def test_dn_matches_the_published_output_of_statmod():
    points = [(0.1, 2, 0.5), (1, 3, 0.5), (3.1, 1, 0.5), (1, 1, 1), (1, 2, 1)]
    found = [
        ml.DN(mean, np.sqrt(mean * dispersion)).distribution(x) for x, mean, dispersion in points
    ]
    assert found == pytest.approx(
        [2.057306477e-05, 0.2854596328, 0.9812161963, 0.6681020012, 0.4901383399], rel=1e-9
    )


@pytest.mark.parametrize(
    "kind", [ml.Weibull, ml.Gamma, ml.Lognormal, ml.DN, ml.Normal, ml.Gompertz]
)
def test_arrays_of_parameters_broadcast(kind):
    many = kind([1.5, 2.5], [0.5, 0.9])
    for method in (
        "survival",
        "hazard",
        "quantile",
        "integrated_survival",
        "tail_integral",
        "laplace",
    ):
        singly = [getattr(life, method)(0.4) for life in (kind(1.5, 0.5), kind(2.5, 0.9))]
        assert getattr(many, method)(0.4) == pytest.approx(singly, rel=1e-12)


def test_a_share_that_never_fails():
    life, peer, times = (
        ml.LimitedWeibull(2, 100, 0.75),
        stats.weibull_min(2, scale=100),
        np.array([1e-6, 80, 300]),
    )
    assert life.cdf(times) == pytest.approx(peer.cdf(times) / 4, rel=1e-12, abs=0)
    assert life.pdf(times) == pytest.approx(peer.pdf(times) / 4)
    assert life.quantile([0.1, 0.3]).tolist() == pytest.approx([peer.ppf(0.4), np.inf])
    assert (life.mean, life.survival(np.inf)) == (np.inf, pytest.approx(0.75))
    assert life.integrated_survival(150) == pytest.approx(quad(life.survival, 0, 150)[0])
    assert np.isinf(life.sample(20_000, seed=0)).mean() == pytest.approx(0.75, abs=0.01)


@pytest.mark.parametrize(
    "life", [one for one in LIVES if one.kind not in ("scipy", "limited_weibull")], ids=str
)
def test_a_study_reads_back_what_a_life_writes(life):
    assert read_duration(json.loads(json.dumps(life.to_dict()))) == life


def test_a_scipy_distribution_is_cut_off_at_zero():
    life = as_distribution(stats.norm(10, 3))
    peer = stats.truncnorm(-10 / 3, np.inf, 10, 3)
    assert (life.mean, life.variance) == pytest.approx((peer.mean(), peer.var()), rel=1e-9)


def test_a_mixture_keeps_its_atom():
    assert MIXED.atoms == pytest.approx({600: 0.2})
    assert MIXED.quantile(0.45) == 600


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ml.Weibull(-2, 1), "shape must be greater than 0, not -2"),
        (lambda: ml.Gamma(1, [1, np.nan]), "scale .* index 1"),
        (lambda: ml.Competing([ml.Exponential(1), 5]), "fixed time"),
        (lambda: ml.Competing([]), "list"),
        (lambda: ml.renewal_function(ml.LimitedWeibull(2, 1, 0.5), 1), "never fails"),
        (lambda: ml.Uniform(3, 2), "high"),
        (lambda: ml.Mixture([(0.5, 1), (0.4, 2)]), "add up to 1"),
        (lambda: ml.Exponential(1).survival(np.nan), "time"),
        (lambda: ml.Exponential(1).quantile(2), "probability"),
        (lambda: as_distribution(stats.norm(1, 1)), "negative"),
        (lambda: as_distribution(stats.pareto(0.9)), "no finite mean"),
        (lambda: as_distribution("weibull"), "must be a distribution"),
    ],
)
def test_refusals(make, message):
    with pytest.raises(ml.InputError, match=message):
        make()
