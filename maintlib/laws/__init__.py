"""Probability laws of a duration."""

from maintlib.laws.base import Array, Law
from maintlib.laws.composite import Mixture, ScipyLaw, as_law
from maintlib.laws.elementary import Exponential, Fixed, Uniform
from maintlib.laws.gaussian import DN, Lognormal, Normal
from maintlib.laws.wearing import Gamma, Gompertz, Weibull

KINDS: dict[str, type[Law]] = {
    law.kind: law for law in (Weibull, Gamma, Lognormal, DN, Exponential, Normal, Gompertz, Uniform, Mixture)
}

__all__ = [
    "DN",
    "KINDS",
    "Array",
    "Exponential",
    "Fixed",
    "Gamma",
    "Gompertz",
    "Law",
    "Lognormal",
    "Mixture",
    "Normal",
    "ScipyLaw",
    "Uniform",
    "Weibull",
    "as_law",
]
