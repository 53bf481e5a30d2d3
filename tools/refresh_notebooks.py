"""Rerun notebooks in place, with still pictures and answers.

Usage: python -m tools.refresh_notebooks NOTEBOOK ...
"""

import os
import re
import sys
import tempfile
from pathlib import Path

import nbformat
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient

from maintlib._outputs import write_file
from maintlib._progress import STILL
from maintlib.course import list_answers, word_answer

METADATA = {
    "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
    "language_info": {"name": "python"},
}


ANSWER = re.compile(r"(?:For student 0, the answer is \*\*([^*]*)\*\*\.\n\n)?</details>")


def state_answers(notebook: nbformat.NotebookNode, name: str) -> None:
    """End each folded solution with its result, for a reader who has no kernel to run it."""
    solutions = [cell for cell in notebook.cells if "solution" in cell.metadata.get("tags", [])]
    answers = list_answers([0], name[:2]) if solutions else []
    for cell, (*_, parts) in zip(solutions, answers, strict=True):
        stated = f"For student 0, the answer is **{word_answer(parts, 4)}**."
        cell.source = ANSWER.sub(f"{stated}\n\n</details>", cell.source)


def refresh(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    # With no folders to search, the only kernel is the one built into this environment.
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    with tempfile.TemporaryDirectory() as scratch:
        # A socket's path has room for about 100 bytes.
        if os.name == "posix" and len(os.fsencode(scratch)) < 80:
            manager.transport, manager.ip = "ipc", os.path.join(scratch, "kernel")
        NotebookClient(notebook, manager).execute(
            cwd=str(path.parent), env=os.environ | {STILL: "1"}, cleanup_kc=True
        )
    state_answers(notebook, path.stem)
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        cell.metadata = nbformat.from_dict(
            {"tags": cell.metadata.tags} if cell.metadata.get("tags") else {}
        )
    write_file(path, nbformat.writes(notebook) + "\n")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        refresh(Path(name))
        print(name)
