"""Printing a page as a PDF, with a Chromium, Chrome or Edge that the user has installed."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

from maintlib._errors import InputError
from maintlib._outputs import check_writable

BROWSER = "MAINTLIB_BROWSER"
_COMMANDS = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "google-chrome-stable",
    "chrome",
    "microsoft-edge",
    "msedge",
)
_ON_MACOS = ("Google Chrome", "Chromium", "Microsoft Edge")
_ON_WINDOWS = ("Google/Chrome/Application/chrome.exe", "Microsoft/Edge/Application/msedge.exe")
_WINDOWS_FOLDERS = ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA")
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
_PRINT_SECONDS = 180
# The browser keeps a socket below the temporary folder. A socket's whole path has room for about
# 100 bytes.
_LONG_FOLDER_BYTES = 50


def find_browser() -> str:
    """Return the path of the browser that the user chose, or else of the first one installed."""
    chosen = os.environ.get(BROWSER)
    for place in [chosen] if chosen else _usual_places():
        found = shutil.which(place)
        if found:
            return found
    if chosen:
        raise InputError(f"{BROWSER} is set to '{chosen}', which is not a program")
    raise InputError(
        "a PDF needs Chromium, Chrome or Edge, and none was found. "
        f"Install one or set {BROWSER} to its path; or write an .html report and print that"
    )


def _usual_places() -> Iterator[str]:
    yield from _COMMANDS
    for name in _ON_MACOS:
        yield f"/Applications/{name}.app/Contents/MacOS/{name}"
    for variable in _WINDOWS_FOLDERS:
        folder = os.environ.get(variable)
        if folder:
            yield from (str(Path(folder, program)) for program in _ON_WINDOWS)


def print_pdf(page: str, browser: str) -> bytes:
    """Return a page as a PDF file, with its folded parts open."""
    unfolded = page.replace("<details>", "<details open>")
    pdf, complaint = _print_within(None, unfolded, browser)
    if not pdf:
        # A browser that is confined, as Ubuntu's snap is, sees only the folders of the user's home
        # that are not hidden.
        check_writable(Path.home() / "report.pdf")
        pdf, complaint = _print_within(Path.home(), unfolded, browser)
    if not pdf:
        message = f"{browser} printed no PDF; set {BROWSER} to another. {complaint[-300:]}"
        raise ChildProcessError(message.strip())
    return pdf


def _print_within(parent: Path | None, page: str, browser: str) -> tuple[bytes, str]:
    """Print in a scratch folder under `parent`, or under the system's temporary folder.

    Return the PDF, which is empty if none was written, and the browser's standard error.
    """
    scratch = tempfile.TemporaryDirectory(
        prefix="maintlib-", dir=parent, ignore_cleanup_errors=True
    )
    with scratch as folder:
        source = Path(folder, "report.html")
        target = Path(folder, "report.pdf")
        source.write_bytes(page.encode(errors="replace"))
        arguments = [f"--user-data-dir={folder}/profile", f"--print-to-pdf={target}"]
        complaint = _run_browser(browser, [*arguments, source.as_uri()])
        pdf = target.read_bytes() if target.is_file() else b""
    return pdf, complaint


def _run_browser(browser: str, arguments: list[str]) -> str:
    """Run the browser to its end, and return its standard error."""
    flags = list(_FLAGS)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")  # Chromium will not start as root with its sandbox on
    environment = dict(os.environ)
    if len(os.fsencode(environment.get("TMPDIR", ""))) >= _LONG_FOLDER_BYTES:
        del environment["TMPDIR"]
    try:
        done = subprocess.run(
            [browser, *flags, *arguments],
            capture_output=True,
            errors="replace",
            env=environment,
            timeout=_PRINT_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise ChildProcessError(f"{browser} did not finish printing in three minutes") from None
    return done.stderr
