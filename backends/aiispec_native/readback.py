"""Describes a circuit from the arrays that it runs on, and its mechanisms by compiled code."""

from functools import lru_cache
from typing import Any

import numpy as np

from aiispec.arrays import Ints
from aiispec.backend.batches import LANES
from aiispec.backend.interface import BuiltCell, Description, Inserted, Installed
from aiispec.backend.trials import Reading, Trial, trials
from aiispec.model.network import Junction, Network
from aiispec.model.site import Site
from aiispec_native import dynamics
from aiispec_native.circuit import Circuit
from aiispec_native.dynamics import AREA, CAPACITANCE, LEAK, THRESHOLD, WEIGHT, V
from aiispec_native.integrators import DT
from aiispec_native.kernels import Kernel, compile_kernel
from aiispec_native.points import Point
from aiispec_native.terms import ZERO, Term, derivative, evaluate, substituted, variable


def describe(network: Network) -> Description:
    circuit = Circuit(network, watched=None)
    mesh, cables = circuit.mesh, len(circuit.edges) - len(network.junctions)
    node_in = np.zeros(circuit.nodes, dtype=np.intp)
    node_in[circuit.slot] = np.arange(len(circuit.slot))
    table, parents = np.zeros((4, len(circuit.slot))), np.full(len(circuit.slot), -1)
    for block in circuit.blocks:
        if not block.point:
            found = [block.constants[term] for term in (AREA, CAPACITANCE, LEAK)]
            table[:3, node_in[block.slots[V]]] = found
    ends = node_in[circuit.edges]
    parents[ends[:cables, 0]] = ends[:cables, 1]
    table[3, ends[:cables, 0]] = 1 / circuit.conductances[:cables]
    cells = []
    for cable, offset in zip(mesh.cables, mesh.offsets, strict=False):
        firsts, sections = cable.firsts[:-1], cable.morphology.sections
        sums = np.add.reduceat(table[:, offset : offset + len(cable.parent)], firsts, axis=1)
        joints = parents[offset + firsts] - offset
        owners = cable.section[joints].tolist()
        for k, section in enumerate(sections):
            # The start of a section is a node of its parent.
            if section.parent is None or joints[k] == joints[section.parent]:
                owners[k] = -1 if section.parent is None else section.parent
        cells.append(BuiltCell(*sums, tuple(owners)))  # type: ignore[call-arg]
    links = zip(network.junctions, ends[cables:], circuit.conductances[cables:], strict=True)
    junctions = tuple(
        Junction(_site(circuit, a, stated.first), _site(circuit, b, stated.second), float(g))
        for stated, (a, b), g in links
    )
    installed = _installed(circuit, node_in) if network.mechanisms else None
    return Description(tuple(cells), junctions, int((table[0] > 0).sum()), installed)


def _site(circuit: Circuit, node: int, stated: Site) -> Site:
    """The place of a node. One that two sections share is given as part of the stated one."""
    start, mesh = Site(stated.cell, stated.section, 0.0), circuit.mesh
    if node == mesh.holding(start):
        return start
    member = int(mesh.member[node])
    cable, k = mesh.cables[member], node - mesh.offsets[member]
    return Site(member, int(cable.section[k]), float(cable.along[k]))


def _installed(circuit: Circuit, node_in: Ints) -> Installed:
    network = circuit.network

    def place(point: Point, stated: Site) -> Site:
        block, copy = circuit.places[point]
        return _site(circuit, node_in[block.slots[V][copy]], stated)

    def constant(point: Point, term: Term, otherwise: float = np.nan) -> float:
        block, copy = circuit.places[point]
        return float(block.constants[term][copy]) if term in block.constants else otherwise

    projections = tuple(
        (
            place(route.receiver, stated.target),
            constant(route.sender, THRESHOLD, stated.threshold),  # A point cell needs none.
            constant(route.receiver, WEIGHT),
            route.delay,
        )
        for stated, route in zip(network.projections, circuit.points.routes, strict=True)
    )
    processes = tuple(place(point, site) for site, point in circuit.points.own)
    readings = {trial.mechanism: _reading(trial) for trial in trials(network)}
    return Installed(_insertions(circuit, node_in), processes, projections, readings)


def _insertions(circuit: Circuit, node_in: Ints) -> tuple[Inserted, ...]:
    mesh = circuit.mesh
    found: list[dict[Any, dict[str, list[float]]]] = [{} for _ in mesh.cables]
    sections = np.concatenate([cable.section for cable in mesh.cables])
    for block in (block for block in circuit.blocks if block.mechanisms and not block.point):
        nodes = node_in[block.slots[V]]
        places = np.column_stack([mesh.member[nodes], sections[nodes]])
        firsts = np.flatnonzero(np.diff(places, axis=0, prepend=-1).any(axis=1)).tolist()
        runs = list(zip(places[firsts].tolist(), firsts, [*firsts[1:], block.count], strict=True))
        for mechanism, terms in zip(block.mechanisms, block.dynamics.parameters, strict=True):
            rows = {n: np.full(block.count, block.constants[t]).tolist() for n, t in terms.items()}
            for (member, section), first, end in runs:
                found[member][section, mechanism] = {n: row[first:end] for n, row in rows.items()}
    return tuple(found)


def _reading(trial: Trial) -> Reading:
    equations, around = trial.equations, trial.surroundings
    made = dynamics.point_process(equations) if trial.point else dynamics.membrane((equations,), ())
    kernel, results = _trial_kernel(made, trial.point, equations.variables)
    names = {"v": V, **made.names[0]}
    for ion in equations.ions:
        names = {**dynamics.ion_terms(ion).present, **names}
    given = {**around, **trial.parameters, **trial.values}
    values = {term: given[name] for name, term in names.items() if name in given}
    values |= {dynamics.CELSIUS: trial.celsius, dynamics.DIAMETER: around["diam"], WEIGHT: 1.0}
    values |= {AREA: around["area"], LEAK: 0.0, dynamics.E_LEAK: 0.0}
    count, memory = len(trial.values["v"]), np.zeros((len(kernel.rows), LANES))
    read = [row for row in kernel.rows if row not in results]
    for row, value in zip(read, evaluate(read, values), strict=True):
        memory[kernel.rows.index(row), :count] = value
    starts = np.arange(len(memory)) * LANES
    kernel.run(memory.ctypes.data, starts.ctypes.data, LANES, around["t"])
    current, *rates = (memory[kernel.rows.index(result), :count] for result in results)
    return Reading(current, dict(zip(equations.variables, rates, strict=True)))


@lru_cache(maxsize=256)
def _trial_kernel(
    made: dynamics.Dynamics, point: bool, variables: tuple[str, ...]
) -> tuple[Kernel, list[Term]]:
    """For the current, and the rate at which a step changes each variable as it goes to zero."""
    states = [made.names[0][name] for name in variables]
    terms = [made.current if point else made.current / dynamics.TO_NANOAMPS]
    terms += [derivative(made.stepped.get(x, x), DT) for x in states]
    # A trial states every value of an ion, also those that a membrane would compute.
    stated = {
        made.ions[name]: present
        for ion in made.ion_names
        for name, present in dynamics.ion_terms(ion).present.items()
        if name != f"i{ion}"
    }
    results = substituted({variable(): term for term in terms}, stated | {DT: ZERO})
    return compile_kernel(results), list(results)
