"""Brings a passive circuit to its steady state, by steps so long that no capacitance matters."""

from collections.abc import Iterable, Sequence

import numpy as np

from aiispec.arrays import Floats
from aiispec.errors import MeasureError, RunError
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentClamp, SynapticInput, VoltageClamp
from aiispec_neuron.circuit import Circuit, groups
from aiispec_neuron.graded import GradedSynapses
from aiispec_neuron.junctions import Commands
from aiispec_neuron.simulator import begin_trial, clamp, hoc, summed
from aiispec_neuron.stimuli import Stimuli

LONG_STEP = 1e14  # ms
VOLTAGE_TOLERANCE = 1e-7  # mV
GATE_TOLERANCE = 1e-9


def floating(network: Network, grounded: Iterable[int] = ()) -> list[list[int]]:
    """The groups of coupled members from which a steady current has no way out."""
    leaky = {cell for cell in network.cell_types if any(m.rm < np.inf for m in cell.membranes)}
    drained = {i for i, member in enumerate(network.members) if member.cell in leaky}
    drained |= {*grounded, *(c.target.cell for c in network.connections if c.synapse.conductance)}
    if len(drained) == len(network.members):
        return []
    pairs = ((j.first.cell, j.second.cell) for j in network.junctions if j.conductance)
    return [g for g in groups(len(network.members), pairs) if drained.isdisjoint(g)]


def no_steady_state(network: Network, member: int) -> MeasureError:
    name = network.members[member].name
    return MeasureError(f"{name} has no leak, so a steady current charges it without end")


def settle_passive(circuit: Circuit, stimuli: Stimuli, graded: GradedSynapses) -> None:
    """Leave every voltage where the stimuli's initial values hold it."""
    network = circuit.layout.network
    rest = network.cell(0).membranes[0].e_leak
    begin_trial(rest, LONG_STEP)
    if _stays_at(rest, network, stimuli):
        return
    # A group without a leak may rest at any voltage. It is given its leak's reversal.
    pins = [
        clamp(circuit.segment(Site(first, 0)), 1.0, network.cell(first).membranes[0].e_leak)
        for first, *_ in _unanchored(network, stimuli)
        if first in circuit.cells
    ]
    stimuli.hold()
    try:
        _settle_gates(circuit, graded)
    finally:
        pins.clear()


def _stays_at(rest: float, network: Network, stimuli: Stimuli) -> bool:
    idle = all(
        stimuli.conductances[i][0] == 0
        if isinstance(stimulus, SynapticInput)
        else stimulus.command.initial == (rest if isinstance(stimulus, VoltageClamp) else 0)
        for i, stimulus in enumerate(stimuli.requested)
    )
    uniform = all(m.e_leak == rest for cell in network.cell_types for m in cell.membranes)
    return idle and uniform and not network.connections


def _unanchored(network: Network, stimuli: Stimuli) -> Sequence[Sequence[int]]:
    requested = stimuli.requested
    grounded = [s.at.cell for s in requested if isinstance(s, VoltageClamp)]
    grounded += [requested[i].at.cell for i, g in stimuli.conductances.items() if g[0] > 0]
    found = floating(network, grounded)
    for members in found:
        clamps = (s for s in requested if isinstance(s, CurrentClamp) and s.at.cell in members)
        if abs(sum(s.command.initial for s in clamps)) > 1e-15:
            raise no_steady_state(network, members[0])
    return found


def _settle_gates(circuit: Circuit, graded: GradedSynapses) -> None:
    """Let the gates relax towards what the voltages ask, more gently if they overshoot."""
    commands = Commands(circuit)
    gates, share = graded.settled(), 1.0
    last = np.zeros_like(gates)
    for _ in range(1000):
        graded.set_gates(gates)
        _settle_voltages(commands)
        change = graded.settled() - gates
        size, turn, before = summed(np.array([change @ change, change @ last, last @ last]))
        if size <= GATE_TOLERANCE**2:
            return
        if turn < -0.5 * before:
            share /= 2
        gates, last = gates + share * change, change
    raise RunError("the graded synapses reach no steady state; start from an initial voltage")


def _settle_voltages(commands: Commands) -> None:
    """Find the voltages at the junctions that one long step gives back unchanged.

    Repeating the step would need thousands of rounds for a strong junction; GMRES needs few.
    """
    hoc().fadvance()
    voltages = commands.read()
    if not voltages.size:
        hoc().fadvance()  # removes the rounding of the first, which a perfect clamp magnifies
        return
    from scipy.sparse.linalg import LinearOperator, gmres

    def shortfall(trial: Floats) -> Floats:
        commands.write(trial)
        hoc().fadvance()
        return trial - commands.read()

    size = len(voltages)
    for _ in range(20):
        start, left = voltages, shortfall(voltages)
        response = LinearOperator(
            (size, size), lambda d, start=start, left=left: shortfall(start + d) - left, dtype=float
        )
        change, _ = gmres(response, -left, rtol=1e-6, atol=1e-12, restart=200, maxiter=1)
        voltages = start + change
        if np.abs(change).max() < VOLTAGE_TOLERANCE:
            shortfall(voltages)
            shortfall(voltages)
            return
    raise RunError("the voltages across the junctions did not settle")
