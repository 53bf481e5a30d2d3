"""Tables, sentences and figures for a plan of inspection."""

from maintlib.display.inspection.method_figures import blocks, closing, grids, race
from maintlib.display.inspection.plan_figures import curve, policies, worths
from maintlib.display.inspection.tables import (
    accuracy,
    against_schedule,
    evidence,
    headline,
    instructions,
    long_run,
    sensitivity,
    units_due,
)

main_figure = policies

__all__ = [
    "accuracy",
    "against_schedule",
    "blocks",
    "closing",
    "curve",
    "evidence",
    "grids",
    "headline",
    "instructions",
    "long_run",
    "main_figure",
    "policies",
    "race",
    "sensitivity",
    "units_due",
    "worths",
]
