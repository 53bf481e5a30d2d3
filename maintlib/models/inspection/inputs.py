"""What is inspected: a subsystem, and the actions that are open at an inspection."""

from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from maintlib._errors import InputError, checked
from maintlib._inputs import Input, Label, NonNegative, Number, input_class
from maintlib._text import percent
from maintlib.distributions.schemas import Duration
from maintlib.models.degradation.inputs import WearInput
from maintlib.models.degradation.processes import LARGEST, Wear
from maintlib.models.inspection.failures import Failure, FailureInput

CONDITIONS = ("working", "failed")
WORKING, FAILED = 0, 1  # their places along an array's axis of conditions
MOST_ACTIONS = 8  # in each condition
# A distribution of the share removed may have a thin tail beyond 1, as a normal one does.
_TOLERATED_TAIL = 1e-3

_Income = Annotated[tuple[Number, ...], Field(min_length=2, max_length=2)]


class Mode(NamedTuple):
    """A mode of use: how a subsystem wears, fails and earns through one period."""

    wear: Wear
    failure: Failure
    income: tuple[float, ...]


@input_class
class Action(Input):
    """Something that may be done at an inspection. Afterwards the subsystem works. Doing nothing
    is an action too.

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
    failure: FailureInput | None = Field(
        default=None, kw_only=True, description="A mode of use: how it fails till then."
    )
    income: _Income | None = Field(
        default=None, kw_only=True, description="A mode of use: the income till then."
    )

    def __post_init__(self) -> None:
        checked("income", self.income or 0, at_least=-LARGEST, at_most=LARGEST)
        tail = self.restores.survival(1.0)
        if tail > _TOLERATED_TAIL:
            raise InputError(
                f"restores is a share from 0 to 1, but {self.restores} "
                f"exceeds 1 in {percent(tail)} of cases"
            )


@input_class
class Subsystem(Input):
    """A part of a system that wears, fails and earns on its own.

    Parameters
    ----------
    name : str
        Its name in the work instruction.
    wear : HyperbolicWear, BaranovWear, GammaWear, a WearProcess, or a fit from `fit_wear`
        How its wear grows.
    failure : RisingFailure or WeibullFailure
        How it fails.
    income : pair of float
        What it earns per unit of running time when new and when worn out; in between, linear
        in the wear.
    actions : list of Action
        At least one for a working subsystem, and one for a failed one.
    inspection_cost, downtime_cost : float
        The cost of each inspection, and of a unit of an action's downtime.

    Examples
    --------
    >>> from maintlib import BaranovWear, RisingFailure
    >>> leave = Action("leave", when="working", restores=0, cost=0)
    >>> replace = Action("replace", when="failed", restores=1, cost=90, downtime=2)
    >>> model = {"wear": BaranovWear(0.01), "failure": RisingFailure(0.002)}
    >>> fan = Subsystem("fan", **model, income=(6, 3), actions=[leave, replace], downtime_cost=5)
    >>> fan.charge(replace)
    100.0
    """

    name: Label = Field(description="Its name in the work instruction.")
    wear: WearInput = Field(
        kw_only=True, description="How its wear grows from 0 to 1: a process, or records to fit."
    )
    failure: FailureInput = Field(kw_only=True, description="How it fails.")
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
            self._check_actions(when)
        self._check_modes()

    def _check_actions(self, when: str) -> None:
        names = [action.name for action in self.allowed(when)]
        if not 1 <= len(names) <= MOST_ACTIONS:
            raise InputError(
                f"actions: from 1 to {MOST_ACTIONS} must have `when: {when}`, not {len(names)}"
            )
        commonest = max(names, key=names.count)
        if names.count(commonest) > 1:
            raise InputError(f"actions: two with `when: {when}` are named '{commonest}'")

    def _check_modes(self) -> None:
        """Refuse modes of use beside `auto` wear, whose paths are drawn before any action."""
        switches = [action for action in self.actions if sets_mode(action)]
        kinds = [action.wear.kind for action in switches if action.wear]
        if switches and "auto" in (self.wear.kind, *kinds):
            raise InputError(
                f"the mode of use '{switches[0].name}' cannot go with `kind: auto`; "
                "name a kind of wear"
            )

    def allowed(self, when: str) -> list[Action]:
        """Return the actions allowed in a condition."""
        return [action for action in self.actions if action.when == when]

    def mode(self, action: Action) -> Mode:
        """Return how the subsystem runs after an action."""
        return Mode(
            wear=action.wear or self.wear,
            failure=action.failure or self.failure,
            income=action.income or self.income,
        )

    def charge(self, action: Action) -> float:
        """Return the whole cost of an inspection that ends in an action."""
        return self.inspection_cost + action.cost + action.downtime * self.downtime_cost


def removes_wear(action: Action) -> bool:
    """Tell work, such as a service or a replacement, from leaving the wear as it is."""
    return action.restores.mean != 0


def sets_mode(action: Action) -> bool:
    """Say whether an action replaces the subsystem's own wear, failure or income."""
    return bool(action.wear or action.failure or action.income)


def preventive_actions(subsystem: Subsystem) -> list[Action]:
    """Return the actions that remove wear from a working subsystem."""
    return [action for action in subsystem.allowed("working") if removes_wear(action)]


def action_numbers(subsystem: Subsystem, when: str) -> dict[str, int]:
    """Return the place in the subsystem's list of each action allowed in a condition, by name."""
    numbered = enumerate(subsystem.actions)
    return {action.name: n for n, action in numbered if action.when == when}
