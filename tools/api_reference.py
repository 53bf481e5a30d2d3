"""The Python reference of the book, as Markdown made from the docstrings of the public face."""

import inspect
import json
import pkgutil
import re
import typing
from collections.abc import Iterator
from functools import cache, cached_property
from importlib import import_module
from itertools import groupby
from typing import Any

import maintlib
import maintlib.display
from maintlib._files import NOTEBOOKS, ROOT
from maintlib._inputs import Input
from maintlib.distributions import Distribution
from tools.docstrings import entries, markdown_table, sections

_WHOLLY_PUBLIC = ("Distribution", "LifeFit", "Result", "Simulation")
PROMISES = ROOT / "tests/project/public_face.json"
_ALSO_BUILT = ("Exercise", "Result")
_OPENING = """# Python reference

The names on this page keep working in every later release. A class that is shown without a call \
is only
returned, so its attributes are promised and its constructor is not. Everything else is internal. \
The results of `solve`
are listed with their models in [the study reference](studies.md).
"""


@cache
def _notebooks() -> list[str]:
    cells = (
        json.loads(path.read_text(encoding="utf-8"))["cells"] for path in NOTEBOOKS.glob("*.ipynb")
    )
    return ["\n".join("".join(cell["source"]) for cell in notebook) for notebook in cells]


def public_names() -> dict[str, Any]:
    """Return everything that is promised, by its full name.

    Users keep copies of the notebooks, so that includes what the notebooks call.
    """
    names = [
        f"{module.__name__}.{name}"
        for module in (maintlib, maintlib.display)
        for name in module.__all__
    ]
    called = {
        name
        for name in json.loads(PROMISES.read_text())["python"]
        if re.match(r"\w+\.display\.\w+\.", name)
    }
    for text in _notebooks():
        called |= {
            ".".join(pair)
            for pair in re.findall(r"from (maintlib\.display\.\w+) import (\w+)", text)
        }
        for topic in re.findall(r"from maintlib\.display import (\w+) as draw", text):
            called |= {
                f"maintlib.display.{topic}.{name}" for name in re.findall(r"\bdraw\.(\w+)\(", text)
            }
    return {
        name: pkgutil.resolve_name(name)
        for name in [*names, "maintlib.course.Exercise", *sorted(called)]
        if "._" not in name
    }


def is_only_returned(thing: Any) -> bool:
    """Tell a class that users get from a function.

    Its attributes are promised, and its constructor is not.
    """
    built = issubclass(thing, Distribution | Input) if inspect.isclass(thing) else True
    return not (built or thing.__name__ in _ALSO_BUILT or ".display." in thing.__module__)


def returned(function: Any) -> type | None:
    """Return the library's own class that a function returns, if there is one."""
    kind = typing.get_type_hints(function).get("return") if inspect.isfunction(function) else None
    return kind if isinstance(kind, type) and kind.__module__.startswith("maintlib.") else None


def members(kind: type) -> Iterator[tuple[str, Any]]:
    """Yield a class's promised methods and properties: those in the notebooks or its docstring."""
    for name, member in vars(kind).items():
        if isinstance(member, staticmethod):
            member = member.__func__
        computed = inspect.isfunction(member) or isinstance(member, property | cached_property)
        used = any(re.search(rf"\.{name}\b", text) for text in [*_notebooks(), kind.__doc__ or ""])
        internal = name.startswith("_") or (member.__doc__ or "Internal").startswith("Internal")
        if computed and not internal and (used or kind.__name__ in _WHOLLY_PUBLIC):
            yield name, member


def signature(thing: Any) -> str:
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (ValueError, TypeError):
        return ""
    return str(
        inspect.Signature(
            [one.replace(annotation=one.empty) for one in parameters if one.name != "self"]
        )
    )


def _prose(text: str) -> str:
    """Turn reStructuredText's formulas into Markdown's."""
    text = re.sub(
        r"\.\. math::\s*(.*(?:\n +\S.*)*)", lambda match: f"$${' '.join(match[1].split())}$$", text
    )
    return re.sub(r":math:`([^`]*)`", r"$\1$", text)


def _described(thing: Any, *, opening: bool = True) -> str:
    text = ""
    for heading, body in sections(thing).items():
        if heading == "Examples":
            text += f"```python\n{body}\n```\n\n"
        elif heading in ("Parameters", "Attributes", "Returns", "Raises"):
            rows = [[f"`{name}`", kind, _prose(words)] for name, kind, words in entries(body)]
            text += markdown_table([heading, "", ""], rows) + "\n"
        elif heading or opening:
            text += (f"**{heading}.** " if heading else "") + _prose(body) + "\n\n"
    if inspect.isclass(thing):
        rows = [
            [
                f"`{name}{signature(member) * inspect.isfunction(member)}`",
                " ".join(sections(member)[""].split()),
            ]
            for name, member in members(thing)
            if member.__doc__
        ]
        text += markdown_table(["Members", ""], rows) + "\n" if rows else ""
    return text


def _in_full(full_name: str, thing: Any, shown: set[type]) -> str:
    call = (
        ""
        if is_only_returned(thing)
        else f"```python\n{full_name.rpartition('.')[2]}{signature(thing)}\n```\n\n"
    )
    text = f"### {full_name}\n\n{call}{_described(thing)}"
    if (kind := returned(thing)) and kind not in shown and ".display." not in kind.__module__:
        shown.add(kind)
        text += f"**`{kind.__name__}`**, which it returns. {_described(kind)}"
    return text


def api_reference() -> str:
    names, text = public_names(), _OPENING
    shown = {thing for thing in names.values() if inspect.isclass(thing)}
    for module, members_of in groupby(names, lambda name: name.rpartition(".")[0]):
        short = {name: name.rpartition(".")[2] for name in members_of}
        text += f"\n## {module}\n\n{sections(import_module(module))['']}\n\n"
        if module.count(".") == 2:  # a model's figures and tables need only a line each
            for name, last in short.items():
                text += (
                    f"- `{last}{signature(names[name])}`: "
                    f"{' '.join(sections(names[name])[''].split())}\n"
                )
        else:
            text += (
                " · ".join(
                    f"[{last}](#{name.replace('.', '').lower()})" for name, last in short.items()
                )
                + "\n\n"
            )
            text += "".join(_in_full(name, names[name], shown) for name in short)
    return text
