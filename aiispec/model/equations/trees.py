"""Builds SymPy trees so that no formula can make SymPy compute without end.

Numbers are exact fractions, as they were written: with floats, SymPy would take the constant
out of exp(-(v + 48)/5), and a 0/0 would not be exactly that.
"""

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy
from sympy import Expr
from sympy.functions.elementary.piecewise import ExprCondPair

from aiispec import limits
from aiispec.errors import InputError

_LARGEST_EXACT_POWER = 16
_MOST_BITS = 256  # of a fraction, before it is rounded
_MOST_EXTREMES, _MOST_CASES = 12, 4
NO_VALUE = "a part of this formula has no finite real value"


def number(value: float) -> Expr:
    """The shortest decimal that stands for this float, as an exact fraction."""
    if not math.isfinite(value):
        raise InputError(NO_VALUE)
    fraction = Fraction(repr(float(value)))
    return sympy.Rational(fraction.numerator, fraction.denominator)


def applied(function: Any, *arguments: Any) -> Any:
    """`function(*arguments)` for a SymPy class. Powers and functions of numbers are rounded."""
    _require_simple(function, arguments)
    if function is sympy.Pow:
        built = _power(*arguments)
    elif function is ExprCondPair:
        built = ExprCondPair(arguments[0], _by_cases(arguments[1]))
    elif function is sympy.exp and _hides_a_power(arguments[0]):
        built = sympy.exp(sympy.nfloat(arguments[0]))
    elif isinstance(function, sympy.FunctionClass) and all(a.is_Number for a in arguments):
        built = _rounded(function(*(sympy.Float(a, 20) for a in arguments)))
    else:
        built = function(*arguments)
    size, depth, calls = _extent(built)
    limits.check("formula_calls", calls)
    limits.check("formula_size", size)
    limits.check("formula_depth", depth)
    if built.is_Rational and max(abs(built.p), built.q).bit_length() > _MOST_BITS:
        return _rounded(built)
    return built


def substituted(expression: Any, values: Mapping[str, Any]) -> Any:
    """The expression with trees in place of some of its names. Use it instead of `subs`."""
    if expression.is_Symbol:
        return values.get(expression.name, expression)
    arguments = tuple(substituted(argument, values) for argument in expression.args)
    return expression if arguments == expression.args else applied(expression.func, *arguments)


def names_in(*expressions: Any) -> set[str]:
    """The names that these expressions use."""
    return {symbol.name for expression in expressions for symbol in expression.free_symbols}


def _require_simple(function: Any, arguments: tuple[Any, ...]) -> None:
    """SymPy compares every pair of values of a max, and multiplies out cases in a condition."""
    if function in (sympy.Max, sympy.Min) and len(arguments) > _MOST_EXTREMES:
        raise InputError(f"max and min take at most {_MOST_EXTREMES} values")
    if function is ExprCondPair and (cases := arguments[1].atoms(sympy.Piecewise)):
        if sum(len(inner.args) - 1 for inner in cases) > _MOST_CASES:
            raise InputError(f"a condition may depend on at most {_MOST_CASES} other conditions")
        if any(inner.has(sympy.ITE) for inner in cases):
            raise InputError("a condition may depend on another, but not by way of a third")


def _by_cases(condition: Any) -> Any:
    """A condition on a value that has cases. SymPy's own way solves every inequality in it."""
    inner = next((p for p in sympy.preorder_traversal(condition) if p.is_Piecewise), None)
    if inner is None or inner.args[-1].cond is not sympy.true:
        return condition
    *cases, (last, _) = inner.args
    result = _by_cases(condition.xreplace({inner: last}))
    for value, holds in reversed(cases):
        result = sympy.ITE(holds, _by_cases(condition.xreplace({inner: value})), result)
    return result


def _power(base: Expr, exponent: Expr) -> Expr:
    if base.is_Number and exponent.is_Number:
        if exponent == -1 and base != 0:
            return 1 / base
        try:
            return number(math.pow(float(base), float(exponent)))
        except (OverflowError, ValueError):
            raise InputError(NO_VALUE) from None
    if base.is_Number:
        return sympy.Float(base) ** exponent
    if base.is_Add and exponent == -1 and base.free_symbols:
        return sympy.Pow(base, exponent, evaluate=False)  # SymPy would study the sum in vain.
    small = exponent.is_Integer and abs(exponent) <= _LARGEST_EXACT_POWER
    if exponent.is_Number and not small and abs(exponent) != sympy.S.Half:
        exponent = sympy.Float(exponent)
    return base**exponent


def _hides_a_power(argument: Expr) -> bool:
    """SymPy turns exp(n*log(x)) into x^n, and would compute an exact power of any size."""
    return argument.has(sympy.log)


def _rounded(value: Expr) -> Expr:
    try:
        return number(float(value))
    except (OverflowError, TypeError):
        raise InputError(NO_VALUE) from None


@lru_cache(maxsize=16384)
def _extent(tree: Any) -> tuple[int, int, int]:
    """The number of nodes, the depth, and the depth of functions within functions."""
    if tree is sympy.I or (tree.is_Atom and tree.is_number and not math.isfinite(abs(tree))):
        raise InputError(NO_VALUE)
    sizes, depths, calls = zip((0, 0, 0), *map(_extent, tree.args), strict=True)
    is_call = isinstance(tree, sympy.Function | sympy.Max | sympy.Min) and not tree.is_Piecewise
    return 1 + sum(sizes), 1 + max(depths), int(is_call) + max(calls)
