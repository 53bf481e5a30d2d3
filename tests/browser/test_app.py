"""The engineer's page, from a dropped file to a downloaded study, at a laptop's width."""

import base64
import contextlib
import os
import re
import subprocess
import time
import urllib.error
import urllib.request
from pathlib import Path

import numpy as np
import pytest
from commands import command, maintlib
from playwright.sync_api import expect

import maintlib as ml

pytestmark = pytest.mark.slow
expect.set_options(timeout=120_000)
ODD = "<script>window.hit=1</script> $a$"
DROP = """([name, content]) => {
    const data = new DataTransfer();
    const bytes = typeof content === "number"
        ? new Uint8Array(content)
        : Uint8Array.from(atob(content), c => c.charCodeAt(0));
    data.items.add(new File([bytes], name));
    document.body.dispatchEvent(
        new DragEvent("drop", {dataTransfer: data, bubbles: true, cancelable: true}));
}"""


@contextlib.contextmanager
def serving(home):
    """Yield the address at which the command opens the user's browser.

    Temporary files go to `home`/tmp.
    """
    (home / "tmp").mkdir()
    browser, opened = home / "browser", home / "opened"
    browser.write_text(
        f'#!/bin/sh\necho "$1 $TMPDIR" > "{opened}.new" && mv "{opened}.new" "{opened}"\n'
    )
    browser.chmod(0o755)
    environment = os.environ | {"TMPDIR": str(home / "tmp"), "BROWSER": str(browser)}
    with (home / "log").open("w") as log:
        server = subprocess.Popen(command("app"), env=environment, stdout=log, stderr=log)
    try:
        deadline = time.monotonic() + 120
        while not opened.exists():
            assert server.poll() is None and time.monotonic() < deadline, (home / "log").read_text()
            time.sleep(0.2)
        address, temporary = opened.read_text().strip().split(" ", 1)
        assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=\w{20,}", address)
        assert address in (home / "log").read_text() and temporary == str(home / "tmp")
        yield address
    finally:
        server.terminate()
        server.wait(60)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    home = tmp_path_factory.mktemp("app")
    with serving(home) as address:
        yield address, home / "tmp"
    assert list((home / "tmp").iterdir()) == [], "the server leaves nothing behind"


@pytest.fixture
def app(server, page, request):
    page.set_viewport_size({"width": 1366, "height": 768})
    elsewhere = []
    page.on("requestfailed", lambda asked: asked.failure != "csp" and elsewhere.append(asked.url))
    page.goto(server[0])
    expect(page.locator(".maintlib-drop")).to_be_visible()
    yield page
    if folder := os.environ.get("MAINTLIB_SCREENSHOTS"):
        page.set_viewport_size({"width": 1366, "height": 1150})
        page.screenshot(path=Path(folder, f"{request.node.name}.png"))
    assert [url for url in elsewhere if "//127.0.0.1:" not in url and url.startswith("http")] == []
    page.close(run_before_unload=True)


def drop(page, name, content):
    page.evaluate(
        DROP,
        [
            name,
            content if isinstance(content, int) else base64.b64encode(content.encode()).decode(),
        ],
    )


def enter(page, **figures):
    for key, value in figures.items():
        field = page.get_by_label(key.replace("_", " ").capitalize(), exact=True)
        field.fill(str(value))
        field.press("Enter")


def download(page, label, folder):
    with page.expect_download(timeout=120_000) as waiting:
        page.get_by_role("button", name=label).click()
    waiting.value.save_as(path := folder / waiting.value.suggested_filename)
    return path


def made_up_lives(flag="status", failed="failed", running="running"):
    lives = 1000 * np.random.default_rng(5).weibull(2.5, 90)
    rows = [
        f"{ODD}{n},{min(life, 1500):.1f},{failed if life < 1500 else running}\n"
        for n, life in enumerate(lives)
    ]
    return f"unit,hours,{flag}\n" + "".join(rows)


def test_the_page_the_command_and_the_study_agree(app, server, tmp_path):
    records = tmp_path / "Насосы $1.csv"
    records.write_text(made_up_lives(), encoding="utf-8")
    app.locator("input[type=file]").set_input_files(records)
    expect(app.get_by_alt_text(re.compile("Is this what happened"))).to_be_visible()
    enter(app, failure_cost=9000, preventive_cost=1000)
    headline = app.locator(".headline")
    expect(headline).to_contain_text("Replace at")
    earlier = headline.inner_text()
    enter(app, failure_cost=5000)
    expect(headline).not_to_have_text(earlier, use_inner_text=True)
    report, study = (
        download(app, "Download the report", tmp_path),
        download(app, "Download the study", tmp_path),
    )

    result = ml.solve(study)
    assert result.age == pytest.approx(493, rel=0.2) and result.evidence == "firm"
    costs = "--failure-cost", 5000, "--preventive-cost", 1000
    printed = maintlib("advise", records, *costs, "-o", tmp_path / "out.html").stdout
    assert ml.solve(tmp_path / "out.yaml").age == result.age
    for text in (
        headline.inner_text(),
        printed,
        report.read_text(encoding="utf-8").replace("&nbsp;", " "),
    ):
        assert result.verdict() in " ".join(text.split())
    expect(app.locator(".maintlib-cell", has_text="<script>").first).to_be_visible()
    assert app.evaluate("window.hit") is None and not app.locator("mjx-container").count()


def test_an_upload_goes_when_the_tab_closes(app, server):
    drop(app, "private.csv", made_up_lives())
    expect(app.get_by_text("The decision")).to_be_visible()
    assert list(server[1].rglob("private.csv"))
    app.goto("about:blank")
    deadline = time.monotonic() + 120
    while list(server[1].rglob("private.csv")):
        assert time.monotonic() < deadline
        time.sleep(0.2)


def test_a_doubt_is_asked_and_a_role_can_be_corrected(app):
    drop(app, "flags.csv", made_up_lives("cens", "1", "0"))
    expect(app.locator(".maintlib-question")).to_contain_text("cens")
    expect(app.get_by_label("Failure cost")).to_have_count(0)
    app.get_by_role("button", name="A failure is '1'").click()
    failures = made_up_lives().count("failed")
    expect(app.get_by_text(f"with {failures} failures")).to_be_visible()
    app.locator(".maintlib-table select").nth(2).select_option("not used")
    expect(app.get_by_text("with 90 failures")).to_be_visible()


def test_a_bad_file_leaves_the_page_usable(app):
    drop(app, "huge.csv", 51 * 2**20)
    expect(app.locator(".error")).to_contain_text("limit of 50 MB")
    drop(
        app,
        "<img src=x onerror=window.hit=1>.csv",
        "hours,status\n12,failed\n<b>soon</b>,failed\n15,failed\n",
    )
    expect(app.locator(".error")).to_contain_text("<b>soon</b>")
    assert app.evaluate("window.hit") is None
    app.get_by_label("Or an example").select_option("ball_bearings.csv")
    expect(app.locator(".headline")).to_contain_text("Replace at")
    expect(app.locator(".error")).to_have_count(0)
    enter(app, failure_cost="1,5")
    expect(app.locator(".error")).to_contain_text("not a plain number")
    expect(app.locator(".headline")).to_have_count(0)
    enter(app, failure_cost=5000)
    expect(app.locator(".headline")).to_be_visible()


EXAMPLES = {
    "ball_bearings.csv": "Replace",
    "made_up_trucks.csv": "Overhaul",
    "alloy_a_cracks.csv": "Inspect",
}


@pytest.mark.parametrize(("example", "word"), EXAMPLES.items())
def test_each_model(app, example, word):
    app.get_by_label("Or an example").select_option(example)
    expect(app.locator(".headline")).to_contain_text(word)
    expect(app.locator(".maintlib-decision img").first).to_be_visible()


def test_nothing_is_served_without_the_token(server):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    root = server[0].partition("?")[0]
    assert "/login" in direct.open(root).url
    with pytest.raises(urllib.error.HTTPError, match="403"):
        direct.open(urllib.request.Request(f"{root}api/kernels/0-0-0-0-0"))
