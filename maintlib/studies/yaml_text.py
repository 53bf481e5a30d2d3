"""YAML as a study uses it: with no surprising types, and within limits of size and depth."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import yaml

from maintlib._errors import InputError

MOST_DEPTH = 40
MOST_VALUES = 200_000
_TOO_DEEP = f"is nested deeper than the limit of {MOST_DEPTH} levels"
_DECIMAL = r"([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
# The only plain values that are not text. So `no`, `010` and `1:30` stay as written.
_TYPES = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(0|[1-9][0-9]{0,30})",
    "float": rf"[-+]?({_DECIMAL}|[0-9]+[eE][-+]?[0-9]+|\.inf)|\.nan",
    "merge": r"<<",
}

if TYPE_CHECKING:
    _Parser = yaml.SafeLoader
else:
    _Parser = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # the quick one needs libyaml


class _Loader(_Parser):
    """Knows only `_TYPES`, and refuses a repeated key."""

    yaml_implicit_resolvers: dict[str, object] = {}

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict:
        pairs = node.value if isinstance(node, yaml.MappingNode) else ()
        seen = set()
        for key, _ in pairs:
            if not isinstance(key, yaml.ScalarNode) or key.value == "<<":
                continue
            if key.value in seen:
                problem = f"'{key.value}' is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(key.value)
        return super().construct_mapping(node, deep)


for _tag, _pattern in _TYPES.items():
    _Loader.add_implicit_resolver(
        f"tag:yaml.org,2002:{_tag}", re.compile(f"^(?:{_pattern})$"), None
    )


def parsed(text: str, place: str) -> Any:
    """Read YAML text: a whole study, or the value of one setting."""
    try:
        _check_size(text, place)
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        raise InputError(_word_fault(error, text, place)) from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, KeyError, AttributeError) as error:
        raise InputError(f"{place}: not valid YAML: {str(error).splitlines()[0]}") from None


def _word_fault(error: yaml.MarkedYAMLError, text: str, place: str) -> str:
    mark = error.problem_mark
    # libyaml reads ahead through brackets, so its own guard on depth may stop it before ours does.
    before = text[: mark.index] if mark else ""
    unclosed_brackets = sum(map(before.count, "[{")) - sum(map(before.count, "]}"))
    if unclosed_brackets > MOST_DEPTH:
        return f"{place} {_TOO_DEEP}"
    line = mark.line if mark else 0
    has_tab = "\t" in "".join(text.split("\n")[line : line + 1])
    hint = "; indent with spaces, not tabs" if has_tab else ""
    return f"{place}, line {line + 1}: {error.problem}{hint}"


class _Size(NamedTuple):
    values: int
    depth: int


@dataclass
class _OpenCollection:
    anchor: str | None
    values_before: int
    depth_within: int = 0


def _check_size(text: str, place: str) -> None:
    """Refuse what would be too deep or too large with its aliases expanded, before building it."""
    anchored: dict[str | None, _Size] = {}
    unclosed: list[_OpenCollection] = []
    values = 0
    for event in yaml.parse(text, _Parser):
        added = _Size(values=1, depth=0)
        if isinstance(event, yaml.CollectionStartEvent):
            unclosed.append(_OpenCollection(event.anchor, values))
        elif isinstance(event, yaml.CollectionEndEvent):
            closed = unclosed.pop()
            added = _Size(values=0, depth=closed.depth_within + 1)
            anchored[closed.anchor] = _Size(values - closed.values_before, added.depth)
        elif isinstance(event, yaml.AliasEvent):
            if any(event.anchor == collection.anchor for collection in unclosed):
                raise InputError(f"{place}: the alias '{event.anchor}' contains itself")
            added = anchored.get(event.anchor, added)
        values += added.values
        if unclosed:
            unclosed[-1].depth_within = max(unclosed[-1].depth_within, added.depth)
        if len(unclosed) + added.depth > MOST_DEPTH:
            raise InputError(f"{place} {_TOO_DEEP}")
        if values > MOST_VALUES:
            limit = f"the limit of {MOST_VALUES:,} values"
            raise InputError(f"{place} holds more than {limit}, counting its aliases")
