"""The equations of the mechanisms that NEURON has built in, for other solvers and for exports."""

from dataclasses import replace
from functools import cache

from aiispec.formats.nmodl.defaults import with_defaults
from aiispec.model.equations import Current, Derived, Equations, Event, Parameter, State
from aiispec.model.mechanism import Mechanism, Parameters
from aiispec.model.network import Network

_REVERSAL = {"e": (0.0, "mV")}
PARAMETERS = {
    "hh": {
        "gnabar": (0.12, "S/cm2"), "gkbar": (0.036, "S/cm2"), "gl": (0.0003, "S/cm2"),
        "el": (-54.3, "mV"),
    },
    "pas": {"g": (0.001, "S/cm2"), "e": (-70.0, "mV")},
    "ExpSyn": {"tau": (0.1, "ms"), **_REVERSAL},
    "Exp2Syn": {"tau1": (0.1, "ms"), "tau2": (10.0, "ms"), **_REVERSAL},
    "AlphaSynapse": {"onset": (0.0, "ms"), "tau": (0.1, "ms"), "gmax": (0.0, "uS"), **_REVERSAL},
    "IClamp": {"del": (0.0, "ms"), "dur": (0.0, "ms"), "amp": (0.0, "nA")},
}  # fmt: skip
# Hodgkin and Huxley 1952 (doi:10.1113/jphysiol.1952.sp004764), with the rest at −65 mV.
_SQUID_RATES = {
    "m": ("1/exprel(-(v + 40)/10)", "4*exp(-(v + 65)/18)"),
    "h": ("0.07*exp(-(v + 65)/20)", "1/(1 + exp(-(v + 35)/10))"),
    "n": ("0.1/exprel(-(v + 55)/10)", "0.125*exp(-(v + 65)/80)"),
}
_OHMIC = {"i": "g*(v - e)"}
_DERIVED = {
    "hh": {"gna": "gnabar*m^3*h", "gk": "gkbar*n^4", "il": "gl*(v - el)"},
    "pas": _OHMIC,
    "ExpSyn": _OHMIC,
    "Exp2Syn": {
        "rise": "min(max(tau1, 1e-9*tau2), 0.9999*tau2)",
        "peak_time": "rise*tau2/(tau2 - rise)*log(tau2/rise)",
        "factor": "1/(exp(-peak_time/tau2) - exp(-peak_time/rise))",
        "g": "B - A",
        **_OHMIC,
    },
    "AlphaSynapse": {
        "x": "(t - onset)/tau",
        "g": "if(x < 0 or x > 10, 0, gmax*x*exp(1 - x))",
        **_OHMIC,
    },
    "IClamp": {"i": "if(t >= del and t < del + dur, amp, 0)"},
}
_CURRENTS = {"hh": {"na": "gna*(v - ena)", "k": "gk*(v - ek)", "": "il"}, "IClamp": {"": "-i"}}
# The time constant of each state of a synapse, and what a spike adds to it.
_DECAYS = {
    "ExpSyn": {"g": ("tau", "weight")},
    "Exp2Syn": {"A": ("rise", "weight*factor"), "B": ("tau2", "weight*factor")},
}


def with_equations(network: Network) -> Network:
    """The network with equations in the place of NEURON's own mechanisms."""
    if all(mechanism.language != "built_in" for mechanism in network.mechanisms):
        return network
    return network.with_mechanisms(_replaced)


def _replaced(mechanism: Mechanism, given: Parameters) -> tuple[Mechanism, Parameters]:
    if mechanism.language != "built_in" or mechanism.name not in PARAMETERS:
        return mechanism, given
    written = replace(_written_out(mechanism.name), copy=mechanism.copy)
    return written, with_defaults(written, given)


@cache
def _written_out(name: str) -> Mechanism:
    from aiispec.model.equations.algebra import rate_gate
    from aiispec.model.equations.parser import parse

    decays, rates = _DECAYS.get(name, {}), _SQUID_RATES if name == "hh" else {}
    currents, speed = _CURRENTS.get(name, {"": "i"}), parse("3^((celsius - 6.3)/10)")
    jumps = tuple((x, parse(f"{x} + {jump}")) for x, (_, jump) in decays.items())
    equations = Equations(
        tuple(Parameter(key, unit) for key, (_, unit) in PARAMETERS[name].items()),
        tuple(Derived(key, parse(text)) for key, text in _DERIVED[name].items()),
        tuple(rate_gate(x, speed * parse(a), speed * parse(b)) for x, (a, b) in rates.items()),
        states=tuple(State(x, parse(f"-{x}/{tau}"), unit="uS") for x, (tau, _) in decays.items()),
        currents=tuple(Current(parse(text), ion) for ion, text in currents.items()),
        events=(Event(None, jumps),) if jumps else (),
        ions=tuple(filter(None, currents)),
    )
    defaults = tuple((key, default) for key, (default, _) in PARAMETERS[name].items())
    return Mechanism(name, "equations", equations=equations, defaults=defaults)
