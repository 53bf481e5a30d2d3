"""All three optima of a system of 20 and of 200 elements, whose means span a factor of 1,000.

With --shortcuts: what the table of the totals gains over solving for each period afresh.
"""

import math
import sys
import time
import tracemalloc
from functools import partial

import numpy as np
from timing import best_time, one_thread, peak_megabytes

import maintlib as ml
from maintlib.models.block_replacement.system import SeriesSystem

STOP = {"preventive_time": 8, "preventive_cost_rate": 50, "mission": 24}


def elements(count: int) -> list[ml.SeriesElement]:
    generator = np.random.default_rng(0)
    system = []
    for n, scale in enumerate(np.geomspace(1e3, 1e6, count)):
        shape, repair_time, rate = generator.uniform([1.5, 5, 40], [4, 30, 120])
        lives = (
            ml.Weibull(shape, scale),
            ml.Gamma(shape, scale / shape),
            ml.DN(scale, 1 / shape),
            ml.Lognormal(math.log(scale), 1 / shape),
        )
        system.append(
            ml.SeriesElement(str(n), lives[n % 4], repair_time=repair_time, repair_cost_rate=rate)
        )
    return system


def solved(count: int) -> ml.BestPeriods:
    return ml.optimal_block_periods(elements(count), **STOP)


def is_beaten(count: int, best: ml.BestPeriods) -> bool:
    scan = ml.block_criteria(elements(count), np.geomspace(10, 1e7, 1000), **STOP)
    gains = (
        best.cost_rate.value - scan.cost_rate.min(),
        scan.utilisation.max() - best.utilisation.value,
        scan.mission_success.max() - best.mission_success.value,
    )
    return max(gains) > 1e-9


def time_the_table(count: int) -> None:
    """Time one more period, as a search asks for it, once the renewal functions are solved."""
    system = SeriesSystem(elements(count), **STOP | {"mission": None})
    periods = np.geomspace(100, 10_000, 30)
    system.curve("cost_rate", periods)
    start = time.process_time()
    for period in periods:
        system.curve("cost_rate", period)
    middle = time.process_time()
    for period in periods:
        system.at(period)
    ratio = (time.process_time() - middle) / (middle - start)
    print(f"{count} elements: a period is read from the table {ratio:.0f} times as fast")


def main() -> int:
    figures = []
    wrong = False
    for count in (20, 200):
        seconds, best = best_time(partial(solved, count), repeats=2)
        tracemalloc.start()
        solved(count)
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        periods = ", ".join(f"{one.period:.1f}" for one in vars(best).values())
        print(
            f"{count} elements: {seconds:.2f} s, {megabytes:.0f} MB allocated at most; "
            f"periods {periods}"
        )
        figures.append((seconds, megabytes))
        wrong |= is_beaten(count, best)
    longer, larger = np.divide(figures[1], figures[0])
    print(f"Ten times the elements: {longer:.1f} times the time, {larger:.1f} times the memory")
    print(f"The whole process held {peak_megabytes():.0f} MB at most")
    return int(wrong)


if __name__ == "__main__":
    one_thread()
    if "--shortcuts" in sys.argv:
        time_the_table(20)
        time_the_table(200)
    else:
        sys.exit(main())
