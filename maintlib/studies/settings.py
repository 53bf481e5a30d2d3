"""Settings: values under dotted keys, such as `life.shape`, that are laid over a study."""

from collections.abc import Iterable, Mapping

from maintlib._errors import InputError
from maintlib.studies.yaml_text import parsed

_TEXT_KEYS = ("title", "time_unit", "currency", "name", "data", "sheet", "decimal")


def takes_text(key: str) -> bool:
    """Say whether a dotted key's value is taken as typed, even if it looks like a number."""
    return key.rpartition(".")[2] in _TEXT_KEYS


def parsed_settings(settings: Iterable[str] | None) -> dict[str, object]:
    """Read KEY=VALUE arguments. A label is taken as typed, and any other value as YAML."""
    values = {}
    for setting in settings or ():
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not key or not equals:
            raise InputError(f"--set {setting}: write KEY=VALUE, as in life.shape=3")
        values[key] = text if takes_text(key) else parsed(text, f"--set {key}")
    return values


def with_settings(study: dict[str, object], settings: Mapping[str, object]) -> dict[str, object]:
    """Return a copy of a study with dotted keys set.

    In a list, a step of a key is an item's name, or its position from 0.
    """
    for key, value in settings.items():
        first, *steps = str(key).split(".")
        study = study | {first: _with_value(study.get(first), steps, value, str(key))}
    return study


def _with_value(holder: object, steps: list[str], value: object, key: str) -> object:
    if not steps:
        return value
    step, *rest = steps
    if isinstance(holder, list):
        position = _position_of(step, holder, key)
        items = list(holder)
        items[position] = _with_value(items[position], rest, value, key)
        return items
    if holder is None:
        holder = {}
    if not isinstance(holder, dict):
        raise InputError(f"{key}: '{step}' cannot be set inside the single value {holder!r}")
    return holder | {step: _with_value(holder.get(step), rest, value, key)}


def _position_of(step: str, items: list[object], key: str) -> int:
    names = [item.get("name") if isinstance(item, dict) else None for item in items]
    if step in names:
        return names.index(step)
    if step.isdecimal() and int(step) < len(items):
        return int(step)
    raise InputError(f"{key}: the list has no item '{step}'; use a name, or a position from 0")
