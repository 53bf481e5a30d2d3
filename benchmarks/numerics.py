"""What each shortcut of the numerical methods gains: the time without it, over the time with it."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

import numpy as np
from timing import best_time, one_thread

import maintlib as ml
from maintlib.distributions import Array, Indices
from maintlib.models.staging import completion, deadline
from maintlib.numerics import laplace, markov, newton
from maintlib.numerics.renewal import function

TIMES = np.linspace(0, 10, 400)
REPEATS = 7


def report(name: str, quick: Callable[[], object], plain: Callable[[], object]) -> None:
    with_it, _ = best_time(quick, REPEATS)
    without, _ = best_time(plain, REPEATS)
    print(f"{name:52} {1e3 * with_it:7.1f} ms {1e3 * without:7.1f} ms {without / with_it:5.1f}")


def switch_off(name: str, work: Callable[[], object], module: object, **values: object) -> None:
    """Time some work as it is, and with values of a module replaced."""

    def plain() -> None:
        with ExitStack() as stack:
            for key, value in values.items():
                stack.enter_context(patch.object(module, key, value))
            work()

    report(name, work, plain)


def renewal() -> None:
    gamma = partial(ml.renewal_function, ml.Gamma(2, 0.5), TIMES)
    weibull = partial(ml.renewal_function, ml.Weibull(2.5, 1), TIMES)
    shifted = partial(ml.renewal_function, ml.Weibull(2.5, 1, location=0.2), TIMES)
    switch_off("closed transforms, in place of quadrature", gamma, laplace, _CLOSED_FORMS=())
    switch_off("tables of phases and filters are kept", weibull, laplace, _MOST_CACHED_CELLS=0)
    switch_off("a life's transforms are shared", shifted, function, FEWEST_CELLS=0)


def decision_process() -> None:
    generator = np.random.default_rng(0)
    transitions = generator.dirichlet(np.ones(500), (4, 500))
    rewards = generator.random((500, 4))
    switch_off(
        "a common successor spares the search for classes",
        partial(ml.solve_mdp, transitions, rewards),
        markov,
        _common_successors=lambda chain: np.zeros(0, dtype=int),
    )


def differences() -> None:
    lives = ml.Weibull(2, 1).sample(30, seed=0)

    def log_likelihood(points: Array, _: Indices) -> Array:
        shape, scale = np.exp(points.T)[..., None]
        return ml.Weibull(shape, scale).log_density(lives).sum(axis=1)

    climb = partial(newton.maximise, log_likelihood, np.zeros((3, 2)))
    report("Newton's differences in one call", partial(climb, batched=True), climb)


def deadline_search() -> None:
    failures = [(0.02, 3), (0.01, 8)]
    job = ml.StagedJob(work=40, check=0.05, demand_rate=0.05, readiness=1.5, failures=failures)
    switch_off(
        "a rough probability dismisses a number of stages",
        partial(ml.stages_for_deadline, job, 46),
        deadline,
        _ROUGH_TOLERANCE=completion.ACCURACY / 3,
    )


if __name__ == "__main__":
    one_thread()
    print(f"{'':52} {'with':>10} {'without':>10} ratio")
    renewal()
    decision_process()
    differences()
    deadline_search()
