"""How often the 95 % intervals of an Ushakov study hold the truth, over made-up Weibull records."""

import tempfile
from pathlib import Path

import numpy as np
from timing import one_thread

import maintlib as ml

COSTS = {"failure_cost": 5, "preventive_cost": 1}
SAMPLES = 400


def main(path: Path) -> None:
    rng, life = np.random.default_rng(0), ml.Weibull(2.1, 100)
    best = ml.optimal_replacement_age(life, **COSTS)
    for units, watched in ((10, np.inf), (23, np.inf), (70, 45)):
        hits = []
        for seed in range(SAMPLES):
            rows = [f"{min(age, watched)},{int(age < watched)}" for age in life.sample(units, rng)]
            path.write_text("\n".join(["age,failed", *rows]))
            result = ml.solve({"model": "ushakov", "life": {"data": path}, "seed": seed, **COSTS})
            saving = (
                1
                - ml.replacement_cost_rate(life, result.age, **COSTS)
                / best.run_to_failure_cost_rate
            )
            pairs = [
                (result.fit.intervals["shape"], life.shape),
                (result.uncertainty.age, best.age),
            ]
            pairs += [(result.uncertainty.saving, saving)]
            hits.append([low - 1e-12 <= truth <= high + 1e-12 for (low, high), truth in pairs])
        shape, age, saved = np.mean(hits, axis=0)
        print(
            f"{units} units watched up to {watched}: shape {shape:.1%}, best age {age:.1%}, saving {saved:.1%}"
        )


if __name__ == "__main__":
    one_thread()
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch, "records.csv"))
