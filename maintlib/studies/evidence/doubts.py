"""The check of an assumption: what harm would follow if the records' doubts about it were true?

A doubt is looked for in the records alone, and is then priced. So one that would not change the
decision does not fail its check, however significant it is.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from maintlib._errors import ConvergenceError, InputError
from maintlib.studies.schema import Context

TOLERATED = 0.05  # the regret from one doubt above which its check fails

Truth = TypeVar("Truth")


@dataclass(frozen=True)
class Doubt(Generic[Truth]):
    """Another possible truth, the finding that suggests it, and what would settle the matter."""

    truth: Truth
    finding: str
    remedy: str
    premise: str = ""  # the words that lead into the harm, if the finding does not state the truth


class Tolerance(NamedTuple):
    """How much harm a doubt may do. A measure that is None is not judged."""

    regret: float = TOLERATED
    saving: float | None = None  # the change in the stated saving, as a share of the baseline
    cost: float | None = None  # the error in the stated cost, as a share of it


class Harm(NamedTuple):
    """The harm of a doubt, and a clause that says what it is."""

    severity: float  # as a multiple of what is tolerated
    words: str

    @property
    def is_tolerable(self) -> bool:
        return self.severity <= 1


@dataclass(frozen=True)
class Assumption(Generic[Truth]):
    """Something that a model takes for granted, under the name of its check."""

    name: str
    doubts: Sequence[Doubt[Truth]]
    if_no_doubt: str  # the message of the check when the records raise none
    tolerance: Tolerance = Tolerance()


def check_assumptions(
    context: Context,
    assumptions: Iterable[Assumption[Truth]],
    harm_under: Callable[[Truth, Tolerance], Harm],
) -> None:
    """Enter a check for each assumption. The doubt that would do the most harm decides it."""
    for assumption in assumptions:
        if not assumption.doubts:
            context.check(assumption.name, True, assumption.if_no_doubt)
            continue
        priced = [
            (_price(doubt, assumption.tolerance, harm_under), doubt) for doubt in assumption.doubts
        ]
        harm, doubt = max(priced, key=lambda pair: pair[0].severity)
        context.check(assumption.name, harm.is_tolerable, _word(doubt, harm), doubt.remedy)


def _price(
    doubt: Doubt[Truth], tolerance: Tolerance, harm_under: Callable[[Truth, Tolerance], Harm]
) -> Harm:
    try:
        return harm_under(doubt.truth, tolerance)
    except (InputError, ConvergenceError):
        return Harm(math.inf, "the advice could not be priced")


def _word(doubt: Doubt[Truth], harm: Harm) -> str:
    usual_premise = "That would do little harm:" if harm.is_tolerable else "Then"
    premise = doubt.premise or usual_premise
    return f"{doubt.finding} {premise} {harm.words}.".lstrip()
