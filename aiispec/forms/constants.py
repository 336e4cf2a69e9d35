"""The constants of a built model by name, and the model with some of them multiplied.

The names are the same whichever form or file the model came from. Compartments stay as they are.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from aiispec import units
from aiispec.errors import InputError, Problem
from aiispec.formats.nmodl import declared_amounts, declared_parameters
from aiispec.formats.nmodl.built_in import with_equations
from aiispec.model.cell import Cell
from aiispec.model.equations import Equations
from aiispec.model.mechanism import AMOUNTS, CellMechanisms, Insertion, Process, Profile, role
from aiispec.model.morphology import Morphology, Section
from aiispec.model.network import Model, Network
from aiispec.model.receptor import Receptor

Factors = Mapping[str, float]
_PASSIVE = ("cm", "rm", "ri")
_RATES = ".rates"
# A point process has no density. Its conductances, capacitance and time constants stand for one.
_OF_POINTS = ("uS", "nF", "ms")


def constants_of(model: Model) -> tuple[str, ...]:
    """Those that a factor would change, and so none that is zero or infinite throughout."""
    if isinstance(model, Receptor):
        return (*(name for name, rate in model.rates.items() if rate.value), "conductance")
    membranes = {membrane for cell in model.cell_types for membrane in cell.membranes}
    names = [key for key in _PASSIVE if any(0 < getattr(m, key) < math.inf for m in membranes)]
    names.append("diameter")
    for own in (cell.mechanisms for cell in model.cell_types if cell.mechanisms):
        parts: list[Insertion | Process] = [*own.insertions, *(p.process for p in own.processes)]
        for part in parts:
            amounts = [name for name, _, value in _amounts(part) if np.any(value)]
            names += amounts
            if (amounts or role(part) == "pool") and _has_rates(part):
                names.append(part.mechanism.name + _RATES)
    if any(junction.conductance for junction in model.junctions):
        names.append("junctions")
    driven = any(given.weight for given in model.process_inputs)
    if model.connections or model.projections or driven:
        names.append("synapses")
    return tuple(dict.fromkeys(names))


def unchangeable(model: Model) -> dict[str, str]:
    """The reason for each part of a cell whose own constants no factor reaches."""
    found = {}
    for cell in model.cell_types if isinstance(model, Network) else ():
        own = cell.mechanisms or CellMechanisms()
        for part in own.insertions:
            if part.mechanism.language == "nmodl":
                found[part.mechanism.name + _RATES] = "its .mod file runs as it is written"
            if role(part) == "channel" and not any(_amounts(part)):
                found[part.mechanism.name] = "none of its parameters is known to be a density"
        for process in (placed.process for placed in own.processes):
            if not any(_amounts(process)):
                found[process.mechanism.name] = "its constants are numbers within its equations"
    return found


def scaled(model: Model, factors: Factors) -> Model:
    """A name that the model lacks changes nothing."""
    if isinstance(model, Receptor):
        rates = {n: replace(r, value=r.value * factors.get(n, 1)) for n, r in model.rates.items()}
        opened = {s: g * factors.get("conductance", 1) for s, g in model.conductances.items()}
        return replace(model, rates=rates, conductances=opened)
    if any(name.endswith(_RATES) for name in factors):
        model = with_equations(model)
    coupling, strength = factors.get("junctions", 1.0), factors.get("synapses", 1.0)
    return replace(
        model.with_cells(lambda cell: _scaled_cell(cell, factors)),
        junctions=tuple(replace(j, conductance=j.conductance * coupling) for j in model.junctions),
        connections=tuple(
            replace(c, synapse=replace(c.synapse, conductance=c.synapse.conductance * strength))
            for c in model.connections
        ),
        projections=tuple(replace(p, weight=p.weight * strength) for p in model.projections),
        process_inputs=tuple(
            replace(p, weight=p.weight and p.weight * strength) for p in model.process_inputs
        ),
    )


def with_diameter_offset(cell: Cell, offset: float, floor: float) -> Cell:
    """`offset` is added to every diameter, but takes none below `floor`."""
    return replace(cell, morphology=_resized(cell.morphology, 1.0, offset, floor))


def _resized(shape: Morphology, factor: float, offset: float, floor: float) -> Morphology:
    """Unlike the model key `min_diameter`, the floor leaves alone what is thinner already."""
    sections = []
    for section in shape.sections:
        points, before = section.points.copy(), section.diameters
        points[:, 3] = np.maximum(before * factor + offset, np.minimum(before, floor))
        if offset < 0 and points[:, 3].min() <= 0:
            remedy = "Add sensitivity: {min_diameter: 0.1 um}, or another floor."
            raise InputError(Problem(f"section {section.name} has no diameter left", None, remedy))
        if section.sphere:
            points = Section.ball(section.name, points[:, :3].mean(axis=0), points[0, 3]).points
        sections.append(replace(section, points=points))
    return replace(shape, sections=tuple(sections))


def _scaled_cell(cell: Cell, factors: Factors) -> Cell:
    if passive := {key: factors[key] for key in _PASSIVE if key in factors}:
        new = {
            old: replace(old, **{key: getattr(old, key) * f for key, f in passive.items()})
            for old in set(cell.membranes)
        }
        cell = replace(cell, membranes=tuple(new[old] for old in cell.membranes))
    if "diameter" in factors:
        cell = replace(cell, morphology=_resized(cell.morphology, factors["diameter"], 0.0, 0.0))
    if (own := cell.mechanisms) is None:
        return cell
    insertions, step = [], cell.longest_step
    for insertion in own.insertions:
        changed = replace(insertion, parameters=_scaled_amounts(insertion, factors))
        speed = factors.get(insertion.mechanism.name + _RATES)
        if speed and (equations := insertion.mechanism.equations):
            # With its source kept, the channel would be found to differ from its file.
            faster = replace(insertion.mechanism, equations=_faster(equations, speed), source="")
            changed, step = replace(changed, mechanism=faster), min(step, cell.longest_step / speed)
        insertions.append(changed)
    points = tuple(
        replace(p, process=replace(p.process, parameters=_scaled_amounts(p.process, factors)))
        for p in own.processes
    )
    own = replace(own, insertions=tuple(insertions), processes=points)
    return replace(cell, mechanisms=own, longest_step=step)


def _amounts(part: Insertion | Process) -> Iterator[tuple[str, str, Profile]]:
    """The name, the parameter and the value of each. A channel's only one has its name."""
    mechanism, declared = part.mechanism, declared_parameters(part.mechanism)
    values = {key: value for key, (value, _) in declared.items()} | dict(part.parameters)
    if isinstance(part, Process):
        unit = {key: unit for key, (_, unit) in declared.items()}
        if mechanism.equations:
            unit |= {p.name: p.unit for p in mechanism.equations.parameters}
        keys = [key for key in values if _is_one_of(unit.get(key, ""), _OF_POINTS)]
    else:
        keys = list(declared_amounts(mechanism)) or [key for key in values if key in AMOUNTS]
    alone = len(keys) == 1 and isinstance(part, Insertion)
    for key in keys:
        yield mechanism.name if alone else f"{mechanism.name}.{key}", key, values[key]


def _is_one_of(unit: str, others: tuple[str, ...]) -> bool:
    try:
        return any(units.convertible(unit, other) for other in others)
    except InputError:
        return False


def _scaled_amounts(part: Insertion | Process, factors: Factors) -> tuple[tuple[str, Profile], ...]:
    values = dict(part.parameters)
    for name, key, value in _amounts(part):
        if (f := factors.get(name)) is not None:
            values[key] = tuple(v * f for v in value) if isinstance(value, tuple) else value * f
    return tuple(values.items())


def _has_rates(part: Insertion | Process) -> bool:
    if isinstance(part, Process):
        return False
    equations = part.mechanism.equations
    return bool(equations.variables) if equations else part.mechanism.name == "hh"


def _faster(equations: Equations, factor: float) -> Equations:
    """Every rate times the factor, as with temperature, so that steady states stay."""
    gates = tuple(
        replace(g, tau=g.tau / factor, rates=g.rates and (g.rates[0] * factor, g.rates[1] * factor))
        for g in equations.gates
    )
    schemes = tuple(
        replace(s, reactions=tuple(replace(r, rate=r.rate * factor) for r in s.reactions))
        for s in equations.schemes
    )
    states = tuple(
        s if s.derivative is None else replace(s, derivative=s.derivative * factor)
        for s in equations.states
    )
    return replace(equations, gates=gates, schemes=schemes, states=states)
