"""Mechanisms written directly as equations, and cells that hold them."""

from dataclasses import replace

from circuits import sphere

from aiispec.model.equations import Current, Derived, Equations, Event, Parameter, State
from aiispec.model.equations.algebra import rate_gate
from aiispec.model.equations.parser import parse, parse_condition
from aiispec.model.equations.singularities import with_limits
from aiispec.model.mechanism import CellMechanisms, Insertion, Mechanism, Process


def mechanism(name, parameters=(), current=None, ion="", derived=None, **parts):
    equations = Equations(
        parameters=tuple(map(Parameter, parameters)),
        derived=tuple(Derived(key, parse(text)) for key, text in (derived or {}).items()),
        currents=(Current(parse(current), ion),) if current else (),
        **{key: tuple(value) for key, value in parts.items()},
    )
    return Mechanism(name, "equations", equations=with_limits(equations))


def state(name, derivative=None, initial=None):
    return State(name, derivative and parse(derivative), initial and parse(initial))


def event(condition, sends_spike=False, **assignments):
    changes = tuple((name, parse(text)) for name, text in assignments.items())
    return Event(condition and parse_condition(condition), changes, sends_spike)


def process(kind, **values):
    return Process(kind.name, kind, tuple(values.items()))


def with_channels(cell, *channels, **more):
    """Each channel is a mechanism and its parameters, and is put in every section."""
    everywhere = tuple(range(len(cell.divisions)))
    insertions = (Insertion(m.name, m, everywhere, tuple(v.items())) for m, v in channels)
    return replace(cell, mechanisms=CellMechanisms(tuple(insertions), **more))


def _gate(name, alpha, beta):
    return rate_gate(name, parse(alpha), parse(beta))


SODIUM = mechanism(
    "na",
    ("gmax", "e"),
    "gmax*open*(v - e)",
    derived={"open": "m^3*h"},
    gates=[
        _gate("m", "0.1*(v + 40)/(1 - exp(-(v + 40)/10))", "4*exp(-(v + 65)/18)"),
        _gate("h", "0.07*exp(-(v + 65)/20)", "1/(1 + exp(-(v + 35)/10))"),
    ],
)
POTASSIUM = mechanism(
    "k",
    ("gmax", "e"),
    "gmax*n^4*(v - e)",
    gates=[_gate("n", "0.01*(v + 55)/(1 - exp(-(v + 55)/10))", "0.125*exp(-(v + 65)/80)")],
)


def squid_cell(cell=None, sodium=0.12):
    """The membrane of `squid.py`, by default on its 1000 um2."""
    passive = (cell or sphere()).with_membrane(cm=1.0, rm=1 / 3e-4, e_leak=-54.387)
    channels = (SODIUM, {"gmax": sodium, "e": 50.0}), (POTASSIUM, {"gmax": 0.036, "e": -77.0})
    return replace(with_channels(passive, *channels), initial_voltage=-65.0)
