"""Figures, tables and sentences for degradation: forecasts, fits and remaining useful life."""

from maintlib.display.degradation.fits import evidence
from maintlib.display.degradation.forecasts import (
    forecast,
    headline,
    kernels,
    modes,
    over_time,
    paths,
    pieces,
    sensitivity,
)
from maintlib.display.degradation.remaining_life import units

__all__ = [
    "evidence",
    "forecast",
    "headline",
    "kernels",
    "main_figure",
    "modes",
    "over_time",
    "paths",
    "pieces",
    "sensitivity",
    "units",
]

main_figure = forecast
