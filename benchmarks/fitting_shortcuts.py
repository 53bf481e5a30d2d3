"""What each shortcut in fitting a life gains, beside the plain way to the same answer."""

import time
from collections.abc import Callable

import numpy as np
from timing import one_thread

import maintlib as ml
from maintlib.distributions import Distribution
from maintlib.fitting.lives.binning import binned
from maintlib.fitting.lives.likelihood import CLEARLY_WORSE, log_likelihood, log_terms
from maintlib.fitting.lives.maximum_likelihood import climb_to_maximum, fit_family
from maintlib.fitting.lives.posterior import posteriors
from maintlib.records.lifetimes import Lifetimes, lifetimes_from

LIFE = ml.Weibull(2.5, 1000)


def made_up(rows: int) -> Lifetimes:
    """Return new records each time, so that nothing is cached."""
    generator = np.random.default_rng(0)
    lives = LIFE.sample(rows, generator)
    watched = generator.uniform(500, 2000, rows)
    return lifetimes_from(np.minimum(lives, watched), lives < watched, None, None, None)


def cpu_time(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def compare(name: str, shortcut: Callable[[], object], plain: Callable[[], object]) -> None:
    quick = cpu_time(shortcut)
    slow = cpu_time(plain)
    print(
        f"{name:48} {1000 * quick:8.2f} ms, plain {1000 * slow:8.2f} ms: {slow / quick:.1f} times"
    )


def weibull_profile(rows: int) -> None:
    compare(
        f"Weibull profile, {rows:,} rows",
        lambda: fit_family("weibull", made_up(rows), {}),
        lambda: climb_to_maximum("weibull", {}, made_up(rows)),
    )


def bins() -> None:
    records = made_up(100_000)
    rows = binned(records)
    compare(
        "one log-likelihood on bins, 100,000 rows",
        lambda: log_terms(LIFE, rows) @ rows.count,
        lambda: log_terms(LIFE, records) @ records.count,
    )


def two_parts() -> None:
    records = made_up(60)
    (posterior,) = posteriors(["mixture"], records, {})
    points = np.random.default_rng(0).logistic(*posterior.weak_prior, (500, 5))
    compare(
        "500 mixtures at once, 60 rows",
        lambda: posterior.log_likelihood(points),
        lambda: [log_likelihood(posterior.life(point), records) for point in points],
    )


def search_for_a_better_life() -> None:
    def fitted() -> ml.LifeFit:
        fit = ml.fit_life(made_up(60))
        assert fit.candidates  # which a study lists in any case
        return fit

    def by_weighing(fit: ml.LifeFit) -> bool:
        return fit.auto.aic < fit.aic - CLEARLY_WORSE

    fits = [fitted() for _ in range(6)]
    compare(
        "ruling out a better life by its peaks, 60 rows",
        lambda: fits.pop().is_outdone,
        lambda: by_weighing(fits.pop()),
    )


def quantile_limits() -> None:
    """The draws of `auto` include mixtures, whose quantiles have no formula."""
    fit = ml.fit_life(made_up(60), kind="auto")
    lives = fit.resampled(400)
    compare(
        "interval for B10 from the limits of the hazard",
        lambda: fit.quantile_intervals([0.1]),
        lambda: np.quantile([life.quantile(0.1) for life in lives], [0.025, 0.975]),
    )


@np.errstate(all="ignore")  # as `quantile` does
def competing_quantiles() -> None:
    life = ml.Competing([ml.Weibull(0.6, 6000), LIFE])
    log_survival = np.log(np.linspace(0.001, 0.999, 1000))
    compare(
        "1,000 quantiles of competing risks by Newton",
        lambda: life._time_at(log_survival),
        lambda: Distribution._time_at(life, log_survival),
    )


if __name__ == "__main__":
    one_thread()
    weibull_profile(60)
    weibull_profile(100_000)
    bins()
    two_parts()
    search_for_a_better_life()
    quantile_limits()
    competing_quantiles()
