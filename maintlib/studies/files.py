"""A study's file, and the files of records that it names."""

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from os import PathLike, fspath
from pathlib import Path
from typing import Any, TypeAlias

from maintlib._errors import InputError
from maintlib._files import decoded, file_bytes, located
from maintlib.studies.yaml_text import parsed

Keys: TypeAlias = dict[str, Any]  # a study or a part of one as it was written, before any check

MOST_MEGABYTES = 2
_TABLE_KEYS = ("elements", "ages")  # these may be a bare file name
# Text pasted from a page or a word processor is often indented with no-break spaces.
_INDENT = re.compile(r"(?m)^[ \xa0]+|(?<=:)\xa0")


def read_study(path: Path) -> Keys:
    name = str(path)
    text = decoded(file_bytes(path, name, MOST_MEGABYTES), name)
    text = _INDENT.sub(lambda indent: " " * len(indent[0]), text)
    keys = parsed(text, name)
    if not isinstance(keys, dict):
        raise InputError(
            f"{name}: a study is a mapping of keys to values, such as 'model: ushakov'"
        )
    return keys


def map_files(value: object, change: Callable[[Keys, str], object], key: str = "") -> Any:
    """Copy a study, and pass each mapping that names a file, with its own key, through `change`."""
    if isinstance(value, list | tuple):
        return [map_files(item, change) for item in value]
    if key in _TABLE_KEYS and isinstance(value, str | PathLike):
        value = {"data": value}
    if not isinstance(value, dict) or key == "where":  # whose keys are the user's own columns
        return value
    if isinstance(value.get("data"), str | PathLike):
        return change(value | {"data": fspath(value["data"])}, key)
    return {inner: map_files(item, change, inner) for inner, item in value.items()}


def list_files(study: Keys) -> list[tuple[Keys, str]]:
    """Return each mapping of a study that names a file, with its own key."""
    found: list[tuple[Keys, str]] = []
    map_files(study, lambda keys, key: found.append((keys, key)))
    return found


def paths_of(names: Iterable[str], folder: Path) -> Iterator[Path]:
    """Yield the files that a study in `folder` means by some names."""
    for name in names:
        with suppress(InputError):  # solving the study will refuse an unknown example
            yield located(name, folder)
