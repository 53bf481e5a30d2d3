"""Running a notebook's cells in this process.

A kernel would take longer to start than a report takes to compute. It would also run IPython's
start-up files, and import from the study's folder.
"""

import ast
import io
import json
import threading
import warnings
from collections.abc import Mapping
from contextlib import redirect_stdout
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

from maintlib._files import NOTEBOOKS, starting_from
from maintlib._process import one_blas_thread

# A notebook's variables by name, which may hold anything.
Variables = dict[str, Any]

# Warnings, standard output and matplotlib's settings belong to the whole process.
_ONE_AT_A_TIME = threading.Lock()


class Node(dict[str, Any]):
    """A notebook, a cell or an output: a JSON object whose keys are also attributes.

    It is like nbformat's node, but that library takes as long to import as a report takes to run.
    """

    def __setattr__(self, key: str, value: object) -> None:
        self[key] = value

    def __getattr__(self, key: str) -> Any:
        if key not in self:
            raise AttributeError(key)
        return self[key]


def bundled_notebook(name: str, *, lesson: bool = True) -> Node:
    """Read an installed notebook, with or without the cells that are tagged `lesson`."""
    content = (NOTEBOOKS / f"{name}.ipynb").read_bytes()
    notebook = json.loads(content, object_hook=_read_node)
    if not lesson:
        notebook.cells = [cell for cell in notebook.cells if "lesson" not in tags(cell)]
    return notebook


def _read_node(keys: dict[str, object]) -> Node:
    """Make a node of a JSON object, joining the texts that a notebook file stores as lines."""
    node = Node(keys)
    for key, value in keys.items():
        is_text = key in ("source", "text") or key.startswith(("text/", "image/"))
        if is_text and isinstance(value, list):
            node[key] = "".join(value)
    return node


def tags(cell: Node) -> list[str]:
    return cell["metadata"].get("tags", [])


def run(notebook: Node, parameters: Variables | None = None, *, folder: Path = Path()) -> Node:
    """Return a notebook with new outputs."""
    execute(notebook, parameters or {}, folder)
    return notebook


def execute(notebook: Node, parameters: Variables, folder: Path) -> Variables:
    """Fill in a notebook's outputs, and return its variables.

    As in papermill, `parameters` get a cell of their own, after the one tagged `parameters`.
    """
    from maintlib.display.figures import still_pictures

    injected = _parameters_cell(parameters)
    if parameters:
        is_tagged = ["parameters" in tags(cell) for cell in notebook.cells]
        notebook.cells.insert(is_tagged.index(True) + 1, injected)
    code_cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    variables: Variables = {"__name__": "__main__", "In": [injected.source]}
    with _ONE_AT_A_TIME, starting_from(folder), still_pictures(), one_blas_thread():
        for count, cell in enumerate(code_cells, start=1):
            cell.execution_count = count
            if cell is injected:
                # The values themselves go in, since the cell's text only names a data frame.
                variables.update(parameters)
                cell.outputs = []
            else:
                cell.outputs = _run_cell(cell.source, variables)
    return variables


def _parameters_cell(parameters: Variables) -> Node:
    lines = [f"{key} = {_literal(value)!r}\n" for key, value in parameters.items()]
    return Node(
        cell_type="code",
        id="parameters",
        metadata=Node(tags=["injected-parameters"]),
        source="# Parameters\n" + "".join(lines),
    )


def _literal(value: Any) -> object:
    """Reduce a study to values that a cell can hold. A data frame or a fit is only named."""
    module = type(value).__module__
    if isinstance(value, Mapping):
        return {str(key): _literal(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_literal(item) for item in value]
    if module == "numpy":
        return _literal(value.tolist())
    if module.startswith("maintlib.distributions."):
        return _literal(value.to_dict())
    if isinstance(value, PathLike | date):
        return str(value)
    if isinstance(value, str | int | float | None):
        return value
    return f"<a {type(value).__name__}, given from Python>"


def _run_cell(source: str, variables: Variables) -> list[Node]:
    """Run a cell, and return its outputs: what it printed, its warnings, and what it showed."""
    with redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings(record=True) as caught:
        shown = _evaluate(source, variables)
        displays = [output for value in shown for output in _outputs(value)]
    texts = {
        "stdout": printed.getvalue(),
        "stderr": "".join(f"{warning.message}\n" for warning in caught),
    }
    streams = [Node(output_type="stream", name=name, text=text) for name, text in texts.items()]
    return [stream for stream in streams if stream.text] + displays


def _evaluate(source: str, variables: Variables) -> list[object]:
    """Run code, and return what it passed to `display` and the value of its last expression."""
    shown: list[object] = []
    variables["display"] = lambda *values: shown.extend(values)
    tree = ast.parse(source)
    last = tree.body[-1] if tree.body else None
    if isinstance(last, ast.Expr):
        tree.body.pop()
    exec(compile(tree, "<cell>", "exec"), variables)
    if isinstance(last, ast.Expr):
        expression = compile(ast.Expression(last.value), "<cell>", "eval")
        shown.append(eval(expression, variables))
    return [value for value in shown if value is not None]


def _outputs(value: object) -> list[Node]:
    """Return the outputs that show a value: one, or one for each part of a section."""
    from maintlib.display.blocks import Section

    if isinstance(value, Section):
        return [output for part in value.parts for output in _outputs(part)]
    is_ours = type(value).__module__.startswith("maintlib.")
    describe = getattr(value, "_repr_mimebundle_", None) if is_ours else None
    if describe:
        # All that a report shows is of this kind, so a report need not import IPython.
        data, metadata = describe()
    else:
        from IPython.core.formatters import DisplayFormatter

        data, metadata = DisplayFormatter().format(value)
    return [Node(output_type="display_data", data=data, metadata=metadata)]
