"""Arithmetic as a graph, in which what two formulas have in common is one node.

The graph is differentiated, evaluated by NumPy, or turned into machine code. It holds numbers
and a fixed set of operations: a variable is known by its identity, and its name is in no code.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

_NUMPY: dict[str, Callable[..., Any]] = {
    "add": np.add, "subtract": np.subtract, "multiply": np.multiply, "divide": np.divide,
    "pow": np.power, "exp": np.exp, "log": np.log, "sqrt": np.sqrt, "floor": np.floor,
    "sin": np.sin, "cos": np.cos, "atan": np.arctan,
    "less": np.less, "at_most": np.less_equal, "equal": np.equal,
    "both": np.logical_and, "either": np.logical_or, "negation": np.logical_not, "where": np.where,
}  # fmt: skip
CONDITIONS = frozenset({"less", "at_most", "equal", "both", "either", "negation"})

_made: WeakValueDictionary[tuple[object, ...], "Term"] = WeakValueDictionary()


class Term:
    """A number, a variable, or an operation on terms. One that is `fixed` is constant in a run."""

    __slots__ = ("__weakref__", "arguments", "fixed", "operation", "value")

    def __init__(
        self, operation: str, arguments: tuple["Term", ...], fixed: bool, value: float = math.nan
    ) -> None:
        self.operation, self.arguments, self.fixed, self.value = operation, arguments, fixed, value

    def __add__(self, other: "Term | float") -> "Term":
        return apply("add", self, other)

    def __radd__(self, other: float) -> "Term":
        return apply("add", other, self)

    def __sub__(self, other: "Term | float") -> "Term":
        return apply("subtract", self, other)

    def __rsub__(self, other: float) -> "Term":
        return apply("subtract", other, self)

    def __mul__(self, other: "Term | float") -> "Term":
        return apply("multiply", self, other)

    def __rmul__(self, other: float) -> "Term":
        return apply("multiply", other, self)

    def __truediv__(self, other: "Term | float") -> "Term":
        return apply("divide", self, other)

    def __rtruediv__(self, other: float) -> "Term":
        return apply("divide", other, self)

    def __neg__(self) -> "Term":
        return -1 * self


def variable(fixed: bool = False) -> Term:
    return Term("variable", (), fixed)


def number(value: float) -> Term:
    return _made.setdefault((float(value),), Term("number", (), True, float(value)))


ZERO, ONE = number(0), number(1)


def apply(operation: str, *operands: Term | float) -> Term:
    """The one term for this operation on these operands."""
    arguments = tuple(a if isinstance(a, Term) else number(a) for a in operands)
    if (simpler := _simplified(operation, arguments)) is not None:
        return simpler
    fixed = all(argument.fixed for argument in arguments)
    return _made.setdefault((operation, *map(id, arguments)), Term(operation, arguments, fixed))


def _simplified(operation: str, arguments: tuple[Term, ...]) -> Term | None:
    first, last = arguments[0], arguments[-1]
    if operation not in CONDITIONS and all(a.operation == "number" for a in arguments):
        with np.errstate(all="ignore"):
            return number(_NUMPY[operation](*(argument.value for argument in arguments)))
    match operation:
        case "add" if ZERO in arguments:
            return last if first is ZERO else first
        case "subtract" if last is ZERO:
            return first
        case "multiply" if ZERO in arguments:
            return ZERO
        case "multiply" if ONE in arguments:
            return last if first is ONE else first
        case "divide" if first is ZERO or last is ONE:
            return first
        # A division takes several times as long as a multiplication.
        case "divide" if last.operation == "divide":
            return first * last.arguments[1] / last.arguments[0]
        case "divide" if last.fixed and not first.fixed:
            return first * (1 / last)
        case "where" if arguments[1] is last:
            return last
    return None


def exp(exponent: Term) -> Term:
    return apply("exp", exponent)


def where(condition: Term, chosen: Term | float, other: Term | float) -> Term:
    return apply("where", condition, chosen, other)


def less(first: Term | float, second: Term | float) -> Term:
    return apply("less", first, second)


def exprel(x: Term) -> Term:
    """(exp(x) − 1)/x, and its series where that would be 0/0."""
    small = less(x * x, 1e-8)
    return where(small, 1 + x * (1 / 2 + x * (1 / 6)), exp(x) - 1) / where(small, 1, x)


def ordered(terms: Iterable[Term], given: Callable[[Term], bool] = lambda _: False) -> list[Term]:
    """These terms and their parts, each after its arguments. One that is `given` has no parts."""
    done: dict[Term, None] = {}
    waiting = list(terms)[::-1]
    while waiting:
        term = waiting[-1]
        missing = [] if given(term) else [a for a in term.arguments if a not in done]
        if missing:
            waiting += reversed(missing)
        else:
            done[waiting.pop()] = None
    return list(done)


def variables_in(terms: Iterable[Term]) -> list[Term]:
    return [term for term in ordered(terms) if term.operation == "variable"]


def substituted(terms: Mapping[Term, Term], values: Mapping[Term, Term]) -> dict[Term, Term]:
    """The same mapping, with other terms in place of some variables in its values."""
    new: dict[Term, Term] = {}
    for term in ordered(terms.values()):
        arguments = tuple(new[argument] for argument in term.arguments)
        same = arguments == term.arguments
        new[term] = values.get(term, term) if same else apply(term.operation, *arguments)
    return {key: new[term] for key, term in terms.items()}


def derivative(term: Term, by: Term) -> Term:
    slopes = {by: ONE}
    for part in ordered([term]):
        inner = [slopes.get(argument, ZERO) for argument in part.arguments]
        if any(slope is not ZERO for slope in inner):
            slopes[part] = _chain_rule(part, inner)
    return slopes.get(term, ZERO)


def _chain_rule(term: Term, slopes: list[Term]) -> Term:
    a, b, da, db = term.arguments[0], term.arguments[-1], slopes[0], slopes[-1]
    match term.operation:
        case "add" | "subtract":
            return apply(term.operation, da, db)
        case "multiply":
            return da * b + a * db
        case "divide":
            return (da - term * db) / b
        case "pow":
            return da * b * apply("pow", a, b - 1) + db * term * apply("log", a)
        case "exp":
            return da * term
        case "log":
            return da / a
        case "sqrt":
            return da / (2 * term)
        case "sin":
            return da * apply("cos", a)
        case "cos":
            return -da * apply("sin", a)
        case "atan":
            return da / (1 + a * a)
        case "where":
            return where(a, slopes[1], db)
    return ZERO


def evaluate(terms: Iterable[Term], values: Mapping[Term, Any]) -> list[Any]:
    """Numbers or arrays, from those of the variables. What has no value is NaN, in silence."""
    wanted = tuple(terms)
    numbers, operations = _program(wanted)
    known = numbers | dict(values)
    with np.errstate(all="ignore"):
        for term, function in operations:
            known[term] = function(*[known[argument] for argument in term.arguments])
    return [known[term] for term in wanted]


@lru_cache(maxsize=1024)
def _program(terms: Sequence[Term]) -> tuple[dict[Term, Any], list[tuple[Term, Any]]]:
    parts = ordered(terms)
    numbers = {part: part.value for part in parts if part.operation == "number"}
    return numbers, [(part, _NUMPY[part.operation]) for part in parts if part.arguments]
