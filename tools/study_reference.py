"""Write the tables of docs/studies.md from the JSON schemas of the studies.

Usage: python -m tools.study_reference
"""

import sys
from collections.abc import Iterator
from typing import Any

from maintlib._files import DOCS
from maintlib.catalogue import MODELS, schema_of
from maintlib.studies.result import Result
from maintlib.studies.schema import Study
from tools.docstrings import entries, markdown_table, sections

PAGE = DOCS / "studies.md"
MARK = "<!-- The rest of this page is written by `make docs`, from the schemas. -->\n"
_BOUNDS = {"exclusiveMinimum": "> ", "minimum": "≥ ", "exclusiveMaximum": "< ", "maximum": "≤ "}
_WORDS = {
    "integer": "whole number",
    "string": "text",
    "boolean": "true or false",
    "object": "mapping",
    "array": "list",
}
Json = dict[str, Any]


def _references(field: Any) -> Iterator[str]:
    """Yield the name of each mapping that a field may hold."""
    if isinstance(field, dict) and "$ref" in field:
        yield field["$ref"].rpartition("/")[2]
    elif isinstance(field, dict | list):
        for part in field.values() if isinstance(field, dict) else field:
            yield from _references(part)


def _kind_of(part: Json) -> str | None:
    return part.get("properties", {}).get("kind", {}).get("const")


def _opening(part: Json) -> str:
    return " ".join(part.get("description", "").partition("\n\n")[0].split())


class Reference:
    """The tables of all studies. A mapping that several keys take is described at the first."""

    def __init__(self) -> None:
        schema = schema_of("lifetimes").model_json_schema()
        self.parts: Json = schema["$defs"]
        forms = list(_references(schema["properties"]["life"]))
        self.distributions = [
            name for name in forms if "data" not in self.parts[name]["properties"]
        ]
        (self.fitted,) = set(forms) - set(self.distributions)
        self.seen = set(forms)

    def value(self, field: Json) -> str:
        forms = field.get("anyOf", [field])
        named = {form["$ref"].rpartition("/")[2] for form in forms if "$ref" in form}
        if named >= set(self.distributions):
            return (
                "[life](#a-fitted-life)"
                if self.fitted in named
                else "[distribution](#distributions)"
            )
        return " or ".join(
            dict.fromkeys(self.form(field | form) for form in forms if form.get("type") != "null")
        )

    @staticmethod
    def form(form: Json) -> str:
        if choices := form.get("enum") or ([form["const"]] if "const" in form else []):
            return ", ".join(f"`{choice}`" for choice in choices)
        kind = "object" if "$ref" in form else form.get("type", "")
        bounds = ", ".join(
            f"{sign}{form[key]:,}" for key, sign in _BOUNDS.items() if form.get(key, 1e15) < 1e15
        )
        return f"{_WORDS.get(kind, kind)} {bounds}".strip()

    def keys(self, part: Json, without: Any = ()) -> str:
        rows = []
        for name, field in part["properties"].items():
            default = field.get("default")
            usual = f"`{default:g}`" if isinstance(default, float) else f"`{str(default).lower()}`"
            usual = usual if isinstance(default, str | int | float) else ""
            if name not in without:
                usual = "required" if name in part.get("required", ()) else usual
                rows.append([f"`{name}`", self.value(field), usual, field.get("description", "")])
        return markdown_table(["Key", "Value", "Default", "Meaning"], rows) if rows else ""

    def inner(self, holder: Json) -> Iterator[str]:
        """Describe the mappings under a holder's keys.

        Those of a file's keys that are a fitted life's are left out.
        """
        for key, field in holder["properties"].items():
            for name in _references(field):
                if name not in self.seen and "properties" in (part := self.parts[name]):
                    self.seen.add(name)
                    shared = self.parts[self.fitted]["properties"]
                    alike = [
                        own for own, field in part["properties"].items() if field == shared.get(own)
                    ]
                    kind, reads = _kind_of(part), "data" in part["properties"]
                    form = " with `data`" if reads else f" with `kind: {kind}`" if kind else ""
                    also = (
                        f" As in [a fitted life](#a-fitted-life): `{'`, `'.join(alike)}`."
                        if reads and alike
                        else ""
                    )
                    without = alike if reads else ["kind"] if kind else []
                    yield f"**`{key}`{form}.** {_opening(part)}{also}\n\n{self.keys(part, without)}"
                    yield from self.inner(part)

    def blocks(self) -> Iterator[str]:
        yield f"## Every study\n\n{self.keys(Study.model_json_schema())}\n{_result_keys(Result)}"
        yield (
            "## Distributions\n\nA distribution is a number, which is a fixed duration, "
            "or a mapping with a `kind`.\n"
        )
        kinds = [self.parts[name] for name in self.distributions]
        rows = [
            [f"`{_kind_of(part)}`", _opening(part), " ".join(_parameters(part))] for part in kinds
        ]
        yield markdown_table(["Kind", "Distribution", "Keys"], rows)
        yield from (block for part in kinds for block in self.inner(part))
        yield (
            "## A fitted life\n\nA life is a distribution, or a mapping with `data`: "
            "see [Records](records.md).\n"
        )
        yield self.keys(self.parts[self.fitted])
        yield from self.inner(self.parts[self.fitted])
        for name, model in MODELS.items():
            study = schema_of(name)
            schema = study.model_json_schema()
            self.parts |= schema.get("$defs", {})
            topic = (
                f" It may also be written `model: {model.topic}`." if model.topic != name else ""
            )
            yield (
                f"## {name}\n\n{study.question()} See [the "
                f"notebook](../notebooks/{model.notebook}.ipynb).{topic}\n"
            )
            yield self.keys(schema, Study.model_fields)
            yield from self.inner(schema)
            yield _result_keys(
                getattr(sys.modules[study.__module__], study.__name__.replace("Study", "Result"))
            )


def _parameters(part: Json) -> Iterator[str]:
    for name, field in part["properties"].items():
        if name != "kind":
            yield (
                f"`{name}`{'' if name in part.get('required', ()) else ' (optional)'}: "
                f"{field.get('description', '')}"
            )


def _result_keys(result: type) -> str:
    listed = entries(sections(result)["Attributes"])
    return markdown_table(
        ["Result key", "Meaning"],
        [[f"`{name.replace(', ', '`, `')}`", text] for name, _, text in listed],
    )


def page() -> str:
    generated = "\n".join(Reference().blocks())
    return f"{PAGE.read_text(encoding='utf-8').partition(MARK)[0]}{MARK}\n{generated}"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
