"""Finding a paper's formulas."""

from importlib import import_module

from maintlib._errors import InputError, shortened, suggestion
from maintlib._text import escaped
from maintlib.papers.base import Formula
from maintlib.papers.sources import PAPERS


class Formulas(tuple[Formula, ...]):
    """The formulas of one paper, in its order. A notebook shows them as a table."""

    def _rows(self) -> list[tuple[str, str, str]]:
        return [(one.label, one.title, one.status) for one in self]

    def __repr__(self) -> str:
        return "\n".join(" | ".join(row) for row in self._rows())

    def _repr_html_(self) -> str:
        def row(tag: str, cells: tuple[str, ...]) -> str:
            listed = (f'<{tag} style="text-align:left">{escaped(cell)}</{tag}>' for cell in cells)
            return f"<tr>{''.join(listed)}</tr>"

        head = row("th", ("Formula", "What it is", "Status"))
        body = "".join(row("td", cells) for cells in self._rows())
        return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"


def formulas(paper: str) -> Formulas:
    """Return every formula, algorithm and claim of a paper, as in the errata.

    Parameters
    ----------
    paper : str
        `ushakov`, `barzilovich`, `kashtanov`, `shayakhmetov`, `baranov`, `podtsykin` or `banzak`.

    Examples
    --------
    >>> [one.key for one in formulas("baranov") if one.status == "error"]
    ['continuity', 15, 'additivity']
    """
    name = str(paper).lower()
    if name not in PAPERS:
        raise InputError(f"there is no paper {shortened(paper)}; {suggestion(name, PAPERS)}")
    return Formulas(import_module(f"maintlib.papers.{name}").FORMULAS)


def formula(paper: str, key: int | float | str) -> Formula:
    """Return one formula of a paper: as printed, as derived, and ready to evaluate.

    Parameters
    ----------
    paper : str
        As for `formulas`.
    key : int or str
        The paper's number, such as 16 or "4.2". Where it has none, the name that `formulas` lists.

    Returns
    -------
    Formula

    Examples
    --------
    >>> from maintlib import Weibull
    >>> cost_rate = formula("ushakov", 16)
    >>> cost_rate.expression
    (c_1*(1 - P(tau)) + c_2*P(tau))/Integral(P(t), (t, 0, tau))
    >>> keys = {"failure_cost": 5000, "preventive_cost": 1000}
    >>> round(cost_rate.evaluate(life=Weibull(2.5, 1000), age=400, **keys), 4)
    3.5624
    """
    by_key = {str(one.key): one for one in formulas(paper)}
    wanted = str(key).strip("() ").lower().replace("_", " ")
    if wanted not in by_key:
        raise InputError(
            f"{paper} has no formula {shortened(key)}; choose from {', '.join(by_key)}"
        )
    return by_key[wanted]
