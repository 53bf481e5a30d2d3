import re
import shlex

import pytest
from commands import in_process

from maintlib._files import DOCS, ROOT
from tools import book, study_reference

PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]
FENCE = r"(?s)```(yaml|csv|sh|python)\n(.*?)```"


def text(path):
    return path.read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if re.search(FENCE, text(page))], ids=lambda page: page.name
)
def test_examples_run(page, tmp_path, monkeypatch):
    """A block whose first line is a comment with a file's name is that file."""
    monkeypatch.chdir(tmp_path)
    for language, code in re.findall(FENCE, text(page)):
        if language in ("yaml", "csv"):
            (tmp_path / re.match(r"# (\S+)\n", code)[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, {})
        for line in re.findall(r"(?m)^maintlib (?!lab)(.*)", code) if language == "sh" else ():
            done = in_process(*shlex.split(line, comments=True))
            assert done.returncode == 0, f"{line}: {done.stderr}"


def test_the_study_reference_is_current():
    assert text(study_reference.PAGE) == study_reference.page(), "run `make docs`"
    assert not re.findall(r"(?m)^\| `\w+` \|.*\|  \|$", text(study_reference.PAGE)), (
        "a key has no description"
    )


@pytest.mark.slow
@pytest.mark.xdist_group("formulas")
def test_every_link_of_the_book_leads_somewhere(tmp_path):
    book.build(tmp_path)
    pages = {path.name: text(path) for path in tmp_path.iterdir()}
    assert {"index.html", "api.html", "09_strategies_compared.html"} <= set(pages)
    for name, page in pages.items():
        assert "<script" not in page and not re.findall(r'src="(?!data:)', page)
        for target, anchor in re.findall(r'href="(?!https?:)([^"#]*)#?([^"]*)"', page):
            assert not anchor or f'id="{anchor}"' in pages[target or name], (name, target, anchor)
            assert (target or name) in pages
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:|#)([^)#]+)", text(page)):
            assert (page.parent / link).exists(), (page.name, link)
