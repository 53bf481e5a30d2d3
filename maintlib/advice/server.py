"""The Voilà server that shows the page."""

import os
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import nbformat
from nbformat.v4 import new_code_cell, new_notebook

from maintlib._progress import STILL

MOST_MEGABYTES = 50
# Voilà's template asks a remote host for icons, which this page does not use. The browser is told
# to ask nobody.
_POLICY = (
    "default-src 'self' 'unsafe-inline' 'unsafe-eval' blob: data: ws://127.0.0.1:*; "
    "frame-ancestors 'none'"
)


def serve(port: int, *, open_browser: bool) -> None:
    """Serve the page until interrupted.

    Settings, kernels and uploads all live in a folder that is then removed.
    """
    from voila.app import Voila

    class Server(Voila):
        def launch_browser(self) -> None:
            """Voilà's own leaves out the token, and so opens a form that asks for it."""
            _open_in_browser(self.display_url, users_environment)

    users_environment = dict(os.environ)
    source = "from maintlib.advice.page import Page\n\nPage().widget"
    cell = new_code_cell(source)
    about = {
        "title": "maintlib",
        "kernelspec": {"name": "python3", "display_name": "Python", "language": "python"},
    }
    with tempfile.TemporaryDirectory(prefix="maintlib-", ignore_cleanup_errors=True) as scratch:
        notebook, own = Path(scratch, "page", "maintlib.ipynb"), Path(scratch, "own")
        notebook.parent.mkdir()
        own.mkdir()
        nbformat.write(new_notebook(cells=[cell], metadata=about), notebook)
        folders = (
            "IPYTHONDIR",
            "JUPYTER_CONFIG_DIR",
            "JUPYTER_DATA_DIR",
            "JUPYTER_RUNTIME_DIR",
            "TMPDIR",
        )
        os.environ.update(dict.fromkeys(folders, str(own)) | {STILL: "1"})
        os.environ.pop("JUPYTER_TOKEN", None)
        settings = {
            "headers": {"Content-Security-Policy": _POLICY},
            "websocket_max_message_size": 2 * MOST_MEGABYTES * 2**20,
        }
        options = [
            f"--port={port}",
            "--Voila.ip=127.0.0.1",
            "--token",
            f"--Voila.open_browser={open_browser}",
        ]
        # Voilà's own request to end a closed tab's kernel fails under a token, so one with no tab
        # is ended when idle.
        options += [
            "--MappingKernelManager.cull_idle_timeout=30",
            "--MappingKernelManager.cull_interval=5",
        ]
        # Jupyter would run a settings file that lay in the working folder.
        with chdir(notebook.parent):
            Server.launch_instance(
                [str(notebook), *options], tornado_settings=settings, connection_dir_root=str(own)
            )


def _open_in_browser(address: str, environment: dict[str, str]) -> None:
    """Open the address itself, and not a file that leads to it.

    A confined browser, such as a snap, could not read that file.

    Another process does it, so that the browser gets the user's own temporary folder, and not one
    that we will remove.
    """
    code = "import sys, webbrowser; webbrowser.open_new_tab(sys.argv[1])"
    subprocess.Popen([sys.executable, "-I", "-c", code, address], env=environment, cwd=Path.home())
