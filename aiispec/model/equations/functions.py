"""The functions of electrophysiology that SymPy lacks."""

from typing import Any

import sympy
from sympy import Expr, Symbol

from aiispec.model.equations import FARADAY, GAS_CONSTANT, ZERO_CELSIUS
from aiispec.model.equations.trees import number


class exprel(sympy.Function):  # type: ignore[misc]
    """(exp(x) − 1)/x, which is 1 at zero. So x/(1 − exp(−x)) is 1/exprel(−x)."""

    @classmethod
    def eval(cls, x: Expr) -> Expr | None:
        if x.is_zero:
            return sympy.S.One
        return (sympy.exp(x.evalf(50)) - 1) / x if x.is_Float else None

    def fdiff(self, argindex: int = 1) -> Any:
        x = self.args[0]
        series = sympy.S.Half + x / 3 + x**2 / 8
        return sympy.Piecewise((series, x**2 < number(1e-8)), ((sympy.exp(x) - self) / x, True))


def thermal_voltage() -> Expr:
    """RT/F in mV."""
    return number(1e3 * GAS_CONSTANT / FARADAY) * (Symbol("celsius") + number(ZERO_CELSIUS))


def nernst(inside: Expr, outside: Expr, valence: int) -> Expr:
    """The reversal potential in mV."""
    return thermal_voltage() / valence * sympy.log(outside / inside)


def ghk(inside: Expr, outside: Expr, valence: int) -> Expr:
    """The outward current in mA/cm² for a permeability of 1 cm/s, with concentrations in mM."""
    u = valence * Symbol("v") / thermal_voltage()
    return number(1e-3 * FARADAY) * valence * (inside / exprel(-u) - outside / exprel(u))
