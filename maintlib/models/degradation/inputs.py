"""A process of wear as the input of a model."""

from numbers import Number
from typing import Annotated

from maintlib._inputs import Fittable, choose_kind
from maintlib.models.degradation.paths import AutoWear
from maintlib.models.degradation.processes import (
    BaranovWear,
    GammaWear,
    HyperbolicWear,
    IncrementWear,
    PathWear,
    Wear,
)
from maintlib.models.degradation.user_defined import WearProcess, from_process

_KINDS = {"hyperbolic": HyperbolicWear, "baranov": BaranovWear, "gamma_process": GammaWear}


def read_wear_process(given: object, context: object = None) -> Wear | AutoWear:
    """Accept one of our processes, a user's own, or a mapping with a `kind` and parameters."""
    if isinstance(given, PathWear | IncrementWear | AutoWear):
        return given
    if isinstance(given, WearProcess):
        return from_process(given)
    if not isinstance(given, dict | list | str | Number):
        raise ValueError(
            f"a process of your own needs a method `rise(time)`, which {type(given).__name__} "
            "lacks. It returns the distribution of the wear that is added in that time"
        )
    return choose_kind(_KINDS, given, context)


WearInput = Annotated[Wear, Fittable("wear", read_wear_process, tuple(_KINDS.values()))]
