"""The best ages of 10,000 assets with different Weibull lives and costs, beside ReLife.

Also what each shortcut for Weibull lives gains on the general search. All is on one thread.
"""

import sys
import warnings
from collections.abc import Callable
from unittest.mock import patch

import numpy as np
from relife.lifetime_models import Weibull
from relife.policies import AgeReplacementPolicy
from scipy.integrate import quad
from scipy.optimize import brentq
from timing import best_time, one_thread

import maintlib as ml
from maintlib.models.age_replacement.cost import CostProblem
from maintlib.models.age_replacement.weibull import WeibullCostProblem

ASSETS = 10_000


def by_quadrature(shape: float, scale: float, ratio: float) -> float:
    """Solve Ushakov's (18) with nothing from either library."""

    def excess(age: float) -> float:
        length = quad(lambda t: np.exp(-(t**shape)), 0, age, epsabs=1e-12)[0]
        return shape * age ** (shape - 1) * length + np.expm1(-(age**shape)) - 1 / (ratio - 1)

    return scale * brentq(excess, 1e-3, 10, xtol=1e-12)


def compare_with_relife() -> None:
    rng = np.random.default_rng(0)
    shapes = rng.uniform(1.5, 5, ASSETS)
    # Scales of some years, as in ReLife's own examples.
    # Its search starts near 1, and is slower in hours.
    scales = rng.uniform(5, 50, ASSETS)
    planned = rng.uniform(1, 3, ASSETS)
    failure = planned * rng.uniform(3, 20, ASSETS)
    assets = zip(shapes, scales, failure / planned, strict=True)
    truth = np.array([by_quadrature(*asset) for asset in assets])

    def by_maintlib() -> np.ndarray:
        lives = ml.Weibull(shapes, scales)
        return ml.optimal_replacement_age(lives, failure_cost=failure, preventive_cost=planned).age

    def by_relife() -> np.ndarray:
        policy = AgeReplacementPolicy(Weibull(shapes, 1 / scales))
        return policy.compute_optimal_ar(cf=failure, cp=planned)

    ours, ages = best_time(by_maintlib)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        peer, peer_ages = best_time(by_relife)
    for name, seconds, found in (("maintlib", ours, ages), ("ReLife", peer, peer_ages)):
        errors = np.abs(np.ravel(found) / truth - 1)
        worst = np.nanmax(errors)
        wrong = np.sum(~(errors < 1e-6))
        print(f"{name:9}{seconds:8.3f} s, worst error {worst:.1e}, {wrong} beyond 1e-6")
    print(f"{peer / ours:.0f} times as fast")
    if not (np.abs(ages / truth - 1) < 1e-6).all():
        sys.exit("an age is wrong")


def solve_a_fleet() -> np.ndarray:
    lives = ml.Weibull(np.linspace(1.5, 5, 1000), 1000)
    return ml.optimal_replacement_age(lives, failure_cost=5, preventive_cost=1).age


def solve_studies() -> np.ndarray:
    """Solve one study for each asset, as a batch does."""
    study = {"model": "ushakov", "failure_cost": 5, "preventive_cost": 1}
    lives = [ml.Weibull(shape, 1000) for shape in np.linspace(1.5, 5, 200)]
    results = [ml.solve(study | {"life": life}) for life in lives]
    return np.array([[result.age, *result.near_best] for result in results])


def measure_shortcut(title: str, method: str, work: Callable[[], np.ndarray]) -> None:
    """Time some work with one method of `WeibullCostProblem`, and with the general one."""
    quick, answers = best_time(work)
    with patch.object(WeibullCostProblem, method, getattr(CostProblem, method)):
        plain, plain_answers = best_time(work)
    print(f"{title}: {plain / quick:.1f} times as fast as without")
    if not np.allclose(answers, plain_answers, rtol=1e-6):
        sys.exit("the shortcut changes an answer")


def main() -> None:
    compare_with_relife()
    measure_shortcut("Newton's method, 1,000 assets at once", "best", solve_a_fleet)
    measure_shortcut("Single ages without arrays, 200 studies", "cycle", solve_studies)
    measure_shortcut("Near-best ages without a grid, 200 studies", "ages_within", solve_studies)


if __name__ == "__main__":
    one_thread()
    main()
