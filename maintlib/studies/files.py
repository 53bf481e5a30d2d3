"""Study files: YAML read within limits, dotted settings laid over it, and the files that it names."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from os import PathLike, fspath
from pathlib import Path
from typing import Any, ClassVar

import yaml

from maintlib._errors import InputError
from maintlib._files import decoded, file_bytes, located

TEXT_KEYS = ("title", "time_unit", "currency", "name", "data", "sheet", "decimal")
MOST_MEGABYTES = 2
MOST_DEPTH = 40
MOST_VALUES = 200_000
_TOO_DEEP = f"is nested deeper than the limit of {MOST_DEPTH} levels"

_Parser: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_Parser):
    """YAML without its surprises: `no`, `010` and `1:30` stay as written, and a repeated key is refused."""

    yaml_implicit_resolvers: ClassVar[dict[str, Any]] = {}

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        problem=f"'{key.value}' is given twice", problem_mark=key.start_mark
                    )
                seen.add(key.value)
        return super().construct_mapping(node, deep)


for _tag, _pattern in {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]{0,30})",
    "float": r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+|\.inf)|\.nan",
    "merge": r"<<",
}.items():
    _Loader.add_implicit_resolver(
        f"tag:yaml.org,2002:{_tag}", re.compile(f"^(?:{_pattern})$"), None
    )


def read_study(path: Path) -> dict[str, Any]:
    text = decoded(file_bytes(path, str(path), MOST_MEGABYTES), str(path))
    # Text pasted from a page or a word processor is often indented with no-break spaces.
    keys = parsed(
        re.sub(r"(?m)^[ \xa0]+|(?<=:)\xa0", lambda blank: " " * len(blank[0]), text), str(path)
    )
    if not isinstance(keys, dict):
        raise InputError(
            f"{path}: a study is a mapping of keys to values, such as 'model: ushakov'"
        )
    return keys


def parsed(text: str, place: str) -> Any:
    """Read YAML text: a whole study, or the value of one setting."""
    try:
        _measure(text, place)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        if "nesting depth" in str(
            error.problem
        ):  # the parser's own guard, which looks further ahead than ours
            raise InputError(f"{place} {_TOO_DEEP}") from None
        line = error.problem_mark.line if error.problem_mark else 0
        tab = (
            "; indent with spaces, not tabs"
            if "\t" in "".join(text.split("\n")[line : line + 1])
            else ""
        )
        raise InputError(f"{place}, line {line + 1}: {error.problem}{tab}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, KeyError, AttributeError) as error:
        raise InputError(f"{place}: not valid YAML: {str(error).splitlines()[0]}") from None


def _measure(text: str, place: str) -> None:
    """Refuse what would be too deep or too large once its aliases are expanded, before building any of it."""
    anchors: dict[str, tuple[int, int]] = {}  # the number of values under each, and their depth
    unclosed: list[
        list[Any]
    ] = []  # for each collection: its anchor, the values before it, the depth within it
    values = 0
    for event in yaml.parse(text, _Parser):
        size, depth = 1, 0
        if isinstance(event, yaml.CollectionStartEvent):
            unclosed.append([event.anchor, values, 0])
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before, within = unclosed.pop()
            size, depth = 0, within + 1
            anchors[anchor] = values - before, depth
        elif isinstance(event, yaml.AliasEvent):
            if any(event.anchor == anchor for anchor, _, _ in unclosed):
                raise InputError(f"{place}: the alias '{event.anchor}' contains itself")
            size, depth = anchors.get(str(event.anchor), (1, 0))
        values += size
        if unclosed:
            unclosed[-1][2] = max(unclosed[-1][2], depth)
        if len(unclosed) + depth > MOST_DEPTH:
            raise InputError(f"{place} {_TOO_DEEP}")
        if values > MOST_VALUES:
            raise InputError(
                f"{place} holds more than the limit of {MOST_VALUES:,} values, counting its aliases"
            )


def parsed_settings(settings: Iterable[str] | None) -> dict[str, Any]:
    """Read KEY=VALUE arguments. A label is taken as typed, and any other value as YAML."""
    values = {}
    for setting in settings or ():
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not key or not equals:
            raise InputError(f"--set {setting}: write KEY=VALUE, as in life.shape=3")
        values[key] = text if key.rpartition(".")[2] in TEXT_KEYS else parsed(text, f"--set {key}")
    return values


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
        index = (
            names.index(step) if step in names else int(step) if step.isdecimal() else len(holder)
        )
        if index >= len(holder):
            raise InputError(
                f"{key}: the list has no item '{step}'; use a name, or a position from 0"
            )
        return [*holder[:index], _with(holder[index], rest, value, key), *holder[index + 1 :]]
    if holder is not None and not isinstance(holder, dict):
        raise InputError(f"{key}: '{step}' cannot be set inside the single value {holder!r}")
    holder = holder or {}
    return holder | {step: _with(holder.get(step), rest, value, key)}


def map_files(value: Any, change: Callable[[dict[str, Any], str], Any], key: str = "") -> Any:
    """Copy a study, passing each mapping that names a file through `change`, together with its own key."""
    if isinstance(value, list | tuple):
        return [map_files(item, change) for item in value]
    if key in ("elements", "ages") and isinstance(value, str | PathLike):
        value = {"data": value}
    if not isinstance(value, dict) or key == "where":
        return value
    if isinstance(value.get("data"), str | PathLike):
        return change(value | {"data": fspath(value["data"])}, key)
    return {inner: map_files(item, change, inner) for inner, item in value.items()}


def list_files(study: dict[str, Any]) -> list[tuple[dict[str, Any], str]]:
    """Return each mapping of a study that names a file, with its own key."""
    found: list[Any] = []
    map_files(study, lambda keys, key: found.append((keys, key)))
    return found


def paths_of(names: Iterable[str], folder: Path) -> Iterator[Path]:
    """Yield the files that a study in `folder` means by some names. Its solution will refuse an unknown example."""
    for name in names:
        with suppress(InputError):
            yield located(name, folder)
