"""Formulas as text, the way papers print them: exp(-(v + 48)/5), not exp(-v/5 - 48/5)."""

from collections.abc import Mapping
from typing import Any

import sympy
from sympy import Expr

OR, AND, COMPARISON, SUM, PRODUCT, POWER, ATOM = range(7)  # how tightly a text holds together
Printed = tuple[str, int]


class Printer:
    """Writes the syntax of a study's formulas. A subclass writes another language."""

    operators: Mapping[str, str] = {"And": " and ", "Or": " or ", "Not": "not "}
    functions: Mapping[str, str] = {
        "Max": "max", "Min": "min", "Heaviside": "H", "ceiling": "ceil", "Piecewise": "if",
        "Abs": "abs",
    }  # fmt: skip

    def __call__(self, tree: Any) -> str:
        return self._printed(tree)[0]

    def name(self, name: str) -> str:
        return name

    def call(self, function: str, *arguments: str) -> str:
        return f"{self.functions.get(function, function)}({', '.join(arguments)})"

    def power(self, base: Expr, exponent: Expr) -> Printed:
        if exponent == sympy.S.Half:
            return self.call("sqrt", self(base)), ATOM
        return f"{self._within(base, ATOM)}^{self._within(exponent, ATOM)}", POWER

    def _within(self, tree: Any, level: int) -> str:
        return _bracketed(self._printed(tree), level)

    def _printed(self, tree: Any) -> Printed:
        kind = type(tree).__name__
        if tree.is_Symbol:
            return self.name(tree.name), ATOM
        if tree.is_Add:
            return self._sum(tree)
        if tree.is_Number or tree.is_Mul or tree.is_Pow:
            return self._product(tree)
        if tree.is_Relational:
            return f"{self(tree.lhs)} {tree.rel_op} {self(tree.rhs)}", COMPARISON
        if kind in ("BooleanTrue", "BooleanFalse"):
            return "1 > 0" if tree else "0 > 1", COMPARISON
        if kind in ("And", "Or"):
            parts = (self._within(part, COMPARISON) for part in tree.args)
            return self.operators[kind].join(parts), AND if kind == "And" else OR
        if kind == "Not":
            return f"{self.operators[kind]}({self(tree.args[0])})", COMPARISON
        if kind == "ITE":
            return self._printed(tree.to_nnf(simplify=False))
        return decimal(tree) if tree.is_Atom else self._function(kind, tree.args), ATOM

    def _function(self, kind: str, arguments: tuple[Any, ...]) -> str:
        if kind == "Piecewise":
            (value, condition), *others = arguments
            if condition == sympy.true:
                return self(value)
            other = self._function(kind, tuple(others)) if others else "0"
            return self.call(kind, self(condition), self(value), other)
        if kind == "Max" and len(arguments) == 2 and arguments[0] == -arguments[1]:
            return self.call("Abs", min(map(self, arguments), key=lambda t: t.startswith("-")))
        if kind in ("Max", "Min") and len(arguments) > 2:
            return self.call(kind, self(arguments[0]), self._function(kind, arguments[1:]))
        return self.call(kind, *map(self, arguments[:1] if kind == "Heaviside" else arguments))

    def _sum(self, tree: Expr) -> Printed:
        if _common_factor(tree) != 1:
            return self._product(tree)
        plain = all(term.as_coeff_Mul()[1].is_Atom for term in tree.args)

        def order(term: Expr) -> tuple[bool, ...]:
            negative = bool(term.as_coeff_Mul()[0] < 0)
            return negative, term.is_Number == plain, str(term.as_coeff_Mul()[1]) != "v"

        first, *others = (self._product(term)[0] for term in sorted(tree.args, key=order))
        return first + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in others), SUM

    def _product(self, tree: Expr) -> Printed:
        coefficient, rest = tree.as_coeff_Mul()
        above: list[Printed] = []
        below: list[Printed] = []
        for factor in sympy.Mul.make_args(rest) if rest != 1 else ():
            base, exponent = factor.args if factor.is_Pow else (factor, sympy.S.One)
            side = above
            if exponent.is_Number and exponent < 0:
                side, exponent = below, -exponent
            if exponent != 1:
                side.append(self.power(base, exponent))
            elif base.is_Add and side is above and (common := _common_factor(base)) != 1:
                coefficient *= common
                side.append(self._printed(sympy.Add(*(term / common for term in base.args))))
            else:
                side.append(self._printed(base))
        times, over = _numbers(abs(coefficient), bool(above), tree.has(sympy.exp))
        above, below = [(n, ATOM) for n in times] + above, [(n, ATOM) for n in over] + below
        if coefficient >= 0 and len(above) == 1 and not below:
            return above[0]
        text = "*".join(_bracketed(part, PRODUCT) for part in above) or "1"
        if len(below) == 1:
            text += "/" + _bracketed(below[0], POWER)
        elif below:
            text += f"/({'*'.join(_bracketed(part, PRODUCT) for part in below)})"
        return (f"-{text}", SUM) if coefficient < 0 else (text, PRODUCT)


def decimal(value: Any) -> str:
    """The shortest text that gives the same float."""
    return repr(float(value)).removesuffix(".0")


def _bracketed(printed: Printed, level: int) -> str:
    return printed[0] if printed[1] >= level else f"({printed[0]})"


def _is_short(value: Expr) -> bool:
    return bool(value.is_Rational and 10**9 % value.q == 0)


def _numbers(size: Expr, beside_others: bool, leading: bool) -> tuple[list[str], list[str]]:
    """The numbers above and below the line that stand for a factor, as in 0.07*x and x/18.

    A `leading` factor stays in front if it is a short decimal, as that of an exponential does.
    """
    if size == 1 and beside_others:
        return [], []
    if beside_others and size < 1 and _is_short(1 / size):
        if not _is_short(size) or (not leading and len(decimal(1 / size)) < len(decimal(size))):
            return [], [decimal(1 / size)]
    elif size.is_Rational and not _is_short(size) and size.q < 10**6:
        return [decimal(size.p)], [decimal(size.q)]
    return [decimal(size)], []


def _common_factor(total: Expr) -> Expr:
    """What SymPy has multiplied into a sum of plain names, such as -1/5 into v + 48."""
    terms = [term.as_coeff_Mul() for term in total.args]
    if not all(rest.is_Atom and factor.is_Rational for factor, rest in terms):
        return sympy.S.One
    factors = {str(rest): factor for factor, rest in terms if rest != 1}
    common = factors.get("v", max(factors.values()))
    if len(set(map(abs, factors.values()))) > 1 or not all(_is_short(f / common) for f, _ in terms):
        return sympy.S.One
    return sympy.S.One if common == -1 and any(f > 0 for f, _ in terms) else common
