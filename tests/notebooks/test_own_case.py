"""What a reader meets on putting their own case into a notebook. The records are made up."""

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from notebook_runs import run_notebook

from maintlib import display
from maintlib.catalogue import NOTEBOOKS, schema_of
from maintlib.reports import running

# These may be left out of a study, but here they are among the figures that describe the example's
# equipment.
OF_THE_EXAMPLE = {"barzilovich": {"mission"}, "shayakhmetov": {"failures"}, "banzak": {"optimise"}}
OF_THE_EXAMPLE["comparison"] = {"visit_time", "visit_cost"}


def parameters(model):
    cells = running.bundled_notebook(NOTEBOOKS[model]).cells
    return next(cell.source for cell in cells if "parameters" in running.tags(cell))


@pytest.mark.parametrize("model", NOTEBOOKS)
def test_the_example_leaves_every_optional_key_empty(model):
    example, _, optional = parameters(model).partition("# Optional")
    given, left = {}, {}
    exec(example, {}, given)
    exec(f"#{optional}", {}, left)
    required = {key for key, field in schema_of(model).model_fields.items() if field.is_required()}
    assert set(given) == required | OF_THE_EXAMPLE.get(model, set()) and set(left.values()) == {
        None
    }


@pytest.mark.slow
@pytest.mark.usefixtures("blank_pictures")
def test_changing_only_the_life_brings_no_unit_or_age_along(tmp_path):
    lives = 100 * np.random.default_rng(0).weibull(3, 150)
    (tmp_path / "mine.csv").write_text(
        "Days,Status\n" + "".join(f"{life:.1f},failed\n" for life in lives)
    )
    keys = {}
    exec(parameters("ushakov"), {}, keys)
    run = run_notebook(keys | {"life": {"data": "mine.csv"}}, folder=tmp_path)
    assert run.result["evidence"] == "firm" and run.result["at_age"] is None
    assert " days" in run.text and "hour" not in run.text and "EUR" not in run.text


def test_a_deleted_line_does_not_bring_back_an_earlier_value():
    cells = [
        "age = 400  # in the lesson",
        "model = 'ushakov'; life = 5; seed = 1",
        "not Python (",
        "failure_cost = 9",
    ]
    cells.insert(2, "model = 'ushakov'; life = 7")
    variables = {"In": cells}
    for cell in cells[:3] + cells[4:]:
        exec(cell, variables)
    assert display.study_from(variables, "ushakov") == {
        "model": "ushakov",
        "life": 7,
        "failure_cost": 9,
    }


@pytest.mark.slow
def test_a_mistyped_file_name_shows_one_line_that_says_where_to_save_the_file(tmp_path):
    (tmp_path / "failures.csv").write_text("hours\n1\n")
    code = (
        "import maintlib as ml\nml.solve({'model': 'lifetimes', 'life': {'data': 'falures.csv'}})"
    )
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    NotebookClient(notebook, allow_errors=True).execute(cwd=str(tmp_path))
    (error,) = notebook.cells[0].outputs
    (line,) = error.traceback
    assert line.startswith(
        "InputError: life: falures.csv: no such file; did you mean 'failures.csv'?"
    )
    assert f"Save it in {tmp_path.resolve()}" in line
