"""Notebooks and Markdown as self-contained HTML pages, which need neither scripts nor fonts from the network."""

import html
import re
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any
from xml.etree import ElementTree

import jinja2
from markdown_it import MarkdownIt
from mdit_py_plugins.anchors import anchors_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import get_lexer_by_name

_TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader("maintlib.reports"), autoescape=True)
# Words that ask the reader to run a cell or move a slider, which a page cannot do. Users' text is escaped by then.
_LIVE = re.compile(r'(?s)<(span|p) class="live">.*?</\1>')
_SIZE = 17  # pixels to the em of a formula, beside 16 for the text


def page(title: str, body: str, **values: Any) -> str:
    """Wrap HTML in the house page. `title` is plain text."""
    code_style = HtmlFormatter().get_style_defs("pre code") if "<pre" in body else ""
    return _TEMPLATES.get_template("page.html").render(
        title=title, body=body, code_style=code_style, **values
    )


def notebook_body(notebook: Any, *, show_code: bool) -> str:
    parts = []
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            parts.append(markdown(cell.source))
        elif cell.cell_type == "code":
            if show_code and cell.source.strip():
                parts.append(
                    f'<pre class="input"><code>{_highlight(cell.source, "python")}</code></pre>'
                )
            parts.extend(_output(output) for output in cell.outputs)
    return _LIVE.sub("", "\n".join(parts))


def markdown(source: str) -> str:
    """Render the project's own Markdown. Users' text never comes this way."""
    # Punctuation goes inside the span of the formula before it, so that no line starts with it.
    body = re.sub(r"</svg></span>([.,;:)?]+)", r"</svg>\1</span>", _markdown().render(source))
    return body.replace("<table>", '<div class="scrolls"><table>').replace(
        "</table>", "</table></div>"
    )


def relinked(body: str, target: Callable[[str], str | None]) -> str:
    """Point each local link at `target(link)`, or leave only its words where that is None."""

    def link(match: re.Match[str]) -> str:
        address = target(match[1])
        return match[2] if address is None else f'<a href="{address}">{match[2]}</a>'

    return re.sub(r'<a href="(?!#|https?:)([^"]*)">(.*?)</a>', link, body, flags=re.DOTALL)


@cache
def _markdown() -> MarkdownIt:
    parser = MarkdownIt("commonmark", {"highlight": _highlight}).enable("table")
    parser.use(anchors_plugin, max_level=3)
    return parser.use(
        dollarmath_plugin,
        allow_labels=False,
        double_inline=True,
        renderer=lambda latex, options: draw_formula(latex, inline=not options["display_mode"]),
    )


def _highlight(code: str, language: str, _: str = "") -> str:
    lexer = get_lexer_by_name(language if language in ("python", "yaml", "json") else "text")
    return highlight(code, lexer, HtmlFormatter(nowrap=True))


def _output(output: Any) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        return _figure(data, output.metadata.get("image/png", {}))
    if "text/html" in data:
        return f'<div class="output">{data["text/html"]}</div>' if data["text/html"] else ""
    if "text/latex" in data:
        return draw_formula(data["text/latex"].strip("$"), inline=False)
    text = output.get("text", data.get("text/plain", ""))
    return f'<pre class="output">{html.escape(text)}</pre>' if text else ""


def _figure(data: dict[str, str], about: dict[str, Any]) -> str:
    words = html.escape(about.get("alt", data.get("text/plain", "")))
    image = f'<img alt="{words}" src="data:image/png;base64,{data["image/png"].strip()}">'
    if "sliders" not in about:
        return f"<figure>{image}</figure>"
    caption = f"A still picture at these settings. {about['sliders']}. To try others, open the notebook in JupyterLab."
    return f"<figure>{image}<figcaption>{html.escape(caption)}</figcaption></figure>"


@lru_cache(maxsize=4096)
def draw_formula(latex: str, *, inline: bool) -> str:
    """Return a formula as inline SVG that scales with the text, takes its colour and sits on its baseline."""
    import ziamath

    # Glyphs drawn as paths carry no ids, which would collide between the formulas of one page.
    ziamath.config.svg2 = False
    ziamath.config.precision = 2
    # A minus that follows a relation or a bracket is a sign, and takes no space of its own.
    source = re.sub(
        r"(=|\(|\\to|\\approx)\s*-", r"\1 \\text{−}", latex.strip().removeprefix(r"\displaystyle")
    )
    if inline:  # with limits, an integral would be drawn two lines tall
        source = re.sub(r"\\int(?![a-z])(\\limits)?", r"\\text{∫}", source)
    formula = ziamath.Latex(source, size=_SIZE, inline=inline)
    # Ziamath would draw an unknown macro as its own name.
    if unknown := re.search(r"\\[A-Za-z]+", "".join(formula.mathml.itertext())):
        raise ValueError(f"cannot draw {unknown.group()} in the formula {latex}")
    svg = formula.svgxml()
    _, top, width, height = (float(number) for number in svg.attrib["viewBox"].split())
    svg.attrib.update(
        width=f"{width / 16:.3f}em",
        height=f"{height / 16:.3f}em",
        style=f"vertical-align:{-(top + height) / 16:.3f}em",
        role="img",
    )
    markup = ElementTree.tostring(svg, encoding="unicode").replace('"black"', '"currentColor"')
    markup = markup.replace(
        "<svg ", f'<svg class="formula" aria-label="{html.escape(latex.strip())}" ', 1
    )
    return markup if inline else f'<span class="equation">{markup}</span>'
