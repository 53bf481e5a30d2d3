"""What `kind: auto` costs, and how often its intervals hold the true B10 life and MTTF.

A Weibull fit's intervals are counted beside them.
"""

import time

import numpy as np
from scipy import stats
from timing import one_thread

import maintlib as ml
from maintlib.distributions import as_distribution

SAMPLES, UNITS = 40, 120
BATHTUB = ml.Competing([ml.Weibull(0.6, 6000), ml.Weibull(4, 1000)])
WORLDS = {
    "Weibull": ml.Weibull(1.8, 1000),
    "lognormal": ml.Lognormal(7, 0.8),
    "log-logistic, which is no candidate": as_distribution(stats.fisk(4, scale=1000)),
    "a failure-free period": ml.Weibull(1.2, 600, 400),
    "a weak batch": ml.Mixture([(0.25, ml.Lognormal(5, 0.5)), (0.75, ml.Gamma(12, 100))]),
    "a bathtub": BATHTUB,
}


def fit(life: ml.Distribution, units: int, kind: str, seed: int) -> ml.LifeFit:
    """Fit made-up records of a fleet that is watched to between one and four mean lives."""
    rng = np.random.default_rng(seed)
    lives, watched = life.sample(units, rng), life.mean * rng.uniform(1, 4, units)
    return ml.fit_life(np.minimum(lives, watched), failed=lives < watched, kind=kind)


def time_auto() -> None:
    fit(BATHTUB, 50, "auto", 0)  # loads the modules
    for units in (200, 10_000, 1_000_000):
        start = time.process_time()
        found = fit(BATHTUB, units, "auto", 0)
        middle = time.process_time()
        found.resampled(500)
        print(
            f"{units:>9,} rows: fit {middle - start:.2f} s, "
            f"500 draws {time.process_time() - middle:.2f} s"
        )


def count_coverage() -> None:
    for name, life in WORLDS.items():
        shares = []
        for kind in ("auto", "weibull"):
            fits = (fit(life, UNITS, kind, seed) for seed in range(SAMPLES))
            ends = np.array([[one.quantile_intervals([0.1])[0], one.mean_interval] for one in fits])
            truth = np.array([life.quantile(0.1), life.mean])
            b10, mean = np.mean((ends[..., 0] <= truth) & (truth <= ends[..., 1]), axis=0)
            shares.append(f"{kind}: B10 {b10:4.0%}, MTTF {mean:4.0%}")
        print(f"{name:36}", "   ".join(shares), flush=True)


if __name__ == "__main__":
    one_thread()
    time_auto()
    count_coverage()
