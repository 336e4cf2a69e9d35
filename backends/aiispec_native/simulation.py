"""From requests to traces. Runs that turn out to have one layout are taken side by side."""

from collections.abc import Sequence

from aiispec.arrays import Floats
from aiispec.backend.batches import LANES
from aiispec.backend.interface import Simulation
from aiispec.errors import AiispecError
from aiispec.model.network import Network
from aiispec.model.stimulus import VoltageProbe
from aiispec_native.circuit import Circuit
from aiispec_native.probes import Recorder
from aiispec_native.runs import Batch, Run
from aiispec_native.stimuli import clamped, sources_of

FEWEST_IN_A_BATCH = 3  # Fewer are as fast one by one.
MOST_SLOTS = 2_000_000  # of runs that wait for others: a batch of such runs is limited by memory


def simulate(runs: Sequence[tuple[Network, Simulation]]) -> list[Floats | AiispecError]:
    results: dict[int, Floats | AiispecError] = {}
    waiting: dict[object, list[tuple[int, Run, Recorder]]] = {}

    def finish(layout: object) -> None:
        group = waiting.pop(layout)
        for part in [group] if len(group) >= FEWEST_IN_A_BATCH else [[each] for each in group]:
            samples = Batch([run for _, run, _ in part]).integrate()
            for (index, run, recorder), own in zip(part, samples, strict=True):
                results[index] = recorder.rows(own, run.stride)

    for index, (network, request) in enumerate(runs):
        try:
            run, recorder = _prepared(network, request)
        except AiispecError as error:
            results[index] = error
            continue
        waiting.setdefault(layout := run.layout(), []).append((index, run, recorder))
        if len(waiting[layout]) == LANES:
            finish(layout)
        while sum(len(g) * len(g[0][1].memory.values) for g in waiting.values()) > MOST_SLOTS:
            finish(next(iter(waiting)))
    for left in list(waiting):
        finish(left)
    return [results[index] for index in range(len(runs))]


def _prepared(network: Network, request: Simulation) -> tuple[Run, Recorder]:
    clock = request.clock
    dt, steps = clock.interval / clock.stride, round(clock.duration / clock.interval) * clock.stride
    electrodes = [stimulus.at for stimulus in request.stimuli]
    watched = [probe.at for probe in request.probes if isinstance(probe, VoltageProbe)]
    circuit = Circuit(network, electrodes, watched, request.process_inputs)
    sources = sources_of(circuit, request.stimuli, dt, steps)
    recorder = Recorder(circuit, sources, request.probes)
    if request.initial_voltages is None:
        from aiispec_native.steady import resting_state

        state = resting_state(circuit, sources)
    else:
        state = circuit.started(request.initial_voltages, clamped(sources))
    return Run(circuit, state, sources, list(recorder.taps), dt, steps, clock.stride), recorder
