"""Quick rendering of the figures that a slider draws.

Successive figures are alike. Laying out their margins and drawing their letters would take most of
the time, so both are done once and used again.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axis import Axis
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.transforms import Bbox
from matplotlib.typing import ColorType
from numpy.typing import NDArray

from maintlib.display.figures import encode_figure

_KEPT_TEXTS = 256


class Margins(NamedTuple):
    """What a figure's margins must hold. Figures that agree in this can share a layout."""

    title_breaks: tuple[int, ...]
    legend_entries: tuple[int, ...]
    longest_ticks: tuple[int, ...]


class Layout(NamedTuple):
    """The positions of a figure's panels and of its own texts, such as its title."""

    panels: list[Bbox]
    texts: list[tuple[float, float]]


class Screen(RendererAgg):
    """A renderer for figures of one size, which remembers their layouts and their lettering."""

    def __init__(self, figure: Figure) -> None:
        super().__init__(*_size_in_pixels(figure), figure.dpi)
        self._layouts: dict[Margins, Layout] = {}
        self._lettering = lru_cache(_KEPT_TEXTS)(self._letter)

    def render(self, figure: Figure) -> bytes:
        """Return a figure as a JPEG file, which is several times as quick to write as a PNG."""
        if _size_in_pixels(figure) != (self.width, self.height):
            return Screen(figure).render(figure)
        margins = _margins_of(figure)
        if margins in self._layouts:
            _impose(self._layouts[margins], figure)
        FigureCanvasAgg(figure)
        self.clear()
        content = encode_figure(figure, self, format="jpeg", quality=92, subsampling=0)
        self._layouts[margins] = _layout_of(figure)
        return content

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        *rest: Any,
        **keys: Any,
    ) -> None:
        """Draw level text from a remembered image. The arguments are matplotlib's."""
        if angle:
            return super().draw_text(gc, x, y, s, prop, angle, *rest, **keys)
        image = self._lettering(s, prop, gc.get_rgb())
        margin = len(image) // 2
        left = round(x) - margin
        bottom = self.height - round(y) - margin
        self.draw_image(gc, left, bottom, image)

    def _letter(self, text: str, font: FontProperties, colour: ColorType) -> NDArray[np.uint8]:
        """Draw a line of text on a clear sheet.

        It starts from half the sheet's height, both across and down.
        """
        margin = round(1.5 * self.points_to_pixels(font.get_size_in_points()))
        width, _, _ = self.get_text_width_height_descent(text, font, False)
        sheet = RendererAgg(round(width) + 2 * margin, 2 * margin, self.dpi)
        pen = sheet.new_gc()
        pen.set_foreground(colour)
        sheet.draw_text(pen, margin, margin, text, font, 0)
        pixels = np.asarray(sheet.buffer_rgba())
        return pixels[::-1].copy()  # `draw_image` counts rows from the bottom


def _size_in_pixels(figure: Figure) -> tuple[int, int]:
    return round(figure.bbox.width), round(figure.bbox.height)


def _margins_of(figure: Figure) -> Margins:
    titles = [*figure.texts, *(panel.title for panel in figure.axes)]
    axes = [axis for panel in figure.axes for axis in (panel.xaxis, panel.yaxis)]
    return Margins(
        title_breaks=tuple(title.get_text().count("\n") for title in titles),
        legend_entries=tuple(len(legend.texts) for legend in figure.legends),
        longest_ticks=tuple(map(_longest_tick, axes)),
    )


def _longest_tick(axis: Axis) -> int:
    ticks = list(axis.get_majorticklocs())
    labels = axis.get_major_formatter().format_ticks(ticks)
    return max(map(len, labels), default=0)


def _layout_of(figure: Figure) -> Layout:
    panels = [panel.get_position(original=True) for panel in figure.axes]
    texts = [text.get_position() for text in figure.texts]
    return Layout(panels, texts)


def _impose(layout: Layout, figure: Figure) -> None:
    figure.set_layout_engine("none")
    for panel, box in zip(figure.axes, layout.panels, strict=True):
        panel.set_position(box)
    for text, position in zip(figure.texts, layout.texts, strict=True):
        text.set_position(position)
