"""The input impedance and the clamp current of one geometry, for any passive constants.

Where the membrane has one time constant, the shapes of a cell's modes do not depend on the size of
its constants. They are found once; new constants only rescale their rates, and an electrode adds a
matrix of rank one.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
from scipy import sparse

from aiispec.analysis.passive.transient import Transient
from aiispec.backend.capabilities import PassiveSolver, Poles
from aiispec.errors import UnsupportedError
from aiispec.model.cell import Cell, Membrane
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec_exact.circuit import Assembler
from aiispec_exact.projection import ProjectedCircuit
from aiispec_exact.reduction import System, reduce

# The modes are found for this cm and ri with no leak, over these rates (1/ms). They hold from
# 10 µs on while cm·ri is within ten times of that, and for any leak.
CM, RI = 1.0, 200.0
SLOWEST, FASTEST = 1e-3, 1e3


def uniform_solver(network: Network, at: Site) -> PassiveSolver:
    ends = [(j.first, j.second) for j in network.junctions if j.conductance > 0]
    ends += [(connection.target,) * 2 for connection in network.connections]
    if any(site.cell == at.cell for pair in ends for site in pair):
        raise UnsupportedError(
            f"the passive solver takes a lone cell, and {network.members[at.cell].name} has"
            " junctions or synapses"
        )
    return _ModalSolver(network.cell(at.cell).with_membrane(cm=CM, ri=RI), at)


def scaled_solver(
    network: Network, at: Site, constants: Membrane, sections: Mapping[int, Collection[int]]
) -> PassiveSolver:
    cell = network.cell(at.cell)
    alone = len(network.members) == 1 and not network.junctions
    taus = [m.cm * m.rm for m in set(cell.membranes)]
    if (
        alone
        and len(sections[at.cell]) == len(cell.membranes)
        and np.allclose(taus, constants.cm * constants.rm, rtol=1e-9, atol=0)
    ):
        cm, ri = CM / constants.cm, RI / constants.ri
        membranes = tuple(replace(m, cm=m.cm * cm, ri=m.ri * ri) for m in cell.membranes)
        return _ModalSolver(replace(cell, membranes=membranes), at)
    return _ProjectedSolver(ProjectedCircuit(network, at, sections), constants)


class _Solver(PassiveSolver):
    def clamp_transient(
        self, cm: float, rm: float, ri: float, series_resistance: float
    ) -> Transient:
        cell = self.input_impedance(cm, rm, ri)
        weights = np.sqrt(cell.residues / series_resistance)
        rates, shapes = np.linalg.eigh(np.diag(cell.rates) + np.outer(weights, weights))
        amplitudes = (weights @ shapes) ** 2 / (rates * series_resistance)
        resistance = (cell.residues / cell.rates).sum() if cell.rates[0] else np.inf
        return Transient(float(1 / (series_resistance + resistance)), amplitudes, rates)


class _ModalSolver(_Solver):
    """`cell` is as it is for the constants CM and RI."""

    def __init__(self, cell: Cell, at: Site) -> None:
        site = Site(0, at.section, at.along)
        circuit = Assembler(Network.of(cell.with_membrane(rm=np.inf, e_leak=0.0))).circuit([site])
        port = sparse.csc_array(([1.0], ([circuit.nodes[site]], [0])), shape=(circuit.size, 1))
        system = System(
            circuit.capacitances, circuit.coupling, circuit.leaks, port, port.T, np.zeros((1, 1))
        )
        modes = reduce(system, SLOWEST, FASTEST)
        self._rates = np.append(0.0, modes.rates[1:])  # the uniform mode keeps its charge
        self._residues = np.abs(modes.outputs[0] * modes.inputs[:, 0])

    def input_impedance(self, cm: float, rm: float, ri: float) -> Poles:
        rates = self._rates * (CM * RI / (cm * ri)) + 1e3 / (rm * cm)
        return Poles(self._residues * (CM / cm), rates)


class _ProjectedSolver(_Solver):
    def __init__(self, circuit: ProjectedCircuit, constants: Membrane) -> None:
        self._circuit, self._constants = circuit, constants

    def input_impedance(self, cm: float, rm: float, ri: float) -> Poles:
        own = self._constants
        return self._circuit.impedance(cm / own.cm, own.rm / rm, own.ri / ri)
