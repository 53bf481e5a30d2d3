"""Sliders that redraw a picture.

`interact` and `Output` widgets stall headless kernels now and then and swallow exceptions, so the
controls here draw into an `Image`. A widget dies with its kernel, so a still picture is saved
beside it.
"""

import base64
import html
import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from maintlib._errors import InputError
from maintlib._progress import STILL
from maintlib._text import escaped, number
from maintlib.display.figures import IS_STILL, SHOWN_WIDTH, Picture
from maintlib.display.screen import Screen

if TYPE_CHECKING:
    from ipywidgets import VBox, Widget

# The steps of a slider from end to end, unless it has a `step`.
_STEPS = 50
_LOG_STEPS = 60


@dataclass(frozen=True)
class Slider:
    """A number between `low` and `high` that starts at `value`. It is whole if `step` is an int."""

    label: str
    low: float
    high: float
    value: float
    step: float | None = None
    log: bool = False

    def _widget(self) -> "Widget":
        import ipywidgets

        if self.log:
            low = math.log10(self.low)
            high = math.log10(self.high)
            return ipywidgets.FloatLogSlider(
                self.value, min=low, max=high, step=(high - low) / _LOG_STEPS, readout_format=".3r"
            )
        if isinstance(self.step, int):
            return ipywidgets.IntSlider(self.value, min=self.low, max=self.high, step=self.step)
        step = self.step or (self.high - self.low) / _STEPS
        return ipywidgets.FloatSlider(
            self.value, min=self.low, max=self.high, step=step, readout_format=".3r"
        )


@dataclass(frozen=True)
class Choice:
    """One of a few named options, starting at the first."""

    label: str
    options: Sequence[str]

    @property
    def value(self) -> str:
        return self.options[0]

    def _widget(self) -> "Widget":
        import ipywidgets

        return ipywidgets.Dropdown(options=list(self.options))


def explore(draw: Callable[..., Picture], **controls: Slider | Choice) -> object:
    """Show a control for each argument of `draw`, and its picture, redrawn as a slider moves.

    In a report, in the book and in a notebook that is opened again, it shows the starting picture.
    """
    start = draw(**{name: control.value for name, control in controls.items()})
    settings = [f"{control.label}: {_shown(control.value)}" for control in controls.values()]
    still = replace(start, settings="; ".join(settings))
    if os.environ.get(STILL) or IS_STILL.get():
        return still
    live = _LivePicture(draw, controls, still)
    return _box([*live.knobs.values(), live.image, live.answer], still)


class _LivePicture:
    """The widgets of an exploration: its controls, its image, and the picture's title."""

    def __init__(
        self, draw: Callable[..., Picture], controls: Mapping[str, Slider | Choice], start: Picture
    ) -> None:
        import ipywidgets

        self._draw = draw
        self._screen = Screen(start.figure)
        self.image = ipywidgets.Image(value=self._screen.render(start.figure), format="jpeg")
        self.image.layout.width = f"{SHOWN_WIDTH}px"
        self.image.layout.max_width = "100%"
        self.answer = ipywidgets.HTML(escaped(start.title))
        self.answer.add_class("maintlib-answer")
        self.knobs = {name: control._widget() for name, control in controls.items()}
        for name, knob in self.knobs.items():
            knob.description = controls[name].label
            knob.style.description_width = "220px"
            knob.layout.width = "620px"
            # The browser holds a dragged slider's newest value until the last one is drawn, so no
            # queue builds up.
            knob.observe(self._redraw, names="value")

    def _redraw(self, _change: object) -> None:
        values = {name: knob.value for name, knob in self.knobs.items()}
        try:
            drawn = self._draw(**values)
            content = self._screen.render(drawn.figure)
        except Exception as error:
            # An exception in a callback goes only to a log, and would leave the old picture
            # standing as the answer.
            self.image.layout.visibility = "hidden"
            settings = ", ".join(f"{name} = {_shown(value)}" for name, value in values.items())
            self.answer.value = escaped(f"No answer for {settings}: {error}")
            if not isinstance(error, InputError):
                raise
        else:
            self.image.value = content
            self.image.layout.visibility = "visible"
            self.answer.value = escaped(drawn.title)


def _box(children: "list[Widget]", still: Picture) -> "VBox":
    """Stack widgets in a box, which saves a still picture beside itself when it is shown."""
    import ipywidgets

    class Exploration(ipywidgets.VBox):
        def _ipython_display_(self) -> None:
            from IPython.display import display

            display(self._repr_mimebundle_() | {"text/plain": ""}, raw=True)
            markup = _still_html(still, self.model_id)
            display({"text/html": markup, "text/plain": still.title}, raw=True)

    box = Exploration(children)
    return box.add_class(f"maintlib-live-{box.model_id}")


def _still_html(picture: Picture, widget_id: str) -> str:
    """Return HTML that shows a picture once a widget is gone, in place of JupyterLab's error."""
    live = f".maintlib-live-{widget_id}"
    still = f"maintlib-still-{widget_id}"
    dead_output = f".jp-OutputArea:has(.{still}):not(:has({live}))"
    dead_view = f"{dead_output} .jp-OutputArea-output.jupyter-widgets"
    words = html.escape(f"{picture.title}. {picture.description}")
    png = base64.b64encode(picture.png).decode()
    return (
        f"<style>body:has({live}) .{still}, {dead_view} {{ display: none }}</style>"
        f'<div class="maintlib-still {still}">'
        f'<img alt="{words}" width="{SHOWN_WIDTH}" src="data:image/png;base64,{png}">'
        f"<p>{escaped(picture.settings)}. "
        "To get the sliders back, run the notebook again as far as this cell.</p></div>"
    )


def _shown(value: str | float) -> str:
    return value if isinstance(value, str) else number(value)
