"""An element of a series system, for Python and for studies."""

from dataclasses import KW_ONLY
from typing import Literal

from pydantic import Field

from maintlib._errors import InputError, shortened
from maintlib._fittable import FromRecords
from maintlib._inputs import Count, Input, Label, NonNegative, input_class
from maintlib.distributions.schemas import Life
from maintlib.numerics.renewal import as_life

# A time, a cost rate, a count and a number of failures are multiplied, and must not overflow.
_LARGEST = 1e50
_MOST_COPIES = 1_000_000


@input_class
class SeriesElement(Input):
    """One element of a system that stops whenever any element fails.

    Examples
    --------
    >>> from maintlib import Weibull
    >>> life = Weibull(shape=3, scale=1500)
    >>> SeriesElement("pump", life, repair_time=30, repair_cost_rate=50).repair_cost
    1500.0
    """

    name: Label = Field(description="What to call it.")
    life: Life = Field(
        description=(
            "Its life when new, in operating time: a distribution, or records to fit one to."
        )
    )
    _: KW_ONLY
    repair_time: NonNegative = Field(
        le=_LARGEST, description="The mean time for which its failure stops the system."
    )
    repair_cost_rate: NonNegative = Field(
        le=_LARGEST, description="The cost of each unit of that time."
    )
    count: Count = Field(
        default=1, le=_MOST_COPIES, description="Copies in series, each failing on its own."
    )
    repair: Literal["renew", "minimal"] = Field(
        default="renew",
        description="`renew` makes it as good as new; `minimal` leaves it as old as it was.",
    )

    def __post_init__(self) -> None:
        if isinstance(self.life, FromRecords):
            return  # it is checked when it has been fitted
        place = f"element {shortened(self.name)}:"
        life = as_life(self.life, f"{place} life")
        if life.atoms and self.repair == "minimal":
            raise InputError(f"{place} minimal repair needs a hazard, and a fixed life has none")

    @property
    def repair_cost(self) -> float:
        """The cost of one failure."""
        return self.repair_time * self.repair_cost_rate
