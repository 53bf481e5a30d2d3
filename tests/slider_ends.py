"""Run inside a notebook's kernel: remember its sliders, and then try both ends of each."""

import os

from maintlib import display
from maintlib._progress import STILL
from maintlib.display import widgets

explorations = []
_explore = widgets.explore


def remember():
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
        *knobs, image, answer = _explore(draw, **controls).children
        for knob, control in zip(knobs, controls.values(), strict=True):
            pictures = set()
            for value in _ends(control):
                knob.value = value
                assert not answer.value.startswith("No answer"), answer.value
                pictures.add(bytes(image.value))
            assert len(pictures) > 1, f"'{control.label}' changes nothing"
            knob.value = control.value
        for corner in (0, -1):
            assert draw(
                **{name: _ends(control)[corner] for name, control in controls.items()}
            ).title
