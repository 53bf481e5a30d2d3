"""Rerun notebooks in place, with still pictures for sliders: python -m tools.refresh_notebooks NOTEBOOK ..."""

import sys
from pathlib import Path

import nbformat

from maintlib._files import write_text
from maintlib.reports.running import run, tidied

if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        notebook = run(nbformat.read(path, as_version=4), folder=path.parent)
        write_text(path, nbformat.writes(tidied(notebook)) + "\n")
        print(path)
