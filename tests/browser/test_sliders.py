import pytest
from playwright.sync_api import expect

from maintlib import _files
from maintlib.reports import running

pytestmark = pytest.mark.slow

SECONDS = 1000


@pytest.mark.parametrize("name", sorted(path.stem for path in _files.NOTEBOOKS.glob("*.ipynb")))
def test_a_slider_changes_the_figure_and_the_answer(lab, page, name):
    address, token = lab
    page.set_default_timeout(120 * SECONDS)
    page.goto(f"{address}lab/workspaces/{name}/tree/notebooks/{name}.ipynb?token={token}")
    expect(page.locator("#jp-main-statusbar")).to_contain_text("| Idle", timeout=120 * SECONDS)
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator('[data-command="runmenu:run-all"]').click()

    sources = [
        cell.source for cell in running.bundled_notebook(name).cells if cell.cell_type == "code"
    ]
    boxes = page.locator(".widget-vbox:has(.maintlib-answer)")
    expect(boxes).to_have_count(
        sum(source.count("show.explore(") for source in sources), timeout=300 * SECONDS
    )
    expect(page.locator(".jp-InputPrompt", has_text="*")).to_have_count(0, timeout=300 * SECONDS)
    expect(page.locator('[data-mime-type="application/vnd.jupyter.stderr"]')).to_have_count(0)

    assert boxes.count()
    expect(page.locator(".maintlib-still:visible")).to_have_count(0)
    drag_without_letting_go(boxes.first)
    for box in boxes.all():
        answers = answers_at_the_ends(box)
        assert len(answers) > 1 and not any(text.startswith("No answer") for text in answers)
    for session in page.request.get(f"{address}api/sessions?token={token}").json():
        page.request.delete(f"{address}api/sessions/{session['id']}?token={token}")


def test_a_notebook_that_is_opened_again_shows_the_sliders_picture(lab, page):
    address, token = lab
    page.set_default_timeout(120 * SECONDS)
    contents = f"{address}api/contents/notebooks"
    copy = page.request.post(
        f"{contents}?token={token}", data={"copy_from": "notebooks/00_start_here.ipynb"}
    ).json()

    def open_copy(workspace):
        page.goto(f"{address}lab/workspaces/{workspace}/tree/{copy['path']}?token={token}")
        expect(page.locator("#jp-main-statusbar")).to_contain_text("| Idle", timeout=120 * SECONDS)

    def end_kernels():
        page.goto("about:blank")
        for session in page.request.get(f"{address}api/sessions?token={token}").json():
            page.request.delete(f"{address}api/sessions/{session['id']}?token={token}")

    open_copy("first")
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator('[data-command="runmenu:run-all"]').click()
    expect(page.locator(".maintlib-answer")).to_be_visible(timeout=120 * SECONDS)
    expect(page.locator(".jp-InputPrompt", has_text="*")).to_have_count(0, timeout=120 * SECONDS)
    with page.expect_response(
        lambda response: response.request.method == "PUT" and copy["name"] in response.url
    ):
        page.locator('[data-command="docmanager:save"]').first.click()
    end_kernels()

    open_copy("second")
    error = page.get_by_text("Error displaying widget")
    # JupyterLab has by now looked for the widget in vain.
    expect(error).to_be_attached(timeout=60 * SECONDS)
    expect(error).to_be_hidden()
    expect(page.locator(".maintlib-still img")).to_be_visible()
    expect(page.locator(".maintlib-still")).to_contain_text("To get the sliders back")
    end_kernels()


def drag_without_letting_go(box):
    """The picture must change while the button is still down."""
    image, slider, mouse = box.locator("img"), box.locator(".widget-slider").first, box.page.mouse
    picture, start = image.get_attribute("src"), slider.locator(".widget-readout").inner_text()
    slider.locator(".noUi-handle").hover()
    mouse.down()
    track, handle = (slider.locator(part).bounding_box() for part in (".noUi-base", ".noUi-handle"))
    is_low = handle["x"] < track["x"] + track["width"] / 2
    mouse.move(track["x"] + track["width"] * (0.9 if is_low else 0.1), track["y"], steps=20)
    expect(image).not_to_have_attribute("src", picture, timeout=60 * SECONDS)
    mouse.up()
    slider.locator(".widget-readout").fill(start)
    slider.locator(".widget-readout").press("Enter")
    box.page.wait_for_timeout(SECONDS)
    expect(box.page.locator("#jp-main-statusbar")).to_contain_text("| Idle", timeout=60 * SECONDS)


def answers_at_the_ends(box):
    """Move each slider to both of its ends and back, waiting for a new picture each time."""
    image, answer = box.locator("img"), box.locator(".maintlib-answer")
    answers = {answer.inner_text()}

    def press(control, key):
        picture = image.get_attribute("src")
        control.press(key)
        expect(image).not_to_have_attribute("src", picture, timeout=60 * SECONDS)
        expect(box.page.locator("#jp-main-statusbar")).to_contain_text(
            "| Idle", timeout=60 * SECONDS
        )
        expect(image).to_be_visible()
        answers.add(answer.inner_text())

    for slider in box.locator(".widget-slider").all():
        handle, readout = slider.locator(".noUi-handle"), slider.locator(".widget-readout")
        start, place = readout.inner_text(), handle.get_attribute("aria-valuenow")
        for key, end in (("Home", "aria-valuemin"), ("End", "aria-valuemax")):
            if handle.get_attribute(end) != place:
                press(handle, key)
        readout.fill(start)
        press(readout, "Enter")
    return answers
