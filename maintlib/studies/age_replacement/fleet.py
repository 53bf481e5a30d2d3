"""The units in service, for a budget: the forms of the key `ages`, and how each is read."""

from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import Field

from maintlib._errors import InputError
from maintlib._inputs import NonNegative, read_by, validate
from maintlib._text import counted
from maintlib.fitting.lives.fit import LifeFit
from maintlib.models.age_replacement.budget import Fleet
from maintlib.records.lifetimes import Lifetimes
from maintlib.records.tables import Text, is_table
from maintlib.studies.schema import Context
from maintlib.studies.tables import FailureKeys

_AgeList = Annotated[list[NonNegative], Field(min_length=1)]
_NamedAges = Annotated[dict[Text, NonNegative], Field(min_length=1)]
_Ages: TypeAlias = list[float] | dict[str, float] | FailureKeys


def _read_ages(given: object, _context: object) -> _Ages:
    if is_table(given):
        given = {"data": given}
    if not isinstance(given, dict):
        return validate(_AgeList, given)
    if "data" in given:
        return FailureKeys.model_validate(given)
    return validate(_NamedAges, given)


# The value is an `_Ages`. Declared so, pydantic would warn whenever it dumps the keys of a file.
FleetAges = Annotated[Any, read_by(_read_ages, _AgeList, _NamedAges, str, FailureKeys)]


def read_fleet(ages: _Ages | None, fit: LifeFit | None, context: Context) -> Fleet:
    """Return the fleet that `ages` gives, or else the units still running in the life's records."""
    if isinstance(ages, list):
        ages = {f"unit {position}": age for position, age in enumerate(ages, start=1)}
    if isinstance(ages, dict):
        return Fleet(
            names=list(ages), ages=np.array(list(ages.values())), counts=np.ones(len(ages))
        )
    if ages is not None:
        return _still_running(ages.records(context, all_running=True))
    if fit is None:
        raise InputError("ages is missing: a budget over a `horizon` needs the units' present ages")
    fleet = _still_running(fit.records)
    context.warnings.append(
        f"The budget takes the {counted(fleet.counts.sum(), 'unit')} still running in the records "
        "as the fleet in service. Give `ages` if some are retired, or if new units replaced those "
        "that failed."
    )
    return fleet


def _still_running(records: Lifetimes) -> Fleet:
    running = records.in_service
    if not running.any():
        raise InputError(
            f"ages: no unit in {records.source.name} is still running; "
            "give the fleet's present `ages`"
        )
    return Fleet(
        names=records.names[running], ages=records.lower[running], counts=records.count[running]
    )
