"""What all study schemas share: the kinds of number, the labels, and the context of one solution."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from maintlib._bundle import located
from maintlib._errors import suggestion

if TYPE_CHECKING:
    from maintlib.studies.result import Result


def _not_a_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


Number = Annotated[float, BeforeValidator(_not_a_flag), Field(allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]


def _whole(value: Any) -> Any:
    """Let `1e3` stand for a count, as it does for any other number."""
    try:
        return float(value) if isinstance(value, str) and "e" in value.lower() else _not_a_flag(value)
    except ValueError:
        return _not_a_flag(value)


Whole = Annotated[int, BeforeValidator(_whole)]
Count = Annotated[Whole, Field(ge=1)]
Seed = Annotated[Whole, Field(ge=0, lt=2**63)]
Label = Annotated[str, Field(max_length=300)]


class Schema(BaseModel):
    """A part of a study. Unknown keys are refused, and an optional key left empty takes its default."""

    model_config = ConfigDict(frozen=True, extra="forbid", coerce_numbers_to_str=True, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        known = cls.model_fields
        for key in given:
            if key not in known:
                raise ValueError(f"unknown key '{key}'; {suggestion(key, known)}")
        return {key: value for key, value in given.items() if value is not None}


@dataclass
class Context:
    """Where a study's files are, and what its solution has gathered for the result."""

    folder: Path
    warnings: list[str] = field(default_factory=list)
    sources: list[Any] = field(default_factory=list)  # one record of each file read
    fits: dict[str, Any] = field(default_factory=dict)  # each fitted life, by its place in the study

    def path(self, name: str) -> Path:
        return located(name, self.folder)


class Study(Schema):
    """The keys that every study has, and the wording of quantities in its units."""

    model: str = Field(description="The model to solve.")
    title: Label | None = Field(None, description="The heading of the report.")
    time_unit: Label | None = Field(None, description="The unit of every time, such as `hours`. A label only.")
    currency: Label | None = Field(None, description="The unit of every cost. A label only.")

    def solve(self, context: Context) -> "Result":
        raise NotImplementedError
