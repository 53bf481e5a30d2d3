"""What a user waits for, beside the first release in one run.

Usage: python benchmarks/commands.py [WORD OF A TASK] ...

The release is taken from git, and runs on the same Python and the same libraries.
"""

import csv
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import maintlib as ml

RELEASE, ROOT, ROWS = "c08dd6a", Path(__file__).resolve().parents[1], 10_000
SLIDER = """
import statistics, time
import maintlib as ml
from maintlib import display as show
from maintlib.display.age_replacement import curve

def draw(shape):
    costs = {"failure_cost": 5, "preventive_cost": 1}
    return curve(ml.solve({"model": "ushakov", "life": ml.Weibull(shape, 1000), **costs}))

slider, times = show.explore(draw, shape=show.Slider("Shape", 1, 6, 1.5, step=0.1)).children[0], []
for step in range(16, 46):
    start, used, slider.value = time.perf_counter(), time.process_time(), step / 10
    times.append((time.perf_counter() - start, time.process_time() - used))
print(*map(statistics.median, zip(*times)))
"""
# Reading a group's records is the one step of `batch --by` that could grow with the number of
# groups.
GROUPS = """
import time
import maintlib as ml

time.sleep(2)  # a file that has only just been written is read afresh each time
start, used = time.perf_counter(), time.process_time()
for group in range({0}):
    ml.read_failures("{0}.csv", where={{"site": f"site {{group}}"}})
print(time.perf_counter() - start, time.process_time() - used)
"""
BEARINGS, PUMP = (
    f"release/data/studies/{name}.yaml" for name in ("ushakov_bearings", "podtsykin_pump_and_fan")
)
# The arguments of a command, or a program that prints its own times; and how many times it is run.
TASKS = {
    "report, with a Weibull fit": (f"report {BEARINGS} -o out/r.html", 3),
    "solve, Podtsykin's pump and fan": (f"solve {PUMP}", 3),
    "--help": ("--help", 5),
    "slider": (SLIDER, 1),
    "reading each of 1,000 groups": (GROUPS.format(1000), 1),
    "reading each of 10,000 groups": (GROUPS.format(10_000), 1),
    "batch --reports, 6 fitted rows": (f"batch {BEARINGS} --table six.csv --reports -o out", 1),
    "batch --table, 10,000 assets": ("batch assets.yaml --table assets.csv -o out", 1),
}
LONG_TASKS = {  # run only when they are named, since together they take about 45 minutes
    "long: batch --by, 1,000 groups": (
        f"batch {BEARINGS} --set life.data=../../../1000.csv --by site -o out",
        1,
    ),
    "long: batch --by, 10,000 groups": (
        f"batch {BEARINGS} --set life.data=../../../10000.csv --by site -o out",
        1,
    ),
}


def write_inputs(folder: Path) -> None:
    generator = np.random.default_rng(0)
    for groups in (1000, 10_000):
        lives = 1000 * generator.weibull(2.5, (groups, 20))
        rows = (f"site {n},{life:.1f},F\n" for n, group in enumerate(lives) for life in group + 1)
        (folder / f"{groups}.csv").write_text("site,hours,status\n" + "".join(rows))
    assets = generator.uniform([0.8, 500, 2], [5, 5000, 20], (ROWS, 3))
    np.savetxt(
        folder / "assets.csv",
        assets,
        delimiter=",",
        header="life.shape,life.scale,failure_cost",
        comments="",
    )
    (folder / "assets.yaml").write_text(
        "model: ushakov\nlife: {kind: weibull}\npreventive_cost: 1\n"
    )
    (folder / "six.csv").write_text(
        "failure_cost\n" + "".join(f"{1000 * n}\n" for n in range(3, 9))
    )


def time_task(source: Path, arguments: str, folder: Path) -> list[float]:
    """Return the seconds waited, and those of the processor."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    is_program = "\n" in arguments
    command = [
        sys.executable,
        *(["-c", arguments] if is_program else ["-m", "maintlib", *arguments.split()]),
    ]
    start, environment = os.times(), os.environ | {"PYTHONPATH": str(source)}
    done = subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    *_, user, system, waited = np.subtract(os.times(), start)
    return (
        [float(seconds) for seconds in done.stdout.split()]
        if is_program
        else [waited, user + system]
    )


def check_ages(folder: Path) -> None:
    shapes, scales, costs = np.loadtxt(folder / "assets.csv", delimiter=",", skiprows=1).T
    with (folder / "out/summary.csv").open(encoding="utf-8-sig") as file:
        ages = [float(row["age"].replace("never", "inf")) for row in csv.DictReader(file)]
    direct = ml.optimal_replacement_age(
        ml.Weibull(shapes, scales), failure_cost=costs, preventive_cost=1
    )
    if not np.allclose(ages, direct.age, rtol=1e-9):
        sys.exit("the batch differs from the library")


def main(folder: Path, words: list[str]) -> None:
    subprocess.run(["git", "archive", RELEASE, "-o", folder / "release.zip"], cwd=ROOT, check=True)
    shutil.unpack_archive(folder / "release.zip", folder / "release")
    subprocess.run(
        [sys.executable, "-m", "compileall", "-q", folder / "release/maintlib", ROOT / "maintlib"],
        check=True,
    )
    write_inputs(folder)
    for task, (arguments, repeats) in (TASKS | LONG_TASKS if "long" in words else TASKS).items():
        if not words or any(word in task for word in words):
            times = [
                [time_task(tree, arguments, folder) for tree in (folder / "release", ROOT)]
                for _ in range(repeats)
            ]
            for clock, before, now in zip(
                ("waiting", "processor"), *np.min(times, axis=0), strict=True
            ):
                print(
                    f"{task}, {clock}: {now:.3g} s against {before:.3g} s, "
                    f"or {before / now:.1f} times",
                    flush=True,
                )
            if "assets" in task:
                check_ages(folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), sys.argv[1:])
