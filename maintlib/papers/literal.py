"""The value of a sympy expression, found by doing just what it says.

An integral is done by adaptive quadrature, a sum term by term, and a nested integral by nested
quadrature. Nothing is rearranged, and none of the library's solvers is called. That makes this
slow, and fit to test the solvers against.

The arithmetic keeps 60 digits, so that a difference such as 1 - exp(-x) needs no care.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import mpmath
import sympy as sp
from scipy import integrate
from sympy.core.function import AppliedUndef

from maintlib._errors import ConvergenceError
from maintlib.papers.notation import Greatest, Least

mp = mpmath.MPContext()
mp.dps = 60

Value: TypeAlias = Any  # one of mpmath's numbers, a truth value, or a tuple of numbers
Values: TypeAlias = Mapping[sp.Basic, Any]  # a number for a symbol, and a `Curve` for a function

_CANCELLED = 1e-50
_TOLERANCE = 1e-11  # that quadrature is asked for
_WORST_ERROR = 1e-6  # that it may admit to, relative to the integral


class Curve(NamedTuple):
    """What an undefined function stands for. The slope, marks and jumps are in its last argument.

    `marks` are points that quadrature must not step over. `jumps` maps a point to the function's
    jump there, so that ∫ g(t) F′(t) dt can stand for the Stieltjes integral ∫ g dF.
    """

    value: Callable[..., Value]
    slope: Callable[..., Value] | None = None
    marks: tuple[float, ...] = ()
    jumps: Mapping[float, float] = {}


def _power(base: Value, exponent: Value) -> Value:
    return mp.inf if base == 0 and exponent < 0 else base**exponent


def _sum(*terms: Value) -> Value:
    """Add, and give 0 where the terms cancel so closely that only rounding is left."""
    total = mp.fsum(terms)
    return mp.zero if abs(total) < _CANCELLED * max(map(abs, terms)) else total


def _product(*factors: Value) -> Value:
    """Multiply, with 0 × ∞ = 0: a term that has no probability adds nothing."""
    return mp.fprod(factors) if all(factors) else mp.zero


_OPERATIONS: dict[type, Callable[..., Value]] = {
    sp.Add: _sum,
    sp.Mul: _product,
    sp.Pow: _power,
    sp.exp: mp.exp,
    sp.Min: min,
    sp.Max: max,
    sp.floor: mp.floor,
    sp.factorial: mp.factorial,
    sp.binomial: mp.binomial,
    sp.hyper: mp.hyper,
    sp.Tuple: lambda *parts: parts,
    sp.Equality: lambda left, right: left - right,
    sp.GreaterThan: lambda left, right: left >= right,
    sp.LessThan: lambda left, right: left <= right,
    sp.StrictLessThan: lambda left, right: left < right,
}


def value_of(expression: sp.Basic, values: Values) -> Value:
    """Return the value of an expression. That of an equation is its left side less its right."""
    if expression.is_Symbol:
        return values[expression]
    if expression.is_Rational:
        return mp.mpf(expression.p) / expression.q
    if expression is sp.oo:
        return mp.inf
    if isinstance(expression, AppliedUndef):
        return _call(values[expression.func].value, expression, values)
    if isinstance(expression, sp.Derivative):
        return _derivative(expression, values)
    if isinstance(expression, sp.Integral):
        return _integral(expression, values)
    if isinstance(expression, sp.Sum):
        return mp.fsum(_terms(expression, values))
    if isinstance(expression, sp.Product):
        return _product(*_terms(expression, values))
    if isinstance(expression, Greatest | Least):
        return _extreme(expression, values)
    if isinstance(expression, sp.Piecewise):
        return next(
            value_of(piece, values)
            for piece, condition in expression.args
            if condition is sp.true or value_of(condition, values)
        )
    kind = sp.Tuple if isinstance(expression, sp.Tuple) else type(expression)
    return _OPERATIONS[kind](*(value_of(part, values) for part in expression.args))


def _call(function: Callable[..., Value], call: AppliedUndef, values: Values) -> Value:
    return mp.mpf(function(*(value_of(argument, values) for argument in call.args)))


def _derivative(derivative: sp.Derivative, values: Values) -> Value:
    inner = derivative.expr
    if isinstance(inner, AppliedUndef):
        return _call(values[inner.func].slope, inner, values)
    return value_of(inner.diff(*derivative.variables), values)


def _outermost(repeated: sp.Basic) -> tuple[sp.Basic, sp.Tuple]:
    """Split a multiple sum or integral into the rest of it, and its outermost limits."""
    *inner, outer = repeated.limits
    return repeated.func(repeated.function, *inner) if inner else repeated.function, outer


def _terms(repeated: sp.Basic, values: Values) -> Iterator[Value]:
    term, (index, first, last) = _outermost(repeated)
    for n in range(int(value_of(first, values)), int(value_of(last, values)) + 1):
        yield value_of(term, {**values, index: mp.mpf(n)})


def _extreme(extreme: Greatest | Least, values: Values) -> Value:
    term, index, count = extreme.args
    choose = max if isinstance(extreme, Greatest) else min
    places = range(int(value_of(count, values)))
    return choose(value_of(term, {**values, index: mp.mpf(n)}) for n in places)


def _integral(integral: sp.Integral, values: Values) -> Value:
    integrand, (variable, lower, upper) = _outermost(integral)
    low = float(value_of(lower, values))
    high = float(value_of(upper, values))

    def at(point: float, expression: sp.Basic = integrand) -> float:
        return float(value_of(expression, {**values, variable: mp.mpf(point)}))

    curves = [values[call.func] for call in integrand.atoms(AppliedUndef) if call.has(variable)]
    marks = [mark for curve in curves for mark in curve.marks]
    total = quadrature(at, low, high, marks)
    if total == 0 and low < high < math.inf:
        # Every node may have missed a narrow peak at one end.
        distances = [(high - low) * 0.1**power for power in range(1, 16)]
        near_ends = [point for step in distances for point in (low + step, high - step)]
        total = quadrature(at, low, high, marks + near_ends)

    for factor in sp.Mul.make_args(integrand):
        if isinstance(factor, sp.Derivative):
            for point, jump in values[factor.expr.func].jumps.items():
                if low <= point < high:
                    total += jump * at(point, integrand / factor)
    return mp.mpf(total)


def quadrature(
    function: Callable[[float], float], low: float, high: float, marks: list[float]
) -> float:
    """Integrate from `low` to `high`, piece by piece between the marks."""
    if not low < high:
        return 0.0
    edges = sorted({low, high, *(mark for mark in marks if low < mark < high)})
    total = 0.0
    size = 0.0
    error = 0.0
    for start, end in pairwise(edges):
        piece, piece_error = _integrate_piece(function, start, end, _TOLERANCE * size)
        total += piece
        size += abs(piece)
        error += piece_error
    if not error <= _WORST_ERROR * size < math.inf:
        raise ConvergenceError(
            f"plain quadrature cannot do this integral from {low:g} to {high:g}; use the solver"
        )
    return total


def _integrate_piece(
    function: Callable[[float], float], start: float, end: float, negligible: float
) -> tuple[float, float]:
    """Return an integral and its error."""
    unit = (start or 1.0) if end == math.inf else 1.0  # QUADPACK takes a tail to be about 1 long
    integral, error, *_ = integrate.quad(
        lambda x: unit * function(unit * x),
        start / unit,
        end / unit,
        epsabs=negligible,
        epsrel=_TOLERANCE,
        limit=200,
        full_output=True,  # which keeps it from warning, since we judge the error ourselves
    )
    return integral, error
