"""What every notebook must do."""

import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import nbformat
import pytest

from maintlib import _files
from maintlib.catalogue import NOTEBOOKS, schema_of
from maintlib.reports import pages, running

NAMES = sorted(path.stem for path in _files.NOTEBOOKS.glob("*.ipynb"))
ENDING = ["Exercises", "Further reading", "Your own case"]
HERE = Path(__file__).parent
SEARCH_PATH = os.pathsep.join(map(str, [HERE.parent, _files.ROOT]))


def prose(notebook):
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


def cells_to_check(name):
    """Return a notebook's code, after a cell that clears the kernel and before one for sliders."""

    def unsaved(source):
        return nbformat.v4.new_code_cell(source, metadata={"tags": ["nbval-ignore-output"]})

    notebook = nbformat.read(_files.NOTEBOOKS / f"{name}.ipynb", as_version=4)
    return [
        unsaved("get_ipython().reset()\nimport slider_ends\nslider_ends.remember()"),
        *(cell for cell in notebook.cells if cell.cell_type == "code"),
        unsaved("import slider_ends\nslider_ends.try_ends()"),
    ]


def run_nbval(cells, folder):
    """Run cells in a kernel, and return nbval's report on each, as JUnit XML."""
    for number, cell in enumerate(cells):
        cell.id = str(number)  # those of different notebooks may collide
    nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / "course.ipynb")
    options = ["--nbval", "--nbval-current-env", "--nbval-sanitize-with", HERE / "sanitise.cfg"]
    options += ["--junitxml", "report.xml", "-q", "-p", "no:cacheprovider", "-p", "nbval.plugin"]
    environment = {
        "PYTHONPATH": SEARCH_PATH,
        "PYTHONUTF8": "1",
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options, "course.ipynb"],
        cwd=folder,
        env=os.environ | environment,
        capture_output=True,
        encoding="utf-8",
        timeout=3600,
    )
    finished = pytest.ExitCode.OK, pytest.ExitCode.TESTS_FAILED
    assert done.returncode in finished, done.stdout[-5000:] + done.stderr[-5000:]
    return list(ElementTree.parse(folder / "report.xml").iter("testcase"))


@pytest.fixture(scope="module")
def nbval_faults(request, tmp_path_factory):
    """Run the notebooks whose tests were selected, and return what went wrong in each.

    They take turns in one kernel, since starting one and loading the libraries takes seconds.
    """
    tests = [test for test in request.session.items if "nbval_faults" in test.fixturenames]
    names = [test.callspec.params["name"] for test in tests]
    cells = [(name, cell) for name in names for cell in cells_to_check(name)]
    reports = run_nbval([cell for _, cell in cells], tmp_path_factory.mktemp("nbval"))
    faults = {name: [] for name in names}
    for (name, _), report in zip(cells, reports, strict=True):
        for fault in report:
            if fault.tag in ("failure", "error", "skipped"):
                faults[name].append(fault.text or fault.get("message"))
    return faults


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_saved_outputs_and_sliders_under_nbval(name, nbval_faults):
    faults = nbval_faults[name]
    assert not faults, faults[0][-5000:]


@pytest.mark.parametrize("name", NAMES[1:])
def test_the_arc_of_a_lesson(name):
    notebook = running.bundled_notebook(name)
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


@pytest.mark.parametrize("model", NOTEBOOKS)
def test_the_parameters_are_the_keys_of_the_study(model):
    notebook = running.bundled_notebook(NOTEBOOKS[model])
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
@pytest.mark.xdist_group("formulas")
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
