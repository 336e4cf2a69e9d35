"""Turns the SymPy trees of a model into terms."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial, reduce
from typing import Any

from aiispec.errors import UnsupportedError
from aiispec_native.terms import ONE, ZERO, Term, apply, exp, exprel, less, number, where

_FUNCTIONS: dict[str, Callable[..., Term]] = {
    **{name: partial(apply, name) for name in ("exp", "log", "sin", "cos", "atan", "floor")},
    "exprel": exprel,
    "tan": lambda x: apply("sin", x) / apply("cos", x),
    "sinh": lambda x: x * exprel(2 * x) * exp(-x),
    "cosh": lambda x: (exp(x) + exp(-x)) / 2,
    "tanh": lambda x: 2 * x * exprel(2 * x) / (exp(2 * x) + 1),
    "ceiling": lambda x: -apply("floor", -x),
    "Abs": lambda x: where(less(x, 0), -x, x),
    "Heaviside": lambda x, at_zero: where(less(x, 0), 0, where(less(0, x), 1, at_zero)),
    "Max": lambda *xs: reduce(lambda a, b: where(less(a, b), b, a), xs),
    "Min": lambda *xs: reduce(lambda a, b: where(less(b, a), b, a), xs),
    "StrictLessThan": less,
    "StrictGreaterThan": lambda a, b: less(b, a),
    "LessThan": partial(apply, "at_most"),
    "GreaterThan": lambda a, b: apply("at_most", b, a),
    "Equality": partial(apply, "equal"),
    "Unequality": lambda a, b: apply("negation", apply("equal", a, b)),
    "And": lambda *xs: reduce(partial(apply, "both"), xs),
    "Or": lambda *xs: reduce(partial(apply, "either"), xs),
    "Not": partial(apply, "negation"),
    "ITE": lambda a, b, c: apply(
        "either", apply("both", a, b), apply("both", apply("negation", a), c)
    ),
    "BooleanTrue": lambda: less(0, 1),
    "BooleanFalse": lambda: less(1, 0),
}


def translate(tree: Any, names: Mapping[str, Term]) -> Term:
    """The term of an expression, in which each name stands for the term that it has here."""
    if tree.is_Symbol:
        return names[tree.name]
    if tree.is_Atom and tree.is_number:
        return number(float(tree))
    if tree.is_Add:
        return sum(_fixed_first(translate(part, names) for part in tree.args), ZERO)
    if tree.is_Mul or tree.is_Pow:
        return _product(tree.args if tree.is_Mul else [tree], names)
    if tree.is_Piecewise:
        chosen = number(math.nan)
        for value, condition in reversed(tree.args):
            piece, always = translate(value, names), type(condition).__name__ == "BooleanTrue"
            chosen = piece if always else where(translate(condition, names), piece, chosen)
        return chosen
    if (kind := type(tree).__name__) not in _FUNCTIONS:
        raise UnsupportedError(f"the native back end has no function {kind}")
    return _FUNCTIONS[kind](*(translate(argument, names) for argument in tree.args))


def _fixed_first(terms: Iterable[Term]) -> list[Term]:
    """In this order, the fixed ones combine into one term, which is computed before the run."""
    return sorted(terms, key=lambda term: not term.fixed)


def _product(factors: Iterable[Any], names: Mapping[str, Term]) -> Term:
    """A product of powers, with one division at most."""
    above: list[Term] = []
    below: list[Term] = []
    for factor in factors:
        base, exponent = factor.args if factor.is_Pow else (factor, None)
        term = translate(base, names)
        power = ONE if exponent is None else translate(exponent, names)
        if not power.value < 0:
            above.append(_power(term, power))
        elif (divisor := _power(term, -power)).fixed:
            above.append(1 / divisor)
        else:
            below.append(divisor)
    return math.prod(_fixed_first(above), start=ONE) / math.prod(below, start=ONE)


def _power(base: Term, exponent: Term) -> Term:
    power = exponent.value  # NaN unless it is a plain number
    if power == 1:
        return base
    if power == 0.5:
        return apply("sqrt", base)
    if power in range(2, 17):
        root = _power(base, number(power // 2))
        return root * root * base if power % 2 else root * root
    if base.value > 0:
        return exp(math.log(base.value) * exponent)
    return apply("pow", base, exponent)
