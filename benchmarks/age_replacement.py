"""The best ages of 10,000 assets with different Weibull lives and costs, beside ReLife, on one thread."""

import sys
import warnings

import numpy as np
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy
from scipy.integrate import quad
from scipy.optimize import brentq
from timing import best_time, one_thread

import maintlib as ml

ASSETS = 10_000


def by_quadrature(shape: float, scale: float, ratio: float) -> float:
    """Solve Ushakov's (18) with nothing from either library."""

    def excess(age: float) -> float:
        length = quad(lambda t: np.exp(-(t**shape)), 0, age, epsabs=1e-12)[0]
        return shape * age ** (shape - 1) * length + np.expm1(-(age**shape)) - 1 / (ratio - 1)

    return scale * brentq(excess, 1e-3, 10, xtol=1e-12)


def main() -> None:
    rng = np.random.default_rng(0)
    # Scales of some years, as in ReLife's own examples: its search starts near 1, and is slower in hours.
    shapes, scales = rng.uniform(1.5, 5, ASSETS), rng.uniform(5, 50, ASSETS)
    planned = rng.uniform(1, 3, ASSETS)
    failure = planned * rng.uniform(3, 20, ASSETS)
    truth = np.array(
        [by_quadrature(*asset) for asset in zip(shapes, scales, failure / planned, strict=True)]
    )

    ours, ages = best_time(
        lambda: (
            ml.optimal_replacement_age(
                ml.Weibull(shapes, scales), failure_cost=failure, preventive_cost=planned
            ).age
        )
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peer, peer_ages = best_time(
            lambda: AgeReplacementPolicy(Weibull(shapes, 1 / scales)).compute_optimal_ar(
                cf=failure, cp=planned
            )
        )
    for name, seconds, found in (("maintlib", ours, ages), ("ReLife", peer, peer_ages)):
        errors = np.abs(np.ravel(found) / truth - 1)
        print(
            f"{name:9}{seconds:8.3f} s, worst error {np.nanmax(errors):.1e}, {np.sum(~(errors < 1e-6))} beyond 1e-6"
        )
    print(f"{peer / ours:.0f} times as fast")
    if not (np.abs(ages / truth - 1) < 1e-6).all():
        sys.exit("an age is wrong")


if __name__ == "__main__":
    one_thread()
    main()
