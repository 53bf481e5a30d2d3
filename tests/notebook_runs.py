"""Running a notebook as a report does, and reading back what it showed."""

from dataclasses import dataclass
from pathlib import Path
from symtable import symtable

from maintlib.catalogue import NOTEBOOKS
from maintlib.reports import running


@dataclass
class Run:
    result: dict  # as recorded by the headline cell
    text: str  # every sentence, table and figure title
    pictures: list  # the alternative text of each figure


def leftovers(source):
    """Return code that gives a useless value to each variable that some code assigns."""
    symbols = symtable(source, "<cell>", "exec").get_symbols()
    return "".join(f"{one.get_name()} = object()\n" for one in symbols if one.is_assigned())


def run_notebook(study, *, lesson=False, folder=Path()):
    """Run the notebook of a study's model on it.

    The lesson is not run, since nbval runs it. With `lesson`, every variable that it would leave
    behind is set all the same, to a value that the reader's own case cannot use.
    """
    notebook = running.bundled_notebook(NOTEBOOKS[study["model"]], lesson=lesson)
    for cell in notebook.cells:
        if cell.cell_type == "code" and "lesson" in running.tags(cell):
            cell.source = leftovers(cell.source)
    running.run(notebook, study, folder=folder)
    (headline,) = [cell for cell in notebook.cells if "headline" in running.tags(cell)]
    (result,) = [
        output.metadata["maintlib"]
        for output in headline.outputs
        if "maintlib" in output.get("metadata", {})
    ]
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
    shown = [output.data for output in outputs if "data" in output]
    return Run(
        result,
        "\n".join(data["text/plain"] for data in shown),
        [data["text/plain"] for data in shown if "image/png" in data],
    )
