"""Study files: YAML read within limits, and dotted settings laid over it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from maintlib._errors import InputError


def read_study(path: Path) -> dict[str, Any]:
    try:
        keys = parsed(path.read_text(encoding="utf-8-sig"), str(path))
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if not isinstance(keys, dict):
        raise InputError(f"{path}: a study is a mapping of keys to values, such as 'model: ushakov'")
    return keys


def parsed(text: str, place: str) -> Any:
    """Read YAML text: a whole study, or the value of one setting."""
    try:
        return yaml.safe_load(text)
    except yaml.YAMLError as error:
        raise InputError(f"{place}: {error}") from None


def with_settings(keys: dict[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return a copy of a study with dotted keys set. In a list, a step is a position from 0 or an item's name."""
    for key, value in settings.items():
        keys = _with(keys, str(key).split("."), value, str(key))
    return keys


def _with(holder: Any, steps: list[str], value: Any, key: str) -> Any:
    if not steps:
        return value
    step, rest = steps[0], steps[1:]
    if isinstance(holder, list):
        names = [item.get("name") if isinstance(item, dict) else None for item in holder]
        index = names.index(step) if step in names else int(step) if step.isdecimal() else len(holder)
        if index >= len(holder):
            raise InputError(f"{key}: the list has no item '{step}'; use a name, or a position from 0")
        return [*holder[:index], _with(holder[index], rest, value, key), *holder[index + 1 :]]
    if holder is not None and not isinstance(holder, dict):
        raise InputError(f"{key}: '{step}' cannot be set inside the single value {holder!r}")
    holder = holder or {}
    return holder | {step: _with(holder.get(step), rest, value, key)}
