"""The time from a slider's move to the finished picture.

Usage: python benchmarks/sliders.py [NUMBER OF A NOTEBOOK] ...
"""

import statistics
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from timing import one_thread

from maintlib import _files, display
from maintlib.display.widgets import explore
from maintlib.reports import running

STEPS = 8


def explorations(name: str) -> list[tuple[Callable[..., Any], dict[str, Any]]]:
    """Run a notebook's cells here, and return what each `explore` was given."""
    found: list[tuple[Callable[..., Any], dict[str, Any]]] = []
    display.explore = lambda draw, **controls: found.append((draw, controls))
    running.run(running.bundled_notebook(name))
    return found


def redraw_times(draw: Callable[..., Any], controls: dict[str, Any]) -> Iterator[float]:
    """Drag each slider from end to end, and yield the processor time of each step."""
    for widget, control in zip(explore(draw, **controls).children, controls.values(), strict=False):
        if isinstance(control, display.Choice):
            values = control.options
        else:
            values = (np.geomspace if control.log else np.linspace)(
                control.low, control.high, STEPS
            ).tolist()
        for value in map(type(widget.value), [*values, control.value]):
            if value != widget.value:
                start, widget.value = time.process_time(), value
                yield time.process_time() - start


def main(numbers: tuple[str, ...]) -> None:
    for path in sorted(_files.NOTEBOOKS.glob("*.ipynb")):
        for draw, controls in (
            explorations(path.stem) if path.stem.startswith(numbers or "") else ()
        ):
            times = list(redraw_times(draw, controls))
            middle, worst = 1000 * statistics.median(times), 1000 * max(times)
            print(
                f"{path.stem:24}{draw.__name__:22} median {middle:5.0f} ms, worst {worst:5.0f} ms"
            )


if __name__ == "__main__":
    one_thread()
    main(tuple(sys.argv[1:]))
