"""A small circuit that stands for a large one while a part of it is scaled.

Capacitances, leaks and axial conductances are each a fixed matrix plus a multiple of another, so
all are projected once. The basis holds the circuit's responses at several time scales and several
factors. The error of an input impedance is the square of that of the basis.
"""

from collections.abc import Collection, Mapping

import numpy as np
from scipy import linalg, sparse

from aiispec.arrays import Floats
from aiispec.backend.capabilities import Poles
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec_exact.circuit import Assembler, Circuit, factorise, laplacian

SHIFTS = np.geomspace(1e-2, 1e2, 5)  # 1/ms
MOMENTS = 3  # at each shift
# Factors on the capacitances, the leaks and the axial conductances.
SAMPLES = ((1, 1, 1), (1, 1, 4), (1, 1, 0.25), (3, 0.3, 1), (0.3, 3, 1))
NEW_ENOUGH = 5e-4  # the share of a response, as the root of its energy, that the basis may miss
FASTEST = 1e5  # 1/ms; a mode with no capacitance gets this rate, and keeps its resistance


class ProjectedCircuit:
    """The network as seen from one site. `sections` are those of each member that are scaled."""

    def __init__(self, network: Network, at: Site, sections: Mapping[int, Collection[int]]) -> None:
        circuit = Assembler(network).circuit([at])
        capacitances, leaks, axial = _scaled_part(circuit, sections)
        port = np.zeros(circuit.size)
        port[circuit.nodes[at]] = 1.0
        basis = np.zeros((0, circuit.size))
        for on_capacitances, on_leaks, on_axial in SAMPLES:
            mass = circuit.capacitances + (on_capacitances - 1) * capacitances
            coupling = circuit.coupling + (on_axial - 1) * axial
            for shift in SHIFTS:
                to_ground = circuit.leaks + (on_leaks - 1) * leaks + shift * mass
                basis = _extended(basis, coupling, to_ground, mass, port)

        def projected(diagonal: Floats) -> Floats:
            return (basis * diagonal) @ basis.T

        self._capacitances, self._leaks = projected(capacitances), projected(leaks)
        self._axial, self._port = basis @ (axial @ basis.T), basis @ port
        self._other_capacitances = projected(circuit.capacitances - capacitances)
        self._other_conductances = projected(circuit.leaks - leaks) + basis @ (
            (circuit.coupling - axial) @ basis.T
        )

    def impedance(self, capacitances: float, leaks: float, axial: float) -> Poles:
        """With the scaled part's values multiplied by these factors."""
        mass = self._other_capacitances + capacitances * self._capacitances
        stiffness = self._other_conductances + leaks * self._leaks + axial * self._axial
        taus, shapes = linalg.eigh(mass, stiffness, check_finite=False)
        rates = 1 / np.maximum(taus[::-1], 1 / FASTEST)
        return Poles((self._port @ shapes[:, ::-1]) ** 2 * rates, rates)


def _scaled_part(
    circuit: Circuit, sections: Mapping[int, Collection[int]]
) -> tuple[Floats, Floats, sparse.csc_array]:
    """Its capacitance and leak on each node, and the matrix of its axial conductances."""
    capacitances, leaks, near, far, conductances = [], [], [], [], []
    for member, (mesh, offset) in enumerate(zip(circuit.meshes, circuit.offsets, strict=False)):
        scaled = np.isin(np.arange(len(mesh.cable.leak)), list(sections.get(member, ())))
        capacitances.append(mesh.on_nodes(mesh.cable.capacitance * scaled))
        leaks.append(mesh.on_nodes(mesh.cable.leak * scaled))
        near.append(mesh.near + offset)
        far.append(mesh.far + offset)
        conductances.append(scaled[mesh.sections] / np.maximum(mesh.resistances, 1e-300))
    axial = laplacian(
        np.concatenate(near), np.concatenate(far), np.concatenate(conductances), circuit.size
    )
    return np.concatenate(capacitances), np.concatenate(leaks), axial


def _extended(
    basis: Floats, coupling: sparse.csc_array, to_ground: Floats, mass: Floats, port: Floats
) -> Floats:
    """The orthonormal rows, and what they lack of the response and its first derivatives."""

    def energy(voltages: Floats) -> float:
        return float(voltages @ (coupling @ voltages + to_ground * voltages))

    solver, currents = factorise(coupling, to_ground), port
    for _ in range(MOMENTS):
        response = solver.solve(currents)
        left = response - (basis @ response) @ basis
        left -= (basis @ left) @ basis
        if energy(left) > NEW_ENOUGH**2 * energy(response) and len(basis) < len(port):
            basis = np.vstack((basis, left / np.linalg.norm(left)))
        currents = mass * response
    return basis
