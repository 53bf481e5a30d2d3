"""The one style of every figure, and the way from axes to a finished picture."""

import base64
import io
import logging
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.rcsetup import cycler
from matplotlib.text import Text
from matplotlib.ticker import (
    FuncFormatter,
    LogFormatter,
    LogLocator,
    NullFormatter,
    ScalarFormatter,
)
from PIL import Image

from maintlib._process import FONT_LOG, quiet_logs
from maintlib._text import number

# Okabe and Ito's palette, which stays distinct with every common kind of colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY, INK = "#6B7280", "#1F2933"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, INK)

_USERS_AXES: ContextVar[Axes | None] = ContextVar("axes", default=None)
IS_STILL = ContextVar("still", default=False)
_WIDTH, _DPI, _SCREEN_DPI = 8.0, 130, 92
_EAST_ASIAN_FONTS = re.compile(
    "Sans CJK|WenQuanYi|Droid Sans Fallback|YaHei|Malgun|Hiragino Sans|Arial Unicode"
)
_STYLE: Any = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.titlesize": 10,
    "grid.color": "#E5E7EB",
    "font.family": "DejaVu Sans",
    "font.size": 10,
    "text.color": INK,
    "text.usetex": False,
    "figure.facecolor": "white",
    "axes.facecolor": "white",
}


@dataclass(frozen=True)
class Picture:
    """A finished figure.

    Attributes
    ----------
    figure : matplotlib.figure.Figure
        For saving or changing it.
    title : str
        The finding.
    description : str
        What is drawn, for a reader who cannot see it.
    settings : str
        For a picture that stands in for sliders: their labels and values.
    """

    figure: Figure = field(repr=False)
    title: str
    description: str
    settings: str = ""

    @cached_property
    def png(self) -> bytes:
        """The picture as a PNG file."""
        renderer = FigureCanvasAgg(self.figure).get_renderer()
        return _render(self.figure, renderer, format="png", compress_level=3)

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, str], dict[str, Any]]:
        words = f"{self.title.rstrip('.')}. {self.description}"
        data = {"image/png": base64.b64encode(self.png).decode(), "text/plain": words}
        about = {"alt": words, "width": round(_WIDTH * _SCREEN_DPI)}
        return data, {"image/png": about | ({"sliders": self.settings} if self.settings else {})}


def _render(figure: Figure, renderer: RendererAgg, **encoding: Any) -> bytes:
    """Return a figure as an image file. `savefig` would draw it twice."""
    # What we print must not depend on the fonts installed. One with no bold face is drawn in the face that it has. A
    # letter that none has is drawn as a box, and the text beside the figure still shows it.
    with warnings.catch_warnings(), quiet_logs(FONT_LOG, below=logging.ERROR):
        warnings.filterwarnings(
            "ignore", "Glyph .* missing from|Matplotlib currently does not support"
        )
        figure.draw(renderer)
    buffer = io.BytesIO()
    Image.fromarray(np.asarray(renderer.buffer_rgba())).convert("RGB").save(buffer, **encoding)
    return buffer.getvalue()


class Screen(RendererAgg):
    """Renders the figures of a slider. They are alike, so their layout and their lettering are used again."""

    def __init__(self, figure: Figure) -> None:
        super().__init__(round(figure.bbox.width), round(figure.bbox.height), figure.dpi)
        self._layouts: dict[Any, list[Any]] = {}
        self._lettering = lru_cache(256)(self._letter)

    def render(self, figure: Figure) -> bytes:
        """Return a figure as a JPEG file, which is several times as quick to write as a PNG."""
        if [*map(round, figure.bbox.size)] != [self.width, self.height]:
            return Screen(figure).render(figure)
        if (margins := _margin_contents(figure)) in self._layouts:
            figure.set_layout_engine("none")
            for artist, position in zip(
                [*figure.axes, *figure.texts], self._layouts[margins], strict=True
            ):
                artist.set_position(position)  # type: ignore[attr-defined]
        FigureCanvasAgg(figure)
        self.clear()
        content = _render(figure, self, format="jpeg", quality=92, subsampling=0)
        panels = [panel.get_position(original=True) for panel in figure.axes]
        self._layouts[margins] = [*panels, *(text.get_position() for text in figure.texts)]
        return content

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, *rest: Any, **keys: Any
    ) -> None:
        if angle:
            return super().draw_text(gc, x, y, s, prop, angle, *rest, **keys)
        image = self._lettering(s, prop, gc.get_rgb())
        margin = len(image) // 2
        self.draw_image(gc, round(x) - margin, self.height - round(y) - margin, image)

    def _letter(self, text: str, font: Any, colour: Any) -> Any:
        """Draw a line of text on a clear sheet, starting from half the sheet's height both across and down."""
        margin = round(1.5 * self.points_to_pixels(font.get_size_in_points()))
        width = round(self.get_text_width_height_descent(text, font, False)[0])
        sheet = RendererAgg(width + 2 * margin, 2 * margin, self.dpi)
        pen = sheet.new_gc()
        pen.set_foreground(colour)
        sheet.draw_text(pen, margin, margin, text, font, 0)
        return np.asarray(sheet.buffer_rgba())[::-1].copy()


def _margin_contents(figure: Figure) -> tuple[Any, ...]:
    """Describe what a figure's margins must hold: lines of titles, entries of legends, and the longest tick labels."""
    axes = [axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis)]
    labels = [
        axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs())) for axis in axes
    ]
    return (
        tuple(
            text.get_text().count("\n")
            for text in [*figure.texts, *(panel.title for panel in figure.axes)]
        ),
        tuple(len(legend.texts) for legend in figure.legends),
        tuple(max(map(len, texts), default=0) for texts in labels),
    )


@contextmanager
def drawing_on(axes: Axes | None) -> Iterator[Axes]:
    """Send a figure of one panel to a user's axes, or to those of a new pyplot figure."""
    if axes is None:
        from matplotlib import pyplot

        with matplotlib.rc_context(_STYLE):
            axes = pyplot.subplots(figsize=(_WIDTH, 3.8), layout="constrained")[1]
    token = _USERS_AXES.set(axes)
    try:
        yield axes
    finally:
        _USERS_AXES.reset(token)


@contextmanager
def still_pictures() -> Iterator[None]:
    """Draw for a report: with pictures in place of sliders, and whatever the user's matplotlib settings are."""
    token = IS_STILL.set(True)
    try:
        with matplotlib.rc_context():
            matplotlib.rcdefaults()
            yield
    finally:
        IS_STILL.reset(token)


def canvas(rows: int = 1, columns: int = 1, *, height: float = 3.8, **options: Any) -> Any:
    """Return new axes in the house style: one, or an array of them. `options` go to `Figure.subplots`."""
    if (given := _USERS_AXES.get()) is not None:
        return given if options.get("squeeze", True) else np.array([[given]])
    with matplotlib.rc_context(_STYLE):
        axes = Figure(figsize=(_WIDTH, height), dpi=_DPI, layout="constrained").subplots(
            rows, columns, **options
        )
    return axes


def picture(axes: Any, title: str, description: str) -> Picture:
    """Finish a figure: a title that states the finding, legends for what has a label, and readable ticks.

    Text is drawn as typed, so write Greek letters as themselves and not in TeX.

    Examples
    --------
    >>> axes = canvas()
    >>> _ = axes.plot([0, 1], [0, 1], label="wear")
    >>> picture(axes, "Wear grows steadily", "A straight line.").png[1:4]
    b'PNG'
    """
    figure: Any = (axes if isinstance(axes, Axes) else axes.flat[0]).figure
    given = _USERS_AXES.get()
    for panel in [given] if given else figure.axes:
        if (
            panel.get_legend() is None
            and not figure.legends
            and panel.get_legend_handles_labels()[0]
        ):
            panel.legend(fontsize=9, framealpha=0.9, edgecolor="none").set_in_layout(False)
        for axis in (panel.xaxis, panel.yaxis):
            _plain_ticks(axis)
    if given:
        letters = max(round(12 * given.bbox.width / figure.dpi), 20)
        given.set_title(textwrap.fill(title, letters), loc="left", fontsize=10, fontweight="bold")
    else:
        figure.suptitle(
            textwrap.fill(title, 82), x=0.012, ha="left", fontsize=11, fontweight="bold", color=INK
        )
    for text in (given or figure).findobj(Text):
        text.set_parse_math(False)  # users' text must not be read as TeX
        if max(text.get_text(), default="") >= "\u2e80":  # where the scripts of East Asia begin
            installed = {
                font.name for font in fontManager.ttflist if _EAST_ASIAN_FONTS.search(font.name)
            }
            text.set_fontfamily([*text.get_fontfamily(), *sorted(installed)])
    return Picture(figure, title, description)


def _plain_ticks(axis: Any) -> None:
    formatter = axis.get_major_formatter()
    if isinstance(formatter, LogFormatter):
        low, high = sorted(axis.get_view_interval())
        if (
            axis.get_scale() == "log"
            and high < 300 * low
            and isinstance(axis.get_major_locator(), LogLocator)
        ):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_minor_formatter(NullFormatter())
    elif not isinstance(formatter, ScalarFormatter):
        return
    span = (
        abs(axis.get_view_interval()[1] - axis.get_view_interval()[0])
        if axis.get_scale() == "linear"
        else 0
    )
    axis.set_major_formatter(
        FuncFormatter(lambda value, _: _tick(value * (abs(value) > 1e-12 * span), span))
    )


def _tick(value: float, span: float) -> str:
    return (
        f"{value:.8g}" if abs(value) >= 1e8 else f"{value:.3g}" if span > 5e6 else number(value, 8)
    )


def mark_best(axes: Axes, x: float, y: float, label: str) -> None:
    """Mark an optimum, as every figure does."""
    axes.plot(
        [x], [y], "o", color=RED, markersize=8, markeredgecolor="white", zorder=5, label=label
    )


def mark_given(axes: Axes, x: float, y: float, label: str) -> None:
    """Mark the policy that the study gave, such as today's age."""
    axes.plot(
        [x], [y], "s", color=INK, markersize=7, markeredgecolor="white", zorder=4, label=label
    )


def mark_baseline(axes: Axes, y: float, label: str = "Run to failure") -> None:
    """Draw the level that doing nothing reaches."""
    axes.axhline(y, color=GREY, linestyle="--", linewidth=1.2, label=label)


def mark_range(axes: Axes, ends: Any, label: str) -> None:
    """Shade a range of the horizontal axis, such as the ages that are nearly as good as the best."""
    axes.axvspan(*ends, color=GREEN, alpha=0.14, linewidth=0, label=label)


def label_rows(axes: Axes, names: Sequence[str], **font: Any) -> None:
    """Name the rows 0, 1, ... of a chart of bars or timelines, from the top down."""
    axes.set_yticks(range(len(names)), names, **font)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)


def legend_beside(axes: Axes) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=9, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))


def legend_below(axes: Any, columns: int = 5) -> None:
    """Give the figure one legend, for all of its panels."""
    panels = (panel.get_legend_handles_labels() for panel in axes.figure.axes)
    if entries := {label: handle for panel in panels for handle, label in zip(*panel, strict=True)}:
        axes.figure.legend(
            entries.values(),
            entries,
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=9,
        )
