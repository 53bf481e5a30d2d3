"""A study's report: its model's notebook, run on the study and shown without the code."""

import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from maintlib._errors import InputError
from maintlib._outputs import check_not_inputs, check_writable, write_file
from maintlib.catalogue import MODELS, StudyLike, open_study, study_files, validated
from maintlib.reports import running
from maintlib.reports.printing import find_browser, print_pdf
from maintlib.studies.files import list_files, paths_of
from maintlib.studies.result import Result
from maintlib.studies.schema import Context, Study

# A study as it was written, before its model has checked it.
StudyKeys = dict[str, Any]


def report(
    study: StudyLike,
    output: str | PathLike[str],
    *,
    full: bool = False,
    settings: Mapping[str, object] | None = None,
) -> Path:
    """Write the report of a study, and return its path. A failure leaves an earlier file whole.

    Parameters
    ----------
    study : path or mapping
        As for `solve`, so it may hold data frames and fits.
    output : path
        A name ending in ``.html`` (one file that needs no network), ``.pdf`` or ``.ipynb``.
    full : bool
        Keep the lesson: the story, the derivation and the exercises.
    settings : mapping, optional
        As for `solve`.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = report("example:ushakov_seals.yaml", f"{folder}/seals.html")
    ...     "Replace at an age" in path.read_text("utf-8")
    True
    """
    keys, folder = open_study(study, settings)
    check_not_inputs([Path(output)], study_files(study))
    write_report(keys, folder, Path(output), full=full)
    return Path(output)


def write_report(keys: StudyKeys, folder: Path, output: Path, *, full: bool = False) -> Result:
    """Write the report of a study whose paths start from `folder`, and return its result."""
    names = [file_keys["data"] for file_keys, _ in list_files(keys)]
    check_not_inputs([output], paths_of(names, folder))
    check_writable(output)
    result, content = render_report(keys, folder, output.suffix.lower(), full=full)
    write_file(output, content)
    return result


def render_report(
    keys: StudyKeys, folder: Path, kind: str = ".html", *, full: bool = False
) -> tuple[Result, bytes]:
    """Solve a study once, and return its result and the content of its report."""
    if kind not in (".html", ".pdf", ".ipynb"):
        raise InputError(f"a report's name must end in .html, .pdf or .ipynb, not '{kind}'")
    study = validated(keys, Context(folder))
    # A missing browser is reported before the long work.
    browser = find_browser() if kind == ".pdf" else ""
    notebook = running.bundled_notebook(MODELS[study.model].notebook, lesson=full)
    # Every key is passed, so that no value of the notebook's own example is left standing.
    unset = dict.fromkeys(type(study).model_fields)
    parameters = unset | keys | {"model": study.model}
    result = running.execute(notebook, parameters, folder)["result"]
    _drop_warnings(notebook)
    if kind == ".ipynb":
        return result, json.dumps(notebook, indent=1).encode()
    page = _report_page(notebook, study, show_code=full)
    if kind == ".pdf":
        return result, print_pdf(page, browser)
    return result, page.encode(errors="replace")


def _drop_warnings(notebook: running.Node) -> None:
    """Remove Python's warnings, which are for a programmer and may hold the user's paths."""
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]


def _report_page(notebook: running.Node, study: Study, *, show_code: bool) -> str:
    """Return a notebook that has run as a page, with its headline first and no local links."""
    from maintlib.reports import pages

    notebook.cells.sort(key=lambda cell: "headline" not in running.tags(cell))
    body = pages.notebook_body(notebook, show_code=show_code)
    body = pages.relinked(body, lambda _: None)
    method = f"A maintlib report on {MODELS[study.model].subject}."
    if study.title:
        return pages.page(study.title, body, subtitle=f"{study.question()} {method}")
    return pages.page(study.question(), body, subtitle=method)
