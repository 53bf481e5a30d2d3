"""The one style of every figure, and the way from axes to a finished picture."""

import base64
import io
import logging
import re
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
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
from numpy.typing import NDArray
from PIL import Image

from maintlib._process import FONT_LOG, quiet_logs
from maintlib._text import number
from maintlib.display.blocks import MimeBundle

# Okabe and Ito's palette, which stays distinct with every common kind of colour blindness.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PURPLE = "#CC79A7"
SKY = "#56B4E9"
GREY = "#6B7280"
INK = "#1F2933"
COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, INK)

_USERS_AXES: ContextVar[Axes | None] = ContextVar("axes", default=None)
IS_STILL = ContextVar("still", default=False)

_WIDTH = 8.0  # inches
_HEIGHT = 3.8
_DPI = 130  # more than a screen's, so that print is sharp
SHOWN_WIDTH = 736  # pixels, on a page
_TITLE_LETTERS = 82  # in a line across our own figure
_LETTERS_PER_INCH = 12  # of a title on a user's axes
_LEAST_TITLE_LETTERS = 20
_NARROW_LOG_RATIO = 300  # a logarithmic axis with a smaller ratio of ends has too few powers of 10
_ROUNDING = 1e-12  # a tick this near to zero, as a share of the axis's length, is zero
_HUGE_TICK = 1e8  # from here a tick is written without separators, which would make it too wide
_HUGE_SPAN = 5e6  # on an axis longer than this, ticks are written with exponents

_FIRST_EAST_ASIAN = "\u2e80"  # where those scripts begin in Unicode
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
        return encode_figure(self.figure, renderer, format="png", compress_level=3)

    def _repr_mimebundle_(self, **_: object) -> MimeBundle:
        words = f"{self.title.rstrip('.')}. {self.description}"
        data = {"image/png": base64.b64encode(self.png).decode(), "text/plain": words}
        metadata = {"alt": words, "width": SHOWN_WIDTH}
        if self.settings:
            metadata["sliders"] = self.settings
        return data, {"image/png": metadata}


def encode_figure(figure: Figure, renderer: RendererAgg, format: str, **options: int) -> bytes:
    """Return a figure as an image file. `savefig` would draw it twice."""
    # What we print must not depend on the fonts installed. One with no bold face is drawn in the
    # face that it has. A letter that none has is drawn as a box, and the text beside the figure
    # still shows it.
    with warnings.catch_warnings(), quiet_logs(FONT_LOG, below=logging.ERROR):
        warnings.filterwarnings(
            "ignore", "Glyph .* missing from|Matplotlib currently does not support"
        )
        figure.draw(renderer)
    pixels = np.asarray(renderer.buffer_rgba())
    image = Image.fromarray(pixels).convert("RGB")
    file = io.BytesIO()
    image.save(file, format, **options)
    return file.getvalue()


@contextmanager
def drawing_on(axes: Axes | None) -> Iterator[Axes]:
    """Send a figure of one panel to a user's axes, or to those of a new pyplot figure."""
    if axes is None:
        from matplotlib import pyplot

        with matplotlib.rc_context(_STYLE):
            _, axes = pyplot.subplots(figsize=(_WIDTH, _HEIGHT), layout="constrained")
    token = _USERS_AXES.set(axes)
    try:
        yield axes
    finally:
        _USERS_AXES.reset(token)


@contextmanager
def still_pictures() -> Iterator[None]:
    """Draw for a report: with pictures for sliders, and without the user's matplotlib settings."""
    token = IS_STILL.set(True)
    try:
        with matplotlib.rc_context():
            matplotlib.rcdefaults()
            yield
    finally:
        IS_STILL.reset(token)


def canvas(rows: int = 1, columns: int = 1, *, height: float = _HEIGHT, **options: Any) -> Any:
    """Return new axes in the house style: one, or an array of them.

    `options` go to `Figure.subplots`.
    """
    users_axes = _USERS_AXES.get()
    if users_axes is not None:
        return users_axes if options.get("squeeze", True) else np.array([[users_axes]])
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(_WIDTH, height), dpi=_DPI, layout="constrained")
        return figure.subplots(rows, columns, **options)


def picture(axes: Axes | NDArray[np.object_], title: str, description: str) -> Picture:
    """Finish a figure with a title that states the finding, legends and readable ticks.

    A panel gets a legend if something in it has a label.

    Text is drawn as typed, so write Greek letters as themselves and not in TeX.

    Examples
    --------
    >>> axes = canvas()
    >>> _ = axes.plot([0, 1], [0, 1], label="wear")
    >>> picture(axes, "Wear grows steadily", "A straight line.").png[1:4]
    b'PNG'
    """
    figure = _figure_of(axes)
    users_axes = _USERS_AXES.get()
    # Of a user's figure, only the panel that was given is ours to change.
    panels = [users_axes] if users_axes else figure.axes
    for panel in panels:
        _add_legend(panel)
        _plain_ticks(panel.xaxis)
        _plain_ticks(panel.yaxis)
    if users_axes:
        _title_panel(users_axes, title)
    else:
        _title_figure(figure, title)
    for text in (users_axes or figure).findobj(Text):
        _draw_as_typed(text)
    return Picture(figure, title, description)


def _figure_of(axes: Axes | NDArray[np.object_]) -> Figure:
    panel: Axes = axes if isinstance(axes, Axes) else axes.item(0)
    return cast(Figure, panel.figure)


def _has_labels(panel: Axes) -> bool:
    handles, _ = panel.get_legend_handles_labels()
    return bool(handles)


def _add_legend(panel: Axes) -> None:
    """Give a panel a legend, unless it or its figure has one."""
    if panel.get_legend() is None and not _figure_of(panel).legends and _has_labels(panel):
        legend = panel.legend(fontsize=9, framealpha=0.9, edgecolor="none")
        legend.set_in_layout(False)


def _title_panel(panel: Axes, title: str) -> None:
    letters = round(_LETTERS_PER_INCH * panel.bbox.width / _figure_of(panel).dpi)
    lines = textwrap.fill(title, max(letters, _LEAST_TITLE_LETTERS))
    panel.set_title(lines, loc="left", fontsize=10, fontweight="bold")


def _title_figure(figure: Figure, title: str) -> None:
    lines = textwrap.fill(title, _TITLE_LETTERS)
    figure.suptitle(lines, x=0.012, ha="left", fontsize=11, fontweight="bold", color=INK)


def _draw_as_typed(text: Text) -> None:
    """Keep users' text from being read as TeX, and find it a font if it is East Asian."""
    text.set_parse_math(False)
    if max(text.get_text(), default="") >= _FIRST_EAST_ASIAN:
        installed = {font.name for font in fontManager.ttflist}
        fallbacks = sorted(filter(_EAST_ASIAN_FONTS.search, installed))
        text.set_fontfamily([*text.get_fontfamily(), *fallbacks])


def _plain_ticks(axis: Axis) -> None:
    """Write an axis's ticks as plain numbers, unless it has labels of its own."""
    formatter = axis.get_major_formatter()
    if not isinstance(formatter, LogFormatter | ScalarFormatter):
        return
    low, high = sorted(axis.get_view_interval())
    if isinstance(formatter, LogFormatter):
        is_narrow = axis.get_scale() == "log" and high < _NARROW_LOG_RATIO * low
        if is_narrow and isinstance(axis.get_major_locator(), LogLocator):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_minor_formatter(NullFormatter())
    span = high - low if axis.get_scale() == "linear" else 0
    axis.set_major_formatter(FuncFormatter(lambda value, _: _word_tick(value, span)))


def _word_tick(value: float, span: float) -> str:
    if abs(value) <= _ROUNDING * span:
        value *= 0
    if abs(value) >= _HUGE_TICK:
        return f"{value:.8g}"
    if span > _HUGE_SPAN:
        return f"{value:.3g}"
    return number(value, 8)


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


def mark_range(axes: Axes, ends: Iterable[float], label: str) -> None:
    """Shade a range of the horizontal axis, such as the ages that are nearly the best."""
    low, high = ends
    axes.axvspan(low, high, color=GREEN, alpha=0.14, linewidth=0, label=label)


def label_rows(axes: Axes, names: Sequence[str], **font: Any) -> None:
    """Name the rows 0, 1, ... of a chart of bars or timelines, from the top down."""
    axes.set_yticks(range(len(names)), names, **font)
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.grid(axis="y", visible=False)


def legend_beside(axes: Axes) -> None:
    """Put a panel's legend to its right."""
    if _has_labels(axes):
        axes.legend(fontsize=9, frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))


def legend_below(axes: Axes, columns: int = 5) -> None:
    """Give the figure one legend, for all of its panels."""
    figure = _figure_of(axes)
    entries: dict[str, Artist] = {}  # by label, so that one in several panels is listed once
    for panel in figure.axes:
        handles, labels = panel.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        figure.legend(
            list(entries.values()),
            list(entries),
            loc="outside lower center",
            ncols=columns,
            frameon=False,
            fontsize=9,
        )
