"""Reading made-up records in each layout, at two sizes, on one thread.

Pandas' reading of the same cells is timed beside it.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from timing import one_thread, peak_megabytes

import maintlib as ml

ROWS_A_UNIT = 10


def made_up(rows: int) -> dict[str, dict[str, Any]]:
    rng = np.random.default_rng(0)
    lives = np.ceil(300 * rng.weibull(2.5, (rows // ROWS_A_UNIT, ROWS_A_UNIT))).astype(int) + 1
    ages, position = lives.cumsum(axis=1).ravel(), np.arange(rows)
    units = np.char.add("P-", (position // ROWS_A_UNIT).astype(str))
    status = np.where(position % ROWS_A_UNIT == ROWS_A_UNIT - 1, "running", "failed")
    start = np.datetime64("2010-01-01T00:00") + 1440 * ages + rng.integers(600, size=rows)
    inspected = rng.integers(20, 60, rows)
    return {
        "lives": {"Unit": units, "Days": lives.ravel(), "Status": status},
        "history": {"Unit": units, "Days": ages, "Status": status},
        "log": {"Unit": units, "Job start": start, "Job end": start + rng.integers(60, 600, rows)},
        "inspections": {
            "Days": ages,
            "Inspected": inspected,
            "Failed": rng.binomial(inspected, 0.2),
        },
    }


def seconds(read: Callable[[Path], Any], path: Path) -> tuple[float, Any]:
    start = time.process_time()
    answer = read(path)
    return time.process_time() - start, answer


def main(most: int) -> None:
    print(f"{'layout':<12}{'rows':>10}{'lives, s':>10}{'read_csv, s':>13}{'ratio':>7}")
    with tempfile.TemporaryDirectory() as folder:
        for rows in (most // 10, most):
            for layout, columns in made_up(rows).items():
                path = Path(folder, f"{layout}{rows}.csv")
                pd.DataFrame(columns).to_csv(path, index=False)
                ours, records = seconds(ml.read_failures, path)
                assert (records.source.layout, records.source.questions) == (layout, ())
                peer = seconds(pd.read_csv, path)[0]
                print(f"{layout:<12}{rows:>10,}{ours:>10.2f}{peer:>13.2f}{ours / peer:>7.0f}")
    print(f"peak memory {peak_megabytes():.0f} MB")


if __name__ == "__main__":
    one_thread()
    main(int(sys.argv[1]) if sys.argv[1:] else 1_000_000)
