"""Notebooks and Markdown as HTML pages, which need no scripts and nothing from the network."""

import html
import re
from collections.abc import Callable, Mapping
from functools import cache

import jinja2
from markdown_it import MarkdownIt
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name

from maintlib.reports.formulas import draw_formula
from maintlib.reports.running import Node

_TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader("maintlib.reports"), autoescape=True)
# Words that ask the reader to run a cell or move a slider, which a page cannot do. Users' text is
# escaped by then.
_LIVE = re.compile(r'(?s)<(span|p) class="live">.*?</\1>')
_LOCAL_LINK = re.compile(r'(?s)<a href="(?!#|https?:)(?P<address>[^"]*)">(?P<words>.*?)</a>')
_HIGHLIGHTED = ("python", "yaml", "json")


def page(title: str, body: str, **values: object) -> str:
    """Wrap HTML in the house page. `title` is plain text, and `values` go to the template."""
    code_style = HtmlFormatter().get_style_defs("pre code") if "<pre" in body else ""
    template = _TEMPLATES.get_template("page.html")
    return template.render(title=title, body=body, code_style=code_style, **values)


def notebook_body(notebook: Node, *, show_code: bool) -> str:
    """Return a notebook's text and outputs as HTML, with or without its code."""
    parts = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(markdown(cell.source))
        elif cell.cell_type == "code":
            if show_code and cell.source.strip():
                code = _highlight(cell.source, "python")
                parts.append(f'<pre class="input"><code>{code}</code></pre>')
            parts.extend(_output(output) for output in cell.outputs)
    return _LIVE.sub("", "\n".join(parts))


def markdown(source: str) -> str:
    """Render the project's own Markdown. Users' text never comes this way."""
    body = _parser().render(source)
    # Punctuation goes inside the span of the formula before it, so that no line starts with it.
    body = re.sub(r"</svg></span>([.,;:)?]+)", r"</svg>\1</span>", body)
    body = body.replace("<table>", '<div class="scrolls"><table>')
    return body.replace("</table>", "</table></div>")


def relinked(body: str, target: Callable[[str], str | None]) -> str:
    """Point each local link at `target(link)`, or leave only its words where that is None."""

    def relink(link: re.Match[str]) -> str:
        address = target(link["address"])
        if address is None:
            return link["words"]
        return f'<a href="{address}">{link["words"]}</a>'

    return _LOCAL_LINK.sub(relink, body)


@cache
def _parser() -> MarkdownIt:
    def draw(latex: str, options: Mapping[str, bool]) -> str:
        return draw_formula(latex, inline=not options["display_mode"])

    parser = MarkdownIt("commonmark", {"highlight": _highlight})
    parser.enable("table")
    parser.use(anchors_plugin, max_level=3)
    parser.use(dollarmath_plugin, allow_labels=False, double_inline=True, renderer=draw)
    return parser


def _highlight(code: str, language: str, _attributes: str = "") -> str:
    lexer = get_lexer_by_name(language if language in _HIGHLIGHTED else "text")
    return highlight(code, lexer, HtmlFormatter(nowrap=True))


def _output(output: Node) -> str:
    """Return one output of a cell as HTML, from the richest form that it has."""
    data = output.get("data", {})
    if "image/png" in data:
        return _figure(data, output.metadata.get("image/png", {}))
    if "text/html" in data:
        markup = data["text/html"]
        return f'<div class="output">{markup}</div>' if markup else ""
    if "text/latex" in data:
        return draw_formula(data["text/latex"].strip("$"), inline=False)
    text = output.get("text", data.get("text/plain", ""))
    return f'<pre class="output">{html.escape(text)}</pre>' if text else ""


def _figure(data: Mapping[str, str], metadata: Mapping[str, str]) -> str:
    description = metadata.get("alt", data.get("text/plain", ""))
    png = data["image/png"].strip()
    image = f'<img alt="{html.escape(description)}" src="data:image/png;base64,{png}">'
    if "sliders" not in metadata:
        return f"<figure>{image}</figure>"
    caption = (
        f"A still picture at these settings. {metadata['sliders']}. "
        "To try others, open the notebook in JupyterLab."
    )
    return f"<figure>{image}<figcaption>{html.escape(caption)}</figcaption></figure>"
