"""A replacement age that is itself random, as when planned work is done early or late.

Each cycle draws its age τ from a distribution G. The mean of any quantity q(τ) of a cycle is then

    ∫₀^∞ q(τ) dG(τ) = ∫₀¹ q(G⁻¹(u)) du

The second form, over probability, needs no density and treats atoms like everything else.
"""

from collections.abc import Callable

import numpy as np

from maintlib.distributions import Array, Distribution
from maintlib.distributions.quadrature import panel_integrals

# Equally likely ages that stand for G, in a share that is only shown to a few digits.
_QUANTILES = 4000


def mean_over_age(quantity: Callable[[Array], Array], age: Distribution, *, breaks: Array) -> Array:
    """Return ∫₀¹ q(G⁻¹(u)) du, for a `quantity` q that is smooth between the ages in `breaks`.

    To average several quantities at once, stack them on a new first axis.
    """

    def integrand(probability: Array) -> Array:
        return quantity(age.quantile(probability))

    ages = np.union1d(age.landmarks, breaks)
    edges = np.union1d([0, 1], age.distribution(ages))
    panels = panel_integrals(integrand, edges[:-1], edges[1:])
    return panels.sum(axis=-1)


def share_failing(life: Distribution, age: float | Distribution) -> float:
    """Return the share of units that fail before they are replaced: F(τ), or ∫₀¹ F(G⁻¹(u)) du."""
    if not isinstance(age, Distribution):
        return float(life.distribution(age))
    probabilities = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    return float(life.distribution(age.quantile(probabilities)).mean())
