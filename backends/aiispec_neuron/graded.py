"""Graded synapses, whose gates follow the presynaptic voltage from step to step."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from aiispec.arrays import Floats
from aiispec_neuron.circuit import Circuit
from aiispec_neuron.simulator import Variables, conductance, hoc


class GradedSynapses:
    """Those of this rank, which holds both cells of each. They exist for one operation."""

    def __init__(self, circuit: Circuit) -> None:
        local = [c for c in circuit.layout.network.connections if circuit.holds(c.target)]
        self._made = [conductance(circuit.segment(c.target), c.synapse.reversal) for c in local]
        self._conductances = Variables([made._ref_g for made in self._made])
        self._sources = Variables([circuit.segment(c.source)._ref_v for c in local])
        self._largest = np.array([c.synapse.conductance for c in local])
        self._half = np.array([c.synapse.half_activation for c in local])
        self._slope = np.array([c.synapse.slope for c in local])
        self._tau = np.array([c.synapse.tau for c in local])
        self._quickens = np.array([c.synapse.quickens for c in local])

    def settled(self) -> Floats:
        """The gates at which the present voltages would hold the synapses."""
        return 0.5 + 0.5 * np.tanh((self._sources.read() - self._half) / (2 * self._slope))

    def set_gates(self, gates: Floats) -> None:
        self._conductances.write(self._largest * gates)

    @contextmanager
    def following(self) -> Iterator[None]:
        """Within the block, the gates start settled and advance with every step."""
        if not self._made:
            yield
            return
        gates = self.settled()

        def advance() -> None:
            goal, dt = self.settled(), hoc().dt
            tau = np.maximum(self._tau * (1 - self._quickens * goal), 1e-3 * dt)
            gates[:] = goal + (gates - goal) * np.exp(-dt / tau)
            self.set_gates(gates)

        start = hoc().FInitializeHandler(1, lambda: self.set_gates(gates))
        hoc().CVode().extra_scatter_gather(0, advance)
        try:
            yield
        finally:
            hoc().CVode().extra_scatter_gather_remove(advance)
            del start

    def release(self) -> None:
        self._made.clear()
