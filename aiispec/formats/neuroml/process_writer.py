"""Synapses and inputs that are equations, each defined once, and point cells."""

import math
from dataclasses import replace

import sympy
from sympy import Expr, Symbol

from aiispec.backend.exposures import WEIGHT
from aiispec.errors import UnsupportedError, warn
from aiispec.files.xml import Element
from aiispec.formats.lems.randomness import SEED
from aiispec.formats.lems.tidying import agree, line_in
from aiispec.formats.neuroml.components import Components, component_facts
from aiispec.formats.neuroml.elements import Ids, add, quantity_text
from aiispec.formats.neuroml.point_cells import sphere
from aiispec.formats.neuroml.refusals import naming
from aiispec.formats.neuroml.type_writer import TypeWriter
from aiispec.model.cell import Cell
from aiispec.model.equations import Equations, State
from aiispec.model.equations.algebra import derivative, inlined, mapped
from aiispec.model.equations.numeric import evaluate
from aiispec.model.equations.trees import names_in, number, substituted
from aiispec.model.mechanism import Process
from aiispec.model.network import Network

V = Symbol("v")


class ProcessWriter:
    """What was read from NeuroML is written as it was read, and so keeps its ids."""

    def __init__(self, root: Element, network: Network, ids: Ids) -> None:
        self._root, self._ids = root, ids
        self._defined: dict[Process, str] = {}
        components = Components(root, ids)
        uses = [use for use in network.mechanism_uses if use.mechanism.component]
        texts = dict.fromkeys(use.mechanism.component for use in uses)
        self._copied = {text: components.add(text) for text in texts}
        drawing = {u.label for u in uses if any(key.startswith(SEED) for key, _ in u.parameters)}
        for label in sorted(drawing):
            warn(f"'{label}' draws random numbers, and will draw others when it is read back")

    def point_cell(self, cell: Cell) -> str | None:
        """Its id, if it is a point cell."""
        own = cell.mechanisms
        if not own or not own.processes:
            return None
        text = own.processes[0].process.mechanism.component
        facts, [membrane, *_] = component_facts(text), cell.membranes
        same = {
            "mechanisms": len(own.processes) == 1 and not own.insertions,
            "shape": math.isclose(cell.morphology.areas.sum(), sphere("").morphology.areas.sum()),
            "cm": math.isclose(membrane.cm, facts["cm"]),
            "rm": membrane.rm == math.inf or not _of(own.processes[0].process).currents,
            "initial voltage": math.isclose(cell.starting_voltage, facts["start"]),
        }
        with naming(cell.name):
            if changed := [what for what, holds in same.items() if not holds]:
                raise UnsupportedError(f"it is a point cell, and the study sets its {changed[0]}")
        return self._copied[text]

    def source(self, process: Process) -> tuple[str, float]:
        """The id and the weight of an input that runs by itself."""
        weight = dict(process.parameters).get(WEIGHT, 1.0) if process.mechanism.component else 1.0
        return self._define(process, driven=False), weight  # type: ignore[return-value]

    def synapse(self, process: Process) -> str:
        return self._define(process, driven=True)

    def _define(self, process: Process, driven: bool) -> str:
        if process.mechanism.component:
            return self._copied[process.mechanism.component]
        if process not in self._defined:
            name = self._defined[process] = self._ids.new(process.label)
            with naming(process.label):
                equations = _with_numbers(process)
                if core := _core_synapse(equations) if driven else _core_pulse(process):
                    add(self._root, core[0], id=name, **core[1])
                else:
                    self._add_own(name, equations)
        return self._defined[process]

    def _add_own(self, name: str, equations: Equations) -> None:
        if ion := next((current.ion for current in equations.currents if current.ion), None):
            raise UnsupportedError(f"it carries {ion}, as no synapse or input of NeuroML can")
        driven = any(event.condition is None for event in equations.events)
        base = "baseVoltageDepSynapse" if driven else "baseVoltageDepPointCurrent"
        own = TypeWriter(self._root, kind := self._ids.new(f"{name}_type"), base, equations.ions)
        own.takes_weight()
        own.memories(_without_schemes(equations))
        own.result("Current", -sympy.Add(*(current.value for current in equations.currents)))
        own.finish()
        add(self._root, kind, id=name)


def _of(process: Process) -> Equations:
    return process.mechanism.equations or Equations()


def _with_numbers(process: Process) -> Equations:
    values = {name: number(value) for name, value in process.parameters}  # type: ignore[arg-type]
    whole = replace(inlined(_of(process)), parameters=(), derived=())
    return mapped(whole, lambda formula: substituted(formula, values))


def _without_schemes(equations: Equations) -> Equations:
    """Only a channel has a kinetic scheme in NeuroML. Anywhere else it is plain derivatives."""
    states = list(equations.states)
    for scheme in equations.schemes:
        if scheme.initial is None:
            raise UnsupportedError("its scheme starts at equilibrium, as only a channel's can")
        changes = dict.fromkeys(scheme.states, sympy.S.Zero)
        for step in scheme.reactions:
            changes[step.source] -= step.rate * Symbol(step.source)
            changes[step.target] += step.rate * Symbol(step.source)
        states += map(State, changes, changes.values(), scheme.initial)
    return replace(equations, schemes=(), states=tuple(states))


def _core_pulse(process: Process) -> tuple[str, dict[str, str]] | None:
    if process.mechanism.name != "IClamp" or process.mechanism.source:
        return None
    values = dict(process.parameters)
    keys = {"delay": ("del", "ms"), "duration": ("dur", "ms"), "amplitude": ("amp", "nA")}
    return "pulseGenerator", {k: quantity_text(values[n], unit) for k, (n, unit) in keys.items()}  # type: ignore[arg-type]


def _core_synapse(equations: Equations) -> tuple[str, dict[str, str]] | None:
    """The type and attributes, if each spike adds a conductance of one or two exponentials."""
    if len(equations.currents) != 1 or equations.currents[0].ion:
        return None
    line = line_in(equations.currents[0].value, V)
    if not line or line[1] == 0 or not (decays := _decays(equations, line[1])):
        return None
    first = {name: float(k == 0) for k, name in enumerate(equations.variables)}
    if not names_in(line[0]) <= first.keys():
        return None
    reversal = float(evaluate(-line[0] / line[1], first))
    if not math.isfinite(reversal) or not agree(-line[0], number(reversal) * line[1]):
        return None
    (rise, early), (decay, late) = decays[0], decays[-1]
    common = {"erev": quantity_text(reversal, "mV"), "tauDecay": quantity_text(decay, "ms")}
    if len(decays) == 1:
        return "expOneSynapse", common | {"gbase": quantity_text(late, "uS")}
    if len(decays) > 2 or rise == decay or not math.isclose(early, -late):
        return None
    peak_time = rise * decay / (decay - rise) * math.log(decay / rise)
    peak = float(f"{late * (math.exp(-peak_time / decay) - math.exp(-peak_time / rise)):.10g}")
    shape = {"tauRise": quantity_text(rise, "ms"), "gbase": quantity_text(peak, "uS")}
    return "expTwoSynapse", common | shape


def _decays(equations: Equations, conductance: Expr) -> list[tuple[float, float]]:
    """The time constant and the µS of each exponential that a spike of weight 1 starts."""
    events, states = equations.events, equations.states
    if len(events) != 1 or events[0].condition is not None or events[0].sends_spike:
        return []
    after = dict(events[0].assignments)
    if len(events[0].assignments) != len(states) or after.keys() != {*equations.variables}:
        return []
    found, total = [], sympy.S.Zero
    for state in states:
        x = Symbol(state.name)
        rate = sympy.S.Zero if state.derivative is None else -state.derivative / x
        jump, share = (after[state.name] - x) / Symbol("weight"), derivative(conductance, x.name)
        if state.initial not in (None, 0) or not all(n.is_number for n in (rate, jump, share)):
            return []
        if not float(rate) > 0:
            return []
        found.append((1 / float(rate), float(jump * share)))
        total += share * x
    return sorted(found) if agree(total, conductance) else []
