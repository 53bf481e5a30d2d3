import dataclasses
import json
import math

import pytest
from pytest import approx
from scipy import stats

import maintlib as ml

STUDY = (
    "model: ushakov\nlife: {kind: weibull, shape: 2.5, scale: 1e3}\n"
    "failure_cost: 5\npreventive_cost: 1\n"
)
AGE = 493.04696


@pytest.fixture
def solve(tmp_path):
    def solve(text, encoding="utf-8", **settings):
        (tmp_path / "s.yaml").write_bytes(text.encode(encoding))
        return ml.solve(tmp_path / "s.yaml", settings)

    return solve


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1251"])
def test_encodings(solve, encoding):
    result = solve((STUDY + "title: Насосы\n").replace("\n", "\r\n"), encoding)
    assert result.age == approx(AGE) and result.study.title == "Насосы"


@pytest.mark.parametrize("title", ["no", "010", "1:30", "2024-01-01"])
def test_a_label_stays_as_typed(solve, title):
    assert solve(f"{STUDY}title: {title}\n").study.title == title


def test_paths_start_from_the_study(solve, tmp_path):
    (tmp_path / "f.csv").write_text("hours,status\n100,F\n300,S\n")
    result = solve("model: lifetimes\nlife: {kind: exponential, data: f.csv}\n")
    assert result.life.mean == approx(400) and result.to_dict()["sources"][0]["rows"] == 2


def test_settings_replace_dotted_keys(solve):
    assert solve(STUDY, **{"life.scale": 10}).age == approx(AGE / 100)


def test_never_is_infinite_on_the_object_and_null_in_json(solve):
    result = solve(STUDY, **{"life.shape": 1})
    assert result.age == math.inf
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["age"] is None
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.age = 1


def test_a_scipy_law_stands_for_a_life():
    study = {
        "model": "ushakov",
        "life": stats.weibull_min(2.5, scale=1000),
        "failure_cost": 5,
        "preventive_cost": 1,
    }
    assert ml.solve(study).age == approx(AGE)


def test_labels_are_text_in_jupyter(solve):
    page = solve(STUDY + "time_unit: <script>$x$\n")._repr_html_()
    assert "<script>" not in page and "$x$" not in page


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (STUDY + "discont_rate: 1\n", "'discont_rate'; did you mean 'discount_rate'"),
        (STUDY.replace("shape", "shap"), "life.*'shap'.*'shape'"),
        (STUDY.replace("ushakov", "ushakow"), "did you mean 'ushakov'"),
        (STUDY.replace("2.5", "-2"), "life.shape"),
        (STUDY.replace(": 5", ": .nan"), "failure_cost"),
        (STUDY.replace(": 5", ": true"), "failure_cost"),
        (STUDY.replace("2.5", "2,5"), "life"),
        (STUDY + "failure_cost: 6\n", "line 5: 'failure_cost' is given twice"),
        (STUDY.replace("preventive_cost: 1\n", ""), "preventive_cost is missing"),
        (STUDY + "ages: [1]\n", "horizon"),
        (STUDY + "horizon: 5\n", "ages is missing"),
        ("model: ushakov\nlife:\n\tkind: weibull\n", "line 3.*tabs"),
        ("model: !!python/object/apply:print [1]\n", "line 1"),
        ("- 1\n", "mapping"),
        ("model: lifetimes\nlife: {kind: weibull, data: absent.csv}\n", "absent.csv: no such file"),
    ],
)
def test_refusals_name_the_place(solve, text, message):
    with pytest.raises(ml.InputError, match=message):
        solve(text)
