"""What all study schemas share: the kinds of number, the labels, and the context of one solution."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from maintlib._bundle import located
from maintlib._errors import InputError, shortened, suggestion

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

    def register(self, source: Any) -> None:
        """Enter a file that was read, and any doubt about it, in the result."""
        if source not in self.sources:
            self.sources.append(source)
        self.warnings.extend(source.warnings)


class Study(Schema):
    """The keys that every study has, and the wording of quantities in its units."""

    model: str = Field(description="The model to solve.")
    title: Label | None = Field(None, description="The heading of the report.")
    time_unit: Label | None = Field(None, description="The unit of every time, such as `hours`. A label only.")
    currency: Label | None = Field(None, description="The unit of every cost. A label only.")

    @classmethod
    def question(cls) -> str:
        """Return what the model answers: the first line of its schema's docstring."""
        return (cls.__doc__ or "").strip().partition("\n")[0]

    def solve(self, context: Context) -> "Result":
        raise NotImplementedError


_Part = TypeVar("_Part", bound=Schema)
_MOST_FAULTS = 5


def checked_by(schema: type[_Part], keys: Any, prefix: str = "") -> _Part:
    """Validate keys, or refuse them with one line for each fault."""
    try:
        return schema.model_validate(keys)
    except ValidationError as error:
        faults = list(dict.fromkeys(prefix + _worded(fault) for fault in error.errors()))
        more = [f"and {len(faults) - _MOST_FAULTS} more"] if len(faults) > _MOST_FAULTS else []
        raise InputError("\n".join(faults[:_MOST_FAULTS] + more)) from None


def _worded(fault: Any) -> str:
    place = ".".join(str(step) for step in fault["loc"])
    if fault["type"] == "missing":
        return f"{place} is missing"
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    elif fault["type"] in ("model_type", "dict_type"):
        cause = f"must be a mapping of keys to values, not {shortened(fault['input'])}"
    elif fault["type"] in ("float_parsing", "float_type"):
        cause = f"must be a number, not {shortened(fault['input'])}"
    elif fault["type"] in ("too_long", "too_short"):
        cause = fault["msg"].replace(" after validation", "").replace("List should", "must")
    else:
        cause = f"{fault['msg'].replace('Input should', 'must')}, not {shortened(fault['input'])}"
    return f"{place}: {cause}" if place else cause
