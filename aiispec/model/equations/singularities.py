"""Takes each removable 0/0 at its limit, such as that of x/(1 − exp(−x)) at zero.

Where a factor is a multiple of the exponent, the quotient is rewritten with `exprel`, which is
exact for any value of the parameters. Any other is bridged: very near the zero of its
denominator, it is the mean of its values on both sides. A pole has no limit, and is left.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from sympy import Expr, Mul

from aiispec.model.equations import Equations
from aiispec.model.equations.algebra import mapped
from aiispec.model.equations.functions import exprel
from aiispec.model.equations.numeric import evaluate
from aiispec.model.equations.trees import applied, names_in, number, substituted

V = sympy.Symbol("v")
NEAR, ASIDE = number(1e-5), number(1e-3)  # mV


@lru_cache(maxsize=1024)
def with_limits(equations: Equations) -> Equations:
    """The same equations with no removable 0/0. Every reader ends with it, once."""
    known: dict[str, Expr] = {}
    for derived in equations.derived:
        known[derived.name] = _with_exprel(substituted(_with_exprel(derived.value), known))

    def mended(expression: Any) -> Any:
        # Derived values keep their names, unless a 0/0 shows only once they are written out.
        short = _with_exprel(expression)
        whole = substituted(short, known)
        regular = _bridged(_with_exprel(whole))
        return short if regular == whole else regular

    return mapped(equations, mended)


def poles(formula: Expr, values: Mapping[str, float]) -> list[float]:
    """The voltages at which a denominator is zero, and the formula grows without bound."""
    bases = (power.base for power in formula.atoms(sympy.Pow) if power.exp.is_negative)
    zeros = {_zero(gap, values) for base in bases if (gap := _gap(base)) is not None}
    return sorted(zero for zero in zeros if _is_pole(formula, zero, values))


def _zero(gap: Expr, values: Mapping[str, float]) -> float:
    return -float(evaluate(gap, {**values, "v": 0.0}))


def _is_pole(tree: Expr, voltage: float, values: Mapping[str, float]) -> bool:
    """Ten times nearer to a pole, a value is ten times larger or more. A limit stays as it is."""
    around = voltage + np.outer([1, 10], [-2, 2]) * float(NEAR)
    nearer, further = np.abs(evaluate(tree, {**values, "v": around}) + 0 * around).max(axis=1)
    return bool(nearer > 2 * further)


def _rebuilt(tree: Any, change: Any) -> Any:
    arguments = tuple(map(change, tree.args))
    return tree if arguments == tree.args else applied(tree.func, *arguments)


@lru_cache(maxsize=16384)
def _with_exprel(tree: Any) -> Any:
    tree = _rebuilt(tree, _with_exprel)
    if not tree.is_Mul:
        return tree
    powers = [p for p in (factor.as_base_exp() for factor in tree.args) if p[1].is_Integer]
    for base, power in powers:
        if not (found := _exponential_difference(base)):
            continue
        scale, exponent = found
        for other, other_power in powers:
            if power * other_power < 0 and (ratio := _ratio(other, exponent)) is not None:
                sign = sympy.sign(power)
                quotient = Mul(scale, exprel(exponent), 1 / ratio) ** sign
                return _with_exprel(Mul(tree, base**-sign, other**sign, quotient))
    return tree


def _exponential_difference(tree: Expr) -> tuple[Expr, Expr] | None:
    """The scale and the exponent, if the tree is scale·(exp(exponent) − 1)."""
    if not tree.is_Add or len(tree.args) != 2 or not tree.has(sympy.exp):
        return None
    plain, growing = sorted(tree.args, key=lambda term: term.has(sympy.exp))
    coefficient, rest = (-growing / plain).as_coeff_Mul()
    factors = Mul.make_args(rest)
    if coefficient <= 0 or not all(isinstance(factor, sympy.exp) for factor in factors):
        return None
    return -plain, sum((factor.args[0] for factor in factors), applied(sympy.log, coefficient))


def _ratio(factor: Expr, exponent: Expr) -> Expr | None:
    """factor/exponent, if both are straight lines with one zero, whatever the other names are.

    That is tried with numbers, since expanding a formula can take any length of time.
    """
    shared = sorted(factor.free_symbols & exponent.free_symbols, key=lambda s: (s != V, s.name))
    names = sorted(names_in(factor, exponent))
    trial = dict(zip(names, np.random.default_rng(0).uniform(1, 2, (len(names), 4)), strict=True))
    for symbol in shared:
        slopes = _slope(factor, symbol), _slope(exponent, symbol)
        if slopes[0] is not None and slopes[1] is not None:
            ratio = slopes[0] / slopes[1]
            found = evaluate(ratio * exponent, trial)
            if np.allclose(found, evaluate(factor, trial), rtol=1e-12, atol=0):
                return ratio
    return None


def _slope(tree: Expr, symbol: Expr) -> Expr | None:
    """That of a straight line in the symbol. Any other function has none."""
    if tree == symbol:
        return sympy.S.One
    varying = [argument for argument in tree.args if argument.has(symbol)]
    if not (tree.is_Add or (tree.is_Mul and len(varying) == 1)):
        return None
    slopes = [_slope(argument, symbol) for argument in varying]
    if any(slope is None for slope in slopes):
        return None
    fixed = [argument for argument in tree.args if argument not in varying and tree.is_Mul]
    slope = Mul(sympy.Add(*slopes), *fixed)
    return None if slope == 0 else slope


@lru_cache(maxsize=16384)
def _bridged(tree: Any) -> Any:
    tree = _rebuilt(tree, _bridged)
    powers = [factor.as_base_exp() for factor in tree.args if tree.is_Mul and factor.has(V)]
    if not any(power.is_positive and not isinstance(base, exprel) for base, power in powers):
        return tree
    gaps = [gap for base, power in powers if power.is_negative and (gap := _gap(base)) is not None]
    if names_in(tree) == {"v"}:
        gaps = [gap for gap in gaps if not _is_pole(tree, _zero(gap, {}), {})]
    near = [sympy.And(gap > -NEAR, gap < NEAR) for gap in gaps]
    if not near:
        return tree
    sides = [substituted(tree, {"v": V + aside}) / 2 for aside in (-ASIDE, ASIDE)]
    return sympy.Piecewise((sympy.Add(*sides), sympy.Or(*near)), (tree, True))


def _gap(denominator: Expr) -> Expr | None:
    """How far `v` is from the zero of a denominator, if that is known."""
    if found := _exponential_difference(denominator):
        denominator = found[1]
    elif isinstance(denominator, sympy.sinh | sympy.tanh | sympy.sin):
        denominator = denominator.args[0]
    slope = _slope(denominator, V)
    return None if slope is None else denominator / slope
