"""The chance of meeting a deadline, by inversion beside a simulation.

It also times the search for the number of stages that is likeliest to meet the deadline.
"""

import sys
from dataclasses import replace
from functools import partial

import numpy as np
from timing import best_time, one_thread

import maintlib as ml

RUNS = 1_000_000
STAGES = 9
DEADLINE = 58


def compare(name: str, job: ml.StagedJob) -> bool:
    """Print the times, and say whether the two methods agree within four standard errors."""
    inverting, probability = best_time(partial(ml.completion_probability, job, STAGES, DEADLINE))
    simulate = partial(ml.simulate_completion, job, STAGES, runs=RUNS)
    simulating, times = best_time(simulate, repeats=1)
    searching, best = best_time(partial(ml.stages_for_deadline, job, DEADLINE))

    share = np.mean(times <= DEADLINE)
    standard_error = np.sqrt(probability * (1 - probability) / RUNS)
    print(
        f"{name}: {probability:.4f} by inversion in {1e3 * inverting:.1f} ms; "
        f"{share:.4f} ± {standard_error:.4f} by {RUNS:,} runs in {simulating:.1f} s; "
        f"the best number for the deadline, {best.stages}, in {1e3 * searching:.0f} ms"
    )
    return abs(share - probability) < 4 * standard_error


def main() -> int:
    failures = [(0.02, 3), (0.01, 8)]
    job = ml.StagedJob(work=40, check=0.5, demand_rate=0.05, readiness=1.5, failures=failures)
    agreed = [
        compare("Fixed durations", job),
        compare("Weibull work", replace(job, work=ml.Weibull(3, 45))),
    ]
    return int(not all(agreed))


if __name__ == "__main__":
    one_thread()
    sys.exit(main())
