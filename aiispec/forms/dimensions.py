"""Finds a named constant whose dimension cannot be right where a formula uses it.

Papers leave out the units of the numbers in a formula, and even a factor of 1 /mV. So a product
with a number has any dimension, and a formula of `v` may be off by any power of mV.
"""

from collections.abc import Mapping
from functools import reduce

import sympy
from sympy import Expr

from aiispec import units
from aiispec.errors import InputError, Problem
from aiispec.model.equations.functions import exprel

_MEANINGS = {"": "a plain number", "ms": "a time", "/ms": "a rate"}
_MEANINGS |= {"mS/cm2": "a conductance per area", "cm/s": "a permeability"}


class Dimensions:
    """`constants` has the unit of each parameter, and `variables` that of `v` and the like."""

    def __init__(self, constants: Mapping[str, str], variables: Mapping[str, str]) -> None:
        self._constants, self._variables = constants, variables

    def require(self, tree: Expr, unit: str) -> None:
        """Refuse a formula, with its definitions written out, that cannot be in this unit."""
        meaning = _MEANINGS[unit]
        if unit and (tree.is_Number or (tree.is_Symbol and self._constants.get(tree.name) == "")):
            if tree != 0:
                remedy = f"Write it with its unit, as in '5 {unit}'."
                raise InputError(Problem(f"expected {meaning}, found a bare number", None, remedy))
        elif (found := self._of(tree)) is not None and self._is_wrong(tree, found, unit):
            raise InputError(f"expected {meaning}, found the wrong dimension, {found}")
        elif unit and self._is_inverse(tree, unit):
            cause = f"expected {meaning}, found the wrong dimension, {1 / _product(unit)}"
            remedy = f"Put a whole formula in brackets before its unit, as in (a/2) {unit}."
            raise InputError(Problem(cause, None, remedy))

    def _is_inverse(self, tree: Expr, unit: str) -> bool:
        """No number that a paper leaves without its unit turns a time into a rate."""
        found = self._of(tree.as_coeff_Mul()[1])
        return found is not None and found.xreplace({_product("mV"): 1}) == 1 / _product(unit)

    def _is_wrong(self, tree: Expr, found: Expr, unit: str) -> bool:
        names = [symbol.name for symbol in tree.free_symbols]
        if not any(self._constants.get(name) for name in names):
            return False
        implied = {_product(self._variables[name]): 1 for name in names if name in self._variables}
        return found.xreplace(implied) not in (1, _product(unit))

    def _of(self, tree: Expr) -> Expr | None:
        """As a product of symbols for units, or None if it could be any."""
        if tree.is_Symbol:
            return _product(self._constants.get(tree.name) or self._variables.get(tree.name, ""))
        if tree.is_Atom:
            return sympy.S.One if tree == -1 else None
        found = [self._of(argument) for argument in tree.args]
        if tree.is_Mul:
            return None if None in found else sympy.Mul(*found)
        if tree.is_Pow:
            return found[0] ** tree.exp if found[0] is not None and tree.exp.is_Rational else None
        if tree.is_Add:
            self._check_sum(tree)
            return found[0] if len(set(found)) == 1 else _only(found)
        if isinstance(tree, sympy.exp | sympy.cosh | sympy.sinh | sympy.tanh | exprel):
            if found[0] is not None and self._is_wrong(tree.args[0], found[0], ""):
                raise InputError(f"the argument of {tree.func} has the wrong dimension, {found[0]}")
            return sympy.S.One
        return None

    def _check_sum(self, tree: Expr) -> None:
        """Names that are added as they are, as in (v - half)/5, must be of one kind."""
        first: dict[Expr, tuple[str, str]] = {}
        for coefficient, rest in (term.as_coeff_Mul() for term in tree.args):
            name = rest.name if rest.is_Symbol else ""
            if unit := self._constants.get(name) or self._variables.get(name):
                other, other_unit = first.setdefault(abs(coefficient), (name, unit))
                if unit != other_unit and {name, other} & set(self._constants):
                    raise InputError(
                        f"'{other}' in {other_unit} and '{name}' in {unit} are added,"
                        " so one has the wrong dimension"
                    )


def _only(found: list[Expr | None]) -> Expr | None:
    known = set(found) - {None}
    return known.pop() if len(known) == 1 else None


def _product(unit: str) -> Expr:
    terms = (sympy.Symbol(name) ** power for name, power in units.powers(unit))
    return reduce(sympy.Mul, terms, sympy.S.One)
