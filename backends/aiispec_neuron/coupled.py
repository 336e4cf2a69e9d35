"""The frequency response of coupled cells, from the compartments that NEURON built.

NEURON's `Impedance` treats junctions by an iteration that stalls when they are strong, and does
not see a graded synapse. So its compartments are read back, and solved as one sparse system.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from aiispec.arrays import Complexes, Floats
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec_neuron.circuit import Circuit, groups
from aiispec_neuron.graded import GradedSynapses
from aiispec_neuron.simulator import merged, summed
from aiispec_neuron.steady_passive import settle_passive
from aiispec_neuron.stimuli import Stimuli


@dataclass(frozen=True)
class _Tree:
    """A cell's nodes. Node 0 is the start of the root, and `nodes` lists each section's own.

    `table` has a row for each: its parent, and the conductance to it, the leak and capacitance.
    """

    nodes: list[list[int]]
    table: Floats


def _position(count: int, along: float) -> int:
    """Which of a section's nodes NEURON takes for a share of its length."""
    return 0 if along == 0 else min(int(along * count) + 1, count + 1)


def _read_tree(sections: Sequence[Any]) -> _Tree:
    rows = [(0, 0.0, 0.0, 0.0)]
    nodes: dict[Any, list[int]] = {}
    for section in sections:
        joint = section.parentseg()
        own = [0 if joint is None else nodes[joint.sec][_position(joint.sec.nseg, joint.x)]]
        for at in section:
            area = at.area()
            rows.append((own[-1], 1 / at.ri(), at.g_pas * area * 1e-2, at.cm * area * 1e-5))
            own.append(len(rows) - 1)
        rows.append((own[-1], 1 / section(1).ri(), 0.0, 0.0))
        nodes[section] = [*own, len(rows) - 1]
    return _Tree(list(nodes.values()), np.array(rows))


class _System:
    """The nodal equations of some members. Other members have no row."""

    def __init__(self, circuit: Circuit, members: Sequence[int]) -> None:
        self._trees = merged(
            {m: _read_tree(circuit.cells[m]) for m in members if m in circuit.cells}
        )
        sizes = [len(self._trees[m].table) for m in members]
        self._firsts = dict(zip(members, np.cumsum([0, *sizes]).tolist(), strict=False))
        table = np.concatenate([self._trees[m].table for m in members])
        parents = table[:, 0].astype(int) + np.repeat(list(self._firsts.values()), sizes)
        junctions = [
            j for j in circuit.layout.network.junctions if j.conductance and self.has(j.first)
        ]
        first = np.array([*range(len(table)), *(self.row(j.first) for j in junctions)])
        second = np.array([*parents, *(self.row(j.second) for j in junctions)])
        links = np.array([*table[:, 1], *(j.conductance for j in junctions)])
        self.size, self._leaks, self._capacitances = len(table), table[:, 2], table[:, 3]
        self._rows = np.concatenate([first, second, first, second])
        self._columns = np.concatenate([first, second, second, first])
        self._values = np.concatenate([links, links, -links, -links])

    def has(self, node: Site) -> bool:
        return node.cell in self._firsts

    def row(self, node: Site) -> int:
        own = self._trees[node.cell].nodes[node.section]
        return self._firsts[node.cell] + own[_position(len(own) - 2, node.along)]

    def solve(
        self, omega: float, extra: Sequence[tuple[Site, Site, complex]], currents: Complexes
    ) -> Complexes:
        """`extra` lists outward currents at one node in proportion to the voltage at another."""
        from scipy.sparse import coo_array
        from scipy.sparse.linalg import splu

        extra = [term for term in extra if self.has(term[0]) and self.has(term[1])]
        every = np.arange(self.size)
        rows = np.concatenate([self._rows, every, [self.row(t[0]) for t in extra]]).astype(int)
        columns = np.concatenate([self._columns, every, [self.row(t[1]) for t in extra]]).astype(
            int
        )
        membrane = self._leaks + 1j * omega * self._capacitances
        values = np.concatenate([self._values, membrane, [t[2] for t in extra]])
        matrix = coo_array((values, (rows, columns)), shape=(self.size, self.size)).tocsc()
        return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01).solve(currents)


def coupled_impedances(
    circuit: Circuit, currents: dict[Site, float], nodes: Sequence[Site], frequencies: Floats
) -> Complexes:
    """The voltage at each node for these currents into one cell, for small signals about rest."""
    network = circuit.layout.network
    pairs = [(j.first.cell, j.second.cell) for j in network.junctions if j.conductance]
    pairs += [(c.source.cell, c.target.cell) for c in network.connections]
    fed = next(iter(currents)).cell
    system = _System(circuit, next(g for g in groups(len(network.members), pairs) if fed in g))
    injected = np.zeros(system.size, dtype=np.complex128)
    for node, current in currents.items():
        injected[system.row(node)] += current
    resting = _resting_voltages(circuit)
    reached = [i for i, node in enumerate(nodes) if system.has(node)]
    rows = [system.row(nodes[i]) for i in reached]
    found = np.zeros((len(frequencies), len(nodes)), dtype=np.complex128)
    for row, frequency in zip(found, frequencies, strict=True):
        omega = 2e-3 * math.pi * frequency
        row[reached] = system.solve(omega, _synaptic_terms(network, resting, omega), injected)[rows]
    return found


def _resting_voltages(circuit: Circuit) -> Floats:
    """A row for each graded synapse: the voltage at its source and at its target."""
    connections = circuit.layout.network.connections
    voltages = np.zeros((len(connections), 2))
    if connections:
        graded = GradedSynapses(circuit)
        try:
            settle_passive(circuit, Stimuli(circuit, ()), graded)
        finally:
            graded.release()
    for row, c in zip(voltages, connections, strict=True):
        if circuit.holds(c.target):
            row[:] = circuit.segment(c.source).v, circuit.segment(c.target).v
    return summed(voltages)


def _synaptic_terms(
    network: Network, resting: Floats, omega: float
) -> list[tuple[Site, Site, complex]]:
    terms: list[tuple[Site, Site, complex]] = []
    for connection, (before, after) in zip(network.connections, resting, strict=True):
        synapse, target = connection.synapse, connection.target
        gate = 0.5 + 0.5 * math.tanh((before - synapse.half_activation) / (2 * synapse.slope))
        tau = synapse.tau * (1 - gate if synapse.quickens else 1)
        gain = gate * (1 - gate) / synapse.slope / (1 + 1j * omega * tau)
        terms.append((target, target, synapse.conductance * gate))
        drive = synapse.conductance * (after - synapse.reversal)
        terms.append((target, connection.source, drive * gain))
    return terms
