"""Formulas as LEMS writes them. It has no choice within a formula, only cases of a whole one."""

from typing import Any

import sympy
from sympy import Expr

from aiispec.errors import UnsupportedError
from aiispec.model.equations.functions import exprel
from aiispec.model.equations.printing import ATOM, Printed, Printer
from aiispec.model.equations.trees import number

MOST_CASES = 256
_COMPARISONS = {">": "gt", "<": "lt", ">=": "geq", "<=": "leq", "==": "eq", "!=": "neq"}
_FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "floor", "ceiling")


def cases(formula: Expr) -> list[tuple[Expr, Any]]:
    """Values that hold no choice, each with its condition. The first that holds applies."""
    nodes = sympy.preorder_traversal(formula)
    choices = ((node, pieces) for node in nodes if (pieces := _pieces(node)))
    plain = (choice for choice in choices if not any(_chooses(test) for _, test in choice[1]))
    if (choice := next(plain, None)) is None:
        return [(formula, sympy.true)]
    found = []
    for value, test in choice[1]:
        inner = cases(formula.xreplace({choice[0]: value}))
        found += [(result, sympy.And(test, holds)) for result, holds in inner]
        if len(found) > MOST_CASES:
            raise UnsupportedError(f"a formula has over {MOST_CASES} cases")
    return [(value, test) for value, test in found if test is not sympy.false]


def _chooses(tree: Any) -> bool:
    return any(_pieces(node) for node in sympy.preorder_traversal(tree))


def _pieces(node: Any) -> list[tuple[Expr, Any]]:
    if isinstance(node, sympy.Piecewise):
        return [(piece.expr, piece.cond) for piece in node.args]
    if isinstance(node, sympy.Max | sympy.Min):
        first, others = node.args[0], node.func(*node.args[1:])
        test = first > others if isinstance(node, sympy.Max) else first < others
        return [(first, test), (others, sympy.true)]
    if isinstance(node, sympy.Heaviside):
        x = node.args[0]
        return [(sympy.S.One, x > 0), (sympy.S.Zero, x < 0), (sympy.S.Half, sympy.true)]
    if isinstance(node, exprel):
        x, near = node.args[0], number(1e-6)
        series = (1 + x / 2, sympy.And(x > -near, x < near))
        return [series, ((sympy.exp(x) - 1) / x, sympy.true)]
    return []


def text(tree: Any) -> str:
    """That of a value or a condition that holds no choice."""
    if tree.has(sympy.zoo, sympy.nan):
        raise UnsupportedError("one case of a formula has no value")
    return _Lems()(tree).replace("e+", "e") if isinstance(tree, Expr) else _condition(tree)


def _condition(tree: Any) -> str:
    if tree.is_Relational:
        return f"{text(tree.lhs)} .{_COMPARISONS[tree.rel_op]}. {text(tree.rhs)}"
    if not isinstance(tree, sympy.And | sympy.Or):
        return _condition(sympy.to_nnf(tree, simplify=False))
    joint = " .and. " if isinstance(tree, sympy.And) else " .or. "
    return joint.join(f"({_condition(part)})" for part in tree.args)


class _Lems(Printer):
    def call(self, function: str, *arguments: str) -> str:
        if function not in _FUNCTIONS:
            raise UnsupportedError(f"LEMS has no function {function}")
        return super().call(function, *arguments)

    def power(self, base: Expr, exponent: Expr) -> Printed:
        """In brackets, since tools differ on whether a minus sign binds tighter."""
        written, level = super().power(base, exponent)
        return written if level == ATOM else f"({written})", ATOM
