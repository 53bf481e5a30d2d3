"""Sentences, tables and figures for a simulated system.

`summary`, `tables`, `pictures` and `maps` show a result. `formats` has the units and the small
phrases that they share with one another, and with `display.comparison`.
"""

from maintlib.display.simulation.maps import settings, settings_map
from maintlib.display.simulation.pictures import by_element, main_figure, over_time, saw_tooth
from maintlib.display.simulation.summary import headline, instructions, records
from maintlib.display.simulation.tables import elements, figures, formula_check, sensitivity

__all__ = [
    "by_element",
    "elements",
    "figures",
    "formula_check",
    "headline",
    "instructions",
    "main_figure",
    "over_time",
    "records",
    "saw_tooth",
    "sensitivity",
    "settings",
    "settings_map",
]
