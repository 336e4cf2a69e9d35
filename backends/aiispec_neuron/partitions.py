"""Has NEURON advance a large network in parts that each fit in the processor's cache.

A step passes over every node about eight times. In parts, only the first pass waits for memory.
The parts are NEURON's threads, but they take turns on one core and give the same digits as one.
"""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from aiispec_neuron.circuit import Circuit
from aiispec_neuron.graded import GradedSynapses
from aiispec_neuron.simulator import context, hoc

NODES_IN_A_PART = 8000  # less than 1 MB
FEWEST_PARTS = 25  # fewer fit in the last cache together, and gain nothing


@contextmanager
def partitioned(circuit: Circuit) -> Iterator[None]:
    """Within the block, or until `unite` is called, the circuit is in parts if it can be.

    Each part has one of the circuit's `marks`. Without it, NEURON would search the whole network
    for the part of each variable that is recorded.
    """
    parts = _parts(circuit)
    if len(parts) < FEWEST_PARTS or not _allows_threads(circuit):
        yield
        return
    try:
        for members in parts:
            first = circuit.cells[members[0]][0](0.5)
            circuit.marks |= dict.fromkeys(members, hoc().PointProcessMark(first))
        context().nthread(len(parts), 0)
        for thread, members in enumerate(parts):
            context().partition(thread, hoc().SectionList([circuit.cells[m][0] for m in members]))
        yield
    finally:
        unite(circuit)
        circuit.marks.clear()


def unite(circuit: Circuit) -> None:
    """Go back to one part. The marks stay, since a recording ends with its mark."""
    if circuit.marks:
        context().partition()
        context().nthread(1)


def _parts(circuit: Circuit) -> list[list[int]]:
    """The members, part by part. A section has a node at its end."""
    network = circuit.layout.network
    sizes = {cell: sum(cell.divisions) + len(cell.divisions) for cell in network.cell_types}
    parts, nodes = defaultdict(list), 0
    for member in circuit.cells:
        parts[nodes // NODES_IN_A_PART].append(member)
        nodes += sizes[network.cell(member)]
    return list(parts.values())


def _allows_threads(circuit: Circuit) -> bool:
    """Only a passive circuit does, and only if it has NEURON to itself."""
    if context().nhost() > 1:  # ranks that differ in having threads wait for each other for ever
        return False
    hooked = circuit.layout.network.connections or GradedSynapses.ever_hooked
    if circuit.mechanisms or hooked or context().nthread() > 1:
        return False
    roots = hoc().SectionList()
    roots.allroots()
    return sum(1 for _ in roots) == len(circuit.cells)
