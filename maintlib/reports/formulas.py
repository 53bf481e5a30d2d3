"""LaTeX drawn as SVG, so that a page needs neither scripts nor fonts from the network."""

import html
import re
from functools import lru_cache
from xml.etree import ElementTree

import ziamath

_SIZE = 17  # pixels to the em of a formula, beside 16 for the text


@lru_cache(maxsize=4096)
def drawn(latex: str, *, inline: bool) -> str:
    """Return a formula as inline SVG that scales with the text, takes its colour and sits on its baseline."""
    # Glyphs drawn as paths carry no ids, which would collide between the formulas of one page.
    ziamath.config.svg2 = False
    ziamath.config.precision = 2
    # A minus that follows a relation is a sign, and takes no space of its own.
    source = re.sub(r"(=|\\to|\\approx)\s*-", r"\1 \\text{−}", latex.strip().removeprefix(r"\displaystyle"))
    if inline:
        source = re.sub(
            r"\\int(?![a-z])(\\limits)?", r"\\text{∫}", source
        )  # with limits it would be drawn two lines tall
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
    markup = markup.replace("<svg ", f'<svg class="formula" aria-label="{html.escape(latex.strip())}" ', 1)
    return markup if inline else f'<span class="equation">{markup}</span>'
