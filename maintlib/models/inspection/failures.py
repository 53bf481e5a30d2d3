"""The two ways in which a subsystem's hazard rate depends on its wear.

A period starts at the wear z, and x(t) is the wear a time t later. The probability of working
through that time is the reliability function S(t):

    rising     S(t) = exp(−∫₀ᵗ λ / (1 − x(s)) ds)      the hazard rate follows the wear
    Weibull    S(t) = exp(−(t / (η (1 − z)))^β)        only the wear at the start matters

Section 2 of the paper leaves the distribution of the time to failure open, and names the
exponential and the Weibull as the usual ones. The dependence on the wear is our choice.

Another hazard is no small change, and overriding `log_survival` is not enough. Each method of
solution uses the form of these two in a way of its own:

    integral.py         `log_survival`, with the `exposure` of each process in `degradation`
    increments.py       `_follow_chain` has λ / (1 − x) at each level
    simulating.py       `_draw_failure_times` inverts S(t), for the simulation that checks a plan
    sampled_paths.py    `_draw_failures` does so for wear of `kind: auto`, with `control_limits.py`

A cost is a small change: `Subsystem.charge` prices every inspection and action, and
`integral.earnings` the running time.
"""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from maintlib._errors import checked
from maintlib._inputs import Input, NonNegative, Number, Positive, choose_kind, input_class, read_by
from maintlib._text import number
from maintlib.distributions import Array, Distribution
from maintlib.models.degradation.processes import LARGEST

# Between these two cumulative hazards S(t) falls from 0.99 to 4e-18.
_SLIGHT_HAZARD = 0.01
_FATAL_HAZARD = 40.0
# Steps that four Gauss nodes integrate well: in the logarithm of the time, and in that of a
# Weibull cumulative hazard.
_LOG_TIME_STEP = 0.5
_LOG_HAZARD_STEP = 1.5


@input_class
class RisingFailure(Input):
    """Failure with the hazard rate / (1 - x) at the wear x of the moment.

    Examples
    --------
    >>> print(RisingFailure(rate=0.002))
    hazard 0.002 / (1 - wear)
    """

    rate: NonNegative = Field(description="The hazard rate of a new subsystem.")
    kind: Literal["rising"] = Field(default="rising", kw_only=True, repr=False)

    def __post_init__(self) -> None:
        checked("rate", self.rate, at_most=LARGEST)

    @property
    def follows_path(self) -> bool:
        """Whether the hazard depends on the wear along the way, and not only at the start."""
        return self.rate > 0

    def log_survival(self, remaining: Array, exposure: Array) -> Array:
        """Return log S(t) = −λ E(t) / (1 − z).

        `remaining` is 1 − z, and the `exposure` is E(t) = ∫₀ᵗ (1 − z) / (1 − x(s)) ds.
        """
        initial_hazard = self.rate / remaining
        return -initial_hazard * exposure

    def time_marks(self, least_remaining: float) -> Array:
        """Return times between which S(t) is smooth, for any 1 − z from `least_remaining` up."""
        if not self.rate:
            return np.array([])
        first = least_remaining / self.rate
        last = _FATAL_HAZARD / self.rate
        return _log_spaced(first, last, _LOG_TIME_STEP)

    def __str__(self) -> str:
        return f"hazard {number(self.rate)} / (1 - wear)"


@input_class
class WeibullFailure(Input):
    """Failure after a Weibull time from the start of the period, with scale × (1 - z) for the
    wear z then.

    Examples
    --------
    >>> print(WeibullFailure(shape=2, scale=90))
    Weibull with shape 2 and scale 90 × (1 - wear)
    """

    shape: Number = Field(
        ge=0.1, le=50, description="Above 1 the hazard rate rises through the period."
    )
    scale: Positive = Field(description="The scale for a new subsystem.")
    kind: Literal["weibull"] = Field(default="weibull", kw_only=True, repr=False)
    follows_path = False

    def __post_init__(self) -> None:
        checked("scale", self.scale, at_least=1 / LARGEST, at_most=LARGEST)

    def log_survival(self, remaining: Array, time: Array) -> Array:
        """Return log S(t) = −(t / (η (1 − z)))^β, where `remaining` is 1 − z."""
        scale = self.scale * remaining
        with np.errstate(over="ignore"):
            return -((time / scale) ** self.shape)

    def time_marks(self, least_remaining: float) -> Array:
        """Return times between which S(t) is smooth, for any 1 − z from `least_remaining` up."""
        least_scale = self.scale * least_remaining
        first = least_scale * _SLIGHT_HAZARD ** (1 / self.shape)
        last = self.scale * _FATAL_HAZARD ** (1 / self.shape)
        step = min(_LOG_TIME_STEP, _LOG_HAZARD_STEP / self.shape)
        return _log_spaced(first, last, step)

    def __str__(self) -> str:
        shape = number(self.shape)
        scale = number(self.scale)
        return f"Weibull with shape {shape} and scale {scale} × (1 - wear)"


def _log_spaced(first: float, last: float, step: float) -> Array:
    """Return times from `first` until `last` is reached, a `step` apart in the logarithm."""
    logarithms = np.arange(math.log(first), math.log(last) + step, step)
    return np.exp(logarithms)


Failure = RisingFailure | WeibullFailure


def _read_failure(given: object, context: object) -> Failure:
    if isinstance(given, Distribution):
        raise ValueError(
            "must be a RisingFailure or a WeibullFailure, which depend on the wear, "
            "not a distribution"
        )
    kinds = {"rising": RisingFailure, "weibull": WeibullFailure}
    return choose_kind(kinds, given, context=context)


FailureInput = Annotated[Failure, read_by(_read_failure, RisingFailure, WeibullFailure)]
