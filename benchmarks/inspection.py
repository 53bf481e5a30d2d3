"""The search for one period of inspection, for 10 and for 100 different made-up subsystems.

It also times each of the model's shortcuts against its plain formula. With `--shortcuts` it does
only that.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from timing import best_time, one_thread, peak_megabytes

import maintlib as ml
from maintlib.models.inspection.control_limits import SampledModel
from maintlib.models.inspection.grid import Grid
from maintlib.models.inspection.process import GridModel, outcomes
from maintlib.models.inspection.schedules import cycle_income
from maintlib.models.inspection.stages import DURATION, ENDS, REWARD, TOTALS
from maintlib.numerics.markov import occupancy

RANGE = (2, 80)
PERIODS = np.geomspace(*RANGE, 22)  # the first scan of a search over that range
GRID = Grid(100)

Work = Callable[[], object]


def subsystem(n: int) -> ml.Subsystem:
    """Take the three processes of wear and the two of failure in turn, at new rates and costs."""
    speed, risk, price = np.random.default_rng(n).uniform(0.6, 1.5, 3)
    wears = (
        ml.HyperbolicWear(ml.Gamma(shape=4, scale=0.0025)),
        ml.BaranovWear(0.01),
        ml.GammaWear(0.008, scale=0.05),
    )
    failures = ml.RisingFailure(0.002 * risk), ml.WeibullFailure(shape=2, scale=120 / risk)
    actions = [
        ml.Action("leave", when="working", restores=0, cost=0),
        ml.Action("service", when="working", restores=ml.Uniform(0.4, 0.8), cost=35 * price),
        ml.Action("overhaul", when="working", restores=1, cost=80 * price),
        ml.Action("repair", when="failed", restores=0.2, cost=100 * price),
        ml.Action("replace", when="failed", restores=1, cost=160 * price),
    ]
    return ml.Subsystem(
        f"part {n}",
        wear=wears[n % 3].faster(speed),
        failure=failures[n % 2],
        income=(10, 2),
        inspection_cost=5,
        actions=actions,
    )


def is_right(plan: ml.InspectionPlan, last: ml.Subsystem) -> bool:
    """Hold a plan to its stated accuracy, and its last subsystem to a simulation."""
    planned = plan.subsystems[-1]
    run = ml.simulate_inspection(last, plan.period, planned.policy)
    agrees = abs(run.income_rate - planned.income_rate) <= 4.5 * run.standard_error
    return agrees and plan.grid_error <= 1e-3 * plan.income_rate


def time_searches() -> bool:
    """Print the time of each search, and say whether all plans were right."""
    all_right = True
    times = []
    for count in (10, 100):
        system = [subsystem(n) for n in range(count)]
        seconds, plan = best_time(partial(ml.optimal_inspection, system, RANGE), repeats=1)
        times.append(seconds)
        print(
            f"{count:3} subsystems  {seconds:6.1f} s  period {plan.period:.2f}, "
            f"{len(plan.curve.periods)} periods tried, "
            f"grid error {plan.grid_error / plan.income_rate:.0e} of the income, "
            f"peak memory {peak_megabytes():.0f} MB"
        )
        all_right &= is_right(plan, system[-1])
    print(f"10 times the subsystems take {times[1] / times[0]:.1f} times as long")
    return all_right


def cached_panels() -> tuple[Work, Work]:
    integrate = partial(outcomes, subsystem(0).wear, subsystem(0).failure, grid=GRID)

    def fast() -> object:
        cache = {}
        return [integrate(period, cache=cache) for period in PERIODS]

    return lambda: [integrate(period) for period in PERIODS], fast


def policy_iteration_after_actions() -> tuple[Work, Work]:
    model = GridModel(subsystem(0), GRID, "wait")
    processes = [model.at(period) for period in PERIODS]

    def fast() -> object:
        for process in processes:
            vars(process).pop("best", None)  # forget the last run's answer
        return [process.best for process in processes]

    return lambda: [process.solve_on_all_states() for process in processes], fast


def positions_on_equal_cells() -> tuple[Work, Work]:
    shares = np.linspace(0, 0.9, 10_000)[:, None]

    def plain() -> object:
        return GRID.position(GRID.levels + GRID.remaining * shares)

    return plain, partial(GRID.position_after, shares)


def income_of_a_cycle() -> tuple[Work, Work]:
    cycles = np.random.default_rng(0).random((500, 25, 28))
    cycles[..., ENDS] /= cycles[..., ENDS].sum(axis=-1, keepdims=True)

    def plain_income(cycle: np.ndarray) -> float:
        totals = occupancy(cycle[:, ENDS]) @ cycle[:, TOTALS]
        return totals[REWARD] / totals[DURATION]

    return lambda: list(map(plain_income, cycles)), lambda: list(map(cycle_income, cycles))


def all_limits_in_one_pass() -> tuple[Work, Work]:
    records = ml.read_wear("example:alloy_a_cracks.csv")
    fit = ml.fit_wear(records, new=0.9, worn_out=1.6, kind="auto")
    leave, _, overhaul, _, renew = subsystem(0).actions
    bracket = replace(subsystem(0), wear=fit, actions=[leave, overhaul, renew])
    cycles = SampledModel(bracket, "wait").at(10)
    limits = np.linspace(0, 1, 100)
    price = partial(cycles.best_limit, cycles.readings)
    return lambda: [price(np.array([limit])) for limit in limits], partial(price, limits)


def processor_time(work: Work) -> float:
    times = []
    for _ in range(5):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def time_shortcuts() -> None:
    for shortcut in (
        cached_panels,
        policy_iteration_after_actions,
        positions_on_equal_cells,
        income_of_a_cycle,
        all_limits_in_one_pass,
    ):
        plain, fast = shortcut()
        ratio = processor_time(plain) / processor_time(fast)
        name = shortcut.__name__.replace("_", " ")
        print(f"{name:32} {ratio:5.1f} times as fast as the plain formula")


def main() -> int:
    all_right = "--shortcuts" in sys.argv or time_searches()
    time_shortcuts()
    return int(not all_right)


if __name__ == "__main__":
    one_thread()
    sys.exit(main())
