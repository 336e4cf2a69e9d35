"""Every operation on a few networks.

As a program, each rank saves what it got. One run outlasts the 10 ms between spike exchanges.
"""

import sys
from dataclasses import replace

import numpy as np
from circuits import MEMBRANE, ball_and_stick, bench, network_of

from aiispec.backend.discovery import find_backend
from aiispec.backend.interface import Clock, Simulation
from aiispec.model.network import Connection, Junction
from aiispec.model.site import Site
from aiispec.model.stimulus import CurrentProbe, SynapticInput, VoltageClamp, VoltageProbe
from aiispec.model.synapse import GradedSynapse, WaveformSynapse
from aiispec.model.waveform import Waveform
from aiispec_neuron.live_circuit import LIVE


def networks():
    cells = [ball_and_stick(membrane=replace(MEMBRANE, e_leak=-50.0 - 4 * i)) for i in range(4)]
    ring = [Junction(Site(i, 1, 1.0), Site((i + 1) % 4, 1, 0.31), 3e-4) for i in range(4)]
    loop = Junction(Site(1, 0), Site(1, 1, 0.5), 1e-4)
    graded = Connection(Site(2, 0), Site(3, 0), GradedSynapse(1e-3, -55.0, 5.0, 1.0, -80.0))
    return {
        "uneven": network_of(cells[:3], ring[:2]),
        "weak": network_of(cells, [*ring, loop]),
        "strong": network_of(cells, [replace(ring[0], conductance=0.1), *ring[1:]]),
        "apart": network_of(cells[:2]),
        "alone": network_of(cells[:1]),
        "graded": network_of(cells, ring, [graded]),
    }


def results(backend):
    found = {}
    for name, network in networks().items():
        on, last = bench(backend, network), len(network.members) - 1
        sites = [Site(i, 1, 0.8) for i in range(last + 1)]
        stimuli = (
            VoltageClamp(Site(last, 0), Waveform.steps(-70, [(1, -60)]), 20),
            SynapticInput(Site(0, 1, 1.0), WaveformSynapse(480e-6, 0.224, 0.76, 0.0)),
        )
        watched = (CurrentProbe(0), CurrentProbe(1), *map(VoltageProbe, sites))
        request = Simulation(stimuli, watched, Clock(3, 0.1, 0.025))
        found[f"{name} areas"] = np.array([cell.areas for cell in on.describe().cells])
        found[f"{name} held here"] = np.array(sorted(LIVE.circuit.cells))
        found[f"{name} frequency"] = on.frequency_response(sites[-1], sites, [0, 100])
        found[f"{name} steady"] = on.steady_state(stimuli, watched)
        found[f"{name} time"] = on.simulate(request)
        found[f"{name} seldom"] = on.simulate(replace(request, clock=Clock(25, 0.5, 0.025)))
        start = tuple(-60.0 - i for i in range(last + 1))
        found[f"{name} started"] = on.simulate(replace(request, initial_voltages=start))
    return found


if __name__ == "__main__":
    folder, backend = sys.argv[1:]
    np.savez(f"{folder}/rank{find_backend(backend).rank}.npz", **results(backend))
