"""Impedances, by one sparse solve for each frequency."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from aiispec.arrays import Complexes, Floats
from aiispec.errors import MeasureError
from aiispec.model.site import Site
from aiispec_exact.circuit import Circuit, factorise
from aiispec_exact.driven import DrivenCircuit, State


def impedances(
    circuit: Circuit, source: Site, targets: Sequence[Site], frequencies: Floats
) -> Complexes:
    """Graded synapses are linearised about the resting state."""
    driven = DrivenCircuit.of(circuit, ())
    rest = driven.steady_state() if circuit.network.connections else driven.start(circuit.e_leak)
    leaks, nodes = driven.to_ground(rest.conductances), circuit.at(targets)
    current = np.zeros(circuit.size)
    current[circuit.nodes[source]] = 1.0
    result = np.empty((len(frequencies), len(nodes)), dtype=complex)
    for row, s in zip(result, 2e-3j * np.pi * frequencies, strict=True):
        admittances = leaks + s * circuit.capacitances
        for node in driven.ungrounded(np.abs(admittances)):
            if circuit.islands[node] == circuit.islands[circuit.nodes[source]]:
                raise MeasureError(
                    f"{circuit.owner(node)} has no leak, so its resistance is infinite"
                )
            admittances[node] = 1.0  # no current reaches it
        matrix = circuit.coupling
        if circuit.network.connections:
            matrix = matrix + _transmission(driven, rest, s)
        row[:] = factorise(matrix, admittances).solve(current)[nodes]
    return result


def _transmission(driven: DrivenCircuit, rest: State, s: complex) -> sparse.csc_array:
    """The current out of each postsynaptic node for each mV at its presynaptic one."""
    graded = driven.graded
    driving = rest.voltages[graded.targets] - graded.reversal
    lags = graded.lags(rest.conductances[:, None])[:, 0]
    gains = graded.gains(rest.voltages[graded.sources]) * driving / (1 + s * lags)
    return sparse.csc_array((gains, (graded.targets, graded.sources)), shape=driven.coupling.shape)
