import pytest

import maintlib as ml


@pytest.mark.parametrize(
    "text",
    [
        "unit,hours,wear\nA,0,0.1\nA,10,0.25\nB,0,0.1\n",
        "Made-up paths\n\nИзнос, мм;Образец;Время, ч\n0,1;A;0\n0,25;A;10\n0,1;B;0\n",
        ",Specimen,Date,Reading\n0,A,2024-01-01,0.1\n1,A,2024-01-11,0.25\n2,B,2024-03-01,0.1\n",
    ],
)
def test_forms_of_one_table(tmp_path, text):
    (tmp_path / "w.csv").write_text(text, encoding="utf-8")
    records = ml.read_wear(tmp_path / "w.csv")
    assert (records.unit.tolist(), records.time.tolist()) == (["A", "A", "B"], [0, 10, 0])
    assert records.measurement.tolist() == [0.1, 0.25, 0.1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("unit,hours,wear,depth\nA,0,1,2\n", "more than one column could be the measurement"),
        ("unit,hours,wear,uom\nA,0,1,mm\nA,5,0.1,inch\n", "row 3: 'inch' .* gives 'wear' a unit"),
        ("unit,hours,wear\nA,0,1\n,5,2\n", "row 3.*unit's name"),
        ("unit,hours,wear\nA,0,1\nA,5,worn\n", "row 3: 'worn'"),
        ("rig,hours,wear\nA,0,1\nB,5,2\n", "columns: {unit: rig}"),
    ],
)
def test_refusals(tmp_path, text, message):
    (tmp_path / "w.csv").write_text(text)
    with pytest.raises(ml.InputError, match=message):
        ml.read_wear(tmp_path / "w.csv")


@pytest.mark.parametrize(
    "header", ["Days,Pad 1,Pad 2,Pad 3", "Days,101,102,103", "Days,North,South,East"]
)
def test_a_column_for_each_unit(tmp_path, header):
    (tmp_path / "w.csv").write_text(f"{header}\n0,0.1,0.2,0.3\n10,0.4,,0.5\n20,0.6,0.7,\n")
    records, (a, b, c) = ml.read_wear(tmp_path / "w.csv"), header.split(",")[1:]
    assert (records.unit.tolist(), records.time.tolist()) == (
        [a, a, a, b, b, c, c],
        [0, 10, 20, 0, 20, 0, 10],
    )
    assert records.measurement.tolist() == [0.1, 0.4, 0.6, 0.2, 0.7, 0.3, 0.5]


def test_unnamed_columns_get_one_question(tmp_path):
    rows = (f"{unit},{20 * step},{unit / 7 + step}\n" for unit in (1, 2, 3) for step in range(4))
    (tmp_path / "w.csv").write_text("V1,V2,V3\n" + "".join(rows))
    with pytest.raises(ml.AmbiguousRecords) as refusal:
        ml.read_wear(tmp_path / "w.csv")
    (choice,) = refusal.value.question.choices
    assert choice.keys == {"columns": {"unit": "V1", "time": "V2", "measurement": "V3"}}
