"""Renewal theory: a unit is replaced by a new one at each failure.

function      H(t), the expected number of failures by the time t
narrow        the same for a life that is nearly fixed
reliability   the probability that a mission from the time x meets no failure
"""

from maintlib.numerics.renewal.function import as_life, renewal_function
from maintlib.numerics.renewal.reliability import Renewal

__all__ = ["Renewal", "as_life", "renewal_function"]
