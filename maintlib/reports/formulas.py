"""LaTeX formulas drawn as SVG, so that a page needs no script to show them."""

import html
import re
from functools import lru_cache
from xml.etree import ElementTree

# Pixels to the em. A formula is drawn a little larger than the text beside it.
_FORMULA_EM = 17
_TEXT_EM = 16


@lru_cache(maxsize=4096)
def draw_formula(latex: str, *, inline: bool) -> str:
    """Return a formula as SVG that scales with the text, in its colour and on its baseline."""
    import ziamath

    # Glyphs drawn as paths carry no ids, which would collide between the formulas of one page.
    ziamath.config.svg2 = False
    ziamath.config.precision = 2
    source = _for_ziamath(latex, inline=inline)
    formula = ziamath.Latex(source, size=_FORMULA_EM, inline=inline)
    # Ziamath would draw an unknown macro as its own name.
    unknown = re.search(r"\\[A-Za-z]+", "".join(formula.mathml.itertext()))
    if unknown:
        raise ValueError(f"cannot draw {unknown.group()} in the formula {latex}")
    markup = _fitted_to_text(formula.svgxml())
    label = html.escape(latex.strip())
    markup = markup.replace("<svg ", f'<svg class="formula" aria-label="{label}" ', 1)
    return markup if inline else f'<span class="equation">{markup}</span>'


def _for_ziamath(latex: str, *, inline: bool) -> str:
    """Rewrite the parts of a formula that ziamath would draw badly."""
    source = latex.strip().removeprefix(r"\displaystyle")
    # A minus that follows a relation or a bracket is a sign, and takes no space of its own.
    source = re.sub(r"(=|\(|\\to|\\approx)\s*-", r"\1 \\text{−}", source)
    if inline:
        # With limits, an integral would be drawn two lines tall.
        source = re.sub(r"\\int(?![a-z])(\\limits)?", r"\\text{∫}", source)
    return source


def _fitted_to_text(svg: ElementTree.Element) -> str:
    """Return a drawing's markup, with its size in ems and the colour of the text around it."""
    _, top, width, height = map(float, svg.attrib["viewBox"].split())
    below_baseline = top + height
    svg.attrib.update(
        width=f"{width / _TEXT_EM:.3f}em",
        height=f"{height / _TEXT_EM:.3f}em",
        style=f"vertical-align:{-below_baseline / _TEXT_EM:.3f}em",
        role="img",
    )
    markup = ElementTree.tostring(svg, encoding="unicode")
    return markup.replace('"black"', '"currentColor"')
