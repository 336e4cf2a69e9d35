"""NetPyNE's string expressions. They are checked against a grammar, and never given to Python."""

import ast
import math
import operator
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from aiispec.errors import suggest
from aiispec.formats.netpyne.entry import Mistake, is_number

LONGEST = 400  # characters, which also bounds the depth


def _power(base: float, exponent: float) -> float:
    math.pow(base, exponent)  # overflows where a power of whole numbers would take for ever
    return base**exponent


OPERATORS: Mapping[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: operator.mod,
    ast.Pow: _power,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}
_OF_NUMPY = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "arccos", "arctan2", "ceil")
FUNCTIONS: Mapping[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in (*_OF_NUMPY, "remainder")},
    **{function.__name__: function for function in (abs, min, max, int, float, round)},
}
DRAWS = (
    *("uniform", "discunif", "normal", "lognormal", "negexp", "poisson"),
    *("binomial", "erlang", "geometric", "hypergeo", "weibull"),
)
CONSTANTS = {"pi": math.pi, "inf": math.inf}
_NODES = (ast.BinOp, ast.UnaryOp, ast.Compare, ast.IfExp, ast.Name, ast.Load, *OPERATORS)
GRAMMAR = (
    "An expression may hold numbers, variables, arithmetic, comparisons, 'a if c else b' and "
    f"{', '.join([*FUNCTIONS, *DRAWS])}."
)


def as_function(text: str, known: Collection[str]) -> tuple[Callable[..., float], list[str]]:
    """An expression as a function, and the variables that it takes. Draws come from `rand`."""
    if (tree := _parsed(text)) is None:
        raise Mistake(f"is not supported: {text!r:.80} is not plain arithmetic", GRAMMAR, text)
    called = [node.func for node in ast.walk(tree) if isinstance(node, ast.Call)]
    names = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
    used = {node.id for node in names if node not in called} - (CONSTANTS.keys() - known)
    if any(node.id in DRAWS for node in names if node in called):
        used.add("rand")
    for name in sorted(used.difference(known)):
        raise Mistake(f"uses '{name}', which is not a variable here", suggest(name, known), text)

    def function(**variables: Any) -> float:
        try:
            value = _value(tree, CONSTANTS | variables)
        except (ArithmeticError, ValueError, TypeError, RuntimeError) as error:
            raise Mistake(f"cannot be computed: {error}", "", text) from None
        if not is_number(value):
            raise Mistake(f"comes to {value!s:.40}", "", text)
        return value

    return function, sorted(used)


def _parsed(text: str) -> ast.expr | None:
    if len(text) > LONGEST:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(re.sub(r"\bnp\.", "", text).strip(), mode="eval").body
    except (SyntaxError, ValueError, MemoryError, RecursionError):
        return None
    return tree if all(map(_allowed, ast.walk(tree))) else None


def _allowed(node: ast.AST) -> bool:
    if isinstance(node, ast.Constant):
        return isinstance(node.value, int | float)
    if isinstance(node, ast.Call):
        return isinstance(node.func, ast.Name) and node.func.id in (*FUNCTIONS, *DRAWS)
    return isinstance(node, _NODES)


def _value(node: Any, variables: Mapping[str, Any]) -> Any:
    if isinstance(node, ast.Name):
        return variables[node.id]
    if isinstance(node, ast.IfExp):
        return _value(node.body if _value(node.test, variables) else node.orelse, variables)
    if isinstance(node, ast.UnaryOp):
        return OPERATORS[type(node.op)](_value(node.operand, variables))
    if isinstance(node, ast.BinOp):
        return OPERATORS[type(node.op)](_value(node.left, variables), _value(node.right, variables))
    if isinstance(node, ast.Compare):
        terms = [_value(term, variables) for term in (node.left, *node.comparators)]
        return all(OPERATORS[type(op)](*terms[k : k + 2]) for k, op in enumerate(node.ops))
    if hasattr(node, "func"):
        function = FUNCTIONS.get(node.func.id) or getattr(variables["rand"], node.func.id)
        value = function(*(_value(term, variables) for term in node.args))
        return value.item() if isinstance(value, np.generic) else value
    return node.value
