"""Sliders that redraw a picture.

`interact` and `Output` widgets stall headless kernels now and then and swallow exceptions, so the
controls here draw into an `Image`. A widget dies with its kernel, so a still picture is saved beside it.
"""

import base64
import html
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from maintlib._errors import InputError
from maintlib._progress import STILL
from maintlib._text import escaped, number
from maintlib.display.figures import IS_STILL, Picture, Screen


@dataclass(frozen=True)
class Slider:
    """A number between `low` and `high` that starts at `value`. It is whole if `step` is an int."""

    label: str
    low: float
    high: float
    value: float
    step: float | None = None
    log: bool = False

    def _widget(self, widgets: Any) -> Any:
        if self.log:
            low, high = math.log10(self.low), math.log10(self.high)
            return widgets.FloatLogSlider(
                self.value, min=low, max=high, step=(high - low) / 60, readout_format=".3r"
            )
        if isinstance(self.step, int):
            return widgets.IntSlider(self.value, min=self.low, max=self.high, step=self.step)
        step = self.step or (self.high - self.low) / 50
        return widgets.FloatSlider(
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

    def _widget(self, widgets: Any) -> Any:
        return widgets.Dropdown(options=list(self.options))


def explore(draw: Callable[..., Picture], **controls: Slider | Choice) -> Any:
    """Show a control for each argument of `draw`, and its picture, redrawn while a slider is dragged.

    In a report, in the book and in a notebook that is opened again, it shows the starting picture.
    """
    start = draw(**{name: control.value for name, control in controls.items()})
    settings = "; ".join(
        f"{control.label}: {_shown(control.value)}" for control in controls.values()
    )
    if os.environ.get(STILL) or IS_STILL.get():
        return replace(start, settings=settings)

    import ipywidgets

    class Exploration(ipywidgets.VBox):
        def _ipython_display_(self) -> None:
            from IPython.display import display

            display(self._repr_mimebundle_() | {"text/plain": ""}, raw=True)
            display(
                {
                    "text/html": _word_still(start, settings, self.model_id),
                    "text/plain": start.title,
                },
                raw=True,
            )

    screen = Screen(start.figure)
    image = ipywidgets.Image(value=screen.render(start.figure), format="jpeg")
    image.layout.width, image.layout.max_width = "736px", "100%"
    answer = ipywidgets.HTML(escaped(start.title))
    answer.add_class("maintlib-answer")
    widgets = {name: control._widget(ipywidgets) for name, control in controls.items()}

    def redraw(_: Any) -> None:
        try:
            drawn = draw(**{name: widget.value for name, widget in widgets.items()})
            content = screen.render(drawn.figure)
        except Exception as error:
            # An exception in a callback goes only to a log, and would leave the old picture standing as the answer.
            image.layout.visibility = "hidden"
            values = ", ".join(
                f"{name} = {_shown(widget.value)}" for name, widget in widgets.items()
            )
            answer.value = escaped(f"No answer for {values}: {error}")
            if not isinstance(error, InputError):
                raise
        else:
            image.value, image.layout.visibility, answer.value = (
                content,
                "visible",
                escaped(drawn.title),
            )

    for name, widget in widgets.items():
        widget.description = controls[name].label
        widget.style.description_width, widget.layout.width = "220px", "620px"
        # The browser holds a dragged slider's newest value until the last one is drawn, so no queue builds up.
        widget.observe(redraw, names="value")
    box = Exploration([*widgets.values(), image, answer])
    return box.add_class(f"maintlib-live-{box.model_id}")


def _word_still(start: Picture, settings: str, widget: str) -> str:
    """Return HTML that shows the starting picture when the widget is gone, in place of JupyterLab's error."""
    live, still = f".maintlib-live-{widget}", f"maintlib-still-{widget}"
    dead_view = (
        f".jp-OutputArea:has(.{still}):not(:has({live})) .jp-OutputArea-output.jupyter-widgets"
    )
    words = html.escape(f"{start.title}. {start.description}")
    return (
        f"<style>body:has({live}) .{still}, {dead_view} {{ display: none }}</style>"
        f'<div class="maintlib-still {still}">'
        f'<img alt="{words}" width="736" src="data:image/png;base64,{base64.b64encode(start.png).decode()}">'
        f"<p>{escaped(settings)}. To get the sliders back, run the notebook again as far as this cell.</p></div>"
    )


def _shown(value: Any) -> str:
    return value if isinstance(value, str) else number(value)
