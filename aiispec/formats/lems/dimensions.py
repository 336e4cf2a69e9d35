"""Dimensions, and the one coherent system of units in which flattened equations hold.

Its base units are mV, ms, nA, mM, K and 10 µm. With that length, NEURON's units for a membrane
(S/cm², mA/cm², cm/s) are coherent with those for a point (µS, nA, nF), so that no formula needs
a factor.
"""

from collections.abc import Iterable, Mapping
from fractions import Fraction

import sympy
from sympy import Basic, Expr
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

# The powers of mass, length, time, current, temperature, amount and luminous intensity.
Dimension = tuple[Fraction, ...]
BASES = "mltiknj"
NONE: Dimension = (Fraction(0),) * len(BASES)
_POWERS_OF_TEN = (-11, -5, -3, -9, 0, -15, 0)  # of each base unit, in SI


def dimension(**powers: int) -> Dimension:
    return tuple(Fraction(powers.get(base, 0)) for base in BASES)


TIME = dimension(t=1)
UNIT_NAMES = {
    NONE: "",
    TIME: "ms",
    dimension(t=-1): "/ms",
    dimension(m=1, l=2, t=-3, i=-1): "mV",
    dimension(m=-1, l=-2, t=3, i=1): "/mV",
    dimension(i=1): "nA",
    dimension(i=1, l=-2): "mA/cm2",
    dimension(m=-1, l=-2, t=3, i=2): "uS",
    dimension(m=-1, l=-4, t=3, i=2): "S/cm2",
    dimension(m=-1, l=-2, t=4, i=2): "nF",
    dimension(l=-3, n=1): "mM",
    dimension(l=1, t=-1): "cm/s",
    dimension(k=1): "K",
}


class MismatchError(Exception):
    """Two dimensions that had to be the same."""

    def __init__(self, found: Dimension, needed: Dimension) -> None:
        self.found, self.needed = found, needed


def per_time(amount: Dimension) -> Dimension:
    return tuple(a - b for a, b in zip(amount, TIME, strict=True))


def si_value(kind: Dimension) -> Expr:
    """That of the inside unit of a dimension."""
    power = sum(p * ten for p, ten in zip(kind, _POWERS_OF_TEN, strict=True))
    return sympy.Integer(10) ** sympy.Rational(power)


def dimension_of(formula: Basic, names: Mapping[str, Dimension]) -> Dimension | None:
    """None for a zero or a condition, which fit any. Raises `MismatchError` where parts clash."""
    if formula.is_Symbol:
        return names[str(formula)]
    if isinstance(formula, sympy.Piecewise):
        for _, condition in formula.args:
            dimension_of(condition, names)
        return common(dimension_of(value, names) for value, _ in formula.args)
    parts = [dimension_of(part, names) for part in formula.args]
    if isinstance(formula, Relational):
        common(parts)
    if isinstance(formula, Boolean) or formula == 0:
        return None
    if isinstance(formula, sympy.Add | sympy.Abs | sympy.Min | sympy.Max):
        return common(parts)
    if isinstance(formula, sympy.Mul):
        return tuple(map(sum, zip(*(part or NONE for part in parts), strict=True)))  # type: ignore[arg-type]
    if isinstance(formula, sympy.Pow) and formula.exp.is_Number:
        return tuple(power * Fraction(str(formula.exp)) for power in parts[0] or NONE)
    if not isinstance(formula, sympy.Heaviside):
        common([NONE, *parts])
    return NONE


def common(dimensions: Iterable[Dimension | None]) -> Dimension | None:
    stated = [found for found in dimensions if found is not None]
    for other in stated:
        if other != stated[0]:
            raise MismatchError(other, stated[0])
    return stated[0] if stated else None


def through_si(formula: Basic, names: Mapping[str, Dimension], result: Dimension | None) -> Basic:
    """What a formula whose dimensions clash means in LEMS, which computes in SI units."""
    scaled = formula.xreplace({s: s * si_value(names[str(s)]) for s in formula.free_symbols})
    return scaled if result is None else scaled / si_value(result)
