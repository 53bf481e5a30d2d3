"""One formula or claim of a paper: one row of the errata."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

import sympy as sp
from sympy.core.function import AppliedUndef

from maintlib._errors import InputError, shortened, suggestion
from maintlib.papers.arguments import Given, Meaning
from maintlib.papers.literal import mp, value_of
from maintlib.papers.notation import latex
from maintlib.papers.sources import Paper

Status = Literal["reproduced", "approximation", "error", "reconstructed", "open"]
Answer = float | bool | tuple[float, ...]

STATUSES: dict[Status, str] = {
    "reproduced": "derived again, and confirmed by a second method",
    "approximation": (
        "knowingly inexact, true only loosely, or resting on a stated assumption; we measure it"
    ),
    "error": "legible, and wrong by a counter-example",
    "reconstructed": "damaged or lost in our copy; we say what we chose",
    "open": "named by the author as further work; we say how far the library goes",
}
AS_DERIVED = sp.Symbol("as derived")  # for `as_printed`, where the paper agrees with us
LOST = None  # for `as_printed`
_NO_VALUE = "it has no finite value that plain arithmetic can find, for these arguments"


@dataclass(frozen=True, eq=False, repr=False)
class Formula:
    """A formula, an algorithm or a claim of one of the papers.

    Attributes
    ----------
    expression : sympy expression
        The formula as we derive it. It is None for an algorithm or a claim.
    printed : sympy expression
        The formula as the paper prints it. It is None where our copy has lost it.
    symbols : dict
        For each of our names, the paper's symbol or function in those two. A Cyrillic subscript is
        written as in the notebook.
    key : int or str
        The paper's number, or else our name for it.
    title, status, finding : str
        As in the errata.
    source : str
        The citation of the paper.
    solver : str
        Where the library solves it, as `module:name`. It is empty if nothing does.
    test : str
        The name of the test that shows the finding.
    notebook, section : str
        Where it is taught.
    """

    paper: Paper
    meanings: Sequence[Meaning]
    key: int | str
    title: str
    _: KW_ONLY
    status: Status
    finding: str
    solver: str
    test: str
    section: str
    lesson: str = ""  # the notebook, if it is not the paper's own
    left: str = ""  # the left side in LaTeX, unless the formula is itself an equation
    derived: sp.Basic | None = None
    as_printed: sp.Basic | None = LOST
    # The abbreviations in those two, each of which may use the later ones.
    where: Mapping[sp.Basic, sp.Basic] = field(default_factory=dict)
    # The conditions under which it holds: each in words, and as a test of the arguments.
    needs: Mapping[str, Callable[[Given], object]] = field(default_factory=dict)

    @property
    def expression(self) -> sp.Basic | None:
        return self._in_full(self.derived)

    @property
    def printed(self) -> sp.Basic | None:
        return self.expression if self.as_printed is AS_DERIVED else self._in_full(self.as_printed)

    @property
    def symbols(self) -> dict[str, sp.Basic]:
        symbols: dict[str, sp.Basic] = {}
        for meaning in self.meanings_used:
            symbols.setdefault(meaning.name, meaning.symbol)
        return symbols

    @property
    def meanings_used(self) -> list[Meaning]:
        """Internal: those of the paper's meanings whose symbols stand in this formula."""
        used = _leaves(self.expression) | _leaves(self.printed)
        return [meaning for meaning in self.meanings if meaning.symbol in used]

    @property
    def source(self) -> str:
        return self.paper.source

    @property
    def notebook(self) -> str:
        return self.lesson or self.paper.notebook

    @property
    def label(self) -> str:
        """Internal: the number in brackets, or the name."""
        is_number = re.fullmatch(r"[\d.]+", str(self.key))
        return f"({self.key})" if is_number else str(self.key)

    @property
    def has_value(self) -> bool:
        """Whether `evaluate` applies. A claim has no value, and a limit is left to the solver."""
        return self.derived is not None and not self.derived.has(sp.Limit)

    def evaluate(self, **arguments: object) -> Answer:
        """Return the value of `expression`, by plain quadrature and with none of the solvers.

        The arguments have the names in `symbols`, and the forms that a study takes, except for
        files. Those that only the paper's other formulas need are passed over. An equation gives
        its left side less its right, and an inequality gives True or False.
        """
        return self._evaluate(self.expression, arguments)

    def evaluate_printed(self, **arguments: object) -> Answer:
        """Return the value of `printed`, in the same way."""
        return self._evaluate(self.printed, arguments)

    def equals(self, other: sp.Basic, **replacements: object) -> bool:
        """Say whether a sympy expression is this formula, by simplifying their difference.

        Each keyword, a name in `symbols`, gives your own symbol or function for the paper's.
        """
        expression = self.expression
        if expression is None:
            raise InputError(f"{self._name} is a claim or an algorithm, and has no expression")
        other = _symbolic("the other formula", other)
        symbols = self.symbols
        for name, replacement in replacements.items():
            if name not in symbols:
                raise InputError(f"{self._name} has no '{name}'; {suggestion(name, symbols)}")
            expression = expression.replace(symbols[name], _symbolic(name, replacement))
        difference = _as_difference(expression) - _as_difference(self._in_full(other))
        return difference == 0 or sp.simplify(difference.doit(integrals=False)) == 0

    def _evaluate(self, expression: sp.Basic | None, arguments: Mapping[str, object]) -> Answer:
        known = dict.fromkeys(meaning.name for meaning in self.meanings)
        for name in arguments.keys() - known:
            raise InputError(f"{self._name} takes no '{name}'; {suggestion(name, known)}")
        needed = _leaves(expression)
        meanings = [meaning for meaning in self.meanings if meaning.symbol in needed]
        if expression is None or not self.has_value or len(meanings) < len(needed):
            raise InputError(f"{self._name} has no value to compute in this form")

        defaults = {meaning.name: meaning.default for meaning in self.meanings}
        given = Given(defaults | dict(arguments))
        try:
            values = {meaning.symbol: meaning.read(given, meaning.name) for meaning in meanings}
            for condition, holds in self.needs.items():
                if not holds(given):
                    raise InputError(f"it needs {condition}")
            return _plain(value_of(expression, values))
        except ZeroDivisionError:
            raise InputError(f"{self._name}: {_NO_VALUE}") from None
        except InputError as error:
            raise InputError(f"{self._name}: {error}") from None

    def _in_full(self, expression: sp.Basic | None) -> sp.Basic | None:
        if expression is None:
            return None
        for abbreviation, meaning in self.where.items():
            expression = expression.xreplace({abbreviation: meaning})
        return expression

    @property
    def _name(self) -> str:
        return f"{self.paper.author} {self.label}"

    def in_latex(self, expression: sp.Basic) -> str:
        """Internal: write one form of the formula, with its left side."""
        return f"{self.left} = {latex(expression)}" if self.left else latex(expression)

    def __repr__(self) -> str:
        return f"{self._name}: {self.title} [{self.status}]. {self.finding}"

    def _repr_latex_(self) -> str | None:
        if self.derived is None:
            return None
        lines = [rf"{self.in_latex(self.derived)} \qquad \text{{{self.label}}}"]
        lines += [f"{latex(sign)} = {latex(meaning)}" for sign, meaning in self.where.items()]
        return r"$\displaystyle " + r", \quad ".join(lines) + "$"


def _leaves(expression: sp.Basic | None) -> set[sp.Basic]:
    """Return the symbols and the functions that need a value."""
    if expression is None:
        return set()
    functions = {call.func for call in expression.atoms(AppliedUndef)}
    return expression.free_symbols | functions


def _symbolic(name: str, value: object) -> sp.Basic:
    """Take a number, or anything of sympy's. Text is refused, since sympy would run it as code."""
    if isinstance(value, sp.Basic | sp.FunctionClass):
        return value
    if isinstance(value, int | float):
        return sp.Number(value)
    raise InputError(f"{name} must be a sympy expression, not {shortened(value)}")


def _as_difference(expression: sp.Basic) -> sp.Basic:
    return expression.lhs - expression.rhs if expression.is_Relational else expression


def _plain(value: object) -> Answer:
    """Turn mpmath's numbers into floats, and refuse what is no real number."""
    if isinstance(value, bool):
        return value
    if isinstance(value, tuple):
        return tuple(float(_plain(part)) for part in value)  # type: ignore[arg-type]
    if not isinstance(value, mp.mpf) or not math.isfinite(value):
        raise InputError(_NO_VALUE)
    return float(value)
