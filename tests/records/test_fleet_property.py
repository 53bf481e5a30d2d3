"""A made-up fleet's history, in each layout and dialect, gives its own lives back or a doubt."""

import csv
import io
from collections import Counter
from datetime import date, timedelta

import numpy as np
import pytest

import maintlib as ml

UNITS = ["Unit", "Asset", "Equipment ID", "Machine", "Агрегат", "Loco", "Floc"]
AGES = ["Days", "Age (days)", "time", "Operating days", "Наработка"]
STATUSES = [
    ("Status", "failed", "running"),
    ("Failed", 1, 0),
    ("State", "F", "OK"),
    ("Censored", "no", "yes"),
]
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y"]
ZERO = date(2010, 1, 1)


def pick(rng, options):
    return options[rng.integers(len(options))]


def make_fleet(rng):
    """Return each unit's day of installation, its lives in days, and the age of the last one."""
    shape, fleet = pick(rng, [0.8, 1.5, 3, 5]), []
    for _ in range(rng.integers(3, 12)):
        lives = np.ceil(300 * rng.weibull(shape, rng.integers(2, 7))).astype(int).tolist()
        fleet.append((int(rng.integers(200)), lives, int(rng.integers(1, 300))))
    return fleet


def as_lives(fleet, rng, day):
    title, failed, running = pick(rng, STATUSES)
    rows = []
    for unit, (_, lives, last) in enumerate(fleet):
        rows += [(unit, life, failed) for life in lives] + [(unit, last, running)]
    return [pick(rng, AGES), title], rows, {}


def as_history(fleet, rng, day):
    (title, failed, running), every = pick(rng, STATUSES), pick(rng, [None, 100])
    rows = []
    for unit, (_, lives, last) in enumerate(fleet):
        ages, end = np.cumsum(lives).tolist(), sum(lives) + last
        looks = set(range(every, end, every)) - set(ages) if every else set()
        rows += [
            (unit, age, failed if age in ages else running) for age in sorted({*ages, *looks, end})
        ]
    return [pick(rng, AGES), title], rows, {}


def as_meters(fleet, rng, day):
    (title, failed, running), rows = pick(rng, STATUSES), []
    for unit, (start, lives, last) in enumerate(fleet):
        marks = np.cumsum([start, *lives, last]).tolist()
        rows += [
            (unit, a, b, running if b == marks[-1] else failed)
            for a, b in zip(marks, marks[1:], strict=False)
        ]
    return [*pick(rng, [("Start days", "End days"), ("Meter on", "Meter off")]), title], rows, {}


def as_dated_lives(fleet, rng, day):
    rows, open_end = [], pick(rng, ["", "*", "9999-12-31"])
    for unit, (_, lives, last) in enumerate(fleet):
        marks = (5000 - last - sum(lives) + np.cumsum([0, *lives])).tolist()
        rows += zip(
            [unit] * len(marks), map(day, marks), [*map(day, marks[1:]), open_end], strict=True
        )
    return (
        pick(rng, [["Installed", "Removed"], ["Start", "End"]]),
        rows,
        {"as_of": ZERO + timedelta(5000)},
    )


def as_log(fleet, rng, day):
    rows, repair = [], pick(rng, [0, 1])
    for unit, (_, lives, last) in enumerate(fleet):
        backs = (5000 - last - np.cumsum([0, *(life + repair for life in lives[::-1])]))[
            ::-1
        ].tolist()
        rows += [(unit, day(back - repair), day(back))[: 2 + repair] for back in backs]
    spans = [["Malfunction start", "Malfunction end"], ["Start", "End"], ["Opened", "Closed"]]
    return (
        pick(rng, spans if repair else [["Date"], ["Failure date"]]),
        rows,
        {"as_of": ZERO + timedelta(5000)},
    )


def write(path, rng, header, rows):
    order = pick(rng, ["unit", "unit", "reversed", "shuffled", "by value"])
    if order == "shuffled":
        rows = [rows[n] for n in rng.permutation(len(rows))]
    rows = (
        rows[::-1]
        if order == "reversed"
        else sorted(rows, key=lambda row: row[1])
        if order == "by value"
        else rows
    )
    prefix = pick(rng, ["P-", "#", "10"])
    table = [[pick(rng, UNITS), *header], *([f"{prefix}{unit}", *rest] for unit, *rest in rows)]
    if rng.random() < 0.3:
        table = [[*row, "Cost" if n == 0 else rng.integers(900)] for n, row in enumerate(table)]
    columns, text = rng.permutation(len(table[0])), io.StringIO()
    text.write(pick(rng, ["", "Made-up records\n\n"]))
    writer = csv.writer(text, delimiter=pick(rng, ",;\t"), quoting=int(rng.integers(2)))
    writer.writerows([row[n] for n in columns] for row in table)
    path.write_bytes(text.getvalue().encode(pick(rng, ["utf-8", "utf-8-sig", "utf-16"])))
    return text.getvalue()


def outcome(path, form, seed):
    """Return `right` or `doubt`, or else the file that gave other lives without a doubt."""
    rng = np.random.default_rng(seed)
    fleet, style = make_fleet(rng), pick(rng, DATES)
    header, rows, keys = form(fleet, rng, lambda day: (ZERO + timedelta(day)).strftime(style))
    text = write(path, rng, header, rows)
    try:
        records = ml.read_failures(path, **keys)
    except ml.AmbiguousRecords:
        return "doubt"
    if records.source.questions:
        return "doubt"
    truth = [(life, True) for _, lives, _ in fleet for life in lives] + [
        (last, False) for *_, last in fleet
    ]
    return (
        "right"
        if sorted(zip(records.lower, records.failed, strict=True)) == sorted(truth)
        else text
    )


@pytest.mark.parametrize("form", [as_lives, as_history, as_meters, as_dated_lives, as_log])
def test_the_same_lives_or_a_doubt(tmp_path, form):
    outcomes = Counter(outcome(tmp_path / "f.csv", form, seed) for seed in range(30))
    assert set(outcomes) <= {"right", "doubt"}
    assert outcomes["right"] >= 18  # safety is not bought with doubts


@pytest.mark.parametrize("seed", range(10))
def test_inspections_give_the_counts_back(tmp_path, seed):
    rng = np.random.default_rng(seed)
    ages, inspected = 100 * np.arange(1, 9), rng.integers(20, 60, 8)
    failed = rng.binomial(inspected, 1 - np.exp(-((ages / 600) ** 2)))
    header = [
        pick(rng, AGES),
        *pick(rng, [("Inspected", "Failed"), ("Units", "Failures"), ("Tested", "Cracked")]),
    ]
    table, order = [header, *zip(ages, inspected, failed, strict=True)], rng.permutation(3)
    (tmp_path / "f.csv").write_text(
        "".join(",".join(str(row[n]) for n in order) + "\n" for row in table), "utf-8"
    )
    records = ml.read_failures(tmp_path / "f.csv")
    assert records.count[records.failed] @ records.upper[records.failed] == failed @ ages
    assert (
        records.count @ records.lower == (inspected - failed) @ ages
        and not records.source.questions
    )
