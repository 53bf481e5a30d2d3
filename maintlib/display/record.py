"""The parts that open and close every report: the decision, the inputs and the provenance."""

import ast
import platform
from collections.abc import Iterator, Sequence
from datetime import date
from importlib.metadata import version
from typing import Any

from maintlib import __version__
from maintlib._errors import InputError
from maintlib._inputs import as_written
from maintlib._text import escaped, number, with_code
from maintlib.catalogue import MODELS, model_name, schema_of
from maintlib.display.blocks import Block, Message, Section, say, section, table
from maintlib.studies.result import Result

# Styles are inline, because Jupyter strips style sheets from a notebook that is not yet trusted.
_CARD = "border-left:5px solid #0072B2;background:rgba(0,114,178,0.07);padding:0.9em 1.3em;margin:0.6em 0"
_WARNING = "border-left:5px solid #E69F00;background:rgba(230,159,0,0.1);padding:0.5em 1.3em;margin:0.5em 0"
_NOTE = "font-size:0.9em;margin:0.5em 0"
_EVIDENCE: dict[str | None, str] = {
    "firm": "The evidence is firm.",
    "tentative": "The evidence is tentative.",
}
RUN_TO_FAILURE = ("No preventive work is advised", "Run to failure")  # as a headline's first figure
_FIGURE = "display:inline-block;vertical-align:top;max-width:100%;margin:0.5em 1.8em 0.5em 0"


def headline(result: Result, figures: Sequence[tuple[str, str]], certainty: str) -> Block:
    """Show a manager the decision, a few (label, value) figures, how sure it is, and the warnings.

    The whole result goes into the output's metadata, under "maintlib", for programs that read the notebook.
    """
    tiles = "".join(
        f'<div style="{_FIGURE}"><div style="font-size:1.3em;font-weight:600">{escaped(value)}</div>'
        f'<div style="font-size:0.85em;max-width:11.5em">{escaped(label)}</div></div>'
        for label, value in figures
    )
    evidence = _EVIDENCE.get(result.evidence, "")
    badge = f"<strong>{evidence}</strong> " if evidence else ""
    card = (
        f'<div class="headline" style="{_CARD}">'
        f'<p style="font-size:1.25em;font-weight:600;margin:0.2em 0 0.4em">{escaped(result.verdict())}</p>{tiles}'
        f'<p style="margin:0.5em 0 0.2em"><strong>How sure is it?</strong> {badge}{escaped(certainty)}</p></div>'
    )
    typed = result.typed
    card += "".join(
        f'<p class="warning" style="{_WARNING}">{with_code(text, typed)}</p>'
        for text in result.warnings
    )
    card += "".join(f'<p style="{_NOTE}">{with_code(text, typed)}</p>' for text in result.notes)
    lines = [
        result.verdict(),
        *(f"{label}: {value}" for label, value in figures),
        f"{evidence} {certainty}".strip(),
    ]
    return Block(
        "\n".join([*lines, *result.warnings, *result.notes]), card, {"maintlib": result.to_dict()}
    )


def checks(result: Result) -> Section:
    """Show each check of the evidence. For a result that rests on no records, show nothing."""
    rows = []
    for name, check in result.checks.items():
        outcome = "passed" if check.passed else "failed"
        rows.append(
            [name.replace("_", " ").capitalize(), outcome, Message(check.message, result.typed)]
        )
    return section(
        rows and table(["Check", "Outcome", "Finding"], rows), heading="Can the records carry this?"
    )


def inputs(result: Result) -> Block:
    """Show every input of a result's study, the defaults included."""
    keys = as_written(result.study) | {"model": MODELS[result.model].topic}
    lists = {key: value for key, value in keys.items() if _is_list_of_mappings(value)}
    block = table(
        ["Key", "Value"], _leaves({key: value for key, value in keys.items() if key not in lists})
    )
    for key, items in lists.items():
        block += table([key.capitalize(), "Keys"], _items(items))
    return block


def _is_list_of_mappings(value: Any) -> bool:
    return (
        isinstance(value, list | tuple)
        and bool(value)
        and all(isinstance(item, dict) for item in value)
    )


def _items(items: Sequence[dict[str, Any]], within: str = "") -> Iterator[tuple[str, str]]:
    for position, item in enumerate(items, start=1):
        name = f"{within}{item.get('name', position)}"
        inner = {key: value for key, value in item.items() if _is_list_of_mappings(value)}
        yield (
            name,
            "; ".join(
                f"{key} {_inline(item[key])}" for key in item if key != "name" and key not in inner
            ),
        )
        for parts in inner.values():
            yield from _items(parts, f"{name} / ")


def _leaves(keys: dict[str, Any], place: str = "") -> Iterator[tuple[str, str]]:
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{place}{key}.")
        else:
            yield f"{place}{key}", _inline(value)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "(" + ", ".join(f"{key} {_inline(item)}" for key, item in value.items()) + ")"
    if isinstance(value, list | tuple):
        more = f", and {len(value) - 40:,} more" if len(value) > 40 else ""
        return "[" + ", ".join(_inline(item) for item in value[:40]) + more + "]"
    if isinstance(value, bool):
        return str(value).lower()
    return number(value, 10).replace(",", "") if isinstance(value, float) else str(value)


def provenance(result: Result) -> Block:
    """Show what is needed to repeat a result: the versions, the seed, and each file with its hash."""
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy"))
    seed = getattr(result.study, "seed", None)
    made = f"Computed on {date.today()} by maintlib {__version__}, with Python {platform.python_version()}, {libraries}."
    files = [
        Message(f"Read {source} SHA-256: {source.sha256}", result.typed)
        for source in result.sources
    ]
    return say(
        made + ("" if seed is None else f" Random numbers, where used, come from seed {seed}."),
        *files,
    )


def study_from(variables: dict[str, Any], model: str) -> dict[str, Any]:
    """Gather a notebook's variables, ``globals()``, into a study of `model`.

    The study is what was assigned from the last cell that sets `model` onwards. A variable of the lesson, or one
    whose line the reader has deleted, therefore takes no part. Papermill adds its values in a cell of their own: with
    `model` they are a whole study, and without it they change the notebook's example key by key.
    """
    if model_name(variables.get("model")) != model_name(model):
        raise InputError(f"this notebook solves model '{model}', not '{variables.get('model')}'")
    assigned: set[str] = set()
    for cell in reversed(variables.get("In", [])):
        assigned |= _assigned_in(cell)
        if "model" in assigned:
            break
    else:  # the cells that ran are not known
        assigned = set(variables)
    # In a user's older copy of a notebook, a lesson's formula may have the name of a newer key.
    keys = [
        key
        for key in schema_of(model).model_fields
        if not hasattr(variables.get(key), "free_symbols")
    ]
    # Papermill's names all go in, so that a mistyped one is refused.
    injected = [
        _assigned_in(cell) for cell in variables.get("In", []) if cell.startswith("# Parameters\n")
    ]
    names = [*(key for key in keys if key in assigned), *sorted(set().union(*injected))]
    return {name: variables[name] for name in names if name in variables}


def _assigned_in(cell: str) -> set[str]:
    try:
        nodes = ast.walk(ast.parse(cell))
    except SyntaxError:  # that cell never ran
        return set()
    return {
        node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    }
