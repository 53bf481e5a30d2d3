import openpyxl
import pytest

import maintlib as ml

STOP = {"model": "kashtanov", "preventive_time": 5, "preventive_cost_rate": 200}
ELEMENTS = [
    {
        "name": "A",
        "life": {"kind": "weibull", "shape": 2.5, "scale": 4000},
        "repair_time": 6.5,
        "repair_cost_rate": 300,
    },
    {
        "name": "007",
        "life": {"kind": "exponential", "mean": 20000},
        "repair_time": 2,
        "repair_cost_rate": 150,
        "count": 3,
    },
]
FORMS = {
    "dotted": "name,life.kind,life.shape,life.scale,life.mean,repair_time,repair_cost_rate,count\n"
    "A,weibull,2.5,4000,,6.5,300,\n007,exponential,,,2e4,2,150,3\n",
    "worded": "Parts list\n\n"
    "Part;Distribution;Shape;Scale (h);Mean (h);Repair time, h;Repair cost rate;Qty;Supplier\n"
    "A;Weibull;2,5;4 000;;6,5;300;;x\n007;Exponential;;;20 000;2;150;3;y\n",
    "russian": "Элемент\tЗакон\tФорма\tМасштаб\tСреднее\tВремя ремонта\trepair_cost_rate\tКол-во\n"
    "A\tВейбулла\t2,5\t4000\t\t6,5\t300\t\n007\tэкспоненциальный\t\t\t20000\t2\t150\t3\n",
}


def solved(tmp_path, text):
    (tmp_path / "parts.csv").write_text(text, encoding="utf-8")
    return ml.solve(STOP | {"elements": tmp_path / "parts.csv"})


@pytest.mark.parametrize("form", FORMS)
def test_a_table_gives_the_same_result_as_a_list(tmp_path, form):
    result = solved(tmp_path, FORMS[form])
    assert result.to_dict() | {"sources": []} == ml.solve(STOP | {"elements": ELEMENTS}).to_dict()
    assert result.sources[0].rows == 2


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for line in FORMS["dotted"].splitlines():
        book.active.append(line.split(","))
    book.save(tmp_path / "parts.xlsx")
    result = ml.solve(STOP | {"elements": {"data": tmp_path / "parts.xlsx", "sheet": 1}})
    assert result.cost_rate == ml.solve(STOP | {"elements": ELEMENTS}).cost_rate


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("6.5", "about 6", "parts.csv, row 2: repair_time.*'about 6'"),
        ("2e4", "", "row 3: life.mean is missing"),
        (",count", ",cuont", "unknown column 'cuont'; did you mean 'count'"),
        ("life.mean", "scale", "both give `life.scale`"),
        (
            "007,exponential,,,2e4,2,150,3\n",
            "B,exponential,,,1,1,1,1\n" * 10_000,
            "limit of 10,000",
        ),
    ],
    ids=["text", "empty", "misspelt", "twice", "limit"],
)
def test_refusals(tmp_path, old, new, message):
    with pytest.raises(ml.InputError, match=message):
        solved(tmp_path, FORMS["dotted"].replace(old, new))
