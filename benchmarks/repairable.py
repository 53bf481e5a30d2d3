"""A log of a million failures, from the file to the decision.

With --trials: the advice in fleets of known truth. With --shortcuts: what each shortcut gains.
"""

import math
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pandas
from timing import one_thread

import maintlib as ml
from maintlib.fitting.repairs.cycles import Cycles
from maintlib.fitting.repairs.mcf import estimate_mcf
from maintlib.models.repairable import failures
from maintlib.studies.repairable.decision import ROUGH_CELLS

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from models.repairable.fleets import cycles_of, simulate, study_of

OVERHAUL_COST = 6  # in repairs, as in `study_of`


class World(NamedTuple):
    """A kind of fleet, whose true scale is 1."""

    shape: float
    age_kept: float
    units: int
    longest_record: float
    spread: float = 0  # the coefficient of variation of the units' rates


WORLDS = {
    "minimal repair, 10 units": World(2, 1, 10, 3.5),
    "minimal repair, 1 unit": World(2.5, 1, 1, 5),
    "units that differ": World(1.5, 1, 20, 8, spread=0.5),
    "imperfect repair": World(3, 0.3, 8, 5),
    "renewal": World(3, 0, 10, 8),
    "constant rate": World(1, 1, 10, 10),
    "bursts": World(0.6, 0, 10, 15),
    "watched only while young": World(1.6, 1, 5, 2),
}


class Trial(NamedTuple):
    """How the advice for one fleet fares under the truth, or the mean of that over many."""

    failures: float
    firm: float
    regret_if_firm: float
    misled: float
    period_covered: float
    cost_covered: float


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def log_of_a_million(units: int) -> pandas.DataFrame:
    end = 3652 * 86_400  # ten years, in seconds
    scale = end * (units / 1e6) ** (1 / 1.5)
    unit, age = simulate(1.5, scale, 1, np.full(units, end), 0)
    assets = np.append(np.arange(units), unit)
    elapsed = np.append(np.zeros(units), age).astype("timedelta64[s]")
    dates = np.datetime64("1990-01-01T00:00:00") + elapsed
    return pandas.DataFrame({"Asset": assets, "Date": dates}).sort_values("Date")


def time_a_million(units: int) -> bool:
    """Print the time, and return whether the fitted shape is right."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        log_of_a_million(units).to_csv(path, index=False)
        study = {
            "model": "repairable",
            "records": {"data": path, "layout": "log", "as_of": "2000-01-01"},
            "repair_cost": 1,
            "overhaul_cost": 2,
        }
        peer = seconds(lambda: pandas.read_csv(path, parse_dates=["Date"]))
        start = time.process_time()
        result = ml.solve(study)
        ours = time.process_time() - start
    print(
        f"{result.failures:,} failures of {units:,} units: {ours:.1f} s, "
        f"{ours / peer:.0f} times pandas.read_csv; shape {result.life.shape:.3f} (true 1.5)"
    )
    return abs(result.life.shape / 1.5 - 1) < 0.005


def true_cost(truth: ml.RepairProcess, period: float, longest: float) -> float:
    """Never is priced by the rate of failures at ten times the longest record."""
    if period == math.inf:
        earlier, later = truth.expected_failures([10 * longest, 11 * longest])
        return (later - earlier) / longest
    return (OVERHAUL_COST + truth.expected_failures(period)) / period


def run_trial(world: World, seed: int) -> Trial:
    generator = np.random.default_rng(seed)
    shortest_share = 0.6 if world.units > 1 else 1
    ends = world.longest_record * generator.uniform(shortest_share, 1, world.units)
    levels = np.ones(world.units)
    if world.spread:
        levels = generator.gamma(world.spread**-2, world.spread**2, world.units)
    scales = levels ** (-1 / world.shape)
    unit, age = simulate(world.shape, scales, world.age_kept, ends, seed + 10**6)
    result = ml.solve(study_of(unit, age, ends))

    truth = ml.RepairProcess(world.shape, levels.mean() ** (-1 / world.shape), world.age_kept)
    best = truth.best_period(repair_cost=1, overhaul_cost=OVERHAUL_COST)
    cost = true_cost(truth, result.period, world.longest_record)
    least = true_cost(truth, best, world.longest_record)
    firm = result.evidence == "firm"
    earliest, latest = result.uncertainty.period
    lowest, highest = result.uncertainty.cost_rate
    return Trial(
        failures=result.failures,
        firm=firm,
        regret_if_firm=firm * (cost / least - 1),
        misled=firm and cost > 1.1 * least,
        period_covered=earliest <= best <= latest,
        cost_covered=lowest <= cost <= highest,
    )


def run_trials(count: int) -> None:
    print("world | failures | firm | mean regret if firm | misled | period covered | cost covered")
    for name, world in WORLDS.items():
        trials = [run_trial(world, seed) for seed in range(200, 200 + count)]
        mean = Trial(*np.mean(trials, axis=0))
        mean = mean._replace(regret_if_firm=mean.regret_if_firm / max(mean.firm, 1e-9))
        shares = " | ".join(f"{100 * share:.1f} %" for share in mean[1:])
        print(f"{name} | {mean.failures:.0f} | {shares}", flush=True)


def plain_robust_variance(cycles: Cycles) -> np.ndarray:
    """Lawless and Nadeau's formula as it is written, one cycle at a time."""
    ages, position, counts = np.unique(cycles.age, return_inverse=True, return_counts=True)
    watched = cycles.watched(ages)
    variance = np.zeros(len(ages))
    for cycle, (start, end) in enumerate(zip(cycles.start, cycles.end, strict=True)):
        own = np.bincount(position[cycles.cycle == cycle], minlength=len(ages))
        is_watched = (start <= ages) & (ages <= end)
        variance += np.cumsum(is_watched * (own - counts / watched) / watched) ** 2
    return variance


def time_shortcuts() -> None:
    ends = np.full(1000, 10.0)
    cycles = cycles_of(*simulate(2, 1, 1, ends, 0), ends)
    ratio = seconds(lambda: plain_robust_variance(cycles)) / seconds(lambda: estimate_mcf(cycles))
    print(f"The MCF's variance by running totals, for 1,000 units: {ratio:.0f} times as fast")

    def solve(cells: int = failures.CELLS) -> float:
        return min(seconds(lambda: failures.solve_mean(3, 0.3, 30, cells)) for _ in range(3))

    usual = solve()
    print(f"A draw on {ROUGH_CELLS} cells: {usual / solve(ROUGH_CELLS):.0f} times as fast")
    with mock.patch.object(failures, "_SURE_FAILURE", math.inf):
        print(f"Dropping the cells of long ago: {solve() / usual:.1f} times as fast")


if __name__ == "__main__":
    one_thread()
    if "--trials" in sys.argv:
        run_trials(40)
    elif "--shortcuts" in sys.argv:
        time_shortcuts()
    else:
        sys.exit(not all([time_a_million(1000), time_a_million(20_000)]))
