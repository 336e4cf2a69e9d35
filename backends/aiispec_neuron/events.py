"""The spike trains and the free-running point processes that a network applies."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from aiispec import limits
from aiispec.formats.netpyne.draws import Stream
from aiispec.model.mechanism import ProcessInput, Train
from aiispec_neuron.circuit import Circuit
from aiispec_neuron.mechanisms import BuiltMechanisms, connect
from aiispec_neuron.simulator import failing_alike, hoc


def spike_times(train: Train, duration: float) -> list[float]:
    """The spikes up to `duration`. A noisy train draws as a `NetStim` with its stream does."""
    times = [time for time in train.times if time <= duration]
    end = min(train.end, duration)
    if train.interval < math.inf:
        limits.check("time_steps", min((end - train.start) / train.interval, train.number))
        stream, random = Stream(*train.stream), train.noise * train.interval

        def drawn() -> float:
            if not random:
                return 0.0
            return stream.uniform(0, 2 * random) if train.uniform else stream.negexp(random)

        time = train.start + drawn()
        while time <= end and len(times) < train.number:
            times.append(time)
            time += train.interval - random + drawn()
    return times


@contextmanager
def applied(circuit: Circuit, inputs: Sequence[ProcessInput], duration: float) -> Iterator[None]:
    """Within the block, a run gets these inputs."""
    made: list[Any] = []
    links: list[tuple[Any, list[float]]] = []

    def attach(mechanisms: BuiltMechanisms, given: ProcessInput) -> None:
        made.append(mechanisms.make(given.process, given.at))
        if given.weight is not None:
            times = [time + given.delay for time in spike_times(given.train, duration)]
            links.append((connect(given.process, made[-1], None), times))
            links[-1][0].weight[0] = given.weight
        elif hasattr(made[-1], "noiseFromRandom"):  # by custom, and as NetPyNE calls it
            made.append(draws := hoc().Random())
            draws.Random123(*given.train.stream)
            draws.negexp(1)
            made[-2].noiseFromRandom(draws)

    def queue() -> None:
        for link, times in links:
            for time in times:
                link.event(time)

    try:
        with failing_alike():
            for given in inputs:
                if circuit.mechanisms and circuit.holds(given.at):
                    attach(circuit.mechanisms, given)
        with circuit.starting_with(queue):
            yield
    finally:
        links.clear()
        made.clear()
