"""Inputs that may be given as records to fit: a life, and a process of wear.

A model declares each input once, for calls from Python and for studies. It knows only the form
that needs no fit, such as a `Weibull`. The workbench names, through `provide`, the schema that
reads the other forms. That schema is imported when records or a fit are first met, so a model
that is given only numbers never loads the workbench.
"""

from pkgutil import resolve_name
from typing import Protocol

_SCHEMAS: dict[str, str] = {}


class FromRecords:
    """The base of whatever comes from records: a fit, or the request for one."""


class RecordsSchema(Protocol):
    """What the workbench provides for a quantity."""

    def accept(self, given: object, context: object) -> object:
        """Return the input that a fit, or a mapping with `data`, stands for."""


def provide(quantity: str, schema: str) -> None:
    """Name the schema that reads the records of a quantity, as `module:Class`."""
    _SCHEMAS[quantity] = schema


def schema_of_records(quantity: str) -> RecordsSchema:
    return resolve_name(_SCHEMAS[quantity])


def comes_from_records(given: object) -> bool:
    """Say whether an input is a fit, or a mapping that names the `data` to fit."""
    names_data = isinstance(given, dict) and given.get("data") is not None
    return names_data or isinstance(given, FromRecords)
