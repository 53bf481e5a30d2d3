"""How often the intervals of remaining life hold, on real paths that are cut short.

    python benchmarks/remaining_life.py FILE NEW WORN_OUT [ROLE=COLUMN ...]

Without arguments it takes the Alloy-A cracks.
Each unit whose readings pass WORN_OUT has a known life, by interpolation. Its readings are cut at a share of that
life, and the forecast is set beside the truth. In the first test a quarter of the units are cut at a time, and the
rest serve whole. In the second all are cut at one time, as in a young fleet of which none has yet worn out.
"""

import sys
import time

import numpy as np
from timing import one_thread

import maintlib as ml

SHARES = (0.25, 0.5, 0.75)
FOLDS = 4


def main() -> int:
    path, new, worn_out, *roles = sys.argv[1:] or ["example:alloy_a_cracks.csv", "0.9", "1.6"]
    records = ml.read_wear(path, columns=dict(role.split("=") for role in roles) or None)
    scale = {"new": float(new), "worn_out": float(worn_out)}
    start = time.process_time()
    whole = ml.fit_wear(records, **scale, kind="auto")
    print(
        f"{whole.units} units, {whole.steps} steps, fitted in {time.process_time() - start:.2f} s: {whole.wear}"
    )
    print(*whole.warnings, sep="\n")
    lives = {}
    for name, (times, wear) in whole.records.units.items():
        if after := int(np.argmax(wear >= 1)):
            lives[name] = np.interp(1, wear[after - 1 : after + 1], times[after - 1 : after + 1])

    def score(cuts: dict[str, float]) -> list[tuple[bool, float, float]]:
        kept = records.time <= np.array([cuts.get(name, np.inf) for name in records.unit])
        fit = ml.fit_wear(
            (records.unit[kept], records.time[kept], records.measurement[kept]),
            **scale,
            kind="auto",
        )
        rows = [
            row
            for row in ml.remaining_lives(fit, within=0)
            if row.unit in cuts and row.unit in lives
        ]
        left = [lives[row.unit] - row.time for row in rows]
        return [
            (
                row.interval[0] <= true <= row.interval[1],
                np.ptp(row.interval) / true,
                row.life / true - 1,
            )
            for row, true in zip(rows, left, strict=True)
        ]

    def report(title: str, scores: list[tuple[bool, float, float]]) -> None:
        held, width, error = np.transpose(scores)
        print(
            f"{title:34} 95 % interval held {held.sum():3.0f} of {len(held):3}; as shares of the true remaining life, "
            f"median width {np.median(width):4.0%}, error {np.median(abs(error)):4.0%}, bias {np.median(error):+4.0%}"
        )

    for share in SHARES:
        folds = [
            {name: share * lives[name] for name in list(lives)[n::FOLDS]} for n in range(FOLDS)
        ]
        report(f"cut at {share:.0%} of its life", [one for fold in folds for one in score(fold)])
    for share in SHARES:
        cut = share * np.median(list(lives.values()))
        report(
            f"all cut at {share:.0%} of the median life",
            score(dict.fromkeys(whole.records.units, cut)),
        )
    return 0


if __name__ == "__main__":
    one_thread()
    sys.exit(main())
