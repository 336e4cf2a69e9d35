"""What the assembled matrices hold, section by section, for the translation audit."""

import numpy as np

from aiispec.arrays import Floats
from aiispec.backend.interface import BuiltCell, Description
from aiispec.model.network import Junction
from aiispec_exact.circuit import Circuit


def read_back(circuit: Circuit) -> Description:
    """A junction within one cell may share an entry with an element, and is then not told apart."""
    looped = {j.first.cell for j in circuit.network.junctions if j.first.cell == j.second.cell}
    cells = tuple(_built_cell(circuit, i, i in looped) for i in range(len(circuit.meshes)))
    return Description(cells, _built_junctions(circuit), circuit.size)


def _built_cell(circuit: Circuit, member: int, looped: bool) -> BuiltCell:
    mesh, offset = circuit.meshes[member], circuit.offsets[member]
    cable, own = mesh.cable, slice(offset, offset + mesh.size)

    def by_section(near: Floats, far: Floats | float = 0.0) -> Floats:
        return np.bincount(mesh.sections, near + far).astype(float)

    def shared_out(assembled: Floats, density: Floats) -> Floats:
        """Each node's assembled value, split over the sections that meet there."""
        scale = assembled / np.maximum(mesh.on_nodes(density), 1e-300)
        near, far = scale[mesh.near] * mesh.near_areas, scale[mesh.far] * mesh.far_areas
        return by_section(near, far) * density

    # An isopotential section has no entry in the matrix, and keeps its cylinder's resistance.
    resistances, apart = mesh.resistances.copy(), mesh.near != mesh.far
    if apart.any() and not looped:
        resistances[apart] = (
            -1 / circuit.coupling[mesh.near[apart] + offset, mesh.far[apart] + offset]
        )
    return BuiltCell(
        by_section(mesh.near_areas, mesh.far_areas),
        shared_out(circuit.capacitances[own], cable.capacitance),
        shared_out(circuit.leaks[own], cable.leak),
        by_section(resistances),
        tuple(cable.outline.parents.tolist()),
    )


def _built_junctions(circuit: Circuit) -> tuple[Junction, ...]:
    """Junctions between the same two nodes share one entry of the matrix, in proportion."""
    junctions = circuit.network.junctions
    if not junctions:
        return ()
    first, second = circuit.at(j.first for j in junctions), circuit.at(j.second for j in junctions)
    stated = np.array([j.conductance for j in junctions])
    pairs = np.minimum(first, second) * circuit.size + np.maximum(first, second)
    _, pair = np.unique(pairs, return_inverse=True)
    shares = stated / np.maximum(np.bincount(pair, stated)[pair], 1e-300)
    found = -circuit.coupling[first, second] * shares
    # Within one cell, the entry may also hold an axial conductance.
    return tuple(
        Junction(j.first, j.second, j.conductance if j.first.cell == j.second.cell else float(g))
        for j, g in zip(junctions, found, strict=True)
    )
