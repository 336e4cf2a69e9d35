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

from aiispec import limits
from aiispec.errors import InputError

_LARGEST_EXACT_POWER = 16
_MOST_BITS = 256  # of a fraction, before it is rounded
_NO_VALUE = "a part of this formula has no finite real value"


def number(value: float) -> Expr:
    """The shortest decimal that stands for this float, as an exact fraction."""
    if not math.isfinite(value):
        raise InputError(_NO_VALUE)
    fraction = Fraction(repr(float(value)))
    return sympy.Rational(fraction.numerator, fraction.denominator)


def applied(function: Any, *arguments: Any) -> Any:
    """`function(*arguments)` for a SymPy class. Powers and functions of numbers are rounded."""
    if function is sympy.Pow:
        built = _power(*arguments)
    elif function is sympy.exp and _hides_a_power(arguments[0]):
        built = sympy.exp(sympy.nfloat(arguments[0]))
    elif isinstance(function, sympy.FunctionClass) and all(a.is_Number for a in arguments):
        built = _rounded(function(*(sympy.Float(a, 20) for a in arguments)))
    else:
        built = function(*arguments)
    size, depth = _extent(built)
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


def _power(base: Expr, exponent: Expr) -> Expr:
    if base.is_Number and exponent.is_Number:
        if exponent == -1 and base != 0:
            return 1 / base
        try:
            return number(math.pow(float(base), float(exponent)))
        except (OverflowError, ValueError):
            raise InputError(_NO_VALUE) from None
    if base.is_Number:
        return sympy.Float(base) ** exponent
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
        raise InputError(_NO_VALUE) from None


@lru_cache(maxsize=16384)
def _extent(tree: Any) -> tuple[int, int]:
    """The number of nodes, and the depth."""
    if tree is sympy.I or (tree.is_Atom and tree.is_number and not math.isfinite(abs(tree))):
        raise InputError(_NO_VALUE)
    parts = [_extent(argument) for argument in tree.args]
    return 1 + sum(size for size, _ in parts), 1 + max((depth for _, depth in parts), default=0)
