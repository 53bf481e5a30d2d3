"""How often the prediction intervals of remaining life hold, on real paths that are cut short.

    python benchmarks/remaining_life.py FILE NEW WORN_OUT [ROLE=COLUMN ...]

Without arguments it takes the Alloy-A cracks.

Each unit whose readings pass WORN_OUT has a known life, by interpolation. Its readings are cut at a
share of that life, and the forecast is set beside the truth. In the first test a quarter of the
units are cut at a time, and the rest serve whole. In the second all are cut at one time, as in a
young fleet of which none has yet worn out.
"""

import sys
import time
from typing import NamedTuple

import numpy as np
from timing import one_thread

import maintlib as ml

ALLOY_A = ["example:alloy_a_cracks.csv", "0.9", "1.6"]
SHARES = (0.25, 0.5, 0.75)
FOLDS = 4


class Score(NamedTuple):
    """One unit's forecast. The width and the error are shares of its true remaining life."""

    held: bool
    width: float
    error: float


def known_lives(fit: ml.WearFit) -> dict[str, float]:
    """Return the time at which each unit wore out, if it did so between two readings."""
    lives = {}
    for name, (times, wear) in fit.records.units.items():
        first_past = int(np.argmax(wear >= 1))
        if first_past > 0:
            step = slice(first_past - 1, first_past + 1)
            lives[name] = np.interp(1, wear[step], times[step])
    return lives


def score(records: ml.WearRecords, whole: ml.WearFit, cuts: dict[str, float]) -> list[Score]:
    """Refit without the readings after each unit's cut, and judge the forecasts of those units."""
    last_times = np.array([cuts.get(name, np.inf) for name in records.unit])
    kept = records.time <= last_times
    shortened = (records.unit[kept], records.time[kept], records.measurement[kept])
    fit = ml.fit_wear(shortened, new=whole.gauge.new, worn_out=whole.gauge.worn_out, kind="auto")

    lives = known_lives(whole)
    scores = []
    for forecast in ml.remaining_lives(fit, within=0):
        if forecast.unit in cuts and forecast.unit in lives:
            true = lives[forecast.unit] - forecast.time
            low, high = forecast.interval
            scores.append(Score(low <= true <= high, (high - low) / true, forecast.life / true - 1))
    return scores


def report(title: str, scores: list[Score]) -> None:
    held, width, error = np.transpose(scores)
    print(
        f"{title:34} 95 % interval held {held.sum():3.0f} of {len(held):3}; "
        f"as shares of the true remaining life, median width {np.median(width):4.0%}, "
        f"error {np.median(abs(error)):4.0%}, bias {np.median(error):+4.0%}"
    )


def main() -> int:
    path, new, worn_out, *roles = sys.argv[1:] or ALLOY_A
    columns = dict(role.split("=") for role in roles)
    records = ml.read_wear(path, columns=columns or None)

    start = time.process_time()
    whole = ml.fit_wear(records, new=float(new), worn_out=float(worn_out), kind="auto")
    seconds = time.process_time() - start
    print(f"{whole.units} units, {whole.steps} steps, fitted in {seconds:.2f} s: {whole.wear}")
    print(*whole.warnings, sep="\n")

    lives = known_lives(whole)
    for share in SHARES:
        scores = []
        for fold in range(FOLDS):
            names = list(lives)[fold::FOLDS]
            cuts = {name: share * lives[name] for name in names}
            scores += score(records, whole, cuts)
        report(f"cut at {share:.0%} of its life", scores)

    median_life = np.median(list(lives.values()))
    for share in SHARES:
        cuts = dict.fromkeys(whole.records.units, share * median_life)
        report(f"all cut at {share:.0%} of the median life", score(records, whole, cuts))
    return 0


if __name__ == "__main__":
    one_thread()
    sys.exit(main())
