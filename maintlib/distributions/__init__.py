"""Distributions of a duration."""

from maintlib.distributions.base import Array, Distribution, Indices, Mask
from maintlib.distributions.composite import Competing, Mixture, as_distribution, log_survival_table
from maintlib.distributions.families import (
    DN,
    FAMILIES,
    Exponential,
    Fixed,
    Gamma,
    LimitedWeibull,
    Normal,
    Uniform,
    Weibull,
)

Law = Distribution  # its released name
KINDS: dict[str, type[Distribution]] = {
    **FAMILIES,
    Mixture.kind: Mixture,
    Competing.kind: Competing,
}
PARAMETER_KEYS = tuple(
    dict.fromkeys(key for family in FAMILIES.values() for key in family.declared())
)
