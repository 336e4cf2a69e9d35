"""Transfer impedances between any sites, from those between nodes."""

import cmath
from collections.abc import Sequence

import numpy as np

from aiispec.arrays import Complexes, Floats
from aiispec.model.site import Site
from aiispec_neuron.circuit import Circuit
from aiispec_neuron.coupled import coupled_impedances
from aiispec_neuron.nodes import edge
from aiispec_neuron.simulator import begin_trial, hoc, summed
from aiispec_neuron.steady_passive import floating, no_steady_state


def frequency_response(
    circuit: Circuit, source: Site, targets: Sequence[Site], frequencies: Floats
) -> Complexes:
    """A site between two nodes is a tap on the resistance that joins them, which is reciprocal."""
    layout, network = circuit.layout, circuit.layout.network
    if (frequencies == 0).any() and any(source.cell in group for group in floating(network)):
        raise no_steady_state(network, source.cell)
    fed = edge(network, layout.site(source))
    taps = [edge(network, layout.site(target)) for target in targets]
    currents = {fed.near: 1 - fed.share, fed.far: fed.share} if fed.share else {fed.near: 1.0}
    index: dict[Site, int] = {}
    near = [index.setdefault(tap.near, len(index)) for tap in taps]
    far = [index.setdefault(tap.far, len(index)) for tap in taps]
    solve = coupled_impedances if network.junctions or network.connections else _impedances
    at_nodes = solve(circuit, currents, list(index), frequencies)
    shares = np.array([tap.share for tap in taps])
    found = at_nodes[:, near] * (1 - shares) + at_nodes[:, far] * shares
    if fed.share:
        beside = np.array([(tap.near, tap.far) == (fed.near, fed.far) for tap in taps])
        inner, outer = np.minimum(shares, fed.share), np.maximum(shares, fed.share)
        found += beside * fed.resistance * inner * (1 - outer)
    return found


def _impedances(
    circuit: Circuit, currents: dict[Site, float], nodes: Sequence[Site], frequencies: Floats
) -> Complexes:
    """The voltage at each node for these currents into one cell, by NEURON's `Impedance`."""
    found = np.zeros((len(frequencies), len(nodes)), dtype=np.complex128)
    cell = next(iter(currents)).cell
    begin_trial(0, 1.0)
    if cell in circuit.cells:
        reached = [i for i, node in enumerate(nodes) if node.cell == cell]
        segments = [circuit.segment(nodes[i]) for i in reached]
        solver = hoc().Impedance()
        size, phase = solver.transfer, solver.transfer_phase
        for node, current in currents.items():
            solver.loc(circuit.segment(node))
            for row, frequency in zip(found, frequencies, strict=True):
                solver.compute(frequency)
                row[reached] += [cmath.rect(current * size(at), phase(at)) for at in segments]
    return summed(found.real) + 1j * summed(found.imag)
