"""A process of wear as the input of a model."""

from typing import Annotated

from maintlib._inputs import Fittable, choose_kind
from maintlib.models.degradation.paths import AutoWear
from maintlib.models.degradation.processes import BaranovWear, GammaWear, HyperbolicWear, Wear

_KINDS = {"hyperbolic": HyperbolicWear, "baranov": BaranovWear, "gamma_process": GammaWear}


def read_wear_process(given: object, context: object = None) -> Wear | AutoWear:
    """Accept a process, or a mapping with its `kind` and parameters."""
    if isinstance(given, Wear | AutoWear):
        return given
    return choose_kind(_KINDS, given, context)


WearInput = Annotated[Wear, Fittable("wear", read_wear_process, tuple(_KINDS.values()))]
