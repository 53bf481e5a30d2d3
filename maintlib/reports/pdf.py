"""Printing a page to PDF with a Chromium, Chrome or Edge that is already installed."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

from maintlib._errors import InputError

SETTING = "MAINTLIB_BROWSER"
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


def find_browser() -> str:
    if chosen := os.environ.get(SETTING):
        if found := shutil.which(chosen):
            return found
        raise InputError(f"{SETTING} is set to '{chosen}', which is not a program")
    roots = filter(None, map(os.environ.get, ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA")))
    places = [
        *_COMMANDS,
        *(f"/Applications/{name}.app/Contents/MacOS/{name}" for name in _ON_MACOS),
        *(str(Path(root, program)) for root in roots for program in _ON_WINDOWS),
    ]
    for place in places:
        if found := shutil.which(place):
            return found
    raise InputError(
        f"a PDF needs Chromium, Chrome or Edge, and none was found. Install one or set {SETTING} to its path; "
        "or write an .html report and print that"
    )


def printed(page: str, browser: str) -> bytes:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        source, target = Path(scratch, "report.html"), Path(scratch, "report.pdf")
        source.write_text(page.replace("<details>", "<details open>"), encoding="utf-8")
        command = [browser, *_FLAGS, f"--user-data-dir={Path(scratch, 'profile')}", f"--print-to-pdf={target}"]
        if hasattr(os, "geteuid") and os.geteuid() == 0:
            command.append("--no-sandbox")  # Chromium will not start as root with its sandbox on
        try:
            done = subprocess.run(
                [*command, source.as_uri()], capture_output=True, text=True, errors="replace", timeout=180
            )
        except subprocess.TimeoutExpired:
            raise ChildProcessError(f"{browser} did not finish printing in three minutes") from None
        if not target.is_file() or not target.stat().st_size:
            raise ChildProcessError(f"{browser} printed no PDF; set {SETTING} to another. {done.stderr[-300:]}".strip())
        return target.read_bytes()
