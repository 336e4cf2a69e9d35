"""Which kind of <channelDensity> gives a channel its current."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import sympy
from sympy import Expr, Symbol

from aiispec.errors import UnsupportedError
from aiispec.formats.lems.tidying import agree
from aiispec.model.equations import ZERO_CELSIUS, Equations
from aiispec.model.equations.algebra import inlined
from aiispec.model.equations.functions import exprel, ghk, nernst
from aiispec.model.equations.numeric import evaluate
from aiispec.model.equations.trees import names_in, number, substituted

V = Symbol("v")
TOLERANCE = 1e-4  # NeuroML's gas constant and Faraday's differ from ours in the seventh digit.


@dataclass(frozen=True)
class Driving:
    """`tag` is that of an even density. The concentrations are those that the channel fixes."""

    tag: str
    reversal: float | None = None
    inside: float | None = None
    outside: float | None = None


def driving(equations: Equations, constants: Mapping[str, float], celsius: float) -> Driving:
    """`constants` has every parameter but the amount."""
    whole = inlined(equations)
    derived = {part.name: part.value for part in whole.derived}
    amounts = [p.name for p in equations.parameters if p.name not in constants]
    if len(whole.currents) != 1 or len(amounts) != 1 or "open" not in derived or whole.regimes:
        raise UnsupportedError("it is not one current with an amount and an open share")
    values = {name: number(value) for name, value in constants.items()}
    current, ion = substituted(whole.currents[0].value, values), whole.currents[0].ion
    conducting = Symbol(amounts[0]) * substituted(derived["open"], values)
    reversal = substituted(derived.get("e", Symbol("e")), values)
    ohmic = amounts == ["gmax"] and names_in(reversal) <= {"celsius"}
    if ohmic and agree(current, conducting * (V - reversal)):
        return Driving("channelDensity", float(evaluate(reversal, {"celsius": celsius})))
    fixed = [constants[p.name] for p in equations.parameters if p.unit == "mM"]
    for inside, outside in product([None, *fixed], repeat=2):
        levels = [
            Symbol(ion + side) if level is None else number(level)
            for side, level in (("i", inside), ("o", outside))
        ]
        for tag, force in _forces(ion, amounts[0], *levels) if 0 not in levels else ():
            if agree(current, conducting * force, TOLERANCE):
                return Driving(tag, None, inside, outside)
    raise UnsupportedError("its current is neither ohmic nor the Nernst or GHK current of calcium")


def _forces(ion: str, amount: str, inside: Expr, outside: Expr) -> Iterator[tuple[str, Expr]]:
    """The outward current of each kind, for a unit amount of open channels."""
    if amount == "gmax" and ion in ("ca", "ca2"):
        tag = "channelDensityNernst" if ion == "ca" else "channelDensityNernstCa2"
        yield tag, V - nernst(inside, outside, 2)
    if amount == "gmax" and ion == "ca":
        slope = number(12.5 / 293.15) * (Symbol("celsius") + number(ZERO_CELSIUS))
        imbalance = inside / outside * sympy.exp(V / slope) - 1
        yield "channelDensityGHK2", slope * imbalance / exprel(V / slope)
    if amount == "permeability" and ion == "ca":
        yield "channelDensityGHK", ghk(inside, outside, 2)
