"""Running a notebook's cells in this process.

A kernel would take longer to start than a report takes to compute, and it would run IPython's start-up files and import
from the study's folder.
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

_ONE_AT_A_TIME = (
    threading.Lock()
)  # warnings, standard output and matplotlib's settings belong to the whole process


class Node(dict[str, Any]):
    """A part of a notebook, like nbformat's. That library takes as long to import as a report takes to run."""

    __setattr__ = dict.__setitem__

    def __getattr__(self, key: str) -> Any:
        if key not in self:
            raise AttributeError(key)
        return self[key]


def bundled_notebook(name: str, *, lesson: bool = True) -> Any:
    def join_lines(keys: dict[str, Any]) -> Node:
        texts = [
            key for key in keys if key in ("source", "text") or key.startswith(("text/", "image/"))
        ]
        return Node(
            keys | {key: "".join(keys[key]) for key in texts if isinstance(keys[key], list)}
        )

    notebook = json.loads((NOTEBOOKS / f"{name}.ipynb").read_bytes(), object_hook=join_lines)
    notebook.cells = [cell for cell in notebook.cells if lesson or "lesson" not in tags(cell)]
    return notebook


def tags(cell: Any) -> list[str]:
    return cell["metadata"].get("tags", [])


def run(notebook: Any, parameters: dict[str, Any] | None = None, *, folder: Path = Path()) -> Any:
    """Return a notebook with new outputs."""
    execute(notebook, parameters or {}, folder)
    return notebook


def execute(notebook: Any, parameters: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Fill in a notebook's outputs, and return its variables. As in papermill, `parameters` get a cell of their own."""
    from maintlib.display.figures import still_pictures

    source = "# Parameters\n" + "".join(
        f"{key} = {_literal(value)!r}\n" for key, value in parameters.items()
    )
    injected = Node(
        cell_type="code",
        id="parameters",
        metadata=Node(tags=["injected-parameters"]),
        source=source,
    )
    if parameters:
        notebook.cells.insert(
            1 + ["parameters" in tags(cell) for cell in notebook.cells].index(True), injected
        )
    variables: dict[str, Any] = {"__name__": "__main__", "In": [source]}
    with _ONE_AT_A_TIME, starting_from(folder), still_pictures(), one_blas_thread():
        for count, cell in enumerate(
            (cell for cell in notebook.cells if cell.cell_type == "code"), start=1
        ):
            if cell is injected:
                variables.update(parameters)
            cell.execution_count, cell.outputs = (
                count,
                [] if cell is injected else _run_cell(cell.source, variables),
            )
    return variables


def _run_cell(source: str, variables: dict[str, Any]) -> list[Node]:
    shown, tree = list[Any](), ast.parse(source)
    variables["display"] = lambda *values: shown.extend(values)
    last: Any = tree.body.pop() if tree.body and isinstance(tree.body[-1], ast.Expr) else None
    with redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings(record=True) as caught:
        exec(compile(tree, "<cell>", "exec"), variables)
        shown.append(
            last and eval(compile(ast.Expression(last.value), "<cell>", "eval"), variables)
        )
        outputs = [output for value in shown if value is not None for output in _outputs(value)]
    streams = {
        "stdout": printed.getvalue(),
        "stderr": "".join(f"{warning.message}\n" for warning in caught),
    }
    return [
        Node(output_type="stream", name=name, text=text) for name, text in streams.items() if text
    ] + outputs


def _outputs(value: Any) -> list[Node]:
    from maintlib.display.blocks import Section

    if isinstance(value, Section):
        return [output for part in value.parts for output in _outputs(part)]
    if type(value).__module__.startswith("maintlib.") and (
        describe := getattr(value, "_repr_mimebundle_", None)
    ):
        data, metadata = describe()  # what a report shows needs no IPython
    else:
        from IPython.core.formatters import DisplayFormatter

        data, metadata = DisplayFormatter().format(value)
    return [Node(output_type="display_data", data=data, metadata=metadata)]


def _literal(value: Any) -> Any:
    """Reduce a study to values that a cell can hold. A data frame or a fit is only named."""
    if isinstance(value, Mapping):
        return {str(key): _literal(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_literal(item) for item in value]
    if type(value).__module__ == "numpy":
        return _literal(value.tolist())
    if type(value).__module__.startswith("maintlib.distributions."):
        return _literal(value.to_dict())
    if isinstance(value, PathLike | date):
        return str(value)
    return (
        value
        if isinstance(value, str | int | float | None)
        else f"<a {type(value).__name__}, given from Python>"
    )
