"""Formulas as papers and LEMS write them. The text is only ever matched, and never run.

`^` binds tightest and groups from the right, so -x^2 is -(x^2). `log` and `ln` are both natural.
Trees hold Add, Mul, Pow, exp, log, the trigonometric and hyperbolic functions, floor, ceiling,
Max, Min, Heaviside, `exprel`, Piecewise, comparisons, And, Or and Not. abs(x) is Max(x, -x).
"""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import sympy
from sympy import Add, Expr, Mul, Pow, S
from sympy.functions.elementary.piecewise import ExprCondPair

from aiispec import limits
from aiispec.errors import InputError, Problem, suggest
from aiispec.model.equations.functions import exprel
from aiispec.model.equations.trees import applied, number

_WORDS = "gt|lt|geq|leq|ge|le|eq|neq|ne|and|or|not"
_TOKEN = re.compile(
    rf"\s*((?:\d+(?:\.(?!(?:{_WORDS})\.)\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
    rf"|[A-Za-z_]\w*|\.(?:{_WORDS})\.|[<>=!]=|&&|\|\||[-+*/^(),<>])",
    re.ASCII,
)
_SPELLINGS = {"−": "-", "–": "-", "·": "*", "×": "*", "**": "^", "≤": "<=", "≥": ">="}
_SYNONYMS = {
    ".gt.": ">", ".lt.": "<", ".geq.": ">=", ".ge.": ">=", ".leq.": "<=", ".le.": "<=",
    ".eq.": "==", ".neq.": "!=", ".ne.": "!=", ".and.": "and", "&&": "and", ".or.": "or",
    "||": "or", ".not.": "not",
}  # fmt: skip
_COMPARISONS = {
    ">": sympy.Gt, "<": sympy.Lt, ">=": sympy.Ge, "<=": sympy.Le, "==": sympy.Eq, "!=": sympy.Ne,
}  # fmt: skip
_PLAIN = {
    "exp": sympy.exp, "log": sympy.log, "ln": sympy.log, "sin": sympy.sin, "cos": sympy.cos,
    "tan": sympy.tan, "atan": sympy.atan, "sinh": sympy.sinh, "cosh": sympy.cosh,
    "tanh": sympy.tanh, "floor": sympy.floor, "ceil": sympy.ceiling, "H": sympy.Heaviside,
    "exprel": exprel,
}  # fmt: skip
_COMPOSED: dict[str, tuple[int, Callable[..., Expr]]] = {
    "sqrt": (1, lambda x: applied(Pow, x, S.Half)),
    "abs": (1, lambda x: applied(sympy.Max, x, -x)),
    "log10": (1, lambda x: applied(sympy.log, x) / applied(sympy.log, S(10))),
    "pow": (2, lambda x, y: applied(Pow, x, y)),
}
_EXTREMES = {"min": sympy.Min, "max": sympy.Max}
FUNCTIONS = (*_PLAIN, *_COMPOSED, *_EXTREMES, "if")
KEYWORDS = ("and", "or", "not", "if")


def parse(text: str) -> Expr:
    """The tree of a formula. Every name in it becomes a plain symbol, for the caller to check."""
    limits.check("formula_length", len(text))
    return _value(_tree(text))


def parse_condition(text: str) -> Any:
    """The tree of a comparison, or of several that are joined by `and` and `or`."""
    limits.check("formula_length", len(text))
    return _condition(_tree(text))


@lru_cache(maxsize=4096)
def _tree(text: str) -> Any:
    reader = _Reader(_tokens(text))
    tree = reader.either()
    reader.expect("")
    return tree


def _tokens(text: str) -> list[str]:
    for written, plain in _SPELLINGS.items():
        text = text.replace(written, plain)
    tokens, at, text = [], 0, " ".join(text.split())
    while at < len(text):
        if not (found := _TOKEN.match(text, at)):
            raise InputError(f"a formula cannot hold {text[at:].lstrip()[0]!r}")
        tokens.append(_SYNONYMS.get(found[1], found[1]))
        at = found.end()
    return tokens


def _value(tree: Any) -> Expr:
    if not isinstance(tree, Expr):
        remedy = "To choose between two values, write if(condition, value, other value)."
        raise InputError(Problem("expected a value, found a comparison", None, remedy))
    return tree


def _condition(tree: Any) -> Any:
    if isinstance(tree, Expr):
        raise InputError("expected a comparison such as v > 0, found a value")
    return tree


class _Reader:
    """Recursive descent, with a method for each level of precedence."""

    def __init__(self, tokens: list[str]) -> None:
        self._tokens = ["", *reversed(tokens)]
        self._depth = 0

    def _take(self, *wanted: str) -> str:
        return self._tokens.pop() if self._tokens[-1] in wanted else ""

    def expect(self, wanted: str) -> None:
        found = self._tokens.pop()
        if found == wanted:
            return
        if not found or found == ")":
            raise InputError("the brackets of this formula do not match")
        remedy = "Write decimals with a point." if found == "," else "Write a product with *."
        raise InputError(Problem(f"expected an operator before '{found}'", None, remedy))

    def either(self) -> Any:
        parts = [self._both()]
        while self._take("or"):
            parts.append(self._both())
        return applied(sympy.Or, *map(_condition, parts)) if parts[1:] else parts[0]

    def _both(self) -> Any:
        parts = [self._comparison()]
        while self._take("and"):
            parts.append(self._comparison())
        return applied(sympy.And, *map(_condition, parts)) if parts[1:] else parts[0]

    def _comparison(self) -> Any:
        negated = self._take("not")
        tree = self._sum()
        if operator := self._take(*_COMPARISONS):
            tree = applied(_COMPARISONS[operator], _value(tree), _value(self._sum()))
            if self._take(*_COMPARISONS):
                raise InputError("write a < b < c as a < b and b < c")
        return sympy.Not(_condition(tree)) if negated else tree

    def _sum(self) -> Any:
        terms = [self._product()]
        while operator := self._take("+", "-"):
            term = _value(self._product())
            terms.append(term if operator == "+" else -term)
        return applied(Add, *map(_value, terms)) if terms[1:] else terms[0]

    def _product(self) -> Any:
        factors = [self._signed()]
        while operator := self._take("*", "/"):
            factor = _value(self._signed())
            factors.append(factor if operator == "*" else applied(Pow, factor, S.NegativeOne))
        return applied(Mul, *map(_value, factors)) if factors[1:] else factors[0]

    def _signed(self) -> Any:
        self._depth += 1
        limits.check("formula_depth", self._depth)
        if sign := self._take("+", "-"):
            tree = _value(self._signed())
            tree = tree if sign == "+" else -tree
        else:
            tree = self._atom()
            if self._take("^"):
                tree = applied(Pow, _value(tree), _value(self._signed()))
        self._depth -= 1
        return tree

    def _atom(self) -> Any:
        token = self._tokens.pop()
        if token == "(":
            tree = self.either()
            self.expect(")")
            return tree
        if token[:1].isdigit() or token.startswith("."):
            return number(float(token))
        if token.isidentifier() and self._take("("):
            arguments = [self.either()]
            while self._take(","):
                arguments.append(self.either())
            self.expect(")")
            return _call(token, arguments)
        if token.isidentifier() and token not in KEYWORDS:
            return sympy.Symbol(token)
        found = f"'{token}'" if token else "the end of the formula"
        raise InputError(f"expected a number or a name, found {found}")


def _call(name: str, arguments: list[Any]) -> Expr:
    if name not in FUNCTIONS:
        remedy = f"{suggest(name, FUNCTIONS)} A product is written with *."
        raise InputError(Problem(f"unknown function '{name}'", None, remedy))
    if name == "if":
        if len(arguments) != 3:
            raise InputError("if takes a condition, the value where it holds, and the other value")
        condition, chosen, other = arguments
        case = applied(ExprCondPair, _value(chosen), _condition(condition))
        return applied(sympy.Piecewise, case, ExprCondPair(_value(other), True))
    values = [_value(argument) for argument in arguments]
    if name in _EXTREMES:
        if len(values) < 2:
            raise InputError(f"{name} takes two values or more")
        return applied(_EXTREMES[name], *values)
    count, build = _COMPOSED.get(name, (1, lambda x: applied(_PLAIN[name], x)))
    if len(values) != count:
        raise InputError(f"{name} takes {'one value' if count == 1 else 'two values'}")
    return build(*values)
