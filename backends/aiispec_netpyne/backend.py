"""NetPyNE builds and runs; what it has no word for is done on the cells that it built."""

from collections.abc import Sequence
from importlib.metadata import version
from typing import ClassVar

from aiispec.arrays import Complexes, Floats
from aiispec.backend.interface import Description, Simulation
from aiispec.model.network import Network
from aiispec.model.site import Site
from aiispec.model.stimulus import Probe, Stimulus
from aiispec_netpyne import building, mpi
from aiispec_neuron import NeuronBackend
from aiispec_neuron.circuit import Circuit
from aiispec_neuron.layout import Layout


class NetPyNEBackend(NeuronBackend):
    """Under MPI every rank makes the same calls, and each gets the whole result."""

    name: ClassVar[str] = "netpyne"

    def versions(self) -> dict[str, str]:
        return {"netpyne": version("netpyne"), **super().versions()}

    def describe(self, network: Network) -> Description:
        with mpi.together("building"):
            return super().describe(network)

    def simulate(self, network: Network, request: Simulation) -> Floats:
        with mpi.together("simulating"):
            return super().simulate(network, request)

    def steady_state(
        self, network: Network, stimuli: Sequence[Stimulus], probes: Sequence[Probe]
    ) -> Floats:
        with mpi.together("finding a steady state"):
            return super().steady_state(network, stimuli, probes)

    def frequency_response(
        self, network: Network, source: Site, targets: Sequence[Site], frequencies: Floats
    ) -> Complexes:
        with mpi.together("finding a frequency response"):
            return super().frequency_response(network, source, targets, frequencies)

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
