"""The operations of the `native` back end. Its solvers, and Numba with them, load on first use."""

from collections.abc import Sequence
from importlib.metadata import version

import numpy as np

from aiispec.arrays import Complexes, Floats
from aiispec.backend.batches import BatchSimulator
from aiispec.backend.interface import Backend, Clock, Description, Simulation
from aiispec.errors import AiispecError
from aiispec.formats.nmodl import with_equations
from aiispec.model.network import Network
from aiispec.model.receptor import Receptor
from aiispec.model.site import Site
from aiispec.model.stimulus import Probe, Stimulus
from aiispec.model.waveform import Waveform


class NativeBackend(Backend, BatchSimulator):
    """Backward Euler on any circuit, with machine code made from the model's equations."""

    name = "native"
    first_order = True
    receptor_stepping = "variable"

    def versions(self) -> dict[str, str]:
        return {library: version(library) for library in ("numba", "llvmlite")}

    def runnable(self, network: Network) -> Network:
        return with_equations(network)

    def describe(self, network: Network) -> Description:
        from aiispec_native.readback import describe

        return describe(network)

    def simulate(self, network: Network, request: Simulation) -> Floats:
        (result,) = self.simulate_batch([(network, request)])
        if isinstance(result, AiispecError):
            raise result
        return result

    def simulate_batch(
        self, runs: Sequence[tuple[Network, Simulation]]
    ) -> list[Floats | AiispecError]:
        from aiispec_native.simulation import simulate

        return simulate(runs)

    def steady_state(
        self, network: Network, stimuli: Sequence[Stimulus], probes: Sequence[Probe]
    ) -> Floats:
        start = Simulation(tuple(stimuli), tuple(probes), Clock(0.0, 1.0, 1.0))
        return self.simulate(network, start)[:, 0]

    def frequency_response(
        self, network: Network, source: Site, targets: Sequence[Site], frequencies: Floats
    ) -> Complexes:
        from aiispec_native.impedance import impedances

        return impedances(network, source, targets, np.asarray(frequencies, dtype=float))

    def receptor_response(
        self, receptor: Receptor, agonist: Waveform, clock: Clock, initial: Floats | None = None
    ) -> Floats:
        from aiispec_native.receptors import response

        return response(receptor, agonist, clock.times, initial)
