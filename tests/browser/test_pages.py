import re
import tempfile

import pytest
from playwright.sync_api import expect

import maintlib as ml
from tools import book

pytestmark = pytest.mark.slow

TITLE = "<script>document.title = 'ran'</script> $5 {{ 7*7 }} Насос"


def opened_offline(page, path):
    """Open a file, and return what else it asked for."""
    requests = []
    page.context.set_offline(True)
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), (
        f"{path.name} is wider than the window"
    )
    return [url for url in requests if not url.startswith(("data:", path.parent.as_uri()))]


def test_a_report_needs_no_network_and_answers_on_its_first_screen(page, tmp_path):
    report = ml.report(
        "example:ushakov_bearings.yaml", tmp_path / "r.html", settings={"title": TITLE}
    )
    assert opened_offline(page, report) == []
    assert page.title() == page.locator("h1").inner_text() == TITLE
    card = page.locator(".headline")
    assert card.bounding_box()["y"] + card.bounding_box()["height"] < 700
    assert all(
        words in card.inner_text() for words in ("Replace at an age", "less than", "How sure")
    )


def test_a_report_prints_to_pdf_whatever_the_temporary_folder(tmp_path, monkeypatch):
    (tmp_path / ("папка" * 12)).mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / ("папка" * 12)))
    monkeypatch.setattr(tempfile, "tempdir", None)
    content = ml.report("example:ushakov_fans.yaml", tmp_path / "r.pdf").read_bytes()
    assert content.startswith(b"%PDF") and b"Generator fans" in content
    assert 2 <= len(re.findall(rb"/Type /Page\b", content)) <= 6


@pytest.fixture(scope="module")
def chapters(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    book.build(folder)
    return sorted(folder.glob("*.html"))


def test_the_book_needs_no_network(page, chapters):
    for path in chapters:
        assert opened_offline(page, path) == []
    page.get_by_role("navigation").get_by_role("link", name="2. Ushakov").click()
    solution = page.locator("details pre").first
    assert not solution.is_visible()
    page.locator("summary").first.click()
    assert solution.is_visible()
    assert re.search(r"the answer is [\d.]+\.$", page.locator("details").first.inner_text().strip())


def test_on_a_phone_each_page_of_the_book_opens_on_its_text_and_fits(page, chapters):
    page.set_viewport_size({"width": 360, "height": 740})
    for path in chapters:
        page.goto(path.as_uri())
        page.evaluate("document.querySelectorAll('details').forEach(folded => folded.open = true)")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), path.name
        assert page.locator("h1").first.bounding_box()["y"] < 100, path.name
    page.get_by_role("link", name="Contents").first.click()
    expect(
        page.get_by_role("navigation").get_by_role("link", name="2. Ushakov")
    ).to_be_in_viewport()


def test_the_book_asks_for_nothing_that_a_page_cannot_do(page, chapters):
    for path in (path for path in chapters if path.name[0].isdigit()):
        page.goto(path.as_uri())
        text = page.locator("main").text_content()
        assert (
            re.findall(
                r"(?i)move the slider|run (?:the|its|their|an exercise's|all|"
                r"this) (?:cell|notebook)",
                text,
            )
            == []
        )
        assert "A still picture at these settings" in text
