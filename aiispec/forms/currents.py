"""The current of a channel, and the pool that it fills."""

from collections.abc import Collection
from dataclasses import replace

from sympy import Expr, Symbol

from aiispec.errors import InputError, Problem
from aiispec.forms.channels import ChannelSpec, PoolSpec
from aiispec.model.equations import FARADAY, VALENCES, Current, Derived, Equations, Parameter, State
from aiispec.model.equations.functions import ghk, nernst
from aiispec.model.equations.trees import number


def conducting(
    title: str, spec: ChannelSpec, gating: Equations, pools: Collection[str]
) -> tuple[Equations, dict[str, float]]:
    """The whole equations, from any with an `open` share; and the constants of the current."""
    ion = spec.ion or next((current.ion for current in gating.currents), "")
    taken = {*gating.variables, *(part.name for part in gating.parameters + gating.derived)}
    own = tuple(p for p in gating.parameters if p.name not in ("gmax", "e"))
    constants: dict[Parameter, float] = {}
    derived, amount = gating.derived, Parameter("gmax", "S/cm2")
    driving = Symbol("v") - Symbol("e")

    def concentration(name: str, value: float) -> Expr:
        while name in taken:
            name += "_"
        constants[Parameter(name, "mM")] = value
        return Symbol(name)

    if isinstance(spec.reversal, float):
        constants[Parameter("e", "mV")] = spec.reversal
    else:
        with spec.at(title, "reversal"):
            if (ion in pools) == (spec.inside is not None):
                cause = f"{spec.reversal} needs a pool of {ion} or else inside, and not both"
                raise InputError(cause)
            valence = _valence(ion, spec.valence)
        inside = concentration("inside", spec.inside) if spec.inside else Symbol(f"{ion}i")
        outside = concentration("outside", spec.outside or 0.0)
        if spec.reversal == "nernst":
            derived = (Derived("e", nernst(inside, outside, valence), "mV"), *derived)
        else:
            amount, driving = Parameter("permeability", "cm/s"), ghk(inside, outside, valence)
    equations = replace(
        gating,
        parameters=(amount, *constants, *own),
        derived=derived,
        currents=(Current(Symbol(amount.name) * Symbol("open") * driving, ion),),
        ions=tuple(dict.fromkeys([*gating.ions, ion])) if ion else gating.ions,
    )
    return equations, {parameter.name: value for parameter, value in constants.items()}


def _valence(ion: str, stated: int | None) -> int:
    if not (valence := stated or VALENCES.get(ion.lower())):
        raise InputError(Problem(f"the valence of '{ion}' is not known", None, "Add valence: 2."))
    return valence


def pool_equations(ion: str, spec: PoolSpec) -> Equations:
    """A current of 1 mA/cm² into a shell of 1 µm brings 1e4/(valence·F) mM in each ms."""
    rest, tau, depth, level = (Symbol(name) for name in ("rest", "tau", "depth", f"{ion}i"))
    influx = -number(1e4 / FARADAY / _valence(ion, spec.valence)) * Symbol(f"i{ion}") / depth
    return Equations(
        parameters=(Parameter("rest", "mM"), Parameter("tau", "ms"), Parameter("depth", "um")),
        states=(State(level.name, influx + (rest - level) / tau, rest, "mM"),),
        ions=(ion,),
    )
