"""Computed sentences, tables and formulas.

Text is shown as typed, unless it is one of our own `Message`s.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Real

from maintlib._text import escaped, number, with_code

_LONG_WORD = 22  # letters. A figure with its margin is shorter, and is never broken
_LONG_FIGURE = 32  # letters. A cell this long is a sentence, even if it starts with a digit
_FIGURE_STARTS = "0123456789+-–−±"

# What Jupyter shows of an object: its content under each MIME type, and metadata.
MimeBundle = tuple[dict[str, str], dict[str, object]]


@dataclass(frozen=True)
class Block:
    """A piece of output for a notebook, as plain text and as HTML."""

    text: str
    html: str
    metadata: dict[str, object] = field(default_factory=dict)

    def __repr__(self) -> str:
        return self.text

    def __add__(self, other: "Block") -> "Block":
        text = f"{self.text}\n{other.text}".strip()
        return Block(text, self.html + other.html, self.metadata | other.metadata)

    def _repr_mimebundle_(self, **_: object) -> MimeBundle:
        return {"text/plain": self.text, "text/html": self.html}, self.metadata


class Message(str):
    """A sentence of ours, in which backticks mark keys.

    `typed` lists any text of the user's that has backticks too.
    """

    typed: Sequence[str]

    def __new__(cls, text: str, typed: Sequence[str] = ()) -> "Message":
        message = super().__new__(cls, text)
        message.typed = typed
        return message


def as_html(text: str) -> str:
    """Escape text for HTML. In a `Message`, draw the keys as code."""
    if isinstance(text, Message):
        return with_code(text, text.typed)
    return escaped(text)


def say(*paragraphs: str) -> Block:
    """Show paragraphs of plain text, leaving out the empty ones. Blocks join with ``+``.

    Examples
    --------
    >>> say("It costs $5 & <more>.").html
    '<p>It costs <span>$</span>5 &amp; &lt;more&gt;.</p>'
    """
    kept = [paragraph for paragraph in paragraphs if paragraph]
    html = "".join(f"<p>{as_html(paragraph)}</p>" for paragraph in kept)
    return Block("\n".join(kept), html)


def say_if_live(paragraph: str) -> Block:
    """Show a paragraph that needs a kernel to be true. The book and reports leave it out."""
    return Block(paragraph, f'<p class="live">{escaped(paragraph)}</p>')


@dataclass(frozen=True)
class Section:
    """Several outputs from one cell."""

    parts: tuple[object, ...]

    def _ipython_display_(self) -> None:
        from IPython.display import display

        for part in self.parts:
            display(part)


def section(*parts: object, heading: str | None = None) -> Section:
    """Show blocks, pictures and sections in turn, leaving out any that is None.

    With none left, show no heading.
    """
    kept: list[object] = []
    for part in parts:
        if isinstance(part, Section):
            kept.extend(part.parts)
        elif part:
            kept.append(part)
    if heading and kept:
        kept.insert(0, Block(heading, f"<h2>{escaped(heading)}</h2>"))
    return Section(tuple(kept))


def table(
    header: Sequence[str], rows: Iterable[Sequence[object]], *, best: int | None = None
) -> Block:
    """Show a table, with row number `best` in bold.

    Numbers are rounded, infinity is "never", and None a dash.

    Examples
    --------
    >>> table(["Policy", "Age"], [["Best", 493.047], ["Run to failure", float("inf")]])
    Policy | Age
    Best | 493
    Run to failure | never
    """
    cells = [[_worded(value) for value in row] for row in rows]
    sides = [_alignment([row[n] for row in cells]) for n in range(len(header))]
    head = _row("th", header, sides)
    body = "".join(_row("td", row, sides, bold=n == best) for n, row in enumerate(cells))
    text = "\n".join(" | ".join(row) for row in [header, *cells])
    return Block(text, f"<table><thead>{head}</thead><tbody>{body}</tbody></table>")


def supposing(change: str) -> str:
    """Word a row of a sensitivity table as a whole clause.

    >>> supposing("Lives were 20 % shorter")
    'If lives were 20 % shorter'
    """
    return f"If {change[0].lower()}{change[1:]}"


def _row(tag: str, texts: Sequence[str], sides: Sequence[str], *, bold: bool = False) -> str:
    style = ' style="font-weight:600"' if bold else ""
    cells = "".join(_cell(tag, text, side) for text, side in zip(texts, sides, strict=True))
    return f"<tr{style}>{cells}</tr>"


def _cell(tag: str, text: str, side: str) -> str:
    # A long word, such as a file's path, could push the table off a printed page unless it breaks.
    longest_word = max(map(len, text.split(" ")))
    kind = ' class="long-words"' if longest_word > _LONG_WORD else ""
    return f'<{tag}{kind} style="text-align:{side}">{as_html(text)}</{tag}>'


def _worded(value: object) -> str:
    if isinstance(value, Message):
        return value
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return number(float(value)) if isinstance(value, Real) else str(value)


def _alignment(column: list[str]) -> str:
    """Align a column of figures to the right, and any other to the left."""
    return "right" if all(map(_is_figure, column)) else "left"


def _is_figure(text: str) -> bool:
    if text in ("", "never"):
        return True
    return text[0] in _FIGURE_STARTS and len(text) < _LONG_FIGURE


@dataclass(frozen=True)
class Formula:
    """A displayed formula."""

    latex: str

    def __repr__(self) -> str:
        return self.latex

    def _repr_latex_(self) -> str:
        return f"$\\displaystyle {self.latex}$"


def formula(*sides: object, label: str | int | None = None) -> Formula:
    r"""Show sympy expressions or LaTeX strings joined by equals signs.

    `label` is the paper's equation number.

    Examples
    --------
    >>> import sympy
    >>> formula("H(t)", sympy.Symbol("t") / 2, label=9)
    H(t) = \frac{t}{2} \qquad \text{(9)}
    """
    import sympy

    latex = " = ".join(side if isinstance(side, str) else sympy.latex(side) for side in sides)
    return Formula(latex if label is None else rf"{latex} \qquad \text{{({label})}}")
