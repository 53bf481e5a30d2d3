"""Small made-up files, saved as people save them."""

import csv
import io
import re
from datetime import datetime

import numpy as np
import openpyxl
import pytest

import maintlib as ml

HOURS, FAILED = [1463.5, 852.0, 2975.25], [True, False, True]


@pytest.fixture
def read(tmp_path):
    def read(text, saved_as="utf-8", **keys):
        (tmp_path / "f.csv").write_bytes(text.encode(saved_as))
        return ml.read_failures(tmp_path / "f.csv", **keys)

    return read


SAME = {
    "plain": "hours,status\n1463.5,F\n852,S\n2975.25,F\n",
    "windows lines, no last one": "hours,status\r\n1463.5,F\r\n852,C\r\n2975.25,F",
    "tabs": "Time (h)\tFailed\n1463.5\tyes\n852\tno\n2975.25\tyes\n",
    "true and false": "age,failed\n1463.5,T\n852,F\n2975.25,T\n",
    "survivors flagged": "time,censored\n1463.5,0\n852,1\n2975.25,0\n",
    "survivors flagged by letters": "time,suspended\n1463.5,F\n852,T\n2975.25,F\n",
    "legend in the header": "time,status (0=failed)\n1463.5,0\n852,1\n2975.25,0\n",
    "semicolons and decimal commas": "hours;status\n1463,5;failed\n852;running\n2975,25;failed\n",
    "thousands by points": "hours;status\n1.463,5;failed\n852;running\n2.975,25;failed\n",
    "thousands by spaces": "hours;status\n1\xa0463,5;failed\n852;not failed\n2 975,25;failed\n",
    "title and padding": 'Seals,,\n,,\nID, Operating Hours ,Status\nP-1,"1,463.5", Failed\n,,\n'
    "P-2,852, OK\n"
    'P-3,"2,975.25", Failed\n',
    "comments and an index": "# export\n,hours,status\n0,1463.5,F\n# checked\n1,852,S\n"
    "2,2975.25,F\n",
    "aligned": "Unit   Operating hours   State\n-----  ---------------   -----\n"
    "A 1    1463.5            F\n"
    "A 2    852               S\nA 3    2975.25           F\n",
    "a unit after a comma": 'failed,"Operating time, h"\n1,1463.5\n0,852\n1,2975.25\n',
    "values that are also header words": "site,hours,status\nN,1463.5,F\nN,852,S\nS,2975.25,F\n",
    "single spaces": "hours status\n1463.5 F\n852 S\n2975.25 F\n",
    "a row of units, and a total": "life,status\nh,\n1463.5,F\n852,S\n2975.25,F\nTotal,5290.75\n",
    "excel's hint": "sep=;\nhours;status\n1463.5;F\n852;S\n2975.25;F\n",
    "russian": "№;Наработка, ч;Состояние\n1;1463,5;отказ\n2;852;исправен\n3;2975,25;отказ\n",
    "ukrainian": "Напрацювання;Відмова\n1463,5;так\n852;ні\n2975,25;так\n",
}


@pytest.mark.parametrize("form", SAME)
def test_forms_of_one_table(read, form):
    records = read(SAME[form])
    assert (records.lower.tolist(), records.failed.tolist(), records.source.rows) == (
        HOURS,
        FAILED,
        3,
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251"])
@pytest.mark.parametrize("form", ["russian", "ukrainian"])
def test_encodings(read, form, encoding):
    records = read(SAME[form], encoding)
    assert (records.lower.tolist(), records.failed.tolist()) == (HOURS, FAILED)


@pytest.mark.parametrize(("name", "encoding"), [("横坊阜睬横坊", "gbk"), ("Насос подачи", "cp866")])
def test_another_code_page_is_not_guessed(read, name, encoding):
    text = f"unit,hours,status\n{name},5,F\n"
    with pytest.raises(ml.InputError, match="line 2.*`encoding`"):
        read(text, encoding)
    assert read(text, encoding, encoding=encoding).names[[0]] == [name]


def test_damaged_utf8_is_not_taken_for_a_code_page(tmp_path):
    (tmp_path / "f.csv").write_bytes("unit,hours\nRéfü,5\n".encode() + b"\xeb,6\n")
    with pytest.raises(ml.InputError, match="line 3"):
        ml.read_failures(tmp_path / "f.csv")


def test_western_code_page(read):
    records = read("unit;hours;status;Modèle\nPompe à eau;5;F;é\nB;6;S;é\n", "cp1252")
    assert "Modèle" in str(records.source)


def test_workbook_with_a_cover_sheet_and_numbers_as_text(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Made-up records"])
    sheet = book.create_sheet("Log")
    for row in (
        ["Seals"],
        [],
        [None, "Hours", "Failed"],
        [None, "1463.5", True],
        [None, 852, False],
        [None, 2975.25, True],
    ):
        sheet.append(row)
    book.save(tmp_path / "f.xlsx")
    records = ml.read_failures(tmp_path / "f.xlsx")
    assert (records.lower.tolist(), records.failed.tolist(), records.source.sheet) == (
        HOURS,
        FAILED,
        "Log",
    )

    dated = book.create_sheet("Dates")
    for row in (
        ["Installed", "Failed on"],
        *([datetime(2024, 1, n), datetime(2024, 2, 1)] for n in (1, 2)),
    ):
        dated.append(row)
    sheet["B5"] = "=800+52"
    book.save(tmp_path / "f.xlsx")
    with pytest.raises(ml.InputError, match="'Log', 'Dates'.*`sheet`"):
        ml.read_failures(tmp_path / "f.xlsx")
    with pytest.raises(ml.InputError, match="row 5: '=800"):
        ml.read_failures(tmp_path / "f.xlsx", sheet="Log")
    assert ml.read_failures(tmp_path / "f.xlsx", sheet=3).lower.tolist() == [31, 30]


def test_intervals_counts_and_entry(read):
    records = read("lower,upper,count,entry\n,20,2,0\n20,300,1,5\n300,,4,\n")
    assert np.array([records.lower, records.upper, records.count, records.entry]).tolist() == [
        [0, 20, 300],
        [20, 300, np.inf],
        [2, 1, 4],
        [0, 5, 0],
    ]


@pytest.mark.parametrize(
    ("dates", "keys"),
    [
        (("2024-01-02", "2024-02-13", "2024-03-01"), {}),
        (("02.01.2024", "13.02.2024", "01.03.2024"), {}),
        (("1/2/2024", "2/13/2024", "3/1/2024"), {}),
        (("2 Jan 2024", "Feb 13, 2024", "1 марта 2024"), {}),
        (("02/01/24", "13/02/24", "01/03/24"), {"date_order": "day_first"}),
    ],
)
def test_dates(read, dates, keys):
    records = read("Installed;Removed\n{};{}\n{};\n".format(*dates), as_of="2024-03-11", **keys)
    assert (records.lower.tolist(), records.failed.tolist()) == ([42, 10], [True, False])


def test_a_log_of_replacements(read):
    log = (
        "Asset,Date,Type\nA,2024-01-01,\nB,2024-01-05,\nA,2024-01-31,planned\n"
        "A,2024-01-11,failure\n"
    )
    log += "B,2024-01-25,failure\n"
    records = read(log, as_of="2024-02-01")
    found = sorted(zip(records.lower.tolist(), records.failed.tolist(), strict=True))
    assert found == [(1, False), (7, False), (10, True), (20, False), (20, True)]
    assert "as_of" in read(log).source.warnings[0]


@pytest.mark.parametrize(
    ("text", "message", "settled_by"),
    [
        ("hours,status\n5,F\n7,Q\n", "row 3: 'Q'.*failure_codes", {"failure_codes": ["F"]}),
        ("hours,status\n5,F\n7,\n", "row 3.*needs a status", {"failure_codes": ["F"]}),
        ("hours,q\n5,1\n7,0\n9,1\n", "'q' might be the status", {"columns": {"status": "q"}}),
        (
            "hours,cycles,status\n5,1,F\n7,2,S\n",
            "more than one column.*columns",
            {"columns": {"time": "hours"}},
        ),
        ("hours;status\n1.250;F\n700;S\n", "row 2: '1.250'.*decimal", {"decimal": ","}),
        ("hours,status\n1.396,F\n558,S\n", "row 2: '1.396'.*decimal", {"decimal": ","}),
        (
            "start,end\n01/02/2020,03/04/2021\n",
            "day.*month.*date_order",
            {"date_order": "month_first"},
        ),
        (
            "start,end\n2020-01-02,2021-01-01\n2020-01-02,\n",
            "row 3.*as_of",
            {"as_of": "2022-01-01"},
        ),
    ],
)
def test_an_ambiguous_file_names_the_key_that_settles_it(read, text, message, settled_by):
    with pytest.raises(ml.InputError, match=message):
        read(text)
    assert read(text, **settled_by).failed[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hours,status\n100,F\n\nabout 300,F\n", "f.csv, row 4: 'about 300'"),
        ("hours,status\n100,F\n-3,F\n", "row 3: '-3'.*negative"),
        ("hours,status\n100,F\n,F\n", "row 3: the empty cell"),
        ("hours,status\n100,F\nnan,F\n", "row 3"),
        ("hours,status\n100 h,F\n3 days,F\n", "unit"),
        ("hours,status\n100,F\n200,F\n1,200,F\n", "row 4 has 3 cells"),
        ("hours,status,count\n100,F,1.5\n", "whole"),
        ("start,end\n2021-01-02,2020-01-01\n", "before the start"),
        ("Installed,Removed\n45222,45838\n", "'Installed' holds no dates"),
        pytest.param(
            "\n".join(["5,6"] * 200 + ["hours,status", "5,F"]), "first 200 rows", id="a late header"
        ),
        ("hours,status\n", "no rows"),
        ("", "empty"),
    ],
)
def test_a_bad_cell_is_named(read, text, message):
    with pytest.raises(ml.InputError, match=message):
        read(text)


def test_a_column_that_might_be_the_status_is_never_passed_over_in_silence(read):
    (warning,) = read(
        "hours,cause,cost\n5,seal,1\n7,upgrade,2\n9,seal,3\n11,seal,4\n13,seal,5\n"
    ).source.warnings
    assert "'cause'" in warning and "'cost'" not in warning


@pytest.mark.parametrize(
    ("title", "usual", "other"),
    [
        ("Unit of measure", "h", "d"),
        ("Unit", "km", "mi"),
        ("Basis", "hours", "cycles"),
        ("Ед. изм.", "ч", "сут"),
    ],
)
def test_ages_in_several_units_of_measure_are_refused(read, title, usual, other):
    text = f"Age,Status,{title}\n900,F,{usual}\n700,S,{usual}\n50,F,{other}\n800,F,{usual}\n"
    with pytest.raises(
        ml.InputError, match=f"row 4: '{other}' .* gives 'Age' a unit that earlier rows do not have"
    ):
        read(text)
    assert read(text, where={title: usual}).lower.tolist() == [900, 700, 800]


@pytest.mark.parametrize(
    "text",
    [
        "Age,UOM,Status\n900,h,F\n700,Hours,S\n50,,F\n",
        "Age,UOM,Status\n900,h,F\n700,n/a,S\n50,h,F\n",
        "Miles,Registered,Status\n900,IN,F\n700,MI,S\n50,IN,F\n",
        "Hours,Downtime,UOM,Status\n900,2,days,F\n700,5,hours,S\n50,3,days,F\n",
    ],
)
def test_words_that_are_no_change_in_the_ages_unit_are_passed_over(read, text):
    assert read(text).lower.tolist() == [900, 700, 50]


@pytest.mark.parametrize(
    ("title", "last", "doubt"),
    [
        ("Remaining hours", 800, "its name suggests another figure"),
        ("log10 cycles", 800, "its name suggests another figure"),
        ("PM interval (hours)", 800, "its name suggests another figure"),
        ("Hours", 99999, "row 4: '99999' .* looks like a placeholder"),
    ],
)
def test_a_time_that_may_be_no_age_is_doubted_until_it_is_named(read, title, last, doubt):
    text = f"{title},Status\n900,F\n700,S\n{last},F\n"
    (question,) = read(text).source.questions
    assert re.search(doubt, question.message)
    assert not read(text, columns={"time": title}).source.questions


def test_nines_among_ages_of_their_size_are_not_doubted(read):
    assert not read("Logged hours,Status\n900,F\n700,S\n999,F\n").source.questions


def test_a_column_that_is_filled_only_for_failures_is_asked_about_with_its_remedy(read):
    text = "Hours,Failure mode\n900,seal\n700,none\n50,bearing\n"
    (question,) = read(text).source.questions
    assert "modes: Failure mode" in question.message
    assert read(text, modes="Failure mode").failed.tolist() == [True, False, True]
    with pytest.raises(ml.InputError, match=r"'Failure date' might be the status: .* add a column"):
        read("Hours,Failure date\n900,2024-01-15\n700,\n50,2024-03-17\n")


def test_chosen_rows_are_read_as_the_whole_file_is_spelt(read):
    chosen = {"where": {"site": "A"}}
    assert read("site,hours,status\nA,5,F\nB,6,T\n", **chosen).failed.tolist() == [False]
    assert read("site\thours\nA\t1.250\nB\t1.250.000\n", **chosen).lower.tolist() == [1250]
    assert read(
        "site,start,end\nA,01/02/2024,03/02/2024\nB,13/02/2024,\n", **chosen
    ).lower.tolist() == [2]


def test_rows_are_chosen_by_every_key_of_where(read):
    text = "site,line,hours\nN,1.10,5\nN,2,6\nS,1.10,7\nS,3,8\nN,1.10,9\n"
    assert read(text, where={"site": "N", "line": 1.1}).lower.tolist() == [5, 9]
    assert read(text, where={"line": 1.1, "site": "S"}).lower.tolist() == [7]
    with pytest.raises(ml.InputError, match="no row.*'3' in column 'line'"):
        read(text, where={"site": "N", "line": 3})
    with pytest.raises(ml.AmbiguousRecords, match="spells in several ways"):
        read(text + "S,1.1,4\n", where={"line": 1.1})


@pytest.mark.parametrize(
    ("separator", "hours", "meaning"), [(",", 1250, "thousands"), (";", 1.25, "decimal mark")]
)
def test_a_guess_at_a_comma_is_reported_only_for_a_column_that_is_used(
    read, separator, hours, meaning
):
    records = read(
        'hours|status|spent\n"1,250"|F|"3,500"\n"2,125"|S|"4,750"\n'.replace("|", separator)
    )
    (warning,) = (text for text in records.source.warnings if "comma" in text)
    assert records.lower[0] == hours and "'1,250'" in warning and meaning in warning


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"decimal": ";"}, "decimal: must be"),
        ({"shet": 1}, "did you mean 'sheet'"),
        ({"where": {"a": []}}, "one value"),
    ],
)
def test_a_bad_key_is_named(read, keys, message):
    with pytest.raises(ml.InputError, match=message):
        read(SAME["plain"], **keys)


def test_one_name_in_two_spellings_of_its_accent(read):
    assert len(read("site,hours\nЙ,5\nИ\u0306,6\n", where={"site": "Й"}).lower) == 2


def test_the_source_says_what_was_read(read):
    source = read(
        "Site,Hours,State,Fitter\nN,5,F,x\nS,6,F,y\nN,7,S,z\n", where={"Site": "N"}
    ).source
    assert (source.rows, source.columns, source.unused) == (
        2,
        {"time": "Hours", "status": "State"},
        ("Fitter",),
    )
    assert "'F' means failed; 'S' means still running" in str(source)


@pytest.mark.parametrize("seed", range(3))
def test_damaged_files_are_read_or_refused_but_never_crash(tmp_path, seed):
    rng, outcomes = np.random.default_rng(seed), set()
    for text in list(SAME.values()) * 8:
        content = bytearray(text.encode())
        for place in rng.integers(len(content), size=2):
            content[place] = rng.choice(list(b',;"\n\t .-09e#\x00\xff'))
        (tmp_path / "f.csv").write_bytes(content)
        try:
            outcomes.add(bool(np.isfinite(ml.read_failures(tmp_path / "f.csv").lower).all()))
        except ml.InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


TIMES = [
    "hours",
    "Time",
    "Age (days)",
    "Operating time, h",
    "TTF",
    "life_km",
    "Наработка",
    "Напрацювання, год",
]
STATUSES = [
    ("status", "F", "S"),
    ("State", "failed", "in service"),
    ("failed", "1", "0"),
    ("Censored", "no", "yes"),
    ("event", "TRUE", "FALSE"),
    ("Статус", "отказ", "работает"),
]
OTHERS = {
    "site": ["North", "East", "S", "N"],
    "Serial no": ["A-17", "0042", "P 3"],
    "Comments": ["", "failed at start, replaced", "ok", "time to check; see log"],
    "Cost": ["1200", "35"],
    "Модель": ["Ч-2", "насос"],
}


def random_table(rng):
    size, separator = rng.integers(1, 9), rng.choice([",", ";", "\t", "|"])
    ages, failed = rng.integers(1, 90_000, size) / rng.choice([1, 10]), rng.random(size) < 0.6
    title, *codes = STATUSES[rng.integers(len(STATUSES))]
    mark = rng.choice([".", ","])
    columns = [
        [rng.choice(TIMES), *(f"{age:g}".replace(".", mark) for age in ages)],
        [title, *np.where(failed, *codes)],
        *(
            [name, *rng.choice(values, size)]
            for name, values in OTHERS.items()
            if rng.random() < 0.3
        ),
    ]
    text = io.StringIO()
    text.write(rng.choice(["", "Failure log\n\n", "# exported 2024-05-01\n"]))
    rows = zip(*(columns[n] for n in rng.permutation(len(columns))), strict=True)
    csv.writer(text, delimiter=separator, quoting=int(rng.integers(2))).writerows(rows)
    return text.getvalue(), ages.tolist(), failed.tolist()


@pytest.mark.parametrize("seed", range(4))
def test_random_ordinary_tables_are_read_exactly(read, seed):
    rng = np.random.default_rng(seed)
    for _ in range(150):
        text, ages, failed = random_table(rng)
        records = read(text)
        assert (records.lower.tolist(), records.failed.tolist()) == (ages, failed), text
