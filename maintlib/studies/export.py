"""A result in plain terms: as strict JSON, as single figures under dotted keys, and as tables."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import numpy as np

from maintlib._errors import ConvergenceError

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Scalar: TypeAlias = str | int | float | None
Json: TypeAlias = "dict[str, Json] | list[Json] | Scalar"
_Value = TypeVar("_Value")


class FieldByField:
    """Marks a dataclass that is opened by its fields, though it has a `to_dict` of its own."""


def stored_fields(record: "DataclassInstance") -> dict[str, object]:
    """Return the fields of a dataclass that belong in the JSON."""
    names = [field.name for field in fields(record) if field.metadata.get("stored", True)]
    return {name: getattr(record, name) for name in names if not name.startswith("_")}


def _opened(value: object) -> object:
    """Open one level: an object becomes the mapping of what is stored of it."""
    if hasattr(value, "to_dict") and not isinstance(value, FieldByField):
        value = value.to_dict()
    if is_dataclass(value) and not isinstance(value, type):
        return stored_fields(value)
    if isinstance(value, np.generic):
        return value.item()
    return value


def as_json(value: object, place: str) -> Json:
    """Return a part of a result as strict JSON. Infinity becomes None, and NaN is refused."""
    if isinstance(value, np.ndarray):
        value = value.tolist()
    elif not isinstance(value, str | int | float | None):
        value = _opened(value)
    if isinstance(value, float):
        if math.isnan(value):
            raise ConvergenceError(f"{place} could not be computed for these inputs")
        return float(value) if math.isfinite(value) else None
    if isinstance(value, str | int | None):
        return value
    if isinstance(value, Mapping):
        return {str(key): as_json(item, f"{place}.{key}") for key, item in value.items()}
    if isinstance(value, Collection):
        return [as_json(item, place) for item in value]
    raise TypeError(f"{place} has no form in JSON")


def scalars(value: object, place: str = "") -> Iterator[tuple[str, Scalar]]:
    """Yield single values under dotted keys. Of lists, only a pair of numbers counts."""
    value = _opened(value)
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from scalars(item, f"{place}.{key}" if place else str(key))
    elif isinstance(value, str | int | float | None):
        yield place, value
    elif isinstance(value, Sequence | np.ndarray) and _is_pair_of_numbers(value):
        yield f"{place}.low", value[0]
        yield f"{place}.high", value[1]


def _is_pair_of_numbers(items: Collection[object]) -> bool:
    return len(items) == 2 and all(isinstance(item, float) for item in items)


def tables(value: object, place: str) -> Iterator[tuple[str, list[object]]]:
    """Yield the rows of each part that is a list of records, named records, or equal columns."""
    if isinstance(value, list | tuple) and _are_records(value):
        yield place, list(value)
        return
    parts = _opened(value)
    if not isinstance(parts, Mapping):
        return
    if isinstance(value, Mapping) and _are_records(parts.values()):
        yield place, [{"name": name, **dict(scalars(item))} for name, item in parts.items()]
    columns = dict(_columns(parts))
    lengths = {len(column) for column in columns.values()}
    if len(columns) > 1 and len(lengths) == 1:
        rows = zip(*columns.values(), strict=True)
        yield place, [dict(zip(columns, row, strict=True)) for row in rows]
    for key, item in parts.items():
        yield from tables(item, f"{place}.{key}")


def _columns(parts: Mapping[str, object], prefix: str = "") -> Iterator[tuple[str, np.ndarray]]:
    for key, item in parts.items():
        if isinstance(item, np.ndarray) and item.ndim == 1:
            yield f"{prefix}{key}", item
        elif is_dataclass(item) and not isinstance(item, type):
            yield from _columns(stored_fields(item), f"{prefix}{key}.")


def _are_records(items: Collection[object]) -> bool:
    return bool(items) and all(is_dataclass(item) or isinstance(item, Mapping) for item in items)


def finite_or_word(key: str, value: _Value) -> _Value | str:
    """Put a word for an infinite value: an interval's end is open, and an age is never."""
    if isinstance(value, float) and math.isinf(value):
        return "open" if "intervals." in key else "never"
    return value
