"""How often the 95 % intervals of an Ushakov study hold the truth, for made-up Weibull records."""

import tempfile
from pathlib import Path

import numpy as np
from timing import one_thread

import maintlib as ml

COSTS = {"failure_cost": 5, "preventive_cost": 1}
SAMPLES = 400
LIFE = ml.Weibull(2.1, 100)
BEST = ml.optimal_replacement_age(LIFE, **COSTS)
ROUNDING = 1e-12  # an interval of no width may hold a saving of exactly 0


def holds(interval: tuple[float, float], truth: float) -> bool:
    low, high = interval
    return low - ROUNDING <= truth <= high + ROUNDING


def hits(path: Path, seed: int) -> list[bool]:
    """Tell whether one file's intervals hold the true shape, best age and saving."""
    result = ml.solve({"model": "ushakov", "life": {"data": path}, "seed": seed, **COSTS})
    true_cost_rate = ml.replacement_cost_rate(LIFE, result.age, **COSTS)
    true_saving = 1 - true_cost_rate / BEST.run_to_failure_cost_rate
    return [
        holds(result.fit.intervals["shape"], LIFE.shape),
        holds(result.uncertainty.age, BEST.age),
        holds(result.uncertainty.saving, true_saving),
    ]


def main(path: Path) -> None:
    rng = np.random.default_rng(0)
    for units, watched in ((10, np.inf), (23, np.inf), (70, 45)):
        found = []
        for seed in range(SAMPLES):
            rows = [f"{min(age, watched)},{int(age < watched)}" for age in LIFE.sample(units, rng)]
            path.write_text("\n".join(["age,failed", *rows]))
            found.append(hits(path, seed))
        shape, age, saving = np.mean(found, axis=0)
        print(
            f"{units} units watched up to {watched}: "
            f"shape {shape:.1%}, best age {age:.1%}, saving {saving:.1%}"
        )


if __name__ == "__main__":
    one_thread()
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch, "records.csv"))
