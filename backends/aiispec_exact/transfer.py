"""Impedances from many sources to every node of one cell, at several frequencies at once.

A cell is a tree, so Gaussian elimination from its tips fills nothing in. Its junctions enter as
currents, which one solve of the whole circuit for each junction gives for every source.
"""

import numpy as np
from scipy import sparse

from aiispec.arrays import Complexes, Floats, Ints
from aiispec_exact.circuit import Circuit, factorise
from aiispec_exact.elements import Elements


class Transfer:
    """Nodes are numbered within the member, whose `elements` are given."""

    def __init__(self, circuit: Circuit, member: int, elements: Elements, s: Complexes) -> None:
        mesh, offset = elements.mesh, circuit.offsets[member]
        membranes = elements.admittances(s).transpose(1, 2, 3, 0)
        loads = np.zeros((mesh.size, len(s)), dtype=complex)
        np.add.at(loads, np.column_stack((mesh.near, mesh.far)), membranes.sum(axis=2))

        own, peers, conductances = _junction_ends(circuit, member)
        np.add.at(loads, own - offset, conductances[:, None])
        self._ports = own - offset
        self._peers = conductances[:, None, None] * _impedances(circuit, peers, member, s)

        apart = np.flatnonzero(mesh.near != mesh.far)
        series = np.zeros_like(loads)
        series[mesh.far[apart]] = 1 / mesh.resistances[apart, None] - membranes[apart, 0, 1]
        parents = np.zeros(mesh.size, dtype=np.intp)
        parents[mesh.far[apart]] = mesh.near[apart]
        self._parents = parents.tolist()
        for node in range(mesh.size - 1, 0, -1):
            loads[self._parents[node]] += series[node] * loads[node] / (series[node] + loads[node])
        self._pivots = series + loads
        self._ratios = series / self._pivots

    def impedances(self, sources: Ints) -> Complexes:
        """Indexed by node, source and frequency."""
        parents, ratios = self._parents, self._ratios
        fed = self._with_ancestors({*sources.tolist(), *self._ports.tolist()})
        found = np.empty((len(parents), len(sources), ratios.shape[1]), dtype=complex)
        found[[*fed]] = 0.0
        found[sources, np.arange(len(sources))] = 1.0
        np.add.at(found, self._ports, self._peers[:, sources])
        for node in sorted(fed, reverse=True):
            found[parents[node]] += ratios[node] * found[node]
            found[node] *= 1 / self._pivots[node]
        for node in range(1, len(parents)):
            if node in fed:
                found[node] += ratios[node] * found[parents[node]]
            else:
                np.multiply(ratios[node], found[parents[node]], out=found[node])
        return found

    def _with_ancestors(self, nodes: set[int]) -> set[int]:
        for node in range(max(nodes), 0, -1):
            if node in nodes:
                nodes.add(self._parents[node])
        return nodes


def _junction_ends(circuit: Circuit, member: int) -> tuple[Ints, Ints, Floats]:
    """For each end of a junction on the member: its node, the other end's, and the conductance."""
    ends = [
        (here, there, j.conductance)
        for j in circuit.network.junctions
        for here, there in ((j.first, j.second), (j.second, j.first))
        if here.cell == member and j.conductance
    ]
    own, peers = circuit.at(end[0] for end in ends), circuit.at(end[1] for end in ends)
    return own, peers, np.array([end[2] for end in ends])


def _impedances(circuit: Circuit, sources: Ints, member: int, s: Complexes) -> Complexes:
    """From any nodes of the circuit to those of a member, indexed by source, node and frequency."""
    first, last = circuit.offsets[member : member + 2]
    found = np.empty((len(sources), last - first, len(s)), dtype=complex)
    if not len(sources):
        return found
    members = [Elements.of(mesh) for mesh in circuit.meshes]
    pairs = zip(circuit.meshes, circuit.offsets, strict=False)
    nodes = np.concatenate([np.column_stack((m.near, m.far)) + offset for m, offset in pairs])
    places = (np.repeat(nodes, 2).astype(np.int32), np.tile(nodes, 2).ravel().astype(np.int32))
    for k in range(len(s)):
        admittances = np.hstack([elements.admittances(s[k, None]) for elements in members])
        membranes = sparse.csc_array((admittances.ravel(), places), circuit.coupling.shape)
        factors = factorise(circuit.coupling + membranes, np.zeros(circuit.size))
        for row, source in zip(found, sources, strict=True):
            row[:, k] = factors.solve(1.0 * (np.arange(circuit.size) == source))[first:last]
    return found
