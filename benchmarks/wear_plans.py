"""Plans from made-up records of wear, priced on fresh paths of the world that made the records."""

import sys
import time
from typing import NamedTuple

import numpy as np
from timing import one_thread

import maintlib as ml
from maintlib.distributions import Array

DAYS = np.arange(401.0)
ACTIONS = [
    ml.Action("leave", when="working", restores=0, cost=0),
    ml.Action("replace", when="working", restores=1, cost=600),
    ml.Action("rebuild", when="failed", restores=1, cost=6000),
]


class World(NamedTuple):
    """A typical unit lasts 100 days. Its wear is a gamma process times its own rate, raised to a power."""

    name: str
    units: int
    watched: int = 400
    scatter: float = 0.005
    spread: float = 0.15
    error: float = 0.0
    power: float = 1.0

    def draw(self, units: int, generator: np.random.Generator) -> Array:
        steady = ml.GammaWear(0.01, self.scatter).sample(np.zeros(units), DAYS, generator)
        return (steady * generator.lognormal(0, self.spread, (units, 1))) ** self.power


WORLDS = [
    World("Wear in jumps", 20, scatter=0.04, spread=0),
    World("Units differ by 30 %", 25, spread=0.3),
    World("Readings err by 5 %", 20, error=0.05),
    World("Wear grows as the square", 20, power=2),
    World("The same, watched for 60 days", 12, power=2, watched=60),
    World("Six units that differ by 30 %", 6, spread=0.3),
]


def true_cost(world: World, wear: Array, period: float, limit: float) -> float:
    visits = np.arange(period, DAYS[-1], period)
    whole = visits.astype(int)
    found = wear[:, whole] + (visits - whole) * (wear[:, whole + 1] - wear[:, whole])
    ends = (found >= 1) | (np.random.default_rng(0).normal(found, world.error) >= limit)
    ends[:, -1] = True
    last = ends.argmax(axis=1)
    failed = found[np.arange(len(wear)), last] >= 1
    return float((3 * (last + 1) + np.where(failed, 6000, 600)).sum() / visits[last].sum())


def plan(world: World, generator: np.random.Generator) -> ml.PodtsykinResult:
    rows = []
    for unit, path in enumerate(world.draw(world.units, generator)):
        days = np.arange(0, world.watched + 1, 8)
        days = days[: 1 + (path[days] < 1).sum()]
        rows += [
            (unit, day, generator.normal(path[day], world.error) if day else 0) for day in days
        ]
    fit = ml.fit_wear(list(zip(*rows, strict=True)), new=0, worn_out=1, kind="auto")
    part = {
        "name": "part",
        "wear": fit,
        "failure": ml.RisingFailure(0),
        "income": [0, 0],
        "inspection_cost": 3,
    }
    return ml.solve(
        {"model": "inspection", "period": [2, 40], "subsystems": [part | {"actions": ACTIONS}]}
    )


def main(samples: int = 5) -> None:
    for number, world in enumerate(WORLDS):
        truth, rows = world.draw(20_000, np.random.default_rng(0)), []
        least = min(
            true_cost(world, truth, at, limit)
            for at in (4, 6, 8)
            for limit in np.arange(0.65, 0.93, 0.025)
        )
        for sample in range(samples):
            started = time.process_time()
            result = plan(world, np.random.default_rng([number, sample]))
            seconds, firm = time.process_time() - started, result.evidence == "firm"
            limit = next(
                (rule.low for rule in result.subsystems[0].policy if rule.action == "replace"),
                np.inf,
            )
            cost = true_cost(world, truth, result.period, limit)
            rows.append(
                [
                    cost / least - 1,
                    firm,
                    firm and cost > 1.15 * min(least, result.cost_rate),
                    seconds,
                ]
            )
        regret, firm, misled, seconds = np.mean(rows, axis=0)
        print(
            f"{world.name:32} regret {regret:6.1%}  firm {firm:4.0%}  misled {misled:4.0%}  {seconds:.1f} s a plan"
        )


if __name__ == "__main__":
    one_thread()
    main(*map(int, sys.argv[1:]))
