"""A censored, truncated Weibull fit of a million rows, beside ReLife's.

Then how the time to read and fit a file grows with its rows.
"""

import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from timing import best_time, one_thread, peak_megabytes

import maintlib as ml
from maintlib.distributions import Array, Mask


class Records(NamedTuple):
    ages: Array
    failed: Mask
    entry: Array


def records(rows: int) -> Records:
    """Return made-up records of a Weibull life with shape 2.5 and scale 40."""
    rng = np.random.default_rng(0)
    entry = rng.uniform(0, 25, rows) * (rng.random(rows) < 0.5)
    lives = 40 * ((entry / 40) ** 2.5 + rng.standard_exponential(rows)) ** 0.4
    seen = entry + rng.uniform(5, 40, rows)
    return Records(np.minimum(lives, seen), lives < seen, entry)


def beside_relife() -> None:
    ages, failed, entry = records(1_000_000)
    ours, fit = best_time(lambda: ml.fit_life(ages, failed=failed, entry=entry))
    print(
        f"maintlib {ours:6.2f} s, shape {fit.life.shape:.5f}, scale {fit.life.scale:.4f}, "
        f"{peak_megabytes():.0f} MB"
    )

    # Imported only now, so that the memory above is maintlib's alone.
    from relife.lifetime_models import Weibull

    peer, model = best_time(lambda: Weibull().fit(ages, event=failed, entry=entry), repeats=1)
    shape = model.get_params()[0]
    scale = 1 / model.get_params()[1]
    print(f"ReLife   {peer:6.2f} s, shape {shape:.5f}, scale {scale:.4f}")
    print(f"{peer / ours:.0f} times as fast")
    if abs(fit.life.shape / shape - 1) > 1e-3 or abs(fit.life.scale / scale - 1) > 1e-3:
        sys.exit("the fits differ")


def from_files() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for rows in (1000, 100_000, 1_000_000):  # the first loads the modules
            path = Path(folder, f"{rows}.csv")
            np.savetxt(
                path,
                np.column_stack(records(rows)),
                "%.6f,%d,%.6f",
                header="age,failed,entry",
                comments="",
            )
            start = time.perf_counter()
            found = ml.read_failures(path)
            middle = time.perf_counter()
            ml.fit_life(found)
            fitted = time.perf_counter() - middle
            read = middle - start
            each = (read + fitted) / rows * 1e6
            if rows > 1000:
                print(
                    f"{rows:>9,} rows: read {read:.2f} s, fit {fitted:.2f} s, {each:.1f} µs a row"
                )


if __name__ == "__main__":
    one_thread()
    beside_relife()
    from_files()
