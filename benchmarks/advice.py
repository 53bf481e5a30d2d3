"""What replacement advice costs under the true life, beside `reliability`'s Fit_Everything.

Usage: advice.py [SAMPLES]. Every world is made up. The peer's age is the exact best for the
distribution that it picks.
"""

import contextlib
import io
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from timing import one_thread

import maintlib as ml

AGES = np.append(0, np.geomspace(1e-3, 1e7, 40_000))


def weibull(shape: float, scale: float) -> Any:
    return stats.weibull_min.sf(AGES, shape, scale=scale)


class World(NamedTuple):
    name: str
    survival: Any  # at AGES
    units: int
    ratio: float  # the cost of a failure over that of a planned replacement
    clear: bool = True  # whether the records are enough for a good decision
    watched: float = np.inf  # each unit is watched to between 30 and 100 % of this age
    checks: float = 0  # failures are found only this often


WORLDS = [
    World("Weibull, 80 lives", weibull(1.8, 700), 80, 10),
    World("gamma, half suspended", stats.gamma.sf(AGES, 6, scale=100), 200, 4, watched=1000),
    World("log-logistic", 1 / (1 + (AGES / 500) ** 4), 120, 8),
    World("no ageing", weibull(0.9, 300), 120, 10),
    World("failure-free start", stats.weibull_min.sf(AGES, 1.4, 300, 400), 100, 6),
    World(
        "12 % early failures",
        0.12 * weibull(1, 30) + 0.88 * stats.lognorm.sf(AGES, 0.25, scale=900),
        150,
        7,
    ),
    World("shocks and wear-out", weibull(1, 2500) * weibull(7, 900), 150, 6),
    World(
        "three populations",
        0.15 * weibull(2, 80) + 0.25 * weibull(5, 600) + 0.6 * weibull(6, 1800),
        250,
        4,
    ),
    World("8 lives", weibull(3, 400), 8, 6, clear=False),
    World("20 lives, costly failures", stats.lognorm.sf(AGES, 0.7, scale=600), 20, 40, clear=False),
    World("young fleet", weibull(3.5, 2000), 400, 6, clear=False, watched=1100),
    World("young bathtub", weibull(0.7, 6000) * weibull(6, 1300), 250, 8, clear=False, watched=700),
    World(
        "40 % weak, the rest unseen",
        0.4 * weibull(4, 250) + 0.6 * weibull(3, 6000),
        150,
        4,
        False,
        watched=420,
    ),
    World("quarterly checks", weibull(1.1, 200), 150, 8, clear=False, checks=91),
]


def cost_rates(survival: Any, ratio: float) -> Any:
    lengths = np.append(1e-300, np.cumsum((survival[1:] + survival[:-1]) / 2 * np.diff(AGES)))
    return (ratio * (1 - survival) + survival) / lengths


def make_records(world: World, seed: Any) -> tuple[Any, Any]:
    generator = np.random.default_rng(seed)
    lives = np.interp(generator.random(world.units), 1 - world.survival, AGES).clip(min=1e-3)
    if world.checks:
        lives = np.ceil(lives / world.checks) * world.checks
    ends = world.watched * generator.uniform(0.3, 1, world.units)
    return np.minimum(lives, ends), lives <= ends


def ours(kind: str) -> Callable[[Any, Any, float], tuple[float, bool]]:
    def advise(times: Any, failed: Any, ratio: float) -> tuple[float, bool]:
        fit = ml.fit_life(times, failed=failed, kind=kind)
        result = ml.solve(
            {"model": "age_replacement", "life": fit, "failure_cost": ratio, "preventive_cost": 1}
        )
        return result.age, result.evidence == "firm"

    return advise


def peer(times: Any, failed: Any, ratio: float) -> tuple[float, bool]:
    """It does not judge its evidence, so all of its advice counts as firm."""
    from reliability.Fitters import Fit_Everything

    plots = ("probability_plot", "histogram_plot", "PP_plot", "best_distribution_probability_plot")
    quiet = {f"show_{name}": False for name in plots}
    with warnings.catch_warnings(), contextlib.redirect_stdout(io.StringIO()):
        warnings.simplefilter("ignore")
        fits = Fit_Everything(
            times[failed], None if failed.all() else times[~failed], print_results=False, **quiet
        )
        rates = cost_rates(
            np.append(1, fits.best_distribution.SF(xvals=AGES[1:], show_plot=False)), ratio
        )
    return (AGES[rates.argmin()] if rates.min() < rates[-1] * (1 - 1e-6) else np.inf), True


def run(advise: Callable[[Any, Any, float], tuple[float, bool]], samples: int) -> Any:
    """Return each world's regret, share firm, share misled and CPU seconds."""
    table = np.empty((len(WORLDS), samples, 4))
    for n, sample in np.ndindex(table.shape[:2]):
        world, start = WORLDS[n], time.process_time()
        age, firm = advise(*make_records(world, [7, n, sample]), world.ratio)
        seconds, rates = time.process_time() - start, cost_rates(world.survival, world.ratio)
        regret = np.interp(age, AGES, rates) / rates.min() - 1
        table[n, sample] = regret, firm, firm and regret > 0.1, seconds
    return table.mean(axis=1)


def main() -> None:
    samples = int(sys.argv[1]) if sys.argv[1:] else 5
    clear = np.array([world.clear for world in WORLDS])
    for name, advise in {
        "auto": ours("auto"),
        "weibull": ours("weibull"),
        "Fit_Everything": peer,
    }.items():
        table = run(advise, samples)
        print(f"{name:30}  regret    firm  misled  seconds")
        rows = [*zip((world.name for world in WORLDS), table, strict=True)]
        for label, row in [
            *rows,
            ("CLEAR", table[clear].mean(axis=0)),
            ("THIN", table[~clear].mean(axis=0)),
        ]:
            print("  {:28}{:8.1%}{:8.0%}{:8.0%}{:9.2f}".format(label, *row), flush=True)
        if name == "auto" and table[:, 2].mean() > 0.05:
            sys.exit("firm advice was often far from the best")


if __name__ == "__main__":
    one_thread()
    main()
