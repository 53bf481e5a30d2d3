import html
import os
import re
import subprocess
import sys
import warnings
from importlib import import_module
from pathlib import Path

import nbformat
import pytest
from commands import in_process, maintlib, refusal

import maintlib as ml
from maintlib.catalogue import NOTEBOOKS, open_study
from maintlib.reports import formulas, printing, running, writing

AWKWARD = "<script>alert(1)</script> $a$ {{ 7*7 }} \"Насос\" 'x' \\alpha *b*"
STUDY = {"model": "ushakov", "life": ml.Weibull(2.5, 1000), "failure_cost": 5, "preventive_cost": 1}


def words(page):
    return html.unescape(re.sub(r"<[^>]*>", "", page.partition("</style>")[2])).replace("\xa0", " ")


@pytest.mark.slow
def test_a_report_is_one_file_with_the_answer_first_and_text_as_typed(tmp_path):
    page = ml.report(
        STUDY | {"title": AWKWARD, "time_unit": AWKWARD}, tmp_path / "r.html"
    ).read_text(encoding="utf-8")
    assert "<script" not in page and "<pre" not in page
    assert not re.findall(r'(?:src|href)="(?!data:|#)', page)
    assert len(re.findall(r'<img alt="[^"]{30}', page)) == page.count("<img") == 2
    text = words(page)
    assert (
        text.split("\n\n")[0].strip() in ("", AWKWARD)
        and f"Replace at an age of 493 {AWKWARD}." in text
    )
    order = [
        "Replace at an age",
        "What each age would cost",
        "What would change",
        "assumes",
        "Inputs",
        "Computed on",
    ]
    assert sorted(order, key=text.index) == order
    assert "Exercises" not in text and "EUR" not in text and "today" not in text.lower()


@pytest.mark.slow
@pytest.mark.xdist_group("formulas")
def test_a_full_report_keeps_the_lesson_with_formulas_drawn(tmp_path):
    page = ml.report(STUDY, tmp_path / "r.html", full=True).read_text(encoding="utf-8")
    prose = words(re.sub(r"(?s)<pre.*?</pre>", "", page))
    assert "Exercises" in prose and page.count('<svg class="formula"') > 40
    assert "$" not in prose and "\\" not in prose and "VBox" not in prose


@pytest.mark.slow
def test_a_notebook_as_the_report(tmp_path):
    assert (
        in_process(
            "report", "example:ushakov_seals.yaml", "-o", tmp_path / "r.ipynb", "--set", "age="
        ).returncode
        == 0
    )
    notebook = nbformat.read(tmp_path / "r.ipynb", as_version=4)
    nbformat.validate(notebook)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert outputs[0].metadata["maintlib"]["at_age"] is None


@pytest.mark.slow
@pytest.mark.parametrize("given", ["pandas", "polars", "fit"])
@pytest.mark.usefixtures("blank_pictures")
def test_a_study_may_hold_a_frame_or_a_fit_and_name_its_topic(tmp_path, given):
    path = ml.example("ball_bearings.csv")
    life = (
        ml.fit_life(ml.read_failures(path))
        if given == "fit"
        else {"data": import_module(given).read_csv(path)}
    )
    study = STUDY | {"model": "age_replacement", "life": life, "bootstrap": 100}
    text = words(ml.report(study, tmp_path / "r.html").read_text(encoding="utf-8"))
    assert ml.solve(study | {"life": {"data": path}}).verdict() in text and "23 failures" in text


@pytest.mark.slow
def test_plain_papermill_gives_the_result_of_the_report(tmp_path):
    study, notebook = (
        ml.example("ushakov_seals.yaml"),
        running.bundled_notebook(NOTEBOOKS["ushakov"], lesson=False),
    )
    nbformat.write(notebook, tmp_path / "in.ipynb")
    command = [sys.executable, "-m", "papermill", "in.ipynb", "out.ipynb", "-f", study]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    ours, theirs = (
        [
            output
            for cell in nbformat.read(path, as_version=4).cells
            for output in cell.get("outputs", [])
        ]
        for path in (ml.report(study, tmp_path / "r.ipynb"), tmp_path / "out.ipynb")
    )
    assert [one.data["text/plain"] for one in ours] == [one.data["text/plain"] for one in theirs]
    assert ours[0].metadata["maintlib"] == theirs[0].metadata["maintlib"]


@pytest.mark.slow
def test_a_colleagues_folder_runs_no_code_and_a_report_shows_no_warning(tmp_path):
    folder, scratch = tmp_path / "work", tmp_path / ("папка" * 12)
    for path in (
        folder / "scipy.py",
        folder / "yaml.py",
        tmp_path / "profile_default/startup/first.py",
    ):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    scratch.mkdir()
    # Matplotlib would complain of it, if it read it.
    (folder / "matplotlibrc").write_text("no.such.key: 1\n")
    (folder / "study.yaml").write_bytes(ml.example("ushakov_seals.yaml").read_bytes())
    environment = {"IPYTHONDIR": str(tmp_path), "TMPDIR": str(scratch)}
    done = maintlib(
        "report",
        "study.yaml",
        "-o",
        "r.html",
        "--set",
        "time_unit=小时",
        cwd=folder,
        env=environment,
    )
    assert (done.returncode, done.stderr) == (0, "") and not (tmp_path / "ran").exists()
    page = (folder / "r.html").read_text(encoding="utf-8")
    assert "小时" in page and "Glyph" not in page and str(Path(ml.__file__).parent) not in page


@pytest.mark.slow
def test_a_report_reads_beside_its_study_and_leaves_the_process_as_it_was(tmp_path, monkeypatch):
    import matplotlib

    for folder, mean in ((tmp_path, 10), (tmp_path / "study", 70)):
        folder.mkdir(exist_ok=True)
        (folder / "lives.csv").write_text(f"hours,status\n{mean - 1},F\n{mean + 1},F\n")
    (tmp_path / "study/s.yaml").write_text(
        "model: lifetimes\nlife: {kind: exponential, data: lives.csv}\n"
    )
    monkeypatch.chdir(tmp_path)
    plain = ml.report("study/s.yaml", "plain.html").read_bytes()
    with matplotlib.rc_context({"lines.linewidth": 9}):
        before = (Path.cwd(), dict(os.environ), list(warnings.filters), sys.stdout)
        assert writing.write_report(
            *open_study("study/s.yaml"), Path("r.html")
        ).mean == pytest.approx(70)
        assert (Path.cwd(), os.environ, warnings.filters, sys.stdout) == before
        assert matplotlib.rcParams["lines.linewidth"] == 9 and Path("r.html").read_bytes() == plain


@pytest.mark.slow
@pytest.mark.filterwarnings("default")
@pytest.mark.usefixtures("blank_pictures")
def test_a_warning_in_a_cell_stays_out_of_the_report(tmp_path, monkeypatch):
    from maintlib import display

    monkeypatch.setattr(
        display, "provenance", lambda _: warnings.warn("in /some/path", stacklevel=1)
    )
    assert "/some/path" not in ml.report(STUDY, tmp_path / "r.ipynb").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="the stand-in for the browser is a shell script")
@pytest.mark.usefixtures("blank_pictures")
def test_a_browser_that_sees_only_the_home_folder_still_prints(tmp_path, monkeypatch):
    home, browser = tmp_path / "home", tmp_path / "confined"
    home.mkdir()
    browser.write_text(
        '#!/bin/sh\nfor a; do case $a in "--print-to-pdf=$HOME"/[!.]*) echo %PDF > "${a#*=}";; '
        "esac; done\n"
    )
    browser.chmod(0o755)
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setenv(printing.BROWSER, str(browser))
    assert ml.report(STUDY, tmp_path / "r.pdf").read_text() == "%PDF\n" and not list(home.iterdir())


@pytest.mark.slow
def test_a_failure_leaves_the_earlier_report_whole(tmp_path):
    (tmp_path / "r.html").write_text("earlier")
    done = in_process(
        "report",
        "example:ushakov_fans.yaml",
        "-o",
        tmp_path / "r.html",
        "--set",
        "life.data=absent.csv",
    )
    assert "absent.csv" in refusal(done)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.slow
def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(ml.InputError, match=r"\.html, \.pdf or \.ipynb"):
        ml.report(STUDY, tmp_path / "r.docx")


@pytest.mark.slow
@pytest.mark.skipif(
    sys.platform != "linux", reason="elsewhere a browser is also sought in its usual folder"
)
def test_a_missing_browser_is_said_clearly(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv(printing.BROWSER, raising=False)
    with pytest.raises(ml.InputError, match="needs Chromium, Chrome or Edge"):
        ml.report(STUDY, tmp_path / "r.pdf")
    (tmp_path / "msedge").touch(0o755)
    assert printing.find_browser() == os.fspath(tmp_path / "msedge")
    monkeypatch.setenv(printing.BROWSER, "no-such-browser")
    with pytest.raises(ml.InputError, match="no-such-browser"):
        printing.find_browser()


def test_an_unknown_macro_is_not_drawn_as_its_name():
    with pytest.raises(ValueError, match="nosuchmacro"):
        formulas.draw_formula(r"\nosuchmacro x", inline=True)


@pytest.mark.slow
@pytest.mark.parametrize("model", [model for model in NOTEBOOKS if model != "ushakov"])
def test_every_model_shows_labels_and_names_as_typed(tmp_path, model):
    study = Path(__file__).parents[1] / f"project/stored/1/{model}.yaml"
    labels = {"title": AWKWARD, "time_unit": "$<i>ч", "currency": "$\\{{"}
    page = ml.report(study, tmp_path / "r.html", settings=labels).read_text(encoding="utf-8")
    assert "<script" not in page and "<i>" not in page and "<pre" not in page and "<img" in page
    text = words(page)
    assert AWKWARD in text and "$<i>ч" in text.partition("Inputs and provenance")[0]
    if "<script>" in study.read_text(encoding="utf-8"):
        assert "<script>x</script> $a$ {{ 7*7 }} \\alpha 'q' Насос" in text
    assert not re.findall(r"\bEUR\b|\bper hour\b|\bnan\b|\binf\b|\bNone\b|\\frac", text)
