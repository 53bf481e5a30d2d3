"""The parts that open and close every report: the decision, the inputs and the provenance."""

import ast
import platform
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from importlib.metadata import version
from typing import Any, TypeGuard

from maintlib import __version__
from maintlib._errors import InputError
from maintlib._inputs import as_written
from maintlib._text import escaped, number, with_code
from maintlib.catalogue import MODELS, model_name, schema_of
from maintlib.display.blocks import Block, Message, Section, say, section, table
from maintlib.display.citations import citation
from maintlib.studies.result import Result

Keys = Mapping[str, object]

# Styles are inline, because Jupyter strips style sheets from a notebook that is not yet trusted.
_CARD = (
    "border-left:5px solid #0072B2;background:rgba(0,114,178,0.07);"
    "padding:0.9em 1.3em;margin:0.6em 0"
)
_WARNING = (
    "border-left:5px solid #E69F00;background:rgba(230,159,0,0.1);"
    "padding:0.5em 1.3em;margin:0.5em 0"
)
_VERDICT = "font-size:1.25em;font-weight:600;margin:0.2em 0 0.4em"
_TILE = "display:inline-block;vertical-align:top;max-width:100%;margin:0.5em 1.8em 0.5em 0"
_TILE_VALUE = "font-size:1.3em;font-weight:600"
_TILE_LABEL = "font-size:0.85em;max-width:11.5em"
_CERTAINTY = "margin:0.5em 0 0.2em"
_NOTE = "font-size:0.9em;margin:0.5em 0"

_EVIDENCE: dict[str | None, str] = {
    "firm": "The evidence is firm.",
    "tentative": "The evidence is tentative.",
}
RUN_TO_FAILURE = ("No preventive work is advised", "Run to failure")  # as a headline's first figure
_MOST_ITEMS = 40  # of a list among the inputs
_INPUT_DIGITS = 10  # enough to repeat the study


def headline(result: Result, figures: Sequence[tuple[str, str]], certainty: str) -> Block:
    """Show a manager the decision, a few (label, value) figures, how sure it is, and the warnings.

    The whole result goes into the output's metadata, under "maintlib", for programs that read the
    notebook.
    """
    verdict = result.verdict()
    evidence = _EVIDENCE.get(result.evidence, "")
    lines = [
        verdict,
        *(f"{label}: {value}" for label, value in figures),
        f"{evidence} {certainty}".strip(),
        *result.warnings,
        *result.notes,
    ]
    html = _card(verdict, figures, evidence, certainty)
    for warning in result.warnings:
        html += f'<p class="warning" style="{_WARNING}">{with_code(warning, result.typed)}</p>'
    for note in result.notes:
        html += f'<p style="{_NOTE}">{with_code(note, result.typed)}</p>'
    return Block("\n".join(lines), html, {"maintlib": result.to_dict()})


def _card(verdict: str, figures: Sequence[tuple[str, str]], evidence: str, certainty: str) -> str:
    tiles = "".join(_tile(label, value) for label, value in figures)
    badge = f"<strong>{evidence}</strong> " if evidence else ""
    return (
        f'<div class="headline" style="{_CARD}">'
        f'<p style="{_VERDICT}">{escaped(verdict)}</p>'
        f"{tiles}"
        f'<p style="{_CERTAINTY}"><strong>How sure is it?</strong> {badge}{escaped(certainty)}</p>'
        "</div>"
    )


def _tile(label: str, value: str) -> str:
    return (
        f'<div style="{_TILE}">'
        f'<div style="{_TILE_VALUE}">{escaped(value)}</div>'
        f'<div style="{_TILE_LABEL}">{escaped(label)}</div>'
        "</div>"
    )


def checks(result: Result) -> Section:
    """Show each check of the evidence. For a result that rests on no records, show nothing."""
    if not result.checks:
        return section()
    rows = []
    for name, check in result.checks.items():
        title = name.replace("_", " ").capitalize()
        outcome = "passed" if check.passed else "failed"
        rows.append([title, outcome, Message(check.message, result.typed)])
    findings = table(["Check", "Outcome", "Finding"], rows)
    return section(findings, heading="Can the records carry this?")


def inputs(result: Result) -> Block:
    """Show every input of a result's study, the defaults included."""
    keys = as_written(result.study) | {"model": MODELS[result.model].topic}
    plain, lists = _split_off_lists(keys)
    block = table(["Key", "Value"], _dotted_rows(plain))
    for key, items in lists.items():
        block += table([key.capitalize(), "Keys"], _item_rows(items))
    return block


def _split_off_lists(keys: Keys) -> tuple[Keys, dict[str, Sequence[Keys]]]:
    """Part a mapping into its plain keys, and its lists of mappings, such as `elements`."""
    plain = {}
    lists = {}
    for key, value in keys.items():
        if _is_list_of_mappings(value):
            lists[key] = value
        else:
            plain[key] = value
    return plain, lists


def _is_list_of_mappings(value: object) -> TypeGuard[Sequence[Keys]]:
    if not isinstance(value, list | tuple) or not value:
        return False
    return all(isinstance(item, dict) for item in value)


def _item_rows(items: Sequence[Keys], within: str = "") -> Iterator[tuple[str, str]]:
    """Yield each item's name and keys, followed by those of the items inside it."""
    for position, item in enumerate(items, start=1):
        name = f"{within}{item.get('name', position)}"
        plain, lists = _split_off_lists(item)
        settings = [f"{key} {_inline(value)}" for key, value in plain.items() if key != "name"]
        yield name, "; ".join(settings)
        for parts in lists.values():
            yield from _item_rows(parts, f"{name} / ")


def _dotted_rows(keys: Keys, place: str = "") -> Iterator[tuple[str, str]]:
    """Yield each value of nested mappings under its dotted key."""
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from _dotted_rows(value, f"{place}{key}.")
        else:
            yield f"{place}{key}", _inline(value)


def _inline(value: object) -> str:
    """Write an input on one line."""
    if isinstance(value, dict):
        pairs = [f"{key} {_inline(item)}" for key, item in value.items()]
        return f"({', '.join(pairs)})"
    if isinstance(value, list | tuple):
        items = [_inline(item) for item in value[:_MOST_ITEMS]]
        if len(value) > _MOST_ITEMS:
            items.append(f"and {len(value) - _MOST_ITEMS:,} more")
        return f"[{', '.join(items)}]"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return number(value, _INPUT_DIGITS).replace(",", "")
    return str(value)


def provenance(result: Result) -> Block:
    """Show what is needed to cite and repeat a result: its paper, versions, seed and files."""
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy"))
    made = (
        f"Computed on {date.today()} by maintlib {__version__}, "
        f"with Python {platform.python_version()}, {libraries}."
    )
    seed = getattr(result.study, "seed", None)
    if seed is not None:
        made += f" Random numbers, where used, come from seed {seed}."
    files = [f"Read {source} SHA-256: {source.sha256}" for source in result.sources]
    return say(citation(result), made, *(Message(file, result.typed) for file in files))


def study_from(variables: dict[str, Any], model: str) -> dict[str, Any]:
    """Gather a notebook's variables, ``globals()``, into a study of `model`.

    The study is what was assigned from the last cell that sets `model` onwards. A variable of the
    lesson, or one whose line the reader has deleted, therefore takes no part. Papermill adds its
    values in a cell of their own: with `model` they are a whole study, and without it they change
    the notebook's example key by key.
    """
    given = variables.get("model")
    if model_name(given) != model_name(model):
        raise InputError(f"this notebook solves model '{model}', not '{given}'")
    cells = variables.get("In", [])
    # If the cells that ran are not known, every variable counts.
    assigned = _assigned_since_model(cells) or set(variables)
    names = []
    for key in schema_of(model).model_fields:
        # In a user's older copy of a notebook, a lesson's formula may have the name of a newer key.
        is_formula = hasattr(variables.get(key), "free_symbols")
        if key in assigned and not is_formula:
            names.append(key)
    # Papermill's names all go in, so that a mistyped one is refused.
    names += sorted(_injected_names(cells))
    return {name: variables[name] for name in names if name in variables}


def _assigned_since_model(cells: Sequence[str]) -> set[str]:
    """Return the names assigned from the last cell that sets `model`, or none if no cell does."""
    assigned: set[str] = set()
    for cell in reversed(cells):
        assigned |= _assigned_in(cell)
        if "model" in assigned:
            return assigned
    return set()


def _injected_names(cells: Sequence[str]) -> set[str]:
    names: set[str] = set()
    for cell in cells:
        if cell.startswith("# Parameters\n"):
            names |= _assigned_in(cell)
    return names


def _assigned_in(cell: str) -> set[str]:
    try:
        nodes = ast.walk(ast.parse(cell))
    except SyntaxError:  # that cell never ran
        return set()
    names = [node for node in nodes if isinstance(node, ast.Name)]
    return {name.id for name in names if isinstance(name.ctx, ast.Store)}
