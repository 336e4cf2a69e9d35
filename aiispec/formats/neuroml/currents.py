"""Which kind of <channelDensity> gives a channel its current."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product

import sympy
from sympy import Expr, Symbol

from aiispec.errors import UnsupportedError
from aiispec.formats.lems.tidying import agree
from aiispec.model.equations import (
    FARADAY,
    VALENCES,
    ZERO_CELSIUS,
    Current,
    Derived,
    Equations,
    Parameter,
)
from aiispec.model.equations.algebra import inlined
from aiispec.model.equations.functions import exprel, ghk, nernst, thermal_voltage
from aiispec.model.equations.numeric import evaluate
from aiispec.model.equations.trees import names_in, number, substituted
from aiispec.model.mechanism import Insertion

V = Symbol("v")
# Any current is a conductance times the distance from a reversal that no cell reaches, in mV.
FAR_REVERSAL = sympy.Integer(-1000)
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
        if 0 in levels or (inside is not None and ion not in ("ca", "ca2")):
            continue
        for tag, force in _forces(ion, amounts[0], *levels):
            if agree(current, conducting * force, TOLERANCE):
                return Driving(tag, None, inside, outside)
    raise UnsupportedError("its current is neither ohmic nor a Nernst or GHK current")


def _forces(ion: str, amount: str, inside: Expr, outside: Expr) -> Iterator[tuple[str, Expr]]:
    """The outward current of each kind, for a unit amount of open channels."""
    if amount == "gmax" and ion in VALENCES:
        tag = "channelDensityNernstCa2" if ion == "ca2" else "channelDensityNernst"
        yield tag, V - nernst(inside, outside, VALENCES[ion])
    if amount == "gmax" and ion == "ca":
        slope = number(12.5 / 293.15) * (Symbol("celsius") + number(ZERO_CELSIUS))
        imbalance = inside / outside * sympy.exp(V / slope) - 1
        yield "channelDensityGHK2", slope * imbalance / exprel(V / slope)
    if amount == "permeability" and ion in VALENCES:
        yield "channelDensityGHK", ghk(inside, outside, VALENCES[ion])


def as_ohmic(insertion: Insertion) -> Insertion:
    """A GHK current of fixed concentrations, of any ion but calcium, by its chord conductance.

    LEMS has the GHK equation for calcium alone. Any other channel stays as it is.
    """
    equations, values = insertion.mechanism.equations or Equations(), dict(insertion.parameters)
    if not values.keys() >= {"permeability", "inside", "outside"} or len(equations.currents) != 1:
        return insertion
    ion, amount = equations.currents[0].ion, values.pop("permeability")
    if ion == "ca" or ion not in VALENCES or not values["inside"] or not values["outside"]:
        return insertion
    inside, outside, valence = Symbol("inside"), Symbol("outside"), VALENCES[ion]
    field = Symbol("permeability") * Symbol("open") * ghk(inside, outside, valence)
    whole = {part.name: part.value for part in inlined(equations).derived}
    if not agree(inlined(equations).currents[0].value, substituted(field, whole)):
        return insertion
    reversal, per_volt = nernst(inside, outside, valence), valence / thermal_voltage()
    chord = number(1e-3 * FARADAY) * valence * inside * per_volt
    chord *= exprel(per_volt * (reversal - V)) / exprel(-per_volt * V)
    gating = [part for part in equations.derived if part.name not in ("open", "e")]
    share = next(part.value for part in equations.derived if part.name == "open")
    kept = (parameter for parameter in equations.parameters if parameter.name in values)
    ohmic = replace(
        equations,
        parameters=(Parameter("gmax", "S/cm2"), *kept),
        derived=(*gating, Derived("open", share * chord), Derived("e", reversal)),
        currents=(Current(Symbol("gmax") * Symbol("open") * (V - Symbol("e")), ion),),
    )
    mechanism = replace(insertion.mechanism, equations=ohmic)
    return replace(insertion, mechanism=mechanism, parameters=(("gmax", amount), *values.items()))
