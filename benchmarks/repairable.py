"""A log of a million failures, from the file to the decision. With --trials: the advice in fleets of known truth."""

import math
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas
from timing import one_thread

import maintlib as ml

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from models.repairable.fleets import simulate, study_of

# The shape, the age kept, the units, the longest record in scales, and the coefficient of variation of units' rates.
WORLDS = {
    "minimal repair, 10 units": (2, 1, 10, 3.5, 0),
    "minimal repair, 1 unit": (2.5, 1, 1, 5, 0),
    "units that differ": (1.5, 1, 20, 8, 0.5),
    "imperfect repair": (3, 0.3, 8, 5, 0),
    "renewal": (3, 0, 10, 8, 0),
    "constant rate": (1, 1, 10, 10, 0),
    "bursts": (0.6, 0, 10, 15, 0),
    "watched only while young": (1.6, 1, 5, 2, 0),
}


def time_a_million(units: int) -> bool:
    end = 3652 * 86_400  # ten years, in seconds
    unit, age = simulate(1.5, end * (units / 1e6) ** (1 / 1.5), 1, np.full(units, end), 0)
    moments = np.datetime64("1990-01-01T00:00:00") + np.append(np.zeros(units), age).astype(
        "timedelta64[s]"
    )
    log = pandas.DataFrame(
        {"Asset": np.append(np.arange(units), unit), "Date": moments}
    ).sort_values("Date")
    with tempfile.TemporaryDirectory() as folder:
        log.to_csv(path := Path(folder) / "log.csv", index=False)
        study = {
            "model": "repairable",
            "records": {"data": path, "layout": "log", "as_of": "2000-01-01"},
            "repair_cost": 1,
            "overhaul_cost": 2,
        }
        start = time.process_time()
        pandas.read_csv(path, parse_dates=["Date"])
        middle = time.process_time()
        result = ml.solve(study)
        ours, peer = time.process_time() - middle, middle - start
    print(
        f"{result.failures:,} failures of {units:,} units: {ours:.1f} s, {ours / peer:.0f} times pandas.read_csv; "
        f"shape {result.life.shape:.3f} (true 1.5)"
    )
    return abs(result.life.shape / 1.5 - 1) < 0.005


def run_trials(count: int) -> None:
    print("world | failures | firm | mean regret if firm | misled | period covered | cost covered")
    for name, (shape, age_kept, units, longest, spread) in WORLDS.items():
        rows = []
        for seed in range(200, 200 + count):
            generator = np.random.default_rng(seed)
            ends = longest * generator.uniform(0.6 if units > 1 else 1, 1, units)
            levels = generator.gamma(spread**-2, spread**2, units) if spread else np.ones(units)
            result = ml.solve(
                study_of(
                    *simulate(shape, levels ** (-1 / shape), age_kept, ends, seed + 10**6), ends
                )
            )
            truth = ml.RepairProcess(shape, levels.mean() ** (-1 / shape), age_kept)
            best = truth.best_period(repair_cost=1, overhaul_cost=6)
            cost, least = (price(truth, period, longest) for period in (result.period, best))
            firm, (low, high) = result.evidence == "firm", result.uncertainty.period
            cheap, costly = result.uncertainty.cost_rate
            covered = low <= best <= high, cheap <= cost <= costly
            rows.append(
                [
                    result.failures,
                    firm,
                    firm * (cost / least - 1),
                    firm and cost > 1.1 * least,
                    *covered,
                ]
            )
        failures, *shares = np.mean(rows, axis=0)
        shares[1] /= max(shares[0], 1e-9)
        print(
            f"{name} | {failures:.0f} | " + " | ".join(f"{100 * share:.1f} %" for share in shares),
            flush=True,
        )


def price(truth: ml.RepairProcess, period: float, longest: float) -> float:
    """Never is priced by the rate of failures at ten times the longest record."""
    if period == math.inf:
        return float(np.diff(truth.expected_failures([10 * longest, 11 * longest]))[0] / longest)
    return (6 + truth.expected_failures(period)) / period


if __name__ == "__main__":
    one_thread()
    if "--trials" in sys.argv:
        run_trials(40)
    else:
        sys.exit(not all([time_a_million(1000), time_a_million(20_000)]))
