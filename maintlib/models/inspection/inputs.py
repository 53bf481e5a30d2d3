"""What is inspected: a subsystem, the ways it fails, and the actions open at an inspection."""

import math
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from maintlib._errors import InputError, checked
from maintlib._inputs import (
    Input,
    Label,
    NonNegative,
    Number,
    Positive,
    choose_kind,
    input_class,
    read_by,
)
from maintlib._text import number, percent
from maintlib.distributions import Array, Distribution
from maintlib.distributions.schemas import Duration
from maintlib.models.degradation.inputs import WearInput
from maintlib.models.degradation.processes import LARGEST, Wear

CONDITIONS = ("working", "failed")
MOST_ACTIONS = 8  # in each condition
_SURE = 40.0  # a cumulative hazard that no unit survives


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

    def log_survival(self, room: Any, exposure: Any) -> Array:
        """From the wear 1 - `room`, along a path on which room / (1 - x) has the integral `exposure`."""
        return -self.rate / room * exposure

    def time_marks(self, least_room: float) -> Array:
        """Return times between which survival is smooth, from any start with at least this room."""
        return (
            _ladder(least_room / self.rate, _SURE / self.rate, 0.5) if self.rate else np.array([])
        )

    def __str__(self) -> str:
        return f"hazard {number(self.rate)} / (1 - wear)"


@input_class
class WeibullFailure(Input):
    """Failure after a Weibull time from the start of the period, with scale × (1 - z) for the wear z then.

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

    def log_survival(self, room: Any, time: Any) -> Array:
        with np.errstate(over="ignore"):
            return -((time / (self.scale * room)) ** self.shape)

    def time_marks(self, least_room: float) -> Array:
        first = self.scale * least_room * 0.01 ** (1 / self.shape)
        return _ladder(first, self.scale * _SURE ** (1 / self.shape), min(0.5, 1.5 / self.shape))

    def __str__(self) -> str:
        return (
            f"Weibull with shape {number(self.shape)} and scale {number(self.scale)} × (1 - wear)"
        )


def _ladder(first: float, last: float, step: float) -> Array:
    return np.exp(np.arange(math.log(first), math.log(last) + step, step))


def _read_failure(given: Any, context: Any) -> Any:
    if isinstance(given, Distribution):
        raise ValueError(
            "must be a RisingFailure or a WeibullFailure, which depend on the wear, not a distribution"
        )
    return choose_kind({"rising": RisingFailure, "weibull": WeibullFailure}, given, context=context)


Failure = RisingFailure | WeibullFailure
_Failure = Annotated[Failure, read_by(_read_failure, RisingFailure, WeibullFailure)]
_Income = Annotated[tuple[Number, ...], Field(min_length=2, max_length=2)]


class Mode(NamedTuple):
    """How a subsystem runs through one period."""

    wear: Wear
    failure: Failure
    income: tuple[float, ...]


@input_class
class Action(Input):
    """Something that may be done at an inspection. Afterwards the subsystem works. Doing nothing is an action too.

    Parameters
    ----------
    name : str
        Its name in the work instruction.
    when : {"working", "failed"}
        The condition in which it is allowed.
    restores : float or distribution
        The share of the wear that it removes, from 0 to 1.
    cost, downtime : float
        Downtime is charged at the subsystem's `downtime_cost`, and does not move the clock.
    wear, failure, income : optional
        A mode of use: these replace the subsystem's own for the coming period.

    Examples
    --------
    >>> Action("service", when="working", restores=0.6, cost=25).restores.mean
    0.6
    """

    name: Label = Field(description="Its name in the work instruction.")
    when: Literal["working", "failed"] = Field(
        kw_only=True, description="The condition in which it is allowed."
    )
    restores: Duration = Field(
        kw_only=True, description="The share of the wear removed: a number or a distribution."
    )
    cost: NonNegative = Field(
        kw_only=True, description="Its cost. To do nothing, give `restores: 0, cost: 0`."
    )
    downtime: NonNegative = Field(
        default=0.0, kw_only=True, description="Charged at `downtime_cost`, off the clock."
    )
    wear: WearInput | None = Field(
        default=None, kw_only=True, description="A mode of use: the wear until next time."
    )
    failure: _Failure | None = Field(
        default=None, kw_only=True, description="A mode of use: how it fails till then."
    )
    income: _Income | None = Field(
        default=None, kw_only=True, description="A mode of use: the income till then."
    )

    def __post_init__(self) -> None:
        checked("income", self.income or 0, at_least=-LARGEST, at_most=LARGEST)
        if (beyond := self.restores.survival(1.0)) > 1e-3:
            raise InputError(
                f"restores is a share from 0 to 1, but {self.restores} exceeds 1 in {percent(beyond)} of cases"
            )


@input_class
class Subsystem(Input):
    """A part of a system that wears, fails and earns on its own.

    Parameters
    ----------
    name : str
        Its name in the work instruction.
    wear : HyperbolicWear, BaranovWear, GammaWear or a fit from `fit_wear`
        How its wear grows.
    failure : RisingFailure or WeibullFailure
        How it fails.
    income : pair of float
        What it earns per unit of running time when new and when worn out; in between, linear in the wear.
    actions : list of Action
        At least one for a working subsystem, and one for a failed one.
    inspection_cost, downtime_cost : float
        The cost of each inspection, and of a unit of an action's downtime.

    Examples
    --------
    >>> from maintlib import BaranovWear
    >>> leave = Action("leave", when="working", restores=0, cost=0)
    >>> replace = Action("replace", when="failed", restores=1, cost=90, downtime=2)
    >>> model = {"wear": BaranovWear(0.01), "failure": RisingFailure(0.002)}
    >>> Subsystem("fan", **model, income=(6, 3), actions=[leave, replace], downtime_cost=5).charge(replace)
    100.0
    """

    name: Label = Field(description="Its name in the work instruction.")
    wear: WearInput = Field(
        kw_only=True, description="How its wear grows from 0 to 1: a process, or records to fit."
    )
    failure: _Failure = Field(kw_only=True, description="How it fails.")
    income: _Income = Field(
        kw_only=True, description="Per unit of running time: `[when new, when worn out]`."
    )
    actions: tuple[Action, ...] = Field(
        kw_only=True, description=f"From 1 to {MOST_ACTIONS} for each condition."
    )
    inspection_cost: NonNegative = Field(
        default=0.0, kw_only=True, description="The cost of each inspection."
    )
    downtime_cost: NonNegative = Field(
        default=0.0, kw_only=True, description="The cost of a unit of downtime."
    )

    def __post_init__(self) -> None:
        checked("income", self.income, at_least=-LARGEST, at_most=LARGEST)
        for when in CONDITIONS:
            names = [action.name for action in self.allowed(when)]
            if not 1 <= len(names) <= MOST_ACTIONS:
                raise InputError(
                    f"actions: from 1 to {MOST_ACTIONS} must have `when: {when}`, not {len(names)}"
                )
            if len(set(names)) < len(names):
                raise InputError(
                    f"actions: two with `when: {when}` are named '{max(names, key=names.count)}'"
                )
        modes = [
            action for action in self.actions if action.wear or action.failure or action.income
        ]
        if modes and any(
            wear and wear.kind == "auto" for wear in (self.wear, *(one.wear for one in modes))
        ):
            raise InputError(
                f"the mode of use '{modes[0].name}' cannot go with `kind: auto`; name a kind of wear"
            )

    def allowed(self, when: str) -> list[Action]:
        """Return the actions allowed in a condition."""
        return [action for action in self.actions if action.when == when]

    def mode(self, action: Action) -> Mode:
        """Return how the subsystem runs after an action."""
        return Mode(
            action.wear or self.wear, action.failure or self.failure, action.income or self.income
        )

    def charge(self, action: Action) -> float:
        """Return the whole cost of an inspection that ends in an action."""
        return self.inspection_cost + action.cost + action.downtime * self.downtime_cost
