"""The keys of a staged job. `StagedJob` and the study both declare theirs with these types."""

from collections.abc import Iterable, Iterator
from typing import Annotated

from pydantic import BeforeValidator, Field

from maintlib._errors import shortened
from maintlib._inputs import Input, NonNegative, input_class
from maintlib.distributions import Distribution
from maintlib.distributions.schemas import Duration

MOST_FAILURE_KINDS = 100


@input_class
class CheckFailure(Input):
    """One kind of failure that can occur during a check."""

    rate: NonNegative = Field(description="Failures per unit of checking time.")
    repair: Duration = Field(
        description="The length of its repair, after which the stage starts again."
    )

    # A failure may be given as a (rate, repair) pair, so it can also be read as one.
    def __getitem__(self, position: int) -> float | Distribution:
        return (self.rate, self.repair)[position]

    def __iter__(self) -> Iterator[float | Distribution]:
        return iter((self.rate, self.repair))


def _name_pairs(failures: Iterable[Iterable[object]]) -> list[object]:
    """Let a (rate, repair) pair stand for the mapping of those two keys."""
    try:
        return [_name_pair(failure) for failure in failures]
    except (TypeError, ValueError):
        raise ValueError(
            f"must be a list of (rate, repair) pairs or mappings, not {shortened(failures)}"
        ) from None


def _name_pair(failure: Iterable[object]) -> object:
    if isinstance(failure, dict | CheckFailure):
        return failure
    rate, repair = failure
    return {"rate": rate, "repair": repair}


Work = Annotated[
    Duration, Field(description="The length of the whole job, without checks or interruptions.")
]
CheckTime = Annotated[Duration, Field(description="The length of the check after each stage.")]
DemandRate = Annotated[
    NonNegative, Field(description="How often the system is called for. A call undoes the stage.")
]
Readiness = Annotated[
    Duration, Field(description="The delay that follows a call, while the system is made ready.")
]
Failures = Annotated[
    list[CheckFailure],
    Field(
        max_length=MOST_FAILURE_KINDS,
        description="The kinds of failure that can occur during a check.",
    ),
    BeforeValidator(_name_pairs),
]
