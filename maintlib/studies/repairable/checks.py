"""The checks of an overhaul age that the shared mechanism does not make."""

import math
from dataclasses import replace

import numpy as np

from maintlib._text import chance, number
from maintlib.studies.evidence.doubts import TOLERATED
from maintlib.studies.evidence.sample_size import FAR_OFF
from maintlib.studies.repairable.decision import OverhaulDecision
from maintlib.studies.schema import Context
from maintlib.studies.wording import word_regret

# "Never" stands while the chance that it is far off, beyond the records, is no greater.
_TOLERATED_CHANCE = 0.1
# This many quantiles of the units' levels stand for the whole fleet.
_TYPICAL_UNITS = 11


def check_extrapolation(context: Context, decision: OverhaulDecision) -> None:
    """Check that the advice does not rest on ages that no unit has reached."""
    oldest = decision.fleet.oldest
    reach = decision.labels.time(oldest, 3)
    if decision.period <= oldest:
        passed = True
        message = f"The overhaul age lies within the records, which reach {reach}."
    elif decision.period < math.inf:
        passed = False
        message = (
            f"The overhaul age is {number(decision.period / oldest, 2)} times the longest record, "
            f"{reach}, so it rests on the fitted curve alone. Keep repairing, and solve again as "
            "units grow towards that age."
        )
    else:
        probability = float(np.mean(decision.outcomes.regrets > FAR_OFF))
        passed = probability <= _TOLERATED_CHANCE
        message = (
            f"The records reach an age of {reach}. By three times that age, the chance that "
            f"overhauls would save over 10 % is {chance(probability)}."
        )
        if not passed:
            message += " Solve again when the records are twice as long."
    context.check("extrapolation", passed, message)


def check_groups(context: Context, decision: OverhaulDecision) -> None:
    """Check that one overhaul age for all units loses little against an age for each."""
    fleet = decision.fleet
    shares = (np.arange(_TYPICAL_UNITS) + 0.5) / _TYPICAL_UNITS
    levels = np.quantile(fleet.levels, shares, method="inverted_cdf")
    units = [replace(fleet.fit, scale=scale) for scale in fleet.scales_at(levels)]
    costs = decision.price(units).options
    with_one_age = costs.sum(axis=0).min()
    with_own_ages = costs.min(axis=1).sum()
    regret = float(with_one_age / with_own_ages - 1)

    if regret > TOLERATED and decision.period < math.inf:
        message = (
            f"The units differ so much that one overhaul age for all loses {word_regret(regret)}. "
            "Solve each kind of unit apart, with `where` or `maintlib batch --by`."
        )
        context.check("groups", False, message)
    else:
        context.check("groups", True, "One policy suits all the units.")


def check_last_rows(context: Context, decision: OverhaulDecision) -> None:
    """Fail `reading` if the advice depends on whether units ran on after their last failure."""
    corrected = decision.fleet.fit_if_units_ran_on()
    if corrected is None or decision.period == math.inf:
        return
    regret = decision.regret_under(corrected)
    if regret > TOLERATED:
        finding = (
            "Records that stop at a failure overstate wear-out if the units in fact ran on. "
            f"Then the advice would lose {word_regret(regret)}."
        )
        remedy = "Give `as_of`, or a last row for each unit that is still running."
        context.check("reading", False, finding, remedy)
