"""The spike trains and the free-running point processes that a network applies."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from aiispec.backend.trains import spike_times
from aiispec.model.mechanism import ProcessInput
from aiispec_neuron.circuit import Circuit
from aiispec_neuron.mechanisms import BuiltMechanisms, connect
from aiispec_neuron.simulator import failing_alike, hoc


@contextmanager
def applied(circuit: Circuit, inputs: Sequence[ProcessInput], duration: float) -> Iterator[None]:
    """Within the block, a run gets these inputs."""
    made: list[Any] = []
    links: list[tuple[Any, list[float]]] = []

    def attach(mechanisms: BuiltMechanisms, given: ProcessInput) -> None:
        made.append(mechanisms.make(given.process, given.at))
        mechanisms.inputs.append((given, made[-1]))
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
        if circuit.mechanisms:
            circuit.mechanisms.inputs.clear()
