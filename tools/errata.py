"""Write docs/errata.md from the formulas in `maintlib.papers`.

Usage: python -m tools.errata
"""

import re
from collections.abc import Iterator
from functools import cache
from importlib import import_module

import sympy as sp

from maintlib._files import DOCS, ROOT
from maintlib.papers.base import AS_DERIVED, STATUSES, Formula
from maintlib.papers.lookup import formulas
from maintlib.papers.notation import latex
from maintlib.papers.sources import PAPERS, Paper
from tools.docstrings import markdown_table

PAGE = DOCS / "errata.md"
_INTRODUCTION = """\
# Errata

<!-- Written by `make docs` from maintlib/papers. Make changes there. -->

Every formula, algorithm and claim of the papers: as printed, as we derive it, and what we found.
None of the papers gives a numerical example, so every number here is ours. A ± is half the width of
a 95 % interval. Our copies are text extractions that have lost Greek letters, figures and some
formulas. What may be damage is never called an author's error. A printed formula is shown in our
letters and grouping.

{statuses}
Each entry is an object too. `evaluate` does just what the formula says, by plain quadrature and
with none of the library's solvers. [A test](../tests/papers/test_twins.py) holds each solver to it.

```python
import maintlib as ml

cost_rate = ml.formula("ushakov", 16)  # or by name: ml.formula("podtsykin", "reward")
cost_rate.expression, cost_rate.printed  # in sympy; the second is None if our copy has lost it
cost_rate.symbols  # for each argument, the paper's symbol
cost_rate.evaluate(life=ml.Weibull(2.5, 1000), age=400, failure_cost=5, preventive_cost=1)
ml.formulas("ushakov")  # all of one paper
```

`evaluate` is slow, and it refuses what plain quadrature cannot do, such as Kashtanov's (9) for a
density that is infinite at 0. [references.bib](references.bib) has the papers in BibTeX.

{papers}
"""


@cache
def files_of_tests() -> dict[str, str]:
    """Return the file of each test function, from the project's root."""
    files = {}
    for path in sorted((ROOT / "tests").rglob("test_*.py")):
        for name in re.findall(r"(?m)^def (test_\w+)", path.read_text(encoding="utf-8")):
            files[name] = path.relative_to(ROOT).as_posix()
    return files


def heading(formula: Formula) -> str:
    name = formula.paper.name.capitalize()
    is_number = formula.label.startswith("(")
    return f"{name} {formula.label}" if is_number else f"{name}: {formula.label}"


def anchor(formula: Formula) -> str:
    return _anchor_of(heading(formula))


def _anchor_of(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def _drawn(written: str) -> str:
    return f"$${written}$$\n"


def _forms(formula: Formula) -> Iterator[str]:
    """Draw a formula as printed and as derived, and then say what its symbols mean."""
    if formula.derived is None:
        return
    if formula.as_printed is AS_DERIVED:
        yield "As printed, and as derived:\n"
    elif formula.as_printed is None:
        yield "As derived, with no printed form to compare:\n"
    else:
        yield "As printed:\n"
        yield _drawn(formula.in_latex(formula.as_printed))
        yield "As derived:\n"
    yield _drawn(formula.in_latex(formula.derived))
    if formula.where:
        yield "where\n"
    for abbreviation, meaning in formula.where.items():
        yield _drawn(f"{latex(abbreviation)} = {latex(meaning)}")
    if formula.has_value:
        needs = "".join(f" It needs {condition}." for condition in formula.needs)
        yield f"Arguments: {_arguments(formula)}.{needs}\n"


def _arguments(formula: Formula) -> str:
    """List each argument, with the symbols that it gives a value to."""
    signs: dict[str, list[str]] = {}
    for meaning in formula.meanings_used:
        signs.setdefault(meaning.name, []).append(f"${latex(sp.Symbol(meaning.symbol.name))}$")
    return "; ".join(f"`{name}` for {', '.join(listed)}" for name, listed in signs.items())


def _in_file(name: str, path: str) -> str:
    return f"`{name}`, in [{path}](../{path})"


def _links(formula: Formula) -> str:
    notebook = f"../notebooks/{formula.notebook}.ipynb#{_anchor_of(formula.section)}"
    links = [f"- Taught in [{formula.notebook[:2]}: {formula.section}]({notebook})"]
    if formula.solver:
        module, _, name = formula.solver.partition(":")
        links.append(f"- Solved by {_in_file(name, module.replace('.', '/') + '.py')}")
    links.append(f"- Tested by {_in_file(formula.test, files_of_tests()[formula.test])}")
    return "\n".join(links) + "\n"


def _entry(formula: Formula) -> Iterator[str]:
    yield f"### {heading(formula)}\n"
    yield f"**{formula.title}.** Status: *{formula.status}*. {formula.finding}\n"
    yield from _forms(formula)
    yield _links(formula)


def _notation(paper: Paper) -> str:
    """Return the second paragraph of the paper's module, which explains its symbols."""
    docstring = import_module(f"maintlib.papers.{paper.name}").__doc__
    return docstring.partition("\n\n")[2].replace("_", r"\_")


def _section(paper: Paper) -> Iterator[str]:
    listed = formulas(paper.name)
    yield f"## {paper.author}\n"
    yield f"{paper.source}. {paper.copy}\n"
    yield _notation(paper)
    rows = [[f"[{one.label}](#{anchor(one)})", one.title, one.status] for one in listed]
    yield markdown_table(["Formula", "What it is", "Status"], rows)
    yield f"Our extensions: {paper.extensions}.\n"
    for formula in listed:
        yield from _entry(formula)


def page() -> str:
    statuses = markdown_table(["Status", "Meaning"], [list(row) for row in STATUSES.items()])
    links = (f"[{paper.author}](#{_anchor_of(paper.author)})" for paper in PAPERS.values())
    introduction = _INTRODUCTION.format(statuses=statuses, papers=" · ".join(links))
    sections = (block for paper in PAPERS.values() for block in _section(paper))
    return "\n".join([introduction, *sections])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
