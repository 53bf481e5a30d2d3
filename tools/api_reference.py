"""The Python reference of the book, as Markdown made from the docstrings of the public face."""

import inspect
import pkgutil
import typing
from collections.abc import Iterator
from importlib import import_module
from typing import Any

import maintlib
import maintlib.display
from tools.docstrings import entries, markdown_table, sections

_OPENING = """# Python reference

The names on this page keep working in every later release. Other modules are internal. The results of `solve` are
listed with their models in [the study reference](studies.md).
"""


def public_names() -> dict[str, Any]:
    """Return everything that is promised, by its full name."""
    modules = [maintlib, maintlib.display]
    modules += [
        import_module(f"maintlib.display.{one.name}") for one in pkgutil.iter_modules(maintlib.display.__path__)
    ]
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in modules
        for name in getattr(module, "__all__", ())
        if not name.startswith("_")
    }


def returned(function: Any) -> type | None:
    """Return the library's own class that a function returns, if there is one."""
    kind = typing.get_type_hints(function).get("return") if inspect.isfunction(function) else None
    return kind if isinstance(kind, type) and kind.__module__.startswith("maintlib.") else None


def members(kind: type) -> Iterator[tuple[str, Any]]:
    """Yield the public methods and properties that a class itself defines."""
    for name, member in vars(kind).items():
        if not name.startswith("_") and (
            inspect.isfunction(member) or hasattr(member, "fget") or hasattr(member, "func")
        ):
            yield name, member


def signature(thing: Any) -> str:
    try:
        parameters = inspect.signature(thing).parameters.values()
    except (ValueError, TypeError):
        return ""
    return str(inspect.Signature([one.replace(annotation=one.empty) for one in parameters if one.name != "self"]))


def _described(thing: Any, *, opening: bool = True) -> str:
    text = ""
    for heading, body in sections(thing).items():
        if heading == "Examples":
            text += f"```python\n{body}\n```\n\n"
        elif heading in ("Parameters", "Attributes", "Returns", "Raises"):
            rows = [[f"`{name}`", kind, words] for name, kind, words in entries(body)]
            text += markdown_table([heading, "", ""], rows) + "\n"
        elif heading or opening:
            text += (f"**{heading}.** " if heading else "") + body.replace("*", "\\*") + "\n\n"
    if inspect.isclass(thing):
        rows = [
            [f"`{name}{signature(member) * inspect.isfunction(member)}`", " ".join(sections(member)[""].split())]
            for name, member in members(thing)
            if member.__doc__
        ]
        text += markdown_table(["Members", ""], rows) + "\n" if rows else ""
    return text


def api_reference() -> str:
    names, text, module = public_names(), _OPENING, ""
    shown = {thing for thing in names.values() if inspect.isclass(thing)}
    for full_name, thing in names.items():
        place, _, name = full_name.rpartition(".")
        if place != module:
            module = place
            links = [
                f"[{other.rpartition('.')[2]}](#{other.replace('.', '').lower()})"
                for other in names
                if other.rpartition(".")[0] == place
            ]
            text += f"\n## {module}\n\n{sections(import_module(module))['']}\n\n{' · '.join(links)}\n\n"
        if place.count(".") == 2:  # a model's figures and tables, which need only a line each
            text = text.replace(f"[{name}](#{full_name.replace('.', '').lower()})", name)
            text += f"- `{name}{signature(thing)}`: {' '.join(sections(thing)[''].split())}\n"
            continue
        text += f"### {full_name}\n\n```python\n{name}{signature(thing)}\n```\n\n{_described(thing)}"
        if (kind := returned(thing)) and kind not in shown and ".display." not in kind.__module__:
            shown.add(kind)
            text += f"It returns a `{kind.__name__}`. {_described(kind)}"
    return text
