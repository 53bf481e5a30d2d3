import re
import tomllib
from collections import Counter

import nbformat
import pytest
import yaml

import maintlib
from maintlib._files import DOCS, NOTEBOOKS, ROOT

CITATION = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
BIBLIOGRAPHY = (DOCS / "references.bib").read_text(encoding="utf-8")
# Each key with the text of its entry, which runs to the start of the next.
ENTRIES = re.findall(r"(?ms)^@\w+(?=\{([^,\s]+),)(.*?)(?=^@|\Z)", BIBLIOGRAPHY)
LESSONS = [path for path in sorted(NOTEBOOKS.glob("*.ipynb")) if path.stem != "00_start_here"]

# Initials, as in "J. M." or "Z.-S.", then a surname with any particles, as in "van Noortwijk".
FIRST_AUTHOR = r"(?:[A-Z][a-z]?\.[ -]?)+((?:[a-z]+ )*[\w'-]+)"
# A number beside a dash is a page.
YEAR = r"(?<![–-])\b(?:19|20)\d\d\b(?![–-])"


def further_reading(path):
    """Return the bullets of a notebook's "Further reading", each on one line."""
    cells = nbformat.read(path, as_version=4).cells
    prose = "\n\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    section = re.search(r"(?ms)^## Further reading$(.*?)(?=^## |\Z)", prose)[1]
    bullets = re.findall(r"(?m)^- (.*(?:\n +.*)*)", section)
    return [" ".join(bullet.split()) for bullet in bullets]


def work_in_bullet(bullet):
    """Return the first author's surname and the year, which is empty for an undated paper."""
    author = re.match(FIRST_AUTHOR, bullet)
    assert author, f"a bullet must start with initials and a surname: {bullet}"
    year = re.search(YEAR, bullet)
    return author[1], year[0] if year else ""


def work_in_entry(entry):
    """Return the first author's surname and the year, which is empty for an undated paper."""
    author = re.search(r"\bauthor *= \{([^,]+),", entry)
    year = re.search(r"\byear *= \{(\d+)\}", entry)
    return author[1], year[1] if year else ""


def test_the_citation_has_the_version_and_licence_of_the_package():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert CITATION["version"] == maintlib.__version__
    assert CITATION["license"] == project["license"]


def test_the_citation_names_the_maintlib_authors():
    assert CITATION["authors"] == [{"name": "the maintlib authors"}]


def test_each_entry_has_a_key_of_its_own():
    # BibTeX starts an entry at every @, even in a comment, and ignores the case of a key.
    assert len(ENTRIES) == BIBLIOGRAPHY.count("@")
    uses = Counter(key.lower() for key, _ in ENTRIES)
    assert [key for key, count in uses.items() if count > 1] == []


def test_the_braces_of_each_entry_balance():
    assert [key for key, entry in ENTRIES if entry.count("{") != entry.count("}")] == []


def test_the_source_papers_keep_their_keys():
    keys = {key for key, _ in ENTRIES}
    assert {"zhyrov2017", "shayakhmetov", "baranov", "podtsykin", "banzak"} <= keys


@pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)
def test_all_further_reading_is_in_the_bibliography(lesson):
    cited = {work_in_bullet(bullet) for bullet in further_reading(lesson)}
    listed = {work_in_entry(entry) for _, entry in ENTRIES}
    assert cited
    assert cited - listed == set(), "add these to docs/references.bib"
