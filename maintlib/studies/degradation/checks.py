"""Can the inspection records carry a forecast of wear?"""

import numpy as np

from maintlib._text import chance, counted, number
from maintlib.fitting.wear.fit import WearFit
from maintlib.models.degradation.kernel import WearForecast
from maintlib.studies.degradation.result import BaranovResult
from maintlib.studies.schema import Context
from maintlib.studies.wear import FEW_UNITS

_MATERIAL = 0.05  # a difference between two probabilities that could change a decision
_WIDEST = 0.35  # a probability whose confidence interval is wider says little
_STRETCH = 1.25  # how far beyond the wear of two recorded units a forecast may reach

_EVENTS = {"survival": "working", "probability": "working within the interval"}


def check_kernel(
    context: Context, fit: WearFit, kernel: WearForecast, general: WearForecast
) -> None:
    """Set the `kernel`'s forecast beside the `general` model's, where they differ most."""
    gaps = {name: abs(getattr(general, name) - getattr(kernel, name)) for name in _EVENTS}
    name = max(gaps, key=lambda name: gaps[name])
    found = (
        f"Baranov's kernel puts the chance of {_EVENTS[name]} at {chance(getattr(kernel, name))}, "
        f"and `kind: auto` at {chance(getattr(general, name))}."
    )
    # Under the kernel no unit wears out, so one that did discredits its chance of survival.
    contradicted = name == "survival" and fit.records.peaks[0] >= 1
    if gaps[name] <= _MATERIAL:
        context.check("distribution", True, f"{found} The difference is small.")
    elif fit.warnings or contradicted:
        verdict = "The records speak against the kernel: use `auto`."
        context.check("distribution", False, f"{found} {verdict}")
    else:
        context.check("distribution", True, f"{found} The records fit the kernel.")


def check_sample_size(context: Context, fit: WearFit, result: BaranovResult) -> None:
    """Ask for enough units, and for a narrow confidence interval of each probability."""
    assert result.uncertainty is not None
    intervals = [result.uncertainty.probability, result.uncertainty.survival]
    low, high = max(intervals, key=np.ptp)
    enough = fit.units >= FEW_UNITS and high - low <= _WIDEST
    units = counted(fit.units, "unit")
    found = f"With {units}, the least certain chance is {result.chance(low, high)}."
    context.check("sample_size", enough, found, "Records of more units would settle it.")


def check_extrapolation(
    context: Context, fit: WearFit, mean_wear: float, *, ranks_units: bool
) -> None:
    """Ask whether the records reach the wear on which the answers depend.

    The forecast depends on its `mean_wear`, and a unit's remaining life on all wear up to 1.
    """
    reached = min(fit.records.peaks[:2])
    whose = "The readings of at least two units" if fit.units > 1 else "The readings"
    seen = f"{whose} go as far as about {number(fit.gauge.measurement(reached), 3)}"

    needed = {"the forecast": mean_wear, "each unit's remaining life": 1 if ranks_units else 0}
    beyond = [answer for answer, wear in needed.items() if wear > _STRETCH * reached]
    if not beyond:
        context.check("extrapolation", True, f"{seen}, which covers the forecast.")
        return
    answers = " and ".join(beyond)
    found = f"{seen}. Much greater wear decides {answers}, and it may speed up there."
    remedy = f"Follow a few units to near {number(fit.gauge.worn_out)}."
    context.check("extrapolation", False, found, remedy)
