"""Notebooks and Markdown as self-contained HTML pages."""

import html
import re
from collections.abc import Callable
from functools import cache
from typing import Any

import jinja2
from markdown_it import MarkdownIt
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name

from maintlib.reports.formulas import drawn

_TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader("maintlib.reports"), autoescape=True)


def page(title: str, body: str, **values: Any) -> str:
    """Wrap HTML in the house page. `title` is plain text."""
    code_style = HtmlFormatter().get_style_defs("pre code") if "<pre" in body else ""
    return _TEMPLATES.get_template("page.html").render(title=title, body=body, code_style=code_style, **values)


def notebook_body(notebook: Any, *, show_code: bool) -> str:
    parts = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(markdown(cell.source))
        elif cell.cell_type == "code":
            if show_code and cell.source.strip():
                parts.append(f'<pre class="input"><code>{_highlighted(cell.source, "python")}</code></pre>')
            parts.extend(_output(output) for output in cell.outputs)
    return "\n".join(parts)


def markdown(source: str) -> str:
    """Render the project's own Markdown. Users' text never comes this way."""
    return _markdown().render(source)


def relinked(body: str, target: Callable[[str], str | None]) -> str:
    """Point each local link at `target(link)`, or leave only its words where that is None."""

    def link(match: re.Match[str]) -> str:
        address = target(match[1])
        return match[2] if address is None else f'<a href="{address}">{match[2]}</a>'

    return re.sub(r'<a href="(?!#|https?:)([^"]*)">(.*?)</a>', link, body, flags=re.DOTALL)


@cache
def _markdown() -> MarkdownIt:
    parser = MarkdownIt("commonmark", {"highlight": _highlighted}).enable("table")
    parser.use(anchors_plugin, max_level=3)
    return parser.use(
        dollarmath_plugin,
        allow_labels=False,
        double_inline=True,
        renderer=lambda latex, options: drawn(latex, inline=not options["display_mode"]),
    )


def _highlighted(code: str, language: str, _: str = "") -> str:
    lexer = get_lexer_by_name(language if language in ("python", "yaml", "json") else "text")
    return highlight(code, lexer, HtmlFormatter(nowrap=True))


def _output(output: Any) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        words = output.metadata.get("image/png", {}).get("alt", data.get("text/plain", ""))
        return (
            f'<figure><img alt="{html.escape(words)}" src="data:image/png;base64,{data["image/png"].strip()}"></figure>'
        )
    if "text/html" in data:
        return f'<div class="output">{data["text/html"]}</div>' if data["text/html"] else ""
    if "text/latex" in data:
        return drawn(data["text/latex"].strip("$"), inline=False)
    text = output.get("text", data.get("text/plain", ""))
    return f'<pre class="output">{html.escape(text)}</pre>' if text else ""
