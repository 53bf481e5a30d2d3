"""Data frames go wherever a file goes, under the same rules."""

import subprocess
import sys
from datetime import date, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest

import maintlib as ml
from maintlib._inputs import as_written

libraries = pytest.mark.parametrize("library", [pd, pl], ids=["pandas", "polars"])


@libraries
def test_a_frame_gives_the_result_of_its_file(library):
    path = ml.example("generator_fans.csv")
    results = [
        ml.solve({"model": "lifetimes", "life": {"data": data}})
        for data in (path, library.read_csv(path))
    ]
    assert results[0].life == results[1].life
    assert results[0].sources[0].columns == results[1].sources[0].columns
    assert as_written(results[1].study)["life"]["data"] == "the data frame"


@libraries
def test_wear_and_elements(library):
    path = ml.example("alloy_a_cracks.csv")
    assert (
        ml.read_wear(library.read_csv(path)).measurement.tolist()
        == ml.read_wear(path).measurement.tolist()
    )
    study = {"model": "kashtanov", "preventive_time": 5, "preventive_cost_rate": 200}
    part = {"name": "A", "repair_time": 6, "repair_cost_rate": 300}
    life = {"kind": "weibull", "shape": 2.5, "scale": 4000}
    listed = ml.solve(study | {"elements": [part | {"life": life}]})
    assert (
        ml.solve(study | {"elements": library.DataFrame([part | life])}).verdict()
        == listed.verdict()
    )


@libraries
def test_typed_columns(library):
    spans = library.DataFrame(
        {"age": [timedelta(hours=36), timedelta(days=4)], "failed": [True, False]}
    )
    records = ml.read_failures(spans)
    assert (records.lower.tolist(), records.failed.tolist()) == ([1.5, 4], [True, False])
    assert records.source.time_unit == "days"
    dates = library.DataFrame(
        {"installed": [date(2024, 1, 1), date(2024, 1, 2)], "removed": [date(2024, 1, 9), None]}
    )
    assert ml.read_failures(dates, as_of="2024-01-31").lower.tolist() == [8, 29]


@libraries
def test_a_bad_cell_is_named_by_its_position(library):
    with pytest.raises(
        ml.InputError,
        match="the data frame, row 1: the empty cell in column 'hours' needs a number",
    ):
        ml.read_failures(library.DataFrame({"hours": [5.0, None, 7.0], "status": ["F", "F", "S"]}))


def test_a_named_index_is_a_column_and_a_changed_frame_is_read_again():
    frame = pd.DataFrame({"unit": ["A", "B"], "hours": [5, 7], "status": ["F", "S"]}).set_index(
        "unit"
    )
    first = ml.read_failures(frame)
    frame.loc["A", "hours"] = 6
    second = ml.read_failures(frame)
    assert (first.names[[0, 1]], second.lower.tolist()) == (["A", "B"], [6, 7])
    assert first.source.sha256 != second.source.sha256


@pytest.mark.parametrize(
    "convert", [list, pd.Series, pl.Series, lambda spans: np.array(spans, "timedelta64[s]")]
)
def test_timedeltas_are_fitted_as_days(convert):
    spans = convert([timedelta(hours=12), timedelta(days=2), timedelta(days=5)])
    assert ml.fit_life(spans, kind="exponential").life.mean == pytest.approx(2.5)


@pytest.mark.parametrize(
    "convert", [list, pd.to_datetime, pl.Series, lambda days: pd.to_datetime(days, utc=True)]
)
def test_dates_are_not_fitted(convert):
    with pytest.raises(ml.InputError, match="times holds dates.*subtract"):
        ml.fit_life(convert([date(2024, 1, 1), date(2024, 3, 1)]))


@libraries
def test_a_fleets_ages_make_no_evidence_firm(library):
    life = {"kind": "weibull", "shape": 2.5, "scale": 1000}
    study = {
        "model": "ushakov",
        "life": life,
        "failure_cost": 5,
        "preventive_cost": 1,
        "horizon": 500,
    }
    result = ml.solve(study | {"ages": library.DataFrame({"Asset": [101, 102], "Age": [100, 700]})})
    assert result.budget == ml.solve(study | {"ages": {101: 100, 102: 700}}).budget
    assert result.evidence is None and "read as the lives of 2 units" in str(result.sources[0])


def test_what_is_no_table_is_refused():
    with pytest.raises(ml.InputError, match="DataFrame, not"):
        ml.read_failures([1, 2])
    with pytest.raises(ml.InputError, match="data: must be a file's name"):
        ml.solve({"model": "lifetimes", "life": {"data": [1, 2]}})


@pytest.mark.slow
def test_reading_a_file_imports_no_pandas():
    code = (
        "import sys, maintlib; maintlib.read_failures('example:generator_fans.csv'); "
        "print('pandas' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
