"""NetPyNE builds and runs; what it has no word for is done on the cells that it built."""

from importlib.metadata import version
from typing import ClassVar

from aiispec_netpyne import building, mpi
from aiispec_neuron import NeuronBackend
from aiispec_neuron.circuit import Circuit
from aiispec_neuron.layout import Layout


class NetPyNEBackend(NeuronBackend):
    """Under MPI every rank makes the same calls, and each gets the whole result."""

    name: ClassVar[str] = "netpyne"

    def versions(self) -> dict[str, str]:
        return {"netpyne": version("netpyne"), **super().versions()}

    describe = mpi.together("building")(NeuronBackend.describe)
    simulate = mpi.together("simulating")(NeuronBackend.simulate)
    steady_state = mpi.together("finding a steady state")(NeuronBackend.steady_state)
    frequency_response = mpi.together("finding a frequency response")(
        NeuronBackend.frequency_response
    )

    def build(self, layout: Layout, owners: tuple[int, ...]) -> Circuit:
        return building.build(layout, owners)

    def adapt(self, circuit: Circuit, layout: Layout) -> bool:
        """Never: every model passes through netParams."""
        return False

    @property
    def rank(self) -> int:
        return mpi.world()[0]

    @property
    def ranks(self) -> int:
        return mpi.world()[1]

    def abort(self, code: int) -> None:
        """This returns if every rank has failed alike, since none is then left waiting."""
        mpi.meet("reporting a failed run", code)
