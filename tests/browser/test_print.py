"""What a report says must all be on its printed pages."""

import re
import unicodedata

import pypdfium2
import pytest

from maintlib._files import DATA
from maintlib.catalogue import open_study
from maintlib.reports.printing import find_browser, print_pdf
from maintlib.reports.rows import Outcome
from maintlib.reports.summary import summary_page
from maintlib.reports.writing import render_report

pytestmark = pytest.mark.slow

MARGIN = 16 * 72 / 25.4  # in points; the style sheet asks for 17 mm
LONG = (
    "seal_failures_of_the_cooling_water_pumps_in_the_north_hall_from_2019_to_2025_final_version_2"
)


def letters(text):
    return re.sub(r"[\s`\x02\ufffe-]", "", unicodedata.normalize("NFKC", text))


def printed(markup):
    """Return the letters between the margins, having checked that there is none beyond them."""
    pages = []
    for page in pypdfium2.PdfDocument(print_pdf(markup, find_browser())):
        text = page.get_textpage()
        boxes = [text.get_charbox(n) for n in range(text.count_chars())]
        assert max(right for _, _, right, _ in boxes) < page.get_width() - MARGIN
        pages.append(re.sub(r"\d+ / \d+\s*$", "", text.get_text_range()))
    return letters("".join(pages))


def check_whole(markup, page):
    """Every paragraph, headline figure and cell of a table must be printed, at its full size."""
    page.set_viewport_size({"width": 665, "height": 900})  # the 176 mm between the margins
    page.emulate_media(media="print")
    page.set_content(markup)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), (
        "a browser would shrink the pages"
    )
    text = printed(markup)
    texts = page.locator(
        ".headline p, .headline div div, .warning, .output p, td"
    ).all_inner_texts()
    assert [one for one in texts if letters(one) not in text] == []
    return text


@pytest.mark.parametrize("study", sorted(DATA.glob("studies/*.yaml")), ids=lambda path: path.stem)
def test_the_pdf_of_each_example_holds_its_whole_text(study, page):
    result, markup = render_report(*open_study(study))
    text = check_whole(markup.decode(), page)
    assert [one for one in (result.verdict(), *result.warnings) if letters(one) not in text] == []


def test_long_names_stay_on_the_page(page, tmp_path):
    (tmp_path / f"{LONG}.csv").write_bytes((DATA / "generator_fans.csv").read_bytes())
    study = {
        "model": "ushakov",
        "title": LONG,
        "life": {"data": f"{LONG}.csv"},
        "currency": LONG[:30],
    }
    costs = {"failure_cost": 5, "preventive_cost": 1, "horizon": 8000}
    check_whole(render_report(study | costs, tmp_path)[1].decode(), page)


def fleet_page():
    verdict = (
        "Replace at an age of about 35 million revolutions. "
        "That costs 28 % less than running to failure."
    )
    saved = {"share_saved": 0.28, "money_saved": 19.1, "rate_unit": "EUR per million revolutions"}
    rows = [
        Outcome(
            name,
            {"evidence": "tentative"},
            verdict,
            [f"{LONG}.csv: use `kind: auto`."],
            baseline=baseline,
            **saved,
        )
        for name, baseline in ((LONG, "today's age"), ("fans", "running to failure"))
    ]
    return summary_page("A fleet", rows, [])


def test_a_batchs_index_is_printed_whole(page):
    check_whole(fleet_page(), page)


def test_on_a_phone_a_batchs_index_shows_each_decision_whole(page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.set_content(fleet_page())
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    boxes = [cell.bounding_box() for cell in page.locator("td").all()]
    assert len(boxes) == 12 and all(
        box["width"] > 300 and box["x"] + box["width"] <= 360 for box in boxes
    )
    heading = (
        page.locator("td").nth(2).evaluate("cell => getComputedStyle(cell, '::before').content")
    )
    assert "against the baseline (EUR per million revolutions)" in heading
