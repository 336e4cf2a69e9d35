"""The one circuit that is alive in this process.

NEURON integrates every section that exists, so back ends that use it take turns.
"""

from dataclasses import dataclass

from aiispec_neuron.circuit import Circuit


@dataclass
class LiveCircuit:
    """`builder` is the back end that built the circuit."""

    circuit: Circuit | None = None
    builder: object = None

    def clear(self) -> None:
        circuit, self.circuit, self.builder = self.circuit, None, None
        if circuit is not None:
            circuit.release()


LIVE = LiveCircuit()
