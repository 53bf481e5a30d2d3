"""Plans from made-up records of wear, priced on fresh paths of the world that made the records."""

import sys
import time
from itertools import product
from typing import NamedTuple

import numpy as np
from timing import one_thread

import maintlib as ml
from maintlib.distributions import Array

DAYS = np.arange(401.0)
READ_EVERY = 8  # days
INSPECTION_COST = 3
PREVENTIVE_COST = 600
CORRECTIVE_COST = 6000
ACTIONS = [
    ml.Action("leave", when="working", restores=0, cost=0),
    ml.Action("replace", when="working", restores=1, cost=PREVENTIVE_COST),
    ml.Action("rebuild", when="failed", restores=1, cost=CORRECTIVE_COST),
]
# The best plan of a world is sought among these.
PERIODS = (4, 6, 8)
LIMITS = np.arange(0.65, 0.93, 0.025)
MISLEADING = 1.15  # a firm plan misleads if it costs this many times the best or the stated cost


class World(NamedTuple):
    """Wear is a gamma process times the unit's own rate, raised to a power.

    A typical unit lasts 100 days.
    """

    name: str
    units: int
    watched: int = 400  # days
    scatter: float = 0.005  # the scale of the gamma process
    spread: float = 0.15  # of the logarithm of the units' rates
    error: float = 0.0  # of a reading
    power: float = 1.0

    def draw(self, units: int, generator: np.random.Generator) -> Array:
        """Return the true wear of some units on each day."""
        steady = ml.GammaWear(0.01, self.scatter).sample(np.zeros(units), DAYS, generator)
        rates = generator.lognormal(0, self.spread, (units, 1))
        return (steady * rates) ** self.power


WORLDS = [
    World("Wear in jumps", 20, scatter=0.04, spread=0),
    World("Units differ by 30 %", 25, spread=0.3),
    World("Readings err by 5 %", 20, error=0.05),
    World("Wear grows as the square", 20, power=2),
    World("The same, watched for 60 days", 12, power=2, watched=60),
    World("Six units that differ by 30 %", 6, spread=0.3),
]


def true_cost(world: World, wear: Array, period: float, limit: float) -> float:
    """Return the cost per day of a period and a control limit, on some true paths of wear."""
    inspections = np.arange(period, DAYS[-1], period)
    days = inspections.astype(int)
    found = wear[:, days] + (inspections - days) * (wear[:, days + 1] - wear[:, days])
    readings = np.random.default_rng(0).normal(found, world.error)
    ends_cycle = (found >= 1) | (readings >= limit)
    ends_cycle[:, -1] = True
    last = ends_cycle.argmax(axis=1)
    failed = found[np.arange(len(wear)), last] >= 1
    costs = INSPECTION_COST * (last + 1) + np.where(failed, CORRECTIVE_COST, PREVENTIVE_COST)
    return float(costs.sum() / inspections[last].sum())


def make_records(world: World, generator: np.random.Generator) -> list[tuple[float, ...]]:
    """Return the columns of unit, day and reading. A unit's last reading finds it worn out."""
    rows = []
    for unit, path in enumerate(world.draw(world.units, generator)):
        days = np.arange(0, world.watched + 1, READ_EVERY)
        working = (path[days] < 1).sum()
        for day in days[: working + 1]:
            reading = generator.normal(path[day], world.error) if day else 0
            rows.append((unit, day, reading))
    return list(zip(*rows, strict=True))


def plan(world: World, generator: np.random.Generator) -> ml.PodtsykinResult:
    fit = ml.fit_wear(make_records(world, generator), new=0, worn_out=1, kind="auto")
    subsystem = {
        "name": "part",
        "wear": fit,
        "failure": ml.RisingFailure(0),
        "income": [0, 0],
        "inspection_cost": INSPECTION_COST,
        "actions": ACTIONS,
    }
    return ml.solve({"model": "inspection", "period": [2, 40], "subsystems": [subsystem]})


class Trial(NamedTuple):
    """How the plan from one set of records fares in the world that made them."""

    regret: float
    firm: float
    misled: float
    seconds: float


def run_trial(
    world: World, true_wear: Array, least_cost: float, generator: np.random.Generator
) -> Trial:
    started = time.process_time()
    result = plan(world, generator)
    seconds = time.process_time() - started

    limits = [rule.low for rule in result.subsystems[0].policy if rule.action == "replace"]
    cost = true_cost(world, true_wear, result.period, min(limits, default=np.inf))
    firm = result.evidence == "firm"
    misled = firm and cost > MISLEADING * min(least_cost, result.cost_rate)
    return Trial(cost / least_cost - 1, firm, misled, seconds)


def main(samples: int = 5) -> None:
    for number, world in enumerate(WORLDS):
        true_wear = world.draw(20_000, np.random.default_rng(0))
        least_cost = min(true_cost(world, true_wear, *pair) for pair in product(PERIODS, LIMITS))
        trials = [
            run_trial(world, true_wear, least_cost, np.random.default_rng([number, sample]))
            for sample in range(samples)
        ]
        mean = Trial(*np.mean(trials, axis=0))
        print(
            f"{world.name:32} regret {mean.regret:6.1%}  firm {mean.firm:4.0%}  "
            f"misled {mean.misled:4.0%}  {mean.seconds:.1f} s a plan"
        )


if __name__ == "__main__":
    one_thread()
    main(*map(int, sys.argv[1:]))
