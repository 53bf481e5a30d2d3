"""Computed sentences, tables and formulas. Text is shown as typed, unless it is one of our own `Message`s."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from maintlib._text import escaped, number, with_code

_LONG_WORD = 22  # letters. A figure with its margin is shorter, and is never broken


@dataclass(frozen=True)
class Block:
    """A piece of output for a notebook, as plain text and as HTML."""

    text: str
    html: str
    metadata: dict[str, Any] = field(default_factory=dict)

    def __repr__(self) -> str:
        return self.text

    def __add__(self, other: "Block") -> "Block":
        return Block(
            f"{self.text}\n{other.text}".strip(),
            self.html + other.html,
            self.metadata | other.metadata,
        )

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, str], dict[str, Any]]:
        return {"text/plain": self.text, "text/html": self.html}, self.metadata


class Message(str):
    """A sentence of ours, in which backticks mark keys. `typed` lists any text of the user's that has them too."""

    typed: Sequence[str]

    def __new__(cls, text: str, typed: Sequence[str] = ()) -> "Message":
        message = super().__new__(cls, text)
        message.typed = typed
        return message


def as_html(text: str) -> str:
    return with_code(text, text.typed) if isinstance(text, Message) else escaped(text)


def say(*paragraphs: str) -> Block:
    """Show paragraphs of plain text, leaving out the empty ones. Blocks join with ``+``.

    Examples
    --------
    >>> say("It costs $5 & <more>.").html
    '<p>It costs <span>$</span>5 &amp; &lt;more&gt;.</p>'
    """
    kept = [paragraph for paragraph in paragraphs if paragraph]
    return Block("\n".join(kept), "".join(f"<p>{as_html(paragraph)}</p>" for paragraph in kept))


def say_if_live(paragraph: str) -> Block:
    """Show a paragraph that needs a kernel to be true. The book and reports leave it out."""
    return Block(paragraph, f'<p class="live">{escaped(paragraph)}</p>')


@dataclass(frozen=True)
class Section:
    """Several outputs from one cell."""

    parts: tuple[Any, ...]

    def _ipython_display_(self) -> None:
        from IPython.display import display

        for part in self.parts:
            display(part)


def section(*parts: Any, heading: str | None = None) -> Section:
    """Show blocks, pictures and sections in turn, leaving out any that is None. With none left, show no heading."""
    kept = [
        inner
        for part in parts
        if part
        for inner in (part.parts if isinstance(part, Section) else [part])
    ]
    above = [Block(heading, f"<h2>{escaped(heading)}</h2>")] if heading and kept else []
    return Section((*above, *kept))


def table(
    header: Sequence[str], rows: Iterable[Sequence[Any]], *, best: int | None = None
) -> Block:
    """Show a table, with row number `best` in bold. Numbers are rounded, infinity is "never", and None a dash.

    Examples
    --------
    >>> table(["Policy", "Age"], [["Best", 493.047], ["Run to failure", float("inf")]])
    Policy | Age
    Best | 493
    Run to failure | never
    """
    cells = [[_worded(value) for value in row] for row in rows]
    sides = [
        "right" if _is_numeric([row[n] for row in cells]) else "left" for n in range(len(header))
    ]

    def line(tag: str, texts: Sequence[str], style: str = "") -> str:
        pairs = zip(sides, texts, strict=True)
        inner = "".join(_cell(tag, text, side) for side, text in pairs)
        return f"<tr{style}>{inner}</tr>"

    body = "".join(
        line("td", row, ' style="font-weight:600"' if n == best else "")
        for n, row in enumerate(cells)
    )
    text = "\n".join(" | ".join(row) for row in [header, *cells])
    return Block(text, f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>")


def supposing(change: str) -> str:
    """Word a row of a sensitivity table as a whole clause.

    >>> supposing("Lives were 20 % shorter")
    'If lives were 20 % shorter'
    """
    return f"If {change[0].lower()}{change[1:]}"


def _cell(tag: str, text: str, side: str) -> str:
    """Mark a cell with a word so long that it could push the table off a printed page, such as a file's path."""
    kind = ' class="long-words"' if max(map(len, text.split(" "))) > _LONG_WORD else ""
    return f'<{tag}{kind} style="text-align:{side}">{as_html(text)}</{tag}>'


def _worded(value: Any) -> str:
    if isinstance(value, Message):
        return value
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return number(float(value)) if isinstance(value, Real) else str(value)


def _is_numeric(column: list[str]) -> bool:
    return all(
        len(text) < 32 and (text in ("", "never") or text[0] in "0123456789+-–−±")
        for text in column
    )


@dataclass(frozen=True)
class Formula:
    """A displayed formula."""

    latex: str

    def __repr__(self) -> str:
        return self.latex

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex}$"


def formula(*sides: Any, label: str | int | None = None) -> Formula:
    r"""Show sympy expressions or LaTeX strings joined by equals signs, with the paper's equation number.

    Examples
    --------
    >>> import sympy
    >>> formula("H(t)", sympy.Symbol("t") / 2, label=9)
    H(t) = \frac{t}{2} \qquad \text{(9)}
    """
    import sympy

    latex = " = ".join(side if isinstance(side, str) else sympy.latex(side) for side in sides)
    return Formula(latex if label is None else rf"{latex} \qquad \text{{({label})}}")
