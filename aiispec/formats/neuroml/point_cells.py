"""A cell without a shape, as a sphere that holds its equations.

The state that the cell exposes as v, or as V with no dimension, is the potential of the sphere.
Its derivative becomes a current, so that electrodes, junctions and synapses act as on any cell.
"""

import math
from dataclasses import replace

import numpy as np
import sympy
from sympy import Expr, Symbol

from aiispec.backend.exposures import ATTACHED
from aiispec.files.xml import Element, tag_of
from aiispec.formats.lems.definitions import ComponentType
from aiispec.formats.lems.flattening import Setting, flatten
from aiispec.formats.neuroml.components import component_text, plain_name
from aiispec.formats.neuroml.document import Document, describe
from aiispec.formats.neuroml.elements import name_of
from aiispec.formats.neuroml.membrane import Compartment
from aiispec.formats.neuroml.processes import CURRENTS, seeds
from aiispec.formats.neuroml.spikes import SPIKE_COUNT, Stream
from aiispec.model.cell import NOMINAL_RI, Cell, Membrane
from aiispec.model.equations import Current, Equations, Event, State
from aiispec.model.equations.algebra import derivative, inlined, mapped, names_used
from aiispec.model.equations.trees import names_in, substituted
from aiispec.model.mechanism import CellMechanisms, Mechanism, Placed, Process
from aiispec.model.morphology import Morphology, Section, Span

DIAMETER = 10.0  # µm, which gives the area that jNeuroML uses
NOMINAL_CAPACITANCE = sympy.S.One  # nF, which jNeuroML assumes of a cell that takes no current
IDLE = Membrane(1.0, 1e4, NOMINAL_RI, 0.0)  # of a sphere whose potential means nothing
HOLDING_RATE = 10**6  # 1/ms, at which a potential that is to stand still is drawn back
_BALL = Section.ball("soma", np.zeros(3), DIAMETER)
V, HELD = Symbol("v"), "held_potential"


def read_point_cell(document: Document, element: Element) -> Cell:
    kind = document.definitions.type_of(element)
    if kind.is_a(*CURRENTS, "baseIonChannel") or kind.block("Dynamics") is None:
        raise document.error(element, f"{describe(element)} is not a cell")
    potential, inputs = _potential(kind), _inputs(document, element, kind)
    given = {name: Symbol(f"{ATTACHED}{name}") for name in inputs}
    around = {k: v for k, v in Compartment(document).around().items() if k == "temperature"}
    setting = Setting(given | ({potential: V} if potential else {}), around, {})
    flat = flatten(document.definitions, element, setting)
    equations, attached = _counting(flat.equations), [symbol.name for symbol in given.values()]
    others = replace(equations, states=tuple(s for s in equations.states if s.name != "v"))
    if names_used(replace(inlined(others), derived=())) & {*attached}:
        raise document.unsupported(element, "its inputs act on more than its membrane potential")
    membrane, caveats = IDLE, [f"'{name_of(element)}' has no membrane potential, only states."]
    if potential:
        own = next(state for state in inlined(equations).states if state.name == "v")
        capacitance = _capacitance(document, element, own, attached, len(equations.regimes))
        start = _start(document, element, inlined(equations), own)
        membrane = Membrane(1e5 * float(capacitance) / _BALL.area, math.inf, NOMINAL_RI, start)
        others = _with_current(others, equations, capacitance)
        caveats = []
        if kind.names[potential].get("dimension") == "none":
            caveats = [f"The potential of '{name_of(element)}' has no unit, and is shown in mV."]
    mechanism = Mechanism(
        plain_name(document, element, "id"),
        "equations",
        equations=mapped(others, lambda f: substituted(f, dict.fromkeys(attached, sympy.S.Zero))),
        exposures=flat.exposures,
        component=component_text(document, element, cm=membrane.cm, start=membrane.e_leak),
    )
    process = Process(mechanism.name, mechanism, seeds(mechanism, (0, 0, document.seed)))
    mechanisms = CellMechanisms(processes=(Placed(process, 0),))
    return replace(
        sphere(name_of(element), membrane), caveats=tuple(caveats), mechanisms=mechanisms
    )


def sphere(name: str, membrane: Membrane = IDLE) -> Cell:
    shape = Morphology((_BALL,), {"soma": (0,)}, {0: Span(0, 0.5, 0.5)})
    return Cell(name, shape, (membrane,), (1,), membrane.e_leak)


def with_own_draws(cell: Cell, stream: Stream) -> Cell:
    """The cell itself, unless it draws random numbers: each member then needs a copy."""
    [placed] = cell.mechanisms.processes  # type: ignore[union-attr]
    if not (drawn := seeds(placed.process.mechanism, stream)):
        return cell
    placed = replace(placed, process=replace(placed.process, parameters=drawn))
    return replace(cell, mechanisms=CellMechanisms(processes=(placed,)))


def point_threshold(cell: Cell) -> float:
    """The potential above which its event sends a spike. A cell with no such event has 0 mV."""
    [placed] = cell.mechanisms.processes  # type: ignore[union-attr]
    for event in placed.process.mechanism.equations.events:  # type: ignore[union-attr]
        for test in sympy.And.make_args(event.condition) if event.sends_spike else ():
            if getattr(test, "gts", None) == V and test.lts.is_number:
                return float(test.lts)
    return 0.0


def _potential(kind: ComponentType) -> str | None:
    """The state behind its exposure v or V, which may be by way of another name."""
    for exposure in ("v", "V"):
        name = kind.exposed.get(exposure, exposure)
        if name in kind.names:
            name = kind.names[name].get("value", name).strip()
        if name in kind.names and tag_of(kind.names[name]) == "StateVariable":
            return str(name)
    return None


def _inputs(document: Document, element: Element, kind: ComponentType) -> list[str]:
    """Its variables that sum the currents of whatever is attached to it."""
    found = []
    for name, declaration in kind.names.items():
        holder, _, wanted = declaration.get("select", "").partition("/")
        if holder.partition("[")[0] in kind.declared("Attachments"):
            if wanted not in ("i", "I") or not holder.endswith("[*]"):
                reason = f"'{name}' reads its inputs, and is not the sum of their currents"
                raise document.unsupported(element, reason)
            found.append(name)
    return found


def _counting(equations: Equations) -> Equations:
    """With a state that counts the spikes, if it sends any."""
    if not any(event.sends_spike for event in equations.events):
        return equations
    count = (SPIKE_COUNT, Symbol(SPIKE_COUNT) + 1)
    events = tuple(_also(e, count) if e.sends_spike else e for e in equations.events)
    states = (*equations.states, State(SPIKE_COUNT, None, sympy.S.Zero))
    return replace(equations, states=states, events=events)


def _also(event: Event, assignment: tuple[str, Expr]) -> Event:
    return replace(event, assignments=(*event.assignments, assignment))


def _in_each_regime(potential: State, regimes: int) -> list[Expr]:
    change = sympy.S.Zero if potential.derivative is None else potential.derivative
    return [substituted(change, {"regime": sympy.Integer(k)}) for k in range(max(regimes, 1))]


def _capacitance(
    document: Document, element: Element, potential: State, attached: list[str], regimes: int
) -> Expr:
    """In nF: what the current of the inputs is divided by, wherever the potential moves."""
    changes = [change for change in _in_each_regime(potential, regimes) if change != 0]
    slopes = {derivative(change, name) for change in changes for name in attached}
    if slopes <= {0}:
        return NOMINAL_CAPACITANCE
    slope = slopes.pop()
    if slopes or not slope.is_number or slope <= 0:
        raise document.unsupported(element, "its inputs do not charge one positive capacitance")
    return 1 / slope


def _start(document: Document, element: Element, whole: Equations, potential: State) -> float:
    initial = {state.name: state.initial for state in whole.states}
    start = substituted(potential.initial, initial | {"t": sympy.S.Zero})
    if unknown := sorted(names_in(start)):
        raise document.unsupported(element, f"its initial potential depends on {unknown[0]}")
    return float(start)


def _with_current(others: Equations, equations: Equations, capacitance: Expr) -> Equations:
    """In a regime that gives the potential no derivative, a large conductance holds it."""
    potential = next(state for state in equations.states if state.name == "v")
    currents = [Current(-capacitance * (potential.derivative or 0))]
    changes = _in_each_regime(potential, len(equations.regimes))
    still = [sympy.Eq(Symbol("regime"), k) for k, change in enumerate(changes) if change == 0]
    if still:
        holding = HOLDING_RATE * capacitance * (V - Symbol(HELD))
        currents.append(Current(sympy.Piecewise((holding, sympy.Or(*still)), (0, True))))
        events = tuple(
            _also(event, (HELD, V)) if {"v", "regime"} & dict(event.assignments).keys() else event
            for event in others.events
        )
        others = replace(others, states=(*others.states, State(HELD, None, V, "mV")), events=events)
    return replace(others, currents=tuple(currents))
