"""Run inside a notebook's kernel: remember its sliders, and then try both ends of each."""

import gc
import os
from functools import cache

from maintlib import display
from maintlib._progress import STILL
from maintlib.display import widgets
from maintlib.models.simulation import runner

explorations = []
_explore = widgets.explore


def remember():
    """Start on a notebook, which draws still pictures as it did when it was saved."""
    explorations.clear()
    os.environ[STILL] = "1"
    # As in conftest.py.
    gc.set_threshold(100_000)
    runner._count_cores = lambda: 1

    def explore(draw, **controls):
        explorations.append((draw, controls))
        return _explore(draw, **controls)

    display.explore = widgets.explore = explore


def _ends(control):
    return control.options if isinstance(control, display.Choice) else (control.low, control.high)


def try_ends():
    assert explorations, "the notebook has no slider"
    os.environ[STILL] = ""
    for draw, controls in explorations:
        _try_exploration(cache(draw), controls)
    gc.freeze()  # or clearing the kernel would search all the libraries for garbage


def _try_exploration(draw, controls):
    *knobs, image, answer = _explore(draw, **controls).children
    start = bytes(image.value)
    for knob, control in zip(knobs, controls.values(), strict=True):
        pictures = set()
        for value in _ends(control):
            if value == control.value:
                pictures.add(start)
                continue
            knob.value = value
            assert not answer.value.startswith("No answer"), answer.value
            pictures.add(bytes(image.value))
        assert len(pictures) > 1, f"'{control.label}' changes nothing"
        knob.unobserve_all("value")  # so that going back does not draw the start again
        knob.value = control.value
    for end in (0, -1):
        corner = {name: _ends(control)[end] for name, control in controls.items()}
        assert draw(**corner).title
