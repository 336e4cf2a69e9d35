"""NMODL's operators and mathematical functions. As in C, a condition is also the number 0 or 1."""

from collections.abc import Callable
from typing import Any

import sympy
from sympy import Add, Expr, Mul, Pow, S

from aiispec.errors import UnsupportedError
from aiispec.model.equations.parser import parse
from aiispec.model.equations.trees import applied, substituted

_COMPARISONS = {
    ">": sympy.Gt, "<": sympy.Lt, ">=": sympy.Ge, "<=": sympy.Le, "==": sympy.Eq, "!=": sympy.Ne,
}  # fmt: skip
_ARITHMETIC: dict[str, Callable[[Expr, Expr], Expr]] = {
    "+": lambda a, b: applied(Add, a, b),
    "-": lambda a, b: applied(Add, a, -b),
    "*": lambda a, b: applied(Mul, a, b),
    "/": lambda a, b: applied(Mul, a, applied(Pow, b, S.NegativeOne)),
    "^": lambda a, b: applied(Pow, a, b),
}
_SAME = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh")
FUNCTIONS = {
    **{name: f"{name}(x)" for name in (*_SAME, "floor", "ceil")},
    "fabs": "abs(x)",
    "pow": "x^y",
    "fmin": "min(x, y)",
    "fmax": "max(x, y)",
    "fmod": "x - y*if(x/y < 0, ceil(x/y), floor(x/y))",
}


def as_number(tree: Any) -> Expr:
    return tree if isinstance(tree, Expr) else sympy.Piecewise((1, tree), (0, True))


def as_condition(tree: Any) -> Any:
    return sympy.Ne(tree, 0) if isinstance(tree, Expr) else tree


def operated(operator: str, left: Any, right: Any) -> Any:
    if operator in ("&&", "||"):
        joined = sympy.And if operator == "&&" else sympy.Or
        return applied(joined, as_condition(left), as_condition(right))
    if operator in _COMPARISONS:
        return applied(_COMPARISONS[operator], as_number(left), as_number(right))
    return _ARITHMETIC[operator](as_number(left), as_number(right))


def called(name: str, arguments: list[Expr]) -> Expr:
    formula = parse(FUNCTIONS[name])
    if len(arguments) != len(formula.free_symbols):
        raise UnsupportedError(f"it calls {name} with {len(arguments)} arguments")
    return substituted(formula, dict(zip("xy", arguments, strict=False)))
