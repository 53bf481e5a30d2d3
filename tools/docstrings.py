"""Reading the numpydoc sections of a docstring."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from typing import Any


def sections(thing: Any) -> dict[str, str]:
    """Split a docstring at its underlined headings. The opening text is under the empty heading."""
    parts = re.split(r"(?m)^([A-Z][A-Za-z ]+)\n-{3,}\n", inspect.cleandoc(thing.__doc__ or ""))
    return {
        heading: text.strip("\n")
        for heading, text in zip(["", *parts[1::2]], parts[::2], strict=True)
    }


def entries(section: str) -> Iterator[tuple[str, str, str]]:
    """Yield the name, type and description of each entry in a section such as Parameters."""
    for head, body in re.findall(r"(?m)^(\S.*)\n?((?:^ +.*\n?|^\n)*)", section):
        name, _, kind = head.partition(" : ")
        yield name.strip(), kind.strip(), " ".join(textwrap.dedent(body).split())


def markdown_table(header: list[str], rows: list[list[str]]) -> str:
    lines = [
        header,
        ["---"] * len(header),
        *([cell.replace("|", "\\|") for cell in row] for row in rows),
    ]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)
