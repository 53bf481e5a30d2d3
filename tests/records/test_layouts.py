"""What a row is, on small made-up tables whose lives can be worked out by hand."""

import pickle
import re
from datetime import date, timedelta

import numpy as np
import pytest
import yaml

import maintlib as ml
from maintlib.studies.preview import preview

INF = np.inf
HOURS = [558, 947, 552, 1396, 582, 665, 686, 1123]
GAPS = {
    "A": [310, 280, 350, 90],
    "B": [400, 250, 330, 20],
    "C": [290, 370, 300, 150],
}  # the last is still running
TRUE = sorted((gap, gap if n < 3 else INF) for gaps in GAPS.values() for n, gap in enumerate(gaps))
FAILURES = [life for life in TRUE if life[1] < INF]
HISTORY = [
    (unit, age, "failed" if n < 3 else "running")
    for unit, gaps in GAPS.items()
    for n, age in enumerate(np.cumsum(gaps))
]
EVENTS = [(unit, age) for unit, gaps in GAPS.items() for age in np.cumsum([0, *gaps[:3]])]


def day(number):
    return date(2020, 1, 1) + timedelta(int(number))


def table(header, rows):
    return "".join(
        ",".join(map(str, row)) + "\n" for row in ([[header]] if header else []) + list(rows)
    )


def lives(records):
    return sorted(
        zip(records.lower.round(6).tolist(), records.upper.round(6).tolist(), strict=True)
    )


def exact(ages):
    return sorted((age, age) for age in ages)


@pytest.fixture
def file(tmp_path):
    def file(text):
        (tmp_path / "f.csv").write_text(text, encoding="utf-8")
        return tmp_path / "f.csv"

    return file


JOBS = [
    (unit, day(age + 2 * (n % 4)), day(age + 2 * (n % 4) + 2))
    for n, (unit, age) in enumerate(EVENTS)
]
LOOKS = [
    (unit, age, int(age == end))
    for unit, end in (("A", 8), ("B", 11), ("C", 9))
    for age in range(1, end + 1)
]
CLEAR = {
    "a history": (table("Unit,Hours,Status", HISTORY), TRUE),
    "newest first": (table("Unit,Hours,Status", HISTORY[::-1]), TRUE),
    "flags whose sense the last rows show": (
        table(
            "id,time,status", [(unit, age, int(said == "failed")) for unit, age, said in HISTORY]
        ),
        TRUE,
    ),
    "one unit's cumulative hours": (
        table("Cumulative hours,Status", [row[1:] for row in HISTORY[:4]]),
        [(90, INF), *exact(GAPS["A"][:3])],
    ),
    "a row for each cycle, under an unknown header": (
        table("esn,cycle,failed", LOOKS),
        exact([8, 11, 9]),
    ),
    "successive lives": (
        table("Unit,Hours", [(unit, gap) for unit in GAPS for gap in GAPS[unit][:3]]),
        FAILURES,
    ),
    "a log": (table("Asset,Date", [(unit, day(age)) for unit, age in EVENTS]), FAILURES),
    "tags under an unknown header": (
        table("Floc,Date", [(f"P-{ord(u)}", day(age)) for u, age in EVENTS]),
        FAILURES,
    ),
    "an identifier is no status": (
        table(
            "Failure_ID,Equipment_ID,Failure_Date",
            [(n, unit, day(age)) for n, (unit, age) in enumerate(EVENTS)],
        ),
        FAILURES,
    ),
    "closed orders, with a time of day": (
        table(
            "Asset,Date,Time,Status", [(unit, day(age), "14:30", "Closed") for unit, age in EVENTS]
        ),
        FAILURES,
    ),
    "jobs": (table("Asset,Start,End", JOBS), FAILURES),
    "jobs under other names": (table("Asset,Failed on,Repaired on", JOBS), FAILURES),
    "jobs with their duration": (
        table("Asset,Start,End,Duration (h)", [(*job, 48) for job in JOBS]),
        FAILURES,
    ),
    "one installation, and a row for each failure": (
        table(
            "Asset,Installed,Failed on",
            [(u, day(ord(u)), day(ord(u) + age)) for u, age in EVENTS if age],
        ),
        FAILURES,
    ),
    "two meter readings": (
        table("Odometer in,Odometer out", [(7 * x, 8 * x) for x in HOURS]),
        exact(HOURS),
    ),
    "inspections": ("Age,Examined,Cracked\n5,9,0\n8,7,2\n", [(0, 8), (5, INF), (8, INF)]),
    "the last inspection": (
        "Last Inspected,State,State End Time\n0,F,5\n5,F,9\n2,S,7\n9,F,12\n",
        [(0, 5), (5, 9), (7, INF), (9, 12)],
    ),
    "flags that close each rise of ages": (
        table(
            "Unit,Age,Swapped", [(unit, age, int(said == "failed")) for unit, age, said in HISTORY]
        ),
        TRUE,
    ),
    "orders with numbers, and tags": (
        table(
            "No,Floc,Start,End",
            [(500 + n, f"P-{ord(unit)}", *days) for n, (unit, *days) in enumerate(JOBS)],
        ),
        FAILURES,
    ),
    "inspections under letters": (
        "t,n,r\n5,9,0\n6,9,2\n7,8,5\n8,9,9\n",
        [(0, 6), (0, 7), (0, 8), (5, INF), (6, INF), (7, INF)],
    ),
    "a star for an open end": ("From,To\n*,5\n5,*\n", [(0, 5), (5, INF)]),
    "lives sorted within groups": (
        table("Maker,Hours", [(m, x + ord(m)) for m in "AB" for x in sorted(HOURS)]),
        exact([x + ord(m) for m in "AB" for x in HOURS]),
    ),
    "names with a hash": ("Unit,Hours\n# 1,5\n#2,7\n# a comment\n3,9\n", exact([5, 7, 9])),
    "a subtotal": ("Unit,Hours\na,5\nSubtotal,5\nb,7\n", exact([5, 7])),
    "durations from pandas": ("age\n2 days 12:00:00\n0 days 06:00:00\n", exact([2.5, 0.25])),
    "durations from Excel": ("Run hours\n36:30\n120:00\n", exact([36.5, 120])),
    "a doubled tab": ("Hours\tState\t\tCount\n5\tF\t2\n7\tS\t3\n", [(5, 5), (7, INF)]),
    "an escaped quote": (
        'Date,Text\n2020-01-01,"2\\" hose, left"\n2020-01-09,"hose 2\\""\n',
        exact([8]),
    ),
    "an unknown header": ("Stunden,Zustand\n50,failed\n70,running\n", [(50, 50), (70, INF)]),
    "no header": ("50,F\n70,S\n", [(50, 50), (70, INF)]),
}


@pytest.mark.parametrize("form", CLEAR)
def test_a_clear_table_is_read_without_a_doubt(file, form):
    records = ml.read_failures(file(CLEAR[form][0]))
    assert (lives(records), records.source.questions) == (CLEAR[form][1], ())


SERVICED = sorted(
    [(unit, day(age), "Corrective", "new pump") for unit, age in EVENTS]
    + [(unit, day(age), "Preventive", "grease") for unit in GAPS for age in range(45, 900, 90)]
)
DOUBTFUL = {  # each with the key in question, and the lives that the first choice gives
    "two rising ages": ("Unit,Hours\nA,5\nA,12\nB,4\nB,10\n", "layout", exact([5, 7, 4, 6])),
    "cycles without a status": (
        table("engine,cycle", [row[:2] for row in LOOKS]),
        "layout",
        exact([8, 11, 9]),
    ),
    "a meter older than the records": (
        table("Unit,Meter,Status", [(unit, age + 50_000, "failed") for unit, age in EVENTS]),
        "layout",
        FAILURES,
    ),
    "a repair's duration": (
        table(
            "Asset,Date,Duration",
            [(unit, day(age), 3 + n % 5) for n, (unit, age) in enumerate(EVENTS)],
        ),
        "layout",
        FAILURES,
    ),
    "routine services": (table("Asset,Date,Type,Task", SERVICED), "renews", FAILURES),
    "services on a calendar": (
        table("Asset,Date,Type", [row[:3] for row in SERVICED]),
        "renews",
        FAILURES,
    ),
    "services without a status": (
        table("Asset,Date,What", [(u, d, task) for u, d, _, task in SERVICED]),
        "renews",
        FAILURES,
    ),
    "a log's unit": (
        table("Loco,Date", sorted(((u, day(age)) for u, age in EVENTS), key=lambda row: row[1])),
        "columns",
        FAILURES,
    ),
    "a covariate named age": (
        table("Machine age,Survived", zip(range(11, 19), HOURS, strict=True)),
        "columns",
        exact(HOURS),
    ),
    "a meter at the start": (
        table("Fitted at,Hours", [(3 * x, 4 * x) for x in HOURS]),
        "columns",
        exact(HOURS),
    ),
    "a meter under an unknown header": (
        table("Anfang,Hours", [(9000 * n + 1, 9000 * n + 1 + x) for n, x in enumerate(HOURS)]),
        "columns",
        exact(HOURS),
    ),
    "chained intervals": ("Unit,From km,To km\nA,0,5\nA,5,12\n", "columns", exact([5, 7])),
    "an unused count": (
        "Hours,State,Anzahl\n10,F,5\n20,F,3\n30,S,400\n",
        "columns",
        [(10, 10), (20, 20), (30, INF)],
    ),
    "services under a code": (
        table(
            "Asset,Date,Code",
            [(u, d, "Z1" if task == "grease" else "A3") for u, d, _, task in SERVICED],
        ),
        "renews",
        FAILURES,
    ),
    "an unused last inspection": (
        "Seen,Hours\n0,30\n30,60\n60,90\n",
        "columns",
        [(0, 30), (30, 60), (60, 90)],
    ),
    "a flag of either sense": ("time,cens\n5,1\n7,0\n", "failure_codes", [(5, 5), (7, INF)]),
    "an empty mode": ("Hours,Mode\n5,wear\n7,\n", "modes", [(5, 5), (7, INF)]),
    "one unit's ages, and no last row": (
        "Cumulative hours\n5\n12\n20\n",
        "layout",
        exact([5, 7, 8]),
    ),
    "a meter that goes on": (
        "Unit,Start km,End km,Status\nA,0,5,running\nA,5,12,failed\nB,0,9,failed\n",
        "layout",
        exact([12, 9]),
    ),
    "a time that does not follow the dates": (
        table("Installed,Removed,Duration", [(day(0), day(x), 2000 - x) for x in HOURS]),
        "columns",
        exact(HOURS),
    ),
    "a duplicate": ("Serial,Hours\nS1,5\nS1,5\nS2,7\nS3,9\n", "duplicates", exact([5, 7, 9])),
}


@pytest.mark.parametrize("form", DOUBTFUL)
def test_a_doubt_names_its_key_and_every_choice_settles_it(file, form):
    text, key, truth = DOUBTFUL[form]
    (question,) = ml.read_failures(file(text)).source.questions
    assert question.key == key and question.rows
    answered = [ml.read_failures(file(text), **choice.keys) for choice in question.choices]
    assert lives(answered[0]) == truth
    assert [
        asked for records in answered for asked in records.source.questions if asked.key == key
    ] == []
    assert (
        yaml.safe_load(re.search("Set `(.*?)`", question.message)[1]).items()
        <= question.choices[0].keys.items()
    )


def test_the_check_and_the_sentence_reach_the_result(file):
    firm = ml.solve({"model": "lifetimes", "life": {"data": file(CLEAR["a history"][0])}})
    sentence = (
        "was read as a history of 3 units, with 9 failures and 3 suspensions; no row set aside."
    )
    assert (
        firm.checks["reading"].passed
        and sentence in firm.checks["reading"].message
        and sentence in str(firm)
    )
    doubtful = ml.solve(
        {"model": "lifetimes", "life": {"data": file(DOUBTFUL["routine services"][0])}}
    )
    assert (
        doubtful.evidence == "tentative"
        and sum("`renews: " in text for text in doubtful.warnings) == 1
    )


def test_every_row_of_a_log_is_used_or_accounted_for(file):
    text = (
        table(
            "Asset,Date,Type,Task",
            [*SERVICED, SERVICED[-1][:1] + (day(290), "Corrective", "New pump")],
        )
        + "# end\n"
    )
    records = ml.read_failures(file(text), renews={"Task": "new*"}, as_of=day(700))
    assert lives(records) == sorted(
        [*exact([310, 280, 400, 250, 290, 370]), (110, INF), (50, INF), (40, INF)]
    )
    assert records.failed.sum() + sum(records.source.set_aside.values()) == text.count("\n") - 1
    assert "same time count as one" in records.source.warnings[0]


def test_installations_and_removals_in_rows_of_their_own(file):
    rows = [
        ("A", day(0), "installed"),
        ("A", day(50), "failed"),
        ("A", day(70), "installed"),
        ("A", day(100), "failed"),
    ]
    rows += [("B", day(5), "installed")]
    assert lives(ml.read_failures(file(table("Unit,Date,Event", rows)), as_of=day(200))) == [
        (30, 30),
        (50, 50),
        (195, INF),
    ]


def test_planned_renewals_and_late_entry_in_a_history(file):
    text = (
        "Unit,Hours,Status,Entry\nA,100,planned,40\nA,130,running,40\nA,170,failed,40\n"
        "B,90,running,60\n"
    )
    records = ml.read_failures(file(text), layout="history")
    assert np.array([records.lower, records.upper, records.entry]).T.tolist() == [
        [100, INF, 40],
        [70, 70, 0],
        [90, INF, 60],
    ]


def test_rows_with_no_end_do_not_confirm_a_flag_that_calls_them_failures(file):
    rows = [(unit, day(0), end, 0) for unit in GAPS for end in (day(ord(unit)), "")]
    records = ml.read_failures(
        file(table("Unit,Installed,Failed on,cens", rows)), layout="history", as_of=day(99)
    )
    assert [asked.key for asked in records.source.questions] == ["failure_codes"]


def test_placeholders_and_an_earlier_as_of(file):
    text = (
        "Installed,Removed\n2020-01-01,9999-12-31\n2020-01-01,2020-01-06\n2020-01-01,2020-03-01\n"
        "2020-02-01,\n"
    )
    records = ml.read_failures(file(text), as_of="2020-01-11")
    assert (lives(records), records.source.set_aside) == (
        [(5, 5), (10, INF), (10, INF)],
        {"later than `as_of`": 1},
    )


def test_codes_and_where_compare_every_digit(file):
    path = file("Issue,Hours,Status\n1.10,5,1000001\n1.10,7,1000002\n1.2,9,1000001\n")
    assert lives(ml.read_failures(path, failure_codes=[1000001], where={"Issue": 1.10})) == [
        (5, 5),
        (7, INF),
    ]
    with pytest.raises(ml.AmbiguousRecords, match="where: {Issue: '1.10'}"):
        ml.read_failures(file("Issue,Hours\n1.10,5\n1.1,7\n"), where={"Issue": 1.10})


def test_one_group_keeps_the_layout_of_the_whole_file(file):
    records = ml.read_failures(file(CLEAR["a history"][0]), where={"Unit": "B"})
    assert (lives(records), records.source.questions) == ([(20, INF), *exact(GAPS["B"][:3])], ())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Hours,Status\n5,F\n#ЗНАЧ!,F\n", "row 3: '#ЗНАЧ!'"),
        ("Hours,Status\n5,F\n7,#N/A\n", "row 3: '#N/A'"),
        (
            "Shipped,Qty,Feb,Mar,Apr\n2024-01-01,900,2,4,7\n2024-02-01,800,,3,5\n2024-03-01,700,,,2\n",
            "warranty",
        ),
        ("Age,Failed,Survived\n1,2,30\n2,5,24\n3,9,4\n", "both count units"),
        ("Opened,Seen,Shut\n2020-01-01,2020-01-05,2020-01-09\n", "could not be told apart"),
        ("Hours,Hours\n5,8\n7,9\n", "Set `columns: {time: Hours}`"),
        ("Hours,State,Outcome\n5,failed,running\n7,running,failed\n", "they disagree"),
        ("Hours,Mark\n5,+\n7,\n9,\n", "'Mark' might be the status"),
        ("Hours,Units,Failed\n1,20,2\n2,18,3\n3,15,4\n4,11,2\n", "survivors of the row before"),
    ],
)
def test_refusals(file, text, message):
    with pytest.raises(ml.InputError, match=message):
        ml.read_failures(file(text), failure_codes=["F"] if "Status" in text else None)


def test_a_misspelt_key_is_told_from_all_the_keys(file):
    with pytest.raises(ml.InputError, match="did you mean 'layout'"):
        ml.read_failures(file("Hours\n5\n"), layot="log")


def test_modes_found_every_and_labels(file):
    path = file("Hours,Status,Mode,Maker\n30,F,wear,X\n60,S,,Y\n20,F,impact,X\n90,F,Wear,Y\n")
    records = ml.read_failures(path, modes="Mode", found_every=30)
    assert (records.modes.names, records.modes.codes.tolist()) == (
        ["wear", "impact"],
        [0, -1, 1, 0],
    )
    assert (records.lower.tolist(), records.upper.tolist()) == ([0, 60, 0, 60], [30, INF, 20, 90])
    assert {title: labels.codes.tolist() for title, labels in records.labels.items()} == {
        "Maker": [0, 1, 0, 1]
    }
    assert [
        asked.key for asked in ml.read_failures(path, where={"Mode": "wear"}).source.questions
    ] == ["modes"]
    assert ml.read_failures(path, where={"Maker": "X"}).source.questions == ()


@pytest.mark.parametrize("form", ["newest first", "jobs", "successive lives"])
def test_each_units_sequence_is_kept(file, form):
    records = ml.read_failures(file(CLEAR[form][0]))
    found = {
        (name, place): age
        for name, place, age in zip(records.names[:], records.place, records.lower, strict=True)
    }
    assert all(GAPS[name][place] == age for (name, place), age in found.items()) and len(found) >= 9


@pytest.mark.parametrize(
    ("form", "keys"),
    [("newest first", {}), ("jobs", {}), ("successive lives", {"layout": "lives"})],
)
def test_histories_have_cumulative_ages_without_the_time_under_repair(file, form, keys):
    histories = ml.read_histories(file(CLEAR[form][0]), **keys)
    is_closed = form == "newest first"
    for unit, name in enumerate(histories.names):
        assert histories.age[histories.unit == unit].tolist() == np.cumsum(GAPS[name][:3]).tolist()
        assert histories.end[unit] == sum(GAPS[name][: 3 + is_closed])
    assert histories.ends_at_failure.tolist() == [not is_closed] * 3


def test_histories_count_both_failures_of_one_moment_and_keep_overhauls(file):
    path = file(
        "Unit,Hours,Event\nA,10,start\nA,50,repair\nA,50,repair\nA,70,overhaul\nA,90,repair\nA,99,end\n"
    )
    (question,) = ml.read_histories(path, failure_codes=["repair"]).source.questions
    histories = ml.read_histories(path, failure_codes=["repair"], **question.choices[0].keys)
    assert (histories.age.tolist(), histories.overhaul_age.tolist()) == ([50, 50, 90], [70])
    assert (histories.start.tolist(), histories.end.tolist()) == ([10], [99])


def test_a_preview_shows_a_refused_table_and_leads_to_its_reading(file):
    keys = {"data": file("Run,Code\n5,1\n7,0\n9,1\n"), "kind": "auto"}
    first = preview(keys)
    assert (first.header, first.rows[3], first.lives) == (["Run", "Code"], ["7", "0"], None)
    for _ in range(2):
        keys |= preview(keys).questions[0].choices[0].keys
    last = preview(keys)
    assert (last.roles, last.layout, last.questions, last.error) == (
        {"time": "Run", "status": "Code"},
        "lives",
        (),
        None,
    )
    assert lives(last.lives) == [(5, 5), (7, INF), (9, 9)]
    assert "no such file" in preview({"data": "absent.csv"}).error


def test_a_preview_tells_wear_from_failures(file):
    assert preview({"data": "example:alloy_a_cracks.csv"}).layout == "wear"
    assert (
        preview({"data": file(table("Hours,Length", zip(HOURS, [1, 2] * 4, strict=True)))}).layout
        == "lives"
    )
    assert len(preview({"data": file(CLEAR["jobs"][0])}).histories.age) == 9


def test_a_refusal_keeps_its_question_between_processes(file):
    with pytest.raises(ml.AmbiguousRecords) as refusal:
        ml.read_failures(file("hours,status\n5,F\n7,Q\n"))
    assert pickle.loads(pickle.dumps(refusal.value)).question.rows == (3,)


def test_routine_work_is_doubted_as_a_failure_even_when_the_overhauls_are_named(file):
    path = file(DOUBTFUL["services without a status"][0])
    (question,) = ml.read_histories(path, renews={}).source.questions
    assert len(ml.read_histories(path, renews={}, **question.choices[0].keys).age) == 9
