import math

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats
from scipy.optimize import brentq

import maintlib as ml

TEN_MEANS = np.linspace(0, 10, 401)


def gamma_sums(shape, times, location=0.0):
    """The sum of n gamma lives is gamma, so H is a plain series."""
    n = np.arange(1, int(1.3 * times.max() / (shape + location) + 80 / min(shape, 1)))[:, None]
    return special.gammainc(n * shape, np.maximum(times - n * location, 0)).sum(axis=0)


def dn_sums(cv, times):
    """The sum of n DN lives is DN. Early times need far fewer terms than late ones."""
    total = np.zeros(len(times))
    for group in (times < 30, (times >= 30) & (times < 1000), times >= 1000):
        n = np.arange(1.0, 1.3 * times[group].max() + 100 * max(cv * cv, 1))[:, None]
        total[group] = ml.DN(n, cv / np.sqrt(n)).distribution(times[group]).sum(axis=0)
    return total


def count_failures(life, times, runs):
    """Renew a unit in each run until the last time. Return the failures by each time."""
    generator = np.random.default_rng(1)
    clock = np.zeros(runs)
    counts = np.zeros((runs, len(times)))
    running = np.arange(runs)
    while running.size:
        clock[running] += life.sample(running.size, generator)
        counts[running] += clock[running, None] <= times
        running = running[clock[running] <= times.max()]
    return counts


def weibull_series(shape, times, terms=60):
    """Smith and Leadbetter's power series."""
    moments = [math.gamma(n * shape + 1) / math.factorial(n) for n in range(terms)]
    coefficients = [0.0]
    for n in range(1, terms):
        coefficients.append(moments[n] - sum(moments[j] * coefficients[n - j] for j in range(1, n)))
    return -sum(
        c * (-(times**shape)) ** n / math.gamma(n * shape + 1) for n, c in enumerate(coefficients)
    )


# Tijms, A First Course in Stochastic Models, Table 8.1.1: Weibull lives with mean 1, good to 1e-3.
@pytest.mark.parametrize(
    ("cv_squared", "times", "published"),
    [
        (
            0.25,
            [0.1, 0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.5, 2, 2.5],
            [0.0061, 0.0261, 0.1087, 0.2422, 0.4141, 0.6091, 0.8143, 1.124, 1.627, 2.125],
        ),
        (
            2,
            [0.2, 0.5, 1, 1.5, 2, 2.5, 3, 3.5, 5, 7.5],
            [0.3841, 0.7785, 1.357, 1.901, 2.428, 2.947, 3.46, 3.969, 5.485, 7.995],
        ),
    ],
)
def test_tijms_table(cv_squared, times, published):
    shape = brentq(
        lambda k: math.gamma(1 + 2 / k) / math.gamma(1 + 1 / k) ** 2 - 1 - cv_squared, 0.3, 5
    )
    life = ml.Weibull(shape, 1 / math.gamma(1 + 1 / shape))
    assert ml.renewal_function(life, times) == approx(published, abs=1e-3)


def test_erlang_closed_form_out_to_a_million_means():
    times = np.append(2 * TEN_MEANS, [2e4, 2e6])
    assert ml.renewal_function(ml.Gamma(2, 1), times) == approx(
        times / 2 + np.expm1(-2 * times) / 4, abs=1e-9
    )


@pytest.mark.parametrize("shape", [0.1, 0.5, 1.3, 7, 400])
@pytest.mark.parametrize(
    "family", [lambda shape: ml.Gamma(shape, 1), stats.gamma], ids=["closed", "by quadrature"]
)
def test_gamma_sums_from_the_origin_on(shape, family):
    times = shape * np.append(TEN_MEANS, np.geomspace(1e-14, 1, 60))
    assert ml.renewal_function(family(shape), times) == approx(gamma_sums(shape, times), abs=1e-9)


@pytest.mark.parametrize("shape", [0.4, 0.8, 1.5, 2.5])
def test_weibull_power_series(shape):
    times = np.geomspace(1e-9, 1.5, 100)
    assert ml.renewal_function(ml.Weibull(shape, 1), times) == approx(
        weibull_series(shape, times), abs=1e-9
    )


@pytest.mark.parametrize("cv", [3, 0.1, 0.031, 0.029, 1e-3, 1e-6])
def test_nearly_fixed_and_wide_lives_out_to_ten_thousand_means(cv):
    times = np.concatenate(
        [TEN_MEANS[::8], np.arange(1, 20) * (1 + cv / 3), 300.1 + TEN_MEANS[:30], [9999.9, 1e4]]
    )
    assert ml.renewal_function(ml.DN(1, cv), times) == approx(
        dn_sums(cv, times), abs=1e-9, rel=1e-10
    )


def test_a_heavy_tail_is_not_mistaken_for_its_asymptote():
    # Two exponential parts give a line plus one exponential, here lasting thousands of means.
    share, fast, slow = 1e-4, 1.0, 1e-4
    life = ml.Mixture([(1 - share, ml.Exponential(1 / fast)), (share, ml.Exponential(1 / slow))])
    times, decay, start = (
        np.geomspace(1e-2, 1e6, 80),
        share * fast + (1 - share) * slow,
        life.density(0),
    )
    exact = times / life.mean - (start - 1 / life.mean) * np.expm1(-decay * times) / decay
    assert ml.renewal_function(life, times) == approx(exact, abs=1e-9, rel=1e-10)


def test_uniform_life_at_its_kinks():
    times = np.linspace(0, 6, 121)
    exact = (
        sum(
            (-np.maximum(times - k, 0)) ** k * np.exp(times - k) / math.factorial(k)
            for k in range(7)
        )
        - 1
    )
    assert ml.renewal_function(ml.Uniform(0, 1), times) == approx(exact, abs=1e-6)


def test_infinite_density_at_a_guaranteed_age():
    times = np.concatenate(
        [1.4 * TEN_MEANS, 2 + np.geomspace(1e-9, 1, 10), 3 + np.geomspace(1e-9, 1, 10)]
    )
    assert ml.renewal_function(stats.gamma(0.4, loc=1), times) == approx(
        gamma_sums(0.4, times, 1), abs=1e-6
    )


def test_fixed_life_counts_a_failure_exactly_on_time():
    assert ml.renewal_function(0.1, [0, 0.099, 0.1, 0.3, 1000]).tolist() == [0, 0, 1, 3, 10_000]


def test_two_fixed_lives_follow_their_recurrence():
    counts = [0, 0.3]
    for _ in range(40):
        counts.append(1 + 0.3 * counts[-1] + 0.7 * counts[-2])
    assert ml.renewal_function(ml.Mixture([(0.3, 1), (0.7, 2)]), np.arange(42)) == approx(
        counts, abs=1e-9
    )


def test_an_atom_beside_a_density():
    times, exact = np.linspace(0, 8, 33), 0
    for n in range(1, 70):
        for fixed in range(min(n, 8) + 1):
            rest = (
                special.gammainc(n - fixed, (times - fixed).clip(0))
                if n > fixed
                else times >= fixed
            )
            exact = exact + stats.binom.pmf(fixed, n, 0.3) * rest
    assert ml.renewal_function(ml.Mixture([(0.3, 1), (0.7, ml.Exponential(1))]), times) == approx(
        exact, abs=1e-6
    )


@pytest.mark.parametrize(
    "life",
    [
        ml.Lognormal(0, 1.5),
        ml.Gompertz(0.004, 5),
        ml.Normal(1, 1),
        ml.Weibull(60, 1),
        ml.Weibull(0.7, 1, 0.5),
    ],
    ids=str,
)
def test_any_life_agrees_with_counting_and_with_a_change_of_unit(life):
    times = life.mean * np.array([0.5, 1, 3.02])
    counts = count_failures(life, times, 20_000)
    found = ml.renewal_function(life, times)
    assert (
        np.abs(found - counts.mean(axis=0)) <= 4 * counts.std(axis=0) / math.sqrt(20_000) + 1e-4
    ).all()
    for factor in (1e-40, 1e40):
        assert ml.renewal_function(life.scaled(factor), factor * times) == approx(found, abs=1e-9)


def test_the_answer_has_the_shape_of_the_times():
    life = ml.Weibull(2, 1)
    grid = ml.renewal_function(life, [[3, 0], [1, 2]])
    assert grid.shape == (2, 2) and grid[0, 1] == 0 and ml.renewal_function(life, 1) == grid[1, 0]
    assert ml.renewal_function(life, []).shape == (0,)


@pytest.mark.parametrize(
    ("life", "times", "cause"),
    [
        (1, -1, "times must be at least 0"),
        (1, [1, math.nan], "finite"),
        (0, 1, "greater than 0"),
        (ml.DN(1, 1e-9), 1, "plain number"),
        (ml.Gamma(1e-9, 1), 1, "too widely spread"),
        (ml.Weibull(2, 1e300), 1, "between 1e-100 and 1e100"),
        ("long", 1, "life must be a"),
        (ml.Mixture([(0.5, 1), (0.5, math.pi)]), 1e5, "limit of 2,000,000"),
    ],
)
def test_refusals(life, times, cause):
    with pytest.raises(ml.InputError, match=cause):
        ml.renewal_function(life, times)


def test_a_time_too_near_a_singularity_is_refused_and_others_are_not():
    life = ml.Mixture([(0.5, ml.Exponential(1)), (0.5, ml.Weibull(0.1, 1, location=2))])
    assert ml.renewal_function(life, 1.5) == approx(1 - math.exp(-0.75), abs=1e-6)
    with pytest.raises(ml.ConvergenceError, match="too sharp near 4"):
        ml.renewal_function(life, 4)


def test_an_exponential_life_renews_at_a_constant_rate():
    assert ml.renewal_function(ml.Exponential(4), [0, 1, 1e9]).tolist() == [0, 0.25, 2.5e8]
