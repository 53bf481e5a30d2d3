"""Helpers for the fields of frozen dataclasses."""

from typing import Any

from maintlib._errors import one_number

UNSTORED = {"stored": False}  # the metadata of a field that stays out of a result's JSON


def keep_number(holder: Any, name: str, label: str | None = None, **limits: Any) -> None:
    """Check a field, and keep it as a float. A refusal calls it `label`, or else by its name."""
    object.__setattr__(holder, name, one_number(label or name, getattr(holder, name), **limits))
