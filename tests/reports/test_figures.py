import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.font_manager import fontManager
from PIL import Image, ImageFilter

from maintlib import InputError, display as show
from maintlib._progress import STILL
from maintlib.display.screen import Screen


def line(slope):
    if slope < 0:
        raise InputError("the slope is negative")
    axes = show.canvas()
    axes.plot([0, 1], [0, slope], label="Wear, quickly")
    axes.set(xlabel="Age", ylabel="Wear")
    return show.picture(axes, f"The slope is {slope}", "A straight line.")


def blurred(content):
    return np.asarray(
        Image.open(io.BytesIO(content)).convert("L").filter(ImageFilter.BoxBlur(3)), dtype=float
    )


@pytest.mark.parametrize("slope", [1.1, 900_000], ids=["the same margins", "wider margins"])
def test_a_sliders_picture_looks_like_the_still_one(slope):
    screen = Screen(line(1).figure)
    screen.render(line(1).figure)
    # Lettering is placed to the nearest pixel, which the blur forgives. A missing letter would
    # differ by over 80.
    assert np.abs(blurred(screen.render(line(slope).figure)) - blurred(line(slope).png)).max() < 40


def test_a_slider_redraws_while_dragged_and_hides_a_picture_that_no_longer_holds(monkeypatch):
    monkeypatch.delenv(STILL, raising=False)
    slider, image, answer = show.explore(
        line, slope=show.Slider("Slope", -1, 3, 1, step=1)
    ).children
    first, slider.value = bytes(image.value), 2
    assert (
        slider.continuous_update
        and bytes(image.value) != first
        and answer.value == "The slope is 2"
    )
    slider.value = -1
    assert image.layout.visibility == "hidden" and "negative" in answer.value


@pytest.mark.parametrize("installed", [[], ["Droid Sans Fallback"]])
def test_drawing_says_nothing_of_the_fonts_installed(installed, monkeypatch, caplog, recwarn):
    """That font has one face, and titles are bold."""
    own = [font for font in fontManager.ttflist if font.name == "DejaVu Sans"]
    regular = next(font for font in own if (font.weight, font.style) == (400, "normal"))
    monkeypatch.setattr(
        fontManager, "ttflist", own + [replace(regular, name=name) for name in installed]
    )
    fontManager._findfont_cached.cache_clear()
    assert show.picture(show.canvas(), "Replace at 500 小时", "Empty axes.").png
    fontManager._findfont_cached.cache_clear()
    assert not caplog.records and not recwarn.list
