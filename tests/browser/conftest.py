"""JupyterLab on loopback, in a folder made by `maintlib lab`, and a browser to drive it."""

import json
import os
import subprocess
import time

import pytest
from commands import command
from playwright.sync_api import sync_playwright

from maintlib.reports.printing import find_browser

# No news, no update check, and every cell in the page at once.
SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "notebook-extension/tracker": {"windowingMode": "none"},
}
OPTIONS = [
    "--no-browser",
    "--allow-root",
    "--ip=127.0.0.1",
    "--LabApp.extension_manager=readonly",
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
]


def server_facts(home):
    return "".join(path.read_text() for path in home.glob("run/jpserver-*.json"))


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
    """Yield the server's address and its token."""
    home = tmp_path_factory.mktemp("lab")
    for name, values in SETTINGS.items():
        path = home / "settings/@jupyterlab" / f"{name}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    folders = {
        "JUPYTERLAB_SETTINGS_DIR": "settings",
        "JUPYTERLAB_WORKSPACES_DIR": "spaces",
        "JUPYTER_RUNTIME_DIR": "run",
    }
    environment = os.environ | {name: str(home / folder) for name, folder in folders.items()}
    with (home / "log").open("w") as log:
        server = subprocess.Popen(
            command("lab", home / "work", *OPTIONS), env=environment, stdout=log, stderr=log
        )
    try:
        deadline = time.monotonic() + 120
        # The server writes its address to a file at about the time that it logs it.
        while "is running at" not in (home / "log").read_text() or not server_facts(home):
            assert server.poll() is None and time.monotonic() < deadline, (home / "log").read_text()
            time.sleep(0.2)
        facts = json.loads(server_facts(home))
        yield facts["url"], facts["token"]
    finally:
        server.terminate()
        server.wait(60)


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        quiet = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        yield playwright.chromium.launch(executable_path=find_browser(), args=quiet)


@pytest.fixture
def page(browser):
    with browser.new_context(viewport={"width": 1300, "height": 1000}) as context:
        yield context.new_page()
