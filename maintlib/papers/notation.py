"""The few signs that the papers use and sympy lacks, and how a formula is written in LaTeX."""

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter, greek_letters_set


def quantities(names: str) -> tuple[sp.Symbol, ...]:
    """Return symbols for positive quantities. They equal those that the notebooks declare."""
    return sp.symbols(names, positive=True, seq=True)


def indices(names: str) -> tuple[sp.Symbol, ...]:
    """Return symbols for whole numbers. As a function's first argument, one is a subscript."""
    return sp.symbols(names, integer=True, nonnegative=True, seq=True)


class _Extreme(sp.Function):
    nargs = 3
    sign: str

    @property
    def free_symbols(self) -> set[sp.Basic]:
        term, index, count = self.args
        return (term.free_symbols - {index}) | count.free_symbols


class Greatest(_Extreme):
    """`Greatest(term, i, n)` is the greatest value of a term, for i from 0 to n - 1."""

    sign = r"\max"


class Least(_Extreme):
    """`Least(term, i, n)` is the least value of a term, for i from 0 to n - 1."""

    sign = r"\min"


class _Printer(LatexPrinter):
    """Writes H(i, t) as Hᵢ(t), and the derivative of H(t) as H′(t)."""

    def _print_AppliedUndef(self, call: AppliedUndef, exp: str = "", mark: str = "") -> str:
        name = self._deal_with_super_sub(call.name) + mark
        arguments = list(call.args)
        if arguments[0].is_Symbol and arguments[0].is_integer and "_" not in call.name:
            name += f"_{{{self._print(arguments.pop(0))}}}"
        listed = ", ".join(map(self._print, arguments))
        written = rf"{name}\left({listed}\right)" if arguments else name
        return f"{written}^{{{exp}}}" if exp else written

    def _print_Function(self, call: sp.Function, exp: str = "") -> str:
        if isinstance(call, AppliedUndef):
            return self._print_AppliedUndef(call, exp)
        if isinstance(call, _Extreme):
            term, index, _ = map(self._print, call.args)
            brackets = rf"\left[{term}\right]" if call.args[0].is_Add else term
            return rf"{call.sign}_{{{index}}} {brackets}"
        return super()._print_Function(call, exp or None)

    def _print_Derivative(self, derivative: sp.Derivative) -> str:
        if isinstance(derivative.expr, AppliedUndef):
            return self._print_AppliedUndef(derivative.expr, mark="'")
        return super()._print_Derivative(derivative)

    def _print_Add(self, total: sp.Add, order: str | None = None) -> str:
        """Put the terms that are added before those that are subtracted, as in 1 - z."""
        terms = sorted(
            total.as_ordered_terms(),
            key=lambda term: (term.could_extract_minus_sign(), not term.is_Number),
        )
        return super()._print_Add(sp.Add(*terms, evaluate=False), order="none")


def latex(expression: sp.Basic) -> str:
    """Write an expression as the errata show it."""
    # Sympy sorts factors by name, so each symbol stands in under a name that sorts as we want.
    stand_ins = {
        symbol: sp.Symbol(_sorting_name(symbol), **symbol.assumptions0)
        for symbol in expression.atoms(sp.Symbol)
    }
    names = {stand_in: sp.latex(symbol) for symbol, stand_in in stand_ins.items()}
    return _Printer({"symbol_names": names}).doprint(expression.xreplace(stand_ins))


def _sorting_name(symbol: sp.Symbol) -> str:
    """Put Greek letters first, as in αT, and then go by the alphabet whatever the case."""
    is_greek = symbol.name.partition("_")[0] in greek_letters_set
    return f"{0 if is_greek else 1} {symbol.name.lower()} {symbol.name}"
