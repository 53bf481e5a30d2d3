"""Whole commands as a user times them: a batch of 10,000 assets, and the report of each bundled study."""

import csv
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from timing import best_time

import maintlib as ml

ROWS = 10_000


def seconds(*arguments: object) -> float:
    command = [sys.executable, "-m", "maintlib", *map(str, arguments)]
    return best_time(lambda: subprocess.run(command, check=True, capture_output=True), repeats=1)[0]


def batch(folder: Path) -> None:
    assets = np.random.default_rng(0).uniform([0.8, 500, 2], [5, 5000, 20], (ROWS, 3))
    np.savetxt(folder / "rows.csv", assets, delimiter=",", header="life.shape,life.scale,failure_cost", comments="")
    (folder / "study.yaml").write_text("model: ushakov\nlife: {kind: weibull}\npreventive_cost: 1\n")
    for output, options in (("one", ["--jobs", 1]), ("all", []), ("all", [])):
        state = "already finished" if (folder / output).exists() else f"on {output} core{'s' * (output == 'all')}"
        taken = seconds("batch", folder / "study.yaml", "--table", folder / "rows.csv", "-o", folder / output, *options)
        print(f"batch of {ROWS:,} rows, {state}: {taken:.1f} s")
    with (folder / "all/summary.csv").open() as file:
        ages = [float(row["age"].replace("never", "inf")) for row in csv.DictReader(file)]
    direct = ml.optimal_replacement_age(ml.Weibull(*assets.T[:2]), failure_cost=assets[:, 2], preventive_cost=1)
    if not np.allclose(ages, direct.age, rtol=1e-9):
        sys.exit("the batch differs from the library")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        batch(Path(scratch))
        for study in sorted(ml.example("ushakov_seals.yaml").parent.glob("*.yaml")):
            print(f"report of {study.name}: {seconds('report', study, '-o', Path(scratch, 'report.html')):.1f} s")
