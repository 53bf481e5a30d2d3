"""The chance of meeting a deadline, by inversion beside a simulation, and the search for the best number of stages."""

import sys
from dataclasses import replace
from functools import partial

import numpy as np
from timing import best_time, one_thread

import maintlib as ml

RUNS, DEADLINE = 1_000_000, 58


def main() -> int:
    fixed = ml.StagedJob(
        work=40, check=0.5, demand_rate=0.05, readiness=1.5, failures=[(0.02, 3), (0.01, 8)]
    )
    wrong = False
    for name, job in (
        ("Fixed durations", fixed),
        ("Weibull work", replace(fixed, work=ml.Weibull(3, 45))),
    ):
        seconds, chance = best_time(partial(ml.completion_probability, job, 9, DEADLINE))
        simulating, times = best_time(partial(ml.simulate_completion, job, 9, runs=RUNS), repeats=1)
        searching, best = best_time(partial(ml.stages_for_deadline, job, DEADLINE))
        share, error = np.mean(times <= DEADLINE), np.sqrt(chance * (1 - chance) / RUNS)
        print(
            f"{name}: {chance:.4f} by inversion in {1e3 * seconds:.1f} ms; {share:.4f} ± {error:.4f} by {RUNS:,} runs "
            f"in {simulating:.1f} s; the best number for the deadline, {best.stages}, in {1e3 * searching:.0f} ms"
        )
        wrong |= not abs(share - chance) < 4 * error
    return int(wrong)


if __name__ == "__main__":
    one_thread()
    sys.exit(main())
