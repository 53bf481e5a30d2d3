"""How an input is declared, once for Python and for studies, and how a refusal is worded."""

import dataclasses
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from inspect import Parameter, Signature
from typing import Annotated, Any, TypeVar, Union, dataclass_transform

import yaml
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    GetJsonSchemaHandler,
    PlainValidator,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic.dataclasses import dataclass
from pydantic.json_schema import JsonSchemaValue
from pydantic_core import CoreSchema, core_schema

from maintlib._errors import InputError, shortened, suggestion
from maintlib._fittable import comes_from_records, schema_of_records

UNSTORED = {"stored": False}  # the metadata of a field that stays out of a result's JSON
_BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}
_MOST_FAULTS = 5
_Class = TypeVar("_Class")


def _name_bounds(schema: Any) -> None:
    """Give JSON Schema's names to the bounds after a validator, which pydantic leaves its own."""
    if isinstance(schema, dict):
        schema.update({name: schema.pop(own) for own, name in _BOUNDS.items() if own in schema})
    for part in (
        schema.values() if isinstance(schema, dict) else schema if isinstance(schema, list) else ()
    ):
        _name_bounds(part)


_CONFIG = ConfigDict(
    extra="forbid", coerce_numbers_to_str=True, defer_build=True, json_schema_extra=_name_bounds
)


def _refuse_flag(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


def _read_whole(value: Any) -> Any:
    """Let `1e3` stand for a count, as it does for any other number."""
    try:
        return (
            float(value) if isinstance(value, str) and "e" in value.lower() else _refuse_flag(value)
        )
    except ValueError:
        return _refuse_flag(value)


Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_refuse_flag)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), BeforeValidator(_refuse_flag)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False), BeforeValidator(_refuse_flag)]
Share = Annotated[Number, Field(ge=0, le=1)]
Whole = Annotated[int, BeforeValidator(_read_whole)]
Count = Annotated[Whole, Field(ge=1)]
Seed = Annotated[Whole, Field(ge=0, lt=2**63)]
Label = Annotated[str, Field(max_length=300)]


class Input:
    """The base of every input. An unknown key is refused, and an empty one takes its default."""

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        known = fields_of(cls)
        for key in given:
            if key not in known:
                raise ValueError(f"unknown key '{key}'; {suggestion(key, known)}")
        return {key: value for key, value in given.items() if value is not None}


class Schema(Input, BaseModel):
    """An input that only a study has."""

    model_config = _CONFIG | ConfigDict(frozen=True)


@dataclass_transform(frozen_default=True, field_specifiers=(Field,))
def input_class(cls: type[_Class]) -> type[_Class]:
    """Make an `Input` a frozen dataclass, which a program may call and a study may write."""
    # A deferred build would later replace the constructor below.
    made: Any = dataclass(cls, frozen=True, config=_CONFIG | ConfigDict(defer_build=False))
    construct, declared = made.__init__, made.__dataclass_fields__
    parameters = [
        Parameter(
            name,
            Parameter.KEYWORD_ONLY if declared[name].kw_only else Parameter.POSITIONAL_OR_KEYWORD,
            default=Parameter.empty
            if field.is_required()
            else field.get_default(call_default_factory=True),
        )
        for name, field in fields_of(made).items()
    ]
    made.__signature__ = Signature(sorted(parameters, key=lambda parameter: parameter.kind))
    positional = [one.name for one in parameters if one.kind is one.POSITIONAL_OR_KEYWORD]

    def construct_or_refuse(self: Any, *arguments: Any, **keys: Any) -> None:
        if len(arguments) > len(positional) or keys.keys() & positional[: len(arguments)]:
            raise TypeError(
                f"{cls.__name__} takes only these by position, and each once: "
                + ", ".join(positional)
            )
        with refusing():
            construct(self, **dict(zip(positional, arguments, strict=False)), **keys)

    made.__init__ = construct_or_refuse
    return made


def fields_of(cls: Any) -> dict[str, Any]:
    """Return the pydantic fields of a schema or an input class."""
    return cls.__pydantic_fields__


_adapter: Any = cache(TypeAdapter)


def validate(cls: type[_Class], given: Any, context: Any = None) -> _Class:
    """Build an input inside another's validator, whose errors then carry the whole place."""
    return _adapter(cls).validate_python(given, context=context)


def checked_by(cls: type[_Class], keys: Any, prefix: str = "") -> _Class:
    """Build a part of a study, or refuse it with a line for each fault. No file is read yet."""
    with refusing(prefix):
        return validate(cls, keys, context="study")


def choose_kind(kinds: Mapping[str, Any], given: Any, context: Any = None) -> Any:
    """Build the one of `kinds` that a mapping's `kind` names."""
    if isinstance(given, tuple(kinds.values())):
        return given
    if not isinstance(given, dict):
        raise ValueError(
            f"must be a mapping with a `kind` ({', '.join(kinds)}), not {shortened(given)}"
        )
    kind = None if given.get("kind") is None else str(given["kind"]).lower()
    if kind is None:
        raise ValueError("needs a `kind`: one of " + ", ".join(kinds))
    if kind in ("auto", "best"):
        raise ValueError(f"kind '{kind}' needs `data`, the records to fit")
    if kind not in kinds:
        raise ValueError(f"unknown kind '{kind}'; {suggestion(kind, kinds)}")
    return validate(kinds[kind], given | {"kind": kind}, context)


def read_by(reader: Callable[[Any, Any], Any], *forms: Any) -> PlainValidator:
    """Annotate a field that `reader(given, context)` builds, from any of these `forms`."""

    def read(given: Any, info: ValidationInfo) -> Any:
        return reader(given, info.context)

    return PlainValidator(read, json_schema_input_type=Union[forms])  # noqa: UP007


@dataclasses.dataclass(frozen=True)
class Fittable:
    """Annotates a field that `read_plain(given, context)` builds, unless it comes from records.

    `forms` are the plain spellings, for the JSON schema.
    """

    quantity: str
    read_plain: Callable[[Any, Any], object]
    forms: tuple[object, ...]

    def read(self, given: object, info: ValidationInfo) -> object:
        if comes_from_records(given):
            return schema_of_records(self.quantity).accept(given, info.context)
        return self.read_plain(given, info.context)

    def __get_pydantic_core_schema__(self, _: type, handler: GetCoreSchemaHandler) -> CoreSchema:
        return core_schema.with_info_plain_validator_function(self.read)

    def __get_pydantic_json_schema__(
        self, _: CoreSchema, handler: GetJsonSchemaHandler
    ) -> JsonSchemaValue:
        forms = (*self.forms, schema_of_records(self.quantity))
        return handler(_adapter(Union[forms]).core_schema)  # noqa: UP007


def as_written(value: Any) -> Any:
    """Return an input as a study writes it, with the defaults filled in."""
    if isinstance(value, Input):
        keys = {name: getattr(value, name) for name in fields_of(type(value))}
        written = {name: as_written(item) for name, item in keys.items() if item is not None}
        return {name: item for name, item in written.items() if not isinstance(item, list) or item}
    if isinstance(value, Mapping):
        return {key: as_written(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_written(item) for item in value]
    return (
        value.to_dict()
        if type(value).__module__.startswith("maintlib.") and hasattr(value, "to_dict")
        else value
    )


class _Dumper(yaml.SafeDumper):
    """Quotes any text that our loader, or one for YAML 1.1, would read as something else."""

    def ignore_aliases(self, data: Any) -> bool:
        return True


_Dumper.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"^[-+]?[0-9.]+([eE][-+]?[0-9]+)?$"), None
)


def as_yaml(value: Any, *, inline: bool = False) -> str:
    """Write a part of a study as YAML, on one line if `inline`."""
    style: dict[str, Any] = {"allow_unicode": True, "sort_keys": False, "width": 10_000}
    if inline:
        return yaml.dump([value], Dumper=_Dumper, default_flow_style=True, **style).strip()[1:-1]
    return yaml.dump(value, Dumper=_Dumper, default_flow_style=False, **style)


@contextmanager
def refusing(prefix: str = "") -> Iterator[None]:
    """Turn pydantic's errors into one `InputError`."""
    try:
        yield
    except ValidationError as error:
        faults = list(dict.fromkeys(prefix + _word_fault(fault) for fault in error.errors()))
        more = [f"and {len(faults) - _MOST_FAULTS} more"] if len(faults) > _MOST_FAULTS else []
        raise InputError("\n".join(faults[:_MOST_FAULTS] + more)) from None


def _word_fault(fault: Any) -> str:
    place = ".".join(str(step) for step in fault["loc"])
    if fault["type"] == "missing":
        return f"{place} is missing"
    if fault["type"] == "unexpected_keyword_argument":
        return f"unknown key '{place}'"
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    elif fault["type"] in ("model_type", "dict_type", "dataclass_type"):
        cause = f"must be a mapping of keys to values, not {shortened(fault['input'])}"
    elif fault["type"] in ("float_parsing", "float_type"):
        cause = f"must be a number, not {shortened(fault['input'])}"
    elif fault["type"] in ("too_long", "too_short"):
        cause = "must " + fault["msg"].replace(" after validation", "").partition(" should ")[2]
    else:
        cause = f"{fault['msg'].replace('Input should', 'must')}, not {shortened(fault['input'])}"
    return f"{place}: {cause}" if place else cause
