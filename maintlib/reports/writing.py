"""A study's report: its model's notebook, run on the study and shown without the code."""

import json
import os
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from maintlib._errors import InputError
from maintlib._outputs import check_not_inputs, check_writable, write_file
from maintlib.catalogue import MODELS, StudyLike, open_study, study_files, validated
from maintlib.reports import running
from maintlib.studies.files import list_files, paths_of
from maintlib.studies.schema import Context

BROWSER = "MAINTLIB_BROWSER"
_COMMANDS = (
    "chromium chromium-browser google-chrome google-chrome-stable chrome microsoft-edge msedge"
)
_ON_MACOS = ("Google Chrome", "Chromium", "Microsoft Edge")
_ON_WINDOWS = ("Google/Chrome/Application/chrome.exe", "Microsoft/Edge/Application/msedge.exe")
_FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--no-pdf-header-footer",
)


def report(
    study: StudyLike,
    output: str | PathLike[str],
    *,
    full: bool = False,
    settings: Mapping[str, Any] | None = None,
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
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     "Replace at an age" in report("example:ushakov_seals.yaml", f"{folder}/seals.html").read_text("utf-8")
    True
    """
    keys, folder = open_study(study, settings)
    check_not_inputs([Path(output)], study_files(study))
    write_report(keys, folder, Path(output), full=full)
    return Path(output)


def write_report(keys: dict[str, Any], folder: Path, output: Path, *, full: bool = False) -> Any:
    """Write the report of a study whose paths start from `folder`, and return its result."""
    check_not_inputs([output], paths_of((given["data"] for given, _ in list_files(keys)), folder))
    check_writable(output)
    result, content = render_report(keys, folder, output.suffix.lower(), full=full)
    write_file(output, content)
    return result


def render_report(
    keys: dict[str, Any], folder: Path, kind: str = ".html", *, full: bool = False
) -> tuple[Any, bytes]:
    """Solve a study once, and return its result and the content of its report."""
    from maintlib.reports import pages

    if kind not in (".html", ".pdf", ".ipynb"):
        raise InputError(f"a report's name must end in .html, .pdf or .ipynb, not '{kind}'")
    study = validated(keys, Context(folder))
    browser = find_browser() if kind == ".pdf" else ""
    notebook = running.bundled_notebook(MODELS[study.model].notebook, lesson=full)
    # Every key is passed, so that no value of the notebook's own example is left standing.
    parameters = dict.fromkeys(type(study).model_fields) | keys | {"model": study.model}
    result = running.execute(notebook, parameters, folder)["result"]
    for cell in notebook.cells:
        if (
            cell.cell_type == "code"
        ):  # Python's warnings are for a programmer, and may hold this machine's paths
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    if kind == ".ipynb":
        return result, json.dumps(notebook, indent=1).encode()
    notebook.cells.sort(key=lambda cell: "headline" not in running.tags(cell))
    body = pages.relinked(pages.notebook_body(notebook, show_code=full), lambda _: None)
    method = f"A maintlib report on {MODELS[study.model].subject}."
    subtitle = f"{study.question()} {method}" if study.title else method
    page = pages.page(study.title or study.question(), body, subtitle=subtitle)
    return result, print_pdf(page, browser) if browser else page.encode(errors="replace")


def find_browser() -> str:
    if chosen := os.environ.get(BROWSER):
        if found := shutil.which(chosen):
            return found
        raise InputError(f"{BROWSER} is set to '{chosen}', which is not a program")
    roots = filter(None, map(os.environ.get, ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA")))
    places = [
        *_COMMANDS.split(),
        *(f"/Applications/{name}.app/Contents/MacOS/{name}" for name in _ON_MACOS),
        *(str(Path(root, program)) for root in roots for program in _ON_WINDOWS),
    ]
    for place in places:
        if found := shutil.which(place):
            return found
    raise InputError(
        f"a PDF needs Chromium, Chrome or Edge, and none was found. Install one or set {BROWSER} to its path; "
        "or write an .html report and print that"
    )


def print_pdf(page: str, browser: str) -> bytes:
    flags = list(_FLAGS)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium will not start as root with its sandbox on
    # It keeps a socket in the temporary folder, and a socket's path has room for about 100 bytes.
    environment = {
        key: value
        for key, value in os.environ.items()
        if key != "TMPDIR" or len(os.fsencode(value)) < 50
    }
    # A browser that is confined, as Ubuntu's snap is, sees only the folders of the user's home that are not hidden.
    for place in (None, Path.home()):
        if place:
            check_writable(place / "report.pdf")
        with tempfile.TemporaryDirectory(
            prefix="maintlib-", dir=place, ignore_cleanup_errors=True
        ) as scratch:
            source, target = Path(scratch, "report.html"), Path(scratch, "report.pdf")
            source.write_bytes(page.replace("<details>", "<details open>").encode(errors="replace"))
            command = [
                browser,
                *flags,
                f"--user-data-dir={scratch}/profile",
                f"--print-to-pdf={target}",
                source.as_uri(),
            ]
            try:
                done = subprocess.run(
                    command, capture_output=True, errors="replace", env=environment, timeout=180
                )
            except subprocess.TimeoutExpired:
                raise ChildProcessError(
                    f"{browser} did not finish printing in three minutes"
                ) from None
            if target.is_file() and target.stat().st_size:
                return target.read_bytes()
    raise ChildProcessError(
        f"{browser} printed no PDF; set {BROWSER} to another. {done.stderr[-300:]}".strip()
    )
