"""What every notebook must do."""

import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from maintlib import _files
from maintlib._progress import STILL
from maintlib.catalogue import NOTEBOOKS, schema_of
from maintlib.reports import pages, running

NAMES = ["00_start_here", *NOTEBOOKS.values()]
ENDING = ["Exercises", "Further reading", "Your own case"]
HERE = Path(__file__).parent


def prose(notebook):
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_saved_outputs_and_sliders_under_nbval(name, tmp_path):
    notebook = running.bundled_notebook(name)

    def unsaved(source):
        return nbformat.v4.new_code_cell(source, metadata={"tags": ["nbval-ignore-output"]})

    notebook.cells.insert(0, unsaved("import slider_ends\nslider_ends.remember()"))
    notebook.cells += [unsaved("slider_ends.try_ends()")]
    nbformat.write(notebook, tmp_path / f"{name}.ipynb")
    options = [
        "--nbval",
        "--nbval-current-env",
        "--nbval-sanitize-with",
        HERE / "sanitise.cfg",
        "-q",
        "-x",
    ]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options, "-p", "no:cacheprovider", f"{name}.ipynb"],
        cwd=tmp_path,
        env=os.environ | {STILL: "1", "PYTHONPATH": str(HERE.parent), "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
        timeout=900,
    )
    assert done.returncode == 0, done.stdout[-5000:]


@pytest.mark.parametrize("model", NOTEBOOKS)
def test_the_arc_of_a_lesson(model):
    notebook = running.bundled_notebook(NOTEBOOKS[model])
    assert "You will learn" in notebook.cells[0].source and "You need" in notebook.cells[0].source
    assert (
        re.findall(r"(?m)^## (Exercises|Further reading|Your own case)$", prose(notebook)) == ENDING
    )
    own_case = next(n for n, cell in enumerate(notebook.cells) if "## Your own case" in cell.source)
    assert all(
        n > own_case for n, cell in enumerate(notebook.cells) if "headline" in running.tags(cell)
    )
    assert any(
        "image/png" in output.data
        for cell in notebook.cells[:10]
        for output in cell.get("outputs", [])
    )
    (parameters,) = [cell.source for cell in notebook.cells if "parameters" in running.tags(cell)]
    assert set(re.findall(r"(?m)^(\w+) =", parameters)) == set(schema_of(model).model_fields)


@pytest.mark.parametrize("name", NAMES)
def test_it_records_no_path_of_the_machine_that_ran_it(name):
    text = (_files.NOTEBOOKS / f"{name}.ipynb").read_text(encoding="utf-8")
    assert re.findall(r"[\"' ](?:/|[A-Z]:\\)\S*\.(?:csv|yaml|py)\b", text) == []


@pytest.mark.parametrize("name", NAMES)
def test_it_uses_the_words_of_the_field(name):
    text = re.sub(
        r"(?i)(Paris's|power)[ -]laws?|laws? of (large|total)",
        "",
        prose(running.bundled_notebook(name)),
    )
    assert re.findall(r"(?i)\b(?:laws?|luck|dear(?:er|est)?)\b", text) == []


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_it_reads_well_without_a_kernel(name):
    notebook = running.bundled_notebook(name)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert all(output.output_type in ("display_data", "execute_result") for output in outputs)
    figures = [output for output in outputs if "image/png" in output.data]
    assert figures and all(len(figure.metadata["image/png"]["alt"]) > 40 for figure in figures)
    text = re.sub(r"(?s)<pre.*?</pre>|<[^>]*>", "", pages.notebook_body(notebook, show_code=False))
    assert not re.findall(r"\$|\\[a-z]+|\bnan\b", text)
    for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", prose(notebook)):
        assert (_files.NOTEBOOKS / link).exists(), link
