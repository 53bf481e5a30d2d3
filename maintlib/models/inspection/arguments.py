"""The refusals of arguments that the public functions of this model share."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from maintlib._errors import InputError, checked, suggestion, whole_number
from maintlib.distributions import Array
from maintlib.models.degradation.processes import LARGEST, PathWear
from maintlib.models.inspection.control_limits import is_sampled
from maintlib.models.inspection.failures import RisingFailure
from maintlib.models.inspection.inputs import Subsystem, removes_wear
from maintlib.models.inspection.period_search import PeriodRange

# These bound the time and the memory of a plan.
MOST_LEVELS = 1000
MOST_SUBSYSTEMS = 500
_WIDEST_RANGE = 1e6  # the ratio of the longest period to the shortest


def check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{name}: unknown value '{value}'; {suggestion(value, choices)}")


def checked_levels(levels: int) -> int:
    return whole_number("levels", levels, at_least=2, at_most=MOST_LEVELS)


def checked_subsystems(given: object, after_failure: str) -> list[Subsystem]:
    """Return one subsystem or several as a list, or refuse what cannot be planned."""
    items = list(given) if isinstance(given, list | tuple) else [given]
    subsystems = [item for item in items if isinstance(item, Subsystem)]
    if len(subsystems) < len(items) or not 1 <= len(items) <= MOST_SUBSYSTEMS:
        raise InputError(
            f"subsystems must be a Subsystem, or a list of 1 to {MOST_SUBSYSTEMS} of them"
        )
    check_choice("after_failure", after_failure, ("wait", "act"))
    if after_failure == "act" and len(subsystems) > 1:
        raise InputError(
            "after_failure: 'act' ends the period at a failure, so it needs a single subsystem"
        )
    for subsystem in subsystems:
        _check_recovers(subsystem)
    return subsystems


def check_markov(subsystem: Subsystem, after_failure: str) -> None:
    """Refuse anything but one subsystem whose wear is a Markov process."""
    checked_subsystems([subsystem], after_failure)
    if is_sampled(subsystem):
        raise InputError(
            f"{subsystem.name}: wear of `kind: auto` is no Markov process; use optimal_inspection"
        )


def never_fails(wear: object, failure: object) -> bool:
    """Say whether there is no hazard, and the wear only approaches 1."""
    return isinstance(wear, PathWear) and failure == RisingFailure(0)


def _check_recovers(subsystem: Subsystem) -> None:
    modes = [subsystem.mode(action) for action in subsystem.actions]
    if all(never_fails(mode.wear, mode.failure) for mode in modes):
        return
    if not any(map(removes_wear, subsystem.allowed("failed"))):
        raise InputError(
            f"{subsystem.name}: no action after a failure removes any wear, so one that fails when "
            "worn out fails for ever, and that alone would decide the long run. Add a replacement "
            "with `when: failed`, at its price"
        )


def period_range(period: ArrayLike) -> PeriodRange:
    """Return a period, or a range of periods, as its two ends."""
    ends = checked("period", period)
    requirement = unmet_period_requirement(ends)
    if requirement:
        raise InputError(f"period {requirement}")
    return PeriodRange(float(ends.flat[0]), float(ends.flat[-1]))


def unmet_period_requirement(ends: Array) -> str | None:
    """Return what some finite numbers must be to serve as a period or a range, if they are not."""
    limits = {
        f"at least {1 / LARGEST:g}": ends >= 1 / LARGEST,
        f"at most {LARGEST:g}": ends <= LARGEST,
    }
    for limit, holds in limits.items():
        if not holds.all():
            first = int(np.argmin(holds))
            place = f" (at index {first})" if ends.ndim else ""
            return f"must be {limit}, not {ends.flat[first]:g}{place}"
    if ends.shape not in ((), (2,)) or ends.flat[0] > ends.flat[-1]:
        return "must be a number, or a range of two with the shorter first"
    if ends.flat[-1] > _WIDEST_RANGE * ends.flat[0]:
        return f"must be a range whose ends differ by a factor of {_WIDEST_RANGE:,.0f} at most"
    return None
