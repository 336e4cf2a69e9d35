"""The operations of the `exact` back end. Its solvers, and SciPy with them, load on first use."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from importlib.metadata import version
from typing import TYPE_CHECKING

from aiispec.arrays import Complexes, Floats
from aiispec.backend.capabilities import (
    ExactInTime,
    PassiveSolver,
    PassiveSolvers,
    ScaledSolvers,
    ScanResponses,
    SynapseScan,
    SynapseScanner,
)
from aiispec.backend.interface import Backend, Clock, Description, Simulation
from aiispec.model.cell import Membrane
from aiispec.model.network import Network
from aiispec.model.receptor import Receptor
from aiispec.model.site import Site
from aiispec.model.stimulus import Probe, Stimulus, SynapticInput, VoltageProbe
from aiispec.model.waveform import Waveform
from aiispec_exact.channels import SampledChannels

if TYPE_CHECKING:
    from aiispec_exact.circuit import Assembler
    from aiispec_exact.driven import DrivenCircuit


class ExactBackend(
    Backend, ExactInTime, SampledChannels, PassiveSolvers, ScaledSolvers, SynapseScanner
):
    """Passive cells, junctions and synapses as sparse linear circuits, and Markov schemes."""

    name = "exact"
    receptor_stepping = "none (matrix exponentials)"
    solver_code = "exact"

    def __init__(self) -> None:
        self._last: Assembler | None = None

    def versions(self) -> dict[str, str]:
        return {library: version(library) for library in ("numpy", "scipy")}

    def describe(self, network: Network) -> Description:
        from aiispec_exact.readback import read_back

        return read_back(self._assembler(network).circuit(()))

    def simulate(self, network: Network, request: Simulation) -> Floats:
        from aiispec_exact.simulation import simulate

        return simulate(self._driven(network, request.stimuli, request.probes), request)

    def step_taken(self, network: Network, request: Simulation) -> float | None:
        """Only synapses need one."""
        from aiispec_exact.synapses import steps_in_sample

        synapses = [s.synapse for s in request.stimuli if isinstance(s, SynapticInput)]
        if not (synapses or network.connections):
            return None
        return request.clock.interval / steps_in_sample(synapses, request.clock)

    def steady_state(
        self, network: Network, stimuli: Sequence[Stimulus], probes: Sequence[Probe]
    ) -> Floats:
        from aiispec_exact.simulation import steady_state

        return steady_state(self._driven(network, stimuli, probes), probes)

    def frequency_response(
        self, network: Network, source: Site, targets: Sequence[Site], frequencies: Floats
    ) -> Complexes:
        from aiispec_exact.frequency import impedances

        circuit = self._assembler(network).circuit([source], targets)
        return impedances(circuit, source, targets, frequencies)

    def receptor_response(
        self, receptor: Receptor, agonist: Waveform, clock: Clock, initial: Floats | None = None
    ) -> Floats:
        from aiispec_exact.markov import occupancies

        return occupancies(receptor, agonist, clock, initial)

    def passive_solver(self, network: Network, at: Site) -> PassiveSolver:
        from aiispec_exact.passive import uniform_solver

        return uniform_solver(network, at)

    def scaled_solver(
        self,
        network: Network,
        at: Site,
        constants: Membrane,
        sections: Mapping[int, Collection[int]],
    ) -> PassiveSolver:
        from aiispec_exact.passive import scaled_solver

        return scaled_solver(network, at, constants, sections)

    def scan_synapse(self, network: Network, scan: SynapseScan) -> Iterator[ScanResponses]:
        from aiispec_exact.scan import scan_synapse

        sites = (*scan.sources, scan.reference)
        return scan_synapse(self._assembler(network).assemble(sites), scan)

    def _assembler(self, network: Network) -> "Assembler":
        from aiispec_exact.circuit import Assembler

        if self._last is None or self._last.network is not network:
            self._last = Assembler(network)
        return self._last

    def _driven(
        self, network: Network, stimuli: Sequence[Stimulus], probes: Sequence[Probe]
    ) -> "DrivenCircuit":
        from aiispec_exact.driven import DrivenCircuit

        observed = [probe.at for probe in probes if isinstance(probe, VoltageProbe)]
        circuit = self._assembler(network).circuit([s.at for s in stimuli], observed)
        return DrivenCircuit.of(circuit, stimuli)
